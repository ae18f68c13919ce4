//! Treats patterns as sets of texts, to find their differences and which of a lexer's rules can
//! win.

use super::determinize::{determinize, Machine};
use super::elimination::Graph;
use super::lexicon::Lexicon;
use super::patterns::{read_by, single};
use crate::diagnostic::{Checked, Diagnostic};
use crate::limits::{Limit, Limits};
use crate::source::Span;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
};
use std::collections::{BTreeMap, BTreeSet};
use yard_runtime::lexer::scanner::AFTER_TEXT;

/// One automaton for several patterns. It reads a character in one step.
pub(super) struct Texts {
    pub alphabet: Alphabet,
    pub machine: Machine,
    pub limits: Limits,
}

impl Texts {
    /// Returns `None` if the patterns distinguish more sets of characters than there are bytes.
    pub fn of(
        patterns: &[&Hir],
        is_antlr: bool,
        span: Span,
        limits: Limits,
    ) -> Checked<Option<Texts>> {
        let patterns: Vec<Hir> = patterns.iter().copied().map(with_joined_classes).collect();
        let Some(alphabet) = Alphabet::of(&patterns) else {
            return Ok(None);
        };
        let encoded = patterns.iter().map(|hir| alphabet.encoded(hir));
        let machine = determinize(&Lexicon::of_patterns(encoded, is_antlr, span, limits), &[])?;
        Ok(Some(Texts {
            alphabet,
            machine,
            limits,
        }))
    }

    /// A pattern for the texts that `is_wanted` accepts, given the positions of the patterns that
    /// match each. Returns `None` if it would be too large.
    pub fn expression(self, is_wanted: impl Fn(&[usize]) -> bool) -> Option<Hir> {
        let wanted: Vec<bool> = self
            .machine
            .states
            .iter()
            .map(|state| is_wanted(&state.accepts))
            .collect();
        self.ending_in(&wanted)
    }

    /// The texts that lead to the wanted states.
    fn ending_in(self, wanted: &[bool]) -> Option<Hir> {
        let (machine, origins) = self.machine.minimized(wanted);
        let mut graph = Graph::default();
        let (first, last) = (machine.states.len(), machine.states.len() + 1);
        graph.add(first, machine.starts[0] as usize, Hir::empty());
        for (from, state) in machine.states.iter().enumerate().skip(1) {
            let next = |byte: usize| state.next[usize::from(machine.classes[byte])] as usize;
            let mut read: BTreeMap<usize, ClassUnicode> = BTreeMap::new();
            for (byte, letter) in self.alphabet.letters.iter().enumerate() {
                read.entry(next(byte))
                    .or_insert_with(ClassUnicode::empty)
                    .union(letter);
            }
            for (to, class) in read.into_iter().filter(|(to, _)| *to != 0) {
                graph.add(from, to, Hir::class(Class::Unicode(class)));
            }
            if wanted[origins[from]] {
                graph.add(from, last, Hir::empty());
            } else if next(usize::from(AFTER_TEXT)) != 0 {
                graph.add(from, next(usize::from(AFTER_TEXT)), Hir::look(Look::End));
            }
        }
        graph.solve(first, last, self.limits[Limit::PatternSize])
    }
}

/// The texts that `whole` matches, and none of the `others` does.
pub fn difference(whole: &Hir, others: &[&Hir], span: Span, limits: Limits) -> Checked<Hir> {
    let too_large = || {
        let error = Diagnostic::error("the difference of these patterns is too large to write out");
        error.at(span).help("write it as a pattern of its own")
    };
    let texts =
        Texts::of(&[&[whole], others].concat(), false, span, limits)?.ok_or_else(too_large)?;
    let hir = texts.expression(|matched| matched == [0]);
    Ok(hir.ok_or_else(|| too_large().past(Limit::PatternSize))?)
}

/// For a pattern that ends in a line feed, the same pattern without it. Returns `None` if that
/// would be too large.
pub fn without_line_feed(pattern: &Hir, limits: Limits) -> Option<Hir> {
    let texts = Texts::of(&[pattern], false, Span::default(), limits).ok()??;
    let mut letters = texts.alphabet.letters.iter();
    let class = texts.machine.classes[letters.position(|letter| *letter == single('\n'))?];
    let states = &texts.machine.states;
    let after_line_feed = states
        .iter()
        .map(|state| &states[state.next[usize::from(class)] as usize]);
    let wanted: Vec<bool> = after_line_feed
        .map(|state| !state.accepts.is_empty())
        .collect();
    texts.ending_in(&wanted)
}

/// Whether two patterns are known to match the same texts.
pub fn match_alike(one: &Hir, other: &Hir, limits: Limits) -> bool {
    match Texts::of(&[one, other], false, Span::default(), limits) {
        Ok(Some(texts)) => texts
            .machine
            .states
            .iter()
            .all(|state| state.accepts.len() != 1),
        _ => false,
    }
}

/// Whether some text of `whole` may be one of `beginning`, or begin with one.
pub fn may_begin_with(whole: &Hir, beginning: &Hir, limits: Limits) -> bool {
    let anything = regex_syntax::parse("(?s:.*)").expect("it is a pattern");
    match Texts::of(
        &[whole, &Hir::concat(vec![beginning.clone(), anything])],
        false,
        Span::default(),
        limits,
    ) {
        Ok(Some(texts)) => texts
            .machine
            .states
            .iter()
            .any(|state| state.accepts.len() == 2),
        _ => true,
    }
}

/// How a rule fares against the others in one mode.
#[derive(Clone, Default)]
pub struct Standing {
    /// Whether there is a text for which it is the first rule that matches.
    pub wins: bool,
    /// The earlier rules that also match some of its texts.
    pub beaten_by: BTreeSet<usize>,
}

/// For each mode, the standing of each rule. A rule with a guard beats none.
pub fn standings(lexicon: &Lexicon) -> Checked<Vec<Vec<Standing>>> {
    let machine = determinize(lexicon, &[])?;
    let successors = machine
        .states
        .iter()
        .map(|state| state.next.iter().map(|&next| next as usize).collect());
    let successors: Vec<Vec<usize>> = successors.collect();
    let is_certain = |rule: usize| {
        let rule = &lexicon.rules[rule];
        rule.conditions.is_empty() && rule.nested.is_none()
    };
    let mut all = Vec::new();
    for (mode, &start) in machine.starts.iter().enumerate() {
        let mut standings = vec![Standing::default(); lexicon.rules.len()];
        // The automaton does not hold the texts of a pattern that contains itself.
        for (standing, rule) in standings.iter_mut().zip(&lexicon.rules) {
            standing.wins = rule.nested.is_some() && rule.modes.contains(&mode);
        }
        let reached =
            crate::graph::reachable(&successors, successors[start as usize].iter().copied());
        for (state, _) in machine.states.iter().zip(reached).filter(|each| each.1) {
            let mut winner = None;
            for &rule in &state.accepts {
                standings[rule].wins |= winner.is_none();
                standings[rule].beaten_by.extend(winner);
                winner = winner.or(is_certain(rule).then_some(rule));
            }
        }
        all.push(standings);
    }
    Ok(all)
}

/// The *letters* of some patterns: the sets of characters that none of the patterns distinguishes.
/// The automaton reads a letter's position as one byte, so it needs no states inside a character.
pub(super) struct Alphabet {
    pub letters: Vec<ClassUnicode>,
}

/// The pattern with one class for each run of alternatives that are single characters. A standard
/// lists its letters as hundreds of ranges, which the alphabet would otherwise tell apart.
pub(super) fn with_joined_classes(hir: &Hir) -> Hir {
    match hir.kind() {
        HirKind::Capture(group) => with_joined_classes(&group.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(with_joined_classes).collect()),
        HirKind::Repetition(repetition) => {
            Hir::repetition(repetition.with(with_joined_classes(&repetition.sub)))
        }
        HirKind::Alternation(parts) => {
            let mut joined: Vec<Hir> = Vec::new();
            for part in parts.iter().map(with_joined_classes) {
                let earlier = joined.last().map(read_by).unwrap_or_default();
                if let ([earlier], [class]) = (&earlier[..], &mut read_by(&part)[..]) {
                    class.union(earlier);
                    joined.pop();
                    joined.push(Hir::class(Class::Unicode(class.clone())));
                } else {
                    joined.push(part);
                }
            }
            Hir::alternation(joined)
        }
        _ => hir.clone(),
    }
}

impl Alphabet {
    /// Returns `None` if there are more letters than bytes.
    pub fn of(patterns: &[Hir]) -> Option<Alphabet> {
        let mut letters = vec![ClassUnicode::new([ClassUnicodeRange::new('\0', char::MAX)])];
        let mut todo: Vec<&Hir> = patterns.iter().collect();
        while let Some(hir) = todo
            .pop()
            .filter(|_| letters.len() <= usize::from(AFTER_TEXT))
        {
            todo.extend(hir.kind().subs());
            for class in read_by(hir) {
                for mut inside in std::mem::take(&mut letters) {
                    let mut outside = inside.clone();
                    inside.intersect(&class);
                    outside.difference(&class);
                    letters.extend([inside, outside]);
                }
                letters.retain(|letter| !letter.ranges().is_empty());
            }
        }
        (letters.len() <= usize::from(AFTER_TEXT)).then_some(Alphabet { letters })
    }

    pub fn encoded(&self, hir: &Hir) -> Hir {
        let each = |parts: &[Hir]| parts.iter().map(|part| self.encoded(part)).collect();
        let bytes = |class: &ClassUnicode| {
            let mut ranges = Vec::new();
            for (byte, letter) in (0..AFTER_TEXT).zip(&self.letters) {
                let mut common = letter.clone();
                common.intersect(class);
                if !common.ranges().is_empty() {
                    ranges.push(ClassBytesRange::new(byte, byte));
                }
            }
            Hir::class(Class::Bytes(ClassBytes::new(ranges)))
        };
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => hir.clone(),
            HirKind::Literal(_) | HirKind::Class(_) => {
                Hir::concat(read_by(hir).iter().map(bytes).collect())
            }
            HirKind::Capture(group) => self.encoded(&group.sub),
            HirKind::Concat(parts) => Hir::concat(each(parts)),
            HirKind::Alternation(parts) => Hir::alternation(each(parts)),
            HirKind::Repetition(repetition) => {
                Hir::repetition(repetition.with(self.encoded(&repetition.sub)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::lexer::patterns::matches;

    #[test]
    fn a_difference_has_the_texts_of_just_the_first() {
        let patterns = [
            "[ab]*",
            "a*b?",
            "(ab|b)+",
            "[ab]*bb[ab]*",
            "a",
            "",
            "a?b{2}",
        ];
        let patterns = patterns.map(|regex| regex_syntax::parse(regex).unwrap());
        for whole in &patterns {
            for other in &patterns {
                let rest = difference(whole, &[other], Span::default(), Limits::default()).unwrap();
                for bits in 1..64u32 {
                    let text = format!("{bits:b}")[1..].replace('0', "a").replace('1', "b");
                    let expected = matches(whole, &text, false) && !matches(other, &text, false);
                    assert_eq!(
                        matches(&rest, &text, false),
                        expected,
                        "{whole} - {other} on {text}"
                    );
                }
            }
        }
    }
}
