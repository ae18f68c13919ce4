//! The public methods of a generated parser.
//!
//! The start rule's inherited attributes can have any types, so no function here takes them.
//! Generated code passes a closure that holds them. An entry point that reaches a predicate gets its
//! tree and its forest from `predicates`.

use crate::error::{self, Error, Outcome};
use crate::eval::input::{duplicate, Input, Opened, Payload, Source};
use crate::eval::Definition;
use crate::forest::{self, Forest, ParseForest};
use crate::input::{Buffered, Lexeme};
use crate::recovery::{repairer::repair, Recovered, Repaired};
use crate::tree::{parse_tree, Tree};

/// An entry point, with the settings of its parser.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The parser's initial state.
    pub state: u32,
    pub stack_limit: Option<usize>,
}

impl Entry {
    pub const fn new(state: u32) -> Entry {
        let stack_limit = None;
        Entry { state, stack_limit }
    }

    pub const fn with_stack_limit(self, bytes: usize) -> Entry {
        let stack_limit = Some(bytes);
        Entry {
            stack_limit,
            ..self
        }
    }
}

/// Opens an input and passes it to `evaluate`. An error gets its line, its column and its message.
#[inline]
pub fn parse<'input, G: Definition<'input>, I: Input<'input, G::Token>, T>(
    input: I,
    evaluate: impl FnOnce(Opened<'input, I::Source>) -> Outcome<T, G::Failure>,
) -> Result<T, Error<G::Failure>> {
    let opened = input.open();
    let text = opened.text;
    error::finish(evaluate(opened), text).map_err(|mut error| {
        error::describe(core::slice::from_mut(&mut error), G::describe);
        error
    })
}

pub fn recognize<'input, G: Definition<'input>>(
    entry: Entry,
    input: impl Input<'input, G::Token>,
) -> Result<(), Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| match G::HAS_MACROS {
        // An expansion can fail.
        true => expanded_forest::<G, _>(entry, opened, true).map(drop),
        false => crate::lr::recognize(G::tables(), opened.source, entry.state),
    })
}

pub fn tree<'input, G: Definition<'input>>(
    entry: Entry,
    input: impl Input<'input, G::Token>,
) -> Result<Tree<'static>, Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| match G::HAS_MACROS {
        true => expanded_forest::<G, _>(entry, opened, true).map(|whole| whole.preferred_tree()),
        false => parse_tree(G::tables(), opened.source, entry.state),
    })
}

pub fn forest<'input, G: Definition<'input>>(
    entry: Entry,
    input: impl Input<'input, G::Token>,
) -> Result<Forest<'static>, Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| {
        let whole = ParseForest::new(G::surface_tables(), opened.source, entry.state)?;
        Ok(forest::forest(whole.into_plain(), None))
    })
}

/// The forest of a whole input, with its syntax macros expanded. Unless `prunes` is set, the parser
/// keeps the derivations that `%conflicts antlr` would let it drop.
pub fn expanded_forest<'input, G: Definition<'input>, S: Source<G::Token>>(
    entry: Entry,
    opened: Opened<'input, S>,
    prunes: bool,
) -> Outcome<ParseForest<'static, S::Payload>, G::Failure> {
    let mut tables = *G::surface_tables();
    if !prunes && !G::HAS_MACROS {
        tables.orders = &[];
    }
    let whole = ParseForest::new(&tables, opened.source, entry.state)?;
    G::expand(whole.with_tables(G::surface_tables()), opened.text)
}

/// The body of [`Definition::expand`] for a grammar with syntax macros.
#[cfg(feature = "macros")]
pub fn expand<'input, G: Definition<'input>, P: Payload<G::Token>>(
    macros: &crate::macros::Macros,
    forest: ParseForest<'static, P>,
    text: Option<&str>,
) -> Outcome<ParseForest<'static, P>, G::Failure> {
    // Fresh names must not occur in the input. With the user's lexer, the texts in its tokens are
    // all that is known of that.
    let tokens = forest.tokens.iter();
    let words = tokens.filter_map(|token| G::token_text(token.payload.token()?));
    let words = words.collect::<crate::prelude::Vec<&str>>().join(" ");
    crate::macros::expanded(
        macros,
        G::tables(),
        &forest,
        text.unwrap_or(&words),
        duplicate::<G, P>,
        |payload| crate::input::tokens::Kinded::name(payload.token()?),
    )
}

/// An input whose syntax errors are repaired, and which is yet to be evaluated.
pub struct Recovery<'input, P, E> {
    pub(crate) entry: Entry,
    pub(crate) repaired: Repaired<P, E>,
    pub(crate) text: Option<&'input str>,
    /// The tree that predicates have chosen, or that has its macros expanded.
    pub(crate) tree: Option<Tree<'static>>,
}

impl<'input, P, E> Recovery<'input, P, E> {
    /// A copy of the repaired input, with those of the user's tokens that may be needed twice.
    pub(crate) fn opened<G: Definition<'input>>(&self) -> Opened<'input, Buffered<P>>
    where
        P: Payload<G::Token>,
    {
        let copy = |token: &Lexeme<P>| Lexeme {
            payload: duplicate::<G, P>(&token.payload),
            ..*token
        };
        let tokens = self.repaired.tokens.iter().flatten().map(copy).collect();
        let source = Buffered::new(tokens, self.repaired.text.clone())
            .with_names(self.repaired.names.clone());
        Opened {
            source,
            text: self.text,
        }
    }
}

/// The first half of `recover`.
pub fn repaired<'input, G: Definition<'input>, I: Input<'input, G::Token>>(
    entry: Entry,
    input: I,
) -> Recovery<'input, I::Payload, G::Failure> {
    let Opened { source, text } = input.open();
    Recovery {
        entry,
        repaired: repair(G::surface_tables(), source, entry.state),
        text,
        tree: None,
    }
}

/// The second half of `recover`. `evaluate` is not called if a token's value is missing.
pub fn recover<'input, G: Definition<'input>, P: Payload<G::Token>, T>(
    mut recovery: Recovery<'input, P, G::Failure>,
    evaluate: impl FnOnce(Opened<'input, Buffered<P>>) -> Outcome<T, G::Failure>,
) -> Recovered<'static, T, G::Failure> {
    if G::HAS_MACROS && recovery.tree.is_none() {
        let expanded = expanded_forest::<G, _>(recovery.entry, recovery.opened::<G>(), true);
        recovery.tree = expanded.ok().map(|whole| whole.preferred_tree());
    }
    let text = recovery.text;
    let mut recovered = recovery.repaired.finish(
        G::surface_tables(),
        recovery.entry.state,
        text,
        G::VALUED_TOKENS,
        |source| evaluate(Opened { source, text }),
    );
    recovered.tree = recovery.tree.or(recovered.tree);
    error::describe(&mut recovered.errors, G::describe);
    recovered
}

/// The tokens of a text. `convert` makes one from its kind and its span.
#[cfg(feature = "lexer")]
pub fn lex<'input, G: Definition<'input, Token: crate::eval::input::Scanned>>(
    text: &'input str,
    convert: fn(&'input str, u32, core::ops::Range<usize>) -> Outcome<Option<G::Token>, G::Failure>,
) -> impl Iterator<Item = Result<(usize, G::Token, usize), Error<G::Failure>>> + 'input {
    let lexer = Input::<G::Token>::open(text).source;
    crate::lexer::scanner::stream(lexer, text, move |token| {
        convert(text, token.kind, token.start..token.end)
    })
}
