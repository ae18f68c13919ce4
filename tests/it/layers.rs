//! The code's own structure: which modules may import which.

use crate::support::project;
use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;
use syn::visit::{self, Visit};

/// The path of a module or an item from the root of its crate. The runtime's paths start with
/// `runtime`.
type Name = Vec<String>;

/// This folder only gathers modules, which stand at different heights among those of `src`.
const GROUP: &str = "automata";

/// The folders whose modules may import each other. In each, the modules are the parts of one machine
/// and call back into it.
const MUTUALLY_RECURSIVE: [&str; 4] =
    ["preprocess", "runtime", "runtime::lexer", "runtime::macros"];

/// Collects the paths that one file names, outside its unit tests.
#[derive(Default)]
struct Paths(Vec<Name>);

impl Paths {
    fn add_tree(&mut self, prefix: &[String], tree: &syn::UseTree) {
        let longer = |word: &syn::Ident| [prefix, &[word.to_string()]].concat();
        match tree {
            syn::UseTree::Path(path) => self.add_tree(&longer(&path.ident), &path.tree),
            syn::UseTree::Name(name) => self.0.push(longer(&name.ident)),
            syn::UseTree::Rename(name) => self.0.push(longer(&name.ident)),
            syn::UseTree::Glob(_) => self.0.push(prefix.to_vec()),
            syn::UseTree::Group(group) => {
                group
                    .items
                    .iter()
                    .for_each(|each| self.add_tree(prefix, each));
            }
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, import: &syn::ItemUse) {
        self.add_tree(&[], &import.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.0.push(
            path.segments
                .iter()
                .map(|each| each.ident.to_string())
                .collect(),
        );
        visit::visit_path(self, path);
    }

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if module.ident != "tests" {
            visit::visit_item_mod(self, module);
        }
    }
}

/// Adds the paths that each file under `path` names, by the file's module.
fn read(path: &Path, mut module: Name, all: &mut BTreeMap<Name, Vec<Name>>) {
    if path.is_dir() {
        for entry in std::fs::read_dir(path).unwrap() {
            let path = entry.unwrap().path();
            let stem = path.file_stem().unwrap().to_str().unwrap().to_owned();
            read(&path, [&module[..], &[stem]].concat(), all);
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        module.pop_if(|last| last == "mod" || last == "lib");
        let mut paths = Paths::default();
        paths.visit_file(&syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap());
        all.insert(module, paths.0);
    }
}

/// A path that `module` writes, from the root of the crate. `None` if it starts with neither `crate`
/// nor `super`.
fn absolute(module: &[String], path: &[String]) -> Option<Name> {
    let ups = path.iter().take_while(|word| *word == "super").count();
    match path.first()?.as_str() {
        "crate" if module.first().is_some_and(|first| first == "runtime") => {
            Some([&module[..1], &path[1..]].concat())
        }
        "crate" => Some(path[1..].to_vec()),
        "super" => Some([&module[..module.len().checked_sub(ups)?], &path[ups..]].concat()),
        _ => None,
    }
}

/// For each module, the items of other modules that it names.
static IMPORTS: LazyLock<BTreeMap<Name, Vec<Name>>> = LazyLock::new(|| {
    let mut all = BTreeMap::new();
    read(&project("src"), Vec::new(), &mut all);
    read(&project("backends"), vec!["backends".to_owned()], &mut all);
    // `crate::Grammar` stands for `crate::api::Grammar`, which lib.rs exports.
    let exports = all.remove(&Name::new()).unwrap();
    let at_home = |path: Name| {
        let is_exported = |export: &&Name| export.len() > 1 && export.last() == path.first();
        exports.iter().find(is_exported).cloned().unwrap_or(path)
    };
    for (module, paths) in &mut all {
        let named = paths.iter().filter_map(|path| absolute(module, path));
        *paths = named.map(at_home).collect();
    }
    all
});

/// If `target` lies in a sibling of `module` or of one of its ancestors, returns the two siblings. A
/// module and its own children may import each other freely.
fn siblings<'a>(module: &'a [String], target: &'a [String]) -> Option<[&'a [String]; 2]> {
    let shared = module
        .iter()
        .zip(target)
        .take_while(|(a, b)| a == b)
        .count();
    let side = |path: &'a [String]| {
        let is_group = shared == 0 && path.first()? == GROUP;
        path.get(..shared + 1 + usize::from(is_group))
    };
    let (from, to) = (side(module)?, side(target)?);
    IMPORTS.contains_key(to).then_some([from, to])
}

/// The sets of sibling modules that import each other, directly or through others.
fn circles<'a>(edges: impl Iterator<Item = [&'a [String]; 2]>) -> Vec<BTreeSet<String>> {
    let mut graph = DiGraph::<String, ()>::default();
    let mut nodes = BTreeMap::new();
    for edge in edges {
        let [from, to] = edge.map(|name| {
            *nodes
                .entry(name)
                .or_insert_with(|| graph.add_node(name.join("::")))
        });
        graph.update_edge(from, to, ());
    }
    let components = tarjan_scc(&graph).into_iter().filter(|each| each.len() > 1);
    components
        .map(|each| each.iter().map(|&node| graph[node].clone()).collect())
        .collect()
}

#[test]
fn no_modules_import_each_other() {
    let edges = || {
        let imports = IMPORTS.iter();
        let all = imports.flat_map(|(module, targets)| {
            targets.iter().filter_map(|target| siblings(module, target))
        });
        all.filter(|[from, _]| !MUTUALLY_RECURSIVE.contains(&&*from[..from.len() - 1].join("::")))
    };
    assert_eq!(circles(edges()), []);
    // The check notices one import in the wrong direction, between folders and between files.
    for wrong in [["api", "cli"], ["check::causes", "check::conflicts"]] {
        let [from, to]: [Name; 2] = wrong.map(|path| path.split("::").map(str::to_owned).collect());
        let mut all: Vec<[&[String]; 2]> = edges().collect();
        all.push([&from, &to]);
        assert_eq!(circles(all.into_iter()).len(), 1, "{wrong:?}");
    }
}

/// The folders of `backends`, each with a path that one of its files imports.
fn imports_of_backends() -> impl Iterator<Item = (&'static str, &'static Name)> {
    let modules = IMPORTS
        .iter()
        .filter(|(module, _)| module[0] == "backends" && module.len() > 1);
    modules.flat_map(|(module, targets)| targets.iter().map(|target| (module[1].as_str(), target)))
}

#[test]
fn no_backend_imports_another() {
    let is_backend = |path: &[String]| path[0] == "backends" && IMPORTS.contains_key(path);
    let mut sharing = 0;
    for (backend, target) in imports_of_backends() {
        if let Some([_, other]) = target.get(..2).filter(|path| is_backend(path)) {
            assert!(
                other == backend || other == "shared",
                "{backend} imports {other}"
            );
            sharing += usize::from(other != backend);
        }
    }
    assert!(sharing > 0);
}

#[test]
fn no_backend_imports_a_reader() {
    for (backend, target) in imports_of_backends() {
        let is_reader = target
            .first()
            .is_some_and(|first| first == "read" || first == "load");
        assert!(!is_reader, "{backend} imports {}", target.join("::"));
    }
}
