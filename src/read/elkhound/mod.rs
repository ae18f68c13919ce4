//! The reader of Elkhound.
//!
//! ```text
//! nonterm(int) Small {                     Small -> int : v=Small_candidate =>{ v < 10 }=> { v } ;
//!   fun keep(v) { return v < 10; }         %hidden Small_candidate -> int : n=NUMBER { n } ;
//!   -> n:NUMBER { return n; }
//! }
//! ```

mod scan;

use super::shared::statements::{File, Syntax};
use super::shared::yacc_symbols::{named, one_line};
use super::Loader;
use crate::code;
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::Names;
use crate::source::{locate, FileId, Span};
use crate::syntax::{self, *};
use indexmap::IndexMap;
use std::collections::BTreeMap;

#[derive(pest_derive::Parser)]
#[grammar = "read/elkhound/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// A rule's `fun keep(value) { test }`.
struct Keep {
    value: Text,
    test: Text,
}

#[derive(Default)]
struct Reader {
    language: Language,
    /// By their codes.
    tokens: BTreeMap<u32, TokenRule>,
    levels: BTreeMap<u32, PrecedenceLevel>,
    rules: IndexMap<String, syntax::Rule>,
    keeps: IndexMap<String, Keep>,
    /// The rule whose block is open.
    current: Option<String>,
    /// Whether an included file, such as a generated list of tokens, is not there.
    lacks_tokens: bool,
    /// The token whose block is open.
    current_token: Option<String>,
    /// Those that work on values. They are kept if one is a `merge`.
    functions: Vec<ElkhoundFunction>,
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe: |kind| {
        Some(match kind {
            Rule::statement => "a declaration or a production",
            Rule::name | Rule::item => "a name",
            Rule::string => "a string",
            Rule::code => "code",
            Rule::arrow | Rule::production => "`->`",
            Rule::open => "`{`",
            Rule::semicolon => "`;`",
            _ => return None,
        })
    },
    advise: |_| Some("a rule is written `nonterm(Type) Name { -> symbols { code } … }`"),
    opens_statement: |text| {
        ["nonterm", "->", "}"]
            .iter()
            .any(|word| text.starts_with(word))
    },
    terminator: ';',
};

pub fn read(loader: &mut Loader, id: FileId) {
    let language = scan::language(&loader.sources.files[id].text);
    loader.written.language = language;
    loader.written.naming = Naming::AsYacc;
    loader.written.disambiguation.conflicts = Conflicts::Elkhound;
    let mut reader = Reader {
        language,
        ..Reader::default()
    };
    reader.file(loader, id);
    reader.finish(&mut loader.written);
}

fn parts<'a>(pair: &Pair<'a>, kind: Rule) -> Vec<Pair<'a>> {
    pair.clone()
        .into_inner()
        .filter(|part| part.as_rule() == kind)
        .collect()
}

/// Elkhound takes a string as it is written, with no escapes.
fn terminal(file: &File, pair: &Pair) -> Mention {
    let token = match pair.as_rule() {
        Rule::string => Terminal::literal(file.inside(pair, 1).text),
        _ => Terminal::Named(pair.as_str().to_owned()),
    };
    (token, file.span(pair))
}

impl Reader {
    fn file(&mut self, loader: &mut Loader, id: FileId) {
        let (masked, comments) = scan::mask(loader, id, self.language);
        let mut file = File::new(loader, id, &masked, comments);
        while let Some(statement) = file.next_statement::<Parser, _>(&SYNTAX) {
            let pair = statement
                .into_inner()
                .next()
                .expect("a statement holds one thing");
            let comments = file.comments.before(file.end_with_comments());
            self.statement(&mut file, pair, comments);
        }
        let closing = file.comments.before(usize::MAX);
        file.grammar().closing_comments.extend(closing);
    }

    fn statement(&mut self, file: &mut File, pair: Pair, comments: Vec<String>) {
        let names: Vec<Text> = parts(&pair, Rule::name)
            .iter()
            .map(|name| file.text(name))
            .collect();
        let code = parts(&pair, Rule::code)
            .first()
            .map(|code| file.inside(code, 1));
        let number = parts(&pair, Rule::number)
            .first()
            .map(|digits| digits.as_str().parse().unwrap_or(u32::MAX));
        let span = file.span(&pair);
        match pair.as_rule() {
            Rule::production => return self.production(file, pair, comments),
            Rule::nonterm => {
                let rule =
                    self.rules
                        .entry(names[1].text.clone())
                        .or_insert_with(|| syntax::Rule {
                            name: names[1].clone(),
                            result_type: code
                                .map(one_line)
                                .filter(|written| !written.text.is_empty()),
                            ..syntax::Rule::default()
                        });
                rule.comments.extend(comments);
                self.current = Some(names[1].text.clone());
                if let Some(only) = parts(&pair, Rule::production).pop() {
                    self.production(file, only, Vec::new());
                    self.current = None;
                }
                return;
            }
            Rule::terminal => {
                let alias = parts(&pair, Rule::string)
                    .pop()
                    .map(|alias| terminal(file, &alias).0);
                let rule = TokenRule {
                    outcome: Outcome::Token(names[0].clone()),
                    alias: alias.filter(|alias| !alias.text().is_empty()),
                    comments,
                    span,
                    ..TokenRule::default()
                };
                if self.tokens.insert(number.unwrap_or(0), rule).is_some() {
                    file.loader
                        .error(Diagnostic::error("another token has this code").at(span));
                }
                return;
            }
            Rule::token => {
                self.current_token = Some(names[1].text.clone());
                let is_meant = |rule: &&mut TokenRule| {
                    rule.name().is_some_and(|own| own.text == names[1].text)
                };
                if let Some(rule) = self.tokens.values_mut().find(is_meant) {
                    rule.value_type = code
                        .map(one_line)
                        .filter(|written| !written.text.is_empty());
                }
            }
            Rule::verbatim => file.grammar().header.extend(code),
            Rule::context => report_members(file.loader, code),
            Rule::include => self.include(file, &pair),
            Rule::level => self.level(file, &pair, number.unwrap_or(0)),
            Rule::function => self.function(file.loader, &names[1..], code.unwrap_or_default()),
            Rule::subsets => not_applied(file.loader, "subsets", span),
            Rule::close => {
                self.current = None;
                self.current_token = None;
            }
            _ => {}
        }
        file.grammar().comments.extend(comments);
    }

    fn include(&mut self, file: &mut File, pair: &Pair) {
        let name = file.inside(&parts(pair, Rule::string)[0], 1);
        let loader = &mut *file.loader;
        let beside = loader.sources.files[file.id]
            .path
            .parent()
            .map(std::path::Path::to_owned);
        let mut folders = beside.iter().chain(&loader.settings.folders);
        if self.current.is_none()
            && self.rules.is_empty()
            && !folders.any(|folder| loader.settings.has_file(&locate(folder, &name.text)))
        {
            self.lacks_tokens = true;
            let warning = Diagnostic::warning(format!("there is no file `{}`", name.text));
            return loader.warn(
                warning
                    .label(
                        name.span,
                        "every name that is no rule's is taken as a token",
                    )
                    .help("if the build makes that file, name its folder with `-I`"),
            );
        }
        let Some((path, bytes)) = loader.open(&name) else {
            return;
        };
        if let Some(id) = loader.add_file(&path, bytes) {
            loader.depth += 1;
            self.file(loader, id);
            loader.depth -= 1;
        }
    }

    fn level(&mut self, file: &mut File, pair: &Pair, number: u32) {
        let mut words = pair
            .clone()
            .into_inner()
            .filter(|part| matches!(part.as_rule(), Rule::name | Rule::string));
        let kind = file.text(&words.next().expect("a level opens with its kind"));
        let associativity = match kind.text.as_str() {
            "left" => Associativity::Left,
            "right" => Associativity::Right,
            "nonassoc" => Associativity::NonAssoc,
            "prec" | "assoc_split" => Associativity::Unspecified,
            other => {
                let error = Diagnostic::error(format!("unknown kind of precedence `{other}`"));
                let help = "write `left`, `right`, `nonassoc`, `prec` or `assoc_split`";
                return file.loader.syntax_error(error.at(kind.span).help(help));
            }
        };
        let level = self.levels.entry(number).or_insert(PrecedenceLevel {
            associativity,
            terminals: Vec::new(),
            comments: Vec::new(),
        });
        level
            .terminals
            .extend(words.map(|word| terminal(file, &word)));
        if level.associativity != associativity {
            let warning =
                Diagnostic::warning("a level has one associativity in yard, and keeps its first");
            file.loader.warn(
                warning
                    .inexact()
                    .at(kind.span)
                    .help("give these tokens a number of their own"),
            );
        }
    }

    /// `names` are the function's and then those of its parameters.
    fn function(&mut self, loader: &mut Loader, names: &[Text], body: Text) {
        let place = names[0].span;
        let owner = self.current.as_ref().or(self.current_token.as_ref());
        if let (Some(owner), "merge" | "keep" | "dup" | "del") = (owner, names[0].text.as_str()) {
            let parameters: Vec<&str> = names[1..].iter().map(|name| name.text.as_str()).collect();
            let text = format!(
                " {}({}) {{{}}} ",
                names[0].text,
                parameters.join(", "),
                body.text
            );
            self.functions.push(ElkhoundFunction {
                symbol: Text::new(owner, place),
                text: Text::new(text, place),
            });
        }
        let rule = self
            .current
            .as_ref()
            .and_then(|name| self.rules.get_mut(name));
        match (names[0].text.as_str(), rule, names.get(1)) {
            ("keep", Some(rule), Some(value)) => {
                let test = scan::expression(&body, "bool", self.language);
                if test.text.trim() != "true" {
                    self.keeps.insert(
                        rule.name.text.clone(),
                        Keep {
                            value: value.clone(),
                            test,
                        },
                    );
                }
            }
            ("maximal", ..) => not_applied(loader, "maximal", place),
            ("classify", ..) if loader.meanings.of("classify").is_none() => {
                let warning = Diagnostic::warning(
                    "`classify` is not run, so this token never becomes another",
                );
                loader.warn(
                    warning
                        .inexact()
                        .about_actions()
                        .at(place)
                        .help("have your lexer give the right token, and say so in a dialect, with `%means { classify } ;` before its `%include`"),
                );
            }
            _ => {}
        }
    }

    fn production(&mut self, file: &mut File, pair: Pair, comments: Vec<String>) {
        let span = file.span(&pair);
        let Some(rule) = self
            .current
            .as_ref()
            .and_then(|name| self.rules.get_mut(name))
        else {
            let error = Diagnostic::error("this production is outside a `nonterm`").at(span);
            return file.loader.syntax_error(error);
        };
        let mut alternative = Alternative {
            comments,
            ..Alternative::of([], span)
        };
        let mut forbidden = Vec::new();
        for part in pair.clone().into_inner() {
            let words: Vec<Pair> = part.clone().into_inner().collect();
            match (part.as_rule(), &words[..]) {
                (Rule::annotation, [kind, token]) if kind.as_str() == "precedence" => {
                    alternative.precedence = Some(terminal(file, token));
                }
                (Rule::annotation, [_, token]) => forbidden.push(terminal(file, token).0),
                (Rule::item, [.., symbol]) if symbol.as_str() == "empty" => {}
                (Rule::item, [tag @ .., symbol]) => {
                    let expr = match terminal(file, symbol) {
                        (Terminal::Named(_), _) => named(file.text(symbol)),
                        (literal, span) if literal.text().is_empty() => {
                            file.loader
                                .error(Diagnostic::error("a literal cannot be empty").at(span));
                            continue;
                        }
                        (literal, span) => Expr::terminal(literal, span),
                    };
                    alternative.items.push(Item {
                        binding: tag.first().map(|tag| file.text(tag)),
                        ..Item::plain(expr)
                    });
                }
                (Rule::code, _) => {
                    let result = rule
                        .result_type
                        .as_ref()
                        .map_or("void", |written| &written.text);
                    let action = scan::expression(&file.inside(&part, 1), result, self.language);
                    alternative.action = Some(Action::Code(action));
                }
                _ => {}
            }
        }
        let change = parts(&pair, Rule::change).pop();
        if change.is_some() {
            rule.alternatives
                .retain(|known| !has_same_symbols(known, &alternative));
        }
        if !forbidden.is_empty() {
            alternative
                .items
                .push(Item::guard(Guard::Not(forbidden), span));
        }
        if change.is_none_or(|word| word.as_str() != "delete") {
            rule.alternatives.push(alternative);
        }
    }

    /// Declares the names that are no rule's, if the file with the tokens is missing.
    fn assume_tokens(&self, grammar: &mut Grammar) {
        let mut assumed: IndexMap<&str, Span> = IndexMap::new();
        for rule in self.rules.values() {
            rule.each_expr(&mut |expr| {
                if let Some(name) = expr.name().filter(|name| !self.rules.contains_key(*name)) {
                    assumed.entry(name).or_insert(expr.span);
                }
            });
        }
        for known in grammar.tokens.iter().filter_map(TokenRule::name) {
            assumed.shift_remove(known.text.as_str());
        }
        for (name, span) in assumed {
            grammar.tokens.push(TokenRule {
                outcome: Outcome::Token(Text::new(name, span)),
                span,
                ..TokenRule::default()
            });
        }
    }

    fn finish(mut self, grammar: &mut Grammar) {
        // Code 0 is the end of the input, which few grammars name.
        if let Some(mut end) = self.tokens.remove(&0) {
            let name = end.name().map(|name| name.text.clone());
            let is_end = |token: &Terminal| {
                token.name() == name.as_deref() || Some(token) == end.alias.as_ref()
            };
            let mut is_named = self
                .levels
                .values()
                .flat_map(|level| &level.terminals)
                .any(|each| is_end(&each.0));
            for rule in self.rules.values() {
                rule.each_expr(&mut |expr| match &expr.kind {
                    ExprKind::Terminal(Terminal::Guard(guard)) => {
                        is_named |= guard.tokens().iter().any(is_end)
                    }
                    ExprKind::Terminal(token) => is_named |= is_end(token),
                    _ => is_named |= expr.name() == name.as_deref(),
                });
            }
            end.number = Some(0);
            grammar.tokens.extend(is_named.then_some(end));
        }
        grammar
            .tokens
            .extend(std::mem::take(&mut self.tokens).into_values());
        if self.lacks_tokens {
            self.assume_tokens(grammar);
        }
        let levels = self.levels.into_values();
        grammar
            .disambiguation
            .precedence
            .extend(levels.filter(|level| !level.terminals.is_empty()));
        grammar
            .start
            .extend(self.rules.values().next().map(|first| first.name.clone()));
        let mut names = Names::reserving(self.rules.keys().map(String::as_str));
        for (name, mut rule) in self.rules {
            if rule.alternatives.is_empty() {
                // It matches nothing.
                rule.alternatives
                    .push(Alternative::of([named(rule.name.clone())], rule.name.span));
            }
            match self.keeps.shift_remove(&name) {
                Some(keep) => {
                    let [tested, candidate] = kept(rule, keep, &mut names);
                    hand_over(&mut self.functions, &name, &candidate.name.text);
                    grammar.rules.extend([tested, candidate]);
                }
                None => grammar.rules.push(rule),
            }
        }
        if self.functions.iter().any(|each| each.name() == "merge") {
            grammar.elkhound.extend(self.functions);
        }
    }
}

/// The derivations of a rule with `keep` meet in its candidate. Both hold its values.
fn hand_over(functions: &mut Vec<ElkhoundFunction>, rule: &str, candidate: &str) {
    let mut staying = Vec::new();
    for function in functions.iter_mut().filter(|each| each.symbol.text == rule) {
        if function.name() != "keep" {
            staying.push(function.clone());
        }
        function.symbol.text = candidate.to_owned();
    }
    functions.extend(staying);
}

/// The rule that tests the value, and one with the alternatives that make it.
fn kept(mut rule: syntax::Rule, keep: Keep, names: &mut Names) -> [syntax::Rule; 2] {
    let name = Text::new(
        names.fresh(&format!("{}_candidate", rule.name.text)),
        rule.name.span,
    );
    let item = Item {
        binding: Some(keep.value.clone()),
        predicate: Some(keep.test),
        ..Item::plain(named(name.clone()))
    };
    let tested = Alternative {
        items: vec![item],
        ..Alternative::of([], keep.value.span)
    };
    let candidate = syntax::Rule {
        name,
        is_hidden: true,
        result_type: rule.result_type.clone(),
        alternatives: std::mem::replace(&mut rule.alternatives, vec![tested]),
        ..syntax::Rule::default()
    };
    [rule, candidate]
}

fn has_same_symbols(one: &Alternative, other: &Alternative) -> bool {
    let symbols = |alternative: &Alternative| -> Vec<String> {
        let symbol = |item: &Item| match &item.expr.kind {
            ExprKind::Terminal(Terminal::Guard(_)) => None,
            ExprKind::Terminal(token) => Some(token.to_string()),
            _ => item.expr.name().map(str::to_owned),
        };
        alternative.items.iter().filter_map(symbol).collect()
    };
    symbols(one) == symbols(other)
}

/// Reports a declaration by which Elkhound settles conflicts, unless a dialect has taken care of it.
fn not_applied(loader: &mut Loader, keyword: &str, place: Span) {
    if loader.meanings.of(keyword).is_some() {
        return;
    }
    let warning = Diagnostic::warning(format!(
        "`{keyword}` is not applied, so the parser may accept more"
    ));
    loader.warn(
        warning
            .inexact()
            .label(place, "the readings that this rules out stay")
            .help(format!("say it with precedence, or with a guard such as `%not(…)`; a dialect that does so has `%means {{ {keyword} }} ;` before its `%include`")),
    );
}

/// Actions may use the members of the context class, which no target has.
fn report_members(loader: &mut Loader, class: Option<Text>) {
    let has_members = |class: &Text| {
        code::significant(&class.text, Language::Cpp)
            .iter()
            .any(|piece| piece.text == ";")
    };
    if let Some(class) = class.filter(has_members) {
        let warning =
            Diagnostic::warning("the members of the context class are left out").at(class.span);
        loader.warn(
            warning
                .about_actions()
                .help("declare those that actions use with `%parameters`, or pass `--no-actions`"),
        );
    }
}
