//! A preprocessor that keeps every configuration (Savenko, 2014; Kästner and others,
//! "Variability-aware parsing", 2011).
//!
//! First the directives are followed, which gives each token its presence condition and a version
//! of the macro table. Then macros are expanded on that one sequence, so a call may cross the edge
//! of a conditional.
//!
//! Rarely, text acts on later directives, by `_Pragma` or `__COUNTER__`. Then the input is read again,
//! and each piece of text is expanded before the next directive.

mod arguments;
mod assertions;
mod builtins;
mod c;
mod condense;
mod directives;
mod embed;
mod erlang;
mod evaluate;
mod expand;
mod expansions;
mod expression;
mod freedom;
mod includes;
mod language;
mod operators;
mod placeholders;
mod platform;
mod positions;
mod pragmas;
mod settings;
mod spacing;
mod substitute;
mod table;
pub mod token;

use super::bdd::{Cond, ALWAYS, NEVER};
use super::conditions::Conditions;
use super::failures::{Failures, Problem, Sieve};
use crate::diagnostic::{doubtful_encoding, refuse_inexact, Diagnostic};
use crate::limits::Limit;
use crate::source::decode::{unix_newlines, Decoded};
use crate::source::map::SourceMap;
use crate::source::{FileId, Sources};
use builtins::Builtin;
pub use c::{Dialect, C};
use directives::File;
pub use erlang::Erlang;
use expansions::Expansions;
use freedom::Freedom;
pub use language::FrontEnd;
pub use placeholders::Template;
pub use platform::Platform;
use positions::Inclusion;
use rustc_hash::{FxHashMap, FxHashSet};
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
    /// For each file that is on a disk, the way from its text back to its bytes, if places are needed.
    pub maps: FxHashMap<FileId, SourceMap>,
    expansions: Expansions,
    /// Whether an assumption is a warning, and not an error.
    approximate: bool,
    /// The messages of those warnings.
    assumed: FxHashSet<String>,
}

impl Unit {
    /// Where the file calls the macro that the token came from.
    pub fn call_of(&self, token: &Token) -> Option<Place> {
        (token.expansion != 0).then(|| self.expansions[token.expansion].call)
    }

    /// The token's own place, or that of the whole call that it came from.
    pub fn written_at(&self, token: &Token) -> Place {
        self.call_of(token).map_or(token.place, |call| Place {
            end: self.expansions[token.expansion].call_end,
            ..call
        })
    }

    /// The text of the file that is read next.
    fn text_of(&mut self, path: &Path, decoded: Decoded, settings: &Settings) -> String {
        self.warnings.extend(doubtful_encoding(path, &decoded));
        if settings.needs_places {
            self.maps.insert(
                self.sources.files.next_idx(),
                decoded.map_of_unix_newlines(),
            );
        }
        unix_newlines(decoded.text)
    }

    /// Notes that the answer for these configurations rests on what the warning says. Unless an
    /// approximation is asked for, they end in an error.
    pub fn assume(&mut self, cond: Cond, warning: Diagnostic) {
        if !self.approximate {
            for error in refuse_inexact(&[warning.inexact()])
                .err()
                .into_iter()
                .flatten()
            {
                self.fail(cond, error);
            }
        } else if cond != NEVER && self.assumed.insert(warning.message.clone()) {
            self.warnings.push(warning.inexact());
        }
    }

    /// The same for the configurations that have a token.
    pub fn assume_at(&mut self, warning: Diagnostic, token: &Token) {
        let warning = self.with_call(warning.at(token.place.span()), token);
        self.assume(token.cond, warning);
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

pub fn too_intricate() -> Diagnostic {
    let error =
        Diagnostic::error("the configurations here are more intricate than the limit allows");
    error.past(Limit::Configurations).help(
        "settle the platform with `--cc`, and fix some macros with `-D` and `-U`, or `--free`",
    )
}

fn too_many_configurations(place: Place) -> Diagnostic {
    too_intricate().at(place.span())
}

struct Preprocessor<'a> {
    settings: &'a Settings,
    language: &'static dyn FrontEnd,
    dialect: Dialect,
    unit: Unit,
    table: table::Table,
    freedom: Freedom,
    /// All that includes are looked for in, in order.
    folders: Vec<PathBuf>,
    /// How many of the first of them serve only names in quotes.
    for_quotes: usize,
    files: FxHashMap<PathBuf, Rc<File>>,
    /// The files being read, from the outermost on.
    open: Vec<Rc<Inclusion>>,
    /// The innermost of those, from each version of the table on.
    positions: Vec<(u32, Rc<Inclusion>)>,
    /// The text that has been read and not expanded, and that which has been expanded.
    pending: Vec<Token>,
    done: Vec<Token>,
    /// Whether text is expanded before the next directive, and whether that has turned out to matter.
    is_in_order: bool,
    needs_order: bool,
    /// Of the pending text, if it is expanded in order. A call may be open while there are any.
    open_parentheses: isize,
    has_expanded_text: bool,
    /// Whether text is being expanded, and not a directive; and whether that is in a `_Pragma`.
    is_in_text: bool,
    is_in_pragma: bool,
    /// The version of the table that a `_Pragma` has made for the rest of that text, or 0.
    least_version: u32,
    /// The names that a pragma has forbidden, and where.
    poisoned: FxHashMap<Name, Cond>,
    /// For each predicate of an assertion, the answers that directives have named.
    answers: FxHashMap<Name, indexmap::IndexSet<Name>>,
    matches: placeholders::KnownMatches,
    /// Whether the definitions now come from the build, and not from the program.
    reads_configuration: bool,
    /// By their names, which are the first in `Unit::texts`.
    builtins: Vec<Builtin>,
    /// The name `defined`.
    defined: Name,
    /// The parts of the present test that are evaluated.
    known_values: Vec<evaluate::Values>,
    counter: builtins::Counter,
    /// How many tokens expansions and includes have added.
    added: usize,
    /// How many they may add beyond the limit.
    allowance: usize,
}

/// The tokens of all configurations, in order.
pub fn preprocess(path: &Path, input: Decoded, settings: &Settings) -> (Unit, Vec<Token>) {
    let mut preprocessor = Preprocessor::new(settings, &[], false);
    let text = preprocessor.unit.text_of(path, input, settings);
    let of_input = (
        preprocessor.unit.maps.clone(),
        preprocessor.unit.warnings.clone(),
    );
    let mut free = Vec::new();
    loop {
        let outcome = preprocessor.read_input(path, text.clone());
        let missed = &mut preprocessor.freedom.missed;
        let is_in_order = preprocessor.is_in_order || preprocessor.needs_order;
        if outcome.is_ok() && !missed.is_empty() || is_in_order != preprocessor.is_in_order {
            free.append(missed);
            preprocessor = Preprocessor::new(settings, &free, is_in_order);
            (preprocessor.unit.maps, preprocessor.unit.warnings) = of_input.clone();
            continue;
        }
        let tokens = outcome.unwrap_or_else(|error| {
            preprocessor.unit.give_up(error);
            Vec::new()
        });
        return (preprocessor.unit, tokens);
    }
}

impl<'a> Preprocessor<'a> {
    /// An earlier reading has found that the macros in `free` are so.
    fn new(settings: &'a Settings, free: &[String], is_in_order: bool) -> Self {
        let habits = settings.language.habits();
        let platform = settings.platform.as_ref();
        let operators = platform.map_or(habits.operators, |platform| &platform.operators);
        let operators = operators
            .iter()
            .map(|&name| (name, Builtin::of_operator(name)));
        let mut texts = Texts::default();
        let mut builtins = Vec::new();
        for (name, builtin) in habits.builtins.iter().copied().chain(operators) {
            texts.name(name);
            builtins.push(builtin);
        }
        let most_nodes = settings.limits[Limit::Configurations].max(1000) * NODES_PER_CONFIGURATION;
        let (folders, for_quotes) = settings.search_path();
        let mut preprocessor = Preprocessor {
            settings,
            language: settings.language,
            dialect: platform.map_or(settings.dialect, |platform| platform.dialect),
            table: table::Table::default(),
            freedom: Freedom::default(),
            folders,
            for_quotes,
            files: FxHashMap::default(),
            open: Vec::new(),
            positions: Vec::new(),
            pending: Vec::new(),
            done: Vec::new(),
            is_in_order,
            needs_order: false,
            open_parentheses: 0,
            has_expanded_text: false,
            is_in_text: false,
            is_in_pragma: false,
            least_version: 0,
            poisoned: FxHashMap::default(),
            answers: FxHashMap::default(),
            matches: FxHashMap::default(),
            reads_configuration: false,
            builtins,
            defined: texts.name("defined"),
            known_values: Vec::new(),
            counter: builtins::Counter::default(),
            added: 0,
            allowance: 0,
            unit: Unit {
                sources: Sources::default(),
                texts,
                conditions: Conditions::new(most_nodes, habits.has_booleans),
                failures: Failures::default(),
                warnings: Vec::new(),
                maps: FxHashMap::default(),
                expansions: Expansions::default(),
                approximate: settings.approximate,
                assumed: FxHashSet::default(),
            },
        };
        preprocessor.freedom.unknown_definer = settings.unasked_option.clone();
        for name in free {
            let name = preprocessor.unit.texts.name(name);
            preprocessor.make_free(name, preprocessor.range_of_values());
        }
        preprocessor
    }

    /// Its result is of no use if it has found that the input must be read again.
    fn read_input(&mut self, path: &Path, text: String) -> Result<Vec<Token>, Diagnostic> {
        self.follow_main(path, text)?;
        if self.freedom.missed.is_empty() {
            self.expand_pending()?;
        }
        let tokens = std::mem::take(&mut self.done);
        Ok(self.unit.surviving(tokens))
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
    fn defined(&mut self, name: Name, version: u32, cond: Cond, place: Place) -> Cond {
        let meaning = self.table.meaning(name, version);
        let open = self.and(meaning.open, cond);
        let written = self
            .unit
            .conditions
            .bdd
            .any(meaning.definitions.iter().map(|each| each.0));
        let configured = match self.builtin(name) {
            Some(_) => open,
            None => self.configured(name, open, place),
        };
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
