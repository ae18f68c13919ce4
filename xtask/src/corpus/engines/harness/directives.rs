//! The conditionals of test programs, which only ask whether `A` and `B` are defined.

/// The macros that are defined.
pub type Configuration = &'static [&'static str];

pub const CONFIGURATIONS: [Configuration; 4] = [&[], &["A"], &["B"], &["A", "B"]];

/// The lines of a program that one configuration has. The preprocessor drops the blank ones.
pub fn selected(program: &str, defined: Configuration) -> String {
    let mut open = Vec::new();
    let mut text = String::new();
    for line in program.split_inclusive('\n') {
        match line.trim_end().split_once(' ').unwrap_or((line.trim(), "")) {
            ("#ifdef", name) => open.push(defined.contains(&name)),
            ("#else", _) => *open.last_mut().unwrap() ^= true,
            ("#endif", _) => open.truncate(open.len() - 1),
            _ if open.contains(&false) || line.trim().is_empty() => {}
            _ => text += line,
        }
    }
    text
}

/// Whether a condition that yard has printed holds in a configuration.
pub fn holds(condition: &str, defined: Configuration) -> bool {
    if let Some((before, rest)) = condition.rsplit_once('(') {
        let (inner, after) = rest.split_once(')').unwrap();
        return holds(
            &format!("{before}{}{after}", holds(inner, defined)),
            defined,
        );
    }
    let is_true = |word: &str| {
        let name = word.trim_start_matches('!');
        (name == "true" || defined.contains(&name)) == (name == word)
    };
    let mut terms = condition.split("||");
    terms.any(|term| term.split("&&").map(str::trim).all(is_true))
}
