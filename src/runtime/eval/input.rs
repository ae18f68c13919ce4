//! What a generated parser accepts as its input. `T` is always the grammar's token type.

use crate::eval::Definition;
use crate::input::tokens::{Kinded, Spanned, TokenSource, Tokens};
use crate::input::TokenInput;
#[cfg(feature = "lexer")]
use crate::lexer::{scanner::Scanner, Lexer};

/// What comes with a token besides its kind and its span.
pub trait Payload<T>: Default {
    fn from_token(_token: Option<T>) -> Self {
        Self::default()
    }

    fn token(&self) -> Option<&T> {
        None
    }

    #[inline(always)]
    fn into_token(self) -> Option<T> {
        None
    }

    /// The text of a token that comes from the replacement of a syntax macro.
    fn text(&self) -> Option<&'static str> {
        None
    }
}

/// The generated lexer adds nothing to its tokens.
impl<T> Payload<T> for () {}

impl<T> Payload<T> for Option<T> {
    fn from_token(token: Option<T>) -> Self {
        token
    }

    fn token(&self) -> Option<&T> {
        self.as_ref()
    }

    #[inline(always)]
    fn into_token(self) -> Self {
        self
    }
}

/// A leaf of a forest has its payload, and a text if a macro's replacement brought it.
impl<T, P: Payload<T>> Payload<T> for (P, Option<&'static str>) {
    fn token(&self) -> Option<&T> {
        self.0.token()
    }

    #[inline(always)]
    fn into_token(self) -> Option<T> {
        self.0.into_token()
    }

    fn text(&self) -> Option<&'static str> {
        self.1
    }
}

/// A copy of a payload, which is empty unless the grammar may need the token's value twice.
pub fn duplicate<'input, G: Definition<'input>, P: Payload<G::Token>>(payload: &P) -> P {
    P::from_token(payload.token().and_then(G::duplicate))
}

/// Tokens with a payload that suits the grammar.
pub trait Source<T>: TokenInput<Payload: Payload<T>> {}

impl<T, S: TokenInput<Payload: Payload<T>>> Source<T> for S {}

/// An input that is ready to be read.
pub struct Opened<'input, S> {
    pub source: S,
    /// It is `None` for the user's own lexer.
    pub text: Option<&'input str>,
}

/// Text for the generated lexer, or [`Tokens`] from the user's own.
pub trait Input<'input, T> {
    type Payload: Payload<T> + 'input;
    type Source: TokenInput<Payload = Self::Payload>;

    fn open(self) -> Opened<'input, Self::Source>;
}

/// The token type of a grammar that has a generated lexer.
#[cfg(feature = "lexer")]
pub trait Scanned {
    type Scanner: Scanner + 'static;
    const SCANNER: Self::Scanner;
}

#[cfg(feature = "lexer")]
impl<'input, T: Scanned, Text: AsRef<str> + ?Sized> Input<'input, T> for &'input Text {
    type Payload = ();
    type Source = Lexer<'input, T::Scanner>;

    #[inline]
    fn open(self) -> Opened<'input, Self::Source> {
        Opened {
            source: Lexer::new(T::SCANNER, self.as_ref()),
            text: Some(self.as_ref()),
        }
    }
}

impl<'input, T: Kinded + 'input, I: IntoIterator<Item: Spanned<T>>> Input<'input, T> for Tokens<I> {
    type Payload = Option<T>;
    type Source = TokenSource<I::IntoIter, T>;

    #[inline]
    fn open(self) -> Opened<'input, Self::Source> {
        Opened {
            source: TokenSource::new(self.0.into_iter()),
            text: None,
        }
    }
}
