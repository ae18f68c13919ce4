//! Replaces the tokens of a grammar that has `%characters` with single characters. This runs when
//! the grammar is loaded, since it changes the vocabulary.
//!
//! ```text
//! %characters ;  %token DIGIT /[0-9]/ ;  s : "0x" DIGIT ;
//! ```
//! becomes, with sets of characters that do not overlap,
//! ```text
//! %token @"[1-9]" /[1-9]/ ;  s : "0" "x" DIGIT ;  DIGIT : "0" | @"[1-9]" ;
//! ```

use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon};
use crate::automata::lexer::patterns::read_by;
use crate::code;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{
    Alternative, Expr, ExprKind, Field, Grammar, Origin, Outcome, Pattern, Repeat, Rule, Terminal,
    Text, TokenRule,
};
use crate::source::Span;
use indexmap::{IndexMap, IndexSet};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const LONGEST_NAME: usize = 32;

type Ranges = Vec<(char, char)>;

struct CharacterSplitter {
    /// For each set of characters that the grammar names, the tokens that make it up.
    members: FxHashMap<Ranges, Vec<Terminal>>,
    /// The expression that matches each such set in a rule.
    made: FxHashMap<Ranges, Expr>,
    names: Names,
}

pub fn spelled_out(written: &Grammar, declaration: Span) -> Checked<Grammar> {
    let vocabulary = Vocabulary::of(written);
    let patterns = patterns(written, &vocabulary, declaration)?;
    let mut grammar = written.clone();
    grammar.lexing = Default::default();
    grammar.fragments.clear();
    let is_external = |rule: &TokenRule| {
        rule.terminal()
            .is_some_and(|token| !patterns.contains_key(&vocabulary.id(&token)))
    };
    grammar.tokens.retain(is_external);
    let mut splitter = CharacterSplitter {
        members: FxHashMap::default(),
        made: FxHashMap::default(),
        names: Names::of_rules(written),
    };
    splitter.declare_tokens(patterns.values(), &mut grammar, declaration);

    let written_rules = grammar.rules.len();
    let mut uses: FxHashMap<TerminalId, Expr> = FxHashMap::default();
    for (&id, hir) in &patterns {
        let info = &vocabulary.terminals[id];
        let mut expr = splitter.expr(hir, info.span, &mut grammar);
        // A token that has a real name keeps it, as a rule.
        if let Some(name) = info
            .terminal
            .name()
            .filter(|name| code::is_identifier(name))
        {
            let alternatives = vec![Alternative::of([expr], info.span)];
            let rule = Rule {
                name: Text::new(name, info.span),
                alternatives,
                ..Rule::default()
            };
            expr = Expr::call(grammar.rules.push(rule), Vec::new(), info.span);
        }
        uses.insert(id, expr);
    }
    for rule in grammar.rules.iter_mut().take(written_rules) {
        rule.each_expr_mut(&mut |expr| {
            let ExprKind::Terminal(token) = &expr.kind else {
                return;
            };
            if let Some(spelled) = uses.get(&vocabulary.id(token)) {
                expr.kind = spelled.kind.clone();
            }
        });
        rule.each_alternative_mut(&mut open_sequences);
    }
    Ok(grammar)
}

/// The pattern of each token that has one and is used.
fn patterns(
    grammar: &Grammar,
    vocabulary: &Vocabulary,
    declaration: Span,
) -> Checked<IndexMap<TerminalId, Hir>> {
    let refuse = |place: Span, what: &str| {
        Diagnostic::error(format!("a grammar that reads characters has no {what}"))
            .at(place)
            .label(declaration, "declared here")
            .help("remove `%characters`, and name the rules that are tokens with `%lexical`")
    };
    let level = grammar
        .disambiguation
        .precedence
        .iter()
        .flat_map(|level| &level.terminals)
        .next();
    if let Some(place) = level
        .map(|token| token.1)
        .or(grammar.first_guard())
        .or(grammar.first_token_choice())
    {
        return Err(refuse(place, "precedence, guards or choice among tokens").into());
    }
    let layout = grammar.lexing.layout.as_ref().map(|layout| layout.span);
    if let Some(place) = layout.or(grammar.lexing.declarable.first().map(|token| token.1)) {
        return Err(refuse(place, "lexer, which this would need").into());
    }
    let mut patterns: IndexMap<TerminalId, Vec<Hir>> = IndexMap::new();
    for rule in Lexicon::new(grammar, vocabulary)?.rules {
        let source = rule.declaration.map(|at| &grammar.tokens[at]);
        let has_extras = source.is_some_and(|source| {
            source.uses_modes() || !source.options.is_empty() || source.action.is_some()
        });
        let token = match rule.effect {
            Effect::Skip if source.is_none() => continue,
            Effect::Token(token)
                if !has_extras
                    && !rule.is_lazy()
                    && !rule.looks_for_end()
                    && rule.nested.is_none() =>
            {
                token
            }
            _ => return Err(refuse(rule.span, "lexer, which this would need").into()),
        };
        let hir = pattern_of(&rule);
        if vocabulary.terminals[token].is_used {
            patterns.entry(token).or_default().push(hir);
        }
    }
    Ok(patterns
        .into_iter()
        .map(|(token, hirs)| (token, Hir::alternation(hirs)))
        .collect())
}

/// What a token's rule matches in a grammar with `%characters`.
pub fn pattern_of(rule: &LexRule) -> Hir {
    match &rule.literal {
        Some(Terminal::Literal {
            text,
            ignore_case: true,
        }) => Hir::concat(text.chars().map(in_either_case).collect()),
        _ => rule.hir.clone(),
    }
}

/// Unlike a pattern's `(?i)`, this does not let the Kelvin sign pass for a `k`.
fn in_either_case(c: char) -> Hir {
    let single = |mut cased: std::vec::IntoIter<char>| cased.next().filter(|_| cased.len() == 0);
    let cases = [
        c.to_lowercase().collect::<Vec<_>>(),
        c.to_uppercase().collect(),
    ];
    let all = cases
        .into_iter()
        .filter_map(|cased| single(cased.into_iter()))
        .chain([c]);
    Hir::class(Class::Unicode(ClassUnicode::new(
        all.map(|c| ClassUnicodeRange::new(c, c)),
    )))
}

fn ranges(class: &ClassUnicode) -> Ranges {
    class
        .iter()
        .map(|range| (range.start(), range.end()))
        .collect()
}

/// Puts the characters of a literal straight into the alternative, where its parentheses add
/// nothing.
fn open_sequences(alternative: &mut Alternative) {
    for item in std::mem::take(&mut alternative.items) {
        let is_bare =
            item.binding.is_none() && item.predicate.is_none() && item.field == Field::Inherited;
        match &item.expr.kind {
            ExprKind::Group {
                alternatives,
                result_type: None,
            } if is_bare && is_spelled(alternatives) => {
                alternative
                    .items
                    .extend(alternatives[0].items.iter().cloned());
            }
            _ => alternative.items.push(item),
        }
    }
}

/// Whether this pass has made the group. Such a group has an empty span.
fn is_spelled(alternatives: &[Alternative]) -> bool {
    matches!(alternatives, [only] if only.span.range().is_empty() && only.action.is_none() && !only.items.is_empty())
}

impl CharacterSplitter {
    /// Declares a token for each set of characters that no pattern distinguishes.
    fn declare_tokens<'a>(
        &mut self,
        patterns: impl Iterator<Item = &'a Hir>,
        grammar: &mut Grammar,
        span: Span,
    ) {
        let mut sets: IndexSet<Ranges> = IndexSet::new();
        let mut todo: Vec<&Hir> = patterns.collect();
        while let Some(hir) = todo.pop() {
            todo.extend(hir.kind().subs());
            sets.extend(read_by(hir).iter().map(ranges));
        }
        // The keys are the code points at which some set starts or ends. Each value lists the sets
        // that contain the characters from there to the next key.
        let mut holders: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for &(low, high) in sets.iter().flatten() {
            holders.insert(low.into(), Vec::new());
            holders.insert(u32::from(high) + 1, Vec::new());
        }
        for (number, set) in sets.iter().enumerate() {
            for &(low, high) in set {
                for (_, sets) in holders.range_mut(u32::from(low)..=u32::from(high)) {
                    sets.push(number);
                }
            }
        }
        let mut letters: IndexMap<&[usize], ClassUnicode> = IndexMap::new();
        for ((&low, held_by), &next) in holders.iter().zip(holders.keys().skip(1)) {
            let mut characters = (low..next).filter_map(char::from_u32);
            if let Some(first) = characters.next().filter(|_| !held_by.is_empty()) {
                let range = ClassUnicodeRange::new(first, characters.next_back().unwrap_or(first));
                letters
                    .entry(held_by)
                    .or_insert_with(ClassUnicode::empty)
                    .push(range);
            }
        }
        for (held_by, class) in letters {
            let token = self.token(class, grammar, span);
            for &number in held_by {
                self.members
                    .entry(sets[number].clone())
                    .or_default()
                    .push(token.clone());
            }
        }
        // A skip rule that matches nothing turns off the default skipping of white space.
        let nothing = Pattern::Regex(Text::new(r"[^\s\S]", span));
        grammar.tokens.push(TokenRule {
            pattern: Some(nothing),
            span,
            ..TokenRule::default()
        });
    }

    fn token(&mut self, class: ClassUnicode, grammar: &mut Grammar, span: Span) -> Terminal {
        let set = ranges(&class);
        if let [(low, high)] = set[..] {
            if low == high {
                return Terminal::literal(low);
            }
        }
        let spell = |c: char| match c {
            '\\' | '[' | ']' | '^' | '-' | '&' | '~' | '/' => format!("\\{c}"),
            _ if c.is_ascii_graphic() => c.to_string(),
            _ => format!("\\x{{{:X}}}", u32::from(c)),
        };
        let range = |&(low, high): &(char, char)| {
            if low == high {
                spell(low)
            } else {
                format!("{}-{}", spell(low), spell(high))
            }
        };
        let members: String = set.iter().map(range).collect();
        let shown = match members.get(..LONGEST_NAME) {
            Some(beginning) => format!("[{beginning}…]"),
            None => format!("[{members}]"),
        };
        // The grammar's own tokens have been removed, so only another set of characters can have
        // this name.
        let is_taken = grammar
            .tokens
            .iter()
            .filter_map(TokenRule::name)
            .any(|known| known.text == shown);
        let fresh = self.names.fresh(&shown);
        let name = if is_taken { fresh } else { shown };
        grammar.tokens.push(TokenRule {
            outcome: Outcome::Token(Text::new(&name, span)),
            pattern: Some(Pattern::Regex(Text::new(format!("[{members}]"), span))),
            span,
            ..TokenRule::default()
        });
        Terminal::Named(name)
    }

    fn one_of(&mut self, class: &ClassUnicode, span: Span, grammar: &mut Grammar) -> Expr {
        let set = ranges(class);
        if let Some(known) = self.made.get(&set) {
            return Expr {
                span,
                ..known.clone()
            };
        }
        let tokens = self.members.get(&set).into_iter().flatten();
        let mut choices: Vec<Expr> = tokens
            .map(|token| Expr::terminal(token.clone(), span))
            .collect();
        if choices.len() != 1 {
            let call = Expr::call(grammar.rules.next_idx(), Vec::new(), span);
            if choices.is_empty() {
                // A rule that only leads to itself matches nothing.
                choices.push(call.clone());
            }
            grammar.rules.push(Rule {
                name: Text::new(self.names.fresh("character"), span),
                origin: Origin::Hidden,
                alternatives: choices
                    .into_iter()
                    .map(|token| Alternative::of([token], span))
                    .collect(),
                ..Rule::default()
            });
            choices = vec![call];
        }
        self.made.insert(set, choices[0].clone());
        choices.remove(0)
    }

    fn expr(&mut self, hir: &Hir, span: Span, grammar: &mut Grammar) -> Expr {
        let nowhere = Span {
            end: span.start,
            ..span
        };
        let mut parts: Vec<Expr> = hir
            .kind()
            .subs()
            .iter()
            .map(|part| self.expr(part, span, grammar))
            .collect();
        parts.extend(
            read_by(hir)
                .iter()
                .map(|class| self.one_of(class, span, grammar)),
        );
        match hir.kind() {
            HirKind::Alternation(_) => {
                let alternatives = parts.into_iter().map(|part| Alternative::of([part], span));
                Expr::group(alternatives.collect(), span)
            }
            HirKind::Repetition(repetition) => {
                let max = repetition.max.map(|max| max as usize);
                parts
                    .remove(0)
                    .repeated(Repeat::between(repetition.min as usize, max), span)
            }
            _ => Expr::group(vec![Alternative::of(parts, nowhere)], span).without_parentheses(),
        }
    }
}
