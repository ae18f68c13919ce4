//! When the Rust parser evaluates inherited attributes and predicates: during the parse, or after
//! a stretch that needs the forest.

use crate::rust::check;
use crate::support::*;

/// `tokens(text, &read)` gives `N` for a digit, and counts in `read` how many have been fetched.
const COUNTING: &str = r#"
    use g::yard::{Token, Tokens};
    use std::cell::Cell;
    fn tokens<'a>(text: &'a str, read: &'a Cell<usize>) -> impl Iterator<Item = Token> + 'a {
        text.bytes().inspect(|_| read.set(read.get() + 1)).map(|byte| match byte {
            b'(' => Token::Lparen,
            b')' => Token::Rparen,
            b'-' => Token::Minus,
            b';' => Token::Semicolon,
            digit => Token::N(digit - b'0'),
        })
    }"#;

/// Each action of `item` must run before the parser is two tokens past its `;`.
#[track_caller]
fn assert_streams(rules: &str) {
    let grammar = format!(
        "%language rust ; {{ use std::cell::Cell; }} %token N -> u8 ;
        +all[read: &Cell<usize>] -> Vec<(usize, i64)> : item[read]* ;
        item[read: &Cell<usize>] -> (usize, i64) : value=e[1] \";\" {{ (read.get(), value) }} ;
        {rules}"
    );
    let body = r#"
        let read = Cell::new(0);
        let text = "(9-4)-1;".repeat(50);
        let items = g::parse(Tokens(tokens(&text, &read)), &read).unwrap();
        assert_eq!(items.len(), 50);
        for (number, (read, value)) in items.into_iter().enumerate() {
            assert_eq!(value, 9);
            assert!(read <= 8 * (number + 1) + 1, "item {number} ran after {read} tokens");
        }"#;
    check(&grammar, &format!("{COUNTING}{body}"));
}

#[test]
fn a_changing_attribute_is_evaluated_during_the_parse() {
    assert_streams(
        r#"e[k: i64] -> i64 : a=e[k] "-" b=t[k] { a - b } | t[k] ;
        t[k: i64] -> i64 : n=N =>{ k < 5 }=> { k * i64::from(n) } | -"(" e[k + 1] -")" ;"#,
    );
}

#[test]
fn so_it_is_with_precedence() {
    assert_streams(
        r#"%left "-" ;
        e[k: i64] -> i64 : a=e[k] "-" b=e[k] { a - b } | n=N { k * i64::from(n) } | -"(" e[k + 1] -")" ;"#,
    );
}

#[test]
fn only_an_ambiguous_stretch_is_deferred() {
    assert_streams(
        r#"e[k: i64] -> i64 : a=e[k] "-" b=e[k] { a - b } | n=N { k * i64::from(n) } | -"(" e[k + 1] -")" ;"#,
    );
}

#[test]
fn an_unchanged_attribute_sets_no_limit_on_nesting() {
    check(
        r#"%language rust ;
        e[step: usize, seen: &mut usize] -> usize
          : "(" inner=e[step, seen] ")" { *seen += 1; inner + step } | { 0 } ;"#,
        r#"let text = "(".repeat(500_000) + &")".repeat(500_000);
        let mut seen = 0;
        assert_eq!(g::parse(&text, 2, &mut seen), Ok(1_000_000));
        assert_eq!(seen, 500_000);"#,
    );
}

#[test]
fn a_syntax_error_comes_before_an_earlier_false_predicate() {
    for argument in ["k", "k + 1"] {
        check(
            &format!(
                r#"%language rust ; %token N /[0-9]/ -> u8 {{ text.parse().unwrap() }} ;
                s[k: u8] -> () : t[{argument}]* ";" {{ }} ;
                t[k: u8] -> () : n=N =>{{ n < k }}=> {{ }} ;"#
            ),
            r#"use g::yard::ErrorKind;
            let error = g::parse("191;", 5).unwrap_err();
            assert_eq!((error.kind, error.span), (ErrorKind::Predicate, 1..2));
            let error = g::parse("191;;", 5).unwrap_err();
            assert_ne!(error.kind, ErrorKind::Predicate);
            assert_eq!(error.span, 4..5);"#,
        );
    }
}

/// `"use" NAME` has two readings, and `loop` makes the stretch around it ambiguous.
const SCOPES: &str = r#"%language rust ; %token NAME /[A-Z]/ ; %skip / +/ ;
    unit[macros: &mut String] -> String
      : "define" name=NAME { macros.push_str(name); "d".to_owned() }
      | "use" name=NAME =>{ macros.contains(name) }=> { "m".to_owned() }
      | OTHERWISE
      | "[" parts=unit[macros]* "]" { parts.concat() }
      | "loop" body=unit[macros] { format!("({body})") }
      | "loop" body=unit[macros] "then" last=unit[macros] { format!("({body}|{last})") }
      ;"#;

#[test]
fn a_predicate_sees_the_actions_to_its_left_in_an_ambiguous_stretch() {
    let grammar = SCOPES.replace("OTHERWISE", r#""use" NAME { "v".to_owned() }"#);
    let output = Folder::with(&grammar).yard("-o g.rs g.yrd");
    assert!(
        output.status == 0 && !output.stderr.contains("predicate"),
        "{output:?}"
    );
    check(
        &grammar,
        r#"let text = "loop loop [use A define A use A] then use A";
        assert_eq!(g::parse(text, &mut String::new()).unwrap(), "((vdm|m))");"#,
    );
}

#[test]
fn where_it_may_not_the_grammar_is_refused() {
    let grammar = SCOPES.replace("OTHERWISE", r#""use" "!" { "v".to_owned() }"#);
    let said = Folder::with(&grammar).yard("-o g.rs g.yrd").failure();
    assert!(
        said.contains("error: this predicate may be tested before an action to its left has run")
            && said.contains("g.yrd:4:"),
        "{said}"
    );
}

#[test]
fn a_tree_follows_the_actions_that_steer_predicates() {
    check(
        r#"%language rust ; %token NAME /[A-Z]/ ; %skip / +/ ;
        all[macros: &mut String] -> () : unit[macros]* { } ;
        unit[macros: &mut String] -> ()
          : "define" name=NAME { macros.push_str(name) } | call[macros] { } | variable { } ;
        call[macros: &mut String] -> () : name=NAME =>{ macros.contains(name) }=> { } ;
        variable : NAME ;"#,
        r#"let mut macros = String::new();
        let tree = g::AllParser::new().tree("A define A A", &mut macros).unwrap();
        let printed = format!("{tree:?}");
        assert!(printed.find("variable").unwrap() < printed.find("call").unwrap(), "{printed}");"#,
    );
}
