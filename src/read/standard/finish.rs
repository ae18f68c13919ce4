//! Declares the tokens of a standard's grammar, once every dialect has had its say.

use super::regular::Regular;
use super::{Part, Pending};
use crate::diagnostic::{closest, Checked, Diagnostic, MOST_SUGGESTIONS};
use crate::grammar::print;
use crate::limits::Limits;
use crate::read::Loader;
use crate::source::Span;
use crate::syntax::{
    skip_nothing_unasked, Alternative, Expr, ExprKind, Fragment, Grammar, Naming, Outcome, Pattern,
    Rule, Terminal, Text, TokenRule,
};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

/// For each rule, the names that its latest form uses.
type Uses = IndexMap<String, Vec<(String, Span)>>;

pub fn finish(loader: &mut Loader) {
    let pending = std::mem::take(&mut loader.standard);
    if pending.files.is_empty() && pending.lexical.is_empty() {
        return;
    }
    let grammar = &mut loader.written;
    if let Some(first) = pending
        .lexical
        .first()
        .filter(|_| grammar.naming != Naming::AsYacc)
    {
        let error = Diagnostic::error("`%lexical` needs `%names yacc`").at(first.span);
        return loader.error(error.help("declare that, or write the rule as a `%token`"));
    }
    let skips = grammar.tokens.iter().any(|rule| rule.terminal().is_none());
    if !pending.lexical.is_empty() || skips && !pending.files.is_empty() {
        grammar.lexing.characters = None;
    }
    make_room_for_overrides(grammar, &pending);
    let mut messages = Vec::new();
    if let Err(errors) = declare(grammar, &pending, loader.settings.limits, &mut messages) {
        // Each token that could not be made would be reported again as an undefined rule.
        grammar
            .broken
            .extend(uses(grammar).into_values().flatten().map(|used| used.0));
        messages.extend(errors);
    }
    if pending.states_its_lexer {
        skip_nothing_unasked(&mut grammar.tokens);
    }
    loader.diagnostics.extend(messages);
}

/// A dialect may fill in prose with `%override`, which needs a rule to replace.
fn make_room_for_overrides(grammar: &mut Grammar, pending: &Pending) {
    for change in &grammar.overrides {
        let name = &change.rule.name.text;
        if let Some((_, span)) = pending
            .parts
            .get(name)
            .filter(|_| grammar.rules.iter().all(|rule| rule.name.text != *name))
        {
            grammar.rules.push(Rule {
                name: Text::new(name, *span),
                alternatives: vec![Alternative::of([], *span)],
                ..Rule::default()
            });
        }
    }
}

fn uses(grammar: &Grammar) -> Uses {
    let mut uses = Uses::new();
    let named = |rule: &Rule| {
        let mut found = Vec::new();
        rule.each_expr(&mut |expr| {
            found.extend(expr.name().map(|name| (name.to_owned(), expr.span)))
        });
        found
    };
    for rule in &grammar.rules {
        uses.entry(rule.name.text.clone())
            .or_default()
            .extend(named(rule));
    }
    for change in &grammar.overrides {
        let own = named(&change.rule);
        let all = uses.entry(change.rule.name.text.clone()).or_default();
        if own.iter().all(|used| used.0 != crate::syntax::PREVIOUS) {
            all.clear();
        }
        all.extend(own);
    }
    uses
}

/// The names that `roots` lead to, themselves included. The way does not go on from those in
/// `closed`.
fn reached<'a>(
    uses: &'a Uses,
    roots: impl Iterator<Item = &'a str>,
    closed: &FxHashSet<&str>,
) -> IndexSet<&'a str> {
    let mut all: IndexSet<&str> = roots.collect();
    let mut next = 0;
    while let Some(&name) = all.get_index(next) {
        let inner = uses.get(name).filter(|_| !closed.contains(name));
        all.extend(inner.into_iter().flatten().map(|used| used.0.as_str()));
        next += 1;
    }
    all
}

fn token(name: &str, pattern: Option<Pattern>, span: Span) -> TokenRule {
    TokenRule {
        outcome: Outcome::Token(Text::new(name, span)),
        pattern,
        span,
        ..TokenRule::default()
    }
}

fn declare(
    grammar: &mut Grammar,
    pending: &Pending,
    limits: Limits,
    messages: &mut Vec<Diagnostic>,
) -> Checked<()> {
    let uses = uses(grammar);
    let is_rule = |name: &&Text| uses.contains_key(&name.text);
    let declared: FxHashSet<String> = grammar
        .tokens
        .iter()
        .filter_map(TokenRule::name)
        .map(|name| name.text.clone())
        .collect();
    if let Some(name) = pending.lexical.iter().find(|name| {
        !is_rule(name) && !pending.parts.contains_key(&name.text) && !declared.contains(&name.text)
    }) {
        let error = Diagnostic::error(format!("undefined rule `{}`", name.text)).at(name.span);
        let near = closest(&name.text, uses.keys().map(String::as_str));
        return Err(near
            .into_iter()
            .fold(error, |error, near| {
                error.help(format!("did you mean `{}`?", print::name(near)))
            })
            .into());
    }
    let mut lexical: Vec<&Text> = pending.lexical.iter().filter(is_rule).collect();
    let mut closed: FxHashSet<&str> = FxHashSet::default();
    lexical.retain(|name| closed.insert(&name.text));
    // What only tokens are made of leaves the grammar.
    let inner = reached(
        &uses,
        lexical.iter().map(|name| name.text.as_str()),
        &FxHashSet::default(),
    );
    let roots = uses
        .keys()
        .map(String::as_str)
        .filter(|name| !inner.contains(name));
    let outer = reached(
        &uses,
        roots.chain(
            grammar
                .start
                .iter()
                .filter_map(|name| uses.get_key_value(&name.text))
                .map(|each| each.0.as_str()),
        ),
        &closed,
    );
    let stays =
        |name: &str| !closed.contains(name) && (outer.contains(name) || !inner.contains(name));

    let mut open: IndexMap<&str, Span> = IndexMap::new();
    for (name, span) in uses
        .iter()
        .filter(|each| stays(each.0))
        .flat_map(|each| each.1)
    {
        if !uses.contains_key(name)
            && !declared.contains(name)
            && pending.files.contains(&span.file)
        {
            open.entry(name).or_insert(*span);
        }
    }
    let is_difference =
        |name: &&str| matches!(pending.parts.get(*name), Some((Part::Difference(_), _)));
    let mut regular = Regular::new(grammar, pending, limits);
    let mut wanted: Vec<(&str, Span)> = lexical
        .iter()
        .map(|name| (name.text.as_str(), name.span))
        .collect();
    wanted.extend(
        open.iter()
            .filter(|each| is_difference(each.0))
            .map(|(name, span)| (*name, *span)),
    );
    let positions: Vec<usize> = wanted
        .iter()
        .map(|&(name, span)| regular.request(name, 0, span))
        .collect();
    let (fragments, parts) = regular.finish()?;

    let mut tokens = Vec::new();
    let mut needed: Vec<usize> = Vec::new();
    let literals = sole_literals(grammar);
    for (&(name, span), &position) in wanted.iter().zip(&positions) {
        let fragment = &fragments[position];
        let mention = format!("{{{}}}", fragment.name.text);
        if !outer.contains(name) && is_in_a_pattern(&mention, grammar) {
            needed.push(position);
            continue;
        }
        needed.extend(&parts[position]);
        // A literal wins over a pattern, so it may stand for a rule only before all patterns.
        let is_first = tokens
            .iter()
            .all(|rule: &TokenRule| matches!(rule.pattern, Some(Pattern::Literal(_))));
        let pattern = match literals.get(name).filter(|_| is_first) {
            Some(literal) => Pattern::Literal(literal.clone()),
            None => Pattern::Regex(Text::new(&fragment.regex.text, span)),
        };
        needed.extend(is_in_a_pattern(&mention, grammar).then_some(position));
        let mut rule = token(name, Some(pattern), span);
        if pending.skipped.iter().any(|skipped| skipped == name) {
            rule.outcome = Outcome::Skip;
        }
        tokens.push(rule);
    }
    for (name, used_at) in open.into_iter().filter(|each| !is_difference(&each.0)) {
        tokens.push(match pending.parts.get(name) {
            Some((Part::Set(class), span)) => {
                token(name, Some(Pattern::Regex(Text::new(class, *span))), *span)
            }
            _ if grammar.broken.contains(name) => continue,
            part => {
                let near = (part.is_none() && messages.len() < MOST_SUGGESTIONS)
                    .then(|| closest(name, uses.keys().map(String::as_str)));
                unfilled(name, part, near.flatten(), used_at, messages)
            }
        });
    }
    let is_needed = crate::graph::reachable(&parts, needed);
    let kept: Vec<Fragment> = fragments
        .into_iter()
        .zip(is_needed)
        .filter(|each| each.1)
        .map(|each| each.0)
        .collect();
    grammar.fragments.extend(kept);
    grammar.rules.retain(|rule| stays(&rule.name.text));
    grammar
        .overrides
        .retain(|change| stays(&change.rule.name.text));
    grammar
        .tokens
        .retain(|rule| rule.name().is_none_or(|name| stays(&name.text)));
    grammar.tokens.extend(tokens);
    // What an override has replaced is still resolved, so its names must not be errors.
    let replaced = grammar
        .rules
        .iter()
        .filter(|rule| pending.files.contains(&rule.name.span.file));
    for rule in replaced {
        rule.each_expr(&mut |expr| grammar.broken.extend(expr.name().map(str::to_owned)));
    }
    Ok(())
}

fn is_in_a_pattern(mention: &str, grammar: &Grammar) -> bool {
    let of_tokens = grammar
        .tokens
        .iter()
        .filter_map(|rule| match &rule.pattern {
            Some(Pattern::Regex(regex)) => Some(regex),
            _ => None,
        });
    of_tokens
        .chain(grammar.fragments.iter().map(|each| &each.regex))
        .any(|regex| regex.text.contains(mention))
}

/// The rules that are one literal, and that no dialect changes.
fn sole_literals(grammar: &Grammar) -> FxHashMap<String, Terminal> {
    let mut all = FxHashMap::default();
    let mut others = FxHashSet::default();
    for rule in &grammar.rules {
        match rule
            .alternatives
            .iter()
            .map(Alternative::sole_expr)
            .collect::<Vec<Option<&Expr>>>()[..]
        {
            [Some(Expr {
                kind: ExprKind::Terminal(literal),
                ..
            })] if others.insert(&rule.name.text) => {
                all.insert(rule.name.text.clone(), literal.clone())
            }
            _ => {
                others.insert(&rule.name.text);
                all.remove(&rule.name.text)
            }
        };
    }
    for change in &grammar.overrides {
        all.remove(&change.rule.name.text);
    }
    all
}

/// The token for prose, or for a name that nothing defines. `near` is a rule that it may misspell.
fn unfilled(
    name: &str,
    part: Option<&(Part, Span)>,
    near: Option<&str>,
    used_at: Span,
    messages: &mut Vec<Diagnostic>,
) -> TokenRule {
    let span = part.map_or(used_at, |part| part.1);
    let (message, doc) = match part {
        Some((Part::Prose(Some(said)), _)) => {
            (format!("`{name}` is defined in prose"), vec![said.clone()])
        }
        Some(_) => ("this is prose".to_owned(), Vec::new()),
        None => (format!("`{name}` is not defined"), Vec::new()),
    };
    let written = print::name(name);
    let guess = near.map_or(String::new(), |near| {
        format!("did you mean `{near}`? If not, ")
    });
    messages.push(
        Diagnostic::warning(message)
            .label(span, "it becomes a token that no text matches")
            .help(format!("{guess}fill it in from a dialect: `%include` this file, and write `%token {written} /…/ ;`")),
    );
    TokenRule {
        doc,
        ..token(name, None, span)
    }
}
