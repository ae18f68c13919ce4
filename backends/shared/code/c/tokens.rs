//! The values of tokens, as a scanner makes them.

use super::Values;
use crate::automata::lexer::lexicon::{Effect, LexRule};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::messages::examples::quoted;
use crate::code::{self, c::Textual};
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, TerminalInfo};
use crate::ir::cfg::Symbol;
use crate::ir::types::Type;
use crate::sample::Speller;

/// How many texts of a token are tried for one that shows the loss.
const EXAMPLES: usize = 20;

impl Values<'_> {
    /// What a token with no action gets of its text.
    pub(super) fn textual(&self, token: &TerminalInfo) -> Option<Textual> {
        code::c::textual(&self.spell(&Type::of_token(token, self.language)))
    }

    /// The warning for a token with no action whose type cannot hold what it matches. It is
    /// inexact if a rule reads that value.
    pub fn lost_value(&self, rule: &LexRule) -> Option<Diagnostic> {
        let Effect::Token(id) = rule.effect else {
            return None;
        };
        let token = &self.cfg.vocabulary.terminals[id];
        self.member(Symbol::Terminal(id))
            .filter(|_| token.action.is_none())?;
        let loss = match self.textual(token) {
            Some(Textual::String | Textual::Object) => return None,
            Some(Textual::Character) if rule.hir.properties().maximum_len() == Some(1) => {
                return None
            }
            Some(Textual::Character) => "only the first byte of its text",
            None => "no value",
        };
        let warning = Diagnostic::warning(format!(
            "token {} has no action, so it gets {loss}",
            token.terminal
        ));
        let mut steps = self
            .plan
            .iter()
            .flat_map(|(_, evaluation)| &evaluation.steps);
        let has_dollar = self.cfg.grammar.actions().any(|action| {
            let mut after_dollars = action.text.split('$').skip(1);
            after_dollars.any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        });
        let is_read =
            steps.any(|step| step.symbol == Symbol::Terminal(id) && (step.is_used() || has_dollar));
        let warning = warning
            .at(rule.span)
            .help("add one that reads `text`, such as `{ atol(text) }`");
        if !is_read {
            return Some(warning);
        }
        let mut speller = Speller::new(&self.cfg.grammar, &self.cfg.vocabulary, 0).ok();
        let mut texts = (0..EXAMPLES).filter_map(|_| speller.as_mut()?.text(&[id]));
        let example = texts.find(|text| text.len() > 1 || self.textual(token).is_none());
        let mut warning = warning.code(Deviation::OtherTrees.code()).inexact();
        warning.notes.extend(example.map(|text| {
            format!(
                "the rules that read its value would not get {}",
                quoted(&text)
            )
        }));
        Some(warning)
    }

    /// The statement with which flex stores the token's value.
    pub fn token_statement(&self, token: TerminalId) -> Option<String> {
        let info = &self.cfg.vocabulary.terminals[token];
        let of = self.typed.get(&Symbol::Terminal(token))?;
        let mut place = format!("yylval->{}", self.members[of]);
        let mut statements = String::new();
        if self.is_boxed(of) {
            statements = format!("{place} = new {}(); ", self.spell(of));
            place = format!("(*{place})");
        }
        let Some(action) = &info.action else {
            return Some(match self.textual(info) {
                Some(Textual::String) => format!("{place} = strdup(yytext);"),
                Some(Textual::Character) => format!("{place} = yytext[0];"),
                Some(Textual::Object) => format!("{statements}{place}.assign(yytext, yyleng);"),
                None => statements,
            });
        };
        let pieces = code::pieces(&action.text, self.language)
            .filter(|piece| piece.kind != code::Kind::Comment);
        let written: String = pieces.map(|piece| piece.text).collect();
        statements += &if code::c::sets_result(&written) {
            code::c::with_result(&written, &place)
        } else {
            format!("{place} = {};", code::c::operand(written.trim()))
        };
        Some(format!(
            "{{ const char *text = yytext; (void) text; {} }}",
            statements.trim()
        ))
    }

    /// An expression for a copy of the token's value in `place`, which is owned apart.
    pub fn token_copy(&self, token: TerminalId, place: &str) -> String {
        match self
            .typed
            .get(&Symbol::Terminal(token))
            .filter(|of| self.is_boxed(of))
        {
            Some(of) => format!("new {}(*{place})", self.spell(of)),
            None => place.to_owned(),
        }
    }
}
