//! Builds a grammar with LALRPOP and Cargo.

use crate::backends::shared::harness::{Against, Driver, Harness, Input, Program, Subject, Tool};
use crate::backends::shared::rust::variant_names;
use crate::backends::shared::workshop::Workshop;
use crate::diagnostic::Checked;
use crate::grammar::naming::spelled;
use heck::ToUpperCamelCase;

pub const HARNESS: Harness = Harness {
    tools: &[
        Tool {
            program: "lalrpop",
            source: "run `cargo install lalrpop`",
        },
        Tool {
            program: "cargo",
            source: "install Rust with rustup",
        },
    ],
    build,
    uses_main: false,
    delays_empty_rules: true,
    against: Against::Built,
};

fn build(subject: &Subject, shop: &Workshop) -> Checked<Program> {
    // The file may have been edited, so its own declarations say how it takes its tokens.
    let text = subject.text;
    let has_own_lexer = !text.contains("use super::Token;");
    let names = variant_names(subject.vocabulary);
    let payload = |name: &str| {
        Some(
            text.split_once(&format!("=> Token::{name}(<"))?
                .1
                .split_once(">)")?
                .0
                .to_owned(),
        )
    };
    let driver = Driver {
        entry: spelled(&subject.grammar.start_name().text).to_upper_camel_case(),
        tokens: if has_own_lexer {
            Vec::new()
        } else {
            subject.tokens(|id| (names[&id].clone(), payload(&names[&id])))
        },
        lifetime: if text.contains("enum Token<'input>") {
            "<'input>"
        } else {
            ""
        },
        ..Driver::default()
    };
    let features = if has_own_lexer {
        r#""lexer", "unicode""#
    } else {
        ""
    };
    // With `CARGO_TARGET_DIR` set, runs share the builds of the dependencies, so each program has a
    // name of its own.
    let name = shop
        .path("")
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let builds = shop
        .path("")
        .join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    shop.write(
        "target.toml",
        format!("build.target-dir = {:?}", builds.to_string_lossy()),
    )?;
    let manifest = include_str!("../../templates/verify/lalrpop.toml");
    shop.write(
        "Cargo.toml",
        manifest
            .replace("FEATURES", features)
            .replace("NAME", &name),
    )?;
    shop.write("g.lalrpop", text)?;
    driver.write(
        "main.rs",
        include_str!("../../templates/verify/lalrpop.rs.tera"),
        shop,
    )?;
    shop.build("lalrpop", "g.lalrpop")?;
    shop.build("cargo", "build --quiet --config target.toml")?;
    let input = if has_own_lexer {
        Input::Characters
    } else {
        Input::TokenNumbers
    };
    Ok(Program {
        path: builds.join("debug").join(name),
        input,
    })
}
