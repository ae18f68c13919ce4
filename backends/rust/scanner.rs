//! A small lexer's automaton as code. A state with one way in is written inside the state before
//! it, so the common tokens are a few predictable branches.

use super::layout::{block, nested};
use crate::automata::lexer::OwnedDfa;
use indexmap::{IndexMap, IndexSet};

/// Larger automata stay tables, which are smaller and quicker to compile.
pub const MOST_STATES: usize = 160;
const DEEPEST: usize = 24;

struct Writer<'a> {
    dfa: &'a OwnedDfa,
    ways_in: IndexMap<u32, usize>,
    /// The states that have an arm of their own.
    joins: IndexSet<u32>,
}

/// The body of `Scanner::run`, unless the automaton has more than `most_states` states.
pub fn generate(dfa: &OwnedDfa, most_states: usize) -> Option<String> {
    let mut writer = Writer {
        dfa,
        ways_in: dfa.starts.iter().map(|&start| (start, 1)).collect(),
        joins: IndexSet::new(),
    };
    for next in 0.. {
        let Some((&state, _)) = writer.ways_in.get_index(next) else {
            break;
        };
        if next == most_states {
            return None;
        }
        for target in writer
            .moves(state)
            .into_keys()
            .filter(|&target| target != state)
        {
            *writer.ways_in.entry(target).or_default() += 1;
        }
    }
    // No match is empty, so a mode's first state accepts nothing until it has read a byte.
    let first = |(mode, &start): (usize, &u32)| {
        let pattern = if mode + 1 == dfa.starts.len() {
            "_".to_owned()
        } else {
            mode.to_string()
        };
        format!(
            "{pattern} => {},",
            writer.choice(start, writer.moves(start), 0, 0)
        )
    };
    let firsts: Vec<String> = dfa.starts.iter().enumerate().map(first).collect();
    let mut arms = Vec::new();
    for next in 0.. {
        let Some(&state) = writer.joins.get_index(next) else {
            break;
        };
        arms.push(format!("{next} => {},", writer.state(state, 0)));
    }
    arms.push("_ => return (0, at),".to_owned());
    let body = [
        block("let mut state: u32 = match mode", &firsts) + ";",
        block("loop", &[block("state = match state", &arms)]),
    ];
    Some(nested(&body.join("\n"), 3))
}

fn pattern(bytes: &[u8]) -> String {
    let range = |range: &[u8]| {
        if range.len() == 1 {
            range[0].to_string()
        } else {
            format!("{}..={}", range[0], range[range.len() - 1])
        }
    };
    format!(
        "Some({})",
        bytes
            .chunk_by(|a, b| a + 1 == *b)
            .map(range)
            .collect::<Vec<_>>()
            .join(" | ")
    )
}

impl Writer<'_> {
    /// For each live successor, the bytes that lead to it.
    fn moves(&self, state: u32) -> IndexMap<u32, Vec<u8>> {
        let mut moves: IndexMap<u32, Vec<u8>> = IndexMap::new();
        for byte in 0..=u8::MAX {
            moves
                .entry(self.dfa.borrowed().next(state, byte))
                .or_default()
                .push(byte);
        }
        moves.shift_remove(&0);
        moves
    }

    /// Code that returns, or gives the number of the join to go on in.
    fn state(&mut self, state: u32, depth: usize) -> String {
        let mut moves = self.moves(state);
        let mut statements = Vec::new();
        let run = self.dfa.rows[state as usize + 1];
        statements.extend(
            self.dfa
                .runs
                .get(run as usize)
                .map(|_| format!("at = scanner::skip(&DFA.runs[{run}], text, at);")),
        );
        statements.extend(
            moves
                .shift_remove(&state)
                .map(|bytes| format!("while let {} = text.get(at) {{ at += 1 }}", pattern(&bytes))),
        );
        statements.push(self.choice(state, moves, self.dfa.rows[state as usize], depth));
        block("", &statements)
    }

    fn choice(
        &mut self,
        state: u32,
        moves: IndexMap<u32, Vec<u8>>,
        outcome: u32,
        depth: usize,
    ) -> String {
        let mut arms = Vec::new();
        for (target, bytes) in moves {
            // A state that leads nowhere else is short enough to repeat.
            let is_last = self.moves(target).keys().all(|&next| next == target);
            let is_nested =
                is_last || self.ways_in[&target] == 1 && target != state && depth < DEEPEST;
            let next = if is_nested {
                self.state(target, depth + 1)
            } else {
                self.joins.insert_full(target).0.to_string()
            };
            arms.push(format!("{} => {{ at += 1; {next} }}", pattern(&bytes)));
        }
        if arms.is_empty() {
            return format!("return ({outcome}, at)");
        }
        arms.push(format!("_ => return ({outcome}, at),"));
        block("match text.get(at)", &arms)
    }
}
