//! Makes indirect left recursion direct, which is the only kind that ANTLR takes.
//!
//! In a set of mutually left-recursive rules, one rule at a time is substituted wherever it begins
//! the others:
//! ```text
//! expr : call | N ;  call : expr "(" ")" | NEW ;
//! ```
//! becomes
//! ```text
//! expr : NEW | expr "(" ")" | N ;
//! ```
//! What would be copied goes into helper rules, so the grammar grows by a polynomial at most.
//!
//! Invariant: the outline is BNF, with no cycle and no hidden left recursion.

use crate::backends::shared::outline::{Alternative, Item, Outline, Part};
use crate::diagnostic::{Diagnostic, Severity};
use crate::grammar::RuleId;
use crate::graph;
use indexmap::{IndexMap, IndexSet};

/// A sequence of up to this many items is copied. A longer one becomes a helper rule.
const MOST_COPIED: usize = 4;

pub fn corner(alternative: &Alternative) -> Option<RuleId> {
    alternative.items.first()?.rule()
}

pub fn make_direct(outline: &mut Outline, messages: &mut Vec<Diagnostic>) {
    let corners = |outline: &Outline, members: &IndexSet<RuleId>| -> Vec<Vec<usize>> {
        let of_rule = |&id: &RuleId| {
            let all = outline.rules[id]
                .alternatives
                .iter()
                .filter_map(|each| members.get_index_of(&corner(each)?));
            all.collect::<IndexSet<usize>>().into_iter().collect()
        };
        members.iter().map(of_rule).collect()
    };
    let mut first = None;
    let mut todo: Vec<IndexSet<RuleId>> = vec![outline.rules.indices().collect()];
    while let Some(candidates) = todo.pop() {
        for component in graph::components(&corners(outline, &candidates))
            .into_iter()
            .filter(|each| each.len() > 1)
        {
            let mut members: IndexSet<RuleId> =
                component.into_iter().map(|at| candidates[at]).collect();
            members.sort();
            let begins_with = corners(outline, &members);
            let users = graph::reversed(&begins_with);
            // Of two rules that cost the same, the later one is substituted, since it is more
            // likely to be a part of the other.
            let cost = |&at: &usize| {
                let is_looped = begins_with[at].contains(&at);
                (
                    users[at].len() * (begins_with[at].len() + 1),
                    is_looped,
                    std::cmp::Reverse(at),
                )
            };
            let at = (0..members.len())
                .min_by_key(cost)
                .expect("there are several");
            let leaving = members[at];
            let sequences = expansions(outline, leaving, &members);
            for &user in users[at].iter().filter(|&&user| user != at) {
                write_out(outline, members[user], leaving, &sequences);
            }
            first = first.or((!outline.rules[leaving].is_helper).then_some(leaving));
            members.shift_remove_index(at);
            todo.push(members);
        }
    }
    if let Some(rule) = first {
        let note = Diagnostic::new(
            Severity::Note,
            "ANTLR takes no indirect left recursion, so that is made direct",
        );
        messages.push(note.label(
            outline.rules[rule].name.span,
            "the first rule that has no node where it begins another",
        ));
    }
    outline.drop_unreachable();
}

/// A short sequence of items that matches any of the `sequences`. It calls a new helper rule if
/// need be.
pub fn any_of(
    outline: &mut Outline,
    owner: RuleId,
    role: &str,
    mut sequences: Vec<Vec<Item>>,
) -> Vec<Item> {
    if sequences.len() == 1 && sequences[0].len() <= MOST_COPIED {
        return sequences.remove(0);
    }
    let helper = outline.add_helper(
        owner,
        role,
        sequences.into_iter().map(Alternative::of).collect(),
    );
    vec![Item::of(Part::Rule(helper))]
}

/// Sequences that match what the rule does. Each begins with another of the `members`, or with none
/// of them.
pub fn expansions(
    outline: &mut Outline,
    rule: RuleId,
    members: &IndexSet<RuleId>,
) -> Vec<Vec<Item>> {
    let mut tails: IndexMap<Option<RuleId>, Vec<Vec<Item>>> = IndexMap::new();
    for alternative in &outline.rules[rule].alternatives {
        let member = corner(alternative).filter(|first| members.contains(first));
        tails
            .entry(member)
            .or_default()
            .push(alternative.items[usize::from(member.is_some())..].to_vec());
    }
    let more = tails.shift_remove(&Some(rule)).map(|turns| {
        let list = Item::of(Part::Rule(outline.rules.next_idx()));
        let longer = turns
            .into_iter()
            .map(|turn| Alternative::of([vec![list.clone()], turn].concat()));
        outline.add_helper(
            rule,
            "more",
            [Alternative::default()].into_iter().chain(longer).collect(),
        );
        list
    });
    let mut all = Vec::new();
    for (member, sequences) in tails {
        let rest = any_of(
            outline,
            rule,
            if member.is_some() { "rest" } else { "base" },
            sequences,
        );
        all.push(
            member
                .map(|first| Item::of(Part::Rule(first)))
                .into_iter()
                .chain(rest)
                .chain(more.clone())
                .collect(),
        );
    }
    all
}

/// Replaces `leaving` with each of the `sequences`, wherever it begins an alternative of `user`.
fn write_out(outline: &mut Outline, user: RuleId, leaving: RuleId, sequences: &[Vec<Item>]) {
    let alternatives = &mut outline.rules[user].alternatives;
    let position = alternatives
        .iter()
        .position(|each| corner(each) == Some(leaving))
        .expect("it is a user");
    let replaced: Vec<Alternative> = alternatives
        .extract_if(.., |each| corner(each) == Some(leaving))
        .collect();
    let rest = any_of(
        outline,
        user,
        "rest",
        replaced
            .iter()
            .map(|each| each.items[1..].to_vec())
            .collect(),
    );
    let mut made: Vec<Alternative> = sequences
        .iter()
        .map(|way| Alternative::of([&way[..], &rest].concat()))
        .collect();
    made[0].take_comments_of(&replaced);
    outline.rules[user]
        .alternatives
        .splice(position..position, made);
}
