//! Builds a grammar with Elkhound and its runtime for OCaml or C++.

use super::installation::{find, Installation, MODULES};
use crate::backends::shared::tools::harness::{
    Against, Driver, Harness, LexerSource, Program, Subject, Tool, OCAMLC, OCAMLLEX,
};
use crate::backends::shared::tools::runner::ToolRunner;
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
    compile: |subject, shop| run_compilers(subject, None, shop),
    lexer: |language| {
        if language.is_c() {
            LexerSource::Missing
        } else {
            OCAMLLEX
        }
    },
    against: Against::Refused,
};

fn missing() -> Diagnostic {
    let help =
        "build WeiDUorg/elkhound from GitHub with CMake, and set `ELKHOUND` to the build folder";
    Diagnostic::error("cannot find Elkhound and its runtime").help(help)
}

fn is_ocaml(subject: &Subject) -> bool {
    subject.text.contains("// Build with `elkhound -ocaml`.")
}

fn build(subject: &Subject, shop: &ToolRunner) -> Checked<Program> {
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
    driver.write(main, template, shop)?;
    run_compilers(subject, Some(main), shop)?;
    Ok(subject.program(shop, driver.reads_text))
}

/// With a `main` file, they make a program.
fn run_compilers(subject: &Subject, main: Option<&str>, shop: &ToolRunner) -> Checked<()> {
    let installation: Installation = find().ok_or_else(missing)?;
    let goal = if main.is_some() { "-o program" } else { "-c" };
    let main_file = main.unwrap_or_default();
    shop.write("g.gr", subject.text)?;
    if !is_ocaml(subject) {
        shop.build(&installation.tool, "-o g g.gr")?;
        let mut options = installation.cpp_options(main.is_some());
        options.extend(["-I".into(), subject.folder.into()]);
        let options: Vec<_> = options.iter().map(|option| option.as_os_str()).collect();
        return shop.build_with(
            "c++",
            &format!("-w -std=gnu++17 {goal} g.cc {main_file}"),
            &options,
        );
    }
    for (module, path) in MODULES.split(' ').zip(installation.ocaml_files()) {
        let text = std::fs::read(path).map_err(|_| missing())?;
        shop.write(module, text)?;
    }
    shop.build(&installation.tool, "-ocaml -o g g.gr")?;
    let lexer = subject.ocaml_lexer(shop)?;
    shop.build(
        "ocamlc",
        &format!("-w -a {goal} {MODULES} g.mli g.ml {lexer} {main_file}"),
    )
}
