//! Approximates the precedence of `%conflicts yecc` with Yacc's declarations, for a target that has
//! only those. The productions are not changed. The caller checks whether the parser stays the
//! same.
//!
//! ```text
//! %left add_op ;  e : e add_op e | N ;  add_op : "+" ;
//! ```
//! becomes
//! ```text
//! %precedence N ;  %left ADD_OP "+" ;  e : e add_op e %prec ADD_OP | N ;  add_op : "+" %prec ADD_OP ;
//! ```

use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Associativity, Grammar, PrecedenceLevel, Terminal};
use crate::ir::cfg::{Cfg, Symbol};

use index_vec::IndexVec;

pub fn as_yacc(cfg: &Cfg) -> Grammar {
    let mut grammar = cfg.grammar.clone();
    if grammar.disambiguation.precedence.is_empty() {
        return grammar;
    }
    let terminals = &cfg.vocabulary.terminals;
    let taken = terminals.iter().filter_map(|info| info.terminal.name());
    let mut names =
        Names::reserving(taken.chain(cfg.grammar.rules.iter().map(|rule| rule.name.text.as_str())));
    let rank = |token: TerminalId| cfg.yecc_rank(terminals[token].precedence);
    // The rank with which each token is shifted. A token that is a whole alternative of a rule with
    // a precedence has that rule's rank.
    let mut shifted: IndexVec<TerminalId, usize> = terminals.indices().map(rank).collect();
    for production in &cfg.productions {
        if let (&[Symbol::Terminal(token)], Some(holder)) =
            (&production.symbols[..], cfg.rule_level(production.rule))
        {
            let is_unary = terminals[holder]
                .precedence
                .is_some_and(|level| level.1 == Associativity::Unspecified);
            if !is_unary || shifted[token] == 0 {
                shifted[token] = rank(holder);
            }
        }
    }
    let lowest = PrecedenceLevel {
        associativity: Associativity::Unspecified,
        terminals: Vec::new(),
        comments: Vec::new(),
    };
    let mut levels = vec![lowest];
    levels.append(&mut grammar.disambiguation.precedence);
    for level in &mut levels {
        level.terminals.clear();
    }
    for (token, info) in cfg.vocabulary.of_input() {
        levels[shifted[token]]
            .terminals
            .push((info.terminal.clone(), info.span));
    }
    let mut stand_ins = vec![None; levels.len()];
    for production in &cfg.productions {
        let Some(position) = production.alternative else {
            continue;
        };
        let alternative = &mut grammar.rules[production.rule].alternatives[position];
        let wanted = production.precedence.map_or(0, rank);
        let last = production
            .symbols
            .iter()
            .rev()
            .find_map(|symbol| symbol.terminal());
        alternative.precedence = None;
        if last.map(|token| shifted[token]) == Some(wanted) {
            continue;
        }
        let stand_in = stand_ins[wanted].get_or_insert_with(|| {
            let holder = production
                .precedence
                .and_then(|token| terminals[token].terminal.name());
            let name = names.fresh(&spelled(holder.unwrap_or("level")).to_uppercase());
            let mention = (Terminal::Named(name), alternative.span);
            levels[wanted].terminals.push(mention.clone());
            mention
        });
        alternative.precedence = Some(stand_in.clone());
    }
    levels.retain(|level| !level.terminals.is_empty());
    grammar.disambiguation.precedence = levels;
    grammar
}
