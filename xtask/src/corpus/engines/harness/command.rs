//! The entry points of the command line.

use super::answer::{Answer, Node};
use super::directives::{holds, selected, CONFIGURATIONS};
use super::{output, Case, Entry, Feature, Findings, Output};
use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// A case in a folder of its own, with the baseline's answers.
pub struct Session<'a> {
    yard: &'a Path,
    pub case: &'a Case,
    pub folder: tempfile::TempDir,
    pub baseline: Vec<Answer>,
    pub findings: Findings,
    /// Whether the reference engine has said that it cannot follow the grammar.
    pub lacks_reference: bool,
}

/// Whether a grammar asks for ANTLR's choice although a rule derives just itself. Every derivation
/// may then have an earlier one, so there is no right tree to agree on.
pub fn lacks_first_derivation(yard: &Path, case: &Case) -> bool {
    let refusal = || {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("g.yrd"), &case.grammar).unwrap();
        let mut command = Command::new(yard);
        command.args(["parse", "g.yrd", "g.yrd", "--engine", "reference"]);
        output(&mut command, folder.path()).stderr
    };
    case.has(Feature::AntlrChoice) && refusal().contains("ANTLR's choice in a cyclic grammar")
}

impl<'a> Session<'a> {
    pub const ENTRIES: [Entry; 7] = [
        Entry::General,
        Entry::Reference,
        Entry::Formats,
        Entry::Recovery,
        Entry::OwnLexer,
        Entry::Preprocessing,
        Entry::OtherCommands,
    ];

    pub fn new(yard: &'a Path, case: &'a Case) -> Session<'a> {
        let mut session = Session {
            yard,
            case,
            folder: tempfile::tempdir().unwrap(),
            baseline: Vec::new(),
            findings: Findings::default(),
            lacks_reference: false,
        };
        session.write("g.yrd", &case.grammar);
        session.baseline = session.answers(Entry::Command, "", &case.inputs);
        session
    }

    pub fn check(&mut self, entry: Entry) {
        match entry {
            _ if self.baseline.is_empty() => {}
            Entry::General => self.engine(entry, "--engine general"),
            Entry::Reference => self.engine(entry, "--engine reference"),
            Entry::Formats => self.formats(),
            Entry::Recovery => self.recovery(),
            Entry::OwnLexer => self.own_lexer(),
            Entry::Preprocessing => {
                self.without_directives();
                self.with_directives();
            }
            Entry::OtherCommands => {
                self.test_command();
                self.tokens_command();
            }
            Entry::Command | Entry::Generated => {}
        }
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    /// Runs a command line whose words have no spaces, with each input in a file after it.
    pub fn yard(&self, line: &str, inputs: &[String]) -> Output {
        let mut command = Command::new(self.yard);
        command.args(line.split_whitespace());
        for (number, input) in inputs.iter().enumerate() {
            self.write(&number.to_string(), input);
            command.arg(number.to_string());
        }
        output(&mut command, self.folder.path())
    }

    /// One line of output for each input. If that fails there are none, and a finding says why.
    fn lines(&mut self, entry: Entry, line: &str, inputs: &[String]) -> Vec<String> {
        if inputs.is_empty() {
            return Vec::new();
        }
        let output = self.yard(line, inputs);
        if output.has_ended && output.stdout.lines().count() == inputs.len() {
            return output.stdout.lines().map(str::to_owned).collect();
        }
        if output.has_ended && output.stderr.starts_with("error: the reference engine") {
            self.lacks_reference = true;
        } else if let [input] = inputs {
            let found = output.stdout + &output.stderr;
            (self.findings).compare((entry, line), input, "one answer", found);
        } else {
            let known = self.findings.0.len();
            let (first, second) = inputs.split_at(inputs.len() / 2);
            self.lines(entry, line, first);
            if self.findings.0.len() == known {
                self.lines(entry, line, second);
            }
            if self.findings.0.len() == known {
                let all = inputs.join("\n---\n");
                (self.findings).compare((entry, line), &all, "all answers", output.stderr);
            }
        }
        Vec::new()
    }

    pub fn answers(&mut self, entry: Entry, options: &str, inputs: &[String]) -> Vec<Answer> {
        self.answers_of("g.yrd", entry, options, inputs)
    }

    pub fn answers_of(
        &mut self,
        grammar: &str,
        entry: Entry,
        options: &str,
        inputs: &[String],
    ) -> Vec<Answer> {
        let line = format!("parse {grammar} --format json {options}");
        let lines = self.lines(entry, &line, inputs);
        lines.iter().map(|line| Answer::read(line)).collect()
    }

    /// The inputs with their answers.
    fn expected(&self) -> Vec<(String, Answer)> {
        let inputs = self.case.inputs.iter().cloned();
        inputs.zip(self.baseline.iter().cloned()).collect()
    }

    /// The inputs that parse, and their trees.
    fn sentences(&self) -> (Vec<String>, Vec<Node>) {
        let all = self.expected().into_iter();
        all.filter_map(|(input, answer)| Some((input, answer.tree?)))
            .unzip()
    }

    fn engine(&mut self, entry: Entry, option: &str) {
        let found = self.answers(entry, option, &self.case.inputs);
        for ((input, expected), found) in self.expected().into_iter().zip(found) {
            // The engines may cut a cycle at different places.
            let is_cyclic = entry == Entry::Reference && expected.count() == "inf";
            let [expected, found] = [expected, found].map(|answer| match is_cyclic {
                true => answer.count().to_owned(),
                false => answer.summary(),
            });
            (self.findings).compare((entry, option), &input, expected, found);
        }
    }

    /// A verdict and a tree each have a faster path than the forest of JSON.
    fn formats(&mut self) {
        let entry = Entry::Formats;
        let line = "parse g.yrd --format verdict";
        let found = self.lines(entry, line, &self.case.inputs);
        for ((input, answer), found) in self.expected().into_iter().zip(found) {
            let found = found.starts_with("accept");
            (self.findings).compare((entry, line), &input, answer.parses(), found);
        }
        let (inputs, trees) = self.sentences();
        let line = "parse g.yrd --format sexp";
        let found = self.lines(entry, line, &inputs);
        for ((input, tree), found) in inputs.iter().zip(trees).zip(found) {
            (self.findings).compare((entry, line), input, tree.sexp(), found);
        }
    }

    fn recovery(&mut self) {
        let key = (Entry::Recovery, "--recover --skipped");
        let found = self.answers(key.0, key.1, &self.case.inputs);
        for ((input, plain), found) in self.expected().into_iter().zip(found) {
            let findings = &mut self.findings;
            findings.compare(key, &input, plain.verdict(), found.verdict());
            findings.compare(key, &input, "a tree", found.tree_as(|_| "a tree".into()));
            if plain.parses() {
                let [plain, found] = [&plain, &found].map(|each| each.tree_as(Node::sexp));
                findings.compare(key, &input, plain, found);
            }
            // The leaves of an expansion are not those of the input.
            if let Some(tree) = found.tree.filter(|_| !self.case.has(Feature::SyntaxMacros)) {
                findings.compare(key, &input, &input, tree.whole_text());
            }
        }
    }

    /// The tokens of each tree are a sentence again. With the last one moved to the front they are a
    /// near miss.
    fn own_lexer(&mut self) {
        let entry = Entry::OwnLexer;
        let trees = self.sentences().1;
        let mut inputs = Vec::new();
        for tree in trees.iter().filter(|_| !self.case.has(Feature::Characters)) {
            let mut words: Vec<&str> = tree.leaves().iter().map(|leaf| &*leaf.name).collect();
            inputs.push(words.join(" "));
            let moved = words.len().min(1);
            words.rotate_right(moved);
            inputs.push(words.join(" "));
        }
        let plain = self.answers(entry, "--tokens", &inputs);
        let oracle = self.answers(entry, "--tokens --engine reference", &inputs);
        let recovered = self.answers(entry, "--tokens --recover", &inputs);
        for (number, (input, plain)) in inputs.iter().zip(plain).enumerate() {
            let findings = &mut self.findings;
            // After an expansion, other tokens stand beside a guard.
            if number % 2 == 0 && !self.case.has(Feature::SyntaxMacros) {
                findings.compare((entry, "--tokens"), input, "accept", plain.verdict());
            }
            if let Some(oracle) = oracle.get(number).filter(|_| plain.count() != "inf") {
                let key = (entry, "--tokens --engine reference");
                findings.compare(key, input, plain.summary(), oracle.summary());
            }
            if let Some(recovered) = recovered.get(number) {
                let key = (entry, "--tokens --recover");
                findings.compare(key, input, plain.verdict(), recovered.verdict());
                findings.compare(key, input, true, recovered.tree.is_some());
            }
        }
    }

    fn without_directives(&mut self) {
        let key = (Entry::Preprocessing, "--preprocess c --approximate");
        let found = self.answers(key.0, key.1, &self.case.inputs);
        for ((input, plain), found) in self.expected().into_iter().zip(found) {
            // With `%characters`, the blank lines that the preprocessor drops would count.
            if self.case.has(Feature::Characters) && selected(&input, &[]) != input {
                continue;
            }
            let [plain, found] = [plain, found].map(|each| each.tree_as(Node::outline));
            self.findings.compare(key, &input, plain, found);
        }
    }

    /// Each configuration must be parsed as its own lines are, both alone and among all.
    fn with_directives(&mut self) {
        let (entry, programs) = (Entry::Preprocessing, &self.case.programs);
        let texts: Vec<String> = (CONFIGURATIONS.iter())
            .flat_map(|defined| programs.iter().map(|program| selected(program, defined)))
            .collect();
        let plain = self.answers(entry, "", &texts);
        let options = "--preprocess c --approximate";
        let all = self.answers(entry, options, programs);
        let recovered = self.answers(entry, &format!("{options} --recover"), programs);
        for (defined, plain) in CONFIGURATIONS
            .iter()
            .zip(plain.chunks(programs.len().max(1)))
        {
            let among_all = format!("{options}, where {defined:?} is defined");
            for ((program, plain), all) in programs.iter().zip(plain).zip(&all) {
                let condition = all.json["condition"].as_str().unwrap_or("no condition");
                let tree = Node::in_configuration(&all.json["tree"], defined);
                let found = match holds(condition, defined) {
                    true => tree.map_or("not one tree".to_owned(), |tree| tree.outline()),
                    false => "no tree".to_owned(),
                };
                let expected = plain.tree_as(Node::outline);
                (self.findings).compare((entry, &among_all), program, expected, found);
            }
            let recovering = format!("{options} --recover, where {defined:?} is defined");
            for ((program, plain), all) in programs.iter().zip(plain).zip(&recovered) {
                let tree = Node::in_configuration(&all.json["tree"], defined);
                let expected = plain.tree.as_ref().map(Node::outline);
                let found = tree.map(|tree| expected.as_ref().map(|_| tree.outline()));
                let [expected, found] = [Some(expected), found].map(|each| format!("{each:?}"));
                (self.findings).compare((entry, &recovering), program, expected, found);
            }
            if defined.len() != 1 {
                continue;
            }
            let alone = format!("{options} --config={}", defined[0]);
            let found = self.answers(entry, &alone, programs);
            for ((program, plain), found) in programs.iter().zip(plain).zip(found) {
                let [plain, found] = [plain, &found].map(|each| each.tree_as(Node::outline));
                self.findings
                    .compare((entry, &alone), program, plain, found);
            }
        }
        let line = format!("parse g.yrd {options} --config= --format count");
        let counts = self.lines(entry, &line, programs);
        for ((program, plain), found) in programs.iter().zip(plain).zip(counts) {
            (self.findings).compare((entry, &line), program, plain.count(), found);
        }
    }

    fn test_command(&mut self) {
        let key = (
            Entry::OtherCommands,
            "test g.yrd --approximate --format json",
        );
        let output = self.yard(key.1, &self.case.inputs);
        let report: Value = serde_json::from_str(&output.stdout).unwrap_or_default();
        let Some(problems) = report["problems"].as_array() else {
            return self.findings.compare(key, "", "a report", output.stderr);
        };
        let place = |error: &Value| format!("{}:{}", error["line"], error["column"]);
        for (number, (input, answer)) in self.expected().into_iter().enumerate() {
            let file = number.to_string();
            let problem = problems.iter().find(|each| each["file"] == *file);
            let errors = [
                &answer.json["errors"][0],
                problem.map_or(&Value::Null, |it| &it["error"]),
            ];
            // An error at the end of the input is shown in the last line that has some text.
            let is_at_end = answer.error() >= Some(input.trim_end().len() as u64);
            let [expected, found] = errors.map(|error| match is_at_end {
                true => error.is_object().to_string(),
                false => place(error),
            });
            self.findings.compare(key, &input, expected, found);
        }
    }

    fn tokens_command(&mut self) {
        let key = (Entry::OtherCommands, "tokens g.yrd --json");
        let (inputs, trees) = self.sentences();
        let longest = inputs.iter().zip(trees).max_by_key(|each| each.0.len());
        let Some((input, tree)) = longest.filter(|_| !self.case.has(Feature::SyntaxMacros)) else {
            return;
        };
        let output = self.yard(key.1, std::slice::from_ref(input));
        let read = |line| Node::read(&serde_json::from_str(line).ok()?);
        let tokens = output.stdout.lines().filter_map(read);
        let found: Vec<String> = tokens.map(|token| token.sexp()).collect();
        let expected: Vec<String> = tree.leaves().into_iter().map(Node::sexp).collect();
        (self.findings).compare(key, input, expected.join(" "), found.join(" "));
    }
}
