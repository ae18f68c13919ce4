//! Runs yard over other people's grammars and programs.

mod antlr;
pub mod programs;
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
    /// Compare the conflicts of Bison grammars with Bison's counts
    Yacc { grammars: Vec<PathBuf> },
}

/// Paths are relative to `caller`.
pub fn run(corpus: Option<Corpus>, yard: &Path, caller: &Path) -> Result<()> {
    match corpus.unwrap_or(Corpus::Erlang { library: None }) {
        Corpus::Erlang { library } => programs::erlang(yard, library.map(|path| caller.join(path))),
        Corpus::C { folder, options } => programs::c(yard, &caller.join(folder), &options),
        Corpus::Antlr { checkout } => antlr::run_all(yard, &caller.join(checkout)),
        Corpus::Yacc { grammars } => yacc::run_all(
            yard,
            &grammars
                .iter()
                .map(|path| caller.join(path))
                .collect::<Vec<_>>(),
        ),
    }
}
