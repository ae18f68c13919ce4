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

/// What the parser of a `.gr` in C++ prints for the inputs, unless Elkhound refuses it.
fn in_cpp(grammar: &str, inputs: &str) -> Option<Output> {
    let found = crate::support::elkhound::find().expect("ELKHOUND names a build of Elkhound");
    let folder = Folder::new();
    folder
        .write("g.gr", grammar)
        .write("main.cc", include_str!("support/elkhound_main.cc"));
    (folder.run(&found.tool, ["-o", "g", "g.gr"], "").status == 0).then_some(())?;
    let options = "-w -std=gnu++17 -o program g.cc main.cc"
        .split(' ')
        .map(Into::into);
    folder
        .run("c++", options.chain(found.cpp_options(true)), "")
        .success();
    Some(folder.program(inputs))
}

/// The same grammar after the way to YARD and back.
fn returned(grammar: &str) -> Output {
    let folder = Folder::new();
    folder
        .write("source.gr", grammar)
        .yard("-gen yard -o g.yrd source.gr")
        .success();
    folder.yard("-gen elkhound g.yrd")
}

const MERGED: &str = r#"context_class GActions : public UserActions {
public:
};
terminals {
  0 : END;
  1 : A;
  2 : M;
}
nonterm(double*) Top -> v:Difference { return new double(v); }
nonterm(long) Difference {
  fun merge(l, r) { return l < r ? l : r; }
  fun keep(v) { return v > -2; }
  fun dup(v) { return v; }
  fun del(v) {}
  -> A { return 1; }
  -> l:Difference M r:Difference { return l - r; }
}
"#;

#[test]
fn merge_is_kept_for_elkhound_and_reported_elsewhere() {
    let back = returned(MERGED).success();
    assert!(
        back.contains("fun merge(l, r) { return l < r ? l : r; }"),
        "{back}"
    );
    assert!(
        back.contains("fun keep(v) { return v > -2; }") && !back.contains("yard_node"),
        "{back}"
    );
    let plain = MERGED.replace("fun keep(v) { return v > -2; }", "");
    let said = Folder::new()
        .write("g.gr", plain)
        .yard("-gen bison g.gr")
        .stderr;
    assert!(said.contains("does not run Elkhound's `merge`"), "{said}");
}

#[test]
#[ignore = "needs ELKHOUND and a C++ compiler"]
fn elkhound_merges_after_it_keeps() {
    let inputs = "A M A M A\nA M A M A M A\nA M A M A M A M A\nA M\n";
    let expected = in_cpp(MERGED, inputs).unwrap().success();
    assert!(expected.starts_with("-1\n0\n"), "{expected}");
    assert_eq!(
        in_cpp(&returned(MERGED).success(), inputs)
            .unwrap()
            .success(),
        expected
    );
}

#[test]
#[ignore = "needs ELKHOUND and a C++ compiler"]
fn elkhound_counts_the_derivations_of_random_grammars_as_yard_does() {
    let inputs = all_inputs(&["A", "B", "C", "D", "E"], 4);
    let mut compared = 0;
    for seed in seeds(8) {
        let grammar = crate::import_random::random_grammars::elkhound(seed);
        let Some(theirs) = in_cpp(&grammar, &inputs).filter(|output| output.status == 0) else {
            continue;
        };
        let counted = Folder::new()
            .write("g.gr", &grammar)
            .yard_on("parse g.gr --tokens --lines --format count", &*inputs);
        let expected = theirs.stdout.replace("error", "0");
        assert_eq!(
            counted.stdout.lines().count(),
            inputs.lines().count(),
            "{counted:?}"
        );
        for ((input, own), theirs) in inputs
            .lines()
            .zip(counted.stdout.lines())
            .zip(expected.lines())
        {
            assert_eq!(own, theirs, "seed {seed}, `{input}`\n{grammar}");
        }
        let back = returned(&grammar);
        if back.status == 0 {
            let again = in_cpp(&back.stdout, &inputs).unwrap();
            assert!(again.stdout == theirs.stdout, "seed {seed}\n{grammar}");
            compared += 1;
        }
    }
    assert!(compared * 2 >= seeds(8).count(), "{compared}");
}
