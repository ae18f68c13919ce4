//! An automaton for each right-hand side, straight from the EBNF. Each way to match is one path.

use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{Alternative, Callee, Expr, ExprKind, Grammar, Repeat, Rule, RuleId};
use crate::graph;
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

index_vec::define_index_type! { pub struct NodeId = u32; }
index_vec::define_index_type! { pub struct ExitId = u32; }

/// A rule, a group, a repetition or a permutation is known by the first node of its automaton.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Symbol {
    Token(TerminalId),
    Automaton(NodeId),
}

pub struct Node {
    /// The first node of the same automaton. No exit leads there.
    pub first: NodeId,
    /// The rule's name, in the first node of one that trees show.
    pub name: String,
    /// From the most to the least preferred.
    pub exits: Vec<ExitId>,
}

#[derive(Clone, Copy)]
pub struct Exit {
    pub from: NodeId,
    /// With none, the automaton ends here.
    pub step: Option<(Symbol, NodeId)>,
}

#[derive(Default)]
pub struct Automata {
    /// Node 0 reads the start rule.
    pub nodes: IndexVec<NodeId, Node>,
    pub exits: IndexVec<ExitId, Exit>,
    /// The automaton of a token that stands for the end of the input: it is empty, and fits only
    /// there.
    pub end: Option<NodeId>,
}

/// What a macro parameter stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Argument {
    Symbol(Symbol),
    Macro(RuleId),
}

type Arguments<'a> = Vec<(&'a str, Argument)>;

struct Builder<'a> {
    automata: Automata,
    vocabulary: &'a Vocabulary,
    rules: &'a IndexVec<RuleId, Rule>,
    instances: FxHashMap<(RuleId, Arguments<'a>), NodeId>,
    /// A construct is known by its address and by the parameters in it, which ends a macro's
    /// recursion.
    constructs: FxHashMap<(*const Expr, Arguments<'a>), NodeId>,
    todo: Vec<(NodeId, &'a Rule, Arguments<'a>)>,
}

impl Automata {
    pub fn new(grammar: &Grammar, vocabulary: &Vocabulary) -> Automata {
        let rules = &grammar.rules;
        let (automata, instances, constructs, todo) = Default::default();
        let mut builder = Builder {
            automata,
            vocabulary,
            rules,
            instances,
            constructs,
            todo,
        };
        let top = builder.node(None);
        let start = grammar.start[0];
        let first = builder.instance(start, Vec::new());
        builder.automata.nodes[first]
            .name
            .clone_from(&grammar.name(start).text);
        let after = builder.step(top, Symbol::Automaton(first));
        builder.exit(after, None);
        while let Some((first, rule, arguments)) = builder.todo.pop() {
            builder.alternatives(first, &rule.alternatives, &arguments);
        }
        builder.automata
    }

    /// For each first node, the tokens that can come after its automaton.
    pub fn followers(&self, tokens: usize) -> Vec<FixedBitSet> {
        let mut may_end = vec![false; self.nodes.len()];
        let is_empty = |symbol, may_end: &[bool]| matches!(symbol, Symbol::Automaton(first) if may_end[first.index()]);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for exit in self.exits.iter().rev() {
                let ends = exit
                    .step
                    .is_none_or(|(symbol, to)| is_empty(symbol, &may_end) && may_end[to.index()]);
                has_changed |= ends && !std::mem::replace(&mut may_end[exit.from.index()], true);
            }
        }
        // The first half of the sets says what can be read from each node, the second what can
        // follow.
        let half = self.nodes.len();
        let mut sets = vec![FixedBitSet::with_capacity(tokens); 2 * half];
        let mut includes = vec![Vec::new(); 2 * half];
        sets[half].insert(END.index());
        for (from, (symbol, to)) in self
            .exits
            .iter()
            .filter_map(|exit| Some((exit.from, exit.step?)))
        {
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
        sets.split_off(half)
    }
}

impl<'a> Builder<'a> {
    /// A node in the automaton of `beside`, or the first of a new one.
    fn node(&mut self, beside: Option<NodeId>) -> NodeId {
        let nodes = &mut self.automata.nodes;
        let first = beside.map_or(nodes.next_idx(), |beside| nodes[beside].first);
        nodes.push(Node {
            first,
            name: String::new(),
            exits: Vec::new(),
        })
    }

    fn exit(&mut self, from: NodeId, step: Option<(Symbol, NodeId)>) {
        let exit = self.automata.exits.push(Exit { from, step });
        self.automata.nodes[from].exits.push(exit);
    }

    fn step(&mut self, from: NodeId, symbol: Symbol) -> NodeId {
        let to = self.node(Some(from));
        self.exit(from, Some((symbol, to)));
        to
    }

    fn instance(&mut self, id: RuleId, arguments: Arguments<'a>) -> NodeId {
        if let Some(&known) = self.instances.get(&(id, arguments.clone())) {
            return known;
        }
        let first = self.node(None);
        let rule = &self.rules[id];
        self.automata.nodes[first].name = if rule.is_inline {
            String::new()
        } else {
            rule.name.text.clone()
        };
        self.instances.insert((id, arguments.clone()), first);
        self.todo.push((first, rule, arguments));
        first
    }

    fn alternatives(
        &mut self,
        first: NodeId,
        alternatives: &'a [Alternative],
        arguments: &Arguments<'a>,
    ) {
        for alternative in alternatives {
            let last = alternative.items.iter().fold(first, |at, item| {
                let symbol = self.symbol(&item.expr, arguments);
                self.step(at, symbol)
            });
            self.exit(last, None);
        }
    }

    fn symbol(&mut self, expr: &'a Expr, arguments: &Arguments<'a>) -> Symbol {
        match self.argument(expr, arguments) {
            Argument::Symbol(symbol) => symbol,
            Argument::Macro(_) => unreachable!("loading checks the number of a macro's arguments"),
        }
    }

    fn argument(&mut self, expr: &'a Expr, arguments: &Arguments<'a>) -> Argument {
        let call = match &expr.kind {
            ExprKind::Terminal(terminal) => {
                return Argument::Symbol(self.token(self.vocabulary.id(terminal)))
            }
            ExprKind::Group { alternatives, .. }
                if alternatives.len() == 1 && alternatives[0].items.len() == 1 =>
            {
                return self.argument(&alternatives[0].items[0].expr, arguments)
            }
            ExprKind::Call(call) => call,
            _ => return Argument::Symbol(Symbol::Automaton(self.construct(expr, arguments))),
        };
        let given = match &call.callee {
            Callee::Rule(rule) => Argument::Macro(*rule),
            Callee::Parameter(name) => {
                arguments
                    .iter()
                    .find(|each| each.0 == name)
                    .expect("names are resolved")
                    .1
            }
        };
        let rule = match given {
            Argument::Macro(rule)
                if self.rules[rule].parameters.len() == call.macro_arguments.len() =>
            {
                rule
            }
            finished => return finished,
        };
        let parameters = self.rules[rule]
            .parameters
            .iter()
            .zip(&call.macro_arguments);
        let inner = parameters
            .map(|(parameter, given)| (parameter.text.as_str(), self.argument(given, arguments)))
            .collect();
        Argument::Symbol(Symbol::Automaton(self.instance(rule, inner)))
    }

    fn token(&mut self, token: TerminalId) -> Symbol {
        // This engine sees no text, so every guard holds.
        if self.vocabulary.terminals[token].terminal.guard().is_some() {
            let first = self.node(None);
            self.exit(first, None);
            return Symbol::Automaton(first);
        }
        if !self.vocabulary.terminals[token].is_end {
            return Symbol::Token(token);
        }
        let end = self.automata.end.unwrap_or_else(|| {
            let first = self.node(None);
            self.exit(first, None);
            first
        });
        Symbol::Automaton(*self.automata.end.insert(end))
    }

    fn construct(&mut self, expr: &'a Expr, arguments: &Arguments<'a>) -> NodeId {
        let mut mentioned = Vec::new();
        expr.each(&mut |inner| mentioned.extend(inner.parameter_name()));
        let key = (
            std::ptr::from_ref(expr),
            arguments
                .iter()
                .filter(|each| mentioned.contains(&each.0))
                .copied()
                .collect(),
        );
        if let Some(&known) = self.constructs.get(&key) {
            return known;
        }
        let first = self.node(None);
        self.constructs.insert(key, first);
        match &expr.kind {
            ExprKind::Group { alternatives, .. } => {
                self.alternatives(first, alternatives, arguments)
            }
            ExprKind::Repeat(item, repeat) => {
                let item = self.symbol(item, arguments);
                self.repetition(first, item, *repeat);
            }
            ExprKind::Separated {
                item,
                separator,
                may_be_empty,
            } => {
                let item = self.symbol(item, arguments);
                let separator = self.symbol(separator, arguments);
                if *may_be_empty {
                    self.exit(first, None);
                }
                let after_item = self.step(first, item);
                self.exit(after_item, None);
                let after_separator = self.step(after_item, separator);
                self.exit(after_separator, Some((item, after_item)));
            }
            ExprKind::Permutation(members) => self.permutation(first, members, arguments),
            ExprKind::Terminal(_) | ExprKind::Call(_) => unreachable!("these are symbols"),
        }
        first
    }

    fn repetition(&mut self, first: NodeId, item: Symbol, repeat: Repeat) {
        let (min, max) = match repeat {
            Repeat::Optional | Repeat::LazyOptional => (0, Some(1)),
            Repeat::ZeroOrMore | Repeat::LazyZeroOrMore => (0, None),
            Repeat::OneOrMore | Repeat::LazyOneOrMore => (1, None),
            Repeat::Bounded { min, max } => (min, max),
        };
        let mut at = first;
        for count in 0..max.unwrap_or(min.max(1)) {
            // An open list prefers to end rather than to take an empty item.
            let may_end = count >= min;
            let ends_first = max.is_none();
            (may_end && ends_first).then(|| self.exit(at, None));
            let next = self.step(at, item);
            (may_end && !ends_first).then(|| self.exit(at, None));
            at = next;
        }
        self.exit(at, None);
        max.is_none().then(|| self.exit(at, Some((item, at))));
    }

    /// A node for each set of members that has been read.
    fn permutation(&mut self, first: NodeId, members: &'a [Expr], arguments: &Arguments<'a>) {
        let mut member = |member: &'a Expr| match &member.kind {
            ExprKind::Repeat(item, Repeat::Optional) => (self.symbol(item, arguments), true),
            _ => (self.symbol(member, arguments), false),
        };
        let members: Vec<(Symbol, bool)> = members.iter().map(&mut member).collect();
        let others = (1..1usize << members.len()).map(|_| self.node(Some(first)));
        let nodes: Vec<NodeId> = std::iter::once(first).chain(others).collect();
        for (seen, &node) in nodes.iter().enumerate() {
            let mut missing = members
                .iter()
                .enumerate()
                .filter(|(slot, _)| seen >> slot & 1 == 0);
            for (slot, member) in missing.clone() {
                self.exit(node, Some((member.0, nodes[seen | 1 << slot])));
            }
            if missing.all(|(_, &(_, is_optional))| is_optional) {
                self.exit(node, None);
            }
        }
    }
}
