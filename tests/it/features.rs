//! The table of features by target in docs/targets.md.

use crate::support::*;
use crate::verify::assert_verified;

const TARGETS: [&str; 6] = ["rust", "bison", "lalrpop", "menhir", "elkhound", "ostap"];

/// A grammar with the feature, whose code is in the target's language.
fn grammar(feature: &str, target: &str) -> String {
    let (language, int) = match target {
        "rust" | "lalrpop" => ("rust", "u8"),
        "bison" => ("c", "int"),
        _ => ("ocaml", "int"),
    };
    let rules = match feature {
        "Lists and options" => r#"s : "a"* "b"? ( "c" "d" )+ ;"#,
        "Permutations and bounded repetition" => r#"s : [| "a", "b"?, "c" |] "d"[1, 3] ;"#,
        "Macro rules" => r#"s : pair<<"a">> pair<<s?>> "b" | "c" ; pair<<x>> : "(" x "," x ")" ;"#,
        "Precedence" => r#"%nonassoc "<" ; %right "!" ; %left "+" ; s : s "+" s | s "<" s | "!" s | "a" ;"#,
        "`%conflicts yacc`" => r#"%conflicts yacc ; s : "if" s | "if" s "else" s | "a" ;"#,
        "Syntax macros" => r#"s : "a" | "(" s s ")" | "twice" x=s %expand s `($x $x)` ;"#,
        "A dangling else" => r#"s : "if" s ( "else" s )? | "do" s | "a" ;"#,
        "Predicates among conflicts" => "s -> INT : n=t =>{ n > 0 }=> A { n } | B A { 0 } ; t -> INT : B { 1 } ;",
        "Conflicts and ambiguity" => r#"s : s "+" s | "a" ;"#,
        "Hidden left recursion" => r#"s : e s "a" | "b" ; e : | "c" ;"#,
        "Several entry points" => r#"+s : "a" t ; +t : "b" ;"#,
        "Inherited attributes" => "s -> INT : t[1] ; t[k: INT] -> INT : A { k } ;",
        "Predicates" => "s -> INT : n=t =>{ n > 0 }=> A { n } ; t -> INT : B { 1 } ;",
        "Predicates that read attributes" => "s -> INT : t[1] ; t[k: INT] -> INT : A =>{ k > 0 }=> B { k } ;",
        other => panic!("no grammar for `{other}`"),
    };
    format!("%language {language} ; {}", rules.replace("INT", int))
}

/// Each feature, and whether the docs say that the target takes it.
fn column(target: &str) -> Vec<(String, bool)> {
    let page = std::fs::read_to_string(project("docs/targets.md")).unwrap();
    let rows =
        page.lines().skip_while(|line| !line.starts_with("| Feature")).skip(2).take_while(|line| line.starts_with('|'));
    let place = TARGETS.iter().position(|each| *each == target).unwrap();
    let cells = rows.map(|row| row.split('|').map(str::trim).collect::<Vec<_>>());
    let found: Vec<_> = cells.map(|cells| (cells[1].to_owned(), cells[2 + place] != "refused")).collect();
    assert_eq!(found.len(), 14);
    found
}

#[test]
fn each_target_refuses_what_the_table_says() {
    for target in TARGETS {
        for (feature, is_taken) in column(target) {
            let output = Folder::with(&grammar(&feature, target)).yard(&format!("-gen {target} g.yrd"));
            assert_eq!(output.stderr.contains("error: "), !is_taken, "{feature}, {target}: {}", output.stderr);
        }
    }
}

fn verify_column(target: &str) {
    for (feature, _) in column(target).into_iter().filter(|row| row.1) {
        assert_verified(&Folder::with(&grammar(&feature, target)), &format!("-gen {target}"));
    }
}

#[test]
fn rust_keeps_the_rest() {
    verify_column("rust");
}

#[test]
#[ignore = "needs Bison"]
fn bison_keeps_the_rest() {
    verify_column("bison");
}

#[test]
#[ignore = "needs LALRPOP"]
fn lalrpop_keeps_the_rest() {
    verify_column("lalrpop");
}

#[test]
#[ignore = "needs Menhir"]
fn menhir_keeps_the_rest() {
    verify_column("menhir");
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_keeps_the_rest() {
    verify_column("elkhound");
}

#[test]
#[ignore = "needs Ostap"]
fn ostap_keeps_the_rest() {
    verify_column("ostap");
}
