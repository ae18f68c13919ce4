//! Evaluation from the top down, for rules with inherited attributes or predicates.
//!
//! Such a rule becomes a function whose parameters are its attributes and whose locals are its
//! bindings. Groups and lists that read those are written inside it, so Rust's own rules say what
//! is moved and what is borrowed. A rule has up to three such functions:
//!
//! - `descend_N` takes its parts from the input as that is read;
//! - `rule_N` takes them from a forest;
//! - `search_N` looks in a forest for a derivation that the predicates allow.

mod descent;
mod forest;
mod search;

use super::actions::{bind, structural, Functions, Program};
use super::layout::{block, joined_arms, nested, traced};
use crate::automata::descent::Courses;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::code::rust::{pattern, tuple};
use crate::backends::shared::text::wrapped;
use crate::code::{self, Code, Language, SPAN};
use crate::diagnostic::{unless_errors, Checked};
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::{Evaluation, Step};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde::Serialize;

#[derive(Serialize)]
pub struct Guided {
    guides: String,
    searches: bool,
    /// The arms that settle a bottom-up rule's node, and those that evaluate a top-down rule's.
    settle: String,
    dispatch: String,
    functions: Vec<String>,
    /// Empty if evaluation waits for the whole forest.
    descents: Vec<String>,
}

impl Guided {
    pub fn descends(&self) -> bool {
        !self.descents.is_empty()
    }
}

struct Writer<'a> {
    program: &'a Program<'a>,
    functions: &'a mut Functions,
    courses: Option<Courses<'a>>,
    scope: Scope,
    /// The rules whose `search_N` and `descend_N` are called.
    searched: IndexSet<RuleId>,
    descended: IndexSet<RuleId>,
}

/// What the code being written must know of the variables around it.
#[derive(Clone, Default)]
struct Scope {
    /// Inside a search: the variables that must outlive the attempt, so that code takes clones of
    /// them.
    kept: Option<Vec<String>>,
    /// The variables that are `&mut`, which are reborrowed rather than cloned.
    exclusive: Vec<String>,
    /// How many searches lie around the code, which tells their labels apart.
    open_searches: usize,
}

/// One of the three ways into a rule.
struct Entrance<'a> {
    /// The function's name, and the arguments that come before the attributes.
    function: String,
    arguments: String,
    /// Which attributes the function takes; `None` for all.
    wanted: Option<&'a [bool]>,
}

pub fn generate(
    program: &Program,
    settled: &ResolvedAutomaton,
    functions: &mut Functions,
) -> Checked<Guided> {
    let Program { cfg, strategy, .. } = program;
    let walked = || cfg.useful_rules().filter(|&rule| strategy.is_walked(rule));
    let called: Vec<RuleId> = walked()
        .filter(|&rule| strategy.is_guided(rule) && !strategy.is_inlined(rule))
        .collect();
    unless_errors(program.types.attribute_errors(called.iter().copied()), ())?;
    let descends = !strategy.needs_whole_forest && strategy.context.is_bottom_up.contains(&false);
    let mut writer = Writer {
        program,
        functions,
        courses: descends
            .then(|| Courses::new(cfg, program.plan, &strategy.predicates, settled))
            .flatten(),
        scope: Scope::default(),
        searched: IndexSet::new(),
        descended: IndexSet::new(),
    };
    let mut items: Vec<String> = called
        .iter()
        .map(|&rule| writer.rule_function(rule))
        .collect();
    let descents = writer.descent_functions();
    let settle = writer.settling_arms();
    items.extend(writer.search_functions());
    let free = called
        .iter()
        .filter(|&&rule| cfg.grammar.rules[rule].attributes.is_empty());
    let dispatch: Vec<String> = free.map(|&rule| dispatching_arm(program, rule)).collect();
    Ok(Guided {
        guides: wrapped(
            cfg.productions.indices().map(|id| guide(program, id)),
            "        ",
        ),
        searches: strategy.predicates.may_choose,
        settle: nested(&settle.join("\n"), 4),
        dispatch: nested(&dispatch.join("\n"), 4),
        functions: items.iter().map(|function| nested(function, 2)).collect(),
        descents: descents
            .iter()
            .map(|function| nested(function, 2))
            .collect(),
    })
}

fn dispatching_arm(program: &Program, rule: RuleId) -> String {
    let call = format!("self.rule_{}(yard_node)?", rule.raw());
    match program.stacks.of(Symbol::Rule(rule)) {
        Some(stack) => {
            format!(
                "{} => {{ let yard_value = {call}; self.values.stack_{stack}.push(yard_value) }}",
                rule.raw()
            )
        }
        None => format!("{} => {call},", rule.raw()),
    }
}

/// See `runtime::evaluate::Guide`.
fn guide(program: &Program, id: ProductionId) -> String {
    let mut read = 0u64;
    for (position, &is_read) in program.strategy.predicates.steps[id].iter().enumerate() {
        read |= u64::from(is_read) << position.min(63);
    }
    let has_predicate = program
        .plan
        .get(id)
        .is_some_and(|evaluation| evaluation.predicates().next().is_some());
    format!(
        "yard_guide({}, {has_predicate}, {read})",
        program.strategy.loops(id)
    )
}

impl<'a> Writer<'a> {
    /// The arms that search the nodes of rules that are not guided themselves, but have predicates
    /// below them.
    fn settling_arms(&mut self) -> Vec<String> {
        let Program {
            cfg,
            strategy,
            plan,
            ..
        } = self.program;
        if !strategy.predicates.may_choose {
            return Vec::new();
        }
        // The rules of one list or permutation share the search function of the last, which knows
        // all their productions.
        let mut searcher: FxHashMap<RuleId, RuleId> = FxHashMap::default();
        for rule in graph::components(&cfg.references())
            .into_iter()
            .flatten()
            .rev()
            .map(RuleId::new)
        {
            if strategy.predicates.filter(rule)
                && !strategy.is_guided(rule)
                && !searcher.contains_key(&rule)
            {
                self.searched.insert(rule);
                for id in plan.family(rule, cfg) {
                    searcher.entry(plan[id].rule).or_insert(rule);
                }
            }
        }
        self.searched.extend(
            cfg.entry_rules()
                .filter(|&rule| strategy.predicates.filter(rule)),
        );
        let arm = |rule: RuleId| {
            Some((
                rule.raw(),
                format!(
                    "self.search_{}(yard_node, YardWanted::NEXT)?",
                    searcher.get(&rule)?.raw()
                ),
            ))
        };
        joined_arms(cfg.useful_rules().filter_map(arm))
    }

    /// Begins the scope of a function of the rule. Gives the positions and the types of the
    /// attributes that it takes.
    fn open_function(&mut self, rule: RuleId, wanted: Option<&[bool]>) -> Vec<(usize, String)> {
        self.scope = Scope::default();
        let mut taken = Vec::new();
        for (position, attribute) in self.program.cfg.grammar.rules[rule]
            .attributes
            .iter()
            .enumerate()
        {
            if wanted.is_some_and(|wanted| !wanted[position]) {
                continue;
            }
            if self.program.is_exclusive(rule, position) {
                self.scope.exclusive.push(attribute.pattern.text.clone());
            }
            taken.push((position, self.program.attribute_type(rule, position)));
        }
        taken
    }

    /// As [`Writer::open_function`], with the parameters written out.
    fn parameters(&mut self, rule: RuleId, wanted: Option<&[bool]>) -> String {
        let attributes = &self.program.cfg.grammar.rules[rule].attributes;
        let parameter = |(position, written): (usize, String)| {
            format!(", {}: {written}", pattern(&attributes[position].pattern))
        };
        self.open_function(rule, wanted)
            .into_iter()
            .map(parameter)
            .collect()
    }

    /// Restores the scope after `write`.
    fn in_own_scope<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let written = write(self);
        self.scope = outer;
        written
    }

    /// Forgets the outer variables that the step's binding hides.
    fn shadow(&mut self, step: &Step) {
        let bound = step.bound_names(Language::Rust);
        for names in self
            .scope
            .kept
            .iter_mut()
            .chain([&mut self.scope.exclusive])
        {
            names.retain(|name| !bound.contains(&name.as_str()));
        }
    }

    /// `printed`, which holds the user's `code`, made unable to move a variable that a search must
    /// keep.
    fn sparing(&self, code: &Code, printed: String) -> String {
        let may_move = |name: &&String| {
            !self.scope.exclusive.contains(name) && code.facts().usage(name).is_taken
        };
        let moved: IndexSet<&String> = self.scope.kept.iter().flatten().filter(may_move).collect();
        if moved.is_empty() {
            return printed;
        }
        let mut statements: Vec<String> = moved
            .into_iter()
            .map(|name| format!("let mut {name} = yard_std::Clone::clone(&{name});"))
            .collect();
        statements.push(printed);
        block("", &statements)
    }

    fn is_exclusive(&self, argument: &Code) -> bool {
        argument
            .as_variable()
            .is_some_and(|name| self.scope.exclusive.iter().any(|each| each == name))
    }

    fn argument(&self, code: &Code) -> String {
        if self.is_exclusive(code) {
            return format!("&mut *{}", code.text);
        }
        self.sparing(code, traced(code, self.program.sources))
    }

    /// Code for the step's rule: a call through the `entrance`, or else what `inline` writes, with
    /// the attributes bound.
    fn enter(
        &mut self,
        step: &Step,
        entrance: Entrance,
        inline: impl FnOnce(&mut Self, RuleId) -> String,
    ) -> String {
        let program = self.program;
        let callee = step.symbol.rule().expect("a token has no function");
        let is_inlined = program.strategy.is_inlined(callee);
        let mut inner = self.scope.clone();
        let mut patterns = Vec::new();
        let mut types = Vec::new();
        let mut values = Vec::new();
        let attributes = program.cfg.grammar.rules[callee].attributes.iter();
        for (position, (attribute, argument)) in attributes.zip(&step.arguments).enumerate() {
            let is_in_scope =
                is_inlined && attribute.threaded && attribute.pattern.text == argument.code.text;
            if is_in_scope || entrance.wanted.is_some_and(|wanted| !wanted[position]) {
                continue;
            }
            let is_reborrowed =
                self.is_exclusive(&argument.code) || program.is_exclusive(callee, position);
            if is_reborrowed {
                inner.exclusive.push(attribute.pattern.text.clone());
            }
            patterns.push(pattern(&attribute.pattern));
            types.push(if attribute.threaded {
                "_".to_owned()
            } else {
                program.attribute_type(callee, position)
            });
            values.push(if attribute.threaded && !is_reborrowed {
                format!("yard_std::Clone::clone(&{})", argument.code.text)
            } else {
                self.argument(&argument.code)
            });
        }
        if !is_inlined {
            values.insert(0, entrance.arguments);
            return format!("self.{}({})?", entrance.function, values.join(", "));
        }
        let mut statements = Vec::new();
        if !values.is_empty() {
            statements.push(format!(
                "let {}: {} = {};",
                tuple(&patterns),
                tuple(&types),
                tuple(&values)
            ));
        }
        statements.push(self.in_own_scope(|writer| {
            writer.scope = inner;
            inline(writer, callee)
        }));
        block("", &statements)
    }

    /// Adds the statement that binds a step's value, and gives the variable that then holds it.
    fn bind(
        &mut self,
        evaluation: &Evaluation,
        position: usize,
        value: &str,
        statements: &mut Vec<String>,
    ) -> String {
        let (statement, name) = bind(evaluation, position, value);
        statements.push(statement);
        self.shadow(&evaluation.steps[position]);
        name
    }

    /// The statements that make the value once all steps are bound. `span` gives the production's
    /// place.
    fn conclusion(&self, evaluation: &Evaluation, values: &[String], span: &str) -> String {
        let Some(action) = evaluation.action() else {
            return structural(evaluation, values);
        };
        let value = self.program.propagated(
            self.sparing(action, self.program.enclosed(evaluation, action)),
            span,
        );
        if action.facts().reads_span() {
            return format!("let {SPAN} = {span};\n{value}");
        }
        value
    }

    /// The variables that the rule's attributes declare.
    fn attribute_names(&self, rule: RuleId) -> Vec<String> {
        let attributes = self.program.cfg.grammar.rules[rule].attributes.iter();
        attributes
            .flat_map(|attribute| code::bound_names(&attribute.pattern.text, Language::Rust))
            .map(str::to_owned)
            .collect()
    }

    /// The value of the token in the lexeme that `lexeme` gives.
    fn token_value(&self, symbol: Symbol, lexeme: &str) -> String {
        let token = symbol.terminal().expect("the symbol is a token");
        let constant = self.program.stacks.constant(symbol);
        if !self.program.converts(token) {
            return format!("{{ {lexeme}; {constant} }}");
        }
        let value = self.program.converted(token, "self.values.text").code;
        match self.program.stacks.of(symbol) {
            Some(_) => format!("{{ let yard_token = {lexeme}; {value} }}"),
            None => format!("{{ let yard_token = {lexeme}; {value}; {constant} }}"),
        }
    }

    /// `run`, which leaves the rule's value on its stack, and then that value.
    fn popped(&self, rule: RuleId, run: &str) -> String {
        match self.program.stacks.of(Symbol::Rule(rule)) {
            Some(stack) => format!("{{ {run}; yard_pop(&mut self.values.stack_{stack}) }}"),
            None => run.to_owned(),
        }
    }
}
