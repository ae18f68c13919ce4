//! The text of a quoted literal.

use crate::diagnostic::Diagnostic;
use crate::source::Text;

/// What the literal `quoted` stands for; its first and last characters are the quotes.
pub fn unescape(quoted: &Text) -> Result<String, Diagnostic> {
    match crate::runtime::words::unquote(&quoted.text) {
        Some(text) if text.is_empty() => Err(Diagnostic::error("a literal cannot be empty")
            .at(quoted.span)
            .help("to match nothing, leave the alternative empty")),
        Some(text) => Ok(text),
        None => Err(Diagnostic::error("unknown escape in a literal")
            .at(quoted.span)
            .help(r#"the escapes are \n \r \t \a \b \f \v \\ \" \' \x41 \101 and \u{41}"#)),
    }
}
