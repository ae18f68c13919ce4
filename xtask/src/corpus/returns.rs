//! Takes a grammar to a target that yard also reads, and compares what is read with the source. The
//! tests use this file too.

use std::path::Path;
use std::process::{Command, Output};

pub struct Way {
    pub target: &'static str,
    file: &'static str,
    /// How the file's parser is given the tokens `A B`.
    input: Input,
}

enum Input {
    /// As the text `a b`.
    Text,
    /// As words, with these after them.
    Tokens(&'static str),
}

pub const WAYS: [Way; 6] = [
    Way {
        target: "bison",
        file: "g.y",
        input: Input::Tokens(""),
    },
    Way {
        target: "menhir",
        file: "g.mly",
        input: Input::Tokens(" EOF"),
    },
    Way {
        target: "elkhound",
        file: "g.gr",
        input: Input::Tokens(""),
    },
    Way {
        target: "lalrpop",
        file: "g.lalrpop",
        input: Input::Text,
    },
    Way {
        target: "antlr",
        file: "G.g4",
        input: Input::Text,
    },
    Way {
        target: "ebnf",
        file: "g.ebnf",
        input: Input::Text,
    },
];

pub enum Return {
    Same,
    Refused,
    Differs(String),
}

/// `grammar` is one of `random_grammars::yard`.
pub fn there_and_back(yard: &Path, grammar: &str, way: &Way) -> std::io::Result<Return> {
    let folder = tempfile::tempdir()?;
    let run = |line: String| -> std::io::Result<Output> {
        let mut command = Command::new(yard);
        command
            .args(line.split_whitespace())
            .current_dir(&folder)
            .output()
    };
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    std::fs::write(folder.path().join("g.yrd"), grammar)?;
    if !run(format!("-gen {} -o {} g.yrd", way.target, way.file))?
        .status
        .success()
    {
        return Ok(Return::Refused);
    }
    let mut inputs = short_inputs();
    for options in ["", "--near-misses"] {
        let sampled = text(&run(format!("sample g.yrd -n 60 {options}"))?.stdout);
        inputs.extend(sampled.lines().map(str::to_owned));
    }
    let verdicts = |file: &str, input: &Input| -> std::io::Result<Output> {
        let (option, lines): (&str, Vec<String>) = match input {
            Input::Text => ("", inputs.clone()),
            Input::Tokens(end) => {
                let words = |input: &String| input.to_uppercase() + end;
                ("--tokens", inputs.iter().map(words).collect())
            }
        };
        std::fs::write(folder.path().join("inputs"), lines.join("\n") + "\n")?;
        run(format!(
            "parse {file} {option} --lines --format verdict inputs"
        ))
    };
    let wanted = text(&verdicts("g.yrd", &Input::Text)?.stdout);
    let output = verdicts(way.file, &way.input)?;
    let got = text(&output.stdout);
    if wanted.lines().count() != inputs.len() || got.lines().count() != inputs.len() {
        return Ok(Return::Differs(format!(
            "no verdicts: {}",
            text(&output.stderr)
        )));
    }
    let mut rows = inputs.iter().zip(wanted.lines().zip(got.lines()));
    Ok(match rows.find(|(_, (wanted, got))| wanted != got) {
        Some((input, (_, got))) => {
            Return::Differs(format!("the translation would {got} `{input}`"))
        }
        None => Return::Same,
    })
}

/// Every sequence of up to four tokens.
fn short_inputs() -> Vec<String> {
    let mut all = vec![String::new()];
    for shorter in 0..1 + 5 + 25 + 125 {
        let longer = ["a", "b", "c", "d", "e"].map(|token| format!("{} {token}", all[shorter]));
        all.extend(longer);
    }
    all
}
