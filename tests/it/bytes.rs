//! Spans are places in the file's own bytes, and all parsers read a file alike however it is saved.

use crate::support::*;
use serde_json::Value;

const GRAMMAR: &str = r#"
%token WORD /\p{L}+/ ;
%token TEXT /"[^"]*"/ ;
%token END /\n/ ;
%skip /[ \t]+|#.*/ ;
file : ( items? END )* ;
items : items items | WORD | TEXT ;
"#;

#[derive(Clone, Copy, Debug)]
enum Form {
    Utf8,
    Marked,
    Latin1,
    Utf16Little,
    Utf16Big,
}

impl Form {
    fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Form::Utf8 | Form::Marked => text.into(),
            Form::Latin1 => text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
            Form::Utf16Little => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Form::Utf16Big => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }

    fn save(self, text: &str) -> Vec<u8> {
        match self {
            Form::Utf8 | Form::Latin1 => self.encode(text),
            _ => self.encode(&format!("\u{feff}{text}")),
        }
    }
}

/// Each object that has a span, in the order of the output.
fn with_spans<'a>(value: &'a Value, found: &mut Vec<&'a Value>) {
    found.extend(value.get("span").map(|_| value));
    let children = value.as_object().into_iter().flat_map(|map| map.values());
    for child in children.chain(value.as_array().into_iter().flatten()) {
        with_spans(child, found);
    }
}

/// For each span of the output, the bytes that it cuts out of the file, and its object.
fn cuts(output: &str, file: &[u8]) -> Vec<(Vec<u8>, Value)> {
    let values: Vec<Value> = (output.lines())
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let mut objects = Vec::new();
    for value in &values {
        with_spans(value, &mut objects);
    }
    let cut = |object: &Value| {
        let [start, end] = [0, 1].map(|side| object["span"][side].as_u64().unwrap() as usize);
        (file[start..end].to_vec(), object.clone())
    };
    objects.into_iter().map(cut).collect()
}

#[test]
fn each_span_of_each_json_output_cuts_its_text_out_of_the_file() {
    let folder = Folder::with(GRAMMAR);
    let forms = [
        Form::Utf8,
        Form::Marked,
        Form::Latin1,
        Form::Utf16Little,
        Form::Utf16Big,
    ];
    let commands = [
        "tokens g.yrd input --json",
        "parse g.yrd input --format json --skipped",
        "parse g.yrd input --format json --recover --skipped",
        "parse g.yrd input --format json --lines",
    ];
    let mut checked = 0;
    for seed in seeds(30) {
        let mut random = fastrand::Rng::with_seed(seed);
        let form = forms[seed as usize % forms.len()];
        let line_end = ["\n", "\r\n", "\r"][seed as usize % 3];
        let mut pieces = vec!["é ", "größe ", "\"ñ\nx\"", "\t", "# ça\n", "\n", "a b c\n"];
        pieces.extend((!matches!(form, Form::Latin1)).then_some("𝑥я "));
        pieces.extend(random.bool().then_some("? "));
        let clean: String = (0..12)
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        let clean = clean + "\n";
        let saved = form.save(&clean.replace('\n', line_end));
        let option = if matches!(form, Form::Latin1) {
            "--encoding latin1"
        } else {
            ""
        };
        for command in commands {
            let plain = folder.write("input", &clean).yard(command);
            let output = (folder.write("input", &saved)).yard(&format!("{command} {option}"));
            assert_eq!(output.status, plain.status, "seed {seed}: {command}");
            let expected = cuts(&plain.stdout, clean.as_bytes());
            let actual = cuts(&output.stdout, &saved);
            assert_eq!(actual.len(), expected.len(), "seed {seed}: {command}");
            for ((bytes, object), (clean_bytes, clean_object)) in actual.into_iter().zip(expected) {
                let text = String::from_utf8(clean_bytes)
                    .unwrap()
                    .replace('\n', line_end);
                assert_eq!(bytes, form.encode(&text), "seed {seed}: {object}");
                assert!(
                    object.get("text").is_none_or(|own| *own == text),
                    "{object}"
                );
                for key in ["line", "column", "token", "rule"] {
                    assert_eq!(object[key], clean_object[key], "seed {seed}: {object}");
                }
                checked += 1;
            }
        }
    }
    assert!(checked > 1000, "{checked}");
}

const PRINTS_LEAVES: &str = r#"
#![allow(warnings)]
mod g;
fn main() {
    for path in std::env::args().skip(1) {
        let text = std::fs::read_to_string(path).unwrap();
        match g::FileParser::new().tree(&text) {
            Ok(tree) => {
                assert_eq!(tree.leaves().map(|leaf| leaf.as_str()).collect::<String>(), text);
                let tokens = tree.root().children().map(|token| (token.name(), token.position()));
                println!("{:?}", tokens.collect::<Vec<_>>());
            }
            Err(error) => println!("reject at {:?}", error.position),
        }
    }
}"#;

#[test]
fn the_command_the_library_and_a_generated_parser_read_line_ends_alike() {
    let lexers = [
        r"%token NL /\n/ ; %skip / +|#.*|\\\n/ ;",
        r"%token NL /\r?\n/ ; %skip / +|#[^\r\n]*|\\\r?\n/ ;",
        r"%token NL /;/ ; %skip /\s+|#.*|\\/ ;",
        r"%token NL /\n/ %not_before /b/ ; %skip / +|\\\n/ ; %skip /#.*\n/ %keep -1 ;",
        r"%token NL /\n/ ; %skip /[ #]/ ; %fragment F /\\(\n|{F})/ ; %skip /{F}/ ;",
    ];
    let texts = ["a # a\n\nb \\\n a\n", "a\nb\n", "a\n\n ?\n", "a\n"];
    let savers: [fn(&str) -> String; 4] = [
        |text| text.to_owned(),
        |text| text.replace('\n', "\r\n"),
        |text| text.replace('\n', "\r"),
        |text| format!("\u{feff}{}\u{1a}", text.replace('\n', "\r\n")),
    ];
    for lexer in lexers {
        let grammar = format!("%token W /[ab]/ ; {lexer} file : ( W | NL )* ;");
        let folder = Folder::with(&grammar);
        folder.yard("-o g.rs g.yrd --no-ast").success();
        folder.write("main.rs", PRINTS_LEAVES);
        folder
            .tool("rustc --edition 2021 -o program main.rs")
            .success();
        let library = yard_gen::Grammar::load(folder.path("g.yrd"))
            .unwrap()
            .parser()
            .unwrap();
        for text in texts {
            let answers = savers.map(|save| {
                let saved = save(text);
                folder.write("input", &saved);
                let generated = folder.run(folder.path("program"), ["input"], "").success();
                let is_accepted = !generated.starts_with("reject");
                assert_eq!(folder.yard("parse g.yrd input").status == 0, is_accepted);
                let printed = |input: &str| folder.yard_on("parse g.yrd", input).stdout;
                assert!(lexer.contains(r"/\r?") || printed(&saved) == printed(text));
                assert_eq!(library.parse(&saved).is_ok(), is_accepted);
                generated
            });
            assert!(
                answers.iter().all(|each| *each == answers[0]),
                "{lexer}: {answers:#?}"
            );
        }
    }
}

fn random_pattern(random: &mut fastrand::Rng, depth: usize) -> String {
    let atoms = [
        "a",
        "b",
        " ",
        r"\n",
        "[^a]",
        ".",
        "(?s:.)",
        r"[b\n]",
        r"[^\r\na]",
    ];
    if depth == 0 {
        return atoms[random.usize(..atoms.len())].to_owned();
    }
    let [left, right] = [(); 2].map(|()| random_pattern(random, depth - 1));
    match random.usize(..5) {
        0 => left,
        1 => format!("({left}|{right})"),
        2 => format!("({left}){}", ["*", "+", "?", "*?"][random.usize(..4)]),
        _ => left + &right,
    }
}

#[test]
fn random_lexers_give_the_same_tokens_for_each_line_end() {
    for seed in seeds(300) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut grammar = String::new();
        for number in 0..4 {
            let probe = random_pattern(&mut random, 1);
            let option = match random.usize(..9) {
                0 => format!("%before /{probe}/"),
                1 => format!("%not_before /{probe}/"),
                2 => format!("%trailing /{probe}/"),
                other => {
                    ["%line_start", "%keep 1", "%keep -1", "%columns 1 3", "", ""][other - 3].into()
                }
            };
            let first = ["a", "b", " ", r"\n"][random.usize(..4)];
            let rest = random_pattern(&mut random, 3);
            grammar += &format!("%token T{number} /{first}{rest}/ {option} ;\n");
        }
        grammar += r"%token OTHER /[ab \n]/ ; s : ( T0 | T1 | T2 | T3 | OTHER )* ;";
        let loaded = yard_gen::Options::new()
            .load_text("g.yrd", &grammar)
            .unwrap();
        let parser = loaded.parser().unwrap();
        let text: String = (0..60)
            .map(|_| random.choice(['a', 'b', ' ', '\n']).unwrap())
            .collect();
        let tokens = ["\n", "\r\n", "\r"].map(|line_end| {
            let tree = parser.parse(&text.replace('\n', line_end)).unwrap();
            let token = |node: yard_gen::Node| {
                let text = node.as_str().replace(line_end, "\n");
                (node.name().to_owned(), text, node.position())
            };
            tree.root().children().map(token).collect::<Vec<_>>()
        });
        assert!(
            tokens[0] == tokens[1] && tokens[0] == tokens[2],
            "seed {seed}: {grammar}\n{tokens:?}"
        );
    }
}

#[test]
fn a_grammar_that_names_a_control_character_gets_it() {
    let verdict = |name: &str, grammar: &str, input: &str| {
        let folder = Folder::new();
        let command = format!("parse {name} --format verdict");
        folder.write(name, grammar).yard_on(&command, input).stdout
    };
    let marked = r#"%token A /a/ ; %token Z /\x1a/ ; s : A Z ;"#;
    assert_eq!(verdict("g.yrd", marked, "a\x1a"), "accept\n");
    assert_eq!(verdict("g.abnf", "m = 2OCTET\n", "a\x1a"), "accept\n");
    assert_eq!(verdict("g.abnf", "m = ALPHA\n", "a\x1a"), "accept\n");
    assert_eq!(verdict("g.abnf", "m = ALPHA CRLF\n", "a\r\n"), "accept\n");
    assert_eq!(verdict("g.abnf", "m = ALPHA CRLF\n", "a\n"), "reject\n");
    assert_eq!(
        verdict("g.abnf", "m = 2(%x00 ALPHA)\n", "\0b\0c"),
        "accept\n"
    );
}

#[test]
fn a_guess_is_named_and_utf16_needs_its_mark_or_its_name() {
    let folder = Folder::with(GRAMMAR);
    folder.write("in/latin", Form::Latin1.save("größe für\n"));
    for command in [
        "parse g.yrd in/latin",
        "tokens g.yrd in/latin",
        "test g.yrd in",
        "expand g.yrd in/latin",
    ] {
        let output = folder.yard(command);
        assert!(output
            .stderr
            .contains("in/latin is not UTF-8, and was read as windows-1252"));
        assert_eq!(output.status, 0);
        assert!(!folder
            .yard(&format!("{command} --encoding latin1"))
            .stderr
            .contains("read as"));
    }
    folder.write("wide", Form::Utf16Little.encode("a\n"));
    folder.write("wide.yrd", Form::Utf16Big.encode("s : A ;"));
    for command in ["parse g.yrd wide", "check wide.yrd"] {
        assert!(folder
            .yard(command)
            .failure()
            .contains("--encoding utf-16le"));
    }
    folder
        .yard("parse g.yrd wide --encoding utf-16le")
        .success();
    folder.yard("check wide.yrd --encoding utf-16be").success();
}

#[test]
fn a_rewrite_keeps_the_bytes_of_what_it_does_not_change() {
    let folder = Folder::new();
    // Shift JIS has two codes for the character in the comment, and its encoder gives the other.
    folder.write(
        "g.yrd",
        b"// \x87\x90\ns  :  a ;\r\n\r\na  :  \"\x87\x90\" ;\r\n\x1a",
    );
    folder.yard("fmt g.yrd --encoding shift_jis").success();
    assert_eq!(
        std::fs::read(folder.path("g.yrd")).unwrap(),
        b"// \x87\x90\ns : a ;\r\n\r\na : \"\x87\x90\" ;\r\n\x1a"
    );
}

#[test]
fn a_nested_comment_with_many_openers_is_one_comment_or_names_the_limit() {
    let folder = Folder::with(
        r"%token W /[a-z.]+|[*\/]/ ; %skip /\s+/ ;
        %fragment C /\/\*({C}|(?s:.))*?\*\// ; %skip /{C}/ %antlr ; s : W* ;",
    );
    let parse = |globs: usize| {
        let input = format!("a /* {} */ b", "src/*.c ".repeat(globs));
        folder.yard_on("parse g.yrd --format sexp", input)
    };
    assert_eq!(parse(100).success(), "(s (W \"a\") (W \"b\"))\n");
    let deep = folder.yard_on("parse g.yrd", "/* ".repeat(2000)).failure();
    assert!(deep.contains("limit of 4096"), "{deep}");
}

#[test]
fn recovery_inserts_nothing_before_a_byte_order_mark() {
    let main =
        r#"fn main() { print!("{:?}", g::SParser::new().recover("\u{feff}b").repairs[0].span) }"#;
    let folder = Folder::with(r#"s : "a" "b" ;"#);
    assert_eq!(folder.build_rust(main).program("").success(), "3..3");
}
