//! What a Rust type borrows, how it is passed, and which traits it is known to have.

use super::parse;
use crate::code::{pieces, significant, Kind, Language};
use syn::visit::{self, Visit};
use syn::Type;

const SCALARS: &str = "bool char u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64";
const CELLS: &str = "Cell RefCell OnceCell UnsafeCell Mutex RwLock OnceLock";

/// What becomes of a variable that is passed to a function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Passing {
    Copied,
    /// It is a `&mut`.
    Reborrowed,
    /// It is moved, for all that is known.
    #[default]
    Moved,
}

/// The traits that a type can derive if it holds such a value. More traits compare as greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Derives {
    #[default]
    Unknown,
    /// `Clone`, `Debug` and `PartialEq`.
    Clone,
    /// Those, and `Copy`.
    Copy,
}

#[derive(Clone, Debug, Default)]
pub struct TypeFacts {
    /// Whether it names the lifetime `'input`.
    pub borrows_input: bool,
    pub passing: Passing,
    pub derives: Derives,
    /// Whether it is `&'input str`.
    pub is_input_text: bool,
    /// Whether it is a reference whose lifetime is written.
    pub has_outer_lifetime: bool,
    pub is_string: bool,
    /// Whether it is a number, a `bool`, a `char` or a shared reference, whose methods cannot
    /// change the variable.
    pub is_scalar: bool,
    /// Whether code can change, through such a value, what other code sees.
    pub holds_state: bool,
    /// Whether it has an `impl Trait`, which only a function's parameter may.
    pub is_opaque: bool,
    /// Whether it is made of paths, references, slices, tuples and `dyn Trait` with one bound.
    pub is_simple: bool,
    /// The name, if the type is just that.
    pub name: Option<String>,
}

impl TypeFacts {
    pub fn of(written: &str) -> TypeFacts {
        let words = significant(written, Language::Rust);
        let mut facts = TypeFacts {
            borrows_input: words.iter().any(|word| word.text == "'input"),
            holds_state: words
                .iter()
                .any(|word| word.text == "mut" || is_cell(word.text)),
            is_simple: true,
            ..TypeFacts::default()
        };
        let Some(parsed) = parse::<Type>(written) else {
            return facts;
        };
        let mut parts = Parts::default();
        parts.visit_type(&parsed);
        facts.is_opaque = parts.has_impl;
        facts.is_simple = !parts.has_impl && !parts.has_unusual;
        facts.passing = passing(&parsed);
        facts.derives = derives(&parsed);
        facts.name = plain_name(&parsed);
        facts.is_string = facts.name.as_deref() == Some("String");
        facts.is_scalar = facts.name.as_deref().is_some_and(is_scalar);
        if let Type::Reference(reference) = &parsed {
            let is_shared = reference.mutability.is_none();
            facts.is_scalar = is_shared;
            facts.has_outer_lifetime = reference.lifetime.is_some();
            facts.is_input_text = is_shared
                && facts.borrows_input
                && plain_name(&reference.elem).as_deref() == Some("str");
        }
        facts
    }
}

fn is_scalar(name: &str) -> bool {
    SCALARS.split(' ').any(|scalar| scalar == name)
}

/// Whether the word names one of the standard types that change behind a shared reference.
pub(super) fn is_cell(word: &str) -> bool {
    word.starts_with("Atomic") || CELLS.split(' ').any(|cell| cell == word)
}

fn plain_name(parsed: &Type) -> Option<String> {
    let Type::Path(path) = parsed else {
        return None;
    };
    let segment = sole_segment(&path.path).filter(|segment| segment.arguments.is_none())?;
    Some(segment.ident.to_string())
}

/// The name in a path that is just one, or that leads into the standard library from its root.
fn sole_segment(path: &syn::Path) -> Option<&syn::PathSegment> {
    let root = &path.segments.first()?.ident;
    let is_standard =
        path.leading_colon.is_some() && ["std", "core", "alloc"].iter().any(|name| root == name);
    path.segments
        .last()
        .filter(|_| is_standard || path.segments.len() == 1)
}

/// For `Name<A, B>`, the name and the types in the angles.
fn applied(parsed: &Type) -> Option<(String, Vec<&Type>)> {
    let Type::Path(path) = parsed else {
        return None;
    };
    let segment = sole_segment(&path.path)?;
    let mut arguments = Vec::new();
    if let syn::PathArguments::AngleBracketed(angles) = &segment.arguments {
        for argument in &angles.args {
            if let syn::GenericArgument::Type(inner) = argument {
                arguments.push(inner);
            }
        }
    }
    Some((segment.ident.to_string(), arguments))
}

pub(super) fn passing(parsed: &Type) -> Passing {
    let is_copied = |inner: &Type| passing(inner) == Passing::Copied;
    let is_copy = match parsed {
        Type::Reference(reference) if reference.mutability.is_some() => return Passing::Reborrowed,
        Type::Reference(_) | Type::FnPtr(_) | Type::Ptr(_) => true,
        Type::Paren(inner) => return passing(&inner.elem),
        Type::Array(array) => is_copied(&array.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_copied),
        _ => applied(parsed).is_some_and(|(name, arguments)| {
            (is_scalar(&name) || name == "Option") && arguments.into_iter().all(is_copied)
        }),
    };
    if is_copy {
        Passing::Copied
    } else {
        Passing::Moved
    }
}

fn derives(parsed: &Type) -> Derives {
    let (own, parts): (Derives, Vec<&Type>) = match parsed {
        Type::Reference(reference) if reference.mutability.is_none() => {
            (Derives::Copy, vec![&reference.elem])
        }
        Type::Ptr(_) => (Derives::Unknown, Vec::new()),
        Type::Paren(inner) => (Derives::Copy, vec![&inner.elem]),
        Type::Slice(slice) => (Derives::Copy, vec![&slice.elem]),
        Type::Array(array) => (Derives::Copy, vec![&array.elem]),
        Type::Tuple(tuple) => (Derives::Copy, tuple.elems.iter().collect()),
        _ => match applied(parsed) {
            Some((name, parts)) if is_scalar(&name) || name == "str" || name == "Option" => {
                (Derives::Copy, parts)
            }
            Some((name, parts)) if ["String", "Vec", "Box"].contains(&name.as_str()) => {
                (Derives::Clone, parts)
            }
            _ => (Derives::Unknown, Vec::new()),
        },
    };
    parts.into_iter().map(derives).fold(own, Derives::min)
}

/// Notes the parts of a type in the order of its text.
#[derive(Default)]
struct Parts {
    has_impl: bool,
    has_unusual: bool,
    has_signature: bool,
    /// For each `&`, whether it is the value's own, and not a parameter's or a result's in a
    /// function's signature.
    own_references: Vec<bool>,
    /// The lifetimes that a `for<…>` declares.
    bound: Vec<String>,
    /// For each `'_`, whether it is the value's own.
    own_placeholders: Vec<bool>,
    open_signatures: usize,
}

impl Parts {
    fn in_signature(&mut self, visit: impl FnOnce(&mut Parts)) {
        self.has_signature = true;
        self.open_signatures += 1;
        visit(self);
        self.open_signatures -= 1;
    }
}

impl Visit<'_> for Parts {
    fn visit_type(&mut self, parsed: &Type) {
        match parsed {
            Type::Reference(_) => self.own_references.push(self.open_signatures == 0),
            Type::ImplTrait(_) => self.has_impl = true,
            Type::TraitObject(object) => self.has_unusual |= object.bounds.len() > 1,
            Type::FnPtr(_) => {
                self.has_unusual = true;
                return self.in_signature(|parts| visit::visit_type(parts, parsed));
            }
            Type::Array(_) | Type::Ptr(_) | Type::Never(_) | Type::Macro(_) => {
                self.has_unusual = true
            }
            _ => {}
        }
        visit::visit_type(self, parsed);
    }

    fn visit_parenthesized_generic_arguments(
        &mut self,
        signature: &syn::ParenthesizedGenericArguments,
    ) {
        self.in_signature(|parts| visit::visit_parenthesized_generic_arguments(parts, signature));
    }

    fn visit_generic_argument(&mut self, argument: &syn::GenericArgument) {
        self.has_unusual |= !matches!(
            argument,
            syn::GenericArgument::Type(_) | syn::GenericArgument::Lifetime(_)
        );
        visit::visit_generic_argument(self, argument);
    }

    fn visit_lifetime_param(&mut self, declared: &syn::LifetimeParam) {
        self.bound.push(declared.lifetime.to_string());
    }

    fn visit_lifetime(&mut self, lifetime: &syn::Lifetime) {
        if lifetime.ident == "_" {
            self.own_placeholders.push(self.open_signatures == 0);
        }
    }

    /// The length of an array has no lifetime.
    fn visit_expr(&mut self, _: &syn::Expr) {}
}

fn parts(written: &str) -> Parts {
    let mut parts = Parts::default();
    if let Some(parsed) = parse::<Type>(written) {
        parts.visit_type(&parsed);
    }
    parts
}

/// A value can only borrow from the input, so each of its lifetimes but `'static` is `'input`,
/// written or not.
///
/// `(&str, fn(&str))` becomes `(&'input str, fn(&str))`.
pub fn as_value(written: &str) -> String {
    if !written.contains(['&', '\'']) {
        return written.to_owned();
    }
    let parts = parts(written);
    let mut references = parts.own_references.into_iter();
    let mut placeholders = parts.own_placeholders.into_iter();
    let mut out = String::new();
    for piece in pieces(written, Language::Rust) {
        let is_own = match piece.text {
            "&" => references.next().unwrap_or(true),
            "'_" => placeholders.next().unwrap_or(true),
            "'static" => false,
            name => piece.kind == Kind::Tick && !parts.bound.iter().any(|bound| bound == name),
        };
        let has_lifetime = written[piece.end()..].trim_start().starts_with('\'');
        out += match piece.kind {
            Kind::Tick if is_own => "'input",
            _ if is_own && !has_lifetime => "&'input ",
            _ => piece.text,
        };
    }
    out
}

/// An attribute's type. Its outermost reference is the caller's; what lies behind may borrow from
/// the input.
///
/// `&mut Vec<&str>` becomes `&mut Vec<&'input str>`. A type that holds a function stays as it is,
/// since a closure may borrow from the caller.
pub fn as_attribute(written: &str) -> String {
    if parts(written).has_signature {
        return written.to_owned();
    }
    match written
        .strip_prefix('&')
        .filter(|rest| !rest.starts_with('\''))
    {
        Some(rest) => format!("&{}", as_value(rest)),
        None => as_value(written),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_borrows_only_from_the_input() {
        assert_eq!(
            as_value("(&str, T<'a, 'static>, fn(&str, U<'_>))"),
            "(&'input str, T<'input, 'static>, fn(&str, U<'_>))"
        );
        assert_eq!(
            as_value("&dyn for<'a> Fn(&'a u8) -> &u8"),
            "&'input dyn for<'a> Fn(&'a u8) -> &u8"
        );
        assert_eq!(as_attribute("&mut Vec<&str>"), "&mut Vec<&'input str>");
    }

    #[test]
    fn a_longer_lifetime_name_is_not_the_input() {
        assert!(TypeFacts::of("Vec<&'input str>").borrows_input);
        assert!(!TypeFacts::of("for<'inputs> fn(&'inputs str)").borrows_input);
    }

    #[test]
    fn tells_how_a_type_is_passed() {
        let types = [
            "(u8, Option<&T>)",
            "& 'input mut T",
            "&&mut T",
            "Option<&mut T>",
            "Depth",
        ];
        let expected = [
            Passing::Copied,
            Passing::Reborrowed,
            Passing::Copied,
            Passing::Moved,
            Passing::Moved,
        ];
        assert_eq!(
            types.map(|written| TypeFacts::of(written).passing),
            expected
        );
    }

    #[test]
    fn derives_only_what_is_known() {
        let types = [
            "(&'input str, [u8; 2])",
            "Vec<String>",
            "my::String",
            "Option<Own>",
        ];
        let expected = [
            Derives::Copy,
            Derives::Clone,
            Derives::Unknown,
            Derives::Unknown,
        ];
        assert_eq!(
            types.map(|written| TypeFacts::of(written).derives),
            expected
        );
    }
}
