//! Inherited attributes, predicates and failing actions in generated Rust parsers.

use crate::rust::check;
use crate::support::*;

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

/// Ten times as many operands as a parser could count one derivation at a time.
const OPERANDS: usize = 200;

/// The sums of `OPERANDS` ones have the Catalan number C(199) of derivations.
const CATALAN: &str = "129013158064429114001222907669676675134349530552728882499810851598901419013348319045534580850847735528275750122188940";

/// Builds `body` with optimisation, since its forests have a million packed nodes.
fn check_optimised(grammar: &str, body: &str) {
    let folder = Folder::with(grammar);
    folder.yard("-o g.rs g.yrd").success();
    folder.write(
        "main.rs",
        format!("mod g; fn main() {{ let sum = \"1+\".repeat({OPERANDS} - 1) + \"1\"; {body} }}"),
    );
    folder
        .rustc("--edition 2021 -A warnings -Copt-level=1 -o program main.rs")
        .success();
    folder.program("").success();
}

#[test]
fn predicates_filter_the_shared_forest_in_polynomial_time() {
    let rules = r#"
        +token -> () : token "+" token {} | n=N =>{ n != 0 }=> {} | n=N =>{ n == 2 }=> {} ;
        +width[most: usize] -> () : width[most] =>{ yard_span.len() <= most }=> "+" width[most] {} | N {} ;
        +depth[left: u32] -> () : depth[left.saturating_sub(1)] =>{ left > 0 }=> "+" depth[left - 1] {} | N {} ;
        +value[most: i64] -> i64 : a=value[most] =>{ a <= most }=> "+" b=value[most] { a + b } | N ;"#;
    check_optimised(
        &format!("{NUMBERS}{rules}"),
        &format!(
            r#"use g::yard::ErrorKind::Predicate;
            let forest = g::TokenParser::new().forest(&sum).unwrap();
            assert_eq!(forest.count().to_string(), "{CATALAN}");
            assert_eq!(forest.trees().take(100).count(), 100);
            assert_eq!(forest.ambiguities().len(), 198 * 199 / 2);
            assert_eq!(g::TokenParser::new().parse(&(sum.clone() + "+0")).unwrap_err().kind, Predicate);
            let two = g::TokenParser::new().forest("1+2").unwrap();
            assert_eq!((two.count().to_u64(), two.ambiguities()[0].span.clone()), (Some(2), 2..3));

            // With at most two operands on the left, the counts are the Fibonacci numbers.
            let fibonacci = "280571172992510140037611932413038677189525";
            assert_eq!(g::WidthParser::new().forest(&sum, 3).unwrap().count().to_string(), fibonacci);
            assert_eq!(g::ValueParser::new().forest(&sum, 2).unwrap().count().to_string(), fibonacci);
            assert_eq!(g::ValueParser::new().parse(&sum, 1), Ok(200));
            assert!(g::ValueParser::new().forest(&sum, 1).unwrap().ambiguities().is_empty());
            assert_eq!(g::ValueParser::new().parse(&sum, 0).unwrap_err().kind, Predicate);

            // Only the balanced tree holds 128 operands in seven levels.
            assert_eq!(g::DepthParser::new().forest(&sum[..255], 7).unwrap().count().to_u64(), Some(1));
            assert_eq!(g::DepthParser::new().parse(&sum[..257], 7).unwrap_err().kind, Predicate);"#
        ),
    );
}

#[test]
fn so_they_do_in_an_ambiguous_list_and_a_long_list_needs_no_stack() {
    let rules = r#"
        +rows[most: usize] -> usize : all=( row=N+ =>{ row.len() <= most && row[0] > 0 }=> )* { all.len() } ;
        +left -> () : left word {} | {} ;
        word -> () : n=N =>{ n > 1 }=> {} | n=N =>{ n < 3 }=> {} ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"let ones = "1 ".repeat(90);
        assert_eq!(g::RowsParser::new().parse(&ones, 2), Ok(45));
        assert_eq!(g::RowsParser::new().forest(&ones, 2).unwrap().count().to_u64(), Some(4660046610375530309));
        assert!(g::RowsParser::new().parse(&(ones + "0 0"), 2).is_err());
        let long = "2 ".to_owned() + &"1 ".repeat(30_000);
        assert_eq!(g::LeftParser::new().forest(&long).unwrap().count().to_u64(), Some(2));"#,
    );
}

#[test]
fn trees_stay_lazy_where_predicates_read_too_many_values() {
    let rules = r#"e -> String : a=e =>{ !a.is_empty() }=> "+" b=e { format!("({a}{b})") } | N { "n".to_owned() } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"let sum = "1+".repeat(30) + "1";
        let forest = g::EParser::new().forest(&sum).unwrap();
        let trees: std::collections::BTreeSet<String> = forest.trees().take(5).map(|tree| format!("{tree:?}")).collect();
        assert_eq!((trees.len(), forest.ambiguities().len()), (5, 29 * 30 / 2));
        assert_eq!(g::EParser::new().forest(&sum[..19]).unwrap().count().to_u64(), Some(4862));"#,
    );
}

const SIZES: &str = r#"
    size[types: &mut Vec<i64>] -> char
      : n=N =>{ n < 10 || types.contains(&n) }=> ";" %as Small { 's' }
      | n=N =>{ n < 1000 }=> ";" %as Large { 'l' }
      EXTRA ;
    all[types: &mut Vec<i64>] -> Vec<char> : size[types]* ;
    %start all ;"#;

const LABELS: &str = r#"let recovered = |text| {
        let recovered = g::AllParser::new().recover(text, &mut Vec::new());
        let tree = recovered.tree.unwrap();
        let labels: Vec<&str> = tree.root().children().map(|size| size.label().unwrap()).collect();
        (labels.join(" "), recovered.value.map(String::from_iter), recovered.errors.len())
    };"#;

#[test]
fn predicates_choose_the_tree_of_a_repaired_input() {
    check(
        &format!(
            "{NUMBERS}{}",
            SIZES.replace("EXTRA", r#"| "(" n=N =>{ n > 0 }=> ")" %as Other { 'o' }"#)
        ),
        &format!(
            r#"{LABELS}
            assert_eq!(recovered("1; 500;"), ("Small Large".into(), Some("sl".into()), 0));
            assert_eq!(recovered("500; 1"), ("Large Small".into(), Some("ls".into()), 1));
            assert_eq!(recovered("500; (); 500;"), ("Large Other Large".into(), None, 1));
            assert_eq!(recovered("500; 5000; 500;"), ("Large Small Large".into(), None, 1));"#
        ),
    );
    check(
        &format!(
            "{NUMBERS}{}",
            SIZES.replace("EXTRA", r#"| "(" n=N ")" %as Other { types.push(n); 'o' }"#)
        ),
        &format!(
            r#"{LABELS}
            assert_eq!(recovered("500; (500) 500"), ("Large Other Small".into(), Some("los".into()), 1));
            assert_eq!(recovered("500; (500) 500; ()"), ("Large Other Small Other".into(), None, 1));"#
        ),
    );
}

#[test]
fn antlr_s_choice_takes_its_first_derivation_that_the_predicates_allow() {
    let rules = r#"%conflicts antlr ;
        +lazy -> usize : first=( n=N =>{ n > 0 }=> )*%lazy rest=tail { first.len() } ;
        tail -> () : n=N =>{ n > 5 }=> N* {} ;
        +e[most: i64] -> i64 : a=e[most] "*" b=e[most] { a * b } | "-" a=e[most] { -a } | a=e[most] "+" b=e[most] { a + b }
          | n=N =>{ n <= most }=> | N { most } ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!(g::LazyParser::new().parse("1 2 7 3 8 9"), Ok(2));
        assert!(g::LazyParser::new().parse("1 0 7").is_err());
        assert_eq!(g::EParser::new().parse("2 + 30 * -4 * 2 + 1", 9), Ok(-69));
        assert_eq!(g::EParser::new().forest("1 + 2 * 30", 9).unwrap().count().to_u64(), Some(1));"#,
    );
}

#[test]
fn a_failing_action_ends_a_parse_but_not_a_count() {
    let rules = r#"%error () ;
        s -> i64 : v=e =>{ v > 0 }=> ; e -> i64 : a=e "/" b=e { a.checked_div(b).ok_or(())? } | N ;"#;
    check(
        &format!("{NUMBERS}{rules}"),
        r#"assert_eq!(g::parse("8/1/2"), Ok(4));
        assert_eq!(g::SParser::new().forest("8/1/2").unwrap().count().to_u64(), Some(2));
        assert_eq!(g::parse("1/1/2").unwrap_err().kind, g::yard::ErrorKind::Action(()));
        assert!(g::SParser::new().tree("1/0").is_err());"#,
    );
}

#[test]
fn a_rejected_alternative_does_not_change_antlr_s_choice_among_the_others() {
    // The predicates make the search copy nodes, by their attributes and by their values.
    let operators = r#"a=e[k] =>{ a < 99 }=> "*" b=e[k + 1] { a * b % 7 } | "-" b=e[0] { b } | a=e[k] "!" { a + 1 }
        | a=e[k] b=e[k] =>{ b < 99 }=> { a + 2 * b } | e[k] "-" b=e[k] { b } | "-" e[k] "!" e[1]? { 3 }"#;
    let rule = |name: &str, first: &str| {
        let rule = format!("e[k: u8] -> u8 : {operators} | {first} \"n\" {{ 1 }} ;");
        format!("+{}", rule.replace("e[", &format!("{name}[")))
    };
    let rejected = r#""n" =>{ k > 99 }=> { 0 } |"#;
    check(
        &format!(
            "%language rust ; %conflicts antlr ; {} {}",
            rule("one", ""),
            rule("two", rejected)
        ),
        r#"let mut inputs = vec![String::new()];
        let mut accepted = 0;
        for _ in 0..7 {
            inputs = inputs.iter().flat_map(|input| ["n", "*", "-", "!"].map(|next| format!("{input}{next}"))).collect();
            for input in &inputs {
                let one = g::OneParser::new().tree(input, 0).ok().map(|tree| format!("{tree:?}").replace("one", "two"));
                assert_eq!(one, g::TwoParser::new().tree(input, 0).ok().map(|tree| format!("{tree:?}")), "{input}");
                accepted += usize::from(one.is_some());
            }
        }
        assert!(accepted > 1000);"#,
    );
}
