//! Builds one random grammar for each target with the real tools, and compares the values that they
//! compute from random text with the native parser's. The tests use this file too.

use super::value_grammars::{grammar, Language, PIECES};
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// Bison's GLR and Ostap can take exponential time.
const MOST_WORDS: usize = 30;
const MOST_DERIVATIONS: u64 = 300;

pub struct Target {
    pub name: &'static str,
    pub language: Language,
    /// It is tried for one seed in so many, since its build is slow.
    pub rarity: u64,
    /// Each is a command line, in which `yard` is the one under test.
    build: &'static [&'static str],
    /// The name and the text of a program that prints the value of each line, or `reject`, after `=`.
    main: (&'static str, &'static str),
}

pub enum Outcome {
    NotTried,
    Agrees,
    /// It agrees up to an input that took it too long.
    AgreesOnShorter,
    Refused(String),
    Differs(String),
}

const TIMED_OUT: &str = "exit status: 124";

const RUST_MAIN: &str = r#"#![allow(warnings)]
mod g;
fn main() {
    for line in std::io::stdin().lines() {
        let text = line.unwrap().replace('|', "\n");
        println!("={}", g::R0Parser::new().parse(text.as_str()).map_or("reject".to_owned(), |value| value.to_string()));
    }
}"#;

const C_MAIN: &str = r#"#include <stdio.h>
#include <stdlib.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>
#include "g.tab.h"
#include "scanner.h"
static void give_up(int signal) { (void) signal; _exit(write(1, "=slow\n", 6) < 0); }
void yyerror(void *scanner, long *result, const char *message) { (void) scanner, (void) result, (void) message; }
int main(void) {
  char *line = NULL;
  size_t size = 0;
  struct itimerval patience = { { 0, 0 }, { 1, 0 } };
  signal(SIGVTALRM, give_up);
  for (long length, value; (length = getline(&line, &size, stdin)) > 0; ) {
    void *scanner;
    for (char *at = line; *at; at++) if (*at == '|') *at = '\n';
    setitimer(ITIMER_VIRTUAL, &patience, NULL);
    yylex_init(&scanner);
    yy_scan_bytes(line, length - 1, scanner);
    if (yyparse(scanner, &value)) puts("=reject"); else printf("=%ld\n", value);
    fflush(stdout);
    yylex_destroy(scanner);
  }
  free(line);
}"#;

const OCAML_MAIN: &str = r#"let () = try while true do
  let lexbuf = Lexing.from_string (String.map (function '|' -> '\n' | c -> c) (read_line ())) in
  print_endline (match Parse.parse lexbuf with Some value -> "\n=" ^ string_of_int value | None | exception Lexer.Error _ -> "\n=reject")
done with End_of_file -> ()"#;

const NATIVE: Target = Target {
    name: "rust",
    language: Language::Rust,
    rarity: 1,
    build: &[
        "yard -gen rust -o g.rs g.yrd",
        "rustc --edition 2021 -o program main.rs",
    ],
    main: ("main.rs", RUST_MAIN),
};

const BISON: [&str; 4] = [
    "yard -gen bison -o g.y g.yrd",
    "yard -gen flex -o g.l g.yrd",
    "bison -d g.y",
    "flex --header-file=scanner.h g.l",
];

pub const TARGETS: [Target; 6] = [
    Target {
        name: "bison",
        language: Language::C,
        rarity: 1,
        build: &[BISON[0], BISON[1], BISON[2], BISON[3], "gcc -fsanitize=address -o program g.tab.c lex.yy.c main.c"],
        main: ("main.c", C_MAIN),
    },
    Target {
        name: "bison-cpp", language: Language::Cpp, rarity: 5,
        build: &[BISON[0], BISON[1], BISON[2], BISON[3], "g++ -fsanitize=address -o program g.tab.c lex.yy.c main.c"],
        main: ("main.c", C_MAIN),
    },
    Target {
        name: "lalrpop",
        language: Language::Rust,
        rarity: 1,
        build: &["yard -gen lalrpop -o g.lalrpop g.yrd", "copy-types", "lalrpop g.lalrpop", "cargo"],
        main: ("main.rs", RUST_MAIN),
    },
    Target {
        name: "menhir",
        language: Language::OCaml,
        rarity: 1,
        build: &[
            "yard -gen menhir -o g.mly g.yrd",
            "yard -gen ocamllex -o lexer.mll g.yrd",
            "menhir",
            "ocamllex -q -ml lexer.mll",
            "ocamlc -o program g.mli g.ml lexer.ml parse.ml main.ml",
        ],
        main: ("parse.ml", "let parse lexbuf = try Some (G.parse_r0 Lexer.token lexbuf) with G.Error -> None"),
    },
    Target {
        name: "elkhound",
        language: Language::OCaml,
        rarity: 1,
        build: &["yard -gen elkhound -o g.gr g.yrd", "yard -gen ocamllex --for elkhound -o lexer.mll g.yrd", "ocamllex -q -ml lexer.mll", "elkhound"],
        main: (
            "parse.ml",
            "let parse lexbuf = let lexer = new Lexer.lexer lexbuf and value = ref (Obj.repr 0) in lexer#getToken ();
             if Glr.glrParse (Glr.makeGLR G.gParseTables G.gUserActions) lexer value then Some (Obj.obj !value) else None",
        ),
    },
    Target {
        name: "ostap",
        language: Language::OCaml,
        rarity: 1,
        build: &[
            "yard -gen ostap -o g.ml g.yrd",
            "yard -gen ocamllex --for ostap -o lexer.mll g.yrd",
            "ocamllex -q -ml lexer.mll",
            "ocamlfind ocamlc -package ostap -linkpkg -o program g.ml lexer.ml parse.ml main.ml",
        ],
        main: ("parse.ml", "let parse lexbuf = match G.parse_r0 (Lexer.stream lexbuf) with Ostap.Types.Parsed ((value, _), _) -> Some value | _ -> None"),
    },
];

/// Where the tools are.
pub struct Tools<'a> {
    pub yard: &'a Path,
    /// For Cargo's builds, which all grammars share.
    pub builds: &'a Path,
    /// Elkhound's executable, and the files of its OCaml runtime in the order in which they link.
    pub elkhound: Option<(std::path::PathBuf, Vec<std::path::PathBuf>)>,
}

/// The standard output, or else all that the program said.
fn run(
    folder: &Path,
    program: impl AsRef<Path>,
    arguments: &[&str],
    input: &str,
) -> Result<String, String> {
    let program = program.as_ref();
    let mut command = Command::new("timeout");
    command
        .arg(if program.ends_with("program") {
            "20"
        } else {
            "600"
        })
        .arg(program)
        .args(arguments)
        .current_dir(folder);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().expect("`timeout` is installed");
    // The inputs fit into the pipe. A program that fails may not read them.
    let _ = child
        .stdin
        .take()
        .expect("it is piped")
        .write_all(input.as_bytes());
    let output = child.wait_with_output().expect("it was started");
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    if output.status.success() {
        return Ok(printed);
    }
    Err(format!(
        "{}{printed}{}: {}",
        String::from_utf8_lossy(&output.stderr),
        program.display(),
        output.status
    ))
}

impl Tools<'_> {
    fn step(&self, folder: &Path, line: &str) -> Result<String, String> {
        let write = |name: &str, text: &str| {
            std::fs::write(folder.join(name), text).map_err(|error| error.to_string())
        };
        let read = |name: &str| {
            std::fs::read_to_string(folder.join(name)).map_err(|error| error.to_string())
        };
        match &line.split(' ').collect::<Vec<_>>()[..] {
            ["yard", arguments @ ..] => run(folder, self.yard, arguments, ""),
            // The file's first line gives the command.
            ["menhir"] => {
                let text = read("g.mly")?;
                self.step(
                    folder,
                    &format!("{} g.mly", text.split('`').nth(1).unwrap_or("")),
                )
            }
            // A warning asks the user to do this for the types that LALRPOP cannot write.
            ["copy-types"] => {
                let mut main = read("main.rs")?;
                for line in read("g.lalrpop")?.lines() {
                    if let Some(definition) = line.strip_prefix("// pub type ") {
                        main += &format!("\npub type {definition}");
                    }
                }
                write("main.rs", &main).map(|()| String::new())
            }
            ["cargo"] => {
                let name = format!("values{}", folder.file_name().unwrap_or_default().display())
                    .replace('.', "")
                    .to_lowercase();
                let dependency =
                    "lalrpop-util = { version = \"0.23\", features = [\"lexer\", \"unicode\"] }";
                let package = format!("[package]\nname = \"{name}\"\nedition = \"2021\"\n[[bin]]\nname = \"{name}\"\npath = \"main.rs\"");
                write(
                    "Cargo.toml",
                    &format!("{package}\n[workspace]\n[dependencies]\n{dependency}\n"),
                )?;
                write("Cargo.lock", include_str!("../../../Cargo.lock"))?;
                run(
                    folder,
                    "cargo",
                    &[
                        "build",
                        "--quiet",
                        "--target-dir",
                        &self.builds.to_string_lossy(),
                    ],
                    "",
                )?;
                run(
                    folder,
                    "mv",
                    &[
                        &self.builds.join("debug").join(name).to_string_lossy(),
                        "program",
                    ],
                    "",
                )
            }
            ["elkhound"] => {
                let (tool, modules) = self.elkhound.as_ref().ok_or("ELKHOUND is not set")?;
                let mut names = String::new();
                for module in modules {
                    let name = module.file_name().unwrap_or_default().to_string_lossy();
                    std::fs::copy(module, folder.join(&*name))
                        .map_err(|error| error.to_string())?;
                    names += &format!("{name} ");
                }
                run(folder, tool, &["-ocaml", "-o", "g", "g.gr"], "")?;
                self.step(
                    folder,
                    &format!("ocamlc -w -a -o program {names}g.mli g.ml lexer.ml parse.ml main.ml"),
                )
            }
            [program, arguments @ ..] => run(folder, program, arguments, ""),
            [] => Ok(String::new()),
        }
    }

    /// What the target's program prints for each input.
    fn values(&self, seed: u64, target: &Target, inputs: &str) -> Result<Vec<String>, Outcome> {
        if !seed.is_multiple_of(target.rarity) {
            return Err(Outcome::NotTried);
        }
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let text = grammar(seed, target.language);
        for (name, text) in [
            ("g.yrd", text.as_str()),
            ("main.ml", OCAML_MAIN),
            target.main,
        ] {
            std::fs::write(folder.path().join(name), text).expect("the folder is writable");
        }
        for line in target.build {
            self.step(folder.path(), line).map_err(|said| {
                let reason = said.lines().find_map(|line| line.strip_prefix("error: "));
                match reason
                    .filter(|_| line.starts_with("yard") && said.ends_with("exit status: 1"))
                {
                    Some(reason) => Outcome::Refused(reason.to_owned()),
                    None => Outcome::Differs(format!("`{line}` fails on\n{text}{said}")),
                }
            })?;
        }
        let printed = run(folder.path(), folder.path().join("program"), &[], inputs);
        let printed = match printed {
            // Ostap's time may be exponential. The inputs come shortest first, and its answers so
            // far still count.
            Err(said)
                if target.name == "ostap" && said.contains("\n=") && said.ends_with(TIMED_OUT) =>
            {
                said + "\n=slow"
            }
            other => other
                .map_err(|said| Outcome::Differs(format!("the program fails on\n{text}{said}")))?,
        };
        Ok(printed
            .lines()
            .filter_map(|line| line.strip_prefix('='))
            .map(str::to_owned)
            .collect())
    }

    /// Sentences, and those again with pieces added or words dropped. `None` if there is no sentence.
    fn inputs(&self, seed: u64) -> Option<Vec<String>> {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        std::fs::write(folder.path().join("g.yrd"), grammar(seed, Language::Rust))
            .expect("the folder is writable");
        let sentences = self
            .step(
                folder.path(),
                &format!("yard sample g.yrd -n 80 --seed {seed}"),
            )
            .ok()?;
        let mut random = fastrand::Rng::with_seed(seed);
        let mut all = Vec::new();
        for sentence in sentences
            .lines()
            .filter(|line| line.split(' ').count() <= MOST_WORDS)
        {
            all.push(sentence.to_owned());
            for _ in 0..3 {
                let mut words: Vec<&str> = sentence.split(' ').collect();
                match random.u8(..4) {
                    0 => drop(words.remove(random.usize(..words.len()))),
                    1 => words.push(PIECES[random.usize(..PIECES.len())]),
                    _ => words.insert(
                        random.usize(..=words.len()),
                        PIECES[random.usize(..PIECES.len())],
                    ),
                }
                all.push(words.join(if random.u8(..6) == 0 { "" } else { " " }));
            }
        }
        // The command fails where it rejects a line, so its counts are in either result.
        let counts = run(
            folder.path(),
            self.yard,
            &["parse", "g.yrd", "--lines", "--format", "count"],
            &(all.join("\n") + "\n"),
        );
        let counts = counts.unwrap_or_else(|said| said);
        let counts: Vec<&str> = counts
            .lines()
            .filter(|line| !line.is_empty() && line.bytes().all(|byte| byte.is_ascii_digit()))
            .collect();
        let mut counts = counts[counts.len().saturating_sub(all.len())..].iter();
        all.retain(|_| {
            counts.next().is_none_or(|count| {
                count
                    .parse()
                    .is_ok_and(|count: u64| count <= MOST_DERIVATIONS)
            })
        });
        all.sort_by_key(String::len);
        Some(all).filter(|all| !all.is_empty())
    }

    /// The outcome for each of the targets. `None` if the grammar has no sentence.
    pub fn compare(&self, seed: u64, targets: &[&Target]) -> Option<Vec<Outcome>> {
        let inputs = self.inputs(seed)?;
        let lines = inputs.join("\n") + "\n";
        let wanted = match self.values(seed, &NATIVE, &lines) {
            Ok(wanted) if wanted.len() == inputs.len() => wanted,
            Err(Outcome::Differs(said) | Outcome::Refused(said)) => {
                panic!("seed {seed}, {}: {said}", NATIVE.name)
            }
            _ => panic!("seed {seed}: the native parser gives too few answers"),
        };
        let outcome = |target: &&Target| match self.values(seed, target, &lines) {
            Err(outcome) => outcome,
            Ok(got) => {
                let is_cut_short = got.last().is_some_and(|last| last == "slow");
                let agreement = if is_cut_short {
                    Outcome::AgreesOnShorter
                } else {
                    Outcome::Agrees
                };
                let differing = (0..if is_cut_short {
                    got.len() - 1
                } else {
                    inputs.len()
                })
                    .filter(|&at| got.get(at) != Some(&wanted[at]));
                differing
                    .min_by_key(|&at| inputs[at].len())
                    .map_or(agreement, |at| {
                        let text = grammar(seed, target.language);
                        Outcome::Differs(format!(
                            "{text}on {:?}: {:?}, and not {}",
                            inputs[at],
                            got.get(at),
                            wanted[at]
                        ))
                    })
            }
        };
        Some(targets.iter().map(outcome).collect())
    }
}
