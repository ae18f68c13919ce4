//! Evaluates a parse forest. A rule with inherited attributes or predicates is evaluated from the top
//! down, by a generated function whose local variables are the rule's bindings. Every other rule is
//! evaluated from the bottom up, without recursion. Where a node has several derivations, a
//! [search](crate::eval::search) first picks the one to evaluate.

use crate::disambiguate::Step;
use crate::error::{failure, ErrorKind, Outcome};
use crate::eval::entry::{expanded_forest, Entry};
use crate::eval::input::{duplicate, Opened, Payload, Source};
use crate::eval::keys::Key;
use crate::eval::search::{Goal, Mode, Request, Searches};
use crate::eval::walk::{ProductionInfo, Walk};
use crate::eval::{pop, Definition, Values};
use crate::forest::sppf::NodeId;
use crate::forest::{copy_preferred, ParseForest};
use crate::input::{Lexeme, ANY_GAP, MISSING};
use crate::lr::Sink;
use crate::prelude::*;
use core::hash::Hash;
use core::ops::Range;

/// What generated code adds to its [`Definition`] if it evaluates forests.
pub trait Attributed<'input>: Definition<'input> {
    const PRODUCTIONS: &'static [ProductionInfo];
    /// Whether predicates may have to choose between derivations.
    const CHOOSES: bool;

    /// If the node's rule is evaluated from the top down, does that, leaves the value on its stack,
    /// and returns true.
    fn top_down<P: Payload<Self::Token>, D>(
        run: &mut Run<'input, Self, P, D>,
        node: NodeId,
    ) -> Outcome<bool, Self::Failure>;

    /// Searches a node of any other rule.
    fn search<P: Payload<Self::Token>, D>(
        run: &mut Run<'input, Self, P, D>,
        request: Request,
    ) -> Outcome<(), Self::Failure> {
        run.search_unfiltered(request)
    }
}

/// The state of an evaluation. `D` is the descent, or `()` if the whole input is one forest.
pub struct Run<'input, G, P, D = ()> {
    pub walk: Walk<P>,
    pub searches: Searches,
    pub values: Values<'input, G>,
    pub descent: D,
    /// The nodes from this one on were made by searches, so their own predicates hold.
    first_chosen: NodeId,
    /// Each node at which a search has chosen, with the node that it made.
    choices: Vec<(NodeId, NodeId)>,
    #[cfg(feature = "leftmost")]
    ranker: crate::disambiguate::leftmost::Ranker,
}

/// Parses a whole input to a forest, and passes its root to `evaluate`.
pub fn evaluate<'input, G: Attributed<'input>, S: Source<G::Token>, T>(
    entry: Entry,
    opened: Opened<'input, S>,
    evaluate: impl FnOnce(&mut Run<'input, G, S::Payload>, NodeId) -> Outcome<T, G::Failure>,
) -> Outcome<T, G::Failure> {
    let mut run = Run::whole(entry, opened)?;
    let root = run.walk.forest.root;
    evaluate(&mut run, root)
}

impl<'input, G: Attributed<'input>, P: Payload<G::Token>> Run<'input, G, P> {
    pub fn whole(
        entry: Entry,
        opened: Opened<'input, impl Source<G::Token, Payload = P>>,
    ) -> Outcome<Self, G::Failure> {
        let text = opened.text;
        let mut forest = expanded_forest::<G, _>(entry, opened, !G::CHOOSES)?;
        // Only a walk from the root can keep clear of cycles.
        if !G::CHOOSES && forest.tables.cyclic {
            forest.root = copy_preferred(forest.tables, &mut forest.graph, forest.root);
        }
        let mut run = Run::new(entry, forest, text, ());
        run.survey();
        Ok(run)
    }

    /// The forest that has only the derivation which was evaluated. Where the evaluation did not
    /// get, that is the preferred one.
    pub fn into_chosen(self) -> ParseForest<'static, ()> {
        let mut forest = self.walk.forest.into_plain();
        let nodes = &mut forest.graph.nodes;
        for (node, found) in self.choices {
            nodes[node.index()].newest = nodes[found.index()].newest;
        }
        forest.root = copy_preferred(forest.tables, &mut forest.graph, forest.root);
        forest
    }
}

impl<'input, G: Attributed<'input>, P: Payload<G::Token>, D> Run<'input, G, P, D> {
    pub fn new(
        entry: Entry,
        forest: ParseForest<'static, P>,
        text: Option<&'input str>,
        descent: D,
    ) -> Self {
        Run {
            walk: Walk::new(forest, G::PRODUCTIONS, entry.stack_limit),
            searches: Searches::new(G::tables(), G::PRODUCTIONS),
            values: Values::new(text, entry.stack_limit),
            descent,
            first_chosen: NodeId::default(),
            choices: Vec::new(),
            #[cfg(feature = "leftmost")]
            ranker: Default::default(),
        }
    }

    /// Prepares for a forest that the parser has just made.
    pub fn survey(&mut self) {
        let ParseForest { graph, root, .. } = &self.walk.forest;
        self.first_chosen = graph.next_node();
        if G::CHOOSES {
            self.choices.clear();
            self.searches.survey(graph, *root);
        }
    }

    /// The token of a leaf. Its payload is moved out, unless it may be needed again.
    #[inline]
    pub fn token(
        &mut self,
        leaf: NodeId,
    ) -> Outcome<Lexeme<(P, Option<&'static str>)>, G::Failure> {
        let forest = &mut self.walk.forest;
        let number = forest.graph.node(leaf).token();
        let Lexeme {
            kind,
            gap,
            start,
            end,
            ..
        } = forest.token(leaf);
        let payload = &mut forest.tokens[number].payload;
        if gap & MISSING != 0 && G::VALUED_TOKENS.contains(&kind) {
            return Err(failure(ErrorKind::NotRun, start..end));
        }
        let copy = duplicate::<G, P>(payload);
        let text = forest.texts.get(number).copied().flatten();
        let payload = (core::mem::replace(payload, copy), text);
        let gap = ANY_GAP;
        Ok(Lexeme {
            kind,
            gap,
            start,
            end,
            payload,
        })
    }

    /// Evaluates a node, and leaves its value on its stack.
    pub fn bottom_up(&mut self, node: NodeId) -> Outcome<(), G::Failure> {
        let bottom = self.walk.steps.len();
        self.walk.steps.push(Step::Node(node));
        if G::TRACKS_SPANS {
            self.values.spans.end = self.walk.forest.span(node).start;
        }
        while self.walk.steps.len() > bottom {
            match pop(&mut self.walk.steps) {
                Step::Reduce(production) => Sink::<P>::reduce(&mut self.values, production)?,
                Step::Node(leaf) if self.walk.forest.graph.is_leaf(leaf) => {
                    let token = self.token(leaf)?;
                    self.values.shift(token)?;
                }
                Step::Node(inner) => self.expand(inner)?,
            }
        }
        self.values.spans.starts.pop();
        Ok(())
    }

    /// Evaluates a node that [`Run::bottom_up`] has met, or puts its steps in its place.
    fn expand(&mut self, node: NodeId) -> Outcome<(), G::Failure> {
        if !G::top_down(self, node)? {
            let chosen = self.choose(node, G::search)?;
            self.walk.push_steps(chosen);
        } else if G::TRACKS_SPANS {
            let span = self.walk.forest.span(node);
            let start = if span.is_empty() {
                usize::MAX
            } else {
                span.start
            };
            self.values.spans.shift(start, span.end);
        }
        Ok(())
    }

    /// Whether a search has made the node, and so has tested its predicates.
    pub fn is_chosen(&self, node: NodeId) -> bool {
        G::CHOOSES && node >= self.first_chosen
    }

    /// The node to evaluate in the place of `node`. `search` calls the rule's search function.
    #[inline]
    pub fn choose(
        &mut self,
        node: NodeId,
        mut search: impl FnMut(&mut Self, Request) -> Outcome<(), G::Failure>,
    ) -> Outcome<NodeId, G::Failure> {
        // In a value that a search computes, what is still ambiguous has no effect on that value.
        if !G::CHOOSES
            || self.searches.depth() > 0
            || !self.searches.is_undecided(&self.walk.forest.graph, node)
        {
            return Ok(node);
        }
        let found = self.first_allowed(node, Goal::Next, Mode::default(), &mut search)?;
        let found = found.ok_or_else(|| self.walk.fail(ErrorKind::Predicate, node))?;
        self.choices.push((node, found));
        Ok(found)
    }

    /// The first derivation of `node` that the predicates allow, in the grammar's order of
    /// preference.
    pub fn first_allowed(
        &mut self,
        node: NodeId,
        goal: Goal,
        mode: Mode,
        search: &mut Searcher<'_, Self, G::Failure>,
    ) -> Outcome<Option<NodeId>, G::Failure> {
        #[cfg(feature = "leftmost")]
        if !G::tables().orders.is_empty() {
            return self.first_leftmost(node, goal, mode, search);
        }
        self.filter(node, goal, mode, search)
    }

    /// The same under `%conflicts antlr`, whose order compares derivations by all their parts. So
    /// unless the best derivation holds, the predicates filter the forest before it is ranked.
    #[cfg(feature = "leftmost")]
    fn first_leftmost(
        &mut self,
        node: NodeId,
        goal: Goal,
        mode: Mode,
        search: &mut Searcher<'_, Self, G::Failure>,
    ) -> Outcome<Option<NodeId>, G::Failure> {
        let (best, _) = self.copy_best(node);
        if let Some(found) = self.filter(best, Goal::Allowed, mode, search)? {
            return Ok(Some(found));
        }
        let allowed = self.filter(node, Goal::Allowed, self.exhaustive_mode(true), search)?;
        if self.searches.is_overrun() {
            return Err(self.walk.fail(ErrorKind::TooAmbiguous, node));
        }
        match allowed.map(|allowed| self.copy_best(allowed)) {
            // This second search reports an action that fails.
            Some((best, true)) => self.filter(best, Goal::Allowed, mode, search),
            _ if goal == Goal::Lenient => self.filter(best, goal, mode, search),
            _ => Ok(None),
        }
    }

    /// Adds a node with only the best derivation of `node`, and says whether its operators are valid.
    #[cfg(feature = "leftmost")]
    fn copy_best(&mut self, node: NodeId) -> (NodeId, bool) {
        let graph = &mut self.walk.forest.graph;
        let (steps, is_valid) = self.ranker.best_steps(G::tables(), graph, node);
        (
            crate::forest::add_steps(G::tables(), graph, graph.node(node).start, steps)[0],
            is_valid,
        )
    }

    /// The mode that keeps all allowed derivations. Its bound leaves room for a number of classes
    /// that grows with the input, such as one for each depth.
    pub fn exhaustive_mode(&self, is_bounded: bool) -> Mode {
        let tokens = self.walk.forest.tokens.len() as u32;
        Mode {
            is_exhaustive: true,
            is_tolerant: true,
            bound: is_bounded.then_some(tokens.saturating_mul(8).saturating_add(1024)),
        }
    }

    /// Starts afresh, and returns the first class of `node`.
    pub fn filter(
        &mut self,
        node: NodeId,
        goal: Goal,
        mode: Mode,
        search: &mut Searcher<'_, Self, G::Failure>,
    ) -> Outcome<Option<NodeId>, G::Failure> {
        self.searches.restart(mode);
        self.ask(
            Request {
                node,
                goal,
                class: 0,
            },
            search,
        )
    }

    /// Answers a request from outside all searches.
    pub fn ask(
        &mut self,
        request: Request,
        search: &mut Searcher<'_, Self, G::Failure>,
    ) -> Outcome<Option<NodeId>, G::Failure> {
        if let Some(request) = self.searches.simplify(&mut self.walk.forest.graph, request) {
            // An action that fails leaves values and steps behind, so a search gets its own stacks.
            let stacks = core::mem::take(&mut self.values.stacks);
            let spans = core::mem::take(&mut self.values.spans);
            let steps = self.walk.steps.len();
            let outcome = search(self, request);
            self.values.stacks = stacks;
            self.values.spans = spans;
            self.walk.steps.truncate(steps);
            outcome?;
        }
        Ok(self.searches.answer())
    }

    /// Runs a search. `attributes` are the keys of the inherited attributes that it reads.
    pub fn search(
        &mut self,
        request: Request,
        attributes: &[Key],
        attempt: &mut Attempt<'_, Self, G::Failure>,
    ) -> Outcome<(), G::Failure> {
        self.walk.check_depth(request.node)?;
        let depth = self.searches.depth();
        self.searches
            .begin(&self.walk.forest.graph, request, attributes);
        while let Some(production) = self
            .searches
            .next_attempt(&mut self.walk.forest.graph, depth)
        {
            let held = attempt(self, production);
            self.searches
                .conclude(&mut self.walk.forest.graph, held, depth)?;
        }
        Ok(())
    }

    /// The search of a rule that has no generated search function, since nothing in it is tested.
    pub fn search_unfiltered(&mut self, request: Request) -> Outcome<(), G::Failure> {
        self.search(request, &[], &mut |run, production| {
            for _ in 0..G::tables().length(production) {
                if run.take_unfiltered()?.is_none() {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    /// Takes the attempt's next child, which is a token or such a rule.
    pub fn take_unfiltered(&mut self) -> Outcome<Option<NodeId>, G::Failure> {
        if let Some(request) = self.request() {
            self.search_unfiltered(request)?;
        }
        Ok(self.searches.take())
    }

    /// See [`Searches::request`].
    pub fn request(&mut self) -> Option<Request> {
        self.searches.request(&mut self.walk.forest.graph)
    }

    /// The span of the children that the attempt has taken.
    pub fn attempt_span(&mut self) -> Range<usize> {
        let (node, last_child) = self.searches.extent();
        self.walk.span_to(node, last_child)
    }

    /// Puts the attempt's derivation into the class of those with this value, and keeps the value.
    pub fn merge<T: Hash>(&mut self, value: T, known: fn(&mut G) -> &mut Map<NodeId, T>) {
        let key = self.searches.key(&("value", &value));
        let class = self.searches.accept(&mut self.walk.forest.graph, Some(key));
        known(&mut self.values.stacks).insert(class, value);
    }
}

/// Calls the search function of a rule, with the rule's inherited attributes.
pub type Searcher<'a, R, E> = dyn FnMut(&mut R, Request) -> Outcome<(), E> + 'a;

/// Takes the children of a production, and says whether its predicates hold.
pub type Attempt<'a, R, E> = dyn FnMut(&mut R, u32) -> Outcome<bool, E> + 'a;

/// The value of a class, if [`Run::merge`] has kept it.
pub fn known<T: Clone>(values: &Map<NodeId, T>, class: NodeId) -> Option<T> {
    values.get(&class).cloned()
}
