//! For each target, builds a program that reads one input from each line and prints its answer.

use super::elkhound::{self, MODULES};
use super::workshop::Workshop;
use super::{probes, Answer, Candidate, Plan, Run};
use crate::backends::{self, menhir, ocaml, ostap, Settings, Target};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::spelled;
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::sample::{words, Sentence, Speller};
use crate::{grammar, Error, Grammar};
use heck::ToUpperCamelCase;
use serde::Serialize;
use std::path::PathBuf;

/// What the templates of the programs need.
#[derive(Default, Serialize)]
struct Harness {
    entry: String,
    tokens: Vec<Token>,
    end: String,
    lifetime: &'static str,
}

#[derive(Serialize)]
struct Token {
    number: u32,
    name: String,
    payload: Option<String>,
}

pub fn candidate<'a>(
    probed: &Grammar,
    vocabulary: &'a Vocabulary,
    plan: &Plan,
    shop: &'a Workshop,
) -> Result<Candidate<'a>, Error> {
    let settings = Settings { main: plan.target == Target::Bison, main_runs_actions: true, ..Settings::default() };
    // Bison's rewriting of cycles cannot keep actions. Then only the verdicts are compared.
    let with_probes = probed.translate_with(plan.target, settings);
    let shows_trees = with_probes.is_ok();
    let (text, _) = with_probes.or_else(|_| probed.clone().without_actions().translate_with(plan.target, settings))?;
    let run = match plan.target {
        Target::Bison => bison(&text, vocabulary, shop),
        Target::Lalrpop => lalrpop(&text, &probed.model, vocabulary, plan.seed, shop),
        Target::Menhir => menhir(&text, &probed.model, vocabulary, shop),
        Target::Ostap => ostap(&text, &probed.model, vocabulary, shop),
        Target::Elkhound => elkhound(&text, shop),
        _ => rust(&text, vocabulary, shop),
    };
    Ok(Candidate { run: probed.located(run)?, shows_trees, own_sentences: Vec::new() })
}

/// Runs the built program on each input that `spell` can write.
fn runner<'a>(
    shop: &'a Workshop,
    program: PathBuf,
    mut spell: impl FnMut(&Sentence) -> Option<String> + 'a,
) -> Run<'a> {
    Box::new(move |inputs| {
        let lines: Vec<Option<String>> = inputs.iter().map(&mut spell).collect();
        let input: String = lines.iter().flatten().map(|line| format!("{line}\n")).collect();
        let mut answers = probes::answers(&shop.run(&program, "", &input)?).into_iter();
        let all: Option<Vec<Answer>> =
            lines.iter().map(|line| line.as_ref().map_or(Some(Answer::Unknown), |_| answers.next())).collect();
        Ok(all.ok_or(shop.with_messages("the parser stopped before the last input".to_owned())?)?)
    })
}

fn numbers(tokens: &Sentence) -> Option<String> {
    Some(tokens.iter().map(|token| token.raw().to_string()).collect::<Vec<_>>().join(" "))
}

fn tokens(vocabulary: &Vocabulary, describe: impl Fn(TerminalId) -> (String, Option<String>)) -> Vec<Token> {
    let token = |(id, _)| {
        let (name, payload) = describe(id);
        Token { number: TerminalId::raw(id), name, payload }
    };
    vocabulary.of_input().map(token).collect()
}

fn rust<'a>(text: &str, vocabulary: &Vocabulary, shop: &'a Workshop) -> Checked<Run<'a>> {
    let names = backends::variant_names(vocabulary);
    let tokens = tokens(vocabulary, |id| (names[&id].clone(), backends::payload(&vocabulary.terminals[id])));
    let harness = Harness { tokens, ..Harness::default() };
    shop.write("g.rs", text)?;
    shop.write("main.rs", backends::render("main", include_str!("../../templates/verify/rust.rs.tera"), &harness)?)?;
    shop.build("rustc", "--edition 2021 -A warnings -o program main.rs")?;
    Ok(runner(shop, shop.path("program"), numbers))
}

fn bison<'a>(text: &str, vocabulary: &'a Vocabulary, shop: &'a Workshop) -> Checked<Run<'a>> {
    shop.write("g.y", text)?;
    shop.build("bison", "-o g.c g.y")?;
    shop.build("cc", "-o program g.c")?;
    Ok(runner(shop, shop.path("program"), |tokens| Some(words(tokens, vocabulary))))
}

/// `text` may have been edited, so its own declarations say how it takes its tokens.
pub fn lalrpop<'a>(
    text: &str,
    grammar: &grammar::Grammar,
    vocabulary: &Vocabulary,
    seed: u64,
    shop: &'a Workshop,
) -> Checked<Run<'a>> {
    let (names, has_own_lexer) = (backends::variant_names(vocabulary), !text.contains("use super::Token;"));
    let payload = |name: &str| Some(text.split_once(&format!("=> Token::{name}(<"))?.1.split_once(">)")?.0.to_owned());
    let harness = Harness {
        entry: spelled(&grammar.start[0].text).to_upper_camel_case(),
        tokens: if has_own_lexer {
            Vec::new()
        } else {
            tokens(vocabulary, |id| (names[&id].clone(), payload(&names[&id])))
        },
        lifetime: if text.contains("enum Token<'input>") { "<'input>" } else { "" },
        ..Harness::default()
    };
    let features = if has_own_lexer { r#""lexer", "unicode""# } else { "" };
    // With `CARGO_TARGET_DIR` set, runs share the builds of the dependencies, so each program has a name of its own.
    let name = shop.path("").file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let builds = shop.path("").join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    shop.write("target.toml", format!("build.target-dir = {:?}", builds.to_string_lossy()))?;
    let manifest = include_str!("../../templates/verify/lalrpop.toml");
    shop.write("Cargo.toml", manifest.replace("FEATURES", features).replace("NAME", &name))?;
    shop.write("g.lalrpop", text)?;
    shop.write("main.rs", backends::render("main", include_str!("../../templates/verify/lalrpop.rs.tera"), &harness)?)?;
    shop.build("lalrpop", "g.lalrpop")?;
    shop.build("cargo", "build --quiet --config target.toml")?;
    let program = builds.join("debug").join(name);
    if !has_own_lexer {
        return Ok(runner(shop, program, numbers));
    }
    let mut speller = Speller::new(grammar, vocabulary, seed)?;
    // A text may hold line breaks, so its characters travel as numbers.
    let encoded = |text: String| text.chars().map(|c| u32::from(c).to_string()).collect::<Vec<_>>().join(" ");
    Ok(runner(shop, program, move |tokens| speller.text(tokens).map(encoded)))
}

fn menhir<'a>(text: &str, grammar: &grammar::Grammar, vocabulary: &Vocabulary, shop: &'a Workshop) -> Checked<Run<'a>> {
    let names = menhir::token_names(vocabulary);
    let has_text = |name: &str| text.lines().any(|line| line.split(' ').take(3).eq(["%token", "<string>", name]));
    let harness = Harness {
        entry: ocaml::entry_name(&grammar.start[0].text),
        tokens: tokens(vocabulary, |id| (names[id].clone(), has_text(&names[id]).then(|| "string".to_owned()))),
        end: names[END].clone(),
        ..Harness::default()
    };
    shop.write("g.mly", text)?;
    shop.write("main.ml", backends::render("main", include_str!("../../templates/verify/menhir.ml.tera"), &harness)?)?;
    shop.build("menhir", &format!("--infer {} g.mly", menhir_options(text)))?;
    shop.build("ocamlc", "-w -a -o program g.mli g.ml main.ml")?;
    Ok(runner(shop, shop.path("program"), numbers))
}

/// What the file's opening comment asks for.
pub fn menhir_options(text: &str) -> &'static str {
    if text.contains("menhir --infer --lalr") {
        "--lalr"
    } else {
        ""
    }
}

fn ostap<'a>(text: &str, grammar: &grammar::Grammar, vocabulary: &Vocabulary, shop: &'a Workshop) -> Checked<Run<'a>> {
    let methods = ostap::method_names(vocabulary);
    let describe = |id: TerminalId| match &methods[id] {
        Some(method) => (method.clone(), None),
        None => (String::new(), vocabulary.terminals[id].fixed_text().map(ocaml::string)),
    };
    let harness = Harness {
        entry: ocaml::entry_name(&grammar.start[0].text),
        tokens: tokens(vocabulary, describe),
        ..Harness::default()
    };
    shop.write("g.ml", text)?;
    shop.write("main.ml", backends::render("main", include_str!("../../templates/verify/ostap.ml.tera"), &harness)?)?;
    shop.build("ocamlfind", "ocamlc -package ostap -linkpkg -w -a -o program g.ml main.ml")?;
    Ok(runner(shop, shop.path("program"), numbers))
}

fn elkhound<'a>(text: &str, shop: &'a Workshop) -> Checked<Run<'a>> {
    let missing = || {
        let help = "build WeiDUorg/elkhound from GitHub with CMake, and set `ELKHOUND` to the build folder";
        Diagnostic::error("cannot find Elkhound and its OCaml runtime").help(help)
    };
    let (tool, runtime) = elkhound::find().ok_or_else(missing)?;
    for module in MODULES.split(' ') {
        shop.write(module, std::fs::read(runtime.join(module)).map_err(|_| missing())?)?;
    }
    let class = text.lines().find_map(|line| line.strip_prefix("context_class ")?.split(' ').next());
    let harness = Harness { entry: class.unwrap_or_default().to_owned(), ..Harness::default() };
    shop.write("g.gr", text)?;
    shop.write(
        "main.ml",
        backends::render("main", include_str!("../../templates/verify/elkhound.ml.tera"), &harness)?,
    )?;
    shop.build(tool, "-ocaml -o g g.gr")?;
    shop.build("ocamlc", &format!("-w -a -o program {MODULES} g.mli g.ml main.ml"))?;
    Ok(runner(shop, shop.path("program"), numbers))
}
