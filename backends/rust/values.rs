//! Bottom-up evaluation: what a shift and a reduction do to the stacks of values.

use super::actions::{variable, Actions};
use super::reads::Reads;
use super::{block, indented, joined_arms, tokens};
use crate::grammar::Build;
use crate::lr::cfg::{ProductionId, Symbol};
use serde::Serialize;

#[derive(Serialize)]
pub struct Stacks {
    types: Vec<String>,
    tracks_spans: bool,
    shift: String,
    /// The functions that `reduce` chooses between, and their arms.
    reducers: Vec<String>,
    arms_per_reducer: usize,
    /// For each production, the number of its arm.
    numbers: String,
}

/// rustc's time grows faster than a function's size, and so does the frame of an unoptimised one.
const ARMS_PER_REDUCER: usize = 64;

pub fn stacks(actions: &mut Actions, reads: &Reads) -> Stacks {
    let cfg = actions.cfg;
    let shift = |id| {
        let value = tokens::converted(actions, id, "self.text");
        match actions.stack(Symbol::Terminal(id)) {
            Some(stack) => format!("self.stack_{stack}.push({value})"),
            None => value,
        }
    };
    let shifts = joined_arms(
        cfg.vocabulary.terminals.indices().filter(|&id| actions.converts(id)).map(|id| (id.raw(), shift(id))),
    );
    let is_bottom_up = |&id: &ProductionId| cfg.alternative(id).is_some() && !reads.is_guided(cfg.productions[id].rule);
    let bodies: Vec<(u32, String)> = cfg
        .productions
        .indices()
        .filter(is_bottom_up)
        .filter_map(|id| Some((id.raw(), reduction(actions, id)?)))
        .collect();
    // Productions with the same code, such as those of a permutation, share it.
    let mut distinct = indexmap::IndexSet::new();
    let mut numbers = vec![0; cfg.productions.len()];
    bodies.into_iter().for_each(|(id, body)| numbers[id as usize] = 1 + distinct.insert_full(body).0);
    let arms: Vec<String> = std::iter::once("{}".to_owned())
        .chain(distinct)
        .enumerate()
        .map(|(number, body)| format!("{number} => {body},"))
        .collect();
    let nested = |arms: &[String]| indented(&indented(&indented(&indented(&arms.join("\n")))));
    Stacks {
        types: actions.stacks.iter().cloned().collect(),
        tracks_spans: actions.tracks_spans,
        shift: nested(&shifts),
        reducers: arms.chunks(ARMS_PER_REDUCER).map(nested).collect(),
        arms_per_reducer: ARMS_PER_REDUCER,
        numbers: crate::backends::common::wrapped(numbers, "        "),
    }
}

/// The block for a production, unless it leaves the stacks as they are.
fn reduction(actions: &mut Actions, id: ProductionId) -> Option<String> {
    let production = &actions.cfg.productions[id];
    let alternative = actions.cfg.alternative(id)?;
    let result = actions.stack(Symbol::Rule(production.rule));
    let stacks: Vec<Option<usize>> = production.symbols.iter().map(|&symbol| actions.stack(symbol)).collect();
    let value_of = |(position, &symbol): (usize, &Symbol)| {
        stacks[position].map_or(actions.constant(symbol), |_| variable(position))
    };
    let values: Vec<String> = production.symbols.iter().enumerate().map(value_of).collect();
    let value = actions.value(id, &values);
    let mut popped: Vec<(usize, usize)> =
        stacks.iter().enumerate().filter_map(|(position, stack)| Some((position, (*stack)?))).collect();
    let stays = popped.first().is_some_and(|&(position, stack)| Some(stack) == result && value == variable(position));
    let last = match result {
        Some(stack) if alternative.build() == Some(&Build::Push) && stacks[0] == result => {
            popped.remove(0);
            Some(format!("yard_top(&mut self.stack_{stack}).push({});", values[1]))
        }
        Some(_) if stays => {
            popped.remove(0);
            None
        }
        Some(stack) => Some(format!("self.stack_{stack}.push({value});")),
        None => Some(format!("{value};")).filter(|_| value != "()"),
    };
    let pops = popped
        .into_iter()
        .rev()
        .map(|(position, stack)| format!("let {} = yard_pop(&mut self.stack_{stack});", variable(position)));
    let statements: Vec<String> = pops.chain(last).collect();
    (!statements.is_empty()).then(|| block("", &statements))
}
