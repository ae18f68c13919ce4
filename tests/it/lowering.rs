//! Each pass, as a grammar before and a grammar after.

use crate::support::golden::assert_same;
use crate::support::*;

pub const PASSES: [&str; 8] = [
    "permutations",
    "repetition",
    "ebnf",
    "macros",
    "groups",
    "attributes",
    "inline",
    "predicates",
];

/// One rule a line, without the declarations.
fn compact(grammar: &str) -> String {
    let rules: Vec<&str> = grammar
        .lines()
        .filter(|line| !line.starts_with('%'))
        .flat_map(str::split_whitespace)
        .collect();
    (rules.join(" ") + " ").replace(" ; ", " ;\n")
}

#[track_caller]
fn check(pass: &str, before: &str, after: &str) {
    assert_same(
        &compact(after),
        &compact(
            &Folder::with(before)
                .yard(&format!("-gen yard --after {pass} g.yrd"))
                .success(),
        ),
    );
}

#[test]
fn permutations_become_subsets() {
    check(
        "permutations",
        "s : [| A, B? |] ;",
        "s : any_order<<A B>> ;
         seen_none<<a b>> : (* empty *) ;
         seen_a<<a b>> : seen_none<<a b>> a ;
         seen_b<<a b>> : seen_none<<a b>> b ;
         seen_ab<<a b>> : seen_a<<a b>> b | seen_b<<a b>> a ;
         any_order<<a b>> : seen_ab<<a b>> | seen_a<<a b>> ;",
    );
}

#[test]
fn repetition_becomes_a_chain() {
    check(
        "repetition",
        "s : A[1, 2] B[2,] ;",
        "s : from_1_to_2<<A>> at_least_2<<B>> ;
         exactly_0<<item>> : (* empty *) ;
         exactly_1<<item>> : item ;
         exactly_2<<item>> : exactly_1<<item>> item ;
         from_1_to_2<<item>> : exactly_2<<item>> | exactly_1<<item>> ;
         at_least_2<<item>> : exactly_2<<item>> | at_least_2<<item>> item ;",
    );
}

#[test]
fn ebnf_becomes_left_recursive_macros_with_fresh_names() {
    check(
        "ebnf",
        "s : many* ( A B )+ C? ; many : M ;",
        "s : many_2<<many>> some<<( A B )>> opt<<C>> ;
         many : M ;
         many_2<<item>> : (* empty *) | many_2<<item>> item ;
         some<<item>> : item | some<<item>> item ;
         opt<<item>> : item | (* empty *) ;",
    );
}

#[test]
fn ebnf_keeps_the_values() {
    check(
        "ebnf",
        "s : xs=A* { xs } ;",
        "s : xs=many<<A>> { xs } ; many<<item>> : (* empty *) %yield empty | many<<item>> item %yield push ;",
    );
}

#[test]
fn the_same_arguments_give_the_same_rule() {
    check(
        "macros",
        "two<<x>> : x x ; s : two<<A>> two<<B>> two<<A>> ;",
        "s : two_a two_b two_a ; two_a : A A ; two_b : B B ;",
    );
}

#[test]
fn recursion_may_change_the_arguments() {
    check(
        "macros",
        "turns<<x y>> : x | x turns<<y x>> ; s : turns<<A B>> ;",
        "s : turns_a_b ; turns_a_b : A | A turns_b_a ; turns_b_a : B | B turns_a_b ;",
    );
}

#[test]
fn arguments_may_be_macros_and_expressions() {
    check(
        "macros",
        "apply<<m x>> : m<<x>> ; two<<x>> : x x ; s : apply<<two ( A | B )>> ;",
        "s : apply_two_a_or_b ; a_or_b : A | B ; apply_two_a_or_b : two_a_or_b ; two_a_or_b : a_or_b a_or_b ;",
    );
}

#[test]
fn an_argument_s_variables_do_not_meet_the_macro_s() {
    check(
        "macros",
        "m<<x>> : n=B y=x { n + y } ; s : n=A m<<t[n]>> ; t[k] : C { k } ;",
        "s : n=A m_t[n] ; m_t[n_2] : n=B y=t[n_2] { n + y } ; t[k] : C { k } ;",
    );
}

#[test]
fn instances_get_their_types() {
    check(
        "macros",
        "%language rust ; %token N -> u8 ;\ntwo<<x>> -> [x; 2] : a=x b=x { [a, b] } ; s : two<<N>> ;",
        "s : two_n ; two_n -> [u8; 2] : a=N b=N { [a, b] } ;",
    );
}

#[test]
fn groups_are_lifted() {
    check(
        "groups",
        "s : ( A | B ) x=( C ( D | E ) { 1 } ) ( F ) ;",
        "s : a_or_b x=s_x F ; a_or_b : A | B ; s_x : C d_or_e { 1 } ; d_or_e : D | E ;",
    );
}

#[test]
fn left_bindings_reach_lifted_rules() {
    let before = "s[a b] : x=A y=B z=( C { a + y } | t[x] ) { z } ; t[k] : D { k } ;";
    check("groups", before, before);
    check(
        "attributes",
        before,
        "s[a b] : x=A y=B z=c_or_t[a x y] { z } ; c_or_t[a x y] : C { a + y } | t[x] ; t[k] : D { k } ;",
    );
}

#[test]
fn inline_rules_take_the_place_of_their_uses() {
    check(
        "inline",
        "s : a=A f=op B { f a } ; %inline op : a=P { succ a } | M N ;",
        "s : a=A inlined=P B { let f = (let a = (inlined) in succ a) in f a }
           | a=A inlined_2=M inlined=N B { let f = (let value = (inlined_2) in let value_2 = (inlined) in (value, value_2)) in f a } ;",
    );
}

#[test]
fn predicates_get_rules_of_their_own() {
    check(
        "predicates",
        "s : a=N b=N =>{ a < b }=> C { a } | -D x=N =>{ x > 0 }> E ;",
        "s : <(a, b)>=s_guard C { a } | x=s_guard_2 value=E { (x, value) } ;
         s_guard : a=N b=N =>{ a < b }=> { (a, b) } ;
         s_guard_2 : -D x=N =>{ x > 0 }=> { x } ;",
    );
}

#[test]
fn every_pass_keeps_the_derivations() {
    let folder = Folder::with(
        r#"m<<x y>> : x ( y x )* ; s : m<<( "a" | "a" "b"? ) "c"[0, 2]>> [| "b"?, "c"+ |]? ;"#,
    );
    let inputs = all_inputs(&["a", "b", "c"], 5);
    let counts = |file: &str| {
        folder
            .yard_on(
                &format!("parse {file} --tokens --lines --format count"),
                inputs.as_str(),
            )
            .stdout
    };
    assert!(counts("g.yrd").lines().any(|count| count.len() > 1));
    for pass in PASSES {
        folder
            .yard(&format!("-gen yard --after {pass} -o lowered.yrd g.yrd"))
            .success();
        assert_same(&counts("g.yrd"), &counts("lowered.yrd"));
    }
}

#[test]
fn every_pass_keeps_the_values() {
    let grammar = r#"%language rust ; %token N /[0-9]/ -> u32 { text.parse().unwrap() } ;
        list<<item>> -> Vec<item> : first=item rest=( -"," item )* { std::iter::once(first).chain(rest).collect() } ;
        s -> String : k=N =>{ k > 0 }=> xs=list<<( x=N { x * k } ) -> u32>> p=[| "a", "b"? |] r=N[1, 2] ( "!" { assert!(k > 0); } )? { format!("{xs:?}{p:?}{r:?}") } ;"#;
    for pass in ["ebnf", "macros", "predicates"] {
        let lowered = Folder::with(grammar)
            .yard(&format!("-gen yard --after {pass} g.yrd"))
            .success();
        crate::rust::check(
            &lowered,
            r##"assert_eq!(g::parse("21,3ba45!").unwrap(), r#"[2, 6]("a", Some("b"))[4, 5]"#); assert!(g::parse("01a4").is_err());"##,
        );
    }
}

#[test]
fn wide_constructs_stay_small() {
    let size = |grammar: &str| {
        Folder::with(grammar)
            .yard("-gen yard --after predicates g.yrd")
            .success()
            .split_whitespace()
            .count()
    };
    assert!(size("s : A[0, 1000] ;") < 10_000);
    assert!(size("s : [| A, B, C, D, E, F, G, H, I, J, K, L |] ;") < 100_000);
}
