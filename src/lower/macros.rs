//! Instantiates macro rules. After this pass there is no macro rule and no call with macro arguments.
//!
//! A reference table gives calls with the same arguments the same instance, which also ends recursion. An argument
//! is first reduced to one name, by instantiating it or by making a rule of it. If it reads variables of its caller,
//! the instance takes them as extra inherited attributes.

use super::lifting::{descriptive_name, each_item_in_scope, lift, threaded_attributes};
use crate::analysis::mismatch;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::print::Printer;
use crate::grammar::scope::{free_names, Scope};
use crate::grammar::{code, Alternative, Build, Call, Expr, ExprKind, Grammar, Language, Origin, Rule, Text};
use crate::limits::{Limit, Limits};
use crate::source::Span;
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    if !grammar.rules.iter().any(Rule::is_macro) {
        return Ok(());
    }
    let mut expander = Expander {
        language: grammar.language,
        limits: grammar.limits,
        names: Names::of_rules(grammar),
        definitions: grammar.rules.iter().map(|rule| (rule.name.text.clone(), Rc::new(rule.clone()))).collect(),
        references: FxHashMap::default(),
        depths: FxHashMap::default(),
        calls: Vec::new(),
        bodies: FxHashMap::default(),
        weight: 0,
        todo: Vec::new(),
        errors: Vec::new(),
    };
    let mut comments = Vec::new();
    for mut rule in std::mem::take(&mut grammar.rules) {
        comments.append(&mut rule.comments);
        if !rule.is_macro() {
            rule.comments = std::mem::take(&mut comments);
            grammar.rules.extend(expander.expand_with_instances(rule)?);
        }
    }
    grammar.closing_comments.splice(0..0, comments);
    expander.errors.dedup();
    unless_errors(expander.errors, ())
}

struct Expander {
    language: Language,
    limits: Limits,
    names: Names,
    /// The written rules, and the signatures of those made here.
    definitions: FxHashMap<String, Rc<Rule>>,
    /// The reference table: from the text of a call or of an argument to the rule made for it.
    references: FxHashMap<String, String>,
    /// How deeply arguments nest inside each rule made here. Only an endless expansion makes this grow for ever.
    depths: FxHashMap<String, usize>,
    calls: Vec<Instantiation>,
    todo: Vec<(Rule, Option<usize>)>,
    /// An instance waits without its alternatives, since a runaway expansion makes many more than it gets to.
    bodies: FxHashMap<String, Body>,
    /// The instances so far, where a large one counts as several.
    weight: usize,
    errors: Vec<Diagnostic>,
}

/// An instance counts once more for each this many expressions in it, and that of a written macro for its parameters.
const EXPRESSIONS_PER_INSTANCE: usize = 100;
const PARAMETERS_PER_INSTANCE: usize = 2;

struct Body {
    definition: Rc<Rule>,
    bound: Vec<(String, Expr)>,
}

/// A link in the chain of calls that led to an instance.
struct Instantiation {
    caller: Option<usize>,
    span: Span,
    /// The call in the author's terms; a helper macro has none.
    text: Option<String>,
}

/// The rule being expanded.
struct Site<'a> {
    rule_name: &'a str,
    type_arguments: &'a [(String, Expr)],
    call: Option<usize>,
}

impl Expander {
    /// Goes depth first, so that an endless expansion meets the limit before it can branch widely.
    fn expand_with_instances(&mut self, rule: Rule) -> Checked<Vec<Rule>> {
        let (module, mut done) = (rule.module.clone(), Vec::new());
        self.todo.push((rule, None));
        while let Some((mut rule, call)) = self.todo.pop() {
            self.bodies.remove(&rule.name.text).into_iter().for_each(|body| self.fill(&mut rule, body));
            let waiting = self.todo.len();
            let scope = Scope::of(&rule, self.language);
            let site = Site { rule_name: &rule.name.text, type_arguments: &rule.type_arguments, call };
            self.expand_alternatives(&mut rule.alternatives, &scope, &site);
            if let Some(runaway) = self.runaway(waiting) {
                return Err(self.errors.drain(..).chain([runaway]).collect());
            }
            self.todo[waiting..].reverse();
            done.push(Rule { module: module.clone(), ..rule });
        }
        Ok(done)
    }

    fn fill(&mut self, instance: &mut Rule, Body { definition, bound }: Body) {
        // A helper macro serves many places; its instance belongs to one.
        let (place, mut size) = ((definition.origin == Origin::Helper).then_some(instance.name.span), 0);
        instance.alternatives.clone_from(&definition.alternatives);
        instance.alternatives.iter_mut().for_each(|alternative| alternative.span = place.unwrap_or(alternative.span));
        instance.each_expr_mut(&mut |expr| {
            (expr.span, size) = (place.unwrap_or(expr.span), size + 1);
            self.errors.extend(substitute(expr, &bound).err());
        });
        self.weight += size / EXPRESSIONS_PER_INSTANCE;
    }

    fn expand_alternatives(&mut self, alternatives: &mut [Alternative], scope: &Scope, site: &Site) {
        each_item_in_scope(alternatives, scope, &mut |item, scope| {
            self.expand(&mut item.expr, item.binding.as_ref(), scope, site)
        });
    }

    fn expand(&mut self, expr: &mut Expr, binding: Option<&Text>, scope: &Scope, site: &Site) {
        let span = expr.span;
        match &mut expr.kind {
            ExprKind::Group { alternatives, .. } => self.expand_alternatives(alternatives, scope, site),
            ExprKind::Call(call) => {
                match self.definitions.get(&call.name).and_then(|callee| mismatch(callee, call, span)) {
                    Some(error) => self.errors.push(self.with_caller(error, site.call)),
                    None => self.expand_call(call, span, binding, scope, site),
                }
            }
            _ => {}
        }
    }

    fn expand_call(&mut self, call: &mut Call, span: Span, binding: Option<&Text>, scope: &Scope, site: &Site) {
        let Some(callee) = self.definitions.get(&call.name).filter(|callee| callee.is_macro()).cloned() else { return };
        if callee.parameters.len() == call.macro_arguments.len() {
            call.macro_arguments.iter_mut().for_each(|argument| self.reduce_to_name(argument, binding, scope, site));
            self.instantiate(&callee, call, span, site);
        }
    }

    /// Leaves a token, or a rule whose arguments are all plain variables.
    fn reduce_to_name(&mut self, argument: &mut Expr, binding: Option<&Text>, scope: &Scope, site: &Site) {
        *argument = argument.take().without_parentheses();
        let is_name = |expr: &Expr| match &expr.kind {
            ExprKind::Call(call) => {
                call.macro_arguments.is_empty()
                    && call.arguments.iter().all(|value| scope.names().contains(&value.text))
            }
            kind => matches!(kind, ExprKind::Terminal(_)),
        };
        if is_name(argument) {
            return;
        }
        match &mut argument.kind {
            // Its attribute arguments may be given inside the macro that it is passed to.
            ExprKind::Call(call) if call.arguments.is_empty() => {
                self.expand_call(call, argument.span, binding, scope, site)
            }
            _ => self.expand(argument, binding, scope, site),
        }
        if is_name(argument) {
            return;
        }
        let read = scope.read_by(argument);
        let key = format!("{}{read:?}", self.printer().expr(argument));
        let known = self.references.get(&key).cloned();
        let name =
            known.clone().unwrap_or_else(|| self.names.fresh(&descriptive_name(argument, site.rule_name, binding)));
        let depth = self.depth_of(std::slice::from_ref(argument));
        let lifted = lift(argument, name.clone(), &read);
        if known.is_none() {
            self.references.insert(key, name.clone());
            self.enqueue(Rule { type_arguments: site.type_arguments.to_vec(), ..lifted }, depth, site.call);
        }
    }

    fn enqueue(&mut self, rule: Rule, depth: usize, call: Option<usize>) {
        let signature = Rule {
            name: rule.name.clone(),
            origin: rule.origin.clone(),
            attributes: rule.attributes.clone(),
            ..Rule::default()
        };
        self.definitions.insert(rule.name.text.clone(), Rc::new(signature));
        self.depths.insert(rule.name.text.clone(), depth);
        self.todo.push((rule, call));
    }

    fn printer(&self) -> Printer {
        Printer { language: self.language, builds: true }
    }

    fn depth_of(&self, arguments: &[Expr]) -> usize {
        let mut deepest = 0;
        for argument in arguments {
            argument.each(&mut |expr| {
                deepest = deepest.max(expr.rule_name().and_then(|name| self.depths.get(name)).map_or(0, |depth| *depth))
            });
        }
        deepest + 1
    }

    /// Turns a call whose macro arguments are names into a call of its instance.
    fn instantiate(&mut self, callee: &Rc<Rule>, call: &mut Call, span: Span, site: &Site) {
        let mut arguments = std::mem::take(&mut call.macro_arguments);
        let (outer, inner) = self.rename_captured(callee, &mut arguments);
        let key = self.printer().expr(&Expr::call(&call.name, arguments.clone(), span));
        call.arguments.extend(outer.iter().map(|name| Text::new(name, span)));
        if let Some(name) = self.references.get(&key) {
            return call.name.clone_from(name);
        }
        let is_helper = callee.origin == Origin::Helper;
        let bound: Vec<(String, Expr)> =
            callee.parameters.iter().map(|parameter| parameter.text.clone()).zip(arguments.iter().cloned()).collect();
        call.name = self.names.fresh(&instance_name(callee, &arguments));
        let instance = Rule {
            name: Text::new(&call.name, if is_helper { span } else { callee.name.span }),
            origin: if is_helper { Origin::Helper } else { Origin::Instance(callee.name.text.clone()) },
            is_inline: callee.is_inline,
            doc: callee.doc.clone(),
            attributes: [callee.attributes.clone(), threaded_attributes(&inner, span)].concat(),
            result_type: callee.result_type.clone(),
            type_arguments: if is_helper { Vec::new() } else { bound.clone() },
            ..Rule::default()
        };
        self.weight += instance.type_arguments.len() / PARAMETERS_PER_INSTANCE;
        self.bodies.insert(call.name.clone(), Body { definition: callee.clone(), bound });
        self.calls.push(Instantiation { caller: site.call, span, text: (!is_helper).then(|| key.clone()) });
        self.references.insert(key, call.name.clone());
        self.enqueue(instance, self.depth_of(&arguments), Some(self.calls.len() - 1));
    }

    /// The caller's variables that the arguments read, and their names inside the instance, where they must not
    /// meet the macro's own.
    fn rename_captured(&self, callee: &Rule, arguments: &mut [Expr]) -> (Vec<String>, Vec<String>) {
        let (mut outer, mut inner): (Vec<String>, Vec<String>) = (Vec::new(), Vec::new());
        let mut names = None;
        for argument in arguments {
            let ExprKind::Call(call) = &mut argument.kind else { continue };
            for variable in &mut call.arguments {
                let position = outer.iter().position(|name| *name == variable.text).unwrap_or_else(|| {
                    outer.push(variable.text.clone());
                    inner.push(names.get_or_insert_with(|| variables_of(callee, self.language)).fresh(&variable.text));
                    outer.len() - 1
                });
                variable.text.clone_from(&inner[position]);
            }
        }
        (outer, inner)
    }

    fn chain(&self, last: Option<usize>) -> Vec<&Instantiation> {
        let mut chain: Vec<&Instantiation> =
            std::iter::successors(last, |&call| self.calls[call].caller).map(|call| &self.calls[call]).collect();
        chain.retain(|call| call.text.is_some());
        chain.reverse();
        chain
    }

    /// A call's text with what each rule made here stands for in place of its name.
    fn in_source_terms(&self, text: &str) -> String {
        code::replace_words(text, Language::Rust, |word| {
            let (key, _) = self.references.iter().find(|(_, name)| *name == word)?;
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
            |(rule, _): &&(Rule, Option<usize>)| self.depths[&rule.name.text] > 4 * self.limits[Limit::Nesting];
        if let Some((rule, call)) = self.todo[waiting..].iter().find(is_endless) {
            let chain = self.chain(*call);
            let shown: Vec<String> =
                chain.iter().take(4).filter_map(|call| Some(self.in_source_terms(call.text.as_deref()?))).collect();
            let growing = chain.last().map_or(rule.name.span, |call| call.span);
            let mut error =
                Diagnostic::error("endless macro expansion").label(growing, "this call's arguments grow at each step");
            if let Some(first) = chain.first().filter(|first| first.span != growing) {
                error = error.label(first.span, "the expansion begins here");
            }
            let help = "a recursive call may reorder or replace the parameters, but not wrap them in something larger";
            return Some(error.note(format!("the chain is {} -> …", shown.join(" -> "))).help(help));
        }
        let (rule, _) =
            self.todo.last().filter(|_| self.calls.len() + self.weight > self.limits[Limit::MacroInstances])?;
        let message =
            format!("macro rules have more instances than the limit of {}", self.limits[Limit::MacroInstances]);
        Some(
            Diagnostic::error(message)
                .at(rule.name.span)
                .past(Limit::MacroInstances)
                .help("look for a recursive call that changes many arguments, or a wide permutation"),
        )
    }
}

/// The variables that a macro binds or reads.
fn variables_of(rule: &Rule, language: Language) -> Names {
    let alternatives = rule.all_alternatives();
    let bindings =
        alternatives.iter().flat_map(|alternative| &alternative.items).filter_map(|item| item.binding.as_ref());
    let patterns = bindings.chain(rule.attributes.iter().map(|attribute| &attribute.pattern));
    let read = rule.alternatives.iter().flat_map(|alternative| free_names(alternative, language));
    Names::reserving(patterns.flat_map(|pattern| code::bound_names(&pattern.text, language)).chain(read))
}

/// Replaces a use of a parameter with its argument, which takes over the arguments written at the use.
fn substitute(expr: &mut Expr, bound: &[(String, Expr)]) -> Result<(), Diagnostic> {
    let ExprKind::Call(used @ Call { is_parameter: true, .. }) = &mut expr.kind else { return Ok(()) };
    let (parameter, argument) =
        bound.iter().find(|(parameter, _)| *parameter == used.name).expect("names are resolved");
    let mut used = std::mem::take(used);
    expr.kind = argument.kind.clone();
    match &mut expr.kind {
        _ if used.macro_arguments.is_empty() && used.arguments.is_empty() => {}
        ExprKind::Call(call) => {
            // Threaded attributes come after the declared ones.
            used.arguments.append(&mut call.arguments);
            (call.macro_arguments, call.arguments) = (used.macro_arguments, used.arguments);
        }
        _ => {
            let error =
                Diagnostic::error(format!("`{parameter}` is given arguments, but stands for a token")).at(expr.span);
            return Err(error
                .label(argument.span, "the token is passed here")
                .help("pass a rule that takes these arguments"));
        }
    }
    Ok(())
}

/// `many_expr` for `many<<expr>>`. A permutation's helpers are named by its first item alone.
fn instance_name(callee: &Rule, arguments: &[Expr]) -> String {
    const LONGEST: usize = 48;
    let is_permutation = matches!(
        callee.alternatives.first().and_then(Alternative::build),
        Some(Build::Slots(_) | Build::Fill { .. } | Build::Unpack(_))
    );
    let named = &arguments[..if is_permutation { 1 } else { arguments.len() }];
    let words = named.iter().map(|argument| descriptive_name(argument, "", None));
    let name = std::iter::once(callee.name.text.clone()).chain(words).collect::<Vec<_>>().join("_");
    name.chars().take(LONGEST).collect::<String>().trim_end_matches('_').to_owned()
}
