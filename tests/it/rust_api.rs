//! Tree types, forests, errors, lexers and entry points of generated Rust parsers.

use crate::rust::check;
use crate::support::golden::assert_golden;
use crate::support::*;

#[test]
fn tree_types_mirror_the_grammar() {
    let parser = Folder::with(&example("json/json.yrd"))
        .yard("g.yrd")
        .success();
    let types =
        &parser[parser.find("pub mod ast").unwrap()..parser.find("mod yard_parser").unwrap()];
    assert_golden("json_types.txt", types);
    check(
        &example("json/json.yrd"),
        r#"use g::ast::*;
        let Value::Object(object) = g::parse(" {\"a\": [1, true], \"b\": null} ").unwrap() else { panic!() };
        let members = object.members.as_ref().unwrap();
        assert_eq!((object.span(), members.first.key.value, members.rest[0].span.clone()), (1..28, "\"a\"", 18..27));
        let Value::Array(array) = &members.first.value else { panic!() };
        assert!(matches!(array.items.as_ref().unwrap().rest[..], [Value::True(_)]));"#,
    );
}

#[test]
fn a_permutation_is_a_struct_and_a_typed_token_keeps_its_value() {
    check(
        r#"%language rust ; %token N /[0-9]/ -> u8 { text.parse().unwrap() } ;
        entry : level=N clauses=[| size, "packed"? |] type=( "a" | "b" N )* empty ; size : "size" N[1, 2] ; empty : ;"#,
        r#"use g::ast::*;
        let Entry { level, clauses, type_, empty, span } = g::parse("1packedsize23ab4").unwrap();
        assert_eq!((level.value, clauses.size.n_list[1].value, clauses.packed.unwrap().span, span, empty.span), (1, 3, 1..7, 0..16, 16..16));
        assert!(matches!(&type_[..], [AOrBN::A(_), AOrBN::B { n, .. }] if n.value == 4));"#,
    );
}

#[test]
fn deep_input_parses_evaluates_and_drops_on_a_small_stack() {
    let nested = r#"let nested = "[".repeat(100_000) + &"]".repeat(100_000);"#;
    let json = r#"assert_eq!(g::parse(&nested).unwrap().span(), 0..200_000);
        assert!(g::parse(&(nested.clone() + "]")).is_err() && g::parse(&nested[1..]).is_err());
        let parser = g::ValueParser::new();
        assert!(format!("{:?}", parser.tree(&nested).unwrap()).len() > 200_000);
        assert_eq!(parser.forest(&nested).unwrap().count().to_u64(), Some(1));
        assert_eq!(parser.recover(&nested[..150_000]).errors.len(), 1);"#;
    check(&example("json/json.yrd"), &format!("{nested}{json}"));
    check(
        r#"s : "[" s* "]" | x ; x : "[" "]" ;"#,
        &format!("{nested} assert_eq!(g::parse(&nested).unwrap().span(), 0..200_000);"),
    );
    check(
        r#"%language rust ; s -> u32 : "[" n=s "]" { n + 1 } | { 0 } ;"#,
        &format!("{nested} assert_eq!(g::parse(&nested), Ok(100_000));"),
    );
    check(
        r#"list : list "a" | ;"#,
        r#"assert_eq!(g::parse(&"a".repeat(1_000_000)).unwrap().span(), 0..1_000_000);"#,
    );
}

#[test]
fn the_forest_has_the_count_the_trees_and_the_ambiguities() {
    check(
        r#"s : "<" e ">" "x"* "x"* ; e : e "+" e | "a" ;"#,
        r##"let parser = g::SParser::new();
        let forest = parser.forest("<a+a+a> x").unwrap();
        let trees: Vec<String> = forest.trees().map(|tree| format!("{tree:?}").replace("(e \"a\")", "a").replace('"', "")).collect();
        assert_eq!(trees, ["(s < (e (e a + a) + a) > x)", "(s < (e a + (e a + a)) > x)", "(s < (e (e a + a) + a) > x)", "(s < (e a + (e a + a)) > x)"]);
        assert_eq!((forest.count().to_u64(), format!("{:?}", forest.tree())), (Some(4), format!("{:?}", parser.tree("<a+a+a> x").unwrap())));
        assert_eq!(forest.ambiguities().iter().map(|each| (each.rule, each.span.clone())).collect::<Vec<_>>(), [("s", 0..9), ("e", 1..6)]);
        let large = parser.forest(&format!("<{}a>", "a+".repeat(59))).unwrap();
        assert_eq!((large.count().to_string().len(), large.trees().take(3).count()), (33, 3));
        let tree = forest.tree();
        assert_eq!(tree.root().children().map(|child| (child.name(), child.is_token())).nth(1), Some(("e", false)));"##,
    );
}

#[test]
fn a_syntax_error_lists_exactly_what_could_come() {
    let rules = r#"%language rust ; %nonassoc "<" ; %left "+" ; %left "*" ;
        s -> () : e ";" | "[" e "]" | "?" x "1" | "?" y "2" | "!" x "2" | "!" y ";" ;
        e : e "<" e | e "+" e | e "*" e | "(" e ")" | "a" "'"? ; x : "a" "a" ; y : "a" "a" ;"#;
    let inputs = [
        ("a + a ]", "< + * ; '"),
        ("[ a < a' <", "+ * ]"),
        ("( a * (a) ;", "< + * )"),
        ("? a a ;", "1 2"),
        ("a; a", "end of input"),
    ];
    // The first is direct-coded, the second from tables with splits, the third from a forest.
    for (grammar, cases) in [
        (rules.replace(r#"| "!" x "2" | "!" y ";""#, ""), &inputs),
        (rules.to_owned(), &inputs),
        (rules.replace("y :", "y : =>{ true }=>"), &inputs),
    ] {
        let body = r#"let mut expected: Vec<_> = g::parse(input).unwrap_err().expected().iter().map(|name| name.replace('"', "")).collect();
            expected.sort_by_key(|name| wanted.find(name.as_str()));
            assert_eq!(expected.join(" "), wanted, "{input}");"#;
        check(
            &grammar,
            &format!("for (input, wanted) in {cases:?} {{ {body} }}"),
        );
    }
    check(
        &example("json/json.yrd"),
        r#"assert_eq!(g::parse("[1,\n é").unwrap_err().to_string(), "2:2: invalid token; expected STRING, NUMBER, \"true\", \"false\", \"null\", \"{\" or \"[\"");"#,
    );
}

/// The expected tokens against their definition: those with which the prefix fails later, or not at
/// all.
#[test]
fn expected_tokens_are_exact_for_every_short_input() {
    for grammar in [
        r#"%nonassoc "a" ; %right "b" ; e : e "a" e | "b" e | "c" e "c" | "d" "d"? ;"#,
        r#"s : x "a" s? | "b" x "c" | y "d" ; x : "c"* ; y : "c"+ | "d" ;"#,
        r#"s : n s "a" | "b" | s s ; n : "c" | ;"#,
    ] {
        let parser = yard_gen::Options::new()
            .load_text("g.yrd", grammar)
            .unwrap()
            .parser()
            .unwrap();
        for input in all_inputs(&["a", "b", "c", "d"], 5)
            .replace(' ', "")
            .lines()
        {
            let Err(error) = parser.parse(input) else {
                continue;
            };
            let prefix = &input[..error.span.start];
            let fits = |token: &&str| {
                parser
                    .parse(&format!("{prefix}{token}"))
                    .err()
                    .is_none_or(|later| !token.is_empty() && later.span.start > prefix.len())
            };
            let mut expected: Vec<String> = error
                .expected()
                .iter()
                .map(|name| name.replace("end of input", "").replace('"', ""))
                .collect();
            expected.sort();
            assert_eq!(
                expected,
                ["", "a", "b", "c", "d"]
                    .into_iter()
                    .filter(fits)
                    .collect::<Vec<_>>(),
                "{input}"
            );
        }
    }
}

#[test]
fn tokens_may_come_from_any_iterator() {
    check(
        r#"%language rust ; { pub struct Heavy(pub u8); } %token N -> Heavy ; s -> String : n=N "+" name=NAME { format!("{}{name}", n.0) } ;"#,
        r#"use g::yard::{ErrorKind, Token, Tokens};
        let tokens = || [Token::N(g::Heavy(1)), Token::Plus, Token::Name("x")].into_iter();
        assert_eq!(g::parse(Tokens(tokens())).unwrap(), "1x");
        assert_eq!(g::parse(Tokens(tokens().map(|token| Ok::<_, ()>((0, token, 1))))).unwrap(), "1x");
        assert_eq!(g::parse(Tokens(tokens().skip(1).map(|token| (token, 7..9)))).unwrap_err().span, 7..9);
        let error = g::parse(Tokens(tokens().take(1).map(|token| (Ok(token), 0..1)).chain([(Err("odd"), 1..2)]))).unwrap_err();
        assert!(matches!(error.kind, ErrorKind::InvalidToken { reason: Some(reason), .. } if reason.contains("odd")));"#,
    );
}

#[test]
fn the_generated_lexer_has_unicode_modes_and_any_case() {
    check(
        r#"%language rust ;
        %token WORD /\p{L}+/ ; %skip /\s/ ;
        %token OPEN "\"" %push text ; %token TEXT /[^"{]+/ %in text ; %token CLOSE "\"" %in text %pop ;
        %token HOLE "{" %in text %push default ; %token END "}" %pop ;
        s -> String : "ПЕЧАТЬ"i parts=part* { parts.concat() } ;
        part -> String : w=WORD { w.to_uppercase() } | OPEN parts=( t=TEXT { t.to_owned() } | -HOLE part -END )* CLOSE { parts.concat() } ;"#,
        r#"assert_eq!(g::parse("\u{feff}печать été \"a b {ж} {\"c\"}\"").unwrap(), "ÉTÉa b Ж c");"#,
    );
}

#[test]
fn each_entry_point_has_a_parser() {
    check(
        r#"%language rust ; +pair -> u8 : a=digit b=digit { a * 10 + b } ; +digit -> u8 : "1" { 1 } | "2" { 2 } ;"#,
        r#"assert_eq!((g::parse("12"), g::PairParser::new().parse("21"), g::DigitParser::new().parse("2")), (Ok(12), Ok(21), Ok(2)));
        assert!(g::DigitParser::new().recognize("21").is_err());"#,
    );
}

#[test]
fn an_action_knows_its_span() {
    for (parameter, argument) in [("", ""), ("[k: u8]", "[1]")] {
        let rule =
            format!(r#"t{parameter} -> std::ops::Range<usize> : "b"? "c"+ {{ yard_span }} ;"#);
        check(
            &format!(r#"%language rust ; s : -"a" t{argument} -"a" ; {rule}"#),
            r#"assert_eq!(g::parse("a  c c a"), Ok(3..6));"#,
        );
    }
}

#[test]
fn a_rustc_error_in_an_action_shows_its_line_in_the_grammar() {
    let folder =
        Folder::with("%language rust ;\n\ns -> u8 : A {\n    let text = \"two\nlines\";\n    text.missing()\n} ;\n");
    folder.yard("-o g.rs g.yrd").success();
    assert!(folder
        .rustc("--edition 2021 --crate-type lib --emit metadata g.rs")
        .failure()
        .contains("/* g.yrd:6 */ text.missing()"));
    assert!(folder.read("g.rs").contains("\"two\nlines\""));
}
