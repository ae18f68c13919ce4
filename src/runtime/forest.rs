//! Every derivation of an input.

use super::choose::{Chooser, Step};
use super::count::{count, Count};
use super::driver::{Parser, Sink, Stretch};
use super::error::Outcome;
use super::graph::{Graph, Node, FINISHED, PARTIAL, TOKEN};
use super::tables::{Tables, NONE};
use super::token::{Lexeme, Source};
use super::tree::{Tree, TreeBuilder};
use std::ops::Range;

/// The forest of a whole input, with its tokens.
pub struct Parsed<'t, P> {
    pub tables: &'t Tables<'t>,
    pub graph: Graph,
    pub tokens: Vec<Lexeme<P>>,
    /// Where syntax macros were expanded: for each token, its text if a replacement brought it.
    pub texts: Vec<Option<&'static str>>,
    pub root: u32,
}

struct Builder<'t, P, E> {
    parsed: Parsed<'t, P>,
    stack: Vec<u32>,
    failure: std::marker::PhantomData<E>,
}

impl<P, E> Sink<P> for Builder<'_, P, E> {
    type Failure = E;

    #[inline]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), E> {
        let number = self.parsed.tokens.len() as u32;
        self.parsed.tokens.push(token);
        self.stack.push(self.parsed.graph.add_node(TOKEN, number, number + 1, number));
        Ok(())
    }

    #[inline]
    fn reduce(&mut self, production: u32) -> Outcome<(), E> {
        let Parsed { tables, graph, tokens, .. } = &mut self.parsed;
        let first = self.stack.len() - tables.length(production);
        let node = graph.add_derived(tables.rule(production), production, &self.stack[first..], tokens.len() as u32);
        self.stack.truncate(first);
        self.stack.push(node);
        Ok(())
    }

    fn forest(&mut self) -> Option<&mut Graph> {
        Some(&mut self.parsed.graph)
    }

    /// Gives the new nodes their places in the whole input, and puts the finished symbols in for their leaves.
    fn absorb(&mut self, stretch: Stretch<P>) {
        let (Parsed { graph, tokens, .. }, stack) = (&mut self.parsed, &mut self.stack);
        let (earlier, added) = graph.nodes.split_at_mut(stretch.first_node);
        let position = |at: u32| match stack.get(at as usize) {
            Some(&finished) => earlier[finished as usize].start,
            None => tokens.len() as u32 + at - stack.len() as u32,
        };
        for node in added {
            let (start, end) = (position(node.start), position(node.end));
            *node = match node.symbol {
                FINISHED => earlier[stack[node.start as usize] as usize],
                symbol => Node { symbol, start, end, newest: if symbol == TOKEN { start } else { node.newest } },
            };
        }
        tokens.extend(stretch.tokens);
        stack.truncate(stretch.kept);
        stack.extend(stretch.path.iter().map(|&(_, node)| node));
    }
}

impl<'t, P> Parsed<'t, P> {
    pub fn new<S: Source<Payload = P>, E>(tables: &'t Tables<'t>, source: S, entry: u32) -> Outcome<Self, E> {
        let parsed = Parsed { tables, graph: Graph::default(), tokens: Vec::new(), texts: Vec::new(), root: NONE };
        let mut builder = Builder { parsed, stack: Vec::new(), failure: std::marker::PhantomData };
        Parser::new(tables, source, entry).run(&mut builder)?;
        Ok(Parsed { root: builder.stack[0], ..builder.parsed })
    }

    /// The node's place in the input.
    pub fn span(&self, node: u32) -> Range<usize> {
        let node = self.graph.node(node);
        let end = (node.end as usize).checked_sub(1).map_or(0, |last| self.tokens[last].end);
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
        let mut builder = TreeBuilder::<std::convert::Infallible>::new(tables);
        chooser.resume(root);
        while let Some(step) = chooser.next(self.tables, &self.graph) {
            // A tree builder cannot fail.
            let _ = match step {
                Step::Reduce(production) => Sink::<()>::reduce(&mut builder, production),
                Step::Node(leaf) => {
                    let number = self.graph.node(leaf).newest as usize;
                    self.texts.get(number).into_iter().flatten().for_each(|text| builder.give_text(text));
                    builder.shift(self.tokens[number].plain())
                }
            };
        }
        builder.tree
    }

    fn plain_tokens(&self) -> Vec<Lexeme<()>> {
        self.tokens.iter().map(Lexeme::plain).collect()
    }

    /// The same forest without the user's tokens.
    pub fn into_plain(self) -> Parsed<'t, ()> {
        Parsed {
            tokens: self.plain_tokens(),
            tables: self.tables,
            graph: self.graph,
            texts: self.texts,
            root: self.root,
        }
    }

    pub fn to_plain(&self) -> Parsed<'t, ()> {
        Parsed {
            tokens: self.plain_tokens(),
            tables: self.tables,
            graph: self.graph.clone(),
            texts: self.texts.clone(),
            root: self.root,
        }
    }
}

/// A part of the input that a rule derives in more than one way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ambiguity<'a> {
    /// The rule that is ambiguous, or that holds the ambiguous group or list.
    pub rule: &'a str,
    /// The part of the input.
    pub span: Range<usize>,
}

/// Gives the derivation with this number among those that the grammar's predicates allow.
pub type Filter<'a> = Box<dyn FnMut(usize) -> Option<Tree<'a>> + 'a>;

/// Every derivation of an input, with the parts they have in common shared.
pub struct Forest<'a> {
    parsed: Parsed<'a, ()>,
    filter: Option<std::cell::RefCell<Filter<'a>>>,
}

pub fn forest<'a>(parsed: Parsed<'a, ()>, filter: Option<Filter<'a>>) -> Forest<'a> {
    Forest { parsed, filter: filter.map(std::cell::RefCell::new) }
}

pub fn parsed<'f, 'a>(forest: &'f Forest<'a>) -> &'f Parsed<'a, ()> {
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
            None => (number == 0 || chooser.tape.advance()).then(|| self.parsed.tree(&mut chooser, self.parsed.root)),
        })
    }

    /// The number of derivations. It comes from the shared forest at once, unless predicates must judge each tree.
    pub fn count(&self) -> Count {
        match self.filter {
            Some(_) => (self.trees().count() as u64).into(),
            None => count(&self.parsed.graph, self.parsed.root),
        }
    }

    /// Where the rules alone leave a choice, in the order of the input and outer places first.
    pub fn ambiguities(&self) -> Vec<Ambiguity<'a>> {
        let Parsed { tables, graph, root, .. } = &self.parsed;
        let (mut found, mut seen) = (Vec::new(), vec![false; graph.nodes.len()]);
        let mut todo = vec![(*root, "", *root)];
        while let Some((node, mut rule, mut whole)) = todo.pop() {
            if graph.is_leaf(node) || std::mem::replace(&mut seen[node as usize], true) {
                continue;
            }
            if graph.node(node).symbol != PARTIAL {
                rule = tables.rule_name(graph.node(node).symbol).unwrap_or(rule);
                whole = node;
            }
            found.extend(graph.only_way(node).is_none().then(|| Ambiguity { rule, span: self.parsed.span(whole) }));
            todo.extend(
                graph
                    .ways(node)
                    .flat_map(|way| way.parts())
                    .filter(|&part| !seen[part as usize])
                    .map(|part| (part, rule, whole)),
            );
        }
        found.sort_by_key(|each| (each.span.start, std::cmp::Reverse(each.span.end), each.rule));
        found.dedup();
        found
    }
}

impl std::fmt::Debug for Forest<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Forest").field("tree", &self.tree()).field("ambiguities", &self.ambiguities()).finish()
    }
}
