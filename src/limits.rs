//! Bounds that turn a runaway grammar into a quick, located refusal. docs/language.md lists them.

/// Groups, macro calls and postfix operators inside one another.
pub const NESTING: usize = 100;
/// Items in one permutation. Its rules double with each item, in any context-free form.
pub const PERMUTATION_WIDTH: usize = 16;
pub const REPETITION_BOUND: usize = 20_000;
pub const MACRO_INSTANCES: usize = 200_000;
/// One pattern with its fragments filled in.
pub const PATTERN_BYTES: usize = 1_000_000;
pub const LEXER_STATES: usize = 60_000;
pub const PARSER_STATES: usize = 1_000_000;
/// LR(1) states, where LALR(1) ones will not do.
pub const CANONICAL_STATES: usize = 200_000;
/// The alternatives that `%inline` makes of one.
pub const INLINED_ALTERNATIVES: usize = 10_000;
/// The alternatives that precedence is written out as, before equal ones are merged.
pub const PRECEDENCE_COPIES: usize = 5_000_000;
/// Syntax errors in one file, after which the rest is most likely not a grammar.
pub const SYNTAX_ERRORS: usize = 50;
