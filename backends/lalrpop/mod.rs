//! A grammar for LALRPOP, which takes only LR(1) grammars.

mod conflicts;
mod deferred;
mod families;
#[cfg(feature = "cli")]
mod harness;
mod header;
mod labels;
mod layout;
mod lexer;
mod macros;
mod original;
mod precedence_levels;
mod repeated;

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::precedence_free::{self, PrecedenceFree, Shape};
use crate::backends::shared::code::rust::{pattern, payload, structural, token_errors};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::messages::examples::Examples;
use crate::backends::shared::passes::action_order;
use crate::backends::shared::prepare::Prepared;
use crate::backends::shared::text::{line_comments, remarks, render, rule_comments};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::code;
use crate::code::rust::{is_keyword, KEYWORDS};
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Grammar, Language, RuleId, Text};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::plan::{Plan, SemanticAction};
use crate::ir::types::{Type, Types};
use crate::lower::Pass;
use conflicts::Operators;
use families::Condition;
use header::Header;
use heck::ToUpperCamelCase;
use index_vec::IndexVec;
use layout::Layout;
use serde::Serialize;

#[derive(Default, Serialize)]
struct File {
    comments: Vec<String>,
    closing_comments: Vec<String>,
    imports: Vec<String>,
    moved: Vec<String>,
    failure: Option<String>,
    /// Of a grammar that came from LALRPOP, its own `grammar` line and `extern` block.
    kept: Option<String>,
    lexer: lexer::Declaration,
    /// The rule that stands for `error`.
    recovery: Option<String>,
    rules: Vec<Rule>,
}

#[derive(PartialEq, Serialize)]
struct Rule {
    name: String,
    is_public: bool,
    is_inline: bool,
    result: String,
    comments: Vec<String>,
    alternatives: Vec<PrintedAlternative>,
}

#[derive(PartialEq, Serialize)]
struct PrintedAlternative {
    comments: Vec<String>,
    attributes: String,
    text: String,
    remarks: Vec<String>,
}

impl PrintedAlternative {
    fn plain(text: String) -> PrintedAlternative {
        PrintedAlternative {
            comments: Vec::new(),
            attributes: String::new(),
            text,
            remarks: Vec::new(),
        }
    }
}

struct Writer<'a> {
    cfg: &'a Cfg,
    /// The grammar before precedence was written out.
    original: &'a Grammar,
    /// Where functions of attributes borrow from the input, the names of their types.
    aliases: Option<indexmap::IndexMap<RuleId, String>>,
    macros: macros::Macros,
    /// `None` if the grammar computes no values.
    types: Option<&'a Types<'a>>,
    /// For each rule, the source's rule of which it is a copy. `types` knows only the source's
    /// rules.
    sources: IndexVec<RuleId, RuleId>,
    plan: Plan,
    header: &'a Header,
    operators: &'a Operators,
    layout: Layout,
    repeated: repeated::Repeated,
    is_foreign: bool,
    tokens: &'a IndexVec<TerminalId, String>,
    has_external_lexer: bool,
    /// For a token whose text must be converted, the rule that does so.
    converters: indexmap::IndexMap<TerminalId, String>,
}

pub const LALRPOP: Descriptor = Descriptor {
    target: Target::Lalrpop,
    name: "lalrpop",
    extensions: &["lalrpop"],
    generate,
    translates_lexer: |_| true,
    default_parser: None,
    has_main: false,
    notation: None,
    generator: Some(Generator {
        languages: &[Language::Rust],
        expands_macros: false,
        runs_merge: false,
        is_native: false,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

fn generate(job: &mut Job) -> Checked<String> {
    if let Some(file) = original::file(job)? {
        return rendered(&file);
    }
    let mut prepared = job.prepare(&LALRPOP, Pass::BNF)?;
    prepared.keep_action_order()?;
    let resolved = prepared.resolve_with_nearest_else(&mut job.messages)?;
    let cfg = &prepared.cfg;
    let grammar = &prepared.cfg.grammar;
    let refuse = |predicate: &crate::code::Code| {
        Diagnostic::error("LALRPOP has no predicates")
            .code(Deviation::Predicates.code())
            .at(predicate.span)
            .help("use `-gen rust`, or drop it with `--no-actions`")
    };
    unless_errors(grammar.predicates().map(refuse).collect(), ())?;
    prepared.without_end_token("lalrpop")?;
    job.messages
        .extend(prepared.ends_at_errors("LALRPOP", "give it an action that records the error"));
    let (free, operators) = without_precedence(&prepared, &resolved)?;
    let sources: IndexVec<RuleId, RuleId> = free.as_ref().map_or_else(
        || grammar.rules.indices().collect(),
        |free| free.sources.clone(),
    );
    let has_attributes = |rule: RuleId| !grammar.rules[sources[rule]].attributes.is_empty();

    let types = (!prepared.is_foreign && grammar.computes_values())
        .then(|| Types::infer(grammar, &cfg.vocabulary));
    unless_errors(
        types
            .iter()
            .flat_map(|types| {
                [
                    types.errors(cfg.useful_rules()),
                    types.attribute_errors(cfg.useful_rules()),
                    unwritable_types(cfg, types),
                ]
                .concat()
            })
            .chain(token_errors(&cfg.vocabulary))
            .collect(),
        (),
    )?;

    let original = grammar;
    let cfg = free.as_ref().map_or(cfg, |free| &free.cfg);
    let grammar = &cfg.grammar;
    if !prepared.is_foreign {
        job.messages
            .extend(inlined_out_of_order(cfg, &operators, &prepared.source));
    }
    let mut names = Names::reserving(["Self"]);
    let layout = Layout::new(&prepared.cfg, free.as_ref(), &operators, &mut names);
    let (lexer, mut tokens) = lexer::declare(cfg, &mut names, &mut job.messages)?;
    let error = tokens.iter_mut().find(|token| *token == "!");
    let recovery = error.map(|token| {
        *token = names.fresh_camel("Recovery");
        token.clone()
    });
    let converted = cfg.vocabulary.of_input().filter(|(_, token)| {
        lexer.is_built_in()
            && token.is_used
            && (token.action.is_some() || token.value_type.is_some())
    });
    let converters = converted
        .map(|(id, token)| {
            (
                id,
                names.fresh_camel(&(token.terminal.spelled().to_upper_camel_case() + "Value")),
            )
        })
        .collect();
    let mut header = Header::split(grammar, &mut job.messages);
    let aliases = types
        .as_ref()
        .is_some_and(|types| deferred::borrow_input(&prepared.cfg, types))
        .then(|| {
            header.imports.push("use super::*;".to_owned());
            header.imports.dedup();
            let deferred = cfg.useful_rules().filter(|&rule| has_attributes(rule));
            deferred
                .map(|rule| {
                    (
                        rule,
                        names.fresh_camel(&format!("{}Function", layout.names[rule])),
                    )
                })
                .collect()
        });
    let mut writer = Writer {
        repeated: Default::default(),
        cfg,
        original,
        aliases,
        macros: Default::default(),
        types: types.as_ref(),
        plan: Plan::discarding(cfg, |rule| {
            types
                .as_ref()
                .is_none_or(|types| types.discards(sources[rule]))
        }),
        sources,
        header: &header,
        operators: &operators,
        layout,
        is_foreign: prepared.is_foreign,
        tokens: &tokens,
        has_external_lexer: !lexer.is_built_in(),
        converters,
    };
    if let Some(free) = &free {
        writer.repeated = writer.find_repeated(free, &prepared.cfg, &mut names);
    }
    let (writer, mut rules) = macros::rules(writer, &prepared, &mut names);
    rules.extend(writer.shared_definitions());
    rules.extend(writer.guard_definitions());
    rules.extend(
        writer
            .converters
            .iter()
            .map(|(&token, name)| writer.converter(token, name)),
    );
    let file = File {
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&prepared.closing_comments),
        imports: header.imports.clone(),
        moved: line_comments(
            header
                .moved
                .iter()
                .chain(&writer.alias_definitions(&mut job.messages)),
        ),
        failure: grammar
            .error_type
            .as_ref()
            .map(|written| written.text.clone()),
        kept: None,
        lexer,
        recovery,
        rules,
    };
    rendered(&file)
}

/// The message for a rule that is marked `#[inline]` to remove a conflict, if its action would then
/// run after that of a later item.
fn inlined_out_of_order(cfg: &Cfg, operators: &Operators, source: &Grammar) -> Option<Diagnostic> {
    let is_late =
        |rule: RuleId| operators.is_inline(rule) || !cfg.grammar.rules[rule].attributes.is_empty();
    let [late, early] = action_order::overtaken(cfg, is_late)?;
    let warning = Diagnostic::warning(
        "LALRPOP needs a rule inlined, and would then run these actions in another order",
    )
    .code(Deviation::OtherTrees.code())
    .label(late.span, "this would run second")
    .label(early.span, "and this first")
    .help("move the effect into the action of the rule that uses both, or use `-gen rust`");
    let example = Examples::of(source).and_then(|mut all| all.using(&[late.span, early.span]));
    Some(match example {
        Some(input) => warning.note(format!("both run on {input}")).inexact(),
        None => warning,
    })
}

fn rendered(file: &File) -> Checked<String> {
    render(
        "lalrpop",
        include_str!("../../templates/lalrpop.tera"),
        file,
    )
}

/// The grammar with its precedence written out as rules, if it has any, and how to write its lists.
fn without_precedence(
    prepared: &Prepared,
    resolved: &ResolvedAutomaton,
) -> Checked<(Option<PrecedenceFree>, Operators)> {
    let source = &prepared.cfg;
    let attempt = |shape: Shape| {
        let free = precedence_free::compile(source, resolved, shape)?;
        let has_attributes = |rule: RuleId| {
            let rule = free.as_ref().map_or(rule, |free| free.sources[rule]);
            !source.grammar.rules[rule].attributes.is_empty()
        };
        let advice = || prepared.conflict_advice(resolved, "`-gen rust` or `-gen bison`");
        let operators = conflicts::check(
            free.as_ref().map_or(source, |free| &free.cfg),
            &has_attributes,
            &advice,
        );
        Checked::Ok((free, operators))
    };
    let (free, operators) = match attempt(Shape::Levels)? {
        // The unit productions between levels may cause a conflict of their own.
        (Some(free), Err(_)) if free.levels.iter().any(Option::is_some) => attempt(Shape::Nested)?,
        first => first,
    };
    Ok((free, operators?))
}

impl Writer<'_> {
    /// The symbol as the rule `within` writes it.
    fn symbol(&self, symbol: Symbol, within: RuleId) -> String {
        if let Some(parameter) = self.macros.parameter(within, symbol) {
            return parameter.to_owned();
        }
        match symbol {
            Symbol::Terminal(token) => self
                .converters
                .get(&token)
                .unwrap_or(&self.tokens[token])
                .clone(),
            Symbol::Rule(rule) => match self.operators.of(rule) {
                Some((item, repeat)) => format!("{}{repeat}", self.symbol(item, within)),
                None => self
                    .macros
                    .call(rule, |argument| self.symbol(argument, within))
                    .unwrap_or_else(|| self.layout.call(rule, within, None)),
            },
        }
    }

    fn result(&self, rule: RuleId) -> Type {
        self.types
            .map_or(Type::Unit, |types| types.of_rule(self.sources[rule]))
    }

    /// The rule without its alternatives.
    fn head(&self, rule: RuleId) -> Rule {
        Rule {
            name: match self.layout.is_joined(rule) {
                true => self.layout.names[rule].clone(),
                false => self.symbol(Symbol::Rule(rule), rule),
            },
            is_inline: self.operators.is_inline(rule),
            is_public: self.cfg.entry_rules().any(|entry| entry == rule),
            comments: rule_comments(&self.cfg.grammar.rules[rule]),
            alternatives: Vec::new(),
            result: if self.is_deferred(rule) {
                self.function_type(rule)
            } else {
                self.generic_type(rule)
                    .unwrap_or_else(|| declared(&self.result(rule)))
            },
        }
    }

    fn rule(&self, rule: RuleId) -> Rule {
        let choices = self.cfg.productions_of[rule]
            .iter()
            .map(|&id| self.printed_alternative(id, &Condition::default()));
        Rule {
            alternatives: choices.collect(),
            ..self.head(rule)
        }
    }

    fn printed_alternative(&self, id: ProductionId, condition: &Condition) -> PrintedAlternative {
        let alternative = self
            .cfg
            .alternative(id)
            .expect("an entry's production is not written");
        let result = self.result(self.cfg.productions[id].rule);
        let (mut words, conclusion) = match self.shared_call(id) {
            Some(call) => (vec![call], String::new()),
            None if self.involves_attributes(id) => self.deferring(id, &result),
            None => self.alternative(id, &result, &|position| self.item(id, position)),
        };
        let (guard, test) = self.layout.families.condition(condition);
        if let Some(guard) = guard {
            if conclusion.is_empty() {
                words[0] = format!("<{}>", words[0]);
            }
            words.insert(0, guard);
        }
        words.extend(test);
        words.push(conclusion);
        PrintedAlternative {
            comments: line_comments(&alternative.comments),
            remarks: remarks(alternative, self.is_foreign),
            ..PrintedAlternative::plain(words.join(" ").trim_end().to_owned())
        }
    }

    /// The symbols, as `item` writes them, and what follows them and their condition.
    fn alternative(
        &self,
        id: ProductionId,
        result: &Type,
        item: &dyn Fn(usize) -> String,
    ) -> (Vec<String>, String) {
        let evaluation = &self.plan[id];
        let action = evaluation.action().filter(|_| self.types.is_some());
        let bound = evaluation
            .steps
            .iter()
            .flat_map(|step| step.bound_names(Language::Rust));
        let mut fresh = Names::reserving(bound.chain(KEYWORDS.split_whitespace()));
        let mut words = Vec::new();
        let mut values = Vec::new();
        let mut statements = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate() {
            let symbol = item(position);
            let binding = step
                .binding
                .as_ref()
                .filter(|_| action.is_some() && step.is_read);
            let own_name = binding.map(|binding| binding.text.as_str()).filter(|name| {
                name.is_ascii() && code::is_identifier(name) && !is_keyword(name) && !is_taken(name)
            });
            let name = own_name.map_or_else(|| fresh.fresh(&format!("v{position}")), str::to_owned);
            let value = self
                .operators
                .adapted(step.symbol, &name, &|symbol, variable| {
                    self.unwrapped(symbol, variable)
                });
            if let Some(binding) = binding.filter(|_| own_name.is_none() || value != name) {
                statements.push(format!("let {} = {value};", pattern(binding)));
            }
            let is_changed = own_name
                .zip(action)
                .is_some_and(|(name, action)| action.facts().usage(name).may_change());
            let mutability = if is_changed && value == name {
                "mut "
            } else {
                ""
            };
            let is_used = self.types.is_some() && step.is_used();
            words.push(if is_used {
                format!("<{mutability}{name}:{symbol}>")
            } else {
                symbol
            });
            values.push(value);
        }
        let conclusion = match action {
            Some(action) => {
                if action.facts().reads_span() {
                    add_span(&mut words, &mut statements);
                }
                self.action(statements, action, result, evaluation.discards)
            }
            None if evaluation.discards => "=> ()".to_owned(),
            None if values == ["v0"]
                && evaluation.steps[0].is_yielded
                && matches!(evaluation.semantic_action, SemanticAction::Tuple(_))
                && is_writable(result) =>
            {
                return (vec![item(0)], String::new())
            }
            None => format!("=> {}", wrapped(structural(evaluation, &values), result)),
        };
        (words, conclusion)
    }

    /// The symbol's value, where that is not simply what LALRPOP puts in `variable`.
    fn unwrapped(&self, symbol: Symbol, variable: &str) -> Option<String> {
        let found = match symbol {
            Symbol::Terminal(token) if !self.converters.contains_key(&token) => {
                return self.plain_value(token)
            }
            Symbol::Terminal(token) => self.types?.of_terminal(token),
            Symbol::Rule(rule) => self.types?.of_rule(self.sources[rule]),
        };
        (!is_writable(&found)).then(|| {
            format!(
                "*{variable}.downcast::<{}>().unwrap()",
                found.spell(Language::Rust)
            )
        })
    }

    /// The value of a token that brings none from the user's lexer.
    fn plain_value(&self, token: TerminalId) -> Option<String> {
        let info = &self.cfg.vocabulary.terminals[token];
        let value = if Type::of_token(info, Language::Rust) == Type::Unit {
            "()".to_owned()
        } else {
            format!("{:?}", info.fixed_text().unwrap_or(""))
        };
        (info.terminal.is_error() || self.has_external_lexer && payload(info).is_none())
            .then_some(value)
    }

    fn body(&self, mut statements: Vec<String>, action: &Text, discards: bool) -> String {
        statements.splice(0..0, self.header.needed_by(action));
        let code = embedded(&action.text);
        let code = if code.contains('\n') {
            code
        } else {
            format!(" {} ", code.trim())
        };
        let code = if discards {
            format!(" let _ = {{{code}}}; ")
        } else {
            code
        };
        format!(
            "{{{}{code}}}",
            statements
                .iter()
                .map(|statement| format!(" {statement}"))
                .collect::<String>()
        )
    }

    fn action(
        &self,
        statements: Vec<String>,
        action: &Text,
        result: &Type,
        discards: bool,
    ) -> String {
        self.yielding(self.body(statements, action, discards), result)
    }

    fn yielding(&self, body: String, result: &Type) -> String {
        let body = wrapped(body, result);
        let result = declared(result);
        match &self.cfg.grammar.error_type {
            Some(failure) => format!(
                "=>? (|| -> ::std::result::Result<{result}, {}> {{ Ok({body}) }})().map_err(|error| lalrpop_util::ParseError::User {{ error }})",
                failure.text
            ),
            None => format!("=> {body}"),
        }
    }

    fn converter(&self, token: TerminalId, name: &str) -> Rule {
        let info = &self.cfg.vocabulary.terminals[token];
        let found = Type::of_token(info, Language::Rust);
        let action = match &info.action {
            Some(action) => self.action(Vec::new(), action, &found, false),
            None => format!("=> {}", if found == Type::Unit { "()" } else { "text" }),
        };
        let choice = PrintedAlternative::plain(format!("<text:{}> {action}", self.tokens[token]));
        Rule {
            name: name.to_owned(),
            is_public: false,
            is_inline: false,
            result: declared(&found),
            comments: Vec::new(),
            alternatives: vec![choice],
        }
    }
}

/// Whether LALRPOP has a use of its own for the name.
fn is_taken(name: &str) -> bool {
    ["input", "grammar"].contains(&name) || name.starts_with("__")
}

/// Gives an alternative the variable `yard_span`.
fn add_span(words: &mut Vec<String>, statements: &mut Vec<String>) {
    words.insert(0, "<yard_start:@L>".to_owned());
    words.push("<yard_end:@R>".to_owned());
    statements.push("let yard_span = yard_start.min(yard_end)..yard_end;".to_owned());
}

/// Whether LALRPOP's notation has the type. It lacks function pointers and arrays, among others; a
/// value of such a type travels as a `Box<dyn Any>`.
fn is_writable(of: &Type) -> bool {
    !of.has_written(&|facts| !facts.is_simple)
}

fn declared(of: &Type) -> String {
    if is_writable(of) {
        of.spell(Language::Rust)
    } else {
        "Box<dyn std::any::Any>".to_owned()
    }
}

fn wrapped(value: String, of: &Type) -> String {
    if is_writable(of) {
        value
    } else {
        format!(
            "{{ let value: {} = {value}; Box::new(value) }}",
            of.spell(Language::Rust)
        )
    }
}

/// The rules whose types can neither be written nor boxed.
fn unwritable_types(cfg: &Cfg, types: &Types) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for rule in cfg.useful_rules() {
        let of = types.of_rule(rule);
        let must_be_written = of.borrows_input()
            || !cfg.grammar.rules[rule].attributes.is_empty()
            || cfg.entry_rules().any(|entry| entry == rule);
        if must_be_written && !is_writable(&of) {
            let error = Diagnostic::error(format!(
                "LALRPOP cannot write the type `{}`",
                of.spell(Language::Rust)
            ));
            errors.push(
                error
                    .at(cfg.grammar.name(rule).span)
                    .help("give the type a name with `type`, and use that"),
            );
        }
    }
    errors
}

/// Escapes Rust code for LALRPOP, which replaces `<>` even in strings, and misreads raw strings.
fn embedded(text: &str) -> String {
    let safe = |piece: code::Piece| match piece.kind {
        code::Kind::Quoted if piece.text.starts_with('r') => {
            let inside = piece.text[1..].trim_matches('#');
            format!("{:?}", inside.get(1..inside.len() - 1).unwrap_or("")).replace("<>", "<\\x3e")
        }
        code::Kind::Quoted => piece.text.replace("<>", "<\\x3e"),
        code::Kind::Comment => piece.text.replace("<>", "< >"),
        _ if piece.text == "<" && text[piece.start..].starts_with("<>") => "< ".to_owned(),
        _ => piece.text.to_owned(),
    };
    code::pieces(text, Language::Rust).map(safe).collect()
}
