//! How well each parser recovers in real Java files in which one token is inserted, replaced or
//! removed.

use crate::languages::{jdk, tree_sitter};
use crate::parsers::yard_java::yard::{Node, Tree, View};
use crate::parsers::yard_java::CompilationUnitParser;
use std::collections::HashSet;
use std::ops::Range;

const FILES: usize = 1000;

/// A method or a constructor: its span, and its subtree as text.
type Method = (Range<usize>, String);

/// What a parser makes of a file.
struct Reading {
    errors: usize,
    methods: HashSet<Method>,
}

struct Change {
    span: Range<usize>,
    text: String,
}

#[derive(Default)]
struct Score {
    one_error: usize,
    intact: usize,
    both: usize,
}

impl Score {
    /// A method is intact if it stands where it stood, with the same subtree.
    fn add(&mut self, before: &Reading, change: &Change, after: &Reading) {
        let is_kept = |(span, shape): &Method| {
            let moved = |offset: usize| offset + change.text.len() - change.span.len();
            let place = match span {
                _ if span.end <= change.span.start => span.clone(),
                _ if span.start > change.span.end => moved(span.start)..moved(span.end),
                _ => return true,
            };
            after.methods.contains(&(place, shape.clone()))
        };
        let is_intact = before.methods.iter().all(is_kept);
        self.one_error += usize::from(after.errors == 1);
        self.intact += usize::from(is_intact);
        self.both += usize::from(after.errors == 1 && is_intact);
    }
}

fn read_with_yard(text: &str) -> Reading {
    let recovered = CompilationUnitParser::new().recover(text);
    let nodes = recovered.tree.iter().map(Tree::root).flat_map(Node::within);
    let methods = nodes.filter(|node| ["method", "constructor"].contains(&node.name()));
    Reading {
        errors: recovered.errors.len(),
        methods: methods
            .map(|node| (node.span(), format!("{node:?}")))
            .collect(),
    }
}

/// An error is a missing node or an `ERROR`, unless it lies inside another.
fn read_with_tree_sitter(parser: &mut tree_sitter::Parser, text: &str) -> Reading {
    let tree = parser.parse(text, None).unwrap();
    let mut reading = Reading {
        errors: 0,
        methods: HashSet::new(),
    };
    let mut todo = vec![(tree.root_node(), false)];
    while let Some((node, is_in_error)) = todo.pop() {
        let is_error = node.is_error() || node.is_missing();
        reading.errors += usize::from(is_error && !is_in_error);
        if ["method_declaration", "constructor_declaration"].contains(&node.kind()) {
            reading.methods.insert((node.byte_range(), node.to_sexp()));
        }
        todo.extend(
            node.children(&mut node.walk())
                .map(|child| (child, is_in_error || is_error)),
        );
    }
    reading
}

fn random_change(tree: &Tree, random: &mut fastrand::Rng) -> Change {
    let tokens: Vec<Node> = Node::within(tree.root()).filter(Node::is_token).collect();
    let span = tokens[random.usize(..tokens.len())].span();
    let other = format!(" {} ", tokens[random.usize(..tokens.len())].as_str());
    let (span, text) = match random.u8(..3) {
        0 => (span.start..span.start, other),
        1 => (span, other),
        _ => (span, " ".to_owned()),
    };
    Change { span, text }
}

pub fn repairs() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut files = jdk();
    random.shuffle(&mut files);
    let mut peer = tree_sitter(tree_sitter_java::LANGUAGE);
    let mut own = Score::default();
    let mut other = Score::default();
    let parser = CompilationUnitParser::new();
    let with_methods = files.iter().map(|text| (text, read_with_yard(text)));
    for (text, before) in with_methods
        .filter(|(_, reading)| reading.methods.len() > 1)
        .take(FILES)
    {
        let tree = parser.tree(text).unwrap();
        let (change, changed) = loop {
            let change = random_change(&tree, &mut random);
            let changed = tree
                .edit()
                .replace(change.span.clone(), &change.text)
                .apply()
                .unwrap();
            if parser.recognize(&changed).is_err() {
                break (change, changed);
            }
        };
        own.add(&before, &change, &read_with_yard(&changed));
        let before = read_with_tree_sitter(&mut peer, text);
        other.add(
            &before,
            &change,
            &read_with_tree_sitter(&mut peer, &changed),
        );
    }
    println!("\n{FILES} of the JDK's files, each made invalid by a change of one token");
    for (name, score) in [("yard", &own), ("tree-sitter", &other)] {
        let Score {
            one_error,
            intact,
            both,
        } = score;
        println!("  {name:<14}one error {one_error}, other methods intact {intact}, both {both}");
    }
    let verdict = if own.both * 10 >= FILES * 9 {
        "met"
    } else {
        "MISSED"
    };
    println!("  target: both in 90%: {verdict}");
}
