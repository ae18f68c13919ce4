//! The JSON workloads. Every parser counts the document's values.

use crate::parsers::yard_json::yard::{Token, Tokens};
use crate::parsers::{self, json_ascent, json_tables, yard_json, yard_json_types};
use crate::race::{peak_memory, target, Race};
use crate::{by_hand, c_string, in_child, inputs, TOKENS};
use logos::Logos;
use std::process::Command;

const CHARACTERS: &str = "s0tfn{}[]:,";
const KINDS: [Token; 11] = {
    use Token::*;
    [
        String, Number, True, False, Null, Lbrace, Rbrace, Lbracket, Rbracket, Colon, Comma,
    ]
};

#[derive(Clone, Copy, Logos)]
#[logos(skip r"[ \t\r\n]+")]
enum Lexed {
    #[regex(r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*""#)]
    String,
    #[regex(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")]
    Number,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("null")]
    Null,
    #[token("{")]
    Lbrace,
    #[token("}")]
    Rbrace,
    #[token("[")]
    Lbracket,
    #[token("]")]
    Rbracket,
    #[token(":")]
    Colon,
    #[token(",")]
    Comma,
}

fn number(character: char) -> usize {
    CHARACTERS.find(character).expect("a JSON token")
}

fn to_tokens(input: &str) -> Vec<Token> {
    input
        .chars()
        .map(|character| KINDS[number(character)])
        .collect()
}

pub fn tokens() {
    let input = inputs::json(TOKENS);
    let tokens = to_tokens(&input);
    let characters = c_string(input.as_str());
    let each = || tokens.iter().copied();
    let race = Race::default()
        .with("yard", || yard_json::parse(Tokens(each())).unwrap())
        .with("by hand", || by_hand::json(&mut &tokens[..]).unwrap())
        .with("LALRPOP, recursive ascent", || {
            json_ascent::ValueParser::new().parse(each()).unwrap()
        })
        .with("LALRPOP, tables", || {
            json_tables::ValueParser::new().parse(each()).unwrap()
        })
        .with("Bison LALR", || parsers::json_lalr(&characters))
        .with("Bison GLR", || parsers::json_glr(&characters));
    #[cfg(elkhound)]
    let race = {
        let numbers = c_string(
            input
                .chars()
                .map(|character| number(character) as u8 + 1)
                .collect::<Vec<u8>>(),
        );
        race.with("Elkhound", move || parsers::json_elkhound(&numbers))
    };
    race.run(
        "JSON of random shape, tokens in memory, values counted",
        Some(tokens.len()),
    )
    .expect("LALRPOP", 1.2);
}

/// The JSON files of Debian's python3-botocore and iso-codes.
fn real_files() -> Vec<String> {
    inputs::read_all(&inputs::folder().join("json"), "json")
}

pub fn text() {
    let files = real_files();
    let mut padded: Vec<Vec<u8>> = files
        .iter()
        .map(|text| format!("{text}\0\0").into_bytes())
        .collect();
    fn lexed(text: &str) -> impl Iterator<Item = Token> + '_ {
        Lexed::lexer(text).map(|lexed| KINDS[lexed.unwrap() as usize])
    }
    let megabytes = files.iter().map(String::len).sum::<usize>() / 1_000_000;
    let tokens = files.iter().map(|text| lexed(text).count()).sum();
    Race::default()
        .with("yard", || {
            files
                .iter()
                .map(|text| yard_json::parse(text).unwrap())
                .sum()
        })
        .with("logos + LALRPOP, recursive ascent", || {
            let parser = json_ascent::ValueParser::new();
            files
                .iter()
                .map(|text| parser.parse(lexed(text)).unwrap())
                .sum()
        })
        .with("logos + LALRPOP, tables", || {
            let parser = json_tables::ValueParser::new();
            files
                .iter()
                .map(|text| parser.parse(lexed(text)).unwrap())
                .sum()
        })
        .with("flex -Cf + Bison LALR", || {
            padded.iter_mut().map(|text| parsers::json_text(text)).sum()
        })
        .run(
            &format!(
                "{} real JSON files ({megabytes} MB), values counted",
                files.len()
            ),
            Some(tokens),
        )
        .expect("logos", 1.2);
}

fn tree_sitter(text: &str) -> tree_sitter::Tree {
    let mut parser = tree_sitter::Parser::new();
    parser
        .set_language(&tree_sitter_json::LANGUAGE.into())
        .unwrap();
    parser
        .parse(text, None)
        .filter(|tree| !tree.root_node().has_error())
        .unwrap()
}

const TREE_TOKENS: usize = TOKENS / 10;

/// Each parser builds its tree and drops it; they agree on where the root ends.
pub fn tree() {
    let text = inputs::json_text(&inputs::json(TREE_TOKENS));
    let times = Race::default()
        .with("yard, owned types", || {
            yard_json_types::parse(&text).unwrap().span().end as u64
        })
        .with("yard, lossless tree", || {
            yard_json_types::ValueParser::new()
                .tree(&text)
                .unwrap()
                .root()
                .span()
                .end as u64
        })
        .with("tree-sitter", || {
            tree_sitter(&text).root_node().end_byte() as u64
        })
        .run(
            &format!("JSON text ({} MB) to a full tree", text.len() / 1_000_000),
            Some(TREE_TOKENS),
        );
    target(
        "at least 10× tree-sitter, for the slower tree",
        times.ratio(2, 0).min(times.ratio(2, 1)),
        |ratio| ratio >= 10.0,
    );
    let [types, generic, peer] = ["types", "generic", "tree-sitter"]
        .map(|job| in_child(job, &TREE_TOKENS.to_string()) as f64 / 1024.0);
    println!(
        "  memory for the tree: {types:.0} MiB with tree types, {generic:.0} MiB generic, {peer:.0} MiB tree-sitter"
    );
    target(
        "tree-sitter's memory over yard's above 1×",
        peer / types.max(generic),
        |ratio| ratio > 1.0,
    );
}

/// Whole processes on a file, from start to verdict.
pub fn command() {
    let path = std::env::temp_dir().join(format!("yard-bench-{}.json", std::process::id()));
    std::fs::write(&path, inputs::json_text(&inputs::json(TOKENS))).unwrap();
    let grammar = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/json.yrd");
    let yard = || {
        Command::new(env!("YARD"))
            .args(["parse", grammar, "--format", "verdict"])
            .arg(&path)
            .output()
            .unwrap()
            .stdout
            == b"accept\n"
    };
    Race::default()
        .with("yard parse", || yard().into())
        .with("flex -Cf + Bison LALR, compiled", || {
            in_child("bison", path.to_str().unwrap()).min(1)
        })
        .run(
            "JSON text in a file, the verdict of a whole process",
            Some(TOKENS),
        )
        .expect("flex", 1.0);
    std::fs::remove_file(path).unwrap();
}

pub fn scaling() {
    let [small, large] =
        [TOKENS / 10, TOKENS].map(|tokens| inputs::json_text(&inputs::json(tokens)));
    let race = Race::default()
        .with("yard, 1 M tokens", || {
            yard_json::parse(&small).is_ok().into()
        })
        .with("yard, 10 M tokens", || {
            yard_json::parse(&large).is_ok().into()
        });
    target(
        "ten times the input costs at most 12×",
        race.run("JSON text of two sizes", None).ratio(1, 0),
        |ratio| ratio <= 12.0,
    );
    let [small, large] =
        [TOKENS / 10, TOKENS * 10].map(|tokens| in_child("stream", &tokens.to_string()));
    println!("  memory for a stream of tokens: {small} KiB for 1 M, {large} KiB for 100 M");
    target(
        "a hundred times the input at most doubles the memory",
        (large + 64) as f64 / (small + 64) as f64,
        |ratio| ratio <= 2.0,
    );
}

/// The part of a measurement that needs a process of its own.
pub fn child(job: &str, operand: &str) -> u64 {
    let text = || inputs::json_text(&inputs::json(operand.parse().unwrap()));
    match (
        job,
        matches!(job, "bison" | "stream")
            .then(String::new)
            .unwrap_or_else(text),
    ) {
        ("bison", _) => {
            let mut bytes =
                Vec::with_capacity(std::fs::metadata(operand).unwrap().len() as usize + 2);
            std::io::Read::read_to_end(&mut std::fs::File::open(operand).unwrap(), &mut bytes)
                .unwrap();
            bytes.extend([0, 0]);
            parsers::json_text(&mut bytes)
        }
        ("stream", _) => {
            let record = to_tokens(&format!("{},", inputs::json(1000)));
            let records = record
                .iter()
                .copied()
                .cycle()
                .take(operand.parse::<usize>().unwrap() / record.len() * record.len());
            peak_memory(|| {
                yard_json::parse(Tokens(
                    [Token::Lbracket]
                        .into_iter()
                        .chain(records)
                        .chain([Token::Null, Token::Rbracket]),
                ))
                .unwrap()
            })
        }
        ("types", text) => peak_memory(|| yard_json_types::parse(&text).unwrap()),
        ("generic", text) => {
            peak_memory(|| yard_json_types::ValueParser::new().tree(&text).unwrap())
        }
        (_, text) => peak_memory(|| tree_sitter(&text)),
    }
}
