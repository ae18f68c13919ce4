//! Fits the lexer's patterns to a generator that knows only the longest match, and perhaps only
//! bytes.

use crate::automata::lexer::greedy;
use crate::automata::lexer::lexicon::{LexRule, Lexicon};
use crate::backends::shared::messages::deviation::Deviation;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::vocabulary::Vocabulary;
use indexmap::IndexMap;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, Hir, HirKind, Repetition,
};
use regex_syntax::utf8::{Utf8Range, Utf8Sequences};
use yard_runtime::lexer::rules::TokenAlternatives;

/// Refuses what only yard's own lexer can do, and rewrites the lazy loops. `tool` names the lexer,
/// and `way_out` says what to do instead.
pub fn fit(lexicon: &mut Lexicon, tool: &str, way_out: &str) -> Checked<()> {
    let mut lacking = lexicon.special_features();
    for rule in &lexicon.rules {
        let Some(trailing) = &rule.trailing else {
            continue;
        };
        if rule.is_lazy() || crate::automata::lexer::patterns::is_lazy(trailing) {
            lacking.push(("lazy loop in a rule with trailing context", rule.span));
        }
        if rule.looks_for_end() || !trailing.properties().look_set().is_empty() {
            lacking.push(("`\\z` in a rule with trailing context", rule.span));
        }
    }
    let refuse = |(what, span): (&str, _)| {
        let mut error = Diagnostic::error(format!("{tool} has no {what}"))
            .at(span)
            .help(way_out);
        let rule = lexicon.rules.iter().find(|rule| rule.span == span);
        let deviation = match rule {
            Some(rule)
                if rule.alternatives != TokenAlternatives::Nothing && what.contains("choice") =>
            {
                Some(Deviation::TokenChoice)
            }
            _ => rule.and_then(Deviation::for_lexer_rule),
        };
        error.code = deviation.map(Deviation::code);
        error
    };
    unless_errors(lacking.into_iter().map(refuse).collect(), ())?;
    for rule in lexicon.rules.iter_mut().filter(|rule| rule.is_lazy()) {
        let hir = greedy::equivalent(rule, lexicon.limits)?;
        replace(rule, hir);
    }
    Ok(())
}

/// Gives the rule another pattern, which is written in visible ASCII.
pub fn replace(rule: &mut LexRule, hir: Hir) {
    rule.regex.clear();
    for c in hir.to_string().chars() {
        if c.is_ascii_graphic() {
            rule.regex.push(c);
        } else {
            rule.regex += &format!("\\x{{{:X}}}", u32::from(c));
        }
    }
    rule.hir = hir;
}

/// The warning for a scanner that cannot give all of its parser's tokens.
pub fn missing_token(vocabulary: &Vocabulary) -> Option<Diagnostic> {
    let token = vocabulary
        .terminals
        .iter()
        .find(|token| token.is_external())?;
    let message = format!(
        "token {} has no pattern, so the scanner never gives it",
        token.terminal
    );
    Some(
        Diagnostic::warning(message)
            .at(token.span)
            .help("declare a pattern, or add a rule to the scanner"),
    )
}

/// The pattern that matches all that `hir` does but the empty text.
pub fn nonempty(hir: &Hir) -> Hir {
    if hir.properties().minimum_len() != Some(0) {
        return hir.clone();
    }
    match hir.kind() {
        HirKind::Capture(group) => nonempty(&group.sub),
        HirKind::Alternation(parts) => any_of(parts.iter().map(nonempty)),
        // Every part is nullable, so each can be the first that is not empty.
        HirKind::Concat(parts) => any_of((0..parts.len()).map(|first| {
            all_of(
                std::iter::once(nonempty(&parts[first])).chain(parts[first + 1..].iter().cloned()),
            )
        })),
        HirKind::Repetition(repetition) if repetition.max != Some(0) => {
            match nonempty(&repetition.sub) {
                sub if is_impossible(&sub) => sub,
                sub => Hir::repetition(Repetition {
                    min: 1,
                    ..repetition.with(sub)
                }),
            }
        }
        _ => Hir::fail(),
    }
}

/// The part of a pattern that matches without `\z`.
pub fn before_end(hir: &Hir) -> Hir {
    match hir.kind() {
        _ if hir.properties().look_set().is_empty() => hir.clone(),
        HirKind::Capture(group) => before_end(&group.sub),
        HirKind::Alternation(parts) => any_of(parts.iter().map(before_end)),
        HirKind::Concat(parts) => all_of(parts.iter().map(before_end)),
        HirKind::Repetition(repetition) => match before_end(&repetition.sub) {
            sub if !is_impossible(&sub) => Hir::repetition(repetition.with(sub)),
            _ if repetition.min == 0 => Hir::empty(),
            sub => sub,
        },
        _ => Hir::fail(),
    }
}

/// The texts that the pattern matches by way of `\z`, if the input ends after them.
pub fn at_end(hir: &Hir) -> Hir {
    let may_be_empty = |part: &Hir| part.properties().minimum_len() == Some(0);
    match hir.kind() {
        HirKind::Look(_) => Hir::empty(),
        _ if hir.properties().look_set().is_empty() => Hir::fail(),
        HirKind::Capture(group) => at_end(&group.sub),
        HirKind::Alternation(parts) => any_of(parts.iter().map(at_end)),
        HirKind::Concat(parts) => {
            let places =
                (0..parts.len()).filter(|&last| parts[last + 1..].iter().all(may_be_empty));
            any_of(places.map(|last| {
                all_of(
                    parts[..last]
                        .iter()
                        .map(before_end)
                        .chain([at_end(&parts[last])]),
                )
            }))
        }
        HirKind::Repetition(repetition) if repetition.max != Some(0) => {
            let earlier = Repetition {
                min: repetition.min.saturating_sub(1),
                max: repetition.max.map(|max| max - 1),
                ..repetition.clone()
            };
            all_of(
                [
                    before_end(&Hir::repetition(earlier)),
                    at_end(&repetition.sub),
                ]
                .into_iter(),
            )
        }
        _ => Hir::fail(),
    }
}

pub fn is_impossible(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Class(class) if class.is_empty())
}

fn any_of(parts: impl Iterator<Item = Hir>) -> Hir {
    Hir::alternation(parts.filter(|part| !is_impossible(part)).collect())
}

fn all_of(parts: impl Iterator<Item = Hir>) -> Hir {
    let parts: Vec<Hir> = parts.collect();
    if parts.iter().any(is_impossible) {
        return Hir::fail();
    }
    Hir::concat(parts)
}

pub fn is_ascii(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.is_ascii(),
        HirKind::Class(Class::Unicode(class)) => class.is_ascii(),
        other => other.subs().iter().all(is_ascii),
    }
}

/// A node in the tree of a class's UTF-8 encodings: one of these bytes, followed by one of `rest`
/// unless that is empty.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Branch {
    pub bytes: Vec<(u8, u8)>,
    pub rest: Vec<Branch>,
}

/// The UTF-8 encodings of a class as a tree. Bytes with the same continuations share a branch.
pub fn utf8(class: &Class) -> Vec<Branch> {
    let class = match class {
        Class::Unicode(class) => class.clone(),
        Class::Bytes(class) => class.to_unicode_class().unwrap_or_else(ClassUnicode::empty),
    };
    let sequences: Vec<_> = class
        .iter()
        .flat_map(|range| Utf8Sequences::new(range.start(), range.end()))
        .collect();
    branches(
        &sequences
            .iter()
            .map(|each| each.as_slice())
            .collect::<Vec<_>>(),
    )
}

/// The sequences must be sorted, and their first ranges either equal or disjoint.
fn branches(sequences: &[&[Utf8Range]]) -> Vec<Branch> {
    let mut by_rest: IndexMap<Vec<Branch>, ClassBytes> = IndexMap::new();
    for alike in sequences.chunk_by(|a, b| a[0] == b[0]) {
        let rests: Vec<&[Utf8Range]> = alike
            .iter()
            .map(|each| &each[1..])
            .filter(|rest| !rest.is_empty())
            .collect();
        let Utf8Range { start, end } = alike[0][0];
        by_rest
            .entry(branches(&rests))
            .or_insert_with(ClassBytes::empty)
            .push(ClassBytesRange::new(start, end));
    }
    let branch = |(rest, bytes): (Vec<Branch>, ClassBytes)| Branch {
        bytes: bytes
            .iter()
            .map(|range| (range.start(), range.end()))
            .collect(),
        rest,
    };
    by_rest.into_iter().map(branch).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(regex: &str) -> Hir {
        regex_syntax::parse(regex).unwrap()
    }

    #[test]
    fn takes_out_the_empty_text() {
        assert_eq!(nonempty(&parsed("[a-z]*")), parsed("[a-z]+"));
        assert_eq!(nonempty(&parsed("a?b*")), parsed("a{1}b*|b+"));
        assert!(is_impossible(&nonempty(&parsed("(?:)*"))));
    }

    #[test]
    fn parts_the_matches_at_the_end_from_the_others() {
        let comment = parsed(r"#a*(?:\n|\z)");
        assert_eq!(before_end(&comment), parsed(r"#a*\n"));
        assert_eq!(at_end(&comment), parsed("#a*"));
        assert!(is_impossible(&at_end(&parsed(r"a\zb"))));
    }
}
