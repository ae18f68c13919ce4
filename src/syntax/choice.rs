//! How a grammar chooses among the readings of an input.

use super::Terminal;
use crate::source::Span;

/// What becomes of the conflicts that precedence leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Conflicts {
    /// The parser follows every action.
    #[default]
    Explored,
    /// A shift wins, and else the earlier production.
    SettledAsYacc,
    /// The parser follows every action, and keeps the derivation whose decisions come first from left
    /// to right. The alternatives of a left-recursive rule are operators, the tightest first.
    Leftmost,
}

/// The states on which conflicts are settled. Other states can give another language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum States {
    #[default]
    Lalr,
    /// LR(1) states, where merging them into LALR(1) makes reductions compete.
    Lr1,
}

#[derive(Clone, Debug, Default)]
pub struct Choice {
    /// From the loosest to the tightest.
    pub precedence: Vec<PrecedenceLevel>,
    pub conflicts: Conflicts,
    pub states: States,
}

impl Choice {
    pub fn settles_as_yacc(&self) -> bool {
        self.conflicts == Conflicts::SettledAsYacc
    }

    pub fn is_leftmost(&self) -> bool {
        self.conflicts == Conflicts::Leftmost
    }

    /// Whether the tables may rule out a derivation that the rules allow.
    pub fn narrows_rules(&self) -> bool {
        self.conflicts != Conflicts::Explored || !self.precedence.is_empty()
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
