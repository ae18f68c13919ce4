//! Predicates as a filter on the parse forest.
//!
//! A *search* finds the derivations of one node that the predicates allow, and adds them to the
//! forest as new nodes. It goes through the node's packed nodes in the order of preference, and for
//! each makes an *attempt*: generated code asks for the derivations of the children, computes the
//! values that the predicates read, and tests them. Each search is remembered by its node and by the
//! [`Key`] of its inherited attributes, so no work is done twice.
//!
//! If a predicate reads a node's value, the node's derivations are divided into *classes* that are
//! known to have one value. Each class is one new node, and the predicate is tested once for it.
//! Otherwise there is one class. The work is polynomial as long as the numbers of classes and of
//! keys are.
//!
//! A search stops at the class that was asked for and can be resumed, unless it is exhaustive. So a
//! parse tests no more derivations than it takes to find the first.

mod state;

use self::state::{Awaited, Class, Progress, Search};
use crate::eval::keys::{Key, Keys};
use crate::eval::walk::ProductionInfo;
use crate::forest::copy_preferred;
use crate::forest::count::saturating_counts;
use crate::forest::sppf::{NodeId, PackedId, PackedNode, Sppf, PARTIAL};
use crate::prelude::*;
use crate::tables::Tables;

/// What is asked of a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Goal {
    /// Enough of the preferred derivation to go on evaluating. A child that has a derivation
    /// whatever the predicates say is searched later, after the actions to its left have run.
    Next,
    /// One class with the allowed derivations.
    Allowed,
    /// A class for each value.
    Values,
    /// A class for each derivation.
    Each,
    /// A list without those divisions into items in which some item is not allowed.
    Divisions,
    /// An allowed derivation if there is one. Else the preferred packed node, whose children are
    /// searched in the same way.
    Lenient,
}

/// Asks for one class of a node.
#[derive(Clone, Copy)]
pub struct Request {
    pub node: NodeId,
    pub goal: Goal,
    /// Classes are numbered in the order of their preferred derivations.
    pub class: usize,
}

#[derive(Clone, Copy)]
struct Answer {
    node: NodeId,
    /// Whether there may be a further class.
    has_more: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mode {
    /// Whether each class gets all its derivations, and not only the first.
    pub is_exhaustive: bool,
    /// Whether a derivation is allowed if its predicates cannot be tested, as when an action fails.
    pub is_tolerant: bool,
    /// The number of searches and classes for one node at which the filter gives up.
    pub bound: Option<u32>,
}

/// All searches since the last [`Searches::restart`].
#[derive(Default)]
struct Memo {
    searches: Vec<Search>,
    by_question: Map<(NodeId, Goal, Key), usize>,
    /// For each node, the number of its searches and classes.
    variants: Map<NodeId, u32>,
    keys: Keys,
    /// The searches that wait for an answer, the innermost last.
    open: Vec<usize>,
    answer: Option<Answer>,
    is_overrun: bool,
}

pub struct Searches {
    tables: &'static Tables<'static>,
    productions: &'static [ProductionInfo],
    /// For each node that the parser made, the number of its derivations, and whether one of those
    /// has no predicate. Both are empty if predicates never choose.
    counts: Vec<u64>,
    is_sure: Vec<bool>,
    pub mode: Mode,
    memo: Memo,
}

impl Searches {
    pub fn new(tables: &'static Tables<'static>, productions: &'static [ProductionInfo]) -> Self {
        Searches {
            tables,
            productions,
            counts: Vec::new(),
            is_sure: Vec::new(),
            mode: Mode::default(),
            memo: Memo::default(),
        }
    }

    /// Prepares for a new forest.
    pub fn survey(&mut self, graph: &Sppf, root: NodeId) {
        let (order, _) = graph.postorder(&[root]);
        self.counts = saturating_counts(graph, &order);
        self.is_sure.clear();
        // In a cyclic grammar, a node's derivations depend on its ancestors, so no node can wait.
        if self.tables.cyclic {
            return;
        }
        self.is_sure.resize(graph.nodes.len(), false);
        for node in order {
            let holds = |packed: PackedNode| {
                !self.info(packed.production).has_predicate
                    && packed.parts().all(|part| self.is_sure[part.index()])
            };
            self.is_sure[node.index()] = graph.is_leaf(node) || graph.packed_nodes(node).any(holds);
        }
    }

    /// Forgets all answers, since actions may have changed what the predicates read.
    pub fn restart(&mut self, mode: Mode) {
        self.mode = mode;
        let mut old = core::mem::take(&mut self.memo);
        // Most searches are small, and allocation would be much of their cost.
        if old.searches.len() < 16 {
            old.searches.clear();
            old.by_question.clear();
            old.open.clear();
            (self.memo.searches, self.memo.by_question, self.memo.open) =
                (old.searches, old.by_question, old.open);
        }
    }

    pub fn is_overrun(&self) -> bool {
        self.memo.is_overrun
    }

    pub fn key(&mut self, value: &impl core::hash::Hash) -> Key {
        self.memo.keys.of(value)
    }

    fn info(&self, production: u32) -> ProductionInfo {
        self.productions[production as usize]
    }

    /// Whether the parser made the node, and gave it several derivations.
    fn is_ambiguous(&self, node: NodeId) -> bool {
        self.counts
            .get(node.index())
            .is_some_and(|&count| count > 1)
    }

    /// Whether the node is known to have only one derivation.
    pub fn is_single(&self, graph: &Sppf, node: NodeId) -> bool {
        graph.is_leaf(node) || self.counts.get(node.index()) == Some(&1)
    }

    /// Whether a predicate can be met in or below the node's rule.
    fn is_filtered(&self, graph: &Sppf, node: NodeId) -> bool {
        let first = graph.packed_nodes(node).next();
        first.is_some_and(|packed| self.info(packed.production).is_filtered)
    }

    /// Whether there is a choice to make before the node can be evaluated: between its own packed
    /// nodes, or between the values of a child that a predicate reads.
    pub fn is_undecided(&self, graph: &Sppf, mut node: NodeId) -> bool {
        while self.is_ambiguous(node) {
            let Some(top) = graph.only_packed(node).filter(|_| !self.tables.cyclic) else {
                return true;
            };
            let info = self.info(top.production);
            let is_open = |child, position| info.reads(position) && self.is_ambiguous(child);
            let mut packed = top;
            for position in 0.. {
                let is_last =
                    packed.rest == NodeId::NONE || graph.node(packed.rest).symbol != PARTIAL;
                if is_open(packed.first, position) || is_last && is_open(packed.rest, position + 1)
                {
                    return true;
                }
                match (!is_last).then(|| graph.only_packed(packed.rest)) {
                    Some(Some(next)) => packed = next,
                    Some(None) => return true,
                    None => break,
                }
            }
            if !info.loops {
                break;
            }
            node = top.first;
        }
        false
    }

    /// Answers a request that needs no search. Else returns it, as simple as it can be made.
    pub fn simplify(&mut self, graph: &mut Sppf, mut request: Request) -> Option<Request> {
        let node = request.node;
        let is_single = self.is_single(graph, node);
        if matches!(request.goal, Goal::Values | Goal::Each) {
            if !is_single {
                return Some(request);
            }
            request.goal = Goal::Allowed;
        }
        if self.is_filtered(graph, node) {
            return Some(request);
        }
        // Only a walk from the top can keep clear of cycles, so that choice is made now.
        let may_cycle = self.tables.cyclic && !is_single && request.goal != Goal::Divisions;
        match may_cycle {
            true if self.mode.is_exhaustive => return Some(request),
            true => self.answer_with(copy_preferred(self.tables, graph, node)),
            false => self.answer_with(node),
        }
        None
    }

    fn answer_with(&mut self, node: NodeId) {
        let has_more = false;
        self.memo.answer = Some(Answer { node, has_more });
    }

    /// The class that the last request asked for, if there is one.
    pub fn answer(&mut self) -> Option<NodeId> {
        self.memo.answer.take().map(|answer| answer.node)
    }

    /// The number of open searches.
    pub fn depth(&self) -> usize {
        self.memo.open.len()
    }

    /// Opens the search for a request. `attributes` are the keys of those that its predicates read.
    pub fn begin(&mut self, graph: &Sppf, request: Request, attributes: &[Key]) {
        let key = match attributes {
            [] => Key::Given(0),
            [only] => *only,
            _ => self.key(&attributes),
        };
        self.open(graph, request, key, true);
    }

    /// Opens a search, unless its answer is known. If it is not for a child of the innermost search,
    /// it is for the same node with another goal.
    fn open(&mut self, graph: &Sppf, request: Request, attributes: Key, is_child: bool) {
        let memo = &mut self.memo;
        let mut banned = Vec::new();
        let mut key = attributes;
        memo.answer = None;
        if self.tables.cyclic {
            let span = |node: NodeId| graph.node(node).start..graph.node(node).end;
            let parent = memo.open.last().map(|&id| &memo.searches[id]);
            if let Some(parent) = parent.filter(|it| span(it.request.node) == span(request.node)) {
                banned.clone_from(&parent.banned);
            }
            let rule = graph.node(request.node).symbol;
            match banned.binary_search(&rule) {
                Ok(_) if is_child => return,
                Ok(_) => {}
                Err(position) => banned.insert(position, rule),
            }
            key = memo.keys.of(&(attributes, &banned));
        }
        let new = memo.searches.len();
        let id = *memo
            .by_question
            .entry((request.node, request.goal, key))
            .or_insert(new);
        if id == new {
            memo.searches.push(Search {
                request,
                attributes,
                banned,
                classes: Vec::new(),
                progress: Some(Box::default()),
            });
            self.count_variant(request.node);
        }
        self.memo.searches[id].request = request;
        self.memo.open.push(id);
    }

    fn count_variant(&mut self, node: NodeId) {
        if let Some(bound) = self.mode.bound {
            let count = self.memo.variants.entry(node).or_default();
            *count += 1;
            self.memo.is_overrun |= *count > bound;
        }
    }

    fn innermost(&mut self) -> &mut Search {
        &mut self.memo.searches[self.memo.open[self.memo.open.len() - 1]]
    }

    fn progress(&mut self) -> &mut Progress {
        self.innermost()
            .progress
            .as_mut()
            .expect("an attempt is under way")
    }

    /// Prepares the next attempt of the searches above `depth`, and returns its production. With
    /// `None`, they are closed and [`Searches::answer`] is ready.
    ///
    /// The first child of a left-recursive production is searched here too, by the caller's code for
    /// the same rule. So a long list needs no recursion.
    pub fn next_attempt(&mut self, graph: &mut Sppf, depth: usize) -> Option<u32> {
        while self.depth() > depth {
            let Mode { is_exhaustive, .. } = self.mode;
            let (tables, answer, is_overrun) = (self.tables, self.memo.answer, self.is_overrun());
            let search = self.innermost();
            let Request { node, goal, class } = search.request;
            let attributes = search.attributes;
            let runs_to_end = is_exhaustive || goal == Goal::Divisions;
            let has_class = class < search.classes.len();
            let is_open = !is_overrun && (runs_to_end || !has_class);
            let Some(progress) = search.progress.as_mut().filter(|_| is_open) else {
                let is_divided = matches!(goal, Goal::Values | Goal::Each);
                let has_more =
                    is_divided && search.progress.is_some() || class + 1 < search.classes.len();
                let found = search.classes.get(class).map(|class| class.node);
                self.memo.answer = found.map(|node| Answer { node, has_more });
                self.memo.open.pop();
                continue;
            };
            let mut other_goal = None;
            match (core::mem::take(&mut progress.awaited), answer) {
                (Awaited::FirstChild, _) => return Some(progress.production),
                (Awaited::Allowed, Some(Answer { node, .. })) => {
                    let last_packed = PackedId::NONE;
                    search.classes.push(Class { node, last_packed });
                    continue;
                }
                (Awaited::Divisions, None) => {
                    search.progress = None;
                    continue;
                }
                (Awaited::Divisions, Some(answer)) => progress.pruned = Some(answer.node),
                (Awaited::Nothing, _) if goal == Goal::Lenient => {
                    other_goal = Some((Awaited::Allowed, Goal::Allowed));
                }
                _ => {}
            }
            if other_goal.is_none() && !self.next_classes() {
                match self.innermost().next_packed(tables, graph, runs_to_end) {
                    Some(true) => {}
                    Some(false) => {
                        self.innermost().progress = None;
                        continue;
                    }
                    None => other_goal = Some((Awaited::Divisions, Goal::Divisions)),
                }
            }
            if let Some((awaited, goal)) = other_goal {
                self.progress().awaited = awaited;
                if let Some(request) = self.simplify(
                    graph,
                    Request {
                        node,
                        goal,
                        class: 0,
                    },
                ) {
                    self.open(graph, request, attributes, false);
                }
                continue;
            }
            let production = self.progress().production;
            if !self.info(production).is_left_recursive {
                return Some(production);
            }
            self.progress().awaited = Awaited::FirstChild;
            if let Some(request) = self.child_request(graph) {
                self.open(graph, request, attributes, true);
            }
        }
        None
    }

    /// Moves to the next combination of the children's classes that could give a new outcome. After
    /// a failure, only a child that a predicate reads can.
    fn next_classes(&mut self) -> bool {
        let productions = self.productions;
        let wants_one = self.innermost().request.goal == Goal::Divisions;
        let progress = self.progress();
        let info = productions[progress.production as usize];
        let is_done = core::mem::take(&mut progress.is_accepted) && wants_one;
        let may_help = |&position: &usize| {
            progress.taken[position].has_more
                && (info.reads(position) || position < progress.fruitful)
        };
        let found = (0..progress.taken.len())
            .rev()
            .find(may_help)
            .filter(|_| !is_done);
        progress.taken.clear();
        let Some(position) = found else {
            return false;
        };
        progress.fruitful = progress.fruitful.min(position);
        progress.children[position].1 += 1;
        for later in &mut progress.children[position + 1..] {
            later.1 = 0;
        }
        true
    }

    /// The request for the attempt's next child, unless [`Searches::take`] can be called at once.
    pub fn request(&mut self, graph: &mut Sppf) -> Option<Request> {
        let Progress {
            production,
            ref taken,
            ..
        } = *self.progress();
        if taken.is_empty() && self.info(production).is_left_recursive {
            return None;
        }
        self.child_request(graph)
    }

    fn child_request(&mut self, graph: &mut Sppf) -> Option<Request> {
        let own_goal = self.innermost().request.goal;
        let progress = self.progress();
        let (production, position) = (progress.production, progress.taken.len());
        let (node, class) = progress.children[position];
        progress.reached = progress.reached.max(position + 1);
        let info = self.info(production);
        let goal = match own_goal {
            Goal::Each | Goal::Lenient => own_goal,
            _ if info.reads(position) => Goal::Values,
            Goal::Values if info.uses(position) => Goal::Values,
            Goal::Values | Goal::Allowed => Goal::Allowed,
            Goal::Divisions if position == 0 && self.tables.continues(production) => own_goal,
            Goal::Divisions | Goal::Next => Goal::Next,
        };
        // The earlier iterations of a loop are evaluated with the last, and get no later search.
        let may_wait = goal == Goal::Next && !(position == 0 && info.loops);
        if may_wait && self.is_sure.get(node.index()) == Some(&true) {
            self.answer_with(node);
            return None;
        }
        self.simplify(graph, Request { node, goal, class })
    }

    /// Takes the answer to the last request as the attempt's next child. With `None`, the attempt
    /// has failed.
    pub fn take(&mut self) -> Option<NodeId> {
        let answer = self.memo.answer.take()?;
        self.progress().taken.push(answer);
        Some(answer.node)
    }

    /// The class that the attempt has taken for a child.
    pub fn child(&mut self, position: usize) -> NodeId {
        self.progress().taken[position].node
    }

    /// The node that is searched, and the last child that its attempt has taken.
    pub fn extent(&mut self) -> (NodeId, NodeId) {
        let last = self
            .progress()
            .taken
            .last()
            .map_or(NodeId::NONE, |last| last.node);
        (self.innermost().request.node, last)
    }

    /// Whether the attempt, whose predicates hold, should pass its value to [`Searches::accept`].
    pub fn wants_value(&mut self) -> bool {
        self.innermost().request.goal == Goal::Values
    }

    /// Ends an attempt, in which the predicates held, failed, or could not be tested. In the last
    /// case the searches above `depth` are abandoned, unless the derivation may count as allowed.
    pub fn conclude<E>(
        &mut self,
        graph: &mut Sppf,
        held: Result<bool, E>,
        depth: usize,
    ) -> Result<(), E> {
        let goal = self.innermost().request.goal;
        match held {
            Err(error) if !self.mode.is_tolerant && goal != Goal::Divisions => {
                for id in self.memo.open.split_off(depth) {
                    let search = &mut self.memo.searches[id];
                    search.classes.clear();
                    search.progress = Some(Box::default());
                }
                return Err(error);
            }
            Ok(false) if goal != Goal::Lenient => {}
            _ if self.progress().is_accepted => {}
            _ => _ = self.accept(graph, None),
        }
        Ok(())
    }

    /// Adds the attempt's derivation to its class, and returns the node of the class. Without the
    /// key of its `value`, it shares a class with those that compute theirs from the same classes.
    pub fn accept(&mut self, graph: &mut Sppf, value: Option<Key>) -> NodeId {
        let memo = &mut self.memo;
        let search = &mut memo.searches[memo.open[memo.open.len() - 1]];
        let progress = search.progress.as_mut().expect("an attempt is under way");
        let Request {
            node: own, goal, ..
        } = search.request;
        let production = progress.production;
        let child = |position: usize| match progress.taken.get(position) {
            Some(taken) if goal != Goal::Divisions => taken.node,
            Some(taken) if position == 0 && self.tables.continues(production) => taken.node,
            _ => progress.children[position].0,
        };
        let children: Vec<NodeId> = (0..progress.children.len()).map(child).collect();
        let number = match goal {
            Goal::Each => search.classes.len(),
            Goal::Values => {
                let key = value.unwrap_or_else(|| {
                    let info = self.productions[production as usize];
                    let used = (0..children.len()).filter(|&position| info.uses(position));
                    let used: Vec<NodeId> = used.map(|position| children[position]).collect();
                    memo.keys.of(&("derived", production, used))
                });
                *progress
                    .class_by_key
                    .entry(key)
                    .or_insert(search.classes.len())
            }
            _ => 0,
        };
        progress.is_accepted = true;
        progress.fruitful = progress.taken.len();
        progress.reached = children.len();
        let rule = self.tables.rule(production);
        let node = graph.add_derived(rule, production, &children, graph.node(own).start);
        let last_packed = graph.node(node).newest;
        let Some(class) = search.classes.get_mut(number) else {
            search.classes.push(Class { node, last_packed });
            self.count_variant(own);
            return node;
        };
        // The packed nodes of a class stay in the order of preference.
        graph.nodes.pop();
        if self.mode.is_exhaustive || goal == Goal::Divisions {
            graph.packed_nodes[class.last_packed].older = last_packed;
            class.last_packed = last_packed;
        }
        class.node
    }
}
