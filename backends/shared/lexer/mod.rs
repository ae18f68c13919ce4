//! Fits the lexer's rules to a target whose lexer can do less than yard's.

pub mod byte_order_mark;
pub mod contextual_tokens;
pub mod live_rules;
pub mod notation;
pub mod patterns;
