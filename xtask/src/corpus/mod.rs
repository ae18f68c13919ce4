//! Runs yard over other people's grammars and programs.

mod antlr;
mod yacc;

use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Corpus {
    /// Parse the examples of each grammar in folders a to l of a checkout of antlr/grammars-v4
    Antlr { checkout: PathBuf },
    /// Compare the conflicts of Bison grammars with Bison's counts
    Yacc { grammars: Vec<PathBuf> },
}

/// Paths are relative to `caller`.
pub fn run(corpus: Corpus, yard: &Path, caller: &Path) -> Result<()> {
    match corpus {
        Corpus::Antlr { checkout } => antlr::run_all(yard, &caller.join(checkout)),
        Corpus::Yacc { grammars } => {
            yacc::run_all(yard, &grammars.iter().map(|path| caller.join(path)).collect::<Vec<_>>())
        }
    }
}
