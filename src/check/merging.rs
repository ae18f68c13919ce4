//! Warns of adjacent tokens that the longest match merges into one, so that a sentence cannot be
//! written without a space.
//!
//! ```text
//! type : NAME | NAME "<" type ">" ;     a<b<c>>   ends in ">>", which cannot stand there
//! ```
//! Each finding is confirmed by parsing. Prefix operators are left out: nobody writes `& &x` without
//! its space.

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, TerminalInfo};
use crate::grammar::{Grammar, RuleId};
use crate::ir::cfg::{Cfg, Symbol};
use crate::sample::{source, words, Speller};
use index_vec::{index_vec, IndexVec};
use std::convert::Infallible;
use yard_runtime::lexer::rules::is_word;
use yard_runtime::lr::recognize;

/// Examples have at most this many tokens on each side of a rule's beginning.
const LONGEST: usize = 40;
/// How many examples are tried for one pair of tokens.
const TRIED: usize = 8;

/// For each rule, the shortest tokens that are known to have some property.
type Shortest = IndexVec<RuleId, Option<Vec<TerminalId>>>;

/// Two tokens, and what the lexer makes of their texts when nothing is between them.
struct Merger {
    first: TerminalId,
    second: TerminalId,
    text: String,
    read: Vec<TerminalId>,
}

pub fn lints(grammar: &Grammar, cfg: &Cfg, resolved: &ResolvedAutomaton) -> Vec<Diagnostic> {
    let Ok(mut speller) = Speller::new(grammar, &cfg.vocabulary, 0) else {
        return Vec::new();
    };
    let mergers = mergers(cfg, &mut speller);
    if mergers.is_empty() {
        return Vec::new();
    }
    let tables = OwnedTables::new(cfg, resolved);
    let is_viable = |before: &[TerminalId], rest: &[TerminalId]| {
        let tokens = [before, rest].concat();
        let outcome = recognize::<_, Infallible>(&tables.borrowed(), source(&tokens), 0);
        outcome
            .err()
            .is_none_or(|error| error.span.start >= tokens.len())
    };
    let contexts = contexts(cfg);
    let mut lints: Vec<Diagnostic> = Vec::new();
    for group in mergers.chunk_by(|one, other| one.first == other.first) {
        let endings = endings(cfg, group[0].first);
        for merger in group {
            let is_lost = |before: &Vec<TerminalId>| {
                is_viable(before, &[merger.first, merger.second])
                    && !is_viable(before, &merger.read)
            };
            let mut examples = examples(cfg, merger, &contexts, &endings).into_iter();
            lints.extend(
                examples
                    .find(is_lost)
                    .map(|before| lint(cfg, merger, &before)),
            );
        }
    }
    lints.dedup_by_key(|lint| lint.place());
    lints
}

fn lint(cfg: &Cfg, merger: &Merger, before: &[TerminalId]) -> Diagnostic {
    let vocabulary = &cfg.vocabulary;
    let [first, second, merged] =
        [merger.first, merger.second, merger.read[0]].map(|token| vocabulary.display(token));
    let example = words(
        &[before, &[merger.first, merger.second]].concat(),
        vocabulary,
    );
    Diagnostic::warning(format!(
        "the longest match reads `{}` as {merged} where {first} {second} is needed",
        merger.text
    ))
    .code("merged-tokens")
    .at(vocabulary.terminals[merger.read[0]].span)
    .note(format!(
        "a sentence that begins `{example}` cannot be written without a gap there"
    ))
    .help(format!(
        "let the parser choose, with `%contextual {merged} ;`"
    ))
}

/// All pairs of tokens that merge, sorted by their first token.
fn mergers(cfg: &Cfg, speller: &mut Speller) -> Vec<Merger> {
    let is_sign = |text: &&str| !text.bytes().any(is_word);
    let sign = |token: &TerminalInfo| token.fixed_text().filter(is_sign).map(str::to_owned);
    let used = || cfg.vocabulary.of_input().filter(|(_, token)| token.is_used);
    let signs: Vec<(TerminalId, String)> = used()
        .filter_map(|(id, token)| Some((id, sign(token)?)))
        .collect();
    let closes = |token: TerminalId| {
        let mut bodies = cfg
            .productions
            .iter()
            .map(|production| &production.symbols[..]);
        bodies.any(|body| matches!(body, [_, .., Symbol::Terminal(last)] if *last == token))
    };
    let mut found = Vec::new();
    for (first, token) in used() {
        let text = match token.literal {
            Some(_) => sign(token).filter(|_| closes(first)),
            None => speller.text(&[first]),
        };
        let Some(text) = text.filter(|text| speller.tokens(text) == [first]) else {
            continue;
        };
        for (second, sign) in &signs {
            let text = format!("{text}{sign}");
            let read = speller.tokens(&text);
            // A choice among tokens, and text that is no token, have kinds beyond those of the
            // vocabulary.
            let is_other = |token: &TerminalId| {
                *token != first && token.index() < cfg.vocabulary.terminals.len()
            };
            if read.first().is_some_and(is_other) {
                found.push(Merger {
                    first,
                    second: *second,
                    text,
                    read,
                });
            }
        }
    }
    found
}

/// Applies `improve` to the productions until it finds nothing shorter for any rule.
fn shorten(
    mut known: Shortest,
    cfg: &Cfg,
    improve: impl Fn(&Shortest, RuleId, &[Symbol], usize) -> Option<(RuleId, Vec<TerminalId>)>,
) -> Shortest {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for production in &cfg.productions {
            for at in 0..production.symbols.len() {
                let Some((rule, tokens)) =
                    improve(&known, production.rule, &production.symbols, at)
                else {
                    continue;
                };
                if tokens.len() < known[rule].as_ref().map_or(LONGEST, Vec::len) {
                    known[rule] = Some(tokens);
                    has_changed = true;
                }
            }
        }
    }
    known
}

/// What may stand before each rule.
fn contexts(cfg: &Cfg) -> Shortest {
    let mut known: Shortest = index_vec![None; cfg.grammar.rules.len()];
    known[cfg.productions[cfg.entries[0]].rule] = Some(Vec::new());
    shorten(known, cfg, |known, rule, symbols, at| {
        let inner = symbols[at].rule()?;
        let outer = known[rule].clone()?;
        Some((
            inner,
            [outer, cfg.shortest_sentence(&symbols[..at], LONGEST)].concat(),
        ))
    })
}

/// A sentence of `symbols` whose last symbol ends in `token`, without that token.
fn ending(
    cfg: &Cfg,
    endings: &Shortest,
    symbols: &[Symbol],
    token: TerminalId,
) -> Option<Vec<TerminalId>> {
    let (last, others) = symbols.split_last()?;
    let own = match *last {
        Symbol::Terminal(own) => (own == token).then(Vec::new)?,
        Symbol::Rule(rule) => endings[rule].clone()?,
    };
    Some([cfg.shortest_sentence(others, LONGEST), own].concat())
}

/// A sentence of each rule that ends in `token`, without it.
fn endings(cfg: &Cfg, token: TerminalId) -> Shortest {
    shorten(
        index_vec![None; cfg.grammar.rules.len()],
        cfg,
        |known, rule, symbols, at| {
            let tokens = ending(cfg, known, &symbols[..=at], token)?;
            (cfg.shortest_length(&symbols[at + 1..]) == 0).then_some((rule, tokens))
        },
    )
}

/// The shortest beginnings of sentences that go on with the two tokens.
fn examples(
    cfg: &Cfg,
    merger: &Merger,
    contexts: &Shortest,
    endings: &Shortest,
) -> Vec<Vec<TerminalId>> {
    let opens = |known: &Shortest, symbol: &Symbol| match *symbol {
        Symbol::Terminal(token) => token == merger.second,
        Symbol::Rule(rule) => known[rule].is_some(),
    };
    let openers = shorten(
        index_vec![None; cfg.grammar.rules.len()],
        cfg,
        |known, rule, symbols, at| {
            (opens(known, &symbols[at]) && cfg.shortest_length(&symbols[..at]) == 0)
                .then(|| (rule, Vec::new()))
        },
    );
    let mut found = Vec::new();
    for production in &cfg.productions {
        for at in 1..production.symbols.len() {
            let (left, right) = production.symbols.split_at(at);
            if cfg
                .leading(right)
                .iter()
                .any(|symbol| opens(&openers, symbol))
            {
                let parts =
                    contexts[production.rule]
                        .clone()
                        .zip(ending(cfg, endings, left, merger.first));
                found.extend(parts.map(|(outer, own)| [outer, own].concat()));
            }
        }
    }
    found.sort_by(|one, other| (one.len(), one).cmp(&(other.len(), other)));
    found.dedup();
    found.truncate(TRIED);
    found
}
