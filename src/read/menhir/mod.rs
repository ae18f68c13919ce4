//! The reader of Menhir and ocamlyacc.

mod units;

use super::shared::mask;
use super::shared::statements::{too_deep, File, Syntax};
use super::shared::yacc_symbols::{one_line, tag_length, Symbols};
use super::Loader;
use crate::code;
use crate::diagnostic::Diagnostic;
pub use units::{finish, Unit};

use crate::limits::Limit;
use crate::source::{FileId, Span};
use crate::syntax::{self, *};
use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "read/menhir/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    symbols: Symbols,
    in_rules: bool,
    /// Whether something was read that ocamlyacc does not have.
    is_menhir: bool,
    /// The declarations that only Menhir reads.
    kept: Vec<String>,
    /// The names of the file's `%public` rules.
    public: Vec<String>,
    /// The name and the parameters of the rule that is being read.
    owner: (String, Vec<Text>),
    /// The anonymous rules in it.
    anonymous: Vec<syntax::Rule>,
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
    let mut attribute = None;
    let first_rule = loader.written.rules.len();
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
                .inspect(|length| {
                    attribute.get_or_insert(Span::new(id, at..at + length));
                    masker.blank(at..at + length);
                })?,
            _ => return None,
        })
    });
    let mut reader = Reader {
        file: File::new(loader, id, &masked, comments),
        symbols: Symbols::default(),
        in_rules: false,
        is_menhir: attribute.is_some(),
        kept: Vec::new(),
        public: Vec::new(),
        owner: Default::default(),
        anonymous: Vec::new(),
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
        kept,
        public,
        ..
    } = reader;
    let closing = file.comments.before(usize::MAX);
    let states = states_of_command(&file.loader.sources.files[id].text);
    let grammar = file.grammar();
    grammar.closing_comments = closing;
    grammar.disambiguation.set_mode("menhir");
    grammar.disambiguation.states = states.unwrap_or(grammar.disambiguation.states);
    let earlier = grammar.menhir.take().map(|earlier| earlier.written);
    let mut all_kept = earlier.unwrap_or(Text::new("", Span::new(id, 0..0)));
    for line in kept {
        all_kept.text = format!("{}\n{line}\n", all_kept.text.trim_end());
    }
    grammar.menhir = Some(super::kept::menhir(all_kept));
    let types = symbols.types.clone();
    let known = grammar.tokens.len();
    symbols.finish(grammar);
    // Several files may declare one token.
    let mut own = grammar.tokens.split_off(known);
    own.retain(|token| {
        grammar
            .tokens
            .iter()
            .all(|earlier| earlier.terminal() != token.terminal())
    });
    grammar.tokens.extend(own);
    let unit = Unit {
        file: id,
        rules: first_rule..grammar.rules.len(),
        public,
        types,
        is_menhir,
    };
    loader.menhir_units.push(unit);
    if let Some(place) = attribute {
        let warning = Diagnostic::warning("attributes are not carried over")
            .label(place, "the first of them");
        loader.warn(warning.note("they are for tools that read Menhir's `.cmly` file"));
    }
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
        let whole = self.file.text(&pair);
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
            match &tag {
                Some(tag) if part.clone().into_inner().len() > 1 => {
                    self.kept.push(format!(
                        "%type <{}> {}",
                        tag.text,
                        self.file.text(&part).text
                    ));
                    self.is_menhir = true;
                }
                Some(tag) => {
                    self.symbols.types.insert(name.text.clone(), tag.clone());
                    self.is_menhir |= keyword.text == "%start";
                }
                None => {}
            }
            self.is_menhir |= symbol.as_rule() == Rule::string;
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
                self.file.add_level(
                    &keyword,
                    PrecedenceLevel {
                        associativity,
                        terminals,
                        comments,
                    },
                );
            }
            (_, "%token" | "%start" | "%type" | "%attribute" | "%") => {}
            (_, "%parameter" | "%on_error_reduce") => {
                self.kept.push(whole.text);
                self.is_menhir = true;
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
        let mut is_public = false;
        let mut body = pair.clone();
        for part in pair.clone().into_inner() {
            match part.as_rule() {
                Rule::flag | Rule::definition => {
                    rule.is_inline |= matches!(part.as_str(), "%inline" | "==");
                    is_public |= part.as_str() == "%public";
                }
                Rule::name => rule.name = self.file.text(&part),
                Rule::parameters => {
                    rule.parameters = part
                        .into_inner()
                        .map(|name| self.file.text(&name))
                        .collect()
                }
                Rule::expression => body = part,
                _ => {}
            }
        }
        self.is_menhir |=
            rule.is_inline || !rule.parameters.is_empty() || pair.as_rule() == Rule::new_rule;
        if is_public {
            self.public.push(rule.name.text.clone());
            self.is_menhir = true;
        }
        self.owner = (rule.name.text.clone(), rule.parameters.clone());
        rule.alternatives = self.alternatives(body);
        let end = self.file.end_with_comments();
        self.file.comments.attach(&mut rule.alternatives, end);
        self.file.grammar().rules.push(rule);
        self.file.grammar().rules.append(&mut self.anonymous);
    }

    /// An argument that is more than a symbol is an `%inline` rule of its own.
    fn argument(&mut self, pair: Pair) -> Expr {
        let span = self.file.span(&pair);
        let alternatives = self.alternatives(pair);
        if let [only @ Alternative {
            action: None,
            precedence: None,
            ..
        }] = &alternatives[..]
        {
            if let [item] = &only.items[..] {
                return item.expr.clone();
            }
        }
        let text = &self.file.loader.sources.files[self.file.id].text;
        let mut candidates =
            (self.anonymous.len() + 1..).map(|number| format!("{}_part{number}", self.owner.0));
        let is_free = |name: &String| {
            !text.contains(name)
                && self
                    .anonymous
                    .iter()
                    .chain(&self.file.loader.written.rules)
                    .all(|rule| rule.name.text != *name)
        };
        let name = candidates.find(is_free).expect("some number is free");
        let mut rule = syntax::Rule {
            name: Text::new(&name, span),
            is_inline: true,
            alternatives,
            ..syntax::Rule::default()
        };
        let mut mentioned = Vec::new();
        rule.each_expr(&mut |expr| mentioned.extend(expr.name().map(str::to_owned)));
        let parameters = self
            .owner
            .1
            .iter()
            .filter(|each| mentioned.contains(&each.text));
        rule.parameters = parameters.cloned().collect();
        let passed = rule
            .parameters
            .iter()
            .map(|each| Expr::named(&each.text, Vec::new(), span))
            .collect();
        self.anonymous.push(rule);
        Expr::named(name, passed, span)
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
                    let last = part.clone().into_inner().next_back();
                    let ends_with_precedence =
                        last.is_some_and(|last| last.as_rule() == Rule::precedence);
                    let alternative = self.alternative(part, opening);
                    // Productions with no action share that of the next, and a `%prec` after it.
                    if alternative.action.is_some() {
                        for earlier in &mut all[sharing..] {
                            earlier.action.clone_from(&alternative.action);
                            if ends_with_precedence {
                                earlier.precedence.clone_from(&alternative.precedence);
                            }
                            self.is_menhir = true;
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
                ("?", _) => Expr::named("option", vec![expr], span),
                ("*", _) => Expr::named("list", vec![expr], span),
                ("+", _) => Expr::named("nonempty_list", vec![expr], span),
                (_, name) => {
                    let arguments = part
                        .into_inner()
                        .filter(|inner| inner.as_rule() != Rule::close);
                    Expr::named(
                        name.unwrap_or_default(),
                        arguments.map(|argument| self.argument(argument)).collect(),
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

/// The states that a comment asks for by Menhir's options, as the one that `-gen menhir` writes does.
fn states_of_command(text: &str) -> Option<States> {
    let (_, rest) = text.split_once("Build with `menhir ")?;
    let options = rest.split(['`', '\n']).next()?;
    options
        .split_whitespace()
        .find_map(|option| States::from_keyword(option.strip_prefix("--")?))
}
