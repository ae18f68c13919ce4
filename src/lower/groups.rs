//! Makes a rule of each group that reads no variable from outside it. After this pass, only groups that do are left.

use crate::diagnostic::Checked;
use crate::grammar::Grammar;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    super::lifting::lift_groups(grammar, |read| read.is_empty());
    Ok(())
}
