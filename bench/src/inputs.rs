//! Real files, and seeded inputs. In those, tokens are characters: `s` is a string, `x` a name, `i`
//! is `int`, and a digit a number.

use fastrand::Rng;
use std::path::{Path, PathBuf};

/// Where `cargo xtask bench` has put the real files.
pub fn folder() -> PathBuf {
    std::env::var_os("BENCH_INPUTS")
        .expect("run `cargo xtask bench`")
        .into()
}

/// The files with this extension anywhere below the folder, in the order of their paths.
pub fn read_all(folder: &Path, extension: &str) -> Vec<String> {
    let escaped = glob::Pattern::escape(&folder.to_string_lossy());
    let paths = glob::glob(&format!("{escaped}/**/*.{extension}"))
        .unwrap()
        .flatten();
    let texts: Vec<String> = paths
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect();
    assert!(!texts.is_empty(), "{escaped} has no .{extension} file");
    texts
}

fn until(
    tokens: usize,
    open: &str,
    separator: &str,
    close: &str,
    mut item: impl FnMut(&mut Rng, &mut String),
) -> String {
    let mut random = Rng::with_seed(1);
    let mut out = open.to_owned();
    item(&mut random, &mut out);
    while out.len() < tokens {
        out += separator;
        item(&mut random, &mut out);
    }
    out + close
}

/// An array of values of random shape, so that no branch predictor can learn them.
pub fn json(tokens: usize) -> String {
    until(tokens, "[", ",", "]", |random, out| value(random, 5, out))
}

fn value(random: &mut Rng, depth: usize, out: &mut String) {
    let (open, key, close) = match random.usize(..if depth == 0 { 7 } else { 10 }) {
        scalar @ ..7 => return out.push(b"ss00tfn"[scalar].into()),
        7 => ('[', "", ']'),
        _ => ('{', "s:", '}'),
    };
    out.push(open);
    for number in 0..random.usize(..7) {
        *out += if number == 0 { "" } else { "," };
        *out += key;
        value(random, depth - 1, out);
    }
    out.push(close);
}

/// The same tokens as text, with a line for each member.
pub fn json_text(tokens: &str) -> String {
    let mut random = Rng::with_seed(2);
    let mut out = String::new();
    for token in tokens.chars() {
        match token {
            's' => {
                out += &format!(
                    "\"{}\"",
                    (0..random.usize(2..16))
                        .map(|_| random.lowercase())
                        .collect::<String>()
                )
            }
            '0' if random.u8(..4) == 0 => {
                out += &format!("{}.{}", random.i32(-999..999), random.u32(..10_000))
            }
            '0' => out += &random.u32(..100_000).to_string(),
            't' => out += "true",
            'f' => out += "false",
            'n' => out += "null",
            ':' => out += ": ",
            ',' => out += ",\n  ",
            other => out.push(other),
        }
    }
    out
}

/// A long sum of terms of random shape.
pub fn expression(tokens: usize) -> String {
    until(tokens, "", "+", "", |random, out| term(random, 6, out))
}

fn term(random: &mut Rng, depth: usize, out: &mut String) {
    match if depth == 0 { 0 } else { random.usize(..10) } {
        ..=2 => out.push(random.digit(10)),
        3 => {
            out.push('-');
            term(random, depth - 1, out);
        }
        4..=5 => {
            out.push('(');
            term(random, depth - 1, out);
            out.push(')');
        }
        operator => {
            term(random, depth - 1, out);
            out.push(b"+-**"[operator - 6].into());
            term(random, depth - 1, out);
        }
    }
}

fn declarator(random: &mut Rng, depth: usize) -> String {
    match if depth == 0 { 0 } else { random.u8(..10) } {
        0..=3 => "x".to_owned(),
        4..=6 => format!("*{}", declarator(random, depth - 1)),
        7 => format!("({})", declarator(random, depth - 1)),
        _ => format!(
            "({})[{}]",
            declarator(random, depth - 1),
            operand(random, depth - 1)
        ),
    }
}

fn operand(random: &mut Rng, depth: usize) -> String {
    let mut inner = || operand(&mut random.fork(), depth.saturating_sub(1));
    let (a, b) = if depth == 0 {
        Default::default()
    } else {
        (inner(), inner())
    };
    match random.u8(..if depth == 0 { 4 } else { 12 }) {
        0..=2 => "x".to_owned(),
        3 => "0".to_owned(),
        4..=5 => format!("{a}+{b}"),
        6 => format!("{a}*{b}"),
        7 => format!("*{a}"),
        8 => format!("x[{a}]"),
        _ => format!("x({a})"),
    }
}

/// Random declarations, assignments and calls. Those that begin `x*` or `x(` could be of either
/// kind for a while.
pub fn statements(tokens: usize) -> String {
    until(tokens, "", "", "", |random, out| {
        *out += &match random.u8(..10) {
            0 => format!("i{};", declarator(random, 3)),
            1..=2 => format!("x{};", declarator(random, 3)),
            3 => format!("x{}={{{}}};", declarator(random, 3), operand(random, 2)),
            4..=6 => format!("x={};", operand(random, 3)),
            7 => format!("x({})[0]={};", operand(random, 2), operand(random, 2)),
            _ => format!("x({});", operand(random, 3)),
        }
    })
}
