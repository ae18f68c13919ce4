//! Writes tokens as words, or as text that the grammar's lexer reads back as the same tokens.

use super::{gap_at, Gaps};
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::automata::lexer::OwnedDfa;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{Grammar, Mention, Terminal};
use fastrand::Rng;
use regex_syntax::hir::{Class, Hir, HirKind};
use yard_runtime::input::{Lexeme, TokenInput, ADJACENT, NEW_LINE, SPACED};
use yard_runtime::lexer::Lexer;

const ATTEMPTS: usize = 90;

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
    /// The tokens of `%layout`: the line end, and perhaps the indent and the dedent.
    layout: Vec<TerminalId>,
    /// The tokens of `%declarable`: that of names, and then those that a declared name becomes.
    declarable: Vec<TerminalId>,
}

/// A text that is being written.
#[derive(Default)]
struct Draft {
    text: String,
    /// Whether a token has been written since the start, or since the last line end of `%layout`.
    is_in_line: bool,
    /// How many indented blocks are open.
    blocks: usize,
    /// The texts of the names so far, in a grammar that declares names.
    names: Vec<String>,
}

impl Draft {
    /// What to write before the next token: the separator, or the indentation of a new line.
    fn before_token(&self, separator: &str) -> String {
        match self.is_in_line {
            true => separator.to_owned(),
            false => "  ".repeat(self.blocks),
        }
    }
}

/// The texts that make one of these gaps, the most readable first.
fn separators(gap: u8) -> Vec<&'static str> {
    let all = [(SPACED, " "), (ADJACENT, ""), (NEW_LINE, "\n")].into_iter();
    all.filter(|each| gap & each.0 != 0)
        .map(|each| each.1)
        .collect()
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
        let ids = |tokens: &[Mention]| tokens.iter().map(|each| vocabulary.id(&each.0)).collect();
        let layout = grammar.lexing.layout.as_ref();
        Ok(Speller {
            layout: layout.map_or(Vec::new(), |layout| ids(&layout.tokens)),
            declarable: ids(&grammar.lexing.declarable),
            dfa: OwnedDfa::new(&lexicon, vocabulary.terminals.len())?,
            lexicon,
            random: Rng::with_seed(seed),
        })
    }

    /// A text that the lexer reads as these tokens. Returns `None` if none is found, as for a token
    /// that another always hides.
    pub fn text(&mut self, tokens: &[TerminalId]) -> Option<String> {
        self.text_with_gaps(tokens, &[])
    }

    /// The same, with one of the allowed gaps before each token.
    ///
    /// A declared name is written as one of the names before it. Whether that one is declared there
    /// is for the caller to test.
    pub fn text_with_gaps(&mut self, tokens: &[TerminalId], gaps: &Gaps) -> Option<String> {
        // Most lexers take spaces anywhere, which one pass over the whole text can confirm.
        let mut draft = Draft::default();
        for (at, &token) in tokens.iter().enumerate() {
            if !self.pass_layout(&mut draft, tokens, at) {
                let piece = self.piece_after(&draft, token, true)?;
                draft.text += &draft.before_token(separators(gap_at(gaps, at)).first()?);
                self.add(&mut draft, token, piece);
            }
        }
        if self.reads_as(&draft.text, tokens) {
            return Some(draft.text);
        }
        let mut draft = Draft::default();
        for (at, &token) in tokens.iter().enumerate() {
            if self.pass_layout(&mut draft, tokens, at) {
                continue;
            }
            let separators = separators(gap_at(gaps, at));
            let (before, piece) = (0..ATTEMPTS).find_map(|attempt| {
                let mut before =
                    draft.before_token(separators.get(attempt * separators.len() / ATTEMPTS)?);
                // A token of another mode, or one that `%more` begins, needs text before it.
                if attempt % 2 == 1 {
                    before += &self.excursion(false);
                }
                let piece = self.piece_after(&draft, token, false)?;
                let text = format!("{}{before}{piece}", draft.text);
                self.begins_with(&text, &tokens[..=at])
                    .then_some((before, piece))
            })?;
            draft.text += &before;
            self.add(&mut draft, token, piece);
        }
        Some(draft.text).filter(|text| self.reads_as(text, tokens))
    }

    /// Passes a token that has no text: an indent, a dedent, or the line end that the lexer adds to
    /// the last line. It says whether the token at `at` is one.
    fn pass_layout(&self, draft: &mut Draft, tokens: &[TerminalId], at: usize) -> bool {
        match self.layout.iter().position(|&own| own == tokens[at]) {
            Some(0) => {
                return at > 0
                    && tokens[at + 1..]
                        .iter()
                        .all(|later| self.layout.get(2) == Some(later))
            }
            Some(1) => draft.blocks += 1,
            Some(_) => draft.blocks = draft.blocks.saturating_sub(1),
            None => return false,
        }
        true
    }

    fn is_declared_name(&self, token: TerminalId) -> bool {
        self.declarable.iter().skip(1).any(|&own| own == token)
    }

    /// As [`Speller::piece`], but a declared name may repeat a name of the draft.
    fn piece_after(&mut self, draft: &Draft, token: TerminalId, checks: bool) -> Option<String> {
        let own = self.piece(token, checks);
        if !self.is_declared_name(token) {
            return own;
        }
        own.or_else(|| self.random.choice(&draft.names).cloned())
    }

    fn add(&self, draft: &mut Draft, token: TerminalId, piece: String) {
        draft.text += &piece;
        draft.is_in_line = self.layout.first() != Some(&token);
        if self.declarable.first() == Some(&token) {
            draft.names.push(piece);
        }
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

    /// The tokens of a text in which the lexer finds no error. It takes the longest match.
    pub fn tokens_of_valid(&self, text: &str) -> Option<Vec<TerminalId>> {
        let mut lexer = Lexer::new(self.dfa.borrowed(), text);
        let mut tokens = Vec::new();
        loop {
            match lexer.next().kind {
                kind if kind == END.raw() => return Some(tokens),
                kind if kind >= self.dfa.borrowed().invalid => return None,
                kind => tokens.push(TerminalId::from_raw(kind)),
            }
        }
    }

    pub fn dfa(&self) -> &OwnedDfa {
        &self.dfa
    }

    /// Matches of a few rules, each in the mode that the one before leads to. Rules for tokens take
    /// part only if `has_tokens`.
    fn excursion(&mut self, has_tokens: bool) -> String {
        let mut text = String::new();
        let mut modes = vec![0];
        for _ in 0..self.random.usize(1..5) {
            let mode = modes.last().copied().unwrap_or(0);
            let fits = |rule: &&LexRule| {
                rule.modes.contains(&mode)
                    && (has_tokens || matches!(rule.effect, Effect::Skip | Effect::More))
            };
            let Some(rule) = self
                .random
                .choice(self.lexicon.rules.iter().filter(fits).collect::<Vec<_>>())
            else {
                break;
            };
            write_match(&rule.hir, &mut self.random, &mut text);
            for switch in &rule.switches {
                if !matches!(switch, Switch::Push(_)) {
                    modes.pop();
                }
                if let Switch::Push(mode) | Switch::Replace(mode) = *switch {
                    modes.push(mode);
                }
            }
        }
        text
    }

    /// The text with one change that concerns the lexer. It may still be a sentence.
    pub fn disturbed(&mut self, text: &str) -> String {
        const ODD: [&str; 8] = ["\n", "\r\n", "\t", "?", "\\", "é", "я", "😀"];
        let borders: Vec<usize> = text
            .char_indices()
            .map(|each| each.0)
            .chain([text.len()])
            .collect();
        let at = self.random.usize(..borders.len());
        let (before, after) = text.split_at(borders[at]);
        let next = &text[borders.get(at + 1).copied().unwrap_or(text.len())..];
        let has_tokens = self.random.bool();
        match self.random.u8(..8) {
            0 => before.to_owned(),
            1 => format!("{before}{next}"),
            2 => text.replace(' ', ""),
            3 => format!("{before}{}{after}", ODD[self.random.usize(..ODD.len())]),
            4 => format!("{before}{}{after}", self.excursion(has_tokens)),
            5 => text.replacen(' ', &format!(" {} ", self.excursion(false)), 2),
            6 => format!("{text}{}", self.excursion(has_tokens)),
            _ => format!("{text} {}", self.excursion(false)),
        }
    }

    /// Whether the lexer's kind is that of the token. It gives a declared name as a plain one.
    fn is_read_as(&self, kind: u32, token: TerminalId) -> bool {
        kind == token.raw() || self.is_declared_name(token) && kind == self.declarable[0].raw()
    }

    fn reads_as(&self, text: &str, tokens: &[TerminalId]) -> bool {
        let mut lexer = Lexer::new(self.dfa.borrowed(), text);
        tokens
            .iter()
            .chain([&END])
            .all(|&token| self.is_read_as(lexer.next().kind, token))
    }

    /// Whether the text has these tokens, and no further one that has text. It need not be a whole
    /// input: a mode or a block may be open at its end.
    fn begins_with(&self, text: &str, tokens: &[TerminalId]) -> bool {
        let mut lexer = Lexer::new(self.dfa.borrowed(), text);
        let mut end = 0;
        let has_tokens = tokens.iter().all(|&token| {
            let lexeme = lexer.next();
            end = lexeme.end;
            self.is_read_as(lexeme.kind, token)
        });
        has_tokens && (end == text.len() || lexer.next().kind == END.raw())
    }

    /// A random text for the token. If `checks` is set, it prefers a text that the lexer reads as
    /// that token by itself.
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
            if !checks || self.begins_with(&text, &[token]) {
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
