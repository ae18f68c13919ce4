//! An OCaml module over the Ostap combinators.
//!
//! Ostap's `alt` keeps the first alternative that succeeds, which would lose sentences. So each
//! rule takes the rest of the parse as a continuation, and a failure there tries the next
//! alternative. Values are lazy, so that only the derivation that succeeds runs its actions. Left
//! recursion becomes a loop over left corners (Rosenkrantz and Lewis, "Deterministic left corner
//! parsing", 1970).
//!
//! If the grammar has conflicts, all derivations are tried. A rule calls its continuation once for
//! each position at which it can end, with a node that collects the derivations up to there. The
//! preferred derivation gives the value.

#[cfg(feature = "cli")]
mod harness;

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::precedence_free;
use crate::backends::shared::code::ocaml::{
    atom, comments, entry_name, ostap_methods, result, string, KEYWORDS, RANKS,
};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::messages::examples::Examples;
use crate::backends::shared::text::{code_lines, render_all};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{self, Alternative, Build, Code, Grammar, Language, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::plan::Plan;
use crate::ir::types::Types;
use crate::lower::Pass;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    closing_comments: Vec<String>,
    header: Vec<String>,
    footer: Vec<String>,
    methods: Vec<String>,
    is_ranked: bool,
    functions: Vec<Function>,
    entries: Vec<Entry>,
}

#[derive(Serialize)]
struct Function {
    comments: Vec<String>,
    head: String,
    /// For a function whose results are memoised, its number, counted from 1.
    number: Option<usize>,
    /// Whether it is the first function of its rule, and not the rest after a left corner.
    is_whole: bool,
    choices: Vec<PrintedAlternative>,
}

#[derive(Default, Serialize)]
struct PrintedAlternative {
    text: String,
    comments: Vec<String>,
}

#[derive(Serialize)]
struct Entry {
    head: String,
    call: String,
    value: &'static str,
}

struct Writer<'a> {
    cfg: &'a Cfg,
    /// The grammar before precedence was written out, and the rule of it that each rule is a copy
    /// of.
    original: &'a Grammar,
    sources: IndexVec<RuleId, RuleId>,
    /// `None` if no code runs.
    types: Option<&'a Types<'a>>,
    /// A predicate may tell apart two derivations of the same tokens, so all of them are tried.
    has_predicates: bool,
    /// Whether values are nodes that choose among derivations.
    is_ranked: bool,
    /// The production of the source that each is a copy of. A step between two copies has none.
    origins: IndexVec<ProductionId, Option<ProductionId>>,
    methods: IndexVec<TerminalId, Option<String>>,
    names: IndexVec<RuleId, String>,
    fresh: Names,
    /// For each rule, its *family*: the strongly connected component of left recursion that it
    /// belongs to.
    component: Vec<usize>,
    /// The productions of each family that begin with one of its rules, or with none.
    members: FxHashMap<(usize, Option<RuleId>), Vec<ProductionId>>,
    /// The functions that are called: a rule, or what is left of it once another of its family is
    /// complete.
    wanted: IndexMap<(RuleId, Option<RuleId>), String>,
}

pub const OSTAP: Descriptor = Descriptor {
    target: Target::Ostap,
    name: "ostap",
    extensions: &["ml"],
    generate,
    translates_lexer: |_| false,
    default_parser: None,
    has_main: false,
    notation: None,
    generator: Some(Generator {
        languages: &[Language::OCaml],
        expands_macros: false,
        runs_merge: false,
        is_native: false,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

fn generate(job: &mut Job) -> Checked<String> {
    let mut prepared = job.prepare(&OSTAP, Pass::BNF)?;
    prepared.without_end_token("ostap")?;
    let runs_code = !prepared.is_foreign && prepared.cfg.grammar.computes_values();
    let resolved = ResolvedAutomaton::new(&prepared.cfg)?;
    let free = precedence_free::compile(&prepared.cfg, &resolved, precedence_free::Shape::Nested)?;
    let original = prepared.cfg.grammar.clone();
    let mut sources = original.rules.indices().collect();
    let mut origins = prepared.cfg.productions.indices().map(Some).collect();
    if let Some(free) = free {
        origins = free.origins;
        prepared.cfg = free.cfg;
        sources = free.sources;
    }
    prepared.cfg.grammar.disambiguation.precedence.clear();
    crate::backends::shared::passes::acyclic::rewrite(
        &mut prepared,
        runs_code,
        "Ostap's parser would never end",
        &mut job.messages,
    )?;
    // A predicate needs its values before all derivations are known.
    let has_predicates = original.predicates().next().is_some();
    let is_ranked = resolved.splits && runs_code && !has_predicates;
    if resolved.splits && has_predicates {
        let warning = Diagnostic::warning(
            "where predicates leave several derivations, Ostap may choose another than yard",
        );
        let warning = warning
            .code(Deviation::OtherTrees.code())
            .at(original.start_name().span)
            .note("it takes the first that it finds, from the top down");
        job.messages.push(
            match Examples::of(&prepared.source).and_then(|mut all| all.ambiguous()) {
                Some(input) => warning
                    .note(format!("no predicate chooses among those of {input}"))
                    .inexact(),
                None => warning,
            },
        );
    }
    job.messages
        .extend(crate::backends::shared::code::ocaml::unseen_effects(
            &original, "Ostap",
        ));
    let cfg = &prepared.cfg;
    let types = runs_code.then(|| Types::infer(&original, &cfg.vocabulary));
    let entries: Vec<String> = cfg
        .grammar
        .start
        .iter()
        .map(|&start| entry_name(&cfg.grammar.name(start).text))
        .collect();
    let mut fresh = Names::reserving(
        KEYWORDS
            .split_whitespace()
            .chain(entries.iter().map(String::as_str)),
    );
    let names = cfg
        .grammar
        .rules
        .iter()
        .map(|rule| fresh.fresh(&format!("rule_{}", spelled(&rule.name.text))))
        .collect();
    let mut corners = vec![Vec::new(); cfg.grammar.rules.len()];
    for (id, alternative) in cfg.useful_rules().flat_map(|rule| cfg.alternatives(rule)) {
        let Some(first) = cfg.productions[id]
            .symbols
            .first()
            .and_then(|first| first.rule())
        else {
            continue;
        };
        let rule = cfg.productions[id].rule.index();
        corners[rule].push(first.index());
        // From the top down, a permutation would be tried in every order.
        let accumulates = alternative
            .build()
            .is_some_and(|build| build.continues() || matches!(build, Build::Unpack(_)));
        if accumulates {
            corners[first.index()].push(rule);
        }
    }
    let mut writer = Writer {
        cfg,
        original: &original,
        sources,
        types: types.as_ref(),
        has_predicates,
        is_ranked,
        origins,
        methods: ostap_methods(&cfg.vocabulary),
        names,
        fresh,
        component: graph::component_of(&corners),
        wanted: IndexMap::new(),
        members: FxHashMap::default(),
    };
    for (id, _) in cfg.useful_rules().flat_map(|rule| cfg.alternatives(rule)) {
        let key = (
            writer.component[cfg.productions[id].rule.index()],
            writer.corner(id),
        );
        writer.members.entry(key).or_default().push(id);
    }
    writer.refuse_changed_attributes()?;
    let entries = cfg
        .entry_rules()
        .zip(entries)
        .map(|(rule, name)| writer.entry(rule, &name))
        .collect();
    let mut functions = Vec::new();
    while let Some((&(goal, done), _)) = writer.wanted.get_index(functions.len()) {
        functions.push((
            (goal, done),
            writer.function(goal, done, prepared.is_foreign),
        ));
    }
    functions.sort_by_key(|each| each.0);
    let used = cfg.vocabulary.of_input().filter(|(_, token)| token.is_used);
    let file = File {
        comments: comments(&prepared.comments),
        closing_comments: comments(&prepared.closing_comments),
        header: cfg
            .grammar
            .header
            .iter()
            .map(|code| code.text.trim().to_owned())
            .collect(),
        footer: cfg
            .grammar
            .footer
            .iter()
            .map(|code| code.text.trim().to_owned())
            .collect(),
        methods: used
            .map(|(id, _)| writer.methods[id].clone().unwrap_or("look".to_owned()))
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect(),
        is_ranked,
        functions: functions.into_iter().map(|each| each.1).collect(),
        entries,
    };
    render_all(
        &[RANKS],
        "ostap",
        include_str!("../../templates/ostap.ml.tera"),
        &file,
    )
}

impl Writer<'_> {
    fn attributes(&self, rule: RuleId) -> &[grammar::Attribute] {
        self.sources
            .get(rule)
            .filter(|_| self.types.is_some())
            .map_or(&[], |&source| &self.original.rules[source].attributes)
    }

    /// The rule's attributes as OCaml parameters, each after a space.
    fn parameters(&self, rule: RuleId) -> String {
        (0..self.attributes(rule).len())
            .map(|at| format!(" yard_a{at}"))
            .collect()
    }

    fn corner(&self, id: ProductionId) -> Option<RuleId> {
        let production = &self.cfg.productions[id];
        production.symbols.first()?.rule().filter(|first| {
            self.component[first.index()] == self.component[production.rule.index()]
        })
    }

    fn refuse_changed_attributes(&self) -> Checked<()> {
        let plan = Plan::discarding(self.cfg, |_| false);
        let refuse = |id: ProductionId| {
            let rule = self.cfg.productions[id].rule;
            let call = &self.cfg.alternative(id)?.items.first()?.expr;
            let has_any =
                !self.attributes(self.corner(id)?).is_empty() || !self.attributes(rule).is_empty();
            let is_copy_step = plan[id].steps[0].is_copy;
            let error = Diagnostic::error(
                "the ostap target cannot change inherited attributes in a left recursion",
            );
            (has_any
                && !is_copy_step
                && !plan[id].steps[0].forwards_all(self.attributes(rule).len()))
            .then(|| {
                error
                    .at(call.span)
                    .help("pass the rule's own attributes unchanged, or use `-gen elkhound`")
            })
        };
        let mut errors: Vec<Diagnostic> =
            self.cfg.productions.indices().filter_map(refuse).collect();
        errors.dedup();
        unless_errors(errors, ())
    }

    fn name(&mut self, goal: RuleId, done: Option<RuleId>) -> String {
        let name = self
            .wanted
            .entry((goal, done))
            .or_insert_with(|| match done {
                None => self.names[goal].clone(),
                Some(done) => self.fresh.fresh(&format!(
                    "{}_after_{}",
                    self.names[goal],
                    &self.names[done]["rule_".len()..]
                )),
            });
        name.clone()
    }

    fn entry(&mut self, rule: RuleId, name: &str) -> Entry {
        let arguments: String = (0..self.attributes(rule).len())
            .map(|at| format!(" (lazy yard_a{at})"))
            .collect();
        let value = if self.types.is_some() {
            "Lazy.force value"
        } else {
            "value"
        };
        Entry {
            head: name.to_owned() + &self.parameters(rule),
            call: self.name(rule, None) + &arguments,
            value,
        }
    }

    fn function(&mut self, goal: RuleId, done: Option<RuleId>, is_foreign: bool) -> Function {
        let cfg = self.cfg;
        let family = self.component[goal.index()];
        let productions = self
            .members
            .get(&(family, done))
            .cloned()
            .unwrap_or_default();
        let is_recursive = cfg.productions_of[goal]
            .iter()
            .any(|&id| self.corner(id).is_some())
            || self.members.contains_key(&(family, Some(goal)));
        let recovers = |id: ProductionId| {
            let is_error = |symbol: &Symbol| matches!(symbol, Symbol::Terminal(token) if cfg.vocabulary.terminals[*token].terminal.is_error());
            cfg.productions[id].symbols.iter().any(is_error)
        };
        let seen = if self.is_ranked { " yard_seen" } else { "" };
        let mut choices = Vec::new();
        for (id, alternative) in productions
            .into_iter()
            .filter(|&id| !recovers(id))
            .filter_map(|id| Some((id, cfg.alternative(id)?)))
        {
            let next = if is_recursive {
                format!(
                    "{}{}{seen} yard_k",
                    self.name(goal, Some(cfg.productions[id].rule)),
                    self.parameters(goal)
                )
            } else {
                "yard_k".to_owned()
            };
            let action = alternative
                .code()
                .filter(|_| is_foreign)
                .map_or(Vec::new(), |action| code_lines(action));
            let lines = alternative
                .comments
                .iter()
                .chain(&action)
                .chain(&alternative.remark);
            choices.push(PrintedAlternative {
                text: self.printed_alternative(id, alternative, &next),
                comments: comments(lines),
            });
        }
        let finish = "Yard_combinators.seq Yard_combinators.empty (fun () -> yard_k yard_v0)";
        if done == Some(goal) {
            choices.push(PrintedAlternative {
                text: finish.to_owned(),
                ..PrintedAlternative::default()
            });
        }
        let rule = &cfg.grammar.rules[goal];
        // Two uses of an empty match would share one lazy value, and so run its action once.
        let is_kept = done.is_none()
            && !self.has_predicates
            && self.attributes(goal).is_empty()
            && !cfg.is_nullable(Symbol::Rule(goal));
        Function {
            number: is_kept.then_some(goal.index() + 1),
            is_whole: done.is_none(),
            comments: comments(
                rule.comments
                    .iter()
                    .chain(&rule.doc)
                    .filter(|_| done.is_none()),
            ),
            head: format!(
                "{}{}{} yard_k{}",
                self.name(goal, done),
                self.parameters(goal),
                done.map_or("", |_| seen),
                done.map_or("", |_| " yard_v0")
            ),
            choices,
        }
    }

    /// A parser for the alternative's items, which then calls `next` with the value.
    fn printed_alternative(
        &mut self,
        id: ProductionId,
        alternative: &Alternative,
        next: &str,
    ) -> String {
        let production = &self.cfg.productions[id];
        let mut steps = Vec::new();
        let skipped = usize::from(self.corner(id).is_some());
        for (position, (item, &symbol)) in alternative
            .items
            .iter()
            .zip(&production.symbols)
            .enumerate()
        {
            let parser = match symbol {
                _ if position < skipped => None,
                Symbol::Terminal(token) => {
                    let text = || {
                        string(
                            self.cfg.vocabulary.terminals[token]
                                .fixed_text()
                                .unwrap_or_default(),
                        )
                    };
                    let method = self.methods[token]
                        .clone()
                        .unwrap_or_else(|| format!("look {}", text()));
                    Some(format!(
                        "Yard_combinators.seq (yard_token (fun stream -> stream#{method}))"
                    ))
                }
                Symbol::Rule(callee) if item.expr.arguments().is_empty() => {
                    Some(self.name(callee, None) + &self.parameters(callee))
                }
                Symbol::Rule(callee) => {
                    let argument = |each: &Code| {
                        format!(
                            " (lazy ({}{}))",
                            self.bindings(id, position, each),
                            each.text.trim()
                        )
                    };
                    let arguments: String = item.expr.arguments().iter().map(argument).collect();
                    Some(self.name(callee, None) + &arguments)
                }
            };
            steps.extend(parser.map(|parser| format!("{parser} (fun yard_v{position} ->")));
            steps.extend(item.predicate.iter().map(|test| {
                let test = format!("{}{}", self.bindings(id, position + 1, test), test.text.trim());
                format!("Yard_combinators.seq (Yard_combinators.guard Yard_combinators.empty (fun () -> {test}) None) (fun () ->")
            }));
        }
        // Nothing may run while the list of choices is made.
        if steps.is_empty() {
            steps.push("Yard_combinators.seq Yard_combinators.empty (fun () ->".to_owned());
        }
        let value = if self.types.is_some() {
            format!("(lazy ({}))", self.value(id, alternative))
        } else {
            "()".to_owned()
        };
        let next = if self.is_ranked {
            self.packing(id, next)
        } else {
            next.to_owned()
        };
        format!(
            "{}\n    {next} {value}{}",
            steps.join("\n    "),
            ")".repeat(steps.len())
        )
    }

    /// A function that adds a value to the node for its rule and width, and calls `next` with the
    /// node if that is new.
    fn packing(&self, id: ProductionId, next: &str) -> String {
        let production = &self.cfg.productions[id];
        let width = |(at, symbol): (usize, &Symbol)| match symbol {
            Symbol::Terminal(_) => "1".to_owned(),
            Symbol::Rule(_) => format!("yard_v{at}.yard_width"),
        };
        let widths: Vec<String> = production.symbols.iter().enumerate().map(width).collect();
        let continues = self
            .cfg
            .alternative(id)
            .and_then(Alternative::build)
            .is_some_and(Build::continues);
        let rank = match self.origins[id].map(ProductionId::index) {
            None => "fun _ -> yard_rank_of yard_v0".to_owned(),
            Some(number) if continues => {
                format!("fun widths -> yard_in_list {number} widths (yard_rank_of yard_v0)")
            }
            Some(number) if self.cfg.grammar.rules[production.rule].accumulates() => {
                format!("fun widths -> yard_in_list {number} widths []")
            }
            Some(number) => format!("yard_rank {number}"),
        };
        format!(
            "yard_pack yard_seen {} [{}] ({rank}) ({next})",
            production.rule.index(),
            widths.join("; ")
        )
    }

    fn forced(&self, position: usize) -> String {
        let force = if self.is_ranked {
            "yard_force"
        } else {
            "Lazy.force"
        };
        format!("{force} yard_v{position}")
    }

    /// The value of an item. A list is built backwards, and reversed where it is used.
    fn item(&self, id: ProductionId, position: usize) -> String {
        let build = |id: ProductionId| self.cfg.alternative(id).and_then(Alternative::build);
        match self.cfg.productions[id].symbols[position] {
            Symbol::Terminal(token) => {
                let token = &self.cfg.vocabulary.terminals[token];
                token
                    .fixed_text()
                    .filter(|_| token.value_type.is_none())
                    .map_or(format!("yard_v{position}"), string)
            }
            Symbol::Rule(rule) => {
                let source = |rule: RuleId| &self.original.rules[self.sources[rule]];
                let is_list = source(rule).makes_list();
                let is_copy_step = build(id).is_none()
                    && self.sources[rule] == self.sources[self.cfg.productions[id].rule];
                let continues =
                    position == 0 && (is_copy_step || build(id).is_some_and(Build::continues));
                format!(
                    "({}({}))",
                    if is_list && !continues {
                        "List.rev "
                    } else {
                        ""
                    },
                    self.forced(position)
                )
            }
        }
    }

    /// The `let`s for the attributes, and the bindings of the first `count` items, that `reader`
    /// names.
    fn bindings(&self, id: ProductionId, count: usize, reader: &Code) -> String {
        let attributes = self
            .attributes(self.cfg.productions[id].rule)
            .iter()
            .enumerate();
        let attributes =
            attributes.map(|(at, each)| (&each.pattern, format!("Lazy.force yard_a{at}")));
        let items = self
            .cfg
            .alternative(id)
            .map_or(&[][..], |each| &each.items[..count])
            .iter()
            .enumerate();
        let all = attributes.chain(
            items.filter_map(|(at, item)| Some((item.binding.as_ref()?, self.item(id, at)))),
        );
        all.filter(|(pattern, _)| {
            code::bound_names(&pattern.text, Language::OCaml)
                .iter()
                .any(|name| reader.facts().reads(name))
        })
        .map(|(pattern, value)| format!("let {} = {value} in ", atom(&pattern.text)))
        .collect()
    }

    fn value(&self, id: ProductionId, alternative: &Alternative) -> String {
        let production = &self.cfg.productions[id];
        let source = self.sources[production.rule];
        let rules = production
            .symbols
            .iter()
            .enumerate()
            .filter(|(_, symbol)| symbol.rule().is_some());
        let in_order: String = rules
            .map(|(at, _)| format!("ignore ({}); ", self.forced(at)))
            .collect();
        let values: Vec<String> = (0..production.symbols.len())
            .map(|at| self.item(id, at))
            .collect();
        let action = alternative
            .code()
            .map(|code| self.bindings(id, values.len(), code) + code.text.trim());
        let declared = self.original.rules[source].result_type.as_ref();
        let is_unread = self.types.is_some_and(|types| types.discards(source))
            || alternative.action.is_none()
                && declared.is_some_and(|written| written.text == "unit");
        let value = result(alternative, action, &values, is_unread);
        in_order + if value.is_empty() { "()" } else { &value }
    }
}
