//! `yard fmt`: lays a `.yrd` file out.
//!
//! ```text
//! list:item*%sep","|                  list
//!    "none"; // or nothing      ──▶     : item* %sep ","
//!                                       | "none"
//!                                       ; // or nothing
//! ```
//!
//! The author's line breaks stay, and lines that are too long get more. Only the white space between
//! words changes: code, types and the insides of comments are as they were.
//!
//! Invariant: the result has the same words and comments, and is laid out already.

use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::read::words::{words, Role, Statement, Word};
use crate::read::Settings;
use crate::syntax::Language;

const WIDTH: usize = 100;

/// `text` has `\n` for line ends. `language` is that of its code, unless it says so itself.
pub fn formatted(text: &str, language: Language, settings: &Settings) -> Checked<String> {
    let read = words(text, language, settings);
    unless_errors(read.errors, ())?;
    let mut writer = Formatter {
        text,
        out: String::new(),
        done: 0,
    };
    for statement in &read.statements {
        writer.statement(statement);
    }
    writer.gap(text.len(), 0, true);
    let mut out = writer.out;
    out.truncate(out.trim_end().len());
    if !out.is_empty() {
        out.push('\n');
    }
    let again = words(&out, language, settings);
    if !again.errors.is_empty()
        || content(text, &read.statements) != content(&out, &again.statements)
    {
        let error = Diagnostic::error("laying this file out would change what it says");
        return Err(error
            .at(Default::default())
            .help("it is left as it is")
            .into());
    }
    Ok(out)
}

/// The words with their roles, and all else that is no white space.
fn content<'a>(text: &'a str, statements: &[Statement]) -> Vec<(&'a str, Option<Role>)> {
    let mut all = Vec::new();
    let mut done = 0;
    for word in statements.iter().flat_map(|statement| &statement.words) {
        all.extend(
            text[done..word.span.start]
                .split_whitespace()
                .map(|each| (each, None)),
        );
        all.push((&text[word.span.clone()], Some(word.role)));
        done = word.span.end;
    }
    all.extend(text[done..].split_whitespace().map(|each| (each, None)));
    all
}

fn width(text: &str) -> usize {
    text.lines().next().unwrap_or("").chars().count()
}

/// The length of the comment that opens `rest`.
pub fn comment_length(rest: &str) -> Option<usize> {
    match rest.get(..2)? {
        "//" => Some(rest.find('\n').unwrap_or(rest.len())),
        "/*" => Some(rest[2..].find("*/")? + 4),
        "(*" => crate::code::nested_comment(rest, "(*", "*)", |_| None),
        _ => None,
    }
}

/// The comments of a gap, each with the number of line breaks before it, and the number after the
/// last. `None` if it holds something else, as lines of `#if` are.
fn comments(mut gap: &str) -> Option<(Vec<(usize, &str)>, usize)> {
    let mut found = Vec::new();
    loop {
        let rest = gap.trim_start();
        let breaks = gap[..gap.len() - rest.len()].matches('\n').count();
        if rest.is_empty() {
            return Some((found, breaks));
        }
        let (comment, after) = rest.split_at(comment_length(rest)?);
        found.push((breaks, comment.trim_end()));
        gap = after;
    }
}

struct Formatter<'a> {
    text: &'a str,
    out: String,
    /// Where in `text` the last word ends.
    done: usize,
}

impl Formatter<'_> {
    fn column(&self) -> usize {
        width(self.out.rsplit('\n').next().unwrap_or(""))
    }

    /// Begins a line, after a blank one if there were several breaks.
    fn new_line(&mut self, breaks: usize, indent: usize) {
        self.out.truncate(self.out.trim_end().len());
        if !self.out.is_empty() {
            self.out += if breaks > 1 { "\n\n" } else { "\n" };
        }
        self.out += &" ".repeat(indent);
    }

    /// Writes the comments up to `end`, and then a line break or a space. A comment that had a line
    /// to itself keeps one, and one that followed a word still does.
    fn gap(&mut self, end: usize, indent: usize, breaks_line: bool) {
        let gap = &self.text[self.done..end];
        let Some((comments, breaks)) = comments(gap) else {
            self.out += gap;
            return self.new_line(gap[gap.trim_end().len()..].matches('\n').count(), indent);
        };
        for &(breaks, comment) in &comments {
            if breaks > 0 || self.out.is_empty() {
                self.new_line(breaks, indent);
            } else {
                self.out.push(' ');
            }
            self.out += comment;
        }
        // What follows a comment on its line belongs to it.
        let is_attached = breaks == 0 && comments.last().is_some_and(|last| last.0 > 0);
        if breaks > 0 && !comments.is_empty() || breaks_line && !is_attached {
            self.new_line(breaks, indent);
        } else {
            self.out.push(' ');
        }
    }

    /// The width of words on one line, with the space before the first.
    fn length(&self, words: &[Word]) -> usize {
        let length =
            |word: &Word| width(&self.text[word.span.clone()]) + usize::from(!word.is_glued);
        words.iter().map(length).sum()
    }

    fn statement(&mut self, statement: &Statement) {
        let text = self.text;
        let words = &statement.words[..];
        let gap_before = |at: usize| &text[words[at - 1].span.end..words[at].span.start];
        let has_break = |at: usize| gap_before(at).contains('\n');
        let depths = depths(text, words);
        let is_divider = |at: usize| {
            let is_mark = [":", "|", ";"].contains(&&text[words[at].span.clone()]);
            statement.is_rule && depths[at] == 0 && is_mark
        };
        let has_breaks = (1..words.len()).any(has_break);
        let has_long_code = words
            .iter()
            .any(|word| text[word.span.clone()].contains('\n'));
        let is_spread = has_breaks || has_long_code || self.length(words) > WIDTH + 1;
        // A line break just after a `:` or a `|` moves before it.
        let is_moved =
            |at: usize| is_divider(at - 1) && !is_divider(at) && gap_before(at).trim().is_empty();
        for (at, word) in words.iter().enumerate() {
            let written = &text[word.span.clone()];
            if at == 0 {
                self.gap(word.span.start, 0, true);
            } else if is_divider(at) {
                let end = (at + 1..words.len()).find(|&next| is_divider(next) || has_break(next));
                let fits =
                    self.column() + self.length(&words[at..end.unwrap_or(words.len())]) <= WIDTH;
                let is_wanted =
                    has_break(at) || at + 1 < words.len() && is_moved(at + 1) && has_break(at + 1);
                let stays = written == "|" && has_breaks && fits && !is_wanted;
                self.gap(word.span.start, 2, is_spread && !stays);
            } else {
                let follows = |next: usize, marks: &[&str]| {
                    marks.contains(&&text[words[next - 1].span.clone()])
                };
                let is_tied = |next: usize| {
                    let ends = !statement.is_rule && &text[words[next].span.clone()] == ";";
                    words[next].is_glued || ends || follows(next, &["%as", "%prec", "%sep"])
                };
                // No line is to end in a keyword or an opening mark, or begin with a closing one.
                let goes_along = |&next: &usize| {
                    let is_argument =
                        words[next - 1].role == Role::Keyword && words[next].role != Role::Keyword;
                    let closes = &text[words[next].span.clone()] == ")";
                    is_tied(next)
                        || (is_argument || closes || follows(next, &["|", "("])) && !has_break(next)
                };
                let along = (at + 1..words.len()).take_while(goes_along).count();
                let tied = (at + 1..words.len())
                    .take_while(|&next| is_tied(next))
                    .count();
                let step = if statement.is_rule { 4 } else { 2 };
                let is_inner_bar = depths[at] > 0 && written == "|";
                let indent = step + 2 * (depths[at] - usize::from(is_inner_bar));
                // Where no line could hold all that goes along, the tied words decide alone.
                let overflows = [along, tied]
                    .map(|count| self.length(&words[at..=at + count]))
                    .into_iter()
                    .find(|length| indent + length <= WIDTH + 1)
                    .is_some_and(|length| self.column() + length > WIDTH);
                let is_free = !is_tied(at) && !is_moved(at);
                if word.is_glued && gap_before(at).trim().is_empty() {
                    self.done = word.span.start;
                } else {
                    self.gap(
                        word.span.start,
                        indent,
                        is_free && (has_break(at) || overflows),
                    );
                }
            }
            self.out += written;
            self.done = word.span.end;
        }
    }
}

/// For each word, the brackets around it. A bracket is outside itself.
fn depths(text: &str, words: &[Word]) -> Vec<usize> {
    let mut depth = 0usize;
    let mut all = Vec::new();
    for word in words {
        let written = &text[word.span.clone()];
        let is_mark = word.role == Role::Punctuation;
        if is_mark && [")", "|]", ">>"].contains(&written) {
            depth = depth.saturating_sub(1);
        }
        all.push(depth);
        if is_mark && ["(", "[|", "<<"].contains(&written) {
            depth += 1;
        }
    }
    all
}
