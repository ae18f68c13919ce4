//! The reader of Bison and Yacc. What shapes the language goes into the model; the other
//! declarations are kept as text for the way back.

use super::file::{File, Syntax};
use super::yacc_symbols::{follow_yacc, named, one_line, tag_length, Symbols};
use super::{mask, Loader};
use crate::code;
use crate::diagnostic::{closest, Diagnostic};
use crate::source::{FileId, Span};
use crate::syntax::{self, *};
use pest::Parser as _;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(pest_derive::Parser)]
#[grammar = "read/bison.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The declarations that say how to generate the parser, not what it accepts.
const KEPT: &str =
    "code debug define defines destructor error-verbose expect expect-rr file-prefix fixed-output-files \
    glr-parser header initial-action language lex-param locations name-prefix no-lines nondeterministic-parser output \
    param parse-param printer pure-parser require skeleton token-table union verbose yacc";

/// Stands after `%prec` where `%no-default-prec` leaves an alternative without precedence.
const NO_PRECEDENCE: &str = "NO_PRECEDENCE";

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    symbols: Symbols,
    kept: Vec<String>,
    in_rules: bool,
    /// After `%union`, a prologue may use the type of values, and so must stay after it.
    has_union: bool,
    has_default_precedence: bool,
    /// The characters that are tokens, and the names of tokens by their aliases.
    characters: FxHashSet<String>,
    aliases: FxHashMap<String, String>,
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
        Rule::name | Rule::item | Rule::alternative => "a symbol",
        Rule::code | Rule::action => "an action",
        Rule::number => "a number",
        Rule::tag => "a tag",
        Rule::colon => "`:`",
        Rule::bar => "`|`",
        _ => return None,
    })
}

fn opens_statement(text: &str) -> bool {
    text.starts_with('%') && !text.starts_with("%prec ") && !text.starts_with("%empty")
        || Parser::parse(Rule::rule_head, text).is_ok()
}

pub fn read(loader: &mut Loader, id: FileId) {
    let mut separators = 0;
    let mut characters = FxHashSet::default();
    let (masked, comments) = mask::mask(loader, id, Language::C, |masker, at| {
        let rest = &masker.text[at..];
        Some(match rest.as_bytes() {
            [b'%', b'{', ..] => masker.prologue(at),
            [b'%', b'%', ..] if separators == 1 => masker.epilogue(at, 2),
            [b'%', b'%', ..] => {
                separators += 1;
                2
            }
            [b'{', ..] => masker.code(at, "action"),
            [b'<', ..] => masker.enclosed(at, "tag", ">", tag_length(rest)),
            [b'"', ..] => masker.literal(at),
            [b'\'', ..] => {
                let length = masker.literal(at);
                characters.extend(crate::runtime::words::unquote(&rest[..length]));
                length
            }
            [b'#', ..] if rest.starts_with("#line") => {
                masker.comment(at, Some(mask::first_line(rest).len()))
            }
            _ => return None,
        })
    });
    let grammar = &mut loader.written;
    follow_yacc(grammar, Language::C);
    let (symbols, kept, aliases) = Default::default();
    let file = File::new(loader, id, &masked, comments);
    let mut reader = Reader {
        file,
        symbols,
        kept,
        in_rules: false,
        has_union: false,
        has_default_precedence: true,
        characters,
        aliases,
    };
    while let Some(statement) = reader.file.next_statement::<Parser, _>(&SYNTAX) {
        for pair in statement.into_inner() {
            reader.statement(pair);
        }
    }
    let Reader {
        mut file,
        symbols,
        kept,
        ..
    } = reader;
    let closing = file.comments.before(usize::MAX);
    let grammar = file.grammar();
    grammar.closing_comments = closing;
    grammar.bison = Some(Text::new(
        kept.iter()
            .map(|line| format!("\n{line}"))
            .collect::<String>()
            + "\n",
        Span::new(id, 0..0),
    ));
    if grammar.start.is_empty() {
        grammar
            .start
            .extend(grammar.rules.first().map(|rule| rule.name.clone()));
    }
    symbols.finish(grammar);
}

impl Reader<'_, '_> {
    fn statement(&mut self, pair: Pair) {
        match pair.as_rule() {
            Rule::rule => self.rule(pair),
            Rule::directive => self.directive(pair),
            Rule::prologue => {
                let comments = self.file.comments.before(self.file.span(&pair).start);
                let code = self.file.inside(&pair, 2);
                self.file.grammar().comments.extend(comments);
                if self.has_union {
                    self.kept.push(format!("%code {{{}}}", code.text));
                } else {
                    self.file.grammar().header.push(code);
                }
            }
            _ if self.in_rules => {
                let code = self.file.after(&pair);
                if !code.text.trim().is_empty() {
                    self.file.grammar().footer.push(code);
                }
            }
            _ => self.in_rules = true,
        }
    }

    fn directive(&mut self, pair: Pair) {
        let whole = self.file.text(&pair);
        let mut parts = pair.into_inner();
        let keyword = self
            .file
            .text(&parts.next().expect("a directive has a keyword"));
        let mut comments = self.file.comments.before(whole.span.start);
        if whole.span.start == 0
            || self.kept.is_empty()
                && self.file.grammar().comments.is_empty()
                && self.file.grammar().header.is_empty()
        {
            self.file.grammar().comments.append(&mut comments);
        }
        let name = keyword.text[1..].replace('_', "-");
        let associativity = Associativity::ALL
            .into_iter()
            .find(|each| each.keyword() == keyword.text)
            .or((name == "binary").then_some(Associativity::NonAssoc));
        match (name.as_str(), associativity) {
            (_, Some(associativity)) => {
                comments.extend(self.file.comments.before(self.file.end_with_comments()));
                let terminals = self.symbols(parts, Declares::Precedence, &mut Vec::new());
                self.file.add_level(
                    &keyword,
                    PrecedenceLevel {
                        associativity,
                        terminals,
                        comments,
                    },
                );
            }
            ("token" | "term", _) => {
                self.symbols(parts, Declares::Tokens, &mut comments);
            }
            ("type" | "nterm", _) => {
                self.symbols(parts, Declares::Types, &mut comments);
            }
            ("start", _) => {
                for part in parts {
                    let name = self.file.text(&part);
                    self.file.grammar().start.push(name);
                }
            }
            ("default-prec" | "no-default-prec", _) => {
                self.has_default_precedence = name == "default-prec"
            }
            _ if KEPT.split_whitespace().any(|kept| kept == name) => {
                self.keep(&name, &whole, comments)
            }
            _ => {
                let near = closest(
                    &name,
                    KEPT.split_whitespace().chain([
                        "token",
                        "type",
                        "left",
                        "right",
                        "nonassoc",
                        "precedence",
                        "start",
                    ]),
                );
                let help = near.map_or(
                    "yard reads the declarations of Bison 3.8".to_owned(),
                    |near| format!("did you mean `%{near}`?"),
                );
                self.file.loader.syntax_error(
                    Diagnostic::error(format!("unknown declaration `{}`", keyword.text))
                        .at(keyword.span)
                        .help(help),
                );
            }
        }
    }

    fn keep(&mut self, name: &str, whole: &Text, comments: Vec<String>) {
        let words: Vec<&str> = whole
            .text
            .split_whitespace()
            .map(|word| word.trim_matches(['"', '{', '}']))
            .collect();
        let grammar = self.file.grammar();
        match (name, &words[1..]) {
            ("glr-parser" | "nondeterministic-parser", _) => {
                grammar.choice.conflicts = Conflicts::Explored
            }
            ("skeleton", [skeleton, ..]) if skeleton.contains("glr") => {
                grammar.choice.conflicts = Conflicts::Explored
            }
            ("define", ["lr.type", "ielr" | "canonical-lr", ..]) => {
                grammar.choice.states = States::Lr1
            }
            _ => self.has_union |= name == "union",
        }
        // The comments inside the declaration stay in its text.
        self.file.comments.before(whole.span.end);
        self.kept.extend(comments.iter().map(|line| {
            format!("// {line}")
                .trim_end_matches(['\\', ' '])
                .to_owned()
        }));
        self.kept.push(whole.text.clone());
    }

    /// Reads a list of symbols with their tags, numbers and aliases.
    fn symbols<'p>(
        &mut self,
        parts: impl Iterator<Item = Pair<'p>>,
        declares: Declares,
        comments: &mut Vec<String>,
    ) -> Vec<(Terminal, Span)> {
        let mut tag: Option<Text> = None;
        let mut last: Option<Text> = None;
        let mut listed = Vec::new();
        for part in parts.map(|part| {
            if part.as_rule() == Rule::translated {
                part.into_inner().next().expect("it holds a string")
            } else {
                part
            }
        }) {
            let text = self.file.text(&part);
            match (part.as_rule(), &last) {
                (Rule::tag, _) => tag = Some(one_line(self.file.inside(&part, 1))),
                (Rule::number, Some(name)) => {
                    let number = text
                        .text
                        .to_lowercase()
                        .strip_prefix("0x")
                        .map_or(text.text.parse(), |digits| u32::from_str_radix(digits, 16));
                    self.symbols.token(name).number = number.ok();
                }
                (Rule::string, Some(name)) if declares == Declares::Tokens => {
                    let alias = self.file.unquoted(&part);
                    // In YARD `'+'` and `"+"` are one literal, so such an alias gives way to the
                    // token's name.
                    self.symbols.token(name).alias =
                        (!self.characters.contains(&alias)).then(|| Terminal::literal(&alias));
                    self.aliases.insert(alias, name.text.clone());
                }
                (Rule::name, _) if text.text != Terminal::ERROR => {
                    if declares == Declares::Tokens {
                        comments.extend(self.file.comments.before(text.span.start));
                        self.symbols.declare(&text).comments.append(comments);
                    }
                    self.symbols
                        .types
                        .extend(tag.clone().map(|tag| (text.text.clone(), tag)));
                    if declares == Declares::Precedence {
                        listed.push(self.terminal(&part));
                    }
                    last = Some(text);
                }
                (Rule::name | Rule::character | Rule::string, _) => {
                    let terminal = self.terminal(&part);
                    match (&tag, self.aliases.get(text.text.trim_matches('"'))) {
                        (Some(tag), Some(name)) => {
                            self.symbols.types.insert(name.clone(), tag.clone());
                        }
                        (Some(tag), None) => self
                            .kept
                            .push(format!("%type <{}> {}", tag.text, text.text)),
                        (None, _) => {}
                    }
                    listed.push(terminal);
                    last = None;
                }
                _ => self.file.loader.syntax_error(
                    Diagnostic::error("syntax error: expected a symbol or a tag")
                        .at(text.span)
                        .help("each declaration begins with `%`"),
                ),
            }
        }
        // A comment at the end of the line is about the last symbol.
        let trailing = self.file.comments.before(self.file.end_with_comments());
        for name in last.filter(|_| declares == Declares::Tokens).into_iter() {
            self.symbols.token(&name).comments.extend(trailing.clone());
        }
        listed
    }

    /// A symbol that is known to be a token.
    fn terminal(&mut self, pair: &Pair) -> (Terminal, Span) {
        let text = self.file.text(pair);
        if pair.as_rule() == Rule::name {
            if text.text != Terminal::ERROR {
                self.symbols.token(&text);
            }
            return (Terminal::Named(text.text), text.span);
        }
        let literal = self.file.unquoted(pair);
        let name = self
            .aliases
            .get(&literal)
            .filter(|_| pair.as_rule() == Rule::string && self.characters.contains(&literal));
        (
            name.map_or(Terminal::literal(literal.clone()), |name| {
                Terminal::Named(name.clone())
            }),
            text.span,
        )
    }

    fn rule(&mut self, pair: Pair) {
        let span = self.file.span(&pair);
        if !std::mem::replace(&mut self.in_rules, true) {
            self.file.loader.syntax_error(
                Diagnostic::error("a rule stands before `%%`")
                    .at(Span {
                        end: span.start + 1,
                        ..span
                    })
                    .help("end the declarations with `%%`"),
            );
        }
        let mut rule = syntax::Rule {
            comments: self.file.comments.before(span.start),
            ..syntax::Rule::default()
        };
        let mut opening = span;
        let mut result = None;
        let mut ranks = Vec::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::name => rule.name = self.file.text(&part),
                Rule::label => result = Some(self.file.inside(&part, 1).text.trim().to_owned()),
                Rule::colon | Rule::bar => opening = self.file.span(&part),
                Rule::alternative => {
                    let (alternative, rank) = self.alternative(part, opening, result.as_deref());
                    rule.alternatives.push(alternative);
                    ranks.push(std::cmp::Reverse(rank));
                }
                _ => {}
            }
        }
        let end = self.file.end_with_comments();
        self.file.comments.attach(&mut rule.alternatives, end);
        // In YARD the earlier alternative is the preferred one.
        if !self.file.grammar().choice.settles_as_yacc() {
            let mut ranked: Vec<_> = ranks.into_iter().zip(rule.alternatives).collect();
            ranked.sort_by_key(|each| each.0);
            rule.alternatives = ranked.into_iter().map(|each| each.1).collect();
        }
        self.file.grammar().rules.push(rule);
    }

    /// The alternative and its `%dprec`. `result` is the name that the rule gives its own value.
    fn alternative(
        &mut self,
        pair: Pair,
        opening: Span,
        result: Option<&str>,
    ) -> (Alternative, u32) {
        let mut alternative = Alternative {
            span: opening,
            ..Alternative::default()
        };
        let mut rank = 0;
        // An action is the alternative's own unless something follows it.
        let mut pending: Option<(Text, Item)> = None;
        for part in pair.into_inner() {
            let kind = part.as_rule();
            let text = self.file.text(&part);
            alternative.span = opening.to(text.span);
            if matches!(kind, Rule::item | Rule::action | Rule::predicate) {
                alternative
                    .items
                    .extend(pending.take().map(|(_, item)| item));
            }
            let inner = |wanted: Rule| {
                part.clone()
                    .into_inner()
                    .find(|inner| inner.as_rule() == wanted)
            };
            let binding = inner(Rule::label)
                .and_then(|label| label.into_inner().next())
                .map(|name| self.file.text(&name));
            let first = part.clone().into_inner().next();
            let code = inner(Rule::code).map(|code| self.file.inside(&code, 1));
            match (kind, first, code) {
                (Rule::item, Some(symbol), _) => {
                    let expr = match symbol.as_rule() {
                        Rule::name => named(self.file.text(&symbol)),
                        _ => Expr::terminal(self.terminal(&symbol).0, self.file.span(&symbol)),
                    };
                    alternative.items.push(Item {
                        binding,
                        ..Item::plain(expr)
                    });
                }
                (Rule::action, _, Some(code)) => {
                    let result_type =
                        inner(Rule::tag).map(|tag| one_line(self.file.inside(&tag, 1)));
                    let only = Alternative {
                        action: Some(Action::Code(code.clone())),
                        ..Alternative::of([], text.span)
                    };
                    let expr = Expr {
                        kind: ExprKind::Group {
                            alternatives: vec![only],
                            result_type,
                        },
                        span: text.span,
                    };
                    pending = Some((
                        code,
                        Item {
                            binding,
                            ..Item::plain(expr)
                        },
                    ));
                }
                (Rule::predicate, _, Some(code)) => alternative.add_predicate(code),
                (Rule::precedence, Some(symbol), _) => {
                    alternative.precedence = Some(self.terminal(&symbol))
                }
                (Rule::annotation, _, _) => {
                    rank = text
                        .text
                        .strip_prefix("%dprec")
                        .and_then(|number| number.trim().parse().ok())
                        .unwrap_or(rank);
                    alternative
                        .bison
                        .get_or_insert(Text::new("", text.span))
                        .text += &format!(" {}", text.text);
                }
                _ => {}
            }
        }
        alternative.action = pending.map(|(code, _)| {
            Action::Code(Text::new(
                result.map_or(code.text.clone(), |name| unnamed_result(&code.text, name)),
                code.span,
            ))
        });
        if !self.has_default_precedence && alternative.precedence.is_none() {
            self.symbols.token(&Text::new(NO_PRECEDENCE, opening));
            alternative.precedence = Some((Terminal::Named(NO_PRECEDENCE.to_owned()), opening));
        }
        (alternative, rank)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Declares {
    Tokens,
    Types,
    Precedence,
}

/// The action with `$$` and `@$` in place of the name that the rule gives its own value.
fn unnamed_result(action: &str, name: &str) -> String {
    let plain = action
        .replace(&format!("$[{name}]"), "$$")
        .replace(&format!("@[{name}]"), "@$");
    let unnamed = |piece: code::Piece| {
        if piece.text == name && plain[..piece.start].ends_with(['$', '@']) {
            "$"
        } else {
            &plain[piece.start..][..piece.text.len()]
        }
    };
    code::pieces(&plain, Language::C).map(unnamed).collect()
}
