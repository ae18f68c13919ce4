//! Use from `build.rs`.

use crate::support::*;

#[test]
#[ignore = "builds the library again, with the crates that it needs"]
fn a_build_script_follows_includes_and_works_with_logos() {
    let folder = Folder::new();
    folder.write(
        "build.rs",
        "fn main() -> Result<(), yard_gen::Error> {\n    yard_gen::build(\"src/sum.yrd\")\n}\n",
    );
    folder.write(
        "src/sum.yrd",
        "%language rust ; %include \"term.yrd\" ; sum -> u32 : a=term \"+\" b=term { a + b } ;",
    );
    folder.write("src/term.yrd", "%token N -> u32 ; term : N ;");
    folder.write(
        "src/main.rs",
        r#"mod sum { include!(concat!(env!("OUT_DIR"), "/sum.rs")); }
        use logos::Logos;
        use sum::yard::{Token, Tokens};
        #[derive(Logos)]
        enum Lexed { #[regex("[0-9]+", |lexer| lexer.slice().parse().ok())] Number(u32), #[token("+")] Plus }
        fn main() {
            let token = |lexed| match lexed { Lexed::Number(n) => Token::N(n), Lexed::Plus => Token::Plus };
            print!("{:?}", sum::parse(Tokens(Lexed::lexer("20+1").spanned().map(|(lexed, span)| (lexed.map(token), span)))));
        }"#,
    );
    assert_eq!(
        folder.build_with_library("").program("").success(),
        "Ok(21)"
    );
    assert!(!folder.read("Cargo.lock").contains("clap"));
    folder.write(
        "src/term.yrd",
        "%token N -> u32 ; term -> u32 : n=N { 2 * n } ;",
    );
    assert_eq!(
        folder.build_with_library("").program("").success(),
        "Ok(42)"
    );
}

#[test]
fn two_grammars_of_one_name_do_not_share_an_output() {
    // The variable is the whole process's, so the test runs itself again with it.
    let Some(out) = std::env::var_os("YARD_TEST_GRAMMARS") else {
        let folder = Folder::new();
        folder
            .write("a/g.yrd", r#"first : "a" ;"#)
            .write("b/g.y", "%%\nsecond : 'b' ;");
        let mut again = assert_cmd::Command::new(std::env::current_exe().unwrap());
        again
            .arg("two_grammars_of_one_name")
            .env("OUT_DIR", folder.path(""));
        again
            .env("YARD_TEST_GRAMMARS", folder.path(""))
            .assert()
            .success();
        return assert!(folder.read("g.rs").contains("FirstParser"));
    };
    let build = |path: &str| yard_gen::build(std::path::Path::new(&out).join(path));
    build("a/g.yrd").unwrap();
    build("b/../a/g.yrd").unwrap();
    let error = build("b/g.y").unwrap_err().to_string();
    assert!(error.contains("would both be built into"), "{error}");
}
