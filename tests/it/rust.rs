//! The Rust target, built with rustc. Each test's program holds its assertions.

use crate::lalrpop::each_line;
use crate::support::*;

#[track_caller]
pub fn check(grammar: &str, body: &str) {
    let main = format!("fn main() {{ std::thread::Builder::new().stack_size(2 << 20).spawn(|| {{ {body} }}).unwrap().join().unwrap() }}");
    Folder::with(grammar)
        .build_rust(&main)
        .program("")
        .success();
}

#[test]
fn runs_the_calculator() {
    let folder = Folder::with(&example("calculator/rust.yrd"));
    assert_eq!(
        folder
            .build_rust(&each_line("SumParser", "\"{value}\""))
            .program(SUMS)
            .stdout,
        VALUES
    );
}

#[test]
fn main_gives_the_verdicts_of_yard_parse() {
    let folder = Folder::with(r#"s : n s "a" | "b" | s | [| "c", "b"? |] s? ; n : "c" | ;"#);
    assert_same_verdicts(
        folder.build_rust_main(),
        &all_inputs(&["a", "b", "c", "d"], 5),
    );
}

#[test]
fn takes_awkward_names() {
    assert_same_verdicts(Folder::with(AWKWARD).build_rust_main(), AWKWARD_INPUTS);
}

#[test]
fn builds_the_value_of_every_construct() {
    check(
        r#"%language rust ;
        %token N /[0-9]+/ -> u32 { text.parse().unwrap() } ; %token W /[a-z]+/ ; %skip / / ;
        list<<item sep>> -> Vec<item> : first=item rest=( -sep item )* { std::iter::once(first).chain(rest).collect() } ;
        s -> String : a=list<<N ",">> b=( "+" W )? c=[| "X"i, "Y"?, ( -"Z" N ) |] d=N[2] e=( x=W y=N { (y, x) } )+ f=( "!" { 1 } | "?" { 2 } ) -> u8
            { format!("{a:?} {b:?} {c:?} {d:?} {e:?} {f}") } ;"#,
        r##"assert_eq!(g::parse("1,2 + w Z 3 x 4 5 k 6 ?").unwrap(), r#"[1, 2] Some(("+", "w")) ("x", None, 3) [4, 5] [(6, "k")] 2"#);"##,
    );
}

#[test]
fn an_action_sees_into_plain_parentheses_unless_the_name_is_bound_outside() {
    check(
        r#"%language rust ; %token N /[0-9]/ -> u8 { text.parse().unwrap() } ;
        s -> (u8, u8, u8) : a=inside b=outside c=given[7] { (a, b, c) } ;
        inside -> u8 : ( "(" e=N ")" ) { e } ;
        outside -> u8 : _e=N ( _e=N ) { _e } ;
        given[_e: u8] -> u8 : ( _e=N ) { _e } ;"#,
        r#"assert_eq!(g::parse("(1)234"), Ok((1, 2, 7)));"#,
    );
}

#[test]
fn actions_run_once_in_order_for_the_chosen_derivation() {
    check(
        r#"%language rust ;
        { thread_local! { pub static LOG: std::cell::RefCell<String> = Default::default(); }
          fn log(text: &str) { LOG.with_borrow_mut(|log| log.push_str(text)) } }
        %token N /[0-9]/ ;
        s : ( x "!" "a" | y "!" "b" ) e ;
        x -> () : "." { log("x") } ;
        y -> () : "." { log("y") } ;
        e -> String : a=e "-" b=e { log("-"); format!("({a}{b})") } | n=N { log(n); n.to_owned() } ;"#,
        r#"assert_eq!(g::parse(".!b1-2-3-4").unwrap().1, "(((12)3)4)");
        assert_eq!(g::LOG.take(), "y12-3-4-");"#,
    );
}

#[test]
fn a_million_items_need_no_stack() {
    let grammar = r#"%language rust ;
        +star -> usize : items="a"* { items.len() } ;
        +left -> usize : n=left "a" { n + 1 } | { 0 } ;
        +right -> usize : "a" n=right { n + 1 } | { 0 } ;"#;
    check(
        grammar,
        r#"let text = "a".repeat(1_000_000);
        assert_eq!(g::StarParser::new().parse(&text), Ok(1_000_000));
        assert_eq!(g::LeftParser::new().parse(&text), Ok(1_000_000));
        assert_eq!(g::RightParser::new().parse(&text), Ok(1_000_000));"#,
    );
}

#[test]
fn the_header_may_use_the_names_that_the_parser_has() {
    check(
        r#"%language rust ;
        { #[derive(Debug, PartialEq)] pub struct Node(pub Token); #[derive(Debug, PartialEq)] pub struct Token; type Result = Node; struct Error; }
        s -> Result : type="a" { let _ = Error; Node(Token) } ;"#,
        "assert_eq!(g::parse(\"a\"), Ok(g::Node(g::Token)));",
    );
}

#[test]
fn ocaml_actions_choose_elkhound_unless_rust_is_expected() {
    let folder = Folder::with("s : A { 1 } ;");
    let output = folder.yard("g.yrd");
    assert!(
        output.stderr.contains("%language rust") && output.stderr.contains("--no-actions"),
        "{}",
        output.stderr
    );
    assert!(output.success().contains("nonterm("));
    assert!(folder
        .yard("-o g.rs g.yrd")
        .failure()
        .contains("%language rust"));
    assert!(folder
        .yard("--no-actions g.yrd")
        .success()
        .contains("pub fn parse"));
    assert!(folder
        .yard("-gen rust g.yrd")
        .success()
        .contains("// s : A { 1 } ;"));
}

#[test]
fn a_format_string_reads_bindings_in_every_position() {
    check(
        r#"%language rust ; %token N /[0-9]/ -> usize { text.parse().unwrap() } ;
        s -> String : value=N width=N digits=N { format!("{value:width$}|{:.digits$}|{{width}}", 0.5) } ;"#,
        r#"assert_eq!(g::parse("732").unwrap(), "  7|0.50|{width}");"#,
    );
}

#[test]
fn rustc_s_error_for_a_mistyped_type_names_its_line() {
    let folder = Folder::with(
        "%language rust ;\ns -> usize : all=t* { all.len() } ;\nt -> Vect<u8> : \"t\" { vec![] } ;",
    );
    folder.yard("-o g.rs g.yrd").success();
    let said = folder
        .rustc("--edition 2021 --crate-type lib --emit metadata g.rs")
        .failure();
    assert!(said.contains("g.yrd:3"), "{said}");
}

#[test]
fn a_rule_that_settled_conflicts_never_finish_in_one_state_compiles() {
    check(
        r#"%language rust ; %conflicts yacc ; %token W /w/ ; %token N /n/ ;
        s -> usize : W+ r { 0 } | N v=r { v } ;
        r -> usize : v=[| W, W? |] ( r )[0, 2] { v.0.len() } | W v=[| t, N? |] t { v.0 } ;
        t -> usize : "a" { 2 } ;"#,
        r#"assert_eq!(g::parse("nwaa").unwrap(), 2);"#,
    );
}

const LEVELS: &str = r#"%token N /[0-9]/ -> i64 { text.parse().unwrap() } ; %left "+" "-" ; %left "*" ; %right "^" ;"#;

#[test]
fn operators_in_groups_keep_their_values() {
    check(
        &format!(
            r#"%language rust ; {LEVELS} %start e scaled ;
            {{ fn apply(a: i64, op: &str, b: i64) -> i64 {{
                match op {{ "+" => a + b, "-" => a - b, "*" => a * b, _ => a.pow(b as u32) }}
            }} }}
            e -> i64 : a=e op=( "*" | "+" | ( "^" | "-" ) ) b=e {{ apply(a, op, b) }} | N ;
            scaled[by: i64] -> i64
              : a=scaled[by] sign=( "+" {{ a }} | "*" {{ -a }} ) b=scaled[by + 1] {{ sign * 10 + b }}
              | n=N {{ n * by }} ;"#
        ),
        r#"assert_eq!(g::parse("2*3+4-2^3^0*2").unwrap(), 6);
        assert_eq!(g::ScaledParser::new().parse("1*2+3", 1).unwrap(), -54);"#,
    );
}

#[test]
fn operators_in_groups_keep_the_shapes_of_views_and_owned_types() {
    let rules = r#"e : l=e op=( "*" | "+" | "^" "^" | "-" ) r=e | ( ( "-" | "^" ) "!"? ) e | N %as Number ;"#;
    let public_items = |grammar: &str| -> std::collections::BTreeSet<String> {
        let code = Folder::with(grammar).yard("-gen rust g.yrd").success();
        let (api, _) = code.split_once("mod yard_parser").unwrap();
        // The numbers of productions differ.
        let lines = api
            .lines()
            .filter(|line| !line.contains("=>") && !line.contains("structure!("));
        lines
            .map(|line| {
                line.split(" { view::")
                    .next()
                    .unwrap()
                    .replace(char::is_numeric, "")
            })
            .collect()
    };
    let tokens = LEVELS.split_once("%left").unwrap().0;
    let grammar = format!("%language rust ; {LEVELS} {rules}");
    assert_eq!(
        public_items(&grammar),
        public_items(&format!("%language rust ; {tokens} {rules}"))
    );
    check(
        &grammar,
        r#"use g::yard::{views, View};
        let g::ast::E::E { l, op: g::ast::EOp::Plus(_), .. } = g::parse("2*3+4").unwrap() else { panic!() };
        assert_eq!(l.span(), 0..3);
        let tree = g::EParser::new().tree("2+3*4").unwrap();
        let Some(views::E::Star(sum)) = views::E::cast(tree.root()) else { panic!() };
        assert_eq!(sum.r().text("2+3*4"), "3*4");"#,
    );
}

/// Items with the names of the prelude, of the generated parser's public items, and of likely variables.
fn header_that_takes_every_name() -> String {
    let kinds = [
        ("struct @;", "Option Result Vec Box String usize u32 u8 bool str SParser P T"),
        ("trait @ {}", "Clone Default Iterator IntoIterator AsRef Sized Into FnOnce"),
        ("mod @ {}", "std core"),
        ("macro_rules! @ { () => {} }", "vec format matches unreachable panic assert debug_assert write println"),
        ("const @: i8 = 0;", "input text source error value token span result entry run number payload bytes item inlined"),
    ];
    let items = kinds
        .iter()
        .flat_map(|(item, names)| names.split(' ').map(|name| item.replace('@', name)));
    // A method that takes `self` comes before every method that takes a reference.
    let methods = "clone push pop map unwrap min get reverse into_iter as_mut as_ref take open child span \
        kind start advance spill shift reduce search request choose token fetch defer key merge rule";
    let methods: String = methods
        .split(' ')
        .map(|name| format!("fn {name}(self) {{}} "))
        .collect();
    format!(
        "{{ #![allow(warnings)]\n trait Everything: ::std::marker::Sized {{ {methods} }} impl<X> Everything for X {{}}
        {} enum Answer {{ Some, None, Ok, Err }} use Answer::*;
        fn parse(digits: &::std::primitive::str) -> i64 {{ digits.parse().unwrap() }} }}
        %token N /[0-9]/ -> i64 {{ parse(text) }} ; %token W /w/ ;",
        items.collect::<String>()
    )
}

#[test]
fn no_name_of_the_header_changes_what_generated_code_means() {
    let lists = r#"a=N+ b=W? c=[| "x", "y"? |] d=pair<<W?>> e=sign"#;
    let sum = "a.iter().sum::<i64>() + b.iter().chain(&c.1).chain(&d.0).count() as i64 + e";
    let others = r#"pair<<x>> -> (x, x) : -"(" x -"," x -")" ; %inline sign -> i64 : -"+" N ;"#;
    for (rules, arguments) in [
        (format!("s -> i64 : {lists} {{ {sum} }} ;"), ""),
        (format!("%conflicts lalrpop ; %error i8 ; s -> i64 : {lists} {{ {sum} }} ;"), ""),
        (format!("s[p: i64] -> i64 : {lists} =>{{ p > 0 }}=> {{ {sum} }} | \"!\" s=s[p + 1] {{ s }} ;"), ", 1"),
        (format!("s[p: i64] -> i64 : {lists} =>{{ p > e }}=> {{ 0 }} | {lists} {{ {sum} }} ;"), ", 1"),
    ] {
        check(
            &format!("%language rust ; %start s ; {} {rules} {others}", header_that_takes_every_name()),
            &format!(r#"assert_eq!(g::yard::parse("12wyx(w,)+4"{arguments}).unwrap(), 10);"#),
        );
    }
}

#[test]
fn owned_types_and_the_header_do_not_hide_each_other() {
    check(
        r#"%language rust ;
        { #[derive(Clone, Debug, PartialEq)] pub struct Name(pub usize); pub mod ast {} }
        %token WORD /[a-z]+/ -> Name { Name(text.len()) } ;
        name : first=WORD ( "." name )? ;"#,
        r#"let name: g::yard::ast::Name = g::parse("abc.d").unwrap();
        assert_eq!(name.first.value, g::Name(3));"#,
    );
    let folder = Folder::with("%language rust ; { mod yard {} } s : A ;");
    assert!(folder
        .yard("-gen rust g.yrd")
        .failure()
        .contains("defines `yard`"));
}

#[test]
fn a_list_that_nothing_reads_is_not_built_after_inlining() {
    check(
        r#"%language rust ; %conflicts lalrpop ; %token T /t/ ;
        s -> u8 : "(" T* %sep "," ")" ( T+ %sep "," )* %sep ";" unit=nothing { let () = unit; 1 } ;
        %inline nothing -> () : "!" T | "?" { 7 } ;"#,
        r#"assert_eq!(g::parse("(t,t)t,t;t!t").unwrap(), 1);"#,
    );
}

#[test]
fn predicates_and_arguments_read_the_value_of_an_inline_rule() {
    check(
        &format!(
            r#"%language rust ; {LEVELS} %start e ;
            e -> i64 : a=e op=operator b=e =>{{ op != '-' || a >= b }}=> {{ if op == '*' {{ a * b }} else {{ a - b }} }}
              | sign =>{{ true }}=> n=number[1] =>{{ n < 9 }}=> {{ n }}
              | "(" by=sign n=number[by] ")" {{ n }} ;
            number[by: i64] -> i64 : n=N {{ n * by }} ;
            %inline operator -> char : "*" {{ '*' }} | "-" {{ '-' }} ;
            %inline sign -> i64 : "~" {{ -1 }} | {{ 1 }} ;"#
        ),
        r#"assert_eq!(g::parse("2*3-(~4)*2").unwrap(), 14);
        assert!(g::parse("2-3").is_err());"#,
    );
}

#[test]
fn a_forest_has_the_tree_that_actions_steer_predicates_to() {
    check(
        r#"%language rust ; %token NAME /[a-z]/ ; %skip / / ;
        s[seen: &mut Vec<&str>] : declaration[seen] usage[seen] ;
        declaration[seen: &mut Vec<&str>] -> () : name=NAME ";" { seen.push(name) } ;
        usage[seen: &mut Vec<&str>] -> () : name=NAME =>{ seen.contains(&name) }=> %as Known {} | NAME %as Unknown {} ;"#,
        r#"for (text, label) in [("a; a", "Known"), ("a; b", "Unknown")] {
            let mut seen = Vec::new();
            let tree = g::SParser::new().forest(text, &mut seen).unwrap().tree();
            assert_eq!(tree.root().children().last().unwrap().label(), Some(label));
        }"#,
    );
}

#[test]
fn a_predicate_that_would_miss_the_action_before_it_is_refused() {
    let folder = Folder::with(
        r#"%language rust ; %token NAME /[a-z]/ ;
        s[seen: &mut Vec<&str>] -> () : note[seen] name=NAME =>{ seen.contains(&name) }=> {} | NAME name=NAME =>{ name == "z" }=> {} ;
        note[seen: &mut Vec<&str>] -> () : name=NAME { seen.push(name) } ;"#,
    );
    assert!(folder
        .yard("-gen rust g.yrd")
        .failure()
        .contains("may be tested before an action"));
    folder.yard("-gen rust g.yrd --approximate").success();
}

#[test]
fn lex_gives_contextual_tokens_as_the_parse_has_them() {
    check(
        r#"%token NAME /[a-z]+/ ; %skip / +/ ; %contextual ">>" "let" ;
        +binding : "let" NAME "=" shift ;
        +sort : NAME ( "<" sort ">" )? ;
        shift : NAME | shift ">>" NAME ;"#,
        r#"use g::yard::{lex, Token, Tokens};
        let kinds = |text| lex(text).map(|token| token.map(|token| token.1).ok()).collect::<Vec<_>>();
        assert_eq!(kinds("let let = a>>b")[..2], [Some(Token::Let), Some(Token::Name("let"))]);
        assert!(g::parse(Tokens(lex("let let = a>>b"))).is_ok());
        assert!(g::SortParser::new().parse(Tokens(lex("a<b<c>>"))).is_ok());
        assert_eq!(kinds("a ? b"), [Some(Token::Name("a")), None, Some(Token::Name("b"))]);"#,
    );
}

#[test]
fn declared_names_work_with_the_user_s_lexer_and_with_predicates() {
    let rules = r#"%language rust ; %skip / +/ ; %declarable NAME TYPE ;
        all[most: usize] -> String : each=statement[most]* { each.concat() } ;
        statement[most: usize] -> String
          : "type" NAME %declare(TYPE) ";" { String::new() }
          | "{" %enter inner=all[most + 1] "}" %leave { inner }
          | t=TYPE =>{ t.len() <= most }=> "*" NAME ";" { format!("<{t}>") }
          | TYPE "*" NAME ";" { "<long>".to_owned() }
          | a=NAME "*" NAME ";" { format!("({a})") } ;"#;
    let owned = "-> String { text.to_owned() }";
    for tokens in [
        "%token NAME /[a-z]+/ ;".to_owned(),
        format!("%token NAME /[a-z]+/ ; %token TYPE /int/ {owned} ;"),
        format!("%token NAME /[a-z]+/ {owned} ; %token TYPE /int/ {owned} ;"),
    ] {
        check(
            &format!("{rules} {tokens}"),
            r#"use g::yard::{lex, Token, Tokens};
            let text = "ab * c; type ab; ab * c; { ab * c; type d; d * c; } d * c;";
            let expected = "(ab)<long><ab><d>(d)";
            assert_eq!(g::parse(text, 1).unwrap(), expected);
            assert_eq!(lex(text).filter(|token| matches!(token, Ok((_, Token::Type(_), _)))).count(), 3);
            assert_eq!(g::parse(Tokens(lex(text)), 1).unwrap(), expected);
            let undeclared = || lex(text).map(|token| match token.unwrap() {
                (start, Token::Type(_), end) => Token::Name(text[start..end].into()),
                (_, other, _) => other,
            });
            assert_eq!(g::parse(Tokens(undeclared()), 1).unwrap(), expected);
            let without_last = undeclared().take(undeclared().count() - 1);
            assert_eq!(g::AllParser::new().recover(Tokens(without_last), 1).value.unwrap(), expected);"#,
        );
    }
}
