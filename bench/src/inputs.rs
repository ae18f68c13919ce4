//! Seeded inputs. Tokens are characters: `s` is a string, `x` a name, `i` is `int`, and a digit a
//! number.

use fastrand::Rng;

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

/// An array of records as a web service returns them: the same fields in each, some null or of
/// varying length.
pub fn json(tokens: usize) -> String {
    until(tokens, "[", ",", "]", |random, out| {
        let tags = vec!["s"; random.usize(..5)].join(",");
        let active = if random.bool() { 't' } else { 'f' };
        let parent = if random.u8(..4) == 0 {
            "n"
        } else {
            "{s:0,s:s}"
        };
        *out +=
            &format!("{{s:0,s:s,s:s,s:{active},s:[{tags}],s:{{s:s,s:s,s:[0,0]}},s:{parent},s:0}}");
    })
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

/// A long sum of terms of the shapes that formulas have, in random order and with random digits.
pub fn expression(tokens: usize) -> String {
    const TERMS: [&str; 4] = [
        "0*0*0+0*0-0*0+0",
        "(0+0)*(0-0)-0*(0+0*0)",
        "-0*(0*0-(0+0)*0)+0*0",
        "0*(0+0*(0+0*(0+0*0)))",
    ];
    until(tokens, "", "+", "", |random, out| {
        let term = TERMS[random.usize(..TERMS.len())];
        out.extend(term.chars().map(|token| {
            if token == '0' {
                random.digit(10)
            } else {
                token
            }
        }));
    })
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
