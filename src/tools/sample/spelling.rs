//! Writes tokens as words, or as text that the grammar's lexer reads back as the same tokens.

use crate::automata::lexer::lexicon::{Effect, Lexicon};
use crate::automata::lexer::OwnedDfa;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{Grammar, Terminal};
use crate::runtime::lexer::Lexer;
use crate::runtime::token::{Lexeme, Source};
use fastrand::Rng;
use regex_syntax::hir::{Class, Hir, HirKind};

const ATTEMPTS: usize = 60;

/// The input of `--tokens`.
pub fn words(tokens: &[TerminalId], vocabulary: &Vocabulary) -> String {
    let word = |&token: &TerminalId| match &vocabulary.terminals[token].terminal {
        Terminal::Named(name) => name.clone(),
        guard @ Terminal::Guard(_) => guard.to_string(),
        Terminal::Literal { text, .. } => {
            let is_plain = !text
                .contains(|c: char| c.is_whitespace() || c.is_control() || c == '"' || c == '\'');
            if is_plain && vocabulary.find(&Terminal::Named(text.clone())).is_none() {
                text.clone()
            } else {
                Terminal::literal(text).to_string()
            }
        }
    };
    tokens.iter().map(word).collect::<Vec<_>>().join(" ")
}

pub struct Speller {
    lexicon: Lexicon,
    dfa: OwnedDfa,
    random: Rng,
}

impl Speller {
    pub fn new(grammar: &Grammar, vocabulary: &Vocabulary, seed: u64) -> Checked<Speller> {
        if let Some(token) = vocabulary
            .terminals
            .iter()
            .find(|token| token.is_external())
        {
            let error = Diagnostic::error(format!(
                "token {} has no pattern, so it has no text",
                token.terminal
            ));
            return Err(error
                .at(token.span)
                .help("declare one, or pass `--tokens`")
                .into());
        }
        let lexicon = Lexicon::new(grammar, vocabulary)?;
        Ok(Speller {
            dfa: OwnedDfa::new(&lexicon, vocabulary.terminals.len())?,
            lexicon,
            random: Rng::with_seed(seed),
        })
    }

    /// `None` if no text was found, as for a token that another always hides.
    pub fn text(&mut self, tokens: &[TerminalId]) -> Option<String> {
        // Most lexers take spaces anywhere, which one pass over the whole text can confirm.
        let pieces: Option<Vec<String>> = tokens
            .iter()
            .map(|&token| self.piece(token, true))
            .collect();
        let spaced = pieces?.join(" ");
        if self.reads_as(&spaced, tokens) {
            return Some(spaced);
        }
        (0..tokens.len()).try_fold(String::new(), |text, at| {
            (0..ATTEMPTS).find_map(|attempt| {
                let gap = if at == 0 {
                    ""
                } else {
                    [" ", "", "\n"][attempt * 3 / ATTEMPTS]
                };
                Some(format!("{text}{gap}{}", self.piece(tokens[at], false)?))
                    .filter(|text| self.reads_as(text, &tokens[..=at]))
            })
        })
    }

    /// The kinds that the lexer gives, up to the first choice that it leaves to the parser.
    pub fn tokens(&self, text: &str) -> Vec<TerminalId> {
        let mut lexer = Lexer::new(self.dfa.borrowed(), text);
        let mut tokens = Vec::new();
        loop {
            let Lexeme { kind, start, .. } = lexer.upcoming();
            if start == text.len() {
                return tokens;
            }
            tokens.push(TerminalId::from_raw(kind));
            if kind >= self.dfa.borrowed().invalid {
                return tokens;
            }
        }
    }

    fn reads_as(&self, text: &str, tokens: &[TerminalId]) -> bool {
        let mut lexer = Lexer::new(self.dfa.borrowed(), text);
        tokens
            .iter()
            .chain([&END])
            .all(|token| lexer.next().kind == token.raw())
    }

    /// A text for the token; if `checks`, one that is that token on its own, where there is such.
    fn piece(&mut self, token: TerminalId, checks: bool) -> Option<String> {
        let rules: Vec<_> = self
            .lexicon
            .rules
            .iter()
            .filter(|rule| rule.effect == Effect::Token(token))
            .collect();
        let mut text = String::new();
        for _ in 0..ATTEMPTS {
            let rule = self.random.choice(&rules)?;
            text.clear();
            match &rule.literal {
                Some(Terminal::Literal { text, .. }) => return Some(text.clone()),
                _ => write_match(&rule.hir, &mut self.random, &mut text),
            }
            if !checks || self.reads_as(&text, &[token]) {
                break;
            }
        }
        Some(text)
    }
}

/// Prefers letters and digits, then visible ASCII, so that a sentence is readable and stays on its
/// line.
fn write_match(hir: &Hir, random: &mut Rng, out: &mut String) {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) | HirKind::Class(Class::Bytes(_)) => {}
        HirKind::Literal(literal) => *out += &String::from_utf8_lossy(&literal.0),
        HirKind::Class(Class::Unicode(class)) => {
            let ascii = class
                .ranges()
                .iter()
                .flat_map(|range| range.start()..=range.end().min('~'));
            let preferences: [fn(&char) -> bool; 3] = [
                char::is_ascii_alphanumeric,
                |c| !c.is_control(),
                |&c| c == '\n',
            ];
            let preferred = preferences
                .iter()
                .find_map(|is| random.choice(ascii.clone().filter(is).collect::<Vec<_>>()));
            out.extend(
                preferred.or_else(|| random.choice(class.ranges()).map(|range| range.start())),
            );
        }
        HirKind::Capture(capture) => write_match(&capture.sub, random, out),
        HirKind::Concat(parts) => {
            for part in parts.iter() {
                write_match(part, random, out);
            }
        }
        HirKind::Alternation(parts) => {
            write_match(&parts[random.usize(..parts.len())], random, out)
        }
        HirKind::Repetition(repetition) => {
            let most = repetition
                .max
                .unwrap_or(u32::MAX)
                .min(repetition.min.saturating_add(3));
            for _ in 0..random.u32(repetition.min..=most) {
                write_match(&repetition.sub, random, out);
            }
        }
    }
}
