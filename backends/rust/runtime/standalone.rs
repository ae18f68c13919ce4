//! Turns the source of `yard-runtime` into a module of the generated file.
//!
//! Each `cfg` is decided as Cargo would decide it for the given features, each `mod name;` becomes
//! an inline module, and paths from the crate's root become relative. Only doc comments are kept.
//! All else keeps its lines.

use super::cfg::{group_length, node_length, predicate, tokens};
use crate::code::rust::is_keyword;
use crate::code::{self, Kind, Language, Piece};

/// The items of the module. `files` has the path and the text of each source file.
///
/// The macros that the user has defined before the module are in scope in it, so the standard
/// library's macros are called by their paths.
pub fn text(files: &[(&str, &str)], features: &[&str]) -> String {
    let mut writer = Writer {
        files,
        features,
        own_macros: files
            .iter()
            .flat_map(|file| defined_macros(file.1))
            .collect(),
        path: Vec::new(),
        line_breaks: 0,
        spaces: "",
        out: String::new(),
    };
    writer.module();
    writer.out.split_off(1)
}

fn defined_macros(source: &str) -> impl Iterator<Item = &str> {
    let definitions = source.split("macro_rules! ").skip(1);
    definitions.filter_map(|rest| rest.split_whitespace().next())
}

struct Writer<'a> {
    files: &'a [(&'a str, &'a str)],
    features: &'a [&'a str],
    own_macros: Vec<&'a str>,
    /// The path of the current module from the crate's root.
    path: Vec<&'a str>,
    /// The white space that is owed before the next token: line breaks, and then spaces. Holding it
    /// back lets the white space on both sides of dropped text merge.
    line_breaks: usize,
    spaces: &'a str,
    out: String,
}

impl<'a> Writer<'a> {
    fn module(&mut self) {
        let path = self.path.join("/");
        let names = match path.as_str() {
            "" => vec!["lib.rs".to_owned()],
            _ => vec![format!("{path}.rs"), format!("{path}/mod.rs")],
        };
        let mut files = self.files.iter();
        let Some((_, source)) = files.find(|file| names.iter().any(|name| name == file.0)) else {
            panic!("the runtime's sources.rs lacks the module `{path}`");
        };
        self.space("\n");
        self.pieces(&code::pieces(source, Language::Rust).collect::<Vec<_>>());
    }

    fn pieces(&mut self, mut rest: &[Piece<'a>]) {
        while let [first, ..] = rest {
            let length = match first.kind {
                Kind::Space => {
                    self.space(first.text);
                    1
                }
                Kind::Comment if !first.text.starts_with("///") => 1,
                Kind::Comment => self.attributes(rest),
                Kind::Other if first.text == "#" => self.attributes(rest),
                Kind::Word => self.word(rest),
                _ => {
                    self.token(first.text);
                    1
                }
            };
            rest = &rest[length..];
        }
    }

    fn space(&mut self, text: &'a str) {
        if text == " " && self.line_breaks == 0 {
            self.spaces = text;
        } else if let Some((before, spaces)) = text.rsplit_once('\n') {
            self.line_breaks = self
                .line_breaks
                .max(if before.contains('\n') { 2 } else { 1 });
            self.spaces = spaces;
        }
    }

    fn token(&mut self, text: &str) {
        if self.line_breaks > 0 {
            let is_at_edge = self.out.is_empty() || self.out.ends_with('{') || text == "}";
            if self.line_breaks > 1 && !is_at_edge {
                self.out.push('\n');
            }
            self.out.push('\n');
            for _ in 0..=self.path.len() {
                self.out.push_str("    ");
            }
            self.line_breaks = 0;
        }
        if !self.spaces.is_empty() {
            self.out.push_str(std::mem::take(&mut self.spaces));
        }
        self.out.push_str(text);
    }

    // The methods below write what `rest` begins with, and give the number of pieces that they used.

    /// Writes a node's attributes and doc comments, or drops them with the node if a `cfg` is false.
    fn attributes(&mut self, rest: &[Piece<'a>]) -> usize {
        if rest[0].text == "#" && rest[1].text == "!" {
            let length = group_length(rest);
            // The attributes of the crate, such as `no_std`, are not for a module.
            if !self.path.is_empty() {
                self.attribute("#![", &rest[3..length - 1]);
            }
            return length;
        }
        let mut parts = Vec::new();
        let mut length = 0;
        while rest[length].is_blank() || rest[length].text == "#" {
            let part = match &rest[length..] {
                blank if blank[0].is_blank() => &blank[..1],
                attribute => &attribute[..group_length(attribute)],
            };
            parts.push(part);
            length += part.len();
        }
        let drops_node = |part: &&[Piece]| match part {
            [_, _, name, _, inside @ ..] if name.text == "cfg" => {
                predicate(inside, self.features).0 == Some(false)
            }
            // The user's crate would export it, and two parsers in one crate would clash.
            [_, _, name, _] => name.text == "macro_export",
            _ => false,
        };
        if parts.iter().any(drops_node) {
            return length + node_length(&rest[length..]);
        }
        for part in parts {
            match part {
                [_, _, inside @ .., _] => self.attribute("#[", inside),
                [doc] if doc.text.starts_with("///") => self.token(doc.text),
                blank => self.pieces(blank),
            }
        }
        length
    }

    /// Writes an attribute, given what is between its brackets, unless the features decide it.
    fn attribute(&mut self, opening: &str, mut inside: &[Piece<'a>]) {
        if ["cfg", "cfg_attr"].contains(&inside[0].text) {
            let arguments = &inside[2..inside.len() - 1];
            if let (Some(value), length) = predicate(arguments, self.features) {
                let guarded = tokens(&arguments[length..]).nth(1).filter(|_| value);
                let Some((start, _)) = guarded else { return };
                inside = &arguments[length + start..];
            }
        }
        self.token(opening);
        self.pieces(inside);
        self.token("]");
    }

    fn word(&mut self, rest: &[Piece<'a>]) -> usize {
        let text = |at: usize| if at < rest.len() { rest[at].text } else { "" };
        match (rest[0].text, text(1)) {
            ("crate", "::") => self.token(&self.root()),
            ("crate", ")") => self.token(&format!("in {}", self.root())),
            ("alloc", "::") if !self.out.ends_with("::") => self.token(self.alloc()),
            ("extern", _) if text(2) == "crate" => return node_length(rest),
            ("mod", _) if text(3) == ";" => {
                self.token(&format!("mod {} {{", text(2)));
                self.path.push(text(2));
                self.module();
                self.path.pop();
                self.space("\n");
                self.token("}");
                self.space("\n\n");
                return 4;
            }
            ("cfg", "!") => match predicate(&rest[3..], self.features).0 {
                Some(value) => {
                    self.token(&value.to_string());
                    return group_length(rest);
                }
                None => self.token("cfg"),
            },
            ("macro_rules", "!") => self.token("macro_rules"),
            (name, "!") if self.is_standard_macro(name) => {
                let is_in_alloc = ["vec", "format"].contains(&name);
                let library = if is_in_alloc { self.alloc() } else { "::core" };
                self.token(&format!("{library}::{name}"));
            }
            (word, _) => self.token(word),
        }
        1
    }

    fn is_standard_macro(&self, name: &str) -> bool {
        !is_keyword(name) && !self.own_macros.contains(&name) && !self.out.ends_with("::")
    }

    /// The path from the current module to the one that stands for the crate's root.
    fn root(&self) -> String {
        match self.path.len() {
            0 => "self".to_owned(),
            depth => vec!["super"; depth].join("::"),
        }
    }

    /// The crate `alloc` has to be declared, which a program that uses `std` has not done.
    fn alloc(&self) -> &'static str {
        match self.features.contains(&"std") {
            true => "::std",
            false => "::alloc",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crate_becomes_a_module() {
        let lib = r#"//! The crate.
#![no_std]

extern crate alloc;

/// Kept.
#[cfg(feature = "on")]
pub mod a;
/// Dropped.
#[cfg(feature = "off")]
pub mod absent;

#[macro_export]
macro_rules! exported {
    () => {};
}
"#;
        let a = r#"use alloc::vec;

// For maintainers.
#[cfg_attr(feature = "on", inline)]
#[cfg_attr(feature = "off", cold)]
#[cfg_attr(debug_assertions, allow(unused))]
pub(crate) fn f() -> S {
    g(); // Why.
    #[cfg(not(feature = "on"))]
    h();
    crate::i(cfg!(feature = "off"), vec!["crate::j // #[cfg(test)]
"])
}

#[cfg(test)]
mod tests {}
"#;
        let expected = r#"    /// Kept.
    pub mod a {
        use ::alloc::vec;

        #[inline]
        #[cfg_attr(debug_assertions, allow(unused))]
        pub(in super) fn f() -> S {
            g();
            super::i(false, ::alloc::vec!["crate::j // #[cfg(test)]
"])
        }
    }"#;
        let files = [("lib.rs", lib), ("a/mod.rs", a)];
        assert_eq!(text(&files, &["on"]), expected);
    }
}
