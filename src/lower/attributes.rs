//! Makes a rule of each remaining group, and threads the bindings and attributes that it reads to it as inherited
//! attributes. After this pass there is no group: every item is a token or a rule.

use crate::diagnostic::Checked;
use crate::grammar::Grammar;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    super::lifting::lift_groups(grammar, |_| true);
    Ok(())
}
