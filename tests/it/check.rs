//! `yard check`.

use crate::support::golden::assert_golden;
use crate::support::*;
use serde_json::Value;

/// Each message's name, a grammar that draws it, and the mended grammar.
const CASES: &[(&str, &str, &str)] = &[
    (
        "unreachable_rule",
        "%start s ; s : A ; t : B ;",
        "%start s ; s : A t ; t : B ;",
    ),
    (
        "unproductive_rule",
        "s : A | t ; t : B t ;",
        "s : A | t ; t : B t | B ;",
    ),
    (
        "unused_token",
        "%token A B ; s : A ;",
        "%token A B ; s : A B ;",
    ),
    (
        "unused_binding",
        "s : a=A b=B { a } ;",
        "s : a=A _b=B { a } ;",
    ),
    (
        "unused_macro",
        "s : A ; twice<<x>> : x x ;",
        "s : twice<<A>> ; twice<<x>> : x x ;",
    ),
    (
        "binding_used_early",
        "s : A =>{ b > 0 }=> b=B { b } ;",
        "s : ( A { let b = 1 in b } ) b=B =>{ b > 0 }=> { b } ;",
    ),
    (
        "hidden_token",
        "%token NAME /[a-z]+/ ;\n%token HEX /[a-f]+/ ;\ns : NAME HEX ;",
        "%token HEX /[a-f]+/ ; %token NAME /[a-z]+/ ; s : NAME HEX ;",
    ),
    (
        "stranded_token",
        "%token A /a/ ;\n%token B /b/ %in inner ;\ns : A B ;",
        "%token A /a/ %push inner ; %token B /b/ %in inner ; s : A B ;",
    ),
    (
        "token_without_pattern",
        "%token A /a/ ; s : A B ;",
        "%token A /a/ ; %token B /b/ ; s : A B ;",
    ),
    ("empty_repetition", "s : ( A? )* B ;", "s : A* B ;"),
    ("empty_option", "s : t? B ; t : A* ;", "s : t? B ; t : A+ ;"),
    ("cycle", "s : t | A ;\nt : s ;", "s : t | A ; t : B s ;"),
    (
        "idle_precedence",
        "%left A B ; s : s A s | B ;",
        "%left A ; s : s A s | B ;",
    ),
    (
        "idle_prec",
        "%left A ; s : s A s | B %prec A ;",
        "%left A ; s : s A s | B s %prec A | C ;",
    ),
    (
        "unused_alternative",
        "%left B ; %left A ; s : t A | C A A ; t : C %prec B ;",
        "s : t A | C B A ; t : C ;",
    ),
    (
        "operators",
        "e : e \"+\" e\n  | \"-\" e\n  | N ;",
        "%left \"+\" \"-\" ; e : e \"+\" e | \"-\" e | N ;",
    ),
    (
        "dangling_else",
        "s : \"if\" s ( \"else\" s )? | \"go\" ;",
        "s : \"if\" s ( \"else\" s )? \"end\" | \"go\" ;",
    ),
    (
        "operator_rule",
        "%left \"+\" \"-\" ;\ne : e op e | N ;\nop : \"+\" | \"-\" ;",
        "%left \"+\" \"-\" ; e : e op e | N ; %inline op : \"+\" | \"-\" ;",
    ),
    (
        "missing_level",
        "%left \"+\" ;\ne : e \"+\" e | \"~\" e | N ;",
        "%left \"+\" ; %precedence \"~\" ; e : e \"+\" e | \"~\" e | N ;",
    ),
    (
        "level_without_grouping",
        "%precedence \"+\" ;\ne : e \"+\" e | N ;",
        "%left \"+\" ; e : e \"+\" e | N ;",
    ),
    (
        "wrong_language",
        "%token D /[0-9]/ ;\ndigit -> u32 : d=D { d.parse::<u32>().unwrap() } ;",
        "%language rust ; %token D /[0-9]/ ; digit -> u32 : d=D { d.parse::<u32>().unwrap() } ;",
    ),
    (
        "stray_bar",
        "s : statement* ;\nstatement : e \";\" | \"return\" e? \";\" ;\ne : t | e \"-\" t ;\nt : f | \"-\" t ;\nf : N | \"(\" e \")\" | f \"(\" e* %sep \",\" \")\" | \"[\" e \"]\" | f \"[\" e \"]\" | ;",
        "s : statement* ; statement : e \";\" | \"return\" e? \";\" ; e : t | e \"-\" t ; t : f | \"-\" t ; f : N | \"(\" e \")\" | f \"(\" e* %sep \",\" \")\" | \"[\" e \"]\" | f \"[\" e \"]\" ;",
    ),
    ("lists", "s : A* A* ;", "s : A* B* ;"),
    (
        "far_ambiguity",
        "s : x C y | z C w ;\nx : A ;\nz : A ;\ny : P | Q R ;\nw : T | Q R ;",
        "s : x C y | x C T ; x : A ; y : P | Q R ;",
    ),
    ("same_alternatives", "s : A | A ;", "s : A | B ;"),
    (
        "needs_glr",
        "s : x C D | z C E ;\nx : A ;\nz : A ;",
        "s : x D | z E ; x : A ; z : A ;",
    ),
    (
        "lr1",
        "s : A x C | A y D | B y C | B x D ;\nx : E ;\ny : E ;",
        "s : A x C | B x D ; x : E ;",
    ),
    (
        "yacc_choice",
        "%conflicts yacc ;\ns : x C D | A C E ;\nx : A ;",
        "%conflicts yacc ; s : x D | A E ; x : A ;",
    ),
];

#[test]
fn each_message_is_as_recorded() {
    for (name, grammar, _) in CASES {
        let output = Folder::with(grammar).yard("check g.yrd");
        assert!(!output.stderr.is_empty(), "{name}");
        assert_golden(
            &format!("check/{name}.txt"),
            &(output.stderr.clone() + &output.success()),
        );
    }
}

#[test]
fn the_mended_grammars_draw_no_message() {
    for (name, _, grammar) in CASES {
        let output = Folder::with(grammar).yard("check g.yrd --deny-warnings");
        assert_eq!(output.stderr, "", "{name}");
        assert!(output.success().contains("LALR(1)"), "{name}");
    }
}

#[test]
fn generating_warns_of_an_ambiguity_and_of_a_token_that_cannot_match() {
    for (name, part) in [("operators", "warning: ambiguity"), ("hidden_token", "HEX")] {
        let (_, wrong, mended) = CASES.iter().find(|case| case.0 == name).unwrap();
        for target in ["rust", "bison"] {
            let said = |grammar| {
                Folder::with(grammar)
                    .yard(&format!("-gen {target} g.yrd"))
                    .stderr
            };
            assert!(said(wrong).contains(part), "{name}: {}", said(wrong));
            assert!(
                !said(mended).contains("warning"),
                "{name}: {}",
                said(mended)
            );
        }
    }
}

fn objects(output: &Output) -> Vec<Value> {
    assert_eq!(output.stderr, "");
    output
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn json_has_places_codes_and_a_summary() {
    let output = Folder::with("%token Я ;\ns : s s | A ;")
        .yard("check g.yrd --message-format json --deny-warnings");
    let [unused, ambiguity, summary] = &objects(&output)[..] else {
        panic!("{output:?}")
    };
    assert_eq!(output.status, 1);
    assert_eq!(
        (
            &unused["code"],
            &unused["labels"][0]["column"],
            &unused["labels"][0]["end_column"]
        ),
        (&"unused-token".into(), &8.into(), &9.into())
    );
    assert_eq!(ambiguity["ambiguity"]["input"], "A A A");
    assert_eq!(
        (
            &summary["class"],
            &summary["shift_reduce"],
            &summary["targets"][2]["takes"]
        ),
        (&"ambiguous".into(), &1.into(), &false.into())
    );

    let broken = Folder::with("s : t ;").yard("check g.yrd --message-format json");
    assert_eq!(
        (broken.status, &objects(&broken)[0]["severity"]),
        (1, &"error".into())
    );
}

#[test]
fn expected_conflicts_are_no_warnings() {
    let grammar = "%token A\n%%\ne : e '+' e | A ;\n";
    assert_eq!(
        Folder::new()
            .write("g.y", grammar)
            .yard("check g.y --deny-warnings")
            .status,
        1
    );
    assert_eq!(
        Folder::new()
            .write("g.y", format!("%expect 1\n{grammar}"))
            .yard("check g.y --deny-warnings")
            .status,
        0
    );
}

/// Also shows that the search is worth having: it finds nearly every ambiguity that short inputs
/// reveal.
#[test]
fn every_reported_ambiguity_has_two_derivations() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut ambiguous = 0;
    let mut found = 0;
    for _ in 0..40 {
        let mut alternative = || {
            (0..random.usize(..4))
                .map(|_| ["s ", "t ", "A ", "B ", "A ", "B? "][random.usize(..6)])
                .collect::<String>()
        };
        let grammar = format!(
            "%start s ; s : {}| {}| A B ; t : {}| B ;",
            alternative(),
            alternative(),
            alternative()
        );
        let folder = Folder::with(&grammar);
        let mut is_found = false;
        for input in objects(&folder.yard("check g.yrd --message-format json"))
            .iter()
            .filter_map(|each| each["ambiguity"]["input"].as_str())
        {
            let count = folder
                .yard_on("parse g.yrd --tokens --format count", input)
                .success();
            assert!(count != "1\n", "{grammar}: {input}");
            is_found = true;
        }
        let counts = folder
            .yard_on(
                "parse g.yrd --tokens --lines --format count",
                all_inputs(&["A", "B"], 6),
            )
            .stdout;
        if counts.lines().any(|count| count != "0" && count != "1") {
            ambiguous += 1;
            found += usize::from(is_found);
        }
    }
    assert!(
        ambiguous > 15 && found * 10 >= ambiguous * 9,
        "{found} of {ambiguous}"
    );
}

#[test]
fn generating_reports_an_ambiguity_unless_predicates_choose_between_its_trees() {
    for (rules, is_reported) in [
        (
            r#"e -> u8 : e "+" e { 0 } | n=N =>{ n < 9 }=> { n } ;"#,
            true,
        ),
        (
            r#"e -> u8 : a=e "/" b=e =>{ b != 0 }=> { a / b } | N ;"#,
            true,
        ),
        (r#"e -> u8 : n=N =>{ n < 9 }=> { 0 } | N ;"#, false),
        (
            r#"e[p: u8] -> u8 : e[0] "+" e[1] =>{ p == 0 }=> { 0 } | N ;"#,
            false,
        ),
    ] {
        let folder = Folder::with(&format!("%language rust ; %token N -> u8 ; {rules}"));
        let output = folder.yard("-gen rust g.yrd");
        assert_eq!(output.stderr.contains("ambiguity"), is_reported, "{rules}");
        output.success();
    }
}
