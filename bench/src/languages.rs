//! Real languages to a lossless tree, beside tree-sitter. Each side builds every tree and drops it.

use crate::in_child;
use crate::inputs::{folder, read_all};
use crate::parsers::{yard_c, yard_java};
use crate::race::{peak_memory, target, Race};
use yard_java::yard::View;

pub fn tree_sitter(language: impl Into<tree_sitter::Language>) -> tree_sitter::Parser {
    let mut parser = tree_sitter::Parser::new();
    parser.set_language(&language.into()).unwrap();
    parser
}

pub fn jdk() -> Vec<String> {
    read_all(&folder().join("jdk"), "java")
}

fn megabytes(texts: &[String]) -> usize {
    texts.iter().map(String::len).sum::<usize>() / 1_000_000
}

pub fn java() {
    let files = jdk();
    let parser = yard_java::CompilationUnitParser::new();
    let mut tokens = 0;
    for text in &files {
        let tree = parser.tree(text).expect("std:java takes the JDK");
        let whole: String = tree.leaves().map(|leaf| leaf.as_str()).collect();
        assert!(whole == *text, "the leaves give the file back");
        tokens += yard_java::yard::Node::within(tree.root())
            .filter(|node| node.is_token())
            .count();
    }
    let mut peer = tree_sitter(tree_sitter_java::LANGUAGE);
    let title = format!(
        "The JDK's {} files ({} MB) to trees",
        files.len(),
        megabytes(&files)
    );
    // Each entrant gives the number of trees that it has made.
    let count = |each: &mut dyn FnMut(&String) -> bool| {
        files.iter().filter(|text| each(text)).count() as u64
    };
    let trees = || count(&mut |text| parser.tree(text).is_ok());
    Race::default()
        .with("yard", trees)
        .with("tree-sitter", || {
            count(&mut |text| peer.parse(text, None).is_some())
        })
        .run(&title, Some(tokens))
        .expect("tree-sitter", 6.0);
    // The two times are close, so both get the same number of rounds.
    let times = Race::default()
        .with("yard", trees)
        .with("yard, visiting every view", || {
            count(&mut |text| crate::visitor::visit_all(&parser.tree(text).unwrap()) > 0)
        })
        .in_full()
        .run("The same trees, and a visit of each", Some(tokens));
    target(
        "visiting takes at most 1.3× the tree's time",
        times.ratio(1, 0),
        |ratio| ratio <= 1.3,
    );
    let [own, other] = ["yard", "tree-sitter"].map(|side| in_child("java", side) as f64 / 1024.0);
    println!("  memory for all the trees: {own:.0} MiB with a copy of the text, {other:.0} MiB tree-sitter");
    target(
        "tree-sitter takes at least 3× the memory",
        other / own,
        |ratio| ratio >= 3.0,
    );
}

pub fn java_memory(side: &str) -> u64 {
    let files = jdk();
    if side == "yard" {
        let parser = yard_java::CompilationUnitParser::new();
        return peak_memory(|| Vec::from_iter(files.iter().map(|text| parser.tree(text).unwrap())));
    }
    let mut peer = tree_sitter(tree_sitter_java::LANGUAGE);
    peak_memory(|| Vec::from_iter(files.iter().map(|text| peer.parse(text, None).unwrap())))
}

pub fn c() {
    let text = std::fs::read_to_string(folder().join("sqlite3.i")).unwrap();
    let parser = yard_c::TranslationUnitParser::new();
    let mut peer = tree_sitter(tree_sitter_c::LANGUAGE);
    let title = format!(
        "Preprocessed SQLite ({:.1} MB) to a tree",
        text.len() as f64 / 1e6
    );
    // They agree on where the last declaration ends.
    Race::default()
        .with("yard", || {
            parser.tree(&text).unwrap().root().span().end as u64
        })
        .with("tree-sitter", || {
            let tree = peer.parse(&text, None).unwrap();
            let root = tree.root_node();
            let last = root.child(root.child_count() - 1);
            last.map_or(0, |last| last.end_byte() as u64)
        })
        .run(&title, Some(yard_c::yard::lex(&text).count()))
        .expect("tree-sitter", 14.0);
}
