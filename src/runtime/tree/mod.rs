//! How a derivation is stored: flat, so that no operation recurses and dropping frees a few arrays.
//!
//! Every token and every reduction stands after its children, helper rules too. Most reductions are
//! in a [tail](crate::lr::elided) and take no room. For `a + b` in
//! `sum : sum "+" term | term ; term : NAME ;`:
//! ```text
//! entry   0      1            2     3        4
//! base    none   NAME         "+"   NAME     sum, from entry 1 on
//! tail           term, sum          term
//! ```
//! `node.rs` has the interface for users.

pub mod ast;
#[cfg(feature = "ast")]
pub mod child;
pub mod edits;
pub mod node;
pub mod text;
pub mod view;
pub mod visit;

use crate::error::Outcome;
use crate::input::{Lexeme, TokenInput, MISSING};
use crate::lr::cache_pool::FOR_TREES;
use crate::lr::elided::{TailTable, BASE, HOLDS_BASE};
use crate::lr::{Parser, Sink};
use crate::prelude::*;
use crate::tables::Tables;
use crate::tree::text::Text;
use core::ops::Range;

// An entry's `symbol`:
//
//    31         30         29      28                         0
// | token | stored span | missing | production, or token's kind |
const IS_TOKEN: u32 = 1 << 31;
const HAS_STORED_SPAN: u32 = 1 << 30;
const IS_MISSING: u32 = 1 << 29;

#[derive(Clone, Copy, Default)]
pub struct Entry {
    symbol: u32,
    pub tail: u32,
    /// For a token, its start. For a rule, the first entry of its subtree.
    from: u32,
    /// For a token, its end. For a rule, the entry of the last token before it, or 0.
    to: u32,
}

impl Entry {
    #[inline(always)]
    pub fn kind(self) -> NodeKind {
        match self.symbol {
            symbol if symbol & IS_TOKEN != 0 => NodeKind::Token(symbol % IS_MISSING),
            symbol => NodeKind::Production(symbol % IS_MISSING),
        }
    }

    /// The first entry of its subtree. The result, and the entry's `own` number, are relative to
    /// the entry `offset`.
    #[inline(always)]
    pub fn first(self, own: usize, offset: u32) -> usize {
        let is_token = self.symbol & IS_TOKEN != 0;
        core::hint::select_unpredictable(is_token, own, self.from.wrapping_sub(offset) as usize)
    }
}

/// A token or a reduction. Those of one tree compare in the order in which the parser made them.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId {
    pub entry: u32,
    /// A step of the entry's tail, or `BASE`.
    pub step: u32,
}

/// What a node is: a token of some kind, or a reduction by some production.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    Token(u32),
    Production(u32),
}

impl NodeKind {
    #[inline(always)]
    pub fn number(self) -> u32 {
        let (NodeKind::Token(number) | NodeKind::Production(number)) = self;
        number
    }
}

/// A lossless syntax tree. It holds a copy of the input, if that was text.
///
/// Groups, lists and options have no nodes: their items are children of the rule that holds them.
#[derive(Clone)]
pub struct Tree<'t> {
    pub(crate) tables: Tables<'t>,
    /// Entry 0 stands before the tree.
    pub(crate) entries: Vec<Entry>,
    pub(crate) tails: Arc<TailTable>,
    /// The spans that do not fit in 32 bits, or that syntax macros have changed, sorted by entry.
    stored_spans: Vec<(u32, Range<usize>)>,
    /// The texts of the tokens that come from the replacements of syntax macros, sorted by entry.
    pub(crate) macro_texts: Vec<(u32, &'static str)>,
    pub(crate) text: Option<Arc<Text>>,
    /// For each entry, the nearest shown node above all of its tail. It is made when first needed.
    parents: OnceLock<Vec<NodeId>>,
    is_one_of_several: bool,
}

impl Tree<'_> {
    /// Whether the parser may have preferred this tree to others while it built it.
    #[doc(hidden)]
    pub fn may_be_one_of_several(&self) -> bool {
        self.is_one_of_several
    }

    /// It cannot panic, so that a view that nobody looks at is optimised away.
    #[inline]
    pub(crate) fn entry(&self, entry: u32) -> Entry {
        self.entries
            .get(entry as usize)
            .copied()
            .unwrap_or_default()
    }

    /// The outermost node of an entry, which is the last step of its tail.
    #[inline]
    pub(crate) fn top(&self, entry: u32) -> NodeId {
        let step = self.entry(entry).tail;
        NodeId { entry, step }
    }

    pub(crate) fn last(&self) -> NodeId {
        self.top(self.entries.len() as u32 - 1)
    }

    #[inline]
    pub(crate) fn kind(&self, at: NodeId) -> NodeKind {
        match at.step {
            BASE => self.entry(at.entry).kind(),
            step => NodeKind::Production(self.tails.step(step).production),
        }
    }

    pub(crate) fn is_missing(&self, at: NodeId) -> bool {
        at.step == BASE && self.entry(at.entry).symbol & IS_MISSING != 0
    }

    /// Whether users see the node, as they do all but those of helper rules.
    #[inline]
    pub(crate) fn is_shown(&self, at: NodeId) -> bool {
        match self.kind(at) {
            NodeKind::Token(_) => true,
            NodeKind::Production(production) => self.tables.is_shown(production),
        }
    }

    /// What the parser made just before: the last child, if there is one.
    #[inline]
    pub(crate) fn before(&self, at: NodeId) -> NodeId {
        match at.step {
            BASE => self.top(at.entry - 1),
            step => NodeId {
                step: self.tails.step(step).before,
                ..at
            },
        }
    }

    /// What the parser made next.
    pub(crate) fn after(&self, at: NodeId) -> Option<NodeId> {
        let mut next = self.top(at.entry);
        if next == at {
            let entry = at.entry + 1;
            return (at != self.last()).then_some(NodeId { entry, step: BASE });
        }
        while self.before(next) != at {
            next = self.before(next);
        }
        Some(next)
    }

    /// What the parser made just before the whole subtree.
    #[inline]
    pub(crate) fn outside(&self, at: NodeId) -> NodeId {
        if at.step != BASE {
            let step = self.tails.step(at.step).outside;
            if step != HOLDS_BASE {
                return NodeId { step, ..at };
            }
        }
        self.top(self.first_entry(at.entry) - 1)
    }

    #[inline]
    pub(crate) fn first_entry(&self, entry: u32) -> u32 {
        self.entry(entry).first(entry as usize, 0) as u32
    }

    /// The entry of the last token up to this entry, or 0.
    #[inline]
    pub(crate) fn last_token(&self, entry: u32) -> u32 {
        let Entry { symbol, to, .. } = self.entry(entry);
        if symbol & IS_TOKEN != 0 {
            entry
        } else {
            to
        }
    }

    /// The entries of the tokens after this entry.
    pub(crate) fn tokens_after(&self, entry: u32) -> impl Iterator<Item = u32> + '_ {
        (entry + 1..self.entries.len() as u32).filter(|&each| self.last_token(each) == each)
    }

    /// The entries of the subtree's first and last token.
    #[inline]
    pub(crate) fn bounds(&self, at: NodeId) -> Option<(u32, u32)> {
        let before = self.outside(at).entry;
        let last = Some(self.last_token(at.entry)).filter(|&last| last > before)?;
        Some((self.tokens_after(before).next()?, last))
    }

    /// The span of a token's entry. That of entry 0 is empty.
    #[inline]
    pub(crate) fn token_span(&self, entry: u32) -> Range<usize> {
        let Entry { from, to, .. } = self.entry(entry);
        self.stored_span(entry)
            .unwrap_or(from as usize..to as usize)
    }

    #[inline]
    fn stored_span(&self, entry: u32) -> Option<Range<usize>> {
        if self.entry(entry).symbol & HAS_STORED_SPAN == 0 {
            return None;
        }
        let position = self.stored_spans.partition_point(|far| far.0 < entry);
        Some(self.stored_spans[position].1.clone())
    }

    /// The span of a subtree, if it has a token.
    #[inline]
    pub(crate) fn nonempty_span(&self, at: NodeId) -> Option<Range<usize>> {
        let (first, last) = self.bounds(at)?;
        let end = self.token_span(last).end;
        let from_first = self.token_span(first).start.min(end)..end;
        Some(self.stored_span(at.entry).unwrap_or(from_first))
    }

    /// The first token that ends after `offset`.
    pub(crate) fn token_reaching(&self, offset: usize) -> Option<u32> {
        let mut low = 1;
        let mut high = self.entries.len() as u32;
        while low < high {
            let middle = low + (high - low) / 2;
            if self.token_span(self.last_token(middle)).end > offset {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Some(low).filter(|&entry| (entry as usize) < self.entries.len())
    }

    /// The lowest shown step of the same tail that holds `at`.
    fn parent_in_tail(&self, at: NodeId) -> Option<NodeId> {
        let mut parent = None;
        let mut above = self.top(at.entry);
        while above != at {
            if self.is_shown(above) && self.outside(above) < at {
                parent = Some(above);
            }
            above = self.before(above);
        }
        parent
    }

    pub(crate) fn parent(&self, at: NodeId) -> Option<NodeId> {
        let above_tail = || self.parents.get_or_init(|| self.find_parents())[at.entry as usize];
        (at != self.last()).then(|| self.parent_in_tail(at).unwrap_or_else(above_tail))
    }

    fn find_parents(&self) -> Vec<NodeId> {
        let mut parents = vec![self.last(); self.entries.len()];
        for entry in (1..self.entries.len() as u32).rev() {
            let mut owner = NodeId { entry, step: BASE };
            if !self.is_shown(owner) {
                owner = self
                    .parent_in_tail(owner)
                    .unwrap_or(parents[entry as usize]);
            }
            let mut child = entry - 1;
            while child >= self.first_entry(entry) {
                parents[child as usize] = owner;
                child = self.first_entry(child) - 1;
            }
        }
        parents
    }
}

/// Builds a tree from the parser's shifts and reductions.
///
/// Invariant: `firsts` has the first entry of each symbol on the parser's stack.
pub struct TreeBuilder<'t, E> {
    tree: Tree<'t>,
    firsts: Vec<u32>,
    last_token: u32,
    failure: core::marker::PhantomData<E>,
}

impl<'t, E> TreeBuilder<'t, E> {
    pub fn new(tables: &Tables<'t>) -> Self {
        TreeBuilder {
            tree: Tree {
                tables: *tables,
                entries: vec![Entry::default()],
                tails: Arc::default(),
                stored_spans: Vec::new(),
                macro_texts: Vec::new(),
                text: None,
                parents: OnceLock::new(),
                is_one_of_several: false,
            },
            firsts: Vec::new(),
            last_token: 0,
            failure: core::marker::PhantomData,
        }
    }

    pub fn finish(mut self, text: Option<Arc<Text>>) -> Tree<'t> {
        self.tree.text = text;
        self.tree.entries.shrink_to_fit();
        self.tree
    }

    #[inline(always)]
    fn next_entry(&self) -> u32 {
        self.tree.entries.len() as u32
    }

    #[cold]
    fn store_span(&mut self, entry: u32, span: Range<usize>) {
        self.tree.entries[entry as usize].symbol |= HAS_STORED_SPAN;
        self.tree.stored_spans.push((entry, span));
    }

    /// Records the text of the next token, which comes from a syntax macro's replacement.
    pub fn give_text(&mut self, text: &'static str) {
        self.tree.macro_texts.push((self.next_entry(), text));
    }

    /// Makes each rule's span cover all its tokens, which a syntax macro may have reordered.
    pub fn widen_spans(&mut self) {
        let mut spans: Vec<Option<Range<usize>>> = vec![None];
        for entry in 1..self.next_entry() {
            let is_token = self.tree.last_token(entry) == entry;
            let mut whole = is_token.then(|| self.tree.token_span(entry));
            let mut child = entry - 1;
            while child >= self.tree.first_entry(entry) {
                if let Some(part) = spans[child as usize].clone() {
                    let so_far = whole.unwrap_or(part.clone());
                    whole = Some(so_far.start.min(part.start)..so_far.end.max(part.end));
                }
                child = self.tree.first_entry(child) - 1;
            }
            spans.push(whole);
        }
        self.tree.stored_spans.clear();
        for (entry, span) in (0..).zip(spans) {
            if let Some(span) = span {
                self.store_span(entry, span);
            }
        }
    }
}

impl<P, E> Sink<P> for TreeBuilder<'_, E> {
    type Failure = E;
    const TAKES_TAILS: bool = true;

    fn note_ambiguity(&mut self) {
        self.tree.is_one_of_several = true;
    }

    #[inline(always)]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), E> {
        let entry = self.next_entry();
        self.last_token = entry;
        self.firsts.push(entry);
        let missing = if token.gap & MISSING == 0 {
            0
        } else {
            IS_MISSING
        };
        self.tree.entries.push(Entry {
            symbol: token.kind | IS_TOKEN | missing,
            tail: BASE,
            from: token.start as u32,
            to: token.end as u32,
        });
        if u32::try_from(token.start | token.end).is_err() {
            self.store_span(entry, token.start..token.end);
        }
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> Outcome<(), E> {
        let length = self.tree.tables.length(production);
        Sink::<P>::reduce_some(self, production, length)
    }

    #[inline(always)]
    fn reduce_some(&mut self, production: u32, length: usize) -> Outcome<(), E> {
        // An empty rule begins with its own entry.
        let first = self.firsts.len() - length;
        self.firsts.push(self.next_entry());
        self.firsts.truncate(first + 1);
        self.tree.entries.push(Entry {
            symbol: production,
            tail: BASE,
            from: self.firsts[first],
            to: self.last_token,
        });
        Ok(())
    }

    #[inline(always)]
    fn tail(&mut self, tail: u32) {
        if let Some(last) = self.tree.entries.last_mut() {
            last.tail = tail;
        }
    }
}

/// The tree of the preferred derivation.
pub fn parse_tree<'t, S: TokenInput, E>(
    tables: &Tables<'t>,
    mut input: S,
    entry: u32,
) -> Outcome<Tree<'t>, E> {
    let mut builder = TreeBuilder::new(tables);
    builder.tree.entries.reserve(input.keep_text() / 8);
    let mut parser = Parser::new(tables, input, entry);
    builder.tree.tails = parser.run_remembering(FOR_TREES, &mut builder)?;
    Ok(builder.finish(parser.input.take_text()))
}
