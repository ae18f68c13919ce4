//! Looks for a sentence that needs more stacks than tree-sitter keeps.
//!
//! tree-sitter keeps ten stacks while it reads a token. It then joins those that have the same state,
//! and keeps six. It drops the others without knowing which of them the rest of the input needs.
//!
//! A sentence counts if it needs more stacks than that in whatever order the work is done, or if
//! [`Tables::loses`], which also models tree-sitter's other bounds, rejects it.

use super::stack_model::Tables;
use crate::automata::lr::automaton::StateId;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::messages::examples::Examples;
use crate::backends::shared::prepare::Prepared;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::Text;
use crate::ir::cfg::{Cfg, Symbol};
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};

const MOST_STACKS: usize = 6;
const MOST_UNJOINED: usize = 10;
/// A longer sentence is not tried.
const LONGEST: usize = 40;

/// The message for a grammar that has a conflict in `rule`. It is inexact if a sentence is found on
/// which tree-sitter must drop a stack.
pub fn warning(
    rule: &Text,
    prepared: &Prepared,
    splits: bool,
    tables: &Tables,
    representatives: &IndexVec<TerminalId, TerminalId>,
) -> Checked<Diagnostic> {
    let warning = Diagnostic::warning(
        "tree-sitter follows only a few readings at once, and chooses among them in its own way",
    )
    .help("`yard check` shows the conflicts; precedence or `%conflicts yacc` resolves them");
    if !splits {
        let risk = "an input with several readings may get another tree";
        return Ok(warning
            .code(Deviation::OtherTrees.code())
            .label(rule.span, risk));
    }
    let risk = "an input may get another tree, or be rejected if it has very many readings";
    let warning = warning
        .code(Deviation::FewerSentences.code())
        .label(rule.span, risk);
    let cfg = &prepared.cfg;
    let resolved = ResolvedAutomaton::new(cfg)?;
    let is_at_risk = |sentence: &[TerminalId]| {
        let tokens: Vec<_> = sentence.iter().map(|&id| representatives[id]).collect();
        overflows(sentence, cfg, &resolved) || tables.loses(&tokens)
    };
    let example = Examples::of(&prepared.source).and_then(|mut all| {
        all.find(|_, sentence| sentence.len() <= LONGEST && is_at_risk(sentence))
    });
    Ok(match example {
        Some(input) => warning
            .note(format!(
                "{input} is a sentence with more readings at once than tree-sitter keeps"
            ))
            .inexact(),
        None => warning,
    })
}

/// A vertex of the graph-structured stack.
struct Vertex {
    state: StateId,
    below: IndexSet<usize>,
}

/// Whether a GLR parser has more stacks at some token than tree-sitter keeps.
fn overflows(sentence: &[TerminalId], cfg: &Cfg, resolved: &ResolvedAutomaton) -> bool {
    let states = &resolved.automaton.states;
    let mut vertices = vec![Vertex {
        state: StateId::new(0),
        below: IndexSet::new(),
    }];
    let mut tops = IndexMap::from([(StateId::new(0), 0)]);
    // Links the vertex for `state` among `tops` to `below`, and says whether that link is new.
    let link = |vertices: &mut Vec<Vertex>, tops: &mut IndexMap<StateId, usize>, state, below| {
        let top = *tops.entry(state).or_insert_with(|| {
            vertices.push(Vertex {
                state,
                below: IndexSet::new(),
            });
            vertices.len() - 1
        });
        vertices[top].below.insert(below)
    };

    for &token in sentence {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (state, top) in tops.clone() {
                for production in states[state]
                    .reduced_before(token)
                    .map(|id| &cfg.productions[id])
                {
                    let mut bases = IndexSet::from([top]);
                    for _ in &production.symbols {
                        bases = bases
                            .iter()
                            .flat_map(|&each| &vertices[each].below)
                            .copied()
                            .collect();
                    }
                    for base in bases {
                        if let Some(next) =
                            states[vertices[base].state].next(Symbol::Rule(production.rule))
                        {
                            has_grown |= link(&mut vertices, &mut tops, next, base);
                        }
                    }
                }
            }
        }
        let mut unjoined = 0;
        for (state, top) in std::mem::take(&mut tops) {
            if let Some(next) = states[state].next(Symbol::Terminal(token)) {
                link(&mut vertices, &mut tops, next, top);
                unjoined += 1;
            }
        }
        if tops.len() > MOST_STACKS || unjoined > MOST_UNJOINED {
            return true;
        }
    }
    false
}
