//! Rewrites a pattern with lazy loops as one without, for lexers that know only the longest match.
//!
//! The pattern's automaton stops where the lazy loops do. So the texts that it accepts are a
//! regular language, whose longest match is the lazy one. [`super::sets`] gives an expression for
//! it.
//!
//! ```text
//! (?s)/\*.*?\*/
//! ```
//! becomes
//! ```text
//! /\*[^*]*\*(\*|[^*/][^*]*\*)*/
//! ```

use super::lexicon::LexRule;
use super::sets::Texts;
use crate::diagnostic::{Checked, Diagnostic};
use crate::limits::{Limit, Limits};
use regex_syntax::hir::Hir;

pub fn equivalent(rule: &LexRule, limits: Limits) -> Checked<Hir> {
    let too_large = || {
        Diagnostic::error("the pattern is too large once its lazy loops are written out")
            .at(rule.span)
            .help("say what the loop may not cross, or use a mode")
    };
    let texts = Texts::of(&[&rule.hir], rule.is_antlr, rule.span, limits)?.ok_or_else(too_large)?;
    let hir = texts.expression(|matched| !matched.is_empty());
    Ok(hir.ok_or_else(|| too_large().past(Limit::PatternSize))?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::lexer::lexicon::Lexicon;
    use crate::automata::lexer::OwnedDfa;
    use crate::grammar::vocabulary::Vocabulary;
    use yard_runtime::input::TokenInput;
    use yard_runtime::lexer::Lexer;

    fn pattern(random: &mut fastrand::Rng, depth: usize) -> String {
        let mut part = || pattern(&mut random.fork(), depth - 1);
        if depth == 0 {
            return ["a", "b", "я", ".", "[^a]", "ab", r"(b|\z)"][random.usize(..7)].to_owned();
        }
        let (first, second) = (part(), part());
        match random.u8(..5) {
            0 => format!("({first}|{second})"),
            1 => first + &second,
            _ => format!(
                "({first}){}{second}",
                ["*?", "+?", "??", "*", "{1,2}?"][random.usize(..5)]
            ),
        }
    }

    #[test]
    fn random_lazy_patterns_keep_their_matches() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut rewritten = 0;
        for _ in 0..300 {
            let option = if random.bool() { "%antlr" } else { "" };
            let text = format!("%token A /{}/ {option} ; s : A ;", pattern(&mut random, 2));
            let grammar = crate::Options::new()
                .load_text("g.yrd", &text)
                .unwrap()
                .model;
            let mut lexicon = Lexicon::new(&grammar, &Vocabulary::of(&grammar)).unwrap();
            if !lexicon.rules[0].is_lazy() {
                continue;
            }
            let lazy = OwnedDfa::new(&lexicon, 2).unwrap();
            lexicon.rules[0].hir = equivalent(&lexicon.rules[0], lexicon.limits).unwrap();
            assert!(!lexicon.rules[0].is_lazy());
            let greedy = OwnedDfa::new(&lexicon, 2).unwrap();
            for _ in 0..100 {
                let input: String = (0..random.usize(..8))
                    .map(|_| ['a', 'b', 'я', 'c'][random.usize(..4)])
                    .collect();
                let first = |dfa: &OwnedDfa| {
                    let token = Lexer::new(dfa.borrowed(), &input).next();
                    (token.kind, token.end)
                };
                assert_eq!(first(&lazy), first(&greedy), "{text} on {input}");
            }
            rewritten += 1;
        }
        assert!(rewritten > 100, "{rewritten}");
    }
}
