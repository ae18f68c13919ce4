//! Runs the forms of commands that the docs show, such as `yard sample GRAMMAR [-n COUNT]`: those in
//! `text` blocks, and those in the prose. Each runs bare, and once with each of its options.

use crate::docs::{blocks, pages, shell};
use crate::support::*;

/// Words of a form, and what a user might type for them. They are replaced in this order.
const EXAMPLES: &[(&str, &str)] = &[
    ("-gen yard --after PASS", "-gen yard --after permutations"),
    ("--after PASS", "-gen yard --after permutations"),
    ("--against FILE", "--against translated.y"),
    ("--engine ENGINE", "--engine reference"),
    ("--engine LIST", "--engine tables"),
    ("--runtime KIND", "--runtime crate"),
    ("--for TARGET", "-gen ocamllex --for menhir"),
    ("--format FORMAT", "--format sexp"),
    ("--glob PATTERN", "--glob '*.txt'"),
    ("-gen TARGET", "-gen bison"),
    ("-o FILE", "-o output"),
    ("std:antlr/LANGUAGE", "std:antlr/lua"),
    ("verify FILE", "verify gram.y"),
    ("verify -gen", "verify gram.y -gen"),
    ("CHECKOUT", "checkout"),
    ("COUNT", "3"),
    ("FILE", "inputs/one.txt"),
    ("GRAMMAR", "g.yrd"),
    ("INPUT", "inputs/one.txt"),
    ("JDK", "jdk"),
    ("N", "2"),
    ("OPTIONS", "-U A"),
    ("PATH", "inputs"),
    ("SECONDS", "60"),
    ("SHELL", "bash"),
];

/// Every grammar here accepts this, as text and as tokens.
const SENTENCE: &str = "a b .";

fn files_for_forms() -> Folder {
    let folder = Folder::with(r#"%skip /\s+/ ; s : "a" "b"? "." ;"#);
    let lexing = |name| std::fs::read(project("examples/lexing").join(name)).unwrap();
    folder
        .write("inputs/one.txt", SENTENCE)
        .write("gram.y", "%%\ns : 'a' 'b' '.' | 'a' '.' ;\n")
        .write("calc.y", "%start S\n%%\nS -> (): 'a' 'b' '.' { } ;\n")
        .write("calc.l", "%%\na 'a'\nb 'b'\n\\. '.'\n[ ] ;\n")
        .write("calc.lalrpop", r#"grammar; pub S: () = "a" "b" "." => ();"#)
        .write("script.yrd", lexing("script.yrd"))
        .write("greet.txt", lexing("greet.txt"))
        .write("jdk/A.java", "class A {}")
        // A stand-in with the names that the dialect changes.
        .write(
            "checkout/lua/LuaParser.g4",
            "grammar LuaParser; start_ : (prefixexp | '.')* EOF ;
            prefixexp : NAME ; functioncall : GE exp ; exp : NAME ;
            NAME : [a-z]+ ; GE : '>=' ; COMMENT : '--' -> skip ; SPACE : ' ' -> skip ;",
        );
    folder.yard("-gen bison -o translated.y g.yrd").success();
    folder
}

fn forms(page: &str) -> Vec<&str> {
    let shown = blocks(page)
        .filter(|block| block.0 == "text")
        .flat_map(|block| block.1.lines());
    let quoted = page
        .split("\n```")
        .step_by(2)
        .flat_map(|prose| prose.split("`yard ").skip(1))
        .filter_map(|rest| rest.split('`').next());
    let shown = shown.filter_map(|line| line.strip_prefix("yard "));
    shown.chain(quoted).collect()
}

/// The command lines that a form stands for.
fn commands(form: &str) -> Vec<String> {
    let form = form.replace("...", "");
    let parts: Vec<&str> = form.split(['[', ']']).collect();
    let with = |option: usize| {
        let kept = parts.iter().enumerate();
        let kept = kept.filter(|part| part.0 % 2 == 0 || part.0 == option);
        kept.map(|part| *part.1).collect::<String>()
    };
    let options = (1..parts.len()).step_by(2);
    let lines = [0].into_iter().chain(options).map(with);
    lines.flat_map(|line| with_each_choice(&line)).collect()
}

/// A word such as `c|erlang` gives a line for each side.
fn with_each_choice(line: &str) -> Vec<String> {
    match line.split(' ').find(|word| word.contains('|')) {
        Some(word) => word
            .split('|')
            .map(|side| filled_in(&line.replace(word, side)))
            .collect(),
        None => vec![filled_in(line)],
    }
}

fn filled_in(line: &str) -> String {
    let mut line = format!(" {line} ");
    for (words, example) in EXAMPLES {
        line = line.replace(&format!(" {words} "), &format!(" {example} "));
    }
    // The prose may name a command with its options alone.
    let has_grammar = [".y", ".lalrpop", "std:", "manual", "completions"]
        .iter()
        .any(|sign| line.contains(sign));
    match line.trim() {
        name if !name.contains(' ') => format!("yard {name} --help"),
        line if has_grammar => format!("yard {line}"),
        line => format!("yard {line} g.yrd"),
    }
}

/// Only `verify` runs other programs.
fn needs_tools(line: &str) -> bool {
    line.starts_with("yard verify")
}

#[test]
fn each_form_runs_with_each_of_its_options() {
    assert_forms_run(false);
}

#[test]
#[ignore = "needs Bison, flex, gcc and LALRPOP"]
fn each_form_of_verify_runs_with_each_of_its_options() {
    assert_forms_run(true);
}

fn assert_forms_run(with_tools: bool) {
    let folder = files_for_forms();
    let pages = pages();
    let forms = pages.iter().flat_map(|page| forms(&page.1));
    let mut lines: std::collections::BTreeSet<String> = forms.flat_map(commands).collect();
    assert!(lines.len() >= 60, "{lines:#?}");
    lines.retain(|line| needs_tools(line) == with_tools);
    let fewest = if with_tools { 5 } else { 50 };
    assert!(lines.len() >= fewest, "{lines:#?}");
    let fault = |line: &String| {
        let output = shell(&folder, &format!("printf '{SENTENCE}' | {line}"));
        (output.status != 0).then(|| format!("$ {line}\n{}", output.stdout))
    };
    let faults: Vec<String> = lines.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
