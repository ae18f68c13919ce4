//! Random programs with conditionals: in every configuration, yard's tree is that of what `cpp` or
//! `epp` puts out. `YARD_PROGRAMS` sets how many there are.

use crate::preprocess::{parser, written};
use crate::support::*;
use fastrand::Rng;
use yard_gen::{Parser, Part, Preprocessor, Variants, Visit};

const FREE: [&str; 8] = ["A", "B", "C", "D", "E", "I", "J", "K"];

struct Writer {
    random: Rng,
    free: &'static [&'static str],
    is_c: bool,
}

impl Writer {
    fn one_of(&mut self, options: &[&str]) -> String {
        options[self.random.usize(..options.len())].to_owned()
    }

    fn test(&mut self) -> String {
        let a = self.one_of(self.free);
        let b = self.one_of(self.free);
        let tests: &[&str] = if self.is_c {
            &[
                "ifdef @",
                "ifndef @",
                "if defined(@) && !defined %",
                "if @ || %",
                "if @ + % == 1",
                "if N > 1",
                "if ID(@) >= 1 ? % : 0",
                "if defined T",
            ]
        } else {
            &[
                "ifdef(@)",
                "ifndef(@)",
                "if(defined(@) andalso not defined(%))",
                "if(defined(@) or defined(%))",
                "if(?N > 1)",
            ]
        };
        self.one_of(tests).replace('@', &a).replace('%', &b)
    }

    fn directive(&self, text: &str) -> String {
        if self.is_c {
            format!("\n#{text}\n")
        } else {
            format!("\n-{text}.\n")
        }
    }

    /// Up to three branches of what `part` writes. With `is_total`, every configuration takes one.
    fn conditional(
        &mut self,
        is_total: bool,
        part: &mut dyn FnMut(&mut Writer) -> String,
    ) -> String {
        let test = self.test();
        let mut text = self.directive(&test) + &part(self);
        if self.random.u8(..4) == 0 {
            let name = self.one_of(self.free);
            text += &(self.directive(&format!("elif(defined({name}))")) + &part(self));
        }
        if is_total || self.random.bool() {
            text += &(self.directive("else") + &part(self));
        }
        text + &self.directive("endif")
    }

    fn rarely(&mut self, usual: String, wrong: &[&str]) -> String {
        if self.random.u8(..60) == 0 {
            self.one_of(wrong)
        } else {
            usual
        }
    }

    fn c_expression(&mut self, depth: u8) -> String {
        let mut inner = |writer: &mut Writer| writer.c_expression(depth - 1);
        let text = match if depth == 0 { 0 } else { self.random.u8(..11) } {
            0 | 1 => self.one_of(&[
                "x",
                "2",
                "N",
                "STR(N + y)",
                "XSTR(N)",
                "CAT(x, N)",
                "XCAT(x, N)",
                "SELF",
                "CAT(, y)",
                "LOG(x)",
                "ID(ID)(y)",
            ]),
            2 => format!(
                "{} {} {}",
                inner(self),
                self.one_of(&["+", "*", "OP", "<"]),
                inner(self)
            ),
            3 => self.conditional(true, &mut inner),
            4 => {
                inner(self)
                    + &self.conditional(false, &mut |writer| format!("OP {}", inner(writer)))
            }
            5 => format!(
                "{}({})",
                self.one_of(&["F1", "ID", "f", "XSTR"]),
                inner(self)
            ),
            6 => format!(
                "{}{}, {})",
                self.conditional(true, &mut |writer| writer.one_of(&["F2(", "g(", "LOG("])),
                inner(self),
                inner(self)
            ),
            7 | 8 => {
                let items: String = (0..3)
                    .map(|_| self.conditional(false, &mut |writer| format!(", {}", inner(writer))))
                    .collect();
                format!("{}(x{items})", self.one_of(&["g", "LOG"]))
            }
            9 => format!("F2({}, {})", inner(self), inner(self)),
            _ => format!("({})", inner(self)),
        };
        self.rarely(text, &["", "x y", "F2(x)", "+"])
    }

    fn c_statement(&mut self, depth: u8) -> String {
        let mut inner = |writer: &mut Writer| writer.c_statement(depth - 1);
        match if depth == 0 {
            self.random.u8(..3)
        } else {
            self.random.u8(..9)
        } {
            0 => format!("x = {};\n", self.c_expression(2)),
            1 => self.one_of(&[
                "T *p;",
                "T y = N;",
                "f(x);",
                "a * b;",
                "return (T) - x;",
                "\n#undef N\n#define N 3\n",
                "\n#undef F1\n",
            ]),
            2 => format!(
                "T {};",
                self.conditional(true, &mut |writer| writer
                    .one_of(&["y", "*y", "y[N]", "y, z"]))
            ),
            3 | 4 => (0..2)
                .map(|_| self.conditional(false, &mut inner))
                .collect(),
            5 => {
                self.conditional(false, &mut |writer| {
                    writer.one_of(&["if (x)", "while (y)", "if (x) f(); else"])
                }) + &inner(self)
                    + ";"
            }
            6 => format!(
                "if (y) {{ {} }} {}",
                inner(self),
                self.conditional(false, &mut |writer| format!("else {{ {} }}", inner(writer)))
            ),
            7 => {
                let test = self.test();
                format!(
                    "\n#{test}\n{{\n#endif\n{}\n#{test}\n}}\n#endif\n",
                    inner(self)
                )
            }
            _ => format!("{{ {} {} }}", inner(self), inner(self)),
        }
    }

    fn c_program(&mut self) -> String {
        let mut text = "#define ID(x) x\n#define STR(x) #x\n#define XSTR(x) STR(x)\n#define CAT(a, b) a ## b\n#define XCAT(a, b) CAT(a, b)\n\
            #define SELF (SELF + N)\n#define LOG(first, ...) log(first, ## __VA_ARGS__)\n#undef N\n#undef T\n".to_owned();
        let macros: [&[&str]; 5] = [
            &["N 1", "N 2", "N 7"],
            &["OP +", "OP *", "OP - 1 -"],
            &["T int", "T long long", "T name"],
            &["F1(a) (a OP a)", "F1 h", "F1(a) F1(a)"],
            &["F2(a, b) a OP b", "F2(a, b) F1(b)"],
        ];
        for bodies in macros {
            text += &self.conditional(true, &mut |writer| {
                format!("#define {}", writer.one_of(bodies))
            });
        }
        let body: String = (0..4).map(|_| self.c_statement(2)).collect();
        format!("{text}\nint main(void) {{\n{body}\n}}\n")
    }

    fn erlang_expression(&mut self, depth: u8) -> String {
        let mut inner = || self.erlang_expression(depth.saturating_sub(1));
        let [a, b] = [0, 0].map(|_| if depth == 0 { "X".to_owned() } else { inner() });
        let shapes = [
            "?N",
            "?MODULE",
            "?FUNCTION_ARITY",
            "@ ?OP %",
            "?F(@)",
            "?F(@, %)",
            "[@ ?MORE]",
            "?G(fun(Y, Z) -> @, Z end, {%, 1})",
            "?S(a + 1)",
            "(@)",
            "?H(@)",
        ];
        let text = self.one_of(&shapes).replace('@', &a).replace('%', &b);
        self.rarely(text, &["?F()", "?LOOP", "1 2", "?G(1)"])
    }

    fn erlang_program(&mut self) -> String {
        let mut text =
            "-module(p).\n-define(S(X), ??X).\n-define(LOOP, ?LOOP).\n-define(N, 1).\n-define(F(X, Y), {Y, X}).\n"
                .to_owned();
        let macros: [&[&str]; 6] = [
            &["N, 2", "N, 0"],
            &["OP, +", "OP, *", "OP, + 1 -"],
            &["MORE, ", "MORE, , 1", "MORE, | T"],
            &["F(X), (X ?OP X)", "F(X), ?F(X, 1)"],
            &["G(P, Q), P", "G(P, Q), [P, Q]"],
            &["H, h", "H(X), X"],
        ];
        for bodies in macros {
            let name = bodies[0].split([',', '(']).next().unwrap();
            let undefine = if name == "N" { "-undef(N).\n" } else { "" };
            text += &self.conditional(name != "N", &mut |writer| {
                format!("{undefine}-define({}).", writer.one_of(bodies))
            });
        }
        let mut function =
            |writer: &mut Writer| format!("f(X) -> {}.\n", writer.erlang_expression(2));
        (0..4).fold(text, |text, _| {
            text + &function(self)
                + &self.conditional(false, &mut |writer| {
                    writer.conditional(false, &mut function)
                })
        })
    }
}

fn configurations(free: &[&'static str]) -> Vec<Vec<&'static str>> {
    (0..1 << free.len())
        .map(|bits| {
            free.iter()
                .enumerate()
                .filter(|(at, _)| bits >> at & 1 == 1)
                .map(|each| *each.1)
                .collect()
        })
        .collect()
}

/// Follows the choices of the tree of all configurations as its reader would.
fn followed<'a>(
    parts: &mut impl Iterator<Item = Part<'a>>,
    defined: &[&str],
    shared: &mut Vec<Vec<Part<'a>>>,
) -> Vec<Part<'a>> {
    let mut kept = Vec::new();
    while let Some(part) = parts.next() {
        match part {
            Part::End => break,
            Part::Rule(_) => kept.extend(
                [
                    vec![part],
                    followed(parts, defined, shared),
                    vec![Part::End],
                ]
                .concat(),
            ),
            Part::If(condition) | Part::Else(condition) => kept.extend(
                followed(parts, defined, shared)
                    .into_iter()
                    .filter(|_| condition.holds(defined)),
            ),
            Part::Shared(number) => {
                shared.push(Vec::new());
                shared[number - 1] = followed(parts, defined, shared);
                kept.extend(shared[number - 1].clone());
            }
            Part::Again(number) => kept.extend(shared[number - 1].clone()),
            _ => kept.push(part),
        }
    }
    kept
}

/// `output` is the real tool's, unless that reported an error. Says whether the configuration is
/// valid.
fn compare(
    parser: &Parser,
    all: &Variants,
    preprocessor: Preprocessor,
    program: &str,
    defined: &[&str],
    output: Option<&str>,
) -> bool {
    let context = format!("{defined:?} of\n{program}\nis\n{output:?}");
    let one = defined
        .iter()
        .fold(preprocessor.undefine("*"), |settings, name| {
            settings.define(name)
        })
        .parse_text(parser, "p", program);
    let errors: Vec<String> = all
        .errors()
        .filter(|error| error.1.holds(defined))
        .map(|error| error.0.to_string())
        .collect();
    let expected = output.map(|text| parser.parse(text).map(|tree| (tree, text)));
    let is_valid = matches!(expected, Some(Ok(_)));
    assert_eq!(
        [
            all.accepted().holds(defined),
            one.accepted().is_always(),
            errors.is_empty()
        ],
        [is_valid; 3],
        "{errors:?} {context}"
    );
    match expected {
        Some(Ok((tree, text))) => {
            let piece = |visit| match visit {
                Visit::Enter(node) => format!("({} ", node.name()),
                Visit::Token(node) => format!("{} ", &text[node.span()]),
                Visit::Leave(_) => ")".to_owned(),
            };
            let expected: String = tree.root().walk().map(piece).collect();
            assert_eq!(written(one.walk()), expected, "{context}");
            assert_eq!(written(all.project(defined)), expected, "{context}");
            assert_eq!(
                written(followed(&mut all.walk(), defined, &mut Vec::new()).into_iter()),
                expected,
                "{context}"
            );
        }
        Some(Err(error)) => assert!(
            errors[0].contains(error.kind.to_string().split("; expected").next().unwrap()),
            "{error} {errors:?} {context}"
        ),
        None => {}
    }
    is_valid
}

/// `peer` gives the real tool's output for each configuration of the program in the folder.
fn check(is_c: bool, peer: impl Fn(&Folder, &[Vec<&str>]) -> Vec<Option<String>>) {
    let programs = std::env::var("YARD_PROGRAMS").map_or(16, |count| count.parse().unwrap());
    let (parser, preprocessor) = if is_c {
        (parser("c"), Preprocessor::c())
    } else {
        (parser("erlang"), Preprocessor::erlang())
    };
    let mut outcomes = Vec::new();
    for seed in 0..programs {
        let mut writer = Writer {
            random: Rng::with_seed(seed),
            free: &FREE[..if seed % 16 == 0 {
                8
            } else {
                2 + seed as usize % 4
            }],
            is_c,
        };
        let program = if is_c {
            writer.c_program()
        } else {
            writer.erlang_program()
        };
        let all = preprocessor.parse_text(&parser, "p", &program);
        let configurations = configurations(writer.free);
        let outputs = peer(Folder::new().write("p", &program), &configurations);
        assert_eq!(outputs.len(), configurations.len());
        for (defined, output) in configurations.iter().zip(outputs) {
            outcomes.push(compare(
                &parser,
                &all,
                preprocessor.clone(),
                &program,
                defined,
                output.as_deref(),
            ));
        }
    }
    let valid = outcomes.iter().filter(|&&is_valid| is_valid).count();
    assert!(
        valid > 50 && outcomes.len() - valid > 20,
        "{valid} of {}",
        outcomes.len()
    );
}

#[test]
#[ignore = "needs cpp"]
fn every_configuration_agrees_with_cpp() {
    check(true, |folder, configurations| {
        let run = |defined: &Vec<&str>| {
            folder.tool(&format!(
                "cpp -P -w -nostdinc {} p",
                defined
                    .iter()
                    .map(|name| format!("-D{name} "))
                    .collect::<String>()
            ))
        };
        configurations
            .iter()
            .map(run)
            .map(|output| (output.status == 0).then_some(output.stdout))
            .collect()
    });
}

/// Prints a line for each line of macros in the file `configurations`: the tokens, or `error`.
const EPP: &str = r#"#!/usr/bin/env escript
main(_) ->
    {ok, Text} = file:read_file("configurations"),
    [run([binary_to_atom(Name) || Name <- string:lexemes(Line, " "), Name /= <<"-">>]) || Line <- string:lexemes(Text, "\n")].
run(Macros) ->
    {ok, Epp} = epp:open("p", [], Macros),
    io:format("~s~n", [try forms(Epp) catch throw:error -> "error" end]),
    epp:close(Epp).
forms(Epp) ->
    case epp:scan_erl_form(Epp) of
        {ok, [{'-', _}, {atom, _, file} | _]} -> forms(Epp);
        {ok, Tokens} -> [[[word(Token), " "] || Token <- Tokens] | forms(Epp)];
        {error, _} -> throw(error);
        {eof, _} -> []
    end.
word({dot, _}) -> ".";
word({Symbol, _}) -> atom_to_list(Symbol);
word({var, _, Name}) -> atom_to_list(Name);
word({_, _, Value}) -> io_lib:format("~0p", [Value]).
"#;

#[test]
#[ignore = "needs Erlang"]
fn every_configuration_agrees_with_epp() {
    check(false, |folder, configurations| {
        let listed: Vec<String> = configurations
            .iter()
            .map(|defined| format!("- {}", defined.join(" ")))
            .collect();
        let output = folder
            .write("epp", EPP)
            .write("configurations", lines(&listed))
            .tool("escript epp")
            .success();
        output
            .lines()
            .map(|line| (line != "error").then(|| line.to_owned()))
            .collect()
    });
}
