//! Chooses the start rule where the grammar names none.

use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, Origin, RuleId};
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
            Some(position) => {
                grammar.start.push(RuleId::new(position));
                if !errors.iter().any(Diagnostic::is_error) {
                    errors.extend(other_candidates(grammar));
                }
            }
            None if !errors.iter().any(Diagnostic::is_error) => {
                let error = Diagnostic::error("the grammar has no ordinary rule to start from")
                    .at(Span::default());
                errors.push(error.help("add one, such as `start : \"a\" ;`"));
            }
            None => {}
        }
    }
}

/// The warning that the start rule is a guess, if the main file has rules that could as well have been
/// meant: no rule outside their own recursion uses them, and the start rule does not reach them.
fn other_candidates(grammar: &Grammar) -> Option<Diagnostic> {
    const MOST_NAMED: usize = 5;
    let references = grammar.references();
    let component = graph::component_of(&references);
    let mut is_settled = vec![false; references.len()];
    is_settled[component[grammar.start[0].index()]] = true;
    for (from, targets) in references.iter().enumerate() {
        for &to in targets {
            is_settled[component[to]] |= component[to] != component[from];
        }
    }
    let mut others = Vec::new();
    for (id, rule) in grammar.rules.iter_enumerated() {
        let could_start = !rule.is_macro()
            && !rule.is_inline
            && rule.origin == Origin::Written
            && rule.name.span.file == 0;
        if could_start && !std::mem::replace(&mut is_settled[component[id.index()]], true) {
            others.push(&rule.name);
        }
    }
    let first = others.first()?;
    let named = others.iter().take(MOST_NAMED);
    let mut list = named
        .map(|name| format!("`{}`", name.text))
        .collect::<Vec<_>>()
        .join(", ");
    if others.len() > MOST_NAMED {
        list += &format!(" and {} more", others.len() - MOST_NAMED);
    }
    let start = grammar.start_name();
    let warning = Diagnostic::warning(format!(
        "the grammar names no start rule; yard takes `{}`, which leaves out {list}",
        start.text
    ));
    Some(
        warning
            .code("guessed-start")
            .label(first.span, "no other rule uses this one")
            .help("name the start rule with `%start` or `--start`"),
    )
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
