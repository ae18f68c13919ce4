//! `yard fmt`.

use crate::support::*;

fn formatted(text: &str) -> String {
    Folder::new().yard_on("fmt -", text).success()
}

#[test]
fn spaces_and_line_breaks_are_put_right() {
    for (text, expected) in [
        (
            "s:a=A*%sep\",\"|(B|C)?;",
            "s : a=A* %sep \",\" | ( B | C )? ;\n",
        ),
        ("s : A |\n B;t:C;", "s\n  : A\n  | B\n  ;\nt : C ;\n"),
        (
            "%left   \"+\";\n\n\n\ns:-\"(\" m<< A B >>;m<<a b>>:a b;",
            "%left \"+\" ;\n\ns : -\"(\" m<<A B>> ;\nm<<a b>> : a b ;\n",
        ),
        (
            "// top\ns:A // why\n|(* not *)B{ f  x };",
            "// top\ns\n  : A // why\n  | (* not *) B { f  x }\n  ;\n",
        ),
        (
            "#if X\ns:A;\n#else\ns:B;\n#endif\n",
            "#if X\ns:A;\n#else\ns : B ;\n#endif\n",
        ),
    ] {
        assert_eq!(formatted(text), expected);
        assert_eq!(formatted(expected), expected);
    }
}

#[test]
fn our_grammars_are_formatted() {
    let found = Folder::new().run(
        "find",
        [
            project("grammars"),
            project("examples"),
            "-name".into(),
            "*.yrd".into(),
        ],
        "",
    );
    let files = found.success();
    assert!(files.lines().count() > 20);
    let arguments = ["fmt", "--check"].into_iter().chain(files.lines());
    Folder::new()
        .run(env!("CARGO_BIN_EXE_yard"), arguments, "")
        .success();
}

#[test]
fn comments_anywhere_stay_with_the_meaning_and_the_result_is_stable() {
    let words: Vec<&str> = r#"%token N /[0-9]+/ ; %left "+" ; s : x = e * %sep "," | - "(" m << e N >> ")" { x } | [| N , "a" ? |] ;
        e : e "+" e %prec "+" | ( N | "b" ) + %as Many ; m << a b >> : a b ;"#.split_whitespace().collect();
    let meaning = |text: &str| {
        let printed = Folder::with(text).yard("-gen ebnf g.yrd");
        let printed = printed.success();
        let rules = printed.lines().filter(|line| !line.starts_with("/*"));
        rules.collect::<String>()
    };
    let mut random = fastrand::Rng::with_seed(0);
    for seed in seeds(40) {
        random.seed(seed);
        let mut text = String::new();
        for (number, word) in words.iter().enumerate() {
            text += word;
            text += &match random.usize(..14) {
                0 => format!(" // c{number}.\n"),
                1 => format!(" (* c{number}. *) "),
                2 => format!("\n\n(* c{number}.\n *)\n"),
                3 | 4 => "\n".to_owned(),
                _ => " ".repeat(random.usize(1..4)),
            };
        }
        let new = formatted(&text);
        let packed = |text: &str| text.split_whitespace().collect::<String>();
        assert_eq!(packed(&new), packed(&text), "{text}");
        assert_eq!(formatted(&new), new, "{text}");
        assert_eq!(meaning(&new), meaning(&text), "{text}");
    }
}

#[test]
fn a_file_keeps_its_encoding_and_a_wrong_one_is_left_alone() {
    let folder = Folder::new();
    folder
        .write("g.yrd", "\u{feff}s:\"я\";\r\nt:B;\r\n")
        .write("bad.yrd", "s:(A;");
    let checked = folder.yard("fmt --check g.yrd");
    assert!(
        checked.status == 1 && checked.stdout.contains("+t : B ;"),
        "{checked:?}"
    );
    assert!(folder
        .yard("fmt bad.yrd g.yrd")
        .failure()
        .contains("bad.yrd:1:"));
    assert_eq!(folder.read("g.yrd"), "\u{feff}s : \"я\" ;\r\nt : B ;\r\n");
    assert_eq!(folder.read("bad.yrd"), "s:(A;");
}

#[test]
fn bytes_that_are_no_characters_are_never_rewritten() {
    let utf16 =
        |text: &str| -> Vec<u8> { text.encode_utf16().flat_map(u16::to_le_bytes).collect() };
    let lone_surrogate = [
        utf16("\u{feff}s:A;\r\n// "),
        vec![0x00, 0xD8],
        utf16(" a\r\n"),
    ];
    for (bytes, option) in [
        (b"s:A;\r\n// \xe9 a\r\n".to_vec(), "--encoding utf-8"),
        (b"\xef\xbb\xbfs:A;\n// \xe9 a\n".to_vec(), ""),
        (b"s:A;\n// \x81 a\n".to_vec(), "--encoding shift_jis"),
        (lone_surrogate.concat(), ""),
    ] {
        let folder = Folder::new();
        folder.write("g.yrd", &bytes);
        let message = folder.yard(&format!("fmt g.yrd {option}")).failure();
        assert!(message.contains("g.yrd:2:4"), "{message}");
        assert_eq!(std::fs::read(folder.path("g.yrd")).unwrap(), bytes);
    }
    assert_eq!(formatted("s:A; // \u{fffd}\n"), "s : A ; // \u{fffd}\n");
}

#[test]
fn words_about_as_long_as_a_line_are_laid_out_stably() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::new();
    for number in 0..1500 {
        let mut word = || {
            let lengths = random.choice([1..8, 1..60, 85..102]).unwrap();
            "w".repeat(random.usize(lengths))
        };
        let [a, b, c] = [word(), word(), word()];
        let shapes = [
            format!("{a} ( {b} {c} )* x"),
            format!("{a} ( ( {b} ) | {c} ) x"),
            format!("{a} x=( {b}* %sep {c} )"),
            format!("( {a} ( {b} {c} ) ) %as X"),
        ];
        text += &format!("r{number} : {} ;\n", shapes[number % shapes.len()]);
    }
    let folder = Folder::new();
    let once = folder.yard_on("fmt -", text).success();
    folder.write("once.yrd", once);
    folder.yard("fmt --check once.yrd").success();
}
