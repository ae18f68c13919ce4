//! A grammar as it was read, before its names are resolved: every name in a rule is still a `Call`.

use super::{Grammar, Rule, RuleId, Text};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Draft {
    pub grammar: Grammar,
    /// The rules of `%override` in order, each with the module that it names.
    pub overrides: Vec<(Option<String>, Rule)>,
    /// Rules marked as entry points where they are defined.
    pub marked_entries: Vec<RuleId>,
    /// For each module, the modules that it opens.
    pub opens: FxHashMap<String, Vec<Text>>,
    /// Rules that other modules cannot see, as (module, rule).
    pub private: FxHashSet<(String, String)>,
    /// Rules whose definitions have syntax errors: using them is no second error.
    pub broken: FxHashSet<String>,
}
