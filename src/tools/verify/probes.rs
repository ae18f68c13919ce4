//! Puts actions that print a number in place of the grammar's own. Their order shows the shape of
//! the tree.

use crate::backends::shared::harness::Answer;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Action, Alternative, Code, ExprKind, Grammar, Language, Text};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::tools::sample::Reference;

/// Marks an `error` production: a parser that recovers has not accepted.
const RECOVERED: &str = "!";

pub fn probed(source: &Grammar, language: Language) -> Grammar {
    let mut grammar = source.clone();
    grammar.drop_code();
    grammar.start.truncate(1);
    let (unit, print) = match language {
        Language::C => ("void", r#"fputs(" #", stdout);"#),
        Language::OCaml => ("unit", r#"print_string " #""#),
        _ => ("()", r#"print!(" #");"#),
    };
    grammar.language = language;
    if language == Language::C {
        grammar
            .header
            .push(Text::new("#include <stdio.h>", grammar.start_name().span));
    }
    let mut count = 0;
    for rule in &mut grammar.rules {
        let probe = |alternative: &Alternative, mark: &str| {
            Some(Action::Code(Code::new(
                print.replace('#', mark),
                alternative.span,
                language,
            )))
        };
        let unit = Some(Text::new(unit, rule.name.span));
        rule.each_alternative_mut(&mut |alternative| {
            alternative
                .action
                .take_if(|action| matches!(action, Action::Expand(_)));
            for item in alternative.items.iter_mut() {
                item.binding = None;
            }
        });
        // In C the actions of an inline rule cannot be joined with their users'.
        if !rule.is_inline
            && rule
                .alternatives
                .iter()
                .all(|alternative| alternative.action.is_none())
        {
            rule.result_type = unit;
            for alternative in &mut rule.alternatives {
                count += 1;
                let mark = if has_error(alternative) {
                    RECOVERED.to_owned()
                } else {
                    format!("#{count}")
                };
                alternative.action = probe(alternative, &mark);
            }
        }
    }
    grammar
}

fn has_error(alternative: &Alternative) -> bool {
    alternative
        .items
        .iter()
        .any(|item| matches!(&item.expr.kind, ExprKind::Terminal(terminal) if terminal.is_error()))
}

fn numbers(text: &str) -> impl Iterator<Item = usize> + '_ {
    text.split('#').skip(1).filter_map(|rest| {
        rest.split(|c: char| !c.is_ascii_digit())
            .next()?
            .parse()
            .ok()
    })
}

fn of_production(cfg: &Cfg, production: ProductionId) -> Option<usize> {
    numbers(&cfg.alternative(production)?.code()?.text).next()
}

pub fn expected(reference: &Reference, input: &[TerminalId]) -> Vec<usize> {
    reference
        .reductions(input)
        .into_iter()
        .flatten()
        .filter_map(|id| of_production(&reference.cfg, id))
        .collect()
}

/// A target may inline such a rule, and then runs its action later.
pub fn of_nullable_rules(cfg: &Cfg) -> Vec<usize> {
    let productions = cfg
        .productions
        .iter_enumerated()
        .filter(|(_, each)| cfg.is_nullable(Symbol::Rule(each.rule)));
    productions
        .filter_map(|(id, _)| of_production(cfg, id))
        .collect()
}

/// A program's answers: each is a line that ends in a verdict. A parser may print messages between
/// them.
pub fn answers(output: &str) -> Vec<Answer> {
    let answer = |line: &str| match line.strip_suffix("accept") {
        Some(ran) if !ran.contains(RECOVERED) => Some(Answer::Accept(numbers(ran).collect())),
        Some(_) => Some(Answer::Reject),
        None => line.ends_with("reject").then_some(Answer::Reject),
    };
    output.lines().filter_map(answer).collect()
}
