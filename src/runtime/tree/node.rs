//! The nodes of a tree, as users see them.

use crate::lr::elided::BASE;
use crate::prelude::*;
use crate::tables::{INHERITED, NO_FIELD};
use crate::tree::{NodeId, NodeKind, Tree};
use core::fmt;
use core::iter::{from_fn, successors};
use core::ops::Range;

/// A rule or a token in a [`Tree`]. Two are equal if they are the same place of the same tree.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(crate) tree: &'a Tree<'a>,
    pub(crate) at: NodeId,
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
            at: self.last(),
        }
    }

    /// The smallest node whose span holds the byte at `offset`: a token, or between tokens a rule.
    pub fn node_at(&self, offset: usize) -> Option<Node<'_>> {
        let entry = self.token_reaching(offset)?;
        let token = self.root().to(NodeId { entry, step: BASE });
        successors(Some(token), Node::parent).find(|node| node.span().start <= offset)
    }
}

/// A production whose symbols are being visited from right to left: the node's own, or that of a
/// helper rule inside it.
struct Level<'a> {
    /// The fields of the symbols that are left. A grammar with no binding has none.
    fields: &'a [u32],
    left: usize,
    inherited: u32,
}

impl<'a> Node<'a> {
    #[inline]
    pub(crate) fn to(self, at: NodeId) -> Node<'a> {
        Node { at, ..self }
    }

    #[inline]
    pub(crate) fn kind(self) -> NodeKind {
        self.tree.kind(self.at)
    }

    /// The rule's name, or the token as the grammar writes it.
    pub fn name(&self) -> &'a str {
        let tables = &self.tree.tables;
        match self.kind() {
            NodeKind::Token(kind) => tables.terminal_name(kind),
            NodeKind::Production(production) => {
                tables.rule_name(tables.rule(production)).unwrap_or("")
            }
        }
    }

    /// The name that `%as`, or ANTLR's `#`, gives the rule's alternative.
    pub fn label(&self) -> Option<&'a str> {
        match self.kind() {
            NodeKind::Token(_) => None,
            NodeKind::Production(production) => self.tree.tables.label(production),
        }
    }

    /// Whether this is a token rather than a rule.
    #[inline]
    pub fn is_token(&self) -> bool {
        matches!(self.kind(), NodeKind::Token(_))
    }

    /// Whether this is a token that recovery made up.
    pub fn is_missing(&self) -> bool {
        self.tree.is_missing(self.at) && !self.is_error()
    }

    /// Whether this is the token `error`, which covers what recovery skipped for it.
    pub fn is_error(&self) -> bool {
        self.kind() == NodeKind::Token(self.tree.tables.error_terminal)
    }

    /// From the start of the first token to the end of the last. It lies inside the parent's span.
    /// A rule with no token is empty, and so is a missing token.
    #[inline]
    pub fn span(&self) -> Range<usize> {
        let solid = self.tree.nonempty_span(self.at);
        solid.unwrap_or_else(|| self.empty_span())
    }

    fn empty_span(&self) -> Range<usize> {
        let tree = self.tree;
        let mut offset = tree.token_span(tree.last_token(self.at.entry)).end;
        if let Some(around) = self
            .ancestors()
            .find_map(|node| tree.nonempty_span(node.at))
        {
            offset = offset.max(around.start).min(around.end);
        }
        offset..offset
    }

    /// The node's text in `input`. A token that a syntax macro brought has its own, and the span of
    /// the macro's use.
    pub fn text<'i>(&self, input: &'i str) -> &'i str {
        let macro_texts = &self.tree.macro_texts;
        match macro_texts.binary_search_by_key(&self.at.entry, |text| text.0) {
            Ok(position) if self.is_token() => macro_texts[position].1,
            _ => input.get(self.span()).unwrap_or(""),
        }
    }

    /// The node's text, with what is skipped inside it. It is empty if the input was tokens.
    pub fn as_str(&self) -> &'a str {
        self.text(self.tree.as_str())
    }

    /// The rule that holds this node. The first call in a tree takes time linear in its size.
    pub fn parent(&self) -> Option<Node<'a>> {
        Some(self.to(self.tree.parent(self.at)?))
    }

    /// The parent, its parent, and so on.
    pub fn ancestors(&self) -> impl Iterator<Item = Node<'a>> + use<'a> {
        successors(self.parent(), Node::parent)
    }

    /// The parent's child before this one.
    pub fn previous_sibling(&self) -> Option<Node<'a>> {
        let bound = self.tree.outside(self.parent()?.at);
        self.backwards(self.tree.outside(self.at), bound).next()
    }

    /// The parent's child after this one.
    pub fn next_sibling(&self) -> Option<Node<'a>> {
        let tree = self.tree;
        let parent = self.parent()?;
        let mut later = successors(tree.after(self.at), |&at| tree.after(at));
        let lowest = self.to(later.find(|&at| tree.is_shown(at))?);
        let mut inside = successors(Some(lowest), Node::parent).take_while(|node| *node != parent);
        inside.by_ref().last()
    }

    /// The children, from left to right.
    pub fn children(
        &self,
    ) -> impl DoubleEndedIterator<Item = Node<'a>> + ExactSizeIterator + use<'a> {
        let backwards: Vec<Node<'a>> = self.children_backwards().collect();
        backwards.into_iter().rev()
    }

    #[inline]
    pub(crate) fn children_backwards(self) -> impl Iterator<Item = Node<'a>> {
        self.backwards(self.tree.before(self.at), self.tree.outside(self.at))
    }

    /// The outermost nodes from `at` back to just after `bound`. A step back from a helper leads to
    /// its last child.
    #[inline]
    fn backwards(self, mut at: NodeId, bound: NodeId) -> impl Iterator<Item = Node<'a>> {
        let tree = self.tree;
        from_fn(move || {
            while at != bound {
                if tree.is_shown(at) {
                    let next = tree.outside(at);
                    return Some(self.to(core::mem::replace(&mut at, next)));
                }
                at = tree.before(at);
            }
            None
        })
    }

    /// The children, each with the name that a binding gives it.
    pub fn fields(&self) -> impl DoubleEndedIterator<Item = (Option<&'a str>, Node<'a>)> + use<'a> {
        let tables = &self.tree.tables;
        let named = |(field, node)| ((field != NO_FIELD).then(|| tables.word(field)), node);
        let backwards: Vec<_> = self.fields_backwards(false).map(named).collect();
        backwards.into_iter().rev()
    }

    /// The first child that a binding gives this name.
    pub fn field(&self, name: &str) -> Option<Node<'a>> {
        let found = self.fields().find(|(field, _)| *field == Some(name));
        found.map(|(_, node)| node)
    }

    /// Each child with the word that names its field, or `NO_FIELD`. With `opens_macros`, the node
    /// of a macro rule that names nothing gives way to its children, as a helper does.
    pub(crate) fn fields_backwards(
        self,
        opens_macros: bool,
    ) -> impl Iterator<Item = (u32, Node<'a>)> {
        let tree = self.tree;
        let tables = &tree.tables;
        let level_of = |at: NodeId, inherited: u32| {
            let (fields, left) = match tree.kind(at) {
                NodeKind::Token(_) => (&[][..], 0),
                NodeKind::Production(production) => {
                    (tables.fields(production), tables.length(production))
                }
            };
            Level {
                fields,
                left,
                inherited,
            }
        };
        let mut level = level_of(self.at, NO_FIELD);
        let mut outer = Vec::new();
        let mut at = tree.before(self.at);
        from_fn(move || loop {
            if level.left == 0 {
                level = outer.pop()?;
            }
            level.left -= 1;
            let field = match level.fields.get(level.left) {
                None | Some(&INHERITED) => level.inherited,
                Some(&own) => own,
            };
            let child = at;
            let is_open = match tree.kind(child) {
                NodeKind::Token(_) => false,
                NodeKind::Production(production) => tables.is_open(production, opens_macros),
            };
            if !is_open {
                at = tree.outside(child);
                return Some((field, self.to(child)));
            }
            at = tree.before(child);
            let inner = level_of(child, field);
            if inner.left > 0 {
                let rest = core::mem::replace(&mut level, inner);
                if rest.left > 0 {
                    outer.push(rest);
                }
            }
        })
    }

    /// Everything from this node down, in the order of the input. It does not recurse, so any depth
    /// is safe.
    pub fn walk(&self) -> impl Iterator<Item = Visit<'a>> + use<'a> {
        let root = *self;
        let mut todo = vec![(root.at, false)];
        from_fn(move || {
            let (at, is_done) = todo.pop()?;
            let node = root.to(at);
            if is_done {
                return Some(Visit::Leave(node));
            } else if node.is_token() {
                return Some(Visit::Token(node));
            }
            todo.push((at, true));
            todo.extend(node.children_backwards().map(|child| (child.at, false)));
            Some(Visit::Enter(node))
        })
    }
}

/// The number of the node's rule, unless it is a token.
pub fn rule_of(node: Node) -> Option<u32> {
    match node.kind() {
        NodeKind::Token(_) => None,
        NodeKind::Production(production) => Some(node.tree.tables.rule(production)),
    }
}

/// The kind of the node's token, unless it is a rule.
pub fn kind_of(node: Node) -> Option<u32> {
    match node.kind() {
        NodeKind::Token(kind) => Some(kind),
        NodeKind::Production(_) => None,
    }
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        core::ptr::addr_eq(self.tree, other.tree) && self.at == other.at
    }
}

impl Eq for Node<'_> {}

impl core::hash::Hash for Node<'_> {
    fn hash<H: core::hash::Hasher>(&self, state: &mut H) {
        self.at.hash(state);
    }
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
