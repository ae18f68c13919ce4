//! Every engine and every entry point must give the same answers: on a table of cases whose answers
//! are written out, and on random grammars. `cargo xtask corpus engines` tries many more of those.

#[path = "../../xtask/src/corpus/engines/harness/mod.rs"]
pub mod harness;
mod table;

use crate::support::{project, seeds};
use harness::command::{lacks_first_derivation, Session};
use harness::generated::{Workspace, ENGINES};
use harness::random::Sample;
use harness::shrink::shrunk;
use harness::{Case, Entry, Feature};
use std::path::Path;
use table::{Expected, ROWS};

pub fn yard() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_yard"))
}

/// The first disagreements of a session, after its grammar. It is empty if there is none.
pub fn report(session: &Session) -> String {
    let findings = session.findings.0.iter().take(4);
    let findings: String = findings.map(ToString::to_string).collect();
    match findings.is_empty() {
        true => findings,
        false => format!("{}{findings}\n", session.case.grammar),
    }
}

#[track_caller]
fn assert_agreement(sessions: &[Session]) {
    let reports: String = sessions.iter().map(report).collect();
    assert!(reports.is_empty(), "{reports}");
}

fn cases() -> Vec<Case> {
    ROWS.iter().map(table::Row::case).collect()
}

fn check_library(session: &mut Session) {
    let case = session.case;
    let grammar = yard_gen::Options::new().load_text("g.yrd", &case.grammar);
    let parser = grammar.unwrap().parser().unwrap();
    for (input, answer) in case.inputs.iter().zip(&session.baseline) {
        let expected = match &answer.tree {
            Some(tree) => tree.written(&|node| node.name.clone()),
            None => answer.verdict(),
        };
        let found = match parser.parse_assuming(input) {
            Ok((tree, _)) => format!("{tree:?}"),
            Err(error) => format!("reject at {}", error.span.start),
        };
        (session.findings).compare((Entry::Command, "the library"), input, expected, found);
    }
}

/// The formats that the harness leaves out, since they take the same paths as others.
fn check_other_formats(session: &mut Session) {
    let case = session.case;
    for (input, answer) in case.inputs.iter().zip(session.baseline.clone()) {
        let [count, tree, dot] = ["count", "tree", "dot"].map(|format| {
            let line = format!("parse g.yrd --format {format}");
            session.yard(&line, std::slice::from_ref(input)).stdout
        });
        let mut check = |format, expected: &str, found: &str| {
            (session.findings).compare((Entry::Formats, format), input, expected, found);
        };
        check("count", answer.count(), count.trim());
        let bare = |text: &str| text.replace(['(', ')', ' ', '\n'], "");
        let sexp = answer.tree.as_ref().map(|tree| tree.sexp());
        check("tree", &bare(&sexp.unwrap_or_default()), &bare(&tree));
        let has_choice = answer.parses() && answer.count() != "1";
        let expected = format!("{:?}", [answer.parses(), has_choice]);
        let found = ["digraph", "color=red"].map(|part| dot.contains(part));
        check("dot", &expected, &format!("{found:?}"));
    }
}

#[test]
fn the_table_holds_for_every_engine_of_the_command_and_the_library() {
    let cases = cases();
    let mut sessions: Vec<Session> = cases
        .iter()
        .map(|case| Session::new(yard(), case))
        .collect();
    for (row, session) in ROWS.iter().zip(&mut sessions) {
        for ((input, expected), answer) in row.inputs.iter().zip(&session.baseline) {
            let expected = match *expected {
                Expected::Tree(tree) => format!("1 of {tree}"),
                Expected::Trees(count, tree) => format!("{count} of {tree}"),
                Expected::Error(offset) => format!("reject at {offset}"),
            };
            let found = match &answer.tree {
                Some(tree) => format!("{} of {}", answer.count(), tree.outline()),
                None => answer.verdict(),
            };
            (session.findings).compare((Entry::Command, "the table"), input, expected, found);
        }
        for entry in Session::ENTRIES {
            session.check(entry);
        }
        check_library(session);
        check_other_formats(session);
        assert_eq!(
            session.lacks_reference, !row.has_reference,
            "{}",
            row.grammar
        );
    }
    assert_agreement(&sessions);
    let is_used = |feature: &Feature| cases.iter().any(|case| case.has(*feature));
    assert_eq!(Feature::ALL.iter().find(|feature| !is_used(feature)), None);
}

fn check_generated(options: &[String]) {
    let cases = cases();
    let mut sessions: Vec<Session> = cases
        .iter()
        .map(|case| Session::new(yard(), case))
        .collect();
    let variants: Vec<_> = (0..cases.len())
        .flat_map(|number| options.iter().map(move |each| (number, each.clone())))
        .collect();
    let reports = Workspace::new(&project("")).check(&mut sessions, &variants);
    assert_agreement(&sessions);
    for options in options {
        let is_built = reports.iter().any(|report| report.options == *options);
        assert!(is_built, "`{options}` applies to no grammar");
    }
}

#[test]
fn the_table_holds_for_standalone_parsers() {
    check_generated(&[String::new()]);
}

#[test]
fn the_table_holds_for_every_engine_of_a_parser_with_the_crate() {
    check_generated(&ENGINES.map(|engine| format!("--runtime crate {engine}")));
}

#[test]
fn random_grammars_agree_on_every_engine() {
    let (mut sentences, mut inputs) = (0, 0);
    for seed in seeds(12) {
        let sample = Sample::new(seed);
        let case = sample.case();
        if lacks_first_derivation(yard(), &case) {
            continue;
        }
        let mut session = Session::new(yard(), &case);
        for entry in Session::ENTRIES {
            session.check(entry);
        }
        if let Some(finding) = session.findings.0.first() {
            let (grammar, finding) = shrunk(yard(), &sample, finding.clone());
            let text = grammar.case(Vec::new(), Vec::new()).grammar;
            panic!("seed {seed}\n{text}{finding}");
        }
        check_library(&mut session);
        sentences += session.baseline.iter().filter(|each| each.parses()).count();
        inputs += session.baseline.len();
        assert_agreement(&[session]);
    }
    assert!(0 < sentences && sentences < inputs);
}

#[test]
fn the_reference_engine_refuses_what_only_lr_states_decide() {
    for (grammar, cause) in [
        (r#"%conflicts yacc ; s : s s | "a" ;"#, "`%conflicts yacc`"),
        (
            r#"%left "a" ; s : t* ; t : "a" "a"? ;"#,
            "only among the operators",
        ),
        (
            r#"%precedence "a" ; %precedence "b" ; s : "a" s | "a" s "b" | "a" ;"#,
            "only among the operators",
        ),
        (r#"%conflicts antlr ; s : s | "a"+ ;"#, "a cyclic grammar"),
    ] {
        let folder = crate::support::Folder::with(grammar);
        let line = "parse g.yrd --engine reference --format verdict";
        let refusal = folder.yard_on(line, "a a a").failure();
        assert!(refusal.contains(cause), "{refusal}");
        let output = folder.yard_on(&format!("{line} --approximate"), "a a a");
        assert!(output.stderr.contains(cause), "{output:?}");
        assert_eq!(output.success(), "accept\n");
    }
}
