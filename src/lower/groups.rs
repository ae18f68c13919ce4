//! Makes a rule of each group that reads no variable from outside it. After this pass, only groups
//! that do are left.
//!
//! ```text
//! s : N ( "+" | "-" ) N ;
//! ```
//! becomes
//! ```text
//! s : N plus_or_minus N ;
//! plus_or_minus : "+" | "-" ;
//! ```

use crate::diagnostic::Checked;
use crate::grammar::Grammar;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    super::lifting::lift_groups(grammar, |read| read.is_empty());
    Ok(())
}
