//! The tree, the forest and the recovered result of an entry point that reaches a predicate.
//!
//! Usually a search finds the allowed derivations, and runs only the actions whose values predicates
//! read. The functions named `evaluated_…` run all actions instead. They serve if actions may change
//! what the predicates read, and if there is no choice to make.

use crate::disambiguate::Step;
use crate::error::{Error, ErrorKind, Outcome};
use crate::eval::direct::stack_position;
use crate::eval::entry::{self, parse, Entry, Recovery};
use crate::eval::input::{Input, Payload};
use crate::eval::run::{Attributed, Run};
use crate::eval::search::{Goal, Mode, Request};
use crate::forest::sppf::NodeId;
use crate::forest::{self, preferred_steps, Allowed, Filter, Forest, ParseForest};
use crate::prelude::*;
use crate::recovery::Recovered;
use crate::tree::Tree;

/// A whole input's forest, with the start rule's search function and its first allowed derivation.
struct Filtered<'input, G, P, F> {
    run: Run<'input, G, P>,
    search: F,
    first: NodeId,
}

impl<'input, G: Attributed<'input>, P: Payload<G::Token>, F> Filtered<'input, G, P, F>
where
    F: FnMut(&mut Run<'input, G, P>, Request) -> Outcome<(), G::Failure>,
{
    fn new(mut run: Run<'input, G, P>, goal: Goal, mut search: F) -> Outcome<Self, G::Failure> {
        let root = run.walk.forest.root;
        let is_tolerant = goal == Goal::Lenient;
        let mode = Mode {
            is_tolerant,
            ..Mode::default()
        };
        let first = run.first_allowed(root, goal, mode, &mut search)?;
        let first = first.ok_or_else(|| run.walk.fail(ErrorKind::Predicate, root))?;
        Ok(Filtered { run, search, first })
    }

    fn tree(&self, root: NodeId) -> Tree<'static> {
        self.run.walk.forest.tree(&mut Default::default(), root)
    }
}

impl<'input, G: Attributed<'input>, P: Payload<G::Token>, F> Filter for Filtered<'input, G, P, F>
where
    F: FnMut(&mut Run<'input, G, P>, Request) -> Outcome<(), G::Failure>,
{
    fn nth(&mut self, class: usize) -> Option<Tree<'static>> {
        if class == 0 {
            return Some(self.tree(self.first));
        }
        let run = &mut self.run;
        let mode = Mode {
            is_tolerant: true,
            ..Mode::default()
        };
        if run.searches.mode != mode {
            run.searches.restart(mode);
        }
        run.walk.stack_base = stack_position();
        let (node, goal) = (run.walk.forest.root, Goal::Each);
        let found = run
            .ask(Request { node, goal, class }, &mut self.search)
            .ok()??;
        // A root with one derivation is its own answer.
        (!run.searches.is_single(&run.walk.forest.graph, node)).then(|| self.tree(found))
    }

    fn all(&mut self, is_bounded: bool) -> Option<Allowed> {
        let run = &mut self.run;
        run.walk.stack_base = stack_position();
        let mode = run.exhaustive_mode(is_bounded);
        let root = run
            .filter(run.walk.forest.root, Goal::Allowed, mode, &mut self.search)
            .ok()?;
        let root = root.filter(|_| !run.searches.is_overrun())?;
        run.searches.restart(Mode::default());
        let forest = run.walk.forest.to_plain(root);
        let steps = |root| {
            preferred_steps(forest.tables, &forest.graph, root).map(|step| match step {
                Step::Reduce(production) => Some(production),
                Step::Node(_) => None,
            })
        };
        let is_ordered = steps(root).eq(steps(self.first));
        Some(Allowed { forest, is_ordered })
    }
}

pub fn searched_tree<'input, G: Attributed<'input>, I: Input<'input, G::Token>>(
    entry: Entry,
    input: I,
    search: impl FnMut(&mut Run<'input, G, I::Payload>, Request) -> Outcome<(), G::Failure>,
) -> Result<Tree<'static>, Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| {
        let filtered = Filtered::new(Run::whole(entry, opened)?, Goal::Allowed, search)?;
        Ok(filtered.tree(filtered.first))
    })
}

pub fn searched_forest<'input, G: Attributed<'input>, I: Input<'input, G::Token>>(
    entry: Entry,
    input: I,
    search: impl FnMut(&mut Run<'input, G, I::Payload>, Request) -> Outcome<(), G::Failure> + 'input,
) -> Result<Forest<'input>, Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| {
        let run = Run::whole(entry, opened)?;
        let whole = run.walk.forest.to_plain(run.walk.forest.root);
        let filtered = Filtered::new(run, Goal::Allowed, search)?;
        // Under `%conflicts antlr`, a forest has one derivation.
        Ok(match G::tables().orders {
            [] => forest::forest(whole, Some(Box::new(filtered))),
            _ => forest::forest(filtered.run.walk.forest.to_plain(filtered.first), None),
        })
    })
}

/// Lets the predicates choose the tree of a repaired input. One that reads the value of an inserted
/// token counts as true, and a part that has no allowed derivation keeps its preferred one.
pub fn searched_recovery<'input, G: Attributed<'input>, I: Input<'input, G::Token>>(
    entry: Entry,
    input: I,
    search: impl FnMut(&mut Run<'input, G, I::Payload>, Request) -> Outcome<(), G::Failure>,
) -> Recovery<'input, I::Payload, G::Failure> {
    let mut recovery = entry::repaired::<G, I>(entry, input);
    let run = Run::whole(entry, recovery.opened::<G>());
    let filtered = run.and_then(|run| Filtered::new(run, Goal::Lenient, search));
    recovery.tree = filtered.ok().map(|filtered| filtered.tree(filtered.first));
    recovery
}

fn evaluated<'input, G: Attributed<'input>, I: Input<'input, G::Token>>(
    entry: Entry,
    input: I,
    evaluate: impl FnOnce(&mut Run<'input, G, I::Payload>, NodeId) -> Outcome<(), G::Failure>,
) -> Result<ParseForest<'static, ()>, Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| {
        let mut run = Run::whole(entry, opened)?;
        let root = run.walk.forest.root;
        evaluate(&mut run, root)?;
        Ok(run.into_chosen())
    })
}

pub fn evaluated_tree<'input, G: Attributed<'input>, I: Input<'input, G::Token>>(
    entry: Entry,
    input: I,
    evaluate: impl FnOnce(&mut Run<'input, G, I::Payload>, NodeId) -> Outcome<(), G::Failure>,
) -> Result<Tree<'static>, Error<G::Failure>> {
    evaluated(entry, input, evaluate).map(|chosen| chosen.preferred_tree())
}

pub fn evaluated_forest<'input, G: Attributed<'input>, I: Input<'input, G::Token>>(
    entry: Entry,
    input: I,
    evaluate: impl FnOnce(&mut Run<'input, G, I::Payload>, NodeId) -> Outcome<(), G::Failure>,
) -> Result<Forest<'input>, Error<G::Failure>> {
    evaluated(entry, input, evaluate).map(|chosen| forest::forest(chosen, None))
}

/// Recovers with one evaluation for both the value and the tree. It stops at the first inserted
/// token whose value is needed, and from there on the tree is the preferred derivation.
pub fn evaluated_recover<'input, G: Attributed<'input>, I: Input<'input, G::Token>, T>(
    entry: Entry,
    input: I,
    evaluate: impl FnOnce(&mut Run<'input, G, I::Payload>, NodeId) -> Outcome<T, G::Failure>,
) -> Recovered<'static, T, G::Failure> {
    let mut recovery = entry::repaired::<G, I>(entry, input);
    let kept_text = recovery.repaired.text.clone();
    let mut tree = None;
    recovery.repaired.inserted.clear();
    let mut recovered = entry::recover::<G, _, _>(recovery, |opened| {
        let mut run = Run::whole(entry, opened)?;
        run.walk.forest.text = kept_text;
        let root = run.walk.forest.root;
        let value = evaluate(&mut run, root);
        tree = Some(run.into_chosen().preferred_tree());
        value
    });
    recovered
        .errors
        .retain(|error| !matches!(error.kind, ErrorKind::NotRun));
    recovered.tree = tree.or(recovered.tree);
    recovered
}
