//! The Menhir target, built with Menhir and OCaml.

use crate::support::*;
use crate::verify::assert_verified;

/// What a program prints that parses `tokens`, an OCaml list, from the rule `s`.
fn value(grammar: &str, tokens: &str) -> String {
    let folder = Folder::with(grammar);
    folder.yard("-gen menhir -o g.mly g.yrd").success();
    let next = "fun _ -> match !rest with [] -> EOF | token :: later -> rest := later; token";
    folder.write(
        "main.ml",
        format!("open G let rest = ref {tokens} let () = print_string (parse_s ({next}) (Lexing.from_string \"\"))"),
    );
    folder.tool("menhir --infer g.mly").success();
    folder
        .tool("ocamlc -o program g.mli g.ml main.ml")
        .success();
    folder.program("").success()
}

const LISTS: &str = r#"%token N -> int ; %left "+" ; %left "*" ;
    s -> string : rows=list<<( e+ ) ";">> <(a, b)>=[| "a", "b"? |] marks=pair<<"!">> ( "x" N | N "y" "z" )?
        { String.concat "/" (List.map (fun row -> String.concat "," (List.map string_of_int row)) rows) ^ a ^ string_of_bool (b = None) ^ fst marks } ;
    list<<item sep>> : first=item rest=( -sep item )* { first :: rest } ;
    pair<<x>> : x x ;
    e : a=e "+" b=e { a + b } | a=e "*" b=e { a * b } | N ;"#;

#[test]
fn macro_rules_stay_parameterised() {
    assert!(Folder::with(LISTS)
        .yard("-gen menhir g.yrd")
        .success()
        .contains("\nlist(item, sep):\n"));
}

#[test]
#[ignore = "needs Menhir"]
fn builds_the_value_of_every_construct() {
    let tokens =
        "[N 1; PLUS; N 2; STAR; N 3; N 4; SEMICOLON; N 5; SEMICOLON; N 6; B; A; BANG; BANG]";
    assert_eq!(value(LISTS, tokens), "7,4/5/6afalse!");
}

#[test]
#[ignore = "needs Menhir"]
fn passes_inherited_attributes() {
    let grammar = r#"%token N -> int ;
        s -> string : k=N xs=( n=scaled[k] { string_of_int (n + k) } )* { String.concat "," xs } ;
        scaled[k] : n=N { n * k } ;"#;
    assert_eq!(value(grammar, "[N 10; N 1; N 2]"), "20,30");
}

#[test]
#[ignore = "needs Menhir"]
fn takes_awkward_names() {
    assert_verified(&Folder::with(AWKWARD), "-gen menhir");
}

#[test]
#[ignore = "needs Menhir"]
fn error_productions_ask_for_the_table_back_end() {
    let folder = Folder::with(r#"s : "(" s ")" | "(" error | "a" ;"#);
    assert!(folder
        .yard("-gen menhir g.yrd")
        .success()
        .contains("`menhir --infer --table`"));
    assert_verified(&folder, "-gen menhir");
}
