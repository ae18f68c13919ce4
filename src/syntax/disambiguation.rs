//! How a grammar chooses among the derivations of an ambiguous input: precedence and `%conflicts`.

use super::Terminal;
use crate::source::Span;

/// How the conflicts that precedence leaves are resolved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Conflicts {
    /// The parser follows every action.
    #[default]
    Glr,
    /// A shift wins, and else the earlier production.
    Yacc,
    /// As Yacc, but precedence resolves a shift against several reductions only if it favours none
    /// of the reductions.
    Menhir,
    /// As Yacc, but rules have levels too, levels decide among reductions, and what has no level has
    /// the lowest.
    Yecc,
    /// The actions are compared in pairs, precedence also decides among reductions, and a token
    /// with no action of its own may fall back to another.
    Lemon,
    /// As Yacc, but the earliest reduction wins over the others before it meets the shift.
    Grmtools,
    /// The parser follows every action, but of two reductions with levels only the higher.
    Elkhound,
    /// The parser follows every action. Options, groups and the empty case of `*` are written into
    /// the alternatives that use them, so they bring no conflict of their own.
    Lalrpop,
    /// The parser follows every action, and keeps the derivation whose decisions come first from left
    /// to right. The alternatives of a left-recursive rule are operators, the tightest first.
    Leftmost,
}

/// The kind of LR states on which conflicts are resolved. Another kind can give another language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum States {
    #[default]
    Lalr,
    /// IELR(1) states if the LALR(1) states have a reduce/reduce conflict, and otherwise LALR(1)
    /// states.
    Lr1,
    Ielr,
    Pager,
    Canonical,
}

/// The first word after `%conflicts`, with the states that it implies.
const MODES: [(&str, Conflicts, States); 10] = [
    ("glr", Conflicts::Glr, States::Lalr),
    ("yacc", Conflicts::Yacc, States::Lalr),
    ("lr1", Conflicts::Yacc, States::Lr1),
    ("menhir", Conflicts::Menhir, States::Pager),
    ("yecc", Conflicts::Yecc, States::Lalr),
    ("antlr", Conflicts::Leftmost, States::Lalr),
    ("lemon", Conflicts::Lemon, States::Lalr),
    ("grmtools", Conflicts::Grmtools, States::Pager),
    ("elkhound", Conflicts::Elkhound, States::Lalr),
    ("lalrpop", Conflicts::Lalrpop, States::Lr1),
];

/// The second word after `%conflicts`.
const STATES: [(&str, States); 4] = [
    ("lalr", States::Lalr),
    ("ielr", States::Ielr),
    ("pager", States::Pager),
    ("canonical", States::Canonical),
];

/// Under `%conflicts yecc`, symbols with no precedence rank lowest, and so do all levels up to the
/// one that contains this name.
pub const NO_LEVEL: &str = "NO_LEVEL";

/// Stands after `%prec` where Bison's `%no-default-prec` leaves an alternative without precedence.
pub const NO_PRECEDENCE: &str = "NO_PRECEDENCE";

impl States {
    pub fn from_keyword(word: &str) -> Option<States> {
        STATES.iter().find(|each| each.0 == word).map(|each| each.1)
    }
}

#[derive(Clone, Debug, Default)]
pub struct DisambiguationPolicy {
    /// The precedence levels, from the loosest to the tightest.
    pub precedence: Vec<PrecedenceLevel>,
    pub conflicts: Conflicts,
    pub states: States,
}

impl DisambiguationPolicy {
    /// Applies the first word after `%conflicts`. Returns false if there is no such mode.
    pub fn set_mode(&mut self, word: &str) -> bool {
        let Some(&(_, conflicts, states)) = MODES.iter().find(|mode| mode.0 == word) else {
            return false;
        };
        self.conflicts = conflicts;
        self.states = states;
        true
    }

    /// What follows `%conflicts`.
    pub fn keywords(&self) -> String {
        let mut modes = MODES.iter().filter(|mode| mode.1 == self.conflicts);
        if let Some(mode) = modes.clone().find(|mode| mode.2 == self.states) {
            return mode.0.to_owned();
        }
        let states = STATES.iter().find(|each| each.1 == self.states);
        let mode = modes.next().expect("every mode has a word");
        format!("{} {}", mode.0, states.map_or("ielr", |each| each.0))
    }

    /// Whether every conflict is resolved in the tables, so that the parser is deterministic.
    pub fn resolves_all_conflicts(&self) -> bool {
        matches!(
            self.conflicts,
            Conflicts::Yacc
                | Conflicts::Menhir
                | Conflicts::Yecc
                | Conflicts::Lemon
                | Conflicts::Grmtools
        )
    }

    /// Whether lowering inlines the helper rules of options, groups and `*`.
    pub fn inlines_helpers(&self) -> bool {
        self.conflicts == Conflicts::Lalrpop
    }

    pub fn is_leftmost(&self) -> bool {
        self.conflicts == Conflicts::Leftmost
    }

    /// Whether the tables may rule out a derivation that the rules allow.
    pub fn narrows_rules(&self) -> bool {
        self.resolves_all_conflicts() || self.is_leftmost() || !self.precedence.is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Associativity {
    Left,
    Right,
    NonAssoc,
    /// A level that orders tokens and says nothing about ties.
    Unspecified,
}

impl Associativity {
    pub const ALL: [Associativity; 4] =
        [Self::Left, Self::Right, Self::NonAssoc, Self::Unspecified];

    pub fn keyword(self) -> &'static str {
        match self {
            Associativity::Left => "%left",
            Associativity::Right => "%right",
            Associativity::NonAssoc => "%nonassoc",
            Associativity::Unspecified => "%precedence",
        }
    }
}

#[derive(Clone, Debug)]
pub struct PrecedenceLevel {
    pub associativity: Associativity,
    pub terminals: Vec<(Terminal, Span)>,
    pub comments: Vec<String>,
}
