//! A scanner's rules as the lexer's.
//!
//! An action is run once for each start condition and each text that it tells apart. One that reads
//! on with `input()` gets a mode for each state in which it waits for a character.

use super::pattern::{Translated, Translator};
use super::sections::{Rule, Scanner};
use super::tokens::Tokens;
use crate::automata::lexer::patterns;
use crate::code::c::calls::is_failure;
use crate::code::c::paths::{Effect, Facts, Interpreter, Move, Notes, Value};
use crate::code::c::syntax::{Library, Statement};
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::read::shared::literal::escaped;
use crate::source::Span;
use crate::syntax::*;
use indexmap::{IndexMap, IndexSet};
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{Class, Hir, HirKind};

const END: &str = "<<EOF>>";
/// An action that waits for a character in more ways than this is not followed.
const MOST_WAITS: usize = 32;
/// What `input()` gives for a character that the action does not name, and at the end.
const OTHER: i64 = 0x80;
const EOF: i64 = -1;

pub struct Converter<'a> {
    scanner: &'a Scanner,
    tokens: &'a Tokens,
    pub library: Library,
    translator: Translator<'a>,
    /// Whether each start condition has a rule for the end of the input.
    has_end: Vec<bool>,
    /// How many modes were made for `input()`.
    helpers: usize,
    pub rules: Vec<TokenRule>,
    pub diagnostics: Vec<Diagnostic>,
}

/// The rule that is being converted.
struct Subject<'a> {
    written: &'a Rule,
    action: Statement,
    notes: Notes,
    /// Whether code that yard does not run decides what some match gives.
    decides: bool,
}

/// What an action does for some texts.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Behaviour {
    /// The effects among which the parser may choose, those that give a token first. There is at
    /// least one.
    effects: Vec<Effect>,
    certainty: Certainty,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Certainty {
    Certain,
    /// A test that yard cannot evaluate decides among the effects, or may lead to yet another.
    Conditional,
    /// No path through the action could be followed. This is what stood in the way.
    Unknown(&'static str),
}

impl Behaviour {
    fn waits(&self) -> bool {
        self.effects.iter().any(|effect| effect.waits.is_some())
    }
}

/// A part of a pattern's texts, and what is known of them.
struct Case {
    regex: String,
    prefix: Vec<u8>,
    is_whole: bool,
}

/// Each text by itself if there are few, or else what all begin with. Of overlapping cases the
/// first wins.
fn cases(regex: &str, hir: &Hir) -> Vec<Case> {
    let whole = |text: &str| Case {
        regex: escaped(text, false),
        prefix: text.into(),
        is_whole: true,
    };
    let rest = |prefix: &[u8]| Case {
        regex: regex.to_owned(),
        prefix: prefix.to_vec(),
        is_whole: false,
    };
    let bare = patterns::over_bytes(hir, false);
    let is_character = |hir: &Hir| {
        matches!(hir.kind(), HirKind::Class(Class::Unicode(_)))
            || hir.properties().maximum_len() == Some(1)
    };
    let choices = if let HirKind::Alternation(choices) = bare.kind() {
        &choices[..]
    } else {
        std::slice::from_ref(&bare)
    };
    if choices.iter().all(is_character) {
        let texts = (0..0x80u8).map(|byte| char::from(byte).to_string());
        let mut found: Vec<Case> = texts
            .filter(|text| patterns::matches(hir, text, false))
            .map(|text| whole(&text))
            .collect();
        if hir.properties().maximum_len() != Some(1) {
            found.push(rest(&[OTHER as u8]));
        }
        return found;
    }
    let texts = Extractor::new().limit_class(128).extract(&bare);
    match texts.literals().filter(|_| texts.is_exact()) {
        Some(all) => all
            .iter()
            .map(|text| whole(&String::from_utf8_lossy(text.as_bytes())))
            .collect(),
        None => vec![rest(texts.longest_common_prefix().unwrap_or(&[]))],
    }
}

impl<'a> Converter<'a> {
    pub fn new(scanner: &'a Scanner, tokens: &'a Tokens, limits: Limits) -> Self {
        let ignores_case = scanner.has_option(&[
            "case-insensitive",
            "caseless",
            "nocaseful",
            "nocase-sensitive",
        ]);
        Converter {
            scanner,
            tokens,
            library: Library::new(&[&*scanner.before, &scanner.among, &scanner.after].join("\n")),
            translator: Translator {
                definitions: &scanner.definitions,
                ignores_case,
                limits,
            },
            has_end: vec![false; scanner.conditions.len()],
            helpers: 0,
            rules: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    fn mode(&self, condition: usize, place: Span) -> Text {
        let name = self
            .scanner
            .conditions
            .get_index(condition)
            .filter(|_| condition > 0);
        Text::new(name.map_or(DEFAULT_MODE, |(name, _)| name), place)
    }

    pub fn modes(&self, conditions: impl IntoIterator<Item = usize>, place: Span) -> Vec<Text> {
        let conditions: Vec<usize> = conditions.into_iter().collect();
        let named = conditions.iter().filter(|_| conditions != [0]);
        named
            .map(|&condition| self.mode(condition, place))
            .collect()
    }

    /// The start conditions in which a rule holds.
    fn conditions(&mut self, rule: &Rule) -> Result<Vec<usize>, Diagnostic> {
        let known = &self.scanner.conditions;
        let is_end = rule.pattern.text == END;
        let mut holds: Vec<bool> = known
            .values()
            .map(|&is_exclusive| rule.conditions.is_empty() && (is_end || !is_exclusive))
            .collect();
        for name in &rule.conditions {
            match known.get_index_of(&name.text) {
                Some(condition) => holds[condition] = true,
                None if name.text == "*" => holds.fill(true),
                None if name.text == "0" => holds[0] = true,
                None => return Err(super::undeclared("start condition", &name.text, name.span)),
            }
        }
        let mut conditions: Vec<usize> = (0..holds.len())
            .filter(|&condition| holds[condition])
            .collect();
        if is_end {
            conditions.retain(|&condition| !std::mem::replace(&mut self.has_end[condition], true));
        }
        Ok(conditions)
    }

    pub fn add(&mut self, rule: &Rule) -> Result<(), Diagnostic> {
        let conditions = self.conditions(rule)?;
        let is_end = rule.pattern.text == END;
        let translated = match is_end {
            true => Translated {
                regex: r"\z".to_owned(),
                ..Translated::default()
            },
            false => self.translator.rule(&rule.pattern)?,
        };
        let hir = patterns::parse(&translated.regex, rule.pattern.span)?;
        let mut subject = Subject {
            written: rule,
            action: self.library.action(&rule.action.text),
            notes: Notes::default(),
            decides: false,
        };
        // A first run shows what the action asks about.
        self.run(&subject.action, Facts::default(), &mut subject.notes);
        subject.notes.unread.clear();
        let cases = match subject.notes.reads_text && !is_end {
            true => cases(&translated.regex, &hir),
            false => vec![Case {
                regex: translated.regex.clone(),
                prefix: Vec::new(),
                is_whole: false,
            }],
        };
        let groups = conditions.chunks(if subject.notes.reads_condition {
            1
        } else {
            conditions.len().max(1)
        });
        // For each behaviour and each set of start conditions, the texts that have them.
        let mut found: IndexMap<(Behaviour, &[usize]), Vec<&Case>> = IndexMap::new();
        for group in groups {
            for case in &cases {
                let facts = Facts {
                    condition: group[0],
                    prefix: &case.prefix,
                    is_whole: case.is_whole,
                    input: &[],
                };
                let key = (self.behaviour(&mut subject, facts), group);
                // The case for the rest has the whole pattern, so it must come last.
                let texts = found.shift_remove(&key).unwrap_or_default();
                found.insert(key, [texts, vec![case]].concat());
            }
        }
        let mut head = self.head(rule, &translated);
        for ((behaviour, group), texts) in found {
            let last = texts[texts.len() - 1];
            let regexes: Vec<&str> = texts
                .iter()
                .filter(|_| last.is_whole)
                .map(|case| case.regex.as_str())
                .collect();
            let regex = if last.is_whole {
                regexes.join("|")
            } else {
                last.regex.clone()
            };
            head.pattern = Some(Pattern::Regex(Text::new(regex, rule.pattern.span)));
            head.modes = self.modes(group.iter().copied(), rule.span);
            if behaviour.waits() {
                let facts = Facts {
                    condition: group[0],
                    prefix: &last.prefix,
                    is_whole: last.is_whole,
                    input: &[],
                };
                self.add_reader(&mut subject, facts, &head);
            } else {
                self.add_effects(&behaviour, &head, rule);
            }
        }
        self.report(&subject);
        Ok(())
    }

    /// What all rules that are made from this one share.
    fn head(&self, rule: &Rule, translated: &Translated) -> TokenRule {
        let place = rule.pattern.span;
        let mut options: Vec<LexerOption> = translated
            .trailing
            .iter()
            .map(|regex| LexerOption::Trailing(Text::new(regex, place)))
            .collect();
        if translated.is_at_line_start {
            options.push(LexerOption::AtLineStart);
        }
        if rule.pattern.text == END {
            options.push(LexerOption::Empty);
        }
        let name = rule
            .pattern
            .text
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'));
        let name = name.filter(|name| self.scanner.definitions.contains_key(*name));
        TokenRule {
            options,
            label: name.map(|name| Text::new(name, place)),
            flex: Some(rule.action.clone()),
            span: rule.span,
            ..TokenRule::default()
        }
    }

    /// Whether code that is no rule's action may do anything to the tokens.
    pub fn changes_tokens(&self, code: &str) -> bool {
        let does_something = |effect: &Effect| !effect.fails && *effect != Effect::default();
        self.effects_of(code).iter().any(does_something)
    }

    /// Whether such code may change the start condition. It cannot in a scanner that has only one.
    pub fn changes_mode(&self, code: &str) -> bool {
        let moves = |effect: &Effect| !effect.moves.is_empty();
        self.scanner.conditions.len() > 1 && self.effects_of(code).iter().any(moves)
    }

    fn effects_of(&self, code: &str) -> Vec<Effect> {
        self.run(
            &self.library.action(code),
            Facts::default(),
            &mut Notes::default(),
        )
    }

    fn run(&self, action: &Statement, facts: Facts, notes: &mut Notes) -> Vec<Effect> {
        let constant = |name: &str| {
            let condition = self.scanner.conditions.get_index_of(name);
            condition
                .map(|number| Value::Number(number as i64))
                .or_else(|| self.tokens.value(name))
        };
        let interpreter = Interpreter {
            library: &self.library,
            constant: &constant,
            conditions: self.scanner.conditions.len(),
            is_failure: |name, _| is_failure(name),
        };
        interpreter.effects(action, facts, notes)
    }

    fn behaviour(&self, subject: &mut Subject, facts: Facts) -> Behaviour {
        const COMPUTED_TOKEN: &str = "which token it returns";
        const JOINED_TEXT: &str = "`yymore` before a token is returned";
        let is_end = subject.written.pattern.text == END;
        let place = subject.written.span;
        let outcome = |effect: &Effect| Some(self.tokens.outcome(effect.returns?, place));
        let mut paths = self.run(&subject.action, facts, &mut subject.notes);
        for effect in &mut paths {
            let unread = match outcome(effect) {
                Some(None) => COMPUTED_TOKEN,
                Some(_) if effect.more => JOINED_TEXT,
                _ => continue,
            };
            subject.notes.unread.insert(unread);
            effect.unread.get_or_insert(unread);
        }
        // At the end, a path that returns nothing has found more input. There is none, unless another
        // action has changed the input, and that one is reported.
        let only_goes_on = |effect: &Effect| {
            Effect {
                unread: None,
                ..effect.clone()
            } == Effect::default()
        };
        paths.retain(|effect| !(is_end && only_goes_on(effect)));
        let has_failure = paths.iter().any(|effect| effect.fails);
        let is_in_doubt = paths
            .iter()
            .any(|effect| effect.fails_by_flag || effect.unread.is_some());
        paths.retain(|effect| {
            !effect.fails && !matches!(outcome(effect), Some(Some(Outcome::Reject)))
        });
        let unknown = paths.first().and_then(|first| first.unread);
        let unknown = unknown.filter(|_| paths.iter().all(|effect| effect.unread.is_some()));
        let usable = paths
            .into_iter()
            .filter(|effect| !matches!(outcome(effect), Some(None)));
        let usable: IndexSet<Effect> = usable
            .map(|effect| Effect {
                unread: None,
                ..effect
            })
            .collect();
        let mut effects = Vec::from_iter(usable);
        let certainty = match unknown {
            Some(what) => Certainty::Unknown(what),
            None if effects.len() > 1 || is_in_doubt && !effects.is_empty() => {
                Certainty::Conditional
            }
            None => Certainty::Certain,
        };
        subject.decides |= certainty == Certainty::Conditional;
        if effects.is_empty() {
            effects.push(Effect {
                fails: has_failure || !is_end,
                ..Effect::default()
            });
        }
        effects.sort_by_key(|effect| effect.returns.is_none());
        let results: IndexSet<_> = effects.iter().map(|effect| effect.returns).collect();
        if results.len() < effects.len() {
            let what = "the test that decides the start condition or the length";
            subject.notes.unread.insert(what);
        }
        Behaviour { effects, certainty }
    }

    fn add_effects(&mut self, behaviour: &Behaviour, head: &TokenRule, written: &Rule) {
        let effects = &behaviour.effects;
        for (position, effect) in effects.iter().enumerate() {
            let place = head.span;
            let mut rule = head.clone();
            rule.outcome = match effect
                .returns
                .and_then(|value| self.tokens.outcome(value, place))
            {
                _ if effect.fails => Outcome::Reject,
                Some(outcome) => outcome,
                None if effect.more => Outcome::More,
                None => Outcome::Skip,
            };
            rule.mode_changes
                .extend(effect.moves.iter().map(|change| match *change {
                    Move::Begin(condition) => ModeChange::Switch(self.mode(condition, place)),
                    Move::Push(condition) => ModeChange::Push(self.mode(condition, place)),
                    Move::Pop => ModeChange::Pop,
                }));
            if let Some(Value::Number(count) | Value::Length(count)) = effect.less {
                rule.options
                    .push(LexerOption::Keep(count.try_into().unwrap_or(i32::MAX)));
            }
            if effect.unputs {
                rule.options.push(LexerOption::Keep(-1));
            }
            if position + 1 < effects.len() {
                rule.options.push(LexerOption::Or);
            }
            rule.options
                .extend(unrun_code(behaviour.certainty, &rule, &written.pattern));
            self.rules.push(rule);
        }
    }

    /// Adds a rule whose action calls `input()`, and the modes that do what the action does.
    fn add_reader(&mut self, subject: &mut Subject, facts: Facts, head: &TokenRule) {
        let place = head.span;
        let first_rule = self.rules.len();
        let first_mode = self.helpers + 1;
        let mode = |state: usize| Text::new(format!("input_{}", first_mode + state), place);
        // Each way of waiting, with an input that leads there.
        let mut states = IndexMap::from([(self.behaviour(subject, facts), Vec::new())]);
        self.rules.push(TokenRule {
            outcome: Outcome::More,
            mode_changes: vec![ModeChange::Push(mode(0))],
            ..head.clone()
        });
        for state in 0.. {
            let Some((waiting, before)) = states
                .get_index(state)
                .map(|(waiting, input)| (waiting.clone(), input.clone()))
            else {
                break;
            };
            if waiting.certainty != Certainty::Certain || state == MOST_WAITS {
                const READING: &str = "what it reads with `input`";
                subject.notes.unread.insert(READING);
                self.rules.truncate(first_rule);
                let behaviour = Behaviour {
                    effects: vec![Effect::default()],
                    certainty: Certainty::Unknown(READING),
                };
                return self.add_effects(&behaviour, head, subject.written);
            }
            let after = |subject: &mut Subject, character: i64| {
                let input = [&before[..], &[character]].concat();
                (
                    self.behaviour(
                        subject,
                        Facts {
                            input: &input,
                            ..facts
                        },
                    ),
                    input,
                )
            };
            let other = after(subject, OTHER);
            let mut moves = Vec::new();
            for character in subject
                .notes
                .constants
                .clone()
                .into_iter()
                .filter(|&character| character != 0)
            {
                moves.push((
                    escaped(&char::from(character).to_string(), false),
                    after(subject, character.into()),
                ));
            }
            moves.retain(|(_, next)| next.0 != other.0);
            moves.push(("(?s:.)".to_owned(), other));
            moves.push((r"\z".to_owned(), after(subject, EOF)));
            for (regex, (behaviour, input)) in moves {
                let is_end = input.last() == Some(&EOF);
                let mut rule = TokenRule {
                    pattern: Some(Pattern::Regex(Text::new(regex, place))),
                    modes: vec![mode(state)],
                    mode_changes: vec![ModeChange::Pop],
                    options: is_end.then_some(LexerOption::Empty).into_iter().collect(),
                    label: Some(Text::new(BUILT_IN, place)),
                    span: place,
                    ..TokenRule::default()
                };
                if !behaviour.waits() {
                    self.add_effects(&behaviour, &rule, subject.written);
                } else if is_end {
                    self.rules.push(TokenRule {
                        outcome: Outcome::Reject,
                        ..rule
                    });
                } else {
                    let entry = states.entry(behaviour);
                    rule.mode_changes = vec![ModeChange::Switch(mode(entry.index()))];
                    entry.or_insert(input);
                    self.rules.push(TokenRule {
                        outcome: Outcome::More,
                        ..rule
                    });
                }
            }
        }
        self.helpers += states.len();
    }

    fn report(&mut self, subject: &Subject) {
        let place = subject.written.pattern.span;
        let help = "say it in a dialect: `%include` the grammar and this file, and add, `%override` or `%remove` rules";
        for what in &subject.notes.unread {
            let warning =
                Diagnostic::warning(format!("in this rule's action, yard cannot follow {what}"));
            self.diagnostics.push(
                warning
                    .label(place, "so an input that reaches it may get no plain answer")
                    .help(help),
            );
        }
        if subject.decides && subject.notes.unread.is_empty() {
            let warning = Diagnostic::warning("C code decides what this rule gives");
            let label = "the parser takes whichever fits, and its answer says so";
            self.diagnostics
                .push(warning.label(place, label).help(help));
        }
    }
}

/// The option which says that `rule`, made from the scanner's `pattern`, may not be what its action
/// does.
fn unrun_code(certainty: Certainty, rule: &TokenRule, pattern: &Text) -> Option<LexerOption> {
    let text = |words: String| Text::new(words, pattern.span);
    let action = format!("the action of {}", pattern.text);
    let does = match (rule.terminal(), &rule.outcome) {
        (Some(token), _) => format!("gives {token}"),
        (_, Outcome::Finish) => "ends the input".to_owned(),
        _ => "gives no token".to_owned(),
    };
    let modes = rule.mode_changes.last().map(|change| match change {
        ModeChange::Push(mode) | ModeChange::Switch(mode) => format!(" and goes to {}", mode.text),
        ModeChange::Pop => " and pops the start condition".to_owned(),
    });
    match certainty {
        Certainty::Certain => None,
        Certainty::Conditional => {
            let words = format!("{action} {does}{}", modes.unwrap_or_default());
            Some(LexerOption::Provided(text(words)))
        }
        Certainty::Unknown(what) => Some(LexerOption::Unknown(text(format!("{action} ({what})")))),
    }
}
