//! Says what a conflict is in the source's terms: an example input and the places that compete for
//! it.

use super::automaton::Conflict;
use super::automaton::{Automaton, Closure, StateId};
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::source::Span;
use indexmap::IndexMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const LONGEST_EXAMPLE: usize = 40;

pub struct Explainer<'a> {
    pub cfg: &'a Cfg,
    pub automaton: &'a Automaton,
    /// The last step of a shortest input that leads to each state.
    last_steps: Vec<Option<(StateId, Symbol)>>,
    /// The length of that input, or `usize::MAX` if the state is unreachable.
    pub distances: Vec<usize>,
}

impl<'a> Explainer<'a> {
    pub fn new(cfg: &'a Cfg, automaton: &'a Automaton) -> Self {
        let mut last_steps = vec![None; automaton.states.len()];
        let mut done = vec![false; automaton.states.len()];
        let mut best = vec![usize::MAX; automaton.states.len()];
        best[..cfg.entries.len()].fill(0);
        let mut todo: BinaryHeap<_> = (0..cfg.entries.len())
            .map(|entry| Reverse((0usize, StateId::new(entry))))
            .collect();
        while let Some(Reverse((length, state))) = todo.pop() {
            if std::mem::replace(&mut done[state.index()], true) {
                continue;
            }
            for (symbol, target) in automaton.states[state].transitions() {
                let further = length.saturating_add(cfg.shortest_length(&[symbol]));
                if further < best[target.index()] {
                    best[target.index()] = further;
                    last_steps[target.index()] = Some((state, symbol));
                    todo.push(Reverse((further, target)));
                }
            }
        }
        Explainer {
            cfg,
            automaton,
            last_steps,
            distances: best,
        }
    }

    /// The symbols on a shortest path from an initial state to `state`.
    pub fn path(&self, state: StateId) -> Vec<Symbol> {
        let steps = std::iter::successors(self.last_steps[state.index()], |(from, _)| {
            self.last_steps[from.index()]
        });
        let mut symbols: Vec<Symbol> = steps.map(|(_, symbol)| symbol).collect();
        symbols.reverse();
        symbols
    }

    /// The states on that path, from the initial one to `state`.
    pub fn stack(&self, state: StateId) -> Vec<StateId> {
        let mut states: Vec<StateId> =
            std::iter::successors(Some(state), |at| Some(self.last_steps[at.index()]?.0)).collect();
        states.reverse();
        states
    }

    pub fn sentence(&self, tokens: &[TerminalId]) -> String {
        let shown = &tokens[tokens.len().saturating_sub(LONGEST_EXAMPLE)..];
        let words = shown
            .iter()
            .map(|&terminal| self.cfg.vocabulary.display(terminal));
        (shown.len() < tokens.len())
            .then(|| "…".to_owned())
            .into_iter()
            .chain(words)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Groups the conflicts between the same productions; the largest group comes first.
    pub fn by_cause<'c>(&self, conflicts: &'c [Conflict]) -> Vec<Vec<&'c Conflict>> {
        let mut groups: IndexMap<(bool, Vec<Span>), Vec<&Conflict>> = IndexMap::new();
        for conflict in conflicts {
            let places = conflict
                .reductions
                .iter()
                .map(|&production| self.place(production))
                .collect();
            groups
                .entry((conflict.can_shift, places))
                .or_default()
                .push(conflict);
        }
        let mut groups: Vec<Vec<&Conflict>> = groups.into_values().collect();
        groups.sort_by_key(|group| Reverse(group.len()));
        groups
    }

    /// Where the source has this production, without its action.
    pub fn place(&self, production: ProductionId) -> Span {
        match self.cfg.alternative(production) {
            Some(alternative) => match (alternative.items.first(), alternative.items.last()) {
                (Some(first), Some(last)) if first.expr.span.file == last.expr.span.file => {
                    first.expr.span.to(last.expr.span)
                }
                _ => alternative.span,
            },
            None => {
                self.cfg.grammar.rules[self.cfg.productions[production].rule]
                    .name
                    .span
            }
        }
    }

    /// Adds to `message` the competing places and an example.
    pub fn describe(&self, conflict: &Conflict, message: Diagnostic) -> Diagnostic {
        self.with_places(conflict, message)
            .note(format!("example: {}", self.example(conflict)))
    }

    /// A shortest input that leads to the conflict, a dot, and the next token.
    pub fn example(&self, conflict: &Conflict) -> String {
        let before = self.sentence(
            &self
                .cfg
                .shortest_sentence(&self.path(conflict.state), 100_000),
        );
        let next = if conflict.terminal == END {
            "(end of input)".to_owned()
        } else {
            self.cfg.vocabulary.display(conflict.terminal)
        };
        format!("{before} • {next}").trim_start().to_owned()
    }

    pub fn with_places(&self, conflict: &Conflict, mut message: Diagnostic) -> Diagnostic {
        let cfg = self.cfg;
        let token = cfg.vocabulary.display(conflict.terminal);
        for (position, &production) in conflict.reductions.iter().take(3).enumerate() {
            let subject = cfg.grammar.rules[cfg.productions[production].rule]
                .shown_name()
                .map_or("this".to_owned(), |name| format!("this `{name}`"));
            let what = if cfg.productions[production].symbols.is_empty() {
                "may be empty"
            } else {
                "may be complete"
            };
            message = message.label(
                self.place(production),
                format!("{}{subject} {what}", if position > 0 { "or " } else { "" }),
            );
        }
        let mut closure = Closure::new(cfg);
        let items = closure.of(&self.automaton.states[conflict.state].kernel, cfg);
        if let Some(item) = items.iter().find(|item| {
            conflict.can_shift
                && item.rest(cfg).first() == Some(&Symbol::Terminal(conflict.terminal))
        }) {
            message = match cfg.alternative(item.production) {
                Some(alternative) => message.label(
                    alternative.items[item.dot as usize].expr.span,
                    format!("or {token} may belong here"),
                ),
                None => message.label(
                    self.place(item.production),
                    "or the whole input may be complete",
                ),
            };
        }
        message
    }
}
