//! The declarations of the lexer, and the guards in rules.

use super::{Pair, Reader, Rule};
use crate::diagnostic::Diagnostic;
use crate::read::dialect::{Change, Meaning, Selector};
use crate::syntax::*;

impl Reader<'_, '_> {
    /// A rule of the lexer or a fragment, perhaps after `%override`.
    pub(super) fn definition(&mut self, mut pair: Pair, comments: Vec<String>, doc: Vec<String>) {
        let replaces = pair.as_rule() == Rule::replacing;
        if replaces {
            pair = pair
                .into_inner()
                .next_back()
                .expect("an override holds a definition");
        }
        if pair.as_rule() == Rule::fragment {
            let mut parts = pair.into_inner().skip(1);
            let fragment = Fragment {
                name: self.name(parts.next().expect("a fragment has a name")),
                regex: self.regex(&parts.next().expect("a fragment has a pattern")),
                comments: [comments, doc].concat(),
            };
            return match replaces {
                true => self.file.loader.changes.push(Change::Fragment(fragment)),
                false => self.grammar().fragments.push(fragment),
            };
        }
        let head = TokenRule {
            comments,
            doc,
            span: self.file.span(&pair),
            ..TokenRule::default()
        };
        for rule in self.token_rules(pair, head) {
            match replaces {
                true => self.file.loader.changes.push(Change::Replace(rule.into())),
                false => self.grammar().tokens.push(rule),
            }
        }
    }

    fn token_rules(&mut self, pair: Pair, mut rule: TokenRule) -> Vec<TokenRule> {
        let mut names = Vec::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::keyword if part.as_str().starts_with("%more") => rule.outcome = Outcome::More,
                Rule::keyword if part.as_str().starts_with("%reject") => {
                    rule.outcome = Outcome::Reject
                }
                Rule::keyword if part.as_str().starts_with("%finish") => {
                    rule.outcome = Outcome::Finish
                }
                Rule::name => names.push(self.name(part)),
                Rule::given => rule.outcome = Outcome::Literal(self.mentions(part).remove(0).0),
                Rule::regex | Rule::literal => rule.pattern = Some(self.pattern(part)),
                Rule::number => rule.number = Some(part.as_str().parse().unwrap_or(u32::MAX)),
                Rule::alias => rule.alias = Some(self.mentions(part).remove(0).0),
                Rule::type_text => rule.value_type = Some(self.type_text(&part)),
                Rule::code => rule.action = Some(self.file.inside(&part, 1)),
                _ => self.lexer_option(part, &mut rule),
            }
        }
        if names.len() > 1 && rule.pattern.is_some() {
            let error = Diagnostic::error("a pattern belongs to one token").at(rule.span);
            self.file
                .loader
                .error(error.help("declare each token with its own `%token`"));
        }
        if names.is_empty() {
            return vec![rule];
        }
        let mut rules = Vec::new();
        for name in names {
            rules.push(TokenRule {
                outcome: Outcome::Token(name),
                ..rule.clone()
            });
            rule.comments.clear();
        }
        rules
    }

    fn pattern(&mut self, pair: Pair) -> Pattern {
        match pair.as_rule() {
            Rule::regex => Pattern::Regex(self.regex(&pair)),
            _ => Pattern::Literal(self.terminal(pair).0),
        }
    }

    fn mentions(&mut self, pair: Pair) -> Vec<Mention> {
        let is_token = |part: &Pair| matches!(part.as_rule(), Rule::name | Rule::literal);
        pair.into_inner()
            .filter(is_token)
            .map(|part| self.terminal(part))
            .collect()
    }

    /// The text of the one literal in `pair`.
    fn words(&mut self, pair: Pair) -> Text {
        let (literal, span) = self.mentions(pair).remove(0);
        Text::new(literal.text(), span)
    }

    fn unknown(&mut self, keyword: &Pair) {
        let error = Diagnostic::error(format!("unknown keyword `{}`", keyword.as_str()));
        let span = self.file.span(keyword);
        self.file.loader.error(error.at(span));
    }

    fn lexer_option(&mut self, pair: Pair, rule: &mut TokenRule) {
        let mut parts = pair.clone().into_inner();
        let first = parts.next().unwrap_or(pair.clone());
        let last = parts.next_back().unwrap_or(first.clone());
        let option = match (pair.as_rule(), first.as_str()) {
            (Rule::keyword, _) => return,
            (Rule::modes, _) => return rule.modes.extend(self.names(pair)),
            (Rule::push, _) => return rule.mode_changes.push(ModeChange::Push(self.name(last))),
            (Rule::switch, _) => {
                return rule.mode_changes.push(ModeChange::Switch(self.name(last)))
            }
            (Rule::pop, _) => return rule.mode_changes.push(ModeChange::Pop),
            (Rule::flex, _) => return rule.flex = Some(self.file.inside(&last, 1)),
            (Rule::keep, count) => LexerOption::Keep(count.parse().unwrap_or(i32::MAX)),
            (Rule::columns, _) => LexerOption::Columns(self.columns(pair)),
            (_, "%named") => return rule.label = Some(self.name(last)),
            (_, "%line_start") => LexerOption::AtLineStart,
            (_, "%text_start") => LexerOption::AtInputStart,
            (_, "%empty") => LexerOption::Empty,
            (_, "%or") => LexerOption::Or,
            (_, "%antlr") => LexerOption::AsAntlr,
            (_, "%before") => LexerOption::Before(self.regex(&last)),
            (_, "%not_before") => LexerOption::NotBefore(self.regex(&last)),
            (_, "%trailing") => LexerOption::Trailing(self.regex(&last)),
            (_, "%after") => LexerOption::After(self.mentions(pair)),
            (_, "%not_after") => LexerOption::NotAfter(self.mentions(pair)),
            (Rule::within, _) => LexerOption::Within(self.names(pair)),
            (_, "%capture") => LexerOption::Capture(self.name(last)),
            (_, "%same") => LexerOption::Same(self.name(last)),
            (_, "%define") => LexerOption::Define(self.name(last)),
            (_, "%undefine") => LexerOption::Undefine(self.name(last)),
            (_, "%if") => LexerOption::If(self.name(last)),
            (_, "%unless") => LexerOption::Unless(self.name(last)),
            (_, "%provided") => LexerOption::Provided(self.words(pair)),
            (_, "%unknown") => LexerOption::Unknown(self.words(pair)),
            _ => return self.unknown(&first),
        };
        rule.options.push(option);
    }

    fn columns(&mut self, pair: Pair) -> Columns {
        let span = self.file.span(&pair);
        let mut numbers = pair
            .into_inner()
            .map(|number| number.as_str().parse().unwrap_or(u32::MAX));
        let columns = Columns {
            first: numbers.next().unwrap_or(0),
            last: numbers.next(),
        };
        if columns.first == 0 || columns.last.is_some_and(|last| last < columns.first) {
            let error = Diagnostic::error("this is no range of columns").at(span);
            self.file.loader.error(
                error.help("give the first, from 1, and then the last, as in `%columns 8 72`"),
            );
        }
        columns
    }

    /// Reads a declaration about the lexer as a whole, and says whether it is one.
    pub(super) fn lexer_setting(&mut self, pair: &Pair) -> bool {
        let span = self.file.span(pair);
        let tokens = self.mentions(pair.clone());
        match pair.as_rule() {
            Rule::contextual => self
                .grammar()
                .lexing
                .contextual
                .push(Mentions { tokens, span }),
            Rule::reserved => self.grammar().lexing.reserved.extend(tokens),
            Rule::declarable => self.grammar().lexing.declarable.extend(tokens),
            Rule::columns => {
                self.grammar().lexing.columns = Some((self.columns(pair.clone()), span))
            }
            Rule::closed => {
                let modes = self.names(pair.clone());
                self.grammar().lexing.closed.extend(modes);
            }
            Rule::provided => {
                let condition = self.words(pair.clone());
                self.grammar().lexing.provided.push(condition);
            }
            Rule::scanner => {
                let parts: Vec<Text> = pair
                    .clone()
                    .into_inner()
                    .map(|code| self.file.inside(&code, 1))
                    .collect();
                if let Ok(parts) = <[Text; 4]>::try_from(parts) {
                    self.grammar().lexing.flex = Some(crate::read::kept::flex(parts));
                }
            }
            Rule::layout => self.layout(
                pair.clone(),
                Layout {
                    tokens,
                    span,
                    ..Layout::default()
                },
            ),
            Rule::characters => self.grammar().lexing.characters = Some(span),
            Rule::words => {
                let names = self.names(pair.clone());
                self.file.loader.standard.lexical.extend(names);
            }
            Rule::means => self.meaning(pair.clone()),
            Rule::remove => {
                for part in pair.clone().into_inner() {
                    let span = self.file.span(&part);
                    let selector = match part.as_rule() {
                        Rule::name => Selector::Name(self.name(part).text),
                        _ => Selector::Pattern(self.pattern(part)),
                    };
                    self.file
                        .loader
                        .changes
                        .push(Change::Remove(selector, span));
                }
            }
            _ => return false,
        }
        true
    }

    fn layout(&mut self, pair: Pair, mut layout: Layout) {
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::opening => layout.opening = self.mentions(part),
                Rule::closing => layout.closing = self.mentions(part),
                _ => {}
            }
        }
        if ![1, 3].contains(&layout.tokens.len()) {
            let error = Diagnostic::error("`%layout` takes one token, or three").at(layout.span);
            self.file
                .loader
                .error(error.help("name the line end, and then the indent and the dedent"));
        }
        self.grammar().lexing.layout = Some(layout);
    }

    fn meaning(&mut self, pair: Pair) {
        let mut meaning = Meaning::default();
        let mut code = String::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::code => code = self.file.inside(&part, 1).text,
                Rule::guard => meaning.guard = Some(self.guard(part)),
                _ => self.lexer_option(part, &mut meaning.rule),
            }
        }
        self.file.loader.meanings.insert(&code, meaning);
    }

    pub(super) fn guard(&mut self, pair: Pair) -> Guard {
        let keyword = pair
            .clone()
            .into_inner()
            .next()
            .expect("a guard opens with its keyword");
        let mut tokens: Vec<Terminal> = self
            .mentions(pair)
            .into_iter()
            .map(|mention| mention.0)
            .collect();
        match keyword.as_str() {
            "%enter" => Guard::Mark(Mark::Enter),
            "%leave" => Guard::Mark(Mark::Leave),
            "%reenter" => Guard::Mark(Mark::Reenter),
            "%hold" => Guard::Mark(Mark::Hold),
            "%declare" => Guard::Mark(Mark::Declare(tokens.remove(0))),
            "%release" => Guard::Mark(Mark::Release(tokens.remove(0))),
            "%next" => Guard::Next(tokens),
            "%not" => Guard::Not(tokens),
            "%same_line" => Guard::SameLine,
            "%new_line" => Guard::NewLine,
            other => {
                if other != "%adjacent" {
                    self.unknown(&keyword);
                }
                Guard::Adjacent
            }
        }
    }

    /// The pattern, with the flags after it moved inside: `/a/i` is `(?i)a`.
    fn regex(&self, pair: &Pair) -> Text {
        let written = self.file.text(pair);
        let (pattern, flags) = written.text[1..]
            .rsplit_once('/')
            .expect("a regular expression closes with a slash");
        Text::new(
            if flags.is_empty() {
                pattern.to_owned()
            } else {
                format!("(?{flags}){pattern}")
            },
            written.span,
        )
    }
}
