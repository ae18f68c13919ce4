//! The formats of a forest, in the source grammar's terms.

use super::trees::{self, Input, Token};
use crate::diagnostic::{one_of_several_trees, Diagnostic};
use crate::interpret::unrun::conjunction;
use crate::source::{FileId, Span};
use crate::{Assumption, ParseError, Tree};
use indexmap::IndexSet;
use serde_json::{json, Value};
use std::io::{Result, Write};
use std::ops::Range;
use yard_runtime::disambiguate::preference;
use yard_runtime::forest::count::Ambiguity;
use yard_runtime::forest::sppf::{NodeId, PARTIAL, TOKEN};
use yard_runtime::forest::{parsed, Forest};
use yard_runtime::recovery::Repair;

/// A rule, a token, or a nameless choice within a rule's children.
struct Shown<'a> {
    name: Option<&'a str>,
    is_token: bool,
    span: Range<usize>,
    /// Each of its derivations, as the numbers of the children.
    alternatives: Vec<Vec<usize>>,
}

impl<'a> Shown<'a> {
    fn token(&self, input: &Input<'a>) -> Option<Token<'a>> {
        let name = self.name.filter(|_| self.is_token)?;
        Some(Token {
            name,
            text: &input.text[self.span.clone()],
            span: input.in_file(&self.span),
            is_word: input.is_words,
            shows_line_feeds: input.shows_line_feeds,
            origin: None,
            notes: Default::default(),
        })
    }
}

/// The nodes in the order of their numbers; the root is 0.
fn nodes<'a>(forest: &'a Forest) -> impl Iterator<Item = Shown<'a>> {
    let parsed = parsed(forest);
    let graph = &parsed.graph;
    let name = |node: NodeId| match graph.node(node).symbol {
        TOKEN => Some(
            parsed
                .tables
                .terminal_name(parsed.tokens[graph.node(node).newest.index()].kind),
        ),
        PARTIAL => None,
        rule => parsed.tables.rule_name(rule),
    };
    let mut numbers = IndexSet::from([parsed.root]);
    (0..).map_while(move |next| {
        let node = *numbers.get_index(next)?;
        let mut all: Vec<_> = graph.packed_nodes(node).collect();
        all.sort_by_key(|packed| preference(graph, packed));
        let mut children = |packed: &yard_runtime::forest::sppf::PackedNode| {
            let mut found = Vec::new();
            let mut todo = vec![packed.rest, packed.first];
            while let Some(part) = todo.pop() {
                if part.index() >= graph.nodes.len() {
                    // The packed node has no such part.
                    continue;
                }
                // A helper with one derivation is replaced by its children.
                match graph.only_packed(part) {
                    Some(only) if name(part).is_none() => todo.extend([only.rest, only.first]),
                    _ => found.push(numbers.insert_full(part).0),
                }
            }
            found
        };
        Some(Shown {
            name: name(node),
            is_token: graph.is_leaf(node),
            span: parsed.span(node),
            alternatives: all.iter().map(&mut children).collect(),
        })
    })
}

/// What JSON says of an input besides its derivations.
#[derive(Default)]
pub struct Verdict<'a> {
    pub errors: &'a [ParseError],
    pub repairs: &'a [Repair],
    pub assumptions: &'a [Assumption],
    /// Whether the assumptions keep the input from counting as accepted.
    pub is_conditional: bool,
}

/// The warning that goes with the chosen tree of a forest that has several.
pub fn one_of_several(forest: &Forest, input: &Input) -> Option<Diagnostic> {
    let places = forest.ambiguities();
    let Ambiguity { rule, span, .. } = places.iter().min_by_key(|place| place.span.len())?;
    let place = input.offset + span.start..input.offset + span.end;
    Some(one_of_several_trees(
        rule,
        Span::new(FileId::default(), place),
    ))
}

/// What is printed as the number of derivations of an input that has errors.
pub fn count_of_failure(errors: &[ParseError]) -> &'static str {
    match errors.first() {
        Some(error) if error.kind.is_limit() => "unknown",
        _ => "0",
    }
}

pub fn json(
    out: &mut impl Write,
    parsed: Option<(&Forest, &Tree)>,
    verdict: &Verdict,
    input: &Input,
) -> Result<()> {
    let Verdict {
        errors,
        repairs,
        assumptions,
        is_conditional,
    } = *verdict;
    let span = |span: &Range<usize>| {
        let Range { start, end } = input.in_file(span);
        [start, end]
    };
    let error = |error: &ParseError| {
        let (line, column) = error.position.unwrap_or_default();
        json!({"message": error.message(), "span": span(&error.span), "line": input.lines_before + line, "column": column, "expected": error.expected()})
    };
    let count = parsed
        .filter(|_| errors.is_empty())
        .map_or(count_of_failure(errors).to_owned(), |(forest, _)| {
            forest.count().to_string()
        });
    write!(
        out,
        r#"{{"accepted":{},"count":"{count}","errors":{}"#,
        errors.is_empty() && !is_conditional,
        json!(errors.iter().map(error).collect::<Vec<_>>())
    )?;
    if !assumptions.is_empty() {
        let assumption = |each: &Assumption| json!({"condition": each.condition, "origin": each.origin, "span": span(&each.span)});
        write!(
            out,
            r#","condition":{},"assumptions":{}"#,
            json!(conjunction(assumptions)),
            Value::from_iter(assumptions.iter().map(assumption))
        )?;
    }
    if !repairs.is_empty() {
        let repair = |each: &Repair| json!({"span": span(&each.span), "deleted": each.deleted, "inserted": each.inserted});
        write!(
            out,
            r#","repairs":{}"#,
            Value::from_iter(repairs.iter().map(repair))
        )?;
    }
    let Some((forest, tree)) = parsed else {
        return writeln!(out, r#","ambiguities":[],"tree":null}}"#);
    };
    let ambiguities: Vec<_> = forest
        .ambiguities()
        .iter()
        .map(|each| json!({"rule": each.rule, "span": span(&each.span)}))
        .collect();
    write!(out, r#","ambiguities":{},"tree":"#, json!(ambiguities))?;
    trees::json(out, trees::of_tree(tree, input))?;
    if !ambiguities.is_empty() {
        for (number, node) in nodes(forest).enumerate() {
            let fields = match (node.token(input), node.name) {
                (Some(token), _) => token.json_fields(),
                (None, Some(name)) => trees::json_rule(name, Some(&input.in_file(&node.span))),
                (None, None) => trees::json_span(&input.in_file(&node.span)),
            };
            let alternatives = if node.is_token {
                String::new()
            } else {
                format!(r#","alternatives":{}"#, json!(node.alternatives))
            };
            write!(
                out,
                "{}{{{fields}{alternatives}}}",
                if number == 0 { r#","forest":["# } else { "," }
            )?;
        }
        out.write_all(b"]")?;
    }
    writeln!(out, "}}")
}

pub fn dot(
    out: &mut impl Write,
    forest: Option<&Forest>,
    input: &Input,
    on_one_line: bool,
) -> Result<()> {
    let separator = if on_one_line { " " } else { "\n  " };
    write!(out, "digraph forest {{{separator}ordering=out;")?;
    for (number, node) in forest.into_iter().flat_map(nodes).enumerate() {
        let label = match node.token(input) {
            Some(token) => token.label(),
            None => node.name.unwrap_or_default().to_owned(),
        };
        let label = trees::dot_text(&label);
        let shape = if node.is_token {
            "box"
        } else {
            node.name.map_or("diamond", |_| "ellipse")
        };
        let color = if node.alternatives.len() > 1 {
            ", color=red"
        } else {
            ""
        };
        write!(
            out,
            "{separator}n{number} [label=\"{label}\", shape={shape}{color}];"
        )?;
        for (choice, children) in node.alternatives.iter().enumerate() {
            let mut parent = format!("n{number}");
            if node.alternatives.len() > 1 {
                write!(out, "{separator}{parent}_{choice} [shape=point];{separator}{parent} -> {parent}_{choice} [style=dashed, color=red];")?;
                parent = format!("{parent}_{choice}");
            }
            for child in children.iter() {
                write!(out, "{separator}{parent} -> n{child};")?;
            }
        }
    }
    writeln!(out, "{}}}", if on_one_line { " " } else { "\n" })
}
