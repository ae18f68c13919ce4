//! Has tree-sitter generate and build a parser, and parses files with it.

use crate::backends::shared::tools::harness::{Answer, Bracket, Checker, Output, ParseTexts};
use crate::backends::shared::tools::runner::{Tool, ToolRunner};
use crate::diagnostic::Checked;
use crate::source::LineIndex;

pub const CHECKER: Checker = Checker::Tool {
    tools: &[Tool {
        program: "tree-sitter",
        source: "run `cargo install tree-sitter-cli --locked`, and install Node.js",
    }],
    start,
    lexes_by_context: true,
};

/// With this file tree-sitter writes the version of its tables that has reserved words.
const PROJECT: &str = r#"{ "grammars": [{ "name": "checked", "scope": "source.checked", "path": "." }], "metadata": { "version": "0.1.0" } }"#;

fn start<'a>(output: &Output, runner: &'a ToolRunner<'a>) -> Checked<ParseTexts<'a>> {
    runner.write("grammar.js", &output.text)?;
    runner.write("tree-sitter.json", PROJECT)?;
    // The parser is built here, and not in the user's cache. Large tables compile slowly when
    // optimised.
    runner.set_variable("TREE_SITTER_LIBDIR", runner.path("built"));
    runner.set_variable("XDG_CACHE_HOME", runner.path("cache"));
    runner.set_variable("CFLAGS", "-O0");
    runner.set_variable("NO_COLOR", "1");
    runner.build("tree-sitter", "generate")?;
    Ok(Box::new(move |texts| {
        let names: Vec<String> = (0..texts.len())
            .map(|number| format!("text{number}"))
            .collect();
        for (name, text) in names.iter().zip(texts) {
            runner.write(name, text)?;
        }
        runner.write("paths", names.join("\n"))?;
        let printed = runner.run("tree-sitter", "parse --paths paths", "")?;
        // Each tree begins a line. A line about the file follows one that has an error.
        let mut trees: Vec<Option<Vec<&str>>> = Vec::new();
        for line in printed.lines() {
            match trees.last_mut() {
                _ if line.starts_with('(') => trees.push(Some(vec![line])),
                Some(tree) if line.starts_with("text") => *tree = None,
                Some(Some(lines)) => lines.push(line),
                _ => {}
            }
        }
        if trees.len() != texts.len() {
            return Err(runner
                .with_messages("tree-sitter stopped before the last input".to_owned())?
                .into());
        }
        let answer = |(tree, text): (Option<Vec<&str>>, &&str)| {
            tree.map_or(Answer::Reject, |lines| brackets(&lines, text))
        };
        Ok(trees.into_iter().zip(texts).map(answer).collect())
    }))
}

/// Each line is a node, as in `left: (sum [0, 4] - [1, 2]`, with rows and bytes.
fn brackets(lines: &[&str], text: &str) -> Answer {
    let rows = LineIndex::with_line_end(text, '\n');
    let bracket = |line: &&str| {
        let (name, rest) = line.split_once('(')?.1.split_once(' ')?;
        let numbers: Vec<usize> = rest
            .split(|c: char| !c.is_ascii_digit())
            .filter_map(|digits| digits.parse().ok())
            .collect();
        let [first_row, first, last_row, last] = numbers[..] else {
            return None;
        };
        Some(Bracket {
            name: name.to_owned(),
            range: rows.start_of_line(first_row + 1)? + first
                ..rows.start_of_line(last_row + 1)? + last,
        })
    };
    Answer::Brackets(lines.iter().filter_map(bracket).collect())
}
