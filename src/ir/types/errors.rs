//! Says which types are missing, or cannot be right.

use super::Types;
use crate::code;
use crate::diagnostic::{counted, Diagnostic};
use crate::grammar::{Alternative, Origin, Rule, RuleId};

impl Types<'_> {
    /// The errors for those of `rules` whose type is needed and neither stated nor inferable.
    pub fn errors(&self, rules: impl Iterator<Item = RuleId> + Clone) -> Vec<Diagnostic> {
        let language = self.grammar.language;
        let is_cause = |rule: &Rule| {
            rule.result_type.is_none() && rule.alternatives.iter().any(|each| each.code().is_some())
        };
        let unknown: Vec<&Rule> = rules
            .clone()
            .filter(|&id| self.rules[id].is_none())
            .map(|id| &self.grammar.rules[id])
            .collect();
        let mut causes: Vec<&Rule> = unknown
            .iter()
            .copied()
            .filter(|rule| is_cause(rule))
            .collect();
        if causes.is_empty() {
            causes.extend(
                unknown
                    .iter()
                    .rfind(|rule| rule.result_type.is_none() && rule.origin != Origin::Helper)
                    .or(unknown.first()),
            );
        }
        let reason = |rule: &Rule| {
            if is_cause(rule) {
                "the type of its action cannot be inferred"
            } else {
                "its value would contain itself, or be too large to write out"
            }
        };
        let mut errors: Vec<Diagnostic> = causes
            .into_iter()
            .map(|rule| needs_type(rule).note(reason(rule)))
            .collect();
        errors.extend(rules.clone().flat_map(|id| self.misfits(id)));
        for id in rules
            .filter(|&id| self.needed[id.index()] && self.grammar.rules[id].result_type.is_none())
        {
            let rule = &self.grammar.rules[id];
            let plain = rule
                .alternatives
                .iter()
                .filter(|alternative| alternative.action.is_none());
            let mut yields = plain.filter_map(|alternative| {
                Some((
                    alternative.span,
                    self.alternative_type(id, alternative)?.spell(language),
                ))
            });
            let same = |a: &str, b: &str| a.replace(' ', "") == b.replace(' ', "");
            if let Some((first, (span, other))) = yields.next().and_then(|first| {
                Some((first.clone(), yields.find(|each| !same(&each.1, &first.1))?))
            }) {
                let error = Diagnostic::error("alternatives yield values of different types");
                let error = error
                    .label(span, format!("this yields `{other}`"))
                    .label(first.0, format!("this yields `{}`", first.1));
                errors.push(
                    error.help("give them actions, mark the items to leave out with `-`, or state the type `()`"),
                );
            }
        }
        errors.dedup();
        errors
    }

    /// The alternatives that yield a tuple or nothing although the rule's stated type plainly is
    /// neither.
    fn misfits(&self, id: RuleId) -> Vec<Diagnostic> {
        const SINGLE: &str =
            "bool char short int long float double unsigned size_t String Vec Option Box \
            u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64";
        let rule = &self.grammar.rules[id];
        let is_single = |written: &&crate::grammar::Text| {
            let first = written
                .text
                .split(|c| !code::is_word_character(c))
                .next()
                .unwrap_or("");
            written.text.starts_with('&')
                || written.text.ends_with('*')
                || SINGLE.split(' ').any(|name| name == first)
        };
        let Some(written) = rule.result_type.as_ref().filter(is_single) else {
            return Vec::new();
        };
        let misfit = |alternative: &Alternative| {
            let error = Diagnostic::error(format!(
                "this alternative has no action, so it yields {}",
                counted(alternative.kept().count(), "value")
            ));
            let error = error
                .at(alternative.span)
                .label(written.span, "but the type is that of one");
            error.help(
                "give it an action, or mark all items but one with `-`, as in `-\"(\" expr -\")\"`",
            )
        };
        rule.alternatives
            .iter()
            .filter(|each| each.action.is_none() && each.kept().count() != 1)
            .map(misfit)
            .collect()
    }
}

fn needs_type(rule: &Rule) -> Diagnostic {
    let error = match rule.shown_name() {
        Some(name) => Diagnostic::error(format!("rule `{name}` needs a type"))
            .help(format!("write `{name} -> Type : …`")),
        None => Diagnostic::error("this group needs a type").help("write `( … ) -> Type`"),
    };
    error.at(rule.name.span)
}
