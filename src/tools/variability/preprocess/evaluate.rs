//! Turns the expression of a conditional into the configurations in which it holds.

use super::expression::{number, read, Expression, Value};
use super::token::{Place, Token};
use super::{too_many_configurations, Preprocessor};
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::tools::variability::bdd::{Cond, NEVER};
use crate::tools::variability::conditions::Fact;
use indexmap::IndexMap;
use std::cmp::Ordering;

/// A test that reads in more ways than this, none of which can be computed, gets two facts for them
/// all. With one for each, its diagram would double with each.
const MOST_UNKNOWN: usize = 3;

/// Among more values than this, those that cannot be computed are told apart only by their defaults.
const MOST_APART: usize = 16;

/// Each value that an expression has, with its configurations.
pub type Values = IndexMap<Value, Cond>;

impl Value {
    fn text(&self) -> String {
        match self {
            Value::Number { value, .. } => value.to_string(),
            Value::Word(text) | Value::Free(text) => text.clone(),
            Value::Unknown(text, _) => format!("({text})"),
            Value::Invalid => "?".to_owned(),
        }
    }
}

/// C's arithmetic in 64 bits.
fn arithmetic(operator: &str, a: i128, b: i128, is_unsigned: bool) -> Option<Value> {
    let fit = |value: i128| {
        if is_unsigned {
            i128::from(value as u64)
        } else {
            i128::from(value as i64)
        }
    };
    let a = fit(a);
    let shift = b.clamp(0, 64) as u32;
    let b = fit(b);
    let value = match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a.wrapping_mul(b),
        "/" => a.checked_div(b)?,
        "%" => a.checked_rem(b)?,
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "<<" => a.wrapping_shl(shift),
        _ => a >> shift,
    };
    Some(Value::Number {
        value: fit(value),
        is_unsigned,
    })
}

/// For a comparison, whether it holds of a smaller, an equal and a greater left side.
fn outcomes(operator: &str) -> Option<[bool; 3]> {
    ["<", "<=", ">", ">=", "==", "!="]
        .contains(&operator)
        .then(|| {
            let differs = operator == "!=";
            [
                operator.starts_with('<') || differs,
                operator.ends_with('=') && !differs,
                operator.starts_with('>') || differs,
            ]
        })
}

impl Preprocessor<'_> {
    /// Of the configurations in `cond`, those in which the expanded expression holds.
    pub(super) fn truth_of(
        &mut self,
        tokens: &[Token],
        cond: Cond,
        place: Place,
    ) -> Result<Cond, Diagnostic> {
        // Taking `a || b` apart keeps the macros of one side from multiplying with those of the
        // other.
        if let Some((is_or, operands)) = self.operands(tokens, cond) {
            let mut undecided = cond;
            for operand in operands {
                let holds = self.truth_of(operand, undecided, place)?;
                undecided = self.and(undecided, if is_or { !holds } else { holds });
            }
            return Ok(if is_or {
                self.and(cond, !undecided)
            } else {
                undecided
            });
        }
        let mut holds = NEVER;
        let tokens = self.restricted(tokens, cond);
        let tokens = self.condensed(tokens, cond);
        for region in self.regions(cond, tokens.iter())? {
            let tokens = self.restricted(&tokens, region);
            let Some(expression) = read(&tokens, &self.unit.texts, self.language.habits()) else {
                self.unit.fail(
                    region,
                    Diagnostic::error("cannot read this condition").at(place.span()),
                );
                continue;
            };
            let values = self
                .values(&expression, region)
                .ok_or_else(|| too_many_configurations(place))?;
            if let Some(&invalid) = values
                .get(&Value::Invalid)
                .filter(|_| !self.language.habits().has_booleans)
            {
                self.unit.fail(
                    invalid,
                    Diagnostic::error("this condition divides by zero").at(place.span()),
                );
            }
            let passed = self.truth(&values);
            holds = self.or(holds, passed);
        }
        Ok(holds)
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
            let kind = ["||", "&&", "?"]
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

    fn boolean(&self, value: bool) -> Value {
        if self.language.habits().has_booleans {
            Value::Word(value.to_string())
        } else {
            number(value.into())
        }
    }

    pub(super) fn add(&mut self, values: &mut Values, mut value: Value, cond: Cond) {
        if let (Value::Unknown(_, default), true) = (&value, values.len() > MOST_APART) {
            let is_alike =
                |other: &&Value| matches!(other, Value::Unknown(_, own) if own == default);
            value = values.keys().find(is_alike).cloned().unwrap_or(value);
        }
        if cond != NEVER {
            let known = values.entry(value).or_insert(NEVER);
            *known = self.or(*known, cond);
        }
    }

    fn add_truth(&mut self, values: &mut Values, holds: Cond, cond: Cond) {
        for (value, side) in [(true, holds), (false, !holds)] {
            let part = self.and(cond, side);
            self.add(values, self.boolean(value), part);
        }
    }

    fn is_true(&self, value: &Value) -> bool {
        match value {
            Value::Number { value, .. } => *value != 0 && !self.language.habits().has_booleans,
            Value::Word(word) => word == "true",
            // A macro that is only switched on.
            Value::Free(_) => true,
            Value::Unknown(_, default) => self.is_true(default),
            Value::Invalid => false,
        }
    }

    fn truth(&mut self, values: &Values) -> Cond {
        let mut holds = NEVER;
        let is_unknown = |value: &&Value| matches!(value, Value::Unknown(..));
        let has_many = values.keys().filter(is_unknown).count() > MOST_UNKNOWN;
        // For each truth by default, the first expression with it.
        let mut firsts: [Option<&str>; 2] = [None; 2];
        for (value, &cond) in values {
            let part = match value {
                Value::Unknown(text, _)
                    if !self.settings.undefines.iter().any(|pattern| pattern == "*") =>
                {
                    let by_default = self.is_true(value);
                    let first = firsts[usize::from(by_default)].get_or_insert(text);
                    let text = match has_many {
                        true => format!("{first} /* or the like */"),
                        false => text.clone(),
                    };
                    let fact = self.unit.conditions.fact(Fact::Other(text), by_default);
                    self.and(cond, fact)
                }
                _ if self.is_true(value) => cond,
                _ => NEVER,
            };
            holds = self.or(holds, part);
        }
        holds
    }

    /// `None` if there are too many.
    pub(super) fn values(&mut self, expression: &Expression, cond: Cond) -> Option<Values> {
        let mut values = Values::new();
        match expression {
            Expression::Constant(value) => self.add(&mut values, value.clone(), cond),
            Expression::Known(number) => {
                for (value, own) in self.known_values[*number as usize].clone() {
                    let both = self.and(own, cond);
                    self.add(&mut values, value, both);
                }
            }
            Expression::Truth(holds) => self.add_truth(&mut values, *holds, cond),
            Expression::Prefix("!", operand) => {
                let operand = self.values(operand, cond)?;
                let holds = self.truth(&operand);
                self.add_truth(&mut values, !holds, cond);
            }
            Expression::Prefix(operator, operand) => {
                for (value, cond) in self.values(operand, cond)? {
                    let (operator, left) = if *operator == "~" {
                        ("^", -1)
                    } else {
                        (*operator, 0)
                    };
                    self.apply(operator, &number(left), &value, cond, &mut values);
                }
            }
            Expression::Choice(parts) => {
                let test = self.values(&parts[0], cond)?;
                let holds = self.truth(&test);
                for (part, side) in [(&parts[1], holds), (&parts[2], self.and(cond, !holds))] {
                    for (value, cond) in self.values(part, side)?.into_iter() {
                        self.add(&mut values, value, cond);
                    }
                }
            }
            Expression::Chain(first, further) => {
                values = self.values(first, cond)?;
                for (operator, operand) in further {
                    values = self.step(&values, operator, operand, cond)?;
                }
            }
        }
        Some(values)
    }

    fn step(
        &mut self,
        left: &Values,
        operator: &str,
        right: &Expression,
        cond: Cond,
    ) -> Option<Values> {
        let mut values = Values::new();
        if let "&&" | "||" = operator {
            let first = self.truth(left);
            let undecided = self.and(cond, if operator == "&&" { first } else { !first });
            let right = self.values(right, undecided)?;
            let second = self.truth(&right);
            let holds = if operator == "&&" {
                second
            } else {
                self.or(first, second)
            };
            self.add_truth(&mut values, holds, cond);
            return Some(values);
        }
        let right = self.values(right, cond)?;
        if left.len() * right.len() > self.settings.limits[Limit::Configurations] {
            return None;
        }
        for ((a, &a_cond), (b, &b_cond)) in
            left.iter().flat_map(|a| right.iter().map(move |b| (a, b)))
        {
            let both = self.and(a_cond, b_cond);
            self.apply(operator, a, b, both, &mut values);
        }
        Some(values)
    }

    fn apply(&mut self, operator: &str, a: &Value, b: &Value, cond: Cond, values: &mut Values) {
        let (name, bound, [less, equal, greater]) = match (a, b, outcomes(operator)) {
            (Value::Free(name), Value::Number { value, .. }, Some(outcomes)) => {
                (name, *value, outcomes)
            }
            (Value::Number { value, .. }, Value::Free(name), Some([less, equal, greater])) => {
                (name, *value, [greater, equal, less])
            }
            _ => return self.add(values, self.computed(operator, a, b), cond),
        };
        // An Erlang macro is `true` by default, and an atom is greater than any number.
        let default = if self.language.habits().has_booleans {
            i128::MAX
        } else {
            1
        };
        let mut side = |bound: i128, is_needed: bool| {
            if is_needed && cond != NEVER {
                self.unit
                    .conditions
                    .fact(Fact::AtLeast(name.clone(), bound), default >= bound)
            } else {
                NEVER
            }
        };
        let from = side(bound, less != equal);
        let beyond = side(bound + 1, equal != greater);
        let differs = match (less != equal, equal != greater) {
            (true, true) => self.and(from, !beyond),
            _ => self.or(from, beyond),
        };
        self.add_truth(values, if less { !differs } else { differs }, cond);
    }

    fn computed(&self, operator: &str, a: &Value, b: &Value) -> Value {
        let by_default = |value: &Value| match value {
            Value::Free(_) => self.boolean(true),
            Value::Unknown(_, default) => (**default).clone(),
            known => known.clone(),
        };
        let order = match (a, b) {
            (Value::Invalid, _) | (_, Value::Invalid) => return Value::Invalid,
            (Value::Free(_), Value::Number { value: 0, .. })
                if operator == "+" || operator == "-" =>
            {
                return a.clone()
            }
            (Value::Free(_) | Value::Unknown(..), _) | (_, Value::Free(_) | Value::Unknown(..)) => {
                let default = self.computed(operator, &by_default(a), &by_default(b));
                let text = format!("{} {operator} {}", a.text(), b.text());
                return Value::Unknown(text, default.into());
            }
            (
                &Value::Number {
                    value: a,
                    is_unsigned: left,
                },
                &Value::Number {
                    value: b,
                    is_unsigned: right,
                },
            ) => {
                let is_unsigned = left || right && !["<<", ">>"].contains(&operator);
                match outcomes(operator) {
                    None => {
                        return arithmetic(operator, a, b, is_unsigned).unwrap_or(Value::Invalid)
                    }
                    Some(_) if is_unsigned => (a as u64).cmp(&(b as u64)),
                    Some(_) => a.cmp(&b),
                }
            }
            (Value::Word(a), Value::Word(b)) => a.cmp(b),
            (Value::Word(_), _) => Ordering::Greater,
            (_, Value::Word(_)) => Ordering::Less,
        };
        outcomes(operator).map_or(Value::Invalid, |outcomes| {
            self.boolean(outcomes[(order as isize + 1) as usize])
        })
    }
}
