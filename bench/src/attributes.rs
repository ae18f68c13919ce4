//! What inherited attributes and predicates cost, against the same grammar without them.

use crate::parsers::{
    yard_expr, yard_expr_depth, yard_expr_guarded, yard_expr_predicate, yard_expr_unchanged,
};
use crate::race::{peak_memory, target, Race};
use crate::{in_child, inputs, TOKENS};
use std::hint::black_box;

/// The characters of an expression as the tokens of one generated parser.
#[macro_export]
macro_rules! expression_tokens {
    ($parser:ident, $input:expr) => {{
        use $parser::yard::Token;
        let token = |character: u8| match character {
            b'+' => Token::Plus,
            b'-' => Token::Minus,
            b'*' => Token::Star,
            b'(' => Token::Lparen,
            b')' => Token::Rparen,
            digit => Token::Digit(digit - b'0'),
        };
        $input.bytes().map(token).collect::<Vec<Token>>()
    }};
}

/// A function that evaluates `$input`, repeated so many times, with one generated parser.
/// The input ends with a `+`, and a last digit completes it.
macro_rules! evaluator {
    ($parser:ident, $input:expr $(, $attribute:expr)?) => {{
        let tokens = expression_tokens!($parser, $input);
        move |times: usize| {
            let repeated = std::iter::repeat_n(&tokens, times).flatten().copied();
            let all = repeated.chain([$parser::yard::Token::Digit(1)]);
            $parser::parse($parser::yard::Tokens(all) $(, black_box($attribute))?).unwrap()
        }
    }};
}

/// A function that evaluates `$input` from tokens in memory, as the `expression` workload does.
macro_rules! entrant {
    ($parser:ident, $input:expr $(, $attribute:expr)?) => {{
        let tokens = expression_tokens!($parser, $input);
        move || {
            let all = $parser::yard::Tokens(tokens.iter().copied());
            $parser::parse(all $(, black_box($attribute))?).unwrap()
        }
    }};
}

pub fn attributes() {
    let input = inputs::expression(TOKENS);
    let times = Race::default()
        .with("no attributes", entrant!(yard_expr, input))
        .with(
            "passed down unchanged",
            entrant!(yard_expr_unchanged, input, 0),
        )
        .with("a depth counter", entrant!(yard_expr_depth, input, 0))
        .with("a predicate", entrant!(yard_expr_predicate, input))
        .with(
            "a counter that predicates read",
            entrant!(yard_expr_guarded, input, 0),
        )
        .run(
            "The expression with attributes, tokens in memory, evaluated",
            Some(input.len()),
        );
    target(
        "unchanged attributes cost at most 1.3×",
        times.ratio(1, 0),
        |ratio| ratio <= 1.3,
    );
    target(
        "a depth counter costs at most 4×",
        times.ratio(2, 0),
        |ratio| ratio <= 4.0,
    );
    target("a predicate costs at most 4×", times.ratio(3, 0), |ratio| {
        ratio <= 4.0
    });
    target("both cost at most 4×", times.ratio(4, 0), |ratio| {
        ratio <= 4.0
    });
    for grammar in ["unchanged", "depth", "predicate", "guarded"] {
        let [small, large] = [TOKENS / 10, TOKENS * 10]
            .map(|tokens| in_child("attributes", &format!("{grammar} {tokens}")));
        println!("  memory for a stream of tokens, {grammar}: {small} KiB for 1 M, {large} KiB for 100 M");
        target(
            "a hundred times the input at most doubles the memory",
            (large + 64) as f64 / (small + 64) as f64,
            |ratio| ratio <= 2.0,
        );
    }
}

/// The KiB that a stream of tokens takes. `operand` is a grammar and their number, as in `depth
/// 1000`.
pub fn memory(operand: &str) -> u64 {
    let (grammar, tokens) = operand.split_once(' ').unwrap();
    let terms = inputs::expression(1000) + "+";
    let evaluate: Box<dyn Fn(usize) -> u64> = match grammar {
        "unchanged" => Box::new(evaluator!(yard_expr_unchanged, terms, 0)),
        "depth" => Box::new(evaluator!(yard_expr_depth, terms, 0)),
        "predicate" => Box::new(evaluator!(yard_expr_predicate, terms)),
        _ => Box::new(evaluator!(yard_expr_guarded, terms, 0)),
    };
    let times = tokens.parse::<usize>().unwrap() / terms.len();
    peak_memory(|| evaluate(times))
}
