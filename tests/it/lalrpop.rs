//! The LALRPOP target, built with LALRPOP.

use crate::support::golden::assert_golden;
use crate::support::*;

/// A program that prints `show` of each line's `value`, or `error`.
pub fn each_line(parser: &str, show: &str) -> String {
    format!(
        "fn main() {{ for line in std::io::stdin().lines() {{ let line = line.unwrap(); match g::{parser}::new().parse(&line) {{
            Ok(value) => println!({show}), Err(_) => println!(\"error\") }} }} }}"
    )
}

fn verdicts(parser: &str) -> String {
    each_line(parser, "\"accept\"")
        .replace("value", "_")
        .replace("error", "reject")
}

#[test]
fn output_is_stable() {
    assert_golden(
        "calculator.lalrpop",
        &Folder::with(&example("calculator/rust.yrd"))
            .yard("-gen lalrpop g.yrd")
            .success(),
    );
}

#[test]
fn a_conflict_is_told_in_the_source_s_terms() {
    let grammar = "stmt : \"if\" stmt ( \"else\" stmt )?\n     | \"try\" stmt \"else\" \"stop\"\n     | \"go\" ;\n";
    assert_golden(
        "errors/lalrpop_conflict.txt",
        &Folder::with(grammar).yard("-gen lalrpop g.yrd").failure(),
    );
}

#[test]
#[ignore = "needs LALRPOP"]
fn runs_the_calculator() {
    let folder = Folder::with(&example("calculator/rust.yrd"));
    assert_eq!(
        folder
            .build_lalrpop(&each_line("SumParser", "\"{value}\""))
            .program(SUMS)
            .stdout,
        VALUES
    );
}

#[test]
#[ignore = "needs LALRPOP"]
fn takes_a_grammar_that_is_lr_but_not_lalr() {
    let folder = Folder::with(
        r#"s : "a" x "c" | "a" y "d" | "b" y "c" | "b" x "d" | "c"* "c" "d"? "a" ; x : "e" ; y : "e" ;"#,
    );
    folder.build_lalrpop(&verdicts("SParser"));
    assert_same_verdicts(&folder, &all_inputs(&["a", "b", "c", "d", "e"], 4));
}

#[test]
#[ignore = "needs LALRPOP"]
fn keeps_the_lexer_s_priorities_and_the_values() {
    let grammar = r#"%language rust ; %error String ;
        { use std::fmt::Write; const BASE: u32 = 16; fn digits(text: &str) -> Result<u32, String> { u32::from_str_radix(text, BASE).map_err(|_| "<>".to_owned()) } }
        %token HEX /[0-9a-f]+/ -> u32 { digits(text)? } ;
        %token WORD /[a-z]+/ ;
        setting_list -> String : <(a, b)>=[| HEX, "Face"i? |] "," words=( WORD -"_" )+ "add" { let mut out = r"\".to_owned(); write!(out, "{a} {b:?} {words:?}").unwrap(); out } ;"#;
    let folder = Folder::with(grammar);
    folder.build_lalrpop(&each_line("SettingListParser", "\"{value}\""));
    assert_eq!(
        folder
            .program("ff,x_yz_add\nff, x_add\nfffffffff,x_add\n")
            .stdout,
        "\\255 None [\"x\", \"yz\"]\nerror\nerror\n"
    );
}

#[test]
#[ignore = "needs LALRPOP"]
fn declares_the_tokens_of_an_outside_lexer() {
    let folder = Folder::with("%language rust ; %token N -> i32 ; s -> String : n=N signs=\"+\"* name=NAME { format!(\"{n}{signs:?}{name}\") } ;");
    let main = "#[derive(Clone, Debug)] pub enum Token<'input> { N(i32), Plus, Name(&'input str) }
        fn main() { print!(\"{}\", g::SParser::new().parse([Token::N(1), Token::Plus, Token::Name(\"x\")].map(|token| (0, token, 0))).unwrap()) }";
    assert_eq!(
        folder.build_lalrpop(main).program("").success(),
        "1[\"+\"]x"
    );
}

#[test]
#[ignore = "needs LALRPOP"]
fn takes_awkward_names() {
    let tokens = ["EOF", "NULL", "BEGIN", "Token_", "Self", "YYEOF"]
        .map(|name| format!("%token {name} \"{name}\" ;"))
        .concat();
    let folder = Folder::with(&format!("{tokens}{AWKWARD}"));
    folder.build_lalrpop(&verdicts("TypeParser"));
    assert_same_verdicts(&folder, &AWKWARD_INPUTS.replace("'\"'", "\""));
}

#[test]
#[ignore = "needs LALRPOP"]
fn precedence_becomes_rules_with_the_same_values() {
    let folder = Folder::with(
        r#"%language rust ; %right "not" ; %nonassoc "<" ; %left "-" ; %left "!" ; %right NEGATION ;
        e -> String : a=e "-" b=e { format!("({a}-{b})") } | a=e "<" b=e { format!("({a}<{b})") } | a=e "!" { format!("({a}!)") }
          | "not" a=e { format!("(not {a})") } | "-" a=e %prec NEGATION { format!("(-{a})") } | "x" ys="y"* { format!("x{}", ys.len()) } ;"#,
    );
    let values = folder
        .build_lalrpop(&each_line("EParser", "\"{value}\""))
        .program("x - not x - x y y < x\n- x ! - x - x\nx < x < x\n");
    assert_eq!(
        values.stdout,
        "(x0-(not ((x0-x2)<x0)))\n((((-x0)!)-x0)-x0)\nerror\n"
    );
}

#[test]
#[ignore = "needs LALRPOP"]
fn an_empty_rule_is_inlined_where_that_removes_a_conflict() {
    let folder = Folder::with(r#"s : flag "a" B | "a" C ; flag : "f" | ;"#);
    assert!(folder
        .yard("-gen lalrpop g.yrd")
        .success()
        .contains("#[inline]\nFlag:"));
    crate::verify::assert_verified(&folder, "-gen lalrpop");
}

#[test]
#[ignore = "needs LALRPOP"]
fn passes_inherited_attributes() {
    let folder = Folder::with(
        r#"%language rust ; %error String ; %left "+" ; %left "*" ; %skip / +/ ;
        %token N /[0-9]+/ -> i64 { text.parse().unwrap() } ; %token NAME /[a-z]/ ;
        { use std::collections::HashMap; fn start() -> HashMap<String, i64> { HashMap::from([("z".to_owned(), 9)]) } }
        s -> String : tag=NAME ":" all=block[&mut start()] ends=( -"!" v=e[&start()] { format!("{tag}{v}") } ) -> String? { format!("{all} {ends:?}") } ;
        block[env: &mut HashMap<String, i64>] -> i64 : set[env]* "." v=e[env] { v } ;
        set[env: &mut HashMap<String, i64>] -> () : names=( NAME N? )+ "=" v=e[env] ";"
            { for (name, more) in names { env.insert(name.to_owned(), v + more.unwrap_or(0)); } } ;
        e[env: &HashMap<String, i64>] -> i64 : a=e[env] "+" b=e[env] { a + b } | a=e[env] "*" b=e[env] { a * b }
            | n=NAME { *env.get(n).ok_or(n.to_owned())? } | N ;"#,
    );
    let long = format!("t: a=0; {} . a", "a=a+1;".repeat(100_000));
    let inputs = lines(&["t: a b 1 = 1+2*z; . a*b+1 ! z", "t: . q", &long]);
    let values = folder
        .build_lalrpop(&each_line("SParser", "\"{value}\""))
        .program(&inputs);
    assert_eq!(values.success(), "381 Some(\"t9\")\nerror\n100000 None\n");
}

#[test]
#[ignore = "needs LALRPOP"]
fn attributes_that_borrow_get_named_types() {
    let folder = Folder::with(
        r#"%language rust ; %token NAME /[a-z]+/ ; %skip / +/ ;
        names[seen: &mut Vec<&str>] : name[seen]* ; name[seen: &mut Vec<&str>] -> () : text=NAME { seen.push(text) } ;"#,
    );
    let output = folder.yard("-gen lalrpop g.yrd");
    assert!(
        output.stderr.contains("copy the `type` lines"),
        "{}",
        output.stderr
    );
    let types: String = output
        .stdout
        .lines()
        .filter_map(|line| line.strip_prefix("// pub type"))
        .map(|line| format!("pub type{line}"))
        .collect();
    let main = r#"fn main() { let mut seen = Vec::new(); g::NamesParser::new().parse("a bc").unwrap()(&mut seen); print!("{seen:?}") }"#;
    assert_eq!(
        folder.build_lalrpop(&(types + main)).program("").success(),
        r#"["a", "bc"]"#
    );
}

#[test]
#[ignore = "needs LALRPOP"]
fn macro_rules_stay_macros() {
    let folder = Folder::with(
        r#"%language rust ; %left "-" ; %token N /[0-9]/ -> i32 { text.parse().unwrap() } ; %token NAME /[a-z]/ ;
        s -> String : rows=list<<list<<e ",">> ";">> ":" names=pair<<NAME>> { format!("{rows:?}{names:?}") } ;
        list<<item sep>> -> Vec<item> : first=item rest=( -sep item )* { std::iter::once(first).chain(rest).collect() } ;
        pair<<x>> : -"(" x x? -")" ;
        e -> i32 : a=e "-" b=e { a - b } | N ;"#,
    );
    let text = folder.yard("-gen lalrpop g.yrd").success();
    assert!(
        text.contains("\nList<Item, Sep>: Vec<Item> = {")
            && text.contains("\nPair<X>: (X, Option<X>) = {"),
        "{text}"
    );
    let values = folder
        .build_lalrpop(&each_line("SParser", "\"{value}\""))
        .program("5-2-1,3;4:(a)\n");
    assert_eq!(values.success(), "[[2, 3], [4]](\"a\", None)\n");
}

#[test]
#[ignore = "needs LALRPOP"]
fn each_action_stands_once() {
    let operators = r#"%language rust ; %nonassoc "then" ; %nonassoc "else" ; %left "or" ; %right "not" ; %left "?" ; %left "+" ; %left "*" ;
        e -> u8 : a=e "or" b=e { a | b } | a=e "+" b=e { a ^ b } | a=e "*" b=e { a & b } | "(" a=e ")" { a << 1 } | "x" { 7 }"#;
    let loose = r#"| "not" a=e { !a } | a=e "?" { a >> 1 } | "if" e "then" a=e { a % 3 } | "if" e "then" e "else" a=e { a % 5 }"#;
    for (rules, form) in [("", "#[assoc(side=\"left\")]"), (loose, " if Right ")] {
        let grammar = format!("{operators} {rules} ;");
        let folder = Folder::with(&grammar);
        let text = folder.yard("-gen lalrpop g.yrd").success();
        assert!(text.contains(form), "{text}");
        for action in grammar
            .split('{')
            .skip(1)
            .map(|rest| rest.split('}').next().unwrap())
        {
            assert_eq!(
                text.matches(&format!("{{{action}}}")).count(),
                1,
                "{action} in {text}"
            );
        }
        crate::verify::assert_verified(&folder, "-gen lalrpop");
    }
}

#[test]
#[ignore = "needs LALRPOP"]
fn keeps_what_lalrpop_has_its_own_ideas_about() {
    let folder = Folder::with(
        r#"%language rust ; %token WORD /[a-z]*/ ; %skip / +/ ; %skip /<.*?>/ ;
        { fn step() -> u8 { 1 } fn ticket() -> u8 { static NEXT: std::sync::Mutex<u8> = std::sync::Mutex::new(0); *NEXT.lock().unwrap() + step() } }
        copy -> String : input=WORD "=" grammar=WORD { format!("{input}{grammar}{}", ticket()) } | "!" { ticket().to_string() } ;"#,
    );
    let output = folder.yard("-gen lalrpop g.yrd");
    assert!(output.stderr.contains("statics") && output.stdout.matches("static NEXT").count() == 1);
    let report = folder.yard("verify g.yrd -n 50 -gen lalrpop").success();
    assert!(
        report.contains("compiles with the grammar's own code"),
        "{report}"
    );
}

#[test]
fn advice_keeps_the_language_where_it_can() {
    let folder = Folder::with(r#"s : "a" "+" "x" | t "+" "y" ; t : "a" ;"#);
    for target in ["lalrpop", "menhir"] {
        assert!(folder
            .yard(&format!("-gen {target} g.yrd"))
            .failure()
            .contains("mark `t` as `%inline`"));
    }
}

#[test]
fn helpers_are_named_for_their_place() {
    let folder = Folder::with(r#"call : NAME "(" arguments=( NAME ( "," NAME )* ","? )? ")" ;"#);
    let text = folder.yard("-gen bison g.yrd").success();
    assert!(
        text.contains("\ncall_arguments\n") && text.contains("\ncall_arguments_group\n"),
        "{text}"
    );
}

#[test]
fn an_else_that_yard_gives_to_the_outer_if_is_refused() {
    let translate =
        |rules: &str| Folder::with(&format!(r#"s : {rules} | "a" ;"#)).yard("-gen lalrpop g.yrd");
    translate(r#""if" s | "if" s "else" s"#).success();
    assert!(translate(r#""if" s "else" s | "if" s"#)
        .failure()
        .contains("put the shorter alternative first"));
}

#[test]
#[ignore = "needs LALRPOP"]
fn an_empty_alternative_gets_no_attribute() {
    let folder = Folder::with(r#"%conflicts yacc ; s : "a" ends "b" ; ends : | ";" | ends ";" ;"#);
    crate::verify::assert_verified(&folder, "-gen lalrpop");
}
