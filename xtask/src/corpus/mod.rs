//! Runs yard over other people's grammars and programs.

mod antlr;
mod languages;
pub mod programs;
mod psql;
mod scanners;
mod verdicts;
mod yacc;

use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Corpus {
    /// Parse all configurations of Debian's erlang-src, beside epp and erl_parse (the default)
    Erlang {
        /// The folder with the applications; by default that of the installed Erlang
        library: Option<PathBuf>,
    },
    /// Parse all configurations of the C files in a folder, beside gcc
    C {
        folder: PathBuf,
        /// -I, -D and -U options for both
        #[arg(last = true)]
        options: Vec<String>,
    },
    /// Parse the examples of each grammar in folders a to l of a checkout of antlr/grammars-v4
    Antlr { checkout: PathBuf },
    /// Parse standard libraries and examples with the shipped grammars, given a checkout of
    /// antlr/grammars-v4
    Languages { checkout: PathBuf },
    /// Parse with the grammars and scanners of bc, jq and PostgreSQL 15, whose sources are in a folder
    Scanners { sources: PathBuf },
    /// Compare the conflicts of Bison grammars with Bison's counts
    Yacc { grammars: Vec<PathBuf> },
}

/// Paths are relative to `caller`.
pub fn run(corpus: Option<Corpus>, yard: &Path, caller: &Path) -> Result<()> {
    match corpus.unwrap_or(Corpus::Erlang { library: None }) {
        Corpus::Erlang { library } => programs::erlang(yard, library.map(|path| caller.join(path))),
        Corpus::C { folder, options } => programs::c(yard, &caller.join(folder), &options),
        Corpus::Antlr { checkout } => antlr::run_all(yard, &caller.join(checkout)),
        Corpus::Languages { checkout } => languages::run_all(yard, &caller.join(checkout)),
        Corpus::Scanners { sources } => scanners::run_all(yard, &caller.join(sources)),
        Corpus::Yacc { grammars } => yacc::run_all(
            yard,
            &grammars
                .iter()
                .map(|path| caller.join(path))
                .collect::<Vec<_>>(),
        ),
    }
}
