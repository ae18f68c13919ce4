//! The header and the footer of a grammar from LALRPOP. The footer has what its actions expect of
//! LALRPOP's runtime, so that the Rust parser still depends on no crate.

use super::syntax::{Enumeration, Source, Spelling};
use super::tokens::{payloads, Terminals};
use crate::code::rust::lalrpop::{IMPORTS, SUPPORT};
use crate::code::{self, Language};
use crate::grammar::vocabulary::Vocabulary;
use crate::source::Span;
use crate::syntax::{Grammar, Text};
use rustc_hash::FxHashSet;

const RUNTIME: &str = include_str!("../../../templates/rust/lalrpop_util.rs.txt");

/// The errors that only LALRPOP's parser makes, unless an action names them.
const OTHER_ERRORS: [&str; 4] = [
    "InvalidToken",
    "UnrecognizedEof",
    "UnrecognizedToken",
    "ExtraToken",
];

fn user_error(source: &Source) -> &str {
    source
        .error_type
        .as_ref()
        .map_or("&'static str", |written| &written.text)
}

/// What the actions lean on, each with the first place that does.
#[derive(Default)]
pub struct Needs {
    pub next_start: Option<Span>,
    pub last_end: Option<Span>,
    pub recovery: Option<Span>,
    pub failure: Option<Span>,
    /// The variable `input`.
    pub input: Option<Span>,
}

/// The location, the token and the user's error, as `ParseError` takes them.
pub fn error_arguments(source: &Source) -> String {
    let location = source
        .location_type
        .as_ref()
        .map_or("usize", |written| &written.text);
    let token = source
        .enumeration
        .as_ref()
        .map_or("Token<'input>", |each| &each.token_type.text);
    format!("{location}, {token}, {}", user_error(source))
}

pub fn add(source: &Source, terminals: &Terminals, needs: &Needs, grammar: &mut Grammar) {
    let place = source.signature.span;
    let lines = |texts: &[Text]| {
        texts
            .iter()
            .map(|each| format!("\n{}", each.text))
            .collect::<String>()
            + "\n"
    };
    grammar.lalrpop = Some(crate::read::kept::lalrpop(Text::new(
        lines(&source.kept),
        place,
    )));
    if let Some(first) = source.imports.first() {
        let allowed = |import: &Text| {
            Text::new(
                format!(
                    "#[allow(unused_imports)] {}",
                    import.text.replace(IMPORTS[0], IMPORTS[1])
                ),
                import.span,
            )
        };
        grammar.header.push(Text::new(
            lines(&source.imports.iter().map(allowed).collect::<Vec<_>>()),
            first.span,
        ));
    }

    let actions = || {
        source
            .rules
            .iter()
            .flat_map(|each| &each.productions)
            .filter_map(|production| production.action.as_ref())
    };
    let types = source
        .rules
        .iter()
        .filter_map(|each| each.result_type.as_ref());
    let words = |texts: &mut dyn Iterator<Item = &Text>| -> FxHashSet<String> {
        let pieces = texts.flat_map(|each| code::pieces(&each.text, Language::Rust));
        pieces
            .filter(|piece| piece.kind == code::Kind::Word)
            .map(|piece| piece.text.to_owned())
            .collect()
    };
    let in_code = words(&mut actions().chain(types).chain([&source.signature]));
    let in_imports = words(&mut source.imports.iter());
    let has_runtime = needs.failure.or(needs.recovery).is_some()
        || in_code.contains("lalrpop_util")
        || in_imports.contains("lalrpop_util");
    let mut support = String::new();
    if has_runtime {
        support += RUNTIME;
    }
    if has_runtime && source.enumeration.is_none() && !in_imports.contains("Token") {
        support += "#[allow(unused_imports)] pub use self::lalrpop_util::lexer::Token;\n";
    }
    // Actions stand one module deeper than in LALRPOP's parser.
    if in_code.contains("super") {
        support += "#[allow(unused_imports)] use super::*;\n";
    }
    if let Some(span) = needs.failure {
        let in_fallible = words(&mut actions().filter(|action| action.text.starts_with('?')));
        let whole = format!("lalrpop_util::ParseError<{}>", error_arguments(source));
        let is_whole = OTHER_ERRORS
            .iter()
            .any(|variant| in_fallible.contains(*variant))
            && !whole.contains("'input");
        let (failure, conversion) = if is_whole {
            (whole.as_str(), "")
        } else {
            (
                user_error(source),
                ".map_err(lalrpop_util::ParseError::into_user)",
            )
        };
        let whole = code::rust::as_value(&whole);
        support += &format!(
            "fn lalrpop_try<'input, T>(action: impl ::std::ops::FnOnce() -> ::std::result::Result<T, {whole}>) -> ::std::result::Result<T, {failure}> {{\n    action(){conversion}\n}}\n"
        );
        grammar.error_type = Some(Text::new(failure, span));
    }
    if let Some(enumeration) = &source.enumeration {
        support += &conversion(enumeration, source, terminals, grammar);
    }
    if !support.is_empty() {
        grammar
            .footer
            .push(Text::new(format!("\n{SUPPORT}\n{support}"), place));
    }
}

/// The function that gives the parser the tokens of a lexer written for LALRPOP.
fn conversion(
    enumeration: &Enumeration,
    source: &Source,
    terminals: &Terminals,
    grammar: &Grammar,
) -> String {
    let mut vocabulary = Vocabulary::of_written(grammar);
    // Names are not resolved yet, so a token with a bare name does not count as used.
    for definition in &source.rules {
        definition.each_symbol(&mut |symbol| {
            let is_parameter =
                |name: &str| definition.parameters.iter().any(|each| each.text == name);
            let name = symbol.name().filter(|name| !is_parameter(name));
            let terminal = name.and_then(|name| terminals.get(&Spelling::Bare(name.to_owned())));
            if let Some(id) = terminal.and_then(|terminal| vocabulary.find(terminal)) {
                vocabulary.terminals[id].is_used = true;
            }
        });
    }
    let variants = vocabulary.variant_names();
    let token_type = code::rust::as_value(&enumeration.token_type.text);
    let mut arms = String::new();
    let mut borrows = false;
    for (spelling, pattern) in &enumeration.conversions {
        let Some(variant) = vocabulary
            .find(&terminals[spelling])
            .and_then(|id| variants.get(&id))
        else {
            continue;
        };
        let (plain, types) = payloads(&pattern.text);
        let names: Vec<String> = (0..types.len()).map(|at| format!("v{at}")).collect();
        let (binding, value) = match &names[..] {
            [] => ("token @ ", "token".to_owned()),
            [only] => ("", only.clone()),
            several => ("", format!("({})", several.join(", "))),
        };
        let held = if types.is_empty() {
            token_type.clone()
        } else {
            code::rust::as_value(&format!("({})", types.join(", ")))
        };
        borrows |= held.contains("'input");
        arms += &format!("            {binding}{plain} => yard::Token::{variant}({value}),\n");
    }
    let own = if borrows {
        "yard::Token<'input>"
    } else {
        "yard::Token"
    };
    include_str!("../../../templates/rust/lalrpop_tokens.rs.txt")
        .replace("OWN_TOKEN", own)
        .replace("ARMS\n", &arms)
        .replace("THEIR_TOKEN", &token_type)
}
