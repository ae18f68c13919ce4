//! YaccConstructor's spelling.

use crate::support::golden::assert_same;
use crate::support::*;

pub const GRAMMAR: &str = include_str!("../fixtures/successor.yrd");

#[test]
fn reads_into_the_same_model() {
    let printed = r#"%language fsharp ;
%start shape ;

{ open System }

// Module Shapes
pairs<<x y>> : ( x -y )* ;

shape[depth]
  : "box" <(w, h)>=size ( colour | "clear" )? { w * h }
  | ( "'" N[2, 5] N[0, 3] ) inner=shape[(depth + 1)] =>{ inner > 0 }=> { (*) 2 inner }
  ;

size : pairs<<N pairs<<N ",">>>> ;

@"colour'" : NAME ;

colour : @"colour'" ;
"#;
    assert_same(
        printed,
        &Folder::with(GRAMMAR).yard("-gen yard g.yrd").success(),
    );
    assert_same(
        printed,
        &Folder::with(printed).yard("-gen yard g.yrd").success(),
    );
}

#[test]
fn the_spelling_is_told_from_the_file_or_by_from() {
    assert_eq!(counts("s : A [B] ;", &["A", "A B"]), ["1", "1"]);
    assert_eq!(counts("s : t t : A", &["A"]), ["1"]);
    assert!(Folder::with("s : A [B] ;")
        .yard("--from yard g.yrd")
        .failure()
        .contains("takes no arguments"));
    assert!(Folder::with("[<Start>]\ns : 'a' missing")
        .yard("g.yrd")
        .failure()
        .contains("undefined rule `missing`"));
}

#[test]
fn modules_hide_their_private_rules() {
    let folder = Folder::with(
        "include \"lib.yrd\"\nmodule Main\nopen Lib\n[<Start>]\ns: shown part\npart: B",
    );
    folder.write(
        "lib.yrd",
        "module Lib\npublic shown: part secret\npart: A\nsecret: C",
    );
    assert_eq!(
        folder
            .yard_on("parse g.yrd --tokens --format verdict", "A C B")
            .success(),
        "accept\n"
    );
    folder.write(
        "g.yrd",
        "include \"lib.yrd\"\nmodule Main\nopen Lib\n[<Start>]\ns: secret",
    );
    assert!(folder
        .yard("g.yrd")
        .failure()
        .contains("`secret` is private"));
}

#[test]
fn what_is_not_context_free_is_refused_by_name() {
    let message = Folder::with("[<Start>]\ns: A & B\nt: !A\nu: A || B")
        .yard("g.yrd")
        .failure();
    for name in ["conjunction (`&`)", "negation (`!`)", "shuffle (`||`)"] {
        assert!(message.contains(name), "{message}");
    }
}
