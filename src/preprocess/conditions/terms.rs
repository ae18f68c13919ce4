//! The values in the expression of a conditional, and the terms that stand for those which depend on
//! free macros in some other way than by a comparison with a constant, such as `A + B == 2`.
//!
//! Whether a term is true is a variable of its own. The diagrams do not know how it relates to the
//! other variables, so they allow all real configurations and perhaps some impossible ones. A
//! condition names its terms, so its text is right for every real configuration.

use super::{Conditions, Fact, MacroId, TRUE};
use crate::preprocess::bdd::{Cond, ALWAYS};
use indexmap::IndexMap;
use std::cmp::Ordering;

/// The bytes of a term that writes out its cases.
const LONGEST_CASES: usize = 2_000;

pub type TermId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Number {
        value: i128,
        is_unsigned: bool,
    },
    /// An Erlang atom, or a string in its quotes.
    Word(String),
    /// The value of a free macro, plus a constant.
    Free(MacroId, i128),
    Unknown {
        term: TermId,
        is_unsigned: bool,
    },
    /// As after a division by zero.
    Invalid,
}

pub fn number(value: i128) -> Value {
    Value::Number {
        value,
        is_unsigned: false,
    }
}

impl Value {
    pub fn is_unsigned(&self) -> bool {
        use Value::{Number, Unknown};
        matches!(self, Number { is_unsigned, .. } | Unknown { is_unsigned, .. } if *is_unsigned)
    }

    pub fn is_constant(&self) -> bool {
        !matches!(self, Value::Free(..) | Value::Unknown { .. })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    /// The operator is spelled as in C.
    Binary(&'static str, Value, Value),
    /// A call that yard cannot evaluate, as it is written. Where a truth is needed for it, it fails.
    Call(String),
    /// Another value in each of some sets of configurations.
    Cases(Vec<(Value, Cond)>),
}

struct Entry {
    text: String,
    macros: Vec<MacroId>,
    /// Whether its value follows from those of its macros alone.
    is_arithmetic: bool,
    truth: Option<Cond>,
}

pub struct Terms {
    /// Whether values are Erlang's, and not C's.
    pub has_atoms: bool,
    entries: IndexMap<Term, Entry>,
}

/// For a comparison, whether it holds of a smaller, an equal and a greater left side.
pub fn outcomes(operator: &str) -> Option<[bool; 3]> {
    Some(match operator {
        "<" => [true, false, false],
        "<=" => [true, true, false],
        "==" => [false, true, false],
        "!=" => [true, false, true],
        ">=" => [false, true, true],
        ">" => [false, false, true],
        _ => return None,
    })
}

/// Whether C computes the operation on unsigned numbers.
pub fn is_unsigned(operator: &str, a: &Value, b: &Value) -> bool {
    a.is_unsigned() || b.is_unsigned() && !matches!(operator, "<<" | ">>")
}

/// The value that a number has in 64 bits.
pub fn fitted(value: i128, is_unsigned: bool) -> i128 {
    match is_unsigned {
        true => (value as u64).into(),
        false => (value as i64).into(),
    }
}

/// `None` for a division by zero. A negative count shifts the other way, as in gcc and Erlang.
fn arithmetic(operator: &str, a: i128, b: i128) -> Option<i128> {
    Some(match (operator, b.unsigned_abs().min(127) as u32) {
        ("+", _) => a.wrapping_add(b),
        ("-", _) => a.wrapping_sub(b),
        ("*", _) => a.wrapping_mul(b),
        ("/", _) => a.checked_div(b)?,
        ("%", _) => a.checked_rem(b)?,
        ("&", _) => a & b,
        ("|", _) => a | b,
        ("^", _) => a ^ b,
        (_, count) if (operator == "<<") == (b >= 0) => a << count,
        (_, count) => a >> count,
    })
}

impl Terms {
    pub fn new(has_atoms: bool) -> Terms {
        Terms {
            has_atoms,
            entries: IndexMap::new(),
        }
    }

    pub fn text(&self, term: TermId) -> &str {
        &self.entries[term as usize].text
    }

    pub(super) fn macros(&self, term: TermId) -> &[MacroId] {
        &self.entries[term as usize].macros
    }

    fn term(&self, term: TermId) -> &Term {
        self.entries
            .get_index(term as usize)
            .expect("it was made")
            .0
    }

    pub(super) fn add_constants(&self, term: TermId, constants: &mut Vec<i128>) {
        for operand in self.term(term).operands() {
            match *operand {
                Value::Number { value, .. } => constants.push(value),
                Value::Unknown { term, .. } => self.add_constants(term, constants),
                _ => {}
            }
        }
    }

    pub fn boolean(&self, value: bool) -> Value {
        match self.has_atoms {
            true => Value::Word(value.to_string()),
            false => number(value.into()),
        }
    }

    /// Whether a constant passes a test.
    pub fn is_true(&self, value: &Value) -> bool {
        match value {
            Value::Number { value, .. } => *value != 0 && !self.has_atoms,
            Value::Word(word) => word == "true",
            _ => false,
        }
    }

    /// An operation on two constants. Erlang's integers have no size, and the caller keeps them
    /// small enough to be computed in 128 bits.
    pub fn computed(&self, operator: &str, a: &Value, b: &Value) -> Value {
        let is_unsigned = is_unsigned(operator, a, b);
        let fit = |value: i128| match self.has_atoms {
            true => value,
            false => fitted(value, is_unsigned),
        };
        let order = match (a, b) {
            (&Value::Number { value: a, .. }, &Value::Number { value: b, .. }) => {
                let b = if matches!(operator, "<<" | ">>") {
                    b
                } else {
                    fit(b)
                };
                if outcomes(operator).is_none() {
                    return arithmetic(operator, fit(a), b).map_or(Value::Invalid, |value| {
                        Value::Number {
                            value: fit(value),
                            is_unsigned,
                        }
                    });
                }
                fit(a).cmp(&b)
            }
            // Strings come after atoms.
            (Value::Word(a), Value::Word(b)) => {
                (a.starts_with('"'), a).cmp(&(b.starts_with('"'), b))
            }
            (Value::Word(_), Value::Number { .. }) => Ordering::Greater,
            (Value::Number { .. }, Value::Word(_)) => Ordering::Less,
            _ => return Value::Invalid,
        };
        outcomes(operator).map_or(Value::Invalid, |outcomes| {
            self.boolean(outcomes[(order as isize + 1) as usize])
        })
    }
}

impl Term {
    fn operands(&self) -> Vec<&Value> {
        match self {
            Term::Binary(_, a, b) => vec![a, b],
            Term::Call(_) => Vec::new(),
            Term::Cases(cases) => cases.iter().map(|case| &case.0).collect(),
        }
    }
}

impl Conditions {
    /// As an operand.
    pub fn value_text(&self, value: &Value) -> String {
        match *value {
            Value::Number { value, is_unsigned } => {
                format!("{value}{}", if is_unsigned { "u" } else { "" })
            }
            Value::Word(ref word) => word.clone(),
            Value::Free(id, 0) => self.name(id).to_owned(),
            Value::Free(id, offset) => format!("({} + {offset})", self.name(id)),
            Value::Unknown { term, .. } => format!("({})", self.terms.text(term)),
            Value::Invalid => "?".to_owned(),
        }
    }

    /// `(A) ? a : (B) ? b : c`, or only the first value if that would be long.
    fn cases_text(&mut self, cases: &[(Value, Cond)]) -> String {
        let mut left = self.bdd.any(cases.iter().map(|case| case.1));
        let mut text = String::new();
        for (value, cond) in &cases[..cases.len() - 1] {
            let simple = self.bdd.within(*cond, left);
            left = self.bdd.and(left, !*cond);
            text += &format!("({}) ? {} : ", self.text(simple), self.value_text(value));
            if text.len() > LONGEST_CASES {
                return format!("{} /* or the like */", self.value_text(&cases[0].0));
            }
        }
        text + &self.value_text(&cases[cases.len() - 1].0)
    }

    /// The value of a term.
    pub fn unknown(&mut self, term: Term, is_unsigned: bool) -> Value {
        let text = match &term {
            // A condition's text must be safe to evaluate in every configuration.
            Term::Binary(operator @ ("/" | "%"), a, b) if !b.is_constant() => {
                let [a, b] = [a, b].map(|each| self.value_text(each));
                format!("{b} == 0 ? 0 : {a} {operator} {b}")
            }
            Term::Binary(operator, a, b) => {
                format!("{} {operator} {}", self.value_text(a), self.value_text(b))
            }
            Term::Call(text) => text.clone(),
            Term::Cases(cases) => self.cases_text(cases),
        };
        let mut entry = Entry {
            text,
            macros: Vec::new(),
            is_arithmetic: matches!(term, Term::Binary(..)),
            truth: None,
        };
        for operand in term.operands() {
            match *operand {
                Value::Free(id, _) => entry.macros.push(id),
                Value::Unknown { term, .. } => {
                    let inner = &self.terms.entries[term as usize];
                    entry.macros.extend(&inner.macros);
                    entry.is_arithmetic &= inner.is_arithmetic;
                }
                _ => {}
            }
        }
        entry.macros.sort_unstable();
        entry.macros.dedup();
        let place = self.terms.entries.entry(term);
        let term = place.index() as TermId;
        place.or_insert(entry);
        Value::Unknown { term, is_unsigned }
    }

    /// Where the term is true.
    pub fn truth(&mut self, term: TermId) -> Cond {
        let entry = &self.terms.entries[term as usize];
        if let Some(known) = entry.truth {
            return known;
        }
        // Where none of its macros is defined, its value is known.
        let mut is_open = ALWAYS;
        if entry.is_arithmetic {
            let defined =
                Vec::from_iter(entry.macros.clone().into_iter().map(|id| self.defined(id)));
            is_open = self.bdd.any(defined);
        }
        let variable = self.new_variable(Fact::Term(term));
        let truth = match self.term_is_true(term, &|_| None) {
            true => self.bdd.or(variable, !is_open),
            false => self.bdd.and(variable, is_open),
        };
        self.terms.entries[term as usize].truth = Some(truth);
        truth
    }

    pub(super) fn term_is_true(
        &self,
        term: TermId,
        given: &dyn Fn(MacroId) -> Option<i128>,
    ) -> bool {
        let is_unsigned = false;
        let value = self.evaluated(&Value::Unknown { term, is_unsigned }, given);
        self.terms.is_true(&value)
    }

    /// The constant that a value is in one configuration.
    fn evaluated(&self, value: &Value, given: &dyn Fn(MacroId) -> Option<i128>) -> Value {
        match *value {
            Value::Free(id, offset) => match given(id).or(self.range(id).built_in).unwrap_or(0) {
                atom if atom >= TRUE => Value::Word(self.spelled(atom)),
                value => number(value + offset),
            },
            Value::Unknown { term, .. } => match self.terms.term(term) {
                Term::Binary(operator, a, b) => {
                    let [a, b] = [a, b].map(|each| self.evaluated(each, given));
                    self.terms.computed(operator, &a, &b)
                }
                Term::Call(_) => self.terms.boolean(false),
                Term::Cases(cases) => {
                    let own = cases.iter().find(|case| self.holds_with(case.1, given));
                    own.map_or(Value::Invalid, |case| self.evaluated(&case.0, given))
                }
            },
            _ => value.clone(),
        }
    }
}
