//! Warns of actions that look like another language, and are read as OCaml only because there is no
//! `%language`.

use crate::code::{self, Kind, Piece};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, Language, Text};

/// Types that OCaml does not have.
const RUST_TYPES: &str = "u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 String Vec< \
    Box< Option< Result< & ()";
const C_TYPES: &str = "double long size_t void";

/// Sequences that OCaml code does not have, written with no spaces.
const SIGNS: [(Language, &str); 3] = [
    (
        Language::Rust,
        "::< ::new( ::from( .unwrap() .clone() .to_owned() .to_string() .into() .len() .iter() \
        .parse() vec![ format!( println!( letmut usestd:: #[derive",
    ),
    (Language::Cpp, "std::"),
    (Language::C, "$$= #include"),
];

fn of_type(written: &Text) -> Option<Language> {
    let text = written.text.as_str();
    let is_rust = |name: &str| text == name || !code::is_identifier(name) && text.starts_with(name);
    if RUST_TYPES.split_whitespace().any(is_rust) {
        Some(Language::Rust)
    } else if text.starts_with("std::") {
        Some(Language::Cpp)
    } else {
        (C_TYPES.split(' ').any(|name| name == text) || text.ends_with('*')).then_some(Language::C)
    }
}

fn of_code(written: &Text) -> Option<Language> {
    let is_plain = |piece: &&Piece| piece.kind != Kind::Quoted;
    let pieces = code::significant(&written.text, Language::OCaml);
    let joined: String = pieces
        .iter()
        .filter(is_plain)
        .map(|piece| piece.text)
        .collect();
    let has_sign = |signs: &str| signs.split_whitespace().any(|sign| joined.contains(sign));
    SIGNS
        .iter()
        .find(|each| has_sign(each.1))
        .map(|each| each.0)
}

pub fn lint(grammar: &Grammar) -> Option<Diagnostic> {
    if grammar.language != Language::OCaml || grammar.menhir.is_some() {
        return None;
    }
    let of_rules = grammar.rules.iter().flat_map(|rule| &rule.result_type);
    let of_tokens = grammar.tokens.iter().flat_map(|rule| &rule.value_type);
    let mut types = of_rules.chain(of_tokens);
    let mut code = grammar
        .actions()
        .chain(grammar.predicates())
        .map(|code| &**code)
        .chain(grammar.tokens.iter().flat_map(|rule| &rule.action))
        .chain(&grammar.header);
    let (text, language) = code
        .find_map(|text| Some((text, of_code(text)?)))
        .or_else(|| types.find_map(|text| Some((text, of_type(text)?))))?;
    let warning = Diagnostic::warning(format!(
        "this looks like {}, but is read as OCaml",
        language.title()
    ));
    Some(
        warning
            .code("wrong-language")
            .label(text.span, "the default language of actions is OCaml")
            .help(format!("declare `%language {} ;`", language.keyword())),
    )
}
