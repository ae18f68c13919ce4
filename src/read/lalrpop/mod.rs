//! The reader of LALRPOP.
//!
//! ```text
//! grammar(scale: u32);                       %parameters [scale: u32] ;
//! pub Sum: u32 = {                           %token NUM /[0-9]+/ ;
//!     <Sum> "+" <Num> => add(<>),            Sum -> u32 : v0=Sum "+" v1=Num { add(v0, v1) } | Num ;
//!     Num,
//! };
//! Num: u32 = r"[0-9]+" => of(<>, scale);     Num -> u32 : v0=NUM { of(v0, scale) } ;
//! ```

mod expand;
mod rules;
mod support;
mod syntax;
mod tokens;

use super::shared::statements::{attributes, part_of};
use super::Loader;
use crate::code::{self, Language};
use crate::diagnostic::Diagnostic;
use crate::source::FileId;
use crate::syntax::{Attribute, Naming, Text};

pub fn read(loader: &mut Loader, id: FileId) {
    let grammar = &mut loader.written;
    grammar.language = Language::Rust;
    grammar.naming = Naming::AsYacc;
    grammar.disambiguation.set_mode("lalrpop");
    let mut source = syntax::read(loader, id);
    let definitions =
        expand::with_levels(std::mem::take(&mut source.rules), &mut loader.diagnostics);
    source.rules =
        expand::with_conditions(definitions, loader.settings.limits, &mut loader.diagnostics);
    let terminals = tokens::declare(&source, loader);
    let needs = rules::convert(&source, &terminals, loader);
    loader.written.parameters = parameters(&source, &needs, loader);
    support::add(&source, &terminals, &needs, &mut loader.written);
}

/// What stands in the parentheses of `grammar<…>(…) where …`.
fn parameters(
    source: &syntax::Source,
    needs: &support::Needs,
    loader: &mut Loader,
) -> Vec<Attribute> {
    let signature = &source.signature;
    let pieces = code::significant(&signature.text, Language::Rust);
    let mut angles = 0;
    let mut rest = &pieces[..];
    while let Some((piece, later)) = rest
        .split_first()
        .filter(|(first, _)| angles > 0 || first.text == "<")
    {
        angles += i32::from(piece.text == "<") - i32::from(piece.text == ">");
        rest = later;
    }
    if pieces[..pieces.len() - rest.len()]
        .iter()
        .any(|piece| piece.kind == code::Kind::Word)
    {
        let warning =
            Diagnostic::warning("only `-gen lalrpop` keeps the grammar's type parameters");
        loader.warn(
            warning.at(signature.span).help(
                "for the Rust parser, define them where it is included, as in `type T = u8;`",
            ),
        );
    }
    let mut depth = 0;
    let closes = |piece: &&code::Piece| {
        depth += piece.nesting();
        depth == 0
    };
    let list = rest
        .first()
        .filter(|first| first.text == "(")
        .zip(rest.iter().find(closes));
    let mut parameters = list.map_or(Vec::new(), |(open, close)| {
        attributes(&part_of(signature, open.end()..close.start), Language::Rust)
    });
    for written in parameters
        .iter_mut()
        .filter_map(|each| each.declared_type.as_mut())
    {
        *written = super::shared::yacc_symbols::one_line(written.clone());
        // In YARD every named lifetime is the input's, which is too long for what actions borrow in
        // turn.
        if let Some((_, referent)) = written
            .text
            .strip_prefix("&'")
            .and_then(|rest| rest.split_once(" mut "))
            .filter(|parts| code::is_identifier(parts.0))
        {
            written.text = format!("&mut {referent}");
        }
    }
    let has_input = parameters.iter().any(|each| each.pattern.text == "input");
    if let Some(place) = needs
        .input
        .filter(|_| source.enumeration.is_none() && !has_input)
    {
        let warning = Diagnostic::warning("this action reads `input`, so the Rust parser takes the text once more, as its last argument");
        loader.warn(warning.at(place));
        parameters.push(Attribute {
            pattern: Text::new("input", place),
            declared_type: Some(Text::new("&'input str", place)),
            threaded: false,
        });
    }
    parameters
}
