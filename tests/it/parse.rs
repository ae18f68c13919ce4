//! `yard parse`.

use crate::support::golden::assert_golden;
use crate::support::*;

#[test]
fn counts_every_derivation() {
    assert_eq!(
        counts(r#"s : "a"* "a"* ;"#, &["a a", "", "b"]),
        ["3", "1", "0"]
    );
    assert_eq!(counts("s : n s A | B ; n : | ;", &["B A A"]), ["4"]);
    assert_eq!(counts("s : s s s | s s | B ;", &["B B B B B"]), ["38"]);
    assert_eq!(
        counts("s : A | t B ; t : t | C ;", &["A", "C B"]),
        ["1", "inf"]
    );
    assert_eq!(counts("s : A?* ;", &["", "A", "B"]), ["inf", "inf", "0"]);
    // The 59th Catalan number.
    assert_eq!(
        counts("e : e P e | A ;", &[&["A"; 60].join(" P ")]),
        ["405944995127576985730643443367112"]
    );
}

#[test]
fn prefers_the_earlier_alternative_then_the_longer_left_part() {
    assert_eq!(
        tree(r#"s : x | y ; y : "a" ; x : "a" ;"#, "a"),
        r#"(s (x "a"))"#
    );
    assert_eq!(
        tree(r#"e : e e | "a" ;"#, "aaa"),
        r#"(e (e (e "a") (e "a")) (e "a"))"#
    );
    assert_eq!(
        tree(r#"s : x* y* ; x : "a" ; y : "a" ;"#, "aa"),
        r#"(s (x "a") (x "a"))"#
    );
    assert_eq!(
        tree(r#"s : x* ; x : "a" | "a" "a" ;"#, "aaa"),
        r#"(s (x "a" "a") (x "a"))"#
    );
    assert_eq!(
        tree(r#"s : x[0, 3] ; x : "a"+ ;"#, "aaa"),
        r#"(s (x "a" "a" "a"))"#
    );
}

#[test]
fn never_chooses_a_cycle() {
    assert_eq!(tree(r#"s : t | "a" ; t : s ;"#, "a"), r#"(s "a")"#);
    assert_eq!(
        tree(r#"s : t | "a" ; t : s | "a" ;"#, "a"),
        r#"(s (t "a"))"#
    );
    assert_eq!(tree(r#"s : n s | "a" ; n : ;"#, "a"), r#"(s "a")"#);
    assert_eq!(tree(r#"s : s* | "a" ;"#, "aa"), r#"(s (s "a") (s "a"))"#);
}

#[test]
fn trees_show_no_helper() {
    let grammar =
        r#"list<<x>> : x ( "," x )* ; s : list<<( a | "b" )>> [| "c", a? |] a[2]? ; a : "a" ;"#;
    assert_eq!(
        tree(grammar, "a, b a c"),
        r#"(s (list (a "a") "," "b") (a "a") "c")"#
    );
}

#[test]
fn words_are_names_then_literals() {
    let grammar = r#"s : A | "A" "b" | "\n" " " | "'" "'" ;"#;
    assert_eq!(
        counts(
            grammar,
            &["A", "'A' b", "A b", r#"'\n' " ""#, "'\\'' '", "unknown", ""]
        ),
        ["1", "1", "0", "1", "1", "0", "0"]
    );
}

#[test]
fn prints_each_format() {
    let folder = Folder::with(r#"%token N /[0-9]+/ ; %skip /\s+/ ; e : e ( "+" | "\"" ) e | N ;"#);
    for format in ["tree", "json", "dot"] {
        assert_golden(
            &format!("parse/forest.{format}"),
            &folder
                .yard_on(&format!("parse g.yrd --format {format}"), "1 + 2 \" 3")
                .success(),
        );
    }
}

#[test]
fn a_syntax_error_has_its_place_and_what_could_come() {
    let folder = Folder::with(&example("json/json.yrd"));
    folder
        .write("a.json", "{\"a\": [1, 2}\n")
        .write("b.json", "[1,\n ?]")
        .write("c.json", "[1,\n\n");
    assert_golden(
        "parse/errors.txt",
        &folder.yard("parse g.yrd a.json b.json c.json").failure(),
    );
}

#[test]
fn a_long_list_needs_no_stack() {
    let input = "A ".repeat(250_000);
    for grammar in [
        "s : A* ;",
        "s : s A | ;",
        "s : A s | ;",
        "s : x* B? | y* C ; x : A ; y : A ;",
    ] {
        let folder = Folder::with(grammar);
        assert_eq!(
            folder
                .yard_on("parse g.yrd --tokens --format count", input.as_str())
                .success(),
            "1\n"
        );
        let printed = folder
            .yard_on("parse g.yrd --tokens", input.as_str())
            .success();
        assert_eq!(
            printed.lines().filter(|line| line.ends_with(" A")).count(),
            250_000
        );
        assert!(printed.len() < 50_000_000);
    }
}
