//! `--preprocess` on random grammars, with empty rules, cycles and ambiguity: each configuration's
//! tree must derive its input.

use fastrand::Rng;
use yard_gen::{Options, Part, Preprocessor};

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

fn matches(items: &[Item], children: &str) -> bool {
    let Some((&(symbols, suffix), rest)) = items.split_first() else {
        return children.is_empty();
    };
    children
        .strip_prefix(symbols)
        .is_some_and(|after| matches(if suffix == "*" { items } else { rest }, after))
        || !suffix.is_empty() && matches(rest, children)
}

/// The tokens of a tree, unless one of its nodes fits no alternative of its rule.
fn derived<'a>(rules: &Rules, parts: impl Iterator<Item = Part<'a>>) -> Option<String> {
    let mut open = vec![("", String::new())];
    let mut tokens = String::new();
    for part in parts {
        let child = match part {
            Part::Rule(name) => {
                open.push((name, String::new()));
                continue;
            }
            Part::Token { text, .. } => {
                tokens += text;
                text
            }
            _ => {
                let (name, children) = open.pop()?;
                let alternatives = &rules.iter().find(|rule| name.starts_with(rule.0))?.1;
                alternatives
                    .iter()
                    .find(|items| matches(items, &children))
                    .map(|_| name)?
            }
        };
        open.last_mut()?.1 += child;
    }
    (open[0].1 == "s").then_some(tokens)
}

#[test]
fn each_configuration_has_a_derivation_of_its_own_tokens() {
    let tests = ["1", "1", "X", "!X", "X", "!X", "Y", "X && !Y", "Z"];
    let mut trees = 0;
    for seed in 0..300 {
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
                let expected = parser.parse(&text).is_ok().then_some(text);
                trees += usize::from(expected.is_some());
                assert_eq!(
                    derived(&rules, all.project(&defined)),
                    expected,
                    "{grammar}{program}{defined:?}"
                );
            }
        }
    }
    assert!(trees > 5000, "{trees}");
}
