//! `std:c`, the names that an input declares, and the options that take C as it is.

use crate::preprocess::{parser, written};
use crate::preprocess_conformance::texts;
use crate::support::*;
use yard_gen::{Options, Preprocessor};

/// Each is valid for gcc, or is not. `_Static_assert` makes gcc confirm some readings.
const PROGRAMS: &[(bool, &str)] = &[
    (true, "typedef int T; T x; void f(void) { T T; T = 1; } T y;"),
    (false, "T x;"),
    (false, "typedef int T; void f(int T) { T x; }"),
    (false, "typedef int T; void f(void) { int x = T; }"),
    (false, "void f(void) { typedef int T; } T x;"),
    (true, "typedef int T; void f(int T); T x;"),
    (true, "typedef int T; int (*f(int a))(int T) { T x; return 0; }"),
    (false, "typedef int T; int (*f(int T))(int a) { T x; return 0; }"),
    (false, "typedef int T; void f(int (*)(int), int T) { T x; }"),
    (true, "typedef int T; int (*f())(int T) { T x; return 0; }"),
    (true, "typedef int T; struct s { int T; T x; T : 3; }; T y;"),
    (false, "typedef int T; void f(void) { struct s { enum { T } e; }; T x; }"),
    (true, "typedef char T; void f(void) { enum { T = sizeof(T *), U = T + 1 }; }"),
    (true, "typedef int T; void f(void) { int T[sizeof(T *)]; T[0] = 1; }"),
    (true, "typedef int T; void f(void) { for (int T;;) if (T) for (;;) ; T x; }"),
    (true, "typedef int T; void f(void) { if (sizeof(enum { T })) T + 1; else T + 2; T x; }"),
    (true, "typedef int T; void f(int a) { if (a) (enum { T }) 0; else (T) a; }"),
    (true, "typedef int T; void f(void) { T: goto T; }"),
    (true, "typedef int T; void f(int (T), T x); void g(void) { int (T) = 1; }"),
    (true, "int typedef A, *B; const typedef A C; B b; C c; unsigned typedef long D; D d;"),
    (true, "typedef _Bool bool; enum { false, true }; bool b = true;"),
    (true, "void f(void) { int bool = 1; bool = 2; }"),
    (true, "static x; main(a, b) char **b; { register i; return a; }"),
    (true, "void (*catch(n, f))() int n; void (*f)(); { return f; }"),
    (true, "int a[] = { [0 ... 3] = 1, [5] = 2, }; struct { int x; } s = { x: 1 }; struct e {};;"),
    (true, "int f(int x) { switch (x) { case 1 ... 3: __attribute__((fallthrough)); default: } return x ?: 1; }"),
    (true, "int f(void) { __label__ l; void *p = &&l; goto *p; l: return ({ int g(int y) { return y; } g(1); }); }"),
    (true, r#"int x __asm__("y") __attribute__((aligned(8), unused)) = 1, __attribute__((unused)) z;"#),
    (true, r#"void f(int x) { asm volatile goto("" :: [n] "r"(x) : "memory" : l); l:; } asm("");"#),
    (true, "struct __attribute__((packed)) s { __extension__ union { int a; }; int b : 1 __attribute__((packed)) };"),
    (true, "void f(void (__attribute__((unused)) *g)(int), int (__attribute__((unused)) int));"),
    (true, "__typeof__(1) a; unsigned __int128 b; __builtin_va_list c; _Atomic(int) d; _Atomic int e;"),
    (true, "int a = __builtin_types_compatible_p(int, long) + __builtin_offsetof(struct { int b[2]; }, b[1]);"),
    (true, "[[gnu::const, maybe_unused]] int f(int a [[maybe_unused]]) { [[maybe_unused]] l: return 0b1'0; }"),
    (true, "_Complex double z = 1.0fi; int a<:2:> = <% _Generic(z, int: 1, default: 2) %>;"),
    (false, "int x int y;"),
    (false, "struct s { static int x; };"),
    (false, "void f(void) { if (1) int x; }"),
];

#[test]
fn declarations_and_scopes_decide_the_verdict() {
    let parser = parser("c");
    for &(is_valid, program) in PROGRAMS {
        assert_eq!(parser.parse(program).is_ok(), is_valid, "{program}");
        // With a condition on every token, the parser of all configurations does the work.
        let split = |word| format!("#ifdef SPLIT\n{word}\n#else\n{word}\n#endif\n");
        let varied: String = program.split(' ').map(split).collect();
        let all = Preprocessor::c().parse_text(&parser, "p", &varied);
        assert_eq!(
            all.accepted().to_string(),
            is_valid.to_string(),
            "{program}"
        );
    }
}

#[test]
#[ignore = "needs gcc"]
fn gcc_has_the_same_verdicts() {
    for &(is_valid, program) in PROGRAMS {
        let checked = Folder::new()
            .write("p.c", program)
            .tool("gcc -std=gnu2x -w -fsyntax-only p.c");
        assert_eq!(
            checked.status == 0,
            is_valid,
            "{program}\n{}",
            checked.stderr
        );
    }
}

#[test]
fn the_standard_grammar_has_c23_and_no_extension() {
    let parser = Options::new()
        .load("std:c/standard")
        .unwrap()
        .parser()
        .unwrap();
    let program = "enum e : unsigned char { A }; constexpr auto n = 1wb; typeof_unqual(n) m = {};
        static_assert(true); _BitInt(7) b; bool f(...) { l: int *p = (static int[]) { 1 }; k: }
        struct { enum e : 2; } s;";
    parser.parse(program).unwrap();
    assert!(parser.parse("int x = ({ 1; });").is_err());
}

#[test]
fn a_name_may_be_a_type_in_some_configurations_only() {
    let parser = parser("c");
    let program =
        "#ifdef A\ntypedef int T;\n#else\nint T;\n#endif\nint f(int x) { return (T) - x; }";
    let all = Preprocessor::c().parse_text(&parser, "p", program);
    let has_cast = |defined| written(all.project(defined)).contains("(cast ");
    assert!(has_cast(&["A"]) && !has_cast(&[]));
    let all = Preprocessor::c().parse_text(&parser, "p", &format!("{program} T y;"));
    assert_eq!(all.accepted().to_string(), "A");
    let (error, _) = all.errors().next().unwrap();
    assert!(
        error.to_string().contains("if `T` is meant as a TYPE_NAME"),
        "{error}"
    );
}

#[test]
fn random_scopes_give_each_configuration_its_own_tree() {
    let parser = parser("c");
    let items = [
        "typedef int T;",
        "int T;",
        "typedef int U;",
        "U U;",
        "T * U;",
        "(T) - 1;",
        "(U) (T);",
        "if (1) if (2) x;",
        "for (int T;;) if (1) (T) - 1;",
        "enum { U };",
        "T (U);",
        "int g(int T) { (T) - 1; }",
        "int h(int U);",
        "{ typedef int T; (T) + 1; }",
    ];
    let mut accepted = 0;
    for seed in seeds(300) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut lines = vec![("1", "typedef int T, U; void f(void) {")];
        let mut open = Vec::new();
        for _ in 0..random.usize(2..8) {
            let test = random.choice(["1", "A", "!A", "B", "A && C", "C"]).unwrap();
            match random.u8(..8) {
                0 => {
                    lines.push((
                        test,
                        random.choice(["{", "for (int U;;) {", "if (1) {"]).unwrap(),
                    ));
                    open.push(test);
                }
                1 => lines.extend(open.pop().map(|test| (test, "}"))),
                _ => lines.push((test, random.choice(items).unwrap())),
            }
        }
        lines.extend(open.into_iter().rev().chain(["1"]).map(|test| (test, "}")));
        lines.push(("1", "T last;"));
        let conditional = |(test, line): &(&str, &str)| format!("#if {test}\n{line}\n#endif\n");
        let program: String = lines.iter().map(conditional).collect();
        let all = Preprocessor::c().parse_text(&parser, "p", &program);
        for bits in 0..8 {
            let names = ["A", "B", "C"].into_iter().enumerate();
            let defined: Vec<&str> = names
                .filter(|each| bits >> each.0 & 1 == 1)
                .map(|each| each.1)
                .collect();
            let fixed = defined
                .iter()
                .fold(Preprocessor::c().undefine("*"), |all, name| {
                    all.define(name)
                });
            let one = fixed.parse_text(&parser, "p", &program);
            let is_accepted = one.accepted().is_always();
            accepted += usize::from(is_accepted);
            assert_eq!(
                all.accepted().holds(&defined),
                is_accepted,
                "{program}{defined:?}"
            );
            assert_eq!(
                written(all.project(&defined)),
                written(one.walk()),
                "{program}{defined:?}"
            );
        }
    }
    assert!(accepted > 1000, "{accepted}");
}

const UNITS: &str = r#"
    %token NAME /[a-z]+/ ;
    %skip /\s+/ ;
    %declarable NAME UNIT ;
    %start all ;
    all : item* ;
    item : "unit" NAME %declare(UNIT) | "{" %enter item* %leave "}" | "1" UNIT | NAME | pair ;
    pair : "<" pair pair ">" | "<" pair pair pair ">" | "?" | "?" "?" ;
"#;

#[test]
fn any_grammar_can_declare_names_and_a_generated_parser_follows() {
    let inputs = [
        "unit m 1 m",
        "1 m",
        "{ unit m 1 m } m",
        "{ unit m } 1 m",
        "unit m < ? ? ? > 1 m",
    ];
    let verdicts = ["accept", "reject", "accept", "reject", "accept"];
    assert_eq!(answers(UNITS, "--format verdict", &inputs), verdicts);
    let folder = Folder::with(UNITS);
    assert!(folder
        .yard_on("tokens g.yrd", "unit m 1 m")
        .success()
        .ends_with("UNIT\t\"m\"\n"));
    assert!(folder
        .yard("-gen bison g.yrd")
        .failure()
        .contains("declared names"));
    let printed = folder.yard("-gen yard g.yrd").success();
    assert_eq!(answers(&printed, "--format verdict", &inputs), verdicts);
    folder.yard("-o parser.rs g.yrd").success();
    let main = r#"mod parser;
        fn main() {
            for line in std::io::stdin().lines().map(Result::unwrap) {
                let all = parser::AllParser::new();
                let is_valid = parser::parse(&line).is_ok();
                assert_eq!(all.tree(&line).is_ok(), is_valid);
                assert_eq!(all.recover(&line).errors.is_empty(), is_valid);
                println!("{}", if is_valid { "accept" } else { "reject" });
            }
        }"#;
    folder
        .write("main.rs", main)
        .rustc("--edition 2021 -o program main.rs")
        .success();
    assert_eq!(folder.program(&lines(&inputs)).success(), lines(&verdicts));
}

#[test]
fn marks_need_their_declaration() {
    for (grammar, message) in [
        ("s : NAME %declare(T) ; t : T ;", "has no names to work on"),
        (
            "%declarable NAME T ; s : NAME %declare(U) U ;",
            "cannot be declared as U",
        ),
    ] {
        let errors = Folder::with(&format!("%token NAME /a/ ; {grammar}"))
            .yard("check g.yrd")
            .failure();
        assert!(errors.contains(message), "{errors}");
    }
}

const ENABLED: &str =
    "#define PAD_1 0,\n#define SECOND(a, b, ...) b\n#define PICK(x) SECOND(x 1, 0)\n\
    #define GLUE(v) PICK(PAD_##v)\n#define ON(x) GLUE(x)\n";

#[test]
fn a_pasted_macro_is_followed() {
    let parser = parser("c");
    let read =
        |program: &str| Preprocessor::c().parse_text(&parser, "p", &format!("{ENABLED}{program}"));
    assert_eq!(
        read("#if ON(RADIO)\n]\n#endif\n").accepted().to_string(),
        "RADIO != 1"
    );
    let all = read("int x = ON(RADIO);");
    assert_eq!(texts(all.project(&["RADIO"])), "int x = 1 ;");
    assert_eq!(texts(all.project(&[])), "int x = 0 ;");
    assert_eq!(texts(all.project(&["RADIO=2"])), "int x = 0 ;");
}

#[test]
fn only_an_approximation_takes_a_default_for_every_value() {
    let program = "#ifndef SIZE\n#define SIZE 8\n#endif\n#ifndef API\n#define API extern\n#endif\n\
        API int a[SIZE], b[SIZE];\n#if SIZE > 100\n]\n#endif\n";
    let parser = parser("c");
    let all = Preprocessor::c().parse_text(&parser, "p", program);
    assert_eq!(all.accepted().to_string(), "!API && SIZE < 101");
    assert_eq!(texts(all.project(&[])), "extern int a [ 8 ] , b [ 8 ] ;");
    let all = Preprocessor::c()
        .approximate()
        .parse_text(&parser, "p", program);
    assert_eq!(all.accepted().to_string(), "SIZE < 101");
    assert_eq!(
        texts(all.project(&["API", "SIZE"])),
        "extern int a [ 1 ] , b [ 1 ] ;"
    );
    assert_eq!(all.warnings().count(), 1);
}

#[test]
fn errors_are_grouped_and_told_from_exclusions() {
    let program = "#if defined A && defined B\n#error not both\n#endif\n\
        #ifdef C\n#define END ]\n#else\n#define END ;\n#endif\nint x END int y END\n\
        #if V > 3 && (defined D || defined E)\n)\n#endif\n";
    let output = Folder::new().yard_on("parse std:c --preprocess c --format json", program);
    let json: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    let brief = |error: &serde_json::Value| {
        format!(
            "{} {} {}",
            error["excluded"], error["condition"], error["example"]
        )
    };
    assert_eq!(
        Vec::from_iter(json["errors"].as_array().unwrap().iter().map(brief)),
        [
            r#"true "A && B" ["A","B"]"#,
            r#"false "C" ["C"]"#,
            r#"false "V >= 4 && (D || E)" ["V=4","D"]"#
        ]
    );
    assert!(
        output.stderr.starts_with("note: #error not both"),
        "{}",
        output.stderr
    );
    assert!(
        output.stderr.contains("for example with -DV=4 -DD"),
        "{}",
        output.stderr
    );
}

#[test]
fn a_test_of_many_macros_with_many_definitions_stays_small() {
    let define =
        |n: usize| format!("#ifdef M{n}\n#define W{n} (1 + 1)\n#else\n#define W{n} 1\n#endif\n");
    let sum = Vec::from_iter((0..30).map(|n| format!("W{n}"))).join(" + ");
    let program = format!(
        "{}#if {sum} == 30\n]\n#endif\n",
        String::from_iter((0..30).map(define))
    );
    let parser = parser("c");
    let all = Preprocessor::c().parse_text(&parser, "p", &program);
    assert!(!all.accepted().holds(&[]) && all.accepted().holds(&["M17"]));
}

#[test]
fn free_macros_keep_the_values_of_the_build() {
    let folder = Folder::new();
    folder.write("src/config.h", "#define CONFIG_SIZE 4\n#define OTHER 1\n");
    let program = "#if CONFIG_SIZE != 4 || defined CONFIG_OFF || !OTHER || defined UNKNOWN || STEP != 2\n]\n#endif\n#include <inner.h>\n";
    folder
        .write("src/a b.c", program)
        .write("src/sub/inner.h", "int x = TEXT;");
    let database = serde_json::json!([{
        "directory": "src", "file": "a b.c",
        "command": r#"no-such-cc -DSTEP=2 -D 'TEXT="a b"' -DUNKNOWN -UUNKNOWN -isystem sub -include config.h -c "a b.c""#,
    }]);
    folder.write("compile_commands.json", database.to_string());
    let verdict = |more: &[&str]| {
        let common = "parse std:c --preprocess c --format verdict --compile-commands .".split(' ');
        folder.run(
            env!("CARGO_BIN_EXE_yard"),
            common.chain(more.iter().copied()),
            "",
        )
    };
    assert_eq!(verdict(&["src/a b.c"]).stdout, "accept if !CONFIG_OFF\n");
    assert_eq!(
        verdict(&["src/a b.c", "--free", "CONFIG_*"]).stdout,
        "accept if CONFIG_SIZE && !CONFIG_OFF\n"
    );
    verdict(&["src/a b.c", "--free", "CONFIG_*", "--config", "CONFIG_SIZE"]).success();
    assert!(verdict(&["src/config.h"])
        .failure()
        .contains("has no command for src/config.h"));
    folder.write("compile_commands.json", "[{\"file\": 1}]");
    assert!(verdict(&["src/a b.c"])
        .failure()
        .contains("compile_commands.json:1:"));
}

#[test]
#[ignore = "needs gcc"]
fn the_compiler_settles_the_platform() {
    let folder = Folder::new();
    let program = r#"#include <assert.h>
        #include <stdarg.h>
        #include <stddef.h>
        #include <stdio.h>
        #include "late.h"
        #if defined _WIN32 || !__GNUC__ || __has_include(<gone.h>) || !__has_include("late.h")
        ]
        #elif !__has_attribute(unused) || __has_attribute(no_such) || !__has_builtin(__builtin_trap)
        ]
        #endif
        #pragma push_macro("EOF")
        #undef EOF
        int EOF = __COUNTER__ + __COUNTER__;
        #pragma pop_macro("EOF")
        #line 70 "other.c"
        int f(va_list all) { assert(all); return va_arg(all, int) + offsetof(FILE, _flags) + EOF; }
    "#;
    folder
        .write("a.c", program)
        .write("late.h", "#ifdef NDEBUG\n]\n#endif\n");
    let run = |options: &str| {
        folder.yard(&format!(
            "parse std:c a.c --preprocess c --cc gcc {options}"
        ))
    };
    assert_eq!(run("--format verdict").stdout, "accept if !NDEBUG\n");
    folder.write("a.i", folder.tool("gcc -E a.c").success());
    let sexp = run("--format sexp --config=").success();
    assert!(sexp == folder.yard("parse std:c a.i --format sexp").success());
    let refused = folder
        .yard("parse std:c a.c --preprocess c --cc no-such-cc")
        .failure();
    assert!(refused.contains("cannot ask the compiler"), "{refused}");
}

const DIALECT: &str = r#"%include "std:c" ;
    %override unmarked_statement
      : %prev
      | "unless" "(" c=expression ")" s=block %expand unmarked_statement `if (!($c)) $s`
      | "twice" "{" all=block_item* "}" %expand unmarked_statement `{ $all $all }`
      ;
    %override postfix : %prev | "doubled" "(" e=expression ")" %expand postfix `(2 * ($e))` ;
"#;

#[test]
fn syntax_macros_expand_among_directives() {
    let head = "#include \"a.h\"\n#define MAX(a, b) ((a) > (b) ? a : b)\nvoid f(T *p) {\n";
    let folder = Folder::with(DIALECT);
    folder.write("a.h", "typedef int T;\n#define NIL ((T *) 0)\n");
    let expand = |body: &str| {
        folder
            .write("a.c", format!("{head}{body}\n}}\n"))
            .yard("expand g.yrd a.c --preprocess c")
    };
    for (body, expected) in [
        (
            "unless (p == NIL) { /* c */ T x; }",
            "if (!(p == NIL)) { /* c */ T x; }",
        ),
        (
            "#ifdef A\nx = doubled(1);\n#else\nx = doubled(NIL);\n#endif",
            "#ifdef A\nx = (2 * (1));\n#else\nx = (2 * (NIL));\n#endif",
        ),
        ("MAX(doubled(NIL + 1), 2);", "MAX((2 * (NIL + 1)), 2);"),
        (
            "unless (p) {\n#if A\n  doubled(1);\n#else\n  doubled(2);\n#endif\n}",
            "if (!(p)) {\n#if A\n  (2 * (1));\n#else\n  (2 * (2));\n#endif\n}",
        ),
        (
            "twice {\n#if A\ng();\n#endif\n}",
            "{\n#if A\ng();\n#endif\n\n#if A\ng();\n#endif\n }",
        ),
    ] {
        assert_eq!(expand(body).success(), format!("{head}{expected}\n}}\n"));
    }
    for body in [
        "#define TWO doubled(1)\nx = TWO;",
        "doubled(\n#if A\n1)\n#else\n2)\n#endif\n;",
    ] {
        let output = expand(body);
        assert!(
            output.stdout.is_empty() && output.failure().contains("cannot be written in its place"),
            "{body}"
        );
    }
}
