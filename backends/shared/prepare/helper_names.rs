//! Gives the rules that lowering has made names that a maintainer can read.
//!
//! Lowering names a helper after all that is in it. A short name of that kind stays, such as
//! `many_item`. Any other becomes the name of the rule that first uses it, with its binding or its
//! kind: `opt_name_many_comma_name_opt_comma` in `call` becomes `call_option`.

use crate::code;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::{Build, Grammar, Item, Language, Origin, Rule, RuleId};
use std::collections::VecDeque;

const LONGEST_KEPT: usize = 24;
const MOST_WORDS_KEPT: usize = 3;

pub fn shorten(grammar: &mut Grammar) {
    // LALRPOP's users may have copied types that are named after a rule with attributes.
    let may_rename = |rule: &Rule| {
        let is_made = matches!(rule.origin, Origin::Helper | Origin::Instance(_));
        is_made && (rule.attributes.is_empty() || grammar.language != Language::Rust)
    };
    let mut awaits_name: Vec<bool> = grammar.rules.iter().map(may_rename).collect();
    let mut names = Names::of_rules(grammar);
    let with_fixed_names = grammar
        .rules
        .indices()
        .filter(|rule| !awaits_name[rule.index()]);
    // Each rule, with the stem for the names of the helpers inside it.
    let mut todo: VecDeque<(RuleId, String)> = with_fixed_names
        .map(|rule| (rule, spelled(&grammar.name(rule).text)))
        .collect();
    while let Some((user, stem)) = todo.pop_front() {
        let mut uses = Vec::new();
        for item in grammar.rules[user]
            .alternatives
            .iter()
            .flat_map(|each| &each.items)
        {
            item.expr.each(&mut |expr| {
                if let Some(rule) = expr
                    .rule()
                    .filter(|rule| std::mem::take(&mut awaits_name[rule.index()]))
                {
                    uses.push((rule, role(&grammar.rules[rule], item, &grammar.rules[user])));
                }
            });
        }
        for (rule, role) in uses {
            let name = &mut grammar.rules[rule].name.text;
            let is_numbered = name.split('_').any(|word| word.parse::<usize>().is_ok())
                && !name.starts_with("exactly");
            if name.len() > LONGEST_KEPT || name.split('_').count() > MOST_WORDS_KEPT || is_numbered
            {
                *name = names.fresh(&format!("{stem}_{role}"));
            }
            let is_part = ["start", "seen"].contains(&role.as_str());
            let inner_stem = if name.len() <= LONGEST_KEPT && name.starts_with(&stem) && !is_part {
                name
            } else {
                &stem
            };
            todo.push_back((rule, inner_stem.clone()));
        }
    }
}

/// A word for the role that a helper rule has in the rule that uses it.
fn role(rule: &Rule, item: &Item, user: &Rule) -> String {
    let binding = item
        .binding
        .as_ref()
        .filter(|binding| code::is_identifier(&binding.text));
    if let Some(binding) = binding {
        return spelled(&binding.text);
    }
    let word = match (
        &rule.origin,
        rule.alternatives.first().and_then(|each| each.build()),
    ) {
        (Origin::Instance(name), _) => return spelled(name),
        (_, Some(Build::Present | Build::Absent)) => "option",
        (_, Some(Build::Unpack(_))) => "any_order",
        (_, Some(Build::Slots(_) | Build::Fill { .. })) => "seen",

        (_, Some(_)) if user.makes_list() => "start",
        (_, Some(_)) => "list",
        _ if user.accumulates() => "item",
        _ => "group",
    };
    word.to_owned()
}
