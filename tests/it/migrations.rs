//! The targets that run no code: ANTLR, tree-sitter and EBNF. `cargo xtask corpus migrations` and
//! `returns` try many more random grammars.

#[path = "../../xtask/src/corpus/returns.rs"]
mod returns;

use crate::import_random::random_grammars;
use crate::support::golden::assert_golden;
use crate::support::*;
use crate::verify::assert_verified;
use returns::{there_and_back, Return, WAYS};

/// It has a table of operators, indirect left recursion, an empty rule, keywords and fields.
const SCRIPT: &str = r#"
%conflicts yacc ;
%token NAME /[a-z_]+/ ;
%token NUMBER /[0-9]+/ ;
%skip /\s+/ ;
%skip /\/\*(?s:.)*?\*\// %named COMMENT ;
%left "+" "-" ;
%right "^" ;

script : statement* ;

/// An `else` goes to the nearest `if`.
statement
  : "if" test=sum "then" statement ( "else" statement )?
  | modifiers target=place "=" value=sum ";"
  ;

modifiers : "local"? "const"? ;
sum : sum "+" sum | sum "-" sum | sum "^" sum | place | NUMBER ;
place : NAME | member ;
member : place "." NAME ;
"#;

#[test]
fn each_output_is_readable() {
    let folder = Folder::with(SCRIPT);
    for (target, name) in [
        ("antlr", "Script.g4"),
        ("tree-sitter", "grammar.js"),
        ("ebnf", "script.ebnf"),
    ] {
        folder
            .yard(&format!("-gen {target} -o {name} g.yrd"))
            .success();
        assert_golden(&format!("migrations/{name}"), &folder.read(name));
    }
}

#[test]
fn random_grammars_come_back_from_each_target_that_is_read() {
    for way in &WAYS {
        let mut same = 0;
        for seed in seeds(4) {
            let grammar = random_grammars::yard(seed);
            match there_and_back(env!("CARGO_BIN_EXE_yard").as_ref(), &grammar, way).unwrap() {
                Return::Same => same += 1,
                Return::Refused => {}
                Return::Differs(how) => panic!("{}, seed {seed}: {how}\n{grammar}", way.target),
            }
        }
        assert!(same > 0, "{}", way.target);
    }
}

#[test]
fn a_comment_that_nests_is_carried_or_refused() {
    let folder = Folder::new();
    folder.write(
        "N.g4",
        "grammar N; s : 'a'+ EOF ; NOTE : '<' (NOTE | .)*? '>' -> skip ;",
    );
    folder.yard("-gen antlr -o Out.g4 N.g4").success();
    folder.yard_on("parse Out.g4", "a<<b>c>a").success();
    for target in ["tree-sitter", "ebnf"] {
        let said = folder.yard(&format!("-gen {target} N.g4")).stderr;
        assert!(said.contains("error: "), "{target}: {said}");
    }
}

#[test]
fn a_pop_that_can_only_meet_an_empty_stack_is_left_out_for_antlr() {
    let folder =
        Folder::with(r#"%skip "<" %push note ; %skip ">" %in default note %pop ; s : "a" ;"#);
    folder.yard("-gen antlr -o G.g4 g.yrd").success();
    assert_eq!(folder.read("GLexer.g4").matches("popMode").count(), 1);
}

#[test]
fn modes_force_a_second_file_for_antlr() {
    let folder = Folder::with(
        r#"%token OPEN "<" %push tag ; %token NAME /[a-z]+/ %in tag ; %token CLOSE ">" %in tag %pop ;
        s : OPEN NAME CLOSE ;"#,
    );
    folder.yard("-gen antlr -o Tags.g4 g.yrd").success();
    assert!(folder.read("TagsLexer.g4").contains("mode "));
    let status = |input: &str| folder.yard_on("parse Tags.g4", input).status;
    assert_eq!([status("<a>"), status("<a")], [0, 1]);
}

/// Prefix operators among the levels, and one `%nonassoc`, multiply the ways to a first token.
fn many_levels() -> String {
    let mut levels = "%nonassoc \"=\" ;".to_owned();
    let mut rule = "e : e \"=\" e | \"x\"".to_owned();
    for level in 0..12 {
        levels += &format!("%left \"a{level}\" ; %right \"p{level}\" ;");
        rule += &format!(" | e \"a{level}\" e | \"p{level}\" e");
    }
    format!("{levels} {rule} ;")
}

#[test]
fn common_beginnings_are_joined_for_antlr_and_keep_the_language() {
    let folder = Folder::with(&many_levels());
    let output = folder.yard("-gen antlr -o G.g4 g.yrd");
    assert!(
        output.stderr.contains("common beginnings"),
        "{}",
        output.stderr
    );
    let inputs = ["", "--near-misses"].map(|options| {
        folder
            .yard(&format!("sample g.yrd -n 40 {options}"))
            .success()
    });
    let verdicts = |name: &str| {
        let line = format!("parse {name} --lines --format verdict");
        folder
            .yard_on(&line, inputs.concat() + "x = p0 x = x\n")
            .stdout
    };
    assert!(verdicts("g.yrd").contains("accept") && verdicts("g.yrd").contains("reject"));
    assert_eq!(verdicts("G.g4"), verdicts("g.yrd"));
}

fn agree(target: &str, count: u64) {
    let options = format!("-gen {target}");
    assert_verified(&Folder::with(SCRIPT), &options);
    assert_verified(&Folder::with(AWKWARD), &options);
    for seed in seeds(count) {
        let grammar = random_grammars::yard(seed);
        let output = Folder::with(&grammar).yard(&format!("verify g.yrd -n 100 {options}"));
        let is_empty = ["no sentence", "matches no input"]
            .iter()
            .any(|said| output.stderr.contains(said));
        assert!(
            output.status == 0 || is_empty,
            "seed {seed}\n{grammar}{}",
            output.stderr
        );
    }
}

#[test]
#[ignore = "needs ANTLR"]
fn antlr_agrees() {
    agree("antlr", 2);
}

#[test]
#[ignore = "needs tree-sitter"]
fn tree_sitter_agrees() {
    agree("tree-sitter", 2);
}

#[test]
#[ignore = "needs tree-sitter"]
fn the_input_may_end_in_a_comment_for_tree_sitter_too() {
    for inside in [
        r#"%skip "<" %push note ; %skip /[^>]/ %in note ; %skip /\z/ %in note %empty ;"#,
        r#"%more "<" %push note ; %more /[^>]/ %in note ; %skip /\z/ %in note %pop %empty ;"#,
    ] {
        let folder = Folder::with(&format!(r#"{inside} %skip ">" %in note %pop ; s : "a"+ ;"#));
        folder.write("texts/open", "a<a>a<b");
        folder.yard("parse g.yrd texts/open").success();
        assert_verified(&folder, "-gen tree-sitter --inputs texts");
    }
}

#[test]
#[ignore = "needs tree-sitter"]
fn the_word_does_not_lose_a_token_for_tree_sitter() {
    let folder = Folder::with(
        r#"%token HEX /[A-F]/ ; %token LETTER /[A-Z]/ ; %token OTHER /[!-~]/ ;
        s : ( HEX "=" | LETTER ";" | OTHER "," | "_" )+ ;"#,
    );
    let report = folder
        .yard("verify g.yrd -n 100 -gen tree-sitter --approximate")
        .success();
    assert!(!report.contains("the translation rejects it"), "{report}");
}

/// In the comment `#a\\` is one match, so the line break after it is not a quoted one.
#[test]
#[ignore = "needs tree-sitter"]
fn a_folded_mode_keeps_to_the_longest_match() {
    let folder = Folder::with(
        r##"%skip "#" %in default note %switch note ; %skip /\\\n/ %in default note ;
        %skip /[^\n]+/ %in note %switch default ; %token END /\n/ %in default note %switch default ;
        s : ( "a" END )+ ;"##,
    );
    folder.write("texts/quoted", "a##\\\n");
    folder.yard("parse g.yrd texts/quoted").success();
    assert_verified(&folder, "-gen tree-sitter --inputs texts");
}

#[test]
fn ebnf_reads_back() {
    assert_verified(&Folder::with(SCRIPT), "-gen ebnf");
}
