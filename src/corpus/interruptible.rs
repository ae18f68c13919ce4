//! A source of tokens that another thread can cut short.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::Arc;
use yard_runtime::glr::gss::{Frontier, Gss};
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::tables::{Tables, END};
use yard_runtime::tree::text::Text;

/// Once `is_stopped` is set, the next token is the end of the input, and the result means nothing.
pub struct Interruptible<'a, S> {
    pub source: S,
    pub is_stopped: &'a AtomicBool,
}

impl<S> Interruptible<'_, S> {
    fn unless_stopped(&self, mut token: Lexeme<()>) -> Lexeme<()> {
        if self.is_stopped.load(Ordering::Relaxed) {
            token.kind = END;
        }
        token
    }
}

impl<S: TokenInput<Payload = ()>> TokenInput for Interruptible<'_, S> {
    type Payload = ();

    const CHOOSES: bool = S::CHOOSES;
    const IS_LAZY: bool = S::IS_LAZY;

    fn next(&mut self) -> Lexeme<()> {
        let token = self.source.next();
        self.unless_stopped(token)
    }

    fn upcoming(&mut self) -> Lexeme<()> {
        let token = self.source.upcoming();
        self.unless_stopped(token)
    }

    fn candidates(&self, token: &Lexeme<()>) -> Vec<u32> {
        self.source.candidates(token)
    }

    fn settle(&mut self, token: &mut Lexeme<()>, kind: u32) {
        self.source.settle(token, kind);
    }

    fn look_ahead(
        &mut self,
        token: &Lexeme<()>,
        tables: &Tables,
        stack: &[u32],
        gss: &Gss,
        frontier: Frontier,
    ) -> u32 {
        self.source.look_ahead(token, tables, stack, gss, frontier)
    }

    fn spellings(&mut self, token: &Lexeme<()>) -> Vec<Vec<Lexeme<()>>> {
        self.source.spellings(token)
    }

    fn keep_text(&mut self) -> usize {
        self.source.keep_text()
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        self.source.take_text()
    }

    fn complaint(&self, start: usize) -> Option<String> {
        self.source.complaint(start)
    }
}
