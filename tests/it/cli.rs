//! Options, exit statuses and the output file.

use crate::support::*;

#[test]
fn old_and_new_spellings_work() {
    let folder = Folder::with("s : A ;");
    for option in ["-gen yard", "--gen yard", "-g yard", "--gen=yard"] {
        assert_eq!(
            folder.yard(&format!("{option} g.yrd")).success(),
            "%start s ;\n\ns : A ;\n"
        );
    }
    for option in ["-v", "--version"] {
        assert_eq!(
            folder.yard(option).success(),
            format!("yard {}\n", env!("CARGO_PKG_VERSION"))
        );
    }
    for option in ["-help", "--help"] {
        assert!(folder.yard(option).success().contains("Examples:"));
    }
    assert_eq!(
        folder.yard_on("-gen yard -", "s : A ;").success(),
        "%start s ;\n\ns : A ;\n"
    );
}

#[test]
fn wrong_usage_is_status_two() {
    for arguments in [
        "",
        "-gen cobol g.yrd",
        "-gen html --main g.yrd",
        "-gen bison --after ebnf g.yrd",
        "--after nothing g.yrd",
        "parse",
    ] {
        assert_eq!(
            Folder::with("s : A ;").yard(arguments).status,
            2,
            "{arguments}"
        );
    }
}

#[test]
fn a_missing_file_and_a_rejected_input_are_status_one() {
    let folder = Folder::with("s : A ;");
    assert!(folder
        .yard("missing.yrd")
        .failure()
        .contains("cannot read missing.yrd"));
    assert_eq!(
        folder
            .yard_on("parse g.yrd --tokens --lines --format verdict", "A\nB\n")
            .status,
        1
    );
}

#[test]
fn a_failed_run_leaves_the_output_as_it_was() {
    let folder = Folder::with("s : missing ;");
    folder
        .write("out.rs", "precious")
        .yard("-o out.rs g.yrd")
        .failure();
    assert_eq!(folder.read("out.rs"), "precious");
    assert!(folder
        .write("g.yrd", "s : A ;")
        .yard("-gen yard -o ./g.yrd g.yrd")
        .failure()
        .contains("grammar being read"));
    assert_eq!(folder.read("g.yrd"), "s : A ;");
}

#[test]
fn colour_is_on_request() {
    let folder = Folder::with("s : missing ;");
    assert!(folder
        .yard("--color always g.yrd")
        .failure()
        .contains('\x1b'));
    assert!(!folder.yard("g.yrd").failure().contains('\x1b'));
}

#[test]
#[ignore = "needs script, of util-linux"]
fn a_terminal_gets_colour_unless_no_color_is_set() {
    let folder = Folder::with("s : missing ;");
    let shown = |setting: &str| {
        folder
            .run(
                "script",
                [
                    "-qc",
                    &format!("env {setting} '{}' g.yrd", env!("CARGO_BIN_EXE_yard")),
                    "/dev/null",
                ],
                "",
            )
            .stdout
    };
    assert!(shown("NO_COLOR=").contains('\x1b'));
    assert!(
        shown("NO_COLOR=1").contains("undefined rule") && !shown("NO_COLOR=1").contains('\x1b')
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_pipe_and_a_full_disk_end_cleanly() {
    let folder = Folder::with("s : \"a\"* ;");
    folder
        .write("input", "a ".repeat(50_000))
        .write("out.rs", "precious");
    let shell = |line: &str| {
        folder.run(
            "bash",
            [
                "-c",
                &format!("set -o pipefail; {line}"),
                env!("CARGO_BIN_EXE_yard"),
            ],
            "",
        )
    };
    for command in [
        "g.yrd",
        "parse g.yrd input",
        "parse g.yrd input --preprocess c",
        "expand g.yrd input",
        "sample g.yrd -n 50000",
        "check g.yrd",
        "manual",
        "completions zsh",
    ] {
        let output = shell(&format!("\"$0\" {command} | true"));
        assert_eq!(
            (output.status, output.stderr.as_str()),
            (0, ""),
            "{command}"
        );
        assert!(
            shell(&format!("\"$0\" {command} > /dev/full"))
                .failure()
                .contains("cannot write the output"),
            "{command}"
        );
    }
    // A limit on the size of files fails a write halfway, as a full disk does.
    assert!(shell("trap '' XFSZ; ulimit -f 8; \"$0\" -o out.rs g.yrd")
        .failure()
        .contains("cannot write out.rs"));
    assert_eq!(
        (
            folder.read("out.rs").as_str(),
            std::fs::read_dir(folder.path("")).unwrap().count()
        ),
        ("precious", 3)
    );
}

#[test]
fn completions_and_the_man_page_know_every_command() {
    let folder = Folder::new();
    for command in [
        "completions bash",
        "completions zsh",
        "completions fish",
        "manual",
    ] {
        let text = folder.yard(command).success().replace("\\-", "-");
        assert!(
            ["expand", "deny-warnings", "preprocess", "near-misses"]
                .iter()
                .all(|word| text.contains(word)),
            "{command}"
        );
    }
}
