//! Under `%conflicts lalrpop`, marks the helper rules of options, groups and `*` as `%inline`, and
//! gives every rule its type.
//!
//! ```text
//! s : A? A B ;
//! ```
//! has no conflict once it is
//! ```text
//! s : A A B | A B ;
//! ```

use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Action, Alternative, Build, Code, Grammar, Language, Origin, Rule, Text};
use crate::graph;
use crate::ir::types::{Type, Types};

/// The Rust code for a helper's value. It reads the helper's item as `yard_item`.
fn in_rust(build: &Build) -> Option<&'static str> {
    match build {
        Build::Absent => Some("::core::option::Option::None"),
        Build::Present => Some("::core::option::Option::Some(yard_item)"),
        Build::EmptyList => Some("::std::vec::Vec::new()"),
        Build::SameList => Some("yard_item"),
        _ => None,
    }
}

fn can_be_inlined(rule: &Rule) -> bool {
    let is_plain = |alternative: &Alternative| {
        alternative
            .build()
            .is_none_or(|build| in_rust(build).is_some())
            && !alternative.is_list_entry
            && alternative
                .items
                .iter()
                .all(|item| item.predicate.is_none())
    };
    rule.origin == Origin::Helper
        && rule.attributes.is_empty()
        && rule.alternatives.iter().all(is_plain)
}

pub fn mark(grammar: &mut Grammar) {
    let has_values = grammar.computes_values();
    if has_values && grammar.language != Language::Rust {
        return;
    }
    let mut references = grammar.references();
    for targets in &mut references {
        targets.retain(|&target| {
            grammar.rules[target].is_inline || can_be_inlined(&grammar.rules[target])
        });
    }
    let is_recursive = graph::on_cycle(&references);
    let vocabulary = Vocabulary::of(grammar);
    let inferred = Types::infer(grammar, &vocabulary);
    let spelled = |found: Type| (inferred.spell(&found), found);
    let types: Vec<Option<(String, Type)>> = grammar
        .rules
        .indices()
        .map(|id| inferred.known(id).filter(|_| has_values).map(spelled))
        .collect();
    for ((rule, is_recursive), found) in grammar.rules.iter_mut().zip(is_recursive).zip(types) {
        rule.is_inline |= can_be_inlined(rule) && !is_recursive;
        // The type is written into the rule, since inlining changes the alternatives from which it
        // was inferred. Inlining also makes code read lists that were unused before; the type `()`
        // keeps those from being built.
        let is_unit = matches!(found, Some((_, Type::Unit)));
        if let Some((written, _)) =
            found.filter(|_| rule.is_inline || is_unit || !rule.accumulates())
        {
            rule.result_type = Some(Text::new(written, rule.name.span));
            rule.type_arguments.retain(|_| !rule.attributes.is_empty());
        }
        for alternative in rule.alternatives.iter_mut().filter(|_| rule.is_inline) {
            spell_out(alternative, has_values && !is_unit);
        }
    }
}

fn spell_out(alternative: &mut Alternative, has_value: bool) {
    let Some(code) = alternative.build().and_then(in_rust) else {
        return;
    };
    alternative.action =
        has_value.then(|| Action::Code(Code::new(code, alternative.span, Language::Rust)));
    for item in alternative.items.iter_mut().filter(|_| has_value) {
        item.binding = Some(Text::new("yard_item", item.expr.span));
    }
}
