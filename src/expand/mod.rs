//! `yard expand`: rewrites a text so that it no longer uses the grammar's syntax macros.

mod comments;
pub mod in_place;
pub mod rewrite;
mod writer;
