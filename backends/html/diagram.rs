//! A rule as a railroad diagram, in the constructs that its author wrote.

use super::{rule_link, token_link};
use crate::grammar::shape::Shape;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Call, Callee, Expr, ExprKind, Grammar, Repeat, Rule, Terminal};
use railroad::{
    Choice, Comment, Diagram, Empty, LabeledBox, Link, MultiChoice, Node, NonTerminal, Optional,
    Sequence, SimpleEnd, SimpleStart, Stack,
};
use serde::Serialize;

/// The widths, in pixels, at which sequences wrap on a desktop and on a phone.
const WIDE: i64 = 780;
const NARROW: i64 = 400;
/// What a loop, a branch or a frame takes from the width of what is inside it.
const MARGIN: i64 = 48;
const LONGEST_LABEL: usize = 44;

#[derive(Serialize)]
pub struct Drawing {
    wide: String,
    /// A second diagram, made only if the wide one does not fit a phone.
    narrow: Option<String>,
}

type Part = Box<dyn Node>;

/// `shape` is the list that the rule spells out by recursion, if it does.
pub fn draw(
    rule: &Rule,
    shape: Option<&Shape>,
    grammar: &Grammar,
    vocabulary: &Vocabulary,
) -> Drawing {
    let builder = DiagramBuilder {
        grammar,
        vocabulary,
    };
    let at_width = |width: i64| {
        let body = match shape {
            Some(Shape::Repeat(item, repeat)) => {
                builder.expr(&item.clone().repeated(*repeat, item.span), width - MARGIN)
            }
            Some(Shape::Separated { item, separator }) => {
                builder.separated(item, separator, width - MARGIN)
            }
            None => builder.choice(&rule.alternatives, width - MARGIN),
        };
        let parts: Vec<Part> = vec![Box::new(SimpleStart), body, Box::new(SimpleEnd)];
        let mut diagram = Diagram::new(Sequence::new(parts));
        let natural = width_of(&diagram);
        // A diagram shrinks a little to fit, and scrolls rather than become unreadable.
        diagram.attr("style".to_owned()).or_insert(format!(
            "width:{natural}px;min-width:{}px",
            natural * 7 / 10
        ));
        diagram
            .attr("aria-label".to_owned())
            .or_insert(format!("Diagram of {}", rule.name.text));
        let svg = diagram.to_string().replace('\n', "");
        // Inside HTML an SVG needs no namespaces.
        (
            natural,
            svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1)
                .replacen(" xmlns:xlink=\"http://www.w3.org/1999/xlink\"", "", 1),
        )
    };
    let (width, wide) = at_width(WIDE);
    Drawing {
        narrow: (width > NARROW + MARGIN)
            .then(|| at_width(NARROW))
            .filter(|narrow| narrow.0 < width)
            .map(|narrow| narrow.1),
        wide,
    }
}

/// `Node::width` measures inner parts again and again, which takes exponential time in their depth.
fn width_of(part: &impl Node) -> i64 {
    part.compute_geometry().width
}

fn shortened(text: &str) -> String {
    let line = crate::source::one_line(text);
    match line.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

fn framed(inside: Part, label: String) -> Part {
    Box::new(LabeledBox::new(inside, Comment::new(label)))
}

fn wrapped(mut parts: Vec<Part>, width: i64) -> Part {
    const GAP: i64 = 10;
    if parts.len() <= 1 {
        return parts.pop().unwrap_or(Box::new(Empty));
    }
    let widths: Vec<i64> = parts.iter().map(|part| width_of(part) + GAP).collect();
    if widths.iter().sum::<i64>() <= width {
        return Box::new(Sequence::new(parts));
    }
    let mut rows: Vec<Vec<Part>> = Vec::new();
    let mut used: i64 = 0;
    for (part, needed) in parts.into_iter().zip(widths) {
        match rows.last_mut() {
            Some(row) if used + needed <= width - MARGIN => row.push(part),
            _ => {
                rows.push(vec![part]);
                used = 0;
            }
        }
        used += needed;
    }
    Box::new(Stack::new(rows.into_iter().map(Sequence::new).collect()))
}

fn linked(part: impl Node + 'static, anchor: &str) -> Part {
    Box::new(Link::new(part, format!("#{anchor}")))
}

/// The bare text, unless that would hide its white space or that it ignores case.
fn literal_label(literal: &Terminal) -> String {
    let is_hidden = |c: char| c.is_whitespace() || c.is_control();
    match literal {
        Terminal::Literal {
            text,
            ignore_case: false,
        } if !text.contains(is_hidden) => text.clone(),
        _ => literal.to_string(),
    }
}

struct DiagramBuilder<'a> {
    grammar: &'a Grammar,
    vocabulary: &'a Vocabulary,
}

impl DiagramBuilder<'_> {
    fn choice(&self, alternatives: &[Alternative], width: i64) -> Part {
        if let [only] = alternatives {
            return self.sequence(only, width);
        }
        let parts: Vec<Part> = alternatives
            .iter()
            .map(|alternative| self.sequence(alternative, width - MARGIN))
            .collect();
        // A long list of keywords is set in columns.
        let widest = parts.iter().map(width_of).max().unwrap_or(0);
        let columns = (width / (widest + MARGIN + 12)).min(parts.len() as i64 / 8);
        if columns < 2 {
            return Box::new(Choice::new(parts));
        }
        let height = parts.len().div_ceil(columns as usize);
        let mut parts = parts.into_iter();
        Box::new(MultiChoice::new(
            std::iter::from_fn(|| {
                Some(parts.by_ref().take(height).collect::<Vec<Part>>())
                    .filter(|column| !column.is_empty())
            })
            .collect(),
        ))
    }

    fn sequence(&self, alternative: &Alternative, width: i64) -> Part {
        let mut parts = Vec::new();
        for item in &alternative.items {
            parts.push(self.expr(
                &item.expr,
                width
                    - if alternative.items.len() > 1 {
                        MARGIN / 2
                    } else {
                        0
                    },
            ));
            parts.extend(item.predicate.iter().map(|predicate| {
                Box::new(Comment::new(format!("if {}", shortened(&predicate.text)))) as Part
            }));
        }
        let replacement = alternative
            .expansion()
            .map(|each| format!("means {}", shortened(&each.text.text)));
        replacement.into_iter().fold(wrapped(parts, width), framed)
    }

    fn expr(&self, source: &Expr, width: i64) -> Part {
        let inner = |inside: &Expr| self.expr(inside, width - MARGIN);
        match &source.kind {
            ExprKind::Terminal(token @ Terminal::Named(name)) => {
                let info = self
                    .vocabulary
                    .find(token)
                    .map(|id| &self.vocabulary.terminals[id]);
                let fixed = info.and_then(|info| info.literal.as_ref());
                let shown = fixed.map_or(name.clone(), literal_label);
                linked(railroad::Terminal::new(shown), &token_link(name).anchor)
            }
            ExprKind::Terminal(literal @ Terminal::Literal { .. }) => {
                Box::new(railroad::Terminal::new(literal_label(literal)))
            }
            ExprKind::Terminal(guard @ Terminal::Guard(_)) => {
                Box::new(Comment::new(guard.to_string()))
            }
            ExprKind::Call(call) => self.call(call, width),
            ExprKind::Group { alternatives, .. } => self.choice(alternatives, width),
            ExprKind::Permutation(members) => {
                let members = members.iter().map(|member| match &member.kind {
                    ExprKind::Repeat(item, Repeat::Optional) => wrapped(
                        vec![
                            self.expr(item, width - 4 * MARGIN),
                            Box::new(Comment::new("optional".to_owned())),
                        ],
                        i64::MAX,
                    ),
                    _ => self.expr(member, width - 3 * MARGIN),
                });
                framed(
                    Box::new(railroad::Repeat::new(Choice::new(members.collect()), Empty)),
                    "in any order, each once".to_owned(),
                )
            }
            ExprKind::Separated {
                item,
                separator,
                may_be_empty: false,
            } => self.separated(item, separator, width),
            ExprKind::Separated {
                item, separator, ..
            } => Box::new(Optional::new(self.separated(
                item,
                separator,
                width - MARGIN,
            ))),
            ExprKind::Repeat(item, Repeat::Optional | Repeat::LazyOptional) => {
                Box::new(Optional::new(inner(item)))
            }
            ExprKind::Repeat(item, repeat) => {
                let (is_optional, times) = match repeat.greedy() {
                    Repeat::Bounded { min, max: None } => {
                        (min == 0, Some(format!("at least {min} times")))
                    }
                    Repeat::Bounded {
                        min,
                        max: Some(max),
                    } if min == max => (min == 0, Some(format!("{min} times"))),
                    Repeat::Bounded {
                        min,
                        max: Some(max),
                    } => (min == 0, Some(format!("{min} to {max} times"))),
                    greedy => (greedy == Repeat::ZeroOrMore, None),
                };
                let back = times.map_or(Box::new(Empty) as Part, |times| {
                    Box::new(Comment::new(times))
                });
                let looped = railroad::Repeat::new(
                    self.expr(item, width - MARGIN - if is_optional { MARGIN } else { 0 }),
                    back,
                );
                if is_optional {
                    Box::new(Optional::new(looped))
                } else {
                    Box::new(looped)
                }
            }
        }
    }

    /// A loop with the separator on its return path, which is read from right to left.
    fn separated(&self, item: &Expr, separator: &Expr, width: i64) -> Part {
        let mut backwards = separator.clone();
        if let ExprKind::Group { alternatives, .. } = &mut backwards.kind {
            for alternative in alternatives.iter_mut() {
                alternative.items.reverse();
            }
        }
        Box::new(railroad::Repeat::new(
            self.expr(item, width - MARGIN),
            self.expr(&backwards, width - MARGIN),
        ))
    }

    fn call(&self, call: &Call, width: i64) -> Part {
        let arguments: Vec<&str> = call
            .arguments
            .iter()
            .map(|argument| argument.text.as_str())
            .collect();
        let name = self.grammar.callee_name(&call.callee);
        let label = if arguments.is_empty() {
            name.to_owned()
        } else {
            format!("{name}[{}]", shortened(&arguments.join(", ")))
        };
        let name: Part = match call.callee {
            Callee::Parameter(_) => Box::new(NonTerminal::new(format!("‹{label}›"))),
            Callee::Rule(_) => linked(NonTerminal::new(label), &rule_link(name).anchor),
        };
        if call.macro_arguments.is_empty() {
            return name;
        }
        // The arguments are not a path, so they stand apart from the line, in a frame with the
        // macro's name.
        let mut arguments: Vec<Part> = vec![Box::new(Comment::new("with".to_owned()))];
        arguments.extend(
            call.macro_arguments
                .iter()
                .map(|argument| self.expr(argument, width - MARGIN)),
        );
        let fits = arguments
            .iter()
            .map(|argument| width_of(argument) + 10)
            .sum::<i64>()
            < width - MARGIN;
        let listed: Part = if fits {
            Box::new(railroad::HorizontalGrid::new(arguments))
        } else {
            Box::new(railroad::VerticalGrid::new(arguments))
        };
        Box::new(LabeledBox::new(name, listed))
    }
}
