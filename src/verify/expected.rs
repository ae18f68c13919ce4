//! The text that the probes should print for a derivation.

use super::probes::{DEPTH, LABEL};
use crate::grammar::{Build, Language};
use crate::ir::cfg::{Cfg, ProductionId};
use crate::ir::plan::{Evaluation, Plan, SemanticAction};

/// A derivation is a list of these events, in postorder.
pub enum Event {
    /// A shift, with the token's text.
    Shift(String),
    Reduce(ProductionId),
}

#[derive(Clone)]
enum Value {
    Text(String),
    Node(String),
    List(Vec<Value>),
    Option(Option<Box<Value>>),
    Tuple(Vec<Value>),
}

impl Value {
    fn tuple(mut parts: Vec<Value>) -> Value {
        match parts.len() {
            1 => parts.remove(0),
            _ => Value::Tuple(parts),
        }
    }

    fn into_parts(self, width: usize) -> Vec<Value> {
        match self {
            Value::Tuple(parts) if width != 1 => parts,
            only => vec![only],
        }
    }

    /// As Rust's `Debug` writes it, which C and C++ imitate but for escapes.
    fn debug(&self, escapes: bool) -> String {
        let all = |parts: &[Value]| {
            parts
                .iter()
                .map(|part| part.debug(escapes))
                .collect::<Vec<_>>()
                .join(", ")
        };
        match self {
            Value::Text(text) if escapes => format!("{text:?}"),
            Value::Text(text) => format!("\"{text}\""),
            Value::Node(text) => text.clone(),
            Value::List(items) => format!("[{}]", all(items)),
            Value::Option(None) => "None".to_owned(),
            Value::Option(Some(value)) => format!("Some({})", value.debug(escapes)),
            Value::Tuple(parts) => format!("({})", all(parts)),
        }
    }

    /// As OCaml holds it: a list is nested pairs, and all that is empty looks the same.
    fn blocks(&self) -> String {
        match self {
            Value::Text(text) | Value::Node(text) => text.clone(),
            Value::List(items) => {
                let heads: String = items
                    .iter()
                    .map(|item| format!("< {} ", item.blocks()))
                    .collect();
                format!("{heads}_{}", ">".repeat(items.len()))
            }
            Value::Option(Some(value)) => format!("< {}>", value.blocks()),
            Value::Tuple(parts) if !parts.is_empty() => {
                format!(
                    "<{}>",
                    parts
                        .iter()
                        .map(|part| format!(" {}", part.blocks()))
                        .collect::<String>()
                )
            }
            Value::Option(None) | Value::Tuple(_) => "_".to_owned(),
        }
    }
}

/// `cfg` is the probed grammar's, and `plan` discards nothing.
pub fn text(events: Vec<Event>, cfg: &Cfg, plan: &Plan) -> String {
    let depths = depths(&events, cfg, plan);
    let mut stack: Vec<Value> = Vec::new();
    for (event, depth) in events.into_iter().zip(depths) {
        let value = match event {
            Event::Shift(text) => Value::Text(text),
            Event::Reduce(id) => {
                let items = stack.split_off(stack.len() - plan[id].steps.len());
                made(&plan[id], items, depth, cfg.grammar.language)
            }
        };
        stack.push(value);
    }
    stack.pop().map_or(String::new(), |root| root.debug(false))
}

/// The attribute of each event's rule. Backwards, the events come from the top down.
fn depths(events: &[Event], cfg: &Cfg, plan: &Plan) -> Vec<Option<i64>> {
    let mut waiting: Vec<Vec<i64>> = vec![Vec::new()];
    let mut depths = vec![None; events.len()];
    for (event, depth) in events.iter().zip(&mut depths).rev() {
        let values = waiting.pop().unwrap_or_default();
        let Event::Reduce(id) = event else { continue };
        let attributes = &cfg.grammar.rules[plan[*id].rule].attributes;
        let named = |name: &str| {
            Some(
                values[attributes
                    .iter()
                    .position(|each| each.pattern.text == name)?],
            )
        };
        *depth = named(DEPTH);
        for step in &plan[*id].steps {
            let sum = |code: &str| {
                code.split('+')
                    .map(str::trim)
                    .filter_map(|term| term.parse().ok().or(named(term)))
                    .sum::<i64>()
            };
            waiting.push(
                step.arguments
                    .iter()
                    .map(|argument| sum(&argument.code.text))
                    .collect(),
            );
        }
    }
    depths
}

fn made(
    evaluation: &Evaluation,
    mut items: Vec<Value>,
    depth: Option<i64>,
    language: Language,
) -> Value {
    let mut take = |at: usize| std::mem::replace(&mut items[at], Value::Tuple(Vec::new()));
    match &evaluation.semantic_action {
        SemanticAction::Run(code) => {
            let Some((label, _)) = code
                .text
                .split_once(LABEL[0])
                .and_then(|(_, rest)| rest.split_once(LABEL[1]))
            else {
                return take(0);
            };
            let mut text = format!("({label}");
            text.extend(
                depth
                    .filter(|_| code.facts().reads(DEPTH))
                    .map(|depth| format!("@{depth}")),
            );
            for at in
                (0..evaluation.steps.len()).filter(|&at| evaluation.steps[at].binding.is_some())
            {
                text.push(' ');
                text += &match language {
                    Language::OCaml => take(at).blocks(),
                    _ => take(at).debug(language == Language::Rust),
                };
            }
            Value::Node(text + ")")
        }
        SemanticAction::Tuple(kept) => Value::tuple(kept.iter().copied().map(take).collect()),
        SemanticAction::Build(Build::EmptyList) => Value::List(Vec::new()),
        SemanticAction::Build(Build::Singleton) => Value::List(vec![take(0)]),
        SemanticAction::Build(Build::Push) => {
            let mut list = take(0);
            if let Value::List(items) = &mut list {
                items.push(take(1));
            }
            list
        }
        SemanticAction::Build(Build::SameList) => take(0),
        SemanticAction::Build(Build::Absent) => Value::Option(None),
        SemanticAction::Build(Build::Present) => Value::Option(Some(take(0).into())),
        &SemanticAction::Build(Build::Slots(width)) => {
            Value::tuple(vec![Value::Option(None); width])
        }
        &SemanticAction::Build(Build::Fill { slot, width }) => {
            let mut slots = take(0).into_parts(width);
            slots[slot] = Value::Option(Some(take(1).into()));
            Value::tuple(slots)
        }
        SemanticAction::Build(Build::Unpack(required)) => {
            let unpack = |(slot, &is_required): (Value, &bool)| match slot {
                Value::Option(Some(value)) if is_required => *value,
                slot => slot,
            };
            Value::tuple(
                take(0)
                    .into_parts(required.len())
                    .into_iter()
                    .zip(required)
                    .map(unpack)
                    .collect(),
            )
        }
    }
}
