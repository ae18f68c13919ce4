//! Fills a macro's arguments into its body.

use super::expand::Mode;
use super::language::{Macro, Part};
use super::token::{Kind, Role, Token};
use super::Preprocessor;
use crate::diagnostic::Diagnostic;
use crate::tools::variability::bdd::{Cond, NEVER};
use std::borrow::Cow;

/// The texts that one stringified argument may have in different configurations.
const MOST_STRINGS: usize = 64;

/// One call, in configurations that agree on the tokens that are pasted.
struct Filling<'a> {
    definition: &'a Macro,
    call: Token,
    arguments: Vec<Vec<Token>>,
    expanded: Vec<Option<Vec<Token>>>,
    mode: Mode,
}

fn is_pasted(parts: &[Part], at: usize) -> bool {
    matches!(parts.get(at + 1), Some(Part::Paste)) || at > 0 && matches!(parts[at - 1], Part::Paste)
}

/// The parameters whose arguments count as they are written.
fn verbatim(parts: &[Part], last: usize) -> Vec<usize> {
    let of_part = |(at, part): (usize, &Part)| match part {
        Part::Argument(number, _) | Part::Stringified(number, _) if is_pasted(parts, at) => {
            vec![*number]
        }
        Part::IfVariadic(inner) => [verbatim(inner, last), vec![last]].concat(),
        _ => Vec::new(),
    };
    parts.iter().enumerate().flat_map(of_part).collect()
}

impl Preprocessor<'_> {
    pub(super) fn substitute(
        &mut self,
        definition: &Macro,
        arguments: &[Vec<Token>],
        call: Token,
        mode: Mode,
        out: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        let verbatim = verbatim(
            &definition.body,
            definition.arity.unwrap_or(0).saturating_sub(1),
        );
        let mut arguments = Cow::Borrowed(arguments);
        for (at, part) in definition.body.iter().enumerate() {
            let &Part::Argument(number, _) = part else {
                continue;
            };
            let has_name = |list: &Vec<Token>| list.iter().any(|token| token.is_passed);
            if is_pasted(&definition.body, at) && arguments.get(number).is_some_and(has_name) {
                let prefix = match definition.body[..at] {
                    [.., Part::Token(prefix), Part::Paste] => Some(prefix),
                    _ => None,
                };
                // `, ## __VA_ARGS__` pastes nothing.
                if prefix.is_none_or(|prefix| prefix.role != Role::Separates) {
                    let prefix = prefix.map(|prefix| prefix.name);
                    self.follow_pasted(&mut arguments.to_mut()[number], prefix, mode.is_in_test);
                }
            }
        }
        for region in self.regions(
            call.cond,
            verbatim
                .iter()
                .filter_map(|&number| arguments.get(number))
                .flatten(),
        )? {
            let arguments: Vec<Vec<Token>> = arguments
                .iter()
                .map(|list| self.restricted(list, region))
                .collect();
            let mut filling = Filling {
                definition,
                call: call.under(region),
                expanded: vec![None; arguments.len()],
                arguments,
                mode,
            };
            let mut made = self.fill(&definition.body, &mut filling)?;
            self.open_with(&mut made, &call);
            out.extend(made);
        }
        Ok(())
    }

    /// Gives the gap before `model` to whichever token comes first in each configuration.
    fn open_with(&mut self, tokens: &mut [Token], model: &Token) {
        let mut seen = NEVER;
        for token in tokens.iter_mut().take(64) {
            if !self.unit.conditions.bdd.overlap(token.cond, seen) {
                token.gap = model.gap;
            }
            seen = self.or(seen, token.cond);
        }
    }

    fn fill(&mut self, parts: &[Part], filling: &mut Filling) -> Result<Vec<Token>, Diagnostic> {
        let Token {
            cond,
            version,
            expansion,
            ..
        } = filling.call;
        let own = |token: Token| Token {
            cond,
            version,
            expansion,
            ..token
        };
        let mut out: Vec<Token> = Vec::new();
        let mut was_empty = true;
        let last = filling
            .definition
            .arity
            .filter(|_| filling.definition.is_variadic)
            .map(|arity| arity - 1);
        for (at, part) in parts.iter().enumerate() {
            let follows_paste = at > 0 && matches!(parts[at - 1], Part::Paste);
            let tokens = match part {
                Part::Paste => continue,
                Part::Token(token) if !is_pasted(parts, at) => {
                    out.push(own(*token));
                    continue;
                }
                Part::Token(token) => vec![own(*token)],
                Part::Stringified(number, sign) => {
                    let argument = filling.arguments.get(*number);
                    self.strings(argument.map_or(&[], Vec::as_slice), own(*sign))
                }
                // `, ## __VA_ARGS__` pastes nothing, and drops the comma if there are no further
                // arguments.
                Part::Argument(number, name)
                    if follows_paste
                        && Some(*number) == last
                        && !was_empty
                        && out
                            .last()
                            .is_some_and(|comma| comma.role == Role::Separates) =>
                {
                    let is_absent = filling
                        .arguments
                        .get(*number)
                        .is_none_or(|list| list.is_empty() && *number == 0);
                    out.truncate(out.len() - usize::from(is_absent));
                    let gap = filling
                        .arguments
                        .get(*number)
                        .and_then(|list| list.first())
                        .unwrap_or(name)
                        .gap;
                    out.extend(self.argument(*number, &Token { gap, ..*name }, true, filling)?);
                    continue;
                }
                Part::Argument(number, name) => {
                    self.argument(*number, name, is_pasted(parts, at), filling)?
                }
                Part::IfVariadic(inner) => {
                    if last
                        .and_then(|last| filling.arguments.get(last))
                        .is_some_and(|list| !list.is_empty())
                    {
                        self.fill(inner, filling)?
                    } else {
                        Vec::new()
                    }
                }
            };
            let joins = follows_paste && !was_empty;
            let is_empty = tokens.is_empty();
            let mut tokens = tokens.into_iter();
            if let Some((right, left)) = joins
                .then(|| tokens.next().and_then(|right| Some((right, out.pop()?))))
                .flatten()
            {
                out.extend(self.pasted(left, right));
            }
            was_empty = is_empty && (was_empty || !follows_paste);
            self.count_added(
                tokens.len() / 2,
                self.unit
                    .call_of(&filling.call)
                    .unwrap_or(filling.call.place),
            )?;
            out.extend(tokens);
        }
        Ok(out)
    }

    /// The argument as a string in the place of `sign`, for each way in which it reads.
    fn strings(&mut self, argument: &[Token], sign: Token) -> Vec<Token> {
        let mut strings = Vec::new();
        let mut add = |this: &mut Self, tokens: &[Token], cond: Cond| {
            let text = this.language.stringified(tokens, &this.unit.texts);
            let string = sign.replaced(this.unit.texts.name(&text), Kind::Quoted);
            strings.push(string.under(cond));
        };
        let conds = argument.iter().map(|token| token.cond);
        if let Ok(regions) = self
            .unit
            .conditions
            .bdd
            .regions(sign.cond, conds, MOST_STRINGS)
        {
            for region in regions {
                let tokens = self.restricted(argument, region);
                add(self, &tokens, region);
            }
            return strings;
        }
        let bdd = &self.unit.conditions.bdd;
        let example = bdd.nearest(sign.cond, &|_| false);
        let is_there = |token: &&Token| bdd.holds(token.cond, |each| example.contains(&each));
        let tokens: Vec<Token> = argument.iter().filter(is_there).copied().collect();
        add(self, &tokens, sign.cond);
        let warning = Diagnostic::warning(format!(
            "a string has more than {MOST_STRINGS} texts, so the tree has one for them all"
        ));
        if self
            .unit
            .warnings
            .iter()
            .all(|known| known.message != warning.message)
        {
            let warning = self.unit.with_call(warning.at(sign.place.span()), &sign);
            self.unit
                .warnings
                .push(warning.note("later strings may be so too"));
        }
        strings
    }

    fn argument(
        &mut self,
        number: usize,
        name: &Token,
        is_verbatim: bool,
        filling: &mut Filling,
    ) -> Result<Vec<Token>, Diagnostic> {
        let (Some(written), false) = (
            filling.arguments.get(number),
            self.language.habits().has_sigil,
        ) else {
            let mut tokens = filling.arguments.get(number).cloned().unwrap_or_default();
            self.open_with(&mut tokens, name);
            return Ok(tokens);
        };
        let mut tokens = match &mut filling.expanded[number] {
            _ if is_verbatim => written.clone(),
            Some(known) => known.clone(),
            unknown => unknown
                .insert(self.expand(written.clone(), filling.mode.inner())?)
                .clone(),
        };
        for token in tokens.iter_mut() {
            token.expansion = filling.call.expansion;
        }
        self.open_with(&mut tokens, name);
        Ok(tokens)
    }

    fn pasted(&mut self, left: Token, right: Token) -> Vec<Token> {
        let text = format!(
            "{}{}",
            self.unit.texts.of(&left),
            self.unit.texts.of(&right)
        );
        self.added += text.len() / 8;
        match self
            .language
            .tokens(&text, left.place.file, &mut self.unit.texts)
            .as_deref()
        {
            Ok([only]) => vec![Token {
                name: only.name,
                kind: only.kind,
                role: only.role,
                is_passed: false,
                ..left
            }],
            _ => {
                let error = self.unit.error_at(
                    format!("pasting gives `{text}`, which is not one token"),
                    &left,
                );
                self.unit.fail(left.cond, error);
                vec![left, right]
            }
        }
    }
}
