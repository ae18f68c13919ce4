//! A grammar for Elkhound. This file has what its two back ends share: symbols, precedence and
//! conflicts.

mod conflict_resolution;
mod cpp;
#[cfg(feature = "cli")]
mod harness;
#[cfg(feature = "cli")]
mod installation;
mod merging;
mod ocaml;

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::passes::action_order;

use crate::backends::shared::code::c;
use crate::backends::shared::code::ocaml::{string, unseen_effects, RANKS};
use crate::backends::shared::text::{code_lines, line_comment, line_comments, remarks, render_all};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::{Associativity, Language, RuleId};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::lower::Pass;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use serde::Serialize;

const KEYWORDS: &str =
    "terminals precedence option expect subsets replace delete forbid_next token nonterm fun verbatim \
    impl_verbatim context_class include empty YARD_EOF";

#[derive(Serialize)]
struct File {
    name: String,
    comments: Vec<String>,
    closing_comments: Vec<String>,
    tokens: Vec<Token>,
    levels: Vec<Level>,
    /// Code after the parser, for which only C++ has a place.
    footer: Vec<String>,
    #[serde(flatten)]
    parts: Parts,
}

/// What depends on the language of the actions.
#[derive(Serialize)]
struct Parts {
    header: Vec<String>,
    /// For OCaml, whether values are lazy and carry a rank.
    is_ranked: bool,
    /// The declarations for C and C++. `None` for OCaml.
    values: Option<c::Declarations>,
    token_values: Vec<TokenValue>,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct TokenValue {
    name: String,
    written: String,
    functions: Vec<String>,
}

#[derive(Serialize)]
struct Token {
    name: String,
    alias: Option<String>,
    remark: Option<String>,
}

#[derive(Serialize)]
struct Level {
    kind: &'static str,
    rank: usize,
    tokens: Vec<String>,
}

#[derive(Serialize)]
struct Rule {
    name: String,
    comments: Vec<String>,
    written: String,
    /// The text of each function, after the word `fun`.
    functions: Vec<String>,
    productions: Vec<Production>,
}

#[derive(Serialize)]
struct Production {
    comments: Vec<String>,
    symbols: Vec<String>,
    /// The lines of the action.
    action: Vec<String>,
    remarks: Vec<String>,
}

/// How the file writes the grammar's symbols.
struct Notation<'a> {
    cfg: &'a Cfg,
    resolved: &'a ResolvedAutomaton,
    runs_code: bool,
    /// Whether the grammar has its own functions for values; see [`merging`].
    merges: bool,
    is_foreign: bool,
    /// The rule above the entry points.
    wrapper: Option<RuleId>,
    rules: IndexVec<RuleId, String>,
    tokens: IndexVec<TerminalId, String>,
    /// The names of all tokens and rules. Elkhound keeps aliases in the same namespace.
    taken: FxHashSet<String>,
}

pub const ELKHOUND: Descriptor = Descriptor {
    target: Target::Elkhound,
    name: "elkhound",
    extensions: &["gr"],
    generate,
    translates_lexer: |_| false,
    default_parser: None,
    has_main: false,
    notation: None,
    generator: Some(Generator {
        languages: &[Language::OCaml, Language::Cpp, Language::C],
        expands_macros: false,
        runs_merge: true,
        is_native: false,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

fn generate(job: &mut Job) -> Checked<String> {
    let is_ocaml = ELKHOUND
        .generator
        .is_some_and(|own| own.language_for(&job.grammar) == Language::OCaml);
    let footer = job
        .grammar
        .footer
        .first()
        .filter(|_| job.grammar.language == Language::OCaml)
        .map(|code| code.span);
    merging::leave_tests_to_keep(&mut job.grammar);
    let mut prepared = job.prepare(
        &ELKHOUND,
        if is_ocaml {
            Pass::Predicates
        } else {
            Pass::BNF
        },
    )?;
    if let Some(place) = footer {
        let warning = Diagnostic::warning(
            "Elkhound has no place for code after the parser; the footer is kept as a comment",
        )
        .at(place);
        job.messages
            .push(warning.help("move it to the program that calls the parser"));
        prepared
            .closing_comments
            .extend(prepared.cfg.grammar.footer.iter().flat_map(code_lines));
    }
    prepared.without_end_token("elkhound")?;
    conflict_resolution::fit(&mut prepared, &mut job.messages)?;
    let runs_code = !prepared.is_foreign && prepared.cfg.grammar.computes_values();
    let loops = prepared.cfg.hidden_left_recursion().contains(&true)
        || runs_code && prepared.cfg.cyclic_rules().contains(&true);
    if !prepared.cfg.grammar.disambiguation.resolves_all_conflicts() && loops {
        let failure = "Elkhound's runtime may fail";
        crate::backends::shared::passes::acyclic::rewrite(
            &mut prepared,
            runs_code,
            failure,
            &mut job.messages,
        )?;
    }
    let mut resolved = ResolvedAutomaton::new(&prepared.cfg)?;
    let merges = !prepared.cfg.grammar.elkhound.is_empty();
    // With conflicts all values are lazy, and so are computed in order.
    if is_ocaml && runs_code && !resolved.splits && !merges {
        let early = action_order::too_early(&prepared.cfg).map(|code| code.span);
        let predicate = prepared
            .cfg
            .grammar
            .predicates()
            .next()
            .map(|code| code.span);
        match (early, predicate) {
            (None, _) => {}
            (Some(action), Some(predicate)) => job.messages.push(
                Diagnostic::warning("Elkhound would run this action before those of a rule with attributes to its left")
                    .code(Deviation::OtherTrees.code())
                    .at(action)
                    .label(predicate, "it cannot wait in a grammar with a predicate")
                    .inexact(),
            ),
            (Some(_), None) => {
                prepared.keep_action_order()?;
                resolved = ResolvedAutomaton::new(&prepared.cfg)?;
            }
        }
    }
    let is_ranked = runs_code && resolved.splits && !merges;
    if is_ranked && !is_ocaml {
        prepared.without_predicates_among_conflicts("elkhound", &resolved)?;
    } else if is_ranked {
        job.messages.extend(unseen_effects(
            &prepared.cfg.grammar,
            "in a grammar with conflicts, Elkhound",
        ));
    }
    let has_attributes = prepared
        .cfg
        .grammar
        .rules
        .iter()
        .any(|rule| !rule.attributes.is_empty());
    let has_wrapper = is_ranked || prepared.cfg.entries.len() > 1 || has_attributes && !is_ocaml;
    if has_wrapper {
        prepared.add_single_start()?;
    }
    let cfg = &prepared.cfg;
    let mut names = Names::reserving(KEYWORDS.split_whitespace());
    let rules: IndexVec<RuleId, String> = cfg
        .grammar
        .rules
        .iter()
        .map(|rule| names.fresh(&spelled(&rule.name.text)))
        .collect();
    let start = cfg.productions[cfg.entries[0]].rule;
    let tokens = cfg.vocabulary.identifiers(&mut names);
    let notation = Notation {
        taken: rules.iter().chain(&tokens).cloned().collect(),
        cfg,
        resolved: &resolved,
        runs_code,
        merges,
        is_foreign: prepared.is_foreign,
        wrapper: has_wrapper.then_some(start),
        rules,
        tokens,
    };
    let footer = cfg.grammar.footer.iter().filter(|_| !is_ocaml);
    let file = File {
        name: if is_ocaml {
            spelled(&job.stem()).to_lowercase()
        } else {
            cpp::class_name(&job.stem())
        },
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&prepared.closing_comments),
        tokens: notation.tokens(),
        levels: notation.levels(),
        footer: footer.map(|code| code.text.trim().to_owned()).collect(),
        parts: if is_ocaml {
            ocaml::parts(&notation)?
        } else {
            cpp::parts(&notation)?
        },
    };
    let template = include_str!("../../templates/elkhound.gr.tera");
    render_all(
        &[&[RANKS][..], &c::PARTS].concat(),
        "elkhound.gr",
        template,
        &file,
    )
}

impl Notation<'_> {
    /// A literal stands for its token where Elkhound's strings, which have no escapes, can hold it.
    fn alias(&self, token: TerminalId) -> Option<String> {
        let info = &self.cfg.vocabulary.terminals[token];
        // Elkhound also copies an alias, without its quotes, into OCaml comments.
        let is_safe = |text: &str| {
            text.bytes()
                .all(|byte| byte.is_ascii_graphic() && !b"\"\\'".contains(&byte))
                && !["(*", "*)", "{|"].iter().any(|pair| text.contains(pair))
        };
        let is_own = info
            .literal
            .as_ref()
            .and_then(|literal| self.cfg.vocabulary.find(literal))
            == Some(token);
        info.fixed_text()
            .filter(|text| is_own && is_safe(text) && !self.taken.contains(*text))
            .map(string)
    }

    fn token(&self, token: TerminalId) -> String {
        self.alias(token).unwrap_or(self.tokens[token].clone())
    }

    fn tokens(&self) -> Vec<Token> {
        let describe =
            |(id, token): (TerminalId, &crate::grammar::vocabulary::TerminalInfo)| Token {
                name: if id == END {
                    "YARD_EOF".to_owned()
                } else {
                    self.tokens[id].clone()
                },
                alias: self.alias(id),
                remark: token
                    .literal
                    .as_ref()
                    .filter(|_| self.alias(id).is_none())
                    .map(|literal| line_comment(&literal.to_string())),
            };
        self.cfg
            .vocabulary
            .terminals
            .iter_enumerated()
            .map(describe)
            .collect()
    }

    fn levels(&self) -> Vec<Level> {
        let level = |(rank, level): (usize, &crate::grammar::PrecedenceLevel)| Level {
            kind: match level.associativity {
                Associativity::Left => "left",
                Associativity::Right => "right",
                Associativity::NonAssoc => "nonassoc",
                Associativity::Unspecified => "assoc_split",
            },
            rank: rank + 1,
            tokens: level
                .terminals
                .iter()
                .map(|(token, _)| self.token(self.cfg.vocabulary.id(token)))
                .collect(),
        };
        self.cfg
            .grammar
            .disambiguation
            .precedence
            .iter()
            .enumerate()
            .rev()
            .map(level)
            .collect()
    }

    fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Terminal(token) => self.token(token),
            Symbol::Rule(rule) => self.rules[rule].clone(),
        }
    }

    /// `tags` are the names by which the action reads the items, where it does.
    fn production(
        &self,
        id: ProductionId,
        tags: &[Option<String>],
        action: Vec<String>,
    ) -> Production {
        let alternative = self
            .cfg
            .alternative(id)
            .expect("an entry's production is not written");
        let tagged = |(&symbol, tag): (&Symbol, &Option<String>)| match tag {
            Some(tag) => format!("{tag}:{}", self.symbol(symbol)),
            None => self.symbol(symbol),
        };
        let mut symbols: Vec<String> = self.cfg.productions[id]
            .symbols
            .iter()
            .zip(tags)
            .map(tagged)
            .collect();
        if symbols.is_empty() {
            symbols.push("empty".to_owned());
        }
        if let Some((token, _)) = &alternative.precedence {
            symbols.push(format!(
                "precedence({})",
                self.token(self.cfg.vocabulary.id(token))
            ));
        }
        Production {
            comments: line_comments(&alternative.comments),
            symbols,
            action,
            remarks: remarks(alternative, self.is_foreign),
        }
    }

    /// The start rule stands first.
    fn rule_order(&self) -> impl Iterator<Item = RuleId> + '_ {
        let start = self.cfg.productions[self.cfg.entries[0]].rule;
        std::iter::once(start).chain(self.cfg.useful_rules().filter(move |&rule| rule != start))
    }
}
