//! Syntax macros (after Solomatin, 2009): rewrites the chosen derivation from the outside in, until it uses only
//! productions that are no macros. Nothing here recurses.

use super::choose::{Chooser, Step};
use super::driver::{Parser, Sink};
use super::error::{failure, ErrorKind, Outcome};
use super::forest::Parsed;
use super::fresh::{Fresh, ALPHABETS};
use super::graph::{Graph, TOKEN};
use super::tables::{Tables, NONE};
use super::token::{Buffered, Lexeme};
use std::collections::HashMap;
use std::ops::Range;

// What a piece of a replacement is. The first two have a token's kind, the others a position in the macro's production.
pub const PLAIN: u32 = 0;
pub const FRESH: u32 = 1;
pub const WHOLE: u32 = 2;
/// The rules and tokens that the item consists of, so the replacement's shape depends on the use.
pub const SPLICED: u32 = 3;

#[derive(Clone, Copy)]
pub struct Macros<'t> {
    /// Tables for replacements, in which a token may stand for any rule. Only splices need them after loading.
    pub forms: Option<Tables<'t>>,
    /// For each of their productions, that of the input's grammar, or `NONE` for such a token's.
    pub of_forms: &'t [u32],
    /// For each rule, the token that stands for what it expands to.
    pub holes: &'t [u32],
    /// For each production of the input's grammar: its number in the grammar without macros, and its replacement.
    pub productions: &'t [[u32; 2]],
    /// An entry point of `forms`, a range of `pieces`, and a range of `steps`, which is empty if there is a splice.
    pub replacements: &'t [[u32; 5]],
    /// What it is, its kind or position, and for a fresh name its alphabet.
    pub pieces: &'t [[u32; 3]],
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
    /// One that a replacement brings has a text, and the first and the last token of the outermost use.
    Token {
        kind: u32,
        origin: Origin,
        text: Option<&'static str>,
        place: (u32, u32),
    },
    /// In the grammar without macros.
    Reduce(u32),
    /// The beginning and the end of a use or of a bound item. It takes the place of what began with this token.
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
    Filled {
        inner: usize,
        piece: u32,
    },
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
        self.steps.extend(Some(self.of_forms[production as usize]).filter(|&own| own != NONE));
        Ok(())
    }
}

/// The chosen derivation of a replacement's tokens. An error's span counts them.
pub fn derive(forms: &Tables, of_forms: &[u32], entry: u32, kinds: &[u32]) -> Outcome<Vec<u32>, ()> {
    let lexemes = kinds.iter().enumerate().map(|(at, &kind)| Lexeme { kind, start: at, end: at + 1, payload: () });
    let mut recorder = Recorder { of_forms, steps: Vec::new() };
    Parser::new(forms, Buffered::new(lexemes.collect()), entry).run(&mut recorder).map(|()| recorder.steps)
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
        stack.push(self.add(Node::Rule { production, children, first }));
    }

    fn unwrapped(&self, mut node: usize) -> Node {
        while let Node::Filled { inner, .. } = self.nodes[node] {
            node = inner;
        }
        self.nodes[node]
    }

    fn kind(&self, node: usize) -> u32 {
        match self.unwrapped(node) {
            Node::Rule { production, .. } => self.macros.holes[self.tables.rule(production) as usize],
            Node::Token { kind, .. } | Node::Filled { piece: kind, .. } => kind,
        }
    }

    /// What a list, an option or a group consists of.
    fn parts(&self, whole: usize) -> Vec<usize> {
        let mut parts = Vec::new();
        let mut todo = vec![whole];
        let mut list = None;
        while let Some(node) = todo.pop() {
            if let Node::Rule { production, children, .. } = self.unwrapped(node) {
                let rule = self.tables.rule(production);
                let replacement =
                    self.macros.replacements.get(self.macros.productions[production as usize][1] as usize);
                // A helper's production that only passes a macro's rule on has that one piece.
                let passes_on = |found: &[u32; 5]| {
                    self.tables.is_helper(rule) && self.macros.texts[found[1] as usize..found[2] as usize] == [""]
                };
                if (rule == *list.get_or_insert(rule) || self.tables.is_helper(rule))
                    && replacement.is_none_or(passes_on)
                {
                    todo.extend(self.children[children..children + self.tables.length(production)].iter().rev());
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
        let [entry, first_piece, last_piece, first_step, last_step] = macros.replacements[replacement as usize];
        let mut leaves = Vec::new();
        let mut names = HashMap::new();
        for piece in first_piece..last_piece {
            let [what, operand, alphabet] = macros.pieces[piece as usize];
            let mut text = macros.texts[piece as usize];
            if what == FRESH {
                text = *names.entry(text).or_insert_with(|| self.fresh.name(text, ALPHABETS[alphabet as usize]));
            }
            if what <= FRESH {
                leaves.push(self.add(Node::Token { kind: operand, origin: Origin::Piece(piece), text: Some(text) }));
                continue;
            }
            let item = self.children[children + operand as usize];
            let mut parts = if what == WHOLE { vec![item] } else { self.parts(item) };
            for first in parts.iter_mut().take(1) {
                *first = self.add(Node::Filled { inner: *first, piece });
            }
            leaves.extend(parts);
        }
        let mut steps = macros.steps[first_step as usize..last_step as usize].to_vec();
        if let Some(forms) = macros.forms.as_ref().filter(|_| steps.is_empty()) {
            let key = (entry, leaves.iter().map(|&leaf| self.kind(leaf)).collect::<Vec<u32>>());
            steps = self.derived.get(&key).cloned().or_else(|| derive(forms, macros.of_forms, entry, &key.1).ok())?;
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
pub fn events<P, E>(macros: &Macros, parsed: &Parsed<P>, avoided: &str) -> Outcome<Vec<Event>, E> {
    let (nodes, children, derived) = Default::default();
    let mut expander = Expander {
        macros,
        tables: parsed.tables,
        nodes,
        children,
        fresh: Fresh::new([avoided, macros.reserved]),
        derived,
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
            Node::Token { kind, origin, text } => events.push(Event::Token { kind, origin, text, place }),
            Node::Filled { inner, piece } => {
                events.push(Event::Open(Origin::Piece(piece)));
                todo.extend([Task::Emit(Event::Close), Task::Node(inner)]);
            }
            Node::Rule { production, children, first } => match macros.productions[production as usize] {
                [own, NONE] => {
                    todo.push(Task::Emit(Event::Reduce(own)));
                    todo.extend(
                        expander.children[children..children + parsed.tables.length(production)]
                            .iter()
                            .rev()
                            .map(|&child| Task::Node(child)),
                    );
                }
                [_, replacement] => {
                    if let Some(&end) = ends.get(node) {
                        todo.push(Task::Leave(place));
                        place = (if let Some(Origin::Input(start)) = first { start } else { end }, end);
                    }
                    events.extend(first.map(Event::Open));
                    todo.extend(first.map(|_| Task::Emit(Event::Close)));
                    let made = expander.replace(replacement, children);
                    todo.push(Task::Node(made.ok_or_else(|| failure(ErrorKind::Splice, span(parsed, place)))?));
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
pub fn span<P>(parsed: &Parsed<P>, (start, end): (u32, u32)) -> Range<usize> {
    let last = (end as usize).checked_sub(1).map_or(0, |last| parsed.tokens[last].end);
    if start < end {
        parsed.tokens[start as usize].start..last
    } else {
        last..last
    }
}

/// The input as if it had been written without macros, in `core`, the tables of the grammar that has none.
pub fn expanded<'t, P: Default, E>(
    macros: &Macros,
    core: &'t Tables<'t>,
    parsed: &Parsed<P>,
    avoided: &str,
    copy: impl Fn(&P) -> P,
) -> Outcome<Parsed<'t, P>, E> {
    let mut graph = Graph::default();
    let mut tokens = Vec::new();
    let mut texts = Vec::new();
    let mut stack = Vec::new();
    for event in events(macros, parsed, avoided)? {
        let number = tokens.len() as u32;
        match event {
            Event::Token { kind, origin, text, place } => {
                let (Range { start, end }, payload) = match origin {
                    Origin::Input(own) => (span(parsed, (own, own + 1)), copy(&parsed.tokens[own as usize].payload)),
                    Origin::Piece(_) => (span(parsed, place), P::default()),
                };
                tokens.push(Lexeme { kind, start, end, payload });
                texts.push(text);
                stack.push(graph.add_node(TOKEN, number, number + 1, number));
            }
            Event::Reduce(production) => {
                let from = stack.len() - core.length(production);
                let node = graph.add_derived(core.rule(production), production, &stack[from..], number);
                stack.splice(from.., [node]);
            }
            Event::Open(_) | Event::Close => {}
        }
    }
    Ok(Parsed { tables: core, graph, tokens, texts, root: stack[0], origin: 0 })
}
