//! The reader of ABNF (RFC 5234 and RFC 7405).

use super::rfc::{self, name_length, Candidate};
use super::{begin, empty, group, literal, sequence, Part, Pending};
use crate::diagnostic::{pasted_character, Diagnostic};
use crate::limits::{self, Limit, Limits};
use crate::read::detect::content;
use crate::read::shared::literal::range;
use crate::read::shared::statements::too_deep;
use crate::read::Loader;
use crate::source::{FileId, Span};
use crate::syntax::{Alternative, Expr, Repeat, Rule, Text};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The rules that every grammar may use without defining them.
const CORE: [&str; 16] = [
    "ALPHA = %x41-5A / %x61-7A",
    "BIT = %x30-31",
    "CHAR = %x01-7F",
    "CR = %x0D",
    "CRLF = CR LF",
    "CTL = %x00-1F / %x7F",
    "DIGIT = %x30-39",
    "DQUOTE = %x22",
    "HEXDIG = DIGIT / %x41-46 / %x61-66",
    "HTAB = %x09",
    "LF = %x0A",
    "LWSP = *([CRLF] WSP)",
    "OCTET = %x00-FF",
    "SP = %x20",
    "VCHAR = %x21-7E",
    "WSP = SP / HTAB",
];

type Parsed<T> = Result<T, Diagnostic>;

struct Definition {
    rule: Rule,
    /// Written with `=/`.
    is_addition: bool,
    /// Its text, without spaces and comments.
    essence: String,
    /// The names that it uses, in lower case, and where.
    uses: Vec<(String, Span)>,
}

struct Parser<'a> {
    text: &'a str,
    /// What is left of the rule's lines.
    lines: &'a [Range<usize>],
    at: usize,
    /// Where the last thing that was taken ends.
    end: usize,
    file: FileId,
    /// The place of a core rule, whose text is in no file.
    place: Option<Span>,
    /// For each name in lower case, its spelling where it is defined.
    spellings: &'a FxHashMap<String, String>,
    pending: &'a mut Pending,
    limits: Limits,
    comments: Vec<String>,
    essence: String,
    uses: Vec<(String, Span)>,
}

/// Whether a file that was named as EBNF is ABNF.
pub fn is_meant(text: &str) -> bool {
    let bare = |line: &'_ str| {
        line.split(';')
            .next()
            .unwrap_or("")
            .split('"')
            .step_by(2)
            .collect::<String>()
    };
    let rules: String = text.lines().map(bare).collect();
    let has_own_mark = ["%x", "%d", " / ", "1*"]
        .iter()
        .any(|mark| rules.contains(mark));
    content::is_rfc(text)
        || has_own_mark
            && !["::=", "|", ",", "(*", "/*"]
                .iter()
                .any(|mark| rules.contains(mark))
}

struct Reader<'a> {
    file: FileId,
    spellings: FxHashMap<String, String>,
    pending: &'a mut Pending,
    limits: Limits,
}

pub fn read(loader: &mut Loader, file: FileId) {
    begin(loader, file);
    let text = &loader.sources.files[file].text;
    let found = rfc::find(text, content::is_rfc(text));
    let heads = found
        .candidates
        .iter()
        .map(|each| &text[each.paragraphs[0].lines[0].start..]);
    let mut spellings = FxHashMap::default();
    for name in heads.chain(CORE).map(|rest| &rest[..name_length(rest)]) {
        spellings
            .entry(name.to_lowercase())
            .or_insert(name.to_owned());
    }
    let mut reader = Reader {
        file,
        spellings,
        pending: &mut loader.standard,
        limits: loader.settings.limits,
    };
    let is_rfc = content::is_rfc(text);
    let comment =
        |line: &Range<usize>| text[line.clone()].trim_start_matches(';').trim().to_owned();
    let mut definitions = Vec::new();
    let mut errors = Vec::new();
    if let Some(stray) = found.stray.filter(|_| !is_rfc) {
        errors.push(
            Diagnostic::error("syntax error: expected a rule, such as `name = …`")
                .at(Span::new(file, stray)),
        );
    }
    for candidate in &found.candidates {
        match reader.candidate(text, candidate, is_rfc) {
            Ok(mut definition) => {
                definition
                    .rule
                    .comments
                    .splice(0..0, candidate.comments.iter().map(comment));
                definitions.push(definition);
            }
            // In an RFC it is prose. If it was a rule after all, its name is reported as undefined.
            Err(_) if is_rfc => {}
            Err(error) => {
                let head = &text[candidate.paragraphs[0].lines[0].start..];
                loader
                    .written
                    .broken
                    .insert(head[..name_length(head)].to_owned());
                errors.push(error);
            }
        }
    }
    let mut warnings = Vec::new();
    let rules = reader.merged(definitions, &mut warnings);
    loader
        .written
        .closing_comments
        .extend(found.closing_comments.iter().map(comment));
    loader.written.rules.extend(rules);
    loader.diagnostics.extend(warnings);
    for error in errors.into_iter().take(limits::SYNTAX_ERRORS) {
        loader.syntax_error(error);
    }
}

impl Reader<'_> {
    fn parse(
        &mut self,
        text: &str,
        lines: &[Range<usize>],
        place: Option<Span>,
    ) -> Parsed<Definition> {
        let mut parser = Parser {
            text,
            lines,
            at: lines[0].start,
            end: lines[0].start,
            file: self.file,
            place,
            spellings: &self.spellings,
            pending: self.pending,
            limits: self.limits,
            comments: Vec::new(),
            essence: String::new(),
            uses: Vec::new(),
        };
        parser.definition()
    }

    /// In an RFC, a paragraph belongs to the rule before it if that is unfinished, if it begins
    /// with a further alternative, or if only the end of a page parts them.
    fn candidate(&mut self, text: &str, candidate: &Candidate, is_rfc: bool) -> Parsed<Definition> {
        // Each try parses all paragraphs so far, so prose that only looks like a rule is given up early.
        const MOST_FAILED_TRIES: usize = 50;
        let all = |count: usize| -> Vec<Range<usize>> {
            candidate
                .paragraphs
                .iter()
                .take(count)
                .flat_map(|each| each.lines.clone())
                .collect()
        };
        if !is_rfc {
            return self.parse(text, &all(usize::MAX), None);
        }
        let mut best = self.parse(text, &all(1), None);
        let mut failed_tries = 0;
        for (position, next) in candidate.paragraphs.iter().enumerate().skip(1) {
            if best.is_ok()
                && !next.opens_page
                && !text[next.lines[0].clone()].starts_with(['/', ';'])
            {
                break;
            }
            let longer = self.parse(text, &all(position + 1), None);
            failed_tries += usize::from(longer.is_err());
            best = longer.or(best);
            if failed_tries == MOST_FAILED_TRIES {
                break;
            }
        }
        best
    }

    /// One rule for each name, with its additions, and the core rules that are needed.
    fn merged(
        &mut self,
        definitions: Vec<Definition>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Rule> {
        let (additions, firsts): (Vec<_>, Vec<_>) =
            definitions.into_iter().partition(|each| each.is_addition);
        let mut chosen: IndexMap<String, Definition> = IndexMap::new();
        for definition in firsts {
            let is_sound = |each: &Definition| {
                each.uses
                    .iter()
                    .all(|used| self.spellings.contains_key(&used.0))
            };
            let name = definition.rule.name.clone();
            match chosen.get_mut(&name.text.to_lowercase()) {
                None => drop(chosen.insert(name.text.to_lowercase(), definition)),
                // RFCs repeat their rules in an appendix, and have examples that look like rules.
                Some(known) if known.essence == definition.essence || !is_sound(&definition) => {}
                Some(known) if !is_sound(known) => *known = definition,
                Some(known) => {
                    let warning = Diagnostic::warning(format!(
                        "`{}` is defined again, and differently",
                        name.text
                    ));
                    warnings.push(
                        warning
                            .label(name.span, "this counts")
                            .label(known.rule.name.span, "and this does not"),
                    );
                    *known = definition;
                }
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        for addition in additions
            .into_iter()
            .filter(|each| seen.insert(each.essence.clone()))
        {
            match chosen.get_mut(&addition.rule.name.text.to_lowercase()) {
                Some(known) => {
                    known.rule.alternatives.extend(addition.rule.alternatives);
                    known.uses.extend(addition.uses);
                }
                None => {
                    let warning =
                        Diagnostic::warning("this adds to a rule that is defined elsewhere");
                    warnings.push(warning.label(
                        addition.rule.name.span,
                        "unless that is included too, the rule has only these alternatives",
                    ));
                    chosen.insert(addition.rule.name.text.to_lowercase(), addition);
                }
            }
        }
        let core = |name: &str| {
            CORE.into_iter()
                .find(|rule| rule[..name_length(rule)].eq_ignore_ascii_case(name))
        };
        // `ALPHA = <as in RFC 5234>` is the core rule too.
        chosen.retain(|name, each| {
            core(name).is_none()
                || !each
                    .essence
                    .split_once('=')
                    .is_some_and(|(_, body)| body.starts_with('<'))
        });
        let mut next = 0;
        while let Some((_, definition)) = chosen.get_index(next) {
            for (name, place) in definition.uses.clone() {
                if let Some(text) = core(&name).filter(|_| !chosen.contains_key(&name)) {
                    let whole = std::iter::once(0..text.len()).collect::<Vec<_>>();
                    chosen.insert(
                        name,
                        self.parse(text, &whole, Some(place))
                            .expect("the core rules are sound"),
                    );
                }
            }
            next += 1;
        }
        chosen
            .into_values()
            .filter_map(|each| self.pending.unless_prose(each.rule))
            .collect()
    }
}

impl<'a> Parser<'a> {
    /// What is left of the present line, after passing spaces, comments and ends of lines.
    fn rest(&mut self) -> &'a str {
        while let Some(line) = self.lines.first() {
            self.at = self.at.max(line.start);
            let rest = self.text[self.at..line.end].trim_start();
            self.at = line.end - rest.len();
            match rest.strip_prefix(';') {
                None if !rest.is_empty() => return rest,
                comment => self
                    .comments
                    .extend(comment.map(|said| said.trim().to_owned())),
            }
            self.lines = &self.lines[1..];
        }
        ""
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.text[self.at..self.at + length];
        self.essence += taken;
        self.at += length;
        self.end = self.at;
        taken
    }

    fn eat(&mut self, mark: &str) -> bool {
        let is_next = self.rest().starts_with(mark);
        if is_next {
            self.take(mark.len());
        }
        is_next
    }

    fn since(&self, start: usize) -> Span {
        self.place
            .unwrap_or(Span::new(self.file, start.min(self.end)..self.end))
    }

    fn expected(&mut self, what: &str) -> Diagnostic {
        let Some(c) = self.rest().chars().next() else {
            return Diagnostic::error(format!("syntax error: missing {what}"))
                .label(self.since(self.end), "the rule ends here");
        };
        let found = pasted_character(c).unwrap_or(format!("`{c}`"));
        let error = Diagnostic::error(format!("syntax error: expected {what}, found {found}"));
        let error = error.at(Span::new(self.file, self.at..self.at + c.len_utf8()));
        match c {
            '|' => error.help("ABNF parts alternatives with `/`"),
            '#' => error.help("`#` is HTTP's list; write `item *( \",\" item )`"),
            _ => error,
        }
    }

    fn name(&mut self) -> Text {
        let length = name_length(self.rest());
        let written = self.take(length);
        let spelling = self
            .spellings
            .get(&written.to_lowercase())
            .map_or(written, String::as_str);
        Text::new(spelling, self.since(self.at - length))
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let name = self.name();
        let is_addition = self.eat("=/");
        if !is_addition && !self.eat("=") {
            return Err(self.expected("`=`"));
        }
        let alternatives = self.choice(0)?;
        if !self.rest().is_empty() {
            return Err(self.expected("an element or `/`"));
        }
        Ok(Definition {
            rule: Rule {
                name,
                alternatives,
                comments: std::mem::take(&mut self.comments),
                ..Rule::default()
            },
            is_addition,
            essence: std::mem::take(&mut self.essence),
            uses: std::mem::take(&mut self.uses),
        })
    }

    fn choice(&mut self, depth: usize) -> Parsed<Vec<Alternative>> {
        let mut alternatives = Vec::new();
        loop {
            self.rest();
            let start = self.at;
            let mut exprs = vec![self.repetition(depth)?];
            while self
                .rest()
                .starts_with(|c: char| c.is_ascii_alphanumeric() || "*([\"%<".contains(c))
            {
                exprs.push(self.repetition(depth)?);
            }
            alternatives.push(sequence(exprs, self.since(start)));
            if !self.eat("/") {
                return Ok(alternatives);
            }
        }
    }

    /// The number that follows with no space before it.
    fn number(&mut self, radix: u32) -> Option<u32> {
        let rest = &self.text[self.at..];
        let length = rest.len() - rest.trim_start_matches(|c: char| c.is_digit(radix)).len();
        (length > 0).then(|| u32::from_str_radix(self.take(length), radix).unwrap_or(u32::MAX))
    }

    fn eat_adjacent(&mut self, mark: char) -> bool {
        let is_next = self.text[self.at..].starts_with(mark);
        if is_next {
            self.take(1);
        }
        is_next
    }

    fn repetition(&mut self, depth: usize) -> Parsed<Expr> {
        if self.rest().is_empty() {
            return Err(self.expected("an element"));
        }
        let start = self.at;
        let first = self.number(10);
        let (min, max) = match self.eat_adjacent('*') {
            true => (first.unwrap_or(0), self.number(10)),
            false => (first.unwrap_or(1), first.or(Some(1))),
        };
        let element = self.element(depth)?;
        let span = self.since(start);
        match (min, max) {
            (1, Some(1)) => Ok(element),
            (0, Some(0)) => Ok(empty(span)),
            (_, Some(max)) if max < min => {
                Err(Diagnostic::error("the most is less than the least").at(span))
            }
            _ => Ok(element.repeated(
                Repeat::between(min as usize, max.map(|max| max as usize)),
                span,
            )),
        }
    }

    /// The text up to `closer`, after an opening of `skipped` bytes.
    fn enclosed(&mut self, skipped: usize, closer: char) -> Parsed<&'a str> {
        let Some(length) = self.rest()[skipped..].find(closer) else {
            let opening = Span::new(self.file, self.at..self.at + skipped);
            return Err(
                Diagnostic::error(format!("syntax error: missing `{closer}`"))
                    .label(opening, "opened here"),
            );
        };
        Ok(&self.take(skipped + length + 1)[skipped..skipped + length])
    }

    fn element(&mut self, depth: usize) -> Parsed<Expr> {
        let rest = self.rest();
        let start = self.at;
        let (closer, is_option) = match rest.as_bytes() {
            [b'(', ..] => (")", false),
            [b'[', ..] => ("]", true),
            [b'"', ..] => {
                return Ok(literal(
                    self.enclosed(1, '"')?.to_owned(),
                    true,
                    self.since(start),
                ))
            }
            [b'%', case @ (b's' | b'S' | b'i' | b'I'), b'"', ..] => {
                let text = self.enclosed(3, '"')?.to_owned();
                return Ok(literal(
                    text,
                    case.eq_ignore_ascii_case(&b'i'),
                    self.since(start),
                ));
            }
            [b'%', b'b' | b'B', ..] => return self.characters(2),
            [b'%', b'd' | b'D', ..] => return self.characters(10),
            [b'%', b'x' | b'X', ..] => return self.characters(16),
            [b'<', ..] => {
                let said = self.enclosed(1, '>')?;
                return Ok(self.pending.add(
                    &format!("<{said}>"),
                    Part::Prose(None),
                    self.since(start),
                ));
            }
            _ if name_length(rest) > 0 => {
                let name = self.name();
                self.uses.push((name.text.to_lowercase(), name.span));
                return Ok(Expr::named(name.text, Vec::new(), name.span));
            }
            _ => return Err(self.expected("an element")),
        };
        self.take(1);
        if depth >= self.limits[Limit::Nesting] {
            return Err(too_deep(self.since(start), self.limits));
        }
        let alternatives = self.choice(depth + 1)?;
        if !self.eat(closer) {
            return Err(self.expected(&format!("`{closer}`")));
        }
        let inner = group(alternatives, self.since(start));
        Ok(if is_option {
            inner.repeated(Repeat::Optional, self.since(start))
        } else {
            inner
        })
    }

    /// `%x41-5A` or `%x0D.0A`. The numbers are code points.
    fn characters(&mut self, radix: u32) -> Parsed<Expr> {
        let start = self.at;
        self.take(2);
        let mut numbers = vec![self.number(radix).ok_or_else(|| self.expected("a digit"))?];
        let is_range = self.eat_adjacent('-');
        while is_range && numbers.len() == 1 || !is_range && self.eat_adjacent('.') {
            numbers.push(self.number(radix).ok_or_else(|| self.expected("a digit"))?);
        }
        let span = self.since(start);
        let none = || Diagnostic::error("this is no character, or no range of some").at(span);
        if !is_range {
            let text: Option<String> = numbers.into_iter().map(char::from_u32).collect();
            return Ok(literal(text.ok_or_else(none)?, false, span));
        }
        let members = Some(range(numbers[0], numbers[1])).filter(|members| !members.is_empty());
        let class = format!("[{}]", members.ok_or_else(none)?);
        Ok(self.pending.add(&class.clone(), Part::Set(class), span))
    }
}
