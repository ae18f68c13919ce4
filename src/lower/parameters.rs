//! Turns the grammar's `%parameters` into inherited attributes of the entry points, and of the
//! rules that lead to code which reads them.
//!
//! ```text
//! %parameters [scale: u32] ;  sum -> u32 : term ;  term -> u32 : n=N { n * scale } ;
//! ```
//! becomes
//! ```text
//! sum[scale: u32] -> u32 : term[scale] ;  term[scale: u32] -> u32 : n=N { n * scale } ;
//! ```

use crate::code;
use crate::grammar::naming::Names;
use crate::grammar::scope::free_names;
use crate::grammar::{Action, Alternative, Code, ExprKind, Grammar, Language, Rule, RuleId};
use crate::graph;

pub fn run(grammar: &mut Grammar) {
    let language = grammar.language;
    let users = graph::reversed(&grammar.references());
    for parameter in std::mem::take(&mut grammar.parameters) {
        let name = &parameter.pattern;
        let reads = |rule: &Rule| {
            rule.alternatives
                .iter()
                .any(|each| free_names(each, language).contains(&name.text.as_str()))
        };
        let readers = grammar
            .rules
            .iter_enumerated()
            .filter(|(_, rule)| reads(rule))
            .map(|(id, _)| id);
        let takes = graph::reachable(
            &users,
            readers
                .chain(grammar.start.iter().copied())
                .map(RuleId::index),
        );
        // A rule that already has an attribute of that name passes that one on.
        let has_own = |rule: &Rule| {
            rule.attributes
                .iter()
                .any(|own| own.pattern.text == name.text)
        };
        let gains: Vec<bool> = grammar
            .rules
            .iter()
            .zip(takes)
            .map(|(rule, takes)| takes && !has_own(rule))
            .collect();
        for (rule, &gains_it) in grammar.rules.iter_mut().zip(&gains) {
            if gains_it {
                rule.attributes.push(parameter.clone());
            }
            for alternative in &mut rule.alternatives {
                unhide(alternative, &name.text, language);
                for item in &mut alternative.items {
                    let is_taken = item.expr.rule().is_some_and(|callee| gains[callee.index()]);
                    if let (ExprKind::Call(call), true) = (&mut item.expr.kind, is_taken) {
                        call.arguments
                            .push(Code::new(&name.text, name.span, language));
                    }
                }
            }
        }
    }
}

/// Renames a binding that has the parameter's name, so that the items after it still get the
/// parameter.
fn unhide(alternative: &mut Alternative, name: &str, language: Language) {
    let Some(action) = alternative
        .code()
        .cloned()
        .filter(|_| language == Language::Rust)
    else {
        return;
    };
    let mut names = Names::reserving(
        code::mentioned_names(&action.text, language)
            .into_iter()
            .chain([name]),
    );
    let is_plain = alternative
        .items
        .iter()
        .all(|item| item.predicate.is_none());
    let bindings = alternative
        .items
        .iter_mut()
        .filter_map(|item| item.binding.as_mut());
    if let Some(binding) = bindings
        .rev()
        .find(|binding| binding.text == name)
        .filter(|_| is_plain)
    {
        binding.text = names.fresh(&format!("own_{name}"));
        let text = format!(" let mut {name} = {};{}", binding.text, action.text);
        alternative.action = Some(Action::Code(Code::new(text, action.span, language)));
    }
}
