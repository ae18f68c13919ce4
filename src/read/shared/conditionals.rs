//! `#if`, `#elif`, `#else` and `#endif`, which follow `-D`.

use crate::code::is_word_character;
use crate::diagnostic::Diagnostic;
use crate::limits::{Limit, Limits};
use crate::source::Span;

struct Open {
    span: Span,
    active: bool,
    /// Whether a branch has been chosen, or none can be because the whole conditional is skipped.
    has_chosen: bool,
    has_else: bool,
}

pub struct Conditionals<'a> {
    defines: &'a [String],
    open: Vec<Open>,
}

impl<'a> Conditionals<'a> {
    pub fn new(defines: &'a [String]) -> Self {
        Conditionals {
            defines,
            open: Vec::new(),
        }
    }

    pub fn active(&self) -> bool {
        self.open.last().is_none_or(|open| open.active)
    }

    /// Follows the directive that opens `line`, and gives its length. `start` is where the line
    /// begins.
    pub fn directive(&mut self, line: &str, start: Span) -> (usize, Option<Diagnostic>) {
        let name = line[1..].trim_start();
        let rest = name.trim_start_matches(is_word_character);
        let keyword = &name[..name.len() - rest.len()];
        let mut condition = Condition {
            rest,
            defines: self.defines,
            depth: 0,
        };
        let value = match keyword {
            "if" | "ifdef" | "elif" => condition.any(),
            "ifndef" => condition.any().map(|value| !value),
            _ => Some(true),
        };
        let length = line.len() - condition.rest.len();
        let span = Span {
            end: start.start + length,
            ..start
        };
        // Lemon's directives begin with `%`.
        let error = |message: &str| Diagnostic::error(message.replace('#', &line[..1])).at(span);
        let chosen = value == Some(true);
        let enclosing = self.active();
        match (keyword, self.open.last_mut()) {
            ("if" | "ifdef" | "ifndef", _) => {
                self.open.push(Open {
                    span,
                    active: enclosing && chosen,
                    has_chosen: !enclosing || chosen,
                    has_else: false,
                });
            }
            ("elif" | "else" | "endif", None) => {
                return (length, Some(error(&format!("`#{keyword}` without `#if`"))))
            }
            ("elif" | "else", Some(open)) if open.has_else => {
                return (length, Some(error(&format!("`#{keyword}` after `#else`"))));
            }
            ("elif" | "else", Some(open)) => {
                open.active = !open.has_chosen && chosen;
                open.has_chosen |= chosen;
                open.has_else = keyword == "else";
            }
            ("endif", _) => {
                self.open.pop();
            }
            _ => {
                let help = "the directives are `#if`, `#elif`, `#else` and `#endif`; a comment starts with `//`";
                return (line.len(), Some(error("unknown directive").help(help)));
            }
        }
        let help = "a condition is made of names given by -D, `!`, `&&`, `||` and parentheses";
        (
            length,
            value
                .is_none()
                .then(|| error("malformed condition").help(help)),
        )
    }

    pub fn unclosed(&self) -> impl Iterator<Item = Diagnostic> + '_ {
        self.open.iter().map(|open| {
            Diagnostic::error("`#if` is never closed")
                .at(open.span)
                .help("add `#endif`")
        })
    }
}

struct Condition<'a> {
    rest: &'a str,
    defines: &'a [String],
    depth: usize,
}

impl Condition<'_> {
    fn eat(&mut self, symbol: &str) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(symbol)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn any(&mut self) -> Option<bool> {
        let mut value = self.all()?;
        while self.eat("||") {
            value |= self.all()?;
        }
        Some(value)
    }

    fn all(&mut self) -> Option<bool> {
        let mut value = self.operand()?;
        while self.eat("&&") {
            value &= self.operand()?;
        }
        Some(value)
    }

    fn operand(&mut self) -> Option<bool> {
        self.depth += 1;
        let value = if self.depth > Limits::default()[Limit::Nesting] {
            None
        } else if self.eat("!") {
            self.operand().map(|value| !value)
        } else if self.eat("(") {
            self.any().filter(|_| self.eat(")"))
        } else {
            let text = self.rest.trim_start();
            self.rest = text.trim_start_matches(is_word_character);
            match &text[..text.len() - self.rest.len()] {
                "" => None,
                "defined" => self.operand(),
                name => Some(
                    name == "1"
                        || self
                            .defines
                            .iter()
                            .any(|defined| defined.split('=').next() == Some(name)),
                ),
            }
        };
        self.depth -= 1;
        value
    }
}
