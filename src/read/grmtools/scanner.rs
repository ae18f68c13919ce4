//! The reader of lrlex's `.l`, in which each line is a pattern and a token's name.
//!
//! ```text
//! <INITIAL,NOTE>/\*  <+NOTE>;       %skip /\/\*/ %in default NOTE %push NOTE ;
//! [0-9]+  "INT"                     %token INT /[0-9]+/ ;
//! ```

use crate::automata::lexer::patterns::is_lazy;
use crate::automata::lexer::sets;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::Vocabulary;
use crate::limits::{Limit, Limits};
use crate::read::shared::literal::{between_slashes, escaped, of_hir};
use crate::read::{flex, Loader};
use crate::source::{FileId, Span};
use crate::syntax::{
    further_mode, LexerOption, ModeChange, Outcome, Pattern, Terminal, Text, TokenRule,
    DEFAULT_MODE,
};
use regex_syntax::hir::Look;
use rustc_hash::FxHashSet;

/// Whether the scanner is lrlex's, and not flex's.
pub fn is_lrlex(loader: &Loader, file: FileId) -> bool {
    let text = &loader.sources.files[file].text;
    let is_rule =
        |line: &str| line.ends_with(['"', '\'']) || line.ends_with(" ;") || line.ends_with(">;");
    let lines = text
        .lines()
        .map(str::trim_end)
        .skip_while(|line| !line.starts_with("%%"))
        .skip(1);
    let rules: Vec<&str> = lines.filter(|line| !line.is_empty()).collect();
    let names_tokens =
        rules.iter().all(|line| is_rule(line)) && rules.iter().any(|line| line.ends_with('"'));
    loader.is_for_lrlex || text.trim_start().starts_with("%grmtools") || names_tokens
}

#[derive(Default)]
struct Scanner {
    /// The words of the `%grmtools` section.
    options: Vec<String>,
    /// The states in which a rule that names none applies, besides the first.
    inclusive: Vec<String>,
    /// The other declared states.
    exclusive: Vec<String>,
}

pub fn read_scanner(loader: &mut Loader, file: FileId) {
    let text = loader.sources.files[file].text.clone();
    let mut scanner = Scanner::default();
    let mut separators = 0;
    let mut start = 0;
    let mut rules = Vec::new();
    for whole in text.split_inclusive('\n') {
        let line = whole.trim_end();
        let span = Span::new(file, start..start + line.len());
        start += whole.len();
        if line.starts_with("%%") {
            separators += 1;
        } else if separators == 0 {
            scanner.declaration(line);
        } else if separators == 1 && !line.is_empty() && !scanner.is_comment(line) {
            match scanner.rule(line, span, loader) {
                Ok(rule) => rules.push(rule),
                Err(error) => loader.error(error),
            }
        }
    }
    if let Some(place) = switch_that_differs(&rules) {
        let warning = Diagnostic::warning(
            "here lrlex empties the stack of states, and yard replaces only its top",
        );
        loader.warn(
            warning
                .inexact()
                .label(place, "a later pop may lead elsewhere")
                .help("leave the state with `<-STATE>`, or enter the next with `<+STATE>`"),
        );
    }
    // A literal that the scanner never gives does not match by itself.
    let grammar = &mut loader.written;
    let vocabulary = Vocabulary::of_written(grammar);
    for (_, info) in vocabulary
        .of_input()
        .filter(|each| each.1.terminal.name().is_none())
    {
        if rules
            .iter()
            .all(|rule| rule.terminal().as_ref() != Some(&info.terminal))
        {
            let never = Pattern::Regex(Text::new(r"[^\s\S]", info.span));
            rules.push(TokenRule {
                outcome: Outcome::Literal(info.terminal.clone()),
                pattern: Some(never),
                span: info.span,
                ..TokenRule::default()
            });
        }
    }
    grammar.tokens.extend(rules);
}

/// A rule that changes to another state where emptying the stack shows. That needs a state other than
/// the initial one below the top, and a pop that can then uncover it. A pop of the last state leads to
/// the initial one in both tools.
fn switch_that_differs(rules: &[TokenRule]) -> Option<Span> {
    let mut steps: Vec<(&str, &ModeChange)> = Vec::new();
    for rule in rules {
        let modes = rule.modes.iter().map(|mode| mode.text.as_str());
        for mode in modes.chain(rule.modes.is_empty().then_some(DEFAULT_MODE)) {
            steps.extend(rule.mode_changes.iter().map(|change| (mode, change)));
        }
    }
    // The states that can be on top of another than the initial one, and those from which a pop can
    // follow with no push before it.
    let mut covering: FxHashSet<&str> = FxHashSet::default();
    let mut popping: FxHashSet<&str> = FxHashSet::default();
    loop {
        let known = covering.len() + popping.len();
        for &(from, change) in &steps {
            match change {
                ModeChange::Push(to) if from != DEFAULT_MODE || covering.contains(from) => {
                    covering.insert(&to.text)
                }
                ModeChange::Switch(to) if popping.contains(to.text.as_str()) => {
                    popping.insert(from)
                }
                ModeChange::Pop => popping.insert(from),
                _ => false,
            };
        }
        if covering.len() + popping.len() == known {
            break;
        }
    }
    steps.iter().find_map(|&(from, change)| match change {
        ModeChange::Switch(to) if covering.contains(from) && popping.contains(to.text.as_str()) => {
            Some(to.span)
        }
        _ => None,
    })
}

fn mode(name: &str, place: Span) -> Text {
    match name {
        "INITIAL" => Text::new(DEFAULT_MODE, place),
        _ => further_mode(name, place),
    }
}

impl Scanner {
    fn declaration(&mut self, line: &str) {
        let words = line
            .split(|c: char| c.is_whitespace() || ",{}".contains(c))
            .filter(|word| !word.is_empty());
        match words.clone().next() {
            Some(word) if word.starts_with("%s") || word.starts_with("%S") => {
                self.inclusive.extend(words.skip(1).map(str::to_owned));
            }
            Some(word) if word.starts_with("%x") || word.starts_with("%X") => {
                self.exclusive.extend(words.skip(1).map(str::to_owned));
            }
            _ => self.options.extend(words.map(str::to_owned)),
        }
    }

    fn has(&self, option: &str) -> bool {
        self.options.iter().any(|word| word.starts_with(option))
    }

    /// The mode of a state that a rule names.
    fn declared(&self, state: &str, place: Span) -> Result<Text, Diagnostic> {
        let mut states = self.inclusive.iter().chain(&self.exclusive);
        if state != "INITIAL" && !states.any(|known| known == state) {
            return Err(flex::undeclared("start state", state, place));
        }
        Ok(mode(state, place))
    }

    fn is_comment(&self, line: &str) -> bool {
        line.starts_with("//") && self.has("allow_wholeline_comment")
    }

    fn rule(&self, line: &str, span: Span, loader: &Loader) -> Result<TokenRule, Diagnostic> {
        let malformed = || {
            let error =
                Diagnostic::error("expected a pattern, and then a token's name in quotes or `;`");
            error
                .at(span)
                .help(r#"a rule of lrlex is written `[0-9]+ "INT"`"#)
        };
        if line.starts_with([' ', '\t']) {
            let error = Diagnostic::error("lrlex takes no indented rule");
            return Err(error
                .at(span)
                .help(r"begin it in the first column, and write a space as `\x20`"));
        }
        let (mut pattern, mut action) = line.rsplit_once([' ', '\t']).ok_or_else(malformed)?;
        let mut rule = TokenRule {
            span,
            ..TokenRule::default()
        };
        if let Some((state, rest)) = action
            .strip_prefix('<')
            .and_then(|rest| rest.split_once('>'))
        {
            action = rest;
            rule.mode_changes
                .push(match (state.strip_prefix('+'), state.starts_with('-')) {
                    (Some(state), _) => ModeChange::Push(self.declared(state, span)?),
                    (None, true) => ModeChange::Pop,
                    (None, false) => ModeChange::Switch(self.declared(state, span)?),
                });
        }
        let unquoted = |quote: char| action.strip_prefix(quote)?.strip_suffix(quote);
        let name = if action == ";" {
            ""
        } else {
            unquoted('"').or(unquoted('\'')).ok_or_else(malformed)?
        };
        if !name.is_empty() {
            let is_rule = loader
                .written
                .rules
                .iter()
                .any(|rule| rule.name.text == name);
            rule.outcome = match super::token(name, is_rule) {
                Terminal::Named(name) => Outcome::Token(Text::new(name, span)),
                literal => Outcome::Literal(literal),
            };
        }
        if let Some((states, rest)) = pattern
            .strip_prefix('<')
            .and_then(|rest| rest.split_once('>'))
        {
            pattern = rest;
            rule.modes = states
                .split(',')
                .map(|state| self.declared(state.trim(), span))
                .collect::<Result<_, _>>()?;
        } else if !self.inclusive.is_empty() {
            let states = self.inclusive.iter().map(String::as_str);
            rule.modes = ["INITIAL"]
                .into_iter()
                .chain(states)
                .map(|state| mode(state, span))
                .collect();
        }
        let regex = self.regex(pattern, line.starts_with('<'));
        let limits = loader.settings.limits;
        let regex = match before_dollar(&regex) {
            Some(body) if self.has("!multi_line") => format!(r"{body}\z"),
            Some(body) => {
                rule.options
                    .push(LexerOption::Before(Text::new(r"\n|\z", span)));
                up_to_line_end(body, limits).ok_or_else(|| {
                    let error =
                        Diagnostic::error("this pattern is too large to find where its `$` holds");
                    error.at(span).past(Limit::PatternSize)
                })?
            }
            None => first_match(&regex, limits).unwrap_or(regex),
        };
        if regex.is_empty() {
            return Err(malformed());
        }
        let of_lines = regex_syntax::parse(&format!("(?m){regex}"));
        let has_dollar =
            of_lines.is_ok_and(|hir| hir.properties().look_set().contains(Look::EndLF));
        if has_dollar && !self.has("!multi_line") {
            let error = Diagnostic::error("yard keeps a `$` only at the end of the whole pattern");
            return Err(error
                .at(span)
                .help("write `(a|b)$` for `a$|b$`, or give the part with `$` a rule of its own"));
        }
        rule.pattern = Some(Pattern::Regex(Text::new(regex, span)));
        Ok(rule)
    }

    /// The pattern in the syntax of the `regex` crate, with the file's flags. In a rule that names
    /// its states, lrlex hands the escapes to that crate as they are.
    fn regex(&self, pattern: &str, names_states: bool) -> String {
        let trimmed = pattern.trim_end();
        let escapes_space = (trimmed.len() - trimmed.trim_end_matches('\\').len()) % 2 == 1;
        let pattern = if escapes_space {
            format!("{trimmed} ")
        } else {
            trimmed.to_owned()
        };
        // Each match is tried on the rest of the text, where `^` always holds.
        let mut rest = pattern.strip_prefix('^').unwrap_or(&pattern);
        let mut out = String::new();
        while let Some((before, after)) = rest.split_once('\\') {
            out += before;
            let digits = after
                .bytes()
                .take(3)
                .take_while(|byte| (b'0'..b'8').contains(byte))
                .count();
            let length = after.chars().next().map_or(0, char::len_utf8).max(digits);
            let (escape, later) = after.split_at(length);
            out += &match escape {
                _ if digits > 0 => {
                    format!("\\x{{{:X}}}", u32::from_str_radix(escape, 8).unwrap_or(0))
                }
                " " if names_states => r"\x20".to_owned(),
                "b" if self.has("posix_escapes") && !names_states => r"\x08".to_owned(),
                _ if r"afnrtvxuUpPdDsSwWAbBz\.+*?()|[]{}^$#&-~".contains(escape) => {
                    format!("\\{escape}")
                }
                _ => escaped(escape, false),
            };
            rest = later;
        }
        out += rest;
        let flags = [
            ("s", out.contains('.') && !self.has("!dot_matches_new_line")),
            ("i", self.has("case_insensitive")),
            ("x", self.has("ignore_whitespace")),
            ("U", self.has("swap_greed")),
        ];
        let flags: String = flags
            .iter()
            .filter(|flag| flag.1)
            .map(|flag| flag.0)
            .collect();
        let opening = if flags.is_empty() {
            String::new()
        } else {
            format!("(?{flags})")
        };
        let ascii = if self.has("!unicode") { "(?-u)" } else { "" };
        opening + ascii + &between_slashes(&out)
    }
}

/// The rest of a pattern of which all ways end in `$`.
fn before_dollar(regex: &str) -> Option<&str> {
    let body = regex.strip_suffix('$')?;
    let grouped = regex_syntax::parse(&format!("(?:{body})$")).ok()?;
    (regex_syntax::parse(regex).ok()? == grouped).then_some(body)
}

/// Within one pattern lrlex takes the first way that matches, so `a|ab` never takes the `b`. In
/// YARD a pattern with a lazy loop does the same. This adds one, if that matters.
fn first_match(regex: &str, limits: Limits) -> Option<String> {
    let lazy = format!(r"(?:{regex})[^\s\S]??");
    let longest = regex_syntax::parse(regex).ok()?;
    let first = regex_syntax::parse(&lazy).ok()?;
    (!sets::match_alike(&longest, &first, limits)).then_some(lazy)
}

/// A pattern whose longest match before a line's end is the first such match of `body`. A guard is
/// tested only after a lazy loop has stopped, so `#.*?$` must become `#[^\n]*`.
fn up_to_line_end(body: &str, limits: Limits) -> Option<String> {
    let whole = format!(r"(?:{body})\n");
    let first = regex_syntax::parse(&first_match(&whole, limits).unwrap_or(whole)).ok()?;
    if !is_lazy(&first) || !first.properties().look_set().is_empty() {
        return Some(body.to_owned());
    }
    Some(of_hir(&sets::without_line_feed(&first, limits)?))
}
