//! Has ANTLR generate a parser, and runs its automata in ANTLR's own interpreter.

use crate::backends::shared::tools::harness::{
    antlr_jar, Answer, Bracket, Checker, Output, ParseTexts, JAVA,
};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::diagnostic::Checked;
use std::ffi::OsStr;

pub const CHECKER: Checker = Checker::Tool {
    tools: &[JAVA],
    start,
    lexes_by_context: false,
};

fn start<'a>(output: &Output, runner: &'a ToolRunner<'a>) -> Checked<ParseTexts<'a>> {
    let own = format!("{}.g4", Output::STEM);
    runner.write(&own, &output.text)?;
    if let Some((name, text)) = &output.companion {
        runner.write(name, text)?;
    }
    runner.write(
        "RunAntlr.java",
        include_str!("../../templates/verify/RunAntlr.java"),
    )?;
    let jar = antlr_jar()?;
    let mut arguments: Vec<&OsStr> = vec![
        jar.as_ref(),
        "org.antlr.v4.Tool".as_ref(),
        "-no-listener".as_ref(),
        own.as_ref(),
    ];
    arguments.extend(output.companion.iter().map(|file| OsStr::new(&file.0)));
    runner.build_with(
        "java",
        "-XX:+UseSerialGC -XX:-UsePerfData -Xss512m -cp",
        &arguments,
    )?;
    Ok(Box::new(move |texts| {
        let line = |text: &&str| {
            text.chars()
                .map(|c| format!("{} ", u32::from(c)))
                .collect::<String>()
                + "\n"
        };
        let arguments: [&OsStr; 6] = [
            "-XX:-UsePerfData".as_ref(),
            "-XX:+UseSerialGC".as_ref(),
            "-cp".as_ref(),
            jar.as_ref(),
            "RunAntlr.java".as_ref(),
            Output::STEM.as_ref(),
        ];
        let printed = runner.run_with(
            "java",
            &arguments,
            &texts.iter().map(line).collect::<String>(),
        )?;
        let mut lines = printed.lines();
        Ok(texts
            .iter()
            .map(|text| answer(lines.next().unwrap_or(""), text))
            .collect())
    }))
}

/// `line` is `reject`, or `accept` and for each node its name, its first character and the one
/// after its last.
fn answer(line: &str, text: &str) -> Answer {
    let words: Vec<&str> = line.split(' ').collect();
    let offsets: Vec<usize> = text
        .char_indices()
        .map(|each| each.0)
        .chain([text.len()])
        .collect();
    let offset = |word: &str| offsets.get(word.parse::<usize>().ok()?).copied();
    let bracket = |node: &[&str]| {
        Some(Bracket {
            name: node[0].to_owned(),
            range: offset(node[1])?..offset(node[2])?,
        })
    };
    match words[0] {
        "accept" => Answer::Brackets(words[1..].chunks_exact(3).filter_map(bracket).collect()),
        "reject" => Answer::Reject,
        _ => Answer::Unknown,
    }
}
