//! Leads generated code down the preferred derivation of a parse forest.

use crate::disambiguate::{Expansion, Step, Tape};
use crate::error::{failure, Error, ErrorKind, Outcome};
use crate::eval::direct::stack_position;
use crate::forest::sppf::NodeId;
use crate::forest::ParseForest;
use crate::prelude::*;
use crate::tables::NONE;
use core::ops::Range;

/// The bytes of stack that the parser may use unless its user says otherwise.
pub const STACK_LIMIT: usize = 1 << 20;

/// What evaluation and the search for derivations know of a production.
#[derive(Clone, Copy)]
pub struct ProductionInfo {
    /// Whether its first symbol is its own rule or the rest of its list, with the same attributes.
    pub is_left_recursive: bool,
    /// Whether that symbol is evaluated from the top down, by an earlier iteration of a loop.
    pub loops: bool,
    pub has_predicate: bool,
    /// Whether a predicate can be met in or below its rule.
    pub is_filtered: bool,
    /// Bit `n` says that a predicate depends on the value of symbol `n`, or that the production's
    /// value does. Bit 63 stands for all later symbols too.
    read: u64,
    used: u64,
}

/// `flags` has a bit for each boolean field, with the first field in the lowest bit.
pub const fn info(flags: u8, read: u64, used: u64) -> ProductionInfo {
    ProductionInfo {
        is_left_recursive: flags & 1 != 0,
        loops: flags & 2 != 0,
        has_predicate: flags & 4 != 0,
        is_filtered: flags & 8 != 0,
        read,
        used,
    }
}

impl ProductionInfo {
    pub fn reads(self, position: usize) -> bool {
        self.read >> position.min(63) & 1 == 1
    }

    pub fn uses(self, position: usize) -> bool {
        self.used >> position.min(63) & 1 == 1
    }
}

pub struct Walk<P> {
    pub forest: ParseForest<'static, P>,
    productions: &'static [ProductionInfo],
    /// What is yet to be evaluated, with the next step last.
    pub(crate) steps: Vec<Step>,
    /// The address from which the call stack is measured.
    pub(crate) stack_base: usize,
    stack_limit: usize,
}

/// A node's part of `Walk::steps`: its children and its reduction, and the same for each further
/// iteration of its loop.
pub struct Frame {
    node: NodeId,
    last_child: NodeId,
    start: usize,
    next: usize,
    has_begun: bool,
}

impl<P> Walk<P> {
    pub fn new(
        forest: ParseForest<'static, P>,
        productions: &'static [ProductionInfo],
        stack_limit: Option<usize>,
    ) -> Self {
        Walk {
            forest,
            productions,
            steps: Vec::new(),
            stack_base: stack_position(),
            stack_limit: stack_limit.unwrap_or(STACK_LIMIT),
        }
    }

    #[inline]
    pub fn rule(&self, node: NodeId) -> u32 {
        self.forest.graph.node(node).symbol
    }

    #[cold]
    pub fn fail<E>(&self, kind: ErrorKind<E>, node: NodeId) -> Box<Error<E>> {
        failure(kind, self.forest.span(node))
    }

    #[inline]
    pub fn check_depth<E>(&self, node: NodeId) -> Outcome<(), E> {
        if stack_position().abs_diff(self.stack_base) > self.stack_limit {
            return Err(self.fail(ErrorKind::TooDeep, node));
        }
        Ok(())
    }

    /// Pushes the preferred steps of `node` backwards, so that they pop in order.
    #[inline]
    pub fn push_steps(&mut self, node: NodeId) {
        let start = self.steps.len();
        let expansion = Expansion {
            tables: self.forest.tables,
            forest: &self.forest.graph,
            node,
            banned: &[],
        };
        expansion.steps(&mut Tape::default(), &mut self.steps);
        self.steps[start..].reverse();
    }

    /// Begins to evaluate a node from the top down.
    #[inline]
    pub fn open<E>(&mut self, node: NodeId) -> Outcome<Frame, E> {
        self.check_depth(node)?;
        let start = self.steps.len();
        self.push_steps(node);
        while let Some(&Step::Node(first)) = self.steps.last() {
            if !self.productions[self.production(self.steps.len()) as usize].loops {
                break;
            }
            self.steps.pop();
            self.push_steps(first);
        }
        Ok(Frame {
            node,
            last_child: NodeId::NONE,
            start,
            next: self.steps.len(),
            has_begun: false,
        })
    }

    /// The production of the first reduction below `next` in the steps.
    #[inline]
    fn production(&self, next: usize) -> u32 {
        let production = |step: &Step| match *step {
            Step::Reduce(production) => Some(production),
            Step::Node(_) => None,
        };
        self.steps[..next]
            .iter()
            .rev()
            .find_map(production)
            .unwrap_or(NONE)
    }

    /// Moves to the frame's next production. After the last, the frame is closed.
    #[inline]
    pub fn next_production(&mut self, frame: &mut Frame) -> Option<u32> {
        // The reduction of the previous production is passed over.
        if frame.has_begun {
            frame.next -= 1;
        }
        frame.has_begun = true;
        if frame.next == frame.start {
            self.steps.truncate(frame.start);
            return None;
        }
        Some(self.production(frame.next))
    }

    /// The production's next child.
    #[inline]
    pub fn child(&self, frame: &mut Frame) -> NodeId {
        frame.next -= 1;
        let Step::Node(child) = self.steps[frame.next] else {
            unreachable!("generated code takes only as many children as the production has")
        };
        frame.last_child = child;
        child
    }

    /// The span from the start of the frame's node to the end of the last child that was taken.
    pub fn span(&self, frame: &Frame) -> Range<usize> {
        self.span_to(frame.node, frame.last_child)
    }

    pub fn span_to(&self, node: NodeId, last_child: NodeId) -> Range<usize> {
        let start = self.forest.span(node).start;
        match last_child {
            NodeId::NONE => start..start,
            _ => start..self.forest.span(last_child).end.max(start),
        }
    }
}
