//! `%override` and `%prev`.

use crate::support::golden::assert_golden;
use crate::support::*;
use crate::verify::assert_verified;

const BASE: &str =
    r#"%left "+" ; e : e "+" e | list<<atom>> ; atom : "a" ; list<<x>> : "[" x* "]" ;"#;

fn dialect(text: &str) -> Folder {
    let folder = Folder::with(&format!("%include \"base.yrd\" ; {text}"));
    folder.write("base.yrd", BASE);
    folder
}

fn trees(folder: &Folder, inputs: &[&str]) -> String {
    let trees = folder
        .yard_on("parse g.yrd --lines --format sexp", lines(inputs))
        .stdout;
    folder.write("flat.yrd", folder.yard("-gen yard g.yrd").success());
    assert_eq!(
        folder
            .yard_on("parse flat.yrd --lines --format sexp", lines(inputs))
            .stdout,
        trees
    );
    trees.replace('"', "")
}

#[test]
fn every_use_sees_the_new_rule() {
    assert_eq!(
        trees(&dialect(r#"%override atom : "b" ;"#), &["[b]", "[a]"]),
        "(e (list [ (atom b) ]))\nreject\n"
    );
}

#[test]
fn the_earlier_alternatives_keep_their_trees_and_precedence() {
    let folder =
        dialect(r#"%left "*" ; helper : "(" e ")" ; %override e : %prev | e "*" e | helper ;"#);
    assert_eq!(
        trees(&folder, &["[] + [] * []"]),
        "(e (e (list [ ])) + (e (e (list [ ])) * (e (list [ ]))))\n"
    );
}

#[test]
fn overrides_stack_and_work_on_macro_rules() {
    let folder = dialect(
        r#"%override atom : %prev | "b" ; %override atom : "-" %prev | %prev ; %override list<<y>> : %prev | "<" y ">" ;"#,
    );
    assert_eq!(
        trees(&folder, &["<- b>", "[a]", "<- - a>"]),
        "(e (list < (atom - (atom_prev b)) >))\n(e (list (list_prev [ (atom a) ])))\nreject\n"
    );
}

#[test]
fn an_override_may_give_a_rule_parameters() {
    let atom = r#"%override atom<<x>> : %prev | x %prev ;"#;
    let folder = dialect(&format!(
        r#"{atom} %override e : list<<atom<<"b">>>> atom<<"c">> ;"#
    ));
    assert_eq!(
        trees(&folder, &["[a b a] c a", "[c a] a"]),
        "(e (list [ (atom a) (atom b (atom_prev a)) ]) (atom c (atom_prev a)))\nreject\n"
    );
    let message = dialect(atom).yard("parse g.yrd").failure();
    assert!(message.contains("takes 1 macro argument"), "{message}");
}

#[test]
fn an_override_takes_over_the_type_and_the_attributes() {
    let folder =
        Folder::with(r#"%include "base.yrd" ; %override n : "twice" v=%prev { 2 * v } | %prev ;"#);
    folder.write(
        "base.yrd",
        r#"%language rust ; s -> u8 : n[7] ; n[k: u8] -> u8 : "k" { k } | "one" { 1 } ;"#,
    );
    let main =
        r#"fn main() { print!("{:?}", ["twice k", "one"].map(|text| g::parse(text).unwrap())) }"#;
    assert_eq!(folder.build_rust(main).program("").success(), "[14, 1]");
}

#[test]
fn mistakes_are_located() {
    let folder =
        dialect("\n%override atm : \"b\" ;\n%override list<<x y>> : x y ;\nother : %prev ;");
    assert_golden("errors/overrides.txt", &folder.yard("g.yrd").failure());
}

#[test]
fn the_manual_shows_what_changed() {
    let page = dialect(r#"%override atom : "b" | pair ; pair : "c" "c" ;"#)
        .yard("-gen html g.yrd")
        .success()
        .replace("&quot;", "");
    assert!(
        page.contains("<del>- a</del><ins>+ b</ins><ins>+ pair</ins>")
            && page.matches("new in g.yrd").count() == 1,
        "{page}"
    );
}

const STATEMENTS: &str = "%token ID PRINT\n%left '+'\n%%\nprogram : %empty | program stmt ;\nstmt : PRINT expr ';' { puts(\"}\"); } | '{' program '}' ;\nexpr : expr '+' expr | ID ;\n";

#[test]
#[ignore = "needs Bison"]
fn a_dialect_of_a_bison_grammar_adds_a_statement() {
    let folder = Folder::with(
        "%include \"base.y\" ;\n%token REPEAT ;\n%override stmt : %prev | REPEAT stmt \"until\" expr \";\" ;",
    );
    folder.write("base.y", STATEMENTS);
    let inputs = lines(&["{ REPEAT PRINT ID ; until ID + ID ; }", "REPEAT ID"]);
    assert_eq!(
        folder
            .yard_on("parse g.yrd --tokens --lines --format verdict", inputs)
            .stdout,
        "accept\nreject\n"
    );
    for target in ["bison", "rust"].into_iter() {
        assert_verified(&folder, &format!("-gen {target}"));
    }
    folder.yard("-gen bison -o g.y g.yrd").success();
    assert_verified(&folder, "-gen bison --against g.y");
}

#[test]
fn a_dialect_of_a_bison_grammar_has_macros_in_words() {
    let folder = Folder::with(
        "%include \"base.y\" ;\n%override stmt : %prev | \"show\" e=expr %expand stmt `PRINT $e + ID ;` ;",
    );
    let tree = folder
        .write("base.y", STATEMENTS)
        .yard_on("parse g.yrd --tokens --format sexp", "show ID")
        .success();
    assert_eq!(
        tree.replace('"', ""),
        "(program (program) (stmt PRINT (expr (expr ID) + (expr ID)) ;))\n"
    );
}
