//! The states and the ways with conflicts of Bison, Menhir and yecc. Each verdict here is that tool's.

use crate::import::{file, parsed, verdicts};
use crate::support::*;

/// After `Y A`, LALR would end `t` before a second `A`, as it does after `X A`.
const CONTEXT: &str = "%token A X Y\n%left A\n%%\ns : X t A | Y t Y ;\nt : A | A A ;";

#[test]
fn precedence_acts_only_in_the_context_that_has_the_conflict() {
    for (states, expected) in [("lalr", "100"), ("ielr", "110"), ("canonical-lr", "110")] {
        let folder = file("a.y", &format!("%define lr.type {states}\n{CONTEXT}"));
        assert_eq!(
            verdicts(&folder, "a.y", &["X A A", "Y A A Y", "X A A A"]),
            expected,
            "{states}"
        );
    }
}

#[test]
fn check_names_the_class_that_the_choices_need() {
    let class = |text: &str| {
        file("a.y", text)
            .yard("check --message-format json a.y")
            .stdout
    };
    assert!(class(&format!("%define lr.type ielr\n{CONTEXT}")).contains(r#""class":"lr1""#));
    assert!(class(CONTEXT).contains(r#""class":"lalr1""#));
    assert!(
        class("%define lr.type canonical-lr\n%%\ns : t t ; t : 'a' t | 'b' ;")
            .contains(r#""class":"lalr1""#)
    );
}

#[test]
fn only_the_states_that_matter_are_copied() {
    // Each of the 40 brackets would give canonical LR(1) its own copy of all the states of `s`.
    let brackets: String = (0..40).map(|n| format!(" | \"<{n}\" s \"{n}>\"")).collect();
    for states in ["yacc ielr", "yacc canonical", "menhir"] {
        let grammar = format!("%conflicts {states} ;\ns : A x C | A y D | B y C | B x D{brackets} ;\nx : E ;\ny : E ;");
        let output = Folder::with(&grammar).yard_on(
            "parse g.yrd --tokens --format verdict --limit lr1-states=300",
            "<3 A E D 3>",
        );
        assert_eq!(output.success(), "accept\n", "{states}");
    }
}

#[test]
fn a_wrong_word_after_conflicts_is_an_error() {
    assert!(Folder::with("%conflicts yacc slr ; s : A ;")
        .yard("g.yrd")
        .failure()
        .contains("`ielr`"));
    assert!(Folder::with("%conflicts antlr ielr ; s : A ;")
        .yard("g.yrd")
        .failure()
        .contains("does not depend on states"));
}

fn menhir(levels: &str, rules: &str) -> Folder {
    file(
        "a.mly",
        &format!("%token A B C D EOF\n{levels}\n%start <unit> main\n%%\n{rules}"),
    )
}

#[test]
fn menhir_shifts_against_several_reductions_unless_all_agree() {
    let rules =
        "main: x B C EOF {} | y B D EOF {} | A B A EOF {}\nx: A %prec B {}\ny: A %prec B {}";
    let inputs = ["A B C EOF", "A B A EOF"];
    assert_eq!(verdicts(&menhir("%left B", rules), "a.mly", &inputs), "01");
    assert_eq!(
        verdicts(&menhir("%nonassoc B", rules), "a.mly", &inputs),
        "00"
    );
}

#[test]
fn menhir_s_sugar_means_its_library() {
    let one_rule = menhir("", "main: A? B C EOF {} | option(A) B D EOF {}");
    assert_eq!(verdicts(&one_rule, "a.mly", &["B C EOF", "B D EOF"]), "11");
    let inlined = menhir(
        "%left A\n%left B",
        "main: e EOF {}\ne: C {} | e endrule(A {} | B {}) e {}",
    );
    assert_eq!(
        parsed(&inlined, "a.mly", "--tokens", &["C B C A C EOF"]),
        ["(main (e (e (e C) B (e C)) A (e C)) EOF)"]
    );
    let hidden = menhir(
        "",
        "main: separated_list(A, B) loption EOF {}\nloption: C {}",
    );
    assert_eq!(
        verdicts(&hidden, "a.mly", &["B A B C EOF", "C EOF", "B EOF"]),
        "110"
    );
}

#[test]
fn a_leading_bar_is_no_empty_production() {
    let folder = menhir("", "main: x EOF {}\nx:\n| (* empty *)\n| A {}");
    let printed = folder.yard("-gen yard a.mly").success();
    assert_eq!(printed.matches("\n  |").count(), 1, "{printed}");
}

#[test]
fn what_the_tables_cannot_keep_is_said() {
    let said = |folder: Folder| folder.yard("-gen yard a.mly").stderr;
    assert!(said(menhir("", "main: A {} | A B {}")).contains("end-of-stream"));
    assert!(
        said(menhir("", "main: A EOF {} | x EOF {}\nx: A x {}")).contains("`x` matches no input")
    );
    assert_eq!(said(menhir("", "main: A EOF {}")), "");
    let plain = "%token A B C D E\n%start main\n%type <unit> main\n%%\nmain: A x C {} | A y D {} | B y C {} | B x D {};\nx: E {};\ny: E {};";
    assert!(said(file("a.mly", plain)).contains("ocamlyacc may do otherwise"));
}

/// With an ordinary token in place of `error`, Menhir rejects `C B B B B C EOF`.
#[test]
#[ignore = "needs Menhir"]
fn menhir_is_asked_with_its_error_token_in_place() {
    let folder = menhir(
        "%left C B TIGHT",
        "main: r0 EOF {}
        r0: ioption(A) r2 C? {} | r0? C {} | B r1 {}
        r1: r3 r2 C r3 %prec B {}
        r2: r3 C A {} | r2 A r2 %prec TIGHT {} | separated_nonempty_list(A, C) B r3 {}
        r3: C r2 {} | B {} | error %prec TIGHT {} | twice(B) B C {}
        twice(X): X X {}",
    );
    assert_eq!(verdicts(&folder, "a.mly", &["C B B B B C EOF"]), "1");
    let report = folder.yard("verify -gen yard --count 200 a.mly").success();
    assert!(report.contains("reads the source as yard does"), "{report}");
}

fn yecc(levels: &str, rules: &str) -> Folder {
    file(
        "a.yrl",
        &format!("Nonterminals s x y.\nTerminals a b error.\nRootsymbol s.\n{levels}\n{rules}\n"),
    )
}

#[test]
fn yecc_s_levels_decide_among_reductions_and_none_is_the_lowest() {
    let rules = "s -> x a. s -> y a b. x -> b. y -> b.";
    assert_eq!(
        verdicts(&yecc("Left 1 y.", rules), "a.yrl", &["b a", "b a b"]),
        "01"
    );
    assert_eq!(
        verdicts(&yecc("Left 1 x.", rules), "a.yrl", &["b a", "b a b"]),
        "10"
    );
    let rules = "s -> x a. s -> y. y -> error a b. x -> error.";
    assert_eq!(
        verdicts(
            &yecc("Left 1 x.", rules),
            "a.yrl",
            &["error a", "error a b"]
        ),
        "10"
    );
    assert_eq!(
        verdicts(
            &yecc("Left 0 x.", rules),
            "a.yrl",
            &["error a", "error a b"]
        ),
        "01"
    );
}

#[test]
fn yecc_shifts_a_last_token_with_the_level_of_its_rule() {
    let rules = "s -> x b a. s -> y. x -> a. y -> a b.";
    assert_eq!(
        verdicts(
            &yecc("Left 1 b. Left 2 x. Left 3 y.", rules),
            "a.yrl",
            &["a b", "a b a"]
        ),
        "10"
    );
    assert_eq!(
        verdicts(
            &yecc("Left 1 y. Left 2 x. Left 3 b.", rules),
            "a.yrl",
            &["a b", "a b a"]
        ),
        "01"
    );
}

#[test]
#[ignore = "needs Bison and gcc"]
fn choices_that_bison_would_make_otherwise_are_written_out() {
    let folder = yecc("Left 1 y.", "s -> x a. s -> y a b. x -> b. y -> b.");
    let output = folder.yard("verify a.yrl -gen bison");
    assert!(
        output
            .stderr
            .contains("Bison would settle a conflict otherwise"),
        "{output:?}"
    );
    assert!(output.success().contains("No difference"));
}

#[test]
#[ignore = "needs Bison"]
fn verify_finds_a_difference_from_the_source_s_tool() {
    // Bison tells two spellings of a string apart, and yard does not.
    let folder = file("a.y", "%%\ns : \"ab\" 'x' | \"a\\142\" 'y' ;");
    assert!(folder
        .yard("verify -gen yard a.y --approximate")
        .failure()
        .contains("yard accepts it, and Bison rejects it"));
}

#[test]
fn verify_says_when_it_cannot_ask() {
    let folder = file("a.y", "%%\ns : 'a' ;");
    let output = folder.run(
        "env",
        [
            "PATH=",
            env!("CARGO_BIN_EXE_yard"),
            "verify",
            "-gen",
            "yard",
            "a.y",
        ],
        "",
    );
    assert!(output
        .failure()
        .contains("the source's own tool was not asked: cannot run `bison`"));
    folder.write("g.yrd", "%include \"a.y\" ;");
    let output = folder.yard("verify -n 5 g.yrd");
    assert!(output.stderr.contains("a.y is only included"), "{output:?}");
    output.success();
}
