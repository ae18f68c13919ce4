//! A grammar for ANTLR 4: one combined file, or two where the lexer has modes.

mod factoring;
#[cfg(feature = "cli")]
mod harness;
mod lexer;
mod modes;
mod recursion;

use super::shared::messages::deviation::Deviation;
use super::shared::outline::{self, Capabilities, Item, Outline, Part};
use super::shared::text::{filled, line_comments, render, PrintedAlternative};
use super::{Descriptor, Job, Notation, Target};
use crate::code;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::{Field, RuleId};
use heck::ToSnakeCase;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use serde::Serialize;

pub const ANTLR: Descriptor = Descriptor {
    target: Target::Antlr,
    name: "antlr",
    extensions: &["g4"],
    generate,
    translates_lexer: |_| true,
    default_parser: None,
    has_main: false,
    generator: None,
    notation: Some(Notation {
        is_leftmost: true,
        #[cfg(feature = "cli")]
        checker: harness::CHECKER,
    }),
};

const CAPABILITIES: Capabilities = Capabilities {
    tool: "ANTLR",
    has_operators: true,
    lexes_by_context: false,
    takes_cycles: false,
    takes_hidden_left_recursion: false,
};

/// The names that ANTLR keeps for itself. It escapes those of its target languages.
const RESERVED: &str = "catch channels finally fragment grammar import lexer locals mode options parser private \
    protected public returns throws tokens DEFAULT_MODE DEFAULT_TOKEN_CHANNEL EOF HIDDEN MAX_CHAR_VALUE \
    MIN_CHAR_VALUE MORE SKIP VOCABULARY";

#[derive(Default, Serialize)]
struct File {
    /// The first line, without its semicolon.
    head: String,
    comments: Vec<String>,
    closing_comments: Vec<String>,
    /// The name of the lexer grammar, if that is another file.
    vocabulary: Option<String>,
    /// The tokens that have no rule.
    tokens: Option<String>,
    rules: Vec<Rule>,
    modes: Vec<lexer::Mode>,
    fragments: Vec<(String, String)>,
}

#[derive(Serialize)]
struct Rule {
    name: String,
    comments: Vec<String>,
    alternatives: Vec<PrintedAlternative>,
}

struct GrammarWriter<'a> {
    outline: &'a Outline,
    rule_names: IndexVec<RuleId, String>,
    lexer: &'a lexer::Lexer,
    /// The names that are taken. They include those of all rules and tokens, which no label may
    /// have.
    names: Names,
}

fn generate(job: &mut Job) -> Checked<String> {
    let (mut outline, prepared) = Outline::new(job, &ANTLR, &CAPABILITIES)?;
    if let Some(rule) = &outline.conflict {
        let warning = Diagnostic::warning(
            "where an input has several readings, ANTLR may take another than yard",
        );
        job.messages.push(
            warning
                .code(Deviation::OtherTrees.code())
                .label(rule.span, "the language is the same")
                .help("`yard check` shows such inputs"),
        );
    }
    recursion::make_direct(&mut outline, &mut job.messages);
    if !outline.is_leftmost {
        factoring::run(&mut outline, &mut job.messages);
    }
    outline.restore_ebnf();
    let live = outline.live();
    let mut names = Names::reserving(RESERVED.split(' '));
    let mut rule_names = index_vec::index_vec![String::new(); outline.rules.len()];
    // The names that ANTLR takes as they are come first.
    let (plain, changed): (Vec<RuleId>, Vec<RuleId>) = live
        .iter()
        .partition(|&&id| rule_name(&outline.rules[id].name.text) == outline.rules[id].name.text);
    for id in plain.into_iter().chain(changed) {
        rule_names[id] = names.fresh(&rule_name(&outline.rules[id].name.text));
    }
    let lexer = lexer::Lexer::new(
        &prepared.cfg,
        &outline.used_tokens(),
        &mut names,
        &mut job.messages,
    )?;
    let mut writer = GrammarWriter {
        outline: &outline,
        rule_names,
        lexer: &lexer,
        names,
    };
    let mut rules: Vec<Rule> = Vec::new();
    for &start in outline
        .start
        .iter()
        .filter(|&&start| outline.is_called(start))
    {
        let own = &writer.rule_names[start];
        rules.push(Rule {
            name: writer.names.fresh(&format!("{own}_file")),
            comments: vec!["// Start here, so that the whole input is read.".to_owned()],
            alternatives: vec![PrintedAlternative {
                text: format!("{own} EOF"),
                ..PrintedAlternative::default()
            }],
        });
    }
    rules.extend(live.into_iter().map(|id| writer.rule(id)));

    let name = grammar_name(job);
    let of_lexer = File {
        tokens: lexer.declaration(),
        modes: lexer.modes.clone(),
        fragments: lexer.fragments.clone(),
        ..File::default()
    };
    let comments = line_comments(&prepared.comments);
    let closing_comments = line_comments(&prepared.closing_comments);
    let write = |file: &File| render("antlr", include_str!("../../templates/antlr.g4.tera"), file);
    if lexer.modes.len() == 1 {
        return write(&File {
            head: format!("grammar {name}"),
            comments,
            closing_comments,
            rules,
            ..of_lexer
        });
    }
    let vocabulary = format!("{}Lexer", name.strip_suffix("Parser").unwrap_or(&name));
    job.companion = Some((
        format!("{vocabulary}.g4"),
        write(&File {
            head: format!("lexer grammar {vocabulary}"),
            comments: vec![super::COMPANION_HEADING.to_owned()],
            ..of_lexer
        })?,
    ));
    write(&File {
        head: format!("parser grammar {name}"),
        vocabulary: Some(vocabulary),
        comments,
        closing_comments,
        rules,
        ..File::default()
    })
}

/// ANTLR wants a grammar named as its file is.
fn grammar_name(job: &mut Job) -> String {
    let stem = job
        .output_stem
        .map_or(job.stem().into_owned(), str::to_owned);
    let name = Names::reserving(RESERVED.split(' ')).fresh(spelled(&stem).trim_start_matches('_'));
    if name != stem {
        job.messages.push(
            Diagnostic::warning(format!("ANTLR takes no grammar named `{stem}`"))
                .help(format!("save the output as {name}.g4")),
        );
    }
    name
}

/// ANTLR requires a rule's name to start with a lower-case letter.
fn rule_name(source: &str) -> String {
    let name = spelled(source);
    let name = name.trim_start_matches('_');
    match name.chars().nth(1) {
        Some(second) if name.starts_with(char::is_uppercase) && !second.is_lowercase() => {
            name.to_snake_case()
        }
        _ => name[..1].to_lowercase() + &name[1..],
    }
}

impl GrammarWriter<'_> {
    /// The fields that can become labels, each with whether it is a list. ANTLR requires a label to
    /// hold one kind of symbol, and to be a list in all its uses or in none.
    fn labels(&self, rule: &outline::Rule) -> FxHashMap<String, bool> {
        let kinds =
            std::cell::RefCell::new(IndexMap::<String, Option<(Option<RuleId>, bool)>>::new());
        for alternative in &rule.alternatives {
            outline::words(&alternative.items, &|item, is_looped| {
                if let Field::Named(name) = &item.field {
                    let mut kinds = kinds.borrow_mut();
                    let known = kinds
                        .entry(name.clone())
                        .or_insert(Some((item.rule(), false)));
                    *known = known
                        .filter(|known| known.0 == item.rule())
                        .map(|known| (known.0, known.1 || is_looped));
                }
                String::new()
            });
        }
        let is_free = |name: &String| {
            name.is_ascii()
                && code::is_identifier(name)
                && name.starts_with(char::is_lowercase)
                && !self.names.is_taken(name)
        };
        let kinds = kinds
            .into_inner()
            .into_iter()
            .filter(|each| is_free(&each.0) && !CONTEXT_MEMBERS.contains(&each.0.as_str()));
        kinds
            .filter_map(|(name, kind)| Some((name, kind?.1)))
            .collect()
    }

    /// The names of the alternatives, if each has one that no rule and no other alternative has.
    fn alternative_names(&mut self, alternatives: &[outline::Alternative]) -> Vec<String> {
        let labels = alternatives
            .iter()
            .map(|each| each.marks.label.as_ref().map(|label| spelled(&label.text)));
        let labels: Vec<String> = labels.collect::<Option<_>>().unwrap_or_default();
        let mut own: FxHashMap<String, String> = FxHashMap::default();
        let mut name = |label: String| {
            let lower = label[..1].to_lowercase() + &label[1..];
            let fresh = own
                .entry(lower.clone())
                .or_insert_with(|| self.names.fresh(&lower));
            label[..1].to_owned() + &fresh[1..]
        };
        labels.into_iter().map(&mut name).collect()
    }

    fn rule(&mut self, id: RuleId) -> Rule {
        let rule = &self.outline.rules[id];
        let mut alternatives = in_order(&rule.alternatives);
        if self.outline.start.contains(&id) && !self.outline.is_called(id) {
            for alternative in alternatives
                .iter_mut()
                .filter(|each| each.items.last().is_none_or(|last| last.part != Part::End))
            {
                alternative.items.push(Item::of(Part::End));
            }
        }
        let names = self.alternative_names(&alternatives);
        let labels = self.labels(rule);
        let leaf = |item: &Item, _: bool| {
            let symbol = match item.part {
                Part::Token(token) => self.lexer.written[token].as_str(),
                Part::Rule(rule) => &self.rule_names[rule],
                _ => "EOF",
            };
            match &item.field {
                Field::Named(name) if labels.contains_key(name) => {
                    format!("{name}{}={symbol}", if labels[name] { "+" } else { "" })
                }
                _ => symbol.to_owned(),
            }
        };
        let choice = |(position, alternative): (usize, &outline::Alternative)| {
            let is_right = alternative
                .operator
                .map_or(alternative.marks.is_right, |operator| operator.is_right);
            let side = is_right.then(|| "<assoc=right>".to_owned());
            let label = names.get(position).map(|name| format!("# {name}"));
            PrintedAlternative {
                text: filled(
                    side.into_iter()
                        .chain(outline::words(&alternative.items, &leaf))
                        .chain(label),
                    "        ",
                ),
                comments: alternative.comments.clone(),
                remarks: alternative.remarks.clone(),
            }
        };
        Rule {
            name: self.rule_names[id].clone(),
            comments: line_comments(&rule.comments),
            alternatives: alternatives.iter().enumerate().map(choice).collect(),
        }
    }
}

/// The members of every rule's context, which a label would hide.
const CONTEXT_MEMBERS: [&str; 8] = [
    "children",
    "ctx",
    "exception",
    "parent",
    "start",
    "state",
    "stop",
    "text",
];

/// Operators come first, from the tightest. Binary ones of one rank become one alternative, since
/// ANTLR gives each alternative a level of its own.
fn in_order(alternatives: &[outline::Alternative]) -> Vec<outline::Alternative> {
    let mut sorted = alternatives.to_vec();
    sorted.sort_by_key(|each| each.operator.map_or(usize::MAX, |operator| operator.rank));
    let are_one = |one: &outline::Alternative, next: &outline::Alternative| {
        one.operator == next.operator
            && one
                .operator
                .is_some_and(|operator| operator.has_left && operator.has_right)
    };
    let joined = |members: &[outline::Alternative]| {
        let mut first = members[0].clone();
        if members.len() > 1 {
            let middles = members
                .iter()
                .map(|each| each.items[1..each.items.len() - 1].to_vec());
            first
                .items
                .splice(1..first.items.len() - 1, [Item::choice(middles.collect())]);
            first.take_comments_of(members);
        }
        first
    };
    sorted.chunk_by(are_one).map(joined).collect()
}
