//! The operators `##` and `#`, on tokens that differ from one configuration to another.

use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Role, Token};
use indexmap::IndexMap;

/// Where the texts of a string need not be exact, it has one for all if it would have more than this.
const FEW_STRINGS: usize = 64;

impl State<'_> {
    /// Takes from `tokens` the one that comes first in each configuration of `cond`, and gives those.
    /// Padding before it is dropped.
    fn take_firsts<'t>(
        &mut self,
        tokens: impl Iterator<Item = &'t mut Token>,
        cond: Cond,
    ) -> Vec<Token> {
        let mut firsts = Vec::new();
        let mut left = cond;
        for token in tokens {
            if left == NEVER {
                break;
            }
            let part = self.and(token.cond, left);
            token.cond = self.and(token.cond, !part);
            if part != NEVER && !token.is_padding() {
                firsts.push(token.under(part));
                left = self.and(left, !part);
            }
        }
        firsts
    }

    /// Joins the last token of `out` and the first of `right`, in each configuration.
    ///
    /// `drops_comma` is there if `right` is the further arguments. They are not pasted to a comma,
    /// and if they are empty, it says whether the comma goes.
    pub fn paste(
        &mut self,
        out: &mut Vec<Token>,
        right: &mut Vec<Token>,
        cond: Cond,
        drops_comma: Option<bool>,
    ) -> Result<(), Diagnostic> {
        let lasts = self.take_firsts(out.iter_mut().rev(), cond);
        let firsts = self.take_firsts(right.iter_mut(), cond);
        right.retain(|token| token.cond != NEVER);
        while out.pop_if(|token| token.cond == NEVER).is_some() {}
        if lasts.len() * firsts.len() > self.settings.limits[Limit::Configurations] {
            return Err(crate::preprocess::unit::too_many_configurations(
                lasts[0].place,
            ));
        }
        for (left, right) in lasts
            .iter()
            .rev()
            .flat_map(|a| firsts.iter().map(move |b| (a, b)))
        {
            let both = self.and(left.cond, right.cond);
            let (left, right) = (left.under(both), right.under(both));
            let is_comma = left.role == Role::Separates && drops_comma.is_some();
            match (left.kind, right.kind) {
                _ if both == NEVER => {}
                (_, Kind::Placemarker) if is_comma && drops_comma == Some(true) => {
                    out.push(Token {
                        leading_space: left.leading_space,
                        ..right
                    })
                }
                (_, Kind::Placemarker) => out.push(left),
                (Kind::Placemarker, _) => out.push(Token {
                    gap: left.gap,
                    leading_space: left.leading_space,
                    ..right
                }),
                _ if is_comma => out.extend([
                    left,
                    Token {
                        leading_space: None,
                        ..right
                    },
                ]),
                _ => self.add_pasted(left, right, out),
            }
        }
        Ok(())
    }

    fn add_pasted(&mut self, left: Token, right: Token, out: &mut Vec<Token>) {
        let texts = &mut self.unit.texts;
        let text = [texts.of(&left), texts.of(&right)].concat();
        self.added += text.len() / 8;
        let dialect = crate::preprocess::languages::c::Dialect {
            trigraphs: false,
            ..self.dialect
        };
        let tokens = self
            .language
            .tokens(&text, left.place.file, texts, &dialect);
        let Ok([only]) = tokens.as_deref() else {
            let text = crate::preprocess::expansion::placeholders::Template::new(&text).shown();
            let message = format!("pasting gives `{text}`, which is not one token");
            self.fail_at(left, |_| message.clone());
            return out.extend([left, right]);
        };
        let pasted = Token {
            name: only.name,
            kind: only.kind,
            role: only.role,
            is_passed: false,
            has_placeholder: left.has_placeholder || right.has_placeholder,
            ..left
        };
        if pasted.has_placeholder && pasted.kind == Kind::Word {
            self.add_pasted_name(pasted, out);
        } else {
            out.push(pasted);
        }
    }

    /// The tokens as a string in the place of `sign`, for each way in which they read.
    pub fn strings(&mut self, mut tokens: Vec<Token>, sign: Token) -> Vec<Token> {
        tokens.retain(|token| token.kind != Kind::Placemarker);
        let limit = self.settings.limits[Limit::Configurations];
        // A string that a directive or `_Pragma` may read must be right even if no tree is made.
        let is_needed = self.settings.needs_strings || !self.is_in_text || self.is_in_pragma;
        let most = match is_needed && !self.settings.approximate {
            true => limit,
            false => limit.min(FEW_STRINGS),
        };
        let conds = tokens.iter().map(|token| token.cond);
        let bdd = &mut self.unit.conditions.bdd;
        let mut texts = IndexMap::new();
        let mut add = |this: &mut Self, present: Vec<Token>, cond: Cond| {
            let text = this.language.stringified(&present, &this.unit.texts);
            let has_placeholder = present.iter().any(|token| token.has_placeholder);
            let known = texts
                .entry((this.unit.texts.name(&text), has_placeholder))
                .or_insert(NEVER);
            *known = this.or(*known, cond);
            this.added += text.len() / 32;
        };
        if let Ok(regions) = bdd.regions(sign.cond, conds, most) {
            for region in regions {
                let present = self.restricted(&tokens, region);
                add(self, present, region);
            }
        } else {
            let example = bdd.nearest(sign.cond, &|_| false);
            tokens.retain(|token| bdd.holds(token.cond, |each| example.contains(&each)));
            add(self, tokens, sign.cond);
            if is_needed {
                let mut warning =
                    Diagnostic::warning(format!("a string has more than {most} texts"));
                if most == limit {
                    warning = warning.past(Limit::Configurations);
                }
                self.unit
                    .assume_at(warning.note("one of them is taken for all"), &sign);
            }
        }
        let string = |((text, has_placeholder), cond)| Token {
            has_placeholder,
            cond,
            ..sign.replaced(text, Kind::Quoted)
        };
        texts.into_iter().map(string).collect()
    }
}
