//! Compares the casts and the declared names of a tree with clang's.
//!
//! clang gets the tree's tokens, one to a line. So a line's number names a token on both sides.

use super::{pattern, Node};
use anyhow::{bail, ensure, Result};
use std::collections::BTreeSet;
use std::process::Command;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// The token begins a cast.
    Cast,
    /// It is the name of a new type.
    Type,
    /// It is the name of a function, a variable, a member or a constant.
    Object,
}

type Roles = BTreeSet<(usize, Role)>;

/// `role` is what the next declared name is, and `line` the last token's.
fn collect(
    node: &Node,
    parent: Option<&str>,
    mut role: Option<Role>,
    line: &mut usize,
    roles: &mut Roles,
) {
    let starts_with_name = node.children.first().is_some_and(|first| {
        let text = first.text.as_deref();
        text.is_some_and(|text| text != "(")
    });
    // In the old style, they stand before the body.
    let declares_parameters = matches!(parent, Some("function_definition" | "untyped_definition"));
    match node.rule.as_deref() {
        None => *line += 1,
        Some("cast") => roles.extend([(*line + 1, Role::Cast)]),
        // clang's tree has only the values of these.
        Some("dimension" | "attribute" | "alignment") => {
            let mut tokens = Vec::new();
            node.add_tokens(&mut tokens);
            return *line += tokens.len();
        }
        Some("enumerator") => roles.extend([(*line + 1, Role::Object)]),
        Some("type_declarator") if starts_with_name => roles.extend([(*line + 1, Role::Type)]),
        Some("type_declarator") => role = Some(Role::Type),
        // clang's tree lacks the parameters of a function's type.
        Some("parameter") => role = None,
        Some("member" | "function_definition") => role = Some(Role::Object),
        Some("declaration") if !declares_parameters => role = Some(Role::Object),
        Some("declaration") => role = None,
        Some("direct_declarator") if starts_with_name => {
            roles.extend(role.map(|role| (*line + 1, role)))
        }
        Some(_) => {}
    }
    for child in &node.children {
        collect(child, node.rule.as_deref(), role, line, roles);
    }
}

fn roles_in_dump(dump: &str) -> Roles {
    let node = pattern(r"^[ |`-]*(\w+) 0x");
    // A place leaves out its line where that is the same as in the place before.
    let place = pattern(r"(?:(?:line|\.c):(\d+)|\bcol):\d+");
    let mut roles = Roles::new();
    let mut line = 0;
    for text in dump.lines() {
        let mut lines = Vec::new();
        for found in place.captures_iter(text.split(['\'', '"']).next().unwrap_or(text)) {
            line = found
                .get(1)
                .map_or(line, |own| own.as_str().parse().unwrap_or(0));
            lines.push(line);
        }
        let before_type = text.split('\'').next().unwrap_or(text);
        let last_word = before_type.split_whitespace().next_back().unwrap_or("");
        let is_named = !last_word.contains(':') && !before_type.contains(" implicit ");
        let role = match node.captures(text).as_ref().map(|found| &found[1]) {
            Some("CStyleCastExpr") => lines.first().map(|&first| (first, Role::Cast)),
            Some("TypedefDecl") if is_named => Some((line, Role::Type)),
            Some("VarDecl" | "FunctionDecl" | "FieldDecl" | "EnumConstantDecl") if is_named => {
                Some((line, Role::Object))
            }
            _ => None,
        };
        roles.extend(role);
    }
    roles
}

/// How many casts and names agree, if all do.
pub fn compare(tree: &Node) -> Result<usize> {
    let mut tokens = Vec::new();
    tree.add_tokens(&mut tokens);
    let file = tempfile::Builder::new().suffix(".c").tempfile()?;
    std::fs::write(&file, tokens.join("\n"))?;
    let output = Command::new("clang")
        .args([
            "-x",
            "cpp-output",
            "-w",
            "-fsyntax-only",
            "-Xclang",
            "-ast-dump",
        ])
        .arg(file.path())
        .output()?;
    ensure!(output.status.success(), "clang refuses yard's tokens");
    let theirs = roles_in_dump(&String::from_utf8_lossy(&output.stdout));
    let mut ours = Roles::new();
    collect(tree, None, None, &mut 0, &mut ours);
    for (side, own, other) in [("yard", &ours, &theirs), ("clang", &theirs, &ours)] {
        if let Some(&(line, role)) = own.difference(other).next() {
            let [before, after] = [
                line.saturating_sub(8)..line - 1,
                line - 1..tokens.len().min(line + 6),
            ]
            .map(|range| tokens[range].join(" "));
            bail!("only {side} sees {role:?} at `{before} • {after}`");
        }
    }
    Ok(ours.len())
}
