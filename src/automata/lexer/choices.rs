//! Finds the choices among tokens that a lexer can offer, and the states in which a shorter match
//! matters.
//!
//! With the contextual tokens `">>"` and `"if"`:
//! ```text
//! >>     offers  ">>" ">"     the second is shorter
//! if     offers  "if" NAME    both are in the last state's own list
//! iffy   offers  NAME         "if" would end inside a word
//! ```
//! Guards are taken to hold. A choice that is missed here is still made, only more slowly.

use super::determinize::{Machine, State};
use super::lexicon::{Effect, LexRule, Lexicon};
use indexmap::IndexSet;
use regex_syntax::hir::HirKind;
use rustc_hash::FxBuildHasher;
use std::collections::{BTreeMap, BTreeSet};
use yard_runtime::lexer::rules::{is_word, Rules, Step, TokenAlternatives};
use yard_runtime::lexer::scanner::{MORE, SKIP};

/// Past this many places, every state looks back.
const MOST_PLACES: usize = 500_000;
/// Each choice is a column of the parser's tables.
const MOST_CHOICES: usize = 4000;

pub struct Shorter {
    /// For each state.
    pub endings: Vec<Ending>,
    /// The kinds of each choice, and whether some of them may end before the first.
    pub choices: BTreeMap<Vec<u32>, bool>,
}

/// What the matches that end earlier mean for a state.
#[derive(Clone, PartialEq)]
pub enum Ending {
    Unreached,
    /// None can win or be offered.
    Alone,
    /// On every way there, just these kinds are offered, and none has a guard or an effect.
    Among(Vec<u32>),
    /// The lexer must look back.
    Varies,
}

/// A state, with what the way there has passed.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Place {
    state: u32,
    is_in_word: bool,
    /// Whether a nested rule has begun, which may be longer than anything that the automaton sees.
    has_nested: bool,
    /// Whether a rule with a guard or an effect has matched.
    has_steps: bool,
    /// The number of a list of the tokens that end earlier, the longest first. List 0 is empty.
    earlier: usize,
}

fn add_new(kinds: &mut Vec<u32>, more: impl IntoIterator<Item = u32>) {
    for kind in more {
        if !kinds.contains(&kind) {
            kinds.push(kind);
        }
    }
}

/// The winner of a list, and its alternatives in that list.
pub fn offered(rules: &Rules, list: u32) -> Vec<u32> {
    let mut kinds = Vec::new();
    let mut alternatives = TokenAlternatives::Following;
    for &entry in rules.list(list) {
        let rule = rules.rule(entry);
        if kinds.is_empty()
            || rule.outcome < SKIP
            || rule.outcome != MORE && alternatives == TokenAlternatives::Following
        {
            add_new(&mut kinds, [rule.outcome]);
        }
        if alternatives == TokenAlternatives::Following {
            alternatives = rule.alternatives;
        }
        if alternatives == TokenAlternatives::Nothing {
            break;
        }
    }
    kinds
}

/// For each state, the live states that follow it, each with whether the byte is one of a word.
fn exits(machine: &Machine) -> Vec<Vec<(u32, bool)>> {
    let moves: BTreeSet<(u8, bool)> = (0..=u8::MAX)
        .map(|byte| (machine.classes[usize::from(byte)], is_word(byte)))
        .collect();
    let of_state = |state: &State| {
        let mut exits: Vec<(u32, bool)> = moves
            .iter()
            .map(|&(class, is_in_word)| (state.next[usize::from(class)], is_in_word))
            .filter(|&(next, _)| next != 0)
            .collect();
        // Neighbouring classes mostly lead to the same state.
        exits.dedup();
        exits
    };
    machine.states.iter().map(of_state).collect()
}

impl Shorter {
    /// `lists` has the accepted list of each state.
    pub fn new(machine: &Machine, modes: usize, lists: &[u32], rules: Rules) -> Shorter {
        let mut endings = vec![Ending::Unreached; machine.states.len()];
        let mut choices = BTreeMap::new();
        let has_alternatives = rules
            .rules
            .iter()
            .any(|rule| rule.alternatives != TokenAlternatives::Nothing);
        if !has_alternatives && rules.nested.is_empty() {
            return Shorter { endings, choices };
        }
        let takes_shorter = rules
            .rules
            .iter()
            .any(|rule| rule.alternatives == TokenAlternatives::Everything);
        let exits = exits(machine);
        let first = |&state: &u32| Place {
            state,
            ..Place::default()
        };
        let mut places: IndexSet<Place, FxBuildHasher> =
            machine.starts[..modes].iter().map(first).collect();
        let mut token_lists: IndexSet<Vec<u32>, FxBuildHasher> = [Vec::new()].into_iter().collect();
        for number in 0.. {
            let Some(mut place) = places.get_index(number).copied() else {
                break;
            };
            if number == MOST_PLACES {
                endings.fill(Ending::Varies);
                break;
            }
            let list = lists[place.state as usize];
            let own = || rules.list(list).iter().map(|&entry| rules.rule(entry));
            place.has_nested |=
                own().any(|rule| matches!(rules.steps(rule), [Step::Nested(_), ..]));
            let mut kinds = offered(&rules, list);
            let same_length = kinds.len();
            if own().any(|rule| rule.alternatives == TokenAlternatives::Everything) {
                add_new(&mut kinds, token_lists[place.earlier].iter().copied());
            }
            place.has_steps |= takes_shorter && own().any(|rule| !rules.steps(rule).is_empty());
            let is_uneven = kinds.len() > same_length;
            let ending = match is_uneven {
                _ if place.has_nested => Ending::Varies,
                false => Ending::Alone,
                true if place.has_steps => Ending::Varies,
                true => Ending::Among(kinds.clone()),
            };
            let known = &mut endings[place.state as usize];
            let agrees = *known == Ending::Unreached || *known == ending;
            *known = if agrees { ending } else { Ending::Varies };
            if kinds.len() > 1 && choices.len() < MOST_CHOICES {
                *choices.entry(kinds).or_default() |= is_uneven;
            }
            let mut passed = Vec::new();
            if takes_shorter {
                add_new(
                    &mut passed,
                    own().map(|rule| rule.outcome).filter(|&kind| kind < SKIP),
                );
                add_new(&mut passed, token_lists[place.earlier].iter().copied());
            }
            let passed = token_lists.insert_full(passed).0;
            for &(state, is_in_word) in &exits[place.state as usize] {
                let stays_in_word = is_in_word && place.is_in_word;
                places.insert(Place {
                    state,
                    is_in_word,
                    earlier: if stays_in_word { place.earlier } else { passed },
                    ..place
                });
            }
        }
        Shorter { endings, choices }
    }
}

/// One of the tokens of a choice.
pub struct Candidate {
    pub kind: u32,
    /// Where it leaves a known rest of the longest match, the tokens that can begin so.
    pub followers: Option<Vec<u32>>,
}

/// After the `">"` of `">>"` comes a token that begins with `>`, which tells the parser's tables
/// that a comparison is not meant.
pub fn candidates(kinds: &[u32], lexicon: &Lexicon, machine: &Machine) -> Vec<Candidate> {
    let text = |kind: u32| {
        let is_own =
            |rule: &&LexRule| matches!(rule.effect, Effect::Token(own) if own.raw() == kind);
        let rules: Vec<&LexRule> = lexicon.rules.iter().filter(is_own).collect();
        let is_whole = |rule: &LexRule| rule.keep.is_none() && rule.trailing.is_none();
        match (&rules[..], rules.first()?.hir.kind()) {
            ([only], HirKind::Literal(literal)) if is_whole(only) => Some(&*literal.0),
            _ => None,
        }
    };
    let longest = text(kinds[0]);
    let followers = |kind: u32| {
        let &byte = longest?.strip_prefix(text(kind)?)?.first()?;
        tokens_from(byte, lexicon, machine)
    };
    let candidate = |&kind: &u32| Candidate {
        kind,
        followers: followers(kind),
    };
    kinds.iter().map(candidate).collect()
}

/// The tokens that can come next where the text goes on with `byte`. `None` is any.
fn tokens_from(byte: u8, lexicon: &Lexicon, machine: &Machine) -> Option<Vec<u32>> {
    if lexicon.layout.is_some() || lexicon.rules.iter().any(|rule| rule.may_be_empty) {
        return None;
    }
    let class = usize::from(machine.classes[usize::from(byte)]);
    let starts = machine.starts[..lexicon.modes.len()].iter();
    let mut states: IndexSet<u32> = starts
        .map(|&start| machine.states[start as usize].next[class])
        .collect();
    let mut tokens = Vec::new();
    let mut done = 0;
    while let Some(&state) = states.get_index(done) {
        let state = &machine.states[state as usize];
        for &rule in &state.accepts {
            let Effect::Token(token) = lexicon.rules[rule].effect else {
                return None;
            };
            add_new(&mut tokens, [token.raw()]);
        }
        states.extend(&state.next);
        done += 1;
    }
    Some(tokens)
}
