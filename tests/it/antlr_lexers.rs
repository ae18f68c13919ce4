//! Random ANTLR lexers cut text as they do in ANTLR.

use crate::support::*;
use fastrand::Rng;

const RULES: usize = 6;
const FRAGMENTS: usize = 3;
const LETTERS: [char; 12] = ['a', 'a', 'a', 'b', 'b', 'c', 'A', 'B', '_', 'é', 'β', '1'];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// It matches at least one character, and names only the fragments from `fragment` on.
fn atom(random: &mut Rng, depth: usize, fragment: usize) -> String {
    let plain = [
        "'a'",
        "'a'",
        "'b'",
        "'c'",
        "'ab'",
        "'B'",
        "[ab]",
        "[a-c]",
        "~[a]",
        "~('b'|'c')",
        ".",
        "'a'..'b'",
        "'\\n'",
        "[\\p{L}]",
        "[\\p{Lu}1]",
        "[\\P{Ll}]",
        "[\\p{InGreek_and_Coptic}]",
        "[\\p{Script=Latin}]",
        "[\\p{InBasic_Latin}]",
        "'\\u00e9'",
    ];
    match random.usize(..8) {
        0 if depth < 2 => format!("({})", choice(random, depth + 1, fragment)),
        1 if fragment < FRAGMENTS => format!("F{}", random.usize(fragment..FRAGMENTS)),
        _ => pick(random, &plain).to_owned(),
    }
}

fn sequence(random: &mut Rng, depth: usize, fragment: usize) -> String {
    let length = random.usize(1..4);
    let needed = random.usize(..length);
    let element = |at: usize| {
        let suffixes: &[&str] = match at == needed {
            true => &["", "", "", "", "+", "+?"],
            false => &["", "", "*", "+", "?", "*?", "+?", "??"],
        };
        atom(random, depth, fragment) + pick(random, suffixes)
    };
    (0..length).map(element).collect::<Vec<_>>().join(" ")
}

fn choice(random: &mut Rng, depth: usize, fragment: usize) -> String {
    let branches: Vec<String> = (0..random.usize(1..3))
        .map(|_| sequence(random, depth, fragment))
        .collect();
    branches.join(" | ")
}

fn options(random: &mut Rng) -> &'static str {
    let [on, off] = [
        "options { caseInsensitive = true; }",
        "options { caseInsensitive = false; }",
    ];
    pick(random, &["", "", "", "", "", "", on, off])
}

fn lexer(random: &mut Rng) -> String {
    let mut text = format!(
        "lexer grammar L; {} channels {{ ASIDE }}\n",
        options(random)
    );
    for rule in 0..RULES {
        if rule == RULES - 2 {
            text += "REST : . ;\nmode M;\n";
        }
        let body = match random.usize(..10) {
            0 | 1 => pick(random, &["'a'", "'ab'", "'bc'", "'Ab'", "'b'"]).to_owned(),
            2 => format!(
                "{} {}",
                sequence(random, 0, 0),
                pick(random, &["EOF", "('c' | EOF)"])
            ),
            3 => {
                format!(
                    "'a' (T{rule} | {})* 'b'",
                    pick(random, &["'c'", "~[ab]", "."])
                ) + pick(random, &["", "?"])
            }
            4 => format!("'a' (T{rule} | .)*? 'b'"),
            _ => format!("({})", choice(random, 0, 0)),
        };
        let commands = [
            "",
            "",
            "",
            "",
            "",
            "-> skip",
            "-> more",
            "-> channel(HIDDEN)",
            "-> channel(ASIDE)",
            "-> type(REST)",
            "-> pushMode(M)",
            "-> mode(M)",
            "-> mode(DEFAULT_MODE)",
            "-> popMode",
            "-> skip, pushMode(M)",
        ];
        text += &format!(
            "T{rule} {} : {body} {} ;\n",
            options(random),
            pick(random, &commands)
        );
    }
    text += pick(
        random,
        &[
            "",
            "BACK : . -> mode(DEFAULT_MODE) ;\n",
            "LEAVE : -> skip, mode(DEFAULT_MODE) ;\n",
        ],
    );
    for fragment in 0..FRAGMENTS {
        text += &format!(
            "fragment F{fragment} {} : {} ;\n",
            options(random),
            choice(random, 1, fragment + 1)
        );
    }
    text
}

/// As AntlrTokens.java prints them.
fn tokens(parser: &yard_gen::Parser, text: &str) -> String {
    let Ok(tree) = parser.parse(text) else {
        return "error".to_owned();
    };
    let place = |byte: usize| text[..byte].chars().count();
    let token = |visit| match visit {
        yard_gen::Visit::Token(token) => Some(format!(
            "{}:{}-{} ",
            token.name(),
            place(token.span().start),
            place(token.span().end)
        )),
        _ => None,
    };
    tree.root().walk().filter_map(token).collect()
}

#[test]
#[ignore = "needs ANTLR_JAR and a JDK"]
fn antlr_cuts_text_as_yard_does() {
    let folder = Folder::new();
    let mut cases = Vec::new();
    for seed in seeds(150) {
        let mut random = Rng::with_seed(seed);
        let lexer = lexer(&mut random);
        let input = |_| {
            (0..random.usize(1..9))
                .map(|_| LETTERS[random.usize(..LETTERS.len())])
                .collect()
        };
        let inputs: Vec<String> = (0..40).map(input).collect();
        folder
            .write(&format!("{seed}/L.g4"), &lexer)
            .write(&format!("{seed}/L.g4.txt"), lines(&inputs));
        folder.write(
            &format!("{seed}/P.g4"),
            "parser grammar P; options { tokenVocab = L; } s : .* EOF ;",
        );
        cases.push((seed, lexer, inputs));
    }
    let paths = cases.iter().map(|case| format!("{}/L.g4", case.0));
    let theirs = folder.with_antlr("AntlrTokens.java", paths);
    let mut theirs = theirs.lines();
    let mut differences = Vec::new();
    let mut cut = 0;
    for (seed, lexer, inputs) in &cases {
        let answers: Vec<&str> = theirs.by_ref().take(inputs.len()).collect();
        // A few of these have huge automata, which would only make the test slow.
        let options = yard_gen::Options::new()
            .limit("lexer-states", 6000)
            .unwrap();
        let grammar = options.load(folder.path(&format!("{seed}/P.g4")));
        let parser = match grammar.and_then(|grammar| grammar.parser()) {
            Err(error) if error.to_string().contains("limit of 6000") => continue,
            parser => parser.unwrap_or_else(|error| panic!("{lexer}{error}")),
        };
        let mut own = Vec::new();
        for (input, expected) in inputs.iter().zip(answers) {
            let actual = tokens(&parser, &input.replace('_', "\n"));
            cut += usize::from(expected.contains(':'));
            if expected != "undefined" && actual != expected {
                own.push(format!(
                    "seed {seed}\n{lexer}{input}\nANTLR: {expected}\nyard:  {actual}"
                ));
            }
        }
        differences.extend(own.into_iter().min_by_key(String::len));
    }
    assert!(cut > cases.len() * 20, "{cut}");
    differences.sort_by_key(String::len);
    assert!(
        differences.is_empty(),
        "{} differ:\n{}",
        differences.len(),
        differences[..differences.len().min(6)].join("\n\n")
    );
}

#[test]
fn a_mode_called_default_is_not_the_first_one() {
    let folder = Folder::new();
    folder
        .write(
            "L.g4",
            "lexer grammar L; A : 'a' -> mode(default) ;
            mode default; B : 'a' -> mode(default_) ;
            mode default_; C : 'a' -> mode(DEFAULT_MODE) ;",
        )
        .write(
            "P.g4",
            "parser grammar P; options { tokenVocab = L; } s : A B C A EOF ;",
        );
    let verdict = folder.yard_on("parse P.g4 --format verdict", "aaaa");
    assert_eq!(verdict.success(), "accept\n");
}
