//! A reference manual in one page that needs no other file.

mod diagram;
mod highlight;

use crate::backends::shared::text::render;
use crate::backends::{Descriptor, Job, Target};
use crate::diagnostic::Checked;
use crate::grammar::print::{self, Printer};
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::TokenRule;
use crate::grammar::{self, ExprKind, Grammar, Pattern, RuleId, Terminal};
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use serde::Serialize;

const LONGEST_EXAMPLE: usize = 30;
const LONGEST_CONTENTS: usize = 30;

#[derive(Serialize)]
struct Page {
    title: String,
    style: &'static str,
    script: &'static str,
    comments: Vec<String>,
    entries: Vec<Link>,
    /// The rules that dialects change or add.
    changed: Vec<Link>,
    rule_count: usize,
    modules: Vec<Module>,
    tokens: Vec<Token>,
    levels: Vec<Level>,
    lexer_rules: Vec<String>,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
struct Link {
    text: String,
    anchor: String,
}

#[derive(Serialize)]
struct Module {
    name: Option<String>,
    index: Vec<Link>,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Rule {
    link: Link,
    signature: String,
    is_entry: bool,
    paragraphs: Vec<Vec<highlight::Fragment>>,
    diagram: diagram::Drawing,
    source: Vec<highlight::Fragment>,
    source_is_long: bool,
    used_by: Vec<Link>,
    example: Option<String>,
    changes: Vec<Change>,
    /// The dialect's file, if that is where the rule comes from.
    added_by: Option<String>,
}

#[derive(Serialize)]
struct Change {
    file: String,
    added: Vec<String>,
    removed: Vec<String>,
}

#[derive(Serialize)]
struct Token {
    link: Link,
    patterns: Vec<String>,
    doc: String,
    used_by: Vec<Link>,
}

#[derive(Serialize)]
struct Level {
    associativity: &'static str,
    tokens: Vec<String>,
}

/// An anchor that depends on nothing but the name, and is safe in an address.
fn anchor(kind: &str, name: &str) -> String {
    let safe = |c: char| {
        if c.is_ascii_alphanumeric() || c == '_' {
            c.to_string()
        } else {
            format!("-{:x}-", u32::from(c))
        }
    };
    format!("{kind}-{}", name.chars().map(safe).collect::<String>())
}

fn rule_link(name: &str) -> Link {
    Link {
        text: name.to_owned(),
        anchor: anchor("rule", name),
    }
}

fn token_link(name: &str) -> Link {
    Link {
        text: name.to_owned(),
        anchor: anchor("token", name),
    }
}

pub const HTML: Descriptor = Descriptor {
    target: Target::Html,
    name: "html",
    extensions: &["html", "htm"],
    generate,
    translates_lexer: |_| false,
    default_parser: None,
    has_main: false,
    notation: None,
    generator: None,
};

fn generate(job: &mut Job) -> Checked<String> {
    job.keep_tokens_whole();
    let grammar = &job.grammar;
    let vocabulary = Vocabulary::of(grammar);
    let mut examples = examples(grammar, &vocabulary)?;
    let mut users: FxHashMap<Link, IndexSet<Link>> = FxHashMap::default();
    for (id, rule) in grammar.rules.iter_enumerated() {
        rule.each_expr(&mut |expr| {
            let used = match &expr.kind {
                ExprKind::Terminal(terminal) => vocabulary.terminals[vocabulary.id(terminal)]
                    .terminal
                    .name()
                    .map(token_link),
                _ => expr
                    .rule()
                    .filter(|&callee| callee != id)
                    .map(|callee| rule_link(&grammar.name(callee).text)),
            };
            if let Some(used) = used {
                users
                    .entry(used)
                    .or_default()
                    .insert(rule_link(&rule.name.text));
            }
        });
    }
    let used_by = |link: &Link| {
        users
            .get(link)
            .into_iter()
            .flatten()
            .cloned()
            .collect::<Vec<Link>>()
    };
    let printer = Printer::without_builds(grammar);
    let changes = grammar.rules.iter().flat_map(|rule| {
        rule.changes
            .iter()
            .map(|change| (rule.name.span.file, change.place.file))
    });
    let dialects: IndexSet<_> = changes
        .filter(|(base, dialect)| base != dialect)
        .map(|each| each.1)
        .collect();
    let change = |change: &grammar::Change| Change {
        file: job.sources.files[change.place.file].name(),
        added: change.added.clone(),
        removed: change.removed.clone(),
    };
    let mut modules: IndexMap<Option<String>, Vec<Rule>> = IndexMap::new();
    for (id, rule) in grammar.rules.iter_enumerated() {
        let link = rule_link(&rule.name.text);
        let source = printer.rule(rule);
        modules.entry(rule.module.clone()).or_default().push(Rule {
            signature: printer.head(rule)[print::name(&rule.name.text).len()..].to_owned(),
            is_entry: grammar.start.contains(&id),
            paragraphs: highlight::paragraphs(if rule.doc.is_empty() {
                &rule.comments
            } else {
                &rule.doc
            }),
            diagram: diagram::draw(
                rule,
                crate::grammar::shape::shape(id, grammar).as_ref(),
                grammar,
                &vocabulary,
            ),
            source_is_long: source.lines().count() > 12,
            source: highlight::source(&source, rule, grammar),
            used_by: used_by(&link),
            example: examples.remove(&rule.name.text),
            changes: rule.changes.iter().map(change).collect(),
            added_by: dialects
                .get(&rule.name.span.file)
                .map(|&file| job.sources.files[file].name()),
            link,
        });
    }
    let level = |level: &grammar::PrecedenceLevel| Level {
        associativity: &level.associativity.keyword()[1..],
        tokens: level
            .terminals
            .iter()
            .map(|(terminal, _)| terminal.to_string())
            .collect(),
    };
    let fragments = grammar.fragments.iter().map(|fragment| {
        format!(
            "%fragment {} {} ;",
            fragment.name.text,
            print::regex(&fragment.regex)
        )
    });
    let page = Page {
        title: job
            .sources
            .root()
            .path
            .file_stem()
            .map_or("grammar".into(), |stem| stem.to_string_lossy())
            .into_owned(),
        style: include_str!("../../templates/html/style.css"),
        script: include_str!("../../templates/html/search.js"),
        comments: grammar.comments.clone(),
        entries: grammar
            .start
            .iter()
            .map(|&start| rule_link(&grammar.name(start).text))
            .collect(),
        changed: modules
            .values()
            .flatten()
            .filter(|rule| !rule.changes.is_empty() || rule.added_by.is_some())
            .map(|rule| rule.link.clone())
            .collect(),
        rule_count: grammar.rules.len(),
        modules: modules
            .into_iter()
            .map(|(name, rules)| Module {
                name,
                index: index(&rules),
                rules,
            })
            .collect(),
        tokens: tokens(grammar, &vocabulary, &used_by),
        levels: grammar
            .disambiguation
            .precedence
            .iter()
            .rev()
            .map(level)
            .collect(),
        lexer_rules: fragments
            .chain(
                grammar
                    .tokens
                    .iter()
                    .filter(|rule| rule.name().is_none() || !rule.options.is_empty())
                    .map(|rule| {
                        print::token_rule(&TokenRule {
                            flex: None,
                            ..rule.clone()
                        })
                    }),
            )
            .chain(
                print::lexer_declarations(&grammar.lexing)
                    .into_iter()
                    .map(|line| line + " ;"),
            )
            .collect(),
    };
    render(
        "page.html",
        include_str!("../../templates/html/page.html.tera"),
        &page,
    )
}

/// A short index is a table of contents; a long one is for looking a name up.
fn index(rules: &[Rule]) -> Vec<Link> {
    let mut links: Vec<Link> = rules.iter().map(|rule| rule.link.clone()).collect();
    if links.len() > LONGEST_CONTENTS {
        links.sort_by_cached_key(|link| link.text.to_lowercase());
    }
    links
}

fn tokens(
    grammar: &Grammar,
    vocabulary: &Vocabulary,
    used_by: &dyn Fn(&Link) -> Vec<Link>,
) -> Vec<Token> {
    let named = vocabulary
        .terminals
        .iter()
        .filter(|token| token.is_used || token.has_pattern)
        .filter_map(|token| token.terminal.name());
    let token = |name| Token {
        used_by: used_by(&token_link(name)),
        link: token_link(name),
        patterns: Vec::new(),
        doc: String::new(),
    };
    let mut tokens: IndexMap<&str, Token> = named.map(|name| (name, token(name))).collect();
    for rule in &grammar.tokens {
        let Some(token) = rule
            .name()
            .and_then(|name| tokens.get_mut(name.text.as_str()))
        else {
            continue;
        };
        token.doc += &rule.doc.join(" ");
        token
            .patterns
            .extend(rule.pattern.iter().map(|pattern| match pattern {
                Pattern::Literal(literal) => literal.to_string(),
                Pattern::Regex(regex) => print::regex(regex),
            }));
    }
    tokens.into_values().collect()
}

/// A shortest sentence of each rule, and of each macro rule's first instance.
fn examples(grammar: &Grammar, vocabulary: &Vocabulary) -> Checked<FxHashMap<String, String>> {
    let cfg = Cfg::whole(lower(grammar.clone(), Pass::BNF)?, vocabulary.clone());
    let word = |token: TerminalId| match &vocabulary.terminals[token].literal {
        Some(Terminal::Literal { text, .. })
            if !text.contains(|c: char| c.is_whitespace() || c.is_control()) =>
        {
            text.clone()
        }
        _ => vocabulary.display(token),
    };
    // The empty input is no example of anything.
    let nonempty = cfg.shortest_nonempty();
    let example = |rule: RuleId| {
        let tokens = cfg.shortest_sentence(nonempty[rule]?, LONGEST_EXAMPLE + 1);
        let mut words: Vec<String> = tokens.iter().copied().map(word).collect();
        // With no lexer, a space would be part of the text.
        let is_text = |&token: &TerminalId| word(token) != vocabulary.display(token);
        let is_spelled = grammar.lexing.characters.is_some() && tokens.iter().all(is_text);
        for last in words.iter_mut().skip(LONGEST_EXAMPLE) {
            *last = "…".to_owned();
        }
        Some(words.join(if is_spelled { "" } else { " " }))
    };
    let mut examples = FxHashMap::default();
    for rule in cfg.useful_rules() {
        if let Some(name) = cfg.grammar.rules[rule]
            .shown_name()
            .filter(|&name| !examples.contains_key(name))
        {
            examples.extend(example(rule).map(|example| (name.to_owned(), example)));
        }
    }
    Ok(examples)
}
