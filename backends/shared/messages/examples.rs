//! Finds an input that shows what a translation would lose. yard's own parser confirms each one.
//!
//! The search tries a fixed, seeded sample of short sentences, so its result is the same on every
//! run. Where it finds nothing, a backend warns instead of refusing.

use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::Grammar;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::sample::{source, words, Reference, Sampler, Sentence, Speller};
use crate::source::Span;
use indexmap::IndexSet;
use std::convert::Infallible;
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::Lexer;
use yard_runtime::lr::recognize;

/// The most sentences that are derived to cover the alternatives, and the number of random ones.
const COVERING: usize = 1000;
const RANDOM: usize = 300;
/// A grammar with a rule whose shortest sentence has more tokens is not searched.
const LONGEST: usize = 1000;
/// How many mutations of each sentence's text are tried when two lexers are compared.
const DISTURBED: usize = 4;

pub struct Examples {
    pub reference: Reference,
    /// `None` if some token has no pattern.
    pub speller: Option<Speller>,
    /// Sentences of the first entry point, the shortest first.
    pub sentences: Vec<Sentence>,
}

impl Examples {
    /// `None` if the grammar cannot be searched.
    pub fn of(grammar: &Grammar) -> Option<Examples> {
        let reference = Reference::of(grammar).ok()?;
        let cfg = &reference.cfg;
        if cfg
            .useful_rules()
            .any(|rule| cfg.shortest_length(&[Symbol::Rule(rule)]) > LONGEST)
        {
            return None;
        }
        let mut sampler = Sampler::new(&reference, 0);
        let keep = |sentence: &Sentence| Some(sentence.clone());
        let mut all: IndexSet<Sentence> = (0..COVERING)
            .map_while(|_| sampler.covering(keep))
            .collect();
        all.extend((0..RANDOM).map_while(|_| sampler.any(keep)));
        let mut sentences: Vec<Sentence> = all.into_iter().collect();
        sentences.sort_by_key(Vec::len);
        Some(Examples {
            speller: Speller::new(grammar, &cfg.vocabulary, 0).ok(),
            reference,
            sentences,
        })
    }

    /// The sentence as a message quotes it: as a text if it has one, and else as tokens.
    pub fn shown(&mut self, sentence: &[TerminalId]) -> String {
        match self
            .speller
            .as_mut()
            .and_then(|speller| speller.text(sentence))
        {
            Some(text) => quoted(&text),
            None => format!(
                "the tokens `{}`",
                words(sentence, &self.reference.cfg.vocabulary)
            ),
        }
    }

    /// The first sentence for which the test holds, as a message quotes it.
    pub fn find(&mut self, test: impl Fn(&Reference, &Sentence) -> bool) -> Option<String> {
        let mut sentences = self.sentences.iter();
        let found = sentences
            .find(|sentence| test(&self.reference, sentence))?
            .clone();
        Some(self.shown(&found))
    }

    /// A sentence with several derivations, none of which has a predicate.
    pub fn ambiguous(&mut self) -> Option<String> {
        self.find(|reference, sentence| {
            let found = reference.derivations(sentence);
            found.is_some_and(|(used, count)| count > 1 && !has_predicate(&used, &reference.cfg))
        })
    }

    /// A sentence whose derivation uses the alternatives at all these places.
    pub fn using(&mut self, places: &[Span]) -> Option<String> {
        self.find(|reference, sentence| {
            let used = actions(reference, sentence).unwrap_or_default();
            places.iter().all(|place| used.contains(place))
        })
    }

    /// A sentence on which `other`, a grammar with the same tokens, runs other actions or runs them
    /// in another order.
    pub fn with_other_actions(&mut self, other: &Grammar) -> Option<String> {
        let other = Reference::of(other).ok()?;
        self.find(|own, sentence| {
            let both = actions(own, sentence).zip(actions(&other, sentence));
            both.is_some_and(|(own, other)| own != other)
        })
    }

    /// Finds a text that the grammar accepts with its own lexer, and rejects with the lexer
    /// `other`.
    pub fn lost_to_lexer(&mut self, other: &Lexicon) -> Option<String> {
        let other = OwnedDfa::new(other, self.reference.cfg.vocabulary.terminals.len()).ok()?;
        let speller = self.speller.as_mut()?;
        let is_sentence = |text: &str, dfa: &OwnedDfa| {
            let mut lexer = Lexer::new(dfa.borrowed(), text);
            let kinds = std::iter::repeat_with(|| lexer.next().kind);
            let mut tokens = Vec::new();
            for kind in kinds.take_while(|&kind| kind != END.raw()) {
                if kind >= dfa.invalid {
                    return false;
                }
                tokens.push(TerminalId::from_raw(kind));
            }
            self.reference.accepts(&tokens)
        };
        self.sentences.iter().find_map(|sentence| {
            // The speller finds no text if the lexer would skip one of its beginnings as a whole input.
            let text = speller.text(sentence).or_else(|| {
                sentence
                    .iter()
                    .map(|&token| speller.text(&[token]))
                    .collect()
            })?;
            let changed: Vec<String> = (0..DISTURBED).map(|_| speller.disturbed(&text)).collect();
            let mut texts = std::iter::once(text).chain(changed);
            let lost = texts
                .find(|text| is_sentence(text, speller.dfa()) && !is_sentence(text, &other))?;
            Some(quoted(&lost))
        })
    }
}

/// A text as a message quotes it.
pub fn quoted(text: &str) -> String {
    match text {
        "" => "the empty input".to_owned(),
        _ if text.contains(|c: char| c.is_control() || c == '`') => format!("{text:?}"),
        _ => format!("`{text}`"),
    }
}

/// Whether some sentence begins with these tokens.
pub fn is_viable(tokens: &[TerminalId], reference: &Reference) -> bool {
    let outcome = recognize::<_, Infallible>(&reference.tables.borrowed(), source(tokens), 0);
    outcome
        .err()
        .is_none_or(|error| error.span.start >= tokens.len())
}

fn has_predicate(productions: &[ProductionId], cfg: &Cfg) -> bool {
    let alternatives = productions.iter().filter_map(|&id| cfg.alternative(id));
    let mut items = alternatives.flat_map(|alternative| &alternative.items);
    items.any(|item| item.predicate.is_some())
}

/// The places of the actions that the chosen derivation runs, in their order. `None` if there is no
/// derivation, or a predicate could forbid it.
fn actions(reference: &Reference, sentence: &[TerminalId]) -> Option<Vec<Span>> {
    let cfg = &reference.cfg;
    let productions = reference
        .reductions(sentence)
        .filter(|all| !has_predicate(all, cfg))?;
    let codes = productions
        .iter()
        .filter_map(|&id| cfg.alternative(id)?.code());
    Some(codes.map(|code| code.span).collect())
}
