//! yard's own answer for an input, with which another parser's is compared.

use super::expected::{self, Event};
use super::input::Sample;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::backends::shared::tools::harness::Bracket;
use crate::diagnostic::Checked;
use crate::grammar::naming::spelled;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Grammar, Origin};
use crate::ir::cfg::{Cfg, ProductionId};
use crate::ir::plan::Plan;
use crate::reference::ReferenceEngine;
use crate::sample::{source, Reference, Sentence, Speller};
use rustc_hash::FxHashSet;
use std::convert::Infallible;
use yard_runtime::error::Outcome;
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::lexer::Lexer;
use yard_runtime::lr::{Parser, Sink};

pub struct Judge {
    pub reference: Reference,
    /// `None` if some token has no pattern.
    pub speller: Option<Speller>,
    /// For a lexer that leaves tokens to the parser's choice.
    choosing: Option<OwnedTables>,
    /// The independent engine, for a grammar whose language does not depend on tables.
    witness: Option<ReferenceEngine>,
    plan: Plan,
}

struct Recorder<'a> {
    cfg: &'a Cfg,
    text: Option<&'a str>,
    events: Vec<Event>,
}

impl Sink<()> for Recorder<'_> {
    type Failure = Infallible;

    fn shift(&mut self, token: Lexeme<()>) -> Outcome<(), Infallible> {
        let fixed = self.cfg.vocabulary.terminals[TerminalId::from_raw(token.kind)].fixed_text();
        let text = fixed.or(self.text.map(|text| &text[token.start..token.end]));
        self.events
            .push(Event::Shift(text.unwrap_or("").to_owned()));
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> Outcome<(), Infallible> {
        self.events
            .push(Event::Reduce(ProductionId::from_raw(production)));
        Ok(())
    }
}

impl Judge {
    pub fn new(grammar: &Grammar, seed: u64) -> Checked<Judge> {
        let reference = Reference::of(grammar)?;
        let cfg = &reference.cfg;
        let speller = Speller::new(grammar, &cfg.vocabulary, seed).ok();
        let choosing = match speller.as_ref().map(Speller::dfa).filter(|dfa| dfa.chooses) {
            Some(dfa) => Some(OwnedTables::with_choices(
                cfg,
                &ResolvedAutomaton::new(cfg)?,
                &dfa.choices,
            )),
            None => None,
        };
        let has_tables_meaning = grammar.disambiguation.narrows_rules()
            || grammar.first_guard().is_some()
            || choosing.is_some();
        Ok(Judge {
            witness: (!has_tables_meaning).then(|| ReferenceEngine::new(grammar)),
            plan: Plan::discarding(cfg, |_| false),
            reference,
            speller,
            choosing,
        })
    }

    pub fn tokens(&self, sample: &Sample) -> Option<Sentence> {
        match sample {
            Sample::Tokens(tokens) => Some(tokens.clone()),
            Sample::Text(text) | Sample::File(_, text) => {
                self.speller.as_ref()?.tokens_of_valid(text)
            }
        }
    }

    /// With `reads_text` false, the tokens have no texts.
    fn derivation(&self, sample: &Sample, reads_text: bool) -> Option<Vec<Event>> {
        let text = sample.text().filter(|_| reads_text);
        let mut recorder = Recorder {
            cfg: &self.reference.cfg,
            text,
            events: Vec::new(),
        };
        let outcome = match text.zip(self.speller.as_ref()) {
            Some((text, speller)) => {
                let tables = self
                    .choosing
                    .as_ref()
                    .unwrap_or(&self.reference.tables)
                    .borrowed();
                Parser::new(&tables, Lexer::new(speller.dfa().borrowed(), text), 0)
                    .run(&mut recorder)
            }
            None => Parser::new(
                &self.reference.tables.borrowed(),
                source(&self.tokens(sample)?),
                0,
            )
            .run(&mut recorder),
        };
        outcome.ok().map(|_| recorder.events)
    }

    pub fn accepts(&self, sample: &Sample, reads_text: bool) -> bool {
        match &self.witness {
            // It would take long on a real file.
            Some(witness) if !matches!(sample, Sample::File(..)) && sample.size() < 1000 => self
                .tokens(sample)
                .is_some_and(|tokens| witness.parse(&witness.tables(), source(&tokens)).is_ok()),
            _ => self.derivation(sample, reads_text).is_some(),
        }
    }

    /// Of another tool's `nodes`, one that is named after a rule and that yard's tree does not
    /// have. A target may leave nodes out, and add helpers. `None` if the text has several
    /// readings.
    pub fn stray_node<'a>(
        &self,
        sample: &Sample,
        nodes: &'a [Bracket],
    ) -> Option<Option<&'a Bracket>> {
        let cfg = &self.reference.cfg;
        let tokens = self.tokens(sample)?;
        let is_chosen = cfg.grammar.disambiguation.is_leftmost();
        (is_chosen || self.reference.derivations(&tokens)?.1 == 1).then_some(())?;
        let key = |name: &str| spelled(name).to_lowercase().replace('_', "");
        let mut own = FxHashSet::default();
        // For each finished symbol, the number of tokens before it.
        let mut starts: Vec<usize> = Vec::new();
        let mut read = 0;
        for event in self.derivation(sample, true)? {
            let Event::Reduce(id) = event else {
                starts.push(read);
                read += 1;
                continue;
            };
            let production = &cfg.productions[id];
            let start = starts
                .drain(starts.len() - production.symbols.len()..)
                .next()
                .unwrap_or(read);
            starts.push(start);
            own.insert((key(&cfg.grammar.name(production.rule).text), start..read));
        }
        let known: FxHashSet<String> = cfg
            .grammar
            .rules
            .iter()
            .filter(|rule| rule.origin == Origin::Written)
            .map(|rule| key(&rule.name.text))
            .collect();
        let mut lexer = Lexer::new(self.speller.as_ref()?.dfa().borrowed(), sample.text()?);
        let ends: Vec<usize> = tokens.iter().map(|_| lexer.next().end).collect();
        let is_stray = |node: &&Bracket| {
            let [start, end] = [node.range.start, node.range.end]
                .map(|offset| ends.partition_point(|&end| end <= offset));
            // A copy that is made for precedence has a number after its name.
            let stem = node
                .name
                .rsplit_once('_')
                .filter(|parts| parts.1.parse::<u32>().is_ok())
                .map(|parts| parts.0);
            let names: Vec<String> = [node.name.as_str()]
                .into_iter()
                .chain(stem)
                .map(key)
                .collect();
            end > start + 1
                && names.iter().any(|name| known.contains(name))
                && !names
                    .into_iter()
                    .any(|name| own.contains(&(name, start..end)))
        };
        Some(nodes.iter().find(is_stray))
    }

    /// What the probes should print, if the grammar has them.
    pub fn value(&self, sample: &Sample, reads_text: bool) -> Option<String> {
        Some(expected::text(
            self.derivation(sample, reads_text)?,
            &self.reference.cfg,
            &self.plan,
        ))
    }
}
