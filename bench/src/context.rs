//! What choosing tokens by context costs, against the same grammar with the longest match.

use crate::parsers::{yard_script, yard_script_context};
use crate::race::{target, Race};
use crate::TOKENS;
use fastrand::Rng;

const NAMES: [&str; 6] = ["i", "total", "left_margin", "iffy", "count", "x1"];

fn expression(random: &mut Rng, words: &mut Vec<&str>) {
    for at in 0..random.usize(1..5) {
        if at > 0 {
            words.push([" + ", " + ", " >> ", " > ", " >= "][random.usize(..5)]);
        }
        match random.usize(..8) {
            0 => {
                words.push("(");
                expression(random, words);
                words.push(")");
            }
            1 | 2 => words.push("100"),
            _ => words.push(NAMES[random.usize(..NAMES.len())]),
        }
    }
}

fn statement(random: &mut Rng, words: &mut Vec<&str>) {
    let kind = random.usize(..4);
    words.extend::<&[&str]>(match kind {
        0 => &["if "],
        1 => &["return "],
        2 => &["let ", "total", ": ", "int", " = "],
        _ => &["let ", "names", ": ", "list", "<", "text", ">", " = "],
    });
    expression(random, words);
    if kind == 0 {
        words.push(" {\n");
        statement(random, words);
        words.push("}\n");
    } else {
        words.push(";\n");
    }
}

/// Every keyword, `>>` and `>=` is a choice, of which one token fits.
pub fn context() {
    let mut random = Rng::with_seed(1);
    let mut words = Vec::new();
    while words.len() < TOKENS {
        statement(&mut random, &mut words);
    }
    let text = words.concat();
    let times = Race::default()
        .with("the longest match", || yard_script::parse(&text).unwrap())
        .with("tokens by context", || {
            yard_script_context::parse(&text).unwrap()
        })
        .run(
            "Statements with keywords and shifts, from text",
            Some(words.len()),
        );
    target("context costs at most 1.3×", times.ratio(1, 0), |ratio| {
        ratio <= 1.3
    });
}
