//! The parser's main loop: plain LR while there is one stack, the graph-structured stack only where it splits.

use super::choose::{Chooser, Step};
use super::error::{failure, Error, ErrorKind, Outcome};
use super::graph::{Graph, TOKEN};
use super::gss::{Frontier, Gss};
use super::tables::{operand, tag, Tables, ACCEPT, END, REDUCE, SHIFT, SPLIT};
use super::token::{Lexeme, Source};

/// What the parser read between a split and its return to one stack.
pub struct Stretch<'a, P> {
    pub forest: &'a Graph,
    /// How many symbols of the plain stack stay as they are. The others are leaves of the forest.
    pub kept: usize,
    /// The states and the nodes of the symbols that follow them.
    pub path: &'a [(u32, u32)],
    pub tokens: std::vec::Drain<'a, Lexeme<P>>,
    pub chooser: &'a mut Chooser,
}

/// Receives the chosen derivation bottom-up and from left to right.
pub trait Sink<P> {
    type Failure;
    /// False for a sink that wants only the verdict.
    const DERIVES: bool = true;

    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), Self::Failure>;

    fn reduce(&mut self, production: u32) -> Outcome<(), Self::Failure>;

    fn commit(&mut self, tables: &Tables, mut stretch: Stretch<P>) -> Outcome<(), Self::Failure> {
        for &(_, node) in stretch.path {
            stretch.chooser.begin(node);
            while let Some(step) = stretch.chooser.next(tables, stretch.forest) {
                match step {
                    Step::Reduce(production) => self.reduce(production)?,
                    Step::Node(leaf) if stretch.forest.node(leaf).symbol == TOKEN => {
                        stretch.tokens.next().map_or(Ok(()), |token| self.shift(token))?;
                    }
                    Step::Node(_) => {}
                }
            }
        }
        Ok(())
    }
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
    gss: Gss,
    chooser: Chooser,
    path: Vec<(u32, u32)>,
    tokens: Vec<Lexeme<S::Payload>>,
}

impl<'t, S: Source> Parser<'t, S> {
    pub fn new(tables: &'t Tables<'t>, mut source: S, entry: u32) -> Self {
        let next = source.next();
        let (gss, chooser) = Default::default();
        Parser {
            tables,
            source,
            next,
            stack: vec![entry],
            trail: Vec::new(),
            gss,
            chooser,
            path: Vec::new(),
            tokens: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn advance(&mut self) -> Lexeme<S::Payload> {
        self.trail.clear();
        std::mem::replace(&mut self.next, self.source.next())
    }

    pub fn run<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<(), K::Failure> {
        loop {
            let accepted = match self.run_plain(sink)? {
                ACCEPT => true,
                SPLIT => self.run_split(sink)?,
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
        let tables = *self.tables;
        let mut stack = std::mem::take(&mut self.stack);
        let mut state = stack[stack.len() - 1];
        let last = loop {
            let action = tables.action(state, self.next.kind);
            if tag(action) == SHIFT {
                state = operand(action);
                sink.shift(self.advance())?;
            } else if tag(action) == REDUCE {
                let production = operand(action);
                stack.truncate(stack.len() - tables.length(production));
                state = tables.goto(stack[stack.len() - 1], tables.rule(production));
                self.trail.push(production);
                sink.reduce(production)?;
            } else {
                break tag(action);
            }
            stack.push(state);
        };
        self.stack = stack;
        Ok(last)
    }

    /// Follows all stacks until one is left, and says whether that is because the input is accepted.
    #[inline(never)]
    fn run_split<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<bool, K::Failure> {
        let tables = self.tables;
        let mut frontier = self.gss.begin(tables, &self.stack);
        let (depth, accepted) = loop {
            let (gss, kind) = (&mut self.gss, self.next.kind);
            let reduce = if K::DERIVES { Gss::reduce::<true> } else { Gss::reduce::<false> };
            if !reduce(gss, tables, &self.stack, frontier.clone(), kind) {
                return Err(self.reject(Some(frontier).filter(|frontier| frontier.start > 0)));
            }
            if kind == END {
                // The accepting state follows only the initial one, so its path is single.
                break (gss.single_path(gss.shifts[0].0, &mut self.path).unwrap_or(0), true);
            }
            let position = gss.vertices[frontier.start as usize].position;
            let label = if K::DERIVES {
                gss.forest.add_node(TOKEN, position, position + 1, self.tokens.len() as u32)
            } else {
                0
            };
            frontier = gss.shift(label);
            let token = self.advance();
            self.tokens.extend(K::DERIVES.then_some(token));
            if let Some(depth) =
                (frontier.len() == 1).then(|| self.gss.single_path(frontier.start, &mut self.path)).flatten()
            {
                break (depth, false);
            }
        };
        self.stack.truncate(depth + 1);
        self.stack.extend(self.path.iter().map(|&(state, _)| state));
        if K::DERIVES {
            let (forest, tokens) = (&self.gss.forest, self.tokens.drain(..));
            sink.commit(tables, Stretch { forest, kept: depth, path: &self.path, tokens, chooser: &mut self.chooser })?;
        }
        Ok(accepted)
    }

    /// The error at the next token. `frontier` is that of the last shift, if the parser had split by then.
    #[cold]
    fn reject<E>(&mut self, frontier: Option<Frontier>) -> Box<Error<E>> {
        let tables = self.tables;
        let frontier = frontier.unwrap_or_else(|| {
            while let Some(production) = self.trail.pop() {
                self.stack.pop();
                for &symbol in tables.symbols(production) {
                    self.stack.push(tables.next(self.stack[self.stack.len() - 1], symbol));
                }
            }
            self.gss.begin(tables, &self.stack)
        });
        let expected = self.gss.expected(tables, &self.stack, frontier);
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
