//! Decides whether a stack changes the shared table of declared names, or a draft of its own.

use super::{Arrival, Stacks};
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::parsing::scopes::{Event, SHARED};

impl Stacks<'_> {
    /// Applies an event to the scopes of some stacks. Where a configuration has no other stack and no
    /// draft, the event goes to the shared table. Elsewhere each stack gets a draft.
    pub fn record(&mut self, arrivals: &mut Vec<Arrival>, event: Event, forked: Cond) {
        let drafted = arrivals.iter().filter(|each| each.scope != SHARED);
        let drafted = drafted.map(|each| each.shift.cond);
        let forked = self.bdd.any(drafted.chain([forked]));
        let mut alone = NEVER;
        for mut arrival in std::mem::take(arrivals) {
            let part = self.bdd.split_off(&mut arrival.shift.cond, forked);
            if part != NEVER {
                let scope = self.scopes.after(arrival.scope, event, self.bdd);
                arrivals.push(arrival.with(part, scope));
            }
            if arrival.shift.cond != NEVER {
                alone = self.bdd.or(alone, arrival.shift.cond);
                arrivals.push(arrival);
            }
        }
        if alone != NEVER {
            self.scopes.apply(event, alone, self.bdd);
        }
    }

    /// Applies each draft to the shared table, for the configurations in which all stacks have it.
    pub fn commit_drafts(&mut self, arrivals: &mut Vec<Arrival>, forked: Cond) {
        if arrivals.iter().all(|each| each.scope == SHARED) {
            return;
        }
        arrivals.sort_by_key(|each| each.scope);
        let groups = arrivals.chunk_by(|a, b| a.scope == b.scope);
        let scopes =
            Vec::from_iter(groups.map(|group| (group[0].scope, self.cond_of_arrivals(group))));
        let apart = self.bdd.repeated(scopes.iter().map(|each| each.1));
        let agreed = !self.bdd.or(forked, apart);
        for (scope, cond) in scopes {
            let cond = self.bdd.and(cond, agreed);
            if cond != NEVER {
                self.scopes.commit(scope, cond, self.bdd);
            }
        }
        for mut arrival in std::mem::take(arrivals) {
            let committed = self.bdd.split_off(&mut arrival.shift.cond, agreed);
            arrivals.extend([arrival.with(committed, SHARED), arrival]);
        }
        arrivals.retain(|each| each.shift.cond != NEVER);
    }
}
