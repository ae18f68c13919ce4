//! The grammars in grammars/.

use crate::support::*;
use std::path::{Path, PathBuf};

fn files(folder: PathBuf) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    files.sort();
    files
}

/// Those that need no file from another project.
pub fn grammars() -> Vec<PathBuf> {
    let is_whole = |path: &PathBuf| {
        let folder = path.parent().unwrap();
        !folder.ends_with("antlr") && !folder.ends_with("postgresql")
    };
    all_grammars().into_iter().filter(is_whole).collect()
}

fn all_grammars() -> Vec<PathBuf> {
    let inside = |entry: PathBuf| {
        if entry.is_dir() {
            files(entry)
        } else {
            vec![entry]
        }
    };
    let found: Vec<PathBuf> = files(project("grammars"))
        .into_iter()
        .flat_map(inside)
        .filter(|file| file.is_file())
        .collect();
    assert!(found.len() >= 10);
    found
}

/// A folder with the example as `g.yrd`, beside the files that it may include.
pub fn copy_of(path: &Path) -> Folder {
    let folder = Folder::with(&std::fs::read_to_string(path).unwrap());
    for other in grammars()
        .into_iter()
        .filter(|other| other.parent() == path.parent())
    {
        std::fs::copy(&other, folder.path("").join(other.file_name().unwrap())).unwrap();
    }
    folder
}

#[test]
fn each_parses_its_inputs() {
    for path in grammars()
        .into_iter()
        .filter(|path| path.with_file_name("inputs").exists())
    {
        let parser = yard_gen::Grammar::load(&path).unwrap().parser().unwrap();
        for input in files(path.with_file_name("inputs")) {
            let text = std::fs::read_to_string(&input).unwrap();
            assert_eq!(parser.parse(&text).err(), None, "{}", input.display());
            assert!(
                parser.parse(&format!("{text} )")).is_err(),
                "{}",
                input.display()
            );
        }
    }
}

#[test]
fn yard_in_yard_parses_them_all() {
    let parser = yard_gen::Grammar::load(project("grammars/yard/yard.yrd"))
        .unwrap()
        .parser()
        .unwrap();
    for path in all_grammars() {
        assert_eq!(
            parser.parse(&std::fs::read_to_string(&path).unwrap()).err(),
            None,
            "{}",
            path.display()
        );
    }
}

#[test]
fn each_compiles_as_rust_and_comes_out_the_same_twice() {
    for path in grammars() {
        let folder = copy_of(&path);
        let text = std::fs::read_to_string(&path).unwrap();
        let has_foreign_predicate = text.contains("=>{") && !text.contains("%language rust");
        let rust = if has_foreign_predicate {
            "rust --no-actions"
        } else {
            "rust"
        };
        folder.yard(&format!("-gen {rust} -o g.rs g.yrd")).success();
        folder
            .rustc("--edition 2021 -D warnings --crate-type lib --emit metadata g.rs")
            .success();
        let is_for_rust_only = text.contains("  %expand ") || text.contains(" %not(");
        let targets = [
            rust,
            "html",
            "yard",
            "bison --no-actions",
            "elkhound --no-actions",
        ];
        for target in &targets[..if is_for_rust_only { 3 } else { 5 }] {
            let translate = || folder.yard(&format!("-gen {target} g.yrd")).success();
            assert!(translate() == translate(), "{target}");
        }
    }
}

#[test]
fn a_cobol_clause_comes_at_most_once() {
    let entry = |clauses: &str| format!("DATA DIVISION. LINKAGE SECTION. 01 X {clauses}.");
    let inputs = [
        entry("COMP PIC 9 VALUE 1"),
        entry("VALUE 1 PIC 9 COMP"),
        entry("PIC 9 COMP PIC 9"),
    ];
    let verdicts = answers(
        &example("cobol/data_division.yrd"),
        "--format verdict",
        &inputs.each_ref().map(String::as_str),
    );
    assert_eq!(verdicts, ["accept", "accept", "reject"]);
}
