//! The reader of Lemon, SQLite's parser generator.
//!
//! ```text
//! %fallback ID KEY.                      %hidden id_or_fallback : ID | %fallback KEY ;
//! sum(R) ::= ID(X) PLUS|MINUS sum(Y).    sum : X=id_or_fallback plus_or_minus Y=sum { $$ = f(X, Y); } ;
//!   { R = f(X, Y); }                     %hidden plus_or_minus : PLUS | MINUS ;
//! ```

mod rules;

use super::shared::conditionals::Conditionals;
use super::shared::mask;
use super::shared::statements::{attributes, File, Syntax};
use super::shared::yacc_symbols::{follow_yacc, one_line};
use super::Loader;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::syntax::{Associativity, Conflicts, Language, PrecedenceLevel, Terminal, Text};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

#[derive(pest_derive::Parser)]
#[grammar = "read/lemon/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// A symbol of a rule. It has several names if it is written `A|B`.
struct Item {
    names: Vec<Text>,
    label: Option<Text>,
}

struct Production {
    head: Item,
    items: Vec<Item>,
    mark: Option<Text>,
    code: Option<Text>,
    comments: Vec<String>,
    span: Span,
}

#[derive(Default)]
struct Source {
    /// In the order of their first mention, which numbers them.
    tokens: IndexMap<String, Span>,
    productions: Vec<Production>,
    /// Each `%token_class`, with its name first.
    classes: Vec<Vec<Text>>,
    /// Each `%fallback`, with the token that the others fall back to first.
    fallbacks: Vec<Vec<Text>>,
    wildcard: Option<Text>,
    types: FxHashMap<String, Text>,
    /// The `typedef`s that those need.
    definitions: Vec<Text>,
    token_type: Option<Text>,
    default_type: Option<Text>,
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe: |kind| {
        Some(match kind {
            Rule::statement => "a declaration or a rule",
            Rule::name | Rule::item => "a name",
            Rule::code => "code in braces",
            Rule::derives => "`::=`",
            Rule::dot => "`.`",
            _ => return None,
        })
    },
    advise: |_| Some("a rule is written `name ::= symbols . { code }`"),
    opens_statement: |text| text.starts_with('%') || mask::first_line(text).contains("::="),
    terminator: '.',
};

/// The settings that change neither the language nor the values.
const IDLE: &str = "%name %token_prefix %token_destructor %default_destructor %syntax_error \
    %parse_accept %parse_failure %stack_overflow %stack_size %stack_size_limit %realloc %free";

fn is_token(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_uppercase())
}

pub fn read(loader: &mut Loader, id: FileId) {
    let mut conditionals = Conditionals::new(&loader.settings.defines);
    let (masked, comments) = mask::mask(loader, id, Language::C, |masker, at| {
        let text = masker.text;
        let line = || mask::first_line(&text[at..]);
        let opens_line = at == 0 || masker.text[..at].ends_with('\n');
        let is_conditional = ["%if", "%else", "%endif"]
            .iter()
            .any(|word| masker.text[at..].starts_with(word));
        if opens_line && is_conditional {
            let line = line();
            let (_, error) = conditionals.directive(line, Span::new(id, at..at));
            masker.errors.extend(error);
            masker.blank(at..at + line.len());
            return Some(line.len());
        }
        masker.is_skipping = !conditionals.active();
        match masker.text.as_bytes()[at] {
            _ if masker.is_skipping => Some(line().len().max(1)),
            b'{' => Some(masker.code(at, "code")),
            b'"' => Some(masker.literal(at)),
            _ => None,
        }
    });
    for error in conditionals.unclosed() {
        let error = Diagnostic {
            message: error.message.replace('#', "%"),
            ..error
        };
        loader.syntax_error(error.help("add `%endif`"));
    }
    let mut file = File::new(loader, id, &masked, comments);
    follow_yacc(file.grammar(), Language::C);
    file.grammar().disambiguation.conflicts = Conflicts::Lemon;
    let mut source = Source::default();
    while let Some(statement) = file.next_statement::<Parser, _>(&SYNTAX) {
        let pair = statement
            .into_inner()
            .next()
            .expect("a statement holds one thing");
        let comments = file.comments.before(file.end_with_comments());
        if pair.as_rule() == Rule::rule {
            source.production(&file, pair, comments);
            continue;
        }
        file.grammar().comments.extend(comments);
        match pair.as_rule() {
            Rule::list => source.list(&mut file, pair),
            _ => source.setting(&mut file, pair),
        }
    }
    let closing = file.comments.before(usize::MAX);
    file.grammar().closing_comments.extend(closing);
    file.grammar().header.append(&mut source.definitions);
    let has_code_of_token =
        |code: &&Text| crate::code::pieces(&code.text, Language::C).any(|piece| piece.text == "@");
    if let Some(code) = source
        .productions
        .iter()
        .filter_map(|each| each.code.as_ref())
        .find(has_code_of_token)
    {
        let warning =
            Diagnostic::warning("no target has Lemon's `@`, which gives a token's number");
        file.loader.warn(
            warning
                .label(code.span, "the first action that will not compile as it is")
                .about_actions()
                .help("give each token an alternative of its own, or pass `--no-actions`"),
        );
    }
    rules::build(source, file.grammar());
}

impl Source {
    fn names(&mut self, file: &File, pair: Pair) -> Vec<Text> {
        let parts = pair
            .into_inner()
            .filter(|part| part.as_rule() == Rule::name);
        let names: Vec<Text> = parts.map(|name| file.text(&name)).collect();
        for name in names.iter().filter(|name| is_token(&name.text)) {
            self.tokens.entry(name.text.clone()).or_insert(name.span);
        }
        names
    }

    fn production(&mut self, file: &File, pair: Pair, comments: Vec<String>) {
        let span = file.span(&pair);
        let mut items = Vec::new();
        let mut mark = None;
        let mut code = None;
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::item => {
                    let label = part
                        .clone()
                        .into_inner()
                        .find(|each| each.as_rule() == Rule::label);
                    items.push(Item {
                        names: self.names(file, part),
                        label: label
                            .and_then(|label| label.into_inner().next())
                            .map(|name| file.text(&name)),
                    });
                }
                Rule::mark => mark = self.names(file, part).pop(),
                Rule::code => code = Some(file.inside(&part, 1)),
                _ => {}
            }
        }
        let head = items.remove(0);
        self.productions.push(Production {
            head,
            items,
            mark,
            code,
            comments,
            span,
        });
    }

    fn list(&mut self, file: &mut File, pair: Pair) {
        let keyword = file.text(
            &pair
                .clone()
                .into_inner()
                .next()
                .expect("a list has a keyword"),
        );
        let names = self.names(file, pair);
        let first_token = usize::from(keyword.text == "%token_class");
        if let Some(name) = names
            .iter()
            .skip(first_token)
            .find(|name| !is_token(&name.text))
        {
            let error = Diagnostic::error(format!("`{}` is not a token", name.text)).at(name.span);
            return file
                .loader
                .error(error.help("in Lemon a token's name starts upper-case"));
        }
        let mut kinds = Associativity::ALL.into_iter();
        if let Some(associativity) = kinds.find(|each| each.keyword() == keyword.text) {
            let token = |name: Text| (Terminal::Named(name.text), name.span);
            let terminals = names.into_iter().map(token).collect();
            return file.add_level(
                &keyword,
                PrecedenceLevel {
                    associativity,
                    terminals,
                    comments: Vec::new(),
                },
            );
        }
        match keyword.text.as_str() {
            "%token_class" if names.len() > 1 => self.classes.push(names),
            "%fallback" if names.len() > 1 => self.fallbacks.push(names),
            "%wildcard" => self.wildcard = names.into_iter().next(),
            _ => {}
        }
    }

    fn setting(&mut self, file: &mut File, pair: Pair) {
        let parts: Vec<Pair> = pair.into_inner().collect();
        let keyword = file.text(&parts[0]);
        let last = &parts[parts.len() - 1];
        let value = file.inside(last, usize::from(last.as_rule() != Rule::name));
        let grammar = &mut file.loader.written;
        match keyword.text.as_str() {
            "%type" => {
                let rule = parts[1].as_str();
                let mut written = one_line(value);
                // A structure that is defined in place gets a name, by which rules can state it.
                if written.text.contains('{') {
                    self.definitions.push(Text::new(
                        format!(" typedef {} {rule}_value; ", written.text),
                        written.span,
                    ));
                    written.text = format!("{rule}_value");
                }
                self.types.insert(rule.to_owned(), written);
            }
            "%token_type" => self.token_type = Some(one_line(value)),
            "%default_type" => self.default_type = Some(one_line(value)),
            "%include" => grammar.header.push(value),
            "%code" => grammar.footer.push(value),
            "%start_symbol" => grammar.start = vec![value],
            "%extra_argument" | "%extra_context" => {
                grammar
                    .parameters
                    .extend(attributes(&one_line(value), Language::C));
            }
            "%destructor" => {}
            idle if IDLE.split(' ').any(|known| known == idle) => {}
            other => {
                let error = Diagnostic::error(format!("unknown declaration `{other}`"));
                file.loader.syntax_error(error.at(keyword.span));
            }
        }
    }
}
