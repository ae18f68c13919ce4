//! Memoised recursive ascent, after Grigoriev's 2010 thesis and Leermakers, "The functional treatment
//! of parsing" (1993). `parse` and `climb` hand their results to their callers through a queue, which
//! makes cycles and deep input safe.
//!
//! A position in the input is a [`Place`]: the token that is read next, and the declared names. So a
//! guard just looks at that token, and a mark just leads to another place.

use super::automata::{ExitId, StateId, Symbol, TOP};
use super::definitions::Test;
use super::lattice::{EdgeId, Lattice};
use super::names::{Name, Names};
use super::states::State;
use super::ReferenceEngine;
use crate::grammar::vocabulary::TerminalId;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::rc::Rc;
use yard_runtime::forest::sppf::{NodeId, Sppf, TOKEN};
use yard_runtime::input::TokenInput;

/// How many places may have a next token that begins at one offset. The engine does nothing to keep
/// their number down, and marks in a cycle make it endless.
const MOST_PLACES: usize = 2000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub edge: EdgeId,
    /// A position in `Run::names`.
    names: usize,
    last_name: Option<Name>,
}

/// The tokens that a run may read in the place of those of the lattice.
#[derive(Default)]
pub struct Route {
    pub first: Vec<EdgeId>,
    pub next: FxHashMap<EdgeId, Vec<EdgeId>>,
}

/// The memo of `parse` for one state at one place.
struct Call {
    state: Rc<State>,
    place: u32,
    /// Forest nodes, each for the rest of an automaton from here to some end.
    results: Vec<NodeId>,
    callers: Vec<Climb>,
}

/// A call that has read a symbol, with the symbol's forest node.
#[derive(Clone, Copy)]
struct Climb {
    call: usize,
    symbol: Symbol,
    read: NodeId,
}

enum Task {
    Parse(usize),
    Climb(Climb),
    Resume(Climb, NodeId),
}

/// All that a run has found. In the forest, a symbol is a node of an automaton, a production is an
/// exit, the bounds of a node are positions in `places`, and a leaf holds its token's kind.
#[derive(Default)]
pub struct Chart {
    pub forest: Sppf,
    pub places: IndexSet<Place, FxBuildHasher>,
    /// The start rule's nodes that cover the whole input.
    pub roots: Vec<NodeId>,
    /// Each token that was looked at, with the first kind that it had.
    pub reached: Vec<(EdgeId, u32)>,
    /// The tokens that fitted.
    pub taken: FxHashSet<EdgeId>,
    /// The token at which the run gave up.
    pub overflow: Option<EdgeId>,
}

struct Run<'a, I: TokenInput> {
    engine: &'a ReferenceEngine,
    lattice: &'a mut Lattice<I>,
    route: &'a Route,
    chart: Chart,
    names: IndexSet<Names, FxBuildHasher>,
    places_by_offset: FxHashMap<usize, usize>,
    calls: Vec<Call>,
    memo: FxHashMap<(usize, u32), usize>,
    nodes: FxHashMap<(u32, u32, u32), NodeId>,
    packed: FxHashSet<(NodeId, ExitId, NodeId)>,
    returned: FxHashSet<(usize, NodeId)>,
    todo: Vec<Task>,
}

pub fn run<I: TokenInput<Payload = ()>>(
    engine: &ReferenceEngine,
    lattice: &mut Lattice<I>,
    route: &Route,
) -> Chart {
    let (chart, places_by_offset, calls, memo, nodes, packed, returned, todo) = Default::default();
    let mut run = Run {
        engine,
        lattice,
        route,
        chart,
        names: IndexSet::from_iter([Names::default()]),
        places_by_offset,
        calls,
        memo,
        nodes,
        packed,
        returned,
        todo,
    };
    let top = engine.states.borrow_mut().number(vec![TOP]);
    for &edge in &route.first {
        let (names, last_name) = Default::default();
        let place = run.place(Place {
            edge,
            names,
            last_name,
        });
        run.call(top, place);
    }
    while let Some(task) = run.todo.pop().filter(|_| run.chart.overflow.is_none()) {
        match task {
            Task::Parse(call) => run.parse(call),
            Task::Climb(climb) => run.climb(climb),
            Task::Resume(climb, rest) => run.resume(climb, rest),
        }
    }
    run.chart
}

impl<I: TokenInput<Payload = ()>> Run<'_, I> {
    fn place(&mut self, place: Place) -> u32 {
        let (number, is_new) = self.chart.places.insert_full(place);
        if is_new {
            self.chart
                .reached
                .push((place.edge, self.kind(place).raw()));
            let offset = self.lattice.edges[place.edge].token.start;
            let count = self.places_by_offset.entry(offset).or_default();
            *count += 1;
            if *count > MOST_PLACES + self.engine.followers[0].len() {
                self.chart.overflow = Some(place.edge);
            }
        }
        number as u32
    }

    /// The text of the next token, if that can be declared.
    fn name(&self, place: Place) -> Option<Name> {
        let edge = &self.lattice.edges[place.edge];
        (edge.text).filter(|_| self.engine.declarable.contains(&edge.token.kind))
    }

    /// The kind that the next token has at this place.
    fn kind(&self, place: Place) -> TerminalId {
        let declared = (self.name(place)).and_then(|name| self.names[place.names].kind(name));
        TerminalId::from_raw(declared.unwrap_or(self.lattice.edges[place.edge].token.kind))
    }

    fn call(&mut self, state: usize, place: u32) -> usize {
        *self.memo.entry((state, place)).or_insert_with(|| {
            let mut states = self.engine.states.borrow_mut();
            self.todo.push(Task::Parse(self.calls.len()));
            self.calls.push(Call {
                state: states.get(state, &self.engine.automata),
                place,
                results: Vec::new(),
                callers: Vec::new(),
            });
            self.calls.len() - 1
        })
    }

    /// Ends the automata that may end here, and climbs with the next token.
    fn parse(&mut self, call: usize) {
        let (state, start) = (self.calls[call].state.clone(), self.calls[call].place);
        let place = self.chart.places[start as usize];
        let (kind, name) = (self.kind(place), self.name(place));
        let automata = &self.engine.automata;
        for &exit in &state.endings {
            // Looking at the followers only saves work. A mark may yet change the kind of a name.
            let first = automata.nodes[automata.exits[exit].from].first;
            let followers = &self.engine.followers[first.index()];
            if !followers.contains(kind.index()) && name.is_none() {
                continue;
            }
            if let Some(after) = self.after_test(&automata.exits[exit].test, place) {
                let end = self.place(after);
                self.derive(call, exit, [NodeId::NONE, NodeId::NONE], end);
            }
        }
        let symbol = Symbol::Token(kind);
        if !state.steps.contains_key(&symbol) {
            return;
        }
        self.chart.taken.insert(place.edge);
        let next = match self.route.next.get(&place.edge) {
            Some(next) => next.clone(),
            None => self.lattice.after(place.edge).to_vec(),
        };
        for edge in next {
            let end = self.place(Place {
                edge,
                last_name: name.or(place.last_name),
                ..place
            });
            let read = *(self.nodes.entry((TOKEN, start, end))).or_insert_with(|| {
                let leaf = self.chart.forest.add_node(TOKEN, start, end);
                self.chart.forest.nodes[leaf].set_token(kind.raw());
                leaf
            });
            self.climb(Climb { call, symbol, read });
        }
    }

    /// The place after a test, if that holds.
    fn after_test(&mut self, test: &Test, place: Place) -> Option<Place> {
        let holds = match test {
            Test::Always => true,
            Test::Next(kinds) => kinds.contains(&self.kind(place)),
            Test::Not(kinds) => !kinds.contains(&self.kind(place)),
            Test::Gap(gaps) => gaps & self.lattice.edges[place.edge].token.gap != 0,
            Test::Name(text) => {
                let last_name = (!text.is_empty()).then(|| self.lattice.number_of(text));
                return Some(Place { last_name, ..place });
            }
            Test::Mark(mark) => {
                let after = self.names[place.names].after(*mark, place.last_name);
                let names = self.names.insert_full(after).0;
                return Some(Place { names, ..place });
            }
        };
        holds.then_some(place)
    }

    /// Parses on after the symbol.
    fn climb(&mut self, climb: Climb) {
        let Some(&(target, _)) = self.calls[climb.call].state.steps.get(&climb.symbol) else {
            return;
        };
        let callee = self.call(target, self.chart.forest.node(climb.read).end);
        self.calls[callee].callers.push(climb);
        let results = self.calls[callee].results.iter();
        self.todo
            .extend(results.map(|&rest| Task::Resume(climb, rest)));
    }

    /// Puts the symbol before a result of the state after it.
    fn resume(&mut self, climb: Climb, rest: NodeId) {
        let state = self.calls[climb.call].state.clone();
        let after = self.chart.forest.node(rest);
        let to = StateId::from_raw(after.symbol);
        let exits = &state.steps[&climb.symbol].1;
        let from_first = exits[exits.partition_point(|each| each.0 < to)..].iter();
        for &(_, exit) in from_first.take_while(|each| each.0 == to) {
            self.derive(climb.call, exit, [climb.read, rest], after.end);
        }
    }

    /// Records a packed node. A whole automaton is a symbol to climb with; the rest of one is a
    /// result for the callers.
    fn derive(&mut self, call: usize, exit: ExitId, [read, rest]: [NodeId; 2], end: u32) {
        let from = self.engine.automata.exits[exit].from;
        let start = self.calls[call].place;
        let forest = &mut self.chart.forest;
        let node = *(self.nodes.entry((from.raw(), start, end)))
            .or_insert_with(|| forest.add_node(from.raw(), start, end));
        if self.packed.insert((node, exit, read)) {
            forest.add_packed(node, exit.raw(), read, rest);
        }
        if !self.returned.insert((call, node)) {
            return;
        }
        if from == TOP {
            self.chart.roots.push(read);
            (self.chart.taken).insert(self.chart.places[end as usize].edge);
        } else if self.engine.automata.nodes[from].first == from {
            self.todo.push(Task::Climb(Climb {
                call,
                symbol: Symbol::Automaton(from),
                read: node,
            }));
        } else {
            self.calls[call].results.push(node);
            let callers = self.calls[call].callers.iter();
            self.todo
                .extend(callers.map(|&climb| Task::Resume(climb, node)));
        }
    }
}
