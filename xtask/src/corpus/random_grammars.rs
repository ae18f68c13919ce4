//! Seeded grammars with conflicts and precedence, in the notation of each tool that yard reads. The
//! tests use this file too.

use fastrand::Rng;

const TOKENS: [&str; 5] = ["A", "B", "C", "D", "E"];

/// A file's name, whose extension tells the tool, and what writes such a file.
pub type Kind = (&'static str, fn(u64) -> String);

pub const KINDS: [Kind; 8] = [
    ("lalr.y", |seed| bison(seed, "lalr")),
    ("ielr.y", |seed| bison(seed, "ielr")),
    ("canonical.y", |seed| bison(seed, "canonical-lr")),
    ("menhir.mly", menhir),
    ("yecc.yrl", yecc),
    ("Antlr.g4", antlr),
    ("parse.lemon", lemon),
    ("lrpar.grmtools", grmtools),
];

#[derive(Clone, Copy, PartialEq)]
enum Symbol {
    Token(usize),
    Rule(usize),
}

/// Every rule has a sentence, and the first reaches them all.
struct Shape {
    random: Rng,
    tokens: usize,
    rules: Vec<Vec<Vec<Symbol>>>,
}

impl Shape {
    /// With `is_top_down`, a rule begins with no earlier rule, and with itself only as an operator.
    fn new(seed: u64, is_top_down: bool) -> Shape {
        let mut random = Rng::with_seed(seed);
        let tokens = random.usize(2..=TOKENS.len());
        let count = random.usize(2..6);
        let mut shape = Shape {
            random,
            tokens,
            rules: Vec::new(),
        };
        for rule in 0..count {
            let mut alternatives = vec![shape.sequence(rule + 1..count)];
            if rule + 1 < count {
                let at = shape.random.usize(..=alternatives[0].len());
                alternatives[0].insert(at, Symbol::Rule(rule + 1));
            }
            for _ in 0..shape.random.usize(..5) {
                let own = Symbol::Rule(rule);
                let later = Symbol::Rule(shape.random.usize((rule + 1).min(count - 1)..count));
                let mut symbols = match shape.random.u8(..9) {
                    0 | 1 => vec![own, shape.token(), own],
                    2 => vec![shape.token(), own],
                    3 => vec![own, shape.token()],
                    4 | 5 => vec![shape.token(), later, shape.token()],
                    _ => shape.sequence(0..count),
                };
                let first_token = symbols
                    .iter()
                    .position(|symbol| matches!(symbol, Symbol::Token(_)));
                let leading = &symbols[..first_token.unwrap_or(symbols.len())];
                let goes_back = leading
                    .iter()
                    .any(|symbol| matches!(symbol, Symbol::Rule(other) if *other <= rule));
                let is_operator = leading == [own] && symbols.len() > 1;
                if goes_back && !is_operator && (is_top_down || first_token.is_none()) {
                    symbols.insert(0, shape.token());
                }
                if !alternatives.contains(&symbols) {
                    alternatives.push(symbols);
                }
            }
            shape.random.shuffle(&mut alternatives);
            shape.rules.push(alternatives);
        }
        shape
    }

    fn token(&mut self) -> Symbol {
        Symbol::Token(self.random.usize(..self.tokens))
    }

    fn any_token(&mut self) -> &'static str {
        TOKENS[self.random.usize(..self.tokens)]
    }

    fn sequence(&mut self, rules: std::ops::Range<usize>) -> Vec<Symbol> {
        let length = self.pick(&[0, 1, 1, 1, 2, 2, 3]);
        let mut symbols = Vec::new();
        for _ in 0..length {
            let is_rule = !rules.is_empty() && self.chance(3);
            symbols.push(if is_rule {
                Symbol::Rule(self.random.usize(rules.clone()))
            } else {
                self.token()
            });
        }
        symbols
    }

    /// True once in so many times.
    fn chance(&mut self, times: u8) -> bool {
        self.random.u8(..times) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// Most of the tokens and the `others`, in groups.
    fn levels(&mut self, others: &[String]) -> Vec<Vec<String>> {
        let mut names: Vec<String> = TOKENS[..self.tokens]
            .iter()
            .map(|name| name.to_string())
            .collect();
        names.retain(|_| !self.chance(4));
        names.extend_from_slice(others);
        self.random.shuffle(&mut names);
        let mut levels: Vec<Vec<String>> = Vec::new();
        for name in names {
            match levels.last_mut().filter(|_| self.chance(4)) {
                Some(level) => level.push(name),
                None => levels.push(vec![name]),
            }
        }
        levels
    }

    /// Perhaps ` %prec NAME`.
    fn precedence(&mut self) -> String {
        match self.random.u8(..10) {
            0 => " %prec TIGHT".to_owned(),
            1 => format!(" %prec {}", self.any_token()),
            _ => String::new(),
        }
    }
}

fn name(symbol: Symbol) -> String {
    match symbol {
        Symbol::Token(token) => TOKENS[token].to_owned(),
        Symbol::Rule(rule) => format!("r{rule}"),
    }
}

fn bison(seed: u64, states: &str) -> String {
    let mut shape = Shape::new(seed, false);
    let mut text = format!("%define lr.type {states}\n%token A \"first\" B C D E\n%start r0\n");
    if shape.chance(10) {
        text += "%no-default-prec\n";
    }
    let is_glr = shape.chance(4);
    if is_glr {
        text += "%glr-parser\n";
    }
    for level in shape.levels(&["TIGHT".to_owned()]) {
        let keyword = shape.pick(&["%left", "%left", "%right", "%nonassoc", "%precedence"]);
        text += &format!("{keyword} {}\n", level.join(" "));
    }
    let mut pieces = Vec::new();
    for (rule, alternatives) in shape.rules.clone().into_iter().enumerate() {
        let mut preferences: Vec<usize> = (1..=alternatives.len()).collect();
        shape.random.shuffle(&mut preferences);
        for (symbols, preference) in alternatives.into_iter().zip(preferences) {
            let mut piece = format!("r{rule}:");
            for &symbol in &symbols {
                piece += match shape.random.u8(..25) {
                    0 => " { middle(); }",
                    1 => " '+'",
                    2 if shape.chance(3) => " error",
                    _ => "",
                };
                let is_alias = symbol == Symbol::Token(0) && shape.chance(2);
                piece += &format!(
                    " {}",
                    if is_alias {
                        "\"first\"".to_owned()
                    } else {
                        name(symbol)
                    }
                );
            }
            if symbols.is_empty() {
                piece += " %empty";
            }
            if is_glr && !shape.chance(10) {
                piece += &format!(" %dprec {preference}");
            }
            pieces.push(piece + &shape.precedence() + " ;\n");
        }
    }
    if shape.chance(3) {
        shape.random.shuffle(&mut pieces);
    }
    text + "%%\n" + &pieces.concat()
}

fn menhir(seed: u64) -> String {
    let mut shape = Shape::new(seed, false);
    let mut text = "%token A \"first\" B C D E EOF\n%start <unit> main\n".to_owned();
    for level in shape.levels(&["TIGHT".to_owned()]) {
        let keyword = shape.pick(&["%left", "%left", "%right", "%nonassoc"]);
        text += &format!("{keyword} {}\n", level.join(" "));
    }
    text += if shape.chance(5) {
        "%%\nmain: r0 {}\n"
    } else {
        "%%\nmain: r0 EOF {}\n"
    };
    text += "%inline either(X, Y): X {} | Y {}\ntwice(X): X X {}\n";
    let is_plain = shape.chance(2);
    for (rule, alternatives) in shape.rules.clone().into_iter().enumerate() {
        let is_new_syntax = shape.chance(5);
        text += &if is_new_syntax {
            format!("let r{rule} :=")
        } else {
            format!("r{rule}:")
        };
        for symbols in alternatives {
            text += "\n  |";
            for symbol in symbols {
                let (own, other) = (name(symbol), shape.any_token());
                let is_token = matches!(symbol, Symbol::Token(_));
                let written = match shape.random.u8(..40) {
                    _ if is_plain => own,
                    0 => format!("{own}?"),
                    1 if is_token => format!("{own}*"),
                    2 if is_token => format!("{own}+"),
                    3 => format!("ioption({own})"),
                    4 => format!("option({own})"),
                    5 => format!("separated_nonempty_list({other}, {own})"),
                    6 | 7 => format!("either({own}, {other})"),
                    8 => format!("twice({own})"),
                    9 if !is_new_syntax => format!("endrule({own} {other} {{}} | {other} {{}})"),
                    10 if !is_new_syntax => format!("midrule({own} {{}})"),
                    15 if is_token => "error".to_owned(),
                    11..=14 if symbol == Symbol::Token(0) => "\"first\"".to_owned(),
                    _ => own,
                };
                text += &format!(" {written}{}", if is_new_syntax { ";" } else { "" });
            }
            text += &format!("{} {{}}", shape.precedence());
        }
        text += "\n";
    }
    text
}

fn yecc(seed: u64) -> String {
    let mut shape = Shape::new(seed, false);
    let rules: Vec<String> = (0..shape.rules.len())
        .map(|rule| name(Symbol::Rule(rule)))
        .collect();
    let mut text = format!(
        "Nonterminals {}.\nTerminals a b 'c' d error.\nRootsymbol r0.\n",
        rules.join(" ")
    );
    let atom = |name: &str| {
        if name == "E" {
            "error".to_owned()
        } else {
            name.to_lowercase()
        }
    };
    let ranked: Vec<String> = rules.into_iter().filter(|_| shape.chance(3)).collect();
    let lowest = shape.random.usize(..4);
    for (rank, level) in shape.levels(&ranked).into_iter().enumerate() {
        let keyword = shape.pick(&["Left", "Left", "Right", "Nonassoc", "Unary"]);
        for member in level {
            text += &format!("{keyword} {} {}.\n", (lowest + rank) * 100, atom(&member));
        }
    }
    for (rule, alternatives) in shape.rules.iter().enumerate() {
        for symbols in alternatives {
            let words: Vec<String> = symbols.iter().map(|&symbol| atom(&name(symbol))).collect();
            let body = if words.is_empty() {
                "'$empty'".to_owned()
            } else {
                words.join(" ")
            };
            text += &format!("r{rule} -> {body} : done.\n");
        }
    }
    text
}

fn lemon(seed: u64) -> String {
    let mut shape = Shape::new(seed, false);
    let mut text = "%token A B C D E.\n".to_owned();
    for level in shape.levels(&["TIGHT".to_owned()]) {
        let keyword = shape.pick(&["%left", "%left", "%right", "%nonassoc"]);
        text += &format!("{keyword} {}.\n", level.join(" "));
    }
    text += shape.pick(&[
        "",
        "%fallback A B.\n",
        "%fallback B A C.\n",
        "%fallback A B E.\n",
    ]);
    let has_wildcard = shape.chance(4);
    if has_wildcard {
        text += "%wildcard ANY.\n";
    }
    // Two tokens of a class stand nowhere else, as Lemon wants.
    text += "%token_class either F|G.\nmain ::= r0.\n";
    for (rule, alternatives) in shape.rules.clone().into_iter().enumerate() {
        for symbols in alternatives {
            text += &format!("r{rule} ::=");
            for symbol in symbols {
                text += &match (shape.random.u8(..20), symbol) {
                    (0, Symbol::Token(_)) => " either".to_owned(),
                    (1, Symbol::Token(_)) => " H|I".to_owned(),
                    (2..=5, Symbol::Token(_)) if has_wildcard => " ANY".to_owned(),
                    _ => format!(" {}", name(symbol)),
                };
            }
            let mark = shape
                .precedence()
                .strip_prefix(" %prec ")
                .map(|token| format!(" [{token}]"));
            text += &format!(".{}\n", mark.unwrap_or_default());
        }
    }
    text
}

fn grmtools(seed: u64) -> String {
    let mut shape = Shape::new(seed, false);
    let quoted = |token: &str| {
        if token == "A" {
            "'+'".to_owned()
        } else {
            format!("\"{token}\"")
        }
    };
    let mut text = "%start r0\n".to_owned();
    let levels = shape.levels(&[]);
    for level in &levels {
        let keyword = shape.pick(&["%left", "%left", "%right", "%nonassoc"]);
        text += &format!(
            "{keyword} {}\n",
            level
                .iter()
                .map(|each| quoted(each))
                .collect::<Vec<_>>()
                .join(" ")
        );
    }
    text += "%%\n";
    let ranked = levels.concat();
    for (rule, alternatives) in shape.rules.clone().into_iter().enumerate() {
        let mut written = Vec::new();
        for symbols in alternatives {
            let word = |&symbol: &Symbol| {
                if let Symbol::Token(token) = symbol {
                    quoted(TOKENS[token])
                } else {
                    name(symbol)
                }
            };
            let mut words: Vec<String> = symbols.iter().map(word).collect();
            if !ranked.is_empty() && shape.chance(8) {
                words.push(format!(
                    "%prec {}",
                    quoted(&ranked[shape.random.usize(..ranked.len())])
                ));
            }
            written.push(words.join(" ") + " { () }");
        }
        text += &format!("r{rule} -> () : {} ;\n", written.join(" | "));
    }
    text
}

/// Each value counts the derivations of its text, and the start rule prints that.
#[allow(dead_code, reason = "only the tests have Elkhound")]
pub fn elkhound(seed: u64) -> String {
    let mut shape = Shape::new(seed, false);
    let mut text = "context_class GActions : public UserActions {\npublic:\n};\n".to_owned();
    text += "terminals {\n  0 : END;\n";
    for (number, token) in (1..).zip(TOKENS) {
        text += &format!("  {number} : {token} \"{}\";\n", token.to_lowercase());
    }
    text += "  precedence {\n";
    let levels = shape.levels(&[]);
    for (rank, level) in (1..).zip(&levels) {
        let kind = shape.pick(&["left", "left", "right", "nonassoc", "assoc_split"]);
        text += &format!("    {kind} {rank} {};\n", level.join(" "));
    }
    text += "  }\n}\nnonterm(double*) Top -> v:r0 { return new double(v); }\n";
    let ranked = levels.concat();
    for (rule, alternatives) in shape.rules.clone().into_iter().enumerate() {
        text += &format!("nonterm(long) r{rule} {{\n  fun merge(l, r) {{ return l + r; }}\n");
        text += "  fun dup(v) { return v; }\n  fun del(v) {}\n";
        for symbols in alternatives {
            let mut product = "1".to_owned();
            text += if symbols.is_empty() {
                "  -> empty"
            } else {
                "  ->"
            };
            for (position, &symbol) in symbols.iter().enumerate() {
                text += " ";
                if let Symbol::Rule(_) = symbol {
                    text += &format!("v{position}:");
                    product += &format!(" * v{position}");
                }
                text += &name(symbol);
            }
            if !ranked.is_empty() && shape.chance(8) {
                text += &format!(
                    " precedence({})",
                    ranked[shape.random.usize(..ranked.len())]
                );
            }
            text += &format!(" {{ return {product}; }}\n");
        }
        text += "}\n";
    }
    text
}

fn antlr(seed: u64) -> String {
    let mut shape = Shape::new(seed, true);
    let mut text = "grammar Antlr;\nstart : r0 EOF ;\n".to_owned();
    for (rule, alternatives) in shape.rules.clone().into_iter().enumerate() {
        let has_labels = shape.chance(4);
        let mut written = Vec::new();
        for (position, symbols) in alternatives.iter().enumerate() {
            let own = Symbol::Rule(rule);
            let is_binary = symbols.len() > 2 && symbols[0] == own && symbols.last() == Some(&own);
            let mut words = vec![if is_binary && shape.chance(3) {
                "<assoc=right>".to_owned()
            } else {
                String::new()
            }];
            for (at, &symbol) in symbols.iter().enumerate() {
                // What comes after must stay behind a token.
                let may_be_empty = at > 1 || at == 1 && matches!(symbols[0], Symbol::Token(_));
                words.push(if at == 0 && symbol == own {
                    name(own)
                } else {
                    antlr_element(&mut shape, symbol, may_be_empty)
                });
            }
            if has_labels {
                words.push(format!("# L{rule}x{position}"));
            }
            written.push(words.join(" "));
        }
        text += &format!("r{rule}\n  :{}\n  ;\n", written.join("\n  |"));
    }
    text + "A : 'a' ;\nB : 'b' ;\nC : 'c' ;\nD : 'd' ;\nE : 'e' ;\n"
}

fn antlr_element(shape: &mut Shape, symbol: Symbol, may_be_empty: bool) -> String {
    let (own, other) = (name(symbol), shape.any_token());
    let suffixes: &[&str] = if may_be_empty {
        &["?", "??", "*", "*?", "+", "+?"]
    } else {
        &["+", "+?"]
    };
    let suffix = shape.pick(suffixes);
    let is_token = matches!(symbol, Symbol::Token(_));
    match shape.random.u8(..20) {
        0..=2 if is_token => format!("{own}{suffix}"),
        0 | 1 if may_be_empty => format!("{own}{}", shape.pick(&["?", "??"])),
        3 | 4 => format!("({other} {own}){suffix}"),
        5 => format!("({own} | {other} | {own} {other})"),
        6 if is_token => format!("({own} | {other})"),
        7 if is_token => shape.pick(&[".", "~A", "'b'"]).to_owned(),
        8 => format!("x{own}={own}"),
        9 => format!("xs{own}+={own}"),
        10 => format!("{own} {{ act(); }}"),
        11 => format!("{own} {{ true }}?"),
        12 if shape.chance(2) => format!("{{ true }}? {own}"),
        _ => own,
    }
}

/// A grammar in YARD with lists and options. Each token is its name in lower case.
pub fn yard(seed: u64) -> String {
    let mut shape = Shape::new(seed, false);
    let way = shape.pick(&["glr", "yacc", "yacc", "lr1"]);
    let mut text = format!("%start r0 ;\n%conflicts {way} ;\n%skip / / ;\n");
    for token in TOKENS {
        text += &format!("%token {token} \"{}\" ;\n", token.to_lowercase());
    }
    for level in shape.levels(&["TIGHT".to_owned()]) {
        let keyword = shape.pick(&["%left", "%left", "%right", "%nonassoc", "%precedence"]);
        text += &format!("{keyword} {} ;\n", level.join(" "));
    }
    for (rule, alternatives) in shape.rules.clone().into_iter().enumerate() {
        let mut written = Vec::new();
        for symbols in alternatives {
            let mut items = Vec::new();
            for symbol in symbols {
                let is_token = matches!(symbol, Symbol::Token(_));
                items.push(match shape.random.u8(..40) {
                    0 => format!("{}?", name(symbol)),
                    1 if is_token => format!("{}*", name(symbol)),
                    2 => format!("{}+ %sep {}", name(symbol), shape.any_token()),
                    3 => format!("( {} | {} )", name(symbol), shape.any_token()),
                    _ => name(symbol),
                });
            }
            written.push(items.join(" ") + &shape.precedence());
        }
        text += &format!("r{rule} : {} ;\n", written.join(" | "));
    }
    text
}
