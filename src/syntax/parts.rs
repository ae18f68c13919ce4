//! The small parts of rules that mean the same before and after names are resolved.

use crate::source::Text;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Terminal {
    Named(String),
    Literal {
        text: String,
        ignore_case: bool,
    },
    /// A test of the next token, which consumes nothing.
    Guard(Box<Guard>),
}

/// What must hold of the next token at some place in a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    SameLine,
    NewLine,
    /// Nothing is skipped before it.
    Adjacent,
    Next(Vec<Terminal>),
    Not(Vec<Terminal>),
    /// An action on the declared names. It tests nothing, but like a guard it has no value and no
    /// node.
    Mark(Mark),
}

/// What the parser does to the declared names as it passes a place in a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    Enter,
    Leave,
    /// Enters again the first scope that ended while the last released name was held.
    Reenter,
    /// Sets the last name aside.
    Hold,
    /// Makes the last name this token, until the scope ends.
    Declare(Terminal),
    /// The same for the name that was last set aside in this scope.
    Release(Terminal),
}

impl Guard {
    pub fn tokens(&self) -> &[Terminal] {
        match self {
            Guard::Next(tokens) | Guard::Not(tokens) => tokens,
            Guard::Mark(Mark::Declare(token) | Mark::Release(token)) => std::slice::from_ref(token),
            _ => &[],
        }
    }

    /// Whether it tests what lies between two tokens.
    pub fn tests_gap(&self) -> bool {
        matches!(self, Guard::SameLine | Guard::NewLine | Guard::Adjacent)
    }

    pub fn is_mark(&self) -> bool {
        matches!(self, Guard::Mark(_))
    }
}

impl Terminal {
    /// The token that stands for skipped input during recovery.
    pub const ERROR: &'static str = "error";

    pub fn literal(text: impl Into<String>) -> Terminal {
        Terminal::Literal {
            text: text.into(),
            ignore_case: false,
        }
    }

    pub fn name(&self) -> Option<&str> {
        match self {
            Terminal::Named(name) => Some(name),
            _ => None,
        }
    }

    pub fn guard(&self) -> Option<&Guard> {
        match self {
            Terminal::Guard(guard) => Some(guard),
            _ => None,
        }
    }

    /// A token's name, or a literal's text.
    pub fn text(&self) -> &str {
        match self {
            Terminal::Named(text) | Terminal::Literal { text, .. } => text,
            Terminal::Guard(_) => "guard",
        }
    }

    pub fn is_error(&self) -> bool {
        self.name() == Some(Terminal::ERROR)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Repeat {
    Optional,
    ZeroOrMore,
    OneOrMore,
    Bounded {
        min: usize,
        max: Option<usize>,
    },
    /// These take as little as they can, under `%conflicts antlr`.
    LazyOptional,
    LazyZeroOrMore,
    LazyOneOrMore,
}

impl Repeat {
    const LAZY: [(Repeat, Repeat); 3] = [
        (Repeat::Optional, Repeat::LazyOptional),
        (Repeat::ZeroOrMore, Repeat::LazyZeroOrMore),
        (Repeat::OneOrMore, Repeat::LazyOneOrMore),
    ];

    /// The shortest way to write these bounds.
    pub fn between(min: usize, max: Option<usize>) -> Repeat {
        match (min, max) {
            (0, Some(1)) => Repeat::Optional,
            (0, None) => Repeat::ZeroOrMore,
            (1, None) => Repeat::OneOrMore,
            _ => Repeat::Bounded { min, max },
        }
    }

    /// The lazy form of this repetition. A bounded repetition has none, and is returned unchanged.
    pub fn lazy(self) -> Repeat {
        let pair = Repeat::LAZY.iter().find(|pair| pair.0 == self);
        pair.map_or(self, |pair| pair.1)
    }

    pub fn greedy(self) -> Repeat {
        let pair = Repeat::LAZY.iter().find(|pair| pair.1 == self);
        pair.map_or(self, |pair| pair.0)
    }

    pub fn is_lazy(self) -> bool {
        self.greedy() != self
    }
}

/// The annotations of an alternative.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    /// `%as Name`, which names its variant in the tree types.
    pub label: Option<Text>,
    /// `%right`: as an operator, it groups to the right.
    pub is_right: bool,
    /// `%lazy`: a left-recursive rule prefers to end rather than to continue with this alternative.
    pub is_lazy: bool,
    /// `%fallback`: its one token stands for the rule's first alternative, where the parser has no
    /// other use for that token.
    pub is_fallback: bool,
}

/// `%elkhound Sum { merge(left, right) { … } }`: a function of a rule or a token that only Elkhound
/// runs.
#[derive(Clone, Debug)]
pub struct ElkhoundFunction {
    pub symbol: Text,
    /// What follows Elkhound's word `fun`.
    pub text: Text,
}

impl ElkhoundFunction {
    /// `merge`, `keep`, `dup` or `del`.
    pub fn name(&self) -> &str {
        self.text.text.split('(').next().unwrap_or_default().trim()
    }
}

/// An inherited attribute.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub pattern: Text,
    pub declared_type: Option<Text>,
    /// Added by a lowering pass to carry a binding into a rule that was lifted out of its scope.
    pub threaded: bool,
}

/// The replacement that makes an alternative a syntax macro.
#[derive(Clone, Debug)]
pub struct Expansion {
    /// The rule that the text is parsed as.
    pub rule: Text,
    pub text: Text,
}

/// How a helper rule makes the value of the construct that it replaces, in any action language.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Build {
    EmptyList,
    Singleton,
    /// The first item, a list, with the second added.
    Push,
    /// The only item, a list.
    SameList,
    Absent,
    Present,
    /// This many empty slots, one for each item of a permutation.
    Slots(usize),
    /// The first item's slots with the second item put in this one.
    Fill {
        slot: usize,
        width: usize,
    },
    /// The tuple of the only item's slots, given for each whether it is certainly filled.
    Unpack(Vec<bool>),
}

impl Build {
    pub fn item_count(&self) -> usize {
        match self {
            Build::EmptyList | Build::Absent | Build::Slots(_) => 0,
            Build::Singleton | Build::SameList | Build::Present | Build::Unpack(_) => 1,
            Build::Push | Build::Fill { .. } => 2,
        }
    }

    /// Whether the first item is the value so far, of the same type as the result.
    pub fn continues(&self) -> bool {
        matches!(self, Build::Push | Build::SameList | Build::Fill { .. })
    }

    pub fn makes_list(&self) -> bool {
        matches!(
            self,
            Build::EmptyList | Build::Singleton | Build::Push | Build::SameList
        )
    }
}
