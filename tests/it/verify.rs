//! `yard verify`, `yard sample` and the reference engine.

use crate::examples::{copy_of, grammars};
use crate::support::*;

const SUMS_GRAMMAR: &str = r#"%left "+" ; %left "*" ; e : e "+" e | e "*" e | "(" e ")" | "a" ;"#;

#[track_caller]
pub fn assert_verified(folder: &Folder, options: &str) {
    let report = folder
        .yard(&format!("verify g.yrd -n 100 {options}"))
        .success();
    assert!(
        report.contains("No difference")
            && report.contains("not proof")
            && !report.contains(" 0 sentences"),
        "{report}"
    );
}

fn verify_examples(target: &str, least: usize) {
    let mut verified = 0;
    // Java takes as long as all the others. The benchmarks run its parser on the whole JDK.
    for path in grammars()
        .into_iter()
        .filter(|path| !path.ends_with("java.yrd"))
    {
        let folder = copy_of(&path);
        if yard_gen::Grammar::load(folder.path("g.yrd"))
            .unwrap()
            .translate(yard_gen::Target::from_name(target).unwrap())
            .is_ok()
        {
            assert_verified(&folder, &format!("-gen {target}"));
            verified += 1;
        }
    }
    assert!(verified >= least, "{verified}");
}

#[test]
fn the_examples_verify_for_rust() {
    verify_examples("rust", 6);
}

#[test]
#[ignore = "needs Bison"]
fn the_examples_verify_for_bison() {
    verify_examples("bison", 6);
}

#[test]
#[ignore = "needs LALRPOP"]
fn the_examples_verify_for_lalrpop() {
    verify_examples("lalrpop", 4);
}

#[test]
#[ignore = "needs Menhir"]
fn the_examples_verify_for_menhir() {
    verify_examples("menhir", 4);
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_verifies_the_examples() {
    verify_examples("elkhound", 6);
}

#[test]
#[ignore = "needs Ostap"]
fn ostap_verifies_the_examples() {
    verify_examples("ostap", 6);
}

/// The message for a translation in which `right` is replaced with `wrong`.
fn planted(target: &str, right: &str, wrong: &str) -> String {
    let folder = Folder::with(SUMS_GRAMMAR);
    let options = format!("-gen {target} --against edited");
    let translation = folder.yard(&format!("-gen {target} g.yrd")).success();
    assert!(translation.contains(right), "{translation}");
    if target != "lalrpop" {
        assert_verified(folder.write("edited", &translation), &options);
    }
    folder
        .write("edited", translation.replace(right, wrong))
        .yard(&format!("verify g.yrd {options}"))
        .failure()
}

#[test]
#[ignore = "needs Bison"]
fn a_wrong_bison_rule_is_found_and_its_sentence_is_short() {
    let message = planted("bison", "'(' e ')'", "'(' 'a' ')'");
    assert!(
        message.contains("tokens: ( a )\n") && message.contains("with different values"),
        "{message}"
    );
    let message = planted("bison", "'(' e ')'", "'(' e ')' | '(' ')' '(' ')' '+'");
    assert!(
        message.contains("tokens: ( ) ( ) +\n") && message.contains("the translation accepts it"),
        "{message}"
    );
}

#[test]
#[ignore = "needs Bison"]
fn the_other_file_is_read_in_the_stated_encoding() {
    let folder = Folder::new();
    folder
        .write("g.yrd", "\u{feff}s : \"да\" ;")
        .write("koi8.y", b"%token YES \"\xC4\xC1\"\n%%\ns : YES ;\n");
    assert_verified(&folder, "-gen bison --against koi8.y --encoding koi8-r");
    folder
        .yard("verify g.yrd -gen bison --against koi8.y --encoding windows-1251")
        .failure();
}

#[test]
#[ignore = "needs Menhir"]
fn a_wrong_menhir_rule_is_found() {
    assert!(planted("menhir", "%left PLUS", "%nonassoc PLUS").contains("tokens: a + a + a\n"));
}

#[test]
#[ignore = "needs LALRPOP"]
fn a_wrong_lalrpop_rule_is_found() {
    let message = planted("lalrpop", r#"side="left""#, r#"side="none""#);
    assert!(message.contains("the translation rejects it"), "{message}");
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn faults_of_values_and_lexers_are_found() {
    let folder = Folder::with(
        r#"%language c ; { #include <stdlib.h>
        long twice(long x) { return 2 * x; } }
        %token N /[0-9]/ -> long { atol(text) } ; %skip / +/ ;
        %more "<" %push inside ; %more /[^>]/ %in inside ; %skip ">" %in inside %pop ;
        s -> long : a=s "-" b=s { twice(a) - b } | "[" all=N* "]" { $$ = all.count; free(all.items); } | N ;"#,
    );
    for (target, right, wrong, found) in [
        (
            "bison",
            "return winner;\n}",
            "return one.as_node == winner ? other.as_node : one.as_node;\n}",
            "different values",
        ),
        (
            "bison",
            "#ifdef YARD_PARSER",
            "#if 1",
            "multiple definition",
        ),
        (
            "bison",
            "  return items;",
            "  return (char *) items + 1;",
            "fails on it",
        ),
        ("flex", "yard_kept > 0", "0", "the translation accepts it"),
    ] {
        let translation = folder.yard(&format!("-gen {target} g.yrd")).success();
        assert!(translation.contains(right), "{right}");
        let planted = translation
            .replace(right, wrong)
            .replace("yard_adopt(winner,", "if (0) yard_adopt(winner,");
        let options = format!("verify g.yrd -n 30 -gen {target} --against edited");
        let message = folder.write("edited", planted).yard(&options).failure();
        assert!(message.contains(found), "{message}");
    }
    folder.write("edited", folder.yard("-gen bison g.yrd").success());
    assert_verified(&folder, "-gen bison --against edited");
}

#[test]
#[ignore = "needs LALRPOP"]
fn silent_recovery_is_found() {
    let folder = Folder::with(r#"lines : line* ; line : "w" ";" | error ";" ;"#);
    assert_verified(&folder, "-gen lalrpop");
    let translation = folder.yard("-gen lalrpop g.yrd").success();
    folder.write(
        "edited",
        translation.replace("=>? Err(recovery.error)", "=> ()"),
    );
    let message = folder
        .yard("verify g.yrd -n 30 -gen lalrpop --against edited")
        .failure();
    assert!(message.contains("the translation accepts it"), "{message}");
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn the_grammar_s_own_code_is_compiled_and_not_run() {
    let verify = |header: &str, action: &str| {
        let grammar =
            format!("%language c ; {{\n#include <{header}>\n}} s -> int : \"a\" {{ {action} }} ;");
        Folder::with(&grammar).yard("verify g.yrd -n 5 -gen bison")
    };
    assert!(verify("stdlib.h", "abort(), 1")
        .success()
        .contains("Not tested: what the grammar's own actions"));
    assert!(verify("stdlib.h", "1 +").failure().contains("g.yrd:3"));
    assert!(verify("elsewhere.h", "1")
        .success()
        .contains("needs the rest of its program"));
}

#[test]
fn a_missing_tool_is_named_with_its_source() {
    let folder = Folder::with(SUMS_GRAMMAR);
    let message = folder
        .run(
            "env",
            [
                "PATH=",
                env!("CARGO_BIN_EXE_yard"),
                "verify",
                "g.yrd",
                "-gen",
                "lalrpop",
            ],
            "",
        )
        .failure();
    assert!(
        message.contains("cannot run `lalrpop`") && message.contains("cargo install lalrpop"),
        "{message}"
    );
}

#[test]
fn samples_are_sentences_and_near_misses_are_not() {
    for path in grammars() {
        let folder = copy_of(&path);
        for (form, kind, verdict) in [
            ("", "", "accept"),
            ("--tokens", "", "accept"),
            ("--tokens", "--near-misses", "reject"),
        ] {
            let inputs = folder
                .yard(&format!("sample g.yrd -n 40 --seed 7 {form} {kind}"))
                .success();
            let verdicts = folder
                .yard_on(
                    &format!("parse g.yrd --lines --format verdict {form}"),
                    inputs,
                )
                .stdout;
            assert_eq!(verdicts, format!("{verdict}\n").repeat(40));
        }
    }
}

#[test]
fn samples_cover_every_alternative_and_follow_the_seed() {
    let folder = Folder::with(
        r#"s : "a" t? | error ";" | "b" ( "c" | "d" u )* ; t : "e" | "f" ; u : "g"[2] | [| "h", "i"? |] ;"#,
    );
    let sample = |seed: u8| folder.yard(&format!("sample g.yrd --seed {seed}"));
    let first = sample(1);
    assert!(
        "abcdefghi"
            .chars()
            .all(|letter| first.stdout.contains(letter))
            && first.stderr.is_empty()
    );
    assert!(first.stdout == sample(1).stdout && first.stdout != sample(2).stdout);
    assert!(Folder::with("s : A ;")
        .yard("sample g.yrd")
        .failure()
        .contains("pass `--tokens`"));
}

#[test]
fn both_engines_give_the_same_counts_and_trees() {
    for grammar in [
        r#"s : s s | "a" | "b" s? ;"#,
        r#"s : "a"* ( "a" | "a" "b" | "b" )+ "b"[0, 2] ;"#,
        r#"s : e s "a" | "b" ; e : | e ;"#,
        r#"s : [| "a", "b"?, ( "a" "b" ) |] | ( "a"? )* "b" ;"#,
        r#"s : m<<twice "a">> ; m<<f x>> : f<<x>> | x m<<f ( "b" "a"? )>> ; twice<<x>> : x x ;"#,
    ] {
        let folder = Folder::with(grammar);
        let inputs = all_inputs(&["a", "b"], 5);
        for format in ["count", "sexp"] {
            let parse = |engine| {
                folder.yard_on(
                    &format!("parse g.yrd --lines --format {format} --engine {engine}"),
                    inputs.clone(),
                )
            };
            let reference = parse("reference");
            let glr = parse("glr");
            assert_eq!(reference.stdout, glr.stdout, "{grammar}");
            // Of several ambiguous places in one input, each engine may point to another.
            let messages = |said: &str| -> Vec<String> {
                let without_place = |message: &str| match message.split_once('\n') {
                    Some((title, _)) if title.contains("is ambiguous") => title.to_owned(),
                    _ => message.to_owned(),
                };
                said.split("\n\n").map(without_place).collect()
            };
            assert_eq!(
                messages(&reference.stderr),
                messages(&glr.stderr),
                "{grammar}"
            );
        }
    }
}

#[test]
fn the_reference_engine_takes_deep_and_long_input() {
    let input = "[".repeat(10_000) + &"1,".repeat(10_000) + "1" + &"]".repeat(10_000);
    assert_eq!(
        answers(
            &example("json/json.yrd"),
            "--engine reference --format count",
            &[&input]
        ),
        ["1"]
    );
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_takes_a_literal_that_is_also_a_name() {
    assert_verified(
        &Folder::with(r#"record : "record" A "A" | "B" "b" B ;"#),
        "-gen elkhound",
    );
}

#[test]
#[ignore = "needs tree-sitter"]
fn an_announced_difference_fails_unless_an_approximation_is_asked_for() {
    let folder = Folder::with(r#"s : "a" "-" "-" "b" | "b" "--" ;"#);
    folder.write("joined", "a--b");
    let line = "verify g.yrd -gen tree-sitter -n 5 --inputs joined";
    let exact = folder.yard(line);
    assert!(!exact.stdout.contains("No difference"), "{exact:?}");
    assert!(exact.failure().contains("the translation accepts it"));
    let report = folder.yard(&format!("{line} --approximate")).success();
    assert!(
        report.contains("Known difference") && !report.contains("No difference"),
        "{report}"
    );
}

#[test]
#[ignore = "needs Bison"]
fn each_kind_of_difference_is_reported() {
    let message = planted("bison", "'(' e ')'", "'(' e '('");
    assert!(
        message.contains("the translation accepts it")
            && message.contains("the translation rejects it"),
        "{message}"
    );
}

#[test]
#[ignore = "needs Bison"]
fn a_file_that_was_not_tried_is_named() {
    let folder = Folder::with(SUMS_GRAMMAR);
    folder
        .write("g.y", folder.yard("-gen bison g.yrd").success())
        .write("odd", "a ? a");
    let report = folder
        .yard("verify g.yrd -gen bison -n 5 --against g.y --inputs odd")
        .success();
    assert!(report.contains("Not tested: the file odd"), "{report}");
}

/// Runs `yard` on files in which `HERE` stands for their folder. That holds a file `mine`, which must
/// stay as it is, and must get no other.
#[track_caller]
fn leaves_the_folder_alone(files: &[(&str, &str)], line: &str) -> Output {
    let folder = Folder::new();
    let here = folder.path("");
    for (name, text) in files.iter().chain(&[("mine", "mine")]) {
        folder.write(name, text.replace("HERE/", here.to_str().unwrap()));
    }
    let output = folder.yard(line);
    assert_eq!(folder.read("mine"), "mine", "{files:?}");
    assert_eq!(
        std::fs::read_dir(here).unwrap().count(),
        files.len() + 1,
        "{files:?}"
    );
    output
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn bison_and_flex_write_no_file_that_the_grammar_names() {
    let rules = "\n%token N\n%%\ns : N | s N ;\n";
    for directive in [
        r#"%output "HERE/mine""#,
        "%output\n=\n\"HERE/mine\"",
        r#"%defines "HERE/mine" %verbose"#,
        r#"%header "HERE/mine" %file-prefix "HERE/new""#,
        "%skeleton \"lalr1.cc\"\n%header\n%locations\n%define api.location.file \"HERE/mine\"",
    ] {
        let grammar = [("g.y", &*format!("{directive}{rules}"))];
        for options in ["", "--against g.y"] {
            let line = format!("verify g.y -gen bison -n 1 {options}");
            assert!(leaves_the_folder_alone(&grammar, &line)
                .success()
                .contains("No difference"));
        }
    }
    let scanner = "%option noyywrap outfile=\"HERE/mine\" header-file=\"HERE/new\"\n\
        %option tables-file=\"HERE/tables\" backup\n%%\n[0-9] return N;\n";
    let files = [("g.y", rules), ("g.l", scanner)];
    leaves_the_folder_alone(&files, "verify g.y --lexer g.l -gen bison -n 1").success();
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn m4_runs_no_command_from_a_grammar_or_a_scanner() {
    let rules = "\n%token N\n%%\ns : N | s N ;\n";
    let command = "m4_syscmd(touch HERE/new)";
    for directive in [
        r#"%skeleton "HERE/own.m4""#.to_owned(),
        format!("%define api.value.type {{{command}}}"),
    ] {
        let files = [
            ("g.y", &*format!("{directive}{rules}")),
            ("own.m4", command),
        ];
        let report = leaves_the_folder_alone(&files, "verify g.y -gen bison -n 1").success();
        assert!(report.contains("skeleton is not run"), "{report}");
    }
    // This scanner compiles only if m4 runs the command that prints its type.
    let compiles = |extra_type: &str| {
        let scanner =
            format!("%option noyywrap reentrant extra-type=\"{extra_type}\"\n%%\na return 'a';\n");
        let files = [("g.y", "%%\ns : 'a' ;\n"), ("g.l", &*scanner)];
        let report = leaves_the_folder_alone(&files, "verify g.y --lexer g.l -gen bison -n 1");
        report
            .stdout
            .contains("compiles with the grammar's own code")
    };
    assert!(compiles("int") && !compiles("]]m4_esyscmd(printf int)[["));
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn the_code_of_a_scanner_is_not_run() {
    let files = [
        ("g.yrd", "%token N ; s : N+ ;"),
        ("g.l", "%option noyywrap\n%{\n#include <stdlib.h>\n%}\n%%\n[0-9] { system(\"touch HERE/new\"); return N; }\n"),
    ];
    let report = leaves_the_folder_alone(&files, "verify g.yrd --lexer g.l -gen bison -n 1");
    assert!(
        !report.stdout.contains("The file that `-gen` writes gives"),
        "{report:?}"
    );
}

#[test]
#[ignore = "needs LALRPOP"]
fn a_comment_is_not_taken_for_code() {
    let grammar = "// Move these to the module that includes the parser:\n//\n// this is no Rust\n\ns : \"a\" ;";
    assert_verified(&Folder::with(grammar), "-gen lalrpop");
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn a_line_end_that_only_yard_reads_is_a_difference() {
    let folder = Folder::with(r#"s : ( "a" "\n" )+ ; %skip " " ;"#);
    let report = folder.yard("verify g.yrd -gen flex -n 30").success();
    assert!(
        report.contains("Not tested: texts with a carriage return"),
        "{report}"
    );
    folder.write("dos", "a\r\na\r\n");
    let message = folder
        .yard("verify g.yrd -gen flex -n 1 --inputs dos")
        .failure();
    assert!(message.contains("only yard's lexer"), "{message}");
}
