//! ANTLR's choice among readings. Each tree here is ANTLR's.

use crate::import::{file, parsed};
use crate::support::*;

fn antlr(rules: &str) -> Folder {
    file("G.g4", &format!("grammar G;\n{rules}\nWS : ' ' -> skip ;"))
}

#[track_caller]
fn tree(rules: &str, input: &str) -> String {
    parsed(&antlr(rules), "G.g4", "", &[input])
        .concat()
        .replace('"', "")
}

#[test]
fn the_leftmost_decision_comes_first_and_takes_the_earlier_alternative() {
    assert_eq!(
        tree("s : a b EOF ; a : 'x' | 'x' 'x' ; b : 'x' | ;", "x x"),
        "(s (a x) (b x))"
    );
    assert_eq!(
        tree("s : a b EOF ; a : 'x' 'x' | 'x' ; b : 'x' | ;", "x x"),
        "(s (a x x) (b))"
    );
}

#[test]
fn loops_and_options_are_greedy_unless_marked() {
    for (suffix, expected) in [
        ("*", "(s (a x x) (b))"),
        ("*?", "(s (a) (b x x))"),
        ("+?", "(s (a x) (b x))"),
        ("?", "(s (a x) (b x))"),
        ("??", "(s (a) (b x x))"),
    ] {
        assert_eq!(
            tree(
                &format!("s : a b EOF ; a : 'x'{suffix} ; b : 'x'* ;"),
                "x x"
            ),
            expected,
            "{suffix}"
        );
    }
}

#[test]
fn operators_go_by_their_order_in_one_rule() {
    let rules = "s : e EOF ; e : <assoc=right> e '^' e | e '*' e | '!' e | e '+' e | 'n' ;";
    assert_eq!(
        tree(rules, "n ^ n ^ n"),
        "(s (e (e n) ^ (e (e n) ^ (e n))))"
    );
    assert_eq!(
        tree(rules, "n * ! n * n + n"),
        "(s (e (e (e n) * (e ! (e (e n) * (e n)))) + (e n)))"
    );
}

#[test]
fn a_primary_before_a_cast_wins() {
    let rules = "s : e EOF ; e : '<' e '>' | 'n' | '-' e | '<' 'n' '>' e | e '-' e ;";
    assert_eq!(tree(rules, "< n > - n"), "(s (e (e < (e n) >) - (e n)))");
}

#[test]
fn wildcards_and_sets_leave_no_rule_in_the_tree() {
    assert_eq!(tree("s : . ~'a' EOF ; t : 'a' 'b' ;", "a b"), "(s a b)");
}

#[test]
fn a_list_of_lists_needs_a_forest_in_proportion_to_its_length() {
    let folder = antlr("s : batch* EOF ; batch : item+ ; item : 'x' ';'? ;");
    let output = folder.yard_on(
        "parse G.g4 --format sexp --limit forest-size=200000",
        "x ; ".repeat(4000),
    );
    assert_eq!(output.success().matches("(batch").count(), 1);
}

#[test]
fn labels_are_kept_and_name_variants() {
    let folder = antlr("s : items+=e (',' items+=e)* EOF ; e : e '+' e # Sum | 'n' # Leaf ;");
    let printed = folder.yard("-gen yard G.g4").success();
    assert!(
        printed.contains("items+=e") && printed.contains("%as Sum"),
        "{printed}"
    );
    let parser = folder.yard("-gen rust G.g4").success();
    assert!(parser.contains("    Sum") && parser.contains("    Leaf"));
}

#[test]
fn a_start_rule_without_eof_and_a_target_without_the_choice_are_reported() {
    assert!(antlr("s : 'x' ;")
        .yard("-gen yard G.g4")
        .stderr
        .contains("does not end with `EOF`"));
    let said = |rules: &str| antlr(rules).yard("-gen bison G.g4").stderr;
    assert!(said("s : a a EOF ; a : 'x'* ;").contains("cannot choose among readings as ANTLR does"));
    assert_eq!(said("s : e EOF ; e : e '*' e | e '+' e | 'n' ;"), "");
}

#[test]
fn the_generated_parser_chooses_alike() {
    let folder =
        antlr("s : (a | e ';')* EOF ; a : 'x'+? 'x'? ; e : e '*' e | '!' e | e '+' e | 'x' ;");
    let output = folder.yard("verify G.g4 -gen rust -n 100");
    assert!(output.success().contains("No difference"));
}

#[test]
fn a_lazy_loop_is_drawn_as_the_greedy_one() {
    let drawing = |suffix: &str| {
        let folder = antlr(&format!("s : 'a' 'x'{suffix} EOF ;"));
        let page = folder.yard("-gen html G.g4").success();
        page.matches("<path").count()
    };
    assert_eq!(drawing("*?"), drawing("*"));
    assert_ne!(drawing("*?"), drawing("+"));
}
