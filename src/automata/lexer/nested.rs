//! Compiles the patterns with recursive fragments into a program for `yard_runtime::lexer::nested`.

use super::patterns::compile_nfa;
use super::patterns::{is_nested, over_bytes, FIRST_CALL, LAZY_MARK};
use super::rule::LexRule;
use crate::diagnostic::Diagnostic;
use crate::grammar::Text;
use crate::graph;
use crate::limits::{Limit, Limits};
use regex_automata::nfa::thompson::{State, Transition};
use regex_automata::util::primitives::{PatternID, StateID};
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir};
use rustc_hash::FxHashSet;
use yard_runtime::lexer::nested::Instruction;

/// The first instructions correspond to the states of the NFA, by number. The byte ranges, and the
/// further branches of a choice among more than two, come after those.
#[derive(Default)]
pub struct Program {
    pub instructions: Vec<Instruction>,
    /// The first instruction of each fragment that can match the empty text.
    nullable: FxHashSet<u32>,
}

impl Program {
    /// Compiles the rules that use a recursive fragment, and stores in each its first instruction.
    /// `called` has the recursive fragments.
    pub fn new(
        rules: &mut [LexRule],
        called: &[(Text, Hir)],
        limits: Limits,
    ) -> Result<Program, Diagnostic> {
        let mut program = Program::default();
        let Some((first_called, _)) = called.first() else {
            return Ok(program);
        };
        let nested: Vec<&mut LexRule> = rules
            .iter_mut()
            .filter(|rule| is_nested(&rule.hir))
            .collect();
        let written = called
            .iter()
            .map(|each| &each.1)
            .chain(nested.iter().map(|rule| &rule.hir));
        let hirs: Vec<Hir> = written.map(|hir| over_bytes(hir, true)).collect();
        let nfa = compile_nfa(&hirs, true, limits).ok_or_else(|| {
            let error = Diagnostic::error(format!(
                "the lexer has more states than the limit of {}",
                limits[Limit::LexerStates]
            ));
            error.at(first_called.span).past(Limit::LexerStates)
        })?;
        let start = |pattern: usize| {
            nfa.start_pattern(PatternID::must(pattern))
                .map_or(0, |state| state.as_u32())
        };
        program.instructions = vec![Instruction::Return; nfa.states().len()];
        for (number, state) in nfa.states().iter().enumerate() {
            program.instructions[number] = match state {
                State::ByteRange { trans } => program.read(&[*trans]),
                State::Sparse(sparse) => program.read(&sparse.transitions),
                State::Union { alternates } => program.fork(alternates),
                State::BinaryUnion { alt1, alt2 } => program.fork(&[*alt1, *alt2]),
                // A group has two states, and the first has the even slot.
                State::Capture {
                    next,
                    group_index,
                    slot,
                    ..
                } => match group_index.as_u32() {
                    index if index == 0 || slot.as_u32() % 2 == 1 => {
                        Instruction::Jump(next.as_u32())
                    }
                    LAZY_MARK => Instruction::Lazy(next.as_u32()),
                    index => {
                        let State::ByteRange { trans: filler } = nfa.state(*next) else {
                            unreachable!("a call's group holds one byte")
                        };
                        Instruction::Call {
                            callee: start((index - FIRST_CALL) as usize),
                            next: filler.next.as_u32(),
                        }
                    }
                },
                State::Match { .. } => Instruction::Return,
                _ => program.read(&[]),
            };
        }
        for (position, rule) in nested.into_iter().enumerate() {
            rule.nested = Some(start(called.len() + position));
        }
        let starts: Vec<u32> = (0..called.len()).map(start).collect();
        match program.left_recursive(&starts) {
            None => Ok(program),
            Some(position) => {
                let name = &called[position].0;
                let error =
                    Diagnostic::error(format!("fragment `{}` can begin with itself", name.text));
                Err(error
                    .at(name.span)
                    .help("write the repetition with `*` or `+`"))
            }
        }
    }

    fn read(&mut self, ranges: &[Transition]) -> Instruction {
        let first = self.instructions.len() as u32;
        self.instructions
            .extend(ranges.iter().map(|range| Instruction::Range {
                low: range.start,
                high: range.end,
                next: range.next.as_u32(),
            }));
        Instruction::Read {
            first,
            end: self.instructions.len() as u32,
        }
    }

    fn fork(&mut self, ways: &[StateID]) -> Instruction {
        let Some((last, others)) = ways.split_last() else {
            return self.read(&[]);
        };
        others
            .iter()
            .rfold(Instruction::Jump(last.as_u32()), |rest, way| {
                self.instructions.push(rest);
                Instruction::Decision {
                    first: way.as_u32(),
                    second: self.instructions.len() as u32 - 1,
                }
            })
    }

    /// The instructions that `first` reaches without reading, and without entering a call unless
    /// `enters`.
    fn beginning(&self, first: u32, enters: bool) -> Vec<Instruction> {
        let mut seen = FxHashSet::default();
        let mut todo = vec![first];
        let mut found = Vec::new();
        while let Some(at) = todo.pop() {
            if !seen.insert(at) {
                continue;
            }
            let instruction = self.instructions[at as usize];
            found.push(instruction);
            match instruction {
                Instruction::Decision { first, second } => todo.extend([first, second]),
                Instruction::Jump(next) | Instruction::Lazy(next) => todo.push(next),
                Instruction::Call { callee, next } => {
                    if self.nullable.contains(&callee) {
                        todo.push(next);
                    }
                    if enters {
                        todo.push(callee);
                    }
                }
                _ => {}
            }
        }
        found
    }

    /// The first of the fragments that can call itself without reading.
    fn left_recursive(&mut self, starts: &[u32]) -> Option<usize> {
        let returns = |instruction: &Instruction| matches!(instruction, Instruction::Return);
        while let Some(&start) = starts.iter().find(|&&start| {
            !self.nullable.contains(&start) && self.beginning(start, false).iter().any(returns)
        }) {
            self.nullable.insert(start);
        }
        let callees = |&start: &u32| -> Vec<usize> {
            let position = |instruction| match instruction {
                Instruction::Call { callee, .. } => starts.iter().position(|&each| each == callee),
                _ => None,
            };
            self.beginning(start, false)
                .into_iter()
                .filter_map(position)
                .collect()
        };
        let calls: Vec<Vec<usize>> = starts.iter().map(callees).collect();
        graph::on_cycle(&calls)
            .iter()
            .position(|&is_cyclic| is_cyclic)
    }

    /// The bytes with which a match can begin.
    pub fn first_bytes(&self, first: u32) -> Hir {
        let mut class = ClassBytes::empty();
        for instruction in self.beginning(first, true) {
            let Instruction::Read { first, end } = instruction else {
                continue;
            };
            for range in &self.instructions[first as usize..end as usize] {
                if let Instruction::Range { low, high, .. } = *range {
                    class.push(ClassBytesRange::new(low, high));
                }
            }
        }
        Hir::class(Class::Bytes(class))
    }
}
