//! The rules as the reference engine sees them: each use of a macro rule has its own instance,
//! `%inline` rules stand in the place of their uses, and each alternative knows its precedence.

use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{
    Alternative, Callee, Expr, ExprKind, Field, Fixity, Grammar, Guard, Mark, Repeat, RuleId,
    Terminal,
};
use crate::limits::Limit;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use yard_runtime::input::{ADJACENT, NEW_LINE, SPACED};
use yard_runtime::tables::ScopeAction;

index_vec::define_index_type! { pub struct DefinitionId = u32; }

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Item {
    Token(TerminalId),
    Defined(DefinitionId),
}

/// What happens at a place in a rule where no token is read.
#[derive(Clone, Default)]
pub enum Test {
    #[default]
    Always,
    Next(Vec<TerminalId>),
    Not(Vec<TerminalId>),
    /// The gap before the next token must be one of these.
    Gap(u8),
    Mark(ScopeAction),
    /// A name in the replacement of a syntax macro becomes the last name. A fresh one is empty.
    Name(String),
}

/// The precedence that a sequence has from its `%prec` or from its last token.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Level {
    NoToken,
    Undeclared,
    Rank(usize),
}

/// One alternative of a rule or of a group.
#[derive(Clone)]
pub struct Sequence<'a> {
    pub items: Vec<(Item, Field)>,
    pub source: &'a Alternative,
    pub label: Option<&'a str>,
    stated_precedence: Option<&'a Terminal>,
    pub level: Level,
}

#[derive(Clone)]
pub enum Definition<'a> {
    Rule(RuleId, Vec<Sequence<'a>>),
    Group(Vec<Sequence<'a>>),
    Repeat(Item, Repeat),
    Separated {
        item: Item,
        separator: Item,
        may_be_empty: bool,
    },
    /// Each member, and whether it may be missing.
    Permutation(Vec<(Item, bool)>),
    /// A guard, a mark, or a token that stands for the end of the input.
    Test(TerminalId, Test),
}

/// What a macro parameter stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Argument {
    Item(Item),
    Macro(RuleId),
}

type Arguments<'a> = Vec<(&'a str, Argument)>;

pub struct Definitions<'a> {
    pub grammar: &'a Grammar,
    pub vocabulary: &'a Vocabulary,
    /// The first is the start rule.
    pub all: IndexVec<DefinitionId, Definition<'a>>,
    instances: FxHashMap<(RuleId, Arguments<'a>), DefinitionId>,
    /// A construct is known by its address and by the parameters in it, which ends a macro's
    /// recursion.
    constructs: FxHashMap<(*const Expr, Arguments<'a>), DefinitionId>,
    todo: Vec<(DefinitionId, RuleId, Arguments<'a>)>,
    inlined: FxHashSet<DefinitionId>,
    parts_of_groups: FxHashMap<DefinitionId, Vec<(Level, DefinitionId)>>,
}

impl Sequence<'_> {
    pub fn rank(&self) -> Option<usize> {
        match self.level {
            Level::Rank(rank) => Some(rank),
            _ => None,
        }
    }

    /// Where the sequence has its own rule, `own`, as an operand.
    pub fn fixity(&self, own: DefinitionId) -> Fixity {
        let is_own = |item: &(Item, Field)| item.0 == Item::Defined(own);
        match &self.items[..] {
            [first, .., last] if is_own(first) && is_own(last) => Fixity::Binary,
            [first, _, ..] if is_own(first) => Fixity::Suffix,
            [_, .., last] if is_own(last) => Fixity::Prefix,
            _ => Fixity::Primary,
        }
    }

    /// Whether the sequence ends with its own rule, `own`, after something else.
    pub fn is_right_recursive(&self, own: DefinitionId) -> bool {
        matches!(self.fixity(own), Fixity::Binary | Fixity::Prefix)
    }

    /// Whether the sequence begins with its own rule, `own`, and goes on.
    pub fn is_left_recursive(&self, own: DefinitionId) -> bool {
        matches!(self.fixity(own), Fixity::Binary | Fixity::Suffix)
    }
}

impl<'a> Definition<'a> {
    pub fn sequences(&self) -> &[Sequence<'a>] {
        match self {
            Definition::Rule(_, sequences) | Definition::Group(sequences) => sequences,
            _ => &[],
        }
    }

    fn set_sequences(&mut self, new: Vec<Sequence<'a>>) {
        if let Definition::Rule(_, sequences) | Definition::Group(sequences) = self {
            *sequences = new;
        }
    }
}

impl<'a> Definitions<'a> {
    pub fn new(grammar: &'a Grammar, vocabulary: &'a Vocabulary) -> Self {
        let (all, instances, constructs, todo, inlined, parts_of_groups) = Default::default();
        let mut definitions = Definitions {
            grammar,
            vocabulary,
            all,
            instances,
            constructs,
            todo,
            inlined,
            parts_of_groups,
        };
        definitions.instance(grammar.start[0], Vec::new());
        while let Some((id, rule, arguments)) = definitions.todo.pop() {
            let sequences = definitions.sequences(&grammar.rules[rule].alternatives, &arguments);
            definitions.all[id].set_sequences(sequences);
        }
        for id in definitions.all.indices() {
            definitions.inline_into(id);
        }
        if !grammar.disambiguation.precedence.is_empty() {
            for id in definitions.all.indices() {
                let sequences = definitions.by_level(id, false);
                definitions.all[id].set_sequences(sequences);
            }
        }
        definitions
    }

    /// The field of each item. A token of fixed text inherits a name only if no other item could.
    pub fn fields(&self, sequence: &Sequence) -> Vec<Field> {
        let is_fixed = |item: Item| matches!(item, Item::Token(token) if self.vocabulary.terminals[token].literal.is_some());
        let mut others = sequence.items.iter().filter(|each| !is_fixed(each.0));
        let has_other =
            sequence.source.build().is_none() && others.any(|each| each.1 != Field::Without);
        let field = |(item, field): &(Item, Field)| match field {
            Field::Inherited if has_other && is_fixed(*item) => Field::Without,
            _ => field.clone(),
        };
        sequence.items.iter().map(field).collect()
    }

    pub fn level_of(&self, token: TerminalId) -> Level {
        let precedence = self.vocabulary.terminals[token].precedence;
        precedence.map_or(Level::Undeclared, |(rank, _)| Level::Rank(rank))
    }

    fn instance(&mut self, rule: RuleId, arguments: Arguments<'a>) -> DefinitionId {
        *(self.instances.entry((rule, arguments.clone()))).or_insert_with(|| {
            let id = self.all.push(Definition::Rule(rule, Vec::new()));
            self.todo.push((id, rule, arguments));
            id
        })
    }

    fn sequences(
        &mut self,
        alternatives: &'a [Alternative],
        arguments: &Arguments<'a>,
    ) -> Vec<Sequence<'a>> {
        let sequence = |source: &'a Alternative| Sequence {
            items: (source.items.iter())
                .map(|item| (self.item(&item.expr, arguments), item.field.clone()))
                .collect(),
            source,
            label: source.marks.label.as_ref().map(|label| label.text.as_str()),
            stated_precedence: source.precedence.as_ref().map(|stated| &stated.0),
            level: Level::NoToken,
        };
        alternatives.iter().map(sequence).collect()
    }

    fn item(&mut self, expr: &'a Expr, arguments: &Arguments<'a>) -> Item {
        match self.argument(expr, arguments) {
            Argument::Item(item) => item,
            Argument::Macro(_) => unreachable!("loading checks the number of a macro's arguments"),
        }
    }

    fn argument(&mut self, expr: &'a Expr, arguments: &Arguments<'a>) -> Argument {
        if let Some(inner) = inside_plain_parentheses(expr) {
            return self.argument(inner, arguments);
        }
        let call = match &expr.kind {
            ExprKind::Terminal(terminal) if self.test(terminal).is_none() => {
                return Argument::Item(Item::Token(self.vocabulary.id(terminal)))
            }
            ExprKind::Call(call) => call,
            _ => return Argument::Item(Item::Defined(self.construct(expr, arguments))),
        };
        let given = match &call.callee {
            Callee::Rule(rule) => Argument::Macro(*rule),
            Callee::Parameter(name) => {
                let found = arguments.iter().find(|each| each.0 == name);
                found.expect("names are resolved").1
            }
        };
        let rules = &self.grammar.rules;
        let rule = match given {
            Argument::Macro(rule) if rules[rule].parameters.len() == call.macro_arguments.len() => {
                rule
            }
            finished => return finished,
        };
        let inner = (rules[rule].parameters.iter().zip(&call.macro_arguments))
            .map(|(parameter, given)| (parameter.text.as_str(), self.argument(given, arguments)))
            .collect();
        Argument::Item(Item::Defined(self.instance(rule, inner)))
    }

    /// `None` for a terminal that is read from the input.
    fn test(&self, terminal: &Terminal) -> Option<Test> {
        match terminal.guard() {
            Some(guard) => Some(self.test_of(guard)),
            None => (self.kind(terminal) == Some(END)).then(|| Test::Next(vec![END])),
        }
    }

    fn kind(&self, terminal: &Terminal) -> Option<TerminalId> {
        let id = self.vocabulary.find(terminal)?;
        let is_end = self.vocabulary.terminals[id].is_end;
        Some(if is_end { END } else { id })
    }

    pub fn test_of(&self, guard: &Guard) -> Test {
        let kind = |terminal| self.kind(terminal);
        let declared = |terminal| self.vocabulary.id(terminal).raw();
        match guard {
            Guard::SameLine => Test::Gap(ADJACENT | SPACED),
            Guard::NewLine => Test::Gap(NEW_LINE),
            Guard::Adjacent => Test::Gap(ADJACENT),
            Guard::Next(tokens) => Test::Next(tokens.iter().filter_map(kind).collect()),
            Guard::Not(tokens) => Test::Not(tokens.iter().filter_map(kind).collect()),
            Guard::Mark(mark) => Test::Mark(match mark {
                Mark::Enter => ScopeAction::Enter,
                Mark::Leave => ScopeAction::Leave,
                Mark::Reenter => ScopeAction::Reenter,
                Mark::Hold => ScopeAction::Hold,
                Mark::Declare(token) => ScopeAction::Declare(declared(token)),
                Mark::Release(token) => ScopeAction::Release(declared(token)),
            }),
        }
    }

    fn construct(&mut self, expr: &'a Expr, arguments: &Arguments<'a>) -> DefinitionId {
        let mut mentioned = Vec::new();
        expr.each(&mut |inner| mentioned.extend(inner.parameter_name()));
        let used = arguments.iter().filter(|each| mentioned.contains(&each.0));
        let key = (std::ptr::from_ref(expr), used.copied().collect());
        if let Some(&known) = self.constructs.get(&key) {
            return known;
        }
        let definition = match &expr.kind {
            ExprKind::Group { alternatives, .. } => {
                Definition::Group(self.sequences(alternatives, arguments))
            }
            ExprKind::Repeat(item, repeat) => {
                Definition::Repeat(self.item(item, arguments), *repeat)
            }
            ExprKind::Separated {
                item,
                separator,
                may_be_empty,
            } => Definition::Separated {
                item: self.item(item, arguments),
                separator: self.item(separator, arguments),
                may_be_empty: *may_be_empty,
            },
            ExprKind::Permutation(members) => {
                let member = |member: &'a Expr| match &member.kind {
                    ExprKind::Repeat(item, Repeat::Optional) => (self.item(item, arguments), true),
                    _ => (self.item(member, arguments), false),
                };
                Definition::Permutation(members.iter().map(member).collect())
            }
            ExprKind::Terminal(terminal) => Definition::Test(
                self.vocabulary.id(terminal),
                self.test(terminal).unwrap_or_default(),
            ),
            ExprKind::Call(_) => unreachable!("a call is no construct"),
        };
        let id = self.all.push(definition);
        self.constructs.insert(key, id);
        id
    }

    /// Replaces each alternative by its combinations with the alternatives of its `%inline` rules.
    /// Past the limit, a use stays a call, which has the same derivations.
    fn inline_into(&mut self, id: DefinitionId) {
        if !self.inlined.insert(id) {
            return;
        }
        let mut all = Vec::new();
        for sequence in self.all[id].sequences().to_vec() {
            let mut forms = vec![sequence.clone()];
            for (position, (item, _)) in sequence.items.iter().enumerate().rev() {
                let &Item::Defined(inner) = item else {
                    continue;
                };
                let is_inline = matches!(self.all[inner], Definition::Rule(rule, _) if self.grammar.rules[rule].is_inline);
                if !is_inline || sequence.source.feeds_a_helper() {
                    continue;
                }
                self.inline_into(inner);
                let choices = self.all[inner].sequences();
                if forms.len() * choices.len() <= self.grammar.limits[Limit::InlinedAlternatives] {
                    let with = |choice| forms.iter().map(move |form| (form, choice));
                    forms = (choices.iter().flat_map(with))
                        .map(|(form, choice)| self.spliced(form, position, choice))
                        .collect();
                }
            }
            all.extend(forms);
        }
        self.all[id].set_sequences(all);
    }

    fn spliced(&self, outer: &Sequence<'a>, at: usize, inner: &Sequence<'a>) -> Sequence<'a> {
        let mut whole = outer.clone();
        let fields = self.fields(inner).into_iter().map(|field| match field {
            Field::Inherited => outer.items[at].1.clone(),
            own => own,
        });
        let items = inner.items.iter().map(|each| each.0).zip(fields);
        whole.items.splice(at..=at, items);
        whole.label = outer
            .label
            .or(inner.label.filter(|_| outer.items.len() == 1));
        whole.stated_precedence = outer.stated_precedence.or(inner.stated_precedence);
        whole
    }

    /// The alternatives of a definition, each with its level. One whose last token lies in a group
    /// has a copy for each level that the group can give it. Copies change the order of ANTLR's
    /// decisions, so there are none if no level is declared, unless `for_outer` says that a token to
    /// the left of the definition may still give one.
    fn by_level(&mut self, id: DefinitionId, for_outer: bool) -> Vec<Sequence<'a>> {
        let mut all = Vec::new();
        for sequence in self.all[id].sequences().to_vec() {
            match sequence.stated_precedence {
                Some(token) => all.push(Sequence {
                    level: self.level_of(self.vocabulary.id(token)),
                    ..sequence
                }),
                None => {
                    let first = all.len();
                    self.add_copies(sequence.items.len(), sequence.clone(), &mut all);
                    let has_rank = all[first..].iter().any(|copy| copy.rank().is_some());
                    if !for_outer && !has_rank && all.len() > first + 1 {
                        let level = Level::Undeclared;
                        all.splice(first.., [Sequence { level, ..sequence }]);
                    }
                }
            }
        }
        all
    }

    /// The items from `end` on have no token.
    fn add_copies(&mut self, end: usize, mut sequence: Sequence<'a>, all: &mut Vec<Sequence<'a>>) {
        for position in (0..end).rev() {
            match sequence.items[position].0 {
                Item::Token(token) => {
                    sequence.level = self.level_of(token);
                    break;
                }
                Item::Defined(group) if matches!(self.all[group], Definition::Group(_)) => {
                    for (level, part) in self.parts_of_group(group) {
                        let mut copy = sequence.clone();
                        copy.items[position].0 = Item::Defined(part);
                        match level {
                            Level::NoToken => self.add_copies(position, copy, all),
                            _ => all.push(Sequence { level, ..copy }),
                        }
                    }
                    return;
                }
                Item::Defined(_) => {}
            }
        }
        all.push(sequence);
    }

    /// For each level of a group, a group of just the alternatives that have it.
    fn parts_of_group(&mut self, group: DefinitionId) -> Vec<(Level, DefinitionId)> {
        if let Some(known) = self.parts_of_groups.get(&group) {
            return known.clone();
        }
        let mut levels: IndexMap<Level, Vec<Sequence>> = IndexMap::new();
        for sequence in self.by_level(group, true) {
            levels.entry(sequence.level).or_default().push(sequence);
        }
        let parts: Vec<_> = match levels.keys().any(|level| matches!(level, Level::Rank(_))) {
            false if !levels.contains_key(&Level::NoToken) => vec![(Level::Undeclared, group)],
            _ if levels.len() == 1 => levels.keys().map(|&level| (level, group)).collect(),
            _ => (levels.into_iter())
                .map(|(level, part)| (level, self.all.push(Definition::Group(part))))
                .collect(),
        };
        self.parts_of_groups.insert(group, parts.clone());
        parts
    }
}

/// The only item of a group that gives it no name, no code and no precedence.
fn inside_plain_parentheses(expr: &Expr) -> Option<&Expr> {
    let ExprKind::Group { alternatives, .. } = &expr.kind else {
        return None;
    };
    let [only] = &alternatives[..] else {
        return None;
    };
    let [item] = &only.items[..] else {
        return None;
    };
    let is_plain = only.action.is_none() && only.precedence.is_none() && item.predicate.is_none();
    (is_plain && item.field == Field::Inherited).then_some(&item.expr)
}
