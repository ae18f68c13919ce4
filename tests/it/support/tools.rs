//! Builds `program` from the folder's `g.yrd` with each real tool.

use super::elkhound::{self, MODULES};
use super::{Folder, Output};

/// A line of `[dependencies]` for each crate whose build script uses the library. Its macro adds
/// features to crates that the library needs, so the library is built once only if all have it.
pub const LOGOS: &str = "logos = \"0.16\"";

impl Folder {
    /// Runs rustc, without the work that only a debugger or an idle core would repay.
    #[track_caller]
    pub fn rustc(&self, arguments: &str) -> Output {
        self.tool(&format!(
            "rustc -Cstrip=debuginfo -Ccodegen-units=1 {arguments}"
        ))
    }

    /// What a Java program of this folder prints, which uses ANTLR as a library.
    #[track_caller]
    pub fn with_antlr(&self, program: &str, arguments: impl Iterator<Item = String>) -> String {
        let jar = std::env::var("ANTLR_JAR").expect("ANTLR_JAR names ANTLR's complete jar");
        let source = super::project("tests/it/support").join(program);
        let options = [
            "-XX:TieredStopAtLevel=1",
            "-cp",
            &jar,
            source.to_str().unwrap(),
        ];
        let options = options.into_iter().map(str::to_owned);
        self.run("java", options.chain(arguments), "").success()
    }

    /// The generated parser is the module `g` of a program with this source.
    #[track_caller]
    pub fn build_rust(&self, main: &str) -> &Folder {
        self.yard("-gen rust -o g.rs g.yrd").success();
        self.write("main.rs", format!("mod g;\n{main}"));
        self.rustc("--edition 2021 -D warnings -o program main.rs")
            .success();
        self
    }

    #[track_caller]
    pub fn build_rust_main(&self) -> &Folder {
        self.yard("-gen rust --main -o g.rs g.yrd").success();
        self.rustc("--edition 2024 -D warnings -o program g.rs")
            .success();
        self
    }

    #[track_caller]
    pub fn build_bison_main(&self) -> &Folder {
        self.yard("-gen bison --main -o g.y g.yrd").success();
        self.tool("bison -Werror -o g.c g.y").success();
        self.tool("gcc -Wall -Wextra -Werror -o program g.c")
            .success();
        self
    }

    /// `scanner` is a flex file with `main`, which includes `g.h`.
    #[track_caller]
    pub fn build_bison(&self, scanner: &str) -> &Folder {
        self.yard("-gen bison -o g.y g.yrd").success();
        self.write("scanner.l", scanner);
        self.tool("bison -Werror --header=g.h -o g.c g.y").success();
        self.tool("flex -o scanner.c scanner.l").success();
        self.tool("gcc -o program g.c scanner.c -lm").success();
        self
    }

    #[track_caller]
    pub fn build_lalrpop(&self, main: &str) -> &Folder {
        self.write("src/main.rs", format!("mod g;\n{main}"));
        self.yard("-gen lalrpop -o src/g.lalrpop g.yrd").success();
        self.build_lalrpop_file()
    }

    /// Builds `src/main.rs` with `src/g.lalrpop`.
    #[track_caller]
    pub fn build_lalrpop_file(&self) -> &Folder {
        self.tool("lalrpop --force src/g.lalrpop").success();
        self.build_crate(r#"lalrpop-util = { version = "0.23", features = ["lexer", "unicode"] }"#)
    }

    /// As [`Folder::build_crate`], with a `build.rs` that uses the library.
    #[track_caller]
    pub fn build_with_library(&self, dependencies: &str) -> &Folder {
        self.build_crate(&format!(
            "{LOGOS}\n{dependencies}\n[build-dependencies]\n\
            yard-gen = {{ path = {:?}, default-features = false }}",
            super::project("")
        ))
    }

    /// Builds `src/main.rs`. The crates of all tests share their dependencies' builds.
    #[track_caller]
    pub fn build_crate(&self, dependencies: &str) -> &Folder {
        let name = format!(
            "test{}",
            self.0
                .path()
                .file_name()
                .unwrap()
                .to_string_lossy()
                .replace('.', "_")
                .to_lowercase()
        );
        self.write(
            "Cargo.toml",
            format!("[package]\nname = \"{name}\"\nedition = \"2021\"\n[workspace]\n[dependencies]\n{dependencies}\n"),
        );
        let target = super::builds();
        self.lock_versions()
            .run(env!("CARGO"), ["build", "--quiet"], "")
            .success();
        std::fs::copy(target.join("debug").join(&name), self.path("program")).unwrap();
        std::fs::remove_file(target.join("debug").join(&name)).unwrap();
        self
    }

    /// The program parses each line of words, and prints the value through the OCaml function
    /// `show`, or `error`. `token` is an OCaml function from a word to its token's name in the
    /// Elkhound grammar, and its value.
    #[track_caller]
    pub fn build_elkhound(&self, token: &str, show: &str) -> &Folder {
        let found = elkhound::find().expect("ELKHOUND names a CMake build folder of Elkhound");

        self.yard("-gen elkhound -o g.gr g.yrd").success();
        self.run(&found.tool, ["-ocaml", "-o", "g", "g.gr"], "")
            .success();
        for (module, path) in MODULES.split(' ').zip(found.ocaml_files()) {
            std::fs::copy(path, self.path(module)).unwrap();
        }
        self.write(
            "main.ml",
            format!(
                "let token = {token}\nlet show = {show}\n{}",
                include_str!("elkhound_main.ml")
            ),
        );
        self.tool(&format!(
            "ocamlc -w -a -o program {MODULES} g.mli g.ml main.ml"
        ))
        .success();
        self
    }
}
