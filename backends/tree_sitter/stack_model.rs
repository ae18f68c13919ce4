//! A model of how tree-sitter's parser manages its stacks, to find the sentences that it loses.
//!
//! tree-sitter is a GLR parser with fixed bounds. It keeps a short list of *versions*, which are the
//! tops of a graph-structured stack. Whatever exceeds a bound is dropped, without knowing whether the
//! rest of the input needs it. The model has the same bounds, and does the work in the same order.

use crate::automata::lr::automaton::{Automaton, StateId};
use crate::grammar::vocabulary::{TerminalId, END};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::IndexSet;

/// The versions that are kept from one token to the next.
const MOST_VERSIONS: usize = 6;
/// The versions that can exist while a token's reductions are done.
const MOST_PASSING_VERSIONS: usize = 11;
/// The edges that can leave one vertex.
const MOST_EDGES: usize = 8;
/// The paths that one reduction follows down the stack.
const MOST_PATHS: usize = 64;
/// The model gives up on a sentence after so many reductions and added edges.
const MOST_STEPS: usize = 20_000;

/// The LR parser that tree-sitter makes of a `grammar.js`, whose conflicts precedence has not resolved.
pub struct Tables {
    pub cfg: Cfg,
    pub automaton: Automaton,
}

#[derive(Clone, Copy)]
struct Edge {
    below: usize,
    /// The symbol and its number of children. Two edges are joined only if they agree in these.
    label: (Symbol, usize),
}

struct Vertex {
    state: StateId,
    /// The number of tokens that have been shifted.
    position: usize,
    edges: Vec<Edge>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    /// With its top vertex.
    Active(usize),
    /// All its reductions went into other versions.
    Halted,
    /// It has no action for the token.
    Failed,
}

struct Run<'a> {
    tables: &'a Tables,
    vertices: Vec<Vertex>,
    versions: Vec<Version>,
    has_dropped: bool,
    steps: usize,
}

impl Tables {
    /// Whether the model drops something and then rejects `sentence`. The order of a state's
    /// reductions depends on how tree-sitter numbers its rules, so two orders are tried.
    pub fn loses(&self, sentence: &[TerminalId]) -> bool {
        self.loses_in_order(sentence, false) || self.loses_in_order(sentence, true)
    }

    fn loses_in_order(&self, sentence: &[TerminalId], reversed: bool) -> bool {
        let start = Vertex {
            state: StateId::new(0),
            position: 0,
            edges: Vec::new(),
        };
        let mut run = Run {
            tables: self,
            vertices: vec![start],
            versions: vec![Version::Active(0)],
            has_dropped: false,
            steps: 0,
        };
        let mut is_accepted = false;
        for token in sentence.iter().copied().chain([END]) {
            // Reductions add versions to the end of the list, which then get their turn too.
            let mut version = 0;
            while version < run.versions.len() && run.steps < MOST_STEPS {
                is_accepted |= run.advance(version, token, reversed);
                version += 1;
            }
            run.condense();
        }
        !is_accepted && run.has_dropped && run.steps < MOST_STEPS
    }
}

impl Run<'_> {
    /// Reduces and shifts until this version has taken the token or has ended. Returns whether it
    /// has accepted the input.
    fn advance(&mut self, version: usize, token: TerminalId, reversed: bool) -> bool {
        let automaton = &self.tables.automaton;
        while let (Version::Active(top), ..MOST_STEPS) = (self.versions[version], self.steps) {
            let state = &automaton.states[self.vertices[top].state];
            let mut last_new = None;
            let mut has_reduced = false;
            let mut all: Vec<ProductionId> = state.reduced_before(token).collect();
            if reversed {
                all.reverse();
            }
            for production in all {
                last_new = self.reduce(version, top, production).or(last_new);
                has_reduced = true;
            }
            let symbol = Symbol::Terminal(token);
            if let Some(next) = state.next(symbol) {
                if token == END {
                    self.versions[version] = Version::Halted;
                    return true;
                }
                let position = self.vertices[top].position + 1;
                self.versions[version] = self.push(top, (symbol, 0), next, position);
                break;
            }
            self.versions[version] = match last_new {
                Some(new) => self.versions.remove(new),
                None if has_reduced => Version::Halted,
                None => Version::Failed,
            };
        }
        false
    }

    fn push(
        &mut self,
        below: usize,
        label: (Symbol, usize),
        state: StateId,
        position: usize,
    ) -> Version {
        self.vertices.push(Vertex {
            state,
            position,
            edges: vec![Edge { below, label }],
        });
        Version::Active(self.vertices.len() - 1)
    }

    /// Adds a version for each vertex to which the reduction leads from `top`, unless another can
    /// take it in. Returns the first version that was added.
    fn reduce(&mut self, version: usize, top: usize, id: ProductionId) -> Option<usize> {
        let Tables { cfg, automaton } = self.tables;
        let production = &cfg.productions[id];
        let label = (Symbol::Rule(production.rule), production.symbols.len());
        let first_new = self.versions.len();
        let halted = self
            .versions
            .iter()
            .filter(|&&each| each == Version::Halted)
            .count();
        for base in self.bases(top, production.symbols.len()) {
            self.steps += 1;
            if self.versions.len() >= MOST_PASSING_VERSIONS + halted {
                self.has_dropped = true;
                break;
            }
            let Some(next) = automaton.states[self.vertices[base].state].next(label.0) else {
                continue;
            };
            let new = self.push(base, label, next, self.vertices[top].position);
            let mut others = (0..self.versions.len()).filter(|&other| other != version);
            if !others.any(|other| self.merge(self.versions[other], new)) {
                self.versions.push(new);
            }
        }
        (self.versions.len() > first_new).then_some(first_new)
    }

    /// The vertices that lie `depth` edges below `top`.
    fn bases(&mut self, top: usize, depth: usize) -> IndexSet<usize> {
        let mut paths = vec![top];
        for _ in 0..depth {
            for at in 0..paths.len() {
                let mut below = self.vertices[paths[at]].edges.iter().map(|edge| edge.below);
                paths[at] = below
                    .next()
                    .expect("the stack holds the production's symbols");
                paths.extend(below);
            }
            self.has_dropped |= paths.len() > MOST_PATHS;
            paths.truncate(MOST_PATHS);
        }
        paths.into_iter().collect()
    }

    fn can_join(&self, one: usize, other: usize) -> bool {
        let key = |vertex: usize| (self.vertices[vertex].state, self.vertices[vertex].position);
        key(one) == key(other)
    }

    /// Takes `version` into `into` if both have the same state at the same token.
    fn merge(&mut self, into: Version, version: Version) -> bool {
        match (into, version) {
            (Version::Active(into), Version::Active(top)) if self.can_join(into, top) => {
                self.join(into, top);
                true
            }
            _ => false,
        }
    }

    /// Gives `into` the edges of `vertex`. Where both have a like edge, it joins the vertices below.
    fn join(&mut self, into: usize, vertex: usize) {
        for edge in self.vertices[vertex].edges.clone() {
            self.steps += 1;
            let edges = &self.vertices[into].edges;
            let is_alike =
                |own: &&Edge| own.label == edge.label && self.can_join(own.below, edge.below);
            match edges.iter().find(is_alike).map(|own| own.below) {
                Some(below) if below != edge.below && self.steps < MOST_STEPS => {
                    self.join(below, edge.below)
                }
                Some(_) => {}
                None if edges.len() == MOST_EDGES => self.has_dropped = true,
                None => self.vertices[into].edges.push(edge),
            }
        }
    }

    /// After a token, merges the versions that are alike and keeps the first few.
    fn condense(&mut self) {
        for version in std::mem::take(&mut self.versions) {
            let mut kept = 0..self.versions.len();
            let is_active = matches!(version, Version::Active(_));
            if is_active && !kept.any(|other| self.merge(self.versions[other], version)) {
                self.versions.push(version);
            }
        }
        self.has_dropped |= self.versions.len() > MOST_VERSIONS;
        self.versions.truncate(MOST_VERSIONS);
    }
}
