//! ANTLR's lexer rules as regular expressions.

use super::syntax::{Atom, Branch, Definitions, Element};
use crate::diagnostic::{closest, Diagnostic};
use crate::limits::{Limit, Limits};
use crate::source::Span;
use crate::syntax::{Terminal, Text};
use indexmap::IndexSet;

/// How deeply a recursive lexer rule, such as that of nested comments, can nest.
const UNROLLED: usize = 5;
/// Rules that name each other could otherwise make a negated set grow without end.
const MOST_IN_A_SET: usize = 1000;
const NOTHING: &str = r"[^\s\S]";
const SURROGATES: std::ops::RangeInclusive<u32> = 0xD800..=0xDFFF;

pub struct Writer<'a> {
    pub definitions: &'a Definitions,
    /// The fragments that the patterns use: a rule, and how many more times it may be entered
    /// through recursion.
    pub used: IndexSet<(&'a str, usize)>,
    pub diagnostics: Vec<Diagnostic>,
    /// For each recursive rule, its group of rules that lead to each other.
    cycles: rustc_hash::FxHashMap<&'a str, usize>,
    current: (&'a str, usize),
}

/// The code points of a literal or a set, each with whether it was escaped. `Err` is a property
/// such as `\p{L}`.
fn code_points(text: &str) -> Vec<Result<(u32, bool), &str>> {
    let mut found = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let escape = rest
            .strip_prefix('\\')
            .and_then(|after| after.chars().next());
        let braced = || {
            rest.get(2..)
                .filter(|after| after.starts_with('{'))
                .and_then(|_| rest.find('}'))
        };
        let hex = |digits: Option<&str>| u32::from_str_radix(digits?, 16).ok();
        let (point, length) = match (escape, braced()) {
            (Some('p' | 'P'), Some(end)) => (Err(&rest[..=end]), end + 1),
            (Some('u'), Some(end)) => (Ok((hex(rest.get(3..end)).unwrap_or(0), true)), end + 1),
            (Some('u'), None) if hex(rest.get(2..6)).is_some() => {
                (Ok((hex(rest.get(2..6)).unwrap_or(0), true)), 6)
            }
            (Some(letter), _) => (
                Ok((
                    "nrtbf"
                        .find(letter)
                        .map_or(letter, |at| char::from(b"\n\r\t\x08\x0c"[at]))
                        .into(),
                    true,
                )),
                1 + letter.len_utf8(),
            ),
            (None, _) => (Ok((first.into(), false)), first.len_utf8()),
        };
        found.push(point);
        rest = &rest[length..];
    }
    found
}

/// The text of a quoted literal. A lone surrogate, which no text holds, is left out.
pub fn unquoted(literal: &Text) -> String {
    let points = code_points(&literal.text[1..literal.text.len() - 1])
        .into_iter()
        .flatten()
        .map(|(point, _)| point);
    let units = points.flat_map(|point| {
        char::from_u32(point).map_or(vec![point as u16], |c| c.encode_utf16(&mut [0; 2]).to_vec())
    });
    char::decode_utf16(units).flatten().collect()
}

pub fn literal_token(text: String, ignores_case: bool) -> Terminal {
    Terminal::Literal {
        ignore_case: ignores_case && text.to_lowercase() != text.to_uppercase(),
        text,
    }
}

pub fn escaped(text: &str, in_class: bool) -> String {
    let special = if in_class {
        r"\[]^-&~/"
    } else {
        r"\.+*?()|[]{}^$/"
    };
    let escape = |c: char| match c {
        '\n' | '\r' | '\t' => c.escape_default().to_string(),
        _ if special.contains(c) => format!("\\{c}"),
        _ if c.is_ascii_graphic() || c == ' ' || c.is_alphanumeric() => c.to_string(),
        _ => format!("\\x{{{:X}}}", u32::from(c)),
    };
    text.chars().map(escape).collect()
}

fn range(low: u32, high: u32) -> String {
    let low = if SURROGATES.contains(&low) {
        SURROGATES.end() + 1
    } else {
        low
    };
    let high = if SURROGATES.contains(&high) {
        SURROGATES.start() - 1
    } else {
        high.min(char::MAX.into())
    };
    let spell = |point: u32| {
        escaped(
            &char::from_u32(point).map(String::from).unwrap_or_default(),
            true,
        )
    };
    match low.cmp(&high) {
        std::cmp::Ordering::Less => format!("{}-{}", spell(low), spell(high)),
        std::cmp::Ordering::Equal => spell(low),
        std::cmp::Ordering::Greater => String::new(),
    }
}

fn set(text: &str) -> String {
    let points = code_points(text);
    let mut out = String::new();
    let mut at = 0;
    while at < points.len() {
        let (member, length) = match points[at..] {
            [Ok((low, _)), Ok((0x2D, false)), Ok((high, _)), ..] => (range(low, high), 3),
            _ => (
                points[at].map_or_else(str::to_owned, |(only, _)| range(only, only)),
                1,
            ),
        };
        out += &member;
        at += length;
    }
    out
}

fn class(members: &str, is_negated: bool) -> String {
    match (members, is_negated) {
        ("", false) => NOTHING.to_owned(),
        ("", true) => "(?s:.)".to_owned(),
        _ => format!("[{}{members}]", if is_negated { "^" } else { "" }),
    }
}

pub fn fragment_name((name, depth): (&str, usize)) -> String {
    if depth == UNROLLED {
        name.to_owned()
    } else {
        format!("{name}_depth_{depth}")
    }
}

fn each_name<'a>(branches: &'a [Branch], visit: &mut impl FnMut(&'a str)) {
    for element in branches.iter().flat_map(|branch| &branch.elements) {
        match &element.atom {
            Atom::Name(name) => visit(name),
            Atom::Block(inner) => each_name(inner, visit),
            _ => {}
        }
    }
}

impl<'a> Writer<'a> {
    pub fn new(definitions: &'a Definitions) -> Self {
        let uses = |rule: &super::syntax::Definition| {
            let mut used = Vec::new();
            each_name(&rule.branches, &mut |name| {
                used.extend(
                    definitions
                        .rules
                        .get_index_of(name)
                        .filter(|_| rule.is_lexical()),
                )
            });
            used
        };
        let graph: Vec<Vec<usize>> = definitions.rules.values().map(uses).collect();
        let component = crate::graph::component_of(&graph);
        let recursive = crate::graph::on_cycle(&graph);
        let cycles: rustc_hash::FxHashMap<&str, usize> = (0..graph.len())
            .filter(|&rule| recursive[rule])
            .map(|rule| (definitions.rules[rule].name.text.as_str(), component[rule]))
            .collect();
        let warn = |rule: &super::syntax::Definition| {
            let warning = Diagnostic::warning(format!(
                "the lexer rule `{}` is recursive, and will nest only {UNROLLED} deep",
                rule.name.text
            ));
            warning
                .at(rule.name.span)
                .help("for any depth, write it with `%push` and `%pop`")
        };
        let diagnostics = definitions
            .rules
            .values()
            .filter(|rule| cycles.contains_key(rule.name.text.as_str()))
            .map(warn)
            .collect();
        Writer {
            definitions,
            used: IndexSet::new(),
            diagnostics,
            cycles,
            current: ("", UNROLLED),
        }
    }

    /// The pattern of some of a rule's alternatives. A fragment that recursion enters has less
    /// `depth` left.
    pub fn pattern(
        &mut self,
        rule: &'a str,
        depth: Option<usize>,
        branches: &'a [Branch],
    ) -> String {
        self.current = (rule, depth.unwrap_or(UNROLLED));
        let pattern = self.choice(branches);
        let flag = match (
            self.definitions.rules[rule].ignores_case,
            self.definitions.ignores_case,
        ) {
            (Some(false), true) if depth.is_some() => "(?-i)",
            (Some(true), _) => "(?i)",
            (None, true) if depth.is_none() => "(?i)",
            _ => "",
        };
        format!(
            "{flag}{}",
            if pattern.is_empty() { "(?:)" } else { &pattern }
        )
    }

    fn choice(&mut self, branches: &'a [Branch]) -> String {
        branches
            .iter()
            .map(|branch| {
                branch
                    .elements
                    .iter()
                    .map(|element| self.element(element))
                    .collect::<String>()
            })
            .collect::<Vec<_>>()
            .join("|")
    }

    fn element(&mut self, element: &'a Element) -> String {
        let span = element.span;
        let atom = match &element.atom {
            Atom::Name(name) if name == "EOF" => r"\z".to_owned(),
            Atom::Name(name) => self.reference(name, span),
            Atom::Literal(literal) => match unquoted(literal) {
                text if text.is_empty() => NOTHING.to_owned(),
                text if text.chars().count() > 1 && !element.suffix.is_empty() => {
                    format!("({})", escaped(&text, false))
                }
                text => escaped(&text, false),
            },
            Atom::Any => "(?s:.)".to_owned(),
            Atom::Block(branches) => format!("({})", self.choice(branches)),
            Atom::Not(inner) => class(&self.members(inner, span, 0, &mut Default::default()), true),
            Atom::Range(..) | Atom::Set(_) => class(
                &self.members(&element.atom, span, 0, &mut Default::default()),
                false,
            ),
            Atom::Action(_) | Atom::Predicate(_) => {
                let what = if matches!(element.atom, Atom::Action(_)) {
                    "action"
                } else {
                    "predicate"
                };
                let warning = Diagnostic::warning(format!(
                    "this lexer {what} is not carried over, so the tokens may differ"
                ))
                .at(span);
                self.diagnostics.push(
                    warning
                        .help("use lexer modes, or remove the patterns and bring your own lexer"),
                );
                return String::new();
            }
        };
        atom + &element.suffix
    }

    fn reference(&mut self, name: &'a str, span: Span) -> String {
        if !self
            .definitions
            .rules
            .get(name)
            .is_some_and(|rule| rule.is_lexical())
        {
            let near = closest(name, self.definitions.rules.keys().map(String::as_str));
            let help = near.map_or(
                "a lexer rule can use only other lexer rules".to_owned(),
                |near| format!("did you mean `{near}`?"),
            );
            self.diagnostics.push(
                Diagnostic::error(format!("undefined lexer rule `{name}`"))
                    .at(span)
                    .help(help),
            );
            return NOTHING.to_owned();
        }
        let (user, depth) = self.current;
        let is_recursive = self
            .cycles
            .get(name)
            .is_some_and(|cycle| self.cycles.get(user) == Some(cycle));
        // Within a cycle, each turn has at least one step to a rule that is not a later one.
        let goes_back =
            self.definitions.rules.get_index_of(name) <= self.definitions.rules.get_index_of(user);
        let Some(depth) = (if is_recursive {
            depth.checked_sub(usize::from(goes_back))
        } else {
            Some(UNROLLED)
        }) else {
            return NOTHING.to_owned();
        };
        self.used.insert((name, depth));
        format!("{{{}}}", fragment_name((name, depth)))
    }

    /// What stands inside the brackets of a class for a set of characters.
    fn members(
        &mut self,
        atom: &Atom,
        span: Span,
        depth: usize,
        rules_entered: &mut usize,
    ) -> String {
        let first = |literal: &Text| {
            code_points(&literal.text[1..])
                .into_iter()
                .flatten()
                .next()
                .map_or(0, |(point, _)| point)
        };
        let branches = match atom {
            Atom::Set(text) => return set(&text.text),
            Atom::Range(low, high) => return range(first(low), first(high)),
            Atom::Literal(only) => return range(first(only), first(only)),
            Atom::Not(inner) => {
                return class(&self.members(inner, span, depth, rules_entered), true)
            }
            Atom::Block(branches) => Some(&branches[..]),
            Atom::Name(name)
                if depth < Limits::default()[Limit::Nesting] && *rules_entered < MOST_IN_A_SET =>
            {
                *rules_entered += 1;
                self.definitions
                    .rules
                    .get(name)
                    .map(|rule| &rule.branches[..])
            }
            _ => None,
        };
        match branches.filter(|branches| branches.iter().all(|branch| branch.elements.len() == 1)) {
            Some(branches) => branches
                .iter()
                .map(|branch| {
                    self.members(&branch.elements[0].atom, span, depth + 1, rules_entered)
                })
                .collect(),
            None => {
                self.diagnostics.push(
                    Diagnostic::error("only a set of characters can be negated")
                        .at(span)
                        .help("write `~[…]`"),
                );
                String::new()
            }
        }
    }
}
