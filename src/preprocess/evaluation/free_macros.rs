//! Which macros a configuration may define.
//!
//! | Settings | Free are |
//! |---|---|
//! | none | all names that a test asks about |
//! | a compiler | those of them that the project's own files ask about, and that do not begin with `_` |
//! | `--free` | just the names that match |
//!
//! Invariant: a name is free in the whole input or nowhere in it.

use crate::diagnostic::Diagnostic;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::conditions::{MacroId, Range};
use crate::preprocess::directives::File;
use crate::preprocess::expansion::table::Change;
use crate::preprocess::languages::{Directive, Macro, Part, Test};
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Name, Place, Token};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

#[derive(Default)]
pub struct Freedom {
    /// The names that the tests of the project's files hold, or lead to.
    own: FxHashSet<Name>,
    /// The names that only a system header has asked about, and that were taken as undefined.
    fixed: FxHashSet<Name>,
    /// The names that turned out to be free after they were taken for others. The input must be read
    /// again.
    pub missed: Vec<String>,
    /// Whether the options allow each name to be free.
    allowed: FxHashMap<Name, bool>,
    free: FxHashMap<Name, MacroId>,
    /// The free macros that stand for their defaults in text, which only an approximation does.
    parameters: FxHashSet<Name>,
    /// The option or the pragma that may have predefined macros which yard does not know.
    pub unknown_definer: Option<String>,
}

impl State<'_> {
    /// Notes the names in the tests of one of the project's files.
    pub fn note_own_macros(&mut self, file: &File) {
        for statement in &file.statements {
            match &statement.directive {
                Directive::If(test) | Directive::Elif(test) => match test {
                    Test::Defined(name, _) => self.freedom.own.extend([*name]),
                    Test::Expression(range) => {
                        let tokens = file.tokens[range.clone()].iter();
                        self.freedom.own.extend(tokens.map(|token| token.name));
                    }
                    Test::Malformed => {}
                },
                _ => {}
            }
        }
    }

    fn is_allowed(&mut self, name: Name) -> bool {
        let settings = self.settings;
        let text = &self.unit.texts[name];
        *self.freedom.allowed.entry(name).or_insert_with(|| {
            let is_wanted = if settings.free.is_empty() {
                settings.platform.is_none() || !text.starts_with('_')
            } else {
                settings.frees(text)
            };
            is_wanted && !settings.undefines(text)
        })
    }

    /// The macro, if something has made it free.
    pub fn free_macro(&self, name: Name) -> Option<MacroId> {
        self.freedom.free.get(&name).copied()
    }

    pub fn make_free(&mut self, name: Name, range: Range) -> MacroId {
        let id = self.unit.conditions.declare(&self.unit.texts[name], range);
        self.freedom.free.insert(name, id);
        id
    }

    /// Makes a macro free if the options allow it. Something at `place` asks about it in the
    /// configurations of `open`, where no directive has decided it.
    pub fn freed(&mut self, name: Name, open: Cond, place: Place) -> Option<MacroId> {
        if open == NEVER {
            return None;
        } else if let Some(id) = self.free_macro(name) {
            return Some(id);
        }
        let text = &self.unit.texts[name];
        let is_in_system = self.open.last().is_some_and(|open| open.file.is_system);
        let release = self.language.options().release;
        if let Some((_, range)) = release.filter(|release| release.0 == text) {
            let Some(only) = range.built_in.filter(|_| self.settings.takes_defaults()) else {
                return Some(self.make_free(name, range));
            };
            let warning = Diagnostic::warning(format!("`{text}` is taken to be {only}"));
            self.unit.assume(open, warning.at(place.span()));
            let (start, end) = (only, only + 1);
            return Some(self.make_free(
                name,
                Range {
                    start,
                    end,
                    ..range
                },
            ));
        } else if !self.is_allowed(name) {
            if !is_in_system && !self.is_in_text {
                self.doubt_undefined(name, open, place);
            }
            return None;
        }
        if self.settings.platform.is_some() && self.settings.free.is_empty() {
            if is_in_system && !self.freedom.own.contains(&name) {
                self.freedom.fixed.insert(name);
                return None;
            } else if self.freedom.fixed.remove(&name) {
                self.freedom.missed.push(self.unit.texts[name].to_owned());
            }
        }
        if self.has_expanded_text && self.settings.free.is_empty() {
            self.freedom.missed.push(self.unit.texts[name].to_owned());
        }
        Some(self.make_free(name, self.range_of_values()))
    }

    /// Makes the version of C free, unless the options fix it. It is always defined.
    pub fn frees_standard(&mut self) -> bool {
        const VERSION: &str = "__STDC_VERSION__";
        let name = self.unit.texts.name(VERSION);
        let is_free = !self.language.options().has_sigil && self.is_allowed(name);
        if is_free {
            let range = Range {
                start: 199409,
                built_in: Some(201112),
                ..Range::INTEGERS
            };
            self.make_free(name, range);
        }
        is_free
    }

    pub fn range_of_values(&self) -> Range {
        match self.language.options().has_booleans {
            true => Range::INTEGERS_AND_ATOMS,
            false => Range::INTEGERS,
        }
    }

    /// A test takes a macro as undefined. That is an assumption if the compiler may predefine it.
    fn doubt_undefined(&mut self, name: Name, cond: Cond, place: Place) {
        let text = &self.unit.texts[name];
        let is_named = self.settings.undefines.iter().any(|each| each == text);
        if let (Some(definer), true) = (
            &self.freedom.unknown_definer,
            text.starts_with('_') && !is_named,
        ) {
            let help = match self.settings.platform {
                None => "name the compiler with `--cc`, or fix the macro with `-D` or `-U`",
                Some(_) => "fix the macro with `-D` or `-U`",
            };
            let warning = Diagnostic::warning(format!(
                "yard cannot tell whether {definer} defines `{text}`"
            ));
            let warning = warning.at(place.span()).note("it is taken as undefined");
            self.unit.assume(cond, warning.help(help));
        }
    }

    /// Of the configurations in `open`, those that define the macro from outside.
    pub fn configured(&mut self, name: Name, open: Cond, place: Place) -> Cond {
        self.freed(name, open, place).map_or(NEVER, |id| {
            let defined = self.unit.conditions.defined(id);
            self.and(open, defined)
        })
    }

    /// Whether the name stands for a value in C text, where a configuration defines it.
    #[inline]
    pub fn is_given_in_text(&mut self, name: Name) -> bool {
        let is_free = match self.settings.free.is_empty() {
            true => self.freedom.free.contains_key(&name),
            false => self.is_allowed(name),
        };
        is_free && !self.freedom.parameters.contains(&name)
    }

    /// A definition that holds only where the macro is not defined from outside is its default.
    ///
    /// ```c
    /// #ifndef API
    /// #define API extern
    /// #endif
    /// ```
    ///
    /// If that is no number, a number in its place is mostly a syntax error. So an approximation
    /// gives text the default in either case, and only tests tell the two apart.
    pub fn extend_default(&mut self, definition: &Rc<Macro>, cond: Cond) {
        let name = definition.name;
        let is_number = matches!(
            definition.body[..],
            [Part::Token(Token {
                kind: Kind::Number,
                ..
            })]
        );
        let Some(id) = self
            .free_macro(name)
            .filter(|_| self.settings.approximate && !is_number)
        else {
            return;
        };
        let defined = self.unit.conditions.defined(id);
        let open = self.table.meaning(name, self.table.version).open;
        let outside = self.and(open, defined);
        let bdd = &mut self.unit.conditions.bdd;
        if outside == NEVER || bdd.overlap(cond, outside) {
            return;
        }
        let if_undefined = bdd.within(cond, !defined);
        let overridden = bdd.and(if_undefined, outside);
        if overridden != NEVER && bdd.overlap(cond, !defined) {
            self.freedom.parameters.insert(name);
            self.table
                .change(name, overridden, Change::Default(definition), bdd);
            let text = &self.unit.texts[name];
            let message =
                format!("in text, `{text}` is taken to be this default, whatever `-D` gives it");
            self.unit.assume(
                overridden,
                Diagnostic::warning(message).at(definition.place.span()),
            );
        }
    }

    /// Gives a free macro at either end of an argument its value, since that is about to be pasted
    /// to `prefix` or to something else. Text has its values already, but a test keeps the names.
    pub fn follow_pasted(
        &mut self,
        argument: &mut Vec<Token>,
        prefix: Option<Name>,
        is_in_test: bool,
    ) {
        if !argument.iter().any(|token| token.is_passed) {
            return;
        }
        let mut is_edge = vec![false; argument.len()];
        for from_end in [false, true] {
            let mut seen = NEVER;
            for step in 0..argument.len() {
                let at = if from_end {
                    argument.len() - 1 - step
                } else {
                    step
                };
                if !argument[at].is_padding() {
                    let before = seen;
                    seen = self.or(seen, argument[at].cond);
                    is_edge[at] |= seen != before;
                }
            }
        }
        for (token, is_edge) in std::mem::take(argument).into_iter().zip(is_edge) {
            let mut configured = NEVER;
            if is_edge && token.is_passed && (is_in_test || self.is_switch(prefix, &token)) {
                let meaning = self.table.meaning(token.name, token.version);
                let open = self.or(meaning.open, meaning.overridden);
                let open = self.and(open, token.cond);
                configured = self.configured(token.name, open, token.place);
            }
            if configured != NEVER {
                self.add_value(token.under(configured), argument);
            }
            let other = token.under(self.and(token.cond, !configured));
            argument.extend((other.cond != NEVER).then_some(other));
        }
    }

    /// Whether the paste tests that a macro is switched on, as Linux's `IS_ENABLED` does: `PAD_1` is
    /// a macro, and `PAD_RADIO` is none.
    fn is_switch(&self, prefix: Option<Name>, word: &Token) -> bool {
        let texts = &self.unit.texts;
        prefix.is_some_and(|prefix| {
            let is_macro = |ending: &str| {
                let pasted = texts.find(&format!("{}{ending}", &texts[prefix]));
                pasted.is_some_and(|name| self.table.knows(name))
            };
            is_macro("1") && !is_macro(texts.of(word))
        })
    }
}
