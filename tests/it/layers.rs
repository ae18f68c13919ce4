//! The code's own structure.

use crate::support::project;
use std::collections::BTreeMap;
use std::path::Path;

fn code(path: &Path) -> String {
    match path.is_dir() {
        true => std::fs::read_dir(path)
            .unwrap()
            .map(|entry| code(&entry.unwrap().path()))
            .collect(),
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

/// These folders only gather modules, which stand at different heights.
const GROUPS: [&str; 1] = ["automata"];

/// The paths that begin with `crate::`, each to its second name. Those in braces count too.
fn named(code: &str) -> Vec<(String, String)> {
    let word = |text: &str| -> String {
        text.trim_start()
            .chars()
            .take_while(|&c| c.is_alphanumeric() || c == '_')
            .collect()
    };
    let heads = |text: &str| -> Vec<String> {
        match text.strip_prefix('{') {
            Some(list) => list
                .split('}')
                .next()
                .unwrap()
                .split(',')
                .map(word)
                .collect(),
            None => vec![word(text)],
        }
    };
    let mut paths = Vec::new();
    for rest in code.split("crate::").skip(1) {
        for first in heads(rest).into_iter().filter(|first| !first.is_empty()) {
            let seconds = rest
                .strip_prefix(&format!("{first}::"))
                .map_or(vec![String::new()], heads);
            paths.extend(seconds.into_iter().map(|second| (first.clone(), second)));
        }
    }
    paths
}

fn modules_in(folder: &str) -> BTreeMap<String, String> {
    let paths = std::fs::read_dir(project(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .map(|path| {
            (
                path.file_stem().unwrap().to_str().unwrap().to_owned(),
                code(&path),
            )
        })
        .collect()
}

#[test]
fn no_module_depends_on_itself_through_others() {
    let mut modules = modules_in("src");
    modules.insert("backends".to_owned(), code(&project("backends")));
    for group in GROUPS {
        modules.remove(group);
        for (name, code) in modules_in(&format!("src/{group}")) {
            modules.insert(format!("{group}::{name}"), code);
        }
    }
    let root = modules.remove("lib").unwrap();
    let home = |(first, second): (String, String)| {
        let mut exports = root
            .lines()
            .filter_map(|line| line.strip_prefix("pub use "));
        let exporter = exports.find(|line| {
            line.split([' ', '{', '}', ',', ';', ':'])
                .any(|word| word == first)
        });
        if GROUPS.contains(&first.as_str()) {
            return format!("{first}::{second}");
        }
        exporter.map_or(first, |line| line.split("::").next().unwrap().to_owned())
    };
    let mut uses: BTreeMap<&String, Vec<String>> = modules
        .iter()
        .map(|(name, code)| {
            (
                name,
                named(code)
                    .into_iter()
                    .map(home)
                    .filter(|other| other != name)
                    .collect(),
            )
        })
        .collect();
    assert!(
        uses[&"cli".to_owned()].contains(&"api".to_owned())
            && uses[&"runtime".to_owned()].is_empty()
    );
    while let Some(&lowest) = uses
        .keys()
        .find(|name| uses[**name].iter().all(|other| !uses.contains_key(other)))
    {
        uses.remove(lowest);
    }
    assert!(uses.is_empty(), "{:?}", uses.keys());
}

#[test]
fn no_backend_imports_another() {
    let mut backends = modules_in("backends");
    backends.remove("mod");
    assert!(named(&backends["rust"]).contains(&("backends".to_owned(), "shared".to_owned())));
    for (name, code) in &backends {
        for other in backends
            .keys()
            .filter(|&other| other != name && other != "shared")
        {
            let is_named = named(code).contains(&("backends".to_owned(), other.clone()));
            let is_sibling = name != "shared" && code.contains(&format!("super::{other}::"));
            assert!(!is_named && !is_sibling, "{name} imports {other}");
        }
    }
}
