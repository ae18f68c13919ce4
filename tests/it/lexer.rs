//! What the lexer can say beyond the longest match. Each case runs in `yard parse`, in the printed
//! grammar and in the Rust parser.

use crate::support::*;

/// A grammar, and inputs with their trees. An empty tree means a rejection.
type Case = (&'static str, &'static [(&'static str, &'static str)]);

const CASES: &[Case] = &[
    (
        r#"%token N /[a-z]+/ ; %skip / +/ ; %contextual ">>" ;
           s : t "=" e ; t : N | N "<" t ">" ; e : N | e ">>" N ;"#,
        &[
            (
                "a<b<c>> = d>>e",
                "(s (t a < (t b < (t c) >) >) = (e (e d) >> e))",
            ),
            ("a<b>> = c", ""),
            ("a = b > > c", ""),
        ],
    ),
    (
        r#"%token N /[a-z]+/ ; %skip / +/ ; %contextual ; %reserved "end" ;
           s : "if" N "then" s | N "=" N | "end" ;"#,
        &[
            ("if then then if = then", "(s if then then (s if = then))"),
            ("if = if", "(s if = if)"),
            ("iffy then end", ""),
            ("a = end", ""),
        ],
    ),
    // Both readings of the slash fit, and only the end of the line tells which is right.
    (
        r#"%token N /[a-z]/ ; %token RE /\/[^\/]*\// ; %skip / +/ ; %contextual RE ;
           s : N RE N "!" | e ; e : N | e "/" N ;"#,
        &[
            ("a /b/ c", "(s (e (e (e a) / b) / c))"),
            ("a /b/ c !", "(s a /b/ c !)"),
        ],
    ),
    (
        r#"%token A /[0-9]+/ %or ; %token B /[0-9]+/ ; s : "a" a | "b" b ; a : A ; b : B ;"#,
        &[("a1", "(s a (a 1))"), ("b1", "(s b (b 1))")],
    ),
    (
        r#"%token F /[0-9]+\./ %not_before /\./ ; %token I /[0-9]+/ ; %token C /[a-z]/ %before /\(/ ;
           s : F | I ".." I | C "(" ;"#,
        &[
            ("1..2", "(s 1 .. 2)"),
            ("1.", "(s 1.)"),
            ("f(", "(s f ()"),
            ("f", ""),
        ],
    ),
    (
        r#"%skip /#!.*/ %text_start ; %skip /\*.*/ %line_start ; %skip /\s+/ ; s : ( "a" | "*" )* ;"#,
        &[("#!x\na * a\n* b\na", "(s a * a a)"), ("a\n#!x", "")],
    ),
    (
        r#"%columns 4 8 ; %skip /.{1,3}/ %columns 1 3 ; %skip /.+/ %columns 9 ; %skip /\s/ ;
           %token W /[a-z0-9]+/ ; s : W* ;"#,
        &[("010ab cdefgh\n020x", "(s ab cd x)")],
    ),
    (
        r#"%token N /-[0-9]/ %not_after N D ; %token D /[0-9]/ ; s : v ( "-" v )* ; v : N | D ;"#,
        &[("-1-2--3", "(s (v -1) - (v 2) - (v -3))")],
    ),
    (
        r#"%token N /[a-z]/ ; %skip /\s+/ ; s : t* ;
           t : "R" ( %same_line N )? end | N ( %adjacent "(" ")" )? end ; end : ";" | %new_line ;"#,
        &[
            (
                "R a\nR\nb()",
                "(s (t R a (end)) (t R (end)) (t b ( ) (end)))",
            ),
            ("a b", ""),
            ("a ()", ""),
        ],
    ),
    (
        r#"%token N /[a-z]/ ; %skip / +/ ; s : t ( "L"? "J" t )? ; t : N ( %not("L") alias )? ; alias : N | "L" ;"#,
        &[("a L J b c", "(s (t a) L J (t b (alias c)))"), ("a L", "")],
    ),
    (
        r##"%token NL /\n/ ; %token N /[a-z]/ ; %skip /[ \t]+|#.*/ ; %layout NL IN OUT %open "(" %close ")" ;
           s : l* ; l : N ( "(" N* ")" )? NL | N ":" NL IN l+ OUT ;"##,
        &[
            (
                "a:\n  b(\nc)\n\n #x\n  d:\n   e\nf",
                "(s (l a : _ _ (l b ( c ) _) (l d : _ _ (l e _) _) _) (l f _))",
            ),
            ("a:\n  b\n c\n", ""),
            ("a:\n\tb\n        c\n", ""),
            (" a\n", ""),
        ],
    ),
    (
        r#"%more /\$(?<tag>[a-z]*)\$/ %push text %capture tag ; %token S /\$(?<tag>[a-z]*)\$/ %in text %same tag %pop ;
           %more /./ %in text ; %closed text ; s : S+ ;"#,
        &[("$a$$b$x$a$$$y$$", "(s $a$$b$x$a$ $$y$$)"), ("$a$x$b$", "")],
    ),
    (
        r#"%token O /<<(?<tag>[A-Z]+)\n/ %push doc %capture tag ; %token L /.*\n/ %in doc ; %skip /\s/ ;
           %token C /(?<tag>[A-Z]+)/ %trailing /;?\n./ %in doc %line_start %same tag %pop ; s : O L* C ";" "x" ;"#,
        &[("<<E\nEE;\nE;\nx", "(s <<E EE; E ; x)")],
    ),
    (
        r#"%fragment NEST /\[([a-z]|{NEST})*\]/ ; %token B /{NEST}/ ; s : B+ ;"#,
        &[
            ("[[[[[[[[a]]]]]]]b][]", "(s [[[[[[[[a]]]]]]]b] [])"),
            ("[[a]", ""),
        ],
    ),
    (
        r#"%token Q "'" %push text ; %token E /'/ %in text %pop ; %token T /[a-z]+/ %in text ;
           %token F "${" %in text %push default ; %token X /\}/ %within text %pop ;
           %token O /\{/ %push default ; %token C /\}/ %pop ;
           e : Q ( T | F e X )* E | O e? C ;"#,
        &[("'a${{{}}}b'", "(e ' a ${ (e { (e { }) }) } b ')")],
    ),
    (
        r#"%token N /[a-z]/ %switch after ; %token END /\n/ %in after %switch default ;
           %skip /(?:)/ %in after %empty %switch default ; %skip /\n/ ; s : ( N ( "+" N )* END )* ;"#,
        &[("a+\nb\nc\n", "(s a + b _ c _)")],
    ),
    (
        r#"%skip "(*" %in default note %push note ; %skip "*)" %in note %pop ; %skip /./ %in note ;
           %closed note ; %reject "ab" ; %finish "." ; s : ( "a" | "b" )* ;"#,
        &[("b(*(**)*)a.?", "(s b a)"), ("a(*(**)", ""), ("ab", "")],
    ),
];

/// A function that prints a tree. A token with no visible text is `_`.
macro_rules! show {
    ($($code:tt)*) => {
        $($code)*
        const SHOW: &str = stringify!($($code)*);
    };
}

use yard_gen::Node;
show! {
    fn show(node: Node, text: &str) -> String {
        if node.is_token() {
            let word = node.text(text).trim();
            return if word.is_empty() { "_" } else { word }.to_owned();
        }
        let parts: String = node.children().map(|child| format!(" {}", show(child, text))).collect();
        format!("({}{parts})", node.name())
    }
}

#[test]
fn the_interpreter_and_the_printed_grammar_give_the_trees() {
    for (grammar, inputs) in CASES {
        let printed = Folder::with(grammar).yard("-gen yard g.yrd").success();
        for source in [grammar, printed.as_str()] {
            let loaded = yard_gen::Options::new().load_text("g.yrd", source);
            let parser = loaded.unwrap().parser().unwrap();
            for (input, expected) in *inputs {
                let tree = parser.parse(input).map(|tree| show(tree.root(), input));
                assert_eq!(tree.unwrap_or_default(), *expected, "{input:?} in {source}");
            }
        }
    }
}

#[test]
fn the_rust_parser_gives_the_trees() {
    let folder = Folder::new();
    let mut modules = String::new();
    let mut calls = String::new();
    for (number, (grammar, inputs)) in CASES.iter().enumerate() {
        folder.write("g.yrd", grammar);
        folder
            .yard(&format!("-gen rust -o g{number}.rs g.yrd"))
            .success();
        let entry = if grammar.contains(" s : ") { "S" } else { "E" };
        modules += &format!(
            "mod g{number}; fn check{number}() {{ use g{number}::yard::Node; {SHOW}
             for (input, expected) in {inputs:?} {{
                 let tree = g{number}::{entry}Parser::new().tree(input).map(|tree| show(tree.root(), input));
                 assert_eq!(tree.unwrap_or_default(), expected, \"{{input:?}}\");
                 assert_eq!(g{number}::parse(input).is_err(), expected.is_empty(), \"{{input:?}}\");
                 assert_eq!(g{number}::{entry}Parser::new().forest(input).is_err(), expected.is_empty());
                 assert_eq!(g{number}::{entry}Parser::new().recover(input).errors.is_empty(), !expected.is_empty());
             }} }}\n"
        );
        calls += &format!("check{number}();");
    }
    folder.write("main.rs", format!("{modules} fn main() {{ {calls} }}"));
    folder
        .rustc("--edition 2021 -D warnings -o program main.rs")
        .success();
    folder.program("").success();
}

#[test]
fn tokens_shows_what_the_parser_chose() {
    let output = Folder::with(CASES[0].0).yard_on("tokens g.yrd", "a<b<c>>=d>>e");
    let expected = "1:6\t\">\"\t\">\"\n1:7\t\">\"\t\">\"\n1:8\t\"=\"\t\"=\"\n1:9\tN\t\"d\"\n1:10\t\">>\"\t\">>\"\n";
    assert!(output.success().contains(expected));
}

#[test]
fn an_open_mode_and_a_stray_indentation_are_explained() {
    let message = |case: usize, input: &str| {
        Folder::with(CASES[case].0)
            .yard_on("parse g.yrd", input)
            .failure()
    };
    assert!(message(11, "$a$x").contains("the input ends inside what line 1 opens"));
    assert!(message(10, "a:\n  b\n c\n").contains("indented like no block around it"));
}

#[test]
fn a_dialect_adds_replaces_and_removes_rules() {
    let folder = Folder::with(
        r#"%include "base.yrd" ; %override %fragment LETTER /[a-z_]/ ; %override %token NUMBER /0x[0-9]+/ ;
           %remove /#.*/ ; %skip /;.*/ ;"#,
    );
    folder.write(
        "base.yrd",
        r#"%fragment LETTER /[a-z]/ ; %token NAME /{LETTER}+/ ; %token NUMBER /[0-9]+/ ; %skip /#.*/ ; %skip / / ;
           s : ( NAME | NUMBER )+ ;"#,
    );
    let verdicts = folder.yard_on(
        "parse g.yrd --lines --format verdict",
        "a_b 0x1 ; c\n12\na # b\n",
    );
    assert_eq!(verdicts.stdout, "accept\nreject\nreject\n");
    folder.write("g.yrd", r#"%include "base.yrd" ; %remove NUMBR ;"#);
    assert!(folder
        .yard("check g.yrd")
        .failure()
        .contains("did you mean `NUMBER`?"));
}

#[test]
fn a_dialect_says_what_antlr_code_means() {
    let folder = Folder::with(
        r#"%means { Base } ; %means { first() } %line_start ; %means { near() } %same_line ; %include "G.g4" ;"#,
    );
    folder.write(
        "G.g4",
        "grammar G; options { superClass = Base; } s : ('a' {near()}? '*')* EOF ; NOTE : {first()}? '*' ~'\\n'* -> skip ; WS : [ \\n] -> skip ;",
    );
    let output = folder.yard_on("parse g.yrd --format verdict", "* note\na * a *");
    assert_eq!(
        (output.stdout.as_str(), output.stderr.as_str()),
        ("accept\n", "")
    );
    folder.yard_on("parse g.yrd", "a\n *").failure();
}

#[test]
fn a_wrapped_stream_sees_what_an_action_declared() {
    let folder = Folder::with(
        r#"%language rust ; %token NAME /[a-z]+/ ; %token TYPE -> () ; %skip / +/ ;
           { thread_local!(pub static TYPES: std::cell::RefCell<Vec<String>> = Default::default()); }
           s -> Vec<u8> : item* ;
           item -> u8 : "type" name=NAME ";" { TYPES.with_borrow_mut(|all| all.push(name.to_owned())); 0 }
             | TYPE "*" NAME ";" { 1 } | NAME "*" NAME ";" { 2 } ;"#,
    );
    let main = r#"fn main() {
        let tokens = g::yard::lex("t * a; type t; t * a;").map(|item| item.map(|(start, token, end)| match token {
            g::yard::Token::Name(name) if g::TYPES.with_borrow(|all| all.iter().any(|own| own == name)) => (start, g::yard::Token::Type, end),
            other => (start, other, end),
        }));
        print!("{:?}", g::parse(g::yard::Tokens(tokens)).unwrap());
    }"#;
    assert_eq!(folder.build_rust(main).program("").success(), "[2, 0, 1]");
}

#[test]
fn check_finds_merged_tokens_and_its_help_mends_them() {
    let grammar = CASES[0].0.replace(r#"%contextual ">>" ;"#, "");
    let messages = Folder::with(&grammar).yard("check g.yrd").stderr;
    assert!(messages.contains("`N < N < N > >`"), "{messages}");
    let help = messages
        .split("with `")
        .nth(1)
        .unwrap()
        .split('`')
        .next()
        .unwrap();
    Folder::with(&format!("{help} {grammar}"))
        .yard("check g.yrd --deny-warnings")
        .success();
    // Where the longer token fits too, nothing is lost.
    let signs = r#"%token N /[a-z]/ ; %skip / / ; e : t | e "+" t ; t : N | t "++" | "+" t "!" ;"#;
    Folder::with(signs)
        .yard("check g.yrd --deny-warnings")
        .success();
}

#[test]
fn check_finds_a_literal_of_another_mode() {
    let grammar = r#"%token OPEN "<" %push inner ; %token CLOSE "]" %in inner %pop ; s : "[" "]" | OPEN CLOSE ;"#;
    let messages = Folder::with(grammar).yard("check g.yrd").stderr;
    assert!(
        messages.contains(r#""]" can never match here"#),
        "{messages}"
    );
    let mended = format!(r#"%token CLOSE "]" ; {grammar}"#);
    Folder::with(&mended)
        .yard("check g.yrd --deny-warnings")
        .success();
    assert_eq!(
        answers(&mended, "--format verdict", &["[]", "<]"]),
        ["accept"; 2]
    );
}

#[test]
fn shipped_grammars_need_no_files() {
    let folder = Folder::with(r#"%include "std:json" ;"#);
    folder.yard_on("parse g.yrd", "[1]").success();
    let java =
        "record R<T>(List<List<T>> with) { int f(int record) { return (record) - 1 >> 2; } }";
    let tree = folder
        .yard_on("parse std:java --format sexp", java)
        .success();
    assert!(!tree.contains("(cast "), "{tree}");
    let message = folder.yard("parse std:antlr/go").failure();
    assert_eq!(message.matches("error").count(), 1, "{message}");
    assert!(message.contains("grammars-v4 with `-I`"), "{message}");
    assert!(folder.yard("parse std:jav").failure().contains("std:java"));
    folder.write(
        "G.g4",
        "grammar G; options { superClass = GoParserBase; } s : 'a' ;",
    );
    assert!(folder.yard("check G.g4").stderr.contains("std:antlr/go"));
}
