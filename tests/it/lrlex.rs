//! Scanners for lrlex, beside lrlex itself.

use crate::support::*;
use fastrand::Rng;
use yard_gen::{Format, Options};

const GRAMMAR: &str = "%start S\n%%\nS : | S 'A' | S 'B' | S 'C' | S 'D' ;\n";

/// For each scanner in `scanners`, a line with the tokens of each text in `texts`; or `refused`.
const ASKING: &str = r#"use lrlex::{DefaultLexerTypes, LRNonStreamingLexerDef, LexerDef};
use lrpar::{Lexeme, Lexer};
fn main() {
    let [scanners, texts] = ["scanners", "texts"].map(|name| std::fs::read_to_string(name).unwrap());
    for scanner in scanners.split('\0') {
        let Ok(rules) = LRNonStreamingLexerDef::<DefaultLexerTypes<u32>>::from_str(scanner) else {
            println!("refused");
            continue;
        };
        for text in texts.split('\0') {
            let lexer = rules.lexer(text);
            let shown = lexer.iter().map(|token| token.map(|token| {
                let name = rules.get_rule_by_id(token.tok_id()).name().unwrap();
                format!("{name}{}..{} ", token.span().start(), token.span().end())
            }));
            print!("{};", shown.collect::<Result<String, _>>().unwrap_or("error".to_owned()));
        }
        println!();
    }
}"#;

fn pick(random: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[random.usize(..choices.len())]
}

fn pattern(random: &mut Rng, depth: usize) -> String {
    const ATOMS: &[&str] = &[
        "a", "a", "a", "b", "b", "B", ".", "[ab]", "[^a]", r"\n", r"\w", r"\141", r"\x62", "/",
        r"\/", r"\\", r"\$", "[ ]", r"\ b", "a b", "é",
    ];
    let mut regex = String::new();
    for _ in 0..random.usize(1..3) {
        if depth > 0 && random.usize(..4) == 0 {
            regex += &format!("({})", pattern(random, depth - 1));
        } else {
            regex += pick(random, ATOMS);
        }
        regex += pick(
            random,
            &["", "", "", "", "", "", "+", "*", "?", "+?", "*?", "{1,2}"],
        );
    }
    if random.usize(..5) == 0 {
        regex += &format!("|{}", pattern(random, 0));
    }
    regex
}

fn scanner(random: &mut Rng) -> String {
    const OPTIONS: &[&str] = &[
        "",
        "",
        "",
        "!dot_matches_new_line",
        "!multi_line",
        "case_insensitive",
        "swap_greed",
        "ignore_whitespace",
        "!case_insensitive",
        "posix_escapes",
    ];
    let options = pick(random, OPTIONS);
    let mut text = format!("%grmtools {{ {options} }}\n%s IN\n%x OUT\n%%\n");
    let changes = [["<IN>", "<OUT>", "<INITIAL>"], ["<+IN>", "<+OUT>", "<-IN>"]][random.usize(..2)];
    for name in ["'A'", "\"B\"", ";", "'C'"] {
        let states = pick(
            random,
            &["", "", "", "", "", "<IN>", "<OUT>", "<INITIAL, OUT>"],
        );
        let start = pick(random, &["", "", "", "", "", "", "", "^"]);
        let end = pick(random, &["", "", "", "", "", "$"]);
        let change = changes.get(random.usize(..8)).unwrap_or(&"");
        text += &format!(
            "{states}{start}{}{end} {change}{name}\n",
            pattern(random, 1)
        );
    }
    text + "<INITIAL,IN,OUT>. 'D'\n"
}

fn tokens(parser: &yard_gen::Parser, text: &str) -> String {
    let Ok(tree) = parser.parse(text) else {
        return "error".to_owned();
    };
    let shown = tree.root().walk().filter_map(|visit| match visit {
        yard_gen::Visit::Token(token) => Some(format!("{}{:?} ", token.name(), token.span())),
        _ => None,
    });
    shown.collect()
}

#[test]
#[ignore = "builds lrlex"]
fn random_scanners_give_the_tokens_that_lrlex_gives() {
    let mut random = Rng::with_seed(0);
    let characters = ["a", "a", "a", "b", "b", "B", "\n", " ", "/", "\\", "$", "é"];
    let texts: Vec<String> = (0..200)
        .map(|number| {
            (0..number % 7)
                .map(|_| pick(&mut random, &characters))
                .collect()
        })
        .collect();
    let scanners: Vec<String> = seeds(60)
        .map(|seed| scanner(&mut Rng::with_seed(seed)))
        .collect();
    let folder = Folder::new();
    folder
        .write("src/main.rs", ASKING)
        .write("scanners", scanners.join("\0"))
        .write("texts", texts.join("\0"));
    let answers = folder
        .build_crate("lrlex = \"0.15\"\nlrpar = \"0.15\"")
        .program("")
        .success();
    let mut compared = 0;
    let mut differences = String::new();
    for (scanner, answer) in scanners.iter().zip(answers.lines()) {
        folder.write("g.l", scanner);
        let options = Options::new()
            .format(Format::Grmtools)
            .lexer(folder.path("g.l"));
        let parser = options
            .load_text("g.y", GRAMMAR)
            .and_then(|grammar| grammar.parser());
        match parser {
            _ if answer == "refused" => {}
            Err(error)
                if error
                    .to_string()
                    .contains("only at the end of the whole pattern") => {}
            Err(error) => differences += &format!("{scanner}{error}\n"),
            Ok(parser) => {
                compared += 1;
                let mut pairs = texts.iter().zip(answer.split(';'));
                if let Some((text, theirs)) = pairs.find(|pair| tokens(&parser, pair.0) != pair.1) {
                    let ours = tokens(&parser, text);
                    differences += &format!("{scanner}{text:?}: lrlex {theirs}, yard {ours}\n\n");
                }
            }
        }
    }
    assert!(differences.is_empty(), "{differences}");
    assert!(compared * 10 >= scanners.len() * 7, "{compared}");
}

#[test]
fn a_dollar_ends_a_lazy_loop_at_the_first_line_end() {
    let folder = Folder::new();
    let load = |rules: &str| {
        folder.write("g.l", format!("%%\n{rules}\n. 'D'\n"));
        let options = Options::new()
            .format(Format::Grmtools)
            .lexer(folder.path("g.l"));
        options.load_text("g.y", GRAMMAR)?.parser()
    };
    let parser = load("//.*?$ 'A'").unwrap();
    assert_eq!(tokens(&parser, "//a\nb//c"), "A0..3 D3..4 D4..5 A5..8 ");
    let error = load("a$|b$ 'A'").err().unwrap().to_string();
    assert!(
        error.contains("g.l:2:1") && error.contains("(a|b)$"),
        "{error}"
    );
    let parser = load("(a|b)$ 'A'").unwrap();
    assert_eq!(tokens(&parser, "aa\nb"), "D0..1 A1..2 D2..3 A3..4 ");
}

#[test]
fn a_state_called_default_is_not_the_first_one() {
    let folder = Folder::new();
    folder.write(
        "g.l",
        "%x default default_\n%%\na <default>'A'\n<default>a <default_>'B'\n<default_>a <INITIAL>'C'\n",
    );
    let options = Options::new()
        .format(Format::Grmtools)
        .lexer(folder.path("g.l"));
    let parser = options.load_text("g.y", GRAMMAR).unwrap().parser().unwrap();
    assert_eq!(tokens(&parser, "aaaa"), "A0..1 B1..2 C2..3 A3..4 ");
}

#[test]
fn a_malformed_rule_gets_a_located_error() {
    for (rule, message) in [
        (" 'A'", "no indented rule"),
        ("  a 'A'", "no indented rule"),
        ("<INITIAL> 'A'", "expected a pattern"),
        ("^ 'A'", "expected a pattern"),
        ("$ 'A'", "expected a pattern"),
        ("<,INITIAL>a 'A'", "undefined start state"),
        ("<NOTE>a 'A'", "undefined start state `NOTE`"),
        ("a <+>'A'", "undefined start state"),
    ] {
        let said = Folder::new()
            .write("g.y", GRAMMAR)
            .write("g.l", format!("%%\n{rule}\n. \"D\"\n"))
            .yard("-gen yard g.y --lexer g.l")
            .failure();
        assert!(said.contains(message) && said.contains("g.l:2:1"), "{said}");
    }
}
