//! Parses one macro's replacement text, and says what is wrong with it.

use super::forms::shapes;
use super::pieces::{Cutter, Piece};
use super::Compiler;
use crate::diagnostic::{syntax_error, Diagnostic};
use crate::grammar::{Alternative, Origin, RuleId};
use crate::ir::cfg::{ProductionId, Symbol};
use yard_runtime::macros::Part;

/// Of the items that may be taken whole or spliced, this many are tried both ways.
const MOST_DOUBTFUL: usize = 6;

impl Compiler<'_> {
    /// The pieces, and their derivation unless it depends on a splice.
    pub(super) fn replacement(
        &self,
        id: ProductionId,
        target: RuleId,
        cutter: &Cutter,
    ) -> Result<(Vec<Piece>, Vec<u32>), Diagnostic> {
        let alternative = self
            .surface
            .alternative(id)
            .expect("an entry's production is not replaced");
        let implied = |part: Part, text: &str| Piece {
            part,
            text: text.to_owned(),
            gap: String::new(),
            span: alternative.span,
        };
        let mut pieces = match alternative.expansion() {
            Some(expansion) => cutter.cut(&expansion.text, alternative)?,
            None => vec![implied(Part::Whole { position: 0 }, "")],
        };
        self.choose_splices(&mut pieces, id, target)?;
        let owner = self.results[self.surface.productions[id].rule];
        if self
            .forms
            .derive(owner, &[self.forms.holes[target.index()]])
            .is_err()
        {
            let brackets = self
                .forms
                .brackets(target, owner, self.surface)
                .ok_or_else(|| self.misplaced(alternative, target, owner))?;
            let [open, close] = brackets.map(|(kind, text)| implied(Part::Plain { kind }, text));
            if let Some(first) = pieces.first_mut() {
                first.gap.clear();
            }
            pieces = [vec![open], pieces, vec![close]].concat();
        }
        let steps = self.check(&pieces, id, owner)?;
        let has_splice = pieces.iter().any(Piece::is_spliced);
        Ok((pieces, if has_splice { Vec::new() } else { steps }))
    }

    fn misplaced(&self, alternative: &Alternative, target: RuleId, owner: RuleId) -> Diagnostic {
        let [target, owner] = [target, owner].map(|rule| {
            self.surface.grammar.rules[rule]
                .shown_name()
                .unwrap_or("group")
        });
        let place = alternative
            .expansion()
            .map_or(alternative.span, |expansion| expansion.rule.span);
        Diagnostic::error(format!("`{target}` cannot stand in the place of `{owner}`"))
            .at(place)
            .help(format!("write `%expand {owner}`"))
    }

    /// A list, an option or a group is spliced. A rule is taken whole, unless only a splice fits
    /// and it is a list too.
    fn choose_splices(
        &self,
        pieces: &mut [Piece],
        id: ProductionId,
        target: RuleId,
    ) -> Result<(), Diagnostic> {
        let surface = self.surface;
        let mut doubtful = Vec::new();
        for (at, piece) in pieces.iter_mut().enumerate() {
            let Part::Whole { position } = piece.part else {
                continue;
            };
            let Some(rule) = surface.productions[id].symbols[position as usize]
                .rule()
                .filter(|&rule| self.results[rule] == rule)
            else {
                continue;
            };
            let is_operand = |each: &ProductionId| {
                surface.productions[*each]
                    .rules()
                    .filter(|&inner| inner == rule)
                    .count()
                    > 1
            };
            match surface.grammar.rules[rule].origin {
                Origin::Helper => piece.part = Part::Spliced { position },
                _ => {
                    if !surface.productions_of[rule].iter().any(is_operand)
                        && doubtful.len() < MOST_DOUBTFUL
                    {
                        doubtful.push((at, position));
                    }
                }
            }
        }
        let mut choices: Vec<usize> = (0..1 << doubtful.len()).collect();
        let mut first_error = None;
        choices.sort_by_key(|choice| choice.count_ones());
        for choice in choices {
            for (bit, &(at, position)) in doubtful.iter().enumerate() {
                pieces[at].part = if choice >> bit & 1 == 1 {
                    Part::Spliced { position }
                } else {
                    Part::Whole { position }
                };
            }
            match self.check(pieces, id, target) {
                Ok(_) => return Ok(()),
                Err(error) => {
                    first_error.get_or_insert(error);
                }
            }
        }
        Err(first_error.expect("there is at least one choice"))
    }

    /// Parses the pieces as a `rule`, with each of the short shapes of each splice.
    fn check(
        &self,
        pieces: &[Piece],
        id: ProductionId,
        rule: RuleId,
    ) -> Result<Vec<u32>, Diagnostic> {
        let kind = |symbol: &Symbol| match *symbol {
            Symbol::Terminal(token) => token.raw(),
            Symbol::Rule(rule) => self.forms.holes[self.results[rule].index()],
        };
        let is_opaque = |id: ProductionId| {
            let is_helper = self.surface.grammar.rules[self.surface.productions[id].rule].origin
                == Origin::Helper;
            self.replaced.contains_key(&id)
                && (!is_helper
                    || self
                        .surface
                        .alternative(id)
                        .is_some_and(|each| each.expansion().is_some()))
        };
        let item = |position: u32| self.surface.productions[id].symbols[position as usize];
        let options = |piece: &Piece| match piece.part {
            Part::Plain { kind } | Part::Fresh { kind, .. } => vec![vec![kind]],
            Part::Whole { position } => vec![vec![kind(&item(position))]],
            Part::Spliced { position } => {
                let list = item(position).rule().expect("only a rule is spliced");
                shapes(list, self.surface, is_opaque)
                    .iter()
                    .map(|shape| shape.iter().map(kind).collect())
                    .collect()
            }
        };
        let options: Vec<Vec<Vec<u32>>> = pieces.iter().map(options).collect();
        let mut steps = Vec::new();
        for round in 0..options.iter().map(Vec::len).max().unwrap_or(0).max(1) {
            let chosen = options
                .iter()
                .map(|all| all.get(round).or(all.last()).map_or(&[][..], Vec::as_slice));
            let (owners, kinds): (Vec<usize>, Vec<u32>) = chosen
                .clone()
                .enumerate()
                .flat_map(|(at, kinds)| kinds.iter().map(move |&kind| (at, kind)))
                .unzip();
            steps = self.forms.derive(rule, &kinds).map_err(|error| {
                let message = self.mistake(
                    owners.get(error.span.start).map(|&at| &pieces[at]),
                    error.expected(),
                    id,
                );
                let spliced = pieces
                    .iter()
                    .zip(chosen)
                    .filter(|(piece, _)| piece.is_spliced());
                spliced.fold(message, |message, (piece, kinds)| {
                    message.note(format!(
                        "this is where `${}` has {}",
                        piece.text,
                        crate::diagnostic::counted(kinds.len(), "part")
                    ))
                })
            })?;
        }
        Ok(steps)
    }

    fn mistake(&self, piece: Option<&Piece>, expected: &[String], id: ProductionId) -> Diagnostic {
        let expected: Vec<String> = expected
            .iter()
            .filter(|name| !name.starts_with('$'))
            .map(|name| name.replace("end of input", "the end"))
            .collect();
        let alternative = self
            .surface
            .alternative(id)
            .expect("an entry's production is not replaced");
        let Some(piece) = piece else {
            let whole = alternative
                .expansion()
                .map_or(alternative.span, |expansion| expansion.text.span);
            return syntax_error(
                "the replacement ends too early".to_owned(),
                crate::source::Span {
                    start: whole.end,
                    ..whole
                },
                &expected,
            );
        };
        let whole_rule = match piece.part {
            Part::Whole { position } => {
                self.surface.productions[id].symbols[position as usize].rule()
            }
            _ => None,
        };
        match whole_rule {
            Some(rule) => {
                let name = self.surface.grammar.rules[self.results[rule]]
                    .shown_name()
                    .unwrap_or("group");
                syntax_error(
                    format!(
                        "`${}` stands for `{name}`, which cannot come here",
                        piece.text
                    ),
                    piece.span,
                    &expected,
                )
                .help("put brackets around it, or bind a narrower rule")
            }
            None => syntax_error(
                format!(
                    "unexpected `{}{}` in the replacement",
                    if matches!(piece.part, Part::Plain { .. }) {
                        ""
                    } else {
                        "$"
                    },
                    piece.text
                ),
                piece.span,
                &expected,
            ),
        }
    }
}
