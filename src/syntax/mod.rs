//! A grammar as it was written. Readers fill it in, and `analysis::resolve` turns it into a
//! `grammar::Grammar`.
//!
//! Invariant: nothing here says what a name means, and code is only text.

mod disambiguation;
mod expr;
mod kept;
mod lexical;
mod parts;

pub use crate::code::Language;
pub use crate::source::Text;
pub use disambiguation::{
    Associativity, Conflicts, DisambiguationPolicy, PrecedenceLevel, States, NO_LEVEL,
    NO_PRECEDENCE,
};
pub use expr::{Action, Alternative, Expr, ExprKind, Item, Reference};
pub use kept::{BisonAnnotations, BisonDeclarations, LalrpopDeclarations, MenhirDeclarations};
pub use lexical::{
    further_mode, implies_skipping, skip_names, skip_nothing_unasked, Columns, FlexCode, Fragment,
    Layout, LexerOption, Lexing, Mention, Mentions, ModeChange, Outcome, Pattern, TokenRule,
    BUILT_IN, DEFAULT_MODE,
};
pub use parts::{
    Attribute, Build, ElkhoundFunction, Expansion, Guard, Mark, Marks, Repeat, Terminal,
};

use rustc_hash::FxHashMap;

/// The name by which `%prev` is called.
pub const PREVIOUS: &str = "%prev";

/// As the whole action of an empty `%inline` rule with a type, this is where the next item begins.
pub const NEXT_START: &str = "yard_next_start";
/// Likewise, where the item before it ends.
pub const LAST_END: &str = "yard_last_end";

/// What tells a token's name from a rule's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Naming {
    /// A token's name starts upper-case.
    #[default]
    ByCase,
    /// A name is a rule if it is defined as one, and else must be a declared token. A rule may be
    /// defined in pieces.
    AsYacc,
}

/// A main file with all that it includes.
#[derive(Default)]
pub struct Grammar {
    pub language: Language,
    /// The comments that open and close the file, a line each.
    pub comments: Vec<String>,
    pub closing_comments: Vec<String>,
    pub header: Vec<Text>,
    pub footer: Vec<Text>,
    pub error_type: Option<Text>,
    pub fragments: Vec<Fragment>,
    pub tokens: Vec<TokenRule>,
    pub lexing: Lexing,
    pub disambiguation: DisambiguationPolicy,
    pub naming: Naming,
    /// The declarations that only Bison reads.
    pub bison: Option<BisonDeclarations>,
    /// The declarations that only Menhir reads. With them, `-gen menhir` writes the grammar as it
    /// stands, to replace its source.
    pub menhir: Option<MenhirDeclarations>,
    /// The same for LALRPOP: its `grammar` line and its `extern` block.
    pub lalrpop: Option<LalrpopDeclarations>,
    /// With any of these, `-gen elkhound` runs the actions of all derivations, and merges their values.
    pub elkhound: Vec<ElkhoundFunction>,
    /// `%parameters`: the attributes that every entry point takes, and every action may read.
    pub parameters: Vec<Attribute>,
    /// The names after `%start`. Each may begin with a module and a dot.
    pub start: Vec<Text>,
    pub rules: Vec<Rule>,
    pub overrides: Vec<Override>,
    /// For each module, the modules that it opens.
    pub opens: FxHashMap<String, Vec<Text>>,
    /// The names of the rules whose definitions have syntax errors: using them is no second error.
    pub broken: rustc_hash::FxHashSet<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub name: Text,
    pub module: Option<String>,
    /// Marked as an entry point where it is defined.
    pub is_entry: bool,
    pub is_inline: bool,
    /// Marked `%hidden`: trees show its children in its place.
    pub is_hidden: bool,
    /// Hidden from other modules.
    pub is_private: bool,
    pub comments: Vec<String>,
    pub doc: Vec<String>,
    /// The parameters of a macro rule.
    pub parameters: Vec<Text>,
    pub attributes: Vec<Attribute>,
    pub result_type: Option<Text>,
    pub alternatives: Vec<Alternative>,
}

/// `%override @Module.rule : … ;`
pub struct Override {
    /// The module of the rule that is replaced, if it is named.
    pub module: Option<String>,
    pub rule: Rule,
}

impl Rule {
    /// Visits every expression, outer ones first.
    pub fn each_expr<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        for item in self
            .alternatives
            .iter()
            .flat_map(|alternative| &alternative.items)
        {
            item.expr.each(visit);
        }
    }
}

impl Grammar {
    /// For each rule, the rules whose names it writes. Modules and parameters are not heeded.
    pub fn mentions(&self) -> Vec<Vec<usize>> {
        let positions: FxHashMap<&str, usize> = self
            .rules
            .iter()
            .enumerate()
            .map(|(position, rule)| (rule.name.text.as_str(), position))
            .collect();
        let mut all = Vec::new();
        for rule in &self.rules {
            let mut mentioned = Vec::new();
            rule.each_expr(&mut |expr| {
                mentioned.extend(expr.name().and_then(|name| positions.get(name)))
            });
            all.push(mentioned);
        }
        all
    }
}
