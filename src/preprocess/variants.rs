//! The result of parsing all configurations, as the library shows it.

use super::bdd::{Cond, ALWAYS, NEVER};
use super::conditions::Conditions;
use super::failures::{accepted_text, Failures, Problem};
use super::locations::{Located, Location};
use super::output::Output;
use super::parsing::forest::LeafText;
use super::parsing::tree::{Child, ChoiceTree, Step};
use super::parsing::{Parsed, Trees};
use super::unit::{too_intricate, Unit};
use crate::diagnostic::{Diagnostic, Severity, PAST_LIMIT};
use crate::interpret::unrun::conjunction;
use crate::source::{FileId, Sources, Span};
use crate::{Assumption, Error, Node, Parser, Visit};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// A subtree that several choices have is written out in each, up to this size.
const LARGEST_REPEATED: usize = 40;

/// An input in all its configurations.
pub struct Variants<'p> {
    pub(crate) sources: Arc<Sources>,
    pub(super) located: Located,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(super) conditions: RefCell<Conditions>,
    pub(super) failures: Failures,
    assumed: Vec<Assumed>,
    parser: &'p Parser,
    trees: Trees<'p>,
}

/// Something that the answer for some configurations rests on.
struct Assumed {
    assumption: Assumption,
    cond: Cond,
    /// The first place that rests on it.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    place: Span,
}

/// A set of configurations. It displays in C's notation, in which a macro's name by itself
/// means that it is defined.
#[derive(Clone, Copy)]
pub struct Condition<'a> {
    conditions: &'a RefCell<Conditions>,
    cond: Cond,
    /// The configurations of `cond` that are left out, as an earlier error has ended them.
    ended: &'a [Cond],
    /// What must hold besides, of code that yard has not run.
    assumed: &'a [Assumed],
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
        /// Whether recovery has inserted it.
        is_missing: bool,
    },
}

impl Condition<'_> {
    /// Whether it holds in every configuration, whatever the grammar's code would say.
    pub fn is_always(&self) -> bool {
        self.cond == ALWAYS && self.ended.is_empty() && self.assumed.is_empty()
    }

    /// Whether it holds in none.
    pub fn is_never(&self) -> bool {
        let mut conditions = self.conditions.borrow_mut();
        conditions.example(self.cond, self.ended).is_none()
    }

    /// Whether it holds where, of the free macros, just these are defined, each as `-D` takes
    /// it: `NAME`, or `NAME=VALUE` with a decimal integer or an Erlang atom. The grammar's predicates
    /// are taken to hold.
    pub fn holds(&self, defined: &[&str]) -> bool {
        let conditions = self.conditions.borrow();
        let holds = |&cond: &Cond| conditions.holds(cond, defined);
        holds(&self.cond) && !self.ended.iter().any(holds)
    }
}

impl fmt::Display for Condition<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut text = match self.cond {
            ALWAYS if self.is_never() => "false".to_owned(),
            ALWAYS => accepted_text(self.ended, &mut self.conditions.borrow_mut()),
            cond => self.conditions.borrow_mut().text(cond),
        };
        if let Some(first) = self.assumed.first().filter(|_| text != "false") {
            let as_factor = |condition: String| Assumption {
                condition,
                ..first.assumption.clone()
            };
            let mut conditions = self.conditions.borrow_mut();
            let assumed = self.assumed.iter().map(
                |Assumed {
                     assumption, cond, ..
                 }| match *cond {
                    ALWAYS => assumption.clone(),
                    cond => as_factor(format!("{} || {assumption}", conditions.text(!cond))),
                },
            );
            let own = (!self.ended.is_empty()).then(|| as_factor(text));
            text = conjunction(&Vec::from_iter(own.into_iter().chain(assumed)));
        }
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
        parser: &'p Parser,
        mut unit: Unit,
        output: Output,
        parsed: Parsed<'p>,
    ) -> Variants<'p> {
        let located = Located::new(output, &mut unit);
        let locate = |(mut assumption, cond): (Assumption, Cond)| {
            let place = located.place(&assumption.span).span();
            assumption.span = if place.file == FileId::default() {
                place.range()
            } else {
                0..0
            };
            Assumed {
                assumption,
                cond,
                place,
            }
        };
        let place = |problem: &Problem| problem.message.labels.last().map(|label| label.0);
        unit.failures.problems.sort_by_key(place);
        Variants {
            assumed: parsed.assumptions.into_iter().map(locate).collect(),
            sources: located.sources.clone(),
            located,
            conditions: unit.conditions.into(),
            failures: unit.failures,
            warnings: unit.warnings,
            parser,
            trees: parsed.trees,
        }
    }

    fn condition(&self, cond: Cond) -> Condition<'_> {
        Condition {
            conditions: &self.conditions,
            cond,
            ended: &[],
            assumed: &[],
        }
    }

    /// The configurations that have no error. The condition also has the [assumptions] that this
    /// rests on, unless the grammar was loaded with [`Options::approximate`](crate::Options::approximate).
    ///
    /// [assumptions]: Variants::assumptions
    pub fn accepted(&self) -> Condition<'_> {
        let assumed = if self.parser.unrun.approximate {
            &[]
        } else {
            &self.assumed[..]
        };
        Condition {
            ended: &self.failures.conds,
            assumed,
            ..self.condition(ALWAYS)
        }
    }

    /// The predicates and the tests of a scanner that yard has taken to hold, each with the
    /// configurations whose trees rest on it. Its span is empty if it is not in the main file.
    pub fn assumptions(&self) -> impl Iterator<Item = (&Assumption, Condition<'_>)> {
        self.assumed
            .iter()
            .map(|each| (&each.assumption, self.condition(each.cond)))
    }

    /// Each assumption with its first place, in whichever file that is.
    #[cfg(feature = "cli")]
    pub(crate) fn placed_assumptions(&self) -> impl Iterator<Item = (&Assumption, Span)> {
        self.assumed
            .iter()
            .map(|each| (&each.assumption, each.place))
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
        (is_full && !self.failures.is_total()).then(too_intricate)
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

    /// The token at a place of the output. A macro in `plain` has the value of a plain `-D`.
    fn token<'a>(
        &'a self,
        name: &'a str,
        text: &'a str,
        span: Range<usize>,
        is_missing: bool,
        plain: &[&str],
    ) -> Part<'a> {
        let is_plain = |name: &String| plain.contains(&name.as_str());
        let text = match self.located.output.variable_text(&span) {
            Some(_) if self.located.output.text[span.clone()] != *text => text,
            Some(variable) if variable.macros.iter().all(is_plain) => &variable.plain,
            Some(variable) => &variable.shown,
            None => text,
        };
        let Location {
            file,
            span,
            position,
        } = self.located.location(&span);
        Part::Token {
            name,
            text,
            file,
            span,
            position,
            is_missing,
        }
    }

    fn leaf<'a>(&'a self, tree: &'a ChoiceTree, number: u32, plain: &[&str]) -> Part<'a> {
        let leaf = tree.leaves.tokens[number as usize];
        let text = match leaf.text {
            LeafText::Own(number) => &tree.leaves.texts[number as usize],
            LeafText::AsWritten | LeafText::Missing => &self.located.output.text[leaf.span()],
        };
        let name = self.parser.tables.borrowed().terminal_name(leaf.kind);
        self.token(
            name,
            text,
            leaf.span(),
            leaf.text == LeafText::Missing,
            plain,
        )
    }

    /// The ordinary tree and its text, if all configurations have the same text.
    pub(crate) fn only_tree(&self) -> Option<(&crate::Tree<'p>, &str)> {
        match &self.trees {
            Trees::One(tree, projection) => Some((tree, &projection.text)),
            _ => None,
        }
    }

    /// The output's text, if that is the same in all configurations.
    #[cfg(feature = "cli")]
    pub(crate) fn only_text(&self) -> Option<String> {
        let output = &self.located.output;
        output
            .is_unconditional()
            .then(|| output.projection(|_| true).text)
    }

    fn in_output(&self, span: Range<usize>) -> Range<usize> {
        match &self.trees {
            Trees::One(_, projection) => projection.in_output(&span),
            _ => span,
        }
    }

    /// Where a part of the text of [`Variants::only_tree`] is written.
    #[cfg(feature = "cli")]
    pub(crate) fn location(&self, span: Range<usize>) -> Location<'_> {
        self.located.location(&self.in_output(span))
    }

    /// The walk of [`Variants::only_tree`].
    fn walk_one<'a>(&'a self, plain: &'a [&'a str]) -> impl Iterator<Item = Part<'a>> {
        let token = move |node: Node<'a>, text: &'a str| {
            self.token(
                node.name(),
                node.text(text),
                self.in_output(node.span()),
                node.is_missing(),
                plain,
            )
        };
        self.only_tree().into_iter().flat_map(move |(tree, text)| {
            tree.root().walk().map(move |visit| match visit {
                Visit::Enter(node) => Part::Rule(node.name()),
                Visit::Token(node) => token(node, text),
                Visit::Leave(_) => Part::End,
            })
        })
    }

    fn choice_tree(&self) -> Option<&ChoiceTree<'p>> {
        match &self.trees {
            Trees::All(tree) => Some(tree),
            _ => None,
        }
    }

    /// The ordinary tree of one configuration, as for [`Condition::holds`]. It is empty if that has
    /// an error. A macro that is given as `NAME=VALUE` stays `${NAME}` in the tokens' texts.
    pub fn project<'a>(&'a self, defined: &'a [&'a str]) -> impl Iterator<Item = Part<'a>> {
        let holds = move |cond: Cond| self.condition(cond).holds(defined);
        let of_all = self.choice_tree().into_iter().flat_map(move |tree| {
            let steps = tree
                .root()
                .into_iter()
                .flat_map(move |root| tree.steps(root, holds));
            steps.map(move |step| match step {
                Step::Enter(name) => Part::Rule(name),
                Step::Token(number) => self.leaf(tree, number, defined),
                Step::Leave => Part::End,
            })
        });
        let is_accepted = self.accepted().holds(defined);
        of_all
            .chain(self.walk_one(defined))
            .take_while(move |_| is_accepted)
    }

    /// The tree of all accepted configurations, in the order of the input.
    pub fn walk(&self) -> impl Iterator<Item = Part<'_>> {
        let of_all = self
            .choice_tree()
            .into_iter()
            .flat_map(|tree| self.walk_all(tree));
        of_all.chain(self.walk_one(&[]))
    }

    fn walk_all<'a>(&'a self, tree: &'a ChoiceTree) -> impl Iterator<Item = Part<'a>> {
        let uses = tree.uses();
        let mut numbers = FxHashMap::default();
        let mut todo = Vec::from_iter(tree.root().map(|root| Task::Child(root, ALWAYS)));
        std::iter::from_fn(move || loop {
            let (node, context) = match todo.pop()? {
                Task::Part(part) => return Some(part),
                Task::Child(Child::Token(number), _) => return Some(self.leaf(tree, number, &[])),
                Task::Child(Child::Node(node), context) => (node, context),
            };
            if let Some(&number) = numbers.get(&node) {
                return Some(Part::Again(number));
            }
            let is_shared =
                uses[node as usize] > 1 && tree.nodes[node as usize].size > LARGEST_REPEATED;
            let number = is_shared.then_some(numbers.len() + 1);
            if let Some(number) = number {
                numbers.insert(node, number);
            }
            let openings = number
                .map(Part::Shared)
                .into_iter()
                .chain(tree.nodes[node as usize].name.map(Part::Rule));
            todo.extend(openings.clone().map(|_| Task::Part(Part::End)));
            // Only a small subtree is worth simplifying for the one place where it stands.
            let context = if tree.nodes[node as usize].size > LARGEST_REPEATED {
                ALWAYS
            } else {
                context
            };
            todo.extend(
                openings
                    .map(Task::Part)
                    .chain(self.inside(tree, node, context))
                    .rev(),
            );
        })
    }

    /// Whether the walk begins with a choice among several trees, and not with one node.
    pub(crate) fn has_several_roots(&self) -> bool {
        let Some(tree) = self.choice_tree() else {
            return false;
        };
        let mut top = tree.root();
        while let Some(Child::Node(node)) = top {
            match tree.children(node) {
                _ if tree.nodes[node as usize].name.is_some() => break,
                &[(only, ALWAYS)] => top = Some(only),
                children => return children.len() > 1,
            }
        }
        false
    }

    /// A node's children, with each run that has the same condition inside one `If` or `Else`.
    fn inside(&self, tree: &ChoiceTree, node: u32, context: Cond) -> Vec<Task<'_>> {
        let bdd = &mut self.conditions.borrow_mut().bdd;
        let mut tasks = Vec::new();
        let mut last = ALWAYS;
        let mut children: Vec<(Child, Cond)> = tree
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
