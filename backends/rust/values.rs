//! Evaluation from the bottom up: what a shift and a reduction do to the stacks of values.

use super::actions::{Functions, Program, Value};
use super::layout::{block, joined_arms, nested, variable};
use crate::backends::shared::text::wrapped;
use crate::grammar::Build;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::SemanticAction;
use indexmap::IndexSet;
use serde::Serialize;

/// rustc's time grows faster than a function's size, and so does the frame of an unoptimised one.
const ARMS_PER_REDUCER: usize = 64;

#[derive(Serialize)]
pub struct Values {
    /// The type of each stack's values.
    types: Vec<String>,
    tracks_spans: bool,
    shift: String,
    /// The arms of the functions that a reduction chooses between: first of those that need no
    /// context.
    reducers: Vec<String>,
    plain_reducers: usize,
    arms_per_reducer: usize,
    /// For each production, the number of its arm. Arm 0 does nothing.
    numbers: String,
}

pub fn values(program: &Program, functions: &mut Functions) -> Values {
    let cfg = program.cfg;
    let shift = |token| {
        let value = program.converted(token, "yard_values.text").code;
        match program.stacks.of(Symbol::Terminal(token)) {
            Some(stack) => {
                format!("yard_std::Vec::push(&mut yard_values.stacks.stack_{stack}, {value})")
            }
            None => value,
        }
    };
    let converted = cfg
        .vocabulary
        .terminals
        .indices()
        .filter(|&token| program.converts(token));
    let shifts = joined_arms(converted.map(|token| (token.raw(), shift(token))));
    let reduced = program
        .plan
        .iter()
        .filter(|(_, evaluation)| program.strategy.is_reduced(evaluation.rule));
    let bodies = reduced.filter_map(|(id, _)| Some((id, reduction(program, id, functions)?)));
    let (in_context, plain): (Vec<_>, Vec<_>) = bodies.partition(|(_, body)| body.reads_context);
    let mut arms = Arms {
        reducers: Vec::new(),
        numbers: vec![0; cfg.productions.len()],
    };
    arms.add(IndexSet::from(["{}".to_owned()]), plain);
    let plain_reducers = arms.reducers.len();
    arms.add(IndexSet::new(), in_context);
    Values {
        types: program.stacks.types(),
        tracks_spans: program.tracks_spans(),
        shift: if shifts.is_empty() {
            String::new()
        } else {
            nested(&shifts.join("\n"), 4)
        },
        reducers: arms.reducers,
        plain_reducers,
        arms_per_reducer: ARMS_PER_REDUCER,
        numbers: wrapped(arms.numbers, "            "),
    }
}

struct Arms {
    reducers: Vec<String>,
    numbers: Vec<usize>,
}

impl Arms {
    /// Begins a new reducer. Productions with the same code, such as those of a permutation, share
    /// an arm.
    fn add(&mut self, mut distinct: IndexSet<String>, bodies: Vec<(ProductionId, Value)>) {
        let first = self.reducers.len() * ARMS_PER_REDUCER;
        for (id, body) in bodies {
            let (position, _) = distinct.insert_full(body.code);
            self.numbers[id.index()] = first + position;
        }
        let arms: Vec<String> = (first..)
            .zip(distinct)
            .map(|(number, body)| format!("{number} => {body},"))
            .collect();
        self.reducers.extend(
            arms.chunks(ARMS_PER_REDUCER)
                .map(|chunk| nested(&chunk.join("\n"), 4)),
        );
    }
}

/// The block for a production, unless it leaves the stacks as they are.
fn reduction(program: &Program, id: ProductionId, functions: &mut Functions) -> Option<Value> {
    let evaluation = &program.plan[id];
    let result = program.stacks.of(Symbol::Rule(evaluation.rule));
    let mut values = Vec::new();
    // Each step that has a value waiting, with its stack.
    let mut popped: Vec<(usize, usize)> = Vec::new();
    for (position, step) in evaluation.steps.iter().enumerate() {
        match program.stacks.of(step.symbol) {
            Some(stack) => {
                popped.push((position, stack));
                values.push(variable(position));
            }
            None => values.push(program.stacks.constant(step.symbol)),
        }
    }
    let value = program.value(id, &values, functions);
    let is_tested = evaluation.predicates().next().is_some();
    let has_code = is_tested
        || program
            .constructors
            .is_some_and(|constructors| constructors.get(id).is_some());
    let deepest = popped
        .first()
        .filter(|&&(_, stack)| Some(stack) == result)
        .map(|&(position, _)| position);
    let last = match (&evaluation.semantic_action, result) {
        (SemanticAction::Build(Build::Push), Some(stack)) if !has_code && deepest == Some(0) => {
            popped.remove(0);
            Some(format!(
                "yard_eval::extend_top(&mut yard_values.stacks.stack_{stack}, {});",
                values[1]
            ))
        }
        (SemanticAction::Build(Build::SameList), Some(_)) if !has_code && deepest == Some(0) => {
            popped.remove(0);
            None
        }
        (SemanticAction::Tuple(kept), Some(_))
            if !has_code && kept.len() == 1 && deepest == Some(kept[0]) =>
        {
            popped.remove(0);
            None
        }
        (SemanticAction::Tuple(kept), None) if !has_code && kept.is_empty() => None,
        (_, Some(stack)) => Some(format!(
            "yard_std::Vec::push(&mut yard_values.stacks.stack_{stack}, {});",
            value.code
        )),
        (_, None) => Some(format!("{};", value.code)),
    };
    let mut statements = Vec::new();
    if is_tested && program.strategy.nests(evaluation.rule) {
        statements.push("YardValues::check_nesting(yard_values, &yard_span)?;".to_owned());
    }
    for (position, stack) in popped.into_iter().rev() {
        statements.push(format!(
            "let {} = yard_eval::pop(&mut yard_values.stacks.stack_{stack});",
            variable(position)
        ));
    }
    statements.extend(last);
    (!statements.is_empty()).then(|| Value {
        code: block("", &statements),
        ..value
    })
}
