//! The Ostap target, built with OCaml against the real library.

use crate::support::*;
use crate::verify::assert_verified;

/// A stream over the words of a line; a word that begins with a digit is a NUMBER.
const STREAM: &str = r#"open Ostap.Types
class reason = object method add (other : reason) = other end
class stream (words : string list) = object (self)
  val rest = words
  method private take test = match rest with
    | word :: later when test word -> Parsed ((word, {< rest = later >}), (None : reason option)) | _ -> Failed None
  method look text = self#take (( = ) text)
  method getNUMBER = self#take (fun word -> word.[0] >= '0' && word.[0] <= '9')
  method getNAME = self#take (fun word -> String.length word = 1 && word.[0] >= 'a' && word.[0] <= 'z')
  method getEOF = if rest = [] then Parsed (("", self), (None : reason option)) else Failed None
end
let each parse show = try while true do
  print_endline (match parse (new stream (String.split_on_char ' ' (read_line ()))) with
    Parsed ((value, _), _) -> show value | Failed _ -> "error") done with End_of_file -> ()
"#;

fn outputs(grammar: &str, main: &str, inputs: &str) -> String {
    let folder = Folder::with(grammar);
    folder.yard("-gen ostap -o g.ml g.yrd").success();
    folder.write("main.ml", format!("{STREAM}let () = {main}"));
    folder
        .tool("ocamlfind ocamlc -package ostap -linkpkg -o program g.ml main.ml")
        .success();
    folder.program(inputs).success()
}

#[test]
#[ignore = "needs Ostap"]
fn ostap_runs_the_calculator() {
    let inputs = "1 - 2 - 8 / 2 / 2\nlet x = 3 in x * max ( 1 , x , 2 ) ^ 2\n1 +\n";
    assert_eq!(
        outputs(
            &example("calculator/ocaml.yrd"),
            "each G.parse_program string_of_float",
            inputs
        ),
        "-3.\n27.\nerror\n"
    );
}

#[test]
#[ignore = "needs Ostap"]
fn ostap_backtracks_and_runs_only_the_chosen_actions() {
    let grammar = r#"s[limit] : items=item* n=NUMBER =>{ int_of_string n < limit }=> { String.concat "" items } | item item NUMBER "!" { "!" } ;
        item : n=NUMBER { print_string n; n ^ "." } ;"#;
    assert_eq!(
        outputs(
            grammar,
            "each (G.parse_s 5) Fun.id",
            "1 2 3\n1 2 7\n1 2 7 !\n"
        ),
        "121.2.\nerror\n12!\n"
    );
}

#[test]
#[ignore = "needs Ostap"]
fn ostap_takes_awkward_names_and_mutual_left_recursion() {
    assert_verified(&Folder::with(AWKWARD), "-gen ostap");
    assert_verified(
        &Folder::with(r#"a : b "x" | a "y" | "a" ; b : a "z" | c | "b" ; c : b "w" ;"#),
        "-gen ostap",
    );
}

#[test]
fn attributes_that_change_in_a_left_recursion_are_refused() {
    let message = Folder::with("s : t[0] ; t[n] : t[(n + 1)] A { n } | B { n } ;")
        .yard("-gen ostap g.yrd")
        .failure();
    assert!(
        message.contains("left recursion") && message.contains("g.yrd:1:19"),
        "{message}"
    );
}
