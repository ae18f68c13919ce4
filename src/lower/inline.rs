//! Puts the alternatives of each `%inline` rule in the place of its uses, which lets the precedence
//! of an operator reach the rule that applies it. After this pass no rule is marked `%inline`.
//!
//! ```text
//! e : e op e | N ;  %inline op : "+" | "*" ;
//! ```
//! becomes
//! ```text
//! e : e "+" e | e "*" e | N ;
//! ```
//! [`helpers`] comes before that, and [`places`] and [`parameters`] need the alternatives that it
//! makes.

use super::lifting::spell_out_value;
use super::{helpers, locations, parameters};
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::scope::{read_bindings, Scope};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{
    Action, Alternative, Code, Expr, Field, Grammar, Language, Rule, RuleId, Text,
};
use crate::graph;
use crate::limits::Limit;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    if grammar.disambiguation.inlines_helpers() {
        helpers::mark(grammar);
    }
    let places = locations::take_over(grammar);
    substitute(grammar)?;
    if places {
        locations::run(grammar);
    }
    parameters::run(grammar);
    Ok(())
}

fn substitute(grammar: &mut Grammar) -> Checked<()> {
    if !grammar.rules.iter().any(|rule| rule.is_inline) {
        return Ok(());
    }
    let mut references = grammar.references();
    for targets in &mut references {
        targets.retain(|&target| grammar.rules[target].is_inline);
    }
    let recursive = graph::on_cycle(&references);
    let refusals = grammar
        .rules
        .iter()
        .zip(recursive)
        .filter_map(|(rule, is_recursive)| refusal(rule, is_recursive, grammar.language));
    unless_errors(refusals.collect(), ())?;
    let composes = grammar.computes_values() && !grammar.language.is_c();
    let vocabulary = Vocabulary::of(grammar);
    let mut names = Names::of_rules(grammar);
    // Each rule comes after the inline rules that it uses.
    for id in graph::components(&references).into_iter().flatten() {
        keep_early_values(grammar, RuleId::new(id), &mut names);
        let mut expanded = Vec::new();
        for alternative in &grammar.rules[id].alternatives {
            expanded.extend(forms(alternative, grammar, &vocabulary, composes)?);
        }
        grammar.rules[id].alternatives = expanded;
    }
    let ordinary = grammar
        .rules
        .indices()
        .filter(|&id| !grammar.rules[id].is_inline);
    let roots = ordinary
        .chain(grammar.start.iter().copied())
        .map(RuleId::index);
    let reached = graph::reachable(&grammar.references(), roots);
    let kept: Vec<RuleId> = grammar
        .rules
        .indices()
        .filter(|id| reached[id.index()])
        .collect();
    grammar.reorder(&kept);
    for rule in &mut grammar.rules {
        rule.is_inline = false;
    }
    Ok(())
}

/// An inlined action runs with that of the alternative around it, which is too late for a predicate or
/// an argument that reads its value. And a predicate needs an item to stand after. Such a use of an
/// inline rule becomes a group: that has no node either, and its operators keep their levels.
fn keep_early_values(grammar: &mut Grammar, id: RuleId, names: &mut Names) {
    for number in 0..grammar.rules[id].alternatives.len() {
        let items = &grammar.rules[id].alternatives[number].items;
        if items
            .iter()
            .all(|item| item.predicate.is_none() && item.expr.arguments().is_empty())
        {
            continue;
        }
        let mut without_action = Alternative {
            items: items.clone(),
            ..Alternative::default()
        };
        let is_read = read_bindings(&without_action, grammar.language);
        for (item, is_read) in without_action.items.iter_mut().zip(is_read) {
            let Some(inner) = item.expr.rule().map(|inner| &grammar.rules[inner]) else {
                continue;
            };
            let may_vanish = inner.alternatives.iter().any(|each| each.items.is_empty());
            if inner.is_inline && (is_read || item.predicate.is_some() && may_vanish) {
                let name = Text::new(names.fresh(&inner.name.text), inner.name.span);
                let group = Rule {
                    result_type: inner.result_type.clone(),
                    type_arguments: inner.type_arguments.clone(),
                    ..Rule::helper(name, inner.alternatives.clone())
                };
                item.expr = Expr::call(grammar.rules.push(group), Vec::new(), item.expr.span);
            }
        }
        grammar.rules[id].alternatives[number].items = without_action.items;
    }
}

/// The alternative with each combination of its inline rules' alternatives.
fn forms(
    alternative: &Alternative,
    grammar: &Grammar,
    vocabulary: &Vocabulary,
    composes: bool,
) -> Checked<Vec<Alternative>> {
    let mut forms = vec![alternative.clone()];
    // The helper of a list or an option keeps its item whole.
    if alternative.feeds_a_helper() {
        return Ok(forms);
    }
    let language = (composes && alternative.expansion().is_none()).then_some(grammar.language);
    let most = grammar.limits[Limit::InlinedAlternatives];
    for (position, item) in alternative.items.iter().enumerate().rev() {
        let Some(inner) = item
            .expr
            .rule()
            .map(|id| &grammar.rules[id])
            .filter(|inner| inner.is_inline)
        else {
            continue;
        };
        if forms.len() * inner.alternatives.len() > most {
            let error = Diagnostic::error(format!(
                "inlining makes more alternatives than the limit of {most}"
            ));
            return Err(error
                .at(alternative.span)
                .past(Limit::InlinedAlternatives)
                .help("remove `%inline` from some of its rules")
                .into());
        }
        // LALRPOP gives each action its types, and its grammars lean on that.
        let stated = inner.result_type.as_ref().filter(|_| {
            grammar.disambiguation.inlines_helpers() && grammar.language == Language::Rust
        });
        let mut longer = Vec::new();
        for choice in &inner.alternatives {
            let mut choice = in_field(choice, &item.field, vocabulary);
            let is_unit = inner
                .result_type
                .as_ref()
                .is_some_and(|written| written.text == "()");
            if is_unit && language == Some(Language::Rust) {
                discard_value(&mut choice);
            }
            longer.extend(
                forms
                    .iter()
                    .map(|form| inlined(form, position, &choice, language, stated)),
            );
        }
        forms = longer;
    }
    Ok(forms)
}

/// Makes an alternative yield `()`, as it does while it stands in a Rust rule of that type.
fn discard_value(alternative: &mut Alternative) {
    let Some(action) = alternative.code() else {
        for item in &mut alternative.items {
            item.omitted = true;
        }
        return;
    };
    let code = format!(" let _ = {{{}}}; ", action.text);
    alternative.action = Some(Action::Code(Code::new(code, action.span, Language::Rust)));
}

/// The alternative of an inline rule, where the use of that rule has this field.
fn in_field(inner: &Alternative, field: &Field, vocabulary: &Vocabulary) -> Alternative {
    let mut named = inner.clone();
    for (item, own) in named.items.iter_mut().zip(inner.fields(vocabulary)) {
        item.field = if own == Field::Inherited {
            field.clone()
        } else {
            own
        };
    }
    named
}

fn refusal(rule: &Rule, is_recursive: bool, language: Language) -> Option<Diagnostic> {
    let has_predicate = || {
        rule.alternatives
            .iter()
            .flat_map(|each| &each.items)
            .any(|item| item.predicate.is_some())
    };
    let reason = match rule.is_inline {
        true if is_recursive => "it is recursive",
        true if !rule.attributes.is_empty() || has_predicate() => {
            "it has inherited attributes or predicates"
        }
        true if rule
            .alternatives
            .iter()
            .any(|each| each.expansion().is_some()) =>
        {
            "it has a syntax macro"
        }
        true if language.is_c() && rule.alternatives.iter().any(|each| each.action.is_some()) => {
            "C actions cannot be nested"
        }
        _ => return None,
    };
    let name = rule.shown_name().unwrap_or(&rule.name.text);
    Some(
        Diagnostic::error(format!("`{name}` cannot be inlined: {reason}"))
            .at(rule.name.span)
            .help("remove `%inline`"),
    )
}

/// `outer` with `inner` in place of one item. With a language, the two actions become one.
fn inlined(
    outer: &Alternative,
    position: usize,
    inner: &Alternative,
    language: Option<Language>,
    stated: Option<&Text>,
) -> Alternative {
    let mut outer = outer.clone();
    let mut inner = inner.clone();
    if let Some(language) = language {
        let nothing = Scope::of(&Rule::default(), language);
        for each in [&mut outer, &mut inner] {
            if each.code().is_none() {
                spell_out_value(each, &nothing, language);
            }
        }
        outer.action = Some(Action::Code(composed(
            &outer, position, &mut inner, language, stated,
        )));
    }
    // An alternative that is nothing but the inline rule has the labels of that rule.
    if outer.items.len() == 1 {
        outer.marks.label = outer.marks.label.or(inner.marks.label);
    }
    if let Some(last) = inner.items.last_mut() {
        last.predicate = outer.items[position].predicate.take();
    }
    outer.items.splice(position..=position, inner.items);
    outer.precedence = outer.precedence.or(inner.precedence);
    outer
}

/// Renames `inner`'s bindings so that they hide none of `outer`'s, and gives the action that runs
/// both.
fn composed(
    outer: &Alternative,
    position: usize,
    inner: &mut Alternative,
    language: Language,
    stated: Option<&Text>,
) -> Code {
    let action = outer.code().expect("the value is spelled out");
    let inner_action = inner.code().expect("the value is spelled out").clone();
    let bindings = outer
        .items
        .iter()
        .chain(&inner.items)
        .filter_map(|item| item.binding.as_ref());
    let texts = bindings.chain([&**action, &*inner_action]);
    let mut names =
        Names::reserving(texts.flat_map(|text| code::mentioned_names(&text.text, language)));
    let bind = |pattern: &str, value: &str, body: &str| match language {
        Language::Rust if stated.is_some() => {
            let is_name = code::is_identifier(pattern.split(':').next().unwrap_or(""))
                && !pattern.starts_with("_:")
                && pattern != "_";
            let end = if value.contains("//") { "\n" } else { " " };
            format!(
                "let {}{pattern} = {{ {value}{end}}}; {body}",
                if is_name { "mut " } else { "" }
            )
        }
        Language::Rust => format!("let {pattern} = {{ {value} }}; {body}"),
        _ => format!("let {pattern} = ({value}) in {body}"),
    };
    // In Rust, a constant of the header would turn a binding of its name into a pattern.
    let stem = if language == Language::Rust {
        "yard_inlined"
    } else {
        "inlined"
    };
    let mut value = inner_action.text.clone();
    for binding in inner
        .items
        .iter_mut()
        .rev()
        .filter_map(|item| item.binding.as_mut())
    {
        let pattern = std::mem::replace(&mut binding.text, names.fresh(stem));
        value = bind(&pattern, &binding.text, &value);
    }
    let pattern = outer.items[position]
        .binding
        .as_ref()
        .map_or("_", |binding| &binding.text);
    let typed = stated
        .filter(|written| written.text != "()")
        .map(|written| format!("{pattern}: {}", written.text));
    let pattern = typed.as_deref().unwrap_or(pattern);
    Code::new(
        format!(
            " {} ",
            bind(pattern, value.trim(), action.text.trim_start())
        ),
        action.span,
        language,
    )
}
