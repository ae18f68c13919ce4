//! Allows a byte order mark only at the start of the input, in a lexer that cannot test for that place.
//!
//! Such a lexer gets two more rules, after all others. The first skips a mark. The second matches
//! the text of any rule followed by a mark, and gives a token that the parser never takes. A mark
//! that is not at the start follows some match, so there the second rule wins as the longer one.

use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::automata::lexer::patterns::{first_characters, has_character, matches};
use crate::automata::lexer::sets::may_begin_with;
use crate::diagnostic::Diagnostic;
use crate::grammar::Terminal;
use regex_syntax::hir::Hir;
use std::collections::BTreeSet;

pub const MARK: &str = "\u{feff}";

/// The comment above the second rule.
pub const MISPLACED_COMMENT: &str =
    "A byte order mark after other text is a syntax error, since no rule takes this token.";

pub struct MarkRules<'a> {
    lexicon: &'a Lexicon,
    /// For each mode, whether one of the grammar's own matches can begin with a mark.
    reads_mark: Vec<bool>,
    /// For each mode, the modes to which a pop can return from it.
    below: Vec<BTreeSet<usize>>,
    /// Whether the grammar's own rules match a lone mark, so that the skipping rule never wins.
    is_skip_unused: bool,
}

impl<'a> MarkRules<'a> {
    pub fn new(lexicon: &'a Lexicon) -> Self {
        let begins_with_mark = |hir: &Hir| has_character(&first_characters(hir), '\u{feff}');
        let is_in_fragment = lexicon.called.iter().any(|(_, hir)| begins_with_mark(hir));
        let mut rules = MarkRules {
            lexicon,
            reads_mark: vec![false; lexicon.modes.len()],
            below: vec![BTreeSet::new(); lexicon.modes.len()],
            is_skip_unused: false,
        };
        for rule in &lexicon.rules {
            let reads = begins_with_mark(&rule.hir) || rule.nested.is_some() && is_in_fragment;
            for &mode in rule.modes.iter().filter(|_| reads) {
                rules.reads_mark[mode] |= rule.effect != Effect::Reject;
                rules.is_skip_unused |= mode == 0 && matches(&rule.hir, MARK, false);
            }
        }
        // A pop on the empty stack returns to the default mode.
        rules.below[0].insert(0);
        loop {
            let known = rules.below.clone();
            for rule in lexicon
                .rules
                .iter()
                .filter(|rule| !rule.switches.is_empty())
            {
                for &mode in &rule.modes {
                    modes_after(rule, mode, &mut rules.below);
                }
            }
            if rules.below == known {
                return rules;
            }
        }
    }

    /// The comment above the rule that skips a mark.
    pub fn skip_comment(&self) -> &'static str {
        match self.is_skip_unused {
            true => {
                "An earlier rule matches a byte order mark, so strip a leading one from the input."
            }
            false => "A byte order mark is no part of the text.",
        }
    }

    /// The positions of the rules of `mode` whose text the second rule must match before a mark.
    /// `tool` names the lexer, for the warning about a rule after which a mark cannot be refused.
    pub fn preceding(&self, mode: usize, tool: &str, messages: &mut Vec<Diagnostic>) -> Vec<usize> {
        if self.is_skip_unused {
            return Vec::new();
        }
        let rules = &self.lexicon.rules;
        let next_modes = |at: usize| modes_after(&rules[at], mode, &mut self.below.clone());
        let own = (0..rules.len())
            .filter(|&at| rules[at].modes.contains(&mode) && rules[at].effect != Effect::Reject);
        // After these a mark may be the first character of a valid match.
        let allowing: Vec<usize> = own
            .clone()
            .filter(|&at| next_modes(at).iter().any(|&next| self.reads_mark[next]))
            .collect();
        let can_refuse = |at: &usize| {
            !allowing.contains(at)
                && (allowing.iter()).all(|&other| !self.may_overlap(&rules[*at], &rules[other]))
        };
        let (mut refusing, others): (Vec<usize>, Vec<usize>) = own
            .filter(|&at| next_modes(at).contains(&0))
            .partition(can_refuse);
        let title = format!("{tool} skips a byte order mark that directly follows this match");
        if messages.iter().all(|known| known.message != title) {
            messages.extend(others.first().map(|&at| {
                Diagnostic::warning(title).label(rules[at].span, "so the output accepts more")
            }));
        }
        // A keyword needs no mention if the pattern of names matches it too.
        let patterns: Vec<&LexRule> = (refusing.iter().map(|&at| &rules[at]))
            .filter(|rule| rule.literal.is_none() && rule.nested.is_none())
            .collect();
        refusing.retain(|&at| !patterns.iter().any(|other| covers(other, &rules[at])));
        refusing
    }

    fn may_overlap(&self, rule: &LexRule, other: &LexRule) -> bool {
        match &rule.literal {
            Some(literal) => matches(&other.hir, literal.text(), ignores_case(literal)),
            None => may_begin_with(&rule.hir, &other.hir, self.lexicon.limits),
        }
    }
}

fn ignores_case(literal: &Terminal) -> bool {
    matches!(
        literal,
        Terminal::Literal {
            ignore_case: true,
            ..
        }
    )
}

/// Whether `rule` is a literal, and `pattern` matches its text in each case that it takes.
fn covers(pattern: &LexRule, rule: &LexRule) -> bool {
    rule.literal.as_ref().is_some_and(|literal| {
        let has = |text: &str| matches(&pattern.hir, text, false);
        let text = literal.text();
        has(text)
            && (!ignores_case(literal) || has(&text.to_lowercase()) && has(&text.to_uppercase()))
    })
}

/// The modes in which the lexer can be after `rule` has matched in `mode`. This also records in
/// `below` what the rule puts on the stack of modes.
fn modes_after(rule: &LexRule, mode: usize, below: &mut [BTreeSet<usize>]) -> BTreeSet<usize> {
    let mut current = BTreeSet::from([mode]);
    for switch in &rule.switches {
        let outer: BTreeSet<usize> = current
            .iter()
            .flat_map(|&each| &below[each])
            .copied()
            .collect();
        current = match *switch {
            Switch::Push(next) => {
                below[next].extend(current);
                BTreeSet::from([next])
            }
            Switch::Replace(next) => {
                below[next].extend(outer);
                BTreeSet::from([next])
            }
            Switch::Pop => outer,
        };
    }
    current
}
