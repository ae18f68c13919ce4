//! Recursive descent, as the practical limit.

use crate::parsers::yard_expr::yard::Token as Expr;
use crate::parsers::yard_json::yard::Token as Json;

fn next<T: Copy>(rest: &mut &[T]) -> Option<T> {
    let (&first, others) = rest.split_first()?;
    *rest = others;
    Some(first)
}

fn eat<T: Copy + PartialEq>(rest: &mut &[T], token: T) -> Option<T> {
    (rest.first() == Some(&token)).then(|| next(rest))?
}

pub fn json(rest: &mut &[Json]) -> Option<u64> {
    let close = match next(rest)? {
        Json::String | Json::Number | Json::True | Json::False | Json::Null => return Some(1),
        Json::Lbrace => Json::Rbrace,
        Json::Lbracket => Json::Rbracket,
        _ => return None,
    };
    let mut count = 1;
    if eat(rest, close).is_some() {
        return Some(count);
    }
    loop {
        if close == Json::Rbrace {
            eat(rest, Json::String).and_then(|_| eat(rest, Json::Colon))?;
        }
        count += json(rest)?;
        if eat(rest, Json::Comma).is_none() {
            return eat(rest, close).map(|_| count);
        }
    }
}

pub fn sum(rest: &mut &[Expr]) -> Option<u64> {
    let mut value = product(rest)?;
    loop {
        match eat(rest, Expr::Plus).or_else(|| eat(rest, Expr::Minus)) {
            Some(Expr::Plus) => value = value.wrapping_add(product(rest)?),
            Some(_) => value = value.wrapping_sub(product(rest)?),
            None => return Some(value),
        }
    }
}

fn product(rest: &mut &[Expr]) -> Option<u64> {
    let mut value = factor(rest)?;
    while eat(rest, Expr::Star).is_some() {
        value = value.wrapping_mul(factor(rest)?);
    }
    Some(value)
}

fn factor(rest: &mut &[Expr]) -> Option<u64> {
    match next(rest)? {
        Expr::Digit(digit) => Some(digit.into()),
        Expr::Minus => factor(rest).map(u64::wrapping_neg),
        Expr::Lparen => sum(rest).filter(|_| eat(rest, Expr::Rparen).is_some()),
        _ => None,
    }
}
