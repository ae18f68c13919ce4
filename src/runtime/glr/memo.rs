//! Remembers how short splits ended. The outcome of a split depends only on the kinds of the tokens
//! it read and on the states it popped, and in real input the same few conflicts come
//! again and again.

use crate::lr::elided::{ElidedReductions, BASE};
use crate::prelude::*;
use crate::tables::{Tables, NONE};

/// Longer splits seldom recur.
pub const LONGEST: usize = 48;
const MOST_NODES: usize = 1 << 18;

/// What to look at next in order to tell the remembered splits apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MemoKey {
    /// The next state down the plain stack.
    State,
    /// The first token, or else the one after that which was last looked at.
    Token,
    /// Nothing: this is the number of the outcome.
    Done(u32),
}

struct Node {
    answer: u32,
    next_key: MemoKey,
    child: u32,
    sibling: u32,
}

#[derive(Default)]
pub struct SplitOutcome {
    pub popped: usize,
    pub pushed: Vec<u32>,
    /// The chosen derivation.
    pub moves: Vec<Move>,
    /// Whether there may be another one.
    pub is_ambiguous: bool,
}

/// A shift or a reduction, as a sink is told of it.
#[derive(Clone, Copy)]
pub struct Move {
    /// `NONE` for a shift.
    pub production: u32,
    /// How many of its symbols are not in the tail before it.
    pub length: u32,
    pub tail: u32,
}

impl Move {
    pub fn new(production: u32, length: usize) -> Move {
        Move {
            production,
            length: length as u32,
            tail: BASE,
        }
    }
}

/// The same derivation, with as many reductions in tails as can be. An empty symbol goes there only
/// if a reduction takes it before the next shift.
pub fn with_tails(tables: &Tables, moves: &[Move], tails: &mut ElidedReductions) -> Vec<Move> {
    let mut joined = Vec::new();
    let mut position = 0;
    // How many empty symbols the last tail has left for the next move.
    let mut handed_on = 0;
    while let Some(&first) = moves.get(position) {
        let length = first.length - core::mem::take(&mut handed_on);
        let mut base = Move { length, ..first };
        position += 1;
        let mut tail = BASE;
        let mut empties = 0;
        let reductions = moves.iter().enumerate().skip(position);
        for (number, next) in reductions.take_while(|(_, next)| next.production != NONE) {
            if next.length > empties + 1 {
                base.tail = tail;
                position = number;
                handed_on = empties;
                break;
            }
            tail = tails.extended(tables, tail, next.production);
            empties = empties + 1 - next.length;
            if empties == 0 {
                base.tail = tail;
                position = number + 1;
            }
        }
        joined.push(base);
    }
    joined
}

/// A trie of answers. Its root is the state in which the parser splits.
#[derive(Default)]
pub struct SplitMemo {
    roots: Vec<u32>,
    nodes: Vec<Node>,
    pub outcomes: Vec<SplitOutcome>,
}

impl SplitMemo {
    #[inline(always)]
    pub fn root(&self, state: u32) -> Option<u32> {
        self.roots
            .get(state as usize)
            .copied()
            .filter(|&root| root != NONE)
    }

    #[inline(always)]
    pub fn next_key(&self, node: u32) -> MemoKey {
        self.nodes[node as usize].next_key
    }

    #[inline(always)]
    pub fn follow(&self, node: u32, answer: u32) -> Option<u32> {
        let mut child = self.nodes[node as usize].child;
        while self.nodes.get(child as usize)?.answer != answer {
            child = self.nodes[child as usize].sibling;
        }
        Some(child)
    }

    pub fn has_room(&self) -> bool {
        self.nodes.len() < MOST_NODES
    }

    /// `key` is what the split looked at, in order.
    pub fn add(&mut self, state: u32, key: &[(MemoKey, u32)], outcome: SplitOutcome) {
        self.roots
            .resize(self.roots.len().max(state as usize + 1), NONE);
        let mut node = self.root(state).unwrap_or_else(|| self.add_node(state));
        self.roots[state as usize] = node;
        for &(next_key, answer) in key {
            self.nodes[node as usize].next_key = next_key;
            node = self.follow(node, answer).unwrap_or_else(|| {
                // The commonest answers tend to come first, so a new one goes last.
                let added = self.add_node(answer);
                let mut last = self.nodes[node as usize].child;
                while self
                    .nodes
                    .get(last as usize)
                    .is_some_and(|child| child.sibling != NONE)
                {
                    last = self.nodes[last as usize].sibling;
                }
                *(if last == NONE {
                    &mut self.nodes[node as usize].child
                } else {
                    &mut self.nodes[last as usize].sibling
                }) = added;
                added
            });
        }
        self.nodes[node as usize].next_key = MemoKey::Done(self.outcomes.len() as u32);
        self.outcomes.push(outcome);
    }

    fn add_node(&mut self, answer: u32) -> u32 {
        self.nodes.push(Node {
            answer,
            next_key: MemoKey::Token,
            child: NONE,
            sibling: NONE,
        });
        self.nodes.len() as u32 - 1
    }
}
