//! Builds a grammar with Bison, flex and a C or C++ compiler.

use super::{confine, Spelling};
use crate::backends::shared::tools::harness::{
    Against, Driver, Harness, LexerSource, Program, Quirks, Subject, NOT_BUILT,
};
use crate::backends::shared::tools::runner::{Tool, ToolRunner};
use crate::backends::Target;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::Language;
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};

pub const HARNESS: Harness = Harness {
    tools: &[
        Tool {
            program: "bison",
            source: "install Bison 3.8 or later: `apt install bison` or `brew install bison`",
        },
        Tool {
            program: "flex",
            source: "install flex: `apt install flex` or `brew install flex`",
        },
        Tool {
            program: "cc",
            source: "install a C compiler: `apt install gcc`",
        },
        Tool {
            program: "c++",
            source: "install a C++ compiler: `apt install g++`",
        },
    ],
    build,
    compile,
    lexer: |_| LexerSource::Target(Target::Flex, "flex"),
    against: Against::Interpreted {
        token_names: |vocabulary| vocabulary.identifiers(&mut Names::default()),
        run: super::report::run,
    },
    quirks: Quirks {
        replaces_source: |grammar| grammar.bison.is_some(),
        keeps_scanner_code: |grammar| grammar.lexing.flex.is_some(),
        shares_entry_function: true,
        actions_free_texts: true,
        ..Quirks::NONE
    },
};

/// Writes the C files, and gives their names.
fn generate(subject: &Subject, runner: &ToolRunner) -> Checked<&'static str> {
    if let Some(danger) = confine::danger_in_skeleton(subject.text) {
        let error = Diagnostic::error(format!(
            "Bison's skeleton is not run on this file: {danger}"
        ));
        return Err(error.code(NOT_BUILT).into());
    }
    runner.write("g.y", confine::for_skeleton(subject.text))?;
    runner.build("bison", "--header=g.tab.h -o g.c g.y")?;
    let Some(scanner) = subject.scanner else {
        return Ok("g.c");
    };
    let included = scanner
        .lines()
        .filter_map(|line| line.strip_prefix("#include \"")?.strip_suffix(".tab.h\""));
    for stem in included.filter(|stem| !stem.contains(['/', '\\'])) {
        runner.write(&format!("{stem}.tab.h"), runner.read("g.tab.h")?)?;
    }
    runner.write("g.l", confine::scanner_without_file_names(scanner))?;
    let option = if scanner.contains("`flex -Ca`") {
        "-Ca"
    } else {
        ""
    };
    let arguments = format!("{option} --header-file=yard_scanner.h -o yard_scanner.c g.l");
    runner.with_variable("M4", confine::restricted_m4(runner)?, || {
        runner.build("flex", &arguments)
    })?;
    Ok("g.c yard_scanner.c")
}

fn run_compiler(subject: &Subject, runner: &ToolRunner, arguments: &str) -> Checked<()> {
    let (compiler, options) = match subject.grammar.language {
        Language::Cpp => ("c++", "-std=gnu++17 -x c++"),
        _ => ("cc", ""),
    };
    runner.build_with(
        compiler,
        &format!("-w {options} {arguments}"),
        &["-I".as_ref(), subject.folder.as_ref()],
    )
}

/// Linking the two objects into one shows what both define.
fn compile(subject: &Subject, runner: &ToolRunner) -> Checked<()> {
    let files = generate(subject, runner)?;
    run_compiler(subject, runner, &format!("-r -nostdlib -o g.o {files}"))
}

fn build(subject: &Subject, runner: &ToolRunner) -> Checked<Program> {
    let text = subject.text;
    let parameters: Vec<&str> = text
        .lines()
        .filter_map(|line| line.strip_prefix("%parse-param {"))
        .collect();
    let result = match parameters[..] {
        [] => None,
        [only] if only.ends_with("*result}") => only.strip_suffix("*result}"),
        _ => return Err(Diagnostic::error("the parser takes parameters of its own").into()),
    };
    let cfg = Cfg::new(
        lower(subject.grammar.clone(), Pass::BNF)?,
        subject.vocabulary.clone(),
    )?;
    let spelling = Spelling::new(&cfg);
    let empty_text = match subject.grammar.language {
        Language::Cpp => "new std::string()",
        _ if subject
            .vocabulary
            .terminals
            .iter()
            .any(|token| token.is_external()) =>
        {
            "\"\""
        }
        _ => "strdup(\"\")",
    };
    let describe = |id| {
        let declaration = format!("%token <as_text> {}", spelling.identifiers[id]);
        (
            spelling.code(id),
            text.lines()
                .any(|line| line == declaration)
                .then(|| empty_text.to_owned()),
        )
    };
    let driver = Driver {
        tokens: subject.tokens(describe),
        reads_text: subject.scanner.is_some(),
        result: result.map(str::to_owned),
        checks_leaks: subject.is_probed,
        ..Driver::default()
    };
    driver.write(
        "yard_main.c",
        include_str!("../../templates/verify/bison.c.tera"),
        runner,
    )?;
    let arguments = format!("-o program {} yard_main.c -lm", generate(subject, runner)?);
    run_compiler(
        subject,
        runner,
        &format!("{} {arguments}", sanitizer(runner)?),
    )?;
    Ok(subject.program(runner, driver.reads_text))
}

/// The option for AddressSanitizer, if a program that is built with it runs here.
fn sanitizer(runner: &ToolRunner) -> Checked<&'static str> {
    const OPTION: &str = "-fsanitize=address";
    runner.write("trial.c", "int main(void) { return 0; }")?;
    let works = runner.succeeds("cc", &format!("{OPTION} -o trial trial.c"))
        && runner.succeeds(runner.path("trial"), "");
    Ok(if works { OPTION } else { "" })
}
