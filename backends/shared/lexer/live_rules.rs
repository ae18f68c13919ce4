//! The *live* rules of a lexer, which are the first to match some text. This serves the targets
//! whose lexers know only the longest match and the order of rules.

use super::patterns::{at_end, before_end, is_impossible, nonempty};
use crate::automata::lexer::greedy;
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon};
use crate::automata::lexer::patterns::{parse, Fragments};
use crate::automata::lexer::sets::{self, Standing};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::messages::examples::Examples;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::{Grammar, Text};
use crate::ir::cfg::Cfg;
use regex_syntax::hir::{Hir, HirKind, Look};

pub struct LiveRules {
    pub lexicon: Lexicon,
    /// How each rule fares against the others, by mode and then by rule.
    standings: Vec<Vec<Standing>>,
}

/// Whether the rule only says what happens at the end of the input.
pub fn is_for_end(rule: &LexRule) -> bool {
    rule.may_be_empty && rule.hir == Hir::look(Look::End)
}

impl LiveRules {
    /// Refuses the features that no such target has. Lazy loops are rewritten as greedy ones,
    /// except in the rules for which `keeps_lazy` holds.
    pub fn new(cfg: &Cfg, tool: &str, keeps_lazy: fn(&LexRule) -> bool) -> Checked<LiveRules> {
        let mut lexicon = Lexicon::new(&cfg.grammar, &cfg.vocabulary)?;
        for rule in &mut lexicon.rules {
            if rule.is_lazy() && rule.nested.is_none() && !keeps_lazy(rule) {
                rule.hir = greedy::equivalent(rule, lexicon.limits)?;
            }
        }
        let live = LiveRules {
            standings: sets::standings(&lexicon)?,
            lexicon,
        };
        let layout = live
            .lexicon
            .layout
            .iter()
            .map(|layout| refusal(tool, "layout", layout.span));
        unless_errors(layout.collect(), ())?;
        live.refuse(tool, |rule| match rule {
            _ if !rule.conditions.is_empty() || rule.trailing.is_some() || rule.keep.is_some() => {
                Some("guards")
            }
            _ if rule.capture.is_some() => Some("captured delimiters"),
            _ if is_for_end(rule) => {
                matches!(rule.effect, Effect::Token(_)).then_some("token at the end of the input")
            }
            _ if rule.may_be_empty => Some("empty matches"),
            _ => (rule.effect == Effect::Finish).then_some("`%finish`"),
        })?;
        Ok(live)
    }

    /// Refuses the live rules for which `lacks` names a missing feature. There is one error for
    /// each feature.
    pub fn refuse(
        &self,
        tool: &str,
        lacks: impl Fn(&LexRule) -> Option<&'static str>,
    ) -> Checked<()> {
        let mut errors: Vec<Diagnostic> = Vec::new();
        for (position, rule) in self.lexicon.rules.iter().enumerate() {
            let counts = rule.may_be_empty || self.modes_of(position).next().is_some();
            let error = lacks(rule).filter(|_| counts).map(|what| Diagnostic {
                code: Deviation::for_lexer_rule(rule).map(Deviation::code),
                ..refusal(tool, what, rule.span)
            });
            errors.extend(
                error.filter(|error| errors.iter().all(|known| known.message != error.message)),
            );
        }
        unless_errors(errors, ())
    }

    /// The modes in which the rule wins some text.
    pub fn modes_of(&self, rule: usize) -> impl Iterator<Item = usize> + '_ {
        let is_ordinary = !is_for_end(&self.lexicon.rules[rule]);
        (0..self.lexicon.modes.len())
            .filter(move |&mode| is_ordinary && self.standings[mode][rule].wins)
    }

    /// The rules that win some text in this mode, with their positions.
    pub fn in_mode(&self, mode: usize) -> impl Iterator<Item = (usize, &LexRule)> {
        let rules = self.lexicon.rules.iter().enumerate();
        rules.filter(move |&(position, rule)| {
            self.standings[mode][position].wins && !is_for_end(rule)
        })
    }

    /// The rule that says what happens where the input ends in this mode.
    pub fn rule_at_end(&self, mode: usize) -> Option<&LexRule> {
        let mut rules = self.lexicon.rules.iter();
        rules.find(|rule| is_for_end(rule) && rule.modes.contains(&mode))
    }

    /// Whether some earlier rule matches texts of both these rules.
    pub fn lose_to_the_same(&self, one: usize, other: usize) -> bool {
        let mut modes = self.standings.iter();
        modes.any(|mode| !mode[one].beaten_by.is_disjoint(&mode[other].beaten_by))
    }

    pub fn is_beaten(&self, rule: usize, mode: usize) -> bool {
        !self.standings[mode][rule].beaten_by.is_empty()
    }

    /// The rule's pattern for a notation that has no `\z`. Skipped text may end where the input
    /// could.
    pub fn pattern(&self, rule: usize) -> Hir {
        ending_anywhere(&self.lexicon.rules[rule].hir)
    }

    /// For a notation that has no `\z`, the warning if skipped text has one. It is inexact if a sentence
    /// is found that is lost when the text may end anywhere.
    pub fn without_end(&self, source: &Grammar, tool: &str) -> Option<Diagnostic> {
        let (_, rule) = self.in_mode(0).find(|each| each.1.looks_for_end())?;
        let warning = Diagnostic::warning(format!(
            "{tool} has no `\\z`, so this text may also end before the input does"
        ))
        .at(rule.span);
        let example = || {
            let mut examples = Examples::of(source)?;
            let mut lexicon = Lexicon::new(source, &examples.reference.cfg.vocabulary).ok()?;
            for rule in lexicon
                .rules
                .iter_mut()
                .filter(|rule| rule.looks_for_end() && !is_for_end(rule))
            {
                rule.hir = ending_anywhere(&rule.hir);
            }
            examples.lost_to_lexer(&lexicon)
        };
        Some(match example() {
            Some(input) => warning
                .code(Deviation::FewerSentences.code())
                .note(format!("{input} is a sentence, which is then lost"))
                .inexact(),
            None => warning.code(Deviation::MoreSentences.code()),
        })
    }

    /// The rule's pattern without the texts that earlier rules take in this mode, so that its place in the
    /// order no longer matters.
    pub fn own_texts(&self, rule: usize, mode: usize) -> Checked<Hir> {
        let others: Vec<Hir> = self.standings[mode][rule]
            .beaten_by
            .iter()
            .map(|&other| self.pattern(other))
            .collect();
        if others.is_empty() {
            return Ok(self.pattern(rule));
        }
        sets::difference(
            &self.pattern(rule),
            &others.iter().collect::<Vec<_>>(),
            self.lexicon.rules[rule].span,
            self.lexicon.limits,
        )
    }
}

/// The pattern in which `\z` always holds.
fn ending_anywhere(hir: &Hir) -> Hir {
    let parts = [before_end(hir), at_end(hir)]
        .into_iter()
        .filter(|part| !is_impossible(part));
    nonempty(&Hir::alternation(parts.collect()))
}

pub fn refusal(tool: &str, what: &str, place: crate::source::Span) -> Diagnostic {
    let help = "leave this to a lexer of your own, by a token with no pattern; or use `-gen rust`";
    Diagnostic::error(format!("{tool} has no {what}"))
        .at(place)
        .help(help)
}

/// The grammar's fragments that are worth writing by name wherever a pattern contains one
/// unchanged.
pub fn fragments(grammar: &Grammar) -> Vec<(Text, Hir)> {
    let mut expander = Fragments::new(&grammar.fragments, grammar.limits, &mut Vec::new());
    let mut all: Vec<(Text, Hir)> = Vec::new();
    for fragment in &grammar.fragments {
        let hir = expander
            .expand(&fragment.regex)
            .and_then(|regex| parse(&regex, fragment.regex.span))
            .ok();
        let is_worth_it = |hir: &Hir| {
            !matches!(hir.kind(), HirKind::Literal(_) | HirKind::Empty)
                && !crate::automata::lexer::patterns::is_nested(hir)
                && all.iter().all(|known| known.1 != *hir)
        };
        all.extend(
            hir.filter(is_worth_it)
                .map(|hir| (fragment.name.clone(), hir)),
        );
    }
    all
}

/// The definitions of those `fragments` that the `patterns` name, directly or not.
pub fn used_fragments<'a>(
    fragments: &'a [(String, Hir)],
    patterns: impl Iterator<Item = &'a str>,
    define: impl Fn(&Hir) -> String,
) -> Vec<(String, String)> {
    let words = |text: &str| -> Vec<String> {
        text.split([' ', '(', ')', '*', '+', '?'])
            .map(str::to_owned)
            .collect()
    };
    let mut todo: Vec<String> = patterns.flat_map(words).collect();
    let mut defined: Vec<Option<String>> = vec![None; fragments.len()];
    while let Some(word) = todo.pop() {
        if let Some(at) = fragments
            .iter()
            .position(|each| each.0 == word)
            .filter(|&at| defined[at].is_none())
        {
            todo.extend(words(defined[at].insert(define(&fragments[at].1))));
        }
    }
    fragments
        .iter()
        .zip(defined)
        .filter_map(|(fragment, text)| Some((fragment.0.clone(), text?)))
        .collect()
}
