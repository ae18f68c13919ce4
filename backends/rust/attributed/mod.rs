//! Evaluation from the top down, for rules with inherited attributes or predicates.
//!
//! Such a rule becomes a function whose parameters are its attributes and whose locals are its
//! bindings. Groups and lists that read those are written inside it, so Rust's own rules say what
//! is moved and what is borrowed. A rule has up to three such functions:
//!
//! - `yard_descend_N` takes its parts from the input as that is read;
//! - `yard_rule_N` takes them from a forest;
//! - `yard_search_N` looks in a forest for a derivation that the predicates allow.

mod descent;
mod forest;
mod search;

use super::actions::{bind, structural, Functions, Program};
use super::layout::{block, joined_arms, nested, traced};
use crate::automata::descent::Predictor;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::code::rust::{pattern, tuple};
use crate::backends::shared::text::wrapped;
use crate::code::{self, Code, Language, SPAN};
use crate::diagnostic::{unless_errors, Checked};
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::{Evaluation, LeftRecursion, Step};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde::Serialize;

#[derive(Serialize)]
pub struct Attributed {
    /// The runtime's `ProductionInfo` of each production.
    productions: String,
    chooses: bool,
    /// The arms that search a bottom-up rule's node, and those that evaluate a top-down rule's.
    search_arms: String,
    top_down_arms: String,
    /// For each rule whose values a search keeps: its number and its type.
    known: Vec<(u32, String)>,
    functions: Vec<String>,
    /// It is empty if evaluation waits for the whole forest.
    descents: Vec<String>,
}

impl Attributed {
    pub fn descends(&self) -> bool {
        !self.descents.is_empty()
    }
}

struct Writer<'a> {
    program: &'a Program<'a>,
    functions: &'a mut Functions,
    predictor: Option<Predictor<'a>>,
    scope: Scope,
    /// The rules whose `yard_search_N` and `yard_descend_N` are called.
    searched: IndexSet<RuleId>,
    descended: IndexSet<RuleId>,
    /// A number for each piece of code that a key is computed for.
    key_sites: IndexSet<(RuleId, String)>,
    key_variables: usize,
}

/// What the code being written must know of the variables around it.
#[derive(Clone, Default)]
struct Scope {
    /// Inside a search: the variables that must outlive the attempt, so that code takes clones of
    /// them.
    kept: Option<Vec<String>>,
    /// The variables that are `&mut`, which are reborrowed rather than cloned.
    exclusive: Vec<String>,
    /// Inside a search: the keys of the variables that predicates depend on, the innermost last.
    keys: Vec<search::VariableKey>,
}

/// One of the three functions of a rule.
struct Callee<'a> {
    /// The function's name, and the arguments that come before the attributes.
    name: String,
    arguments: String,
    /// Which attributes the function takes; `None` for all.
    wanted: Option<&'a [bool]>,
    /// The positions of the arguments that are already in the variables `yard_argument_N`.
    computed: Vec<usize>,
}

impl Callee<'_> {
    fn new(name: String, arguments: String) -> Self {
        Callee {
            name,
            arguments,
            wanted: None,
            computed: Vec::new(),
        }
    }
}

pub fn generate(
    program: &Program,
    resolved: &ResolvedAutomaton,
    functions: &mut Functions,
) -> Checked<Attributed> {
    let Program { cfg, strategy, .. } = program;
    let walked = || cfg.useful_rules().filter(|&rule| strategy.is_walked(rule));
    let called: Vec<RuleId> = walked()
        .filter(|&rule| strategy.is_attributed(rule) && !strategy.is_inlined(rule))
        .collect();
    unless_errors(program.types.attribute_errors(called.iter().copied()), ())?;
    let descends = !strategy.needs_whole_forest && strategy.context.is_bottom_up.contains(&false);
    let mut writer = Writer {
        program,
        functions,
        predictor: descends
            .then(|| Predictor::new(cfg, program.plan, &strategy.predicates, resolved))
            .flatten()
            .filter(Predictor::can_descend),
        scope: Scope::default(),
        searched: IndexSet::new(),
        descended: IndexSet::new(),
        key_sites: IndexSet::new(),
        key_variables: 0,
    };
    let mut items: Vec<String> = called
        .iter()
        .map(|&rule| writer.rule_function(rule))
        .collect();
    let descents = writer.descent_functions();
    let search_arms = writer.search_arms();
    items.extend(writer.search_functions());
    let free = called
        .iter()
        .filter(|&&rule| cfg.grammar.rules[rule].attributes.is_empty());
    let dispatch: Vec<String> = free.map(|&rule| dispatching_arm(program, rule)).collect();
    let known = cfg
        .useful_rules()
        .filter(|&rule| strategy.classes.merges(rule));
    let arms = |arms: &[String]| {
        if arms.is_empty() {
            String::new()
        } else {
            nested(&arms.join("\n"), 4)
        }
    };
    Ok(Attributed {
        productions: wrapped(
            cfg.productions
                .indices()
                .map(|id| production_info(program, id)),
            "            ",
        ),
        chooses: strategy.predicates.may_choose,
        search_arms: arms(&search_arms),
        top_down_arms: arms(&dispatch),
        known: known
            .map(|rule| (rule.raw(), program.rule_type(rule)))
            .collect(),
        functions: items.iter().map(|function| nested(function, 1)).collect(),
        descents: descents
            .iter()
            .map(|function| nested(function, 1))
            .collect(),
    })
}

/// The generic parameters and the first parameter of a function that works on a forest.
const ON_FOREST: &str = "<'input, YardP: YardPayload<YardOwnToken<'input>>, YardD>(yard_run: &mut YardRun<'input, YardP, YardD>";

impl Program<'_> {
    /// The value of the node `yard_node` of a rule that is not inlined. `arguments` begins with a
    /// comma.
    pub fn node_call(&self, rule: RuleId, arguments: &str) -> String {
        match self.strategy.is_attributed(rule) {
            true => format!("yard_rule_{}(yard_run, yard_node{arguments})?", rule.raw()),
            false => self.popped(rule, "YardRun::bottom_up(yard_run, yard_node)?"),
        }
    }

    /// The code `run`, which leaves the rule's value on its stack, and then that value.
    fn popped(&self, rule: RuleId, run: &str) -> String {
        match self.stacks.of(Symbol::Rule(rule)) {
            Some(stack) => {
                format!("{{ {run}; yard_eval::pop(&mut yard_run.values.stacks.stack_{stack}) }}")
            }
            None => run.to_owned(),
        }
    }
}

fn dispatching_arm(program: &Program, rule: RuleId) -> String {
    let call = program.node_call(rule, "");
    match program.stacks.of(Symbol::Rule(rule)) {
        Some(stack) => format!(
            "{} => {{ let yard_value = {call}; yard_std::Vec::push(&mut yard_run.values.stacks.stack_{stack}, yard_value) }}",
            rule.raw()
        ),
        None => format!("{} => {call},", rule.raw()),
    }
}

/// See [`yard_runtime::eval::walk::info`].
fn production_info(program: &Program, id: ProductionId) -> String {
    let Some(evaluation) = program.plan.get(id) else {
        return "yard_info(0, 0, 0)".to_owned();
    };
    let strategy = program.strategy;
    let flags = bits([
        evaluation.recursion != LeftRecursion::First,
        strategy.loops(id),
        evaluation.predicates().next().is_some(),
        strategy.predicates.filter(evaluation.rule),
    ]);
    let read = bits(strategy.predicates.steps[id].iter().copied());
    let used = bits(
        evaluation
            .steps
            .iter()
            .map(|step| strategy.classes.affects_value(evaluation, step)),
    );
    format!("yard_info({flags}, {read}, {used})")
}

/// A bit for each flag. The highest bit stands for all later flags too.
fn bits(flags: impl IntoIterator<Item = bool>) -> u64 {
    let set = |bits, (position, flag): (usize, bool)| bits | u64::from(flag) << position.min(63);
    flags.into_iter().enumerate().fold(0, set)
}

impl<'a> Writer<'a> {
    /// The arms that search the nodes of rules that are not attributed themselves, but have predicates
    /// below them.
    fn search_arms(&mut self) -> Vec<String> {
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
                && !strategy.is_attributed(rule)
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
                    "yard_search_{}(yard_run, yard_request, [])",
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
        self.scope
            .keys
            .retain(|key| !bound.contains(&key.name.as_str()));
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

    /// Code for the step's rule: a call of its function, or else what `inline` writes, with the
    /// attributes bound.
    fn enter(
        &mut self,
        step: &Step,
        function: Callee,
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
            if is_in_scope || function.wanted.is_some_and(|wanted| !wanted[position]) {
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
            values.push(if function.computed.contains(&position) {
                format!("yard_argument_{position}")
            } else if attribute.threaded && !is_reborrowed {
                format!("yard_std::Clone::clone(&{})", argument.code.text)
            } else {
                self.argument(&argument.code)
            });
        }
        if !is_inlined {
            values.insert(0, function.arguments);
            return format!("yard_{}(yard_run, {})?", function.name, values.join(", "));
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
        let value = self.program.converted(token, "yard_run.values.text").code;
        match self.program.stacks.of(symbol) {
            Some(_) => format!("{{ let yard_token = {lexeme}; {value} }}"),
            None => format!("{{ let yard_token = {lexeme}; {value}; {constant} }}"),
        }
    }

    /// The statement that runs `failure` if the predicate is false. `span` is that of the items so far.
    fn test(&self, predicate: &Code, span: &str, failure: &str) -> String {
        let mut test = self.sparing(predicate, self.program.code(predicate));
        if predicate.facts().reads_span() {
            test = format!("{{ let {SPAN} = {span}; {test} }}");
        }
        block(&format!("if !{test}"), &[format!("return {failure};")])
    }
}

/// The result of a function in which a predicate is false.
fn rejection(span: &str) -> String {
    format!("yard_std::Err(yard_eval::rejected({span}))")
}
