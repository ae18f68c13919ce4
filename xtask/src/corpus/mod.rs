//! Runs yard over other people's grammars and programs.

mod antlr;
mod autotest;
mod c;
mod engines;
mod languages;
pub mod programs;
mod psql;
mod random;
mod random_grammars;
mod returns;
mod round_trips;
mod scanners;
mod translations;
mod value_grammars;
mod value_targets;
mod values;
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
    /// Compare yard with gcc on the C files of a project, in one configuration and in random ones
    C {
        /// A C file, a folder of them, or a folder with a compile_commands.json
        path: PathBuf,
        /// Take the files and their options from `make -n` in that folder
        #[arg(long)]
        make: bool,
        /// Compare casts and declarations with clang's tree too
        #[arg(long)]
        clang: bool,
        /// Random configurations of each file
        #[arg(long, default_value_t = 20)]
        configurations: usize,
        /// -I, -D and -U options for all files
        #[arg(last = true)]
        options: Vec<String>,
    },
    /// Compare `--preprocess c` with a compiler's preprocessor on folders of GCC's or clang's tests
    Cpp {
        /// Such as gcc/testsuite/gcc.dg/cpp or clang/test/Preprocessor
        #[arg(required = true)]
        folders: Vec<PathBuf>,
        /// The compiler to compare with
        #[arg(long, default_value = "gcc")]
        cc: String,
    },
    /// Compare `--preprocess c` with gcc's preprocessor on random programs of macros and conditionals
    Macros {
        #[arg(long, default_value_t = 5000)]
        count: u64,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Parse files of Linux's x86 defconfig build, with every CONFIG_ macro free
    Linux {
        /// A tree after `make defconfig prepare`; by default one is made of Debian's linux-source
        tree: Option<PathBuf>,
        #[arg(long, default_value_t = 200)]
        count: usize,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Parse the examples of each grammar in folders a to l of a checkout of antlr/grammars-v4
    Antlr { checkout: PathBuf },
    /// Parse standard libraries and examples with the shipped grammars, given a checkout of
    /// antlr/grammars-v4
    Languages { checkout: PathBuf },
    /// Change one token of valid files, and compare the shipped grammars with each language's own parser
    Mutants {
        checkout: PathBuf,
        /// Invalid files for each language
        #[arg(long, default_value_t = 1000)]
        count: usize,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Parse with the grammars and scanners of bc, jq and PostgreSQL 15, whose sources are in a folder
    Scanners { sources: PathBuf },
    /// Compare random grammars with Bison, Menhir, yecc, ANTLR, Lemon and grmtools, in verdicts and
    /// trees
    Random {
        /// Such as `ielr.y`, `menhir.mly`, `yecc.yrl` or `Antlr.g4`; all by default
        kinds: Vec<String>,
        /// Of each kind
        #[arg(long, default_value_t = 1000)]
        count: usize,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Compare all of yard's own engines and entry points on random grammars with several features each
    Engines(engines::Options),
    /// Compare the values that each target computes from random grammars with the native parser's
    Values {
        /// Such as `bison`, `bison-cpp`, `lalrpop` or `menhir`; all that are installed by default
        targets: Vec<String>,
        #[arg(long, default_value_t = 500)]
        count: usize,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Take the .y, .mly and .yrl files under these paths, and the grammars in Bison's .at files, to
    /// YARD and back
    RoundTrips { paths: Vec<PathBuf> },
    /// Take random grammars to each target that yard also reads, and back
    Returns {
        #[arg(long, default_value_t = 1000)]
        count: u64,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Verify grammars as translated for ANTLR and tree-sitter
    Migrations {
        /// Random ones by default
        grammars: Vec<PathBuf>,
        #[arg(long, default_value_t = 200)]
        count: u64,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Compare the conflicts of Bison grammars with Bison's counts
    Yacc { grammars: Vec<PathBuf> },
}

/// Paths are relative to `caller`.
pub fn run(corpus: Option<Corpus>, yard: &Path, caller: &Path) -> Result<()> {
    match corpus.unwrap_or(Corpus::Erlang { library: None }) {
        Corpus::Erlang { library } => programs::erlang(yard, library.map(|path| caller.join(path))),
        Corpus::C {
            path,
            make,
            clang,
            configurations,
            options,
        } => {
            let project = c::Project::new(&caller.join(path), make, &options, caller)?;
            c::compare(yard, &project, clang, configurations)
        }
        Corpus::Cpp { folders, cc } => {
            let folders: Vec<PathBuf> = folders.iter().map(|path| caller.join(path)).collect();
            c::conformance::run(yard, &folders, &cc)
        }
        Corpus::Macros { count, seed } => c::macros::run(yard, seed..seed + count),
        Corpus::Linux { tree, count, seed } => {
            c::linux::run(yard, tree.map(|path| caller.join(path)), count, seed)
        }
        Corpus::Antlr { checkout } => antlr::run_all(yard, &caller.join(checkout)),
        Corpus::Languages { checkout } => languages::run_all(yard, &caller.join(checkout)),
        Corpus::Mutants {
            checkout,
            count,
            seed,
        } => languages::run_mutants(yard, &caller.join(checkout), count, seed),
        Corpus::Scanners { sources } => scanners::run_all(yard, &caller.join(sources)),
        Corpus::Random { kinds, count, seed } => random::run_all(yard, count, seed, &kinds),
        Corpus::Engines(options) => engines::run_all(yard, &options),
        Corpus::Values {
            targets,
            count,
            seed,
        } => values::run_all(yard, count, seed, &targets),
        Corpus::RoundTrips { paths } => {
            let paths: Vec<PathBuf> = paths.iter().map(|path| caller.join(path)).collect();
            round_trips::run_all(yard, &paths)
        }
        Corpus::Returns { count, seed } => translations::returns(yard, seed..seed + count),
        Corpus::Migrations {
            grammars,
            count,
            seed,
        } => {
            if grammars.is_empty() {
                return translations::random(yard, seed..seed + count);
            }
            let paths: Vec<PathBuf> = grammars.iter().map(|path| caller.join(path)).collect();
            translations::real(yard, &paths)
        }
        Corpus::Yacc { grammars } => yacc::run_all(
            yard,
            &grammars
                .iter()
                .map(|path| caller.join(path))
                .collect::<Vec<_>>(),
        ),
    }
}
