//! Decides what each name means: a parameter, a token or a rule of some module. Modules end here.

use super::overrides;
use crate::diagnostic::{closest, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::{Action, Call, Draft, Expr, ExprKind, Grammar, Rule, RuleId, Terminal, Text, PREVIOUS};
use crate::source::Span;
use heck::ToSnakeCase;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

struct Definition {
    id: RuleId,
    module: Option<String>,
    span: Span,
    is_private: bool,
}

struct Resolver<'a> {
    draft: &'a Draft,
    /// The declared tokens.
    tokens: FxHashMap<&'a str, Span>,
    definitions: IndexMap<String, Vec<Definition>>,
    /// Each rule's name once all modules are one grammar.
    flat_names: IndexVec<RuleId, String>,
    /// How many errors may still get a suggestion, each of which costs a pass over all names.
    suggestions: std::cell::Cell<usize>,
}

pub fn is_token_name(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

pub fn resolve(draft: &mut Draft, start: Option<&str>, errors: &mut Vec<Diagnostic>) {
    if draft.grammar.yacc_names {
        join_pieces(draft);
    }
    let mut grammar = Grammar { rules: draft.grammar.rules.clone(), ..Grammar::default() };
    let resolver = Resolver::new(draft, errors);
    for (id, rule) in grammar.rules.iter_mut_enumerated() {
        rule.name.text.clone_from(&resolver.flat_names[id]);
        resolver.resolve_rule(rule, false, errors);
    }
    let mut names = Names::of_rules(&grammar);
    for (module, rule) in &draft.overrides {
        match resolver.find(&rule.name.text, module.as_deref(), &rule.module, Some(rule.name.span), &[]) {
            Ok(id) => {
                let mut rule = rule.clone();
                if let Err(error) = overrides::inherit(&mut rule, &grammar.rules[id]) {
                    errors.push(error);
                    continue;
                }
                resolver.resolve_rule(&mut rule, true, errors);
                overrides::apply(&mut grammar, id, rule, &mut names);
            }
            Err(error) => {
                errors.extend(error.map(|error| error.note("`%override` replaces a rule that is defined elsewhere")))
            }
        }
    }
    draft.grammar.start = resolver.entry_points(start, errors);
    draft.grammar.rules = grammar.rules;
}

/// Adds each further piece of a rule to the first.
fn join_pieces(draft: &mut Draft) {
    let mut joined: IndexMap<(Option<String>, String), Rule> = IndexMap::new();
    let mut new_ids = Vec::new();
    for mut rule in std::mem::take(&mut draft.grammar.rules) {
        let entry = joined.entry((rule.module.clone(), rule.name.text.clone()));
        new_ids.push(RuleId::new(entry.index()));
        match entry {
            indexmap::map::Entry::Vacant(first) => {
                first.insert(rule);
            }
            indexmap::map::Entry::Occupied(mut first) => {
                rule.alternatives[0].reopens = true;
                rule.alternatives[0].comments.splice(0..0, rule.comments.into_iter().chain(rule.doc));
                first.get_mut().alternatives.extend(rule.alternatives);
            }
        }
    }
    draft.marked_entries.iter_mut().for_each(|id| *id = new_ids[id.index()]);
    draft.grammar.rules = joined.into_values().collect();
}

fn check_parameters(parameters: &[Text], errors: &mut Vec<Diagnostic>) {
    for (position, parameter) in parameters.iter().enumerate() {
        if let Some(first) = parameters[..position].iter().find(|first| first.text == parameter.text) {
            let error = Diagnostic::error(format!("duplicate parameter `{}`", parameter.text));
            errors.push(error.at(parameter.span).label(first.span, "first named here").help("rename one of them"));
        }
    }
}

impl<'a> Resolver<'a> {
    fn new(draft: &'a Draft, errors: &mut Vec<Diagnostic>) -> Self {
        let rules = &draft.grammar.rules;
        let ranked = draft
            .grammar
            .precedence
            .iter()
            .flat_map(|level| &level.terminals)
            .filter_map(|(token, span)| Some((token.name()?, *span)));
        let tokens: FxHashMap<&str, Span> = ranked
            .chain(
                draft.grammar.tokens.iter().filter_map(|rule| rule.name()).map(|name| (name.text.as_str(), name.span)),
            )
            .collect();
        let mut definitions: IndexMap<String, Vec<Definition>> = IndexMap::new();
        for (id, rule) in rules.iter_enumerated() {
            let Text { text: name, span } = rule.name.clone();
            if let Some(declared) = tokens.get(name.as_str()).filter(|_| draft.grammar.yacc_names) {
                let error = Diagnostic::error(format!("`{name}` is both a token and a rule")).at(span);
                errors.push(error.label(*declared, "declared as a token here").help("rename one of them"));
            } else if is_token_name(&name) && !draft.grammar.yacc_names {
                let error = Diagnostic::error(format!("`{name}` starts upper-case, which makes it a token")).at(span);
                errors.push(
                    error.help(format!("call the rule `{}`, or declare a token with `%token`", name.to_snake_case())),
                );
            }
            let same_name = definitions.entry(name.clone()).or_default();
            if let Some(first) = same_name.iter().find(|first| first.module == rule.module) {
                let error = Diagnostic::error(format!("duplicate rule `{name}`")).label(span, "defined again here");
                errors.push(
                    error
                        .label(first.span, "first defined here")
                        .help("join the alternatives with `|`, or rename one rule"),
                );
                continue;
            }
            let is_private = rule.module.clone().is_some_and(|module| draft.private.contains(&(module, name)));
            same_name.push(Definition { id, module: rule.module.clone(), span, is_private });
        }
        let mut names = Names::of_rules(&draft.grammar);
        let flat_name = |rule: &Rule| match &rule.module {
            Some(module) if definitions[&rule.name.text].len() > 1 => {
                names.fresh(&format!("{}_{}", module.to_snake_case(), rule.name.text))
            }
            _ => rule.name.text.clone(),
        };
        let flat_names = rules.iter().map(flat_name).collect();
        let mut opened: Vec<&Text> = draft.opens.values().flatten().collect();
        opened.sort_by_key(|name| name.span);
        for name in opened.into_iter().filter(|name| !draft.opens.contains_key(&name.text)) {
            errors.push(
                Diagnostic::error(format!("undefined module `{}`", name.text)).at(name.span).help("include its file"),
            );
        }
        Resolver { draft, tokens, definitions, flat_names, suggestions: 100.into() }
    }

    fn resolve_rule(&self, rule: &mut Rule, is_override: bool, errors: &mut Vec<Diagnostic>) {
        let (module, parameters) = (rule.module.clone(), rule.parameters.clone());
        check_parameters(&parameters, errors);
        rule.each_expr_mut(&mut |expr| match expr.rule_name() == Some(PREVIOUS) {
            true if is_override => {}
            true => errors.push(
                Diagnostic::error("`%prev` outside an override")
                    .at(expr.span)
                    .help("put `%override` before the rule's name"),
            ),
            false => errors.extend(self.resolve_call(expr, &module, &parameters).err().flatten()),
        });
        rule.each_alternative_mut(&mut |alternative| {
            let Some(Action::Expand(expansion)) = &mut alternative.action else { return };
            match self.find_written(&expansion.rule.text, &module, Some(expansion.rule.span)) {
                Ok(id) => expansion.rule.text.clone_from(&self.flat_names[id]),
                Err(error) => errors.extend(error),
            }
            let refuse = |predicate: &Text| {
                Diagnostic::error("a syntax macro cannot have a predicate")
                    .at(predicate.span)
                    .help("its items have no values until they stand in the replacement")
            };
            errors.extend(alternative.items.iter().filter_map(|item| item.predicate.as_ref()).map(refuse));
        });
    }

    /// `name` may begin with a module and a dot.
    fn find_written(
        &self,
        name: &str,
        user: &Option<String>,
        place: Option<Span>,
    ) -> Result<RuleId, Option<Diagnostic>> {
        match name.rsplit_once('.').filter(|_| !self.definitions.contains_key(name)) {
            Some((qualifier, name)) => self.find(name, Some(qualifier), user, place, &[]),
            None => self.find(name, None, user, place, &[]),
        }
    }

    /// An `Err(None)` is a name whose own definition already has an error.
    fn resolve_call(
        &self,
        expr: &mut Expr,
        module: &Option<String>,
        parameters: &[Text],
    ) -> Result<(), Option<Diagnostic>> {
        let ExprKind::Call(call) = &mut expr.kind else { return Ok(()) };
        let is_plain = call.module.is_none();
        if is_plain && parameters.iter().any(|parameter| parameter.text == call.name) {
            call.is_parameter = true;
        } else if is_plain && self.is_token(&call.name) {
            *expr = token(std::mem::take(call), expr.span)?;
        } else {
            let id = self.find(&call.name, call.module.take().as_deref(), module, Some(expr.span), parameters)?;
            call.name.clone_from(&self.flat_names[id]);
        }
        Ok(())
    }

    fn is_token(&self, name: &str) -> bool {
        let is_declared =
            if self.draft.grammar.yacc_names { self.tokens.contains_key(name) } else { is_token_name(name) };
        is_declared || name == Terminal::ERROR && !self.definitions.contains_key(name)
    }

    /// The nearest definition wins: the user's own module, then those it opens, then rules of no module, then any.
    fn find(
        &self,
        name: &str,
        qualifier: Option<&str>,
        user: &Option<String>,
        place: Option<Span>,
        parameters: &[Text],
    ) -> Result<RuleId, Option<Diagnostic>> {
        let located = |error: Diagnostic| Some(place.into_iter().fold(error, Diagnostic::at));
        let all = self.definitions.get(name).map_or(&[][..], Vec::as_slice);
        let opens = user.as_ref().and_then(|module| self.draft.opens.get(module)).map_or(&[][..], Vec::as_slice);
        let distance = |definition: &Definition| match &definition.module {
            module if module == user => 0,
            _ if definition.is_private => 4,
            Some(module) if opens.iter().any(|opened| opened.text == *module) => 1,
            None => 2,
            Some(_) => 3,
        };
        let candidates = || all.iter().filter(|each| qualifier.is_none() || each.module.as_deref() == qualifier);
        let nearest = candidates().map(distance).min();
        match candidates().filter(|each| Some(distance(each)) == nearest).collect::<Vec<_>>()[..] {
            [] if self.draft.broken.contains(name) => Err(None),
            [] => Err(located(self.undefined(name, qualifier, parameters))),
            [first, ..] if nearest == Some(4) && place.is_some() => {
                let error = located(Diagnostic::error(format!("rule `{name}` is private to its module")));
                Err(error.map(|error| error.label(first.span, "defined here").help("mark it `public`")))
            }
            [only] => Ok(only.id),
            [first, second, ..] => {
                let module = first.module.as_deref().unwrap_or_default();
                let error = located(Diagnostic::error(format!("several modules define `{name}`")));
                Err(error.map(|error| {
                    error
                        .label(first.span, "here")
                        .label(second.span, "and here")
                        .help(format!("name the module: `@{module}.{name}`"))
                }))
            }
        }
    }

    fn undefined(&self, name: &str, qualifier: Option<&str>, parameters: &[Text]) -> Diagnostic {
        if let Some(module) = qualifier {
            let error = Diagnostic::error(format!("undefined rule `@{module}.{name}`"));
            return match self.definitions.get(name).and_then(|all| all[0].module.as_ref()) {
                Some(actual) => error.help(format!("did you mean `@{actual}.{name}`?")),
                None => {
                    error.help(format!("include the file that begins with `%module {module} ;` and defines `{name}`"))
                }
            };
        }
        let tokens = self.draft.grammar.tokens.iter().filter_map(|rule| rule.name());
        let known = self
            .definitions
            .keys()
            .chain(&self.draft.broken)
            .chain(parameters.iter().chain(tokens).map(|name| &name.text));
        let may_suggest = self.suggestions.replace(self.suggestions.get().saturating_sub(1)) > 0;
        let help = match may_suggest.then(|| closest(name, known.map(String::as_str))).flatten() {
            Some(near) => format!("did you mean `{near}`?"),
            None if self.draft.grammar.yacc_names => format!("define `{name}`, or declare it as a token"),
            None => format!("define `{name}`; if it is a token, start its name upper-case"),
        };
        Diagnostic::error(format!("undefined rule `{name}`")).help(help)
    }

    fn entry_points(&self, requested: Option<&str>, errors: &mut Vec<Diagnostic>) -> Vec<Text> {
        let grammar = &self.draft.grammar;
        let mut written: Vec<(&str, Option<Span>)> = match requested {
            Some(name) => vec![(name.trim_start_matches('@'), None)],
            None => grammar.start.iter().map(|name| (name.text.as_str(), Some(name.span))).collect(),
        };
        // The main file overrules the files that it includes.
        if written.iter().any(|(_, place)| place.is_some_and(|span| span.file == 0)) {
            written.retain(|(_, place)| place.is_some_and(|span| span.file == 0));
        }
        let mut ids = if written.is_empty() { self.draft.marked_entries.clone() } else { Vec::new() };
        for (name, place) in written {
            let module = grammar
                .rules
                .iter()
                .find(|rule| rule.name.span.file == place.unwrap_or_default().file)
                .and_then(|rule| rule.module.clone());
            match self.find_written(name, &module, place) {
                Ok(id) if !ids.contains(&id) => ids.push(id),
                Ok(_) => {}
                Err(error) => errors.extend(error.map(|error| error.note("it is named as the start rule"))),
            }
        }
        ids.into_iter().map(|id| Text::new(&self.flat_names[id], grammar.rules[id].name.span)).collect()
    }
}

fn token(call: Call, span: Span) -> Result<Expr, Diagnostic> {
    let refuse = |what: &str| Diagnostic::error(format!("token `{}` takes no {what}", call.name)).at(span);
    let token = Expr::terminal(Terminal::Named(call.name.clone()), span);
    match call.bounds {
        _ if !call.macro_arguments.is_empty() => {
            Err(refuse("macro arguments").help("a macro rule's name starts lower-case"))
        }
        Some(bounds) => Ok(token.repeated(bounds, span)),
        None if call.arguments.is_empty() => Ok(token),
        None => Err(refuse("arguments").help("repetition is written `[3]` or `[1, 5]`, and an optional part `( … )?`")),
    }
}
