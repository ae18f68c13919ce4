//! The code of one production, in a form that each host can print in its own way.
//!
//! Bison's actions assign their value to `$$`, and Elkhound's return it.

use crate::code;
use crate::grammar::{print, Text};

/// The statements that compute a production's value.
pub enum Body {
    /// Statements that give no value.
    Effects(String),
    /// Statements, which may be none, and then an expression that is the value.
    Value { before: String, value: String },
    /// Generated statements that build the value in `$$`, step by step.
    Steps(String),
    /// The user's statements, which set `$$` somewhere.
    Written(String),
}

/// A production's whole action.
pub struct Action {
    /// The statements that run the items' deferred code, test predicates and take the items' values.
    pub preparation: Vec<String>,
    pub body: Option<Body>,
}

impl Body {
    pub fn value(expression: impl Into<String>) -> Body {
        Body::Value {
            before: String::new(),
            value: expression.into(),
        }
    }

    /// The same value in a box from `new`. `of` is the type of the value.
    pub fn boxed(self, of: &str) -> Body {
        let expression = match &self {
            Body::Value { before, value } if before.is_empty() => Some(value.as_str()),
            Body::Written(statements) => code::c::final_assignment(statements)
                .filter(|found| found.before.is_empty() && found.after.is_empty())
                .map(|found| found.value),
            _ => None,
        };
        match expression {
            Some(value) => Body::value(format!("yard_box<{of}>({value})")),
            None => Body::Value {
                before: format!(
                    "{of} yard_value{{}}; {{ {} }} ",
                    code::c::with_result(&self.assigning(), "yard_value")
                ),
                value: "yard_box(std::move(yard_value))".to_owned(),
            },
        }
    }

    /// The statements that leave the value in `$$`.
    pub fn assigning(&self) -> String {
        match self {
            Body::Value { before, value } => format!("{before}$$ = {value};"),
            Body::Effects(code) | Body::Steps(code) | Body::Written(code) => code.clone(),
        }
    }

    /// The statements that return the value, if it needs no variable.
    fn returning(&self) -> Option<String> {
        match self {
            Body::Value { before, value } => Some(format!("{before}return {value};")),
            Body::Written(statements) => code::c::final_assignment(statements)
                .map(|found| format!("{}return {};{}", found.before, found.value, found.after)),
            Body::Effects(_) | Body::Steps(_) => None,
        }
    }
}

pub fn braced(statements: String) -> String {
    print::braced(&Text::new(statements, Default::default()))
}

impl Action {
    /// The preparation, one statement a line, and then `block`.
    pub fn before_block(&self, block: &str) -> String {
        format!(
            "\n      {}\n      {block}",
            self.preparation.join("\n      ")
        )
    }

    /// The statements of a function that returns the value, whose type is `result`.
    pub fn returning(&self, result: &str) -> String {
        let after_preparation = |body: Option<String>| match self.preparation.is_empty() {
            true => body.unwrap_or_default().trim_matches(' ').to_owned(),
            false => self.before_block(&body.map(braced).unwrap_or_default()),
        };
        if let Some(body) = self.body.as_ref().and_then(Body::returning) {
            return after_preparation(Some(body));
        }
        let statements = after_preparation(self.body.as_ref().map(Body::assigning));
        match self.body {
            None | Some(Body::Effects(_)) => format!("{statements} return 0;"),
            Some(_) => format!(
                "{result} yard_made{{}}; {} return yard_made;",
                code::c::with_result(&statements, "yard_made")
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn returning(body: Body) -> String {
        let action = Action {
            preparation: Vec::new(),
            body: Some(body),
        };
        action.returning("int")
    }

    #[test]
    fn only_a_last_and_certain_assignment_becomes_a_return() {
        let written = |code: &str| returning(Body::Written(code.to_owned()));
        assert_eq!(
            written("f(); $$=g(\"$$ = \");"),
            "f(); return g(\"$$ = \");"
        );
        assert_eq!(
            written("last = $$ = 1;"),
            "int yard_made{}; last = yard_made = 1; return yard_made;"
        );
        assert_eq!(
            written("if (a) { $$ = 1; }"),
            "int yard_made{}; if (a) { yard_made = 1; } return yard_made;"
        );
    }

    #[test]
    fn a_boxed_value_is_returned_after_its_steps() {
        assert_eq!(
            returning(Body::value("a").boxed("T")),
            "return yard_box<T>(a);"
        );
        assert_eq!(
            returning(Body::Steps("$$.x = 1;".to_owned()).boxed("T")),
            "T yard_value{}; { yard_value.x = 1; } return yard_box(std::move(yard_value));"
        );
    }
}
