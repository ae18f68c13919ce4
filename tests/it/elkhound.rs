//! The Elkhound target, built with Elkhound and OCaml.

use crate::support::golden::assert_golden;
use crate::support::*;

const TOKENS: &str = r#"fun word ->
  let punctuation = ["+", "PLUS"; "-", "MINUS"; "*", "STAR"; "/", "SLASH"; "^", "CARET"; "(", "LPAREN"; ")", "RPAREN"; ",", "COMMA"; "=", "EQ"] in
  match List.assoc_opt word punctuation with
  | Some name -> name, Obj.repr word
  | None when word.[0] <= '9' -> "NUMBER", Obj.repr word
  | None when String.length word = 1 && word.[0] >= 'x' -> "NAME", Obj.repr word
  | None -> String.uppercase_ascii word, Obj.repr word"#;

#[track_caller]
fn values(grammar: &str, show: &str, inputs: &str) -> String {
    Folder::with(grammar)
        .build_elkhound(TOKENS, show)
        .program(inputs)
        .stderr
}

#[test]
fn output_is_stable() {
    assert_golden(
        "calculator.gr",
        &Folder::with(&example("calculator/ocaml.yrd"))
            .yard("g.yrd")
            .success(),
    );
}

#[test]
fn a_predicate_on_an_attribute_is_refused_with_the_reason() {
    let message = Folder::with("s : t[1] ; t[n] : A =>{ n > 0 }=> B ;")
        .yard("-gen elkhound g.yrd")
        .failure();
    assert!(
        message.contains("depends on `n`") && message.contains("`keep` runs before"),
        "{message}"
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_runs_the_calculator() {
    let sums = SUMS
        .replace('(', "( ")
        .replace(')', " )")
        .replace(',', " ,")
        .replace("-2", "- 2")
        .replace("max(", "max (");
    let actual = values(
        &example("calculator/ocaml.yrd"),
        "Printf.sprintf \"%g\"",
        &(sums + "let x = 2 in let y = x * 3 in y - x\n"),
    );
    assert_eq!(actual, format!("{VALUES}4\n"));
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_takes_each_branch_of_a_predicate() {
    let grammar = r#"
        s : a=int "+" b=int =>{ a + b < 239 }=> ( "*" int )* { a + b }
          | a=int ( ( "+" | "*" ) int )* { a } ;
        int : n=NUMBER { int_of_string n } ;"#;
    assert_eq!(
        values(
            grammar,
            "string_of_int",
            "200 + 38\n200 + 39\n1 + 2 * 3\n7 * 2\n1 +\n"
        ),
        "238\n200\n3\n7\nerror\n"
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_runs_the_actions_of_the_chosen_derivation_once() {
    let grammar = r#"
        { let log = Buffer.create 8 }
        s : e=e l=A* r=A* { Printf.sprintf "%s %d %d %s" e (List.length l) (List.length r) (Buffer.contents log) } ;
        e : a=e "-" b=e { Buffer.add_char log '-'; "(" ^ a ^ b ^ ")" } | n=NUMBER { Buffer.add_string log n; n } ;"#;
    assert_eq!(
        values(grammar, "Fun.id", "1 - 2 - 3 - 4 a a\n"),
        "(((12)3)4) 2 0 12-3-4-\n"
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_builds_the_values_of_every_construct() {
    let grammar = r#"
        %left "+" ; %left "*" ;
        s : k=e <(a, b)>=[| A, B? |] xs=( n=e { n * k } )[1, 3] ys=pairs<<C ",">>
            { Printf.sprintf "%s %b %s %d" a (b = None) (String.concat {|,|} (List.map string_of_int xs)) (List.length ys) } ;
        pairs<<x y>> : ( x y )* ;
        e : a=e "+" b=e { a + b } | a=e "*" b=e { a * b } | n=NUMBER { int_of_string n } ;"#;
    assert_eq!(
        values(
            grammar,
            "Fun.id",
            "1 + 1 * 2 b a 1 2 3 c , c ,\n2 a 4\n2 b 4\n"
        ),
        "a false 3,6,9 2\na true 8 0\nerror\n"
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_starts_from_each_entry_point() {
    let grammar = "+one : A { \"one\" } ; +two : A A { \"two\" } ;";
    assert_eq!(
        values(
            grammar,
            "Fun.id",
            "start_one a\nstart_two a a\nstart_two a\n"
        ),
        "one\ntwo\nerror\n"
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_takes_awkward_names() {
    let folder = Folder::with(AWKWARD);
    assert_eq!(
        folder
            .build_elkhound("fun word -> word, Obj.repr ()", "fun () -> \"ok\"")
            .program("EOF NULL BEGIN\nEOF\n")
            .stderr,
        "ok\nerror\n"
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_runs_an_empty_rule_s_action_at_each_place() {
    let grammar = r#"{ let count = ref 0 } s : e e "a" { !count } | e e "a" "b"? { 0 } ; e : { incr count } ;"#;
    assert_eq!(values(grammar, "string_of_int", "a\n"), "2\n");
}

/// Elkhound would drop `a`, whose level is the lower.
#[test]
fn competing_levels_are_written_out_unless_actions_depend_on_the_choice() {
    let folder = Folder::with(
        r#"%left LOW ; %left HIGH ;
        s -> int : a X { 1 } | b X Y? { 2 } ;
        a : N %prec LOW ;
        b : N %prec HIGH ;"#,
    );
    let said = folder.yard("-gen elkhound g.yrd").stderr;
    assert!(said.contains("error: Elkhound would choose"), "{said}");
    let output = folder.yard("-gen elkhound --no-actions g.yrd");
    assert!(!output.success().contains("precedence("));
}
