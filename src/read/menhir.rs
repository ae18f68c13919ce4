//! The reader of Menhir and ocamlyacc.

use super::file::{too_deep, File, Syntax};
use super::yacc_symbols::{one_line, tag_length, Symbols};
use super::{mask, Format, Loader};
use crate::code;
use crate::diagnostic::Diagnostic;
use crate::graph;
use crate::limits::Limit;
use crate::source::{FileId, Span};
use crate::syntax::{self, *};
use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "read/menhir.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    symbols: Symbols,
    in_rules: bool,
    /// Whether something was read that ocamlyacc does not have.
    is_menhir: bool,
    /// How many calls and modifiers lie around the symbol that is being read.
    depth: usize,
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe,
    advise: |_| None,
    opens_statement,
    terminator: ';',
};

fn describe(kind: Rule) -> Option<&'static str> {
    Some(match kind {
        Rule::statement => "a declaration or a rule",
        Rule::rule_end => "the next rule",
        Rule::name | Rule::actual | Rule::producer | Rule::production | Rule::step => "a symbol",
        Rule::code => "an action",
        Rule::colon => "`:`",
        Rule::bar => "`|`",
        Rule::close => "`)`",
        _ => return None,
    })
}

fn opens_statement(text: &str) -> bool {
    text.starts_with('%') && !text.starts_with("%prec")
        || Parser::parse(Rule::rule_head, text).is_ok()
}

pub fn read(loader: &mut Loader, id: FileId) {
    let mut has_separator = false;
    let (masked, comments) = mask::mask(loader, id, Language::OCaml, |masker, at| {
        let rest = &masker.text[at..];
        Some(match rest.as_bytes() {
            [b'%', b'{', ..] => masker.prologue(at),
            [b'%', b'%', ..] if std::mem::replace(&mut has_separator, true) => {
                masker.epilogue(at, 2)
            }
            [b'%', b'%', ..] => 2,
            [b'(', b'*', ..] => {
                masker.comment(at, code::nested_comment(rest, "(*", "*)", |_| None))
            }
            [b'{', ..] => masker.code(at, "action"),
            [b'<', ..] => masker.enclosed(at, "type", ">", tag_length(rest)),
            [b'"', ..] => masker.literal(at),
            // An attribute is for other tools.
            [b'[', b'@', ..] => code::closing_bracket(rest, Language::OCaml)
                .map(|end| end + 1)
                .inspect(|length| masker.blank(at..at + length))?,
            _ => return None,
        })
    });
    let mut reader = Reader {
        file: File::new(loader, id, &masked, comments),
        symbols: Symbols::default(),
        in_rules: false,
        is_menhir: false,
        depth: 0,
    };
    while let Some(statement) = reader.file.next_statement::<Parser, _>(&SYNTAX) {
        for pair in statement.into_inner() {
            reader.statement(pair);
        }
    }
    let Reader {
        mut file,
        symbols,
        is_menhir,
        ..
    } = reader;
    let closing = file.comments.before(usize::MAX);
    let grammar = file.grammar();
    grammar.closing_comments = closing;
    grammar.choice.conflicts = Conflicts::SettledAsYacc;
    grammar.choice.states = if is_menhir { States::Lr1 } else { States::Lalr };
    symbols.finish(grammar);
    let is_upper = |name: &Text| name.text.starts_with(char::is_uppercase);
    let distinct: rustc_hash::FxHashSet<&str> = grammar
        .rules
        .iter()
        .map(|rule| rule.name.text.as_str())
        .collect();
    let follows_case = !grammar.rules.iter().any(|rule| is_upper(&rule.name))
        && grammar
            .tokens
            .iter()
            .filter_map(TokenRule::name)
            .all(is_upper)
        && distinct.len() == grammar.rules.len();
    grammar.naming = if follows_case {
        Naming::ByCase
    } else {
        Naming::AsYacc
    };
    add_library(loader);
}

/// Adds the library's rules that the grammar uses and does not define.
fn add_library(loader: &mut Loader) {
    let own = loader.written.rules.len();
    let comments = loader.written.closing_comments.clone();
    let format = std::mem::replace(&mut loader.format, Format::Yard);
    loader.read_file(
        "<Menhir's library>".as_ref(),
        include_bytes!("menhir_library.yrd").to_vec(),
    );
    let grammar = &mut loader.written;
    loader.format = format;
    grammar.closing_comments = comments;
    let mut library = grammar.rules.split_off(own);
    library.retain(|rule| {
        grammar
            .rules
            .iter()
            .all(|defined| defined.name.text != rule.name.text)
    });
    grammar
        .rules
        .extend(library.into_iter().map(|rule| syntax::Rule {
            comments: Vec::new(),
            ..rule
        }));
    let mut used = graph::reachable(&grammar.mentions(), 0..own).into_iter();
    grammar.rules.retain(|_| used.next() == Some(true));
}

impl Reader<'_, '_> {
    fn statement(&mut self, pair: Pair) {
        let span = self.file.span(&pair);
        match pair.as_rule() {
            Rule::rule | Rule::new_rule => self.rule(pair),
            Rule::directive => self.directive(pair),
            Rule::prologue => {
                let comments = self.file.comments.before(span.start);
                let code = self.file.inside(&pair, 2);
                self.file.grammar().comments.extend(comments);
                self.file.grammar().header.push(code);
            }
            _ if std::mem::replace(&mut self.in_rules, true) => {
                let code = self.file.after(&pair);
                if !code.text.trim().is_empty() {
                    self.file.grammar().footer.push(code);
                }
            }
            _ => {}
        }
    }

    fn terminal(&mut self, symbol: &Pair) -> (Terminal, Span) {
        let text = self.file.text(symbol);
        (
            if symbol.as_rule() == Rule::string {
                Terminal::literal(self.file.unquoted(symbol))
            } else {
                Terminal::Named(text.text)
            },
            text.span,
        )
    }

    fn directive(&mut self, pair: Pair) {
        let mut comments = self.file.comments.before(self.file.end_with_comments());
        let mut parts = pair.into_inner();
        let keyword = self
            .file
            .text(&parts.next().expect("a directive has a keyword"));
        let mut tag = None;
        let mut last = None;
        let mut terminals = Vec::new();
        for part in parts {
            let Some(symbol) = part.clone().into_inner().next() else {
                tag = Some(enclosed(one_line(self.file.inside(&part, 1))));
                continue;
            };
            let name = self.file.text(&symbol);
            // An empty alias only tells Menhir to show nothing for the token.
            if keyword.text == "%token" && name.text == "\"\"" {
                continue;
            }
            terminals.push(self.terminal(&symbol));
            // The type of one instance of a parameterised rule says nothing about the others.
            if let Some(tag) = tag.as_ref().filter(|_| part.into_inner().len() == 1) {
                self.symbols.types.insert(name.text.clone(), tag.clone());
            }
            match (keyword.text.as_str(), symbol.as_rule(), &last) {
                ("%token", Rule::string, Some(token)) => {
                    self.symbols.token(token).alias = terminals.pop().map(|alias| alias.0)
                }
                ("%token", _, _) => self
                    .symbols
                    .declare(last.insert(name))
                    .comments
                    .append(&mut comments),
                ("%start", _, _) => self.file.grammar().start.push(name),
                _ => {}
            }
        }
        match (
            Associativity::ALL
                .into_iter()
                .find(|each| each.keyword() == keyword.text),
            keyword.text.as_str(),
        ) {
            (Some(associativity), _) => {
                let names = terminals
                    .iter()
                    .filter_map(|(token, span)| Some(Text::new(token.name()?, *span)));
                for name in names.filter(|name| !name.text.starts_with(char::is_uppercase)) {
                    self.symbols.token(&name);
                }
                self.file.add_level(
                    &keyword,
                    PrecedenceLevel {
                        associativity,
                        terminals,
                        comments,
                    },
                );
            }
            (_, "%token" | "%start" | "%type" | "%attribute" | "%on_error_reduce" | "%") => {}
            (_, "%parameter") => {
                let warning =
                    Diagnostic::warning("`%parameter` is not carried over").at(keyword.span);
                self.file
                    .loader
                    .warn(warning.help("define the module in the header instead"));
            }
            _ => {
                let error = Diagnostic::error(format!("unknown declaration `{}`", keyword.text))
                    .at(keyword.span);
                self.file.loader.syntax_error(error.help(
                    "the declarations are %token, %type, %start, %left, %right and %nonassoc",
                ));
            }
        }
    }

    fn rule(&mut self, pair: Pair) {
        let span = self.file.span(&pair);
        let mut rule = syntax::Rule {
            comments: self.file.comments.before(span.start),
            ..syntax::Rule::default()
        };
        for part in pair.clone().into_inner() {
            match part.as_rule() {
                Rule::flag | Rule::definition => {
                    rule.is_inline |= matches!(part.as_str(), "%inline" | "==")
                }
                Rule::name => rule.name = self.file.text(&part),
                Rule::parameters => {
                    rule.parameters = part
                        .into_inner()
                        .map(|name| self.file.text(&name))
                        .collect()
                }
                Rule::expression => rule.alternatives = self.alternatives(part),
                _ => {}
            }
        }
        self.is_menhir |=
            rule.is_inline || !rule.parameters.is_empty() || pair.as_rule() == Rule::new_rule;
        if pair.as_rule() == Rule::rule {
            rule.alternatives = self.alternatives(pair);
        }
        let end = self.file.end_with_comments();
        self.file.comments.attach(&mut rule.alternatives, end);
        self.file.grammar().rules.push(rule);
    }

    fn alternatives(&mut self, pair: Pair) -> Vec<Alternative> {
        let mut opening = self.file.span(&pair);
        let mut all = Vec::<Alternative>::new();
        let mut sharing = 0;
        opening.end = opening.start;
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::colon | Rule::bar => opening = self.file.span(&part),
                Rule::sequence => all.push(self.alternative(part, opening)),
                Rule::production => {
                    let alternative = self.alternative(part, opening);
                    // Productions with no action share that of the next.
                    if alternative.action.is_some() {
                        for earlier in &mut all[sharing..] {
                            earlier.action.clone_from(&alternative.action);
                            earlier.precedence =
                                earlier.precedence.take().or(alternative.precedence.clone());
                        }
                        sharing = all.len() + 1;
                    }
                    all.push(alternative);
                }
                _ => {}
            }
        }
        all.iter_mut().for_each(bind_positions);
        all
    }

    fn alternative(&mut self, pair: Pair, opening: Span) -> Alternative {
        let is_new = pair.as_rule() == Rule::sequence;
        let mut alternative = Alternative {
            span: opening,
            ..Alternative::default()
        };
        let mut punned = Vec::new();
        for part in pair.into_inner() {
            alternative.span = opening.to(self.file.span(&part));
            match part.as_rule() {
                Rule::precedence => {
                    alternative.precedence = part
                        .into_inner()
                        .next()
                        .map(|symbol| self.terminal(&symbol))
                }
                Rule::code => alternative.action = Some(Action::Code(self.file.inside(&part, 1))),
                // `<F>` applies `F` to the tuple of everything that is bound.
                Rule::tag => {
                    let function = self.file.inside(&part, 1);
                    alternative.action = Some(Action::Code(Text::new(
                        format!("{} ({})", function.text, punned.join(", ")),
                        function.span,
                    )));
                }
                _ => {
                    let mut inner = part.into_inner();
                    let expr =
                        self.actual(inner.next_back().expect("a producer ends with its symbol"));
                    let mut binding = inner.next().map(|pattern| self.file.text(&pattern));
                    if let Some(pattern) = &mut binding {
                        self.is_menhir = true;
                        let own_name = expr.name().map(str::to_owned).filter(|name| {
                            pattern.text == "~"
                                && !punned.contains(name)
                                && !name.starts_with(char::is_uppercase)
                        });
                        let fresh = |(at, c): (usize, char)| {
                            if c == '~' {
                                format!("_{}_{at}", alternative.items.len() + 1)
                            } else {
                                c.to_string()
                            }
                        };
                        pattern.text = own_name
                            .unwrap_or_else(|| pattern.text.char_indices().map(fresh).collect());
                        punned.extend(
                            code::bound_names(&pattern.text, Language::OCaml)
                                .into_iter()
                                .map(str::to_owned),
                        );
                    }
                    alternative.items.push(Item {
                        binding,
                        ..Item::plain(expr)
                    });
                }
            }
        }
        if is_new && alternative.action.is_none() {
            for item in alternative.items.iter_mut().rev().skip(1) {
                item.omitted = true;
            }
        }
        alternative
    }

    fn actual(&mut self, pair: Pair) -> Expr {
        let mut parts = pair.into_inner();
        let symbol = parts.next().expect("an actual opens with a symbol");
        let (terminal, span) = self.terminal(&symbol);
        let mut expr = match terminal {
            Terminal::Named(name) => Expr::named(name, Vec::new(), span),
            alias => Expr::terminal(alias, span),
        };
        let outer = self.depth;
        let limits = self.file.loader.settings.limits;
        if outer + parts.len() > limits[Limit::Nesting] {
            self.file.loader.error(too_deep(span, limits));
            return expr;
        }
        self.depth += parts.len();
        for part in parts {
            let span = span.to(self.file.span(&part));
            self.is_menhir = true;
            expr = match (part.as_str(), expr.name()) {
                ("?", _) => expr.repeated(Repeat::Optional, span),
                ("*", _) => Expr::named("list", vec![expr], span),
                ("+", _) => Expr::named("nonempty_list", vec![expr], span),
                (_, name) => {
                    let arguments = part
                        .into_inner()
                        .filter(|inner| inner.as_rule() != Rule::close);
                    let mut argument = |pair: Pair| {
                        Expr::group(self.alternatives(pair.clone()), self.file.span(&pair))
                            .without_parentheses()
                    };
                    Expr::named(
                        name.unwrap_or_default(),
                        arguments.map(&mut argument).collect(),
                        span,
                    )
                }
            };
        }
        self.depth = outer;
        expr
    }
}

/// Gives `$1` a binding, `_1`.
fn bind_positions(alternative: &mut Alternative) {
    let Some(Action::Code(action)) = &mut alternative.action else {
        return;
    };
    let mut out = String::new();
    let mut after_dollar = false;
    for piece in code::pieces(&action.text, Language::OCaml) {
        let position = piece
            .text
            .parse::<usize>()
            .ok()
            .filter(|_| after_dollar)
            .and_then(|number| number.checked_sub(1));
        match position.and_then(|position| alternative.items.get_mut(position)) {
            Some(item) => {
                out.pop();
                out += &item
                    .binding
                    .get_or_insert(Text::new(format!("_{}", piece.text), item.expr.span))
                    .text;
            }
            None => out += piece.text,
        }
        after_dollar = piece.text == "$";
    }
    action.text = out;
}

/// A type with a labelled argument goes in parentheses, since a colon ends a type in YARD.
fn enclosed(written: Text) -> Text {
    let mut depth = 0;
    let has_label = crate::code::pieces(&written.text, Language::OCaml).any(|piece| {
        depth += piece.nesting();
        depth == 0 && piece.text == ":"
    });
    if has_label {
        Text::new(format!("({})", written.text), written.span)
    } else {
        written
    }
}
