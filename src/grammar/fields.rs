//! Finds the field that holds each child of a syntax tree's node.
//!
//! A group, a list and an option have no node, so their binding passes to what they hold:
//! ```text
//! let : "let" name=NAME value=( "=" expr )? ;      "let" and "=" are in no field; expr is `value`
//! ```

use super::vocabulary::Vocabulary;
use super::{Alternative, ExprKind, Field, Item, Origin, Rule};

impl Alternative {
    /// The field of each item. A token with fixed text inherits a field only if no other item can.
    pub fn fields(&self, vocabulary: &Vocabulary) -> Vec<Field> {
        let is_fixed = |item: &Item| match &item.expr.kind {
            ExprKind::Terminal(terminal) => vocabulary
                .find(terminal)
                .is_some_and(|id| vocabulary.terminals[id].literal.is_some()),
            _ => false,
        };
        let items = &self.items;
        let can_inherit = |item: &Item| item.field != Field::Without && !is_fixed(item);
        let has_inheritor = self.build().is_none() && items.iter().any(can_inherit);
        let field = |item: &Item| match &item.field {
            Field::Inherited if has_inheritor && is_fixed(item) => Field::Without,
            own => own.clone(),
        };
        items.iter().map(field).collect()
    }
}

impl Rule {
    /// Whether the rule is an instance of a macro rule with no binding and no label, such as a
    /// plain `list<<item sep>>`. Such a rule has a node in the tree, but the typed views skip it.
    pub fn is_plain_instance(&self) -> bool {
        let names_something = |alternative: &Alternative| {
            let mut fields = alternative.items.iter().map(|item| &item.field);
            alternative.marks.label.is_some()
                || fields.any(|field| matches!(field, Field::Named(_)))
        };
        matches!(self.origin, Origin::Instance(_)) && !self.alternatives.iter().any(names_something)
    }
}
