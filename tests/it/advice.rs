//! Follows the help of messages, and sees the problem gone. `check.rs` does so for the warnings of
//! `yard check`.
//!
//! The cases are in tests/fixtures/advice, with an empty line between two:
//! ```text
//! remove `%hidden`, or start from another rule
//! $ check g.yrd «→→--start t»
//! %start s ; «%hidden→→%hidden» s : t ; t : A ;
//! ```
//! A case has words of the help, the arguments, and the text of `g.yrd`. A line `> name` begins
//! another file. `«a→b→c»` is `a` in the mistake, `b` in the first way out and `c` in the second.

use crate::support::*;

struct Case<'a> {
    help: &'a str,
    /// The arguments and the files.
    body: &'a str,
}

impl Case<'_> {
    fn ways_out(&self) -> usize {
        let change = self.body.split(['«', '»']).nth(1);
        change.expect("a case has a change").matches('→').count()
    }

    /// Way 0 is the mistake.
    fn run(&self, way: usize) -> Output {
        let mut text = String::new();
        for (position, part) in self.body.split(['«', '»']).enumerate() {
            let chosen = if position % 2 == 0 { 0 } else { way };
            text += part.split('→').nth(chosen).expect(self.help);
        }
        let mut lines = text.lines();
        let arguments = lines.next().and_then(|line| line.strip_prefix("$ "));
        let folder = Folder::new();
        let (mut name, mut content) = ("g.yrd", String::new());
        for line in lines {
            match line.strip_prefix("> ") {
                Some(next) => (name, content) = (next, String::new()),
                None => content += &format!("{line}\n"),
            }
            folder.write(name, &content);
        }
        folder.yard(arguments.expect(self.help))
    }

    /// A way out must succeed without that help. It may not trade one warning for another, but for
    /// an ambiguity, which only some commands look for.
    fn fault(&self) -> Option<String> {
        let mistake = self.run(0);
        let before = mistake.stderr;
        if !before.contains(self.help) {
            return Some(format!("the mistake does not get this help:\n{before}"));
        }
        let is_new = |line: &str| {
            mistake.status == 0
                && line.starts_with("warning")
                && !line.contains("ambiguity")
                && !before.contains(line)
        };
        (1..=self.ways_out()).find_map(|way| {
            let Output { status, stderr, .. } = self.run(way);
            (status != 0 || stderr.contains(self.help) || stderr.lines().any(is_new))
                .then(|| format!("way {way} does not mend it:\n{stderr}"))
        })
    }
}

fn follow(topic: &str) {
    let path = project("tests/fixtures/advice").join(format!("{topic}.txt"));
    let text = std::fs::read_to_string(path).unwrap();
    let mut faults = Vec::new();
    for case in text.split("\n\n") {
        let (help, body) = case.split_once('\n').unwrap();
        faults.extend(
            Case { help, body }
                .fault()
                .map(|fault| format!("* {help}: {fault}")),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn on_rules() {
    follow("rules");
}

#[test]
fn on_the_lexer() {
    follow("lexer");
}

#[test]
fn on_imported_grammars() {
    follow("imports");
}

#[test]
fn on_targets() {
    follow("targets");
}

#[test]
fn on_commands() {
    follow("commands");
}

/// The cases above are all UTF-8.
#[test]
fn on_encodings() {
    let folder = Folder::new();
    let is_mended = |help: &str, mistake: &str, way_out: &str| {
        let (before, after) = (folder.yard(mistake), folder.yard(way_out));
        assert!(before.stderr.contains(help), "{before:?}");
        assert!(after.status == 0 && after.stderr.is_empty(), "{after:?}");
    };
    folder
        .write("old.yrd", b"s  :  \"caf\xe9\" ;\n")
        .write("new.yrd", "s : \"café\" ;\n");
    let help = "name the encoding with `--encoding`, or save the file as UTF-8";
    is_mended(help, "old.yrd", "old.yrd --encoding latin1");
    is_mended(help, "old.yrd", "new.yrd");
    is_mended(
        "name its encoding with `--encoding`",
        "fmt old.yrd --encoding utf-8",
        "fmt old.yrd --encoding latin1",
    );
    folder
        .write("lost.yrd", b"\xef\xbb\xbfs  :  \"caf\xe9\" ;\n")
        .write("retyped.yrd", "\u{feff}s  :  \"café\" ;\n");
    is_mended(
        "or retype this character",
        "fmt lost.yrd",
        "fmt retyped.yrd",
    );
    // The mark keeps the option from applying to the grammar.
    folder
        .write(
            "g.yrd",
            "\u{feff}s : \"é\" t ; t : \"я\" | \"a\" %expand t `я` ;",
        )
        .write("old", b"\xe9a")
        .write("new", "éa");
    is_mended(
        "save the input as UTF-8",
        "expand g.yrd old --encoding latin1",
        "expand g.yrd new",
    );
}

#[test]
fn on_type_parameters_of_lalrpop() {
    let folder = Folder::new();
    folder.write(
        "g.lalrpop",
        r#"grammar<T>; pub S: T = { "a" <rest:S> => rest + 1, "b" => 0 };"#,
    );
    let said = folder.yard("-gen rust -o g.rs g.lalrpop").stderr;
    assert!(said.contains("as in `type T = u8;`"), "{said}");
    let build = |definition: &str| {
        let main = r#"fn main() { print!("{}", g::parse("aab").unwrap()); }"#;
        folder.write(
            "main.rs",
            format!("mod g {{ {definition} include!(\"g.rs\"); }} {main}"),
        );
        folder.rustc("--edition 2021 -o program main.rs")
    };
    assert!(build("").failure().contains("cannot find type `T`"));
    build("type T = u8;").success();
    assert_eq!(folder.program("").success(), "2");
}

const WITH_ERROR_RULE: &str = r#"lines : line* ; line : "w" ";" | error ";" ;"#;

/// The translation for `target`, with the change that its warning's `help` describes.
fn made_to_recover(folder: &Folder, target: &str, help: &str, change: [&str; 2]) -> String {
    let translation = folder.yard(&format!("-gen {target} g.yrd"));
    assert!(translation.stderr.contains(help), "{translation:?}");
    assert!(translation.stdout.contains(change[0]), "{translation:?}");
    translation.stdout.replace(change[0], change[1])
}

#[test]
#[ignore = "needs LALRPOP"]
fn on_recovery_in_lalrpop() {
    let folder = Folder::with(WITH_ERROR_RULE);
    let help = "give it an action that records the error";
    let change = [
        "=>? Err(recovery.error)",
        r#"=> println!("{}", recovery.dropped_tokens.len())"#,
    ];
    let main = crate::lalrpop::each_line("LinesParser", r#""{value:?}""#);
    folder
        .write(
            "src/g.lalrpop",
            made_to_recover(&folder, "lalrpop", help, change),
        )
        .write("src/main.rs", format!("mod g;\n{main}"));
    assert_eq!(
        folder.build_lalrpop_file().program("w;;w;\n").success(),
        "0\n()\n"
    );
}

#[test]
#[ignore = "needs Menhir and its library"]
fn on_recovery_in_menhir() {
    let folder = Folder::with(WITH_ERROR_RULE);
    let help = "make it `error`, with an action that records the error, and build with `--table`";
    let change = [
        "recovery error { () }",
        r#"error { print_string "error, " }"#,
    ];
    let tokens = "[W; SEMICOLON; W; W; SEMICOLON; W; SEMICOLON]";
    let call = crate::menhir::parsing("parse_lines", tokens);
    folder
        .write("g.mly", made_to_recover(&folder, "menhir", help, change))
        .write(
            "main.ml",
            format!(r#"let () = {call}; print_string "done""#),
        );
    folder.tool("menhir --infer --table g.mly").success();
    let build = "ocamlfind ocamlc -package menhirLib -linkpkg -o program g.mli g.ml main.ml";
    folder.tool(build).success();
    assert_eq!(folder.program("").success(), "error, done");
}
