//! Test grammars that are put together from parts.
//!
//! An alternative is a list of words, in which `~` stands for a space. The first rule is `top`. A
//! rule whose name begins with `group` is written as a group where it is used. Two words are special:
//! `KEY` matches `@a` and `@b`, and `GOOD` is a `KEY` with a predicate that only `@a` passes.

use super::{Case, Feature};
use std::collections::BTreeSet;

#[derive(Clone, Default)]
pub struct Rule {
    pub name: String,
    /// `%hidden`, `%inline` or nothing.
    pub prefix: &'static str,
    pub alternatives: Vec<Vec<String>>,
    /// Whether it adds 1 to the attribute that it hands down.
    pub deepens: bool,
}

#[derive(Clone, Default)]
pub struct Grammar {
    pub features: Vec<Feature>,
    pub declarations: Vec<String>,
    pub rules: Vec<Rule>,
    /// Whether each rule has an action that notes its name. Predicates and attributes imply that.
    pub has_actions: bool,
}

/// A word's binding with its `=`, its symbol, and its suffix.
pub fn parts(word: &str) -> (&str, &str, &str) {
    let is_bound = word.starts_with(char::is_lowercase) && word[1..].starts_with('=');
    let (binding, rest) = word.split_at(if is_bound { 2 } else { 0 });
    let end = match rest.strip_prefix('"') {
        Some(literal) => literal.find('"').unwrap() + 2,
        None if rest.starts_with('%') => rest.len(),
        None => rest.find(['?', '*', '+', '[']).unwrap_or(rest.len()),
    };
    (binding, &rest[..end], &rest[end..])
}

impl Grammar {
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    pub fn declare(&mut self, declarations: &str) {
        let lines = declarations.lines().map(|line| line.trim().to_owned());
        self.declarations.extend(lines);
    }

    pub fn rule(&self, name: &str) -> Option<&Rule> {
        self.rules.iter().find(|rule| rule.name == name)
    }

    /// Adds alternatives, with ` | ` between them, to a rule that may be new.
    pub fn add(&mut self, name: &str, alternatives: &str) -> &mut Rule {
        let known = self.rules.iter().position(|rule| rule.name == name);
        let position = known.unwrap_or_else(|| {
            self.rules.push(Rule::default());
            self.rules.len() - 1
        });
        let rule = &mut self.rules[position];
        name.clone_into(&mut rule.name);
        let words = |text: &str| text.split_whitespace().map(str::to_owned).collect();
        rule.alternatives
            .extend(alternatives.split(" | ").map(words));
        rule
    }

    /// Whether some rule derives just itself, or some list has an item that may be empty.
    pub fn is_cyclic(&self) -> bool {
        let mut empty: Vec<&str> = Vec::new();
        let is_empty = |word: &str, empty: &[&str]| {
            let (_, symbol, suffix) = parts(word);
            symbol.starts_with('%') || suffix.starts_with(['?', '*']) || empty.contains(&symbol)
        };
        // Each pair is a rule and a symbol that can make up the whole of it.
        let mut wholes = BTreeSet::new();
        for rule in (0..self.rules.len()).flat_map(|_| &self.rules) {
            for words in &rule.alternatives {
                let solid: Vec<&String> = words.iter().filter(|w| !is_empty(w, &empty)).collect();
                empty.extend(solid.is_empty().then_some(rule.name.as_str()));
                for word in words {
                    let (_, symbol, suffix) = parts(word);
                    if suffix.starts_with(['*', '+']) && empty.contains(&symbol) {
                        return true;
                    }
                    if solid.is_empty() || solid == [word] {
                        let inner = wholes.iter().filter(|(outer, _)| *outer == symbol);
                        let inner: Vec<&str> = inner.map(|&(_, inner)| inner).collect();
                        let all = inner.into_iter().chain([symbol]);
                        wholes.extend(all.map(|inner| (rule.name.as_str(), inner)));
                    }
                }
            }
        }
        wholes.iter().any(|(outer, inner)| outer == inner)
    }

    pub fn case(&self, inputs: Vec<String>, programs: Vec<String>) -> Case {
        let has_attributes = self.has(Feature::ChangingAttributes);
        let has_predicates = self.has(Feature::Predicates);
        let has_actions = self.has_actions || has_attributes || has_predicates;
        let text = |has_actions, has_predicates| {
            let printer = Printer {
                grammar: self,
                has_actions,
                has_attributes: has_actions && has_attributes,
                has_predicates,
                bindings: 0,
            };
            printer.text()
        };
        let deepening = (self.rules.iter()).filter(|rule| rule.deepens && has_attributes);
        Case {
            grammar: text(has_actions, true),
            features: self.features.clone(),
            without_predicates: has_predicates.then(|| text(false, false)),
            deepening: has_actions.then(|| deepening.map(|rule| rule.name.clone()).collect()),
            inputs,
            programs,
        }
    }
}

struct Printer<'a> {
    grammar: &'a Grammar,
    has_actions: bool,
    has_attributes: bool,
    has_predicates: bool,
    /// How many predicates have been written, each with a binding of its own.
    bindings: usize,
}

impl Printer<'_> {
    fn text(mut self) -> String {
        let grammar = self.grammar;
        let mut text = String::from("%language rust ;\n%start top ;\n");
        if grammar.has(Feature::Predicates) {
            text += match self.has_predicates {
                true => "%token KEY /@[ab]/ ;\n",
                false => "%token KEY_A /@[a]/ ;\n%token KEY_B /@[b]/ ;\n",
            };
        }
        text.extend(grammar.declarations.iter().map(|line| format!("{line}\n")));
        if self.has_actions {
            text += "{ use crate::note; }\n";
        }
        for rule in &grammar.rules {
            if !rule.name.starts_with("group") {
                text += self.rule(rule).trim_start();
            }
        }
        text
    }

    fn takes_attribute(&self, rule: &Rule) -> bool {
        self.has_attributes && rule.name != "top" && rule.prefix != "%inline"
    }

    fn rule(&mut self, rule: &Rule) -> String {
        let Rule { name, prefix, .. } = rule;
        let (attribute, depth) = match self.takes_attribute(rule) {
            true => ("[d: u32]", "d"),
            false => ("", "0"),
        };
        let (result, action) = match *prefix {
            _ if !self.has_actions => ("", String::new()),
            "" => (" -> ()", format!(" {{ note({name:?}, {depth}) }}")),
            _ => (" -> ()", " {}".to_owned()),
        };
        let argument = format!("{depth}{}", if rule.deepens { " + 1" } else { "" });
        let alternatives = self.alternatives(rule, &argument, &action);
        format!("{prefix} {name}{attribute}{result} : {alternatives} ;\n")
    }

    fn alternatives(&mut self, rule: &Rule, argument: &str, action: &str) -> String {
        let alternative = |words: &Vec<String>| {
            let is_macro = words.iter().any(|word| word.starts_with("%expand"));
            let words = words.iter().map(|word| self.word(word, argument));
            words.collect::<Vec<_>>().join(" ") + if is_macro { "" } else { action }
        };
        let all: Vec<String> = rule.alternatives.iter().map(alternative).collect();
        all.join(" | ")
    }

    fn word(&mut self, word: &str, argument: &str) -> String {
        let (binding, symbol, suffix) = parts(word);
        let written = match (symbol, self.grammar.rule(symbol)) {
            ("KEY", _) if !self.has_predicates => "( KEY_A | KEY_B )".to_owned(),
            ("GOOD", _) => {
                self.bindings += 1;
                let key = format!("k{}", self.bindings);
                let never = match self.has_attributes {
                    true => format!(" || {argument} > 999"),
                    false => String::new(),
                };
                // With `%characters`, the value of a `KEY` is that of its two characters.
                let good = match self.grammar.has(Feature::Characters) {
                    true => r#"("@", "a")"#,
                    false => r#""@a""#,
                };
                match self.has_predicates {
                    true => format!("{key}=KEY =>{{ {key} == {good}{never} }}=>"),
                    false => format!("{key}=KEY_A"),
                }
            }
            (_, Some(rule)) if symbol.starts_with("group") => {
                let action = if self.has_actions { " {}" } else { "" };
                let result = if self.has_actions { " -> ()" } else { "" };
                format!(
                    "( ( {} ){result} )",
                    self.alternatives(rule, argument, action)
                )
            }
            (_, Some(rule)) if self.takes_attribute(rule) => format!("{symbol}[{argument}]"),
            _ => symbol.to_owned(),
        };
        format!("{binding}{written}{suffix}").replace('~', " ")
    }
}
