//! Which file is being read, how it was reached, and how `#line` has numbered it.

use crate::diagnostic::Diagnostic;
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::directives::File;
use crate::preprocess::state::State;
use crate::preprocess::token::{string_literal, Kind, Name, Place, Token};
use std::path::PathBuf;
use std::rc::Rc;

/// What `#line` has made of a file's lines, in some configurations.
#[derive(Clone)]
pub struct Numbering {
    pub cond: Cond,
    /// What is added to the real number of a line; `None` if that depends on a free macro's value.
    pub shift: Option<i64>,
    /// The file's name, as a string literal.
    pub name: Option<Name>,
    /// The names before each `# LINE "FILE" 1` that no `# LINE "FILE" 2` has undone. A compiler's
    /// output marks its includes so.
    pub outer: Vec<Option<Name>>,
}

/// One reading of a file.
#[derive(Clone)]
pub struct Inclusion {
    pub file: Rc<File>,
    /// As this include has found it.
    pub path: PathBuf,
    /// The first of the folders that its `#include_next` looks in.
    pub next_folder: Option<usize>,
    /// The number of files that it is inside.
    pub depth: usize,
    pub numberings: Vec<Numbering>,
}

impl State<'_> {
    pub fn push_file(&mut self, file: Rc<File>, path: PathBuf, next_folder: Option<usize>) {
        let unchanged = Numbering {
            cond: ALWAYS,
            shift: Some(0),
            name: None,
            outer: Vec::new(),
        };
        self.open.push(Rc::new(Inclusion {
            file,
            path,
            next_folder,
            depth: self.open.len(),
            numberings: vec![unchanged],
        }));
        self.record_position();
    }

    pub fn pop_file(&mut self) {
        self.open.pop();
        self.record_position();
    }

    /// Text is expanded after all directives, so a token finds its file by its version of the table.
    fn record_position(&mut self) {
        let version = self.table.advance();
        self.positions
            .extend(self.open.last().map(|open| (version, open.clone())));
    }

    pub fn inclusion_of(&self, token: &Token) -> Rc<Inclusion> {
        let later = self
            .positions
            .partition_point(|each| each.0 <= token.version);
        self.positions[later.saturating_sub(1)].1.clone()
    }

    /// The real line of an offset in a file.
    pub fn line_of(&self, place: Place, offset: u32) -> i64 {
        self.unit.sources.files[place.file].line(offset as usize) as i64
    }

    /// A path as the string literal that `__FILE__` gives.
    pub fn path_literal(&self, path: &std::path::Path) -> String {
        let spellings = self.settings.spellings.iter();
        let fitting =
            spellings.filter_map(|(own, spelled)| Some((path.strip_prefix(own).ok()?, spelled)));
        let path = match fitting.min_by_key(|(rest, _)| rest.as_os_str().len()) {
            Some((rest, spelled)) if rest.as_os_str().is_empty() => spelled.clone(),
            Some((rest, spelled)) => spelled.join(rest),
            None => path.to_owned(),
        };
        let path = path.to_string_lossy();
        let mut prefixes = self.settings.path_prefixes.iter().rev();
        let mapped =
            prefixes.find_map(|(old, new)| Some(format!("{new}{}", path.strip_prefix(old)?)));
        string_literal(mapped.as_deref().unwrap_or(&path))
    }

    /// Carries out `#line NUMBER "FILE"`, which gives that number to the real line `line`.
    pub fn renumber(
        &mut self,
        tokens: &[Token],
        line: i64,
        place: Place,
        cond: Cond,
    ) -> Result<(), Diagnostic> {
        for region in self.regions(cond, tokens.iter())? {
            let tokens = self.restricted(tokens, region);
            let texts = &self.unit.texts;
            let number = tokens.first().filter(|first| first.kind == Kind::Number);
            let is_free = number.is_some_and(|number| number.has_placeholder);
            let add = |number: u32, digit: char| {
                Some(number.wrapping_mul(10).wrapping_add(digit.to_digit(10)?))
            };
            let number = number
                .and_then(|number| texts.of(number).replace('\'', "").chars().try_fold(0, add));
            let flag = tokens.get(2).map(|flag| texts.of(flag));
            let (enters, leaves) = (flag == Some("1"), flag == Some("2"));
            let name = tokens.get(1);
            let is_name =
                |name: &Token| name.kind == Kind::Quoted && texts.of(name).starts_with('"');
            if number.is_none() && !is_free || !name.is_none_or(is_name) {
                let error =
                    Diagnostic::error("a line's number, and perhaps a file's name, must come here");
                self.unit.fail(region, error.at(place.span()));
                continue;
            }
            let name = name.filter(|name| !leaves || texts.of(name) != "\"\"");
            let mut numberings: Vec<Numbering> = Vec::new();
            let open = self.open.pop().expect("a directive is in a file");
            for old in &open.numberings {
                let mut outer = old.outer.clone();
                outer.extend(enters.then_some(old.name));
                let earlier = outer.pop_if(|_| leaves).unwrap_or(old.name);
                let new = Numbering {
                    cond: self.and(old.cond, region),
                    shift: number.map(|number| i64::from(number) - line),
                    name: name.map(|name| name.name).or(earlier),
                    outer,
                };
                let kept = Numbering {
                    cond: self.and(old.cond, !region),
                    ..old.clone()
                };
                for each in [new, kept].into_iter().filter(|each| each.cond != NEVER) {
                    match numberings.iter_mut().find(|other| {
                        (other.shift, other.name, &other.outer)
                            == (each.shift, each.name, &each.outer)
                    }) {
                        Some(same) => same.cond = self.or(same.cond, each.cond),
                        None => numberings.push(each),
                    }
                }
            }
            self.count_added(
                numberings.iter().map(|each| 1 + each.outer.len()).sum(),
                place,
            )?;
            self.open.push(Rc::new(Inclusion {
                numberings,
                ..Rc::unwrap_or_clone(open)
            }));
            self.record_position();
        }
        Ok(())
    }
}
