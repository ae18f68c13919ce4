//! The token lattice of a replacement.
//!
//! The grammar's lexer reads the text between the holes, and keeps its modes across them. A hole is
//! a token, or several for a splice. Besides the lexer's own choices, a name may be of any kind that
//! can be declared, since that depends on the place of the use; and the text may end with or without
//! the line end and the dedents that layout would add.

use super::pieces::{Hole, Piece, ReplacementText};
use crate::automata::lexer::{dictionary, OwnedDfa};
use crate::grammar::vocabulary::Vocabulary;
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};
use yard_runtime::input::words::{Dictionary, Words};
use yard_runtime::input::{Lexeme, TokenEdge, TokenInput, ADJACENT, ANY_GAP, NEW_LINE, SPACED};
use yard_runtime::lexer::layout::Lines;
use yard_runtime::lexer::scanner::Dfa;
use yard_runtime::lexer::{Cursor, Lexer};
use yard_runtime::macros::fresh::ALPHABETS;
use yard_runtime::macros::Part;
use yard_runtime::tables::END;

/// A lexer for a part of a text, where the end of the part is not the end of the input: no layout
/// token is added, and any mode may be open.
fn lexer_of_part<'a>(dfa: &'a OwnedDfa, text: &'a str) -> Lexer<'a, Dfa<'a>> {
    let mut dfa = dfa.borrowed();
    (dfa.rules.layout, dfa.rules.closed) = (None, 0);
    Lexer::new(dfa, text)
}

fn in_mode(mode: u32) -> Cursor {
    let mut cursor = Cursor::default();
    cursor.context.frame.mode = mode;
    cursor
}

/// The preferred token at the start of a text.
pub fn first_token(dfa: &OwnedDfa, mode: u32, text: &str) -> Lexeme<()> {
    let mut edges = Vec::new();
    lexer_of_part(dfa, text).edges(&in_mode(mode), &mut edges);
    edges[0].token
}

/// The stem, the alphabet and the kind of a name that stays one token of one kind, whatever its
/// number.
fn fresh_name(dfa: &OwnedDfa, mode: u32, name: &str) -> Option<(String, u32, u32)> {
    let kind = |text: String| {
        let token = first_token(dfa, mode, &text);
        let is_whole = (token.start, token.end) == (0, text.len()) && token.kind != dfa.invalid;
        is_whole.then_some(token.kind)
    };
    let spellings = [("_", 0), ("", 0), ("-", 0), ("", 1), ("", 2)];
    spellings.into_iter().find_map(|(joint, alphabet)| {
        let stem = format!("{name}{joint}");
        let digits = ALPHABETS[alphabet as usize];
        let first = kind(format!("{stem}{}", &digits[1..4]))?;
        let last = kind(format!("{stem}{}", &digits[digits.len() - 3..]))?;
        (first == last).then_some((stem, alphabet, first))
    })
}

/// A symbol that fills a hole.
#[derive(Clone, Copy)]
pub struct Filling {
    /// Its kind in the grammar of sentential forms.
    pub kind: u32,
    /// The last token of its shortest sentence, which is all that the lexer gets to know of it.
    pub last_token: u32,
}

/// A place in a replacement.
#[derive(Clone, PartialEq)]
pub struct Place {
    cursor: Cursor,
    /// The next hole, and how many of its symbols have been given.
    hole: usize,
    given: usize,
    /// Where the last token that has a text ends.
    previous_end: usize,
    /// Whether a hole has ended a line, and no line break has been written since.
    shares_line: bool,
}

impl Place {
    pub fn start(at: usize, mode: u32, begins_line: bool) -> Place {
        let lines = if begins_line {
            Lines::new(at)
        } else {
            Lines::default()
        };
        Place {
            cursor: Cursor {
                at,
                lines,
                ..in_mode(mode)
            },
            hole: 0,
            given: 0,
            previous_end: at,
            shares_line: false,
        }
    }
}

/// What a replacement's lattice is made of.
pub struct Lattice<'a> {
    pub vocabulary: &'a Vocabulary,
    pub dfa: &'a OwnedDfa,
    pub declarable: &'a [u32],
    /// The invalid kind of the tables that parse it.
    pub invalid: u32,
    pub text: &'a ReplacementText,
    /// For each hole. That of a fresh name is empty.
    pub fillings: &'a [Vec<Filling>],
    /// For the text before each hole, and after the last, the result of [`Lattice::words`].
    pub words: Vec<OnceCell<Option<Vec<Lexeme<()>>>>>,
    /// The piece for each token that has been offered, by the token's span and kind.
    pub pieces: RefCell<FxHashMap<(usize, usize, u32), Piece>>,
}

type Edges = Vec<TokenEdge<Place>>;

impl Lattice<'_> {
    /// The words of `--tokens` in a text that the grammar's own lexer cannot read, if the user's
    /// lexer gives some of the tokens.
    fn words(&self, text: &str) -> Option<Vec<Lexeme<()>>> {
        fn all(mut input: impl TokenInput<Payload = ()>) -> Vec<Lexeme<()>> {
            std::iter::from_fn(|| Some(input.next()).filter(|token| token.kind != END)).collect()
        }
        let is_invalid = |token: &Lexeme<()>| token.kind == self.dfa.invalid;
        if !self.vocabulary.terminals.iter().any(|it| it.is_external())
            || !all(lexer_of_part(self.dfa, text)).iter().any(is_invalid)
        {
            return None;
        }
        let words = dictionary(self.vocabulary);
        let entries: Vec<_> = (words.iter())
            .map(|(word, class, kind)| (word.as_str(), *class, *kind))
            .collect();
        Some(all(Words::new(
            &Dictionary::new(&entries, self.dfa.invalid),
            text,
        )))
    }

    /// The lexer's edges from a place, up to the next hole. They know nothing of layout.
    fn lexed(&self, from: &Place) -> Vec<TokenEdge<Cursor>> {
        let ReplacementText { text, holes, .. } = self.text;
        let start = from
            .hole
            .checked_sub(1)
            .map_or(0, |last| holes[last].at + 1);
        let end = holes.get(from.hole).map_or(text.len(), |hole| hole.at);
        let mut edges = Vec::new();
        if let Some(words) = self.words[from.hole].get_or_init(|| self.words(&text[start..end])) {
            let next = words.get(words.partition_point(|it| start + it.start < from.cursor.at));
            let token = next.map_or(token(END, end, end), |word| {
                token(word.kind, start + word.start, start + word.end)
            });
            let to = Cursor {
                at: token.end,
                ..from.cursor.clone()
            };
            edges.push(TokenEdge { token, to });
        } else {
            lexer_of_part(self.dfa, &text[..end]).edges(&from.cursor, &mut edges);
        }
        // The lexer's rules for the end of the input do not apply.
        for edge in edges.iter_mut().filter(|edge| edge.token.start == end) {
            edge.token.kind = END;
        }
        edges
    }

    fn edges_from(&self, from: &Place, out: &mut Edges) {
        let layout = self.dfa.rules.layout;
        let mut todo = vec![from.clone()];
        while let Some(from) = todo.pop() {
            for TokenEdge { token: next, to } in self.lexed(&from) {
                let mut place = Place {
                    cursor: to,
                    ..from.clone()
                };
                let hole = self.text.holes.get(from.hole).filter(|_| next.kind == END);
                let is_line_end = layout.is_some_and(|layout| layout.newline == next.kind);
                if next.kind == END {
                    place.cursor.context.previous = from.cursor.context.previous;
                }
                if is_line_end && place.cursor.lines.drops_line_end(next.end) {
                    place.cursor.context.previous = from.cursor.context.previous;
                    // The line end that the hole brings stands in the place of this one.
                    if std::mem::take(&mut place.shares_line) {
                        place.previous_end = next.end;
                    }
                    todo.push(place);
                } else if next.kind == END && hole.is_none() {
                    self.end(place, out);
                } else if hole.is_some_and(|it| self.is_empty(it, from.hole)) {
                    (place.cursor.at, place.hole) = (next.start + 1, from.hole + 1);
                    place.previous_end = place.cursor.at;
                    todo.push(place);
                } else if let Some(edge) = self.indentation(&from, next.start) {
                    self.offer(edge.token, Part::Plain, "", &from, edge.to, out);
                    break;
                } else if let Some(hole) = hole {
                    self.fill(hole, &from, place, out);
                } else {
                    self.pass(&mut place, next.kind, next.end);
                    let text = &self.text.text[next.start..next.end];
                    self.offer(next, Part::Plain, text, &from, place, out);
                }
            }
        }
    }

    fn is_empty(&self, hole: &Hole, number: usize) -> bool {
        matches!(hole.part, Part::Spliced { .. }) && self.fillings[number].is_empty()
    }

    /// The indent or the dedent that must come before the token at `start`.
    fn indentation(&self, from: &Place, start: usize) -> Option<TokenEdge<Place>> {
        let layout = self.dfa.rules.layout.filter(|_| !from.shares_line)?;
        let mut to = from.clone();
        let kind = to.cursor.lines.before_token(layout, &self.text.text);
        let token = token(kind.unwrap_or(Some(self.dfa.invalid))?, start, start);
        Some(TokenEdge { token, to })
    }

    /// Moves a place past a token that ends at `end`.
    fn pass(&self, place: &mut Place, kind: u32, end: usize) {
        let rules = self.dfa.rules.borrowed();
        if let Some(layout) = rules.layout {
            let kind = if kind == layout.dedent {
                layout.newline
            } else {
                kind
            };
            place.cursor.lines.pass(layout, &rules, kind, end);
        }
        (place.previous_end, place.shares_line) = (end, false);
    }

    fn end(&self, from: Place, out: &mut Edges) {
        let end = self.text.text.len();
        out.push(TokenEdge {
            token: token(END, end, end),
            to: from.clone(),
        });
        let mut to = from.clone();
        let Some(layout) = self.dfa.rules.layout else {
            return;
        };
        if let Some(kind) = to.cursor.lines.before_end(layout) {
            self.pass(&mut to, kind, end);
            let text = if kind == layout.newline { "\n" } else { "" };
            self.offer(token(kind, end, end), Part::Plain, text, &from, to, out);
        }
    }

    /// Adds the edges for the next symbol of a hole. The cursor of `to` stands just before the hole.
    fn fill(&self, hole: &Hole, from: &Place, mut to: Place, out: &mut Edges) {
        let fillings = &self.fillings[from.hole];
        let (filling, part, text) = match fillings.get(from.given) {
            Some(&filling) => (filling, hole.part, hole.name.clone()),
            None => {
                let fresh = fresh_name(self.dfa, to.cursor.context.frame.mode, &hole.name);
                let (stem, alphabet, kind) = fresh.unwrap_or((hole.name.clone(), 0, self.invalid));
                (
                    Filling {
                        kind,
                        last_token: kind,
                    },
                    Part::Fresh { alphabet },
                    stem,
                )
            }
        };
        // The brackets inside a rule are balanced, so only a line end matters to the layout.
        let ends_line = (self.dfa.rules.layout)
            .is_some_and(|it| [it.newline, it.indent, it.dedent].contains(&filling.last_token));
        let is_seen = ends_line || filling.kind == filling.last_token;
        self.pass(
            &mut to,
            if is_seen { filling.last_token } else { END },
            hole.at + 1,
        );
        to.cursor.context.previous = filling.last_token;
        to.shares_line = ends_line;
        to.given += 1;
        if to.given >= fillings.len() {
            (to.cursor.at, to.hole, to.given) = (hole.at + 1, from.hole + 1, 0);
        }
        let symbol = token(filling.kind, hole.at, hole.at + 1);
        self.offer(symbol, part, &text, from, to, out);
    }

    /// Adds an edge for a token, and for a name one more for each kind that it may be declared as.
    fn offer(
        &self,
        mut token: Lexeme<()>,
        part: Part,
        text: &str,
        from: &Place,
        to: Place,
        out: &mut Edges,
    ) {
        let spacing = self.text.text.get(from.previous_end..token.start);
        let spacing = spacing.filter(|_| token.start < token.end).unwrap_or("");
        token.gap = match spacing {
            _ if from.given > 0 || from.cursor.context.previous == 0 => ANY_GAP,
            _ if spacing.contains(['\n', '\r']) => NEW_LINE,
            "" => ADJACENT,
            _ => SPACED,
        };
        let is_plain_error = part == Part::Plain && token.kind == self.dfa.invalid;
        let lexed_kind = if is_plain_error {
            self.invalid
        } else {
            token.kind
        };
        let is_name =
            self.declarable.contains(&lexed_kind) && !matches!(part, Part::Spliced { .. });
        let declared = self.declarable.iter().filter(|_| is_name);
        for &kind in [&lexed_kind].into_iter().chain(declared) {
            if out.iter().any(|edge| edge.token.kind == kind) {
                continue;
            }
            let piece = Piece {
                part,
                text: text.to_owned(),
                kind,
                lexed_kind,
                gap: token.gap,
                spacing: spacing.to_owned(),
                span: self.text.span(token.start..token.end),
            };
            let key = (token.start, token.end, kind);
            self.pieces.borrow_mut().entry(key).or_insert(piece);
            out.push(TokenEdge {
                token: Lexeme { kind, ..token },
                to: to.clone(),
            });
        }
    }

    /// The preferred piece with the span of a wrong token, unless that is the end of the text.
    pub fn piece_at(&self, span: std::ops::Range<usize>) -> Option<Piece> {
        let known = self.pieces.borrow();
        let here = known.iter().filter(|(key, _)| (key.0..key.1) == span);
        let (_, piece) = here.min_by_key(|(_, it)| (it.kind != it.lexed_kind, it.kind))?;
        (span.start < self.text.text.len()).then(|| piece.clone())
    }

    /// The pieces of a path through the lattice.
    pub fn pieces_of(&self, tokens: &[Lexeme<()>]) -> Vec<Piece> {
        let known = self.pieces.borrow();
        let mut tokens = tokens.to_vec();
        // The symbols of a splice have one span, and are one piece.
        tokens.dedup_by(|next, last| next.start < next.end && next.start < last.end);
        let piece = |token: &Lexeme<()>| known[&(token.start, token.end, token.kind)].clone();
        tokens.iter().map(piece).collect()
    }
}

fn token(kind: u32, start: usize, end: usize) -> Lexeme<()> {
    Lexeme {
        kind,
        gap: ANY_GAP,
        start,
        end,
        payload: (),
    }
}

/// Reads a lattice for the parser.
pub struct LatticeInput<'a> {
    lattice: &'a Lattice<'a>,
    /// Where the last token ends, or where it begins while it is a choice.
    place: Place,
}

impl<'a> LatticeInput<'a> {
    pub fn new(lattice: &'a Lattice<'a>, place: Place) -> Self {
        LatticeInput { lattice, place }
    }

    fn next_edges(&self) -> Edges {
        let mut edges = Vec::new();
        self.lattice.edges_from(&self.place, &mut edges);
        edges
    }

    fn take(&mut self, edge: TokenEdge<Place>) -> Lexeme<()> {
        self.place = edge.to;
        edge.token
    }
}

impl TokenInput for LatticeInput<'_> {
    type Payload = ();
    type Cursor = Place;
    const CHOOSES: bool = true;

    fn next(&mut self) -> Lexeme<()> {
        self.take(self.next_edges().swap_remove(0))
    }

    fn upcoming(&mut self) -> Lexeme<()> {
        match &self.next_edges()[..] {
            [first, _, ..] => Lexeme {
                kind: self.lattice.invalid + 1,
                ..first.token
            },
            _ => self.next(),
        }
    }

    fn candidates(&self, _: &Lexeme<()>) -> Vec<u32> {
        Vec::from_iter(self.next_edges().iter().map(|edge| edge.token.kind))
    }

    fn commit(&mut self, choice: &mut Lexeme<()>, kind: u32) {
        let mut edges = self.next_edges();
        let position = edges.iter().position(|edge| edge.token.kind == kind);
        *choice = self.take(edges.swap_remove(position.unwrap_or(0)));
    }

    fn alternatives(&mut self, last: &Lexeme<()>, out: &mut Edges) {
        match last.kind > self.lattice.invalid {
            true => out.extend(self.next_edges()),
            false => out.push(TokenEdge {
                token: *last,
                to: self.place.clone(),
            }),
        }
    }

    fn edges(&mut self, from: &Place, out: &mut Edges) {
        out.extend(LatticeInput::new(self.lattice, from.clone()).next_edges());
    }

    fn offset(place: &Place) -> usize {
        place.cursor.at.max(place.previous_end)
    }
}
