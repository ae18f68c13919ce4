//! What the backends share: fitting a grammar's code to a target, and laying out the result.

use super::Job;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::print::Printer;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Expr, Grammar, Item, Language, Origin, Rule, RuleId, Terminal, Text};
use crate::lower::{lower, Pass};
use crate::lr::cfg::Cfg;
use crate::lr::conflicts::Settled;
use crate::lr::dangling;
use crate::lr::explain::Explainer;

/// A grammar lowered for a target that runs code in one language.
pub struct Prepared {
    pub cfg: Cfg,
    /// The grammar as its author wrote it.
    pub source: Grammar,
    /// Whether the code is in another language. Then the actions are left in the grammar to become comments, and
    /// types and attributes are gone.
    pub is_foreign: bool,
    /// The comments that open the output: the source's, and a header or footer that the target cannot run.
    pub comments: Vec<String>,
    pub closing_comments: Vec<String>,
}

impl Job<'_> {
    /// Lowers the grammar through `last` for `target`, whose actions are written in `runs`.
    pub fn prepare(&mut self, target: &str, runs: Language, last: Pass) -> Checked<Prepared> {
        let source = std::mem::take(&mut self.grammar);
        if let Some(expansion) = source.expansions().next().filter(|_| target != "rust") {
            let error = Diagnostic::error(format!("the {target} target cannot expand syntax macros while it parses"))
                .at(expansion.text.span);
            return Err(error
                .help("translate the base grammar, and pass inputs through `yard expand` first; or use `-gen rust`")
                .into());
        }
        let mut grammar = source.clone();
        let (mut comments, mut closing_comments) = (grammar.comments.clone(), Vec::new());
        let is_foreign = grammar.language != runs;
        if is_foreign {
            self.report_foreign_code(&grammar, target, runs)?;
            comments.extend(grammar.header.iter().flat_map(code_lines));
            closing_comments.extend(grammar.footer.iter().flat_map(code_lines));
            grammar.drop_interface();
            grammar
                .tokens
                .iter_mut()
                .for_each(|token| comments.extend(token.action.take().map(|action| token_action(token, &action))));
        }
        let vocabulary = Vocabulary::of(&grammar);
        let mut lowered = lower(grammar, last)?;
        if is_foreign {
            // Lowering threads the variables that the commented actions read.
            lowered.drop_interface();
        }
        closing_comments.extend(lowered.closing_comments.iter().cloned());
        let cfg = Cfg::new(lowered, vocabulary)?;
        closing_comments.extend(unused_rules(&cfg));
        Ok(Prepared { cfg, source, is_foreign, comments, closing_comments })
    }

    fn report_foreign_code(&mut self, grammar: &Grammar, target: &str, runs: Language) -> Checked<()> {
        let (written, wanted) = (grammar.language.title(), runs.title());
        let way_out = format!("write the code in {wanted} and declare `%language {} ;`", runs.keyword());
        let refuse = |predicate: &Text| {
            let error = Diagnostic::error(format!("the {target} target cannot run a predicate written in {written}"));
            error
                .label(predicate.span, "without it the parser would accept more")
                .help(format!("{way_out}, or drop it with `--no-actions`"))
        };
        unless_errors(grammar.predicates().map(refuse).collect(), ())?;
        if let Some(code) = grammar.first_code().or(grammar.header.first()).or(grammar.footer.first()) {
            let warning =
                Diagnostic::warning(format!("the {target} target cannot run {written} code; it is kept as comments"));
            self.messages.push(warning.label(code.span, "the first such code").help(way_out));
        }
        Ok(())
    }

    /// Refuses `--main` for a target that has no such program.
    pub fn without_main(&self, target: &str) -> Checked<()> {
        let error = || {
            Diagnostic::error(format!("the {target} target has no `--main`"))
                .help("it is for `-gen rust` and `-gen bison`")
        };
        unless_errors(self.settings.main.then(error).into_iter().collect(), ())
    }
}

impl Prepared {
    /// Puts one new rule above the entry points. Where there are several, a first token says which is meant.
    pub fn add_single_start(&mut self) -> Checked<()> {
        let mut grammar = std::mem::take(&mut self.cfg.grammar);
        let mut tokens =
            Names::reserving(self.cfg.vocabulary.terminals.iter().filter_map(|token| token.terminal.name()));
        let entries = std::mem::take(&mut grammar.start);
        let mut alternative = |entry: &Text| {
            let marker = Terminal::Named(tokens.fresh(&format!("START_{}", spelled(&entry.text).to_uppercase())));
            let mut alternative = Alternative::of([Expr::call(&entry.text, Vec::new(), entry.span)], entry.span);
            let marker = Item { omitted: true, ..Item::plain(Expr::terminal(marker, entry.span)) };
            alternative.items.splice(0..0, (entries.len() > 1).then_some(marker));
            alternative
        };
        let name = Text::new(Names::of_rules(&grammar).fresh("yard_start"), entries[0].span);
        let start = Rule::helper(name.clone(), entries.iter().map(&mut alternative).collect());
        grammar.rules.insert(RuleId::new(0), start);
        grammar.start = vec![name];
        self.replace(grammar)
    }

    /// Goes on with a rewritten grammar, whose tokens keep their numbers.
    pub fn replace(&mut self, grammar: Grammar) -> Checked<()> {
        let mut vocabulary = std::mem::take(&mut self.cfg.vocabulary);
        vocabulary.add_used(&grammar);
        self.cfg = Cfg::new(grammar, vocabulary)?;
        Ok(())
    }

    /// The automaton for a target that cannot explore conflicts. If a dangling else is all that is left of them, it
    /// goes to the nearest rule, which keeps the language.
    pub fn settled_with_nearest_else(&mut self, messages: &mut Vec<Diagnostic>) -> Checked<Settled> {
        let settled = Settled::new(&self.cfg)?;
        if !settled.splits || !dangling::explains_all(&self.cfg, &settled.conflicts) {
            return Ok(settled);
        }
        let warning = Diagnostic::warning("an optional ending that fits several rules goes to the nearest");
        let warning = Explainer::new(&self.cfg, &settled.automaton).describe(&settled.conflicts[0], warning);
        messages.push(warning.help("the language is the same; `%conflicts yacc ;` makes this choice for every target"));
        self.cfg.grammar.yacc_conflicts = true;
        Settled::new(&self.cfg)
    }

    /// Refuses rules that match the end of the input.
    pub fn without_end_token(&self, target: &str) -> Checked<()> {
        let refuse = |rule: RuleId| {
            let error =
                Diagnostic::error(format!("the {target} target cannot match the end of the input inside a rule"));
            error
                .at(self.cfg.grammar.rules[rule].name.span)
                .help("remove `= 0`, and have the lexer give this token last")
        };
        unless_errors(
            self.cfg
                .end_rule
                .filter(|&rule| !self.cfg.productions_of[rule].is_empty())
                .map(refuse)
                .into_iter()
                .collect(),
            (),
        )
    }
}

/// The comments above a rule.
pub fn rule_comments(rule: &Rule) -> Vec<String> {
    line_comments(rule.comments.iter().chain(&rule.doc))
}

/// The comment lines after an alternative: its remark, and its action if the target cannot run that.
pub fn remarks(alternative: &Alternative, is_foreign: bool) -> Vec<String> {
    let mut lines = alternative.code().filter(|_| is_foreign).map_or(Vec::new(), code_lines);
    if let Some(first) = lines.first_mut() {
        first.insert_str(0, "{ ");
    }
    lines.last_mut().into_iter().for_each(|last| last.push_str(" }"));
    line_comments(lines.iter().chain(&alternative.remark))
}

fn token_action(token: &crate::grammar::TokenRule, action: &Text) -> String {
    let name = token.name().map_or("", |name| &name.text);
    format!("The value of {name}: {}", code_lines(action).join(" "))
}

/// Tools refuse or warn about rules that no parse can use, so those are kept as a comment.
fn unused_rules(cfg: &Cfg) -> Vec<String> {
    let printer = Printer { builds: false, ..Printer::of(&cfg.grammar) };
    let mut lines = Vec::new();
    for (id, rule) in cfg.grammar.rules.iter_enumerated() {
        let used: Vec<usize> =
            cfg.productions_of[id].iter().filter_map(|&production| cfg.productions[production].alternative).collect();
        let is_part_of_construct =
            rule.origin == Origin::Helper && rule.alternatives.iter().all(|each| each.build().is_some());
        if used.len() < rule.alternatives.len() && !is_part_of_construct {
            let mut unused = rule.clone();
            used.into_iter().rev().for_each(|position| drop(unused.alternatives.remove(position)));
            lines.extend(printer.rule(&unused).lines().map(str::to_owned));
        }
    }
    if !lines.is_empty() {
        lines.insert(0, "No input can use these rules:".to_owned());
    }
    lines
}

/// The lines of code, without the indentation that they share.
pub fn code_lines(code: &Text) -> Vec<String> {
    let mut lines = code.text.trim_end().lines().map(str::trim_end).skip_while(|line| line.is_empty()).peekable();
    let opens_line = code.text.trim_start_matches([' ', '\t']).starts_with('\n');
    let first = lines.next_if(|_| !opens_line).map(str::trim_start);
    let rest: Vec<&str> = lines.collect();
    let indentation = |line: &&str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let shared = rest.iter().filter(|line| !line.is_empty()).map(indentation).min().unwrap_or(0);
    first.into_iter().chain(rest.iter().map(|line| line.get(shared..).unwrap_or(""))).map(str::to_owned).collect()
}

/// A line of the user's text as a `//` comment that cannot reach past its line or reorder the code around it.
pub fn line_comment(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control() && c != '\t'
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
    };
    let line = format!("// {}", text.replace(is_unsafe, " "));
    let line = line.trim_end();
    // In C a final backslash, also as a trigraph, continues the comment on the next line.
    format!("{line}{}", if line.ends_with('\\') || line.ends_with("??/") { " ." } else { "" })
}

pub fn line_comments<'a>(lines: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    lines.into_iter().map(|line| line_comment(line)).collect()
}

/// Items separated by commas, in lines of moderate length.
pub fn wrapped(items: impl IntoIterator<Item = impl std::fmt::Display>, indentation: &str) -> String {
    use std::fmt::Write;
    let (mut out, mut line_start) = (String::new(), None);
    for item in items {
        if line_start.is_none_or(|start| out.len() - start > 100) {
            out += if line_start.is_some() { "\n" } else { "" };
            line_start = Some(out.len());
            out += indentation;
        } else {
            out.push(' ');
        }
        let _ = write!(out, "{item},");
    }
    out
}

/// Lays out `data`. A template whose name ends in `.html` escapes what it inserts.
pub fn render(name: &str, template: &str, data: &impl serde::Serialize) -> Checked<String> {
    render_all(&[], name, template, data)
}

/// As [`render`], for a template that includes `parts`.
pub fn render_all(parts: &[(&str, &str)], name: &str, template: &str, data: &impl serde::Serialize) -> Checked<String> {
    let mut tera = tera::Tera::new();
    let rendered = tera
        .add_raw_templates(parts.iter().copied().chain([(name, template)]))
        .and_then(|()| tera.render(name, &tera::Context::from_serialize(data)?));
    rendered.map_err(|error| {
        Diagnostic::error(format!("the template {name} is broken: {error}")).note("this is a fault in yard").into()
    })
}
