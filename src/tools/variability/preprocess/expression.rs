//! Reads the expression of a conditional, once its macros are expanded.

use super::language::Habits;
use super::token::{Kind, Role, Texts, Token};
use crate::runtime::words::unquote;
use crate::tools::variability::bdd::Cond;

const DEEPEST: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Number {
        value: i128,
        is_unsigned: bool,
    },
    /// An Erlang atom.
    Word(String),
    /// That of a macro that the configuration defines.
    Free(String),
    /// An expression that cannot be computed, and its value if each free macro has the default one.
    Unknown(String, Box<Value>),
    /// As after a division by zero.
    Invalid,
}

pub enum Expression {
    Constant(Value),
    Truth(Cond),
    /// See [`Kind::Known`].
    Known(u32),
    /// Operators are spelled as in C.
    Prefix(&'static str, Box<Expression>),
    /// A first operand, and each further one with the operator before it.
    Chain(Box<Expression>, Vec<(&'static str, Expression)>),
    Choice(Box<[Expression; 3]>),
}

pub fn number(value: i128) -> Value {
    Value::Number {
        value,
        is_unsigned: false,
    }
}

struct Reader<'a> {
    rest: &'a [Token],
    texts: &'a Texts,
    habits: &'a Habits,
    depth: usize,
}

pub fn read(tokens: &[Token], texts: &Texts, habits: &Habits) -> Option<Expression> {
    let mut reader = Reader {
        rest: tokens,
        texts,
        habits,
        depth: 0,
    };
    reader.choice().filter(|_| reader.rest.is_empty())
}

fn integer(text: &str) -> Option<Value> {
    let text = text.replace(['_', '\''], "").to_lowercase();
    let digits = if text.contains('#') {
        &text
    } else {
        text.trim_end_matches(['u', 'l'])
    };
    let (radix, digits) = match digits.split_once('#') {
        Some((radix, digits)) => (
            radix
                .parse()
                .ok()
                .filter(|radix| (2..=36).contains(radix))?,
            digits,
        ),
        None if digits.starts_with("0x") => (16, &digits[2..]),
        None if digits.starts_with("0b") => (2, &digits[2..]),
        None => (if digits.starts_with('0') { 8 } else { 10 }, digits),
    };
    let value = u64::from_str_radix(digits, radix).ok()?;
    Some(Value::Number {
        value: value.into(),
        is_unsigned: !text.contains('#') && text.contains('u') || i64::try_from(value).is_err(),
    })
}

impl Reader<'_> {
    fn eat(&mut self, text: &str) -> bool {
        let is_next = self
            .rest
            .first()
            .is_some_and(|next| next.kind != Kind::Free && self.texts.of(next) == text);
        self.rest = &self.rest[usize::from(is_next)..];
        is_next
    }

    fn choice(&mut self) -> Option<Expression> {
        self.depth += 1;
        let mut whole = (self.depth < DEEPEST).then(|| self.chain(0))??;
        if self.eat("?") {
            let yes = self.choice().filter(|_| self.eat(":"))?;
            let no = self.choice()?;
            whole = Expression::Choice([whole, yes, no].into());
        }
        self.depth -= 1;
        Some(whole)
    }

    fn chain(&mut self, level: usize) -> Option<Expression> {
        let Some(operators) = self.habits.infix.get(level) else {
            return self.prefixed();
        };
        let first = self.chain(level + 1)?;
        let mut further = Vec::new();
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator.0)) {
            further.push((operator.1, self.chain(level + 1)?));
        }
        Some(if further.is_empty() {
            first
        } else {
            Expression::Chain(first.into(), further)
        })
    }

    fn prefixed(&mut self) -> Option<Expression> {
        let mut operators = Vec::new();
        while let Some(operator) = self
            .habits
            .prefix
            .iter()
            .find(|operator| operators.len() < 16 && self.eat(operator.0))
        {
            operators.push(operator.1);
        }
        Some(
            operators
                .into_iter()
                .rfold(self.operand()?, |operand, operator| {
                    Expression::Prefix(operator, operand.into())
                }),
        )
    }

    fn operand(&mut self) -> Option<Expression> {
        if self.eat("(") {
            return self.choice().filter(|_| self.eat(")"));
        }
        let start = self.rest;
        let (token, rest) = self.rest.split_first()?;
        let text = self.texts.of(token);
        self.rest = rest;
        Some(Expression::Constant(match token.kind {
            Kind::Truth(cond) => return Some(Expression::Truth(cond)),
            Kind::Known(number) => return Some(Expression::Known(number)),
            Kind::Number => integer(text)?,
            Kind::Word | Kind::Painted | Kind::Free
                if rest
                    .first()
                    .is_some_and(|next| next.role == Role::Parenthesis) =>
            {
                let mut depth = 0;
                let closes = |token: &Token| {
                    depth += token.role.nesting();
                    depth == 0
                };
                let (call, rest) = start.split_at(rest.iter().position(closes)? + 2);
                self.rest = rest;
                if token.kind == Kind::Free || self.habits.has_booleans {
                    Value::Unknown(
                        call.iter().map(|token| self.texts.of(token)).collect(),
                        number(0).into(),
                    )
                } else {
                    number(0)
                }
            }
            Kind::Free => Value::Free(text.to_owned()),
            Kind::Word if self.habits.has_booleans => {
                Value::Word(text.trim_matches('\'').to_owned())
            }
            Kind::Word | Kind::Painted => number(0),
            Kind::Quoted if text.starts_with('$') => {
                number(u32::from(unquote(&format!("{text}$"))?.chars().next()?).into())
            }
            Kind::Quoted if text.ends_with('\'') => {
                number(u32::from(unquote(&text[text.find('\'')?..])?.chars().next()?).into())
            }
            Kind::Quoted if self.habits.has_booleans => Value::Word(text.to_owned()),
            _ => return None,
        }))
    }
}
