//! Tokens chosen by context, against a search of every way to cut the text.

use crate::support::*;
use fastrand::Rng;

const SIGNS: [&str; 6] = [">", ">>", ">>>", ">=", "=", "k"];
const LEXER: &str = r#"%token N /[a-z]/ ; %skip / / ; %token A ">" ; %token B ">>" ; %token C ">>>" ; %token D ">=" ;
    %token E "=" ; %token K "k" ; %start s ;"#;

fn rules(random: &mut Rng) -> String {
    let items = [
        "A", "A", "A", "B", "C", "D", "E", "K", "N", "N", "s", "t", "t", "A?", "t*",
    ];
    let mut alternative = || {
        let chosen: Vec<&str> = (0..random.usize(1..4))
            .map(|_| items[random.usize(..items.len())])
            .collect();
        chosen.join(" ")
    };
    let [a, b, c, d, e] = [(); 5].map(|()| alternative());
    format!("{LEXER} s : {a} | {b} | t ; t : {c} | {d} | {e} | N ;")
}

/// Each way to cut the text, with a space after each token and `x` for a name.
fn cuts(text: &str) -> Vec<String> {
    let text = text.trim_start();
    if text.is_empty() {
        return vec![String::new()];
    }
    let name = text.starts_with(char::is_alphabetic).then_some("x");
    let firsts = SIGNS
        .into_iter()
        .filter(|sign| text.starts_with(sign))
        .chain(name);
    firsts
        .flat_map(|first| {
            cuts(&text[first.len()..])
                .into_iter()
                .map(move |rest| format!("{first} {rest}"))
        })
        .collect()
}

fn inputs(random: &mut Rng) -> Vec<String> {
    let pieces = [">", ">", ">", ">", "=", "k", "x", " "];
    let input = |_| {
        (0..random.usize(1..8))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect()
    };
    (0..300).map(input).collect()
}

fn parser(grammar: &str) -> yard_gen::Parser {
    yard_gen::Options::new()
        .load_text("g.yrd", grammar)
        .unwrap()
        .parser()
        .unwrap()
}

#[test]
fn a_text_is_accepted_if_some_cut_is() {
    let mut rescued = 0;
    for seed in seeds(120) {
        let mut random = Rng::with_seed(seed);
        let rules = rules(&mut random);
        let plain = parser(&rules);
        let choosing = parser(&format!("%contextual ; {rules}"));
        for input in inputs(&mut random) {
            let is_sentence = cuts(&input).iter().any(|cut| plain.parse(cut).is_ok());
            let tree = choosing.parse(&input);
            assert_eq!(tree.is_ok(), is_sentence, "{input:?} in {rules}");
            match plain.parse(&input) {
                // Where the longest match gives a sentence, it is still the one taken.
                Ok(longest) => assert_eq!(
                    format!("{:?}", tree.unwrap()),
                    format!("{longest:?}"),
                    "{input:?} in {rules}"
                ),
                Err(_) => rescued += usize::from(is_sentence),
            }
        }
    }
    assert!(rescued > 500, "{rescued}");
}

#[test]
fn the_rust_parser_chooses_as_the_interpreter_does() {
    let folder = Folder::new();
    let mut modules = String::new();
    let mut checks = String::new();
    for seed in seeds(6) {
        let mut random = Rng::with_seed(seed);
        // Without conflicts a parser is direct code.
        let conflicts = if seed % 2 == 0 {
            ""
        } else {
            "%conflicts yacc ;"
        };
        let grammar = format!("%contextual ; {conflicts} {}", rules(&mut random));
        let interpreted = parser(&grammar);
        let inputs = inputs(&mut random);
        let verdicts: Vec<bool> = inputs
            .iter()
            .map(|input| interpreted.parse(input).is_ok())
            .collect();
        folder
            .write("g.yrd", &grammar)
            .yard(&format!("-gen rust -o g{seed}.rs g.yrd"))
            .success();
        modules += &format!("mod g{seed};");
        checks += &format!(
            "assert_eq!({inputs:?}.map(|input| g{seed}::parse(input).is_ok()), {verdicts:?});\n"
        );
    }
    folder.write("main.rs", format!("{modules} fn main() {{ {checks} }}"));
    folder.rustc("--edition 2021 -o program main.rs").success();
    folder.program("").success();
}
