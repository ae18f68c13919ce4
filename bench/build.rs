//! Builds every parser in peers/ with its own tool. `YARD` names the yard binary.

use std::path::{Path, PathBuf};
use std::process::Command;

fn run(command: &mut Command) {
    let status = command
        .status()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(status.success(), "{command:?} failed");
}

fn main() {
    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let yard = std::env::var("YARD").expect("YARD names the yard binary; run `cargo xtask bench`");
    println!("cargo:rerun-if-changed=peers\ncargo:rerun-if-changed={yard}\ncargo:rerun-if-changed=../grammars/json");
    println!(
        "cargo:rerun-if-env-changed=YARD\ncargo:rerun-if-env-changed=ELKHOUND\ncargo:rustc-check-cfg=cfg(elkhound)"
    );
    let with_attributes = [
        "expr_unchanged",
        "expr_depth",
        "expr_predicate",
        "expr_guarded",
    ];
    for name in [
        "json",
        "expr",
        "statements",
        "sum",
        "cubic",
        "script",
        "script_context",
    ]
    .into_iter()
    .chain(with_attributes)
    {
        run(Command::new(&yard)
            .arg(format!("peers/{name}.yrd"))
            .arg("-o")
            .arg(out.join(format!("yard_{name}.rs"))));
    }
    run(Command::new(&yard)
        .arg("../grammars/json/json.yrd")
        .arg("-o")
        .arg(out.join("yard_json_types.rs")));
    languages(&yard, &out);
    lalrpop(&out);
    bison(&out);
    let rustemo = rustemo_compiler::Settings::new()
        .parser_algo(rustemo_compiler::ParserAlgo::GLR)
        .builder_type(rustemo_compiler::BuilderType::Generic);
    let grammar = Path::new("peers/sum.rustemo")
        .canonicalize()
        .expect("the grammar exists");
    rustemo
        .force(true)
        .process_grammar(&grammar)
        .expect("rustemo takes the grammar");
    if let Some(named) = std::env::var_os("ELKHOUND") {
        elkhound(Path::new(&named), &out);
    }
}

fn languages(yard: &str, out: &Path) {
    for name in ["java", "c"] {
        run(Command::new(yard)
            .arg(format!("std:{name}"))
            .args(["--no-ast", "-o"])
            .arg(out.join(format!("yard_{name}.rs"))));
    }
    let java = std::fs::read_to_string(out.join("yard_java.rs")).expect("yard has written it");
    let hook = |line: &str| {
        let (rule, rest) = line
            .trim()
            .strip_prefix("fn enter_")?
            .split_once("(&mut self, view: ")?;
        Some(format!("enter_{rule} {} ", rest.split('<').next()?))
    };
    let hooks: String = java.lines().filter_map(hook).collect();
    assert!(!hooks.is_empty(), "the visitor has methods");
    std::fs::write(out.join("java_hooks.rs"), format!("hooks! {{ {hooks}}}"))
        .expect("OUT_DIR is writable");
}

fn lalrpop(out: &Path) {
    for name in ["json", "expr"] {
        let grammar =
            std::fs::read_to_string(format!("peers/{name}.lalrpop")).expect("the grammar exists");
        for (mode, attribute) in [
            ("tables", "#[table_driven]"),
            ("ascent", "#[recursive_ascent]"),
        ] {
            let path = out.join(format!("{name}_{mode}.lalrpop"));
            std::fs::write(
                &path,
                grammar.replace("grammar;", &format!("{attribute}\ngrammar;")),
            )
            .expect("OUT_DIR is writable");
            run(Command::new("lalrpop").arg("--force").arg(&path));
        }
    }
}

/// Each variant gets a copy of the parser under its own prefix, so that gcc can inline its scanner.
fn bison(out: &Path) {
    run(Command::new("flex")
        .arg("-Cf")
        .arg("-8")
        .arg("-o")
        .arg(out.join("json_scanner.h"))
        .arg("peers/json.l"));
    for (grammar, prefix, skeleton) in [
        ("json", "json_lalr", "yacc.c"),
        ("json", "json_glr", "glr.c"),
        ("json", "json_text", "yacc.c"),
        ("expr", "expr_lalr", "yacc.c"),
        ("expr", "expr_glr", "glr.c"),
        ("statements", "statements_glr", "glr.c"),
    ] {
        let source = out.join(format!("{prefix}.c"));
        run(Command::new("bison")
            .args(["-S", skeleton, "-p", prefix, "-o"])
            .arg(&source)
            .arg(format!("peers/{grammar}.y")));
        let mut build = cc::Build::new();
        build
            .file(source)
            .include("peers")
            .include(out)
            .define("ENTRY", prefix)
            .opt_level(3)
            .warnings(false);
        if prefix.ends_with("text") {
            build.define("FROM_TEXT", None);
        }
        build.compile(prefix);
    }
}

fn elkhound(named: &Path, out: &Path) {
    let build = named
        .ancestors()
        .find(|folder| folder.join("CMakeCache.txt").exists())
        .expect("ELKHOUND is in a CMake build folder");
    let cache =
        std::fs::read_to_string(build.join("CMakeCache.txt")).expect("the cache is readable");
    // CMake optimises nothing unless it is told to, and the parser's loop is in the library.
    assert!(
        cache.contains("CMAKE_BUILD_TYPE:STRING=Release"),
        "configure Elkhound with -DCMAKE_BUILD_TYPE=Release, or the race is not fair"
    );
    let source = Path::new(
        cache
            .lines()
            .find_map(|line| line.strip_prefix("CMAKE_HOME_DIRECTORY:INTERNAL="))
            .expect("the cache names the source"),
    );
    let mut compiler = cc::Build::new();
    for name in ["json", "sum"] {
        let stem = out.join(format!("elkhound_{name}"));
        run(Command::new(build.join("elkhound/elkhound"))
            .arg("-o")
            .arg(&stem)
            .arg(format!("peers/{name}.gr")));
        compiler.file(stem.with_extension("cc"));
    }
    let headers = [
        source.join("elkhound"),
        source.join("smbase"),
        source.join("ast"),
        out.to_owned(),
    ];
    compiler
        .cpp(true)
        .file("peers/elkhound.cc")
        .includes(headers)
        .define("NDEBUG", None)
        .opt_level(3)
        .warnings(false)
        .cargo_warnings(false)
        .compile("elkhound_peers");
    for library in ["elkhound", "smbase"] {
        println!(
            "cargo:rustc-link-search={}\ncargo:rustc-link-lib=static={library}",
            build.join(library).display()
        );
    }
    println!("cargo:rustc-cfg=elkhound");
}
