//! The text of a quoted literal.

use crate::diagnostic::Diagnostic;
use crate::source::Text;

/// What the literal `quoted` stands for; its first and last characters are the quotes.
pub fn unescape(quoted: &Text) -> Result<String, Diagnostic> {
    match yard_runtime::input::words::unquote(&quoted.text) {
        Some(text) if text.is_empty() => Err(Diagnostic::error("a literal cannot be empty")
            .at(quoted.span)
            .help("to match nothing, leave the alternative empty")),
        Some(text) => Ok(text),
        None => Err(Diagnostic::error("unknown escape in a literal")
            .at(quoted.span)
            .help(r#"the escapes are \n \r \t \a \b \f \v \\ \" \' \x41 \101 and \u{41}"#)),
    }
}

const SURROGATES: std::ops::RangeInclusive<u32> = 0xD800..=0xDFFF;

/// A text as a part of a regular expression.
pub fn escaped(text: &str, in_class: bool) -> String {
    let special = if in_class {
        r"\[]^-&~/"
    } else {
        r"\.+*?()|[]{}^$/"
    };
    let escape = |c: char| match c {
        '\n' | '\r' | '\t' => c.escape_default().to_string(),
        _ if special.contains(c) => format!("\\{c}"),
        _ if c.is_ascii_graphic() || c == ' ' || c.is_alphanumeric() => c.to_string(),
        _ => format!("\\x{{{:X}}}", u32::from(c)),
    };
    text.chars().map(escape).collect()
}

/// Another tool's regular expression, in the syntax of the `regex` crate, as it can stand between
/// slashes on one line.
pub fn between_slashes(regex: &str) -> String {
    if regex.contains('\n') {
        if let Ok(hir) = regex_syntax::parse(regex) {
            return of_hir(&hir);
        }
    }
    let mut out = String::new();
    let mut characters = regex.chars();
    while let Some(c) = characters.next() {
        match c {
            '\\' => out.extend([c].into_iter().chain(characters.next())),
            '/' => out += "\\/",
            _ => out.push(c),
        }
    }
    out
}

/// A parsed regular expression, as it can stand between slashes.
pub fn of_hir(hir: &regex_syntax::hir::Hir) -> String {
    let visible = |c: char| match c {
        '/' => "\\/".to_owned(),
        _ if c.is_ascii_graphic() => c.to_string(),
        _ => escaped(&c.to_string(), false),
    };
    hir.to_string().chars().map(visible).collect()
}

/// A range of code points as members of a class. No text holds a surrogate.
pub fn range(low: u32, high: u32) -> String {
    let low = if SURROGATES.contains(&low) {
        SURROGATES.end() + 1
    } else {
        low
    };
    let high = if SURROGATES.contains(&high) {
        SURROGATES.start() - 1
    } else {
        high.min(char::MAX.into())
    };
    let spell = |point: u32| {
        escaped(
            &char::from_u32(point).map(String::from).unwrap_or_default(),
            true,
        )
    };
    match low.cmp(&high) {
        std::cmp::Ordering::Less => format!("{}-{}", spell(low), spell(high)),
        std::cmp::Ordering::Equal => spell(low),
        std::cmp::Ordering::Greater => String::new(),
    }
}
