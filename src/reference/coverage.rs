//! Finds where a grammar's choice among derivations depends on LR states, of which the reference
//! engine knows nothing. The search errs on the safe side: it may find a place that is harmless.

use super::automata::{Automata, Sets, StateId, Symbol};
use super::definitions::{Definition, Definitions, Item};
use super::operators::{Leading, Operators};
use super::states::closure;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::Conflicts;
use fixedbitset::FixedBitSet;
use indexmap::{IndexMap, IndexSet};

/// How to restrict operators, or why the engine cannot follow the grammar.
pub fn operators(definitions: &Definitions) -> Result<Operators, Diagnostic> {
    let choice = &definitions.grammar.disambiguation;
    let has_levels = !choice.precedence.is_empty();
    let is_as_bison = choice.conflicts == Conflicts::Glr || choice.is_leftmost();
    let refusal = |what: &str| Diagnostic::warning(format!("the reference engine {what}"));
    if choice.resolves_all_conflicts() || has_levels && !is_as_bison {
        let with = if has_levels { " with precedence" } else { "" };
        let way = choice.keywords();
        return Err(refusal(&format!("cannot follow `%conflicts {way}`{with}")));
    }
    if !has_levels && !choice.is_leftmost() {
        return Ok(Operators::default());
    }
    let automata = Automata::new(definitions, &Operators::default());
    let sets = automata.sets(definitions.vocabulary.terminals.len());
    if choice.is_leftmost() && automata.is_cyclic(&sets) {
        return Err(refusal("cannot make ANTLR's choice in a cyclic grammar"));
    }
    let search = Search {
        definitions,
        automata: &automata,
        sets: &sets,
    };
    let Some(node) = has_levels
        .then(|| search.other_use_of_precedence())
        .flatten()
    else {
        return Ok(Operators::new(definitions));
    };
    let refusal = refusal("follows precedence only among the operators of one rule");
    let mut exits = automata.nodes[node].exits.iter();
    Err(
        match exits.find_map(|&exit| automata.sequence(exit, definitions)) {
            Some(sequence) => refusal.label(sequence.source.span, "here it may decide more"),
            None => refusal,
        },
    )
}

struct Search<'a> {
    definitions: &'a Definitions<'a>,
    automata: &'a Automata,
    sets: &'a Sets,
}

/// Lowering gives equal groups and lists one rule, so here those that begin alike count as equal.
#[derive(PartialEq, Eq, Hash)]
enum Class<'a> {
    Exact(Symbol),
    Construct(&'a FixedBitSet),
}

impl Search<'_> {
    /// A node at which precedence may act otherwise than between an alternative that ends in its own
    /// rule and one that begins with it. It goes through the sets of nodes that one input can reach.
    fn other_use_of_precedence(&self) -> Option<StateId> {
        let mut kernels = IndexSet::from([vec![super::automata::TOP]]);
        let mut next = 0;
        while let Some(kernel) = kernels.get_index(next).cloned() {
            let nodes = closure(&kernel, self.automata);
            let mut targets: IndexMap<Class, Vec<StateId>> = IndexMap::new();
            let exits = (nodes.iter()).flat_map(|&node| &self.automata.nodes[node].exits);
            for (symbol, to) in exits.filter_map(|&exit| self.automata.exits[exit].step) {
                targets.entry(self.class(symbol)).or_default().push(to);
            }
            let mut readable = Vec::new();
            for (class, mut target) in targets {
                target.sort_unstable();
                target.dedup();
                if let Class::Exact(Symbol::Token(token)) = class {
                    if self.has_level(token) {
                        readable.push(token);
                        // The helper rule of a list or an option has the level of its item.
                        let in_list = target.iter().find(|&&node| self.is_in_list(node));
                        if in_list.is_some() && target.len() > 1 {
                            return in_list.copied();
                        }
                    }
                }
                kernels.insert(target);
            }
            let mut nodes = nodes.into_iter();
            if let Some(node) = nodes.find(|&node| self.competes(node, &kernel, &readable)) {
                return Some(node);
            }
            next += 1;
        }
        None
    }

    /// Whether an alternative with a level ends at `node`, and competes with reading a token that has
    /// one, in a way that [`Operators`] does not describe.
    fn competes(&self, node: StateId, kernel: &[StateId], readable: &[TerminalId]) -> bool {
        let (automata, definitions) = (self.automata, self.definitions);
        let own = &automata.nodes[node];
        let followers = &self.sets.followers[own.first.index()];
        let endings = (own.exits.iter()).filter(|&&exit| automata.exits[exit].step.is_none());
        let sequences = endings.filter_map(|&exit| automata.sequence(exit, definitions));
        sequences.filter(|each| each.rank().is_some()).any(|ended| {
            let ends_in_list = matches!(ended.items.last(), Some((Item::Defined(last), _)) if is_list(&definitions.all[*last]));
            if ends_in_list {
                return (followers.ones()).any(|token| self.has_level(TerminalId::new(token)));
            }
            if !readable.iter().any(|token| followers.contains(token.index())) {
                return false;
            }
            let is_open = ended.is_right_recursive(own.definition);
            let mut others = kernel.iter().filter(|&&other| other != node);
            !is_open || others.any(|&other| !self.is_before_operator(other, own.first, readable))
        })
    }

    /// Whether `node` comes just after the left operand in the rule that begins at `first`, and it is
    /// clear whether a token there is read at once or after a guard.
    fn is_before_operator(&self, node: StateId, first: StateId, readable: &[TerminalId]) -> bool {
        let automata = self.automata;
        let mut exits = automata.nodes[first].exits.iter().copied();
        let sequence = exits
            .find(|&exit| automata.exits[exit].step == Some((Symbol::Automaton(first), node)))
            .and_then(|exit| automata.sequence(exit, self.definitions));
        let Some(&(operator, _)) = sequence.and_then(|sequence| sequence.items.get(1)) else {
            return false;
        };
        let tokens = &self.sets.first[node.index()];
        !Leading::of(operator, self.definitions).may_begin_empty
            || !readable.iter().any(|token| tokens.contains(token.index()))
    }

    fn class(&self, symbol: Symbol) -> Class<'_> {
        match symbol {
            Symbol::Automaton(first) if self.automata.rule(first, self.definitions).is_none() => {
                Class::Construct(&self.sets.first[first.index()])
            }
            _ => Class::Exact(symbol),
        }
    }

    fn has_level(&self, token: TerminalId) -> bool {
        let terminals = &self.definitions.vocabulary.terminals;
        terminals[token].precedence.is_some()
    }

    fn is_in_list(&self, node: StateId) -> bool {
        is_list(&self.definitions.all[self.automata.nodes[node].definition])
    }
}

/// An option counts as a list.
fn is_list(definition: &Definition) -> bool {
    matches!(
        definition,
        Definition::Repeat(..) | Definition::Separated { .. } | Definition::Permutation(_)
    )
}
