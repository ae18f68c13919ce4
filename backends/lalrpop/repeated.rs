//! Avoids repeating an action where writing out precedence has copied its alternative into several
//! rules.
//!
//! ```text
//! S = { "if" <a:S> => { f(a) } };   S2 = { "if" <a:S2> => { f(a) } };
//! ```
//! becomes
//! ```text
//! S = { SIf<S> };   S2 = { SIf<S2> };   #[inline] SIf<Part2> = { "if" <a:Part2> => { f(a) } };
//! ```

use super::families::applied;
use super::labels::operator;
use super::{PrintedAlternative, Rule, Writer};
use crate::automata::lr::precedence_free::PrecedenceFree;
use crate::grammar::naming::{spelled, Names};
use crate::ir::cfg::{Cfg, ProductionId};
use heck::ToUpperCamelCase;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

/// The macro for one alternative of the source.
struct Shared {
    name: String,
    /// One of the copies.
    example: ProductionId,
    /// The name of the parameter for each position at which the copies may differ.
    parameters: IndexMap<usize, String>,
}

#[derive(Default)]
pub struct Repeated {
    all: Vec<Shared>,
    of: FxHashMap<ProductionId, usize>,
}

impl Writer<'_> {
    pub(super) fn find_repeated(
        &self,
        free: &PrecedenceFree,
        source: &Cfg,
        names: &mut Names,
    ) -> Repeated {
        let mut copies: IndexMap<ProductionId, Vec<ProductionId>> = IndexMap::new();
        for rule in self
            .operators
            .written_rules(self.cfg)
            .filter(|_| self.types.is_some())
        {
            for &id in &self.cfg.productions_of[rule] {
                let is_written = self
                    .layout
                    .families
                    .of(rule)
                    .is_none_or(|family| family.alternatives.iter().any(|each| each.0 == id));
                let is_plain = !self.involves_attributes(id)
                    && source.grammar.rules[self.sources[rule]]
                        .type_arguments
                        .is_empty();
                if let Some(origin) = free.origins[id]
                    .filter(|_| is_written && is_plain && self.plan[id].action().is_some())
                {
                    copies.entry(origin).or_default().push(id);
                }
            }
        }
        let mut repeated = Repeated::default();
        let mut parameter_names: FxHashMap<usize, String> = FxHashMap::default();
        for (origin, copies) in copies.into_iter().filter(|(_, copies)| copies.len() > 1) {
            let symbols = |id: ProductionId| &self.cfg.productions[id].symbols;
            let example = copies[0];
            let mut parameters = IndexMap::new();
            for (position, &symbol) in symbols(example).iter().enumerate() {
                let is_joined = symbol
                    .rule()
                    .is_some_and(|rule| self.layout.is_joined(rule));
                if is_joined || copies.iter().any(|&id| symbols(id)[position] != symbol) {
                    let name = parameter_names
                        .entry(position)
                        .or_insert_with(|| names.fresh_camel(&format!("Part{}", position + 1)));
                    parameters.insert(position, name.clone());
                }
            }
            let owner = spelled(&source.grammar.name(source.productions[origin].rule).text);
            let name = names.fresh_camel(
                &format!("{owner}_{}_form", operator(source, origin)).to_upper_camel_case(),
            );
            repeated
                .of
                .extend(copies.iter().map(|&id| (id, repeated.all.len())));
            repeated.all.push(Shared {
                name,
                example,
                parameters,
            });
        }
        repeated
    }

    /// The call that stands for the production, if its action has a macro.
    pub(super) fn shared_call(&self, id: ProductionId) -> Option<String> {
        let shared = &self.repeated.all[*self.repeated.of.get(&id)?];
        Some(applied(
            &shared.name,
            shared
                .parameters
                .keys()
                .map(|&position| self.item(id, position))
                .collect(),
        ))
    }

    pub(super) fn shared_definitions(&self) -> Vec<Rule> {
        let definition = |shared: &Shared| {
            let id = shared.example;
            let rule = self.cfg.productions[id].rule;
            let item = |position: usize| {
                shared
                    .parameters
                    .get(&position)
                    .cloned()
                    .unwrap_or_else(|| self.item(id, position))
            };
            let (mut words, conclusion) = self.alternative(id, &self.result(rule), &item);
            words.push(conclusion);
            Rule {
                name: applied(&shared.name, shared.parameters.values().cloned().collect()),
                is_public: false,
                is_inline: true,
                comments: Vec::new(),
                alternatives: vec![PrintedAlternative::plain(words.join(" "))],
                ..self.head(rule)
            }
        };
        self.repeated.all.iter().map(definition).collect()
    }
}
