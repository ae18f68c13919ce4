//! The ways to print a forest, in the source grammar's terms.

use super::trees::{self, Input};
use crate::runtime::forest::{parsed, Forest};
use crate::runtime::graph::{PARTIAL, TOKEN};
use crate::{ParseError, Tree};
use indexmap::IndexSet;
use serde_json::json;
use std::io::{Result, Write};
use std::ops::Range;

/// A rule, a token, or a nameless choice within a rule's children.
struct Shown<'a> {
    name: Option<&'a str>,
    is_token: bool,
    span: Range<usize>,
    /// Each way to derive it, as the numbers of the children.
    alternatives: Vec<Vec<usize>>,
}

/// The nodes in the order of their numbers; the root is 0.
fn nodes<'a>(forest: &'a Forest) -> impl Iterator<Item = Shown<'a>> {
    let parsed = parsed(forest);
    let graph = &parsed.graph;
    let name = |node: u32| match graph.node(node).symbol {
        TOKEN => Some(parsed.tables.terminal_name(parsed.tokens[graph.node(node).newest as usize].kind)),
        PARTIAL => None,
        rule => parsed.tables.rule_name(rule),
    };
    let mut numbers = IndexSet::from([parsed.root]);
    (0..).map_while(move |next| {
        let node = *numbers.get_index(next)?;
        let mut ways: Vec<_> = graph.ways(node).collect();
        ways.sort_by_key(|way| {
            (way.production, std::cmp::Reverse(way.parts().next().map(|first| graph.node(first).end)))
        });
        let mut children = |way: &crate::runtime::graph::Way| {
            let (mut found, mut todo) = (Vec::new(), vec![way.rest, way.first]);
            while let Some(part) = todo.pop() {
                match graph
                    .nodes
                    .get(part as usize)
                    .map(|_| name(part).is_none().then(|| graph.only_way(part)).flatten())
                {
                    Some(Some(only)) => todo.extend([only.rest, only.first]),
                    Some(None) => found.push(numbers.insert_full(part).0),
                    None => {}
                }
            }
            found
        };
        Some(Shown {
            name: name(node),
            is_token: graph.is_leaf(node),
            span: parsed.span(node),
            alternatives: ways.iter().map(&mut children).collect(),
        })
    })
}

pub fn json(
    out: &mut impl Write,
    parsed: Option<(&Forest, &Tree)>,
    errors: &[ParseError],
    input: &Input,
) -> Result<()> {
    let error = |error: &ParseError| {
        let (line, column) = error.position.unwrap_or_default();
        json!({"message": error.kind.to_string(), "span": [error.span.start, error.span.end], "line": line, "column": column, "expected": error.expected()})
    };
    let count = parsed.filter(|_| errors.is_empty()).map_or("0".to_owned(), |(forest, _)| forest.count().to_string());
    write!(
        out,
        r#"{{"accepted":{},"count":"{count}","errors":{}"#,
        errors.is_empty(),
        json!(errors.iter().map(error).collect::<Vec<_>>())
    )?;
    let Some((forest, tree)) = parsed else { return writeln!(out, r#","ambiguities":[],"tree":null}}"#) };
    let ambiguities: Vec<_> = forest
        .ambiguities()
        .iter()
        .map(|each| json!({"rule": each.rule, "span": [each.span.start, each.span.end]}))
        .collect();
    write!(out, r#","ambiguities":{},"tree":"#, json!(ambiguities))?;
    trees::json(out, tree, input)?;
    if !ambiguities.is_empty() {
        for (number, node) in nodes(forest).enumerate() {
            let fields = match node.name {
                Some(name) => {
                    trees::json_fields(node.is_token.then(|| &input.text[node.span.clone()]), name, node.span)
                }
                None => format!(r#""span":[{},{}]"#, node.span.start, node.span.end),
            };
            let alternatives =
                if node.is_token { String::new() } else { format!(r#","alternatives":{}"#, json!(node.alternatives)) };
            write!(out, "{}{{{fields}{alternatives}}}", if number == 0 { r#","forest":["# } else { "," })?;
        }
        out.write_all(b"]")?;
    }
    writeln!(out, "}}")
}

pub fn dot_text(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

pub fn dot(out: &mut impl Write, forest: Option<&Forest>, input: &Input, on_one_line: bool) -> Result<()> {
    let separator = if on_one_line { " " } else { "\n  " };
    write!(out, "digraph forest {{{separator}ordering=out;")?;
    for (number, node) in forest.into_iter().flat_map(nodes).enumerate() {
        let text = node
            .name
            .filter(|_| node.is_token)
            .and_then(|name| trees::shown_text(name, &input.text[node.span.clone()], input.is_words));
        let label = node.name.into_iter().chain(text.as_deref()).collect::<Vec<_>>().join(" ");
        let label = dot_text(&label);
        let shape = if node.is_token { "box" } else { node.name.map_or("diamond", |_| "ellipse") };
        let color = if node.alternatives.len() > 1 { ", color=red" } else { "" };
        write!(out, "{separator}n{number} [label=\"{label}\", shape={shape}{color}];")?;
        for (way, children) in node.alternatives.iter().enumerate() {
            let mut parent = format!("n{number}");
            if node.alternatives.len() > 1 {
                write!(out, "{separator}{parent}_{way} [shape=point];{separator}{parent} -> {parent}_{way} [style=dashed, color=red];")?;
                parent = format!("{parent}_{way}");
            }
            children.iter().try_for_each(|child| write!(out, "{separator}{parent} -> n{child};"))?;
        }
    }
    writeln!(out, "{}}}", if on_one_line { " " } else { "\n" })
}
