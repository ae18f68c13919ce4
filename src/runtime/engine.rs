//! The one way into the parser, for the command, the library and generated parsers alike.
//!
//! Every method runs the same parser: the table-driven loop of [`crate::lr`] while there is one
//! stack and one next token, and the general parser of [`crate::glr`] wherever there are several.
//! They differ only in what they keep of the derivation.

use crate::error::Outcome;
use crate::forest::ParseForest;
use crate::input::{Lexeme, TokenInput};
use crate::lr::{Parser, Sink};
use crate::prelude::*;
use crate::recovery::repairer::repair;
use crate::recovery::Repaired;
use crate::tables::{Tables, END};
use crate::tree::{parse_tree, Tree};

/// A grammar's tables, with the state in which one of its start rules begins.
#[derive(Clone, Copy)]
pub struct Engine<'a, 't> {
    pub tables: &'a Tables<'t>,
    pub entry: u32,
}

impl<'a, 't> Engine<'a, 't> {
    pub const fn new(tables: &'a Tables<'t>, entry: u32) -> Self {
        Engine { tables, entry }
    }

    /// Says only whether the input is a sentence.
    #[inline]
    pub fn recognize<I: TokenInput, E>(self, input: I) -> Outcome<(), E> {
        crate::lr::recognize(self.tables, input, self.entry)
    }

    /// The tree of the preferred derivation.
    #[inline]
    pub fn tree<I: TokenInput, E>(self, input: I) -> Outcome<Tree<'t>, E> {
        parse_tree(self.tables, input, self.entry)
    }

    /// Every derivation.
    #[inline]
    pub fn forest<I: TokenInput, E>(self, input: I) -> Outcome<ParseForest<'a, I::Payload>, E> {
        ParseForest::new(self.tables, input, self.entry)
    }

    /// Changes the tokens until they are a sentence, which the other methods can then parse.
    pub fn repair<I: TokenInput, E>(self, input: I) -> Repaired<I::Payload, E> {
        repair(self.tables, input, self.entry)
    }

    /// The tokens without the end of the input, as the preferred derivation has them: each choice
    /// among tokens is made, and each name has its declared kind. After a syntax error the preferred
    /// candidates are taken, and nothing more is declared. The input is returned for its messages.
    pub fn tokens<I: TokenInput>(self, input: I) -> (Vec<Lexeme<I::Payload>>, I) {
        let mut parser = Parser::new(self.tables, input, self.entry);
        let mut collector = TokenCollector(Vec::new());
        // A syntax error shows again when these tokens are parsed.
        let _ = parser.run(&mut collector);
        let TokenCollector(mut tokens) = collector;
        tokens.append(&mut parser.split.tokens);
        loop {
            parser.commit_preferred();
            if parser.next.kind == END {
                return (tokens, parser.input);
            }
            parser.next.kind = parser.next_kind();
            tokens.push(parser.advance());
        }
    }
}

struct TokenCollector<P>(Vec<Lexeme<P>>);

impl<P> Sink<P> for TokenCollector<P> {
    type Failure = ();

    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), ()> {
        self.0.push(token);
        Ok(())
    }

    fn reduce(&mut self, _: u32) -> Outcome<(), ()> {
        Ok(())
    }

    fn is_silent(_: u32) -> bool {
        true
    }
}
