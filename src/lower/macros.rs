//! Instantiates macro rules. After this pass there is no macro rule and no call with macro
//! arguments.
//!
//! A reference table gives calls with the same arguments the same instance, which also ends
//! recursion. An argument is first reduced to one name, by instantiating it or by making a rule of
//! it. If it reads variables of its caller, the instance takes them as extra inherited attributes.
//!
//! ```text
//! s : pair<<A>> pair<<( B C )>> ;  pair<<x>> : x x ;
//! ```
//! becomes
//! ```text
//! s : pair_a pair_b_c ;  pair_a : A A ;  b_c : B C ;  pair_b_c : b_c b_c ;
//! ```

use super::lifting::{descriptive_name, each_item_in_scope, lift, passing, threaded_attributes};
use crate::analysis::mismatch;
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::print::Printer;
use crate::grammar::scope::{free_names, Scope};
use crate::grammar::{
    Alternative, Build, Call, Callee, Code, Expr, ExprKind, Grammar, Language, Origin, Rule,
    RuleId, Text,
};
use crate::limits::Limit;
use crate::source::Span;
use rustc_hash::FxHashMap;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    if !grammar.rules.iter().any(Rule::is_macro) {
        return Ok(());
    }
    let ordinary = grammar.hand_on_comments(|_, rule| rule.is_macro());
    let mut expander = Expander {
        names: Names::of_rules(grammar),
        grammar,
        references: FxHashMap::default(),
        depths: FxHashMap::default(),
        calls: Vec::new(),
        weight: 0,
        todo: Vec::new(),
        order: Vec::new(),
        errors: Vec::new(),
    };
    for rule in ordinary {
        expander.expand_with_instances(rule)?;
    }
    let Expander {
        mut errors, order, ..
    } = expander;
    errors.dedup();
    unless_errors(errors, ())?;
    grammar.reorder(&order);
    Ok(())
}

/// Adds the instances to the grammar. The macro rules stay in it, unchanged, until the end.
struct Expander<'a> {
    grammar: &'a mut Grammar,
    names: Names,
    /// The reference table: from the text of a call or of an argument to the rule made for it.
    references: FxHashMap<String, RuleId>,
    /// How deeply arguments nest inside each rule made here. This grows without bound only in an
    /// endless expansion.
    depths: FxHashMap<RuleId, usize>,
    calls: Vec<Instantiation>,
    todo: Vec<Task>,
    /// The rules that are done, each followed by the instances that it was the first to need.
    order: Vec<RuleId>,
    /// What large instances add to the count of instances, for the limit.
    weight: usize,
    errors: Vec<Diagnostic>,
}

/// An instance counts once more for each this many expressions in it. An instance of a written
/// macro also counts once more for each this many parameters.
const EXPRESSIONS_PER_INSTANCE: usize = 100;
const PARAMETERS_PER_INSTANCE: usize = 2;

/// A rule whose calls are yet to be expanded.
struct Task {
    rule: RuleId,
    /// The position in `calls` of the call that led to it.
    call: Option<usize>,
    /// For an instance, what its alternatives will be made from. They are made only when its turn
    /// comes, since a runaway expansion queues far more instances than it reaches.
    body: Option<Body>,
}

struct Body {
    definition: RuleId,
    /// Each parameter with its argument.
    bound: Vec<(String, Expr)>,
}

/// A link in the chain of calls that led to an instance.
struct Instantiation {
    caller: Option<usize>,
    span: Span,
    /// The call in the author's terms; a helper macro has none.
    text: Option<String>,
}

/// The rule being expanded, and the call that led to it.
#[derive(Clone, Copy)]
struct Site {
    rule: RuleId,
    call: Option<usize>,
}

/// The caller's variables that a call's macro arguments read.
#[derive(Default)]
struct Captured {
    outer: Vec<String>,
    /// Their names inside the instance, which must differ from the macro's own variables.
    inner: Vec<String>,
}

impl Expander<'_> {
    /// Expands a rule and all the instances that it needs. This goes depth first, so that an
    /// endless expansion reaches the limit before it branches widely.
    fn expand_with_instances(&mut self, first: RuleId) -> Checked<()> {
        self.todo.push(Task {
            rule: first,
            call: None,
            body: None,
        });
        while let Some(Task { rule, call, body }) = self.todo.pop() {
            let mut alternatives = match body {
                Some(body) => self.filled(rule, &body),
                None => std::mem::take(&mut self.grammar.rules[rule].alternatives),
            };
            let waiting = self.todo.len();
            let scope = Scope::of(&self.grammar.rules[rule], self.grammar.language);
            self.expand_alternatives(&mut alternatives, &scope, Site { rule, call });
            if let Some(runaway) = self.runaway(waiting) {
                return Err(self.errors.drain(..).chain([runaway]).collect());
            }
            self.todo[waiting..].reverse();
            self.grammar.rules[rule].alternatives = alternatives;
            self.grammar.rules[rule].module = self.grammar.rules[first].module.clone();
            self.order.push(rule);
        }
        Ok(())
    }

    /// The macro's alternatives, with the arguments in place of the parameters.
    fn filled(&mut self, instance: RuleId, body: &Body) -> Vec<Alternative> {
        let definition = &self.grammar.rules[body.definition];
        // A helper macro is shared by many places in the source, so its instance takes the span of
        // its own call.
        let place =
            (definition.origin == Origin::Helper).then_some(self.grammar.name(instance).span);
        let mut alternatives = definition.alternatives.clone();
        let mut size = 0;
        for alternative in &mut alternatives {
            alternative.span = place.unwrap_or(alternative.span);
            for item in &mut alternative.items {
                item.expr.each_mut(&mut |expr| {
                    size += 1;
                    expr.span = place.unwrap_or(expr.span);
                    self.errors.extend(substitute(expr, &body.bound).err());
                });
            }
        }
        self.weight += size / EXPRESSIONS_PER_INSTANCE;
        alternatives
    }

    fn expand_alternatives(&mut self, alternatives: &mut [Alternative], scope: &Scope, site: Site) {
        each_item_in_scope(alternatives, scope, &mut |item, scope| {
            self.expand(&mut item.expr, item.binding.as_ref(), scope, site)
        });
    }

    fn expand(&mut self, expr: &mut Expr, binding: Option<&Text>, scope: &Scope, site: Site) {
        let span = expr.span;
        let callee = expr.rule();
        match (&mut expr.kind, callee) {
            (ExprKind::Group { alternatives, .. }, _) => {
                self.expand_alternatives(alternatives, scope, site)
            }
            (ExprKind::Call(call), Some(callee)) => {
                match mismatch(&self.grammar.rules[callee], call, span) {
                    Some(error) => self.errors.push(self.with_caller(error, site.call)),
                    None => self.expand_call(call, span, binding, scope, site),
                }
            }
            _ => {}
        }
    }

    fn expand_call(
        &mut self,
        call: &mut Call,
        span: Span,
        binding: Option<&Text>,
        scope: &Scope,
        site: Site,
    ) {
        let Callee::Rule(callee) = call.callee else {
            return;
        };
        let parameter_count = self.grammar.rules[callee].parameters.len();
        if parameter_count == 0 || parameter_count != call.macro_arguments.len() {
            return;
        }
        for argument in &mut call.macro_arguments {
            self.reduce_to_name(argument, binding, scope, site);
        }
        self.instantiate(callee, call, span, site);
    }

    /// Reduces a macro argument to a token, or to a call of a rule whose arguments are all plain
    /// variables.
    fn reduce_to_name(
        &mut self,
        argument: &mut Expr,
        binding: Option<&Text>,
        scope: &Scope,
        site: Site,
    ) {
        *argument = argument.take().without_parentheses();
        if is_name(argument, scope) {
            return;
        }
        match &mut argument.kind {
            // Its attribute arguments may be given inside the macro that it is passed to.
            ExprKind::Call(call) if call.arguments.is_empty() => {
                self.expand_call(call, argument.span, binding, scope, site)
            }
            _ => self.expand(argument, binding, scope, site),
        }
        if is_name(argument, scope) {
            return;
        }
        let read = scope.read_by(argument);
        let key = format!(
            "{}{read:?}",
            Printer::with_builds(self.grammar).expr(argument)
        );
        if let Some(&known) = self.references.get(&key) {
            *argument = passing(known, &read, argument.span, self.grammar.language);
            return;
        }
        let name = self.names.fresh(&descriptive_name(
            argument,
            &self.grammar.name(site.rule).text,
            binding,
            self.grammar,
        ));
        let depth = self.depth_of(std::slice::from_ref(argument));
        let rule = lift(argument, name, &read, self.grammar);
        self.grammar.rules[rule].type_arguments =
            self.grammar.rules[site.rule].type_arguments.clone();
        self.references.insert(key, rule);
        self.depths.insert(rule, depth);
        self.todo.push(Task {
            rule,
            call: site.call,
            body: None,
        });
    }

    fn depth_of(&self, arguments: &[Expr]) -> usize {
        let mut deepest = 0;
        for argument in arguments {
            argument.each(&mut |expr| {
                if let Some(&depth) = expr.rule().and_then(|rule| self.depths.get(&rule)) {
                    deepest = deepest.max(depth);
                }
            });
        }
        deepest + 1
    }

    /// Turns a call whose macro arguments are names into a call of its instance.
    fn instantiate(&mut self, definition: RuleId, call: &mut Call, span: Span, site: Site) {
        let language = self.grammar.language;
        let callee = &self.grammar.rules[definition];
        let mut arguments = std::mem::take(&mut call.macro_arguments);
        let captured = rename_captured(callee, &mut arguments, language);
        call.arguments.extend(
            captured
                .outer
                .iter()
                .map(|name| Code::new(name, span, language)),
        );
        let key = Printer::with_builds(self.grammar).expr(&Expr::call(
            definition,
            arguments.clone(),
            span,
        ));
        if let Some(&known) = self.references.get(&key) {
            call.callee = Callee::Rule(known);
            return;
        }
        let depth = self.depth_of(&arguments);
        let name = self
            .names
            .fresh(&instance_name(callee, &arguments, self.grammar));
        let parameters = callee
            .parameters
            .iter()
            .map(|parameter| parameter.text.clone());
        let bound: Vec<(String, Expr)> = parameters.zip(arguments).collect();
        let is_helper = callee.origin == Origin::Helper;
        let instance = Rule {
            name: Text::new(name, if is_helper { span } else { callee.name.span }),
            origin: match callee.origin {
                Origin::Helper | Origin::Hidden => callee.origin.clone(),
                _ => Origin::Instance(callee.name.text.clone()),
            },
            is_inline: callee.is_inline,
            doc: callee.doc.clone(),
            attributes: [
                callee.attributes.clone(),
                threaded_attributes(&captured.inner, span),
            ]
            .concat(),
            result_type: callee.result_type.clone(),
            type_arguments: if is_helper { Vec::new() } else { bound.clone() },
            ..Rule::default()
        };
        self.weight += instance.type_arguments.len() / PARAMETERS_PER_INSTANCE;
        let rule = self.grammar.rules.push(instance);
        call.callee = Callee::Rule(rule);
        self.todo.push(Task {
            rule,
            call: Some(self.calls.len()),
            body: Some(Body { definition, bound }),
        });
        self.calls.push(Instantiation {
            caller: site.call,
            span,
            text: (!is_helper).then(|| key.clone()),
        });
        self.references.insert(key, rule);
        self.depths.insert(rule, depth);
    }

    fn chain(&self, last: Option<usize>) -> Vec<&Instantiation> {
        let mut chain: Vec<&Instantiation> =
            std::iter::successors(last, |&call| self.calls[call].caller)
                .map(|call| &self.calls[call])
                .collect();
        chain.retain(|call| call.text.is_some());
        chain.reverse();
        chain
    }

    /// Rewrites a call for a message: each rule that this pass has made is replaced with the call
    /// or the group that it stands for.
    fn in_source_terms(&self, text: &str) -> String {
        code::replace_words(text, Language::Rust, |word| {
            let (key, _) = self
                .references
                .iter()
                .find(|(_, &rule)| self.grammar.name(rule).text == word)?;
            Some(self.in_source_terms(key.trim_end_matches("[]")))
        })
    }

    fn with_caller(&self, error: Diagnostic, call: Option<usize>) -> Diagnostic {
        match self.chain(call).last() {
            Some(caller) => error.label(caller.span, "in the instance made for this call"),
            None => error,
        }
    }

    /// The error for the rules queued from `waiting` on, if they are past a limit.
    fn runaway(&self, waiting: usize) -> Option<Diagnostic> {
        let is_endless =
            |task: &&Task| self.depths[&task.rule] > 4 * self.grammar.limits[Limit::Nesting];
        if let Some(task) = self.todo[waiting..].iter().find(is_endless) {
            let chain = self.chain(task.call);
            let shown: Vec<String> = chain
                .iter()
                .take(4)
                .filter_map(|call| Some(self.in_source_terms(call.text.as_deref()?)))
                .collect();
            let growing = chain
                .last()
                .map_or(self.grammar.name(task.rule).span, |call| call.span);
            let mut error = Diagnostic::error("endless macro expansion")
                .label(growing, "this call's arguments grow at each step");
            if let Some(first) = chain.first().filter(|first| first.span != growing) {
                error = error.label(first.span, "the expansion begins here");
            }
            let help = "a recursive call may reorder or replace the parameters, but not wrap them in something larger";
            return Some(
                error
                    .note(format!("the chain is {} -> …", shown.join(" -> ")))
                    .help(help),
            );
        }
        let task = self.todo.last().filter(|_| {
            self.calls.len() + self.weight > self.grammar.limits[Limit::MacroInstances]
        })?;
        let message = format!(
            "macro rules have more instances than the limit of {}",
            self.grammar.limits[Limit::MacroInstances]
        );
        Some(
            Diagnostic::error(message)
                .at(self.grammar.name(task.rule).span)
                .past(Limit::MacroInstances)
                .help(
                    "look for a recursive call that changes many arguments, or a wide permutation",
                ),
        )
    }
}

fn is_name(expr: &Expr, scope: &Scope) -> bool {
    match &expr.kind {
        ExprKind::Call(call) => {
            call.macro_arguments.is_empty()
                && call
                    .arguments
                    .iter()
                    .all(|value| scope.names().contains(&value.text))
        }
        kind => matches!(kind, ExprKind::Terminal(_)),
    }
}

/// Gives the variables in `arguments` the names that they have inside an instance of `callee`.
fn rename_captured(callee: &Rule, arguments: &mut [Expr], language: Language) -> Captured {
    let mut captured = Captured::default();
    let mut names = None;
    for argument in arguments {
        let ExprKind::Call(call) = &mut argument.kind else {
            continue;
        };
        for variable in &mut call.arguments {
            let position = captured
                .outer
                .iter()
                .position(|name| *name == variable.text)
                .unwrap_or_else(|| {
                    let names = names.get_or_insert_with(|| variables_of(callee, language));
                    captured.outer.push(variable.text.clone());
                    captured.inner.push(names.fresh(&variable.text));
                    captured.outer.len() - 1
                });
            *variable = Code::new(&captured.inner[position], variable.span, language);
        }
    }
    captured
}

/// The variables that a macro binds or reads.
fn variables_of(rule: &Rule, language: Language) -> Names {
    let alternatives = rule.all_alternatives();
    let bindings = alternatives
        .iter()
        .flat_map(|alternative| &alternative.items)
        .filter_map(|item| item.binding.as_ref());
    let patterns = bindings.chain(rule.attributes.iter().map(|attribute| &attribute.pattern));
    let read = rule
        .alternatives
        .iter()
        .flat_map(|alternative| free_names(alternative, language));
    Names::reserving(
        patterns
            .flat_map(|pattern| code::bound_names(&pattern.text, language))
            .chain(read),
    )
}

/// Replaces a use of a parameter with its argument, which takes over the arguments written at the
/// use.
fn substitute(expr: &mut Expr, bound: &[(String, Expr)]) -> Result<(), Diagnostic> {
    let Some(name) = expr.parameter_name() else {
        return Ok(());
    };
    let (parameter, argument) = bound
        .iter()
        .find(|(parameter, _)| parameter == name)
        .expect("names are resolved");
    let ExprKind::Call(mut used) = std::mem::replace(&mut expr.kind, argument.kind.clone()) else {
        return Ok(());
    };
    match &mut expr.kind {
        _ if used.macro_arguments.is_empty() && used.arguments.is_empty() => {}
        ExprKind::Call(call) => {
            // Threaded attributes come after the declared ones.
            used.arguments.append(&mut call.arguments);
            call.arguments = used.arguments;
            call.macro_arguments = used.macro_arguments;
        }
        _ => {
            let error = Diagnostic::error(format!(
                "`{parameter}` is given arguments, but stands for a token"
            ))
            .at(expr.span);
            return Err(error
                .label(argument.span, "the token is passed here")
                .help("pass a rule that takes these arguments"));
        }
    }
    Ok(())
}

/// `many_expr` for `many<<expr>>`. A permutation's helpers are named by its first item alone.
fn instance_name(callee: &Rule, arguments: &[Expr], grammar: &Grammar) -> String {
    const LONGEST: usize = 48;
    let is_permutation = matches!(
        callee.alternatives.first().and_then(Alternative::build),
        Some(Build::Slots(_) | Build::Fill { .. } | Build::Unpack(_))
    );
    let named = &arguments[..if is_permutation { 1 } else { arguments.len() }];
    let words = named
        .iter()
        .map(|argument| descriptive_name(argument, "", None, grammar));
    let name = std::iter::once(callee.name.text.clone())
        .chain(words)
        .collect::<Vec<_>>()
        .join("_");
    name.chars()
        .take(LONGEST)
        .collect::<String>()
        .trim_end_matches('_')
        .to_owned()
}
