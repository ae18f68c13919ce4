//! Rewrites a grammar so that it needs neither precedence nor `%conflicts yacc`, and keeps its
//! language and its trees.
//!
//! Whether the parser builds a subtree depends only on the state in which it begins and on the
//! token after it. So each rule is copied for each such context, with the productions that the
//! parser can complete there. Copies with the same trees are then merged. For a table of infix
//! operators that leaves the textbook rule for each level.

mod levels;
mod merge;
mod split;

use super::automaton::Automaton;
use super::conflicts::{self, ResolvedAutomaton};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::{Alternative, Callee, Expr, ExprKind, Grammar, Rule, RuleId, Text};
use crate::ir::cfg::{Cfg, Production, ProductionId};
use crate::limits::Limit;
use crate::source::Span;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

/// A copy of a rule, for one context in which the parser uses it.
#[derive(Clone)]
struct Variant {
    rule: RuleId,
    forms: Vec<Form>,
    /// Other variants of the rule, all of whose trees are also this one's.
    includes: Vec<usize>,
    /// See [`PrecedenceFree::levels`].
    level: Option<usize>,
}

/// A production, with a variant for each rule in it.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Form {
    production: ProductionId,
    parts: Vec<usize>,
}

pub struct PrecedenceFree {
    /// The new grammar. It has the same language and the same trees, except for the unit
    /// productions that lead from one copy of a rule to another.
    pub cfg: Cfg,
    /// For each rule, the source's rule of which it is a copy.
    pub sources: IndexVec<RuleId, RuleId>,
    /// For each production, the source's production of which it is a copy. A unit production from
    /// one copy of a rule to another has none.
    pub origins: IndexVec<ProductionId, Option<ProductionId>>,
    /// Under [`Shape::Levels`], the level of each copy whose rule was split into levels.
    pub levels: IndexVec<RuleId, Option<usize>>,
}

/// How the copies of a rule share their alternatives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// A copy refers to another whose alternatives are a subset of its own.
    Nested,
    /// Where that would leave an alternative in several copies, each copy holds one level of
    /// operators. See [`levels`].
    Levels,
}

/// Returns `None` if no conflict was resolved, so that the grammar needs no change.
pub fn compile(
    cfg: &Cfg,
    resolved: &ResolvedAutomaton,
    shape: Shape,
) -> Checked<Option<PrecedenceFree>> {
    let Some(choices) = split::RemovedActions::new(cfg, resolved)? else {
        return Ok(None);
    };
    // At first a nullable rule is not split into an empty and a non-empty copy. It is split in the
    // next round if the result has a conflict in it.
    let mut divided = FxHashSet::default();
    loop {
        let (whole, mut entries) = merge::merged(split::variants(cfg, &choices, &divided)?, cfg);
        let mut variants = merge::nested(whole.clone(), cfg);
        if shape == Shape::Levels {
            variants = levels::cut(&whole, variants, &mut entries, cfg);
        }
        let free = written_out(cfg, &variants, &entries)?;
        if resolved.splits {
            return Ok(Some(free));
        }
        let known = divided.len();
        let automaton = Automaton::lalr(&free.cfg).map_err(|errors| {
            too_large(errors[0].place().unwrap_or_default(), Limit::ParserStates)
        })?;
        for conflict in conflicts::find(&automaton, &free.cfg) {
            let rules = conflict
                .reductions
                .iter()
                .map(|&id| free.sources[free.cfg.productions[id].rule]);
            divided
                .extend(rules.filter(|&rule| cfg.is_nullable(crate::ir::cfg::Symbol::Rule(rule))));
        }
        if divided.len() == known {
            return Ok(Some(free));
        }
    }
}

fn too_large(place: Span, limit: Limit) -> Diagnostic {
    Diagnostic::error(
        "the grammar is too large once its precedence and conflicts are written out as rules",
    )
    .label(place, "the limit was reached here")
    .past(limit)
    .help("use `-gen rust` or `-gen bison`, which settle conflicts in their tables")
}

fn written_out(cfg: &Cfg, variants: &[Variant], entries: &[usize]) -> Checked<PrecedenceFree> {
    let mut order: Vec<usize> = (0..variants.len()).collect();
    order.sort_by_key(|&at| (variants[at].rule, !entries.contains(&at)));
    let mut fresh = Names::of_rules(&cfg.grammar);
    let mut names = vec![String::new(); variants.len()];
    for copies in order.chunk_by(|&a, &b| variants[a].rule == variants[b].rule) {
        let name = &cfg.grammar.rules[variants[copies[0]].rule].name.text;
        names[copies[0]].clone_from(name);
        for &at in copies[1..].iter() {
            names[at] = fresh.fresh(name);
        }
    }
    let mut ids = vec![RuleId::new(0); variants.len()];
    for (position, &at) in order.iter().enumerate() {
        ids[at] = RuleId::new(position);
    }
    let mut written = FxHashSet::default();
    let mut alternative = |form: &Form| {
        let mut alternative = cfg
            .alternative(form.production)
            .expect("a rule's production")
            .clone();
        let calls = alternative
            .items
            .iter_mut()
            .filter_map(|item| match &mut item.expr.kind {
                ExprKind::Call(call) => Some(call),
                _ => None,
            });
        for (call, &part) in calls.zip(&form.parts) {
            call.callee = Callee::Rule(ids[part]);
        }
        alternative.marks.is_fallback = false;
        if !written.insert(form.production) {
            alternative.comments.clear();
            alternative.remark = None;
        }
        Alternative {
            precedence: None,
            ..alternative
        }
    };
    let of_first_copy = |argument: &Expr| {
        let copy = |rule: RuleId| order.iter().position(|&at| variants[at].rule == rule);
        match argument.rule().map(copy) {
            Some(Some(copy)) => Expr::call(RuleId::new(copy), Vec::new(), argument.span),
            Some(None) => Expr::group(Vec::new(), argument.span),
            None => argument.clone(),
        }
    };
    let mut rule = |at: usize| {
        let source = &cfg.grammar.rules[variants[at].rule];
        let span = source.name.span;
        let is_first = names[at] == source.name.text;
        let step =
            |&inner: &usize| Alternative::of([Expr::call(ids[inner], Vec::new(), span)], span);
        let own: Vec<Alternative> = variants[at].forms.iter().map(&mut alternative).collect();
        Rule {
            name: Text::new(&names[at], span),
            origin: source.origin.clone(),
            attributes: source.attributes.clone(),
            result_type: source.result_type.clone(),
            type_arguments: source
                .type_arguments
                .iter()
                .map(|(name, argument)| (name.clone(), of_first_copy(argument)))
                .collect(),
            comments: if is_first {
                source.comments.clone()
            } else {
                Vec::new()
            },
            doc: if is_first {
                source.doc.clone()
            } else {
                Vec::new()
            },
            alternatives: own
                .into_iter()
                .chain(variants[at].includes.iter().map(step))
                .collect(),
            ..Rule::default()
        }
    };
    let grammar = Grammar {
        rules: order.iter().map(|&at| rule(at)).collect(),
        start: entries.iter().map(|&at| ids[at]).collect(),
        disambiguation: Default::default(),
        ..cfg.grammar.clone()
    };
    let sources = order.iter().map(|&at| variants[at].rule).collect();
    let unproductive = |errors: Vec<Diagnostic>| {
        Diagnostic::error("conflicts are settled so that this start rule matches no input")
            .at(errors[0].place().unwrap_or_default())
            .help("`yard check` shows the alternatives that are never used")
    };
    let free = Cfg::new(grammar, cfg.vocabulary.clone()).map_err(unproductive)?;
    let origin = |production: &Production| {
        let variant = &variants[*order.get(production.rule.index())?];
        Some(variant.forms.get(production.alternative?)?.production)
    };
    Ok(PrecedenceFree {
        origins: free.productions.iter().map(origin).collect(),
        levels: order.iter().map(|&at| variants[at].level).collect(),
        cfg: free,
        sources,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::lr::canonical;
    use crate::grammar::vocabulary::TerminalId;
    use crate::sample::Reference;

    fn operator_table(random: &mut fastrand::Rng) -> String {
        let operators = ["A", "B", "C", "D"];
        let mut text = String::from(if random.bool() {
            "%conflicts yacc ;"
        } else {
            ""
        });
        let mut levels: Vec<Vec<&str>> = vec![Vec::new(); 4];
        for operator in operators.iter().chain(&["MARK"]) {
            levels[random.usize(..4)].push(operator);
        }
        for level in levels.iter().filter(|level| !level.is_empty()) {
            text += &format!(
                "%{} {} ;",
                ["left", "right", "nonassoc"][random.usize(..3)],
                level.join(" ")
            );
        }
        text += "e : N";
        for operator in operators {
            let shapes = [
                "e # e",
                "# e",
                "e #",
                "# e %prec MARK | e # e",
                "e # e %prec MARK",
                "e # N? e %prec #",
            ];
            text += &format!(
                " | {}",
                shapes[random.usize(..shapes.len())].replace('#', operator)
            );
        }
        text + " ;"
    }

    /// The places of the source's alternatives, in the order in which they are reduced.
    fn shape(reference: &Reference, tokens: &[TerminalId]) -> Option<Vec<(usize, usize)>> {
        let alternatives = reference.reductions(tokens)?.into_iter().filter_map(|id| {
            let rule = &reference.cfg.grammar.rules[reference.cfg.productions[id].rule];
            reference
                .cfg
                .alternative(id)
                .filter(|each| each.span != rule.name.span)
        });
        Some(
            alternatives
                .map(|each| (each.span.start, each.items.len()))
                .collect(),
        )
    }

    #[test]
    fn random_operator_tables_keep_their_trees() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..150 {
            let text = operator_table(&mut random);
            let source = Reference::of(
                &crate::Options::new()
                    .load_text("g.yrd", &text)
                    .unwrap()
                    .model,
            )
            .unwrap();
            let resolved = ResolvedAutomaton::new(&source.cfg).unwrap();
            let shape_of_copies = if random.bool() {
                Shape::Nested
            } else {
                Shape::Levels
            };
            let Some(free) = compile(&source.cfg, &resolved, shape_of_copies)
                .unwrap()
                .filter(|_| !resolved.splits)
            else {
                continue;
            };
            let states =
                canonical::split(&Automaton::lalr(&free.cfg).unwrap(), &free.cfg, 100_000).unwrap();
            assert!(conflicts::find(&states, &free.cfg).is_empty(), "{text}");
            let free = Reference::new(free.cfg).unwrap();
            let kinds: Vec<TerminalId> = source
                .cfg
                .vocabulary
                .of_input()
                .map(|each| each.0)
                .collect();
            for _ in 0..200 {
                let mut token = |_| {
                    kinds[if random.u8(..5) < 2 {
                        0
                    } else {
                        random.usize(1..kinds.len())
                    }]
                };
                let tokens: Vec<TerminalId> = (0..9).map(&mut token).collect();
                for length in 3..=9 {
                    let expected = shape(&source, &tokens[..length]);
                    assert_eq!(
                        shape(&free, &tokens[..length]),
                        expected,
                        "{text} {:?}",
                        &tokens[..length]
                    );
                    accepted += usize::from(expected.is_some());
                }
            }
        }
        assert!(accepted > 1000, "{accepted}");
    }
}
