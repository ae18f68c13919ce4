//! Finds the predicates and the actions that a parse depends on, and that yard does not run.
//!
//! A parser with no compile step takes each predicate to hold. That is harmless only where the
//! answer would be the same if it did not, so a finished parse is checked here.

use crate::automata::lexer::lexicon::UnrunCode;
use crate::code::rejection::Rejection;
use crate::grammar::{Action, Alternative, Code, Grammar, LexerOption};
use crate::ir::cfg::Cfg;
use crate::source::one_line;
use crate::source::{Sources, Span, Text};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::fmt;
use std::ops::Range;
use yard_runtime::disambiguate::{Chooser, Step};
use yard_runtime::error::{explained, Error, ErrorKind};
use yard_runtime::forest::sppf::{NodeId, Sppf, PARTIAL};
use yard_runtime::forest::ParseForest;
use yard_runtime::input::Spans;
use yard_runtime::lexer::Note;

/// Something that a parse took to be true, since only the grammar's code could tell.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assumption {
    /// The code of a predicate, or words that say what a scanner's action was taken to do.
    pub condition: String,
    /// The first place in the input that rests on it.
    pub span: Range<usize>,
    /// Where that code stands in the grammar, as `file:line`.
    pub origin: String,
}

impl fmt::Display for Assumption {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.condition)
    }
}

/// The condition under which all of them hold.
pub fn conjunction(assumptions: &[Assumption]) -> String {
    let part = |each: &Assumption| match assumptions.len() > 1 && each.condition.contains("||") {
        true => format!("({each})"),
        false => each.to_string(),
    };
    let parts: indexmap::IndexSet<String> = assumptions.iter().map(part).collect();
    Vec::from_iter(parts).join(" && ")
}

/// What is asked of a parse. The verdict needs any one derivation, the tree needs the chosen one, and
/// the forest needs them all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Verdict,
    Tree,
    Forest,
}

/// Code in a production that decides whether the input is valid.
enum Check {
    Condition(Text),
    AlwaysRejects(Span),
}

#[derive(Default)]
pub struct Unrun {
    /// By the number of the production.
    checks: FxHashMap<u32, Vec<Check>>,
    /// By the number in a [`Note`].
    of_lexer: Vec<UnrunCode>,
    /// The conditions on which every token rests.
    of_all_tokens: Vec<Text>,
    origins: FxHashMap<Span, String>,
    /// Whether code that yard cannot follow at all is taken to change nothing, and is no error.
    pub approximate: bool,
}

impl Unrun {
    /// `cfg` is `grammar`, lowered.
    pub fn new(grammar: &Grammar, cfg: &Cfg, of_lexer: Vec<UnrunCode>) -> Unrun {
        let alternatives = cfg
            .productions
            .iter_enumerated()
            .filter_map(|(id, production)| {
                let rule = &cfg.grammar.name(production.rule).text;
                Some((id.raw(), cfg.alternative(id)?, rule.as_str()))
            });
        Unrun::of_alternatives(grammar, alternatives, of_lexer)
    }

    /// Each alternative comes with the number of its production and the name of its rule.
    pub fn of_alternatives<'a>(
        grammar: &Grammar,
        alternatives: impl Iterator<Item = (u32, &'a Alternative, &'a str)>,
        of_lexer: Vec<UnrunCode>,
    ) -> Unrun {
        let finder = grammar.rejection_finder();
        let mut checks: FxHashMap<u32, Vec<Check>> = FxHashMap::default();
        for (production, alternative, rule) in alternatives {
            let predicates = alternative
                .items
                .iter()
                .filter_map(|item| item.predicate.as_ref());
            let mut own: Vec<Check> = predicates
                .filter(|code| code.text.trim() != "true")
                .map(|code| Check::Condition(Text::new(one_line(&code.text), code.span)))
                .collect();
            if let (Some(Action::Code(code)), Some(finder)) = (&alternative.action, &finder) {
                own.extend(finder.of(code).map(|rejection| match rejection {
                    Rejection::Always => Check::AlwaysRejects(code.span),
                    Rejection::ByFlag => Check::Condition(Text::new(
                        format!("the action in {rule} does not reject"),
                        code.span,
                    )),
                }));
            }
            if !own.is_empty() {
                checks.insert(production, own);
            }
        }
        Unrun {
            checks,
            of_lexer,
            of_all_tokens: grammar.lexing.provided.clone(),
            origins: FxHashMap::default(),
            approximate: true,
        }
    }

    /// Where each piece of code stands in the grammar.
    fn places(&self) -> impl Iterator<Item = Span> + '_ {
        let of_rules = self.checks.values().flatten().map(|check| match check {
            Check::Condition(text) => text.span,
            Check::AlwaysRejects(place) => *place,
        });
        let of_lexer = self.of_lexer.iter().map(|code| &code.text);
        of_rules.chain(of_lexer.chain(&self.of_all_tokens).map(|text| text.span))
    }

    /// Lets messages name the file and the line of each piece of code.
    pub fn locate(&mut self, sources: &Sources) {
        let origin = |place: Span| {
            let file = &sources.files[place.file];
            (
                place,
                format!("{}:{}", file.path.display(), file.line(place.start)),
            )
        };
        self.origins = self.places().map(origin).collect();
    }

    fn origin(&self, place: Span) -> &str {
        self.origins
            .get(&place)
            .map_or("the grammar", String::as_str)
    }

    /// For input that is tokens, which no lexer has made.
    pub fn forget_lexer(&mut self) {
        self.of_all_tokens.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.places().next().is_none()
    }

    /// Whether some production has code that [`Unrun::assumptions`] needs a parse forest for.
    pub fn has_checks(&self) -> bool {
        !self.checks.is_empty()
    }

    pub fn has_check_in(&self, production: u32) -> bool {
        self.checks.contains_key(&production)
    }

    /// The error for the first match of a lexer rule whose action yard cannot follow at all. If there
    /// is a `syntax_error`, only the matches up to it count, and so does one that was a guess.
    pub fn unknown_action(
        &self,
        notes: &[Note],
        syntax_error: Option<&Error>,
    ) -> Option<Box<Error>> {
        let end = syntax_error.map_or(usize::MAX, |error| error.span.start);
        let earlier = notes
            .iter()
            .filter(|note| note.is_taken && note.span.start <= end);
        let (note, code) = earlier
            .map(|note| (note, &self.of_lexer[note.code]))
            .find(|(_, code)| code.is_unknown || code.is_guess && syntax_error.is_some())?;
        let (text, origin) = (&code.text.text, self.origin(code.text.span));
        let message = match code.is_unknown {
            true => format!("yard cannot follow {text}, at {origin}"),
            false => format!("the input does not parse if {text}, and yard cannot follow what else it may do, at {origin}"),
        };
        (!self.approximate).then(|| explained(ErrorKind::NotRun, message, note.span.clone()))
    }

    /// A syntax error may follow from an unknown action before it, which is then the error.
    pub fn cause_of(&self, error: Box<Error>, notes: &[Note]) -> Box<Error> {
        self.unknown_action(notes, Some(&error)).unwrap_or(error)
    }

    /// The note for a syntax error that other tokens, which the lexer's code might give, could avoid.
    pub fn doubt_about(&self, error: &Error, notes: &[Note]) -> Option<String> {
        let earlier = notes
            .iter()
            .rfind(|note| note.span.start <= error.span.start);
        let code = earlier
            .map(|note| &self.of_lexer[note.code].text)
            .or(self.of_all_tokens.first())?;
        let origin = self.origin(code.span);
        (error.kind != ErrorKind::NotRun).then(|| {
            format!("the tokens up to here rest on the code at {origin}, which yard did not run")
        })
    }

    /// What the answer to `question` rests on, in the order of the input. `notes` are the lexer's.
    /// `parsed` may be missing if no production with a check was used. It fails where an action is
    /// sure to reject the input, or cannot be followed.
    pub fn assumptions(
        &self,
        question: Question,
        notes: &[Note],
        parsed: Option<&ParseForest<()>>,
    ) -> Result<Vec<Assumption>, Box<Error>> {
        if let Some(error) = self.unknown_action(notes, None) {
            return Err(error);
        }
        let mut found: IndexMap<(String, Span), Range<usize>> = IndexMap::new();
        for Text { text, span } in &self.of_all_tokens {
            found.insert((text.clone(), *span), 0..0);
        }
        for note in notes {
            let UnrunCode {
                text, is_unknown, ..
            } = &self.of_lexer[note.code];
            let condition = match (is_unknown, note.is_taken) {
                (true, true) => format!("{} changes nothing", text.text),
                (true, false) => continue,
                (false, true) => text.text.clone(),
                (false, false) => format!("!({})", text.text),
            };
            found.insert((condition, text.span), note.span.clone());
        }
        if let Some(parsed) = parsed.filter(|_| self.has_checks()) {
            for (production, span) in self.decisive(question, parsed)? {
                for check in &self.checks[&production] {
                    if let Check::Condition(Text { text, span: place }) = check {
                        found.entry((text.clone(), *place)).or_insert(span.clone());
                    }
                }
            }
        }
        let assumption = |((condition, place), span)| Assumption {
            condition,
            span,
            origin: self.origin(place).to_owned(),
        };
        let mut assumptions: Vec<Assumption> = found.into_iter().map(assumption).collect();
        assumptions.sort_by_key(|assumption| assumption.span.start);
        Ok(assumptions)
    }

    /// What a derivation rests on if it uses a production at `span`. It fails if the production's
    /// action is sure to reject.
    pub fn of_production(
        &self,
        production: u32,
        span: Range<usize>,
    ) -> Result<Vec<Assumption>, Box<Error>> {
        let assumption = |check: &Check| match check {
            Check::AlwaysRejects(place) => Err(self.rejection(*place, span.clone())),
            Check::Condition(Text { text, span: place }) => Ok(Assumption {
                condition: text.clone(),
                span: span.clone(),
                origin: self.origin(*place).to_owned(),
            }),
        };
        self.checks[&production].iter().map(assumption).collect()
    }

    /// The error for an input that reaches the action at `place`, which always rejects.
    fn rejection(&self, place: Span, span: Range<usize>) -> Box<Error> {
        let message = format!("the action at {} rejects this", self.origin(place));
        explained(ErrorKind::Predicate, message, span)
    }

    /// The productions with checks on which the answer rests, each with the first place of its use.
    fn decisive(
        &self,
        question: Question,
        parsed: &ParseForest<()>,
    ) -> Result<IndexMap<u32, Range<usize>>, Box<Error>> {
        let graph = &parsed.graph;
        let mut used = IndexMap::new();
        let chosen = chosen_productions(parsed);
        for (production, span) in chosen.filter(|each| self.has_check_in(each.0)) {
            for check in &self.checks[&production] {
                if let Check::AlwaysRejects(place) = check {
                    return Err(self.rejection(*place, span));
                }
            }
            used.entry(production).or_insert(span);
        }
        if question == Question::Verdict
            && !used.is_empty()
            && self.can_avoid_checks(graph, parsed.root)
        {
            used.clear();
        } else if question == Question::Forest {
            let (nodes, _) = graph.postorder(&[parsed.root]);
            for node in nodes
                .into_iter()
                .filter(|&node| graph.node(node).symbol != PARTIAL)
            {
                for packed in graph
                    .packed_nodes(node)
                    .filter(|packed| self.has_check_in(packed.production))
                {
                    used.entry(packed.production).or_insert(parsed.span(node));
                }
            }
        }
        Ok(used)
    }

    /// Whether `root` has a derivation in which no production has a check.
    fn can_avoid_checks(&self, graph: &Sppf, root: NodeId) -> bool {
        let (order, has_cycle) = graph.postorder(&[root]);
        let mut can_avoid = vec![false; graph.nodes.len()];
        loop {
            let mut has_changed = false;
            for &node in &order {
                let is_free = graph.is_leaf(node)
                    || graph.packed_nodes(node).any(|packed| {
                        !self.has_check_in(packed.production)
                            && packed.parts().all(|part| can_avoid[part.index()])
                    });
                has_changed |= std::mem::replace(&mut can_avoid[node.index()], is_free) != is_free;
            }
            // Without a cycle, each node came after its parts, and one pass is enough.
            if !has_cycle || !has_changed {
                return can_avoid[root.index()];
            }
        }
    }
}

/// The reductions of the chosen derivation, each with its place in the input.
fn chosen_productions<'a>(
    parsed: &'a ParseForest<()>,
) -> impl Iterator<Item = (u32, Range<usize>)> + 'a {
    let mut chooser = Chooser::default();
    chooser.begin(parsed.root);
    let mut spans = Spans::default();
    std::iter::from_fn(move || loop {
        match chooser.next(parsed.tables, &parsed.graph)? {
            Step::Node(leaf) => spans.shift(parsed.span(leaf).start, parsed.span(leaf).end),
            Step::Reduce(production) => {
                return Some((production, spans.reduce(parsed.tables.length(production))))
            }
        }
    })
}

/// The first piece of code that may decide an answer. The lexer's counts only if it `reads_text`.
pub fn first_code(grammar: &Grammar, reads_text: bool) -> Option<Span> {
    let finder = grammar.rejection_finder();
    let rejects = |action: &&Code| {
        finder
            .as_ref()
            .is_some_and(|finder| finder.of(action).is_some())
    };
    let of_rules = grammar
        .predicates()
        .chain(grammar.actions().filter(rejects));
    let options = grammar.tokens.iter().flat_map(|rule| &rule.options);
    let of_tokens = options.filter_map(|option| match option {
        LexerOption::Provided(text) | LexerOption::Unknown(text) => Some(text),
        _ => None,
    });
    let of_lexer = of_tokens
        .chain(&grammar.lexing.provided)
        .filter(|_| reads_text);
    (of_rules.map(|code| code.span))
        .chain(of_lexer.map(|text| text.span))
        .next()
}
