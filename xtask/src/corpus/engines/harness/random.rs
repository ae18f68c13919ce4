//! Seeded random grammars with three or more features, and sentences and near misses for them.
//!
//! The sentences follow the rules alone, so guards, declared names and the longest match make some
//! of them invalid too.

use super::grammar::{parts, Grammar};
use super::{Case, Feature};
use fastrand::Rng;

const RULES: [&str; 4] = ["s", "t", "u", "v"];
const SENTENCES: usize = 8;
const MOST_WORDS: usize = 14;

pub struct Sample {
    pub grammar: Grammar,
    pub inputs: Vec<String>,
    pub programs: Vec<String>,
}

impl Sample {
    pub fn new(seed: u64) -> Sample {
        let mut random = Rng::with_seed(seed);
        let grammar = Builder::grammar(&mut random);
        let mut writer = Writer {
            grammar: &grammar,
            random,
            types: Vec::new(),
        };
        let mut inputs = Vec::new();
        let mut programs = Vec::new();
        for number in 0..SENTENCES {
            let sentence = writer.sentence();
            let other = writer.sentence();
            let near_miss = writer.changed(&sentence, &other);
            let texts = [&sentence, &near_miss, &other].map(|words| writer.text(words));
            if number % 2 == 0 {
                programs.push(writer.program(&texts[0], &texts[1 + number / 2 % 2]));
            }
            inputs.extend(texts.into_iter().take(2));
        }
        inputs.sort();
        inputs.dedup();
        Sample {
            grammar,
            inputs,
            programs,
        }
    }

    pub fn case(&self) -> Case {
        (self.grammar).case(self.inputs.clone(), self.programs.clone())
    }
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

struct Builder<'a> {
    random: &'a mut Rng,
    grammar: Grammar,
    /// Runs of words that the features offer to the rules. `_` is any rule.
    phrases: Vec<&'static str>,
    groups: usize,
}

impl Builder<'_> {
    fn grammar(random: &mut Rng) -> Grammar {
        let mut features = Feature::ALL.to_vec();
        random.shuffle(&mut features);
        match features[0] {
            Feature::Characters => features.retain(|feature| !feature.needs_tokens()),
            _ => features.retain(|&feature| feature != Feature::Characters),
        }
        features.truncate(random.usize(3..=5));
        features.sort();
        // The reference engine says little of a cyclic grammar, so few of those are kept.
        loop {
            let grammar = Builder::with_features(random, &features);
            if !grammar.is_cyclic() || random.u8(..12) == 0 {
                return grammar;
            }
        }
    }

    fn with_features(random: &mut Rng, features: &[Feature]) -> Grammar {
        let mut builder = Builder {
            grammar: Grammar {
                features: features.to_vec(),
                has_actions: random.bool(),
                ..Grammar::default()
            },
            random,
            phrases: Vec::new(),
            groups: 0,
        };
        builder.base();
        for &feature in features {
            // Each feature is used at least once, in a rule that the start reaches.
            let phrases = builder.feature(feature);
            builder.phrases.extend(phrases);
            if let Some(phrase) = phrases.first() {
                let (name, phrase) = (builder.rule_name(), builder.filled(phrase));
                builder.grammar.add(name, &phrase);
            }
        }
        builder.rules();
        builder.grammar
    }

    fn base(&mut self) {
        let grammar = &mut self.grammar;
        let end = match grammar.has(Feature::Layout) {
            _ if grammar.has(Feature::Characters) => r#""\n"?"#,
            true => "NEWLINE?",
            false => pick(self.random, &["", r#"";""#]),
        };
        grammar.add("top", pick(self.random, &["line", "line+"]));
        grammar.add("line", &format!("s {end}"));
        if grammar.has(Feature::Characters) {
            grammar.declare("%characters ;\n%token NAME /[a-z]/ ;");
        } else {
            let space = if grammar.has(Feature::Layout) {
                " "
            } else {
                r"\s"
            };
            grammar.declare(&format!("%token NAME /[a-z]+/ ;\n%skip /{space}+/ ;"));
        }
    }

    /// Adds a feature's declarations and rules, and returns its phrases.
    fn feature(&mut self, feature: Feature) -> &'static [&'static str] {
        match feature {
            Feature::Ambiguity => &["_ _", r#"NAME* NAME"#, r#"_ "," _"#, "NAME", "_?"],
            Feature::Precedence => {
                self.levels();
                self.operators();
                &[r#""(" e ")""#]
            }
            Feature::AntlrChoice => {
                self.grammar.declare("%conflicts antlr ;");
                self.operators();
                &[
                    r#""(" e ")""#,
                    "NAME+%lazy",
                    "_?%lazy",
                    r#""(" _*%lazy ")""#,
                ]
            }
            Feature::ContextualTokens => {
                let tokens = pick(self.random, &["", r#"">>" "if""#, r#"">>""#]);
                self.grammar.declare(&format!("%contextual {tokens} ;"));
                self.grammar
                    .add("angle", r#"NAME ">>" | "if" NAME | NAME ">""#);
                &[
                    r#"angle ">"?"#,
                    r#"">" ">""#,
                    r#"">>""#,
                    r#""if""#,
                    r#""<" _ ">""#,
                ]
            }
            Feature::DeclaredNames => {
                self.grammar.declare("%declarable NAME TYPE ;");
                self.grammar.add("name", "NAME | TYPE").prefix = "%inline";
                &[
                    "name %declare(TYPE) TYPE?",
                    "TYPE",
                    "name",
                    r#""!" name %declare(NAME)"#,
                    r#""{" %enter _ "}" %leave"#,
                    r#"name %hold "," %release(TYPE)"#,
                    r#"name %hold "(" %enter _ ")" %leave %release(NAME) "{" %reenter _ "}" %leave"#,
                ]
            }
            Feature::LexerModes => {
                self.grammar.declare(
                    r#"%token OPEN "<:" %push inner ;
                    %token WORD /[a-z]+/ %in inner ;
                    %token CLOSE ":>" %in inner %pop ;
                    %token FIELD "=" %in inner %push default ;
                    %token FIELD_END "~" %within inner %pop ;
                    %skip /\s+/ %in inner ;"#,
                );
                &["OPEN WORD* CLOSE", "OPEN WORD? FIELD _ FIELD_END CLOSE"]
            }
            Feature::LexerGuards => {
                self.grammar.declare(
                    r#"%token FLOAT /[0-9]\./ %not_before /\./ ;
                    %token INDEX /[0-9]/ %after NAME ;
                    %token DIGIT /[0-9]/ ;
                    %token FIRST "&" %line_start ;
                    %token LATER /&/ ;"#,
                );
                &[
                    r#"DIGIT ".."?"#,
                    "FLOAT",
                    "NAME INDEX",
                    "FIRST",
                    r#""!" LATER"#,
                ]
            }
            Feature::Layout => {
                let brackets = pick(self.random, &["", r#"%open "(" %close ")""#]);
                let layout = format!("%layout NEWLINE INDENT DEDENT {brackets} ;");
                self.grammar
                    .declare(&format!("%token NEWLINE /\\n/ ;\n{layout}"));
                self.grammar
                    .add("row", r#"s NEWLINE | "(" row ")" | NAME NEWLINE"#);
                &[r#""|" NEWLINE INDENT row+ DEDENT"#, "NAME NEWLINE"]
            }
            Feature::RuleGuards => {
                self.grammar.add("end", r#""," | %new_line"#);
                &[
                    "NAME %same_line _",
                    "NAME end",
                    "%adjacent NAME",
                    r#"%not(",") _"#,
                    r#"NAME %not(NAME~",")"#,
                    r#"%next(NAME~",")"#,
                ]
            }
            Feature::SyntaxMacros => {
                self.grammar.add(
                    "pair",
                    r#""[" t "," t "]" | "twice" x=t "!" %expand~pair~`[$x,$x]`"#,
                );
                &["pair"]
            }
            Feature::Predicates => &["GOOD", "KEY", "GOOD NAME?", "KEY _"],
            Feature::Characters | Feature::ChangingAttributes => &[],
        }
    }

    fn levels(&mut self) {
        let mut operators = [r#""+""#, r#""-""#, r#""*""#, r#""^""#, r#""?""#];
        self.random.shuffle(&mut operators);
        for level in operators.chunks(self.random.usize(1..=2)) {
            let kinds = ["%left", "%left", "%right", "%nonassoc", "%precedence"];
            let kind = pick(self.random, &kinds);
            self.grammar
                .declare(&format!("{kind} {} ;", level.join(" ")));
        }
    }

    fn operators(&mut self) {
        if self.grammar.rule("e").is_some() {
            return;
        }
        self.grammar.add("group_of_signs", r#""+" | "-" | "*""#);
        let mut alternatives = [
            pick(
                self.random,
                &[r#"l=e "+" r=e %as~Sum"#, "e group_of_signs e"],
            ),
            r#"e "^" e"#,
            r#""-" e"#,
            r#"e "?""#,
            r#"e "*" e"#,
        ];
        self.random.shuffle(&mut alternatives);
        let some = alternatives[..self.random.usize(2..=5)].join(" | ");
        self.grammar
            .add("e", &format!(r#"{some} | "[" u "]" | NAME"#));
    }

    fn rule_name(&mut self) -> &'static str {
        pick(self.random, &RULES)
    }

    fn filled(&mut self, phrase: &str) -> String {
        let word = |word: &str| match word.strip_prefix('_') {
            Some(suffix) => format!("{}{suffix}", self.rule_name()),
            None => word.to_owned(),
        };
        phrase.split(' ').map(word).collect::<Vec<_>>().join(" ")
    }

    fn rules(&mut self) {
        for (position, name) in RULES.into_iter().enumerate() {
            for _ in 0..self.random.usize(0..=2) {
                let mut alternative = self.alternative(0);
                if self.random.u8(..6) == 0 {
                    alternative += &format!(" %as~Label{}", self.random.u16(..));
                }
                self.grammar.add(name, &alternative);
            }
            // The last alternative leads to the next rule, so every rule is used and has a sentence.
            let next = RULES.get(position + 1).unwrap_or(&"NAME");
            let last = pick(self.random, &["_", "_", r#""(" _ ")""#, r#""!" x=_"#]);
            let rule = self.grammar.add(name, &last.replace('_', next));
            match self.random.u8(..6) {
                0 if name != "t" => rule.prefix = "%hidden",
                1..=3 => rule.deepens = true,
                _ => {}
            }
        }
    }

    fn alternative(&mut self, depth: usize) -> String {
        let length = self.random.usize(1..=3 - depth);
        let items: Vec<String> = (0..length).map(|_| self.item(depth)).collect();
        items.join(" ")
    }

    fn item(&mut self, depth: usize) -> String {
        let symbol = match self.random.u8(..10) {
            0..=4 if !self.phrases.is_empty() => {
                let phrase = pick(self.random, &self.phrases);
                return self.filled(phrase);
            }
            5 if depth == 0 => {
                self.groups += 1;
                let name = format!("group{}", self.groups);
                let alternatives = [self.alternative(1), self.alternative(1)].join(" | ");
                self.grammar.add(&name, &alternatives);
                name
            }
            6 | 7 => self.rule_name().to_owned(),
            _ => pick(self.random, &["NAME", r#"",""#, r#""!""#]).to_owned(),
        };
        let suffixes = ["", "", "", "", "", "", "?", "*", "+", r#"+~%sep~",""#];
        symbol + pick(self.random, &suffixes)
    }
}

struct Writer<'a> {
    grammar: &'a Grammar,
    random: Rng,
    /// The names that the sentence may have declared so far.
    types: Vec<String>,
}

/// These words only steer the layout of a text.
const SILENT: [&str; 4] = ["INDENT", "DEDENT", "%new_line", "%adjacent"];

impl Writer<'_> {
    fn sentence(&mut self) -> Vec<String> {
        loop {
            let mut words = Vec::new();
            self.types.clear();
            self.derive("top", 0, &mut words);
            if words.len() <= MOST_WORDS + self.random.usize(..8).pow(2) / 4 {
                return words;
            }
        }
    }

    fn derive(&mut self, word: &str, depth: usize, out: &mut Vec<String>) {
        let (_, symbol, suffix) = parts(word);
        let is_late = depth > 9 || out.len() > MOST_WORDS;
        let count = match suffix.chars().next() {
            Some('?' | '*') if is_late => 0,
            Some('?') => self.random.usize(0..=1),
            Some('*') => self.random.usize(0..=2),
            Some('+') if !is_late => self.random.usize(1..=2),
            _ => 1,
        };
        for number in 0..count {
            if number > 0 && suffix.contains("%sep") {
                out.push(",".to_owned());
            }
            let Some(rule) = self.grammar.rule(symbol) else {
                let text = self.spelling(symbol, out.last());
                out.extend(text);
                continue;
            };
            let last = rule.alternatives.len() - 1;
            let chosen = if is_late {
                last
            } else {
                self.random.usize(..=last)
            };
            for word in &rule.alternatives[chosen] {
                self.derive(word, depth + 1, out);
            }
        }
    }

    fn spelling(&mut self, symbol: &str, last: Option<&String>) -> Option<String> {
        if symbol.ends_with("(TYPE)") {
            self.types
                .extend(last.filter(|last| last.len() == 1).cloned());
        }
        let is_contextual = self.grammar.has(Feature::ContextualTokens);
        let texts: &[&str] = match symbol {
            "TYPE" if !self.types.is_empty() => return self.random.choice(&self.types).cloned(),
            "NAME" if is_contextual => &["a", "b", "c", "d", "if"],
            "NAME" | "TYPE" | "WORD" => &["a", "b", "c", "d", "e"],
            "KEY" => &["@a", "@b"],
            "GOOD" => &["@a", "@a", "@b"],
            "NEWLINE" | r#""\n""# => &["\n"],
            "OPEN" => &["<:"],
            "CLOSE" => &[":>"],
            "FIELD" => &["="],
            "FIELD_END" => &["~"],
            "FLOAT" => &["1."],
            "DIGIT" | "INDEX" => &["2"],
            "FIRST" => &["\n&"],
            "LATER" => &["&"],
            _ if SILENT.contains(&symbol) => &[symbol],
            _ if symbol.starts_with('%') => return None,
            _ => &[symbol.trim_matches('"')],
        };
        Some(pick(&mut self.random, texts).to_owned())
    }

    /// The sentence with one word dropped, added or replaced. New words come from `other`.
    fn changed(&mut self, sentence: &[String], other: &[String]) -> Vec<String> {
        let mut words = sentence.to_vec();
        let new = self.random.choice(other).cloned();
        let at = self.random.usize(..=words.len());
        let dropped = at..words.len().min(at + self.random.usize(0..=1));
        let is_added = dropped.is_empty() || self.random.bool();
        words.splice(dropped, new.filter(|_| is_added));
        words
    }

    fn text(&mut self, words: &[String]) -> String {
        let has_layout = self.grammar.has(Feature::Layout);
        let mut text = String::new();
        let mut indent = 0usize;
        let mut wanted = None;
        for word in words {
            match word.as_str() {
                "INDENT" => indent += 2,
                "DEDENT" => indent = indent.saturating_sub(2),
                "%new_line" => wanted = Some("\n"),
                "%adjacent" => wanted = Some(""),
                _ => {
                    let would_join = text.ends_with(char::is_alphabetic)
                        && word.starts_with(char::is_alphabetic);
                    let gaps: &[&str] = match would_join {
                        _ if self.grammar.has(Feature::Characters) => &[""],
                        _ if text.is_empty() || text.ends_with('\n') || word == "\n" => &[""],
                        true if has_layout => &[" "],
                        true => &[" ", " ", "\n"],
                        false if has_layout => &["", " "],
                        false => &["", "", " ", " ", "\n"],
                    };
                    text += wanted.take().unwrap_or(pick(&mut self.random, gaps));
                    if text.ends_with('\n') && word != "\n" {
                        text += &" ".repeat(indent);
                    }
                    text += word;
                }
            }
        }
        text
    }

    /// A program that is `one` if `A` is defined, and otherwise `other`. The lines that they share at
    /// either end stand outside the conditional, and one line also needs `B` to be undefined.
    fn program(&mut self, one: &str, other: &str) -> String {
        let [one, other] = [one, other].map(|text| text.lines().collect::<Vec<_>>());
        let before = (one.iter().zip(&other)).take_while(|(a, b)| a == b).count();
        let rests = one[before..].iter().rev().zip(other[before..].iter().rev());
        let after = rests.take_while(|(a, b)| a == b).count();
        let mut lines = [
            &one[..before],
            &["#ifdef A"],
            &one[before..one.len() - after],
            &["#else"],
            &other[before..other.len() - after],
            &["#endif"],
            &one[one.len() - after..],
        ]
        .concat();
        let at = self.random.usize(..lines.len());
        if !lines[at].starts_with('#') {
            lines.splice(at..=at, ["#ifdef B", "#else", lines[at], "#endif"]);
        }
        lines.join("\n") + "\n"
    }
}
