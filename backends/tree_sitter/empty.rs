//! Removes the empty input from every rule but the start rule, as tree-sitter requires. Each use of
//! a nullable rule becomes optional.
//!
//! ```text
//! call : NAME args ;  args : ( "," A )* B? ;
//! ```
//! becomes
//! ```text
//! call : NAME args? ;  args : ( "," A )+ B? | B ;
//! ```

use crate::backends::shared::outline::{Alternative, Item, Outline, Part};
use crate::grammar::{Repeat, RuleId};

/// tree-sitter expands the options and choices of a sequence into productions. If that would give
/// more than this many, the end of the sequence becomes a rule of its own.
const MOST_PRODUCTIONS: usize = 64;
const SPLIT_OFF: usize = 8;

struct Facts {
    is_nullable: Vec<bool>,
    has_tokens: Vec<bool>,
}

fn is_nullable(item: &Item, rules: &[bool]) -> bool {
    match &item.part {
        Part::Rule(rule) => rules[rule.index()],
        Part::Choice(sequences) => sequences
            .iter()
            .any(|each| each.iter().all(|item| is_nullable(item, rules))),
        Part::Repeat(inner, Repeat::OneOrMore) => is_nullable(inner, rules),
        Part::Repeat(..) => true,
        Part::Token(_) | Part::End => false,
    }
}

fn has_tokens(item: &Item, rules: &[bool]) -> bool {
    let mut found = false;
    item.each(&mut |inner| {
        found |= matches!(inner.part, Part::Token(_))
            || inner.rule().is_some_and(|rule| rules[rule.index()])
    });
    found
}

pub fn remove(outline: &mut Outline) {
    let facts = Facts {
        is_nullable: outline
            .least(|items, known| items.iter().all(|item| is_nullable(item, known))),
        has_tokens: outline.least(|items, known| items.iter().any(|item| has_tokens(item, known))),
    };
    let start = outline.start[0];
    let is_called = outline.is_called(start);
    for id in outline.rules.indices() {
        let mut alternatives = Vec::new();
        for alternative in std::mem::take(&mut outline.rules[id].alternatives) {
            let items = shortened(facts.stripped(alternative.items.clone()), id, outline);
            for (position, items) in nonempty(items).into_iter().enumerate() {
                alternatives.push(if position == 0 {
                    Alternative {
                        items,
                        ..alternative.clone()
                    }
                } else {
                    Alternative::of(items)
                });
            }
        }
        outline.rules[id].alternatives = alternatives;
    }
    if facts.is_nullable[start.index()] {
        if is_called {
            let whole = facts.has_tokens[start.index()]
                .then(|| Alternative::of(vec![Item::of(Part::Rule(start))]));
            outline.start[0] = outline.add_helper(start, "file", whole.into_iter().collect());
        }
        outline.rules[outline.start[0]]
            .alternatives
            .push(Alternative::default());
    }
    outline.drop_unreachable();
}

impl Facts {
    /// Rewrites a sequence for rules that are no longer nullable. An item that may be empty becomes
    /// an option or a `*` of one that may not.
    fn stripped(&self, items: Vec<Item>) -> Vec<Item> {
        items
            .into_iter()
            .filter(|item| has_tokens(item, &self.has_tokens))
            .map(|item| self.item(item))
            .collect()
    }

    fn item(&self, item: Item) -> Item {
        let may_be_empty = is_nullable(&item, &self.is_nullable);
        let solid = |sequences: Vec<Vec<Item>>| {
            Item::choice(
                sequences
                    .into_iter()
                    .flat_map(|each| nonempty(self.stripped(each)))
                    .collect(),
            )
        };
        let (inner, repeat) = match item.part {
            Part::Choice(sequences) => (solid(sequences), None),
            Part::Repeat(inner, repeat) => (
                solid(vec![vec![*inner]]),
                Some(repeat).filter(|&repeat| repeat != Repeat::Optional),
            ),
            _ => (item, None),
        };
        match (repeat, may_be_empty) {
            (None, false) => inner,
            (None, true) => inner.repeated(Repeat::Optional),
            (Some(_), false) => inner.repeated(Repeat::OneOrMore),
            (Some(_), true) => inner.repeated(Repeat::ZeroOrMore),
        }
    }
}

/// For a stripped item that may be empty, the item that matches its non-empty inputs.
fn when_present(item: &Item) -> Option<Item> {
    match &item.part {
        Part::Repeat(inner, Repeat::Optional) => Some((**inner).clone()),
        Part::Repeat(inner, Repeat::ZeroOrMore) => Some(inner.clone().repeated(Repeat::OneOrMore)),
        _ => None,
    }
}

/// The non-empty forms of a stripped sequence, one for each item that can be the first to match a
/// token.
fn nonempty(items: Vec<Item>) -> Vec<Vec<Item>> {
    let Some(firsts) = items
        .iter()
        .map(when_present)
        .collect::<Option<Vec<Item>>>()
    else {
        return vec![items];
    };
    firsts
        .into_iter()
        .enumerate()
        .map(|(at, first)| [&[first], &items[at + 1..]].concat())
        .collect()
}

/// The number of productions that tree-sitter makes of the items.
fn weight(items: &[Item]) -> usize {
    let of_item = |item: &Item| match &item.part {
        Part::Choice(sequences) => sequences
            .iter()
            .map(|each| weight(each))
            .fold(0, usize::saturating_add),
        Part::Repeat(inner, Repeat::Optional) => {
            weight(std::slice::from_ref(inner)).saturating_add(1)
        }
        Part::Repeat(_, Repeat::ZeroOrMore) => 2,
        _ => 1,
    };
    items.iter().map(of_item).fold(1, usize::saturating_mul)
}

/// The stripped sequence, with helpers in place of parts that would make too many productions.
fn shortened(mut items: Vec<Item>, owner: RuleId, outline: &mut Outline) -> Vec<Item> {
    for item in &mut items {
        match &mut item.part {
            Part::Choice(sequences) => {
                for sequence in sequences {
                    *sequence = shortened(std::mem::take(sequence), owner, outline);
                }
            }
            Part::Repeat(inner, _) => {
                **inner = Item::choice(vec![shortened(vec![(**inner).clone()], owner, outline)])
            }
            _ => {}
        }
    }
    // An operand stays in its rule.
    let last = items.pop_if(|last| last.rule() == Some(owner));
    while weight(&items) > MOST_PRODUCTIONS && items.len() > 1 {
        let heavy = (0..items.len()).rfind(|&at| weight(&items[at..]) >= SPLIT_OFF);
        let first = heavy.unwrap_or(0);
        let rest = items.split_off(first);
        let may_be_empty = rest.iter().all(|item| when_present(item).is_some());
        let helper = outline.add_helper(
            owner,
            "rest",
            nonempty(rest).into_iter().map(Alternative::of).collect(),
        );
        let call = Item::of(Part::Rule(helper));
        items.push(if may_be_empty {
            call.repeated(Repeat::Optional)
        } else {
            call
        });
    }
    items.extend(last);
    items
}
