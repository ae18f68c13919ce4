//! The lexer's modes as ANTLR needs them.
//!
//! On an empty stack, `%pop` goes to the default mode, where ANTLR's `popMode` throws an exception.
//! So a mode in which that can happen is written for the empty stack. If it can also be pushed, it
//! gets a *nested* copy, in which `popMode` is safe.
//!
//! ANTLR tries a rule at the end of the input only while `more` has kept some text. So a mode can
//! refuse that end only if its text is kept.

use crate::automata::lexer::lexicon::{Effect, LexRule, Switch};
use crate::backends::shared::lexer::live_rules::LiveRules;
use crate::backends::shared::messages::deviation::Deviation;
use crate::diagnostic::Diagnostic;
use crate::graph;
use rustc_hash::FxHashSet;

/// A mode of the grammar, and whether the stack under it is empty.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ModeState {
    mode: usize,
    is_bottom: bool,
}

const START: ModeState = ModeState {
    mode: 0,
    is_bottom: true,
};

pub struct Modes<'a> {
    live: &'a LiveRules,
    /// ANTLR's modes: one for each of the grammar's, and then the nested copies.
    places: Vec<ModeState>,
    /// For each of the grammar's modes, whether the text that is skipped there is kept until its end.
    keeps_skipped: Vec<bool>,
}

/// One change that a rule makes to the stack of modes. A `Pop` remains only where the stack is not
/// empty.
enum Step {
    Push(ModeState),
    Replace(ModeState),
    Pop,
}

fn steps(rule: &LexRule, mut place: ModeState) -> Vec<Step> {
    let mut steps = Vec::new();
    // The states that this rule has pushed, to which its own pops return.
    let mut outer = Vec::new();
    for switch in &rule.switches {
        match *switch {
            Switch::Push(mode) => {
                outer.push(place);
                place = ModeState {
                    mode,
                    is_bottom: false,
                };
                steps.push(Step::Push(place));
            }
            Switch::Replace(mode) => {
                place.mode = mode;
                steps.push(Step::Replace(place));
            }
            Switch::Pop if place == START => {}
            Switch::Pop if place.is_bottom => {
                place = START;
                steps.push(Step::Replace(place));
            }
            Switch::Pop => {
                place = outer.pop().unwrap_or(place);
                steps.push(Step::Pop);
            }
        }
    }
    steps
}

/// The states that the lexer can reach.
fn reached(live: &LiveRules) -> FxHashSet<ModeState> {
    let mut reached = FxHashSet::from_iter([START]);
    let mut todo = vec![START];
    while let Some(place) = todo.pop() {
        for step in live
            .in_mode(place.mode)
            .flat_map(|(_, rule)| steps(rule, place))
        {
            if let Step::Push(next) | Step::Replace(next) = step {
                todo.extend(reached.insert(next).then_some(next));
            }
        }
    }
    reached
}

/// For each mode, whether a `%pop` can follow it with no `%push` between.
fn may_pop(live: &LiveRules) -> Vec<bool> {
    let mut switches = vec![Vec::new(); live.lexicon.modes.len()];
    let mut popping = Vec::new();
    for (mode, targets) in switches.iter_mut().enumerate() {
        for switch in live.in_mode(mode).flat_map(|(_, rule)| &rule.switches) {
            match *switch {
                Switch::Pop => popping.push(mode),
                Switch::Replace(next) => targets.push(next),
                Switch::Push(_) => {}
            }
        }
    }
    graph::reachable(&graph::reversed(&switches), popping)
}

impl<'a> Modes<'a> {
    pub fn new(live: &'a LiveRules, messages: &mut Vec<Diagnostic>) -> Self {
        let lexicon = &live.lexicon;
        let (reached, may_pop) = (reached(live), may_pop(live));
        // A lexer that came from ANTLR goes back as it was, and fails where its source does.
        let is_from_antlr = lexicon.rules.iter().any(|rule| rule.is_antlr);
        let mut places = Vec::new();
        let mut copies = Vec::new();
        let mut unsafe_pop = None;
        for (mode, may_pop) in may_pop.into_iter().enumerate() {
            let [bottom, nested] = [true, false].map(|is_bottom| ModeState { mode, is_bottom });
            let needs_copy = may_pop && reached.contains(&bottom) && reached.contains(&nested);
            let is_bottom = reached.contains(&bottom) && !(needs_copy && is_from_antlr);
            places.push(ModeState { mode, is_bottom });
            copies.extend((needs_copy && !is_from_antlr).then_some(nested));
            // After a pop it is not known whether the stack is empty.
            let is_unsafe = |rule: &&LexRule| match rule.switches[..] {
                [Switch::Pop, ..] if needs_copy && is_from_antlr => true,
                [Switch::Pop, Switch::Pop | Switch::Replace(_), ..] => reached.contains(&nested),
                _ => false,
            };
            unsafe_pop = unsafe_pop.or(live.in_mode(mode).map(|each| each.1).find(is_unsafe));
        }
        messages.extend(unsafe_pop.map(|rule| {
            Diagnostic::warning("with no mode to go back to, ANTLR's lexer throws an exception here, where yard's goes on")
                .code(Deviation::FewerSentences.code())
                .at(rule.span)
        }));
        places.append(&mut copies);
        let mut modes = Modes {
            live,
            places,
            keeps_skipped: vec![false; lexicon.modes.len()],
        };
        modes.keeps_skipped = (0..lexicon.modes.len())
            .map(|mode| modes.is_closed_comment(mode))
            .collect();
        modes
    }

    /// For each of ANTLR's modes, the grammar's.
    pub fn sources(&self) -> impl Iterator<Item = usize> + '_ {
        self.places.iter().map(|place| place.mode)
    }

    /// The commands by which the rule changes the modes in ANTLR's mode of this number.
    pub fn commands(&self, rule: &LexRule, number: usize, names: &[String]) -> Vec<String> {
        let name = |place: ModeState| {
            let mut places = self.places.iter();
            &names[places.position(|&each| each == place).unwrap_or(place.mode)]
        };
        let command = |step: Step| match step {
            Step::Push(next) => format!("pushMode({})", name(next)),
            Step::Replace(next) => format!("mode({})", name(next)),
            Step::Pop => "popMode".to_owned(),
        };
        steps(rule, self.places[number])
            .into_iter()
            .map(command)
            .collect()
    }

    /// The effect that ANTLR's rule has in this mode.
    pub fn effect(&self, rule: &LexRule, mode: usize) -> Effect {
        match rule.mode_after(mode) {
            Some(next) if rule.effect == Effect::Skip && self.keeps_skipped[next] => Effect::More,
            _ => rule.effect,
        }
    }

    fn is_closed(&self, mode: usize) -> bool {
        match self.live.rule_at_end(mode) {
            Some(rule) => rule.effect == Effect::Reject,
            None => self.live.lexicon.closed.contains(&mode),
        }
    }

    /// Whether the input may not end in the mode, and all text from its start to its end is skipped.
    fn is_closed_comment(&self, mode: usize) -> bool {
        let is_skipped = |rule: &LexRule| match rule.effect {
            Effect::Skip | Effect::Reject => true,
            Effect::More => rule.mode_after(mode) == Some(mode),
            _ => false,
        };
        mode > 0 && self.is_closed(mode) && self.live.in_mode(mode).all(|each| is_skipped(each.1))
    }

    /// The effects of the rules that can leave the lexer in this mode.
    fn entering_effects(&self, mode: usize) -> Vec<Effect> {
        let is_outer = self.live.in_mode(mode).any(|each| each.1.pushes());
        let mut entering_effects = Vec::new();
        for from in 0..self.live.lexicon.modes.len() {
            for (_, rule) in self.live.in_mode(from) {
                let arrives = rule.mode_after(from).map_or(is_outer, |next| next == mode);
                entering_effects.extend(arrives.then(|| self.effect(rule, from)));
            }
        }
        entering_effects.retain(|&effect| effect != Effect::Reject);
        entering_effects
    }

    /// Whether the mode needs a rule that fails at the end of the input. In the default mode ANTLR
    /// also tries that rule on the empty input, so there it depends on `takes_empty_input`.
    pub fn guards_end(
        &self,
        mode: usize,
        takes_empty_input: bool,
        messages: &mut Vec<Diagnostic>,
    ) -> bool {
        let entering_effects = self.entering_effects(mode);
        let is_closed = self.is_closed(mode);
        let first_rule = self.live.in_mode(mode).next();
        let place = first_rule.map(|each| each.1.span).unwrap_or_default();
        let warning = |text: &str| {
            Diagnostic::warning(text)
                .code(Deviation::MoreSentences.code())
                .at(place)
        };
        if is_closed
            && (mode == 0
                || entering_effects
                    .iter()
                    .any(|&effect| effect != Effect::More))
        {
            let warning = warning("ANTLR's lexer cannot refuse the end of the input in this mode, and so may accept more");
            messages.push(warning.help("keep the mode's text with `%more`"));
        }
        let is_unfinished = entering_effects.contains(&Effect::More)
            && (is_closed || self.live.rule_at_end(mode).is_none());
        let is_possible = mode > 0 || !takes_empty_input;
        if is_unfinished && !is_possible {
            messages.push(warning(
                "ANTLR drops what `%more` has kept at the end of the input, and so accepts that",
            ));
        }
        is_unfinished && is_possible
    }
}
