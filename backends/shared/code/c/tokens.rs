//! The values of tokens, as a scanner makes them.

use super::Values;
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon};
use crate::automata::lexer::patterns::may_contain;
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::messages::examples::quoted;
use crate::code::{self, c::Textual};
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, TerminalInfo};
use crate::grammar::Language;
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

    /// Whether some production uses the token's value.
    fn is_read(&self, token: TerminalId) -> bool {
        self.plan.iter().any(|(_, evaluation)| {
            let action = evaluation.action().map_or("", |action| &action.text);
            evaluation.steps.iter().enumerate().any(|(position, step)| {
                let number = (position + 1).to_string();
                step.symbol == Symbol::Terminal(token)
                    && (step.is_used() || code::c::dollar_references(action).contains(&&*number))
            })
        })
    }

    /// The error for a literal with a NUL character, whose text C code reads as a string.
    pub(super) fn cut_literal(&self, symbol: Symbol) -> Option<Diagnostic> {
        let token = &self.cfg.vocabulary.terminals[symbol.terminal()?];
        let is_cut = self.language == Language::C && self.literal(symbol)?.contains('\0');
        is_cut.then(|| {
            Diagnostic::error("a C string cannot hold this literal's NUL character")
                .label(token.span, "a rule reads its text")
                .help("leave it out of the value with `-`, or declare `%language cpp ;`")
        })
    }

    /// Whether a match of the rule can contain a NUL character, at which the token's value would be
    /// cut off. The scanner reports such a match as an error.
    pub fn may_cut_at_nul(&self, rule: &LexRule, lexicon: &Lexicon) -> bool {
        let Effect::Token(id) = rule.effect else {
            return false;
        };
        let token = &self.cfg.vocabulary.terminals[id];
        // The token's text includes what `%more` has kept before the match.
        let kept = (lexicon.rules.iter()).filter(|other| other.effect == Effect::More);
        let is_read_as_string = || match &token.action {
            Some(action) => code::c::reads_text_up_to_nul(&action.text),
            None => self.textual(token) == Some(Textual::String) && self.is_read(id),
        };
        self.typed.contains_key(&Symbol::Terminal(id))
            && kept.chain([rule]).any(|each| may_contain(&each.hir, '\0'))
            && is_read_as_string()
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
        let warning = warning
            .at(rule.span)
            .help("add one that reads `text`, such as `{ atol(text) }`");
        if !self.is_read(id) {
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
