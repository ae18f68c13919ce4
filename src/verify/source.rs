//! Tests a reader: asks the tool that an imported grammar was written for, and compares its verdicts
//! and trees with yard's.

use super::input::Sample;
use super::report::{Difference, Kind, Report};
use super::{oracles, Plan};
use crate::automata::lr::automaton::StateId;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::tools::harness::{node, Answer, Run, LEAF};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::backends::{Settings, Target};
use crate::diagnostic::{counted, Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::Conflicts;
use crate::ir::cfg::{Cfg, Symbol};
use crate::sample::{Reference, Sampler, Sentence};
use crate::{Error, Format, Grammar, Options};
use indexmap::IndexSet;

/// A longer input tells no more, and may take the other tool long.
const LONGEST: usize = 2000;

pub enum Asked {
    NotImported,
    /// The tool could not be asked, for this reason.
    No(Diagnostic),
    Yes {
        tool: &'static str,
        report: Report,
    },
}

/// For the `yard` target, yard's side is the grammar as it is printed and read again.
pub fn compare(grammar: &Grammar, plan: &Plan, progress: &dyn Fn(&str)) -> Result<Asked, Error> {
    let Some(oracle) = oracles::of(grammar.format) else {
        let is_foreign = |path: &&std::path::Path| Format::of_file(path).is_some();
        return Ok(match grammar.files().find(is_foreign) {
            Some(path) => Asked::No(Diagnostic::error(format!(
                "{} is only included, and may be changed here",
                path.display()
            ))),
            None if grammar.format == Format::Yard => Asked::NotImported,
            None => Asked::No(Diagnostic::error("yard runs no tool for this format")),
        });
    };
    let mut model = grammar.model.clone();
    if plan.target == Target::Yard {
        let (text, _) = grammar.translate_with(Target::Yard, Settings::default())?;
        let mut options = Options::new().format(Format::Yard);
        options.settings.limits = model.limits;
        model = options.load_text("printed", &text)?.model;
    }
    model.drop_code();
    let reference = grammar.located(Reference::of(&model))?;
    let runner = grammar.located(ToolRunner::new(oracle.tools, progress))?;
    progress(&format!("asking {}", oracle.name));
    let vocabulary = &reference.cfg.vocabulary;

    let asked = (oracle.start)(grammar, &model, vocabulary, &runner)
        .and_then(|run| judge(run, &reference, oracle.name, plan));
    Ok(match asked {
        Ok(report) => Asked::Yes {
            tool: oracle.name,
            report,
        },
        Err(mut errors) => Asked::No(errors.swap_remove(0)),
    })
}

fn judge(mut run: Run, reference: &Reference, tool: &str, plan: &Plan) -> Checked<Report> {
    let mut report = Report::default();
    let mut inputs = inputs(reference, plan, &mut report);
    inputs.sort_by_key(Vec::len);
    let is_unseen = has_unseen_end(reference)?;
    let count = inputs.len();
    inputs.retain(|input| !is_unseen(input));
    report.untested.extend(unseen_ends(count - inputs.len()));
    let mut unanswered = 0;
    for (input, answer) in inputs.iter().zip(run(&inputs)?) {
        if answer == Answer::Unknown {
            unanswered += 1;
            continue;
        }
        let own = tree(reference, input);
        report.sentences += usize::from(own.is_some());
        report.near_misses += usize::from(own.is_none());
        let (kind, how) = match (own, answer) {
            (None, Answer::Reject) | (Some(_), Answer::Accept(_)) => continue,
            (Some(own), Answer::Tree(theirs)) if own == theirs => {
                report.trees += 1;
                continue;
            }
            (Some(own), Answer::Tree(theirs)) => (
                Kind::OtherTree,
                format!("{tool}'s tree is {theirs}\nyard's is {own}"),
            ),
            (Some(_), _) => (
                Kind::RejectsSentence,
                format!("yard accepts it, and {tool} rejects it"),
            ),
            (None, _) => (
                Kind::AcceptsMore,
                format!("yard rejects it, and {tool} accepts it"),
            ),
        };
        match report
            .differences
            .iter_mut()
            .find(|known| known.kind == kind)
        {
            Some(known) => known.count += 1,
            None => report.differences.push(Difference {
                kind,
                count: 1,
                input: Sample::Tokens(input.clone()).shown(&reference.cfg.vocabulary),
                how,
                is_known: false,
            }),
        }
    }
    if unanswered == inputs.len() {
        return Err(Diagnostic::error(format!("{tool} gave no answer on any input")).into());
    }
    if unanswered > 0 {
        report.untested.push(format!(
            "{}, on which {tool} gave no answer",
            counted(unanswered, "input")
        ));
    }
    Ok(report)
}

/// yard's own verdicts must not choose the inputs, or they would hide what it wrongly rejects. So
/// these are also sentences of the rules whatever precedence says, and all the shortest inputs.
fn inputs(reference: &Reference, plan: &Plan, report: &mut Report) -> Vec<Sentence> {
    let known = super::samples::sentences(reference, plan, report);
    let mut all: IndexSet<Sentence> = known.into_iter().collect();
    let mut sampler = Sampler::new(reference, plan.seed);
    all.extend((0..plan.count).map_while(|_| sampler.derived()));
    all.extend(shortest(&reference.cfg.vocabulary, plan.count));
    let (inputs, long): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|input| input.len() <= LONGEST);
    if !long.is_empty() {
        report.untested.push(format!(
            "{} of more than {LONGEST} tokens",
            counted(long.len(), "input")
        ));
    }
    inputs
}

/// The `count` shortest sequences of tokens.
fn shortest(vocabulary: &Vocabulary, count: usize) -> Vec<Sentence> {
    let tokens: Vec<TerminalId> = vocabulary.of_input().map(|each| each.0).collect();
    let mut all = vec![Sentence::new()];
    let mut extended = 0;
    while all.len() < count && extended < all.len() {
        for &token in &tokens {
            all.push([&all[extended][..], &[token]].concat());
        }
        extended += 1;
    }
    all
}

/// yard's tree for the input, written as in an [`Answer::Tree`].
fn tree(reference: &Reference, input: &[TerminalId]) -> Option<String> {
    let cfg = &reference.cfg;
    let mut finished: Vec<String> = Vec::new();
    for id in reference.reductions(input)? {
        let production = &cfg.productions[id];
        let mut parts = finished
            .split_off(finished.len() - production.rules().count())
            .into_iter();
        let mut children = String::new();
        for symbol in &production.symbols {
            match symbol {
                Symbol::Terminal(_) => children += LEAF,
                Symbol::Rule(_) => children.extend(parts.next()),
            }
        }
        finished.push(match cfg.grammar.rules[production.rule].shown_name() {
            Some(name) => node(name, &children),
            None => children,
        });
    }
    Some(finished.concat().trim_start().to_owned())
}

/// The test for a sentence that Menhir cannot end. Loading the grammar has warned of those.
pub fn has_unseen_end(reference: &Reference) -> Checked<impl Fn(&Sentence) -> bool + '_> {
    let cfg = &reference.cfg;
    let is_menhir_s = cfg.grammar.disambiguation.conflicts == Conflicts::Menhir;
    let resolved = is_menhir_s
        .then(|| ResolvedAutomaton::new(cfg))
        .transpose()?;
    Ok(move |input: &Sentence| {
        resolved.as_ref().is_some_and(|resolved| {
            reference.accepts(input) && meets_end_of_stream(input, cfg, resolved) == Some(true)
        })
    })
}

/// What a report says if so many such sentences are left out.
pub fn unseen_ends(count: usize) -> Option<String> {
    let sentences = counted(count, "sentence");
    (count > 0).then(|| format!("{sentences} at whose end Menhir has an end-of-stream conflict"))
}

/// Whether a sentence ends in an end-of-stream conflict. `resolved` must have one action for each
/// token.
fn meets_end_of_stream(
    sentence: &[TerminalId],
    cfg: &Cfg,
    resolved: &ResolvedAutomaton,
) -> Option<bool> {
    let states = &resolved.automaton.states;
    let mut stack = vec![StateId::new(0)];
    for &token in sentence.iter().chain([&END]) {
        loop {
            let state = &states[*stack.last()?];
            if token == END && crate::load::import_warnings::unseen_end(state, cfg).is_some() {
                return Some(true);
            }
            let Some(id) = state.reduced_before(token).next() else {
                stack.push(state.next(Symbol::Terminal(token))?);
                break;
            };
            let production = &cfg.productions[id];
            stack.truncate(stack.len() - production.symbols.len());
            stack.push(states[*stack.last()?].next(Symbol::Rule(production.rule))?);
        }
    }
    Some(false)
}
