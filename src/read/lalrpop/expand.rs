//! The two features that LALRPOP itself defines by rewriting rules: levels of precedence, and the
//! conditions of macros.

use super::syntax::{Condition, Definition, Kind, Production, Spelling, Symbol};
use crate::automata::lexer::patterns;
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::{spelled, Names};
use crate::limits::{Limit, Limits};
use crate::source::Text;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

fn names_of(definitions: &[Definition]) -> Names {
    Names::reserving(definitions.iter().map(|each| each.name.text.as_str()))
}

/// Makes a rule of each level. The loosest, which has the highest number, keeps the name.
///
/// ```text
/// E = { #[precedence(level="0")] N, #[precedence(level="1")] #[assoc(side="left")] E "+" E }
/// ```
/// becomes `E = { E "+" E0, E0 };  E0 = N;`
pub fn with_levels(definitions: Vec<Definition>, errors: &mut Vec<Diagnostic>) -> Vec<Definition> {
    let mut names = names_of(&definitions);
    let mut all = Vec::new();
    for mut definition in definitions {
        if definition
            .productions
            .iter()
            .all(|production| production.level.is_none() && production.side.is_none())
        {
            all.push(definition);
            continue;
        }
        // An alternative with no level has that of the one before it, and its side too.
        let mut levels: BTreeMap<u32, Vec<Production>> = BTreeMap::new();
        let mut level = 0;
        let mut side = None;
        for mut production in std::mem::take(&mut definition.productions) {
            side = production
                .side
                .take()
                .or(side.filter(|_| production.level.is_none()));
            level = production.level.unwrap_or(level);
            production.side.clone_from(&side);
            levels.entry(level).or_default().push(production);
        }
        let own = definition.name.clone();
        let loosest = levels.keys().next_back().copied();
        let mut tighter: Option<String> = None;
        let first = all.len();
        for (level, mut productions) in levels {
            let is_loosest = Some(level) == loosest;
            let name = if is_loosest {
                own.text.clone()
            } else {
                names.fresh(&format!("{}{level}", own.text))
            };
            for production in &mut productions {
                errors
                    .extend(place_operands(production, &own.text, &name, tighter.as_deref()).err());
            }
            if let Some(tighter) = tighter {
                let plain = |kind: Kind| Symbol {
                    kind,
                    is_chosen: false,
                    pattern: None,
                    span: own.span,
                };
                let arguments = definition
                    .parameters
                    .iter()
                    .map(|each| plain(Kind::Spelled(Spelling::Bare(each.text.clone()))));
                let kind = if definition.parameters.is_empty() {
                    Kind::Spelled(Spelling::Bare(tighter))
                } else {
                    Kind::Call(tighter, arguments.collect())
                };
                productions.push(Production {
                    symbols: vec![plain(kind)],
                    span: own.span,
                    ..Production::default()
                });
            }
            let mut rule = Definition {
                name: Text::new(&name, own.span),
                productions,
                ..definition.clone()
            };
            if !is_loosest {
                rule.is_public = false;
                rule.comments.clear();
                rule.doc.clear();
            }
            all.insert(first, rule);
            tighter = Some(name);
        }
    }
    all
}

/// Each use of the rule `own` becomes one of this `level` or of the `tighter` one.
fn place_operands(
    production: &mut Production,
    own: &str,
    level: &str,
    tighter: Option<&str>,
) -> Result<(), Diagnostic> {
    let mut count = 0;
    for symbol in &production.symbols {
        symbol.each(&mut |inner| count += usize::from(inner.name() == Some(own)));
    }
    let side = production.side.as_ref().filter(|side| side.text != "all");
    let stays = |position: usize| match side.map(|side| side.text.as_str()) {
        None => true,
        Some("left") => position == 1,
        Some("right") => position == count,
        _ => false,
    };
    if let Some(side) = side.filter(|side| {
        tighter.is_none() || !["left", "right", "none"].contains(&side.text.as_str())
    }) {
        let help =
            "the sides are `left`, `right`, `none` and `all`, and the tightest level has none";
        return Err(Diagnostic::error("this alternative cannot have this side")
            .at(side.span)
            .help(help));
    }
    let mut position = 0;
    for symbol in &mut production.symbols {
        symbol.each_mut(&mut |inner| {
            if inner.name() == Some(own) {
                position += 1;
                let name = tighter.filter(|_| !stays(position)).unwrap_or(level);
                inner.kind = Kind::Spelled(Spelling::Bare(name.to_owned()));
            }
        });
    }
    Ok(())
}

/// The values of the parameters that conditions test, in their order.
type Arguments = Vec<String>;

struct Specializer<'a> {
    /// For each macro that has some, the positions of the parameters that a condition depends on.
    tested: FxHashMap<&'a str, Vec<usize>>,
    /// The name of each copy that is asked for.
    copies: IndexMap<(String, Arguments), String>,
    names: Names,
    errors: &'a mut Vec<Diagnostic>,
}

/// Copies a macro for each set of strings that its conditions see. Its other parameters stay.
///
/// ```text
/// List<Mode, T> = { T, T "," if Mode == "open" };  S = List<"open", N>;
/// ```
/// becomes `List_open<T> = { T, T "," };  S = List_open<N>;`
pub fn with_conditions(
    definitions: Vec<Definition>,
    limits: Limits,
    errors: &mut Vec<Diagnostic>,
) -> Vec<Definition> {
    let mut specializer = Specializer {
        tested: tested(&definitions),
        copies: IndexMap::new(),
        names: names_of(&definitions),
        errors,
    };
    let positions: FxHashMap<&str, usize> = definitions
        .iter()
        .enumerate()
        .map(|(at, each)| (each.name.text.as_str(), at))
        .collect();
    let mut made: Vec<(usize, Definition)> = Vec::new();
    for (position, definition) in definitions.iter().enumerate() {
        if !specializer
            .tested
            .contains_key(definition.name.text.as_str())
        {
            made.push((position, specializer.copy(definition, &[], &[])));
        }
    }
    let mut next = 0;
    let mut commented = FxHashSet::default();
    while let Some(((name, arguments), own_name)) = specializer
        .copies
        .get_index(next)
        .map(|(key, name)| (key.clone(), name.clone()))
    {
        let position = positions[name.as_str()];
        let definition = &definitions[position];
        if next == limits[Limit::MacroInstances] {
            let error = Diagnostic::error(format!(
                "macros have more instances than the limit of {next}"
            ));
            specializer
                .errors
                .push(error.at(definition.name.span).past(Limit::MacroInstances));
            break;
        }
        let fixed = specializer.tested[name.as_str()].clone();
        let mut copy = specializer.copy(definition, &fixed, &arguments);
        copy.name.text = own_name;
        if !commented.insert(position) {
            copy.comments.clear();
        }
        made.push((position, copy));
        next += 1;
    }
    made.sort_by_key(|each| each.0);
    without_idle_parameters(made.into_iter().map(|each| each.1).collect())
}

/// Drops the parameters that lead to no symbol and no type. A string that is passed for one need
/// not be a token.
fn without_idle_parameters(mut definitions: Vec<Definition>) -> Vec<Definition> {
    let mut idle: FxHashSet<(String, usize)> = FxHashSet::default();
    for definition in &definitions {
        let result_type = definition
            .result_type
            .as_ref()
            .map_or("", |each| &each.text);
        let parameters = definition.parameters.iter().enumerate();
        let untyped = parameters.filter(|(_, name)| !result_type.contains(&name.text));
        idle.extend(untyped.map(|(at, _)| (definition.name.text.clone(), at)));
    }
    loop {
        let count = idle.len();
        for definition in &definitions {
            for (position, parameter) in definition.parameters.iter().enumerate() {
                if is_needed(&parameter.text, definition, &idle) {
                    idle.remove(&(definition.name.text.clone(), position));
                }
            }
        }
        if idle.len() == count {
            break;
        }
    }
    for definition in &mut definitions {
        drop_idle(&mut definition.parameters, &definition.name.text, &idle);
        for symbol in definition
            .productions
            .iter_mut()
            .flat_map(|production| &mut production.symbols)
        {
            symbol.each_mut(&mut |inner| {
                if let Kind::Call(callee, arguments) = &mut inner.kind {
                    drop_idle(arguments, callee, &idle);
                }
            });
        }
    }
    definitions
}

/// Whether the macro uses the parameter other than as an `idle` argument.
fn is_needed(parameter: &str, definition: &Definition, idle: &FxHashSet<(String, usize)>) -> bool {
    let is_it = |symbol: &Symbol| symbol.name() == Some(parameter);
    let (mut uses, mut idle_uses) = (0, 0);
    definition.each_symbol(&mut |symbol| {
        uses += usize::from(is_it(symbol));
        if let Kind::Call(callee, arguments) = &symbol.kind {
            let passed = (0..arguments.len()).filter(|&at| is_it(&arguments[at]));
            idle_uses += passed
                .filter(|&at| idle.contains(&(callee.clone(), at)))
                .count();
        }
    });
    uses > idle_uses
}

fn drop_idle<T>(list: &mut Vec<T>, of_macro: &str, idle: &FxHashSet<(String, usize)>) {
    let mut positions = 0..;
    list.retain(|_| {
        positions
            .next()
            .is_some_and(|at| !idle.contains(&(of_macro.to_owned(), at)))
    });
}

/// A parameter counts if a condition tests it, or if it is passed for one that counts.
fn tested(definitions: &[Definition]) -> FxHashMap<&str, Vec<usize>> {
    let mut tested: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    loop {
        let mut has_grown = false;
        for definition in definitions
            .iter()
            .filter(|each| !each.parameters.is_empty())
        {
            let conditions = definition
                .productions
                .iter()
                .filter_map(|production| production.condition.as_ref());
            let mut names: Vec<&str> = conditions
                .map(|each| each.parameter.text.as_str())
                .collect();
            definition.each_symbol(&mut |symbol| {
                if let Kind::Call(callee, arguments) = &symbol.kind {
                    let positions = tested.get(callee.as_str()).into_iter().flatten();
                    names.extend(positions.filter_map(|&at| arguments.get(at)?.name()));
                }
            });
            let positions = (0..definition.parameters.len())
                .filter(|&at| names.contains(&definition.parameters[at].text.as_str()));
            let positions: Vec<usize> = positions.collect();
            if positions.len()
                > tested
                    .get(definition.name.text.as_str())
                    .map_or(0, Vec::len)
            {
                tested.insert(&definition.name.text, positions);
                has_grown = true;
            }
        }
        if !has_grown {
            return tested;
        }
    }
}

impl Specializer<'_> {
    fn copy(
        &mut self,
        definition: &Definition,
        fixed: &[usize],
        arguments: &[String],
    ) -> Definition {
        let names = fixed
            .iter()
            .filter_map(|&at| definition.parameters.get(at))
            .map(|name| name.text.as_str());
        let values: FxHashMap<&str, &String> = names.zip(arguments).collect();
        let mut copy = definition.clone();
        copy.parameters
            .retain(|name| !values.contains_key(name.text.as_str()));
        copy.productions.retain_mut(|production| {
            let verdict = production
                .condition
                .take()
                .map(|condition| holds(&condition, &values));
            verdict.transpose().map_err(|error| self.errors.push(error)) != Ok(Some(false))
        });
        for symbol in copy
            .productions
            .iter_mut()
            .flat_map(|production| &mut production.symbols)
        {
            symbol.each_mut(
                &mut |inner| match inner.name().and_then(|name| values.get(name)) {
                    Some(&value) => inner.kind = Kind::Spelled(Spelling::Quoted(value.clone())),
                    None => self.redirect(inner),
                },
            );
        }
        copy
    }

    /// Makes a call of a macro with conditions one of its copy.
    fn redirect(&mut self, symbol: &mut Symbol) {
        let Kind::Call(callee, arguments) = &mut symbol.kind else {
            return;
        };
        let Some(fixed) = self.tested.get(callee.as_str()) else {
            return;
        };
        let text = |&at: &usize| match &arguments.get(at)?.kind {
            Kind::Spelled(Spelling::Quoted(text)) => Some(text.clone()),
            _ => None,
        };
        let Some(values) = fixed.iter().map(text).collect::<Option<Arguments>>() else {
            let error = Diagnostic::error(format!(
                "a condition of `{callee}` tests an argument that is no string"
            ));
            self.errors.push(error.at(symbol.span));
            symbol.kind = Kind::Group(Vec::new());
            return;
        };
        for &at in fixed.iter().rev() {
            arguments.remove(at);
        }
        let words: Vec<String> = values.iter().map(|value| spelled(value)).collect();
        let wanted = format!("{callee}_{}", words.join("_"));
        callee.clone_from(
            self.copies
                .entry((callee.clone(), values))
                .or_insert_with(|| self.names.fresh(&wanted)),
        );
    }
}

fn holds(condition: &Condition, values: &FxHashMap<&str, &String>) -> Result<bool, Diagnostic> {
    let Condition {
        parameter,
        comparison,
        operand,
    } = condition;
    let unknown = || {
        Diagnostic::error(format!(
            "`{}` is no parameter of this macro",
            parameter.text
        ))
        .at(parameter.span)
    };
    let value = values.get(parameter.text.as_str()).ok_or_else(unknown)?;
    let agrees = if comparison.ends_with('~') {
        // The pattern may match anywhere, unless it is anchored.
        let rest = operand.text.strip_prefix('^');
        let body = rest.unwrap_or(&operand.text);
        let most = body.strip_suffix('$').filter(|most| !most.ends_with('\\'));
        let any = |is_anchored: bool| if is_anchored { "" } else { "(?s:.*)" };
        let regex = format!(
            "{}(?:{}){}",
            any(rest.is_some()),
            most.unwrap_or(body),
            any(most.is_some())
        );
        patterns::matches(&patterns::parse(&regex, operand.span)?, value, false)
    } else {
        **value == operand.text
    };
    Ok(agrees != comparison.starts_with('!'))
}
