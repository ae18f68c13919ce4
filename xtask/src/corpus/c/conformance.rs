//! Runs the tests of GCC's and clang's preprocessors, and compares yard's tokens with a compiler's.
//!
//! A test is valid C if the compiler preprocesses it without an error, with the test's own options.

use super::macros::Answer;
use super::{difference, output_tokens, pattern, random_macros};
use crate::corpus::verdicts::Table;
use anyhow::{ensure, Result};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The options of a test that bear on its tokens. No other is used, so a test can make the compiler
/// neither write nor load anything.
const OPTIONS: &str = r"^(-[DUIA].*|-std=.*|-ansi|-trigraphs|-undef|-nostdinc|-O\w*|-m32|-m64|-pthread|-traditional.*|-x.*|-i(nclude|macros|quote|system|dirafter|prefix|withprefix\w*)|-f(no-)?(signed-char|unsigned-char|short-wchar|dollars-in-identifiers|extended-identifiers|freestanding|preprocessed|openmp|ms-extensions|trigraphs)|-f(input-charset|exec-charset|wide-exec-charset|macro-prefix-map|file-prefix-map)=.*)$";

enum Outcome {
    /// The compiler finds an error, and this says whether yard does too.
    Invalid(bool),
    /// Its options ask for another language or another kind of preprocessor, and this says whether
    /// yard refuses them.
    Foreign(bool),
    Same,
    /// yard has other tokens or none, and says why.
    Refused(String),
    Differs(String),
}

/// From its `dg-options`, or else from its first `RUN:` line.
fn options_of(test: &Path) -> Result<Vec<String>> {
    let text = String::from_utf8_lossy(&std::fs::read(test)?).into_owned();
    let folder = test.parent().unwrap_or(test).display().to_string();
    let of_gcc = pattern(r#"dg-(?:additional-)?options\s+"((?:[^"\\]|\\.)*)"\s*\}"#);
    let mut line = Vec::from_iter(
        of_gcc
            .captures_iter(&text)
            .map(|found| found[1].replace("\\\"", "\"")),
    )
    .join(" ");
    if let Some(found) = pattern(r"RUN:.*%clang([^|\n]*)").captures(&text) {
        line = found[1].to_owned();
    }
    let line = pattern(r"\$\{?srcdir\}?/(\$subdir|[\w.+-]+/cpp)|%S").replace_all(&line, &folder);
    let is_wanted = pattern(OPTIONS);
    let mut options = Vec::new();
    let mut words = shlex::split(&line.replace("%s", &test.display().to_string()))
        .unwrap_or_default()
        .into_iter();
    while let Some(word) = words.next() {
        if is_wanted.is_match(&word) {
            let has_value =
                word.starts_with("-i") || ["-D", "-U", "-I", "-A", "-x"].contains(&word.as_str());
            options.extend(
                [word]
                    .into_iter()
                    .chain(words.by_ref().take(has_value.into())),
            );
        }
    }
    Ok(options)
}

/// gcc writes the characters of a name that are not ASCII as escapes.
fn unescaped(token: &str) -> String {
    let character = |found: &regex::Captures| {
        let code = u32::from_str_radix(&found[0][2..], 16)
            .ok()
            .and_then(char::from_u32);
        code.map_or(found[0].to_owned(), String::from)
    };
    match token.ends_with(['"', '\'']) {
        true => token.to_owned(),
        false => pattern(r"\\u[[:xdigit:]]{4}|\\U[[:xdigit:]]{8}")
            .replace_all(token, character)
            .into_owned(),
    }
}

fn examine(yard: &Path, grammar: &Path, test: &Path, compiler: &str) -> Result<Outcome> {
    let options = options_of(test)?;
    let joined = options.join(" ");
    let is_foreign =
        pattern(r"-traditional|-fpreprocessed|-x ?(c\+\+|[^c ])|-std=\w*\+\+").is_match(&joined);
    let folder = test.parent().unwrap_or(test);
    let command = |program: &Path| {
        let mut command = Command::new(program);
        command.current_dir(folder).env("SOURCE_DATE_EPOCH", "0");
        command
    };
    let theirs = command(Path::new(compiler))
        .args(["-E", "-P", "-w", "-Wfatal-errors"])
        .args(&options)
        .arg(test)
        .output()?;
    let database = tempfile::NamedTempFile::new()?;
    let arguments = [&[compiler.to_owned()], &options[..]].concat();
    let entry = serde_json::json!([{"directory": folder, "file": test, "arguments": arguments}]);
    std::fs::write(&database, entry.to_string())?;
    let database = database.path().to_string_lossy();
    let options = [
        "--config=",
        "--cc",
        compiler,
        "--compile-commands",
        &database,
    ];
    let answer = Answer::of(&mut command(yard), grammar, test, &options);
    let error = match &answer {
        Ok(answer) => answer.errors.first().map(|error| error.message.clone()),
        Err(error) => Some(error.to_string()),
    };
    if is_foreign {
        return Ok(Outcome::Foreign(
            error.is_some_and(|error| error.contains("cannot follow")),
        ));
    }
    let (true, None, Ok(answer)) = (theirs.status.success(), &error, &answer) else {
        return Ok(match error {
            Some(message) if theirs.status.success() => Outcome::Refused(message),
            _ => Outcome::Invalid(error.is_some()),
        });
    };
    let mut ours = Vec::new();
    answer
        .tree
        .iter()
        .for_each(|tree| tree.add_tokens(&mut ours));
    let output = String::from_utf8_lossy(&theirs.stdout);
    // yard has the paths of the options in full, and the compiler as they are written.
    let plain = |token: &str| {
        unescaped(token)
            .replace(&format!("{}/", folder.display()), "")
            .replace("\"./", "\"")
    };
    // Where a file is not UTF-8, the compiler copies its bytes and yard guesses its encoding.
    let is_guessed = std::str::from_utf8(&std::fs::read(test)?).is_err();
    let ascii = |token: &str| token.replace(|c: char| !c.is_ascii(), "");
    let is_same =
        |a: &str, b: &str| a == b || plain(a) == plain(b) || is_guessed && ascii(a) == ascii(b);
    Ok(match difference(&ours, &output_tokens(&output), is_same) {
        None => Outcome::Same,
        Some(what) if what.contains("??:??:??") => {
            Outcome::Refused(format!("a time is unknown: {what}"))
        }
        Some(what) if is_guessed => Outcome::Refused(format!("the encoding is a guess: {what}")),
        Some(what) => Outcome::Differs(what),
    })
}

pub fn run(yard: &Path, folders: &[PathBuf], compiler: &str) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let grammar = scratch.path().join("tokens.yrd");
    std::fs::write(&grammar, random_macros::grammar())?;
    let mut table = Table::default();
    let mut differing = 0;
    for folder in folders {
        let tests = crate::tools::files(&folder.canonicalize()?, "*.c");
        let outcomes = tests
            .par_iter()
            .map(|test| examine(yard, &grammar, test, compiler));
        let (mut valid, mut invalid, mut foreign) = (Vec::new(), Vec::new(), Vec::new());
        for (test, outcome) in tests.iter().zip(outcomes.collect::<Result<Vec<_>>>()?) {
            let name = test
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            match &outcome {
                Outcome::Refused(message) => println!("{name}: {message}"),
                Outcome::Differs(what) => println!("{name}: {what}"),
                Outcome::Foreign(false) => println!("{name}: its options are not refused by name"),
                Outcome::Invalid(false) => println!("{name}: only {compiler} finds an error"),
                _ => {}
            }
            differing += usize::from(matches!(outcome, Outcome::Differs(_)));
            match outcome {
                Outcome::Foreign(is_refused) => foreign.push((name, is_refused)),
                Outcome::Invalid(agrees) => invalid.push((name, agrees)),
                _ => valid.push((name, matches!(outcome, Outcome::Same))),
            }
        }
        println!("{}: {} tests", folder.display(), tests.len());
        table.row(
            &format!("valid C, with the tokens of {compiler}"),
            &valid,
            98.0,
        );
        table.row("invalid, with an error from yard too", &invalid, 0.0);
        if !foreign.is_empty() {
            table.row("not for standard C, and refused by name", &foreign, 100.0);
        }
    }
    table.finish()?;
    ensure!(
        differing == 0,
        "yard has other tokens, and no error, in {differing} tests"
    );
    Ok(())
}
