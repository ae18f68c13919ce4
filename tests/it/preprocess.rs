//! `yard parse --preprocess`.

use crate::support::golden::assert_golden;
use crate::support::*;
use yard_gen::{Grammar, Options, Parser, Part, Preprocessor};

pub fn parser(language: &str) -> Parser {
    Grammar::load(project(&format!("grammars/{language}.yrd")))
        .unwrap()
        .parser()
        .unwrap()
}

/// An ordinary tree, with its tokens' texts.
pub fn written<'a>(parts: impl Iterator<Item = Part<'a>>) -> String {
    let piece = |part| match part {
        Part::Rule(name) => format!("({name} "),
        Part::Token { text, .. } => format!("{text} "),
        Part::End => ")".to_owned(),
        other => panic!("{other:?}"),
    };
    parts.map(piece).collect()
}

/// Each case is the macros that are defined, and the plain program that they give.
#[track_caller]
fn assert_reads_as(language: &str, program: &str, cases: &[(&[&str], &str)]) {
    let parser = parser(language);
    let folder = Folder::new();
    let preprocessor = if language == "c" {
        Preprocessor::c()
    } else {
        Preprocessor::erlang()
    };
    folder.write(
        "stdio.h",
        "#ifndef STDIO_H\n#define STDIO_H\nint puts();\n#endif\n",
    );
    let all = preprocessor
        .clone()
        .include_folder(folder.path(""))
        .parse_text(&parser, "p", program);
    assert!(
        all.accepted().is_always(),
        "{:?}",
        all.errors().collect::<Vec<_>>()
    );
    for (defined, plain) in cases {
        assert_eq!(
            written(all.project(defined)),
            written(preprocessor.parse_text(&parser, "p", plain).walk()),
            "{defined:?}"
        );
    }
}

#[test]
fn a_macro_may_have_a_definition_for_each_configuration() {
    let program = "#ifdef TRACE\n#include <stdio.h>\n#define SAY(text) puts(__LINE__, text)\n#else\n#define SAY(text)\n#endif\nint f() { SAY(\"x\"); }";
    assert_reads_as(
        "c",
        program,
        &[
            (&["TRACE"], "int puts(); int f() { puts(7, \"x\"); }"),
            (&[], "int f() { ; }"),
        ],
    );
    let program =
        "#ifdef WIDE\n#define SIZE long\n#else\n#define SIZE int\n#endif\nSIZE f() { return 0; }";
    assert_reads_as(
        "c",
        program,
        &[
            (&["WIDE"], "long f() { return 0; }"),
            (&[], "int f() { return 0; }"),
        ],
    );
    let program = "#ifdef NAMED\n#define M g\n#elif SAME\n#define M(a) a\n#endif\nint y = M(y);";
    assert_reads_as(
        "c",
        program,
        &[
            (&["NAMED", "SAME"], "int y = g(y);"),
            (&["SAME"], "int y = y;"),
            (&[], "int y = M(y);"),
        ],
    );
    let program = "-ifdef(T).\n-define(REST, * 3).\n-else.\n-define(REST, + 4).\n-endif.\nf() -> (2 ?REST) - 5.";
    assert_reads_as(
        "erlang",
        program,
        &[
            (&["T"], "f() -> (2 * 3) - 5."),
            (&[], "f() -> (2 + 4) - 5."),
        ],
    );
}

#[test]
fn a_construct_or_a_call_may_cross_a_conditional() {
    assert_reads_as(
        "c",
        "int y = 0\n#ifdef MORE\n+ 1\n#endif\n;",
        &[(&["MORE"], "int y = 0 + 1;"), (&[], "int y = 0;")],
    );
    let program =
        "#define BOTH(a, b) a * b\nint y =\n#ifdef QUICK\nBOTH(\n#else\nboth(\n#endif\ny, 2);";
    assert_reads_as(
        "c",
        program,
        &[(&["QUICK"], "int y = y * 2;"), (&[], "int y = both(y, 2);")],
    );
    let program =
        "struct s {\n#ifdef P\nint a;\n#else\nint b;\n#endif\n#ifdef Q\nint c;\n#endif\n};";
    assert_reads_as(
        "c",
        program,
        &[
            (&["P", "Q"], "struct s { int a; int c; };"),
            (&[], "struct s { int b; };"),
        ],
    );
}

#[test]
fn c_s_other_forms_expand_as_in_gcc() {
    let program = "#define V(a, ...) v(a __VA_OPT__(,) __VA_ARGS__)\n#define W(rest...) w(rest)\n#define S(x) #x\n#define LO\\\nNG long\n\
        #if 'a' == 97 && -1 > 0u && (0x10 >> 2) == 4 && (0 && 1 / 0) == 0\n_Pragma(\"p\") LONG y = V(1) + V(1, 2, 3) + W() + S( \"a\\n\"  b);\n#endif";
    assert_reads_as(
        "c",
        program,
        &[(&[], r#"long y = v(1) + v(1, 2, 3) + w() + "\"a\\n\" b";"#)],
    );
}

const LIST: &str = "%token N /[0-9]+/ ; %skip /\\s+/ ; list : \"[\" N* \"]\" ;";

fn run(program: &str, options: &str) -> Output {
    Folder::with(LIST)
        .write("p.c", program)
        .yard(&format!("parse g.yrd p.c --preprocess c {options}"))
}

#[test]
fn each_format_shows_the_choices() {
    let program =
        "#define TWO 2\n[ 1\n#if defined A && !B\nTWO\n#else\n3\n#endif\n#if V > 4\n]\n#endif\n]\n";
    let shown = ["tree", "sexp", "json", "dot", "verdict"]
        .map(|format| run(program, &format!("--format {format}")).stdout);
    assert_golden(
        "preprocess/formats.txt",
        &(shown.concat() + &run(program, "").failure()),
    );
}

#[test]
fn options_fix_macros() {
    let program = "[\n#ifdef A\n]\n#endif\n#if V == 2\n2\n#endif\n]";
    for (options, verdict) in [
        ("", "accept if !A"),
        ("-U A", "accept"),
        ("-D A", "reject"),
        ("--config V=2", "accept"),
        ("--config A,V", "reject"),
    ] {
        let output = run(program, &format!("--format verdict {options}"));
        assert_eq!(
            (output.stdout.trim(), output.status),
            (verdict, i32::from(verdict != "accept")),
            "{options}"
        );
    }
    assert_eq!(
        run(program, "--format sexp --config V=2").success(),
        "(list \"[\" (N \"2\") \"]\")\n"
    );
    assert_eq!(run(program, "--format count --config=").success(), "1\n");
    assert_eq!(run(program, "--format count").status, 2);
}

#[test]
fn contradictory_branches_drop_out() {
    let program =
        "[\n#ifdef A\n#ifndef A\n]\n#endif\n#endif\n#if V >= 3\n#if V < 2\n]\n#endif\n#endif\n]";
    assert_eq!(run(program, "--format verdict").success(), "accept\n");
}

#[test]
fn mistakes_get_located_errors() {
    let doubling: String = (0..40)
        .map(|level| format!("#define M{} M{level} M{level}\n", level + 1))
        .collect();
    let folder = Folder::with(LIST);
    folder
        .write("a.h", "#include \"b.h\"\n#include \"b.h\"\n")
        .write("b.h", "#include \"a.h\"\n")
        .write("a.hrl", "-include(\"a.hrl\").\n");
    let cases = [
        ("c", "#ifdef A\n#include \"gone.h\"\n#endif\n[]".to_owned()),
        ("c", "[]\n#include \"a.h\"\n".to_owned()),
        ("c", "#if A\n[]".to_owned()),
        ("c", "[]\n#endif\n#if 1\n#else\n#else\n#endif".to_owned()),
        ("c", format!("{doubling}[ M40 ]")),
        (
            "c",
            "#ifndef A\n#error need A\n#endif\n#define F(x) ]\n[ F(1) F(2, 3".to_owned(),
        ),
        (
            "c",
            format!(
                "#define F(x) x\n{}{}",
                "F(\n".repeat(1000),
                ")".repeat(1000)
            ),
        ),
        ("erlang", "-include_lib(\"app/gone.hrl\").\n[]".to_owned()),
        ("erlang", "-include(\"a.hrl\").\n[]".to_owned()),
        ("erlang", "-ifdef(A).\n[]".to_owned()),
        (
            "erlang",
            "-define(P, ?Q).\n-define(Q, 1 ?P).\n[ ?P ]".to_owned(),
        ),
    ];
    let message = |(language, program): &(&str, String)| {
        folder
            .write("p", program)
            .yard(&format!(
                "parse g.yrd p --limit expansion=200000 --preprocess {language}"
            ))
            .failure()
    };
    assert_golden(
        "preprocess/errors.txt",
        &cases.iter().map(message).collect::<String>(),
    );
}

#[test]
fn an_erlang_handler_takes_any_pattern_as_its_reason() {
    let parser = parser("erlang");
    for (handler, is_valid) in [
        ("throw:#alert{} = A", true),
        ("C:#{code := N}", true),
        ("error:-1", true),
        ("exit:1 + 2 = N:Stack", true),
        ("\"a\" ++ Rest", true),
        ("a:b:c", false),
        ("a:f(1)", false),
    ] {
        let program = format!("f() -> try g() catch {handler} -> ok end.");
        assert_eq!(parser.parse(&program).is_ok(), is_valid, "{program}");
    }
}

#[test]
fn erlang_finds_libraries_and_knows_its_own_macros() {
    let folder = Folder::new();
    folder.write(
        "lib/util-1.2/include/util.hrl",
        "-define(WHERE, {?MODULE_STRING, ?FUNCTION_NAME, ?FUNCTION_ARITY, ?LINE}).",
    );
    folder.write(
        "lib/app/src/m.erl",
        "-module(m).\n-include_lib(\"util/include/util.hrl\").\nf({A, B}, C) -> ?WHERE.\n",
    );
    let parser = parser("erlang");
    let all = Preprocessor::erlang()
        .parse(&parser, folder.path("lib/app/src/m.erl"))
        .unwrap();
    let tokens = all.walk().filter_map(|part| {
        if let Part::Token {
            text,
            file,
            position,
            ..
        } = part
        {
            Some((text, file, position))
        } else {
            None
        }
    });
    let tokens: Vec<_> = tokens.skip_while(|token| token.0 != "->").skip(1).collect();
    assert_eq!(
        tokens.iter().map(|token| token.0).collect::<String>(),
        "{\"m\",f,2,3}."
    );
    assert!(tokens[0].1.ends_with("util.hrl") && tokens[0].2 == (1, 16));
}

#[test]
fn the_tree_of_every_kind_of_list_stays_linear() {
    let count = 2000;
    for (rule, first, item, last) in [
        ("l : N* ;", "", "1", ""),
        ("l : N+ ;", "", "1", "2"),
        ("l : N ( \",\" N )* ;", "0", ", 1", ""),
        ("l : l i | i ; i : N | N \"!\" ;", "0", "1", ""),
        ("l : i+ ; i : \"!\"* N \"?\"? ;", "", "1", "2"),
        ("l : N \",\" l | N ;", "", "1 ,", "2"),
        ("l : N \",\" l | N ;", "0", ", 1", ""),
        ("l : i l | ; i : N ;", "", "1", ""),
        ("l : e N* ; e : ;", "", "1", ""),
        ("l : ( N e )* ; e : \"!\" | ;", "", "1", ""),
        ("l : l N e | ; e : \"!\" | ;", "", "1", ""),
        ("l : N t ; t : \",\" N t | ;", "0", ", 1", ""),
    ] {
        // Work that grew faster than the list would pass this limit.
        let parser = Options::new()
            .limit("configurations", 1000)
            .unwrap()
            .start("l")
            .load_text("g.yrd", &format!("%token N /[0-9]/ ; %skip /\\s/ ; {rule}"))
            .unwrap()
            .parser()
            .unwrap();
        let test = |number: usize| ["ifdef", "ifndef", "if !defined"][number % 3];
        let items: String = (0..count)
            .map(|number| format!("\n#{} M{number}\n{item}\n#endif\n", test(number)))
            .collect();
        let all = Preprocessor::c().parse_text(&parser, "p", &format!("{first}{items}{last}"));
        assert!(
            all.accepted().is_always() && all.walk().count() < count * 30,
            "{rule} {}",
            all.walk().count()
        );
        let plain = format!("{first} {item} {item} {last}");
        let defined: Vec<String> = (0..count)
            .filter(|&number| (number % 3 == 0) == [7, 90].contains(&number))
            .map(|number| format!("M{number}"))
            .collect();
        let defined: Vec<&str> = defined.iter().map(String::as_str).collect();
        assert_eq!(
            written(all.project(&defined)),
            written(Preprocessor::c().parse_text(&parser, "p", &plain).walk())
        );
    }
}

#[test]
fn the_conditions_of_a_right_recursive_list_stay_short() {
    let folder = Folder::with("%start l ; %skip /\\s/ ; l : \"a\" l | \"b\" ;");
    let length = |count: usize| {
        let items: String = (0..count)
            .map(|number| format!("#ifdef M{number}\na\n#endif\n"))
            .collect();
        folder
            .write("p", items + "b")
            .yard("parse g.yrd p --preprocess c --format sexp")
            .success()
            .len()
    };
    let short = length(30);
    let long = length(300);
    assert!(long < short * 13, "{short} {long}");
}

#[test]
fn empty_rules_leave_a_list_flat() {
    let folder = Folder::with("%start l ; %skip /\\s/ ; l : e ( e \"a\" e e )* ; e : ;");
    folder.write(
        "p",
        "#ifdef A\na\n#endif\n#ifdef B\na\n#endif\n#ifdef C\na\n#endif\n",
    );
    let items = ["A", "B", "C"]
        .map(|name| format!("(#if [{name}] (e) \"a\" (e) (e))"))
        .join(" ");
    assert_eq!(
        folder
            .yard("parse g.yrd p --preprocess c --format sexp")
            .success(),
        format!("(l (e) {items})\n")
    );
}

#[test]
fn a_conditional_member_has_just_its_own_condition() {
    let members: String = (0..50)
        .map(|number| format!("#ifdef M{number}\nint m{number};\n#endif\n"))
        .collect();
    let parser = parser("c");
    let all = Preprocessor::c().parse_text(
        &parser,
        "p",
        &format!("struct s {{\n{members}int last; }};"),
    );
    let conditions = all.walk().filter_map(|part| {
        if let Part::If(condition) = part {
            Some(condition.to_string())
        } else {
            None
        }
    });
    assert_eq!(
        conditions.collect::<Vec<_>>(),
        (0..50)
            .map(|number| format!("M{number}"))
            .collect::<Vec<_>>()
    );
}
