//! Writes the declarations of the lexer in the grammar language.

use super::{braced, comment_lines, fill, name, regex};
use crate::grammar::*;

pub fn lexer(grammar: &Grammar) -> String {
    let mut out = String::new();
    for fragment in &grammar.fragments {
        comment_lines(&mut out, "//", &fragment.comments);
        out += &format!(
            "%fragment {} {} ;\n",
            fragment.name.text,
            regex(&fragment.regex)
        );
    }
    // Tokens that have nothing but names and one type share a declaration.
    let is_bare = |rule: &TokenRule| {
        rule.name().is_some()
            && rule.pattern.is_none()
            && rule.alias.is_none()
            && rule.number.is_none()
            && rule.action.is_none()
    };
    let type_of = |rule: &TokenRule| {
        rule.value_type
            .as_ref()
            .map(|written| format!("-> {}", written.text))
    };
    let joins = |last: &TokenRule, next: &TokenRule| {
        is_bare(last)
            && is_bare(next)
            && type_of(last) == type_of(next)
            && next.comments.is_empty()
            && last.doc.is_empty()
            && next.doc.is_empty()
    };
    for rules in grammar.tokens.chunk_by(joins) {
        comment_lines(&mut out, "//", &rules[0].comments);
        comment_lines(&mut out, "///", &rules[0].doc);
        if let [only] = rules {
            out += &(token_rule(only) + "\n");
            continue;
        }
        out += "%token";
        fill(
            &mut out,
            &rules
                .iter()
                .filter_map(TokenRule::name)
                .map(|token| name(&token.text))
                .chain(type_of(&rules[0]))
                .collect::<Vec<_>>(),
        );
        out += " ;\n";
    }
    for line in declarations(&grammar.lexing) {
        out += &format!("{line} ;\n");
    }
    if let Some(code) = &grammar.lexing.flex {
        let parts = [&code.options, &code.before, &code.among, &code.after];
        out += &format!("%flex {} ;\n", parts.map(braced).join(" "));
    }
    out
}

pub fn token_rule(rule: &TokenRule) -> String {
    let mut words = vec![match &rule.outcome {
        Outcome::Token(token) => format!("%token {}", name(&token.text)),
        Outcome::Literal(literal) => format!("%token {literal}"),
        Outcome::Reject => "%reject".to_owned(),
        Outcome::Finish => "%finish".to_owned(),
        Outcome::Skip => "%skip".to_owned(),
        Outcome::More => "%more".to_owned(),
    }];
    words.extend(rule.pattern.iter().map(|pattern| match pattern {
        Pattern::Literal(literal) => literal.to_string(),
        Pattern::Regex(pattern) => regex(pattern),
    }));
    words.extend(rule.number.map(|number| format!("= {number}")));
    words.extend(rule.alias.iter().map(|alias| format!("%as {alias}")));
    words.extend(
        rule.value_type
            .iter()
            .map(|written| format!("-> {}", written.text)),
    );
    words.extend(rule.action.iter().map(braced));
    if !rule.modes.is_empty() {
        words.push("%in".to_owned());
    }
    words.extend(rule.modes.iter().map(|mode| name(&mode.text)));
    words.extend(rule.mode_changes.iter().map(|change| match change {
        ModeChange::Push(mode) => format!("%push {}", name(&mode.text)),
        ModeChange::Switch(mode) => format!("%switch {}", name(&mode.text)),
        ModeChange::Pop => "%pop".to_owned(),
    }));
    words.extend(rule.options.iter().map(option));
    words.extend(
        rule.label
            .iter()
            .map(|label| format!("%named {}", name(&label.text))),
    );
    words.extend(
        rule.flex
            .iter()
            .map(|action| format!("%flex {}", braced(action))),
    );
    words.join(" ") + " ;"
}

fn listed(keyword: &str, tokens: &[Mention]) -> String {
    let words = tokens.iter().map(|(token, _)| format!(" {token}"));
    keyword.to_owned() + &words.collect::<String>()
}

fn columns(columns: Columns) -> String {
    match columns.last {
        Some(last) => format!("%columns {} {last}", columns.first),
        None => format!("%columns {}", columns.first),
    }
}

fn option(option: &LexerOption) -> String {
    match option {
        LexerOption::Before(pattern) => format!("%before {}", regex(pattern)),
        LexerOption::NotBefore(pattern) => format!("%not_before {}", regex(pattern)),
        LexerOption::Trailing(pattern) => format!("%trailing {}", regex(pattern)),
        LexerOption::Keep(count) => format!("%keep {count}"),
        LexerOption::AtLineStart => "%line_start".to_owned(),
        LexerOption::AtInputStart => "%text_start".to_owned(),
        LexerOption::Columns(range) => columns(*range),
        LexerOption::After(tokens) => listed("%after", tokens),
        LexerOption::NotAfter(tokens) => listed("%not_after", tokens),
        LexerOption::Within(modes) => {
            let modes: Vec<_> = modes.iter().map(|mode| name(&mode.text)).collect();
            format!("%within {}", modes.join(" "))
        }
        LexerOption::Capture(group) => format!("%capture {}", name(&group.text)),
        LexerOption::Same(group) => format!("%same {}", name(&group.text)),
        LexerOption::Empty => "%empty".to_owned(),
        LexerOption::Or => "%or".to_owned(),
        LexerOption::AsAntlr => "%antlr".to_owned(),
        LexerOption::Define(group) => format!("%define {}", name(&group.text)),
        LexerOption::Undefine(group) => format!("%undefine {}", name(&group.text)),
        LexerOption::If(group) => format!("%if {}", name(&group.text)),
        LexerOption::Unless(group) => format!("%unless {}", name(&group.text)),
        LexerOption::Provided(words) => format!("%provided {}", Terminal::literal(&*words.text)),
        LexerOption::Unknown(words) => format!("%unknown {}", Terminal::literal(&*words.text)),
    }
}

/// The declarations about the lexer as a whole, without their semicolons.
pub fn declarations(lexing: &Lexing) -> Vec<String> {
    let mut lines = Vec::new();
    if lexing.characters.is_some() {
        lines.push("%characters".to_owned());
    }
    for contextual in &lexing.contextual {
        lines.push(listed("%contextual", &contextual.tokens));
    }
    if !lexing.reserved.is_empty() {
        lines.push(listed("%reserved", &lexing.reserved));
    }
    if !lexing.declarable.is_empty() {
        lines.push(listed("%declarable", &lexing.declarable));
    }
    if let Some(layout) = &lexing.layout {
        let mut line = listed("%layout", &layout.tokens);
        if !layout.opening.is_empty() {
            line += &listed(" %open", &layout.opening);
            line += &listed(" %close", &layout.closing);
        }
        lines.push(line);
    }
    if !lexing.closed.is_empty() {
        let modes: Vec<String> = lexing.closed.iter().map(|mode| name(&mode.text)).collect();
        lines.push(format!("%closed {}", modes.join(" ")));
    }
    let provided = lexing.provided.iter().cloned().map(LexerOption::Provided);
    lines.extend(provided.map(|each| option(&each)));
    lines.extend(lexing.columns.map(|(range, _)| columns(range)));
    lines
}
