//! yard writes only what the user named or yard made, and its status tells the truth.

use crate::support::*;

const WITH_MODES: &str = r#"
%token OPEN "<" %push text ;
%token TEXT /[^>]+/ %in text ;
%token CLOSE ">" %in text %pop ;
value : OPEN TEXT? CLOSE ;"#;

fn shell(folder: &Folder, line: &str) -> Output {
    let line = format!("set -o pipefail; yard() {{ \"$0\" \"$@\"; }}; {line}");
    folder.run("bash", ["-c", &line, env!("CARGO_BIN_EXE_yard")], "")
}

#[test]
fn a_second_file_replaces_only_one_that_yard_wrote() {
    let folder = Folder::with(WITH_MODES);
    let command = "-gen antlr -o Tag.g4 g.yrd";
    let refusal = folder.write("TagLexer.g4", "mine").yard(command).failure();
    assert!(refusal.contains("TagLexer.g4"), "{refusal}");
    assert!(folder.read("TagLexer.g4") == "mine" && !folder.path("Tag.g4").exists());
    std::fs::remove_file(folder.path("TagLexer.g4")).unwrap();
    folder.yard(command).success();
    folder.write("g.yrd", WITH_MODES.replace("TEXT", "NAME"));
    folder.yard(command).success();
    assert!(folder.read("TagLexer.g4").contains("NAME"));
}

#[test]
fn with_no_target_the_extension_must_fit_the_default() {
    let folder = Folder::with("s : \"a\" ;");
    for (name, help) in [
        ("s.y", "-gen bison"),
        ("S.G4", "-gen antlr"),
        ("s.gr", "-gen elkhound"),
        ("s.c", "-gen rust"),
    ] {
        let refusal = folder
            .write(name, "mine")
            .yard(&format!("-o {name} g.yrd"))
            .failure();
        assert!(refusal.contains(help), "{refusal}");
        assert_eq!(folder.read(name), "mine");
    }
    for options in [
        "-o s.rs",
        "-o s.rs.in",
        "-gen rust -o s.y",
        "--after ebnf -o s.yrd",
    ] {
        folder.yard(&format!("{options} g.yrd")).success();
    }
}

#[test]
#[cfg(unix)]
fn links_owners_and_permissions_survive_a_rewrite() {
    use std::os::unix::fs::{chown, symlink, MetadataExt, PermissionsExt};
    let folder = Folder::with("s  :  \"a\" ;");
    std::fs::hard_link(folder.path("g.yrd"), folder.path("same.yrd")).unwrap();
    folder.yard("fmt g.yrd").success();
    assert_eq!(folder.read("same.yrd"), "s : \"a\" ;\n");
    assert!(folder
        .yard("-gen html -o same.yrd g.yrd")
        .failure()
        .contains("part of the grammar"));

    symlink("real.yrd", folder.path("link.yrd")).unwrap();
    folder.yard("-gen yard -o link.yrd g.yrd").success();
    let real = folder.path("real.yrd");
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    // Only root can give a file away. For anyone else the owner is their own.
    let _ = chown(&real, Some(1234), Some(4321));
    let identity = || {
        real.metadata()
            .map(|about| (about.uid(), about.gid(), about.mode()))
    };
    let before = identity().unwrap();
    folder.yard("-gen ebnf -o link.yrd g.yrd").success();
    assert!(folder.path("link.yrd").is_symlink() && folder.read("real.yrd").contains("::="));
    assert_eq!(identity().unwrap(), before);
}

#[test]
#[cfg(target_os = "linux")]
fn output_to_an_open_descriptor_keeps_what_else_is_written_there() {
    let folder = Folder::with("s : \"a\" ;");
    let printed = folder.yard("-gen yard g.yrd").success();
    for line in [
        "{ echo before; yard -gen yard -o /dev/stdout g.yrd; echo after; } > log",
        "rm log; { echo before >&3; yard -gen yard -o /dev/fd/3 g.yrd; echo after >&3; } 3>> log",
    ] {
        shell(&folder, line).success();
        assert_eq!(folder.read("log"), format!("before\n{printed}after\n"));
    }
}

#[test]
#[cfg(unix)]
fn a_closed_pipe_does_not_change_the_status() {
    let folder = Folder::with("s : \"a\"* ;");
    let ugly: String = (0..5000)
        .map(|number| format!("r{number}  :  A;\n"))
        .collect();
    folder
        .write("long", "a ".repeat(50_000))
        .write("in/bad", "a b")
        .write("ugly.yrd", ugly);
    for command in [
        "parse g.yrd long in/bad",
        "test g.yrd in",
        "tokens g.yrd in/bad",
        "fmt --check ugly.yrd",
    ] {
        assert_eq!(
            shell(&folder, &format!("yard {command} | true")).status,
            1,
            "{command}"
        );
    }
}

#[test]
fn blessing_keeps_the_tree_of_a_file_that_broke() {
    let folder = Folder::new();
    folder
        .write("in/a.json", "{}")
        .yard("test std:json in --bless")
        .success();
    let tree = folder.read("in/a.json.tree");
    let output = folder
        .write("in/a.json", "{")
        .yard("test std:json in --bless");
    assert!(
        output.status == 1 && output.stdout.starts_with("in/a.json:1:2: "),
        "{output:?}"
    );
    assert_eq!(folder.read("in/a.json.tree"), tree);
    std::fs::remove_file(folder.path("in/a.json.tree")).unwrap();
    let said = folder.yard("test std:json in --bless").success();
    assert!(
        said.starts_with("in/a.json:1:2: ") && said.contains("now expected"),
        "{said}"
    );
}

#[test]
#[cfg(unix)]
fn blessing_follows_no_link_to_another_kind_of_file() {
    let folder = Folder::with("s : \"a\" ;");
    folder.write("in/a", "a");
    std::os::unix::fs::symlink("../g.yrd", folder.path("in/a.tree")).unwrap();
    assert_eq!(folder.yard("test g.yrd in --bless").status, 1);
    assert_eq!(folder.read("g.yrd"), "s : \"a\" ;");
}

#[test]
fn expected_results_hold_across_wordings_and_line_ends() {
    let folder = Folder::with(r#"%token T /"[^"]*"/ ; %skip /\s+/ ; s : T ;"#);
    folder
        .write("in/good", "\"a\nb\\r\"")
        .write("in/bad", "\n  ?");
    folder.yard("test g.yrd in --bless").success();
    folder
        .write("in/good", "\"a\r\nb\\r\"")
        .write("in/bad.error", "2:3: other words\n");
    folder.yard("test g.yrd in").success();
    assert_eq!(
        folder
            .write("in/good", "\"a\nb\\n\"")
            .yard("test g.yrd in/good")
            .status,
        1
    );
    assert_eq!(
        folder
            .write("in/bad", "\n ?")
            .yard("test g.yrd in/bad")
            .status,
        1
    );
}

#[test]
fn files_that_are_passed_over_are_counted() {
    let folder = Folder::new();
    for name in ["a.json", ".b.json", "made/c.json", "made/d.txt"] {
        folder.write(&format!("in/{name}"), "{}");
    }
    folder.write("in/.gitignore", "made");
    let command = "test std:json in --glob *.json";
    let said = folder.yard(command).success();
    assert!(
        said.contains("passed over 2 paths, such as in/.b.json"),
        "{said}"
    );
    let json = folder.yard(&format!("{command} --format json")).success();
    assert!(
        json.contains(r#""passed_over":["in/.b.json","in/made/c.json"]"#),
        "{json}"
    );
    assert!(!folder
        .yard(&format!("{command} --no-ignore"))
        .success()
        .contains("passed over"));
}
