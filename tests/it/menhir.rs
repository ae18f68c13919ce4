//! The Menhir target, built with Menhir and OCaml.

use crate::support::*;
use crate::verify::assert_verified;

/// OCaml that parses `tokens`, a list, with the function `entry` of the module `G`.
pub fn parsing(entry: &str, tokens: &str) -> String {
    let next = "fun _ -> match !rest with [] -> EOF | token :: later -> rest := later; token";
    format!("(let open G in let rest = ref {tokens} in {entry} ({next}) (Lexing.from_string \"\"))")
}

/// What a program prints that parses `tokens`, an OCaml list, from the rule `s`.
fn value(grammar: &str, tokens: &str) -> String {
    let folder = Folder::with(grammar);
    folder.yard("-gen menhir -o g.mly g.yrd").success();
    let call = parsing("parse_s", tokens);
    folder.write("main.ml", format!("let () = print_string {call}"));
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
fn an_error_production_does_not_hide_the_error() {
    let folder = Folder::with(r#"s : "(" s ")" | "(" error | "a" ;"#);
    assert!(folder
        .yard("-gen menhir g.yrd")
        .stderr
        .contains("ends at the first error"));
    assert_verified(&folder, "-gen menhir");
}

#[test]
#[ignore = "needs Menhir"]
fn a_permutation_and_an_unused_macro_rule_compile() {
    let grammar = r#"%token N -> int ; box -> int : <(w, h)>=[| ( -WIDE N ), ( -HIGH N ) |] { w * h } ;
        unused<<x>> : ( x x )* ;"#;
    assert_verified(&Folder::with(grammar), "-gen menhir");
}

#[test]
#[ignore = "needs Menhir and OCaml"]
fn the_lexer_computes_values_and_counts_lines() {
    let folder = Folder::with(
        r#"{ let base = 10 let unused = ref 0 let digits text = base * int_of_string text }
        %token N /[0-9]+/ -> int { digits text } ; %skip /\s+/ ; %skip /(?s)\(\*.*?\*\)/ ;
        sum -> int : all=N* { List.fold_left (+) 0 all } ;"#,
    );
    folder.yard("-gen menhir -o g.mly g.yrd").success();
    assert_eq!(folder.yard("-gen ocamllex -o lexer.mll g.yrd").stderr, "");
    folder.write(
        "main.ml",
        "let () = try print_int (G.parse_sum Lexer.token (Lexing.from_channel stdin))
         with Lexer.Error place -> Printf.printf \"%d:%d\" place.pos_lnum (place.pos_cnum - place.pos_bol)",
    );
    for line in [
        "menhir --infer g.mly",
        "ocamllex -ml lexer.mll",
        "ocamlc -o program g.mli g.ml lexer.ml main.ml",
    ] {
        folder.tool(line).success();
    }
    assert_eq!(folder.program("\u{feff}1 (* 2\n*) 3 (* *)").success(), "40");
    assert_eq!(folder.program("1 (*\n*)\n 2 ?").success(), "3:3");
}

#[test]
fn the_lexer_warns_that_it_cannot_share_the_header_s_state() {
    let folder = Folder::with(
        "{ let seen = ref 0 } %token N /[0-9]/ -> int { incr seen; 0 } ; s -> int : N { !seen } ;",
    );
    assert!(folder
        .yard("-gen ocamllex g.yrd")
        .stderr
        .contains("its own copy"));
}

#[test]
#[ignore = "needs Menhir"]
fn instances_of_one_rule_can_compete() {
    let grammar = r#"%conflicts yacc ; s -> int : "a"? "c" { 1 } | "b"? "c" { 2 } ;"#;
    assert_verified(&Folder::with(grammar), "-gen menhir");
}
