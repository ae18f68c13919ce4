//! Actions for Elkhound's OCaml back end (Chemodanov, 2007, section 3.3).
//!
//! OCaml infers all types, a rule with inherited attributes yields a function of them, and a
//! predicate becomes a `keep` function. If the parser can split, each value is lazy and carries its
//! rank, so that `merge` can choose and only the chosen derivation's actions run.

use super::{Notation, Parts, Rule, TokenValue};
use crate::backends::shared::code::ocaml::{atom, result, string, tuple};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::text::rule_comments;
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::vocabulary::END;
use crate::grammar::{Alternative, Build, Code, Item, Language, RuleId, Text};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::types::Types;

struct OcamlWriter<'a> {
    cfg: &'a Cfg,
    notation: &'a Notation<'a>,
    runs_code: bool,
    types: Types<'a>,
    /// Whether values are lazy and carry a rank.
    is_ranked: bool,
    /// The rule above the entry points, which yields a plain value.
    wrapper: Option<RuleId>,
}

pub fn parts(notation: &Notation) -> Checked<Parts> {
    let cfg = notation.cfg;
    let writer = OcamlWriter {
        cfg,
        notation,
        runs_code: notation.runs_code,
        types: Types::infer(&cfg.grammar, &cfg.vocabulary),
        is_ranked: notation.runs_code && notation.resolved.splits && !notation.merges,
        wrapper: notation.wrapper,
    };
    notation.check_sharing(|_| false)?;
    let mut rules = Vec::new();
    let mut errors = Vec::new();
    for rule in notation.rule_order() {
        match writer.rule(rule) {
            Ok(written) => rules.push(written),
            Err(error) => errors.push(error),
        }
    }
    let mut token_values = Vec::new();
    for (id, token) in cfg
        .vocabulary
        .terminals
        .iter_enumerated()
        .filter(|(id, _)| *id != END)
    {
        token_values.push(TokenValue {
            name: notation.tokens[id].clone(),
            written: token
                .value_type
                .as_ref()
                .map_or(format!("'yard_token_{}", id.raw()), embedded),
            functions: notation.functions(Symbol::Terminal(id), Vec::new()),
        });
    }
    let header = cfg.grammar.header.iter().map(embedded).collect();
    unless_errors(
        errors,
        Parts {
            header,
            is_ranked: writer.is_ranked,
            values: None,
            token_values,
            rules,
        },
    )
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

impl OcamlWriter<'_> {
    fn guard(&self, rule: RuleId) -> Option<&Code> {
        self.cfg.grammar.rules[rule].alternatives[0]
            .items
            .last()?
            .predicate
            .as_ref()
    }

    fn rule(&self, rule: RuleId) -> Result<Rule, Diagnostic> {
        let mut productions = Vec::new();
        let mut keep = None;
        for (id, alternative) in self.cfg.alternatives(rule) {
            let mut action = if self.runs_code {
                self.action(id, alternative)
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
            let used =
                |position: usize| Some(tag(position)).filter(|tag| read.contains(tag.as_str()));
            let tags: Vec<Option<String>> = (0..production.symbols.len()).map(used).collect();
            productions.push(self.notation.production(id, &tags, action));
        }
        let merge = match (self.is_ranked && Some(rule) != self.wrapper, &keep) {
            (true, None) => "if yard_prefers left right then left else right",
            (true, Some(_)) => "if yard_prefers (snd left) (snd right) then left else right",
            (false, _) => "left",
        };
        let merge = self
            .notation
            .resolved
            .splits
            .then(|| format!("merge(left, right) {{ {merge} }}"));
        let generated = merge
            .into_iter()
            .chain(keep.map(|test| format!("keep(v) {{ {test} }}")));
        let name = &self.notation.rules[rule];
        Ok(Rule {
            name: name.clone(),
            written: format!("'yard_type_{name}"),
            comments: rule_comments(&self.cfg.grammar.rules[rule]),
            functions: self
                .notation
                .functions(Symbol::Rule(rule), generated.collect()),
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
            .code(Deviation::Predicates.code())
            .at(predicate.span);
            let reason = "that is an inherited attribute or a binding outside the predicate's group, and `keep` runs before those exist";
            return Err(error
                .note(reason)
                .help("write the code in Rust and use `-gen rust`, or drop the predicate with `--no-actions`"));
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
        // A list is built backwards, and reversed where it is used.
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

    fn action(&self, id: ProductionId, alternative: &Alternative) -> Vec<String> {
        let production = &self.cfg.productions[id];
        let rule = &self.cfg.grammar.rules[production.rule];
        let mut lines = Vec::new();
        let mut values = Vec::new();
        for (position, item) in alternative.items.iter().enumerate() {
            let value = self.value(id, position, item);
            // A lazy value must be forced here even if nothing reads it, since its action may have
            // an effect.
            let is_lazy = production.symbols[position].rule().is_some()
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
                (None, _) if is_lazy => lines.push(format!("let {name} = {value} in")),
                (None, _) => {}
            }
            values.push(if is_lazy || item.binding.is_some() {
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
        let number = id.index();
        let rank = match alternative.build() {
            Some(build) if build.continues() => format!(
                "(fun widths -> yard_in_list {number} widths {}.yard_rank)",
                tag(0)
            ),
            _ if rule.accumulates() => format!("(fun widths -> yard_in_list {number} widths [])"),
            _ => format!("(yard_rank {number})"),
        };
        let opening = format!("yard_node {rank} [{}] (fun () -> (", widths.join("; "));
        enclosed(&opening, lines, "))")
    }
}

fn enclosed(opening: &str, lines: Vec<String>, closing: &str) -> Vec<String> {
    let mut all: Vec<String> = std::iter::once(opening.to_owned())
        .chain(lines.into_iter().map(|line| format!("  {line}")))
        .collect();
    if let Some(last) = all.last_mut() {
        last.push_str(closing);
    }
    all
}
