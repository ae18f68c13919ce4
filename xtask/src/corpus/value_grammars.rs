//! Seeded grammars with lexers, ambiguity, macro rules, permutations and attributes. Each is
//! written with actions in every language, which fold the whole tree into one number. The tests use
//! this file too.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    Rust,
    C,
    Cpp,
    OCaml,
}

/// The type of an item.
#[derive(Clone)]
enum Shape {
    Number,
    Text,
    List(Box<Shape>),
    Option(Box<Shape>),
    Tuple(Vec<Shape>),
}

/// The same seed makes the same choices in every language.
struct Writer {
    random: Rng,
    language: Language,
    tokens: Vec<(&'static str, Shape)>,
    /// For each rule, whether it has the attribute `k`.
    has_attribute: Vec<bool>,
    rule: usize,
    /// A binding to the left that holds a number.
    number: Option<String>,
    /// Whether each construct gets a token of its own before it, which avoids most conflicts.
    is_marked: bool,
    marks: usize,
}

/// Pieces of text that matter to the lexers. `|` stands for a line break.
pub const PIECES: [&str; 16] = [
    "/* a */",
    "/* * / **/ b */",
    "/* a",
    "# a",
    "# a|",
    "|",
    "\"a\"",
    "\"a",
    "{ y",
    "{ y }",
    "}",
    "я",
    "|!",
    "7.",
    "12",
    "?",
];

pub fn grammar(seed: u64, language: Language) -> String {
    let mut random = Rng::with_seed(seed);
    let has_attributes = random.u8(..3) == 0;
    let count = random.usize(2..5);
    let mut writer = Writer {
        has_attribute: (0..count)
            .map(|rule| rule > 0 && has_attributes && random.bool())
            .collect(),
        is_marked: random.u8(..5) < 3,
        random,
        language,
        tokens: vec![
            ("NUM", Shape::Number),
            ("WORD", Shape::Text),
            ("\"a\"", Shape::Text),
            ("\"b\"", Shape::Text),
        ],
        rule: 0,
        number: None,
        marks: 0,
    };
    let mut text = writer.preamble() + &writer.lexer() + &writer.choice();
    for rule in 0..count {
        writer.rule = rule;
        text += &writer.whole_rule();
    }
    text + "twice<<x>> : x x ;\nseparated<<x s>> : x ( -s x )* ;\n"
}

impl Writer {
    fn chance(&mut self, times: u8) -> bool {
        self.random.u8(..times) == 0
    }

    fn number_type(&self) -> &'static str {
        match self.language {
            Language::Rust => "i64",
            Language::C | Language::Cpp => "long",
            Language::OCaml => "int",
        }
    }

    fn preamble(&self) -> String {
        let (name, header, number) = match self.language {
            Language::Rust => (
                "rust",
                "fn mix(h: i64, v: i64) -> i64 { (h * 31 + v) % 1000003 }\n\
                 fn of_text(h: i64, text: &str) -> i64 { text.bytes().fold(h, |h, byte| mix(h, byte.into())) }",
                "text.parse().unwrap()",
            ),
            Language::C => (
                "c",
                "#include <stdlib.h>\nlong mix(long h, long v) { return (h * 31 + v) % 1000003; }\n\
                 static long of_text(long h, const char *text) {\n\
                   for (const char *at = text; *at; at++) h = mix(h, (unsigned char) *at);\n\
                   free((void *) text);\n return h;\n}",
                "atol(text)",
            ),
            Language::Cpp => (
                "cpp",
                "long mix(long h, long v) { return (h * 31 + v) % 1000003; }\n\
                 long of_text(long h, const std::string &text) { for (unsigned char c : text) h = mix(h, c); return h; }",
                "std::stol(text)",
            ),
            Language::OCaml => (
                "ocaml",
                "let mix h v = (h * 31 + v) mod 1000003\n\
                 let of_text h text = Seq.fold_left (fun h c -> mix h (Char.code c)) h (String.to_seq text)",
                "int_of_string text",
            ),
        };
        let written = self.number_type();
        format!("%language {name} ;\n%start r0 ;\n{{\n{header}\n}}\n%token NUM /[0-9]{{1,3}}/ -> {written} {{ {number} }} ;\n")
    }

    fn lexer(&mut self) -> String {
        let word = ["[x-z]+", "[x-z]*", r"[x-z\p{Cyrillic}]+", "x.*?z|y"][self.random.usize(..4)];
        let mut text = format!("%token WORD /{word}/ ;\n%skip /[ \\n]+/ ;\n");
        if self.chance(2) {
            text += "%skip /(?s)\\/\\*.*?\\*\\// ;\n";
        }
        if self.chance(3) {
            return text;
        }
        if self.chance(4) {
            text += "%skip /#[^\\n]*(\\n|\\z)/ ;\n";
        } else if self.chance(5) {
            text += "%skip /!/ %line_start ;\n%skip /7/ %trailing /\\./ ;\n%skip /\\./ ;\n";
        }
        if self.chance(3) {
            text += "%more /\"/ %push text ;\n%more /[^\"]/ %in text ;\n%token TEXT /\"/ %in text %pop ;\n";
            self.tokens.push(("TEXT", Shape::Text));
        }
        if self.chance(4) {
            text += "%skip /\\{/ %in default note %push note ;\n%skip /\\}/ %in default note %pop ;\n%skip /[^{}]/ %in note ;\n";
            text += if self.random.bool() {
                "%closed note ;\n"
            } else {
                ""
            };
        }
        text
    }

    fn choice(&mut self) -> String {
        let mut text = String::new();
        if self.chance(5) {
            text += "%conflicts yacc ;\n";
        }
        let mut operators = ["+", "*", "-", "~"];
        self.random.shuffle(&mut operators);
        if self.is_marked || self.chance(3) {
            for operator in operators {
                let side = ["left", "left", "right", "nonassoc"][self.random.usize(..4)];
                text += &format!("%{side} \"{operator}\" ;\n");
            }
        }
        text
    }

    fn whole_rule(&mut self) -> String {
        let rule = self.rule;
        let own = format!(
            "r{rule}{}",
            if self.has_attribute[rule] { "[k]" } else { "" }
        );
        let operand = (own, Shape::Number);
        let operator = |text: &str| (format!("\"{text}\""), Shape::Text);
        let mut alternatives = vec![self.sequence(true)];
        for _ in 0..self.random.usize(..3) {
            alternatives.push(self.sequence(false));
        }
        if self.chance(2) {
            let forms = [
                vec![operand.clone(), operator("+"), operand.clone()],
                vec![operand.clone(), operator("*"), operand.clone()],
                vec![operator("-"), operand.clone()],
                vec![operand, operator("~")],
            ];
            for form in forms {
                if !self.chance(3) {
                    alternatives.push(self.alternative(form));
                }
            }
        }
        self.random.shuffle(&mut alternatives);
        let written = self.number_type();
        let attribute = if self.has_attribute[rule] {
            format!("[k: {written}]")
        } else {
            String::new()
        };
        format!(
            "r{rule}{attribute} -> {written}\n  : {}\n  ;\n",
            alternatives.join("\n  | ")
        )
    }

    fn mark(&mut self) -> String {
        self.marks += 1;
        format!("\"m{}\"", self.marks)
    }

    /// The first sequence of a rule calls the next rule, and no earlier one.
    fn sequence(&mut self, is_first: bool) -> String {
        self.number = None;
        let mut items = Vec::new();
        if self.is_marked || !is_first && !self.chance(3) {
            items.push(if self.is_marked {
                (self.mark(), Shape::Text)
            } else {
                self.token()
            });
        }
        for _ in 0..self.random.usize(1..3) {
            let may_go_back = !is_first && !items.is_empty();
            let item = self.item(2, may_go_back);
            if matches!(item.1, Shape::Number) {
                self.number = Some(format!("v{}", items.len()));
            }
            items.push(item);
            if self.is_marked {
                items.push((self.mark(), Shape::Text));
            }
        }
        if is_first && self.rule + 1 < self.has_attribute.len() {
            items.push(self.call(self.rule + 1));
            if self.is_marked {
                items.push((self.mark(), Shape::Text));
            }
        }
        self.alternative(items)
    }

    fn alternative(&mut self, items: Vec<(String, Shape)>) -> String {
        let mut words = Vec::new();
        let mut steps = String::new();
        for (position, (written, shape)) in items.iter().enumerate() {
            // A value that no code names is the parser's to free.
            if !matches!(shape, Shape::Number) && self.chance(4) {
                words.push(written.clone());
                continue;
            }
            words.push(format!("v{position}={written}"));
            steps += &self.fold(&format!("v{position}"), shape, 0);
        }
        let first = self.random.u32(1..100).to_string()
            + if self.has_attribute[self.rule] {
                " + k"
            } else {
                ""
            };
        let action = match self.language {
            Language::Rust => format!("let mut h: i64 = {first}; {steps}h = mix(h, 1); h"),
            Language::C | Language::Cpp => format!("long h = {first}; {steps}$$ = mix(h, 1);"),
            Language::OCaml => format!("let h = ref ({first}) in {steps}mix !h 1"),
        };
        format!("{} {{ {action} }}", words.join(" "))
    }

    fn token(&mut self) -> (String, Shape) {
        let (written, shape) = &self.tokens[self.random.usize(..self.tokens.len())];
        (written.to_string(), shape.clone())
    }

    fn call(&mut self, rule: usize) -> (String, Shape) {
        let mut arguments = vec!["3".to_owned()];
        arguments.extend(self.number.clone());
        if self.has_attribute[self.rule] {
            arguments.extend(["k".to_owned(), "(k + 1)".to_owned()]);
        }
        let argument = &arguments[self.random.usize(..arguments.len())];
        let arguments = if self.has_attribute[rule] {
            format!("[{argument}]")
        } else {
            String::new()
        };
        (format!("r{rule}{arguments}"), Shape::Number)
    }

    /// It is never empty.
    fn atom(&mut self, depth: usize, may_go_back: bool) -> (String, Shape) {
        let callees = if may_go_back { 0 } else { self.rule + 1 }..self.has_attribute.len();
        match self.random.u8(..8) {
            0 | 1 if !callees.is_empty() => {
                let rule = self.random.usize(callees);
                let (call, shape) = self.call(rule);
                if self.is_marked {
                    return (
                        format!("( -{} {call} -{} )", self.mark(), self.mark()),
                        shape,
                    );
                }
                (call, shape)
            }
            2 if depth > 0 => {
                let (first, second) = (self.token(), self.item(depth - 1, may_go_back));
                let end = if self.is_marked {
                    format!("-{}", self.mark())
                } else {
                    String::new()
                };
                match self.random.bool() {
                    true => (format!("( -{} {} {end} )", first.0, second.0), second.1),
                    false => (
                        format!("( {} {} {end} )", first.0, second.0),
                        Shape::Tuple(vec![first.1, second.1]),
                    ),
                }
            }
            3 if depth > 0 => ("( \"a\" | WORD | -\"b\" WORD )".to_owned(), Shape::Text),
            _ => self.token(),
        }
    }

    fn item(&mut self, depth: usize, may_go_back: bool) -> (String, Shape) {
        let (written, shape) = self.atom(depth, may_go_back);
        let list = Shape::List(shape.clone().into());
        match self.random.u8(..14) {
            0 | 1 => (format!("{written}?"), Shape::Option(shape.into())),
            2 => (format!("{written}*"), list),
            3 => (format!("{written}+"), list),
            4 => (
                format!(
                    "( {written} ){}",
                    ["[0, 2]", "[1, 3]", "[2,]"][self.random.usize(..3)]
                ),
                list,
            ),
            5 => (
                format!("twice<<{written}>>"),
                Shape::Tuple(vec![shape.clone(), shape]),
            ),
            6 => (
                format!("separated<<{written} \",\">>"),
                Shape::Tuple(vec![shape, list]),
            ),
            7 => {
                let (mut other, other_shape) = self.atom(0, may_go_back);
                if self.is_marked {
                    other = format!("( -{} {other} )", self.mark());
                }
                (
                    format!("[| {written}, {other}? |]"),
                    Shape::Tuple(vec![shape, Shape::Option(other_shape.into())]),
                )
            }
            8 => {
                let repeat = if self.random.bool() { '*' } else { '+' };
                (format!("{written}{repeat} %sep \",\""), list)
            }
            _ => (written, shape),
        }
    }

    /// The statements that mix a value into `h`. In C they also free it.
    fn fold(&self, value: &str, shape: &Shape, depth: usize) -> String {
        use Language::{Cpp, OCaml, Rust, C};
        let inner = format!("x{depth}");
        let each = |value: &str, shape: &Shape| self.fold(value, shape, depth + 1);
        let apply = |function: &str, value: &str| match self.language {
            OCaml => format!("h := {function} !h {value}; "),
            _ => format!("h = {function}(h, {value}); "),
        };
        let end = apply("mix", "7");
        match (shape, self.language) {
            (Shape::Number, _) => apply("mix", value),
            (Shape::Text, _) => apply("of_text", value),
            (Shape::List(item), Rust) => format!("for {inner} in {value} {{ {} }} {end}", each(&inner, item)),
            (Shape::List(item), Cpp) => format!("for (auto &{inner} : {value}) {{ {} }} {end}", each(&inner, item)),
            (Shape::List(item), OCaml) => format!("List.iter (fun {inner} -> {}()) {value}; {end}", each(&inner, item)),
            (Shape::List(item), C) => format!(
                "for (size_t {inner} = 0; {inner} < {value}.count; {inner}++) {{ {} }} free({value}.items); {end}",
                each(&format!("{value}.items[{inner}]"), item)
            ),
            (Shape::Option(item), Rust) => format!("if let Some({inner}) = {value} {{ {} }} {end}", each(&inner, item)),
            (Shape::Option(item), Cpp) => format!("if ({value}) {{ {} }} {end}", each(&format!("(*{value})"), item)),
            (Shape::Option(item), OCaml) => format!("Option.iter (fun {inner} -> {}()) {value}; {end}", each(&inner, item)),
            (Shape::Option(item), C) => format!("if ({value}.present) {{ {} }} {end}", each(&format!("{value}.value"), item)),
            (Shape::Tuple(parts), _) => {
                let part = |(at, part): (usize, &Shape)| match self.language {
                    Rust => each(&format!("{value}.{at}"), part),
                    C => each(&format!("{value}._{at}"), part),
                    Cpp => each(&format!("std::get<{at}>({value})"), part),
                    OCaml => each(&format!("({} {value})", ["fst", "snd"][at]), part),
                };
                parts.iter().enumerate().map(part).collect()
            }
        }
    }
}
