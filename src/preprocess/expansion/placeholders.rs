//! Tokens whose text holds a value that depends on the configuration, such as that of a free macro.
//!
//! Such a value is a *placeholder* in the text: the digit `1`, and then the macro's name between two
//! Unicode noncharacters. That lexes as a number, and as part of a name, so pasting and `#` need no
//! special case. A tree shows it as `${NAME}`.

use crate::diagnostic::Diagnostic;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::conditions::TRUE;
use crate::preprocess::state::State;
use crate::preprocess::token::{Gap, Kind, Name, Token};
use rustc_hash::FxHashMap;

const OPEN: &str = "1\u{fdd0}";
const CLOSE: char = '\u{fdd1}';
/// Begins a number that tells the placeholders of one name apart. It is not shown.
const SERIAL: char = '\u{fdd2}';

/// A text, cut at its placeholders.
pub struct Template<'a> {
    /// The text before each placeholder, and that after the last.
    pub fixed: Vec<&'a str>,
    names: Vec<&'a str>,
}

/// The words of the input that fit the fixed parts of a template.
#[derive(Default)]
pub struct Matches {
    /// Each word, with the number that it has for each placeholder.
    words: Vec<(Name, Vec<i128>)>,
    /// The first text that has not been tried.
    next: Name,
}

pub type KnownMatches = FxHashMap<Vec<String>, Matches>;

impl<'a> Template<'a> {
    pub fn new(mut text: &'a str) -> Template<'a> {
        let (mut fixed, mut names) = (Vec::new(), Vec::new());
        let cut = |text: &'a str| {
            let (before, rest) = text.split_once(OPEN)?;
            Some((before, rest.split_once(CLOSE)?))
        };
        while let Some((before, (name, rest))) = cut(text) {
            fixed.push(before);
            names.push(name);
            text = rest;
        }
        fixed.push(text);
        Template { fixed, names }
    }

    /// The macros whose values it holds.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.names
            .iter()
            .filter_map(|name| name.split(SERIAL).next())
    }

    /// The text with a value for each placeholder.
    pub fn filled(&self, values: impl Iterator<Item = impl AsRef<str>>) -> String {
        let mut text = self.fixed[0].to_owned();
        for (value, fixed) in values.zip(&self.fixed[1..]) {
            text.extend([value.as_ref(), fixed]);
        }
        text
    }

    /// The text as a tree has it.
    pub fn shown(&self) -> String {
        self.filled(self.names().map(|name| format!("${{{name}}}")))
    }

    /// The same, but with the numbers that tell the placeholders of one name apart.
    pub fn distinct(&self) -> String {
        self.filled(
            self.names
                .iter()
                .map(|name| format!("${{{}}}", name.replace(SERIAL, ":"))),
        )
    }

    /// The text where each macro has the value of a plain `-D`. A lone word is an Erlang atom.
    pub fn plain(&self, kind: Kind) -> String {
        let is_atom = kind == Kind::Word && self.fixed[0].is_empty();
        self.filled(std::iter::repeat(if is_atom { "true" } else { "1" }))
    }

    /// A text for the grammar's lexer to read in its place. A pasted name is unlike any word of the
    /// input, so it gets numbers that no program has in its names.
    pub fn sample(&self, kind: Kind) -> String {
        if !matches!(kind, Kind::Word | Kind::Painted) || self.fixed[0].is_empty() {
            return self.plain(kind);
        }
        let hash = |name| std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, name);
        self.filled(self.names.iter().map(|name| hash(name).to_string()))
    }
}

/// Adds each way in which `rest` is a decimal number before each of the `fixed` texts.
fn add_matches(rest: &str, fixed: &[String], numbers: Vec<i128>, found: &mut Vec<Vec<i128>>) {
    let Some((next, later)) = fixed.split_first() else {
        return found.extend(rest.is_empty().then_some(numbers));
    };
    let most = if rest.starts_with('0') { 1 } else { 18 };
    for length in 1..=rest
        .bytes()
        .take(most)
        .take_while(u8::is_ascii_digit)
        .count()
    {
        if let (Ok(number), Some(after)) =
            (rest[..length].parse(), rest[length..].strip_prefix(next))
        {
            add_matches(after, later, [&numbers[..], &[number]].concat(), found);
        }
    }
}

/// Matching a name with more placeholders than this could take exponential time.
const MOST_PLACEHOLDERS: usize = 4;

impl State<'_> {
    /// A token in the place of a macro's name, which stands for its value. `serial` is for a macro
    /// that has another value at each use.
    pub fn placeholder(&mut self, name: Token, kind: Kind, serial: Option<u64>) -> Token {
        let serial = serial.map_or(String::new(), |serial| format!("{SERIAL}{serial}"));
        let own = self.unit.texts.canonical(name.name);
        let text = format!("{OPEN}{}{serial}{CLOSE}", &self.unit.texts[own]);
        Token {
            has_placeholder: true,
            is_passed: false,
            ..name.replaced(self.unit.texts.name(&text), kind)
        }
    }

    /// Puts out the value of a free macro, in configurations that define it.
    pub fn add_value(&mut self, mut name: Token, out: &mut Vec<Token>) {
        let mut kind = Kind::Number;
        let conditions = &self.unit.conditions;
        if let (true, Some(id)) = (conditions.terms.has_atoms, self.free_macro(name.name)) {
            // An Erlang macro is a number only if a test compares it with one.
            let conditions = &mut self.unit.conditions;
            let is_compared = conditions.landmarks(id).any(|value| value < TRUE);
            let range = conditions.range(id);
            if range.start + 1 == range.end {
                return self.add_made(name, name.cond, &range.start.to_string(), kind, out);
            } else if !is_compared && range.built_in.is_none() {
                kind = Kind::Word;
            } else {
                let atoms = conditions.landmarks(id).filter(|&value| value > TRUE);
                for atom in Vec::from_iter(atoms.chain([TRUE])) {
                    let cond = self.unit.conditions.equals(id, atom);
                    let text = self.unit.texts.name(&self.unit.conditions.spelled(atom));
                    self.split_off(&mut name, cond, |part| part.replaced(text, Kind::Word), out);
                }
            }
        }
        if !self.unit.conditions.terms.has_atoms {
            self.add_negative_value(&mut name, out);
        }
        if name.cond != NEVER {
            out.push(self.placeholder(name, kind, None));
        }
    }

    /// In C a negative value is two tokens, `-` and `${-NAME}`. This takes the configurations with
    /// such a value from `name`, if some test of the input tells them from the others.
    fn add_negative_value(&mut self, name: &mut Token, out: &mut Vec<Token>) {
        let id = self.free_macro(name.name);
        let Some(id) = id.filter(|&id| self.unit.conditions.tests_sign(id)) else {
            return;
        };
        let is_unsigned = self.unit.conditions.at_least(id, 0);
        let negative = name.under(self.and(name.cond, !is_unsigned));
        name.cond = self.and(name.cond, is_unsigned);
        if negative.cond != NEVER {
            self.add_made(negative, negative.cond, "-", Kind::Punctuation, out);
            let negated = format!("-{}", self.unit.conditions.name(id));
            let magnitude = Token {
                name: self.unit.texts.name(&negated),
                gap: Gap::None,
                is_spaced: false,
                leading_space: None,
                ..negative
            };
            out.push(self.placeholder(magnitude, Kind::Number, None));
        }
    }

    /// Takes the configurations of `cond` from a token, and puts out another token for them.
    fn split_off(
        &mut self,
        token: &mut Token,
        cond: Cond,
        other: impl Fn(Token) -> Token,
        out: &mut Vec<Token>,
    ) {
        let part = self.and(token.cond, cond);
        out.extend((part != NEVER).then(|| other(token.under(part))));
        token.cond = self.and(token.cond, !cond);
    }

    /// Puts out a name that was pasted with placeholders. For some values it may be a word that the
    /// input has, and so a macro or a declared name. Those configurations get that word.
    pub fn add_pasted_name(&mut self, mut token: Token, out: &mut Vec<Token>) {
        let text = self.unit.texts.of(&token).to_owned();
        let template = Template::new(&text);
        let refuse = |this: &mut Self, token: Token| {
            let message = format!("yard cannot tell which name `{}` is", template.shown());
            let warning =
                Diagnostic::warning(message).note("it is taken for one that nothing defines");
            this.unit.assume_at(warning, &token);
        };
        if template.names.len() > MOST_PLACEHOLDERS {
            refuse(self, token);
            return out.push(token);
        }
        for (word, numbers) in self.matches(&template) {
            let mut cond = Some(token.cond);
            for (name, number) in template.names().zip(numbers) {
                let conditions = &mut self.unit.conditions;
                let equals = conditions
                    .find(name)
                    .map(|id| conditions.equals(id, number));
                cond = cond.zip(equals).map(|(a, b)| self.and(a, b));
            }
            let plain = |part: Token| Token {
                name: word,
                has_placeholder: false,
                ..part
            };
            match cond {
                Some(cond) => self.split_off(&mut token, cond, plain, out),
                None if self.table.knows(word) => refuse(self, token),
                None => {}
            }
        }
        out.extend((token.cond != NEVER).then_some(token));
    }

    fn matches(&mut self, template: &Template) -> Vec<(Name, Vec<i128>)> {
        let fixed: Vec<String> = template.fixed.iter().map(|&part| part.to_owned()).collect();
        let known = self.matches.entry(fixed.clone()).or_default();
        let texts = &self.unit.texts;
        for name in std::mem::replace(&mut known.next, texts.next_name())..texts.next_name() {
            if let Some(rest) = texts[name].strip_prefix(&fixed[0]) {
                let mut found = Vec::new();
                add_matches(rest, &fixed[1..], Vec::new(), &mut found);
                known
                    .words
                    .extend(found.into_iter().map(|numbers| (name, numbers)));
            }
        }
        known.words.clone()
    }
}
