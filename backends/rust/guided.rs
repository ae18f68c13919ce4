//! Top-down evaluation, for rules with inherited attributes or predicates.
//!
//! Such a rule becomes a function whose parameters are its attributes and whose locals are its bindings. Groups and
//! lists that read those are written inside it, so Rust's own rules say what is moved and what is borrowed. Where
//! the input may be ambiguous, a second function searches for a derivation that the predicates allow.

use super::actions::{mentions_span, pattern, structural, tuple, variable, Actions, SPAN};
use super::reads::{continues, Reads};
use super::{block, indented, joined_arms, tokens};
use crate::analysis::types::{borrowing_from_input, Types};
use crate::backends::common::{line_comment, wrapped};
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::scope::Scope;
use crate::grammar::{code, Item, Language, RuleId, Text};
use crate::lr::cfg::{ProductionId, Symbol};
use serde::Serialize;

#[derive(Serialize)]
pub struct Guided {
    guides: String,
    searches: bool,
    /// The arms that settle a bottom-up rule's node, and those that evaluate a top-down rule's.
    settle: String,
    dispatch: String,
    functions: Vec<String>,
}

struct Writer<'a, 'b> {
    actions: &'a mut Actions<'b>,
    reads: &'a Reads<'b>,
    /// Inside a search: the variables that must outlive the attempt, so that code takes clones of them.
    kept: Option<Vec<String>>,
    /// The variables in scope that are `&mut`, which are reborrowed rather than cloned.
    exclusive: Vec<String>,
    /// The rules whose search functions are called.
    searched: indexmap::IndexSet<RuleId>,
}

/// An attribute's type. Its outermost reference is the caller's; what lies behind may borrow from the input.
pub fn attribute_type(types: &Types, rule: RuleId, position: usize) -> Result<String, Diagnostic> {
    let found = types.required_attribute(rule, position)?;
    let written = found.spell(Language::Rust);
    Ok(match written.strip_prefix('&').filter(|rest| !rest.starts_with('\'')) {
        Some(rest) => format!("&{}", borrowing_from_input(rest)),
        None => borrowing_from_input(&written),
    })
}

pub fn is_exclusive(written: &str) -> bool {
    written.starts_with('&')
        && code::significant(written, Language::Rust).iter().take(3).any(|piece| piece.text == "mut")
}

pub fn generate<'b>(actions: &mut Actions<'b>, reads: &Reads<'b>) -> Checked<Guided> {
    let cfg = actions.cfg;
    let called: Vec<RuleId> =
        cfg.useful_rules().filter(|&rule| reads.is_guided(rule) && !reads.is_inlined(rule)).collect();
    let attributes = called
        .iter()
        .flat_map(|&rule| (0..cfg.grammar.rules[rule].attributes.len()).map(move |position| (rule, position)));
    unless_errors(
        attributes.filter_map(|(rule, position)| attribute_type(actions.types, rule, position).err()).collect(),
        (),
    )?;
    let mut writer = Writer { actions, reads, kept: None, exclusive: Vec::new(), searched: indexmap::IndexSet::new() };
    let mut functions: Vec<String> = called.iter().map(|&rule| writer.function(rule)).collect();
    let free = || cfg.useful_rules().filter(|&rule| cfg.grammar.rules[rule].attributes.is_empty());
    let dispatch =
        free().filter(|&rule| reads.is_guided(rule)).map(|rule| match writer.actions.stack(Symbol::Rule(rule)) {
            Some(stack) => format!(
                "{0} => {{ let yard_value = self.rule_{0}(yard_node)?; self.values.stack_{stack}.push(yard_value) }}",
                rule.raw()
            ),
            None => format!("{0} => self.rule_{0}(yard_node)?,", rule.raw()),
        });
    let dispatch: Vec<String> = dispatch.collect();
    // The rules of one list or permutation share the search function of the last, which knows all their productions.
    let mut searcher = rustc_hash::FxHashMap::default();
    for rule in crate::graph::components(&cfg.references()).into_iter().flatten().rev().map(RuleId::new) {
        if reads.searches && reads.is_filtered(rule) && !reads.is_guided(rule) && !searcher.contains_key(&rule) {
            writer.searched.insert(rule);
            for id in reads.family(rule) {
                searcher.entry(cfg.productions[id].rule).or_insert(rule);
            }
        }
    }
    let settle = free()
        .filter_map(|rule| Some((rule.raw(), format!("self.search_{}(yard_node, 0)?", searcher.get(&rule)?.raw()))));
    let settle = joined_arms(settle);
    writer.searched.extend(cfg.entry_rules().filter(|&rule| reads.searches && reads.is_filtered(rule)));
    for next in 0.. {
        let Some(&rule) = writer.searched.get_index(next) else { break };
        functions.push(writer.search_function(rule));
    }
    let guide = |id: ProductionId| {
        let read = reads.items[id]
            .iter()
            .enumerate()
            .fold(0u64, |bits, (position, &read)| bits | u64::from(read) << position.min(63));
        format!("({}, {read})", reads.loops(id))
    };
    let nested = |code: &str, depth: usize| (0..depth).fold(code.to_owned(), |code, _| indented(&code));
    Ok(Guided {
        guides: wrapped(cfg.productions.indices().map(guide), "        "),
        searches: reads.searches,
        settle: nested(&settle.join("\n"), 4),
        dispatch: nested(&dispatch.join("\n"), 4),
        functions: functions.iter().map(|function| nested(function, 2)).collect(),
    })
}

impl Writer<'_, '_> {
    /// The parameters for those of the rule's attributes that are `wanted`. Enters the rule's scope.
    fn parameters(&mut self, rule: RuleId, wanted: impl Fn(usize) -> bool) -> String {
        self.exclusive.clear();
        let attributes = self.actions.cfg.grammar.rules[rule]
            .attributes
            .iter()
            .enumerate()
            .filter(|(position, _)| wanted(*position));
        let parameter = |(position, attribute): (usize, &crate::grammar::Attribute)| {
            let written = attribute_type(self.actions.types, rule, position).unwrap_or_default();
            self.exclusive.extend(is_exclusive(&written).then(|| attribute.pattern.text.clone()));
            format!(", {}: {written}", pattern(&attribute.pattern))
        };
        attributes.map(parameter).collect()
    }

    fn function(&mut self, rule: RuleId) -> String {
        let comment = line_comment(&self.actions.cfg.grammar.rules[rule].name.text);
        let (parameters, result) = (self.parameters(rule, |_| true), self.actions.rule_type(rule));
        let head = format!(
            "{comment}\nfn rule_{}(&mut self, yard_node: u32{parameters}) -> YardOutcome<{result}>",
            rule.raw()
        );
        block(&head, &[format!("Ok({})", self.evaluation(rule))])
    }

    fn search_function(&mut self, rule: RuleId) -> String {
        let read = &self.reads.attributes[rule];
        let parameters = self.parameters(rule, |position| read[position]);
        let head = format!(
            "fn search_{}(&mut self, yard_node: u32, yard_number: usize{parameters}) -> YardOutcome<Option<u32>>",
            rule.raw()
        );
        self.kept = Some(Vec::new());
        let body = self.search(rule);
        self.kept = None;
        block(&head, &[format!("Ok({body})")])
    }

    fn scope_of(&self, rule: RuleId) -> Vec<String> {
        Scope::of(&self.actions.cfg.grammar.rules[rule], Language::Rust).names().to_vec()
    }

    /// `code`, which holds the user's `written` code, made unable to move a variable that a search must keep.
    fn sparing(&self, written: &Text, code: String) -> String {
        let pieces = code::significant(&written.text, Language::Rust);
        let text_at = |at: usize| pieces.get(at).map_or("", |piece| piece.text);
        let may_move = |name: &&String| {
            let is_bare = |at: usize| {
                !["&", "mut", ".", "*"].contains(&text_at(at.wrapping_sub(1))) && ![".", "["].contains(&text_at(at + 1))
            };
            !self.exclusive.contains(name) && (0..pieces.len()).any(|at| text_at(at) == name.as_str() && is_bare(at))
        };
        let moved: indexmap::IndexSet<&String> = self.kept.iter().flatten().filter(may_move).collect();
        let mut statements: Vec<String> =
            moved.into_iter().map(|name| format!("let mut {name} = Clone::clone(&{name});")).collect();
        if statements.is_empty() {
            return code;
        }
        statements.push(code);
        block("", &statements)
    }

    fn argument(&self, written: &Text) -> String {
        match written.text.as_str() {
            name if self.exclusive.iter().any(|each| each == name) => format!("&mut *{name}"),
            _ => self.sparing(written, super::actions::traced(written, self.actions.sources)),
        }
    }

    /// Code for the callee at `yard_node`: a call of the function `name`, or `inline` with its attributes bound.
    fn enter(
        &mut self,
        callee: RuleId,
        item: &Item,
        name: &str,
        wanted: &[bool],
        inline: fn(&mut Self, RuleId) -> String,
    ) -> String {
        let attributes = &self.actions.cfg.grammar.rules[callee].attributes;
        let is_inlined = self.reads.is_inlined(callee);
        let (mut patterns, mut values, mut exclusive) = (Vec::new(), Vec::new(), self.exclusive.clone());
        for (position, (attribute, argument)) in
            attributes.iter().zip(item.expr.arguments()).enumerate().filter(|(position, _)| wanted[*position])
        {
            if is_inlined && attribute.threaded && attribute.pattern.text == argument.text {
                continue;
            }
            let written = attribute_type(self.actions.types, callee, position).ok();
            let is_reborrowed = self.exclusive.contains(&argument.text) || written.as_deref().is_some_and(is_exclusive);
            exclusive.extend(is_reborrowed.then(|| attribute.pattern.text.clone()));
            patterns
                .push((pattern(&attribute.pattern), written.filter(|_| !attribute.threaded).unwrap_or("_".to_owned())));
            values.push(if attribute.threaded && !is_reborrowed {
                format!("Clone::clone(&{})", argument.text)
            } else {
                self.argument(argument)
            });
        }
        if !is_inlined {
            return format!("self.{name}{})?", values.iter().map(|value| format!(", {value}")).collect::<String>());
        }
        let (patterns, types): (Vec<String>, Vec<String>) = patterns.into_iter().unzip();
        let mut statements = Vec::from_iter(
            (!values.is_empty()).then(|| format!("let {}: {} = {};", tuple(&patterns), tuple(&types), tuple(&values))),
        );
        let outer = std::mem::replace(&mut self.exclusive, exclusive);
        statements.push(inline(self, callee));
        self.exclusive = outer;
        block("", &statements)
    }

    /// The value of the item whose node is `yard_node`.
    fn item_value(&mut self, symbol: Symbol, item: &Item) -> String {
        match (symbol, self.actions.stack(symbol)) {
            (Symbol::Terminal(token), stack) if self.actions.converts(token) => {
                let value = tokens::converted(self.actions, token, "self.values.text");
                let rest = stack.map_or(format!("; {}", self.actions.constant(symbol)), |_| String::new());
                format!("{{ let yard_token = self.token(yard_node); {value}{rest} }}")
            }
            (Symbol::Terminal(_), _) => self.actions.constant(symbol),
            (Symbol::Rule(rule), _) if self.reads.is_guided(rule) => self.enter(
                rule,
                item,
                &format!("rule_{}(yard_node", rule.raw()),
                &vec![true; item.expr.arguments().len()],
                Self::evaluation,
            ),
            (_, Some(stack)) => format!("{{ self.bottom_up(yard_node)?; yard_pop(&mut self.values.stack_{stack}) }}"),
            (_, None) => "self.bottom_up(yard_node)?".to_owned(),
        }
    }

    /// The block that evaluates the rule at `yard_node`.
    fn evaluation(&mut self, rule: RuleId) -> String {
        let mut statements = Vec::new();
        // What a search evaluates is settled already, and a function is written for both uses.
        if self.reads.searches && self.reads.is_filtered(rule) && self.kept.is_none() {
            self.kept = Some(self.scope_of(rule));
            let found = if self.reads.is_inlined(rule) {
                block("", &["let yard_number = 0;".to_owned(), self.search(rule)])
            } else {
                self.own_search(rule)
            };
            self.kept = None;
            let settled = block(
                "if self.walk.is_undecided(yard_node)",
                &[format!("let yard_found = {found};"), "self.allowed(yard_found, yard_node)?".to_owned()],
            );
            statements.push(format!("let yard_node = {settled} else {{ yard_node }};"));
        }
        let (turns, firsts): (Vec<ProductionId>, Vec<ProductionId>) =
            self.reads.family(rule).into_iter().partition(|&id| self.reads.loops(id));
        let first = format!(
            "let mut yard_value: {} = match self.walk.turn(&mut yard_frame).unwrap()",
            self.actions.rule_type(rule)
        );
        let mut choice = |head: &str, productions: Vec<ProductionId>| {
            let mut arms = joined_arms(productions.into_iter().map(|id| (id.raw(), self.alternative(id))));
            arms.push("_ => unreachable!(),".to_owned());
            block(head, &arms) + ";"
        };
        statements.push("let mut yard_frame = self.walk.open(yard_node)?;".to_owned());
        statements.push(choice(&first, firsts));
        let later = (!turns.is_empty()).then(|| choice("yard_value = match yard_production", turns));
        statements.push(later.map_or("self.walk.turn(&mut yard_frame);".to_owned(), |later| {
            block("while let Some(yard_production) = self.walk.turn(&mut yard_frame)", &[later])
        }));
        statements.push("yard_value".to_owned());
        block("", &statements)
    }

    /// A call of the rule's search function with its own attributes.
    fn own_search(&mut self, rule: RuleId) -> String {
        self.searched.insert(rule);
        let attributes = self.actions.cfg.grammar.rules[rule].attributes.iter().zip(&self.reads.attributes[rule]);
        let arguments: String =
            attributes.filter(|each| *each.1).map(|each| format!(", {}", self.argument(&each.0.pattern))).collect();
        format!("self.search_{}(yard_node, 0{arguments})?", rule.raw())
    }

    fn alternative(&mut self, id: ProductionId) -> String {
        let cfg = self.actions.cfg;
        let (production, alternative) =
            (&cfg.productions[id], cfg.alternative(id).expect("an entry's production is not evaluated"));
        let (mut statements, mut values) = (Vec::new(), Vec::new());
        let outer = (self.kept.clone(), self.exclusive.clone());
        for (position, (item, &symbol)) in alternative.items.iter().zip(&production.symbols).enumerate() {
            let value = match position == 0 && self.reads.loops(id) {
                true => "yard_value".to_owned(),
                false => block(
                    "",
                    &["let yard_node = self.walk.child(&mut yard_frame);".to_owned(), self.item_value(symbol, item)],
                ),
            };
            let binding = item.binding.as_ref().filter(|binding| is_bindable(binding));
            let is_yielded = alternative.code().is_none() && !item.omitted;
            values.push(
                binding
                    .filter(|binding| code::is_identifier(&binding.text))
                    .map_or(variable(position), |name| name.text.clone()),
            );
            statements.push(match binding {
                Some(binding) if is_yielded && values[position] != binding.text => {
                    format!("let {0} = {value};\nlet {1} = Clone::clone(&{0});", variable(position), binding.text)
                }
                Some(binding) => format!("let {} = {value};", pattern(binding)),
                None => format!("let {} = {value};", variable(position)),
            });
            self.shadow(item);
            if let Some(predicate) = item.predicate.as_ref().filter(|_| self.kept.is_none()) {
                let head = format!("if !self.walk.is_settled(yard_node) && !{}", self.actions.code(predicate));
                statements.push(block(&head, &["return Err(self.rejected(&yard_frame));".to_owned()]));
            }
        }
        statements.push(match alternative.code() {
            Some(action) => self.action(production.rule, action),
            None if self.actions.types.discards(production.rule) => "()".to_owned(),
            None => structural(alternative, &values),
        });
        (self.kept, self.exclusive) = outer;
        block("", &statements)
    }

    /// Forgets the outer variables that the item's binding hides.
    fn shadow(&mut self, item: &Item) {
        let bound =
            item.binding.as_ref().map_or(Vec::new(), |binding| code::bound_names(&binding.text, Language::Rust));
        self.kept
            .iter_mut()
            .chain([&mut self.exclusive])
            .for_each(|names| names.retain(|name| !bound.contains(&name.as_str())));
    }

    fn action(&self, rule: RuleId, action: &Text) -> String {
        let mut code = self.actions.body(rule, action);
        // `return` and `?` leave the action, not the rule's function.
        if self.actions.is_fallible() || code::mentioned_names(&action.text, Language::Rust).contains(&"return") {
            code = format!(
                "yard_call(|| -> {} {})",
                self.actions.returning(&self.actions.rule_type(rule)),
                block("", &[code])
            );
        }
        let code = self.actions.propagated(self.sparing(action, code), "self.walk.span(&yard_frame)");
        if mentions_span(action) {
            return format!("let {SPAN} = self.walk.span(&yard_frame);\n{code}");
        }
        code
    }

    /// The block that gives derivation `yard_number` of the rule at `yard_node`, if the predicates allow that many.
    fn search(&mut self, rule: RuleId) -> String {
        let (outer, scope) = (self.kept.clone(), self.scope_of(rule));
        self.kept.get_or_insert_default().extend(scope);
        let mut arms = joined_arms(self.reads.family(rule).into_iter().map(|id| (id.raw(), self.attempt(id))));
        self.kept = outer;
        arms.push("_ => unreachable!(),".to_owned());
        let turn = [block("match yard_production", &arms), "yard_search.reduce();".to_owned()];
        let attempt = block("'yard_attempt: while let Some(yard_production) = yard_search.turn(&mut self.walk)", &turn);
        let is_general = !self.reads.attributes[rule].contains(&true);
        block(
            "",
            &[
                format!("let mut yard_search = self.searches.begin(&self.walk, yard_node, {is_general})?;"),
                block("while yard_search.attempt(&self.walk, yard_number)", &[attempt]),
                "self.searches.end(yard_search, yard_number)".to_owned(),
            ],
        )
    }

    fn attempt(&mut self, id: ProductionId) -> String {
        let cfg = self.actions.cfg;
        let (production, alternative) =
            (&cfg.productions[id], cfg.alternative(id).expect("an entry's production is not searched"));
        let (mut statements, outer) = (Vec::new(), (self.kept.clone(), self.exclusive.clone()));
        let skipped = usize::from(continues(&cfg.grammar.rules[production.rule], alternative));
        for (position, (item, &symbol)) in alternative.items.iter().zip(&production.symbols).enumerate().skip(skipped) {
            let found = match symbol.rule().filter(|&callee| self.reads.is_filtered(callee)) {
                Some(callee) => {
                    self.searched.extend((!self.reads.is_inlined(callee)).then_some(callee));
                    self.enter(
                        callee,
                        item,
                        &format!("search_{}(yard_node, yard_number", callee.raw()),
                        &self.reads.attributes[callee],
                        Self::search,
                    )
                }
                None => "self.searches.plain(&mut self.walk, yard_node, yard_number)".to_owned(),
            };
            let is_read = self.reads.items[id][position];
            statements.push("let (yard_node, yard_number) = yard_search.child();".to_owned());
            statements.push(format!("let Some(yard_node) = ({found}) else {{ break 'yard_attempt }};"));
            statements.push(format!("yard_search.take(yard_node, {is_read});"));
            if let Some(binding) = item.binding.as_ref().filter(|_| is_read) {
                statements.push(format!("let {} = {};", pattern(binding), self.item_value(symbol, item)));
                self.shadow(item);
                self.kept
                    .get_or_insert_default()
                    .extend(code::bound_names(&binding.text, Language::Rust).into_iter().map(str::to_owned));
            }
            if let Some(predicate) = &item.predicate {
                let test = self.sparing(predicate, self.actions.code(predicate));
                statements.push(block(&format!("if !{test}"), &["break 'yard_attempt;".to_owned()]));
            }
        }
        (self.kept, self.exclusive) = outer;
        block("", &statements)
    }
}

/// A binding may be named by a Rust keyword, as long as no code reads it.
fn is_bindable(binding: &Text) -> bool {
    binding.text != "_" && !super::KEYWORDS.split_whitespace().any(|keyword| keyword == binding.text)
}
