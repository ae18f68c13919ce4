//! The reader of YaccConstructor's spelling. Labels, weights, `options` and `tokens` do not affect
//! the language.

use super::shared::statements::{part_of, split, too_deep, File, Syntax};
use super::shared::yrd_mask;
use super::Loader;
use crate::code::{self, Separator};
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::source::{FileId, Span};
use crate::syntax::{
    self, Action, Alternative, Attribute, Expr, ExprKind, Item, Language, Reference, Repeat,
    Terminal, Text,
};
use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "read/yaccconstructor/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    module: Option<String>,
    all_public: bool,
    has_rules: bool,
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe,
    advise,
    opens_statement,
    terminator: ';',
};

pub fn read(loader: &mut Loader, id: FileId) {
    loader.written.language = Language::FSharp;
    let (masked, comments) = yrd_mask::mask(loader, id);
    let mut reader = Reader {
        file: File::new(loader, id, &masked, comments),
        module: None,
        all_public: false,
        has_rules: false,
    };
    while let Some(statement) = reader.file.next_statement::<Parser, _>(&SYNTAX) {
        for pair in statement.into_inner() {
            reader.statement(pair);
        }
    }
    reader
        .file
        .loader
        .written
        .closing_comments
        .extend(reader.file.comments.before(usize::MAX));
}

fn describe(kind: Rule) -> Option<&'static str> {
    Some(match kind {
        Rule::statement => "a rule",
        Rule::rule_end => "the next rule",
        Rule::name => "a name",
        Rule::item | Rule::expr | Rule::call | Rule::alternative => "an item",
        Rule::code => "an action",
        Rule::colon | Rule::choice => "`:`",
        Rule::bar => "`|`",
        Rule::close_group => "`)`",
        Rule::close_optional => "`]`",
        Rule::close_macro => "`>`",
        _ => return None,
    })
}

fn advise(_: &str) -> Option<&'static str> {
    Some("this file is read in YaccConstructor's spelling; `--from yard` says otherwise")
}

fn opens_statement(text: &str) -> bool {
    text.starts_with("[<")
        || text.starts_with("module ")
        || Parser::parse(Rule::rule_head, text).is_ok()
}

/// Splits `<<a b>>` into its values. With an operator or a type at the top, it is one expression.
fn values(list: &Text) -> Vec<Text> {
    let parts = split(list, Language::FSharp, Separator::Space);
    let mut depth = 0;
    let has_operator = code::pieces(&list.text, Language::FSharp).any(|piece| {
        depth += piece.nesting();
        depth == 0
            && piece.kind == code::Kind::Other
            && piece.text.starts_with(|c| "+-*/:,=<>@|&".contains(c))
    });
    if !has_operator {
        return parts;
    }
    let whole = part_of(list, 0..list.text.len());
    vec![Text::new(format!("({})", whole.text), whole.span)]
}

impl Reader<'_, '_> {
    fn statement(&mut self, pair: Pair) {
        if pair.as_rule() == Rule::rule {
            return self.rule(pair);
        }
        let comments = self.file.comments.before(self.file.span(&pair).end);
        self.file.loader.written.comments.extend(comments);
        match pair.as_rule() {
            Rule::include => {
                for path in pair.into_inner() {
                    self.file.loader.include(&self.file.inside(&path, 1));
                }
            }
            Rule::code => {
                let code = self.file.inside(&pair, 1);
                let grammar = &mut self.file.loader.written;
                if self.has_rules {
                    &mut grammar.footer
                } else {
                    &mut grammar.header
                }
                .push(code);
            }
            Rule::module => {
                self.all_public = pair.as_str().starts_with('[');
                let mut names = pair
                    .into_inner()
                    .filter(|part| part.as_rule() == Rule::name)
                    .map(|name| self.file.text(&name));
                let module = names.next().expect("a module has a name").text;
                let opened = names.collect();
                self.file
                    .loader
                    .written
                    .opens
                    .insert(module.clone(), opened);
                self.module = Some(module);
            }
            _ => {}
        }
    }

    fn rule(&mut self, pair: Pair) {
        let (comments, doc) = self.file.comments.split_before(self.file.span(&pair).start);
        let mut rule = syntax::Rule {
            comments,
            doc,
            module: self.module.clone(),
            ..syntax::Rule::default()
        };
        let mut is_public = self.all_public;
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::entry => rule.is_entry = true,
                Rule::access if part.as_str() != "inline" => is_public = part.as_str() == "public",
                Rule::name => rule.name = self.file.text(&part),
                Rule::parameters => {
                    rule.parameters = part
                        .into_inner()
                        .map(|name| self.file.text(&name))
                        .collect()
                }
                Rule::attributes => {
                    let attribute = |pattern| Attribute {
                        pattern,
                        declared_type: None,
                        threaded: false,
                    };
                    rule.attributes.extend(
                        values(&self.file.inside(&part, 2))
                            .into_iter()
                            .map(attribute),
                    );
                }
                Rule::choice => rule.alternatives = self.alternatives(part, 0),
                _ => {}
            }
        }
        let end = self.file.end_with_comments();
        self.file.comments.attach(&mut rule.alternatives, end);
        rule.is_private = self.module.is_some() && !is_public;
        self.file.grammar().rules.push(rule);
        self.has_rules = true;
    }

    fn refuse(&mut self, operator: &Pair, name: &str) {
        let error = Diagnostic::error(format!(
            "{name} (`{}`) is not context-free",
            operator.as_str()
        ))
        .at(self.file.span(operator));
        self.file.loader.error(error.help(
            "use a predicate for the extra condition, or a permutation for items in any order",
        ));
    }

    fn alternatives(&mut self, pair: Pair, depth: usize) -> Vec<Alternative> {
        let mut opening = self.file.span(&pair);
        opening.end = opening.start + 1;
        let mut alternatives = Vec::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::shuffle => self.refuse(&part, "shuffle"),
                Rule::conjunction => self.refuse(&part, "conjunction"),
                Rule::bar => opening = self.file.span(&part),
                Rule::alternative => alternatives.push(self.alternative(part, opening, depth)),
                _ => {}
            }
        }
        alternatives
    }

    fn alternative(&mut self, pair: Pair, opening: Span, depth: usize) -> Alternative {
        let mut alternative = Alternative {
            span: opening,
            ..Alternative::default()
        };
        for part in pair.into_inner() {
            alternative.span = opening.to(self.file.span(&part));
            match part.as_rule() {
                Rule::item => alternative.items.push(self.item(part, depth)),
                Rule::code => alternative.action = Some(Action::Code(self.file.inside(&part, 1))),
                _ => {
                    for code in part.into_inner() {
                        alternative.add_predicate(self.file.inside(&code, 1));
                    }
                }
            }
        }
        alternative
    }

    fn item(&mut self, pair: Pair, depth: usize) -> Item {
        let mut parts = pair.into_inner();
        let mut item = Item::plain(self.expr(
            parts.next_back().expect("an item ends with its expression"),
            depth,
        ));
        for part in parts {
            match part.into_inner().next() {
                None => item.omitted = true,
                Some(name) if name.as_rule() == Rule::name => {
                    item.binding = Some(self.file.text(&name))
                }
                Some(code) => {
                    let pattern = self.file.inside(&code, 1);
                    item.binding = Some(part_of(&pattern, 0..pattern.text.len()));
                }
            }
        }
        item
    }

    fn expr(&mut self, pair: Pair, depth: usize) -> Expr {
        let whole = self.file.span(&pair);
        let parts = pair.into_inner();
        let depth = depth + parts.len();
        let mut expr = Expr::group(Vec::new(), whole);
        if depth > 2 * self.file.loader.settings.limits[Limit::Nesting] {
            self.file
                .loader
                .error(too_deep(whole, self.file.loader.settings.limits));
            return expr;
        }
        let number = |digits: &str| digits.trim().parse().unwrap_or(usize::MAX);
        let mut prefixes = Vec::new();
        for part in parts {
            let span = self.file.span(&part);
            let repeat = match (part.as_rule(), part.as_str()) {
                (Rule::operator, "*") => Repeat::ZeroOrMore,
                (Rule::operator, "+") => Repeat::OneOrMore,
                (Rule::operator, _) => Repeat::Optional,
                (Rule::bounds, text) => {
                    let (min, max) = text
                        .trim_matches(['*', '[', ']', ' '])
                        .split_once("..")
                        .unwrap_or_default();
                    let given = |digits: &str| (!digits.trim().is_empty()).then(|| number(digits));
                    Repeat::Bounded {
                        min: given(min).unwrap_or(0),
                        max: given(max),
                    }
                }
                (kind, text) => {
                    match kind {
                        Rule::label => {}
                        Rule::negation => self.refuse(&part, "negation"),
                        Rule::at_most => prefixes.push(Repeat::Bounded {
                            min: 0,
                            max: Some(number(text.trim_end_matches('*'))),
                        }),
                        _ => expr = self.primary(part, depth),
                    }
                    continue;
                }
            };
            let span = expr.span.to(span);
            expr = expr.repeated(repeat, span);
        }
        prefixes
            .into_iter()
            .rfold(expr, |expr, repeat| expr.repeated(repeat, whole))
    }

    fn primary(&mut self, pair: Pair, depth: usize) -> Expr {
        let kind = pair.as_rule();
        let span = self.file.span(&pair);
        if kind == Rule::literal {
            return Expr::terminal(Terminal::literal(self.file.unquoted(&pair)), span);
        }
        if kind == Rule::call {
            let mut call = Reference::default();
            for part in pair.into_inner() {
                match part.as_rule() {
                    Rule::name => call.name = part.as_str().to_owned(),
                    Rule::expr => call.macro_arguments.push(self.expr(part, depth)),
                    Rule::attributes => call.arguments.extend(values(&self.file.inside(&part, 2))),
                    _ => {}
                }
            }
            return Expr {
                kind: ExprKind::Reference(call),
                span,
            };
        }
        let group = Expr::group(self.alternatives(pair, depth), span).without_parentheses();
        match kind {
            Rule::many => group.repeated(Repeat::ZeroOrMore, span),
            Rule::optional => group.repeated(Repeat::Optional, span),
            _ => group,
        }
    }
}
