//! Builds a module with OCaml and Ostap.

use crate::backends::shared::harness::{Against, Driver, Harness, Input, Program, Subject, Tool};
use crate::backends::shared::ocaml::{entry_name, string};
use crate::backends::shared::workshop::Workshop;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::TerminalId;

pub const HARNESS: Harness = Harness {
    tools: &[Tool {
        program: "ocamlfind",
        source: "install findlib and Ostap: `apt install ocaml-findlib`, and build Kakadu/ostap from GitHub",
    }],
    build,
    uses_main: false,
    delays_empty_rules: false,
    against: Against::Refused,
};

fn build(subject: &Subject, shop: &Workshop) -> Checked<Program> {
    let methods = super::method_names(subject.vocabulary);
    let describe = |id: TerminalId| match &methods[id] {
        Some(method) => (method.clone(), None),
        None => (
            String::new(),
            subject.vocabulary.terminals[id].fixed_text().map(string),
        ),
    };
    let driver = Driver {
        entry: entry_name(&subject.grammar.start_name().text),
        tokens: subject.tokens(describe),
        ..Driver::default()
    };
    shop.write("g.ml", subject.text)?;
    driver.write(
        "main.ml",
        include_str!("../../templates/verify/ostap.ml.tera"),
        shop,
    )?;
    shop.build(
        "ocamlfind",
        "ocamlc -package ostap -linkpkg -w -a -o program g.ml main.ml",
    )?;
    Ok(Program {
        path: shop.path("program"),
        input: Input::TokenNumbers,
    })
}
