//! Rewrites a derivation from the outside in, until it has no use of a macro. Nothing here recurses.

use crate::disambiguate::{Chooser, Step};
use crate::error::{failure, ErrorKind, Outcome};
use crate::forest::ParseForest;
use crate::index::index_type;
use crate::input::{Lexeme, ANY_GAP};
use crate::macros::fresh::{Fresh, ALPHABETS};
use crate::macros::{derive, reparse, Event, Macros, Origin, Part, ProductionMapping, Token};
use crate::prelude::*;
use crate::tables::{Tables, NONE};
use alloc::collections::BTreeMap;
use core::ops::Range;

/// The derivation of what an input expands to, bottom-up.
pub struct Expansion {
    pub events: Vec<Event>,
}

index_type!(struct NodeId for Node);

#[derive(Clone, Copy)]
enum Node {
    Token(Token),
    Rule {
        production: u32,
        /// The bounds of its part of `Rewriter::children`.
        children: (u32, u32),
        first: Option<Origin>,
    },
    /// A bound item, or one part of a spliced item, in the place of `origin`.
    Filled {
        inner: NodeId,
        origin: Origin,
    },
}

enum Task {
    Visit(NodeId),
    Emit(Event),
    /// The end of a use in the input, with the span of the use around it.
    Leave(Range<usize>),
}

/// The kind and the gap of each symbol.
type SententialForm = Vec<(u32, u8)>;

struct Rewriter<'a, P> {
    macros: &'a Macros<'a>,
    parsed: &'a ParseForest<'a, P>,
    nodes: Vec<Node>,
    children: Vec<NodeId>,
    fresh: Fresh<'a>,
    /// The derivations of the replacements with splices, by the entry point and the symbols.
    derived: BTreeMap<(u32, SententialForm), Vec<u32>>,
}

impl<P> Rewriter<'_, P> {
    fn add(&mut self, node: Node) -> NodeId {
        NodeId::push(&mut self.nodes, node)
    }

    fn node(&self, id: NodeId) -> Node {
        self.nodes[id]
    }

    fn children(&self, (start, end): (u32, u32)) -> &[NodeId] {
        &self.children[start as usize..end as usize]
    }

    fn first(&self, node: NodeId) -> Option<Origin> {
        match self.node(node) {
            Node::Token(Token { origin, .. }) | Node::Filled { origin, .. } => Some(origin),
            Node::Rule { first, .. } => first,
        }
    }

    fn gap(&self, origin: Origin) -> u8 {
        match origin {
            Origin::Input(token) => self.parsed.tokens[token as usize].gap & ANY_GAP,
            Origin::Piece(piece) => self.macros.pieces[piece as usize].gap,
        }
    }

    /// Joins the nodes on top of `stack`, which has none for added marks.
    fn reduce(&mut self, production: u32, stack: &mut Vec<NodeId>) {
        let length = match self.macros.mappings[production as usize] {
            ProductionMapping::AddedMark => return,
            ProductionMapping::CopyOf(original) => return self.reduce(original, stack),
            ProductionMapping::Replaced(number) => self.macros.replacements[number as usize].items,
            ProductionMapping::Kept(_) => self.parsed.tables.length(production),
        };
        let from = stack.len() - length;
        let start = self.children.len() as u32;
        let first = stack[from..].iter().find_map(|&child| self.first(child));
        self.children.extend(stack.drain(from..));
        stack.push(self.add(Node::Rule {
            production,
            children: (start, start + length as u32),
            first,
        }));
    }

    /// Adds the chosen derivation of the input. It gives the root, and for each node where the last
    /// token up to its end ends.
    fn read_input(&mut self) -> (NodeId, Vec<usize>) {
        let ParseForest { tables, graph, .. } = self.parsed;
        let mut chooser = Chooser::default();
        let (mut stack, mut ends, mut end) = (Vec::new(), Vec::new(), 0);
        chooser.begin(self.parsed.root);
        while let Some(step) = chooser.next(tables, graph) {
            match step {
                Step::Reduce(production) => self.reduce(production, &mut stack),
                Step::Node(leaf) => {
                    let lexeme = self.parsed.token(leaf);
                    end = lexeme.end;
                    stack.push(self.add(Node::Token(Token {
                        origin: Origin::Input(graph.node(leaf).token() as u32),
                        lexeme,
                        text: None,
                    })));
                }
            }
            ends.resize(self.nodes.len(), end);
        }
        (stack[0], ends)
    }

    fn unwrapped(&self, mut node: NodeId) -> Node {
        while let Node::Filled { inner, .. } = self.node(node) {
            node = inner;
        }
        self.node(node)
    }

    /// What a list, an option or a group consists of.
    fn parts(&self, whole: NodeId) -> Vec<NodeId> {
        let tables = self.parsed.tables;
        let mut parts = Vec::new();
        let mut todo = vec![whole];
        let mut list = None;
        while let Some(node) = todo.pop() {
            if let Node::Rule {
                production,
                children,
                ..
            } = self.unwrapped(node)
            {
                let rule = tables.rule(production);
                let is_open = match self.macros.mappings[production as usize] {
                    ProductionMapping::Replaced(number) => {
                        self.macros.is_list_part(number, production, tables)
                    }
                    _ => true,
                };
                let list = *list.get_or_insert(rule);
                if is_open && (rule == list || tables.is_helper(rule)) {
                    todo.extend(self.children(children).iter().rev());
                    continue;
                }
            }
            parts.push(node);
        }
        parts
    }

    /// The nodes for the pieces of a replacement, each with its kind in `forms`.
    fn leaves(&mut self, pieces: Range<usize>, items: (u32, u32)) -> Vec<(NodeId, u32)> {
        let Self { macros, parsed, .. } = *self;
        let mut leaves = Vec::new();
        let mut names = BTreeMap::new();
        for number in pieces {
            let piece = macros.pieces[number];
            let origin = Origin::Piece(number as u32);
            let text = match piece.part {
                Part::Plain => piece.text,
                Part::Fresh { alphabet } => *names
                    .entry(piece.text)
                    .or_insert_with(|| self.fresh.name(piece.text, ALPHABETS[alphabet as usize])),
                Part::Whole { position } => {
                    let inner = self.children(items)[position as usize];
                    leaves.push((self.add(Node::Filled { inner, origin }), piece.kind));
                    continue;
                }
                Part::Spliced { position } => {
                    let mut place = Some(origin);
                    for inner in self.parts(self.children(items)[position as usize]) {
                        let kind = match (self.unwrapped(inner), macros.forms) {
                            (Node::Rule { production, .. }, Some(forms)) => {
                                forms.token(parsed.tables.rule(production))
                            }
                            (Node::Token(token), _) => token.lexeme.kind,
                            _ => NONE,
                        };
                        let origin = self.first(inner).map(|own| place.take().unwrap_or(own));
                        let filled = origin.map(|origin| self.add(Node::Filled { inner, origin }));
                        leaves.push((filled.unwrap_or(inner), kind));
                    }
                    continue;
                }
            };
            let mut lexeme = Lexeme {
                kind: piece.lexed_kind,
                gap: piece.gap,
                start: 0,
                end: 0,
                payload: (),
            };
            lexeme.declare_as(piece.kind, parsed.tables.declarable);
            let token = Token {
                origin,
                lexeme,
                text: Some(text),
            };
            leaves.push((self.add(Node::Token(token)), piece.kind));
        }
        leaves
    }

    /// The replacement of a use with these items, unless a splice makes it invalid.
    fn replace(&mut self, number: u32, items: (u32, u32)) -> Option<NodeId> {
        let macros = self.macros;
        let replacement = &macros.replacements[number as usize];
        let leaves = self.leaves(replacement.pieces.clone(), items);
        let mut steps = macros.steps[replacement.steps.clone()].to_vec();
        if let Some(forms) = macros.forms.as_ref().filter(|_| steps.is_empty()) {
            let gap = |leaf| self.first(leaf).map_or(ANY_GAP, |first| self.gap(first));
            let symbols = leaves.iter().map(|&(leaf, kind)| (kind, gap(leaf)));
            let key = (replacement.entry, symbols.collect::<Vec<_>>());
            let known = self.derived.get(&key).cloned();
            steps = known.or_else(|| derive(forms, key.0, &key.1).ok())?;
            self.derived.entry(key).or_insert_with(|| steps.clone());
        }
        let mut leaves = leaves.into_iter().map(|(leaf, _)| leaf);
        let mut stack = Vec::new();
        for step in steps {
            match step {
                NONE => stack.extend(leaves.next()),
                production => self.reduce(production, &mut stack),
            }
        }
        stack.pop()
    }
}

impl Expansion {
    /// Expands the chosen derivation of `parsed`. No fresh name occurs in `avoided`.
    pub fn new<P, E>(macros: &Macros, parsed: &ParseForest<P>, avoided: &str) -> Outcome<Self, E> {
        let mut rewriter = Rewriter {
            macros,
            parsed,
            nodes: Vec::new(),
            children: Vec::new(),
            fresh: Fresh::new([avoided, macros.reserved]),
            derived: BTreeMap::new(),
        };
        let (root, ends) = rewriter.read_input();
        let mut events = Vec::new();
        let mut todo = vec![Task::Visit(root)];
        // The span of the innermost use in the input, and the gap that the next token takes over.
        let mut place = 0..0;
        let mut next_gap = None;
        while let Some(task) = todo.pop() {
            let node = match task {
                Task::Visit(node) => node,
                Task::Emit(event) => {
                    if let Event::Open(origin) = event {
                        next_gap = next_gap.or(Some(rewriter.gap(origin)));
                    }
                    events.push(event);
                    continue;
                }
                Task::Leave(outer) => {
                    place = outer;
                    continue;
                }
            };
            let enclosed = |origin, inner| {
                let [open, close] = [Event::Open(origin), Event::Close].map(Task::Emit);
                [close, Task::Visit(inner), open]
            };
            match rewriter.node(node) {
                Node::Token(mut token) => {
                    let lexeme = &mut token.lexeme;
                    if let Some(gap) = next_gap.take() {
                        lexeme.gap = lexeme.gap & !ANY_GAP | gap;
                    }
                    if token.text.is_some() {
                        (lexeme.start, lexeme.end) = (place.start, place.end);
                    }
                    events.push(Event::Shift(token));
                }
                Node::Filled { inner, origin } => todo.extend(enclosed(origin, inner)),
                Node::Rule {
                    production,
                    children,
                    first,
                } => match macros.mappings[production as usize] {
                    ProductionMapping::Replaced(number) => {
                        if let Some(&end) = ends.get(node.index()) {
                            let start = match first {
                                Some(Origin::Input(token)) => parsed.tokens[token as usize].start,
                                _ => end,
                            };
                            todo.push(Task::Leave(core::mem::replace(&mut place, start..end)));
                        }
                        let made = rewriter.replace(number, children);
                        let made = made.ok_or_else(|| failure(ErrorKind::Splice, place.clone()))?;
                        match first {
                            Some(origin) => todo.extend(enclosed(origin, made)),
                            None => todo.push(Task::Visit(made)),
                        }
                    }
                    ProductionMapping::Kept(own) => {
                        todo.push(Task::Emit(Event::Reduce(own)));
                        let children = rewriter.children(children).iter().rev();
                        todo.extend(children.map(|&child| Task::Visit(child)));
                    }
                    _ => unreachable!("`reduce` makes no node of an added production"),
                },
            }
            let size = (events.len() + todo.len()).max(rewriter.nodes.len());
            if size > 2 * ends.len() + macros.limit {
                return Err(failure(ErrorKind::Expansion, place));
            }
        }
        Ok(Expansion { events })
    }

    pub fn tokens(&self) -> impl Iterator<Item = &Token> {
        self.events.iter().filter_map(|event| match event {
            Event::Shift(token) => Some(token),
            _ => None,
        })
    }

    /// The forest of the expansion in the `core` grammar. `parsed` is the input that was expanded.
    /// `copy` and `name` are as for [`expanded`](crate::macros::expanded).
    pub fn forest<'p, 't, P: Default, E>(
        &self,
        macros: &Macros,
        core: &'t Tables<'t>,
        parsed: &'p ParseForest<P>,
        copy: impl Fn(&P) -> P,
        name: impl Fn(&'p P) -> Option<&'p str>,
    ) -> Outcome<ParseForest<'t, P>, E> {
        let mut forest = ParseForest::empty(core);
        let mut lexemes: Vec<Lexeme<()>> = self.tokens().map(|token| token.lexeme).collect();
        if let Some(bracketed) = &macros.bracketed {
            let text_of = |token: &Lexeme<P>| parsed.text.as_ref()?.get(token.start..token.end);
            let has_names =
                parsed.text.is_some() || parsed.tokens.iter().any(|it| name(&it.payload).is_some());
            let names = self.tokens().map(|token| match token.origin {
                Origin::Piece(_) => token.text.filter(|_| has_names),
                Origin::Input(own) => {
                    let token = &parsed.tokens[own as usize];
                    text_of(token).or_else(|| name(&token.payload))
                }
            });
            let start_rule = parsed.graph.node(parsed.root).symbol;
            let entry = macros.start_rules.iter().position(|&it| it == start_rule);
            let entry = entry.unwrap_or(0) as u32;
            (forest.graph, forest.root) =
                reparse::forest(&self.events, bracketed, core, entry, names, &mut lexemes)?;
        } else {
            let (graph, mut stack, mut read) = (&mut forest.graph, Vec::new(), 0);
            for event in &self.events {
                if let Event::Shift(_) = event {
                    stack.push(graph.add_token(read, read));
                    read += 1;
                } else if let Event::Reduce(production) = *event {
                    let from = stack.len() - core.length(production);
                    let rule = core.rule(production);
                    let node = graph.add_derived(rule, production, &stack[from..], read);
                    stack.splice(from.., [node]);
                }
            }
            forest.root = stack[0];
        }
        for (token, lexeme) in self.tokens().zip(lexemes) {
            forest.tokens.push(lexeme.with_payload(match token.origin {
                Origin::Input(own) => copy(&parsed.tokens[own as usize].payload),
                Origin::Piece(_) => P::default(),
            }));
            forest.texts.push(token.text);
        }
        forest.text = parsed.text.clone();
        Ok(forest)
    }
}
