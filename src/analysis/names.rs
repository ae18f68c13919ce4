//! Says what a name means: a token, or a rule of some module.

use crate::diagnostic::{closest, Diagnostic, MOST_SUGGESTIONS};
use crate::grammar::naming::Names;
use crate::grammar::RuleId;
use crate::source::Span;
use crate::syntax::{Conflicts, Grammar, Naming, Rule, Terminal, Text, TokenRule};
use heck::ToSnakeCase;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// The written rules by name. A rule's id is its position among them.
pub struct Directory<'a> {
    grammar: &'a Grammar,
    /// The declared tokens.
    tokens: FxHashMap<&'a str, Span>,
    /// Invariant: the rules of one name are in different modules.
    definitions: IndexMap<&'a str, Vec<RuleId>>,
    /// Each rule's name once all modules are one grammar.
    flat_names: IndexVec<RuleId, String>,
    suggestions_left: Cell<usize>,
}

/// Where a name is used.
#[derive(Clone, Copy)]
pub struct User<'a> {
    pub module: Option<&'a str>,
    /// Those of the macro rule around it.
    pub parameters: &'a [Text],
    /// A name from the command line has none, and may mean a private rule.
    pub place: Option<Span>,
}

/// How near a definition is to its user. The nearest wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Distance {
    SameModule,
    OpenedModule,
    NoModule,
    OtherModule,
    Private,
}

/// An `Err(None)` is a name whose own definition already has an error.
type Found = Result<RuleId, Option<Diagnostic>>;

pub fn is_token_name(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

impl<'a> Directory<'a> {
    pub fn new(grammar: &'a Grammar, errors: &mut Vec<Diagnostic>) -> Self {
        let mut directory = Directory {
            grammar,
            tokens: FxHashMap::default(),
            definitions: IndexMap::new(),
            flat_names: IndexVec::new(),
            suggestions_left: Cell::new(MOST_SUGGESTIONS),
        };
        for (token, span) in grammar
            .disambiguation
            .precedence
            .iter()
            .flat_map(|level| &level.terminals)
        {
            if let Some(name) = token.name() {
                directory.tokens.insert(name, *span);
            }
        }
        if grammar.disambiguation.conflicts == Conflicts::Yecc {
            // There a level may name a rule.
            for rule in &grammar.rules {
                directory.tokens.remove(rule.name.text.as_str());
            }
        }
        for name in grammar.tokens.iter().filter_map(TokenRule::name) {
            directory.tokens.insert(&name.text, name.span);
        }
        for position in 0..grammar.rules.len() {
            directory.define(RuleId::new(position), errors);
        }
        directory.flatten_names();
        let mut opened: Vec<&Text> = grammar.opens.values().flatten().collect();
        opened.sort_by_key(|name| name.span);
        for name in opened
            .into_iter()
            .filter(|name| !grammar.opens.contains_key(&name.text))
        {
            errors.push(
                Diagnostic::error(format!("undefined module `{}`", name.text))
                    .at(name.span)
                    .help("include its file"),
            );
        }
        directory
    }

    fn rule(&self, id: RuleId) -> &'a Rule {
        &self.grammar.rules[id.index()]
    }

    fn define(&mut self, id: RuleId, errors: &mut Vec<Diagnostic>) {
        let rule = self.rule(id);
        let name = rule.name.text.as_str();
        let span = rule.name.span;
        match (self.grammar.naming, self.tokens.get(name)) {
            (Naming::AsYacc, Some(declared)) => {
                let error =
                    Diagnostic::error(format!("`{name}` is both a token and a rule")).at(span);
                errors.push(
                    error
                        .label(*declared, "declared as a token here")
                        .help("rename one of them"),
                );
            }
            (Naming::ByCase, _) if is_token_name(name) => {
                let error = Diagnostic::error(format!(
                    "`{name}` starts upper-case, which makes it a token"
                ))
                .at(span);
                errors.push(error.help(format!(
                    "call the rule `{}`, or declare a token with `%token`",
                    name.to_snake_case()
                )));
            }
            _ => {}
        }
        let mut earlier = self.namesakes(name).iter().map(|&other| self.rule(other));
        if let Some(first) = earlier.find(|first| first.module == rule.module) {
            let error = Diagnostic::error(format!("duplicate rule `{name}`"))
                .label(span, "defined again here");
            errors.push(
                error
                    .label(first.name.span, "first defined here")
                    .help("join the alternatives with `|`, or rename one rule"),
            );
            return;
        }
        self.definitions.entry(name).or_default().push(id);
    }

    fn namesakes(&self, name: &str) -> &[RuleId] {
        self.definitions.get(name).map_or(&[], Vec::as_slice)
    }

    /// A name that several modules define gets its module's in front.
    fn flatten_names(&mut self) {
        let grammar = self.grammar;
        let of_rules = grammar
            .rules
            .iter()
            .flat_map(|rule| rule.parameters.iter().chain([&rule.name]));
        let taken = of_rules.chain(grammar.tokens.iter().filter_map(TokenRule::name));
        let mut names = Names::reserving(taken.map(|name| name.text.as_str()));
        for rule in &grammar.rules {
            let name = &rule.name.text;
            self.flat_names.push(match &rule.module {
                Some(module) if self.namesakes(name).len() > 1 => {
                    names.fresh(&format!("{}_{name}", module.to_snake_case()))
                }
                _ => name.clone(),
            });
        }
    }

    pub fn flat_name(&self, rule: RuleId) -> &str {
        &self.flat_names[rule]
    }

    pub fn is_token(&self, name: &str) -> bool {
        let is_declared = match self.grammar.naming {
            Naming::AsYacc => self.tokens.contains_key(name),
            Naming::ByCase => is_token_name(name),
        };
        is_declared || name == Terminal::ERROR && self.namesakes(name).is_empty()
    }

    /// `name` may begin with a module and a dot.
    pub fn find_qualified(&self, name: &str, user: User) -> Found {
        match name.rsplit_once('.') {
            Some((module, rule)) if self.namesakes(name).is_empty() => {
                self.find(rule, Some(module), user)
            }
            _ => self.find(name, None, user),
        }
    }

    fn distance(&self, rule: &Rule, user: User) -> Distance {
        let opens = user
            .module
            .and_then(|module| self.grammar.opens.get(module));
        match rule.module.as_deref() {
            module if module == user.module => Distance::SameModule,
            _ if rule.is_private => Distance::Private,
            Some(module)
                if opens
                    .into_iter()
                    .flatten()
                    .any(|opened| opened.text == module) =>
            {
                Distance::OpenedModule
            }
            None => Distance::NoModule,
            Some(_) => Distance::OtherModule,
        }
    }

    pub fn find(&self, name: &str, module: Option<&str>, user: User) -> Found {
        let located = |error: Diagnostic| match user.place {
            Some(place) => error.at(place),
            None => error,
        };
        let mut candidates = self.namesakes(name).to_vec();
        candidates.retain(|&id| module.is_none() || self.rule(id).module.as_deref() == module);
        let nearest = candidates
            .iter()
            .map(|&id| self.distance(self.rule(id), user))
            .min();
        candidates.retain(|&id| Some(self.distance(self.rule(id), user)) == nearest);
        let error = match candidates[..] {
            [] if self.grammar.broken.contains(name) => return Err(None),
            [] => located(self.undefined(name, module, user.parameters)),
            [first, ..] if nearest == Some(Distance::Private) && user.place.is_some() => located(
                Diagnostic::error(format!("rule `{name}` is private to its module")),
            )
            .label(self.rule(first).name.span, "defined here")
            .help("mark it `public`"),
            [only] => return Ok(only),
            [first, second, ..] => {
                let module = self.rule(first).module.as_deref().unwrap_or_default();
                located(Diagnostic::error(format!(
                    "several modules define `{name}`"
                )))
                .label(self.rule(first).name.span, "here")
                .label(self.rule(second).name.span, "and here")
                .help(format!("name the module: `@{module}.{name}`"))
            }
        };
        Err(Some(error))
    }

    fn undefined(&self, name: &str, module: Option<&str>, parameters: &[Text]) -> Diagnostic {
        if let Some(module) = module {
            let error = Diagnostic::error(format!("undefined rule `@{module}.{name}`"));
            return match self
                .namesakes(name)
                .first()
                .and_then(|&id| self.rule(id).module.as_ref())
            {
                Some(actual) => error.help(format!("did you mean `@{actual}.{name}`?")),
                None => error.help(format!(
                    "include the file that begins with `%module {module} ;` and defines `{name}`"
                )),
            };
        }
        let help = match self.suggestion(name, parameters) {
            Some(near) => format!("did you mean `{near}`?"),
            None if self.grammar.naming == Naming::AsYacc => {
                format!("define `{name}`, or declare it as a token")
            }
            None => format!("define `{name}`; if it is a token, start its name upper-case"),
        };
        Diagnostic::error(format!("undefined rule `{name}`")).help(help)
    }

    fn suggestion<'b>(&'b self, name: &str, parameters: &'b [Text]) -> Option<&'b str> {
        self.suggestions_left
            .set(self.suggestions_left.get().checked_sub(1)?);
        let rules = self
            .definitions
            .keys()
            .copied()
            .chain(self.grammar.broken.iter().map(String::as_str));
        let others = parameters
            .iter()
            .chain(self.grammar.tokens.iter().filter_map(TokenRule::name));
        closest(name, rules.chain(others.map(|other| other.text.as_str())))
    }

    /// The rule that is `requested`, else those that `%start` names, else those that are marked.
    pub fn entry_points(
        &self,
        requested: Option<&str>,
        errors: &mut Vec<Diagnostic>,
    ) -> Vec<RuleId> {
        let rules = &self.grammar.rules;
        let mut named: Vec<(&str, Option<Span>)> = match requested {
            Some(name) => vec![(name.trim_start_matches('@'), None)],
            None => self
                .grammar
                .start
                .iter()
                .map(|name| (name.text.as_str(), Some(name.span)))
                .collect(),
        };
        if named.is_empty() {
            return (0..rules.len())
                .filter(|&position| rules[position].is_entry)
                .map(RuleId::new)
                .collect();
        }
        // The main file overrules the files that it includes.
        let is_in_main_file =
            |(_, place): &(&str, Option<Span>)| place.is_some_and(|span| span.file == 0);
        if named.iter().any(is_in_main_file) {
            named.retain(is_in_main_file);
        }
        let mut entries = Vec::new();
        for (name, place) in named {
            let neighbour = rules
                .iter()
                .find(|rule| rule.name.span.file == place.unwrap_or_default().file);
            let user = User {
                module: neighbour.and_then(|rule| rule.module.as_deref()),
                parameters: &[],
                place,
            };
            match self.find_qualified(name, user) {
                Ok(id) if entries.contains(&id) => {}
                Ok(id) => entries.push(id),
                Err(error) => {
                    errors.extend(error.map(|error| error.note("it is named as the start rule")))
                }
            }
        }
        entries
    }
}
