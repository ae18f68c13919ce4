//! Finds the copies of a rule that LALRPOP's `#[precedence]` would make, so that they can be written
//! as one.
//!
//! ```text
//! e : e "+" e2 | e2 ;   e2 : "(" e ")" | N ;
//! ```
//! becomes
//! ```text
//! E = { #[precedence(level="1")] "(" AnyE ")", N, #[precedence(level="2")] #[assoc(side="left")] E "+" E };
//! #[inline] AnyE = E;
//! ```
//! LALRPOP gives every `E` in an alternative that level or the one below. `AnyE` is out of its reach.

use crate::automata::lr::precedence_free::PrecedenceFree;
use crate::grammar::RuleId;
use crate::ir::cfg::{ProductionId, Symbol};
use rustc_hash::FxHashMap;

pub struct Chain {
    /// The copies, the tightest first. Each of the others has a unit production for the one before
    /// it.
    pub levels: Vec<RuleId>,
    pub alternatives: Vec<Link>,
}

pub struct Link {
    pub production: ProductionId,
    /// The precedence level, counted from 1.
    pub level: usize,
    /// The associativity, as `#[assoc]` spells it.
    pub side: &'static str,
    /// The positions of the operands that LALRPOP replaces with a level.
    pub operands: Vec<usize>,
}

/// `is_plain` tells whether a copy may be part of a chain.
pub fn find(free: &PrecedenceFree, is_plain: impl Fn(RuleId) -> bool) -> Vec<Chain> {
    let cfg = &free.cfg;
    let mut users: FxHashMap<RuleId, Vec<RuleId>> = FxHashMap::default();
    for production in &cfg.productions {
        for rule in production.rules() {
            // The caller of an entry point is outside every rule.
            let user = production
                .alternative
                .map_or(RuleId::new(cfg.grammar.rules.len()), |_| production.rule);
            users.entry(rule).or_default().push(user);
        }
    }
    let rules: Vec<RuleId> = cfg.useful_rules().collect();
    let all_copies = rules.chunk_by(|&a, &b| free.sources[a] == free.sources[b]);
    let is_closed = |copies: &&[RuleId]| {
        let is_inner = |copy: &RuleId| users[copy].iter().all(|user| copies.contains(user));
        copies.len() > 1
            && copies[1..].iter().all(is_inner)
            && copies.iter().all(|&copy| is_plain(copy))
    };
    all_copies
        .filter(is_closed)
        .filter_map(|copies| chain(copies, free))
        .collect()
}

/// The first of the copies must be the loosest.
fn chain(copies: &[RuleId], free: &PrecedenceFree) -> Option<Chain> {
    let cfg = &free.cfg;
    let is_step = |id: &&ProductionId| free.origins[**id].is_none();
    let mut levels = vec![copies[0]];
    while let [step] = cfg.productions_of[levels[0]]
        .iter()
        .filter(is_step)
        .collect::<Vec<_>>()[..]
    {
        levels.insert(0, cfg.productions[*step].rules().next()?);
    }
    if levels.len() != copies.len() {
        return None;
    }
    let mut alternatives = Vec::new();
    for (at, &level) in levels.iter().enumerate() {
        let count = alternatives.len();
        for &production in cfg.productions_of[level].iter().filter(|id| !is_step(id)) {
            alternatives.push(link(production, at, &levels, free)?);
        }
        if alternatives.len() == count {
            return None;
        }
    }
    // LALRPOP takes no attribute on an empty alternative.
    let is_empty = |link: &Link| cfg.productions[link.production].symbols.is_empty();
    let has_operators = alternatives
        .iter()
        .any(|link| link.level > 1 && !link.operands.is_empty());
    (has_operators && !alternatives.iter().any(is_empty)).then_some(Chain {
        levels,
        alternatives,
    })
}

fn link(
    production: ProductionId,
    at: usize,
    levels: &[RuleId],
    free: &PrecedenceFree,
) -> Option<Link> {
    let symbols = &free.cfg.productions[production].symbols;
    let mut operands = Vec::new();
    let mut is_own_level = Vec::new();
    for (position, &symbol) in symbols.iter().enumerate() {
        let Some(level) = levels
            .iter()
            .position(|&level| symbol == Symbol::Rule(level))
        else {
            continue;
        };
        let is_outer = position == 0 || position + 1 == symbols.len();
        if is_outer && (level == at || level + 1 == at) {
            operands.push(position);
            is_own_level.push(level == at);
        } else if level + 1 != levels.len() {
            return None;
        }
    }
    let side = match is_own_level[..] {
        [true, false] => "left",
        [false, true] => "right",
        [false] | [false, false] => "none",
        _ => "all",
    };
    Some(Link {
        production,
        level: at + 1,
        side,
        operands,
    })
}
