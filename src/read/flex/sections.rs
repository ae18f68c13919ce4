//! Cuts a flex file into its definitions, its rules and its code.

use crate::code::{self, Language};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span, Text};
use indexmap::IndexMap;

pub const INITIAL: &str = "INITIAL";

#[derive(Default)]
pub struct Scanner {
    /// The words of its `%option` lines.
    pub options: Vec<String>,
    /// Each start condition, and whether it is exclusive. The first is `INITIAL`.
    pub conditions: IndexMap<String, bool>,
    pub definitions: IndexMap<String, Text>,
    pub rules: Vec<Rule>,
    /// The code before the rules, among them, and after them.
    pub before: String,
    pub among: String,
    pub after: String,
}

pub struct Rule {
    /// As written, with those of the scopes around it. `*` means all.
    pub conditions: Vec<Text>,
    pub pattern: Text,
    /// After `|`, it is the next rule's.
    pub action: Text,
    pub span: Span,
}

impl Scanner {
    pub fn has_option(&self, names: &[&str]) -> bool {
        self.options
            .iter()
            .any(|option| names.contains(&option.as_str()))
    }
}

struct Cutter<'a> {
    text: &'a str,
    file: FileId,
    at: usize,
    scanner: Scanner,
}

pub fn cut(text: &str, file: FileId) -> Result<Scanner, Diagnostic> {
    let mut cutter = Cutter {
        text,
        file,
        at: 0,
        scanner: Scanner::default(),
    };
    cutter.scanner.conditions.insert(INITIAL.to_owned(), false);
    cutter.definitions()?;
    cutter.rules()?;
    cutter.scanner.after = cutter.rest().to_owned();
    Ok(cutter.scanner)
}

const BLANKS: [char; 2] = [' ', '\t'];

fn add_line(code: &mut String, line: &str) {
    *code += line;
    code.push('\n');
}

impl<'a> Cutter<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take(&mut self, length: usize) -> Text {
        let range = self.at..self.at + length;
        self.at = range.end;
        Text::new(&self.text[range.clone()], Span::new(self.file, range))
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> Text {
        self.take(self.rest().find(|c| !test(c)).unwrap_or(self.rest().len()))
    }

    fn skip_blanks(&mut self) {
        self.take_while(|c| BLANKS.contains(&c));
    }

    /// The rest of the line. It moves past the line's end.
    fn line(&mut self) -> Text {
        let line = self.take_while(|c| c != '\n');
        self.at = self.text.len().min(self.at + 1);
        line
    }

    fn error(&self, message: &str, help: &str) -> Diagnostic {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        Diagnostic::error(message)
            .at(Span::new(self.file, self.at..self.at + length))
            .help(help)
    }

    /// What lies between the `opening` that comes next and `closing`.
    fn enclosed(&mut self, opening: &str, closing: &str) -> Result<Text, Diagnostic> {
        let Some(length) = self.rest()[opening.len()..].find(closing) else {
            let help = format!("close it with `{}`", closing.trim());
            return Err(self.error(&format!("this `{opening}` is never closed"), &help));
        };
        self.at += opening.len();
        let inside = self.take(length);
        self.at += closing.len();
        Ok(inside)
    }

    fn definitions(&mut self) -> Result<(), Diagnostic> {
        loop {
            let rest = self.rest();
            if rest.is_empty() {
                return Err(self.error(
                    "the scanner has no `%%`",
                    "its rules follow a line with just that",
                ));
            } else if rest.starts_with("%%") {
                self.line();
                return Ok(());
            } else if rest.starts_with("%{") || rest.starts_with("%top{") {
                let (opening, closing) = if rest.starts_with("%{") {
                    ("%{", "\n%}")
                } else {
                    ("%top{", "\n}")
                };
                let is_on_one_line = rest.lines().next().is_some_and(|line| line.contains("%}"));
                let code = self.enclosed(opening, if is_on_one_line { "%}" } else { closing })?;
                add_line(&mut self.scanner.before, &code.text);
            } else if rest.trim_start_matches(BLANKS).starts_with("/*") {
                self.skip_blanks();
                self.enclosed("/*", "*/")?;
            } else if rest.starts_with('%') {
                let line = self.line();
                self.directive(&line.text);
            } else if rest.starts_with(char::is_whitespace) || rest.starts_with('#') {
                let line = self.line();
                if !line.text.trim().is_empty() {
                    add_line(&mut self.scanner.before, &line.text);
                }
            } else {
                let name = self.take_while(|c| code::is_word_character(c) || c == '-');
                self.skip_blanks();
                if name.text.is_empty() || self.rest().starts_with('\n') {
                    return Err(self.error(
                        "expected a definition",
                        "write a name, and then its pattern",
                    ));
                }
                let mut pattern = self.line();
                let length = super::pattern::length(&pattern.text);
                if pattern.text[length..].trim_start().starts_with("/*")
                    || pattern.text[length..].trim().is_empty()
                {
                    pattern.text.truncate(length);
                }
                self.scanner.definitions.insert(name.text, pattern);
            }
        }
    }

    /// The others, such as lex's table sizes, change no token.
    fn directive(&mut self, line: &str) {
        let line = line.split("/*").next().unwrap_or(line);
        let mut words = line.split_whitespace().map(str::to_owned);
        match words.next().unwrap_or_default().to_lowercase().as_str() {
            "%option" => self.scanner.options.extend(words),
            kind if kind.starts_with("%s") || kind.starts_with("%x") => {
                let is_exclusive = kind.starts_with("%x");
                self.scanner
                    .conditions
                    .extend(words.map(|name| (name, is_exclusive)));
            }
            _ => {}
        }
    }

    fn rules(&mut self) -> Result<(), Diagnostic> {
        let mut scopes: Vec<Vec<Text>> = Vec::new();
        while !self.rest().is_empty() && !self.rest().starts_with("%%") {
            let is_indented = self.rest().starts_with(BLANKS);
            self.skip_blanks();
            let rest = self.rest();
            if rest.starts_with('\n') || rest.is_empty() {
                self.line();
            } else if rest.starts_with("%{") {
                let code = self.enclosed("%{", "%}")?;
                add_line(&mut self.scanner.among, &code.text);
            } else if rest.starts_with("/*") {
                self.enclosed("/*", "*/")?;
            } else if is_indented && (scopes.is_empty() || rest.starts_with("//")) {
                let line = self.line();
                add_line(&mut self.scanner.among, &line.text);
            } else if rest.starts_with('}') && scopes.pop().is_some() {
                self.at += 1;
            } else {
                self.rule(&mut scopes)?;
            }
        }
        if !scopes.is_empty() {
            return Err(self.error(
                "a scope of start conditions is never closed",
                "close it with `}`",
            ));
        }
        self.line();
        let mut following: Option<Text> = None;
        for rule in self.scanner.rules.iter_mut().rev() {
            if rule.action.text == "|" {
                let last = || Diagnostic::error("no rule follows this `|`").at(rule.action.span);
                rule.action = following.ok_or_else(last)?;
            }
            following = Some(rule.action.clone());
        }
        Ok(())
    }

    /// Reads a rule, or the opening of a scope.
    fn rule(&mut self, scopes: &mut Vec<Vec<Text>>) -> Result<(), Diagnostic> {
        let start = self.at;
        let mut own = Vec::new();
        if self.rest().starts_with('<') && !self.rest().starts_with("<<EOF>>") {
            let list = self.enclosed("<", ">")?;
            own.extend(
                list.text
                    .split(',')
                    .map(|name| Text::new(name.trim(), list.span)),
            );
            let after = self.rest().trim_start().strip_prefix('{');
            if let Some(after) = after.filter(|after| !after.starts_with(code::is_word_character)) {
                self.at = self.text.len() - after.len();
                scopes.push(own);
                return Ok(());
            }
        }
        let pattern = self.take(super::pattern::length(self.rest()));
        if pattern.text.is_empty() {
            return Err(self.error(
                "expected a pattern",
                "it follows the start conditions with no space",
            ));
        }
        self.skip_blanks();
        let action = self.action()?;
        self.scanner.rules.push(Rule {
            conditions: [scopes.concat(), own].concat(),
            pattern,
            action,
            span: Span::new(self.file, start..self.at),
        });
        Ok(())
    }

    /// An action runs to the first line end outside its braces.
    fn action(&mut self) -> Result<Text, Diagnostic> {
        if self.rest().starts_with("%{") {
            return self.enclosed("%{", "%}");
        } else if self.rest().starts_with('|') {
            let bar = self.take(1);
            self.take_while(|c| c != '\n');
            return Ok(bar);
        }
        let mut depth = 0;
        for piece in code::pieces(self.rest(), Language::C) {
            depth += isize::from(piece.text == "{") - isize::from(piece.text == "}");
            if let Some(end) = piece
                .text
                .find('\n')
                .filter(|_| depth <= 0 && piece.kind == code::Kind::Space)
            {
                return Ok(self.take(piece.start + end));
            }
        }
        if depth > 0 {
            return Err(self.error("this action is never closed", "close it with `}`"));
        }
        Ok(self.take(self.rest().len()))
    }
}
