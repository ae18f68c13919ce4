//! Keeps the parser's code outside the alternatives where it can reject an input: `@members`,
//! `@init`, `@after` and `finally`. The rest of yard then finds those rejections as it does in any
//! action, and so it does in the printed grammar.

use super::syntax::{Definition, Definitions};
use crate::code::rejection::Paths;
use crate::code::Language;
use crate::syntax::{Action, Alternative, Grammar, Text};

/// The methods that ANTLR's parser calls by itself, in every parse.
const HOOKS: [&str; 9] = [
    "match",
    "matchWildcard",
    "consume",
    "getCurrentToken",
    "enterRule",
    "exitRule",
    "enterOuterAlt",
    "enterRecursionRule",
    "unrollRecursionContexts",
];

pub struct ParserCode(Paths);

impl ParserCode {
    /// Makes the parser's members the grammar's header, if one of them can reject.
    pub fn new(definitions: &Definitions, grammar: &mut Grammar) -> ParserCode {
        let members = &definitions.parser_members;
        let texts: Vec<&str> = members.iter().map(|code| code.text.as_str()).collect();
        let paths = Paths::new(Language::Java, &texts.join("\n"), false);
        let paths = paths.expect("the paths through Java can be followed");
        if members
            .iter()
            .any(|code| paths.mentions_rejection(&code.text))
        {
            grammar.header.extend_from_slice(members);
        }
        for hook in HOOKS.into_iter().filter(|hook| paths.may_reject(hook)) {
            let condition = format!("the parser's own {hook} does not reject");
            (grammar.lexing.provided).push(Text::new(condition, members[0].span));
        }
        ParserCode(paths)
    }

    /// Adds the code around a rule to the action of each of its alternatives, if it can reject.
    pub fn add_to_actions(&self, rule: &Definition, alternatives: &mut [Alternative]) {
        let rejecting = rule.code.iter().filter(|it| self.0.of(&it.text).is_some());
        for code in rejecting {
            for alternative in &mut *alternatives {
                let text = match &alternative.action {
                    Some(Action::Code(own)) => format!("{}\n{}", own.text, code.text),
                    _ => code.text.clone(),
                };
                alternative.action = Some(Action::Code(Text::new(text, code.span)));
            }
        }
    }
}
