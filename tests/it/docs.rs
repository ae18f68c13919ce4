//! Runs the commands and the grammars that the docs show.

use crate::support::*;

fn pages() -> Vec<(std::path::PathBuf, String)> {
    let docs = std::fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([project("README.md")]);
    paths
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

/// Each fenced block's language and text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
}

fn shell(folder: &Folder, line: &str) -> Output {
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
        .flat_map(|page| blocks(&page.1))
        .filter(|block| block.0 == "yrd")
        .map(|block| block.1)
        .collect();
    assert!(shown.len() >= 9);
    for grammar in shown {
        let folder = Folder::with(grammar);
        folder.yard("-o g.rs g.yrd").success();
        folder
            .tool("rustc --edition 2021 -D warnings --crate-type lib --emit metadata g.rs")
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
                        .replace('`', "")
                        == anchor
            };
            assert!(
                anchor.is_empty() || String::from_utf8_lossy(&target).lines().any(is_it),
                "{link}"
            );
        }
    }
}

#[test]
#[ignore = "needs Bison, flex and LALRPOP"]
fn the_commands_run() {
    let folder = Folder::new();
    let mut count = 0;
    folder
        .write("calc.yrd", example("calculator/c.yrd"))
        .run("cp", ["-r", project("grammars").to_str().unwrap(), "."], "")
        .success();
    folder.write("gram.y", include_str!("../fixtures/tally.y"));
    for (_, page) in pages() {
        let lines = blocks(&page)
            .filter(|block| block.0 == "sh")
            .flat_map(|block| block.1.lines());
        for line in lines
            .map(|line| line.replace("cargo run --release --", "yard"))
            .filter(|line| !line.starts_with("cargo"))
        {
            shell(&folder, &line).success();
            count += 1;
        }
    }
    assert!(count >= 12, "{count}");
}

#[test]
#[ignore = "builds the library again, with the crates that it needs"]
fn the_tutorial_works_step_by_step() {
    let page = std::fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let folder = Folder::new();
    for (language, text) in blocks(&page) {
        match language {
            "toml" => {
                let dependencies = text.replace("\"../yard\"", &format!("{:?}", project("")));
                // With the crates of the `build_script` test, the two share one build of the
                // library.
                let dependencies = format!("[dependencies]\nlogos = \"0.16\"\n{dependencies}");
                folder.lock_versions().write(
                    "Cargo.toml",
                    format!("[package]\nname = \"tutorial\"\nedition = \"2021\"\n[workspace]\n{dependencies}"),
                );
            }
            "console" => {
                for (line, expected) in text
                    .split("$ ")
                    .skip(1)
                    .map(|step| step.split_once('\n').unwrap_or((step, "")))
                {
                    let output = shell(&folder, line).success();
                    assert!(
                        expected.split('…').all(|part| output.contains(part.trim())),
                        "{line}\n{output}"
                    );
                }
            }
            _ => {
                folder.write(
                    text.lines().next().unwrap().strip_prefix("// ").unwrap(),
                    text,
                );
            }
        }
    }
    assert!(folder.read("Cargo.lock").contains("name = \"tutorial\""));
}
