//! A small lexer's automaton as code. A state with one predecessor is written inside that one, so
//! the common tokens take a few predictable branches.

use super::layout::{block, nested};
use crate::automata::lexer::OwnedDfa;
use indexmap::{IndexMap, IndexSet};

/// Larger automata stay tables, which are smaller and quicker to compile.
pub const MOST_STATES: usize = 160;
const DEEPEST: usize = 24;

struct Writer<'a> {
    dfa: &'a OwnedDfa,
    predecessors: IndexMap<u32, usize>,
    /// The states that are not written inside a predecessor. Each has an arm in the code's loop.
    joins: IndexSet<u32>,
}

/// The body of `Scanner::run`, unless the automaton has more than `most_states` states.
pub fn generate(dfa: &OwnedDfa, most_states: usize) -> Option<String> {
    let mut writer = Writer {
        dfa,
        predecessors: dfa.starts.iter().map(|&start| (start, 1)).collect(),
        joins: IndexSet::new(),
    };
    for next in 0.. {
        let Some((&state, _)) = writer.predecessors.get_index(next) else {
            break;
        };
        if next == most_states {
            return None;
        }
        for target in writer
            .transitions(state)
            .into_keys()
            .filter(|&target| target != state)
        {
            *writer.predecessors.entry(target).or_default() += 1;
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
            writer.branch(start, writer.transitions(start), 0, 0)
        )
    };
    let firsts: Vec<String> = dfa.starts.iter().enumerate().map(first).collect();
    let mut arms = Vec::new();
    for next in 0.. {
        let Some(&state) = writer.joins.get_index(next) else {
            break;
        };
        arms.push(block(&format!("{next} =>"), &writer.state(state, 0)));
    }
    if arms.is_empty() {
        return Some(nested(&block("match mode", &firsts), 3));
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
    fn transitions(&self, state: u32) -> IndexMap<u32, Vec<u8>> {
        let mut transitions: IndexMap<u32, Vec<u8>> = IndexMap::new();
        for byte in 0..=u8::MAX {
            transitions
                .entry(self.dfa.borrowed().next(state, byte))
                .or_default()
                .push(byte);
        }
        transitions.shift_remove(&0);
        transitions
    }

    /// Statements that return, or that yield the number of the join at which scanning goes on.
    fn state(&mut self, state: u32, depth: usize) -> Vec<String> {
        let mut transitions = self.transitions(state);
        let mut statements = Vec::new();
        let run = self.dfa.rows[state as usize + 1];
        statements.extend(
            self.dfa
                .runs
                .get(run as usize)
                .map(|_| format!("at = scanner::skip(&DFA.runs[{run}], text, at);")),
        );
        statements.extend(
            transitions
                .shift_remove(&state)
                .map(|bytes| format!("while let {} = text.get(at) {{ at += 1 }}", pattern(&bytes))),
        );
        statements.push(self.branch(state, transitions, self.dfa.rows[state as usize], depth));
        statements
    }

    /// The `match` on the next byte. `outcome` is returned if that byte has no transition.
    fn branch(
        &mut self,
        state: u32,
        transitions: IndexMap<u32, Vec<u8>>,
        outcome: u32,
        depth: usize,
    ) -> String {
        let mut arms = Vec::new();
        for (target, bytes) in transitions {
            let pattern = pattern(&bytes);
            let further = self.transitions(target);
            // A state that leads nowhere else is short enough to repeat.
            let is_nested = further.keys().all(|&next| next == target)
                || self.predecessors[&target] == 1 && target != state && depth < DEEPEST;
            arms.push(if further.is_empty() {
                let outcome = self.dfa.rows[target as usize];
                format!("{pattern} => return ({outcome}, at + 1),")
            } else if is_nested {
                let statements = [vec!["at += 1;".to_owned()], self.state(target, depth + 1)];
                block(&format!("{pattern} =>"), &statements.concat())
            } else {
                let (join, _) = self.joins.insert_full(target);
                format!("{pattern} => {{ at += 1; {join} }}")
            });
        }
        if arms.is_empty() {
            return format!("return ({outcome}, at)");
        }
        arms.push(format!("_ => return ({outcome}, at),"));
        block("match text.get(at)", &arms)
    }
}
