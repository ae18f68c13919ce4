//! Random programs for the C preprocessor. Their text is no C, only tokens.

use fastrand::Rng;

/// One preprocessing token. The first alternative that matches is also the longest.
pub const TOKEN: &str = concat!(
    r#"(?:u8|[LuU])?(?:"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|\.?[0-9](?:[eEpP][+-]|[0-9A-Za-z_$.]|[^\x00-\x7f])*|"#,
    r"(?:[0-9A-Za-z_$]|[^\x00-\x7f]|\\[uU])+|\.\.\.|<<=?|>>=?|->|\+\+|--|&&|\|\||[-+*\/%&|^=!<>]=|##|[^\x00\t-\r ]"
);

/// The macros that the programs test and never define.
const FREE: [&str; 3] = ["X", "Y", "Z"];
const OBJECTS: [&str; 5] = ["A", "B", "C", "a1", "a2"];
/// Each with its parameters, which stay the same when it is defined again, so that most calls fit.
const FUNCTIONS: [(&str, &[&str]); 6] = [
    ("f", &["p"]),
    ("g", &["p", "q"]),
    ("h", &[]),
    ("k", &["p"]),
    ("v", &["..."]),
    ("w", &["p", "..."]),
];

/// A grammar that takes any sequence of tokens.
pub fn grammar() -> String {
    format!("%token T /{TOKEN}/ ;\n%skip /[\\x00\\t-\\r ]+/ ;\nfile : T* ;\n")
}

/// Whether a line of `gcc -E -P` is meant for the compiler, and holds no tokens of the program.
pub fn is_directive(line: &str) -> bool {
    line.trim_start().starts_with("#pragma") || line.starts_with("#ident")
}

/// The `-D`s of a random configuration.
pub fn configuration(random: &mut Rng) -> Vec<String> {
    let values = [
        None,
        None,
        Some(""),
        Some("=0"),
        Some("=2"),
        Some("=3"),
        Some("=11"),
    ];
    let define = |name| Some(format!("{name}{}", values[random.usize(..values.len())]?));
    FREE.into_iter().filter_map(define).collect()
}

/// A token's text with the values that a configuration gives to its `${NAME}`s.
pub fn with_values(text: &str, definitions: &[String]) -> String {
    definitions
        .iter()
        .fold(text.to_owned(), |text, definition| {
            let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
            text.replace(&format!("${{{name}}}"), value)
        })
}

struct Writer {
    random: Rng,
    /// Those of the macro whose body is being written.
    parameters: Vec<&'static str>,
    is_in_body: bool,
    /// How many more uses of `__COUNTER__` there may be. With many, yard does not follow its value.
    counters: u8,
}

impl Writer {
    fn one_of(&mut self, options: &[&str]) -> String {
        options[self.random.usize(..options.len())].to_owned()
    }

    fn chance(&mut self, one_in: u32) -> bool {
        self.random.u32(..one_in) == 0
    }

    fn gap(&mut self) -> String {
        match self.random.u8(..40) {
            0 => "/* c */".to_owned(),
            1 => self.one_of(&[" \\\n", "\\\n", "\\ \n"]),
            2 if !self.is_in_body => "\n".to_owned(),
            _ => self.one_of(&["", " "]),
        }
    }

    /// Something that can mostly be pasted to another of its kind.
    fn word(&mut self) -> String {
        match self.random.u8(..10) {
            0..=4 if !self.parameters.is_empty() => self.one_of(&self.parameters.clone()),
            5 | 6 => self.one_of(&OBJECTS),
            7 => self.one_of(&FREE),
            8 => FUNCTIONS[self.random.usize(..FUNCTIONS.len())].0.to_owned(),
            _ => self.one_of(&["a", "a", "b", "1", "2"]),
        }
    }

    fn call(&mut self, depth: u8) -> String {
        let helpers = [
            ("STR", &["..."][..]),
            ("XSTR", &["..."]),
            ("XSTR", &["..."]),
            ("CAT", &["p", "q"]),
        ];
        let (name, parameters) = self
            .random
            .choice([&FUNCTIONS[..], &helpers].concat())
            .unwrap();
        let count = match parameters.last() {
            _ if self.chance(150) => self.random.usize(..4),
            Some(&"...") => parameters.len() - 1 + self.random.usize(..3),
            _ => parameters.len(),
        };
        let argument = |_| {
            if name == "CAT" {
                self.word()
            } else {
                self.items(depth, 2)
            }
        };
        let arguments = Vec::from_iter((0..count).map(argument)).join(",");
        format!("{name}{}({arguments})", self.gap())
    }

    fn item(&mut self, depth: u8) -> String {
        let is_variadic = self.parameters.contains(&"__VA_ARGS__");
        match self.random.u8(..32) {
            0..=6 if depth > 0 => self.call(depth - 1),
            7 | 8 if depth > 0 => format!("({})", self.items(depth - 1, 2)),
            9 | 10 if self.is_in_body => {
                let words = Vec::from_iter((0..self.random.usize(2..4)).map(|_| self.word()));
                words.join(&self.one_of(&["##", " ## ", "%:%:"]))
            }
            11 | 12 if !self.parameters.is_empty() => {
                self.one_of(&["#", "# ", "%:"]) + &self.one_of(&self.parameters.clone())
            }
            13 if is_variadic => self.one_of(&[", ## __VA_ARGS__", "b,##__VA_ARGS__"]),
            14..=16 if is_variadic && depth > 0 => {
                let inside = self.items(0, 2);
                let before = self.one_of(&["", "", "", "", "#", "a ## "]);
                let after = self.one_of(if before == "#" {
                    &[""]
                } else {
                    &["", "", "", "", " ## 1"]
                });
                format!("{before}__VA_OPT__({inside}){after}")
            }
            17 | 18 => self.one_of(&["+", "-", ";", "EMPTY", "EMPTY", "NONE()"]),
            // No `L"w"` or `1.5`: gcc prints them without a blank after a name, as if they were pasted.
            19 if self.chance(2) => self.one_of(&[r#""s\n""#, r"'\''", "1e5", "__LINE__"]),
            20 if self.chance(12) => self.one_of(&["OPEN", "CLOSE", "COMMA", "COMMA"]),
            21 if !self.is_in_body && depth > 1 && self.counters > 0 => {
                self.counters -= 1;
                "__COUNTER__".to_owned()
            }
            22 if !self.is_in_body && depth > 0 => {
                self.conditional(&mut |writer| writer.items(depth - 1, 2))
            }
            _ => self.word(),
        }
    }

    fn items(&mut self, depth: u8, most: usize) -> String {
        let mut text = self.gap();
        for _ in 0..self.random.usize(..=most) {
            let item = self.item(depth);
            let joins = |c: char| c.is_alphanumeric() || "_\n".contains(c);
            if text.ends_with(joins) && item.starts_with(joins) {
                text.push(' ');
            }
            text = text + &item + &self.gap();
        }
        text
    }

    fn definition(&mut self, number: usize) -> String {
        let (name, parameters) = match FUNCTIONS.get(number) {
            Some(&(name, parameters)) => (name, Some(parameters)),
            None => (OBJECTS[number - FUNCTIONS.len()], None),
        };
        let own = |&name: &&'static str| if name == "..." { "__VA_ARGS__" } else { name };
        self.parameters = parameters.into_iter().flatten().map(own).collect();
        self.is_in_body = true;
        let mut body = self.items(2, 4);
        if self.chance(25) {
            body += &self.one_of(&[" f(", " g(a,", " f", " k"]);
        }
        self.is_in_body = false;
        self.parameters.clear();
        let list = parameters.map_or(String::new(), |names| format!("({})", names.join(", ")));
        format!("\n#undef {name}\n#define {name}{list} {body} /**/\n")
    }

    fn expression(&mut self, depth: u8) -> String {
        let mut inner = || self.expression(depth.saturating_sub(1));
        let [a, b] = [0; 2].map(|_| if depth == 0 { String::new() } else { inner() });
        let free = self.one_of(&FREE);
        match self.random.u8(if depth == 0 { 0..6 } else { 2..18 }) {
            0 => self.one_of(&[
                "0",
                "1",
                "2",
                "3",
                "2u",
                "010",
                "0xb",
                "'a'",
                "'ab'",
                "'\\377'",
                "0xffffffffffffffff",
            ]),
            1 => self.one_of(&["N", "N", "defined A", "ON(X)", "ID(Y)", "UNSIGNED(Z)"]),
            2 | 3 => free,
            4 => format!("defined({free})"),
            5 => format!(
                "{free} {} {}",
                self.one_of(&["==", "!=", "<", ">", ">=", "<="]),
                self.random.u8(..4)
            ),
            6 | 7 => format!("{}({a})", self.one_of(&["!", "!", "-", "~"])),
            8 => format!("({a} ? {b} : {})", self.expression(0)),
            9 => format!(
                "({a}) {} {}",
                self.one_of(&["/", "%", "<<", ">>"]),
                self.one_of(&["2", "3", "1u", "-1"])
            ),
            10 if self.chance(6) => format!("6 / {free}"),
            10..=13 => format!("{a} {} {b}", self.one_of(&["&&", "||"])),
            _ => format!(
                "({a} {} {b})",
                self.one_of(&["+", "-", "*", "&", "|", "^", "==", "!=", "<", ">="])
            ),
        }
    }

    fn conditional(&mut self, part: &mut dyn FnMut(&mut Writer) -> String) -> String {
        let mut text = match self.random.u8(..3) {
            0 => format!(
                "\n#{} {}\n",
                self.one_of(&["ifdef", "ifndef"]),
                self.one_of(&FREE)
            ),
            depth => format!("\n#if {}\n", self.expression(depth)),
        } + &part(self);
        if self.chance(4) {
            text += &format!("\n#elif {}\n{}", self.expression(1), part(self));
        }
        if self.chance(2) {
            text += &format!("\n#else\n{}", part(self));
        }
        text + "\n#endif\n"
    }

    fn statement(&mut self, depth: u8) -> String {
        match self.random.u8(..16) {
            0..=2 if depth > 0 => self.conditional(&mut |writer| writer.statement(depth - 1)),
            3 | 4 => {
                let number = self.random.usize(..FUNCTIONS.len() + OBJECTS.len());
                self.definition(number)
            }
            5 => self.one_of(&[
                "\n#undef A\n",
                "\n#undef N\n#define N 2\n",
                "\n#ifndef Y\n#define Y 3\n#endif\n",
                "\n#pragma push_macro(\"B\")\n#undef B\n",
                "\n#pragma pop_macro(\"B\")\n",
                "\n_Pragma(\"pop_macro(\\\"B\\\")\") B\n",
                "\n#line 500\n",
                "\n#if 0\nit's /* no comment\n#endif\n",
            ]),
            _ => format!("{} ;\n", self.items(3, 3)),
        }
    }
}

pub fn program(seed: u64) -> String {
    let mut writer = Writer {
        random: Rng::with_seed(seed),
        parameters: Vec::new(),
        is_in_body: false,
        counters: 2,
    };
    let mut text = "#define STR(...) #__VA_ARGS__\n#define XSTR(...) STR(__VA_ARGS__)\n#define ID(p) p\n\
        #define GLUE(p, q) p ## q\n#define CAT(p, q) GLUE(p, q)\n#define UNSIGNED(p) GLUE(p, u)\n#define EMPTY\n#define NONE()\n\
        #define OPEN (\n#define CLOSE )\n#define COMMA ,\n#define PAD_1 0,\n#define SECOND(p, q, ...) q\n\
        #define PICK(p) SECOND(p 1, 0, 0)\n#define ON(p) PICK(CAT(PAD_, p))\n"
        .to_owned();
    text += &writer.conditional(&mut |writer| {
        format!(
            "#define N {}",
            writer.expression(0).replace("defined", "0 *")
        )
    });
    for number in 0..FUNCTIONS.len() + OBJECTS.len() {
        text += &match writer.chance(5) {
            true => writer.conditional(&mut |writer| writer.definition(number)),
            false => writer.definition(number),
        };
    }
    // A macro is free only if something tests it.
    (0..6).fold(text, |text, _| text + &writer.statement(2)) + "\n#if X || Y || Z\n#endif\n"
}
