//! `--preprocess` on random grammars, with empty rules, cycles and ambiguity: each configuration's
//! tree must be that of the ordinary parser.

use fastrand::Rng;
use yard_gen::{Options, Parser, Part, Preprocessor};

/// Symbols of one letter each, and `?`, `*` or nothing after them all. Capitals are tokens.
type Item = (&'static str, &'static str);
type Rules = Vec<(char, Vec<Vec<Item>>)>;

fn random_rules(random: &mut Rng) -> Rules {
    let symbols = [
        "s", "t", "t", "e", "e", "f", "f", "A", "A", "B", "B", "tB", "ef",
    ];
    let item = |random: &mut Rng| {
        (
            random.choice(symbols).unwrap(),
            random.choice(["", "", "", "", "", "?", "*"]).unwrap(),
        )
    };
    let alternative = |random: &mut Rng| (0..random.usize(..5)).map(|_| item(random)).collect();
    let mut rule = |name, last| {
        (
            name,
            (0..random.usize(1..3))
                .map(|_| alternative(random))
                .chain([last])
                .collect(),
        )
    };
    let s = rule('s', vec![("t", "*")]);
    let t = rule('t', vec![("A", "")]);
    vec![
        s,
        t,
        ('e', vec![vec![]]),
        ('f', vec![vec![], vec![("B", "")]]),
    ]
}

fn written(rules: &Rules) -> String {
    let symbol = |letter: char| {
        if letter.is_uppercase() {
            format!("\"{letter}\" ")
        } else {
            format!("{letter} ")
        }
    };
    let item = |(symbols, suffix): &Item| match symbols.chars().map(symbol).collect::<String>() {
        symbols if suffix.is_empty() => symbols,
        symbols => format!("( {symbols}){suffix} "),
    };
    let rule = |(name, alternatives): &(char, Vec<Vec<Item>>)| {
        let alternatives: Vec<String> = alternatives
            .iter()
            .map(|items| items.iter().map(item).collect())
            .collect();
        format!("{name} : {};\n", alternatives.join("| "))
    };
    format!("%start s ;\n{}", rules.iter().map(rule).collect::<String>())
}

/// As `Debug` writes an ordinary tree.
fn shown<'a>(parts: impl Iterator<Item = Part<'a>>) -> Option<String> {
    let piece = |part| match part {
        Part::Rule(name) => format!(" ({name}"),
        Part::Token { name, .. } => format!(" {name}"),
        _ => ")".to_owned(),
    };
    let text: String = parts.map(piece).collect();
    text.strip_prefix(' ').map(str::to_owned)
}

#[test]
fn each_configuration_has_the_tree_of_its_own_tokens() {
    let tests = ["1", "1", "X", "!X", "X", "!X", "Y", "X && !Y", "Z"];
    let mut trees = 0;
    for seed in crate::support::seeds(300) {
        let mut random = Rng::with_seed(seed);
        let rules = random_rules(&mut random);
        let grammar = written(&rules);
        let parser = Options::new()
            .load_text("g.yrd", &grammar)
            .unwrap()
            .parser()
            .unwrap();
        for _ in 0..8 {
            let pieces: Vec<(usize, String)> = (0..random.usize(1..7))
                .map(|_| {
                    (
                        random.usize(..tests.len()),
                        (0..random.usize(1..4))
                            .map(|_| random.char('A'..='B'))
                            .collect(),
                    )
                })
                .collect();
            let program: String = pieces
                .iter()
                .map(|(test, text)| format!("#if {}\n{text}\n#endif\n", tests[*test]))
                .collect();
            let all = Preprocessor::c().parse_text(&parser, "p", &program);
            for [x, y, z] in (0..8).map(|bits| [1, 2, 4].map(|bit| bits & bit != 0)) {
                let defined: Vec<&str> = [("X", x), ("Y", y), ("Z", z)]
                    .into_iter()
                    .filter(|each| each.1)
                    .map(|each| each.0)
                    .collect();
                let holds = [true, true, x, !x, x, !x, y, x && !y, z];
                let text: String = pieces
                    .iter()
                    .filter(|piece| holds[piece.0])
                    .map(|piece| &*piece.1)
                    .collect();
                let expected = parser.parse(&text).ok().map(|tree| format!("{tree:?}"));
                trees += usize::from(expected.is_some());
                assert_eq!(
                    shown(all.project(&defined)),
                    expected,
                    "{grammar}{program}{defined:?}"
                );
            }
        }
    }
    assert!(trees > 5000, "{trees}");
}

#[test]
fn the_choice_among_derivations_is_exact_among_many_conditions() {
    for (name, grammar) in [
        (
            "g.yrd",
            r#"s : t* ; t : "A" | "A" "B" | "B" "A" "A" | "B" | "A" "A" "B" ;"#,
        ),
        (
            "cyclic.yrd",
            r#"s : t* ; t : u ; u : t | "A" | "A" "B" | "B" ;"#,
        ),
        (
            "G.g4",
            "grammar G; s : t* EOF ; t : 'A'+? 'B'?? | 'B' 'A'* ; WS : '\\n' -> skip ;",
        ),
    ] {
        assert_exact_among_many_conditions(
            &Options::new()
                .load_text(name, grammar)
                .unwrap()
                .parser()
                .unwrap(),
        );
    }
}

/// There are far too many configurations for a parse of each.
fn assert_exact_among_many_conditions(parser: &Parser) {
    for seed in 0..4 {
        let mut random = Rng::with_seed(seed);
        let letters: Vec<char> = (0..20).map(|_| random.char('A'..='B')).collect();
        let names: Vec<String> = (0..letters.len()).map(|at| format!("M{at}")).collect();
        let piece = |(name, letter)| format!("#ifdef {name}\n{letter}\n#endif\n");
        let program: String = names.iter().zip(&letters).map(piece).collect();
        let all = Preprocessor::c().parse_text(parser, "p", &program);
        for _ in 0..50 {
            let chosen = names.iter().zip(&letters).filter(|_| random.u8(..4) > 0);
            let (defined, text): (Vec<&str>, String) =
                chosen.map(|each| (&**each.0, each.1)).unzip();
            let expected = format!("{:?}", parser.parse(&text).unwrap());
            assert_eq!(
                shown(all.project(&defined)),
                Some(expected),
                "{program}{defined:?}"
            );
        }
    }
}
