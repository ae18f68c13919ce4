//! Runs a grammar in the tool that it was written for. None of them runs the grammar's own code.

use crate::backends::generators;
use crate::backends::shared::tools::harness::{
    antlr_jar, Against, Answer, Matcher, Run, Subject, JAVA,
};
use crate::backends::shared::tools::runner::{Tool, ToolRunner};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, TerminalInfo, Vocabulary};
use crate::grammar::{Grammar, Terminal};
use crate::Format;
use index_vec::IndexVec;
use std::ffi::OsStr;

type Start =
    for<'a> fn(&crate::Grammar, &Grammar, &'a Vocabulary, &'a ToolRunner<'a>) -> Checked<Run<'a>>;

pub struct Oracle {
    pub name: &'static str,
    pub tools: &'static [Tool],
    pub start: Start,
}

const ESCRIPT: Tool = Tool {
    program: "escript",
    source: "install Erlang: `apt install erlang-parsetools erlang-dev`",
};
const LEMON: Tool = Tool {
    program: "lemon",
    source: "install Lemon: `apt install lemon`",
};
const CARGO: Tool = Tool {
    program: "cargo",
    source: "install Rust with rustup",
};

pub fn of(format: Format) -> Option<Oracle> {
    let tools = || Some(interpreter(format)?.0);
    let (name, tools, start): (_, &[Tool], Start) = match format {
        Format::Bison => ("Bison", tools()?, |source, grammar, vocabulary, runner| {
            interpreted(Format::Bison, source, grammar, vocabulary, runner)
        }),
        Format::Menhir => ("Menhir", tools()?, |source, grammar, vocabulary, runner| {
            interpreted(Format::Menhir, source, grammar, vocabulary, runner)
        }),
        Format::Yecc => ("yecc", &[ESCRIPT], yecc),
        Format::Antlr => ("ANTLR", &[JAVA], antlr),
        Format::Lemon => ("Lemon", &[LEMON], lemon),
        Format::Grmtools => ("grmtools", &[CARGO], grmtools),
        Format::Yard
        | Format::YaccConstructor
        | Format::Lalrpop
        | Format::Elkhound
        | Format::Ebnf
        | Format::Abnf => return None,
    };
    Some(Oracle { name, tools, start })
}

type Interpreter = for<'a> fn(&Subject, &Matcher, &'a ToolRunner<'a>) -> Checked<Run<'a>>;

/// The tools and the interpreter of the target whose files have this format.
fn interpreter(wanted: Format) -> Option<(&'static [Tool], Interpreter)> {
    generators().find_map(|(descriptor, generator)| match generator.harness.against {
        Against::Interpreted { run, .. } if super::format_of(descriptor) == Some(wanted) => {
            Some((generator.harness.tools, run))
        }
        _ => None,
    })
}

fn interpreted<'a>(
    format: Format,
    source: &crate::Grammar,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    runner: &'a ToolRunner<'a>,
) -> Checked<Run<'a>> {
    let (_, run) = interpreter(format).expect("a target has this format");
    let matcher = Matcher {
        vocabulary,
        names: vocabulary
            .terminals
            .indices()
            .map(|id| vocabulary.display(id))
            .collect(),
    };
    run(
        &Subject::bare(&source.sources.root().text, grammar, vocabulary),
        &matcher,
        runner,
    )
}

fn yecc<'a>(
    source: &crate::Grammar,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    runner: &'a ToolRunner<'a>,
) -> Checked<Run<'a>> {
    runner.write("source.yrl", &source.sources.root().text)?;
    runner.write(
        "ask.escript",
        include_str!("../../templates/verify/yecc.escript"),
    )?;
    let start = grammar.start_name().text.clone();
    Ok(scripted(
        vocabulary,
        runner,
        "escript",
        vec!["ask.escript".into(), start.into()],
    ))
}

fn antlr<'a>(
    source: &crate::Grammar,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    runner: &'a ToolRunner<'a>,
) -> Checked<Run<'a>> {
    let absolute = |path: &std::path::Path| {
        std::path::absolute(path).map_err(|error| Diagnostic::error(error.to_string()))
    };
    runner.write(
        "AskAntlr.java",
        include_str!("../../templates/verify/AskAntlr.java"),
    )?;
    let arguments = vec![
        "-XX:TieredStopAtLevel=1".into(),
        "-XX:+UseSerialGC".into(),
        "-XX:-UsePerfData".into(),
        "-cp".into(),
        antlr_jar()?.into(),
        "AskAntlr.java".into(),
        absolute(&source.sources.root().path)?.into(),
        grammar.start_name().text.clone().into(),
    ];
    Ok(scripted(vocabulary, runner, "java", arguments))
}

fn lemon<'a>(
    source: &crate::Grammar,
    _: &Grammar,
    vocabulary: &'a Vocabulary,
    runner: &'a ToolRunner<'a>,
) -> Checked<Run<'a>> {
    let code = |(id, token): (TerminalId, &TerminalInfo)| {
        format!("[{}] = YARD_{},", id.raw(), token.terminal.text())
    };
    let codes: String = vocabulary.of_input().map(code).collect();
    let program = include_str!("../../templates/verify/lemon.y.txt").replace("CODES", &codes);
    runner.write(
        "g.y",
        program + &super::lemon::showing_trees(&source.sources.root().text),
    )?;
    let defines: Vec<String> = source
        .defines
        .iter()
        .map(|name| format!("-D{name}"))
        .collect();
    let defines: Vec<&OsStr> = defines.iter().map(OsStr::new).collect();
    // Lemon fails where there are conflicts, and writes its parser all the same. So it does where a
    // rule uses the start symbol, but that parser does not work.
    let built = runner.build_with("lemon", "-q -l g.y", &defines);
    let is_broken = |errors: &Vec<Diagnostic>| {
        let mut notes = errors.iter().flat_map(|error| &error.notes);
        notes.any(|note| note.contains("does not work properly"))
    };
    if !runner.path("g.c").exists() || built.as_ref().is_err_and(is_broken) {
        built?;
    }
    runner.build("cc", "-w -o program g.c")?;
    Ok(scripted(vocabulary, runner, "./program", Vec::new()))
}

/// grmtools is a library, so a small program asks it for the tables.
fn grmtools<'a>(
    source: &crate::Grammar,
    _: &Grammar,
    vocabulary: &'a Vocabulary,
    runner: &'a ToolRunner<'a>,
) -> Checked<Run<'a>> {
    runner.write("source.y", &source.sources.root().text)?;
    runner.write(
        "Cargo.toml",
        include_str!("../../templates/verify/grmtools.toml"),
    )?;
    runner.write(
        "main.rs",
        include_str!("../../templates/verify/grmtools.rs.txt"),
    )?;
    Ok(scripted(
        vocabulary,
        runner,
        "cargo",
        vec!["run".into(), "--quiet".into()],
    ))
}

/// Runs a program that reads a line for each token, an empty line, and then a line of token numbers for
/// each input. A token's line is `name` or `literal`, and then the numbers of its characters. The
/// program prints a line for each input: a tree, `reject` or `unknown`.
fn scripted<'a>(
    vocabulary: &Vocabulary,
    runner: &'a ToolRunner<'a>,
    program: &'static str,
    arguments: Vec<std::ffi::OsString>,
) -> Run<'a> {
    let line = |terminal: &Terminal| {
        let (kind, text) = match terminal {
            Terminal::Literal { text, .. } => ("literal", text.as_str()),
            other => ("name", other.name().unwrap_or_default()),
        };
        let characters = text.chars().map(|c| format!(" {}", u32::from(c)));
        format!("{kind}{}\n", characters.collect::<String>())
    };
    let tokens: IndexVec<TerminalId, String> = vocabulary
        .terminals
        .iter()
        .map(|info| line(&info.terminal))
        .collect();
    Box::new(move |inputs| {
        let mut text = tokens.raw.concat() + "\n";
        for input in inputs {
            text += &super::programs::numbers(input.iter().map(|token| token.raw()));
            text.push('\n');
        }
        let arguments: Vec<&OsStr> = arguments.iter().map(|each| each.as_os_str()).collect();
        let output = runner.run_with(program, &arguments, &text)?;
        let answer = |line: &str| match line {
            "reject" => Answer::Reject,
            "unknown" => Answer::Unknown,
            tree => Answer::Tree(tree.to_owned()),
        };
        if output.lines().count() != inputs.len() {
            return Err(runner
                .with_messages(format!("{program} stopped before the last input"))?
                .into());
        }
        Ok(output.lines().map(answer).collect())
    })
}
