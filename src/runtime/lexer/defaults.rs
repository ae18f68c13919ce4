//! The values of the fields that a generated lexer leaves out. With them, a lexer without rules
//! compiles whether or not another crate has turned the feature `lexer-rules` on.

use crate::lexer::line_ends::LineEnds;
#[cfg(feature = "lexer-rules")]
use crate::lexer::rules::Rules;
use crate::lexer::scanner::Dfa;

impl Dfa<'static> {
    pub const EMPTY: Self = Dfa {
        classes: &[0; 256],
        rows: &[],
        runs: &[],
        starts: &[],
        #[cfg(feature = "lexer-rules")]
        rules: Rules::EMPTY,
        invalid: 0,
        line_ends: LineEnds {
            folds_returns: false,
            takes_returns_alone: false,
            drops_ctrl_z: false,
        },
    };
}

#[cfg(feature = "lexer-rules")]
impl Rules<'static> {
    pub const EMPTY: Self = Rules {
        rules: &[],
        steps: &[],
        lists: &[0],
        probes: &[],
        choices: &[],
        is_uneven: &[],
        nested: &[],
        layout: None,
        closed: 0,
        watches_tokens: false,
        symbols: "",
    };
}
