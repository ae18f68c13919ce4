//! `yard test`.

use crate::support::*;
use crate::trees::{parser, random_rules};
use fastrand::Rng;
use serde_json::{json, Value};

const GRAMMAR: &str = r#"%token N /[0-9]+/ ;
%skip /\s+/ ;
list : ( item ";" )* ;
item : sum | "let" N | "never" | "set" ( "on" | "off" ) | sign "x" ;
sum : sum "+" sum | N ;
%inline sign : "plus" | "minus" ;
"#;

fn report(folder: &Folder, arguments: &str) -> (Value, i32) {
    let output = folder.yard(&format!("test g.yrd {arguments} --format json"));
    (
        serde_json::from_str(&output.stdout).expect(&output.stderr),
        output.status,
    )
}

fn column(list: &Value, key: &str) -> Value {
    list.as_array()
        .unwrap()
        .iter()
        .map(|each| each[key].clone())
        .collect()
}

fn code_base() -> Folder {
    let folder = Folder::with(GRAMMAR);
    folder
        .write("in/a.txt", "let 1; set on; plus x;")
        .write("in/deep/b.txt", "1 + 2 + 3 + 4;\n")
        .write("in/c.txt", "1; 2; 3;\nlet let;")
        .write("in/d.txt", "let let;")
        .write("in/e.txt", "1 ?");
    folder
}

#[test]
fn failures_are_grouped_and_the_rest_is_summed_up() {
    let (report, status) = report(&code_base(), "in");
    assert_eq!(
        (status, &report["files"], &report["accepted"]),
        (1, &json!(5), &json!(2))
    );
    assert_eq!(
        column(&report["problems"], "file"),
        json!(["in/c.txt", "in/d.txt", "in/e.txt"])
    );
    assert_eq!(column(&report["causes"], "files"), json!([2, 1]));
    assert_eq!(
        report["causes"][0]["cause"],
        "unexpected \"let\"; expected N"
    );
    assert_eq!(
        report["causes"][0]["example"],
        json!({"file": "in/d.txt", "line": 1, "column": 5, "excerpt": "let • let;"})
    );
    assert_eq!(column(&report["ambiguous"], "rule"), json!(["sum"]));
    assert_eq!(report["ambiguous"][0]["example"]["excerpt"], "1 + 2 + 3");
    assert_eq!(
        column(&report["unused"], "text"),
        json!(["\"never\"", "\"off\"", "\"minus\""])
    );
    assert_eq!(report["slowest"].as_array().unwrap().len(), 5);
}

#[test]
fn the_screen_says_the_same() {
    let output = code_base().yard("test g.yrd in");
    assert_eq!((output.status, &*output.stderr), (1, ""));
    for part in [
        "in/c.txt:2:5: unexpected \"let\"\n",
        "accepted 2 of 5 files (40%)",
        "    2  unexpected \"let\"; expected N\n         in/d.txt:1:5  let • let;\n",
        "    1  sum\n",
        "item : \"never\"\n",
        "slowest:",
    ] {
        assert!(output.stdout.contains(part), "{part}\n{}", output.stdout);
    }
}

#[test]
fn patterns_and_ignore_files_choose_the_inputs() {
    let folder = code_base();
    folder
        .write("in/.gitignore", "e.txt\n")
        .write("in/deep/f.md", "1;");
    for (arguments, files) in [
        ("in", 5),
        (".", 5),
        ("in --no-ignore", 7),
        ("in/e.txt", 1),
        ("in/*.txt", 3),
        ("**/*.txt", 4),
        ("in --glob *.md", 1),
        ("in --glob *.txt --glob !deep", 3),
    ] {
        assert_eq!(report(&folder, arguments).0["files"], files, "{arguments}");
    }
    assert!(folder
        .yard("test g.yrd nowhere")
        .failure()
        .contains("cannot read nowhere"));
    assert!(folder
        .yard("test g.yrd in/*.sql")
        .failure()
        .contains("no file to parse"));
}

#[test]
fn expectations_are_blessed_compared_and_replaced() {
    let folder = code_base();
    folder.yard("test g.yrd in --bless").success();
    assert_eq!(
        folder.read("in/a.txt.tree"),
        folder.yard("parse g.yrd in/a.txt").success()
    );
    assert_eq!(folder.read("in/d.txt.error"), "1:5: unexpected \"let\"\n");
    let (same, status) = report(&folder, "in");
    assert_eq!(
        (status, &same["files"], &same["rejected_as_expected"]),
        (0, &json!(5), &json!(3))
    );

    folder
        .write("in/a.txt", "let 2; set on; plus x;")
        .write("in/d.txt", "let 1;");
    let output = folder.yard("test g.yrd in");
    assert_eq!(output.status, 1);
    for part in [
        "-    N \"1\"\n+    N \"2\"\n",
        "--- in/d.txt.error",
        "2 files not as expected",
    ] {
        assert!(output.stdout.contains(part), "{part}\n{}", output.stdout);
    }
    folder.yard("test g.yrd in --bless").success();
    assert!(folder.path("in/d.txt.tree").exists() && !folder.path("in/d.txt.error").exists());

    let saved_elsewhere = folder.read("in/a.txt.tree").replace('\n', "\r\n");
    folder
        .write("in/a.txt.tree", saved_elsewhere)
        .write("in/e.txt.error", "");
    folder.yard("test g.yrd in").success();
}

#[test]
fn a_pathological_file_does_not_stop_the_run() {
    let folder = Folder::with(GRAMMAR);
    folder
        .write("in/a", format!("{}1;", "1+".repeat(50_000)))
        .write("in/b", [0xff, 0, 0xfe, 1, 2])
        .write("in/c", "1;");
    for option in ["--timeout 1", "--limit forest-size=1000"] {
        let (report, status) = report(&folder, &format!("in -j 1 --bless {option}"));
        assert_eq!((status, &report["accepted"]), (1, &json!(1)), "{report}");
        assert_eq!(report["problems"][0]["file"], "in/a");
        assert!(!folder.path("in/a.error").exists());
    }
}

#[test]
fn with_a_preprocessor_all_configurations_count() {
    let folder = Folder::with(GRAMMAR);
    folder
        .write(
            "in/a",
            "#ifdef A\nset on;\n#else\nset off;\n#endif\n#ifdef B\n#error no\n#endif\n",
        )
        .write("in/b", "let\n#ifndef C\n1\n#endif\n;\n");
    let (report, _) = report(&folder, "in --preprocess c");
    assert_eq!(report["accepted"], 1);
    assert_eq!(report["problems"][0]["error"]["condition"], "C");
    let unused = column(&report["unused"], "text").to_string();
    assert!(
        unused.contains("never") && !unused.contains("off") && !unused.contains("\"on"),
        "{unused}"
    );
}

#[test]
fn with_a_preprocessor_a_guard_on_gaps_decides_too() {
    let folder = Folder::with(r#"%skip /\s+/ ; s : "a" %same_line "b" ;"#);
    let status = |text| {
        folder
            .write("in/a", text)
            .yard("test g.yrd in --preprocess c")
            .status
    };
    assert_eq!(["a b", "a\nb"].map(status), [0, 1]);
}

/// An input with one derivation is surveyed without a forest, unless its tree is wanted, as it is
/// by `--bless`.
#[test]
fn random_grammars_are_surveyed_alike_with_and_without_forests() {
    let inputs = all_inputs(&["a", "b", "c"], 4);
    let (mut plain, mut ambiguous) = (0, 0);
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let rules = random_rules(&mut random);
        let parser = parser(&rules);
        let (accepted, rejected): (Vec<&str>, Vec<&str>) =
            inputs.lines().partition(|text| parser.parse(text).is_ok());
        // With few inputs, no other one makes up for an alternative that is missed.
        for _ in 0..3 {
            let folder = Folder::with(&rules);
            let chosen = [&accepted, &rejected].map(|all| random.choose_multiple(all, 2));
            for (number, text) in chosen.concat().into_iter().enumerate() {
                folder.write(&format!("in/{number}"), text);
            }
            let (quick, _) = report(&folder, "in -j 1");
            let (whole, _) = report(&folder, "in -j 1 --bless");
            for key in ["accepted", "unused", "ambiguous"] {
                assert_eq!(quick[key], whole[key], "{rules}\n{chosen:?}");
            }
            for problem in quick["problems"].as_array().unwrap() {
                let error = &problem["error"];
                assert_eq!(
                    folder.read(&format!("{}.error", problem["file"].as_str().unwrap())),
                    format!(
                        "{}:{}: {}\n",
                        error["line"],
                        error["column"],
                        error["message"].as_str().unwrap()
                    ),
                    "{rules}"
                );
            }
            match quick["ambiguous"].as_array().unwrap().is_empty() {
                true => plain += usize::from(!accepted.is_empty()),
                false => ambiguous += 1,
            }
        }
    }
    assert!(plain > 5 && ambiguous > 5, "{plain} and {ambiguous}");
}
