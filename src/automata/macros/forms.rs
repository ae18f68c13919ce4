//! The two extended grammars that macros need: one for sentential forms, in which replacements are
//! parsed, and one with brackets, in which expansions are parsed again.

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::{Alternative, Expr, Guard, Origin, RuleId, Terminal};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use yard_runtime::error::Outcome;
use yard_runtime::input::ANY_GAP;
use yard_runtime::macros::{derive, Extended};
use yard_runtime::tables::NONE;

/// Brackets that only group. Braces and `begin` may mean something else around an expression.
const BRACKETS: [(&str, &str); 4] = [("(", ")"), ("{", "}"), ("begin", "end"), ("BEGIN", "END")];
/// How many shapes of a spliced item are tried when the grammar loads.
const SHAPES: usize = 24;

/// The kind and the text of each of two brackets.
pub type Brackets = [(u32, &'static str); 2];

/// The arrays of [`Extended`], which says what they mean.
pub struct OwnedExtended {
    pub tables: OwnedTables,
    pub originals: Vec<u32>,
    pub tokens: Vec<u32>,
}

/// The productions by their rule and their position in it.
pub fn by_place(cfg: &Cfg) -> FxHashMap<(RuleId, Option<usize>), u32> {
    cfg.productions
        .iter_enumerated()
        .map(|(id, production)| ((production.rule, production.alternative), id.raw()))
        .collect()
}

impl OwnedExtended {
    /// The core grammar, in which brackets may enclose each of `rules`.
    pub fn with_brackets(core: &Cfg, rules: &IndexSet<RuleId>) -> Checked<OwnedExtended> {
        let closing = Terminal::Named("$)".to_owned());
        let is_extended =
            |rule: RuleId| rules.contains(&rule) && !core.productions_of[rule].is_empty();
        OwnedExtended::new(core, &core.grammar.start, is_extended, Some(closing))
    }

    /// Gives each extended rule an alternative that begins with a token of its own. That token is
    /// all of it, or else the rule itself and `closing` follow.
    fn new(
        base: &Cfg,
        entries: &[RuleId],
        is_extended: impl Fn(RuleId) -> bool,
        closing: Option<Terminal>,
    ) -> Checked<OwnedExtended> {
        let mut grammar = base.grammar.clone();
        let mut vocabulary = base.vocabulary.clone();
        let own_token = |rule: RuleId| Terminal::Named(format!("${}", rule.index()));
        let extended: Vec<RuleId> =
            (grammar.rules.indices().filter(|&it| is_extended(it))).collect();
        for &id in &extended {
            let span = grammar.rules[id].name.span;
            let alternative = Alternative::of([Expr::terminal(own_token(id), span)], span);
            grammar.rules[id].alternatives.push(alternative);
        }
        // The closing token is added last, and so has the last kind.
        vocabulary.add_used(&grammar);
        if let Some(closing) = &closing {
            for &id in &extended {
                let span = grammar.rules[id].name.span;
                let rest = [
                    Expr::call(id, Vec::new(), span),
                    Expr::terminal(closing.clone(), span),
                ];
                let added = grammar.rules[id].alternatives.last_mut();
                let added = added.expect("an alternative was just added");
                added.items.extend(rest.map(crate::grammar::Item::plain));
            }
            vocabulary.add_used(&grammar);
        }
        let kind = |rule| {
            vocabulary
                .find(&own_token(rule))
                .map_or(NONE, |id| id.raw())
        };
        let tokens = grammar.rules.indices().map(kind).collect();
        grammar.start = entries.to_vec();
        let mut cfg = Cfg::new(grammar, vocabulary)?;
        // What follows a replacement or a bracketed item is not known, so it may be anything.
        let end = closing.unwrap_or_else(|| base.vocabulary.terminals[END].terminal.clone());
        for (_, guard) in &mut cfg.guards {
            let is_required = matches!(guard, Guard::Next(_));
            if let Guard::Next(listed) | Guard::Not(listed) = guard {
                let ids: Vec<_> = listed.iter().map(|it| base.vocabulary.id(it)).collect();
                // A rule's token passes the guard if some sentence of the rule does.
                let passes = can_begin_with(base, |token| ids.contains(&token) == is_required);
                let rules = extended
                    .iter()
                    .filter(|it| passes[it.index()] == is_required);
                listed.extend(rules.map(|&rule| own_token(rule)));
                listed.extend(is_required.then(|| end.clone()));
            }
        }
        let known = by_place(base);
        let originals = cfg.productions.iter().map(|production| {
            let place = (production.rule, production.alternative);
            known.get(&place).copied().unwrap_or(NONE)
        });
        Ok(OwnedExtended {
            tables: OwnedTables::new(&cfg, &ResolvedAutomaton::new(&cfg)?),
            originals: originals.collect(),
            tokens,
        })
    }

    pub fn borrowed(&self) -> Extended<'_> {
        Extended {
            tables: self.tables.borrowed(),
            originals: &self.originals,
            tokens: &self.tokens,
        }
    }
}

/// For each rule, whether it may be empty or begin with a wanted token.
fn can_begin_with(cfg: &Cfg, is_wanted: impl Fn(TerminalId) -> bool) -> Vec<bool> {
    let mut users = vec![Vec::new(); cfg.grammar.rules.len()];
    let mut direct = Vec::new();
    for production in cfg.written() {
        for symbol in cfg.leading(&production.symbols) {
            match *symbol {
                Symbol::Rule(inner) => users[inner.index()].push(production.rule.index()),
                Symbol::Terminal(token) if is_wanted(token) => direct.push(production.rule.index()),
                Symbol::Terminal(_) => {}
            }
        }
    }
    let reached = cfg
        .grammar
        .rules
        .indices()
        .zip(graph::reachable(&users, direct));
    reached
        .map(|(rule, is_reached)| is_reached || cfg.is_nullable(Symbol::Rule(rule)))
        .collect()
}

/// The grammar of sentential forms, in which each rule also matches a token that stands for it.
pub struct Forms {
    pub grammar: OwnedExtended,
    /// The rules that a replacement may be parsed as.
    pub entries: IndexSet<RuleId>,
}

impl Forms {
    pub fn new(surface: &Cfg, entries: IndexSet<RuleId>) -> Checked<Forms> {
        let is_extended = |rule: RuleId| {
            surface.grammar.rules[rule].origin != Origin::Helper || entries.contains(&rule)
        };
        let starts = Vec::from_iter(entries.iter().copied());
        let grammar = OwnedExtended::new(surface, &starts, is_extended, None)?;
        Ok(Forms { grammar, entries })
    }

    pub fn entry(&self, rule: RuleId) -> u32 {
        self.entries
            .get_index_of(&rule)
            .expect("every rule that is expanded to is an entry") as u32
    }

    /// The kind of the token that stands for a rule. A rule without one gets the invalid kind.
    pub fn token(&self, rule: RuleId) -> u32 {
        self.grammar.borrowed().token(rule.raw())
    }

    /// Each symbol is a kind and a gap.
    pub fn derive(&self, rule: RuleId, symbols: &[(u32, u8)]) -> Outcome<Vec<u32>, ()> {
        derive(&self.grammar.borrowed(), self.entry(rule), symbols)
    }

    pub fn accepts(&self, rule: RuleId, kinds: &[u32]) -> bool {
        let symbols: Vec<_> = kinds.iter().map(|&kind| (kind, ANY_GAP)).collect();
        self.derive(rule, &symbols).is_ok()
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
            .find(|[open, close]| self.accepts(outer, &[open.0, self.token(inner), close.0]))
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
