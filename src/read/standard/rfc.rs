//! Finds the rules of ABNF among the lines of a file, which may be the whole text of an RFC.

use std::ops::Range;

/// The lines of one rule, or of prose that begins like one.
pub struct Candidate {
    /// The comment lines above it.
    pub comments: Vec<Range<usize>>,
    /// Runs of lines, which blank lines or the end of a page part.
    pub paragraphs: Vec<Paragraph>,
}

pub struct Paragraph {
    pub lines: Vec<Range<usize>>,
    pub opens_page: bool,
}

#[derive(Default)]
pub struct Found {
    pub candidates: Vec<Candidate>,
    /// The first line before any rule that is no comment.
    pub stray: Option<Range<usize>>,
    pub closing_comments: Vec<Range<usize>>,
}

pub fn name_length(rest: &str) -> usize {
    if !rest.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return 0;
    }
    rest.len()
        - rest
            .trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_')
            .len()
}

/// The `=` may stand on the next line.
fn opens_rule(rest: &str) -> bool {
    name_length(rest) > 0 && rest[name_length(rest)..].trim_start().starts_with('=')
}

pub fn find(text: &str, is_rfc: bool) -> Found {
    let mut found = Found::default();
    // The indentation of the rule that may go on.
    let mut open: Option<usize> = None;
    let mut follows_gap = false;
    let mut follows_page = false;
    let mut awaits_header = false;
    let mut start = 0;
    for whole in text.split_inclusive('\n') {
        let line = whole.trim();
        let indentation = whole.len() - whole.trim_start().len();
        let range = start + indentation..start + indentation + line.len();
        start += whole.len();
        let is_footer = is_rfc && line.ends_with(']') && line.contains("[Page ");
        if line.is_empty() || is_footer || std::mem::take(&mut awaits_header) {
            awaits_header |= is_footer;
            follows_page |= is_footer;
            follows_gap = true;
            continue;
        }
        let paragraph = Paragraph {
            lines: vec![range.clone()],
            opens_page: follows_page,
        };
        let goes_on =
            open.is_some_and(|own| indentation > own || !is_rfc && !line.starts_with(';'));
        match found.candidates.last_mut() {
            _ if opens_rule(&text[range.start..]) => {
                let comments = std::mem::take(&mut found.closing_comments);
                found.candidates.push(Candidate {
                    comments,
                    paragraphs: vec![paragraph],
                });
                open = Some(indentation);
            }
            Some(rule) if goes_on => match rule.paragraphs.last_mut().filter(|_| !follows_gap) {
                Some(last) => last.lines.push(range),
                None => rule.paragraphs.push(paragraph),
            },
            _ if line.starts_with(';') => found.closing_comments.push(range),
            _ => {
                found.stray.get_or_insert(range);
                found.closing_comments.clear();
                open = None;
            }
        }
        follows_gap = false;
        follows_page = false;
    }
    found
}
