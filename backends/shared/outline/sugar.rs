//! Turns helper rules back into groups and repetitions.
//!
//! ```text
//! s : many_a opt_b ;  many_a : | many_a A ;  opt_b : B | ;
//! ```
//! becomes
//! ```text
//! s : A* B? ;
//! ```

use super::{Alternative, Item, Outline, Part};
use crate::grammar::{Field, Repeat, RuleId};
use crate::graph;
use rustc_hash::FxHashMap;

/// The largest helper, in items, that is written out if it has several uses, and if it has one.
const LARGEST_SHARED: usize = 12;
const LARGEST: usize = 100;

type Bodies = FxHashMap<RuleId, Vec<Item>>;

impl Outline {
    pub fn restore_ebnf(&mut self) {
        let mut uses = vec![0; self.rules.len()];
        for (id, rule) in self
            .rules
            .iter_mut_enumerated()
            .filter(|each| each.1.is_helper)
        {
            if !rule.alternatives.is_empty() {
                rule.alternatives = vec![Alternative::of(as_loop(
                    id,
                    std::mem::take(&mut rule.alternatives),
                    self.is_leftmost,
                ))];
            }
        }
        let mut references = self.references();
        for targets in &mut references {
            targets.iter().for_each(|&target| uses[target] += 1);
            targets.retain(|&target| self.rules[target].is_helper);
        }
        let is_recursive = graph::on_cycle(&references);
        let mut bodies = Bodies::default();
        // Each rule comes after the helpers that it uses.
        for position in graph::components(&references).into_iter().flatten() {
            let id = RuleId::new(position);
            let rule = &mut self.rules[id];
            for alternative in &mut rule.alternatives {
                alternative.items = substituted(
                    std::mem::take(&mut alternative.items),
                    &bodies,
                    self.is_leftmost,
                );
            }
            let mut size = 0;
            rule.each_item(&mut |_| size += 1);
            let fits = size
                <= if uses[position] == 1 {
                    LARGEST
                } else {
                    LARGEST_SHARED
                };
            match &mut rule.alternatives[..] {
                [only]
                    if rule.is_helper
                        && fits
                        && !is_recursive[position]
                        && !self.start.contains(&id) =>
                {
                    bodies.insert(id, std::mem::take(&mut only.items));
                }
                [Alternative { items, .. }] if rule.is_helper => {
                    if let [Item {
                        part: Part::Choice(sequences),
                        ..
                    }] = &mut items[..]
                    {
                        rule.alternatives = std::mem::take(sequences)
                            .into_iter()
                            .map(Alternative::of)
                            .collect();
                    }
                }
                _ => {}
            }
        }
        self.drop_unreachable();
    }
}

/// A helper's alternatives as one sequence, with a loop in place of its left recursion.
fn as_loop(id: RuleId, alternatives: Vec<Alternative>, is_leftmost: bool) -> Vec<Item> {
    let is_left_recursive =
        |each: &Alternative| each.items.first().and_then(Item::rule) == Some(id);
    let (repeated_parts, firsts): (Vec<Alternative>, Vec<Alternative>) =
        alternatives.into_iter().partition(is_left_recursive);
    let is_lazy = is_leftmost && repeated_parts.iter().any(|each| each.marks.is_lazy);
    let firsts: Vec<Vec<Item>> = firsts.into_iter().map(|each| each.items).collect();
    let repeated_parts: Vec<Vec<Item>> = repeated_parts
        .into_iter()
        .map(|mut each| each.items.split_off(1))
        .collect();
    let repeated = |repeat: Repeat| {
        Item::choice(repeated_parts.clone()).repeated(if is_lazy { repeat.lazy() } else { repeat })
    };
    if firsts == repeated_parts {
        return vec![repeated(Repeat::OneOrMore)];
    }
    let rest = (!repeated_parts.is_empty()).then(|| repeated(Repeat::ZeroOrMore));
    [Item::choice(firsts)].into_iter().chain(rest).collect()
}

/// The items with the helpers' bodies in their places, and with no parentheses that add nothing.
fn substituted(items: Vec<Item>, bodies: &Bodies, is_leftmost: bool) -> Vec<Item> {
    let mut all = Vec::new();
    for Item { part, field } in items {
        let mut made = match part {
            Part::Rule(rule) if bodies.contains_key(&rule) => bodies[&rule].clone(),
            Part::Choice(sequences) => choice(
                sequences
                    .into_iter()
                    .map(|each| substituted(each, bodies, is_leftmost))
                    .collect(),
                is_leftmost,
            ),
            Part::Repeat(inner, repeat) => {
                repetition(substituted(vec![*inner], bodies, is_leftmost), repeat)
            }
            part => vec![Item::of(part)],
        };
        for item in &mut made {
            inherit(item, &field);
        }
        all.extend(made);
    }
    all
}

/// Passes a field down to the tokens and rules inside an item.
fn inherit(item: &mut Item, field: &Field) {
    match &mut item.part {
        _ if *field == Field::Inherited => {}
        Part::Choice(sequences) => sequences
            .iter_mut()
            .flatten()
            .for_each(|inner| inherit(inner, field)),
        Part::Repeat(inner, _) => inherit(inner, field),
        _ if item.field == Field::Inherited => item.field = field.clone(),
        _ => {}
    }
}

fn repetition(items: Vec<Item>, repeat: Repeat) -> Vec<Item> {
    match (&items[..], repeat) {
        ([], _) => items,
        (
            [Item {
                part: Part::Repeat(inner, Repeat::OneOrMore),
                ..
            }],
            Repeat::Optional,
        ) => vec![inner.clone().repeated(Repeat::ZeroOrMore)],
        _ => vec![Item::choice(vec![items]).repeated(repeat)],
    }
}

/// A choice among sequences. An empty sequence makes it an option. If the order of alternatives
/// matters, it does so only as the first or the last.
fn choice(mut sequences: Vec<Vec<Item>>, is_leftmost: bool) -> Vec<Item> {
    let repeat = match sequences.iter().position(Vec::is_empty) {
        _ if sequences.len() == 1 => return sequences.remove(0),
        Some(at) if !is_leftmost || at + 1 == sequences.len() => Repeat::Optional,
        Some(0) => Repeat::LazyOptional,
        _ => return vec![Item::choice(sequences)],
    };
    sequences.retain(|each| !each.is_empty());
    match sequences.len() {
        0 => Vec::new(),
        1 => repetition(sequences.remove(0), repeat),
        _ => repetition(vec![Item::choice(sequences)], repeat),
    }
}
