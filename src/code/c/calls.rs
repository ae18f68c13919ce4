//! The calls in a scanner's actions that yard knows by their names.

/// The name of any call whose first argument is the level `ERROR` or `FATAL`, as in
/// `report(FATAL, "…")`.
pub const FATAL_MESSAGE: &str = "fatal message";

/// Whether a call of this name means something for the tokens, whatever the file defines.
pub fn is_operation(name: &str) -> bool {
    is_failure(name)
        || [
            "BEGIN",
            "REJECT",
            "yyless",
            "yymore",
            "yytext",
            "yyleng",
            "input",
            "yyinput",
            "unput",
            "yy_push_state",
            "yy_pop_state",
        ]
        .contains(&name)
}

/// Whether a call of this name in a scanner reports an error.
pub fn is_failure(name: &str) -> bool {
    name.ends_with("yyerror") || ["YY_FATAL_ERROR", "abort", "exit", FATAL_MESSAGE].contains(&name)
}
