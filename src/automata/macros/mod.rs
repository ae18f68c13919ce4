//! Checks a grammar's syntax macros, and compiles them for `runtime::expand`.
//!
//! The input is parsed by the *surface* grammar, in which a macro is an alternative like any other.
//! What it expands to is a derivation in the *core* grammar, which lacks those alternatives.

mod forms;
mod pieces;
mod replacement;

use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::{Origin, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::limits::Limit;
use forms::{by_place, shapes, Brackets, Forms};
use index_vec::IndexVec;
use indexmap::IndexMap;
use pieces::{Cutter, Piece};
use yard_runtime::macros::fresh::lasting;
use yard_runtime::macros::{Macros, Part, ProductionMapping, Replacement};
use yard_runtime::tables::NONE;

/// The arrays of [`Macros`], which says what they mean.
#[derive(Default)]
pub struct OwnedMacros {
    pub forms: Option<OwnedTables>,
    pub of_forms: Vec<u32>,
    pub holes: Vec<u32>,
    pub fates: Vec<ProductionMapping>,
    pub replacements: Vec<Replacement>,
    pub pieces: Vec<Part>,
    pub texts: Vec<&'static str>,
    pub steps: Vec<u32>,
    pub reserved: String,
    pub limit: usize,
    /// For `yard expand`: the layout before each piece, and the brackets that keep each rule
    /// together.
    pub gaps: Vec<String>,
    pub brackets: Vec<Option<Brackets>>,
}

pub struct Compiled {
    pub core: Cfg,
    pub core_tables: OwnedTables,
    pub macros: OwnedMacros,
}

impl OwnedMacros {
    /// Whether `yard expand` may add a token of this kind to keep a part together.
    pub fn is_bracket(&self, kind: u32) -> bool {
        let mut all = self.brackets.iter().flatten().flatten();
        all.any(|bracket| bracket.0 == kind)
    }

    pub fn borrowed(&self) -> Macros<'_> {
        Macros {
            forms: self.forms.as_ref().map(OwnedTables::borrowed),
            of_forms: &self.of_forms,
            holes: &self.holes,
            fates: &self.fates,
            replacements: &self.replacements,
            pieces: &self.pieces,
            texts: &self.texts,
            steps: &self.steps,
            reserved: &self.reserved,
            limit: self.limit,
        }
    }
}

struct Compiler<'a> {
    surface: &'a Cfg,
    forms: Forms,
    /// The rule that each expands to: itself, unless it has only macros.
    results: IndexVec<RuleId, RuleId>,
    /// The productions that are replaced, each with the rule that its replacement is.
    replaced: IndexMap<ProductionId, RuleId>,
}

/// `None` for a grammar with no syntax macro.
pub fn compile(surface: &Cfg) -> Checked<Option<Compiled>> {
    let ids = surface.grammar.rule_ids();
    let target = |id: ProductionId| {
        let rule = &surface.alternative(id)?.expansion()?.rule;
        let unusable = || {
            Diagnostic::error(format!("a replacement cannot be parsed as `{}`", rule.text))
                .at(rule.span)
                .help("name a plain rule that the grammar uses")
        };
        Some(
            ids.get(rule.text.as_str())
                .filter(|&&rule| !surface.productions_of[rule].is_empty())
                .map(|&rule| (id, rule))
                .ok_or_else(unusable),
        )
    };
    let mut replaced: IndexMap<ProductionId, RuleId> = surface
        .productions
        .indices()
        .filter_map(target)
        .collect::<Result<_, _>>()?;
    if replaced.is_empty() {
        return Ok(None);
    }
    let mut grammar = surface.grammar.clone();
    for rule in grammar.rules.iter_mut() {
        rule.alternatives
            .retain(|alternative| alternative.expansion().is_none());
    }
    let results = results(
        surface,
        &Cfg::whole(grammar.clone(), surface.vocabulary.clone()),
        &mut replaced,
    )?;
    let core = Cfg::new(grammar, surface.vocabulary.clone())?;
    let named = core
        .useful_rules()
        .filter(|&rule| core.grammar.rules[rule].origin != Origin::Helper);
    let owners = replaced
        .keys()
        .map(|&id| results[surface.productions[id].rule]);
    let bound = replaced
        .keys()
        .flat_map(|&id| surface.productions[id].rules())
        .flat_map(|rule| {
            shapes(rule, surface, |_| false)
                .concat()
                .into_iter()
                .filter_map(Symbol::rule)
                .chain([rule])
        });
    let bound: Vec<RuleId> = bound.map(|rule| results[rule]).collect();
    let entries = replaced
        .values()
        .copied()
        .chain(owners)
        .chain(named.filter(|rule| bound.contains(rule)))
        .collect();
    let compiler = Compiler {
        surface,
        forms: Forms::new(surface, entries)?,
        results,
        replaced,
    };
    let macros = compiler.compile(&core)?;
    Ok(Some(Compiled {
        core_tables: OwnedTables::new(&core, &ResolvedAutomaton::new(&core)?),
        core,
        macros,
    }))
}

/// A rule with only macros stands for what they expand to, so an alternative that is just that rule
/// is replaced too.
fn results(
    surface: &Cfg,
    plain: &Cfg,
    replaced: &mut IndexMap<ProductionId, RuleId>,
) -> Checked<IndexVec<RuleId, RuleId>> {
    let mut results: IndexVec<RuleId, RuleId> = surface.grammar.rules.indices().collect();
    let is_plain = |rule: RuleId| plain.shortest[rule].is_some();
    let only_macros = |rule: RuleId| {
        let name = &surface.grammar.rules[rule].name;
        Diagnostic::error(format!(
            "rule `{}` matches nothing without macros",
            name.text
        ))
        .at(name.span)
    };
    for next in 0.. {
        let Some((&id, &target)) = replaced.get_index(next) else {
            break;
        };
        let owner = surface.productions[id].rule;
        if !is_plain(target) {
            return Err(only_macros(target)
                .help("expand to a rule that has plain alternatives")
                .into());
        } else if !is_plain(owner) && results[owner] == owner {
            results[owner] = target;
            let users = surface
                .productions
                .iter_enumerated()
                .filter(|(_, each)| each.symbols == [Symbol::Rule(owner)]);
            for (user, _) in users {
                replaced.entry(user).or_insert(target);
            }
        }
    }
    for (id, production) in surface
        .productions
        .iter_enumerated()
        .filter(|(id, each)| !replaced.contains_key(id) && is_plain(each.rule))
    {
        if let Some(rule) = production.rules().find(|&rule| !is_plain(rule)) {
            let used = surface
                .alternative(id)
                .map_or(Default::default(), |alternative| alternative.span);
            return Err(only_macros(rule)
                .label(used, "so it can only be an alternative by itself")
                .help("add a plain alternative to it")
                .into());
        }
    }
    Ok(results)
}

impl Compiler<'_> {
    fn compile(self, core: &Cfg) -> Checked<OwnedMacros> {
        let surface = self.surface;
        let dfa = OwnedDfa::new(
            &Lexicon::new(&surface.grammar, &surface.vocabulary)?,
            surface.vocabulary.terminals.len(),
        )?;
        let cutter = Cutter {
            vocabulary: &surface.vocabulary,
            dfa: &dfa,
        };
        let in_core = by_place(core);
        let own = |production: &crate::ir::cfg::Production| {
            let kept = |at: usize| {
                surface.grammar.rules[production.rule].alternatives[..at]
                    .iter()
                    .filter(|each| each.expansion().is_none())
                    .count()
            };
            in_core
                .get(&(production.rule, production.alternative.map(kept)))
                .copied()
                .unwrap_or(NONE)
        };
        let fates = surface
            .productions
            .iter()
            .map(|production| ProductionMapping::Kept(own(production)))
            .collect();
        let mut macros = OwnedMacros {
            fates,
            limit: surface.grammar.limits[Limit::Expansion],
            ..OwnedMacros::default()
        };
        let mut errors = Vec::new();
        let mut uses = vec![Vec::new(); self.replaced.len()];
        for (number, (&id, &target)) in self.replaced.iter().enumerate() {
            let (pieces, steps) = match self.replacement(id, target, &cutter) {
                Ok(replacement) => replacement,
                Err(error) => {
                    errors.push(error);
                    (Vec::new(), Vec::new())
                }
            };
            uses[number].extend(
                steps
                    .iter()
                    .filter(|&&step| step != NONE)
                    .filter_map(|&step| self.replaced.get_index_of(&ProductionId::from_raw(step))),
            );
            let first_piece = macros.pieces.len();
            let first_step = macros.steps.len();
            let entry = self.forms.entry(self.results[surface.productions[id].rule]);
            macros.replacements.push(Replacement {
                entry,
                pieces: first_piece..first_piece + pieces.len(),
                steps: first_step..first_step + steps.len(),
            });
            macros.fates[id.index()] = ProductionMapping::Replaced(number as u32);
            macros.steps.extend(steps);
            for Piece {
                part, text, gap, ..
            } in pieces
            {
                macros.reserved += &format!("{text} ");
                macros.pieces.push(part);
                macros.texts.push(lasting(&text));
                macros.gaps.push(gap);
            }
        }
        errors.extend(self.endless(&uses));
        errors.dedup();
        macros.reserved.extend(
            surface
                .vocabulary
                .terminals
                .iter()
                .filter_map(|token| Some(token.literal.as_ref()?.to_string())),
        );
        macros.brackets = surface
            .grammar
            .rules
            .indices()
            .map(|rule| self.forms.brackets(rule, rule, surface))
            .collect();
        macros.holes = self
            .results
            .iter()
            .map(|rule| self.forms.holes[rule.index()])
            .collect();
        let splices = macros
            .pieces
            .iter()
            .any(|piece| matches!(piece, Part::Spliced { .. }));
        unless_errors(
            errors,
            OwnedMacros {
                forms: splices.then_some(self.forms.tables),
                of_forms: self.forms.of_forms,
                ..macros
            },
        )
    }

    fn endless(&self, uses: &[Vec<usize>]) -> Vec<Diagnostic> {
        let is_endless = graph::on_cycle(uses);
        let error = |mut cycle: Vec<usize>| {
            cycle.sort_unstable();
            let macros = cycle
                .into_iter()
                .filter(|&number| is_endless[number])
                .filter_map(|number| {
                    self.surface
                        .alternative(*self.replaced.get_index(number)?.0)
                });
            let mut places =
                macros.filter_map(|alternative| Some(alternative.expansion()?.text.span));
            let error = Diagnostic::error("this macro's expansion cannot end")
                .label(places.next()?, "the replacement leads to the macro again");
            Some(
                places
                    .fold(error, |error, place| error.label(place, "through this one"))
                    .help("write the replacement without it"),
            )
        };
        graph::components(uses)
            .into_iter()
            .filter_map(error)
            .collect()
    }
}
