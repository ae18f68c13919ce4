//! Adds the marks of each replacement to the macro's own alternative, so that the parser knows of
//! the names that a use declares while it reads the use and what follows:
//! ```text
//! "with" n=NAME body=statement  %expand statement `{ type $n ; $body }`
//! "with" %enter NAME %declare(TYPE) statement %leave
//! ```
//! Each item is read in the scope of its first place in the replacement. That is exact if the items
//! keep their order. In any case the expansion is parsed again, which gives each name its true kind.

use super::forms::by_place;
use super::replacement::ParsedReplacement;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Alternative, Expr, Grammar, Guard, Item, Mark, Origin, Rule, RuleId, Text};
use crate::graph;
use crate::ir::cfg::{Cfg, Production, ProductionId, Symbol};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use yard_runtime::macros::Part;
use yard_runtime::tables::NONE;

/// Past this many events, a macro that a replacement uses counts only by its items.
const MOST_EVENTS: usize = 10_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Action {
    Mark(Mark),
    /// A name that is written in the replacement becomes the last name. A fresh one is empty.
    Name(String),
}

/// What happens to the names as a replacement is read.
#[derive(Clone, PartialEq)]
enum Event {
    Action(Action),
    /// A symbol of the item at this position, which can hold a name or a mark.
    Item(usize, Symbol),
}

/// The scopes around a place in a replacement, from the outside in, each by the event that opens it.
type Path = Vec<usize>;

/// The marks that one macro gets.
#[derive(Default)]
struct Placement {
    /// The marks before each item, and then those at the end.
    before: Vec<Vec<Action>>,
    /// For a spliced item, the marks after each of these symbols in it.
    in_lists: FxHashMap<usize, FxHashMap<Symbol, Vec<Action>>>,
}

/// A surface grammar with the added marks. Its other productions have kept their numbers.
pub struct Marked {
    pub cfg: Cfg,
    /// For each added rule that is no mark, the list that it is a copy of.
    pub copies: FxHashMap<RuleId, RuleId>,
    /// The added rules that stand for [`Action::Name`].
    pub names: Vec<(RuleId, String)>,
}

struct Analysis<'a> {
    surface: &'a Cfg,
    declarable: Vec<TerminalId>,
    /// For each rule, whether it can hold a name or a mark, and whether it can declare a name.
    has_names: Vec<bool>,
    declares: Vec<bool>,
    events: FxHashMap<ProductionId, Vec<Event>>,
}

/// `replacements` has each macro after those that it uses. The result is `None` if no macro needs a
/// mark.
pub fn add_marks(
    surface: &Cfg,
    replacements: &[(ProductionId, &ParsedReplacement)],
) -> Option<Marked> {
    if surface.grammar.lexing.declarable.is_empty() {
        return None;
    }
    let mut analysis = Analysis::new(surface, replacements.iter().map(|each| each.0));
    let mut builder = Builder {
        surface,
        grammar: surface.grammar.clone(),
        marks: IndexMap::new(),
        copies: FxHashMap::default(),
    };
    for &(id, replacement) in replacements {
        let events = analysis.events_of(replacement);
        builder.apply(id, analysis.place(id, &events));
        analysis.events.insert(id, events);
    }
    (!builder.marks.is_empty()).then(|| builder.finish())
}

impl Analysis<'_> {
    fn new(surface: &Cfg, macros: impl Iterator<Item = ProductionId>) -> Analysis<'_> {
        let declarable = surface.grammar.lexing.declarable.iter();
        let declarable: Vec<_> = declarable.map(|it| surface.vocabulary.id(&it.0)).collect();
        let mut users = vec![Vec::new(); surface.grammar.rules.len()];
        // A rule with a macro may declare by that macro's replacement.
        let mut declaring: Vec<_> =
            (macros.map(|id| surface.productions[id].rule.index())).collect();
        let mut naming = declaring.clone();
        for production in surface.written() {
            for symbol in &production.symbols {
                match symbol {
                    Symbol::Rule(inner) => users[inner.index()].push(production.rule.index()),
                    Symbol::Terminal(it) if declarable.contains(it) => {
                        naming.push(production.rule.index())
                    }
                    Symbol::Terminal(_) => {}
                }
            }
        }
        for (rule, guard) in surface.guards.iter().filter(|each| each.1.is_mark()) {
            naming.push(rule.index());
            declaring.extend((!guard.tokens().is_empty()).then_some(rule.index()));
        }
        Analysis {
            surface,
            declarable,
            has_names: graph::reachable(&users, naming),
            declares: graph::reachable(&users, declaring),
            events: FxHashMap::default(),
        }
    }

    fn has_names(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Terminal(token) => self.declarable.contains(&token),
            Symbol::Rule(rule) => self.has_names[rule.index()],
        }
    }

    fn declares(&self, symbol: Symbol) -> bool {
        symbol.rule().is_some_and(|it| self.declares[it.index()])
    }

    /// The events of a replacement, in which the macros that it uses are expanded too.
    fn events_of(&self, replacement: &ParsedReplacement) -> Vec<Event> {
        let of_leaf = |&(piece, symbol): &(usize, Option<Symbol>)| {
            let piece = &replacement.pieces[piece];
            let is_name = self.declarable.iter().any(|it| it.raw() == piece.kind);
            let name = |text: &str| is_name.then(|| Event::Action(Action::Name(text.to_owned())));
            match piece.part {
                Part::Plain => name(&piece.text),
                Part::Fresh { .. } => name(""),
                Part::Whole { position } | Part::Spliced { position } => symbol
                    .filter(|&symbol| self.has_names(symbol))
                    .map(|symbol| Event::Item(position as usize, symbol)),
            }
        };
        let mut leaves = replacement.leaves.iter();
        let mut stack: Vec<Vec<Event>> = Vec::new();
        for &step in &replacement.steps {
            if step == NONE {
                stack.push(Vec::from_iter(leaves.next().and_then(of_leaf)));
                continue;
            }
            let id = ProductionId::from_raw(step);
            let production = &self.surface.productions[id];
            let items = stack.split_off(stack.len() - production.symbols.len());
            let size = items.iter().map(Vec::len).sum::<usize>().max(1);
            let inner = self
                .events
                .get(&id)
                .filter(|it| it.len() * size <= MOST_EVENTS);
            let substituted = |event: &Event| match event {
                Event::Item(position, _) => items[*position].clone(),
                action => vec![action.clone()],
            };
            stack.push(match (self.surface.guard(production.rule), inner) {
                (Some(Guard::Mark(mark)), _) => vec![Event::Action(Action::Mark(mark.clone()))],
                (_, Some(inner)) => inner.iter().flat_map(substituted).collect(),
                _ => items.concat(),
            });
        }
        stack.pop().unwrap_or_default()
    }

    /// The events that open and close each scope that lies within the replacement, with whether
    /// anything can be declared in that scope.
    fn scopes(&self, events: &[Event]) -> FxHashMap<usize, bool> {
        let mut bounds = FxHashMap::default();
        let mut open: Vec<(usize, bool)> = Vec::new();
        for (at, event) in events.iter().enumerate() {
            let declares = match event {
                Event::Action(Action::Mark(mark @ (Mark::Enter | Mark::Reenter))) => {
                    open.push((at, false));
                    *mark == Mark::Reenter
                }
                Event::Action(Action::Mark(Mark::Leave)) => {
                    if let Some((opening, is_needed)) = open.pop() {
                        bounds.extend([(opening, is_needed), (at, is_needed)]);
                    }
                    false
                }
                Event::Action(action) => matches!(action, Action::Mark(_)),
                Event::Item(_, symbol) => self.declares(*symbol),
            };
            if let Some((_, is_needed)) = open.last_mut() {
                *is_needed |= declares;
            }
        }
        bounds
    }

    fn place(&self, id: ProductionId, events: &[Event]) -> Placement {
        let symbols = &self.surface.productions[id].symbols;
        let mut placement = Placement::default();
        let events = without_list_marks(events, symbols, &mut placement);
        let bounds = self.scopes(&events);
        // Each mark follows the item that is last before it, whose position plus one is its slot. The
        // marks for that item's own name come before those for written names.
        let mut marks: Vec<((usize, bool), Path, Action)> = Vec::new();
        let mut item_paths: Vec<Option<Path>> = vec![None; symbols.len()];
        let (mut path, mut slot, mut written, mut held) = (Path::new(), 0, None, Vec::new());
        for (at, event) in events.iter().enumerate() {
            match (event, bounds.get(&at)) {
                (_, Some(false)) => {}
                (Event::Action(Action::Mark(Mark::Leave)), Some(_)) => drop(path.pop()),
                (_, Some(_)) => path.push(at),
                (Event::Item(position, _), _) => {
                    item_paths[*position].get_or_insert_with(|| path.clone());
                    (slot, written) = (position + 1, None);
                }
                (Event::Action(Action::Name(name)), _) => written = Some(name),
                (Event::Action(Action::Mark(Mark::Declare(_))), _)
                    if written.is_some_and(String::is_empty) => {}
                (Event::Action(action @ Action::Mark(mark)), _) => {
                    let mut key = (slot, written.is_some());
                    if let (Mark::Declare(_) | Mark::Hold, Some(name)) = (mark, written) {
                        marks.push((key, path.clone(), Action::Name(name.clone())));
                    }
                    match mark {
                        Mark::Hold => held.push(key),
                        Mark::Release(_) => key = key.max(held.pop().unwrap_or(key)),
                        _ => {}
                    }
                    marks.push((key, path.clone(), action.clone()));
                }
            }
        }
        marks.sort_by_key(|each| each.0);
        let mut marks = marks.into_iter().peekable();
        let mut open = Path::new();
        let mut move_to = |path: &[usize], out: &mut Vec<Action>| {
            let shared = open.iter().zip(path).take_while(|(a, b)| a == b).count();
            out.extend(open.drain(shared..).map(|_| Action::Mark(Mark::Leave)));
            for &scope in &path[shared..] {
                open.push(scope);
                out.push(match events.get(scope) {
                    Some(Event::Action(opening)) => opening.clone(),
                    _ => Action::Mark(Mark::Enter),
                });
            }
        };
        // A mark stands as late as it can, where it is least likely to cause a conflict. None stands
        // before the first item, where it could hide a left recursion.
        placement.before = vec![Vec::new(); symbols.len() + 1];
        for (position, out) in placement.before.iter_mut().enumerate().skip(1) {
            let symbol = symbols.get(position).copied();
            if symbol.is_some_and(|symbol| !self.has_names(symbol)) {
                continue;
            }
            while let Some((_, path, action)) = marks.next_if(|each| each.0 .0 <= position) {
                move_to(&path, out);
                out.push(action);
            }
            match (symbol, item_paths.get(position)) {
                (_, Some(Some(path))) => move_to(path, out),
                // What an item declares that the replacement drops is not seen outside that item.
                (Some(it), _) if self.declares(it) => move_to(&[events.len() + position], out),
                (Some(_), _) => {}
                (None, _) => move_to(&[], out),
            }
        }
        placement
    }
}

/// Finds the marks that follow each entry of a spliced list, and moves them into `placement`.
fn without_list_marks(
    events: &[Event],
    symbols: &[Symbol],
    placement: &mut Placement,
) -> Vec<Event> {
    let name_marks = |rest: &[Event]| -> Vec<Action> {
        let for_name = |event: &Event| match event {
            Event::Action(it @ Action::Mark(Mark::Declare(_) | Mark::Hold | Mark::Release(_))) => {
                Some(it.clone())
            }
            _ => None,
        };
        rest.iter().map_while(for_name).collect()
    };
    let mut kept = Vec::new();
    let mut at = 0;
    while let Some(event) = events.get(at) {
        kept.push(event.clone());
        at += 1;
        let &Event::Item(position, symbol) = event else {
            continue;
        };
        let following = name_marks(&events[at..]);
        if symbol == symbols[position] || following.is_empty() {
            continue;
        }
        let in_list = placement.in_lists.entry(position).or_default();
        let known = in_list.entry(symbol).or_insert(following.clone());
        at += if following.starts_with(known) {
            known.len()
        } else {
            0
        };
    }
    kept
}

struct Builder<'a> {
    surface: &'a Cfg,
    grammar: Grammar,
    /// The empty rule for each mark, with the token whose precedence it has.
    marks: IndexMap<(Action, Option<TerminalId>), RuleId>,
    copies: FxHashMap<RuleId, RuleId>,
}

impl Builder<'_> {
    fn add_rule(&mut self, alternatives: Vec<Alternative>) -> RuleId {
        let name = format!("added for a macro {}", self.grammar.rules.len());
        let name = Text::new(name, alternatives[0].span);
        self.grammar.rules.push(Rule::helper(name, alternatives))
    }

    fn item(&mut self, action: &Action, level: Option<TerminalId>, beside: &Alternative) -> Item {
        let key = (action.clone(), level);
        if !self.marks.contains_key(&key) {
            let level = level.map(|it| self.surface.vocabulary.terminals[it].terminal.clone());
            let empty = Alternative {
                precedence: level.map(|token| (token, beside.span)),
                ..Alternative::of([], beside.span)
            };
            let rule = self.add_rule(vec![empty]);
            self.marks.insert(key.clone(), rule);
        }
        Item::plain(Expr::call(self.marks[&key], Vec::new(), beside.span))
    }

    /// Copies a list and the helper rules inside it, with marks after some symbols.
    fn copy_list(&mut self, list: RuleId, marks: &FxHashMap<Symbol, Vec<Action>>) -> RuleId {
        let surface = self.surface;
        let mut copies = IndexMap::from([(list, self.copy_rule(list))]);
        let mut done = FxHashSet::default();
        while let Some((&rule, &copy)) = copies.iter().find(|each| !done.contains(each.0)) {
            done.insert(rule);
            for (id, alternative) in surface.alternatives(rule) {
                let production = &surface.productions[id];
                let mut items = Vec::new();
                for (item, symbol) in alternative.items.iter().zip(&production.symbols) {
                    items.push(item.clone());
                    let is_part = |&inner: &RuleId| {
                        let is_helper = surface.grammar.rules[inner].origin == Origin::Helper;
                        inner == list || is_helper && !surface.is_test(inner)
                    };
                    if let (Some(inner), Some(item)) =
                        (symbol.rule().filter(is_part), items.last_mut())
                    {
                        let inner = *copies.entry(inner).or_insert_with(|| self.copy_rule(inner));
                        item.expr = Expr::call(inner, Vec::new(), item.expr.span);
                    }
                    for action in marks.get(symbol).into_iter().flatten() {
                        items.push(self.item(action, production.precedence, alternative));
                    }
                }
                let position = production.alternative.expect("it has an alternative");
                self.grammar.rules[copy].alternatives[position].items = items;
            }
        }
        copies[0]
    }

    fn copy_rule(&mut self, rule: RuleId) -> RuleId {
        let copy = self.add_rule(self.surface.grammar.rules[rule].alternatives.clone());
        self.copies.insert(copy, rule);
        copy
    }

    fn apply(&mut self, id: ProductionId, placement: Placement) {
        let production = &self.surface.productions[id];
        let (Some(position), Some(alternative)) =
            (production.alternative, self.surface.alternative(id))
        else {
            return;
        };
        let mut items = Vec::new();
        for (at, actions) in placement.before.iter().enumerate() {
            let mut own = alternative.items.get(at).cloned();
            // A mark at the end is reduced in the production's place, and so needs its precedence.
            let level = production.precedence.filter(|_| own.is_none());
            items.extend(actions.iter().map(|it| self.item(it, level, alternative)));
            if let (Some(item), Some(marks)) = (&mut own, placement.in_lists.get(&at)) {
                if let Some(list) = production.symbols[at].rule() {
                    item.expr = Expr::call(self.copy_list(list, marks), Vec::new(), item.expr.span);
                }
            }
            items.extend(own);
        }
        self.grammar.rules[production.rule].alternatives[position].items = items;
    }

    /// The surface grammar's productions with their new symbols, then the added ones, and then those
    /// of the entry points.
    fn finish(self) -> Marked {
        let surface = self.surface;
        let mut cfg = Cfg::whole(self.grammar, surface.vocabulary.clone());
        let (old, new) = (by_place(surface), by_place(&cfg));
        let all = std::mem::take(&mut cfg.productions);
        let (kept, entries) = surface.productions.raw.split_at(surface.entries[0].index());
        let changed = |it: &Production| &all[new[&(it.rule, it.alternative)] as usize];
        let added = all
            .iter()
            .filter(|it| it.rule >= surface.grammar.rules.len());
        let productions = kept.iter().map(changed).chain(added).chain(entries);
        cfg.productions = productions.cloned().collect();
        cfg.entries.clear();
        cfg.orders.clear();
        cfg.productions_of.iter_mut().for_each(Vec::clear);
        for (id, production) in cfg.productions.iter_enumerated() {
            match production.alternative {
                Some(_) => cfg.productions_of[production.rule].push(id),
                None => cfg.entries.push(id),
            }
            if !surface.orders.is_empty() {
                let rule = self
                    .copies
                    .get(&production.rule)
                    .unwrap_or(&production.rule);
                let original = old.get(&(*rule, production.alternative));
                let order = original.map(|&it| surface.orders[it as usize]);
                cfg.orders.push(order.unwrap_or_default());
            }
        }
        cfg.find_shortest();
        let mut names = Vec::new();
        for ((action, _), rule) in self.marks {
            let mark = match action {
                Action::Mark(mark) => mark,
                Action::Name(name) => {
                    names.push((rule, name));
                    Mark::Hold
                }
            };
            cfg.guards.push((rule, Guard::Mark(mark)));
        }
        Marked {
            cfg,
            copies: self.copies,
            names,
        }
    }
}
