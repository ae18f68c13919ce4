//! Makes a grammar and an input smaller, while they still show a disagreement.

use super::command::Session;
use super::grammar::{parts, Grammar};
use super::random::Sample;
use super::Finding;
use std::path::Path;

/// The smallest grammar that was found, with its finding. Generated parsers are not built again, so
/// their findings stay as they are.
pub fn shrunk(yard: &Path, sample: &Sample, mut finding: Finding) -> (Grammar, Finding) {
    let mut grammar = sample.grammar.clone();
    let (entry, what) = (finding.entry, finding.what.clone());
    let is_program = sample.programs.contains(&finding.input);
    let is_failure = |finding: &Finding| finding.expected == "one answer";
    let was_failure = is_failure(&finding);
    let again = |grammar: &Grammar, inputs: Vec<String>| {
        let case = match is_program {
            true => grammar.case(vec![String::new()], inputs),
            false => grammar.case(inputs, Vec::new()),
        };
        let mut session = Session::new(yard, &case);
        session.check(entry);
        // A grammar that no longer loads shows nothing.
        let all = session.findings.0.into_iter();
        all.filter(|each| each.what == what && is_failure(each) == was_failure)
            .filter(|each| !each.found.contains("--> g.yrd"))
            .min_by_key(|each| each.input.len())
    };
    let Some(mut best) = again(&grammar, vec![finding.input.clone()]) else {
        return (grammar, finding);
    };
    for _ in 0..2 {
        while let Some(shorter) = again(&grammar, shorter_inputs(&best.input)) {
            if shorter.input.len() >= best.input.len() {
                break;
            }
            best = shorter;
        }
        let mut number = 0;
        while let Some(smaller) = smaller_grammars(&grammar).into_iter().nth(number) {
            match again(&smaller, vec![best.input.clone()]) {
                Some(found) => (grammar, best) = (smaller, found),
                None => number += 1,
            }
        }
    }
    finding = best;
    (grammar, finding)
}

/// The input without a short run of characters. Directives stay whole.
fn shorter_inputs(input: &str) -> Vec<String> {
    let directives = |text: &str| -> Vec<String> {
        let lines = text.lines().filter(|line| line.contains('#'));
        lines.map(str::to_owned).collect()
    };
    let runs = [1, 2, 4, 8].into_iter().flat_map(|length| {
        let starts = 0..(input.len() + 1).saturating_sub(length);
        starts.map(move |start| format!("{}{}", &input[..start], &input[start + length..]))
    });
    runs.filter(|text| directives(text) == directives(input))
        .collect()
}

/// The grammar without one alternative, one word or one declaration, and without unused rules.
fn smaller_grammars(grammar: &Grammar) -> Vec<Grammar> {
    let mut all = Vec::new();
    let mut add = |change: &dyn Fn(&mut Grammar)| {
        let mut smaller = grammar.clone();
        change(&mut smaller);
        let mut used = vec!["top".to_owned()];
        let mut next = 0;
        while let Some(name) = used.get(next) {
            let alternatives = smaller.rule(name).map(|rule| &rule.alternatives);
            for word in alternatives.into_iter().flatten().flatten() {
                let symbol = parts(word).1.to_owned();
                used.extend((!used.contains(&symbol)).then_some(symbol));
            }
            next += 1;
        }
        smaller.rules.retain(|rule| used.contains(&rule.name));
        all.push(smaller);
    };
    if grammar.has_actions {
        add(&|grammar| grammar.has_actions = false);
    }
    for (r, rule) in grammar.rules.iter().enumerate() {
        for a in (0..rule.alternatives.len()).filter(|_| rule.alternatives.len() > 1) {
            add(&|grammar| drop(grammar.rules[r].alternatives.remove(a)));
        }
    }
    for (r, rule) in grammar.rules.iter().enumerate() {
        for (a, words) in rule.alternatives.iter().enumerate() {
            for w in (0..words.len()).filter(|_| words.len() > 1) {
                add(&|grammar| drop(grammar.rules[r].alternatives[a].remove(w)));
            }
        }
    }
    for line in 0..grammar.declarations.len() {
        add(&|grammar| drop(grammar.declarations.remove(line)));
    }
    all
}
