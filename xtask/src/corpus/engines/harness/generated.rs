//! The entry points of generated Rust parsers. Many parsers are built as one program.

use super::answer::{Answer, Node};
use super::command::Session;
use super::{output, Entry, Feature};
use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// The options that force each engine of a generated parser. A grammar need not fit them all.
pub const ENGINES: [&str; 4] = [
    "--engine direct,lexer-code",
    "--engine tables,lexer-tables",
    "--engine descent",
    "--engine forest",
];

/// One parser to build: the position of its session, and the options of `yard -gen rust`.
pub type Variant = (usize, String);

/// What one parser said of each input.
pub struct Report {
    pub session: usize,
    pub options: String,
    pub answers: Vec<Value>,
}

/// A crate that is built again for each batch of parsers.
pub struct Workspace(tempfile::TempDir);

impl Workspace {
    /// `project` is the folder of yard's own sources.
    pub fn new(project: &Path) -> Workspace {
        let folder = tempfile::tempdir().unwrap();
        let manifest = format!(
            "[package]\nname = \"probe\"\nedition = \"2021\"\n[workspace]\n\
             [[bin]]\nname = \"probe\"\npath = \"main.rs\"\n\
             [profile.dev]\ndebug = false\nincremental = false\n\
             [dependencies]\nyard-runtime = {{ path = {:?} }}\n",
            project.join("src/runtime")
        );
        std::fs::write(folder.path().join("Cargo.toml"), manifest).unwrap();
        Workspace(folder)
    }

    /// Builds and checks the parsers, and leaves out those whose engine does not apply.
    pub fn check(&self, sessions: &mut [Session], variants: &[Variant]) -> Vec<Report> {
        let mut modules = Vec::new();
        for (number, options) in variants {
            let session = &mut sessions[*number];
            let output = session.yard(&format!("-gen rust --no-ast {options} g.yrd"), &[]);
            if !output.stdout.is_empty() {
                modules.push((*number, options.as_str(), output.stdout));
            } else if !output.stderr.contains("does not apply") {
                let key = (Entry::Generated, options.as_str());
                session.findings.compare(key, "", "a parser", output.stderr);
            }
        }
        self.check_modules(sessions, &modules)
    }

    fn check_modules(
        &self,
        sessions: &mut [Session],
        modules: &[(usize, &str, String)],
    ) -> Vec<Report> {
        match (self.build(modules), modules) {
            (Ok(()), _) => (modules.iter().enumerate())
                .map(|(module, &(session, options, _))| Report {
                    session,
                    options: options.to_owned(),
                    answers: self.run(module, &mut sessions[session], options),
                })
                .collect(),
            (Err(errors), []) => panic!("{errors}"),
            (Err(errors), [(session, options, _)]) => {
                let findings = &mut sessions[*session].findings;
                findings.compare((Entry::Generated, options), "", "it compiles", errors);
                Vec::new()
            }
            (Err(errors), _) => {
                // The parsers that the errors name are tried one by one, and then the others.
                let is_named = |number: &usize| errors.contains(&format!("--> g{number}.rs"));
                let mut groups: Vec<Vec<_>> = vec![Vec::new()];
                for (number, module) in modules.iter().cloned().enumerate() {
                    match is_named(&number) {
                        true => groups.push(vec![module]),
                        false => groups[0].push(module),
                    }
                }
                assert!(groups.len() > 1, "{errors}");
                let groups = groups.iter();
                (groups.flat_map(|group| self.check_modules(sessions, group))).collect()
            }
        }
    }

    fn build(&self, modules: &[(usize, &str, String)]) -> Result<(), String> {
        let folder = self.0.path();
        let mut main = format!("#![allow(warnings)]\n{}", include_str!("driver.rs.txt"));
        let mut probes = String::new();
        for (number, (_, _, text)) in modules.iter().enumerate() {
            std::fs::write(folder.join(format!("g{number}.rs")), text).unwrap();
            main += &format!("mod g{number};\n");
            probes += &format!("probe!(g{number}), ");
        }
        main += &format!("fn main() {{ run(&[{probes}]) }}\n");
        std::fs::write(folder.join("main.rs"), main).unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--offline", "--target-dir", "target"]);
        let built = cargo.current_dir(folder).output().unwrap();
        match built.status.success() {
            true => Ok(()),
            false => Err(String::from_utf8_lossy(&built.stderr).into_owned()),
        }
    }

    fn run(&self, module: usize, session: &mut Session, options: &str) -> Vec<Value> {
        let case = session.case;
        let expected = match &case.without_predicates {
            Some(grammar) => {
                session.write("twin.yrd", grammar);
                session.answers_of("twin.yrd", Entry::Generated, "", &case.inputs)
            }
            None => session.baseline.clone(),
        };
        let mut probe = Command::new(self.0.path().join("target/debug/probe"));
        probe.arg(module.to_string());
        for (number, input) in case.inputs.iter().enumerate() {
            session.write(&number.to_string(), input);
            probe.arg(number.to_string());
        }
        let output = output(&mut probe, session.folder.path());
        let lines = output.stdout.lines();
        let found: Vec<Value> = lines.map_while(|line| line.parse().ok()).collect();
        if let Some(input) = case.inputs.get(found.len()) {
            let key = (Entry::Generated, options);
            (session.findings).compare(key, input, "an answer", output.stderr);
        }
        for ((input, expected), found) in case.inputs.iter().zip(&expected).zip(&found) {
            compare(session, options, input, expected, found);
        }
        found
    }
}

/// `found` is an object from the driver.
fn compare(session: &mut Session, options: &str, input: &str, expected: &Answer, found: &Value) {
    let case = session.case;
    let is_exact = case.without_predicates.is_none();
    let mut check = |method: &str, expected: &str, found: &str| {
        let key = (Entry::Generated, &*format!("{options}: {method}"));
        session.findings.compare(key, input, expected, found);
    };
    let text = |key: &str| found[key].as_str().unwrap_or("nothing");
    let written = |tree: Option<&Node>| {
        let text = tree.map_or("no tree".to_owned(), |tree| tree.detailed(is_exact));
        text.replace("KEY_A", "KEY").replace("KEY_B", "KEY")
    };
    let tree = |key: &str| written(Node::read(&found[key]).as_ref());
    let (verdict, expected_tree) = (expected.verdict(), written(expected.tree.as_ref()));
    for method in ["parse", "recognize", "recover"] {
        // A false predicate is reported elsewhere than the syntax error that stands for it.
        let length = if is_exact { 99 } else { "reject".len() };
        let [expected, found] =
            [&verdict, text(method)].map(|each| &each[..length.min(each.len())]);
        check(method, expected, found);
    }
    check("tree", &expected_tree, &tree("tree"));
    let has_macros = case.has(Feature::SyntaxMacros);
    if !has_macros || found["leaves"].is_null() {
        check("the leaves of recover", input, text("leaves"));
    }
    let Some(chosen) = &expected.tree else {
        return check("forest", "nothing", text("count"));
    };
    check("count", expected.count(), text("count"));
    // A forest shows syntax macros as they are written.
    if !has_macros {
        check("the tree of forest", &expected_tree, &tree("forest"));
        check("the tree of recover", &expected_tree, &tree("recovered"));
    }
    // With the user's own tokens, every guard on a gap holds.
    match case.has(Feature::RuleGuards) {
        true => check("lex", "true", &found["lexed"].is_object().to_string()),
        false => check("lex", &expected_tree, &tree("lexed")),
    }
    if let Some(deepening) = &case.deepening {
        let mut notes = Vec::new();
        add_notes(chosen, 0, deepening, &mut notes);
        check("the actions of parse", &notes.join(" "), text("notes"));
        // Recovery may also run the actions that predicates depend on, to choose its tree.
        if is_exact {
            check(
                "the actions of recover",
                &notes.join(" "),
                text("recovered_notes"),
            );
        }
    }
}

/// What the actions of a tree's rules note, in the order in which they run.
fn add_notes(node: &Node, depth: usize, deepening: &[String], notes: &mut Vec<String>) {
    // With `%characters`, a token with a name is a rule with no action.
    if node.text.is_some() || node.name.starts_with(char::is_uppercase) {
        return;
    }
    let inner = depth + usize::from(deepening.contains(&node.name));
    for child in &node.children {
        add_notes(child, inner, deepening, notes);
    }
    notes.push(format!("{}:{depth}", node.name));
}
