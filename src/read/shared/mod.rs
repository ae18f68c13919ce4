//! What the readers of several formats need: hiding code and comments from pest, parsing a file
//! statement by statement, and reading literals and Yacc-style declarations.

pub mod comments;
pub mod conditionals;
pub mod literal;
pub mod mask;
pub mod statements;
pub mod yacc_symbols;
pub mod yrd_mask;
