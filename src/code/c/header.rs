//! Makes a grammar's header of C or C++ fit for a file that several others include: each function
//! and variable that it defines exists once in the program.
//!
//! In C only the parser's own file has the definitions:
//! ```text
//! static long seen = 1;
//! ```
//! becomes
//! ```text
//! #ifdef YARD_PARSER
//! long seen = 1;
//! #else
//! extern long seen;
//! #endif
//! ```
//! In C++ it becomes `inline long seen = 1;`. A `static` constant, or a `static` function with no
//! variable of that kind, is the same in every copy, and stays as it is in C.

use crate::code::{pieces, Kind, Language, Piece};
use rustc_hash::FxHashSet;

/// The macro that only the parser's own file defines.
pub const IN_PARSER: &str = "YARD_PARSER";

/// Words whose parentheses are no parameter list.
const ATTRIBUTES: [&str; 6] = [
    "__attribute__",
    "__declspec",
    "alignas",
    "_Alignas",
    "decltype",
    "__typeof__",
];
const NO_DEFINITIONS: [&str; 6] = [
    "typedef",
    "using",
    "template",
    "static_assert",
    "_Static_assert",
    "namespace",
];

/// A declaration or a definition at the top of a file or a namespace.
struct Item<'a> {
    /// Without spaces, comments and preprocessor lines.
    pieces: Vec<Piece<'a>>,
    /// The positions of the pieces that are in no brackets, the brackets themselves included.
    outer: Vec<usize>,
    /// Where a function's body opens.
    body: Option<usize>,
}

pub fn defined_once(header: &str, language: Language) -> String {
    let items = items(header);
    let stateful: FxHashSet<&str> = items
        .iter()
        .filter(|item| item.has_static_local())
        .filter_map(Item::function_name)
        .collect();
    let mut out = String::new();
    let mut done = 0;
    for item in &items {
        let rewritten = match language {
            Language::Cpp => item.inlined(header),
            _ => item.conditional(header, &stateful),
        };
        if let Some(text) = rewritten {
            out += &header[done..item.pieces[0].start];
            if text.starts_with('#')
                && !out.is_empty()
                && !out.trim_end_matches([' ', '\t']).ends_with('\n')
            {
                out.push('\n');
            }
            out += &text;
            done = item.pieces[item.pieces.len() - 1].end();
            if text.ends_with("#endif") && !header[done..].starts_with('\n') {
                out.push('\n');
            }
        }
    }
    out + &header[done..]
}

fn without_directives(header: &str) -> Vec<Piece<'_>> {
    let mut kept = Vec::new();
    let mut is_in_directive = false;
    let mut previous = "";
    for piece in pieces(header, Language::C) {
        if piece.text == "#" {
            is_in_directive = true;
        } else if piece.kind == Kind::Space
            && piece.text.matches('\n').count() > usize::from(previous == "\\")
        {
            is_in_directive = false;
        }
        if !is_in_directive && !piece.is_blank() {
            kept.push(piece);
        }
        previous = piece.text;
    }
    kept
}

fn items(header: &str) -> Vec<Item<'_>> {
    let empty = || Item {
        pieces: Vec::new(),
        outer: Vec::new(),
        body: None,
    };
    let mut items = Vec::new();
    let mut item = empty();
    let mut depth = 0;
    for piece in without_directives(header) {
        let words: Vec<&str> = item.pieces.iter().take(3).map(|piece| piece.text).collect();
        let is_scope = matches!(
            words[..],
            ["namespace", ..] | ["inline", "namespace", ..] | ["extern", "\"C\""]
        );
        if depth == 0 && (piece.text == "}" || piece.text == "{" && is_scope) {
            if words == ["namespace"] {
                item.outer = vec![0];
                items.push(item);
            }
            item = empty();
            continue;
        }
        if depth == 0
            && piece.text == "{"
            && item.parameters().is_some()
            && item.initializer().is_none()
        {
            item.body = Some(item.pieces.len());
        }
        if depth.min(depth + piece.nesting()) == 0 {
            item.outer.push(item.pieces.len());
        }
        depth += piece.nesting();
        item.pieces.push(piece);
        if depth == 0 && (piece.text == ";" || piece.text == "}" && item.body.is_some()) {
            items.push(std::mem::replace(&mut item, empty()));
        }
    }
    items
}

impl<'a> Item<'a> {
    fn word(&self, at: usize) -> &'a str {
        self.pieces.get(at).map_or("", |piece| piece.text)
    }

    fn find(&self, word: &str) -> Option<usize> {
        self.outer.iter().copied().find(|&at| self.word(at) == word)
    }

    /// Where the first `=` stands, unless it is part of an operator's name.
    fn initializer(&self) -> Option<usize> {
        self.find("=").filter(|_| self.find("operator").is_none())
    }

    /// Where a function's parameters open. A pointer to a function has none, nor has `T x(1)`.
    fn parameters(&self) -> Option<usize> {
        let is_list = |&at: &usize| {
            self.word(at) == "(" && at > 0 && !ATTRIBUTES.contains(&self.word(at - 1))
        };
        let first = self.outer.iter().copied().find(is_list)?;
        let next = self.pieces.get(first + 1)?;
        let is_value =
            next.kind == Kind::Quoted || next.text.starts_with(|c: char| c.is_ascii_digit());
        let is_before_value = self.initializer().is_none_or(|sign| first < sign);
        Some(first).filter(|_| next.text != "*" && !is_value && is_before_value)
    }

    fn function_name(&self) -> Option<&'a str> {
        Some(self.word(self.parameters()? - 1))
    }

    fn has_static_local(&self) -> bool {
        self.body.is_some_and(|body| {
            self.pieces[body..]
                .iter()
                .any(|piece| piece.text == "static")
        })
    }

    fn defines_variable(&self) -> bool {
        let words: Vec<&str> = self.outer.iter().map(|&at| self.word(at)).collect();
        let is_tag = |word: &str| ["struct", "union", "enum", "class"].contains(&word);
        match words[..] {
            _ if self.parameters().is_some() || NO_DEFINITIONS.contains(&words[0]) => false,
            _ if self.initializer().is_some() => true,
            _ if words.contains(&"extern") || words.contains(&"typedef") => false,
            [first, .., "}", ";"] => !is_tag(first),
            [.., tag, _, ";"] if is_tag(tag) => false,
            ["enum", ..] if !words.contains(&"{") && words.contains(&":") => false,
            [first, .., ")", ";"] if is_tag(first) && words.contains(&"{") => false,
            // A macro's call, or a lone `;`.
            [_, "(", ")", ";"] | [";"] | [_, ";"] => false,
            _ => true,
        }
    }

    /// Whether the variable itself is constant, and not only what it points to.
    fn is_constant(&self) -> bool {
        let end = self.initializer().unwrap_or(self.pieces.len());
        let mut words = self
            .outer
            .iter()
            .rev()
            .filter(|&&at| at < end)
            .map(|&at| self.word(at));
        words.find(|word| ["const", "*"].contains(word)) == Some("const")
    }

    /// The text of the pieces before `end`, without `static` and `inline`, and without those that
    /// `drops`.
    fn text(&self, header: &str, end: usize, mut drops: impl FnMut(usize) -> bool) -> String {
        let mut out = String::new();
        let mut from = self.pieces[0].start;
        for (at, piece) in self.pieces[..end].iter().enumerate() {
            let is_linkage =
                ["static", "inline", "extern"].contains(&piece.text) && self.outer.contains(&at);
            if !drops(at) && !is_linkage {
                out += &header[if out.is_empty() { piece.start } else { from }..piece.end()];
            }
            from = piece.end();
        }
        out
    }

    fn conditional(&self, header: &str, stateful: &FxHashSet<&str>) -> Option<String> {
        let is_static = self.find("static").is_some();
        let is_stateful = self
            .function_name()
            .is_some_and(|name| stateful.contains(name));
        let whole = self.text(header, self.pieces.len(), |_| false);
        let declaration = match self.body {
            Some(_) if !is_stateful && (is_static || self.find("inline").is_some()) => return None,
            Some(body) => self.text(header, body, |_| false) + ";",
            None if is_stateful && is_static => return Some(whole),
            None if !self.defines_variable() || is_static && self.is_constant() => return None,
            None => {
                let mut is_in_value = false;
                let drops = |at: usize| {
                    if self.outer.binary_search(&at).is_ok() {
                        is_in_value = self.word(at) == "="
                            || is_in_value && ![",", ";"].contains(&self.word(at));
                    }
                    is_in_value
                };
                format!("extern {}", self.text(header, self.pieces.len(), drops))
            }
        };
        Some(format!(
            "#ifdef {IN_PARSER}\n{whole}\n#else\n{declaration}\n#endif"
        ))
    }

    fn inlined(&self, header: &str) -> Option<String> {
        if self.pieces.len() == 1 && self.word(0) == "namespace" {
            return Some("inline namespace yard_header".to_owned());
        }
        let is_definition = self.body.is_some() || self.defines_variable();
        let is_special = ["template", "extern"].contains(&self.word(0));
        if is_special || !is_definition && self.find("static").is_none() {
            return None;
        }
        let whole = self.text(header, self.pieces.len(), |_| false);
        Some(
            match whole.split_once("]]").filter(|_| whole.starts_with("[[")) {
                _ if self.function_name() == Some("main") => {
                    format!("#ifdef {IN_PARSER}\n{whole}\n#endif")
                }
                Some((attributes, rest)) => format!("{attributes}]] inline{rest}"),
                None => format!("inline {whole}"),
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn declared(header: &str) -> String {
        let text = defined_once(header, Language::C);
        let other = text
            .split_once("#else\n")
            .and_then(|(_, rest)| rest.split_once("\n#endif"));
        other.map_or(text.clone(), |(declaration, _)| declaration.to_owned())
    }

    #[test]
    fn other_files_get_a_declaration() {
        for (definition, declaration) in [
            (
                "static long a = 1, b[2] = { 1, 2 };",
                "extern long a, b[2];",
            ),
            ("static const char *name;", "extern const char *name;"),
            ("int (*hook)(void) = 0;", "extern int (*hook)(void);"),
            (
                "static struct { int x; } point;",
                "extern struct { int x; } point;",
            ),
            (
                "struct p make(int x) { return f(x); }",
                "struct p make(int x);",
            ),
            (
                "static inline int next(void) { static int n; return n++; }",
                "int next(void);",
            ),
        ] {
            assert_eq!(declared(definition), declaration);
        }
    }

    #[test]
    fn what_every_copy_agrees_on_stays() {
        let header = "#define TWICE(x) \\\n int x;\ntypedef int t; struct s; struct s { int x; }; enum { A = 1 };\n\
            extern int e; int f(void); static const int k = 1; static int g(void) { return 1; }";
        assert_eq!(declared(header), header);
    }

    #[test]
    fn cpp_definitions_become_inline() {
        assert_eq!(
            defined_once("namespace { static int n; } class A { int x; }; int A::f() const { return 1; }", Language::Cpp),
            "inline namespace yard_header { inline int n; } class A { int x; }; inline int A::f() const { return 1; }"
        );
    }
}
