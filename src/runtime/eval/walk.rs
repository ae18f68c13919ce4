//! Leads generated code down a forest. A rule with inherited attributes or predicates is evaluated
//! from the top, by a function whose locals are the rule's bindings; everything else from the
//! bottom up, without recursion.

use crate::disambiguate::{Chooser, Expansion, Step, Tape};
use crate::error::{failure, Error, ErrorKind, Outcome};
use crate::eval::direct::stack_position;
use crate::eval::{pop, Values};
use crate::forest::count::saturating_counts;
use crate::forest::sppf::{PackedNode, PARTIAL};
use crate::forest::ParseForest;
use crate::input::{Lexeme, ANY_GAP};
use crate::lr::Sink;
use crate::prelude::*;
use crate::tables::NONE;
use crate::tree::Tree;

/// The bytes of stack that the parser may use unless its user says otherwise.
pub const STACK_LIMIT: usize = 1 << 20;

/// What the evaluator knows of a production.
#[derive(Clone, Copy)]
pub struct ProductionInfo {
    /// Whether its first symbol is evaluated by the same loop as itself.
    loops: bool,
    has_predicate: bool,
    /// Bit `n` says that a predicate depends on the value of symbol `n`. Bit 63 stands for all
    /// later symbols too.
    read: u64,
}

pub const fn guide(loops: bool, has_predicate: bool, read: u64) -> ProductionInfo {
    ProductionInfo {
        loops,
        has_predicate,
        read,
    }
}

pub struct Walk<'t, P> {
    pub parsed: ParseForest<'t, P>,
    guides: &'t [ProductionInfo],
    /// Whether predicates may have to choose among derivations. If not, the next two fields are
    /// empty.
    searches: bool,
    /// For each node of the parser's, the number of its derivations, and whether one of those has
    /// no predicate.
    counts: Vec<u64>,
    sure: Vec<bool>,
    /// Nodes from here on were made by a search: they have one way, and its predicates hold.
    first_settled: u32,
    /// Each node at which a search has chosen, with the node that it made.
    choices: Vec<(u32, u32)>,
    /// What is yet to be evaluated, the next step last.
    steps: Vec<Step>,
    stack_base: usize,
    stack_limit: usize,
}

/// What generated code adds to a walk.
pub trait Evaluator<'t> {
    type Payload;
    /// A token's payload as the code of its value takes it.
    type Held;
    type Failure;
    type Values: Values<Self::Held> + Sink<Self::Held, Failure = Self::Failure>;

    fn walk(&mut self) -> &mut Walk<'t, Self::Payload>;

    fn values(&mut self) -> &mut Self::Values;

    /// The payload of the token with this number. One that a predicate may need again is cloned.
    fn held(&mut self, number: usize) -> Self::Held;

    /// If the node's rule is evaluated from the top, does that, leaves the value on its stack, and
    /// says so.
    fn top_down(&mut self, node: u32) -> Outcome<bool, Self::Failure>;

    /// The first derivation that the predicates allow of a node of any other rule.
    fn settle(&mut self, node: u32) -> Outcome<Option<u32>, Self::Failure>;

    #[inline]
    fn token(&mut self, leaf: u32) -> Lexeme<Self::Held> {
        let parsed = &self.walk().parsed;
        let number = parsed.graph.node(leaf).newest as usize;
        let Lexeme {
            kind, start, end, ..
        } = parsed.tokens[number];
        Lexeme {
            kind,
            gap: ANY_GAP,
            start,
            end,
            payload: self.held(number),
        }
    }

    /// Leaves the node's value on its stack.
    fn bottom_up(&mut self, node: u32) -> Outcome<(), Self::Failure> {
        let bottom = self.walk().steps.len();
        self.walk().steps.push(Step::Node(node));
        if Self::Values::TRACKS_SPANS {
            self.values().spans().end = self.walk().parsed.span(node).start;
        }
        while self.walk().steps.len() > bottom {
            match pop(&mut self.walk().steps) {
                Step::Reduce(production) => self.values().reduce(production)?,
                Step::Node(leaf) if self.walk().parsed.graph.is_leaf(leaf) => {
                    let token = self.token(leaf);
                    self.values().shift(token)?;
                }
                Step::Node(inner) => self.expand(inner)?,
            }
        }
        self.values().spans().starts.pop();
        Ok(())
    }

    /// Evaluates a node that [`Evaluator::bottom_up`] has met, or puts its steps in its place.
    fn expand(&mut self, mut node: u32) -> Outcome<(), Self::Failure> {
        if !self.top_down(node)? {
            if self.walk().is_undecided(node) {
                let found = self.settle(node)?;
                node = self.walk().allowed(found, node)?;
            }
            self.walk().push_steps(node);
        } else if Self::Values::TRACKS_SPANS {
            let span = self.walk().parsed.span(node);
            let start = if span.is_empty() {
                usize::MAX
            } else {
                span.start
            };
            self.values().spans().shift(start, span.end);
        }
        Ok(())
    }
}

/// A node's steps in `Walk::steps`: children and a reduction, and the same for each further turn of
/// its loop.
pub struct Frame {
    node: u32,
    /// The last child that was taken.
    latest: u32,
    start: usize,
    next: usize,
    has_begun: bool,
}

impl<'t, P> Walk<'t, P> {
    pub fn new(
        parsed: ParseForest<'t, P>,
        guides: &'t [ProductionInfo],
        searches: bool,
        stack_limit: Option<usize>,
    ) -> Self {
        let mut walk = Walk {
            parsed,
            guides,
            searches,
            counts: Vec::new(),
            sure: Vec::new(),
            first_settled: 0,
            choices: Vec::new(),
            steps: Vec::new(),
            stack_base: stack_position(),
            stack_limit: stack_limit.unwrap_or(STACK_LIMIT),
        };
        walk.survey();
        walk
    }

    /// Starts afresh on the present forest.
    pub fn survey(&mut self) {
        let graph = &self.parsed.graph;
        self.first_settled = graph.nodes.len() as u32;
        self.choices.clear();
        self.counts.clear();
        self.sure.clear();
        if !self.searches || graph.nodes.is_empty() {
            return;
        }
        let (order, _) = graph.postorder(&[self.parsed.root]);
        self.counts = saturating_counts(graph, &order);
        // Whether a derivation has a cycle depends on the nodes above it, so no node can be left
        // for later.
        if self.parsed.tables.cyclic {
            return;
        }
        self.sure.resize(graph.nodes.len(), false);
        for node in order {
            let holds = |way: PackedNode| {
                !self.guides[way.production as usize].has_predicate
                    && way.parts().all(|part| self.sure[part as usize])
            };
            self.sure[node as usize] = graph.is_leaf(node) || graph.ways(node).any(holds);
        }
    }

    /// Whether the node has a derivation whatever the predicates say.
    pub fn is_sure(&self, node: u32) -> bool {
        self.sure.get(node as usize) == Some(&true)
    }

    /// The node that a search has found for `node`, if it has.
    pub fn allowed<E>(&mut self, found: Option<u32>, node: u32) -> Outcome<u32, E> {
        let found = found.ok_or_else(|| self.fail(ErrorKind::Predicate, node))?;
        self.choices.push((node, found));
        Ok(found)
    }

    /// The tree that has been evaluated.
    pub fn chosen_tree(mut self) -> Tree<'t> {
        let nodes = &mut self.parsed.graph.nodes;
        for (node, found) in self.choices {
            nodes[node as usize].newest = nodes[found as usize].newest;
        }
        self.parsed.tree(&mut Chooser::default(), self.parsed.root)
    }

    /// Measures the stack from the caller's frame on.
    pub fn rebase(&mut self) {
        self.stack_base = stack_position();
    }

    pub fn is_settled(&self, node: u32) -> bool {
        node >= self.first_settled
    }

    pub fn is_ambiguous(&self, node: u32) -> bool {
        self.counts
            .get(node as usize)
            .is_some_and(|&count| count > 1)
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

    /// Whether predicates must choose at this node: between its own ways, or between the values of
    /// a child.
    pub fn is_undecided(&self, mut node: u32) -> bool {
        let graph = &self.parsed.graph;
        while self.is_ambiguous(node) {
            let Some(top) = graph
                .only_packed(node)
                .filter(|_| !self.parsed.tables.cyclic)
            else {
                return true;
            };
            let ProductionInfo { loops, read, .. } = self.guides[top.production as usize];
            let mut way = top;
            let mut position = 0;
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
                let Some(next) = graph.only_packed(way.rest) else {
                    return true;
                };
                way = next;
                position += 1;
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
        let expansion = Expansion {
            tables: self.parsed.tables,
            forest: &self.parsed.graph,
            node,
            banned: &[],
        };
        expansion.steps(&mut Tape::default(), &mut self.steps);
        self.steps[start..].reverse();
    }

    #[inline]
    pub fn open<E>(&mut self, node: u32) -> Outcome<Frame, E> {
        self.check_depth(node)?;
        let start = self.steps.len();
        self.push_steps(node);
        while let Some(&Step::Node(first)) = self
            .steps
            .last()
            .filter(|_| self.guides[self.production(self.steps.len()) as usize].loops)
        {
            self.steps.pop();
            self.push_steps(first);
        }
        Ok(Frame {
            node,
            latest: NONE,
            start,
            next: self.steps.len(),
            has_begun: false,
        })
    }

    #[inline]
    fn production(&self, next: usize) -> u32 {
        self.steps[..next]
            .iter()
            .rev()
            .find_map(|step| {
                if let Step::Reduce(production) = step {
                    Some(*production)
                } else {
                    None
                }
            })
            .unwrap_or(NONE)
    }

    /// Moves to the frame's next production. After the last, the frame is closed.
    #[inline]
    pub fn turn(&mut self, frame: &mut Frame) -> Option<u32> {
        // The reduction of the last turn is passed over.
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
    pub fn child(&self, frame: &mut Frame) -> u32 {
        frame.next -= 1;
        let (Step::Node(child) | Step::Reduce(child)) = self.steps[frame.next];
        frame.latest = child;
        child
    }

    /// From the beginning of the frame's node to the end of the last child that was taken.
    pub fn span(&self, frame: &Frame) -> core::ops::Range<usize> {
        let start = self.parsed.span(frame.node).start;
        let end = if frame.latest == NONE {
            start
        } else {
            self.parsed.span(frame.latest).end
        };
        start..end.max(start)
    }
}
