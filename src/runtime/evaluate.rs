//! Leads generated code down a forest. A rule with inherited attributes or predicates is evaluated from the top, by
//! a function whose locals are the rule's bindings; everything else from the bottom up, without recursion.

use super::choose::{Expansion, Step, Tape};
use super::count::saturating_counts;
use super::error::{failure, Error, ErrorKind, Outcome};
use super::forest::Parsed;
use super::graph::PARTIAL;
use super::tables::NONE;

/// What the evaluator knows of a production: whether its first symbol is evaluated by the same loop as itself,
/// and a bit for each of its first 63 symbols (the last bit for the others) whose value a predicate depends on.
pub type Guide = (bool, u64);

pub struct Walk<'t, P> {
    pub parsed: Parsed<'t, P>,
    pub guides: &'t [Guide],
    /// Nodes from here on were made by a search: they have one derivation, and their predicates hold.
    first_settled: u32,
    /// The number of each node's derivations, where predicates may have to choose among them.
    counts: Vec<u64>,
    pub steps: Vec<Step>,
    stack_base: usize,
    stack_limit: usize,
}

/// A node's steps in `Walk::steps`: children and a reduction, and the same for each further turn of its loop.
pub struct Frame {
    node: u32,
    /// The last child that was taken.
    latest: u32,
    start: usize,
    next: usize,
    has_begun: bool,
}

#[inline(always)]
pub fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::addr_of!(marker) as usize
}

impl<'t, P> Walk<'t, P> {
    pub fn new(parsed: Parsed<'t, P>, guides: &'t [Guide], searches: bool, stack_limit: usize) -> Self {
        let counts = if searches {
            saturating_counts(&parsed.graph, &parsed.graph.postorder(&[parsed.root]).0)
        } else {
            Vec::new()
        };
        let first_settled = parsed.graph.nodes.len() as u32;
        Walk { parsed, guides, first_settled, counts, steps: Vec::new(), stack_base: stack_position(), stack_limit }
    }

    /// Measures the stack from the caller's frame on.
    pub fn rebase(&mut self) {
        self.stack_base = stack_position();
    }

    pub fn is_settled(&self, node: u32) -> bool {
        node >= self.first_settled
    }

    pub fn is_ambiguous(&self, node: u32) -> bool {
        self.counts.get(node as usize).is_some_and(|&count| count > 1)
    }

    #[cold]
    pub fn fail<E>(&self, kind: ErrorKind<E>, node: u32) -> Box<Error<E>> {
        failure(kind, self.parsed.span(node))
    }

    #[inline]
    pub fn check_depth<E>(&self, node: u32) -> Outcome<(), E> {
        if stack_position().abs_diff(self.stack_base) > self.stack_limit {
            return Err(self.fail(ErrorKind::TooDeep, node));
        }
        Ok(())
    }

    /// Whether predicates must choose at this node: between its own ways, or between the values of a child.
    pub fn is_undecided(&self, mut node: u32) -> bool {
        let graph = &self.parsed.graph;
        while self.is_ambiguous(node) {
            let Some(top) = graph.only_way(node).filter(|_| !self.parsed.tables.cyclic) else { return true };
            let (loops, read) = self.guides[top.production as usize];
            let (mut way, mut position) = (top, 0);
            loop {
                let is_read = |child: u32, position: u32| {
                    child != NONE && read >> position.min(63) & 1 == 1 && self.is_ambiguous(child)
                };
                let is_last = way.rest == NONE || graph.node(way.rest).symbol != PARTIAL;
                if is_read(way.first, position) || is_last && is_read(way.rest, position + 1) {
                    return true;
                } else if is_last {
                    break;
                }
                let Some(next) = graph.only_way(way.rest) else { return true };
                (way, position) = (next, position + 1);
            }
            if !loops {
                break;
            }
            node = top.first;
        }
        false
    }

    /// Pushes the preferred steps of `node` backwards, so that they pop in order.
    #[inline]
    pub fn push_steps(&mut self, node: u32) {
        let start = self.steps.len();
        let expansion = Expansion { tables: self.parsed.tables, forest: &self.parsed.graph, node, banned: &[] };
        expansion.steps(&mut Tape::default(), &mut self.steps);
        self.steps[start..].reverse();
    }

    #[inline]
    pub fn open<E>(&mut self, node: u32) -> Outcome<Frame, E> {
        self.check_depth(node)?;
        let start = self.steps.len();
        self.push_steps(node);
        while let Some(&Step::Node(first)) =
            self.steps.last().filter(|_| self.guides[self.production(self.steps.len()) as usize].0)
        {
            self.steps.pop();
            self.push_steps(first);
        }
        Ok(Frame { node, latest: NONE, start, next: self.steps.len(), has_begun: false })
    }

    #[inline]
    fn production(&self, next: usize) -> u32 {
        self.steps[..next]
            .iter()
            .rev()
            .find_map(|step| if let Step::Reduce(production) = step { Some(*production) } else { None })
            .unwrap_or(NONE)
    }

    /// Moves to the frame's next production. After the last, the frame is closed.
    #[inline]
    pub fn turn(&mut self, frame: &mut Frame) -> Option<u32> {
        frame.next -= usize::from(std::mem::replace(&mut frame.has_begun, true));
        if frame.next == frame.start {
            self.steps.truncate(frame.start);
            return None;
        }
        Some(self.production(frame.next))
    }

    /// The production's next child.
    #[inline]
    pub fn child(&self, frame: &mut Frame) -> u32 {
        frame.next -= 1;
        let (Step::Node(child) | Step::Reduce(child)) = self.steps[frame.next];
        frame.latest = child;
        child
    }

    /// From the beginning of the frame's node to the end of the last child that was taken.
    pub fn span(&self, frame: &Frame) -> std::ops::Range<usize> {
        let start = self.parsed.span(frame.node).start;
        let end = if frame.latest == NONE { start } else { self.parsed.span(frame.latest).end };
        start..end.max(start)
    }
}
