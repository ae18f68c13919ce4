//! The declarations of an imported grammar that only its own tool acts on.
//!
//! They are kept as text, so that the grammar can be written back for that tool. What yard needs to
//! know about them stands in fields, which `read::kept` fills in. No later phase searches the text.

use super::{States, Text};

/// The contents of `%bison { … } ;`.
#[derive(Clone, Debug)]
pub struct BisonDeclarations {
    pub written: Text,
    /// Whether they select the GLR parser, by `%glr-parser` or by a skeleton.
    pub is_glr: bool,
    /// The value of `%define lr.type`.
    pub states: Option<States>,
    /// False after `%no-default-prec`.
    pub has_default_precedence: bool,
    /// The numbers after `%expect` and `%expect-rr`.
    pub expected_shift_reduce: Option<usize>,
    pub expected_reduce_reduce: Option<usize>,
    /// The value of `%define api.token.prefix`, or the empty string.
    pub token_prefix: String,
    /// The offset in `written` of the first `%destructor` or `%printer`. These can name tokens.
    pub first_symbol_code: Option<usize>,
}

/// The contents of `%bison { … }` after an alternative.
#[derive(Clone, Debug)]
pub struct BisonAnnotations {
    pub written: Text,
    /// The `[name]` by which the actions refer to the rule's own value, or the empty string.
    pub result_name: String,
    /// The directives that follow it, such as `%dprec` and `%merge`.
    pub directives: String,
}

/// The contents of `%menhir { … } ;`.
#[derive(Clone, Debug)]
pub struct MenhirDeclarations {
    pub written: Text,
    /// Whether `%parameter` makes the parser a functor.
    pub is_functor: bool,
}

/// The contents of `%lalrpop { … } ;`.
#[derive(Clone, Debug)]
pub struct LalrpopDeclarations {
    pub written: Text,
    /// Each `#![…]`. LALRPOP wants these before the imports.
    pub module_attributes: Vec<String>,
    /// All the rest: the `grammar` line and the `extern` block.
    pub after_imports: String,
    /// Whether the `extern` block declares the tokens of the user's own lexer.
    pub has_external_tokens: bool,
}
