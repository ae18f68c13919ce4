//! The reference engine: a slow and plain parser, against which the GLR parser is tested.
//!
//! It works on the rules as they are written. It shares neither the lowering, the tables, the table
//! of declared names, the choice among tokens nor ANTLR's choice with the GLR parser, but only the
//! lexer and the code that reads a finished forest.

mod ascent;
mod automata;
mod coverage;
mod definitions;
mod description;
mod lattice;
mod names;
mod operators;
mod ranking;
mod states;

use crate::automata::macros;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Fixity, Grammar};
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use ascent::{Chart, Route};
use automata::{Automata, ExitId};
use definitions::{Definitions, Test};
use description::{Description, ProductionNumbers};
use fixedbitset::FixedBitSet;
use lattice::{EdgeId, Lattice};
use operators::Operators;
use ranking::Decision;
use rustc_hash::FxHashMap;
use states::States;
use std::cell::RefCell;
use std::cmp::Reverse;
use std::convert::Infallible;
use yard_runtime::error::{failure, Error, ErrorKind, Outcome};
use yard_runtime::forest::sppf::{NodeId, TOKEN};
use yard_runtime::forest::ParseForest;
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::lr::syntax_error;
use yard_runtime::tables::{Tables, END};

pub struct ReferenceEngine {
    automata: Automata,
    followers: Vec<FixedBitSet>,
    states: RefCell<States>,
    /// The kinds that an input can hold, with its end last.
    kinds: Vec<u32>,
    declarable: Vec<u32>,
    /// For each exit, if the engine makes ANTLR's choice.
    decisions: Option<Vec<Decision>>,
    description: Description,
    parser_numbers: Option<ProductionNumbers>,
    /// The alternatives that have a predicate or an action, each with its first exit and its rule's name.
    with_code: Vec<(ExitId, Alternative, String)>,
    caveat: Option<Diagnostic>,
}

impl ReferenceEngine {
    pub fn new(grammar: &Grammar) -> ReferenceEngine {
        let vocabulary = Vocabulary::of(grammar);
        ReferenceEngine::of(&Definitions::new(grammar, &vocabulary), None)
    }

    /// An engine for the lowered grammar, whose forests go with the tables of the GLR parser. Syntax
    /// macros need that, since they are compiled for the parser's productions.
    pub fn for_parser_tables(grammar: &Grammar) -> Checked<ReferenceEngine> {
        let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
        // A macro whose replacement declares names has further marks, each an empty rule.
        let marked = macros::compile(&cfg)?.and_then(|compiled| compiled.marked);
        let cfg = marked.as_ref().map_or(&cfg, |marked| &marked.cfg);
        let definitions = Definitions::new(&cfg.grammar, &cfg.vocabulary);
        let mut engine = ReferenceEngine::of(&definitions, Some(cfg));
        let automata = &mut engine.automata;
        for (rule, guard) in cfg.guards.iter().filter(|each| each.1.is_mark()) {
            let mut names = marked.iter().flat_map(|marked| &marked.names);
            let test = match names.find(|each| each.0 == *rule) {
                Some((_, name)) => Test::Name(name.clone()),
                None => definitions.test_of(guard),
            };
            for exit in automata.exits.indices() {
                if automata.rule(automata.exits[exit].from, &definitions) == Some(*rule) {
                    automata.exits[exit].test = test.clone();
                }
            }
        }
        Ok(engine)
    }

    fn of(definitions: &Definitions, cfg: Option<&Cfg>) -> ReferenceEngine {
        let vocabulary = definitions.vocabulary;
        let (operators, caveat) = match coverage::operators(definitions) {
            Ok(operators) => (operators, None),
            Err(caveat) => {
                let note =
                    "it gives every derivation of the rules, also those that the parser rules out";
                (Operators::default(), Some(caveat.note(note).inexact()))
            }
        };
        let automata = Automata::new(definitions, &operators);
        let decision = |exit| decision(exit, &automata, definitions);
        let kinds = vocabulary.of_input().map(|each| each.0.raw());
        let declarable = definitions.grammar.lexing.declarable.iter();
        ReferenceEngine {
            followers: automata.sets(vocabulary.terminals.len()).followers,
            states: RefCell::default(),
            kinds: kinds.chain([END]).collect(),
            declarable: declarable
                .map(|each| vocabulary.id(&each.0).raw())
                .collect(),
            decisions: (operators.is_antlr)
                .then(|| automata.exits.indices().map(decision).collect()),
            description: Description::new(&automata, definitions),
            parser_numbers: cfg.map(|cfg| ProductionNumbers::new(&automata, definitions, cfg)),
            with_code: with_code(&automata, definitions),
            automata,
            caveat,
        }
    }

    /// The inexact warning for a grammar whose choice among derivations the engine cannot follow.
    pub fn caveat(&self) -> Option<&Diagnostic> {
        self.caveat.as_ref()
    }

    /// Tables with no states, which only describe the forests of an engine from
    /// [`ReferenceEngine::new`].
    pub fn tables(&self) -> Tables<'_> {
        self.description.tables()
    }

    /// The alternatives that have a predicate or an action, each with its production in those tables
    /// and the name of its rule.
    pub fn alternatives_with_code(&self) -> impl Iterator<Item = (u32, &Alternative, &str)> {
        let all = self.with_code.iter();
        all.map(|(exit, alternative, rule)| (exit.raw(), alternative, rule.as_str()))
    }

    /// Every derivation of the preferred tokenisation that gives a sentence.
    pub fn parse<'t, I: TokenInput<Payload = ()>>(
        &self,
        tables: &'t Tables<'t>,
        input: I,
    ) -> Outcome<ParseForest<'t, ()>, Infallible> {
        let mut lattice = Lattice::new(input, tables.invalid());
        let everywhere = Route {
            first: lattice.first.clone(),
            ..Route::default()
        };
        let mut chart = ascent::run(self, &mut lattice, &everywhere);
        if let Some(edge) = chart.overflow {
            let token = &lattice.edges[edge].token;
            return Err(failure(ErrorKind::TooAmbiguous, token.start..token.end));
        }
        if chart.roots.is_empty() {
            return Err(self.syntax_error(tables, &mut lattice, &chart));
        }
        let path = if lattice.has_choice() {
            let path = ranking::best_tokens(&chart, &lattice.edges);
            chart = ascent::run(self, &mut lattice, &along(&path));
            path
        } else {
            lattice.edges.indices().collect()
        };
        lattice.commit(&path);
        let tokens = path[..path.len() - 1].iter();
        let mut parsed = ParseForest {
            tokens: tokens
                .map(|&edge| lattice.edges[edge].token.plain())
                .collect(),
            text: lattice.input.take_text(),
            ..ParseForest::empty(tables)
        };
        self.fill(&mut parsed, chart, &path);
        Ok(parsed)
    }

    /// Gives `parsed` the chart's forest, whose tokens are those of `path`.
    fn fill(&self, parsed: &mut ParseForest<()>, chart: Chart, path: &[EdgeId]) {
        let positions: FxHashMap<EdgeId, u32> = path.iter().copied().zip(0..).collect();
        let position = |place: u32| positions[&chart.places[place as usize].edge];
        let mut forest = chart.forest;
        for (node, id) in forest.nodes.iter_mut().zip((0..).map(NodeId::new)) {
            (node.start, node.end) = (position(node.start), position(node.end));
            if node.symbol == TOKEN {
                let kind = node.token() as u32;
                if self.declarable.contains(&kind) {
                    forest.leaf_kinds.push((id, kind));
                }
                node.set_token(node.start);
            }
        }
        // Derivations that end with different declared names have a root each.
        let mut root = chart.roots[0];
        if chart.roots.len() > 1 {
            let whole = forest.node(root);
            let all: Vec<_> = (chart
                .roots
                .iter()
                .flat_map(|&root| forest.packed_nodes(root)))
            .collect();
            root = forest.add_node(whole.symbol, whole.start, whole.end);
            for packed in all.iter().rev() {
                forest.add_packed(root, packed.production, packed.first, packed.rest);
            }
        }
        match &self.decisions {
            Some(decisions) => ranking::keep_first_decisions(&mut forest, root, decisions),
            None if self.declarable.is_empty() => {}
            None => ranking::list_preferred_first(&mut forest, root),
        }
        if let Some(numbers) = &self.parser_numbers {
            numbers.renumber(&mut forest);
        }
        (parsed.graph, parsed.root) = (forest, root);
    }

    /// The error at the last token that any derivation reached. A second run tries each kind of
    /// token there.
    fn syntax_error<I: TokenInput<Payload = ()>>(
        &self,
        tables: &Tables,
        lattice: &mut Lattice<I>,
        chart: &Chart,
    ) -> Box<Error> {
        let progress = |&&(id, _): &&(EdgeId, u32)| {
            let edge = &lattice.edges[id];
            let is_stuck = !chart.taken.contains(&id);
            (Reverse((edge.token.start, is_stuck)), edge.rank)
        };
        let reached = chart.reached.iter().min_by_key(progress);
        let &(stuck, kind) = reached.expect("the first token is always reached");
        let path = lattice.path_to(stuck);
        lattice.commit(&path);
        let found = Lexeme {
            kind,
            ..lattice.edges[stuck].token.plain()
        };
        let trials: Vec<EdgeId> = (self.kinds.iter())
            .map(|&kind| {
                lattice.add_trial(Lexeme {
                    kind,
                    ..found.plain()
                })
            })
            .collect();
        let mut route = Route {
            first: lattice.first.clone(),
            ..Route::default()
        };
        if route.first.contains(&stuck) {
            route.first.clone_from(&trials);
        }
        for &edge in &chart.taken {
            if lattice.after(edge).contains(&stuck) {
                route.next.insert(edge, trials.clone());
            }
        }
        let taken = ascent::run(self, lattice, &route).taken;
        let fits = self
            .kinds
            .iter()
            .zip(&trials)
            .filter(|each| taken.contains(each.1));
        let expected: Vec<u32> = fits.map(|each| *each.0).collect();
        syntax_error(tables, &lattice.input, &found, &expected)
    }
}

/// The route on which only the tokens of this path can be read.
fn along(path: &[EdgeId]) -> Route {
    let steps = path.windows(2).map(|pair| (pair[0], vec![pair[1]]));
    Route {
        first: vec![path[0]],
        next: steps.collect(),
    }
}

fn decision(exit: ExitId, automata: &Automata, definitions: &Definitions) -> Decision {
    let node = &automata.nodes[automata.exits[exit].from];
    let position = node.exits.iter().position(|&each| each == exit);
    let sequence = automata.begun_by(exit, definitions);
    // ANTLR tries the operators that have a right operand before the others.
    let is_suffix = sequence.is_some_and(|each| each.fixity(node.definition) == Fixity::Suffix);
    Decision {
        rank: (position.unwrap_or(0) + usize::from(is_suffix) * node.exits.len()) as u32,
        is_turn: sequence.is_some_and(|each| each.is_left_recursive(node.definition)),
        is_lazy: sequence.is_some_and(|each| each.source.marks.is_lazy),
    }
}

fn with_code(automata: &Automata, definitions: &Definitions) -> Vec<(ExitId, Alternative, String)> {
    let grammar = definitions.grammar;
    let entry = |exit: ExitId| {
        let source = automata.begun_by(exit, definitions)?.source;
        let has_predicate = source.items.iter().any(|item| item.predicate.is_some());
        (has_predicate || source.code().is_some()).then_some(())?;
        let own = automata.rule(automata.exits[exit].from, definitions);
        let rule = (own.map(|id| &grammar.rules[id])).or_else(|| grammar.rule_at(source.span));
        let name = rule.map(|rule| rule.name.text.clone());
        Some((exit, source.clone(), name.unwrap_or_default()))
    };
    automata.exits.indices().filter_map(entry).collect()
}
