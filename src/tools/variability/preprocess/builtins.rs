//! The macros whose values the preprocessor computes, and the operators that a compiler answers.

use super::expand::Mode;
use super::language::{Directive, Include, Test};
use super::token::{string_literal, Kind, Name, Place, Role, Token};
use super::Preprocessor;
use crate::diagnostic::Diagnostic;
use crate::tools::variability::bdd::NEVER;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Line,
    File,
    /// The file without its folders.
    FileName,
    /// The main file.
    BaseFile,
    Counter,
    HasInclude(Include),
    /// An operator that only the compiler can answer.
    Question,
}

/// What a `#line` says of the lines after it.
pub struct Renumbering {
    /// Where the directive ends.
    pub from: u32,
    /// The number that the next line gets.
    pub line: usize,
    pub file: Option<Name>,
}

impl Preprocessor<'_> {
    #[inline]
    pub(super) fn builtin(&self, name: Name) -> Option<Builtin> {
        self.builtins.get(name as usize).copied()
    }

    pub(super) fn call_builtin(
        &mut self,
        builtin: Builtin,
        name: Token,
        todo: &mut [Token],
        out: &mut Vec<Token>,
        mode: Mode,
    ) -> Result<(), Diagnostic> {
        let place = self.unit.call_of(&name).unwrap_or(name.place);
        let sources = &self.unit.sources;
        let file = &sources.files[place.file];
        let all = self
            .renumberings
            .get(&place.file)
            .map_or(&[][..], Vec::as_slice);
        let earlier = &all[..all.partition_point(|each| each.from < place.start)];
        let (text, kind) = match builtin {
            Builtin::Line => {
                let line = file.line(place.start as usize);
                let renumbered = earlier.last().map(|last| {
                    let distance = line.saturating_sub(file.line(last.from as usize) + 1);
                    last.line.saturating_add(distance)
                });
                (renumbered.unwrap_or(line).to_string(), Kind::Number)
            }
            Builtin::File => match earlier.iter().rev().find_map(|each| each.file) {
                Some(given) => (self.unit.texts[given].to_owned(), Kind::Quoted),
                None => (string_literal(&file.path.to_string_lossy()), Kind::Quoted),
            },
            Builtin::FileName => (string_literal(&file.name()), Kind::Quoted),
            Builtin::BaseFile => {
                let path = sources.root().path.to_string_lossy();
                (string_literal(&path), Kind::Quoted)
            }
            Builtin::Counter => {
                self.counter += 1;
                ((self.counter - 1).to_string(), Kind::Number)
            }
            Builtin::HasInclude(_) | Builtin::Question => {
                return self.call_operator(builtin, name, todo, out, mode)
            }
        };
        out.push(name.replaced(self.unit.texts.name(&text), kind));
        Ok(())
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
        for (at, cond) in read {
            todo[at].cond = self.and(todo[at].cond, !cond);
        }
        let mut left = name.cond;
        for call in calls {
            left = self.and(left, !call.cond);
            let mut operand = self.restricted(&call.lists[0], call.cond);
            if operand
                .first()
                .is_some_and(|first| first.kind == Kind::Word)
            {
                operand = self.expand(operand, mode.inner())?;
            }
            for region in self.regions(call.cond, operand.iter())? {
                let operand = self.restricted(&operand, region);
                let answer = match operator {
                    Builtin::HasInclude(kind) => self.has_include(kind, &operand).map(u64::from),
                    _ => self.ask(name.name, &operand),
                };
                if answer.is_none() {
                    self.fail_at(name.under(region), |text| {
                        format!("`{text}` does not take this operand")
                    });
                }
                let value = self.unit.texts.name(&answer.unwrap_or(0).to_string());
                out.push(name.under(region).replaced(value, Kind::Number));
            }
        }
        if left != NEVER {
            out.push(name.under(left));
        }
        Ok(())
    }

    fn ask(&self, operator: Name, operand: &[Token]) -> Option<u64> {
        let texts = &self.unit.texts;
        let spelled: String = operand.iter().map(|token| texts.of(token)).collect();
        // A header that asks about one word mostly asks about others, each alone in parentheses.
        let tests = self.open.last().into_iter().flat_map(|file| {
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

    /// `#line NUMBER "FILE"`. It holds for all configurations, if any reaches it.
    pub(super) fn renumber(&mut self, tokens: &[Token], place: Place) {
        let line = tokens
            .first()
            .map(|number| self.unit.texts.of(number).parse());
        let all = self.renumberings.entry(place.file).or_default();
        let is_new = all.last().is_none_or(|last| last.from < place.end);
        if let (Some(Ok(line)), true) = (line, is_new) {
            let file = tokens.get(1).filter(|name| name.kind == Kind::Quoted);
            all.push(Renumbering {
                from: place.end,
                line,
                file: file.map(|name| name.name),
            });
        }
    }
}
