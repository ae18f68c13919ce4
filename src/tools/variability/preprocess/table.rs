//! The macros, each with the condition under which it has each definition, as they were at every
//! point of the input.

use super::language::Macro;
use super::token::Name;
use crate::tools::variability::bdd::{Bdd, Cond, ALWAYS, NEVER};
use std::rc::Rc;

#[derive(Clone)]
pub struct Meaning {
    pub definitions: Vec<(Cond, Rc<Macro>)>,
    /// Where no directive has defined or undefined it, so that the configuration decides.
    pub open: Cond,
}

#[derive(Default)]
pub struct Table {
    /// For each name, its meanings with the versions from which they hold.
    histories: Vec<Vec<(u32, Rc<Meaning>)>>,
    pub version: u32,
}

impl Table {
    #[inline]
    pub fn knows(&self, name: Name) -> bool {
        self.histories
            .get(name as usize)
            .is_some_and(|history| !history.is_empty())
    }

    pub fn meaning(&self, name: Name, version: u32) -> Rc<Meaning> {
        let history = self
            .histories
            .get(name as usize)
            .map_or(&[][..], Vec::as_slice);
        match history[..history.partition_point(|entry| entry.0 <= version)].last() {
            Some(entry) => entry.1.clone(),
            None => Rc::new(Meaning {
                definitions: Vec::new(),
                open: ALWAYS,
            }),
        }
    }

    /// Under `cond`, drops the definitions that `replaces` holds for, and adds `new`.
    pub fn change(
        &mut self,
        name: Name,
        cond: Cond,
        new: Option<&Rc<Macro>>,
        replaces: impl Fn(&Macro) -> bool,
        bdd: &mut Bdd,
    ) {
        let mut meaning = Meaning::clone(&self.meaning(name, self.version));
        meaning.open = bdd.and(meaning.open, !cond);
        let mut cond_of_new = cond;
        for (old_cond, old) in &mut meaning.definitions {
            if new.is_some_and(|new| Rc::ptr_eq(new, old)) {
                cond_of_new = bdd.or(cond, std::mem::replace(old_cond, NEVER));
            } else if replaces(old) {
                *old_cond = bdd.and(*old_cond, !cond);
            }
        }
        meaning
            .definitions
            .retain(|definition| definition.0 != NEVER);
        meaning
            .definitions
            .extend(new.map(|new| (cond_of_new, new.clone())));
        self.version += 1;
        self.histories
            .resize_with(self.histories.len().max(name as usize + 1), Vec::new);
        self.histories[name as usize].push((self.version, Rc::new(meaning)));
    }
}
