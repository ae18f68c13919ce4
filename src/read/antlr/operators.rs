//! In ANTLR the order of a left-recursive rule's alternatives is their precedence. Here each level
//! becomes a rule.
//!
//! The language stays that of the rule as written: ANTLR lets a loose prefix operator begin any
//! operand, and lets any operator follow a loose suffix.

use crate::grammar::naming::Names;
use crate::syntax::{Alternative, Expr, Item, Repeat, Rule, Text};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Primary,
    Prefix,
    Suffix,
    Binary { is_right: bool },
}

/// The position of the operand that the alternative opens with, which only a predicate may precede.
fn left_operand(alternative: &Alternative, name: &str) -> Option<usize> {
    let position = alternative.items.iter().position(|item| !item.omitted)?;
    (alternative.items[position].expr.name() == Some(name)
        && position + 1 < alternative.items.len())
    .then_some(position)
}

fn kind(alternative: &Alternative, name: &str, is_right: bool) -> Kind {
    let ends_with_operand = alternative.items.len() > 1
        && alternative.items.last().and_then(|last| last.expr.name()) == Some(name);
    match (left_operand(alternative, name).is_some(), ends_with_operand) {
        (true, true) => Kind::Binary { is_right },
        (true, false) => Kind::Suffix,
        (false, true) => Kind::Prefix,
        (false, false) => Kind::Primary,
    }
}

/// `right` says which alternatives are marked `<assoc=right>`.
pub fn into_levels(mut rule: Rule, right: &[bool], names: &mut Names) -> Vec<Rule> {
    let Text { text: name, span } = rule.name.clone();
    let kinds: Vec<Kind> = rule
        .alternatives
        .iter()
        .zip(right)
        .map(|(alternative, &is_right)| kind(alternative, &name, is_right))
        .collect();
    let needs_levels = kinds.iter().any(|kind| matches!(kind, Kind::Binary { .. }))
        || kinds.contains(&Kind::Suffix) && kinds.contains(&Kind::Prefix);
    if !needs_levels || !kinds.contains(&Kind::Primary) {
        return vec![rule];
    }
    let (mut primaries, operators): (Vec<_>, Vec<_>) = kinds
        .into_iter()
        .zip(std::mem::take(&mut rule.alternatives))
        .partition(|each| each.0 == Kind::Primary);
    // From the loosest to the tightest. Neighbouring prefixes, or suffixes, cannot compete, and
    // share a level.
    let levels: Vec<&[(Kind, Alternative)]> = operators
        .chunk_by(|a, b| a.0 == b.0 && !matches!(a.0, Kind::Binary { .. }))
        .rev()
        .collect();
    let mut level_names = vec![name.clone()];
    level_names.extend((1..levels.len()).map(|level| names.fresh(&format!("{name}_{level}"))));
    level_names.push(names.fresh(&format!("{name}_primary")));
    let operand = |level: usize| Expr::named(&level_names[level], Vec::new(), span);
    let at_level = |level: usize, (kind, alternative): &(Kind, Alternative)| {
        let first = left_operand(alternative, &name);
        let mut alternative = alternative.clone();
        let (left, right) = match kind {
            Kind::Binary { is_right: true } => (level + 1, level),
            Kind::Binary { is_right: false } => (level, level + 1),
            _ => (level, level),
        };
        let last = (*kind != Kind::Suffix).then_some(alternative.items.len() - 1);
        for (position, level) in first
            .map(|first| (first, left))
            .into_iter()
            .chain(last.map(|last| (last, right)))
        {
            alternative.items[position].expr = Expr {
                span: alternative.items[position].expr.span,
                ..operand(level)
            };
        }
        alternative
    };
    let mut rules = Vec::new();
    for (level, members) in levels.iter().enumerate() {
        let tighter = || {
            levels
                .iter()
                .enumerate()
                .skip(level + 1)
                .flat_map(|(level, members)| members.iter().map(move |member| (level, member)))
        };
        let mut alternatives: Vec<Alternative> = members
            .iter()
            .map(|member| at_level(level, member))
            .collect();
        let mut tail_rule = None;
        match members[0].0 {
            Kind::Prefix if tighter().any(|(_, member)| member.0 != Kind::Suffix) => {
                primaries.extend(alternatives.drain(..).map(|each| (Kind::Prefix, each)))
            }
            Kind::Suffix => {
                let continuation = |(level, member): (usize, &(Kind, Alternative))| {
                    let items = at_level(level, member)
                        .items
                        .split_off(left_operand(&member.1, &name)? + 1);
                    Some(Alternative {
                        items,
                        ..Alternative::of([], member.1.span)
                    })
                };
                let continuations: Vec<Alternative> = tighter().filter_map(continuation).collect();
                let tail = (!continuations.is_empty())
                    .then(|| Text::new(names.fresh(&format!("{name}_after_suffix")), span));
                let tails = |tail: &Text| {
                    Item::plain(
                        Expr::named(&tail.text, Vec::new(), span)
                            .repeated(Repeat::ZeroOrMore, span),
                    )
                };
                for alternative in alternatives.iter_mut() {
                    alternative.items.extend(tail.iter().map(tails));
                }
                tail_rule = tail.map(|name| Rule {
                    name,
                    alternatives: continuations,
                    ..Rule::default()
                });
            }
            _ => {}
        }
        // Coming first makes an operand that begins with a loose prefix take as much as it can.
        alternatives.insert(0, Alternative::of([operand(level + 1)], span));
        let made = if level == 0 {
            rule.clone()
        } else {
            Rule {
                name: Text::new(&level_names[level], span),
                ..Rule::default()
            }
        };
        rules.extend(
            [Rule {
                alternatives,
                ..made
            }]
            .into_iter()
            .chain(tail_rule),
        );
    }
    let alternatives = primaries.into_iter().map(|each| each.1).collect();
    rules.push(Rule {
        name: Text::new(&level_names[levels.len()], span),
        alternatives,
        ..Rule::default()
    });
    rules
}
