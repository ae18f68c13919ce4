//! Lets a lexer read a file as Windows, DOS or the old Mac OS saved it. Offsets do not change.

use alloc::borrow::Cow;

/// A control character that no grammar names. A pattern that treats another control character in
/// the same way has it only as one of many, as `.` and `[^"]` do.
pub const UNREMARKABLE: u8 = 0x0E;

/// What a lexer does with the characters that its grammar has no use for.
#[derive(Clone, Copy, Debug, Default)]
pub struct LineEnds {
    /// No token can begin with a carriage return. So wherever a pattern does not name one, the
    /// automaton reads CRLF and CR as it reads LF.
    pub folds_returns: bool,
    /// In a text that has no line feed, each carriage return is read as one.
    pub takes_returns_alone: bool,
    /// Ctrl-Z at the end of the text is not part of it.
    pub drops_ctrl_z: bool,
}

impl LineEnds {
    /// The text that the automaton reads. Each of its offsets is the same place in `input`.
    pub fn scanned(self, mut input: &str) -> Cow<'_, str> {
        if self.drops_ctrl_z {
            input = input.trim_end_matches('\u{1a}');
        }
        if self.replaces_returns(input) {
            return Cow::Owned(input.replace('\r', "\n"));
        }
        Cow::Borrowed(input)
    }

    fn replaces_returns(self, input: &str) -> bool {
        self.takes_returns_alone && !input.contains('\n') && input.contains('\r')
    }

    /// Whether the carriage returns of this input are line ends that count as line feeds.
    pub fn reads_returns_as_feeds(self, input: &str) -> bool {
        self.folds_returns && input.contains('\r') || self.replaces_returns(input)
    }

    /// Whether `at` lies between the two characters of a CRLF that counts as one.
    #[inline]
    pub fn is_inside(self, text: &str, at: usize) -> bool {
        self.folds_returns && text.as_bytes().get(at.wrapping_sub(1)..=at) == Some(b"\r\n")
    }
}
