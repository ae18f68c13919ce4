//! Has tree-sitter generate and build a parser, and parses files with it.

use crate::backends::shared::tools::harness::{Answer, Bracket, Checker, Output, ParseTexts, Tool};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::diagnostic::Checked;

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

fn start<'a>(output: &Output, shop: &'a ToolRunner<'a>) -> Checked<ParseTexts<'a>> {
    shop.write("grammar.js", &output.text)?;
    shop.write("tree-sitter.json", PROJECT)?;
    // The parser is built here, and not in the user's cache. Large tables compile slowly when
    // optimised.
    shop.set_variable("TREE_SITTER_LIBDIR", shop.path("built"));
    shop.set_variable("XDG_CACHE_HOME", shop.path("cache"));
    shop.set_variable("CFLAGS", "-O0");
    shop.set_variable("NO_COLOR", "1");
    shop.build("tree-sitter", "generate")?;
    Ok(Box::new(move |texts| {
        let names: Vec<String> = (0..texts.len())
            .map(|number| format!("text{number}"))
            .collect();
        for (name, text) in names.iter().zip(texts) {
            shop.write(name, text)?;
        }
        shop.write("paths", names.join("\n"))?;
        let printed = shop.run("tree-sitter", "parse --paths paths", "")?;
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
            return Err(shop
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
    let rows: Vec<usize> = [0]
        .into_iter()
        .chain(text.match_indices('\n').map(|(at, _)| at + 1))
        .collect();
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
            range: rows.get(first_row)? + first..rows.get(last_row)? + last,
        })
    };
    Answer::Brackets(lines.iter().filter_map(bracket).collect())
}
