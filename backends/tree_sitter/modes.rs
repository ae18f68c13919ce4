//! Folds a lexer's modes into patterns, since tree-sitter has none.
//!
//! A mode that a token enters is *open*: the parser knows when it is in that mode, and tree-sitter
//! looks only for the tokens that the parser can take. For any other mode, all text from entering
//! it to leaving it becomes one pattern:
//! ```text
//! %more "<" %push tag ;  %more /[^>]/ %in tag ;  %token TAG ">" %in tag %pop ;
//! ```
//! gives `TAG` the pattern `<[^>]*>`.

use crate::automata::lexer::lexicon::{Effect, LexRule};
use crate::automata::lexer::match_sequences::{self, Link, Stage};
use crate::backends::shared::lexer::live_rules::{refusal, LiveRules};
use crate::backends::shared::lexer::patterns::is_impossible;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::TerminalId;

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

/// Where the lexer is between two matches.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Position {
    mode: usize,
    /// Whether `%more` has kept some text.
    has_text: bool,
}

/// A rule, in one of its modes. In `from` and `to` the open modes count as one, which is `None`.
struct Step<'a> {
    position: usize,
    rule: &'a LexRule,
    mode: usize,
    from: Option<usize>,
    to: Option<usize>,
}

struct Folder<'a> {
    live: &'a LiveRules,
    open: &'a IndexSet<usize>,
    steps: Vec<Step<'a>>,
}

pub fn fold(live: &LiveRules, used: &FxHashSet<TerminalId>) -> Checked<Folded> {
    let all = || {
        (0..live.lexicon.modes.len()).flat_map(|mode| {
            live.in_mode(mode)
                .map(move |(position, rule)| (mode, position, rule))
        })
    };
    let of_tokens = all().filter(|each| matches!(each.2.effect, Effect::Token(_)));
    let open: IndexSet<usize> = of_tokens
        .filter(|each| !each.2.switches.is_empty())
        .filter_map(|(mode, _, rule)| rule.mode_after(mode))
        .chain([0])
        .collect();
    let closed = |mode: Option<usize>| mode.filter(|mode| !open.contains(mode));
    let mut steps: Vec<Step> = Vec::new();
    let mut seen = FxHashSet::default();
    for (mode, position, rule) in all().filter(|each| seen.insert((closed(Some(each.0)), each.1))) {
        let from = closed(Some(mode));
        let to = closed(rule.mode_after(mode));
        if from.is_some() && to.is_some() && rule.pushes() {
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
    let folder = Folder {
        live,
        open: &open,
        steps,
    };

    let mut skips = Vec::new();
    for step in folder.steps.iter().filter(|step| {
        step.from.is_none() && matches!(step.rule.effect, Effect::Skip | Effect::More)
    }) {
        let hir = folder.path_texts(&[step], Effect::Skip)?;
        skips.extend((!is_impossible(&hir)).then_some((step.position, hir)));
    }
    let skips_in = |mode: usize| {
        !open.contains(&mode)
            || live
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
            // A token has the priority of its first rule. So a later rule must lose the texts that
            // the rules in between would take.
            let hir = if each.position == step.position {
                live.pattern(each.position)
            } else {
                live.own_texts(each.position, each.mode)?
            };
            hirs.extend((!hirs.contains(&hir)).then_some(hir));
        }
        let chained = folder.path_texts(&keeping, step.rule.effect)?;
        let mut modes = own.iter().flat_map(|each| live.modes_of(each.position));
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

    /// Whether skipped text may stop here: before a token, or where the input may end. A pattern
    /// cannot ask for that end, but the longest match keeps the text going until then.
    fn may_stop(&self, place: Position) -> bool {
        if self.open.contains(&place.mode) {
            return !place.has_text;
        }
        let mut rules = self.live.in_mode(place.mode);
        let gives_token = rules.any(|each| matches!(each.1.effect, Effect::Token(_)));
        let may_end = match self.live.rule_at_end(place.mode) {
            Some(rule) => rule.effect == Effect::Skip,
            None => !place.has_text && !self.live.lexicon.closed.contains(&place.mode),
        };
        may_end || (gives_token && !place.has_text)
    }

    /// Where the lexer may be after the rule. `%pop` may lead to any open mode.
    fn after(&self, rule: &LexRule, mode: usize) -> Vec<Position> {
        let has_text = rule.effect == Effect::More;
        let modes = match rule.mode_after(mode) {
            Some(next) => vec![next],
            None => self.open.iter().copied().collect(),
        };
        modes
            .into_iter()
            .map(|mode| Position { mode, has_text })
            .collect()
    }

    /// The texts from one of the `firsts` to a rule with the `wanted` effect. Skipped text goes on
    /// until it is back in an open mode.
    fn path_texts(&self, firsts: &[&Step], wanted: Effect) -> Checked<Hir> {
        let first_modes: IndexSet<usize> = firsts.iter().map(|step| step.mode).collect();
        let mut places: IndexSet<Position> = IndexSet::new();
        let mut stages: Vec<Stage> = Vec::new();
        while stages.len() < first_modes.len() + places.len() {
            let later = stages.len().checked_sub(first_modes.len());
            let mode = later.map_or_else(|| first_modes[stages.len()], |at| places[at].mode);
            let mut stage = Stage::new();
            for (position, rule) in self.live.in_mode(mode) {
                let is_allowed =
                    later.is_some() || firsts.iter().any(|step| step.position == position);
                let is_wanted = is_allowed && rule.effect == wanted;
                let mut next = self.after(rule, mode);
                let keeps_text = is_allowed && rule.effect == Effect::More;
                let may_end = match wanted {
                    Effect::Skip => {
                        (is_wanted || keeps_text) && next.iter().any(|&place| self.may_stop(place))
                    }
                    _ => is_wanted,
                };
                let is_skipping = is_wanted && wanted == Effect::Skip;
                next.retain(|place| {
                    keeps_text || (is_skipping && !self.open.contains(&place.mode))
                });
                let number = |place: Position| first_modes.len() + places.insert_full(place).0;
                stage.push(Link {
                    pattern: self.live.pattern(position),
                    may_end,
                    next: next.into_iter().map(number).collect(),
                });
            }
            stages.push(stage);
        }
        let links = || stages.iter().flatten();
        match firsts {
            _ if !links().any(|link| link.may_end) => Ok(Hir::fail()),
            [only] if places.is_empty() => self.live.own_texts(only.position, only.mode),
            _ => match_sequences::texts(
                &stages,
                first_modes.len(),
                firsts[0].rule.span,
                self.live.lexicon.limits,
            ),
        }
    }
}
