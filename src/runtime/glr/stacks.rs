//! One step of the general parser: all stacks at a place of the input are offered a token.
//!
//! Stacks that know different things about declared names cannot be merged, so they are grouped by
//! their scopes. A mark is treated like a token with no text: a stack that passes it moves to the
//! group of its new scope, and is offered the next token again, with the kind that it has there.
//! Without declared names there is one group.

use crate::forest::sppf::NodeId;
use crate::glr::gss::{Frontier, Gss, Shift, VertexId};
use crate::glr::limits::{Limit, MOST_MARKS, MOST_SCOPES};
use crate::input::{Lexeme, TokenInput};
use crate::prelude::*;
use crate::scopes::{Scope, Scopes};
use crate::tables::Tables;
use core::mem::take;

/// What a step needs besides the stacks themselves.
pub struct Context<'a, I> {
    pub tables: &'a Tables<'a>,
    /// The plain stack, on which the graph stands.
    pub stack: &'a [u32],
    pub scopes: &'a mut Scopes,
    pub input: &'a mut I,
}

/// The tops of the stacks that have one scope.
#[derive(Clone, Copy)]
pub struct Head {
    pub vertices: Frontier,
    pub scope: Scope,
}

/// A stack that can take a symbol.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub shift: Shift,
    /// The kind of the token in this stack's scope.
    pub kind: u32,
    /// The symbol's node in the forest, or 0 if no forest is built.
    pub node: NodeId,
    /// A position in `Arrivals::scopes`.
    group: u32,
}

/// The stacks that will be at one place once they have taken their symbols.
#[derive(Default)]
pub struct Arrivals {
    pub stacks: Vec<Arrival>,
    scopes: Vec<Scope>,
}

impl Arrivals {
    #[inline]
    pub fn clear(&mut self) {
        self.stacks.clear();
        self.scopes.clear();
    }

    #[inline]
    fn group_of(&mut self, scope: Scope, scopes: &Scopes) -> u32 {
        let known = self
            .scopes
            .iter()
            .position(|each| scopes.are_equal(each, &scope));
        known.unwrap_or_else(|| {
            self.scopes.push(scope);
            self.scopes.len() - 1
        }) as u32
    }
}

#[derive(Default)]
pub struct Stacks {
    pub gss: Gss,
    /// Whether any stack has passed a mark.
    pub has_passed_mark: bool,
    /// The limit because of which stacks were dropped. No result can be trusted after that.
    pub passed_limit: Option<Limit>,
    past_marks: Arrivals,
    marked_heads: Vec<Head>,
}

impl Stacks {
    /// Starts afresh on top of a plain stack.
    pub fn begin(&mut self, tables: &Tables, stack: &[u32], scope: Scope) -> Head {
        self.has_passed_mark = false;
        self.passed_limit = None;
        self.gss.has_used_gap = false;
        let vertices = self.gss.begin(tables, stack);
        Head { vertices, scope }
    }

    /// Makes the reductions that a token allows, adds the stacks that can then take it to `out`, and
    /// says whether there are any. The heads stay as they are, so they can be offered another token.
    /// `prune` may drop edges after each round of reductions.
    #[inline]
    pub fn offer<const FOREST: bool, I: TokenInput>(
        &mut self,
        context: &mut Context<I>,
        heads: &[Head],
        token: &Lexeme<()>,
        out: &mut Arrivals,
        mut prune: impl FnMut(&mut Gss),
    ) -> bool {
        let known = out.stacks.len();
        self.gss.gap = token.gap;
        self.gss.stops_at_marks = I::HAS_NAMES && !context.tables.declarable.is_empty();
        let mut marks_left = MOST_MARKS + 4 * (self.gss.vertices.len() + context.stack.len());
        let mut marked_heads = take(&mut self.marked_heads);
        let mut heads = heads;
        loop {
            for head in heads {
                self.offer_to::<FOREST, I>(context, head, token, out, &mut prune);
            }
            if !I::HAS_NAMES || self.past_marks.stacks.is_empty() {
                break;
            }
            let mut past_marks = take(&mut self.past_marks);
            self.push(&mut past_marks, 0, &mut marked_heads);
            self.past_marks = past_marks;
            self.has_passed_mark = true;
            marks_left -= 1;
            if marks_left == 0 || marked_heads.len().max(out.scopes.len()) > MOST_SCOPES {
                self.passed_limit = Some(if marks_left == 0 {
                    Limit::Marks
                } else {
                    Limit::Scopes
                });
                break;
            }
            heads = &marked_heads;
        }
        self.marked_heads = marked_heads;
        out.stacks.len() > known
    }

    #[inline]
    fn offer_to<const FOREST: bool, I: TokenInput>(
        &mut self,
        Context {
            tables,
            stack,
            scopes,
            input,
        }: &mut Context<I>,
        head: &Head,
        token: &Lexeme<()>,
        out: &mut Arrivals,
        prune: &mut impl FnMut(&mut Gss),
    ) {
        let gss = &mut self.gss;
        let mut after = head.scope;
        let mut kind = token.kind;
        if I::HAS_NAMES && tables.is_name(kind) {
            kind = scopes.kind_of(&head.scope, token, *input);
            after.read_name(token);
        }
        if gss.reduce::<FOREST>(tables, stack, head.vertices, kind) {
            prune(gss);
            let group = out.group_of(after, scopes);
            let arrival = |&shift: &Shift| Arrival {
                shift,
                kind,
                node: NodeId::default(),
                group,
            };
            out.stacks.extend(gss.shifts.iter().map(arrival));
        }
        gss.end_round();
        for &(vertex, production, cond) in gss.at_marks.iter().filter(|_| I::HAS_NAMES) {
            let rule = tables.rule(production);
            let top = gss.vertices[vertex];
            let mut scope = head.scope;
            if let Some(action) = tables.mark(rule) {
                scopes.apply(&mut scope, action, *input);
            }
            let node = match FOREST {
                true => gss.forest.add_derived(rule, production, &[], top.position),
                false => NodeId::default(),
            };
            let state = tables.goto(top.state, rule);
            let shift = Shift {
                vertex,
                state,
                cond,
            };
            let group = self.past_marks.group_of(scope, scopes);
            self.past_marks.stacks.push(Arrival {
                shift,
                kind,
                node,
                group,
            });
        }
    }

    /// Gives the arrivals of one token their leaves in the forest, one for each kind that the token
    /// has among them. A leaf holds `number`.
    #[inline]
    pub fn add_leaves(&mut self, arrivals: &mut [Arrival], number: u32) {
        let Gss {
            forest, vertices, ..
        } = &mut self.gss;
        let first = arrivals[0];
        let position = vertices[first.shift.vertex.index()].position;
        if arrivals.iter().all(|each| each.kind == first.kind) {
            let leaf = forest.add_token(position, number);
            return arrivals.iter_mut().for_each(|each| each.node = leaf);
        }
        arrivals.sort_by_key(|each| each.kind);
        for same_kind in arrivals.chunk_by_mut(|one, other| one.kind == other.kind) {
            let leaf = forest.add_token(position, number);
            forest.leaf_kinds.push((leaf, same_kind[0].kind));
            same_kind.iter_mut().for_each(|each| each.node = leaf);
        }
    }

    /// Lets the arrivals take their tokens, and replaces `heads` with the result.
    #[inline]
    pub fn shift(&mut self, arrivals: &mut Arrivals, heads: &mut Vec<Head>) {
        self.push(arrivals, 1, heads);
    }

    #[inline]
    fn push(&mut self, arrivals: &mut Arrivals, tokens: u32, heads: &mut Vec<Head>) {
        heads.clear();
        if arrivals.scopes.len() > 1 {
            arrivals.stacks.sort_by_key(|each| each.group);
        }
        for group in arrivals
            .stacks
            .chunk_by(|one, other| one.group == other.group)
        {
            let shifts = group.iter().map(|each| (each.shift, each.node));
            heads.push(Head {
                vertices: self.gss.shift(shifts, tokens),
                scope: arrivals.scopes[group[0].group as usize],
            });
        }
        arrivals.clear();
    }

    /// Whether any stack can take a token. Nothing is changed.
    pub fn fits<I: TokenInput>(
        &mut self,
        context: &mut Context<I>,
        heads: &[Head],
        token: &Lexeme<()>,
        scratch: &mut Arrivals,
    ) -> bool {
        let checkpoint = self.gss.checkpoint();
        let fits = self.offer::<false, I>(context, heads, token, scratch, |_| {});
        self.gss.roll_back(&checkpoint);
        scratch.clear();
        fits
    }

    /// The kinds of exactly the tokens that can come next, after this gap.
    pub fn expected(
        &mut self,
        tables: &Tables,
        stack: &[u32],
        heads: &[Head],
        gap: u8,
    ) -> Vec<u32> {
        let gss = &mut self.gss;
        (gss.gap, gss.stops_at_marks) = (gap, false);
        let checkpoint = gss.checkpoint();
        let fits = |&kind: &u32| {
            let mut tops = heads.iter().map(|head| head.vertices);
            let fits = tops.any(|top| gss.reduce::<false>(tables, stack, top, kind));
            gss.roll_back(&checkpoint);
            fits
        };
        tables.kinds().filter(fits).collect()
    }

    /// Fails if the stacks are past a limit. `most` bounds the size of their graph and forest.
    #[inline]
    pub fn check_limits(&self, most: usize) -> Result<(), Limit> {
        match self.passed_limit {
            Some(limit) => Err(limit),
            None if self.gss.size() > most => Err(Limit::ForestSize),
            None => Ok(()),
        }
    }

    /// The top of the only stack, if the heads have just one vertex.
    #[inline]
    pub fn only_top(heads: &[Head]) -> Option<VertexId> {
        match heads {
            [only] if only.vertices.is_single() => Some(only.vertices.first),
            _ => None,
        }
    }

    /// One node with the derivations of several, which have one symbol and one span.
    pub fn union(&mut self, nodes: &[NodeId]) -> NodeId {
        let forest = &mut self.gss.forest;
        let first = forest.node(nodes[0]);
        let union = forest.add_node(first.symbol, first.start, first.end);
        for &node in nodes {
            let packed_nodes: Vec<_> = forest.packed_nodes(node).collect();
            for packed in packed_nodes.into_iter().rev() {
                forest.add_packed(union, packed.production, packed.first, packed.rest);
            }
        }
        union
    }
}
