//! Inherited attributes, predicates and failing actions in generated Rust parsers.

use crate::rust::check;

const NUMBERS: &str =
    "%language rust ; %token N /[0-9]+/ -> i64 { text.parse().unwrap() } ; %token NAME /[a-z]+/ ; %skip / +/ ;";

#[test]
fn attributes_pass_through_left_recursion_groups_and_macros() {
    let rules = r#"
        { use std::collections::HashMap; }
        %left "+" ; %left "*" ;
        list<<item sep>> -> Vec<item> : first=item rest=( -sep item )* { std::iter::once(first).chain(rest).collect() } ;
        fold<<operand>>[unit: i64, env: &HashMap<&str, i64>] -> i64 : xs=operand[env]* { xs.into_iter().fold(unit, i64::max) } ;
        s -> Vec<i64> : env=definitions[HashMap::new()] ":" xs=list<<e[&env] ",">> { assert!(!env.is_empty()); xs } ;
        definitions[env: HashMap<&str, i64>] -> HashMap<&str, i64>
          : known=definitions[env] name=NAME "=" value=e[&known] ";" { known.insert(name, value); known }
          | { env } ;
        e[env: &HashMap<&str, i64>] -> i64
          : a=e[env] "+" b=e[env] { a + b } | a=e[env] "*" b=e[env] { a * b }
          | first=NAME scaled=( "@" k=N { env[first] * k } ) -> i64? { scaled.unwrap_or(env[first]) }
          | -"[" fold<<e>>[-1, env] -"]" | "<" d=depth[0] ">" { d } | N ;
        depth[n: i64] -> i64 : d=depth[n + 1] "." { d } | { n } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!(g::parse("a=2; b=a+a*3; : a, b@2, [a b 3], [], <...>"), Ok(vec![2, 16, 8, -1, 3]));"#,
    );
}

#[test]
fn values_need_not_be_clone_and_may_borrow() {
    let rules = r#"
        { #[derive(Debug, PartialEq)] pub enum Tree<'a> { Leaf(&'a str), Star(Box<Tree<'a>>), Pair(Box<Tree<'a>>, Box<Tree<'a>>) } }
        s[seen: &mut Vec<&str>] -> Vec<Tree<'_>> : ( t[seen] -";" )* ;
        t[seen: &mut Vec<&str>] -> Tree<'a>
          : inner=t[seen] made=( "*" { Tree::Star(Box::new(inner)) } | b=t[seen] { Tree::Pair(Box::new(inner), Box::new(b)) } ) -> Tree<'a> { made }
          | name=NAME { seen.push(name); Tree::Leaf(name) } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r##"let (text, mut seen) = (String::from("a b c*; d;"), Vec::new());
        let trees = g::parse(&text, &mut seen).unwrap();
        assert_eq!(format!("{trees:?}"), r#"[Star(Pair(Pair(Leaf("a"), Leaf("b")), Leaf("c"))), Leaf("d")]"#);
        assert_eq!(seen, ["a", "b", "c", "d"]);"##,
    );
}

#[test]
fn an_action_may_fail_with_the_user_s_error() {
    let lexer = r#"%language rust ; %error String ; %token N /[0-9]+/ -> u8 { text.parse().map_err(|_| format!("{text} is large"))? } ; %skip / / ;"#;
    let division = r#"{ a.checked_div(b).ok_or("by zero".to_owned())? }"#;
    for rules in [
        format!(r#"s -> u8 : a=s "/" b=N {division} | N ;"#),
        format!(r#"s -> u8 : a=s "/" b=s {division} | N ;"#),
        format!(
            r#"s -> u8 : t[1] ; t[k: u8] -> u8 : a=t[k] "/" b=N {division} | n=N {{ if n == 99 {{ return Ok(k); }} n }} ;"#
        ),
    ] {
        check(
            &format!("{lexer}{rules}"),
            r#"use g::yard::ErrorKind::Action;
            assert_eq!(g::parse("8 / 2 / 2"), Ok(2));
            let error = g::parse(" 8 / 2 / 0 / 1").unwrap_err();
            assert_eq!((error.kind, error.span, error.position), (Action("by zero".into()), 1..10, Some((1, 2))));
            let error = g::parse("8 / 300").unwrap_err();
            assert_eq!((error.kind, error.span), (Action("300 is large".into()), 4..7));"#,
        );
    }
}

#[test]
fn a_false_predicate_leaves_the_next_derivation() {
    let rules = r#"s -> i64 : a=N "+" b=N =>{ a + b < 239 }=> ( "*" N )* { a + b } | a=N ( ( "+" | "*" ) N )* { a } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!((g::parse("200 + 38 * 2"), g::parse("200 + 39 * 2"), g::parse("7 * 2")), (Ok(238), Ok(200), Ok(7)));
        let count = |text| g::SParser::new().forest(text).unwrap().count().to_u64();
        assert_eq!((count("1 + 1"), count("200 + 39")), (Some(2), Some(1)));"#,
    );
}

#[test]
fn a_predicate_may_reject_the_input() {
    check(
        &format!("{NUMBERS} s[limit: i64] -> Vec<i64> : ( n=N =>{{ n < limit }}=> )* ;"),
        r#"assert_eq!(g::parse("1 2", 3), Ok(vec![1, 2]));
        let error = g::parse("1 25 2", 3).unwrap_err();
        assert_eq!((error.kind, error.span), (g::yard::ErrorKind::Predicate, 2..4));
        assert!(g::SParser::new().tree("5", 3).is_err() && g::SParser::new().recognize("5", 6).is_ok());"#,
    );
}

#[test]
fn a_predicate_sees_what_earlier_actions_did_to_an_attribute() {
    let rules = r#"
        block[types: &mut Vec<&str>] -> String : kinds=statement[types]* { kinds.concat() } ;
        statement[types: &mut Vec<&str>] -> &'static str
          : "type" name=NAME ";" { types.push(name); "T" }
          | name=NAME =>{ types.contains(&name) }=> "*" NAME ";" { "D" }
          | product ";" { "E" } ;
        product : product "*" product | NAME ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!(g::parse("a * b; type a; a * b; b * a * a;", &mut Vec::new()).unwrap(), "ETDE");"#,
    );
}

#[test]
fn a_predicate_chooses_among_the_derivations_of_what_it_reads() {
    let rules = r#"
        s[wanted: i64] -> String : value=e =>{ value.0 == wanted }=> { value.1 } ;
        e -> (i64, String) : a=e "-" b=e { (a.0 - b.0, format!("({}-{})", a.1, b.1)) } | n=N { (n, n.to_string()) } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!(g::parse("8-4-2-1", 1).unwrap(), "(((8-4)-2)-1)");
        assert_eq!(g::parse("8-4-2-1", 7).unwrap(), "(8-((4-2)-1))");
        assert_eq!(g::parse("8-4-2-1", 5).unwrap(), "((8-(4-2))-1)");
        assert_eq!(g::SParser::new().forest("8-4-2-1", 5).unwrap().trees().count(), 2);
        assert!(g::parse("8-4-2-1", 2).is_err());"#,
    );
}

#[test]
fn only_the_actions_that_predicates_read_run_for_other_derivations() {
    let rules = r#"
        s[log: &mut String] -> () : ( x[log] n=size =>{ n > 1 }=> "!" | y[log] size "!" )* ;
        x[log: &mut String] -> () : "." { log.push('x') } ;
        y[log: &mut String] -> () : "." { log.push('y') } ;
        size -> usize : names=NAME+ { names.len() } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"let mut log = String::new(); g::parse(". a ! . a b ! . c !", &mut log).unwrap(); assert_eq!(log, "yxy");"#,
    );
}

#[test]
fn predicates_in_an_ambiguous_list_take_polynomial_time() {
    let rules = r#"list -> Vec<i64> : a=list =>{ a.len() == 1 }=> b=list { a.extend(b); a } | n=N { vec![n] } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!(g::parse(&"1 ".repeat(60)).unwrap().len(), 60);"#,
    );
}

#[test]
fn predicates_split_lists_by_outer_bindings() {
    let rules = r#"
        s -> Vec<Vec<i64>> : name=word rows=( row=N+ =>{ row.len() == name.len() }=> )* { assert!(!name.is_empty()); rows } ;
        word -> String : name=NAME { name.to_owned() } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!(g::parse("ab 1 2 3 4 5 6"), Ok(vec![vec![1, 2], vec![3, 4], vec![5, 6]])); assert!(g::parse("ab 1 2 3").is_err());"#,
    );
}

#[test]
fn attributes_and_predicates_keep_clear_of_cycles() {
    check(
        &format!("{NUMBERS} s[k: i64] -> i64 : t[k] | n=N {{ n * k }} ; t[k: i64] -> i64 : v=s[k + 1] {{ v }} ;"),
        "assert_eq!(g::parse(\"2\", 3), Ok(6));",
    );
    check(
        &format!("{NUMBERS} s -> i64 : t | n=N =>{{ n > 5 }}=> ; t -> i64 : s | n=N =>{{ n < 3 }}=> {{ -n }} ;"),
        "assert_eq!((g::parse(\"2\"), g::parse(\"7\")), (Ok(-2), Ok(7))); assert!(g::parse(\"4\").is_err());",
    );
}

#[test]
fn long_lists_with_attributes_need_no_stack_and_deep_nesting_is_an_error() {
    let rules = r#"
        +star[k: i64] -> i64 : xs=( x=N =>{ x < k }=> { x * k } ) -> i64* { xs.into_iter().sum() } ;
        +left[k: i64] -> i64 : sum=left[k] x=N { sum + x * k } | { 0 } ;
        +nested[k: i64] -> i64 : "(" inner=nested[k + 1] ")" { inner } | { k } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"let ones = "1 ".repeat(300_000);
        assert_eq!((g::StarParser::new().parse(&ones, 2), g::LeftParser::new().parse(&ones, 2)), (Ok(600_000), Ok(600_000)));
        let nested = |depth: usize| "(".repeat(depth) + &")".repeat(depth);
        assert_eq!(g::NestedParser::new().parse(&nested(300), 0), Ok(300));
        assert_eq!(g::NestedParser::new().parse(&nested(100_000), 0).unwrap_err().kind, g::yard::ErrorKind::TooDeep);
        let roomy = move || g::NestedParser::new().stack_limit(400 << 20).parse(&nested(100_000), 0);
        assert_eq!(std::thread::Builder::new().stack_size(512 << 20).spawn(roomy).unwrap().join().unwrap(), Ok(100_000));"#,
    );
}
