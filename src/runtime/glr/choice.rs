//! Decides among tokens that all fit.
//!
//! The stacks follow every edge of the token lattice until one stack is left, and the token ranks
//! pick a path from its forest. The stacks are then rolled back and take just that path, so the
//! forest that the user gets has one sequence of tokens.

use crate::disambiguate::token_rank::TokenRanks;
use crate::forest::sppf::{NodeId, TOKEN};
use crate::glr::limits::{Limit, WIDTHS};
use crate::glr::stacks::{Arrivals, Context, Head, Stacks};
use crate::glr::sweep::Sweep;
use crate::input::lattice::{EdgeId, Lattice, PlaceId};
use crate::input::{commit_to, Lexeme, TokenInput};
use crate::prelude::*;

/// The edges from a place on, as far as the choice there reaches. If no path gives a sentence, they
/// are those that get furthest. The stacks are left as they were.
pub fn best_path<I: TokenInput>(
    stacks: &mut Stacks,
    sweep: &mut Sweep,
    context: &mut Context<I>,
    lattice: &mut Lattice<I::Cursor>,
    heads: &[Head],
    place: PlaceId,
) -> Result<Vec<EdgeId>, Limit> {
    let checkpoint = stacks.gss.checkpoint();
    let most = stacks
        .gss
        .size()
        .saturating_add(context.tables.forest_limit);
    for width in WIDTHS {
        // Where no forest was built so far, the edges have node 0, which must not be a new one.
        stacks.gss.forest.add_node(TOKEN, 0, 0);
        let first_node = stacks.gss.forest.next_node();
        sweep.begin(heads, place, width);
        while sweep.step::<true, I>(stacks, context, lattice) {
            stacks.check_limits(most)?;
            let top = Stacks::only_top(&sweep.heads).filter(|_| sweep.is_alone());
            if top.is_some_and(|top| stacks.gss.is_single_since(top, &checkpoint)) {
                break;
            }
        }
        let gss = &stacks.gss;
        let ranks = TokenRanks::new(&gss.forest, first_node, &lattice.edges);
        let accepted = sweep.accepted.stacks.iter();
        let mut survivors: Vec<Vec<NodeId>> = accepted
            .map(|end| {
                [
                    gss.labels_since(end.shift.vertex, &checkpoint),
                    vec![end.node],
                ]
                .concat()
            })
            .collect();
        let is_accepted = !survivors.is_empty();
        if !is_accepted {
            let tops = sweep.heads.iter().flat_map(|head| head.vertices.iter());
            survivors.extend(tops.map(|top| gss.labels_since(top, &checkpoint)));
        }
        let better = |one: Vec<NodeId>, other: Vec<NodeId>| match ranks.is_better(&other, &one) {
            true => other,
            false => one,
        };
        let best = survivors
            .into_iter()
            .reduce(better)
            .ok_or(Limit::LexerStates)?;
        let is_sure = |least: u64| is_accepted && ranks.cost(&best) < Some(least);
        let path = sweep
            .least_dropped
            .is_none_or(is_sure)
            .then(|| ranks.path(&best));
        stacks.gss.roll_back(&checkpoint);
        if let Some(path) = path {
            return Ok(path);
        }
    }
    Err(Limit::LexerStates)
}

/// Commits the parser's next token where it is a choice.
pub struct TokenChooser<C> {
    lattice: Lattice<C>,
    sweep: Sweep,
    scratch: Arrivals,
    /// The choices on the last path that lie ahead, the nearest last: where each one starts, and
    /// the token that was chosen.
    planned: Vec<(usize, Lexeme<()>)>,
}

impl<C> Default for TokenChooser<C> {
    fn default() -> Self {
        TokenChooser {
            lattice: Lattice::default(),
            sweep: Sweep::default(),
            scratch: Arrivals::default(),
            planned: Vec::new(),
        }
    }
}

impl<C: Clone + PartialEq> TokenChooser<C> {
    /// Commits `choice`, the input's last token.
    #[inline(never)]
    pub fn commit<I: TokenInput<Cursor = C>>(
        &mut self,
        stacks: &mut Stacks,
        context: &mut Context<I>,
        heads: &[Head],
        choice: &mut Lexeme<I::Payload>,
    ) -> Result<(), Limit> {
        let invalid = context.tables.invalid();
        let stand_in = choice.plain();
        // The plain parser takes a choice by itself where only one candidate fits.
        while self
            .planned
            .pop_if(|next| next.1.start < choice.start)
            .is_some()
        {}
        if self.planned.last().is_none_or(|next| next.0 > choice.start) {
            let kinds = context.input.candidates(choice);
            let mut fitting = kinds.iter().filter(|&&kind| {
                let token = Lexeme { kind, ..stand_in };
                // A name's kind depends on its text, and so on where this candidate ends.
                let is_unsure = kind > invalid || I::HAS_NAMES && context.tables.is_name(kind);
                is_unsure || stacks.fits(context, heads, &token, &mut self.scratch)
            });
            if let (only, None) = (fitting.next(), fitting.next()) {
                context.input.commit(choice, *only.unwrap_or(&kinds[0]));
                return Ok(());
            }
            self.plan(stacks, context, heads, &stand_in)?;
        }
        let wanted = self.planned.pop().map_or(stand_in, |next| next.1);
        commit_to(context.input, choice, &wanted, invalid);
        Ok(())
    }

    fn plan<I: TokenInput<Cursor = C>>(
        &mut self,
        stacks: &mut Stacks,
        context: &mut Context<I>,
        heads: &[Head],
        choice: &Lexeme<()>,
    ) -> Result<(), Limit> {
        let lattice = &mut self.lattice;
        lattice.clear();
        let place = lattice.add_place();
        lattice.add_alternatives(place, context.input, choice);
        let path = best_path(stacks, &mut self.sweep, context, lattice, heads, place)?;
        self.planned.clear();
        for &id in path.iter().rev() {
            let edge = lattice.edges[id];
            if edge.from == place || lattice.edges_from(edge.from, context.input).len() > 1 {
                let preferred = lattice.edges[EdgeId::new(id.index() - edge.rank as usize)];
                self.planned.push((preferred.token.start, edge.token));
            }
        }
        Ok(())
    }
}
