//! The target for the runtime: a small grammar with some of the lexer's features, and an input with
//! conditionals.

use crate::options;
use yard_gen::{ParseErrorKind, Part, Preprocessor, Visit};

/// What a feature adds to the grammar and to the input.
struct Feature {
    declarations: &'static str,
    items: &'static [&'static str],
    lines: &'static [&'static str],
}

const BASE: Feature = Feature {
    declarations: "%start s ; %skip / +/ ;",
    items: &[
        "s",
        "t",
        r#""a""#,
        r#""b""#,
        r#""c""#,
        "t?",
        "s*",
        r#""a"+"#,
        "|",
        "|",
        r#"( t "b" )*"#,
        r#"[| t, "c"? |]"#,
        "",
        "",
    ],
    lines: &["a", "b", "c"],
};

/// The last is layout, without which line ends are skipped.
const FEATURES: [Feature; 6] = [
    Feature {
        declarations: "%contextual ;",
        items: &[r#"">""#, r#"">>""#],
        lines: &[">", ">>", "a>>>"],
    },
    Feature {
        declarations: "%token NAME /[x-z]/ ; %declarable NAME TYPE ;",
        items: &[
            "NAME %declare(TYPE)",
            "NAME",
            "TYPE",
            r#""a" %enter t %leave"#,
        ],
        lines: &["x", "y", "x x"],
    },
    Feature {
        declarations: r#"%token OPEN "[" %push inner ; %token CLOSE "]" %in inner %pop ;
            %token WORD /\w/ %in inner ; %skip /\s/ %in inner ;"#,
        items: &["OPEN WORD* CLOSE"],
        lines: &["[", "]", "[a]"],
    },
    Feature {
        declarations:
            "%token FIRST /1/ %line_start ; %token LAST /1/ %before /\\n/ ; %token ONE /1/ ;",
        items: &["FIRST", "LAST", "ONE"],
        lines: &["1", "a 1", "1 1 1"],
    },
    Feature {
        declarations: "",
        items: &["%same_line", "%new_line", "%adjacent", r#""a"? %not("a")"#],
        lines: &["a b", "a(", "b a"],
    },
    Feature {
        declarations: r"%token NEWLINE /\n/ ; %layout NEWLINE INDENT DEDENT ;",
        items: &["NEWLINE", "NEWLINE", "NEWLINE INDENT s DEDENT"],
        lines: &[" a", "  b"],
    },
];

const CONFLICTS: [&str; 4] = [
    "",
    r#"%left "a" ; %right "b" ;"#,
    r#"%nonassoc "c" ; %left "b" ;"#,
    "%conflicts yacc ;",
];

/// The first bytes choose a grammar, and each of the others a line under a condition. In each
/// configuration, the parser of all of them must agree with the ordinary one.
pub fn runtime(bytes: &[u8]) {
    let Some((head, input)) = (bytes.split_at_checked(17)).filter(|parts| parts.1.len() <= 24)
    else {
        return;
    };
    let chosen = (FEATURES.iter().enumerate()).filter(|(bit, _)| head[0] >> (2 + bit) & 1 == 1);
    let features: Vec<&Feature> = std::iter::once(&BASE)
        .chain(chosen.map(|each| each.1))
        .collect();
    let items: Vec<&str> = features
        .iter()
        .flat_map(|each| each.items)
        .copied()
        .collect();
    let lines: Vec<&str> = features
        .iter()
        .flat_map(|each| each.lines)
        .copied()
        .collect();
    let rule = |bytes: &[u8]| {
        let chosen = bytes
            .iter()
            .map(|&byte| items[usize::from(byte) % items.len()]);
        chosen.collect::<Vec<_>>().join(" ")
    };
    let grammar = format!(
        "{} {} {} s : {} ; t : {} ;",
        (features.iter().map(|each| each.declarations)).collect::<String>(),
        if head[0] >> 7 == 0 {
            r"%skip /\n/ ;"
        } else {
            ""
        },
        CONFLICTS[usize::from(head[0] % 4)],
        rule(&head[1..9]),
        rule(&head[9..])
    );
    let loaded = options().load_text("g.yrd", &grammar);
    let Ok(parser) = loaded.and_then(|grammar| grammar.parser()) else {
        return;
    };
    let line = |byte: u8| format!("{}\n", lines[usize::from(byte % 32) % lines.len()]);
    let tests = ["1", "1", "1", "A", "!A", "B", "A && !B", "C"];
    let conditional = |&byte: &u8| {
        format!(
            "#if {}\n{}#endif\n",
            tests[usize::from(byte >> 5)],
            line(byte)
        )
    };
    let program: String = input.iter().map(conditional).collect();
    let all = Preprocessor::c().parse_text(&parser, "absent/p", &program);
    if (all.errors()).any(|(error, _)| error.to_string().contains("limit")) {
        return;
    }
    for bits in 0..8 {
        let [a, b, c] = [1, 2, 4].map(|bit| bits & bit != 0);
        let macros = [("A", a), ("B", b), ("C", c)].into_iter();
        let defined: Vec<&str> = macros.filter(|each| each.1).map(|each| each.0).collect();
        let holds = [true, true, true, a, !a, b, a && !b, c];
        let present = input.iter().filter(|&&byte| holds[usize::from(byte >> 5)]);
        let text: String = present.map(|&byte| line(byte)).collect();
        let ordinary = match parser.parse(&text) {
            Err(error) if matches!(error.kind, ParseErrorKind::TooAmbiguous) => continue,
            outcome => outcome.ok(),
        };
        let tokens = ordinary.as_ref().map(|tree| {
            let token = |visit| match visit {
                Visit::Token(token) => Some((token.name(), token.text(&text).trim())),
                _ => None,
            };
            tree.root().walk().filter_map(token).collect::<Vec<_>>()
        });
        let projected = all.accepted().holds(&defined).then(|| {
            let parts = all.project(&defined);
            let tokens = parts.filter_map(|part| match part {
                Part::Token { name, text, .. } => Some((name, text.trim())),
                _ => None,
            });
            tokens.collect::<Vec<_>>()
        });
        assert_eq!(tokens, projected, "{grammar}\n{program}{defined:?}");
    }
}
