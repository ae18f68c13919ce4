//! Follows conditionals, definitions and includes in every configuration at once.

pub mod assertions;
pub mod embed;
pub mod includes;
pub mod positions;
pub mod pragmas;

use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::directives::includes::Found;
use crate::preprocess::expansion::table::Change;
use crate::preprocess::expansion::Mode;
use crate::preprocess::languages::{Directive, Macro, Statement, Test};
use crate::preprocess::settings::Given;
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Name, Place, Token};
use crate::source::{identity, FileId};
use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

pub struct File {
    pub id: FileId,
    pub tokens: Vec<Token>,
    pub statements: Vec<Statement>,
    /// The macro of its include guard: the file is one conditional, which defines that.
    pub guard: Option<Name>,
    /// The positions of the statements that open the guards of headers which were pasted into it.
    pub inner_guards: Vec<usize>,
    pub is_system: bool,
    /// The configurations that have read it.
    pub entered: Cell<Cond>,
    /// The configurations that have met its `#pragma once`.
    pub closed: Cell<Cond>,
}

struct Conditional {
    place: Place,
    outer: Cond,
    /// The configurations that no branch has taken yet.
    left: Cond,
    has_else: bool,
}

/// The macro that guards the conditional with which `statements` begin, and where that ends. A guard
/// has one branch, in which the macro is defined, with more.
fn guard(statements: &[Statement]) -> Option<(Name, usize)> {
    let Directive::If(Test::Defined(name, false)) = statements.first()?.directive else {
        return None;
    };
    let mut depth = 0;
    let mut is_defined = false;
    for (position, statement) in statements.iter().enumerate().skip(1) {
        match &statement.directive {
            Directive::If(_) => depth += 1,
            Directive::Elif(_) | Directive::Else if depth == 0 => return None,
            Directive::Endif if depth == 0 => {
                return (is_defined && position > 2).then_some((name, position))
            }
            Directive::Endif => depth -= 1,
            Directive::Define(definition) => {
                is_defined |= definition.name == name && definition.body.len() <= 1
            }
            _ => {}
        }
    }
    None
}

/// The guards of the headers that were pasted into a file. Each defines its macro first, as nothing.
fn inner_guards(statements: &[Statement]) -> Vec<usize> {
    let mut guards = Vec::new();
    for (position, pair) in statements.windows(2).enumerate() {
        if let [Directive::If(Test::Defined(name, false)), Directive::Define(definition)] =
            [&pair[0].directive, &pair[1].directive]
        {
            if definition.name == *name && definition.body.is_empty() {
                guards.extend(guard(&statements[position..]).map(|_| position));
            }
        }
    }
    guards
}

impl State<'_> {
    pub fn follow_main(&mut self, path: &Path, text: String) -> Result<(), Diagnostic> {
        let settings = self.settings;
        let main = self.read(path, text, false)?;
        self.files.insert(identity(path), main.clone());
        self.pending.reserve(main.tokens.len());
        for option in &settings.unfollowed {
            self.unit.assume(ALWAYS, option.clone());
        }
        let mut predefined = self.language.options().predefined.to_owned();
        if let Some(platform) = &settings.platform {
            predefined = predefined.replace("#define __STDC", "#undef __STDC");
            predefined += &platform.definitions;
        } else if self.frees_standard() {
            predefined = predefined.replace("#define __STDC_VERSION__ 201112L\n", "");
        }
        let predefined = self.read(Path::new("<predefined>"), predefined, true)?;
        self.follow(&predefined, (Default::default(), None), ALWAYS)?;
        // A freed macro that is only switched on gets the value that the build has for it.
        let is_switch = |name: &String| !name.contains('=') && settings.frees(name);
        let (switches, defines): (Vec<_>, Vec<_>) =
            settings.defines.iter().cloned().partition(is_switch);
        self.give(&Vec::from_iter(switches.into_iter().map(Given::Define)))?;
        self.reads_configuration = true;
        self.give(&settings.given)?;
        self.reads_configuration = false;
        let undefined = settings
            .undefines
            .iter()
            .filter(|name| !name.ends_with('*'));
        let undefined =
            undefined.filter(|_| settings.platform.is_some() || !settings.given.is_empty());
        let given = undefined.cloned().map(Given::Undefine);
        let defined = defines.into_iter().map(Given::Define);
        self.give(&given.chain(defined).collect::<Vec<_>>())?;
        self.reads_configuration = true;
        for path in &settings.paths.macro_files {
            self.include_first(path)?;
            self.pending.clear();
            self.done.clear();
        }
        for path in &settings.paths.first_files {
            self.include_first(path)?;
        }
        self.reads_configuration = false;
        self.follow(&main, (path.to_owned(), None), ALWAYS)
    }

    /// Carries out `-D` and `-U`.
    fn give(&mut self, options: &[Given]) -> Result<(), Diagnostic> {
        let line = |option: &Given| match option {
            Given::Undefine(name) => format!("#undef {name}\n"),
            Given::Define(written) => match written.split_once('=') {
                Some((name, value)) => self.language.definition(name, Some(value)),
                None => self.language.definition(written, None),
            },
        };
        let text = options.iter().map(line).collect();
        let given = self.read(Path::new("<command line>"), text, true)?;
        for statement in &given.statements {
            match &statement.directive {
                Directive::Define(definition) if self.is_configuration(definition) => {
                    self.define(definition, ALWAYS)
                }
                Directive::Define(definition) => {
                    self.change(definition.name, ALWAYS, Change::Define(definition))
                }
                Directive::Undefine(name) => self.change(*name, ALWAYS, Change::Undefine),
                _ => return Err(Diagnostic::error("malformed `-D`").at(statement.place.span())),
            }
        }
        Ok(())
    }

    /// Whether a build has given the definition to a macro that `--free` takes out of its hands.
    fn is_configuration(&self, definition: &Macro) -> bool {
        self.reads_configuration
            && definition.arity.is_none()
            && self.settings.frees(&self.unit.texts[definition.name])
    }

    pub fn read(
        &mut self,
        path: &Path,
        text: String,
        is_system: bool,
    ) -> Result<Rc<File>, Diagnostic> {
        let most = self.settings.limits[Limit::FileSize];
        let is_too_large = text.len() > most;
        let id = self
            .unit
            .sources
            .add(path, if is_too_large { String::new() } else { text });
        if is_too_large {
            return Err(crate::diagnostic::too_large(id, most));
        }
        let text = &self.unit.sources.files[id].text;
        // Even in C90, a system header may have comments with `//`.
        let mut dialect = self.dialect;
        dialect.line_comments =
            dialect.line_comments || is_system || text.contains("GCC system_header");
        let tokens = self
            .language
            .tokens(text, id, &mut self.unit.texts, &dialect)?;
        let statements = self
            .language
            .statements(&tokens, &mut self.unit.texts, &dialect);
        let whole = guard(&statements).filter(|guard| guard.1 + 1 == statements.len());
        let mut file = File {
            id,
            tokens,
            guard: whole.map(|guard| guard.0),
            inner_guards: Vec::new(),
            statements,
            is_system,
            entered: Cell::new(NEVER),
            closed: Cell::new(NEVER),
        };
        if self.settings.platform.is_some() && self.settings.free.is_empty() && !is_system {
            self.note_own_macros(&file);
            file.inner_guards = inner_guards(&file.statements);
        }
        Ok(Rc::new(file))
    }

    fn change(&mut self, name: Name, cond: Cond, change: Change) {
        self.table
            .change(name, cond, change, &mut self.unit.conditions.bdd);
    }

    /// Takes an include guard as undefined wherever no directive has defined it, unless a test has
    /// made it free already, or `--free` names it.
    pub fn close_guard(&mut self, name: Name) {
        let is_named = self
            .settings
            .free
            .iter()
            .any(|each| *each == self.unit.texts[name]);
        if !is_named && self.free_macro(name).is_none() {
            let open = self.table.meaning(name, self.table.version).open;
            self.change(name, open, Change::Undefine);
        }
    }

    /// Adds text that follows a directive, or begins a file.
    pub fn add_text(&mut self, tokens: impl Iterator<Item = Token>) {
        let start = self.pending.len();
        self.pending.extend(tokens);
        if let Some(first) = self.pending.get_mut(start) {
            first.follows_directive = true;
        }
        if self.is_in_order {
            let added = self.pending[start..].iter();
            self.open_parentheses += added.map(|token| token.role.nesting()).sum::<isize>();
        }
    }

    /// Expands the text that has been read.
    pub fn expand_pending(&mut self) -> Result<(), Diagnostic> {
        let tokens = self.unit.surviving(std::mem::take(&mut self.pending));
        if tokens.iter().any(|token| token.cond != ALWAYS) {
            self.allowance += tokens.len() * crate::preprocess::state::ADDED_FOR_VARIANTS;
        }
        self.check_guessed_names(&tokens);
        self.has_expanded_text |= !tokens.is_empty();
        self.is_in_text = true;
        let mut expanded = self.expand(tokens, Mode::TEXT)?;
        (self.is_in_text, self.least_version, self.open_parentheses) = (false, 0, 0);
        if self.done.is_empty() {
            std::mem::swap(&mut self.done, &mut expanded);
        }
        self.done.extend(expanded);
        Ok(())
    }

    /// A compiler ends a name at a byte that is not UTF-8, while a guessed encoding may make a letter
    /// of it. That matters if a part of the longer name is a macro.
    fn check_guessed_names(&mut self, tokens: &[Token]) {
        let has_guess = !self.unit.guessed.is_empty();
        for token in tokens.iter().take_while(|_| has_guess) {
            let texts = &self.unit.texts;
            let text = texts.of(token);
            let is_doubtful = token.kind == Kind::Word
                && !text.is_ascii()
                && self.unit.guessed.contains(&token.place.file);
            let is_macro =
                |part: &&str| texts.find(part).is_some_and(|name| self.table.knows(name));
            if let Some(part) = text
                .split(|c: char| !c.is_ascii())
                .take_while(|_| is_doubtful)
                .find(is_macro)
            {
                let warning = Diagnostic::warning(format!(
                    "a byte that is not UTF-8 joins the macro `{part}` to a longer name"
                ));
                self.unit.assume_at(
                    warning.help("name the encoding with `--encoding`, or save the file as UTF-8"),
                    token,
                );
            }
        }
    }

    fn stamped<'t>(&self, tokens: &'t [Token], cond: Cond) -> impl Iterator<Item = Token> + 't {
        let version = self.table.version;
        tokens.iter().map(move |token| Token {
            cond,
            version,
            ..*token
        })
    }

    pub fn follow(
        &mut self,
        file: &Rc<File>,
        (path, next_folder): Found,
        whole: Cond,
    ) -> Result<(), Diagnostic> {
        let mut cond = whole;
        let mut conditionals = Vec::<Conditional>::new();
        file.entered.set(self.or(file.entered.get(), whole));
        self.push_file(file.clone(), path, next_folder);
        for (position, Statement { place, directive }) in file.statements.iter().enumerate() {
            if let Directive::If(Test::Defined(name, false)) = directive {
                if file.inner_guards.binary_search(&position).is_ok() {
                    self.close_guard(*name);
                }
            }
            let error = |message: &str| Diagnostic::error(message).at(place.span());
            if let Directive::If(_) = directive {
                conditionals.push(Conditional {
                    place: *place,
                    outer: cond,
                    left: cond,
                    has_else: false,
                });
            }
            match (directive, conditionals.last_mut()) {
                (Directive::Elif(_) | Directive::Else | Directive::Endif, None) => {
                    self.unit.fail_too(
                        whole,
                        error("no conditional is open here")
                            .help("remove this, or add the one that it belongs to"),
                    );
                }
                (Directive::Elif(_) | Directive::Else, Some(last)) if last.has_else => {
                    self.unit.fail_too(
                        whole,
                        error("this branch follows the last")
                            .label(last.place.span(), "of this conditional"),
                    );
                }
                (Directive::If(test) | Directive::Elif(test), Some(last)) => {
                    cond = self.test(test, file, *place, last.left)?;
                    last.left = self.and(last.left, !cond);
                    self.unit.check_conditions(*place)?;
                }
                (Directive::Else, Some(last)) => {
                    cond = last.left;
                    last.has_else = true;
                }
                (Directive::Endif, _) => {
                    cond = conditionals.pop().map_or(whole, |closed| closed.outer)
                }
                _ if cond == NEVER => {}
                (Directive::Text(range), _) => {
                    let is_included = file.id != FileId::default();
                    self.count_added(if is_included { range.len() } else { 0 }, *place)?;
                    self.check_poison(&file.tokens[range.clone()], cond);
                    self.add_text(self.stamped(&file.tokens[range.clone()], cond));
                }
                (Directive::Define(definition), _) => self.define(definition, cond),
                (Directive::Set(definition), _) => {
                    self.change(definition.name, cond, Change::Define(definition))
                }
                (Directive::Undefine(name), _) => self.change(*name, cond, Change::Undefine),
                (Directive::Pragma(pragma), _) => self.pragma(pragma, *place, cond),
                (Directive::Line(range), _) => {
                    let tokens = self.stamped(&file.tokens[range.clone()], cond).collect();
                    let tokens = self.expand(tokens, Mode::TEXT)?;
                    let line = self.line_of(*place, place.end) + 1;
                    self.renumber(&tokens, line, *place, cond)?;
                }
                (Directive::File(range), _) => {
                    let operands = self.stamped(&file.tokens[range.clone()], cond);
                    let mut tokens: Vec<Token> = operands.step_by(2).collect();
                    tokens.reverse();
                    self.renumber(&tokens, self.line_of(*place, place.start), *place, cond)?;
                }
                (Directive::Assert(is_asserted, range), _) => {
                    self.assert(&file.tokens[range.clone()], *is_asserted, *place, cond)
                }
                (Directive::Embed(range), _) => {
                    let tokens = self.stamped(&file.tokens[range.clone()], cond).collect();
                    self.embed(tokens, *place, cond)?;
                }
                (Directive::Include(kind, range), _) => {
                    let tokens = self.stamped(&file.tokens[range.clone()], cond).collect();
                    self.include(*kind, tokens, *place, cond)?;
                }
                (Directive::Error(text), _) => self.unit.exclude(cond, error(text)),
                (Directive::Malformed(text), _) => self.unit.fail_too(cond, error(text)),
                (Directive::If(_), None) => unreachable!("it was opened above"),
            }
            if self.is_in_order && self.open_parentheses <= 0 && !self.pending.is_empty() {
                self.expand_pending()?;
            }
        }
        for unclosed in conditionals {
            let error =
                Diagnostic::error("this conditional is never closed").at(unclosed.place.span());
            self.unit.fail_too(
                whole,
                error.help("it must end in the file in which it begins"),
            );
        }
        self.pop_file();
        Ok(())
    }

    /// Of the configurations in `cond`, those that pass.
    fn test(
        &mut self,
        test: &Test,
        file: &File,
        place: Place,
        cond: Cond,
    ) -> Result<Cond, Diagnostic> {
        self.unit.conditions.in_negation = match test {
            Test::Defined(_, wanted) => !wanted,
            Test::Expression(range) => file.tokens[range.clone()]
                .first()
                .is_some_and(|first| self.unit.texts.of(first) == "!"),
            Test::Malformed => false,
        };
        let passed = match test {
            _ if cond == NEVER => NEVER,
            Test::Defined(name, wanted) => {
                let defined = self.defined(*name, self.table.version, cond, place);
                if *wanted {
                    defined
                } else {
                    self.and(cond, !defined)
                }
            }
            Test::Expression(range) => {
                let tokens = self.stamped(&file.tokens[range.clone()], cond).collect();
                let tokens = self.expand(tokens, Mode::TEST)?;
                self.known_values.clear();
                self.truth_of(&tokens, cond, cond, place)?
            }
            Test::Malformed => {
                self.unit.fail(
                    cond,
                    Diagnostic::error("a macro's name is missing here").at(place.span()),
                );
                NEVER
            }
        };
        self.unit.conditions.in_negation = false;
        Ok(passed)
    }

    fn define(&mut self, definition: &Rc<Macro>, cond: Cond) {
        let name = definition.name;
        if self.is_configuration(definition) {
            // It stays free, and has this value wherever it is defined.
            let open = self.table.meaning(name, self.table.version).open;
            let open = self.and(open, cond);
            let is_switched_on = self
                .settings
                .defines
                .iter()
                .any(|each| *each == self.unit.texts[name]);
            let cond = if is_switched_on {
                cond
            } else {
                self.configured(name, open, definition.place)
            };
            return self.change(name, cond, Change::Define(definition));
        } else if !self.language.options().has_sigil {
            self.extend_default(definition, cond);
            return self.change(name, cond, Change::Define(definition));
        }
        let meaning = self.table.meaning(definition.name, self.table.version);
        for (earlier_cond, earlier) in meaning
            .definitions
            .iter()
            .filter(|each| each.1.arity == definition.arity)
        {
            let error = Diagnostic::error(format!(
                "macro `{}` is defined twice",
                &self.unit.texts[definition.name]
            ));
            let both = self.and(cond, *earlier_cond);
            self.unit.fail(
                both,
                error
                    .at(definition.place.span())
                    .label(earlier.place.span(), "first defined here"),
            );
        }
        self.change(name, cond, Change::Overload(definition));
    }
}
