//! Parses one macro's replacement, and says what is wrong with it.

use super::forms::shapes;
use super::lexing::{Filling, Lattice, LatticeInput, Place};
use super::pieces::{Piece, ReplacementText};
use super::Compiler;
use crate::automata::lexer::lexicon::{Condition, Effect};
use crate::diagnostic::{counted, syntax_error, Diagnostic};
use crate::grammar::{Alternative, Origin, RuleId};
use crate::ir::cfg::{ProductionId, Symbol};
use crate::source::Span;
use yard_runtime::engine::Engine;
use yard_runtime::input::ANY_GAP;
use yard_runtime::macros::Part;
use yard_runtime::tables::{END, NONE};

/// Of the items that may be taken whole or spliced, this many are tried both ways.
const MOST_DOUBTFUL: usize = 6;
/// A rule's first and last token are taken from a shortest sentence of at most this length.
const LONGEST_SENTENCE: usize = 1000;

#[derive(Default)]
pub struct ParsedReplacement {
    pub pieces: Vec<Piece>,
    /// The derivation, with the longest tried shape of each splice.
    pub steps: Vec<u32>,
    /// For each leaf of that, its piece, and the symbol if the piece is a bound item.
    pub leaves: Vec<(usize, Option<Symbol>)>,
}

impl ParsedReplacement {
    pub fn has_splice(&self) -> bool {
        self.pieces.iter().any(Piece::is_spliced)
    }
}

/// The symbols that stand for each hole or piece in one parse. One that is no item has none.
type Shapes = Vec<Vec<Symbol>>;

impl Compiler<'_> {
    pub(super) fn replacement(
        &self,
        id: ProductionId,
        target: RuleId,
    ) -> Result<ParsedReplacement, Diagnostic> {
        let alternative = self.alternative(id);
        let text = match alternative.expansion() {
            Some(expansion) => ReplacementText::new(&expansion.text, alternative)?,
            None => ReplacementText::of_only_item(alternative.span),
        };
        let mut pieces = self.choose_splices(text, id, target)?;
        let owner = self.results[self.surface.productions[id].rule];
        if !self.forms.accepts(owner, &[self.forms.token(target)]) {
            let brackets = self.forms.brackets(target, owner, self.surface);
            let brackets = brackets.ok_or_else(|| self.misplaced(alternative, target, owner))?;
            let [open, close] = brackets.map(|(kind, text)| Piece {
                part: Part::Plain,
                text: text.to_owned(),
                kind,
                lexed_kind: kind,
                gap: ANY_GAP,
                spacing: String::new(),
                span: alternative.span,
            });
            if let Some(first) = pieces.first_mut() {
                first.spacing.clear();
            }
            pieces = [vec![open], pieces, vec![close]].concat();
        }
        self.derive(pieces, id, owner)
    }

    fn alternative(&self, id: ProductionId) -> &Alternative {
        let alternative = self.surface.alternative(id);
        alternative.expect("an entry's production is not replaced")
    }

    fn item(&self, id: ProductionId, position: u32) -> Symbol {
        self.surface.productions[id].symbols[position as usize]
    }

    fn kind(&self, symbol: Symbol) -> u32 {
        match symbol {
            Symbol::Terminal(token) => token.raw(),
            Symbol::Rule(rule) => self.forms.token(self.results[rule]),
        }
    }

    fn shown_name(&self, rule: RuleId) -> &str {
        let name = self.surface.grammar.rules[rule].shown_name();
        name.unwrap_or("group")
    }

    fn misplaced(&self, alternative: &Alternative, target: RuleId, owner: RuleId) -> Diagnostic {
        let [target, owner] = [target, owner].map(|rule| self.shown_name(rule));
        let place = alternative
            .expansion()
            .map_or(alternative.span, |expansion| expansion.rule.span);
        Diagnostic::error(format!("`{target}` cannot stand in the place of `{owner}`"))
            .at(place)
            .help(format!("write `%expand {owner}`"))
    }

    /// A list, an option or a group is spliced. A rule is taken whole, unless only a splice fits
    /// and it is a list too.
    fn choose_splices(
        &self,
        mut text: ReplacementText,
        id: ProductionId,
        target: RuleId,
    ) -> Result<Vec<Piece>, Diagnostic> {
        let surface = self.surface;
        let mut doubtful = Vec::new();
        for (at, hole) in text.holes.iter_mut().enumerate() {
            let Part::Whole { position } = hole.part else {
                continue;
            };
            let rule = self.item(id, position).rule();
            let Some(rule) = rule.filter(|&rule| self.results[rule] == rule) else {
                continue;
            };
            let is_operator = |&each: &ProductionId| {
                let rules = surface.productions[each].rules();
                rules.filter(|&inner| inner == rule).count() > 1
            };
            if surface.grammar.rules[rule].origin == Origin::Helper {
                hole.part = Part::Spliced { position };
            } else if !surface.productions_of[rule].iter().any(is_operator) {
                doubtful.push((at, position));
            }
        }
        doubtful.truncate(MOST_DOUBTFUL);
        let mut choices: Vec<usize> = (0..1 << doubtful.len()).collect();
        choices.sort_by_key(|choice| choice.count_ones());
        let mut errors = Vec::new();
        for choice in choices {
            for (bit, &(at, position)) in doubtful.iter().enumerate() {
                text.holes[at].part = match choice >> bit & 1 {
                    0 => Part::Whole { position },
                    _ => Part::Spliced { position },
                };
            }
            for (text, start) in self.starts(&text, id) {
                match self.cut(&text, &start, id, target) {
                    Ok(pieces) => return Ok(pieces),
                    Err(error) if choice == 0 => errors.push(error),
                    Err(_) => {}
                }
            }
        }
        // The error that lies furthest on belongs to the start that was most likely meant.
        let furthest = (errors.into_iter().rev()).max_by_key(|it| it.place().map(|it| it.start));
        Err(furthest.expect("a replacement has at least one start"))
    }

    /// The states in which the lexer may be at the start of a replacement, the likeliest first, each
    /// with the text as it then stands. They follow from the rules for the macro's first token.
    fn starts(&self, text: &ReplacementText, id: ProductionId) -> Vec<(ReplacementText, Place)> {
        let symbols = &self.surface.productions[id].symbols;
        let first = self.surface.shortest_sentence(symbols, LONGEST_SENTENCE);
        let first = first.first().map(|&token| Effect::Token(token));
        let (mut modes, mut margin, mut begins_line) = (indexmap::IndexSet::new(), 1, false);
        for rule in self
            .lexicon
            .rules
            .iter()
            .filter(|it| Some(it.effect) == first)
        {
            modes.extend(rule.modes.iter().map(|&mode| mode as u32));
            for condition in &rule.conditions {
                match condition {
                    Condition::AtLineStart | Condition::AtInputStart => begins_line = true,
                    Condition::Columns(columns) => margin = columns.first as usize - 1,
                    _ => {}
                }
            }
        }
        modes.sort();
        modes.insert(0);
        let (whole, lines) = match self.lexicon.layout {
            Some(_) => (0..text.text.trim_end().len(), text.unindented_lines()),
            None => (0..text.text.len(), Vec::from_iter(Some(0..text.text.len()))),
        };
        let starts_in = |mode: u32| {
            let inside_line = text.rearranged(margin, std::slice::from_ref(&whole));
            let mut both = [
                (inside_line, Place::start(margin, mode, false)),
                (text.rearranged(0, &lines), Place::start(0, mode, true)),
            ];
            both.rotate_left(usize::from(begins_line));
            both
        };
        modes.into_iter().flat_map(starts_in).collect()
    }

    /// The ways to fill these parts, such that each short shape of each splice is in one. The last
    /// has the longest shapes.
    fn shapes(&self, parts: impl Iterator<Item = Part>, id: ProductionId) -> Vec<Shapes> {
        let surface = self.surface;
        let is_opaque = |id: ProductionId| {
            let rule = &surface.grammar.rules[surface.productions[id].rule];
            self.replaced.contains_key(&id)
                && (rule.origin != Origin::Helper || self.alternative(id).expansion().is_some())
        };
        let options = |part: Part| match part {
            Part::Plain | Part::Fresh { .. } => Vec::new(),
            Part::Whole { position } => vec![vec![self.item(id, position)]],
            Part::Spliced { position } => {
                let list = self.item(id, position).rule();
                let mut all = shapes(list.expect("only a rule is spliced"), surface, is_opaque);
                all.sort_by_key(Vec::len);
                all
            }
        };
        let options: Vec<Shapes> = parts.map(options).collect();
        let rounds = options.iter().map(Vec::len).max().unwrap_or(0).max(1);
        let round = |round: usize| {
            let chosen = options.iter().map(|all| all.get(round).or(all.last()));
            chosen.map(|it| it.cloned().unwrap_or_default()).collect()
        };
        (0..rounds).map(round).collect()
    }

    /// Lets the parser choose the tokens that make the text a `rule`.
    fn cut(
        &self,
        text: &ReplacementText,
        start: &Place,
        id: ProductionId,
        rule: RuleId,
    ) -> Result<Vec<Piece>, Diagnostic> {
        let tables = self.forms.grammar.tables.borrowed();
        let filling = |&symbol: &Symbol| {
            let sentence = self.surface.shortest_sentence(&[symbol], LONGEST_SENTENCE);
            Filling {
                kind: self.kind(symbol),
                last_token: sentence.last().map_or(END, |last| last.raw()),
            }
        };
        let mut pieces = Vec::new();
        for shapes in self.shapes(text.holes.iter().map(|hole| hole.part), id) {
            let fillings = shapes.iter().map(|it| it.iter().map(filling).collect());
            let lattice = Lattice {
                vocabulary: &self.surface.vocabulary,
                dfa: self.dfa,
                declarable: tables.declarable,
                invalid: tables.invalid(),
                text,
                fillings: &fillings.collect::<Vec<_>>(),
                words: vec![Default::default(); text.holes.len() + 1],
                pieces: Default::default(),
            };
            let input = LatticeInput::new(&lattice, start.clone());
            let engine = Engine::new(&tables, self.forms.entry(rule));
            let parsed = engine.forest::<_, ()>(input).map_err(|error| {
                let wrong = lattice.piece_at(error.span.clone());
                let holes = text.holes.iter().map(|hole| (hole.part, &hole.name));
                self.mistake(wrong.as_ref(), error.expected(), id, holes.zip(&shapes))
            })?;
            pieces = lattice.pieces_of(&parsed.tokens);
        }
        Ok(pieces)
    }

    /// Parses the pieces as a `rule`, with each of the short shapes of each splice.
    fn derive(
        &self,
        pieces: Vec<Piece>,
        id: ProductionId,
        rule: RuleId,
    ) -> Result<ParsedReplacement, Diagnostic> {
        let (mut steps, mut leaves) = (Vec::new(), Vec::new());
        for shapes in self.shapes(pieces.iter().map(|piece| piece.part), id) {
            let mut symbols = Vec::new();
            leaves.clear();
            for (at, (piece, shape)) in pieces.iter().zip(&shapes).enumerate() {
                if piece.is_spliced() {
                    let gaps = [piece.gap].into_iter().chain(std::iter::repeat(ANY_GAP));
                    symbols.extend(shape.iter().map(|&it| self.kind(it)).zip(gaps));
                    leaves.extend(shape.iter().map(|&symbol| (at, Some(symbol))));
                } else {
                    symbols.push((piece.kind, piece.gap));
                    leaves.push((at, shape.first().copied()));
                }
            }
            steps = self.forms.derive(rule, &symbols).map_err(|error| {
                let wrong = leaves.get(error.span.start).map(|leaf| &pieces[leaf.0]);
                let parts = pieces.iter().map(|piece| (piece.part, &piece.text));
                self.mistake(wrong, error.expected(), id, parts.zip(&shapes))
            })?;
        }
        debug_assert_eq!(steps.iter().filter(|&&it| it == NONE).count(), leaves.len());
        Ok(ParsedReplacement {
            pieces,
            steps,
            leaves,
        })
    }

    /// The error at a wrong piece, or else at the end. `parts` has the name and the shape of each.
    fn mistake<'a>(
        &self,
        wrong: Option<&Piece>,
        expected: &[String],
        id: ProductionId,
        parts: impl Iterator<Item = ((Part, &'a String), &'a Vec<Symbol>)>,
    ) -> Diagnostic {
        let expected: Vec<String> = expected
            .iter()
            .filter(|name| !name.starts_with('$'))
            .map(|name| name.replace("end of input", "the end"))
            .collect();
        let error = match wrong {
            Some(piece) if piece.kind == self.forms.grammar.tables.terminals => {
                return unreadable(piece)
            }
            Some(piece) => self.unexpected(piece, &expected, id),
            None => {
                let alternative = self.alternative(id);
                let expansion = alternative.expansion();
                let whole = expansion.map_or(alternative.span, |it| it.text.span);
                let end = Span {
                    start: whole.end,
                    ..whole
                };
                syntax_error("the replacement ends too early".to_owned(), end, &expected)
            }
        };
        let spliced = parts.filter(|((part, _), _)| matches!(part, Part::Spliced { .. }));
        spliced.fold(error, |error, ((_, name), shape)| {
            let parts = counted(shape.len(), "part");
            error.note(format!("this is where `${name}` has {parts}"))
        })
    }

    fn unexpected(&self, piece: &Piece, expected: &[String], id: ProductionId) -> Diagnostic {
        let Piece { text, span, .. } = piece;
        let found = match piece.part {
            Part::Whole { position } => match self.item(id, position) {
                Symbol::Terminal(_) => format!("`${text}`"),
                Symbol::Rule(rule) => {
                    let name = self.shown_name(self.results[rule]);
                    let message = format!("`${text}` stands for `{name}`, which cannot come here");
                    return syntax_error(message, *span, expected)
                        .help("put brackets around it, or bind a narrower rule");
                }
            },
            Part::Plain if text.trim().is_empty() => self
                .surface
                .vocabulary
                .display((piece.kind as usize).into()),
            Part::Plain => format!("`{text}`"),
            Part::Fresh { .. } | Part::Spliced { .. } => format!("`${text}`"),
        };
        let message = format!("unexpected {found} in the replacement");
        syntax_error(message, *span, expected)
    }
}

/// The error for a piece that the lexer has no token for.
fn unreadable(piece: &Piece) -> Diagnostic {
    let text = piece.text.escape_debug();
    let error = match piece.part {
        Part::Fresh { .. } => Diagnostic::error(format!(
            "the lexer has no token for names made from `{text}`"
        )),
        Part::Plain if piece.text.is_empty() => {
            Diagnostic::error("this line is indented like no block around it")
        }
        Part::Plain => Diagnostic::error(format!("no token matches `{text}`"))
            .help("a `$name` cannot stand inside a token"),
        _ => Diagnostic::error(format!("`${text}` cannot stand in a replacement")),
    };
    error.at(piece.span)
}
