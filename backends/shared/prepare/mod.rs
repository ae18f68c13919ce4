//! Fits a grammar to a parser generator: lowers it, and deals with code that the target cannot run.

mod advice;
pub mod helper_names;

use super::messages::deviation::Deviation;
use super::messages::examples::Examples;
use super::text::code_lines;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::dangling;
use crate::automata::lr::explain::Explainer;
use crate::backends::{Descriptor, Job};
use crate::diagnostic::{unless_errors, Checked, Diagnostic, Severity};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::print::Printer;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{
    Alternative, Conflicts, Expr, Grammar, Item, Language, Origin, Rule, RuleId, Terminal, Text,
};
use crate::ir::cfg::Cfg;
use crate::lower::{lower, operators, Pass};

/// A grammar lowered for a target that runs code in one language.
pub struct Prepared {
    pub cfg: Cfg,
    /// The grammar before lowering.
    pub source: Grammar,
    /// Whether the code is in another language. Then the actions are left in the grammar to become
    /// comments, and types and attributes are gone.
    pub is_foreign: bool,
    /// Whether `cfg` has other rules than lowering `source` gives.
    pub is_rewritten: bool,
    /// The comments that open the output: the source's, and a header or footer that the target
    /// cannot run.
    pub comments: Vec<String>,
    pub closing_comments: Vec<String>,
}

impl Job<'_> {
    /// Lowers the grammar through `last` for a parser generator.
    pub fn prepare(&mut self, descriptor: &Descriptor, last: Pass) -> Checked<Prepared> {
        let generator = descriptor.generator.as_ref();
        let is_native = generator.is_some_and(|generator| generator.is_native);
        let target = descriptor.name;
        let source = std::mem::take(&mut self.grammar);
        let runs = generator.map(|generator| generator.language_for(&source));
        if let Some(expansion) = source
            .expansions()
            .next()
            .filter(|_| generator.is_none_or(|generator| !generator.expands_macros))
        {
            let error = Diagnostic::error(format!(
                "the {target} target cannot expand syntax macros while it parses"
            ))
            .at(expansion.text.span);
            return Err(error
                .help("translate the base grammar, and pass inputs through `yard expand` first; or use `-gen rust`")
                .into());
        }
        if let Some((_, place)) = source.lexing.declarable.first().filter(|_| !is_native) {
            let error = Diagnostic::error(format!(
                "the {target} target cannot keep track of declared names"
            ));
            return Err(error
                .label(*place, "what an input declares decides among these tokens")
                .help("take out the marks and keep a table in your lexer, or use `-gen rust`")
                .into());
        }
        if let Some(guard) = source.first_guard().filter(|_| !is_native) {
            let error = Diagnostic::error(format!(
                "the {target} target cannot test the next token in a rule"
            ));
            return Err(error
                .code(Deviation::RuleGuards.code())
                .label(guard, "without this guard the parser would accept more")
                .help("have the lexer give a token of its own there, or use `-gen rust`")
                .into());
        }
        // The target's parser reads tokens, and accepts the same sequences of them. It is the
        // target's lexer that refuses a choice among tokens.
        let takes_tokens = generator.is_some() && !is_native;
        if let Some(choice) = source.first_token_choice().filter(|_| takes_tokens) {
            let warning = Diagnostic::warning(format!(
                "the {target} target's parser cannot choose among tokens"
            ));
            self.messages.push(
                warning
                    .at(choice)
                    .help("its lexer must tell them apart by itself"),
            );
        }
        let mut grammar = source.clone();
        let has_antlr_disambiguation = is_native
            || descriptor
                .notation
                .as_ref()
                .is_some_and(|notation| notation.is_leftmost);
        // Only yard's own runtime lets a predicate see the derivations that would be dropped.
        let loses_disambiguation = grammar.disambiguation.is_leftmost()
            && (!has_antlr_disambiguation || !is_native && grammar.predicates().next().is_some());
        if loses_disambiguation {
            operators::run(&mut grammar);
        }
        let mut comments = grammar.comments.clone();
        let mut closing_comments = Vec::new();
        let is_foreign = Some(grammar.language) != runs;
        if is_foreign {
            self.report_foreign_code(&grammar, target, runs)?;
            comments.extend(grammar.header.iter().flat_map(code_lines));
            closing_comments.extend(grammar.footer.iter().flat_map(code_lines));
            grammar.drop_interface();
            for token in &mut grammar.tokens {
                if let Some(action) = token.action.take() {
                    comments.push(token_action(token, &action));
                }
            }
        }
        if !is_foreign {
            self.messages.extend(menhir_only(&grammar, target));
            if !generator.is_some_and(|generator| generator.runs_merge) {
                self.messages.extend(unrun_merge(&grammar, target));
            }
        }
        let vocabulary = Vocabulary::of(&grammar);
        let mut lowered = lower(grammar, last)?;
        if is_foreign {
            // Lowering threads the variables that the commented actions read.
            lowered.drop_interface();
        }
        if !is_native {
            helper_names::shorten(&mut lowered);
        }
        closing_comments.extend(lowered.closing_comments.iter().cloned());
        let cfg = Cfg::new(lowered, vocabulary)?;
        closing_comments.extend(unused_rules(&cfg));
        if loses_disambiguation {
            self.report_lost_disambiguation(&source, &cfg, target, is_foreign)?;
        }
        Ok(Prepared {
            cfg,
            source,
            is_foreign,
            is_rewritten: false,
            comments,
            closing_comments,
        })
    }

    /// Warns that the target may choose another derivation than ANTLR does. The language is the
    /// same, so the result is inexact only if other actions would run.
    fn report_lost_disambiguation(
        &mut self,
        source: &Grammar,
        cfg: &Cfg,
        target: &str,
        is_foreign: bool,
    ) -> Checked<()> {
        let resolved = ResolvedAutomaton::new(cfg)?;
        let Some(conflict) = resolved.conflicts.first() else {
            return Ok(());
        };
        let place = cfg
            .grammar
            .name(cfg.productions[conflict.reductions[0]].rule)
            .span;
        let warning = Diagnostic::warning(format!("the {target} target cannot choose among readings as ANTLR does"))
            .code(Deviation::OtherTrees.code())
            .label(place, "an input with several readings may get another tree")
            .help("`yard check` shows such inputs; `-gen rust` keeps the choice in a grammar with no predicate");
        let example = || {
            source.actions().next().filter(|_| !is_foreign)?;
            let mut rewritten = source.clone();
            operators::run(&mut rewritten);
            Examples::of(source)?.with_other_actions(&rewritten)
        };
        self.messages.push(match example() {
            Some(input) => warning
                .note(format!("on {input} it would run other actions"))
                .inexact(),
            None => warning,
        });
        Ok(())
    }

    fn report_foreign_code(
        &mut self,
        grammar: &Grammar,
        target: &str,
        runs: Option<Language>,
    ) -> Checked<()> {
        let written = grammar.language.title();
        let way_out = match runs {
            Some(runs) => format!(
                "write the code in {} and declare `%language {} ;`",
                runs.title(),
                runs.keyword()
            ),
            None => "use a target that runs code".to_owned(),
        };
        // Only ANTLR's grammars have Java.
        let for_predicates = match grammar.language {
            Language::Java => "say what it tests in a dialect, with `%means`",
            _ => &way_out,
        };
        let refuse = |predicate: &crate::code::Code| {
            let error = Diagnostic::error(format!(
                "the {target} target cannot run a predicate written in {written}"
            ));
            error
                .code(Deviation::Predicates.code())
                .label(predicate.span, "without it the parser would accept more")
                .help(format!("{for_predicates}, or drop it with `--no-actions`"))
        };
        unless_errors(grammar.predicates().map(refuse).collect(), ())?;
        if let Some(code) = grammar
            .first_code()
            .or(grammar.header.first())
            .or(grammar.footer.first())
        {
            let warning = Diagnostic::warning(format!(
                "the {target} target cannot run {written} code; it is kept as comments"
            ));
            self.messages.push(
                warning
                    .label(code.span, "the first such code")
                    .help(way_out),
            );
        }
        Ok(())
    }
}

impl Prepared {
    /// Puts one new start rule above the entry points. If there are several, an extra first token
    /// selects one, and without that token the first is used.
    pub fn add_single_start(&mut self) -> Checked<()> {
        let mut grammar = std::mem::take(&mut self.cfg.grammar);
        let mut tokens = Names::reserving(
            self.cfg
                .vocabulary
                .terminals
                .iter()
                .filter_map(|token| token.terminal.name()),
        );
        let entries = std::mem::take(&mut grammar.start);
        let mut alternatives = Vec::new();
        for &entry in &entries {
            let Text { text: name, span } = grammar.name(entry).clone();
            let mut alternative = Alternative::of([Expr::call(entry, Vec::new(), span)], span);
            if entries.len() > 1 {
                let marker = tokens.fresh(&format!("START_{}", spelled(&name).to_uppercase()));
                let mut expr = Expr::terminal(Terminal::Named(marker), span);
                if entry == entries[0] {
                    let name = Text::new(Names::of_rules(&grammar).fresh("yard_default"), span);
                    let omitted = Item {
                        omitted: true,
                        ..Item::plain(expr)
                    };
                    let absent = Alternative::of([], span);
                    let present = Alternative {
                        items: vec![omitted],
                        ..absent.clone()
                    };
                    let optional = grammar
                        .rules
                        .push(Rule::helper(name, vec![absent, present]));
                    expr = Expr::call(optional, Vec::new(), span);
                }
                alternative.items.insert(
                    0,
                    Item {
                        omitted: true,
                        ..Item::plain(expr)
                    },
                );
            }
            alternatives.push(alternative);
        }
        let name = Text::new(
            Names::of_rules(&grammar).fresh("yard_start"),
            grammar.name(entries[0]).span,
        );
        let others = grammar.rules.indices();
        let start = grammar.rules.push(Rule::helper(name, alternatives));
        grammar.start = vec![start];
        grammar.reorder(
            &std::iter::once(start)
                .chain(others)
                .collect::<Vec<RuleId>>(),
        );
        self.replace(grammar)
    }

    /// Replaces the grammar with a rewritten one. Its tokens keep their numbers.
    pub fn replace(&mut self, grammar: Grammar) -> Checked<()> {
        let mut vocabulary = std::mem::take(&mut self.cfg.vocabulary);
        vocabulary.add_used(&grammar);
        self.cfg = Cfg::new(grammar, vocabulary)?;
        Ok(())
    }

    /// The automaton for a target without GLR. If all conflicts are dangling `else`s, each goes to
    /// the nearest rule, which keeps the language. That is refused unless yard chooses the same
    /// derivation.
    pub fn resolve_with_nearest_else(
        &mut self,
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<ResolvedAutomaton> {
        let resolved = ResolvedAutomaton::new(&self.cfg)?;
        if !resolved.splits || !dangling::explains_all(&self.cfg, &resolved.conflicts) {
            return Ok(resolved);
        }
        if !dangling::prefers_nearest(&self.cfg, &resolved.conflicts) {
            let error = Diagnostic::error("an LR(1) parser cannot give an optional ending to the outer rule, as the order of the alternatives asks");
            let error = Explainer::new(&self.cfg, &resolved.automaton)
                .describe(&resolved.conflicts[0], error);
            let help = "put the shorter alternative first, or write `%conflicts yacc ;`; both give it to the nearest rule, and keep the language";
            return Err(error.code(Deviation::Conflicts.code()).help(help).into());
        }
        let note = Diagnostic::new(
            Severity::Note,
            "an optional ending that fits several rules goes to the nearest",
        );
        let note =
            Explainer::new(&self.cfg, &resolved.automaton).describe(&resolved.conflicts[0], note);
        messages.push(note.help(
            "the language is the same; `%conflicts yacc ;` makes this choice for every target",
        ));
        self.cfg.grammar.disambiguation.conflicts = Conflicts::Yacc;
        ResolvedAutomaton::new(&self.cfg)
    }

    /// The warning for a tool that would recover from a syntax error without telling its caller.
    pub fn ends_at_errors(&self, tool: &str, way_out: &str) -> Option<Diagnostic> {
        let mut tokens = self.cfg.vocabulary.terminals.iter();
        let token = tokens.find(|token| token.terminal.is_error() && token.is_used)?;
        let warning = Diagnostic::warning(format!(
            "{tool} would recover in silence, so the parser ends at the first error"
        ));
        Some(warning.at(token.span).help(format!(
            "the output has one rule that does so; to recover, {way_out}"
        )))
    }

    /// Refuses predicates in a grammar with conflicts, for a parser that tests them only after it
    /// has chosen a derivation. Without conflicts there is at most one derivation, so a false
    /// predicate simply rejects the input.
    pub fn without_predicates_among_conflicts(
        &self,
        target: &str,
        resolved: &ResolvedAutomaton,
    ) -> Checked<()> {
        let Some(predicate) = self
            .cfg
            .grammar
            .predicates()
            .next()
            .filter(|_| resolved.splits)
        else {
            return Ok(());
        };
        let message =
            format!("the {target} target cannot run a predicate in a grammar with conflicts");
        let error = Diagnostic::error(message)
            .code(Deviation::Predicates.code())
            .at(predicate.span);
        let error =
            Explainer::new(&self.cfg, &resolved.automaton).describe(&resolved.conflicts[0], error);
        Err(error
            .note("it chooses a derivation before it runs any action, so a predicate could not choose another")
            .help("change the rules so that no conflict remains, use `-gen rust` with code in Rust, or drop the predicate with `--no-actions`")
            .into())
    }

    /// Refuses rules that match the end of the input.
    pub fn without_end_token(&self, target: &str) -> Checked<()> {
        let Some(rule) = self
            .cfg
            .end_rule
            .filter(|&rule| !self.cfg.productions_of[rule].is_empty())
        else {
            return Ok(());
        };
        let error = Diagnostic::error(format!(
            "the {target} target cannot match the end of the input inside a rule"
        ));
        Err(error
            .at(self.cfg.grammar.name(rule).span)
            .help("remove `= 0`, and have the lexer give this token last")
            .into())
    }
}

/// The warning for code from Menhir that relies on what only Menhir provides.
fn menhir_only(grammar: &Grammar, target: &str) -> Option<Diagnostic> {
    let kept = grammar.menhir.as_ref()?;
    let has_keyword =
        |code: &&crate::code::Code| crate::code::ocaml::has_menhir_keyword(&code.text);
    let (what, place) = match grammar.actions().find(has_keyword) {
        Some(action) => ("Menhir's keywords, such as `$startpos`", action.span),
        None if kept.is_functor => ("`%parameter`", kept.written.span),
        None => return None,
    };
    let warning = Diagnostic::warning(format!("the {target} target does not have {what}"));
    Some(
        warning
            .label(place, "the output will not compile as it is")
            .help("rewrite this, or pass `--no-actions`"),
    )
}

fn unrun_merge(grammar: &Grammar, target: &str) -> Option<Diagnostic> {
    let merge = grammar
        .elkhound
        .iter()
        .find(|each| each.name() == "merge")?;
    let warning = Diagnostic::warning(format!(
        "the {target} target does not run Elkhound's `merge`"
    ));
    let warning = warning
        .code(Deviation::OtherTrees.code())
        .label(
            merge.symbol.span,
            "of several readings, the earlier alternative gives the value",
        )
        .help("put the reading that you want first, and remove the `merge`");
    Some(
        match Examples::of(grammar).and_then(|mut all| all.ambiguous()) {
            Some(input) => warning
                .note(format!("{input} has several readings"))
                .inexact(),
            None => warning,
        },
    )
}

fn token_action(token: &crate::grammar::TokenRule, action: &Text) -> String {
    let name = token.name().map_or("", |name| &name.text);
    format!("The value of {name}: {}", code_lines(action).join(" "))
}

/// Tools refuse or warn about rules that no parse can use, so those are kept as a comment.
fn unused_rules(cfg: &Cfg) -> Vec<String> {
    let printer = Printer::without_builds(&cfg.grammar);
    let mut lines = Vec::new();
    for (id, rule) in cfg.grammar.rules.iter_enumerated() {
        let used: Vec<usize> = cfg.productions_of[id]
            .iter()
            .filter_map(|&production| cfg.productions[production].alternative)
            .collect();
        let is_part_of_construct = rule.origin == Origin::Helper
            && rule.alternatives.iter().all(|each| each.build().is_some());
        if used.len() < rule.alternatives.len() && !is_part_of_construct {
            let mut unused = rule.clone();
            for position in used.into_iter().rev() {
                unused.alternatives.remove(position);
            }
            lines.extend(printer.rule(&unused).lines().map(str::to_owned));
        }
    }
    if !lines.is_empty() {
        lines.insert(0, "No input can use these rules:".to_owned());
    }
    lines
}
