//! Writes two derivations of a sentence with just the nodes in which they differ.

use crate::grammar::scope::Scope;
use crate::grammar::vocabulary::TerminalId;
use crate::ir::cfg::{Cfg, ProductionId};
use std::convert::Infallible;
use yard_runtime::disambiguate::{Chooser, Step};
use yard_runtime::forest::count::saturating_counts;
use yard_runtime::forest::ParseForest;
use yard_runtime::tables::Tables;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Node {
    production: ProductionId,
    start: usize,
    end: usize,
}

/// A derivation in the order of the input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Open(Node),
    Token(usize),
    Close(Node),
}

fn marks(parsed: &ParseForest<()>, chooser: &mut Chooser) -> Vec<Mark> {
    let mut stack: Vec<(usize, Vec<Mark>)> = Vec::new();
    let mut position = 0;
    chooser.resume(parsed.root);
    while let Some(step) = chooser.next(parsed.tables, &parsed.graph) {
        let Step::Reduce(production) = step else {
            stack.push((position, vec![Mark::Token(position)]));
            position += 1;
            continue;
        };
        let children = stack.split_off(stack.len() - parsed.tables.length(production));
        let start = children.first().map_or(position, |first| first.0);
        let node = Node {
            production: ProductionId::from_raw(production),
            start,
            end: position,
        };
        let inside = children.into_iter().flat_map(|child| child.1);
        stack.push((
            start,
            [Mark::Open(node)]
                .into_iter()
                .chain(inside)
                .chain([Mark::Close(node)])
                .collect(),
        ));
    }
    stack.pop().map_or(Vec::new(), |whole| whole.1)
}

pub struct Difference {
    /// The two trees. There are none if all derivations but one contain a cycle.
    pub trees: Vec<String>,
    /// The productions that any derivation uses.
    pub productions: Vec<ProductionId>,
    pub predicates_choose: bool,
}

/// Whether predicates can be meant to choose between two derivations. They can if, among the nodes
/// that only one of them has, the two have different predicates, or a predicate reads an inherited
/// attribute. A test that both make of their operands, as of a divisor, does not order them.
fn predicates_choose(cfg: &Cfg, first: &[Mark], second: &[Mark]) -> bool {
    let predicates = |id: ProductionId| {
        let items = cfg.alternative(id).into_iter().flat_map(|each| &each.items);
        items.filter_map(|item| item.predicate.as_ref())
    };
    let tested = |own: &[Mark], other: &[Mark]| {
        let only_own = own.iter().filter(|mark| !other.contains(mark));
        let opened = only_own.filter_map(|mark| match mark {
            Mark::Open(node) => Some(node.production),
            _ => None,
        });
        let mut tested: Vec<ProductionId> = opened
            .filter(|&id| predicates(id).next().is_some())
            .collect();
        tested.sort_unstable();
        tested
    };
    let reads_attribute = |&id: &ProductionId| {
        let scope = Scope::of(
            &cfg.grammar.rules[cfg.productions[id].rule],
            cfg.grammar.language,
        );
        predicates(id).any(|code| scope.names().iter().any(|name| code.facts().reads(name)))
    };
    let in_first = tested(first, second);
    in_first != tested(second, first) || in_first.iter().any(reads_attribute)
}

/// Returns `None` unless the sentence is ambiguous.
pub fn differing(
    cfg: &Cfg,
    tables: &Tables,
    entry: usize,
    tokens: &[TerminalId],
) -> Option<Difference> {
    let parsed =
        ParseForest::new::<_, Infallible>(tables, crate::sample::source(tokens), entry as u32)
            .ok()?;
    let (order, _) = parsed.graph.postorder(&[parsed.root]);
    if saturating_counts(&parsed.graph, &order)[parsed.root.index()] <= 1 {
        return None;
    }
    let packed_nodes = order
        .iter()
        .flat_map(|&node| parsed.graph.packed_nodes(node));
    let productions = packed_nodes
        .map(|packed| ProductionId::from_raw(packed.production))
        .collect();
    let mut chooser = Chooser::default();
    let first = marks(&parsed, &mut chooser);
    if !chooser.tape.advance() {
        return Some(Difference {
            trees: Vec::new(),
            productions,
            predicates_choose: false,
        });
    }
    let second = marks(&parsed, &mut chooser);
    let parting = first
        .iter()
        .zip(&second)
        .take_while(|(a, b)| a == b)
        .count();
    let rejoined = first
        .iter()
        .rev()
        .zip(second.iter().rev())
        .take_while(|(a, b)| a == b)
        .count();
    // The smallest named rule that holds every difference.
    let holds = |mark: &&Mark| match mark {
        Mark::Open(node) => {
            name(cfg, *node).is_some()
                && first[first.len() - rejoined..].contains(&Mark::Close(*node))
        }
        _ => false,
    };
    let frame = first[..parting].iter().rfind(holds).copied();
    let write = |own: &[Mark], other: &[Mark], numbers: bool| {
        // For each open node: whether it is shown, and whether it lies in the frame.
        let mut text = String::new();
        let mut open = vec![(false, frame.is_none())];
        for (at, &mark) in own.iter().enumerate() {
            match mark {
                Mark::Token(at) => text += &format!(" {}", cfg.vocabulary.display(tokens[at])),
                Mark::Close(_) => {
                    text += if open.pop().is_some_and(|node| node.0) {
                        ")"
                    } else {
                        ""
                    }
                }
                Mark::Open(node) => {
                    let is_inside = frame == Some(mark) || open[open.len() - 1].1;
                    let is_list_so_far = matches!(own[..at].last(), Some(Mark::Open(list)) if tables.continues(list.production.raw()));
                    let is_shown = match name(cfg, node) {
                        Some(_) => frame == Some(mark) || !other.contains(&mark),
                        None => numbers && is_inside && !is_list_so_far,
                    };
                    if is_shown {
                        text.push_str(&format!(
                            " ({}",
                            label(cfg, node, numbers && frame != Some(mark))
                        ));
                    }
                    open.push((is_shown, is_inside));
                }
            }
        }
        text.trim_start().to_owned()
    };
    let both = |numbers| {
        vec![
            write(&first, &second, numbers),
            write(&second, &first, numbers),
        ]
    };
    let by_names = Some(both(false)).filter(|trees| trees[0] != trees[1]);
    Some(Difference {
        trees: by_names.unwrap_or_else(|| both(true)),
        productions,
        predicates_choose: predicates_choose(cfg, &first, &second),
    })
}

fn name(cfg: &Cfg, node: Node) -> Option<&str> {
    cfg.grammar.rules[cfg.productions[node.production].rule].shown_name()
}

/// Where names alone do not tell the trees apart, a rule has the number of its alternative, and a
/// group or a list shows too.
fn label(cfg: &Cfg, node: Node, numbers: bool) -> String {
    let is_written = cfg
        .alternative(node.production)
        .is_some_and(|each| each.build().is_none());
    let number = cfg.productions[node.production]
        .alternative
        .filter(|_| numbers && is_written);
    let unnamed = cfg
        .alternative(node.production)
        .map_or("group", super::construct);
    name(cfg, node).unwrap_or(unnamed).to_owned()
        + &number.map_or(String::new(), |number| format!("#{}", number + 1))
}
