//! The project's own chores: `cargo xtask --help`.

mod antlr_race;
mod bench;
mod cores;
mod corpus;
mod editor;
mod features;
mod fuzz;
mod growth;
mod install;
mod large;
mod limits;
mod recovery;
mod tools;

use anyhow::{ensure, Result};
use clap::Parser;
use std::path::Path;
use std::process::Command;
use tools::{cargo, run};

#[derive(Parser)]
enum Task {
    /// Install the tools that the tests and the benchmarks need, and build the tests
    Setup,
    /// Set up, and run all tests
    Test,
    /// Check formatting, run clippy on all code, and compile the runtime's combinations of features
    Lint,
    /// Compile yard-runtime with no feature, with all, with each alone, and with all but each
    Features {
        /// Compile every combination
        #[arg(long)]
        all: bool,
    },
    /// Rewrite tests/golden from the present output
    Bless,
    /// Build the peers and compare yard with them
    Bench {
        /// Which workloads to run; all by default
        workloads: Vec<String>,
        /// A folder with the sources of PostgreSQL 15, GnuCOBOL 3 and grammars-v4, for `large` and
        /// `antlr`
        #[arg(long)]
        sources: Option<std::path::PathBuf>,
    },
    /// Fuzz the readers, the lexer, the preprocessor and the runtime
    Fuzz {
        /// Which targets; all by default
        targets: Vec<String>,
        /// For each target
        #[arg(long, default_value_t = 600)]
        seconds: u32,
    },
    /// Install yard from its packages and from Git, and run every target outside the checkout
    Install,
    /// Measure the time and the memory of each limit's refusal
    Limits,
    /// Measure `yard lsp` on edits of a grammar, which is first written as .yrd
    Editor { grammar: std::path::PathBuf },
    /// Measure recovery on inputs in which one token is changed
    Recovery,
    /// Run yard over other people's grammars and programs
    Corpus {
        #[command(subcommand)]
        corpus: Option<corpus::Corpus>,
    },
}

fn main() -> Result<()> {
    let caller = std::env::current_dir()?;
    std::env::set_current_dir(tools::root())?;
    match Task::parse() {
        Task::Setup => set_up().map(drop),
        Task::Test => test(),
        Task::Lint => lint(),
        Task::Features { all } => features::check(all),
        Task::Bless => run(cargo("test --test it").env("YARD_BLESS", "1")),
        Task::Bench { workloads, sources } => {
            bench::run_all(&workloads, sources.map(|path| caller.join(path)))
        }
        Task::Corpus { corpus } => corpus::run(corpus, &tools::optimised_yard()?, &caller),
        Task::Fuzz { targets, seconds } => fuzz::run_all(&targets, seconds),
        Task::Install => install::check(),
        Task::Limits => limits::measure(&tools::optimised_yard()?),
        Task::Editor { grammar } => {
            editor::measure(&tools::optimised_yard()?, &caller.join(grammar))
        }
        Task::Recovery => recovery::measure(&tools::optimised_yard()?),
    }
}

/// Gives the `PATH` that has the tools.
fn set_up() -> Result<std::ffi::OsString> {
    std::thread::scope(|scope| {
        let packages = scope.spawn(|| {
            tools::install_packages(&[tools::FOR_TESTS, tools::FOR_BENCHMARKS].concat())?;
            tools::install_libraries()
        });
        let path = tools::yard("dev").and_then(|_| tools::path_with_tools());
        packages
            .join()
            .expect("installing does not panic")
            .and(path)
    })
}

fn test() -> Result<()> {
    let path = set_up()?;
    // The first run lists the tests that need tools as ignored; the second runs those whose tools
    // are here.
    run(&mut cargo("test"))?;
    run(&mut cargo("test -p xtask"))?;
    let has_ostap =
        tools::output("ocamlfind", "list").is_some_and(|list| list.contains("\nostap "));
    let optional = [
        ("elkhound_", std::env::var_os("ELKHOUND").is_some()),
        ("ostap_", has_ostap),
        ("vs_code_", tools::output("code", "--version").is_some()),
    ];
    let skipped = optional
        .into_iter()
        .filter(|tool| !tool.1)
        .flat_map(|tool| ["--skip", tool.0]);
    run(cargo("test --test it -- --ignored")
        .args(skipped)
        .env("ANTLR_JAR", tools::antlr_jar()?)
        .env("PATH", path))
}

fn lint() -> Result<()> {
    tools::install_packages(tools::FOR_BENCHMARKS)?;
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("fmt --check --manifest-path bench/Cargo.toml"))?;
    // Nothing is linked, so libFuzzer need not be compiled.
    run(cargo("clippy --workspace --all-targets -- -D warnings")
        .env("CUSTOM_LIBFUZZER_PATH", "unused/libfuzzer.a"))?;
    features::check(false)?;
    run(cargo("doc -p yard-runtime --no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    let yard = tools::yard("dev")?;
    run(bench::cargo_there("clippy", &yard)?.args(["-D", "warnings"]))?;
    lint_example(&yard, "rename/src/main.rs", "std:java", "java.rs")?;
    lint_example(
        &yard,
        "antlr/src/main.rs",
        "examples/antlr/Filter.g4",
        "Filter.rs",
    )?;
    lint_migration(&yard)
}

/// This example has no manifest: its guide builds it with rustc, beside the module.
fn lint_migration(yard: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let program = folder.path().join("program.rs");
    std::fs::copy("examples/migrate/program.rs", &program)?;
    // With a file's name, rustfmt would go on to the generated module.
    let formatted = Command::new("rustfmt")
        .stdin(std::fs::File::open(&program)?)
        .output()?;
    ensure!(
        formatted.stdout == std::fs::read(&program)?,
        "examples/migrate/program.rs is not formatted"
    );
    run(Command::new(yard)
        .args(["examples/migrate/span.yrd", "-o"])
        .arg(folder.path().join("span.rs")))?;
    run(Command::new("clippy-driver")
        .args([
            "--edition=2021",
            "--emit=metadata",
            "-Dwarnings",
            "--out-dir",
        ])
        .args([folder.path(), &program]))
}

/// Its build script would compile the library once more, so the binary does that script's work:
/// it writes the parser of `grammar` as `module`.
fn lint_example(yard: &Path, main: &str, grammar: &str, module: &str) -> Result<()> {
    let name = main.split('/').next().unwrap_or(main);
    let out = tools::root().join("target/example");
    std::fs::create_dir_all(&out)?;
    run(&mut cargo(&format!(
        "fmt --check --manifest-path examples/{name}/Cargo.toml"
    )))?;
    run(Command::new(yard)
        .args([grammar, "--no-ast", "-o"])
        .arg(out.join(module)))?;
    let manifest = format!(
        r#"package = {{ name = "{name}", edition = "2024" }}
        bin = [{{ name = "{name}", path = "../../examples/{main}" }}]
        dependencies = {{ glob = "0.3" }}
        workspace = {{}}"#
    );
    std::fs::write(out.join("Cargo.toml"), manifest)?;
    run(cargo("clippy -- -D warnings")
        .current_dir(&out)
        .env("OUT_DIR", &out))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Most take too long for a test, so they are only read.
    #[test]
    fn the_chores_in_the_docs_exist() {
        let pages = ["README.md", "docs/**/*.md"].map(|name| tools::files(&tools::root(), name));
        let mut has_chores = false;
        for page in pages.concat() {
            let text = std::fs::read_to_string(page).unwrap();
            for line in text.lines().filter(|line| line.starts_with("cargo xtask")) {
                let words = line.split_whitespace().skip(1);
                let task = Task::try_parse_from(words.take_while(|word| *word != "#"));
                assert!(task.is_ok(), "{line}");
                has_chores = true;
            }
        }
        assert!(has_chores);
    }
}
