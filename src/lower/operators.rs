//! Rewrites the operator precedence of `%conflicts antlr` as one rule for each level, for a target
//! that lacks ANTLR's disambiguation. After this pass the grammar has `%conflicts glr`.
//!
//! ```text
//! e : e "*" e | e "+" e | N ;
//! ```
//! becomes
//! ```text
//! e : e_1 | e "+" e_1 ;  e_1 : e_primary | e_1 "*" e_primary ;  e_primary : N ;
//! ```
//! The language stays that of the rule as written: ANTLR lets a loose prefix operator begin any
//! operand, and lets any operator follow a loose suffix. Those two leave conflicts.

use crate::grammar::naming::Names;
use crate::grammar::{
    Alternative, Callee, Conflicts, Expr, ExprKind, Fixity, Grammar, Item, Language, Repeat, Rule,
    RuleId, Text,
};

pub fn run(grammar: &mut Grammar) {
    grammar.disambiguation.conflicts = Conflicts::Glr;
    let mut names = Names::of_rules(grammar);
    let mut order = Vec::new();
    for id in grammar.rules.indices() {
        let rule = &mut grammar.rules[id];
        rule.each_expr_mut(&mut |expr| {
            if let ExprKind::Repeat(_, repeat) = &mut expr.kind {
                *repeat = repeat.greedy();
            }
        });
        let first_new = grammar.rules.len();
        into_levels(grammar, id, &mut names);
        order.push(id);
        order.extend((first_new..grammar.rules.len()).map(RuleId::new));
    }
    grammar.reorder(&order);
}

fn into_levels(grammar: &mut Grammar, id: RuleId, names: &mut Names) {
    let rule = grammar.rules[id].clone();
    let Text { text: name, span } = rule.name.clone();
    let classified = |alternative: &Alternative| (alternative.fixity(id), alternative.clone());
    let members = rule.alternatives.iter().map(classified);
    let (mut primaries, operators): (Vec<_>, Vec<_>) =
        members.partition(|each| each.0 == Fixity::Primary);
    let has = |wanted: Fixity| operators.iter().any(|each| each.0 == wanted);
    let needs_levels = has(Fixity::Binary) || has(Fixity::Suffix) && has(Fixity::Prefix);
    if !needs_levels || primaries.is_empty() || rule.is_macro() || !rule.attributes.is_empty() {
        return;
    }
    // The levels, from the loosest to the tightest. Adjacent prefix operators cannot compete with
    // each other, so they share a level, and so do adjacent suffix operators.
    let levels: Vec<&[(Fixity, Alternative)]> = operators
        .chunk_by(|a, b| a.0 == b.0 && a.0 != Fixity::Binary)
        .rev()
        .collect();
    // The operators after a loose suffix become a list, in which their actions could not run.
    let needs_list = levels[..levels.len() - 1]
        .iter()
        .any(|members| members[0].0 == Fixity::Suffix);
    if needs_list
        && grammar.language != Language::Java
        && rule.alternatives.iter().any(|each| each.code().is_some())
    {
        return;
    }
    let mut add_rule = |grammar: &mut Grammar, suffix: &str| {
        grammar.rules.push(Rule {
            name: Text::new(names.fresh(&format!("{name}_{suffix}")), span),
            result_type: rule.result_type.clone(),
            ..Rule::default()
        })
    };
    let mut ids = vec![id];
    ids.extend((1..levels.len()).map(|level| add_rule(grammar, &level.to_string())));
    ids.push(add_rule(grammar, "primary"));
    let at_level = |level: usize, (fixity, alternative): &(Fixity, Alternative)| {
        let mut alternative = alternative.clone();
        let (left, right) = match (fixity, std::mem::take(&mut alternative.marks.is_right)) {
            (Fixity::Binary, true) => (Some(level + 1), Some(level)),
            (Fixity::Binary, false) => (Some(level), Some(level + 1)),
            (Fixity::Suffix, _) => (Some(level), None),
            _ => (None, Some(level)),
        };
        for (position, level) in [(0, left), (alternative.items.len() - 1, right)] {
            if let (ExprKind::Call(call), Some(level)) =
                (&mut alternative.items[position].expr.kind, level)
            {
                call.callee = Callee::Rule(ids[level]);
            }
        }
        alternative
    };
    for (level, members) in levels.iter().enumerate() {
        let tighter = || {
            let others = levels.iter().enumerate().skip(level + 1);
            others.flat_map(|(level, members)| members.iter().map(move |member| (level, member)))
        };
        let mut alternatives: Vec<Alternative> = members
            .iter()
            .map(|member| at_level(level, member))
            .collect();
        if members[0].0 == Fixity::Prefix && tighter().any(|(_, member)| member.0 != Fixity::Suffix)
        {
            primaries.extend(alternatives.drain(..).map(|each| (Fixity::Prefix, each)));
        }
        let continuation = |(level, member): (usize, &(Fixity, Alternative))| Alternative {
            items: at_level(level, member).items.split_off(1),
            ..Alternative::of([], member.1.span)
        };
        let continuing = tighter().filter(|(_, member)| member.0 != Fixity::Prefix);
        let continuations: Vec<Alternative> = continuing.map(continuation).collect();
        if members[0].0 == Fixity::Suffix && !continuations.is_empty() {
            let tail = add_rule(grammar, "after_suffix");
            grammar.rules[tail].result_type = None;
            grammar.rules[tail].alternatives = continuations;
            for alternative in &mut alternatives {
                let tails = Expr::call(tail, Vec::new(), span).repeated(Repeat::ZeroOrMore, span);
                alternative.items.push(Item::plain(tails));
            }
        }
        // This alternative comes first, so that an operand which starts with a loose prefix takes
        // as much as it can.
        let operand = Expr::call(ids[level + 1], Vec::new(), span);
        alternatives.insert(0, Alternative::of([operand], span));
        grammar.rules[ids[level]].alternatives = alternatives;
    }
    grammar.rules[ids[levels.len()]].alternatives =
        primaries.into_iter().map(|each| each.1).collect();
}
