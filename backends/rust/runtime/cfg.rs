//! Conditional compilation over the tokens of the runtime's source.
//!
//! Parsing the runtime with `syn` would take many times as long as the rest of a small translation.
//! The source is fixed when yard is built, so a test checks instead that `syn` agrees with
//! [`node_length`] on each of its `cfg` attributes.

use crate::code::Piece;

/// The pieces that are neither space nor comment, with their positions.
pub fn tokens<'a, 'p>(pieces: &'p [Piece<'a>]) -> impl Iterator<Item = (usize, &'a str)> + 'p {
    let numbered = pieces.iter().enumerate();
    numbered.filter_map(|(at, piece)| (!piece.is_blank()).then_some((at, piece.text)))
}

/// The number of pieces up to and with the bracket that closes the first opening one.
pub fn group_length(pieces: &[Piece]) -> usize {
    let mut depth = 0;
    let closes = |piece: &Piece| {
        depth += piece.nesting();
        depth == 0 && piece.nesting() < 0
    };
    1 + pieces.iter().position(closes).expect("brackets match")
}

/// The value of the predicate at the start of `pieces`, and the number of its pieces. The value is
/// `None` if it rests on how the user compiles, as with `debug_assertions`.
pub fn predicate(pieces: &[Piece], features: &[&str]) -> (Option<bool>, usize) {
    let mut words = tokens(pieces);
    let (start, name) = words.next().expect("a predicate has a name");
    match words.next() {
        Some((_, "=")) => {
            let (end, value) = words.next().expect("a value follows `=`");
            let is_on = features.contains(&value.trim_matches('"'));
            ((name == "feature").then_some(is_on), end + 1)
        }
        Some((open, "(")) => {
            let end = group_length(pieces);
            let mut values = Vec::new();
            let mut rest = &pieces[open + 1..end - 1];
            while let Some((next, _)) = tokens(rest).find(|token| token.1 != ",") {
                let (value, length) = predicate(&rest[next..], features);
                values.push(value);
                rest = &rest[next + length..];
            }
            let mut known = values.iter().flatten();
            assert!(
                [0, values.len()].contains(&known.clone().count()),
                "one `cfg` of the runtime tests both a feature and the user's build"
            );
            let value = match name {
                "any" => known.any(|&value| value),
                "all" => known.all(|&value| value),
                _ => !known.all(|&value| value),
            };
            ((!values.contains(&None)).then_some(value), end)
        }
        _ => (["test", "doc"].contains(&name).then_some(false), start + 1),
    }
}

/// The number of pieces in the item, statement, field, variant, match arm or list element at the
/// start of `pieces`, with its `,` or `;`. Its attributes are before `pieces`.
pub fn node_length(pieces: &[Piece]) -> usize {
    let mut head = tokens(pieces).map(|token| token.1).skip_while(|&word| {
        let is_visibility = ["(", "crate", "super", ")"].contains(&word) && pieces[0].text == "pub";
        is_visibility || word == "pub"
    });
    let (mut ends_at_block, ends_at_comma) = match (head.next(), head.next()) {
        (Some("const"), Some("fn"))
        | (Some("fn" | "impl" | "mod" | "struct" | "enum" | "trait" | "macro_rules"), _)
        | (Some("if" | "match" | "for" | "while" | "loop" | "{"), _) => (true, false),
        (Some("const" | "static" | "let" | "type" | "use"), _) => (false, false),
        _ => (false, true),
    };
    let mut depth = 0;
    let mut open_angles = 0;
    // Braces between `let` and `=`, or between `for` and `in`, belong to a pattern.
    let mut is_in_pattern = false;
    let mut is_macro_body = false;
    let mut length = 0;
    let mut words = tokens(pieces).peekable();
    while let Some((at, word)) = words.next() {
        depth += pieces[at].nesting();
        if depth < 0 {
            break;
        }
        length = at + 1;
        let next = words.peek().map_or("", |token| token.1);
        match word {
            _ if depth > 0 => {}
            ";" => break,
            "," if ends_at_comma && open_angles == 0 => break,
            // rustfmt puts a space before a comparison or a shift, and none before type arguments.
            "<" if at == 0 || !pieces[at - 1].is_blank() && pieces[at - 1].text != "<" => {
                open_angles += 1
            }
            ">" if open_angles > 0 => open_angles -= 1,
            "let" => is_in_pattern = true,
            "for" if at == 0 => is_in_pattern = true,
            "=" | "in" => is_in_pattern = false,
            "=>" => ends_at_block = next == "{",
            "!" if ends_at_comma => is_macro_body = next == "{",
            "}" if next == "," && ends_at_block => {
                return words.next().map_or(length, |comma| comma.0 + 1);
            }
            "}" if is_in_pattern || ["else", ",", ";"].contains(&next) => {}
            "}" if ends_at_block || is_macro_body => break,
            _ => {}
        }
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::{pieces, Language};
    use syn::parse::{ParseStream, Parser};

    fn cut(code: &str) -> Vec<Piece<'_>> {
        pieces(code, Language::Rust).collect()
    }

    fn first_node(code: &str) -> &str {
        let pieces = cut(code);
        &code[..pieces[node_length(&pieces) - 1].end()]
    }

    /// Whether `syn` reads the code as exactly one node that can have an attribute.
    fn is_one_node(code: &str) -> bool {
        fn element<T>(code: &str, parse: fn(ParseStream) -> syn::Result<T>) -> bool {
            let with_comma = |input: ParseStream| {
                parse(input)?;
                input.parse::<Option<syn::Token![,]>>()
            };
            with_comma.parse_str(code).is_ok()
        }
        let statements = syn::Block::parse_within.parse_str(code);
        statements.is_ok_and(|statements| statements.len() == 1)
            || syn::parse_str::<syn::TraitItem>(code).is_ok()
            || syn::parse_str::<syn::Arm>(code).is_ok()
            || element(code, syn::Field::parse_named)
            || element(code, syn::Field::parse_unnamed)
            || element(code, |input| input.parse::<syn::FieldValue>())
            || element(code, |input| input.parse::<syn::FnArg>())
            || element(code, |input| input.parse::<syn::Variant>())
            || element(code, |input| input.parse::<syn::Expr>())
    }

    #[test]
    fn each_kind_of_node_ends_where_it_should() {
        for node in [
            "pub(crate) const fn f<A, B>(a: A) -> X<A, B> where A: C, B: D { g(); }",
            "pub const A: S = S { a: 1 };",
            "impl<A> T for S<A> { fn f() {} }",
            "pub struct S(u8, u8);",
            "use a::{b, c};",
            "let S { a } = f(|x, y| x) else { return };",
            "if let S { a } = b { c } else if d < e { f } else { g }",
            "for S { a } in b { c }",
            "std::thread_local! { static A: u8 = 0; }",
            "self.a = S { b }.c;",
            "pub field: Map<A, Vec<B>>,",
            "field: a << b < c,",
            "field: f::<A, B>(S { a }),",
            "Variant { a: u8 },",
            "S { a } if a > 1 => { b }",
            "A | B => match c { _ => d },",
        ] {
            assert!(is_one_node(node), "{node}");
            assert_eq!(first_node(&format!("{node} next, more; }}")), node);
        }
        assert_eq!(first_node("last: u8 } next,"), "last: u8");
    }

    #[test]
    fn syn_agrees_on_what_each_cfg_of_the_runtime_covers() {
        let mut checked = 0;
        for (path, source) in yard_runtime::sources::FILES {
            for (start, _) in source.match_indices("#[cfg(") {
                let pieces = cut(&source[start..]);
                let mut at = 0;
                while pieces[at].is_blank() || pieces[at].text == "#" {
                    at += match pieces[at].text {
                        "#" => group_length(&pieces[at..]),
                        _ => 1,
                    };
                }
                let node = first_node(&source[start + pieces[at].start..]);
                assert!(is_one_node(node), "{path}: {node}");
                checked += 1;
            }
        }
        assert!(checked > 0);
    }

    #[test]
    fn predicates_are_decided_unless_they_ask_about_the_build() {
        let value = |text: &str| predicate(&cut(text), &["a"]).0;
        assert_eq!(value(r#"feature = "a""#), Some(true));
        assert_eq!(value(r#"not(feature = "a")"#), Some(false));
        assert_eq!(value(r#"all(feature = "a", test)"#), Some(false));
        assert_eq!(value(r#"any(feature = "b", not(test),)"#), Some(true));
        assert_eq!(value("not(debug_assertions)"), None);
    }
}
