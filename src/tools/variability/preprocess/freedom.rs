//! Which macros a configuration may define, and what such a macro stands for.
//!
//! | Settings | Free are |
//! |---|---|
//! | none | all names that a test asks about |
//! | a compiler | those of them that the project's own files ask about, and that do not begin with `_` |
//! | `--free` | just the names that match |
//!
//! Invariant: a name is free in the whole input or nowhere in it.

use super::language::{Directive, Macro, Test};
use super::table::Change;
use super::token::{Kind, Name, Token};
use super::{directives::File, Preprocessor};
use crate::diagnostic::Diagnostic;
use crate::tools::variability::bdd::{Cond, NEVER};
use crate::tools::variability::conditions::Fact;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

#[derive(Default)]
pub struct Freedom {
    /// The names that the tests of the project's files hold, or lead to.
    own: FxHashSet<Name>,
    /// The names that only a system header has asked about, and that were taken as undefined.
    settled: FxHashSet<Name>,
    /// Those of them that the project has asked about later. The input must be read again.
    pub missed: Vec<String>,
    /// Whether the options allow each name to be free.
    allowed: FxHashMap<Name, bool>,
    /// The free macros, each with the configurations that define it.
    facts: FxHashMap<Name, Cond>,
    /// Those that the input gives a default.
    parameters: FxHashSet<Name>,
    /// Those that were pasted, and where first.
    pasted: indexmap::IndexMap<Name, Token>,
}

impl Freedom {
    pub fn with_own(own: impl Iterator<Item = Name>) -> Freedom {
        Freedom {
            own: own.collect(),
            ..Freedom::default()
        }
    }
}

impl Preprocessor<'_> {
    /// Notes the names in the tests of one of the project's files.
    pub(super) fn note_own_macros(&mut self, file: &File) {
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

    /// Of the configurations in `open`, those that define the macro from outside.
    pub(super) fn configured(&mut self, name: Name, open: Cond) -> Cond {
        if let Some(&fact) = self.freedom.facts.get(&name) {
            return self.and(open, fact);
        } else if open == NEVER || !self.is_allowed(name) {
            return NEVER;
        }
        let text = self.unit.texts[name].to_owned();
        if self.settings.platform.is_some() && self.settings.free.is_empty() {
            let is_in_system = self.open.last().is_some_and(|file| file.is_system);
            if is_in_system && !self.freedom.own.contains(&name) {
                self.freedom.settled.insert(name);
                return NEVER;
            } else if self.freedom.settled.remove(&name) {
                self.freedom.missed.push(text.clone());
            }
        }
        let fact = self.unit.conditions.fact(Fact::Defined(text), true);
        self.freedom.facts.insert(name, fact);
        self.and(open, fact)
    }

    /// Whether the name stands for `1` in C text, where a configuration defines it. Without a
    /// compiler or `--free`, its value counts as unknown, and it stays a name.
    #[inline]
    pub(super) fn is_given_in_text(&mut self, name: Name) -> bool {
        if !self.settings.free.is_empty() {
            self.is_allowed(name) && !self.freedom.parameters.contains(&name)
        } else {
            self.settings.platform.is_some()
                && self.freedom.facts.contains_key(&name)
                && !self.freedom.parameters.contains(&name)
        }
    }

    /// The token for the value that a plain `-D` gives.
    pub(super) fn given_value(&mut self, name: Token) -> Token {
        Token {
            is_given: true,
            is_passed: false,
            ..name.replaced(self.unit.texts.name("1"), Kind::Number)
        }
    }

    /// A definition that holds only where the macro is not defined from outside is its default.
    /// Text gets that in either case, and only tests tell the two apart.
    ///
    /// ```c
    /// #ifndef SIZE
    /// #define SIZE 8
    /// #endif
    /// ```
    pub(super) fn extend_default(&mut self, definition: &Rc<Macro>, cond: Cond) {
        let name = definition.name;
        let Some(&fact) = self.freedom.facts.get(&name) else {
            return;
        };
        let open = self.table.meaning(name, self.table.version).open;
        let outside = self.and(open, fact);
        let bdd = &mut self.unit.conditions.bdd;
        if outside == NEVER || bdd.overlap(cond, outside) {
            return;
        }
        let if_undefined = bdd.within(cond, !fact);
        let overridden = bdd.and(if_undefined, outside);
        if overridden != NEVER && bdd.overlap(cond, !fact) {
            self.freedom.parameters.insert(name);
            self.table
                .change(name, overridden, Change::Default(definition), bdd);
        }
    }

    /// Gives a free macro at either end of an argument its value, since that is about to be pasted
    /// to `prefix` or to something else.
    pub(super) fn follow_pasted(
        &mut self,
        argument: &mut Vec<Token>,
        prefix: Option<Name>,
        is_in_test: bool,
    ) {
        for at in [argument.len().wrapping_sub(1), 0] {
            let Some(&token) = argument.get(at).filter(|token| token.is_passed) else {
                continue;
            };
            // `PAD_1` is a macro and `PAD_RADIO` is none: this tests whether RADIO is switched on.
            let is_idiom = prefix.filter(|_| at == 0).is_some_and(|prefix| {
                let texts = &self.unit.texts;
                let is_macro = |ending: &str| {
                    let pasted = texts.find(&format!("{}{ending}", &texts[prefix]));
                    pasted.is_some_and(|name| self.table.knows(name))
                };
                is_macro("1") && !is_macro(texts.of(&token))
            });
            if !is_in_test && !is_idiom && !self.freedom.facts.contains_key(&token.name) {
                continue;
            }
            let meaning = self.table.meaning(token.name, token.version);
            let open = self.or(meaning.open, meaning.overridden);
            let open = self.and(open, token.cond);
            let configured = self.configured(token.name, open);
            if configured != NEVER {
                self.freedom.pasted.entry(token.name).or_insert(token);
                let name = Token {
                    is_passed: false,
                    ..token.under(self.and(token.cond, !configured))
                };
                let both = [self.given_value(token.under(configured)), name];
                argument.splice(at..=at, both.into_iter().filter(|each| each.cond != NEVER));
            }
        }
    }

    /// Warns of each macro that was pasted as 1, although tests give it other values too.
    pub(super) fn report_guesses(&mut self) {
        for (&name, token) in &self.freedom.pasted {
            let text = &self.unit.texts[name];
            if self.unit.conditions.compares(text) {
                let warning = Diagnostic::warning(format!(
                    "the free macro `{text}` is pasted, and only its value 1 is followed"
                ));
                let warning = warning
                    .at(token.place.span())
                    .help(format!("give it another with `-D {text}=VALUE`"));
                let warning = self.unit.with_call(warning, token);
                self.unit.warnings.push(warning);
            }
        }
    }
}
