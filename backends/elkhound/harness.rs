//! Builds a grammar with Elkhound and its runtime for OCaml or C++.

use super::installation::{find, Installation, MODULES};
use crate::backends::shared::tools::harness::{
    Against, Driver, Harness, LexerSource, Program, Quirks, Subject, OCAMLC, OCAMLLEX,
};
use crate::backends::shared::tools::runner::{Tool, ToolRunner};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;

pub const HARNESS: Harness = Harness {
    tools: &[
        OCAMLC,
        Tool {
            program: "c++",
            source: "install a C++ compiler: `apt install g++`",
        },
    ],
    build,
    compile: |subject, runner| run_compilers(subject, None, runner),
    lexer: |language| {
        if language.is_c() {
            LexerSource::Missing
        } else {
            OCAMLLEX
        }
    },
    against: Against::Refused,
    quirks: Quirks {
        shares_entry_function: true,
        ..Quirks::NONE
    },
};

fn missing() -> Diagnostic {
    let help =
        "build WeiDUorg/elkhound from GitHub with CMake, and set `ELKHOUND` to the build folder";
    Diagnostic::error("cannot find Elkhound and its runtime").help(help)
}

fn is_ocaml(subject: &Subject) -> bool {
    subject.text.contains("// Build with `elkhound -ocaml`.")
}

fn build(subject: &Subject, runner: &ToolRunner) -> Checked<Program> {
    let lines = || subject.text.lines();
    let class = lines().find_map(|line| line.strip_prefix("context_class ")?.split(' ').next());
    let empty_text = |id: TerminalId| {
        let name = lines().find_map(|line| {
            line.strip_prefix(&format!("  {} : ", id.raw()))?
                .split([' ', ';'])
                .next()
        })?;
        let is_of = |written: &str| subject.text.contains(&format!("token({written}) {name} "));
        let kinds = [
            ("std::string *", "new std::string()"),
            ("const char *", "\"\""),
        ];
        kinds
            .iter()
            .find(|kind| is_of(kind.0))
            .map(|kind| kind.1.to_owned())
    };
    let driver = Driver {
        entry: class.unwrap_or_default().to_owned(),
        tokens: subject.tokens(|id| (String::new(), empty_text(id))),
        reads_text: subject.scanner.is_some(),
        ..Driver::default()
    };
    let (main, template) = if is_ocaml(subject) {
        (
            "yard_main.ml",
            include_str!("../../templates/verify/elkhound.ml.tera"),
        )
    } else {
        (
            "yard_main.cc",
            include_str!("../../templates/verify/elkhound.cc.tera"),
        )
    };
    driver.write(main, template, runner)?;
    run_compilers(subject, Some(main), runner)?;
    Ok(subject.program(runner, driver.reads_text))
}

/// Compiles the generated files. With a `main` file, they are linked into a program.
fn run_compilers(subject: &Subject, main: Option<&str>, runner: &ToolRunner) -> Checked<()> {
    let installation: Installation = find().ok_or_else(missing)?;
    let goal = if main.is_some() { "-o program" } else { "-c" };
    let main_file = main.unwrap_or_default();
    runner.write("g.gr", subject.text)?;
    if !is_ocaml(subject) {
        runner.build(&installation.tool, "-o g g.gr")?;
        let mut options = installation.cpp_options(main.is_some());
        options.extend(["-I".into(), subject.folder.into()]);
        let options: Vec<_> = options.iter().map(|option| option.as_os_str()).collect();
        return runner.build_with(
            "c++",
            &format!("-w -std=gnu++17 {goal} g.cc {main_file}"),
            &options,
        );
    }
    for (module, path) in MODULES.split(' ').zip(installation.ocaml_files()) {
        let text = std::fs::read(path).map_err(|_| missing())?;
        runner.write(module, text)?;
    }
    runner.build(&installation.tool, "-ocaml -o g g.gr")?;
    let lexer = subject.ocaml_lexer(runner)?;
    runner.build(
        "ocamlc",
        &format!("-w -a {goal} {MODULES} g.mli g.ml {lexer} {main_file}"),
    )
}
