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

use super::labels::{outer_position, Labels, ENDS, LEFT, RIGHT};
use crate::automata::lr::precedence_free::PrecedenceFree;
use crate::grammar::naming::Names;
use crate::grammar::RuleId;

use crate::ir::cfg::{Cfg, ProductionId, Symbol};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The labels are chosen several times, and the shortest result is kept. The number of attempts is
/// `EFFORT` divided by the number of copies.
const EFFORT: usize = 10_000;
const MOST_ATTEMPTS: usize = 32;

pub struct Family {
    pub members: Vec<RuleId>,
    /// For each end, whether the macro has a parameter for it.
    varies: [bool; 2],
    /// One production for each text, and the labels for which it holds.
    pub alternatives: Vec<(ProductionId, Condition)>,
}

/// Two tests that must both pass. LALRPOP allows only one on an alternative, so the other goes into
/// a macro of its own.
#[derive(Default)]
pub struct Condition {
    test: Option<Test>,
    /// A position in [`Families::guards`].
    guard: Option<usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Test {
    end: usize,
    holds: BTreeSet<usize>,
    fails: BTreeSet<usize>,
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
    labels: Labels,
    /// The tests that have a macro of their own.
    guards: Vec<Test>,
    guard_names: Vec<String>,
    parameters: [String; 2],
}

impl Families {
    /// Groups the copies into families. Copies for which `kind` differs are kept apart.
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
        let levels: Vec<&[RuleId]> = groups.values().map(Vec::as_slice).collect();
        if levels.is_empty() {
            return Families::default();
        }
        let parameters = ["Left", "Right"].map(|name| names.fresh_camel(name));
        let copies: usize = levels.iter().map(|level| level.len()).sum();
        let attempts = (0..(EFFORT / copies).clamp(2, MOST_ATTEMPTS) as u64)
            .map(|attempt| Families::labelled(&levels, free, attempt));
        let size = |families: &Families| {
            families.guards.len()
                + families
                    .all
                    .iter()
                    .map(|family| family.alternatives.len())
                    .sum::<usize>()
        };
        let mut best = attempts.min_by_key(size).expect("there are two at least");
        best.parameters = parameters;
        for end in ENDS {
            best.labels.name(end, &levels, free, source);
        }
        best.guard_names = best
            .guards
            .iter()
            .map(|_| names.fresh_camel("Provided"))
            .collect();
        best
    }

    fn labelled(levels: &[&[RuleId]], free: &PrecedenceFree, attempt: u64) -> Families {
        let mut families = Families {
            labels: Labels::new(levels, free, attempt),
            ..Families::default()
        };
        for members in levels {
            let labels = &families.labels.of;
            let varies = ENDS.map(|end| {
                members
                    .iter()
                    .any(|&member| labels[member][end] != labels[members[0]][end])
            });
            families
                .family_of
                .extend(members.iter().map(|&member| (member, families.all.len())));
            families.all.push(Family {
                members: members.to_vec(),
                varies,
                alternatives: Vec::new(),
            });
        }
        for at in 0..families.all.len() {
            families.gather(at, free);
        }
        families
    }

    /// Finds the family's alternatives.
    fn gather(&mut self, at: usize, free: &PrecedenceFree) {
        let cfg = &free.cfg;
        let members = self.all[at].members.clone();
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
        for productions in holders.into_values() {
            let has = |member: &RuleId| {
                productions
                    .iter()
                    .any(|&id| cfg.productions[id].rule == *member)
            };
            let (with, without): (Vec<RuleId>, Vec<RuleId>) =
                members.iter().copied().partition(has);
            for condition in self.conditions(&with, &without) {
                self.all[at].alternatives.push((productions[0], condition));
            }
        }
    }

    fn test(&self, end: usize, with: &[RuleId], without: &[RuleId]) -> Option<Test> {
        let labels = |rules: &[RuleId]| {
            rules
                .iter()
                .map(|&rule| self.labels.of[rule][end])
                .collect::<BTreeSet<usize>>()
        };
        Some(Test {
            end,
            holds: labels(with),
            fails: labels(without),
        })
        .filter(|test| test.holds.is_disjoint(&test.fails))
    }

    /// A set of conditions such that one holds for each of the copies in `with`, and none for those
    /// in `without`.
    fn conditions(&mut self, with: &[RuleId], without: &[RuleId]) -> Vec<Condition> {
        if without.is_empty() {
            return vec![Condition::default()];
        } else if let Some(test) = ENDS
            .into_iter()
            .find_map(|end| self.test(end, with, without))
        {
            return vec![Condition {
                test: Some(test),
                guard: None,
            }];
        }
        let left = |rule: &RuleId| self.labels.of[*rule][LEFT];
        let among = |rules: &[RuleId], lefts: &BTreeSet<usize>| {
            rules
                .iter()
                .copied()
                .filter(|rule| lefts.contains(&left(rule)))
                .collect::<Vec<_>>()
        };
        let by_right =
            |lefts: &BTreeSet<usize>| self.test(RIGHT, &among(with, lefts), &among(without, lefts));
        // The left labels, in groups for each of which one test of the right label will do.
        let mut groups: Vec<BTreeSet<usize>> = Vec::new();
        for label in with.iter().map(left).collect::<BTreeSet<_>>() {
            let own = BTreeSet::from([label]);
            match groups
                .iter_mut()
                .find(|group| by_right(&(&**group | &own)).is_some())
            {
                Some(group) => group.extend(own),
                None => groups.push(own),
            }
        }
        let all: BTreeSet<usize> = with.iter().chain(without).map(left).collect();
        let tests: Vec<(Test, Option<Test>)> = groups
            .into_iter()
            .map(|holds| {
                let guard = by_right(&holds).filter(|test| !test.fails.is_empty());
                (
                    Test {
                        end: LEFT,
                        fails: &all - &holds,
                        holds,
                    },
                    guard,
                )
            })
            .collect();
        let condition = |(test, guard): (Test, Option<Test>)| Condition {
            test: Some(test),
            guard: guard.map(|guard| self.guard(guard)),
        };
        tests.into_iter().map(condition).collect()
    }

    /// A macro for the test. An earlier one serves if the two agree on the labels that both know.
    fn guard(&mut self, test: Test) -> usize {
        let agrees = |known: &Test| {
            known.holds.is_disjoint(&test.fails) && known.fails.is_disjoint(&test.holds)
        };
        let Some(at) = self.guards.iter().position(agrees) else {
            self.guards.push(test);
            return self.guards.len() - 1;
        };
        self.guards[at].holds.extend(test.holds);
        self.guards[at].fails.extend(test.fails);
        at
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
            let is_at_end = outer_position(cfg, id, end) == Some(position);
            let user = &self.all[*self.family_of.get(&production.rule)?];
            Some(
                is_at_end
                    && user.varies[end]
                    && self.labels.of[production.rule][end] == self.labels.of[rule][end],
            )
        };
        let argument = |end: usize| match is_passed(end) {
            Some(true) => Argument::Parameter,
            _ => Argument::Label(self.labels.of[rule][end]),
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
            Argument::Label(label) => Some(format!("\"{}\"", self.labels.names[end][&label])),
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

    /// The symbol that goes before an alternative, and the test that goes after its symbols.
    pub fn condition(&self, condition: &Condition) -> (Option<String>, Option<String>) {
        (
            condition.guard.map(|at| self.guard_call(at)),
            condition.test.as_ref().map(|test| self.written(test)),
        )
    }

    fn guard_call(&self, at: usize) -> String {
        applied(&self.guard_names[at], vec![self.parameters[RIGHT].clone()])
    }

    /// The head and the test of each macro for a second condition.
    pub fn guards(&self) -> impl Iterator<Item = (String, String)> + '_ {
        (0..self.guards.len()).map(|at| (self.guard_call(at), self.written(&self.guards[at])))
    }

    fn written(&self, test: &Test) -> String {
        let is_negated = test.fails.len() < test.holds.len();
        let labels = if is_negated { &test.fails } else { &test.holds };
        let names: Vec<&str> = labels
            .iter()
            .map(|label| self.labels.names[test.end][label].as_str())
            .collect();
        let parameter = &self.parameters[test.end];
        match (&names[..], is_negated) {
            ([only], false) => format!("if {parameter} == \"{only}\""),
            ([only], true) => format!("if {parameter} != \"{only}\""),
            (_, false) => format!("if {parameter} ~~ \"^({})$\"", names.join("|")),
            (_, true) => format!("if {parameter} !~ \"^({})$\"", names.join("|")),
        }
    }
}

/// A use of a macro with these arguments, or of a plain rule if there are none.
pub fn applied(name: &str, arguments: Vec<String>) -> String {
    if arguments.is_empty() {
        return name.to_owned();
    }
    format!("{name}<{}>", arguments.join(", "))
}
