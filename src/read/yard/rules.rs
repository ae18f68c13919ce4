//! Rules and their right-hand sides.

use super::{Pair, Reader, Rule};
use crate::code::Separator;
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::read::shared::statements::{attributes, part_of, split, too_deep};
use crate::source::Span;
use crate::syntax::{self, *};

impl Reader<'_, '_> {
    pub(super) fn rule(&mut self, pair: Pair) {
        let (comments, doc) = self.file.comments.split_before(self.file.span(&pair).start);
        let mut rule = syntax::Rule {
            comments,
            doc,
            ..syntax::Rule::default()
        };
        let mut overridden = None;
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::entry => rule.is_entry = true,
                Rule::inline => rule.is_inline = true,
                Rule::hidden => rule.is_hidden = true,
                Rule::name => rule.name = self.name(part),
                Rule::reference => {
                    let (module, name) = self.reference(part);
                    overridden = Some(module);
                    rule.name = name;
                }
                Rule::parameters => rule.parameters = self.names(part),
                Rule::brackets => {
                    rule.attributes =
                        attributes(&self.file.inside(&part, 1), self.grammar().language)
                }
                Rule::type_text => rule.result_type = Some(self.type_text(&part)),
                Rule::choice => rule.alternatives = self.alternatives(part, 0),
                _ => {}
            }
        }
        let end = self.file.end_with_comments();
        self.file.comments.attach(&mut rule.alternatives, end);
        if let Some(module) = overridden {
            self.overrides
                .push(self.file.loader.written.overrides.len());
            return self
                .file
                .loader
                .written
                .overrides
                .push(Override { module, rule });
        }
        self.rules.push(self.file.loader.written.rules.len());
        self.grammar().rules.push(rule);
    }

    /// The alternatives inside `pair`, each spanning from the symbol that opens it.
    fn alternatives(&mut self, pair: Pair, depth: usize) -> Vec<Alternative> {
        let mut opening = self.file.span(&pair);
        opening.end = opening.start + 1;
        let mut alternatives = Vec::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::bar => opening = self.file.span(&part),
                Rule::alternative => alternatives.push(self.alternative(part, opening, depth)),
                _ => {}
            }
        }
        alternatives
    }

    fn alternative(&mut self, pair: Pair, opening: Span, depth: usize) -> Alternative {
        let mut alternative = Alternative {
            span: opening,
            ..Alternative::default()
        };
        for part in pair.into_inner() {
            let span = self.file.span(&part);
            alternative.span = opening.to(span);
            match part.as_rule() {
                Rule::item => alternative.items.push(self.item(part, depth)),
                Rule::manner if part.as_str() == "%right" => alternative.marks.is_right = true,
                Rule::manner if part.as_str() == "%fallback" => {
                    alternative.marks.is_fallback = true
                }
                Rule::manner => alternative.marks.is_lazy = true,
                Rule::nothing => {}
                Rule::label => alternative.marks.label = self.names(part).pop(),
                Rule::guard => alternative.items.push(Item::guard(self.guard(part), span)),
                Rule::code => alternative.action = Some(Action::Code(self.file.inside(&part, 1))),
                Rule::bison => {
                    alternative.bison = part.into_inner().next_back().map(|code| {
                        crate::read::kept::bison_annotations(self.file.inside(&code, 1))
                    })
                }
                Rule::build => {
                    alternative.action =
                        self.build(part, alternative.items.len()).map(Action::Build)
                }
                Rule::expansion => alternative.action = Some(Action::Expand(self.expansion(part))),
                Rule::precedence => {
                    alternative.precedence =
                        part.into_inner().next().map(|token| self.terminal(token))
                }
                _ => {
                    let code = part.into_inner().next().expect("a predicate holds code");
                    alternative.add_predicate(self.file.inside(&code, 1));
                }
            }
        }
        alternative
    }

    fn expansion(&mut self, pair: Pair) -> Expansion {
        let mut parts = pair.into_inner();
        let (module, mut rule) = self.reference(parts.next().expect("an expansion names a rule"));
        rule.text = module.map_or(rule.text.clone(), |module| {
            format!("{module}.{}", rule.text)
        });
        Expansion {
            rule,
            text: self
                .file
                .inside(&parts.next().expect("an expansion has a text"), 1),
        }
    }

    fn build(&mut self, pair: Pair, items: usize) -> Option<Build> {
        let span = self.file.span(&pair);
        let mut parts = pair.into_inner();
        let word = parts.next()?.as_str();
        let slot =
            |number: Pair| {
                number.as_str().parse().ok().filter(|&slot| {
                    slot <= self.file.loader.settings.limits[Limit::PermutationWidth]
                })
            };
        let build = match (
            word,
            parts.map(slot).collect::<Option<Vec<usize>>>().as_deref(),
        ) {
            ("empty", Some([])) => Some(Build::EmptyList),
            ("singleton", Some([])) => Some(Build::Singleton),
            ("push", Some([])) => Some(Build::Push),
            ("list", Some([])) => Some(Build::SameList),
            ("none", Some([])) => Some(Build::Absent),
            ("some", Some([])) => Some(Build::Present),
            ("slots", Some(&[count])) => Some(Build::Slots(count)),
            ("fill", Some(&[slot, width])) if slot < width => Some(Build::Fill { slot, width }),
            ("unpack", Some(filled @ [_, ..])) => Some(Build::Unpack(
                filled.iter().map(|&filled| filled == 1).collect(),
            )),
            _ => None,
        };
        let build = build.filter(|build| build.item_count() == items);
        if build.is_none() {
            let help =
                "`%yield` is what lowering passes write for lists, options and permutations; write an action instead";
            self.file.loader.error(
                Diagnostic::error("this `%yield` does not fit its alternative")
                    .at(span)
                    .help(help),
            );
        }
        build
    }

    fn item(&mut self, pair: Pair, depth: usize) -> Item {
        let mut parts = pair.into_inner();
        let mut item = Item::plain(self.expr(
            parts.next_back().expect("an item ends with its expression"),
            depth,
        ));
        for part in parts {
            item.collects = part.clone().into_inner().len() == 2;
            match part.into_inner().next() {
                None => item.omitted = true,
                Some(name) if name.as_rule() == Rule::name => item.binding = Some(self.name(name)),
                Some(angles) => {
                    let pattern = self.file.inside(&angles, 1);
                    item.binding = Some(part_of(&pattern, 0..pattern.text.len()));
                }
            }
        }
        item
    }

    fn expr(&mut self, pair: Pair, depth: usize) -> Expr {
        let whole = self.file.span(&pair);
        let mut parts = pair.into_inner();
        let primary = parts.next().expect("an expression has a primary");
        let depth = depth + parts.len().max(1);
        if depth > 2 * self.file.loader.settings.limits[Limit::Nesting] {
            self.file
                .loader
                .error(too_deep(whole, self.file.loader.settings.limits));
            return Expr::group(Vec::new(), whole);
        }
        let mut expr = self.primary(primary, depth);
        for operator in parts {
            let span = expr.span.to(self.file.span(&operator));
            expr = match operator.as_str() {
                "*" => expr.repeated(Repeat::ZeroOrMore, span),
                "+" => expr.repeated(Repeat::OneOrMore, span),
                "?" => expr.repeated(Repeat::Optional, span),
                "%lazy" => expr.lazy(),
                _ if operator.as_rule() == Rule::separator => {
                    self.separated(expr, operator, depth, span)
                }
                _ => self.brackets(expr, self.file.inside(&operator, 1), span),
            };
        }
        expr
    }

    /// `list` is what stands before `%sep`.
    fn separated(&mut self, list: Expr, pair: Pair, depth: usize, span: Span) -> Expr {
        let place = self.file.span(&pair);
        let operand = pair
            .into_inner()
            .next_back()
            .expect("`%sep` has an operand");
        let separator = Box::new(self.expr(operand, depth));
        let ExprKind::Repeat(item, repeat @ (Repeat::ZeroOrMore | Repeat::OneOrMore)) = list.kind
        else {
            let error = Diagnostic::error("`%sep` must follow `*` or `+`").at(place);
            self.file
                .loader
                .error(error.help(r#"a separated list is written `item+ %sep ","`"#));
            return list;
        };
        let kind = ExprKind::Separated {
            item,
            separator,
            may_be_empty: repeat == Repeat::ZeroOrMore,
        };
        Expr { kind, span }
    }

    /// After a rule's name, brackets hold arguments or bounds; which of the two is decided once the rule is
    /// known.
    fn brackets(&mut self, mut expr: Expr, inside: Text, span: Span) -> Expr {
        let language = self.grammar().language;
        match (&mut expr.kind, bounds(&inside.text)) {
            (ExprKind::Reference(call), bounds)
                if call.arguments.is_empty() && !inside.text.trim().is_empty() =>
            {
                call.arguments = split(
                    &inside,
                    language,
                    if language.is_ml() {
                        Separator::Space
                    } else {
                        Separator::Comma
                    },
                );
                call.bounds = bounds;
                Expr { span, ..expr }
            }
            (_, Some(bounds)) => expr.repeated(bounds, span),
            (_, None) => {
                let error = Diagnostic::error("expected repetition bounds").at(inside.span);
                self.file.loader.error(
                    error.help("write `[3]` or `[1, 5]`; only a rule with inherited attributes takes arguments"),
                );
                expr
            }
        }
    }

    fn primary(&mut self, pair: Pair, depth: usize) -> Expr {
        let span = self.file.span(&pair);
        let kind = match pair.as_rule() {
            Rule::literal => ExprKind::Terminal(self.terminal(pair).0),
            Rule::permutation => ExprKind::Permutation(self.exprs(pair.into_inner(), depth)),
            Rule::group => {
                let written = pair
                    .clone()
                    .into_inner()
                    .next_back()
                    .filter(|last| last.as_rule() == Rule::group_type);
                let result_type = written.map(|written| self.type_text(&written));
                ExprKind::Group {
                    alternatives: self.alternatives(pair, depth),
                    result_type,
                }
            }
            _ => {
                let mut parts = pair.into_inner();
                let (module, name) = match parts.next().expect("a call opens with a name") {
                    previous if previous.as_rule() == Rule::previous => {
                        (None, Text::new(PREVIOUS, span))
                    }
                    reference => self.reference(reference),
                };
                ExprKind::Reference(Reference {
                    name: name.text,
                    module,
                    macro_arguments: self.exprs(parts, depth),
                    ..Reference::default()
                })
            }
        };
        Expr { kind, span }
    }

    fn exprs<'a>(&mut self, pairs: impl Iterator<Item = Pair<'a>>, depth: usize) -> Vec<Expr> {
        pairs
            .filter(|pair| pair.as_rule() == Rule::expr)
            .map(|pair| self.expr(pair, depth))
            .collect()
    }
}

/// `3`, `1, 5` or `2,`. A number too large for a word is too large for the limit too.
fn bounds(text: &str) -> Option<Repeat> {
    let number = |digits: &str| {
        let digits = digits.trim();
        (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| digits.parse().unwrap_or(usize::MAX))
    };
    let (min, max) = text.split_once(',').unwrap_or((text, text));
    Some(Repeat::Bounded {
        min: number(min)?,
        max: if max.trim().is_empty() {
            None
        } else {
            Some(number(max)?)
        },
    })
}
