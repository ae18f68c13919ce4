//! Checks a grammar's syntax macros, and compiles them for [`yard_runtime::macros`].
//!
//! The input is parsed by the *surface* grammar, in which a macro is an alternative like any other.
//! What it expands to is a derivation in the *core* grammar, which lacks those alternatives.

mod forms;
mod lexing;
mod marks;
mod pieces;
mod replacement;

pub use forms::OwnedExtended;
pub use lexing::first_token;
pub use marks::Marked;

use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::{Candidate, OwnedDfa};
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::{Origin, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, Production, ProductionId, Symbol};
use crate::limits::Limit;
use forms::{by_place, shapes, Brackets, Forms};
use index_vec::IndexVec;
use indexmap::IndexMap;

use replacement::ParsedReplacement;
use std::convert::Infallible;
use std::ops::Range;
use yard_runtime::error::Outcome;
use yard_runtime::forest::ParseForest;
use yard_runtime::macros::expansion::Expansion;
use yard_runtime::macros::fresh::lasting;
use yard_runtime::macros::{self as runtime, Event};
use yard_runtime::macros::{Macros, Part, Piece, ProductionMapping, Replacement};
use yard_runtime::tables::{ScopeAction, NONE};
use yard_runtime::tree::Tree;

/// The arrays of [`Macros`], which says what they mean.
#[derive(Default)]
pub struct OwnedMacros {
    pub forms: Option<OwnedExtended>,
    pub bracketed: Option<OwnedExtended>,
    pub start_rules: Vec<u32>,
    pub mappings: Vec<ProductionMapping>,
    pub replacements: Vec<Replacement>,
    pub pieces: Vec<Piece>,
    pub steps: Vec<u32>,
    pub reserved: String,
    pub limit: usize,
    /// For `yard expand`: the white space before each piece, and the brackets that keep each rule
    /// together.
    pub spacings: Vec<String>,
    pub brackets: Vec<Option<Brackets>>,
}

pub struct Compiled {
    pub core: Cfg,
    pub core_tables: OwnedTables,
    pub macros: OwnedMacros,
    /// The surface grammar with the marks of its replacements, if it needs any.
    pub marked: Option<Marked>,
}

impl Compiled {
    /// Expands a parsed input, and hands the expansion and its forest to `then`. No fresh name occurs
    /// in `avoided`.
    pub fn expand<T>(
        &self,
        parsed: &ParseForest<()>,
        avoided: &str,
        then: impl FnOnce(&Expansion, &ParseForest<()>) -> Outcome<T, Infallible>,
    ) -> Outcome<T, Infallible> {
        let (macros, core) = (self.macros.borrowed(), self.core_tables.borrowed());
        let expansion = Expansion::new(&macros, parsed, avoided)?;
        then(
            &expansion,
            &expansion.forest(&macros, &core, parsed, |()| (), |()| None)?,
        )
    }

    /// The place of the first name in an input's expansion whose kind is not the one that it had in the
    /// input or in its replacement, or in the replacement that holds it as an item.
    pub fn first_changed_name(
        &self,
        parsed: &ParseForest<()>,
        text: &str,
    ) -> Outcome<Option<Range<usize>>, Infallible> {
        self.expand(parsed, text, |expansion, forest| {
            let mut parsed_again = forest.tokens.iter();
            let mut as_item = Vec::new();
            Ok(expansion.events.iter().find_map(|event| {
                match *event {
                    Event::Open(runtime::Origin::Piece(piece)) => {
                        as_item.push(self.macros.pieces[piece as usize])
                    }
                    Event::Shift(token) => {
                        let now = parsed_again.next()?;
                        let is_name = |it: &Piece| {
                            matches!(it.part, Part::Whole { .. })
                                && forest.tables.declarable.contains(&it.kind)
                        };
                        let mut kinds = as_item.drain(..).filter(is_name).map(|piece| piece.kind);
                        if token.lexeme.kind != now.kind || kinds.any(|kind| kind != now.kind) {
                            return Some(now.start..now.end);
                        }
                    }
                    _ => {}
                }
                None
            }))
        })
    }

    /// The chosen tree of a forest that [`Compiled::expand`] has made.
    pub fn tree(&self, forest: &ParseForest<()>) -> Tree<'_> {
        forest.tree_in(
            &self.core_tables.borrowed(),
            &mut Default::default(),
            forest.root,
        )
    }

    /// The tables that parse an input with its macros. `surface` is the grammar that was compiled,
    /// whose productions keep their numbers.
    pub fn surface_tables(
        &self,
        surface: &Cfg,
        choices: &[Vec<Candidate>],
    ) -> Checked<OwnedTables> {
        let cfg = self.marked.as_ref().map_or(surface, |marked| &marked.cfg);
        let mut tables = OwnedTables::with_choices(cfg, &ResolvedAutomaton::new(cfg)?, choices);
        for (rule, name) in self.marked.iter().flat_map(|marked| &marked.names) {
            for (_, action) in tables.marks.iter_mut().filter(|it| it.0 == rule.raw()) {
                *action = ScopeAction::Name(lasting(name));
            }
        }
        Ok(tables)
    }
}

impl OwnedMacros {
    /// Whether `yard expand` may add a token of this kind to keep a part together.
    pub fn is_bracket(&self, kind: u32) -> bool {
        let mut all = self.brackets.iter().flatten().flatten();
        all.any(|bracket| bracket.0 == kind)
    }

    pub fn borrowed(&self) -> Macros<'_> {
        Macros {
            forms: self.forms.as_ref().map(OwnedExtended::borrowed),
            bracketed: self.bracketed.as_ref().map(OwnedExtended::borrowed),
            start_rules: &self.start_rules,
            mappings: &self.mappings,
            replacements: &self.replacements,
            pieces: &self.pieces,
            steps: &self.steps,
            reserved: &self.reserved,
            limit: self.limit,
        }
    }

    fn add_replacement(&mut self, parsed: ParsedReplacement, entry: u32, items: usize) {
        let (first_piece, first_step) = (self.pieces.len(), self.steps.len());
        if !parsed.has_splice() {
            self.steps.extend(parsed.steps);
        }
        for piece in parsed.pieces {
            self.reserved += &format!("{} ", piece.text);
            self.spacings.push(piece.spacing);
            self.pieces.push(Piece {
                part: piece.part,
                text: lasting(&piece.text),
                kind: piece.kind,
                lexed_kind: piece.lexed_kind,
                gap: piece.gap,
            });
        }
        self.replacements.push(Replacement {
            entry,
            items,
            pieces: first_piece..self.pieces.len(),
            steps: first_step..self.steps.len(),
        });
    }
}

struct Compiler<'a> {
    surface: &'a Cfg,
    lexicon: &'a Lexicon,
    dfa: &'a OwnedDfa,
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
    let lexicon = Lexicon::new(&surface.grammar, &surface.vocabulary)?;
    let compiler = Compiler {
        surface,
        dfa: &OwnedDfa::new(&lexicon, surface.vocabulary.terminals.len())?,
        lexicon: &lexicon,
        forms: Forms::new(surface, entries)?,
        results,
        replaced,
    };
    compiler.compile(core).map(Some)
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
    fn compile(self, core: Cfg) -> Checked<Compiled> {
        let surface = self.surface;
        let parsed = self.parse_replacements()?;
        let uses: Vec<_> = parsed.iter().map(|each| self.macros_in(each)).collect();
        let inner_first = graph::components(&uses).into_iter().flatten();
        let with_id = |number| Some((*self.replaced.get_index(number)?.0, &parsed[number]));
        let marked = marks::add_marks(surface, &Vec::from_iter(inner_first.filter_map(with_id)));
        let rules = surface.grammar.rules.indices();
        let mut macros = OwnedMacros {
            start_rules: core.entry_rules().map(RuleId::raw).collect(),
            mappings: self.mappings(&core, marked.as_ref()),
            limit: surface.grammar.limits[Limit::Expansion],
            brackets: (rules.map(|rule| self.forms.brackets(rule, rule, surface))).collect(),
            ..OwnedMacros::default()
        };
        for (&id, parsed) in self.replaced.keys().zip(parsed) {
            let Production { rule, symbols, .. } = &surface.productions[id];
            macros.add_replacement(parsed, self.forms.entry(self.results[*rule]), symbols.len());
        }
        let literals = surface.vocabulary.terminals.iter();
        let literals = literals.filter_map(|token| Some(token.literal.as_ref()?.to_string()));
        macros.reserved.extend(literals);
        let resolved = ResolvedAutomaton::new(&core)?;
        let predicates_choose = resolved.splits && core.grammar.predicates().next().is_some();
        if predicates_choose || !core.grammar.lexing.declarable.is_empty() {
            macros.bracketed = Some(OwnedExtended::with_brackets(&core, &self.forms.entries)?);
        }
        if (macros.pieces.iter()).any(|piece| matches!(piece.part, Part::Spliced { .. })) {
            let tokens = self
                .results
                .iter()
                .map(|&it| self.forms.token(it))
                .collect();
            macros.forms = Some(OwnedExtended {
                tokens,
                ..self.forms.grammar
            });
        }
        Ok(Compiled {
            core_tables: OwnedTables::with_choices(&core, &resolved, &self.dfa.choices),
            core,
            macros,
            marked,
        })
    }

    fn parse_replacements(&self) -> Checked<Vec<ParsedReplacement>> {
        let mut errors = Vec::new();
        let parse = |(&id, &target)| {
            let parsed = self.replacement(id, target);
            parsed
                .map_err(|error| errors.push(error))
                .unwrap_or_default()
        };
        let parsed: Vec<ParsedReplacement> = self.replaced.iter().map(parse).collect();
        // A macro with a splice may lead to itself with a shorter list.
        let always_used = |each: &ParsedReplacement| match each.has_splice() {
            true => Vec::new(),
            false => self.macros_in(each),
        };
        errors.extend(self.endless(&Vec::from_iter(parsed.iter().map(always_used))));
        errors.dedup();
        unless_errors(errors, parsed)
    }

    /// The numbers of the macros that a replacement uses.
    fn macros_in(&self, replacement: &ParsedReplacement) -> Vec<usize> {
        let productions = replacement.steps.iter().filter(|&&step| step != NONE);
        let number = |&step| self.replaced.get_index_of(&ProductionId::from_raw(step));
        productions.filter_map(number).collect()
    }

    fn mappings(&self, core: &Cfg, marked: Option<&Marked>) -> Vec<ProductionMapping> {
        let (in_surface, in_core) = (by_place(self.surface), by_place(core));
        let mapping = |(id, production): (ProductionId, &Production)| {
            let Production {
                rule, alternative, ..
            } = *production;
            if let Some(number) = self.replaced.get_index_of(&id) {
                return ProductionMapping::Replaced(number as u32);
            } else if let Some(&list) = marked.and_then(|marked| marked.copies.get(&rule)) {
                return ProductionMapping::CopyOf(in_surface[&(list, alternative)]);
            }
            let Some(rule_as_written) = self.surface.grammar.rules.get(rule) else {
                return ProductionMapping::AddedMark;
            };
            let position = alternative.map(|at| {
                let earlier = rule_as_written.alternatives[..at].iter();
                earlier.filter(|each| each.expansion().is_none()).count()
            });
            ProductionMapping::Kept(in_core.get(&(rule, position)).copied().unwrap_or(NONE))
        };
        let cfg = marked.map_or(self.surface, |marked| &marked.cfg);
        cfg.productions.iter_enumerated().map(mapping).collect()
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
