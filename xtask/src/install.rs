//! Installs yard as a user would, and runs it where there is no checkout.

use crate::tools::{cargo, files, root, run};
use anyhow::{ensure, Context, Result};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

const GRAMMAR: &str = "%token N /[0-9]+/ ; %skip / / ; sum : N ( \"+\" N )* ;";

/// The values of `--gen`, as the help lists them.
fn target_names(help: &str) -> Option<impl Iterator<Item = &str>> {
    let (_, option) = help.split_once("--gen <TARGET>")?;
    let (_, values) = option.split_once("values:")?;
    let (values, _) = values.split_once(']')?;
    Some(values.split(',').map(str::trim))
}

/// The names that the error for an unknown one lists.
fn shipped_grammars(yard: &Path) -> Result<Vec<String>> {
    let output = Command::new(yard).args(["check", "std:"]).output()?;
    let said = String::from_utf8_lossy(&output.stderr);
    let (_, list) = said
        .split_once("it has ")
        .context("no grammars are listed")?;
    Ok(list.trim().split(", ").map(str::to_owned).collect())
}

/// Starts the language server, and ends it.
fn try_server(yard: &Path, folder: &Path) -> Result<()> {
    let messages = [
        r#""id": 1, "method": "initialize", "params": {"capabilities": {}}"#,
        r#""method": "initialized", "params": {}"#,
        r#""id": 2, "method": "shutdown""#,
        r#""method": "exit""#,
    ];
    let framed = messages.map(|fields| {
        let body = format!(r#"{{"jsonrpc": "2.0", {fields}}}"#);
        format!("Content-Length: {}\r\n\r\n{body}", body.len())
    });
    let requests = folder.join("requests");
    std::fs::write(&requests, framed.concat())?;
    let mut command = Command::new(yard);
    command.arg("lsp").stdin(std::fs::File::open(requests)?);
    let output = command.current_dir(folder).output()?;
    let answers = String::from_utf8_lossy(&output.stdout);
    ensure!(
        output.status.success() && answers.contains("hoverProvider"),
        "yard lsp: {answers}"
    );
    Ok(())
}

fn try_out(prefix: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("g.yrd"), GRAMMAR)?;
    std::fs::write(folder.path().join("input"), "1 + 2")?;
    let help = Command::new(prefix.join("bin/yard")).arg("-h").output()?;
    let help = String::from_utf8_lossy(&help.stdout);
    let targets = target_names(&help).context("the help lists no targets")?;
    let targets = targets.map(|target| format!("-gen {target} g.yrd"));
    let commands = [
        "check g.yrd",
        "parse g.yrd input",
        "parse g.yrd input --preprocess c",
        "sample g.yrd",
        "expand g.yrd input",
        "verify g.yrd -n 5",
        "completions bash",
        "manual",
        "test g.yrd input",
    ];
    // The installed binary has to hold all that it ships, and to read every format.
    let shipped = shipped_grammars(&prefix.join("bin/yard"))?;
    let (dialects, shipped): (Vec<String>, Vec<String>) = shipped
        .into_iter()
        .partition(|name| name.starts_with("std:antlr/"));
    ensure!(!dialects.is_empty(), "no dialect for ANTLR is shipped");
    // Their bases are not shipped, so each can only ask for its own.
    for name in dialects {
        let mut command = Command::new(prefix.join("bin/yard"));
        let output = command
            .args(["check", &name])
            .current_dir(folder.path())
            .output()?;
        let said = String::from_utf8_lossy(&output.stderr);
        ensure!(
            said.contains(".g4") && said.contains("-I"),
            "yard check {name}: {said}"
        );
    }
    try_server(&prefix.join("bin/yard"), folder.path())?;
    let mut fixtures = Vec::new();
    for path in files(&root(), "tests/fixtures/formats/*")
        .into_iter()
        .chain(files(&root(), "tests/fixtures/*"))
    {
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        if path.is_file() {
            std::fs::copy(&path, folder.path().join(&name))?;
        }
        let extension = path.extension().unwrap_or_default();
        if [
            "y", "mly", "yrl", "g4", "lalrpop", "gr", "ebnf", "bnf", "abnf",
        ]
        .iter()
        .any(|own| extension == *own)
        {
            fixtures.push(name);
        }
    }
    let grammars = shipped
        .into_iter()
        .chain(fixtures)
        .map(|name| format!("-gen html {name}"));
    run(Command::new(prefix.join("bin/yard"))
        .args(["fmt", "g.yrd"])
        .current_dir(folder.path()))?;
    for line in targets.chain(commands.map(str::to_owned)).chain(grammars) {
        let output = Command::new(prefix.join("bin/yard"))
            .args(line.split(' '))
            .current_dir(folder.path())
            .output()?;
        ensure!(
            output.status.success() && !output.stdout.is_empty(),
            "yard {line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
    Ok(())
}

/// Builds and runs a program whose parser uses the runtime's package.
fn try_runtime(prefix: &Path, runtime: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let manifest = format!(
        r#"package = {{ name = "sum", edition = "2024" }}
        bin = [{{ name = "sum", path = "main.rs" }}]
        dependencies = {{ yard-runtime = {{ path = {runtime:?} }} }}"#
    );
    let main = r#"mod g;
        fn main() {
            let tree: yard_runtime::Tree = g::SumParser::new().tree("1 + 2").unwrap();
            assert_eq!(tree.root().children().len(), 3);
        }"#;
    for (name, text) in [
        ("Cargo.toml", &*manifest),
        ("main.rs", main),
        ("g.yrd", GRAMMAR),
    ] {
        std::fs::write(folder.path().join(name), text)?;
    }
    run(Command::new(prefix.join("bin/yard"))
        .args(["g.yrd", "--runtime", "crate", "-o", "g.rs"])
        .current_dir(folder.path()))?;
    run(cargo("run --quiet").current_dir(folder.path()))
}

/// Makes the packages of `yard-runtime` and `yard-gen`, and gives the folders that they unpack to.
fn unpack_packages(folder: &Path) -> Result<[PathBuf; 2]> {
    let arguments = "package -p yard-runtime -p yard-gen --no-verify --allow-dirty --target-dir";
    run(cargo(arguments).arg(folder))?;
    let unpack = |name: &str| -> Result<PathBuf> {
        let archive = files(folder, &format!("package/{name}-*.crate")).pop();
        let archive = archive.with_context(|| format!("{name} has no archive"))?;
        run(Command::new("tar")
            .arg("-xzf")
            .arg(&archive)
            .current_dir(folder))?;
        let unpacked = folder.join(archive.file_stem().unwrap_or_default());
        for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
            ensure!(unpacked.join(file).is_file(), "{name} lacks {file}");
        }
        Ok(unpacked)
    };
    Ok([unpack("yard-runtime")?, unpack("yard-gen")?])
}

/// Git installs the last commit.
pub fn check() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let install = |source: &[&OsStr], prefix: &Path| {
        let mut command = cargo("install --debug --locked --target-dir");
        run(command
            .arg(scratch.path().join("target"))
            .arg("--root")
            .arg(prefix)
            .args(source)
            .current_dir(scratch.path()))
    };
    let packages = scratch.path().join("packages");
    let [runtime, generator] = unpack_packages(&packages)?;
    let prefixes = ["from-packages", "from-git"].map(|name| scratch.path().join(name));
    // The runtime's package stands in for the one that a registry would serve.
    let patch = format!("patch.crates-io.yard-runtime.path={runtime:?}");
    let patch = ["--config", &patch];
    // The lock file of the package names the registry's copy, and keeps all other versions.
    run(cargo("update --quiet -p yard-runtime")
        .args(patch)
        .current_dir(&generator))?;
    let source = [patch[0], patch[1], "--path"].map(OsStr::new);
    install(&[&source[..], &[generator.as_ref()]].concat(), &prefixes[0])?;
    try_runtime(&prefixes[0], &runtime)?;
    std::fs::remove_dir_all(packages)?;
    install(
        &[
            "--git".as_ref(),
            format!("file://{}", root().display()).as_ref(),
            "yard-gen".as_ref(),
        ],
        &prefixes[1],
    )?;
    for prefix in prefixes.iter() {
        try_out(prefix)?;
    }
    println!("Both installations run every target and command, and read every format.");
    Ok(())
}
