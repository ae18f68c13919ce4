//! Keeps actions in order in a target where a rule with inherited attributes yields a function.
//!
//! Such a rule's code runs when its caller's action calls that function, and so after the code of
//! the plain rules to its right. In
//! ```text
//! s : a[1] b ;   a[x] : "a" { print_int x } ;   b : "b" { print_int 2 } ;
//! ```
//! `b` would print first. So `b` gets an attribute too, which is always `()`, and its code is
//! deferred like that of `a`. Rules whose code only computes a value are left alone, since their
//! order cannot be observed.

use crate::backends::shared::prepare::Prepared;
use crate::code::{self, Code, Kind, Language};
use crate::diagnostic::Checked;
use crate::grammar::naming::Names;
use crate::grammar::{
    Alternative, Attribute, Expr, ExprKind, Grammar, Item, Origin, Rule, RuleId, Text,
};
use crate::graph;
use crate::ir::cfg::Cfg;

/// Keywords, and the names in the standard library that neither read nor change anything else.
const PURE_RUST: &str = "as else false if in let match mut ref true crate bool char str usize isize \
    u8 u16 u32 u64 i8 i16 i32 i64 f32 f64 format vec new from into clone to_owned to_string len \
    is_empty is_some is_none unwrap unwrap_or parse iter into_iter map collect sum min max abs pow powf";
const PURE_OCAML: &str =
    "as begin else end false fun function if in let match mod then true when with \
    not fst snd min max abs float float_of_int int_of_float int_of_string float_of_string \
    string_of_int string_of_float length rev map concat fold_left fold_right assoc";

/// Whether the code may do more than compute a value from the variables of its alternative.
fn may_have_effect(
    code: &Code,
    rule: &Rule,
    alternative: &Alternative,
    language: Language,
) -> bool {
    let bindings = alternative
        .items
        .iter()
        .filter_map(|item| item.binding.as_ref());
    let patterns = bindings.chain(rule.attributes.iter().map(|attribute| &attribute.pattern));
    let own: Vec<&str> = patterns
        .flat_map(|pattern| code::bound_names(&pattern.text, language))
        .collect();
    let pure = if language == Language::Rust {
        PURE_RUST
    } else {
        PURE_OCAML
    };
    let is_pure = |word: &str| {
        let is_constructor =
            word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase);
        is_constructor
            || word == "_"
            || word.starts_with(|c: char| c.is_ascii_digit())
            || own.contains(&word)
            || pure.split_whitespace().any(|known| known == word)
    };
    let pieces = code::significant(&code.text, language);
    // `?` fails in Rust, and `!` reads a reference in OCaml.
    let sign = if language == Language::Rust { "?" } else { "!" };
    pieces
        .iter()
        .any(|piece| piece.text == sign || piece.kind == Kind::Word && !is_pure(piece.text))
        || language == Language::OCaml && code::ocaml::may_have_effect(&code.text)
}

/// For each rule, some code in it or below it that may have an effect.
fn effects(cfg: &Cfg) -> Vec<Option<&Code>> {
    let grammar = &cfg.grammar;
    let mut todo: Vec<(usize, &Code)> = Vec::new();
    for id in cfg.useful_rules() {
        for (_, alternative) in cfg.alternatives(id) {
            let arguments = alternative
                .items
                .iter()
                .flat_map(|item| item.expr.arguments());
            let mut codes = alternative.code().into_iter().chain(arguments);
            let found = codes.find(|code| {
                may_have_effect(code, &grammar.rules[id], alternative, grammar.language)
            });
            todo.extend(found.map(|code| (id.index(), code)));
        }
    }
    let callers = graph::reversed(&cfg.references());
    let mut found = vec![None; callers.len()];
    while let Some((rule, code)) = todo.pop() {
        if found[rule].is_none() {
            found[rule] = Some(code);
            todo.extend(callers[rule].iter().map(|&caller| (caller, code)));
        }
    }
    found
}

/// Finds two pieces of code with side effects that would run in the wrong order, if the rules for
/// which `is_late` holds run their code only with their caller's action. The one that should run
/// first comes first.
pub fn overtaken(cfg: &Cfg, is_late: impl Fn(RuleId) -> bool) -> Option<[&Code; 2]> {
    let effects = effects(cfg);
    cfg.written().find_map(|production| {
        let mut with_effects = production
            .rules()
            .filter(|rule| effects[rule.index()].is_some());
        let first = with_effects.find(|&rule| is_late(rule))?;
        let second = with_effects.find(|&rule| !is_late(rule))?;
        Some([effects[first.index()]?, effects[second.index()]?])
    })
}

/// For each rule, whether it has no attributes and must still be deferred.
fn rules_to_defer(cfg: &Cfg) -> Vec<bool> {
    let grammar = &cfg.grammar;
    let has_attributes = |rule: RuleId| !grammar.rules[rule].attributes.is_empty();
    let has_effect: Vec<bool> = effects(cfg).iter().map(Option::is_some).collect();
    let mut references = cfg.references();
    for callees in &mut references {
        callees.retain(|&callee| has_effect[callee]);
    }
    // The rules that stand to the right of a deferred rule, and all the rules inside those.
    let mut is_behind = vec![false; references.len()];
    loop {
        let waits = |rule: RuleId| is_behind[rule.index()] || has_attributes(rule);
        let mut roots = Vec::new();
        for id in cfg.useful_rules() {
            for (_, alternative) in cfg.alternatives(id) {
                let is_impure = |code: &Code| {
                    may_have_effect(code, &grammar.rules[id], alternative, grammar.language)
                };
                // An argument is computed only when its call runs.
                let is_late = |item: &&Item| {
                    item.expr
                        .rule()
                        .is_some_and(|rule| waits(rule) && has_effect[rule.index()])
                        || item.expr.arguments().iter().any(is_impure)
                };
                let later = alternative
                    .items
                    .iter()
                    .skip_while(|item| !is_late(item))
                    .skip(1);
                let rules = later.filter_map(|item| item.expr.rule()).map(RuleId::index);
                roots.extend(rules.filter(|&rule| has_effect[rule]));
            }
        }
        let wider = graph::reachable(&references, roots);
        if wider == is_behind {
            let rules = cfg.grammar.rules.indices();
            return rules
                .map(|rule| is_behind[rule.index()] && !has_attributes(rule))
                .collect();
        }
        is_behind = wider;
    }
}

/// Finds code that would run too early unless its rule is deferred.
pub fn too_early(cfg: &Cfg) -> Option<&Code> {
    let mut rules = rules_to_defer(cfg).into_iter().zip(effects(cfg));
    rules.find(|each| each.0)?.1
}

impl Prepared {
    /// Gives the attribute `()` to each rule that must be deferred.
    pub fn keep_action_order(&mut self) -> Checked<()> {
        let waits = rules_to_defer(&self.cfg);
        if !waits.contains(&true) {
            return Ok(());
        }
        let mut grammar = std::mem::take(&mut self.cfg.grammar);
        wrap_entry_points(&mut grammar, &waits);
        let language = grammar.language;
        let unit_type = if language == Language::Rust {
            "()"
        } else {
            "unit"
        };
        let waits = |rule: RuleId| waits.get(rule.index()) == Some(&true);
        for (id, rule) in grammar.rules.iter_mut_enumerated() {
            if waits(id) {
                rule.attributes.push(Attribute {
                    pattern: Text::new("()", rule.name.span),
                    declared_type: Some(Text::new(unit_type, rule.name.span)),
                    threaded: false,
                });
            }
            rule.each_expr_mut(&mut |expr| {
                let is_wanted = expr.rule().is_some_and(waits);
                if let (ExprKind::Call(call), true) = (&mut expr.kind, is_wanted) {
                    call.arguments = vec![Code::new("()", expr.span, language)];
                }
            });
        }
        self.is_rewritten = true;
        self.replace(grammar)
    }
}

/// Gives the name of each deferred entry point to a new rule that calls it, so that the user's
/// program need not pass the attribute.
fn wrap_entry_points(grammar: &mut Grammar, waits: &[bool]) {
    let mut names = Names::of_rules(grammar);
    for position in 0..grammar.start.len() {
        let entry = grammar.start[position];
        if !waits[entry.index()] {
            continue;
        }
        let rule = &mut grammar.rules[entry];
        let (name, span) = (rule.name.clone(), rule.name.span);
        rule.name.text = names.fresh(&format!("inner_{}", name.text));
        let call = Alternative::of([Expr::call(entry, Vec::new(), span)], span);
        let wrapper = Rule {
            origin: Origin::Written,
            result_type: rule.result_type.clone(),
            ..Rule::helper(name, vec![call])
        };
        grammar.start[position] = grammar.rules.push(wrapper);
    }
}
