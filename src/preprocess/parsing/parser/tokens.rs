//! Offers the stacks at one point of the lattice the tokens that begin there.

use super::points::Point;
use super::{Parser, Stopped};
use crate::limits::Limit;
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::parsing::forest::Root;
use crate::preprocess::parsing::lexing::{Reader, Window};
use crate::preprocess::parsing::scopes::{Event, SHARED};
use crate::preprocess::parsing::stacks::{Arrival, Head, Lookahead, TooManyScopes};
use crate::preprocess::parsing::unrun::UnrunMatch;
use std::ops::Range;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::glr::gss::ALIAS;
use yard_runtime::input::{Lexeme, TokenEdge, ANY_GAP};
use yard_runtime::lexer::Cursor;
use yard_runtime::tables::END;

impl Parser<'_> {
    /// Runs an LR parser for as long as there is one stack, one token and one action. It returns the
    /// heads as they were after the last shift.
    #[inline]
    pub(super) fn run_deterministically(
        &mut self,
        point: &mut Point,
        reader: &mut Reader,
    ) -> Result<Vec<Head>, Stopped> {
        let window = reader.window;
        let is_alone = self.active.points.is_empty()
            && self.active.finished.is_empty()
            && self.outcome.roots.is_empty()
            && !self.input.lexing.has_unrun_code;
        self.check_limits(point, window)?;
        if !is_alone || !matches!(point.heads[..], [Head { scope: SHARED, .. }]) {
            return Ok(point.heads.clone());
        }
        reader.seek(&point.cursor);
        while let Some(lexeme) = reader.only_token() {
            if !self.edits.is_empty() && self.edits.touch(&window.in_output(&lexeme)) {
                break;
            }
            let token = self.lookahead(&lexeme, window);
            let head = &mut point.heads[0];
            let before = *head;
            let Some((kind, state)) = self.stacks.offer_deterministically(head, token) else {
                return Ok(vec![before]);
            };
            let label = self.leaf(kind, &lexeme, window);
            head.vertex = self.stacks.push(head.vertex, state, label);
            if let Some(name) = token.name {
                let stacks = &mut self.stacks;
                stacks
                    .scopes
                    .apply(Event::Read(name), head.cond, stacks.bdd);
            }
            self.position += 1;
            reader.save(&mut point.cursor);
            self.check_limits(point, window)?;
        }
        Ok(point.heads.clone())
    }

    /// Offers the stacks at a point each edge from there. `before` are those stacks as they were
    /// before any reduction for the next token.
    pub(super) fn step(
        &mut self,
        point: Point,
        before: &[Head],
        reader: &mut Reader,
        windows: &[Window],
        edges: &mut Vec<TokenEdge<Cursor>>,
    ) -> Result<(), Stopped> {
        let window = reader.window;
        let too_many =
            |_: TooManyScopes| Stopped(Limit::ForestSize, window.offset_in_output(point.cursor.at));
        let mut surviving = self.forked();
        let forked = if edges.len() > 1 { ALWAYS } else { surviving };
        let preferred = edges[0].token;
        for (rank, TokenEdge { token, to }) in (0..).zip(edges.drain(..)) {
            let edited = self.edited(&point.heads, window.in_output(&token), forked);
            let (heads, skipping) = edited.map_err(too_many)?;
            let lookahead = self.lookahead(&token, window);
            let offered = self.stacks.offer(&heads, lookahead, forked);
            let mut arrivals = offered.map_err(too_many)?;
            arrivals.sort_by_key(|each| each.kind);
            for same_kind in arrivals.chunk_by_mut(|a, b| a.kind == b.kind) {
                let label = self.leaf(same_kind[0].kind, &token, window);
                same_kind.iter_mut().for_each(|each| each.label = label);
                if rank > 0 && self.input.builds_forest {
                    self.outcome.leaves.ranks.insert(label, rank);
                }
                let cond = self.stacks.cond_of_arrivals(same_kind);
                let notes = reader.notes(&point.cursor, Some(&token));
                let leaf = (token.kind != END).then_some(label);
                self.outcome
                    .unrun
                    .extend(UnrunMatch::all(notes, cond, leaf));
                surviving = self.stacks.bdd.or(surviving, cond);
            }
            let skips = self.stacks.cond_of(&skipping);
            surviving = self.stacks.bdd.or(surviving, skips);
            if let Some(name) = lookahead.name {
                self.stacks.record(&mut arrivals, Event::Read(name), forked);
            }
            if token.kind == END {
                self.accept(&arrivals);
            } else if !arrivals.is_empty() || !skipping.is_empty() {
                let next = Point::new(point.window, to, windows);
                let next = self.active.point_at(next, windows, self.input.lexing);
                next.arrivals.append(&mut arrivals);
                next.heads.extend(skipping);
            }
        }
        let all = self.stacks.cond_of(before);
        let failed = self.stacks.bdd.and(all, !surviving);
        if failed != NEVER {
            let notes = reader.notes(&point.cursor, None);
            self.outcome
                .unrun
                .extend(UnrunMatch::all(notes, failed, None));
            self.report(before, failed, &preferred, reader);
        }
        self.position += 1;
        Ok(())
    }

    #[inline]
    pub(super) fn lookahead(&mut self, token: &Lexeme<()>, window: &Window) -> Lookahead {
        let is_name = self.stacks.tables.is_name(token.kind);
        Lookahead {
            kind: token.kind,
            gap: token.gap,
            name: is_name.then(|| self.stacks.scopes.name(window.text(token), token.kind)),
            position: self.position,
        }
    }

    /// Adds the forest's node for a token, which has this kind in the scope of its stack.
    #[inline]
    fn leaf(&mut self, kind: u32, token: &Lexeme<()>, window: &Window) -> NodeId {
        if !self.input.builds_forest {
            return NodeId::default();
        }
        let (span, text, leaves) = (
            window.in_output(token),
            window.text(token),
            &mut self.outcome.leaves,
        );
        let number = match span.len() == text.len() {
            true => leaves.add_as_written(kind, span),
            false => leaves.add_with_text(kind, span, text),
        };
        self.stacks.gss.forest.add_token(self.position, number)
    }

    /// Makes recovery's changes at a token. It returns the stacks that are to be offered the token,
    /// and those that skip it.
    fn edited(
        &mut self,
        heads: &[Head],
        span: Range<usize>,
        forked: Cond,
    ) -> Result<(Vec<Head>, Vec<Head>), TooManyScopes> {
        let stacks = &mut self.stacks;
        let mut heads = heads.to_vec();
        for (kinds, cond) in self.edits.insertions_before(&span) {
            let mut own = stacks.restricted(&heads, cond);
            heads = stacks.restricted(&heads, !cond);
            for &kind in kinds {
                let token = Lookahead {
                    kind,
                    gap: ANY_GAP,
                    name: None,
                    position: self.position,
                };
                let mut arrivals = stacks.offer(&own, token, forked)?;
                if self.input.builds_forest {
                    let number = self.outcome.leaves.add_missing(kind, span.start);
                    let label = stacks.gss.forest.add_token(self.position, number);
                    arrivals.iter_mut().for_each(|each| each.label = label);
                }
                if stacks.tables.is_name(kind) {
                    let name = stacks.scopes.name("", kind);
                    stacks.record(&mut arrivals, Event::Read(name), forked);
                }
                own = stacks.shift(arrivals);
                self.position += 1;
            }
            heads.extend(own);
        }
        let deleted = stacks.bdd.any(self.edits.deletions_of(&span));
        let offered = stacks.restricted(&heads, !deleted);
        Ok((offered, stacks.restricted(&heads, deleted)))
    }

    /// Records the derivations of the stacks that can take the end of the input.
    fn accept(&mut self, arrivals: &[Arrival]) {
        let top = |each: &Arrival| (each.shift.vertex, each.shift.cond, each.label);
        let mut todo = Vec::from_iter(arrivals.iter().map(top));
        while let Some((vertex, cond, end)) = todo.pop() {
            for edge in self.stacks.edges_under(Head::new(vertex, cond, SHARED)) {
                let (node, cond) = (edge.label, edge.cond);
                match node {
                    ALIAS => todo.push((edge.below, cond, end)),
                    _ => self.outcome.roots.push(Root { node, end, cond }),
                }
            }
        }
    }
}
