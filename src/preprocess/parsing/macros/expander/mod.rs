//! Expands the syntax macros in a forest that has one derivation for each configuration.
//!
//! The forest is copied from the root down. A use becomes a choice among its replacements, one for
//! each way in which the configurations divide it into items. An item is not looked into, so its own
//! conditionals stay inside it; only the entries of a spliced list are listed for each configuration.

mod frames;
mod items;

use crate::preprocess::bdd::{Bdd, Cond, ALWAYS};
use crate::preprocess::parsing::forest::{derivable, present, Forest, Leaves, Packed, CHOICE};
use frames::{Frames, INPUT_FRAME};
use items::Form;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use yard_runtime::error::ErrorKind;
use yard_runtime::forest::sppf::{NodeId, FORWARD, TOKEN};
use yard_runtime::input::ANY_GAP;
use yard_runtime::macros::fresh::{Fresh, ALPHABETS};
use yard_runtime::macros::{derive, Macros, Part, ProductionMapping};
use yard_runtime::tables::{Tables, NONE};

/// Why a forest has no expansion.
pub enum Failure {
    /// The reason is in [`Expander::errors`].
    Reported,
    /// The use that begins here has more forms than the limit on configurations.
    TooManyForms(Range<usize>),
}

pub struct Expander<'a> {
    macros: &'a Macros<'a>,
    /// The tables of the grammar with its macros.
    tables: &'a Tables<'a>,
    forest: &'a mut Forest,
    leaves: &'a mut Leaves,
    bdd: &'a mut Bdd,
    most_forms: usize,
    fresh: Fresh<'a>,
    /// The rules of the marks that were added to macros.
    added_marks: FxHashSet<u32>,
    /// The node that each hole of a replacement holds.
    holes: FxHashMap<NodeId, NodeId>,
    /// The items of each use inside a replacement.
    items: FxHashMap<NodeId, Vec<NodeId>>,
    frames: Frames,
    /// The copy of each node in each frame, and the copies that still lack their packed nodes.
    copies: FxHashMap<(NodeId, usize), NodeId>,
    todo: Vec<(NodeId, usize, NodeId)>,
    most_nodes: usize,
    /// The uses that have no expansion, each with the span of its first token in the preprocessor's
    /// output, and with the configurations that have it.
    pub errors: Vec<(ErrorKind<std::convert::Infallible>, Range<usize>, Cond)>,
}

impl<'a> Expander<'a> {
    /// No fresh name occurs in `text`.
    pub fn new(
        macros: &'a Macros<'a>,
        tables: &'a Tables<'a>,
        (forest, leaves): (&'a mut Forest, &'a mut Leaves),
        text: &'a str,
        bdd: &'a mut Bdd,
        most_forms: usize,
    ) -> Self {
        let marks = (0..).zip(macros.mappings);
        let marks = marks.filter(|each| matches!(each.1, ProductionMapping::AddedMark));
        Expander {
            most_nodes: 2 * forest.nodes.len() + macros.limit,
            errors: Vec::new(),
            macros,
            tables,
            forest,
            leaves,
            bdd,
            most_forms,
            fresh: Fresh::new([text, macros.reserved]),
            added_marks: marks
                .map(|(production, _)| tables.rule(production))
                .collect(),
            holes: FxHashMap::default(),
            items: FxHashMap::default(),
            frames: Frames::new(),
            copies: FxHashMap::default(),
            todo: Vec::new(),
        }
    }

    /// The root of the expansion, whose productions are those of the grammar without macros.
    pub fn expand(&mut self, root: NodeId) -> Result<NodeId, Failure> {
        let copy = self.copy(root, INPUT_FRAME);
        while let Some((node, frame, copy)) = self.todo.pop() {
            let waiting = self.todo.len();
            for (_, packed) in Vec::from_iter(present(self.forest, node)).into_iter().rev() {
                self.copy_packed(node, packed, frame, copy)?;
            }
            // Going from left to right numbers the fresh names in the order of the input.
            self.todo[waiting..].reverse();
            self.check_size(node)?;
        }
        self.frames.renumber(self.forest);
        self.narrow_errors(copy);
        Ok(copy)
    }

    fn check_size(&mut self, node: NodeId) -> Result<(), Failure> {
        if self.forest.nodes.len() <= self.most_nodes {
            return Ok(());
        }
        self.errors = vec![(
            ErrorKind::Expansion,
            self.leaves.first_token(self.forest, node),
            ALWAYS,
        )];
        Err(Failure::Reported)
    }

    /// Narrows each error to the configurations that have its use. They are those that the expansion
    /// has left without a derivation.
    fn narrow_errors(&mut self, root: NodeId) {
        if !self.errors.is_empty() {
            let order = self.forest.postorder(&[root]);
            let valid = derivable(self.forest, &order, true, |_| true, self.bdd)[root.index()];
            for (_, _, cond) in &mut self.errors {
                *cond = self.bdd.and(*cond, !valid);
            }
        }
    }

    fn mapping(&self, production: u32) -> ProductionMapping {
        match self.macros.mappings.get(production as usize) {
            Some(&ProductionMapping::CopyOf(original)) => self.mapping(original),
            Some(&mapping) => mapping,
            None => ProductionMapping::Kept(FORWARD),
        }
    }

    fn is_use(&self, node: NodeId) -> bool {
        let is_macro = |(_, packed): (usize, Packed)| {
            matches!(
                self.mapping(packed.production),
                ProductionMapping::Replaced(_)
            )
        };
        self.forest.node(node).symbol < CHOICE && present(self.forest, node).any(is_macro)
    }

    fn add_like(&mut self, node: NodeId, symbol: u32, frame: usize) -> NodeId {
        let original = self.forest.node(node);
        let added = self.forest.add_node(symbol, original.start, original.end);
        if symbol == TOKEN {
            self.forest.nodes[added].newest = original.newest;
        }
        self.frames.nodes.push((added, frame));
        added
    }

    fn copy(&mut self, mut node: NodeId, mut frame: usize) -> NodeId {
        while let Some(&inner) = self.holes.get(&node) {
            (frame, node) = (self.frames.at(self.forest.node(node), frame), inner);
        }
        if node == NodeId::NONE {
            return NodeId::NONE;
        } else if let Some(&known) = self.copies.get(&(node, frame)) {
            return known;
        }
        let symbol = match self.is_use(node) {
            true => CHOICE,
            false => self.forest.node(node).symbol,
        };
        let copy = self.add_like(node, symbol, frame);
        self.copies.insert((node, frame), copy);
        self.todo.push((node, frame, copy));
        copy
    }

    fn copy_packed(
        &mut self,
        node: NodeId,
        packed: Packed,
        frame: usize,
        mut copy: NodeId,
    ) -> Result<(), Failure> {
        let symbol = self.forest.node(node).symbol;
        match self.mapping(packed.production) {
            ProductionMapping::Replaced(number) => {
                let inner = self.frames.at(self.forest.node(node), frame);
                for (root, cond) in self.replacements(node, packed, number)? {
                    let root = self.copy(root, inner);
                    self.forest
                        .add_packed_if(cond, copy, FORWARD, root, NodeId::NONE);
                }
            }
            ProductionMapping::Kept(production) => {
                // Where other configurations have a use, this one needs a node of its own.
                if self.forest.node(copy).symbol != symbol {
                    let own = self.add_like(node, symbol, frame);
                    self.forest
                        .add_packed_if(packed.cond, copy, FORWARD, own, NodeId::NONE);
                    copy = own;
                }
                let [first, rest] = [packed.first, packed.rest].map(|it| self.copy(it, frame));
                self.forest
                    .add_packed_if(packed.cond, copy, production, first, rest);
            }
            _ => unreachable!("only a use has added marks"),
        }
        Ok(())
    }

    /// The replacements of a use, each with the configurations that have it.
    fn replacements(
        &mut self,
        node: NodeId,
        packed: Packed,
        number: u32,
    ) -> Result<Vec<(NodeId, Cond)>, Failure> {
        let replacement = &self.macros.replacements[number as usize];
        let pieces = &self.macros.pieces[replacement.pieces.clone()];
        let place = self.leaves.first_token(self.forest, node);
        // Each item as the entries that it has if it is spliced.
        let alone = |(items, cond): Form| (items.clone(), vec![Vec::new(); items.len()], cond);
        let mut all: Vec<_> = self.forms(node, packed).into_iter().map(alone).collect();
        for piece in pieces {
            let Part::Spliced { position } = piece.part else {
                continue;
            };
            for (items, lists, cond) in std::mem::take(&mut all) {
                for (entries, cond) in self.entries(items[position as usize], cond) {
                    let mut lists = lists.clone();
                    lists[position as usize] = entries;
                    all.push((items.clone(), lists, cond));
                }
                if all.len() > self.most_forms {
                    return Err(Failure::TooManyForms(place));
                }
            }
        }
        if all.len() > self.most_forms {
            return Err(Failure::TooManyForms(place));
        }
        let mut names = FxHashMap::default();
        let mut roots = Vec::new();
        for (items, lists, cond) in all {
            let mut leaves = Vec::new();
            for piece in pieces {
                let text = match piece.part {
                    Part::Plain => piece.text,
                    Part::Fresh { alphabet } => *names.entry(piece.text).or_insert_with(|| {
                        self.fresh.name(piece.text, ALPHABETS[alphabet as usize])
                    }),
                    Part::Whole { position } => {
                        let item = items[position as usize].node;
                        leaves.push((self.hole(item, leaves.len()), (piece.kind, piece.gap)));
                        continue;
                    }
                    Part::Spliced { position } => {
                        let gaps = [piece.gap].into_iter().chain(std::iter::repeat(ANY_GAP));
                        for (entry, gap) in lists[position as usize].iter().zip(gaps) {
                            let kind = match (entry.symbol % 2, self.macros.forms) {
                                (1, Some(forms)) => forms.token(entry.symbol / 2),
                                _ => entry.symbol / 2,
                            };
                            leaves.push((self.hole(entry.node, leaves.len()), (kind, gap)));
                        }
                        continue;
                    }
                };
                let leaf = self.leaves.add_with_text(piece.kind, place.clone(), text);
                let at = leaves.len() as u32;
                leaves.push((self.forest.add_token(at, leaf), (piece.kind, piece.gap)));
            }
            let (nodes, symbols): (Vec<NodeId>, Vec<(u32, u8)>) = leaves.into_iter().unzip();
            let steps = match self.macros.forms.filter(|_| replacement.steps.is_empty()) {
                Some(forms) => derive(&forms, replacement.entry, &symbols).ok(),
                None => Some(self.macros.steps[replacement.steps.clone()].to_vec()),
            };
            match steps {
                Some(steps) => roots.push((self.build(&steps, &nodes), cond)),
                None => self.errors.push((ErrorKind::Splice, place.clone(), cond)),
            }
            self.check_size(node)?;
        }
        Ok(roots)
    }

    /// Adds a node that stands for an item at a position of a replacement.
    fn hole(&mut self, inner: NodeId, at: usize) -> NodeId {
        let hole = self.forest.add_node(CHOICE, at as u32, at as u32 + 1);
        self.forest.add_packed(hole, FORWARD, inner, NodeId::NONE);
        self.holes.insert(hole, inner);
        hole
    }

    /// Adds the nodes of a replacement's derivation, and gives their root.
    fn build(&mut self, steps: &[u32], leaves: &[NodeId]) -> NodeId {
        let (mut stack, mut read) = (Vec::new(), 0);
        for &step in steps {
            if step == NONE {
                stack.push(leaves[read]);
                read += 1;
                continue;
            }
            let items = match self.mapping(step) {
                ProductionMapping::Replaced(number) => {
                    Some(self.macros.replacements[number as usize].items)
                }
                _ => None,
            };
            let children = stack.split_off(stack.len() - items.unwrap_or(self.tables.length(step)));
            let node =
                self.forest
                    .add_derived(self.tables.rule(step), step, &children, read as u32);
            self.items.extend(items.map(|_| (node, children)));
            stack.push(node);
        }
        stack[0]
    }
}
