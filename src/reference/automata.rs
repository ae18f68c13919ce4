//! An automaton for each right-hand side, straight from the EBNF. Each derivation is one path.

use super::definitions::{Definition, DefinitionId, Definitions, Item, Sequence, Test};
use super::operators::{Context, Operators};
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::{Field, Repeat, RuleId};
use crate::graph;
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

index_vec::define_index_type! { pub struct StateId = u32; }
index_vec::define_index_type! { pub struct ExitId = u32; }

/// The first node of the automaton that reads the start rule, and then ends with the input.
pub const TOP: StateId = StateId::from_raw_unchecked(0);

/// An automaton is known by its first node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Symbol {
    Token(TerminalId),
    Automaton(StateId),
}

pub struct Node {
    /// The first node of the same automaton. No exit leads there.
    pub first: StateId,
    pub definition: DefinitionId,
    /// From the most to the least preferred.
    pub exits: Vec<ExitId>,
}

#[derive(Clone)]
pub struct Exit {
    pub from: StateId,
    /// With none, the automaton ends here if `test` holds.
    pub step: Option<(Symbol, StateId)>,
    pub test: Test,
    /// The field in which a tree holds the symbol of `step`.
    pub field: Field,
    /// The position of the alternative that this exit is a part of, in a rule or a group.
    pub sequence: Option<usize>,
}

#[derive(Default)]
pub struct Automata {
    pub nodes: IndexVec<StateId, Node>,
    pub exits: IndexVec<ExitId, Exit>,
}

/// What the automata can read, with every test taken to hold.
pub struct Sets {
    /// For each node, whether its automaton can end from there with no token.
    pub may_end: Vec<bool>,
    /// For each node, the tokens that can be read first from there.
    pub first: Vec<FixedBitSet>,
    /// For each first node, the tokens that can come after its automaton.
    pub followers: Vec<FixedBitSet>,
}

struct Builder<'a> {
    automata: Automata,
    definitions: &'a Definitions<'a>,
    operators: &'a Operators,
    made: FxHashMap<(DefinitionId, Context), StateId>,
    todo: Vec<(StateId, Context)>,
}

impl Automata {
    pub fn new(definitions: &Definitions, operators: &Operators) -> Automata {
        let (automata, made, todo) = Default::default();
        let mut builder = Builder {
            automata,
            definitions,
            operators,
            made,
            todo,
        };
        let start = DefinitionId::new(0);
        let top = builder.first_node(start);
        let symbol = builder.symbol(Item::Defined(start));
        let after = builder.step(top, symbol);
        builder.exit(after, None).test = Test::Next(vec![END]);
        while let Some((first, context)) = builder.todo.pop() {
            builder.define(first, &context);
        }
        builder.automata.drop_dead_ends();
        builder.automata
    }

    /// Takes away the exits that lead to no sentence, so that an error is found at the first token
    /// that no sentence has.
    fn drop_dead_ends(&mut self) {
        let can_end = self.can_end(true);
        for node in &mut self.nodes {
            (node.exits).retain(|&exit| leads_to_end(&self.exits[exit], true, &can_end));
        }
    }

    /// For each node, whether its automaton can end from there, with tokens if it `may_read` them.
    fn can_end(&self, may_read: bool) -> Vec<bool> {
        let mut can_end = vec![false; self.nodes.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for exit in self.exits.iter().rev() {
                let ends = leads_to_end(exit, may_read, &can_end);
                has_changed |= ends && !std::mem::replace(&mut can_end[exit.from.index()], true);
            }
        }
        can_end
    }

    /// The alternative that the exit is a part of.
    pub fn sequence<'d, 'a>(
        &self,
        exit: ExitId,
        definitions: &'d Definitions<'a>,
    ) -> Option<&'d Sequence<'a>> {
        let exit = &self.exits[exit];
        let definition = &definitions.all[self.nodes[exit.from].definition];
        definition.sequences().get(exit.sequence?)
    }

    /// The alternative that begins with this exit.
    pub fn begun_by<'d, 'a>(
        &self,
        exit: ExitId,
        definitions: &'d Definitions<'a>,
    ) -> Option<&'d Sequence<'a>> {
        let from = self.exits[exit].from;
        (self.sequence(exit, definitions)).filter(|_| self.nodes[from].first == from)
    }

    /// The rule whose automaton begins at this node.
    pub fn rule(&self, node: StateId, definitions: &Definitions) -> Option<RuleId> {
        match definitions.all[self.nodes[node].definition] {
            Definition::Rule(rule, _) if self.nodes[node].first == node && node != TOP => {
                Some(rule)
            }
            _ => None,
        }
    }

    fn steps(&self) -> impl Iterator<Item = (StateId, Symbol, StateId)> + '_ {
        let exits = self.exits.iter();
        exits.filter_map(|exit| exit.step.map(|(symbol, to)| (exit.from, symbol, to)))
    }

    pub fn sets(&self, tokens: usize) -> Sets {
        let may_end = self.can_end(false);
        // The first half of the sets says what can be read from each node, the second what can
        // follow.
        let half = self.nodes.len();
        let mut sets = vec![FixedBitSet::with_capacity(tokens); 2 * half];
        let mut includes = vec![Vec::new(); 2 * half];
        sets[half].insert(END.index());
        for (from, symbol, to) in self.steps() {
            match symbol {
                Symbol::Token(token) => sets[from.index()].insert(token.index()),
                Symbol::Automaton(inner) => {
                    includes[from.index()].push(inner.index());
                    if may_end[inner.index()] {
                        includes[from.index()].push(to.index());
                    }
                    includes[half + inner.index()].push(to.index());
                    if may_end[to.index()] {
                        includes[half + inner.index()].push(half + self.nodes[to].first.index());
                    }
                }
            }
        }
        graph::close_sets(&includes, &mut sets);
        Sets {
            may_end,
            followers: sets.split_off(half),
            first: sets,
        }
    }

    /// Whether some rule derives just itself, or some list may have any number of empty items.
    pub fn is_cyclic(&self, sets: &Sets) -> bool {
        let mut same_span = vec![Vec::new(); self.nodes.len()];
        for (from, symbol, to) in self.steps() {
            if is_empty(symbol, &sets.may_end) {
                same_span[from.index()].push(to.index());
            }
            if let (Symbol::Automaton(inner), true) = (symbol, sets.may_end[to.index()]) {
                same_span[from.index()].push(inner.index());
            }
        }
        graph::on_cycle(&same_span).contains(&true)
    }
}

fn leads_to_end(exit: &Exit, may_read: bool, can_end: &[bool]) -> bool {
    exit.step.is_none_or(|(symbol, to)| match symbol {
        Symbol::Token(_) => may_read && can_end[to.index()],
        Symbol::Automaton(first) => can_end[first.index()] && can_end[to.index()],
    })
}

fn is_empty(symbol: Symbol, may_end: &[bool]) -> bool {
    matches!(symbol, Symbol::Automaton(first) if may_end[first.index()])
}

impl Builder<'_> {
    fn first_node(&mut self, definition: DefinitionId) -> StateId {
        let nodes = &mut self.automata.nodes;
        nodes.push(Node {
            first: nodes.next_idx(),
            definition,
            exits: Vec::new(),
        })
    }

    /// A further node in the automaton of `beside`.
    fn node(&mut self, beside: StateId) -> StateId {
        let nodes = &mut self.automata.nodes;
        nodes.push(Node {
            exits: Vec::new(),
            ..nodes[beside]
        })
    }

    fn exit(&mut self, from: StateId, step: Option<(Symbol, StateId)>) -> &mut Exit {
        let exit = self.automata.exits.push(Exit {
            from,
            step,
            test: Test::Always,
            field: Field::Inherited,
            sequence: None,
        });
        self.automata.nodes[from].exits.push(exit);
        &mut self.automata.exits[exit]
    }

    fn step(&mut self, from: StateId, symbol: Symbol) -> StateId {
        let to = self.node(from);
        self.exit(from, Some((symbol, to)));
        to
    }

    fn symbol(&mut self, item: Item) -> Symbol {
        self.symbol_in(item, Context::default())
    }

    fn symbol_in(&mut self, item: Item, context: Context) -> Symbol {
        let key = match item {
            Item::Token(token) => return Symbol::Token(token),
            Item::Defined(id) => (id, context),
        };
        if !self.made.contains_key(&key) {
            let first = self.first_node(key.0);
            self.made.insert(key.clone(), first);
            self.todo.push((first, key.1.clone()));
        }
        Symbol::Automaton(self.made[&key])
    }

    fn define(&mut self, first: StateId, context: &Context) {
        let id = self.automata.nodes[first].definition;
        match self.definitions.all[id] {
            Definition::Rule(..) | Definition::Group(_) => self.alternatives(first, id, context),
            Definition::Repeat(item, repeat) => {
                let item = self.symbol(item);
                self.repetition(first, item, repeat);
            }
            Definition::Separated {
                item,
                separator,
                may_be_empty,
            } => {
                let [item, separator] = [item, separator].map(|each| self.symbol(each));
                let entry = self.first_node(id);
                let after_separator = self.node(entry);
                self.exit(entry, Some((separator, after_separator))).field = Field::Without;
                let after_entry = self.step(after_separator, item);
                self.exit(after_entry, None);
                let after_item = self.step(first, item);
                self.open_end(after_item, Symbol::Automaton(entry), after_item, false);
                if may_be_empty {
                    self.exit(first, None);
                }
            }
            Definition::Permutation(ref members) => self.permutation(first, members),
            Definition::Test(_, ref test) => self.exit(first, None).test = test.clone(),
        }
    }

    fn alternatives(&mut self, first: StateId, id: DefinitionId, context: &Context) {
        let definitions = self.definitions;
        for (position, sequence) in definitions.all[id].sequences().iter().enumerate() {
            let Some(operands) = self.operators.operands(definitions, id, position, context) else {
                continue;
            };
            let mut at = first;
            for (index, field) in definitions.fields(sequence).into_iter().enumerate() {
                let context = match index {
                    0 => operands.left.clone(),
                    _ if index + 1 == sequence.items.len() => operands.right.clone(),
                    _ => Context::default(),
                };
                let step = (
                    self.symbol_in(sequence.items[index].0, context),
                    self.node(at),
                );
                let exit = self.exit(at, Some(step));
                (exit.field, exit.sequence) = (field, Some(position));
                at = step.1;
            }
            let end = self.exit(at, None);
            end.sequence = Some(position);
            end.test = Test::Not(operands.not_before);
        }
    }

    /// The two exits of a list that may end or go on. ANTLR goes on if it can. Otherwise the two
    /// compete only for an empty item, which the list leaves out.
    fn open_end(&mut self, at: StateId, item: Symbol, to: StateId, is_lazy: bool) {
        let mut steps = [None, Some((item, to))];
        if self.definitions.grammar.disambiguation.is_leftmost() && !is_lazy {
            steps.reverse();
        }
        for step in steps {
            self.exit(at, step);
        }
    }

    fn repetition(&mut self, first: StateId, item: Symbol, repeat: Repeat) {
        let (min, max, is_lazy) = match repeat {
            Repeat::Optional => (0, Some(1), false),
            Repeat::LazyOptional => (0, Some(1), true),
            Repeat::ZeroOrMore => (0, None, false),
            Repeat::LazyZeroOrMore => (0, None, true),
            Repeat::OneOrMore => (1, None, false),
            Repeat::LazyOneOrMore => (1, None, true),
            Repeat::Bounded { min, max } => (min, max, false),
        };
        let Some(max) = max else {
            let mut at = (0..min).fold(first, |at, _| self.step(at, item));
            if at == first {
                at = self.node(first);
                self.open_end(first, item, at, is_lazy);
            }
            return self.open_end(at, item, at, is_lazy);
        };
        // The first exit chooses the number of items. `remaining[n]` reads just `n` more.
        let mut remaining = vec![self.node(first)];
        self.exit(remaining[0], None);
        for count in 1..max {
            remaining.push(self.node(first));
            self.exit(remaining[count], Some((item, remaining[count - 1])));
        }
        let mut counts: Vec<usize> = (min..=max).collect();
        if !is_lazy {
            counts.reverse();
        }
        for count in counts {
            self.exit(
                first,
                count.checked_sub(1).map(|rest| (item, remaining[rest])),
            );
        }
    }

    /// A node for each set of members that has been read.
    fn permutation(&mut self, first: StateId, members: &[(Item, bool)]) {
        let symbols: Vec<Symbol> = members.iter().map(|each| self.symbol(each.0)).collect();
        let others = (1..1usize << members.len()).map(|_| self.node(first));
        let nodes: Vec<StateId> = std::iter::once(first).chain(others).collect();
        for (seen, &node) in nodes.iter().enumerate() {
            let mut missing = (0..members.len()).filter(|slot| seen >> slot & 1 == 0);
            for slot in missing.clone() {
                self.exit(node, Some((symbols[slot], nodes[seen | 1 << slot])));
            }
            if missing.all(|slot| members[slot].1) {
                self.exit(node, None);
            }
        }
    }
}
