//! The workloads other than JSON.

use crate::parsers::{self, yard_cubic, yard_expr, yard_statements, yard_sum};
use crate::race::{target, Race};
use crate::{by_hand, c_string, inputs, TOKENS};

pub fn expression() {
    use yard_expr::yard::Tokens;
    let input = inputs::expression(TOKENS);
    let tokens = crate::expression_tokens!(yard_expr, input);
    let characters = c_string(input);
    let each = || tokens.iter().copied();
    Race::default()
        .with("yard", || yard_expr::parse(Tokens(each())).unwrap())
        .with("by hand", || by_hand::sum(&mut &tokens[..]).unwrap())
        .with("LALRPOP, recursive ascent", || {
            parsers::expr_ascent::SumParser::new()
                .parse(each())
                .unwrap()
        })
        .with("LALRPOP, tables", || {
            parsers::expr_tables::SumParser::new()
                .parse(each())
                .unwrap()
        })
        .with("Bison LALR", || parsers::expr_lalr(&characters))
        .with("Bison GLR", || parsers::expr_glr(&characters))
        .run(
            "An expression of random shape, tokens in memory, evaluated",
            Some(tokens.len()),
        )
        .expect("LALRPOP", 1.2);
}

pub fn conflicts() {
    use yard_statements::yard::{Token::*, Tokens};
    let input = inputs::statements(TOKENS);
    let kinds = [
        Name, Int, N0, Semicolon, Eq, Lbrace, Rbrace, Star, Plus, Lparen, Rparen, Lbracket,
        Rbracket,
    ];
    let tokens: Vec<_> = input
        .chars()
        .map(|character| kinds["xi0;={}*+()[]".find(character).unwrap()])
        .collect();
    let characters = c_string(input);
    Race::default()
        .with("yard", || {
            yard_statements::parse(Tokens(tokens.iter().copied())).unwrap()
        })
        .with("Bison GLR", || parsers::statements_glr(&characters))
        .run(
            "C's declaration or expression, tokens in memory, counted",
            Some(tokens.len()),
        )
        .expect("Bison GLR", 2.0);
}

pub fn ambiguous() {
    use rustemo::Parser;
    let sum = |operands: usize| vec!["a"; operands].join("+");
    let rustemo = parsers::rustemo_sum::SumParser::new;
    // rustemo counts by visiting every tree, so the counts can only be compared on a short input.
    let short = sum(12);
    let long = sum(200);
    let count = yard_sum::EParser::new()
        .forest(&short)
        .unwrap()
        .count()
        .to_u64()
        .unwrap();
    assert_eq!(rustemo().parse(&short).unwrap().solutions() as u64, count);
    let race = Race::default()
        .with("yard", || {
            yard_sum::EParser::new().forest(&long).is_ok().into()
        })
        .with("rustemo GLR", || rustemo().parse(&long).is_ok().into());
    #[cfg(elkhound)]
    let race = {
        let numbered = |text: &str| c_string(text.replace('a', "\x01").replace('+', "\x02"));
        assert_eq!(parsers::sum_elkhound(&numbered(&short)), count);
        let tokens = numbered(&long);
        race.with("Elkhound", move || {
            (parsers::sum_elkhound(&tokens) != 0).into()
        })
    };
    race.run(
        "e : e \"+\" e | \"a\", 200 operands, the whole forest",
        None,
    )
    .expect("Elkhound", 100.0)
    .expect("rustemo", 10.0);
}

pub fn cubic_forest(length: usize) -> u64 {
    yard_cubic::SParser::new()
        .forest(&"b".repeat(length))
        .is_ok()
        .into()
}

/// Each run is a process: in one, the allocator would keep the memory of the small forests and not
/// of the large.
pub fn cubic() {
    let forest = |length: &'static str| move || crate::in_child("cubic", length);
    let race = Race::default()
        .with("yard, 100 tokens", forest("100"))
        .with("yard, 200 tokens", forest("200"))
        .with("yard, 400 tokens", forest("400"));
    let times = race
        .in_full()
        .run("s : s s s | s s | \"b\", the whole forest", None);
    target(
        "doubling costs at most 10×",
        times.ratio(1, 0).max(times.ratio(2, 1)),
        |ratio| ratio <= 10.0,
    );
}
