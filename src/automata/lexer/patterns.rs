//! Expands the fragments in regular expressions, checks the expressions, and prepares them for the
//! automata.

use crate::code;
use crate::diagnostic::{closest, Diagnostic};
use crate::grammar::{Fragment, Text};
use crate::limits::{Limit, Limits};
use crate::source::Span;
use indexmap::IndexSet;
use regex_automata::nfa::thompson::{self, WhichCaptures, NFA};
use regex_syntax::hir::{
    Capture, Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look, Repetition,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use yard_runtime::lexer::scanner::AFTER_TEXT;

/// A recursive use of a fragment becomes a named group. Its name is this prefix, the fragment's
/// number in [`Fragments::called`], and a number that makes the name unique.
const CALL: &str = "yard_call_";

/// In a pattern for the automata, an empty group with this index stands before each lazy loop. One
/// with `FIRST_CALL` plus a number calls that fragment; it holds one byte that means nothing, since
/// a loop over an empty group would be dropped. There are no other groups.
pub const LAZY_MARK: u32 = 1;
pub const FIRST_CALL: u32 = 2;

fn any(hir: &Hir, test: &impl Fn(&HirKind) -> bool) -> bool {
    test(hir.kind()) || hir.kind().subs().iter().any(|sub| any(sub, test))
}

/// Whether the pattern has a loop such as `.*?`, which ends at its first match instead of the
/// longest.
pub fn is_lazy(hir: &Hir) -> bool {
    any(
        hir,
        &|kind| matches!(kind, HirKind::Repetition(repetition) if !repetition.greedy),
    )
}

pub fn is_nested(hir: &Hir) -> bool {
    any(
        hir,
        &|kind| matches!(kind, HirKind::Capture(group) if callee(group).is_some()),
    )
}

/// The number of the fragment, if the group stands for a recursive use of one.
pub fn callee(group: &Capture) -> Option<u32> {
    group
        .name
        .as_ref()?
        .strip_prefix(CALL)?
        .split_once('_')?
        .0
        .parse()
        .ok()
}

/// What stands before a named group, the group, and what stands after it. The group must not be
/// inside a choice or a loop.
pub fn around_group(hir: &Hir, name: &str) -> Option<[Hir; 3]> {
    match hir.kind() {
        HirKind::Capture(group) if group.name.as_deref() == Some(name) => {
            Some([Hir::empty(), (*group.sub).clone(), Hir::empty()])
        }
        HirKind::Capture(group) => around_group(&group.sub, name),
        HirKind::Concat(parts) => parts.iter().enumerate().find_map(|(at, part)| {
            let [before, group, after] = around_group(part, name)?;
            Some([
                Hir::concat([&parts[..at], &[before]].concat()),
                group,
                Hir::concat([&[after], &parts[at + 1..]].concat()),
            ])
        }),
        _ => None,
    }
}

/// Rewrites a pattern for the automata. `\z` becomes a byte that no UTF-8 text has, which the lexer
/// supplies after the last byte of the input. If `marks` is set, each lazy loop gets a
/// [`LAZY_MARK`].
pub fn over_bytes(hir: &Hir, marks: bool) -> Hir {
    let mark = |index: u32, sub: Hir| {
        Hir::capture(Capture {
            index,
            name: None,
            sub: sub.into(),
        })
    };
    let each = |parts: &[Hir]| parts.iter().map(|part| over_bytes(part, marks)).collect();
    match hir.kind() {
        HirKind::Repetition(repetition) => {
            let repeated = |min: u32, max: Option<u32>| {
                Hir::repetition(Repetition {
                    min,
                    max,
                    greedy: repetition.greedy,
                    sub: over_bytes(&repetition.sub, marks).into(),
                })
            };
            let Repetition { min, max, .. } = *repetition;
            if repetition.greedy || !marks {
                return repeated(min, max);
            }
            Hir::concat(vec![
                repeated(min, Some(min)),
                mark(LAZY_MARK, Hir::empty()),
                repeated(0, max.map(|max| max - min)),
            ])
        }
        HirKind::Capture(group) => match callee(group) {
            Some(number) => mark(FIRST_CALL + number, Hir::literal([0])),
            None => over_bytes(&group.sub, marks),
        },
        HirKind::Concat(parts) => Hir::concat(each(parts)),
        HirKind::Alternation(parts) => Hir::alternation(each(parts)),
        HirKind::Look(_) => Hir::literal([AFTER_TEXT]),
        _ => hir.clone(),
    }
}

/// Compiles the patterns into one NFA, or returns `None` if that is too large. The groups that
/// serve as marks are kept only if `has_marks` is set.
pub fn compile_nfa(hirs: &[Hir], has_marks: bool, limits: Limits) -> Option<NFA> {
    let config = thompson::Config::new()
        .utf8(false)
        .which_captures(if has_marks {
            WhichCaptures::All
        } else {
            WhichCaptures::None
        })
        .nfa_size_limit(Some(limits[Limit::LexerStates].max(60_000) * 1100));
    thompson::Compiler::new()
        .configure(config)
        .build_many_from_hir(hirs)
        .ok()
}

/// The class of just this character.
pub(super) fn single(c: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(c, c)])
}

/// The sets of characters that a literal or a class reads, one after another.
pub fn read_by(hir: &Hir) -> Vec<ClassUnicode> {
    match hir.kind() {
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0)
            .chars()
            .map(single)
            .collect(),
        HirKind::Class(Class::Unicode(class)) => vec![class.clone()],
        HirKind::Class(Class::Bytes(class)) => {
            vec![class.to_unicode_class().unwrap_or_else(ClassUnicode::empty)]
        }
        _ => Vec::new(),
    }
}

/// The characters with which a match can begin.
pub fn first_characters(hir: &Hir) -> ClassUnicode {
    let mut first = read_by(hir)
        .into_iter()
        .next()
        .unwrap_or_else(ClassUnicode::empty);
    for part in hir.kind().subs() {
        first.union(&first_characters(part));
        if matches!(hir.kind(), HirKind::Concat(_)) && part.properties().minimum_len() != Some(0) {
            break;
        }
    }
    first
}

/// Whether some part of the pattern reads this character.
pub fn may_contain(hir: &Hir, c: char) -> bool {
    read_by(hir).iter().any(|class| has_character(class, c))
        || hir.kind().subs().iter().any(|part| may_contain(part, c))
}

pub fn has_character(class: &ClassUnicode, c: char) -> bool {
    class
        .iter()
        .any(|range| (range.start()..=range.end()).contains(&c))
}

/// Whether the pattern matches the whole of a short text; if `ignores_case`, in any of its
/// spellings.
pub fn matches(hir: &Hir, text: &str, ignores_case: bool) -> bool {
    let spellings = |c: char| -> Vec<char> {
        let others = c
            .to_lowercase()
            .chain(c.to_uppercase())
            .filter(|_| ignores_case);
        others.chain([c]).collect()
    };
    let text: Vec<Vec<char>> = text.chars().map(spellings).collect();
    ends(hir, &text, BTreeSet::from([0])).contains(&text.len())
}

/// The places where a match of `hir` can end, if it begins at one of `starts`. Each character of
/// the text may be any of several.
fn ends(hir: &Hir, text: &[Vec<char>], starts: BTreeSet<usize>) -> BTreeSet<usize> {
    let step = |starts: BTreeSet<usize>, fits: &dyn Fn(&char) -> bool| -> BTreeSet<usize> {
        let is_read = |&at: &usize| {
            text.get(at)
                .is_some_and(|spellings| spellings.iter().any(fits))
        };
        starts
            .into_iter()
            .filter(is_read)
            .map(|at| at + 1)
            .collect()
    };
    match hir.kind() {
        _ if starts.is_empty() => starts,
        HirKind::Empty | HirKind::Look(_) => starts,
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0)
            .chars()
            .fold(starts, |starts, wanted| step(starts, &|&c| c == wanted)),
        HirKind::Class(Class::Bytes(_)) => BTreeSet::new(),
        HirKind::Class(Class::Unicode(class)) => step(starts, &|c| {
            class
                .iter()
                .any(|range| (range.start()..=range.end()).contains(c))
        }),
        HirKind::Capture(capture) => ends(&capture.sub, text, starts),
        HirKind::Concat(parts) => parts
            .iter()
            .fold(starts, |starts, part| ends(part, text, starts)),
        HirKind::Alternation(parts) => parts
            .iter()
            .flat_map(|part| ends(part, text, starts.clone()))
            .collect(),
        HirKind::Repetition(repetition) => {
            let most = repetition
                .max
                .map_or(text.len() + repetition.min as usize, |max| max as usize);
            let rounds = std::iter::successors(Some(starts), |last| {
                Some(ends(&repetition.sub, text, last.clone())).filter(|next| !next.is_empty())
            });
            rounds
                .take(most + 1)
                .skip(repetition.min as usize)
                .flatten()
                .collect()
        }
    }
}

pub fn parse(regex: &str, span: Span) -> Result<Hir, Diagnostic> {
    let mut pieces = regex.split("_@>");
    let mut numbered = pieces.next().unwrap_or("").to_owned();
    for (number, piece) in pieces.enumerate() {
        let is_call = numbered.trim_end_matches(char::is_numeric).ends_with(CALL);
        numbered += &if is_call {
            format!("_{number}>{piece}")
        } else {
            format!("_@>{piece}")
        };
    }
    let hir = regex_syntax::parse(&numbered).map_err(|error| {
        let reason = match &error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        };
        let help = "the syntax is that of Rust's `regex` crate; a backslash makes `/`, `{` and the operators plain";
        Diagnostic::error(format!("invalid regular expression: {reason}")).at(span).help(help)
    })?;
    if !hir.properties().look_set().remove(Look::End).is_empty() {
        let error =
            Diagnostic::error("a token's pattern can look only for the end of the text, `\\z`")
                .at(span);
        return Err(
            error.help("the longest match already keeps words whole; for context, use a guard such as `%line_start` or `%not_before`")
        );
    }
    Ok(hir)
}

pub struct Fragments<'a> {
    declared: &'a [Fragment],
    limits: Limits,
    defined: FxHashMap<&'a str, &'a Fragment>,
    open: Vec<&'a str>,
    done: FxHashMap<&'a str, String>,
    /// The fragments that are recursive.
    called: IndexSet<&'a str>,
}

impl<'a> Fragments<'a> {
    pub fn new(declared: &'a [Fragment], limits: Limits, errors: &mut Vec<Diagnostic>) -> Self {
        let mut defined: FxHashMap<&str, &Fragment> = FxHashMap::default();
        for fragment in declared {
            let first = *defined.entry(&fragment.name.text).or_insert(fragment);
            if !std::ptr::eq(first, fragment) {
                let error =
                    Diagnostic::error(format!("duplicate fragment `{}`", fragment.name.text))
                        .at(fragment.name.span);
                errors.push(
                    error
                        .label(first.name.span, "first defined here")
                        .help("rename one of them"),
                );
            }
        }
        Fragments {
            declared,
            limits,
            defined,
            open: Vec::new(),
            done: FxHashMap::default(),
            called: IndexSet::new(),
        }
    }

    /// The name and the pattern of each fragment that is used inside itself.
    pub fn called(&self) -> Vec<(Text, Hir)> {
        let pattern = |name: &&str| {
            let written = &self.defined[name].name;
            let hir = self
                .done
                .get(name)
                .and_then(|regex| parse(regex, written.span).ok());
            (written.clone(), hir.unwrap_or_else(Hir::fail))
        };
        self.called.iter().map(pattern).collect()
    }

    /// The expression with each `{NAME}` replaced by that fragment.
    pub fn expand(&mut self, regex: &Text) -> Result<String, Diagnostic> {
        let mut out = String::new();
        let mut rest = regex.text.as_str();
        let mut classes = 0usize;
        while let Some(first) = rest.chars().next() {
            let mut length = first.len_utf8();
            let name = rest
                .strip_prefix('{')
                .and_then(|inside| inside.split_once('}'))
                .map(|(name, _)| name);
            match (
                first,
                name.filter(|name| classes == 0 && code::is_identifier(name)),
            ) {
                (_, Some(name)) => {
                    out += &format!("(?:{})", self.fragment(name, regex.span)?);
                    rest = &rest[name.len() + 2..];
                    continue;
                }
                // The braces of `\p{Greek}` and `\x{41}` belong to the escape.
                ('\\', _)
                    if rest[1..].starts_with(['p', 'P', 'x', 'u', 'U'])
                        && rest[2..].starts_with('{') =>
                {
                    length = 3
                }
                ('\\', _) => length += rest[1..].chars().next().map_or(0, char::len_utf8),
                ('[', _) => classes += 1,
                (']', _) => classes = classes.saturating_sub(1),
                _ => {}
            }
            out += &rest[..length];
            rest = &rest[length..];
        }
        if out.len() > self.limits[Limit::PatternSize] {
            let error = Diagnostic::error(format!(
                "with its fragments, the pattern is over the limit of {} bytes",
                self.limits[Limit::PatternSize]
            ));
            return Err(error
                .at(regex.span)
                .past(Limit::PatternSize)
                .help("match the parts as separate tokens"));
        }
        Ok(out)
    }

    fn fragment(&mut self, name: &str, place: Span) -> Result<String, Diagnostic> {
        if let Some(known) = self.done.get(name) {
            return Ok(known.clone());
        }
        let all = self.declared;
        let Some(&fragment) = self.defined.get(name) else {
            let help = match closest(name, all.iter().map(|fragment| fragment.name.text.as_str())) {
                Some(near) => format!("did you mean `{{{near}}}`?"),
                None => {
                    format!("define it with `%fragment {name} /…/ ;`, or write `\\{{` for a brace")
                }
            };
            return Err(Diagnostic::error(format!("undefined fragment `{name}`"))
                .at(place)
                .help(help));
        };
        if self.open.len() == self.limits[Limit::Nesting] {
            let error = Diagnostic::error(format!(
                "fragments nest deeper than the limit of {}",
                self.open.len()
            ));
            return Err(error.at(place).past(Limit::Nesting));
        } else if self.open.contains(&name) {
            let (number, _) = self.called.insert_full(&fragment.name.text);
            return Ok(format!("(?<{CALL}{number}_@>\\x00)"));
        }
        self.open.push(&fragment.name.text);
        let expanded = self.expand(&fragment.regex);
        self.open.pop();
        let regex = expanded?;
        parse(&regex, fragment.regex.span)?;
        self.done.insert(&fragment.name.text, regex.clone());
        Ok(regex)
    }
}
