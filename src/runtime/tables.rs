//! The LALR(1) tables, in which a cell may hold several actions.

use crate::lr::cache_pool::CachePool;

pub const NONE: u32 = u32::MAX;
/// The kind of the token that ends the input.
pub const END: u32 = 0;

// An action is one word, a tag with an operand:
//
//  31                          3 2     0
// |           operand           |  tag  |
//
// The operand is a state for `SHIFT` and `ACCEPT`, a production for `REDUCE`, and a position in
// `splits` for `SPLIT`.
pub const ERROR: u32 = 0;
pub const SHIFT: u32 = 1;
pub const REDUCE: u32 = 2;
pub const SPLIT: u32 = 3;
pub const ACCEPT: u32 = 4;

pub const fn action(tag: u32, operand: u32) -> u32 {
    operand << 3 | tag
}

pub const fn tag(action: u32) -> u32 {
    action & 7
}

pub const fn operand(action: u32) -> u32 {
    action >> 3
}

#[derive(Clone, Copy)]
pub struct State {
    /// Where its row begins in `cells`, and in `gotos`. The rows of different states overlap.
    pub cell_base: u32,
    pub goto_base: u32,
    /// The action for a token that has no cell in the row.
    pub default: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Production {
    pub rule: u32,
    pub length: u32,
    /// Where its symbols begin in `symbols`.
    pub start: u32,
    /// Whether it is a helper's whose first symbol is the list so far.
    pub continues: bool,
    pub role: Role,
}

/// What a production's rule is to a tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Shown,
    /// It has a node, but no view: a macro rule that names nothing.
    Viewless,
    /// Its children stand in its place.
    Helper,
}

// An entry of `Tables::fields` is one of these, or the word of the field's name.
pub const INHERITED: u32 = 0;
pub const NO_FIELD: u32 = 1;

/// Generated tables are written with this function and the next, which keep them short.
pub const fn state(cell_base: u32, goto_base: u32, default: u32) -> State {
    State {
        cell_base,
        goto_base,
        default,
    }
}

pub const fn production(
    rule: u32,
    length: u32,
    start: u32,
    continues: bool,
    role: Role,
) -> Production {
    Production {
        rule,
        length,
        start,
        continues,
        role,
    }
}

/// A word of `cells`, which says for which kind of token it holds. A word that no row uses is 0.
///
/// ```text
///  63            32 31             0
/// |     action     |    kind + 1    |
/// ```
pub const fn cell(kind: u32, action: u32) -> u64 {
    (action as u64) << 32 | (kind as u64 + 1)
}
/// What the parser does to the declared names as it passes a place in a rule. The numbers are kinds
/// of tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScopeAction {
    Enter,
    Leave,
    Reenter,
    Hold,
    Declare(u32),
    Release(u32),
    /// Makes this text the last name. A syntax macro has it where its replacement holds a name.
    Name(&'static str),
}

/// A production's place in the order in which ANTLR tries the alternatives of a rule.
#[derive(Clone, Copy, Debug, Default)]
pub struct Order {
    /// Its position among its rule's left-recursive alternatives, or among the others.
    pub rank: u32,
    /// The precedence of a left-recursive alternative; a tighter one has a higher number. It is 0
    /// for any other production.
    pub level: u32,
    /// The least level that the left-recursive alternatives of its last symbol may have.
    pub operand: u32,
    /// Whether ending the rule is preferred to this left-recursive alternative.
    pub is_lazy: bool,
}

pub const fn order(rank: u32, level: u32, operand: u32, is_lazy: bool) -> Order {
    Order {
        rank,
        level,
        operand,
        is_lazy,
    }
}

#[derive(Clone, Copy)]
pub struct Tables<'t> {
    pub states: &'t [State],
    /// See [`cell`].
    pub cells: &'t [u64],
    pub gotos: &'t [u32],
    /// Lists of actions, each after its length.
    pub splits: &'t [u32],
    pub productions: &'t [Production],
    /// Twice a token's kind, or twice a rule plus one.
    pub symbols: &'t [u32],
    /// Each state's range in `kernels`, which holds pairs of a production and a position in it.
    pub kernel_starts: &'t [u32],
    pub kernels: &'t [u32],
    /// For each rule, the production of its shortest sentence, unless that is empty.
    pub shortest: &'t [u32],
    /// *Words*, run together: the names of the tokens, of the rules, and then all others. A
    /// helper's is empty.
    pub names: &'t str,
    pub name_starts: &'t [u32],
    /// For each token, the word that messages call it by. It is empty if those are their names.
    pub display_names: &'t [u32],
    /// The field of each entry of `symbols`. It is empty if the grammar has no binding.
    pub fields: &'t [u32],
    /// For each production up to the last that has a label, the word of that, or 0.
    pub labels: &'t [u32],
    /// The words that `%named` gives to skipped text.
    pub skip_names: &'t [u32],
    pub caches: &'t CachePool,
    pub terminals: u32,
    pub error_terminal: u32,
    /// Whether some rule derives just itself.
    pub cyclic: bool,
    /// The most nodes and ways, or edges, that one split of the parser may make.
    pub forest_limit: usize,
    /// The `cell_base` of the states that have no cell, and so need no token; or `NONE`.
    pub empty_row: u32,
    /// Each empty production that holds only at some gaps between tokens, with those.
    pub gap_guards: &'t [(u32, u8)],
    /// The kinds of the tokens that can be declared.
    pub declarable: &'t [u32],
    /// The empty rules that stand for marks.
    pub marks: &'t [(u32, ScopeAction)],
    /// For each production, if the parser keeps only the derivation that ANTLR would take.
    pub orders: &'t [Order],
    /// Whether the parser may repeat the outcome of an earlier split. Only tests turn this off.
    pub remembers_splits: bool,
}

/// The caches of [`Tables::EMPTY`], on which nothing is parsed.
static NO_CACHES: CachePool = CachePool::new();

impl Tables<'static> {
    /// Generated tables leave out the fields that are as here.
    pub const EMPTY: Self = Tables {
        states: &[],
        cells: &[],
        gotos: &[],
        splits: &[],
        productions: &[],
        symbols: &[],
        kernel_starts: &[],
        kernels: &[],
        shortest: &[],
        names: "",
        name_starts: &[],
        display_names: &[],
        fields: &[],
        labels: &[],
        skip_names: &[],
        caches: &NO_CACHES,
        terminals: 0,
        error_terminal: NONE,
        cyclic: false,
        forest_limit: usize::MAX,
        empty_row: NONE,
        gap_guards: &[],
        declarable: &[],
        marks: &[],
        orders: &[],
        remembers_splits: true,
    };
}

impl<'t> Tables<'t> {
    #[inline(always)]
    pub fn action(&self, state: u32, kind: u32) -> u32 {
        let State {
            cell_base, default, ..
        } = self.states[state as usize];
        let cell = self.cells[(cell_base + kind) as usize];
        if cell as u32 == kind + 1 {
            (cell >> 32) as u32
        } else {
            default
        }
    }

    /// As [`Tables::action`], also for the undecided kind.
    #[inline(always)]
    pub fn action_on_upcoming(&self, state: u32, kind: u32) -> u32 {
        if kind == self.undecided() && self.states[state as usize].cell_base != self.empty_row {
            return SPLIT;
        }
        self.action(state, kind)
    }

    /// The kind of the token whose shift leads to this state.
    pub fn shifted(&self, state: u32) -> u32 {
        let item = &self.kernels[self.kernel_starts[state as usize] as usize..];
        self.symbols(item[0])[item[1] as usize - 1] / 2
    }

    /// Every action of a cell, none of them a split.
    #[inline(always)]
    pub fn actions(&self, state: u32, kind: u32) -> impl Iterator<Item = u32> + 't {
        let action = self.action(state, kind);
        let at = operand(action) as usize;
        let (only, list) = match tag(action) {
            ERROR => (None, &[][..]),
            SPLIT => (None, &self.splits[at + 1..=at + self.splits[at] as usize]),
            _ => (Some(action), &[][..]),
        };
        only.into_iter().chain(list.iter().copied())
    }

    #[inline(always)]
    pub fn goto(&self, state: u32, rule: u32) -> u32 {
        self.gotos[(self.goto_base(state) + rule) as usize]
    }

    #[inline(always)]
    pub fn goto_base(&self, state: u32) -> u32 {
        self.states[state as usize].goto_base
    }

    /// Whether the only action here is a reduction that takes the top state off the stack.
    #[inline(always)]
    pub fn pops(&self, state: u32, kind: u32) -> bool {
        let action = self.action(state, kind);
        tag(action) == REDUCE && self.length(operand(action)) > 0
    }

    /// The state after an entry of `symbols`.
    pub fn next(&self, state: u32, symbol: u32) -> u32 {
        match symbol % 2 {
            0 => self
                .actions(state, symbol / 2)
                .find(|&action| tag(action) == SHIFT)
                .map_or(NONE, operand),
            _ => self.goto(state, symbol / 2),
        }
    }

    #[inline(always)]
    pub fn rule(&self, production: u32) -> u32 {
        self.productions[production as usize].rule
    }

    #[inline(always)]
    pub fn length(&self, production: u32) -> usize {
        self.productions[production as usize].length as usize
    }

    pub fn symbols(&self, production: u32) -> &'t [u32] {
        let Production { length, start, .. } = self.productions[production as usize];
        &self.symbols[start as usize..(start + length) as usize]
    }

    /// The position in `marks` of the mark that a production stands for.
    #[inline(always)]
    pub fn mark_number(&self, production: u32) -> Option<usize> {
        let Production { rule, length, .. } = self.productions[production as usize];
        let position = || self.marks.iter().position(|mark| mark.0 == rule);
        (length == 0).then(position).flatten()
    }

    #[inline(always)]
    pub fn mark(&self, rule: u32) -> Option<ScopeAction> {
        Some(self.marks.iter().find(|mark| mark.0 == rule)?.1)
    }

    /// Whether a token of this kind can be declared as another.
    #[inline(always)]
    #[allow(
        clippy::manual_contains,
        reason = "`contains` is slower on so short a list"
    )]
    pub fn is_name(&self, kind: u32) -> bool {
        self.declarable.iter().any(|&each| each == kind)
    }

    pub fn continues(&self, production: u32) -> bool {
        self.productions[production as usize].continues
    }

    /// The kind of a token that the lexer could not make sense of.
    pub fn invalid(&self) -> u32 {
        self.terminals
    }

    /// The kind of a token that is not fetched yet, or of a choice among tokens that has no column.
    /// The kinds after it are the choices that have one.
    #[inline(always)]
    pub fn undecided(&self) -> u32 {
        self.terminals + 1
    }

    pub fn word(&self, number: u32) -> &'t str {
        let bounds = &self.name_starts[number as usize..];
        &self.names[bounds[0] as usize..bounds[1] as usize]
    }

    pub fn terminal_name(&self, kind: u32) -> &'t str {
        self.word(kind)
    }

    pub fn display_name(&self, kind: u32) -> &'t str {
        self.word(*self.display_names.get(kind as usize).unwrap_or(&kind))
    }

    pub fn skip_name(&self, number: u32) -> Option<&'t str> {
        let position = number.checked_sub(1)? as usize;
        Some(self.word(*self.skip_names.get(position)?))
    }

    pub fn label(&self, production: u32) -> Option<&'t str> {
        let &word = self.labels.get(production as usize)?;
        (word != 0).then(|| self.word(word))
    }

    #[inline]
    pub fn fields(&self, production: u32) -> &'t [u32] {
        let Production { length, start, .. } = self.productions[production as usize];
        let own = self.fields.get(start as usize..(start + length) as usize);
        own.unwrap_or(&[])
    }

    #[inline]
    pub fn is_shown(&self, production: u32) -> bool {
        !self.is_open(production, false)
    }

    /// Whether the production's children stand in its place.
    #[inline]
    pub fn is_open(&self, production: u32, opens_macros: bool) -> bool {
        let role = self.productions[production as usize].role;
        role == Role::Helper || opens_macros && role == Role::Viewless
    }

    pub fn rule_name(&self, rule: u32) -> Option<&'t str> {
        (!self.is_helper(rule)).then(|| self.terminal_name(self.terminals + rule))
    }

    #[inline(always)]
    pub fn is_helper(&self, rule: u32) -> bool {
        self.name_starts[(self.terminals + rule) as usize]
            == self.name_starts[(self.terminals + rule) as usize + 1]
    }

    /// The kinds of the tokens that an input can hold, with its end last.
    pub fn kinds(&self) -> impl Iterator<Item = u32> {
        let error_terminal = self.error_terminal;
        (1..self.invalid())
            .filter(move |&kind| kind != error_terminal)
            .chain([END])
    }
}
