//! Syntax macros (after Solomatin, 2009).
//!
//! An input is parsed by the *surface* grammar, in which a macro is an alternative like any other.
//! [`expansion`] then rewrites the chosen derivation until it lies in the *core* grammar, which has
//! no macros. Where that derivation may not be the one of the expansion written out, `reparse`
//! parses the new tokens again.

pub mod expansion;
pub mod fresh;
mod reparse;

use crate::error::Outcome;
use crate::forest::ParseForest;
use crate::input::{Buffered, Lexeme, ANY_GAP};
use crate::lr::{Parser, Sink};
use crate::macros::expansion::Expansion;
use crate::prelude::*;
use crate::tables::{Tables, NONE};
use core::ops::Range;

/// What a piece of a replacement is. A position counts the items of the macro's alternative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// A token as it is written.
    Plain,
    /// A name that the input does not have, numbered with one of the [`fresh::ALPHABETS`].
    Fresh { alphabet: u32 },
    /// A bound item, as one node.
    Whole { position: u32 },
    /// The rules and tokens that a bound item consists of. Their number depends on the use.
    Spliced { position: u32 },
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub part: Part,
    /// A token's text, a fresh name's stem, or an item's name.
    pub text: &'static str,
    /// The kind of token as which the replacement's derivation has it. A splice has none.
    pub kind: u32,
    /// The kind that the lexer gives it, which differs for a name that is taken to be declared.
    pub lexed_kind: u32,
    pub gap: u8,
}

/// What becomes of a production of the surface grammar.
#[derive(Clone, Copy, Debug)]
pub enum ProductionMapping {
    /// It has this number in the core grammar.
    Kept(u32),
    /// It is a macro, with this one of the `replacements`.
    Replaced(u32),
    /// It is a mark that was added to a macro, so that a use declares what its replacement does.
    AddedMark,
    /// It is this production of the surface grammar, with such marks added.
    CopyOf(u32),
}

#[derive(Clone, Debug)]
pub struct Replacement {
    /// The entry point of `forms` that parses it.
    pub entry: u32,
    /// The number of items in the macro's alternative, without added marks.
    pub items: usize,
    pub pieces: Range<usize>,
    /// Its derivation. It is empty if a piece is spliced, since it then depends on the use.
    pub steps: Range<usize>,
}

/// The tables of a grammar in which each rule has further tokens of its own.
#[derive(Clone, Copy)]
pub struct Extended<'t> {
    pub tables: Tables<'t>,
    /// For each production, its number before the grammar was extended, or `NONE` if it is new.
    pub originals: &'t [u32],
    /// For each rule, the token that its new production begins with, or `NONE`.
    pub tokens: &'t [u32],
}

impl Extended<'_> {
    /// The token that stands for a rule, or else the invalid one.
    pub fn token(&self, rule: u32) -> u32 {
        let token = self.tokens.get(rule as usize).copied();
        token.unwrap_or(NONE).min(self.tables.invalid())
    }
}

#[derive(Clone, Copy)]
pub struct Macros<'t> {
    /// The surface grammar, in which a token may stand for any rule, so that it parses sentential
    /// forms. Only a grammar with splices needs it.
    pub forms: Option<Extended<'t>>,
    /// The core grammar, in which brackets may enclose a rule. Each rule has its own opening token,
    /// and the last token closes them all. Only a grammar whose expansions are parsed again has it.
    pub bracketed: Option<Extended<'t>>,
    /// The rule of each entry point.
    pub start_rules: &'t [u32],
    /// For each production of the surface grammar.
    pub mappings: &'t [ProductionMapping],
    pub replacements: &'t [Replacement],
    pub pieces: &'t [Piece],
    /// The derivations of the replacements: surface productions, and `NONE` for each next piece.
    pub steps: &'t [u32],
    /// The words that no fresh name may be.
    pub reserved: &'t str,
    /// How many nodes the expansions may add to one input.
    pub limit: usize,
}

impl Macros<'_> {
    /// Whether a splice looks into a production with this replacement. It does if that is no macro, but
    /// a helper's production that passes on a rule with nothing but macros.
    pub fn is_list_part(&self, replacement: u32, production: u32, surface: &Tables) -> bool {
        let pieces = &self.pieces[self.replacements[replacement as usize].pieces.clone()];
        surface.is_helper(surface.rule(production))
            && matches!(pieces, [only] if only.text.is_empty())
    }
}

/// The number of a token of the input, or of a piece of a replacement.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Input(u32),
    Piece(u32),
}

/// A token of an expansion.
#[derive(Clone, Copy)]
pub struct Token {
    pub origin: Origin,
    /// A token that a replacement brings has the span of the innermost use in the input.
    pub lexeme: Lexeme<()>,
    /// Only a token that a replacement brings has a text.
    pub text: Option<&'static str>,
}

/// A step of an expansion's derivation.
#[derive(Clone, Copy)]
pub enum Event {
    Shift(Token),
    /// A production of the core grammar.
    Reduce(u32),
    /// The beginning of a use's replacement, or of a bound item in one. It takes the place of what
    /// began with this token, and so has that token's gap.
    Open(Origin),
    Close,
}

struct Recorder<'t> {
    originals: &'t [u32],
    steps: Vec<u32>,
}

impl Sink<()> for Recorder<'_> {
    type Failure = ();

    fn shift(&mut self, _: Lexeme<()>) -> Outcome<(), ()> {
        self.steps.push(NONE);
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> Outcome<(), ()> {
        let original = self.originals[production as usize];
        self.steps.extend(Some(original).filter(|&it| it != NONE));
        Ok(())
    }
}

/// The chosen derivation of a sentential form, whose symbols are given as a kind and a gap each. The
/// span of an error counts those symbols.
pub fn derive(forms: &Extended, entry: u32, symbols: &[(u32, u8)]) -> Outcome<Vec<u32>, ()> {
    let token = |(at, &(kind, gap))| Lexeme {
        kind,
        // What precedes the form is not known.
        gap: if at == 0 { ANY_GAP } else { gap },
        start: at,
        end: at + 1,
        payload: (),
    };
    let input = Buffered::new(symbols.iter().enumerate().map(token).collect(), None);
    let mut recorder = Recorder {
        originals: forms.originals,
        steps: Vec::new(),
    };
    Parser::new(&forms.tables, input, entry).run(&mut recorder)?;
    Ok(recorder.steps)
}

/// The forest that the input would have in the `core` grammar if its macros were written out. No
/// fresh name occurs in `avoided`, `copy` duplicates a token of the user's own lexer, and `name`
/// gives its text if it can be declared.
pub fn expanded<'p, 't, P: Default, E>(
    macros: &Macros,
    core: &'t Tables<'t>,
    parsed: &'p ParseForest<P>,
    avoided: &str,
    copy: impl Fn(&P) -> P,
    name: impl Fn(&'p P) -> Option<&'p str>,
) -> Outcome<ParseForest<'t, P>, E> {
    Expansion::new(macros, parsed, avoided)?.forest(macros, core, parsed, copy, name)
}
