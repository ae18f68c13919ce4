//! A grammar as bare EBNF, for the targets that run no code.
//!
//! It begins as BNF in which the grammar's choices are written out, but for plain tables of
//! [`operators`]. A target may rewrite that, and then has [`sugar`] turn helper rules back into
//! `*`, `+`, `?` and groups.
//!
//! Invariant: rules keep their numbers. One that is of no use has no alternatives.

mod operators;
mod sugar;
mod words;

pub use operators::Operator;
pub use words::words;

use super::lexer::contextual_tokens::TokenChoice;
use super::passes::acyclic;
use super::prepare::Prepared;
use super::text::{line_comments, remarks};
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::{Descriptor, Job};
use crate::diagnostic::{Checked, Diagnostic, Severity};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Field, Marks, Origin, Repeat, RuleId, Text};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::lower::Pass;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Part {
    Token(TerminalId),
    /// The end of the input.
    End,
    Rule(RuleId),
    Choice(Vec<Vec<Item>>),
    Repeat(Box<Item>, Repeat),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Item {
    pub part: Part,
    pub field: Field,
}

#[derive(Clone, Default)]
pub struct Alternative {
    pub items: Vec<Item>,
    pub operator: Option<Operator>,
    pub marks: Marks,
    /// As `//` comments: the lines above it, and those after it.
    pub comments: Vec<String>,
    pub remarks: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Rule {
    pub name: Text,
    /// The name that trees show. A copy has that of its source, and a helper or a hidden rule none.
    pub shown: Option<String>,
    /// Whether it is a further copy of a rule, made for precedence.
    pub is_copy: bool,
    pub is_helper: bool,
    /// For a rule that matches a token or any contextual keyword that can stand for it, that token.
    pub stands_for: Option<TerminalId>,
    pub comments: Vec<String>,
    pub alternatives: Vec<Alternative>,
}

pub struct Outline {
    pub rules: IndexVec<RuleId, Rule>,
    pub start: Vec<RuleId>,
    /// Whether the order of alternatives chooses among readings, as in ANTLR.
    pub is_leftmost: bool,
    /// A rule in which the parser still has to follow several actions, if the grammar leaves it
    /// any.
    pub conflict: Option<Text>,
    names: Names,
}

/// What a target can do by itself.
pub struct Capabilities {
    /// Its name in messages.
    pub tool: &'static str,
    pub has_operators: bool,
    /// Whether its lexer looks only for the tokens that the parser can take.
    pub lexes_by_context: bool,
    pub takes_cycles: bool,
    pub takes_hidden_left_recursion: bool,
}

impl Item {
    pub fn of(part: Part) -> Item {
        Item {
            part,
            field: Field::Inherited,
        }
    }

    pub fn rule(&self) -> Option<RuleId> {
        match self.part {
            Part::Rule(rule) => Some(rule),
            _ => None,
        }
    }

    pub fn repeated(self, repeat: Repeat) -> Item {
        Item::of(Part::Repeat(Box::new(self), repeat))
    }

    /// One of the sequences.
    pub fn choice(mut sequences: Vec<Vec<Item>>) -> Item {
        match &mut sequences[..] {
            [only] if only.len() == 1 => only.remove(0),
            _ => Item::of(Part::Choice(sequences)),
        }
    }

    /// Visits this item and then those inside it.
    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Item)) {
        visit(self);
        match &self.part {
            Part::Choice(sequences) => sequences.iter().flatten().for_each(|item| item.each(visit)),
            Part::Repeat(inner, _) => inner.each(visit),
            _ => {}
        }
    }
}

impl Alternative {
    pub fn of(items: Vec<Item>) -> Alternative {
        Alternative {
            items,
            ..Alternative::default()
        }
    }

    /// Takes over the comments of the alternatives that this one replaces.
    pub fn take_comments_of(&mut self, members: &[Alternative]) {
        self.comments = members
            .iter()
            .flat_map(|each| each.comments.clone())
            .collect();
        self.remarks = members
            .iter()
            .flat_map(|each| each.remarks.clone())
            .collect();
    }
}

impl Rule {
    pub fn each_item<'a>(&'a self, visit: &mut impl FnMut(&'a Item)) {
        for item in self.alternatives.iter().flat_map(|each| &each.items) {
            item.each(visit);
        }
    }
}

impl Outline {
    /// Returns the outline, and the prepared grammar, which has its tokens and comments.
    pub fn new(
        job: &mut Job,
        descriptor: &Descriptor,
        capabilities: &Capabilities,
    ) -> Checked<(Outline, Prepared)> {
        let mut prepared = job.prepare(descriptor, Pass::BNF)?;
        let is_leftmost = prepared.cfg.grammar.disambiguation.is_leftmost();
        let choice = TokenChoice::new(&prepared.source, true)?;
        job.messages.extend(choice.messages(
            &prepared.source,
            capabilities.tool,
            capabilities.lexes_by_context,
        ));
        let loops = |cfg: &Cfg| {
            !capabilities.takes_cycles && cfg.cyclic_rules().contains(&true)
                || !capabilities.takes_hidden_left_recursion
                    && cfg.hidden_left_recursion().contains(&true)
        };
        let mut shown: IndexVec<RuleId, Option<String>> = prepared
            .cfg
            .grammar
            .rules
            .iter()
            .map(|rule| rule.shown_name().map(str::to_owned))
            .collect();
        let mut copies = FxHashSet::default();
        let mut operators = FxHashMap::default();
        let mut conflict = None;
        let needs_tables =
            capabilities.has_operators || prepared.cfg.grammar.disambiguation.narrows_rules();
        if needs_tables && !is_leftmost {
            let cfg = &prepared.cfg;
            let resolved = ResolvedAutomaton::new(cfg)?;
            let first = resolved.conflicts.first().filter(|_| resolved.splits);
            conflict = first.map(|first| {
                cfg.grammar
                    .name(cfg.productions[first.reductions[0]].rule)
                    .clone()
            });
            conflict = conflict.or_else(|| choice.contested_rule(cfg, &resolved));
            // If an operator can also be a name, a table of operators would wrongly resolve the
            // conflicts that it has as a name.
            let is_operator =
                |token: &TerminalId| cfg.vocabulary.terminals[*token].precedence.is_some();
            let is_plain = !cfg.cyclic_rules().contains(&true)
                && !cfg.hidden_left_recursion().contains(&true)
                && !choice.in_rules.keys().any(is_operator);
            let written =
                operators::write_out(cfg, resolved, capabilities.has_operators && is_plain)?;
            operators = written.operators;
            if let Some(free) = written.free {
                refuse_inner_end(cfg, descriptor)?;
                shown = free
                    .sources
                    .iter()
                    .map(|&source| shown[source].clone())
                    .collect();
                let is_copy =
                    |id: &RuleId| id.index() > 0 && free.sources[*id - 1] == free.sources[*id];
                copies = free.sources.indices().filter(is_copy).collect();
                let note = Diagnostic::new(
                    Severity::Note,
                    format!(
                        "{} would choose otherwise, so choices are written out as rules",
                        capabilities.tool
                    ),
                );
                job.messages.extend(copies.iter().min().map(|&first| {
                    note.label(
                        free.cfg.grammar.name(first).span,
                        "the first rule that is copied",
                    )
                }));
                prepared.cfg = free.cfg;
            }
        }
        if loops(&prepared.cfg) {
            prepared.cfg.grammar.disambiguation.precedence.clear();
            acyclic::rewrite(
                &mut prepared,
                false,
                &format!("{} would fail", capabilities.tool),
                &mut job.messages,
            )?;
        }
        let cfg = &prepared.cfg;
        let rule = |(id, source): (RuleId, &crate::grammar::Rule)| Rule {
            name: source.name.clone(),
            shown: shown.get(id).cloned().flatten(),
            is_copy: copies.contains(&id),
            is_helper: source.origin == Origin::Helper,
            stands_for: None,
            comments: source.comments.iter().chain(&source.doc).cloned().collect(),
            alternatives: cfg.productions_of[id]
                .iter()
                .filter_map(|&each| alternative(each, cfg, operators.get(&each)))
                .collect(),
        };
        let mut outline = Outline {
            rules: cfg.grammar.rules.iter_enumerated().map(rule).collect(),
            start: cfg.grammar.start.clone(),
            is_leftmost,
            conflict,
            names: Names::of_rules(&cfg.grammar),
        };
        outline.drop_unproductive();
        outline.choose_tokens(&choice, cfg);
        if let Some(&start) = outline
            .start
            .iter()
            .find(|&&start| outline.rules[start].alternatives.is_empty())
        {
            let error = Diagnostic::error(
                "without its `error` productions, the start rule matches no input",
            );
            return Err(error.at(outline.rules[start].name.span).into());
        }
        Ok((outline, prepared))
    }

    /// Puts a new rule in the place of each token for which others may stand. Its alternatives are that
    /// token and those others.
    fn choose_tokens(&mut self, choice: &TokenChoice, cfg: &Cfg) {
        let mut stand_ins: indexmap::IndexMap<TerminalId, Vec<TerminalId>> = Default::default();
        for (&longest, candidates) in &choice.in_rules {
            for &candidate in candidates {
                stand_ins
                    .entry(candidate)
                    .or_insert_with(|| vec![candidate])
                    .push(longest);
            }
        }
        let first = self.rules.next_idx();
        let alternatives = self
            .rules
            .iter_mut()
            .flat_map(|rule| &mut rule.alternatives);
        for item in alternatives.flat_map(|each| &mut each.items) {
            if let Part::Token(token) = item.part {
                if let Some(position) = stand_ins.get_index_of(&token) {
                    item.part = Part::Rule(first + position);
                }
            }
        }
        let last_place = self
            .rules
            .last()
            .map(|rule| rule.name.span)
            .unwrap_or_default();
        for (token, all) in stand_ins {
            let wanted = format!(
                "any_{}",
                cfg.vocabulary.terminals[token]
                    .terminal
                    .spelled()
                    .to_lowercase()
            );
            let alternative = |each| Alternative::of(vec![Item::of(Part::Token(each))]);
            let name = Text::new(self.names.fresh(&wanted), last_place);
            self.rules.push(Rule {
                name,
                stands_for: Some(token),
                alternatives: all.into_iter().map(alternative).collect(),
                ..Rule::default()
            });
        }
        self.drop_unreachable();
    }

    /// A new helper rule, named after `owner`.
    pub fn add_helper(
        &mut self,
        owner: RuleId,
        role: &str,
        alternatives: Vec<Alternative>,
    ) -> RuleId {
        let Text { text, span } = &self.rules[owner].name;
        let name = Text::new(self.names.fresh(&format!("{text}_{role}")), *span);
        self.rules.push(Rule {
            name,
            is_helper: true,
            alternatives,
            ..Rule::default()
        })
    }

    /// The rules that have alternatives, the entry points first. A new helper follows the rule that
    /// it was made for.
    pub fn live(&self) -> Vec<RuleId> {
        let mut first_at: FxHashMap<_, RuleId> = FxHashMap::default();
        for (id, rule) in self.rules.iter_enumerated() {
            first_at.entry(rule.name.span).or_insert(id);
        }
        let mut live: Vec<RuleId> = self
            .rules
            .indices()
            .filter(|&id| !self.rules[id].alternatives.is_empty())
            .collect();
        live.sort_by_key(|&id| (id != self.start[0], first_at[&self.rules[id].name.span]));
        live
    }

    pub fn references(&self) -> Vec<Vec<usize>> {
        let called = |rule: &Rule| {
            let mut called = Vec::new();
            rule.each_item(&mut |item| called.extend(item.rule().map(RuleId::index)));
            called
        };
        self.rules.iter().map(called).collect()
    }

    pub fn is_called(&self, rule: RuleId) -> bool {
        self.references()
            .iter()
            .flatten()
            .any(|&callee| callee == rule.index())
    }

    pub fn used_tokens(&self) -> FxHashSet<TerminalId> {
        let mut used = FxHashSet::default();
        for rule in &self.rules {
            rule.each_item(&mut |item| {
                if let Part::Token(token) = item.part {
                    used.insert(token);
                }
            });
        }
        used
    }

    /// The least fixed point: the smallest set of rules such that `holds` is true of an alternative
    /// of each, given that set.
    pub fn least(&self, holds: impl Fn(&[Item], &[bool]) -> bool) -> Vec<bool> {
        let users = graph::reversed(&self.references());
        let mut found = vec![false; self.rules.len()];
        let mut todo: Vec<usize> = (0..found.len()).collect();
        while let Some(rule) = todo.pop() {
            if !found[rule]
                && self.rules[rule]
                    .alternatives
                    .iter()
                    .any(|each| holds(&each.items, &found))
            {
                found[rule] = true;
                todo.extend(&users[rule]);
            }
        }
        found
    }

    /// Drops the alternatives that match nothing. The outline is still BNF.
    fn drop_unproductive(&mut self) {
        let is_productive = |items: &[Item], productive: &[bool]| {
            items
                .iter()
                .filter_map(Item::rule)
                .all(|rule| productive[rule.index()])
        };
        let productive = self.least(is_productive);
        for rule in &mut self.rules {
            rule.alternatives
                .retain(|each| is_productive(&each.items, &productive));
        }
        self.drop_unreachable();
    }

    pub fn drop_unreachable(&mut self) {
        let reached = graph::reachable(
            &self.references(),
            self.start.iter().map(|start| start.index()),
        );
        for (rule, _) in self.rules.iter_mut().zip(reached).filter(|each| !each.1) {
            rule.alternatives.clear();
        }
    }

    /// Removes the end of the input, for a target that cannot name it. That is possible only at the
    /// end of the start rule, where it is implied.
    pub fn drop_ends(&mut self, tool: &str) -> Checked<()> {
        for start in self.start.clone() {
            if !self.is_called(start) {
                for alternative in &mut self.rules[start].alternatives {
                    alternative.items.pop_if(|last| last.part == Part::End);
                }
            }
        }
        let has_end = |rule: &&Rule| {
            rule.alternatives
                .iter()
                .flat_map(|each| &each.items)
                .any(|item| item.part == Part::End)
        };
        match self.rules.iter().find(has_end) {
            None => Ok(()),
            Some(rule) => Err(Diagnostic::error(format!(
                "{tool} cannot match the end of the input inside a rule"
            ))
            .at(rule.name.span)
            .help("end only the start rule with it")
            .into()),
        }
    }
}

/// Returns `None` for an alternative with `error`, since these targets have their own error
/// recovery.
fn alternative(id: ProductionId, cfg: &Cfg, operator: Option<&Operator>) -> Option<Alternative> {
    let source = cfg.alternative(id)?;
    let mut items = Vec::new();
    for (&symbol, written) in cfg.productions[id].symbols.iter().zip(&source.items) {
        let part = match symbol {
            Symbol::Terminal(token) if cfg.vocabulary.terminals[token].terminal.is_error() => {
                return None
            }
            Symbol::Terminal(token) => Part::Token(token),
            Symbol::Rule(rule) if cfg.end_rule == Some(rule) => Part::End,
            Symbol::Rule(rule) => Part::Rule(rule),
        };
        items.push(Item {
            part,
            field: written.field.clone(),
        });
    }
    Some(Alternative {
        items,
        operator: operator.copied(),
        marks: source.marks.clone(),
        comments: line_comments(&source.comments),
        remarks: remarks(source, true),
    })
}

/// Precedence cannot be written out as rules if items follow the end of the input.
fn refuse_inner_end(cfg: &Cfg, descriptor: &Descriptor) -> Checked<()> {
    let is_end = |symbol: &Symbol| symbol.rule().is_some() && symbol.rule() == cfg.end_rule;
    let Some(production) = cfg
        .productions
        .iter()
        .find(|each| each.symbols.iter().rev().skip(1).any(is_end))
    else {
        return Ok(());
    };
    let error = Diagnostic::error(format!(
        "the {} target cannot keep precedence where items follow the end of the input",
        descriptor.name
    ));
    Err(error.at(cfg.grammar.name(production.rule).span).into())
}
