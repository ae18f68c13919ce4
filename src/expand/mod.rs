//! Checks a grammar's syntax macros, and compiles them for `runtime::expand`.
//!
//! The input is parsed by the *surface* grammar, in which a macro is an alternative like any other. What it expands to
//! is a derivation in the *core* grammar, which lacks those alternatives.

mod forms;
mod pieces;
#[cfg(feature = "cli")]
pub mod rewrite;

use crate::diagnostic::{syntax_error, unless_errors, Checked, Diagnostic};
use crate::grammar::{Alternative, Origin, RuleId};
use crate::graph;
use crate::lexer::patterns::Lexicon;
use crate::lexer::OwnedDfa;
use crate::limits::Limit;
use crate::lr::cfg::{Cfg, ProductionId, Symbol};
use crate::lr::conflicts::Settled;
use crate::lr::tables::OwnedTables;
use crate::runtime::expand::{Macros, PLAIN, SPLICED, WHOLE};
use crate::runtime::fresh::lasting;
use crate::runtime::tables::NONE;
use forms::{by_place, shapes, Brackets, Forms};
use index_vec::IndexVec;
use indexmap::IndexMap;
use pieces::{Cutter, Piece};

/// Of the items that may be taken whole or spliced, this many are tried both ways.
const MOST_DOUBTFUL: usize = 6;

/// The arrays of [`Macros`], which says what they mean.
#[derive(Default)]
pub struct OwnedMacros {
    pub forms: Option<OwnedTables>,
    pub of_forms: Vec<u32>,
    pub holes: Vec<u32>,
    pub productions: Vec<[u32; 2]>,
    pub replacements: Vec<[u32; 5]>,
    pub pieces: Vec<[u32; 3]>,
    pub texts: Vec<&'static str>,
    pub steps: Vec<u32>,
    pub reserved: String,
    pub limit: usize,
    /// For `yard expand`: the layout before each piece, and the brackets that keep each rule together.
    gaps: Vec<String>,
    brackets: Vec<Option<Brackets>>,
}

pub struct Compiled {
    pub core: Cfg,
    pub core_tables: OwnedTables,
    pub macros: OwnedMacros,
}

impl OwnedMacros {
    pub fn borrowed(&self) -> Macros<'_> {
        Macros {
            forms: self.forms.as_ref().map(OwnedTables::borrowed),
            of_forms: &self.of_forms,
            holes: &self.holes,
            productions: &self.productions,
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
    let mut replaced: IndexMap<ProductionId, RuleId> =
        surface.productions.indices().filter_map(target).collect::<Result<_, _>>()?;
    if replaced.is_empty() {
        return Ok(None);
    }
    let mut grammar = surface.grammar.clone();
    grammar.rules.iter_mut().for_each(|rule| rule.alternatives.retain(|alternative| alternative.expansion().is_none()));
    let results = results(surface, &Cfg::whole(grammar.clone(), surface.vocabulary.clone()), &mut replaced)?;
    let core = Cfg::new(grammar, surface.vocabulary.clone())?;
    let named = core.useful_rules().filter(|&rule| core.grammar.rules[rule].origin != Origin::Helper);
    let owners = replaced.keys().map(|&id| results[surface.productions[id].rule]);
    let bound = replaced
        .keys()
        .flat_map(|&id| surface.productions[id].rules())
        .flat_map(|rule| shapes(rule, surface, |_| false).concat().into_iter().filter_map(Symbol::rule).chain([rule]));
    let bound: Vec<RuleId> = bound.map(|rule| results[rule]).collect();
    let entries = replaced.values().copied().chain(owners).chain(named.filter(|rule| bound.contains(rule))).collect();
    let compiler = Compiler { surface, forms: Forms::new(surface, entries)?, results, replaced };
    let macros = compiler.compile(&core)?;
    Ok(Some(Compiled { core_tables: OwnedTables::new(&core, &Settled::new(&core)?), core, macros }))
}

/// A rule with only macros stands for what they expand to, so an alternative that is just that rule is replaced too.
fn results(
    surface: &Cfg,
    plain: &Cfg,
    replaced: &mut IndexMap<ProductionId, RuleId>,
) -> Checked<IndexVec<RuleId, RuleId>> {
    let mut results: IndexVec<RuleId, RuleId> = surface.grammar.rules.indices().collect();
    let is_plain = |rule: RuleId| plain.shortest[rule].is_some();
    let only_macros = |rule: RuleId| {
        let name = &surface.grammar.rules[rule].name;
        Diagnostic::error(format!("rule `{}` matches nothing without macros", name.text)).at(name.span)
    };
    for next in 0.. {
        let Some((&id, &target)) = replaced.get_index(next) else { break };
        let owner = surface.productions[id].rule;
        if !is_plain(target) {
            return Err(only_macros(target).help("expand to a rule that has plain alternatives").into());
        } else if !is_plain(owner) && results[owner] == owner {
            results[owner] = target;
            let users = surface.productions.iter_enumerated().filter(|(_, each)| each.symbols == [Symbol::Rule(owner)]);
            for (user, _) in users {
                replaced.entry(user).or_insert(target);
            }
        }
    }
    for (id, production) in
        surface.productions.iter_enumerated().filter(|(id, each)| !replaced.contains_key(id) && is_plain(each.rule))
    {
        if let Some(rule) = production.rules().find(|&rule| !is_plain(rule)) {
            let used = surface.alternative(id).map_or(Default::default(), |alternative| alternative.span);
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
        let dfa =
            OwnedDfa::new(&Lexicon::new(&surface.grammar, &surface.vocabulary)?, surface.vocabulary.terminals.len())?;
        let (cutter, in_core) = (Cutter { vocabulary: &surface.vocabulary, dfa: &dfa }, by_place(core));
        let own = |production: &crate::lr::cfg::Production| {
            let kept = |at: usize| {
                surface.grammar.rules[production.rule].alternatives[..at]
                    .iter()
                    .filter(|each| each.expansion().is_none())
                    .count()
            };
            in_core.get(&(production.rule, production.alternative.map(kept))).copied().unwrap_or(NONE)
        };
        let productions = surface.productions.iter().map(|production| [own(production), NONE]).collect();
        let mut macros =
            OwnedMacros { productions, limit: surface.grammar.limits[Limit::Expansion], ..OwnedMacros::default() };
        let (mut errors, mut uses) = (Vec::new(), vec![Vec::new(); self.replaced.len()]);
        for (number, (&id, &target)) in self.replaced.iter().enumerate() {
            let (pieces, steps) =
                self.replacement(id, target, &cutter).map_err(|error| errors.push(error)).unwrap_or_default();
            uses[number].extend(
                steps
                    .iter()
                    .filter(|&&step| step != NONE)
                    .filter_map(|&step| self.replaced.get_index_of(&ProductionId::from_raw(step))),
            );
            let (first_piece, first_step) = (macros.pieces.len() as u32, macros.steps.len() as u32);
            let entry = self.forms.entry(self.results[surface.productions[id].rule]);
            macros.replacements.push([
                entry,
                first_piece,
                first_piece + pieces.len() as u32,
                first_step,
                first_step + steps.len() as u32,
            ]);
            macros.productions[id.index()] = [NONE, number as u32];
            macros.steps.extend(steps);
            for Piece { code, text, gap, .. } in pieces {
                macros.reserved += &format!("{text} ");
                macros.pieces.push(code);
                macros.texts.push(lasting(&text));
                macros.gaps.push(gap);
            }
        }
        errors.extend(self.endless(&uses));
        errors.dedup();
        macros
            .reserved
            .extend(surface.vocabulary.terminals.iter().filter_map(|token| Some(token.literal.as_ref()?.to_string())));
        macros.brackets =
            surface.grammar.rules.indices().map(|rule| self.forms.brackets(rule, rule, surface)).collect();
        macros.holes = self.results.iter().map(|rule| self.forms.holes[rule.index()]).collect();
        let splices = macros.pieces.iter().any(|piece| piece[0] == SPLICED);
        unless_errors(
            errors,
            OwnedMacros { forms: splices.then_some(self.forms.tables), of_forms: self.forms.of_forms, ..macros },
        )
    }

    fn endless(&self, uses: &[Vec<usize>]) -> Vec<Diagnostic> {
        let is_endless = graph::on_cycle(uses);
        let error = |mut cycle: Vec<usize>| {
            cycle.sort_unstable();
            let macros = cycle
                .into_iter()
                .filter(|&number| is_endless[number])
                .filter_map(|number| self.surface.alternative(*self.replaced.get_index(number)?.0));
            let mut places = macros.filter_map(|alternative| Some(alternative.expansion()?.text.span));
            let error = Diagnostic::error("this macro's expansion cannot end")
                .label(places.next()?, "the replacement leads to the macro again");
            Some(
                places
                    .fold(error, |error, place| error.label(place, "through this one"))
                    .help("write the replacement without it"),
            )
        };
        graph::components(uses).into_iter().filter_map(error).collect()
    }

    /// The pieces, and their derivation unless it depends on a splice.
    fn replacement(
        &self,
        id: ProductionId,
        target: RuleId,
        cutter: &Cutter,
    ) -> Result<(Vec<Piece>, Vec<u32>), Diagnostic> {
        let alternative = self.surface.alternative(id).expect("an entry's production is not replaced");
        let mut pieces = match alternative.expansion() {
            Some(expansion) => cutter.cut(&expansion.text, alternative)?,
            None => vec![Piece { code: [WHOLE, 0, 0], span: alternative.span, ..Piece::default() }],
        };
        self.choose_splices(&mut pieces, id, target)?;
        let owner = self.results[self.surface.productions[id].rule];
        if self.forms.derive(owner, &[self.forms.holes[target.index()]]).is_err() {
            let brackets = self
                .forms
                .brackets(target, owner, self.surface)
                .ok_or_else(|| self.misplaced(alternative, target, owner))?;
            let [open, close] = brackets.map(|(kind, text)| Piece {
                code: [PLAIN, kind, 0],
                text: text.to_owned(),
                span: alternative.span,
                ..Piece::default()
            });
            pieces.iter_mut().take(1).for_each(|first| first.gap.clear());
            pieces = [vec![open], pieces, vec![close]].concat();
        }
        let steps = self.check(&pieces, id, owner)?;
        let has_splice = pieces.iter().any(|piece| piece.code[0] == SPLICED);
        Ok((pieces, if has_splice { Vec::new() } else { steps }))
    }

    fn misplaced(&self, alternative: &Alternative, target: RuleId, owner: RuleId) -> Diagnostic {
        let [target, owner] =
            [target, owner].map(|rule| self.surface.grammar.rules[rule].shown_name().unwrap_or("group"));
        let place = alternative.expansion().map_or(alternative.span, |expansion| expansion.rule.span);
        Diagnostic::error(format!("`{target}` cannot stand in the place of `{owner}`"))
            .at(place)
            .help(format!("write `%expand {owner}`"))
    }

    /// A list, an option or a group is spliced. A rule is taken whole, unless only a splice fits and it is a list too.
    fn choose_splices(&self, pieces: &mut [Piece], id: ProductionId, target: RuleId) -> Result<(), Diagnostic> {
        let (surface, mut doubtful) = (self.surface, Vec::new());
        for (at, piece) in pieces.iter_mut().enumerate().filter(|(_, piece)| piece.code[0] == WHOLE) {
            let Some(rule) = surface.productions[id].symbols[piece.code[1] as usize]
                .rule()
                .filter(|&rule| self.results[rule] == rule)
            else {
                continue;
            };
            let is_operand =
                |each: &ProductionId| surface.productions[*each].rules().filter(|&inner| inner == rule).count() > 1;
            match surface.grammar.rules[rule].origin {
                Origin::Helper => piece.code[0] = SPLICED,
                _ => doubtful.extend(
                    (!surface.productions_of[rule].iter().any(is_operand) && doubtful.len() < MOST_DOUBTFUL)
                        .then_some(at),
                ),
            }
        }
        let (mut choices, mut first_error): (Vec<usize>, _) = ((0..1 << doubtful.len()).collect(), None);
        choices.sort_by_key(|choice| choice.count_ones());
        for choice in choices {
            doubtful
                .iter()
                .enumerate()
                .for_each(|(bit, &at)| pieces[at].code[0] = if choice >> bit & 1 == 1 { SPLICED } else { WHOLE });
            match self.check(pieces, id, target) {
                Ok(_) => return Ok(()),
                Err(error) => drop(first_error.get_or_insert(error)),
            }
        }
        Err(first_error.expect("there is at least one choice"))
    }

    /// Parses the pieces as a `rule`, with each of the short shapes of each splice.
    fn check(&self, pieces: &[Piece], id: ProductionId, rule: RuleId) -> Result<Vec<u32>, Diagnostic> {
        let kind = |symbol: &Symbol| match *symbol {
            Symbol::Terminal(token) => token.raw(),
            Symbol::Rule(rule) => self.forms.holes[self.results[rule].index()],
        };
        let is_opaque = |id: ProductionId| {
            let is_helper = self.surface.grammar.rules[self.surface.productions[id].rule].origin == Origin::Helper;
            self.replaced.contains_key(&id)
                && (!is_helper || self.surface.alternative(id).is_some_and(|each| each.expansion().is_some()))
        };
        let options =
            |piece: &Piece| match (piece.code[0], self.surface.productions[id].symbols.get(piece.code[1] as usize)) {
                (WHOLE, Some(symbol)) => vec![vec![kind(symbol)]],
                (SPLICED, Some(&Symbol::Rule(list))) => {
                    shapes(list, self.surface, is_opaque).iter().map(|shape| shape.iter().map(kind).collect()).collect()
                }
                _ => vec![vec![piece.code[1]]],
            };
        let (options, mut steps): (Vec<Vec<Vec<u32>>>, _) = (pieces.iter().map(options).collect(), Vec::new());
        for round in 0..options.iter().map(Vec::len).max().unwrap_or(0).max(1) {
            let chosen = options.iter().map(|all| all.get(round).or(all.last()).map_or(&[][..], Vec::as_slice));
            let (owners, kinds): (Vec<usize>, Vec<u32>) =
                chosen.clone().enumerate().flat_map(|(at, kinds)| kinds.iter().map(move |&kind| (at, kind))).unzip();
            steps = self.forms.derive(rule, &kinds).map_err(|error| {
                let message = self.mistake(owners.get(error.span.start).map(|&at| &pieces[at]), error.expected(), id);
                let spliced = pieces.iter().zip(chosen).filter(|(piece, _)| piece.code[0] == SPLICED);
                spliced.fold(message, |message, (piece, kinds)| {
                    message.note(format!(
                        "this is where `${}` has {}",
                        piece.text,
                        crate::diagnostic::counted(kinds.len(), "part")
                    ))
                })
            })?;
        }
        Ok(steps)
    }

    fn mistake(&self, piece: Option<&Piece>, expected: &[String], id: ProductionId) -> Diagnostic {
        let expected: Vec<String> = expected
            .iter()
            .filter(|name| !name.starts_with('$'))
            .map(|name| name.replace("end of input", "the end"))
            .collect();
        let alternative = self.surface.alternative(id).expect("an entry's production is not replaced");
        let Some(piece) = piece else {
            let whole = alternative.expansion().map_or(alternative.span, |expansion| expansion.text.span);
            return syntax_error(
                "the replacement ends too early".to_owned(),
                crate::source::Span { start: whole.end, ..whole },
                &expected,
            );
        };
        match self.surface.productions[id].symbols.get(piece.code[1] as usize).and_then(|symbol| symbol.rule()) {
            Some(rule) if piece.code[0] == WHOLE => {
                let name = self.surface.grammar.rules[self.results[rule]].shown_name().unwrap_or("group");
                syntax_error(
                    format!("`${}` stands for `{name}`, which cannot come here", piece.text),
                    piece.span,
                    &expected,
                )
                .help("put brackets around it, or bind a narrower rule")
            }
            _ => syntax_error(
                format!(
                    "unexpected `{}{}` in the replacement",
                    if piece.code[0] == PLAIN { "" } else { "$" },
                    piece.text
                ),
                piece.span,
                &expected,
            ),
        }
    }
}
