//! A preprocessor that keeps every configuration (Savenko, 2014; Kästner and others,
//! "Variability-aware parsing", 2011).
//!
//! First the directives are followed, which gives each token its presence condition and a version
//! of the macro table. Then macros are expanded on that one sequence, so a call may cross the edge
//! of a conditional.

mod c;
mod directives;
mod erlang;
mod evaluate;
mod expand;
mod expression;
mod language;
mod substitute;
mod table;
pub mod token;

use super::bdd::{Cond, ALWAYS, NEVER};
use super::conditions::{Conditions, Fact};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limit, Limits};
use crate::source::Sources;
pub use c::C;
pub use erlang::Erlang;
pub use language::FrontEnd;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use token::{Name, Place, Texts, Token};

/// The steps on conditions that one unit of the limit `configurations` allows.
const STEPS_PER_CONFIGURATION: usize = 500;

#[derive(Clone)]
pub struct Settings {
    pub language: &'static dyn FrontEnd,
    pub folders: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// A name, or the beginning of names and `*`.
    pub undefines: Vec<String>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub limits: Limits,
}

/// An error, and the configurations in which it occurs.
pub struct Problem {
    pub message: Diagnostic,
    pub cond: Cond,
}

/// What is known of an input, apart from its tokens.
pub struct Unit {
    pub sources: Sources,
    pub texts: Texts,
    pub conditions: Conditions,
    pub problems: Vec<Problem>,
    /// The configurations that have one.
    pub failed: Cond,
    /// Entry 0 stands for no expansion.
    expansions: Vec<Expansion>,
}

struct Expansion {
    outer: u32,
    definition: Place,
    name: Name,
    /// The outermost call.
    call: Place,
}

impl Unit {
    /// Where the file calls the macro that the token came from.
    pub fn call_of(&self, token: &Token) -> Option<Place> {
        (token.expansion != 0).then(|| self.expansions[token.expansion as usize].call)
    }

    fn error_at(&self, text: String, token: &Token) -> Diagnostic {
        self.with_call(Diagnostic::error(text).at(token.place.span()), token)
    }

    /// Adds the call that brought a token.
    pub fn with_call(&self, message: Diagnostic, token: &Token) -> Diagnostic {
        let call = self.call_of(token).filter(|&call| call != token.place);
        call.into_iter().fold(message, |message, call| {
            message.label(call.span(), "in this macro call")
        })
    }

    /// Reports an error for those of the configurations that have none yet, since it may follow
    /// from theirs.
    pub fn fail(&mut self, cond: Cond, message: Diagnostic) {
        let new = self.conditions.bdd.and(cond, !self.failed);
        self.fail_too(new, message);
    }

    fn fail_too(&mut self, cond: Cond, message: Diagnostic) {
        let cond = self.conditions.settled(cond);
        self.failed = self.conditions.bdd.or(self.failed, cond);
        match self.problems.last_mut() {
            _ if cond == NEVER => {}
            Some(last) if last.message == message => {
                last.cond = self.conditions.bdd.or(last.cond, cond)
            }
            _ => self.problems.push(Problem { message, cond }),
        }
    }

    /// Ends all configurations.
    pub fn give_up(&mut self, message: Diagnostic) {
        if self.conditions.bdd.is_full() {
            self.problems.clear();
        }
        self.problems.push(Problem {
            message,
            cond: ALWAYS,
        });
        self.failed = ALWAYS;
    }

    pub fn check_conditions(&self, place: Place) -> Result<(), Diagnostic> {
        if self.conditions.bdd.is_full() {
            Err(too_many_configurations(place))
        } else {
            Ok(())
        }
    }
}

fn too_many_configurations(place: Place) -> Diagnostic {
    let error =
        Diagnostic::error("the configurations here are more intricate than the limit allows")
            .at(place.span());
    error
        .past(Limit::Configurations)
        .help("fix some macros with `-D` and `-U`; `-U '_*'` undefines all that begin with `_`")
}

struct Preprocessor<'a> {
    settings: &'a Settings,
    language: &'static dyn FrontEnd,
    unit: Unit,
    table: table::Table,
    files: FxHashMap<PathBuf, std::rc::Rc<directives::File>>,
    /// The names of the macros for the line and the file, and of `defined`.
    builtins: [Name; 3],
    /// How many tokens expansions and includes have added.
    added: usize,
}

/// The tokens of all configurations, in order.
pub fn preprocess(path: &Path, text: String, settings: &Settings) -> (Unit, Vec<Token>) {
    let mut texts = Texts::default();
    let habits = settings.language.habits();
    let builtins = [habits.line, habits.file, "defined"].map(|text| texts.name(text));
    let nowhere = Place {
        file: Default::default(),
        start: 0,
        end: 0,
    };
    let unit = Unit {
        sources: Sources::default(),
        texts,
        conditions: Conditions::new(
            settings.limits[Limit::Configurations].max(1000) * STEPS_PER_CONFIGURATION,
        ),
        problems: Vec::new(),
        failed: NEVER,
        expansions: vec![Expansion {
            outer: 0,
            definition: nowhere,
            name: Name::MAX,
            call: nowhere,
        }],
    };
    let (table, files) = Default::default();
    let mut preprocessor = Preprocessor {
        settings,
        language: settings.language,
        unit,
        table,
        files,
        builtins,
        added: 0,
    };
    let tokens = preprocessor
        .follow_main(path, text)
        .and_then(|tokens| preprocessor.expand(tokens, expand::Mode::TEXT));
    let tokens = tokens.unwrap_or_else(|error| {
        preprocessor.unit.give_up(error);
        Vec::new()
    });
    (preprocessor.unit, tokens)
}

impl Preprocessor<'_> {
    fn and(&mut self, a: Cond, b: Cond) -> Cond {
        self.unit.conditions.bdd.and(a, b)
    }

    fn or(&mut self, a: Cond, b: Cond) -> Cond {
        self.unit.conditions.bdd.or(a, b)
    }

    /// Of the configurations in `open`, those that define the macro from outside.
    fn configured(&mut self, name: Name, open: Cond) -> Cond {
        let text = &self.unit.texts[name];
        let matches = |pattern: &String| {
            pattern
                .strip_suffix('*')
                .map_or(pattern == text, |start| text.starts_with(start))
        };
        if open == NEVER || self.settings.undefines.iter().any(matches) {
            return NEVER;
        }
        let fact = self
            .unit
            .conditions
            .fact(Fact::Defined(text.to_owned()), true);
        self.and(open, fact)
    }

    /// Of the configurations in `cond`, those in which the macro is defined.
    fn defined(&mut self, name: Name, version: u32, cond: Cond) -> Cond {
        if self.builtins[..2].contains(&name) {
            return cond;
        }
        let meaning = self.table.meaning(name, version);
        let open = self.and(meaning.open, cond);
        let written = self
            .unit
            .conditions
            .bdd
            .any(meaning.definitions.iter().map(|each| each.0));
        let configured = self.configured(name, open);
        let written = self.and(written, cond);
        self.or(configured, written)
    }

    fn count_added(&mut self, count: usize, place: Place) -> Result<(), Diagnostic> {
        self.added += count + 1;
        let most = self.settings.limits[Limit::Expansion];
        if self.added > most {
            let error = Diagnostic::error(format!(
                "macros and includes add more tokens than the limit of {most}"
            ));
            return Err(error
                .label(place.span(), "reached here")
                .past(Limit::Expansion)
                .help("look for a macro that doubles at each step"));
        }
        self.unit.check_conditions(place)
    }

    /// Divides `cond` until each of the tokens is in all of a part or in none of it.
    fn regions<'t>(
        &mut self,
        cond: Cond,
        tokens: impl Iterator<Item = &'t Token>,
    ) -> Result<Vec<Cond>, Diagnostic> {
        let mut regions = vec![cond];
        let mut last = cond;
        for token in tokens.filter(|token| std::mem::replace(&mut last, token.cond) != token.cond) {
            let halves = regions
                .iter()
                .flat_map(|&region| [(region, token.cond), (region, !token.cond)]);
            regions = halves
                .map(|(region, side)| self.and(region, side))
                .filter(|&part| part != NEVER)
                .collect();
            if regions.len() > self.settings.limits[Limit::Configurations] {
                return Err(too_many_configurations(
                    self.unit.call_of(token).unwrap_or(token.place),
                ));
            }
        }
        Ok(regions)
    }

    /// The tokens as far as they are present under `cond`.
    fn restricted(&mut self, tokens: &[Token], cond: Cond) -> Vec<Token> {
        tokens
            .iter()
            .map(|token| token.under(self.and(token.cond, cond)))
            .filter(|token| token.cond != NEVER)
            .collect()
    }
}
