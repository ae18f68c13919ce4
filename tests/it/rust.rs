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
