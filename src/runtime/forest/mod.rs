//! Every derivation of an input.

pub mod count;
pub mod sppf;

use crate::disambiguate::{Chooser, Step};
use crate::error::Outcome;
use crate::forest::count::{count, Ambiguity, Count};
use crate::forest::sppf::{Sppf, FINISHED, PARTIAL, TOKEN};
use crate::input::{Lexeme, TokenInput};
use crate::lr::{Goal, NondeterministicRegion, Parser, Sink};
use crate::prelude::*;
use crate::tables::{Tables, NONE};
use crate::tree::text::Text;
use crate::tree::{Tree, TreeBuilder};
use alloc::sync::Arc;
use core::ops::Range;

/// The forest of an input or of a stretch of one, with its tokens.
pub struct ParseForest<'t, P> {
    pub tables: &'t Tables<'t>,
    pub graph: Sppf,
    pub tokens: Vec<Lexeme<P>>,
    /// Where syntax macros were expanded: for each token, its text if a replacement brought it.
    pub texts: Vec<Option<&'static str>>,
    pub text: Option<Arc<Text>>,
    pub root: u32,
    /// Where the token before the stretch ends.
    pub origin: usize,
}

/// Invariant: `stack` has a node for each entry of the parser's stack above the depth `floor`.
struct Builder<'a, 't, P, E> {
    parsed: &'a mut ParseForest<'t, P>,
    floor: usize,
    stack: &'a mut Vec<u32>,
    failure: core::marker::PhantomData<E>,
}

impl<P, E> Sink<P> for Builder<'_, '_, P, E> {
    type Failure = E;

    #[inline]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), E> {
        let number = self.parsed.tokens.len() as u32;
        self.parsed.tokens.push(token);
        self.stack.push(
            self.parsed
                .graph
                .add_node(TOKEN, number, number + 1, number),
        );
        Ok(())
    }

    #[inline]
    fn reduce(&mut self, production: u32) -> Outcome<(), E> {
        let ParseForest {
            tables,
            graph,
            tokens,
            ..
        } = &mut *self.parsed;
        let first = self.stack.len() - tables.length(production);
        let node = graph.add_derived(
            tables.rule(production),
            production,
            &self.stack[first..],
            tokens.len() as u32,
        );
        self.stack.truncate(first);
        self.stack.push(node);
        Ok(())
    }

    fn forest(&mut self) -> Option<&mut Sppf> {
        Some(&mut self.parsed.graph)
    }

    /// Gives the new nodes their places among the tokens, and puts the finished symbols in for
    /// their leaves.
    fn absorb(&mut self, stretch: NondeterministicRegion<P>) {
        let ParseForest { graph, tokens, .. } = &mut *self.parsed;
        let (earlier, added) = graph.nodes.split_at_mut(stretch.first_node);
        let position = |at: usize| match self.stack.get(at) {
            Some(&finished) => earlier[finished as usize].start,
            None => (tokens.len() + at - self.stack.len()) as u32,
        };
        // A node that begins below the floor is no part of the stretch.
        for node in added
            .iter_mut()
            .filter(|node| node.start as usize >= self.floor)
        {
            let slot = node.start as usize - self.floor;
            if node.symbol == FINISHED {
                *node = earlier[self.stack[slot] as usize];
                continue;
            }
            node.start = position(slot);
            node.end = position(node.end as usize - self.floor);
            if node.symbol == TOKEN {
                node.newest = node.start;
            }
        }
        tokens.extend(stretch.tokens);
        self.stack.truncate(stretch.kept - self.floor);
        self.stack
            .extend(stretch.path.iter().map(|entry| entry.node));
    }
}

impl<'t, P> ParseForest<'t, P> {
    pub fn empty(tables: &'t Tables<'t>) -> Self {
        ParseForest {
            tables,
            graph: Sppf::default(),
            tokens: Vec::new(),
            texts: Vec::new(),
            text: None,
            root: NONE,
            origin: 0,
        }
    }

    /// The forest of a whole input.
    pub fn new<S: TokenInput<Payload = P>, E>(
        tables: &'t Tables<'t>,
        mut source: S,
        entry: u32,
    ) -> Outcome<Self, E> {
        let mut parsed = ParseForest::empty(tables);
        let mut stack = Vec::new();
        let mut builder = Builder {
            parsed: &mut parsed,
            floor: 0,
            stack: &mut stack,
            failure: core::marker::PhantomData,
        };
        source.keep_text();
        let mut parser = Parser::new(tables, source, entry);
        parser.run(&mut builder)?;
        parsed.text = parser.source.take_text();
        parsed.root = stack[0];
        Ok(parsed)
    }

    /// Becomes the forest of the one rule that the parser reads next. `stack` is spare room.
    pub fn refill<S: TokenInput<Payload = P>, E>(
        &mut self,
        parser: &mut Parser<S>,
        goal: &Goal,
        stack: &mut Vec<u32>,
    ) -> Outcome<(), E> {
        self.graph.clear();
        self.tokens.clear();
        self.origin = parser.end;
        stack.clear();
        let floor = parser.stack.len() - 1;
        parser.run_to(
            goal,
            &mut Builder {
                parsed: self,
                floor,
                stack,
                failure: core::marker::PhantomData,
            },
        )?;
        self.root = stack[0];
        Ok(())
    }

    /// The node's place in the input.
    pub fn span(&self, node: u32) -> Range<usize> {
        let node = self.graph.node(node);
        let end = (node.end as usize)
            .checked_sub(1)
            .map_or(self.origin, |last| self.tokens[last].end);
        if node.start < node.end {
            // A macro may reorder tokens.
            self.tokens[node.start as usize].start.min(end)..end
        } else {
            end..end
        }
    }

    /// The derivation of `root` that the chooser's tape is at.
    pub fn tree(&self, chooser: &mut Chooser, root: u32) -> Tree<'t> {
        self.tree_in(self.tables, chooser, root)
    }

    /// The same, with a copy of the tables that lives longer.
    pub fn tree_in<'u>(&self, tables: &Tables<'u>, chooser: &mut Chooser, root: u32) -> Tree<'u> {
        let mut builder = TreeBuilder::<core::convert::Infallible>::new(tables);
        chooser.resume(root);
        while let Some(step) = chooser.next(self.tables, &self.graph) {
            // A tree builder cannot fail.
            let _ = match step {
                Step::Reduce(production) => Sink::<()>::reduce(&mut builder, production),
                Step::Node(leaf) => {
                    let number = self.graph.node(leaf).newest as usize;
                    if let Some(Some(text)) = self.texts.get(number) {
                        builder.give_text(text);
                    }
                    builder.shift(self.tokens[number].plain())
                }
            };
        }
        if !self.texts.is_empty() {
            builder.widen_spans();
        }
        builder.finish(self.text.clone())
    }

    fn plain_tokens(&self) -> Vec<Lexeme<()>> {
        self.tokens.iter().map(Lexeme::plain).collect()
    }

    /// The same forest without the user's tokens.
    pub fn into_plain(self) -> ParseForest<'t, ()> {
        ParseForest {
            tokens: self.plain_tokens(),
            tables: self.tables,
            graph: self.graph,
            texts: self.texts,
            text: self.text,
            root: self.root,
            origin: self.origin,
        }
    }

    pub fn to_plain(&self) -> ParseForest<'t, ()> {
        ParseForest {
            tokens: self.plain_tokens(),
            tables: self.tables,
            graph: self.graph.clone(),
            texts: self.texts.clone(),
            text: self.text.clone(),
            root: self.root,
            origin: self.origin,
        }
    }
}

/// Gives the derivation with this number among those that the grammar's predicates allow.
pub type Filter<'a> = Box<dyn FnMut(usize) -> Option<Tree<'a>> + 'a>;

/// Every derivation of an input, with the parts they have in common shared.
pub struct Forest<'a> {
    parsed: ParseForest<'a, ()>,
    filter: Option<core::cell::RefCell<Filter<'a>>>,
}

pub fn forest<'a>(parsed: ParseForest<'a, ()>, filter: Option<Filter<'a>>) -> Forest<'a> {
    Forest {
        parsed,
        filter: filter.map(core::cell::RefCell::new),
    }
}

pub fn parsed<'f, 'a>(forest: &'f Forest<'a>) -> &'f ParseForest<'a, ()> {
    &forest.parsed
}

impl<'a> Forest<'a> {
    /// The chosen tree: the earlier alternative, then the longer left part, and never a cycle.
    pub fn tree(&self) -> Tree<'a> {
        self.trees().next().expect("a forest has a tree")
    }

    /// All trees without cycles in order of preference, each made when it is asked for.
    pub fn trees(&self) -> impl Iterator<Item = Tree<'a>> + '_ {
        let mut chooser = Chooser::default();
        (0..).map_while(move |number| match &self.filter {
            Some(filter) => filter.borrow_mut()(number),
            None => (number == 0 || chooser.tape.advance())
                .then(|| self.parsed.tree(&mut chooser, self.parsed.root)),
        })
    }

    /// The number of derivations. It comes from the shared forest at once, unless predicates must
    /// judge each tree.
    pub fn count(&self) -> Count {
        match self.filter {
            Some(_) => (self.trees().count() as u64).into(),
            None => count(&self.parsed.graph, self.parsed.root),
        }
    }

    /// Where the rules alone leave a choice, in the order of the input and outer places first.
    pub fn ambiguities(&self) -> Vec<Ambiguity<'a>> {
        let ParseForest {
            tables,
            graph,
            root,
            ..
        } = &self.parsed;
        let mut found = Vec::new();
        let mut seen = vec![false; graph.nodes.len()];
        let mut todo = vec![(*root, "", *root)];
        while let Some((node, mut rule, mut whole)) = todo.pop() {
            if graph.is_leaf(node) || core::mem::replace(&mut seen[node as usize], true) {
                continue;
            }
            if graph.node(node).symbol != PARTIAL {
                rule = tables.rule_name(graph.node(node).symbol).unwrap_or(rule);
                whole = node;
            }
            if graph.only_packed(node).is_none() {
                found.push(Ambiguity {
                    rule,
                    span: self.parsed.span(whole),
                });
            }
            todo.extend(
                graph
                    .ways(node)
                    .flat_map(|way| way.parts())
                    .filter(|&part| !seen[part as usize])
                    .map(|part| (part, rule, whole)),
            );
        }
        found.sort_by_key(|each| {
            (
                each.span.start,
                core::cmp::Reverse(each.span.end),
                each.rule,
            )
        });
        found.dedup();
        found
    }
}

impl core::fmt::Debug for Forest<'_> {
    fn fmt(&self, out: &mut core::fmt::Formatter) -> core::fmt::Result {
        out.debug_struct("Forest")
            .field("tree", &self.tree())
            .field("ambiguities", &self.ambiguities())
            .finish()
    }
}
