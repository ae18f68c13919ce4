//! Gives the nodes of an expansion their positions.
//!
//! A replacement may move or repeat the items of a use, so their old positions are no longer in order.
//! Each replacement, and each item in one, is therefore a *frame*: its nodes keep their own positions,
//! and the frame as a whole lies at one place of the frame around it.

use crate::preprocess::parsing::forest::Forest;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use yard_runtime::forest::sppf::{Node, NodeId};

/// The outermost frame is the input's.
pub const INPUT_FRAME: usize = 0;

/// What stands at one position of a frame, in order. A frame is placed by its end, since the start
/// of a node is the earliest that any configuration gives to one of its parts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    EndingFrame(usize),
    Position,
    EmptyFrame(usize),
}

pub struct Frames {
    /// For each frame, the frame around it and its bounds there.
    bounds: IndexSet<(usize, u32, u32), FxBuildHasher>,
    /// Each new node with the frame that its positions count in.
    pub nodes: Vec<(NodeId, usize)>,
}

impl Frames {
    pub fn new() -> Frames {
        Frames {
            bounds: IndexSet::from_iter([(usize::MAX, 0, 0)]),
            nodes: Vec::new(),
        }
    }

    /// The frame that takes the place of a node of the frame `outer`.
    pub fn at(&mut self, node: Node, outer: usize) -> usize {
        self.bounds.insert_full((outer, node.start, node.end)).0
    }

    /// Turns the positions in frames into positions of the whole forest.
    pub fn renumber(&self, forest: &mut Forest) {
        let mut contents: Vec<Vec<(u32, Content)>> = vec![Vec::new(); self.bounds.len()];
        for &(node, frame) in &self.nodes {
            let node = forest.node(node);
            contents[frame].extend([node.start, node.end].map(|at| (at, Content::Position)));
        }
        for (frame, &(outer, start, end)) in self.bounds.iter().enumerate().skip(1) {
            let content = match start < end {
                true => Content::EndingFrame(frame),
                false => Content::EmptyFrame(frame),
            };
            contents[outer].push((end, content));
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
                Some((_, Content::EndingFrame(inner) | Content::EmptyFrame(inner))) => {
                    open.push(inner)
                }
                Some((at, Content::Position)) => {
                    positions.insert((frame, at), positions.len() as u32);
                }
            }
        }
        for &(node, frame) in &self.nodes {
            let node = &mut forest.nodes[node];
            (node.start, node.end) = (
                positions[&(frame, node.start)],
                positions[&(frame, node.end)],
            );
        }
    }
}
