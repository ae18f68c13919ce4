//! Parses the declarations that a grammar keeps for the tool that it came from.
//!
//! The tool's own reader and the reader of YARD both call these functions, so an import has the same
//! fields after it has been stored as a `.yrd` file. What they do not recognise is left to the tool.

use crate::code::{self, Kind, Language, Piece};
use crate::syntax::{
    BisonAnnotations, BisonDeclarations, FlexCode, LalrpopDeclarations, MenhirDeclarations, States,
    Text,
};

/// A declaration in Yacc's notation, such as `%define lr.type ielr`.
struct Directive<'a> {
    /// The offset of its `%`.
    start: usize,
    /// Its keyword and then its arguments, without the quotes or braces around each.
    words: Vec<&'a str>,
}

/// The directives of a text. A `%` inside code, a string or a comment starts none.
fn directives(text: &str, language: Language) -> Vec<Directive<'_>> {
    let is_word = |piece: &Piece| piece.text.starts_with(code::is_word_character);
    let mut all: Vec<Directive> = Vec::new();
    let mut pieces = code::significant(text, language).into_iter().peekable();
    while let Some(piece) = pieces.next() {
        let rest = &text[piece.start..];
        let word = if rest.starts_with("%{") {
            // The braces of a prologue need not balance.
            pieces.find(|piece| text[piece.start..].starts_with("%}"));
            pieces.next();
            continue;
        } else if piece.text == "%" {
            all.push(Directive {
                start: piece.start,
                words: Vec::new(),
            });
            continue;
        } else if piece.text == "{" {
            let mut depth = 1;
            let closing = pieces.find(|inner| {
                depth += isize::from(inner.text == "{") - isize::from(inner.text == "}");
                depth == 0
            });
            text[piece.end()..closing.map_or(text.len(), |brace| brace.start)].trim()
        } else if piece.kind == Kind::Quoted {
            piece.text.trim_matches('"')
        } else if is_word(&piece) {
            // Yacc's names may contain dots and dashes.
            let is_part = |next: &Piece| is_word(next) || [".", "-"].contains(&next.text);
            let mut end = piece.end();
            while let Some(next) = pieces.next_if(|next| next.start == end && is_part(next)) {
                end = next.end();
            }
            &text[piece.start..end]
        } else {
            continue;
        };
        if let Some(directive) = all.last_mut() {
            directive.words.push(word);
        }
    }
    all
}

pub fn bison(written: Text) -> BisonDeclarations {
    let mut kept = BisonDeclarations {
        written: written.clone(),
        is_glr: false,
        states: None,
        has_default_precedence: true,
        expected_shift_reduce: None,
        expected_reduce_reduce: None,
        token_prefix: String::new(),
        first_symbol_code: None,
    };
    for Directive { start, words } in directives(&written.text, Language::C) {
        let Some((keyword, arguments)) = words.split_first() else {
            continue;
        };
        match (keyword.replace('_', "-").as_str(), arguments) {
            ("glr-parser" | "nondeterministic-parser", _) => kept.is_glr = true,
            ("skeleton", [file, ..]) => {
                let name = file.rsplit(['/', '\\']).next();
                kept.is_glr |= name.is_some_and(|name| name.contains("glr"));
            }
            ("define", ["lr.type", kind, ..]) => {
                kept.states = States::from_keyword(kind.trim_end_matches("-lr"));
            }
            ("define", ["api.token.prefix", prefix, ..]) => {
                kept.token_prefix = (*prefix).to_owned();
            }
            ("default-prec", _) => kept.has_default_precedence = true,
            ("no-default-prec", _) => kept.has_default_precedence = false,
            ("expect", [count, ..]) => kept.expected_shift_reduce = count.parse().ok(),
            ("expect-rr", [count, ..]) => kept.expected_reduce_reduce = count.parse().ok(),
            ("destructor" | "printer", _) => {
                kept.first_symbol_code.get_or_insert(start);
            }
            _ => {}
        }
    }
    kept
}

pub fn bison_annotations(written: Text) -> BisonAnnotations {
    let all = written.text.trim();
    let name_end = all.find(']').filter(|_| all.starts_with('['));
    let (result_name, directives) = all.split_at(name_end.map_or(0, |at| at + 1));
    BisonAnnotations {
        result_name: result_name.to_owned(),
        directives: directives.trim_start().to_owned(),
        written,
    }
}

pub fn menhir(written: Text) -> MenhirDeclarations {
    let is_functor = directives(&written.text, Language::OCaml)
        .iter()
        .any(|directive| directive.words.first() == Some(&"parameter"));
    MenhirDeclarations {
        written,
        is_functor,
    }
}

pub fn lalrpop(written: Text) -> LalrpopDeclarations {
    let text = &written.text;
    let pieces = code::significant(text, Language::Rust);
    let mut rest = &pieces[..];
    let mut module_attributes = Vec::new();
    let mut attributes_end = 0;
    while let [hash, bang, brackets @ ..] = rest {
        let mut depth = 0;
        let closing = brackets.iter().position(|piece| {
            depth += piece.nesting();
            depth == 0
        });
        let Some(closing) = closing.filter(|_| hash.text == "#" && bang.text == "!") else {
            break;
        };
        let end = brackets[closing].end();
        module_attributes.push(text[attributes_end..end].trim_start().to_owned());
        attributes_end = end;
        rest = &brackets[closing + 1..];
    }
    LalrpopDeclarations {
        module_attributes,
        after_imports: text[attributes_end..].trim().to_owned(),
        has_external_tokens: rest.iter().any(|piece| piece.text == "enum"),
        written,
    }
}

/// Takes the four parts in the order in which `%flex` gives them.
pub fn flex([options, before, among, after]: [Text; 4]) -> FlexCode {
    let mut words = options.text.split_whitespace();
    let last_say = words.rfind(|word| ["reentrant", "noreentrant"].contains(word));
    FlexCode {
        is_reentrant: last_say == Some("reentrant"),
        options,
        before,
        among,
        after,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(text: &str) -> Text {
        Text::new(text, Default::default())
    }

    #[test]
    fn bison_s_directives_are_read_in_each_spelling() {
        let kept = bison(text(
            "%skeleton \"glr.cc\" %define lr.type {canonical-lr}\n%expect_rr 2 %expect 1\n\
             %define api.token.prefix { T_ } %no-default-prec %printer { f(); } A",
        ));
        assert!(kept.is_glr && !kept.has_default_precedence);
        assert_eq!(kept.states, Some(States::Canonical));
        assert_eq!(kept.expected_shift_reduce, Some(1));
        assert_eq!(kept.expected_reduce_reduce, Some(2));
        assert_eq!(kept.token_prefix, "T_");
        assert!(kept.written.text[kept.first_symbol_code.unwrap()..].starts_with("%printer"));
    }

    #[test]
    fn code_comments_and_strings_hold_no_directive() {
        let kept = bison(text(
            "%define api.prefix {glr_} // %glr-parser\n%code {\nint x = 7\n%expect + 1;\n}\n\
             %{\nextern \"C\" {\n%}\n%output \"lr.type %printer\" %expect-rr 3",
        ));
        assert!(!kept.is_glr && kept.states.is_none() && kept.first_symbol_code.is_none());
        assert_eq!(kept.expected_shift_reduce, None);
        assert_eq!(kept.expected_reduce_reduce, Some(3));
        assert!(!menhir(text("(* %parameter *) %on_error_reduce e")).is_functor);
        assert!(menhir(text("%parameter <M : sig end>")).is_functor);
    }

    #[test]
    fn an_attribute_of_lalrpop_may_span_lines() {
        let kept = lalrpop(text("\n#![allow(\n  unused\n)]\ngrammar; // enum\n"));
        assert_eq!(kept.module_attributes, ["#![allow(\n  unused\n)]"]);
        assert_eq!(kept.after_imports, "grammar; // enum");
        assert!(!kept.has_external_tokens);
    }

    #[test]
    fn only_the_option_itself_makes_a_scanner_reentrant() {
        let is_reentrant = |options| flex([options, "", "", ""].map(text)).is_reentrant;
        assert!(is_reentrant("stack reentrant"));
        assert!(!is_reentrant("prefix=\"reentrant_\""));
        assert!(!is_reentrant("reentrant noreentrant"));
    }
}
