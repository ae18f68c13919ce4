//! Runs the automaton that Bison reports for a file. The file's C code needs its own program's
//! headers to compile; its tables do not.

use crate::backends::shared::harness::{node, Answer, Matcher, Run, Subject, LEAF};
use crate::backends::shared::workshop::Workshop;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::spelled;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::Terminal;
use crate::runtime::words::unquote;
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Stacks at one token. Only a cycle or a great ambiguity needs more.
const MOST_STACKS: usize = 20_000;
/// The states on all those stacks.
const MOST_WORK: usize = 500_000;
const MOST_ENDS: usize = 4;

const GLR: [&str; 4] = [
    "%glr-parser",
    "%glr_parser",
    "%nondeterministic-parser",
    "%skeleton \"glr",
];

/// The states from the bottom up, and the tree of the symbol before each but the first.
#[derive(Clone)]
struct Stack {
    states: Vec<usize>,
    trees: Vec<Rc<str>>,
}

#[derive(Clone, Copy)]
enum Action {
    Shift(usize),
    Reduce(usize),
    Error,
}

struct Automaton {
    /// The left side and the length of each rule.
    rules: Vec<(String, usize)>,
    /// By symbol; `$default` holds where a token has none.
    actions: Vec<FxHashMap<String, Vec<Action>>>,
    tokens: FxHashMap<TerminalId, String>,
    /// The token that chooses the entry point, where there are several.
    marker: Option<String>,
    accepting: Vec<usize>,
}

pub fn run<'a>(subject: &Subject, matcher: &Matcher, shop: &'a Workshop) -> Checked<Run<'a>> {
    let text = subject.text;

    shop.write("g.y", text)?;
    // With an empty skeleton Bison writes none of the files that the grammar names. It then objects to
    // the declarations that nothing used, but only after its report.
    shop.write("empty.m4", "")?;
    let built = shop.build(
        "bison",
        "-Wnone -S ./empty.m4 --report-file=g.output --xml=g.xml -o g.c g.y",
    );
    let report = shop
        .read("g.xml")
        .or_else(|missing| built.and(Err(missing)))?;
    let document = Document::parse_with_options(&report, ParsingOptions::default());
    let document = document
        .map_err(|error| Diagnostic::error(format!("cannot read Bison's report: {error}")))?;
    let is_glr = text
        .lines()
        .map(str::trim_start)
        .any(|line| GLR.iter().any(|directive| line.starts_with(directive)));
    let automaton = Automaton::read(document.root(), is_glr, subject, matcher);
    Ok(Box::new(move |inputs| {
        Ok(inputs.iter().map(|input| automaton.answer(input)).collect())
    }))
}

fn all<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants()
        .filter(move |each| each.has_tag_name(tag))
}

impl Automaton {
    fn read(root: Node, is_glr: bool, subject: &Subject, matcher: &Matcher) -> Automaton {
        let start = &subject.grammar.start_name().text;
        let number = |node: Node, name: &str| {
            node.attribute(name)
                .and_then(|text| text.parse::<usize>().ok())
        };
        let rule = |rule: Node| {
            (
                all(rule, "lhs").filter_map(|lhs| lhs.text()).collect(),
                all(rule, "symbol").count(),
            )
        };
        let mut tokens = FxHashMap::default();
        let mut marker = None;
        for (terminal, name) in all(root, "terminal")
            .filter_map(|terminal| Some((terminal, terminal.attribute("name")?)))
        {
            let literal = name
                .starts_with(['"', '\''])
                .then(|| unquote(name))
                .flatten()
                .map(Terminal::literal);
            let string = literal.as_ref().filter(|_| name.starts_with('"'));
            let aliased = string.and_then(|string| matcher.find_alias(string, subject.grammar));
            let found = aliased
                .or_else(|| matcher.find(&literal.unwrap_or(Terminal::Named(name.to_owned()))));
            match if number(terminal, "symbol-number") == Some(0) {
                Some(END)
            } else {
                found
            } {
                Some(token) => {
                    tokens.insert(token, name.to_owned());
                }
                None if name == format!("START_{}", spelled(start).to_uppercase())
                    || name == format!("YY_PARSE_{start}") =>
                {
                    marker = Some(name.to_owned())
                }
                None => {}
            }
        }
        let mut actions = Vec::new();
        let mut accepting = Vec::new();
        for state in all(root, "state") {
            let mut row: FxHashMap<String, Vec<Action>> = FxHashMap::default();
            for node in all(state, "actions").flat_map(|actions| actions.descendants()) {
                let action = match (
                    node.tag_name().name(),
                    number(node, "state"),
                    number(node, "rule"),
                ) {
                    ("transition", Some(target), _) => Action::Shift(target),
                    ("reduction", _, Some(rule))
                        if is_glr || node.attribute("enabled") == Some("true") =>
                    {
                        Action::Reduce(rule)
                    }
                    ("error", ..) => Action::Error,
                    _ => {
                        if node.attribute("rule") == Some("accept") {
                            accepting.push(actions.len());
                        }
                        continue;
                    }
                };
                row.entry(node.attribute("symbol").unwrap_or_default().to_owned())
                    .or_default()
                    .push(action);
            }
            actions.push(row);
        }
        Automaton {
            rules: all(root, "rule").map(rule).collect(),
            actions,
            tokens,
            marker,
            accepting,
        }
    }

    fn answer(&self, input: &[TerminalId]) -> Answer {
        let mut stacks = vec![Stack {
            states: vec![0],
            trees: Vec::new(),
        }];
        let mut has_merged = false;
        // A rule may take the end of the input as a token.
        let symbols = input
            .iter()
            .chain([&END; MOST_ENDS])
            .map(|token| self.tokens.get(token));
        for symbol in self.marker.iter().map(Some).chain(symbols) {
            let Some(symbol) = symbol else {
                return Answer::Reject;
            };
            let Some(next) = self.shifted(stacks, symbol, &mut has_merged) else {
                return Answer::Unknown;
            };
            stacks = next;
            match stacks.iter().find(|stack| {
                stack
                    .states
                    .last()
                    .is_some_and(|top| self.accepting.contains(top))
            }) {
                Some(_) if has_merged => return Answer::Accept(Vec::new()),
                Some(stack) => {
                    return Answer::Tree(
                        stack.trees[usize::from(self.marker.is_some())]
                            .trim_start()
                            .to_owned(),
                    )
                }
                None => {}
            }
        }
        Answer::Reject
    }

    fn shifted(
        &self,
        mut todo: Vec<Stack>,
        symbol: &str,
        has_merged: &mut bool,
    ) -> Option<Vec<Stack>> {
        let mut seen = FxHashSet::default();
        let mut next = Vec::new();
        let is_end = self.tokens.get(&END).is_some_and(|end| end == symbol);
        let mut work = 0;
        while let Some(stack) = todo.pop() {
            work += stack.states.len();
            if seen.len() > MOST_STACKS || work > MOST_WORK {
                return None;
            }
            if !seen.insert(stack.states.clone()) {
                *has_merged = true;
                continue;
            }
            let row = &self.actions[*stack.states.last()?];
            for &action in row
                .get(symbol)
                .or(row.get("$default"))
                .into_iter()
                .flatten()
            {
                let mut stack = stack.clone();
                match action {
                    Action::Shift(target) => {
                        stack.states.push(target);
                        stack.trees.push(if is_end { "" } else { LEAF }.into());
                        next.push(stack);
                    }
                    Action::Reduce(rule) => {
                        self.reduce(&mut stack, rule)?;
                        todo.push(stack);
                    }
                    Action::Error => break,
                }
            }
        }
        Some(next)
    }

    fn reduce(&self, stack: &mut Stack, rule: usize) -> Option<()> {
        let (name, length) = &self.rules[rule];
        stack.states.truncate(stack.states.len() - length);
        let children = stack.trees.split_off(stack.trees.len() - length).concat();
        let Action::Shift(target) = self.actions[*stack.states.last()?].get(name)?[0] else {
            return None;
        };
        let is_mid_rule_action = name.starts_with(['$', '@']);
        stack.states.push(target);
        stack.trees.push(
            if is_mid_rule_action {
                children
            } else {
                node(name, &children)
            }
            .into(),
        );
        Some(())
    }
}
