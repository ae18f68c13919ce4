//! Tokens by context, for a target whose lexer always takes the longest match.
//!
//! Where every text of one token is also offered as another, as a contextual keyword is as a name,
//! the rules can say so: they take the keyword wherever they take the name. That keeps the
//! language. Any other choice, such as that between `">>"` and `">"`, may lose sentences, and this
//! module looks for one.

use super::patterns::is_impossible;
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon};
use crate::automata::lexer::{sets, OwnedDfa};
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::messages::examples::{is_viable, quoted, Examples};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{Grammar, Text};
use crate::ir::cfg::{Cfg, Symbol};

use crate::sample::{Reference, Sentence, Speller};
use crate::source::Span;
use indexmap::{IndexMap, IndexSet};
use yard_runtime::lexer::rules::TokenAlternatives;

/// With so many choices, the lexer's list of them may be incomplete.
const MOST_LISTED: usize = 4000;
/// The most tokens for which an example is given.
const MOST_CAUSES: usize = 5;
/// The most inputs that are tried for one token, and for all.
const ATTEMPTS: usize = 400;
const ALL_ATTEMPTS: usize = 4000;
/// The most tokens that one longer match is taken to hide, as `">>>"` hides three.
const MOST_HIDDEN: usize = 3;
/// An input is not tried if its keywords can be taken for names in more ways.
const MOST_VARIANTS: usize = 256;

/// For a token that the longest match gives, the tokens that the parser may choose instead.
type Offers = IndexMap<TerminalId, IndexSet<TerminalId>>;

#[derive(Default)]
pub struct TokenChoice {
    /// The choices that the rules are to make: each of these tokens also stands for those.
    pub in_rules: Offers,
    /// The other choices.
    lost: Offers,
    /// Where the grammar first asks for a choice, if the rules cannot make all.
    place: Option<Span>,
}

impl TokenChoice {
    /// With `rewrites_rules` false, every choice is lost.
    pub fn new(grammar: &Grammar, rewrites_rules: bool) -> Checked<TokenChoice> {
        let mut choice = TokenChoice::default();
        let Some(place) = grammar.first_token_choice() else {
            return Ok(choice);
        };
        let vocabulary = Vocabulary::of(grammar);
        let lexicon = Lexicon::new(grammar, &vocabulary)?;
        let dfa = OwnedDfa::new(&lexicon, vocabulary.terminals.len())?;
        let mut by_winner: IndexMap<TerminalId, Vec<Vec<TerminalId>>> = IndexMap::new();
        // The lexer lists no choices where there are very many.
        let mut has_others = dfa.choices.is_empty() || dfa.choices.len() >= MOST_LISTED;
        for candidates in &dfa.choices {
            has_others |= candidates.iter().any(|each| each.kind >= dfa.invalid);
            let kinds = candidates
                .iter()
                .map(|each| each.kind)
                .filter(|&kind| kind < dfa.invalid);
            let mut tokens = kinds.map(TerminalId::from_raw);
            if let Some(winner) = tokens.next() {
                by_winner.entry(winner).or_default().push(tokens.collect());
            }
        }
        for (winner, lists) in by_winner {
            let rivals: IndexSet<TerminalId> = lists.iter().flatten().copied().collect();
            for rival in rivals
                .into_iter()
                .filter(|&rival| vocabulary.terminals[rival].is_used)
            {
                let is_in_rules = rewrites_rules
                    && lists.iter().all(|list| list.contains(&rival))
                    && always_passes_for(winner, rival, &lexicon);
                let offers = if is_in_rules {
                    &mut choice.in_rules
                } else {
                    &mut choice.lost
                };
                offers.entry(winner).or_default().insert(rival);
            }
        }
        choice.place = (has_others || !choice.lost.is_empty()).then_some(place);
        Ok(choice)
    }

    /// A rule in which the parser can take a token both as itself and for another.
    pub fn contested_rule(&self, cfg: &Cfg, resolved: &ResolvedAutomaton) -> Option<Text> {
        let state = resolved.automaton.states.iter().find(|state| {
            let takes = |&token: &TerminalId| {
                state.next(Symbol::Terminal(token)).is_some()
                    || state.reduced_before(token).next().is_some()
            };
            let mut offers = self.in_rules.iter();
            offers.any(|(winner, rivals)| takes(winner) && rivals.iter().any(takes))
        })?;
        let rule = cfg.productions[state.kernel.first()?.production].rule;
        Some(cfg.grammar.name(rule).clone())
    }

    /// An inexact warning for each token that is found to lose a sentence, or else one plain warning
    /// if a choice is lost. A lexer that `heeds_context` looks only for tokens that the parser can
    /// take.
    pub fn messages(&self, grammar: &Grammar, tool: &str, heeds_context: bool) -> Vec<Diagnostic> {
        let Some(place) = self.place else {
            return Vec::new();
        };
        let warning = Diagnostic::warning(format!("{tool} cannot choose among tokens by context"))
            .code(Deviation::TokenChoice.code())
            .at(place);
        let help =
            "write the rules for the tokens that the longest match gives, or use `-gen rust`";
        let losses = self.losses(grammar, heeds_context);
        if losses.is_empty() {
            return vec![warning
                .note("that may lose sentences, although none was found")
                .help(help)];
        }
        let refusal = |loss| warning.clone().note(loss).help(help).inexact();
        losses.into_iter().map(refusal).collect()
    }

    /// For each token that is found to lose a sentence, a note that gives the sentence.
    pub fn losses(&self, grammar: &Grammar, heeds_context: bool) -> Vec<String> {
        let search = || {
            let parser = crate::interpret::Parser::new(grammar).ok()?;
            let Examples {
                reference,
                speller,
                sentences,
            } = Examples::of(grammar)?;
            let mut speller = speller?;
            let sentences: Vec<Sentence> = sentences
                .iter()
                .map(|each| self.as_lexed(each, &mut speller))
                .collect();
            let mut budget = ALL_ATTEMPTS;
            let mut loss = |(&winner, rivals): (&TerminalId, &IndexSet<TerminalId>)| {
                let attempts = ATTEMPTS.min(budget);
                let inputs = sentences
                    .iter()
                    .flat_map(|each| replacements(each, winner, rivals));
                let text = inputs.take(attempts).find_map(|(tokens, at)| {
                    budget -= 1;
                    let is_taken = !heeds_context || is_viable(&tokens[..=at], &reference);
                    let text = (is_taken && self.is_rejected(&tokens, &reference))
                        .then(|| speller.text(&tokens))??;
                    let is_sentence = |text: &String| parser.parse(text).is_ok();
                    Some(text).filter(is_sentence)
                })?;
                let token = reference.cfg.vocabulary.display(winner);
                Some(format!(
                    "{} is a sentence, which is lost where {token} always wins",
                    quoted(&text)
                ))
            };
            Some(
                self.lost
                    .iter()
                    .filter_map(&mut loss)
                    .take(MOST_CAUSES)
                    .collect(),
            )
        };
        search().unwrap_or_default()
    }

    /// The sentence with each token that no text gives by itself replaced by one that offers it.
    fn as_lexed(&self, sentence: &[TerminalId], speller: &mut Speller) -> Sentence {
        let lexed = |&token: &TerminalId| {
            let mut offers = self.in_rules.iter().chain(&self.lost);
            match offers.find(|offer| offer.1.contains(&token)) {
                Some((&winner, _))
                    if self.in_rules.contains_key(&winner) && speller.text(&[token]).is_none() =>
                {
                    winner
                }
                _ => token,
            }
        };
        sentence.iter().map(lexed).collect()
    }

    /// Whether the tokens are known to be no sentence, even with the choices that the rules make.
    fn is_rejected(&self, tokens: &[TerminalId], reference: &Reference) -> bool {
        let mut beginnings = vec![Sentence::new()];
        for token in tokens {
            let meanings =
                || std::iter::once(token).chain(self.in_rules.get(token).into_iter().flatten());
            let longer = |start: &Sentence| {
                meanings()
                    .map(|&each| [start, &[each][..]].concat())
                    .collect::<Vec<_>>()
            };
            beginnings = beginnings.iter().flat_map(longer).collect();
            if self.in_rules.contains_key(token) {
                beginnings.retain(|each| is_viable(each, reference));
            }
            if beginnings.len() > MOST_VARIANTS {
                return false;
            }
        }
        !beginnings.iter().any(|each| reference.accepts(each))
    }
}

/// The sentence with `winner` in the place of one of its `rivals`, and perhaps of the tokens after
/// that; and the position of `winner`.
fn replacements<'a>(
    sentence: &'a [TerminalId],
    winner: TerminalId,
    rivals: &'a IndexSet<TerminalId>,
) -> impl Iterator<Item = (Sentence, usize)> + 'a {
    let places = (0..sentence.len()).filter(|&at| rivals.contains(&sentence[at]));
    places.flat_map(move |at| {
        let ends = at + 1..=sentence.len().min(at + MOST_HIDDEN);
        ends.map(move |end| ([&sentence[..at], &[winner], &sentence[end..]].concat(), at))
    })
}

/// Whether each text of `winner` is one of `rival` too, and the lexer goes on alike after both.
fn always_passes_for(winner: TerminalId, rival: TerminalId, lexicon: &Lexicon) -> bool {
    let rules_of = |token| {
        lexicon
            .rules
            .iter()
            .filter(move |rule| rule.effect == Effect::Token(token))
    };
    let is_plain = |rule: &LexRule| {
        rule.switches.is_empty()
            && rule.conditions.is_empty()
            && rule.nested.is_none()
            && !rule.is_lazy()
    };
    rules_of(winner).all(|own| {
        let covers = |other: &LexRule| {
            is_plain(other)
                && own.modes.iter().all(|mode| other.modes.contains(mode))
                && sets::difference(&own.hir, &[&other.hir], own.span, lexicon.limits)
                    .is_ok_and(|rest| is_impossible(&rest))
        };
        own.rivals != TokenAlternatives::Nothing && is_plain(own) && rules_of(rival).any(covers)
    })
}
