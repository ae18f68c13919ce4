//! `yard sample` prints only what `yard parse` judges as it says.

use crate::support::*;

const NAMES: &str = r"%token NAME /[a-c]+/ ; %skip /[ \n]+/ ;";

/// The first texts for each of some seeds. A text may have several lines, so each is told from the
/// next by asking for one more at a time.
fn samples(folder: &Folder, options: &str) -> Vec<String> {
    let mut all = Vec::new();
    for seed in seeds(2) {
        let mut before = String::new();
        for count in 1..=6 {
            let printed = folder
                .yard(&format!("sample g.yrd --seed {seed} -n {count} {options}"))
                .success();
            let text = printed
                .strip_prefix(&before)
                .and_then(|new| new.strip_suffix('\n'));
            all.push(text.unwrap().to_owned());
            before = printed;
        }
    }
    all
}

/// Also checks that the sentences use every alternative.
#[track_caller]
fn assert_judged_alike(grammar: &str) {
    let folder = Folder::with(grammar);
    for (options, verdict) in [("", "accept\n"), ("--near-misses", "reject\n")] {
        for text in samples(&folder, options) {
            let answer = folder.yard_on("parse g.yrd --format verdict", text.clone());
            assert_eq!(answer.stdout, verdict, "for {text:?}");
        }
    }
    assert_eq!(folder.yard("sample g.yrd").stderr, "");
}

#[test]
fn texts_keep_to_the_guards_on_gaps() {
    assert_judged_alike(&format!(
        r#"{NAMES} s : ( statement end )+ ; end : ";" | %new_line ;
        statement : NAME %adjacent "(" NAME* ")" | "return" ( %same_line NAME )? | "@" joint NAME ;
        joint : %adjacent ;"#
    ));
}

#[test]
fn texts_have_the_blocks_of_layout() {
    assert_judged_alike(
        r#"%token NAME /[a-z]+/ ; %token NEWLINE /\n/ ; %skip / +/ ;
        %layout NEWLINE INDENT DEDENT %open "(" %close ")" ;
        lines : ( NAME ( "(" NAME* ")" )? NEWLINE | NAME ":" NEWLINE INDENT lines DEDENT )+ ;"#,
    );
}

#[test]
fn texts_use_the_names_that_they_declare() {
    assert_judged_alike(&format!(
        r#"{NAMES} %declarable NAME TYPE ;
        s : "type" NAME %declare(TYPE) ";" ( TYPE "*" NAME ";" | NAME "+" NAME ";" )* ;"#
    ));
}

#[test]
fn texts_close_their_modes() {
    assert_judged_alike(
        r#"%token OPEN /</ %push tag ; %token WORD /[a-z]+/ %in tag ; %token CLOSE />/ %in tag %pop ;
        %closed tag ; %skip / +/ ; s : ( OPEN WORD? CLOSE | "!" )+ ;"#,
    );
}

#[test]
fn a_near_miss_is_no_sentence_under_another_choice_of_tokens() {
    assert_judged_alike(&format!(
        r#"{NAMES} %contextual "a" "b" ; s : "a" NAME NAME | NAME "b" NAME NAME ;"#
    ));
}

#[test]
fn texts_keep_to_precedence() {
    assert_judged_alike(&format!(
        r#"{NAMES} %nonassoc "<" ">" ; %left "+" ; e : e ( "<" | ">" | "+" ) e | NAME ;"#
    ));
}

#[test]
fn what_depends_on_a_predicate_is_left_out_unless_asked_for() {
    let folder =
        Folder::with(r#"%language rust ; %skip / / ; s -> () : "a" | "b" =>{ false }=> ;"#);
    let exact = folder.yard("sample g.yrd -n 9");
    assert!(exact.stderr.contains("left out"), "{exact:?}");
    assert_eq!(exact.success(), "a\n".repeat(9));
    assert_eq!(
        folder.yard("sample g.yrd --approximate").success(),
        "a\nb\n"
    );
    folder.write("g.yrd", r#"%language rust ; s -> () : "b" =>{ false }=> ;"#);
    assert!(folder
        .yard("sample g.yrd")
        .failure()
        .contains("--approximate"));
    folder.yard("sample g.yrd --near-misses").success();
}
