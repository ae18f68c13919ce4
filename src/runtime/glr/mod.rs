//! The general parser, which runs from a conflict or a choice among tokens until one stack is left.
//! The input between those two points is a *nondeterministic region*.

pub mod choice;
#[cfg(feature = "leftmost")]
mod dominance;
pub mod gss;
pub mod limits;
pub mod memo;
pub mod stacks;
pub mod sweep;

#[cfg(feature = "leftmost")]
use crate::disambiguate::leftmost::Ranker;
use crate::disambiguate::ties::order_ties;
use crate::disambiguate::{Chooser, Step};
use crate::error::Outcome;
use crate::forest::sppf::{PackedId, PackedNode, TOKEN};
use crate::glr::choice::TokenChooser;
use crate::glr::gss::{Gss, PathEntry};
use crate::glr::limits::Limit;
use crate::glr::memo::{with_tails, MemoKey, Move, SplitMemo, SplitOutcome, LONGEST};
use crate::glr::stacks::{Arrivals, Context, Head, Stacks};
use crate::input::{Lexeme, TokenInput};
use crate::lr::{Goal, NondeterministicRegion, Parser, Sink};
use crate::prelude::*;
use crate::tables::{END, NONE};

/// What the parser needs while it has several stacks. The next split uses the memory again.
pub struct Split<I: TokenInput> {
    pub stacks: Stacks,
    pub memo: SplitMemo,
    /// The tokens that were read, and that the sink has yet to get.
    pub tokens: Vec<Lexeme<I::Payload>>,
    heads: Vec<Head>,
    arrivals: Arrivals,
    token_chooser: TokenChooser<I::Cursor>,
    chooser: Chooser,
    #[cfg(feature = "leftmost")]
    ranker: Ranker,
    /// The tokens and states that the outcome depends on, in the order in which they were read.
    memo_key: Vec<(MemoKey, u32)>,
    /// The stack that survived, from where it meets the plain one.
    path: Vec<PathEntry>,
    /// Whether a token was chosen among several, which `memo_key` does not record.
    has_chosen: bool,
}

impl<I: TokenInput> Default for Split<I> {
    fn default() -> Self {
        Split {
            stacks: Stacks::default(),
            memo: SplitMemo::default(),
            tokens: Vec::new(),
            heads: Vec::new(),
            arrivals: Arrivals::default(),
            token_chooser: TokenChooser::default(),
            chooser: Chooser::default(),
            #[cfg(feature = "leftmost")]
            ranker: Ranker::default(),
            memo_key: Vec::new(),
            path: Vec::new(),
            has_chosen: false,
        }
    }
}

/// Why a split ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    OneStack,
    Accepted,
    AtGoal,
}

fn replay<P, K: Sink<P>>(
    moves: &[Move],
    tokens: &mut Vec<Lexeme<P>>,
    sink: &mut K,
) -> Outcome<(), K::Failure> {
    let mut tokens = tokens.drain(..);
    for each in moves {
        if each.production != NONE {
            sink.reduce_some(each.production, each.length as usize)?;
        } else if let Some(token) = tokens.next() {
            sink.shift(token)?;
        }
        sink.tail(each.tail);
    }
    Ok(())
}

impl<S: TokenInput> Parser<'_, S> {
    /// Repeats the outcome of an earlier split just like this one, if there was one. It may read
    /// tokens even if not.
    #[inline]
    pub fn repeat_split<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<bool, K::Failure> {
        let Some(outcome) = self.recall() else {
            return Ok(false);
        };
        let SplitOutcome {
            popped,
            pushed,
            moves,
            is_ambiguous,
        } = &self.split.memo.outcomes[outcome as usize];
        if *is_ambiguous {
            sink.note_ambiguity();
        }
        self.stack.truncate(self.stack.len() - popped);
        for &state in pushed {
            self.stack.push(state);
        }
        if self.has_names() {
            for token in self
                .split
                .tokens
                .iter_mut()
                .filter(|token| self.tables.is_name(token.kind))
            {
                self.scope.read_name(token);
                let kind = self.scopes.kind_of(&self.scope, token, &self.input);
                token.declare_as(kind, self.tables.declarable);
            }
        }
        replay(moves, &mut self.split.tokens, sink)?;
        Ok(true)
    }

    #[inline]
    fn recall(&mut self) -> Option<u32> {
        self.fetch();
        let mut depth = self.stack.len() - 1;
        let mut node = self.split.memo.root(self.stack[depth])?;
        loop {
            let kind = self.next_kind();
            let memo = &self.split.memo;
            node = memo.follow(node, kind)?;
            while memo.next_key(node) == MemoKey::State {
                depth -= 1;
                node = memo.follow(node, self.stack[depth])?;
            }
            let next_key = memo.next_key(node);
            let token = self.advance();
            self.split.tokens.push(token);
            if let MemoKey::Done(outcome) = next_key {
                return Some(outcome);
            }
            self.fetch();
        }
    }

    /// Follows all stacks until one is left, or until the goal that begins at the given depth is
    /// complete.
    #[inline(never)]
    pub fn run_split<K: Sink<S::Payload>>(
        &mut self,
        goal: Option<(usize, &Goal)>,
        sink: &mut K,
    ) -> Outcome<Stop, K::Failure> {
        let forest = &mut self.split.stacks.gss.forest;
        forest.clear();
        if let Some(whole) = sink.forest() {
            core::mem::swap(whole, forest);
        }
        let (first_node, first_packed) = (forest.nodes.len(), forest.packed_nodes.len());
        let (kept, stop) = match K::DERIVES {
            true => self.explore::<true, _>(goal)?,
            false => self.explore::<false, _>(goal)?,
        };
        if K::DERIVES {
            self.filter_forest(first_node, first_packed);
        }
        let state = self.top();
        let popped = self.stack.len() - 1 - kept;
        self.stack.truncate(kept + 1);
        self.stack
            .extend(self.split.path.iter().map(|entry| entry.state));
        if let Some((floor, _)) = goal {
            self.undo_log.clear();
            if kept < floor || stop == Stop::Accepted {
                return Err(self.refuse());
            }
        }
        let split = &mut self.split;
        if let Some(whole) = sink.forest() {
            core::mem::swap(whole, &mut split.stacks.gss.forest);
            sink.absorb(NondeterministicRegion {
                first_node,
                kept,
                path: &split.path,
                tokens: split.tokens.drain(..),
            });
            return Ok(stop);
        }
        let (mut moves, is_ambiguous) = self.preferred_moves::<K>();
        if is_ambiguous {
            sink.note_ambiguity();
        }
        replay(&moves, &mut self.split.tokens, sink)?;
        if stop == Stop::OneStack && goal.is_none() && self.can_remember_split() {
            let pushed = self.stack[kept + 1..].to_vec();
            if K::TAKES_TAILS {
                moves = with_tails(self.tables, &moves, &mut self.unit_reductions.tails);
            }
            let outcome = SplitOutcome {
                popped,
                pushed,
                moves,
                is_ambiguous,
            };
            self.split.memo.add(state, &self.split.memo_key, outcome);
        }
        Ok(stop)
    }

    /// Whether the last split depended on nothing but its `memo_key`.
    fn can_remember_split(&self) -> bool {
        let split = &self.split;
        self.tables.remembers_splits
            && !(split.has_chosen || split.stacks.has_passed_mark || split.stacks.gss.has_used_gap)
            && split.memo_key.len() <= LONGEST
            && split.memo.has_room()
    }

    /// Applies the order of preference to the region's forest, and gives each name that has several kinds
    /// the one that it has in the preferred derivation.
    fn filter_forest(&mut self, first_node: usize, first_packed: usize) {
        let split = &mut self.split;
        let forest = &mut split.stacks.gss.forest;
        let is_ambiguous = |packed: &PackedNode| packed.older != PackedId::NONE;
        let is_ranked = !self.tables.orders.is_empty();
        let may_tie = split.stacks.has_passed_mark && !self.tables.cyclic;
        if (is_ranked || may_tie) && forest.packed_nodes[first_packed..].iter().any(is_ambiguous) {
            for entry in &split.path {
                #[cfg(feature = "leftmost")]
                if is_ranked {
                    split.ranker.keep_best(self.tables, forest, entry.node);
                    continue;
                }
                order_ties(self.tables, forest, entry.node, first_node);
            }
        }
        if forest
            .leaf_kinds
            .last()
            .is_none_or(|last| last.0.index() < first_node)
        {
            return;
        }
        let mut tokens = split.tokens.iter_mut();
        for entry in &split.path {
            split.chooser.begin(entry.node);
            while let Some(step) = split.chooser.next(self.tables, forest) {
                let Step::Node(leaf) = step else { continue };
                let token = (forest.node(leaf).symbol == TOKEN).then(|| tokens.next());
                if let Some((token, kind)) = token.flatten().zip(forest.leaf_kind(leaf)) {
                    token.declare_as(kind, self.tables.declarable);
                }
            }
        }
    }

    /// The shifts and reductions of the region's preferred derivation that the sink wants to know,
    /// and whether there may be another derivation.
    fn preferred_moves<K: Sink<S::Payload>>(&mut self) -> (Vec<Move>, bool) {
        let Split {
            stacks,
            chooser,
            path,
            ..
        } = &mut self.split;
        let mut moves = Vec::new();
        let mut is_ambiguous = self.tables.cyclic;
        for entry in path.iter().filter(|_| K::DERIVES) {
            chooser.begin(entry.node);
            while let Some(step) = chooser.next(self.tables, &stacks.gss.forest) {
                match step {
                    Step::Reduce(production)
                        if self.tables.length(production) == 1 && K::is_silent(production) => {}
                    Step::Reduce(production) => {
                        moves.push(Move::new(production, self.tables.length(production)))
                    }
                    Step::Node(leaf) if stacks.gss.forest.node(leaf).symbol == TOKEN => {
                        moves.push(Move::new(NONE, 0))
                    }
                    Step::Node(_) => {}
                }
            }
            is_ambiguous |= chooser.tape.has_choices();
        }
        (moves, is_ambiguous)
    }

    /// Runs the graph-structured stack until `path` is the one stack that is left. It returns the
    /// depth at which that meets the plain stack.
    fn explore<const FOREST: bool, E>(
        &mut self,
        goal: Option<(usize, &Goal)>,
    ) -> Outcome<(usize, Stop), E> {
        let split = &mut self.split;
        split.heads.clear();
        split
            .heads
            .push(split.stacks.begin(self.tables, &self.stack, self.scope));
        split.arrivals.clear();
        split.memo_key.clear();
        split.has_chosen = false;
        #[cfg(feature = "leftmost")]
        split.ranker.begin(split.stacks.gss.forest.nodes.len());
        // A memo that did not match may have read some of the tokens already.
        let read_ahead = split.tokens.len();
        let most = split
            .stacks
            .gss
            .size()
            .saturating_add(self.tables.forest_limit);
        let mut number = 0;
        loop {
            if number >= read_ahead {
                self.choose_next()
                    .map_err(|limit| limit.error(self.next.start..self.next.end))?;
            }
            let token = self.split.tokens.get(number).unwrap_or(&self.next).plain();
            let fits = self.offer::<FOREST>(&token);
            let split = &mut self.split;
            let within_limits = split.stacks.check_limits(most);
            within_limits.map_err(|limit| limit.error(token.start..token.end))?;
            if !fits {
                let heads = (number > 0).then(|| split.heads.clone());
                return Err(self.reject(heads));
            }
            if let Some((floor, goal)) =
                goal.filter(|(_, goal)| !goal.may_continue_with(token.kind))
            {
                if let Some(node) = split.stacks.gss.completed(floor, goal.rule) {
                    let state = self.tables.goto(self.stack[floor], goal.rule);
                    split.path.clear();
                    split.path.push(PathEntry { state, node });
                    return Ok((floor, Stop::AtGoal));
                }
            }
            if token.kind == END {
                return Ok((split.accept::<FOREST>(), Stop::Accepted));
            }
            let kind = split.arrivals.stacks[0].kind;
            if FOREST {
                split.stacks.add_leaves(&mut split.arrivals.stacks, NONE);
            }
            split.stacks.shift(&mut split.arrivals, &mut split.heads);
            if number >= read_ahead {
                let token = self.advance();
                if FOREST {
                    self.split.tokens.push(token);
                }
            }
            let split = &mut self.split;
            if let Some(token) = split.tokens.get_mut(number) {
                token.declare_as(kind, self.tables.declarable);
            }
            let top = Stacks::only_top(&split.heads);
            if let Some(depth) =
                top.and_then(|top| split.stacks.gss.single_path(top, &mut split.path))
            {
                self.scope = split.heads[0].scope;
                return Ok((depth, Stop::OneStack));
            }
            number += 1;
        }
    }

    /// Makes the next token a real one.
    #[inline]
    fn choose_next(&mut self) -> Result<(), Limit> {
        self.fetch();
        while S::CHOOSES && self.next.kind > self.tables.invalid() {
            let Split {
                stacks,
                heads,
                token_chooser,
                has_chosen,
                ..
            } = &mut self.split;
            let mut context = Context {
                tables: self.tables,
                stack: &self.stack,
                scopes: &mut self.scopes,
                input: &mut self.input,
            };
            *has_chosen = true;
            token_chooser.commit(stacks, &mut context, heads, &mut self.next)?;
        }
        Ok(())
    }

    /// Offers a token to all stacks, and adds what that has looked at to the memo's key.
    #[inline]
    fn offer<const FOREST: bool>(&mut self, token: &Lexeme<()>) -> bool {
        let (tables, split) = (self.tables, &mut self.split);
        let mut context = Context {
            tables,
            stack: &self.stack,
            scopes: &mut self.scopes,
            input: &mut self.input,
        };
        let prune = |_gss: &mut Gss| {
            #[cfg(feature = "leftmost")]
            if !tables.orders.is_empty() && token.kind != END {
                _gss.drop_dominated(tables, Some(&mut split.ranker).filter(|_| FOREST));
            }
        };
        let lowest = split.stacks.gss.lowest();
        let (heads, arrivals) = (&split.heads, &mut split.arrivals);
        let fits = split
            .stacks
            .offer::<FOREST, S>(&mut context, heads, token, arrivals, prune);
        if fits && split.memo_key.len() <= LONGEST {
            let popped = self.stack[split.stacks.gss.lowest()..lowest].iter().rev();
            split
                .memo_key
                .push((MemoKey::Token, arrivals.stacks[0].kind));
            split
                .memo_key
                .extend(popped.map(|&state| (MemoKey::State, state)));
        }
        fits
    }
}

impl<I: TokenInput> Split<I> {
    /// Sets `path` to the start rule, once stacks can take the end of the input, and returns the
    /// depth below it. Stacks with different scopes each have a node for that rule.
    fn accept<const FOREST: bool>(&mut self) -> usize {
        let mut roots = Vec::new();
        let mut depth = 0;
        for arrival in &self.arrivals.stacks {
            // The accepting state follows only the initial one, so its path is single.
            let found = self
                .stacks
                .gss
                .single_path(arrival.shift.vertex, &mut self.path);
            depth = found.unwrap_or(0);
            roots.extend(self.path.first().map(|root| root.node));
        }
        if FOREST && roots.len() > 1 {
            self.path[0].node = self.stacks.union(&roots);
        }
        depth
    }
}
