//! Files as people save them.

use crate::support::*;

#[test]
fn files_work_as_people_save_them() {
    let grammar = "// правило\n%token WORD /[a-zé]+/ ;\n%skip / / ;\ns : ( WORD \"\\n\" )* ;\n";
    let utf16 = |text: &str| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    type Save<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let forms: [Save; 4] = [
        &utf16,
        &|text| format!("\u{feff}{text}\x1a").into(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
    ];
    for saved in forms {
        let folder = Folder::new();
        let output = folder
            .write("g.yrd", saved(grammar))
            .yard_on("parse g.yrd --format sexp", saved("café\n"));
        assert_eq!(output.success(), "(s (WORD \"café\") \"\\n\")\n");
    }
}

#[test]
fn a_guessed_code_page_is_named() {
    let output = Folder::new()
        .write(
            "g.yrd",
            b"// \xEF\xF0\xE0\xE2\xE8\xEB\xEE\ns : \"\xE5\xF1\xEB\xE8\" ;",
        )
        .yard("-gen yard g.yrd");
    assert!(output.stderr.contains("windows-1251") && output.success().contains("\"если\""));
}

/// The same text in each form that an editor may give it.
fn forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let wide = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{text}");
    let windows = text.replace('\n', "\r\n");
    vec![
        ("BOM", marked.clone().into()),
        (
            "UTF-16LE",
            wide(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        ),
        ("UTF-16BE", wide(&marked, u16::to_be_bytes)),
        ("CRLF", windows.clone().into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no final newline", text.trim_end().into()),
        ("Ctrl-Z", format!("{windows}\u{1a}").into()),
    ]
}

#[test]
fn every_format_reads_every_form() {
    for (name, comment) in [
        ("successor.yrd", "// #"),
        ("tally.y", "/* # */"),
        ("lists.mly", "/* # */"),
        ("terms.yrl", "% #"),
        ("Sheet.g4", "// #"),
        ("formats/lalrpop.lalrpop", "// #"),
        ("formats/elkhound.gr", "// #"),
        ("formats/lemon.y", "// #"),
        ("formats/grmtools.y", "// #"),
        ("formats/iso.ebnf", "(* # *)"),
        ("formats/w3c.ebnf", "/* # */"),
        ("formats/marks.abnf", "; #"),
    ] {
        let text = std::fs::read_to_string(project("tests/fixtures").join(name)).unwrap();
        let folder = Folder::new();
        // A footer keeps its last line break.
        let printed = |bytes: Vec<u8>| {
            folder
                .write(name, bytes)
                .yard(&format!("-gen yard {name}"))
                .success()
                .replace("\n}", "}")
        };
        let expected = printed(text.clone().into());
        for (form, bytes) in forms(&text) {
            assert_eq!(printed(bytes), expected, "{name}, {form}");
        }
        for (remark, bytes) in [
            ("правило", &b"\xEF\xF0\xE0\xE2\xE8\xEB\xEE"[..]),
            ("règle", b"r\xE8gle"),
        ] {
            let (open, close) = comment.split_once('#').unwrap();
            let legacy = [
                open.as_bytes(),
                bytes,
                close.as_bytes(),
                b"\n",
                text.as_bytes(),
            ]
            .concat();
            assert_eq!(
                printed(legacy),
                printed(format!("{open}{remark}{close}\n{text}").into()),
                "{name}"
            );
        }
    }
}

#[test]
fn includes_and_inputs_read_every_form_under_any_name() {
    let folder = Folder::new();
    folder.write(
        "my grammars/язык.yrd",
        "%include \"Общие Части\\\\WORDS.yrd\" ;\n\tтекст : слово+ ;",
    );
    let parse = |options: &[&str]| {
        folder
            .run(
                env!("CARGO_BIN_EXE_yard"),
                [
                    &[
                        "parse",
                        "my grammars/язык.yrd",
                        "an input",
                        "--format",
                        "sexp",
                    ],
                    options,
                ]
                .concat(),
                "",
            )
            .success()
    };
    let words = forms("%token W /\\p{L}+/ ;\n%skip /[ \\t\\n]/ ;\nслово : W ;\n");
    let programs = forms("#define A \\\n\tмир\n#include \"an input.h\"\nA\n");
    for (((form, words), (_, input)), (_, program)) in
        words.into_iter().zip(forms("é\n\tмир\n")).zip(programs)
    {
        folder
            .write("my grammars/общие части/words.yrd", words)
            .write("an input", &input)
            .write("an input.h", input);
        assert_eq!(
            parse(&[]),
            "(текст (слово (W \"é\")) (слово (W \"мир\")))\n",
            "{form}"
        );
        folder.write("an input", program);
        assert_eq!(
            parse(&["--preprocess", "c"]),
            "(текст (слово (W \"é\")) (слово (W \"мир\")) (слово (W \"мир\")))\n",
            "{form}"
        );
    }
}

#[test]
fn an_encoding_can_be_named() {
    let folder = Folder::new();
    folder
        .write("g.yrd", b"s : \"\xC4\xC1\" ;")
        .write("input", b"\xC4\xC1");
    let output = folder.yard("parse g.yrd input --format sexp --encoding koi8-r");
    assert_eq!(
        (output.stdout.as_str(), output.stderr.as_str()),
        ("(s \"да\")\n", "")
    );
    assert!(folder
        .yard("parse g.yrd input")
        .stderr
        .contains("`--encoding`"));
    assert_eq!(folder.yard("g.yrd --encoding klingon").status, 2);
    let grammar = yard_gen::Options::new()
        .encoding("latin-1")
        .unwrap()
        .load(folder.path("g.yrd"))
        .unwrap();
    assert!(grammar.parser().unwrap().parse("ÄÁ").is_ok());
}

#[test]
fn marks_stand_under_wide_characters() {
    let message = Folder::with("s : \"日本語\" missing ;")
        .yard("g.yrd")
        .failure();
    assert!(
        message.contains("g.yrd:1:11")
            && message.contains(&format!("|{}^^^^^^^\n", " ".repeat(14))),
        "{message}"
    );
}

#[test]
fn pasted_characters_are_named() {
    for (name, text) in [
        ("g.yrd", "s : # ;"),
        ("g.y", "%%\ns : # ;"),
        ("g.mly", "%%\ns : # { () } ;"),
        ("g.yrl", "Nonterminals s.\ns -> # ."),
        ("g.g4", "grammar g; s : # ;"),
    ] {
        for (pasted, called) in [
            ("“a”", "a typographic quote"),
            ("s\u{a0}s", "a no-break space"),
        ] {
            let message = Folder::new()
                .write(name, text.replace('#', pasted))
                .yard(name)
                .failure();
            assert!(message.contains(called), "{message}");
        }
    }
    assert!(Folder::with("s : \"a\"+ ;")
        .yard_on("parse g.yrd", "a\u{a0}a")
        .failure()
        .contains("a no-break space"));
}

#[test]
fn a_file_of_a_tool_that_yard_does_not_read_gets_one_error() {
    for (name, text, tool) in [
        ("g.pest", "top = { \"x\" }", "pest"),
        (
            "g.y",
            "class Sum\nrule\n  top: 'x' { result = 1 }\nend\n",
            "racc",
        ),
        (
            "g.y",
            "{ module M where }\n%name p\n%tokentype { T }\n%%\ntop : x { () }",
            "Happy",
        ),
        (
            "G.JJ",
            "options { STATIC = false; }\nvoid top() : {} { \"x\" }",
            "JavaCC",
        ),
        ("g.lark", "?top: \"x\" -> one\n", "Lark"),
        (
            "grammar.js",
            "module.exports = grammar({\n  rules: { top: $ => 'x' }\n});",
            "tree-sitter",
        ),
    ] {
        let folder = Folder::new();
        let said = folder
            .write(name, text)
            .yard(&format!("-gen yard {name}"))
            .failure();
        assert!(
            said.matches("error").count() == 1 && said.contains(tool),
            "{said}"
        );
        let forced = folder
            .yard(&format!("-gen yard --from bison {name}"))
            .failure();
        assert!(!forced.contains("looks like"), "{forced}");
    }
    let mistaken = "class : rule ;\nrule : end ;\nend : ) ;\n";
    for (name, text) in [
        ("g.yrd", mistaken.to_owned()),
        ("g.y", format!("%%\n{mistaken}")),
    ] {
        let said = Folder::new()
            .write(name, text)
            .yard(&format!("check {name}"))
            .failure();
        assert!(!said.contains("racc"), "{said}");
    }
}
