//! From a grammar's patterns and literals to the automaton of its lexer.

mod choices;
mod determinize;
mod elimination;
pub mod greedy;
pub mod lexicon;
mod line_ends;
pub mod match_sequences;
mod nested;
pub mod patterns;
mod rule;
mod rules;
pub mod sets;

use crate::diagnostic::Checked;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::Terminal;
pub use choices::Candidate;
use choices::{Ending, Shorter};
use lexicon::Lexicon;
pub use rules::OwnedRules;
use yard_runtime::input::words;
use yard_runtime::lexer::line_ends::LineEnds;
use yard_runtime::lexer::rules::TokenAlternatives;
use yard_runtime::lexer::scanner::{self, Dfa, Run, AFTER_TEXT, MORE, ROW_HEAD, RULED, SKIP};
use yard_runtime::tables::NONE;

/// The arrays of [`Dfa`], which says what they mean.
pub struct OwnedDfa {
    pub classes: [u8; 256],
    pub rows: Vec<u32>,
    pub runs: Vec<Run>,
    pub starts: Vec<u32>,
    pub rules: OwnedRules,
    pub invalid: u32,
    pub line_ends: LineEnds,
    /// The choices among tokens that the parser's tables should have a column for.
    pub choices: Vec<Vec<Candidate>>,
    /// Whether any token is left to the parser's choice.
    pub chooses: bool,
}

/// What a state's row says besides its successors.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct RowHead {
    outcome: u32,
    list: u32,
}

impl OwnedDfa {
    /// `terminals` is the size of the vocabulary.
    pub fn new(lexicon: &Lexicon, terminals: usize) -> Checked<OwnedDfa> {
        let invalid = terminals as u32;
        let mut encoder = rules::Encoder::new(lexicon, invalid);
        let mut machine = determinize::determinize(lexicon, &encoder.probes)?;
        let line_ends = machine.adapt_to_line_ends(lexicon.reads_characters);
        let lists: Vec<u32> = machine
            .states
            .iter()
            .map(|state| encoder.accepted(&state.accepts))
            .collect();
        let Shorter { endings, choices } = Shorter::new(
            &machine,
            lexicon.modes.len(),
            &lists,
            encoder.rules.borrowed(),
        );
        encoder.rules.is_uneven = choices.values().copied().collect();
        let choices: Vec<Vec<u32>> = choices.into_keys().collect();
        let candidates = |kinds: &Vec<u32>| choices::candidates(kinds, lexicon, &machine);
        let candidates = choices.iter().map(candidates).collect();
        encoder.rules.choices = choices.iter().map(|kinds| encoder.list(kinds)).collect();
        let mut rules = encoder.rules;
        let end_class = usize::from(machine.classes[usize::from(AFTER_TEXT)]);
        let head = |(number, &list): (usize, &u32)| {
            let outcome = match &endings[number] {
                _ if list == 0 || machine.states[number].next[end_class] != 0 => 0,
                Ending::Unreached | Ending::Alone => outcome(&rules, list, &choices, invalid),
                Ending::Among(kinds) if !rules.watches_tokens => {
                    column(kinds, &choices, invalid).unwrap_or(0)
                }
                Ending::Among(_) | Ending::Varies => 0,
            };
            RowHead { outcome, list }
        };
        let heads: Vec<RowHead> = lists.iter().enumerate().map(head).collect();
        let (machine, origins) = machine.minimized(&heads);

        let width = (ROW_HEAD + machine.states[0].next.len()) as u32;
        let mut runs = Vec::new();
        let mut rows = Vec::new();
        for (number, state) in machine.states.iter().enumerate() {
            let RowHead { outcome, list } = heads[origins[number]];
            let next = |byte: u8| state.next[usize::from(machine.classes[usize::from(byte)])];
            let run = run(|byte| number > 0 && next(byte) as usize == number);
            rows.extend([outcome, run.map_or(NONE, |_| runs.len() as u32), list]);
            rows.extend(state.next.iter().map(|&next| next * width));
            runs.extend(run);
        }
        let mut starts: Vec<u32> = machine.starts.iter().map(|&start| start * width).collect();
        rules.probes = starts.split_off(lexicon.modes.len());
        let mut dfa = OwnedDfa {
            line_ends,
            classes: machine.classes,
            rows,
            runs,
            starts,
            rules,
            invalid,
            choices: candidates,
            chooses: lexicon
                .rules
                .iter()
                .any(|rule| rule.alternatives != TokenAlternatives::Nothing),
        };
        // A lexer that treats both characters alike need not search the text for them.
        if dfa.classes[usize::from(b'\r')] == dfa.classes[usize::from(b'\n')] && dfa.is_plain() {
            dfa.line_ends.takes_returns_alone = false;
        }
        Ok(dfa)
    }

    /// Whether the automaton alone gives every token, from the outcomes in its rows.
    pub fn is_plain(&self) -> bool {
        let rules = self.rules.borrowed();
        let at_end = ROW_HEAD + usize::from(self.classes[usize::from(AFTER_TEXT)]);
        let is_plain =
            |row: &[u32]| row[0] < MORE && (row[0] != 0 || row[2] == 0) && row[at_end] == 0;
        rules.rules.is_empty()
            && !rules.watches_tokens
            && rules.list(rules.closed).is_empty()
            && self.rows.chunks(self.width()).all(is_plain)
    }

    /// The length of a row.
    fn width(&self) -> usize {
        let last = self.classes.iter().max();
        ROW_HEAD + last.map_or(0, |&last| usize::from(last) + 1)
    }

    pub fn borrowed(&self) -> Dfa<'_> {
        Dfa {
            classes: &self.classes,
            rows: &self.rows,
            runs: &self.runs,
            starts: &self.starts,
            rules: self.rules.borrowed(),
            invalid: self.invalid,
            line_ends: self.line_ends,
        }
    }
}

/// What the lexer's fast path makes of a state with this list, where no shorter match matters.
fn outcome(owned: &OwnedRules, list: u32, choices: &[Vec<u32>], invalid: u32) -> u32 {
    let rules = owned.borrowed();
    let entries = rules.list(list);
    let first = rules.rule(entries[0]);
    let is_bare = |&entry: &u32| rules.steps(rules.rule(entry)).is_empty();
    if first.is_sure && is_bare(&entries[0]) && (first.outcome >= SKIP || !rules.watches_tokens) {
        return first.outcome + first.skip_number;
    }
    if rules.watches_tokens || !entries.iter().all(is_bare) {
        return RULED + list;
    }
    match &choices::offered(&rules, list)[..] {
        &[only] => only,
        kinds => column(kinds, choices, invalid).unwrap_or(RULED + list),
    }
}

/// The kind that stands for a choice among tokens.
fn column(kinds: &[u32], choices: &[Vec<u32>], invalid: u32) -> Option<u32> {
    let number = choices.binary_search_by(|own| own[..].cmp(kinds)).ok()?;
    kinds
        .iter()
        .all(|&kind| kind < SKIP)
        .then_some(invalid + 2 + number as u32)
}

/// The rules that can never give a match, each with a rule that wins in its place if it matches
/// anything.
pub fn hidden_rules(lexicon: &Lexicon) -> Checked<Vec<(usize, Option<usize>)>> {
    let machine = determinize::determinize(lexicon, &[])?;
    let end_class = usize::from(machine.classes[usize::from(AFTER_TEXT)]);
    let mut is_after_text = vec![false; machine.states.len()];
    for (number, state) in machine.states.iter().enumerate() {
        for (class, &next) in state.next.iter().enumerate() {
            is_after_text[next as usize] |=
                class != end_class || !machine.starts.contains(&(number as u32));
        }
    }
    // A first state may be entered again, and then its successor at the end follows some text too.
    for &start in &machine.starts {
        is_after_text[machine.states[start as usize].next[end_class] as usize] |=
            is_after_text[start as usize];
    }
    let mut winners = vec![None; lexicon.rules.len()];
    for (state, is_after_text) in machine.states.iter().zip(is_after_text) {
        let mut winner = None;
        for &rule in state
            .accepts
            .iter()
            .filter(|&&rule| is_after_text || lexicon.rules[rule].may_be_empty)
        {
            if winners[rule] != Some(rule) {
                winners[rule] = winner.or(Some(rule));
            }
            if !lexicon.rules[rule].may_give_way() {
                winner.get_or_insert(rule);
            }
        }
    }
    let winners = winners.into_iter().enumerate();
    Ok(winners
        .filter(|&(rule, winner)| winner != Some(rule))
        .collect())
}

/// The widest ranges of ASCII for which `stays` holds, if they are enough to make long runs likely,
/// or hold the space of indentation.
fn run(stays: impl Fn(u8) -> bool) -> Option<Run> {
    let bytes: Vec<u8> = (0..0x80).filter(|&byte| stays(byte)).collect();
    let mut ranges: Vec<&[u8]> = bytes.chunk_by(|a, b| a + 1 == *b).collect();
    // Of two single bytes, `_` is commoner than `$`.
    ranges.sort_by_key(|range| std::cmp::Reverse((range.len(), range[0])));
    let encode = |range: &[u8]| [range[0], range[range.len() - 1] - range[0]];
    (bytes.len() >= 10 || bytes.contains(&b' ')).then(|| {
        scanner::run(std::array::from_fn(|position| {
            encode(ranges.get(position).unwrap_or(&ranges[0]))
        }))
    })
}

/// The words of `--tokens`, as the entries of a [`yard_runtime::input::words::Dictionary`].
pub fn dictionary(vocabulary: &Vocabulary) -> Vec<(String, u8, u32)> {
    let entry = |(terminal, id): (&Terminal, TerminalId)| match terminal {
        Terminal::Named(_) | Terminal::Guard(_) => {
            (terminal.text().to_owned(), words::NAME, id.raw())
        }
        Terminal::Literal { text, ignore_case } => (
            text.clone(),
            if *ignore_case {
                words::ANY_CASE
            } else {
                words::LITERAL
            },
            id.raw(),
        ),
    };
    vocabulary.spellings().map(entry).collect()
}
