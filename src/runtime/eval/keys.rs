//! Small names for values, with which the search for derivations recognises a question that it has
//! answered before. Equal keys stand for equal values, but equal values may have different keys.

use crate::prelude::*;
use core::hash::{Hash, Hasher};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    /// The attribute at this position of the rule at which the search began.
    Given(u32),
    /// A value that [`Keys::of`] has seen.
    Interned(u32),
}

#[derive(Default)]
pub struct Keys {
    by_bytes: Map<Vec<u8>, Key>,
    bytes: Bytes,
}

/// Keeps all that a value's `Hash` writes, instead of mixing it.
#[derive(Default)]
struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}

impl Keys {
    /// The key of a value. Its `Hash` must write different bytes for different values, as that of
    /// each standard type does.
    pub fn of(&mut self, value: &impl Hash) -> Key {
        self.bytes.0.clear();
        value.hash(&mut self.bytes);
        if let Some(&key) = self.by_bytes.get(&self.bytes.0) {
            return key;
        }
        let key = Key::Interned(self.by_bytes.len() as u32);
        self.by_bytes.insert(self.bytes.0.clone(), key);
        key
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_equal_values_share_a_key() {
        let mut keys = Keys::default();
        let found = [("ab", "c"), ("a", "bc"), ("ab", "c")].map(|pair| keys.of(&pair));
        assert!(found[0] == found[2] && found[0] != found[1]);
        assert_ne!(keys.of(&[Key::Given(0)]), keys.of(&[Key::Interned(0)]));
    }
}
