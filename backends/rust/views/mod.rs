//! Typed views of the lossless tree, and their visitor.
//!
//! A rule is an enum if its alternatives have labels, or if each is one rule or token. Any other
//! rule, and any other variant, is a struct with a method for each [slot](slots). Every name comes
//! from a written rule, a token, a binding or a label.

mod slots;

use crate::automata::lr::symbol_names::SymbolNames;
use crate::backends::shared::text::{line_comment, rule_comments};
use crate::code::rust::is_keyword;
use crate::grammar::naming::{plural, spelled, Names};
use crate::grammar::print::Printer;
use crate::grammar::{ExprKind, Field, Grammar, Origin, RuleId};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use heck::{ToSnakeCase, ToUpperCamelCase};
use indexmap::IndexMap;
use serde::Serialize;
use slots::{is_open, Content, Finder, Slot};

const NODE: &str = "yard::Node";
/// The names that the module itself needs.
const RESERVED: [&str; 6] = ["Self", "Option", "Some", "None", "Visitor", "Sized"];
/// The most variants, with those of the enums inside, that are found without a call. Only an
/// optimised build does so, since any other would give each of them its own room on the stack.
const MOST_INLINED: usize = 64;

#[derive(Serialize)]
pub struct RuleView {
    name: String,
    rule: u32,
    /// A pattern of its productions.
    productions: String,
    /// The code that makes it of `place`.
    value: String,
    /// Whether it is within `MOST_INLINED`.
    is_small: bool,
    comments: Vec<String>,
    /// What follows `enter_` and `leave_` in the visitor.
    hook: String,
    /// Empty unless it is an enum.
    variants: Vec<Variant>,
    /// The view itself, or those of its variants.
    structs: Vec<Struct>,
}

#[derive(Serialize)]
struct Variant {
    name: String,
    holds: String,
    /// A pattern of its productions.
    productions: String,
    /// The code that makes what it holds of `place`: the node, or its only child.
    value: String,
}

#[derive(Serialize)]
struct Struct {
    name: String,
    productions: String,
    accessors: Vec<Accessor>,
}

#[derive(Serialize)]
struct Accessor {
    name: String,
    /// The runtime's function: `one`, `optional` or `many`.
    how: &'static str,
    result: String,
    slot: String,
}

struct Writer<'a> {
    cfg: &'a Cfg,
    symbol_names: &'a SymbolNames,
    finder: Finder<'a>,
    is_cyclic: Vec<bool>,
    /// The type of each rule that has a view.
    names: IndexMap<RuleId, String>,
    taken: Names,
}

/// `source` is the grammar before it was lowered.
pub fn generate(cfg: &Cfg, symbol_names: &SymbolNames, source: &Grammar) -> Vec<RuleView> {
    let mut writer = Writer {
        cfg,
        symbol_names,
        finder: Finder::new(cfg),
        is_cyclic: cfg.cyclic_rules(),
        names: IndexMap::new(),
        taken: Names::reserving(RESERVED),
    };
    let mut rules: Vec<RuleId> = cfg
        .useful_rules()
        .filter(|&rule| !is_open(cfg, rule))
        .collect();
    // Written rules choose their names first.
    rules.sort_by_key(|&rule| cfg.grammar.rules[rule].origin != Origin::Written);
    for &rule in &rules {
        let mut wanted = writer.word(Symbol::Rule(rule)).to_upper_camel_case();
        if RESERVED.contains(&wanted.as_str()) {
            wanted += "Node";
        }
        writer.names.insert(rule, writer.taken.fresh_camel(&wanted));
    }
    let ids = source.rule_ids();
    let printer = Printer::of(source);
    let has_code = source.computes_values();
    let mut hooks = Names::default();
    let mut views = Vec::new();
    for rule in rules {
        let mut view = writer.rule(rule);
        view.hook = hooks.fresh(&view.name.to_snake_case());
        if let Some(&id) = cfg.grammar.rules[rule]
            .shown_name()
            .and_then(|name| ids.get(name))
        {
            view.comments = rule_comments(&source.rules[id]);
            if !has_code {
                view.comments
                    .extend(printer.rule(&source.rules[id]).lines().map(line_comment));
            }
        }
        views.push(view);
    }
    views
}

/// `3 | 5 | 6 | 7`, for a `match` of many arms. That becomes one jump, where ranges would become a
/// comparison each.
fn listed(productions: &[ProductionId]) -> String {
    let numbers: Vec<String> = productions.iter().map(|id| id.raw().to_string()).collect();
    numbers.join(" | ")
}

/// `3 | 5..=7`
fn ranges(productions: &[ProductionId]) -> String {
    let range = |run: &[ProductionId]| match run {
        [first, .., last] => format!("{}..={}", first.raw(), last.raw()),
        _ => run[0].raw().to_string(),
    };
    let runs = productions.chunk_by(|one, next| *one + 1 == *next);
    runs.map(range).collect::<Vec<_>>().join(" | ")
}

impl Writer<'_> {
    /// What the source calls the symbol, in snake case. An instance of a macro rule has the names
    /// of those arguments that are one rule or one token.
    fn word(&self, symbol: Symbol) -> String {
        let rules = &self.cfg.grammar.rules;
        let rule = match symbol {
            Symbol::Terminal(token) => {
                return self.cfg.vocabulary.terminals[token]
                    .terminal
                    .spelled()
                    .to_snake_case()
            }
            Symbol::Rule(rule) => &rules[rule],
        };
        let mut words = vec![rule.shown_name().unwrap_or_default()];
        for (_, argument) in &rule.type_arguments {
            match &argument.kind {
                ExprKind::Terminal(terminal) => words.push(terminal.text()),
                _ => words.extend(argument.rule().and_then(|inner| rules[inner].shown_name())),
            }
        }
        let words: Vec<String> = words.into_iter().map(spelled).collect();
        words.join("_").to_snake_case()
    }

    fn type_of(&self, symbol: Symbol) -> &str {
        symbol.rule().map_or(NODE, |rule| &self.names[&rule])
    }

    fn is_fixed(&self, symbol: Symbol) -> bool {
        let token = symbol.terminal();
        token.is_some_and(|token| self.cfg.vocabulary.terminals[token].literal.is_some())
    }

    fn label(&self, id: ProductionId) -> Option<&str> {
        Some(&self.cfg.alternative(id)?.marks.label.as_ref()?.text)
    }

    /// The symbol of a production that is just one child, with no binding. An enum must not hold
    /// itself.
    fn sole(&self, id: ProductionId) -> Option<Symbol> {
        let ([item], &[symbol]) = (
            &self.cfg.alternative(id)?.items[..],
            &self.cfg.productions[id].symbols[..],
        ) else {
            return None;
        };
        let has_no_view = |rule: RuleId| is_open(self.cfg, rule) || self.is_cyclic[rule.index()];
        (!matches!(item.field, Field::Named(_)) && !symbol.rule().is_some_and(has_no_view))
            .then_some(symbol)
    }

    fn is_one_token(&self, productions: &[ProductionId]) -> bool {
        let is_token = |&id: &ProductionId| matches!(self.sole(id), Some(Symbol::Terminal(_)));
        productions.iter().all(is_token)
    }

    fn is_enum(&self, rule: RuleId) -> bool {
        let productions = &self.cfg.productions_of[rule];
        let has_label = productions.iter().any(|&id| self.label(id).is_some());
        let is_choice = productions.len() > 1
            && productions.iter().all(|&id| self.sole(id).is_some())
            && !self.is_one_token(productions);
        has_label || is_choice
    }

    /// An enum inside counts as often as it occurs, which may be exponentially often.
    fn is_small(&self, rule: RuleId) -> bool {
        let mut todo = vec![rule];
        let mut size = 0;
        while let Some(rule) = todo.pop() {
            let productions = &self.cfg.productions_of[rule];
            size += productions.len();
            if size > MOST_INLINED {
                return false;
            }
            let inside = productions.iter().filter_map(|&id| self.sole(id)?.rule());
            todo.extend(inside.filter(|&rule| self.is_enum(rule)));
        }
        true
    }

    /// The code that makes the symbol's view of the `Place` that `place` gives.
    fn value(&self, symbol: Symbol, place: &str) -> String {
        match symbol.rule() {
            Some(rule) if self.is_enum(rule) => format!("{}::at_({place})", self.names[&rule]),
            Some(rule) => format!("{}({place}.node)", self.names[&rule]),
            None => format!("{place}.node"),
        }
    }

    fn rule(&mut self, rule: RuleId) -> RuleView {
        let productions = &self.cfg.productions_of[rule];
        let mut view = RuleView {
            name: self.names[&rule].clone(),
            rule: rule.raw(),
            productions: listed(productions),
            value: self.value(Symbol::Rule(rule), "place"),
            is_small: self.is_small(rule),
            comments: Vec::new(),
            hook: String::new(),
            variants: Vec::new(),
            structs: Vec::new(),
        };
        if !self.is_enum(rule) {
            view.structs
                .push(self.structure(view.name.clone(), productions));
            return view;
        }
        for (name, members) in self.variants(productions) {
            let sole = self
                .sole(members[0])
                .filter(|_| members.len() == 1 || self.is_one_token(&members));
            let holds = match sole {
                Some(symbol) => self.type_of(symbol).to_owned(),
                None => {
                    let is_taken = self.taken.is_taken(&name);
                    let wanted = if is_taken {
                        format!("{name}{}", view.name)
                    } else {
                        name.clone()
                    };
                    let own = self.taken.fresh_camel(&wanted);
                    view.structs.push(self.structure(own.clone(), &members));
                    own
                }
            };
            let value = match sole {
                Some(symbol) => self.value(symbol, "place.sole()"),
                None => format!("{holds}(place.node)"),
            };
            view.variants.push(Variant {
                name,
                holds,
                productions: listed(&members),
                value,
            });
        }
        view
    }

    /// Alternatives with one label share a variant. One with none is named by its first token of
    /// fixed text, or else by its first child.
    fn variants(&self, productions: &[ProductionId]) -> Vec<(String, Vec<ProductionId>)> {
        let camel = |name: &str| spelled(name).to_upper_camel_case();
        let mut names = Names::reserving(["Self"]);
        let mut labels: IndexMap<&str, String> = IndexMap::new();
        for label in productions.iter().filter_map(|&id| self.label(id)) {
            labels
                .entry(label)
                .or_insert_with(|| names.fresh_camel(&camel(label)));
        }
        let mut variants: IndexMap<String, Vec<ProductionId>> = IndexMap::new();
        for copies in super::copies::of(self.cfg, productions.iter().copied()) {
            let name = self
                .label(copies[0])
                .map(|label| labels[label].clone())
                .unwrap_or_else(|| {
                    let slots = self.finder.of_node(&copies).0;
                    let symbols = || slots.values().flat_map(|content| &content.symbols).copied();
                    let telling = symbols()
                        .find(|&symbol| self.is_fixed(symbol))
                        .or(symbols().next());
                    names.fresh_camel(
                        &telling.map_or("Empty".to_owned(), |symbol| camel(&self.word(symbol))),
                    )
                });
            variants.entry(name).or_default().extend(copies);
        }
        variants.into_iter().collect()
    }

    fn structure(&self, name: String, productions: &[ProductionId]) -> Struct {
        let mut accessors = Vec::new();
        if productions.len() > 1 && self.is_one_token(productions) {
            accessors.push(Accessor {
                name: "token".to_owned(),
                how: "one",
                result: format!("{NODE}<'a>"),
                slot: "All".to_owned(),
            });
        } else {
            let mut slots: Vec<_> = self.finder.of_node(productions).0.into_iter().collect();
            // Bindings choose their names first.
            slots.sort_by_key(|(slot, _)| !matches!(slot, Slot::Field(_)));
            let mut taken = Names::reserving(["node", "cast", "within", "clone"]);
            for (slot, content) in &slots {
                accessors.extend(self.accessor(slot, content, &mut taken));
            }
        }
        Struct {
            name,
            productions: ranges(productions),
            accessors,
        }
    }

    /// A token of fixed text gets one only if it is bound, or may be there once or not at all.
    fn accessor(&self, slot: &Slot, content: &Content, taken: &mut Names) -> Option<Accessor> {
        let (word, slot) = match *slot {
            Slot::Field(ref name) => (
                spelled(name).to_snake_case(),
                format!("Field({})", self.symbol_names.word(name)),
            ),
            Slot::Unbound(symbol) => {
                let word = self.word(symbol);
                let word = match (self.is_fixed(symbol), content.may_repeat) {
                    (true, false) if !content.is_always_filled => word + "_token",
                    (true, _) => return None,
                    (false, true) => plural(&word),
                    (false, false) => word,
                };
                match symbol {
                    Symbol::Terminal(token) => (word, format!("Token({})", token.raw())),
                    Symbol::Rule(rule) => (word, format!("Rule({})", rule.raw())),
                }
            }
            Slot::Heirs | Slot::Heir(_) => return None,
        };
        let item = match content.symbols.len() {
            1 => self.type_of(content.symbols[0]),
            _ => NODE,
        };
        let (how, result) = match (content.may_repeat, content.is_always_filled) {
            (true, _) => ("many", format!("yard::Views<'a, {item}<'a>>")),
            (false, true) => ("one", format!("{item}<'a>")),
            (false, false) => ("optional", format!("Option<{item}<'a>>")),
        };
        Some(Accessor {
            name: taken.fresh(&if is_keyword(&word) { word + "_" } else { word }),
            how,
            result,
            slot,
        })
    }
}
