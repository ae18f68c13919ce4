//! Carries out the pragmas that act on the preprocessor, as directives or as `_Pragma`.

use crate::diagnostic::Diagnostic;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::languages::c;
use crate::preprocess::languages::Pragma;
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Place, Token};

impl State<'_> {
    pub fn pragma(&mut self, pragma: &Pragma, place: Place, cond: Cond) {
        let file = self.open.last().map(|open| open.file.clone());
        let bdd = &mut self.unit.conditions.bdd;
        match pragma {
            Pragma::Push(name) => self.table.push(*name, cond),
            Pragma::Pop(name) => self.table.pop(*name, cond, bdd),
            Pragma::Once => file
                .iter()
                .for_each(|file| file.closed.set(bdd.or(file.closed.get(), cond))),
            Pragma::Poison(names) => {
                for &name in names {
                    let known = self.poisoned.entry(name).or_insert(NEVER);
                    *known = bdd.or(*known, cond);
                }
            }
            Pragma::Error(text) => self
                .unit
                .exclude(cond, Diagnostic::error(text).at(place.span())),
            // A system header undoes its own pragmas, and its tests are not doubted.
            Pragma::Options(_) | Pragma::EndOptions
                if file.as_ref().is_none_or(|file| file.is_system) => {}
            Pragma::Options(text) => {
                self.freedom.unknown_definer = Some(format!("`#pragma {text}`"))
            }
            Pragma::EndOptions => {
                self.freedom.unknown_definer = self.settings.unasked_option.clone()
            }
        }
    }

    /// `_Pragma(operand)`. `None` if that is not one string.
    pub fn pragma_operator(&mut self, name: Token, operand: &[Token]) -> Option<()> {
        let [string @ Token {
            kind: Kind::Quoted, ..
        }] = operand
        else {
            return None;
        };
        let texts = &mut self.unit.texts;
        let mut characters = texts
            .of(string)
            .strip_suffix('"')?
            .split_once('"')?
            .1
            .chars()
            .peekable();
        let mut text = String::new();
        while let Some(character) = characters.next() {
            let escaped =
                characters.next_if(|&next| character == '\\' && matches!(next, '\\' | '"'));
            text.push(escaped.unwrap_or(character));
        }
        let tokens = self
            .language
            .tokens(&text, name.place.file, texts, &self.dialect)
            .ok()?;
        let Some(pragma) = c::pragma(&tokens, texts) else {
            return Some(());
        };
        let place = self.unit.written_at(&name);
        match pragma {
            Pragma::Error(_) => self.pragma(&pragma, place, name.cond),
            Pragma::Options(_) | Pragma::EndOptions if self.inclusion_of(&name).file.is_system => {}
            _ if !self.is_in_order => self.needs_order = true,
            // Directives after it have been carried out, since a parenthesis was open across them.
            _ if name.version < self.table.version => {
                let message = "yard cannot follow this pragma, since a directive comes before the parentheses around it close";
                self.unit.assume_at(
                    Diagnostic::warning(message).note("it is taken to do nothing"),
                    &name,
                );
            }
            _ => {
                self.pragma(&pragma, place, name.cond);
                self.least_version = self.table.version;
            }
        }
        Some(())
    }

    /// Reports the names among these tokens that a pragma has forbidden.
    pub fn check_poison(&mut self, tokens: &[Token], cond: Cond) {
        for token in if self.poisoned.is_empty() {
            &[]
        } else {
            tokens
        } {
            if let Some(&poisoned) = self.poisoned.get(&token.name) {
                let both = self.and(poisoned, cond);
                self.fail_at(token.under(both), |text| {
                    format!("`{text}` is poisoned by a pragma")
                });
            }
        }
    }
}
