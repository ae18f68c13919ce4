//! Replaces each use of an `%inline` rule with its alternatives, so that an operator's precedence
//! reaches the rule that applies it. After this pass no rule is marked `%inline`.
//!
//! ```text
//! e : e op e | N ;  %inline op : "+" | "*" ;
//! ```
//! becomes
//! ```text
//! e : e "+" e | e "*" e | N ;
//! ```
//! This pass also runs [`helpers`] first, and [`locations`] and [`parameters`] afterwards, since
//! those need the inlined alternatives.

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
    let has_locations = locations::take_over(grammar);
    substitute(grammar)?;
    if has_locations {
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
            expanded.extend(expansions(alternative, grammar, &vocabulary, composes)?);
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
    // An inline rule is left where it is the whole item of a list, an option or a permutation. It
    // keeps its node there, since stored trees have it.
    for rule in &mut grammar.rules {
        rule.is_inline = false;
    }
    Ok(())
}

/// Turns the uses of inline rules that cannot be inlined into helper rules.
///
/// An inlined action runs together with the action of the outer alternative, which is too late if a
/// predicate or an argument reads its value. A predicate also needs an item to follow, so an item
/// that may be empty must stay. A helper rule has no node in the tree either, and its operators
/// keep their levels.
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

/// The copies of an alternative, one for each combination of the alternatives of its inline rules.
fn expansions(
    alternative: &Alternative,
    grammar: &Grammar,
    vocabulary: &Vocabulary,
    composes: bool,
) -> Checked<Vec<Alternative>> {
    let mut expansions = vec![alternative.clone()];
    // The helper of a list or an option keeps its item whole.
    if alternative.feeds_a_helper() {
        return Ok(expansions);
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
        if expansions.len() * inner.alternatives.len() > most {
            let error = Diagnostic::error(format!(
                "inlining makes more alternatives than the limit of {most}"
            ));
            return Err(error
                .at(alternative.span)
                .past(Limit::InlinedAlternatives)
                .help("remove `%inline` from some of its rules")
                .into());
        }
        // LALRPOP annotates each action with its type, and its grammars rely on that for inference.
        let stated = inner.result_type.as_ref().filter(|_| {
            grammar.disambiguation.inlines_helpers() && grammar.language == Language::Rust
        });
        let mut longer = Vec::new();
        for replacement in &inner.alternatives {
            let mut replacement = in_field(replacement, &item.field, vocabulary);
            let is_unit = inner
                .result_type
                .as_ref()
                .is_some_and(|written| written.text == "()");
            if is_unit && language == Some(Language::Rust) {
                discard_value(&mut replacement);
            }
            longer.extend(
                expansions
                    .iter()
                    .map(|form| inlined(form, position, &replacement, language, stated)),
            );
        }
        expansions = longer;
    }
    Ok(expansions)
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

/// A copy of an inline rule's alternative, whose items inherit the field of the rule's use.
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

/// Replaces one item of `outer` with the items of `inner`. If `language` is given, their two
/// actions are combined into one.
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
