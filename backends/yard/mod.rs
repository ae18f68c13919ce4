//! The grammar in YARD, as it was read or as a lowering pass leaves it.

use crate::backends::{Descriptor, Job, Target};
use crate::code::closing_bracket;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::print::{braced, Printer};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Grammar, Language, Text};
use crate::ir::types::Types;
use crate::lower::{lower, Pass};

pub const YARD: Descriptor = Descriptor {
    target: Target::Yard,
    name: "yard",
    extensions: &["yrd"],
    generate,
    translates_lexer: |_| false,
    default_parser: None,
    has_main: false,
    notation: None,
    generator: None,
};

fn generate(job: &mut Job) -> Checked<String> {
    if job.settings.after.is_none() {
        job.keep_tokens_whole();
    }
    let mut grammar = std::mem::take(&mut job.grammar);
    let blocks = grammar
        .header
        .iter()
        .chain(&grammar.footer)
        .chain(grammar.kept_declarations().map(|(_, text)| text))
        .chain(grammar.elkhound.iter().map(|function| &function.text))
        .chain(grammar.actions().map(|action| &**action));
    unless_errors(
        blocks
            .filter_map(|code| unbalanced(code, grammar.language))
            .collect(),
        (),
    )?;
    let has_values = grammar.computes_values();
    if let Some(last) = job.settings.after {
        let lowered = lower(grammar.clone(), last.max(Pass::BNF))?;
        grammar = if last >= Pass::BNF {
            lowered.clone()
        } else {
            lower(grammar, last)?
        };
        spell_out_types(&mut grammar, &lowered);
    }
    let printer = if has_values {
        Printer::with_builds(&grammar)
    } else {
        Printer::without_builds(&grammar)
    };
    Ok(printer.grammar())
}

/// Other formats end code with marks of their own, so its braces need not match.
fn unbalanced(code: &Text, language: Language) -> Option<Diagnostic> {
    let written = braced(code);
    let error = || {
        Diagnostic::error("this code cannot stand between braces: a brace, a comment or a string in it is left open")
            .at(code.span)
    };
    (closing_bracket(&written, language) != Some(written.len() - 1)).then(|| {
        error().help("move that part to a file that the code includes, or pass `--no-actions`")
    })
}

/// Writes the types of a macro's arguments where its instance's types name the parameters.
fn spell_out_types(grammar: &mut Grammar, lowered: &Grammar) {
    let vocabulary = Vocabulary::of(lowered);
    let ids = lowered.rule_ids();
    let types = Types::infer(lowered, &vocabulary);
    for rule in grammar
        .rules
        .iter_mut()
        .filter(|rule| !rule.type_arguments.is_empty())
    {
        let id = ids[rule.name.text.as_str()];
        let spell = |written: &mut Option<Text>| {
            *written = written
                .take()
                .and_then(|written| types.substituted(&written, id));
        };
        spell(&mut rule.result_type);
        for attribute in rule.attributes.iter_mut() {
            spell(&mut attribute.declared_type);
        }
        rule.each_expr_mut(&mut |expr| {
            if let crate::grammar::ExprKind::Group { result_type, .. } = &mut expr.kind {
                spell(result_type);
            }
        });
    }
}
