//! Builds a generated parser with rustc.

use crate::backends::shared::code::rust::payload;
use crate::backends::shared::tools::harness::{
    Against, Driver, Harness, LexerSource, Program, Quirks, Subject, RUSTC,
};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::code::Language;
use crate::diagnostic::Checked;

pub const HARNESS: Harness = Harness {
    tools: &[RUSTC],
    build,
    compile,
    lexer: |_| LexerSource::Same,
    against: Against::Refused,
    quirks: Quirks::NONE,
};

fn compile(subject: &Subject, shop: &ToolRunner) -> Checked<()> {
    shop.write("g.rs", subject.text)?;
    shop.write("lib.rs", "mod g;")?;
    shop.build(
        "rustc",
        "--edition 2021 -A warnings --crate-type lib --emit metadata lib.rs",
    )
}

fn build(subject: &Subject, shop: &ToolRunner) -> Checked<Program> {
    let names = subject.vocabulary.variant_names();
    let describe = |id| {
        (
            names[&id].clone(),
            payload(&subject.vocabulary.terminals[id]).map(|of| of.spell(Language::Rust)),
        )
    };
    let driver = Driver {
        tokens: subject.tokens(describe),
        reads_text: subject
            .vocabulary
            .terminals
            .iter()
            .all(|token| !token.is_external()),
        ..Driver::default()
    };
    shop.write("g.rs", subject.text)?;
    driver.write(
        "main.rs",
        include_str!("../../templates/verify/rust.rs.tera"),
        shop,
    )?;
    shop.build(
        "rustc",
        "--edition 2021 -A warnings -Cstrip=debuginfo -o program main.rs",
    )?;
    Ok(subject.program(shop, driver.reads_text))
}
