//! Errors, warnings and notes, with their places in the source and their help.

use crate::limits::Limit;
use crate::source::decode::Decoded;
use crate::source::{FileId, Sources, Span};
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use std::path::Path;

/// The code of an error about an input or a grammar that exceeds a limit.
pub const PAST_LIMIT: &str = "limit";

/// The code of a warning about an import from Menhir that no longer applies when the grammar is
/// written back for Menhir.
pub const KEPT_BY_MENHIR: &str = "unproductive-rival";

/// A minified input is one line; quoting it would cost more than it tells.
const LONGEST_SHOWN_LINE: usize = 10_000;

/// Labels that are more bytes apart are quoted apart, or the renderer would read all between them.
const WIDEST_GAP: usize = 10_000;

/// The most severe comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// The first label is the message's own place.
    pub labels: Vec<(Span, String)>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// A name for the kind of message, for programs.
    pub code: Option<&'static str>,
    /// Whether it no longer holds once the grammar's actions are dropped.
    pub is_about_actions: bool,
    /// Whether it says that the result is wrong for some input. See [`Diagnostic::inexact`].
    pub is_inexact: bool,
}

/// The result of a step that reports every error it finds.
pub type Checked<T> = Result<T, Vec<Diagnostic>>;

/// Gives `value` unless there are errors.
pub fn unless_errors<T>(errors: Vec<Diagnostic>, value: T) -> Checked<T> {
    if errors.is_empty() {
        Ok(value)
    } else {
        Err(errors)
    }
}

/// Fails with each of the messages that is [inexact](Diagnostic::inexact), as an error.
pub fn refuse_inexact(messages: &[Diagnostic]) -> Checked<()> {
    let inexact = messages.iter().filter(|message| message.is_inexact);
    let errors = inexact.map(|message| {
        let error = Diagnostic {
            severity: Severity::Error,
            ..message.clone()
        };
        error.note("with `--approximate`, yard goes on all the same")
    });
    unless_errors(errors.collect(), ())
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

impl Diagnostic {
    pub fn new(severity: Severity, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity,
            message: message.into(),
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            code: None,
            is_about_actions: false,
            is_inexact: false,
        }
    }

    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, message)
    }

    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, message)
    }

    pub fn at(self, span: Span) -> Diagnostic {
        self.label(span, "")
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.labels.push((span, text.into()));
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.help = Some(text.into());
        self
    }

    pub fn code(mut self, code: &'static str) -> Diagnostic {
        self.code = Some(code);
        self
    }

    pub fn about_actions(mut self) -> Diagnostic {
        self.is_about_actions = true;
        self
    }

    /// Marks a warning which says that the result is wrong for some input. Unless the user has asked
    /// for an approximation, [`refuse_inexact`] makes it an error.
    pub fn inexact(mut self) -> Diagnostic {
        self.is_inexact = true;
        self
    }

    /// Marks the message as the refusal of a limit, and says how to raise that.
    pub fn past(self, limit: Limit) -> Diagnostic {
        self.code(PAST_LIMIT)
            .note(format!("`--limit {}=N` changes the limit", limit.name()))
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn place(&self) -> Option<Span> {
        self.labels.first().map(|(span, _)| *span)
    }

    pub fn render(&self, sources: &Sources, color: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let mut kind = AnnotationKind::Primary;
        let are_near =
            |a: Span, b: Span| a.file == b.file && a.start.abs_diff(b.start) <= WIDEST_GAP;
        for labels in self.labels.chunk_by(|a, b| are_near(a.0, b.0)) {
            let file = &sources.files[labels[0].0.file];
            // Only the lines in question are handed over: the renderer's cost grows with the text
            // it gets.
            let from = file
                .lines
                .line_start(labels.iter().map(|(span, _)| span.start).min().unwrap_or(0));
            // A span that marks one byte may end inside a character.
            let whole = |end: usize| {
                (end..file.text.len())
                    .find(|&at| file.text.is_char_boundary(at))
                    .unwrap_or(file.text.len())
            };
            let last = labels
                .iter()
                .map(|(span, _)| whole(span.end))
                .max()
                .unwrap_or(from);
            let to = file.text[last..]
                .find('\n')
                .map_or(file.text.len(), |length| last + length);
            let to = last.max(from + file.text[from..to].trim_end_matches('\r').len());
            let path = file.path.display().to_string();
            if file.text[from..to]
                .lines()
                .any(|line| line.len() > LONGEST_SHOWN_LINE)
            {
                let (line, column) = file.position(labels[0].0.start);
                group = group.element(Origin::path(path).line(line).char_column(column));
                continue;
            }
            let mut snippet = Snippet::source(&file.text[from..to])
                .line_start(file.line(from))
                .path(path);
            for (span, text) in labels {
                let annotation = kind.span(span.start - from..whole(span.end) - from);
                snippet = snippet.annotation(annotation.label((!text.is_empty()).then_some(text)));
                kind = AnnotationKind::Context;
            }
            group = group.element(snippet);
        }
        let notes = self.notes.iter().map(|note| Level::NOTE.message(note));
        let group = group
            .elements(notes)
            .elements(self.help.iter().map(|help| Level::HELP.message(help)));
        let renderer = if color {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.render(&[group])
    }
}

/// An error in an input, with the tokens that could have come.
pub fn syntax_error(title: String, span: Span, expected: &[String]) -> Diagnostic {
    const MOST_IN_LABEL: usize = 24;
    let error = Diagnostic::error(title);
    match expected {
        [] => error.at(span),
        [only] => error.label(span, format!("expected {only}")),
        [most @ .., last] if most.len() < MOST_IN_LABEL => {
            error.label(span, format!("expected {} or {last}", most.join(", ")))
        }
        all => error
            .label(span, format!("expected one of {} tokens", all.len()))
            .note(format!("they are {}", all.join(", "))),
    }
}

/// The warning that goes with the chosen tree of an input that has several.
pub fn one_of_several_trees(rule: &str, place: Span) -> Diagnostic {
    Diagnostic::warning("the input is ambiguous, and this is one of its trees")
        .label(place, format!("`{rule}` has several derivations here"))
        .help("`--format dot` shows all those of one input or one `--config`, and `yard check` explains the conflict")
}

pub fn too_large(file: FileId, most: usize) -> Diagnostic {
    let error = Diagnostic::error(format!("the file is larger than the limit of {most} bytes"));
    error.at(Span::new(file, 0..0)).past(Limit::FileSize)
}

/// The help for a file that has the character NUL where none can be.
pub const UNMARKED_UTF16: &str =
    "if the file is UTF-16 with no byte order mark, pass `--encoding utf-16le` or `--encoding utf-16be`";

/// The warning for a file whose encoding was guessed, or which is not valid in its encoding.
pub fn doubtful_encoding(path: &Path, decoded: &Decoded) -> Option<Diagnostic> {
    let warning = Diagnostic::warning(format!("{} {}", path.display(), decoded.doubt()?));
    Some(warning.help("name the encoding with `--encoding`, or save the file as UTF-8"))
}

/// Names the characters that come along when text is pasted from a manual.
pub fn pasted_character(c: char) -> Option<String> {
    let name = match c {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => "a typographic quote",
        '\u{a0}' | '\u{202f}' | '\u{2007}' => "a no-break space",
        '–' | '—' | '−' => "a typographic dash",
        '\u{200b}'..='\u{200f}' | '\u{feff}' | '\u{ad}' => "an invisible character",
        ' ' | '\t' | '\n' => return None,
        _ if c.is_control() => "a control character",
        _ if c.is_whitespace() => "an unusual space",
        _ => return None,
    };
    Some(format!("{name} (U+{:04X})", u32::from(c)))
}

/// [`closest`] reads every name, so only this many mistakes of a grammar get its answer.
pub const MOST_SUGGESTIONS: usize = 100;

/// The candidate that `wrong` is most likely a misspelling of.
pub fn closest<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wrong = wrong.to_lowercase();
    let allowed = wrong.chars().count().div_ceil(3);
    let near = candidates
        .into_iter()
        .filter(|name| name.len().abs_diff(wrong.len()) <= 2 * allowed);
    let scored = near.map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name));
    scored
        .filter(|(distance, _)| *distance <= allowed && *distance < wrong.len())
        .min()
        .map(|(_, name)| name)
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
