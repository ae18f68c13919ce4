//! Every place where a grammar writes the name of a rule, a token, a fragment or a parameter.
//!
//! A `.yrd` file is read word by word, which misses nothing and allows renaming. For the other
//! formats, the places are those that the loaded grammar remembers.

use super::Project;
use crate::code::is_word_character;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Callee, ExprKind, Terminal};
use crate::read::words::{words, Role, Statement, Word};
use crate::read::{Format, Settings};
use crate::source::{FileId, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Rule,
    Token,
    Fragment,
    /// A parameter of the macro rule with this span.
    Parameter(Span),
}

/// Occurrences with equal names mean the same thing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub text: String,
    pub kind: Kind,
    /// The module in which a rule is defined.
    pub module: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Occurrence {
    /// Just the name, without its module.
    pub span: Span,
    pub name: Name,
    /// For a definition, the span of the whole statement.
    pub defines: Option<Span>,
}

#[derive(Default)]
pub struct Index {
    /// All names, in the order of the files.
    pub occurrences: Vec<Occurrence>,
    /// The words of each `.yrd` file. Other files have no entry.
    pub words: FxHashMap<FileId, Vec<Word>>,
}

impl Index {
    pub fn of(project: &Project, settings: &Settings) -> Index {
        let loaded = &project.loaded;
        let mut index = Index::default();
        for (id, file) in loaded.sources.files.iter_enumerated() {
            let is_yrd = file.path.extension().is_some_and(|own| own == "yrd")
                || crate::read::shipped::is_named(&file.path);
            if loaded.format == Format::Yard && (id == 0 || is_yrd) {
                let statements = words(&file.text, loaded.grammar.language, settings).statements;
                let mut indexer = Indexer {
                    file: id,
                    text: &file.text,
                    module: None,
                    found: &mut index.occurrences,
                };
                statements
                    .iter()
                    .for_each(|statement| indexer.statement(statement));
                index.words.insert(
                    id,
                    statements.into_iter().flat_map(|each| each.words).collect(),
                );
            }
        }
        index.add_remembered(project);
        index
            .occurrences
            .sort_by_key(|each| (each.span, each.defines.is_none()));
        index.occurrences.dedup_by_key(|each| each.span);
        index.resolve();
        index
    }

    /// The name that `offset` is in, or right after.
    pub fn at(&self, file: FileId, offset: usize) -> Option<&Occurrence> {
        let holds = |each: &&Occurrence| {
            each.span.file == file && (each.span.start..=each.span.end).contains(&offset)
        };
        self.occurrences.iter().rfind(holds)
    }

    pub fn all_of<'a>(&'a self, name: &'a Name) -> impl Iterator<Item = &'a Occurrence> {
        self.occurrences
            .iter()
            .filter(move |each| each.name == *name)
    }

    pub fn definitions(&self) -> impl Iterator<Item = &Occurrence> {
        self.occurrences
            .iter()
            .filter(|each| each.defines.is_some())
    }

    fn add_remembered(&mut self, project: &Project) {
        let grammar = project
            .loaded
            .as_written
            .as_ref()
            .unwrap_or(&project.loaded.grammar);
        let mut add = |span: Span, text: &str, kind: Kind, defines: Option<Span>| {
            let written = project.loaded.sources.files[span.file]
                .text
                .get(span.range());
            let own = written
                .filter(|_| !self.words.contains_key(&span.file))
                .and_then(|written| name_in(written, text));
            self.occurrences.extend(own.map(|own| Occurrence {
                span: Span::new(span.file, span.start + own.start..span.start + own.end),
                name: Name {
                    text: text.to_owned(),
                    kind,
                    module: None,
                },
                defines,
            }));
        };
        for token in &Vocabulary::of(grammar).terminals {
            if let Terminal::Named(name) = &token.terminal {
                add(token.span, name, Kind::Token, Some(token.span));
            }
        }
        for rule in &grammar.rules {
            let name = rule.name.span;
            let ends = rule
                .alternatives
                .iter()
                .map(|each| each.span)
                .filter(|span| span.file == name.file);
            let whole = Span::new(
                name.file,
                name.start..ends.map(|span| span.end).fold(name.end, usize::max),
            );
            add(name, &rule.name.text, Kind::Rule, Some(whole));
            rule.each_expr(&mut |expr| match &expr.kind {
                ExprKind::Terminal(Terminal::Named(name)) => {
                    add(expr.span, name, Kind::Token, None)
                }
                ExprKind::Call(call) if matches!(call.callee, Callee::Rule(_)) => add(
                    expr.span,
                    grammar.callee_name(&call.callee),
                    Kind::Rule,
                    None,
                ),
                _ => {}
            });
        }
    }

    /// Gives each use the name of its definition: the one in the module that it names or stands in,
    /// else the one in no module, else the first. A token that nothing declares stays a token.
    fn resolve(&mut self) {
        let mut defined: FxHashMap<String, Vec<Name>> = FxHashMap::default();
        for each in self
            .definitions()
            .filter(|each| !matches!(each.name.kind, Kind::Parameter(_)))
        {
            defined
                .entry(each.name.text.clone())
                .or_default()
                .push(each.name.clone());
        }
        self.occurrences.retain_mut(|each| {
            let own = &mut each.name;
            if each.defines.is_some() || matches!(own.kind, Kind::Parameter(_)) {
                return true;
            }
            let is_fragment = own.kind == Kind::Fragment;
            let rank = |name: &&Name| {
                (
                    (name.kind == Kind::Fragment) != is_fragment,
                    name.module != own.module,
                    name.module.is_some(),
                )
            };
            match defined
                .get(&own.text)
                .into_iter()
                .flatten()
                .min_by_key(rank)
            {
                Some(name) => *own = name.clone(),
                // Braces in a pattern may also hold a count or a class.
                None if is_fragment => return false,
                None if own.text.starts_with(char::is_uppercase) => {
                    *own = Name {
                        kind: Kind::Token,
                        module: None,
                        ..own.clone()
                    }
                }
                None => {}
            }
            true
        });
    }
}

/// Where `written` has `name` as a word. A reader may have changed a name's spelling, and then the
/// first word is taken.
fn name_in(written: &str, name: &str) -> Option<Range<usize>> {
    let is_apart = |&(at, _): &(usize, &str)| {
        !written[..at].ends_with(is_word_character)
            && !written[at + name.len()..].starts_with(is_word_character)
    };
    if written.starts_with(['"', '\'', '{']) {
        return None;
    } else if let Some((at, _)) = written.match_indices(name).find(is_apart) {
        return Some(at..at + name.len());
    }
    let length = match written.strip_prefix('<') {
        Some(rest) => rest.find('>')? + 2,
        None => written
            .find(|c| !is_word_character(c) && !"-.".contains(c))
            .unwrap_or(written.len()),
    };
    (length > 0).then_some(0..length)
}

/// Finds the names of one `.yrd` file. Until they are resolved, uses count as rules.
struct Indexer<'a> {
    file: FileId,
    text: &'a str,
    module: Option<String>,
    found: &'a mut Vec<Occurrence>,
}

impl Indexer<'_> {
    fn add(
        &mut self,
        span: Range<usize>,
        kind: Kind,
        module: Option<String>,
        defines: Option<Span>,
    ) {
        self.found.push(Occurrence {
            name: Name {
                text: self.text[span.clone()].to_owned(),
                kind,
                module,
            },
            span: Span::new(self.file, span),
            defines,
        });
    }

    fn statement(&mut self, statement: &Statement) {
        let (Some(first), Some(last)) = (statement.words.first(), statement.words.last()) else {
            return;
        };
        let text = self.text;
        let whole = Span::new(self.file, first.span.start..last.span.end);
        let is_override = &text[first.span.clone()] == "%override";
        let mut parameters: FxHashSet<&str> = FxHashSet::default();
        for word in &statement.words {
            let span = word.span.clone();
            let written = &text[span.clone()];
            match word.role {
                Role::Module => self.module = Some(written.to_owned()),
                Role::Definition if statement.is_rule => {
                    self.add(span, Kind::Rule, self.module.clone(), Some(whole))
                }
                Role::Definition => self.add(span, Kind::Token, None, Some(whole)),
                Role::Fragment => {
                    self.add(span, Kind::Fragment, None, (!is_override).then_some(whole))
                }
                Role::Parameter => {
                    parameters.insert(written);
                    self.add(
                        span.clone(),
                        Kind::Parameter(whole),
                        None,
                        Some(Span::new(self.file, span)),
                    );
                }
                Role::Use if parameters.contains(written) => {
                    self.add(span, Kind::Parameter(whole), None, None)
                }
                Role::Use => match written
                    .strip_prefix('@')
                    .and_then(|rest| rest.rsplit_once('.'))
                {
                    Some((module, rule)) => self.add(
                        span.end - rule.len()..span.end,
                        Kind::Rule,
                        Some(module.to_owned()),
                        None,
                    ),
                    None => self.add(span, Kind::Rule, self.module.clone(), None),
                },
                Role::Regex => self.fragments_in(span),
                _ => {}
            }
        }
    }

    /// Each `{NAME}`, but not `\p{Name}`.
    fn fragments_in(&mut self, regex: Range<usize>) {
        let written = &self.text[regex.clone()];
        for (brace, _) in written.match_indices('{') {
            let (before, after) = (&written[..brace], &written[brace + 1..]);
            let length = after.find(|c| !is_word_character(c)).unwrap_or(0);
            let escape = before.strip_suffix(['p', 'P', 'x', 'u']).unwrap_or(before);
            let is_escaped = escape.chars().rev().take_while(|&c| c == '\\').count() % 2 == 1;
            if after[length..].starts_with('}') && !is_escaped {
                let start = regex.start + brace + 1;
                self.add(start..start + length, Kind::Fragment, None, None);
            }
        }
    }
}
