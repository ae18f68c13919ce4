//! Prints a grammar in YARD. Reading the result and printing it again gives the same text.

mod lexer;

pub use lexer::{declarations as lexer_declarations, token_rule};

use super::*;
use crate::code;
use crate::syntax::PREVIOUS;
use lexer::lexer;
use std::fmt::{self, Display, Write};

const WIDTH: usize = 100;

impl Display for Terminal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Terminal::Named(text) => out.write_str(&name(text)),
            Terminal::Guard(guard) => {
                let tokens: Vec<String> = guard.tokens().iter().map(Terminal::to_string).collect();
                match &**guard {
                    Guard::Mark(Mark::Enter) => out.write_str("%enter"),
                    Guard::Mark(Mark::Leave) => out.write_str("%leave"),
                    Guard::Mark(Mark::Reenter) => out.write_str("%reenter"),
                    Guard::Mark(Mark::Hold) => out.write_str("%hold"),
                    Guard::Mark(Mark::Declare(token)) => write!(out, "%declare({token})"),
                    Guard::Mark(Mark::Release(token)) => write!(out, "%release({token})"),
                    Guard::SameLine => out.write_str("%same_line"),
                    Guard::NewLine => out.write_str("%new_line"),
                    Guard::Adjacent => out.write_str("%adjacent"),
                    Guard::Next(_) => write!(out, "%next({})", tokens.join(" ")),
                    Guard::Not(_) => write!(out, "%not({})", tokens.join(" ")),
                }
            }
            Terminal::Literal { text, ignore_case } => {
                out.write_char('"')?;
                for c in text.chars() {
                    match c {
                        '"' | '\\' | '\n' | '\r' | '\t' => write!(out, "{}", c.escape_default())?,
                        _ if c.is_control() => write!(out, "{}", c.escape_unicode())?,
                        _ => out.write_char(c)?,
                    }
                }
                out.write_str(if *ignore_case { "\"i" } else { "\"" })
            }
        }
    }
}

impl Display for Repeat {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Repeat::Optional => out.write_str("?"),
            Repeat::ZeroOrMore => out.write_str("*"),
            Repeat::OneOrMore => out.write_str("+"),
            Repeat::LazyOptional | Repeat::LazyZeroOrMore | Repeat::LazyOneOrMore => {
                write!(out, "{}%lazy", self.greedy())
            }
            Repeat::Bounded { min, max: None } => write!(out, "[{min},]"),
            Repeat::Bounded {
                min,
                max: Some(max),
            } if min == max => write!(out, "[{min}]"),
            Repeat::Bounded {
                min,
                max: Some(max),
            } => write!(out, "[{min}, {max}]"),
        }
    }
}

impl Display for Build {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (word, numbers): (&str, &[usize]) = match self {
            Build::EmptyList => ("empty", &[]),
            Build::Singleton => ("singleton", &[]),
            Build::Push => ("push", &[]),
            Build::SameList => ("list", &[]),
            Build::Absent => ("none", &[]),
            Build::Present => ("some", &[]),
            Build::Slots(count) => ("slots", &[*count]),
            Build::Fill { slot, width } => ("fill", &[*slot, *width]),
            Build::Unpack(filled) => (
                "unpack",
                &filled
                    .iter()
                    .map(|&filled| usize::from(filled))
                    .collect::<Vec<_>>(),
            ),
        };
        write!(out, "%yield {word}")?;
        numbers
            .iter()
            .try_for_each(|number| write!(out, " {number}"))
    }
}

/// A name, quoted if it has characters that only other tools allow.
pub fn name(text: &str) -> String {
    if code::is_identifier(text) || text == PREVIOUS {
        text.to_owned()
    } else {
        format!("@{}", Terminal::literal(text))
    }
}

/// Code in braces. Code of several lines is kept as it is: its layout may matter.
pub fn braced(code: &Text) -> String {
    match code.text.trim() {
        "" => "{ }".to_owned(),
        _ if code.text.contains('\n') => format!("{{{}}}", code.text),
        line => format!("{{ {line} }}"),
    }
}

pub fn regex(pattern: &Text) -> String {
    format!("/{}/", pattern.text)
}

fn comment_lines(out: &mut String, marker: &str, lines: &[String]) {
    for line in lines {
        *out += format!("{marker} {line}").trim_end();
        out.push('\n');
    }
}

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    grammar: &'a Grammar,
    /// Whether to write `%yield`, which matters only where something reads the values.
    builds: bool,
}

impl<'a> Printer<'a> {
    pub fn of(grammar: &'a Grammar) -> Self {
        Printer {
            grammar,
            builds: grammar.computes_values(),
        }
    }

    /// A printer that leaves out `%yield`, for comments in generated code and for manuals.
    pub fn without_builds(grammar: &'a Grammar) -> Self {
        Printer {
            grammar,
            builds: false,
        }
    }

    /// A printer that writes `%yield`, so that different expressions never print alike.
    pub fn with_builds(grammar: &'a Grammar) -> Self {
        Printer {
            grammar,
            builds: true,
        }
    }

    pub fn expr(self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Terminal(terminal) => terminal.to_string(),
            ExprKind::Call(call) => {
                let macro_arguments = call
                    .macro_arguments
                    .iter()
                    .map(|argument| self.expr(argument));
                let arguments = call.arguments.iter().map(|argument| argument.text.clone());
                name(self.grammar.callee_name(&call.callee))
                    + &angled(macro_arguments.collect())
                    + &bracketed(arguments.collect(), self.grammar.language.is_ml())
            }
            ExprKind::Group {
                alternatives,
                result_type,
            } => {
                let inside: Vec<String> = alternatives
                    .iter()
                    .map(|each| self.words(each).join(" "))
                    .collect();
                let typed = result_type
                    .as_ref()
                    .map_or(String::new(), |written| format!(" -> {}", written.text));
                format!("( {} ){typed}", inside.join(" | "))
            }
            ExprKind::Repeat(inner, repeat) => format!("{}{repeat}", self.operand(inner)),
            ExprKind::Separated {
                item,
                separator,
                may_be_empty,
            } => {
                let repeat = if *may_be_empty { '*' } else { '+' };
                format!(
                    "{}{repeat} %sep {}",
                    self.operand(item),
                    self.operand(separator)
                )
            }
            ExprKind::Permutation(members) => {
                format!(
                    "[| {} |]",
                    members
                        .iter()
                        .map(|member| self.expr(member))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
        }
    }

    /// An expression that a postfix operator may follow.
    fn operand(self, expr: &Expr) -> String {
        match expr.kind {
            ExprKind::Separated { .. } => format!("( {} )", self.expr(expr)),
            _ => self.expr(expr),
        }
    }

    /// The words of an alternative. A line may break between any two.
    pub fn words(self, alternative: &Alternative) -> Vec<String> {
        let mut words = Vec::new();
        let marks = &alternative.marks;
        for (is_marked, word) in [
            (marks.is_right, "%right"),
            (marks.is_lazy, "%lazy"),
            (marks.is_fallback, "%fallback"),
        ] {
            if is_marked {
                words.push(word.to_owned());
            }
        }
        for item in &alternative.items {
            let binding = match &item.binding {
                Some(binding) if item.collects => format!("{}+=", binding.text),
                Some(binding) if code::is_identifier(&binding.text) => format!("{}=", binding.text),
                Some(pattern) => format!("<{}>=", pattern.text),
                None => String::new(),
            };
            let is_guard = matches!(item.expr.kind, ExprKind::Terminal(Terminal::Guard(_)));
            words.push(format!(
                "{}{binding}{}",
                if item.omitted && !is_guard { "-" } else { "" },
                self.expr(&item.expr)
            ));
            words.extend(
                item.predicate
                    .iter()
                    .map(|predicate| format!("=>{}=>", braced(predicate))),
            );
        }
        if words.is_empty() && alternative.code().is_none() {
            words.push("(* empty *)".to_owned());
        }
        words.extend(
            marks
                .label
                .iter()
                .map(|label| format!("%as {}", name(&label.text))),
        );
        words.extend(
            alternative
                .precedence
                .iter()
                .map(|(terminal, _)| format!("%prec {terminal}")),
        );
        words.extend(
            alternative
                .bison
                .iter()
                .map(|directives| format!("%bison {}", braced(&directives.written))),
        );
        words.extend(alternative.code().map(|action| braced(action)));
        words.extend(
            alternative
                .expansion()
                .map(|each| format!("%expand {} `{}`", name(&each.rule.text), each.text.text)),
        );
        words.extend(
            alternative
                .build()
                .filter(|_| self.builds)
                .map(Build::to_string),
        );
        words
    }

    /// What stands before a rule's colon.
    pub fn head(self, rule: &Rule) -> String {
        name(&rule.name.text)
            + &angled(
                rule.parameters
                    .iter()
                    .map(|parameter| name(&parameter.text))
                    .collect(),
            )
            + &self.attributes(&rule.attributes)
            + &rule
                .result_type
                .as_ref()
                .map_or(String::new(), |written| format!(" -> {}", written.text))
    }

    fn attributes(self, attributes: &[Attribute]) -> String {
        let attribute = |attribute: &Attribute| match &attribute.declared_type {
            Some(written) => format!("{}: {}", attribute.pattern.text, written.text),
            None => attribute.pattern.text.clone(),
        };
        let spaced = self.grammar.language.is_ml()
            && attributes.iter().all(|each| each.declared_type.is_none());
        bracketed(attributes.iter().map(attribute).collect(), spaced)
    }

    /// A rule without the comments above it.
    pub fn rule(self, rule: &Rule) -> String {
        self.piece(rule, &rule.alternatives)
    }

    fn piece(self, rule: &Rule, alternatives: &[Alternative]) -> String {
        let mut out = format!(
            "{}{}",
            match rule.origin {
                _ if rule.is_inline => "%inline ",
                Origin::Hidden => "%hidden ",
                _ => "",
            },
            self.head(rule)
        );
        if let [only @ Alternative { remark: None, .. }] = alternatives {
            let line = format!("{out} : {} ;", self.words(only).join(" "));
            if line.len() <= WIDTH && !line.contains('\n') && only.comments.is_empty() {
                return line;
            }
        }
        for (position, alternative) in alternatives.iter().enumerate() {
            out.push('\n');
            comment_lines(&mut out, "  //", &alternative.comments);
            out += if position == 0 { "  :" } else { "  |" };
            fill(&mut out, &self.words(alternative));
            if let Some(remark) = &alternative.remark {
                out += &format!("  // {remark}");
            }
        }
        out + "\n  ;"
    }

    pub fn grammar(self) -> String {
        let grammar = self.grammar;
        let mut opening = String::new();
        comment_lines(&mut opening, "//", &grammar.comments);
        if grammar.language != Language::default() {
            opening += &format!("%language {} ;\n", grammar.language.keyword());
        }
        opening += &format!(
            "%start {} ;\n",
            grammar
                .start
                .iter()
                .map(|&start| name(&grammar.name(start).text))
                .collect::<Vec<_>>()
                .join(" ")
        );
        if grammar.disambiguation.keywords() != DisambiguationPolicy::default().keywords() {
            opening += &format!("%conflicts {} ;\n", grammar.disambiguation.keywords());
        }
        if grammar.naming == Naming::AsYacc {
            opening += "%names yacc ;\n";
        }
        if let Some(error_type) = &grammar.error_type {
            opening += &format!("%error {} ;\n", error_type.text);
        }
        if !grammar.parameters.is_empty() {
            opening += &format!("%parameters {} ;\n", self.attributes(&grammar.parameters));
        }
        let mut sections = vec![opening];
        sections.extend(grammar.header.iter().map(|code| braced(code) + "\n"));
        let functions = grammar.elkhound.iter().map(|each| {
            format!(
                "%elkhound {} {} ;\n",
                name(&each.symbol.text),
                braced(&each.text)
            )
        });
        sections.push(functions.collect());
        for (keyword, text) in grammar.kept_declarations() {
            sections.push(format!("{keyword} {} ;\n", braced(text)));
        }
        sections.extend([lexer(grammar), precedence(grammar)]);
        let mut module = None;
        for (id, range) in grammar.pieces() {
            let rule = &grammar.rules[id];
            let mut out = String::new();
            if rule.module.is_some() && rule.module != module {
                module.clone_from(&rule.module);
                comment_lines(&mut out, "// Module", module.as_slice());
            }
            if range.start == 0 {
                comment_lines(&mut out, "//", &rule.comments);
                comment_lines(&mut out, "///", &rule.doc);
            }
            sections.push(out + &self.piece(rule, &rule.alternatives[range]) + "\n");
        }
        sections.extend(grammar.footer.iter().map(|code| braced(code) + "\n"));
        let mut closing = String::new();
        comment_lines(&mut closing, "//", &grammar.closing_comments);
        sections.push(closing);
        sections.retain(|section| !section.is_empty());
        sections.join("\n")
    }
}

/// Appends words to the last line, and starts a new one where that gets too long.
fn fill(out: &mut String, words: &[String]) {
    for (position, word) in words.iter().enumerate() {
        let column = out.len() - out.rfind('\n').map_or(0, |at| at + 1);
        let too_long = column + 1 + word.lines().next().map_or(0, str::len) > WIDTH;
        *out += if position > 0 && too_long {
            "\n    "
        } else {
            " "
        };
        *out += word;
    }
}

fn angled(parts: Vec<String>) -> String {
    if parts.is_empty() {
        return String::new();
    }
    format!("<<{}>>", parts.join(" "))
}

fn bracketed(parts: Vec<String>, spaced: bool) -> String {
    match parts.first() {
        None => String::new(),
        // `[|` would open a permutation.
        Some(first) if first.starts_with('|') => format!("[ {}]", parts.join(", ")),
        Some(_) => format!("[{}]", parts.join(if spaced { " " } else { ", " })),
    }
}

fn precedence(grammar: &Grammar) -> String {
    let mut out = String::new();
    for level in &grammar.disambiguation.precedence {
        comment_lines(&mut out, "//", &level.comments);
        out += level.associativity.keyword();
        fill(
            &mut out,
            &level
                .terminals
                .iter()
                .map(|(terminal, _)| terminal.to_string())
                .collect::<Vec<_>>(),
        );
        out += " ;\n";
    }
    out
}
