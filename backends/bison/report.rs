//! Runs the automaton that Bison reports for a file. The file's C code needs its own program's
//! headers to compile; its tables do not.

use crate::backends::shared::tools::harness::{Answer, Matcher, Run, Subject, LEAF};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::spelled;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::Terminal;
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;
use yard_runtime::input::words::unquote;

/// The most cells that are made for one token. Only a highly ambiguous input needs more.
const MOST_CELLS: usize = 50_000;
const MOST_ENDS: usize = 4;

const GLR: [&str; 4] = [
    "%glr-parser",
    "%glr_parser",
    "%nondeterministic-parser",
    "%skeleton \"glr",
];

/// An element of a stack. Stacks share the cells that they have in common, as in Bison's GLR.
struct Cell {
    state: usize,
    below: usize,
    /// How many cells are under it.
    height: usize,
    /// The derivations of its symbol. A token has none, and there are several where stacks have
    /// merged.
    derivations: Vec<Derivation>,
    is_end: bool,
}

struct Derivation {
    rule: usize,
    children: Vec<usize>,
}

struct Rule {
    name: String,
    length: usize,
    /// Its `%dprec`, or 0.
    preference: usize,
}

#[derive(Clone, Copy)]
enum Action {
    Shift(usize),
    Reduce(usize),
    Error,
}

struct Automaton {
    rules: Vec<Rule>,
    /// The actions of each state, by symbol. `$default` applies to a token that has none.
    actions: Vec<FxHashMap<String, Vec<Action>>>,
    tokens: FxHashMap<TerminalId, String>,
    /// The token that chooses the entry point, where there are several.
    marker: Option<String>,
    accepting: Vec<usize>,
}

pub fn run<'a>(subject: &Subject, matcher: &Matcher, runner: &'a ToolRunner) -> Checked<Run<'a>> {
    let text = subject.text;

    runner.write("g.y", super::confine::without_file_names(text))?;
    // Bison writes its report before it starts m4. With `true` in the place of m4, no skeleton runs
    // and no parser is written, so Bison may then fail. The trace shows what m4 would have got.
    let arguments = "-Wnone --trace=muscles --report-file=g.output --xml=g.xml -o g.c g.y";
    let built = runner.with_variable("M4", "true", || runner.build("bison", arguments));
    let report = runner
        .read("g.xml")
        .or_else(|missing| built.and(Err(missing)))?;
    let document = Document::parse_with_options(&report, ParsingOptions::default());
    let document = document
        .map_err(|error| Diagnostic::error(format!("cannot read Bison's report: {error}")))?;
    let is_glr = text
        .lines()
        .map(str::trim_start)
        .any(|line| GLR.iter().any(|directive| line.starts_with(directive)));
    let mut automaton = Automaton::read(document.root(), is_glr, subject, matcher);
    // The report lacks `%dprec`. Its table has one number before the first rule's.
    let trace = runner.read("messages")?;
    let preferences = trace
        .split_once("m4_define([b4_dprec],")
        .and_then(|(_, rest)| rest.split_once(']'))
        .map_or("", |(table, _)| table);
    for (rule, number) in automaton
        .rules
        .iter_mut()
        .zip(preferences.split(',').skip(1))
    {
        rule.preference = number.trim().parse().unwrap_or(0);
    }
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
        let rule = |rule: Node| Rule {
            name: all(rule, "lhs").filter_map(|lhs| lhs.text()).collect(),
            length: all(rule, "symbol").count(),
            preference: 0,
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
        let mut cells = vec![Cell {
            state: 0,
            below: 0,
            height: 0,
            derivations: Vec::new(),
            is_end: false,
        }];
        let mut tops = vec![0];
        // A rule may take the end of the input as a token.
        let symbols = input
            .iter()
            .chain([&END; MOST_ENDS])
            .map(|token| self.tokens.get(token));
        for symbol in self.marker.iter().map(Some).chain(symbols) {
            let Some(symbol) = symbol else {
                return Answer::Reject;
            };
            let Some(next) = self.shifted(tops, symbol, &mut cells) else {
                return Answer::Unknown;
            };
            tops = next;
            if let Some(&top) = tops
                .iter()
                .find(|&&top| self.accepting.contains(&cells[top].state))
            {
                return match self.tree(cells[top].below, &cells) {
                    Some(tree) => Answer::Tree(tree.trim_start().to_owned()),
                    None => Answer::Accept(String::new()),
                };
            }
        }
        if tops.is_empty() {
            Answer::Reject
        } else {
            Answer::Unknown
        }
    }

    /// The tops of the stacks after one more token, unless there are too many to follow.
    fn shifted(
        &self,
        mut todo: Vec<usize>,
        symbol: &str,
        cells: &mut Vec<Cell>,
    ) -> Option<Vec<usize>> {
        let is_end = self.tokens.get(&END).is_some_and(|end| end == symbol);
        let mut reduced: FxHashMap<(usize, usize), usize> = FxHashMap::default();
        let mut next = Vec::new();
        // A stack that grows by more cells than there are states has come back to one of them
        // without reading, and would do so for ever. Hidden left recursion does that.
        let highest = todo.iter().map(|&top| cells[top].height).max();
        let most_height = highest.unwrap_or(0) + self.actions.len();
        while let Some(top) = todo.pop() {
            if reduced.len() > MOST_CELLS || cells[top].height > most_height {
                return None;
            }
            let row = &self.actions[cells[top].state];
            for &action in row
                .get(symbol)
                .or(row.get("$default"))
                .into_iter()
                .flatten()
            {
                match action {
                    Action::Shift(state) => {
                        next.push(cells.len());
                        cells.push(Cell {
                            state,
                            below: top,
                            height: cells[top].height + 1,
                            derivations: Vec::new(),
                            is_end,
                        });
                    }
                    Action::Reduce(rule) => {
                        let mut children = vec![0; self.rules[rule].length];
                        let mut below = top;
                        for child in children.iter_mut().rev() {
                            *child = below;
                            below = cells[below].below;
                        }
                        let gotos = &self.actions[cells[below].state];
                        let Action::Shift(state) = gotos.get(&self.rules[rule].name)?[0] else {
                            return None;
                        };
                        let cell = *reduced.entry((below, state)).or_insert_with(|| {
                            todo.push(cells.len());
                            cells.push(Cell {
                                state,
                                below,
                                height: cells[below].height + 1,
                                derivations: Vec::new(),
                                is_end: false,
                            });
                            cells.len() - 1
                        });
                        cells[cell].derivations.push(Derivation { rule, children });
                    }
                    Action::Error => break,
                }
            }
        }
        Some(next)
    }

    /// The derivation that `%dprec` prefers to all others, if there is one.
    fn preferred<'a>(&self, derivations: &'a [Derivation]) -> Option<&'a Derivation> {
        let preference = |derivation: &Derivation| self.rules[derivation.rule].preference;
        let best = derivations
            .iter()
            .max_by_key(|derivation| preference(derivation))?;
        let beaten = derivations
            .iter()
            .filter(|derivation| (1..preference(best)).contains(&preference(derivation)));
        (beaten.count() == derivations.len() - 1).then_some(best)
    }

    /// Writes the tree. Returns `None` where Bison would call `%merge`, report an ambiguity or loop
    /// in a cycle.
    fn tree(&self, root: usize, cells: &[Cell]) -> Option<String> {
        enum Step {
            Enter(usize),
            Leave(usize),
        }
        let mut tree = String::new();
        let mut is_open = vec![false; cells.len()];
        let is_shown =
            |derivation: &Derivation| !self.rules[derivation.rule].name.starts_with(['$', '@']);
        let mut steps = vec![Step::Enter(root)];
        while let Some(step) = steps.pop() {
            match step {
                Step::Enter(cell) if cells[cell].is_end => {}
                Step::Enter(cell) if cells[cell].derivations.is_empty() => tree += LEAF,
                Step::Enter(cell) if is_open[cell] => return None,
                Step::Enter(cell) => {
                    let derivation = self.preferred(&cells[cell].derivations)?;
                    if is_shown(derivation) {
                        tree += &format!(" ({}", self.rules[derivation.rule].name);
                        is_open[cell] = true;
                        steps.push(Step::Leave(cell));
                        steps.extend(
                            derivation
                                .children
                                .iter()
                                .rev()
                                .map(|&child| Step::Enter(child)),
                        );
                    }
                }
                Step::Leave(cell) => {
                    tree.push(')');
                    is_open[cell] = false;
                }
            }
        }
        Some(tree)
    }
}
