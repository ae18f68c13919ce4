//! Syntax macros, and `yard expand`.

use crate::examples::copy_of;
use crate::support::golden::assert_golden;
use crate::support::*;
use fastrand::Rng;

const MORE: &str = r#"%include "loops.yrd" ;
%override statement : %prev | unless
  | "swap" a=NAME b=NAME ";" %expand statement `{ $!old = $a; $a = $b; $b = $!old; }`
  | "twice" body=statement %expand statement `{ $body $body }`
  | "between" "{" body=statement* "}" %expand statement `{ print 1; $body print 2; }`
  | "show" first=expression more=( "," expression )* ";" %expand statement `print [0, $first$more];` ;
unless : "unless" "(" test=expression ")" body=statement %expand statement `if ($test == 0) $body` ;
%override expression : %prev
  | "double" "(" a=expression ")" %expand expression `$a * 2`
  | "next" "(" a=expression ")" %expand expression `double($a) + 1` ;"#;

fn pico() -> Folder {
    let folder = copy_of(&project("grammars/pico/loops.yrd"));
    folder.write("g.yrd", MORE);
    folder
}

#[test]
fn the_generated_parser_runs_the_replacements() {
    let main = r#"fn main() { for line in std::io::stdin().lines() { println!("{}", g::parse(&line.unwrap()).map_or_else(|error| error.to_string(), |output| format!("{output:?}"))) } }"#;
    let cases = [
        ("print 9; for (i = 0; i < 5; i = i + 1) print i; print 9;", "[9, 0, 1, 2, 3, 4, 9]"),
        ("data = [3, 8, 5]; index = 0; foreach (v in data) if (v > index) index = v; print index;", "[8]"),
        (
            "index_1 = 7; index_2 = [1, 2]; foreach (a in index_2) foreach (b in [10, 20]) print a + b + index_1;",
            "[18, 28, 19, 29]",
        ),
        ("x = 1; old = 2; swap x old; twice twice x = double(x + 1); show x, old, next(1) * 2;", "[0, 62, 1, 6]"),
        ("between { } between { print 5; unless (0) print 6; }", "[1, 2, 1, 5, 6, 2]"),
        (
            "foreach (x in) print x;",
            "1:14: unexpected \")\"; expected NUMBER, NAME, \"(\", \"[\", \"length\", \"double\" or \"next\"",
        ),
    ];
    let outputs = pico()
        .build_rust(main)
        .program(&lines(&cases.map(|case| case.0)))
        .success();
    for (output, (program, expected)) in outputs.lines().zip(cases) {
        assert_eq!(
            output.split("; expected").next(),
            expected.split("; expected").next(),
            "{program}"
        );
    }
    assert_eq!(outputs.lines().count(), cases.len());
}

#[test]
fn tree_types_and_the_user_s_tokens_see_the_expansion() {
    let folder = Folder::with(
        r#"%token NAME /[a-z0-9_]+/ ; %skip / / ; s : "(" a=s b=s ")" | NAME | "dup" x=NAME %expand s `($x ($x $!n))` ;"#,
    );
    let main = r#"use g::yard::{Token, Tokens, Visit};
        fn main() {
            let tree = g::SParser::new().tree("dup n_1").unwrap();
            tree.root().walk().for_each(|visit| if let Visit::Token(node) = visit { print!("{}{:?} ", node.text("dup n_1"), node.span()) });
            let shown = format!("{:?}", g::parse(Tokens([Token::Dup, Token::Name("n_1")])).unwrap());
            print!("{} {}", shown.matches("n_1").count(), shown.matches("n_2").count());
        }"#;
    assert_eq!(
        folder.build_rust(main).program("").success(),
        "(0..7 n_14..7 (0..7 n_14..7 n_20..7 )0..7 )0..7 2 1"
    );
}

#[test]
fn expanding_leaves_every_other_byte_alone() {
    let folder = pico();
    let input =
        "// é\r\nx =\t1 ;  twice print /* */x;".replace("/* */", "// in\r\n") + "  // end\r\n";
    let expected = "// é\r\nx =\t1 ;  { print // in\r\nx; print // in\r\nx; }  // end\r\n";
    assert_eq!(
        folder.yard_on("expand g.yrd", input.clone()).success(),
        expected
    );
    let saved = |text: &str| {
        [0xFEFF]
            .into_iter()
            .chain(text.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    folder
        .write("in", saved(&input))
        .run(
            "sh",
            [
                "-c",
                "\"$0\" expand g.yrd in > out",
                env!("CARGO_BIN_EXE_yard"),
            ],
            "",
        )
        .success();
    assert_eq!(std::fs::read(folder.path("out")).unwrap(), saved(expected));
}

#[test]
fn comments_between_a_macro_s_own_tokens_are_kept() {
    let input = "print double // why\n(3 // what\n);\n";
    for options in ["", "--preprocess c"] {
        let expanded = pico().yard_on(&format!("expand g.yrd {options}"), input);
        assert_eq!(expanded.success(), "print // why\n// what\n3 * 2;\n");
    }
    let folder = Folder::with(
        r#"%skip /\s/ ; %skip /#.*/ %line_start ; s : "a" t ; t : "b" | "!" "!" %expand t `b` ;"#,
    );
    let input = "a !\n# note\n!";
    assert!(folder
        .yard_on("expand g.yrd", input)
        .failure()
        .contains("comments"));
    assert_eq!(
        folder
            .yard_on("expand g.yrd --approximate", input)
            .success(),
        "a b"
    );
}

#[test]
fn brackets_are_added_only_where_the_text_would_regroup() {
    let input = "print double(1 + 2) + double(3) * next(4);\nif (a) unless (b) print 1; unless (a < b) x = 1;\nif (a) twice x = 1; else y = 2;";
    let expected = "print (1 + 2) * 2 + 3 * 2 * (4 * 2 + 1);\nif (a) if (b == 0) print 1; if ((a < b) == 0) x = 1;\nif (a) { x = 1; x = 1; } else y = 2;";
    assert_eq!(pico().yard_on("expand g.yrd", input).success(), expected);
    assert_eq!(
        pico()
            .yard_on("expand g.yrd", "if (a) unless (b) x = 1; else y = 2;")
            .success(),
        "if (a) {if (b == 0) x = 1;} else y = 2;"
    );
    let folder = Folder::with(
        r#"%left "+" ; %left "*" ; e : e "+" e | e "*" e | "a" | "<" x=e ">" %expand e `$x*a` ;"#,
    );
    let message = folder.yard_on("expand g.yrd", "a + <a + a>").failure();
    assert!(
        message.contains("<stdin>:1:5") && message.contains("read differently"),
        "{message}"
    );
}

#[test]
fn a_replacement_of_a_wider_rule_gets_its_brackets_when_the_grammar_loads() {
    let grammar = r#"sum : sum "+" atom | atom ; atom : "a" | "(" sum ")" | "!" x=atom %expand sum `$x + a` ;"#;
    assert_eq!(tree(grammar, "!a"), tree(grammar, "(a + a)"));
    assert_eq!(
        Folder::with(grammar)
            .yard_on("expand g.yrd", "a+!!a")
            .success(),
        "a+((a + a) + a)"
    );
}

#[test]
fn a_list_rule_is_spliced_and_a_macro_may_recurse_over_it() {
    let grammar = r#"%token N /[0-9]/ ; %skip / / ; e : N | "f" "(" list<<e>> ")" | "call" "(" all=list<<e>> ")" %expand e `f(0, $all)`
        | "nest" "[" x=e "]" %expand e `$x` | "nest" "[" x=e rest=e+ "]" %expand e `f($x, nest[$rest])` ; list<<x>> : x ( "," x )* ;"#;
    assert_eq!(
        tree(grammar, "call(1, nest[2 3 4])"),
        tree(grammar, "f(0, 1, f(2, f(3, 4)))")
    );
}

#[test]
fn fresh_names_fit_the_lexer() {
    let grammar = r#"%token NAME /[a-z]+/ ; %skip / / ; s : ( "ib" | NAME | new )* ; new : "(" NAME ")" | "!" %expand new `($!i)` ;"#;
    assert_eq!(
        Folder::with(grammar)
            .yard_on("expand g.yrd", "! ic !")
            .success(),
        "(id) ic (ie)"
    );
}

#[test]
fn mistakes_are_reported_at_their_place() {
    let alternatives = [
        "\"m\" x=e %expand e `$x + + a`",
        "\"m\" value=e %expand e `$valeu`",
        "\"m\" x=e %expand e `$x +`",
        "\"m\" x=e %expand e `a ? $x`",
        "\"m\" x=e %expand e `a + $x`",
        "\"m\" \"[\" x=t* \"]\" %expand e `[$x]`",
        "\"m\" x=t %expand e `n $x` | \"n\" x=t %expand e `m $x`",
        "\"m\" %expand term `a`",
        "\"m\" %expand e `$!x`",
    ];
    let message = |alternative| {
        Folder::with(&format!(
            "e : e \"+\" t | t\n  | {alternative} ;\nt : \"a\" | \"[\" t+ \"]\" ;"
        ))
        .yard("check g.yrd")
        .failure()
    };
    assert_golden(
        "errors/syntax_macros.txt",
        &alternatives.map(message).concat(),
    );
    let runaway =
        Folder::with(r#"s : "a" | "(" s* ")" | "m" "[" x=s* "]" %expand s `m[$x $x a]` ;"#);
    let message = runaway
        .yard_on("parse g.yrd --limit expansion=100000", "(a m[a])")
        .failure();
    assert!(
        message.contains("<stdin>:1:4") && message.contains("does not end"),
        "{message}"
    );
    assert!(pico()
        .yard("-gen bison g.yrd")
        .failure()
        .contains("`yard expand`"));
}

fn expression(random: &mut Rng, depth: u8) -> String {
    let shapes = [
        "x",
        "7",
        "index_1",
        "@ + @",
        "@ * @",
        "double(@)",
        "next(@)",
        "@ [ @ ]",
        "length(@)",
    ];
    let shape = shapes[random.usize(..if depth == 0 { 3 } else { shapes.len() })];
    shape
        .split('@')
        .map(str::to_owned)
        .reduce(|text, rest| text + &expression(random, depth - 1) + &rest)
        .unwrap()
}

fn statement(random: &mut Rng, depth: u8) -> String {
    let shapes = [
        "x = @;",
        "swap x old_1;",
        "show @, @;",
        "show @;",
        "twice #",
        "between { # # }",
        "between {}",
        "unless (@ < @) #",
        "if (@) #",
        "if (@) # else #",
        "foreach (y in @) #",
        "for (i = @; @; i = @) #",
    ];
    let shape = shapes[random.usize(..if depth == 0 { 4 } else { shapes.len() })];
    shape
        .chars()
        .map(|c| match c {
            '@' => expression(random, 2),
            '#' => statement(random, depth - 1),
            _ => c.to_string(),
        })
        .collect()
}

/// Brackets that the text needs are a level of the tree, and nothing else may differ.
fn without_brackets(node: yard_gen::Node, text: &str) -> String {
    let children: Vec<_> = node.children().collect();
    match &children[..] {
        [] if node.is_token() => node.text(text).to_owned(),
        [open, inner, _]
            if ["\"(\"", "\"{\""].contains(&open.name()) && inner.name() == node.name() =>
        {
            without_brackets(*inner, text)
        }
        _ => format!(
            "({} {})",
            node.name(),
            children
                .iter()
                .map(|child| without_brackets(*child, text))
                .collect::<Vec<_>>()
                .join(" ")
        ),
    }
}

#[test]
fn parsing_with_macros_equals_expanding_and_then_parsing() {
    let folder = pico();
    let mut random = Rng::with_seed(8);
    let [dialect, base] = ["g.yrd", "pico.yrd"].map(|name| {
        yard_gen::Grammar::load(folder.path(name))
            .unwrap()
            .parser()
            .unwrap()
    });
    for _ in 0..25 {
        let program = lines(
            &(0..8)
                .map(|_| statement(&mut random, 3))
                .collect::<Vec<_>>(),
        );
        let expanded = folder.yard_on("expand g.yrd", program.clone()).success();
        let trees = [(&dialect, &program), (&base, &expanded)]
            .map(|(parser, text)| without_brackets(parser.parse(text).unwrap().root(), text));
        assert_eq!(trees[0], trees[1], "{program}\n{expanded}");
    }
}

#[test]
fn expanding_refuses_to_lose_bytes_that_are_no_characters() {
    let input = b"\xef\xbb\xbf// \xe9\ntwice print x;".to_vec();
    let output = pico().yard_on("expand g.yrd", input);
    assert_eq!(output.stdout, "");
    assert!(output.failure().contains("these bytes would be lost"));
}
