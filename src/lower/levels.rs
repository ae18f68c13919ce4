//! Gives an alternative the level of precedence of an operator that stands in one of its groups.
//!
//! An alternative has the level of its last token, and that token may be inside a group. By now a
//! group is a helper rule, so the level is stated with `%prec`. A group whose operators have
//! different levels is split into one rule for each level, and each alternative that uses it is
//! copied.
//!
//! ```text
//! %left "+" "-" ;  %left "*" ;  e : e op e | N ;  op : "+" | "-" | "*" ;
//! ```
//! where `op` was a group, becomes
//! ```text
//! e : e op e %prec "+" | e op_2 e %prec "*" | N ;  op : "+" | "-" ;  op_2 : "*" ;
//! ```
//! The groups stay rules, so values, fields and the order of actions do not change. Every
//! alternative that is changed or moved records its source in [`Alternative::split_from`], from
//! which the Rust backend gives the copies one variant.

use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{
    Alternative, Callee, Conflicts, ExprKind, Grammar, Item, Origin, Rule, RuleId, Terminal, Text,
};
use crate::graph;
use crate::ir::types::{Type, Types};
use crate::limits::Limit;
use crate::source::Span;
use index_vec::{index_vec, IndexVec};
use indexmap::IndexMap;

/// The precedence that the last token of a sequence of items has.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Level {
    /// The sequence has no token, so one to its left decides.
    NoToken,
    /// The token is in no declaration of precedence.
    Undeclared,
    Rank(usize),
}

/// The levels that a sequence can have, depending on the alternatives of its groups. Each declared
/// level comes with a token that has it.
type Levels = IndexMap<Level, Option<(Terminal, Span)>>;

struct Splitter {
    vocabulary: Vocabulary,
    /// The levels of each rule that stands for a group, and `None` for any other rule.
    groups: IndexVec<RuleId, Option<Levels>>,
    /// The rules into which each group has been split. The first keeps the group's number.
    parts: IndexVec<RuleId, Vec<RuleId>>,
}

/// Whether this pass has changed the grammar, so that its groups as they were written would parse
/// differently in a tool that makes a plain rule of each.
pub fn has_changed(grammar: &Grammar) -> bool {
    let mut alternatives = grammar.rules.iter().flat_map(|rule| &rule.alternatives);
    alternatives.any(|alternative| alternative.split_from.is_some())
}

fn is_group(rule: &Rule) -> bool {
    rule.origin == Origin::Helper && rule.alternatives.iter().all(|each| each.build().is_none())
}

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    if grammar.disambiguation.precedence.is_empty() || !grammar.rules.iter().any(is_group) {
        return Ok(());
    }
    let mut references = grammar.references();
    for targets in &mut references {
        targets.retain(|&target| is_group(&grammar.rules[target]));
    }
    // Each rule comes after the groups that it uses.
    let order: Vec<RuleId> = graph::components(&references)
        .into_iter()
        .flatten()
        .map(RuleId::new)
        .collect();
    let mut splitter = Splitter {
        vocabulary: Vocabulary::of(grammar),
        groups: index_vec![None; grammar.rules.len()],
        parts: index_vec![Vec::new(); grammar.rules.len()],
    };
    for &id in order.iter().filter(|&&id| is_group(&grammar.rules[id])) {
        let alternatives = grammar.rules[id].alternatives.iter();
        let levels = alternatives.flat_map(|each| splitter.levels(each, grammar).0);
        splitter.groups[id] = Some(levels.collect());
    }
    let must_split = splitter.groups_to_split(grammar, &order);
    write_types(grammar, &splitter.vocabulary, &must_split);
    let mut names = Names::of_rules(grammar);
    for &id in &order {
        splitter.copy_alternatives(grammar, id)?;
        if must_split[id] {
            splitter.split(grammar, id, &mut names);
        }
    }
    if must_split.contains(&true) {
        let with_parts = |id: RuleId| match &splitter.parts[id][..] {
            [] => vec![id],
            parts => parts.to_vec(),
        };
        grammar.reorder(
            &must_split
                .indices()
                .flat_map(with_parts)
                .collect::<Vec<_>>(),
        );
    }
    Ok(())
}

/// Writes the inferred type into each group that will be split. The type may follow from the action
/// of one alternative, which only one part gets.
fn write_types(
    grammar: &mut Grammar,
    vocabulary: &Vocabulary,
    must_split: &IndexVec<RuleId, bool>,
) {
    let needs_type = |id: &RuleId| {
        let rule = &grammar.rules[*id];
        let has_action = rule.alternatives.iter().any(|each| each.code().is_some());
        must_split[*id] && rule.result_type.is_none() && has_action
    };
    let untyped: Vec<RuleId> = must_split.indices().filter(needs_type).collect();
    if untyped.is_empty() {
        return;
    }
    let types = Types::infer(grammar, vocabulary);
    let found: Vec<Option<Type>> = untyped.iter().map(|&id| types.known(id)).collect();
    for (id, found) in untyped.into_iter().zip(found) {
        if let Some(Type::Written(written)) = found {
            grammar.rules[id].result_type = Some(written.text().clone());
        }
    }
}

impl Splitter {
    fn level_of(&self, token: &Terminal, span: Span) -> Levels {
        let id = self.vocabulary.find(token);
        match id.and_then(|id| self.vocabulary.terminals[id].precedence) {
            Some((rank, _)) => [(Level::Rank(rank), Some((token.clone(), span)))].into(),
            None => [(Level::Undeclared, None)].into(),
        }
    }

    fn group(&self, item: &Item) -> Option<RuleId> {
        item.expr.rule().filter(|&id| self.groups[id].is_some())
    }

    /// The levels of an item that is not a group. Returns `None` if the search for the last token
    /// goes on past it. Under `%conflicts yecc` a rule can have a level too, and the search skips
    /// every symbol that has none.
    fn levels_of_symbol(&self, item: &Item, grammar: &Grammar) -> Option<Levels> {
        let is_yecc = grammar.disambiguation.conflicts == Conflicts::Yecc;
        let levels = match (&item.expr.kind, item.expr.rule()) {
            (ExprKind::Terminal(Terminal::Guard(_)), _) => return None,
            (ExprKind::Terminal(token), _) => self.level_of(token, item.expr.span),
            (_, Some(rule)) if is_yecc => self.level_of_rule(rule, grammar),
            _ => return None,
        };
        Some(levels).filter(|levels| !is_yecc || !levels.contains_key(&Level::Undeclared))
    }

    fn level_of_rule(&self, rule: RuleId, grammar: &Grammar) -> Levels {
        let name = grammar.name(rule);
        self.level_of(&Terminal::Named(name.text.clone()), name.span)
    }

    /// The levels of an alternative, and the groups that decide among them.
    fn levels(&self, alternative: &Alternative, grammar: &Grammar) -> (Levels, Vec<RuleId>) {
        if let Some((token, span)) = &alternative.precedence {
            return (self.level_of(token, *span), Vec::new());
        }
        let mut levels = Levels::new();
        let mut deciding = Vec::new();
        for item in alternative.items.iter().rev() {
            let of_group = self.group(item).and_then(|id| self.groups[id].clone());
            let Some(mut own) = of_group.or_else(|| self.levels_of_symbol(item, grammar)) else {
                continue;
            };
            let may_lack_tokens = own.shift_remove(&Level::NoToken).is_some();
            deciding.extend(self.group(item).filter(|_| !own.is_empty()));
            levels.extend(own);
            if !may_lack_tokens {
                return (levels, deciding);
            }
        }
        levels.insert(Level::NoToken, None);
        (levels, deciding)
    }

    /// The levels of an alternative that may get its level from a group, and the groups that decide.
    ///
    /// An alternative that ends with a group needs no level: any conflict is met when the group is
    /// reduced, and the group's alternatives have the levels of their own tokens.
    fn levels_from_groups(
        &self,
        rule: RuleId,
        alternative: &Alternative,
        grammar: &Grammar,
    ) -> Option<(Levels, Vec<RuleId>)> {
        let has_level = |levels: &Levels| levels.values().any(Option::is_some);
        let has_level_of_rule = grammar.disambiguation.conflicts == Conflicts::Yecc
            && has_level(&self.level_of_rule(rule, grammar));
        if has_level_of_rule || self.group(alternative.items.last()?).is_some() {
            return None;
        }
        Some(self.levels(alternative, grammar))
            .filter(|(levels, deciding)| has_level(levels) && !deciding.is_empty())
    }

    fn groups_to_split(&self, grammar: &Grammar, order: &[RuleId]) -> IndexVec<RuleId, bool> {
        let mut must_split = index_vec![false; grammar.rules.len()];
        for &id in order.iter().rev() {
            for alternative in &grammar.rules[id].alternatives {
                let found = match must_split[id] {
                    true => Some(self.levels(alternative, grammar)),
                    false => self.levels_from_groups(id, alternative, grammar),
                };
                let varying = found.filter(|(levels, _)| levels.len() > 1);
                for group in varying.into_iter().flat_map(|(_, deciding)| deciding) {
                    must_split[group] =
                        self.groups[group].as_ref().is_some_and(|own| own.len() > 1);
                }
            }
        }
        must_split
    }

    /// Copies each alternative for each combination of the parts of its groups, and states the level
    /// that a group gives it. Every use of a split group is copied, since the whole group beside its
    /// parts would be a reduce/reduce conflict.
    fn copy_alternatives(&self, grammar: &mut Grammar, id: RuleId) -> Checked<()> {
        let most = grammar.limits[Limit::InlinedAlternatives];
        let mut all = Vec::new();
        let alternatives = std::mem::take(&mut grammar.rules[id].alternatives);
        for (number, alternative) in alternatives.into_iter().enumerate() {
            let span = alternative.span;
            let mut copies = vec![alternative];
            for position in (0..copies[0].items.len()).rev() {
                let called = copies[0].items[position].expr.rule();
                let parts = called.map_or(&[][..], |called| &self.parts[called]);
                if copies.len() * parts.len() > most {
                    return Err(too_many_copies(span, most).into());
                }
                if !parts.is_empty() {
                    let with = |&part| copies.iter().map(move |each| calling(each, position, part));
                    copies = parts.iter().flat_map(with).collect();
                }
            }
            let is_copied = copies.len() > 1;
            for (at, mut copy) in copies.into_iter().enumerate() {
                let found = self.levels_from_groups(id, &copy, grammar);
                let token = found.and_then(|(levels, _)| levels.into_values().flatten().next());
                if is_copied || token.is_some() {
                    copy.split_from = Some((grammar.name(id).text.clone(), number));
                }
                if at > 0 {
                    copy.reopens = false;
                    copy.comments.clear();
                }
                copy.precedence = copy.precedence.or(token);
                all.push(copy);
            }
        }
        grammar.rules[id].alternatives = all;
        Ok(())
    }

    /// Makes one rule of the group's alternatives of each level.
    fn split(&mut self, grammar: &mut Grammar, id: RuleId, names: &mut Names) {
        let alternatives = std::mem::take(&mut grammar.rules[id].alternatives);
        let whole = grammar.rules[id].clone();
        let mut by_level: IndexMap<Level, (Levels, Vec<Alternative>)> = IndexMap::new();
        let mut next = 0;
        for mut alternative in alternatives {
            let source = (whole.name.text.clone(), next);
            next = alternative.split_from.get_or_insert(source).1 + 1;
            let (levels, _) = self.levels(&alternative, grammar);
            let level = levels.keys().next().copied().unwrap_or(Level::NoToken);
            let (_, members) = by_level.entry(level).or_insert((levels, Vec::new()));
            members.push(alternative);
        }
        for (levels, alternatives) in by_level.into_values() {
            let mut part = id;
            if !self.parts[id].is_empty() {
                part = grammar.rules.push(Rule {
                    name: Text::new(names.fresh(&whole.name.text), whole.name.span),
                    ..whole.clone()
                });
                self.groups.push(None);
                self.parts.push(Vec::new());
            }
            grammar.rules[part].alternatives = alternatives;
            self.groups[part] = Some(levels);
            self.parts[id].push(part);
        }
    }
}

/// The alternative with a call of `rule` in the place of the call at `position`.
fn calling(alternative: &Alternative, position: usize, rule: RuleId) -> Alternative {
    let mut copy = alternative.clone();
    if let ExprKind::Call(call) = &mut copy.items[position].expr.kind {
        call.callee = Callee::Rule(rule);
    }
    copy
}

fn too_many_copies(alternative: Span, most: usize) -> Diagnostic {
    let error = Diagnostic::error(format!(
        "the levels of the operators in these groups make more alternatives than the limit of {most}"
    ));
    error.at(alternative).past(Limit::InlinedAlternatives)
}
