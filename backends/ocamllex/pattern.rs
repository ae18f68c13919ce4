//! Patterns in ocamllex's notation. It reads bytes, so a character beyond ASCII becomes its UTF-8.

use crate::backends::shared::lexer::patterns::{utf8, Branch};
use indexmap::IndexMap;
use regex_syntax::hir::{Hir, HirKind};

/// A class with a longer text gets a name.
const LONGEST_UNNAMED: usize = 60;

/// Writes the patterns of one lexer.
#[derive(Default)]
pub struct Patterns {
    /// The name of each definition, by its text.
    definitions: IndexMap<String, String>,
}

fn byte(byte: u8) -> String {
    match char::from(byte) {
        '\n' => "\\n".to_owned(),
        '\t' => "\\t".to_owned(),
        special @ ('\\' | '\'' | '"') => format!("\\{special}"),
        plain if plain.is_ascii_graphic() || plain == ' ' => plain.to_string(),
        _ => format!("\\{byte:03}"),
    }
}

fn either(mut choices: Vec<String>) -> String {
    match choices.len() {
        0 => "(_ # _)".to_owned(),
        1 => choices.remove(0),
        _ => format!("({})", choices.join(" | ")),
    }
}

fn branches(all: &[Branch]) -> String {
    let range = |&(low, high): &(u8, u8)| {
        if low == high {
            format!("'{}'", byte(low))
        } else {
            format!("'{}'-'{}'", byte(low), byte(high))
        }
    };
    let branch = |branch: &Branch| {
        let set = format!(
            "[{}]",
            branch.bytes.iter().map(range).collect::<Vec<_>>().join(" ")
        );
        match &branch.rest[..] {
            [] => set,
            rest => format!("{set} {}", branches(rest)),
        }
    };
    either(all.iter().map(branch).collect())
}

impl Patterns {
    pub fn definitions(&self) -> Vec<String> {
        self.definitions
            .iter()
            .map(|(text, name)| format!("let {name} = {text}"))
            .collect()
    }

    pub fn write(&mut self, hir: &Hir) -> String {
        match hir.kind() {
            HirKind::Empty => "\"\"".to_owned(),
            HirKind::Look(_) => "eof".to_owned(),
            HirKind::Literal(literal) => format!(
                "\"{}\"",
                literal.0.iter().copied().map(byte).collect::<String>()
            ),
            HirKind::Class(class) => match branches(&utf8(class)) {
                text if text.len() > LONGEST_UNNAMED => {
                    let name = format!("set_{}", self.definitions.len() + 1);
                    self.definitions.entry(text).or_insert(name).clone()
                }
                text => text,
            },
            HirKind::Capture(capture) => self.write(&capture.sub),
            HirKind::Concat(parts) => parts
                .iter()
                .map(|part| self.write(part))
                .collect::<Vec<_>>()
                .join(" "),
            HirKind::Alternation(parts) => {
                either(parts.iter().map(|part| self.write(part)).collect())
            }
            HirKind::Repetition(repetition) => {
                let item = format!("({})", self.write(&repetition.sub));
                let least = repetition.min as usize;
                let (copies, rest) = match repetition.max {
                    None if least == 0 => (0, format!("{item}*")),
                    None => (least - 1, format!("{item}+")),
                    Some(most) if most as usize == least + 1 => (least, format!("{item}?")),
                    Some(most) => {
                        let more = most as usize - least;
                        (least, format!("({item} ").repeat(more) + &")?".repeat(more))
                    }
                };
                format!("{item} ").repeat(copies) + &rest
            }
        }
    }
}
