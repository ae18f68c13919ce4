//! Puts actions in place of the grammar's own that write the tree out as a text, from the values of
//! their items.
//!
//! Lists, options, permutations and plain groups keep the values that the target builds for them,
//! and a rule with attributes gets one number instead.
//!
//! ```text
//! call[env] : NAME args[env.inner()]? ;
//! ```
//! becomes, in Rust,
//! ```text
//! call[yard_depth: i64] -> YardNode
//!   : yard_p0=NAME yard_p1=args[yard_depth + 1]? { YardNode(format!("(call.1@{yard_depth} {yard_p0:?} {yard_p1:?})")) } ;
//! ```

use crate::diagnostic::Checked;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{
    Action, Alternative, Attribute, Code, Expr, ExprKind, Grammar, Item, Language, Origin, Outcome,
    Rule, Text, TokenRule,
};
use crate::ir::types::{Type, Types};
use crate::lower::{lower, Pass};
use crate::source::Span;

pub const DEPTH: &str = "yard_depth";
/// In a probe's code, its label stands between these.
pub const LABEL: [&str; 2] = ["\"(", "\""];
/// Rust's `Debug` has no longer tuples.
const LONGEST_TUPLE: usize = 12;

struct Prober<'a> {
    language: Language,
    vocabulary: &'a Vocabulary,
}

/// `frees_texts` says whether C code must free the texts of tokens.
pub fn probed(source: &Grammar, language: Language, frees_texts: bool) -> Checked<Grammar> {
    let mut grammar = source.clone();
    grammar.start.truncate(1);
    grammar.drop_actions();
    drop_comments(&mut grammar);
    let mut untyped = grammar.clone();
    untyped.drop_code();
    let vocabulary = Vocabulary::of(&untyped);
    let prober = Prober {
        language,
        vocabulary: &vocabulary,
    };
    prober.replace_interface(&mut grammar);
    // C has no generic code, and inlining would join the probes.
    if language == Language::C || grammar.rules.iter().any(|rule| rule.is_inline) {
        grammar = lower(grammar, Pass::BNF)?;
    }
    for rule in grammar.rules.iter_mut().filter(|rule| !rule.is_inline) {
        prober.probe_rule(rule);
    }
    prober.add_start(&mut grammar);
    if language == Language::C {
        fill_in_c(&mut grammar, &vocabulary, frees_texts);
    }
    Ok(grammar)
}

/// A harness takes code from the comments that yard writes, so the user's must not be among them.
fn drop_comments(grammar: &mut Grammar) {
    grammar.comments.clear();
    grammar.closing_comments.clear();
    for level in &mut grammar.disambiguation.precedence {
        level.comments.clear();
    }
    for token in &mut grammar.tokens {
        token.comments.clear();
        token.doc.clear();
    }
    for rule in &mut grammar.rules {
        rule.comments.clear();
        rule.doc.clear();
        rule.each_alternative_mut(&mut |alternative| {
            alternative.comments.clear();
            alternative.remark = None;
        });
    }
}

impl Prober<'_> {
    fn node_type(&self, span: Span) -> Text {
        let written = match self.language {
            Language::Rust => "crate::YardNode",
            Language::C => "long",
            Language::Cpp => "YardNode",
            _ => "string",
        };
        Text::new(written, span)
    }

    /// Drops the grammar's types and code, and puts a number in place of each list of attributes.
    fn replace_interface(&self, grammar: &mut Grammar) {
        let mut rules = std::mem::take(&mut grammar.rules);
        grammar.drop_code();
        grammar.language = self.language;
        let mut count = 0;
        for rule in &mut rules {
            let own: Vec<String> = rule
                .attributes
                .iter()
                .map(|each| each.pattern.text.clone())
                .collect();
            let span = rule.name.span;
            rule.result_type = None;
            rule.attributes.truncate(1);
            for attribute in &mut rule.attributes {
                let written = match self.language {
                    Language::Rust => "i64",
                    Language::OCaml => "int",
                    _ => "long",
                };
                *attribute = Attribute {
                    pattern: Text::new(DEPTH, span),
                    declared_type: Some(Text::new(written, span)),
                    threaded: false,
                };
            }
            rule.each_expr_mut(&mut |expr| match &mut expr.kind {
                ExprKind::Group { result_type, .. } => *result_type = None,
                ExprKind::Call(call) if !call.arguments.is_empty() => {
                    count += 1;
                    let argument = match call.arguments.iter().map(|each| each.text.trim()).eq(&own)
                    {
                        true => DEPTH.to_owned(),
                        false if own.is_empty() => count.to_string(),
                        false => format!("{DEPTH} + {count}"),
                    };
                    call.arguments = vec![Code::new(argument, expr.span, self.language)];
                }
                _ => {}
            });
            rule.each_alternative_mut(&mut |alternative| {
                alternative
                    .action
                    .take_if(|action| matches!(action, Action::Expand(_)));
                for item in &mut alternative.items {
                    item.binding = None;
                    item.collects = false;
                    item.omitted |= !self.has_value(item);
                }
            });
        }
        grammar.rules = rules;
        let span = grammar.start_name().span;
        grammar
            .header
            .extend(header(self.language).map(|text| Text::new(text, span)));
        // Menhir gives a text only to the tokens that have a pattern or a binding.
        if self.language == Language::OCaml {
            for (_, token) in self
                .vocabulary
                .of_input()
                .filter(|(_, token)| token.is_external())
            {
                let outcome = match token.terminal.name() {
                    Some(name) => Outcome::Token(Text::new(name, span)),
                    None => Outcome::Literal(token.terminal.clone()),
                };
                let value_type = token
                    .fixed_text()
                    .is_none()
                    .then(|| Text::new("string", span));
                grammar.tokens.push(TokenRule {
                    outcome,
                    value_type,
                    span,
                    ..TokenRule::default()
                });
            }
        }
    }

    fn has_value(&self, item: &Item) -> bool {
        let ExprKind::Terminal(terminal) = &item.expr.kind else {
            return true;
        };
        !terminal.is_error()
            && terminal.guard().is_none()
            && !self.vocabulary.terminals[self.vocabulary.id(terminal)].is_end
    }

    fn probe_rule(&self, rule: &mut Rule) {
        let name = spelled(rule.shown_name().unwrap_or("group"));
        let is_plain = |alternatives: &[Alternative]| matches!(alternatives, [only] if only.kept().count() <= LONGEST_TUPLE);
        rule.each_expr_mut(&mut |expr| {
            if let ExprKind::Group {
                alternatives,
                result_type,
            } = &mut expr.kind
            {
                if !is_plain(alternatives) {
                    *result_type = Some(self.node_type(expr.span));
                    self.probe_all(alternatives, "group", false);
                }
            }
        });
        let is_built = rule.alternatives.iter().any(|each| each.build().is_some());
        if !is_built && (rule.origin != Origin::Helper || !is_plain(&rule.alternatives)) {
            rule.result_type = Some(self.node_type(rule.name.span));
            let has_depth = rule
                .attributes
                .iter()
                .any(|each| each.pattern.text == DEPTH);
            self.probe_all(&mut rule.alternatives, &name, has_depth);
        }
    }

    fn probe_all(&self, alternatives: &mut [Alternative], name: &str, has_depth: bool) {
        for (number, alternative) in alternatives.iter_mut().enumerate() {
            let span = alternative.span;
            let mut values = Vec::new();
            for item in alternative
                .items
                .iter_mut()
                .filter(|item| self.has_value(item))
            {
                let name = format!("yard_p{}", values.len());
                item.binding = Some(Text::new(&name, span));
                item.omitted = false;
                values.push(name);
            }
            let label = format!("{}{name}.{}{}", LABEL[0], number + 1, LABEL[1]);
            let code = node(self.language, &label, has_depth, &values);
            alternative.action = Some(Action::Code(Code::new(code, span, self.language)));
        }
    }

    /// A rule above the start rule that prints its value.
    fn add_start(&self, grammar: &mut Grammar) {
        let start = grammar.start[0];
        let span = grammar.name(start).span;
        let mut call = Expr::call(start, Vec::new(), span);
        if let ExprKind::Call(call) = &mut call.kind {
            call.arguments =
                vec![Code::new("0", span, self.language); grammar.rules[start].attributes.len()];
        }
        let (unit, print) = match self.language {
            Language::Rust => ("()", "print!(\"{yard_p0:?}\")"),
            Language::C => ("void", "yard_print(yard_p0);"),
            Language::Cpp => ("void", "std::cout << yard_p0.text << std::flush;"),
            _ => ("unit", "print_string yard_p0"),
        };
        let alternative = Alternative {
            items: vec![Item {
                binding: Some(Text::new("yard_p0", span)),
                ..Item::plain(call)
            }],
            action: Some(Action::Code(Code::new(print, span, self.language))),
            ..Alternative::of([], span)
        };
        let name = Text::new(Names::of_rules(grammar).fresh("yard_probe"), span);
        let rule = Rule {
            name,
            result_type: Some(Text::new(unit, span)),
            alternatives: vec![alternative],
            ..Rule::default()
        };
        grammar.start = vec![grammar.rules.push(rule)];
    }
}

fn header(language: Language) -> Option<&'static str> {
    match language {
        Language::C => Some(include_str!("../../templates/verify/probes.c")),
        Language::Cpp => Some(include_str!("../../templates/verify/probes.cc")),
        Language::OCaml => Some(include_str!("../../templates/verify/probes.ml")),
        _ => None,
    }
}

/// The code that makes a node of these values. `label` is a string literal.
fn node(language: Language, label: &str, has_depth: bool, values: &[String]) -> String {
    let each = |form: &str| {
        values
            .iter()
            .map(|value| form.replace('#', value))
            .collect::<String>()
    };
    let depth = if has_depth { DEPTH } else { "-1" };
    match language {
        Language::Rust => {
            let depth = if has_depth {
                format!("@{{{DEPTH}}}")
            } else {
                String::new()
            };
            format!(
                "crate::YardNode({label}.to_owned() + &format!(\"{depth}{})\"))",
                each(" {#:?}")
            )
        }
        Language::C => format!(
            "$$ = yard_open({label}, {depth});{} yard_put($$, \")\");",
            each(" yard_put($$, \" \"); SHOW(#)")
        ),
        Language::Cpp => format!("yard_probe_node({label}, {depth}{})", each(", #")),
        _ => format!(
            "yard_probe_node {label} ({depth}) [{}]",
            each("Obj.repr #; ")
        ),
    }
}

/// Replaces each `SHOW(value)` with the statements for its type.
fn fill_in_c(grammar: &mut Grammar, vocabulary: &Vocabulary, frees_texts: bool) {
    let typed = grammar.clone();
    let types = Types::infer(&typed, vocabulary);
    for alternative in grammar
        .rules
        .iter_mut()
        .flat_map(|rule| &mut rule.alternatives)
    {
        let Some(Action::Code(code)) = &mut alternative.action else {
            continue;
        };
        let mut text = code.text.clone();
        for item in &alternative.items {
            if let Some((binding, of)) = item.binding.as_ref().zip(types.of_expr(&item.expr)) {
                text = text.replace(
                    &format!("SHOW({})", binding.text),
                    &c_show(&binding.text, &of, frees_texts),
                );
            }
        }
        *code = Code::new(text, code.span, Language::C);
    }
}

/// The statements that add a value to the text, and free it as its owner must.
fn c_show(value: &str, of: &Type, frees_texts: bool) -> String {
    let put = |text: &str| format!("yard_put($$, \"{text}\"); ");
    let inner = |value: String, of: &Type| c_show(&value, of, frees_texts);
    match of {
        Type::Unit => put("()"),
        Type::Written(_) => format!("yard_put_node($$, {value}); "),
        Type::Text => {
            let free = if frees_texts {
                format!("free((void *) {value}); ")
            } else {
                String::new()
            };
            format!("{0}yard_put($$, {value}); {0}{free}", put("\\\""))
        }
        Type::List(item) => {
            let at = format!("yard_at{}", value.len());
            let each = inner(format!("{value}.items[{at}]"), item);
            format!("{}for (size_t {at} = 0; {at} < {value}.count; {at}++) {{ if ({at}) {}{each}}} free({value}.items); {}", put("["), put(", "), put("]"))
        }
        Type::Option(item) => {
            format!(
                "if ({value}.present) {{ {}{}{}}} else {}",
                put("Some("),
                inner(format!("{value}.value"), item),
                put(")"),
                put("None")
            )
        }
        Type::Tuple(parts) => {
            let parts: Vec<String> = parts
                .iter()
                .enumerate()
                .map(|(at, part)| inner(format!("{value}._{at}"), part))
                .collect();
            format!("{}{}{}", put("("), parts.join(&put(", ")), put(")"))
        }
    }
}
