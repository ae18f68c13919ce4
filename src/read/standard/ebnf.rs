//! The reader of EBNF as ISO 14977, the W3C and Wirth write it, and of BNF.
//!
//! One parser takes them all, since real files mix them. Where the notations disagree, as on
//! `[a-z]` or `"\"`, each likely [`Style`] is tried, and the first with the fewest errors counts.

use super::scan::{self, Kind, Style, Token};
use super::{begin, empty, group, is_empty, literal, sequence, Part, Pending};
use crate::diagnostic::{pasted_character, Diagnostic};
use crate::limits::{self, Limit, Limits};
use crate::read::shared::literal::range;
use crate::read::shared::statements::too_deep;
use crate::read::Loader;
use crate::source::{FileId, Span};
use crate::syntax::{Alternative, Expr, Repeat, Rule, Text};
use rustc_hash::FxHashSet;

/// After a rule of the lexer, this comment says that its text is skipped.
const SKIPPED: &str = "ws: definition";

type Parsed<T> = Result<T, Diagnostic>;

#[derive(Default)]
struct Attempt {
    rules: Vec<Rule>,
    /// The position of the first rule after `<?TOKENS?>`.
    first_lexical: Option<usize>,
    /// The names of the rules after it, prose too.
    lexical: Vec<Text>,
    pending: Pending,
    closing_comments: Vec<String>,
    errors: Vec<Diagnostic>,
}

/// The tokens of one rule, after its `=`.
struct Parser<'a> {
    text: &'a str,
    file: FileId,
    tokens: &'a [Token],
    /// Where the last token that was taken ends.
    end: usize,
    style: Style,
    /// Whether `…` repeats what precedes it, and braces only group, as in the SQL standard.
    repeats_by_dots: bool,
    defined: &'a FxHashSet<&'a str>,
    pending: &'a mut Pending,
    limits: Limits,
}

pub fn read(loader: &mut Loader, file: FileId) {
    let text = &loader.sources.files[file].text;
    if super::abnf::is_meant(text) {
        return super::abnf::read(loader, file);
    }
    let mut attempts: Vec<(Style, Attempt)> = styles(text)
        .into_iter()
        .map(|style| (style, attempt(text, file, style, loader.settings.limits)))
        .collect();
    attempts.sort_by_key(|(_, attempt)| attempt.errors.len());
    let (style, mut best) = attempts.remove(0);
    let guess = attempts
        .iter()
        .filter(|(_, other)| other.errors.is_empty())
        .find_map(|&(other, _)| guess_warning(text, file, style, other));
    loader.diagnostics.extend(guess);
    begin(loader, file);
    if let Some(first) = best.first_lexical {
        loader.written.lexing.characters = None;
        loader.standard.states_its_lexer = true;
        loader
            .written
            .start
            .extend(best.rules[..first].first().map(|rule| rule.name.clone()));
        best.pending.lexical = tokens_among(&best.rules, first, best.lexical);
    }
    for error in best.errors.into_iter().take(limits::SYNTAX_ERRORS) {
        loader.syntax_error(error);
    }
    loader.standard.absorb(best.pending);
    loader.written.rules.extend(best.rules);
    loader
        .written
        .closing_comments
        .extend(best.closing_comments);
}

/// A warning at the first place to which the `other` style gives another meaning than the `chosen`
/// one, if the file makes sense in both.
fn guess_warning(text: &str, file: FileId, chosen: Style, other: Style) -> Option<Diagnostic> {
    // Any file can be read with its quotes as part of its words, so that is no reason for doubt.
    if chosen.has_quotes != other.has_quotes {
        return None;
    }
    let (ours, theirs) = (scan::tokens(text, chosen), scan::tokens(text, other));
    let is_name = |token: &&Token| matches!(token.kind, Kind::Name(_));
    let spelling = |token: &Token| &text[token.range.clone()];
    let names: FxHashSet<&str> = ours.iter().filter(is_name).map(spelling).collect();
    // `[a-z]` is no option unless `a` and `z` are names.
    if !theirs
        .iter()
        .filter(is_name)
        .all(|name| names.contains(spelling(name)))
    {
        return None;
    }
    let mut pairs = ours.iter().zip(&theirs);
    let (token, _) = pairs.find(|(ours, theirs)| ours.kind != theirs.kind)?;
    let taken = match token.kind {
        Kind::Class(_) => "as a set of characters, and not as an option",
        Kind::Mark(_) => "as part of the notation, and not as a terminal",
        _ if chosen.has_escapes => "with the backslash as an escape",
        _ => "with the backslash as an ordinary character",
    };
    let warning = Diagnostic::warning("the notations of EBNF disagree on what this means")
        .label(
            Span::new(file, token.range.clone()),
            format!("yard reads this {taken}"),
        )
        .help("if that is wrong, convert the file with `-gen yard` and correct the result");
    Some(warning)
}

/// Of the rules from `first` on, those that are not just parts of others there.
fn tokens_among(rules: &[Rule], first: usize, mut lexical: Vec<Text>) -> Vec<Text> {
    let used_by = |rules: &[Rule]| {
        let mut used = FxHashSet::default();
        for rule in rules {
            rule.each_expr(&mut |expr| used.extend(expr.name().map(str::to_owned)));
        }
        used
    };
    let (outside, inside) = (used_by(&rules[..first]), used_by(&rules[first..]));
    lexical.retain(|name| outside.contains(&name.text) || !inside.contains(&name.text));
    lexical
}

/// The likeliest first.
fn styles(text: &str) -> Vec<Style> {
    let has_angles = text
        .match_indices("::=")
        .any(|(at, _)| text[..at].trim_end().ends_with(['>', '⟩']));
    let is_quoted = |word: &str| {
        word.len() > 2
            && ['"', '\'']
                .iter()
                .any(|&quote| word.starts_with(quote) && word.ends_with(quote))
    };
    let plain = Style {
        has_angles,
        has_quotes: true,
        has_brackets: true,
        ..Style::default()
    };
    let escaping = Style {
        has_escapes: true,
        ..plain
    };
    if has_angles {
        let is_extended = text.contains('{') || text.contains("]...");
        let bare = Style {
            has_angles,
            ..Style::default()
        };
        let quoting = [plain, escaping]
            .into_iter()
            .filter(|_| text.split_whitespace().any(is_quoted));
        let extended = is_extended.then_some(Style {
            has_brackets: true,
            ..bare
        });
        return quoting.chain(extended).chain([bare]).collect();
    }
    if text.contains("::=") {
        let classes = |style: Style| Style {
            has_classes: true,
            ..style
        };
        return vec![classes(plain), plain, classes(escaping), escaping];
    }
    // Go's specification escapes as Go does, and ISO 14977 not at all.
    let ends_with_dots = text.lines().any(|line| line.trim_end().ends_with(" ."));
    if ends_with_dots {
        vec![escaping, plain]
    } else {
        vec![plain, escaping]
    }
}

/// Where commas part the items, a name may have several words.
fn join_words(tokens: Vec<Token>) -> Vec<Token> {
    let mut joined: Vec<Token> = Vec::new();
    for token in tokens {
        let word = match &token.kind {
            Kind::Name(word) => Some(word.clone()),
            Kind::Number(number) => Some(number.to_string()),
            _ => None,
        };
        match (joined.last_mut(), word) {
            (
                Some(Token {
                    kind: Kind::Name(name),
                    range,
                }),
                Some(word),
            ) => {
                *name += &format!(" {word}");
                range.end = token.range.end;
            }
            _ => joined.push(token),
        }
    }
    joined
}

fn attempt(text: &str, file: FileId, style: Style, limits: Limits) -> Attempt {
    let is_remark = |token: &Token| matches!(token.kind, Kind::Comment(_) | Kind::Tokens);
    let (remarks, mut tokens): (Vec<Token>, Vec<Token>) =
        scan::tokens(text, style).into_iter().partition(is_remark);
    let has = |kind: Kind| tokens.iter().any(|token| token.kind == kind);
    // A file with no sequence at all shows its names of several words before a `=`.
    let is_long_head = |three: &[Token]| {
        matches!(
            [&three[0].kind, &three[1].kind, &three[2].kind],
            [Kind::Name(_), Kind::Name(_), Kind::Defines]
        )
    };
    if !style.has_angles
        && (has(Kind::Mark(','))
            || !text.contains("::=") && has(Kind::Mark(';')) && tokens.windows(3).any(is_long_head))
    {
        tokens = join_words(tokens);
    }
    let heads: Vec<(usize, &str)> = (1..tokens.len())
        .filter_map(|at| match (&tokens[at - 1].kind, &tokens[at].kind) {
            (Kind::Name(name), Kind::Defines) => Some((at - 1, name.as_str())),
            _ => None,
        })
        .collect();
    let defined: FxHashSet<&str> = heads.iter().map(|head| head.1).collect();
    let repeats = |pair: &[Token]| {
        pair[1].kind == Kind::Ellipsis
            && matches!(pair[0].kind, Kind::Name(_) | Kind::Mark('}' | ']'))
    };
    let repeats_by_dots = tokens.windows(2).any(repeats);

    let mut result = Attempt::default();
    if let Some(stray) = tokens
        .first()
        .filter(|_| heads.first().is_none_or(|head| head.0 > 0))
    {
        result.errors.push(unexpected(
            stray,
            "a rule, such as `name = …` or `name ::= …`",
            text,
            file,
        ));
    }
    let mut remarks = remarks.into_iter().peekable();
    for (number, &(head, name)) in heads.iter().enumerate() {
        let own = &tokens[head..heads.get(number + 1).map_or(tokens.len(), |next| next.0)];
        let name = Text::new(name, Span::new(file, own[0].range.clone()));
        let mut rule = Rule {
            name: name.clone(),
            ..Rule::default()
        };
        let last = own[own.len() - 1].range.end;
        let line_end = text[last..]
            .find('\n')
            .map_or(text.len(), |length| last + length);
        let limit = tokens
            .get(head + own.len())
            .map_or(line_end, |next| line_end.min(next.range.start));
        let mut inside = None;
        while let Some(remark) = remarks.next_if(|remark| remark.range.start < limit) {
            match remark.kind {
                Kind::Comment(said) if said == SKIPPED => {
                    result.pending.skipped.push(name.text.clone())
                }
                Kind::Comment(said) => {
                    rule.comments
                        .extend(said.lines().map(|line| line.trim().to_owned()));
                    let is_inside = remark.range.start > name.span.start
                        && (own.len() == 2 || remark.range.start < last);
                    inside = inside.or(is_inside.then_some((said, Span::new(file, remark.range))));
                }
                _ => result.first_lexical = result.first_lexical.or(Some(result.rules.len())),
            }
        }
        let mut parser = Parser {
            text,
            file,
            tokens: &own[2..],
            end: own[1].range.end,
            style,
            repeats_by_dots,
            defined: &defined,
            pending: &mut result.pending,
            limits,
        };
        rule.alternatives = parser.body(inside).unwrap_or_else(|error| {
            result.errors.push(error);
            vec![Alternative::of([], name.span)]
        });
        result.lexical.extend(result.first_lexical.map(|_| name));
        result.rules.extend(result.pending.unless_prose(rule));
    }
    for remark in remarks {
        match remark.kind {
            Kind::Comment(said) => result
                .closing_comments
                .extend(said.lines().map(str::to_owned)),
            _ => result.first_lexical = result.first_lexical.or(Some(result.rules.len())),
        }
    }
    result
}

fn unexpected(token: &Token, expected: &str, text: &str, file: FileId) -> Diagnostic {
    let written = crate::read::shared::mask::first_line(&text[token.range.clone()]);
    let message = match &token.kind {
        Kind::Malformed(reason) => (*reason).to_owned(),
        Kind::Mark(c) if pasted_character(*c).is_some() => format!(
            "syntax error: found {}",
            pasted_character(*c).unwrap_or_default()
        ),
        _ => format!("syntax error: expected {expected}, found `{written}`"),
    };
    let start = token.range.start;
    Diagnostic::error(message).at(Span::new(file, start..start + written.len()))
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<&'a Kind> {
        self.tokens.first().map(|token| &token.kind)
    }

    fn skip(&mut self, count: usize) {
        self.end = self.tokens[count - 1].range.end;
        self.tokens = &self.tokens[count..];
    }

    fn eat(&mut self, mark: char) -> bool {
        let is_next = self.peek() == Some(&Kind::Mark(mark));
        if is_next {
            self.skip(1);
        }
        is_next
    }

    fn start(&self) -> usize {
        self.tokens
            .first()
            .map_or(self.end, |token| token.range.start)
    }

    fn since(&self, start: usize) -> Span {
        Span::new(self.file, start.min(self.end)..self.end)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        match self.tokens.first() {
            Some(token) => unexpected(token, what, self.text, self.file),
            None => Diagnostic::error(format!("syntax error: missing {what}"))
                .label(self.since(self.end), "the rule ends here"),
        }
    }

    /// `comment` is the first inside the rule. If there is nothing else, it is prose.
    fn body(&mut self, comment: Option<(String, Span)>) -> Parsed<Vec<Alternative>> {
        // A manual defines its own marks so: `<vertical bar> ::= |`.
        if let (
            true,
            [only @ Token {
                kind: Kind::Mark(_) | Kind::Malformed(_) | Kind::Ellipsis,
                ..
            }],
        ) = (self.style.has_angles, self.tokens)
        {
            let span = Span::new(self.file, only.range.clone());
            return Ok(vec![Alternative::of(
                [literal(
                    self.text[span.range()].trim().to_owned(),
                    false,
                    span,
                )],
                span,
            )]);
        }
        let is_blank = matches!(
            self.tokens,
            [] | [Token {
                kind: Kind::Mark('.' | ';'),
                ..
            }]
        );
        let says_empty = |said: &str| {
            ["", "empty", "nothing", "epsilon", "ε"].contains(&said.to_lowercase().as_str())
        };
        if let Some((said, span)) = comment.filter(|comment| is_blank && !says_empty(&comment.0)) {
            return Ok(vec![Alternative::of(
                [self.pending.add(&said, Part::Prose(None), span)],
                span,
            )]);
        }
        let alternatives = self.choice(0)?;
        let _ = self.eat(';') || self.eat('.');
        match self.tokens {
            [] => Ok(alternatives),
            _ => Err(self.expected("an item, `|` or the end of the rule")),
        }
    }

    fn choice(&mut self, depth: usize) -> Parsed<Vec<Alternative>> {
        let mut alternatives = Vec::new();
        loop {
            let start = self.start();
            let mut exprs = Vec::new();
            while !matches!(
                self.peek(),
                None | Some(Kind::Mark('|' | ')' | ']' | '}' | ';' | '.'))
            ) {
                if !self.eat(',') {
                    exprs.push(self.term(depth)?);
                }
            }
            alternatives.push(sequence(exprs, self.since(start)));
            if !self.eat('|') {
                return Ok(alternatives);
            }
        }
    }

    fn term(&mut self, depth: usize) -> Parsed<Expr> {
        let start = self.start();
        let mut whole = self.factor(depth)?;
        while self.eat('-') {
            let has_operand = !matches!(
                self.peek(),
                None | Some(Kind::Mark('|' | ')' | ']' | '}' | ';' | '.' | ','))
            );
            let other = if has_operand {
                self.factor(depth)?
            } else {
                empty(self.since(self.end))
            };
            let span = self.since(start);
            whole = match whole.kind {
                // ISO 14977's way to say "one or more".
                crate::syntax::ExprKind::Repeat(item, Repeat::ZeroOrMore) if is_empty(&other) => {
                    item.repeated(Repeat::OneOrMore, span)
                }
                _ => self.pending.add(
                    &self.text[span.range()],
                    Part::Difference(Box::new([whole, other])),
                    span,
                ),
            };
        }
        Ok(whole)
    }

    fn factor(&mut self, mut depth: usize) -> Parsed<Expr> {
        let start = self.start();
        let count = match self.tokens {
            [Token {
                kind: Kind::Number(count),
                ..
            }, Token {
                kind: Kind::Mark('*'),
                ..
            }, ..] => Some(*count),
            _ => None,
        };
        if count.is_some() {
            self.skip(2);
        }
        let mut expr = self.primary(depth)?;
        loop {
            let repeat = match self.peek() {
                Some(Kind::Mark('?')) => Repeat::Optional,
                Some(Kind::Mark('*')) => Repeat::ZeroOrMore,
                Some(Kind::Mark('+')) => Repeat::OneOrMore,
                Some(Kind::Ellipsis) if self.repeats_by_dots => Repeat::OneOrMore,
                _ => break,
            };
            self.skip(1);
            depth += 1;
            if depth > self.limits[Limit::Nesting] {
                return Err(too_deep(self.since(start), self.limits));
            }
            expr = expr.repeated(repeat, self.since(start));
        }
        Ok(match count {
            None | Some(1) => expr,
            Some(0) => empty(self.since(start)),
            Some(count) => expr.repeated(Repeat::between(count, Some(count)), self.since(start)),
        })
    }

    /// The last character of `"a" … "z"` or of `"a" | … | "z"`, after the first, and the number of
    /// tokens.
    fn range_end(&self) -> Option<(char, usize)> {
        let kinds: Vec<&Kind> = self
            .tokens
            .iter()
            .take(4)
            .map(|token| &token.kind)
            .collect();
        let (last, count) = match kinds[..] {
            [Kind::Ellipsis, Kind::Literal(last), ..] if !self.repeats_by_dots => (last, 2),
            [Kind::Mark('|'), Kind::Ellipsis, Kind::Mark('|'), Kind::Literal(last)] => (last, 4),
            _ => return None,
        };
        Some((last.parse().ok()?, count))
    }

    /// Whether a set of characters was rather meant as an option.
    fn is_option(&self, written: &str) -> bool {
        let inside = written[1..written.len() - 1].trim();
        let first = inside.split_whitespace().next().unwrap_or("");
        let is_quoted =
            |quote: char| first.len() > 2 && first.starts_with(quote) && first.ends_with(quote);
        first.len() > 1 && self.defined.contains(first) || is_quoted('"') || is_quoted('\'')
    }

    fn primary(&mut self, depth: usize) -> Parsed<Expr> {
        let start = self.start();
        let Some(token) = self.tokens.first() else {
            return Err(self.expected("an item"));
        };
        let span = Span::new(self.file, token.range.clone());
        let written = &self.text[span.range()];
        let (closer, repeat) = match &token.kind {
            Kind::Mark('(') => (')', None),
            Kind::Mark('[') => (']', Some(Repeat::Optional)),
            Kind::Mark('{') if !self.style.has_classes => {
                ('}', (!self.repeats_by_dots).then_some(Repeat::ZeroOrMore))
            }
            Kind::Name(name) => {
                self.skip(1);
                let means_empty = ["empty", "epsilon"].contains(&name.as_str())
                    && !self.defined.contains(name.as_str());
                return Ok(if means_empty {
                    empty(span)
                } else {
                    Expr::named(name, Vec::new(), span)
                });
            }
            Kind::Literal(text) => {
                self.skip(1);
                let bounds = text
                    .parse::<char>()
                    .ok()
                    .zip(self.range_end())
                    .filter(|(low, (high, _))| low <= high);
                let Some((low, (high, count))) = bounds else {
                    return Ok(literal(text.clone(), false, span));
                };
                self.skip(count);
                let class = format!("[{}]", range(low.into(), high.into()));
                return Ok(self
                    .pending
                    .add(&class.clone(), Part::Set(class), self.since(start)));
            }
            Kind::Class(class) if !self.is_option(written) => {
                self.skip(1);
                return Ok(self.pending.add(written, Part::Set(class.clone()), span));
            }
            Kind::Prose(said) => {
                self.skip(1);
                return Ok(self.pending.add(said, Part::Prose(None), span));
            }
            _ => return Err(self.expected("an item")),
        };
        if depth >= self.limits[Limit::Nesting] {
            return Err(too_deep(span, self.limits));
        }
        self.skip(1);
        let alternatives = self.choice(depth + 1)?;
        if !self.eat(closer) {
            return Err(self
                .expected(&format!("`{closer}`"))
                .label(span, "opened here"));
        }
        let inner = group(alternatives, self.since(start));
        Ok(match repeat {
            Some(repeat) => inner.repeated(repeat, self.since(start)),
            None => inner,
        })
    }
}
