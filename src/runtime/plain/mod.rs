//! Short stand-ins for the modules of the same names, for a generated parser that needs no more:
//! one whose tables have no conflict, or whose lexer is only an automaton. Each offers what the
//! rest of the runtime calls in its namesake.

use super::{count, scanner, tables, text, token, tree};

mod forest;
mod gss;
mod lexer;
