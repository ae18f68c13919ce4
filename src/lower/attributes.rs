//! Makes a rule of each remaining group, and threads the bindings and attributes that it reads to
//! it as inherited attributes. After this pass there is no group: every item is a token or a rule.
//!
//! ```text
//! s : n=N ( m=N { n + m } ) ;
//! ```
//! becomes
//! ```text
//! s : n=N n_2[n] ;
//! n_2[n] : m=N { n + m } ;
//! ```

use crate::diagnostic::Checked;
use crate::grammar::Grammar;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    super::lifting::lift_groups(grammar, |_| true);
    Ok(())
}
