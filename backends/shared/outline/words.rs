//! Items as words, in the notation that ANTLR and the W3C share.

use super::{Item, Part};
use crate::grammar::Repeat;

/// `leaf` writes a token, a rule or the end of the input, and is told whether that stands in a
/// loop.
pub fn words(items: &[Item], leaf: &dyn Fn(&Item, bool) -> String) -> Vec<String> {
    sequence(items, false, leaf)
}

fn sequence(items: &[Item], is_looped: bool, leaf: &dyn Fn(&Item, bool) -> String) -> Vec<String> {
    items
        .iter()
        .flat_map(|item| of_item(item, is_looped, leaf))
        .collect()
}

fn of_item(item: &Item, is_looped: bool, leaf: &dyn Fn(&Item, bool) -> String) -> Vec<String> {
    let enclosed =
        |inner: Vec<String>| [vec!["(".to_owned()], inner, vec![")".to_owned()]].concat();
    match &item.part {
        Part::Choice(sequences) => {
            let choices: Vec<Vec<String>> = sequences
                .iter()
                .map(|each| sequence(each, is_looped, leaf))
                .collect();
            enclosed(choices.join(&"|".to_owned()))
        }
        Part::Repeat(inner, repeat) => {
            let mut words = of_item(
                inner,
                is_looped || repeat.greedy() != Repeat::Optional,
                leaf,
            );
            if matches!(inner.part, Part::Repeat(..)) {
                words = enclosed(words);
            }
            let last = words.last_mut().expect("an item has a word");
            *last += &format!(
                "{}{}",
                repeat.greedy(),
                if repeat.is_lazy() { "?" } else { "" }
            );
            words
        }
        _ => vec![leaf(item, is_looped)],
    }
}
