//! The result of parsing all configurations, as the library shows it.

use super::bdd::{Cond, ALWAYS, NEVER};
use super::conditions::Conditions;
use super::failures::{accepted_text, Failures, Problem};
use super::stream::Stream;
use super::tree::{Child, Step, VariedTree};
use crate::diagnostic::{Diagnostic, Severity, PAST_LIMIT};
use crate::preprocess::token::{Place, Token};
use crate::preprocess::unit::Unit;
use crate::source::map::SourceMap;
use crate::source::{FileId, Sources};
use crate::Error;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use yard_runtime::tables::Tables;

/// A subtree that several choices have is written out in each, up to this size.
const LARGEST_REPEATED: usize = 40;

/// An input in all its configurations.
pub struct Variants<'p> {
    pub(crate) sources: Arc<Sources>,
    pub(crate) stream: Stream,
    maps: FxHashMap<FileId, SourceMap>,
    /// The outermost macro call of each token that comes from an option or the compiler.
    calls: FxHashMap<u32, Place>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(super) conditions: RefCell<Conditions>,
    pub(super) failures: Failures,
    tables: Tables<'p>,
    tree: VariedTree<'p>,
}

/// A set of configurations. It displays in C's notation, in which a macro's name by itself
/// means that it is defined.
#[derive(Clone, Copy)]
pub struct Condition<'a> {
    conditions: &'a RefCell<Conditions>,
    cond: Cond,
    /// The configurations of `cond` that are left out, as an earlier error has ended them.
    ended: &'a [Cond],
}

/// An error as the command line shows it.
pub(crate) struct Report<'a> {
    pub message: Diagnostic,
    pub condition: Condition<'a>,
    /// The macros of one configuration that has it, as `-D` takes them, if one was found.
    pub definitions: Option<Vec<String>>,
    pub is_exclusion: bool,
}

/// A step of [`Variants::walk`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Part<'a> {
    /// The beginning of a rule.
    Rule(&'a str),
    /// The beginning of parts that only some configurations have. The condition takes those around
    /// it for granted.
    If(Condition<'a>),
    /// The beginning of the parts that the others have, right after the end of an `If`.
    Else(Condition<'a>),
    /// The beginning of parts that later choices have too.
    Shared(usize),
    /// The end of the innermost of those four.
    End,
    /// Stands for the `Shared` parts with this number.
    Again(usize),
    /// A token.
    #[non_exhaustive]
    Token {
        /// As the grammar writes it.
        name: &'a str,
        /// What the preprocessor made of it. `${NAME}` stands for the value of a free macro.
        text: &'a str,
        /// Where it is written, which may be in a macro's definition.
        file: &'a Path,
        /// Bytes of that file as it is stored, or of the text that was passed for it.
        span: Range<usize>,
        /// The line and the column of its start, both from 1.
        position: (usize, usize),
    },
}

impl Condition<'_> {
    /// Whether it holds in every configuration.
    pub fn is_always(&self) -> bool {
        self.cond == ALWAYS && self.ended.is_empty()
    }

    /// Whether it holds in none.
    pub fn is_never(&self) -> bool {
        let mut conditions = self.conditions.borrow_mut();
        conditions.example(self.cond, self.ended).is_none()
    }

    /// Whether it holds where, of the free macros, just these are defined, each as `-D` takes
    /// it: `NAME`, or `NAME=VALUE` with a decimal integer or an Erlang atom.
    pub fn holds(&self, defined: &[&str]) -> bool {
        let conditions = self.conditions.borrow();
        let holds = |&cond: &Cond| conditions.holds(cond, defined);
        holds(&self.cond) && !self.ended.iter().any(holds)
    }
}

impl fmt::Display for Condition<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let text = match self.cond {
            ALWAYS if self.is_never() => "false".to_owned(),
            ALWAYS => accepted_text(self.ended, &mut self.conditions.borrow_mut()),
            cond => self.conditions.borrow_mut().text(cond),
        };
        // Past its limit, the diagram gives wrong results.
        let is_full = self.conditions.borrow().bdd.is_full();
        out.write_str(if is_full && text != "false" {
            "…"
        } else {
            &text
        })
    }
}

impl fmt::Debug for Condition<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

enum Task<'a> {
    Part(Part<'a>),
    /// With the conditions that stand open around it, since the last shared part began.
    Child(Child, Cond),
}

impl<'p> Variants<'p> {
    pub(super) fn new(
        unit: Unit,
        stream: Stream,
        tables: Tables<'p>,
        tree: VariedTree<'p>,
    ) -> Variants<'p> {
        // Only the files on a disk have a map.
        let is_made_up = |&(_, token): &(u32, &Token)| !unit.maps.contains_key(&token.place.file);
        let made_up = (0..)
            .zip(&stream.origins)
            .filter(is_made_up)
            .filter(|_| !unit.maps.is_empty());
        let calls = made_up
            .map(|(at, token)| (at, unit.written_at(token)))
            .collect();
        let Unit {
            maps,
            sources,
            conditions,
            mut failures,
            warnings,
            ..
        } = unit;
        let place = |problem: &Problem| problem.message.labels.last().map(|label| label.0);
        failures.problems.sort_by_key(place);
        Variants {
            sources: sources.into(),
            maps,
            calls,
            stream,
            conditions: conditions.into(),
            failures,
            warnings,
            tables,
            tree,
        }
    }

    fn condition(&self, cond: Cond) -> Condition<'_> {
        Condition {
            conditions: &self.conditions,
            cond,
            ended: &[],
        }
    }

    /// The configurations that have no error.
    pub fn accepted(&self) -> Condition<'_> {
        Condition {
            ended: &self.failures.conds,
            ..self.condition(ALWAYS)
        }
    }

    /// The errors of the preprocessor and of the parser, each with the configurations in which it
    /// occurs. That condition displays without the configurations that an earlier error has ended.
    pub fn errors(&self) -> impl Iterator<Item = (Error, Condition<'_>)> {
        self.reports().map(|report| {
            let error = Error {
                sources: self.sources.clone(),
                diagnostics: vec![report.message],
            };
            (error, report.condition)
        })
    }

    /// What the answer rests on: guessed encodings, a choice among the trees of an ambiguous input,
    /// and the assumptions of [`Preprocessor::approximate`](crate::Preprocessor::approximate).
    pub fn warnings(&self) -> impl Iterator<Item = Error> + '_ {
        self.warnings.iter().map(|warning| Error {
            sources: self.sources.clone(),
            diagnostics: vec![warning.clone()],
        })
    }

    /// Whether some configurations have no verdict, because of a limit or of what yard cannot know.
    pub(crate) fn is_undecided(&self) -> bool {
        let mut messages = self
            .failures
            .problems
            .iter()
            .map(|problem| &problem.message);
        messages.any(|message| message.is_inexact || message.code == Some(PAST_LIMIT))
    }

    /// The error if the conditions have outgrown their limit while they were written out.
    pub(crate) fn overflow(&self) -> Option<Diagnostic> {
        let is_full = self.conditions.borrow().bdd.is_full();
        (is_full && !self.failures.is_total()).then(crate::preprocess::unit::too_intricate)
    }

    pub(crate) fn reports(&self) -> impl Iterator<Item = Report<'_>> {
        self.failures.problems.iter().map(|each| self.report(each))
    }

    fn report(&self, problem: &Problem) -> Report<'_> {
        let condition = Condition {
            ended: &self.failures.conds[..problem.after],
            ..self.condition(problem.cond)
        };
        let mut message = problem.message.clone();
        let mut conditions = self.conditions.borrow_mut();
        let definitions = conditions.definitions(problem.cond, condition.ended);
        drop(conditions);
        let is_exclusion = problem.is_exclusion && problem.cond != ALWAYS;
        if is_exclusion {
            message.severity = Severity::Note;
            let note = format!("the configuration is excluded if {condition}");
            message.notes.insert(0, note);
        } else if !condition.is_always() {
            let when = format!("this happens if {condition}");
            let example = match definitions.as_deref() {
                None => "yard found no values for that, and takes each test in parentheses as independent".to_owned(),
                Some([]) => "for example with no macro defined".to_owned(),
                Some(all) => format!("for example with -D{}", all.join(" -D")),
            };
            message.notes.splice(0..0, [when, example]);
        }
        Report {
            message,
            condition,
            definitions,
            is_exclusion,
        }
    }

    /// A macro in `plain` has the value of a plain `-D`.
    fn token(&self, word: u32, kind: u32, plain: &[&str]) -> Part<'_> {
        let word = &self.stream.words[word as usize];
        let place = self.calls.get(&word.origin).unwrap_or(&word.place);
        let file = &self.sources.files[place.file];
        let span = place.span().range();
        let text = match self.stream.variable_text(word) {
            Some(text)
                if text
                    .macros
                    .iter()
                    .all(|name| plain.contains(&name.as_str())) =>
            {
                &text.plain
            }
            _ => self.stream.shown_text(word),
        };
        Part::Token {
            name: self.tables.terminal_name(kind),
            text,
            file: &file.path,
            position: file.position(span.start),
            span: self
                .maps
                .get(&place.file)
                .map_or(span.clone(), |map| map.file_span(&span)),
        }
    }

    /// The ordinary tree of one configuration, as for [`Condition::holds`]. It is empty if that has
    /// an error. A macro that is given as `NAME=VALUE` stays `${NAME}` in the tokens' texts.
    pub fn project<'a>(&'a self, defined: &'a [&'a str]) -> impl Iterator<Item = Part<'a>> {
        let root = self.tree.root().filter(|_| self.accepted().holds(defined));
        let holds = |cond: Cond| self.condition(cond).holds(defined);
        let steps = root
            .into_iter()
            .flat_map(move |root| self.tree.steps(root, holds));
        steps.map(move |step| match step {
            Step::Enter(name) => Part::Rule(name),
            Step::Word { position, kind } => self.token(position, kind, defined),
            Step::Leave => Part::End,
        })
    }

    /// The tree of all accepted configurations, in the order of the input.
    pub fn walk(&self) -> impl Iterator<Item = Part<'_>> {
        let uses = self.tree.uses();
        let mut numbers = FxHashMap::default();
        let mut todo = Vec::from_iter(self.tree.root().map(|root| Task::Child(root, ALWAYS)));
        std::iter::from_fn(move || loop {
            let (node, context) = match todo.pop()? {
                Task::Part(part) => return Some(part),
                Task::Child(Child::Word { position, kind }, _) => {
                    return Some(self.token(position, kind, &[]))
                }
                Task::Child(Child::Node(node), context) => (node, context),
            };
            if let Some(&number) = numbers.get(&node) {
                return Some(Part::Again(number));
            }
            let is_shared =
                uses[node as usize] > 1 && self.tree.nodes[node as usize].size > LARGEST_REPEATED;
            let number = is_shared.then_some(numbers.len() + 1);
            if let Some(number) = number {
                numbers.insert(node, number);
            }
            let openings = number
                .map(Part::Shared)
                .into_iter()
                .chain(self.tree.nodes[node as usize].name.map(Part::Rule));
            todo.extend(openings.clone().map(|_| Task::Part(Part::End)));
            // Only a small subtree is worth simplifying for the one place where it stands.
            let context = if self.tree.nodes[node as usize].size > LARGEST_REPEATED {
                ALWAYS
            } else {
                context
            };
            todo.extend(
                openings
                    .map(Task::Part)
                    .chain(self.inside(node, context))
                    .rev(),
            );
        })
    }

    /// Whether the walk begins with a choice among several trees, and not with one node.
    pub(crate) fn has_several_roots(&self) -> bool {
        let mut top = self.tree.root();
        while let Some(Child::Node(node)) = top {
            match self.tree.children(node) {
                _ if self.tree.nodes[node as usize].name.is_some() => break,
                &[(only, ALWAYS)] => top = Some(only),
                children => return children.len() > 1,
            }
        }
        false
    }

    /// A node's children, with each run that has the same condition inside one `If` or `Else`.
    fn inside(&self, node: u32, context: Cond) -> Vec<Task<'_>> {
        let bdd = &mut self.conditions.borrow_mut().bdd;
        let mut tasks = Vec::new();
        let mut last = ALWAYS;
        let mut children: Vec<(Child, Cond)> = self
            .tree
            .children(node)
            .iter()
            .map(|&(child, cond)| (child, bdd.within(cond, context)))
            .collect();
        children.retain(|child| child.1 != NEVER);
        for run in children.chunk_by(|a, b| a.1 == b.1) {
            let cond = run[0].1;
            let is_else = run[0].1 == !last;
            let opening = if is_else { Part::Else } else { Part::If };
            if cond != ALWAYS {
                tasks.push(Task::Part(opening(self.condition(cond))));
            }
            tasks.extend(
                run.iter()
                    .map(|child| Task::Child(child.0, bdd.and(context, cond))),
            );
            if cond != ALWAYS {
                tasks.push(Task::Part(Part::End));
            }
            last = if is_else { ALWAYS } else { cond };
        }
        tasks
    }
}

impl fmt::Debug for Variants<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Variants")
            .field("accepted", &self.accepted())
            .finish_non_exhaustive()
    }
}
