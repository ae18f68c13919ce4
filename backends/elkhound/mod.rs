//! A grammar for Elkhound's OCaml back end (Chemodanov, 2007, section 3.3).
//!
//! Types are left to OCaml as type variables, a rule with inherited attributes yields a function of
//! them, and a predicate becomes a `keep` function. Where the parser can split, each value is put
//! off and carries its rank, so that `merge` can choose and only the chosen derivation's actions
//! run.

#[cfg(feature = "cli")]
mod harness;
#[cfg(feature = "cli")]
mod installation;

use crate::automata::lr::conflicts::Settled;
use crate::automata::lr::explain::Explainer;
use crate::backends::shared::ocaml::{atom, result, string, tuple, unseen_effects};
use crate::backends::shared::text::{
    code_lines, line_comment, line_comments, remarks, render, rule_comments,
};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::{Alternative, Associativity, Build, Code, Item, Language, RuleId, Text};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::types::Types;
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
    header: Vec<String>,
    is_ranked: bool,
    tokens: Vec<Token>,
    levels: Vec<Level>,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Token {
    name: String,
    alias: Option<String>,
    remark: Option<String>,
    value_type: Option<String>,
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
    merge: Option<&'static str>,
    keep: Option<String>,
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

struct Writer<'a> {
    cfg: &'a Cfg,
    runs_code: bool,
    types: Types<'a>,
    /// Whether values are put off and ranked.
    is_ranked: bool,
    /// The rule above the entry points, which yields a plain value.
    wrapper: Option<RuleId>,
    rules: IndexVec<RuleId, String>,
    tokens: IndexVec<TerminalId, String>,
    /// The names of both, which Elkhound does not tell from aliases.
    taken: FxHashSet<String>,
}

pub const ELKHOUND: Descriptor = Descriptor {
    target: Target::Elkhound,
    name: "elkhound",
    generate,
    has_main: false,
    generator: Some(Generator {
        language: Language::OCaml,
        expands_macros: false,
        is_native: false,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

fn generate(job: &mut Job) -> Checked<String> {
    let footer = job
        .grammar
        .footer
        .first()
        .filter(|_| job.grammar.language == Language::OCaml)
        .map(|code| code.span);
    let mut prepared = job.prepare(&ELKHOUND, Pass::Predicates)?;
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
    prepared.settle_as_yacc(
        "Elkhound",
        &[crate::grammar::States::Lalr],
        &mut job.messages,
    )?;
    let runs_code = !prepared.is_foreign && prepared.cfg.grammar.computes_values();
    if !prepared.cfg.grammar.choice.follows_one_action()
        && prepared.cfg.hidden_left_recursion().contains(&true)
    {
        let failure = "Elkhound's OCaml runtime may fail an assertion";
        crate::backends::shared::acyclic::rewrite(
            &mut prepared,
            runs_code,
            failure,
            &mut job.messages,
        )?;
    }
    let settled = Settled::new(&prepared.cfg)?;
    unless_errors(unkept_choices(&prepared.cfg, &settled), ())?;
    let is_ranked = runs_code && settled.splits;
    if is_ranked {
        job.messages.extend(unseen_effects(
            &prepared.cfg.grammar,
            "in a grammar with conflicts, Elkhound",
        ));
    }
    let has_wrapper = is_ranked || prepared.cfg.entries.len() > 1;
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
    let writer = Writer {
        taken: rules.iter().chain(&tokens).cloned().collect(),
        cfg,
        runs_code,
        types: Types::infer(&cfg.grammar, &cfg.vocabulary),
        is_ranked,
        wrapper: has_wrapper.then_some(start),
        rules,
        tokens,
    };
    let in_order = std::iter::once(start).chain(cfg.useful_rules().filter(|&rule| rule != start));
    let (rules, errors): (Vec<_>, Vec<_>) = in_order
        .map(|rule| writer.rule(rule, settled.splits, prepared.is_foreign))
        .partition(Result::is_ok);
    unless_errors(errors.into_iter().filter_map(Result::err).collect(), ())?;
    let stem = job
        .sources
        .root()
        .path
        .file_stem()
        .map_or("grammar".into(), |stem| stem.to_string_lossy());
    let file = File {
        name: spelled(&stem).to_lowercase(),
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&prepared.closing_comments),
        header: cfg.grammar.header.iter().map(embedded).collect(),
        is_ranked,
        tokens: writer.tokens(),
        levels: writer.levels(),
        rules: rules.into_iter().flatten().collect(),
    };
    render(
        "elkhound.gr",
        include_str!("../../templates/elkhound.gr.tera"),
        &file,
    )
}

/// The conflicts that Elkhound would settle differently.
fn unkept_choices(cfg: &Cfg, settled: &Settled) -> Vec<Diagnostic> {
    let rank = |production: &ProductionId| {
        cfg.productions[*production]
            .precedence
            .and_then(|token| cfg.vocabulary.terminals[token].precedence)
            .map(|each| each.0)
    };
    let reason = |conflict: &crate::automata::lr::conflicts::Conflict| {
        let ranks: Vec<usize> = conflict.reductions.iter().filter_map(rank).collect();
        match cfg.grammar.choice.follows_one_action() {
            true => Some((
                "Elkhound cannot settle a conflict as Yacc does",
                "settle it with precedence, or remove `%conflicts yacc` to explore both ways",
            )),
            false if ranks.iter().min() != ranks.iter().max() => Some((
                "Elkhound would drop one of two competing rules by precedence, and accept less",
                "give both the same `%prec`",
            )),
            false => None,
        }
    };
    let Some((conflict, (message, help))) = settled
        .conflicts
        .iter()
        .find_map(|conflict| Some((conflict, reason(conflict)?)))
    else {
        return Vec::new();
    };
    vec![Explainer::new(cfg, &settled.automaton)
        .describe(conflict, Diagnostic::error(message))
        .help(help)]
}

/// The user's code in a form whose end Elkhound finds: it does not know `{|quoted strings|}`.
fn embedded(written: &Text) -> String {
    let plain = |piece: code::Piece| match piece
        .text
        .split_once('|')
        .and_then(|(_, rest)| rest.rsplit_once('|'))
    {
        Some((inside, _)) if piece.kind == code::Kind::Quoted && piece.text.starts_with('{') => {
            string(inside)
        }
        _ => piece.text.to_owned(),
    };
    code::pieces(written.text.trim(), Language::OCaml)
        .map(plain)
        .collect()
}

fn tag(position: usize) -> String {
    format!("_elk_{position}")
}

impl Writer<'_> {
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
                value_type: (id != END).then(|| {
                    token
                        .value_type
                        .as_ref()
                        .map_or(format!("'yard_token_{}", id.raw()), embedded)
                }),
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
            .choice
            .precedence
            .iter()
            .enumerate()
            .rev()
            .map(level)
            .collect()
    }

    fn guard(&self, rule: RuleId) -> Option<&Code> {
        self.cfg.grammar.rules[rule].alternatives[0]
            .items
            .last()?
            .predicate
            .as_ref()
    }

    fn rule(&self, rule: RuleId, splits: bool, is_foreign: bool) -> Result<Rule, Diagnostic> {
        let mut productions = Vec::new();
        let mut keep = None;
        for (number, (id, alternative)) in self.cfg.alternatives(rule).enumerate() {
            let mut action = if self.runs_code {
                self.action(id, alternative, number)
            } else {
                vec!["()".to_owned()]
            };
            if let Some(predicate) = self.guard(rule) {
                let (read, lines) = self.read_by(predicate, id, alternative)?;
                keep = Some(format!(
                    "let {} = fst v in ({})",
                    tuple(&read),
                    embedded(predicate)
                ));
                action = [
                    vec![format!(
                        "(({}{}),",
                        lines
                            .iter()
                            .map(|line| format!("{line} "))
                            .collect::<String>(),
                        tuple(&read)
                    )],
                    enclosed("(", action, "))"),
                ]
                .concat();
            }
            let production = &self.cfg.productions[id];
            let read: rustc_hash::FxHashSet<&str> = action
                .iter()
                .flat_map(|line| code::mentioned_names(line, Language::OCaml))
                .collect();
            let tagged = |(position, &symbol): (usize, &Symbol)| {
                let name = symbol.rule().map_or_else(
                    || {
                        self.token(if let Symbol::Terminal(token) = symbol {
                            token
                        } else {
                            END
                        })
                    },
                    |rule| self.rules[rule].clone(),
                );
                if read.contains(tag(position).as_str()) {
                    format!("{}:{name}", tag(position))
                } else {
                    name
                }
            };
            let mut symbols: Vec<String> =
                production.symbols.iter().enumerate().map(tagged).collect();
            if symbols.is_empty() {
                symbols.push("empty".to_owned());
            }
            symbols.extend(alternative.precedence.iter().map(|(token, _)| {
                format!("precedence({})", self.token(self.cfg.vocabulary.id(token)))
            }));
            productions.push(Production {
                comments: line_comments(&alternative.comments),
                symbols,
                action,
                remarks: remarks(alternative, is_foreign),
            });
        }
        let merge = match (self.is_ranked && Some(rule) != self.wrapper, &keep) {
            (true, None) => "if yard_prefers left right then left else right",
            (true, Some(_)) => "if yard_prefers (snd left) (snd right) then left else right",
            (false, _) => "left",
        };
        Ok(Rule {
            name: self.rules[rule].clone(),
            comments: rule_comments(&self.cfg.grammar.rules[rule]),
            merge: splits.then_some(merge),
            keep,
            productions,
        })
    }

    /// The variables that a predicate reads, and the lines that compute them before any attribute
    /// exists.
    fn read_by<'t>(
        &self,
        predicate: &'t Code,
        id: ProductionId,
        alternative: &'t Alternative,
    ) -> Result<(Vec<&'t str>, Vec<String>), Diagnostic> {
        let direct: Vec<&str> = predicate.facts().names().collect();
        let mut live = direct.clone();
        let mut read = Vec::new();
        let mut lines = Vec::new();
        for (position, item) in alternative.items.iter().enumerate().rev() {
            let bound = item.binding.as_ref().map_or(Vec::new(), |binding| {
                code::bound_names(&binding.text, Language::OCaml)
            });
            if live.iter().any(|name| bound.contains(name)) {
                read.extend(
                    bound
                        .iter()
                        .filter(|name| direct.contains(name) && !read.contains(*name))
                        .collect::<Vec<_>>(),
                );
                live.retain(|name| !bound.contains(name));
                live.extend(
                    item.expr
                        .arguments()
                        .iter()
                        .flat_map(|argument| argument.facts().names()),
                );
                lines.push(format!(
                    "let {} = {} in",
                    item.binding
                        .as_ref()
                        .map_or("_".to_owned(), |binding| atom(&binding.text)),
                    self.value(id, position, item)
                ));
            }
        }
        let attributes = self.cfg.grammar.rules[self.cfg.productions[id].rule]
            .attributes
            .iter();
        if let Some(attribute) = attributes
            .map(|attribute| &attribute.pattern.text)
            .find(|name| live.contains(&name.as_str()))
        {
            let error = Diagnostic::error(format!(
                "the elkhound target cannot run a predicate that depends on `{attribute}`"
            ))
            .at(predicate.span);
            let reason = "that is an inherited attribute or a binding outside the predicate's group, and `keep` runs before those exist";
            return Err(error
                .note(reason)
                .help("use `-gen rust`, or drop it with `--no-actions`"));
        }
        read.reverse();
        lines.reverse();
        Ok((read, lines))
    }

    /// What Elkhound holds for a rule's item, without what its `keep` function needed.
    fn held(&self, rule: RuleId, position: usize) -> String {
        if self.guard(rule).is_some() {
            return format!("(snd {})", tag(position));
        }
        tag(position)
    }

    fn value(&self, id: ProductionId, position: usize, item: &Item) -> String {
        let rule = match self.cfg.productions[id].symbols[position] {
            Symbol::Rule(rule) => rule,
            Symbol::Terminal(token) => {
                let token = &self.cfg.vocabulary.terminals[token];
                return token
                    .fixed_text()
                    .filter(|_| token.value_type.is_none())
                    .map_or(tag(position), string);
            }
        };
        let held = if self.is_ranked {
            format!("yard_force {}", self.held(rule, position))
        } else {
            self.held(rule, position)
        };
        let value = item.expr.arguments().iter().fold(held, |call, argument| {
            format!("{call} {}", atom(&embedded(argument)))
        });
        // A list is built backwards, and turned round where it is used.
        let is_list = self.cfg.grammar.rules[rule].makes_list();
        let continues = position == 0
            && self
                .cfg
                .alternative(id)
                .and_then(Alternative::build)
                .is_some_and(Build::continues);
        if is_list && !continues {
            return format!("List.rev {}", atom(&value));
        }
        value
    }

    fn action(&self, id: ProductionId, alternative: &Alternative, number: usize) -> Vec<String> {
        let production = &self.cfg.productions[id];
        let rule = &self.cfg.grammar.rules[production.rule];
        let mut lines = Vec::new();
        let mut values = Vec::new();
        for (position, item) in alternative.items.iter().enumerate() {
            let value = self.value(id, position, item);
            // A value that was put off must be computed here even if nothing reads it: its action
            // may have an effect.
            let is_put_off = production.symbols[position].rule().is_some()
                && (self.is_ranked || !item.expr.arguments().is_empty());
            let name = format!("_value_{position}");
            match (&item.binding, alternative.code()) {
                (Some(binding), Some(_)) => {
                    lines.push(format!("let {} = {value} in", atom(&binding.text)))
                }
                (Some(binding), None) => lines.push(format!(
                    "let ({} as {name}) = {value} in",
                    atom(&binding.text)
                )),
                (None, _) if is_put_off => lines.push(format!("let {name} = {value} in")),
                (None, _) => {}
            }
            values.push(if is_put_off || item.binding.is_some() {
                name
            } else {
                atom(&value)
            });
        }
        let is_unread = rule.result_type.is_none() && self.types.discards(production.rule);
        let mut result = result(
            alternative,
            alternative.code().map(|action| embedded(action)),
            &values,
            is_unread,
        );
        let is_closed = |written: &&Text| !rule.is_generic_type(written, Language::OCaml);
        if let Some(written) = rule.result_type.as_ref().filter(is_closed) {
            result = if written.text == "unit" && alternative.action.is_none() {
                "()".to_owned()
            } else {
                format!("(({result}) : {})", written.text)
            };
        }
        lines.push(if result.is_empty() {
            "()".to_owned()
        } else {
            result
        });
        if !rule.attributes.is_empty() {
            let parameter = |attribute: &crate::grammar::Attribute| match attribute
                .declared_type
                .as_ref()
                .filter(is_closed)
            {
                Some(written) => format!("({} : {})", attribute.pattern.text, written.text),
                None => atom(&attribute.pattern.text),
            };
            lines.insert(
                0,
                format!(
                    "fun {} ->",
                    rule.attributes
                        .iter()
                        .map(parameter)
                        .collect::<Vec<_>>()
                        .join(" ")
                ),
            );
        }
        if !self.is_ranked || Some(production.rule) == self.wrapper {
            // The entry points of one parser may have different types.
            return if alternative.items.len() > 1 && Some(production.rule) == self.wrapper {
                enclosed("Obj.repr (", lines, ")")
            } else {
                lines
            };
        }
        let width = |(position, symbol): (usize, &Symbol)| {
            symbol.rule().map_or("1".to_owned(), |rule| {
                format!("{}.yard_width", self.held(rule, position))
            })
        };
        let widths: Vec<String> = production.symbols.iter().enumerate().map(width).collect();
        let opening = match alternative.build().filter(|build| build.continues()) {
            Some(_) => format!(
                "yard_extend {} [{}] (fun () -> (",
                tag(0),
                widths[1..].concat()
            ),
            None => format!("yard_node {number} [{}] (fun () -> (", widths.join("; ")),
        };
        enclosed(&opening, lines, "))")
    }
}

fn enclosed(opening: &str, lines: Vec<String>, closing: &str) -> Vec<String> {
    let mut all: Vec<String> = std::iter::once(opening.to_owned())
        .chain(lines.into_iter().map(|line| format!("  {line}")))
        .collect();
    for last in all.last_mut().into_iter() {
        last.push_str(closing);
    }
    all
}
