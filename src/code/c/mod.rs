//! C actions and types.

pub mod calls;
pub mod header;
pub mod paths;
pub mod syntax;

use super::{pieces, significant, Kind, Language};

/// Whether the code names `$$`, outside strings and comments.
pub fn sets_result(code: &str) -> bool {
    let pieces = significant(code, Language::C);
    pieces
        .windows(2)
        .any(|pair| pair[0].text == "$" && pair[1].text == "$" && pair[0].end() == pair[1].start)
}

/// The code with `place` for each `$$`.
pub fn with_result(code: &str, place: &str) -> String {
    let mut out = String::new();
    let mut follows_dollar = false;
    for piece in pieces(code, Language::C) {
        if follows_dollar && piece.text == "$" {
            out.pop();
            out += place;
            follows_dollar = false;
        } else {
            out += piece.text;
            follows_dollar = piece.text == "$";
        }
    }
    out
}

/// Statements that end with `$$ = value;`, cut into their parts.
pub struct FinalAssignment<'a> {
    pub before: &'a str,
    pub value: &'a str,
    /// Closing braces, white space and comments.
    pub after: &'a str,
}

/// Finds the assignment to `$$` if it is the only mention of `$$`, it always runs, and nothing runs
/// after it.
pub fn final_assignment(code: &str) -> Option<FinalAssignment<'_>> {
    const JUMPS: [&str; 10] = [
        "if", "else", "for", "while", "do", "switch", "return", "goto", "try", "#",
    ];
    let pieces = significant(code, Language::C);
    let at = pieces
        .iter()
        .position(|piece| code[piece.start..].starts_with("$$"))?;
    let (before, [result, _, equals, rest @ ..]) = pieces.split_at(at) else {
        return None;
    };
    let mut depth = 0;
    let end = rest.iter().position(|piece| {
        depth += piece.nesting();
        depth == 0 && [";", ","].contains(&piece.text)
    })?;
    let value = code[equals.end()..rest[end].start].trim_start_matches(' ');
    let is_assignment = equals.text == "=" && !value.starts_with('=') && !sets_result(value);
    let always_runs = before.iter().all(|piece| !JUMPS.contains(&piece.text))
        && (before.last()).is_none_or(|last| [";", "{", "}"].contains(&last.text));
    let is_last = rest[end].text == ";" && rest[end + 1..].iter().all(|piece| piece.text == "}");
    (is_assignment && always_runs && is_last).then(|| FinalAssignment {
        before: &code[..result.start],
        value,
        after: &code[rest[end].end()..],
    })
}

/// The items that an action names as Bison does: `2` for `$2`, and `a` for `$a`.
pub fn dollar_references(action: &str) -> Vec<&str> {
    let pieces = significant(action, Language::C);
    let pairs = pieces.windows(2).filter(|pair| pair[0].text == "$");
    pairs.map(|pair| pair[1].text).collect()
}

/// Whether a token's action relies on a NUL to end the token's text. It does not if it asks for the
/// length, or reads only the first byte.
pub fn reads_text_up_to_nul(action: &str) -> bool {
    let pieces = significant(action, Language::C);
    let words: Vec<&str> = pieces.iter().map(|piece| piece.text).collect();
    let reads_string = |at: usize| {
        let (before, after) = (&words[..at], &words[at + 1..]);
        let is_first_byte = after.starts_with(&["[", "0", "]"])
            || before.ends_with(&["*"]) && !after.starts_with(&["+", "+"]);
        let is_member = before.ends_with(&["."]) || before.ends_with(&["->"]);
        ["text", "yytext"].contains(&words[at]) && !is_first_byte && !is_member
    };
    !words.contains(&"yyleng") && (0..words.len()).any(reads_string)
}

/// Whether an action is an expression, which is then its value, as opposed to statements.
pub fn is_expression(code: &str) -> bool {
    let pieces = significant(code, Language::C);
    let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else {
        return false;
    };
    // A compound literal, `(struct point){ 1, 2 }`, ends with a brace too.
    !sets_result(code) && last.text != ";" && (last.text != "}" || first.text == "(")
}

/// The code with a line break after a final `//` comment, so that more code can follow.
pub fn closed(code: &str) -> String {
    let ends_in_comment = pieces(code, Language::C)
        .last()
        .is_some_and(|last| last.kind == Kind::Comment && last.text.starts_with("//"));
    format!("{code}{}", if ends_in_comment { "\n" } else { "" })
}

/// The expression in a form that can be assigned or passed: a comma operator gets parentheses.
pub fn operand(expression: &str) -> String {
    let mut depth = 0;
    for piece in pieces(expression, Language::C) {
        depth += piece.nesting();
        if depth == 0 && piece.text == "," {
            return format!("({})", closed(expression));
        }
    }
    closed(expression)
}

/// What a type can hold of a token's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Textual {
    /// `char`
    Character,
    /// `char *`
    String,
    /// `std::string`
    Object,
}

/// `None` for a type that is neither, such as `char **`, `wchar_t` or `struct chart *`.
pub fn textual(written: &str) -> Option<Textual> {
    let mut words: Vec<&str> = significant(written, Language::C)
        .iter()
        .map(|piece| piece.text)
        .collect();
    words.retain(|word| !["const", "volatile", "restrict", "signed", "unsigned"].contains(word));
    match words[..] {
        // GLib's name for it.
        ["char" | "gchar"] => Some(Textual::Character),
        ["char" | "gchar", "*"] => Some(Textual::String),
        ["std", "::", "string"] | ["string"] => Some(Textual::Object),
        _ => None,
    }
}

/// A type without `std::`, and with spaces in place of the brackets and commas of its templates.
pub fn without_template_syntax(written: &str) -> String {
    crate::source::one_line(&written.replace("std::", "").replace(['<', '>', ','], " "))
}

/// Whether the type is a pointer or one of the language's own integers.
pub fn is_word(written: &str) -> bool {
    const INTEGERS: &str =
        "const signed unsigned char short int long bool size_t intptr_t uintptr_t \
        int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t std ::";
    let words = significant(written, Language::C);
    words.last().is_some_and(|last| last.text == "*")
        || words
            .iter()
            .all(|word| INTEGERS.split_whitespace().any(|known| known == word.text))
}

/// Whether a union can surely hold the type.
pub fn is_scalar(written: &str) -> bool {
    is_word(written) || ["float", "double", "long double"].contains(&written.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_in_a_string_or_a_comment_is_text() {
        assert!(is_expression(r#"strlen("$$") /* $$ */"#));
        assert!(!is_expression("$$ = 1"));
        assert_eq!(with_result(r#"$$ = "$$"; $1"#, "v"), r#"v = "$$"; $1"#);
    }

    #[test]
    fn an_operand_keeps_its_commas_and_comments_to_itself() {
        assert_eq!(operand("f(a, b)"), "f(a, b)");
        assert_eq!(operand("f(a), b // last"), "(f(a), b // last\n)");
    }

    #[test]
    fn only_characters_and_strings_are_textual() {
        let types = [
            "unsigned char",
            "char const*",
            "char **",
            "wchar_t",
            "struct chart *",
        ];
        assert_eq!(
            types.map(textual),
            [
                Some(Textual::Character),
                Some(Textual::String),
                None,
                None,
                None
            ]
        );
    }
}
