//! Each feature works with each other one, but for the pairs that mean nothing.

mod fragments;

use crate::engines::harness::command::Session;
use crate::engines::harness::generated::Workspace;
use crate::engines::harness::{Case, Entry, Feature};
use crate::engines::{report, yard};
use crate::support::project;
use fragments::{fragment, Fragment};
use Aspect::*;

/// What a grammar has, or a way in which its parser is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Aspect {
    Of(Feature),
    Recovery,
    Preprocessing,
    OwnLexer,
    Forest,
    Streaming,
}

type Pair = [Aspect; 2];

impl Aspect {
    fn all() -> impl Iterator<Item = Aspect> + Clone {
        let uses = [Recovery, Preprocessing, OwnLexer, Forest, Streaming];
        Feature::ALL.into_iter().map(Of).chain(uses)
    }

    fn name(self) -> &'static str {
        match self {
            Of(Feature::Ambiguity) => "ambiguity",
            Of(Feature::Precedence) => "precedence",
            Of(Feature::AntlrChoice) => "ANTLR's choice",
            Of(Feature::ContextualTokens) => "contextual tokens",
            Of(Feature::DeclaredNames) => "declared names",
            Of(Feature::LexerModes) => "lexer modes",
            Of(Feature::LexerGuards) => "lexer guards",
            Of(Feature::Layout) => "layout",
            Of(Feature::RuleGuards) => "guards in rules",
            Of(Feature::Characters) => "`%characters`",
            Of(Feature::SyntaxMacros) => "syntax macros",
            Of(Feature::Predicates) => "predicates",
            Of(Feature::ChangingAttributes) => "changing attributes",
            Recovery => "recovery",
            Preprocessing => "preprocessing",
            OwnLexer => "your own lexer",
            Forest => "the forest",
            Streaming => "streaming",
        }
    }
}

/// Why a pair means nothing, if it does.
fn why_meaningless(pair: Pair) -> Option<&'static str> {
    const CHARACTERS: Aspect = Of(Feature::Characters);
    Some(match pair {
        [Of(other), CHARACTERS] if other.needs_tokens() => {
            "These speak of tokens, and the grammar has only characters. It is refused."
        }
        [CHARACTERS, OwnLexer] => "The grammar says that there is no lexer.",
        [Preprocessing, OwnLexer] => {
            "A preprocessor reads text, and a lexer of your own has made tokens of it already."
        }
        [Recovery | Preprocessing | Forest, Streaming] => {
            "These give a tree or a forest of the whole input."
        }
        _ => return None,
    })
}

fn pairs() -> Vec<Pair> {
    let all = Aspect::all().flat_map(|one| Aspect::all().map(move |other| [one, other]));
    all.filter(|[one, other]| one < other).collect()
}

/// The pairs with a restriction in docs/combining.md, each with the entry point that shows it.
const KNOWN_FAILURES: &[(Pair, Entry)] = &[
    // Macros are expanded in the forest of the whole input, before any action runs.
    ([Of(Feature::SyntaxMacros), Streaming], Entry::Generated),
    // The forest counts the derivations of the expansion, and not those of the input.
    (
        [Of(Feature::SyntaxMacros), Of(Feature::Predicates)],
        Entry::Generated,
    ),
];

/// A grammar with some features, and the inputs in which each stands inside and beside the others.
struct Combination {
    case: Case,
    /// For the first inputs: the number of derivations, and the children of the first line.
    expected: Vec<(u32, String)>,
}

/// So many valid lines come before the error in the last input.
const LINES: usize = 12;

fn combination(features: &[Feature]) -> Combination {
    let grammar = fragments::grammar(features);
    let line = |term: &str| match grammar.has(Feature::Characters) {
        true => format!("{};\n", term.replace(' ', "")),
        false => format!("{term} ;\n"),
    };
    let nested =
        |outer: &str, inner: &str, name: &str| outer.replace('_', inner).replace('_', name);
    let [first, last] = [features[0], features[features.len() - 1]].map(fragment);
    let alone = fragment(Feature::Characters);
    let orders: Vec<[&Fragment; 2]> = match features.len() {
        1 => vec![[&first, &alone]],
        _ => vec![[&first, &last], [&last, &first]],
    };
    let (mut inputs, mut expected, mut programs) = (Vec::new(), Vec::new(), Vec::new());
    for [outer, inner] in &orders {
        let valid = line(&nested(outer.valid, inner.valid, "x"));
        let count = match grammar.has(Feature::AntlrChoice) {
            true => 1,
            false => outer.count * inner.count,
        };
        let tree = nested(outer.tree, inner.tree, "NAME:x");
        inputs.extend([valid.clone(), valid.repeat(2)]);
        expected.extend([(count, tree.clone()), (count * count, tree)]);
        let in_outer = outer.invalid.iter().map(|&term| (term, inner.valid));
        let in_inner = inner.invalid.iter().map(|&term| (outer.valid, term));
        for (outer, inner) in in_outer.chain(in_inner) {
            inputs.push(line(&nested(outer, inner, "x")));
            expected.push((0, String::new()));
        }
        let invalid = &inputs[inputs.len() - 1 - inner.invalid.len()];
        programs.push(format!("#ifdef A\n{valid}#else\n{invalid}#endif\n{valid}"));
        programs.push(with_conditional_hole(&line(outer.valid)));
        programs.push(line(outer.valid).replace('_', "\n#ifdef B\nx\n#else\ny\n#endif\n"));
    }
    for [outer, inner] in &orders {
        let others = outer
            .others
            .iter()
            .map(|term| nested(term, inner.valid, "x"));
        inputs.extend(others.map(|term| line(&term)));
        let others = inner
            .others
            .iter()
            .map(|term| nested(outer.valid, term, "x"));
        inputs.extend(others.map(|term| line(&term)));
    }
    inputs.push(inputs[0].repeat(LINES) + ";");
    Combination {
        case: grammar.case(inputs, programs),
        expected,
    }
}

/// The text in which a conditional chooses between two forms of the line with the hole.
fn with_conditional_hole(text: &str) -> String {
    let conditional = |line: &str| match line.contains('_') {
        true => {
            let [x, y] = ["x", "y"].map(|name| line.replace('_', name));
            format!("#ifdef B\n{x}#else\n{y}#endif\n")
        }
        false => line.to_owned(),
    };
    text.split_inclusive('\n').map(conditional).collect()
}

impl Combination {
    /// A session in which the baseline has been compared with the expected answers.
    fn session(&self) -> Session<'_> {
        let mut session = Session::new(yard(), &self.case);
        let answers = self.case.inputs.iter().zip(&session.baseline);
        for ((input, answer), (count, children)) in answers.zip(&self.expected) {
            let findings = &mut session.findings;
            findings.compare((Entry::Command, "count"), input, count, answer.count());
            // With `%characters`, the leaves are single characters.
            let tree = (answer.tree.as_ref()).filter(|_| !self.case.has(Feature::Characters));
            if let Some(tree) = tree {
                let found = tree.children[0]
                    .outline()
                    .replace(r#"";" NEWLINE:"#, r#"";""#);
                let expected = format!(r#"(line {children} ";")"#);
                findings.compare((Entry::Command, "tree"), input, expected, found);
            }
        }
        session
    }
}

/// How a pair is tested: the features of its grammar, and the entry points that bring in the rest.
fn plan(pair: Pair) -> (Vec<Feature>, Vec<Entry>) {
    let mut features = Vec::new();
    let mut entries = Vec::new();
    for aspect in pair {
        match aspect {
            Of(feature) => features.push(feature),
            // The checks of `OwnLexer` and `Preprocessing` also recover, and count derivations.
            Recovery => entries.push(Entry::Recovery),
            Preprocessing => entries.push(Entry::Preprocessing),
            OwnLexer => entries.push(Entry::OwnLexer),
            Forest => entries.extend([Entry::General, Entry::Reference, Entry::Formats]),
            Streaming => {}
        }
    }
    match features.len() {
        0 => features.push(Feature::Ambiguity),
        1 => {}
        _ => entries.extend([Entry::General, Entry::Reference, Entry::Formats]),
    }
    (features, entries)
}

fn meaningful_pairs() -> impl Iterator<Item = Pair> {
    (pairs().into_iter()).filter(|&pair| why_meaningless(pair).is_none())
}

/// Fails unless just the known failures have findings.
fn assert_working<'a>(checked: impl Iterator<Item = (Pair, &'a Session<'a>)>, is_generated: bool) {
    let mut problems = String::new();
    for (pair, session) in checked {
        let known = KNOWN_FAILURES.iter().filter(|each| each.0 == pair);
        let known = known.map(|each| each.1);
        let known: Vec<Entry> =
            (known.filter(|&entry| (entry == Entry::Generated) == is_generated)).collect();
        let mut found: Vec<Entry> = session.findings.0.iter().map(|each| each.entry).collect();
        found.dedup();
        if found != known {
            problems += &format!("{pair:?} fails at {found:?}\n{}", report(session));
        }
    }
    assert!(problems.is_empty(), "{problems}");
}

#[test]
fn each_pair_works_on_the_command_line() {
    let combinations: Vec<_> = (meaningful_pairs().filter(|pair| pair[1] != Streaming))
        .map(|pair| (pair, plan(pair)))
        .map(|(pair, (features, entries))| (pair, combination(&features), entries))
        .collect();
    let mut sessions = Vec::new();
    for (pair, combination, entries) in &combinations {
        let mut session = combination.session();
        assert!(!entries.is_empty(), "{pair:?} has no case");
        for &entry in entries {
            session.check(entry);
        }
        assert!(!session.lacks_reference, "{pair:?}");
        sessions.push((*pair, session));
    }
    assert_working(
        sessions.iter().map(|(pair, session)| (*pair, session)),
        false,
    );
}

/// Each generated parser recovers, takes its own tokens and gives a forest. So a grammar of one
/// feature, which is there for streaming, covers those pairs too.
#[test]
fn each_pair_works_in_a_generated_parser() {
    let pairs: Vec<Pair> = meaningful_pairs()
        .filter(|pair| matches!(pair, [Of(_), Of(_)] | [_, Streaming]))
        .collect();
    let combinations: Vec<_> = (pairs.iter().map(|&pair| combination(&plan(pair).0))).collect();
    let mut sessions: Vec<Session> = combinations.iter().map(Combination::session).collect();
    let variants: Vec<_> = (0..pairs.len())
        .map(|number| (number, "--runtime crate".to_owned()))
        .collect();
    for report in Workspace::new(&project("")).check(&mut sessions, &variants) {
        let notes = match pairs[report.session] {
            [OwnLexer, Streaming] => "lexed_notes",
            [_, Streaming] => "notes",
            _ => continue,
        };
        // The actions of most lines have run when the parser meets the error after them.
        let notes = report.answers.last().and_then(|last| last[notes].as_str());
        let lines = notes.unwrap_or_default().matches("line:").count();
        let key = (Entry::Generated, "the lines evaluated before an error");
        let findings = &mut sessions[report.session].findings;
        findings.compare(key, "", LINES - 2, lines.min(LINES - 2));
    }
    assert_working(pairs.iter().copied().zip(&sessions), true);
}

#[test]
fn a_grammar_with_a_meaningless_pair_is_refused() {
    let mut refused = 0;
    for pair in pairs()
        .into_iter()
        .filter(|&pair| why_meaningless(pair).is_some())
    {
        if let [Of(one), Of(other)] = pair {
            let case = fragments::grammar(&[one, other]).case(Vec::new(), Vec::new());
            let error = crate::support::Folder::with(&case.grammar).yard("parse g.yrd");
            assert!(error.failure().contains("reads characters"), "{pair:?}");
            refused += 1;
        }
    }
    assert!(refused > 0);
}

#[test]
fn the_manual_lists_the_meaningless_pairs() {
    let mut rows: Vec<(&str, Vec<Pair>)> = Vec::new();
    for pair in pairs() {
        let Some(reason) = why_meaningless(pair) else {
            continue;
        };
        match rows.iter_mut().find(|row| row.0 == reason) {
            Some(row) => row.1.push(pair),
            None => rows.push((reason, vec![pair])),
        }
    }
    let mut table = "| Feature | With | Why |\n|---|---|---|\n".to_owned();
    for (reason, pairs) in rows {
        let others: Vec<&str> = pairs.iter().map(|pair| pair[0].name()).collect();
        let feature = pairs[0][1].name();
        table += &format!("| {feature} | {} | {reason} |\n", others.join(", "));
    }
    let page = std::fs::read_to_string(project("docs/combining.md")).unwrap();
    let expected = format!("\n\n{table}\n");
    assert!(
        page.contains(&expected),
        "docs/combining.md needs{expected}"
    );
}
