//! Lemon's rules as YARD's.

use super::{is_token, Item, Production, Source};
use crate::code;
use crate::grammar::naming::Names;
use crate::read::shared::yacc_symbols::named;
use crate::source::Span;
use crate::syntax::{
    self, Action, Alternative, Expr, Grammar, Language, Outcome, Rule, Terminal, Text, TokenRule,
};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

struct Builder<'a> {
    source: &'a Source,
    names: Names,
    /// For a token that others fall back to, the rule that takes its place.
    stand_ins: FxHashMap<String, String>,
    /// The rule for each `A|B`.
    choices: IndexMap<Vec<String>, Text>,
    ranked: FxHashSet<String>,
    /// The rules whose values some code names.
    valued: FxHashSet<&'a str>,
}

pub fn build(source: Source, grammar: &mut Grammar) {
    // The rules for sets of tokens must not pass for a grammar.
    if source.productions.is_empty() && grammar.rules.is_empty() {
        return;
    }
    let heads = source.productions.iter().map(|each| &each.head.names[0]);
    let rule_names = heads.chain(source.classes.iter().map(|class| &class[0]));
    let levels = grammar
        .disambiguation
        .precedence
        .iter()
        .flat_map(|level| &level.terminals);
    let items = source
        .productions
        .iter()
        .flat_map(|each| each.items.iter().chain([&each.head]));
    let labelled = items.filter(|item| item.label.is_some());
    let mut builder = Builder {
        source: &source,
        names: Names::reserving(rule_names.map(|name| name.text.as_str())),
        stand_ins: FxHashMap::default(),
        choices: IndexMap::new(),
        ranked: levels.map(|(token, _)| token.text().to_owned()).collect(),
        valued: labelled.map(|item| item.names[0].text.as_str()).collect(),
    };
    let fallbacks = builder.fallback_rules();
    let first = grammar.rules.len();
    for production in &source.productions {
        builder.add(production, &mut grammar.rules, first);
    }
    if grammar.start.is_empty() {
        grammar
            .start
            .extend(grammar.rules.get(first).map(|rule| rule.name.clone()));
    }
    for class in &source.classes {
        grammar
            .rules
            .push(builder.token_rule(class[0].clone(), &class[1..]));
    }
    for (members, name) in &builder.choices {
        let members: Vec<Text> = members
            .iter()
            .map(|each| Text::new(each, name.span))
            .collect();
        grammar
            .rules
            .push(builder.token_rule(name.clone(), &members));
    }
    grammar.rules.extend(fallbacks);
    for (name, &span) in &source.tokens {
        grammar.tokens.push(TokenRule {
            outcome: Outcome::Token(Text::new(name, span)),
            value_type: source.token_type.clone(),
            span,
            ..TokenRule::default()
        });
    }
}

fn token(name: &str, span: Span) -> Alternative {
    Alternative::of(
        [Expr::terminal(Terminal::Named(name.to_owned()), span)],
        span,
    )
}

impl Builder<'_> {
    /// The wildcard's comes last, since it is tried last.
    fn fallback_rules(&mut self) -> Vec<Rule> {
        let mut groups: IndexMap<&str, Vec<Text>> = IndexMap::new();
        for names in &self.source.fallbacks {
            let group = groups
                .entry(&names[0].text)
                .or_insert_with(|| vec![names[0].clone()]);
            group.extend(names[1..].iter().cloned());
        }
        if let Some(any) = &self.source.wildcard {
            let others = self.source.tokens.keys().filter(|name| **name != any.text);
            let members = [any.clone()]
                .into_iter()
                .chain(others.map(|name| Text::new(name, any.span)));
            groups.shift_remove(any.text.as_str());
            groups.insert(&any.text, members.collect());
        }
        let mut rules = Vec::new();
        for (target, members) in groups {
            let name = self
                .names
                .fresh(&format!("{}_or_fallback", target.to_lowercase()));
            self.stand_ins.insert(target.to_owned(), name.clone());
            let mut alternatives: Vec<Alternative> = members
                .iter()
                .map(|each| token(&each.text, each.span))
                .collect();
            for alternative in &mut alternatives[1..] {
                alternative.marks.is_fallback = true;
            }
            rules.push(Rule {
                name: Text::new(name, members[0].span),
                is_hidden: true,
                alternatives,
                ..Rule::default()
            });
        }
        rules
    }

    fn symbol(&self, name: &Text) -> Expr {
        let written = self.stand_ins.get(&name.text).unwrap_or(&name.text);
        named(Text::new(written, name.span))
    }

    fn token_rule(&self, name: Text, members: &[Text]) -> Rule {
        let alternative = |member: &Text| Alternative::of([self.symbol(member)], member.span);
        Rule {
            name,
            is_hidden: true,
            alternatives: members.iter().map(alternative).collect(),
            ..Rule::default()
        }
    }

    fn item(&mut self, item: &Item) -> syntax::Item {
        let expr = match &item.names[..] {
            [only] => self.symbol(only),
            several => {
                let members: Vec<String> = several.iter().map(|name| name.text.clone()).collect();
                let wanted = members[..2].join("_or_").to_lowercase();
                let span = several[0].span.to(several[several.len() - 1].span);
                let name = self
                    .choices
                    .entry(members)
                    .or_insert_with(|| Text::new(self.names.fresh(&wanted), span));
                named(Text::new(&name.text, span))
            }
        };
        syntax::Item {
            binding: item.label.clone(),
            ..syntax::Item::plain(expr)
        }
    }

    /// Lemon takes the first token that has a level, and YARD the last token.
    fn precedence(&self, production: &Production) -> Option<(Terminal, Span)> {
        let members = |name: &'_ Text| match self
            .source
            .classes
            .iter()
            .find(|class| class[0].text == name.text)
        {
            Some(class) => class[1..].to_vec(),
            None => vec![name.clone()],
        };
        let mut all = production
            .items
            .iter()
            .flat_map(|item| &item.names)
            .flat_map(members);
        let wanted = production
            .mark
            .clone()
            .or_else(|| all.find(|name| self.ranked.contains(&name.text)))?;
        let plain = production
            .items
            .iter()
            .filter(|item| item.names.len() == 1)
            .map(|item| &item.names[0].text);
        let last = plain.rev().find(|name| {
            is_token(name) && !self.stand_ins.contains_key(*name) || *name == Terminal::ERROR
        });
        (last != Some(&wanted.text)).then_some((Terminal::Named(wanted.text), wanted.span))
    }

    fn result_type(&self, name: &Text) -> Option<Text> {
        let source = self.source;
        if !self.valued.contains(name.text.as_str()) {
            let has_code = source.productions.iter().any(|each| each.code.is_some());
            return has_code.then(|| Text::new("void", name.span));
        }
        let stated = source
            .types
            .get(&name.text)
            .or(source.default_type.as_ref())
            .or(source.token_type.as_ref());
        Some(stated.cloned().unwrap_or(Text::new("void *", name.span)))
    }

    /// The rule's own label becomes `$$`. Where the first item has that label too, they share one
    /// value.
    fn action(&self, production: &Production) -> Option<Text> {
        let written = production.code.clone();
        let Some(label) = &production.head.label else {
            let is_valued = self.valued.contains(production.head.names[0].text.as_str());
            return written.or(is_valued.then(|| Text::new("", production.span)));
        };
        let written = written.unwrap_or(Text::new(" ", label.span));
        let is_shared = production.items.iter().any(|item| {
            item.label
                .as_ref()
                .is_some_and(|own| own.text == label.text)
        });
        let own = |word: &str| (word == label.text).then(|| "$$".to_owned());
        let body = code::replace_words(&written.text, Language::C, own);
        let text = if is_shared {
            format!(" $$ = {};{body}", label.text)
        } else {
            body
        };
        Some(Text::new(text, written.span))
    }

    /// The file's own rules begin at `first`.
    fn add(&mut self, production: &Production, rules: &mut Vec<Rule>, first: usize) {
        let head = &production.head.names[0];
        let mut alternative = Alternative {
            items: production
                .items
                .iter()
                .map(|item| self.item(item))
                .collect(),
            action: self.action(production).map(Action::Code),
            precedence: self.precedence(production),
            ..Alternative::of([], production.span)
        };
        match rules[first..]
            .last_mut()
            .filter(|rule| rule.name.text == head.text)
        {
            Some(rule) => {
                alternative.comments.clone_from(&production.comments);
                rule.alternatives.push(alternative);
            }
            None => rules.push(Rule {
                name: head.clone(),
                comments: production.comments.clone(),
                result_type: self.result_type(head),
                alternatives: vec![alternative],
                ..Rule::default()
            }),
        }
    }
}
