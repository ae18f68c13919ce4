//! Finds included files, and reads each once.

use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::directives::positions::Inclusion;
use crate::preprocess::directives::File;
use crate::preprocess::expansion::Mode;
use crate::preprocess::languages::{Candidate, Include, Search};
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Place, Token};
use crate::source::decode::decode;
use crate::source::{identity, locate, read_at_most};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A file's path, and the first folder that its `#include_next` looks in.
pub type Found = (PathBuf, Option<usize>);

impl State<'_> {
    pub fn include(
        &mut self,
        kind: Include,
        tokens: Vec<Token>,
        place: Place,
        cond: Cond,
    ) -> Result<(), Diagnostic> {
        let is_computed = tokens
            .first()
            .is_some_and(|first| first.kind != Kind::Quoted);
        let tokens = if is_computed {
            self.expand(tokens, Mode::TEXT)?
        } else {
            tokens
        };
        for region in self.regions(cond, tokens.iter())? {
            let written = self.restricted(&tokens, region);
            let found = self.find(kind, &written);
            match found.and_then(|found| Ok((self.open(&found.0)?, found))) {
                Ok((file, found)) if kind == Include::Once => {
                    let first = self.and(region, !file.entered.get());
                    let first = self.and(first, !file.closed.get());
                    file.closed.set(self.or(file.closed.get(), region));
                    self.enter_file(&file, found, place, first)?
                }
                Ok((file, found)) => {
                    let cond = self.and(region, !file.closed.get());
                    self.enter_file(&file, found, place, cond)?
                }
                Err(error) if error.place().is_some() => self.unit.fail_too(region, error),
                Err(error) => self.unit.fail_too(region, error.at(place.span())),
            }
        }
        Ok(())
    }

    fn enter_file(
        &mut self,
        file: &Rc<File>,
        found: Found,
        place: Place,
        mut cond: Cond,
    ) -> Result<(), Diagnostic> {
        if let Some(guard) = file.guard {
            let defined = self.defined(guard, self.table.version, cond, place);
            cond = self.and(cond, !defined);
        }
        let is_it = |open: &Rc<Inclusion>| open.file.id == file.id;
        let is_too_deep = self.open.len() >= 2 * self.settings.limits[Limit::Nesting];
        let reentries = self.open.iter().filter(|open| is_it(open)).count();
        if cond == NEVER || reentries > 0 && self.unit.has_failed(cond) {
            return Ok(());
        } else if reentries > 0 && is_too_deep {
            let start = self.open.iter().rposition(is_it).unwrap_or(0);
            let cycle = self.open[start..]
                .iter()
                .map(|open| &open.file)
                .chain([file]);
            let names: Vec<String> = cycle
                .map(|each| self.unit.sources.files[each.id].name())
                .collect();
            let error = Diagnostic::error("the includes form a cycle")
                .at(place.span())
                .note(names.join(" -> "))
                .help("guard the file with a conditional, or remove this");
            self.unit.fail(cond, error);
            return Ok(());
        } else if is_too_deep {
            return Err(Diagnostic::error("includes nest deeper than the limit")
                .at(place.span())
                .past(Limit::Nesting));
        }
        self.follow(file, found, cond)?;
        self.count_added(file.statements.len(), place)
    }

    fn candidates(&self, kind: Include, tokens: &[Token]) -> Option<Vec<Candidate>> {
        let mut open: Vec<&Path> = self.open.iter().map(|open| open.path.as_path()).collect();
        if open.is_empty() {
            open.push(&self.unit.sources.root().path);
        }
        let search = Search {
            kind,
            open: &open,
            folders: &self.folders,
            for_quotes: self.for_quotes,
            next_folder: self.open.last().and_then(|open| open.next_folder),
        };
        self.language.candidates(tokens, &self.unit.texts, &search)
    }

    /// The first candidate that is a file. Without a compiler, the source may be for Windows, and so
    /// a name that is nowhere as it is written may differ in case and in its slashes.
    fn first_file(&self, candidates: &[Candidate]) -> Option<Found> {
        let exact = |each: &Candidate| (each.folder.join(&each.name), each.next_folder);
        let similar = |each: &Candidate| (locate(&each.folder, &each.name), each.next_folder);
        let similar = candidates
            .iter()
            .filter(|_| self.settings.platform.is_none())
            .map(similar);
        candidates
            .iter()
            .map(exact)
            .chain(similar)
            .find(|found| found.0.is_file())
    }

    pub fn has_include(&self, kind: Include, tokens: &[Token]) -> Option<bool> {
        Some(self.first_file(&self.candidates(kind, tokens)?).is_some())
    }

    pub fn find(&self, kind: Include, tokens: &[Token]) -> Result<Found, Diagnostic> {
        let candidates = self
            .candidates(kind, tokens)
            .ok_or(Diagnostic::error("this include names no file"))?;
        let found = self.first_file(&candidates);
        found.ok_or_else(|| {
            let name: String = tokens
                .iter()
                .map(|token| self.unit.texts.of(token))
                .collect();
            let help = if name.starts_with('<') && self.settings.platform.is_none() {
                "name its folder with `-I`, or take the compiler's folders with `--cc gcc`"
            } else {
                "name its folder with `-I`"
            };
            let name = crate::preprocess::expansion::placeholders::Template::new(&name).shown();
            Diagnostic::error(format!("cannot find the included file {name}")).help(help)
        })
    }

    /// A file of `--include`, which is looked for in the working folder and then as any other.
    pub fn include_first(&mut self, path: &Path) -> Result<(), Diagnostic> {
        let elsewhere = self.folders.iter().enumerate();
        let elsewhere = elsewhere.map(|(at, folder)| (folder.join(path), Some(at + 1)));
        let here = (path.to_owned(), Some(0));
        let mut all = std::iter::once(here.clone()).chain(elsewhere);
        let found = all.find(|each| each.0.is_file()).unwrap_or(here);
        let file = self.open(&found.0)?;
        let start = Place {
            file: file.id,
            start: 0,
            end: 0,
        };
        self.enter_file(&file, found, start, !file.closed.get())
    }

    fn open(&mut self, path: &Path) -> Result<Rc<File>, Diagnostic> {
        if let Some(known) = self.files.get(path) {
            return Ok(known.clone());
        }
        let key = identity(path);
        let file = match self.files.get(&key) {
            Some(known) => known.clone(),
            None => self.load(path)?,
        };
        self.files.insert(key, file.clone());
        self.files.insert(path.to_owned(), file.clone());
        Ok(file)
    }

    fn load(&mut self, path: &Path) -> Result<Rc<File>, Diagnostic> {
        let most = self.settings.limits[Limit::FileSize];
        let refuse = |reason: String| {
            Diagnostic::error(format!("cannot include {}: {reason}", path.display()))
        };
        let bytes = read_at_most(path, most).map_err(|error| refuse(error.to_string()))?;
        if bytes.len() > most {
            return Err(
                refuse(format!("it is larger than the limit of {most} bytes"))
                    .past(Limit::FileSize),
            );
        }
        let text = self
            .unit
            .text_of(path, decode(bytes, self.settings.encoding), self.settings);
        let is_system = self.settings.is_system_header(path);
        let file = self.read(path, text, is_system)?;
        // Nobody configures a program by a header's guard, and each would double the
        // configurations.
        if let Some(name) = file.guard {
            self.close_guard(name);
        }
        Ok(file)
    }
}
