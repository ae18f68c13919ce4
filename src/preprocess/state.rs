//! A preprocessor that keeps every configuration (Savenko, 2014; Kästner and others,
//! "Variability-aware parsing", 2011).
//!
//! First the directives are followed, which gives each token its presence condition and a version
//! of the macro table. Then macros are expanded on that one sequence, so a call may cross the edge
//! of a conditional.
//!
//! Rarely, text acts on later directives, by `_Pragma` or `__COUNTER__`. Then the input is read again,
//! and each piece of text is expanded before the next directive.

use super::bdd::{Cond, NEVER};
use super::conditions::Conditions;
use super::directives::positions::Inclusion;
use super::directives::File;
use super::evaluation::free_macros::Freedom;
use super::evaluation::Values;
use super::expansion::builtins::{Builtin, Counter};
use super::expansion::placeholders::KnownMatches;
use super::expansion::table::Table;
use super::languages::c::Dialect;
use super::languages::FrontEnd;
use super::settings::Settings;
use super::token::{Name, Place, Texts, Token};
use super::unit::{too_many_configurations, Unit};
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::source::decode::Decoded;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The nodes of conditions that one unit of the limit `configurations` allows.
const NODES_PER_CONFIGURATION: usize = 500;

/// A macro is expanded once for each of its definitions. So where there are conditions, each token of
/// the input raises the limit `expansion` by this.
pub const ADDED_FOR_VARIANTS: usize = 64;

/// The state of one run of the preprocessor over an input.
pub struct State<'a> {
    pub settings: &'a Settings,
    pub language: &'static dyn FrontEnd,
    pub dialect: Dialect,
    pub unit: Unit,
    pub table: Table,
    pub freedom: Freedom,
    /// All that includes are looked for in, in order.
    pub folders: Vec<PathBuf>,
    /// How many of the first of them serve only names in quotes.
    pub for_quotes: usize,
    pub files: FxHashMap<PathBuf, Rc<File>>,
    /// The files being read, from the outermost on.
    pub open: Vec<Rc<Inclusion>>,
    /// The innermost of those, from each version of the table on.
    pub positions: Vec<(u32, Rc<Inclusion>)>,
    /// The text that has been read and not expanded, and that which has been expanded.
    pub pending: Vec<Token>,
    pub done: Vec<Token>,
    /// Whether text is expanded before the next directive, and whether that has turned out to matter.
    pub is_in_order: bool,
    pub needs_order: bool,
    /// Of the pending text, if it is expanded in order. A call may be open while there are any.
    pub open_parentheses: isize,
    pub has_expanded_text: bool,
    /// Whether text is being expanded, and not a directive; and whether that is in a `_Pragma`.
    pub is_in_text: bool,
    pub is_in_pragma: bool,
    /// The version of the table that a `_Pragma` has made for the rest of that text, or 0.
    pub least_version: u32,
    /// The names that a pragma has forbidden, and where.
    pub poisoned: FxHashMap<Name, Cond>,
    /// For each predicate of an assertion, the answers that directives have named.
    pub answers: FxHashMap<Name, indexmap::IndexSet<Name>>,
    pub matches: KnownMatches,
    /// Whether the definitions now come from the build, and not from the program.
    pub reads_configuration: bool,
    /// By their names, which are the first in `Unit::texts`.
    pub builtins: Vec<Builtin>,
    /// The name `defined`.
    pub defined: Name,
    /// The parts of the present test that are evaluated.
    pub known_values: Vec<Values>,
    pub counter: Counter,
    /// How many tokens expansions and includes have added.
    pub added: usize,
    /// How many they may add beyond the limit.
    pub allowance: usize,
}

/// The tokens of all configurations, in order.
pub fn preprocess(path: &Path, input: Decoded, settings: &Settings) -> (Unit, Vec<Token>) {
    let mut state = State::new(settings, &[], false);
    let text = state.unit.text_of(path, input, settings);
    let of_input = (
        state.unit.maps.clone(),
        state.unit.warnings.clone(),
        state.unit.guessed.clone(),
    );
    let mut free = Vec::new();
    loop {
        let outcome = state.read_input(path, text.clone());
        let missed = &mut state.freedom.missed;
        let is_in_order = state.is_in_order || state.needs_order;
        if outcome.is_ok() && !missed.is_empty() || is_in_order != state.is_in_order {
            free.append(missed);
            state = State::new(settings, &free, is_in_order);
            (state.unit.maps, state.unit.warnings, state.unit.guessed) = of_input.clone();
            continue;
        }
        let tokens = outcome.unwrap_or_else(|error| {
            state.unit.give_up(error);
            Vec::new()
        });
        return (state.unit, tokens);
    }
}

impl<'a> State<'a> {
    /// An earlier reading has found that the macros in `free` are so.
    fn new(settings: &'a Settings, free: &[String], is_in_order: bool) -> Self {
        let options = settings.language.options();
        let platform = settings.platform.as_ref();
        let operators = platform.map_or(options.operators, |platform| &platform.operators);
        let operators = operators
            .iter()
            .map(|&name| (name, Builtin::of_operator(name)));
        let mut texts = Texts::default();
        let mut builtins = Vec::new();
        for (name, builtin) in options.builtins.iter().copied().chain(operators) {
            texts.name(name);
            builtins.push(builtin);
        }
        let most_nodes = settings.limits[Limit::Configurations].max(1000) * NODES_PER_CONFIGURATION;
        let conditions = Conditions::new(most_nodes, options.has_booleans);
        let (folders, for_quotes) = settings.search_path();
        let mut state = State {
            settings,
            language: settings.language,
            dialect: platform.map_or(settings.dialect, |platform| platform.dialect),
            table: Table::default(),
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
            counter: Counter::default(),
            added: 0,
            allowance: 0,
            unit: Unit::new(texts, conditions, settings.approximate),
        };
        state.freedom.unknown_definer = settings.unasked_option.clone();
        for name in free {
            let name = state.unit.texts.name(name);
            state.make_free(name, state.range_of_values());
        }
        state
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

impl State<'_> {
    pub fn and(&mut self, a: Cond, b: Cond) -> Cond {
        self.unit.conditions.bdd.and(a, b)
    }

    pub fn or(&mut self, a: Cond, b: Cond) -> Cond {
        self.unit.conditions.bdd.or(a, b)
    }

    /// Of the configurations in `cond`, those in which the macro is defined.
    pub fn defined(&mut self, name: Name, version: u32, cond: Cond, place: Place) -> Cond {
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

    pub fn count_added(&mut self, count: usize, place: Place) -> Result<(), Diagnostic> {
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
    pub fn regions<'t>(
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
    pub fn restricted(&mut self, tokens: &[Token], cond: Cond) -> Vec<Token> {
        tokens
            .iter()
            .map(|token| token.under(self.and(token.cond, cond)))
            .filter(|token| token.cond != NEVER)
            .collect()
    }
}
