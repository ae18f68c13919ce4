//! Direct code for small deterministic grammars: a function for each LR state, after Leermakers,
//! "The functional treatment of parsing" (1993).
//!
//! Each function returns the kernel item it completed, with the values to the right of the dot, so
//! values live in locals and no stack is kept. At anything unusual (an error, deep nesting, the end
//! of the input) the functions return `Stop`, each pushes its state and value, and the table-driven
//! parser goes on from there.

use super::actions::{Functions, Program, Value};
use super::layout::{block, indented, variable};
use crate::automata::lr::automaton::{Automaton, Item, StateId};
use crate::automata::lr::tables::OwnedTables;
use crate::code::SPAN;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::IndexMap;
use yard_runtime::tables::{operand, tag, Tables, REDUCE, SHIFT};

struct Writer<'a> {
    program: &'a Program<'a>,
    functions: &'a mut Functions,
    automaton: &'a Automaton,
    tables: Tables<'a>,
    /// The states whose reductions are logged, so that they can be undone at a syntax error.
    logs: Vec<bool>,
    /// Whether any state logs a reduction, and whether any may note the tokens that it could shift.
    logs_reductions: bool,
    notes_shiftable: bool,
    tracks_spans: bool,
    /// Whether the next token may be yet to be fetched.
    is_lazy: bool,
    /// Whether it may be a choice among tokens, and how many of those have columns.
    chooses: bool,
    choices: u32,
    context_type: Option<String>,
}

/// The types and the functions of the states that the bottom-up entry points reach, if the grammar
/// suits.
pub fn generate(
    program: &Program,
    automaton: &Automaton,
    owned: &OwnedTables,
    functions: &mut Functions,
) -> Option<Vec<String>> {
    let is_bottom_up = &program.strategy.context.is_bottom_up;
    if !owned.splits.is_empty()
        || !owned.marks.is_empty()
        || !program.strategy.is_small
        || !is_bottom_up.contains(&true)
    {
        return None;
    }
    let successors: Vec<Vec<usize>> = automaton
        .states
        .iter()
        .map(|state| {
            state
                .transitions()
                .map(|(_, target)| target.index())
                .collect()
        })
        .collect();
    let reachable = graph::reachable(
        &successors,
        (0..is_bottom_up.len()).filter(|&entry| is_bottom_up[entry]),
    );
    let recursive = graph::on_cycle(&successors);
    let logs = logging_states(program.cfg, automaton);
    let mut states = automaton.states.iter();
    let mut writer = Writer {
        program,
        functions,
        automaton,
        tables: owned.borrowed(),
        logs_reductions: logs.contains(&true),
        notes_shiftable: states.any(|each| !each.reductions.is_empty() && !each.shifts.is_empty()),
        logs,
        tracks_spans: program.tracks_spans(),
        is_lazy: program.has_feedback(),
        chooses: program.cfg.grammar.first_token_choice().is_some(),
        choices: owned.choices,
        context_type: program.context_type(),
    };
    let states = automaton.states.indices().filter(|&state| {
        reachable[state.index()] && !writer.ends_at_once(state) && !writer.stops_at_once(state)
    });
    Vec::from_iter(states)
        .into_iter()
        .map(|state| Some(indented(&writer.state(state, recursive[state.index()])?)))
        .collect()
}

/// At an error, a reduction must be undone if its state had other options than shifts, or if an
/// earlier one must be. The shifts of the states before those are simply noted, where the kinds of
/// tokens fit the bits of a word.
fn logging_states(cfg: &Cfg, automaton: &Automaton) -> Vec<bool> {
    let states = &automaton.states;
    let mut leads_to = vec![Vec::new(); states.len() + cfg.grammar.rules.len()];
    for (id, state) in states.iter_enumerated() {
        leads_to[id.index()].extend(
            state
                .reductions
                .iter()
                .map(|reduction| states.len() + cfg.productions[reduction.production].rule.index()),
        );
        for &(rule, target) in &state.gotos {
            leads_to[states.len() + rule.index()].push(target.index());
        }
    }
    let fits = cfg.vocabulary.terminals.len() <= 64;
    let has_options = |&id: &usize| {
        states[id].reductions.len()
            + usize::from(!fits && !states[id].shifts.is_empty() || !states[id].errors.is_empty())
            > 1
    };
    graph::reachable(&leads_to, (0..states.len()).filter(has_options))
}

impl Writer<'_> {
    /// The positions from the item's dot on whose values are passed up.
    fn passed(&self, item: Item) -> Vec<usize> {
        let symbols = &self.program.cfg.productions[item.production].symbols;
        let is_passed = |&position: &usize| {
            self.program
                .plan
                .get(item.production)
                .is_some_and(|evaluation| evaluation.steps[position].is_used())
                && self.program.stacks.of(symbols[position]).is_some()
        };
        (item.dot as usize..symbols.len())
            .filter(is_passed)
            .collect()
    }

    /// The variant for a kernel item, as a pattern or as a value.
    fn variant(&self, state: StateId, item: Item) -> String {
        let number = self.automaton.states[state]
            .kernel
            .binary_search(&item)
            .expect("the item is in the kernel");
        format!(
            "Yard{}::Item{number}({})",
            state.raw(),
            self.passed(item)
                .into_iter()
                .map(variable)
                .collect::<Vec<_>>()
                .join(", ")
        )
    }

    /// The kernel items that a state's function can return: an entry's is finished by the
    /// table-driven parser.
    fn returned(&self, state: StateId) -> Vec<Item> {
        self.automaton.states[state]
            .kernel
            .iter()
            .copied()
            .filter(|item| self.program.cfg.alternative(item.production).is_some())
            .collect()
    }

    fn return_type(&self, state: StateId) -> String {
        let declare = |item: Item| {
            let symbols = &self.program.cfg.productions[item.production].symbols;
            let types = self.passed(item).into_iter().map(|position| {
                self.program
                    .stacks
                    .spell(&self.program.types.of_symbol(symbols[position]))
            });
            let number = self.automaton.states[state]
                .kernel
                .partition_point(|other| *other < item);
            format!("Item{number}({}),", types.collect::<Vec<_>>().join(", "))
        };
        let mut variants: Vec<String> = self.returned(state).into_iter().map(declare).collect();
        variants.push("Stop(::core::marker::PhantomData<&'input ()>),".to_owned());
        block(&format!("enum Yard{}<'input>", state.raw()), &variants)
    }

    fn stop(state: StateId) -> String {
        format!(
            "return Yard{}::Stop(::core::marker::PhantomData)",
            state.raw()
        )
    }

    /// The rules that the state has gotos on, each before those that can begin with it. Mutual left
    /// recursion has no such order.
    fn nesting(&self, state: StateId) -> Option<Vec<RuleId>> {
        let gotos = &self.automaton.states[state].gotos;
        let begins = |&(_, target): &(RuleId, StateId)| {
            let rules = self
                .returned(target)
                .into_iter()
                .filter(|item| item.dot == 1)
                .map(|item| self.program.cfg.productions[item.production].rule);
            rules
                .map(|rule| gotos.partition_point(|goto| goto.0 < rule))
                .collect()
        };
        let components = graph::components(&gotos.iter().map(begins).collect::<Vec<_>>());
        components
            .into_iter()
            .rev()
            .map(|component| (component.len() == 1).then(|| gotos[component[0]].0))
            .collect()
    }

    fn state(&mut self, state: StateId, is_recursive: bool) -> Option<String> {
        let nesting = self.nesting(state)?;
        let mut statements = vec![self.dispatch(state)];
        for &rule in &nesting {
            // Rust cannot infer the type where resolved conflicts leave the block no `break`.
            let value_type = self.program.types.of_symbol(Symbol::Rule(rule));
            let written = self.program.stacks.spell(&value_type);
            let first = block(
                &format!("let mut yard_value: {written} = 'yard_{}:", rule.raw()),
                &statements,
            ) + ";";
            statements = vec![
                first,
                block("loop", &[self.transition(state, Symbol::Rule(rule))]),
            ];
        }
        if self.tracks_spans {
            statements.insert(
                0,
                "let yard_start = YardDirect::start(yard_run);".to_owned(),
            );
        }
        let needs_token = self.tables.states[state.index()].cell_base != self.tables.empty_row;
        if self.is_lazy && (needs_token || self.tracks_spans && !nesting.is_empty()) {
            statements.insert(0, "YardDirect::fetch(yard_run);".to_owned());
        }
        if is_recursive && !nesting.is_empty() {
            statements.insert(
                0,
                block("if YardDirect::is_too_deep(yard_run)", &[Self::stop(state)]),
            );
        }
        let inline = if nesting.is_empty() {
            "cfg_attr(not(debug_assertions), inline(always))"
        } else {
            "inline"
        };
        let context = self.context_type.as_ref().map_or(String::new(), |written| {
            format!(", yard_context: {written}")
        });
        let head = format!(
            "#[{inline}]\nfn yard_state_{0}<'input>(yard_run: &mut YardDirect<'input, impl YardSource<YardOwnToken<'input>>>{context}) -> Yard{0}<'input>",
            state.raw()
        );
        Some(format!(
            "{}\n{}",
            self.return_type(state),
            block(&head, &statements)
        ))
    }

    /// The choice by the next token.
    fn dispatch(&mut self, state: StateId) -> String {
        let default = self.tables.states[state.index()].default;
        let mut kinds: IndexMap<u32, Vec<u32>> = IndexMap::new();
        let undecided = self.tables.undecided();
        let choices = (undecided..=undecided + self.choices).filter(|_| self.chooses);
        for kind in (0..self.tables.invalid()).chain(choices) {
            let action = self.tables.action_on_upcoming(state.raw(), kind);
            if action != default {
                kinds.entry(action).or_default().push(kind);
            }
        }
        // Tokens that lead to the same code share an arm, which spares a branch that is hard to
        // predict.
        let mut bodies: IndexMap<(Vec<String>, bool), Vec<u32>> = IndexMap::new();
        for (action, kinds) in kinds.into_iter().chain([(default, Vec::new())]) {
            let body = match tag(action) {
                SHIFT => self.shift(state, &kinds),
                REDUCE => self.reduce(state, ProductionId::from_raw(operand(action))),
                _ => vec![Self::stop(state)],
            };
            bodies
                .entry((body, kinds.is_empty()))
                .or_default()
                .extend(kinds);
        }
        let mut arms = Vec::new();
        for ((body, _), kinds) in bodies {
            let pattern = if kinds.is_empty() {
                "_".to_owned()
            } else {
                kinds
                    .iter()
                    .map(u32::to_string)
                    .collect::<Vec<_>>()
                    .join(" | ")
            };
            arms.push(block(&format!("{pattern} =>"), &body));
        }
        block("match YardDirect::kind(yard_run)", &arms)
    }

    /// The value of `symbol`, for a function that returns `Stop` where that fails.
    fn or_stop(&self, state: StateId, symbol: Symbol, value: Value) -> String {
        if !value.may_fail {
            return value.code;
        }
        let target = self.automaton.states[state]
            .next(symbol)
            .expect("the state has this transition");
        let arms = [
            "yard_std::Ok(yard_value) => yard_value,".to_owned(),
            format!(
                "yard_std::Err(yard_error) => {{ YardDirect::fail(yard_run, {}, yard_error); {} }}",
                target.raw(),
                Self::stop(state)
            ),
        ];
        block(
            &format!(
                "match yard_eval::call(|| -> YardOutcome<_> {{ yard_std::Ok({}) }})",
                value.code
            ),
            &arms,
        )
    }

    /// `kinds` are a token, and the choices that mean it here.
    fn shift(&mut self, state: StateId, kinds: &[u32]) -> Vec<String> {
        let token = TerminalId::from_raw(kinds[0]);
        let mut statements = Vec::new();
        if kinds.len() > 1 {
            statements.push(format!("YardDirect::commit(yard_run, {});", kinds[0]));
        }
        statements.push(format!(
            "let yard_token = YardDirect::advance::<{}, {}>(yard_run);",
            self.logs_reductions, self.notes_shiftable
        ));
        if self.program.converts(token) {
            let value = self.program.converted(token, "yard_run.values.text");
            statements.push(format!(
                "let yard_value = {};",
                self.or_stop(state, Symbol::Terminal(token), value)
            ));
        }
        statements.push(self.transition(state, Symbol::Terminal(token)));
        statements
    }

    fn reduce(&mut self, state: StateId, production: ProductionId) -> Vec<String> {
        if self.program.cfg.alternative(production).is_none() {
            return vec![Self::stop(state)];
        }
        let item = Item {
            production,
            dot: self.program.cfg.productions[production].symbols.len() as u32,
        };
        let mut statements = Vec::new();
        let shifts = &self.automaton.states[state].shifts;
        if self.logs[state.index()] {
            statements.push(format!(
                "YardDirect::log_reduction(yard_run, {});",
                production.raw()
            ));
        } else if !shifts.is_empty() {
            let kinds = shifts
                .iter()
                .fold(0u64, |bits, (token, _)| bits | 1 << token.raw());
            statements.push(format!("YardDirect::note_shiftable(yard_run, {kinds:#x});"));
        }
        statements.extend(self.finish(state, item, None));
        statements
    }

    /// What the state does with a completed item: it is the caller's, or its rule begins here.
    /// `current` is the rule whose loop this stands in.
    fn finish(&mut self, state: StateId, item: Item, current: Option<RuleId>) -> Vec<String> {
        if item.dot > 0 {
            return vec![format!("return {};", self.variant(state, item))];
        }
        let production = &self.program.cfg.productions[item.production];
        let passed = self.passed(item);
        let value_of = |(position, &symbol): (usize, &Symbol)| {
            if passed.contains(&position) {
                variable(position)
            } else {
                self.program.stacks.constant(symbol)
            }
        };
        let values: Vec<String> = production
            .symbols
            .iter()
            .enumerate()
            .map(value_of)
            .collect();
        let value = self.program.value(item.production, &values, self.functions);
        let mut statements = Vec::new();
        if value.reads_span {
            statements.push(format!(
                "let {SPAN} = YardDirect::span(yard_run, yard_start);"
            ));
        }
        let value = self.or_stop(state, Symbol::Rule(production.rule), value);
        statements.push(if current == Some(production.rule) {
            format!("yard_value = {value};")
        } else {
            format!("break 'yard_{} ({value});", production.rule.raw())
        });
        statements
    }

    /// Whether the state only completes one item, and has nothing to note. It then needs no
    /// function.
    fn ends_at_once(&self, state: StateId) -> bool {
        let row = self.tables.states[state.index()];
        let is_bare = row.cell_base == self.tables.empty_row && tag(row.default) == REDUCE;
        let own = &self.automaton.states[state];
        let is_single = self.returned(state).len() == 1 && own.transitions().next().is_none();
        is_bare && is_single && !self.logs[state.index()]
    }

    /// Whether only the end of the input can follow, which the table-driven parser reads. The state
    /// then needs no function either.
    fn stops_at_once(&self, state: StateId) -> bool {
        let is_initial = state.index() < self.program.cfg.entries.len();
        !is_initial && self.returned(state).is_empty()
    }

    /// The call of the state after `symbol`, whose value is in `yard_value`.
    fn transition(&mut self, state: StateId, symbol: Symbol) -> String {
        let target = self.automaton.states[state]
            .next(symbol)
            .expect("the state has this transition");
        let mut arms = Vec::new();
        for item in self.returned(target) {
            let before = Item {
                dot: item.dot - 1,
                ..item
            };
            let position = before.dot as usize;
            let mut body = Vec::new();
            if self.passed(before).contains(&position) {
                body.push(format!("let {} = yard_value;", variable(position)));
            }
            body.extend(self.finish(state, before, symbol.rule()));
            if self.ends_at_once(target) {
                return body.join("\n");
            }
            arms.push(block(&format!("{} =>", self.variant(target, item)), &body));
        }
        let start = if self.tracks_spans { "yard_start" } else { "0" };
        let mut spill = Vec::new();
        if let Some(stack) = self.program.stacks.of(symbol) {
            spill.push(format!(
                "yard_eval::direct::spill(&mut yard_run.values.stacks.stack_{stack}, yard_value);"
            ));
        }
        spill.push(format!(
            "YardDirect::spill(yard_run, {}, {start});",
            target.raw()
        ));
        spill.push(Self::stop(state));
        if self.stops_at_once(target) {
            return spill.join("\n");
        }
        arms.push(block(&format!("Yard{}::Stop(_) =>", target.raw()), &spill));
        let context = if self.context_type.is_some() {
            ", yard_context"
        } else {
            ""
        };
        block(
            &format!("match yard_state_{}(yard_run{context})", target.raw()),
            &arms,
        )
    }
}
