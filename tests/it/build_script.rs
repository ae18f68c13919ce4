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
    let dependencies = format!(
        "logos = \"0.16\"\n[build-dependencies]\nyard-gen = {{ path = {:?}, default-features = false }}",
        project("")
    );
    assert_eq!(
        folder.build_crate(&dependencies).program("").success(),
        "Ok(21)"
    );
    assert!(!folder.read("Cargo.lock").contains("clap"));
    folder.write(
        "src/term.yrd",
        "%token N -> u32 ; term -> u32 : n=N { 2 * n } ;",
    );
    assert_eq!(
        folder.build_crate(&dependencies).program("").success(),
        "Ok(42)"
    );
}
