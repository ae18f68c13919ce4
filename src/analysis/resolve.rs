//! Builds the resolved grammar from the written one. Modules, overrides and `%prev` end here.
//!
//! ```text
//! %module Base ;  list : ITEM[2] | @Other.list ;
//! ```
//! becomes, where each name is now a token or the number of a rule,
//! ```text
//! base_list : ITEM[2] | other_list ;
//! ```

use super::arity::{self, Brackets};
use super::names::{Directory, User};
use super::overrides;
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::Names;
use crate::grammar::{
    Action, Alternative, Call, Callee, Code, Expr, ExprKind, Field, Grammar, Item, Naming, Rule,
    RuleId, Terminal, Text,
};
use crate::limits::Limits;
use crate::source::Span;
use crate::syntax::{self, Reference, PREVIOUS};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

pub fn resolve(
    mut written: syntax::Grammar,
    start: Option<&str>,
    limits: Limits,
    errors: &mut Vec<Diagnostic>,
) -> Grammar {
    let reopenings = if written.naming == Naming::AsYacc {
        join_pieces(&mut written)
    } else {
        FxHashSet::default()
    };
    let directory = Directory::new(&written, errors);
    let mut resolver = Resolver {
        directory: &directory,
        language: written.language,
        previous: None,
        brackets: Brackets::default(),
        errors,
    };
    let mut grammar = Grammar {
        language: written.language,
        ..Grammar::default()
    };
    for (position, rule) in written.rules.iter().enumerate() {
        let mut resolved = resolver.rule(rule);
        resolved.name.text = directory.flat_name(RuleId::new(position)).to_owned();
        for (number, alternative) in resolved.alternatives.iter_mut().enumerate() {
            alternative.reopens = reopenings.contains(&(position, number));
        }
        grammar.rules.push(resolved);
    }
    let mut names = Names::of_rules(&grammar);
    for change in &written.overrides {
        resolver.apply(change, &mut grammar, &mut names);
    }
    arity::resolve_brackets(&mut grammar, &resolver.brackets);
    Grammar {
        limits,
        start: directory.entry_points(start, errors),
        rules: grammar.rules,
        language: written.language,
        comments: written.comments,
        closing_comments: written.closing_comments,
        header: written.header,
        footer: written.footer,
        error_type: written.error_type,
        fragments: written.fragments,
        tokens: written.tokens,
        lexing: written.lexing,
        disambiguation: written.disambiguation,
        naming: written.naming,
        bison: written.bison,
        menhir: written.menhir,
        lalrpop: written.lalrpop,
        elkhound: written.elkhound,
        parameters: written.parameters,
    }
}

/// Adds each further piece of a rule to the first. Gives where those begin: a rule's position, and
/// an alternative's.
fn join_pieces(written: &mut syntax::Grammar) -> FxHashSet<(usize, usize)> {
    let mut joined: IndexMap<(Option<String>, String), syntax::Rule> = IndexMap::new();
    let mut reopenings = FxHashSet::default();
    for mut piece in std::mem::take(&mut written.rules) {
        let key = (piece.module.clone(), piece.name.text.clone());
        let Some((position, _, first)) = joined.get_full_mut(&key) else {
            joined.insert(key, piece);
            continue;
        };
        reopenings.insert((position, first.alternatives.len()));
        piece.alternatives[0]
            .comments
            .splice(0..0, piece.comments.into_iter().chain(piece.doc));
        first.alternatives.extend(piece.alternatives);
        first.is_entry |= piece.is_entry;
    }
    written.rules = joined.into_values().collect();
    reopenings
}

struct Resolver<'a> {
    directory: &'a Directory<'a>,
    language: syntax::Language,
    /// What `%prev` calls, inside an override.
    previous: Option<RuleId>,
    brackets: Brackets,
    errors: &'a mut Vec<Diagnostic>,
}

impl Resolver<'_> {
    fn apply(&mut self, change: &syntax::Override, grammar: &mut Grammar, names: &mut Names) {
        let mut rule = change.rule.clone();
        let user = User {
            module: rule.module.as_deref(),
            parameters: &[],
            place: Some(rule.name.span),
        };
        let id = match self
            .directory
            .find(&rule.name.text, change.module.as_deref(), user)
        {
            Ok(id) => id,
            Err(error) => {
                let note = "`%override` replaces a rule that is defined elsewhere";
                return self.errors.extend(error.map(|error| error.note(note)));
            }
        };
        if let Err(error) = overrides::inherit(&mut rule, &grammar.rules[id]) {
            return self.errors.push(error);
        }
        self.previous = Some(grammar.rules.next_idx());
        overrides::apply(grammar, id, self.rule(&rule), names);
        self.previous = None;
    }

    fn rule(&mut self, rule: &syntax::Rule) -> Rule {
        self.check_parameters(&rule.parameters);
        let user = User {
            module: rule.module.as_deref(),
            parameters: &rule.parameters,
            place: None,
        };
        Rule {
            name: rule.name.clone(),
            module: rule.module.clone(),
            is_inline: rule.is_inline,
            origin: if rule.is_hidden {
                crate::grammar::Origin::Hidden
            } else {
                crate::grammar::Origin::Written
            },
            comments: rule.comments.clone(),
            doc: rule.doc.clone(),
            parameters: rule.parameters.clone(),
            attributes: rule.attributes.clone(),
            result_type: rule.result_type.clone(),
            alternatives: self.alternatives(&rule.alternatives, user),
            ..Rule::default()
        }
    }

    fn check_parameters(&mut self, parameters: &[Text]) {
        for (position, parameter) in parameters.iter().enumerate() {
            if let Some(first) = parameters[..position]
                .iter()
                .find(|first| first.text == parameter.text)
            {
                let error = Diagnostic::error(format!("duplicate parameter `{}`", parameter.text));
                self.errors.push(
                    error
                        .at(parameter.span)
                        .label(first.span, "first named here")
                        .help("rename one of them"),
                );
            }
        }
    }

    fn code(&self, written: &Text) -> Code {
        Code::from_text(written.clone(), self.language)
    }

    fn alternatives(&mut self, written: &[syntax::Alternative], user: User) -> Vec<Alternative> {
        written
            .iter()
            .map(|alternative| self.alternative(alternative, user))
            .collect()
    }

    fn alternative(&mut self, written: &syntax::Alternative, user: User) -> Alternative {
        let mut items = Vec::with_capacity(written.items.len());
        for item in &written.items {
            let field = match &item.binding {
                Some(name) if crate::code::is_identifier(&name.text) => {
                    Field::Named(name.text.clone())
                }
                _ if item.omitted => Field::Without,
                _ => Field::Inherited,
            };
            items.push(Item {
                field,
                binding: item.binding.clone(),
                collects: item.collects,
                omitted: item.omitted,
                expr: self.expr(&item.expr, user),
                predicate: item
                    .predicate
                    .as_ref()
                    .map(|predicate| self.code(predicate)),
            });
        }
        let action = written.action.as_ref().map(|action| match action {
            syntax::Action::Code(code) => Action::Code(self.code(code)),
            syntax::Action::Build(build) => Action::Build(build.clone()),
            syntax::Action::Expand(expansion) => {
                Action::Expand(self.expansion(expansion, &items, user))
            }
        });
        Alternative {
            items,
            action,
            precedence: written.precedence.clone(),
            bison: written.bison.clone(),
            marks: written.marks.clone(),
            reopens: false,
            is_list_entry: false,
            split_from: None,
            span: written.span,
            comments: written.comments.clone(),
            remark: written.remark.clone(),
        }
    }

    fn expansion(
        &mut self,
        written: &syntax::Expansion,
        items: &[Item],
        user: User,
    ) -> syntax::Expansion {
        let mut expansion = written.clone();
        let user = User {
            parameters: &[],
            place: Some(written.rule.span),
            ..user
        };
        match self.directory.find_qualified(&written.rule.text, user) {
            Ok(id) => expansion.rule.text = self.directory.flat_name(id).to_owned(),
            Err(error) => self.errors.extend(error),
        }
        for predicate in items.iter().filter_map(|item| item.predicate.as_ref()) {
            let error =
                Diagnostic::error("a syntax macro cannot have a predicate").at(predicate.span);
            self.errors
                .push(error.help("its items have no values until they stand in the replacement"));
        }
        expansion
    }

    fn exprs(&mut self, written: &[syntax::Expr], user: User) -> Vec<Expr> {
        written.iter().map(|expr| self.expr(expr, user)).collect()
    }

    fn expr(&mut self, written: &syntax::Expr, user: User) -> Expr {
        let span = written.span;
        let kind = match &written.kind {
            syntax::ExprKind::Terminal(terminal) => ExprKind::Terminal(terminal.clone()),
            syntax::ExprKind::Group {
                alternatives,
                result_type,
            } => ExprKind::Group {
                alternatives: self.alternatives(alternatives, user),
                result_type: result_type.clone(),
            },
            syntax::ExprKind::Repeat(inner, repeat) => {
                ExprKind::Repeat(Box::new(self.expr(inner, user)), *repeat)
            }
            syntax::ExprKind::Separated {
                item,
                separator,
                may_be_empty,
            } => ExprKind::Separated {
                item: Box::new(self.expr(item, user)),
                separator: Box::new(self.expr(separator, user)),
                may_be_empty: *may_be_empty,
            },
            syntax::ExprKind::Permutation(members) => {
                ExprKind::Permutation(self.exprs(members, user))
            }
            syntax::ExprKind::Reference(reference) => {
                // A name with an error matches nothing, so that the later checks can run.
                return self
                    .reference(reference, span, user)
                    .unwrap_or_else(|error| {
                        self.errors.extend(error);
                        Expr::group(Vec::new(), span)
                    });
            }
        };
        Expr { kind, span }
    }

    /// An `Err(None)` is a name whose own definition already has an error.
    fn reference(
        &mut self,
        written: &Reference,
        span: Span,
        user: User,
    ) -> Result<Expr, Option<Diagnostic>> {
        let macro_arguments = self.exprs(&written.macro_arguments, user);
        let name = &written.name;
        let is_plain = written.module.is_none();
        let callee = if name == PREVIOUS {
            let outside = || {
                Diagnostic::error("`%prev` outside an override")
                    .at(span)
                    .help("put `%override` before the rule's name")
            };
            Callee::Rule(self.previous.ok_or_else(outside)?)
        } else if is_plain
            && user
                .parameters
                .iter()
                .any(|parameter| parameter.text == *name)
        {
            Callee::Parameter(name.clone())
        } else if is_plain && self.directory.is_token(name) {
            return Ok(token(written, span)?);
        } else {
            Callee::Rule(self.directory.find(
                name,
                written.module.as_deref(),
                User {
                    place: Some(span),
                    ..user
                },
            )?)
        };
        if let Some(bounds) = written.bounds {
            self.brackets.insert(span, bounds);
        }
        let arguments = written
            .arguments
            .iter()
            .map(|argument| self.code(argument))
            .collect();
        Ok(Expr {
            kind: ExprKind::Call(Call {
                callee,
                macro_arguments,
                arguments,
            }),
            span,
        })
    }
}

fn token(written: &Reference, span: Span) -> Result<Expr, Diagnostic> {
    let refuse = |what: &str| {
        Diagnostic::error(format!("token `{}` takes no {what}", written.name)).at(span)
    };
    let token = Expr::terminal(Terminal::Named(written.name.clone()), span);
    match written.bounds {
        _ if !written.macro_arguments.is_empty() => {
            Err(refuse("macro arguments").help("a macro rule's name starts lower-case"))
        }
        Some(bounds) => Ok(token.repeated(bounds, span)),
        None if written.arguments.is_empty() => Ok(token),
        None => Err(refuse("arguments")
            .help("repetition is written `[3]` or `[1, 5]`, and an optional part `( … )?`")),
    }
}
