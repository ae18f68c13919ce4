//! Syntax macros (after Solomatin, 2009): rewrites the chosen derivation from the outside in, until
//! it uses only productions that are no macros. Nothing here recurses.

pub mod fresh;

use crate::disambiguate::{Chooser, Step};
use crate::error::{failure, ErrorKind, Outcome};
use crate::forest::sppf::{Sppf, TOKEN};
use crate::forest::ParseForest;
use crate::input::{Buffered, Lexeme, ANY_GAP};
use crate::lr::{Parser, Sink};
use crate::macros::fresh::{Fresh, ALPHABETS};
use crate::prelude::*;
use crate::tables::{Tables, NONE};
use core::ops::Range;
use std::collections::HashMap;

/// What a piece of a replacement is. A position counts the items of the macro's production.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// A token as it is written.
    Plain { kind: u32 },
    /// A name that the input does not have, numbered with one of the `ALPHABETS`.
    Fresh { kind: u32, alphabet: u32 },
    /// A bound item, as one node.
    Whole { position: u32 },
    /// The rules and tokens that an item consists of, so the replacement's shape depends on the
    /// use.
    Spliced { position: u32 },
}

/// What becomes of a production of the input's grammar.
#[derive(Clone, Copy, Debug)]
pub enum ProductionMapping {
    /// It has this number in the grammar without macros.
    Kept(u32),
    /// It is a macro, with this one of the `replacements`.
    Replaced(u32),
}

#[derive(Clone, Debug)]
pub struct Replacement {
    /// The entry point of `forms` that parses it.
    pub entry: u32,
    pub pieces: Range<usize>,
    /// Its derivation. Empty if there is a splice.
    pub steps: Range<usize>,
}

#[derive(Clone, Copy)]
pub struct Macros<'t> {
    /// Tables for replacements, in which a token may stand for any rule. Only splices need them
    /// after loading.
    pub forms: Option<Tables<'t>>,
    /// For each of their productions, that of the input's grammar, or `NONE` for such a token's.
    pub of_forms: &'t [u32],
    /// For each rule, the token that stands for what it expands to.
    pub holes: &'t [u32],
    /// For each production of the input's grammar.
    pub fates: &'t [ProductionMapping],
    pub replacements: &'t [Replacement],
    pub pieces: &'t [Part],
    /// For each piece.
    pub texts: &'t [&'static str],
    /// Derivations: productions, and `NONE` for each next piece.
    pub steps: &'t [u32],
    /// Words that no fresh name may be.
    pub reserved: &'t str,
    /// How many nodes expansions may add.
    pub limit: usize,
}

/// A token of the input, or a piece of a replacement.
#[derive(Clone, Copy)]
pub enum Origin {
    Input(u32),
    Piece(u32),
}

#[derive(Clone, Copy)]
pub enum Event {
    /// One that a replacement brings has a text, and the first and the last token of the outermost
    /// use.
    Token {
        kind: u32,
        origin: Origin,
        text: Option<&'static str>,
        place: (u32, u32),
    },
    /// In the grammar without macros.
    Reduce(u32),
    /// The beginning and the end of a use or of a bound item. It takes the place of what began with
    /// this token.
    Open(Origin),
    Close,
}

#[derive(Clone, Copy)]
enum Node {
    Token {
        kind: u32,
        origin: Origin,
        text: Option<&'static str>,
    },
    /// With the position of its children, and its first token.
    Rule {
        production: u32,
        children: usize,
        first: Option<Origin>,
    },
    /// A bound item in the place of this piece.
    Filled { inner: usize, piece: u32 },
}

struct Recorder<'t> {
    of_forms: &'t [u32],
    steps: Vec<u32>,
}

impl Sink<()> for Recorder<'_> {
    type Failure = ();

    fn shift(&mut self, _: Lexeme<()>) -> Outcome<(), ()> {
        self.steps.push(NONE);
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> Outcome<(), ()> {
        let own = self.of_forms[production as usize];
        if own != NONE {
            self.steps.push(own);
        }
        Ok(())
    }
}

/// The chosen derivation of a replacement's tokens. An error's span counts them.
pub fn derive(
    forms: &Tables,
    of_forms: &[u32],
    entry: u32,
    kinds: &[u32],
) -> Outcome<Vec<u32>, ()> {
    let lexemes = kinds.iter().enumerate().map(|(at, &kind)| Lexeme {
        kind,
        gap: ANY_GAP,
        start: at,
        end: at + 1,
        payload: (),
    });
    let mut recorder = Recorder {
        of_forms,
        steps: Vec::new(),
    };
    Parser::new(forms, Buffered::new(lexemes.collect(), None), entry)
        .run(&mut recorder)
        .map(|()| recorder.steps)
}

struct Expander<'a> {
    macros: &'a Macros<'a>,
    tables: &'a Tables<'a>,
    nodes: Vec<Node>,
    children: Vec<usize>,
    fresh: Fresh<'a>,
    derived: HashMap<(u32, Vec<u32>), Vec<u32>>,
}

impl Expander<'_> {
    fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn first(&self, node: usize) -> Option<Origin> {
        match self.nodes[node] {
            Node::Token { origin, .. } => Some(origin),
            Node::Rule { first, .. } => first,
            Node::Filled { piece, .. } => Some(Origin::Piece(piece)),
        }
    }

    /// Joins the nodes on top of `stack`.
    fn reduce(&mut self, production: u32, stack: &mut Vec<usize>) {
        let from = stack.len() - self.tables.length(production);
        let children = self.children.len();
        let first = stack[from..].iter().find_map(|&child| self.first(child));
        self.children.extend(stack.drain(from..));
        stack.push(self.add(Node::Rule {
            production,
            children,
            first,
        }));
    }

    fn unwrapped(&self, mut node: usize) -> Node {
        while let Node::Filled { inner, .. } = self.nodes[node] {
            node = inner;
        }
        self.nodes[node]
    }

    fn kind(&self, node: usize) -> u32 {
        match self.unwrapped(node) {
            Node::Rule { production, .. } => {
                self.macros.holes[self.tables.rule(production) as usize]
            }
            Node::Token { kind, .. } | Node::Filled { piece: kind, .. } => kind,
        }
    }

    /// What a list, an option or a group consists of.
    fn parts(&self, whole: usize) -> Vec<usize> {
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
                let rule = self.tables.rule(production);
                let is_open = match self.macros.fates[production as usize] {
                    ProductionMapping::Kept(_) => true,
                    // A helper's production that only passes a macro's rule on has that one piece.
                    ProductionMapping::Replaced(number) => {
                        let pieces = self.macros.replacements[number as usize].pieces.clone();
                        self.tables.is_helper(rule) && self.macros.texts[pieces] == [""]
                    }
                };
                let list = *list.get_or_insert(rule);
                if is_open && (rule == list || self.tables.is_helper(rule)) {
                    todo.extend(
                        self.children[children..children + self.tables.length(production)]
                            .iter()
                            .rev(),
                    );
                    continue;
                }
            }
            parts.push(node);
        }
        parts
    }

    /// The replacement of a use whose items begin at `children`, unless a splice makes it invalid.
    fn replace(&mut self, replacement: u32, children: usize) -> Option<usize> {
        let macros = self.macros;
        let Replacement {
            entry,
            pieces,
            steps,
        } = macros.replacements[replacement as usize].clone();
        let mut leaves = Vec::new();
        let mut names = HashMap::new();
        for number in pieces {
            let piece = number as u32;
            let origin = Origin::Piece(piece);
            let text = macros.texts[number];
            let mut parts = match macros.pieces[number] {
                Part::Plain { kind } => {
                    leaves.push(self.add(Node::Token {
                        kind,
                        origin,
                        text: Some(text),
                    }));
                    continue;
                }
                Part::Fresh { kind, alphabet } => {
                    let name = *names
                        .entry(text)
                        .or_insert_with(|| self.fresh.name(text, ALPHABETS[alphabet as usize]));
                    leaves.push(self.add(Node::Token {
                        kind,
                        origin,
                        text: Some(name),
                    }));
                    continue;
                }
                Part::Whole { position } => vec![self.children[children + position as usize]],
                Part::Spliced { position } => {
                    self.parts(self.children[children + position as usize])
                }
            };
            if let Some(first) = parts.first_mut() {
                *first = self.add(Node::Filled {
                    inner: *first,
                    piece,
                });
            }
            leaves.extend(parts);
        }
        let mut steps = macros.steps[steps].to_vec();
        if let Some(forms) = macros.forms.as_ref().filter(|_| steps.is_empty()) {
            let key = (
                entry,
                leaves
                    .iter()
                    .map(|&leaf| self.kind(leaf))
                    .collect::<Vec<u32>>(),
            );
            steps = self
                .derived
                .get(&key)
                .cloned()
                .or_else(|| derive(forms, macros.of_forms, entry, &key.1).ok())?;
            self.derived.entry(key).or_insert_with(|| steps.clone());
        }
        let mut leaves = leaves.into_iter();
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

enum Task {
    Node(usize),
    Emit(Event),
    /// The end of a use in the input, with the place of the one around it.
    Leave((u32, u32)),
}

/// The derivation of what the input expands to. `avoided` is its text.
pub fn events<P, E>(
    macros: &Macros,
    parsed: &ParseForest<P>,
    avoided: &str,
) -> Outcome<Vec<Event>, E> {
    let mut expander = Expander {
        macros,
        tables: parsed.tables,
        nodes: Vec::new(),
        children: Vec::new(),
        fresh: Fresh::new([avoided, macros.reserved]),
        derived: HashMap::new(),
    };
    // For each node of the input, how many tokens have been read at its end.
    let mut chooser = Chooser::default();
    let mut stack = Vec::new();
    let mut ends = Vec::new();
    let mut read = 0;
    chooser.begin(parsed.root);
    while let Some(step) = chooser.next(parsed.tables, &parsed.graph) {
        match step {
            Step::Reduce(production) => expander.reduce(production, &mut stack),
            Step::Node(_) => {
                stack.push(expander.add(Node::Token {
                    kind: parsed.tokens[read as usize].kind,
                    origin: Origin::Input(read),
                    text: None,
                }));
                read += 1;
            }
        }
        ends.push(read);
    }
    let mut events = Vec::new();
    let mut todo = vec![Task::Node(stack[0])];
    let mut place = (0, 0);
    while let Some(task) = todo.pop() {
        let node = match task {
            Task::Node(node) => node,
            Task::Emit(event) => {
                events.push(event);
                continue;
            }
            Task::Leave(outer) => {
                place = outer;
                continue;
            }
        };
        match expander.nodes[node] {
            Node::Token { kind, origin, text } => events.push(Event::Token {
                kind,
                origin,
                text,
                place,
            }),
            Node::Filled { inner, piece } => {
                events.push(Event::Open(Origin::Piece(piece)));
                todo.extend([Task::Emit(Event::Close), Task::Node(inner)]);
            }
            Node::Rule {
                production,
                children,
                first,
            } => match macros.fates[production as usize] {
                ProductionMapping::Kept(own) => {
                    todo.push(Task::Emit(Event::Reduce(own)));
                    todo.extend(
                        expander.children[children..children + parsed.tables.length(production)]
                            .iter()
                            .rev()
                            .map(|&child| Task::Node(child)),
                    );
                }
                ProductionMapping::Replaced(replacement) => {
                    if let Some(&end) = ends.get(node) {
                        todo.push(Task::Leave(place));
                        place = (
                            if let Some(Origin::Input(start)) = first {
                                start
                            } else {
                                end
                            },
                            end,
                        );
                    }
                    events.extend(first.map(Event::Open));
                    todo.extend(first.map(|_| Task::Emit(Event::Close)));
                    let made = expander.replace(replacement, children);
                    todo.push(Task::Node(
                        made.ok_or_else(|| failure(ErrorKind::Splice, span(parsed, place)))?,
                    ));
                }
            },
        }
        if (events.len() + todo.len()).max(expander.nodes.len()) > 2 * ends.len() + macros.limit {
            return Err(failure(ErrorKind::Expansion, span(parsed, place)));
        }
    }
    Ok(events)
}

/// The place in the input of a range of its tokens.
pub fn span<P>(parsed: &ParseForest<P>, (start, end): (u32, u32)) -> Range<usize> {
    let last = (end as usize)
        .checked_sub(1)
        .map_or(0, |last| parsed.tokens[last].end);
    if start < end {
        parsed.tokens[start as usize].start..last
    } else {
        last..last
    }
}

/// The input as if it had been written without macros, in `core`, the tables of the grammar that
/// has none.
pub fn expanded<'t, P: Default, E>(
    macros: &Macros,
    core: &'t Tables<'t>,
    parsed: &ParseForest<P>,
    avoided: &str,
    copy: impl Fn(&P) -> P,
) -> Outcome<ParseForest<'t, P>, E> {
    let mut graph = Sppf::default();
    let mut tokens = Vec::new();
    let mut texts = Vec::new();
    let mut stack = Vec::new();
    for event in events(macros, parsed, avoided)? {
        let number = tokens.len() as u32;
        match event {
            Event::Token {
                kind,
                origin,
                text,
                place,
            } => {
                let (Range { start, end }, payload) = match origin {
                    Origin::Input(own) => (
                        span(parsed, (own, own + 1)),
                        copy(&parsed.tokens[own as usize].payload),
                    ),
                    Origin::Piece(_) => (span(parsed, place), P::default()),
                };
                tokens.push(Lexeme {
                    kind,
                    gap: ANY_GAP,
                    start,
                    end,
                    payload,
                });
                texts.push(text);
                stack.push(graph.add_node(TOKEN, number, number + 1, number));
            }
            Event::Reduce(production) => {
                let from = stack.len() - core.length(production);
                let node =
                    graph.add_derived(core.rule(production), production, &stack[from..], number);
                stack.splice(from.., [node]);
            }
            Event::Open(_) | Event::Close => {}
        }
    }
    Ok(ParseForest {
        tables: core,
        graph,
        tokens,
        texts,
        text: parsed.text.clone(),
        root: stack[0],
        origin: 0,
    })
}
