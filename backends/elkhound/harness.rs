//! Builds a grammar with Elkhound and its OCaml runtime.

use super::installation::{find, MODULES};
use crate::backends::shared::harness::{Against, Driver, Harness, Input, Program, Subject, OCAMLC};
use crate::backends::shared::workshop::Workshop;
use crate::diagnostic::{Checked, Diagnostic};

pub const HARNESS: Harness = Harness {
    tools: &[OCAMLC],
    build,
    uses_main: false,
    delays_empty_rules: false,
    against: Against::Refused,
};

fn build(subject: &Subject, shop: &Workshop) -> Checked<Program> {
    let missing = || {
        let help = "build WeiDUorg/elkhound from GitHub with CMake, and set `ELKHOUND` to the build folder";
        Diagnostic::error("cannot find Elkhound and its OCaml runtime").help(help)
    };
    let (tool, runtime) = find().ok_or_else(missing)?;
    for module in MODULES.split(' ') {
        shop.write(
            module,
            std::fs::read(runtime.join(module)).map_err(|_| missing())?,
        )?;
    }
    let class = subject
        .text
        .lines()
        .find_map(|line| line.strip_prefix("context_class ")?.split(' ').next());
    let driver = Driver {
        entry: class.unwrap_or_default().to_owned(),
        ..Driver::default()
    };
    shop.write("g.gr", subject.text)?;
    driver.write(
        "main.ml",
        include_str!("../../templates/verify/elkhound.ml.tera"),
        shop,
    )?;
    shop.build(tool, "-ocaml -o g g.gr")?;
    shop.build(
        "ocamlc",
        &format!("-w -a -o program {MODULES} g.mli g.ml main.ml"),
    )?;
    Ok(Program {
        path: shop.path("program"),
        input: Input::TokenNumbers,
    })
}
