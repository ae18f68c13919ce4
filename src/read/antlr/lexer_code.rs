//! What the actions and the predicates in ANTLR's lexer rules mean for the tokens.
//!
//! An action that only spells a lexer command, such as `{ skip(); }`, is that command. Any other code
//! that may decide the tokens is marked in the rule, so that no answer rests on it in silence.

use super::syntax::{Atom, Branch, Definitions};
use crate::code::{self, Language};
use crate::diagnostic::Diagnostic;
use crate::read::dialect::Meanings;
use crate::syntax::{LexerOption, Text};
use rustc_hash::FxHashSet;

/// A lexer command, and its operand.
type Command = (Text, Option<Text>);

/// The methods of ANTLR's lexer, and its fields, each with the command that does the same.
const METHODS: [(&str, &str); 9] = [
    ("skip", "skip"),
    ("more", "more"),
    ("popMode", "popMode"),
    ("pushMode", "pushMode"),
    ("mode", "mode"),
    ("setType", "type"),
    ("setChannel", "channel"),
    ("_type", "type"),
    ("_channel", "channel"),
];

#[derive(Default)]
pub struct LexerCode {
    pub commands: Vec<Command>,
    pub options: Vec<LexerOption>,
    pub warnings: Vec<Diagnostic>,
}

/// The code in these branches of a lexer rule, but for what a dialect has explained.
pub fn of(branches: &[Branch], definitions: &Definitions, meanings: &Meanings) -> LexerCode {
    let mut found = LexerCode::default();
    // Only the last element of the only branch is sure to run, once, for every match.
    let last = match branches {
        [only] => only.elements.last().filter(|last| last.suffix.is_empty()),
        _ => None,
    };
    let mut entered = FxHashSet::default();
    // ANTLR tests the predicates of the rules that this one uses, but runs only its own actions.
    let mut todo = vec![(branches, true)];
    while let Some((branches, is_own)) = todo.pop() {
        for element in branches.iter().flat_map(|branch| &branch.elements) {
            match &element.atom {
                Atom::Block(inner) => todo.push((inner, is_own)),
                Atom::Name(name) if entered.insert(name) => {
                    todo.extend(
                        definitions
                            .rules
                            .get(name)
                            .map(|rule| (&rule.branches[..], false)),
                    );
                }
                Atom::Action(code) | Atom::Predicate(code) if meanings.of(&code.text).is_some() => {
                }
                Atom::Predicate(code) => found.add_predicate(code),
                Atom::Action(code) if is_own => {
                    let is_last = last.is_some_and(|last| std::ptr::eq(last, element));
                    found.add_action(code, is_last, definitions);
                }
                _ => {}
            }
        }
    }
    found
}

impl LexerCode {
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.options.is_empty()
    }

    fn add_predicate(&mut self, code: &Text) {
        if code.text.trim() == "true" {
            return;
        }
        if !self
            .options
            .iter()
            .any(|option| matches!(option, LexerOption::Or))
        {
            self.options.push(LexerOption::Or);
        }
        self.options
            .push(LexerOption::Provided(one_line(code, "", "")));
        self.warn("predicate", code);
    }

    fn add_action(&mut self, code: &Text, is_last: bool, definitions: &Definitions) {
        let pieces = code::significant(&code.text, Language::Java);
        let words: Vec<&str> = pieces.iter().map(|piece| piece.text).collect();
        let mut commands = Vec::new();
        for statement in words.split(|&word| word == ";") {
            let statement = match statement {
                ["this" | "self", ".", rest @ ..] => rest,
                whole => whole,
            };
            match command(statement, code, definitions).filter(|_| is_last) {
                Some(command) => commands.push(command),
                None if only_sets_own_fields(statement) || only_prints(statement) => {}
                None => {
                    self.options
                        .push(LexerOption::Unknown(one_line(code, "the action { ", " }")));
                    return self.warn("action", code);
                }
            }
        }
        self.commands.extend(commands);
    }

    fn warn(&mut self, what: &str, code: &Text) {
        let warning = Diagnostic::warning(format!("yard does not run this lexer {what}"))
            .label(code.span, "an input that reaches it gets no plain answer")
            .help("say what it does in a dialect, with `%means` or `%override`");
        self.warnings.push(warning);
    }
}

fn one_line(code: &Text, before: &str, after: &str) -> Text {
    let line = crate::source::one_line(&code.text);
    Text::new([before, &line, after].concat(), code.span)
}

/// The command that a statement spells.
fn command(statement: &[&str], code: &Text, definitions: &Definitions) -> Option<Command> {
    let (method, operand) = match *statement {
        [method, "(", ")"] => (method, None),
        [method, "(", operand, ")"] | [method, "=", operand] => (method, Some(operand)),
        _ => return None,
    };
    let (_, name) = METHODS
        .iter()
        .find(|each| each.0.eq_ignore_ascii_case(method))?;
    // An operand that the grammar does not name is a variable.
    let is_known = match (*name, operand) {
        ("skip" | "more" | "popMode", None) => true,
        ("channel", Some(channel)) => channel == "HIDDEN",
        ("type", Some(token)) => {
            definitions
                .rules
                .get(token)
                .is_some_and(|rule| rule.is_lexical())
                || definitions.tokens.iter().any(|each| each.text == token)
        }
        ("mode" | "pushMode", Some(mode)) => {
            let mut modes = definitions
                .rules
                .values()
                .filter_map(|rule| rule.mode.as_ref());
            mode == "DEFAULT_MODE" || modes.any(|each| each.text == mode)
        }
        _ => false,
    };
    let text = |text: &str| Text::new(text, code.span);
    is_known.then(|| (text(name), operand.map(text)))
}

/// Such a statement calls nothing and leaves ANTLR's own fields alone, so only a predicate can tell
/// that it has run.
fn only_sets_own_fields(statement: &[&str]) -> bool {
    let is_of_antlr = |word: &&str| {
        word.starts_with(['_', '$'])
            || ["type", "channel", "text", "mode", "throw", "return"]
                .contains(&&*word.to_lowercase())
    };
    !statement.contains(&"(") && !statement.iter().any(is_of_antlr)
}

/// Whether a statement is a call of `System.out` or `System.err`, with no call in it but `getText`.
fn only_prints(statement: &[&str]) -> bool {
    let ["System", ".", "out" | "err", ".", _, "(", arguments @ ..] = statement else {
        return false;
    };
    (arguments.windows(2)).all(|pair| pair[1] != "(" || pair[0] == "getText")
}
