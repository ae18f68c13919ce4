//! The code's own structure.

use crate::support::project;
use std::collections::BTreeMap;
use std::path::Path;

fn code(path: &Path) -> String {
    match path.is_dir() {
        true => std::fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect(),
        false => {
            let text = std::fs::read_to_string(path).unwrap();
            text.split("#[cfg(test)]")
                .next()
                .unwrap()
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"))
                .collect::<Vec<_>>()
                .join("\n")
        }
    }
}

/// The names right after `crate::`, also those in braces.
fn named(code: &str) -> Vec<&str> {
    let first_word = |text| str::split(text, |c: char| !c.is_alphanumeric() && c != '_').find(|word| !word.is_empty());
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(first_word).collect()
}

#[test]
fn no_module_depends_on_itself_through_others() {
    let entries =
        std::fs::read_dir(project("src")).unwrap().map(|entry| entry.unwrap().path()).chain([project("backends")]);
    let mut modules: BTreeMap<String, String> =
        entries.map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path))).collect();
    let root = modules.remove("lib").unwrap();
    let home = |name: &str| {
        let exporter = root
            .lines()
            .filter_map(|line| line.strip_prefix("pub use "))
            .find(|line| line.split([' ', '{', '}', ',', ';', ':']).any(|word| word == name));
        exporter.map_or(name, |line| line.split("::").next().unwrap()).to_owned()
    };
    let mut uses: BTreeMap<&String, Vec<String>> = modules
        .iter()
        .map(|(name, code)| (name, named(code).into_iter().map(home).filter(|other| other != name).collect()))
        .collect();
    assert!(uses[&"cli".to_owned()].contains(&"api".to_owned()) && uses[&"runtime".to_owned()].is_empty());
    while let Some(&lowest) = uses.keys().find(|name| uses[**name].iter().all(|other| !uses.contains_key(other))) {
        uses.remove(lowest);
    }
    assert!(uses.is_empty(), "{:?}", uses.keys());
}
