//! Translates contextual tokens for a target whose lexer always takes the longest match.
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

/// If the lexer lists this many sets of competing tokens, the list may be incomplete.
const MOST_LISTED: usize = 4000;
/// The most tokens for which an example is given.
const MOST_CAUSES: usize = 5;
/// The most inputs that are tried for one token, and for all.
const ATTEMPTS: usize = 400;
const ALL_ATTEMPTS: usize = 4000;
/// The most tokens that one longer match is taken to hide, as `">>>"` hides three.
const MOST_HIDDEN: usize = 3;
/// An input is not tried if there are more combinations than this of reading its keywords as names.
const MOST_VARIANTS: usize = 256;

/// For a token that the longest match gives, the tokens that the parser may choose instead.
type Offers = IndexMap<TerminalId, IndexSet<TerminalId>>;

#[derive(Default)]
pub struct TokenChoice {
    /// The choices that can be written into the rules, by taking each key wherever one of its
    /// tokens is taken.
    pub in_rules: Offers,
    /// The other choices.
    lost: Offers,
    /// Where the grammar first asks for a choice, unless all choices can be written into the rules.
    place: Option<Span>,
}

impl TokenChoice {
    /// Sorts the grammar's choices among tokens. If `rewrites_rules` is false, every choice is
    /// lost.
    pub fn new(grammar: &Grammar, rewrites_rules: bool) -> Checked<TokenChoice> {
        let mut choice = TokenChoice::default();
        let Some(place) = grammar.first_token_choice() else {
            return Ok(choice);
        };
        let vocabulary = Vocabulary::of(grammar);
        let lexicon = Lexicon::new(grammar, &vocabulary)?;
        let dfa = OwnedDfa::new(&lexicon, vocabulary.terminals.len())?;
        let mut by_longest: IndexMap<TerminalId, Vec<Vec<TerminalId>>> = IndexMap::new();
        // The lexer lists no choices where there are very many.
        let mut has_others = dfa.choices.is_empty() || dfa.choices.len() >= MOST_LISTED;
        for candidates in &dfa.choices {
            has_others |= candidates.iter().any(|each| each.kind >= dfa.invalid);
            let kinds = candidates
                .iter()
                .map(|each| each.kind)
                .filter(|&kind| kind < dfa.invalid);
            let mut tokens = kinds.map(TerminalId::from_raw);
            if let Some(longest) = tokens.next() {
                by_longest
                    .entry(longest)
                    .or_default()
                    .push(tokens.collect());
            }
        }
        for (longest, lists) in by_longest {
            let others: IndexSet<TerminalId> = lists.iter().flatten().copied().collect();
            for candidate in others
                .into_iter()
                .filter(|&candidate| vocabulary.terminals[candidate].is_used)
            {
                let is_in_rules = rewrites_rules
                    && lists.iter().all(|list| list.contains(&candidate))
                    && is_always_also(longest, candidate, &lexicon);
                let offers = if is_in_rules {
                    &mut choice.in_rules
                } else {
                    &mut choice.lost
                };
                offers.entry(longest).or_default().insert(candidate);
            }
        }
        choice.place = (has_others || !choice.lost.is_empty()).then_some(place);
        Ok(choice)
    }

    /// Finds a rule in which the parser can take a token both as itself and as another token.
    pub fn contested_rule(&self, cfg: &Cfg, resolved: &ResolvedAutomaton) -> Option<Text> {
        let state = resolved.automaton.states.iter().find(|state| {
            let takes = |&token: &TerminalId| {
                state.next(Symbol::Terminal(token)).is_some()
                    || state.reduced_before(token).next().is_some()
            };
            let mut offers = self.in_rules.iter();
            offers.any(|(longest, others)| takes(longest) && others.iter().any(takes))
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
            let mut loss = |(&longest, others): (&TerminalId, &IndexSet<TerminalId>)| {
                let attempts = ATTEMPTS.min(budget);
                let inputs = sentences
                    .iter()
                    .flat_map(|each| replacements(each, longest, others));
                let text = inputs.take(attempts).find_map(|(tokens, at)| {
                    budget -= 1;
                    let is_taken = !heeds_context || is_viable(&tokens[..=at], &reference);
                    let text = (is_taken && self.is_rejected(&tokens, &reference))
                        .then(|| speller.text(&tokens))??;
                    let is_sentence = |text: &String| parser.parse(text).is_ok();
                    Some(text).filter(is_sentence)
                })?;
                let token = reference.cfg.vocabulary.display(longest);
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
                Some((&longest, _))
                    if self.in_rules.contains_key(&longest) && speller.text(&[token]).is_none() =>
                {
                    longest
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

/// The inputs in which `longest` replaces one of the `others`, and perhaps the tokens after it.
/// Each comes with the position of `longest`.
fn replacements<'a>(
    sentence: &'a [TerminalId],
    longest: TerminalId,
    others: &'a IndexSet<TerminalId>,
) -> impl Iterator<Item = (Sentence, usize)> + 'a {
    let places = (0..sentence.len()).filter(|&at| others.contains(&sentence[at]));
    places.flat_map(move |at| {
        let ends = at + 1..=sentence.len().min(at + MOST_HIDDEN);
        ends.map(move |end| ([&sentence[..at], &[longest], &sentence[end..]].concat(), at))
    })
}

/// Whether every text of `longest` is also a text of `candidate`, and the lexer is in the same
/// state after both.
fn is_always_also(longest: TerminalId, candidate: TerminalId, lexicon: &Lexicon) -> bool {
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
    rules_of(longest).all(|own| {
        let covers = |other: &LexRule| {
            is_plain(other)
                && own.modes.iter().all(|mode| other.modes.contains(mode))
                && sets::difference(&own.hir, &[&other.hir], own.span, lexicon.limits)
                    .is_ok_and(|rest| is_impossible(&rest))
        };
        own.alternatives != TokenAlternatives::Nothing
            && is_plain(own)
            && rules_of(candidate).any(covers)
    })
}
