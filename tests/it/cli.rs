//! Options, exit statuses and the output file.

use crate::support::*;

#[test]
fn old_and_new_spellings_work() {
    let folder = Folder::with("s : A ;");
    for option in ["-gen yard", "--gen yard", "-g yard", "--gen=yard"] {
        assert_eq!(folder.yard(&format!("{option} g.yrd")).success(), "%start s ;\n\ns : A ;\n");
    }
    for option in ["-v", "--version"] {
        assert_eq!(folder.yard(option).success(), format!("yard {}\n", env!("CARGO_PKG_VERSION")));
    }
    for option in ["-help", "--help"] {
        assert!(folder.yard(option).success().contains("Examples:"));
    }
    assert_eq!(folder.yard_on("-gen yard -", "s : A ;").success(), "%start s ;\n\ns : A ;\n");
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
        assert_eq!(Folder::with("s : A ;").yard(arguments).status, 2, "{arguments}");
    }
}

#[test]
fn a_missing_file_and_a_rejected_input_are_status_one() {
    let folder = Folder::with("s : A ;");
    assert!(folder.yard("missing.yrd").failure().contains("cannot read missing.yrd"));
    assert_eq!(folder.yard_on("parse g.yrd --tokens --lines --format verdict", "A\nB\n").status, 1);
}

#[test]
fn a_failed_run_leaves_the_output_as_it_was() {
    let folder = Folder::with("s : missing ;");
    folder.write("out.rs", "precious").yard("-o out.rs g.yrd").failure();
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
    assert!(folder.yard("--color always g.yrd").failure().contains('\x1b'));
    assert!(!folder.yard("g.yrd").failure().contains('\x1b'));
}
