//! Adds the ordinary parser's derivation of one text to the forest of all configurations.

use super::forest::{Forest, Leaves};
use crate::preprocess::output::Projection;
use yard_runtime::disambiguate::{Chooser, Step};
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::forest::ParseForest;
use yard_runtime::input::MISSING;

/// Copies the preferred derivation of a projection's text, and returns its root. `own_text` gives
/// the text of the token at a position, if that is not the projection's.
pub fn graft<'a>(
    parsed: &ParseForest<()>,
    projection: &'a Projection,
    own_text: impl Fn(usize) -> Option<&'a str>,
    (forest, leaves): (&mut Forest, &mut Leaves),
) -> NodeId {
    let tables = parsed.tables;
    let (mut stack, mut position) = (Vec::new(), 0);
    let mut chooser = Chooser::default();
    chooser.begin(parsed.root);
    while let Some(step) = chooser.next(tables, &parsed.graph) {
        let node = match step {
            Step::Reduce(production) => {
                let children = stack.split_off(stack.len() - tables.length(production));
                forest.add_derived(tables.rule(production), production, &children, position)
            }
            Step::Node(leaf) => {
                let token = parsed.tokens[position as usize];
                let kind = parsed.graph.leaf_kind(leaf).unwrap_or(token.kind);
                let text =
                    own_text(position as usize).unwrap_or(&projection.text[token.start..token.end]);
                let span = projection.in_output(&(token.start..token.end));
                let number = match token.gap & MISSING {
                    0 => leaves.add_with_text(kind, span, text),
                    _ => leaves.add_missing(kind, span.start),
                };
                position += 1;
                forest.add_token(position - 1, number)
            }
        };
        stack.push(node);
    }
    stack[0]
}
