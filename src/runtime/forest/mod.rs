//! Every derivation of an input.

pub mod count;
pub mod sppf;

use crate::disambiguate::{Chooser, Step};
use crate::error::Outcome;
use crate::forest::count::{count, Ambiguity, Count};
use crate::forest::sppf::{Node, NodeId, PackedNode, Sppf, FINISHED, PARTIAL, TOKEN};
use crate::input::{Lexeme, TokenInput};
use crate::lr::{Goal, NondeterministicRegion, Parser, Sink};
use crate::prelude::*;
use crate::tables::Tables;
use crate::tree::text::Text;
use crate::tree::{Tree, TreeBuilder};
use core::cell::{OnceCell, RefCell};
use core::ops::Range;

/// The forest of an input or of a region of one, with its tokens.
pub struct ParseForest<'t, P> {
    pub tables: &'t Tables<'t>,
    pub graph: Sppf,
    pub tokens: Vec<Lexeme<P>>,
    /// Where syntax macros were expanded: for each token, its text if a replacement brought it.
    pub texts: Vec<Option<&'static str>>,
    pub text: Option<Arc<Text>>,
    pub root: NodeId,
    /// Where the token before the region ends.
    pub origin: usize,
}

/// Invariant: `stack` has a node for each entry of the parser's stack above the depth `floor`.
struct Builder<'a, 't, P, E> {
    parsed: &'a mut ParseForest<'t, P>,
    floor: usize,
    stack: &'a mut Vec<NodeId>,
    failure: core::marker::PhantomData<E>,
}

impl<P, E> Sink<P> for Builder<'_, '_, P, E> {
    type Failure = E;

    #[inline]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), E> {
        let number = self.parsed.tokens.len() as u32;
        self.parsed.tokens.push(token);
        self.stack.push(self.parsed.graph.add_token(number, number));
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
    fn absorb(&mut self, region: NondeterministicRegion<P>) {
        let ParseForest { graph, tokens, .. } = &mut *self.parsed;
        let (earlier, added) = graph.nodes.split_at_mut(region.first_node);
        let position = |at: usize| match self.stack.get(at) {
            Some(&finished) => earlier[finished.index()].start,
            None => (tokens.len() + at - self.stack.len()) as u32,
        };
        // A node that begins below the floor is no part of the region.
        for node in added
            .iter_mut()
            .filter(|node| node.start as usize >= self.floor)
        {
            let slot = node.start as usize - self.floor;
            if node.symbol == FINISHED {
                *node = earlier[self.stack[slot].index()];
                continue;
            }
            node.start = position(slot);
            node.end = position(node.end as usize - self.floor);
            if node.symbol == TOKEN {
                node.set_token(node.start);
            }
        }
        tokens.extend(region.tokens);
        self.stack.truncate(region.kept - self.floor);
        self.stack
            .extend(region.path.iter().map(|entry| entry.node));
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
            root: NodeId::NONE,
            origin: 0,
        }
    }

    /// The forest of a whole input.
    pub fn new<S: TokenInput<Payload = P>, E>(
        tables: &'t Tables<'t>,
        mut input: S,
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
        input.keep_text();
        let mut parser = Parser::new(tables, input, entry);
        parser.run(&mut builder)?;
        parsed.text = parser.input.take_text();
        parsed.root = stack[0];
        Ok(parsed)
    }

    /// Becomes the forest of the one rule that the parser reads next. `stack` is spare room.
    pub fn refill<S: TokenInput<Payload = P>, E>(
        &mut self,
        parser: &mut Parser<S>,
        goal: &Goal,
        stack: &mut Vec<NodeId>,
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

    /// The token of a leaf, with the kind that it has in the derivations that hold this leaf.
    #[inline]
    pub fn token(&self, leaf: NodeId) -> Lexeme<()> {
        let mut token = self.tokens[self.graph.node(leaf).token()].plain();
        if let Some(kind) = self.graph.leaf_kind(leaf) {
            token.declare_as(kind, self.tables.declarable);
        }
        token
    }

    /// The node's place in the input.
    pub fn span(&self, node: NodeId) -> Range<usize> {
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
    pub fn tree(&self, chooser: &mut Chooser, root: NodeId) -> Tree<'t> {
        self.tree_in(self.tables, chooser, root)
    }

    /// The tree of the preferred derivation.
    pub fn preferred_tree(&self) -> Tree<'t> {
        self.tree(&mut Chooser::default(), self.root)
    }

    /// As [`ParseForest::tree`], with a copy of the tables that lives longer.
    pub fn tree_in<'u>(
        &self,
        tables: &Tables<'u>,
        chooser: &mut Chooser,
        root: NodeId,
    ) -> Tree<'u> {
        let mut builder = TreeBuilder::<core::convert::Infallible>::new(tables);
        chooser.resume(root);
        while let Some(step) = chooser.next(self.tables, &self.graph) {
            // A tree builder cannot fail.
            let _ = match step {
                Step::Reduce(production) => Sink::<()>::reduce(&mut builder, production),
                Step::Node(leaf) => {
                    let number = self.graph.node(leaf).token();
                    if let Some(Some(text)) = self.texts.get(number) {
                        builder.give_text(text);
                    }
                    builder.shift(self.token(leaf))
                }
            };
        }
        if !self.texts.is_empty() {
            builder.widen_spans();
        }
        builder.finish(self.text.clone())
    }

    /// The same forest with a copy of its tables that lives longer.
    pub fn with_tables<'u>(self, tables: &'u Tables<'u>) -> ParseForest<'u, P> {
        self.rebuilt(tables, |tokens| tokens)
    }

    /// The same forest without the tokens of the user's lexer.
    pub fn into_plain(self) -> ParseForest<'t, ()> {
        let tables = self.tables;
        self.rebuilt(tables, |tokens| tokens.iter().map(Lexeme::plain).collect())
    }

    fn rebuilt<'u, Q>(
        self,
        tables: &'u Tables<'u>,
        convert: impl FnOnce(Vec<Lexeme<P>>) -> Vec<Lexeme<Q>>,
    ) -> ParseForest<'u, Q> {
        ParseForest {
            tokens: convert(self.tokens),
            tables,
            graph: self.graph,
            texts: self.texts,
            text: self.text,
            root: self.root,
            origin: self.origin,
        }
    }

    /// A copy of the forest below `root`, without the tokens of the user's lexer.
    pub fn to_plain(&self, root: NodeId) -> ParseForest<'t, ()> {
        ParseForest {
            tokens: self.tokens.iter().map(Lexeme::plain).collect(),
            tables: self.tables,
            graph: self.graph.clone(),
            texts: self.texts.clone(),
            text: self.text.clone(),
            root,
            origin: self.origin,
        }
    }
}

/// Adds a node for each reduction among the steps, which begin at the token `position`. Returns the
/// nodes that no reduction has taken.
pub fn add_steps(
    tables: &Tables,
    graph: &mut Sppf,
    mut position: u32,
    steps: Vec<Step>,
) -> Vec<NodeId> {
    let mut stack = Vec::new();
    for step in steps {
        let node = match step {
            Step::Node(child) => child,
            Step::Reduce(production) => {
                let children = stack.split_off(stack.len() - tables.length(production));
                graph.add_derived(tables.rule(production), production, &children, position)
            }
        };
        position = graph.node(node).end;
        stack.push(node);
    }
    stack
}

/// The leaves and the reductions of a node's preferred derivation, from the bottom up.
pub fn preferred_steps<'a>(
    tables: &'a Tables,
    graph: &'a Sppf,
    node: NodeId,
) -> impl Iterator<Item = Step> + 'a {
    let mut chooser = Chooser::default();
    chooser.begin(node);
    core::iter::from_fn(move || chooser.next(tables, graph))
}

/// Adds a node that has only the preferred derivation of `node`.
pub fn copy_preferred(tables: &Tables, graph: &mut Sppf, node: NodeId) -> NodeId {
    let steps = preferred_steps(tables, graph, node).collect();
    add_steps(tables, graph, graph.node(node).start, steps)[0]
}

/// The derivations that a grammar's predicates allow.
pub struct Allowed {
    pub forest: ParseForest<'static, ()>,
    /// Whether the forest's preferred derivation is the filter's first.
    pub is_ordered: bool,
}

/// Runs a grammar's predicates on a forest.
pub trait Filter {
    /// The allowed derivation with this number in the order of preference.
    fn nth(&mut self, number: usize) -> Option<Tree<'static>>;

    /// All allowed derivations. If `is_bounded` is set, it gives up where the predicates read so
    /// many different values that the work may be exponential.
    fn all(&mut self, is_bounded: bool) -> Option<Allowed>;
}

/// Every derivation of an input, with the parts they have in common shared.
pub struct Forest<'a> {
    parsed: ParseForest<'a, ()>,
    filter: Option<RefCell<Box<dyn Filter + 'a>>>,
    /// What the filter gives within its bound. It runs only when that is first needed.
    allowed: OnceCell<Option<Allowed>>,
}

pub fn forest<'a>(parsed: ParseForest<'a, ()>, filter: Option<Box<dyn Filter + 'a>>) -> Forest<'a> {
    Forest {
        parsed,
        filter: filter.map(RefCell::new),
        allowed: OnceCell::new(),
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

    fn allowed(&self) -> Option<&Allowed> {
        let filter = self.filter.as_ref()?;
        self.allowed
            .get_or_init(|| filter.borrow_mut().all(true))
            .as_ref()
    }

    /// All trees without cycles, each made when it is asked for. The chosen tree is the first.
    pub fn trees(&self) -> impl Iterator<Item = Tree<'a>> + '_ {
        let mut chooser = Chooser::default();
        (0..).map_while(move |number| {
            let mut forest = &self.parsed;
            if let Some(filter) = &self.filter {
                let allowed = (number > 0).then(|| self.allowed()).flatten();
                let Some(allowed) = allowed.filter(|allowed| allowed.is_ordered) else {
                    return filter.borrow_mut().nth(number);
                };
                forest = &allowed.forest;
                if number == 1 {
                    // This puts the tape at the first tree, which the filter has given.
                    forest.tree(&mut chooser, forest.root);
                }
            }
            (number == 0 || chooser.tape.advance()).then(|| forest.tree(&mut chooser, forest.root))
        })
    }

    /// The number of derivations. It is computed on the shared forest, without making the trees.
    pub fn count(&self) -> Count {
        let of = |forest: &ParseForest<()>| count(&forest.graph, forest.root);
        match (self.allowed(), &self.filter) {
            (Some(allowed), _) => of(&allowed.forest),
            (None, Some(filter)) => {
                let all = filter.borrow_mut().all(false);
                all.map_or(0.into(), |allowed| of(&allowed.forest))
            }
            (None, None) => of(&self.parsed),
        }
    }

    /// The places that have several derivations, in the order of the input and outer places first.
    pub fn ambiguities(&self) -> Vec<Ambiguity<'a>> {
        let forest = self
            .allowed()
            .map_or(&self.parsed, |allowed| &allowed.forest);
        let ParseForest {
            tables,
            graph,
            root,
            ..
        } = forest;
        let mut found = Vec::new();
        let mut seen = vec![false; graph.nodes.len()];
        let mut shapes: Map<(u32, u32, u32), Vec<u32>> = Map::default();
        let mut todo = vec![(*root, "", *root)];
        while let Some((node, mut rule, mut whole)) = todo.pop() {
            if graph.is_leaf(node) || core::mem::replace(&mut seen[node.index()], true) {
                continue;
            }
            let Node {
                symbol, start, end, ..
            } = graph.node(node);
            if symbol != PARTIAL {
                rule = tables.rule_name(symbol).unwrap_or(rule);
                whole = node;
            }
            // A filter may have spread the derivations of one node over several, and it may have
            // made packed nodes that differ only further down.
            let is_ambiguous =
                match node.index() >= self.parsed.graph.nodes.len() && symbol != PARTIAL {
                    true => graph.packed_nodes(node).any(|packed| {
                        let own = shape(graph, packed);
                        *shapes
                            .entry((symbol, start, end))
                            .or_insert_with(|| own.clone())
                            != own
                    }),
                    false => graph.only_packed(node).is_none(),
                };
            if is_ambiguous {
                let span = forest.span(whole);
                found.push(Ambiguity { rule, span });
            }
            let parts = graph.packed_nodes(node).flat_map(|packed| packed.parts());
            todo.extend(
                parts
                    .filter(|&part| !seen[part.index()])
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

/// The production of a packed node that a filter made, and the places between its children.
fn shape(graph: &Sppf, mut packed: PackedNode) -> Vec<u32> {
    let mut shape = vec![packed.production];
    while packed.rest != NodeId::NONE {
        let rest = graph.node(packed.rest);
        shape.push(rest.start);
        if rest.symbol != PARTIAL {
            break;
        }
        packed = graph.packed_nodes[rest.newest];
    }
    shape
}

impl core::fmt::Debug for Forest<'_> {
    fn fmt(&self, out: &mut core::fmt::Formatter) -> core::fmt::Result {
        out.debug_struct("Forest")
            .field("tree", &self.tree())
            .field("ambiguities", &self.ambiguities())
            .finish()
    }
}
