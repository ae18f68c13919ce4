//! Folds a lexer's modes into patterns, since tree-sitter has none.
//!
//! A mode that a token enters is *open*: the parser knows where it is, and tree-sitter looks only
//! for the tokens that fit there. A way through any other mode becomes one pattern:
//! ```text
//! %more "<" %push tag ;  %more /[^>]/ %in tag ;  %token TAG ">" %in tag %pop ;
//! ```
//! gives `TAG` the pattern `<[^>]*>`.

use crate::automata::lexer::elimination::Graph;
use crate::automata::lexer::lexicon::{Effect, LexRule, Switch};
use crate::backends::shared::patterns::is_impossible;
use crate::backends::shared::winners::{refusal, Winners};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::limits::Limit;
use indexmap::{IndexMap, IndexSet};
use regex_syntax::hir::Hir;
use rustc_hash::FxHashSet;

pub const TOOL: &str = "tree-sitter's lexer";

pub struct Token {
    pub hir: Hir,
    /// Whether nothing is skipped in its modes, although something is in others.
    pub is_immediate: bool,
    /// The position of its first rule.
    pub rule: usize,
}

pub struct Folded {
    /// In their order of priority.
    pub tokens: IndexMap<TerminalId, Token>,
    /// What is skipped, each with the position of the rule that it begins with.
    pub skips: Vec<(usize, Hir)>,
}

/// Where the lexer is between two matches. The open modes count as one, which is `None`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    mode: Option<usize>,
    /// Whether `%more` has kept some text.
    has_text: bool,
}

const HOME: Place = Place {
    mode: None,
    has_text: false,
};

/// A rule, in one of its modes.
struct Step<'a> {
    position: usize,
    rule: &'a LexRule,
    mode: usize,
    from: Option<usize>,
    to: Option<usize>,
}

struct Folder<'a> {
    winners: &'a Winners,
    steps: Vec<Step<'a>>,
}

fn target(rule: &LexRule) -> Option<Option<usize>> {
    rule.switches.last().map(|switch| match *switch {
        Switch::Push(mode) | Switch::Replace(mode) => Some(mode),
        Switch::Pop => None,
    })
}

pub fn fold(winners: &Winners, used: &FxHashSet<TerminalId>) -> Checked<Folded> {
    let all = || {
        (0..winners.lexicon.modes.len()).flat_map(|mode| {
            winners
                .in_mode(mode)
                .map(move |(position, rule)| (mode, position, rule))
        })
    };
    let of_tokens = all().filter(|each| matches!(each.2.effect, Effect::Token(_)));
    let open: FxHashSet<usize> = of_tokens
        .filter_map(|each| target(each.2)?)
        .chain([0])
        .collect();
    let closed = |mode: Option<usize>| mode.filter(|mode| !open.contains(mode));
    let mut steps: Vec<Step> = Vec::new();
    let mut seen = FxHashSet::default();
    for (mode, position, rule) in all().filter(|each| seen.insert((closed(Some(each.0)), each.1))) {
        let from = closed(Some(mode));
        let to = closed(target(rule).unwrap_or(Some(mode)));
        if from.is_some()
            && to.is_some()
            && rule
                .switches
                .iter()
                .any(|switch| matches!(switch, Switch::Push(_)))
        {
            return Err(refusal(
                TOOL,
                "modes that nest within one token or one comment",
                rule.span,
            )
            .into());
        }
        steps.push(Step {
            position,
            rule,
            mode,
            from,
            to,
        });
    }
    steps.sort_by_key(|step| step.position);
    let folder = Folder { winners, steps };

    let mut skips = Vec::new();
    for step in folder.steps.iter().filter(|step| {
        step.from.is_none() && matches!(step.rule.effect, Effect::Skip | Effect::More)
    }) {
        let hir = folder.ways(&[step], Effect::Skip)?;
        skips.extend((!is_impossible(&hir)).then_some((step.position, hir)));
    }
    let skips_in = |mode: usize| {
        !open.contains(&mode)
            || winners
                .in_mode(mode)
                .any(|each| skips.iter().any(|skip| skip.0 == each.0))
    };
    let keeping: Vec<&Step> = folder
        .steps
        .iter()
        .filter(|step| step.rule.effect == Effect::More && folder.may_begin(step.from))
        .collect();
    let mut tokens: IndexMap<TerminalId, Token> = IndexMap::new();
    for step in &folder.steps {
        let Effect::Token(token) = step.rule.effect else {
            continue;
        };
        if !used.contains(&token) || tokens.contains_key(&token) {
            continue;
        }
        let own: Vec<&Step> = folder
            .steps
            .iter()
            .filter(|other| other.rule.effect == step.rule.effect)
            .collect();
        let mut hirs: Vec<Hir> = Vec::new();
        for each in own.iter().filter(|each| folder.may_begin(each.from)) {
            // The token has the place of its first rule, so a later one must not take what lies
            // between.
            let hir = if each.position == step.position {
                winners.pattern(each.position)
            } else {
                winners.own_texts(each.position, each.mode)?
            };
            hirs.extend((!hirs.contains(&hir)).then_some(hir));
        }
        let chained = folder.ways(&keeping, step.rule.effect)?;
        let mut modes = own.iter().flat_map(|each| winners.modes_of(each.position));
        let is_immediate = !skips.is_empty() && !modes.any(skips_in);
        hirs.extend((!is_impossible(&chained)).then_some(chained));
        tokens.insert(
            token,
            Token {
                hir: Hir::alternation(hirs),
                is_immediate,
                rule: step.position,
            },
        );
    }
    Ok(Folded { tokens, skips })
}

impl Folder<'_> {
    /// Whether a token can begin in this mode.
    fn may_begin(&self, mode: Option<usize>) -> bool {
        mode.is_none()
            || self
                .steps
                .iter()
                .any(|step| step.to == mode && step.rule.effect != Effect::More)
    }

    /// Whether the input may end here. A pattern cannot ask for that, so skipped text may then stop
    /// at any time; the longest match keeps it going.
    fn may_end(&self, place: Place) -> bool {
        let Some(mode) = place.mode else {
            return false;
        };
        match self.winners.rule_at_end(mode) {
            Some(rule) => rule.effect == Effect::Skip,
            None => !place.has_text && !self.winners.lexicon.closed.contains(&mode),
        }
    }

    /// The texts from one of the `firsts` to a rule with the `wanted` effect. Skipped text goes on
    /// until it is back in an open mode, or where a token can follow.
    fn ways(&self, firsts: &[&Step], wanted: Effect) -> Checked<Hir> {
        const FIRST: usize = 0;
        const LAST: usize = 1;
        let mut graph = Graph::default();
        let mut places: IndexSet<Place> = IndexSet::new();
        let mut todo: Vec<(usize, &Step)> = firsts.iter().map(|&step| (FIRST, step)).collect();
        while let Some((from, step)) = todo.pop() {
            let next = Place {
                mode: step.to,
                has_text: step.rule.effect == Effect::More,
            };
            let is_wanted = step.rule.effect == wanted;
            if !is_wanted && !next.has_text {
                continue;
            }
            let text = self.winners.own_texts(step.position, step.mode)?;
            if is_wanted && (wanted != Effect::Skip || next == HOME) {
                graph.add(from, LAST, text);
                continue;
            }
            let (number, is_new) = places.insert_full(next);
            let node = number + 2;
            graph.add(from, node, text);
            if is_new {
                let onward = || self.steps.iter().filter(move |each| each.from == next.mode);
                todo.extend(onward().map(|each| (node, each)));
                let gives_token = onward().any(|each| matches!(each.rule.effect, Effect::Token(_)));
                if (gives_token && !next.has_text) || (wanted == Effect::Skip && self.may_end(next))
                {
                    graph.add(node, LAST, Hir::empty());
                }
            }
        }
        let too_large = || {
            Diagnostic::error("the lexer's modes are too large once they are written as patterns")
                .at(firsts[0].rule.span)
                .past(Limit::PatternSize)
        };
        Ok(graph
            .solve(FIRST, LAST, self.winners.lexicon.limits[Limit::PatternSize])
            .ok_or_else(too_large)?)
    }
}
