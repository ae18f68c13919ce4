//! The lexer's rules that need more than its automaton: guards, mode changes and other candidates.
//!
//! The automaton says which rules match at each length. This file tries them from the longest match
//! down, and in order of priority at one length, until one passes its guards.

use crate::lexer::layout::Layout;
use crate::lexer::modes::{Frame, ModeStack};
use crate::lexer::nested::{longest, Instruction, TooManyThreads};
use crate::lexer::scanner::{is_skip, Dfa, AFTER_TEXT, MORE, RULED, SKIP};
use crate::lexer::symbols::Symbols;
use crate::prelude::*;
use core::cmp::Reverse;
use core::ops::Range;

/// A *list* is a position in `lists`: a count, and then that many words. List 0 is empty.
#[derive(Clone, Copy)]
pub struct Rules<'t> {
    pub rules: &'t [Rule],
    pub steps: &'t [Step],
    pub lists: &'t [u32],
    /// The first state of each pattern that a step asks about.
    pub probes: &'t [u32],
    /// For each choice, the list of its kinds. They are sorted by those kinds.
    pub choices: &'t [u32],
    /// For each choice, whether some of its tokens may be shorter than the first.
    pub is_uneven: &'t [bool],
    pub nested: &'t [Instruction],
    pub layout: Option<Layout>,
    /// The list of the modes in which the input may not end.
    pub closed: u32,
    /// Whether something depends on the previous token, or on the gap after it. Then no state's
    /// outcome is a plain token.
    pub watches_tokens: bool,
    /// The symbols that are defined when the input begins, with spaces between them.
    pub symbols: &'t str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    /// A token's kind, `SKIP` or `MORE`.
    pub outcome: u32,
    /// The number of the name of the text that it skips.
    pub skip_number: u32,
    /// The bounds of its part of `steps`.
    pub first_step: u32,
    pub end_step: u32,
    pub may_be_empty: bool,
    /// Whether it wins wherever it is first: it has no guard, no cut, and no other candidate.
    pub is_sure: bool,
    pub alternatives: TokenAlternatives,
}

/// What else the parser may choose where a rule wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TokenAlternatives {
    Nothing,
    /// The next rule that matches the same text.
    Following,
    /// Every token that matches here, shorter ones too.
    Everything,
}

/// A *probe* is a position in `probes`. A *group* is three probes in a row: what stands before a
/// part of the pattern, the part, and what stands after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// The automaton has only seen the first byte; the pattern begins at this instruction.
    Nested(u32),
    /// The match ends where this group does.
    CutAfter(u32),
    /// The token ends after so many characters.
    Keep(u32),
    /// It ends so many characters early.
    GiveBack(u32),
    /// The match takes all that is left of the text.
    TakeRest,
    Before(u32),
    NotBefore(u32),
    AtLineStart,
    AtInputStart,
    /// The last token or skip did not reach the end of the text.
    Unfinished,
    Columns {
        first: u32,
        last: u32,
    },
    /// The previous token is in this list.
    After(u32),
    NotAfter(u32),
    /// The present mode was pushed in one of this list.
    Within(u32),
    /// This group has the text that was captured.
    Same(u32),
    /// This group is a condition on symbols, and has this value.
    Evaluates(u32, bool),
    Push(u32),
    Replace(u32),
    Pop,
    Capture(u32),
    /// This group names a symbol, which becomes defined or undefined.
    Define(u32, bool),
    /// The rule had code that is not run, which has this number.
    Unrun(u32),
}

impl<'t> Rules<'t> {
    pub fn list(&self, at: u32) -> &'t [u32] {
        &self.lists[at as usize + 1..][..self.lists[at as usize] as usize]
    }

    /// An entry of a state's list is `RULED` plus a position in `rules`, or just an outcome.
    pub fn rule(&self, entry: u32) -> Rule {
        match entry.checked_sub(RULED) {
            Some(position) => self.rules[position as usize],
            None => Rule {
                outcome: if is_skip(entry) { SKIP } else { entry },
                skip_number: if is_skip(entry) { entry - SKIP } else { 0 },
                first_step: 0,
                end_step: 0,
                may_be_empty: false,
                is_sure: true,
                alternatives: TokenAlternatives::Nothing,
            },
        }
    }

    pub fn steps(&self, rule: Rule) -> &'t [Step] {
        &self.steps[rule.first_step as usize..rule.end_step as usize]
    }
}

/// What guards ask about, besides the text.
#[derive(Clone, Default, PartialEq)]
pub struct Context {
    pub frame: Frame,
    pub outer: ModeStack,
    /// The kind of the last token, or 0. Only a lexer that needs it keeps it.
    pub previous: u32,
    pub symbols: Symbols,
    /// The rules that have matched without getting further, since the last that did.
    pub empty_matches: Vec<EmptyMatch>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct EmptyMatch {
    entry: u32,
    pub at: usize,
    /// The depth of the stack of modes. The rule may match at this place again only at a smaller
    /// depth, which stops empty matches from looping.
    depth: usize,
}

/// The entry of a [`Match`] that stands for a nested pattern which was given up. No rule has it.
pub const PAST_LIMIT: u32 = 0;

/// A rule that has passed its guards.
#[derive(Clone, Copy)]
pub struct Match {
    pub entry: u32,
    pub outcome: u32,
    /// What the pattern matched.
    pub from: usize,
    pub to: usize,
    /// Where the next match begins.
    pub end: usize,
}

/// A length at which some rules match.
#[derive(Clone, Copy)]
pub struct Stop {
    /// One past the text, if the match takes its end too.
    pub to: usize,
    pub list: u32,
}

/// A place with its column, from which that of a later place is found quickly.
#[derive(Clone, Copy, Default)]
pub struct ColumnTracker {
    at: usize,
    characters: usize,
}

impl ColumnTracker {
    /// Counted in characters, from 1.
    fn column(&mut self, text: &str, at: usize) -> usize {
        if at < self.at {
            self.at = text[..at].rfind('\n').unwrap_or(0);
            self.characters = 0;
        }
        for c in text[self.at..at].chars() {
            match c {
                '\n' => self.characters = 0,
                '\u{feff}' => {}
                _ => self.characters += 1,
            }
        }
        self.at = at;
        self.characters + 1
    }
}

/// Part of a name or a number. No other candidate ends between two of these, so `iffy` is never `if fy`.
pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

/// Each length at which the automaton accepts, from `state` on, shortest first.
fn stops<'a>(
    dfa: &'a Dfa,
    text: &'a str,
    state: u32,
    from: usize,
) -> impl Iterator<Item = Stop> + 'a {
    let byte = move |at: usize| text.as_bytes().get(at).copied().unwrap_or(AFTER_TEXT);
    let step = move |&(state, at): &(u32, usize)| {
        Some((dfa.next(state, byte(at)), at + 1)).filter(|next| next.0 != 0 && at <= text.len())
    };
    // A match does not end inside a CRLF that the automaton reads as one line end.
    let is_whole = move |&(state, at): &(u32, usize)| {
        !dfa.line_ends.is_inside(text, at) || dfa.next(state, b'\n') == 0
    };
    core::iter::successors(Some((state, from)), step)
        .filter(is_whole)
        .map(|(state, at)| Stop {
            to: at,
            list: dfa.accepted(state),
        })
        .filter(|stop| stop.list != 0)
}

/// The place at which a match is looked for.
pub struct Place<'a> {
    pub dfa: &'a Dfa<'a>,
    pub text: &'a str,
    /// Where the token begins; that is before `from` once `MORE` has matched.
    pub start: usize,
    pub from: usize,
}

impl Place<'_> {
    fn probe(&self, probe: u32, from: usize) -> impl Iterator<Item = usize> + '_ {
        let state = self.dfa.rules.probes[probe as usize];
        stops(self.dfa, self.text, state, from).map(|stop| stop.to.min(self.text.len()))
    }

    /// The part of a match that belongs to a group. Earlier parts take as much as they can.
    fn group(&self, group: u32, to: usize) -> Option<Range<usize>> {
        let ends = |probe: u32, from: usize| -> Vec<usize> {
            self.probe(probe, from)
                .take_while(|&end| end <= to)
                .collect()
        };
        for start in ends(group, self.from).into_iter().rev() {
            for end in ends(group + 1, start).into_iter().rev() {
                if ends(group + 2, end).last() == Some(&to) {
                    return Some(start..end);
                }
            }
        }
        None
    }

    /// Fills `found` with the lengths at which rules match, shortest first.
    pub fn find_stops(&self, mode: u32, found: &mut Vec<Stop>) {
        let state = self.dfa.starts[mode as usize];
        found.clear();
        found.extend(stops(self.dfa, self.text, state, self.from));
    }

    fn test(
        &self,
        entry: u32,
        to: usize,
        context: &Context,
        columns: &mut ColumnTracker,
    ) -> Option<Match> {
        let rules = &self.dfa.rules;
        let rule = rules.rule(entry);
        let text = self.text;
        let to = to.min(text.len());
        let mut found = Match {
            entry,
            outcome: rule.outcome,
            from: self.from,
            to,
            end: to,
        };
        for &step in rules.steps(rule) {
            let holds = match step {
                Step::CutAfter(group) => {
                    found.end = self.group(group, found.to)?.end;
                    true
                }
                Step::Keep(count) => {
                    let cut = self.characters(self.start..found.end).nth(count as usize);
                    found.end = cut.map_or(found.end, |at| self.from.max(at));
                    true
                }
                Step::GiveBack(count) => {
                    let mut characters = self.characters(self.from..found.end);
                    found.end = characters.nth_back(count as usize - 1).unwrap_or(self.from);
                    true
                }
                Step::TakeRest => {
                    found.end = text.len();
                    true
                }
                Step::Before(probe) => self.probe(probe, found.end).next().is_some(),
                Step::NotBefore(probe) => self.probe(probe, found.end).next().is_none(),
                Step::AtLineStart => self.is_first() || text[..self.from].ends_with('\n'),
                Step::AtInputStart => self.is_first(),
                Step::Unfinished => self.start < text.len() || self.is_first(),
                Step::Columns { first, last } => {
                    let column = columns.column(text, self.from);
                    let room = (last as usize + 1).checked_sub(column)?;
                    let mut on_line = text[self.from..found.end]
                        .chars()
                        .take_while(|&c| c != '\n' && c != '\r');
                    column >= first as usize && (last == u32::MAX || on_line.nth(room).is_none())
                }
                Step::After(list) => rules.list(list).contains(&context.previous),
                Step::NotAfter(list) => !rules.list(list).contains(&context.previous),
                Step::Within(list) => {
                    let outer = context.outer.frames().next();
                    outer.is_some_and(|outer| rules.list(list).contains(&outer.mode))
                }
                Step::Same(group) => {
                    text[self.group(group, found.to)?] == text[context.frame.captured.clone()]
                }
                Step::Evaluates(group, value) => {
                    let condition = &text[self.group(group, found.to)?];
                    context.symbols.evaluate(condition, rules.symbols) == Some(value)
                }
                Step::Nested(_)
                | Step::Define(..)
                | Step::Unrun(_)
                | Step::Push(_)
                | Step::Replace(_)
                | Step::Pop
                | Step::Capture(_) => true,
            };
            if !holds {
                return None;
            }
        }
        let is_repeat = |earlier: &EmptyMatch| {
            earlier.entry == entry
                && earlier.at == self.from
                && earlier.depth <= context.outer.depth()
        };
        let is_stuck = found.end == self.from && context.empty_matches.iter().any(is_repeat);
        ((found.to > self.from || rule.may_be_empty) && !is_stuck).then_some(found)
    }

    /// Where each character of a part of the text begins. A CRLF that is read as LF counts as one.
    fn characters(&self, part: Range<usize>) -> impl DoubleEndedIterator<Item = usize> + '_ {
        part.filter(|&at| {
            self.text.is_char_boundary(at) && !self.dfa.line_ends.is_inside(self.text, at)
        })
    }

    fn is_first(&self) -> bool {
        matches!(&self.text[..self.from], "" | "\u{feff}")
    }

    /// Fills `matches` with the winner among `stops`, and then the other candidates.
    pub fn select(
        &self,
        stops: &[Stop],
        context: &Context,
        columns: &mut ColumnTracker,
        matches: &mut Vec<Match>,
    ) {
        let rules = &self.dfa.rules;
        matches.clear();
        let mut alternatives = TokenAlternatives::Everything;
        for stop in stops.iter().rev() {
            if !matches.is_empty()
                && (alternatives != TokenAlternatives::Everything || self.cuts_word(stop.to))
            {
                continue;
            }
            for &entry in rules.list(stop.list) {
                let is_nested = matches!(rules.steps(rules.rule(entry)), [Step::Nested(_), ..]);
                if is_nested {
                    continue;
                }
                let Some(found) = self.test(entry, stop.to, context, columns) else {
                    continue;
                };
                let is_offered = matches.is_empty()
                    || found.outcome < SKIP
                    || found.outcome != MORE && alternatives == TokenAlternatives::Following;
                if matches.is_empty() || alternatives == TokenAlternatives::Following {
                    alternatives = rules.rule(entry).alternatives;
                }
                if is_offered && matches.iter().all(|known| known.outcome != found.outcome) {
                    matches.push(found);
                }
                if alternatives == TokenAlternatives::Nothing {
                    break;
                }
            }
        }
        if !rules.nested.is_empty() {
            self.select_nested(stops, context, columns, matches);
        }
    }

    /// A nested rule wins if it is longer, or as long and earlier. The end of the text counts as a
    /// character here.
    fn select_nested(
        &self,
        stops: &[Stop],
        context: &Context,
        columns: &mut ColumnTracker,
        matches: &mut Vec<Match>,
    ) {
        let rules = &self.dfa.rules;
        let mut best = matches.first().map(|best| {
            let is_listed =
                |stop: &&Stop| stop.to >= best.to && rules.list(stop.list).contains(&best.entry);
            let reach = stops.iter().find(is_listed).map_or(best.to, |stop| stop.to);
            (reach, Reverse(best.entry))
        });
        let first_byte = stops.iter().find(|stop| stop.to == self.from + 1);
        for &entry in first_byte.map_or(&[][..], |stop| rules.list(stop.list)) {
            let [Step::Nested(first), ..] = rules.steps(rules.rule(entry)) else {
                continue;
            };
            let folds_returns = self.dfa.line_ends.folds_returns;
            let text = self.text.as_bytes();
            let reach = match longest(rules.nested, *first, text, self.from, folds_returns) {
                Ok((Some(reach), _)) => reach,
                Ok((None, _)) => continue,
                Err(TooManyThreads) => {
                    matches.clear();
                    return matches.push(Match {
                        entry: PAST_LIMIT,
                        outcome: self.dfa.invalid,
                        from: self.from,
                        to: text.len(),
                        end: text.len(),
                    });
                }
            };
            // In a lexer with nested rules, every rule has an entry, in order of priority.
            let rank = Some((reach, Reverse(entry)));
            let found = self.test(entry, reach, context, columns);
            if let Some(found) = found.filter(|_| rank > best) {
                best = rank;
                matches.clear();
                matches.push(found);
            }
        }
    }

    fn cuts_word(&self, at: usize) -> bool {
        let bytes = self.text.as_bytes();
        at == self.from || bytes.get(at).copied().is_some_and(is_word) && is_word(bytes[at - 1])
    }

    /// Makes the match's changes to the modes and the symbols.
    pub fn apply(&self, found: Match, context: &mut Context) {
        let rules = &self.dfa.rules;
        if found.end > found.from {
            context.empty_matches.clear();
        } else {
            context.empty_matches.push(EmptyMatch {
                entry: found.entry,
                at: found.from,
                depth: context.outer.depth(),
            });
        }
        for &step in rules.steps(rules.rule(found.entry)) {
            match step {
                Step::Push(mode) | Step::Replace(mode) => {
                    if step == Step::Push(mode) {
                        context.outer.push(context.frame.clone());
                    }
                    context.frame.mode = mode;
                    context.frame.opened = found.from;
                }
                Step::Pop => context.frame = context.outer.pop().unwrap_or_default(),
                Step::Capture(group) => {
                    context.frame.captured = self.group(group, found.to).unwrap_or(0..0)
                }
                Step::Define(group, is_defined) => {
                    let name = self.group(group, found.to).unwrap_or(0..0);
                    context.symbols.set(&self.text[name], is_defined);
                }
                _ => {}
            }
        }
    }
}
