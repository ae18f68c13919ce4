//! Rules and their OCaml actions in Menhir's notation.

use crate::backends::shared::code::ocaml::{atom, entry_name, result, string, KEYWORDS};
use crate::backends::shared::text::{line_comments, remarks, rule_comments, PrintedAlternative};
use crate::code;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::scope::read_bindings;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{self, Alternative, Build, Expr, ExprKind, Grammar, Language, Text};
use crate::source::Span;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

#[derive(Serialize)]
pub struct Rule {
    head: String,
    comments: Vec<String>,
    alternatives: Vec<PrintedAlternative>,
}

pub struct Writer<'a> {
    grammar: &'a Grammar,
    vocabulary: &'a Vocabulary,
    tokens: &'a IndexVec<TerminalId, String>,
    payloads: &'a IndexVec<TerminalId, Option<String>>,
    runs_code: bool,
    is_foreign: bool,
    /// For an alternative's place, whether its value goes unread in every instance.
    pub is_unread: FxHashMap<Span, bool>,
    /// The name in the output of each rule and each parameter.
    names: FxHashMap<&'a str, String>,
    fresh: Names,
    /// Inline rules that give a macro's argument its value in YARD: the production of each, and its
    /// head.
    adapters: IndexMap<String, String>,
    /// See [`idle_rules`].
    idle: FxHashSet<&'a str>,
    /// The rule that stands for `error`.
    recovery: Option<String>,
}

impl<'a> Writer<'a> {
    pub fn new(
        grammar: &'a Grammar,
        vocabulary: &'a Vocabulary,
        tokens: &'a IndexVec<TerminalId, String>,
        payloads: &'a IndexVec<TerminalId, Option<String>>,
        runs_code: bool,
        is_foreign: bool,
    ) -> Self {
        let entries: Vec<String> = grammar
            .start
            .iter()
            .map(|&start| entry_name(&grammar.name(start).text))
            .collect();
        let mut fresh = Names::reserving(
            KEYWORDS
                .split_whitespace()
                .chain(entries.iter().map(String::as_str)),
        );
        let mut names = FxHashMap::default();
        for name in grammar
            .rules
            .iter()
            .map(|rule| &rule.name)
            .chain(grammar.rules.iter().flat_map(|rule| &rule.parameters))
        {
            let mut wanted = spelled(&name.text);
            wanted[..1].make_ascii_lowercase();
            names
                .entry(name.text.as_str())
                .or_insert_with(|| fresh.fresh(&wanted));
        }
        Writer {
            grammar,
            vocabulary,
            tokens,
            payloads,
            runs_code,
            is_foreign,
            names,
            fresh,
            adapters: IndexMap::new(),
            recovery: None,
            idle: idle_rules(grammar),
            is_unread: FxHashMap::default(),
        }
    }

    pub fn rule_name(&self, name: &str) -> &str {
        &self.names[name]
    }

    pub fn rules(&mut self) -> Vec<Rule> {
        let grammar = self.grammar;
        let shown = grammar
            .rules
            .iter_enumerated()
            .filter(|(_, rule)| rule.shown_name().is_some());
        let roots = shown.map(|(id, _)| id).chain(grammar.start.iter().copied());
        let reached = crate::graph::reachable(&grammar.references(), roots.map(|id| id.index()));
        let written = grammar
            .rules
            .iter()
            .zip(reached)
            .filter(|(_, is_reached)| *is_reached);
        let mut rules: Vec<Rule> = written.map(|(rule, _)| self.rule(rule)).collect();
        rules.extend(self.adapters.iter().map(|(text, name)| Rule {
            head: format!("%inline {name}"),
            comments: Vec::new(),
            alternatives: vec![PrintedAlternative {
                text: text.clone(),
                ..PrintedAlternative::default()
            }],
        }));
        rules.extend(self.recovery.iter().map(|name| Rule {
            head: name.clone(),
            comments: vec!["// Matches nothing, so the parse ends at the first error. To recover, leave only `error` here.".to_owned()],
            alternatives: vec![PrintedAlternative { text: format!("{name} error {{ () }}"), ..PrintedAlternative::default() }],
        }));
        rules
    }

    fn rule(&mut self, rule: &grammar::Rule) -> Rule {
        let parameters = rule
            .parameters
            .iter()
            .map(|parameter| self.names[parameter.text.as_str()].clone())
            .collect();
        let head = applied(self.rule_name(&rule.name.text), parameters);
        let choice = |alternative: &Alternative| PrintedAlternative {
            comments: line_comments(&alternative.comments),
            remarks: remarks(alternative, self.is_foreign),
            text: self.alternative(rule, alternative),
        };
        Rule {
            head: if rule.is_inline {
                format!("%inline {head}")
            } else {
                head
            },
            comments: rule_comments(rule),
            alternatives: rule.alternatives.iter().map(choice).collect(),
        }
    }

    /// Whether the expression is a list, which is built backwards and must be reversed where it is
    /// used.
    fn is_list(&self, expr: &Expr) -> bool {
        let rule = expr.rule().map(|id| &self.grammar.rules[id]);
        rule.is_some_and(grammar::Rule::makes_list)
    }

    /// The value of a token that carries none.
    fn fixed_value(&self, expr: &Expr) -> Option<String> {
        let ExprKind::Terminal(terminal) = &expr.kind else {
            return None;
        };
        let token = self.vocabulary.id(terminal);
        self.payloads[token].is_none().then(|| {
            self.vocabulary.terminals[token]
                .fixed_text()
                .map_or("()".to_owned(), string)
        })
    }

    fn symbol(&mut self, expr: &Expr) -> String {
        let call = match &expr.kind {
            ExprKind::Terminal(terminal) if terminal.is_error() => {
                return self
                    .recovery
                    .get_or_insert_with(|| self.fresh.fresh("recovery"))
                    .clone()
            }
            ExprKind::Terminal(terminal) => {
                return self.tokens[self.vocabulary.id(terminal)].clone()
            }
            _ => expr.as_call().expect("groups are lifted"),
        };
        let arguments = call
            .macro_arguments
            .iter()
            .map(|argument| self.argument(argument))
            .collect();
        applied(
            self.rule_name(self.grammar.callee_name(&call.callee)),
            arguments,
        )
    }

    fn argument(&mut self, expr: &Expr) -> String {
        let symbol = self.symbol(expr);
        match self
            .fixed_value(expr)
            .filter(|value| self.runs_code && value != "()")
        {
            Some(text) => self.adapter(
                format!("{symbol} {{ {text} }}"),
                &format!("{}_text", symbol.to_lowercase()),
                "",
            ),
            None if self.runs_code && self.is_list(expr) => applied(
                &self.adapter("items=X { List.rev items }".to_owned(), "in_order", "(X)"),
                vec![symbol],
            ),
            None => symbol,
        }
    }

    fn adapter(&mut self, production: String, wanted: &str, parameters: &str) -> String {
        let head = self
            .adapters
            .entry(production)
            .or_insert_with(|| self.fresh.fresh(wanted) + parameters);
        head[..head.len() - parameters.len()].to_owned()
    }

    fn alternative(&mut self, rule: &grammar::Rule, alternative: &Alternative) -> String {
        let is_unread = rule.result_type.is_none()
            && !alternative.feeds_a_helper()
            && self.is_unread.get(&alternative.span) == Some(&true);
        let is_read = read_bindings(alternative, Language::OCaml);
        let texts = alternative
            .items
            .iter()
            .filter_map(|item| item.binding.as_ref())
            .chain(alternative.code().map(|action| &**action));
        let attributes = rule.attributes.iter().map(|attribute| &attribute.pattern);
        let mut fresh = Names::reserving(
            texts
                .chain(attributes)
                .flat_map(|text| code::mentioned_names(&text.text, Language::OCaml)),
        );
        let mut words = Vec::new();
        let mut lines = Vec::new();
        let mut values = Vec::new();
        for (position, item) in alternative.items.iter().enumerate() {
            let symbol = self.symbol(&item.expr);
            let arguments = item.expr.arguments();
            let is_yielded = alternative.code().is_none() && !item.omitted && !is_unread;
            if !self.runs_code || !(is_read[position] || is_yielded || !arguments.is_empty()) {
                words.push(symbol);
                values.push("()".to_owned());
                continue;
            }
            let continues = position == 0 && alternative.build().is_some_and(Build::continues);
            let fixed = self.fixed_value(&item.expr);
            let is_reversed = self.is_list(&item.expr) && !continues;
            let binding = item
                .binding
                .as_ref()
                .filter(|_| is_read[position])
                .map(|binding| binding.text.as_str());
            let is_plain = fixed.is_none() && !is_reversed && arguments.is_empty();
            let own = binding.filter(|name| {
                is_plain && rule.attributes.is_empty() && is_variable(name, alternative)
            });
            let name =
                own.map_or_else(|| fresh.fresh(&format!("v{}", position + 1)), str::to_owned);
            words.push(if fixed.is_some() {
                symbol
            } else {
                format!("{name}={symbol}")
            });
            let call = arguments.iter().fold(name.clone(), |call, argument| {
                format!("{call} {}", atom(argument.text.trim()))
            });
            let value = fixed.unwrap_or(if is_reversed {
                format!("List.rev {}", atom(&call))
            } else {
                call
            });
            match binding.filter(|_| own.is_none()) {
                Some(pattern) if !is_yielded => {
                    lines.push(format!("let {} = {value} in", atom(pattern)))
                }
                Some(pattern) => {
                    lines.push(format!("let ({} as {name}) = {value} in", atom(pattern)))
                }
                // A call with arguments runs actions, which must keep their order.
                None if !arguments.is_empty() => lines.push(format!(
                    "let {} = {value} in",
                    if is_yielded { &name } else { "_" }
                )),
                None => {
                    values.push(atom(&value));
                    continue;
                }
            }
            values.push(name);
        }
        words.extend(
            alternative
                .precedence
                .iter()
                .map(|(token, _)| format!("%prec {}", self.tokens[self.vocabulary.id(token)])),
        );
        words.push(format!(
            "{{ {} }}",
            if self.runs_code && !self.idle.contains(rule.name.text.as_str()) {
                action(rule, alternative, lines, &values, is_unread)
            } else {
                "()".to_owned()
            }
        ));
        words.join(" ")
    }
}

/// The lists and options that are always empty, and that nothing reads. They yield `()`, since
/// Menhir could not tell the type of their items.
fn idle_rules(grammar: &Grammar) -> FxHashSet<&str> {
    let is_empty =
        |each: &Alternative| matches!(each.build(), Some(Build::EmptyList | Build::Absent));
    let empty = grammar
        .rules
        .iter()
        .filter(|rule| rule.attributes.is_empty() && rule.alternatives.iter().all(is_empty));
    let mut idle: FxHashSet<&str> = empty.map(|rule| rule.name.text.as_str()).collect();
    for alternative in grammar.rules.iter().flat_map(|rule| &rule.alternatives) {
        for (item, is_read) in alternative
            .items
            .iter()
            .zip(read_bindings(alternative, Language::OCaml))
        {
            if is_read || alternative.code().is_none() && !item.omitted {
                item.expr.each(&mut |expr| {
                    if let Some(rule) = expr.rule() {
                        idle.remove(grammar.name(rule).text.as_str());
                    }
                });
            }
        }
    }
    idle
}

pub fn applied(name: &str, arguments: Vec<String>) -> String {
    if arguments.is_empty() {
        return name.to_owned();
    }
    format!("{name}({})", arguments.join(", "))
}

/// Whether Menhir can give the item this name: it keeps those with `_` for itself, and wants no
/// name twice.
fn is_variable(name: &str, alternative: &Alternative) -> bool {
    let bindings = alternative
        .items
        .iter()
        .filter_map(|item| item.binding.as_ref());
    let same = bindings
        .filter(|binding| code::bound_names(&binding.text, Language::OCaml).contains(&name));
    name.is_ascii()
        && code::is_identifier(name)
        && name.starts_with(char::is_lowercase)
        && same.count() == 1
        && !KEYWORDS.split_whitespace().any(|keyword| keyword == name)
        && alternative
            .items
            .iter()
            .all(|item| item.expr.arguments().is_empty())
}

fn action(
    rule: &grammar::Rule,
    alternative: &Alternative,
    mut lines: Vec<String>,
    values: &[String],
    is_unread: bool,
) -> String {
    let is_closed = |written: &&Text| !rule.is_generic_type(written, Language::OCaml);
    let result = result(
        alternative,
        alternative.code().map(|code| code.text.trim().to_owned()),
        values,
        is_unread,
    );
    lines.push(match rule.result_type.as_ref().filter(is_closed) {
        Some(written) if written.text == "unit" && alternative.action.is_none() => {
            format!("ignore ({result})")
        }
        _ if result.is_empty() => "()".to_owned(),
        Some(written) => format!("({} : {})", atom(&result), written.text),
        None => result,
    });
    let parameters: Vec<String> = rule
        .attributes
        .iter()
        .map(|attribute| atom(&attribute.pattern.text))
        .collect();
    lines.splice(
        0..0,
        (!parameters.is_empty()).then(|| format!("fun {} ->", parameters.join(" "))),
    );
    lines.join(" ")
}
