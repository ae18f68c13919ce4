//! Where each production stands in ANTLR's order of decisions.
//!
//! ANTLR reads a left-recursive rule as an operand and then a loop over operators, in which an
//! operand's own loop may only take operators of some level or higher:
//! ```text
//! e : e "*" e     level 4, operand 5
//!   | "-" e       operand 3
//!   | e "+" e     level 2, operand 3
//!   | N
//! ```

use super::{Cfg, ProductionId};
use crate::grammar::Fixity;
use index_vec::IndexVec;
use yard_runtime::disambiguate::leftmost::UNLEVELLED;
use yard_runtime::tables::Order;

/// Empty unless the grammar has `%conflicts antlr`.
pub fn orders(cfg: &Cfg) -> IndexVec<ProductionId, Order> {
    let order = |id: ProductionId| {
        let production = &cfg.productions[id];
        let (Some(position), Some(alternative)) = (production.alternative, cfg.alternative(id))
        else {
            return Order::default();
        };
        let count = cfg.grammar.rules[production.rule].alternatives.len();
        let level = (count - position) as u32;
        let fixity = alternative.fixity(production.rule);
        // Of the operators, those with a second operand are tried first.
        let rank = position + if fixity == Fixity::Suffix { count } else { 0 };
        Order {
            rank: rank as u32,
            level: if matches!(fixity, Fixity::Binary | Fixity::Suffix) {
                level
            } else {
                0
            },
            operand: match fixity {
                Fixity::Binary if !alternative.marks.is_right => level + 1,
                Fixity::Binary | Fixity::Prefix => level,
                Fixity::Suffix | Fixity::Primary => 0,
            },
            is_lazy: alternative.marks.is_lazy,
        }
    };
    if !cfg.grammar.disambiguation.is_leftmost() {
        return IndexVec::new();
    }
    let mut orders: IndexVec<ProductionId, Order> = cfg.productions.indices().map(order).collect();
    for own in &cfg.productions_of {
        let has_loop = own.iter().any(|&id| orders[id].level > 0);
        // Declared precedence acts in the tables, and then the operators' order sets no limit.
        let has_precedence = |id: ProductionId| {
            let token = cfg.productions[id].precedence;
            token.is_some_and(|token| cfg.vocabulary.terminals[token].precedence.is_some())
        };
        let is_declared = own
            .iter()
            .any(|&id| orders[id].operand > 0 && has_precedence(id));
        let has_operand = !is_declared && own.iter().any(|&id| orders[id].operand > 0);
        for &id in own {
            let order = &mut orders[id];
            if !has_loop || is_declared {
                order.operand = 0;
            }
            if !has_operand && order.level > 0 {
                order.level = UNLEVELLED;
            }
        }
    }
    orders
}
