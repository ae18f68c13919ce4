//! Chooses the start rule where the grammar names none.

use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, RuleId};
use crate::graph;
use crate::source::{FileId, Span};

pub fn choose(grammar: &mut Grammar, errors: &mut Vec<Diagnostic>) {
    for start in grammar
        .start
        .iter()
        .map(|&start| &grammar.rules[start])
        .filter(|start| start.is_macro())
    {
        let error = Diagnostic::error(format!(
            "the start rule `{}` is a macro rule",
            start.name.text
        ))
        .at(start.name.span);
        errors.push(error.help("start from an ordinary rule that gives it arguments"));
    }
    if grammar.start.is_empty() {
        match widest(grammar) {
            Some(position) => grammar.start.push(RuleId::new(position)),
            None if !errors.iter().any(Diagnostic::is_error) => {
                let error = Diagnostic::error("the grammar has no ordinary rule to start from")
                    .at(Span::default());
                errors.push(error.help("add one, such as `start : \"a\" ;`"));
            }
            None => {}
        }
    }
}

/// Of the rules that reach the most others: the main file's first ordinary rule if it is one,
/// otherwise the last.
fn widest(grammar: &Grammar) -> Option<usize> {
    let references = grammar.references();
    let ordinary: Vec<usize> = (0..references.len())
        .filter(|&rule| !grammar.rules[rule].is_macro())
        .collect();
    let component = graph::component_of(&references);
    // A rule that an ordinary rule reaches from outside its component reaches fewer than that one
    // does.
    let live = graph::reachable(&references, ordinary.iter().copied());
    let mut reach: Vec<Option<usize>> = vec![None; references.len()];
    for (from, targets) in references
        .iter()
        .enumerate()
        .filter(|&(from, _)| live[from])
    {
        for &to in targets
            .iter()
            .filter(|&&to| component[to] != component[from])
        {
            reach[component[to]] = Some(0);
        }
    }
    for &rule in &ordinary {
        reach[component[rule]].get_or_insert_with(|| {
            graph::reachable(&references, [rule])
                .into_iter()
                .filter(|&seen| seen)
                .count()
        });
    }
    // A dialect starts where the grammar that it changes does.
    let main: FileId = grammar
        .rules
        .iter()
        .find(|rule| !rule.changes.is_empty())
        .map_or(Default::default(), |rule| rule.name.span.file);
    let first = ordinary
        .iter()
        .copied()
        .find(|&rule| grammar.rules[rule].name.span.file == main);
    let last = *ordinary.iter().max_by_key(|&&rule| {
        (
            reach[component[rule]],
            main != 0 && grammar.rules[rule].name.span.file == main,
        )
    })?;
    first
        .filter(|&first| reach[component[first]] == reach[component[last]])
        .or(Some(last))
}
