//! Lists the items of a macro's use, which may differ between configurations.

use super::Expander;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::parsing::forest::{present, Packed};
use yard_runtime::forest::sppf::{NodeId, FORWARD};
use yard_runtime::macros::ProductionMapping;

/// A node with the symbol that its parent's production has for it, as in `Tables::symbols`.
#[derive(Clone, Copy)]
pub struct Child {
    pub node: NodeId,
    pub symbol: u32,
}

/// A sequence of children, and the configurations that have it.
pub type Form = (Vec<Child>, Cond);

impl Expander<'_> {
    /// The derivations of a node in the configurations of `cond`. It looks through choices, so each
    /// packed node is returned with the node that it belongs to.
    fn derivations(&mut self, node: NodeId, cond: Cond) -> Vec<(NodeId, Packed)> {
        let mut found = Vec::new();
        let mut todo = vec![(node, cond)];
        while let Some((node, cond)) = todo.pop() {
            for (_, mut packed) in present(self.forest, node) {
                packed.cond = self.bdd.and(cond, packed.cond);
                match packed.production {
                    _ if packed.cond == NEVER => {}
                    FORWARD => todo.push((packed.first, packed.cond)),
                    _ => found.push((node, packed)),
                }
            }
        }
        found
    }

    /// Each sequence of children that a packed node of `node` has, without added marks.
    pub(super) fn forms(&mut self, node: NodeId, packed: Packed) -> Vec<Form> {
        let symbols = self.tables.symbols(packed.production);
        let mut found = Vec::new();
        let mut todo = vec![(Vec::new(), packed)];
        while let Some((mut nodes, packed)) = todo.pop().filter(|_| found.len() <= self.most_forms)
        {
            if symbols.len() - nodes.len() <= 2 || self.items.contains_key(&node) {
                nodes.extend(packed.parts());
                found.push((nodes, packed.cond));
                continue;
            }
            nodes.push(packed.first);
            let rests = self.derivations(packed.rest, packed.cond).into_iter();
            todo.extend(rests.map(|(_, rest)| (nodes.clone(), rest)));
        }
        let is_own =
            |symbol: u32| symbol.is_multiple_of(2) || !self.added_marks.contains(&(symbol / 2));
        let child = |(&node, &symbol): (&NodeId, &u32)| Child { node, symbol };
        let form = |(nodes, cond): (Vec<NodeId>, Cond)| {
            // The items of a use inside a replacement have no marks among them.
            let items = self.items.get(&node);
            let symbols = symbols.iter().filter(|&&it| items.is_none() || is_own(it));
            let all = items.unwrap_or(&nodes).iter().zip(symbols).map(child);
            (all.filter(|it| is_own(it.symbol)).collect(), cond)
        };
        found.into_iter().map(form).collect()
    }

    /// Each sequence of entries that a list, an option or a group has under `cond`.
    pub(super) fn entries(&mut self, list: Child, cond: Cond) -> Vec<Form> {
        let mut found = Vec::new();
        let mut todo = vec![(Vec::new(), vec![list], cond)];
        while let Some((mut done, mut rest, cond)) =
            todo.pop().filter(|_| found.len() <= self.most_forms)
        {
            let is_open = |it: &Child| {
                it.symbol == list.symbol
                    || it.symbol % 2 == 1 && self.tables.is_helper(it.symbol / 2)
            };
            done.extend(std::iter::from_fn(|| rest.pop_if(|next| !is_open(next))));
            let Some(next) = rest.pop() else {
                found.push((done, cond));
                continue;
            };
            let mut options: Vec<(Option<Vec<Child>>, Cond)> = Vec::new();
            for (node, packed) in self.derivations(next.node, cond) {
                let stays_whole = matches!(self.mapping(packed.production),
                    ProductionMapping::Replaced(number) if !self.macros.is_list_part(number, packed.production, self.tables));
                if stays_whole {
                    options.push((None, packed.cond));
                } else {
                    let forms = self.forms(node, packed).into_iter();
                    options.extend(forms.map(|(children, cond)| (Some(children), cond)));
                }
            }
            let states = std::iter::repeat_n((done, rest), options.len());
            for ((mut done, mut rest), (children, cond)) in states.zip(options) {
                match children {
                    Some(children) => rest.extend(children.into_iter().rev()),
                    None => done.push(next),
                }
                todo.push((done, rest, cond));
            }
        }
        found
    }
}
