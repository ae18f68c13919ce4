//! ANTLR's parser rules as YARD's.

use super::characters::{literal_token, unquoted};
use super::lexer::Literals;
use super::parser_code::ParserCode;
use super::syntax::{Atom, Branch, Definitions, Element};
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::Vocabulary;
use crate::read::dialect::Meanings;
use crate::read::Loader;
use crate::source::Span;
use crate::syntax::*;

const EOF: &str = "EOF";

struct Converter<'a> {
    literals: &'a Literals,
    meanings: &'a Meanings,
    ignores_case: bool,
    names: Names,
    /// The rules that `.` and `~` stand for: a name, and the tokens that it leaves out.
    complements: Vec<(Text, Vec<Terminal>)>,
    diagnostics: Vec<Diagnostic>,
}

pub fn convert(loader: &mut Loader, definitions: &Definitions, literals: &Literals) {
    let names = Names::reserving(definitions.rules.keys().map(String::as_str));
    let mut converter = Converter {
        literals,
        meanings: &loader.meanings,
        ignores_case: definitions.ignores_case,
        names,
        complements: Vec::new(),
        diagnostics: Vec::new(),
    };
    let grammar = &mut loader.written;
    let code = ParserCode::new(definitions, grammar);
    for definition in definitions.rules.values().filter(|rule| !rule.is_lexical()) {
        let mut alternatives: Vec<Alternative> = definition
            .branches
            .iter()
            .map(|branch| converter.alternative(branch))
            .collect();
        code.add_to_actions(definition, &mut alternatives);
        grammar.rules.push(Rule {
            name: definition.name.clone(),
            comments: definition.comments.clone(),
            doc: definition.doc.clone(),
            alternatives,
            ..Rule::default()
        });
    }
    grammar.disambiguation.conflicts = Conflicts::Leftmost;
    loader.open_ended.extend(open_ended(grammar));
    choose_start(grammar);
    let vocabulary = Vocabulary::of_written(grammar);
    for (name, excluded) in converter.complements {
        let excluded: Vec<_> = excluded
            .iter()
            .filter_map(|terminal| vocabulary.find(terminal))
            .collect();
        let others = vocabulary
            .of_input()
            .filter(|(id, _)| !excluded.contains(id))
            .map(|(_, token)| Expr::terminal(token.terminal.clone(), name.span));
        let mut alternatives: Vec<Alternative> = others
            .map(|token| Alternative::of([token], name.span))
            .collect();
        // With no token left, the rule matches nothing.
        if alternatives.is_empty() {
            alternatives.push(Alternative::of(
                [Expr::named(&name.text, Vec::new(), name.span)],
                name.span,
            ));
        }
        grammar.rules.push(Rule {
            name,
            is_hidden: true,
            alternatives,
            ..Rule::default()
        });
    }
    skip_nothing_unasked(&mut grammar.tokens);
    if grammar.rules.is_empty() && !definitions.rules.is_empty() {
        let error = Diagnostic::error("this is a lexer grammar, with no rule to start from")
            .at(Span::default());
        converter
            .diagnostics
            .push(error.help("name the parser grammar; its `tokenVocab` brings this one in"));
    }
    loader.diagnostics.extend(converter.diagnostics);
}

fn is_end(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Terminal(terminal) if terminal.name() == Some(EOF))
}

fn open_ended(grammar: &Grammar) -> Vec<Span> {
    let mut users = vec![Vec::new(); grammar.rules.len()];
    for (user, mentioned) in grammar.mentions().into_iter().enumerate() {
        for rule in mentioned {
            users[rule].push(user);
        }
    }
    let has_end = |&position: &usize| {
        let mut found = false;
        grammar.rules[position].each_expr(&mut |expr| found |= is_end(expr));
        found
    };
    let reaches_end = crate::graph::reachable(&users, (0..users.len()).filter(has_end));
    let open = grammar.rules.iter().zip(reaches_end).filter(|each| !each.1);
    open.map(|(rule, _)| rule.name.span).collect()
}

/// The entry points are the rules that end with `EOF` and that no other uses; there the end goes
/// without saying.
fn choose_start(grammar: &mut Grammar) {
    let mut is_used = vec![false; grammar.rules.len()];
    for rule in grammar.mentions().into_iter().flatten() {
        is_used[rule] = true;
    }
    for (rule, _) in grammar
        .rules
        .iter_mut()
        .zip(is_used)
        .filter(|(_, is_used)| !is_used)
    {
        let strip = |alternative: &mut Alternative| {
            alternative
                .items
                .pop_if(|last| is_end(&last.expr) && last.predicate.is_none())
                .is_some()
        };
        if rule
            .alternatives
            .iter_mut()
            .map(strip)
            .fold(false, |any, stripped| any | stripped)
        {
            grammar.start.push(rule.name.clone());
        }
    }
    let mut end = None;
    for rule in grammar.rules.iter() {
        rule.each_expr(&mut |expr| end = end.or(is_end(expr).then_some(expr.span)));
    }
    let token = |span| TokenRule {
        outcome: Outcome::Token(Text::new(EOF, span)),
        number: Some(0),
        span,
        ..TokenRule::default()
    };
    grammar.tokens.extend(end.map(token));
}

impl Converter<'_> {
    fn alternative(&mut self, branch: &Branch) -> Alternative {
        let remark = branch.comments.join(" ").trim().to_owned();
        let mut alternative = Alternative {
            span: branch.span,
            remark: Some(remark).filter(|text| !text.is_empty()),
            marks: Marks {
                label: branch.label.clone(),
                is_right: branch.is_right_associative,
                ..Marks::default()
            },
            ..Alternative::default()
        };
        for (position, element) in branch.elements.iter().enumerate() {
            if let Atom::Action(code) | Atom::Predicate(code) = &element.atom {
                if let Some(meaning) = self.meanings.of(&code.text) {
                    let guard = meaning.guard.clone();
                    alternative
                        .items
                        .extend(guard.map(|guard| Item::guard(guard, element.span)));
                    continue;
                }
            }
            match &element.atom {
                Atom::Predicate(code) => {
                    let warning = Diagnostic::warning("no target can run this predicate as it is")
                        .at(element.span);
                    self.diagnostics.push(
                        warning.help("say what it tests in a dialect, with `%means`, or rewrite it in the language of your actions; `--no-actions` drops it, and the parser then accepts more"),
                    );
                    alternative.add_predicate(code.clone());
                }
                Atom::Action(code) if position + 1 == branch.elements.len() => {
                    alternative.action = Some(Action::Code(code.clone()))
                }
                _ => alternative.items.push(Item {
                    binding: element.label.clone(),
                    collects: element.collects,
                    ..Item::plain(self.element(element))
                }),
            }
        }
        alternative
    }

    fn terminal(&mut self, atom: &Atom, span: Span) -> Option<Terminal> {
        match atom {
            Atom::Name(name) if name.starts_with(char::is_uppercase) => {
                Some(Terminal::Named(name.clone()))
            }
            Atom::Literal(literal) => {
                let text = unquoted(literal);
                if text.is_empty() {
                    self.diagnostics.push({
                        Diagnostic::error("a literal cannot be empty")
                            .at(span)
                            .help("leave the alternative empty")
                    });
                }
                Some(
                    self.literals
                        .get(&text)
                        .cloned()
                        .unwrap_or(literal_token(text, self.ignores_case)),
                )
            }
            _ => None,
        }
    }

    fn complement(&mut self, excluded: Vec<Terminal>, span: Span) -> Expr {
        if self.complements.iter().all(|known| known.1 != excluded) {
            let words: Vec<String> = excluded
                .iter()
                .take(3)
                .map(|token| token.spelled().to_lowercase())
                .collect();
            let name = if words.is_empty() {
                "any_token".to_owned()
            } else {
                format!("not_{}", words.join("_"))
            };
            self.complements
                .push((Text::new(self.names.fresh(&name), span), excluded.clone()));
        }
        let name = self
            .complements
            .iter()
            .find(|known| known.1 == excluded)
            .map_or("", |known| &known.0.text);
        Expr::named(name, Vec::new(), span)
    }

    fn element(&mut self, element: &Element) -> Expr {
        let span = element.span;
        let expr = match (self.terminal(&element.atom, span), &element.atom) {
            (Some(terminal), _) => Expr::terminal(terminal, span),
            (_, Atom::Name(name)) => Expr::named(name, Vec::new(), span),
            (_, Atom::Block(branches)) => Expr::group(
                branches
                    .iter()
                    .map(|branch| self.alternative(branch))
                    .collect(),
                span,
            )
            .without_parentheses(),
            (_, Atom::Action(code)) => Expr::group(
                vec![Alternative {
                    action: Some(Action::Code(code.clone())),
                    ..Alternative::of([], span)
                }],
                span,
            ),
            (_, Atom::Any) => self.complement(Vec::new(), span),
            (_, Atom::Not(inner)) => {
                let atoms: Vec<&Atom> = match &**inner {
                    Atom::Block(branches) => branches
                        .iter()
                        .flat_map(|branch| &branch.elements)
                        .map(|element| &element.atom)
                        .collect(),
                    only => vec![only],
                };
                let excluded = atoms
                    .into_iter()
                    .filter_map(|atom| self.terminal(atom, span))
                    .collect();
                self.complement(excluded, span)
            }
            _ => {
                let error =
                    Diagnostic::error("a parser rule cannot have a set or a range of characters")
                        .at(span);
                self.diagnostics
                    .push(error.help("move it to a lexer rule, whose name starts upper-case"));
                Expr::group(vec![Alternative::of([], span)], span)
            }
        };
        let repeated = match element.suffix.chars().next() {
            Some('?') => expr.repeated(Repeat::Optional, span),
            Some('*') => expr.repeated(Repeat::ZeroOrMore, span),
            Some(_) => expr.repeated(Repeat::OneOrMore, span),
            None => expr,
        };
        match element.suffix.len() {
            2 => repeated.lazy(),
            _ => repeated,
        }
    }
}
