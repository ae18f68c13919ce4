//! Writes the copies of one level of a rule as one macro with conditions.
//!
//! The copies differ in what may stand at their two ends: a loose prefix operator at the right, or a
//! loose postfix one at the left. Each copy gets a label for each end. An operand at that end is
//! passed the label, and an alternative that only some copies have tests it.
//!
//! ```text
//! sum  : sum2 "+" atom  | atom ;    atom  : "not" e | N ;
//! sum2 : sum2 "+" atom2 | atom2 ;   atom2 : N ;
//! ```
//! becomes
//! ```text
//! Sum<Right> = { Sum<"no_not"> "+" Atom<Right>, Atom<Right> };
//! Atom<Right> = { "not" E if Right == "any", N };
//! ```
//!
//! Invariant: no two copies in a family have the same labels, and LALRPOP expands the macros to just
//! the rules that were checked for conflicts. Labels that fit badly only make more alternatives.

use super::repeated::applied;
use crate::automata::lr::precedence_free::PrecedenceFree;
use crate::grammar::naming::Names;
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

const LEFT: usize = 0;
const RIGHT: usize = 1;
const ENDS: [usize; 2] = [LEFT, RIGHT];

pub struct Family {
    pub members: Vec<RuleId>,
    /// For each end, whether the macro has a parameter for it.
    varies: [bool; 2],
    /// One production for each text, and the labels for which it holds, unless that is always.
    pub alternatives: Vec<(ProductionId, Option<Condition>)>,
}

pub struct Condition {
    end: usize,
    holds: Vec<usize>,
    fails: Vec<usize>,
}

/// What a call passes for one end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Argument {
    Parameter,
    Label(usize),
}

/// A symbol as a macro writes it.
#[derive(PartialEq, Eq, Hash)]
enum Word {
    Plain(Symbol),
    Call(usize, [Option<Argument>; 2]),
}

#[derive(Default)]
pub struct Families {
    pub all: Vec<Family>,
    family_of: FxHashMap<RuleId, usize>,
    labels: IndexVec<RuleId, [usize; 2]>,
    label_names: [Vec<String>; 2],
    parameters: [String; 2],
}

impl Families {
    /// Copies with different `kinds` stay apart.
    pub fn new(
        free: &PrecedenceFree,
        source: &Cfg,
        kind: impl Fn(RuleId) -> bool,
        names: &mut Names,
    ) -> Families {
        let mut groups: IndexMap<_, Vec<RuleId>> = IndexMap::new();
        for rule in free.cfg.useful_rules() {
            if let Some(level) = free.levels[rule] {
                groups
                    .entry((free.sources[rule], level, kind(rule)))
                    .or_default()
                    .push(rule);
            }
        }
        let mut families = Families {
            labels: index_vec::index_vec![[0; 2]; free.cfg.grammar.rules.len()],
            ..Families::default()
        };
        for members in groups.into_values() {
            families
                .family_of
                .extend(members.iter().map(|&member| (member, families.all.len())));
            families.all.push(Family {
                members,
                varies: [false; 2],
                alternatives: Vec::new(),
            });
        }
        if families.all.is_empty() {
            return families;
        }
        families.parameters = ["Left", "Right"].map(|name| names.fresh_camel(name));
        for end in ENDS {
            families.label(end, free, source);
        }
        for at in 0..families.all.len() {
            families.tell_apart(at, false);
        }
        // A condition tests one parameter. A family that needs both for one gets by with the right.
        while let Some(at) = (0..families.all.len()).find(|&at| !families.gather(at, free)) {
            families.tell_apart(at, true);
        }
        families
    }

    /// Labels each copy by the productions that can hold the token at this end of it, or stand over
    /// that token with no operand on the other side.
    fn label(&mut self, end: usize, free: &PrecedenceFree, source: &Cfg) {
        let cfg = &free.cfg;
        let mut sets =
            vec![FixedBitSet::with_capacity(source.productions.len()); cfg.grammar.rules.len()];
        let mut edges = vec![Vec::new(); sets.len()];
        for &rule in self.family_of.keys() {
            for &id in &cfg.productions_of[rule] {
                let symbols = &cfg.productions[id].symbols;
                let ends = [symbols.first(), symbols.last()]
                    .map(|symbol| symbol.and_then(|symbol| symbol.rule()));
                edges[rule.index()].extend(ends[end].map(RuleId::index));
                let is_open =
                    ends[1 - end].is_some_and(|other| free.sources[other] == free.sources[rule]);
                sets[rule.index()].extend(
                    free.origins[id]
                        .filter(|_| !is_open)
                        .map(ProductionId::index),
                );
            }
        }
        graph::close_sets(&edges, &mut sets);
        let mut members: Vec<RuleId> = self
            .all
            .iter()
            .flat_map(|family| &family.members)
            .copied()
            .collect();
        members.sort_by_key(|&rule| {
            (
                free.sources[rule],
                std::cmp::Reverse(sets[rule.index()].count_ones(..)),
            )
        });
        let mut known: IndexSet<&FixedBitSet> = IndexSet::new();
        let mut names = Names::default();
        for copies in members.chunk_by(|&a, &b| free.sources[a] == free.sources[b]) {
            let mut wider = &sets[copies[0].index()];
            for &rule in copies {
                let set = &sets[rule.index()];
                let (label, is_new) = known.insert_full(set);
                self.labels[rule][end] = label;
                if is_new {
                    let lacking = wider
                        .difference(set)
                        .next()
                        .map(|id| operator(source, ProductionId::new(id)));
                    self.label_names[end].push(
                        names.fresh(&lacking.map_or("any".to_owned(), |word| format!("no_{word}"))),
                    );
                }
                wider = set;
            }
        }
    }

    /// Gives new labels to copies that have the same as another; if `by_right`, the same right one.
    fn tell_apart(&mut self, at: usize, by_right: bool) {
        let family = &mut self.all[at];
        let mut seen = IndexSet::new();
        for &member in &family.members {
            let labels = &mut self.labels[member];
            if by_right {
                labels[LEFT] = 0;
            }
            if !seen.insert(*labels) {
                let name = format!(
                    "{}_v{}",
                    self.label_names[RIGHT][labels[RIGHT]],
                    self.label_names[RIGHT].len()
                );
                labels[RIGHT] = self.label_names[RIGHT].len();
                self.label_names[RIGHT].push(name);
            }
        }
        let first = self.labels[family.members[0]];
        family.varies = ENDS.map(|end| {
            family
                .members
                .iter()
                .any(|&member| self.labels[member][end] != first[end])
        });
    }

    /// Finds the family's alternatives. False if no condition can say which copies have one of them.
    fn gather(&mut self, at: usize, free: &PrecedenceFree) -> bool {
        let cfg = &free.cfg;
        let members = &self.all[at].members;
        let mut holders: IndexMap<_, Vec<ProductionId>> = IndexMap::new();
        for &id in members
            .iter()
            .flat_map(|&member| &cfg.productions_of[member])
        {
            let symbols = cfg.productions[id].symbols.iter().enumerate();
            let words: Vec<Word> = symbols
                .map(|(position, &symbol)| self.word(symbol, Some((cfg, id, position))))
                .collect();
            holders
                .entry((free.origins[id], words))
                .or_default()
                .push(id);
        }
        holders.sort_by_cached_key(|(origin, _), _| (origin.is_none(), *origin));
        let mut alternatives = Vec::new();
        for productions in holders.into_values() {
            let has = |member: &&RuleId| {
                productions
                    .iter()
                    .any(|&id| cfg.productions[id].rule == **member)
            };
            let (with, without): (Vec<&RuleId>, Vec<&RuleId>) = members.iter().partition(has);
            let by_end = |end: usize| {
                let labels = |rules: &[&RuleId]| {
                    rules
                        .iter()
                        .map(|&&rule| self.labels[rule][end])
                        .collect::<IndexSet<usize>>()
                };
                let (holds, fails) = (labels(&with), labels(&without));
                holds.is_disjoint(&fails).then(|| Condition {
                    end,
                    holds: holds.into_iter().collect(),
                    fails: fails.into_iter().collect(),
                })
            };
            let Some(condition) = ENDS.into_iter().find_map(by_end) else {
                return false;
            };
            alternatives.push((
                productions[0],
                Some(condition).filter(|_| !without.is_empty()),
            ));
        }
        self.all[at].alternatives = alternatives;
        true
    }

    /// `place` is where the symbol stands, if that is directly in a production.
    fn word(&self, symbol: Symbol, place: Option<(&Cfg, ProductionId, usize)>) -> Word {
        let Some((rule, &family)) = symbol
            .rule()
            .and_then(|rule| Some((rule, self.family_of.get(&rule)?)))
        else {
            return Word::Plain(symbol);
        };
        let is_passed = |end: usize| {
            let (cfg, id, position) = place?;
            let production = &cfg.productions[id];
            let is_at_end = position == [0, production.symbols.len() - 1][end];
            let user = &self.all[*self.family_of.get(&production.rule)?];
            Some(
                is_at_end
                    && user.varies[end]
                    && self.labels[production.rule][end] == self.labels[rule][end],
            )
        };
        let argument = |end: usize| match is_passed(end) {
            Some(true) => Argument::Parameter,
            _ => Argument::Label(self.labels[rule][end]),
        };
        Word::Call(
            family,
            ENDS.map(|end| self.all[family].varies[end].then(|| argument(end))),
        )
    }

    pub fn of(&self, rule: RuleId) -> Option<&Family> {
        Some(&self.all[*self.family_of.get(&rule)?])
    }

    /// What follows the macro's name in a call of this copy, such as `<Left, "any">`.
    pub fn arguments(&self, rule: RuleId, place: Option<(&Cfg, ProductionId, usize)>) -> String {
        let Word::Call(_, arguments) = self.word(Symbol::Rule(rule), place) else {
            return String::new();
        };
        let written = |end: usize| match arguments[end]? {
            Argument::Parameter => Some(self.parameters[end].clone()),
            Argument::Label(label) => Some(format!("\"{}\"", self.label_names[end][label])),
        };
        applied("", ENDS.into_iter().filter_map(written).collect())
    }

    pub fn parameters(&self, family: &Family) -> String {
        applied(
            "",
            ENDS.into_iter()
                .filter(|&end| family.varies[end])
                .map(|end| self.parameters[end].clone())
                .collect(),
        )
    }

    pub fn condition(&self, condition: &Condition) -> String {
        let is_negated = condition.fails.len() < condition.holds.len();
        let labels = if is_negated {
            &condition.fails
        } else {
            &condition.holds
        };
        let names: Vec<&str> = labels
            .iter()
            .map(|&label| self.label_names[condition.end][label].as_str())
            .collect();
        let parameter = &self.parameters[condition.end];
        match (&names[..], is_negated) {
            ([only], false) => format!("if {parameter} == \"{only}\""),
            ([only], true) => format!("if {parameter} != \"{only}\""),
            (_, false) => format!("if {parameter} ~~ \"^({})$\"", names.join("|")),
            (_, true) => format!("if {parameter} !~ \"^({})$\"", names.join("|")),
        }
    }
}

/// A word for a production: its first token, or else its first rule that is not its own.
pub fn operator(cfg: &Cfg, id: ProductionId) -> String {
    let production = &cfg.productions[id];
    let token = production
        .symbols
        .iter()
        .find_map(|symbol| symbol.terminal());
    let word = match (
        token,
        production.rules().find(|&rule| rule != production.rule),
    ) {
        (Some(token), _) => cfg.vocabulary.terminals[token].terminal.spelled(),
        (_, Some(rule)) => crate::grammar::naming::spelled(&cfg.grammar.name(rule).text),
        _ if production.symbols.is_empty() => "empty".to_owned(),
        _ => "juxtaposed".to_owned(),
    };
    word.to_lowercase()
}
