//! Where a rule can be evaluated from the top down while its input is still being read.
//!
//! Attributes that change on the way down need the production of a rule before its parts. Often the
//! next token tells, once the parts that the productions have in common are read:
//!
//! ```text
//! value[d] : "[" "]" | "[" items[d + 1] "]" | NAME | call[d] ;
//! call[d] : NAME "(" value[d] ")" ;
//! ```
//! has the prediction
//! ```text
//! "["    read it, and then    "]"   the first production
//!                             else  the second
//! NAME   deferred: the LR parser reads the whole value first
//! ```
//!
//! Invariant: a prediction commits only to what every derivation of the input agrees on. For that the
//! end of each part must be certain too, by the token after it; a production with any other part is
//! deferred.

mod sets;

pub use sets::Tokens;

use crate::automata::lr::automaton::{Item, StateId};
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::grammar::{Guard, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::plan::{LeftRecursion, Plan};
use crate::ir::predicates::Predicates;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use sets::Sets;

/// Productions that agree in more symbols than this are deferred. It bounds the nesting of the
/// generated code.
const LONGEST_SHARED: usize = 16;

/// How a rule is read.
pub struct Prediction {
    /// The first tokens for which the rule is deferred.
    pub deferred: Tokens,
    /// The choice among the productions that begin the rule, for the other tokens.
    pub first: Decision,
    /// The choice among the further iterations of its loop. With no branch that fits, the rule is
    /// complete.
    pub iterations: Decision,
}

/// A choice among productions whose symbols before `position` have been read.
pub struct Decision {
    pub position: usize,
    /// To be tried in order.
    pub branches: Vec<Branch>,
}

pub struct Branch {
    pub condition: Condition,
    pub path: Path,
}

pub enum Condition {
    /// The tables reduce by this production here. Precedence has made that choice.
    Reduces(ProductionId),
    NextIs(Tokens),
    Otherwise,
}

pub enum Path {
    /// The rest of this production.
    Rest(ProductionId),
    /// The next step of this production, which others share, and then a further choice.
    Shared(ProductionId, Decision),
}

/// What tells a complete rule from the beginning of a longer one.
pub struct Ending {
    /// The rule is complete before any other token.
    pub continuation_set: Tokens,
    /// Whether it is complete before these too, where the tables reduce the production around it.
    pub asks_tables: bool,
}

pub struct Predictor<'a> {
    cfg: &'a Cfg,
    plan: &'a Plan,
    predicates: &'a Predicates,
    sets: Sets<'a>,
    /// For each rule, whether the parser may split in or below it.
    may_split: Vec<bool>,
    /// The productions that the tables do not reduce everywhere that the rules would.
    narrowed: FxHashSet<ProductionId>,
    /// For an item whose last symbol is a token, the state after that token, if it is always the
    /// same.
    shift_targets: FxHashMap<Item, Option<StateId>>,
    lengthening: FxHashMap<RuleId, Tokens>,
}

/// Productions whose next step is the same.
struct Group {
    productions: Vec<ProductionId>,
    /// The tokens that can come next.
    next: Tokens,
    may_be_empty: bool,
    is_complete: bool,
}

impl<'a> Predictor<'a> {
    /// `None` for a grammar with a cycle or a hidden left recursion, which is only evaluated from
    /// its forest.
    pub fn new(
        cfg: &'a Cfg,
        plan: &'a Plan,
        predicates: &'a Predicates,
        resolved: &ResolvedAutomaton,
    ) -> Option<Predictor<'a>> {
        if cfg.cyclic_rules().contains(&true) || cfg.hidden_left_recursion().contains(&true) {
            return None;
        }
        let mut contested: Vec<ProductionId> = Vec::new();
        for conflict in resolved.conflicts.iter().filter(|_| resolved.splits) {
            contested.extend(&conflict.reductions);
            if let Some(target) =
                resolved.automaton.states[conflict.state].next(Symbol::Terminal(conflict.terminal))
            {
                contested.extend(
                    resolved.automaton.states[target]
                        .kernel
                        .iter()
                        .map(|item| item.production),
                );
            }
        }
        let contested = contested
            .into_iter()
            .map(|id| cfg.productions[id].rule.index());
        Some(Predictor {
            cfg,
            plan,
            predicates,
            sets: Sets::new(cfg),
            may_split: graph::reachable(&graph::reversed(&cfg.references()), contested),
            narrowed: narrowed(cfg, resolved),
            shift_targets: shift_targets(cfg, resolved),
            lengthening: FxHashMap::default(),
        })
    }

    /// Whether the generated parser can descend while it reads. If not, the predictions still say
    /// where the forest of the whole input leaves no choice.
    pub fn can_descend(&self) -> bool {
        // The kind of the next token alone must tell the parser's action.
        let cfg = self.cfg;
        let has_marks = cfg
            .guards
            .iter()
            .any(|guard| matches!(guard.1, Guard::Mark(_)));
        !has_marks && cfg.orders.is_empty() && cfg.grammar.first_token_choice().is_none()
    }

    pub fn may_split(&self, rule: RuleId) -> bool {
        self.may_split[rule.index()]
    }

    /// Whether the tables must be asked before the production is reduced.
    pub fn is_narrowed(&self, production: ProductionId) -> bool {
        self.narrowed.contains(&production)
    }

    /// The state after the token at this place, unless the tables must be asked for it.
    pub fn shift_target(&self, production: ProductionId, position: usize) -> Option<StateId> {
        *self.shift_targets.get(&Item {
            production,
            dot: position as u32 + 1,
        })?
    }

    pub fn ending(&mut self, rule: RuleId) -> Ending {
        if self.may_split(rule) {
            let continuation_set = self
                .lengthening
                .entry(rule)
                .or_insert_with(|| self.sets.lengthening(rule));
            return Ending {
                continuation_set: continuation_set.clone(),
                asks_tables: false,
            };
        }
        // With one stack, the parser reduces to the rule only where it is complete, or grows by
        // left recursion.
        Ending {
            continuation_set: self.sets.recursive_tails(rule).clone(),
            asks_tables: !self.narrowed.is_empty() && !self.sets.is_mutually_left_recursive(rule),
        }
    }

    /// `None` for a rule that is always deferred.
    pub fn of(&mut self, rule: RuleId) -> Option<Prediction> {
        // Only the parser's tables can test a guard.
        if self.cfg.guards.iter().any(|guard| guard.0 == rule) {
            return None;
        }
        let mut firsts = Vec::new();
        let mut iterations = Vec::new();
        for &id in &self.cfg.productions_of[rule] {
            match self.plan[id].recursion {
                LeftRecursion::Again if self.is_chosen_by_predicate(id, 0) => return None,
                LeftRecursion::Again => iterations.push(id),
                LeftRecursion::First
                    if self.cfg.productions[id].symbols.first() != Some(&Symbol::Rule(rule)) =>
                {
                    firsts.push(id)
                }
                LeftRecursion::First | LeftRecursion::AfterHelper => return None,
            }
        }
        if self.sets.is_mutually_left_recursive(rule) {
            return None;
        }
        let iterations = self.complete_decision(&iterations, 1)?;
        let (first, deferred) = self.decision(&firsts, 0);
        (!first.branches.is_empty()).then_some(Prediction {
            deferred,
            first,
            iterations,
        })
    }

    /// The productions of the rule among which, or among whose parts, a search may have to choose.
    pub fn doubtful(&mut self, rule: RuleId) -> Vec<ProductionId> {
        let mut productions = self.cfg.productions_of[rule].clone();
        if !self.may_split(rule) {
            return Vec::new();
        }
        if let Some(prediction) = self.of(rule) {
            productions.retain(|&id| {
                let next = self.sets.next(&self.cfg.productions[id].symbols, rule);
                self.plan[id].recursion == LeftRecursion::First
                    && !next.is_disjoint(&prediction.deferred)
            });
        }
        productions
    }

    /// The choice, if it can be made for every token.
    fn complete_decision(
        &mut self,
        productions: &[ProductionId],
        position: usize,
    ) -> Option<Decision> {
        let (decision, undecided) = self.decision(productions, position);
        undecided.is_clear().then_some(decision)
    }

    /// The choice, and the tokens for which it cannot be made.
    fn decision(&mut self, productions: &[ProductionId], position: usize) -> (Decision, Tokens) {
        let mut groups = self.groups(productions, position);
        let mut branches = Vec::new();
        let contested = self.overlap(&groups);
        groups.retain(|group| {
            let only = group.productions[0];
            let is_for_tables = group.is_complete
                && !self.may_split(self.plan[only].rule)
                && !group.next.is_disjoint(&contested);
            if is_for_tables {
                branches.push(Branch {
                    condition: Condition::Reduces(only),
                    path: Path::Rest(only),
                });
            }
            !is_for_tables
        });
        let mut undecided = self.overlap(&groups);
        let mut decided = Vec::new();
        for group in groups {
            match self.path(&group.productions, position) {
                Some(path) => decided.push((group, path)),
                None => undecided.union_with(&group.next),
            }
        }
        let mut otherwise = None;
        for (mut group, path) in decided {
            group.next.difference_with(&undecided);
            if group.next.is_clear() {
                continue;
            }
            // As with an LR parser's default reduction, a wrong token is found a little later.
            if group.may_be_empty && otherwise.is_none() {
                otherwise = Some(Branch {
                    condition: Condition::Otherwise,
                    path,
                });
            } else {
                branches.push(Branch {
                    condition: Condition::NextIs(group.next),
                    path,
                });
            }
        }
        branches.extend(otherwise);
        (Decision { position, branches }, undecided)
    }

    /// The tokens that more than one group can take.
    fn overlap(&self, groups: &[Group]) -> Tokens {
        let mut seen = self.sets.none();
        let mut twice = self.sets.none();
        for group in groups {
            twice.union_with(&(&seen & &group.next));
            seen.union_with(&group.next);
        }
        twice
    }

    fn groups(&self, productions: &[ProductionId], position: usize) -> Vec<Group> {
        let mut groups: IndexMap<Result<(Symbol, Vec<&str>), ProductionId>, Group> =
            IndexMap::new();
        for &id in productions {
            let production = &self.cfg.productions[id];
            let rest = &production.symbols[position..];
            let group = groups
                .entry(self.shareable_step(id, position).ok_or(id))
                .or_insert_with(|| Group {
                    productions: Vec::new(),
                    next: self.sets.none(),
                    may_be_empty: false,
                    is_complete: rest.is_empty(),
                });
            group.productions.push(id);
            group
                .next
                .union_with(&self.sets.next(rest, production.rule));
            group.may_be_empty |= self.sets.is_nullable(rest);
        }
        groups.into_values().collect()
    }

    /// A step can be taken before its production is known if no predicate precedes it and it reads
    /// no binding. Two such steps are the same if their symbols and their arguments are.
    fn shareable_step(&self, id: ProductionId, position: usize) -> Option<(Symbol, Vec<&'a str>)> {
        let steps = &self.plan[id].steps;
        let step = steps.get(position).filter(|_| position < LONGEST_SHARED)?;
        for earlier in &steps[..position] {
            let is_read = |name: &str| {
                step.arguments
                    .iter()
                    .any(|argument| argument.code.facts().reads(name))
            };
            if earlier.predicate.is_some()
                || earlier
                    .bound_names(self.cfg.grammar.language)
                    .into_iter()
                    .any(is_read)
            {
                return None;
            }
        }
        Some((
            step.symbol,
            step.arguments
                .iter()
                .map(|argument| argument.code.text.trim())
                .collect(),
        ))
    }

    fn path(&mut self, productions: &[ProductionId], position: usize) -> Option<Path> {
        if let [only] = *productions {
            let mut rest = position..self.cfg.productions[only].symbols.len();
            return rest
                .all(|later| self.is_certain(only, later))
                .then_some(Path::Rest(only));
        }
        if !productions.iter().all(|&id| self.is_certain(id, position)) {
            return None;
        }
        Some(Path::Shared(
            productions[0],
            self.complete_decision(productions, position + 1)?,
        ))
    }

    /// Whether the step at this place can be taken before what follows it is known.
    fn is_certain(&mut self, id: ProductionId, position: usize) -> bool {
        !self.is_chosen_by_predicate(id, position) && self.has_certain_end(id, position)
    }

    /// Whether a later predicate reads the value at this place, and so may ask for another of its
    /// derivations.
    fn is_chosen_by_predicate(&self, id: ProductionId, position: usize) -> bool {
        let part = self.cfg.productions[id].symbols[position].rule();
        self.predicates.steps[id][position] && part.is_some_and(|part| self.may_split(part))
    }

    /// Whether the token after the symbol at this place tells that the symbol is complete.
    fn has_certain_end(&mut self, id: ProductionId, position: usize) -> bool {
        let production = &self.cfg.productions[id];
        let Some(part) = production.symbols[position].rule() else {
            return true;
        };
        let rest = &production.symbols[position + 1..];
        let is_for_tables = rest.is_empty()
            && !self.may_split(production.rule)
            && !self.sets.is_mutually_left_recursive(part);
        is_for_tables
            || self
                .ending(part)
                .continuation_set
                .is_disjoint(&self.sets.next(rest, production.rule))
    }
}

fn narrowed(cfg: &Cfg, resolved: &ResolvedAutomaton) -> FxHashSet<ProductionId> {
    let mut narrowed: FxHashSet<ProductionId> = resolved
        .decided
        .iter()
        .map(|&(production, _)| production)
        .collect();
    for conflict in resolved.conflicts.iter().filter(|_| !resolved.splits) {
        narrowed.extend(&conflict.reductions);
    }
    for state in resolved
        .automaton
        .states
        .iter()
        .filter(|state| !state.errors.is_empty())
    {
        narrowed.extend(
            state
                .reductions
                .iter()
                .map(|reduction| reduction.production),
        );
    }
    if let Some(rule) = cfg.end_rule {
        narrowed.extend(&cfg.productions_of[rule]);
    }
    narrowed
}

fn shift_targets(cfg: &Cfg, resolved: &ResolvedAutomaton) -> FxHashMap<Item, Option<StateId>> {
    // Precedence may have taken the shift of these away.
    let ranked: FxHashSet<Symbol> = resolved
        .decided
        .iter()
        .map(|&(_, token)| Symbol::Terminal(token))
        .collect();
    let mut targets = FxHashMap::default();
    for (id, state) in resolved.automaton.states.iter_enumerated() {
        for &item in state.kernel.iter().filter(|item| item.dot > 0) {
            let last = cfg.productions[item.production].symbols[item.dot as usize - 1];
            if last.terminal().is_some() && !ranked.contains(&last) {
                targets
                    .entry(item)
                    .and_modify(|target| *target = None)
                    .or_insert(Some(id));
            }
        }
    }
    targets
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::plan::tests::with_plan;

    /// The tokens for which the first rule is deferred, or `always`.
    fn deferred(rules: &str) -> String {
        let mut found = "always".to_owned();
        with_plan(rules, |cfg, _, plan| {
            let resolved = ResolvedAutomaton::new(cfg).unwrap();
            let predicates = Predicates::new(cfg, plan, resolved.splits);
            let mut predictor = Predictor::new(cfg, plan, &predicates, &resolved).unwrap();
            if let Some(prediction) = predictor.of(RuleId::new(0)) {
                found = prediction
                    .deferred
                    .ones()
                    .map(|token| cfg.vocabulary.display(token.into()))
                    .collect();
            }
        });
        found
    }

    #[test]
    fn a_common_beginning_is_read_first() {
        assert_eq!(
            deferred("v[d: u8] : L R | L v[d + 1] R | X | c[d] ; c[d: u8] : X Y v[d] ;"),
            "X"
        );
        assert_eq!(deferred("v[d: u8] : L v[d] A | L v[d + 1] B | X ;"), "L");
    }

    #[test]
    fn precedence_ends_an_operand() {
        assert_eq!(
            deferred("%left P ; %left M ; e : e P e | e M e | P e | N ;"),
            ""
        );
        assert_eq!(deferred("e : e P e | N ;"), "always");
    }

    #[test]
    fn a_predicate_that_reads_an_ambiguous_part_defers_it() {
        let part = "e -> u8 : a=e P e { a } | N ;";
        assert_eq!(
            deferred(&format!(
                "s -> () : A x=e SEMI =>{{ x > 0 }}=> | B e SEMI ; {part}"
            )),
            "A"
        );
    }

    #[test]
    fn only_the_doubtful_statement_is_deferred() {
        assert_eq!(
            deferred("s : X SEMI | OPEN s* CLOSE | IF s | IF s ELSE s ;"),
            "IF"
        );
    }
}
