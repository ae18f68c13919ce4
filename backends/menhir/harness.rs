//! Builds a grammar with Menhir and OCaml, or runs it in Menhir's interpreter.

use crate::backends::shared::code::ocaml::entry_name;
use crate::backends::shared::code::ocaml::menhir_tokens as token_names;
use crate::backends::shared::tools::harness::{
    Against, Answer, Driver, Harness, Matcher, Program, Quirks, Run, Subject, LEAF, OCAMLC,
    OCAMLLEX,
};
use crate::backends::shared::tools::runner::{Tool, ToolRunner};
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::{TerminalId, END};

/// The name of the interpreted file. Menhir uses it as a prefix for a rule whose name is also in
/// its library.
const STEM: &str = "yardcopy";

pub const HARNESS: Harness = Harness {
    tools: &[
        Tool {
            program: "menhir",
            source: "install Menhir: `apt install menhir` or `opam install menhir`",
        },
        OCAMLC,
    ],
    build,
    compile: |subject, runner| run_compilers(subject, "-c", "", runner),
    lexer: |_| OCAMLLEX,
    against: Against::Interpreted {
        token_names,
        run: interpreted,
    },
    quirks: Quirks {
        replaces_source: |grammar| grammar.menhir.is_some(),
        interpreter_misses_end: true,
        ..Quirks::NONE
    },
};

fn build(subject: &Subject, runner: &ToolRunner) -> Checked<Program> {
    let text = subject.text;
    let names = token_names(subject.vocabulary);
    let has_text = |name: &str| {
        text.lines()
            .any(|line| line.split(' ').take(3).eq(["%token", "<string>", name]))
    };
    let driver = Driver {
        entry: entry_name(&subject.grammar.start_name().text),
        tokens: subject.tokens(|id| {
            (
                names[id].clone(),
                has_text(&names[id]).then(|| "string".to_owned()),
            )
        }),
        end: names[END].clone(),
        reads_text: subject.scanner.is_some(),
        ..Driver::default()
    };
    driver.write(
        "yard_main.ml",
        include_str!("../../templates/verify/menhir.ml.tera"),
        runner,
    )?;
    run_compilers(subject, "-o program", "yard_main.ml", runner)?;
    Ok(subject.program(runner, driver.reads_text))
}

fn run_compilers(subject: &Subject, option: &str, main: &str, runner: &ToolRunner) -> Checked<()> {
    runner.write("g.mly", subject.text)?;
    runner.build(
        "menhir",
        &format!("--infer {} g.mly", options(subject.text)),
    )?;
    let lexer = subject.ocaml_lexer(runner)?;
    runner.build(
        "ocamlc",
        &format!("-w -a {option} g.mli g.ml {lexer} {main}"),
    )
}

/// The options of Menhir that the file's opening comment asks for.
fn options(text: &str) -> &'static str {
    let is_asked = |option: &&str| text.contains(&format!("menhir --infer {option}"));
    ["--lalr", "--canonical"]
        .into_iter()
        .find(is_asked)
        .unwrap_or_default()
}

/// Menhir's interpreter needs none of the modules that the file's actions use.
fn interpreted<'a>(
    subject: &Subject,
    matcher: &Matcher,
    runner: &'a ToolRunner,
) -> Checked<Run<'a>> {
    let text = subject.text;
    let start = &subject.grammar.start_name().text;
    let names = matcher.names.clone();
    let is_translation = text.contains(&format!("\n{}:\n  | value=", entry_name(start)));
    let entry = if is_translation {
        entry_name(start)
    } else {
        start.to_owned()
    };
    let arguments = format!(
        "--interpret --interpret-show-cst {} {STEM}.mly",
        options(text)
    );
    runner.write(&format!("{STEM}.mly"), with_finite_eof(text))?;
    runner.build("menhir", &arguments)?;
    // The parser may look at one token past the input.
    let has_eof = names
        .iter_enumerated()
        .any(|(token, name)| token != END && name == "EOF");
    let lookahead = if has_eof { "EOF" } else { "" };

    Ok(Box::new(move |inputs| {
        let line = |input: &Vec<TerminalId>| {
            let tokens = input
                .iter()
                .chain(is_translation.then_some(&END))
                .map(|&token| names[token].as_str());
            let tokens = tokens.chain([lookahead]).collect::<Vec<_>>().join(" ");
            format!("{entry}: {}\n", with_finite_eof(&tokens))
        };
        let output = runner.run(
            "menhir",
            &arguments,
            &inputs.iter().map(line).collect::<String>(),
        )?;
        // Each verdict opens a line, and the tree follows.
        let mut verdicts: Vec<(&str, String)> = Vec::new();
        for line in output.lines() {
            match (line.split(' ').next(), verdicts.last_mut()) {
                (Some(verdict @ ("ACCEPT" | "REJECT" | "OVERSHOOT")), _)
                    if !line.contains(['[', ']']) =>
                {
                    verdicts.push((verdict, String::new()))
                }
                (_, Some((_, tree))) => *tree += &format!(" {line}"),
                _ => {}
            }
        }
        if verdicts.len() != inputs.len() {
            return Err(runner
                .with_messages("menhir cannot read the inputs".to_owned())?
                .into());
        }
        let answer = |(input, (verdict, written)): (&Vec<TerminalId>, (&str, String))| {
            let length = input.len() + usize::from(is_translation);
            match (verdict, tree(&written)) {
                // Menhir also accepts a prefix of the input, so the tree must have all the tokens.
                ("ACCEPT", Some(tree)) if tree.matches(LEAF).count() == length => {
                    Answer::Tree(tree)
                }

                _ => Answer::Reject,
            }
        };
        Ok(inputs.iter().zip(verdicts).map(answer).collect())
    }))
}

/// The interpreter repeats a token named `EOF` for ever, so that error recovery may never end. Under
/// this name, which has the same place in the alphabet, the input is finite.
const FINITE_EOF: &str = "EOF0_once";

/// Replaces the name `EOF` where it is a whole word.
fn with_finite_eof(text: &str) -> String {
    let mut out = String::new();
    let is_name = |c: char| crate::code::is_word_character(c) || c == '\'';
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("EOF") {
        out += before;
        let is_whole = !out.ends_with(is_name) && !after.starts_with(is_name);
        out += if is_whole { FINITE_EOF } else { "EOF" };
        rest = after;
    }
    out + rest
}

/// Reads `[list(x): [x: A] B]`. Input that needed error recovery has no tree.
fn tree(written: &str) -> Option<String> {
    let mut tree = String::new();
    for word in written.replace(']', " ] ").split_whitespace() {
        match word.strip_prefix('[') {
            Some(head) => {
                let name = head.split(['(', ':']).next()?;
                tree += &format!(" ({}", name.trim_start_matches(&format!("{STEM}_")));
            }
            None if word == "]" => tree.push(')'),
            None if word == "error" => return None,
            None => tree += LEAF,
        }
    }
    Some(tree.trim_start().to_owned())
}
