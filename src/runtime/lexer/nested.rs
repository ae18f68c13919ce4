//! Matches a pattern whose fragments contain themselves, such as that of a nested comment.
//!
//! It is a Pike machine: all threads advance together, in order of priority, each with its own stack
//! of calls. Once one has matched, those after it that went through a lazy loop are dropped.

use crate::lexer::line_ends::UNREMARKABLE;
use crate::lexer::scanner::AFTER_TEXT;
use crate::prelude::*;
use alloc::collections::{BTreeMap, BTreeSet};

/// A lazy loop may take an opening delimiter as plain text too, so the threads grow in number with
/// the depth. Past this many, the match is given up with an error.
pub const MOST_THREADS: usize = 4096;

pub struct TooManyThreads;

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
    Decision {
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
struct Thread {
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
    seen: BTreeSet<Thread>,
}

impl Matcher {
    /// Follows `todo`, from its end, up to where each thread reads. Says whether one matched.
    fn close(
        &mut self,
        program: &[Instruction],
        todo: &mut Vec<Thread>,
        threads: &mut Vec<Thread>,
    ) -> bool {
        let mut has_matched = false;
        self.seen.clear();
        while let Some(thread) = todo.pop() {
            if threads.len() > MOST_THREADS || !self.seen.insert(thread) {
                continue;
            }
            let to = |at: u32| Thread { at, ..thread };
            match program[thread.at as usize] {
                Instruction::Read { .. } if has_matched && thread.is_lazy => {}
                Instruction::Read { .. } | Instruction::Range { .. } => threads.push(thread),
                Instruction::Decision { first, second } => todo.extend([to(second), to(first)]),
                Instruction::Jump(next) => todo.push(to(next)),
                Instruction::Lazy(next) => todo.push(Thread {
                    is_lazy: true,
                    ..to(next)
                }),
                Instruction::Call { callee, next } => {
                    let call = Call {
                        next,
                        outer: thread.stack,
                    };
                    let stack = *self.stacks.entry(call).or_insert_with(|| {
                        self.calls.push(call);
                        self.calls.len() as u32
                    });
                    todo.push(Thread {
                        stack,
                        ..to(callee)
                    });
                }
                Instruction::Return if thread.stack == 0 => has_matched = true,
                Instruction::Return => {
                    let Call { next, outer } = self.calls[thread.stack as usize - 1];
                    todo.push(Thread {
                        stack: outer,
                        ..to(next)
                    });
                }
            }
        }
        has_matched
    }
}

/// Where a thread that is at a `Read` goes on `byte`.
fn read(program: &[Instruction], thread: Thread, byte: u8) -> Option<u32> {
    let Instruction::Read { first, end } = program[thread.at as usize] else {
        return None;
    };
    let mut ranges = program[first as usize..end as usize].iter();
    ranges.find_map(|&range| match range {
        Instruction::Range { low, high, next } if (low..=high).contains(&byte) => Some(next),
        _ => None,
    })
}

/// Where the match that begins at `from` ends; one past the text, if it matches that end too. No
/// call in the program may reach itself without reading. With `folds_returns`, CRLF and CR are read
/// as LF wherever the pattern does not name CR. The flag says whether it has looked at that end.
pub fn longest(
    program: &[Instruction],
    first: u32,
    text: &[u8],
    from: usize,
    folds_returns: bool,
) -> Result<(Option<usize>, bool), TooManyThreads> {
    let mut matcher = Matcher::default();
    let mut todo = vec![Thread {
        at: first,
        stack: 0,
        is_lazy: false,
    }];
    let mut threads = Vec::new();
    let mut found = matcher
        .close(program, &mut todo, &mut threads)
        .then_some(from);
    let mut next_threads = Vec::new();
    // The bytes that are known to leave the threads as they are, as most bytes of a comment do.
    let mut is_idle = [false; 256];
    let mut at = from;
    while at <= text.len() && !threads.is_empty() {
        let mut byte = text.get(at).copied().unwrap_or(AFTER_TEXT);
        at += 1;
        let names_return = |&thread: &Thread| {
            read(program, thread, b'\r').is_some() && read(program, thread, UNREMARKABLE).is_none()
        };
        if byte == b'\r' && folds_returns && !threads.iter().any(names_return) {
            byte = b'\n';
            at += usize::from(text.get(at) == Some(&b'\n'));
        }
        if is_idle[usize::from(byte)] {
            continue;
        }
        todo.extend(threads.iter().rev().filter_map(|&thread| {
            let at = read(program, thread, byte)?;
            Some(Thread { at, ..thread })
        }));
        next_threads.clear();
        let has_matched = matcher.close(program, &mut todo, &mut next_threads);
        if has_matched {
            found = Some(at);
        }
        if next_threads.len() > MOST_THREADS {
            return Err(TooManyThreads);
        } else if next_threads == threads {
            is_idle[usize::from(byte)] = !has_matched;
        } else {
            is_idle.fill(false);
            core::mem::swap(&mut threads, &mut next_threads);
        }
    }
    Ok((found, at > text.len()))
}
