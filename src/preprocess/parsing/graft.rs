//! Adds the ordinary parser's derivation of one text to the forest of all configurations.

use super::forest::Root;
use super::parser::Outcome;
use crate::preprocess::bdd::Cond;
use crate::preprocess::output::Projection;
use std::convert::Infallible;
use yard_runtime::error;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::input::{Buffered, Lexeme, MISSING};
use yard_runtime::lr::{Parser, Sink};
use yard_runtime::tables::Tables;

struct Builder<'a> {
    tables: &'a Tables<'a>,
    projection: &'a Projection,
    outcome: &'a mut Outcome,
    stack: Vec<NodeId>,
    /// How many tokens were shifted.
    position: u32,
}

impl Sink<()> for Builder<'_> {
    type Failure = Infallible;

    fn shift(&mut self, token: Lexeme<()>) -> error::Outcome<(), Infallible> {
        let Outcome { forest, leaves, .. } = self.outcome;
        let text = &self.projection.text[token.start..token.end];
        let span = self.projection.in_output(&(token.start..token.end));
        let number = match token.gap & MISSING {
            0 => leaves.add_with_text(token.kind, span, text),
            _ => leaves.add_missing(token.kind, span.start),
        };
        self.stack.push(forest.add_token(self.position, number));
        self.position += 1;
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> error::Outcome<(), Infallible> {
        let first = self.stack.len() - self.tables.length(production);
        let (rule, children) = (self.tables.rule(production), self.stack.split_off(first));
        let forest = &mut self.outcome.forest;
        self.stack
            .push(forest.add_derived(rule, production, &children, self.position));
        Ok(())
    }
}

/// Parses the tokens of a projection, and makes their derivation the root for `cond`. It returns
/// false if they do not parse.
pub fn graft(
    tables: &Tables,
    projection: &Projection,
    tokens: Buffered<()>,
    cond: Cond,
    outcome: &mut Outcome,
) -> bool {
    let mut builder = Builder {
        tables,
        projection,
        outcome,
        stack: Vec::new(),
        position: 0,
    };
    let parsed = Parser::new(tables, tokens, 0).run(&mut builder);
    let root = builder.stack.first().copied().filter(|_| parsed.is_ok());
    // No other root shares a configuration with this one, so its end is never compared.
    let end = NodeId::NONE;
    outcome
        .roots
        .extend(root.map(|node| Root { node, end, cond }));
    root.is_some()
}
