//! Reads the expression of a conditional, once its macros are expanded.

use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::preprocess::bdd::Cond;
use crate::preprocess::conditions::terms::{number, Value};
use crate::preprocess::expansion::placeholders::Template;
use crate::preprocess::languages::c::constants;
use crate::preprocess::languages::erlang;
use crate::preprocess::platform::OPERATORS;
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Place, Role, Token};
use yard_runtime::input::words::unquote;

/// The functions that Erlang allows in a guard, but for those whose names begin with `is_`.
const GUARD_FUNCTIONS: &str =
    "abs binary_part bit_size byte_size ceil element float floor hd length \
    map_get map_size max min node round self size tl trunc tuple_size";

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
    /// A call of an Erlang function on one argument, with its whole text and its place.
    Call(String, Box<Expression>, String, Place),
}

type Reading = Result<Expression, Diagnostic>;

struct Reader<'a, 'p> {
    rest: &'a [Token],
    preprocessor: &'a mut State<'p>,
    /// The configurations that have these tokens.
    cond: Cond,
    place: Place,
    depth: usize,
}

impl State<'_> {
    /// Reads tokens that all the configurations of `cond` have. An error has no place.
    pub fn expression(&mut self, tokens: &[Token], cond: Cond, place: Place) -> Reading {
        let mut reader = Reader {
            rest: tokens,
            preprocessor: self,
            cond,
            place,
            depth: 0,
        };
        let whole = reader.sequence()?;
        reader
            .rest
            .is_empty()
            .then_some(whole)
            .ok_or_else(unreadable)
    }
}

fn unreadable() -> Diagnostic {
    Diagnostic::error("cannot read this condition")
}

impl Reader<'_, '_> {
    fn eat(&mut self, text: &str) -> bool {
        let is_it = |next: &Token| {
            !matches!(next.kind, Kind::Free(_)) && self.preprocessor.unit.texts.of(next) == text
        };
        let is_next = self.rest.first().is_some_and(is_it);
        self.rest = &self.rest[usize::from(is_next)..];
        is_next
    }

    fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        self.eat(text).then_some(()).ok_or_else(unreadable)
    }

    fn is_erlang(&self) -> bool {
        self.preprocessor.language.options().has_booleans
    }

    /// Reads something that is inside the present operator.
    fn nested(&mut self, read: fn(&mut Self) -> Reading) -> Reading {
        if self.depth >= 2 * self.preprocessor.settings.limits[Limit::Nesting] {
            return Err(
                Diagnostic::error("this condition nests deeper than the limit")
                    .past(Limit::Nesting),
            );
        }
        self.depth += 1;
        let inner = read(self);
        self.depth -= 1;
        inner
    }

    /// Operands with C's comma between them.
    fn sequence(&mut self) -> Reading {
        let first = self.choice()?;
        let mut further = Vec::new();
        while !self.is_erlang() && self.eat(",") {
            further.push((",", self.choice()?));
        }
        Ok(chained(first, further))
    }

    fn choice(&mut self) -> Reading {
        let test = self.chain(0)?;
        if !self.eat("?") {
            return Ok(test);
        }
        let yes = self.nested(Self::sequence)?;
        self.expect(":")?;
        Ok(Expression::Choice(
            [test, yes, self.nested(Self::choice)?].into(),
        ))
    }

    fn chain(&mut self, level: usize) -> Reading {
        let Some(operators) = self.preprocessor.language.options().infix.get(level) else {
            return self.prefixed();
        };
        let first = self.chain(level + 1)?;
        let mut further = Vec::new();
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator.0)) {
            further.push((operator.1, self.chain(level + 1)?));
        }
        Ok(chained(first, further))
    }

    fn prefixed(&mut self) -> Reading {
        let operators = self.preprocessor.language.options().prefix;
        if let Some(operator) = operators.iter().find(|operator| self.eat(operator.0)) {
            return Ok(Expression::Prefix(
                operator.1,
                self.nested(Self::prefixed)?.into(),
            ));
        } else if self.eat("(") {
            let inner = self.nested(Self::sequence)?;
            return self.expect(")").map(|()| inner);
        }
        let (token, rest) = self.rest.split_first().ok_or_else(unreadable)?;
        let is_called = rest
            .first()
            .is_some_and(|next| next.role == Role::Parenthesis);
        if is_called && matches!(token.kind, Kind::Word | Kind::Painted | Kind::Free(_)) {
            return self.call();
        }
        self.rest = rest;
        let text = self.preprocessor.unit.texts.of(token).to_owned();
        let value = match token.kind {
            Kind::Truth(cond) => return Ok(Expression::Truth(cond)),
            Kind::Known(number) => return Ok(Expression::Known(number)),
            Kind::Free(id) => Some(Value::Free(id, 0)),
            Kind::Number if token.has_placeholder => return Ok(self.pasted_number(&text)),
            _ if self.is_erlang() => erlang_constant(token.kind, &text),
            Kind::Number => constants::integer(&text),
            Kind::Word | Kind::Painted => Some(number(
                (text == "true" && self.preprocessor.dialect.booleans).into(),
            )),
            Kind::Quoted => return self.character(&text).ok_or_else(unreadable),
            _ => None,
        };
        value.map(Expression::Constant).ok_or_else(unreadable)
    }

    fn character(&mut self, text: &str) -> Option<Expression> {
        let this = &mut *self.preprocessor;
        let value = |is_unsigned| constants::character(text, &this.dialect, is_unsigned);
        let (unsigned, signed) = (value(true)?, value(false)?);
        let is_negative = matches!(signed, Value::Number { value: ..0, .. });
        Some(match this.dialect.char_is_unsigned {
            Some(true) => Expression::Constant(unsigned),
            None if is_negative && signed != unsigned => {
                let name = this.unit.texts.name("__CHAR_UNSIGNED__");
                let defined = this.defined(name, this.table.version, self.cond, self.place);
                this.known_values
                    .push([(unsigned, defined), (signed, !defined)].into());
                Expression::Known(this.known_values.len() as u32 - 1)
            }
            _ => Expression::Constant(signed),
        })
    }

    /// A number that holds the value of a free macro, such as `${SIZE}UL`.
    fn pasted_number(&mut self, text: &str) -> Expression {
        let template = Template::new(text);
        let id = template
            .names()
            .find_map(|name| self.preprocessor.unit.conditions.find(name));
        if let (["", suffix], Some(id)) = (&template.fixed[..], id) {
            if let Some(is_unsigned) = constants::is_unsigned_suffix(suffix) {
                let zero = Expression::Constant(Value::Number {
                    value: 0,
                    is_unsigned,
                });
                return chained(Expression::Constant(Value::Free(id, 0)), vec![("+", zero)]);
            }
        }
        Expression::Constant(
            self.preprocessor
                .unevaluated(template.distinct(), self.place),
        )
    }

    /// A name with arguments, which no definition of a macro has replaced.
    fn call(&mut self) -> Reading {
        let mut depth = 0;
        let closes = |token: &Token| {
            depth += token.role.nesting();
            depth == 0
        };
        let length = self.rest[1..]
            .iter()
            .position(closes)
            .ok_or_else(unreadable)?
            + 2;
        let (call, rest) = self.rest.split_at(length);
        let is_erlang = self.is_erlang();
        let this = &mut *self.preprocessor;
        let texts = &this.unit.texts;
        let name = texts.of(&call[0]).to_owned();
        let text: String = call.iter().map(|token| texts.of(token)).collect();
        let is_among = |names: &str| names.split_whitespace().any(|each| each == name);
        let undefined =
            || Diagnostic::error(format!("this condition calls `{name}`, which is no macro"));
        match call[0].kind {
            _ if is_erlang && (name.starts_with("is_") || is_among(GUARD_FUNCTIONS)) => {}
            _ if is_erlang => {
                return Err(Diagnostic::error(format!("a guard cannot call `{name}`")))
            }
            _ if this.settings.platform.is_none() && is_among(OPERATORS) => {}
            Kind::Free(id) => {
                let defined = this.unit.conditions.defined(id);
                let cond = this.and(self.cond, !defined);
                this.unit.fail(cond, undefined().at(self.place.span()));
            }
            _ => return Err(undefined()),
        }
        self.rest = &call[2..length - 1];
        let argument = is_erlang.then(|| self.nested(Self::choice).ok()).flatten();
        let argument = argument.filter(|_| self.rest.is_empty());
        self.rest = rest;
        Ok(match argument {
            Some(argument) => Expression::Call(name, argument.into(), text, self.place),
            None => Expression::Constant(self.preprocessor.unevaluated(text, self.place)),
        })
    }
}

fn chained(first: Expression, further: Vec<(&'static str, Expression)>) -> Expression {
    match further.is_empty() {
        true => first,
        false => Expression::Chain(first.into(), further),
    }
}

fn erlang_constant(kind: Kind, text: &str) -> Option<Value> {
    Some(match kind {
        Kind::Number => number(erlang::integer(text)?),
        // A variable is unbound.
        Kind::Word if text.starts_with(|c: char| c == '_' || c.is_uppercase()) => Value::Invalid,
        Kind::Word => Value::Word(text.trim_matches('\'').to_owned()),
        Kind::Quoted if text.starts_with('$') => {
            number(u32::from(unquote(&format!("{text}$"))?.chars().next()?).into())
        }
        Kind::Quoted => Value::Word(text.to_owned()),
        _ => return None,
    })
}
