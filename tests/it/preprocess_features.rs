//! `--preprocess` with the other features of a grammar. On seeded random grammars and inputs, each
//! configuration must get the verdict and the tree that the ordinary parser gives its text.

use crate::support::{seeds, Folder};
use fastrand::Rng;
use std::collections::BTreeSet;
use yard_gen::{Options, Parser, Part, Preprocessor, Tree, Visit};

/// A conditional, and whether it holds where X, Y and Z are the bits of a number.
type Test = (&'static str, fn(u8) -> bool);

const TESTS: [Test; 8] = [
    ("1", |_| true),
    ("1", |_| true),
    ("X", |bits| bits & 1 != 0),
    ("!X", |bits| bits & 1 == 0),
    ("Y", |bits| bits & 2 != 0),
    ("X && !Y", |bits| bits & 3 == 1),
    ("Z", |bits| bits & 4 != 0),
    ("!Z || Y", |bits| bits & 6 != 4),
];

fn parser(name: &str, grammar: &str) -> Option<Parser> {
    Options::new().load_text(name, grammar).ok()?.parser().ok()
}

fn written(tree: &Tree) -> String {
    let piece = |visit| match visit {
        Visit::Enter(node) => format!("({} ", node.name()),
        Visit::Token(node) => format!("{}{:?} ", node.name(), node.as_str()),
        Visit::Leave(_) => ")".to_owned(),
    };
    tree.root().walk().map(piece).collect()
}

fn projected<'a>(parts: impl Iterator<Item = Part<'a>>) -> Option<String> {
    let piece = |part| match part {
        Part::Rule(name) => format!("({name} "),
        Part::Token { name, text, .. } => format!("{name}{text:?} "),
        _ => ")".to_owned(),
    };
    Some(parts.map(piece).collect::<String>()).filter(|text| !text.is_empty())
}

/// Compares all configurations of a random input, and returns how many have a tree. With `inline`,
/// the conditional parts are macros within the lines, and otherwise they are whole lines.
fn compare(
    parser: &Parser,
    grammar: &str,
    words: &[&str],
    inline: bool,
    random: &mut Rng,
) -> usize {
    let parts: Vec<(usize, String)> = (0..random.usize(1..6))
        .map(|_| {
            let text: String = (0..random.usize(1..4))
                .map(|_| *random.choice(words).unwrap())
                .collect();
            (random.usize(..TESTS.len()), text.trim_end().to_owned())
        })
        .collect();
    let mut program = String::new();
    let mut body = String::new();
    for (number, (test, text)) in parts.iter().enumerate() {
        let test = TESTS[*test].0;
        if inline {
            program += &format!(
                "#if {test}\n#define M{number}() {text}\n#else\n#define M{number}()\n#endif\n"
            );
            body += &format!(
                "M{number}(){}",
                random.choice(["", "", " ", "\n", "\n  "]).unwrap()
            );
        } else {
            program += &format!("#if {test}\n{text}\n#endif\n");
        }
    }
    program += &body;
    let all = Preprocessor::c().parse_text(parser, "p", &program);
    let mut trees = 0;
    for bits in 0..8 {
        let names = ["X", "Y", "Z"].into_iter().enumerate();
        let defined: Vec<&str> = names
            .filter(|each| bits >> each.0 & 1 == 1)
            .map(|each| each.1)
            .collect();
        let one = defined
            .iter()
            .fold(Preprocessor::c(), |one, name| one.define(name));
        let output = one.output_of_text("p", &program).unwrap();
        if !inline {
            let present = parts.iter().filter(|part| TESTS[part.0].1(bits));
            assert_eq!(
                output.text(),
                present
                    .map(|part| format!("{}\n", part.1))
                    .collect::<String>()
            );
        }
        let expected = parser.parse_assuming(output.text()).ok();
        let context = format!("{grammar}\n{program}\n{defined:?} {:?}", output.text());
        assert_eq!(
            all.accepted().holds(&defined),
            expected.is_some(),
            "{context}"
        );
        assert_eq!(
            projected(all.project(&defined)),
            expected.as_ref().map(|each| written(&each.0)),
            "{context}"
        );
        if let Some((_, assumed)) = expected {
            let own = all.assumptions().filter(|each| each.1.holds(&defined));
            let own: BTreeSet<_> = own.map(|each| &each.0.condition).collect();
            assert_eq!(
                own,
                assumed.iter().map(|each| &each.condition).collect(),
                "{context}"
            );
            trees += 1;
        }
    }
    trees
}

/// Two rules of random items. `s` can always be a list of `t`, which can always be one of `last`.
fn random_rules(items: &[&str], last: &[&str], random: &mut Rng) -> String {
    let alternatives = |random: &mut Rng| -> String {
        let item =
            |random: &mut Rng| match *random.choice(&[items, &["s", "t", "t"]].concat()).unwrap() {
                mark if mark.starts_with(['%', '{', '=']) => format!("{mark} "),
                symbol => format!(
                    "{symbol}{} ",
                    random.choice(["", "", "", "", "", "?", "*", "+"]).unwrap()
                ),
            };
        let alternative = |random: &mut Rng| {
            (0..random.usize(1..5))
                .map(|_| item(random))
                .collect::<String>()
                + "| "
        };
        (0..random.usize(1..4))
            .map(|_| alternative(random))
            .collect()
    };
    format!(
        "s : {}t* ;\nt : {}{} ;\n",
        alternatives(random),
        alternatives(random),
        last.join(" | ")
    )
}

/// `grammar` makes the text of a grammar, and the inputs are made of `words`.
#[track_caller]
fn assert_agrees(name: &str, words: &[&str], grammar: impl Fn(&mut Rng) -> String) {
    let mut trees = 0;
    for seed in seeds(10) {
        let mut random = Rng::with_seed(seed);
        let grammar = grammar(&mut random);
        if let Some(parser) = parser(name, &grammar) {
            trees += (0..4)
                .map(|round| compare(&parser, &grammar, words, round % 2 == 1, &mut random))
                .sum::<usize>();
        }
    }
    assert!(trees > 30, "{trees}");
}

#[track_caller]
fn assert_agrees_with(declarations: &str, items: &[&str], last: &[&str], words: &[&str]) {
    assert_agrees("g.yrd", words, |random| {
        format!(
            "%start s ;\n{declarations}\n{}",
            random_rules(items, last, random)
        )
    });
}

#[test]
fn layout_keeps_its_indentation() {
    let lexer = r#"%token N /[a-z]+/ ; %token NL /\n/ ; %skip /[ \t]+|--.*/ ; %layout NL IN DE %open "(" %close ")" ;"#;
    let last = ["N", "NL", "IN s DE", "\"(\"", "\")\""];
    assert_agrees_with(
        lexer,
        &["N", "NL", "IN", "DE"],
        &last,
        &["a ", "a ", "  b ", "    c ", "\tc ", "( ", ") ", "-- d "],
    );
}

#[test]
fn modes_and_tokens_last_across_conditionals() {
    let lexer = r#"%token N /[a-z]+/ ; %skip /\s+/ ;
        %token OPEN /<(?<tag>[0-9]?)/ %push inner %capture tag ;
        %token CLOSE /(?<tag>[0-9]?)>/ %in inner %same tag %pop ;
        %token TEXT /[^>0-9]+|[>0-9]/ %in inner ;
        %more /\[/ %push long ; %more /[^\]]/ %in long ; %token LONG /\]/ %in long %pop ; %closed long ;
        %fragment NOTE /\{([^{}]|{NOTE})*\}/ ; %token NESTED /{NOTE}/ ; %token ODD /[\]{}>0-9]/ ;"#;
    let tokens = ["N", "OPEN", "CLOSE", "TEXT", "LONG", "NESTED", "ODD"];
    assert_agrees_with(
        lexer,
        &tokens,
        &tokens,
        &["a ", "b", "< ", "<1 ", "> ", "1> ", "[", "]", "{", "}"],
    );
}

#[test]
fn the_guards_of_tokens_see_past_conditionals() {
    let lexer = r#"%token FIRST /a/ %text_start ; %token START /a/ %line_start ; %token FAR /a/ %columns 4 5 ;
        %token CALLED /a/ %before /\s*\(/ ; %token AFTER /a/ %after B ; %token A /a/ ;
        %token LAST /b/ %not_before /\s*[a(b]/ ; %token B /b/ ; %skip /\s+/ ;"#;
    let tokens = [
        "FIRST", "START", "FAR", "CALLED", "AFTER", "A", "LAST", "B", "\"(\"",
    ];
    assert_agrees_with(
        lexer,
        &tokens,
        &tokens,
        &["a ", "a", " a ", "b ", "( ", "("],
    );
}

#[test]
fn guards_on_gaps_hold_as_in_each_text() {
    let items = ["\"a\"", "\";\"", "%same_line", "%new_line", "%adjacent"];
    let last = [
        "%new_line \"a\"",
        "\";\" %same_line",
        "%adjacent \";\"",
        "\"a\" \"a\"",
    ];
    assert_agrees_with(r"%skip /\s+/ ;", &items, &last, &["a ", "a;", "; ", ";"]);
}

#[test]
fn contextual_tokens_have_the_same_ranks() {
    let tokens = [
        "N", "\"if\"", "\">\"", "\">>\"", "\">>>\"", "\">=\"", "\"=\"",
    ];
    let lexer = r"%token N /[a-z]+/ ; %skip /\s+/ ; %contextual ;";
    let words = ["if ", "x ", ">", ">", ">> ", "="];
    assert_agrees("g.yrd", &words, |random| {
        let last: Vec<&str> = tokens
            .into_iter()
            .filter(|&each| each.len() < 4 || random.u8(..3) == 0)
            .collect();
        format!(
            "%start s ;\n{lexer}\n{}",
            random_rules(&tokens, &last, random)
        )
    });
}

#[test]
fn a_grammar_of_characters_reads_the_blanks_too() {
    let items = ["\"ab\"", "\"a\"", "L", "BLANK"];
    assert_agrees_with(
        r"%characters ; %token L /[a-c]/ ; %token BLANK /\s/ ;",
        &items,
        &["L", "BLANK"],
        &["a", "b ", "ab", "c "],
    );
}

#[test]
fn derivations_that_differ_in_their_declarations_have_the_ordinary_order() {
    let lexer = r#"%token N /[a-z]+/ ; %skip /\s+/ ; %declarable N T ;"#;
    let phrases = [
        "N %declare(T)",
        "N+",
        "N N",
        "T N",
        r#""!" t+ "!""#,
        r#""!" t t"#,
        r#""!" N %declare(T) t"#,
    ];
    assert_agrees("g.yrd", &["a ", "b ", "c ", "! ", "! a b ! "], |random| {
        let mut some = Vec::from_iter(phrases.into_iter().filter(|_| random.u8(..4) > 0));
        random.shuffle(&mut some);
        format!(
            "%start s ;\n{lexer}\ns : t* ;\nt : {} | T ;",
            some.join(" | ")
        )
    });
}

#[test]
fn each_derivation_declares_its_own_names() {
    let lexer = r#"%token N /[a-z]+/ ; %skip /\s+/ ; %declarable N T ; %contextual "b" ;"#;
    let statements = [
        r#"n %declare(T) ":" ";""#,
        r#"n %declare(N) ":" "!""#,
        r#"n ":" ":""#,
        r#""{" %enter s "}" %leave"#,
        r#""{" s "}" "!""#,
        r#"n %hold "{" %enter s "}" %leave %release(T) ";""#,
        r#""!" %reenter n %leave"#,
        r#""b" T"#,
    ];
    let words = [
        "a ", "b ", "a : ; ", "b : ; ", "a : ! ", "a : : ", "{ ", "} ", "} ; ", "} ! ", "! a ",
        "a :", "; ",
    ];
    assert_agrees("g.yrd", &words, |random| {
        let some: Vec<&str> = statements
            .into_iter()
            .filter(|_| random.u8(..5) > 0)
            .collect();
        format!(
            "%start s ;\n{lexer}\ns : t* ;\nt : {} | N | T ;\n%inline n : N | T ;",
            some.join(" | ")
        )
    });
}

#[test]
fn antlr_s_choice_is_made_in_each_configuration() {
    assert_agrees(
        "G.g4",
        &["a ", "a ", "b ", "+ a ", "* a ", "- "],
        |random| {
            let suffixes = ["", "", "", "?", "*", "+", "*?", "??", "+?"];
            let sequence = |random: &mut Rng, items: &[&str]| -> String {
                let item = |random: &mut Rng| {
                    format!(
                        "{}{} ",
                        random.choice(items).unwrap(),
                        random.choice(suffixes).unwrap()
                    )
                };
                (0..random.usize(1..4)).map(|_| item(random)).collect()
            };
            let mut operators = [
                "e '+' e",
                "e '*' e",
                "'-' e",
                "e 'b'",
                "<assoc=right> e '-' e",
                "e e",
            ];
            random.shuffle(&mut operators);
            let (one, other) = (
                sequence(random, &["'a'", "'b'", "e", "u"]),
                sequence(random, &["'a'", "'b'", "u"]),
            );
            format!(
            "grammar G;\ns : t{} EOF ;\nt : {one} 'a' | e | 'b' {other} | '+' | '*' ;\nu : 'a' | 'a' 'b' | 'b'+ ;\ne : {} | 'a' ;\nWS : [ \\n]+ -> skip ;",
            random.choice(["*", "*?"]).unwrap(),
            operators[..random.usize(1..6)].join(" | ")
        )
        },
    );
}

#[test]
fn each_configuration_rests_on_its_own_predicates() {
    let items = ["\"a\"", "\"b\"", "\"a\" =>{ p }=>", "\"b\" =>{ q }=>"];
    assert_agrees("g.yrd", &["a ", "b "], |random| {
        let rules = random_rules(&["\"a\"", "\"b\"", "u"], &["u", "\"a\"", "\"b\""], random);
        format!(
            "%start s ;\n{rules}u : {} {} ;",
            random.choice(&items[2..]).unwrap(),
            random.choice(items).unwrap()
        )
    });
}

const LIST: &str = r#"%token N /[0-9]+/ ; %skip /\s+/ ; list : "[" ( N ";" )* "]" ;"#;

#[test]
fn a_verdict_names_the_predicates_of_each_configuration() {
    let folder = Folder::with(r#"s : ( "a" | "b" =>{ wide }=> | "c" | "c" =>{ never }=> )* ;"#);
    let verdict = |program: &str, options: &str| {
        let output = folder.write("p", program).yard(&format!(
            "parse g.yrd p --preprocess c --format verdict {options}"
        ));
        (output.stdout.trim().to_owned(), output.status)
    };
    let program = "a c\n#ifdef B\nb\n#endif\n";
    assert_eq!(verdict(program, ""), ("accept if !B || wide".to_owned(), 1));
    assert_eq!(
        verdict(program, "--config B"),
        ("accept if wide".to_owned(), 1)
    );
    assert_eq!(verdict(program, "--config="), ("accept".to_owned(), 0));
    assert_eq!(verdict(program, "--approximate"), ("accept".to_owned(), 0));
    let broken = format!("{program}#ifdef C\nd\n#endif\n");
    assert_eq!(verdict(&broken, "").0, "accept if !C && (!B || wide)");
}

#[test]
fn one_configuration_has_recovery_skipped_text_and_words() {
    let folder = Folder::with(LIST);
    folder.write("p", "#define ONE 1\n[ ONE\n  2 ; 3 ; 4 ; 5 ; ;\n6 ; ]\n");
    let output = folder.yard("parse g.yrd p --preprocess c --config= --recover --format sexp");
    assert_eq!(
        output.stdout.matches("(N \"").count(),
        6,
        "{}",
        output.stdout
    );
    assert!(
        output.status == 1 && output.stderr.contains("p:3:3") && output.stderr.contains("to go on"),
        "{}",
        output.stderr
    );
    folder.write("p", "#define ONE 1\n[ /* c */\n  ONE ; ]\n");
    assert_eq!(
        folder.yard("parse g.yrd p --preprocess c --skipped --format sexp").success(),
        "(list \"[\" (#skipped \"\\n  \") (N \"1\") (#skipped \" \") \";\" (#skipped \" \") \"]\" (#skipped \"\\n\"))\n"
    );
    folder.write("p", "[\n#ifdef A\nN ;\n#endif\n]\n");
    assert_eq!(
        folder
            .yard("parse g.yrd p --preprocess c --config A --tokens --format sexp")
            .success(),
        "(list \"[\" N \";\" \"]\")\n"
    );
    for option in ["--tokens", "--skipped"] {
        folder.write("p", "[\n#ifdef A\n1 ;\n#endif\n]\n");
        let output = folder.yard(&format!("parse g.yrd p --preprocess c {option}"));
        assert!(
            output.status != 0 && output.stderr.contains("needs one text"),
            "{}",
            output.stderr
        );
    }
}

#[test]
fn recovery_repairs_every_configuration() {
    let folder = Folder::with(LIST);
    let items: String = (0..30)
        .map(|number| format!("#ifdef M{number}\n{number} ;\n#endif\n"))
        .collect();
    folder.write(
        "p",
        format!(
            "[ 100\n#ifdef A\n;\n#endif\n101 ; 102 ; 103 ;\n{items}104 ; 105 ; ; 106 ; 107 ; ]\n"
        ),
    );
    let output = folder.yard("parse g.yrd p --preprocess c --recover --format json");
    let json: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    let errors = json["errors"].as_array().unwrap().iter();
    let errors: Vec<_> = errors
        .map(|error| {
            (
                error["line"].as_u64().unwrap(),
                error["condition"].as_str().unwrap(),
            )
        })
        .collect();
    assert_eq!((errors, output.status), (vec![(5, "!A"), (96, "true")], 1));
    let tree = json["tree"].to_string();
    assert!(
        tree.contains(r#""if":"M29""#) && tree.contains(r#""text":"107""#),
        "{tree}"
    );
}

#[test]
fn recovery_repairs_layout_tokens_in_every_configuration() {
    let folder = Folder::with(
        r#"%skip / +/ ; %token NEWLINE /\n/ ; %layout NEWLINE INDENT DEDENT ; s : "a"+ ;"#,
    );
    folder.write("p", "#ifdef A\n a\n#endif");
    let output = folder.yard("parse g.yrd p --preprocess c --recover --format sexp");
    assert!(
        output.stdout.contains("(#if [A] (s ") && output.stdout.contains("(#else (s "),
        "{output:?}"
    );
    assert_eq!(output.failure().matches("error: ").count(), 2);
}

#[test]
fn an_expansion_stays_behind_a_statement_with_which_it_shares_a_block() {
    let folder = Folder::with(
        r#"%token NAME /[a-z]+/ ; %token NEWLINE /\n/ ; %skip / +/ ; %layout NEWLINE INDENT DEDENT ;
        file : stmt* ;
        stmt : NAME NEWLINE | "if" NAME block | "when" n=NAME b=block %expand stmt `if $n $b` ;
        block : NEWLINE INDENT stmt+ DEDENT ;"#,
    );
    folder.write("p", "if first\n  a\n#ifdef A\nwhen second\n  b\n#endif\n");
    let tree = folder
        .yard("parse g.yrd p --preprocess c --format sexp")
        .success();
    assert!(
        tree.find("first").unwrap() < tree.find("second").unwrap(),
        "{tree}"
    );
}

#[test]
fn an_error_at_the_start_of_a_conditional_lists_all_that_could_come() {
    let folder = Folder::with(r#"%skip /\s+/ ; s : t* ; t : "a" | "(" s ")" ;"#);
    folder.write("p", "a\n#ifdef B\n)\n#endif\n");
    let message = folder.yard("parse g.yrd p --preprocess c").failure();
    assert!(
        message.contains(r#"expected "a", "(" or end of input"#),
        "{message}"
    );
}

#[test]
fn the_json_of_one_configuration_has_fields_and_labels() {
    let folder =
        Folder::with(r#"%token N /[a-z]/ ; %skip /\s+/ ; s : x=N y=t %as Two | "!" ; t : N ;"#);
    folder.write("p", "#define B b\na B\n");
    let output = folder
        .yard("parse g.yrd p --preprocess c --config= --format json")
        .success();
    let tree = &serde_json::from_str::<serde_json::Value>(&output).unwrap()["tree"];
    let [first, second] = [&tree["children"][0], &tree["children"][1]];
    assert_eq!(
        [&tree["label"], &first["field"], &second["field"]],
        ["Two", "x", "y"]
    );
    assert_eq!(second["children"][0]["text"], "b");
}

#[test]
fn a_negative_value_is_a_sign_and_a_number() {
    let folder = Folder::with(LIST);
    folder.write("p", "[\n#if OFF == -1 || OFF == 2\nOFF ;\n#endif\n]\n");
    let output = folder.yard("parse g.yrd p --preprocess c --format verdict");
    assert_eq!(output.stdout, "accept if OFF != -1\n");
}

#[test]
fn the_timestamp_is_that_of_the_file() {
    let folder = Folder::new();
    folder.write("p", "__TIMESTAMP__");
    let file = std::fs::File::options()
        .write(true)
        .open(folder.path("p"))
        .unwrap();
    file.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000_000))
        .unwrap();
    let output = Preprocessor::c().output(folder.path("p")).unwrap();
    // The day depends on the time zone.
    assert!(
        output.text().contains(" Sep  ") && output.text().ends_with(":40 2001\""),
        "{}",
        output.text()
    );
}

#[test]
fn a_stray_byte_next_to_a_macro_is_refused() {
    let folder = Folder::with(r"%token T /\S+/ ; %skip /\s+/ ; s : T* ;");
    std::fs::write(folder.path("p"), b"#define a 1\nb\xcf a\xcf\n").unwrap();
    let command = "parse g.yrd p --preprocess c --format verdict";
    let errors = folder.yard(command).failure();
    assert!(errors.contains("joins the macro `a`"), "{errors}");
    folder
        .yard(&format!("{command} --encoding windows-1252"))
        .success();
}

/// The configurations with `BROKEN` fail at a stray `}`, and then open a block that they never close.
/// The union of the later errors has no small decision diagram.
#[test]
fn a_failed_configuration_that_stays_in_a_block_does_not_use_up_the_limit() {
    let folder = Folder::with(
        r#"%token W /[a-z]+/ ; %skip /\s+/ ;
        s : (W | "{" item* "}")* ;
        item : W | "{" item* "}" ;"#,
    );
    let pairs = Vec::from_iter((0..12).map(|n| format!("defined X{n} && defined Y{n}")));
    let mut text = format!("#if {}\n#define BROKEN\n#endif\n", pairs.join(" || "));
    text.extend((0..24).map(|n| format!("#ifdef A{n}\na\n#endif\n")));
    text += "#ifndef BROKEN\n{\n#endif\n}\n{\n#ifndef BROKEN\n}\n#endif\n";
    text.extend((0..24).map(|n| format!("a\n#if defined A{n} && defined B{n}\n?\n#endif\n")));
    folder.write("p", &text);
    let verdict = folder.yard("parse g.yrd p --preprocess c --format verdict");
    assert!(
        verdict.stdout.starts_with("accept if "),
        "{}",
        verdict.stdout
    );
    assert!(verdict.stdout.contains("!BROKEN) && (!A0 || !B0) && "));
    assert!(verdict.stdout.ends_with(" && (!A23 || !B23)\n"));
}
