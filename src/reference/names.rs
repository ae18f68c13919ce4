//! The names that one derivation has declared so far. Each mark makes a changed copy of the whole.

use std::collections::BTreeMap;
use yard_runtime::tables::ScopeAction;

/// Stands for the text of a name.
pub type Name = usize;

/// The kind of token that each name has been declared as.
type Declarations = BTreeMap<Name, u32>;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Scope {
    declarations: Declarations,
    /// The names that `%hold` has set aside, each with the first scope that has closed since.
    held: Vec<(Name, Option<Declarations>)>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Names {
    innermost: Scope,
    outer: Vec<Scope>,
    /// What `%reenter` declares again.
    released: Declarations,
}

impl Names {
    pub fn kind(&self, name: Name) -> Option<u32> {
        let mut scopes = std::iter::once(&self.innermost).chain(self.outer.iter().rev());
        scopes.find_map(|scope| scope.declarations.get(&name).copied())
    }

    /// `last` is the name that was read last.
    pub fn after(&self, mark: ScopeAction, last: Option<Name>) -> Names {
        let mut names = self.clone();
        let scope = &mut names.innermost;
        match mark {
            // The engine has a test of its own for this, which changes only the last name.
            ScopeAction::Name(_) => {}
            ScopeAction::Enter => names.outer.push(std::mem::take(scope)),
            ScopeAction::Reenter => {
                names.outer.push(std::mem::take(scope));
                scope.declarations.clone_from(&names.released);
            }
            ScopeAction::Leave => {
                if let Some(outer) = names.outer.pop() {
                    let closed = std::mem::replace(scope, outer);
                    if let Some((_, own_scope)) = scope.held.last_mut() {
                        own_scope.get_or_insert(closed.declarations);
                    }
                }
            }
            ScopeAction::Declare(kind) => scope.declarations.extend(last.map(|name| (name, kind))),
            ScopeAction::Hold => scope.held.extend(last.map(|name| (name, None))),
            ScopeAction::Release(kind) => {
                names.released.clear();
                if let Some((name, own_scope)) = scope.held.pop() {
                    scope.declarations.insert(name, kind);
                    names.released = own_scope.unwrap_or_default();
                }
            }
        }
        names
    }
}
