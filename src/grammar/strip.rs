//! Takes the code out of a grammar and leaves its syntax.

use super::{ExprKind, Grammar, LexerOption};
use crate::code;

impl Grammar {
    /// Drops everything written in the action language. Bindings that are plain names stay: they
    /// name tree fields.
    pub fn drop_code(&mut self) {
        self.drop_interface();
        self.drop_actions();
        for token in self.tokens.iter_mut() {
            token.action = None;
            token.flex = None;
            // `%provided` is a predicate of the scanner, so it counts as code.
            (token.options).retain(|option| !matches!(option, LexerOption::Provided(_)));
        }
        self.lexing.provided.clear();
        self.lexing.flex = None;
    }

    /// Drops the actions and the predicates of the rules.
    pub fn drop_actions(&mut self) {
        for rule in &mut self.rules {
            rule.each_alternative_mut(&mut |alternative| {
                alternative
                    .action
                    .take_if(|action| matches!(action, super::Action::Code(_)));
                alternative.bison = None;
                for item in &mut alternative.items {
                    item.predicate = None;
                    item.binding
                        .take_if(|binding| !code::is_identifier(&binding.text));
                }
            });
        }
    }

    /// Drops the header, the footer, types and inherited attributes, and keeps the actions in their
    /// places.
    pub fn drop_interface(&mut self) {
        self.header.clear();
        self.footer.clear();
        self.error_type = None;
        self.bison = None;
        self.menhir = None;
        self.lalrpop = None;
        self.elkhound.clear();
        self.parameters.clear();
        for token in &mut self.tokens {
            token.value_type = None;
        }
        for rule in &mut self.rules {
            rule.attributes.clear();
            rule.result_type = None;
            rule.each_expr_mut(&mut |expr| match &mut expr.kind {
                ExprKind::Call(call) => call.arguments.clear(),
                ExprKind::Group { result_type, .. } => *result_type = None,
                _ => {}
            });
        }
    }
}
