//! Bounds that turn a runaway grammar or input into a quick, located refusal. docs/limits.md lists
//! them.

/// Syntax errors in one file, after which the rest is most likely not a grammar.
pub const SYNTAX_ERRORS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    FileSize,
    /// Groups, macro calls, postfix operators and includes inside one another.
    Nesting,
    /// A permutation's rules double with each item, in any context-free form.
    PermutationWidth,
    RepetitionBound,
    MacroInstances,
    /// The alternatives that `%inline` makes of one.
    InlinedAlternatives,
    /// The alternatives that precedence is written out as, before equal ones are merged.
    PrecedenceCopies,
    /// One pattern with its fragments filled in.
    PatternSize,
    LexerStates,
    ParserStates,
    /// Where LALR(1) states will not do.
    Lr1States,
    /// Nodes and their ways together.
    ForestSize,
    /// The tokens that macros may add to an input.
    Expansion,
    /// The different ways in which one macro call or one `#if` reads, over all configurations.
    Configurations,
}

/// Each limit's name, its default, and the most that the code behind it can take. In the order of
/// [`Limit`].
const TABLE: [(&str, usize, usize); 14] = [
    ("file-size", 32 << 20, 1 << 31),
    ("nesting", 100, 5_000),
    ("permutation-width", 16, 26),
    ("repetition-bound", 20_000, 1 << 26),
    ("macro-instances", 200_000, 1 << 28),
    ("inlined-alternatives", 10_000, 1 << 26),
    ("precedence-copies", 1_500_000, 1 << 31),
    ("pattern-size", 1_000_000, 1 << 31),
    ("lexer-states", 60_000, 1 << 23),
    ("parser-states", 1_000_000, 1 << 28),
    ("lr1-states", 200_000, 1 << 28),
    ("forest-size", 200_000_000, 1 << 31),
    ("expansion", 10_000_000, 1 << 30),
    ("configurations", 20_000, 1 << 30),
];

#[derive(Clone, Copy, Debug)]
pub struct Limits([usize; TABLE.len()]);

impl Default for Limits {
    fn default() -> Limits {
        Limits(TABLE.map(|entry| entry.1))
    }
}

impl std::ops::Index<Limit> for Limits {
    type Output = usize;

    fn index(&self, limit: Limit) -> &usize {
        &self.0[limit as usize]
    }
}

impl Limit {
    pub fn name(self) -> &'static str {
        TABLE[self as usize].0
    }
}

impl Limits {
    pub fn set(&mut self, name: &str, value: usize) -> Result<(), String> {
        let unknown = || format!("the limits are {}", TABLE.map(|entry| entry.0).join(", "));
        let position = TABLE
            .iter()
            .position(|entry| entry.0 == name)
            .ok_or_else(unknown)?;
        if !(1..=TABLE[position].2).contains(&value) {
            return Err(format!("{name} is from 1 to {}", TABLE[position].2));
        }
        self.0[position] = value;
        Ok(())
    }

    /// The same limits, with one at `most` or below.
    pub fn capped(mut self, limit: Limit, most: usize) -> Limits {
        self.0[limit as usize] = self[limit].min(most);
        self
    }
}

/// The bytes of stack that a thread needs: the readers and the passes recurse as deeply as a
/// grammar nests.
pub fn stack_size(limits: Limits) -> usize {
    (160 << 10) * limits[Limit::Nesting].max(100)
}
