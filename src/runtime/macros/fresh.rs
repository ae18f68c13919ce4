//! Names for `$!name` that are new at each use and occur nowhere in the input.

use crate::prelude::*;
use alloc::collections::{BTreeMap, BTreeSet};

/// What a name's number is written in. Which of these the lexer takes is found out when the grammar
/// loads.
pub const ALPHABETS: [&str; 3] = [
    "0123456789",
    "abcdefghijklmnopqrstuvwxyz",
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
];
const LONGEST_NUMBER: usize = 10;

/// A copy that lives as long as any input does, as the text of a token must. With `std`, each text
/// is kept once, and later parses use it again. Without, there is no place to remember it in.
pub fn lasting(text: &str) -> &'static str {
    #[cfg(feature = "std")]
    let mut kept = {
        static KEPT: std::sync::Mutex<BTreeSet<&str>> = std::sync::Mutex::new(BTreeSet::new());
        KEPT.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    };
    #[cfg(not(feature = "std"))]
    let mut kept = BTreeSet::<&str>::new();
    kept.get(text).copied().unwrap_or_else(|| {
        let text = &*text.to_owned().leak();
        kept.insert(text);
        text
    })
}

pub struct Fresh<'a> {
    /// The texts in which no name may occur, in any letter case.
    avoided: [&'a str; 2],
    /// For each stem that has been asked for, its last number.
    numbers: BTreeMap<&'static str, usize>,
    taken: BTreeSet<String>,
}

impl<'a> Fresh<'a> {
    pub fn new(avoided: [&'a str; 2]) -> Self {
        Fresh {
            avoided,
            numbers: BTreeMap::new(),
            taken: BTreeSet::new(),
        }
    }

    pub fn name(&mut self, stem: &'static str, alphabet: &str) -> &'static str {
        let number = self.numbers.entry(stem).or_insert_with(|| {
            let stem = stem.to_lowercase();
            for text in self.avoided.map(str::to_lowercase) {
                for at in
                    (0..text.len()).filter(|&at| text.as_bytes()[at..].starts_with(stem.as_bytes()))
                {
                    let ends = text[at + stem.len()..]
                        .bytes()
                        .take(LONGEST_NUMBER)
                        .take_while(u8::is_ascii_alphanumeric);
                    self.taken.extend(
                        (1..=ends.count())
                            .map(|length| text[at..at + stem.len() + length].to_owned()),
                    );
                }
            }
            0
        });
        loop {
            *number += 1;
            let places = core::iter::successors(Some(*number), |rest| {
                Some(rest / alphabet.len()).filter(|&rest| rest > 0)
            });
            let digits: Vec<char> = places
                .map(|rest| char::from(alphabet.as_bytes()[rest % alphabet.len()]))
                .collect();
            let name: String = stem.chars().chain(digits.into_iter().rev()).collect();
            if self.taken.insert(name.to_lowercase()) {
                return lasting(&name);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fresh_name_is_no_part_of_the_avoided_texts_in_any_letter_case() {
        let mut fresh = Fresh::new(["T_1 t_30", "at_4"]);
        let names = [(); 3].map(|()| fresh.name("t_", ALPHABETS[0]));
        assert_eq!(names, ["t_2", "t_5", "t_6"]);
    }

    #[test]
    fn two_stems_never_give_one_name() {
        let mut fresh = Fresh::new(["", ""]);
        let mut names = BTreeSet::from([fresh.name("a1", ALPHABETS[0])]);
        names.extend((0..20).map(|_| fresh.name("a", ALPHABETS[0])));
        assert_eq!(names.len(), 21);
    }
}
