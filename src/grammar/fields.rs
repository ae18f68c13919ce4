//! Which binding names each child of a tree's node.
//!
//! A group, a list and an option have no node, so their binding passes to what they hold:
//! ```text
//! let : "let" name=NAME value=( "=" expr )? ;      "let" and "=" are in no field; expr is `value`
//! ```

use super::vocabulary::Vocabulary;
use super::{Alternative, ExprKind, Field, Item, Origin, Rule};

impl Alternative {
    /// For each item. A token of fixed text inherits a name only where nothing else could.
    pub fn fields(&self, vocabulary: &Vocabulary) -> Vec<Field> {
        let is_fixed = |item: &Item| match &item.expr.kind {
            ExprKind::Terminal(terminal) => vocabulary
                .find(terminal)
                .is_some_and(|id| vocabulary.terminals[id].literal.is_some()),
            _ => false,
        };
        let items = &self.items;
        let is_heir = |item: &Item| item.field != Field::Without && !is_fixed(item);
        let has_heir = self.build().is_none() && items.iter().any(is_heir);
        let field = |item: &Item| match &item.field {
            Field::Inherited if has_heir && is_fixed(item) => Field::Without,
            own => own.clone(),
        };
        items.iter().map(field).collect()
    }
}

impl Rule {
    /// Whether the rule is an instance of a macro rule with no binding and no label, such as a
    /// plain `list<<item sep>>`. A tree shows its node, but views look through it.
    pub fn is_plain_instance(&self) -> bool {
        let names_something = |alternative: &Alternative| {
            let mut fields = alternative.items.iter().map(|item| &item.field);
            alternative.marks.label.is_some()
                || fields.any(|field| matches!(field, Field::Named(_)))
        };
        matches!(self.origin, Origin::Instance(_)) && !self.alternatives.iter().any(names_something)
    }
}
