//! The grammar in which replacements are parsed: each rule also matches a token that stands for it.

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::Checked;
use crate::grammar::{Alternative, Expr, Origin, RuleId, Terminal};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use yard_runtime::error::Outcome;
use yard_runtime::macros::derive;
use yard_runtime::tables::NONE;

/// Brackets that only group. Braces and `begin` may mean something else around an expression.
const BRACKETS: [(&str, &str); 4] = [("(", ")"), ("{", "}"), ("begin", "end"), ("BEGIN", "END")];
/// How many shapes of a spliced item are tried when the grammar loads.
const SHAPES: usize = 24;

/// A bracket's kind and its text.
pub type Brackets = [(u32, &'static str); 2];

pub struct Forms {
    pub tables: OwnedTables,
    pub of_forms: Vec<u32>,
    /// For each rule, the token that stands for it.
    pub holes: Vec<u32>,
    entries: IndexSet<RuleId>,
}

/// The productions by their rule and their position in it.
pub fn by_place(cfg: &Cfg) -> FxHashMap<(RuleId, Option<usize>), u32> {
    cfg.productions
        .iter_enumerated()
        .map(|(id, production)| ((production.rule, production.alternative), id.raw()))
        .collect()
}

impl Forms {
    /// A replacement may be parsed as any of `entries`.
    pub fn new(surface: &Cfg, entries: IndexSet<RuleId>) -> Checked<Forms> {
        let mut grammar = surface.grammar.clone();
        let mut vocabulary = surface.vocabulary.clone();
        let hole = |rule: &crate::grammar::Rule| Terminal::Named(format!("${}", rule.name.text));
        for (_, rule) in grammar
            .rules
            .iter_mut_enumerated()
            .filter(|(id, rule)| rule.origin != Origin::Helper || entries.contains(id))
        {
            rule.alternatives.push(Alternative::of(
                [Expr::terminal(hole(rule), rule.name.span)],
                rule.name.span,
            ));
        }
        vocabulary.add_used(&grammar);
        let holes = grammar
            .rules
            .iter()
            .map(|rule| {
                vocabulary
                    .find(&hole(rule))
                    .map_or(vocabulary.terminals.len() as u32, |id| id.raw())
            })
            .collect();
        grammar.start = entries.iter().copied().collect();
        let cfg = Cfg::new(grammar, vocabulary)?;
        let known = by_place(surface);
        let of_forms = cfg
            .productions
            .iter()
            .map(|each| {
                known
                    .get(&(each.rule, each.alternative))
                    .copied()
                    .unwrap_or(NONE)
            })
            .collect();
        Ok(Forms {
            tables: OwnedTables::new(&cfg, &ResolvedAutomaton::new(&cfg)?),
            of_forms,
            holes,
            entries,
        })
    }

    pub fn entry(&self, rule: RuleId) -> u32 {
        self.entries
            .get_index_of(&rule)
            .expect("every rule that is expanded to is an entry") as u32
    }

    pub fn derive(&self, rule: RuleId, kinds: &[u32]) -> Outcome<Vec<u32>, ()> {
        derive(
            &self.tables.borrowed(),
            &self.of_forms,
            self.entry(rule),
            kinds,
        )
    }

    /// The brackets that make an `outer` of an `inner`.
    pub fn brackets(&self, inner: RuleId, outer: RuleId, surface: &Cfg) -> Option<Brackets> {
        let is_operand = surface.productions_of[inner]
            .iter()
            .any(|&id| surface.productions[id].symbols.first() == Some(&Symbol::Rule(inner)));
        let find = |text: &'static str| {
            let [exact, any_case] = [false, true].map(|ignore_case| {
                surface.vocabulary.find(&Terminal::Literal {
                    text: text.to_owned(),
                    ignore_case,
                })
            });
            Some((exact.or(any_case)?.raw(), text))
        };
        let pairs = BRACKETS
            .iter()
            .take(if is_operand { 1 } else { BRACKETS.len() })
            .filter_map(|pair| Some([find(pair.0)?, find(pair.1)?]));
        pairs
            .filter(|_| self.entries.contains(&outer))
            .find(|[open, close]| {
                self.derive(outer, &[open.0, self.holes[inner.index()], close.0])
                    .is_ok()
            })
    }
}

/// The shortest sequences that a splice of `whole` may be. `is_opaque` holds for the productions
/// that a splice keeps whole.
pub fn shapes(
    whole: RuleId,
    surface: &Cfg,
    is_opaque: impl Fn(ProductionId) -> bool,
) -> Vec<Vec<Symbol>> {
    let is_opened = |symbol: &Symbol| {
        symbol
            .rule()
            .filter(|&rule| rule == whole || surface.grammar.rules[rule].origin == Origin::Helper)
    };
    let mut found = IndexSet::new();
    let mut todo = std::collections::VecDeque::from([(Vec::new(), vec![Symbol::Rule(whole)])]);
    for _ in 0..100 * SHAPES {
        let Some((mut done, mut rest)) = todo.pop_front().filter(|_| found.len() < SHAPES) else {
            break;
        };
        done.extend(std::iter::from_fn(|| {
            rest.pop_if(|next| is_opened(next).is_none())
        }));
        let Some(rule) = rest.pop().and_then(Symbol::rule) else {
            found.insert(done);
            continue;
        };
        for &id in &surface.productions_of[rule] {
            todo.push_back(if is_opaque(id) {
                ([&done[..], &[Symbol::Rule(rule)]].concat(), rest.clone())
            } else {
                (
                    done.clone(),
                    rest.iter()
                        .chain(surface.productions[id].symbols.iter().rev())
                        .copied()
                        .collect(),
                )
            });
        }
    }
    // A longer one is the first two or three again and again.
    let longest = found
        .iter()
        .map(Vec::len)
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .take(3)
        .next_back();
    found
        .into_iter()
        .filter(|shape| Some(shape.len()) <= longest)
        .collect()
}
