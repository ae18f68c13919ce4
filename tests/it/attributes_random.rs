//! Random grammars with inherited attributes and predicates, beside a search of all derivations.

use crate::support::*;
use fastrand::Rng;

const TOKENS: &[u8] = b"abc";

const MIX: &str = "fn mix(a: u64, b: u64) -> u64 { (a * 31 + b * 17 + 5) % 1_000_003 }";

fn mix(a: u64, b: u64) -> u64 {
    (a * 31 + b * 17 + 5) % 1_000_003
}

/// An alternative has a running value. It begins as the attribute, and takes in each rule's value.
#[derive(Clone, Copy)]
enum Item {
    Token(u8),
    /// Its argument is the caller's attribute if that is `unchanged`, and else the running value.
    Rule {
        rule: usize,
        unchanged: bool,
    },
    /// It holds unless the running value is a multiple of this.
    Predicate(u64),
}

/// Every alternative is empty or has a token, so a rule's parts are shorter than the rule.
struct Grammar(Vec<Vec<Vec<Item>>>);

impl Grammar {
    fn random(rng: &mut Rng) -> Grammar {
        let count = rng.usize(1..4);
        let changes = rng.u8(..3) > 0;
        let has_predicates = rng.bool();
        let is_predictive = rng.bool();
        let mut rules = Vec::new();
        for _ in 0..count {
            let mut alternatives = Vec::new();
            for (number, &token) in TOKENS.iter().enumerate() {
                let mut items = vec![Item::Token(token)];
                for _ in 0..rng.usize(..=number) {
                    let place = rng.usize(usize::from(is_predictive)..=items.len());
                    let call = Item::Rule {
                        rule: rng.usize(..count),
                        unchanged: !changes || rng.bool(),
                    };
                    items.insert(place, call);
                }
                if has_predicates && rng.bool() {
                    items.insert(rng.usize(1..=items.len()), Item::Predicate(rng.u64(2..6)));
                }
                alternatives.push(items);
            }
            if !is_predictive && rng.u8(..4) == 0 {
                alternatives.push(Vec::new());
            }
            rules.push(alternatives);
        }
        Grammar(rules)
    }

    fn text(&self) -> String {
        let mut text = format!("%language rust ; {{ {MIX} }} %start r0 ;\n");
        for (rule, alternatives) in self.0.iter().enumerate() {
            let written: Vec<String> = alternatives
                .iter()
                .enumerate()
                .map(|(number, items)| alternative_text(number, items))
                .collect();
            text += &format!("r{rule}[k: u64] -> u64 : {} ;\n", written.join("\n | "));
        }
        text
    }

    /// The value of each derivation, or `None` for one that a predicate discards.
    fn derive(&self, rule: usize, attribute: u64, input: &[u8]) -> Vec<Option<u64>> {
        let mut values = Vec::new();
        for (number, items) in self.0[rule].iter().enumerate() {
            for value in self.complete(items, attribute, attribute, input) {
                values.push(value.map(|value| mix(value, number as u64)));
            }
        }
        values
    }

    fn complete(&self, items: &[Item], k: u64, running: u64, input: &[u8]) -> Vec<Option<u64>> {
        let Some((&item, rest)) = items.split_first() else {
            return vec![Some(running); usize::from(input.is_empty())];
        };
        match item {
            Item::Token(token) => match input.strip_prefix(&[token]) {
                Some(after) => self.complete(rest, k, running, after),
                None => Vec::new(),
            },
            Item::Predicate(divisor) => {
                let values = self.complete(rest, k, running, input).into_iter();
                let holds = !running.is_multiple_of(divisor);
                values.map(|value| value.filter(|_| holds)).collect()
            }
            Item::Rule { rule, unchanged } => {
                let argument = if unchanged { k } else { running };
                let reserved = rest.iter().filter(|item| matches!(item, Item::Token(_)));
                let mut values = Vec::new();
                for end in 0..(input.len() + 1).saturating_sub(reserved.count()) {
                    for part in self.derive(rule, argument, &input[..end]) {
                        let running = mix(running, part.unwrap_or(0));
                        let wholes = self.complete(rest, k, running, &input[end..]);
                        values.extend(wholes.into_iter().map(|whole| part.and(whole)));
                    }
                }
                values
            }
        }
    }
}

fn alternative_text(number: usize, items: &[Item]) -> String {
    let mut text = String::new();
    let mut running = "k".to_owned();
    for (place, &item) in items.iter().enumerate() {
        match item {
            Item::Token(token) => text += &format!("\"{}\" ", char::from(token)),
            Item::Predicate(divisor) => text += &format!("=>{{ {running} % {divisor} != 0 }}=> "),
            Item::Rule { rule, unchanged } => {
                let argument = if unchanged { "k" } else { &running };
                text += &format!("v{place}=r{rule}[{argument}] ");
                running = format!("mix({running}, v{place})");
            }
        }
    }
    format!("{text}{{ mix({running}, {number}) }}")
}

#[test]
fn a_parser_gives_the_value_of_a_derivation_that_the_predicates_allow() {
    let grammars: Vec<Grammar> = seeds(14)
        .map(|seed| Grammar::random(&mut Rng::with_seed(seed)))
        .collect();
    let folder = Folder::new();
    let mut modules = String::new();
    let mut calls = String::new();
    for (seed, grammar) in grammars.iter().enumerate() {
        folder.write("g.yrd", grammar.text());
        folder.yard(&format!("-o g{seed}.rs g.yrd")).success();
        modules += &format!("mod g{seed};\n");
        calls += &format!(
            r#"match g{seed}::parse(&line, 7) {{
                Ok(value) => print!("{{value}} "),
                Err(error) if error.kind == g{seed}::yard::ErrorKind::Predicate => print!("false "),
                Err(_) => print!("syntax "),
            }}"#
        );
    }
    let main = format!(
        "{modules}fn main() {{
            for line in std::io::stdin().lines() {{ let line = line.unwrap(); {calls} println!(); }}
        }}"
    );
    folder.write("main.rs", main);
    folder
        .rustc("--edition 2021 -D warnings -o program main.rs")
        .success();

    let inputs = all_inputs(&["a", "b", "c"], 6).replace(' ', "");
    let output = folder.program(&inputs).success();
    assert_eq!(output.lines().count(), inputs.lines().count());
    for (input, answers) in inputs.lines().zip(output.lines()) {
        for (grammar, answer) in grammars.iter().zip(answers.split(' ')) {
            let derivations = grammar.derive(0, 7, input.as_bytes());
            let is_right = match answer {
                "syntax" => derivations.is_empty(),
                "false" => !derivations.is_empty() && derivations.iter().all(Option::is_none),
                value => derivations.contains(&Some(value.parse().unwrap())),
            };
            assert!(
                is_right,
                "`{input}` gives {answer} with\n{}",
                grammar.text()
            );
        }
    }
    let values = output.split(' ').filter(|word| word.parse::<u64>().is_ok());
    assert!(values.count() > 500 && output.matches("false").count() > 100);
}
