//! Keeps the blanks around an expansion: for the grammar's lexer as [`Token::gap`], and for the
//! strings that `#` makes as [`Token::leading_space`] and tokens of padding.

use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::expansion::Mode;
use crate::preprocess::state::State;
use crate::preprocess::token::{Gap, Kind, Role, Token};

/// How many tokens at the edge of an expansion are tried as alternatives for its first or last.
const MOST_ALTERNATIVES: usize = 64;

fn padding(kind: Kind, leading_space: Option<bool>, model: &Token) -> Token {
    Token {
        kind,
        leading_space,
        role: Role::Plain,
        is_passed: false,
        has_placeholder: false,
        follows_directive: false,
        ..*model
    }
}

impl State<'_> {
    /// Whether `#` may yet make a string of what is expanded now.
    pub fn pads(&self, mode: Mode) -> bool {
        !mode.is_in_test && !self.language.options().has_sigil
    }

    /// Gives the gap before `model` to whichever token comes first in each configuration.
    pub fn open_with(&mut self, tokens: &mut [Token], model: &Token) {
        let mut seen = NEVER;
        let real = tokens.iter_mut().filter(|token| !token.is_padding());
        for token in real.take(MOST_ALTERNATIVES) {
            if !self.unit.conditions.bdd.overlap(token.cond, seen) {
                token.gap = model.gap;
            }
            seen = self.or(seen, token.cond);
            if seen == model.cond {
                break;
            }
        }
    }

    /// Where a call expands to nothing, gives the gap before it to the next token, since a line break
    /// may matter to the grammar. `todo` has the next token last.
    pub fn pass_gap_on(&mut self, call: &Token, made: &[Token], todo: &mut Vec<Token>) {
        let mut vanished = if call.gap == Gap::None {
            NEVER
        } else {
            call.cond
        };
        for token in made.iter().filter(|token| !token.is_padding()) {
            if vanished == NEVER {
                return;
            }
            vanished = self.and(vanished, !token.cond);
        }
        for at in (0..todo.len()).rev().take(MOST_ALTERNATIVES) {
            let next = todo[at];
            if vanished == NEVER {
                return;
            } else if next.is_padding() {
                continue;
            }
            let part = self.unit.conditions.bdd.split_off(&mut vanished, next.cond);
            if part == next.cond {
                todo[at].gap = next.gap.max(call.gap);
            } else if part != NEVER && self.settings.needs_gaps && next.gap < call.gap {
                todo[at].cond = self.and(next.cond, !part);
                todo.insert(
                    at,
                    Token {
                        gap: call.gap,
                        ..next.under(part)
                    },
                );
            }
        }
    }

    /// How many of the first tokens make one in each configuration of `cond`, if any number does.
    fn alternatives<'t>(
        &mut self,
        tokens: impl Iterator<Item = &'t Token>,
        cond: Cond,
    ) -> Option<usize> {
        let mut seen = NEVER;
        for (at, token) in tokens.enumerate().take(MOST_ALTERNATIVES) {
            if self.unit.conditions.bdd.overlap(token.cond, seen) {
                break;
            }
            seen = self.or(seen, token.cond);
            if seen == cond {
                return Some(at + 1);
            }
        }
        None
    }

    /// Marks the start of the tokens that replace `model`.
    pub fn pad_start(&mut self, tokens: &mut Vec<Token>, model: &Token) {
        let space = Some(model.leading_space.unwrap_or(model.is_spaced));
        match self.alternatives(tokens.iter(), model.cond) {
            Some(count) => tokens[..count]
                .iter_mut()
                .for_each(|first| first.leading_space = space),
            None if tokens.is_empty() => tokens.push(padding(Kind::End, space, model)),
            None => tokens.insert(0, padding(Kind::Start, space, model)),
        }
    }

    /// Marks their end. That changes nothing right after a token, or after another such mark.
    pub fn pad_end(&mut self, tokens: &mut Vec<Token>, model: &Token) {
        let lasts = tokens
            .iter()
            .rev()
            .take_while(|token| token.kind != Kind::Start);
        if self.alternatives(lasts, model.cond).is_none() {
            tokens.push(padding(Kind::End, None, model));
        }
    }

    /// Drops the padding before the first token of each configuration.
    pub fn trim_start(&mut self, tokens: &mut Vec<Token>) {
        let mut seen = NEVER;
        tokens.retain_mut(|token| {
            match token.is_padding() {
                true => token.cond = self.and(token.cond, seen),
                false => seen = self.or(seen, token.cond),
            }
            token.cond != NEVER
        });
    }

    /// Drops the padding at both ends of an argument.
    pub fn trim(&mut self, argument: &mut Vec<Token>) {
        if argument.iter().any(Token::is_padding) {
            for _ in 0..2 {
                self.trim_start(argument);
                argument.reverse();
            }
        }
    }
}
