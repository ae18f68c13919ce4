//! Evaluates the operands of a test one by one, before the test is read as a whole.
//!
//! Each macro in `WIDTH + DEPTH + HEIGHT > 64` may have several definitions. Read whole, the test has
//! the product of their numbers as readings. Once each operand is one token, it has one reading.

use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::evaluation::Values;
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Role, Token};

impl State<'_> {
    /// The same expression, in which each pair of parentheses, and each run of operands that stand
    /// for one another, is one token. What does not read as an expression stays as it is.
    pub fn condensed(&mut self, tokens: Vec<Token>, cond: Cond) -> Vec<Token> {
        if tokens.iter().all(|token| token.cond == cond) || self.language.options().has_booleans {
            return tokens;
        }
        let mut out: Vec<Token> = Vec::new();
        // The positions in `out` of the parentheses that are open.
        let mut open = Vec::new();
        for token in tokens {
            out.push(token);
            match token.role {
                Role::Parenthesis => open.push(out.len() - 1),
                Role::Closes => {
                    let Some(start) = open.pop() else { continue };
                    let is_name = |each: &Token| {
                        matches!(each.kind, Kind::Word | Kind::Painted | Kind::Free(_))
                    };
                    let mut names = out[..start].iter().rev().take_while(|each| is_name(each));
                    let is_call = names.any(|name| self.and(name.cond, token.cond) != NEVER);
                    let is_whole = out[start].cond == token.cond
                        && out[start..]
                            .iter()
                            .all(|each| self.and(each.cond, !token.cond) == NEVER);
                    if is_whole && !is_call {
                        let group = self.with_rivals_joined(&out[start..]);
                        if let Some(value) = self.evaluated(&group, token.cond) {
                            out.splice(start.., [value]);
                        }
                    }
                }
                _ => {}
            }
        }
        self.with_rivals_joined(&out)
    }

    fn with_rivals_joined(&mut self, tokens: &[Token]) -> Vec<Token> {
        let mut out = Vec::new();
        let mut rest = tokens;
        while let Some(&first) = rest.first() {
            let mut cond = NEVER;
            let mut length = 0;
            for token in rest
                .iter()
                .take_while(|token| token.kind != Kind::Punctuation)
            {
                if self.and(cond, token.cond) != NEVER {
                    break;
                }
                cond = self.or(cond, token.cond);
                length += 1;
            }
            let is_called = rest.get(length).is_some_and(|next| {
                next.role == Role::Parenthesis && self.and(next.cond, cond) != NEVER
            });
            let rivals = Some(&rest[..length]).filter(|_| length > 1 && !is_called);
            let joined = rivals.and_then(|rivals| self.evaluated(rivals, cond));
            out.push(joined.unwrap_or(first));
            rest = &rest[if joined.is_some() { length } else { 1 }..];
        }
        out
    }

    /// One token for the values of an expression.
    fn evaluated(&mut self, tokens: &[Token], cond: Cond) -> Option<Token> {
        let mut all = Values::new();
        let place = self.unit.written_at(&tokens[0]);
        for region in self.regions(cond, tokens.iter()).ok()? {
            let tokens = self.restricted(tokens, region);
            let expression = self.expression(&tokens, region, place).ok()?;
            for (value, cond) in self.values(&expression, region).ok()? {
                self.add(&mut all, value, cond);
            }
        }
        let all = self.gathered(all);
        self.known_values.push(all);
        let kind = Kind::Known(self.known_values.len() as u32 - 1);
        Some(
            tokens[0]
                .replaced(self.unit.texts.name("…"), kind)
                .under(cond),
        )
    }
}
