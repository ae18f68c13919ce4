//! The stacks on which errors and repairs are tried, for tables with no conflict. They share their
//! lower parts, and so form a tree.

use super::tables::{operand, tag, Tables, ERROR, NONE, REDUCE};

#[derive(Clone, Copy)]
pub struct Vertex {
    pub state: u32,
    /// Counted in tokens.
    pub position: u32,
    below: u32,
}

/// The top of one stack.
pub type Frontier = std::ops::Range<u32>;

#[derive(Default)]
pub struct Gss {
    pub gap: u8,
    pub vertices: Vec<Vertex>,
    /// What the token that was last found to fit puts on the stack.
    next: Option<Vertex>,
}

impl Gss {
    fn add(&mut self, vertex: Vertex) -> u32 {
        self.vertices.push(vertex);
        self.vertices.len() as u32 - 1
    }

    pub fn begin(&mut self, _: &Tables, stack: &[u32]) -> Frontier {
        let mut below = NONE;
        for (&state, position) in stack.iter().zip(0..) {
            below = self.add(Vertex {
                state,
                position,
                below,
            });
        }
        below..below + 1
    }

    /// Makes the reductions that a token of this kind causes, and says whether it can then be
    /// taken.
    pub fn reduce<const FOREST: bool>(
        &mut self,
        tables: &Tables,
        _: &[u32],
        frontier: Frontier,
        kind: u32,
    ) -> bool {
        let mut below = frontier.start;
        let position = self.vertices[below as usize].position;
        loop {
            let action = tables.action(self.vertices[below as usize].state, kind);
            if tag(action) != REDUCE {
                let state = operand(action);
                self.next = (action != ERROR).then_some(Vertex {
                    state,
                    position: position + 1,
                    below,
                });
                return self.next.is_some();
            }
            for _ in 0..tables.length(operand(action)) {
                below = self.vertices[below as usize].below;
            }
            let state = tables.goto(
                self.vertices[below as usize].state,
                tables.rule(operand(action)),
            );
            below = self.add(Vertex {
                state,
                position,
                below,
            });
        }
    }

    pub fn shift(&mut self, _: u32) -> Frontier {
        let top = self.next.map_or(0, |vertex| self.add(vertex));
        top..top + 1
    }

    pub fn some_path(&self, top: u32) -> impl Iterator<Item = u32> + '_ {
        let below = |&vertex: &u32| {
            Some(self.vertices[vertex as usize].below).filter(|&below| below != NONE)
        };
        std::iter::successors(Some(top), below)
    }

    /// Runs `trial`, and then forgets the vertices that it made.
    pub fn tentatively<T>(&mut self, trial: impl FnOnce(&mut Gss) -> T) -> T {
        let vertices = self.vertices.len();
        let result = trial(self);
        self.vertices.truncate(vertices);
        result
    }

    /// The kinds of exactly the tokens that can come next.
    pub fn expected(&mut self, tables: &Tables, stack: &[u32], frontier: Frontier) -> Vec<u32> {
        let fits = |&kind: &u32| {
            self.tentatively(|gss| gss.reduce::<false>(tables, stack, frontier.clone(), kind))
        };
        tables.kinds().filter(fits).collect()
    }
}
