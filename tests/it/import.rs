//! Grammars in the notations of Bison, Menhir, yecc and ANTLR.

use crate::support::golden::{assert_golden, assert_same};
use crate::support::*;

fn fixture(name: &str) -> Folder {
    let folder = Folder::new();
    folder.write(
        name,
        std::fs::read(project("tests/fixtures").join(name)).unwrap(),
    );
    folder
}

pub fn file(name: &str, text: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, text);
    folder
}

/// The answers for `inputs`, which must be the same from the file and from its translation to YARD.
#[track_caller]
pub fn parsed(folder: &Folder, name: &str, options: &str, inputs: &[&str]) -> Vec<String> {
    folder.yard(&format!("-gen yard -o g.yrd {name}")).success();
    assert_same(
        &folder.read("g.yrd"),
        &folder.yard("-gen yard g.yrd").success(),
    );
    let answers = |file: &str| {
        folder
            .yard_on(&format!("parse {file} --lines {options}"), lines(inputs))
            .stdout
    };
    assert_same(&answers(name), &answers("g.yrd"));
    answers(name).lines().map(str::to_owned).collect()
}

pub fn verdicts(folder: &Folder, name: &str, inputs: &[&str]) -> String {
    parsed(folder, name, "--tokens --format count", inputs).concat()
}

#[test]
fn each_format_becomes_a_readable_yrd() {
    for name in ["tally.y", "lists.mly", "terms.yrl", "Sheet.g4"] {
        assert_golden(
            &format!("import/{name}.yrd"),
            &fixture(name).yard(&format!("-gen yard {name}")).success(),
        );
    }
}

#[test]
fn a_malformed_file_of_each_format_gets_a_located_error() {
    let mut messages = String::new();
    for (name, text) in [
        (
            "a.y",
            "%tokn A\n%token B\n%%\ns : B missing ;\nt : B { unclosed ;\n",
        ),
        (
            "a.mly",
            "%token A\n%start s\n%%\ns : A list(A, A) { 1 }\nt : ( A\n",
        ),
        (
            "a.yrl",
            "Nonterminals s.\nTerminals a.\nRootsymbol s.\ns -> a b : ok.\nt -> a.\ns -> : 1.\n",
        ),
        (
            "a.g4",
            "grammar a;\ns : A missing ( B ;\nt : [x] ;\nA : 'a' B2 -> jump ;\n",
        ),
    ] {
        messages += &file(name, text)
            .yard(&format!("-gen yard {name}"))
            .failure();
    }
    assert_golden("errors/imports.txt", &messages);
}

#[test]
fn no_damaged_import_panics() {
    // A Unicode class would take most of the time.
    let text = |name| fixture(name).read(name).replace("\\p{Ll}", "");
    let sources = ["tally.y", "lists.mly", "terms.yrl", "Sheet.g4"].map(|name| (name, text(name)));
    crate::errors::damage(&sources);
}

#[test]
fn bison_s_names_work_as_words() {
    let inputs = [
        "number '\\n' end.of-list",
        "let NAME '=' number '<' number '\\n' \"the end\"",
        "number '<' number '<' number '\\n' end.of-list",
    ];
    assert_eq!(verdicts(&fixture("tally.y"), "tally.y", &inputs), "110");
}

#[test]
fn bison_s_order_of_rules_settles_competing_reductions() {
    let pieces = file("a.y", "%%\ns : a 'x' | b 'x' 'x' | c 'y' | 'p' {} 'y' 'y' | 'p' d 'y' 'z' ;\nd : ;\na : 'q' ;\nb : 'r' ;\na : 'r' ;\nc : 'p' 'p' ;");
    assert_eq!(
        verdicts(&pieces, "a.y", &["r x", "r x x", "p y y", "p y z"]),
        "0110"
    );
}

#[test]
fn bison_s_other_ways_with_conflicts_are_kept() {
    let rules = "%%\ns : 'a' x 'c' | 'a' y 'd' | 'b' y 'c' | 'b' x 'd' ; x : 'e' ; y : 'e' ;";
    for (declaration, expected) in [
        ("", "10"),
        ("%define lr.type ielr", "11"),
        ("%glr-parser", "11"),
    ] {
        assert_eq!(
            verdicts(
                &file("a.y", &format!("{declaration}\n{rules}")),
                "a.y",
                &["a e c", "a e d"]
            ),
            expected
        );
    }
    let preferred = file(
        "a.y",
        "%glr-parser\n%%\ns : x %dprec 1 | y %dprec 2 ; x : 'e' ; y : 'e' ;",
    );
    assert_eq!(
        parsed(&preferred, "a.y", "--tokens", &["e"]),
        ["(s (y \"e\"))"]
    );
    let ending = file(
        "a.y",
        "%token END 0\n%%\ns : line | line s ; line : 'a' ';' | 'a' END ;",
    );
    assert_eq!(verdicts(&ending, "a.y", &["a ; a", "a ;", "a a"]), "110");
}

#[test]
#[ignore = "needs Bison and gcc"]
fn a_bison_grammar_comes_back_and_behaves_as_it_did() {
    let folder = fixture("tally.y");
    folder.yard("-gen yard -o g.yrd tally.y").success();
    folder.yard("-gen bison -o back.y g.yrd").success();
    let input = "1+2*3\n!a=4\n-a+1<2\n1++\n(2)*5\n.";
    for grammar in ["tally.y", "back.y"] {
        folder
            .tool(&format!("bison -Werror -o g.c {grammar}"))
            .success();
        folder.tool("gcc -o program g.c").success();
        assert_eq!(
            folder.program(input).success(),
            "1: 7\n[a]2: 4\n3: 1\nsyntax error, unexpected '+', expecting a number or NAME or '-' or '('\nskipped\n5: 10\n"
        );
    }
}

#[test]
fn menhir_s_library_and_inlining_work() {
    let folder = fixture("lists.mly");
    let trees = parsed(
        &folder,
        "lists.mly",
        "--tokens",
        &["INT + INT * INT EOF", "[ ] EOF", "[ INT ; ] EOF"],
    );
    assert_eq!(
        trees[0],
        "(main (expr (expr INT) PLUS (expr (expr INT) TIMES (expr INT))) EOF)"
    );
    assert_eq!(
        (trees[1].as_str(), trees[2].as_str()),
        ("(main (expr LEFT (loption) RIGHT) EOF)", "reject")
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_runs_menhir_s_actions() {
    let folder = fixture("lists.mly");
    folder.yard("-gen yard -o g.yrd lists.mly").success();
    folder.build_elkhound(
        "fun word -> if word.[0] <= '9' then \"INT\", Obj.repr (int_of_string word) else word, Obj.repr ()",
        "string_of_int",
    );
    assert_eq!(
        folder
            .program("2 PLUS 3 TIMES LEFT 4 SEMI MINUS 1 RIGHT EOF\nSUM 1 2 3 DOT EOF\n")
            .stderr,
        "11\n6\n"
    );
}

#[test]
fn yecc_s_levels_reach_rules_and_their_tokens() {
    let trees = parsed(
        &fixture("terms.yrl"),
        "terms.yrl",
        "--tokens",
        &[
            "atom + atom * atom",
            "- atom + atom",
            "atom == atom == atom",
        ],
    );
    let brackets: Vec<String> = trees
        .iter()
        .map(|tree| {
            tree.replace("(term atom)", "a")
                .replace("(term ", "(")
                .replace('"', "")
        })
        .collect();
    assert_eq!(
        brackets,
        [
            "(a (adding +) (a * a))",
            "(((sign -) a) (adding +) a)",
            "reject"
        ]
    );
}

#[test]
fn antlr_s_order_of_alternatives_is_precedence() {
    let inputs = [
        "1-2-3*4^5^6",
        "-1^2",
        "1*not 2+3",
        "1 is null*2",
        "1?2:3?4:5",
    ];
    let grouped = |tree: &String| {
        // Only the rules with more than one child show.
        let mut open = vec![Vec::<String>::new()];
        for word in tree
            .replace('"', "")
            .replace('(', "( ")
            .replace(')', " )")
            .split(' ')
        {
            match word {
                "(" => open.push(Vec::new()),
                ")" => {
                    let children = open.pop().unwrap().split_off(1);
                    open.last_mut().unwrap().push(if children.len() == 1 {
                        children.concat()
                    } else {
                        format!("({})", children.concat())
                    });
                }
                _ => open.last_mut().unwrap().push(word.to_owned()),
            }
        }
        open.concat().concat()
    };
    let trees = parsed(&fixture("Sheet.g4"), "Sheet.g4", "--start expr", &inputs);
    assert_eq!(
        trees.iter().map(grouped).collect::<Vec<_>>(),
        [
            "((1-2)-(3*(4^(5^6))))",
            "(-(1^2))",
            "(1*(not(2+3)))",
            "((1isnull)*2)",
            "(1?2:(3?4:5))"
        ]
    );
}

#[test]
fn antlr_s_lexer_comes_along() {
    let inputs = [
        "LET é1 = \"a\\\"b\" /* x /* y */ */ ; // last",
        "let x = 1 /* open",
        "let x = 1; # any ( thing ;",
    ];
    assert_eq!(
        parsed(
            &fixture("Sheet.g4"),
            "Sheet.g4",
            "--format verdict",
            &inputs
        ),
        ["accept", "reject", "accept"]
    );
}

#[test]
fn a_split_antlr_grammar_finds_its_lexer_and_imports() {
    let folder = file(
        "P.g4",
        "parser grammar P; options { tokenVocab = L; } import Base; start : item+ EOF ; word : WORD | 'late' ;",
    );
    folder.write(
        "Base.g4",
        "parser grammar Base; item : word | '<' TEXT* '>' ; word : 'never' ;",
    );
    folder.write("L.g4", "lexer grammar L; channels { NOTES } WORD : [a-z]+ ; LATE : 'late' ; OPEN : '<' -> pushMode(INSIDE) ; S : ' ' -> channel(NOTES) ;\n\
        mode INSIDE; CLOSE : '>' -> popMode ; ESCAPE : '\\\\' -> more ; TEXT : ~[>\\\\] ; DOT : '\\\\.' -> type(TEXT) ;");
    assert_eq!(
        parsed(&folder, "P.g4", "", &["late <\\a\\.>"]),
        [
            r#"(start (item (word (WORD "late"))) (item (OPEN "<") (TEXT "\\a") (TEXT "\\.") (CLOSE ">")))"#
        ]
    );
    assert!(folder
        .yard("L.g4")
        .failure()
        .contains("name the parser grammar"));
}

#[test]
fn antlr_s_code_is_reported_at_its_place() {
    let folder = file(
        "a.g4",
        "grammar a;\noptions { superClass = Base; }\ns : {ready()}? A ;\nA : 'a' {count++;} ;\n",
    );
    let output = folder.yard("-gen yard a.g4");
    for place in ["a.g4:2:24", "a.g4:3:5"] {
        assert!(output.stderr.contains(place), "{}", output.stderr);
    }
    assert!(folder
        .yard("-gen rust a.g4")
        .failure()
        .contains("predicate"));
}

#[test]
fn tidy_recovers_lists_and_options() {
    let rules = "%token A B\n%%\ns : stars plus '(' opt_items ')' opt_a ;\nstars : | stars A ;\nplus : B | B plus ;\nitems : B | items ',' B ;\nopt_items : | items ;\nopt_a : A | ;";
    let printed = file("a.y", rules).yard("-gen yard --tidy a.y").success();
    assert!(
        printed.contains(r#"s : A* B+ "(" B* %sep "," ")" A? ;"#),
        "{printed}"
    );
}

#[test]
fn tidy_leaves_what_conflicts_or_actions_depend_on() {
    // As a list on the left, `many` would let the parser accept `a a b`, which Yacc's choice of
    // shifting rules out.
    let folder = file("a.y", "%%\ns : many 'a' 'b' | 'c' counted others ;\nmany : | 'a' many ;\ncounted : | counted 'b' { n++; } ;\nothers : | others 'c' ;");
    let output = folder.yard("-gen yard --tidy -o g.yrd a.y");
    assert!(
        output.stderr.contains("1 rule that actions")
            && output.stderr.contains("1 rule that conflicts"),
        "{}",
        output.stderr
    );
    assert!(folder.read("g.yrd").contains("counted \"c\"*"));
    let verdicts = |name: &str| {
        folder
            .yard_on(
                &format!("parse {name} --tokens --lines --format verdict"),
                all_inputs(&["a", "b", "c"], 5),
            )
            .stdout
    };
    assert_same(&verdicts("a.y"), &verdicts("g.yrd"));
}
