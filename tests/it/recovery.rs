//! Parsing past syntax errors.

use crate::rust::check;
use crate::support::golden::assert_golden;
use crate::support::*;

const STATEMENTS: &str = r#"%language rust ; %token N /[0-9]+/ -> u32 { text.parse().unwrap() } ; %skip / / ;
    program -> Vec<u32> : statement* ;
    sum -> u32 : a=sum "+" b=atom { a + b } | atom ;
    atom -> u32 : N | -"(" sum -")" ;
    statement -> u32 : -"print" sum -";""#;

#[test]
fn reports_every_error_and_prints_a_tree() {
    let output = Folder::with(&example("json/json.yrd")).yard_on(
        "parse g.yrd --recover --format sexp",
        "{\"a\" 1,\n \"b\": [1, 2,, 3],\n \"c\": [[true ? ? ? : :",
    );
    assert_eq!(output.status, 1);
    assert_golden("parse/recovered.txt", &(output.stderr + &output.stdout));
}

#[test]
fn a_generated_parser_gives_errors_a_tree_and_where_it_can_a_value() {
    check(
        &format!("{STATEMENTS} ;"),
        r#"let recover = |text| g::ProgramParser::new().recover(text);
        let result = recover("print (1 + 2; print 3 + 4; print 5 print 6;");
        assert_eq!((result.value, result.errors.iter().map(|error| error.span.start).collect::<Vec<_>>()), (Some(vec![3, 7, 5, 6]), vec![12, 35]));
        let result = recover("print ;");
        assert_eq!((result.errors.len(), result.tree.is_some()), (1, true));
        let result = recover("print 1; print (");
        assert_eq!((result.value, result.tree.unwrap().root().children().len()), (None, 2));
        assert!(recover("print 1;").errors.is_empty());"#,
    );
}

#[test]
fn error_productions_come_first_and_only_in_recovery() {
    check(
        &format!("{STATEMENTS} | skipped=error \";\" {{ 1000 + skipped.len() as u32 }} ;"),
        r#"let text = "print 1; print (2 + ) ) 3; + ; print 4;";
        let result = g::ProgramParser::new().recover(text);
        assert_eq!((result.value, result.errors.len()), (Some(vec![1, 1016, 1001, 4]), 2));
        assert!(g::parse(text).is_err());"#,
    );
}

#[test]
fn any_input_gets_a_tree() {
    for grammar in [
        r#"s : "a" s "b" s | "c" t ; t : t "d" | "a" "a" "b" ;"#,
        r#"%nonassoc "a" ; s : s "a" s | n s "b" | "c" "d" ; n : | n n ;"#,
    ] {
        let inputs = all_inputs(&["a", "b", "c", "d", "unknown"], 4);
        let output = Folder::with(grammar).yard_on(
            "parse g.yrd --tokens --lines --recover --format sexp",
            inputs.as_str(),
        );
        assert_eq!(
            output
                .stdout
                .lines()
                .filter(|line| line.starts_with("(s"))
                .count(),
            inputs.lines().count()
        );
    }
}
