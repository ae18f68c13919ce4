//! The macros, each with the condition under which it has each definition, as they were at every
//! point of the input.

use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use crate::preprocess::languages::Macro;
use crate::preprocess::token::Name;
use std::rc::Rc;

#[derive(Clone)]
pub struct Meaning {
    pub definitions: Vec<(Cond, Rc<Macro>)>,
    /// Where no directive has defined or undefined it, so that the configuration decides.
    pub open: Cond,
    /// Where its definition is a default, and the configuration gives another value.
    pub overridden: Cond,
}

#[derive(Clone, Copy)]
pub enum Change<'a> {
    Undefine,
    Define(&'a Rc<Macro>),
    /// A definition that only stands in for the value that the configuration gives.
    Default(&'a Rc<Macro>),
    /// A definition beside those with other numbers of arguments.
    Overload(&'a Rc<Macro>),
}

#[derive(Default)]
pub struct Table {
    /// For each name, its meanings with the versions from which they hold.
    histories: Vec<Vec<(u32, Rc<Meaning>)>>,
    pub version: u32,
    /// What `#pragma push_macro` has saved, and where. The newest is last.
    saved: Vec<(Name, Cond, Rc<Meaning>)>,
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
                overridden: NEVER,
            }),
        }
    }

    /// Begins a version in which no macro has changed.
    pub fn advance(&mut self) -> u32 {
        self.version += 1;
        self.version
    }

    pub fn push(&mut self, name: Name, cond: Cond) {
        let meaning = self.meaning(name, self.version);
        self.saved.push((name, cond, meaning));
    }

    pub fn pop(&mut self, name: Name, mut cond: Cond, bdd: &mut Bdd) {
        let mut all = std::mem::take(&mut self.saved);
        for (_, pushed, old) in all.iter_mut().rev().filter(|each| each.0 == name) {
            let part = bdd.split_off(pushed, cond);
            cond = bdd.and(cond, !part);
            self.change(name, part, Change::Undefine, bdd);
            for (defined, definition) in &old.definitions {
                let defined = bdd.and(*defined, part);
                self.change(name, defined, Change::Define(definition), bdd);
            }
            let mut meaning = Meaning::clone(&self.meaning(name, self.version));
            let [open, overridden] = [old.open, old.overridden].map(|each| bdd.and(each, part));
            meaning.open = bdd.or(meaning.open, open);
            meaning.overridden = bdd.or(meaning.overridden, overridden);
            self.record(name, meaning);
        }
        all.retain(|each| each.1 != NEVER);
        self.saved = all;
    }

    pub fn change(&mut self, name: Name, cond: Cond, change: Change, bdd: &mut Bdd) {
        if cond == NEVER {
            return;
        }
        let new = match change {
            Change::Undefine => None,
            Change::Define(new) | Change::Default(new) | Change::Overload(new) => Some(new),
        };
        let replaces = |old: &Macro| match change {
            Change::Overload(new) => old.arity == new.arity,
            _ => true,
        };
        let mut meaning = Meaning::clone(&self.meaning(name, self.version));
        meaning.open = bdd.and(meaning.open, !cond);
        meaning.overridden = match change {
            Change::Default(_) => bdd.or(meaning.overridden, cond),
            _ => bdd.and(meaning.overridden, !cond),
        };
        let mut cond_of_new = cond;
        for (old_cond, old) in &mut meaning.definitions {
            if new.is_some_and(|new| Rc::ptr_eq(new, old)) {
                cond_of_new = bdd.or(cond_of_new, std::mem::replace(old_cond, NEVER));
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
        self.record(name, meaning);
    }

    fn record(&mut self, name: Name, meaning: Meaning) {
        self.advance();
        self.histories
            .resize_with(self.histories.len().max(name as usize + 1), Vec::new);
        self.histories[name as usize].push((self.version, Rc::new(meaning)));
    }
}
