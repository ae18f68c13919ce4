//! A derivation as a tree of the grammar's own rules and tokens, stored flat so that no operation
//! recurses.

use super::driver::{Parser, Sink};
use super::error::Outcome;
use super::tables::Tables;
use super::token::{Lexeme, Source, Spans};
use std::fmt;
use std::ops::Range;

const IS_TOKEN: u32 = 1 << 31;

#[derive(Clone, Copy)]
struct Entry {
    /// A rule, or a token's kind with `IS_TOKEN`.
    symbol: u32,
    /// How many entries before this one belong to it.
    size: u32,
    start: usize,
    end: usize,
}

/// A syntax tree. Groups, lists and options have no nodes: their items are children of the rule
/// that holds them.
#[derive(Clone)]
pub struct Tree<'t> {
    tables: Tables<'t>,
    /// Each node after its children.
    entries: Vec<Entry>,
    /// The entries of the tokens that syntax macros brought, in order, with their texts.
    texts: Vec<(usize, &'static str)>,
}

/// A rule or a token in a [`Tree`].
#[derive(Clone, Copy)]
pub struct Node<'a> {
    tree: &'a Tree<'a>,
    index: usize,
}

/// A step of [`Node::walk`].
#[derive(Clone, Copy, Debug)]
pub enum Visit<'a> {
    /// The beginning of a rule.
    Enter(Node<'a>),
    /// A token.
    Token(Node<'a>),
    /// The end of a rule.
    Leave(Node<'a>),
}

impl Tree<'_> {
    /// The node of the start rule.
    pub fn root(&self) -> Node<'_> {
        Node {
            tree: self,
            index: self.entries.len() - 1,
        }
    }
}

impl<'a> Node<'a> {
    /// The rule's name, or the token as the grammar writes it.
    pub fn name(&self) -> &'a str {
        let tables = &self.tree.tables;
        let symbol = self.tree.entries[self.index].symbol;
        if self.is_token() {
            tables.terminal_name(symbol & !IS_TOKEN)
        } else {
            tables.rule_name(symbol).unwrap_or("")
        }
    }

    /// Whether this is a token rather than a rule.
    pub fn is_token(&self) -> bool {
        self.tree.entries[self.index].symbol & IS_TOKEN != 0
    }

    /// From the start of the first token to the end of the last. A token that recovery inserted is
    /// empty.
    pub fn span(&self) -> Range<usize> {
        let entry = &self.tree.entries[self.index];
        entry.start..entry.end
    }

    /// The node's text in `input`. A token that a syntax macro brought has its own, and the span of
    /// the macro's use.
    pub fn text<'i>(&self, input: &'i str) -> &'i str {
        let own = self
            .tree
            .texts
            .binary_search_by_key(&self.index, |text| text.0)
            .map(|at| self.tree.texts[at].1);
        own.unwrap_or_else(|_| input.get(self.span()).unwrap_or(""))
    }

    /// The children, from left to right.
    pub fn children(&self) -> impl DoubleEndedIterator<Item = Node<'a>> + ExactSizeIterator {
        self.children_backwards()
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
    }

    fn children_backwards(self) -> impl Iterator<Item = Node<'a>> {
        let first_of = move |index: usize| index - self.tree.entries[index].size as usize;
        let before = move |index: usize| {
            (index > first_of(self.index)).then(|| Node {
                index: index - 1,
                ..self
            })
        };
        std::iter::successors(before(self.index), move |child| {
            before(first_of(child.index))
        })
    }

    /// Everything from this node down, in the order of the input. It does not recurse, so any depth
    /// is safe.
    pub fn walk(&self) -> impl Iterator<Item = Visit<'a>> {
        let visit = |node: Node<'a>| {
            if node.is_token() {
                Visit::Token(node)
            } else {
                Visit::Enter(node)
            }
        };
        let mut todo = vec![visit(*self)];
        std::iter::from_fn(move || {
            let next = todo.pop()?;
            if let Visit::Enter(node) = next {
                todo.push(Visit::Leave(node));
                todo.extend(node.children_backwards().map(visit));
            }
            Some(next)
        })
    }
}

/// The number of a rule's node's rule.
pub fn rule_of(node: Node) -> u32 {
    node.tree.entries[node.index].symbol
}

/// An S-expression of the names.
impl fmt::Debug for Node<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.walk().enumerate().try_for_each(|(position, visit)| {
            let space = if position == 0 { "" } else { " " };
            match visit {
                Visit::Enter(node) => write!(out, "{space}({}", node.name()),
                Visit::Token(node) => write!(out, "{space}{}", node.name()),
                Visit::Leave(_) => out.write_str(")"),
            }
        })
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.root().fmt(out)
    }
}

pub struct TreeBuilder<'t, E> {
    pub tree: Tree<'t>,
    /// The first entry of each symbol on the stack.
    firsts: Vec<usize>,
    spans: Spans,
    failure: std::marker::PhantomData<E>,
}

impl<'t, E> TreeBuilder<'t, E> {
    pub fn new(tables: &Tables<'t>) -> Self {
        TreeBuilder {
            tree: Tree {
                tables: *tables,
                entries: Vec::new(),
                texts: Vec::new(),
            },
            firsts: Vec::new(),
            spans: Spans::default(),
            failure: std::marker::PhantomData,
        }
    }
}

impl<E> TreeBuilder<'_, E> {
    /// For the next token.
    pub fn give_text(&mut self, text: &'static str) {
        self.tree.texts.push((self.tree.entries.len(), text));
    }
}

impl<P, E> Sink<P> for TreeBuilder<'_, E> {
    type Failure = E;

    #[inline(always)]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), E> {
        self.firsts.push(self.tree.entries.len());
        self.spans.shift(token.start, token.end);
        self.tree.entries.push(Entry {
            symbol: token.kind | IS_TOKEN,
            size: 0,
            start: token.start,
            end: token.end,
        });
        Ok(())
    }

    #[inline(always)]
    fn reduce(&mut self, production: u32) -> Outcome<(), E> {
        let Tree {
            tables, entries, ..
        } = &mut self.tree;
        let symbol = tables.rule(production);
        let length = tables.length(production);
        self.firsts
            .resize(self.firsts.len() + 1 - length, entries.len());
        let span = self.spans.reduce(length);
        if !tables.is_helper(symbol) {
            let size = (entries.len() - self.firsts[self.firsts.len() - 1]) as u32;
            entries.push(Entry {
                symbol,
                size,
                start: span.start,
                end: span.end,
            });
        }
        Ok(())
    }
}

/// The tree of the preferred derivation.
pub fn parse_tree<'t, S: Source, E>(
    tables: &Tables<'t>,
    source: S,
    entry: u32,
) -> Outcome<Tree<'t>, E> {
    let mut builder = TreeBuilder::new(tables);
    Parser::new(tables, source, entry).run(&mut builder)?;
    Ok(builder.tree)
}
