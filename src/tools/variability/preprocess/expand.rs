//! Finds macro calls and their arguments in a sequence of conditional tokens, and rescans what they
//! become.

use super::language::Macro;
use super::token::{Kind, Place, Role, Token};
use super::{Expansion, Preprocessor};
use crate::diagnostic::{counted, Diagnostic};
use crate::limits::Limit;
use crate::tools::variability::bdd::{Cond, NEVER};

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

/// The arguments of a call, in the configurations that have this many.
pub struct Arguments {
    pub cond: Cond,
    pub lists: Vec<Vec<Token>>,
    /// The commas after each list, which a variadic parameter keeps.
    pub commas: Vec<Vec<Token>>,
    closer: Token,
}

/// Some configurations that are inside the arguments.
#[derive(Clone, Copy)]
struct Reader {
    depth: usize,
    argument: usize,
    cond: Cond,
}

impl Preprocessor<'_> {
    pub(super) fn expand(
        &mut self,
        tokens: Vec<Token>,
        mode: Mode,
    ) -> Result<Vec<Token>, Diagnostic> {
        let has_sigil = self.language.habits().has_sigil;
        let mut out = Vec::with_capacity(tokens.len());
        let mut todo = tokens;
        todo.reverse();
        while let Some(token) = todo.pop() {
            match token.kind {
                _ if token.cond == NEVER => {}
                Kind::Word if mode.is_test() && token.name == self.defined => {
                    self.read_defined(token, &mut todo, &mut out)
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
                        && (mode.is_test()
                            || self.table.knows(token.name)
                            || self.builtin(token.name).is_some()
                            || !mode.is_in_test && self.is_given_in_text(token.name)) =>
                {
                    self.call(token, &mut todo, &mut out, mode)?;
                }
                _ => out.push(Token {
                    is_passed: mode.depth > 0 && token.kind == Kind::Word,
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
                Kind::Truth(self.defined(name, keyword.version, cond))
            }
            None => Kind::Punctuation,
        };
        out.push(Token { kind, ..keyword });
    }

    fn is_inside(&self, token: &Token, is_it: impl Fn(&Expansion) -> bool) -> bool {
        let outward = std::iter::successors(Some(token.expansion), |&at| {
            Some(self.unit.expansions[at as usize].outer)
        });
        outward
            .take_while(|&at| at != 0)
            .any(|at| is_it(&self.unit.expansions[at as usize]))
    }

    fn call(
        &mut self,
        name: Token,
        todo: &mut Vec<Token>,
        out: &mut Vec<Token>,
        mode: Mode,
    ) -> Result<(), Diagnostic> {
        let has_sigil = self.language.habits().has_sigil;
        if let Some(builtin) = self.builtin(name.name) {
            return self.call_builtin(builtin, name, todo, out, mode);
        } else if !has_sigil && self.is_inside(&name, |outer| outer.name == name.name) {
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
        let meaning = self.table.meaning(name.name, name.version);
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
            let mut lists = arguments
                .lists
                .iter()
                .map(|list| self.restricted(list, cond))
                .collect::<Vec<_>>();
            let is_lone_gap = has_sigil && definition.arity == Some(1) && lists[0].is_empty();
            if cond != NEVER && definition.takes(&lists) && !is_lone_gap {
                self.gather_variadic(definition, arguments, &mut lists, cond);
                let expansion = self.enter(definition, &name.under(cond), &arguments.closer);
                expansion.map_or(Ok(()), |call| {
                    self.substitute(definition, &lists, call, mode, &mut made)
                })?;
                left = self.and(left, !cond);
            }
        }
        let called = self.and(name.cond, !left);
        for (at, cond) in read {
            let taken = self.and(cond, called);
            todo[at].cond = self.and(todo[at].cond, !taken);
        }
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
        // A line break before a call that vanishes may matter to the grammar.
        if let Some(next) = todo
            .iter_mut()
            .rev()
            .take(64)
            .find(|next| next.cond != NEVER)
            .filter(|next| made.is_empty() && left == NEVER && next.cond == name.cond)
        {
            next.gap = next.gap.max(name.gap);
        }
        self.count_added(made.len(), self.unit.call_of(&name).unwrap_or(name.place))?;
        todo.extend(made.into_iter().rev());
        Ok(())
    }

    pub(super) fn fail_at(&mut self, token: Token, message: impl Fn(&str) -> String) {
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
        let has_sigil = self.language.habits().has_sigil;
        if has_sigil
            && self.is_inside(name, |outer| {
                outer.definition == definition.place && outer.name == definition.name
            })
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
        self.unit.expansions.push(Expansion {
            call_end,
            outer,
            definition: definition.place,
            name: definition.name,
            call,
        });
        Some(Token {
            expansion: self.unit.expansions.len() as u32 - 1,
            ..*name
        })
    }

    /// Puts out what stands for a name in the configurations that do not expand it.
    fn leave(&mut self, name: Token, open: Cond, mode: Mode, out: &mut Vec<Token>) {
        if name.cond == NEVER {
            return;
        }
        let has_sigil = self.language.habits().has_sigil;
        let is_followed =
            has_sigil || mode.is_test() || !mode.is_in_test && self.is_given_in_text(name.name);
        let open = if is_followed {
            self.and(open, name.cond)
        } else {
            NEVER
        };
        let configured = self.configured(name.name, open);
        if configured != NEVER {
            let value = if mode.is_test() {
                name.replaced(name.name, Kind::Free)
            } else if has_sigil {
                name.replaced(self.unit.texts.name("true"), Kind::Word)
            } else {
                self.given_value(name)
            };
            out.push(value.under(configured));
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

    /// Reads the arguments after a name, in the configurations of `cond` that have any. Also gives
    /// the position in `todo` of each token that was read, with the configurations that read it.
    pub(super) fn arguments(
        &mut self,
        name: &Token,
        todo: &[Token],
        cond: Cond,
    ) -> (Vec<Arguments>, Vec<(usize, Cond)>) {
        let mut lists = vec![Vec::new()];
        let mut commas = vec![Vec::new()];
        let mut ends: Vec<(usize, Cond, Token)> = Vec::new();
        let mut read = Vec::new();
        let mut readers = Vec::from_iter((cond != NEVER).then_some(Reader {
            depth: 0,
            argument: 0,
            cond,
        }));
        let mut moved = Vec::new();
        for (at, token) in todo.iter().enumerate().rev() {
            if readers.is_empty() {
                break;
            }
            for reader in readers.drain(..) {
                let Reader {
                    depth, argument, ..
                } = reader;
                let cond = self.and(reader.cond, token.cond);
                moved.push(Reader {
                    cond: self.and(reader.cond, !cond),
                    ..reader
                });
                let (depth, next) = match (token.role, depth) {
                    _ if cond == NEVER => continue,
                    (Role::Parenthesis, 0) => (1, argument),
                    (_, 0) => continue,
                    (Role::Closes, 1) => {
                        ends.push((argument, cond, *token));
                        read.push((at, cond));
                        continue;
                    }
                    (Role::Separates, 1) => {
                        commas[argument].push(token.under(cond));
                        for all in [&mut lists, &mut commas].into_iter() {
                            all.resize(all.len().max(argument + 2), Vec::new());
                        }
                        (1, argument + 1)
                    }
                    (role, _) => {
                        lists[argument].push(token.under(cond));
                        (depth.saturating_add_signed(role.nesting()), argument)
                    }
                };
                read.push((at, cond));
                moved.push(Reader {
                    depth,
                    argument: next,
                    cond,
                });
            }
            for reader in moved.drain(..).filter(|reader| reader.cond != NEVER) {
                match readers
                    .iter_mut()
                    .find(|other| (other.depth, other.argument) == (reader.depth, reader.argument))
                {
                    Some(same) => same.cond = self.or(same.cond, reader.cond),
                    None => readers.push(reader),
                }
            }
        }
        let unclosed = self.unit.conditions.bdd.any(
            readers
                .iter()
                .filter(|reader| reader.depth > 0)
                .map(|reader| reader.cond),
        );
        self.fail_at(name.under(unclosed), |text| {
            format!("the arguments of macro `{text}` never end")
        });
        // Reading to the end once for each such call would take quadratic time.
        self.added += if unclosed == NEVER { 0 } else { read.len() };
        ends.sort_by_key(|end| end.0);
        let call = |same: &[(usize, Cond, Token)]| Arguments {
            cond: self.unit.conditions.bdd.any(same.iter().map(|end| end.1)),
            lists: lists[..=same[0].0].to_vec(),
            commas: commas[..=same[0].0].to_vec(),
            closer: same[0].2,
        };
        (ends.chunk_by(|a, b| a.0 == b.0).map(call).collect(), read)
    }

    /// Joins the further arguments into the last parameter's.
    fn gather_variadic(
        &mut self,
        definition: &Macro,
        arguments: &Arguments,
        lists: &mut Vec<Vec<Token>>,
        cond: Cond,
    ) {
        let arity = definition.arity.unwrap_or(0);
        if definition.is_variadic && lists.len() > arity {
            for (list, comma) in lists
                .split_off(arity)
                .into_iter()
                .zip(&arguments.commas[arity - 1..])
            {
                lists[arity - 1].extend(self.restricted(comma, cond).into_iter().chain(list));
            }
        }
    }
}
