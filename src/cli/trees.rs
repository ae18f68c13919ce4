//! The ways to print one tree, be it of one input or of all its configurations.
//!
//! A tree reaches a printer as a flat sequence of [`Step`]s, so no printer recurses, and none takes
//! more than linear room.

use crate::grammar::Terminal;
use crate::source::decode::unix_newlines;
use crate::source::map::SourceMap;
use crate::{Condition, Location, Node, Part, Piece, Skipped, Tree, Variants};
use serde_json::Value;
use std::io::{Result, Write};
use std::ops::Range;
use std::path::Path;

/// Past this depth, a line says its depth instead of showing it.
const DEEPEST_INDENT: usize = 32;

pub struct Input<'a> {
    pub text: &'a str,
    /// Words name their tokens, so they have no text worth showing.
    pub is_words: bool,
    pub shows_skipped: bool,
    /// Whether a tree for people shows each line end as `\n`, since the lexer has read it so.
    pub shows_line_feeds: bool,
    /// Where `text` begins in its file's text, and the lines before it there.
    pub offset: usize,
    pub lines_before: usize,
    /// From the file's text to its bytes. Output that shows no spans needs none.
    pub map: Option<&'a SourceMap>,
}

impl<'a> Input<'a> {
    /// A whole text, for output that shows no spans.
    pub fn plain(text: &'a str) -> Input<'a> {
        Input {
            text,
            is_words: false,
            shows_skipped: false,
            shows_line_feeds: false,
            offset: 0,
            lines_before: 0,
            map: None,
        }
    }

    /// The bytes of the file that hold this part of `text`.
    pub fn in_file(&self, span: &Range<usize>) -> Range<usize> {
        let span = self.offset + span.start..self.offset + span.end;
        self.map.map_or(span.clone(), |map| map.file_span(&span))
    }
}

/// One step of a walk in the order of the input. Each step that [`Step::opens`] has its `End`.
pub enum Step<'a> {
    Rule {
        name: &'a str,
        /// Missing after preprocessing, where a rule can span files.
        span: Option<Range<usize>>,
        notes: Notes<'a>,
    },
    Token(Token<'a>),
    Skipped(Skipped<'a>),
    If(Condition<'a>),
    Else(Condition<'a>),
    Shared(usize),
    Again(usize),
    End,
}

pub struct Token<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub span: Range<usize>,
    pub is_word: bool,
    pub shows_line_feeds: bool,
    /// Given after preprocessing, where a token can come from any file.
    pub origin: Option<Origin<'a>>,
    pub notes: Notes<'a>,
}

/// What only JSON says of a node.
#[derive(Default)]
pub struct Notes<'a> {
    field: Option<&'a str>,
    label: Option<&'a str>,
    is_missing: bool,
}

impl Notes<'_> {
    /// Each field after a comma.
    fn json_fields(&self) -> String {
        let mut fields = String::new();
        for (key, name) in [("field", self.field), ("label", self.label)] {
            if let Some(name) = name {
                fields += &format!(r#","{key}":{}"#, Value::from(name));
            }
        }
        if self.is_missing {
            fields += r#","missing":true"#;
        }
        fields
    }
}

pub struct Origin<'a> {
    file: &'a Path,
    line: usize,
    column: usize,
}

pub fn of_tree<'a>(tree: &'a Tree, input: &'a Input) -> impl Iterator<Item = Step<'a>> {
    let root = tree.root();
    let mut leaves = input
        .shows_skipped
        .then(|| tree.leaves())
        .into_iter()
        .flatten()
        .peekable();
    // The nodes to come with their fields, the next one last. `None` ends a rule.
    let mut todo: Vec<Option<(Option<&str>, Node)>> = vec![Some((None, root))];
    std::iter::from_fn(move || {
        // Skipped text goes to the innermost rule that has tokens on both sides of it, or to the
        // root.
        let is_due = |piece: &Piece| match (piece, &todo[..]) {
            (Piece::Skipped(skipped), [_, .., Some((_, next))]) => {
                skipped.span.start < next.span().start
            }
            (Piece::Skipped(_), [None]) => true,
            _ => false,
        };
        if let Some(Piece::Skipped(mut skipped)) = leaves.next_if(is_due) {
            skipped.span = input.in_file(&skipped.span);
            return Some(Step::Skipped(skipped));
        }
        let Some((field, node)) = todo.pop()? else {
            return Some(Step::End);
        };
        let notes = Notes {
            field,
            label: node.label(),
            is_missing: node.is_missing(),
        };
        if node.is_token() {
            leaves.find(|piece| matches!(piece, Piece::Token(_)));
            return Some(Step::Token(Token {
                name: node.name(),
                text: node.text(input.text),
                span: input.in_file(&node.span()),
                is_word: input.is_words,
                shows_line_feeds: input.shows_line_feeds,
                origin: None,
                notes,
            }));
        }
        todo.push(None);
        todo.extend(node.fields().rev().map(Some));
        let is_whole = input.shows_skipped && node == root;
        Some(Step::Rule {
            name: node.name(),
            span: Some(input.in_file(&if is_whole {
                0..input.text.len()
            } else {
                node.span()
            })),
            notes,
        })
    })
}

pub fn of_variants<'a>(variants: &'a Variants) -> impl Iterator<Item = Step<'a>> {
    variants.walk().map(|part| match part {
        Part::Rule(name) => Step::Rule {
            name,
            span: None,
            notes: Notes::default(),
        },
        Part::Token {
            name,
            text,
            file,
            span,
            position: (line, column),
            is_missing,
        } => Step::Token(Token {
            name,
            text,
            span,
            is_word: false,
            shows_line_feeds: false,
            origin: Some(Origin { file, line, column }),
            notes: Notes {
                is_missing,
                ..Notes::default()
            },
        }),
        Part::If(condition) => Step::If(condition),
        Part::Else(condition) => Step::Else(condition),
        Part::Shared(number) => Step::Shared(number),
        Part::Again(number) => Step::Again(number),
        Part::End => Step::End,
    })
}

/// Moves a step of the one tree of preprocessed input from the output to the files.
pub fn in_files<'a>(mut step: Step<'a>, variants: &'a Variants) -> Step<'a> {
    match &mut step {
        Step::Rule { span, .. } => *span = None,
        Step::Skipped(skipped) => skipped.span = variants.location(skipped.span.clone()).span,
        Step::Token(token) => {
            let Location {
                file,
                span,
                position: (line, column),
            } = variants.location(token.span.clone());
            (token.span, token.origin) = (span, Some(Origin { file, line, column }));
        }
        _ => {}
    }
    step
}

impl Token<'_> {
    /// What to print after the name.
    fn shown_text(&self) -> Option<String> {
        let is_literal = self.name.starts_with('"') && self.name.ends_with('"');
        match self.text {
            "" => Some("<missing>".to_owned()),
            _ if self.is_word || is_literal => None,
            text if self.shows_line_feeds => {
                Some(Terminal::literal(unix_newlines(text.to_owned())).to_string())
            }
            text => Some(Terminal::literal(text).to_string()),
        }
    }

    /// The name, and the text if that says more.
    pub fn label(&self) -> String {
        match self.shown_text() {
            Some(text) => format!("{} {text}", self.name),
            None => self.name.to_owned(),
        }
    }

    /// The fields in JSON, without braces.
    pub fn json_fields(&self) -> String {
        let name = Value::from(self.name);
        let text = Value::from(self.text);
        let span = json_span(&self.span);
        let notes = self.notes.json_fields();
        let Some(Origin { file, line, column }) = self.origin else {
            return format!(r#""token":{name},"text":{text},{span}{notes}"#);
        };
        let file = Value::from(file.to_string_lossy());
        let place = format!(r#""column":{column},"file":{file},"line":{line},{span}"#);
        format!(r#"{place},"text":{text},"token":{name}{notes}"#)
    }
}

impl<'a> Step<'a> {
    /// This step with the field and the label of the same step in another walk of the tree.
    pub fn with_notes_of(mut self, other: Step<'a>) -> Step<'a> {
        match (&mut self, other) {
            (Step::Rule { notes, .. }, Step::Rule { notes: others, .. }) => *notes = others,
            (Step::Token(token), Step::Token(other)) => token.notes = other.notes,
            _ => {}
        }
        self
    }

    fn opens(&self) -> bool {
        !matches!(
            self,
            Step::Token(_) | Step::Skipped(_) | Step::Again(_) | Step::End
        )
    }

    fn write_label(&self, out: &mut impl Write) -> Result<()> {
        match self {
            Step::Rule { name, .. } => out.write_all(name.as_bytes()),
            Step::Token(token) => {
                out.write_all(token.name.as_bytes())?;
                match token.shown_text() {
                    Some(text) => write!(out, " {text}"),
                    None => Ok(()),
                }
            }
            Step::Skipped(skipped) => {
                let kind = if skipped.is_error {
                    "#dropped"
                } else {
                    "#skipped"
                };
                let name = skipped
                    .name
                    .map_or(String::new(), |name| format!(" {name}"));
                write!(out, "{kind}{name} {}", Terminal::literal(skipped.text))
            }
            Step::If(condition) => write!(out, "#if {condition}"),
            Step::Else(_) => write!(out, "#else"),
            Step::Shared(number) => write!(out, "#shared {number}"),
            Step::Again(number) => write!(out, "#again {number}"),
            Step::End => Ok(()),
        }
    }
}

pub fn indented<'a>(out: &mut impl Write, steps: impl Iterator<Item = Step<'a>>) -> Result<()> {
    const SPACES: [u8; 2 * DEEPEST_INDENT] = [b' '; 2 * DEEPEST_INDENT];
    let mut depth = 0;
    for step in steps {
        if let Step::End = step {
            depth -= 1;
            continue;
        }
        out.write_all(&SPACES[..2 * depth.min(DEEPEST_INDENT)])?;
        if depth > DEEPEST_INDENT {
            write!(out, "[{depth}] ")?;
        }
        step.write_label(out)?;
        out.write_all(b"\n")?;
        if step.opens() {
            depth += 1;
        }
    }
    Ok(())
}

pub fn sexp<'a>(out: &mut impl Write, steps: impl Iterator<Item = Step<'a>>) -> Result<()> {
    for (position, step) in steps.enumerate() {
        if position > 0 && !matches!(step, Step::End) {
            out.write_all(b" ")?;
        }
        match &step {
            Step::End => out.write_all(b")")?,
            Step::If(condition) => write!(out, "(#if [{condition}]")?,
            Step::Again(number) => write!(out, "(#again {number})")?,
            Step::Token(token) => match token.shown_text() {
                Some(text) => write!(out, "({} {text})", token.name)?,
                None => out.write_all(token.name.as_bytes())?,
            },
            Step::Rule { .. } | Step::Else(_) | Step::Shared(_) | Step::Skipped(_) => {
                out.write_all(b"(")?;
                step.write_label(out)?;
                if !step.opens() {
                    out.write_all(b")")?;
                }
            }
        }
    }
    writeln!(out)
}

pub fn json_span(span: &Range<usize>) -> String {
    format!(r#""span":[{},{}]"#, span.start, span.end)
}

/// The fields of a rule in JSON, without braces and children.
pub fn json_rule(name: &str, span: Option<&Range<usize>>) -> String {
    match span {
        Some(span) => format!(r#""rule":{},{}"#, Value::from(name), json_span(span)),
        None => format!(r#""rule":{}"#, Value::from(name)),
    }
}

/// Writes `null` for a tree with no steps.
pub fn json<'a>(out: &mut impl Write, steps: impl Iterator<Item = Step<'a>>) -> Result<()> {
    let mut steps = steps.peekable();
    if steps.peek().is_none() {
        return out.write_all(b"null");
    }
    let mut separator = "";
    for step in steps {
        let fields = match &step {
            Step::Rule { name, span, notes } => {
                json_rule(name, span.as_ref()) + &notes.json_fields()
            }
            Step::Skipped(skipped) => format!(
                r#""skipped":{},"text":{},{},"error":{}"#,
                Value::from(skipped.name),
                Value::from(skipped.text),
                json_span(&skipped.span),
                skipped.is_error
            ),
            Step::Token(token) => token.json_fields(),
            Step::If(condition) | Step::Else(condition) => {
                format!(r#""if":{}"#, Value::from(condition.to_string()))
            }
            Step::Shared(number) => format!(r#""shared":{number}"#),
            Step::Again(number) => format!(r#""again":{number}"#),
            Step::End => {
                out.write_all(b"]}")?;
                separator = ",";
                continue;
            }
        };
        if step.opens() {
            write!(out, r#"{separator}{{{fields},"children":["#)?;
            separator = "";
        } else {
            write!(out, "{separator}{{{fields}}}")?;
            separator = ",";
        }
    }
    Ok(())
}

/// The text as it stands between the quotes of a Graphviz label.
pub fn dot_text(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
}

pub fn dot<'a>(out: &mut impl Write, steps: impl Iterator<Item = Step<'a>>) -> Result<()> {
    let mut parents = Vec::new();
    // The node of each `Shared` step. Those count from 1.
    let mut shared = Vec::new();
    writeln!(out, "digraph tree {{\n  ordering=out;")?;
    for (position, step) in steps.enumerate() {
        let mut node = position;
        let shape = match step {
            Step::End => {
                parents.pop();
                continue;
            }
            Step::Again(number) => {
                node = shared[number - 1];
                None
            }
            Step::Shared(_) => {
                shared.push(node);
                Some("point")
            }
            Step::Rule { .. } => Some("ellipse"),
            Step::Token(_) | Step::Skipped(_) => Some("box"),
            Step::If(_) | Step::Else(_) => Some("diamond"),
        };
        if let Some(shape) = shape {
            let mut label = Vec::new();
            step.write_label(&mut label)?;
            let label = dot_text(&String::from_utf8_lossy(&label));
            writeln!(out, "  n{node} [label=\"{label}\", shape={shape}];")?;
        }
        if let Some(parent) = parents.last() {
            writeln!(out, "  n{parent} -> n{node};")?;
        }
        if step.opens() {
            parents.push(node);
        }
    }
    writeln!(out, "}}")
}
