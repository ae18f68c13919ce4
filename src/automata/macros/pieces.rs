//! The text of a replacement, with its holes: the places of `$name` and `$!name`.

use crate::code::is_word_character;
use crate::diagnostic::{closest, Diagnostic};
use crate::grammar::{Alternative, Text};
use crate::source::Span;
use std::ops::Range;
use yard_runtime::macros::Part;

/// A token, a bound item or a fresh name in a replacement.
#[derive(Clone)]
pub struct Piece {
    pub part: Part,
    /// A token's text, a fresh name's stem, or an item's name.
    pub text: String,
    /// These three are as in [`yard_runtime::macros::Piece`].
    pub kind: u32,
    pub lexed_kind: u32,
    pub gap: u8,
    /// The white space and the comments before it.
    pub spacing: String,
    pub span: Span,
}

impl Piece {
    pub fn is_spliced(&self) -> bool {
        matches!(self.part, Part::Spliced { .. })
    }
}

#[derive(Clone)]
pub struct Hole {
    /// Where the one byte that stands for it lies in [`ReplacementText::text`].
    pub at: usize,
    pub part: Part,
    pub name: String,
}

#[derive(Clone)]
pub struct ReplacementText {
    /// The text without its escapes.
    pub text: String,
    pub holes: Vec<Hole>,
    /// For each byte of `text`, and for its end, the offset at which it is written.
    offsets: Vec<usize>,
    written: Span,
}

impl ReplacementText {
    /// Each bound item is at first taken whole.
    pub fn new(written: &Text, alternative: &Alternative) -> Result<ReplacementText, Diagnostic> {
        let mut read = ReplacementText::empty(written.span);
        read.offsets.clear();
        let mut rest = written.text.as_str();
        loop {
            let at = written.text.len() - rest.len();
            let mut characters = rest.chars();
            let next = match (characters.next(), characters.clone().next()) {
                (None, _) => break,
                (Some('$'), Some(escaped @ ('$' | '`'))) => {
                    rest = &rest[2..];
                    escaped
                }
                (Some('$'), after) => {
                    let is_fresh = after == Some('!');
                    rest = &rest[1 + usize::from(is_fresh)..];
                    let name;
                    (name, rest) =
                        rest.split_at(rest.find(|c| !is_word_character(c)).unwrap_or(rest.len()));
                    let part = part(name, is_fresh, alternative);
                    let place = read.place(at..written.text.len() - rest.len());
                    read.holes.push(Hole {
                        at: read.text.len(),
                        part: part.map_err(|error| error.at(place))?,
                        name: name.to_owned(),
                    });
                    '$'
                }
                (Some(plain), _) => {
                    rest = characters.as_str();
                    plain
                }
            };
            read.text.push(next);
            read.offsets.resize(read.text.len(), at);
        }
        read.offsets.push(written.text.len());
        Ok(read)
    }

    fn empty(written: Span) -> ReplacementText {
        ReplacementText {
            text: String::new(),
            holes: Vec::new(),
            offsets: vec![0],
            written,
        }
    }

    /// The replacement of an alternative that only passes on its one item.
    pub fn of_only_item(alternative: Span) -> ReplacementText {
        let hole = Hole {
            at: 0,
            part: Part::Whole { position: 0 },
            name: String::new(),
        };
        ReplacementText {
            text: "$".to_owned(),
            holes: vec![hole],
            offsets: vec![0, alternative.end - alternative.start],
            written: alternative,
        }
    }

    fn place(&self, written: Range<usize>) -> Span {
        let start = self.written.start;
        Span::new(
            self.written.file,
            start + written.start..start + written.end,
        )
    }

    /// Where a part of `text` stands in the grammar.
    pub fn span(&self, part: Range<usize>) -> Span {
        self.place(self.offsets[part.start]..self.offsets[part.end])
    }

    /// A copy that has `margin` spaces, and then these parts of the text. They hold all its holes.
    pub fn rearranged(&self, margin: usize, parts: &[Range<usize>]) -> ReplacementText {
        let mut copy = ReplacementText::empty(self.written);
        copy.text = " ".repeat(margin);
        copy.offsets = vec![0; margin];
        let mut holes = self.holes.iter().peekable();
        for part in parts {
            while let Some(hole) = holes.next_if(|hole| hole.at < part.end) {
                let at = copy.text.len() + hole.at - part.start;
                copy.holes.push(Hole { at, ..hole.clone() });
            }
            copy.text += &self.text[part.clone()];
            copy.offsets.extend(&self.offsets[part.clone()]);
        }
        let end = parts.last().map_or(0, |last| last.end);
        copy.offsets.push(self.offsets[end]);
        copy
    }

    /// The lines without the indentation of the first that is not blank, and without the white space
    /// at the end of the text. Only a text that begins with a line break loses any indentation.
    pub fn unindented_lines(&self) -> Vec<Range<usize>> {
        let text = self.text.trim_end();
        let leading = &text[..text.len() - text.trim_start().len()];
        let indentation = leading.rsplit_once('\n').map_or("", |(_, last)| last);
        let mut end = 0;
        let line = |line: &str| {
            end += line.len();
            end - line.strip_prefix(indentation).unwrap_or(line).len()..end
        };
        text.split_inclusive('\n').map(line).collect()
    }
}

fn part(name: &str, is_fresh: bool, alternative: &Alternative) -> Result<Part, Diagnostic> {
    if name.is_empty() {
        let error = Diagnostic::error("a name must follow this");
        return Err(error.help("write `$$` for a dollar sign"));
    } else if is_fresh {
        return Ok(Part::Fresh { alphabet: 0 });
    }
    let names = || {
        let bindings = alternative.items.iter().map(|item| item.binding.as_ref());
        bindings.map(|binding| binding.map_or("", |binding| binding.text.as_str()))
    };
    if let Some(position) = names().rposition(|bound| bound == name) {
        let position = position as u32;
        return Ok(Part::Whole { position });
    }
    let help = match closest(name, names()) {
        Some(near) => format!("did you mean `${near}`?"),
        None => format!(
            "bind an item or a whole group with `{name}=`, or write `$!{name}` for a fresh name"
        ),
    };
    Err(Diagnostic::error(format!("the macro has no item `{name}`")).help(help))
}
