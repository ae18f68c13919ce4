//! Takes the grammars out of the `.at` files of Bison's test suite, which are m4 macro calls.

/// The macros that run a grammar with each `lr.type`. Its declarations and rules are their second and
/// third arguments.
const FOR_EACH_TYPE: [&str; 2] = ["AT_TEST_LR_TYPE", "AT_TEST_EXISTING_GRAMMAR"];

/// Each grammar with the line of its call. Macros inside one are left out, so Bison refuses some.
pub fn grammars(file: &str) -> Vec<(String, String)> {
    let call = regex::Regex::new(r"(?m)^ *(AT_\w+)\(").expect("the pattern is valid");
    let mut found = Vec::new();
    for captures in call.captures_iter(file) {
        let end = captures.get(0).map_or(0, |whole| whole.end());
        let line = file[..end].lines().count();
        let arguments = arguments(&file[end..]);
        match &arguments[..] {
            [_, declarations, rules, ..] if FOR_EACH_TYPE.contains(&&captures[1]) => {
                for kind in ["lalr", "ielr", "canonical-lr"] {
                    let text = format!("%define lr.type {kind}\n{declarations}\n%%\n{rules}\n");
                    found.push((format!("{line} {kind}"), text));
                }
            }
            _ => {
                let whole = arguments
                    .into_iter()
                    .filter(|text| text.lines().any(|line| line.starts_with("%%")));
                found.extend(whole.map(|text| (line.to_string(), text)));
            }
        }
    }
    found
}

/// Of each argument, the text that stands in two pairs of m4's quotes, or in one if it has no such.
fn arguments(call: &str) -> Vec<String> {
    let mut all = Vec::new();
    let mut quoted = [String::new(), String::new()];
    let mut depth = 0usize;
    for c in call.chars() {
        if c == ']' {
            depth = depth.saturating_sub(1);
        }
        match (depth, c) {
            (0, ',' | ')') => {
                let [once, twice] = std::mem::take(&mut quoted);
                all.push(without_quadrigraphs(if twice.is_empty() {
                    once
                } else {
                    twice
                }));
                if c == ')' {
                    break;
                }
            }
            (0, _) | (1, '[' | ']') => {}
            (1, _) => quoted[0].push(c),
            _ => quoted[1].push(c),
        }
        depth += usize::from(c == '[');
    }
    all
}

fn without_quadrigraphs(text: String) -> String {
    let pairs = [
        ("@<:@", "["),
        ("@:>@", "]"),
        ("@S|@", "$"),
        ("@%:@", "#"),
        ("@{:@", "("),
        ("@:}@", ")"),
        ("@&t@", ""),
    ];
    pairs
        .iter()
        .fold(text, |text, (written, meant)| text.replace(written, meant))
}
