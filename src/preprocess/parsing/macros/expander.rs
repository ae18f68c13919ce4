//! Expands the syntax macros in a forest that has one derivation for each configuration.
//!
//! The forest is copied from the root down. A use becomes a choice among its replacements, one for
//! each way in which the configurations divide it into items. An item is not looked into, so its own
//! conditionals stay inside it; only the entries of a spliced list are listed for each configuration.
//!
//! Items may be moved or repeated, so the copy needs new positions. Each replacement, and each item in
//! one, is a *frame* with positions of its own, which lie at one place of the frame around it.

use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use crate::preprocess::parsing::forest::{
    derivable, present, Forest, Leaf, LeafText, Leaves, Packed, CHOICE,
};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::ops::Range;
use yard_runtime::error::ErrorKind;
use yard_runtime::forest::sppf::{NodeId, FORWARD, TOKEN};
use yard_runtime::input::ANY_GAP;
use yard_runtime::macros::fresh::{Fresh, ALPHABETS};
use yard_runtime::macros::{derive, Macros, Part, ProductionMapping};
use yard_runtime::tables::{Tables, NONE};

/// The outermost frame is the input's.
const INPUT_FRAME: usize = 0;

/// Why a forest has no expansion.
pub enum Failure {
    /// The last of [`Expander::errors`] says it.
    Reported,
    /// The use that begins here has more forms than the limit on configurations.
    TooManyForms(Range<usize>),
}

/// A node with the symbol that its parent's production has for it, as in [`Tables::symbols`].
#[derive(Clone, Copy)]
struct Child {
    node: NodeId,
    symbol: u32,
}

/// A sequence of children, and the configurations that have it.
type Form = (Vec<Child>, Cond);

/// A position in a frame, alone or with the end and the number of a frame that begins there.
type Content = (u32, Option<(u32, usize)>);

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
    /// For each frame, the frame around it and its bounds there.
    frames: IndexSet<(usize, u32, u32), FxBuildHasher>,
    /// The copy of each node in each frame, and the copies that still lack their packed nodes.
    copies: FxHashMap<(NodeId, usize), NodeId>,
    todo: Vec<(NodeId, usize, NodeId)>,
    /// Each new node with the frame that its positions count in.
    made: Vec<(NodeId, usize)>,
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
            frames: IndexSet::from_iter([(usize::MAX, 0, 0)]),
            copies: FxHashMap::default(),
            todo: Vec::new(),
            made: Vec::new(),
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
        self.renumber();
        self.narrow_errors(copy);
        Ok(copy)
    }

    fn check_size(&mut self, node: NodeId) -> Result<(), Failure> {
        if self.forest.nodes.len() <= self.most_nodes {
            return Ok(());
        }
        self.errors = vec![(ErrorKind::Expansion, self.first_token(node), ALWAYS)];
        Err(Failure::Reported)
    }

    /// Leaves each error the configurations that reach its use, as those have no derivation.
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

    fn frame_at(&mut self, node: NodeId, outer: usize) -> usize {
        let node = self.forest.node(node);
        self.frames.insert_full((outer, node.start, node.end)).0
    }

    fn add_like(&mut self, node: NodeId, symbol: u32, frame: usize) -> NodeId {
        let original = self.forest.node(node);
        let added = self.forest.add_node(symbol, original.start, original.end);
        if symbol == TOKEN {
            self.forest.nodes[added].newest = original.newest;
        }
        self.made.push((added, frame));
        added
    }

    fn copy(&mut self, mut node: NodeId, mut frame: usize) -> NodeId {
        while let Some(&inner) = self.holes.get(&node) {
            (frame, node) = (self.frame_at(node, frame), inner);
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
                let inner = self.frame_at(node, frame);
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

    /// The packed nodes with a production that a node stands for in some configuration of `cond`,
    /// each with its own node.
    fn derivations(&mut self, node: NodeId, cond: Cond) -> Vec<(NodeId, Packed)> {
        let mut found = Vec::new();
        let mut todo = vec![(node, cond)];
        while let Some((mut node, cond)) = todo.pop() {
            while let Some(&inner) = self.holes.get(&node) {
                node = inner;
            }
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

    /// The children of a packed node of `node`, without added marks.
    fn forms(&mut self, node: NodeId, packed: Packed) -> Vec<Form> {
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
            let children = match self.items.get(&node) {
                Some(items) => Vec::from_iter(
                    items
                        .iter()
                        .zip(symbols.iter().filter(|&&it| is_own(it)))
                        .map(child),
                ),
                None => Vec::from_iter(
                    nodes
                        .iter()
                        .zip(symbols)
                        .map(child)
                        .filter(|it| is_own(it.symbol)),
                ),
            };
            (children, cond)
        };
        found.into_iter().map(form).collect()
    }

    /// What a list, an option or a group consists of.
    fn entries(&mut self, list: Child, cond: Cond) -> Vec<Form> {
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
                match stays_whole {
                    true => options.push((None, packed.cond)),
                    false => options.extend(
                        self.forms(node, packed)
                            .into_iter()
                            .map(|it| (Some(it.0), it.1)),
                    ),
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

    /// The span of a node's first token in some configuration.
    fn first_token(&self, node: NodeId) -> Range<usize> {
        let mut todo = vec![node];
        while let Some(node) = todo.pop() {
            if let Some(&inner) = self.holes.get(&node) {
                todo.push(inner);
            } else if self.forest.is_leaf(node) {
                return self.leaves.tokens[self.forest.node(node).token()].span();
            } else if let Some((_, packed)) = present(self.forest, node).next() {
                todo.extend(
                    [packed.rest, packed.first]
                        .into_iter()
                        .filter(|&it| it != NodeId::NONE),
                );
            }
        }
        0..0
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
        let place = self.first_token(node);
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
                let leaf = self.leaves.add_own(piece.kind, &place, text);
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

    fn hole(&mut self, inner: NodeId, at: usize) -> NodeId {
        let hole = self.forest.add_node(CHOICE, at as u32, at as u32 + 1);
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

    /// Turns the positions in frames into positions of the whole forest.
    fn renumber(&mut self) {
        // In a frame, a position comes before the frames that begin there.
        let mut contents: Vec<Vec<Content>> = vec![Vec::new(); self.frames.len()];
        for &(node, frame) in &self.made {
            let node = self.forest.node(node);
            contents[frame].extend([(node.start, None), (node.end, None)]);
        }
        for (frame, &(outer, start, end)) in self.frames.iter().enumerate().skip(1) {
            contents[outer].push((start, Some((end, frame))));
        }
        for each in &mut contents {
            each.sort_unstable_by(|a, b| b.cmp(a));
            each.dedup();
        }
        let mut positions = FxHashMap::default();
        let mut open = vec![INPUT_FRAME];
        while let Some(&frame) = open.last() {
            match contents[frame].pop() {
                None => drop(open.pop()),
                Some((_, Some((_, inner)))) => open.push(inner),
                Some((at, None)) => drop(positions.insert((frame, at), positions.len() as u32)),
            }
        }
        for &(node, frame) in &self.made {
            let node = &mut self.forest.nodes[node];
            (node.start, node.end) = (
                positions[&(frame, node.start)],
                positions[&(frame, node.end)],
            );
        }
    }
}

impl Leaves {
    /// Adds a token that a replacement brings, and gives its position.
    fn add_own(&mut self, kind: u32, place: &Range<usize>, text: &str) -> u32 {
        let text = LeafText::Own(self.texts.insert_full(text.to_owned()).0 as u32);
        let (start, end) = (place.start as u32, place.end as u32);
        self.tokens
            .insert_full(Leaf {
                kind,
                start,
                end,
                text,
            })
            .0 as u32
    }
}
