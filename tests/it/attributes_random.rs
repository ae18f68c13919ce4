//! Random grammars with inherited attributes and predicates, against a list of all derivations.

use crate::support::*;
use fastrand::Rng;

const TOKENS: &[u8] = b"ab";

/// The few values make many derivations equal in value, which the parser exploits.
const MIX: &str = "fn mix(a: u64, b: u64) -> u64 { (a * 31 + b * 17 + 5) % 13 }";

fn mix(a: u64, b: u64) -> u64 {
    (a * 31 + b * 17 + 5) % 13
}

/// An alternative has a running value. It begins as the attribute, and takes in each rule's value.
#[derive(Clone, Copy)]
enum Item {
    Token(u8),
    /// Its argument is the caller's attribute if that is `unchanged`, and else the running value.
    /// The running value takes in the rule's value only if that `is_bound`.
    Rule {
        rule: usize,
        unchanged: bool,
        is_bound: bool,
        is_list: bool,
    },
    /// It holds unless the running value is a multiple of this.
    Predicate(u64),
}

/// Every alternative is empty or has a token, so a rule's parts are shorter than the rule.
struct Grammar {
    rules: Vec<Vec<Vec<Item>>>,
    is_leftmost: bool,
    /// Whether the values have a type of the header, which the parser cannot compare.
    is_opaque: bool,
}

/// A derivation of a rule, of the rest of an alternative, or of the rest of a list.
#[derive(Clone, Default)]
struct Derivation {
    /// One for a rule or an alternative, and one for each item of a list.
    values: Vec<u64>,
    is_allowed: bool,
    tree: String,
    /// The default order compares the lengths of the parts, the longest first, and then the parts.
    lengths: Vec<i32>,
    parts: Vec<i32>,
    /// ANTLR's order compares the decisions from left to right.
    decisions: Vec<i32>,
}

impl Derivation {
    fn empty(values: Vec<u64>, decisions: Vec<i32>) -> Derivation {
        let is_allowed = true;
        Derivation {
            values,
            is_allowed,
            decisions,
            ..Derivation::default()
        }
    }

    /// This derivation of `length` tokens, followed by `rest`, whose values it takes.
    fn before(&self, length: usize, rest: &Derivation) -> Derivation {
        Derivation {
            values: rest.values.clone(),
            is_allowed: self.is_allowed && rest.is_allowed,
            tree: self.tree.clone() + &rest.tree,
            lengths: [&[-(length as i32)], &rest.lengths[..]].concat(),
            parts: [&self.lengths[..], &self.parts, &rest.parts].concat(),
            decisions: [&self.decisions[..], &rest.decisions].concat(),
        }
    }
}

impl Grammar {
    fn random(rng: &mut Rng) -> Grammar {
        let count = rng.usize(1..4);
        let changes = rng.u8(..3) > 0;
        let has_predicates = rng.u8(..5) > 0;
        let is_leftmost = rng.u8(..4) == 0;
        let is_predictive = is_leftmost || rng.u8(..3) == 0;
        let has_lists = rng.bool();
        let mut rules = Vec::new();
        for _ in 0..count {
            let mut alternatives = Vec::new();
            for number in 0..4 {
                let token = *TOKENS.get(number).unwrap_or(&TOKENS[rng.usize(..2)]);
                let mut items = vec![Item::Token(token)];
                for _ in 0..rng.usize(number / 2..=number.min(2)) {
                    let place = rng.usize(usize::from(is_predictive)..=items.len());
                    let call = Item::Rule {
                        rule: rng.usize(..count),
                        unchanged: !changes || rng.bool(),
                        is_bound: rng.u8(..3) > 0,
                        is_list: has_lists && rng.u8(..3) == 0,
                    };
                    items.insert(place, call);
                }
                if has_predicates && rng.bool() {
                    items.insert(rng.usize(1..=items.len()), Item::Predicate(rng.u64(2..6)));
                }
                alternatives.push(items);
            }
            rng.shuffle(&mut alternatives);
            if !has_lists && rng.u8(..4) == 0 {
                alternatives.push(Vec::new());
            }
            rules.push(alternatives);
        }
        let is_opaque = rng.bool();
        Grammar {
            rules,
            is_leftmost,
            is_opaque,
        }
    }

    fn text(&self) -> String {
        let conflicts = if self.is_leftmost { "antlr" } else { "glr" };
        let of = if self.is_opaque { "Opaque" } else { "u64" };
        let mut text = format!(
            "%language rust ; %conflicts {conflicts} ; {{ pub type Opaque = u64; {MIX} }} %start r0 ;\n"
        );
        for (rule, alternatives) in self.rules.iter().enumerate() {
            let numbered = alternatives.iter().enumerate();
            let written: Vec<String> = numbered
                .map(|(number, items)| alternative_text(number, items))
                .collect();
            text += &format!("r{rule}[k: {of}] -> {of} : {} ;\n", written.join("\n | "));
        }
        text
    }

    fn derive(&self, rule: usize, attribute: u64, input: &[u8]) -> Vec<Derivation> {
        let mut all = Vec::new();
        for (number, items) in self.rules[rule].iter().enumerate() {
            for mut each in self.complete(items, attribute, attribute, input) {
                each.values[0] = mix(each.values[0], number as u64);
                each.tree = format!("(A{number}{})", each.tree);
                each.lengths.insert(0, number as i32);
                each.decisions.insert(0, number as i32);
                all.push(each);
            }
        }
        all
    }

    fn list(&self, rule: usize, attribute: u64, input: &[u8]) -> Vec<Derivation> {
        if input.is_empty() {
            return vec![Derivation::empty(Vec::new(), vec![1])];
        }
        let mut all = Vec::new();
        for end in 1..=input.len() {
            for first in self.derive(rule, attribute, &input[..end]) {
                for rest in self.list(rule, attribute, &input[end..]) {
                    let mut whole = first.before(end, &rest);
                    whole.values.insert(0, first.values[0]);
                    whole.decisions.insert(0, 0);
                    all.push(whole);
                }
            }
        }
        all
    }

    fn complete(&self, items: &[Item], k: u64, running: u64, input: &[u8]) -> Vec<Derivation> {
        let Some((&item, rest)) = items.split_first() else {
            return vec![
                Derivation::empty(vec![running], Vec::new());
                usize::from(input.is_empty())
            ];
        };
        match item {
            Item::Token(token) => {
                let after = input.strip_prefix(&[token]);
                let mut all =
                    after.map_or(Vec::new(), |after| self.complete(rest, k, running, after));
                all.iter_mut()
                    .for_each(|each| each.tree.insert(0, char::from(token)));
                all
            }
            Item::Predicate(divisor) => {
                let mut all = self.complete(rest, k, running, input);
                all.iter_mut()
                    .for_each(|each| each.is_allowed &= !running.is_multiple_of(divisor));
                all
            }
            Item::Rule {
                rule,
                unchanged,
                is_bound,
                is_list,
            } => {
                let argument = if unchanged { k } else { running };
                let reserved = rest.iter().filter(|item| matches!(item, Item::Token(_)));
                let derive = if is_list { Self::list } else { Self::derive };
                let mut all = Vec::new();
                for end in 0..(input.len() + 1).saturating_sub(reserved.count()) {
                    for part in derive(self, rule, argument, &input[..end]) {
                        let values = part.values.iter().copied().filter(|_| is_bound);
                        let wholes =
                            self.complete(rest, k, values.fold(running, mix), &input[end..]);
                        all.extend(wholes.iter().map(|whole| part.before(end, whole)));
                    }
                }
                all
            }
        }
    }

    /// What the test's program must print for an input.
    fn answer(&self, input: &str) -> String {
        let mut all = self.derive(0, 7, input.as_bytes());
        if all.is_empty() {
            return "syntax".to_owned();
        }
        all.retain(|each| each.is_allowed);
        if self.is_leftmost {
            all.sort_by(|one, other| one.decisions.cmp(&other.decisions));
            all.truncate(1);
        } else {
            all.sort_by_key(|each| [&each.lengths[..], &each.parts].concat());
        }
        let Some(first) = all.first() else {
            return "false".to_owned();
        };
        let mut trees: Vec<&str> = all.iter().map(|each| each.tree.as_str()).collect();
        trees[1..].sort();
        let (value, tree) = (first.values[0], &first.tree);
        format!(
            "{value} {tree} {tree} {} {} {}",
            all.len(),
            all.len() > 1,
            trees.concat()
        )
    }
}

fn alternative_text(number: usize, items: &[Item]) -> String {
    let mut text = String::new();
    let mut running = "k".to_owned();
    for (place, &item) in items.iter().enumerate() {
        match item {
            Item::Token(token) => text += &format!("\"{}\" ", char::from(token)),
            Item::Predicate(divisor) => text += &format!("=>{{ {running} % {divisor} != 0 }}=> "),
            Item::Rule {
                rule,
                unchanged,
                is_bound,
                is_list,
            } => {
                let argument = if unchanged { "k" } else { &running };
                let binding = if is_bound {
                    format!("v{place}=")
                } else {
                    String::new()
                };
                text += &format!(
                    "{binding}r{rule}[{argument}]{} ",
                    if is_list { "*" } else { "" }
                );
                running = match (is_bound, is_list) {
                    (false, _) => running,
                    (true, false) => format!("mix({running}, v{place})"),
                    (true, true) => format!("v{place}.iter().copied().fold({running}, mix)"),
                };
            }
        }
    }
    format!("{text}%as A{number} {{ mix({running}, {number}) }}")
}

/// Prints the value, the tree, the tree of recovery, the count, whether there is an ambiguity, and all
/// trees. An entry point with no predicate takes no attribute for its tree.
const ANSWER: &str = r#"
fn shown(node: yard_runtime::tree::node::Node, line: &str) -> String {
    match node.label() {
        Some(label) => format!("({label}{})", node.children().map(|child| shown(child, line)).collect::<String>()),
        None => line[node.span()].to_owned(),
    }
}
macro_rules! answer {
    ($g:ident, $line:expr $(, $k:expr)?) => {
        match $g::parse($line, 7) {
            Ok(value) => {
                let parser = $g::R0Parser::new();
                let tree = shown(parser.tree($line $(, $k)?).unwrap().root(), $line);
                let recovered = parser.recover($line, 7);
                assert_eq!(recovered.value, Some(value));
                let repaired = shown(recovered.tree.unwrap().root(), $line);
                let forest = parser.forest($line $(, $k)?).unwrap();
                let mut trees: Vec<String> = forest.trees().map(|tree| shown(tree.root(), $line)).collect();
                trees[1..].sort();
                let is_ambiguous = !forest.ambiguities().is_empty();
                println!("{value} {tree} {repaired} {} {is_ambiguous} {}", forest.count(), trees.concat());
            }
            Err(error) if error.kind == $g::yard::ErrorKind::Predicate => {
                assert!($g::R0Parser::new().tree($line $(, $k)?).is_err());
                assert!($g::R0Parser::new().recover($line, 7).tree.is_some());
                println!("false")
            }
            Err(_) => println!("syntax"),
        }
    };
}"#;

#[test]
fn a_parser_has_exactly_the_derivations_that_the_predicates_allow() {
    let grammars: Vec<Grammar> = seeds(16)
        .map(|seed| Grammar::random(&mut Rng::with_seed(seed)))
        .collect();
    let folder = Folder::new();
    let mut modules = String::new();
    let mut calls = String::new();
    for (number, grammar) in grammars.iter().enumerate() {
        folder.write("g.yrd", grammar.text());
        folder
            .yard(&format!("--runtime crate -o g{number}.rs g.yrd"))
            .success();
        let has_predicates = folder
            .read(&format!("g{number}.rs"))
            .contains("yard_eval::predicates");
        modules += &format!("mod g{number};\n");
        calls += &format!(
            "answer!(g{number}, line{});",
            if has_predicates { ", 7" } else { "" }
        );
    }
    let main = format!(
        "{modules}{ANSWER} fn main() {{ for line in std::io::stdin().lines() {{ let line = &line.unwrap(); {calls} }} }}"
    );
    folder.write("main.rs", main);
    let runtime =
        crate::runtime::compile_runtime(&folder, "std lexer lexer-rules leftmost attributes");
    folder
        .rustc(&format!(
            "--edition 2021 -A dead_code -D warnings {runtime} -o program main.rs"
        ))
        .success();

    let inputs = all_inputs(&["a", "b"], 6).replace(' ', "");
    let output = folder.program(&inputs).success();
    let mut answers = output.lines();
    for input in inputs.lines() {
        for grammar in &grammars {
            let expected = grammar.answer(input);
            assert_eq!(
                answers.next(),
                Some(&expected[..]),
                "`{input}` with\n{}",
                grammar.text()
            );
        }
    }
    assert!(output.matches(" true ").count() > 50 && output.matches("false\n").count() > 10);
}
