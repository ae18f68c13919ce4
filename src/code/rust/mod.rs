//! Rust code, read with `syn`.

mod items;
pub mod lalrpop;
mod types;
mod variables;

pub use items::{Item, ItemKind, Items};
pub use types::{as_attribute, as_value, Derives, Passing, TypeFacts};

use super::{significant, Facts, Kind, Language};

pub const KEYWORDS: &str = "as async await break const continue crate dyn else enum extern false fn for gen if impl \
    in let loop match mod move mut pub ref return self Self static struct super trait true type unsafe use where \
    while abstract become box do final macro override priv try typeof unsized virtual yield";

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.split_whitespace().any(|keyword| keyword == word)
}

/// `None` for code that `syn` cannot read. rustc then has the last word on it.
pub(super) fn facts(code: &str) -> Option<Facts> {
    let block: syn::Block = parse(&format!("{{{code}\n}}"))?;
    Some(variables::of_block(&block))
}

fn parse<T: syn::parse::Parse>(code: &str) -> Option<T> {
    if is_too_deep(code) {
        return None;
    }
    syn::parse_str(code).ok()
}

/// Whether `syn`, which recurses, could overflow a thread's stack. Each operator or keyword of a
/// statement may add a level to its tree, and a bracket adds several.
fn is_too_deep(code: &str) -> bool {
    const DEEPEST: usize = 160;
    const PER_BRACKET: usize = 4;
    // The depth at each open bracket, from which its statements start.
    let mut floors: Vec<usize> = Vec::new();
    let mut depth = 0;
    for piece in significant(code, Language::Rust) {
        match piece.text {
            "(" | "[" | "{" => {
                depth += PER_BRACKET;
                floors.push(depth);
            }
            ")" | "]" | "}" => depth = floors.pop().map_or(0, |floor| floor + 1 - PER_BRACKET),
            ";" | "=>" => depth = floors.last().copied().unwrap_or(0),
            // It may open the arguments of a generic type.
            "<" => depth += PER_BRACKET,
            "," | ":" | "::" => {}
            word if piece.kind == Kind::Word => depth += usize::from(is_keyword(word)),
            operator
                if operator.starts_with(|c: char| c.is_ascii_punctuation())
                    && piece.kind == Kind::Other =>
            {
                depth += 1
            }
            _ => {}
        }
        if depth > DEEPEST {
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use crate::code::{Code, Language};

    #[test]
    fn code_of_any_depth_is_safe() {
        for count in [30, 38, 75, 150, 50_000] {
            for (before, after) in [
                ("(", ")"),
                ("{", "}"),
                ("-", ""),
                ("|a, b| ", ""),
                ("", ".f()"),
                ("return ", ""),
                ("if c {} else ", ""),
                ("a = ", ""),
            ] {
                let text = format!("{}{{x}}{}", before.repeat(count), after.repeat(count));
                assert!(Code::new(text, Default::default(), Language::Rust)
                    .facts()
                    .reads("x"));
            }
            let written = format!("{}u8{}", "A<B, ".repeat(count), ">".repeat(count));
            assert!(!super::TypeFacts::of(&written).borrows_input);
        }
    }
}
