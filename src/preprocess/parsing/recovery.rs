//! Error recovery in all configurations.
//!
//! For each syntax error, the ordinary parser repairs the text of one configuration that has it. Its
//! repair of that error becomes an *edit* for all configurations with the error, and the input is
//! parsed again with the edits. That is repeated until no error is left. Where a repair does not suit
//! every such configuration, the others get another in a later round.
//!
//! An edit names its tokens by their places, which is not enough for layout tokens, and it cannot say
//! how a guard sees them. A text that edits do not repair gets the ordinary parser's whole derivation.

use super::edits::{Edit, Edits};
use super::forest::Root;
use super::graft::graft;
use super::parser::{parse, Input, Outcome, Stopped};
use crate::preprocess::bdd::{Bdd, Cond, NEVER};
use crate::preprocess::conditions::Conditions;
use crate::preprocess::output::Projection;
use indexmap::IndexMap;
use yard_runtime::engine::Engine;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::input::{Buffered, Lexeme, MISSING};
use yard_runtime::lexer::Lexer;

/// After so many rounds, a configuration gets all its own repairs, and shares them only with those
/// that have the same text.
const SHARING_ROUNDS: usize = 48;
const MOST_ROUNDS: usize = 64;
/// The ordinary parser repairs at most this many texts.
const MOST_TEXTS: usize = 256;

/// The ordinary parser's recovery for the text of one configuration.
struct Repaired {
    projection: Projection,
    edits: Vec<Edit>,
    sentence: Option<Buffered<()>>,
    /// The configurations that get the derivation of `sentence`. It is none while edits may do.
    grafted: Cond,
}

/// Repairs the configuration that has just these pieces.
fn repair(input: Input, has_piece: &[bool]) -> Repaired {
    let projection = input.output.projection(|piece| has_piece[piece]);
    let lexer = Lexer::new(input.lexing.dfa, &projection.text);
    let repaired = Engine::new(input.tables, 0).repair(lexer);
    let sentence = repaired.plain_input();
    let tokens = repaired.tokens.unwrap_or_default();
    let is_missing = |token: &&Lexeme<()>| token.gap & MISSING != 0;
    let mut rest = &tokens[..];
    let mut edits = Vec::new();
    for (mut error, mut repair) in repaired.errors.into_iter().zip(repaired.repairs) {
        let first = match repair.inserted.len() {
            0 => rest.iter().position(|token| token.start >= repair.span.end),
            _ => rest.iter().position(|token| is_missing(&token)),
        };
        let inserted;
        (inserted, rest) = rest[first.unwrap_or(rest.len())..]
            .split_at_checked(repair.inserted.len())
            .unwrap_or_default();
        let Some(next) = rest.iter().find(|token| !is_missing(token)) else {
            break;
        };
        error.span = projection.in_output(&error.span);
        repair.span = projection.in_output(&repair.span);
        edits.push(Edit {
            error,
            repair,
            cond: NEVER,
            inserted: inserted.iter().map(|token| token.kind).collect(),
            next: projection.in_output(&(next.start..next.end)),
        });
    }
    Repaired {
        projection,
        edits,
        sentence,
        grafted: NEVER,
    }
}

impl Repaired {
    /// Replaces what the last parse has found for the configurations of `grafted`.
    fn graft_onto(self, outcome: &mut Outcome, input: Input, bdd: &mut Bdd) {
        let cond = self.grafted;
        let sentence = self.sentence.filter(|_| cond != NEVER);
        let parsed = sentence.map(|tokens| Engine::new(input.tables, 0).forest::<_, ()>(tokens));
        let Some(Ok(parsed)) = parsed else {
            return;
        };
        let roots = outcome.roots.iter_mut().map(|root| &mut root.cond);
        for replaced in roots.chain(outcome.errors.iter_mut().map(|error| &mut error.1)) {
            *replaced = bdd.and(*replaced, !cond);
        }
        outcome.roots.retain(|root| root.cond != NEVER);
        outcome.errors.retain(|error| error.1 != NEVER);
        let parts = (&mut outcome.forest, &mut outcome.leaves);
        let node = graft(&parsed, &self.projection, |_| None, parts);
        // No other root shares a configuration with this one, so its end is never compared.
        let end = NodeId::NONE;
        outcome.roots.push(Root { node, end, cond });
    }
}

/// Finds the edits for the errors of a first parse, and returns the last parse with them. That still
/// has errors if the bounds were reached. The configurations of `ended` are not repaired.
pub fn recover(
    input: Input,
    mut outcome: Outcome,
    conditions: &mut Conditions,
    ended: &[Cond],
) -> Result<(Outcome, Edits), Stopped> {
    let mut edits = Edits::default();
    let mut by_text: IndexMap<Vec<bool>, Repaired> = IndexMap::new();
    for round in 0..MOST_ROUNDS {
        let mut earlier = ended.to_vec();
        earlier.extend(by_text.values().map(|text| text.grafted));
        let mut has_changed = false;
        for &(ref error, cond) in &outcome.errors {
            let example = conditions.example(cond, &earlier);
            earlier.push(cond);
            let Some(example) = example.filter(|_| by_text.len() < MOST_TEXTS) else {
                continue;
            };
            let pieces = input.output.pieces.iter();
            let has_piece: Vec<bool> = pieces
                .map(|piece| conditions.holds_in(piece.cond, &example))
                .collect();
            let own = by_text
                .entry(has_piece.clone())
                .or_insert_with(|| repair(input, &has_piece));
            let bdd = &mut conditions.bdd;
            let is_here = |edit: &Edit| edit.error.span.start == error.span.start;
            let here: Vec<Edit> = own
                .edits
                .iter()
                .filter(|edit| is_here(edit))
                .cloned()
                .collect();
            let is_tried = |old: &Edit| {
                here.iter()
                    .any(|new| (&new.repair, &new.next) == (&old.repair, &old.next))
                    && bdd.overlap(old.cond, cond)
            };
            if own.grafted != NEVER {
                continue;
            } else if round < SHARING_ROUNDS && !here.is_empty() && !edits.0.iter().any(is_tried) {
                edits.replace(is_here, &here, cond, bdd);
            } else {
                own.grafted = input.output.alike(&has_piece, bdd);
                edits.replace(|_| true, &own.edits, own.grafted, bdd);
            }
            has_changed = true;
        }
        if !has_changed {
            break;
        }
        outcome = parse(input, &edits, &mut conditions.bdd)?;
    }
    for text in by_text.into_values() {
        text.graft_onto(&mut outcome, input, &mut conditions.bdd);
    }
    Ok((outcome, edits))
}
