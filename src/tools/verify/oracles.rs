//! Runs a grammar in the tool that it was written for. None of them runs the grammar's own code.

use crate::backends::generators;
use crate::backends::shared::harness::{Against, Answer, Matcher, Run, Subject, Tool};
use crate::backends::shared::workshop::Workshop;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{Grammar, Terminal};
use crate::source::SourceFile;
use crate::Format;
use index_vec::IndexVec;
use std::ffi::OsStr;

type Start =
    for<'a> fn(&SourceFile, &Grammar, &'a Vocabulary, &'a Workshop<'a>) -> Checked<Run<'a>>;

pub struct Oracle {
    pub name: &'static str,
    pub tools: &'static [Tool],
    pub start: Start,
}

const ESCRIPT: Tool = Tool {
    program: "escript",
    source: "install Erlang: `apt install erlang-parsetools erlang-dev`",
};
const JAVA: Tool = Tool {
    program: "java",
    source: "install a JDK: `apt install default-jdk-headless`",
};

pub fn of(format: Format) -> Option<Oracle> {
    let tools = || Some(interpreter(format)?.0);
    let (name, tools, start): (_, &[Tool], Start) = match format {
        Format::Bison => ("Bison", tools()?, |file, grammar, vocabulary, shop| {
            interpreted(Format::Bison, file, grammar, vocabulary, shop)
        }),
        Format::Menhir => ("Menhir", tools()?, |file, grammar, vocabulary, shop| {
            interpreted(Format::Menhir, file, grammar, vocabulary, shop)
        }),
        Format::Yecc => ("yecc", &[ESCRIPT], yecc),
        Format::Antlr => ("ANTLR", &[JAVA], antlr),
        Format::Yard | Format::YaccConstructor => return None,
    };
    Some(Oracle { name, tools, start })
}

type Interpreter = for<'a> fn(&Subject, &Matcher, &'a Workshop<'a>) -> Checked<Run<'a>>;

/// That of the target whose files have this format.
fn interpreter(wanted: Format) -> Option<(&'static [Tool], Interpreter)> {
    generators().find_map(|(_, generator)| match generator.harness.against {
        Against::Interpreted { format, run, .. } if format == wanted => {
            Some((generator.harness.tools, run))
        }
        _ => None,
    })
}

fn interpreted<'a>(
    format: Format,
    file: &SourceFile,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    shop: &'a Workshop<'a>,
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
        &Subject::bare(&file.text, grammar, vocabulary),
        &matcher,
        shop,
    )
}

fn yecc<'a>(
    file: &SourceFile,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    shop: &'a Workshop<'a>,
) -> Checked<Run<'a>> {
    shop.write("source.yrl", &file.text)?;
    shop.write(
        "ask.escript",
        include_str!("../../../templates/verify/yecc.escript"),
    )?;
    let start = grammar.start_name().text.clone();
    Ok(scripted(
        vocabulary,
        shop,
        "escript",
        vec!["ask.escript".into(), start.into()],
    ))
}

fn antlr<'a>(
    file: &SourceFile,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    shop: &'a Workshop<'a>,
) -> Checked<Run<'a>> {
    let missing = || {
        Diagnostic::error("`ANTLR_JAR` is not set")
            .help("let it name ANTLR's complete jar, of version 4.11 or later")
    };
    let jar = std::env::var_os("ANTLR_JAR").ok_or_else(missing)?;
    let absolute = |path: &std::path::Path| {
        std::path::absolute(path).map_err(|error| Diagnostic::error(error.to_string()))
    };
    shop.write(
        "AskAntlr.java",
        include_str!("../../../templates/verify/AskAntlr.java"),
    )?;
    let arguments = vec![
        "-XX:TieredStopAtLevel=1".into(),
        "-XX:+UseSerialGC".into(),
        "-cp".into(),
        absolute(jar.as_ref())?.into(),
        "AskAntlr.java".into(),
        absolute(&file.path)?.into(),
        grammar.start_name().text.clone().into(),
    ];
    Ok(scripted(vocabulary, shop, "java", arguments))
}

/// Runs a program that reads a line for each token, an empty line, and then a line of token numbers for
/// each input. A token's line is `name` or `literal`, and then the numbers of its characters. The
/// program prints a line for each input: a tree, `reject` or `unknown`.
fn scripted<'a>(
    vocabulary: &Vocabulary,
    shop: &'a Workshop<'a>,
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
        let output = shop.run_with(program, &arguments, &text)?;
        let answer = |line: &str| match line {
            "reject" => Answer::Reject,
            "unknown" => Answer::Unknown,
            tree => Answer::Tree(tree.to_owned()),
        };
        if output.lines().count() != inputs.len() {
            return Err(shop
                .with_messages(format!("{program} stopped before the last input"))?
                .into());
        }
        Ok(output.lines().map(answer).collect())
    })
}
