//! How each tool resolves a conflict, where a state has several actions for one token.
//!
//! | Tool   | Precedence decides |
//! |--------|--------------------|
//! | Bison  | between the shift and each reduction in turn, until the shift is gone |
//! | Menhir | as Bison for one reduction; for several, only if all lose or all are `%nonassoc` |
//! | yecc   | among the reductions too, and what has no level has the lowest |
//! | Lemon  | between each pair of actions in turn, the shift first |
//! | grmtools | between the shift and the earliest reduction, for all of them |
//! | Elkhound | as Bison, and then among the reductions that have a level |

use super::automaton::Conflict;
use super::automaton::State;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Associativity, Conflicts};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Shift,
    Reduce(ProductionId),
    /// An error that `%nonassoc` asks for.
    Error,
}

/// The actions of a state for one token.
pub struct ConflictingActions {
    pub token: TerminalId,
    pub can_shift: bool,
    pub reductions: Vec<ProductionId>,
    /// Whether `%nonassoc` makes the token an error, which overrules the reductions.
    pub is_error: bool,
}

/// A precedence level: its rank, which is higher if it binds tighter, and its associativity.
type Level = (usize, Associativity);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Resolution {
    Shift,
    Reduce,
    Neither,
    Open,
}

fn compare(shifted: Option<Level>, reduced: Option<Level>) -> Resolution {
    let (Some((token_rank, associativity)), Some((rank, _))) = (shifted, reduced) else {
        return Resolution::Open;
    };
    match (token_rank.cmp(&rank), associativity) {
        (Ordering::Less, _) | (Ordering::Equal, Associativity::Left) => Resolution::Reduce,
        (Ordering::Greater, _) | (Ordering::Equal, Associativity::Right) => Resolution::Shift,
        (Ordering::Equal, Associativity::NonAssoc) => Resolution::Neither,
        (Ordering::Equal, Associativity::Unspecified) => Resolution::Open,
    }
}

fn level(production: ProductionId, cfg: &Cfg) -> Option<Level> {
    cfg.vocabulary.terminals[cfg.productions[production].precedence?].precedence
}

impl ConflictingActions {
    pub fn of(conflict: &Conflict) -> ConflictingActions {
        ConflictingActions {
            token: conflict.terminal,
            can_shift: conflict.can_shift,
            reductions: conflict.reductions.clone(),
            is_error: false,
        }
    }

    /// Drops the actions that precedence rules out.
    pub fn apply_precedence(&mut self, state: &State, cfg: &Cfg) {
        self.reductions
            .sort_by_key(|&production| cfg.yacc_order(production));
        let shifted = cfg.vocabulary.terminals[self.token].precedence;
        let resolution = |&production: &ProductionId| compare(shifted, level(production, cfg));
        match cfg.grammar.disambiguation.conflicts {
            Conflicts::Yecc => self.as_yecc(state, cfg),
            Conflicts::Lemon => self.as_lemon(cfg),
            Conflicts::Grmtools => {
                let earliest = self.reductions.first().map_or(Resolution::Open, resolution);
                self.decide(earliest, &self.reductions.clone());
            }
            Conflicts::Menhir if self.reductions.len() > 1 => {
                let all = |wanted: Resolution| {
                    self.reductions
                        .iter()
                        .all(|each| resolution(each) == wanted)
                };
                if all(Resolution::Shift) || all(Resolution::Neither) {
                    self.decide(resolution(&self.reductions[0]), &self.reductions.clone());
                }
            }
            _ => {
                for production in self.reductions.clone() {
                    self.decide(resolution(&production), &[production]);
                }
            }
        }
        if cfg.grammar.disambiguation.conflicts == Conflicts::Elkhound {
            let rank = |production: &ProductionId| Some(level(*production, cfg)?.0);
            let highest = self.reductions.iter().filter_map(rank).max();
            self.reductions
                .retain(|each| rank(each).is_none() || rank(each) == highest);
            // In Elkhound, `%nonassoc` removes only the two actions that it compares.
            self.is_error &= self.reductions.is_empty();
        }
    }

    /// Lemon compares the actions in pairs. If precedence does not decide a pair, the later action
    /// loses. It stays in the list here, so that the conflict is reported, but only if
    /// [`ConflictingActions::winner`] will not pick it.
    ///
    /// `%nonassoc` turns the shift into an error, and leaves the reduction; [`super::lemon`] says
    /// which of the two counts.
    fn as_lemon(&mut self, cfg: &Cfg) {
        let shifted = cfg.vocabulary.terminals[self.token].precedence;
        let all = std::mem::take(&mut self.reductions);
        let mut conflicting = Vec::new();
        let mut winner: Option<ProductionId> = None;
        for production in all.iter().copied() {
            if self.can_shift {
                match compare(shifted, level(production, cfg)) {
                    Resolution::Shift => {}
                    Resolution::Open => conflicting.push(production),
                    resolution => {
                        self.can_shift = false;
                        self.is_error = resolution == Resolution::Neither;
                        conflicting.clear();
                        winner = Some(production);
                    }
                }
                continue;
            }
            let ranks = winner
                .and_then(|first| level(first, cfg))
                .zip(level(production, cfg));
            match ranks.map(|(first, second)| first.0.cmp(&second.0)) {
                Some(Ordering::Greater) => {}
                None | Some(Ordering::Equal) if winner.is_some() => conflicting.push(production),
                _ => {
                    conflicting.clear();
                    winner = Some(production);
                }
            }
        }
        self.reductions = winner.into_iter().chain(conflicting).collect();
    }

    /// Applies the result of comparing the shift with these reductions, unless the shift is already
    /// gone.
    fn decide(&mut self, resolution: Resolution, reductions: &[ProductionId]) {
        if !self.can_shift {
            return;
        }
        if matches!(resolution, Resolution::Shift | Resolution::Neither) {
            self.reductions.retain(|each| !reductions.contains(each));
        }
        self.can_shift = matches!(resolution, Resolution::Shift | Resolution::Open);
        self.is_error = resolution == Resolution::Neither;
    }

    fn as_yecc(&mut self, state: &State, cfg: &Cfg) {
        let rank = |production: ProductionId| cfg.yecc_rank(level(production, cfg));
        let highest = self.reductions.iter().map(|&each| rank(each)).max();
        self.reductions.retain(|&each| Some(rank(each)) == highest);
        let Some(&reduction) = self.reductions.first().filter(|_| self.can_shift) else {
            return;
        };
        let shifted = self.yecc_shift(state, cfg);
        let resolution = match cfg.yecc_rank(shifted).cmp(&rank(reduction)) {
            Ordering::Less => Resolution::Reduce,
            Ordering::Greater => Resolution::Shift,
            Ordering::Equal => compare(shifted, level(reduction, cfg)),
        };
        self.decide(resolution, &self.reductions.clone());
    }

    /// A token that ends a production is shifted with the level of that rule, if it has one.
    fn yecc_shift(&self, state: &State, cfg: &Cfg) -> Option<Level> {
        let own = cfg.vocabulary.terminals[self.token].precedence;
        let mut levels = Vec::new();
        for item in super::automaton::Closure::new(cfg).of(&state.kernel, cfg) {
            if item.rest(cfg) == [Symbol::Terminal(self.token)] {
                let of_rule = cfg.rule_level(cfg.productions[item.production].rule);
                levels.push(of_rule.map_or(own, |name| cfg.vocabulary.terminals[name].precedence));
            }
        }
        levels
            .into_iter()
            .max_by_key(|level| level.map(|level| level.0))
            .unwrap_or(own)
    }

    /// What a parser that follows one action does: it shifts, else it takes the earliest production.
    pub fn winner(&self, cfg: &Cfg) -> Option<Action> {
        let earliest = self
            .reductions
            .iter()
            .min_by_key(|&&each| cfg.yacc_order(each));
        match earliest {
            _ if self.is_error => Some(Action::Error),
            _ if self.can_shift => Some(Action::Shift),
            earliest => earliest.copied().map(Action::Reduce),
        }
    }
}
