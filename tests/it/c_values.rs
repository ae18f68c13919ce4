//! The values of C and C++ actions: which derivation makes them, and who frees them.

use crate::support::*;

const MAIN: &str = r#"#include <stdio.h>
#include "g.tab.h"
#include "scanner.h"
void yyerror(void *scanner, RESULT *result, const char *message) { (void) scanner, (void) result, (void) message; }
int main(void) {
  char line[1000];
  while (fgets(line, sizeof line, stdin)) {
    void *scanner;
    RESULT result;
    yylex_init(&scanner);
    yy_scan_string(line, scanner);
    if (yyparse(scanner, &result)) puts("error"); else { SHOW; }
    yylex_destroy(scanner);
  }
}"#;

const LEXER: &str = r"%token N /[0-9]+/ -> long { atol(text) } ; %token W /[x-z]+/ ; %skip /\s+/ ;";

/// What the program prints, which must not leak.
#[track_caller]
fn printed(folder: &Folder, compiler: &str, [result, show]: [&str; 2], inputs: &str) -> String {
    folder.write(
        "main.c",
        MAIN.replace("RESULT", result).replace("SHOW", show),
    );
    folder.yard("-gen bison -o g.y g.yrd").success();
    folder.yard("-gen flex -o g.l g.yrd").success();
    folder.tool("bison -Werror -d g.y").success();
    folder.tool("flex --header-file=scanner.h g.l").success();
    let options = "-Wall -Werror -fsanitize=address -o program g.tab.c lex.yy.c main.c";
    folder.tool(&format!("{compiler} {options}")).success();
    folder.program(inputs).success()
}

#[track_caller]
fn numbers(header: &str, rules: &str, inputs: &[&str]) -> Vec<String> {
    let grammar = format!("%language c ; {{\n#include <stdlib.h>\n{header}\n}} {LEXER} {rules}");
    let output = printed(
        &Folder::with(&grammar),
        "gcc",
        ["long", r#"printf("%ld\n", result)"#],
        &lines(inputs),
    );
    output.lines().map(str::to_owned).collect()
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn the_chosen_derivation_alone_runs_and_in_order() {
    let rules = r#"s -> long : all ;
        all -> long : -"d" diff | -"i" step | "o" a=N? b=N? { a.present * 2 + b.present } | "t" ticks tick { count } ;
        diff -> long : a=diff "-" b=diff { a - b } | N ;
        step -> long : "if" a=step b=( -"else" step )? { a * 10 + 1 + b.present } | N { 0 } ;
        ticks -> void : ticks ticks { count = count * 10 + 1; } | "." { count = count * 10 + 2; } ;
        tick -> void : "!" { count = count * 10 + 3; } ;"#;
    let inputs = [
        "d 100-10-3-2",
        "i if if 1 else 2",
        "o 5",
        "t ... !",
        "d 1-2-",
    ];
    assert_eq!(
        numbers("static long count;", rules, &inputs),
        ["85", "21", "2", "221213", "error"]
    );
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn code_owns_what_it_names_and_the_parser_frees_the_rest() {
    let rules = r#"s -> long : all=item* W? { $$ = 0; for (size_t i = 0; i < all.count; i++) $$ += all.items[i]; free(all.items); } ;
        item -> long
          : "a" <(first, rest)>=( W W* ) ";" { $$ = first[0]; free((void *) first); }
          | "b" w=W =>{ w[0] == 'x' }=> W+ ";" { 1 }
          | "c" sign=( "+" | W ) { $$ = sign[0]; free((void *) sign); }
          | "d" W limited[2] W ";" { 0 } ;
        limited[most: long] -> void : "(" n=N W =>{ n < most }=> W ")" | "[" W "]" { YYABORT; } ;"#;
    let inputs = [
        "a x y z; c + c y z",
        "b x y y;",
        "b y y;",
        "a x y",
        "d x (1 x y) z;",
        "d x (2 x y) z;",
        "d x [x] z;",
    ];
    assert_eq!(
        numbers("", rules, &inputs),
        ["284", "1", "error", "error", "0", "error", "error"]
    );
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn a_result_is_given_only_if_the_parse_succeeds() {
    let folder = Folder::with(&format!("%language c ; {{ #include <stdlib.h> }} {LEXER} s : numbers ; numbers : -\"(\" one* -\")\" ; one -> long : N ;"));
    let show = r#"printf("%zu\n", result.count); free(result.items)"#;
    assert_eq!(
        printed(&folder, "gcc", ["yard_list_long", show], "(1 2)\n(1 2) 3\n"),
        "2\nerror\n"
    );
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn the_header_exists_once() {
    let header = "static long seen;\nlong twice(long x) { return 2 * x; }\nstatic long next(void) { static long n; return ++n; }";
    let rules = r#"%token T /t/ -> long { seen++; $$ = next(); } ; s -> long : T T { twice(seen) * 10 + next() } ;"#;
    assert_eq!(numbers(header, rules, &["tt"]), ["43"]);
}

#[test]
#[ignore = "needs Bison"]
fn conflicts_on_the_end_of_the_input_are_counted_as_bison_does() {
    let folder = Folder::new();
    folder.write(
        "G.g4",
        "grammar G; s : t* EOF ; t : 'x' u ; u : ';' | EOF | ;",
    );
    folder.yard("-gen bison -o g.y G.g4").success();
    folder.tool("bison -Werror g.y").success();
}

#[test]
#[ignore = "needs flex"]
fn a_large_scanner_builds_with_the_command_that_it_states() {
    for (count, command) in [(12, "flex"), (40, "flex -Ca")] {
        let folder = Folder::with(&format!(
            r"%token A /\w+/ ; %token B /@\w{{1,{count}}}/ ; s : A B ;"
        ));
        folder.yard("-gen flex -o g.l g.yrd").success();
        assert!(folder
            .read("g.l")
            .contains(&format!("Build with `{command}`")));
        folder.tool(&format!("{command} g.l")).success();
    }
}

const NAMES: [&str; 2] = ["let a = 2 in let b = a ^ 3 in b - a\nb\n", "6\nerror\n"];

#[test]
#[ignore = "needs Bison, flex and g++"]
fn the_cpp_calculator_runs_through_bison() {
    let folder = Folder::with(&example("calculator/cpp.yrd"));
    let output = printed(
        &folder,
        "g++",
        ["double", r#"printf("%g\n", result)"#],
        &format!("{SUMS}{}", NAMES[0]),
    );
    assert_eq!(output, format!("{VALUES}{}", NAMES[1]));
}

#[test]
#[ignore = "needs ELKHOUND and g++"]
fn elkhound_runs_the_calculators_in_c_and_cpp() {
    let installation = elkhound::find().expect("ELKHOUND names a CMake build folder of Elkhound");
    let ambiguous = example("calculator/cpp.yrd")
        .replace("%left \"+\" \"-\" ;", "")
        .replace("=>{ names.count(name) }=>", "");
    for (grammar, inputs, values) in [
        (
            example("calculator/cpp.yrd"),
            format!("{SUMS}{}", NAMES[0]),
            format!("{VALUES}{}", NAMES[1]),
        ),
        (
            example("calculator/c.yrd"),
            SUMS.to_owned(),
            VALUES.to_owned(),
        ),
        (
            ambiguous,
            "let a = 100 in a - 10 - 3 - max(1, 2)\n".to_owned(),
            "85\n".to_owned(),
        ),
    ] {
        let folder = Folder::with(&grammar);
        folder.yard("-gen elkhound -o g.gr g.yrd").success();
        folder
            .run(&installation.tool, ["-o", "g", "g.gr"], "")
            .success();
        folder.write("main.cc", include_str!("support/elkhound_main.cc"));
        let files = [
            "-w",
            "-fsanitize=address",
            "-o",
            "program",
            "g.cc",
            "main.cc",
        ]
        .map(Into::into);
        folder
            .run(
                "g++",
                files.into_iter().chain(installation.cpp_options(true)),
                "",
            )
            .success();
        assert_eq!(folder.program(&inputs).success(), values);
    }
}

#[test]
fn a_type_keeps_its_spelling_in_the_names_that_are_made_of_it() {
    let folder = Folder::with(
        r#"%language c ; s -> graveyard_t : all=a* { f(all) } ; a -> start_t : "a" { g() } ;"#,
    );
    let written = folder.yard("-gen bison g.yrd").success();
    for member in [
        "start_t as_start_t;",
        "graveyard_t as_graveyard_t;",
        "yard_list_start_t as_list_start_t;",
    ] {
        assert!(written.contains(member), "{written}");
    }
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn a_text_with_a_nul_is_whole_or_an_error() {
    let folder = Folder::with(
        r#"%language c ; {
        #include <stdlib.h>
        #include <string.h>
        }
        %token TEXT /'[^']*'/ ;
        %token MEASURED /<[^>]*>/ -> long { strlen(text) } ;
        %token COUNTED /\[[^\]]*\]/ -> long { text[1] + yyleng } ;
        s -> long : t=TEXT { $$ = strlen(t); free((void *) t); } | MEASURED | COUNTED ;"#,
    );
    folder.write(
        "main.c",
        r#"#include <stdio.h>
        #include "g.tab.h"
        int yylex_init(void **);
        void yyerror(void *scanner, long *result, const char *message) { puts(message); }
        int main(void) {
          void *scanner;
          long result;
          yylex_init(&scanner);
          if (!yyparse(scanner, &result)) printf("%ld\n", result);
        }"#,
    );
    folder.yard("-gen bison -o g.y g.yrd").success();
    folder.yard("-gen flex -o g.l g.yrd").success();
    for command in [
        "bison -Werror -d g.y",
        "flex g.l",
        "gcc -o program main.c g.tab.c lex.yy.c",
    ] {
        folder.tool(command).success();
    }
    for (input, printed) in [
        ("'ab'", "4\n"),
        ("'a\0b'", "unexpected NUL character"),
        ("<a\0b>", "unexpected NUL character"),
        ("[\0\0]", "4\n"),
    ] {
        let said = folder.program(input).success();
        assert!(said.contains(printed), "{input:?}: {said}");
    }
}

#[test]
fn a_literal_with_a_nul_is_whole_in_cpp_and_refused_in_c() {
    let translated = |language: &str| {
        let grammar = format!(r#"%language {language} ; s -> int : t="a\u{{0}}b" {{ f(t) }} ;"#);
        Folder::with(&grammar).yard("-gen bison g.yrd")
    };
    assert!(translated("cpp")
        .success()
        .contains(r#"std::string("a\000b", 3)"#));
    assert!(translated("c").failure().contains("NUL"));
}
