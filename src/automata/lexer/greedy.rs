//! Rewrites a pattern with lazy loops as one without, for lexers that know only the longest match.
//!
//! The pattern's automaton stops where the lazy loops do. So the texts that it accepts are a
//! regular language, whose longest match is the lazy one. Eliminating the automaton's states one by
//! one (Brzozowski and McCluskey, 1963) gives an expression for that language.
//!
//! ```text
//! (?s)/\*.*?\*/
//! ```
//! becomes
//! ```text
//! /\*[^*]*\*(\*|[^*/][^*]*\*)*/
//! ```

use super::determinize::determinize;
use super::lexicon::{LexRule, Lexicon};
use crate::diagnostic::{Checked, Diagnostic};
use crate::limits::{Limit, Limits};
use crate::runtime::scanner::AFTER_TEXT;
use indexmap::IndexSet;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};
use std::collections::BTreeMap;

pub fn equivalent(rule: &LexRule, limits: Limits) -> Checked<Hir> {
    let too_large = || {
        Diagnostic::error("the pattern is too large once its lazy loops are written out")
            .at(rule.span)
            .help("say what the loop may not cross, or use a mode")
    };
    let alphabet = Alphabet::of(&rule.hir);
    if alphabet.letters.len() > usize::from(AFTER_TEXT) {
        return Err(too_large().into());
    }
    let lexicon = Lexicon::of_pattern(alphabet.encoded(&rule.hir), rule, limits);
    let machine = determinize(&lexicon, &[])?;
    let accepts: Vec<bool> = machine
        .states
        .iter()
        .map(|state| !state.accepts.is_empty())
        .collect();
    let (machine, _) = machine.minimized(&accepts);

    let mut graph = Graph::default();
    let (first, last) = (machine.states.len(), machine.states.len() + 1);
    graph.add(first, machine.starts[0] as usize, Hir::empty());
    for (from, state) in machine.states.iter().enumerate().skip(1) {
        let next = |byte: usize| state.next[usize::from(machine.classes[byte])] as usize;
        let mut read: BTreeMap<usize, ClassUnicode> = BTreeMap::new();
        for (byte, letter) in alphabet.letters.iter().enumerate() {
            read.entry(next(byte))
                .or_insert_with(ClassUnicode::empty)
                .union(letter);
        }
        for (to, class) in read.into_iter().filter(|(to, _)| *to != 0) {
            graph.add(from, to, Hir::class(Class::Unicode(class)));
        }
        if !state.accepts.is_empty() {
            graph.add(from, last, Hir::empty());
        } else if next(usize::from(AFTER_TEXT)) != 0 {
            graph.add(from, next(usize::from(AFTER_TEXT)), Hir::look(Look::End));
        }
    }
    let mut left: Vec<usize> = (1..first).collect();
    while !left.is_empty() {
        let state = left.remove(graph.cheapest(&left));
        graph.eliminate(state);
        if graph.edges.values().map(|edge| edge.size).sum::<usize>() > limits[Limit::PatternSize] {
            return Err(too_large().past(Limit::PatternSize).into());
        }
    }
    Ok(graph
        .edges
        .remove(&(first, last))
        .map_or_else(Hir::fail, |edge| edge.hir))
}

/// The sets of characters that a pattern does not tell apart. The automaton reads each as one byte,
/// its position, and so has no states inside a character.
struct Alphabet {
    letters: Vec<ClassUnicode>,
}

fn single(c: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(c, c)])
}

/// The sets of characters that a literal or a class reads, one after another.
fn read_by(hir: &Hir) -> Vec<ClassUnicode> {
    match hir.kind() {
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0)
            .chars()
            .map(single)
            .collect(),
        HirKind::Class(Class::Unicode(class)) => vec![class.clone()],
        HirKind::Class(Class::Bytes(class)) => {
            vec![class.to_unicode_class().unwrap_or_else(ClassUnicode::empty)]
        }
        _ => Vec::new(),
    }
}

impl Alphabet {
    fn of(hir: &Hir) -> Alphabet {
        let mut letters = vec![ClassUnicode::new([ClassUnicodeRange::new('\0', char::MAX)])];
        let mut todo = vec![hir];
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
        Alphabet { letters }
    }

    fn encoded(&self, hir: &Hir) -> Hir {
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

struct Edge {
    hir: Hir,
    /// The number of classes in it.
    size: usize,
}

/// An automaton whose edges are expressions. There is at most one from a state to another.
#[derive(Default)]
struct Graph {
    edges: BTreeMap<(usize, usize), Edge>,
}

fn repeated(sub: Hir, max: Option<u32>) -> Hir {
    Hir::repetition(Repetition {
        min: 0,
        max,
        greedy: true,
        sub: sub.into(),
    })
}

impl Graph {
    fn add(&mut self, from: usize, to: usize, hir: Hir) {
        self.join(from, to, Edge { hir, size: 1 });
    }

    fn join(&mut self, from: usize, to: usize, mut new: Edge) {
        if let Some(old) = self.edges.remove(&(from, to)) {
            new.size += old.size;
            new.hir = match (old.hir.kind(), new.hir.kind()) {
                (HirKind::Empty, _) => repeated(new.hir, Some(1)),
                (_, HirKind::Empty) => repeated(old.hir, Some(1)),
                _ => Hir::alternation(vec![old.hir, new.hir]),
            };
        }
        self.edges.insert((from, to), new);
    }

    /// The position of the state whose elimination copies least.
    fn cheapest(&self, states: &[usize]) -> usize {
        #[derive(Clone, Copy, Default)]
        struct Side {
            count: usize,
            size: usize,
        }
        let mut sides: BTreeMap<usize, [Side; 2]> = BTreeMap::new();
        for (&(from, to), edge) in self.edges.iter().filter(|((from, to), _)| from != to) {
            for (state, side) in [(to, 0), (from, 1)] {
                let side = &mut sides.entry(state).or_default()[side];
                side.count += 1;
                side.size += edge.size;
            }
        }
        let growth = |at: &usize| {
            let state = states[*at];
            let [into, out] = sides.get(&state).copied().unwrap_or_default();
            let round = self.edges.get(&(state, state)).map_or(0, |edge| edge.size);
            into.size * out.count.saturating_sub(1)
                + out.size * into.count.saturating_sub(1)
                + round * (into.count * out.count).saturating_sub(1)
        };
        (0..states.len()).min_by_key(growth).unwrap_or(0)
    }

    fn eliminate(&mut self, state: usize) {
        let round = self.edges.remove(&(state, state));
        let round_size = round.as_ref().map_or(0, |edge| edge.size);
        let round = round.map_or(Hir::empty(), |edge| repeated(edge.hir, None));
        let touching = self
            .edges
            .keys()
            .filter(|(from, to)| *from == state || *to == state);
        let mut into = Vec::new();
        let mut out = Vec::new();
        for (from, to) in touching.copied().collect::<IndexSet<_>>() {
            let edge = self.edges.remove(&(from, to)).expect("it was just listed");
            if to == state {
                into.push((from, edge));
            } else {
                out.push((to, edge));
            }
        }
        for (from, before) in &into {
            for (to, after) in &out {
                let hir = Hir::concat(vec![before.hir.clone(), round.clone(), after.hir.clone()]);
                let size = before.size + round_size + after.size;
                self.join(*from, *to, Edge { hir, size });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::lexer::OwnedDfa;
    use crate::grammar::vocabulary::Vocabulary;
    use crate::runtime::lexer::Lexer;
    use crate::runtime::token::Source;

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
