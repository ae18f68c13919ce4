//! Follows conditionals, definitions and includes in every configuration at once.

use super::expand::Mode;
use super::language::{Directive, Include, Macro, Search, Statement, Test};
use super::token::{Kind, Name, Place, Token};
use super::Preprocessor;
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::source::decode::{decode, unix_newlines};
use crate::source::{locate, read_at_most, FileId};
use crate::tools::variability::bdd::{Cond, ALWAYS, NEVER};
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A file may include itself under conditions that end. This often, it is taken for a cycle.
const MOST_REENTRIES: usize = 16;

pub struct File {
    id: FileId,
    tokens: Vec<Token>,
    statements: Vec<Statement>,
    /// The configurations that have met its `#pragma once`.
    closed: Cell<Cond>,
}

struct Conditional {
    place: Place,
    outer: Cond,
    /// The configurations that no branch has taken yet.
    left: Cond,
    has_else: bool,
}

/// The macro of an include guard: the file is one conditional, which defines it.
fn guard(statements: &[Statement]) -> Option<Name> {
    let [Statement {
        directive: Directive::If(Test::Defined(name, false)),
        ..
    }, inside @ .., _] = statements
    else {
        return None;
    };
    let mut depth = 0;
    let mut is_defined = false;
    for statement in inside {
        match &statement.directive {
            Directive::If(_) => depth += 1,
            Directive::Elif(_) | Directive::Else | Directive::Endif if depth == 0 => return None,
            Directive::Endif => depth -= 1,
            Directive::Define(definition) => {
                is_defined |= definition.name == *name && definition.body.len() <= 1
            }
            _ => {}
        }
    }
    Some(*name).filter(|_| is_defined && inside.len() > 1)
}

impl Preprocessor<'_> {
    pub(super) fn follow_main(
        &mut self,
        path: &Path,
        text: String,
    ) -> Result<Vec<Token>, Diagnostic> {
        let main = self.read(path, text)?;
        self.files
            .insert(path.canonicalize().unwrap_or(path.to_owned()), main.clone());
        let mut out = Vec::with_capacity(main.tokens.len());
        let define = |written: &String| match written.split_once('=') {
            Some((name, value)) => self.language.definition(name, Some(value)),
            None => self.language.definition(written, None),
        };
        let given: String = self.settings.defines.iter().map(define).collect();
        let predefined = self.read(
            Path::new("<predefined>"),
            self.language.habits().predefined.to_owned(),
        )?;
        self.follow(&predefined, ALWAYS, &mut Vec::new(), &mut out)?;
        let given = self.read(Path::new("<command line>"), given)?;
        for statement in &given.statements {
            match &statement.directive {
                Directive::Define(definition) => {
                    self.replace(definition.name, ALWAYS, Some(definition))
                }
                _ => return Err(Diagnostic::error("malformed `-D`").at(statement.place.span())),
            }
        }
        self.follow(&main, ALWAYS, &mut Vec::new(), &mut out)?;
        Ok(out)
    }

    fn read(&mut self, path: &Path, text: String) -> Result<Rc<File>, Diagnostic> {
        let most = self.settings.limits[Limit::FileSize];
        let is_too_large = text.len() > most;
        let id = self
            .unit
            .sources
            .add(path, if is_too_large { String::new() } else { text });
        if is_too_large {
            return Err(crate::diagnostic::too_large(id, most));
        }
        let tokens =
            self.language
                .tokens(&self.unit.sources.files[id].text, id, &mut self.unit.texts)?;
        let statements = self.language.statements(&tokens, &mut self.unit.texts);
        Ok(Rc::new(File {
            id,
            tokens,
            statements,
            closed: Cell::new(NEVER),
        }))
    }

    fn replace(&mut self, name: Name, cond: Cond, new: Option<&Rc<Macro>>) {
        self.table
            .change(name, cond, new, |_| true, &mut self.unit.conditions.bdd);
    }

    fn stamped<'t>(&self, tokens: &'t [Token], cond: Cond) -> impl Iterator<Item = Token> + 't {
        let version = self.table.version;
        tokens.iter().map(move |token| Token {
            cond,
            version,
            ..*token
        })
    }

    fn follow(
        &mut self,
        file: &File,
        whole: Cond,
        open: &mut Vec<FileId>,
        out: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        let mut cond = whole;
        let mut conditionals = Vec::<Conditional>::new();
        open.push(file.id);
        for Statement { place, directive } in &file.statements {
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
                    self.count_added(if open.len() > 1 { range.len() } else { 0 }, *place)?;
                    out.extend(self.stamped(&file.tokens[range.clone()], cond));
                }
                (Directive::Define(definition), _) => self.define(definition, cond),
                (Directive::Set(definition), _) => {
                    self.replace(definition.name, cond, Some(definition))
                }
                (Directive::Undefine(name), _) => self.replace(*name, cond, None),
                (Directive::Include(kind, range), _) => {
                    let tokens = self.stamped(&file.tokens[range.clone()], cond).collect();
                    self.include(*kind, tokens, *place, cond, open, out)?;
                }
                (Directive::Once, _) => file.closed.set(self.or(file.closed.get(), cond)),
                (Directive::Error(text) | Directive::Malformed(text), _) => {
                    self.unit.fail_too(cond, error(text))
                }
                (Directive::If(_), None) => unreachable!("it was opened above"),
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
        open.pop();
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
                let defined = self.defined(*name, self.table.version, cond);
                if *wanted {
                    defined
                } else {
                    self.and(cond, !defined)
                }
            }
            Test::Expression(range) => {
                let tokens = self.stamped(&file.tokens[range.clone()], cond).collect();
                let tokens = self.expand(tokens, Mode::TEST)?;
                self.truth_of(&tokens, cond, place)?
            }
            Test::Malformed => {
                self.unit.fail(
                    cond,
                    Diagnostic::error("a macro's name is missing here").at(place.span()),
                );
                NEVER
            }
        };
        let failed = self.and(cond, !passed);
        Ok(
            match [passed, failed].map(|side| self.unit.conditions.settled(side)) {
                [NEVER, _] => NEVER,
                [_, NEVER] => cond,
                _ => passed,
            },
        )
    }

    fn define(&mut self, definition: &Rc<Macro>, cond: Cond) {
        if !self.language.habits().has_sigil {
            return self.replace(definition.name, cond, Some(definition));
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
        self.table.change(
            definition.name,
            cond,
            Some(definition),
            |old| old.arity == definition.arity,
            &mut self.unit.conditions.bdd,
        );
    }

    fn include(
        &mut self,
        kind: Include,
        tokens: Vec<Token>,
        place: Place,
        cond: Cond,
        open: &mut Vec<FileId>,
        out: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        let is_computed = tokens.first().is_some_and(|first| first.kind == Kind::Word);
        let tokens = if is_computed {
            self.expand(tokens, Mode::TEXT)?
        } else {
            tokens
        };
        for region in self.regions(cond, tokens.iter())? {
            let written = self.restricted(&tokens, region);
            let file = match self.find(kind, &written, open) {
                Ok(path) => self.open(&path, place),
                Err(error) => Err(error.at(place.span())),
            };
            let file = match file {
                Ok(file) => file,
                Err(error) => {
                    self.unit.fail_too(region, error);
                    continue;
                }
            };
            let reentries = open.iter().filter(|&&id| id == file.id).count();
            let mut region = self.and(region, !file.closed.get());
            if reentries > 0 {
                region = self.and(region, !self.unit.failed);
            }
            if reentries >= MOST_REENTRIES {
                let mut cycle = open
                    .rsplit(|&id| id == file.id)
                    .next()
                    .unwrap_or_default()
                    .to_vec();
                cycle.insert(0, file.id);
                let names: Vec<String> = cycle
                    .iter()
                    .chain([&file.id])
                    .map(|&id| self.unit.sources.files[id].name())
                    .collect();
                let error = Diagnostic::error("the includes form a cycle")
                    .at(place.span())
                    .note(names.join(" -> "));
                self.unit.fail(
                    region,
                    error.help("guard the file with a conditional, or remove this"),
                );
            } else if open.len() > 2 * self.settings.limits[Limit::Nesting] {
                return Err(Diagnostic::error("includes nest deeper than the limit")
                    .at(place.span())
                    .past(Limit::Nesting));
            } else if region != NEVER {
                self.follow(&file, region, open, out)?;
                self.count_added(file.statements.len(), place)?;
            }
        }
        Ok(())
    }

    fn find(
        &self,
        kind: Include,
        tokens: &[Token],
        open: &[FileId],
    ) -> Result<PathBuf, Diagnostic> {
        let open: Vec<&Path> = open
            .iter()
            .map(|&id| self.unit.sources.files[id].path.as_path())
            .collect();
        let search = Search {
            kind,
            open: &open,
            folders: &self.settings.folders,
        };
        let candidates = self
            .language
            .candidates(tokens, &self.unit.texts, &search)
            .ok_or(Diagnostic::error("this include names no file"))?;
        let exact = candidates.iter().map(|(folder, name)| folder.join(name));
        let found = exact
            .chain(candidates.iter().map(|(folder, name)| locate(folder, name)))
            .find(|path| path.is_file());
        found.ok_or_else(|| {
            let name: String = tokens
                .iter()
                .map(|token| self.unit.texts.of(token))
                .collect();
            Diagnostic::error(format!("cannot find the included file {name}"))
                .help("name its folder with `-I`")
        })
    }

    fn open(&mut self, path: &Path, place: Place) -> Result<Rc<File>, Diagnostic> {
        let key = path.canonicalize().unwrap_or(path.to_owned());
        if let Some(known) = self.files.get(&key) {
            return Ok(known.clone());
        }
        let most = self.settings.limits[Limit::FileSize];
        let refuse = |reason: String| {
            Diagnostic::error(format!("cannot include {}: {reason}", path.display()))
                .at(place.span())
        };
        let bytes = read_at_most(path, most).map_err(|error| refuse(error.to_string()))?;
        if bytes.len() > most {
            return Err(
                refuse(format!("it is larger than the limit of {most} bytes"))
                    .past(Limit::FileSize),
            );
        }
        let file = self.read(
            path,
            unix_newlines(decode(bytes, self.settings.encoding).text),
        )?;
        // Nobody configures a program by a header's guard, and each would double the
        // configurations.
        if let Some(name) = guard(&file.statements) {
            let open = self.table.meaning(name, self.table.version).open;
            self.replace(name, open, None);
        }
        self.files.insert(key, file.clone());
        Ok(file)
    }
}
