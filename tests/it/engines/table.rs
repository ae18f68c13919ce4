//! Grammars and inputs with their answers. To add a case for all engines, add it here.

use super::harness::Case;
use super::harness::Feature::{self, *};
use Expected::{Error, Tree, Trees};

pub enum Expected {
    /// The only tree. A token with a name is written `NAME:text`.
    Tree(&'static str),
    /// The number of derivations, and the chosen one.
    Trees(u32, &'static str),
    /// The offset of the first error.
    Error(usize),
}

pub struct Row {
    features: &'static [Feature],
    /// The start rule is `top`. Every grammar also gets `NAME`.
    pub grammar: &'static str,
    /// See [`Case::without_predicates`].
    without_predicates: Option<&'static str>,
    pub has_reference: bool,
    pub inputs: &'static [(&'static str, Expected)],
    programs: &'static [&'static str],
}

impl Row {
    pub fn case(&self) -> Case {
        let whole = |rules: &str| format!("%start top ;\n%token NAME /[a-z]+/ ;\n{rules}\n");
        Case {
            grammar: whole(self.grammar),
            features: self.features.to_vec(),
            without_predicates: self.without_predicates.map(whole),
            deepening: None,
            inputs: self.inputs.iter().map(|each| each.0.to_owned()).collect(),
            programs: self.programs.iter().map(|&each| each.to_owned()).collect(),
        }
    }
}

const PLAIN: Row = Row {
    features: &[],
    grammar: "",
    without_predicates: None,
    has_reference: true,
    inputs: &[],
    programs: &[],
};

pub const ROWS: &[Row] = &[
    Row {
        features: &[Precedence],
        grammar: r#"%skip /\s+/ ; %nonassoc "<" ; %left "+" "-" ; %right "^" ;
            top : l=top op=( "+" | "-" | "^" ) r=top %as Binary | top "<" top | sign top %prec "^" | NAME ;
            %inline sign : "-" ;"#,
        inputs: &[
            (
                "a - b + c",
                Tree(r#"(top (top (top NAME:a) "-" (top NAME:b)) "+" (top NAME:c))"#),
            ),
            (
                "-a ^ b < c",
                Tree(r#"(top (top "-" (top (top NAME:a) "^" (top NAME:b))) "<" (top NAME:c))"#),
            ),
            ("a < b < c", Error(6)),
            ("a + ?", Error(4)),
            ("", Error(0)),
        ],
        programs: &["a\n#ifdef A\n+\n#else\n^\n#endif\nb\n#ifdef B\n^ c\n#endif\n"],
        ..PLAIN
    },
    Row {
        features: &[Ambiguity],
        grammar: r#"%skip /\s+/ ; top : top top | item ; item : NAME | "[" [| NAME, "!"? |] "]" ;"#,
        inputs: &[
            (
                "a b c",
                Trees(
                    2,
                    "(top (top (top (item NAME:a)) (top (item NAME:b))) (top (item NAME:c)))",
                ),
            ),
            ("[! a]", Tree(r#"(top (item "[" "!" NAME:a "]"))"#)),
            ("a [!]", Error(4)),
        ],
        programs: &["a\n#ifdef A\nb\n#endif\nc\n#ifdef B\nd\n#endif\n"],
        ..PLAIN
    },
    Row {
        grammar: r#"%conflicts yacc ; %skip /\s+/ ; top : "if" top | "if" top "else" top | NAME ;"#,
        has_reference: false,
        inputs: &[
            (
                "if if a else b",
                Tree(r#"(top "if" (top "if" (top NAME:a) "else" (top NAME:b)))"#),
            ),
            ("a else b", Error(2)),
        ],
        ..PLAIN
    },
    Row {
        features: &[AntlrChoice, RuleGuards],
        grammar: r#"%conflicts antlr ; %skip /\s+/ ; top : e+ ;
            e : e %same_line "-" e | "-" e | NAME "!"*%lazy | "!" %not("-") ;"#,
        inputs: &[
            (
                "a - b - c",
                Tree(r#"(top (e (e (e NAME:a) "-" (e NAME:b)) "-" (e NAME:c)))"#),
            ),
            ("a\n- b", Tree(r#"(top (e NAME:a) (e "-" (e NAME:b)))"#)),
            ("a !", Tree(r#"(top (e NAME:a) (e "!"))"#)),
            (
                "a ! - b",
                Tree(r#"(top (e (e NAME:a "!") "-" (e NAME:b)))"#),
            ),
            ("! - b", Error(2)),
        ],
        programs: &["a\n#ifdef A\n- b - c\n#else\n!\n#endif\n"],
        ..PLAIN
    },
    Row {
        features: &[AntlrChoice, Precedence],
        grammar: r#"%skip /\s+/ ; %conflicts antlr ; %precedence "-" ;
            top : NAME+%lazy ( "(" ")" | call ) | "-" ; call : NAME "(" ")" ;"#,
        inputs: &[("a f()", Tree(r#"(top NAME:a (call NAME:f "(" ")"))"#))],
        ..PLAIN
    },
    Row {
        features: &[ContextualTokens],
        grammar: r#"%contextual ">>" ; top : NAME ">" | ">>" ;"#,
        inputs: &[("a>", Tree(r#"(top NAME:a ">")"#)), ("a>>", Error(2))],
        ..PLAIN
    },
    Row {
        features: &[ContextualTokens, DeclaredNames],
        grammar: r#"%skip /\s+/ ; %declarable NAME TYPE ; %contextual ">>" "type" ;
            top : ( statement ";" )* ;
            statement
              : "type" NAME %declare(TYPE) | type NAME | NAME ">>" NAME
              | NAME %declare(TYPE) ":" "type" | NAME ":" NAME | "{" %enter top "}" %leave ;
            type : TYPE | TYPE "<" type ">" ;"#,
        inputs: &[
            (
                "type t; t<t<t>> type;",
                Tree(concat!(
                    r#"(top (statement "type" NAME:t) ";" (statement (type TYPE:t "<" "#,
                    r#"(type TYPE:t "<" (type TYPE:t) ">") ">") NAME:type) ";")"#
                )),
            ),
            // The reading that declares `t` dies.
            (
                "t : u; t >> u;",
                Tree(
                    r#"(top (statement NAME:t ":" NAME:u) ";" (statement NAME:t ">>" NAME:u) ";")"#,
                ),
            ),
            // The keyword is preferred to the name, unless the rest of the input needs the name.
            (
                "t : type; t u;",
                Tree(
                    r#"(top (statement NAME:t ":" "type") ";" (statement (type TYPE:t) NAME:u) ";")"#,
                ),
            ),
            (
                "t : type; t >> u;",
                Tree(
                    r#"(top (statement NAME:t ":" NAME:type) ";" (statement NAME:t ">>" NAME:u) ";")"#,
                ),
            ),
            ("{ type t; }; t u;", Error(15)),
        ],
        programs: &["#ifdef A\ntype t;\n#endif\n#ifdef B\nt<t<t>> u;\n#else\nt >> u;\n#endif\n"],
        ..PLAIN
    },
    Row {
        features: &[Layout, LexerModes, LexerGuards],
        grammar: r#"%token NEWLINE /\n/ ; %skip / +/ %in default text ; %layout NEWLINE INDENT DEDENT ;
            %token OPEN "<" %push text ; %token WORD /[a-z]+/ %in text ; %token CLOSE ">" %in text %pop ;
            %skip /\n/ %in text ; %token LABEL /[a-z]+:/ %line_start ;
            top : ( ( NAME ":"? | OPEN WORD* CLOSE ) NEWLINE | LABEL NEWLINE INDENT top DEDENT )+ ;"#,
        inputs: &[
            (
                "a:\n  b:\n  <c\nd>\ne\n",
                Tree(concat!(
                    r#"(top LABEL:a: NEWLINE: INDENT: (top NAME:b ":" NEWLINE: "#,
                    "OPEN:< WORD:c WORD:d CLOSE:> NEWLINE:) DEDENT: NAME:e NEWLINE:)"
                )),
            ),
            ("a:\nb\n", Error(3)),
            ("a:\n  b\n c\n", Error(8)),
        ],
        programs: &["a:\n#ifdef A\n  <b\n#ifdef B\n  c\n#endif\n  >\n#endif\n  d\n"],
        ..PLAIN
    },
    Row {
        features: &[Characters],
        grammar: r#"%characters ; top : ( "0" | "00" )+ ;"#,
        inputs: &[("000", Trees(3, r#"(top "0" "0" "0")"#)), ("01", Error(1))],
        ..PLAIN
    },
    Row {
        features: &[SyntaxMacros],
        grammar: r#"%skip /\s+/ ; top : NAME | "(" top* ")" | "twice" x=top %expand top `( $x $x )` ;"#,
        inputs: &[
            (
                "twice a",
                Tree(r#"(top "(" (top NAME:a) (top NAME:a) ")")"#),
            ),
            ("( twice )", Error(8)),
        ],
        programs: &["#ifdef A\ntwice\n#endif\na\n"],
        ..PLAIN
    },
    Row {
        features: &[SyntaxMacros, DeclaredNames],
        grammar: r#"%skip /\s+/ ; %declarable NAME TYPE ; top : line+ ;
            line : "type" NAME %declare(TYPE) | TYPE "!" | "class" n=NAME %expand line `type $n`
              | "usual" %expand line `type u` ;"#,
        inputs: &[
            (
                "class t t!",
                Tree(r#"(top (line "type" NAME:t) (line TYPE:t "!"))"#),
            ),
            (
                "usual u!",
                Tree(r#"(top (line "type" NAME:u) (line TYPE:u "!"))"#),
            ),
            ("class t u!", Error(8)),
        ],
        ..PLAIN
    },
    Row {
        features: &[Predicates, ChangingAttributes],
        grammar: r#"%language rust ; %skip /\s+/ ; top -> () : nest[0] {} ;
            nest[depth: u32] -> () : "(" nest[depth + 1] ")" {} | NAME =>{ depth < 1 }=> {} ;"#,
        without_predicates: Some(r#"%skip /\s+/ ; top : nest ; nest : NAME ;"#),
        inputs: &[
            ("a", Tree("(top (nest NAME:a))")),
            (
                "((a))",
                Tree(r#"(top (nest "(" (nest "(" (nest NAME:a) ")") ")"))"#),
            ),
            ("(a", Error(2)),
        ],
        ..PLAIN
    },
];
