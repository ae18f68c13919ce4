//! The known ways in which a translation can differ from its grammar.
//!
//! A backend marks a refusal or a warning with one of these. With `--approximate`, the grammar is
//! then changed so that the refusal no longer applies, and `yard verify` lists the differences that
//! follow from that instead of failing on them.

use crate::automata::lexer::lexicon::{Condition, Effect, LexRule};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Conflicts, ExprKind, Grammar, Item, LexerOption, Outcome, Terminal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deviation {
    /// The target cannot test predicates.
    Predicates,
    /// It cannot test the guards in rules.
    RuleGuards,
    /// Its lexer cannot leave a choice among tokens to the parser.
    TokenChoice,
    /// Its lexer cannot test the guards of patterns, other than the two below.
    LexerGuards,
    /// Its lexer has no `%line_start` or `%trailing`.
    LexerAnchors,
    /// Its lexer has no `%reject` or `%finish`.
    LexerEndings,
    /// Its parser cannot follow both sides of a conflict.
    Conflicts,
    /// The translation accepts inputs that the grammar rejects.
    MoreSentences,
    /// It rejects some sentences, and may give others another tree.
    FewerSentences,
    /// It gives some sentences another tree or value.
    OtherTrees,
}

/// The code that the messages about each deviation have.
const CODES: [(Deviation, &str); 10] = [
    (Deviation::Predicates, "untested-predicate"),
    (Deviation::RuleGuards, "untested-guard"),
    (Deviation::TokenChoice, "no-token-choice"),
    (Deviation::LexerGuards, "untested-lexer-guard"),
    (Deviation::LexerAnchors, "untested-lexer-anchor"),
    (Deviation::LexerEndings, "no-reject-or-finish"),
    (Deviation::Conflicts, "unexplored-conflict"),
    (Deviation::MoreSentences, "more-sentences"),
    (Deviation::FewerSentences, "fewer-sentences"),
    (Deviation::OtherTrees, "other-trees"),
];

impl Deviation {
    pub fn code(self) -> &'static str {
        let mut all = CODES.iter();
        all.find(|each| each.0 == self).expect("each has a code").1
    }

    /// The deviation that would let a target take a rule of the lexer that it has refused.
    pub fn for_lexer_rule(rule: &LexRule) -> Option<Deviation> {
        let is_anchor = |condition: &Condition| matches!(condition, Condition::AtLineStart);
        if !rule.conditions.iter().all(is_anchor) {
            Some(Deviation::LexerGuards)
        } else if !rule.conditions.is_empty() || rule.trailing.is_some() {
            Some(Deviation::LexerAnchors)
        } else {
            matches!(rule.effect, Effect::Reject | Effect::Finish)
                .then_some(Deviation::LexerEndings)
        }
    }

    pub fn of(message: &Diagnostic) -> Option<Deviation> {
        let mut all = CODES.iter();
        Some(all.find(|each| Some(each.1) == message.code)?.0)
    }

    /// Whether the translation may reject a sentence.
    #[cfg(feature = "cli")]
    pub fn loses_sentences(self) -> bool {
        use Deviation::*;
        matches!(
            self,
            TokenChoice | LexerGuards | LexerAnchors | LexerEndings | Conflicts | FewerSentences
        )
    }

    /// Whether it may accept an input that is no sentence.
    #[cfg(feature = "cli")]
    pub fn gains_sentences(self) -> bool {
        use Deviation::*;
        matches!(
            self,
            Predicates | RuleGuards | LexerGuards | LexerAnchors | LexerEndings | MoreSentences
        )
    }

    /// What [`Deviation::approximate`] does. `None` for a deviation that a backend only reports.
    pub fn assumption(self) -> Option<&'static str> {
        Some(match self {
            Deviation::Predicates => "every predicate is taken to hold",
            Deviation::RuleGuards => "every guard in a rule is taken to hold",
            Deviation::TokenChoice => "the longest match always wins",
            Deviation::LexerGuards => "the guards of patterns are taken to hold",
            Deviation::LexerAnchors => "`%line_start` and `%trailing` are left out",
            Deviation::LexerEndings => "the rules with `%reject` and `%finish` are left out",
            Deviation::Conflicts => "conflicts are settled as by `%conflicts yacc`",
            _ => return None,
        })
    }

    /// Takes out of the grammar what the target lacks.
    pub fn approximate(self, grammar: &mut Grammar) {
        match self {
            Deviation::Predicates => {
                for rule in &mut grammar.rules {
                    rule.each_alternative_mut(&mut |alternative| {
                        for item in &mut alternative.items {
                            item.predicate = None;
                        }
                    });
                }
            }
            Deviation::RuleGuards => drop_rule_guards(grammar),
            Deviation::TokenChoice => {
                grammar.lexing.contextual.clear();
                drop_options(grammar, |option| matches!(option, LexerOption::Or));
            }
            Deviation::LexerGuards => {
                grammar.lexing.columns = None;
                drop_options(grammar, is_guard);
            }
            Deviation::LexerAnchors => drop_options(grammar, |option| {
                matches!(option, LexerOption::AtLineStart | LexerOption::Trailing(_))
            }),
            Deviation::LexerEndings => grammar
                .tokens
                .retain(|rule| !matches!(rule.outcome, Outcome::Reject | Outcome::Finish)),
            Deviation::Conflicts => {
                if grammar.disambiguation.is_leftmost() {
                    crate::lower::operators::run(grammar);
                }
                grammar.disambiguation.conflicts = Conflicts::Yacc;
            }
            Deviation::MoreSentences | Deviation::FewerSentences | Deviation::OtherTrees => {}
        }
    }
}

fn drop_rule_guards(grammar: &mut Grammar) {
    let is_guard = |item: &Item| matches!(item.expr.kind, ExprKind::Terminal(Terminal::Guard(_)));
    for rule in &mut grammar.rules {
        rule.each_alternative_mut(&mut |alternative| {
            for item in std::mem::take(&mut alternative.items) {
                match item.predicate.clone() {
                    _ if !is_guard(&item) => alternative.items.push(item),
                    Some(predicate) => alternative.add_predicate(predicate),
                    None => {}
                }
            }
        });
    }
}

fn is_guard(option: &LexerOption) -> bool {
    use LexerOption::*;
    matches!(
        option,
        Before(_) | NotBefore(_) | AtInputStart | Columns(_) | After(_) | NotAfter(_) | Within(_)
    )
}

fn drop_options(grammar: &mut Grammar, is_dropped: fn(&LexerOption) -> bool) {
    for rule in &mut grammar.tokens {
        rule.options.retain(|option| !is_dropped(option));
    }
}
