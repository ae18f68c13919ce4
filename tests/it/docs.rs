//! Runs the commands and the grammars that the docs show.

use crate::support::*;

pub fn pages() -> Vec<(std::path::PathBuf, String)> {
    let docs = ["docs", "docs/guides"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(project(folder)).unwrap())
        .map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([project("README.md")]);
    paths
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

/// Each fenced block's language and text.
pub fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
}

pub fn shell(folder: &Folder, line: &str) -> Output {
    let programs = std::path::Path::new(env!("CARGO_BIN_EXE_yard"))
        .parent()
        .unwrap();
    folder.run(
        "sh",
        [
            "-c",
            &format!("PATH=\"$0:$PATH\"; exec 2>&1; {line}"),
            programs.to_str().unwrap(),
        ],
        "",
    )
}

#[test]
fn the_grammars_compile() {
    let pages = pages();
    let shown: Vec<&str> = pages
        .iter()
        .filter(|page| !page.0.parent().unwrap().ends_with("guides"))
        .flat_map(|page| blocks(&page.1))
        .filter(|block| block.0 == "yrd")
        .map(|block| block.1)
        .collect();
    assert!(shown.len() >= 9);
    for grammar in shown {
        let folder = Folder::with(grammar);
        folder.yard("-o g.rs g.yrd").success();
        folder
            .rustc("--edition 2021 -D warnings --crate-type lib --emit metadata g.rs")
            .success();
    }
}

#[test]
fn every_link_leads_somewhere() {
    for (path, page) in pages() {
        for link in page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
        {
            if link.starts_with("https://") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            if !file.is_empty() && path.with_file_name(file).is_dir() {
                continue;
            }
            let target = std::fs::read(if file.is_empty() {
                path.clone()
            } else {
                path.parent().unwrap().join(file)
            })
            .expect(link);
            let is_it = |line: &str| {
                line.starts_with('#')
                    && line
                        .trim_start_matches(['#', ' '])
                        .to_lowercase()
                        .replace(' ', "-")
                        .replace(['`', '.'], "")
                        == anchor
            };
            assert!(
                anchor.is_empty() || String::from_utf8_lossy(&target).lines().any(is_it),
                "{link}"
            );
        }
    }
}

/// A folder with the files that commands in `sh` blocks name. Those of other projects have stand-ins.
fn files_for_commands() -> Folder {
    let folder = Folder::new();
    let migrated = |name: &str| std::fs::read(project("examples/migrate").join(name)).unwrap();
    folder
        .write("calc.yrd", example("calculator/c.yrd"))
        .write("gram.y", migrated("span.y"))
        .write("scan.l", migrated("span.l"))
        .write("input", "1h 30m")
        .write("go.ebnf", include_str!("../fixtures/formats/wirth.ebnf"))
        .write(
            "rfc3986.txt",
            "Request for Comments: 3986\n\nA stand-in.\n\n   URI = 1*ALPHA \":\" *VCHAR\n",
        )
        .write("uri.txt", "a:b")
        .write(
            "kernel/fork.c",
            "#ifdef CONFIG_A\nWORD a;\n#endif\nint b;\n",
        )
        .write(
            "compile_commands.json",
            r#"[{"file": "kernel/fork.c", "command": "gcc -DWORD=int -c kernel/fork.c"}]"#,
        )
        .run("cp", ["-r", project("grammars").to_str().unwrap(), "."], "")
        .success();
    folder
}

#[test]
#[ignore = "needs Bison, flex and LALRPOP"]
fn the_commands_run() {
    let mut count = 0;
    for (_, page) in pages() {
        let folder = files_for_commands();
        let lines = blocks(&page)
            .filter(|block| block.0 == "sh")
            .flat_map(|block| block.1.lines());
        // xtask has the test of its own lines.
        for line in lines.filter(|line| !line.starts_with("cargo xtask")) {
            shell(&folder, &line.replace("cargo run --release --", "yard")).success();
            count += 1;
        }
    }
    assert!(count >= 24, "{count}");
}

/// The folder in which a page's `console` blocks run: the first in examples/ that it names.
fn example_of(page: &str) -> Option<&str> {
    let name = page.split_once("[`examples/")?.1;
    name.split('`').next()
}

/// Runs each `$` line. The lines after it are its output, in which `…` stands for any text.
fn run_console(folder: &Folder, block: &str) {
    let block = format!("\n{block}");
    for step in block.split("\n$ ").skip(1) {
        let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
        let output = shell(folder, line);
        assert!(
            output.status == 0 || output.status == 1 && !expected.is_empty(),
            "{line}\n{output:?}"
        );
        let mut rest = &*output.stdout;
        for part in expected.split('…').map(str::trim) {
            let found = rest.split_once(part);
            rest = found
                .unwrap_or_else(|| panic!("{line}\nlacks\n{part}\nin\n{}", output.stdout))
                .1;
        }
        assert!(
            expected.contains('…') || output.stdout.trim() == expected.trim(),
            "{line}\n{}",
            output.stdout
        );
    }
}

/// With the crates of the `build_script` test, all share one build of the library.
fn write_manifest(folder: &Folder, name: &str, tables: &str) {
    let this = format!("{:?}", project(""));
    let tables = tables
        .replace("\"../yard\"", &this)
        .replace("\"../..\"", &this);
    let manifest =
        format!("[package]\nname = \"{name}\"\nedition = \"2021\"\n[workspace]\n{tables}");
    let (before, after) = manifest
        .split_once("[dependencies]")
        .unwrap_or((&manifest, ""));
    let manifest = format!("{before}\n[dependencies]\n{LOGOS}{after}");
    folder.lock_versions().write("Cargo.toml", manifest);
}

#[test]
#[ignore = "builds the library again, with the crates that it needs"]
fn the_tutorial_works_step_by_step() {
    let page = std::fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let folder = Folder::new();
    for (language, text) in blocks(&page) {
        match language {
            "toml" => write_manifest(&folder, "tutorial", text),
            "console" => run_console(&folder, text),
            _ => {
                let name = text.lines().next().unwrap().strip_prefix("// ").unwrap();
                folder.write(name, text);
            }
        }
    }
    assert!(folder.read("Cargo.lock").contains("name = \"tutorial\""));
}

#[test]
#[ignore = "needs Bison and flex, and builds the library again"]
fn the_guides_work_and_quote_their_examples_truly() {
    let mut count = 0;
    for (path, page) in pages() {
        let Some(name) = example_of(&page) else {
            continue;
        };
        let folder = Folder::new();
        let example = project("examples").join(name);
        let copy = format!(
            "tar -C '{}' --exclude target -c . | tar -x",
            example.display()
        );
        shell(&folder, &copy).success();
        let files = shell(&folder, "find . -type f -exec cat {} +").success();
        if let Ok(manifest) = std::fs::read_to_string(example.join("Cargo.toml")) {
            write_manifest(
                &folder,
                &format!("guide-{name}"),
                manifest.split_once("[workspace]").unwrap().1,
            );
        }
        let is_guide = path.parent().unwrap().ends_with("guides");
        for (language, text) in blocks(&page) {
            match language {
                "console" => run_console(&folder, text),
                _ => assert!(
                    !is_guide || files.contains(text),
                    "{}\n{text}",
                    path.display()
                ),
            }
        }
        count += 1;
    }
    assert!(count >= 7, "{count}");
}
