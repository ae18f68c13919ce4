//! Runs the automaton that Bison reports for a file. The file's C code needs its own program's
//! headers to compile; its tables do not.

use crate::backends::shared::harness::{Answer, Matcher, Run, Subject};
use crate::backends::shared::workshop::Workshop;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::spelled;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::Terminal;
use crate::runtime::words::unquote;
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::{FxHashMap, FxHashSet};

/// Stacks at one token. Only a cycle or a great ambiguity needs more.
const MOST_STACKS: usize = 20_000;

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
    accepting: usize,
}

pub fn run<'a>(subject: &Subject, matcher: &Matcher, shop: &'a Workshop) -> Checked<Run<'a>> {
    let text = subject.text;
    let start = &subject.grammar.start_name().text;
    shop.write("g.y", text)?;
    shop.build("bison", "-Wnone --xml=g.xml -o g.c g.y")?;
    let report = shop.read("g.xml")?;
    let document = Document::parse_with_options(&report, ParsingOptions::default());
    let document = document
        .map_err(|error| Diagnostic::error(format!("cannot read Bison's report: {error}")))?;
    let is_glr = text
        .lines()
        .any(|line| line.trim_start().starts_with("%glr-parser"));
    let automaton = Automaton::read(document.root(), is_glr, start, matcher);
    Ok(Box::new(move |inputs| {
        Ok(inputs.iter().map(|input| automaton.answer(input)).collect())
    }))
}

fn all<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants()
        .filter(move |each| each.has_tag_name(tag))
}

impl Automaton {
    fn read(root: Node, is_glr: bool, start: &str, matcher: &Matcher) -> Automaton {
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
            let found = matcher.find(&literal.unwrap_or(Terminal::Named(name.to_owned())));
            match if number(terminal, "symbol-number") == Some(0) {
                Some(END)
            } else {
                found
            } {
                Some(token) => {
                    tokens.insert(token, name.to_owned());
                }
                None if name == format!("START_{}", spelled(start).to_uppercase()) => {
                    marker = Some(name.to_owned())
                }
                None => {}
            }
        }
        let mut actions = Vec::new();
        let mut accepting = 0;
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
                        accepting = if node.attribute("rule") == Some("accept") {
                            actions.len()
                        } else {
                            accepting
                        };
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
        let mut stacks = vec![vec![0]];
        let symbols = input
            .iter()
            .map(|token| self.tokens.get(token))
            .chain([self.tokens.get(&END); 2]);
        for symbol in self.marker.iter().map(Some).chain(symbols) {
            let Some(symbol) = symbol else {
                return Answer::Reject;
            };
            let Some(next) = self.shifted(stacks, symbol) else {
                return Answer::Unknown;
            };
            stacks = next;
            if stacks
                .iter()
                .any(|stack| stack.last() == Some(&self.accepting))
            {
                return Answer::Accept(Vec::new());
            }
        }
        Answer::Reject
    }

    fn shifted(&self, mut todo: Vec<Vec<usize>>, symbol: &str) -> Option<Vec<Vec<usize>>> {
        let mut seen = FxHashSet::default();
        let mut next = Vec::new();
        while let Some(stack) = todo.pop() {
            if seen.len() > MOST_STACKS {
                return None;
            }
            let row = &self.actions[*stack.last()?];
            let is_new = seen.insert(stack.clone());
            for &action in row
                .get(symbol)
                .or(row.get("$default"))
                .into_iter()
                .flatten()
                .filter(|_| is_new)
            {
                match action {
                    Action::Shift(target) => next.push([&stack[..], &[target]].concat()),
                    Action::Reduce(rule) => {
                        let kept = &stack[..stack.len() - self.rules[rule].1];
                        let Action::Shift(target) =
                            self.actions[*kept.last()?].get(&self.rules[rule].0)?[0]
                        else {
                            return None;
                        };
                        todo.push([kept, &[target]].concat());
                    }
                    Action::Error => break,
                }
            }
        }
        Some(next)
    }
}
