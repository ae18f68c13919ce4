//! Actions in C or C++ for Elkhound's C++ back end.
//!
//! A value on Elkhound's stack is one word, so a larger value is boxed. If the parser cannot split,
//! the first action that asks for a value takes it, and the stack keeps nothing. If it can split,
//! every rule yields a node, and each node gets a copy of its tokens' values.

use super::{Notation, Parts, Rule, TokenValue, KEYWORDS};
use crate::backends::shared::code::c::{Host, Setting, Values};
use crate::backends::shared::text::rule_comments;
use crate::code::{self, c::header};
use crate::diagnostic::Checked;
use crate::grammar::naming::spelled;
use crate::grammar::{Language, RuleId};
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::types::Types;
use heck::ToUpperCamelCase;

struct CppWriter<'a> {
    notation: &'a Notation<'a>,
    values: Values<'a>,
}

/// The name of the class for the actions, which must differ from Elkhound's own names.
pub fn class_name(stem: &str) -> String {
    spelled(stem).to_upper_camel_case() + "Actions"
}

pub fn parts(notation: &Notation) -> Checked<Parts> {
    let cfg = notation.cfg;
    let types = Types::infer(&cfg.grammar, &cfg.vocabulary);
    let setting = Setting {
        host: Host::Elkhound,
        names: &notation.rules,
        has_wrapper: notation.wrapper.is_some(),
        splitting: Some(notation.resolved).filter(|resolved| resolved.splits && !notation.merges),
    };
    let writer = CppWriter {
        notation,
        values: Values::new(cfg, notation.runs_code.then_some(&types), setting)?,
    };
    notation.check_sharing(|symbol| writer.values.dropping(symbol, "v").is_some())?;
    let token_value = |(id, _)| {
        Some(TokenValue {
            name: String::clone(&notation.tokens[id]),
            written: writer.values.on_stack(Symbol::Terminal(id))?,
            functions: notation
                .functions(Symbol::Terminal(id), writer.sharing(Symbol::Terminal(id))),
        })
    };
    let once = |code: &crate::grammar::Text| header::defined_once(code.text.trim(), Language::Cpp);
    Ok(Parts {
        header: cfg.grammar.header.iter().map(once).collect(),
        is_ranked: false,
        values: Some(writer.values.declarations(None)?),
        token_values: cfg.vocabulary.of_input().filter_map(token_value).collect(),
        rules: notation
            .rule_order()
            .map(|rule| writer.rule(rule))
            .collect::<Checked<_>>()?,
    })
}

impl CppWriter<'_> {
    /// The functions with which Elkhound copies and frees a value of the symbol.
    fn sharing(&self, symbol: Symbol) -> Vec<String> {
        let dropping = self.values.dropping(symbol, "v");
        let copy = match symbol {
            _ if dropping.is_none() => "v".to_owned(),
            Symbol::Terminal(token) if self.notation.resolved.splits => {
                self.values.token_copy(token, "v")
            }
            _ => "NULL".to_owned(),
        };
        vec![
            format!("dup(v) {{ return {copy}; }}"),
            format!(
                "del(v) {{ {} }}",
                dropping.unwrap_or("(void) v;".to_owned())
            ),
        ]
    }

    fn rule(&self, rule: RuleId) -> Checked<Rule> {
        let cfg = self.notation.cfg;
        let productions = &cfg.productions_of[rule];
        let written = match self.values.on_stack(Symbol::Rule(rule)) {
            None if Some(rule) == self.notation.wrapper => "SemanticValue".to_owned(),
            None => "int".to_owned(),
            Some(written) => written,
        };
        let mut functions = self.sharing(Symbol::Rule(rule));
        if self.values.has_ambiguity(rule) {
            functions.push("merge(left, right) { return yard_preferred(left, right); }".to_owned());
        } else if self.notation.resolved.splits {
            functions.push("merge(left, right) { (void) right; return left; }".to_owned());
        }
        if productions.iter().any(|&id| self.values.may_stop(id)) {
            functions.push(
                "keep(v) { (void) v; return !std::exchange(yard_is_rejected, false); }".to_owned(),
            );
        }
        Ok(Rule {
            name: self.notation.rules[rule].clone(),
            comments: rule_comments(&cfg.grammar.rules[rule]),
            functions: self.notation.functions(Symbol::Rule(rule), functions),
            productions: productions
                .iter()
                .map(|&id| self.production(id, &written))
                .collect::<Checked<_>>()?,
            written,
        })
    }

    fn production(&self, id: ProductionId, result: &str) -> Checked<super::Production> {
        let symbols = &self.notation.cfg.productions[id].symbols;
        let is_free = |name: &&str| {
            *name != "loc" && KEYWORDS.split_whitespace().all(|keyword| keyword != *name)
        };
        let tag = |(position, &symbol): (usize, &Symbol)| {
            let own = self
                .values
                .own_name(id, position)
                .filter(is_free)
                .filter(|_| self.values.is_read_in_place(symbol));
            own.map_or(format!("yard_v{}", position + 1), str::to_owned)
        };
        let tags: Vec<String> = symbols.iter().enumerate().map(tag).collect();
        let action = self.values.action(id, &tags)?.returning(result);
        let read = code::mentioned_names(&action, Language::Cpp);
        let tags: Vec<Option<String>> = tags
            .iter()
            .map(|tag| read.contains(&tag.as_str()).then(|| tag.clone()))
            .collect();
        Ok(self
            .notation
            .production(id, &tags, vec![action.trim().to_owned()]))
    }
}
