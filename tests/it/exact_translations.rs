//! A translation that would change the language is refused, unless an approximation is asked for.

use crate::support::*;
use crate::verify::assert_verified;

/// The example in the refusal of `g.yrd`, after checking that `--approximate` only warns of it.
#[track_caller]
fn refusal(folder: &Folder, options: &str) -> String {
    let said = folder.yard(&format!("{options} g.yrd")).failure();
    assert!(said.contains("--approximate"), "{said}");
    let approximated = folder.yard(&format!("{options} g.yrd --approximate"));
    assert!(
        approximated.stderr.contains("warning: ") && !approximated.stderr.contains("error: "),
        "{approximated:?}"
    );
    approximated.success();
    said
}

/// The text that a message quotes before the words "is a sentence".
#[track_caller]
fn lost_sentence(said: &str) -> &str {
    let (before, _) = said.split_once("` is a sentence").expect(said);
    before.rsplit_once('`').unwrap().1
}

const NAMES: &str = r"%token NAME /[a-z]+/ ; %skip /\s+/ ;";
const KEYWORD_AS_NAME: &str =
    r#"%contextual "let" ; s : ( "let" NAME "=" NAME ";" | NAME "=" NAME ";" )+ ;"#;
const SHIFT_AS_BRACKETS: &str =
    r#"%contextual ">>" ; s : t | NAME ">>" NAME ; t : NAME | NAME "<" t ">" ;"#;

#[test]
fn a_contextual_keyword_stays_a_name() {
    let folder = Folder::with(&format!("{NAMES} {KEYWORD_AS_NAME}"));
    for (target, file) in [("antlr", "G.g4"), ("ebnf", "g.ebnf")] {
        folder
            .yard(&format!("-gen {target} -o {file} g.yrd"))
            .success();
        let inputs = "let let = let;\nlet = a;\nlet a a = b;\n";
        let verdicts = folder.yard_on(&format!("parse {file} --lines --format verdict"), inputs);
        assert_eq!(verdicts.stdout, "accept\naccept\nreject\n", "{target}");
    }
}

#[test]
#[ignore = "needs ANTLR and tree-sitter"]
fn the_tools_take_a_contextual_keyword_as_a_name() {
    let folder = Folder::with(&format!("{NAMES} {KEYWORD_AS_NAME}"));
    folder.write("texts/names", "let = let; let let = a;");
    assert_verified(&folder, "-gen antlr --inputs texts");
    assert_verified(&folder, "-gen tree-sitter --inputs texts");
}

#[test]
fn a_lost_choice_among_tokens_is_refused_with_a_sentence() {
    let folder = Folder::with(&format!("{NAMES} {SHIFT_AS_BRACKETS}"));
    for target in ["antlr", "ebnf", "flex", "ocamllex", "lalrpop"] {
        let said = refusal(&folder, &format!("-gen {target}"));
        let sentence = lost_sentence(&said);
        assert!(sentence.contains(">>"), "{said}");
        folder.yard_on("parse g.yrd", sentence).success();
    }
    // tree-sitter does not look for a `>>` where the parser cannot take one.
    folder.yard("-gen tree-sitter g.yrd").success();
}

#[test]
fn what_a_target_lacks_can_be_approximated() {
    for (options, grammar, assumed) in [
        (
            "-gen lalrpop",
            r#"%language rust ; s : "a" =>{ false }=> ;"#,
            "every predicate",
        ),
        (
            "-gen antlr",
            r#"s : "a" =>{ false }=> ;"#,
            "every predicate",
        ),
        (
            "-gen bison",
            r#"s : "a" %not("b") ( "b" | "c" ) ;"#,
            "every guard in a rule",
        ),
        (
            "-gen flex",
            r"%token A /a/ %not_before /a/ ; s : A+ ;",
            "guards of patterns",
        ),
        (
            "-gen ebnf",
            r"%token A /a/ %line_start ; s : A+ ;",
            "`%line_start`",
        ),
        ("-gen lalrpop", r#"%reject "aa" ; s : "a"+ ;"#, "`%reject`"),
        ("-gen menhir", r#"s : s s | "a" ;"#, "`%conflicts yacc`"),
        (
            "-gen lalrpop",
            r#"s : s "+" s | "a" ;"#,
            "`%conflicts yacc`",
        ),
    ] {
        let folder = Folder::with(grammar);
        assert!(refusal(&folder, options).contains(assumed), "{grammar}");
        let said = folder
            .yard(&format!("{options} g.yrd --approximate"))
            .stderr;
        let note = said
            .lines()
            .find(|line| line.contains("as an approximation"));
        assert!(note.is_some_and(|note| note.contains(assumed)), "{said}");
    }
}

#[test]
fn tree_sitter_drops_no_entry_point_in_silence() {
    let folder = Folder::with(r#"%start list item ; list : "[" item* "]" ; item : "a" ;"#);
    assert_eq!(lost_sentence(&refusal(&folder, "-gen tree-sitter")), "a");
    folder.yard("-gen tree-sitter g.yrd --start item").success();
}

/// A grammar in which the parser follows so many readings until the last token.
fn with_readings(count: usize) -> Folder {
    let alternatives: Vec<String> = (0..count)
        .map(|at| format!(r#"r{at} "b" "c{at}""#))
        .collect();
    let rules: String = (0..count).map(|at| format!(r#"r{at} : "a" ;"#)).collect();
    Folder::with(&format!("s : {} ; {rules}", alternatives.join(" | ")))
}

#[test]
fn more_readings_than_tree_sitter_follows_are_refused() {
    with_readings(6).yard("-gen tree-sitter g.yrd").success();
    let said = refusal(&with_readings(7), "-gen tree-sitter");
    assert!(lost_sentence(&said).starts_with("a b c"), "{said}");
}

#[test]
fn a_sentence_that_tree_sitter_loses_with_few_stacks_is_refused() {
    let folder = Folder::with(
        r#"%left "a" ; %precedence "e" ; s : t "e" t ; t : | "a" | "b" t "a" | "e" s s ;"#,
    );
    let said = refusal(&folder, "-gen tree-sitter");
    assert!(said.contains("than tree-sitter keeps"), "{said}");
}

#[test]
#[ignore = "needs tree-sitter"]
fn tree_sitter_follows_six_readings_and_not_seven() {
    assert_verified(&with_readings(6), "-gen tree-sitter");
    let report = with_readings(7)
        .yard("verify g.yrd -gen tree-sitter --approximate")
        .success();
    assert!(report.contains("the translation rejects it"), "{report}");
}

#[test]
fn skipped_text_that_needs_the_end_is_refused_if_it_would_take_a_token() {
    let folder = Folder::with(r#"%skip /ab\z/ ; s : "a" "b" "c" ;"#);
    for target in ["ebnf", "tree-sitter"] {
        let said = refusal(&folder, &format!("-gen {target}"));
        assert!(lost_sentence(&said).starts_with("abc"), "{said}");
    }
}

#[test]
fn a_token_that_would_lose_its_text_in_c_is_refused() {
    let grammar = |rule: &str| {
        Folder::with(&format!(
            "%language c ; %token N /[0-9]+/ -> int ; s -> int : {rule} ;"
        ))
    };
    assert!(refusal(&grammar("n=N { n }"), "-gen flex").contains("gets no value"));
    grammar("N { 1 }").yard("-gen flex g.yrd").success();
}

#[test]
fn the_choice_of_antlr_is_not_lost_where_actions_show_it() {
    let folder = Folder::with(
        r#"%language c ; %conflicts antlr ;
        s -> int : a=t b=t { 10 * a + b } ; t -> int : "a" { 1 } | "a" "a" { 2 } ;"#,
    );
    assert!(refusal(&folder, "-gen bison").contains("it would run other actions"));
    folder.yard("-gen bison g.yrd --no-actions").success();
}

#[test]
fn a_predicate_that_would_miss_an_effect_is_refused() {
    let folder = Folder::with(
        r#"{ let seen = ref false }
        s : t "b" =>{ !seen }=> ; t : "a" { seen := true } ;"#,
    );
    assert!(refusal(&folder, "-gen ostap").contains("before the actions to its left"));
}

#[test]
fn a_counter_that_lexer_and_parser_share_is_not_copied() {
    let grammar = |action: &str| {
        Folder::with(&format!(
            "{{ let count = ref 0 }} %token A /a/ -> unit {{ incr count }} ; s -> int : A+ {{ {action} }} ;"
        ))
    };
    assert!(refusal(&grammar("!count"), "-gen ocamllex").contains("let count"));
    grammar("0").yard("-gen ocamllex g.yrd").success();
}

/// Each action prints its number, and the input must print the output.
const ORDERED: &str = r#"%skip / / ;
    s -> UNIT : a[1] ( b | inner )* { SHOW(9) } ;
    a[x: INT] -> UNIT : "a" { SHOW(x) } ;
    b -> UNIT : "b" c? { SHOW(2) } ;
    c -> UNIT : "c" { SHOW(3) } ;
    inner -> UNIT : "(" s ")" { SHOW(4) } ;"#;
const ORDERED_INPUT: &str = "a b c (a b) b";
const ORDERED_OUTPUT: &str = "132129429";

#[test]
#[ignore = "needs Menhir and OCaml"]
fn menhir_runs_actions_from_left_to_right() {
    let rules = ORDERED
        .replace("UNIT", "unit")
        .replace("INT", "int")
        .replace("SHOW", "print_int");
    let folder = Folder::with(&rules);
    folder.yard("-gen menhir -o g.mly g.yrd").success();
    folder.yard("-gen ocamllex -o lex.mll g.yrd").success();
    folder.write(
        "main.ml",
        "let () = G.parse_s Lex.token (Lexing.from_channel stdin)",
    );
    for command in [
        "menhir --infer g.mly",
        "ocamllex -ml lex.mll",
        "ocamlc -o program g.mli g.ml lex.ml main.ml",
    ] {
        folder.tool(command).success();
    }
    assert_eq!(folder.program(ORDERED_INPUT).success(), ORDERED_OUTPUT);
}

#[test]
#[ignore = "needs LALRPOP"]
fn lalrpop_runs_actions_from_left_to_right_after_a_byte_order_mark() {
    let rules = ORDERED
        .replace("UNIT", "()")
        .replace("INT", "u8")
        .replace("SHOW(", r#"print!("{}", "#);
    let folder = Folder::with(&format!("%language rust ; {rules}"));
    folder.build_lalrpop(
        "fn main() { g::SParser::new().parse(&std::io::read_to_string(std::io::stdin()).unwrap()).unwrap() }",
    );
    assert_eq!(
        folder
            .program(&format!("\u{feff}{ORDERED_INPUT}"))
            .success(),
        ORDERED_OUTPUT
    );
}

#[test]
fn an_inlined_rule_does_not_change_the_order_of_effects_for_lalrpop() {
    let folder = Folder::with(
        r#"%language rust ;
        s -> () : first second "x" { () } | "b" "y" { () } ;
        first -> () : { print!("1") } ; second -> () : "b" { print!("2") } ;"#,
    );
    assert!(refusal(&folder, "-gen lalrpop").contains("both run on `b x`"));
}

#[test]
#[ignore = "needs Bison, flex and gcc"]
fn the_scanner_starts_at_the_first_entry_point_or_at_the_chosen_one() {
    let folder = Folder::with(r#"%start list item ; list : "[" item* "]" ; item : "a" ;"#);
    assert_eq!(folder.yard("-gen flex -o g.l g.yrd").stderr, "");
    folder.yard("-gen bison -o g.y g.yrd").success();
    folder.write(
        "main.c",
        r#"#include "g.tab.h"
        int yylex_init(void **);
        void yard_start_item(void *);
        void yyerror(void *scanner, const char *message) {}
        int main(int count, char **arguments) {
          void *scanner;
          yylex_init(&scanner);
          if (count > 1) yard_start_item(scanner);
          return yyparse(scanner);
        }"#,
    );
    for command in [
        "bison -Werror -d g.y",
        "flex g.l",
        "gcc -o program main.c g.tab.c lex.yy.c",
    ] {
        folder.tool(command).success();
    }
    let statuses = |arguments: &[&str]| {
        ["[a a]", "\u{feff}a"]
            .map(|input| folder.run(folder.path("program"), arguments, input).status)
    };
    assert_eq!([statuses(&[]), statuses(&["item"])], [[0, 1], [1, 0]]);
}

#[test]
#[ignore = "needs ANTLR"]
fn antlr_agrees_on_an_empty_stack_of_modes_and_at_the_end_of_the_input() {
    let folder = Folder::with(
        r#"%token OPEN "{" %push default ; %token CLOSE "}" %in default other %pop ;
        %token SWITCH "@" %switch other ; %token B "b" %in other ; %more "$" ;
        %skip "<" %push note ; %skip /[^>]/ %in note ; %skip ">" %in note %pop ; %closed note ;
        s : ( OPEN | CLOSE | SWITCH | B )+ ;"#,
    );
    assert!(!folder
        .yard("-gen antlr -o G.g4 g.yrd")
        .stderr
        .contains("warning"));
    for (number, text) in [
        "}}{}}",
        "@b}b",
        "{@b}@}{",
        "{$",
        "{<a",
        "{<",
        "\u{feff}{<a>}",
    ]
    .iter()
    .enumerate()
    {
        folder.write(&format!("texts/{number}"), text);
    }
    assert_verified(&folder, "-gen antlr --inputs texts");
}

#[test]
fn a_mode_that_tree_sitter_would_mistake_is_refused() {
    let string = |kind: &str| {
        Folder::with(&format!(
            r#"%{kind} "'" %push text ; %{kind} /[^']+/ %in text ; %token TEXT "'" %in text %pop ;
            s : TEXT ";" ;"#
        ))
    };
    let folder = string("skip");
    let said = refusal(&folder, "-gen tree-sitter");
    folder
        .yard_on("parse g.yrd", lost_sentence(&said))
        .success();
    string("more").yard("-gen tree-sitter g.yrd").success();
}

#[test]
fn a_kept_scanner_does_not_give_a_string_as_its_first_character() {
    let folder = Folder::new();
    folder
        .write("g.y", "%token N\n%%\ns : N \"==\" N | N '=' N ;\n")
        .write("g.l", "%%\n[0-9] return N;\n");
    let output = folder.yard("-gen flex g.y --lexer g.l");
    assert!(output.stderr.contains("no name in C"), "{output:?}");
    assert_eq!(output.success().matches("return 61;").count(), 1);
}

#[test]
#[ignore = "needs Menhir"]
fn an_operator_in_a_group_keeps_its_level_for_menhir() {
    let grammar = r#"%left "+" "-" ; %left "*" ; e : e ( "+" | "-" | "*" ) e | "a" ;"#;
    assert_verified(&Folder::with(grammar), "-gen menhir");
}

/// A lexer with keywords, names and skipped text, and its verdict on inputs with a byte order mark.
const MARKED_GRAMMAR: &str = r#"%token NAME /[a-z]+/ ; %skip /\s+/ ; s : ( "if" | NAME | "+" )+ ;"#;
const MARKED_INPUTS: [(&str, bool); 6] = [
    ("\u{feff}if a +", true),
    ("\u{feff}\u{feff}a", false),
    (" \u{feff}a", false),
    ("if\u{feff} a", false),
    ("a +\u{feff}", false),
    ("a \u{feff}a", false),
];

#[test]
#[ignore = "needs LALRPOP"]
fn lalrpop_skips_a_byte_order_mark_only_at_the_start() {
    let folder = Folder::with(MARKED_GRAMMAR);
    folder.build_lalrpop(
        "fn main() { print!(\"{}\", g::SParser::new().parse(&std::io::read_to_string(std::io::stdin()).unwrap()).is_ok()) }",
    );
    for (input, is_accepted) in MARKED_INPUTS {
        assert_eq!(
            folder.program(input).success(),
            is_accepted.to_string(),
            "{input:?}"
        );
    }
}

#[test]
#[ignore = "needs ANTLR"]
fn antlr_skips_a_byte_order_mark_only_at_the_start() {
    let strings =
        r#"%more "'" %push text ; %more /[^']/ %in text ; %token TEXT "'" %in text %pop ;"#;
    let folder = Folder::with(&format!(
        "{strings} {}",
        MARKED_GRAMMAR.replace("| NAME", "| NAME | TEXT")
    ));
    let inputs = MARKED_INPUTS
        .into_iter()
        .chain([("'\u{feff}' a", true), ("'a'\u{feff}", false)]);
    for (number, (input, is_accepted)) in inputs.enumerate() {
        // Decoding the file takes its first mark away.
        let name = format!("texts/{number}");
        folder.write(&name, format!("\u{feff}{input}"));
        let status = folder.yard(&format!("parse g.yrd {name}")).status;
        assert_eq!(status == 0, is_accepted, "{input:?}");
    }
    assert_verified(&folder, "-gen antlr --inputs texts");
}

#[test]
fn a_byte_order_mark_that_cannot_be_refused_gets_a_warning() {
    let folder = Folder::with(
        r#"%skip "<" %in default note %push note ; %skip /[^<>]/ %in note ; %skip ">" %in note %pop ;
        s : "a"+ ;"#,
    );
    let said = folder.yard("-gen antlr -o G.g4 g.yrd").stderr;
    assert!(
        said.contains("skips a byte order mark that directly follows"),
        "{said}"
    );
}

#[test]
fn the_kind_of_bison_s_parser_comes_from_its_directives_alone() {
    let stored = |conflicts: &str, declarations: &str| {
        Folder::with(&format!(
            "%language c ; {conflicts} %bison {{\n{declarations}\n}} ; s : s s | \"a\" ;"
        ))
    };
    let names = "%define api.prefix {glr_}\n%output \"lr.type.c\" // nondeterministic";
    let written = stored("%conflicts glr ielr ;", names)
        .yard("-gen bison g.yrd")
        .success();
    assert!(
        written.contains("%glr-parser\n%define lr.type ielr\n"),
        "{written}"
    );
    let written = stored("", "%skeleton \"glr.c\"")
        .yard("-gen bison g.yrd")
        .success();
    assert!(!written.contains("%glr-parser"), "{written}");
    for (declaration, cause) in [
        ("%glr-parser", "a GLR parser"),
        ("%define lr.type ielr", "`lr.type`"),
    ] {
        let said = refusal(&stored("%conflicts yacc ;", declaration), "-gen bison");
        assert!(said.contains(cause), "{said}");
    }
}
