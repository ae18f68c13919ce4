//! What children a node can have, once its groups, lists and options are looked through.
//!
//! ```text
//! call : callee=NAME "(" expr* %sep "," ")" block? ;
//! ```
//! has one `callee`, any number of `expr`, and perhaps a `block`.

use crate::grammar::{Field, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use index_vec::{index_vec, IndexVec};
use indexmap::{IndexMap, IndexSet};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Slot {
    Field(String),
    /// The children of this symbol that are in no field.
    Unbound(Symbol),
    /// Those of a helper that take the field of its use: all together, and by their symbols. Each
    /// such child counts in both.
    Heirs,
    Heir(Symbol),
}

#[derive(Clone, Default, PartialEq)]
pub struct Content {
    pub is_always_filled: bool,
    pub may_repeat: bool,
    pub symbols: IndexSet<Symbol>,
}

/// The slots that some derivation fills, in the order in which the grammar first names them.
#[derive(Clone, Default, PartialEq)]
pub struct Slots(pub IndexMap<Slot, Content>);

impl Slots {
    fn of_child(symbol: Symbol) -> Slots {
        let content = Content {
            is_always_filled: true,
            may_repeat: false,
            symbols: IndexSet::from([symbol]),
        };
        Slots(
            [
                (Slot::Heirs, content.clone()),
                (Slot::Heir(symbol), content),
            ]
            .into(),
        )
    }

    /// Adds the children of an item with this field, after those so far.
    fn append(&mut self, item: &Slots, field: &Field) {
        for (slot, content) in &item.0 {
            let slot = match (slot, field) {
                (Slot::Heirs, Field::Named(name)) => Slot::Field(name.clone()),
                (Slot::Heir(symbol), Field::Without) => Slot::Unbound(*symbol),
                (Slot::Heirs, Field::Without) | (Slot::Heir(_), Field::Named(_)) => continue,
                _ => slot.clone(),
            };
            let whole = self.0.entry(slot).or_default();
            whole.is_always_filled |= content.is_always_filled;
            whole.may_repeat |= content.may_repeat || !whole.symbols.is_empty();
            whole.symbols.extend(&content.symbols);
        }
    }

    /// The children of one or the other.
    fn or(mut self, other: Slots) -> Slots {
        for (slot, content) in &mut self.0 {
            content.is_always_filled &= other.0.get(slot).is_some_and(|own| own.is_always_filled);
        }
        for (slot, content) in other.0 {
            let whole = self.0.entry(slot).or_default();
            whole.may_repeat |= content.may_repeat;
            whole.symbols.extend(content.symbols);
        }
        self
    }
}

pub struct Finder<'a> {
    cfg: &'a Cfg,
    /// Of each rule that views look through. It is `None` until a derivation of the rule is known.
    open: IndexVec<RuleId, Option<Slots>>,
}

/// Whether a view sees the rule's children in its place.
pub fn is_open(cfg: &Cfg, rule: RuleId) -> bool {
    let definition = &cfg.grammar.rules[rule];
    definition.shown_name().is_none() || definition.is_plain_instance()
}

impl<'a> Finder<'a> {
    pub fn new(cfg: &'a Cfg) -> Finder<'a> {
        let mut finder = Finder {
            cfg,
            open: index_vec![None; cfg.grammar.rules.len()],
        };
        let mut references = cfg.references();
        for targets in &mut references {
            targets.retain(|&target| is_open(cfg, RuleId::new(target)));
        }
        for component in graph::components(&references) {
            let members = component.into_iter().map(RuleId::new);
            let members: Vec<RuleId> = members.filter(|&rule| is_open(cfg, rule)).collect();
            // Each round can only add slots and symbols, and make a slot optional or repeated.
            let mut has_changed = true;
            while std::mem::take(&mut has_changed) {
                for &rule in &members {
                    let found = finder.of_alternatives(&cfg.productions_of[rule]);
                    has_changed |= found != finder.open[rule];
                    finder.open[rule] = found;
                }
            }
        }
        finder
    }

    /// Of a node that one of these productions has made. Each slot is a `Field` or `Unbound`.
    pub fn of_node(&self, productions: &[ProductionId]) -> Slots {
        let mut slots = Slots::default();
        slots.append(
            &self.of_alternatives(productions).unwrap_or_default(),
            &Field::Without,
        );
        slots
    }

    fn of_alternatives(&self, productions: &[ProductionId]) -> Option<Slots> {
        let known = productions.iter().filter_map(|&id| self.of_production(id));
        known.reduce(Slots::or)
    }

    fn of_production(&self, id: ProductionId) -> Option<Slots> {
        let fields = self.cfg.alternative(id)?.fields(&self.cfg.vocabulary);
        let mut slots = Slots::default();
        for (&symbol, field) in self.cfg.productions[id].symbols.iter().zip(&fields) {
            match symbol {
                Symbol::Rule(rule) if is_open(self.cfg, rule) => {
                    slots.append(self.open[rule].as_ref()?, field)
                }
                _ => slots.append(&Slots::of_child(symbol), field),
            }
        }
        Some(slots)
    }
}
