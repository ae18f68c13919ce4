//! A `grammar.js` that `tree-sitter generate` takes as it is.

mod conflicts;
mod empty;
#[cfg(feature = "cli")]
mod harness;
mod lexer;
mod modes;
mod scanning;
mod stack_limit;
mod stack_model;

use super::shared::messages::examples::Examples;
use super::shared::outline::{self, Capabilities, Item, Operator, Outline, Part};
use super::shared::text::{filled, line_comments, render, PrintedAlternative};
use super::{Descriptor, Job, Notation, Target};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Field, Grammar, Repeat, RuleId};
use crate::sample::Reference;
use heck::ToSnakeCase;
use index_vec::IndexVec;
use indexmap::IndexMap;
use serde::Serialize;

pub const TREE_SITTER: Descriptor = Descriptor {
    target: Target::TreeSitter,
    name: "tree-sitter",
    extensions: &["js"],
    generate,
    translates_lexer: |_| true,
    default_parser: None,
    has_main: false,
    generator: None,
    notation: Some(Notation {
        is_leftmost: false,
        #[cfg(feature = "cli")]
        checker: harness::CHECKER,
    }),
};

const CAPABILITIES: Capabilities = Capabilities {
    tool: "tree-sitter",
    has_operators: true,
    lexes_by_context: true,
    takes_cycles: false,
    takes_hidden_left_recursion: true,
};

const RESERVED: [&str; 4] = ["ERROR", "MISSING", "UNEXPECTED", "__proto__"];
const WIDTH: usize = 100;

#[derive(Serialize)]
struct File {
    name: String,
    comments: Vec<String>,
    closing_comments: Vec<String>,
    lexer: lexer::Settings,
    precedences: Vec<String>,
    conflicts: Vec<String>,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Rule {
    comments: Vec<String>,
    name: String,
    /// The alternatives. If there are several, they are written as a `choice`.
    alternatives: Vec<PrintedAlternative>,
}

/// A piece of JavaScript, which can be laid out on one line or on several.
enum Js {
    Word(String),
    Call(&'static str, Vec<Js>),
}

impl Js {
    fn flat(&self) -> String {
        match self {
            Js::Word(text) => text.clone(),
            Js::Call(name, arguments) => format!(
                "{name}({})",
                arguments
                    .iter()
                    .map(Js::flat)
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        }
    }

    /// `used` is the length of what stands before it on its line, beside the indentation.
    fn laid_out(&self, indentation: &str, used: usize) -> String {
        let flat = self.flat();
        let Js::Call(name, arguments) = self else {
            return flat;
        };
        if indentation.len() + used + flat.len() < WIDTH {
            return flat;
        }
        let deeper = format!("{indentation}  ");
        let lines = arguments.iter().map(|each| each.laid_out(&deeper, 0) + ",");
        let inside = match arguments.iter().all(|each| matches!(each, Js::Word(_))) {
            true => filled(lines, &deeper),
            false => lines.collect::<Vec<_>>().join(&format!("\n{deeper}")),
        };
        format!("{name}(\n{deeper}{inside}\n{indentation})")
    }
}

struct Writer<'a> {
    outline: &'a Outline,
    names: IndexVec<RuleId, String>,
    /// For a copy that is made for precedence, the name that its nodes get.
    aliases: IndexVec<RuleId, Option<String>>,
    lexer: &'a lexer::Lexer,
    /// The name of each rank of each table of operators.
    levels: IndexMap<(RuleId, usize), String>,
}

fn generate(job: &mut Job) -> Checked<String> {
    job.messages.extend(dropped_entry_points(&job.grammar));
    job.grammar.start.truncate(1);
    let (mut outline, prepared) = Outline::new(job, &TREE_SITTER, &CAPABILITIES)?;
    let vocabulary = &prepared.cfg.vocabulary;
    outline.drop_ends(CAPABILITIES.tool)?;
    outline.restore_ebnf();
    empty::remove(&mut outline);
    let mut taken = Names::reserving(RESERVED);
    let mut names = index_vec::index_vec![String::new(); outline.rules.len()];
    let mut name_rules = |outline: &Outline, taken: &mut Names| {
        names.resize(outline.rules.len(), String::new());
        for id in outline.live() {
            if names[id].is_empty() {
                names[id] = taken.fresh(&rule_name(&outline.rules[id], id == outline.start[0]));
            }
        }
    };
    name_rules(&outline, &mut taken);
    let lexer = lexer::Lexer::new(
        &prepared.cfg,
        &prepared.source,
        &outline.used_tokens(),
        &mut taken,
        &mut job.messages,
    )?;
    let (conflicts, tables) = conflicts::find(&mut outline, &prepared.cfg, &lexer.representatives)?;
    name_rules(&outline, &mut taken);
    if let Some(rule) = &outline.conflict {
        job.messages.push(stack_limit::warning(
            rule,
            &prepared,
            !conflicts.is_empty(),
            &tables,
            &lexer.representatives,
        )?);
    }

    let aliases = aliases(&outline, &names);
    let writer = Writer {
        levels: levels(&outline, vocabulary),
        outline: &outline,
        names,
        aliases,
        lexer: &lexer,
    };
    let listed = |words: Vec<String>| {
        format!(
            "[{}]",
            filled(words.into_iter().map(|word| word + ","), "      ").trim_end_matches(',')
        )
    };
    let tables: Vec<(&(RuleId, usize), &String)> = writer.levels.iter().collect();
    let token_rule = |definition: &lexer::Definition| Rule {
        comments: definition.comments.clone(),
        name: definition.name.clone(),
        alternatives: vec![PrintedAlternative {
            text: definition.pattern.clone(),
            ..PrintedAlternative::default()
        }],
    };
    let stem = job
        .output_stem
        .filter(|stem| *stem != "grammar")
        .map_or(job.stem().into_owned(), str::to_owned);
    let file = File {
        name: spelled(&stem).to_snake_case(),
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&prepared.closing_comments),
        precedences: tables
            .chunk_by(|a, b| a.0 .0 == b.0 .0)
            .map(|table| listed(table.iter().map(|level| format!("'{}'", level.1)).collect()))
            .collect(),
        conflicts: conflicts
            .iter()
            .map(|rules| {
                listed(
                    rules
                        .iter()
                        .map(|&id| format!("$.{}", writer.names[id]))
                        .collect(),
                )
            })
            .collect(),
        rules: outline
            .live()
            .into_iter()
            .map(|id| writer.rule(id))
            .chain(lexer.definitions.iter().map(token_rule))
            .collect(),
        lexer: lexer.settings.clone(),
    };
    render(
        "tree-sitter",
        include_str!("../../templates/grammar.js.tera"),
        &file,
    )
}

/// A message for each entry point after the first. It is inexact if a sentence of that one is found
/// which the first lacks.
fn dropped_entry_points(grammar: &Grammar) -> Vec<Diagnostic> {
    let first = (grammar.start.len() > 1)
        .then(|| Reference::of(grammar).ok())
        .flatten();
    let message = |&entry: &RuleId| {
        let warning =
            Diagnostic::warning("tree-sitter has one entry point, so only the first is kept")
                .at(grammar.name(entry).span)
                .help("choose one with `--start`");
        let example = || {
            let first = first.as_ref()?;
            let own = Grammar {
                start: vec![entry],
                ..grammar.clone()
            };
            Examples::of(&own)?.find(|_, sentence| !first.accepts(sentence))
        };
        match example() {
            Some(input) => warning
                .note(format!(
                    "{input} is a sentence of this one, and not of the first"
                ))
                .inexact(),
            None => warning,
        }
    };
    grammar.start.iter().skip(1).map(message).collect()
}

/// A rule whose name begins with `_` has no node. The first rule must have one.
fn rule_name(rule: &outline::Rule, is_start: bool) -> String {
    let name = spelled(&rule.name.text);
    let is_shown = is_start || rule.shown.is_some() && !rule.is_copy;
    format!(
        "{}{}",
        if is_shown { "" } else { "_" },
        name.trim_start_matches('_')
    )
}

/// For each copy that was made for precedence, the name of its source rule. The copies come right
/// after that rule.
fn aliases(
    outline: &Outline,
    names: &IndexVec<RuleId, String>,
) -> IndexVec<RuleId, Option<String>> {
    let mut source = String::new();
    let mut alias = |(rule, name): (&outline::Rule, &String)| {
        if !rule.is_copy {
            source = if name.is_empty() {
                rule_name(rule, true)
            } else {
                name.clone()
            };
        }
        (rule.is_copy && rule.shown.is_some()).then(|| source.clone())
    };
    outline.rules.iter().zip(names).map(&mut alias).collect()
}

/// Each rank is named after its first operator. The tightest comes first.
fn levels(outline: &Outline, vocabulary: &Vocabulary) -> IndexMap<(RuleId, usize), String> {
    let mut names = Names::default();
    let mut levels = IndexMap::new();
    for (id, rule) in outline.rules.iter_enumerated() {
        for alternative in &rule.alternatives {
            let Some(operator) = alternative.operator else {
                continue;
            };
            let word = alternative.items.iter().find_map(|item| match item.part {
                Part::Token(token) => Some(
                    vocabulary.terminals[token]
                        .terminal
                        .spelled()
                        .to_lowercase(),
                ),
                _ => None,
            });
            let side = if operator.has_left { "" } else { "prefix_" };
            levels.entry((id, operator.rank)).or_insert_with(|| {
                names.fresh(&format!("{side}{}", word.unwrap_or("operator".to_owned())))
            });
        }
    }
    levels.sort_keys();
    levels
}

impl Writer<'_> {
    fn rule(&self, id: RuleId) -> Rule {
        let rule = &self.outline.rules[id];
        let name = self.names[id].clone();
        let is_single = rule.alternatives.len() == 1;
        let choice = |alternative: &outline::Alternative| {
            let js = self.alternative(id, alternative);
            PrintedAlternative {
                text: if is_single {
                    js.laid_out("    ", name.len() + 8)
                } else {
                    js.laid_out("      ", 1)
                },
                comments: alternative.comments.clone(),
                remarks: alternative.remarks.clone(),
            }
        };
        Rule {
            comments: line_comments(&rule.comments),
            alternatives: rule.alternatives.iter().map(choice).collect(),
            name: name.clone(),
        }
    }

    fn alternative(&self, id: RuleId, alternative: &outline::Alternative) -> Js {
        let shown = &self.outline.rules[id].shown;
        let js = match &alternative.items[..] {
            // A unit production from one copy of a rule to another makes no node.
            [Item {
                part: Part::Rule(inner),
                ..
            }] if self.outline.rules[*inner].shown == *shown
                && self.outline.rules[*inner].name.span == self.outline.rules[id].name.span =>
            {
                Js::Word(format!("$.{}", self.names[*inner]))
            }
            items => self.sequence(items),
        };
        // A keyword that stands for a name has the name's node.
        let own = self.outline.rules[id]
            .stands_for
            .map(|token| &self.lexer.written[token]);
        let js = match own.filter(|own| own.starts_with("$.") && **own != js.flat()) {
            Some(own) => Js::Call("alias", vec![js, Js::Word(own.clone())]),
            None => js,
        };
        let Some(Operator {
            rank,
            has_left,
            has_right,
            is_right,
        }) = alternative.operator
        else {
            return js;
        };
        let function = match (has_left && has_right, is_right) {
            (false, _) => "prec",
            (true, false) => "prec.left",
            (true, true) => "prec.right",
        };
        Js::Call(
            function,
            vec![Js::Word(format!("'{}'", self.levels[&(id, rank)])), js],
        )
    }

    fn sequence(&self, items: &[Item]) -> Js {
        match items {
            [] => Js::Call("blank", Vec::new()),
            [only] => self.item(only),
            several => Js::Call("seq", several.iter().map(|item| self.item(item)).collect()),
        }
    }

    fn item(&self, item: &Item) -> Js {
        let js = match &item.part {
            Part::Token(token) => Js::Word(self.lexer.written[*token].clone()),
            Part::Rule(rule) => Js::Word(match &self.aliases[*rule] {
                Some(alias) => format!("alias($.{}, $.{alias})", self.names[*rule]),
                None => format!("$.{}", self.names[*rule]),
            }),
            Part::Choice(sequences) if sequences.len() == 1 => self.sequence(&sequences[0]),
            Part::Choice(sequences) => Js::Call(
                "choice",
                sequences.iter().map(|each| self.sequence(each)).collect(),
            ),
            Part::Repeat(inner, Repeat::Optional) => Js::Call("optional", vec![self.item(inner)]),
            Part::Repeat(inner, Repeat::ZeroOrMore) => Js::Call("repeat", vec![self.item(inner)]),
            Part::Repeat(inner, _) => Js::Call("repeat1", vec![self.item(inner)]),
            Part::End => unreachable!("the ends are dropped"),
        };
        match &item.field {
            Field::Named(name) => {
                Js::Call("field", vec![Js::Word(format!("'{}'", spelled(name))), js])
            }
            _ => js,
        }
    }
}
