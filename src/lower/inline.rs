//! Puts the alternatives of each `%inline` rule in the place of its uses, which lets the precedence of an operator
//! reach the rule that applies it. After this pass no rule is marked `%inline`.

use super::lifting::spell_out_value;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::scope::Scope;
use crate::grammar::{code, Action, Alternative, Grammar, Item, Language, Rule, RuleId, Text};
use crate::graph;
use crate::limits::Limit;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    if !grammar.rules.iter().any(|rule| rule.is_inline) {
        return Ok(());
    }
    let mut references = grammar.references();
    references.iter_mut().for_each(|targets| targets.retain(|&target| grammar.rules[target].is_inline));
    let recursive = graph::on_cycle(&references);
    unless_errors(
        grammar
            .rules
            .iter()
            .zip(recursive)
            .filter_map(|(rule, is_recursive)| refusal(rule, is_recursive, grammar.language))
            .collect(),
        (),
    )?;
    let ids: rustc_hash::FxHashMap<String, RuleId> =
        grammar.rule_ids().into_iter().map(|(name, id)| (name.to_owned(), id)).collect();
    let composes = grammar.computes_values() && grammar.language != Language::C;
    for id in graph::components(&references).into_iter().flatten() {
        let mut expanded = Vec::new();
        for alternative in &grammar.rules[id].alternatives {
            let mut forms = vec![alternative.clone()];
            // The helper of a list or an option keeps its item whole.
            for (position, item) in alternative.items.iter().enumerate().rev().filter(|_| alternative.build().is_none())
            {
                let Some(inner) =
                    item.expr.rule_name().map(|name| &grammar.rules[ids[name]]).filter(|inner| inner.is_inline)
                else {
                    continue;
                };
                if forms.len() * inner.alternatives.len() > grammar.limits[Limit::InlinedAlternatives] {
                    let message = format!(
                        "inlining makes more alternatives than the limit of {}",
                        grammar.limits[Limit::InlinedAlternatives]
                    );
                    return Err(Diagnostic::error(message)
                        .at(alternative.span)
                        .past(Limit::InlinedAlternatives)
                        .help("remove `%inline` from some of its rules")
                        .into());
                }
                let language = (composes && alternative.expansion().is_none()).then_some(grammar.language);
                forms = inner
                    .alternatives
                    .iter()
                    .flat_map(|choice| forms.iter().map(move |form| inlined(form, position, choice, language)))
                    .collect();
            }
            expanded.extend(forms);
        }
        grammar.rules[id].alternatives = expanded;
    }
    let mut is_used = vec![false; grammar.rules.len()];
    let kept = grammar.references().into_iter().zip(&grammar.rules).filter(|(_, rule)| !rule.is_inline);
    kept.flat_map(|(targets, _)| targets)
        .chain(grammar.start.iter().map(|start| ids[&start.text].index()))
        .for_each(|rule| is_used[rule] = true);
    let reached = graph::reachable(&grammar.references(), (0..is_used.len()).filter(|&rule| is_used[rule]));
    let mut reached = reached.into_iter();
    grammar.rules.retain(|rule| reached.next() == Some(true) || !rule.is_inline);
    grammar.rules.iter_mut().for_each(|rule| rule.is_inline = false);
    Ok(())
}

fn refusal(rule: &Rule, is_recursive: bool, language: Language) -> Option<Diagnostic> {
    let has_predicate = || rule.alternatives.iter().flat_map(|each| &each.items).any(|item| item.predicate.is_some());
    let reason = match rule.is_inline {
        true if is_recursive => "it is recursive",
        true if !rule.attributes.is_empty() || has_predicate() => "it has inherited attributes or predicates",
        true if rule.alternatives.iter().any(|each| each.expansion().is_some()) => "it has a syntax macro",
        true if language == Language::C && rule.alternatives.iter().any(|each| each.action.is_some()) => {
            "C actions cannot be nested"
        }
        _ => return None,
    };
    let name = rule.shown_name().unwrap_or(&rule.name.text);
    Some(Diagnostic::error(format!("`{name}` cannot be inlined: {reason}")).at(rule.name.span).help("remove `%inline`"))
}

/// `outer` with `inner` in place of one item. With a language, the two actions become one.
fn inlined(outer: &Alternative, position: usize, inner: &Alternative, language: Option<Language>) -> Alternative {
    let (mut outer, mut inner) = (outer.clone(), inner.clone());
    if let Some(language) = language {
        let nothing = Scope::of(&Rule::default(), language);
        [&mut outer, &mut inner]
            .into_iter()
            .filter(|each| each.code().is_none())
            .for_each(|each| spell_out_value(each, &nothing, language));
        outer.action = Some(Action::Code(composed(&outer, position, &mut inner, language)));
    }
    let replaced = outer.items.splice(position..=position, inner.items).collect::<Vec<Item>>();
    outer.precedence = outer.precedence.or(inner.precedence);
    replaced.into_iter().filter_map(|item| item.predicate).for_each(|predicate| outer.add_predicate(predicate));
    outer
}

/// Renames `inner`'s bindings so that they hide none of `outer`'s, and gives the action that runs both.
fn composed(outer: &Alternative, position: usize, inner: &mut Alternative, language: Language) -> Text {
    let (action, inner_action) = (outer.code().cloned().unwrap_or_default(), inner.code().cloned().unwrap_or_default());
    let texts =
        outer.items.iter().chain(&inner.items).filter_map(|item| item.binding.as_ref()).chain([&action, &inner_action]);
    let mut names = Names::reserving(texts.flat_map(|text| code::mentioned_names(&text.text, language)));
    let bind = |pattern: &str, value: &str, body: &str| match language {
        Language::Rust => format!("let {pattern} = {{ {value} }}; {body}"),
        _ => format!("let {pattern} = ({value}) in {body}"),
    };
    let mut value = inner_action.text;
    for binding in inner.items.iter_mut().rev().filter_map(|item| item.binding.as_mut()) {
        let pattern = std::mem::replace(&mut binding.text, names.fresh("inlined"));
        value = bind(&pattern, &binding.text, &value);
    }
    let pattern = outer.items[position].binding.as_ref().map_or("_", |binding| &binding.text);
    Text::new(format!(" {} ", bind(pattern, value.trim(), action.text.trim_start())), action.span)
}
