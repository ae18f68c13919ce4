//! The parser between a conflict and its return to one stack.

pub mod dominance;
pub mod gss;
pub mod memo;
pub mod trial;

use crate::disambiguate::{Chooser, Step};
use crate::error::{failure, ErrorKind, Outcome};
use crate::forest::sppf::TOKEN;
use crate::glr::gss::{Frontier, Gss, PathEntry};
use crate::lr::{Goal, NondeterministicRegion, Parser, Sink};
use crate::prelude::*;

use crate::disambiguate::leftmost::Ranker;
use crate::glr::memo::{with_tails, Move, Question, Shortcut, SplitMemo, LONGEST};
use crate::input::{Lexeme, TokenInput};
use crate::tables::{END, NONE};

/// What the parser needs while it is split. The memory is used again by the next split.
pub struct Split<P> {
    pub gss: Gss,
    chooser: Chooser,
    ranker: Ranker,
    pub shortcuts: SplitMemo,
    /// The tokens that were read, and that the sink has yet to get.
    tokens: Vec<Lexeme<P>>,
    /// What the outcome depends on, each with its answer.
    asked: Vec<(Question, u32)>,
    /// The stack that survived, from where it meets the plain one.
    path: Vec<PathEntry>,
    /// Whether a token was chosen among several, which `asked` does not record.
    has_chosen: bool,
}

impl<P> Default for Split<P> {
    fn default() -> Self {
        Split {
            gss: Gss::default(),
            chooser: Chooser::default(),
            ranker: Ranker::default(),
            shortcuts: SplitMemo::default(),
            tokens: Vec::new(),
            asked: Vec::new(),
            path: Vec::new(),
            has_chosen: false,
        }
    }
}

/// Why a split ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    OneStack,
    Accepted,
    AtGoal,
}
struct Collected<P>(Vec<Lexeme<P>>);

impl<P> Sink<P> for Collected<P> {
    type Failure = ();

    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), ()> {
        self.0.push(token);
        Ok(())
    }

    fn reduce(&mut self, _: u32) -> Outcome<(), ()> {
        Ok(())
    }

    fn is_silent(_: u32) -> bool {
        true
    }
}

fn replay<P, K: Sink<P>>(
    moves: &[Move],
    tokens: &mut Vec<Lexeme<P>>,
    sink: &mut K,
) -> Outcome<(), K::Failure> {
    let mut tokens = tokens.drain(..);
    for each in moves {
        if each.production != NONE {
            sink.reduce_some(each.production, each.length as usize)?;
        } else if let Some(token) = tokens.next() {
            sink.shift(token)?;
        }
        sink.tail(each.tail);
    }
    Ok(())
}

impl<S: TokenInput> Parser<'_, S> {
    /// Repeats the outcome of an earlier split just like this one, if there was one. It may read
    /// tokens even if not.
    #[inline]
    pub fn take_shortcut<K: Sink<S::Payload>>(
        &mut self,
        sink: &mut K,
    ) -> Outcome<bool, K::Failure> {
        let Some(outcome) = self.recall() else {
            return Ok(false);
        };
        let Shortcut {
            popped,
            pushed,
            moves,
        } = &self.split.shortcuts.outcomes[outcome as usize];
        self.stack.truncate(self.stack.len() - popped);
        for &state in pushed {
            self.stack.push(state);
        }
        replay(moves, &mut self.split.tokens, sink)?;
        Ok(true)
    }

    #[inline]
    fn recall(&mut self) -> Option<u32> {
        self.fetch();
        let mut depth = self.stack.len() - 1;
        let root = self.split.shortcuts.root(self.stack[depth])?;
        let mut node = self.split.shortcuts.follow(root, self.next.kind)?;
        loop {
            let question = self.split.shortcuts.question(node);
            if question == Question::State {
                depth -= 1;
                node = self.split.shortcuts.follow(node, self.stack[depth])?;
                continue;
            }
            let token = self.advance();
            self.split.tokens.push(token);
            match question {
                Question::Done(outcome) => return Some(outcome),
                _ => {
                    self.fetch();
                    node = self.split.shortcuts.follow(node, self.next.kind)?;
                }
            }
        }
    }

    /// Follows all stacks until one is left, or until the goal that begins at the given depth is
    /// complete.
    #[inline(never)]
    pub fn run_split<K: Sink<S::Payload>>(
        &mut self,
        goal: Option<(usize, &Goal)>,
        sink: &mut K,
    ) -> Outcome<Stop, K::Failure> {
        self.split.gss.forest.clear();
        if let Some(whole) = sink.forest() {
            core::mem::swap(whole, &mut self.split.gss.forest);
        }
        let first_node = self.split.gss.forest.nodes.len();
        let first_way = self.split.gss.forest.ways.len();
        self.split.ranker.begin(first_node);
        let (kept, stop) = self.explore(goal, K::DERIVES)?;
        let Split {
            gss, ranker, path, ..
        } = &mut self.split;
        if !self.tables.orders.is_empty()
            && gss.forest.ways[first_way..]
                .iter()
                .any(|way| way.older != NONE)
        {
            for entry in path {
                ranker.keep_best(self.tables, &mut gss.forest, entry.node);
            }
        }
        let state = self.top();
        let popped = self.stack.len() - 1 - kept;
        self.stack.truncate(kept + 1);
        self.stack
            .extend(self.split.path.iter().map(|entry| entry.state));
        if let Some((floor, _)) = goal {
            self.trail.clear();
            if kept < floor || stop == Stop::Accepted {
                return Err(self.refuse());
            }
        }
        let split = &mut self.split;
        if let Some(whole) = sink.forest() {
            core::mem::swap(whole, &mut split.gss.forest);
            sink.absorb(NondeterministicRegion {
                first_node,
                kept,
                path: &split.path,
                tokens: split.tokens.drain(..),
            });
            return Ok(stop);
        }
        let mut moves = Vec::new();
        for entry in split.path.iter().filter(|_| K::DERIVES) {
            split.chooser.begin(entry.node);
            while let Some(step) = split.chooser.next(self.tables, &split.gss.forest) {
                match step {
                    Step::Reduce(production)
                        if self.tables.length(production) == 1 && K::is_silent(production) => {}
                    Step::Reduce(production) => {
                        moves.push(Move::new(production, self.tables.length(production)))
                    }
                    Step::Node(leaf) if split.gss.forest.node(leaf).symbol == TOKEN => {
                        moves.push(Move::new(NONE, 0))
                    }
                    Step::Node(_) => {}
                }
            }
        }
        replay(&moves, &mut split.tokens, sink)?;
        if stop == Stop::OneStack
            && goal.is_none()
            && !split.has_chosen
            && !split.gss.has_used_gap
            && split.asked.len() <= LONGEST
            && split.shortcuts.has_room()
        {
            let pushed = self.stack[kept + 1..].to_vec();
            if K::TAKES_TAILS {
                moves = with_tails(self.tables, &moves, &mut self.chains.tails);
            }
            split.shortcuts.add(
                state,
                &split.asked,
                Shortcut {
                    popped,
                    pushed,
                    moves,
                },
            );
        }
        Ok(stop)
    }
    /// Makes the next token, which is a choice, the one that fits.
    #[inline(never)]
    fn choose(&mut self, frontier: Frontier, derives: bool) {
        let tables = self.tables;
        let gss = &mut self.split.gss;
        let candidates = self.source.candidates(&self.next);
        gss.gap = self.next.gap;
        let mut fitting = candidates.iter().filter(|&&kind| match derives {
            _ if kind > tables.invalid() => true,
            true => gss.reduce::<true>(tables, &self.stack, frontier.clone(), kind),
            false => gss.reduce::<false>(tables, &self.stack, frontier.clone(), kind),
        });
        let kind = match (fitting.next(), fitting.next()) {
            (only, None) => *only.unwrap_or(&candidates[0]),
            _ => self
                .source
                .look_ahead(&self.next, tables, &self.stack, gss, frontier),
        };
        self.source.settle(&mut self.next, kind);
        self.split.has_chosen = true;
    }

    /// The tokens up to the first error, with each choice among them made as a parse would make it.
    pub fn read_valid(&mut self) -> Vec<Lexeme<S::Payload>> {
        let mut collected = Collected(Vec::new());
        // An error shows again when these tokens are parsed.
        let _ = self.run(&mut collected);
        let Collected(mut tokens) = collected;
        tokens.append(&mut self.split.tokens);
        tokens
    }

    /// Runs the graph-structured stack until `path` is the one that is left. Gives the depth at
    /// which that meets the plain stack.
    fn explore<E>(
        &mut self,
        goal: Option<(usize, &Goal)>,
        derives: bool,
    ) -> Outcome<(usize, Stop), E> {
        let tables = self.tables;
        let reduce = if derives {
            Gss::reduce::<true>
        } else {
            Gss::reduce::<false>
        };
        let mut frontier = self.split.gss.begin(tables, &self.stack);
        let read_ahead = self.split.tokens.len();
        let most = self.split.gss.size().saturating_add(tables.forest_limit);
        self.split.asked.clear();
        self.split.has_chosen = false;
        self.split.gss.has_used_gap = false;
        for number in 0.. {
            if number >= read_ahead {
                self.fetch();
                while S::CHOOSES && self.next.kind > tables.invalid() {
                    self.choose(frontier.clone(), derives);
                }
            }
            let Split {
                gss,
                tokens,
                asked,
                path,
                ranker,
                ..
            } = &mut self.split;
            let token = if number < read_ahead {
                &tokens[number]
            } else {
                &self.next
            };
            let kind = token.kind;
            gss.gap = token.gap;
            let lowest = gss.lowest();
            if !reduce(gss, tables, &self.stack, frontier.clone(), kind) {
                break;
            }
            if gss.size() > most {
                return Err(failure(
                    ErrorKind::TooAmbiguous,
                    self.next.start..self.next.end,
                ));
            }
            if let Some((floor, goal)) = goal.filter(|(_, goal)| !goal.may_continue_with(kind)) {
                if let Some(node) = gss.completed(floor, goal.rule) {
                    path.clear();
                    path.push(PathEntry {
                        state: tables.goto(self.stack[floor], goal.rule),
                        node,
                    });
                    return Ok((floor, Stop::AtGoal));
                }
            }
            if kind == END {
                // The accepting state follows only the initial one, so its path is single.
                return Ok((
                    gss.single_path(gss.shifts[0].vertex, path).unwrap_or(0),
                    Stop::Accepted,
                ));
            }
            if !tables.orders.is_empty() {
                gss.drop_dominated(tables, Some(ranker).filter(|_| derives));
            }
            if asked.len() <= LONGEST {
                asked.push((Question::Token, kind));
                asked.extend(
                    self.stack[gss.lowest()..lowest]
                        .iter()
                        .rev()
                        .map(|&state| (Question::State, state)),
                );
            }
            let position = gss.vertices[frontier.start as usize].position;
            let label = if derives {
                gss.forest.add_node(TOKEN, position, position + 1, NONE)
            } else {
                0
            };
            frontier = gss.shift(label);
            if number >= read_ahead {
                let token = self.advance();
                if derives {
                    self.split.tokens.push(token);
                }
            }
            if frontier.len() == 1 {
                if let Some(depth) = self
                    .split
                    .gss
                    .single_path(frontier.start, &mut self.split.path)
                {
                    return Ok((depth, Stop::OneStack));
                }
            }
        }
        Err(self.reject(Some(frontier).filter(|frontier| frontier.start > 0)))
    }
}
