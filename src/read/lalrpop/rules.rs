//! LALRPOP's rules and actions as YARD's.

use super::support::Needs;
use super::syntax::{Definition, Kind, Production, Source, Spelling, Symbol};
use super::tokens::Terminals;
use crate::code::{self, rust::lalrpop, Code, Language};
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::Names;
use crate::read::Loader;
use crate::source::Span;
use crate::syntax::{
    Action, Alternative, Expr, Item, Repeat, Rule, Terminal, Text, LAST_END, NEXT_START,
};

struct Converter<'a> {
    terminals: &'a Terminals,
    needs: Needs,
    errors: &'a mut Vec<Diagnostic>,
}

pub fn convert(source: &Source, terminals: &Terminals, loader: &mut Loader) -> Needs {
    let mut converter = Converter {
        terminals,
        needs: Needs::default(),
        errors: &mut loader.diagnostics,
    };
    let grammar = &mut loader.written;
    for definition in &source.rules {
        grammar.rules.push(converter.rule(definition));
        if definition.is_public && !definition.productions.is_empty() {
            grammar.start.push(definition.name.clone());
        }
    }
    let mut needs = converter.needs;
    let location = source
        .location_type
        .as_ref()
        .map_or("usize", |written| &written.text);
    let mut add = |name: &str, written: &str, items: Vec<Item>, code: &str, span: Span| {
        let alternative = Alternative {
            items,
            action: Some(Action::Code(Text::new(code, span))),
            ..Alternative::of([], span)
        };
        grammar.rules.push(Rule {
            name: Text::new(name, span),
            is_inline: true,
            result_type: Some(Text::new(written, span)),
            alternatives: vec![alternative],
            ..Rule::default()
        });
    };
    if let Some(span) = needs.recovery {
        needs.next_start.get_or_insert(span);
        let place = Item {
            binding: Some(Text::new("location", span)),
            ..Item::plain(Expr::named(lalrpop::NEXT_START_RULE, Vec::new(), span))
        };
        let skipped = Item::plain(Expr::terminal(
            Terminal::Named(Terminal::ERROR.to_owned()),
            span,
        ));
        let written = format!(
            "lalrpop_util::ErrorRecovery<{}>",
            super::support::error_arguments(source)
        );
        add(
            lalrpop::RECOVERY_RULE,
            &written,
            vec![place, skipped],
            "lalrpop_util::ErrorRecovery::at(location)",
            span,
        );
    }
    let places = [
        (needs.next_start, lalrpop::NEXT_START_RULE, NEXT_START),
        (needs.last_end, lalrpop::LAST_END_RULE, LAST_END),
    ];
    for (place, name, variable) in places {
        if let Some(span) = place {
            add(name, location, Vec::new(), variable, span);
        }
    }
    needs
}

/// The positions of the symbols whose values an action gets, or that make up the value if there is
/// none.
fn selected(symbols: &[Symbol]) -> Vec<usize> {
    let marked = |test: fn(&Symbol) -> bool| -> Vec<usize> {
        (0..symbols.len())
            .filter(|&at| test(&symbols[at]))
            .collect()
    };
    let tests: [fn(&Symbol) -> bool; 3] = [
        |each| each.pattern.is_some(),
        |each| each.is_chosen,
        |_| true,
    ];
    tests
        .into_iter()
        .map(marked)
        .find(|found| !found.is_empty())
        .unwrap_or_default()
}

/// A pattern as the expression that names its variables.
fn without_mut(pattern: &str) -> String {
    code::replace_words(pattern, Language::Rust, |word| {
        (word == "mut").then(String::new)
    })
    .trim()
    .to_owned()
}

impl Converter<'_> {
    fn rule(&mut self, definition: &Definition) -> Rule {
        let mut alternatives: Vec<Alternative> = definition
            .productions
            .iter()
            .map(|production| self.alternative(production))
            .collect();
        let name = &definition.name;
        let is_barren = alternatives.is_empty();
        if is_barren {
            // A rule that only leads to itself matches nothing.
            let arguments = definition
                .parameters
                .iter()
                .map(|each| Expr::named(&each.text, Vec::new(), name.span));
            alternatives.push(Alternative::of(
                [Expr::named(&name.text, arguments.collect(), name.span)],
                name.span,
            ));
        }
        Rule {
            name: name.clone(),
            is_inline: definition.is_inline && !is_barren,
            comments: definition.comments.clone(),
            doc: definition.doc.clone(),
            parameters: definition.parameters.clone(),
            result_type: definition.result_type.clone(),
            alternatives,
            ..Rule::default()
        }
    }

    /// The symbols with those left out that are not selected.
    fn sequence(&mut self, symbols: &[Symbol], span: Span) -> Alternative {
        let kept = selected(symbols);
        let mut alternative = Alternative::of([], span);
        for (position, symbol) in symbols.iter().enumerate() {
            let omitted = !kept.contains(&position);
            alternative.items.push(Item {
                omitted,
                ..Item::plain(self.expr(symbol))
            });
        }
        alternative
    }

    fn alternative(&mut self, production: &Production) -> Alternative {
        let mut alternative = Alternative {
            comments: production.comments.clone(),
            ..self.sequence(&production.symbols, production.span)
        };
        let Some(written) = &production.action else {
            return alternative;
        };
        if let Some(side) = written.text.trim().strip_prefix('@') {
            let kind = Kind::Place {
                is_next_start: side == "L",
            };
            alternative
                .items
                .iter_mut()
                .for_each(|item| item.omitted = true);
            alternative.items.push(Item::plain(self.expr(&Symbol {
                kind,
                is_chosen: true,
                pattern: None,
                span: written.span,
            })));
            return alternative;
        }
        let fallible = written.text.strip_prefix('?');
        let body = fallible.unwrap_or(&written.text);
        let mut fresh = Names::reserving(code::mentioned_names(body, Language::Rust));
        let mut values = Vec::new();
        let is_named = production
            .symbols
            .iter()
            .any(|symbol| symbol.pattern.is_some());
        for (item, symbol) in alternative.items.iter_mut().zip(&production.symbols) {
            if std::mem::take(&mut item.omitted) || !is_named && !body.contains("<>") {
                continue;
            }
            let pattern = symbol.pattern.clone().unwrap_or_else(|| {
                Text::new(fresh.fresh(&format!("v{}", values.len())), symbol.span)
            });
            let value = without_mut(&pattern.text);
            // YARD lets an action change what a plain name is bound to.
            item.binding = Some(if code::is_identifier(&value) {
                Text::new(&value, pattern.span)
            } else {
                pattern
            });
            values.push(value);
        }
        let holes = body.matches("<>").count();
        let mut text = match holes {
            2.. if !is_named && holes == values.len() => values
                .iter()
                .fold(body.to_owned(), |text, value| text.replacen("<>", value, 1)),
            2.. if !is_named => {
                let error = Diagnostic::error(format!(
                    "the action has {holes} of `<>`, and the symbols give {} values",
                    values.len()
                ));
                self.errors.push(error.at(written.span));
                String::new()
            }
            _ => body.replace("<>", &values.join(", ")),
        };
        let facts = Code::new(&text, written.span, Language::Rust);
        if facts.facts().reads("input")
            && !values
                .iter()
                .any(|value| code::bound_names(value, Language::Rust).contains(&"input"))
        {
            self.needs.input.get_or_insert(written.span);
        }
        if fallible.is_some() {
            self.needs.failure.get_or_insert(written.span);
            text = lalrpop::fallible(&text);
        } else {
            text = lalrpop::self_contained(&text);
        }
        alternative.action = Some(Action::Code(Text::new(text, written.span)));
        alternative
    }

    fn expr(&mut self, symbol: &Symbol) -> Expr {
        let span = symbol.span;
        let helper = |need: &mut Option<Span>, name: &str| {
            need.get_or_insert(span);
            Expr::named(name, Vec::new(), span)
        };
        match &symbol.kind {
            Kind::Spelled(Spelling::Bare(name)) => Expr::named(name, Vec::new(), span),
            // One that no block has is reported already.
            Kind::Spelled(spelling) => match self.terminals.get(spelling) {
                Some(token) => Expr::terminal(token.clone(), span),
                None => Expr::group(vec![Alternative::of([], span)], span),
            },
            Kind::Call(name, arguments) => Expr::named(
                name,
                arguments.iter().map(|each| self.expr(each)).collect(),
                span,
            ),
            Kind::Group(symbols) => {
                Expr::group(vec![self.sequence(symbols, span)], span).without_parentheses()
            }
            Kind::Repeat(inner, '?') => self.expr(inner).repeated(Repeat::Optional, span),
            Kind::Repeat(inner, '*') => self.expr(inner).repeated(Repeat::ZeroOrMore, span),
            Kind::Repeat(inner, _) => self.expr(inner).repeated(Repeat::OneOrMore, span),
            Kind::Place {
                is_next_start: true,
            } => helper(&mut self.needs.next_start, lalrpop::NEXT_START_RULE),
            Kind::Place { .. } => helper(&mut self.needs.last_end, lalrpop::LAST_END_RULE),
            Kind::Recovery => helper(&mut self.needs.recovery, lalrpop::RECOVERY_RULE),
        }
    }
}
