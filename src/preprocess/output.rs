//! The text that the preprocessor puts out, in pieces that each have one presence condition, and
//! the way from an offset in it back to a place in a file.
//!
//! The text of a configuration is the pieces that it has, joined by [`Piece::text`]. Each line keeps
//! its indentation, and each token the blanks before it. A comment counts as one blank.

use super::bdd::{Bdd, Cond, ALWAYS, NEVER};
use super::expansion::placeholders::Template;
use super::token::{Gap, Kind, Place, Role, Texts, Token};
use super::unit::Unit;
use crate::source::FileId;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// How many pieces are searched for those that can stand right before a piece. If that does not
/// find them all, every earlier piece is taken to be one.
const MOST_SEARCHED: usize = 64;

/// A part of the output that a configuration has wholly or not at all.
pub struct Piece {
    pub cond: Cond,
    /// Its place in [`Output::text`]. It begins with the blanks or the line break before its first
    /// token.
    range: Range<usize>,
    /// Its positions in [`Output::tokens`]. It is empty for a piece that only separates others.
    tokens: Range<usize>,
    /// The bytes other than a line break that may come next.
    pub followers: Vec<u8>,
}

impl Piece {
    /// The part of [`Output::text`] that the piece adds to a configuration's text. A line break
    /// that it begins with is left out if that text is at the start of a line already.
    pub fn text(&self, output: &Output, is_at_line_start: bool) -> Range<usize> {
        let is_doubled = is_at_line_start && output.text[self.range.clone()].starts_with('\n');
        self.range.start + usize::from(is_doubled)..self.range.end
    }
}

/// The text of a token that depends on the values of macros.
pub struct VariableText {
    /// The text with `${NAME}` for each value.
    pub shown: String,
    /// The text where each of the macros has the value of a plain `-D`.
    pub plain: String,
    pub macros: Vec<String>,
}

#[derive(Default)]
pub struct Output {
    pub text: String,
    pub pieces: Vec<Piece>,
    pub tokens: Vec<Token>,
    /// Where each of `tokens` lies in `text`.
    ranges: Vec<Range<u32>>,
    /// For each of `tokens` that has placeholders. `text` has a sample in its place.
    variable: FxHashMap<usize, VariableText>,
}

/// The text of one configuration.
pub struct Projection {
    pub text: String,
    /// For each of its pieces, and for its end, where that lies here and in [`Output::text`].
    starts: Vec<(usize, usize)>,
}

impl Projection {
    /// The part of [`Output::text`] that a part of this text comes from.
    pub fn in_output(&self, span: &Range<usize>) -> Range<usize> {
        let moved = |offset: usize, byte: usize| {
            let later = self.starts.partition_point(|start| start.0 <= byte);
            let (here, there) = later.checked_sub(1).map_or((0, 0), |at| self.starts[at]);
            there + offset - here
        };
        let last = span.end.saturating_sub(1).max(span.start);
        moved(span.start, span.start)..moved(span.end, last)
    }
}

/// Whether two tokens that an expansion has brought together would read as something else.
fn would_join(left: &Token, right: &Token, texts: &Texts) -> bool {
    let is_sign = |token: &Token| matches!(token.kind, Kind::Punctuation | Kind::Sigil);
    let is_bracket = |token: &Token| {
        is_sign(token) && token.role != Role::Plain && token.place.end - token.place.start == 1
    };
    let is_as_written = |token: &Token| {
        !token.has_placeholder
            && (token.place.end - token.place.start) as usize == texts.of(token).len()
    };
    let touch = is_as_written(left)
        && is_as_written(right)
        && left.place.end == right.place.start
        && left.place.file == right.place.file
        && left.expansion == right.expansion;
    let may_join =
        is_sign(left) == is_sign(right) || left.kind == Kind::Number || right.kind == Kind::Number;
    !touch && may_join && !is_bracket(left) && !is_bracket(right)
}

/// The indentation of a token that begins a line, or the blanks before any other.
fn blanks_before<'a>(token: &Token, unit: &'a Unit) -> &'a str {
    const BLANKS: [char; 3] = [' ', '\t', '\x0c'];
    if token.gap == Gap::Space && token.expansion != 0 {
        return " ";
    }
    let whole = unit.written_at(token);
    let is_in_call = token.place.file == whole.file
        && whole.span().range().contains(&(token.place.start as usize));
    let start = if is_in_call {
        token.place.start
    } else {
        whole.start
    };
    let before = unit.sources.files[whole.file]
        .text
        .get(..start as usize)
        .unwrap_or("");
    if token.gap == Gap::Line {
        let line = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
        return &line[..line.len() - line.trim_start_matches(BLANKS).len()];
    }
    match &before[before.trim_end_matches(BLANKS).len()..] {
        "" => " ",
        blanks => blanks,
    }
}

impl Output {
    /// With `ends_lines`, a line break is put at the end of the piece before it wherever that is
    /// possible. That changes no configuration's text, but gives smaller choices in the tree of a
    /// grammar that has a token for it.
    pub fn new(tokens: Vec<Token>, unit: &mut Unit, ends_lines: bool) -> Output {
        let mut output = Output {
            tokens,
            ..Output::default()
        };
        output.cut_into_pieces(unit);
        let main = &unit.sources.root().text;
        let last_line = main.rfind('\n').map_or(0, |at| at + 1);
        let mut has_no_final_break = NEVER;
        for number in 0..output.pieces.len() {
            let start = output.text.len();
            let positions = output.pieces[number].tokens.clone();
            for position in positions.clone() {
                output.write(position, position == positions.start, unit);
            }
            let piece = &mut output.pieces[number];
            let last = output.tokens[positions]
                .last()
                .map(|last| unit.written_at(last));
            match last {
                None => output.text.push(' '),
                Some(last) if last.file == FileId::default() && last.end as usize > last_line => {
                    has_no_final_break = unit.conditions.bdd.or(has_no_final_break, piece.cond)
                }
                Some(_) if ends_lines && piece.followers.is_empty() => output.text.push('\n'),
                Some(_) => {}
            }
            piece.range = start..output.text.len();
        }
        if has_no_final_break != ALWAYS {
            output.text.push('\n');
            output.add_piece(!has_no_final_break, 0..0, Vec::new());
        }
        output
    }

    fn add_piece(&mut self, cond: Cond, tokens: Range<usize>, followers: Vec<u8>) {
        let range = self.text.len().saturating_sub(1)..self.text.len();
        self.pieces.push(Piece {
            cond,
            range,
            tokens,
            followers,
        });
    }

    /// Makes a piece of each run of tokens with one condition, and finds what may follow it.
    fn cut_into_pieces(&mut self, unit: &mut Unit) {
        let tokens = std::mem::take(&mut self.tokens);
        // For each byte, how many of the first pieces it is taken to follow without a search.
        let mut may_follow = [0; 256];
        let mut start = 0;
        for run in tokens.chunk_by(|a, b| a.cond == b.cond) {
            if run[0].gap != Gap::Line {
                self.continue_line(&run[0], &tokens, unit, &mut may_follow);
            }
            self.add_piece(run[0].cond, start..start + run.len(), Vec::new());
            start += run.len();
        }
        for (byte, count) in (0..=u8::MAX).zip(may_follow) {
            for piece in &mut self.pieces[..count] {
                piece.followers.push(byte);
            }
        }
        self.tokens = tokens;
    }

    /// Prepares for a piece whose first token does not begin a line. Where that token would join
    /// the one before it, a piece with a blank comes first.
    fn continue_line(
        &mut self,
        next: &Token,
        tokens: &[Token],
        unit: &mut Unit,
        may_follow: &mut [usize; 256],
    ) {
        let first_byte = |text: &str| text.bytes().next().unwrap_or(b' ');
        let own = match next.gap {
            Gap::None if next.has_placeholder => {
                first_byte(&Template::new(unit.texts.of(next)).sample(next.kind))
            }
            Gap::None => first_byte(unit.texts.of(next)),
            _ => first_byte(blanks_before(next, unit)),
        };
        let bdd = &mut unit.conditions.bdd;
        let (mut unplaced, mut joining) = (next.cond, NEVER);
        for (searched, (number, piece)) in self.pieces.iter_mut().enumerate().rev().enumerate() {
            if unplaced == NEVER {
                break;
            } else if searched == MOST_SEARCHED && next.gap != Gap::None {
                may_follow[usize::from(own)] = number + 1;
                break;
            }
            let Some(last) = tokens[piece.tokens.clone()].last() else {
                continue;
            };
            let after_it = bdd.split_off(&mut unplaced, piece.cond);
            let joins = next.gap == Gap::None && would_join(last, next, &unit.texts);
            let byte = if joins { b' ' } else { own };
            if joins {
                joining = bdd.or(joining, after_it);
            }
            if after_it != NEVER && !piece.followers.contains(&byte) {
                piece.followers.push(byte);
            }
        }
        if joining != NEVER {
            self.add_piece(joining, 0..0, vec![own]);
        }
    }

    /// Appends a token with what stands before it.
    fn write(&mut self, position: usize, is_first_of_piece: bool, unit: &Unit) {
        let token = &self.tokens[position];
        match token.gap {
            Gap::Line => self.text.extend(["\n", blanks_before(token, unit)]),
            Gap::Space => self.text += blanks_before(token, unit),
            Gap::None if is_first_of_piece => {}
            Gap::None if would_join(&self.tokens[position - 1], token, &unit.texts) => {
                self.text.push(' ')
            }
            Gap::None => {}
        }
        let start = self.text.len() as u32;
        if token.has_placeholder {
            let template = Template::new(unit.texts.of(token));
            self.text += &template.sample(token.kind);
            let text = VariableText {
                shown: template.shown(),
                plain: template.plain(token.kind),
                macros: template.names().map(str::to_owned).collect(),
            };
            self.variable.insert(position, text);
        } else {
            self.text += unit.texts.of(token);
        }
        self.ranges.push(start..self.text.len() as u32);
    }

    /// Whether all configurations have the same text.
    pub fn is_unconditional(&self) -> bool {
        self.pieces.iter().all(|piece| piece.cond == ALWAYS)
    }

    pub fn has_placeholders(&self) -> bool {
        !self.variable.is_empty()
    }

    /// Whether only blanks lie between the start of a piece and an offset, or the offset is the end.
    pub fn begins_piece(&self, offset: usize) -> bool {
        let later = self
            .pieces
            .partition_point(|piece| piece.range.start <= offset);
        let start = later
            .checked_sub(1)
            .map_or(0, |at| self.pieces[at].range.start);
        offset >= self.text.len() || self.text[start..offset].trim_start().is_empty()
    }

    /// The text of a configuration. `has_piece` is given the position of each piece.
    pub fn projection(&self, has_piece: impl Fn(usize) -> bool) -> Projection {
        let (mut text, mut starts) = (String::new(), Vec::new());
        for (_, piece) in self
            .pieces
            .iter()
            .enumerate()
            .filter(|each| has_piece(each.0))
        {
            let range = piece.text(self, text.is_empty() || text.ends_with('\n'));
            starts.push((text.len(), range.start));
            text += &self.text[range];
        }
        starts.push((text.len(), self.text.len()));
        Projection { text, starts }
    }

    /// The position of the token that holds an offset. For an offset among blanks, it is the token
    /// that they indent, or the one that ends the line.
    pub fn position(&self, offset: usize) -> Option<usize> {
        let next = self
            .ranges
            .partition_point(|range| range.end as usize <= offset);
        let is_line_end = self.text.as_bytes().get(offset) == Some(&b'\n')
            && self
                .ranges
                .get(next)
                .is_none_or(|range| offset < range.start as usize);
        let position = if is_line_end {
            next.saturating_sub(1)
        } else {
            next
        };
        Some(position.min(self.ranges.len().checked_sub(1)?))
    }

    /// The preprocessor's token in which a part of the text begins, unless that is its end.
    pub fn origin(&self, span: &Range<usize>) -> Option<&Token> {
        Some(
            &self.tokens[self
                .position(span.start)
                .filter(|_| span.start < self.text.len())?],
        )
    }

    /// The tokens that end at or before an offset, with their texts, from the last one back.
    pub fn tokens_before(&self, offset: usize) -> impl Iterator<Item = (&Token, &str)> {
        let count = self
            .ranges
            .partition_point(|range| range.end as usize <= offset);
        let earlier = self.tokens.iter().zip(&self.ranges).take(count).rev();
        earlier.map(|(token, range)| (token, &self.text[range.start as usize..range.end as usize]))
    }

    /// What a token of the grammar is shown as, if its text depends on the values of macros.
    pub fn variable_text(&self, span: &Range<usize>) -> Option<&VariableText> {
        let position = self
            .position(span.start)
            .filter(|_| !self.variable.is_empty())?;
        let is_inside = self.ranges[position].contains(&(span.start as u32)) && !span.is_empty();
        self.variable.get(&position).filter(|_| is_inside)
    }

    /// Where a part of the text is written, which may be in a macro's definition.
    pub fn place(&self, span: &Range<usize>, texts: &Texts) -> Place {
        let Some(first) = self.position(span.start) else {
            return Place {
                file: FileId::default(),
                start: 0,
                end: 0,
            };
        };
        let own = self.tokens[first].place;
        let later =
            self.ranges[first + 1..].partition_point(|range| (range.start as usize) < span.end);
        let is_in_order = |place: Place| place.file == own.file && place.start >= own.start;
        let last = Some(first + later)
            .filter(|&last| is_in_order(self.tokens[last].place))
            .unwrap_or(first);
        // An offset inside a token that is not written as it reads moves to one of its ends.
        let moved = |position: usize, offset: usize, inside: u32| {
            let (token, range) = (&self.tokens[position], &self.ranges[position]);
            let (place, text) = (token.place, texts.of(token));
            let is_verbatim = token.expansion == 0
                && !token.has_placeholder
                && (place.end - place.start) as usize == text.len()
                && text.is_ascii();
            match offset as u32 {
                offset if offset <= range.start => place.start,
                offset if offset >= range.end => place.end,
                offset if is_verbatim => place.start + offset - range.start,
                _ => inside,
            }
        };
        let start = moved(first, span.start, own.start);
        let end = moved(last, span.end, self.tokens[last].place.end);
        Place {
            start,
            end: end.max(start),
            ..own
        }
    }

    /// The configurations that have just these pieces.
    pub fn alike(&self, holds: &[bool], bdd: &mut Bdd) -> Cond {
        let sides = self.pieces.iter().zip(holds);
        sides.fold(ALWAYS, |all, (piece, &holds)| {
            bdd.and(all, if holds { piece.cond } else { !piece.cond })
        })
    }
}
