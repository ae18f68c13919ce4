//! Reads the arguments of a macro call from a sequence of conditional tokens.

use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::expansion::history::Expansion;
use crate::preprocess::languages::Macro;
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Role, Token};

/// The arguments of a call, in the configurations that have this many.
pub struct Arguments {
    pub cond: Cond,
    pub lists: Vec<Vec<Token>>,
    /// The commas after each list, which a variadic parameter keeps.
    pub commas: Vec<Vec<Token>>,
    pub closer: Token,
}

/// Some configurations that are inside the arguments.
#[derive(Clone, Copy)]
struct Reader {
    depth: usize,
    argument: usize,
    cond: Cond,
}

impl State<'_> {
    /// Reads the arguments after a name, in the configurations of `cond` that have any. Also gives
    /// the position in `todo` of each token that was read, with the configurations that read it.
    pub fn arguments(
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
                    _ if depth == 0 && token.is_padding() => (0, argument),
                    (Role::Parenthesis, 0) if !token.follows_directive => (1, argument),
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
                        lists[argument].push(Token {
                            follows_directive: false,
                            ..token.under(cond)
                        });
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
        for &(at, cond) in read
            .iter()
            .filter(|read| todo[read.0].version != name.version)
        {
            if self.inclusion_of(&todo[at]).file.id != self.inclusion_of(name).file.id {
                self.fail_at(name.under(cond), |text| {
                    format!("the arguments of macro `{text}` reach into another file")
                });
            }
        }
        // Reading to the end once for each such call would take quadratic time.
        self.added += if unclosed == NEVER { 0 } else { read.len() };
        // A call sees the macros, and is inside the expansions, of the place where it ends.
        let kind = |end: &(usize, Cond, Token)| (end.0, end.2.version, end.2.expansion);
        ends.sort_by_key(kind);
        let call = |same: &[(usize, Cond, Token)]| Arguments {
            cond: self.unit.conditions.bdd.any(same.iter().map(|end| end.1)),
            lists: lists[..=same[0].0].to_vec(),
            commas: commas[..=same[0].0].to_vec(),
            closer: same[0].2,
        };
        (
            ends.chunk_by(|a, b| kind(a) == kind(b)).map(call).collect(),
            read,
        )
    }

    /// Removes from `todo` what [`Self::arguments`] has read, in the configurations of `cond`.
    pub fn consume(&mut self, todo: &mut [Token], read: Vec<(usize, Cond)>, cond: Cond) {
        for (at, readers) in read {
            let taken = self.and(readers, cond);
            todo[at].cond = self.and(todo[at].cond, !taken);
        }
    }

    /// Of the configurations in `cond`, those whose arguments suit the definition.
    pub fn suited(&mut self, definition: &Macro, arguments: &Arguments, cond: Cond) -> Cond {
        let count = arguments.lists.len();
        let has_sigil = self.language.options().has_sigil;
        match definition.arity {
            Some(arity) if definition.is_variadic && count + 1 >= arity => cond,
            // `F()` has no argument or an empty one, but Erlang has no empty arguments.
            Some(arity) if count == 1 && (arity == 0 || arity == 1 && has_sigil) => {
                let present = self.presence(&arguments.lists[0]);
                self.and(cond, if arity == 0 { !present } else { present })
            }
            Some(arity) if arity == count => cond,
            _ => NEVER,
        }
    }

    /// The tokens for each parameter under `cond`. The last is missing if it takes the further
    /// arguments and there are none.
    pub fn assigned(
        &mut self,
        definition: &Macro,
        arguments: &Arguments,
        cond: Cond,
    ) -> Vec<Vec<Token>> {
        let mut lists: Vec<Vec<Token>> = Vec::new();
        for (at, list) in arguments.lists.iter().enumerate() {
            let list = self.restricted(list, cond);
            match lists.last_mut().filter(|_| Some(at) >= definition.arity) {
                Some(last) => {
                    last.extend(self.restricted(&arguments.commas[at - 1], cond));
                    last.extend(list);
                }
                None => lists.push(list),
            }
        }
        if !self.language.options().has_sigil {
            for list in &mut lists {
                self.trim(list);
                for token in list {
                    self.move_to(token, &arguments.closer);
                }
            }
        }
        lists
    }

    /// Makes a token of an argument expand as if it stood at the call's `closer`. If it names a
    /// macro that was being expanded where it was read, it is never expanded.
    fn move_to(&mut self, token: &mut Token, closer: &Token) {
        token.version = closer.version;
        let name = self.unit.texts.canonical(token.name);
        if token.expansion == closer.expansion
            || token.kind != Kind::Word
            || !self.table.knows(name)
        {
            return;
        }
        if self.unit.expansions.is_inside(token.expansion, name) {
            token.kind = Kind::Painted;
        } else {
            let call = self.unit.written_at(token);
            token.expansion = self.unit.expansions.add(Expansion {
                outer: closer.expansion,
                definition: call,
                name: None,
                call: self.unit.call_of(token).unwrap_or(call),
                call_end: call.end,
            });
        }
    }
}
