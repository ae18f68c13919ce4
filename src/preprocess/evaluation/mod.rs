//! Turns the expression of a conditional into the configurations in which it holds.

pub mod condense;
pub mod expression;
pub mod free_macros;

use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::conditions::terms::{fitted, is_unsigned, number, outcomes, Term, Value};
use crate::preprocess::conditions::{MacroId, TRUE};
use crate::preprocess::evaluation::expression::Expression;
use crate::preprocess::expansion::Mode;
use crate::preprocess::state::State;
use crate::preprocess::token::{Place, Token};
use crate::preprocess::unit::too_intricate;
use indexmap::IndexMap;

/// An expression with more terms than this in different configurations gets one for them all. With
/// a variable for each, its diagram would double with each.
const MOST_TERMS: usize = 3;

/// The bytes of a term's text. This also bounds how deep terms nest.
const LONGEST_TERM: usize = 10_000;

/// Erlang's integers have no bound. Those below this one can be multiplied in 128 bits.
const ERLANG_BOUND: u128 = 1 << 63;

/// Each value that an expression has, with its configurations.
pub type Values = IndexMap<Value, Cond>;

/// An error has no place.
type Evaluated<T> = Result<T, Diagnostic>;

/// Where a value is true, and where it is neither true nor false.
#[derive(Clone, Copy)]
pub struct Truth {
    pub holds: Cond,
    invalid: Cond,
}

impl State<'_> {
    /// Of the configurations in `live`, those in which the expanded expression holds. In the others
    /// of `cond` it is not evaluated, but must still be well formed.
    pub fn truth_of(
        &mut self,
        tokens: &[Token],
        cond: Cond,
        live: Cond,
        place: Place,
    ) -> Result<Cond, Diagnostic> {
        // Taking `a || b` apart keeps the macros of one side from multiplying with those of the
        // other.
        if let Some((is_or, operands)) = self.operands(tokens, cond) {
            let mut undecided = live;
            for operand in operands {
                let holds = self.truth_of(operand, cond, undecided, place)?;
                undecided = self.and(undecided, if is_or { !holds } else { holds });
            }
            return Ok(if is_or {
                self.and(live, !undecided)
            } else {
                undecided
            });
        }
        let tokens = self.restricted(tokens, cond);
        let tokens = self.condensed(tokens, cond);
        let mut all = Values::new();
        for region in self.regions(cond, tokens.iter())? {
            let tokens = self.restricted(&tokens, region);
            let live = self.and(region, live);
            match self.expression(&tokens, region, place) {
                Err(error) => self.unit.fail(region, error.at(place.span())),
                Ok(_) if live == NEVER => {}
                Ok(expression) => {
                    for (value, cond) in self
                        .values(&expression, live)
                        .map_err(|error| error.at(place.span()))?
                    {
                        self.add(&mut all, value, cond);
                    }
                }
            }
        }
        let truth = self.truth_of_all(all);
        // In Erlang, a test that raises an exception fails.
        if !self.unit.conditions.terms.has_atoms {
            let error = Diagnostic::error("this condition divides by zero");
            self.unit.fail(truth.invalid, error.at(place.span()));
        }
        Ok(truth.holds)
    }

    /// The value of an expression, if it is one number throughout `cond`.
    pub fn constant(&mut self, tokens: &[Token], cond: Cond) -> Option<i128> {
        let place = tokens.first()?.place;
        let tokens = self.expand(tokens.to_vec(), Mode::TEST).ok()?;
        let expression = self.expression(&tokens, cond, place).ok()?;
        match Vec::from_iter(self.values(&expression, cond).ok()?)[..] {
            [(Value::Number { value, .. }, _)] => Some(value),
            _ => None,
        }
    }

    /// The operands of the outermost `||`, or else `&&`, if all configurations have the same.
    fn operands<'t>(
        &mut self,
        tokens: &'t [Token],
        cond: Cond,
    ) -> Option<(bool, Vec<&'t [Token]>)> {
        let mut depth = 0isize;
        let mut outermost = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            let text = self.unit.texts.of(token);
            let kind = ["||", "&&", "?", ","]
                .iter()
                .position(|&operator| operator == text)
                .filter(|_| depth == 0);
            depth += token.role.nesting();
            match kind.map(|kind| (kind, self.and(token.cond, cond))) {
                None | Some((_, NEVER)) => {}
                Some((kind, present)) => {
                    outermost.push(Some((kind, at)).filter(|_| present == cond && kind < 2)?)
                }
            }
        }
        let loosest = outermost
            .iter()
            .map(|each| each.0)
            .min()
            .filter(|_| depth == 0)?;
        let ends = outermost
            .iter()
            .filter(|each| each.0 == loosest)
            .map(|each| each.1)
            .chain([tokens.len()]);
        let mut start = 0;
        Some((
            loosest == 0,
            ends.map(|end| &tokens[std::mem::replace(&mut start, end + 1)..end])
                .collect(),
        ))
    }

    pub fn add(&mut self, values: &mut Values, value: Value, cond: Cond) {
        if cond != NEVER {
            let known = values.entry(value).or_insert(NEVER);
            *known = self.or(*known, cond);
        }
    }

    /// The same values, with one term in the place of many.
    pub fn gathered(&mut self, mut values: Values) -> Values {
        for is_unsigned in [false, true] {
            let is_alike = |value: &Value| {
                matches!(value, Value::Unknown { .. }) && value.is_unsigned() == is_unsigned
            };
            if values.keys().filter(|value| is_alike(value)).count() > MOST_TERMS {
                let (cases, others): (Vec<_>, Vec<_>) =
                    values.into_iter().partition(|each| is_alike(&each.0));
                let cond = self
                    .unit
                    .conditions
                    .bdd
                    .any(cases.iter().map(|case| case.1));
                values = Values::from_iter(others);
                values.insert(
                    self.unit
                        .conditions
                        .unknown(Term::Cases(cases), is_unsigned),
                    cond,
                );
            }
        }
        values
    }

    /// The value of what yard cannot evaluate, as it is written.
    pub fn unevaluated(&mut self, text: String, place: Place) -> Value {
        if self.settings.takes_defaults() {
            let value = self.unit.conditions.terms.boolean(false);
            let message = format!(
                "`{text}` is taken to be {}",
                self.unit.conditions.value_text(&value)
            );
            self.unit
                .assume(ALWAYS, Diagnostic::warning(message).at(place.span()));
            return value;
        }
        self.unit.conditions.unknown(Term::Call(text), false)
    }

    pub fn truth(&mut self, value: &Value, cond: Cond) -> Truth {
        let conditions = &mut self.unit.conditions;
        let (holds, invalid) = match *value {
            Value::Free(id, _) if conditions.terms.has_atoms => {
                let [yes, no] =
                    [TRUE, conditions.atom("false")].map(|atom| conditions.equals(id, atom));
                (yes, conditions.bdd.and(!yes, !no))
            }
            Value::Free(id, offset) => (!conditions.equals(id, -offset), NEVER),
            Value::Unknown { term, .. } => (conditions.truth(term), NEVER),
            _ if conditions.terms.is_true(value) => (cond, NEVER),
            Value::Number { .. } if !conditions.terms.has_atoms => (NEVER, NEVER),
            _ if *value == conditions.terms.boolean(false) => (NEVER, NEVER),
            _ => (NEVER, cond),
        };
        Truth {
            holds: self.and(holds, cond),
            invalid: self.and(invalid, cond),
        }
    }

    fn truth_of_all(&mut self, values: Values) -> Truth {
        let (mut holds, mut invalid) = (NEVER, NEVER);
        for (value, cond) in self.gathered(values) {
            let truth = self.truth(&value, cond);
            (holds, invalid) = (self.or(holds, truth.holds), self.or(invalid, truth.invalid));
        }
        Truth { holds, invalid }
    }

    fn add_truth(&mut self, values: &mut Values, holds: Cond, invalid: Cond, cond: Cond) {
        self.add(values, Value::Invalid, invalid);
        let valid = self.and(cond, !invalid);
        for (value, side) in [(true, holds), (false, !holds)] {
            let part = self.and(valid, side);
            self.add(values, self.unit.conditions.terms.boolean(value), part);
        }
    }

    pub fn values(&mut self, expression: &Expression, cond: Cond) -> Evaluated<Values> {
        let mut values = Values::new();
        match expression {
            Expression::Constant(value) => self.add(&mut values, value.clone(), cond),
            Expression::Known(number) => {
                for (value, own) in self.known_values[*number as usize].clone() {
                    let both = self.and(own, cond);
                    self.add(&mut values, value, both);
                }
            }
            Expression::Truth(holds) => self.add_truth(&mut values, *holds, NEVER, cond),
            Expression::Prefix("!", operand) => {
                let operand = self.values(operand, cond)?;
                let truth = self.truth_of_all(operand);
                self.add_truth(&mut values, !truth.holds, truth.invalid, cond);
            }
            Expression::Prefix(operator, operand) => {
                let (operator, left) = if *operator == "~" {
                    ("^", -1)
                } else {
                    (*operator, 0)
                };
                for (value, cond) in self.values(operand, cond)? {
                    self.apply(operator, &number(left), &value, cond, &mut values)?;
                }
            }
            Expression::Choice(parts) => values = self.choice(parts, cond)?,
            Expression::Chain(first, further) => {
                values = self.values(first, cond)?;
                for (operator, operand) in further {
                    values = self.step(values, operator, operand, cond)?;
                }
            }
            Expression::Call(name, argument, text, place) => {
                for (value, cond) in self.values(argument, cond)? {
                    let result = guard_function(name, &value);
                    let result = result.unwrap_or_else(|| self.unevaluated(text.clone(), *place));
                    self.add(&mut values, result, cond);
                }
            }
        }
        Ok(values)
    }

    /// `a ? b : c`, which is unsigned if either branch is, whichever is taken.
    fn choice(&mut self, parts: &[Expression; 3], cond: Cond) -> Evaluated<Values> {
        let test = self.values(&parts[0], cond)?;
        let truth = self.truth_of_all(test);
        let branches = [self.values(&parts[1], cond)?, self.values(&parts[2], cond)?];
        let unsigned = branches
            .iter()
            .flatten()
            .filter(|each| each.0.is_unsigned());
        let unsigned = self.unit.conditions.bdd.any(unsigned.map(|each| *each.1));
        let mut values = Values::new();
        self.add(&mut values, Value::Invalid, truth.invalid);
        let fails = self.and(!truth.holds, !truth.invalid);
        for (branch, side) in branches.iter().zip([truth.holds, fails]) {
            for (value, &own) in branch {
                let taken = self.and(own, side);
                for (is_unsigned, part) in [(true, unsigned), (false, !unsigned)] {
                    let part = self.and(taken, part);
                    self.apply(
                        "+",
                        value,
                        &Value::Number {
                            value: 0,
                            is_unsigned,
                        },
                        part,
                        &mut values,
                    )?;
                }
            }
        }
        Ok(values)
    }

    fn step(
        &mut self,
        left: Values,
        operator: &'static str,
        right: &Expression,
        cond: Cond,
    ) -> Evaluated<Values> {
        let mut values = Values::new();
        if let "&&" | "||" | "and" | "or" | "xor" = operator {
            let first = self.truth_of_all(left);
            let evaluated = match operator {
                "&&" => first.holds,
                "||" => self.and(cond, !first.holds),
                _ => cond,
            };
            let right = self.values(right, evaluated)?;
            let second = self.truth_of_all(right);
            let [both, either] = [
                self.and(first.holds, second.holds),
                self.or(first.holds, second.holds),
            ];
            let holds = match operator {
                "&&" | "and" => both,
                "||" | "or" => either,
                _ => self.and(either, !both),
            };
            let invalid = self.or(first.invalid, second.invalid);
            self.add_truth(&mut values, holds, invalid, cond);
            return Ok(values);
        }
        let right = self.values(right, cond)?;
        if left.len() * right.len() > self.settings.limits[Limit::Configurations] {
            return Err(too_intricate());
        }
        for ((a, &a_cond), (b, &b_cond)) in
            left.iter().flat_map(|a| right.iter().map(move |b| (a, b)))
        {
            let both = self.and(a_cond, b_cond);
            self.apply(operator, a, b, both, &mut values)?;
        }
        Ok(self.gathered(values))
    }

    /// Adds the values of one operation, for the configurations of `cond`.
    fn apply(
        &mut self,
        operator: &'static str,
        a: &Value,
        b: &Value,
        mut cond: Cond,
        values: &mut Values,
    ) -> Evaluated<()> {
        let terms = &self.unit.conditions.terms;
        let is_c = !terms.has_atoms;
        let zero = number(0);
        let is_small = |value: i128| value.unsigned_abs() < 1 << 32;
        let value = match (a, b) {
            _ if cond == NEVER => return Ok(()),
            (Value::Invalid, _) | (_, Value::Invalid) => Value::Invalid,
            _ if operator == "," => b.clone(),
            (&Value::Number { value: a, .. }, &Value::Number { value: b, .. })
                if !is_c && outcomes(operator).is_none() && !is_computable(operator, a, b) =>
            {
                return Err(Diagnostic::error(
                    "yard cannot compute with integers of more than 64 bits",
                ))
            }
            _ if a.is_constant() && b.is_constant() => terms.computed(operator, a, b),
            (other, nothing) | (nothing, other) if is_c && operator == "+" && *nothing == zero => {
                other.clone()
            }
            (
                &Value::Free(id, offset),
                &Value::Number {
                    value,
                    is_unsigned: false,
                },
            ) if is_c && matches!(operator, "+" | "-") && is_small(value) && is_small(offset) => {
                Value::Free(
                    id,
                    if operator == "+" {
                        offset + value
                    } else {
                        offset - value
                    },
                )
            }
            _ => {
                if let Some(holds) = self.compared(operator, a, b) {
                    self.add_truth(values, holds, NEVER, cond);
                    return Ok(());
                }
                if is_c && matches!(operator, "/" | "%") {
                    let defined = self.truth(b, cond).holds;
                    let undefined = self.and(cond, !defined);
                    self.add(values, Value::Invalid, undefined);
                    cond = defined;
                }
                let conditions = &mut self.unit.conditions;
                if conditions.value_text(a).len() + conditions.value_text(b).len() > LONGEST_TERM {
                    let message = format!(
                        "the arithmetic on free macros here is longer than {LONGEST_TERM} bytes"
                    );
                    return Err(Diagnostic::error(message));
                }
                let is_unsigned = outcomes(operator).is_none() && is_unsigned(operator, a, b);
                conditions.unknown(Term::Binary(operator, a.clone(), b.clone()), is_unsigned)
            }
        };
        self.add(values, value, cond);
        Ok(())
    }

    /// Where a comparison holds, if it is one of a free macro with a constant.
    fn compared(&mut self, operator: &str, a: &Value, b: &Value) -> Option<Cond> {
        let (id, offset, constant, [less, equal, greater]) = match (a, b, outcomes(operator)?) {
            (&Value::Free(id, offset), other, outcomes) => (id, offset, other, outcomes),
            (other, &Value::Free(id, offset), [less, equal, greater]) => {
                (id, offset, other, [greater, equal, less])
            }
            _ => return None,
        };
        let conditions = &mut self.unit.conditions;
        let (value, is_unsigned) = match constant {
            &Value::Number { value, is_unsigned } => (value, is_unsigned),
            Value::Word(atom) if less == greater => (conditions.atom(atom), false),
            _ => return None,
        };
        let differs_from_less = match less == greater {
            true if is_unsigned => conditions.equals(id, fitted(value, false) - offset),
            true => conditions.equals(id, value - offset),
            false => self.at_least(id, offset, value + i128::from(less == equal), is_unsigned),
        };
        Some(if less {
            !differs_from_less
        } else {
            differs_from_less
        })
    }

    /// Where a free macro plus `offset` is `bound` or more. As an unsigned number, a negative one is
    /// above all others.
    fn at_least(&mut self, id: MacroId, offset: i128, bound: i128, is_unsigned: bool) -> Cond {
        let conditions = &mut self.unit.conditions;
        if !is_unsigned {
            return conditions.at_least(id, bound - offset);
        }
        let is_negative = !conditions.at_least(id, -offset);
        if bound <= i64::MAX.into() {
            let is_above = conditions.at_least(id, bound - offset);
            self.or(is_negative, is_above)
        } else {
            let is_above = conditions.at_least(id, bound - (1 << 64) - offset);
            self.and(is_negative, is_above)
        }
    }
}

/// Whether Erlang's operation stays within 128 bits.
fn is_computable(operator: &str, a: i128, b: i128) -> bool {
    let most = if matches!(operator, "<<" | ">>") {
        63
    } else {
        ERLANG_BOUND
    };
    a.unsigned_abs() <= 2 * ERLANG_BOUND && b.unsigned_abs() < most
}

/// The result of one of Erlang's guard functions, if its argument is a constant.
fn guard_function(name: &str, argument: &Value) -> Option<Value> {
    let boolean = |value: bool| Value::Word(value.to_string());
    Some(match (name, argument) {
        (_, Value::Invalid) => Value::Invalid,
        _ if !argument.is_constant() => return None,
        ("is_integer" | "is_number", Value::Number { .. }) => boolean(true),
        ("is_atom", Value::Word(word)) => boolean(!word.starts_with('"')),
        ("is_list", Value::Word(word)) => boolean(word.starts_with('"')),
        ("is_boolean", Value::Word(word)) => boolean(word == "true" || word == "false"),
        _ if name.starts_with("is_") => boolean(false),
        ("abs", Value::Number { value, .. }) => number(value.abs()),
        ("ceil" | "floor" | "round" | "trunc", Value::Number { .. }) => argument.clone(),
        _ => return None,
    })
}
