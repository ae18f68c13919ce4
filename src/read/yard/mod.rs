//! The reader of YARD.

mod declarations;
mod lexical;
mod rules;
pub mod words;

use super::shared::statements::{File, Syntax};
use super::shared::yrd_mask;
use super::Loader;
use crate::source::FileId;
use crate::source::Text;
use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "read/yard/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    module: Option<String>,
    /// This file's rules, by position in the grammar.
    rules: Vec<usize>,
    overrides: Vec<usize>,
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe,
    advise,
    opens_statement,
    terminator: ';',
};

pub fn read(loader: &mut Loader, id: FileId) {
    let (masked, comments) = yrd_mask::mask(loader, id);
    let mut reader = Reader {
        file: File::new(loader, id, &masked, comments),
        module: None,
        rules: Vec::new(),
        overrides: Vec::new(),
    };
    while let Some(statement) = reader.file.next_statement::<Parser, _>(&SYNTAX) {
        let pair = statement
            .into_inner()
            .next()
            .expect("a statement holds a rule, code or a declaration");
        match pair.as_rule() {
            Rule::rule => reader.rule(pair),
            _ => reader.declaration(pair),
        }
    }
    let grammar = &mut reader.file.loader.written;
    grammar
        .closing_comments
        .extend(reader.file.comments.before(usize::MAX));
    for position in reader.rules {
        grammar.rules[position].module.clone_from(&reader.module);
    }
    for position in reader.overrides {
        reader.file.loader.written.overrides[position]
            .rule
            .module
            .clone_from(&reader.module);
    }
}

fn describe(kind: Rule) -> Option<&'static str> {
    Some(match kind {
        Rule::statement => "a rule or a declaration",
        Rule::name | Rule::word | Rule::reference => "a name",
        Rule::item | Rule::expr | Rule::call | Rule::alternative => "an item",
        Rule::string | Rule::literal => "a literal",
        Rule::regex => "a regular expression",
        Rule::type_text | Rule::group_type => "a type",
        Rule::code => "an action",
        Rule::replacement => "a replacement in backquotes",
        Rule::colon | Rule::choice => "`:`",
        Rule::semicolon => "`;`",
        Rule::comma => "`,`",
        Rule::bar => "`|`",
        Rule::close_group => "`)`",
        Rule::close_macro => "`>>`",
        Rule::close_permutation => "`|]`",
        Rule::predicate_end => "`=>`",
        _ => return None,
    })
}

fn advise(rest: &str) -> Option<&'static str> {
    Some(match rest.chars().next()? {
        '%' if rest.starts_with("%empty") => "`%empty` stands for an alternative with no items",
        '%' => {
            "the declarations are %language, %start, %include, %module, %token, %skip, %more, %reject, %finish, \
             %fragment, %contextual, %reserved, %declarable, %layout, %closed, %columns, %remove, %means, %provided, \
             %characters, %lexical, \
             %left, %right, %nonassoc, %precedence, %conflicts, %names, %parameters, %error and %override"
        }
        '\'' => "a literal stands in double quotes; for YaccConstructor's spelling, pass `--from yaccconstructor`",
        '[' => "an optional part is written `( … )?`",
        '-' if rest.starts_with("->") => "a type follows a rule's name or a group's closing parenthesis",
        '=' | ':' => "a rule is written `name : alternatives ;`",
        _ => "a rule is `name : items { action } | … ;`, and an action ends its alternative",
    })
}

fn opens_statement(text: &str) -> bool {
    let declares = text.starts_with('%')
        && ![
            "%prec ",
            "%prev",
            "%expand",
            "%as",
            "%yield",
            "%lazy",
            "%fallback",
            "%hidden",
            "%in ",
            "%push",
            "%switch",
            "%pop",
            "%same",
            "%new_line",
            "%adjacent",
            "%next",
            "%not",
            "%empty",
            "%enter",
            "%leave",
            "%reenter",
            "%hold",
            "%declare(",
            "%release",
        ]
        .iter()
        .any(|inner| text.starts_with(inner));
    declares || Parser::parse(Rule::rule_head, text.trim_start_matches(['+', ' '])).is_ok()
}

impl Reader<'_, '_> {
    fn name(&mut self, pair: Pair) -> Text {
        let span = self.file.span(&pair);
        let inner = pair
            .into_inner()
            .next()
            .expect("a name is a word or a string");
        let text = if inner.as_rule() == Rule::string {
            self.file.unquoted(&inner)
        } else {
            inner.as_str().to_owned()
        };
        Text::new(text, span)
    }

    fn names(&mut self, pair: Pair) -> Vec<Text> {
        pair.into_inner()
            .filter(|inner| inner.as_rule() == Rule::name)
            .map(|name| self.name(name))
            .collect()
    }

    /// The module, if one is named, and the rule.
    fn reference(&mut self, pair: Pair) -> (Option<String>, Text) {
        let span = self.file.span(&pair);
        match pair
            .as_str()
            .strip_prefix('@')
            .and_then(|path| path.rsplit_once('.'))
        {
            Some((module, rule)) => (Some(module.to_owned()), Text::new(rule, span)),
            None => (
                None,
                self.name(
                    pair.into_inner()
                        .next()
                        .expect("an unqualified reference is a name"),
                ),
            ),
        }
    }

    /// A type on one line, without the comments inside it.
    fn type_text(&self, pair: &Pair) -> Text {
        let written = self.file.text(pair);
        let pieces = crate::code::pieces(&written.text, self.file.loader.written.language);
        let text: String = pieces
            .filter(|piece| piece.kind != crate::code::Kind::Comment)
            .map(|piece| piece.text)
            .collect();
        Text::new(crate::source::one_line(&text), written.span)
    }
}
