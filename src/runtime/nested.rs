//! Matches a pattern whose fragments contain themselves, such as that of a nested comment.
//!
//! All ways through the pattern advance together, in order of priority, each with its own stack of
//! calls. Once one has matched, those after it that went through a lazy loop are dropped.

use super::scanner::AFTER_TEXT;
use std::collections::{BTreeMap, BTreeSet};

/// A lazy loop may take an opening delimiter as plain text too, so the ways grow with the depth.
/// Only this many, the first, are followed.
const MOST_WAYS: usize = 256;

/// Each operand is a position in the program.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    /// Reads a byte by one of the `Range`s from `first` up to `end`.
    Read {
        first: u32,
        end: u32,
    },
    Range {
        low: u8,
        high: u8,
        next: u32,
    },
    Fork {
        first: u32,
        second: u32,
    },
    Jump(u32),
    /// Enters a lazy loop.
    Lazy(u32),
    Call {
        callee: u32,
        next: u32,
    },
    Return,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Way {
    at: u32,
    /// 0 for no call, or else one more than a position in `Matcher::calls`.
    stack: u32,
    is_lazy: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Call {
    next: u32,
    outer: u32,
}

#[derive(Default)]
struct Matcher {
    calls: Vec<Call>,
    /// Equal stacks have one number.
    stacks: BTreeMap<Call, u32>,
    seen: BTreeSet<Way>,
}

impl Matcher {
    /// Follows `todo`, from its end, up to where each way reads. Says whether one matched.
    fn close(&mut self, program: &[Instruction], todo: &mut Vec<Way>, ways: &mut Vec<Way>) -> bool {
        let mut has_matched = false;
        self.seen.clear();
        while let Some(way) = todo.pop() {
            if ways.len() == MOST_WAYS || !self.seen.insert(way) {
                continue;
            }
            let to = |at: u32| Way { at, ..way };
            match program[way.at as usize] {
                Instruction::Read { .. } if has_matched && way.is_lazy => {}
                Instruction::Read { .. } | Instruction::Range { .. } => ways.push(way),
                Instruction::Fork { first, second } => todo.extend([to(second), to(first)]),
                Instruction::Jump(next) => todo.push(to(next)),
                Instruction::Lazy(next) => todo.push(Way {
                    is_lazy: true,
                    ..to(next)
                }),
                Instruction::Call { callee, next } => {
                    let call = Call {
                        next,
                        outer: way.stack,
                    };
                    let stack = *self.stacks.entry(call).or_insert_with(|| {
                        self.calls.push(call);
                        self.calls.len() as u32
                    });
                    todo.push(Way {
                        stack,
                        ..to(callee)
                    });
                }
                Instruction::Return if way.stack == 0 => has_matched = true,
                Instruction::Return => {
                    let Call { next, outer } = self.calls[way.stack as usize - 1];
                    todo.push(Way {
                        stack: outer,
                        ..to(next)
                    });
                }
            }
        }
        has_matched
    }
}

/// Where the match that begins at `from` ends; one past the text, if it matches that end too. No
/// call in the program may reach itself without reading.
pub fn longest(program: &[Instruction], first: u32, text: &[u8], from: usize) -> Option<usize> {
    let mut matcher = Matcher::default();
    let mut todo = vec![Way {
        at: first,
        stack: 0,
        is_lazy: false,
    }];
    let mut ways = Vec::new();
    let mut found = None;
    for at in from..=text.len() + 1 {
        if matcher.close(program, &mut todo, &mut ways) {
            found = Some(at);
        }
        let byte = text.get(at).copied().unwrap_or(AFTER_TEXT);
        for way in ways.drain(..).rev() {
            let Instruction::Read { first, end } = program[way.at as usize] else {
                continue;
            };
            for &range in &program[first as usize..end as usize] {
                match range {
                    Instruction::Range { low, high, next } if (low..=high).contains(&byte) => {
                        todo.push(Way { at: next, ..way })
                    }
                    _ => {}
                }
            }
        }
        if todo.is_empty() {
            break;
        }
    }
    found
}
