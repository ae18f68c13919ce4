//! The reader of flex scanners.

use crate::support::*;
use fastrand::Rng;

/// Any tokens of `ledger.l` are a sentence.
const GRAMMAR: &str = "%token WORD NUMBER TEXT KEY LABEL ARROW \"->\"\n%%\n\
    all : %empty | all one ;\none : WORD | NUMBER | TEXT | KEY | LABEL | \"->\" | '+' | ';' ;\n";

const MAIN: &str = r#"
#include "lex.yy.c"
int main(void) {
  static char text[4096];
  while (fgets(text, sizeof text - 2, stdin)) {
    size_t size = strlen(text) - 1;
    for (size_t at = 0; at < size; at++) if (text[at] == '~') text[at] = '\n';
    text[size] = text[size + 1] = 0;
    yy_scan_buffer(text, size + 2);
    for (int kind; (kind = yylex());) printf("%d:%ld ", kind < 256 ? kind : kind - WORD, yytext - text + yyleng);
    yylex_destroy();
    puts("");
  }
}
"#;

fn ledger() -> Folder {
    let folder = Folder::new();
    folder
        .write("g.y", GRAMMAR)
        .write("g.l", include_str!("../fixtures/ledger.l"));
    folder
}

fn parser(folder: &Folder, grammar: &str, scanner: Option<&str>) -> yard_gen::Parser {
    let options = scanner
        .into_iter()
        .fold(yard_gen::Options::new(), |options, name| {
            options.lexer(folder.path(name))
        });
    options
        .load(folder.path(grammar))
        .unwrap()
        .parser()
        .unwrap()
}

/// As `MAIN` prints them: each token's number and its end.
fn tokens(parser: &yard_gen::Parser, line: &str) -> String {
    let text = line.replace('~', "\n");
    let names = ["WORD", "NUMBER", "TEXT", "KEY", "LABEL", "ARROW"];
    let token = |visit| match visit {
        yard_gen::Visit::Token(token) => {
            let number = names.iter().position(|&name| name == token.name());
            let number = number.unwrap_or_else(|| token.text(&text).as_bytes()[0].into());
            Some(format!("{number}:{} ", token.span().end))
        }
        _ => None,
    };
    parser
        .parse(&text)
        .unwrap()
        .root()
        .walk()
        .filter_map(token)
        .collect()
}

#[test]
fn a_scanner_and_its_printed_form_give_the_tokens() {
    let folder = ledger();
    let printed = folder.yard("-gen yard -o g.yrd g.y --lexer g.l");
    assert_eq!((printed.status, printed.stderr.as_str()), (0, ""));
    for parser in [
        parser(&folder, "g.y", Some("g.l")),
        parser(&folder, "g.yrd", None),
    ] {
        assert_eq!(tokens(&parser, "a: Pay 1..2~b:"), "4:2 3:6 1:8 1:11 4:14 ");
        assert_eq!(
            tokens(&parser, "(*(*a*)*)\"a\\\"\"->+;#x~y"),
            "2:14 5:16 43:17 59:18 0:22 "
        );
    }
}

#[test]
#[ignore = "needs flex, Bison and gcc"]
fn flex_cuts_text_as_yard_does_and_so_does_the_scanner_written_back() {
    let folder = ledger();
    let mut random = Rng::with_seed(seeds(1).start);
    let pieces = [
        "a", "b", "PAY", "pay", "1", ".", "..", ":", "~", " ", "(*", "*)", "\"", "\\", "-", ">",
        "+", ";", "#", "%", "$",
    ];
    let input = |_| {
        (0..random.usize(1..14))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect()
    };
    let inputs: Vec<String> = (0..3000).map(input).collect();
    let parser = parser(&folder, "g.y", Some("g.l"));
    folder.yard("-gen yard -o g.yrd g.y --lexer g.l").success();
    folder.yard("-gen flex -o back.l g.yrd").success();
    folder.yard("-gen bison -o back.y g.yrd").success();
    for name in ["g", "back"] {
        folder
            .tool(&format!("bison -Werror --header=g.tab.h {name}.y"))
            .success();
        folder.tool(&format!("flex {name}.l")).success();
        folder
            .write("main.c", MAIN)
            .tool("gcc -w -o program main.c")
            .success();
        let theirs = folder.program(&lines(&inputs)).success();
        assert_eq!(theirs.lines().count(), inputs.len());
        for (input, expected) in inputs.iter().zip(theirs.lines()) {
            assert_eq!(tokens(&parser, input), expected, "{input} in {name}.l");
        }
    }
}

#[test]
fn where_c_decides_the_parser_chooses() {
    let folder = Folder::new();
    folder.write(
        "g.y",
        "%token NAME TYPE\n%%\ns : TYPE NAME ';' | NAME '=' NAME ';' ;\n",
    );
    folder.write(
        "g.l",
        "%%\n[a-z]+  return is_type(yytext) ? TYPE : NAME;\n[=;]  return *yytext;\n\" \"\n",
    );
    let output = folder.yard_on(
        "parse g.y --lexer g.l --lines --format verdict --approximate",
        "a b;\na = b;\na b c;\n",
    );
    assert_eq!(output.stdout, "accept\naccept\nreject\n");
    assert!(
        output
            .stderr
            .contains("C code decides what this rule gives\n --> g.l:2:1"),
        "{}",
        output.stderr
    );
}

#[test]
fn what_cannot_be_read_is_reported_until_a_dialect_says_it() {
    let folder = Folder::with(
        r#"%include "g.y" ; %include "g.l" ; %override %token NAME /[a-z]+/ %named word ;"#,
    );
    folder.write("g.y", "%token NAME\n%%\ns : NAME ;\n");
    folder.write(
        "g.l",
        "word [a-z]+\n%%\n{word}  { return table[hash(yytext)]; }\n",
    );
    let messages = folder.yard("check g.y --lexer g.l").stderr;
    assert!(
        messages.contains("cannot follow which token it returns") && messages.contains("dialect"),
        "{messages}"
    );
    let output = folder.yard_on("parse g.yrd --format verdict", "abc");
    assert_eq!(
        (output.stdout.as_str(), output.stderr.as_str()),
        ("accept\n", "")
    );
}

#[test]
fn a_quoted_slash_is_a_character_and_an_empty_context_always_follows() {
    let folder = Folder::new();
    folder.write("g.y", "%token A B\n%%\ns : A B ;\n");
    folder.write("g.l", "%%\n\"/\" return A;\nb/\"\" return B;\n");
    let printed = folder.yard("-gen yard g.y --lexer g.l").success();
    let parser = yard_gen::Options::new()
        .load_text("g.yrd", &printed)
        .unwrap()
        .parser()
        .unwrap();
    assert!(parser.parse("/b").is_ok() && parser.parse("b/").is_err());
}

#[test]
fn a_broken_scanner_gets_a_located_error() {
    for (scanner, message) in [
        ("%%\n<NONE>a ;\n", "undefined start condition `NONE`"),
        ("%%\n{none} ;\n", "none"),
        ("a {a}\n%%\n{a} ;\n", "g.l:"),
        ("%%\na { return 1;\n", "never closed"),
        ("%%\n[a ;\n", "g.l:2:"),
        ("%%\n/ ;\n", "`/` needs a pattern on each side"),
        ("%%\na/ ;\n", "`/` needs a pattern on each side"),
        ("%%\na |\n", "no rule follows"),
        ("%{\n", "never closed"),
    ] {
        let folder = ledger();
        let messages = folder
            .write("g.l", scanner)
            .yard("check g.y --lexer g.l")
            .failure();
        assert!(
            messages.contains(message) && messages.contains("--> g.l:"),
            "{scanner}{messages}"
        );
    }
}

#[test]
fn a_loop_that_pops_is_followed_for_a_few_turns_and_keeps_its_token() {
    let folder = Folder::new();
    folder
        .write("g.y", "%token A B\n%%\ns : A B A B ;\n")
        .write(
            "g.l",
            "%option stack\n%x IN\n%%\na { yy_push_state(IN); return A; }\n\
        <IN>b { while (YY_START != INITIAL) yy_pop_state(); return B; }\n",
        );
    let printed = folder.yard("-gen yard g.y --lexer g.l");
    let warning = "cannot follow so many changes of the start condition";
    assert!(printed.stderr.contains(warning), "{}", printed.stderr);
    assert!(printed.success().lines().count() < 50);
    let verdict = folder.yard_on(
        "parse g.y --lexer g.l --format verdict --approximate",
        "abab",
    );
    assert_eq!(verdict.success(), "accept\n");
}
