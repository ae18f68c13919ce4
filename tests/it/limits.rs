//! Each limit refuses with its name and a place, and the option raises it. `cargo xtask limits` has
//! the times.

use crate::support::*;

/// The limit, a value that is too low and one that is enough, a command, and a grammar.
const CASES: &[(&str, usize, usize, &str, &str)] = &[
    ("file-size", 5, 50, "", "s : A B C ;"),
    ("nesting", 2, 5, "", "s : ((( A ))) ;"),
    ("permutation-width", 2, 3, "", "s : [| A, B, C |] ;"),
    ("repetition-bound", 4, 5, "", "s : A[5] ;"),
    (
        "macro-instances",
        1,
        9,
        "",
        "s : m<<A>> m<<B>> m<<C>> ; m<<x>> : x ;",
    ),
    (
        "inlined-alternatives",
        3,
        4,
        "",
        "s : i i ; %inline i : A | B ;",
    ),
    (
        "precedence-copies",
        2,
        99,
        "-gen lalrpop",
        "%left A ; s : s A s | B ;",
    ),
    ("pattern-size", 3, 9, "", "%token A /abcde/ ; s : A ;"),
    ("lexer-states", 4, 99, "", "%token A /abcde/ ; s : A ;"),
    ("parser-states", 3, 99, "", "s : A B C D ;"),
    (
        "lr1-states",
        3,
        99,
        "",
        "%conflicts lr1 ; s : A x C | A y D | B y C | B x D ; x : E ; y : E ;",
    ),
    (
        "forest-size",
        50,
        9999,
        "parse - input --format count",
        "s : s s | \"a\" ;",
    ),
    (
        "expansion",
        9,
        9999,
        "parse - input",
        "s : t* ; t : \"b\" | \"(\" s \")\" | \"a\" %expand t `(bbbbbbbb)` ;",
    ),
    (
        "configurations",
        3,
        9,
        "parse - program --preprocess c",
        "%token T /\"[^\"]*\"/ ; %skip /\\s/ ; s : T ;",
    ),
];

#[test]
fn each_is_named_and_can_be_raised() {
    let page = std::fs::read_to_string(project("docs/limits.md")).unwrap();
    assert_eq!(
        page.lines().filter(|line| line.starts_with("| `")).count(),
        CASES.len()
    );
    let folder = Folder::new();
    folder.write("input", "a".repeat(12)).write(
        "program",
        "#if A\n#define X 1\n#else\n#define X 2\n#endif\n#if B\n#define Y 1\n#else\n#define Y 2\n#endif\n#if X + Y\n\"a\"\n#endif\n",
    );
    for (name, low, high, command, grammar) in CASES {
        let command = if command.starts_with("parse") {
            command.to_string()
        } else {
            format!("{command} -")
        };
        let run = |value| folder.yard_on(&format!("{command} --limit {name}={value}"), *grammar);
        let message = run(low).failure();
        assert!(
            message.contains(&format!("`--limit {name}=N`")) && message.contains("--> "),
            "{message}"
        );
        run(high).success();
        assert!(page.contains(&format!("| `{name}` |")), "{name}");
    }
}

#[test]
fn deep_nesting_works_once_it_is_allowed() {
    let folder = Folder::with(&format!(
        "s : {} A {} ;",
        "( B | C ".repeat(300),
        ")".repeat(300)
    ));
    folder.yard("g.yrd").failure();
    for command in ["-gen yard", "-gen html", "-gen bison"] {
        folder
            .yard(&format!("{command} g.yrd --limit nesting=400"))
            .success();
    }
}

#[test]
fn a_wrong_setting_is_wrong_usage() {
    for setting in [
        "nesting",
        "nesting=0",
        "nesting=many",
        "permutation-width=27",
        "size=1",
    ] {
        assert_eq!(
            Folder::with("s : A ;")
                .yard(&format!("g.yrd --limit {setting}"))
                .status,
            2,
            "{setting}"
        );
    }
}

#[test]
fn a_long_chain_of_menhir_modifiers_is_refused_not_cut_short() {
    let grammar = format!(
        "%token A\n%start <unit> s\n%%\ns : A{}* {{}}",
        "+".repeat(300)
    );
    assert!(Folder::new()
        .write("g.mly", &grammar)
        .yard("-gen yard g.mly")
        .failure()
        .contains("nesting is deeper"));
}

#[test]
fn a_negated_antlr_set_that_holds_itself_is_an_error() {
    let grammar = "grammar G; s : A ; A : ~B ; fragment B : B | ~B ;";
    let message = Folder::new()
        .write("G.g4", grammar)
        .yard("-gen yard G.g4")
        .failure();
    assert_eq!(
        message
            .matches("only a set of characters can be negated")
            .count(),
        1,
        "{message}"
    );
}

#[test]
fn a_type_that_doubles_with_each_rule_must_be_stated() {
    let rules: String = (0..60)
        .map(|number| format!("r{number} : r{0} r{0} | r{0} r{0} -A ;\n", number + 1))
        .collect();
    let folder = Folder::with(&format!(
        "%language rust ; %start r0 ; {rules} r60 -> u8 : A {{ 1 }} ;"
    ));
    assert!(folder
        .yard("-gen rust g.yrd")
        .failure()
        .contains("too large to write out"));
    folder.yard("-gen yard --after predicates g.yrd").success();
}

#[test]
fn nested_fragments_and_includes_name_their_limit() {
    let folder = Folder::with(
        "%fragment A /{B}/ ; %fragment B /{C}/ ; %fragment C /c/ ; %token T /{A}/ ; s : T ;",
    );
    folder
        .write("a.yrd", "%include \"b.yrd\" ;")
        .write("b.yrd", "%include \"c.yrd\" ;");
    folder
        .write("c.yrd", "%include \"d.yrd\" ;")
        .write("d.yrd", "s : T ;");
    for file in ["g.yrd", "a.yrd"] {
        let message = folder.yard(&format!("{file} --limit nesting=2")).failure();
        assert!(
            message.contains("nest deeper than the limit of 2")
                && message.contains("`--limit nesting=N`"),
            "{message}"
        );
        folder.yard(&format!("{file} --limit nesting=3")).success();
    }
}

#[test]
fn tracing_a_conflict_of_many_reductions_counts_towards_the_lr1_states() {
    let alternatives = "| e A e ".repeat(70);
    let folder = Folder::with(&format!(
        "%conflicts lr1 ; %start s ; s : e ; e : B {alternatives} ;"
    ));
    folder.yard_on("parse g.yrd --tokens", "B A B").success();
    let message = folder.yard("g.yrd --limit lr1-states=50").failure();
    assert!(message.contains("lr1-states"), "{message}");
}

#[test]
fn the_verdict_past_a_limit_of_the_parser_is_unknown() {
    let names = r"%token NAME /[a-z]+/ ; %skip /\s+/ ; %declarable NAME TYPE ;";
    let modes = "%token A /a/ %in default p q %push p %or ; %token B /a/ %in default p q %push q ;
        %token E /;/ %in default p q ; s : (A | B)* E ;";
    let declarations = r#"s : d* ; d : n %declare(TYPE) ";" | m ";" ; n : NAME ; m : NAME ;"#;
    for (grammar, input, cause) in [
        (
            r#"s : s s | "a" ;"#.to_owned(),
            "aaaaaaaaaaaaaaaaaaaa",
            "forest-size",
        ),
        (
            format!("{names} {declarations}"),
            "a;b;c;d;e;f;g;h;i;j;k;l;",
            "1000 sets of declared names",
        ),
        (
            format!("{names} s : e NAME TYPE? ; e : | e %enter ;"),
            "a",
            "more than 1000",
        ),
        (modes.to_owned(), "aaaaaaaaaaa;x", "512 states of the lexer"),
    ] {
        let limit = if cause == "forest-size" {
            "--limit forest-size=100"
        } else {
            ""
        };
        for format in ["verdict", "count"] {
            let command = format!("parse g.yrd --format {format} {limit}");
            let output = Folder::with(&grammar).yard_on(&command, input);
            assert_eq!(output.stdout, "unknown\n", "{grammar}");
            let message = output.failure();
            assert!(message.contains(cause), "{message}");
            assert_eq!(message.contains("--limit"), !limit.is_empty(), "{message}");
        }
    }
}

#[test]
fn with_macros_a_late_declarable_token_cannot_have_a_pattern() {
    let kinds: String = (1..15).map(|number| format!(" K{number}")).collect();
    let load = |declarable: String| {
        let rules = r#"s : NAME %declare(K1) K1 | INT | "!" %expand s `int` ;"#;
        let tokens = r#"%token INT "int" ; %token NAME /[a-z]+/ ;"#;
        Folder::with(&format!("{tokens} %declarable NAME {declarable} ; {rules}"))
            .yard_on("parse g.yrd", "!")
    };
    load(format!("INT {kinds}")).success();
    let message = load(format!("{kinds} INT")).failure();
    assert!(
        message.contains("INT must be among the first 15"),
        "{message}"
    );
}
