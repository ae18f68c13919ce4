//! Checks that each call gives its rule the arguments it declares.

use crate::diagnostic::{counted, Diagnostic};
use crate::grammar::{Call, Callee, Expr, ExprKind, Grammar, Repeat, Rule, RuleId};
use crate::graph;
use crate::limits::{Limit, Limits};
use crate::source::Span;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// By their places, the calls whose brackets can be read as a repetition too.
pub type Brackets = FxHashMap<Span, Repeat>;

/// A rule, or a parameter with the macro rule that it belongs to.
type Name = (Option<RuleId>, Callee);

fn name_of(call: &Call, within: RuleId) -> Name {
    match call.callee {
        Callee::Rule(_) => (None, call.callee.clone()),
        Callee::Parameter(_) => (Some(within), call.callee.clone()),
    }
}

/// Decides what `r[2]` means: arguments if `r` has inherited attributes, else repetition.
pub fn resolve_brackets(grammar: &mut Grammar, brackets: &Brackets) {
    if brackets.is_empty() {
        return;
    }
    let with_attributes = names_with_attributes(grammar);
    for (id, rule) in grammar.rules.iter_mut_enumerated() {
        rule.each_expr_mut(&mut |expr| {
            let (ExprKind::Call(call), Some(&bounds)) = (&mut expr.kind, brackets.get(&expr.span))
            else {
                return;
            };
            if !with_attributes.contains(&name_of(call, id)) {
                call.arguments.clear();
                *expr = expr.take().repeated(bounds, expr.span);
            }
        });
    }
}

/// The rules with inherited attributes, and the parameters for which one of them is passed.
fn names_with_attributes(grammar: &Grammar) -> FxHashSet<Name> {
    let with_attributes = grammar
        .rules
        .indices()
        .filter(|&id| !grammar.rules[id].attributes.is_empty());
    let mut names: IndexSet<Name> = with_attributes.map(|id| (None, Callee::Rule(id))).collect();
    let roots = 0..names.len();
    let mut passes = Vec::new();
    for (id, rule) in grammar.rules.iter_enumerated() {
        rule.each_expr(&mut |expr| {
            let (Some(call), Some(callee)) = (expr.as_call(), expr.rule()) else {
                return;
            };
            for (argument, parameter) in call
                .macro_arguments
                .iter()
                .zip(&grammar.rules[callee].parameters)
            {
                if let Some(passed) = argument
                    .as_call()
                    .filter(|passed| passed.arguments.is_empty())
                {
                    let (from, _) = names.insert_full(name_of(passed, id));
                    let (to, _) = names
                        .insert_full((Some(callee), Callee::Parameter(parameter.text.clone())));
                    passes.push((from, to));
                }
            }
        });
    }
    let mut successors = vec![Vec::new(); names.len()];
    for (from, to) in passes {
        successors[from].push(to);
    }
    let reached = graph::reachable(&successors, roots);
    names
        .into_iter()
        .zip(reached)
        .filter_map(|(name, is_reached)| is_reached.then_some(name))
        .collect()
}

pub fn check(grammar: &Grammar, errors: &mut Vec<Diagnostic>) {
    for rule in &grammar.rules {
        // A macro argument may be a rule that gets its arguments inside the macro; instantiation
        // checks those.
        let mut passed_on = FxHashSet::default();
        rule.each_expr(&mut |expr| {
            let Some(call) = expr.as_call() else { return };
            passed_on.extend(call.macro_arguments.iter().map(std::ptr::from_ref));
            let Some(callee) = expr.rule().map(|id| &grammar.rules[id]) else {
                return;
            };
            let may_wait =
                call.arguments.is_empty() && passed_on.contains(&std::ptr::from_ref(expr));
            if !may_wait
                || !call.macro_arguments.is_empty()
                    && call.macro_arguments.len() != callee.parameters.len()
            {
                errors.extend(mismatch(callee, call, expr.span));
            }
        });
    }
}

/// Reports repetitions and permutations that cannot be lowered, and empties them so that later
/// checks can run.
pub fn check_sizes(grammar: &mut Grammar, errors: &mut Vec<Diagnostic>) {
    let limits = grammar.limits;
    let mut check = |expr: &mut Expr| {
        let error = match &expr.kind {
            ExprKind::Repeat(_, Repeat::Bounded { min, max }) => {
                check_bounds(*min, *max, expr.span, limits)
            }
            ExprKind::Permutation(members) if members.len() > limits[Limit::PermutationWidth] => {
                let message = format!(
                    "a permutation of {} items is over the limit of {}",
                    members.len(),
                    limits[Limit::PermutationWidth]
                );
                Some(
                    Diagnostic::error(message)
                        .at(expr.span)
                        .past(Limit::PermutationWidth)
                        .help("write `( a | b | … )*` and look for repeated items in an action"),
                )
            }
            _ => None,
        };
        if let Some(error) = error {
            errors.push(error);
            expr.take();
        }
    };
    for rule in grammar.rules.iter_mut() {
        rule.each_expr_mut(&mut check);
    }
}

fn check_bounds(min: usize, max: Option<usize>, span: Span, limits: Limits) -> Option<Diagnostic> {
    if max.unwrap_or(min).max(min) > limits[Limit::RepetitionBound] {
        let message = format!(
            "the repetition bound is over the limit of {}",
            limits[Limit::RepetitionBound]
        );
        return Some(
            Diagnostic::error(message)
                .at(span)
                .past(Limit::RepetitionBound)
                .help("write `*` or `+` and check the length in an action"),
        );
    }
    let max = max.filter(|&max| max < min)?;
    Some(
        Diagnostic::error("the lower bound exceeds the upper")
            .at(span)
            .help(format!("write `[{max}, {min}]`")),
    )
}

/// The error in a call of `callee` with the wrong number of arguments of either kind.
pub fn mismatch(callee: &Rule, call: &Call, span: Span) -> Option<Diagnostic> {
    let name = callee.shown_name().unwrap_or(&callee.name.text);
    let attributes: Vec<&str> = callee
        .attributes
        .iter()
        .filter(|each| !each.threaded)
        .map(|each| each.pattern.text.as_str())
        .collect();
    let arguments = call
        .arguments
        .len()
        .saturating_sub(callee.attributes.len() - attributes.len());
    let parameters: Vec<&str> = callee
        .parameters
        .iter()
        .map(|parameter| parameter.text.as_str())
        .collect();
    let (kind, declared, given, usage) = if parameters.len() != call.macro_arguments.len() {
        (
            "macro argument",
            parameters.len(),
            call.macro_arguments.len(),
            format!("<<{}>>", parameters.join(" ")),
        )
    } else if attributes.len() != arguments {
        (
            "attribute argument",
            attributes.len(),
            arguments,
            format!("[{}]", attributes.join(", ")),
        )
    } else {
        return None;
    };
    let help = match declared {
        0 if kind.starts_with("macro") => {
            format!("`{name}` is not a macro rule: remove the arguments")
        }
        0 => "remove the arguments; repetition is written `[3]` or `[1, 5]`".to_owned(),
        _ => format!("give one argument for each of `{usage}`"),
    };
    let error = Diagnostic::error(format!(
        "`{name}` takes {}, but is given {given}",
        counted(declared, kind)
    ));
    Some(
        error
            .at(span)
            .label(callee.name.span, "declared here")
            .help(help),
    )
}
