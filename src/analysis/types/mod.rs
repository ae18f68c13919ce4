//! The types of a lowered grammar's rules, for targets that must spell them out.
//!
//! Only values that some code reads need a type. The others are never built.

mod spelling;

pub use spelling::{borrowing_from_input, Type};

use crate::diagnostic::{counted, Diagnostic};
use crate::grammar::scope::read_bindings;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{code, Alternative, Build, Expr, ExprKind, Grammar, Language, Origin, Rule, RuleId};
use crate::graph;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// A rule's value holds those of its items, so a type can double with each rule. Past this size it counts as unknown.
const LARGEST_INFERRED: usize = 1000;

pub struct Types<'a> {
    grammar: &'a Grammar,
    vocabulary: &'a Vocabulary,
    ids: FxHashMap<&'a str, RuleId>,
    rules: IndexVec<RuleId, Option<Type>>,
    /// The types of attributes that have none declared, taken from the variables that are passed for them.
    passed: IndexVec<RuleId, Vec<Option<Type>>>,
    needed: Vec<bool>,
}

impl<'a> Types<'a> {
    pub fn infer(grammar: &'a Grammar, vocabulary: &'a Vocabulary) -> Types<'a> {
        let passed = grammar.rules.iter().map(|rule| vec![None; rule.attributes.len()]).collect();
        let rules = index_vec::index_vec![None; grammar.rules.len()];
        let mut types = Types { grammar, vocabulary, ids: grammar.rule_ids(), rules, passed, needed: Vec::new() };
        types.needed = types.find_needed();
        let order: Vec<RuleId> =
            graph::components(&grammar.references()).into_iter().flatten().map(RuleId::new).collect();
        let families = types.families();
        loop {
            let mut changed = false;
            for &id in &order {
                if types.rules[id].is_none() {
                    types.rules[id] = types.rule_type(id).filter(|found| found.size() <= LARGEST_INFERRED);
                    changed |= types.rules[id].is_some();
                }
            }
            changed |= families.iter().fold(false, |changed, family| types.type_family(family) | changed);
            changed |= order.iter().rev().fold(false, |changed, &id| types.pass_attributes(id) | changed);
            if !changed {
                return types;
            }
        }
    }

    /// The unit where the type is unknown; see [`Types::errors`].
    pub fn of_rule(&self, rule: RuleId) -> Type {
        self.rules[rule].clone().unwrap_or(Type::Unit)
    }

    pub fn of_terminal(&self, terminal: TerminalId) -> Type {
        Type::of_token(&self.vocabulary.terminals[terminal], self.grammar.language)
    }

    pub fn of_expr(&self, expr: &Expr) -> Option<Type> {
        match &expr.kind {
            ExprKind::Terminal(terminal) => {
                Some(self.vocabulary.find(terminal).map_or(Type::Text, |id| self.of_terminal(id)))
            }
            _ => self.rules[self.callee(expr)?].clone(),
        }
    }

    pub fn of_attribute(&self, rule: RuleId, position: usize) -> Option<Type> {
        match &self.grammar.rules[rule].attributes[position].declared_type {
            Some(written) => self.substituted(&written.text, rule).map(Type::Written),
            None => self.passed[rule][position].clone(),
        }
    }

    /// As [`Types::of_attribute`], for a target that must write the type.
    pub fn required_attribute(&self, rule: RuleId, position: usize) -> Result<Type, Diagnostic> {
        self.of_attribute(rule, position).ok_or_else(|| {
            let attribute = &self.grammar.rules[rule].attributes[position];
            let name = &attribute.pattern.text;
            let help = match attribute.threaded {
                true => "a recursive macro's argument reads it here: bind it to a plain name, from a rule that states its type".to_owned(),
                false => format!("write `[{name}: Type]`"),
            };
            Diagnostic::error(format!("attribute `{name}` needs a type")).at(attribute.pattern.span).help(help)
        })
    }

    /// The errors for the attributes of `rules` that have no type.
    pub fn attribute_errors(&self, rules: impl Iterator<Item = RuleId>) -> Vec<Diagnostic> {
        let all = rules.flat_map(|rule| (0..self.passed[rule].len()).map(move |position| (rule, position)));
        all.filter_map(|(rule, position)| self.required_attribute(rule, position).err()).collect()
    }

    /// Whether the rule yields nothing, so that its items' values are dropped and so is what its actions return.
    pub fn discards(&self, rule: RuleId) -> bool {
        self.rules[rule] == Some(Type::Unit)
    }

    /// For each item of one of the rule's alternatives, whether its value is used.
    pub fn used_items(&self, rule: RuleId, alternative: &Alternative) -> Vec<bool> {
        let mut used = read_bindings(alternative, self.grammar.language);
        if !self.discards(rule) {
            yielded(alternative).into_iter().for_each(|position| used[position] = true);
        }
        used
    }

    fn callee(&self, expr: &Expr) -> Option<RuleId> {
        self.ids.get(expr.rule_name()?).copied()
    }

    fn find_needed(&self) -> Vec<bool> {
        let mut roots: Vec<usize> =
            self.grammar.start.iter().map(|start| self.ids[start.text.as_str()].index()).collect();
        let mut flows = vec![Vec::new(); self.rules.len()];
        for (id, rule) in self.grammar.rules.iter_enumerated() {
            let written = rule
                .attributes
                .iter()
                .filter_map(|attribute| attribute.declared_type.as_ref())
                .chain(&rule.result_type);
            let words: Vec<&str> =
                written.flat_map(|written| code::mentioned_names(&written.text, self.grammar.language)).collect();
            let in_types = rule.type_arguments.iter().filter(|(parameter, _)| words.contains(&parameter.as_str()));
            roots.extend(in_types.filter_map(|(_, argument)| self.callee(argument)).map(RuleId::index));
            let is_unit =
                |written: &crate::grammar::Text| Type::written(&written.text, self.grammar.language) == Type::Unit;
            let yields = !rule.result_type.as_ref().is_some_and(is_unit);
            roots.extend((yields && rule.result_type.is_some()).then_some(id.index()));
            for alternative in &rule.alternatives {
                let callee = |position: usize| self.callee(&alternative.items[position].expr).map(RuleId::index);
                let read = read_bindings(alternative, self.grammar.language);
                roots.extend((0..read.len()).filter(|&position| read[position]).filter_map(callee));
                flows[id.index()].extend(yielded(alternative).into_iter().filter(|_| yields).filter_map(callee));
            }
        }
        graph::reachable(&flows, roots)
    }

    /// A written type with the types of a macro's arguments in place of its parameters.
    pub fn substituted(&self, written: &str, rule: RuleId) -> Option<String> {
        let (language, mut complete) = (self.grammar.language, true);
        let text = code::replace_words(written, language, |word| {
            let (_, argument) =
                self.grammar.rules[rule].type_arguments.iter().find(|(parameter, _)| parameter == word)?;
            let found = self.of_expr(argument);
            complete &= found.is_some();
            found.map(
                |found| if language.is_ml() { format!("({})", found.spell(language)) } else { found.spell(language) },
            )
        });
        complete.then_some(text)
    }

    fn rule_type(&self, id: RuleId) -> Option<Type> {
        let rule = &self.grammar.rules[id];
        match &rule.result_type {
            Some(written) => match rule.type_arguments.iter().find(|(parameter, _)| *parameter == written.text) {
                Some((_, argument)) => self.of_expr(argument),
                None => self.substituted(&written.text, id).map(|text| Type::written(&text, self.grammar.language)),
            },
            None if !self.needed[id.index()] => Some(Type::Unit),
            None => rule.alternatives.iter().find_map(|alternative| self.alternative_type(id, alternative)),
        }
    }

    fn alternative_type(&self, rule: RuleId, alternative: &Alternative) -> Option<Type> {
        let item = |position: usize| self.of_expr(&alternative.items[position].expr);
        match (alternative.code(), alternative.build()) {
            (Some(action), _) => {
                let names = yielded_names(&action.text, self.grammar.language)?;
                names
                    .iter()
                    .map(|name| self.variable(rule, &alternative.items, name))
                    .collect::<Option<_>>()
                    .map(Type::tuple)
            }
            (_, None) => alternative.kept().map(item).collect::<Option<_>>().map(Type::tuple),
            (_, Some(Build::Present)) => Some(Type::Option(item(0)?.into())),
            (_, Some(Build::Unpack(filled))) => {
                let slots = match item(0)? {
                    Type::Tuple(slots) => slots,
                    only => vec![only],
                };
                let unpack = |(slot, &filled): (Type, &bool)| match slot {
                    Type::Option(value) if filled => *value,
                    slot => slot,
                };
                Some(Type::tuple(slots.into_iter().zip(filled).map(unpack).collect()))
            }
            _ => None,
        }
    }

    /// The type of the variable `name`, seen from the right of `items`.
    fn variable(&self, rule: RuleId, items: &[crate::grammar::Item], name: &str) -> Option<Type> {
        let language = self.grammar.language;
        let binds = |pattern: &str| code::bound_names(pattern, language).contains(&name);
        let (pattern, whole) =
            match items.iter().rfind(|item| item.binding.as_ref().is_some_and(|binding| binds(&binding.text))) {
                Some(item) => (&item.binding.as_ref()?.text, self.of_expr(&item.expr)),
                None => {
                    let attributes = &self.grammar.rules[rule].attributes;
                    let position = attributes.iter().rposition(|attribute| binds(&attribute.pattern.text))?;
                    (&attributes[position].pattern.text, self.of_attribute(rule, position))
                }
            };
        match (&yielded_names(pattern.trim_start_matches("mut "), language)?[..], whole?) {
            ([_], whole) => Some(whole),
            (names, Type::Tuple(parts)) => parts.get(names.iter().position(|each| *each == name)?).cloned(),
            _ => None,
        }
    }

    fn pass_attributes(&mut self, id: RuleId) -> bool {
        let mut changed = false;
        for alternative in &self.grammar.rules[id].alternatives {
            for (at, item) in alternative.items.iter().enumerate().filter(|(_, item)| !item.expr.arguments().is_empty())
            {
                let Some(callee) = self.callee(&item.expr) else { continue };
                for (position, argument) in item.expr.arguments().iter().enumerate().take(self.passed[callee].len()) {
                    if self.passed[callee][position].is_none() && code::is_identifier(&argument.text) {
                        self.passed[callee][position] = self.variable(id, &alternative.items[..at], &argument.text);
                        changed |= self.passed[callee][position].is_some();
                    }
                }
            }
        }
        changed
    }

    /// The sets of rules that build one list, or fill the slots of one permutation, between them.
    fn families(&self) -> Vec<Vec<RuleId>> {
        let mut links = vec![Vec::new(); self.rules.len()];
        for (id, rule) in self.grammar.rules.iter_enumerated() {
            let continuing =
                rule.alternatives.iter().filter(|alternative| alternative.build().is_some_and(Build::continues));
            for earlier in continuing.filter_map(|alternative| self.callee(&alternative.items[0].expr)) {
                links[id.index()].push(earlier.index());
                links[earlier.index()].push(id.index());
            }
        }
        let accumulates = |build: &Build| build.makes_list() || matches!(build, Build::Slots(_) | Build::Fill { .. });
        let is_member = |&rule: &usize| {
            self.grammar.rules[rule].alternatives.iter().any(|each| each.build().is_some_and(accumulates))
        };
        let families = graph::components(&links).into_iter().filter(|family| family.iter().any(is_member));
        families.map(|family| family.into_iter().map(RuleId::new).collect()).collect()
    }

    fn type_family(&mut self, family: &[RuleId]) -> bool {
        if family.iter().all(|&id| self.rules[id].is_some()) {
            return false;
        }
        let (mut element, mut slots) = (Some(Type::Unit), Vec::new());
        for alternative in family.iter().flat_map(|&id| &self.grammar.rules[id].alternatives) {
            let last = || self.of_expr(&alternative.items.last()?.expr);
            match alternative.build() {
                Some(Build::Singleton | Build::Push) => element = last(),
                Some(&Build::Fill { slot, width }) => {
                    slots.resize(slots.len().max(width), None);
                    slots[slot] = slots[slot].take().or_else(|| last().map(|value| Type::Option(value.into())));
                }
                _ => {}
            }
        }
        let found = if slots.is_empty() {
            element.map(|item| Type::List(item.into()))
        } else {
            slots.into_iter().collect::<Option<_>>().map(Type::tuple)
        };
        family.iter().for_each(|&id| self.rules[id] = self.rules[id].take().or(found.clone()));
        found.is_some()
    }

    /// The errors for those of `rules` whose type is needed and neither stated nor inferable.
    pub fn errors(&self, rules: impl Iterator<Item = RuleId> + Clone) -> Vec<Diagnostic> {
        let language = self.grammar.language;
        let is_cause =
            |rule: &Rule| rule.result_type.is_none() && rule.alternatives.iter().any(|each| each.code().is_some());
        let unknown: Vec<&Rule> =
            rules.clone().filter(|&id| self.rules[id].is_none()).map(|id| &self.grammar.rules[id]).collect();
        let mut causes: Vec<&Rule> = unknown.iter().copied().filter(|rule| is_cause(rule)).collect();
        if causes.is_empty() {
            causes.extend(
                unknown
                    .iter()
                    .rfind(|rule| rule.result_type.is_none() && rule.origin != Origin::Helper)
                    .or(unknown.first()),
            );
        }
        let reason = |rule: &Rule| {
            if is_cause(rule) {
                "the type of its action cannot be inferred"
            } else {
                "its value would contain itself, or be too large to write out"
            }
        };
        let mut errors: Vec<Diagnostic> = causes.into_iter().map(|rule| needs_type(rule).note(reason(rule))).collect();
        errors.extend(rules.clone().flat_map(|id| self.misfits(id)));
        for id in rules.filter(|&id| self.needed[id.index()] && self.grammar.rules[id].result_type.is_none()) {
            let rule = &self.grammar.rules[id];
            let plain = rule.alternatives.iter().filter(|alternative| alternative.action.is_none());
            let mut yields = plain.filter_map(|alternative| {
                Some((alternative.span, self.alternative_type(id, alternative)?.spell(language)))
            });
            let same = |a: &str, b: &str| a.replace(' ', "") == b.replace(' ', "");
            if let Some((first, (span, other))) =
                yields.next().and_then(|first| Some((first.clone(), yields.find(|each| !same(&each.1, &first.1))?)))
            {
                let error = Diagnostic::error("alternatives yield values of different types");
                let error = error
                    .label(span, format!("this yields `{other}`"))
                    .label(first.0, format!("this yields `{}`", first.1));
                errors.push(
                    error.help("give them actions, mark the items to leave out with `-`, or state the type `()`"),
                );
            }
        }
        errors.dedup();
        errors
    }

    /// The alternatives that yield a tuple or nothing although the rule's stated type plainly is neither.
    fn misfits(&self, id: RuleId) -> Vec<Diagnostic> {
        const SINGLE: &str = "bool char short int long float double unsigned size_t String Vec Option Box \
            u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64";
        let rule = &self.grammar.rules[id];
        let is_single = |written: &&crate::grammar::Text| {
            let first = written.text.split(|c| !code::is_word_character(c)).next().unwrap_or("");
            written.text.starts_with('&') || written.text.ends_with('*') || SINGLE.split(' ').any(|name| name == first)
        };
        let Some(written) = rule.result_type.as_ref().filter(is_single) else { return Vec::new() };
        let misfit = |alternative: &Alternative| {
            let error = Diagnostic::error(format!(
                "this alternative has no action, so it yields {}",
                counted(alternative.kept().count(), "value")
            ));
            let error = error.at(alternative.span).label(written.span, "but the type is that of one");
            error.help("give it an action, or mark all items but one with `-`, as in `-\"(\" expr -\")\"`")
        };
        rule.alternatives.iter().filter(|each| each.action.is_none() && each.kept().count() != 1).map(misfit).collect()
    }
}

fn needs_type(rule: &Rule) -> Diagnostic {
    let error = match rule.shown_name() {
        Some(name) => {
            Diagnostic::error(format!("rule `{name}` needs a type")).help(format!("write `{name} -> Type : …`"))
        }
        None => Diagnostic::error("this group needs a type").help("write `( … ) -> Type`"),
    };
    error.at(rule.name.span)
}

/// The items that make up an alternative's value without any written code.
fn yielded(alternative: &Alternative) -> Vec<usize> {
    match (alternative.code(), alternative.build()) {
        (Some(_), _) => Vec::new(),
        (_, Some(_)) => (0..alternative.items.len()).collect(),
        _ => alternative.kept().collect(),
    }
}

/// The variables of code that is one variable or a tuple of them; none for statements, which yield nothing.
fn yielded_names(text: &str, language: Language) -> Option<Vec<&str>> {
    let pieces = code::significant(text, language);
    let words: Vec<&str> = pieces.iter().map(|piece| piece.text).collect();
    match &words[..] {
        [] | ["(", ")"] => Some(Vec::new()),
        [.., ";"] | [.., "}"] if language == Language::C => (!text.contains("$$")).then(Vec::new),
        [.., ";"] => (!words.contains(&"return")).then(Vec::new),
        ["(", inside @ .., ")"] | inside => {
            let is_listed =
                |(at, word): (usize, &&str)| if at % 2 == 0 { code::is_identifier(word) } else { *word == "," };
            inside.iter().enumerate().all(is_listed).then(|| inside.iter().copied().step_by(2).collect())
        }
    }
}
