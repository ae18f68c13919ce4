//! The values of free macros, and what the preprocessors do where they cannot know.

use super::{texts, token_folder, token_parser};
use crate::preprocess::parser;
use crate::support::*;
use yard_gen::Preprocessor;

#[test]
fn a_condition_tells_values_apart() {
    let parser = parser("c");
    for (program, expected) in [
        (
            "#ifdef D\nint f() {\n#endif\n#if D\n}\n#endif\nint x;",
            "!D || D != 0",
        ),
        ("#if A\n#ifndef A\n]\n#endif\n#endif", "true"),
        ("#if A + 1 > 3 && A < 3\n]\n#endif", "true"),
        ("#if A > 3 && A < 6 && A != 4 && A != 5\n]\n#endif", "true"),
        ("#if A > 5u && A < 2\n]\n#endif", "A >= 0"),
        (
            "#if __STDC_VERSION__ > 201710L\n]\n#endif",
            "__STDC_VERSION__ < 201711",
        ),
        ("#ifdef L\n#line L\n#endif\nint x = __LINE__;", "true"),
        ("#if 6 / A\n#endif", "A != 0"),
        ("#ifdef N\nint N;\n#endif", "!N"),
        ("#if defined F && F(1)\n#endif", "F"),
        ("#if '\\377' > 0\n]\n#endif", "!__CHAR_UNSIGNED__"),
        (
            "#if __has_attribute(cold)\n]\n#endif",
            "!(__has_attribute(cold))",
        ),
        (
            "#define T(n) t ## n\n#define U(n) T(n)\ntypedef int t8, t16;\n#if N\nU(N) x;\n#endif",
            "N == 0 || N == 8 || N == 16",
        ),
    ] {
        let all = Preprocessor::c().parse_text(&parser, "p", program);
        assert_eq!(all.accepted().to_string(), expected, "{program}");
    }
}

#[test]
fn an_error_s_example_has_the_error() {
    let folder = Folder::new();
    for test in [
        "defined A && !A",
        "A + B == 7",
        "(A & 4) && A > 100",
        "A < -2 && B == 9",
    ] {
        folder.write("p", format!("#if {test}\n]\n#endif\n"));
        let said = folder.yard("parse std:c p --preprocess c").failure();
        let example = said.split("for example with").nth(1).unwrap().trim();
        folder
            .yard(&format!("parse std:c p --preprocess c --config= {example}"))
            .failure();
    }
    folder.write("p", "#if A * 2 == 7\n]\n#endif\n");
    let said = folder.yard("parse std:c p --preprocess c").failure();
    assert!(said.contains("found no values"), "{said}");
}

#[test]
#[ignore = "needs gcc"]
fn a_macro_that_was_tested_before_is_no_guard() {
    let parser = parser("c");
    let guarded = "#ifndef HAS_T\n#define HAS_T\ntypedef int T;\n#endif\nT x;\n";
    let verdict = |program: &str| {
        let all = Preprocessor::c()
            .compiler("gcc")
            .unwrap()
            .parse_text(&parser, "p", program);
        all.accepted().to_string()
    };
    assert_eq!(verdict(guarded), "true");
    assert_eq!(
        verdict(&format!("#ifdef HAS_T\n]\n#endif\n{guarded}")),
        "!HAS_T"
    );
}

#[test]
fn a_tree_names_the_values_that_it_does_not_know() {
    let parser = token_parser();
    let program = "#define S(p) #p\n#define J(p, q) p ## q\n#define ALL(p) p S(p) J(v, p) J(p, u)\n#if N\nALL(N)\n#endif\n";
    let all = Preprocessor::c().parse_text(&parser, "p", program);
    assert_eq!(texts(all.walk()), r#"${N} "${N}" v${N} ${N}u"#);
    assert_eq!(texts(all.project(&["N"])), r#"1 "1" v1 1u"#);
}

#[test]
fn counters_and_line_numbers_are_those_of_each_configuration() {
    let parser = token_parser();
    let program = "#ifdef A\n__COUNTER__\n#line 50\n#endif\n__COUNTER__ __LINE__\n";
    let all = Preprocessor::c().parse_text(&parser, "p", program);
    assert_eq!(
        [&["A"][..], &[]].map(|defined| texts(all.project(defined))),
        ["0 1 51", "0 5"]
    );
    let uses: String = (0..20)
        .map(|n| format!("#ifdef M{n}\n__COUNTER__\n#endif\n"))
        .collect();
    let all = Preprocessor::c().parse_text(&parser, "p", &uses);
    assert_eq!(
        texts(all.project(&["M1", "M2", "M19"])),
        "0 1 ${__COUNTER__}"
    );
}

/// Without `--approximate` the command fails with the message, and with it the message is a warning.
#[track_caller]
pub fn assert_assumes(folder: &Folder, command: &str, message: &str) {
    let refused = folder.yard(command).failure();
    assert!(
        refused.starts_with("error") && refused.contains(message),
        "{refused}"
    );
    let output = folder.yard(&format!("{command} --approximate"));
    assert!(
        output.stderr.starts_with("warning") && output.status == 0,
        "{output:?}"
    );
}

#[test]
fn a_string_has_each_of_its_texts_up_to_the_limit() {
    let words: String = (0..7)
        .map(|n| format!("\n#ifdef M{n}\nw{n}\n#endif\n"))
        .collect();
    let program = format!("#define S(p) #p\nS({words})\n");
    let parser = token_parser();
    let all = Preprocessor::c().parse_text(&parser, "p", &program);
    assert_eq!(texts(all.project(&["M0", "M3", "M6"])), "\"w0 w3 w6\"");
    let folder = token_folder();
    let command = "parse g.yrd p --preprocess c --limit configurations=100";
    assert_assumes(folder.write("p", program), command, "more than 100 texts");
    assert_eq!(
        folder
            .yard(&format!("{command} --format verdict"))
            .success(),
        "accept\n"
    );
}

#[test]
fn a_value_that_decides_a_token_s_kind_is_an_assumption() {
    let folder = Folder::with(r#"%skip /\s/ ; s : "1"* ;"#);
    let command = "parse g.yrd p --preprocess c --format verdict";
    assert_assumes(
        folder.write("p", "#if N\nN\n#endif\n"),
        command,
        "different tokens for different values",
    );
    assert_eq!(folder.yard(command).stdout, "accept if N == 0\n");
}

#[test]
fn a_pragma_that_may_define_macros_is_not_taken_to_do_nothing() {
    let folder = token_folder();
    folder.write(
        "p",
        "#pragma GCC target(\"avx2\")\n#ifdef __AVX2__\n#endif\n",
    );
    let command = "parse g.yrd p --preprocess c --config= --format verdict";
    assert_assumes(&folder, command, "defines `__AVX2__`");
    assert_eq!(folder.yard(command).stdout, "unknown\n");
    folder.yard(&format!("{command} -U __AVX2__")).success();
}

#[test]
fn erlang_s_tests_follow_its_values() {
    let parser = parser("erlang");
    for (test, expected) in [
        ("?OTP_RELEASE >= 26", "OTP_RELEASE < 26"),
        ("?OTP_RELEASE < 21", "true"),
        ("?A", "A && A != true"),
        ("?A == one andalso ?A == two", "A"),
        ("010 == 10 andalso (1 bsl 63) > 0", "false"),
        ("not 1", "true"),
        ("is_atom(a) and (abs(-1) == 1)", "false"),
        ("is_list([1])", "!(is_list([1]))"),
        (
            "?FEATURE_ENABLED(maybe_expr)",
            "!(?FEATURE_ENABLED(maybe_expr))",
        ),
    ] {
        let all = Preprocessor::erlang().parse_text(
            &parser,
            "p",
            &format!("-if({test}).\nbad bad.\n-endif.\n"),
        );
        assert_eq!(all.accepted().to_string(), expected, "{test}");
    }
    let program = "-file(\"x\", 70).\nf() -> {?FILE, ?LINE, ?OTP_RELEASE}.";
    let one = Preprocessor::erlang().undefine("*");
    let all = one.parse_text(&parser, "p", program);
    assert!(texts(all.walk()).ends_with("{ \"x\" , 71 , ${OTP_RELEASE} } ."));
    let all = one.approximate().parse_text(&parser, "p", program);
    assert!(texts(all.walk()).ends_with("25 } .") && all.warnings().count() == 1);
}
