//! The public methods of a generated parser.
//!
//! The start rule's inherited attributes can have any types, so no function here takes them.
//! Generated code passes a closure that holds them. An entry point that reaches a predicate gets its
//! tree and its forest from `predicates`.

use crate::engine::Engine;
use crate::error::{self, Error, Outcome};
use crate::eval::input::{duplicate, Input, Opened, Payload, Source};
use crate::eval::Definition;
use crate::forest::{self, Forest, ParseForest};
use crate::input::{Buffered, Lexeme};
use crate::recovery::{Recovered, Repaired};
use crate::tree::Tree;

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

    fn engine<'input, G: Definition<'input>>(self) -> Engine<'static, 'static> {
        Engine::new(G::surface_tables(), self.state)
    }

    pub const fn with_stack_limit(self, bytes: usize) -> Entry {
        let stack_limit = Some(bytes);
        Entry {
            stack_limit,
            ..self
        }
    }
}

/// Opens an input and passes it to `evaluate`.
#[inline]
pub fn parse<'input, G: Definition<'input>, I: Input<'input, G::Token>, T>(
    input: I,
    evaluate: impl FnOnce(Opened<'input, I::Source>) -> Outcome<T, G::Failure>,
) -> Result<T, Error<G::Failure>> {
    let opened = input.open();
    let text = opened.text;
    finish::<G, _>(evaluate(opened), text)
}

/// Gives an error its line, its column and its message.
fn finish<'input, G: Definition<'input>, T>(
    outcome: Outcome<T, G::Failure>,
    text: Option<&str>,
) -> Result<T, Error<G::Failure>> {
    error::finish(outcome, text).map_err(|mut error| {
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
        false => entry.engine::<G>().recognize(opened.source),
    })
}

pub fn tree<'input, G: Definition<'input>>(
    entry: Entry,
    input: impl Input<'input, G::Token>,
) -> Result<Tree<'static>, Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| match G::HAS_MACROS {
        true => expanded_forest::<G, _>(entry, opened, true).map(|whole| whole.preferred_tree()),
        false => entry.engine::<G>().tree(opened.source),
    })
}

pub fn forest<'input, G: Definition<'input>>(
    entry: Entry,
    input: impl Input<'input, G::Token>,
) -> Result<Forest<'static>, Error<G::Failure>> {
    parse::<G, _, _>(input, |opened| {
        let whole = entry.engine::<G>().forest(opened.source)?;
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
    let whole = Engine::new(&tables, entry.state).forest(opened.source)?;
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
        repaired: entry.engine::<G>().repair(source),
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
///
/// Contextual tokens and declared names depend on the parse. With those, the whole text is parsed
/// first, from the first of the `entries` entry points that accepts it.
#[cfg(feature = "lexer")]
pub fn lex<'input, G: Definition<'input, Token: crate::eval::input::Scanned>>(
    text: &'input str,
    entries: u32,
    convert: impl Fn(&'input str, u32, core::ops::Range<usize>) -> Outcome<Option<G::Token>, G::Failure>
        + 'input,
) -> impl Iterator<Item = Result<(usize, G::Token, usize), Error<G::Failure>>> + 'input {
    use crate::input::TokenInput;
    fn needs_parser<I: TokenInput>(_: &I) -> bool {
        I::CHOOSES || I::HAS_NAMES
    }
    let open = || Input::<G::Token>::open(text).source;
    let engine = |state| Entry::new(state).engine::<G>();
    let mut lexer = open();
    let mut parsed = None;
    if needs_parser(&lexer) {
        let accepts =
            |&state: &u32| entries == 1 || engine(state).recognize::<_, ()>(open()).is_ok();
        let tokens;
        (tokens, lexer) = engine((0..entries).find(accepts).unwrap_or(0)).tokens(lexer);
        parsed = Some(tokens.into_iter());
    }
    let next = move || {
        let Lexeme {
            kind, start, end, ..
        } = match &mut parsed {
            Some(tokens) => tokens.next()?,
            None => Some(lexer.next()).filter(|token| token.kind != crate::tables::END)?,
        };
        let invalid = || {
            let (reason, expected) = (lexer.lexical_error(start), Default::default());
            Err(error::failure(
                error::ErrorKind::InvalidToken { reason, expected },
                start..end,
            ))
        };
        let token = convert(text, kind, start..end)
            .transpose()
            .unwrap_or_else(invalid);
        Some(finish::<G, _>(token, Some(text)).map(|token| (start, token, end)))
    };
    core::iter::from_fn(next).fuse()
}
