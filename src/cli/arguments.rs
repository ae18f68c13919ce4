//! What the command line accepts.

use crate::limits::Limits;
use crate::lower::Pass;
use crate::read::Settings;
use crate::source::decode::encoding;
use crate::{Format, Runtime, Target};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, ColorChoice, CommandFactory, Parser, Subcommand, ValueEnum};
use std::ffi::OsString;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  yard -o calc.rs calc.yrd             a Rust GLR parser
  yard -gen bison -o calc.y calc.yrd   a grammar for Bison
  yard -gen html -o calc.html calc.yrd a reference manual
  yard check calc.yrd                  mistakes, conflicts and ambiguities
  echo '1 + 2' | yard parse calc.yrd   a syntax tree, with no compile step
  yard test calc.yrd inputs/           how much of a code base parses
  yard verify calc.yrd -gen lalrpop    a test of the translation
  yard parse std:c a.c --preprocess c --cc gcc
                                       every configuration of a C file
  yard expand dialect.yrd program      a program without its syntax macros

-gen and -help are other spellings of --gen and --help.
Exit status: 0 success; 1 an error in the grammar, a refused translation, or an input that is
rejected or accepted only under a condition; 2 wrong usage.";

/// A grammar compiler: write a grammar once, and get a parser, a grammar for another tool, or
/// documentation.
#[derive(Parser)]
#[command(
    name = "yard",
    version,
    disable_version_flag = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
#[command(after_help = EXAMPLES, override_usage = "yard [OPTIONS] <GRAMMAR>\n       yard <COMMAND> [OPTIONS] <GRAMMAR> ...")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub translate: Translate,
    #[command(flatten)]
    pub common: Common,
    /// Print version
    #[arg(short = 'v', long, action = clap::ArgAction::Version)]
    version: (),
}

#[derive(Subcommand)]
pub enum Command {
    /// Report mistakes, conflicts and ambiguities, and which targets can take the grammar
    Check(Check),
    /// Parse inputs with a grammar, with no compile step
    Parse(Parse),
    /// Parse files and folders, and sum up what the grammar makes of them
    Test(Test),
    /// Print the tokens of an input, with their places
    Tokens(Tokens),
    /// Print an input with its syntax macros expanded, and all else as it is
    Expand(Expand),
    /// Print sentences that cover the grammar's alternatives
    Sample(Sample),
    /// Build a translation with the real tool, and test that it accepts the same inputs
    Verify(Verify),
    /// Lay .yrd files out, in place
    Fmt(Fmt),
    /// Serve an editor on the standard streams, by the Language Server Protocol
    Lsp {
        /// Some editors pass this; there is no other way
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a shell's completions
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Manual,
}

impl Command {
    /// Whether it reads files in the grammar's language.
    pub fn has_inputs(&self) -> bool {
        match self {
            Command::Parse(_) | Command::Test(_) | Command::Tokens(_) | Command::Expand(_) => true,
            Command::Verify(verify) => !verify.inputs.is_empty(),
            _ => false,
        }
    }
}

/// Accepts one of `names`, and lists them in the help.
fn named<T: Clone + Send + Sync + 'static>(
    names: impl Iterator<Item = &'static str>,
    find: fn(&str) -> Option<T>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names.collect::<Vec<_>>())
        .try_map(move |name| find(&name).ok_or("unknown name"))
}

#[derive(Args)]
pub struct Common {
    /// The grammar's notation, where the file does not settle it
    #[arg(long, global = true, value_name = "FORMAT", value_parser = format, help = format_help())]
    from: Option<Format>,
    /// The rule to start from
    #[arg(long, global = true, value_name = "RULE")]
    start: Option<String>,
    /// Make NAME true in the grammar's #if lines, and define it for --preprocess
    #[arg(short = 'D', global = true, value_name = "NAME[=VALUE]")]
    pub defines: Vec<String>,
    /// Look in DIR too for the files that the grammar, or an input to --preprocess, includes
    #[arg(short = 'I', global = true, value_name = "DIR")]
    pub folders: Vec<PathBuf>,
    /// A flex scanner for the grammar
    #[arg(long, global = true, value_name = "FILE")]
    lexer: Option<PathBuf>,
    /// The encoding of files that have no byte order mark, such as windows-1251 or latin1
    #[arg(long, global = true, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// Change a limit, such as parser-states=2000000
    #[arg(long = "limit", global = true, value_name = "NAME=N", value_parser = limit)]
    limits: Vec<(String, usize)>,
    /// Go on where yard cannot be exact, with status 0, and list what it assumed
    #[arg(long, global = true)]
    pub approximate: bool,
    /// When to colour messages
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
}

fn format_help() -> String {
    format!(
        "The grammar's notation, where the file does not settle it [possible values: {}]",
        Format::names().collect::<Vec<_>>().join(", ")
    )
}

fn format(name: &str) -> Result<Format, String> {
    Format::from_name(name).ok_or_else(|| {
        format!(
            "the formats are {}",
            Format::names().collect::<Vec<_>>().join(", ")
        )
    })
}

fn limit(text: &str) -> Result<(String, usize), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=N")?;
    let value = value
        .replace(['_', ','], "")
        .parse()
        .map_err(|_| format!("`{value}` is no number"))?;
    Limits::default()
        .set(name, value)
        .map(|()| (name.to_owned(), value))
}

impl Common {
    pub fn settings(&self) -> Settings {
        let mut limits = Limits::default();
        for (name, value) in self.limits.iter() {
            limits.set(name, *value).expect("clap has checked it");
        }
        Settings {
            format: self.from,
            start: self.start.clone(),
            defines: self.defines.clone(),
            encoding: self.encoding,
            folders: self.folders.clone(),
            lexer: self.lexer.clone(),
            limits,
            approximate: self.approximate,
            ..Settings::default()
        }
    }
}

#[derive(Args)]
pub struct Translate {
    /// The grammar's file, or - for the standard input
    #[arg(required = true)]
    pub grammar: Option<PathBuf>,
    /// What to translate to [default: glr]
    #[arg(short = 'g', long = "gen", value_name = "TARGET", value_parser = named(Target::names(), Target::from_name))]
    pub target: Option<Target>,
    /// Write to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Drop actions and predicates
    #[arg(long)]
    pub no_actions: bool,
    /// Leave out the owned tree types, so that a large Rust parser compiles faster
    #[arg(long)]
    pub no_ast: bool,
    /// Where a Rust parser gets its runtime [default: standalone]
    #[arg(long, value_enum, value_name = "KIND")]
    pub runtime: Option<Runtime>,
    /// Make a Rust parser for a #![no_std] crate that declares `extern crate alloc`
    #[arg(long, conflicts_with = "main")]
    pub no_std: bool,
    /// For yard's own tests: the engines that a Rust parser must run on
    #[arg(long, hide = true, value_name = "ENGINES")]
    pub engine: Option<crate::backends::ForcedEngines>,
    /// Turn rules that only spell out a list or an option into *, +, ? and %sep
    #[arg(long)]
    pub tidy: bool,
    /// Add a program that prints a verdict for each line of words (rust, bison)
    #[arg(long)]
    pub main: bool,
    /// With -gen ocamllex, the parser that the lexer serves [default: menhir]
    #[arg(long = "for", value_name = "TARGET", value_parser = named(OCAML_PARSERS.into_iter(), Target::from_name))]
    pub parser: Option<Target>,
    /// With -gen yard, print the grammar as this lowering pass leaves it
    #[arg(long, value_name = "PASS", value_parser = named(Pass::names(), Pass::from_name))]
    pub after: Option<Pass>,
}

#[derive(Args)]
pub struct Check {
    /// The grammar's file
    pub grammar: PathBuf,
    /// Who reads the messages
    #[arg(long, value_enum, value_name = "FORMAT", default_value_t = MessageFormat::Human)]
    pub message_format: MessageFormat,
    /// Exit with status 1 if there is a warning
    #[arg(long)]
    pub deny_warnings: bool,
    /// How many causes of conflicts to explain in full [default: 3, or all in JSON]
    #[arg(long, value_name = "N")]
    pub causes: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// Text for people
    Human,
    /// JSON on the standard output
    Json,
}

#[derive(Args)]
pub struct Parse {
    /// The grammar's file
    pub grammar: PathBuf,
    /// The files to parse; - or none is the standard input
    #[arg(value_name = "INPUT", default_value = "-", hide_default_value = true)]
    pub inputs: Vec<PathBuf>,
    /// Read words: a token's name, else a literal's text; a quoted word is always a literal
    #[arg(long)]
    pub tokens: bool,
    /// Take each line as one input, and print one line for it
    #[arg(long, conflicts_with = "preprocess")]
    pub lines: bool,
    /// What to print
    #[arg(long, value_enum, default_value_t = Shown::Tree)]
    pub format: Shown,
    /// The parsing algorithm
    #[arg(long, value_enum, default_value_t = Engine::Glr)]
    pub engine: Engine,
    /// Go on after a syntax error: report them all and print the repaired tree
    #[arg(long)]
    pub recover: bool,
    /// Show white space and comments in the tree, so that its leaves give the whole input
    #[arg(long, conflicts_with = "tokens")]
    pub skipped: bool,
    #[command(flatten)]
    pub directives: Directives,
}

#[derive(Args)]
pub struct Directives {
    /// The input still holds this language's directives: take all its configurations
    #[arg(long, value_enum, value_name = "LANGUAGE")]
    pub preprocess: Option<Preprocess>,
    /// Take this C compiler's include folders and predefined macros, such as gcc or 'clang -m32'
    #[arg(long, value_name = "COMPILER", requires = "preprocess")]
    pub cc: Option<String>,
    /// Take each file's options from this compile_commands.json
    #[arg(long, value_name = "FILE", requires = "preprocess")]
    pub compile_commands: Option<PathBuf>,
    /// Read FILE before the input
    #[arg(long = "include", value_name = "FILE", requires = "preprocess")]
    pub first_files: Vec<PathBuf>,
    /// Let only such macros vary; a final * matches any ending
    #[arg(
        long,
        value_name = "NAME",
        requires = "preprocess",
        value_delimiter = ','
    )]
    pub free: Vec<String>,
    /// Take the macro NAME as undefined; a final * matches any ending
    #[arg(short = 'U', value_name = "NAME", requires = "preprocess")]
    pub undefines: Vec<String>,
    /// Take just the configuration in which these macros are defined
    #[arg(long, value_name = "A,B", requires = "preprocess")]
    pub config: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Preprocess {
    /// #if, #define, #include and the rest
    C,
    /// -ifdef, -define, -include and the rest
    Erlang,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Shown {
    /// The chosen tree, indented
    Tree,
    /// The chosen tree on one line
    Sexp,
    /// The chosen tree, the count, the ambiguities and the forest
    Json,
    /// The forest, for Graphviz
    Dot,
    /// The number of derivations
    Count,
    /// accept, reject, or accept if a condition holds
    Verdict,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Engine {
    /// The parser that `-gen rust` runs on
    Glr,
    /// The same parser with no fast path, for tests
    #[value(hide = true)]
    General,
    /// The reference engine, which works on the rules as written and ignores precedence
    Reference,
}

#[derive(Args)]
pub struct Test {
    /// The grammar's file
    pub grammar: PathBuf,
    /// Files, folders, and patterns such as 'src/**/*.sql'
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// In folders, take only the files that match; with a leading !, leave those out
    #[arg(long = "glob", value_name = "PATTERN")]
    pub globs: Vec<String>,
    /// Take hidden files too, and those that .gitignore names
    #[arg(long)]
    pub no_ignore: bool,
    /// Write each input's tree to INPUT.tree, or its error to INPUT.error
    #[arg(long)]
    pub bless: bool,
    /// Who reads the output
    #[arg(long, value_enum, default_value_t = MessageFormat::Human)]
    pub format: MessageFormat,
    /// How many files to parse at once [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<std::num::NonZeroUsize>,
    /// Give a file up after so many seconds [default: 20, or 60 with --preprocess]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u32).range(1..))]
    pub timeout: Option<u32>,
    #[command(flatten)]
    pub directives: Directives,
}

#[derive(Args)]
pub struct Fmt {
    /// The files; - is the standard input, which is written to the standard output
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Change nothing: show the difference, and exit with status 1 if there is one
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Tokens {
    /// The grammar's file
    pub grammar: PathBuf,
    /// The file to read; - or none is the standard input
    #[arg(default_value = "-", hide_default_value = true)]
    pub input: PathBuf,
    /// Print one JSON object for each token
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Expand {
    /// The grammar's file
    pub grammar: PathBuf,
    /// The file to expand; - or none is the standard input
    #[arg(default_value = "-", hide_default_value = true)]
    pub input: PathBuf,
    #[command(flatten)]
    pub directives: Directives,
}

#[derive(Args)]
pub struct Sample {
    /// The grammar's file
    pub grammar: PathBuf,
    /// How many to print [default: as many as cover the alternatives]
    #[arg(short = 'n', long)]
    pub count: Option<usize>,
    /// The same seed gives the same output
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// Print words, as `yard parse --tokens` reads them
    #[arg(long)]
    pub tokens: bool,
    /// Print inputs that one changed token makes invalid
    #[arg(long)]
    pub near_misses: bool,
}

#[derive(Args)]
pub struct Verify {
    /// The grammar's file
    pub grammar: PathBuf,
    /// The translation to test; with `yard`, only an import is tested, against its own tool
    #[arg(short = 'g', long = "gen", value_name = "TARGET", default_value = "glr", value_parser = named(parser_names(), Target::from_name))]
    pub target: Target,
    /// With -gen ocamllex, the parser that the lexer serves [default: menhir]
    #[arg(long = "for", value_name = "TARGET", value_parser = named(OCAML_PARSERS.into_iter(), Target::from_name))]
    pub parser: Option<Target>,
    /// Test this file for bison, flex, lalrpop, menhir or ocamllex instead, such as an edited
    /// translation; its actions may be run
    #[arg(long, value_name = "FILE")]
    pub against: Option<PathBuf>,
    /// Try these files too, and those in these folders
    #[arg(long, value_name = "PATH", num_args = 1..)]
    pub inputs: Vec<PathBuf>,
    /// Drop actions and predicates first
    #[arg(long)]
    pub no_actions: bool,
    /// How many random sentences to try, beside those that cover the alternatives
    #[arg(short = 'n', long, default_value_t = 500)]
    pub count: usize,
    /// The same seed gives the same inputs
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

const OCAML_PARSERS: [&str; 3] = ["menhir", "elkhound", "ostap"];

fn parser_names() -> impl Iterator<Item = &'static str> {
    let generators = crate::backends::translators().map(|descriptor| descriptor.name);
    std::iter::once(Target::Glr.descriptor().name)
        .chain(generators)
        .chain(
            [Target::Flex, Target::Ocamllex, Target::Yard].map(|target| target.descriptor().name),
        )
}

impl Arguments {
    /// Exits with status 2 on wrong usage.
    pub fn from_command_line() -> Arguments {
        let mut are_options = true;
        let modern = |word: OsString| {
            are_options &= word != "--";
            match word.to_str() {
                Some(old)
                    if are_options
                        && (old == "-gen" || old == "-help" || old.starts_with("-gen=")) =>
                {
                    format!("-{old}").into()
                }
                _ => word,
            }
        };
        let arguments = Arguments::parse_from(std::env::args_os().map(modern));
        if let Some(problem) = arguments.misuse() {
            Arguments::command()
                .error(ErrorKind::ArgumentConflict, problem)
                .exit();
        }
        arguments
    }

    fn misuse(&self) -> Option<String> {
        let Translate {
            grammar,
            target,
            output,
            no_actions,
            no_ast,
            runtime,
            no_std,
            engine,
            tidy,
            main,
            parser,
            after,
        } = &self.translate;
        let rust_options = [
            ("--no-ast", *no_ast),
            ("--runtime", runtime.is_some()),
            ("--no-std", *no_std),
            ("--engine", engine.is_some()),
        ];
        let rust_option = rust_options.into_iter().find(|option| option.1);
        let has_translation_options = grammar.is_some()
            || target.is_some()
            || output.is_some()
            || *no_actions
            || rust_option.is_some()
            || *tidy
            || *main
            || parser.is_some()
            || after.is_some();
        if self.command.is_some() && has_translation_options {
            return Some("a command comes first, before its grammar and its options".to_owned());
        }
        match &self.command {
            Some(Command::Parse(parse)) => return parse.misuse().map(str::to_owned),
            Some(
                Command::Expand(Expand { directives, .. }) | Command::Test(Test { directives, .. }),
            ) => return directives.misuse().map(str::to_owned),
            _ => {}
        }
        let (parser, lexer) = match &self.command {
            Some(Command::Verify(verify)) => (verify.parser, Some(verify.target)),
            _ => (*parser, *target),
        };
        if parser.is_some() && lexer != Some(Target::Ocamllex) {
            return Some("--for goes with -gen ocamllex".to_owned());
        }
        if after.is_some() && target.is_some_and(|target| target != Target::Yard) {
            return Some("--after goes with -gen yard".to_owned());
        }
        let has_main = after.is_none() && target.is_none_or(|target| target.descriptor().has_main);
        let is_rust = target.is_none_or(|target| matches!(target, Target::Rust | Target::Glr));
        if let Some((option, _)) = rust_option.filter(|_| !is_rust || after.is_some()) {
            return Some(format!("`{option}` needs `-gen rust`"));
        }
        if *main && !has_main {
            let targets = crate::backends::listed("-gen ", |descriptor, _| descriptor.has_main);
            return Some(format!("--main goes with {targets}"));
        }
        None
    }
}

impl Parse {
    fn misuse(&self) -> Option<&'static str> {
        let is_reference = self.engine == Engine::Reference;
        let is_preprocessed = self.directives.preprocess.is_some();
        let has_many_configurations = is_preprocessed && self.directives.config.is_none();
        if is_reference && self.recover {
            Some("--recover goes with --engine glr")
        } else if is_reference && is_preprocessed {
            Some("--preprocess goes with --engine glr")
        } else if has_many_configurations && self.format == Shown::Count {
            Some("each configuration has its own count; name one with --config")
        } else {
            self.directives.misuse()
        }
    }
}

impl Directives {
    fn misuse(&self) -> Option<&'static str> {
        let is_for_c = self.cc.is_some() || self.compile_commands.is_some();
        (is_for_c && self.preprocess != Some(Preprocess::C))
            .then_some("--cc and --compile-commands go with --preprocess c")
    }
}
