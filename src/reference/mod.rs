//! The reference engine: memoised recursive ascent over automata of the rules' right-hand sides,
//! after Grigoriev's 2010 thesis and Leermakers, "The functional treatment of parsing" (1993).
//!
//! It shares neither the lowering nor the tables with the GLR parser, and so knows nothing of
//! precedence. `parse` and `climb` hand their results to their callers through a queue, which makes
//! cycles and deep input safe.

mod automata;
mod states;

use crate::automata::lr::symbol_names::SymbolNames;
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::Grammar;
use automata::{Automata, ExitId, NodeId, Symbol};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use states::{State, States};
use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;
use yard_runtime::error::Outcome;
use yard_runtime::forest::sppf::{Sppf, TOKEN};
use yard_runtime::forest::ParseForest;
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::lr::cache_pool::CachePool;
use yard_runtime::lr::syntax_error;
use yard_runtime::tables::{Production, Role, Tables, NONE};

pub struct ReferenceEngine {
    automata: Automata,
    followers: Vec<FixedBitSet>,
    states: RefCell<States>,
    vocabulary: Vocabulary,
    /// What a forest needs in order to be read: there a node is a rule, and an exit is a
    /// production.
    productions: Vec<Production>,
    symbol_names: SymbolNames,
    memories: CachePool,
}

impl ReferenceEngine {
    pub fn new(grammar: &Grammar) -> ReferenceEngine {
        let vocabulary = Vocabulary::of(grammar);
        let automata = Automata::new(grammar, &vocabulary);
        let production = |exit: &automata::Exit| Production {
            rule: exit.from.raw(),
            length: exit.step.map_or(0, |_| 2),
            role: match automata.nodes[exit.from].name.as_str() {
                "" => Role::Helper,
                _ => Role::Shown,
            },
            ..Production::default()
        };
        let names = automata.nodes.iter().map(|node| node.name.as_str());
        let symbol_names = SymbolNames::of_symbols(&vocabulary, names);
        ReferenceEngine {
            followers: automata.followers(vocabulary.terminals.len()),
            productions: automata.exits.iter().map(production).collect(),
            states: RefCell::default(),
            automata,
            vocabulary,
            symbol_names,
            memories: CachePool::new(),
        }
    }

    /// Tables with no states, which only describe the forests of [`ReferenceEngine::parse`].
    pub fn symbol_names(&self) -> Tables<'_> {
        Tables {
            forest_limit: usize::MAX,
            empty_row: NONE,
            gap_guards: &[],
            declarable: &[],
            marks: &[],
            orders: &[],
            states: &[],
            cells: &[],
            gotos: &[],
            splits: &[],
            productions: &self.productions,
            symbols: &[],
            kernel_starts: &[],
            kernels: &[],
            shortest: &[],
            names: &self.symbol_names.names,
            name_starts: &self.symbol_names.name_starts,
            display_names: &self.symbol_names.display_names,
            fields: &[],
            labels: &[],
            skip_names: &[],
            memories: &self.memories,
            terminals: self.vocabulary.terminals.len() as u32,
            error_terminal: NONE,
            cyclic: true,
        }
    }

    /// Every derivation.
    pub fn parse<'t>(
        &self,
        symbol_names: &'t Tables<'t>,
        mut source: impl TokenInput<Payload = ()>,
    ) -> Outcome<ParseForest<'t, ()>, Infallible> {
        source.keep_text();
        let mut tokens = vec![source.next()];
        while (1..symbol_names.terminals).contains(&tokens[tokens.len() - 1].kind) {
            tokens.push(source.next());
        }
        let run = Run::new(self, &tokens, None);
        if let Some(root) = run
            .whole(tokens.len() - 1)
            .filter(|_| tokens[tokens.len() - 1].kind == END.raw())
        {
            let graph = run.graph;
            tokens.pop();
            return Ok(ParseForest {
                graph,
                tokens,
                root,
                text: source.take_text(),
                ..ParseForest::empty(symbol_names)
            });
        }
        let stuck = run
            .calls
            .iter()
            .map(|call| call.position)
            .max()
            .unwrap_or(0);
        let expected = Run::new(self, &tokens, Some(stuck)).expected(stuck);
        Err(syntax_error(
            symbol_names,
            &source,
            &tokens[stuck],
            &expected,
        ))
    }
}

/// The memo of `parse` for one state at one position.
struct Call {
    state: Rc<State>,
    position: usize,
    /// Forest nodes, each for the rest of an automaton from here to some end.
    results: Vec<u32>,
    callers: Vec<Climb>,
}

/// A call that has read a symbol, with the symbol's forest node.
#[derive(Clone, Copy)]
struct Climb {
    call: usize,
    symbol: Symbol,
    read: u32,
}

enum Task {
    Parse(usize),
    Climb(Climb),
    Resume(Climb, u32),
}

struct Run<'a> {
    engine: &'a ReferenceEngine,
    tokens: &'a [Lexeme<()>],
    /// The position at which every token is taken to be possible, to learn which are.
    open: Option<usize>,
    graph: Sppf,
    calls: Vec<Call>,
    memo: FxHashMap<(usize, usize), usize>,
    nodes: FxHashMap<(NodeId, u32, u32), u32>,
    ways: FxHashSet<(u32, ExitId, u32)>,
    returned: FxHashSet<(usize, u32)>,
    todo: Vec<Task>,
}

impl<'a> Run<'a> {
    fn new(engine: &'a ReferenceEngine, tokens: &'a [Lexeme<()>], open: Option<usize>) -> Self {
        let (graph, calls, memo, nodes, ways, returned, todo) = Default::default();
        let mut run = Run {
            engine,
            tokens,
            open,
            graph,
            calls,
            memo,
            nodes,
            ways,
            returned,
            todo,
        };
        for number in 0..tokens.len() as u32 {
            run.graph.add_node(TOKEN, number, number + 1, number);
        }
        let top = engine.states.borrow_mut().number(vec![NodeId::new(0)]);
        run.call(top, 0);
        while let Some(task) = run.todo.pop() {
            match task {
                Task::Parse(call) => run.parse(call),
                Task::Climb(climb) => run.climb(climb),
                Task::Resume(climb, rest) => run.resume(climb, rest),
            }
        }
        run
    }

    fn call(&mut self, state: usize, position: usize) -> usize {
        *self.memo.entry((state, position)).or_insert_with(|| {
            let state = self
                .engine
                .states
                .borrow_mut()
                .get(state, &self.engine.automata);
            self.todo.push(Task::Parse(self.calls.len()));
            self.calls.push(Call {
                state,
                position,
                results: Vec::new(),
                callers: Vec::new(),
            });
            self.calls.len() - 1
        })
    }

    /// Ends the automata that may end here, and climbs with the next token.
    fn parse(&mut self, call: usize) {
        let state = self.calls[call].state.clone();
        let position = self.calls[call].position;
        let automata = &self.engine.automata;
        let next = TerminalId::from_raw(self.tokens[position].kind);
        for &exit in &state.endings {
            let first = automata.nodes[automata.exits[exit].from].first;
            let may_follow = self.open == Some(position)
                || self.engine.followers[first.index()].contains(next.index());
            if may_follow && (automata.end != Some(first) || next == END) {
                self.derive(call, exit, NONE, NONE);
            }
        }
        self.climb(Climb {
            call,
            symbol: Symbol::Token(next),
            read: position as u32,
        });
    }

    /// Parses on after the symbol.
    fn climb(&mut self, climb: Climb) {
        let Some(&(target, _)) = self.calls[climb.call].state.steps.get(&climb.symbol) else {
            return;
        };
        let callee = self.call(target, self.graph.node(climb.read).end as usize);
        self.calls[callee].callers.push(climb);
        self.todo.extend(
            self.calls[callee]
                .results
                .iter()
                .map(|&rest| Task::Resume(climb, rest)),
        );
    }

    /// Puts the symbol before a result of the state after it.
    fn resume(&mut self, climb: Climb, rest: u32) {
        let state = self.calls[climb.call].state.clone();
        let to = NodeId::from_raw(self.graph.node(rest).symbol);
        let exits = &state.steps[&climb.symbol].1;
        for &(_, exit) in exits[exits.partition_point(|each| each.0 < to)..]
            .iter()
            .take_while(|each| each.0 == to)
        {
            self.derive(climb.call, exit, climb.read, rest);
        }
    }

    /// Records a way. A whole automaton is a symbol to climb with; the rest of one is a result for
    /// the callers.
    fn derive(&mut self, call: usize, exit: ExitId, read: u32, rest: u32) {
        let from = self.engine.automata.exits[exit].from;
        let start = self.calls[call].position as u32;
        let end = if rest == NONE {
            start
        } else {
            self.graph.node(rest).end
        };
        let node = *self
            .nodes
            .entry((from, start, end))
            .or_insert_with(|| self.graph.add_node(from.raw(), start, end, NONE));
        if self.ways.insert((node, exit, read)) {
            self.graph.add_packed(node, exit.raw(), read, rest);
        }
        if !self.returned.insert((call, node)) {
            return;
        }
        if self.engine.automata.nodes[from].first == from {
            self.todo.push(Task::Climb(Climb {
                call,
                symbol: Symbol::Automaton(from),
                read: node,
            }));
        } else {
            self.calls[call].results.push(node);
            self.todo.extend(
                self.calls[call]
                    .callers
                    .iter()
                    .map(|&climb| Task::Resume(climb, node)),
            );
        }
    }

    /// The forest node of the start rule, if the tokens before `end` are a sentence.
    fn whole(&self, end: usize) -> Option<u32> {
        let top = *self.nodes.get(&(NodeId::new(0), 0, end as u32))?;
        self.graph.ways(top).next().map(|way| way.first)
    }

    fn expected(&self, position: usize) -> Vec<u32> {
        let here: Vec<&Call> = self
            .calls
            .iter()
            .filter(|call| call.position == position)
            .collect();
        let fits = |token: &TerminalId| {
            here.iter()
                .any(|call| call.state.steps.contains_key(&Symbol::Token(*token)))
        };
        let tokens = self
            .engine
            .vocabulary
            .of_input()
            .map(|each| each.0)
            .filter(fits);
        tokens
            .chain(self.whole(position).map(|_| END))
            .map(TerminalId::raw)
            .collect()
    }
}
