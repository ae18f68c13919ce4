//! Parsing past syntax errors.

use crate::rust::check;
use crate::support::golden::assert_golden;
use crate::support::*;

const STATEMENTS: &str = r#"%language rust ; %token N /[0-9]+/ -> u32 { text.parse().unwrap() } ; %skip / / ;
    program -> Vec<u32> : statement* ;
    sum -> u32 : a=sum "+" b=atom { a + b } | atom ;
    atom -> u32 : N | -"(" sum -")" ;
    statement -> u32 : -"print" sum -";""#;

#[test]
fn reports_every_error_and_prints_a_tree() {
    let output = Folder::with(&example("json/json.yrd")).yard_on(
        "parse g.yrd --recover --format sexp",
        "{\"a\" 1,\n \"b\": [1, 2,, 3],\n \"c\": [[true ? ? ? : :",
    );
    assert_eq!(output.status, 1);
    assert_golden("parse/recovered.txt", &(output.stderr + &output.stdout));
}

#[test]
fn a_generated_parser_gives_errors_a_tree_and_where_it_can_a_value() {
    check(
        &format!("{STATEMENTS} ;"),
        r#"let recover = |text| g::ProgramParser::new().recover(text);
        let result = recover("print (1 + 2; print 3 + 4; print 5 print 6;");
        assert_eq!((result.value, result.errors.iter().map(|error| error.span.start).collect::<Vec<_>>()), (Some(vec![3, 7, 5, 6]), vec![12, 35]));
        let result = recover("print ;");
        assert_eq!((result.errors.len(), result.tree.is_some()), (1, true));
        let result = recover("print 1; print (");
        assert_eq!((result.value, result.tree.unwrap().root().children().len()), (None, 2));
        assert!(recover("print 1;").errors.is_empty());"#,
    );
}

#[test]
fn error_productions_come_first_and_only_in_recovery() {
    check(
        &format!("{STATEMENTS} | skipped=error \";\" {{ 1000 + skipped.len() as u32 }} ;"),
        r#"let text = "print 1; print (2 + ) ) 3; + ; print 4;";
        let result = g::ProgramParser::new().recover(text);
        assert_eq!((result.value, result.errors.len()), (Some(vec![1, 1016, 1001, 4]), 2));
        assert!(g::parse(text).is_err());"#,
    );
}

#[test]
fn any_input_gets_a_tree() {
    for grammar in [
        r#"s : "a" s "b" s | "c" t ; t : t "d" | "a" "a" "b" ;"#,
        r#"%nonassoc "a" ; s : s "a" s | n s "b" | "c" "d" ; n : | n n ;"#,
    ] {
        let inputs = all_inputs(&["a", "b", "c", "d", "unknown"], 4);
        let output = Folder::with(grammar).yard_on(
            "parse g.yrd --tokens --lines --recover --format sexp",
            inputs.as_str(),
        );
        assert_eq!(
            output
                .stdout
                .lines()
                .filter(|line| line.starts_with("(s"))
                .count(),
            inputs.lines().count()
        );
    }
}

#[test]
fn a_repair_is_the_plausible_one_and_is_marked_in_the_tree() {
    check(
        r#"%token N /[0-9]+/ %as "a number" ; %token PLUS "+" ; %skip /\s+/ ;
        program : ( sum ";" | "{" error "}" )* ; sum : term+ %sep PLUS ; term : "async" | "this" | N ;"#,
        r#"use g::yard::{Node, Piece, View};
        let text = "1 + ;\n2 + 3 ? ;\n5;\n{ 4 4 }";
        let result = g::ProgramParser::new().recover(text);
        let repairs: Vec<_> = result.repairs.iter().map(|repair| (repair.span.clone(), repair.to_string())).collect();
        assert_eq!(repairs, [
            (3..3, "insert a number".to_owned()),
            (12..13, "delete invalid text".to_owned()),
            (21..24, "replace a number a number with error".to_owned()),
        ]);
        let tree = result.tree.unwrap();
        let spans = |wanted: fn(&Node) -> bool| Node::within(tree.root()).filter(wanted).map(|node| node.span()).collect::<Vec<_>>();
        assert_eq!((spans(|node| node.is_missing()), spans(|node| node.is_error())), (vec![3..3], vec![21..24]));
        let dropped = |leaf: &Piece| matches!(leaf, Piece::Skipped(skipped) if skipped.is_error);
        assert_eq!(tree.leaves().filter(dropped).map(|leaf| leaf.as_str()).collect::<String>(), "?");
        assert_eq!(tree.leaves().map(|leaf| leaf.as_str()).collect::<String>(), text);"#,
    );
}

#[test]
fn tokens_are_still_chosen_by_context_after_an_error() {
    let java = "class A { int a b; List<List<List<B>>> record = to >> 1; int c d; record R() {} }";
    let output = Folder::new().yard_on("parse std:java --recover --format json", java);
    let answer: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    assert_eq!(
        answer["errors"].as_array().unwrap().len(),
        2,
        "{}",
        output.stderr
    );
}

#[test]
fn an_operator_with_no_operand_gets_a_name_or_a_number() {
    let java = "class A { int f() { return 1 + ; } }";
    let output = Folder::new().yard_on("parse std:java --recover --format verdict", java);
    let wanted = ["insert a name", "insert INTEGER"];
    assert!(
        wanted.iter().any(|repair| output.stderr.contains(repair)),
        "{}",
        output.stderr
    );
}

#[test]
fn a_message_has_display_names_and_shows_its_line() {
    let rules = r#"%token N /[0-9]+/ %as "a number" ; %token PLUS "+" ; %token W /\p{L}+/ ; %skip /\s+/ ; s : W* N PLUS N ;"#;
    let parser = yard_gen::Options::new()
        .load_text("g.yrd", rules)
        .unwrap()
        .parser()
        .unwrap();
    let rendered = |text: &str| parser.parse(text).unwrap_err().render("in", text);
    assert_eq!(
        rendered("a\r\n\t漢字 1 234\r\n"),
        "error: unexpected a number; expected \"+\"\n --> in:2:7\n  |\n2 |     漢字 1 234\n  |            ^^^"
    );
    assert!(rendered("1 +\n\n").ends_with("in:1:4\n  |\n1 | 1 +\n  |    ^"));
    assert!(rendered(&("a ".repeat(5000) + "+ \u{1b}[2J")).len() < 300);
    let error = parser.parse("1 1").unwrap_err();
    assert_eq!(error.expected(), ["PLUS"]);
    assert!(error.render("in", "").ends_with(" --> in"));
}

#[test]
fn an_action_s_error_is_shown_by_display_if_it_has_that() {
    let rules = |failure: &str| {
        format!(
            r#"%language rust ; %error {failure} ; s -> u8 : "a" {{ Err(<{failure}>::default())? }} ;"#
        )
    };
    let shown = |text: &str| {
        format!(
            r#"assert_eq!(g::parse("a").unwrap_err().to_string(), "1:1: {text}");
        assert_eq!(g::SParser::new().recover("a").errors[0].message(), "{text}");"#
        )
    };
    check(
        &rules("std::fmt::Error"),
        &shown("an error occurred when formatting an argument"),
    );
    check(&rules("Option<u8>"), &shown("None"));
}

#[test]
fn recovery_ends_where_a_token_may_stand_for_the_end_of_the_input() {
    let folder = Folder::with(
        r#"%finish /\z/ %empty %or ; %token B /\z/ %empty ; %skip /\s/ ; s : "a" | B B ;"#,
    );
    assert_eq!(folder.yard_on("parse g.yrd --recover", "\n(").status, 1);
}
