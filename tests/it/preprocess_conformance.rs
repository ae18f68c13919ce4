//! The preprocessors give the tokens that the real ones give.

#[path = "../../xtask/src/corpus/c/random_macros.rs"]
mod random_macros;

mod commands;
mod values;

use crate::support::*;
use yard_gen::{Options, Parser, Part, Preprocessor, Visit};

pub fn token_parser() -> Parser {
    let grammar = Options::new().load_text("g.yrd", &random_macros::grammar());
    grammar.unwrap().parser().unwrap()
}

/// A folder whose `g.yrd` takes any tokens.
pub fn token_folder() -> Folder {
    Folder::with(&random_macros::grammar())
}

/// The tokens of a tree, with a space between them.
pub fn texts<'a>(parts: impl Iterator<Item = Part<'a>>) -> String {
    let text = |part| match part {
        Part::Token { text, .. } => Some(text),
        _ => None,
    };
    parts.filter_map(text).collect::<Vec<_>>().join(" ")
}

/// The tokens in the JSON of one configuration.
pub fn json_tokens(output: &str) -> Vec<serde_json::Value> {
    let json: serde_json::Value = serde_json::from_str(output).unwrap();
    json["tree"]["children"].as_array().unwrap().clone()
}

pub fn json_texts(output: Output) -> String {
    let tokens = json_tokens(&output.success());
    Vec::from_iter(tokens.iter().map(|token| token["text"].as_str().unwrap())).join(" ")
}

/// The same of what gcc puts out for the file `p`, unless it finds an error.
fn of_gcc(folder: &Folder, parser: &Parser, options: &str) -> Option<String> {
    let output = folder.tool(&format!("gcc -E -P -w -x c p {options}"));
    let lines = output
        .stdout
        .lines()
        .filter(|line| !random_macros::is_directive(line));
    let text = Vec::from_iter(lines).join("\n");
    let tree = parser.parse(&text).unwrap();
    let tokens = tree.root().walk().filter_map(|visit| match visit {
        Visit::Token(token) => Some(&text[token.span()]),
        _ => None,
    });
    (output.status == 0).then(|| Vec::from_iter(tokens).join(" "))
}

const STRINGS: &str = "#define S(...) #__VA_ARGS__\n#define X(...) S(__VA_ARGS__)\n#define E\n";

/// Programs, which all follow [`STRINGS`], and their tokens. `None` stands for an error.
const CORNERS: &[(&str, Option<&str>)] = &[
    ("#if 0\ndon't /* open\n#endif\na", Some("a")),
    ("#define A 1 \\ \t\n+ 2\nA", Some("1 + 2")),
    ("%:define C(a, b) a %:%: b %:a\nC(x, y)", Some("xy \"x\"")),
    ("#define \\u00e9 1\né \\U000000E9", Some("1 1")),
    ("#if 'AB' == 0x4142 && '\\377' < 0 && '\\e' == 27 && L'\\xffff' > 0 && u'a' - 98 > 0\na\n#endif", Some("a")),
    ("#if (1 ? -1 : 0u) > 0 && (4 << -1) == 2 && (0, 1) && !!!!!!!!!!!!!!!!!!1\na\n#endif", Some("a")),
    ("#if (1 / 0 || 1)\n#endif", None),
    ("#if 0 && F(1)\n#endif", None),
    ("#if 1_0 || 1lul\n#endif", None),
    ("#define F(...) a __VA_OPT__(,) b\nF(E) F(E c)", Some("a b a , b")),
    ("#define F(p, ...) 1 ## __VA_OPT__(p 2) ## 3 #__VA_OPT__(p+ p)\nF(, c) F(4)", Some("1 23 \"+\" 13 \"\"")),
    ("#define F(p, ...) p ## , ## __VA_ARGS__\nF(1)", Some("1")),
    ("#define F(p, p) p", None),
    ("#define F(...) , ## __VA_ARGS__ ## b\nF(a)", None),
    ("S(\\n \"\\n\" '\"') X(a E+b) X(a+E b)", Some(r#""\n \"\\n\" '\"'" "a +b" "a+ b""#)),
    ("#define F(p) [p]\nF\n#if 1\n(a)\n#endif", Some("F ( a )")),
    ("#define F(p) p p\nF(1\n#undef F\n#define F 2\nF)", Some("1 2 1 2")),
    ("#define F(p) p\n#define G F(G\nG)", Some("G")),
    ("#define A 1\n_Pragma(\"push_macro(\\\"A\\\")\")\n#undef A\nA _Pragma(S(pop_macro(\"A\"))) A\n#if A\nb\n#endif", Some("A 1 b")),
    ("__COUNTER__\n#if __COUNTER__ == 1\n__COUNTER__\n#endif", Some("0 2")),
    ("#line 7 \"x/y\"\n__LINE__ __FILE__ __FILE_NAME__ __INCLUDE_LEVEL__", Some("7 \"x/y\" \"y\" 0")),
    ("#line x", None),
    ("#undef __LINE__\n__LINE__", Some("__LINE__")),
    ("#pragma GCC poison a\nb a", None),
    ("#assert p(a b)\n#if #p(a  b) && #p && !#p(c)\na\n#endif\n#unassert p\n#if #p\nb\n#endif", Some("a")),
    ("#if __has_include(\"h'.h\") && !__has_include(<gone//h>)\n#import \"h'.h\"\n#include \"h'.h\"\n#endif", Some("h")),
    ("#if __INCLUDE_LEVEL__ < 30\n#include __FILE__\n#else\na\n#endif", Some("a")),
];

fn corner_folder(program: &str) -> Folder {
    let folder = Folder::new();
    folder
        .write("p", format!("{STRINGS}{program}\n"))
        .write("h'.h", "h\n");
    folder
}

#[test]
fn the_corners_of_c_have_their_tokens() {
    let parser = token_parser();
    for &(program, expected) in CORNERS {
        let folder = corner_folder(program);
        let one = Preprocessor::c()
            .undefine("*")
            .parse(&parser, folder.path("p"))
            .unwrap();
        let tokens = one.accepted().is_always().then(|| texts(one.walk()));
        assert_eq!(tokens.as_deref(), expected, "{program}");
    }
}

#[test]
#[ignore = "needs gcc"]
fn gcc_has_the_same_tokens_in_the_corners() {
    let parser = token_parser();
    for &(program, expected) in CORNERS {
        let tokens = of_gcc(&corner_folder(program), &parser, "");
        assert_eq!(tokens.as_deref(), expected, "{program}");
    }
}

#[test]
#[ignore = "needs gcc"]
fn the_dialect_is_that_of_the_standard_and_the_compiler() {
    let program = "#define a$ [1]\n#define u 2\n#define F(...) [0, ## __VA_ARGS__]\n#define x 3\n\
        a$ ??( u\"s\" F() 1'x'2 R\"(\" x \")\"\n#if 0\n#elifdef x\nb\n#endif\n#if '\\377' > 0\nc\n#endif\n\
        #ifdef __STRICT_ANSI__\n__STDC_VERSION__\n#endif\n";
    let (folder, parser) = (token_folder(), token_parser());
    for options in [
        "-std=gnu11",
        "-std=c99 -funsigned-char",
        "-ansi",
        "-std=gnu2x -trigraphs -fno-dollars-in-identifiers",
    ] {
        let database =
            serde_json::json!([{"file": "p", "command": format!("gcc {options} -x c p")}]);
        folder
            .write("p", program)
            .write("compile_commands.json", database.to_string());
        for compiler in ["", "--cc gcc"] {
            let command = format!("parse g.yrd p --preprocess c --config= --format json --compile-commands . {compiler}");
            assert_eq!(
                Some(json_texts(folder.yard(&command))),
                of_gcc(&folder, &parser, options),
                "{options} {compiler}"
            );
        }
    }
}

#[test]
#[ignore = "needs gcc"]
fn random_macros_expand_as_in_gcc() {
    let (folder, parser) = (Folder::new(), token_parser());
    let mut valid = 0;
    for seed in seeds(60) {
        let program = random_macros::program(seed);
        let all = Preprocessor::c().parse_text(&parser, "p", &program);
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..2 {
            let definitions = random_macros::configuration(&mut random);
            let defined = Vec::from_iter(definitions.iter().map(String::as_str));
            let options: String = defined.iter().map(|each| format!(" -D{each}")).collect();
            let expected = of_gcc(folder.write("p", &program), &parser, &options);
            let fixed = defined
                .iter()
                .fold(Preprocessor::c().undefine("*"), |all, each| {
                    all.define(each)
                });
            let one = fixed.parse_text(&parser, "p", &program);
            let of_all = || random_macros::with_values(&texts(all.project(&defined)), &definitions);
            let found = [
                one.accepted().is_always().then(|| texts(one.walk())),
                all.accepted().holds(&defined).then(of_all),
            ];
            valid += usize::from(expected.is_some());
            assert_eq!(found, [expected.clone(), expected], "{options}\n{program}");
        }
    }
    assert!(valid > 60, "{valid}");
}

#[test]
fn the_json_of_a_choice_among_whole_trees_is_one_node() {
    let folder = Folder::with(r#"%skip /\s/ ; s : "a" "b" | "c" "d" "e" ;"#);
    folder.write("p", "#ifdef A\na b\n#else\nc d e\n#endif\n");
    let output = folder.yard("parse g.yrd p --preprocess c --format json");
    let json: serde_json::Value = serde_json::from_str(&output.success()).unwrap();
    assert_eq!(json["tree"]["children"].as_array().unwrap().len(), 2);
}

#[test]
fn embed_gives_the_bytes_of_a_file() {
    let program =
        "#define TWO 1 + 1\n#embed \"data\" limit(TWO) prefix(a) __suffix__(, b) if_empty(c)\n\
        #embed <none> prefix(a) if_empty(d)\n\
        #if __has_embed(\"data\") == __STDC_EMBED_FOUND__ && __has_embed(\"data\" limit(0)) == 2 \
        && !__has_embed(\"gone\") && !__has_embed(\"data\" gnu::offset(1))\ne\n#endif\n";
    let folder = token_folder();
    folder
        .write("p", program)
        .write("data", b"\xff\nz")
        .write("none", "");
    let command = "parse g.yrd p --preprocess c -I . --format json";
    assert_eq!(json_texts(folder.yard(command)), "a 255 , 10 , b d e");
    let said = folder
        .write("p", "#embed \"data\" offset(1)\n")
        .yard(command)
        .failure();
    assert!(said.contains("no parameter `offset`"), "{said}");
}

#[test]
fn include_next_goes_on_after_the_folder_of_its_file() {
    let folder = token_folder();
    folder
        .write("p", "#include <wrap.h>\n#include \"near.h\"\n")
        .write("near.h", "#include_next \"level.h\"\n")
        .write("level.h", "beside\n")
        .write("one/wrap.h", "#include_next <level.h>\n")
        .write("one/level.h", "one\n")
        .write("two/level.h", "two\n");
    let output = folder.yard("parse g.yrd p --preprocess c -I one -I two --format json");
    assert_eq!(json_texts(output), "two one");
}

#[test]
fn the_time_of_a_build_is_unknown_unless_the_environment_gives_it() {
    let folder = token_folder();
    folder.write("p", "__DATE__ __TIME__");
    for (seconds, expected) in [
        ("", r#""??? ?? ????" "??:??:??""#),
        ("951872461", r#""Mar  1 2000" "01:01:01""#),
    ] {
        let mut yard = std::process::Command::new(env!("CARGO_BIN_EXE_yard"));
        yard.current_dir(folder.path(""))
            .env("SOURCE_DATE_EPOCH", seconds);
        let output = yard
            .args("parse g.yrd p --preprocess c --format json".split(' '))
            .output();
        let tokens = json_tokens(&String::from_utf8(output.unwrap().stdout).unwrap());
        assert_eq!(
            Vec::from_iter(tokens.iter().map(|token| token["text"].as_str().unwrap())).join(" "),
            expected
        );
    }
}

#[test]
fn long_chains_stay_within_the_work_that_a_small_limit_allows() {
    let options = Options::new().limit("configurations", 1000).unwrap();
    let parser = options
        .load_text("g.yrd", &random_macros::grammar())
        .unwrap()
        .parser()
        .unwrap();
    let branches: String = (1..3000)
        .map(|n| format!("#elif X == {n}\na{n}\n"))
        .collect();
    let all =
        Preprocessor::c().parse_text(&parser, "p", &format!("#if X == 0\n{branches}#endif\n"));
    assert!(all.accepted().is_always());
    assert_eq!(texts(all.project(&["X=2718"])), "a2718");
    let chain: String = (0..30_000)
        .map(|n| format!("#define A{} A{n}\n", n + 1))
        .collect();
    let all = Preprocessor::c().parse_text(
        &parser,
        "p",
        &format!("{chain}#define A0 A30000\nA30000 A7"),
    );
    assert_eq!(texts(all.walk()), "A30000 A7");
}

#[test]
fn each_span_cuts_its_token_out_of_the_file_as_it_is_stored() {
    let folder = token_folder();
    let words = [
        "é", "\"ça\"", "a\\\nb", "1\\ \n2", "/* é */", "\n", "+\\\n=", "M", "OPTION", "F(thé)",
    ];
    for seed in seeds(30) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut encodings = std::collections::HashMap::new();
        let heads = [
            ("h", "#define M côté\n#define F(p) p\n"),
            ("p", "// é\n#include \"h\"\n"),
        ];
        for (name, head) in heads {
            let body = Vec::from_iter((0..12).map(|_| random.choice(words).unwrap())).join(" ");
            let text = format!("{head}{body}\n")
                .replace('\n', random.choice(["\n", "\r\n", "\r"]).unwrap());
            let marked = format!("\u{feff}{text}");
            let kind = random.u8(..4);
            let bytes: Vec<u8> = match kind {
                0 => text.chars().map(|c| c as u8).collect(),
                1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                _ => marked.into_bytes(),
            };
            folder.write(name, &bytes);
            encodings.insert(name, (kind, bytes));
        }
        let output = folder
            .yard("parse g.yrd p --preprocess c --encoding latin1 -D OPTION=given --format json");
        for token in json_tokens(&output.success()) {
            let (kind, bytes) = &encodings[token["file"].as_str().unwrap()];
            let [start, end] = [0, 1].map(|at| token["span"][at].as_u64().unwrap() as usize);
            let bytes = &bytes[start..end];
            let units = |read: fn([u8; 2]) -> u16| {
                Vec::from_iter(bytes.chunks(2).map(|pair| read([pair[0], pair[1]])))
            };
            let cut = match kind {
                0 => bytes.iter().map(|&byte| char::from(byte)).collect(),
                1 => String::from_utf16(&units(u16::from_le_bytes)).unwrap(),
                2 => String::from_utf16(&units(u16::from_be_bytes)).unwrap(),
                _ => String::from_utf8(bytes.to_vec()).unwrap(),
            };
            // The value of an option has the place of the macro's call.
            let joined = cut
                .replace(['\\', ' ', '\r', '\n'], "")
                .replace("OPTION", "given");
            assert!(
                token["text"] == joined && cut.trim() == cut,
                "seed {seed}: {token} {cut:?}"
            );
        }
    }
}

#[test]
fn a_guessed_encoding_is_named_for_the_input_and_its_includes() {
    let folder = token_folder();
    folder
        .write("p", b"#include \"h\"\ncaf\xe9")
        .write("h", b"th\xe9");
    let said = folder.yard("parse g.yrd p --preprocess c").stderr;
    assert!(
        said.contains("p is not UTF-8") && said.contains("h is not UTF-8"),
        "{said}"
    );
}
