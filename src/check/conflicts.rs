//! Explains each cause of conflicts, by an ambiguous sentence or else by an example.

use super::causes::{grouped, Ambiguity, Cause, Key};
use super::{precedence, roots, trees, Class};
use crate::automata::lr::ambiguity::Finder;
use crate::automata::lr::automaton::Conflict;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::dangling;
use crate::automata::lr::explain::Explainer;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::{counted, Checked, Diagnostic, Severity};
use crate::grammar::vocabulary::TerminalId;
use crate::ir::cfg::{Cfg, ProductionId};
use crate::sample::words;

/// The search's bounds, in pairs of stacks: for the whole grammar, and for one conflict. Within
/// those, each cause has an equal share of what is left.
pub const ALL_STEPS: usize = 1_000_000;
const MOST_STEPS: usize = 100_000;
const LEAST_STEPS: usize = 5_000;
/// How many of a cause's conflicts are searched.
const SEARCHED: usize = 2;

/// The search for ambiguities takes at most `steps`.
pub fn causes(
    cfg: Cfg,
    resolved: ResolvedAutomaton,
    class: Class,
    steps: usize,
) -> Checked<Vec<Cause>> {
    if resolved.conflicts.is_empty() {
        return Ok(Vec::new());
    }
    let is_expected = expected_counts(&cfg) == Some(resolved.counts());
    // Yacc's choices hide the second derivation, so the search runs without them.
    let is_yacc = cfg.grammar.disambiguation.resolves_all_conflicts();
    let resolved = if is_yacc {
        ResolvedAutomaton::exploring(&cfg)?
    } else {
        resolved
    };
    let explainer = Explainer::new(&cfg, &resolved.automaton);
    let mut tables = OwnedTables::new(&cfg, &resolved);
    tables.orders.clear();
    let finder = Finder::new(&explainer);
    let mut steps_left = steps;
    let groups = grouped(&explainer, &resolved.conflicts);
    let mut causes_left = groups.len();
    let mut explain = |(key, mut group): (Key, Vec<&Conflict>)| {
        let share = (steps_left / causes_left).clamp(LEAST_STEPS, MOST_STEPS);
        causes_left -= 1;
        group.sort_by_key(|conflict| explainer.distances[conflict.state.index()]);
        let confirm = |entry: usize, tokens: &[TerminalId]| {
            let is_input = tokens
                .iter()
                .all(|&token| !cfg.vocabulary.terminals[token].terminal.is_error());
            let trees::Difference {
                trees,
                productions,
                predicates_choose,
            } = trees::differing(&cfg, &tables.borrowed(), entry, tokens).filter(|_| is_input)?;
            Some(Ambiguity {
                start: cfg.grammar.name(cfg.grammar.start[entry]).text.clone(),
                words: words(tokens, &cfg.vocabulary),
                trees,
                predicates_choose,
                productions,
            })
        };
        let mut search = |conflict: &Conflict| {
            let mut steps = share.min(steps_left);
            steps_left -= steps;
            let found = finder.find(conflict, &mut steps, confirm);
            steps_left += steps;
            found
        };
        let mut searched = group
            .iter()
            .step_by(group.len().div_ceil(SEARCHED))
            .filter(|_| class != Class::Lr)
            .copied();
        let found = searched.find_map(|conflict| Some((conflict, search(conflict)?)));
        let (conflict, ambiguity) = found.map_or((group[0], None), |(conflict, ambiguity)| {
            (conflict, Some(ambiguity))
        });
        let is_dangling = dangling::explains_all(&cfg, std::slice::from_ref(conflict));
        // Under GLR a conflict only costs time. Yacc's choice may lose sentences, unless it is for
        // the nearest `else`.
        let is_harmful = if is_yacc {
            !is_expected && !is_dangling
        } else {
            ambiguity.is_some()
        };
        let mut message = explainer.with_places(
            conflict,
            heading(&explainer, &key, conflict, group.len(), ambiguity.is_some()),
        );
        message.severity = if is_harmful {
            Severity::Warning
        } else {
            Severity::Note
        };
        let example = explainer.example(conflict);
        message
            .notes
            .extend(evidence(ambiguity.as_ref(), &example, class));
        if is_yacc {
            message.notes.push({
                let choice = if conflict.can_shift {
                    "reads on"
                } else {
                    "completes the earlier rule"
                };
                let other = if ambiguity.is_some() {
                    "; `yard parse --engine reference --approximate` shows both trees"
                } else {
                    ""
                };
                format!("as in Yacc, the parser always {choice}{other}")
            });
        }
        let general = advice(&key, is_dangling, is_yacc, ambiguity.is_some(), class);
        let is_of_operators = matches!(key, Key::Operators(_));
        let special =
            precedence::advice(&cfg, conflict).filter(|_| is_of_operators && ambiguity.is_some());
        message.help = special.or(general.map(str::to_owned));
        let competing = group.iter().flat_map(|each| &each.reductions);
        let deriving = ambiguity.iter().flat_map(|found| &found.productions);
        Cause {
            message,
            conflicts: group.len(),
            involved: competing.chain(deriving).copied().collect(),
            key,
            example,
            ambiguity,
        }
    };
    let mut causes: Vec<Cause> = groups.into_iter().map(&mut explain).collect();
    if causes
        .iter()
        .any(|cause| cause.message.severity == Severity::Warning)
    {
        roots::join(&explainer, &mut causes);
    }
    Ok(causes)
}

/// What `%expect` and `%expect-rr` say in a grammar from Bison.
fn expected_counts(cfg: &Cfg) -> Option<(usize, usize)> {
    let kept = cfg.grammar.bison.as_ref()?;
    Some((
        kept.expected_shift_reduce?,
        kept.expected_reduce_reduce.unwrap_or(0),
    ))
}

fn heading(
    explainer: &Explainer,
    key: &Key,
    conflict: &Conflict,
    count: usize,
    is_ambiguous: bool,
) -> Diagnostic {
    let cfg = explainer.cfg;
    let name = |&id: &ProductionId| match cfg.grammar.rules[cfg.productions[id].rule].shown_name() {
        Some(name) => format!("`{name}`"),
        None => {
            let owner = cfg
                .grammar
                .rule_at(explainer.place(id))
                .and_then(|rule| rule.shown_name());
            let construct = cfg.alternative(id).map_or("group", super::construct);
            format!(
                "the {construct}{}",
                owner.map_or(String::new(), |owner| format!(" in `{owner}`"))
            )
        }
    };
    let [first, second] =
        [0, 1].map(|at| conflict.reductions.get(at).map(name).unwrap_or_default());
    let what = match key {
        Key::Operators(_) => format!("no precedence orders the operators of {first}"),
        _ if conflict.can_shift => format!("{first} may end here or go on"),
        _ if first == second => format!("two forms of {first} match the same input"),
        _ => format!("{first} and {second} match the same input"),
    };
    let kind = if is_ambiguous {
        "ambiguity"
    } else {
        "conflict"
    };
    Diagnostic::warning(format!("{kind}: {what} ({})", counted(count, "conflict"))).code(kind)
}

fn evidence(ambiguity: Option<&Ambiguity>, example: &str, class: Class) -> Vec<String> {
    let Some(Ambiguity { words, trees, .. }) = ambiguity else {
        let outcome = match class {
            Class::Lr => {
                "this is no ambiguity: LR(1) states tell the two apart, and LALR(1) states do not"
            }
            _ => "a bounded search found no input with two trees; later tokens may always decide",
        };
        return vec![format!("example: {example}"), outcome.to_owned()];
    };
    let input = if words.is_empty() { "(empty)" } else { words };
    match &trees[..] {
        [first, second] => vec![format!(
            "input:  {input}\nfirst:  {first}\nsecond: {second}"
        )],
        _ => vec![format!(
            "input: {input}\nits other derivations go round a cycle"
        )],
    }
}

fn advice(
    key: &Key,
    is_dangling: bool,
    is_yacc: bool,
    is_ambiguous: bool,
    class: Class,
) -> Option<&'static str> {
    Some(match key {
        Key::Operators(_) => "order them with `%left` or `%right`, or with `%nonassoc`, which rejects a chain of them",
        _ if is_dangling && is_yacc => return None,
        _ if is_dangling => "`%conflicts yacc ;` gives the ending to the nearest rule",
        _ if is_ambiguous => "change the rules so that one tree remains, or settle it with precedence, which may lose sentences",
        _ if is_yacc && class == Class::Lr => "`%conflicts lr1 ;` keeps every sentence",
        _ if is_yacc => {
            "that may lose sentences; without `%conflicts yacc`, or with `%glr-parser`, both ways are followed"
        }
        _ => "a GLR parser follows both ways",
    })
}
