//! Finds included files, and reads each once.

use super::directives::File;
use super::expand::Mode;
use super::language::{Include, Search};
use super::token::{Kind, Place, Token};
use super::Preprocessor;
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::source::decode::{decode, unix_newlines};
use crate::source::{identity, locate, read_at_most};
use crate::tools::variability::bdd::{Cond, ALWAYS, NEVER};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A file may include itself under conditions that end. This often, it is taken for a cycle.
const MOST_REENTRIES: usize = 16;

impl Preprocessor<'_> {
    pub(super) fn include(
        &mut self,
        kind: Include,
        tokens: Vec<Token>,
        place: Place,
        cond: Cond,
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
            match self.find(kind, &written).and_then(|path| self.open(&path)) {
                Ok(file) => self.enter_file(&file, place, region, out)?,
                Err(error) if error.place().is_some() => self.unit.fail_too(region, error),
                Err(error) => self.unit.fail_too(region, error.at(place.span())),
            }
        }
        Ok(())
    }

    fn enter_file(
        &mut self,
        file: &Rc<File>,
        place: Place,
        cond: Cond,
        out: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        let mut cond = self.and(cond, !file.closed.get());
        if let Some(guard) = file.guard {
            let defined = self.defined(guard, self.table.version, cond);
            cond = self.and(cond, !defined);
        }
        let is_it = |open: &Rc<File>| open.id == file.id;
        let reentries = self.open.iter().filter(|open| is_it(open)).count();
        if cond == NEVER || reentries > 0 && self.unit.has_failed(cond) {
            return Ok(());
        } else if reentries >= MOST_REENTRIES {
            let start = self.open.iter().rposition(is_it).unwrap_or(0);
            let cycle = self.open[start..].iter().chain([file]);
            let names: Vec<String> = cycle
                .map(|each| self.unit.sources.files[each.id].name())
                .collect();
            let error = Diagnostic::error("the includes form a cycle")
                .at(place.span())
                .note(names.join(" -> "))
                .help("guard the file with a conditional, or remove this");
            self.unit.fail(cond, error);
            return Ok(());
        } else if self.open.len() > 2 * self.settings.limits[Limit::Nesting] {
            return Err(Diagnostic::error("includes nest deeper than the limit")
                .at(place.span())
                .past(Limit::Nesting));
        }
        self.follow(file, cond, out)?;
        self.count_added(file.statements.len(), place)
    }

    /// The folders to look in, each with the path within it.
    fn candidates(&self, kind: Include, tokens: &[Token]) -> Option<Vec<(PathBuf, String)>> {
        let path = |file: &Rc<File>| self.unit.sources.files[file.id].path.as_path();
        let mut open: Vec<&Path> = self.open.iter().map(path).collect();
        if open.is_empty() {
            open.push(&self.unit.sources.root().path);
        }
        let search = Search {
            kind,
            open: &open,
            folders: &self.folders,
            for_quotes: self.settings.quote_folders.len(),
        };
        self.language.candidates(tokens, &self.unit.texts, &search)
    }

    pub(super) fn has_include(&self, kind: Include, tokens: &[Token]) -> Option<bool> {
        let mut candidates = self.candidates(kind, tokens)?.into_iter();
        Some(candidates.any(|(folder, name)| folder.join(name).is_file()))
    }

    fn find(&self, kind: Include, tokens: &[Token]) -> Result<PathBuf, Diagnostic> {
        let candidates = self
            .candidates(kind, tokens)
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
            let help = if name.starts_with('<') && self.settings.platform.is_none() {
                "name its folder with `-I`, or take the compiler's folders with `--cc gcc`"
            } else {
                "name its folder with `-I`"
            };
            Diagnostic::error(format!("cannot find the included file {name}")).help(help)
        })
    }

    /// A file of `--include`, which is looked for in the working folder and then as any other.
    pub(super) fn include_first(
        &mut self,
        path: &Path,
        out: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        let elsewhere = self.folders.iter().map(|folder| folder.join(path));
        let mut all = std::iter::once(path.to_owned()).chain(elsewhere);
        let found = all.find(|each| each.is_file()).unwrap_or(path.to_owned());
        let file = self.open(&found)?;
        let start = Place {
            file: file.id,
            start: 0,
            end: 0,
        };
        self.enter_file(&file, start, ALWAYS, out)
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
        let text = unix_newlines(decode(bytes, self.settings.encoding).text);
        let is_system = self.settings.is_system_header(path);
        let file = self.read(path, text, is_system)?;
        // Nobody configures a program by a header's guard, and each would double the
        // configurations.
        if let Some(name) = file.guard {
            self.close(name);
        }
        Ok(file)
    }
}
