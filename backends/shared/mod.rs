//! What several backends need. A backend imports from here, and never from another backend.

pub mod code;
pub mod lexer;
pub mod messages;
pub mod outline;
pub mod passes;
pub mod prepare;
pub mod text;
#[cfg(feature = "cli")]
pub mod tools;
