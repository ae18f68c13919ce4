//! yard beside Bison on PostgreSQL's and GnuCOBOL's grammars.

use crate::tools::{run, Timed};
use anyhow::{ensure, Context, Result};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const POSTGRESQL: &str = "src/backend/parser/gram.y";
const TOKENS: usize = 10_000_000;

/// Everyday statements in the names of PostgreSQL's tokens; `x` is a name, `0` a number and `s` a
/// string.
const STATEMENTS: &[&str] = &[
    "SELECT x , x , x FROM x WHERE x = 0 AND x > s ORDER BY x DESC LIMIT 0",
    "SELECT x . x , x ( * ) AS x FROM x x JOIN x x ON x . x = x . x GROUP_P BY x . x HAVING x ( x ) > 0",
    "SELECT DISTINCT x FROM x WHERE x IN_P ( SELECT x FROM x WHERE x IS NOT NULL_P ) OR x LIKE s",
    "SELECT CASE WHEN x < 0 THEN - x ELSE x * 0 + x END_P , COALESCE ( x , s ) FROM x LEFT JOIN x USING ( x )",
    "INSERT INTO x ( x , x , x ) VALUES ( 0 , s , NULL_P ) , ( 0 , s , x ( ) )",
    "UPDATE x SET x = x + 0 , x = s WHERE x = 0",
    "DELETE_P FROM x WHERE x BETWEEN 0 AND 0",
    "CREATE TABLE x ( x INTEGER PRIMARY KEY , x VARCHAR ( 0 ) NOT NULL_P , x TIMESTAMP DEFAULT x ( ) )",
    "BEGIN_P",
    "COMMIT",
];

/// The best wall time of five runs, and the peak memory in MB.
fn measure(
    program: &Path,
    arguments: &[&str],
    grammar: &Path,
    folder: &Path,
) -> Result<(f64, f64)> {
    let mut timed = Timed::new(program)?;
    timed
        .command
        .args(arguments)
        .arg(grammar)
        .current_dir(folder);
    let (mut best, mut bytes) = (f64::MAX, 0.0);
    for _ in 0..5 {
        let cost = timed.run()?;
        best = best.min(cost.seconds);
        bytes = cost.bytes;
    }
    Ok((best, bytes / 1e6))
}

/// `sources` holds the two projects' source trees, in folders whose names begin `postgresql` and
/// `gnucobol`.
pub fn bench(yard: &Path, sources: &Path) -> Result<()> {
    let find = |project: &str, file: &str| {
        let pattern = format!(
            "{}/{project}*/{file}",
            glob::Pattern::escape(&sources.to_string_lossy())
        );
        glob::glob(&pattern)?
            .flatten()
            .next()
            .with_context(|| format!("nothing matches {pattern}"))
    };
    let folder = tempfile::tempdir()?;
    let postgresql = find("postgresql", POSTGRESQL)?;
    for (name, grammar) in [
        ("GnuCOBOL", &find("gnucobol", "cobc/parser.y")?),
        ("PostgreSQL", &postgresql),
    ] {
        let (ours, memory) = measure(
            yard,
            &["-gen", "rust", "--no-actions", "-o", "parser.rs"],
            grammar,
            folder.path(),
        )?;
        // Bison gets the same rules, with no actions either.
        run(Command::new(yard)
            .args(["-gen", "bison", "--no-actions", "-o", "parser.y"])
            .arg(grammar)
            .current_dir(&folder))?;
        let (theirs, _) = measure(
            "bison".as_ref(),
            &["-Wnone", "-o", "parser.c"],
            "parser.y".as_ref(),
            folder.path(),
        )?;
        println!("\n{name}'s grammar to a parser\n  yard {ours:.2} s in {memory:.0} MB, Bison {theirs:.2} s: {:.1}× ", theirs / ours);
    }
    race(yard, &postgresql, folder.path())
}

fn race(yard: &Path, grammar: &Path, folder: &Path) -> Result<()> {
    let name = |word: &'static str| match word {
        "x" => "IDENT",
        "0" => "ICONST",
        "s" => "SCONST",
        other => other,
    };
    let mut random = fastrand::Rng::with_seed(1);
    let mut words = Vec::new();
    let mut numbers = Vec::new();
    while numbers.len() < TOKENS {
        for word in STATEMENTS[random.usize(..STATEMENTS.len())]
            .split(' ')
            .chain([";"])
            .map(name)
        {
            if !words.contains(&word) {
                words.push(word);
            }
            numbers.extend(
                words
                    .iter()
                    .position(|known| *known == word)
                    .map(|number| number as u8),
            );
        }
    }
    std::fs::write(folder.join("input"), numbers)?;
    // The token type says in a comment which token each variant is.
    let parser = std::fs::read_to_string(folder.join("parser.rs"))?;
    let variants = &parser[parser.find("pub enum YardToken").context("no token type")?..];
    let variant = |word: &&str| {
        let line = variants.lines().find(|line| {
            line.split_once(", // ")
                .is_some_and(|(_, token)| token.trim_matches('"') == *word)
        });
        line.and_then(|line| line.split_once(','))
            .map(|(variant, _)| variant.trim().replace("&'input str", "\"\""))
            .context("no such token")
    };
    let rust = words
        .iter()
        .map(variant)
        .collect::<Result<Vec<_>>>()?
        .join(", ");
    let c: Vec<String> = words
        .iter()
        .map(|word| {
            if word.len() == 1 {
                format!("'{word}'")
            } else {
                format!("TOK_{word}")
            }
        })
        .collect();
    std::fs::write(
        folder.join("main.c"),
        include_str!("large/main.c").replace("TOKEN_CODES", &c.join(", ")),
    )?;
    let tool = |line: &str| -> Result<(f64, String)> {
        let started = Instant::now();
        let mut words = line.split(' ');
        let output = Command::new("env")
            .args(&mut words)
            .current_dir(folder)
            .output()?;
        ensure!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok((
            started.elapsed().as_secs_f64(),
            String::from_utf8(output.stdout)?,
        ))
    };
    tool("bison -Wnone -o parser.c parser.y")?;
    tool("gcc -O3 -o bison_parser main.c")?;
    println!("\nThe targets for a tree: two thirds of Bison's rate, and 12 s to compile");
    for (method, option, what) in [
        ("recognize", None, "the verdict"),
        ("tree", None, "a tree with views"),
        (
            "tree",
            Some("--no-ast"),
            "a tree with views, with `--no-ast`",
        ),
        ("parse", None, "the types of `ast`"),
    ] {
        run(Command::new(yard)
            .args(["-gen", "rust", "--no-actions", "-o", "parser.rs"])
            .args(option)
            .arg(grammar)
            .current_dir(folder))?;
        std::fs::write(
            folder.join("main.rs"),
            include_str!("large/main.txt")
                .replace("TOKEN_VARIANTS", &rust)
                .replace("METHOD", method),
        )?;
        let (compile, _) = tool("rustc --edition 2021 -C opt-level=3 -o yard_parser main.rs")?;
        let mut ours = f64::MAX;
        let mut theirs = f64::MAX;
        for _ in 0..5 {
            ours = ours.min(tool("./yard_parser")?.1.trim().parse()?);
            theirs = theirs.min(tool("./bison_parser")?.1.trim().parse()?);
        }
        let rate = |seconds: f64| TOKENS as f64 / seconds / 1e6;
        println!("\nPostgreSQL's parser for {what}: compiles in {compile:.1} s");
        println!(
            "  yard {:.1} M tokens/s, Bison with no actions {:.1}: {:.2}×",
            rate(ours),
            rate(theirs),
            theirs / ours
        );
    }
    Ok(())
}
