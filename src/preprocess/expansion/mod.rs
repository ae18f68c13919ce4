//! Finds macro calls in a sequence of conditional tokens, and rescans what they become.

pub mod arguments;
pub mod builtins;
pub mod history;
pub mod operators;
pub mod placeholders;
pub mod spacing;
pub mod substitute;
pub mod table;
mod time;

use crate::diagnostic::{counted, Diagnostic};
use crate::limits::Limit;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::expansion::history::Expansion;
use crate::preprocess::languages::Macro;
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Place, Role, Token};

#[derive(Clone, Copy)]
pub struct Mode {
    /// Whether the tokens belong to the expression of a conditional, perhaps in an argument.
    pub is_in_test: bool,
    /// How many calls' arguments are being expanded.
    pub depth: usize,
}

impl Mode {
    pub const TEXT: Mode = Mode {
        is_in_test: false,
        depth: 0,
    };
    pub const TEST: Mode = Mode {
        is_in_test: true,
        depth: 0,
    };

    /// For an argument, in which a name that is no macro may yet be pasted or called.
    pub fn inner(self) -> Mode {
        Mode {
            depth: self.depth + 1,
            ..self
        }
    }

    /// Whether what comes out is evaluated as it stands.
    fn is_test(self) -> bool {
        self.is_in_test && self.depth == 0
    }
}

impl State<'_> {
    pub fn expand(&mut self, tokens: Vec<Token>, mode: Mode) -> Result<Vec<Token>, Diagnostic> {
        let has_sigil = self.language.options().has_sigil;
        let mut out = Vec::with_capacity(tokens.len());
        let mut todo = tokens;
        todo.reverse();
        while let Some(mut token) = todo.pop() {
            token.version = token.version.max(self.least_version);
            let name = self.unit.texts.canonical(token.name);
            match token.kind {
                _ if token.cond == NEVER => {}
                Kind::Start | Kind::End if mode.depth == 0 => {}
                Kind::Word if mode.is_test() && token.name == self.defined => {
                    self.read_defined(token, &mut todo, &mut out)
                }
                Kind::Punctuation
                    if mode.is_test() && !has_sigil && self.unit.texts.of(&token) == "#" =>
                {
                    out.push(self.test_assertion(token, &mut todo))
                }
                Kind::Sigil => {
                    match self.take_next(&mut todo, token.cond, |next| next.kind == Kind::Word) {
                        Some(mut word) => {
                            word.name = self.language.macro_name(&word, &mut self.unit.texts);
                            let call = Token {
                                name: word.name,
                                may_call: word.may_call,
                                ..token
                            };
                            let end = if word.place.file == token.place.file {
                                word.place.end.max(token.place.end)
                            } else {
                                token.place.end
                            };
                            self.call(
                                Token {
                                    place: Place { end, ..token.place },
                                    ..call
                                },
                                &mut todo,
                                &mut out,
                                mode,
                            )?;
                        }
                        None => out.push(token),
                    }
                }
                Kind::Word
                    if !has_sigil
                        && !token.has_placeholder
                        && (mode.is_test()
                            || self.table.knows(name)
                            || self.builtin(name).is_some()
                            || !mode.is_in_test && self.is_given_in_text(name)) =>
                {
                    self.call(token, &mut todo, &mut out, mode)?;
                }
                _ => out.push(Token {
                    is_passed: mode.depth > 0 && token.kind == Kind::Word && !token.has_placeholder,
                    ..token
                }),
            }
        }
        Ok(out)
    }

    /// Takes the next token if it is the same throughout `cond`, and is wanted.
    fn take_next(
        &mut self,
        todo: &mut [Token],
        cond: Cond,
        is_wanted: impl Fn(&Token) -> bool,
    ) -> Option<Token> {
        let next = todo
            .iter_mut()
            .rev()
            .find(|next| self.and(next.cond, cond) != NEVER)?;
        let taken =
            Some(*next).filter(|next| is_wanted(next) && self.and(next.cond, cond) == cond)?;
        next.cond = self.and(next.cond, !cond);
        Some(taken)
    }

    /// `defined NAME` or `defined(NAME)`. What is malformed stays, for the expression's reader to
    /// refuse.
    fn read_defined(&mut self, keyword: Token, todo: &mut [Token], out: &mut Vec<Token>) {
        let cond = keyword.cond;
        let is_enclosed = self
            .take_next(todo, cond, |next| next.role == Role::Parenthesis)
            .is_some();
        let word = self.take_next(todo, cond, |next| {
            matches!(next.kind, Kind::Word | Kind::Painted)
        });
        let kind = match word.filter(|_| {
            !is_enclosed
                || self
                    .take_next(todo, cond, |next| next.role == Role::Closes)
                    .is_some()
        }) {
            Some(word) => {
                let name = self.language.macro_name(&word, &mut self.unit.texts);
                Kind::Truth(self.defined(name, keyword.version, cond, keyword.place))
            }
            None => Kind::Punctuation,
        };
        out.push(Token { kind, ..keyword });
    }

    fn call(
        &mut self,
        name: Token,
        todo: &mut Vec<Token>,
        out: &mut Vec<Token>,
        mode: Mode,
    ) -> Result<(), Diagnostic> {
        let has_sigil = self.language.options().has_sigil;
        let own = self.unit.texts.canonical(name.name);
        if !has_sigil && self.unit.expansions.is_inside(name.expansion, own) {
            out.push(Token {
                kind: Kind::Painted,
                ..name
            });
            return Ok(());
        } else if mode.depth > 2 * self.settings.limits[Limit::Nesting] {
            return Err(self
                .unit
                .error_at("macro calls nest deeper than the limit".to_owned(), &name)
                .past(Limit::Nesting));
        }
        let meaning = self.table.meaning(own, name.version);
        let mut name = name;
        if let Some(builtin) = self.builtin(own) {
            // A directive may have redefined or undefined it.
            let cond = self.and(name.cond, meaning.open);
            if cond != NEVER {
                self.call_builtin(builtin, name.under(cond), todo, out, mode)?;
            }
            name.cond = self.and(name.cond, !cond);
            if name.cond == NEVER {
                return Ok(());
            }
        }
        let overridden = if mode.is_in_test {
            self.and(meaning.overridden, name.cond)
        } else {
            NEVER
        };
        self.leave(name.under(overridden), overridden, mode, out);
        let name = name.under(self.and(name.cond, !overridden));
        let mut left = name.cond;
        let mut made = Vec::new();
        let with_parameters = meaning
            .definitions
            .iter()
            .filter(|each| each.1.arity.is_some() && name.may_call);
        let callable = self
            .unit
            .conditions
            .bdd
            .any(with_parameters.clone().map(|each| each.0));
        let callable = self.and(callable, left);
        let (calls, read) = self.arguments(&name, todo, callable);
        for (arguments, (cond, definition)) in calls
            .iter()
            .flat_map(|call| with_parameters.clone().map(move |each| (call, each)))
        {
            let both = self.and(arguments.cond, *cond);
            let cond = self.and(both, left);
            let cond = self.suited(definition, arguments, cond);
            if cond != NEVER {
                let lists = self.assigned(definition, arguments, cond);
                if let Some(call) = self.enter(definition, &name.under(cond), &arguments.closer) {
                    self.substitute(definition, &lists, call, mode, &mut made)?;
                }
                left = self.and(left, !cond);
            }
        }
        let called = self.and(name.cond, !left);
        self.consume(todo, read, called);
        for (cond, definition) in meaning
            .definitions
            .iter()
            .filter(|each| each.1.arity.is_none())
        {
            let cond = self.and(*cond, left);
            if let Some(call) = (cond != NEVER)
                .then(|| self.enter(definition, &name.under(cond), &name))
                .flatten()
            {
                let before = made.len();
                self.substitute(definition, &[], call, mode, &mut made)?;
                if let Some(last) = made[before..].last_mut() {
                    last.may_call = !has_sigil;
                }
            }
            left = self.and(left, !cond);
        }
        for arguments in &calls {
            let cond = self.and(arguments.cond, left);
            let given = if arguments.lists.len() == 1 && arguments.lists[0].is_empty() {
                0
            } else {
                arguments.lists.len()
            };
            self.fail_at(name.under(cond), |text| {
                format!(
                    "macro `{text}` does not take {}",
                    counted(given, "argument")
                )
            });
        }
        self.leave(name.under(left), meaning.open, mode, out);
        let replaced = self.and(name.cond, !left);
        self.pass_gap_on(&name.under(replaced), &made, todo);
        self.count_added(made.len(), self.unit.call_of(&name).unwrap_or(name.place))?;
        todo.extend(made.into_iter().rev());
        Ok(())
    }

    pub fn fail_at(&mut self, token: Token, message: impl Fn(&str) -> String) {
        if token.cond != NEVER {
            let error = self
                .unit
                .error_at(message(self.unit.texts.of(&token)), &token);
            self.unit.fail(token.cond, error);
        }
    }

    /// The call's token with a new expansion, unless that would be a forbidden recursion. The call
    /// ends with `last`.
    fn enter(&mut self, definition: &Macro, name: &Token, last: &Token) -> Option<Token> {
        let has_sigil = self.language.options().has_sigil;
        let expansions = &mut self.unit.expansions;
        if has_sigil
            && expansions.is_inside_definition(name.expansion, definition.name, definition.place)
        {
            self.fail_at(*name, |text| {
                format!("macro `{text}` expands to itself without end")
            });
            return None;
        }
        let outer = if has_sigil {
            name.expansion
        } else {
            last.expansion
        };
        let call = self.unit.call_of(name).unwrap_or(name.place);
        let call_end = self
            .unit
            .written_at(name)
            .end
            .max(self.unit.written_at(last).end);
        let expansion = self.unit.expansions.add(Expansion {
            call_end,
            outer,
            definition: definition.place,
            name: Some(definition.name),
            call,
        });
        Some(Token {
            expansion,
            version: name.version.max(last.version),
            ..*name
        })
    }

    /// Puts out what stands for a name in the configurations that do not expand it.
    fn leave(&mut self, name: Token, open: Cond, mode: Mode, out: &mut Vec<Token>) {
        if name.cond == NEVER {
            return;
        }
        let has_sigil = self.language.options().has_sigil;
        let own = self.unit.texts.canonical(name.name);
        let is_followed =
            has_sigil || mode.is_test() || !mode.is_in_test && self.is_given_in_text(own);
        let open = if is_followed {
            self.and(open, name.cond)
        } else {
            NEVER
        };
        let mut configured = NEVER;
        if let Some(id) = self.freed(own, open, name.place) {
            // In a test of C, an undefined macro has a value too.
            configured = open;
            if has_sigil || !mode.is_test() {
                let defined = self.unit.conditions.defined(id);
                configured = self.and(open, defined);
            }
            match name.under(configured) {
                _ if configured == NEVER => {}
                value if mode.is_test() => out.push(value.replaced(own, Kind::Free(id))),
                value => self.add_value(value, out),
            }
        }
        let other = name.under(self.and(name.cond, !configured));
        if has_sigil {
            self.fail_at(other, |text| {
                format!("macro `{text}` is not defined for this use")
            })
        } else if other.cond != NEVER {
            out.push(Token {
                is_passed: mode.depth > 0,
                ..other
            });
        }
    }
}
