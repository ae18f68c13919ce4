//! The Rust expression for each token's and each production's value.
//!
//! Every name that generated code brings into an action's scope begins with `yard`, `Yard` or `YARD`.

use super::block;
use crate::analysis::types::{Type, Types};
use crate::backends::common::line_comment;
use crate::grammar::print::Printer;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{code, Alternative, Build, Language, RuleId, Text};
use crate::lr::cfg::{Cfg, ProductionId, Symbol};
use crate::source::Sources;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};

/// The variable that holds the span of an action's alternative.
pub const SPAN: &str = "yard_span";

pub struct Actions<'a> {
    pub cfg: &'a Cfg,
    /// The tokens with the types that the author gave them; in a tree, each is inside a `Leaf`.
    pub declared: &'a Vocabulary,
    pub types: &'a Types<'a>,
    pub sources: &'a Sources,
    pub builds_trees: bool,
    /// For each production, which items' values it uses.
    pub used: IndexVec<ProductionId, Vec<bool>>,
    /// Values wait on one stack for each of these types.
    pub stacks: IndexSet<String>,
    rule_stacks: IndexVec<RuleId, Option<usize>>,
    token_stacks: IndexVec<TerminalId, Option<usize>>,
    pub tracks_spans: bool,
    /// Each action's function without its name, and the comment above it.
    functions: IndexMap<String, String>,
}

/// The user's code with its place in the grammar on each line, which rustc's excerpts then show.
pub fn traced(written: &Text, sources: &Sources) -> String {
    let file = &sources.files[written.span.file];
    let (mut line, mut out, mut is_marked) = (file.line(written.span.start), String::new(), false);
    for piece in code::pieces(&written.text, Language::Rust) {
        if !is_marked && piece.kind != code::Kind::Space {
            out += &format!("/* {}:{line} */ ", line_comment(&file.name())[2..].trim().replace('*', "_"));
        }
        out += piece.text;
        line += piece.text.matches('\n').count();
        is_marked = !(piece.kind == code::Kind::Space && (piece.text.contains('\n') || !is_marked));
    }
    out.trim().to_owned()
}

pub fn variable(position: usize) -> String {
    format!("yard_{position}")
}

pub fn tuple(parts: &[String]) -> String {
    match parts {
        [only] => only.clone(),
        _ => format!("({})", parts.join(", ")),
    }
}

/// A binding as a Rust pattern. A plain name is mutable, since the action owns the value.
pub fn pattern(binding: &Text) -> String {
    if code::is_identifier(&binding.text) && binding.text != "_" {
        format!("mut {}", binding.text)
    } else {
        binding.text.clone()
    }
}

pub fn mentions_span(written: &Text) -> bool {
    written.text.contains(SPAN)
}

impl<'a> Actions<'a> {
    pub fn new(
        cfg: &'a Cfg,
        declared: &'a Vocabulary,
        types: &'a Types<'a>,
        sources: &'a Sources,
        builds_trees: bool,
    ) -> Self {
        let used_by = |id: ProductionId| {
            cfg.alternative(id).map_or(vec![false; 2], |each| types.used_items(cfg.productions[id].rule, each))
        };
        let used: IndexVec<ProductionId, Vec<bool>> = cfg.productions.indices().map(used_by).collect();
        let mut stacks = IndexSet::new();
        let mut stack_for = |of: Type| (of != Type::Unit).then(|| stacks.insert_full(of.spell(Language::Rust)).0);
        let rule_stack = |rule: RuleId| {
            Some(rule)
                .filter(|&rule| !cfg.productions_of[rule].is_empty())
                .and_then(|rule| stack_for(types.of_rule(rule)))
        };
        let rule_stacks = cfg.grammar.rules.indices().map(rule_stack).collect();
        let mut token_stacks = index_vec::index_vec![None; declared.terminals.len()];
        for (production, used) in cfg.productions.iter().zip(&used) {
            for (symbol, _) in production.symbols.iter().zip(used).filter(|(_, &used)| used) {
                let &Symbol::Terminal(token) = symbol else { continue };
                let info = &declared.terminals[token];
                if builds_trees || info.fixed_text().is_none() || info.value_type.is_some() {
                    token_stacks[token] = stack_for(types.of_terminal(token));
                }
            }
        }
        let tracks_spans = cfg.grammar.error_type.is_some() || cfg.grammar.actions().any(mentions_span);
        Actions {
            cfg,
            declared,
            types,
            sources,
            builds_trees,
            used,
            stacks,
            rule_stacks,
            token_stacks,
            tracks_spans,
            functions: IndexMap::new(),
        }
    }

    pub fn is_fallible(&self) -> bool {
        self.cfg.grammar.error_type.is_some()
    }

    /// The stack on which the symbol's value waits, unless nothing needs keeping.
    pub fn stack(&self, symbol: Symbol) -> Option<usize> {
        match symbol {
            Symbol::Terminal(token) => self.token_stacks[token],
            Symbol::Rule(rule) => self.rule_stacks[rule],
        }
    }

    /// The value of a symbol that has no stack.
    pub fn constant(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Terminal(token) if self.types.of_terminal(token) == Type::Text => {
                format!("{:?}", self.declared.terminals[token].fixed_text().unwrap_or(""))
            }
            _ => "()".to_owned(),
        }
    }

    pub fn rule_type(&self, rule: RuleId) -> String {
        self.types.of_rule(rule).spell(Language::Rust)
    }

    /// Whether shifting the token calls its function, for its value or for its action's sake.
    pub fn converts(&self, token: TerminalId) -> bool {
        self.token_stacks[token].is_some() || self.declared.terminals[token].action.is_some()
    }

    /// The token whose function this one uses. All whose value is their text, and is kept, share the first's.
    pub fn converter(&self, token: TerminalId) -> TerminalId {
        let is_plain = |id: &TerminalId| {
            let info = &self.declared.terminals[*id];
            self.token_stacks[*id].is_some()
                && info.action.is_none()
                && info.value_type.is_none()
                && super::tokens::payload(info).is_some()
        };
        Some(token).filter(is_plain).and_then(|_| self.declared.terminals.indices().find(is_plain)).unwrap_or(token)
    }

    /// The value of a production whose items have `values`, and whose span is in [`SPAN`] if spans are tracked.
    /// It may end in `?`.
    pub fn value(&mut self, id: ProductionId, values: &[String]) -> String {
        let rule = self.cfg.productions[id].rule;
        let alternative = self.cfg.alternative(id).expect("an entry's production has no value");
        let Some(action) = alternative.code() else {
            return if self.types.discards(rule) { "()".to_owned() } else { structural(alternative, values) };
        };
        // The code that builds a tree is yard's own, and names the values as its callers do.
        if self.builds_trees {
            let named = |word: &str| values.get(word.strip_prefix("yard_")?.parse::<usize>().ok()?).cloned();
            return code::replace_words(&action.text, Language::Rust, named);
        }
        let (mut parameters, mut arguments, mut statements) = (Vec::new(), Vec::new(), Vec::new());
        for (position, item) in alternative.items.iter().enumerate().filter(|(position, _)| self.used[id][*position]) {
            parameters.push(format!(
                "{}: {}",
                variable(position),
                self.types.of_expr(&item.expr).unwrap_or(Type::Unit).spell(Language::Rust)
            ));
            arguments.push(values[position].clone());
            statements.extend(
                item.binding.iter().map(|binding| format!("let {} = {};", pattern(binding), variable(position))),
            );
        }
        if mentions_span(action) {
            parameters.push(format!("{SPAN}: ::std::ops::Range<usize>"));
            arguments.push(format!("{SPAN}.clone()"));
        }
        statements.push(self.body(rule, action));
        let function = block(
            &format!("<'input>({}) -> {}", parameters.join(", "), self.returning(&self.rule_type(rule))),
            &statements,
        );
        let entry = self.functions.entry(function);
        let call = format!("yard_action_{}({})", entry.index(), arguments.join(", "));
        entry.or_insert_with(|| {
            let syntax = Printer { language: Language::Rust, builds: false }
                .words(&Alternative { action: None, ..alternative.clone() });
            line_comment(&format!("{} : {}", self.cfg.grammar.rules[rule].name.text, syntax.join(" ")))
        });
        self.propagated(call, SPAN)
    }

    /// The return type of a function that holds the user's code.
    pub fn returning(&self, value: &str) -> String {
        if self.is_fallible() {
            format!("::std::result::Result<{value}, YardFailure>")
        } else {
            value.to_owned()
        }
    }

    /// The expression that ends such a function.
    pub fn returned(&self, value: String) -> String {
        if self.is_fallible() {
            format!("Ok({value})")
        } else {
            value
        }
    }

    /// A call of such a function, whose failure becomes an error at `span`.
    pub fn propagated(&self, call: String, span: &str) -> String {
        if self.is_fallible() {
            format!("yard_located({call}, {span})?")
        } else {
            call
        }
    }

    /// The user's code as a block.
    pub fn code(&self, written: &Text) -> String {
        block("", &[traced(written, self.sources)])
    }

    pub fn body(&self, rule: RuleId, action: &Text) -> String {
        let code = self.code(action);
        self.returned(if self.types.discards(rule) { block("", &[format!("let _ = {code};")]) } else { code })
    }

    pub fn into_functions(self) -> Vec<String> {
        let named = |(number, (function, comment)): (usize, (String, String))| {
            format!("{comment}\n#[inline]\nfn yard_action_{number}{function}")
        };
        self.functions.into_iter().enumerate().map(named).map(|function| super::indented(&function)).collect()
    }
}

/// The value of an alternative that has no code.
pub fn structural(alternative: &Alternative, values: &[String]) -> String {
    let slots = |width: usize| (0..width).map(|slot| format!("yard_slot_{slot}")).collect::<Vec<_>>();
    match alternative.build() {
        None => tuple(&alternative.kept().map(|position| values[position].clone()).collect::<Vec<_>>()),
        Some(Build::EmptyList) => "Vec::new()".to_owned(),
        Some(Build::Singleton) => format!("vec![{}]", values[0]),
        Some(Build::Push) => {
            format!("{{ let mut yard_list = {}; yard_list.push({}); yard_list }}", values[0], values[1])
        }
        Some(Build::SameList) => values[0].clone(),
        Some(Build::Absent) => "None".to_owned(),
        Some(Build::Present) => format!("Some({})", values[0]),
        Some(&Build::Slots(width)) => tuple(&vec!["None".to_owned(); width]),
        Some(Build::Fill { width: 1, .. }) => format!("Some({})", values[1]),
        Some(Build::Fill { slot, .. }) => {
            format!("{{ let mut yard_slots = {}; yard_slots.{slot} = Some({}); yard_slots }}", values[0], values[1])
        }
        Some(Build::Unpack(filled)) => {
            let unpacked =
                slots(filled.len())
                    .into_iter()
                    .zip(filled)
                    .map(|(slot, &filled)| if filled { slot + ".unwrap()" } else { slot });
            format!(
                "{{ let {} = {}; {} }}",
                tuple(&slots(filled.len())),
                values[0],
                tuple(&unpacked.collect::<Vec<_>>())
            )
        }
    }
}
