//! The macros whose values the preprocessor computes, and the operators that a compiler answers.

use super::time;
use crate::diagnostic::Diagnostic;
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::expansion::Mode;
use crate::preprocess::languages::{Directive, Include, Test};
use crate::preprocess::state::State;
use crate::preprocess::token::{string_literal, Kind, Name, Role, Token};
use std::collections::BTreeMap;

/// Each conditional use of `__COUNTER__` adds to the values that it has in different configurations.
/// Past this many, it is a placeholder.
const MOST_COUNTS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Line,
    File,
    /// The file without its folders.
    FileName,
    /// The main file.
    BaseFile,
    IncludeLevel,
    Counter,
    Date,
    Time,
    Timestamp,
    Pragma,
    HasInclude(Include),
    HasEmbed,
    /// An operator that only the compiler can answer.
    Question,
}

impl Builtin {
    pub fn of_operator(name: &str) -> Builtin {
        match name {
            "__has_include" => Builtin::HasInclude(Include::Plain),
            "__has_include_next" => Builtin::HasInclude(Include::Special),
            "__has_embed" => Builtin::HasEmbed,
            _ => Builtin::Question,
        }
    }
}

/// The state of `__COUNTER__`.
pub struct Counter {
    /// Each next value, with the configurations that have it.
    values: BTreeMap<u64, Cond>,
    uses: u64,
}

impl Default for Counter {
    fn default() -> Counter {
        Counter {
            values: BTreeMap::from([(0, ALWAYS)]),
            uses: 0,
        }
    }
}

impl State<'_> {
    #[inline]
    pub fn builtin(&self, name: Name) -> Option<Builtin> {
        self.builtins.get(name as usize).copied()
    }

    pub fn call_builtin(
        &mut self,
        builtin: Builtin,
        name: Token,
        todo: &mut [Token],
        out: &mut Vec<Token>,
        mode: Mode,
    ) -> Result<(), Diagnostic> {
        let inclusion = self.inclusion_of(&name);
        let (text, kind) = match builtin {
            Builtin::Line | Builtin::File | Builtin::FileName | Builtin::IncludeLevel => {
                let place = self.unit.written_at(&name);
                let offset = if self.dialect.numbers_call_by_end {
                    place.end
                } else {
                    place.start
                };
                for numbering in &inclusion.numberings {
                    let path = match numbering.name {
                        Some(given) => self.unit.texts[given].to_owned(),
                        None => self.path_literal(&inclusion.path),
                    };
                    let line = self.line_of(place, offset);
                    if builtin == Builtin::Line && numbering.shift.is_none() {
                        let name = name.under(self.and(name.cond, numbering.cond));
                        let value = self.placeholder(name, Kind::Number, Some(line as u64));
                        out.extend((name.cond != NEVER).then_some(value));
                        continue;
                    }
                    let line = line + numbering.shift.unwrap_or(0);
                    let (text, kind) = match (builtin, path.rsplit_once('/')) {
                        (Builtin::Line, _) => (line.to_string(), Kind::Number),
                        (Builtin::IncludeLevel, _) => (
                            (inclusion.depth + numbering.outer.len()).to_string(),
                            Kind::Number,
                        ),
                        (Builtin::FileName, Some((_, last))) => (format!("\"{last}"), Kind::Quoted),
                        _ => (path, Kind::Quoted),
                    };
                    self.add_made(name, numbering.cond, &text, kind, out);
                }
                return Ok(());
            }
            Builtin::BaseFile => (
                self.path_literal(&self.unit.sources.root().path),
                Kind::Quoted,
            ),
            Builtin::Date => (string_literal(&time::of_build()[0]), Kind::Quoted),
            Builtin::Time => (string_literal(&time::of_build()[1]), Kind::Quoted),
            Builtin::Timestamp => (string_literal(&time::stamp(&inclusion.path)), Kind::Quoted),
            Builtin::Counter => {
                self.count(name, out);
                return Ok(());
            }
            // It acts once it is in the output, and not while it is in an argument or a directive.
            Builtin::Pragma if mode.depth > 0 || !self.is_in_text => {
                out.push(name);
                return Ok(());
            }
            Builtin::Pragma | Builtin::HasInclude(_) | Builtin::HasEmbed | Builtin::Question => {
                return self.call_operator(builtin, name, todo, out, mode)
            }
        };
        self.add_made(name, ALWAYS, &text, kind, out);
        Ok(())
    }

    /// Puts out a token in the place of `name`, for those of its configurations that are in `cond`.
    pub fn add_made(
        &mut self,
        name: Token,
        cond: Cond,
        text: &str,
        kind: Kind,
        out: &mut Vec<Token>,
    ) {
        let cond = self.and(name.cond, cond);
        if cond != NEVER {
            out.push(name.under(cond).replaced(self.unit.texts.name(text), kind));
        }
    }

    fn count(&mut self, name: Token, out: &mut Vec<Token>) {
        self.needs_order |= !self.is_in_text;
        self.counter.uses += 1;
        if self.counter.values.len() > MOST_COUNTS {
            return out.push(self.placeholder(name, Kind::Number, Some(self.counter.uses)));
        }
        for (value, cond) in std::mem::take(&mut self.counter.values) {
            self.add_made(name, cond, &value.to_string(), Kind::Number, out);
            for (next, side) in [(value, !name.cond), (value + 1, name.cond)] {
                let bdd = &mut self.unit.conditions.bdd;
                let part = bdd.and(cond, side);
                if part != NEVER {
                    let known = self.counter.values.entry(next).or_insert(NEVER);
                    *known = bdd.or(*known, part);
                }
            }
        }
    }

    fn call_operator(
        &mut self,
        operator: Builtin,
        name: Token,
        todo: &mut [Token],
        out: &mut Vec<Token>,
        mode: Mode,
    ) -> Result<(), Diagnostic> {
        let (calls, read) = self.arguments(&name, todo, name.cond);
        self.consume(todo, read, ALWAYS);
        let mut left = name.cond;
        for call in calls {
            left = self.and(left, !call.cond);
            let mut operand = Vec::new();
            for (list, commas) in call.lists.iter().zip(&call.commas) {
                operand.extend(self.restricted(list, call.cond));
                operand.extend(self.restricted(commas, call.cond));
            }
            operand.retain(|token| !token.is_padding());
            let is_computed = operand
                .first()
                .is_some_and(|first| first.kind != Kind::Quoted);
            if is_computed && !self.language.options().has_sigil {
                self.is_in_pragma = operator == Builtin::Pragma;
                operand = self.expand(operand, mode.inner())?;
                self.is_in_pragma = false;
                operand.retain(|token| !token.is_padding());
            }
            for region in self.regions(call.cond, operand.iter())? {
                let operand = self.restricted(&operand, region);
                if self
                    .operate(operator, name.under(region), &operand, out, mode)
                    .is_none()
                {
                    self.fail_at(name.under(region), |text| {
                        format!("`{text}` does not take this operand")
                    });
                }
            }
        }
        if mode.depth == 0 {
            self.fail_at(name.under(left), |text| {
                format!("`{text}` takes an operand in parentheses")
            });
        } else if left != NEVER {
            out.push(name.under(left));
        }
        Ok(())
    }

    /// `None` if the operand is malformed.
    fn operate(
        &mut self,
        operator: Builtin,
        name: Token,
        operand: &[Token],
        out: &mut Vec<Token>,
        mode: Mode,
    ) -> Option<()> {
        let has_compiler = self.settings.platform.is_some();
        let answer = match operator {
            Builtin::Pragma => return self.pragma_operator(name, operand),
            Builtin::HasEmbed => Some(self.has_embed(operand, name.cond)?),
            Builtin::HasInclude(kind) => {
                let is_found = self.has_include(kind, operand)?;
                // Without a compiler, the system's folders are not known.
                let is_of_system = self.unit.texts.of(&operand[0]).starts_with('<');
                let is_open =
                    !is_found && is_of_system && !has_compiler && !self.settings.is_single();
                (!is_open).then_some(is_found.into())
            }
            _ if has_compiler => Some(self.ask(name.name, operand)?),
            _ => None,
        };
        if let Some(answer) = answer {
            self.add_made(name, ALWAYS, &answer.to_string(), Kind::Number, out);
            return Some(());
        }
        let texts = &self.unit.texts;
        let sigil = if self.language.options().has_sigil {
            "?"
        } else {
            ""
        };
        let spelled: String = operand.iter().map(|token| texts.of(token)).collect();
        let call = self.unevaluated(format!("{sigil}{}({spelled})", texts.of(&name)), name.place);
        let holds = self.truth(&call, name.cond).holds;
        if mode.is_in_test {
            out.push(name.replaced(name.name, Kind::Truth(holds)));
        } else {
            let terms = &self.unit.conditions.terms;
            let kind = if terms.has_atoms {
                Kind::Word
            } else {
                Kind::Number
            };
            for (value, side) in [(terms.boolean(true), holds), (terms.boolean(false), !holds)] {
                self.add_made(
                    name,
                    side,
                    &self.unit.conditions.value_text(&value),
                    kind,
                    out,
                );
            }
        }
        Some(())
    }

    fn ask(&self, operator: Name, operand: &[Token]) -> Option<u64> {
        let texts = &self.unit.texts;
        let spelled: String = operand.iter().map(|token| texts.of(token)).collect();
        // A header that asks about one word mostly asks about others, each alone in parentheses.
        let tests = self.open.last().into_iter().flat_map(|open| {
            let file = &open.file;
            let statements = file.statements.iter();
            statements.filter_map(|statement| match &statement.directive {
                Directive::If(Test::Expression(range))
                | Directive::Elif(Test::Expression(range)) => Some(&file.tokens[range.clone()]),
                _ => None,
            })
        });
        let likely = tests.flat_map(|tokens| tokens.windows(4)).filter(|four| {
            four[0].name != self.defined
                && four[1].role == Role::Parenthesis
                && four[2].kind == Kind::Word
                && four[3].role == Role::Closes
        });
        let likely = likely.map(|four| texts.of(&four[2]));
        let platform = self.settings.platform.as_ref()?;
        platform.answer(&texts[operator], &spelled, likely)
    }
}
