//! The parts of the runtime's text that a grammar can use.
//!
//! A module is left out whole, or gives way to its stand-in in `runtime::plain`. Within a module,
//! these comments mark the lines that only some parsers need:
//! ```text
//! // only with: glr
//! let gss = &mut self.split.gss;
//! // otherwise: let gss = &mut Gss::default();
//! // end
//! ```
//! Comments for yard's maintainers are left out too, and the lines are filled.

use serde::Serialize;

/// What a parser needs of the runtime.
#[derive(Clone, Copy, Serialize)]
pub struct Needs {
    /// Several stacks, and forests.
    pub glr: bool,
    /// ANTLR's choice among readings.
    pub ranks: bool,
    pub lexer: bool,
    /// A lexer that is more than its automaton.
    pub rules: bool,
    /// Tokens by context.
    pub choices: bool,
    /// Names that the input declares.
    pub names: bool,
    /// Tree types that hold themselves.
    pub boxes: bool,
    /// Evaluation from the top down.
    pub guided: bool,
    pub macros: bool,
    /// The program of `--main`.
    pub words: bool,
}

impl Needs {
    fn has(self, name: &str) -> bool {
        match name {
            "glr" => self.glr,
            "ranks" => self.ranks,
            "rules" => self.rules,
            "choices" => self.choices,
            "names" => self.names,
            "boxes" => self.boxes,
            "yard itself" => false,
            _ => unreachable!("the runtime has no part `{name}`"),
        }
    }
}

#[derive(Serialize)]
pub struct Module {
    name: &'static str,
    text: String,
}

/// The modules with items that users see. They keep their doc comments.
const DOCUMENTED: &[&str] = &[
    "ast", "child", "count", "edits", "error", "forest", "input", "node", "recover", "text",
    "tree", "view", "visit",
];

pub fn modules(needs: Needs) -> Vec<Module> {
    macro_rules! files {
        ($($path:literal)*) => { &[$(($path, include_str!(concat!("../../src/runtime/", $path, ".rs")))),*] };
    }
    let groups: [(bool, &[(&str, &str)]); 14] = [
        (
            true,
            files!("chains" "direct" "driver" "error" "input" "memory" "tables" "token" "values"),
        ),
        (
            true,
            files!("ast" "child" "count" "edits" "node" "tails" "text" "tree" "view" "visit"),
        ),
        (true, files!("plausible" "probe" "recover" "repairer")),
        (
            needs.glr,
            files!("choose" "forest" "graph" "gss" "shortcuts" "split"),
        ),
        (!needs.glr, files!("plain/forest" "plain/gss")),
        (needs.ranks, files!("dominance" "leftmost")),
        (needs.lexer, files!("line_ends" "scanner")),
        (needs.lexer && !needs.rules, files!("plain/lexer")),
        (
            needs.rules,
            files!("layout" "lexer" "nested" "rules" "symbols"),
        ),
        (needs.choices, files!("trial")),
        (needs.names, files!("declared" "scopes")),
        (needs.guided, files!("descent" "evaluate" "search")),
        (needs.macros, files!("expand" "fresh")),
        (needs.words, files!("words")),
    ];
    let files = groups
        .into_iter()
        .filter(|group| group.0)
        .flat_map(|group| group.1);
    let module = |&(path, text): &(&'static str, &str)| {
        let name = path.trim_start_matches("plain/");
        let text = trimmed(text, needs, DOCUMENTED.contains(&name));
        Module {
            name,
            text: compact(&text),
        }
    };
    files.map(module).collect()
}

fn trimmed(text: &str, needs: Needs, keeps_docs: bool) -> String {
    let mut out = String::new();
    // For each marked part around the line, whether it is needed.
    let mut around: Vec<bool> = Vec::new();
    for line in text.lines() {
        let code = line.trim_start();
        let indent = &line[..line.len() - code.len()];
        if let Some(name) = code.strip_prefix("// only with: ") {
            around.push(needs.has(name));
        } else if code == "// end" {
            around.pop();
        } else if let Some(instead) = code.strip_prefix("// otherwise: ") {
            if matches!(around.split_last(), Some((false, outer)) if !outer.contains(&false)) {
                out += &format!("{indent}{instead}\n");
            }
        } else {
            let is_remark = code.starts_with("//") && !(keeps_docs && code.starts_with("///"));
            let is_idle = code.is_empty() && (out.is_empty() || out.ends_with("\n\n"));
            if !is_remark && !is_idle && !around.contains(&false) {
                out += line;
                out.push('\n');
            }
        }
    }
    out
}

/// Fills lines up to `WIDEST` columns. A blank line begins a new one, and a doc comment keeps its
/// own. It relies on there being no comment at the end of a line, and no string that spans lines.
fn compact(text: &str) -> String {
    const WIDEST: usize = 120;
    let mut lines: Vec<String> = Vec::new();
    let mut is_open = false;
    for line in text.lines() {
        let code = line.trim_start();
        let is_code = !code.is_empty() && !code.starts_with("//");
        match lines.last_mut() {
            Some(last) if is_open && is_code && last.len() + code.len() < WIDEST => {
                *last += &format!(" {code}")
            }
            _ if code.is_empty() => {}
            _ => lines.push(line.to_owned()),
        }
        is_open = is_code;
    }
    lines.join("\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_filled_up_to_a_blank_one_or_a_comment() {
        let text = "fn f(\n    a: u8,\n) {\n    a\n        .b();\n}\n\nstruct S {\n    /// c\n    d: u8,\n}\n";
        assert_eq!(
            compact(text),
            "fn f( a: u8, ) { a .b(); }\nstruct S {\n    /// c\n    d: u8, }\n"
        );
    }

    #[test]
    fn marked_parts_nest() {
        let needs = Needs {
            glr: true,
            ranks: false,
            lexer: false,
            rules: false,
            choices: false,
            names: false,
            boxes: false,
            guided: false,
            macros: false,
            words: false,
        };
        let text = "//! a\n\n/// b\n// only with: glr\nc\n  // only with: ranks\n  d\n  // otherwise: e\n  // end\n\
            // otherwise: f\n// end\n// g\nh\n";
        assert_eq!(trimmed(text, needs, true), "/// b\nc\n  e\nh\n");
    }
}
