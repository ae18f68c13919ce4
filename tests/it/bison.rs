//! The Bison target, built with Bison, flex and gcc.

use crate::support::golden::assert_golden;
use crate::support::*;

/// A scanner with these rules, and a `main` that parses each line with `call` and prints `error` if
/// that fails.
fn scanner(rules: &str, call: &str) -> String {
    format!(
        "%option reentrant bison-bridge noyywrap\n%{{\n#include \"g.h\"\n%}}\n%%\n{rules}\n[ \\n] ;\n. return *yytext;\n%%\n\
         void yyerror(void *scanner, RESULT *result, const char *message) {{ puts(\"error\"); }}\n\
         int main(void) {{ char *line = NULL; size_t size = 0; while (getline(&line, &size, stdin) > 0) {{\n\
         void *scanner; RESULT result; yylex_init(&scanner); yy_scan_string(line, scanner);\n\
         if (!yyparse(scanner, &result)) {call}; yylex_destroy(scanner); }} }}\n"
    )
}

#[test]
fn output_is_stable() {
    assert_golden(
        "calculator.y",
        &Folder::with(&example("calculator/c.yrd"))
            .yard("-gen bison g.yrd")
            .success(),
    );
}

#[test]
fn foreign_actions_become_comments_with_one_warning() {
    let output = Folder::with(&example("calculator/rust.yrd")).yard("-gen bison g.yrd");
    assert_eq!(
        output.stderr.matches("warning").count(),
        1,
        "{}",
        output.stderr
    );
    assert!(output.success().contains("// { base.powf(exponent) }"));
}

#[test]
fn a_foreign_predicate_is_refused_until_it_is_dropped() {
    let folder = Folder::with("s : a=A =>{ a > 0 }=> B ;");
    let message = folder.yard("-gen bison g.yrd").failure();
    assert!(
        message.contains("g.yrd:1:12") && message.contains("--no-actions"),
        "{message}"
    );
    folder.yard("-gen bison --no-actions g.yrd").success();
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn runs_the_calculator() {
    let rules =
        "[0-9.]+ { yylval->as_double = atof(yytext); return TOK_NUMBER; }\nmax return TOK_MAX;";
    let folder = Folder::with(&example("calculator/c.yrd"));
    folder.build_bison(&scanner(rules, "printf(\"%g\\n\", result)").replace("RESULT", "double"));
    assert_eq!(folder.program(SUMS).stdout, VALUES);
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn builds_the_values_of_every_construct() {
    let grammar = r#"%language c ;
        %token N -> int ;
        s -> int : <(a, b)>=[| x, y? |] ps=( N -"," N )[0, 2] tail=N* last=( -"!" N )? {
            $$ = a * 1000 + (b.present ? b.value : 0) * 100 + (int) tail.count * 10 + (last.present ? last.value : 0);
            for (size_t i = 0; i < ps.count; i++) $$ += 10000 * (ps.items[i]._0 - ps.items[i]._1);
          } ;
        x : -"x" N ;
        y -> int : "y" y=N { y + 1 } | "y" N { -1 } ;"#;
    let folder = Folder::with(grammar);
    folder.build_bison(
        &scanner(
            "[0-9] { yylval->as_int = *yytext - '0'; return TOK_N; }",
            "printf(\"%d\\n\", result)",
        )
        .replace("RESULT", "int"),
    );
    assert_eq!(
        folder
            .program("y 2 x 1 5,3 4,3 1 1 1 1 1 ! 7\nx 1\ny 1\n")
            .stdout,
        "31357\n1000\nerror\n"
    );
}

#[test]
#[ignore = "needs Bison and gcc"]
fn keeps_the_language_of_ambiguous_and_looping_grammars() {
    for grammar in [
        r#"e : e "a" e | e e | "b" | "c" e? ;"#,
        r#"s : ( "a"? )* "b" | s | t "c" ; t : s | ;"#,
        r#"s : n s "a" | "b" | m s m ; n : "c" | ; m : n n ;"#,
        r#"%nonassoc "a" ; %left "b" ; e : e "a" e | e "b" e | "c" ;"#,
        r#"%conflicts yacc ; s : x "a" | x "b" | "b" "a" "c" ; x : "b" | "c" ; unused : "a" ;"#,
        r#"+s : [| "a", "b"?, t |] ; +t : "c"[1, 2] ;"#,
    ] {
        assert_same_verdicts(
            Folder::with(grammar).build_bison_main(),
            &all_inputs(&["a", "b", "c"], 5),
        );
    }
}

#[test]
#[ignore = "needs Bison and gcc"]
fn takes_awkward_names() {
    assert_same_verdicts(Folder::with(AWKWARD).build_bison_main(), AWKWARD_INPUTS);
}

#[test]
#[ignore = "needs Bison and gcc"]
fn has_no_small_stack() {
    let folder = Folder::with("s : A s | A ;");
    assert_eq!(
        folder
            .build_bison_main()
            .program(&"A ".repeat(100_000))
            .success(),
        "accept\n"
    );
}

#[test]
#[ignore = "needs Bison and flex"]
fn the_flex_scanner_has_values_modes_and_unicode() {
    let folder = Folder::with(
        r#"%language c ; { #include <stdio.h>
        #include <stdlib.h> }
        %token N /[0-9]{1,3}/ -> int { atoi(text) } ; %token WORD /\p{Cyrillic}+|[a-z^\]-]+/ ; %skip /\s+/ ;
        %more "\"" %push text ; %more /[^"]/ %in text ; %token TEXT "\"" %in text %pop -> const char * ;
        s -> void : item* ;
        item -> void : n=N { printf("%d|", n + 1) } | w=WORD { printf("%s|", w) } | t=TEXT { printf("%s|", t) } | "End"i "*/" { printf("end") } ;"#,
    );
    let main = "void yyerror(void *scanner, const char *message) { printf(\"error\"); }
        int main(void) { yyscan_t scanner; yylex_init(&scanner); return yyparse(scanner); }";
    let scanner = folder
        .yard("-gen flex g.yrd")
        .success()
        .replace("g.tab.h", "g.h")
        + main;
    folder.build_bison(&scanner);
    assert_eq!(
        folder
            .program("1234\u{a0}мир a^]- \"é \\\" eND*/")
            .success(),
        "124|5|мир|a^]-|\"é \\\"|end"
    );
    assert_eq!(folder.program("1 ?").stdout, "2|error");
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn a_comma_expression_gives_its_right_operand_and_a_char_token_its_character() {
    let folder = Folder::with(
        r#"%language c ; { #include <stdio.h> }
        %token SIGN /[+-]/ -> char ; %token D /[0-9]/ -> int { puts("digit"), *text - '0' } ;
        s -> void : n=signed { printf("%d", n) } ;
        signed -> int : sign=SIGN d=D { puts("signed"), sign == '-' ? -d : d } ;"#,
    );
    let main = "void yyerror(void *scanner, const char *message) {}
        int main(void) { yyscan_t scanner; yylex_init(&scanner); return yyparse(scanner); }";
    let scanner = folder.yard("-gen flex g.yrd").success();
    folder.build_bison(&(scanner.replace("g.tab.h", "g.h") + main));
    assert_eq!(folder.program("-7").success(), "digit\nsigned\n-7");
}

#[test]
fn flex_warns_of_a_token_whose_type_cannot_hold_its_text() {
    for (kind, loss) in [("char", "only the first byte"), ("wchar_t *", "no value")] {
        let grammar = format!("%language c ; %token W /[a-z]+/ -> {kind} ; s -> {kind} : W ;");
        let said = Folder::with(&grammar).yard("-gen flex g.yrd").stderr;
        assert!(said.contains(loss), "{said}");
    }
}

#[test]
#[ignore = "needs Bison"]
fn a_c_error_in_an_action_names_its_line_in_the_grammar() {
    let folder = Folder::with(
        "%language c ;\ns -> int\n : A { first }\n | B {\n $$ = 1;\n $$ = second; } ;\n",
    );
    folder.yard("-gen bison -o g.y g.yrd").success();
    folder.tool("bison -Werror -o g.c g.y").success();
    let message = folder.tool("gcc -c g.c").failure();
    assert!(
        message.contains("g.yrd:3:") && message.contains("g.yrd:6:"),
        "{message}"
    );
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn passes_attributes_and_tests_predicates() {
    let grammar = r#"%language c ; %token N -> int ; %left "+" ;
        s[base: int] -> int : k=N =>{ k > 0 }=> items=( -"," v=e[k + base] { v * k } ) -> int* <(a, b)>=( N N )
            { $$ = a - b; for (size_t i = 0; i < items.count; i++) $$ += items.items[i]; } ;
        e[limit: int] -> int : a=e[limit] "+" b=e[limit] { a + b } | n=N =>{ n < limit }=> { n } | "(" v=e[2 * limit] ")" { v } ;"#;
    let rules = "[0-9] { yylval->as_int = *yytext - '0'; return TOK_N; }";
    let scanner = scanner(rules, "printf(\"%d\\n\", result)")
        .replace("RESULT *result", "int base, int *result");
    let folder = Folder::with(&grammar.replace(") -> int*", ") -> (int)*"));
    folder.build_bison(
        &scanner
            .replace("RESULT", "int")
            .replace("(scanner, &result)", "(scanner, 1, &result)"),
    );
    let long = format!("1{} 0 0", ",1+1".repeat(300_000));
    let inputs = lines(&[
        "2, 1+2, (5) 7 3",
        "2, 1+3 0 0",
        "0 1 1",
        "2, (6) 0 0",
        &long,
    ]);
    assert_eq!(
        folder.program(&inputs).success(),
        "20\nerror\nerror\nerror\n600000\n"
    );
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn passes_attributes_in_an_ambiguous_grammar() {
    let grammar = r#"%language c ; %token N -> int ; s -> int : e[10] ; e[k: int] -> int : a=e[k] "+" b=e[k] { a + b } | n=N { n * k } ;"#;
    let rules = "[0-9] { yylval->as_int = *yytext - '0'; return TOK_N; }";
    let folder = Folder::with(grammar);
    folder.build_bison(&scanner(rules, "printf(\"%d\\n\", result)").replace("RESULT", "int"));
    assert_eq!(folder.program("1+2+3+4\n").success(), "100\n");
}
