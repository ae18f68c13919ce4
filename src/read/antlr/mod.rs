//! The reader of ANTLR 4, for combined and split grammars.

mod characters;
mod lexer;
mod lexer_code;
mod parser;
mod parser_code;
mod regex;
mod syntax;

use super::Loader;
use crate::code::Language;
use crate::source::FileId;

pub fn read(loader: &mut Loader, id: FileId) {
    loader.written.language = Language::Java;
    let mut definitions = syntax::Definitions::default();
    definitions.read(loader, id);
    let tokens = lexer::convert(loader, &definitions);
    parser::convert(loader, &definitions, &tokens);
}
