//! A preprocessor that keeps every configuration (Savenko, 2014; Kästner and others,
//! "Variability-aware parsing", 2011).
//!
//! First the directives are followed, which gives each token its presence condition and a version
//! of the macro table. Then macros are expanded on that one sequence, so a call may cross the edge
//! of a conditional.

mod builtins;
mod c;
mod condense;
mod directives;
mod erlang;
mod evaluate;
mod expand;
mod expression;
mod freedom;
mod includes;
mod language;
mod platform;
mod settings;
mod substitute;
mod table;
pub mod token;

use super::bdd::{Cond, ALWAYS, NEVER};
use super::conditions::Conditions;
use super::failures::{Failures, Problem, Sieve};
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::source::{FileId, Sources};
use builtins::{Builtin, Renumbering};
pub use c::C;
use directives::File;
pub use erlang::Erlang;
use freedom::Freedom;
pub use language::FrontEnd;
use language::Include;
pub use platform::Platform;
use rustc_hash::FxHashMap;
pub use settings::{Given, Settings};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use token::{Name, Place, Texts, Token};

/// The nodes of conditions that one unit of the limit `configurations` allows.
const NODES_PER_CONFIGURATION: usize = 500;

/// A macro is expanded once for each of its definitions. So where there are conditions, each token of
/// the input raises the limit `expansion` by this.
const ADDED_FOR_VARIANTS: usize = 64;

/// What is known of an input, apart from its tokens.
pub struct Unit {
    pub sources: Sources,
    pub texts: Texts,
    pub conditions: Conditions,
    pub failures: Failures,
    pub warnings: Vec<Diagnostic>,
    /// Entry 0 stands for no expansion.
    expansions: Vec<Expansion>,
}

struct Expansion {
    outer: u32,
    definition: Place,
    name: Name,
    /// The name in the outermost call, and where that call ends.
    call: Place,
    call_end: u32,
}

impl Unit {
    /// Where the file calls the macro that the token came from.
    pub fn call_of(&self, token: &Token) -> Option<Place> {
        (token.expansion != 0).then(|| self.expansions[token.expansion as usize].call)
    }

    /// The token's own place, or that of the whole call that it came from.
    pub fn written_at(&self, token: &Token) -> Place {
        match (token.expansion, &self.expansions[token.expansion as usize]) {
            (0, _) => token.place,
            (_, expansion) => Place {
                end: expansion.call_end,
                ..expansion.call
            },
        }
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
        self.fail_with(cond, |_| message);
    }

    pub fn fail_with(&mut self, cond: Cond, message: impl FnOnce(&Unit) -> Diagnostic) {
        if let Some(cond) = self.failures.unexplained(cond, &mut self.conditions) {
            let problem = Problem {
                after: self.failures.conds.len(),
                ..Problem::new(message(self), cond)
            };
            self.failures.add(problem, &mut self.conditions);
        }
    }

    /// Reports an error that cannot follow from another.
    fn fail_too(&mut self, cond: Cond, message: Diagnostic) {
        let problem = Problem::new(message, cond);
        self.failures.add(problem, &mut self.conditions);
    }

    /// Notes that the input rules these configurations out.
    fn exclude(&mut self, cond: Cond, message: Diagnostic) {
        let problem = Problem {
            is_exclusion: true,
            ..Problem::new(message, cond)
        };
        self.failures.add(problem, &mut self.conditions);
    }

    /// Without the tokens that only failed configurations have.
    fn surviving(&mut self, mut tokens: Vec<Token>) -> Vec<Token> {
        let mut sieve = Sieve::default();
        let failed = &self.failures.conds;
        if !failed.is_empty() {
            tokens.retain(|token| !sieve.is_lost(token.cond, failed, &mut self.conditions.bdd));
        }
        tokens
    }

    /// Whether all of these configurations have an error.
    fn has_failed(&mut self, cond: Cond) -> bool {
        let example = self.conditions.example(cond, &self.failures.conds);
        example.is_none()
    }

    /// Ends all configurations.
    pub fn give_up(&mut self, message: Diagnostic) {
        if self.conditions.bdd.is_full() {
            self.failures = Failures::default();
        }
        self.fail_too(ALWAYS, message);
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
    error.past(Limit::Configurations).help(
        "settle the platform with `--cc`, and fix some macros with `-D` and `-U`, or `--free`",
    )
}

struct Preprocessor<'a> {
    settings: &'a Settings,
    language: &'static dyn FrontEnd,
    unit: Unit,
    table: table::Table,
    freedom: Freedom,
    /// All that includes are looked for in, in order.
    folders: Vec<PathBuf>,
    files: FxHashMap<PathBuf, Rc<File>>,
    /// The files being read, from the outermost on.
    open: Vec<Rc<File>>,
    /// Whether the definitions now come from the build, and not from the program.
    reads_configuration: bool,
    /// By their names, which are the first in `Unit::texts`.
    builtins: Vec<Builtin>,
    /// The name `defined`.
    defined: Name,
    /// The parts of the present test that are evaluated.
    known_values: Vec<evaluate::Values>,
    counter: usize,
    renumberings: FxHashMap<FileId, Vec<Renumbering>>,
    /// How many tokens expansions and includes have added.
    added: usize,
    /// How many they may add beyond the limit.
    allowance: usize,
}

/// The tokens of all configurations, in order.
pub fn preprocess(path: &Path, text: String, settings: &Settings) -> (Unit, Vec<Token>) {
    let mut own_macros = Vec::new();
    loop {
        let mut preprocessor = Preprocessor::new(settings, &own_macros);
        let tokens = preprocessor.follow_main(path, text.clone());
        if tokens.is_ok() && !preprocessor.freedom.missed.is_empty() {
            own_macros.append(&mut preprocessor.freedom.missed);
            continue;
        }
        let tokens = tokens.and_then(|tokens| {
            let tokens = preprocessor.unit.surviving(tokens);
            if tokens.iter().any(|token| token.cond != ALWAYS) {
                preprocessor.allowance = tokens.len() * ADDED_FOR_VARIANTS;
            }
            let expanded = preprocessor.expand(tokens, expand::Mode::TEXT)?;
            Ok(preprocessor.unit.surviving(expanded))
        });
        let tokens = tokens.unwrap_or_else(|error| {
            preprocessor.unit.give_up(error);
            Vec::new()
        });
        preprocessor.report_guesses();
        return (preprocessor.unit, tokens);
    }
}

impl<'a> Preprocessor<'a> {
    /// `own_macros` are known to be the project's, although a system header asks about them first.
    fn new(settings: &'a Settings, own_macros: &[String]) -> Self {
        let mut texts = Texts::default();
        let operators = settings.platform.iter().flat_map(|each| &each.operators);
        let operators = operators.map(|&name| match name {
            "__has_include" => (name, Builtin::HasInclude(Include::Plain)),
            "__has_include_next" => (name, Builtin::HasInclude(Include::Special)),
            _ => (name, Builtin::Question),
        });
        let mut builtins = Vec::new();
        let of_language = settings.language.habits().builtins.iter().copied();
        for (name, builtin) in of_language.chain(operators) {
            texts.name(name);
            builtins.push(builtin);
        }
        let nowhere = Place {
            file: Default::default(),
            start: 0,
            end: 0,
        };
        let most_nodes = settings.limits[Limit::Configurations].max(1000) * NODES_PER_CONFIGURATION;
        Preprocessor {
            settings,
            language: settings.language,
            table: table::Table::default(),
            freedom: Freedom::with_own(own_macros.iter().map(|name| texts.name(name))),
            folders: settings.search_path(),
            files: FxHashMap::default(),
            open: Vec::new(),
            reads_configuration: false,
            builtins,
            defined: texts.name("defined"),
            known_values: Vec::new(),
            counter: 0,
            renumberings: FxHashMap::default(),
            added: 0,
            allowance: 0,
            unit: Unit {
                sources: Sources::default(),
                texts,
                conditions: Conditions::new(most_nodes),
                failures: Failures::default(),
                warnings: Vec::new(),
                expansions: vec![Expansion {
                    outer: 0,
                    definition: nowhere,
                    name: Name::MAX,
                    call: nowhere,
                    call_end: 0,
                }],
            },
        }
    }
}

impl Preprocessor<'_> {
    fn and(&mut self, a: Cond, b: Cond) -> Cond {
        self.unit.conditions.bdd.and(a, b)
    }

    fn or(&mut self, a: Cond, b: Cond) -> Cond {
        self.unit.conditions.bdd.or(a, b)
    }

    /// Of the configurations in `cond`, those in which the macro is defined.
    fn defined(&mut self, name: Name, version: u32, cond: Cond) -> Cond {
        if self.builtin(name).is_some() {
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
        if self.added > most + self.allowance {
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
        mut tokens: impl Iterator<Item = &'t Token> + Clone,
    ) -> Result<Vec<Cond>, Diagnostic> {
        let most = self.settings.limits[Limit::Configurations];
        let conds = tokens.clone().map(|token| token.cond);
        let regions = self.unit.conditions.bdd.regions(cond, conds, most);
        regions.map_err(|position| {
            let token = tokens.nth(position).expect("that part is a token's");
            too_many_configurations(self.unit.call_of(token).unwrap_or(token.place))
        })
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
