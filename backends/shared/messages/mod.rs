//! Tells the user where a translation differs from its grammar, and what to do about it.

pub mod deviation;
pub mod dropped_code;
pub mod examples;
