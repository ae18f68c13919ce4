//! The table of features by target in docs/targets.md.

use crate::support::*;
use crate::verify::assert_verified;

/// The targets that make a parser, as the registry has them.
fn targets() -> Vec<String> {
    let output = Folder::with(r#"s : "a" ;"#).yard("check g.yrd --message-format json");
    let summary: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    let targets = summary["targets"].as_array().unwrap();
    targets
        .iter()
        .map(|target| target["name"].as_str().unwrap().to_owned())
        .collect()
}

/// The language whose actions the target runs, and an integer type of it.
fn language(target: &str) -> (&'static str, &'static str) {
    let is_taken = |(language, int): &(&str, &str)| {
        let grammar = format!("%language {language} ; s -> {int} : A {{ 0 }} ;");
        // Foreign actions are dropped with a warning.
        Folder::with(&grammar)
            .yard(&format!("-gen {target} g.yrd"))
            .stderr
            .is_empty()
    };
    [("rust", "u8"), ("c", "int"), ("ocaml", "int")]
        .into_iter()
        .find(is_taken)
        .unwrap()
}

/// A grammar with the feature, whose code is in the target's language.
fn grammar(feature: &str, target: &str) -> String {
    let (language, int) = language(target);
    let rules = match feature {
        "Lists and options" => r#"s : "a"* "b"? ( "c" "d" )+ ;"#,
        "Permutations and bounded repetition" => r#"s : [| "a", "b"?, "c" |] "d"[1, 3] ;"#,
        "Macro rules" => r#"s : pair<<"a">> pair<<s?>> "b" | "c" ; pair<<x>> : "(" x "," x ")" ;"#,
        "Precedence" => {
            r#"%nonassoc "<" ; %right "!" ; %left "+" ; s : s "+" s | s "<" s | "!" s | "a" ;"#
        }
        "`%conflicts yacc`" => r#"%conflicts yacc ; s : "if" s | "if" s "else" s | "a" ;"#,
        "Syntax macros" => r#"s : "a" | "(" s s ")" | "twice" x=s %expand s `($x $x)` ;"#,
        "A dangling else" => r#"s : "if" s ( "else" s )? | "do" s | "a" ;"#,
        "Predicates among conflicts" => {
            "s -> INT : n=t =>{ n > 0 }=> A { n } | B A { 0 } ; t -> INT : B { 1 } ;"
        }
        "Conflicts and ambiguity" => r#"s : s "+" s | "a" ;"#,
        "Hidden left recursion" => r#"s : e s "a" | "b" ; e : | "c" ;"#,
        "Several entry points" => r#"+s : "a" t ; +t : "b" ;"#,
        "Inherited attributes" => "s -> INT : t[1] ; t[k: INT] -> INT : A { k } ;",
        "Predicates" => "s -> INT : n=t =>{ n > 0 }=> A { n } ; t -> INT : B { 1 } ;",
        "Predicates that read attributes" => {
            "s -> INT : t[1] ; t[k: INT] -> INT : A =>{ k > 0 }=> B { k } ;"
        }
        other => panic!("no grammar for `{other}`"),
    };
    format!("%language {language} ; {}", rules.replace("INT", int))
}

/// Each feature, and whether the docs say that the target takes it.
fn column(target: &str) -> Vec<(String, bool)> {
    let page = std::fs::read_to_string(project("docs/targets.md")).unwrap();
    let lines = page
        .lines()
        .skip_while(|line| !line.starts_with("| Feature"))
        .take_while(|line| line.starts_with('|'));
    let rows: Vec<Vec<_>> = lines
        .map(|row| row.split('|').map(str::trim).collect())
        .collect();
    let place = rows[0]
        .iter()
        .position(|title| title.trim_matches('`') == target)
        .unwrap_or_else(|| panic!("the table has no column for {target}"));
    let found: Vec<_> = rows[2..]
        .iter()
        .map(|cells| (cells[1].to_owned(), cells[place] != "refused"))
        .collect();
    assert_eq!(found.len(), 14);
    found
}

#[test]
fn each_target_refuses_what_the_table_says() {
    for target in &targets() {
        for (feature, is_taken) in column(target) {
            let output =
                Folder::with(&grammar(&feature, target)).yard(&format!("-gen {target} g.yrd"));
            assert_eq!(
                output.stderr.contains("error: "),
                !is_taken,
                "{feature}, {target}: {}",
                output.stderr
            );
        }
    }
}

fn verify_column(target: &str) {
    for (feature, _) in column(target).into_iter().filter(|row| row.1) {
        assert_verified(
            &Folder::with(&grammar(&feature, target)),
            &format!("-gen {target}"),
        );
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
