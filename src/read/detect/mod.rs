//! Works out a file's format from its text, where its extension is not enough.

pub mod content;
pub mod unsupported;
