//! Completes the lists of expected tokens in syntax errors.
//!
//! At the end of a piece the stacks make the reductions on which all next tokens agree. If the next
//! token then turns out to be wrong, what could have come before those reductions is lost. The
//! ordinary parser knows it.

use super::parser::Input;
use crate::preprocess::bdd::Cond;
use crate::preprocess::conditions::Conditions;
use crate::ParseError;
use yard_runtime::engine::Engine;
use yard_runtime::lexer::Lexer;

/// At most this many texts are parsed again.
const MOST_TEXTS: usize = 16;

/// Gives each error at the first token of a piece the expected tokens of one configuration that has
/// it. The configurations of `ended` have failed earlier.
pub fn complete(
    input: Input,
    errors: &mut [(ParseError, Cond)],
    conditions: &mut Conditions,
    ended: &[Cond],
) {
    let mut earlier = ended.to_vec();
    let mut texts = 0;
    for (error, cond) in errors {
        let is_wanted = texts < MOST_TEXTS && input.output.begins_piece(error.span.start);
        let example = is_wanted.then(|| conditions.example(*cond, &earlier));
        earlier.push(*cond);
        let Some(example) = example.flatten() else {
            continue;
        };
        texts += 1;
        let pieces = input.output.pieces.iter();
        let has_piece =
            Vec::from_iter(pieces.map(|piece| conditions.holds_in(piece.cond, &example)));
        let projection = input.output.projection(|piece| has_piece[piece]);
        let lexer = Lexer::new(input.lexing.dfa, &projection.text);
        if let Err(mut own) = Engine::new(input.tables, 0).recognize(lexer) {
            own.span = projection.in_output(&own.span);
            if own.span == error.span {
                *error = *own;
            }
        }
    }
}
