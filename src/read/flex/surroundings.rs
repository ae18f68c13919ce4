//! Finds the code outside a scanner's rules that changes its tokens. yard follows none of it, so
//! every answer rests on it.

use super::rules::Converter;
use super::sections::Scanner;
use crate::code::c::syntax::{number, Library};
use crate::code::{self, Language};
use crate::source::Span;
use crate::syntax::{Action, Alternative, ExprKind, Grammar, Text};
use rustc_hash::FxHashSet;

/// The macros that flex's own code calls.
const HOOKS: [&str; 4] = ["YY_USER_INIT", "YY_USER_ACTION", "YY_BREAK", "ECHO"];
const MODE_CHANGES: [&str; 3] = ["BEGIN", "yy_push_state", "yy_pop_state"];
/// What may stand before a parenthesis in a `YY_INPUT` that hands on the characters as they come:
/// words of C and flex, and library functions that read, copy, measure or report.
const PASSING_INPUT_ON: &str = "if while for switch return sizeof YY_FATAL_ERROR YY_CURRENT_BUFFER \
    read fread fgets getc fgetc getchar getc_unlocked getline recv gzread gzgets gzgetc get gcount \
    readline add_history el_gets history memcpy memmove strcpy strncpy strlen strdup malloc free \
    fileno ferror feof eof fail bad good clearerr fflush isatty printf fprintf fputs perror min MIN \
    yyget_extra yyget_in assert";

pub struct Condition {
    /// What a dialect calls the code in `%means`.
    pub name: String,
    pub text: Text,
}

impl Condition {
    fn new(name: &str, subject: &str, place: Span) -> Condition {
        Condition {
            name: name.to_owned(),
            text: Text::new(format!("{subject} changes no token"), place),
        }
    }
}

/// The conditions under which the rules alone give the scanner's tokens. `text` is the scanner's
/// file, which begins at `file`.
pub fn conditions(
    scanner: &Scanner,
    converter: &Converter,
    grammar: &Grammar,
    text: &str,
    file: Span,
) -> Vec<Condition> {
    let at = |needle: &str, name: &str, subject: &str| {
        let start = text.find(needle).unwrap_or(0);
        Condition::new(name, subject, Span::new(file.file, start..start))
    };
    let mut found = Vec::new();
    if converter.changes_tokens(&scanner.among) {
        found.push(at(
            scanner.among.trim(),
            "yylex",
            "the scanner's code on entry",
        ));
    }
    for hook in HOOKS
        .into_iter()
        .filter(|hook| converter.changes_tokens(hook))
    {
        found.push(at(hook, hook, hook));
    }
    if may_change_characters(&converter.library) {
        found.push(at("YY_INPUT", "YY_INPUT", "YY_INPUT"));
    }
    if text.contains("YY_DECL") && converter.library.functions.contains_key("yylex") {
        found.push(at("YY_DECL", "YY_DECL", "the scanner's own yylex"));
    }
    let mut seen = FxHashSet::default();
    for action in parser_actions(grammar) {
        for piece in code::significant(&action.text, Language::C) {
            let name = piece.text;
            let changes_mode = || {
                let is_defined = converter.library.functions.contains_key(name);
                MODE_CHANGES.contains(&name)
                    || is_defined && converter.changes_mode(&format!("{name}();"))
            };
            if seen.insert(name) && changes_mode() {
                found.push(Condition::new(
                    name,
                    &format!("the parser's call of {name}"),
                    action.span,
                ));
            }
        }
    }
    found
}

/// Whether the scanner has a `YY_INPUT` that may give other characters than it reads: it calls a
/// function that yard does not know, names a character, or computes what it stores.
fn may_change_characters(library: &Library) -> bool {
    let words = library.words_reached_from("YY_INPUT");
    let is_harmless = |name: &str| {
        library.defines(name)
            || name.ends_with("exit")
            || code::c::calls::is_failure(name)
            || PASSING_INPUT_ON.split(' ').any(|known| known == name)
    };
    let stores_result = |rest: &[&str]| {
        let mut depth = 0;
        let mut value = rest.iter().take_while(|&&word| {
            depth += i32::from(word == "(") - i32::from(word == ")");
            depth >= 0 && ![";", ",", "["].contains(&word)
        });
        value.any(|word| ["+", "-", "?", "&", "~"].contains(word))
    };
    (0..words.len()).any(|at| match &words[at..] {
        [name, "(", ..] if code::is_identifier(name) => !is_harmless(name),
        ["]" | "++", "=", rest @ ..] => stores_result(rest),
        ["]", "+=" | "-=" | "++" | "--", ..] | ["^" | "^=" | "|" | "|=" | "&=", ..] => true,
        [word, ..] => number(word).is_some_and(|it| (9..256).contains(&it) && it != 10),
        [] => false,
    })
}

fn parser_actions(grammar: &Grammar) -> Vec<&Text> {
    let mut alternatives: Vec<&Alternative> = Vec::new();
    for rule in &grammar.rules {
        alternatives.extend(&rule.alternatives);
        rule.each_expr(&mut |expr| {
            if let ExprKind::Group {
                alternatives: inner,
                ..
            } = &expr.kind
            {
                alternatives.extend(inner);
            }
        });
    }
    let actions = alternatives
        .into_iter()
        .filter_map(|each| match &each.action {
            Some(Action::Code(code)) => Some(code),
            _ => None,
        });
    actions.collect()
}
