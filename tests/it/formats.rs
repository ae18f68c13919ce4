//! Grammars in the notations of LALRPOP, Elkhound, Lemon and grmtools.

use crate::import::{file, parsed};
use crate::support::*;

/// A folder with these files of tests/fixtures/formats.
pub fn fixtures(names: &[&str]) -> Folder {
    let folder = Folder::new();
    for name in names {
        let path = project("tests/fixtures/formats").join(name);
        folder.write(name, std::fs::read(path).unwrap());
    }
    folder
}

/// 1 for each input that is a sentence, and 0 for each other.
#[track_caller]
pub fn accepted(folder: &Folder, name: &str, options: &str, inputs: &[&str]) -> String {
    let answers = parsed(folder, name, &format!("{options} --format verdict"), inputs);
    answers
        .concat()
        .replace("accept", "1")
        .replace("reject", "0")
}

const WEIGHTS: &str =
    "10 - 4 - 3\n2 ^ 3 ^ 2\nMax(1, 2 * 3) - 4kg # heavy\n|(1 +  2)|\n|max(1)|\n99999999999999999999\n";
const WEIGHED: &str = "3\n512\n-34\n8\nsyntax\ntoo large\n";

#[test]
fn lalrpop_actions_run_in_the_rust_parser() {
    let folder = fixtures(&["lalrpop.lalrpop"]);
    folder.yard("-gen yard -o g.yrd lalrpop.lalrpop").success();
    folder.build_rust(
        r#"fn main() {
            for line in std::io::stdin().lines() {
                match g::SumParser::new().parse(&line.unwrap(), 10).map_err(|error| error.kind) {
                    Ok(value) => println!("{value}"),
                    Err(g::yard::ErrorKind::Action(said)) => println!("{said}"),
                    Err(_) => println!("syntax"),
                }
            }
        }"#,
    );
    assert_eq!(folder.program(WEIGHTS).success(), WEIGHED);
}

#[test]
#[ignore = "needs LALRPOP"]
fn lalrpop_computes_the_same_from_the_source_and_from_the_way_back() {
    let folder = fixtures(&["lalrpop.lalrpop"]);
    folder.write("g.yrd", r#"%include "lalrpop.lalrpop" ;"#);
    folder.write("src/source.lalrpop", folder.read("lalrpop.lalrpop"));
    folder.tool("lalrpop src/source.lalrpop").success();
    folder.yard("-gen yard -o g.yrd lalrpop.lalrpop").success();
    folder.build_lalrpop(
        r#"mod source;
        fn show<T>(result: Result<i64, lalrpop_util::ParseError<usize, T, String>>) -> String {
            match result {
                Ok(value) => value.to_string(),
                Err(lalrpop_util::ParseError::User { error }) => error,
                Err(_) => "syntax".to_owned(),
            }
        }
        fn main() {
            for line in std::io::stdin().lines().map(Result::unwrap) {
                let value = show(source::SumParser::new().parse(10, &line));
                assert_eq!(show(g::SumParser::new().parse(10, &line)), value);
                println!("{value}");
            }
        }"#,
    );
    assert_eq!(folder.program(WEIGHTS).success(), WEIGHED);
}

#[test]
fn a_lexer_for_lalrpop_serves_a_grammar_that_has_outgrown_it() {
    let folder = file(
        "g.lalrpop",
        r#"use crate::Tok;
        grammar;
        extern {
            type Location = usize;
            type Error = ();
            enum Tok { "n" => Tok::Number(<u8>), "+" => Tok::Plus, Minus => Tok::Minus }
        }
        // Only the last token tells which rule the first belongs to.
        pub Top: u8 = { <Once> "n" "+", <Twice> "n" Minus };
        Once: u8 = "n";
        Twice: u8 = "n" => 2 * <>;"#,
    );
    folder.yard("-gen yard -o g.yrd g.lalrpop").success();
    folder.build_rust(
        r#"pub enum Tok { Number(u8), Plus, Minus }
        fn main() {
            for last in [Tok::Plus, Tok::Minus] {
                let lexer = [Tok::Number(4), Tok::Number(0), last].into_iter().enumerate();
                let lexer = lexer.map(|(at, token)| Ok::<_, ()>((at, token, at + 1)));
                println!("{}", g::TopParser::new().parse(g::tokens(lexer)).ok().unwrap());
            }
            assert!(g::parse(g::tokens([(0_usize, Tok::Plus, 1)])).is_err());
        }"#,
    );
    assert_eq!(folder.program("").success(), "4\n8\n");
}

#[test]
fn lalrpop_features_follow_the_flag() {
    let text = r#"grammar; pub S = { "a", #[cfg(feature = "more")] "b" };"#;
    let folder = file("g.lalrpop", text);
    let status = |options: &str| {
        folder
            .yard_on(&format!("parse g.lalrpop {options}"), "b")
            .status
    };
    assert_eq!([status(""), status("-D more")], [1, 0]);
}

#[test]
fn elkhound_keeps_precedence_and_keep() {
    let folder = fixtures(&["elkhound.gr"]);
    let inputs = [
        "- NUMBER - NUMBER ^ NUMBER ^ NUMBER",
        "NUMBER < NUMBER < NUMBER",
    ];
    let counts = parsed(&folder, "elkhound.gr", "--tokens --format count", &inputs);
    assert_eq!(counts, ["1", "0"]);
    assert!(folder.read("g.yrd").contains("=>{ v < 10 }=>"));
}

#[test]
fn lemon_falls_back_only_where_a_token_has_no_use_of_its_own() {
    let inputs = [
        "SEND HOLD INTEGER MINUS FLOAT",
        "SEND",
        "HOLD LP LP SEMI NAME RP SEMI NAME",
        "HOLD LP RP RP",
        "SEND NAME FLOAT LESS FLOAT LESS FLOAT",
    ];
    let folder = fixtures(&["lemon.y"]);
    assert_eq!(accepted(&folder, "lemon.y", "--tokens", &inputs), "10100");
    let cancel = folder.yard_on("parse lemon.y --tokens -D CANCELLING", "CANCEL SEND");
    assert_eq!(cancel.status, 0, "{}", cancel.stderr);
}

#[test]
fn fallbacks_alone_are_no_grammar() {
    let output = file("g.y", "%fallback A B.\n").yard("check --from lemon g.y");
    assert!(
        output.stderr.contains("no ordinary rule"),
        "{}",
        output.stderr
    );
}

/// Lemon drops the error where the state has nothing else to do than to reduce.
#[test]
fn a_fallback_is_no_action_that_keeps_an_error_for_lemon() {
    let text = "%nonassoc B.\n%fallback B C.\nmain ::= e.\ne ::= e B e.\ne ::= A.\n";
    let inputs = ["A B A B A", "A B A C A", "A C"];
    assert_eq!(
        accepted(&file("g.y", text), "g.y", "--tokens", &inputs),
        "110"
    );
}

#[test]
#[ignore = "needs Lemon and gcc"]
fn lemon_agrees() {
    let report = fixtures(&["lemon.y"])
        .yard("verify lemon.y -gen yard -n 100")
        .success();
    assert!(
        report.contains("Lemon reads the source as yard does"),
        "{report}"
    );
}

/// Bison would reduce by `b`, whose level is above that of the token.
#[test]
fn for_grmtools_only_the_earliest_reduction_meets_the_shift() {
    let text = r#"%left "X"
%%
s -> () : a "X" {} | b "X" "B" {} | "N" "X" "S" {} ;
a -> () : "N" {} ;
b -> () : "N" %prec "X" {} ;"#;
    let inputs = ["N X", "N X B", "N X S"];
    assert_eq!(
        accepted(&file("g.y", text), "g.y", "--tokens", &inputs),
        "001"
    );
}

#[test]
fn grmtools_is_read_with_its_scanner() {
    let folder = fixtures(&["grmtools.y", "grmtools.l"]);
    let inputs = ["1 - (2 { a { b } c } - 3)", "1 { a { b } - 2", "1 2", "1 }"];
    let name = "grmtools.y --lexer grmtools.l";
    assert_eq!(accepted(&folder, name, "", &inputs), "1100");
}

#[test]
fn a_malformed_file_gets_a_located_error() {
    for (name, text) in [
        ("a.lalrpop", "grammar;\npub S = { \"a\" Missing };\n"),
        ("a.lalrpop", "grammar;\npub S: u8 = \"a\" => (1;\n"),
        (
            "a.gr",
            "terminals { 0 : END; }\nnonterm S { -> missing ; }\n",
        ),
        (
            "a.gr",
            "terminals { 0 : END; }\ncontext_class\u{7bb} C { };\nnonterm S { -> ; }\n",
        ),
        ("a.y", "s ::= A.\n%tokn B.\n"),
        ("a.y", "%%\nS -> u8: 'a' { 1 ;\n"),
        ("a.ebnf", "a ::= 'x'\nb ::= ( 'y'\n"),
        ("a.abnf", "a = \"x\"\nb = 3*2a\n"),
    ] {
        let said = file(name, text).yard(&format!("check {name}")).failure();
        assert!(said.contains(&format!("--> {name}:2:")), "{text}{said}");
    }
}

#[test]
fn a_grammar_that_was_saved_under_a_new_extension_is_still_yard() {
    for name in ["g.ebnf", "g.bnf", "g.abnf", "g.gr", "g.lalrpop"] {
        let folder = file(name, r#"s : "a"+ ;"#);
        assert_eq!(
            folder.yard_on(&format!("parse {name}"), "a a").status,
            0,
            "{name}"
        );
    }
}

#[test]
fn a_location_beside_an_empty_item_is_reported() {
    let said = |symbols: &str| {
        let grammar =
            format!("grammar;\npub S: usize = {symbols} => l;\nT: () = \"b\" \"c\"? => ();\n");
        Folder::new()
            .write("g.lalrpop", grammar)
            .yard("-gen rust g.lalrpop")
            .stderr
    };
    assert_eq!(said(r#""a" <l:@L> T"#), "");
    for symbols in [r#"T <l:@R> "a""#, r#""a" <l:@L> "c"* T"#] {
        assert!(
            said(symbols).contains("may differ from LALRPOP's"),
            "{symbols}"
        );
    }
}
