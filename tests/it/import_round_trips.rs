//! A `.y` or a `.mly` that goes to YARD and back replaces the original in its program.

use crate::import::{file, parsed, verdicts};
use crate::support::*;

/// Writes `back.y` or `back.mly`, and gives its text.
#[track_caller]
fn round_trip(folder: &Folder, name: &str) -> String {
    let (target, back) = if name.ends_with(".y") {
        ("bison", "back.y")
    } else {
        ("menhir", "back.mly")
    };
    folder.yard(&format!("-gen yard -o g.yrd {name}")).success();
    folder
        .yard(&format!("-gen {target} -o {back} g.yrd"))
        .success();
    folder.read(back)
}

#[test]
#[ignore = "needs Bison"]
fn bison_gives_every_token_the_same_number_and_name() {
    for source in [
        "%token '+' \"plus\" N\n%%\ns : N \"plus\" N '+' ;",
        "%token EQ \"=\" UNUSED\n%%\ns : \"=\" '=' \"word\" \"!\" ;",
        "%left \"late\" P\n%token A B \"late\"\n%%\ns : A B P ;",
        "%token A\n%left \"loose\"\n%token B \"b\"\n%printer { } \"b\"\n%%\ns : A \"loose\" B \"é\" ;",
        "%left '+'\n%no-default-prec\n%expect 1\n%%\ns : s '+' s | \"n\" ;",
        "%%\ns : 'a' YYEOF | YYerror 'b' | YYUNDEF ;",
    ] {
        let folder = file("a.y", source);
        round_trip(&folder, "a.y");
        let tokens = |name: &str| {
            folder.tool(&format!("bison -v -o g.c {name}")).success();
            let report = folder.read("g.output");
            let section = report.split("Terminals, with").nth(1).unwrap().split("Nonterminals").next().unwrap();
            let mut lines: Vec<String> = section.lines().map(str::to_owned).collect();
            lines.sort();
            lines
        };
        assert_eq!(tokens("a.y"), tokens("back.y"), "{source}");
    }
}

#[test]
fn a_string_and_a_character_stay_two_tokens() {
    let folder = file("a.y", "%token EQ \"=\" A B\n%%\ns : \"=\" A | '=' B ;");
    assert_eq!(
        verdicts(&folder, "a.y", &["EQ A", "= B", "= A", "EQ B"]),
        "1100"
    );
}

#[test]
fn the_higher_dprec_wins_in_any_piece() {
    let folder = file(
        "a.y",
        "%glr-parser\n%%\ns : x %dprec 1 ; x : 'e' ; s : y %dprec 2 ; y : 'e' ;",
    );
    assert_eq!(
        parsed(&folder, "a.y", "--tokens", &["e"]),
        ["(s (y \"e\"))"]
    );
}

#[test]
#[ignore = "needs Bison and gcc"]
fn named_results_and_open_prologues_come_back() {
    let folder = file("a.y", "%{\nenum one {\n%}\n%{\nONE };\n%}\n%union { int n; }\n%{\nstruct two {\n%}\n%{\nYYSTYPE value; };\n%}\n\
        %token <n> N\n%type <n> sum\n%%\nsum[total] : sum N { $total = $sum + $N; } | N { $<n>total = ONE; } ;");
    assert!(round_trip(&folder, "a.y").contains("sum[total]"));
    folder.tool("bison -o g.c back.y").success();
    folder.tool("gcc -w -fsyntax-only g.c").success();
}

const PROGRAM: &str = "let () =
  let tokens = ref G.[OPEN; N 4; PLUS; N 5; CLOSE; EOF; UNUSED] in
  let next _ = let token = List.hd !tokens in tokens := List.tl !tokens; token in
  print_int (G.main next (Lexing.from_string \"\"))";

#[track_caller]
fn result(folder: &Folder, generator: &str, program: &str) -> String {
    folder.tool(generator).success();
    folder.write("main.ml", program);
    folder
        .tool("ocamlc -o program g.mli g.ml main.ml")
        .success();
    folder.program("").success()
}

#[test]
#[ignore = "needs OCaml"]
fn an_ocamlyacc_grammar_comes_back_for_ocamlyacc() {
    let folder = file("a.mly", "/* Sums. */\n%token <int> N\n%token OPEN CLOSE PLUS UNUSED EOF\n%left PLUS\n%left tight\n%start main\n%type <int> main\n%%\n\
        main: e EOF { $1 } ;\ne: N { $1 } | e PLUS e { ignore \"_1\"; $1 + $3 } | OPEN e CLOSE %prec tight {\n    2 * $2\n  } ;");
    assert!(round_trip(&folder, "a.mly").contains("{\n    2 * $2\n  }"));
    assert_eq!(result(&folder, "ocamlyacc -b g back.mly", PROGRAM), "18");
}

#[test]
#[ignore = "needs Menhir and OCaml"]
fn a_menhir_grammar_keeps_its_functor_and_keywords() {
    let folder = file("a.mly", "%parameter <P : sig val factor : int end>\n%token <int> N\n%token OPEN CLOSE PLUS \"+\" UNUSED EOF\n%start <int> main\n\
        %on_error_reduce sum\n%%\nmain: _open=OPEN n=sum CLOSE EOF { ignore ($startpos(_open), $loc($3), $sloc, _open = ()); P.factor * n }\n\
        let sum := (a, b) = separated_pair(N, \"+\", ~ = N; <succ>); { a + b }");
    round_trip(&folder, "a.mly");
    let program = format!("module G = G.Make (struct let factor = 3 end)\n{PROGRAM}");
    for name in ["a.mly", "back.mly"] {
        assert_eq!(
            result(
                &folder,
                &format!("menhir --infer --base g {name}"),
                &program
            ),
            "30"
        );
    }
    assert!(folder
        .yard("-gen ostap g.yrd")
        .stderr
        .contains("does not have Menhir's keywords"));
}

#[test]
fn the_files_of_a_menhir_grammar_share_only_their_public_rules() {
    let folder = file("all.yrd", "%include \"one.mly\" ;\n%include \"two.mly\" ;");
    folder.write("one.mly", "%token A EOF\n%start <unit> main\n%%\nmain: both(own) EOF {}\nown: A {}\n%public both(X): X X {}");
    folder.write(
        "two.mly",
        "%token A B\n%%\n%public both(Y): own Y? {}\nown: B {}",
    );
    assert_eq!(
        verdicts(
            &folder,
            "all.yrd",
            &["A A EOF", "B A EOF", "B EOF", "A EOF", "B B EOF"]
        ),
        "11100"
    );
}

#[test]
fn what_is_dropped_gets_a_warning() {
    let attribute = file("a.mly", "%token A [@cost 1]\n%start <unit> s\n%%\ns: A {}");
    assert!(attribute
        .yard("-gen yard a.mly")
        .stderr
        .contains("a.mly:1:10"));
    let translated = file("a.y", "%token A _(\"a\")\n%%\ns : A ;");
    assert!(translated
        .yard("-gen yard a.y")
        .stderr
        .contains("not carried over"));
}

#[test]
fn an_edited_choice_reaches_bison_or_is_refused() {
    let folder = file("a.y", "%%\ns : 'a' ;");
    let output = |choice: &str| {
        folder
            .write("g.yrd", format!("%include \"a.y\" ; %conflicts {choice} ;"))
            .yard("-gen bison g.yrd")
    };
    assert!(output("glr ielr")
        .success()
        .contains("%glr-parser\n%define lr.type ielr\n"));
    assert!(output("yecc")
        .failure()
        .contains("Bison has no `%conflicts yecc`"));
}
