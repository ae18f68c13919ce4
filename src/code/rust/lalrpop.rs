//! How the code of a LALRPOP grammar stands in YARD. The reader writes these forms, and
//! `-gen lalrpop` takes them off again.

use crate::code::{significant, Language};

/// The `%inline` rules that stand for `@L`, `@R` and `!`.
pub const NEXT_START_RULE: &str = "lalrpop_start";
pub const LAST_END_RULE: &str = "lalrpop_end";
pub const RECOVERY_RULE: &str = "lalrpop_recovery";

/// The first line of the footer that takes the place of LALRPOP's runtime.
pub const SUPPORT: &str = "// For the Rust parser, in place of LALRPOP's runtime.";

/// An import of the runtime, as LALRPOP's grammar has it and as YARD's does.
pub const IMPORTS: [&str; 2] = ["use lalrpop_util::", "use self::lalrpop_util::"];

const FALLIBLE: [&str; 2] = [" lalrpop_try(|| ", ")? "];
const CLOSED: [&str; 2] = [" (|| ", ")() "];

/// The action for `=>? code`.
pub fn fallible(code: &str) -> String {
    [FALLIBLE[0], code.trim(), FALLIBLE[1]].concat()
}

/// The action for `=> code`. A `return` or a `?` in it must end only that code, wherever it is
/// inlined.
pub fn self_contained(code: &str) -> String {
    let may_leave = significant(code, Language::Rust)
        .iter()
        .any(|piece| matches!(piece.text, "return" | "?"));
    match may_leave {
        true => [CLOSED[0], code.trim(), CLOSED[1]].concat(),
        false => format!(" {} ", code.trim()),
    }
}

fn inside<'a>(action: &'a str, [opening, closing]: [&str; 2]) -> Option<&'a str> {
    let inner = action
        .trim()
        .strip_prefix(opening.trim_start())?
        .strip_suffix(closing.trim_end())?;
    let mut depth = 0;
    let stays_inside = significant(inner, Language::Rust).iter().all(|piece| {
        depth += piece.nesting();
        depth >= 0
    });
    stays_inside.then_some(inner)
}

/// The code of an action that [`fallible`] made.
pub fn as_fallible(action: &str) -> Option<&str> {
    inside(action, FALLIBLE)
}

/// The code of an action that [`self_contained`] put in a closure.
pub fn as_closed(action: &str) -> Option<&str> {
    inside(action, CLOSED)
}
