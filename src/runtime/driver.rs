//! The parser's main loop: plain LR while there is one stack, the graph-structured stack only where it splits.

use super::chains::{Chains, Link, EMPTIES, REDUCED};
use super::choose::{Chooser, Step};
use super::error::{failure, Error, ErrorKind, Outcome};
use super::graph::{Graph, TOKEN};
use super::gss::{Frontier, Gss};
use super::shortcuts::{Question, Shortcut, Shortcuts, LONGEST};
use super::tables::{operand, tag, Tables, ACCEPT, END, NONE, REDUCE, SHIFT, SPLIT};
use super::token::{Lexeme, Source};

/// In the trail, marks the state that was on top before a chain of skipped reductions.
const WAS_TOP: u32 = 1 << 31;

/// What the parser read between a split and its return to one stack.
pub struct Stretch<'a, P> {
    /// The first node that it added to the forest.
    pub first_node: usize,
    /// How many symbols of the plain stack stay as they are. The others are leaves of the forest.
    pub kept: usize,
    /// The states and the nodes of the symbols that follow them.
    pub path: &'a [(u32, u32)],
    pub tokens: std::vec::Drain<'a, Lexeme<P>>,
}

/// Receives a derivation bottom-up and from left to right.
pub trait Sink<P> {
    type Failure;
    /// False for a sink that wants only the verdict.
    const DERIVES: bool = true;

    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), Self::Failure>;

    fn reduce(&mut self, production: u32) -> Outcome<(), Self::Failure>;

    /// Whether a production of one symbol may go unreported.
    fn is_silent(_production: u32) -> bool {
        !Self::DERIVES
    }

    /// The forest of a sink that wants all derivations. Where the parser splits, it adds to that forest itself.
    fn forest(&mut self) -> Option<&mut Graph> {
        None
    }

    /// Then takes the place of the shifts and reductions.
    fn absorb(&mut self, _stretch: Stretch<P>) {}
}

/// The sink that keeps nothing.
pub struct Verdict<E>(pub std::marker::PhantomData<E>);

impl<P, E> Sink<P> for Verdict<E> {
    type Failure = E;
    const DERIVES: bool = false;

    #[inline(always)]
    fn shift(&mut self, _: Lexeme<P>) -> Outcome<(), E> {
        Ok(())
    }

    #[inline(always)]
    fn reduce(&mut self, _: u32) -> Outcome<(), E> {
        Ok(())
    }
}

pub struct Parser<'t, S: Source> {
    tables: &'t Tables<'t>,
    pub source: S,
    pub next: Lexeme<S::Payload>,
    pub stack: Vec<u32>,
    /// The reductions since the last shift. They are undone to find what could have come in a wrong token's place.
    pub trail: Vec<u32>,
    /// A bit for each kind of token that could have been shifted before the first reduction of `trail`.
    pub passed: u64,
    gss: Gss,
    chooser: Chooser,
    chains: Chains,
    shortcuts: Shortcuts,
    /// Of the present split: the tokens that were shifted, what was looked at, and the stack that survived.
    tokens: Vec<Lexeme<S::Payload>>,
    asked: Vec<(Question, u32)>,
    path: Vec<(u32, u32)>,
}

fn replay<P, K: Sink<P>>(steps: &[u32], tokens: &mut Vec<Lexeme<P>>, sink: &mut K) -> Outcome<(), K::Failure> {
    let mut tokens = tokens.drain(..);
    for &step in steps {
        match step {
            NONE => tokens.next().map_or(Ok(()), |token| sink.shift(token))?,
            production => sink.reduce(production)?,
        }
    }
    Ok(())
}

impl<'t, S: Source> Parser<'t, S> {
    pub fn new(tables: &'t Tables<'t>, mut source: S, entry: u32) -> Self {
        let next = source.next();
        let (trail, gss, chooser, chains, shortcuts, tokens, asked, path) = Default::default();
        Parser {
            tables,
            source,
            next,
            stack: vec![entry],
            trail,
            passed: 0,
            gss,
            chooser,
            chains,
            shortcuts,
            tokens,
            asked,
            path,
        }
    }

    #[inline(always)]
    fn advance(&mut self) -> Lexeme<S::Payload> {
        self.trail.clear();
        self.passed = 0;
        std::mem::replace(&mut self.next, self.source.next())
    }

    pub fn run<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<(), K::Failure> {
        loop {
            let accepted = match self.run_plain(sink)? {
                ACCEPT => true,
                SPLIT => match self.recall() {
                    Some(outcome) => self.take_shortcut(outcome, sink).map(|()| false)?,
                    None => self.run_split(sink)?,
                },
                _ => return Err(self.reject(None)),
            };
            if accepted {
                return Ok(());
            }
        }
    }

    /// Runs as an LR parser up to an action that is neither a shift nor a reduction, and gives its tag.
    #[inline(never)]
    fn run_plain<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<u32, K::Failure> {
        let tables = self.tables;
        let mut stack = std::mem::take(&mut self.stack);
        // The top state stays out of the stack, so that a reduction of one symbol does not touch it.
        let mut top = stack.pop().unwrap_or(0);
        let (mut under, mut trail) = (stack.last().copied().unwrap_or(0), std::mem::take(&mut self.trail));
        let mut earlier = trail.len();
        let (state, action) = 'tokens: loop {
            let kind = self.next.kind;
            let mut link = self.chains.link::<_, K>(tables, under, top, kind);
            while tag(link.action) != SHIFT {
                let Link { state, action, rule, length, undo, .. } = *link;
                if tag(action) != REDUCE {
                    break 'tokens (state, action);
                }
                stack.push(state);
                stack.truncate(stack.len() - length as usize);
                trail.push(undo);
                sink.reduce(operand(action))?;
                link = self.chains.link::<_, K>(tables, stack[stack.len() - 1], rule | REDUCED, kind);
            }
            (under, top) = (link.state, operand(link.action));
            stack.push(under);
            trail.clear();
            (earlier, self.passed) = (0, 0);
            sink.shift(std::mem::replace(&mut self.next, self.source.next_inlined()))?;
        };
        stack.push(state);
        trail.insert(earlier, WAS_TOP | top);
        (self.stack, self.trail) = (stack, trail);
        Ok(tag(action))
    }

    /// The number of the outcome of an earlier split just like this one. It may read tokens even if there is none.
    #[inline]
    fn recall(&mut self) -> Option<u32> {
        let mut depth = self.stack.len() - 1;
        let mut node = self.shortcuts.follow(self.shortcuts.root(self.stack[depth])?, self.next.kind)?;
        loop {
            let question = self.shortcuts.question(node);
            if question == Question::State {
                depth -= 1;
                node = self.shortcuts.follow(node, self.stack[depth])?;
                continue;
            }
            let token = self.advance();
            self.tokens.push(token);
            match question {
                Question::Done(outcome) => return Some(outcome),
                _ => node = self.shortcuts.follow(node, self.next.kind)?,
            }
        }
    }

    #[inline]
    fn take_shortcut<K: Sink<S::Payload>>(&mut self, outcome: u32, sink: &mut K) -> Outcome<(), K::Failure> {
        let Shortcut { popped, pushed, steps } = &self.shortcuts.outcomes[outcome as usize];
        self.stack.truncate(self.stack.len() - popped);
        pushed.iter().for_each(|&state| self.stack.push(state));
        replay(steps, &mut self.tokens, sink)
    }

    /// Follows all stacks until one is left, and says whether that is because the input is accepted.
    #[inline(never)]
    fn run_split<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<bool, K::Failure> {
        self.gss.forest.nodes.clear();
        self.gss.forest.ways.clear();
        sink.forest().into_iter().for_each(|whole| std::mem::swap(whole, &mut self.gss.forest));
        let first_node = self.gss.forest.nodes.len();
        let (kept, accepted) = self.explore(K::DERIVES)?;
        let (state, popped) = (self.stack[self.stack.len() - 1], self.stack.len() - 1 - kept);
        self.stack.truncate(kept + 1);
        self.stack.extend(self.path.iter().map(|&(state, _)| state));
        if let Some(whole) = sink.forest() {
            std::mem::swap(whole, &mut self.gss.forest);
            sink.absorb(Stretch { first_node, kept, path: &self.path, tokens: self.tokens.drain(..) });
            return Ok(accepted);
        }
        let (forest, mut steps) = (&self.gss.forest, Vec::new());
        for &(_, node) in self.path.iter().filter(|_| K::DERIVES) {
            self.chooser.begin(node);
            while let Some(step) = self.chooser.next(self.tables, forest) {
                match step {
                    Step::Reduce(production) if self.tables.length(production) == 1 && K::is_silent(production) => {}
                    Step::Reduce(production) => steps.push(production),
                    Step::Node(leaf) => steps.extend((forest.node(leaf).symbol == TOKEN).then_some(NONE)),
                }
            }
        }
        replay(&steps, &mut self.tokens, sink)?;
        if !accepted && self.asked.len() <= LONGEST && self.shortcuts.has_room() {
            self.shortcuts.add(state, &self.asked, Shortcut { popped, pushed: self.stack[kept + 1..].to_vec(), steps });
        }
        Ok(accepted)
    }

    /// Runs the graph-structured stack until `path` is the one that is left. Gives the depth at which that meets
    /// the plain stack, and whether the input is accepted.
    fn explore<E>(&mut self, derives: bool) -> Outcome<(usize, bool), E> {
        let (tables, reduce) = (self.tables, if derives { Gss::reduce::<true> } else { Gss::reduce::<false> });
        let mut frontier = self.gss.begin(tables, &self.stack);
        let (read_ahead, most) = (self.tokens.len(), self.gss.size().saturating_add(tables.forest_limit));
        self.asked.clear();
        for number in 0.. {
            let kind = if number < read_ahead { self.tokens[number].kind } else { self.next.kind };
            let (lowest, gss) = (self.gss.lowest, &mut self.gss);
            if !reduce(gss, tables, &self.stack, frontier.clone(), kind) {
                break;
            }
            if gss.size() > most {
                return Err(failure(ErrorKind::TooAmbiguous, self.next.start..self.next.end));
            } else if kind == END {
                // The accepting state follows only the initial one, so its path is single.
                return Ok((gss.single_path(gss.shifts[0].0, &mut self.path).unwrap_or(0), true));
            }
            if self.asked.len() <= LONGEST {
                self.asked.push((Question::Token, kind));
                self.asked.extend(self.stack[gss.lowest..lowest].iter().rev().map(|&state| (Question::State, state)));
            }
            let position = gss.vertices[frontier.start as usize].position;
            let label = if derives { gss.forest.add_node(TOKEN, position, position + 1, NONE) } else { 0 };
            frontier = gss.shift(label);
            if number >= read_ahead {
                let token = self.advance();
                self.tokens.extend(derives.then_some(token));
            }
            if let Some(depth) =
                (frontier.len() == 1).then(|| self.gss.single_path(frontier.start, &mut self.path)).flatten()
            {
                return Ok((depth, false));
            }
        }
        Err(self.reject(Some(frontier).filter(|frontier| frontier.start > 0)))
    }

    /// The error at the next token. `frontier` is that of the last shift, if the parser had split by then.
    #[cold]
    fn reject<E>(&mut self, frontier: Option<Frontier>) -> Box<Error<E>> {
        let tables = self.tables;
        let frontier = frontier.unwrap_or_else(|| {
            while let Some(undo) = self.trail.pop() {
                self.stack.pop();
                if undo & WAS_TOP != 0 {
                    self.stack.push(undo ^ WAS_TOP);
                    continue;
                }
                let symbols = tables.symbols(undo & ((1 << EMPTIES) - 1));
                for &symbol in &symbols[..symbols.len() - (undo >> EMPTIES) as usize] {
                    self.stack.push(tables.next(self.stack[self.stack.len() - 1], symbol));
                }
            }
            self.gss.begin(tables, &self.stack)
        });
        let found = self.gss.expected(tables, &self.stack, frontier);
        let is_expected =
            |kind: &u32| found.contains(kind) || self.passed.checked_shr(*kind).is_some_and(|bits| bits & 1 == 1);
        let expected: Vec<u32> = tables.kinds().filter(is_expected).collect();
        syntax_error(tables, &self.source, &self.next, &expected)
    }
}

pub fn syntax_error<S: Source, E>(
    tables: &Tables,
    source: &S,
    found: &Lexeme<S::Payload>,
    expected: &[u32],
) -> Box<Error<E>> {
    let expected = expected.iter().map(|&kind| tables.terminal_name(kind).to_owned()).collect();
    let kind = if found.kind == tables.invalid() {
        ErrorKind::InvalidToken { reason: source.complaint(found.start), expected }
    } else {
        ErrorKind::Unexpected { found: tables.terminal_name(found.kind).to_owned(), expected }
    };
    failure(kind, found.start..found.end)
}

/// Says only whether the input is a sentence.
pub fn recognize<S: Source, E>(tables: &Tables, source: S, entry: u32) -> Outcome<(), E> {
    Parser::new(tables, source, entry).run(&mut Verdict(std::marker::PhantomData))
}
