//! Builds a grammar with Bison and a C compiler.

use crate::backends::shared::harness::{Against, Harness, Input, Program, Subject, Tool};
use crate::backends::shared::workshop::Workshop;
use crate::diagnostic::Checked;
use crate::grammar::naming::Names;
use crate::read::Format;

pub const HARNESS: Harness = Harness {
    tools: &[
        Tool {
            program: "bison",
            source: "install Bison 3.8 or later: `apt install bison` or `brew install bison`",
        },
        Tool {
            program: "cc",
            source: "install a C compiler: `apt install gcc`",
        },
    ],
    build,
    uses_main: true,
    delays_empty_rules: false,
    against: Against::Interpreted {
        format: Format::Bison,
        token_names: |vocabulary| vocabulary.identifiers(&mut Names::default()),
        run: super::report::run,
    },
};

fn build(subject: &Subject, shop: &Workshop) -> Checked<Program> {
    shop.write("g.y", subject.text)?;
    shop.build("bison", "-o g.c g.y")?;
    shop.build("cc", "-o program g.c")?;
    Ok(Program {
        path: shop.path("program"),
        input: Input::Words,
    })
}
