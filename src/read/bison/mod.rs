//! The reader of Bison and Yacc. What shapes the language goes into the model; the other
//! declarations are kept as text for the way back.

mod symbols;

use super::shared::mask;
use super::shared::statements::{File, Syntax};
use super::shared::yacc_symbols::{follow_yacc, named, one_line, tag_length, Symbols};
use super::Loader;
use crate::code;
use crate::diagnostic::{closest, Diagnostic};
use crate::source::{FileId, Span};
use crate::syntax::{self, *};
use pest::Parser as _;
use rustc_hash::{FxHashMap, FxHashSet};
use symbols::Declares;

#[derive(pest_derive::Parser)]
#[grammar = "read/bison/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The declarations that say how to generate the parser, not what it accepts.
const KEPT: &str =
    "code debug define defines destructor error-verbose expect expect-rr file-prefix fixed-output-files \
    glr-parser header initial-action language lex-param locations name-prefix no-lines nondeterministic-parser output \
    param parse-param printer pure-parser require skeleton token-table union verbose yacc";

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    symbols: Symbols,
    kept: Vec<String>,
    in_rules: bool,
    /// After `%union`, a prologue may use the type of values, and so must stay after it.
    has_union: bool,
    has_default_precedence: bool,
    /// The characters that are tokens.
    characters: FxHashSet<String>,
    /// The token that each string means, if that is not the literal with its text.
    aliases: FxHashMap<String, Terminal>,
    /// How each string was first written.
    spellings: FxHashMap<String, String>,
    /// The `%dprec` of each alternative that has one.
    ranks: FxHashMap<Span, u32>,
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
                characters.extend(yard_runtime::input::words::unquote(&rest[..length]));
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
        spellings: FxHashMap::default(),
        ranks: FxHashMap::default(),
    };
    while let Some(statement) = reader.file.next_statement::<Parser, _>(&SYNTAX) {
        for pair in statement.into_inner() {
            reader.statement(pair);
        }
    }
    if !reader.has_default_precedence {
        reader.drop_default_precedence();
    }
    let Reader {
        mut file,
        symbols,
        kept,
        ranks,
        ..
    } = reader;
    let closing = file.comments.before(usize::MAX);
    let grammar = file.grammar();
    grammar.closing_comments = closing;
    let lines: String = kept.iter().map(|line| format!("\n{line}")).collect();
    let declarations = super::kept::bison(Text::new(lines + "\n", Span::new(id, 0..0)));
    if declarations.is_glr {
        grammar.disambiguation.conflicts = Conflicts::Glr;
    }
    if let Some(states) = declarations.states {
        grammar.disambiguation.states = states;
    }
    grammar.bison = Some(declarations);
    if grammar.start.is_empty() {
        grammar
            .start
            .extend(grammar.rules.first().map(|rule| rule.name.clone()));
    }
    if !grammar.disambiguation.resolves_all_conflicts() {
        order_by_rank(grammar, &ranks);
    }
    symbols.finish(grammar);
}

/// In YARD the earlier alternative is the preferred one, so a rule with `%dprec` becomes one piece,
/// with the highest first.
fn order_by_rank(grammar: &mut Grammar, ranks: &FxHashMap<Span, u32>) {
    let is_ranked = |rule: &&syntax::Rule| {
        rule.alternatives
            .iter()
            .any(|each| ranks.contains_key(&each.span))
    };
    let ranked: FxHashSet<String> = grammar
        .rules
        .iter()
        .filter(is_ranked)
        .map(|rule| rule.name.text.clone())
        .collect();
    let mut firsts: FxHashMap<String, usize> = FxHashMap::default();
    for mut piece in std::mem::take(&mut grammar.rules) {
        if let Some(&first) = firsts.get(&piece.name.text) {
            piece.alternatives[0].comments.splice(0..0, piece.comments);
            grammar.rules[first].alternatives.extend(piece.alternatives);
            continue;
        }
        if ranked.contains(&piece.name.text) {
            firsts.insert(piece.name.text.clone(), grammar.rules.len());
        }
        grammar.rules.push(piece);
    }
    for first in firsts.into_values() {
        grammar.rules[first]
            .alternatives
            .sort_by_key(|each| std::cmp::Reverse(ranks.get(&each.span)));
    }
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
                    return self.kept.push(format!("%{{{}%}}", code.text));
                }
                // A brace that one prologue opens may close in the next.
                let is_open = |earlier: &&mut Text| {
                    code::closing_bracket(&format!("{{{}}}", earlier.text), Language::C).is_none()
                };
                let header = &mut self.file.grammar().header;
                match header.last_mut().filter(is_open) {
                    Some(earlier) => earlier.text += &code.text,
                    None => header.push(code),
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

    /// The last `%no-default-prec` or `%default-prec` holds for all the rules.
    fn drop_default_precedence(&mut self) {
        let place = Span::new(self.file.id, 0..0);
        for rule in &mut self.file.loader.written.rules {
            for alternative in rule
                .alternatives
                .iter_mut()
                .filter(|each| each.span.file == place.file)
            {
                alternative
                    .precedence
                    .get_or_insert((Terminal::Named(NO_PRECEDENCE.to_owned()), alternative.span));
            }
        }
        self.symbols.token(&Text::new(NO_PRECEDENCE, place));
        self.kept.push("%no-default-prec".to_owned());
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
                for part in parts.filter(|_| matches!(name.as_str(), "printer" | "destructor")) {
                    self.mention(&part);
                }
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
        self.has_union |= name == "union";
        // The comments inside the declaration stay in its text.
        self.file.comments.before(whole.span.end);
        self.kept.extend(comments.iter().map(|line| {
            format!("// {line}")
                .trim_end_matches(['\\', ' '])
                .to_owned()
        }));
        self.kept.push(whole.text.clone());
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

        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::name => rule.name = self.file.text(&part),
                Rule::label => result = Some(self.file.inside(&part, 1).text.trim().to_owned()),
                Rule::colon | Rule::bar => opening = self.file.span(&part),
                Rule::alternative => {
                    let alternative = self.alternative(part, opening, result.as_deref());
                    rule.alternatives.push(alternative);
                }
                _ => {}
            }
        }
        let end = self.file.end_with_comments();
        self.file.comments.attach(&mut rule.alternatives, end);
        self.file.grammar().rules.push(rule);
    }

    /// Whether the name is a token that needs no declaration, beside `error`.
    fn is_predefined(&self, name: &str) -> bool {
        match name {
            "YYEOF" => self
                .symbols
                .end()
                .is_none_or(|end| end.name() == Some(name)),
            _ => matches!(name, "YYerror" | "YYUNDEF"),
        }
    }

    /// `result` is the name that the rule gives its own value.
    fn alternative(&mut self, pair: Pair, opening: Span, result: Option<&str>) -> Alternative {
        let mut alternative = Alternative {
            span: opening,
            ..Alternative::default()
        };
        let mut rank = None;
        let mut annotations: Option<Text> = None;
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
                        Rule::name if !self.is_predefined(symbol.as_str()) => {
                            named(self.file.text(&symbol))
                        }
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
                        .or(rank);
                    annotations.get_or_insert(Text::new("", text.span)).text +=
                        &format!(" {}", text.text);
                }
                _ => {}
            }
        }
        alternative.action = pending.map(|(code, _)| Action::Code(code));
        if let Some(name) = result {
            let directives = annotations.get_or_insert(Text::new("", opening));
            directives.text.insert_str(0, &format!(" [{name}]"));
        }
        alternative.bison = annotations.map(super::kept::bison_annotations);
        self.ranks.extend(rank.map(|rank| (alternative.span, rank)));
        alternative
    }
}
