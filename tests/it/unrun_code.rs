//! An answer that rests on code which yard did not run says so.

use crate::support::*;
use yard_gen::{Options, ParseErrorKind};

const PORTS: &str = r#"
%language rust ;
%token N /[0-9]+/ -> u32 { text.parse().unwrap() } ;
%skip /\s+/ ;
setting -> u32
  : "port" n=N =>{ n < 65536 }=> { n }
  | "size" n=N =>{ n < 10 }=> { 0 }
  | "size" N { 1 }
  | "off" { 0 }
  ;"#;

/// The verdict, without its line end, and the status.
fn verdict(folder: &Folder, grammar: &str, input: &str) -> (String, i32) {
    let output = folder.yard_on(&format!("parse {grammar} --format verdict"), input);
    (output.stdout.trim_end().to_owned(), output.status)
}

#[track_caller]
fn assert_verdicts(folder: &Folder, grammar: &str, cases: &[(&str, &str)]) {
    for &(input, expected) in cases {
        let status = i32::from(expected != "accept");
        assert_eq!(
            verdict(folder, grammar, input),
            (expected.to_owned(), status),
            "{input}"
        );
    }
}

#[test]
fn a_verdict_names_the_predicates_that_no_derivation_avoids() {
    let folder = Folder::with(PORTS);
    let cases = [
        ("port 99999", "accept if n < 65536"),
        ("off", "accept"),
        ("size 3", "accept"),
        ("port", "reject"),
    ];
    assert_verdicts(&folder, "g.yrd", &cases);
    assert_eq!(folder.yard_on("parse g.yrd", "off").stderr, "");
    for format in ["sexp", "count", "dot"] {
        let output = folder.yard_on(&format!("parse g.yrd --format {format}"), "size 3");
        assert!(!output.stdout.is_empty() && output.failure().contains("only if n < 10"));
    }
    let json = folder.yard_on("parse g.yrd --format json", "port 1").stdout;
    assert!(
        json.contains(r#""accepted":false"#) && json.contains(r#""origin":"g.yrd:6""#),
        "{json}"
    );
    let assumed = folder.yard_on("parse g.yrd --format verdict --approximate", "port 1");
    assert!(assumed.stderr.contains("assumed: n < 65536") && assumed.success() == "accept\n");
    for option in ["--preprocess c", "--engine reference"] {
        let command = format!("parse g.yrd {option}");
        folder.yard_on(&command, "port 1").failure();
        folder
            .yard_on(&(command + " --approximate"), "port 1")
            .success();
    }
}

#[test]
fn a_test_run_counts_such_a_file_only_where_its_tree_is_expected() {
    let folder = Folder::with(PORTS);
    folder
        .write("in/a", "port 1")
        .write("in/b", "off")
        .write("in/c", "size 1");
    let output = folder.yard("test g.yrd in");
    assert!(
        output
            .stdout
            .starts_with("in/a:1:1: accept if n < 65536\n\naccepted 2 of 3"),
        "{output:?}"
    );
    assert_eq!(output.status, 1);
    assert_eq!(folder.yard("test g.yrd in --bless").status, 1);
    assert!(!folder.path("in/a.tree").exists() && !folder.path("in/a.error").exists());
    folder.yard("test g.yrd in --bless --approximate").success();
    assert!(folder.yard("test g.yrd in").success().contains("(100%)"));
}

#[test]
fn the_library_gives_no_plain_tree_that_rests_on_a_predicate() {
    let parser = |options: Options| options.load_text("g.yrd", PORTS).unwrap().parser().unwrap();
    let exact = parser(Options::new());
    assert!(exact.parse("off").is_ok());
    let error = exact.parse(" port 7").unwrap_err();
    assert_eq!(
        (&error.kind, error.span.clone()),
        (&ParseErrorKind::NotRun, 1..7)
    );
    let (tree, assumptions) = exact.parse_assuming("port 7").unwrap();
    assert_eq!(
        (tree.root().name(), &*assumptions[0].condition),
        ("setting", "n < 65536")
    );
    assert!(parser(Options::new().approximate()).parse("port 7").is_ok());
}

#[test]
fn an_action_that_rejects_counts_unless_it_checks_a_value() {
    let folder = Folder::new();
    folder.write(
        "g.y",
        "%%\ns : 'a' | 'b' { yyerror(\"old\"); YYERROR; } | 'c' { if (!lenient) YYABORT; }
           | 'd' { if ($1 > 9) YYERROR; } ;",
    );
    folder.write(
        "G.g4",
        "grammar G; s : ('a' | 'b' { notifyErrorListeners(\"old\"); }) EOF ;",
    );
    let flagged = "accept if the action in s does not reject";
    assert_verdicts(
        &folder,
        "g.y",
        &[
            ("a", "accept"),
            ("b", "reject"),
            ("c", flagged),
            ("d", "accept"),
        ],
    );
    assert_verdicts(&folder, "G.g4", &[("a", "accept"), ("b", "reject")]);
    assert!(folder.yard("-gen rust g.y").stderr.contains("accepts more"));
    assert!(!folder
        .yard("-gen bison g.y")
        .stderr
        .contains("accepts more"));
}

#[test]
fn a_bison_action_may_reject_by_exit_return_or_a_function_of_the_epilogue() {
    let folder = Folder::new();
    folder.write(
        "g.y",
        "%%\ns : 'a' { exit(0); } | 'b' { die(); } | 'c' { return 1; }
           | 'd' { if (!depth) yyerror(\"outside\"); } | 'e' { if (!$1) yyerror(\"zero\"); } ;
         \n%%\nvoid die(void) { exit(2); }",
    );
    let flagged = "accept if the action in s does not reject";
    let cases = [
        ("a", "accept"),
        ("b", "reject"),
        ("c", flagged),
        ("d", flagged),
        ("e", "accept"),
    ];
    assert_verdicts(&folder, "g.y", &cases);
}

#[test]
fn antlr_s_code_around_rules_may_reject() {
    let folder = Folder::new();
    let grammar = |members: &str| {
        format!(
            "grammar G;
            @members {{ {members} }}
            s : (a | b | c | d | 'e' {{ this.refuse(); }}) EOF ;
            a @init {{ count++; }} : 'a' ;
            b @init {{ if (!modern) throw new Old(); }} : 'b' {{ count++; }} ;
            c @after {{ notifyErrorListeners(\"no\"); }} : c '+' c | 'c' ;
            d @after {{ if ($text.length() > 9) refuse(); }} : 'd' ;"
        )
    };
    folder.write("G.g4", grammar("void refuse() throws E { throw new E(); }"));
    folder.yard("-gen yard -o printed.yrd G.g4").success();
    let cases = [
        ("a", "accept"),
        ("b", "accept if the action in b does not reject"),
        ("c+c", "reject"),
        ("d", "accept"),
        ("e", "reject"),
    ];
    assert_verdicts(&folder, "G.g4", &cases);
    assert_verdicts(&folder, "printed.yrd", &cases);
    folder.write("G.g4", grammar("void exitRule() { if (late) throw e; }"));
    let hooked = "accept if the parser's own exitRule does not reject";
    assert_verdicts(&folder, "G.g4", &[("a", hooked)]);
}

#[test]
fn a_scanner_s_own_input_counts_unless_it_only_reads() {
    for (body, is_plain) in [
        ("n = fread(to, 1, most, yyin);", true),
        (
            "{ int c = getchar(); n = c == EOF ? 0 : (to[0] = c, 1); }",
            true,
        ),
        ("n = copy(to, most);", true),
        ("{ to[0] = toupper(getchar()); n = 1; }", false),
        ("{ to[0] = getchar() + 1; n = 1; }", false),
        ("{ do *to = getchar(); while (*to == '_'); n = 1; }", false),
        ("n = decode(to, most);", false),
    ] {
        let folder = Folder::new();
        folder.write("g.y", "%token A\n%%\ns : A ;");
        let copy = "int copy(char *to, int n) { memcpy(to, text, n); text += n; return n; }";
        let header = format!("#define YY_INPUT(to, n, most) {body}");
        folder.write(
            "g.l",
            format!("%{{\n{header}\n%}}\n%%\na return A;\n%%\n{copy}\n"),
        );
        let expected = match is_plain {
            true => "accept",
            false => "accept if YY_INPUT changes no token",
        };
        assert_verdicts(&folder, "g.y --lexer g.l", &[("a", expected)]);
    }
}

const SCANNER: &str = r#"%%
[a-z]+  { return is_type(yytext) ? TYPE : NAME; }
[0-9]+  { if (strlen(yytext) > 9) yyerror("too long"); return NUMBER; }
"$"     { if (!allows_dollar) yyerror("no"); return NUMBER; }
"@"     { unput('1'); }
"?"     { GIVE(NUMBER); }
" "     ;
<<EOF>> { if (depth-- == 0) yyterminate(); else yy_switch_to_buffer(stack[depth]); }
"#;

#[test]
fn a_scanner_s_tests_and_unknown_actions_count_where_an_input_reaches_them() {
    let folder = Folder::new();
    folder
        .write(
            "g.y",
            "%token TYPE NAME NUMBER\n%%\ns : NUMBER | TYPE NAME ;",
        )
        .write("g.l", SCANNER);
    folder.yard("-gen yard g.y --lexer g.l -o g.yrd").success();
    for grammar in ["g.y --lexer g.l", "g.yrd"] {
        let both = "accept if the action of [a-z]+ gives TYPE && the action of [a-z]+ gives NAME";
        let flagged = "accept if the action of \"$\" gives NUMBER";
        assert_verdicts(
            &folder,
            grammar,
            &[
                ("12", "accept"),
                ("t x", both),
                ("$", flagged),
                ("1 2", "reject"),
            ],
        );
        for (input, cause) in [("1 @", "`unput`"), ("?", "a macro")] {
            let said = folder.yard_on(&format!("parse {grammar}"), input).failure();
            assert!(
                said.contains("error: yard cannot follow the action of") && said.contains(cause),
                "{said}"
            );
        }
        folder
            .yard_on(&format!("parse {grammar} --approximate"), "1 @")
            .success();
        folder
            .yard_on(&format!("tokens {grammar}"), "t x")
            .failure();
        assert!(folder
            .yard(&format!("-gen rust {grammar}"))
            .failure()
            .contains("--approximate"));
        folder
            .yard(&format!("-gen rust {grammar} --approximate"))
            .success();
        folder.yard(&format!("-gen flex {grammar}")).success();
    }
    folder.write(
        "dialect.yrd",
        "%include \"g.y\" ; %include \"g.l\" ; %override %token TYPE /int/ ; %override %token NAME /[a-z]+/ ;",
    );
    assert_verdicts(&folder, "dialect.yrd", &[("int x", "accept")]);
}

#[test]
fn code_outside_a_scanner_s_rules_counts_if_it_changes_the_tokens() {
    let rules = "a return A;\n<X>a return B;\n";
    for (before, entry, after, action, subject) in [
        (
            "",
            "  if (first) { first = 0; return B; }",
            "",
            "",
            Some("the scanner's code on entry"),
        ),
        (
            "#define YY_USER_INIT BEGIN(X);",
            "",
            "",
            "",
            Some("YY_USER_INIT"),
        ),
        (
            "#define YY_USER_ACTION if (off) return B;",
            "",
            "",
            "",
            Some("YY_USER_ACTION"),
        ),
        (
            "#define YY_DECL int raw(void)",
            "",
            "int yylex(void) { return fix(raw()); }",
            "",
            Some("the scanner's own yylex"),
        ),
        (
            "",
            "",
            "void go(void) { BEGIN(X); }",
            "go();",
            Some("the parser's call of go"),
        ),
        (
            "#define YY_USER_ACTION column += yyleng;",
            "  step();",
            "void go(void) { BEGIN(X); }",
            "",
            None,
        ),
    ] {
        let folder = Folder::new();
        folder.write("g.y", format!("%token A B\n%%\ns : A {{ {action} }} ;"));
        folder.write(
            "g.l",
            format!("%x X\n%{{\n{before}\n%}}\n%%\n{entry}\n{rules}%%\n{after}\n"),
        );
        let expected = subject.map_or("accept".to_owned(), |it| {
            format!("accept if {it} changes no token")
        });
        assert_verdicts(&folder, "g.y --lexer g.l", &[("a", &expected)]);
        if subject == Some("YY_USER_INIT") {
            folder.write(
                "d.yrd",
                "%means { YY_USER_INIT } ; %include \"g.y\" ; %include \"g.l\" ;",
            );
            assert_verdicts(&folder, "d.yrd", &[("a", "accept")]);
        }
    }
}

#[test]
fn a_scanner_s_guess_is_never_a_plain_answer() {
    let folder = Folder::new();
    folder.write("g.y", "%token A\n%%\ns : A | A A ';' ;");
    folder.write(
        "count.l",
        "%x C\n%%\na return A;\n\"(\" { depth = 1; BEGIN(C); }\n<C>\"(\" depth++;\n\
         <C>\")\" { if (--depth == 0) BEGIN(INITIAL); }\n<C>. ;\n",
    );
    let output = folder.yard_on("parse g.y --lexer count.l --format verdict", "(a)a");
    assert!(output.stdout.starts_with("accept if"), "{output:?}");
    let said = folder
        .yard_on("parse g.y --lexer count.l", "((a)a)a")
        .failure();
    assert!(
        said.contains("error: the input does not parse if the action of"),
        "{said}"
    );
    folder.write(
        "end.l",
        "%%\na return A;\n<<EOF>> { if (done) yyterminate(); done = 1; return ';'; }\n",
    );
    assert_verdicts(
        &folder,
        "g.y --lexer end.l",
        &[("a", "accept if the action of <<EOF>> ends the input")],
    );
}

#[test]
fn antlr_s_lexer_code_is_followed_or_named() {
    let folder = Folder::new();
    folder.write(
        "G.g4",
        "grammar G;
        s : (ENUM ID | ID '=' ID | '!') EOF ;
        ENUM : 'enum' {hasEnums()}? ;
        ID : [a-z]+ {count++;} ;
        QUOTED : '`' [a-z]+ '`' { setType(ID); } ;
        ODD : '%' { emit(); } | '^' { skip(); } ;
        ALSO : '&' { skip(); setType(ID); System.out.println(getText()); } ;
        NOTE : '#' ~[\\n]* { skip(); } ;
        WS : ' ' { _channel = HIDDEN; } ;",
    );
    let cases = [
        ("a = `b` # note", "accept"),
        ("^ & = a", "accept"),
        ("enum a", "accept if hasEnums()"),
        ("enum = a", "accept if !(hasEnums())"),
    ];
    assert_verdicts(&folder, "G.g4", &cases);
    assert!(folder
        .yard_on("parse G.g4", "%")
        .failure()
        .contains("cannot follow the action { emit(); }"));
    folder.yard("-gen rust G.g4").failure();
    folder.write(
        "L.g4",
        "lexer grammar L; options { superClass = Base; } A : 'a' ;",
    );
    folder.write(
        "P.g4",
        "parser grammar P; options { tokenVocab = L; } s : A EOF ;",
    );
    assert_verdicts(
        &folder,
        "P.g4",
        &[("a", "accept if the class Base changes no token")],
    );
    assert_verdicts(&folder, "P.g4 --tokens", &[("A", "accept")]);
}

#[test]
fn one_of_several_trees_comes_with_a_warning() {
    let folder = Folder::with("e : e \"-\" e | \"1\" ;");
    for format in ["tree", "sexp"] {
        let command = format!("parse g.yrd --format {format}");
        let several = folder.yard_on(&command, "1 - 1 - 1");
        assert!(several.stderr.contains("one of its trees") && several.status == 0);
        assert_eq!(folder.yard_on(&command, "1 - 1").stderr, "");
        let preprocessed = |input: &str| {
            folder
                .yard_on(&format!("{command} --preprocess c"), input)
                .stderr
        };
        for input in ["1 - 1 - 1", "1 - 1\n#ifdef A\n- 1\n#endif\n"] {
            assert!(preprocessed(input).contains("one of its trees"), "{input}");
        }
        assert_eq!(preprocessed("1\n#ifdef A\n- 1\n#endif\n"), "");
    }
}

#[test]
fn an_input_cannot_end_inside_a_block_comment() {
    let folder = Folder::with(
        r#"%token W /[a-z]+/ ; %skip /\s+/ ;
        %skip /\(/ %push block ; %skip /\)/ %in block %pop ; %skip /(?s:.)/ %in block ;
        %skip /#/ %push line ; %skip /\n/ %in line %pop ; %skip /./ %in line ;
        %skip /\$/ %push rest ; %skip /(?s:.)/ %in rest ;
        s : W* ;"#,
    );
    let cases = [
        ("a (b\nc) d", "accept"),
        ("a (b\nc", "reject"),
        ("a # b", "accept"),
        ("a $ b\nc", "accept"),
    ];
    assert_verdicts(&folder, "g.yrd", &cases);
}

const SECTIONS: &str = r#"
%token W /[a-z]+/ ;
%skip /\s+/ ;
%skip /\+(?<name>\w+)/ %define name ;
%skip /-(?<name>\w+)/ %undefine name ;
%skip /\[(?<test>[^\]]*)\]/ %if test ;
%skip /\[(?<test>[^\]]*)\][a-z]+/ %unless test ;
s : W ;"#;

#[test]
fn conditions_follow_the_symbols_that_the_input_defines() {
    let cases = [
        ("[A]x", true),
        ("[B]x", false),
        ("+B [A && B]x", true),
        ("-A [A]x", false),
        ("[!true]x", false),
        ("[!!true]x", true),
        ("[true || B && false]x", true),
        ("[(true || B) && false]x", false),
        ("[B == false && !(A != true)]x", true),
        ("[A &&]x", false),
        ("[A B]x", false),
    ];
    let expected = cases.map(|(_, holds)| if holds { "accept" } else { "reject" });
    let inputs = cases.map(|(input, _)| input);
    assert_eq!(
        answers(SECTIONS, "--format verdict -D A", &inputs),
        expected
    );
    let folder = Folder::with(SECTIONS);
    folder.yard("-o g.rs g.yrd -D A").success();
    let main = r#"#![allow(warnings)] mod g; fn main() { for line in std::io::stdin().lines() {
        println!("{}", if g::parse(&line.unwrap()).is_ok() { "accept" } else { "reject" }); } }"#;
    folder
        .write("main.rs", main)
        .tool("rustc --edition 2021 -o program main.rs")
        .success();
    assert_eq!(folder.program(&lines(&inputs)).success(), lines(&expected));
}

#[test]
fn a_test_run_lists_what_the_preprocessor_assumed_and_blesses_no_open_answer() {
    let folder = Folder::new();
    folder.write("a.c", "int a;\n");
    folder.write(
        "compile_commands.json",
        r#"[{"file": "a.c", "command": "gcc -traditional-cpp a.c"}]"#,
    );
    let command = "test std:c a.c --preprocess c --compile-commands . --bless";
    assert_eq!(folder.yard(command).status, 1);
    assert!(!folder.path("a.c.error").exists());
    let output = folder.yard(&format!("{command} --approximate"));
    assert!(
        output.status == 0 && output.stderr.contains("-traditional-cpp"),
        "{output:?}"
    );
}
