//! Builds a module with OCaml and Ostap.

use crate::backends::shared::code::ocaml::{entry_name, ostap_methods, string};
use crate::backends::shared::tools::harness::{
    Against, Driver, Harness, Program, Quirks, Subject, OCAMLLEX,
};
use crate::backends::shared::tools::runner::{Tool, ToolRunner};
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::TerminalId;

pub const HARNESS: Harness = Harness {
    tools: &[Tool {
        program: "ocamlfind",
        source: "install findlib and Ostap: `apt install ocaml-findlib`, and build Kakadu/ostap from GitHub",
    }],
    build,
    compile: |subject, runner| run_compiler(subject, "-c", "", runner), lexer: |_| OCAMLLEX,
    against: Against::Refused,
    quirks: Quirks::NONE,
};

fn build(subject: &Subject, runner: &ToolRunner) -> Checked<Program> {
    let methods = ostap_methods(subject.vocabulary);
    let describe = |id: TerminalId| match &methods[id] {
        Some(method) => (method.clone(), None),
        None => (
            String::new(),
            subject.vocabulary.terminals[id].fixed_text().map(string),
        ),
    };
    let driver = Driver {
        entry: entry_name(&subject.grammar.start_name().text),
        tokens: subject.tokens(describe),
        reads_text: subject.scanner.is_some(),
        ..Driver::default()
    };
    driver.write(
        "yard_main.ml",
        include_str!("../../templates/verify/ostap.ml.tera"),
        runner,
    )?;
    run_compiler(subject, "-linkpkg -o program", "yard_main.ml", runner)?;
    Ok(subject.program(runner, driver.reads_text))
}

fn run_compiler(subject: &Subject, options: &str, main: &str, runner: &ToolRunner) -> Checked<()> {
    runner.write("g.ml", subject.text)?;
    let lexer = subject.ocaml_lexer(runner)?;
    runner.build(
        "ocamlfind",
        &format!("ocamlc -package ostap -w -a {options} g.ml {lexer} {main}"),
    )
}
