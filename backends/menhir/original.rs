//! Writes a grammar that came from Menhir or ocamlyacc back for that tool. Its tokens, entry
//! points, names and actions stay as they were. If the grammar needs nothing that only Menhir has,
//! ocamlyacc can read the output.

use super::groups;
use super::rules::applied;
use crate::backends::shared::code::ocaml::{result, KEYWORDS};
use crate::backends::shared::text::render;
use crate::backends::Job;
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{
    self, Alternative, Associativity, Conflicts, Expr, ExprKind, Grammar, Language, States,
    Terminal, Text,
};
use crate::lower::{lower, Pass};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    header: Vec<String>,
    /// The lines of the declarations, including their comments.
    declarations: Vec<String>,
    rules: Vec<Rule>,
    closing_comments: Vec<String>,
    footer: Vec<String>,
}

#[derive(Serialize)]
struct Rule {
    comments: Vec<String>,
    head: String,
    /// The lines of the alternatives, including their comments.
    alternatives: Vec<String>,
}

struct RoundTripWriter<'a> {
    grammar: &'a Grammar,
    vocabulary: Vocabulary,
    /// The name in the output of each rule and each parameter.
    names: FxHashMap<&'a str, String>,
}

pub fn generate(job: &mut Job) -> Checked<String> {
    // The file keeps a rule that matches nothing, so Menhir treats it as before.
    job.messages
        .retain(|message| message.code != Some(crate::diagnostic::KEPT_BY_MENHIR));
    let source = std::mem::take(&mut job.grammar);
    unless_errors(refusals(&source), ())?;
    // Menhir has no groups, and an operator in one keeps its level only if the rule is inlined.
    let has_grouped_operators =
        crate::lower::levels::has_changed(&lower(source.clone(), Pass::BNF)?);
    let mut grammar = groups::lifted(lower(source, Pass::Ebnf)?);
    for rule in grammar.rules.iter_mut().filter(|_| has_grouped_operators) {
        let builds_nothing = rule.alternatives.iter().all(|each| each.build().is_none());
        rule.is_inline |= rule.origin == grammar::Origin::Helper && builds_nothing;
    }
    let writer = RoundTripWriter::new(&grammar);
    let mut opening = grammar.comments.clone();
    let option = match grammar.disambiguation.states {
        States::Pager => None,
        States::Lalr => Some("--lalr"),
        States::Lr1 | States::Ielr | States::Canonical => Some("--canonical"),
    };
    let command = option.map(|option| format!("Build with `menhir --infer {option}`."));
    opening.extend(
        command.filter(|command| !grammar.comments.iter().any(|line| line.contains(command))),
    );
    let mut declarations = writer.tokens();
    declarations.extend(writer.levels());
    declarations.extend(writer.types());
    let kept = grammar
        .menhir
        .as_ref()
        .map(|kept| kept.written.text.trim().to_owned());
    declarations.extend(kept.filter(|kept| !kept.is_empty()));
    let reached = grammar.rules.iter().zip(grammar.reachable_rules());
    let rules = reached.filter(|(rule, is_reached)| *is_reached || rule.shown_name().is_some());
    let texts = |blocks: &[Text]| blocks.iter().map(|code| code.text.clone()).collect();
    let file = File {
        comments: comments(&opening),
        header: texts(&grammar.header),
        declarations,
        rules: rules.map(|(rule, _)| writer.rule(rule)).collect(),
        closing_comments: comments(&grammar.closing_comments),
        footer: texts(&grammar.footer),
    };
    render(
        "menhir",
        include_str!("../../templates/original.mly.tera"),
        &file,
    )
}

/// The errors for what YARD can add to such a grammar and Menhir's notation cannot express.
fn refusals(grammar: &Grammar) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    let is_kept = matches!(
        grammar.disambiguation.conflicts,
        Conflicts::Menhir | Conflicts::Yacc
    );
    if !is_kept || grammar.language != Language::OCaml {
        let place = grammar
            .menhir
            .as_ref()
            .map_or(grammar.start_name().span, |kept| kept.written.span);
        found.push((
            "another `%language` than ocaml, or other `%conflicts` than menhir or yacc",
            place,
        ));
    }
    found.extend(
        grammar
            .predicates()
            .map(|predicate| ("predicates", predicate.span)),
    );
    found.extend(
        grammar
            .expansions()
            .map(|each| ("syntax macros", each.text.span)),
    );
    found.extend(grammar.first_guard().map(|guard| ("guards", guard)));
    let vocabulary = Vocabulary::of(grammar);
    for info in vocabulary.terminals.iter().filter(|info| info.is_used) {
        match &info.terminal {
            Terminal::Literal { .. } => {
                found.push(("a literal that is no token's alias", info.span))
            }
            _ if info.is_end => found.push(("a token for the end of the input", info.span)),
            _ => {}
        }
    }
    for rule in &grammar.rules {
        found.extend(
            rule.attributes
                .iter()
                .map(|each| ("inherited attributes", each.pattern.span)),
        );
    }
    let refuse = |(what, place)| {
        Diagnostic::error(format!("a grammar with `%menhir` cannot have {what}"))
            .at(place)
            .help("write it as Menhir would, or remove `%menhir` to have the grammar translated")
    };
    found.into_iter().map(refuse).collect()
}

/// ocamlyacc has only C's block comments, and looks for strings in none of them.
fn comments(lines: &[String]) -> Vec<String> {
    lines
        .iter()
        .map(|line| format!("/* {} */", line.replace("*/", "* /")))
        .collect()
}

impl<'a> RoundTripWriter<'a> {
    fn new(grammar: &'a Grammar) -> RoundTripWriter<'a> {
        let written = grammar
            .rules
            .iter()
            .flat_map(|rule| rule.parameters.iter().chain([&rule.name]));
        let written = written.map(|name| name.text.as_str());
        let mut taken = Names::reserving(written.clone().chain(KEYWORDS.split_whitespace()));
        let mut names = FxHashMap::default();
        for name in written {
            let is_valid = code::is_identifier(&name.replace('\'', "_"));
            names.entry(name).or_insert_with(|| {
                if is_valid {
                    name.to_owned()
                } else {
                    taken.fresh(&spelled(name))
                }
            });
        }
        RoundTripWriter {
            grammar,
            vocabulary: Vocabulary::of(grammar),
            names,
        }
    }

    fn token(&self, terminal: &Terminal) -> &str {
        let info = &self.vocabulary.terminals[self.vocabulary.id(terminal)];
        info.terminal.name().unwrap_or("LITERAL")
    }

    /// The declarations of the tokens: first the declared ones in their order, and then those that
    /// are only used.
    fn tokens(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let mut seen = FxHashSet::default();
        for rule in &self.grammar.tokens {
            let Some(name) = rule.name().filter(|name| seen.insert(&name.text)) else {
                continue;
            };
            lines.extend(comments(&rule.comments));
            lines.extend(comments(&rule.doc));
            let payload = rule
                .value_type
                .as_ref()
                .map_or(String::new(), |written| format!("<{}> ", written.text));
            let alias = rule
                .alias
                .as_ref()
                .map_or(String::new(), |alias| format!(" {alias}"));
            lines.push(format!("%token {payload}{}{alias}", name.text));
        }
        for (_, info) in self
            .vocabulary
            .of_input()
            .filter(|(_, info)| !info.is_declared)
        {
            lines.push(format!("%token {}", self.token(&info.terminal)));
        }
        lines
    }

    fn levels(&self) -> Vec<String> {
        let mut lines = vec![String::new()];
        for level in &self.grammar.disambiguation.precedence {
            lines.extend(comments(&level.comments));
            // A tie that `%precedence` leaves is a shift.
            let keyword = match level.associativity {
                Associativity::Unspecified => "%right",
                stated => stated.keyword(),
            };
            let tokens: Vec<&str> = level
                .terminals
                .iter()
                .map(|(token, _)| self.token(token))
                .collect();
            lines.push(format!("{keyword} {}", tokens.join(" ")));
        }
        lines
    }

    fn types(&self) -> Vec<String> {
        let mut lines = vec![String::new()];
        for &start in &self.grammar.start {
            lines.push(format!(
                "%start {}",
                self.names[self.grammar.name(start).text.as_str()]
            ));
        }
        for rule in self.grammar.rules.iter().filter(|rule| !rule.is_macro()) {
            if let Some(written) = &rule.result_type {
                lines.push(format!(
                    "%type <{}> {}",
                    written.text,
                    self.names[rule.name.text.as_str()]
                ));
            }
        }
        lines
    }

    fn rule(&self, rule: &grammar::Rule) -> Rule {
        let name = |name: &Text| self.names[name.text.as_str()].clone();
        let head = applied(
            &name(&rule.name),
            rule.parameters.iter().map(name).collect(),
        );
        let mut alternatives = Vec::new();
        for alternative in &rule.alternatives {
            alternatives.extend(comments(&alternative.comments));
            let mut words = self.words(alternative);
            words.extend(comments(alternative.remark.as_slice()));
            alternatives.push(format!("| {}", words.join(" ")));
        }
        Rule {
            comments: [comments(&rule.comments), comments(&rule.doc)].concat(),
            head: if rule.is_inline {
                format!("%inline {head}")
            } else {
                head
            },
            alternatives,
        }
    }

    fn symbol(&self, expr: &Expr) -> String {
        if let ExprKind::Terminal(terminal) = &expr.kind {
            return self.token(terminal).to_owned();
        }
        let call = expr.as_call().expect("groups are lifted");
        let arguments = call
            .macro_arguments
            .iter()
            .map(|argument| self.symbol(argument));
        applied(
            &self.names[self.grammar.callee_name(&call.callee)],
            arguments.collect(),
        )
    }

    /// A list that YARD's `*` or `+` makes is built backwards.
    fn is_reversed(&self, expr: &Expr) -> bool {
        expr.rule()
            .is_some_and(|id| self.grammar.rules[id].makes_list())
    }

    fn words(&self, alternative: &Alternative) -> Vec<String> {
        let mut words = Vec::new();
        let mut action = alternative.code().map(|code| code.text.clone());
        let mut lets = String::new();
        let mut values = Vec::new();
        for (position, item) in alternative.items.iter().enumerate() {
            let symbol = self.symbol(&item.expr);
            let own_name = format!("_{}", position + 1);
            let continues =
                position == 0 && alternative.build().is_some_and(grammar::Build::continues);
            let is_reversed = self.is_reversed(&item.expr) && !continues;
            let binding = item.binding.as_ref().map(|binding| binding.text.as_str());
            let name = match binding {
                Some(name) if name == own_name && !is_reversed => {
                    action = action.map(|text| with_dollar(&text, name));
                    words.push(symbol);
                    format!("${}", position + 1)
                }
                None if action.is_some() || item.omitted => {
                    words.push(symbol);
                    "()".to_owned()
                }
                _ => {
                    let is_name =
                        |name: &&str| *name != "_" && code::is_identifier(&name.replace('\'', "_"));
                    let name = binding
                        .filter(is_name)
                        .map_or(format!("item{own_name}"), str::to_owned);
                    words.push(format!("{name} = {symbol}"));
                    if is_reversed {
                        lets += &format!(" let {name} = List.rev {name} in");
                    }
                    if let Some(pattern) = binding.filter(|pattern| !is_name(pattern)) {
                        lets += &format!(" let {pattern} = {name} in");
                    }
                    name
                }
            };
            values.push(name);
        }
        if let Some((token, _)) = &alternative.precedence {
            words.push(format!("%prec {}", self.token(token)));
        }
        let action =
            action.unwrap_or_else(|| format!(" {} ", result(alternative, None, &values, false)));
        let is_blank = action.trim().is_empty() && !lets.is_empty();
        words.push(format!(
            "{{{lets}{}}}",
            if is_blank { " () " } else { &action }
        ));
        words
    }
}

/// The action with `$1` where it has the name `_1`, which is what both tools make of `$1`.
fn with_dollar(action: &str, name: &str) -> String {
    let mut out = String::new();
    for piece in code::pieces(action, Language::OCaml) {
        if piece.text == name {
            out += &name.replace('_', "$");
        } else {
            out += piece.text;
        }
    }
    out
}
