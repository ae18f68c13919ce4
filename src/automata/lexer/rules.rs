//! Encodes the lexer's rules as the arrays that `yard_runtime::lexer::rules` reads.

use super::lexicon::{Condition, Effect, LexRule, Lexicon, Switch, UnrunCode};
use crate::grammar::vocabulary::TerminalId;
use regex_syntax::hir::Hir;
use rustc_hash::FxHashMap;
use yard_runtime::lexer::layout::Layout;
use yard_runtime::lexer::nested::Instruction;
use yard_runtime::lexer::rules::{Rule, Rules, Step, TokenAlternatives};
use yard_runtime::lexer::scanner::{MORE, RULED, SKIP};
use yard_runtime::tables::{END, NONE};

/// Owns the arrays of [`Rules`], which documents them.
#[derive(Default)]
pub struct OwnedRules {
    pub rules: Vec<Rule>,
    pub steps: Vec<Step>,
    pub lists: Vec<u32>,
    pub probes: Vec<u32>,
    pub choices: Vec<u32>,
    pub is_uneven: Vec<bool>,
    pub nested: Vec<Instruction>,
    pub layout: Option<Layout>,
    pub closed: u32,
    pub watches_tokens: bool,
    pub symbols: String,
    /// What each [`Step::Unrun`] stands for.
    pub unrun: Vec<UnrunCode>,
}

impl OwnedRules {
    pub fn borrowed(&self) -> Rules<'_> {
        Rules {
            rules: &self.rules,
            steps: &self.steps,
            lists: &self.lists,
            probes: &self.probes,
            choices: &self.choices,
            is_uneven: &self.is_uneven,
            nested: &self.nested,
            layout: self.layout,
            closed: self.closed,
            watches_tokens: self.watches_tokens,
            symbols: &self.symbols,
        }
    }
}

pub struct Encoder<'a> {
    lexicon: &'a Lexicon,
    pub rules: OwnedRules,
    /// The *probes*: the patterns that guards and captures match by themselves. Each comes with its
    /// rule.
    pub probes: Vec<(Hir, usize)>,
    /// For each rule, the entry that stands for it in a state's list.
    entries: Vec<u32>,
    known_lists: FxHashMap<Vec<u32>, u32>,
}

impl<'a> Encoder<'a> {
    pub fn new(lexicon: &'a Lexicon, invalid: u32) -> Self {
        let mut encoder = Encoder {
            lexicon,
            rules: OwnedRules::default(),
            probes: Vec::new(),
            entries: Vec::new(),
            known_lists: FxHashMap::default(),
        };
        encoder.list(&[]);
        encoder
            .rules
            .nested
            .clone_from(&lexicon.program.instructions);
        encoder.rules.watches_tokens = lexicon.layout.is_some() || lexicon.has_gap_guards;
        encoder.rules.closed = encoder.modes(&lexicon.closed);
        if let Some(layout) = &lexicon.layout {
            let kind = |position: usize| layout.tokens.get(position).map_or(NONE, |id| id.raw());
            encoder.rules.layout = Some(Layout {
                newline: kind(0),
                indent: kind(1),
                dedent: kind(2),
                opening: encoder.kinds(&layout.opening),
                closing: encoder.kinds(&layout.closing),
            });
        }
        for (position, rule) in lexicon.rules.iter().enumerate() {
            let entry = encoder.entry(rule, position, invalid);
            encoder.entries.push(entry);
        }
        encoder
    }

    pub fn list(&mut self, words: &[u32]) -> u32 {
        if let Some(&known) = self.known_lists.get(words) {
            return known;
        }
        let at = self.rules.lists.len() as u32;
        self.rules.lists.push(words.len() as u32);
        self.rules.lists.extend(words);
        self.known_lists.insert(words.to_vec(), at);
        at
    }

    fn kinds(&mut self, tokens: &[TerminalId]) -> u32 {
        self.list(&tokens.iter().map(|id| id.raw()).collect::<Vec<_>>())
    }

    fn modes(&mut self, modes: &[usize]) -> u32 {
        self.list(&modes.iter().map(|&mode| mode as u32).collect::<Vec<_>>())
    }

    /// Adds the probes that find a named group. They run on all that the automaton has matched,
    /// which includes the trailing context.
    fn add_group(&mut self, group: &[Hir; 3], position: usize) -> u32 {
        let [before, part, after] = group.clone();
        let trailing = self.lexicon.rules[position].trailing.clone();
        let after = Hir::concat([after].into_iter().chain(trailing).collect());
        self.add_probes(&[before, part, after], position)
    }

    fn add_probes(&mut self, hirs: &[Hir], rule: usize) -> u32 {
        let first = self.probes.len() as u32;
        self.probes
            .extend(hirs.iter().map(|hir| (hir.clone(), rule)));
        first
    }

    /// The steps that find where the match ends come first, then the guards, then the effects.
    fn steps(&mut self, rule: &LexRule, position: usize) -> Vec<Step> {
        let mut steps: Vec<Step> = rule.nested.map(Step::Nested).into_iter().collect();
        if let Some(trailing) = &rule.trailing {
            let group = [Hir::empty(), rule.hir.clone(), trailing.clone()];
            steps.push(Step::CutAfter(self.add_probes(&group, position)));
        }
        steps.extend(rule.keep.map(|count| match count {
            0.. => Step::Keep(count as u32),
            _ => Step::GiveBack(count.unsigned_abs()),
        }));
        for condition in &rule.conditions {
            self.rules.watches_tokens |=
                matches!(condition, Condition::After(_) | Condition::NotAfter(_));
            steps.push(match condition {
                Condition::Before(hir) => {
                    Step::Before(self.add_probes(std::slice::from_ref(hir), position))
                }
                Condition::NotBefore(hir) => {
                    Step::NotBefore(self.add_probes(std::slice::from_ref(hir), position))
                }
                Condition::AtLineStart => Step::AtLineStart,
                Condition::AtInputStart => Step::AtInputStart,
                Condition::Columns(columns) => Step::Columns {
                    first: columns.first,
                    last: columns.last.unwrap_or(u32::MAX),
                },
                Condition::After(tokens) => Step::After(self.kinds(tokens)),
                Condition::NotAfter(tokens) => Step::NotAfter(self.kinds(tokens)),
                Condition::Within(modes) => Step::Within(self.modes(modes)),
                Condition::Same(group) => Step::Same(self.add_group(group, position)),
                Condition::Evaluates(group, value) => {
                    self.rules.symbols = self.lexicon.symbols.join(" ");
                    Step::Evaluates(self.add_group(group, position), *value)
                }
            });
        }
        if rule.is_antlr && rule.may_be_empty {
            steps.push(Step::Unfinished);
        }
        if rule.effect == Effect::Finish {
            steps.push(Step::TakeRest);
        }
        steps.extend(rule.switches.iter().map(|switch| match *switch {
            Switch::Push(mode) => Step::Push(mode as u32),
            Switch::Replace(mode) => Step::Replace(mode as u32),
            Switch::Pop => Step::Pop,
        }));
        if let Some(group) = &rule.capture {
            steps.push(Step::Capture(self.add_group(group, position)));
        }
        if let Some((group, is_defined)) = &rule.definition {
            steps.push(Step::Define(self.add_group(group, position), *is_defined));
        }
        for code in &rule.unrun {
            steps.push(Step::Unrun(self.rules.unrun.len() as u32));
            self.rules.unrun.push(code.clone());
        }
        steps
    }

    fn entry(&mut self, rule: &LexRule, position: usize, invalid: u32) -> u32 {
        let outcome = match rule.effect {
            Effect::Token(terminal) => terminal.raw(),
            Effect::Skip => SKIP,
            Effect::More => MORE,
            Effect::Reject => invalid,
            Effect::Finish => END,
        };
        let steps = self.steps(rule, position);
        let is_plain = steps.is_empty()
            && !rule.may_be_empty
            && rule.alternatives == TokenAlternatives::Nothing;
        if is_plain && self.rules.nested.is_empty() {
            return outcome + rule.skip_number;
        }
        let is_effect = |step: &Step| {
            matches!(
                step,
                Step::Push(_)
                    | Step::Replace(_)
                    | Step::Pop
                    | Step::Capture(_)
                    | Step::Define(..)
                    | Step::Unrun(_)
            )
        };
        self.rules.rules.push(Rule {
            outcome,
            skip_number: rule.skip_number,
            first_step: self.rules.steps.len() as u32,
            end_step: (self.rules.steps.len() + steps.len()) as u32,
            may_be_empty: rule.may_be_empty,
            is_sure: steps.iter().all(is_effect) && rule.alternatives == TokenAlternatives::Nothing,
            alternatives: rule.alternatives,
        });
        self.rules.steps.extend(steps);
        RULED + self.rules.rules.len() as u32 - 1
    }

    /// The list for a state in which these patterns match. It leaves out those that cannot win.
    pub fn accepted(&mut self, patterns: &[usize]) -> u32 {
        let mut entries = Vec::new();
        let mut is_decided = false;
        for &pattern in patterns {
            let Some(rule) = self.lexicon.rules.get(pattern) else {
                // For a probe it only matters that the list is not empty.
                return self.list(&[SKIP]);
            };
            if !is_decided || rule.may_be_empty || rule.nested.is_some() {
                entries.push(self.entries[pattern]);
            }
            is_decided |= !rule.may_give_way();
        }
        self.list(&entries)
    }
}
