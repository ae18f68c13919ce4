//! The state of one search, and its way through a node's packed nodes in the order of preference.

use super::{Answer, Goal, Request};
use crate::disambiguate::{Expansion, Step, Tape};
use crate::eval::keys::Key;
use crate::forest::add_steps;
use crate::forest::sppf::{NodeId, PackedId, PackedNode, Sppf, PARTIAL};
use crate::prelude::*;
use crate::tables::Tables;

/// What a search waits for.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Awaited {
    #[default]
    Nothing,
    FirstChild,
    Divisions,
    Allowed,
}

pub(super) struct Class {
    pub node: NodeId,
    pub last_packed: PackedId,
}

/// The state of a search between two attempts.
#[derive(Default)]
pub(super) struct Progress {
    pub awaited: Awaited,
    /// The packed nodes that are left to try at the node and at each of its partial nodes, with the
    /// current ones last.
    options: Vec<Vec<PackedNode>>,
    /// For a list that is taken whole: the list without the divisions into items that fail, and the
    /// current one of the others.
    pub pruned: Option<NodeId>,
    tape: Option<Tape>,
    has_tried_preferred: bool,
    pub production: u32,
    /// The children of the current packed node, each with the class to try.
    pub children: Vec<(NodeId, usize)>,
    /// How many of the children any attempt at this packed node has looked at.
    pub reached: usize,
    /// How many children have kept their classes since the last success.
    pub fruitful: usize,
    pub taken: Vec<Answer>,
    pub is_accepted: bool,
    pub class_by_key: Map<Key, usize>,
}

pub(super) struct Search {
    pub request: Request,
    pub attributes: Key,
    /// In a cyclic grammar, the rules of this node and of its ancestors with the same span.
    pub banned: Vec<u32>,
    pub classes: Vec<Class>,
    /// It is `None` once everything has been tried.
    pub progress: Option<Box<Progress>>,
}

impl Search {
    /// Moves to the next packed node, and says whether there is one. `None` means that the search
    /// must first be told the list's [divisions](Goal::Divisions).
    pub fn next_packed(
        &mut self,
        tables: &Tables,
        graph: &mut Sppf,
        runs_to_end: bool,
    ) -> Option<bool> {
        let progress = self.progress.as_mut()?;
        let node = self.request.node;
        let reached = core::mem::take(&mut progress.reached);
        progress.fruitful = 0;
        let is_list = || {
            graph
                .packed_nodes(node)
                .any(|packed| tables.continues(packed.production))
        };
        let is_fresh = progress.options.is_empty();
        // The order of preference takes an ambiguous list from the front. Only a search that stops
        // early has to follow that.
        if is_fresh && !runs_to_end && graph.only_packed(node).is_none() && is_list() {
            return self.next_division(tables, graph);
        }
        let expansion = Expansion {
            tables,
            forest: graph,
            node,
            banned: &self.banned,
        };
        let options = &mut progress.options;
        // The attempts so far depended only on the children that they reached.
        options.truncate(reached.max(1));
        while options
            .last_mut()
            .is_some_and(|last| last.pop().is_some() && last.is_empty())
        {
            options.pop();
        }
        let mut next = match options.last().and_then(|last| last.last()) {
            Some(packed) => packed.rest,
            None if is_fresh => node,
            None => return Some(false),
        };
        while options.is_empty() || next != NodeId::NONE && graph.node(next).symbol == PARTIAL {
            let mut packed = expansion.options(next);
            packed.reverse();
            next = packed[packed.len() - 1].rest;
            options.push(packed);
        }
        let current = options.iter().map(|packed| packed[packed.len() - 1]);
        let children = current.map(|packed| packed.first).chain([next]);
        progress.children.clear();
        progress.children.extend(
            children
                .filter(|&child| child != NodeId::NONE)
                .map(|child| (child, 0)),
        );
        progress.production = options[0][options[0].len() - 1].production;
        Some(true)
    }

    /// Moves to the next division of a list into items. It comes from the pruned list, and so holds.
    /// A search for one derivation first tries the preferred division, which usually spares the
    /// pruning.
    fn next_division(&mut self, tables: &Tables, graph: &mut Sppf) -> Option<bool> {
        let progress = self.progress.as_mut()?;
        let wants_one = !matches!(self.request.goal, Goal::Values | Goal::Each);
        let is_trial = wants_one && !core::mem::replace(&mut progress.has_tried_preferred, true);
        let node = if is_trial {
            self.request.node
        } else {
            progress.pruned?
        };
        if progress.tape.as_mut().is_some_and(|tape| !tape.advance()) {
            return Some(false);
        }
        let mut steps = Vec::new();
        let mut tape = progress.tape.take().unwrap_or_default();
        Expansion {
            tables,
            forest: graph,
            node,
            banned: &self.banned,
        }
        .steps(&mut tape, &mut steps);
        progress.tape = Some(tape).filter(|_| !is_trial);
        let Some(Step::Reduce(production)) = steps.pop() else {
            return Some(false);
        };
        let children = add_steps(tables, graph, graph.node(node).start, steps);
        progress.children = children.into_iter().map(|child| (child, 0)).collect();
        progress.production = production;
        Some(true)
    }
}
