//! Precedence and the levels of ANTLR's operators, stated for derivations and not for tables.
//!
//! With `%left "+" ; %left "*" ;` the alternative `e "+" e` may not end before a `"*"`, and its right
//! operand may not begin with an `e` and a `"+"`. Under `%conflicts antlr`, an operand may have only
//! operators of some level or higher. Each such restriction gives the rule one more automaton.

use super::definitions::{Definition, DefinitionId, Definitions, Item, Sequence};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::Associativity;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Ordering;

/// What the place of an operand forbids.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Context {
    /// The operators that the rule may not apply to any `e` that begins where the operand does.
    too_loose: Vec<TerminalId>,
    /// Whether an operator comes next, which must then not be one of `too_loose`.
    is_before_operator: bool,
    /// The loosest level of ANTLR's that the operand's own operators may have.
    least_level: usize,
}

/// The contexts of an alternative's first and last item, and the tokens that may not follow it.
#[derive(Default)]
pub struct Operands {
    pub left: Context,
    pub right: Context,
    pub not_before: Vec<TerminalId>,
}

/// The default restricts nothing.
#[derive(Default)]
pub struct Operators {
    /// For each rule, the tokens with a level that can be read right after its left operand.
    with_levels: FxHashMap<DefinitionId, Vec<TerminalId>>,
    pub is_antlr: bool,
}

impl Operators {
    pub fn new(definitions: &Definitions) -> Operators {
        let mut with_levels: FxHashMap<DefinitionId, Vec<TerminalId>> = FxHashMap::default();
        for (id, definition) in definitions.all.iter_enumerated() {
            let sequences = definition.sequences().iter();
            for sequence in sequences.filter(|each| each.is_left_recursive(id)) {
                let tokens = Leading::of(sequence.items[1].0, definitions).at_once;
                with_levels.entry(id).or_default().extend(tokens);
            }
        }
        Operators {
            with_levels,
            is_antlr: definitions.grammar.disambiguation.is_leftmost(),
        }
    }

    /// `None` if the context rules out the alternative at this position of the rule.
    pub fn operands(
        &self,
        definitions: &Definitions,
        rule: DefinitionId,
        position: usize,
        context: &Context,
    ) -> Option<Operands> {
        let sequences = definitions.all[rule].sequences();
        let sequence = &sequences[position];
        let is_left_recursive = sequence.is_left_recursive(rule);
        let mut operands = Operands::default();
        if is_left_recursive {
            operands.left = context.clone();
            operands.left.is_before_operator = !context.too_loose.is_empty()
                && !(Leading::of(sequence.items[1].0, definitions).at_once).is_empty();
        }
        if context.is_before_operator {
            operands.not_before.clone_from(&context.too_loose);
        }
        let level = sequences.len() - position;
        if is_left_recursive && level < context.least_level {
            return None;
        }
        if !sequence.is_right_recursive(rule) {
            return Some(operands);
        }
        // In a rule that has declared levels, the order of the alternatives gives none.
        let has_level = |each: &Sequence| each.is_right_recursive(rule) && each.rank().is_some();
        let has_loop = self.with_levels.contains_key(&rule);
        if self.is_antlr && has_loop && !sequences.iter().any(has_level) {
            let groups_left = is_left_recursive && !sequence.source.marks.is_right;
            operands.right.least_level = level + usize::from(groups_left);
        }
        for &token in self.with_levels.get(&rule).into_iter().flatten() {
            let of_token = definitions.vocabulary.terminals[token].precedence;
            let Some((rank, (level, ties))) = sequence.rank().zip(of_token) else {
                break;
            };
            let (may_read_on, may_end) = match (level.cmp(&rank), ties) {
                (Ordering::Greater, _) | (Ordering::Equal, Associativity::Right) => (true, false),
                (Ordering::Less, _) | (_, Associativity::Left) => (false, true),
                (_, Associativity::NonAssoc) => (false, false),
                (_, Associativity::Unspecified) => (true, true),
            };
            (operands.right.too_loose).extend(Some(token).filter(|_| !may_read_on));
            operands.not_before.extend(Some(token).filter(|_| !may_end));
        }
        Some(operands)
    }
}

/// How an item begins.
#[derive(Default)]
pub struct Leading {
    /// The tokens with a level that can be its first symbol, with nothing empty before them.
    pub at_once: Vec<TerminalId>,
    /// Whether it can begin with something that has no token, such as a guard or an empty list.
    pub may_begin_empty: bool,
}

impl Leading {
    pub fn of(item: Item, definitions: &Definitions) -> Leading {
        let mut leading = Leading::default();
        let mut seen = FxHashSet::default();
        let mut todo = vec![item];
        while let Some(item) = todo.pop() {
            let definition = match item {
                _ if !seen.insert(item) => continue,
                Item::Token(token) => {
                    let precedence = definitions.vocabulary.terminals[token].precedence;
                    leading.at_once.extend(precedence.map(|_| token));
                    continue;
                }
                Item::Defined(id) => &definitions.all[id],
            };
            match definition {
                Definition::Rule(_, sequences) | Definition::Group(sequences) => {
                    leading.may_begin_empty |= sequences.iter().any(|each| each.items.is_empty());
                    todo.extend(
                        sequences
                            .iter()
                            .filter_map(|each| Some(each.items.first()?.0)),
                    );
                }
                // Whether these begin with an empty rule depends on how they are lowered.
                Definition::Repeat(item, _) | Definition::Separated { item, .. } => {
                    leading.may_begin_empty = true;
                    todo.push(*item);
                }
                Definition::Permutation(members) => {
                    leading.may_begin_empty = true;
                    todo.extend(members.iter().map(|member| member.0));
                }
                Definition::Test(..) => leading.may_begin_empty = true,
            }
        }
        leading
    }
}
