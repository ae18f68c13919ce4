//! The tree of macro expansions, which tells where a token came from and which macros it may not call.

use crate::preprocess::token::{Name, Place};

#[derive(Clone, Copy)]
pub struct Expansion {
    /// The expansion that was being read when this one began, or 0.
    pub outer: u32,
    pub definition: Place,
    /// `None` for an entry that only records a place.
    pub name: Option<Name>,
    /// The name in the outermost call, and where that call ends.
    pub call: Place,
    pub call_end: u32,
}

/// They are numbered from 1, since 0 stands for none.
#[derive(Default)]
pub struct Expansions {
    /// Each with the number of expansions around it.
    all: Vec<(Expansion, u32)>,
    /// The expansion that was last asked about, after all those around it. The next is mostly near,
    /// so moving this path costs far less than a walk to the root for each name.
    path: Vec<u32>,
    /// For each name, how many expansions on the path have it.
    counts: Vec<u32>,
}

impl std::ops::Index<u32> for Expansions {
    type Output = Expansion;

    fn index(&self, number: u32) -> &Expansion {
        &self.all[number as usize - 1].0
    }
}

impl Expansions {
    pub fn add(&mut self, expansion: Expansion) -> u32 {
        self.all
            .push((expansion, self.length(expansion.outer) as u32));
        self.all.len() as u32
    }

    /// The length of the path that ends with an expansion.
    fn length(&self, number: u32) -> usize {
        number
            .checked_sub(1)
            .map_or(0, |at| self.all[at as usize].1 as usize + 1)
    }

    fn count(&mut self, number: u32, change: i32) {
        if let Some(name) = self[number].name.map(|name| name as usize) {
            self.counts.resize(self.counts.len().max(name + 1), 0);
            self.counts[name] = self.counts[name].wrapping_add_signed(change);
        }
    }

    /// Whether this expansion, or one around it, is of the macro `name`.
    pub fn is_inside(&mut self, number: u32, name: Name) -> bool {
        if number == 0 {
            return false;
        }
        let mut shared = number;
        while shared != 0 && self.path.get(self.length(shared) - 1) != Some(&shared) {
            shared = self[shared].outer;
        }
        while self.path.len() > self.length(shared) {
            let left = self.path.pop().expect("the path is longer");
            self.count(left, -1);
        }
        self.path.resize(self.length(number), 0);
        let mut entered = number;
        while entered != shared {
            let position = self.length(entered) - 1;
            self.path[position] = entered;
            self.count(entered, 1);
            entered = self[entered].outer;
        }
        self.counts
            .get(name as usize)
            .is_some_and(|&count| count > 0)
    }

    /// The same for one definition of a name that may have several.
    pub fn is_inside_definition(&mut self, number: u32, name: Name, definition: Place) -> bool {
        let is_it = |each: &Expansion| each.name == Some(name) && each.definition == definition;
        self.is_inside(number, name) && self.path.iter().any(|&each| is_it(&self[each]))
    }
}
