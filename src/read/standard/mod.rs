//! The readers of the notations in which standards state their grammars: EBNF, BNF and ABNF.
//!
//! Such a grammar has no lexer, so it gets `%characters`. A set of characters, a difference and a
//! piece of prose each become a token that is named as it is written. Those are declared last, in
//! [`finish`], because a dialect may fill in the prose, or make tokens of some rules.

mod abnf;
mod ebnf;
mod finish;
mod regular;
mod rfc;
mod scan;

pub use abnf::read as read_abnf;
pub use ebnf::read as read_ebnf;
pub use finish::finish;

use super::Loader;
use crate::source::{FileId, Span};
use crate::syntax::{Alternative, Expr, ExprKind, Naming, Rule, Terminal, Text};
use indexmap::IndexMap;

/// The longest name of a set or a difference.
const LONGEST_NAME: usize = 60;

/// What a name that is no rule's stands for.
enum Part {
    /// A class of a regular expression.
    Set(String),
    Difference(Box<[Expr; 2]>),
    /// With the text, if the name is that of a rule that has nothing else.
    Prose(Option<String>),
}

/// What waits until every file is read.
#[derive(Default)]
pub struct Pending {
    /// The files in these notations.
    files: Vec<FileId>,
    parts: IndexMap<String, (Part, Span)>,
    /// The rules that are tokens, in their order of priority.
    pub lexical: Vec<Text>,
    /// Those among them whose text is skipped.
    skipped: Vec<String>,
    /// Whether a file has `<?TOKENS?>`, and so a lexer of its own.
    states_its_lexer: bool,
}

impl Pending {
    fn add(&mut self, written: &str, part: Part, span: Span) -> Expr {
        let mut name = crate::source::one_line(written);
        if let Some((end, _)) = name.char_indices().nth(LONGEST_NAME) {
            name.replace_range(end.., "…");
        }
        // Equal texts mean the same, unless they were cut short or differed in their spaces.
        let is_other = |known: &(Part, Span)| match (&known.0, &part) {
            (Part::Set(one), Part::Set(other)) => one != other,
            (Part::Prose(_), Part::Prose(_)) => false,
            _ => name != written,
        };
        if self.parts.get(&name).is_some_and(is_other) || name.is_empty() {
            name = format!("{name} ({})", self.parts.len());
        }
        self.parts.entry(name.clone()).or_insert((part, span));
        Expr::named(name, Vec::new(), span)
    }

    /// Takes over what another attempt at reading has found.
    fn absorb(&mut self, other: Pending) {
        self.parts.extend(other.parts);
        self.lexical.extend(other.lexical);
        self.skipped.extend(other.skipped);
    }

    /// The rule, unless it is nothing but prose. Then its name becomes a token's.
    fn unless_prose(&mut self, rule: Rule) -> Option<Rule> {
        let only = match &rule.alternatives[..] {
            [only] => only.sole_expr().and_then(Expr::name),
            _ => None,
        };
        let Some(text) =
            only.filter(|name| matches!(self.parts.get(*name), Some((Part::Prose(None), _))))
        else {
            return Some(rule);
        };
        self.parts.insert(
            rule.name.text,
            (Part::Prose(Some(text.to_owned())), rule.name.span),
        );
        None
    }
}

fn begin(loader: &mut Loader, file: FileId) {
    loader.standard.files.push(file);
    loader.written.naming = Naming::AsYacc;
    loader.written.lexing.characters = Some(Span::new(file, 0..0));
}

fn empty(span: Span) -> Expr {
    Expr::group(vec![Alternative::of([], span)], span)
}

fn is_empty(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Group { alternatives, .. } if matches!(&alternatives[..], [only] if only.items.is_empty()))
}

fn literal(text: String, ignore_case: bool, span: Span) -> Expr {
    if text.is_empty() {
        return empty(span);
    }
    let ignore_case = ignore_case && text.contains(char::is_alphabetic);
    Expr::terminal(Terminal::Literal { text, ignore_case }, span)
}

fn sequence(mut exprs: Vec<Expr>, span: Span) -> Alternative {
    exprs.retain(|expr| !is_empty(expr));
    Alternative::of(exprs, span)
}

fn group(alternatives: Vec<Alternative>, span: Span) -> Expr {
    Expr::group(alternatives, span).without_parentheses()
}
