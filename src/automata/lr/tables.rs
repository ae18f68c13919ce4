//! Encodes an automaton as the arrays that the runtime reads; `runtime::tables` says what they
//! mean.

use super::automaton::State;
use super::conflicts::ResolvedAutomaton;
use super::pack::{pack, Row};
use super::symbol_names::SymbolNames;
use super::token_choices;
use crate::automata::lexer::Candidate;
use crate::grammar::vocabulary::END;
use crate::grammar::{Build, Guard, Mark, Origin, Rule, Terminal};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::IndexMap;
use yard_runtime::input::{ADJACENT, NEW_LINE, SPACED};
use yard_runtime::lr::cache_pool::CachePool;
use yard_runtime::tables::{self as runtime, action, Role, Tables, NONE};

pub struct OwnedTables {
    pub states: Vec<runtime::State>,
    pub cells: Vec<u64>,
    pub gotos: Vec<u32>,
    pub splits: Vec<u32>,
    pub productions: Vec<runtime::Production>,
    pub symbols: Vec<u32>,
    pub kernel_starts: Vec<u32>,
    pub kernels: Vec<u32>,
    pub shortest: Vec<u32>,
    pub symbol_names: SymbolNames,
    caches: CachePool,
    pub terminals: u32,
    pub error_terminal: u32,
    pub cyclic: bool,
    pub forest_limit: usize,
    pub empty_row: u32,
    pub gap_guards: Vec<(u32, u8)>,
    pub declarable: Vec<u32>,
    pub marks: Vec<(u32, runtime::ScopeAction)>,
    pub orders: Vec<yard_runtime::tables::Order>,
    remembers_splits: bool,
    /// How many choices among tokens have a column.
    pub choices: u32,
}

impl OwnedTables {
    pub fn new(cfg: &Cfg, resolved: &ResolvedAutomaton) -> OwnedTables {
        OwnedTables::with_choices(cfg, resolved, &[])
    }

    /// Adds a column for each of the lexer's choices among tokens.
    pub fn with_choices(
        cfg: &Cfg,
        resolved: &ResolvedAutomaton,
        choices: &[Vec<Candidate>],
    ) -> OwnedTables {
        let gap_guards = gap_guards(cfg);
        let cyclic = cfg.cyclic_rules();
        let hidden = cfg.hidden_left_recursion().contains(&true);
        // A plain LR parser could repeat these reductions for ever; the graph-structured stack
        // cannot. It alone tests gaps, too.
        let may_loop = |id: ProductionId| {
            cyclic[cfg.productions[id].rule.index()]
                || hidden && cfg.productions[id].symbols.is_empty()
                || gap_guards.iter().any(|guard| guard.0 == id.raw())
        };
        let mut encoder = Encoder {
            splits: IndexMap::new(),
            next_split: 0,
            may_loop: &may_loop,
            cfg,
        };
        let states = &resolved.automaton.states;
        let (mut rows, defaults): (Vec<Row>, Vec<u32>) =
            states.iter().map(|state| encoder.row(state)).unzip();
        // Two more columns serve the invalid kind and the undecided one.
        let first_choice = cfg.vocabulary.terminals.len() + 2;
        token_choices::add_columns(
            cfg,
            &resolved.automaton,
            &mut rows,
            &defaults,
            choices,
            first_choice as u32,
        );
        let actions = pack(&rows, first_choice + choices.len());
        let goto_rows: Vec<Row> = states
            .iter()
            .map(|state| {
                state
                    .gotos
                    .iter()
                    .map(|goto| (goto.0.raw(), goto.1.raw()))
                    .collect()
            })
            .collect();
        let gotos = pack(&goto_rows, cfg.grammar.rules.len());

        let mut productions = Vec::new();
        let mut symbols = Vec::new();
        for (id, production) in cfg.productions.iter_enumerated() {
            let is_helper = cfg.grammar.rules[production.rule].origin == Origin::Helper;
            let continues = is_helper
                && cfg
                    .alternative(id)
                    .and_then(|alternative| alternative.build())
                    .is_some_and(Build::continues);
            productions.push(runtime::Production {
                rule: production.rule.raw(),
                length: production.symbols.len() as u32,
                start: symbols.len() as u32,
                continues,
                role: role(&cfg.grammar.rules[production.rule]),
            });
            symbols.extend(production.symbols.iter().map(|symbol| match symbol {
                Symbol::Terminal(terminal) => terminal.raw() * 2,
                Symbol::Rule(rule) => rule.raw() * 2 + 1,
            }));
        }
        let mut kernel_starts = vec![0];
        let mut kernels = Vec::new();
        for state in states {
            kernels.extend(
                finishing_items(state, cfg).flat_map(|item| [item.production.raw(), item.dot]),
            );
            kernel_starts.push(kernels.len() as u32);
        }
        let declarable = cfg.grammar.lexing.declarable.iter();
        OwnedTables {
            empty_row: rows
                .iter()
                .position(Vec::is_empty)
                .map_or(NONE, |state| actions.bases[state]),
            choices: choices.len() as u32,
            states: (0..states.len())
                .map(|state| runtime::State {
                    cell_base: actions.bases[state],
                    goto_base: gotos.bases[state],
                    default: defaults[state],
                })
                .collect(),
            cells: actions
                .cells
                .iter()
                .map(|cell| cell.map_or(0, |(column, value)| runtime::cell(column, value)))
                .collect(),
            gotos: gotos
                .cells
                .iter()
                .map(|cell| cell.map_or(0, |(_, target)| target))
                .collect(),
            splits: encoder
                .splits
                .into_keys()
                .flat_map(|list| std::iter::once(list.len() as u32).chain(list))
                .collect(),
            productions,
            symbols,
            kernel_starts,
            kernels,
            shortest: cfg
                .shortest
                .iter()
                .map(|shortest| {
                    shortest
                        .filter(|each| each.0 > 0)
                        .map_or(NONE, |each| each.1.raw())
                })
                .collect(),
            symbol_names: SymbolNames::new(cfg),
            caches: CachePool::new(),
            terminals: cfg.vocabulary.terminals.len() as u32,
            error_terminal: cfg
                .vocabulary
                .find(&Terminal::Named(Terminal::ERROR.to_owned()))
                .map_or(NONE, |id| id.raw()),
            cyclic: cyclic.contains(&true),
            forest_limit: cfg.grammar.limits[crate::limits::Limit::ForestSize],
            gap_guards,
            declarable: declarable
                .map(|(token, _)| cfg.vocabulary.id(token).raw())
                .collect(),
            marks: marks(cfg),
            remembers_splits: true,
            orders: if resolved.splits {
                cfg.orders.raw.clone()
            } else {
                Vec::new()
            },
        }
    }

    /// Makes every action a conflict with one side, so that each step runs on the graph-structured
    /// stack. Tests compare the result with that of the fast paths.
    pub fn leave_all_to_general_parser(&mut self) {
        let splits = &mut self.splits;
        let mut as_split = |only: u32| match runtime::tag(only) {
            runtime::ERROR | runtime::SPLIT => only,
            _ => {
                splits.extend([1, only]);
                action(runtime::SPLIT, splits.len() as u32 - 2)
            }
        };
        for state in &mut self.states {
            state.default = as_split(state.default);
        }
        for cell in self.cells.iter_mut().filter(|cell| **cell != 0) {
            *cell = runtime::cell(*cell as u32 - 1, as_split((*cell >> 32) as u32));
        }
        self.remembers_splits = false;
    }

    pub fn borrowed(&self) -> Tables<'_> {
        Tables {
            states: &self.states,
            cells: &self.cells,
            gotos: &self.gotos,
            splits: &self.splits,
            productions: &self.productions,
            symbols: &self.symbols,
            kernel_starts: &self.kernel_starts,
            kernels: &self.kernels,
            shortest: &self.shortest,
            names: &self.symbol_names.names,
            name_starts: &self.symbol_names.name_starts,
            display_names: &self.symbol_names.display_names,
            fields: &self.symbol_names.fields,
            labels: &self.symbol_names.labels,
            skip_names: &self.symbol_names.skip_names,
            caches: &self.caches,
            terminals: self.terminals,
            error_terminal: self.error_terminal,
            cyclic: self.cyclic,
            forest_limit: self.forest_limit,
            empty_row: self.empty_row,
            gap_guards: &self.gap_guards,
            declarable: &self.declarable,
            marks: &self.marks,
            orders: &self.orders,
            remembers_splits: self.remembers_splits,
        }
    }
}

fn role(rule: &Rule) -> Role {
    match rule.shown_name() {
        None => Role::Helper,
        Some(_) if rule.is_plain_instance() => Role::Viewless,
        Some(_) => Role::Shown,
    }
}

fn marks(cfg: &Cfg) -> Vec<(u32, runtime::ScopeAction)> {
    let kind = |token: &Terminal| cfg.vocabulary.id(token).raw();
    let mut found = Vec::new();
    for (rule, guard) in &cfg.guards {
        let Guard::Mark(mark) = guard else {
            continue;
        };
        let mark = match mark {
            Mark::Enter => runtime::ScopeAction::Enter,
            Mark::Leave => runtime::ScopeAction::Leave,
            Mark::Reenter => runtime::ScopeAction::Reenter,
            Mark::Hold => runtime::ScopeAction::Hold,
            Mark::Declare(token) => runtime::ScopeAction::Declare(kind(token)),
            Mark::Release(token) => runtime::ScopeAction::Release(kind(token)),
        };
        found.push((rule.raw(), mark));
    }
    found
}

fn gap_guards(cfg: &Cfg) -> Vec<(u32, u8)> {
    let mut found = Vec::new();
    for (rule, guard) in &cfg.guards {
        let gaps = match guard {
            Guard::SameLine => ADJACENT | SPACED,
            Guard::NewLine => NEW_LINE,
            Guard::Adjacent => ADJACENT,
            Guard::Next(_) | Guard::Not(_) | Guard::Mark(_) => continue,
        };
        found.extend(cfg.productions_of[*rule].iter().map(|id| (id.raw(), gaps)));
    }
    found
}

/// The kernel items by which recovery finishes an input. One that takes the stack down is enough;
/// failing that, it needs one for each rule, to find its way up to a state that has such an item.
fn finishing_items<'a>(
    state: &'a State,
    cfg: &'a Cfg,
) -> impl Iterator<Item = super::automaton::Item> + 'a {
    let mut items = state.kernel.clone();
    items.sort_by_key(|item| cfg.shortest_length(item.rest(cfg)));
    match items
        .iter()
        .find(|item| item.dot > 1 || cfg.productions[item.production].alternative.is_none())
    {
        Some(&item) => items = vec![item],
        None => {
            let mut rules = rustc_hash::FxHashSet::default();
            items.retain(|item| rules.insert(cfg.productions[item.production].rule));
        }
    }
    items.into_iter()
}

struct Encoder<'a> {
    /// Each list of actions, and where it will begin.
    splits: IndexMap<Vec<u32>, u32>,
    next_split: u32,
    may_loop: &'a dyn Fn(ProductionId) -> bool,
    cfg: &'a Cfg,
}

impl Encoder<'_> {
    fn one_of(&mut self, actions: &[u32]) -> u32 {
        match *actions {
            [only]
                if runtime::tag(only) != runtime::REDUCE
                    || !(self.may_loop)(ProductionId::from_raw(runtime::operand(only))) =>
            {
                only
            }
            _ => {
                let next = &mut self.next_split;
                let at = self
                    .splits
                    .entry(actions.to_vec())
                    .or_insert_with(|| std::mem::replace(next, *next + 1 + actions.len() as u32));
                action(runtime::SPLIT, *at)
            }
        }
    }

    /// A state's explicit actions, and the one for every other token: its commonest reduction.
    fn row(&mut self, state: &State) -> (Row, u32) {
        let reduce = |production: ProductionId| action(runtime::REDUCE, production.raw());
        // A mark may change the kind of the next token, so where nothing else can happen it does not
        // ask for that.
        let has_one_action = state.shifts.is_empty() && state.reductions.len() == 1;
        let anywhere = state.reductions.iter().filter(|each| {
            let rule = self.cfg.productions[each.production].rule;
            let is_mark = self.cfg.guard(rule).is_some_and(Guard::is_mark);
            !self.cfg.is_test(rule) || is_mark && has_one_action
        });
        let commonest = anywhere.max_by_key(|reduction| reduction.lookahead.count_ones(..));
        let default = commonest.map_or(runtime::ERROR, |reduction| {
            self.one_of(&[reduce(reduction.production)])
        });
        let shift = |&(terminal, target): &(_, super::automaton::StateId)| {
            (
                crate::grammar::vocabulary::TerminalId::raw(terminal),
                action(
                    if terminal == END {
                        runtime::ACCEPT
                    } else {
                        runtime::SHIFT
                    },
                    target.raw(),
                ),
            )
        };
        let mut entries: Row = state.shifts.iter().map(shift).collect();
        let others = state
            .reductions
            .iter()
            .filter(|each| Some(each.production) != commonest.map(|each| each.production));
        entries.extend(others.flat_map(|each| {
            each.lookahead
                .ones()
                .map(|terminal| (terminal as u32, reduce(each.production)))
        }));
        entries.retain(|entry| {
            !state
                .errors
                .iter()
                .any(|terminal| terminal.raw() == entry.0)
        });
        entries.extend(
            state
                .errors
                .iter()
                .map(|terminal| (terminal.raw(), runtime::ERROR)),
        );
        entries.sort_by_key(|entry| entry.0);
        let mut actions = Vec::new();
        let cell = |cell: &[(u32, u32)]| {
            actions.clear();
            actions.extend(cell.iter().map(|entry| entry.1));
            let competes = commonest.filter(|each| {
                each.lookahead.contains(cell[0].0 as usize) && actions != [runtime::ERROR]
            });
            actions.extend(competes.map(|each| reduce(each.production)));
            (cell[0].0, self.one_of(&actions))
        };
        (
            entries.chunk_by(|a, b| a.0 == b.0).map(cell).collect(),
            default,
        )
    }
}
