//! For each feature, a kind of term that needs it. Any term can stand in the hole `_` of any other.

use crate::engines::harness::grammar::Grammar;
use crate::engines::harness::Feature;

pub struct Fragment {
    declarations: &'static str,
    /// Each is a rule's name, and the alternatives that it gets.
    rules: &'static [(&'static str, &'static str)],
    pub valid: &'static str,
    /// The children that `valid` gives the rule around it.
    pub tree: &'static str,
    /// How many derivations `valid` has, unless ANTLR's choice keeps just one.
    pub count: u32,
    /// These would be valid without the feature, or nearly so.
    pub invalid: &'static [&'static str],
    /// Inputs on which the engines must only agree.
    pub others: &'static [&'static str],
}

const PLAIN: Fragment = Fragment {
    declarations: "",
    rules: &[],
    valid: "_",
    tree: "_",
    count: 1,
    invalid: &["_ ?"],
    others: &[],
};

pub fn fragment(feature: Feature) -> Fragment {
    match feature {
        Feature::Ambiguity => Fragment {
            rules: &[
                ("term", "either"),
                ("either", r#""[" term "]" | "[" inner "]""#),
                ("inner", "term"),
            ],
            valid: "[ _ ]",
            tree: r#"(either "[" _ "]")"#,
            count: 2,
            invalid: &["[ _ ] ]"],
            ..PLAIN
        },
        Feature::Precedence => Fragment {
            declarations: r#"%nonassoc "=" ; %left "+" ; %left "*" ;"#,
            rules: &[
                ("term", r#""(" sum ")""#),
                ("sum", r#"sum "+" sum | sum "*" sum | sum "=" sum | term"#),
            ],
            valid: "( x + _ * y )",
            tree: r#""(" (sum (sum NAME:x) "+" (sum (sum _) "*" (sum NAME:y))) ")""#,
            invalid: &["( x = _ = y )"],
            ..PLAIN
        },
        Feature::AntlrChoice => Fragment {
            declarations: "%conflicts antlr ;",
            rules: &[
                ("term", r#""{" power "}""#),
                ("power", r#"%right power "^" power | "-" power | term"#),
            ],
            valid: "{ - x ^ _ ^ y }",
            tree: r#""{" (power "-" (power (power NAME:x) "^" (power (power _) "^" (power NAME:y)))) "}""#,
            invalid: &["{ x ^ ^ _ }"],
            ..PLAIN
        },
        Feature::ContextualTokens => Fragment {
            declarations: r#"%contextual ">>" "of" ;"#,
            rules: &[("term", r#""of" "<" term ">" | "shift" term ">>" NAME"#)],
            valid: "of < of < shift _ >> of >>",
            tree: r#""of" "<" "of" "<" "shift" _ ">>" NAME:of ">" ">""#,
            invalid: &["of < _ >>", "shift _ > > y"],
            ..PLAIN
        },
        Feature::DeclaredNames => Fragment {
            declarations: "%declarable NAME TYPE ;",
            rules: &[(
                "term",
                r#""let" %enter NAME %declare(TYPE) "in" term "as" TYPE %leave"#,
            )],
            valid: "let t in _ as t",
            tree: r#""let" NAME:t "in" _ "as" TYPE:t"#,
            invalid: &["let t in _ as u", "let x in _ as x"],
            ..PLAIN
        },
        Feature::LexerModes => Fragment {
            declarations: r#"%token OPEN "<:" %push inner ; %token CLOSE ":>" %in inner %pop ;
                %token WORD /[a-z]+/ %in inner ; %skip /\s+/ %in inner ;
                %token FIELD "&" %in inner %push default ; %token BACK "|" %within inner %pop ;"#,
            rules: &[("term", "OPEN WORD FIELD term BACK WORD CLOSE")],
            valid: "<: a & _ | b :>",
            tree: "OPEN:<: WORD:a FIELD:& _ BACK:| WORD:b CLOSE::>",
            invalid: &["<: a _ | b :>"],
            ..PLAIN
        },
        Feature::LexerGuards => Fragment {
            declarations: r#"%token FLOAT /[0-9]\./ %not_before /\./ ; %token INDEX /[0-9]/ %after "," ;
                %token DIGIT /[0-9]/ ;"#,
            rules: &[("term", r#"DIGIT ".." FLOAT term "," INDEX"#)],
            valid: "1..2. _ , 3",
            tree: r#"DIGIT:1 ".." FLOAT:2. _ "," INDEX:3"#,
            invalid: &["1..2.. _ , 3"],
            ..PLAIN
        },
        Feature::Layout => Fragment {
            declarations: r"%token NEWLINE /\n/ ; %layout NEWLINE INDENT DEDENT ;",
            rules: &[("term", r#""do" NEWLINE INDENT term NEWLINE DEDENT "end""#)],
            valid: "do\n  _\nend",
            tree: r#""do" NEWLINE: INDENT: _ NEWLINE: DEDENT: "end""#,
            invalid: &["do\n_\nend", "do\n  _\n end"],
            ..PLAIN
        },
        Feature::RuleGuards => Fragment {
            rules: &[(
                "term",
                r#""give" %same_line %not("give") term "!" %adjacent "!""#,
            )],
            valid: "give _ !!",
            tree: r#""give" _ "!" "!""#,
            invalid: &["give\n_ !!", "give _ ! !", "give give _ !! !!"],
            ..PLAIN
        },
        Feature::Characters => Fragment {
            declarations: "%characters ;",
            ..PLAIN
        },
        Feature::SyntaxMacros => Fragment {
            rules: &[
                ("term", "pair"),
                (
                    "pair",
                    r#""$" term "/" term "$" | "twice" "$" x=term "$" %expand~pair~`$$$x/$x$$`"#,
                ),
            ],
            valid: "twice $ _ $",
            tree: r#"(pair "$" _ "/" _ "$")"#,
            invalid: &["twice $ _ / y $"],
            ..PLAIN
        },
        Feature::Predicates => Fragment {
            rules: &[
                ("term", r#"small | large | "?" GOOD term"#),
                ("small", "GOOD term"),
                ("large", "KEY term"),
            ],
            valid: "@a _",
            tree: "(small KEY:@a _)",
            count: 2,
            invalid: &["? ? @a _"],
            others: &["@b _", "? @a _", "? @b _"],
            ..PLAIN
        },
        Feature::ChangingAttributes => Fragment {
            rules: &[("term", "nest"), ("nest", r#""%" term "%""#)],
            valid: "% % _ % %",
            tree: r#"(nest "%" (nest "%" _ "%") "%")"#,
            invalid: &["% % _ %"],
            ..PLAIN
        },
    }
}

/// A grammar of lines, each with one term.
pub fn grammar(features: &[Feature]) -> Grammar {
    let mut grammar = Grammar {
        features: features.to_vec(),
        has_actions: true,
        ..Grammar::default()
    };
    let (skip, end) = match grammar.has(Feature::Layout) {
        _ if grammar.has(Feature::Characters) => ("", r#""\n"?"#),
        true => ("%skip / +/ ;", "NEWLINE"),
        false => (r"%skip /\s+/ ;", ""),
    };
    grammar.declare(&format!("%token NAME /[a-z]+/ ; {skip}"));
    grammar.add("top", "line*");
    grammar.add("line", &format!(r#"term ";" {end}"#));
    grammar.add("term", "NAME").prefix = "%hidden";
    for fragment in features.iter().map(|&feature| fragment(feature)) {
        grammar.declare(fragment.declarations);
        for (name, alternatives) in fragment.rules {
            grammar.add(name, alternatives).deepens = *name == "nest";
        }
    }
    grammar
}
