//! Finds the attributes that an entry point hands down unchanged. They are the parser's context:
//! every action can be given them where it runs, from the bottom up.
//!
//! ```text
//! +sum[env: &Env] : sum[env] "+" atom[env] | atom[env] ;
//! atom[names: &Env] : NAME | "(" sum[names] ")" ;
//! ```
//! has one slot, which is `env` in `sum` and `names` in `atom`.

use super::cfg::Cfg;
use super::plan::Plan;
use super::types::{Type, Types};
use crate::code::rust::{Items, Passing};
use crate::code::{self, Code, Language};
use crate::grammar::RuleId;
use crate::graph;
use index_vec::IndexVec;
use indexmap::IndexMap;

/// Invariant: below a bottom-up entry point, each attribute has a slot, and its value is always the
/// one that the entry point was given for that slot.
#[derive(Default)]
pub struct Context {
    pub slots: Vec<Slot>,
    /// For each rule below a bottom-up entry point, the slot of each attribute.
    pub slots_of: IndexVec<RuleId, Vec<usize>>,
    /// For each entry point in order, whether it can be evaluated from the bottom up. It can if its
    /// attributes are all unchanged, and its predicates all end their alternatives.
    pub is_bottom_up: Vec<bool>,
}

pub struct Slot {
    pub of: Type,
    /// `Copied` or `Reborrowed`.
    pub passing: Passing,
    /// Whether some bottom-up entry point has no value for it.
    pub is_optional: bool,
}

/// The attributes, in classes of those that are passed for one another.
struct Classes {
    /// For each rule, the class of each attribute.
    of: IndexVec<RuleId, Vec<usize>>,
    count: usize,
}

impl Classes {
    /// Only the calls in the `included` rules count.
    fn new(cfg: &Cfg, plan: &Plan, included: &[bool]) -> Classes {
        let mut firsts: IndexVec<RuleId, usize> = IndexVec::new();
        let mut count = 0;
        for rule in &cfg.grammar.rules {
            firsts.push(count);
            count += rule.attributes.len();
        }
        let mut links = vec![Vec::new(); count];
        for (_, evaluation) in plan
            .iter()
            .filter(|(_, evaluation)| included[evaluation.rule.index()])
        {
            for step in &evaluation.steps {
                let Some(callee) = step.symbol.rule() else {
                    continue;
                };
                for (position, argument) in step.arguments.iter().enumerate() {
                    let Some(own) = argument.forwards else {
                        continue;
                    };
                    let from = firsts[evaluation.rule] + own;
                    let to = firsts[callee] + position;
                    links[from].push(to);
                    links[to].push(from);
                }
            }
        }
        let component = graph::component_of(&links);
        let of_rule = |rule: RuleId| {
            component[firsts[rule]..][..cfg.grammar.rules[rule].attributes.len()].to_vec()
        };
        Classes {
            of: cfg.grammar.rules.indices().map(of_rule).collect(),
            count,
        }
    }
}

struct Analysis<'a> {
    cfg: &'a Cfg,
    types: &'a Types<'a>,
    plan: &'a Plan,
    header: &'a Items,
    references: Vec<Vec<usize>>,
}

impl Context {
    /// For a grammar that is evaluated only from the top down.
    pub fn none(cfg: &Cfg) -> Context {
        Context {
            is_bottom_up: vec![false; cfg.entries.len()],
            ..Context::default()
        }
    }

    pub fn new(cfg: &Cfg, types: &Types, plan: &Plan, header: &Items) -> Context {
        let analysis = Analysis {
            cfg,
            types,
            plan,
            header,
            references: cfg.references(),
        };
        let mut taken: Vec<RuleId> = cfg.entry_rules().collect();
        let mut context = analysis.shared_by(&taken);
        if context.is_none() {
            // The entry points share the code of their rules, so each must agree with those before
            // it.
            taken.clear();
            for entry in cfg.entry_rules() {
                taken.push(entry);
                match analysis.shared_by(&taken) {
                    Some(wider) => context = Some(wider),
                    None => taken.retain(|&other| other != entry),
                }
            }
        }
        let is_bottom_up = cfg
            .entry_rules()
            .map(|entry| taken.contains(&entry))
            .collect();
        Context {
            is_bottom_up,
            ..context.unwrap_or_default()
        }
    }
}

impl Analysis<'_> {
    /// The context, if all these entry points can be evaluated from the bottom up with one.
    fn shared_by(&self, entries: &[RuleId]) -> Option<Context> {
        let cfg = self.cfg;
        let below = graph::reachable(&self.references, entries.iter().map(|entry| entry.index()));
        let rules: Vec<RuleId> = cfg
            .useful_rules()
            .filter(|rule| below[rule.index()])
            .collect();
        if !rules.iter().all(|&rule| self.only_forwards(rule)) {
            return None;
        }
        let classes = Classes::new(cfg, self.plan, &below);
        let mut slots: IndexMap<usize, Slot> = IndexMap::new();
        for &entry in entries {
            let mut is_given = vec![false; classes.count];
            for (position, &class) in classes.of[entry].iter().enumerate() {
                // Two attributes of an entry point that meet in one rule differ from call to call.
                if std::mem::replace(&mut is_given[class], true) {
                    return None;
                }
                let of = self.types.of_attribute(entry, position)?;
                let slot = slots.entry(class).or_insert(Slot {
                    passing: self.passing(&of),
                    of: of.clone(),
                    is_optional: false,
                });
                slot.is_optional = entries
                    .iter()
                    .any(|&other| !classes.of[other].contains(&class));
                if !slot.can_be_shared() || slot.of != of {
                    return None;
                }
            }
        }
        let mut slots_of = index_vec::index_vec![Vec::new(); cfg.grammar.rules.len()];
        for &rule in &rules {
            for (position, class) in classes.of[rule].iter().enumerate() {
                let (number, _, slot) = slots.get_full(class)?;
                if !slot.serves(&self.types.of_attribute(rule, position)?)
                    || self.is_changed_in_place(rule, position, slot)
                {
                    return None;
                }
                slots_of[rule].push(number);
            }
        }
        Some(Context {
            slots: slots.into_values().collect(),
            slots_of,
            is_bottom_up: Vec::new(),
        })
    }

    /// Whether the rule computes no argument, and tests nothing before an alternative is complete.
    fn only_forwards(&self, rule: RuleId) -> bool {
        self.cfg.productions_of[rule].iter().all(|&id| {
            let steps = &self.plan[id].steps;
            let mut arguments = steps.iter().flat_map(|step| &step.arguments);
            let mut before_last = steps.iter().rev().skip(1);
            arguments.all(|argument| argument.forwards.is_some())
                && before_last.all(|step| step.predicate.is_none())
        })
    }

    fn passing(&self, of: &Type) -> Passing {
        match of.facts().and_then(|facts| facts.name.as_deref()) {
            Some(name) if self.header.is_copy_type(name) => Passing::Copied,
            _ => of.passing(),
        }
    }

    /// A group shares the variables of the rule around it, so its code can change one for the code
    /// to its right.
    fn is_changed_in_place(&self, rule: RuleId, position: usize, slot: &Slot) -> bool {
        let attribute = &self.cfg.grammar.rules[rule].attributes[position];
        if !attribute.threaded || slot.passing == Passing::Reborrowed {
            return false;
        }
        let is_scalar = slot.of.facts().is_some_and(|facts| facts.is_scalar);
        let changes = |code: &Code| {
            let usages = code::bound_names(&attribute.pattern.text, Language::Rust)
                .into_iter()
                .map(|name| code.facts().usage(name));
            usages
                .into_iter()
                .any(|usage| usage.is_written || usage.is_receiver && !is_scalar)
        };
        let mut evaluations = self.cfg.productions_of[rule]
            .iter()
            .map(|&id| &self.plan[id]);
        evaluations.any(|evaluation| {
            evaluation
                .predicates()
                .chain(evaluation.action())
                .any(changes)
        })
    }
}

impl Slot {
    /// Whether any number of actions can each be given the value.
    fn can_be_shared(&self) -> bool {
        let Some(facts) = self.of.facts() else {
            return false;
        };
        let is_lent_for_good = self.passing == Passing::Reborrowed && facts.has_outer_lifetime;
        // With no value for it, nothing says which type an `impl Trait` is.
        self.passing != Passing::Moved
            && !is_lent_for_good
            && !(self.is_optional && facts.is_opaque)
    }

    /// Whether an attribute of this type can take the slot's value: it is the same, or `&T` for
    /// `&mut T`.
    fn serves(&self, attribute: &Type) -> bool {
        let spelled = [&self.of, attribute].map(|each| each.spell(Language::Rust));
        let [own, wanted] = spelled.each_ref().map(|text| {
            code::significant(text, Language::Rust)
                .iter()
                .map(|piece| piece.text)
                .collect::<Vec<&str>>()
        });
        own == wanted
            || matches!((&own[..], &wanted[..]), (["&", "mut", target @ ..], ["&", same @ ..]) if target == same)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::plan::tests::with_plan;

    #[track_caller]
    fn check(rules: &str, is_bottom_up: &[bool], slots: usize) {
        with_plan(rules, |cfg, types, plan| {
            let context = Context::new(cfg, types, plan, &Items::of(&cfg.grammar.header));
            assert_eq!(
                (&context.is_bottom_up[..], context.slots.len()),
                (is_bottom_up, slots),
                "{rules}"
            );
        });
    }

    #[test]
    fn unchanged_attributes_are_context() {
        check(
            "s[a: u8, b: &mut T] -> () : ( t[b, a] { b.f(a) } )* ; t[x: &T, y: u8] -> u8 : n=N =>{ n < y }=> ;",
            &[true],
            2,
        );
        check(
            "{ #[derive(Clone, Copy)] struct C; } s[c: C] -> () : s[c] A | B ;",
            &[true],
            1,
        );
    }

    #[test]
    fn attributes_that_may_change_are_not() {
        check("s[a: u8] -> () : A s[a + 1] | B ;", &[false], 0);
        check("s[a: u8, b: u8] -> () : A s[b, a] | B ;", &[false], 0);
        check("s[a: u8] -> u8 : ( A { a += 1; } )* { a } ;", &[false], 0);
        check("s[a: Own] -> () : A s[a] | B ;", &[false], 0);
        check("s -> u8 : n=N =>{ n > 0 }=> A { n } ;", &[false], 0);
    }

    #[test]
    fn each_entry_point_is_judged_for_itself() {
        check(
            "+s -> u8 : t[1] ; +t[a: u8] -> u8 : A { a } ; +u -> u8 : N ;",
            &[false, true, true],
            1,
        );
    }
}
