//! Fills a macro's arguments into its body.

use crate::diagnostic::Diagnostic;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::expansion::Mode;
use crate::preprocess::languages::{Macro, Part};
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Role, Token};

/// One call of a macro.
struct Filling<'a> {
    definition: &'a Macro,
    call: Token,
    arguments: &'a [Vec<Token>],
    expanded: Vec<Option<Vec<Token>>>,
    mode: Mode,
    /// Whether the parts are those of a `__VA_OPT__`.
    is_optional: bool,
}

impl Filling<'_> {
    /// The number of the parameter that takes the further arguments.
    fn variadic(&self) -> Option<usize> {
        let count = self
            .definition
            .arity
            .filter(|_| self.definition.is_variadic);
        count.map(|count| count - 1)
    }

    fn is_variadic(&self, part: &Part) -> bool {
        matches!(*part, Part::Argument(number, _) if Some(number) == self.variadic())
    }

    /// Whether the part stands for the further arguments, and the call has not even an empty one.
    fn is_absent(&self, part: &Part) -> bool {
        self.is_variadic(part) && self.variadic() == Some(self.arguments.len())
    }

    /// A token of the body, as this call has it under `cond`.
    fn own(&self, token: &Token, cond: Cond) -> Token {
        Token {
            cond,
            version: self.call.version,
            expansion: self.call.expansion,
            ..*token
        }
    }
}

fn follows_paste(parts: &[Part], at: usize) -> bool {
    at > 0 && matches!(parts[at - 1], Part::Paste)
}

fn precedes_paste(parts: &[Part], at: usize) -> bool {
    matches!(parts.get(at + 1), Some(Part::Paste))
}

impl State<'_> {
    pub fn substitute(
        &mut self,
        definition: &Macro,
        arguments: &[Vec<Token>],
        call: Token,
        mode: Mode,
        out: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        let mut filling = Filling {
            definition,
            call,
            arguments,
            expanded: vec![None; arguments.len()],
            mode,
            is_optional: false,
        };
        let mut made = self.fill(&definition.body, call.cond, &mut filling)?;
        for token in made
            .iter_mut()
            .filter(|token| token.kind == Kind::Placemarker)
        {
            token.kind = Kind::End;
        }
        self.open_with(&mut made, &call);
        if self.pads(mode) {
            self.pad_start(&mut made, &call);
            self.pad_end(&mut made, &call);
        } else {
            made.retain(|token| !token.is_padding());
        }
        out.extend(made);
        Ok(())
    }

    /// The tokens for some parts of the body, in the configurations of `cond`.
    fn fill(
        &mut self,
        parts: &[Part],
        cond: Cond,
        filling: &mut Filling,
    ) -> Result<Vec<Token>, Diagnostic> {
        let mut out: Vec<Token> = Vec::with_capacity(parts.len());
        for (at, part) in parts.iter().enumerate() {
            let (follows, precedes) = (follows_paste(parts, at), precedes_paste(parts, at));
            let (mut tokens, written) = match part {
                Part::Paste => continue,
                Part::Token(token) if !follows => {
                    out.push(filling.own(token, cond));
                    continue;
                }
                // In `a ## , ## __VA_ARGS__`, the comma goes before it could be pasted.
                Part::Token(comma)
                    if comma.role == Role::Separates
                        && precedes
                        && parts
                            .get(at + 2)
                            .is_some_and(|next| filling.is_absent(next)) =>
                {
                    (Vec::new(), comma)
                }
                Part::Token(token) => (vec![filling.own(token, cond)], token),
                Part::Stringified(inner, sign) => {
                    let tokens = match &**inner {
                        Part::Argument(number, _) => self.written_argument(*number, cond, filling),
                        other => self.fill(std::slice::from_ref(other), cond, filling)?,
                    };
                    (self.strings(tokens, filling.own(sign, cond)), sign)
                }
                Part::Argument(number, name)
                    if follows || precedes || self.language.options().has_sigil =>
                {
                    let mut tokens = self.written_argument(*number, cond, filling);
                    let prefix = match parts[..at] {
                        [.., Part::Token(prefix), Part::Paste] => Some(prefix),
                        _ => None,
                    };
                    if (follows || precedes)
                        && prefix.is_none_or(|prefix| prefix.role != Role::Separates)
                    {
                        let prefix = prefix.map(|prefix| prefix.name);
                        self.follow_pasted(&mut tokens, prefix, filling.mode.is_in_test);
                    }
                    (tokens, name)
                }
                Part::Argument(number, name) => {
                    let mut tokens = self.expanded_argument(*number, cond, filling)?;
                    if filling.is_optional && at == 0 {
                        self.trim_start(&mut tokens);
                    }
                    (tokens, name)
                }
                Part::IfVariadic(inner, keyword) => {
                    let last = filling
                        .variadic()
                        .expect("only a variadic macro has this part");
                    let further = self.expanded_argument(last, cond, filling)?;
                    match self.presence(&further) {
                        NEVER => (Vec::new(), keyword),
                        present => {
                            filling.is_optional = true;
                            let tokens = self.fill(inner, present, filling)?;
                            filling.is_optional = false;
                            (tokens, keyword)
                        }
                    }
                }
            };
            let written = filling.own(written, cond);
            // In gcc and clang, an empty argument at the edge of `__VA_OPT__` keeps its neighbour from
            // being pasted.
            if follows || precedes || filling.is_optional {
                let present = self.presence(&tokens);
                let empty = written.under(self.and(cond, !present));
                tokens.extend((empty.cond != NEVER).then_some(Token {
                    kind: Kind::Placemarker,
                    role: Role::Plain,
                    ..empty
                }));
            }
            self.open_with(&mut tokens, &written);
            let pads = self.pads(filling.mode) && !matches!(part, Part::Token(_));
            if pads && !follows && at > 0 {
                self.pad_start(&mut tokens, &written);
            }
            if pads && !precedes {
                self.pad_end(&mut tokens, &written);
            }
            let call = self
                .unit
                .call_of(&filling.call)
                .unwrap_or(filling.call.place);
            self.count_added(tokens.len() / 2, call)?;
            if follows {
                let is_lone = filling.definition.arity == Some(1) && self.dialect.drops_lone_comma;
                self.paste(
                    &mut out,
                    &mut tokens,
                    cond,
                    (filling.is_variadic(part) && !precedes)
                        .then(|| is_lone || filling.is_absent(part)),
                )?;
            }
            out.extend(tokens);
        }
        Ok(out)
    }

    /// The configurations in which there is any token but padding.
    pub fn presence(&mut self, tokens: &[Token]) -> Cond {
        let real = tokens.iter().filter(|token| !token.is_padding());
        self.unit.conditions.bdd.any(real.map(|token| token.cond))
    }

    fn written_argument(&mut self, number: usize, cond: Cond, filling: &Filling) -> Vec<Token> {
        let written = filling.arguments.get(number).map_or(&[][..], Vec::as_slice);
        self.placed(written, cond, &filling.call)
    }

    fn expanded_argument(
        &mut self,
        number: usize,
        cond: Cond,
        filling: &mut Filling,
    ) -> Result<Vec<Token>, Diagnostic> {
        let expanded = match filling.expanded.get_mut(number) {
            None => return Ok(Vec::new()),
            Some(Some(known)) => known,
            Some(unknown) => unknown
                .insert(self.expand(filling.arguments[number].clone(), filling.mode.inner())?),
        };
        Ok(self.placed(expanded, cond, &filling.call))
    }

    /// The tokens of an argument under `cond`, as part of the call's expansion.
    fn placed(&mut self, tokens: &[Token], cond: Cond, call: &Token) -> Vec<Token> {
        let mut tokens = match cond == call.cond {
            true => tokens.to_vec(),
            false => self.restricted(tokens, cond),
        };
        // An Erlang macro may be called in its own arguments, which are not expanded first.
        if !self.language.options().has_sigil {
            for token in &mut tokens {
                token.expansion = call.expansion;
            }
        }
        tokens
    }
}
