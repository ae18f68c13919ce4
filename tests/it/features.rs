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

/// The language whose actions the target runs, if there is one, and an integer type of it.
fn language(target: &str) -> (&'static str, &'static str) {
    let is_taken = |(language, int): &(&str, &str)| {
        let grammar = format!("%language {language} ; s -> {int} : A {{ 0 }} ;");
        // Foreign actions are dropped with a warning.
        Folder::with(&grammar)
            .yard(&format!("-gen {target} g.yrd"))
            .stderr
            .is_empty()
    };
    [("rust", "u8"), ("ocaml", "int"), ("c", "int")]
        .into_iter()
        .find(is_taken)
        .unwrap_or(("rust", "u8"))
}

/// A grammar with the feature, whose code is in the target's language.
fn grammar(feature: &str, target: &str) -> String {
    let (language, int) = language(target);
    let rules = match feature {
        "Lists and options" => r#"s : "a"* "b"? ( "c" "d" )+ "e"* %sep "," "f"+ %sep ";" ;"#,
        "Permutations and bounded repetition" => r#"s : [| "a", "b"?, "c" |] "d"[1, 3] ;"#,
        "Macro rules" => r#"s : pair<<"a">> pair<<s?>> "b" | "c" ; pair<<x>> : "(" x "," x ")" ;"#,
        "Precedence" => {
            r#"%nonassoc "<" ; %right "!" ; %left "+" ; s : s "+" s | s "<" s | "!" s | "a" ;"#
        }
        "`%conflicts yacc`" => r#"%conflicts yacc ; s : "if" s | "if" s "else" s | "a" ;"#,
        "Syntax macros" => r#"s : "a" | "(" s s ")" | "twice" x=s %expand s `($x $x)` ;"#,
        "Guards in rules" => r#"s : "a" %not("b") t ; t : "b" | "c" ;"#,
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
    cells("| Feature", target)
}

/// The same for the table whose first line begins so.
fn cells(head: &str, target: &str) -> Vec<(String, bool)> {
    let page = std::fs::read_to_string(project("docs/targets.md")).unwrap();
    let lines = page
        .lines()
        .skip_while(|line| !line.starts_with(head))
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
    assert!(found.len() >= 12);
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

/// A lexer with the feature, and inputs of which only the first is a sentence.
fn lexer(feature: &str) -> (String, [&'static str; 2]) {
    let (rules, inputs) = match feature {
        "Modes and `%more`" => (
            r#"%more "<" %push m ; %token A />/ %in m %pop ;"#,
            ["<>", ">"],
        ),
        "`%closed`" => (
            r#"%token A /a/ ; %skip "<" %push m ; %skip ">" %in m %pop ; %closed m ;"#,
            ["a<>", "a<"],
        ),
        "`%reject` and `%finish`" => (
            r#"%token A /a/ ; %reject "aaa" ; %finish "." ;"#,
            ["aa.?", "aaa"],
        ),
        "`%line_start`, `%trailing` and `%keep`" => (
            r#"%token A /a/ %line_start %trailing /b/ ; %token A /bc/ %keep 1 ; %token A /c/ ;"#,
            ["abc", "cabc"],
        ),
        "Other guards" => (r#"%token A /a/ %not_before /a/ ;"#, ["a", "aa"]),
        "Tokens by context" => (
            r#"%token A /a/ ; %token B /a+/ ; %contextual B ; t : B ;"#,
            ["a", "b"],
        ),
        "Layout" => (r#"%token A /\n/ ; %layout A ;"#, ["", ""]),
        "Captured delimiters" => (r#"%token A /(?<x>a)/ %capture x ;"#, ["a", "b"]),
        "Fragments that contain themselves" => {
            (r#"%fragment F /<{F}?>/ ; %token A /{F}/ ;"#, ["<<>>", "<"])
        }
        "Empty matches" => (r#"%token A /a*/ %empty ;"#, ["", "b"]),
        "Lazy loops" => (r#"%token A /<.*?>/ ;"#, ["<>", "<>>"]),
        "`\\z` after other text" => (r#"%token A /a\z/ ;"#, ["a", "aa"]),
        other => panic!("no lexer for `{other}`"),
    };
    (format!("%start s ; {rules} s : A+ ;"), inputs)
}

#[test]
fn each_lexer_refuses_what_its_table_says() {
    for target in [
        "rust",
        "flex",
        "lalrpop",
        "ocamllex",
        "antlr",
        "tree-sitter",
        "ebnf",
    ] {
        for (feature, is_taken) in cells("| In the lexer", target) {
            let output = Folder::with(&lexer(&feature).0).yard(&format!("-gen {target} g.yrd"));
            assert_eq!(
                output.status == 0,
                is_taken,
                "{feature}, {target}: {}",
                output.stderr
            );
        }
    }
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn flex_keeps_the_rest() {
    const MAIN: &str = r#"
        #include "g.tab.h"
        int yylex_init(void **);
        void yyerror(void *scanner, const char *message) {}
        int main(void) { void *scanner; yylex_init(&scanner); return yyparse(scanner); }"#;
    for (feature, _) in cells("| In the lexer", "flex")
        .into_iter()
        .filter(|row| row.1)
    {
        let (grammar, inputs) = lexer(&feature);
        let folder = Folder::with(&grammar);
        folder.yard("-gen bison -o g.y g.yrd").success();
        folder.yard("-gen flex -o g.l g.yrd").success();
        folder.tool("bison -d g.y").success();
        folder.tool("flex g.l").success();
        folder
            .write("main.c", MAIN)
            .tool("gcc -w -o program main.c g.tab.c lex.yy.c")
            .success();
        assert_eq!(
            inputs.map(|input| folder.program(input).status),
            [0, 1],
            "{feature}"
        );
        assert_eq!(
            inputs.map(|input| folder.yard_on("parse g.yrd", input).status),
            [0, 1],
            "{feature}"
        );
    }
}

#[test]
#[ignore = "needs Menhir and OCaml"]
fn ocamllex_keeps_the_rest() {
    for (feature, _) in cells("| In the lexer", "ocamllex")
        .into_iter()
        .filter(|row| row.1)
    {
        let (grammar, inputs) = lexer(&feature);
        let folder = Folder::with(&grammar);
        folder
            .write("texts/first", inputs[0])
            .write("texts/second", inputs[1]);
        let report = folder
            .yard("verify g.yrd -gen ocamllex -n 20 --inputs texts")
            .success();
        assert!(report.contains("2 files of yours"), "{feature}: {report}");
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

#[test]
#[ignore = "needs ANTLR"]
fn antlr_keeps_the_rest() {
    verify_column("antlr");
}

#[test]
#[ignore = "needs tree-sitter"]
fn tree_sitter_keeps_the_rest() {
    verify_column("tree-sitter");
}

#[test]
fn ebnf_keeps_the_rest() {
    verify_column("ebnf");
}
