//! The exact number of derivations in a forest.

use crate::forest::sppf::{NodeId, Sppf};
use crate::prelude::*;
use core::fmt;
use core::ops::Range;

/// A part of the input that a rule derives in more than one way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ambiguity<'a> {
    /// The rule that is ambiguous, or that holds the ambiguous group or list.
    pub rule: &'a str,
    /// The part of the input.
    pub span: Range<usize>,
}

/// A number of derivations, of any size or infinite.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Count {
    /// The digits in base 2³², from the lowest up, or `None` if the number is infinite.
    digits: Option<Vec<u32>>,
}

impl Count {
    /// Whether a cycle gives infinitely many derivations.
    pub fn is_infinite(&self) -> bool {
        self.digits.is_none()
    }

    /// The number, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        let digits = self.digits.as_ref().filter(|digits| digits.len() <= 2)?;
        Some(
            digits
                .iter()
                .rfold(0, |sum, &digit| sum << 32 | u64::from(digit)),
        )
    }
}

impl From<u64> for Count {
    fn from(number: u64) -> Count {
        let mut digits = vec![number as u32, (number >> 32) as u32];
        trim(&mut digits);
        Count {
            digits: Some(digits),
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const GROUP: u64 = 1_000_000_000;
        let Some(mut digits) = self.digits.clone() else {
            return out.write_str("inf");
        };
        let mut groups = Vec::new();
        while !digits.is_empty() {
            groups.push(digits.iter_mut().rfold(0, |remainder, digit| {
                let value = remainder << 32 | u64::from(*digit);
                *digit = (value / GROUP) as u32;
                value % GROUP
            }));
            trim(&mut digits);
        }
        write!(out, "{}", groups.pop().unwrap_or(0))?;
        groups
            .iter()
            .rev()
            .try_for_each(|group| write!(out, "{group:09}"))
    }
}

fn trim(digits: &mut Vec<u32>) {
    digits.truncate(
        digits
            .iter()
            .rposition(|&digit| digit != 0)
            .map_or(0, |last| last + 1),
    );
}

/// Adds `a * b` to `sum`. It is quickest if `a` is the shorter.
fn add_product(sum: &mut Vec<u32>, a: &[u32], b: &[u32]) {
    sum.resize(sum.len().max(a.len() + b.len()) + 1, 0);
    for (shift, &factor) in a.iter().enumerate() {
        let mut carry = 0u64;
        for (at, digit) in sum[shift..].iter_mut().enumerate() {
            carry +=
                u64::from(*digit) + u64::from(factor) * u64::from(b.get(at).copied().unwrap_or(0));
            *digit = carry as u32;
            carry >>= 32;
        }
    }
    trim(sum);
}

/// For each node of `order`, the number of its derivations, or `u64::MAX` for that many or more.
pub fn saturating_counts(forest: &Sppf, order: &[NodeId]) -> Vec<u64> {
    // A part that is not counted yet lies on a cycle.
    let mut counts = vec![u64::MAX; forest.nodes.len()];
    for &node in order {
        let products = forest.packed_nodes(node).map(|packed| {
            packed
                .parts()
                .map(|part| counts[part.index()])
                .fold(1, u64::saturating_mul)
        });
        counts[node.index()] = products.fold(0, u64::saturating_add).max(1);
    }
    counts
}

/// The number of derivations of the node `root`.
pub fn count(forest: &Sppf, root: NodeId) -> Count {
    let (order, has_cycle) = forest.postorder(&[root]);
    if has_cycle {
        return Count { digits: None };
    }
    let small = saturating_counts(forest, &order);
    if small[root.index()] < u64::MAX {
        return small[root.index()].into();
    }
    // A large count is dropped after its last use; a long list would otherwise keep one for each
    // item.
    let mut uses = vec![0u32; forest.nodes.len()];
    for part in order
        .iter()
        .flat_map(|&node| forest.packed_nodes(node))
        .flat_map(|packed| packed.parts())
    {
        uses[part.index()] += 1;
    }
    let mut large: Vec<Vec<u32>> = vec![Vec::new(); forest.nodes.len()];
    for &node in order
        .iter()
        .filter(|&&node| small[node.index()] == u64::MAX)
    {
        let mut sum = Vec::new();
        for packed in forest.packed_nodes(node) {
            let few = [packed.first, packed.rest].map(|part| {
                small
                    .get(part.index())
                    .map_or([1, 0], |&count| [count as u32, (count >> 32) as u32])
            });
            let digits = |part: NodeId, side: usize| {
                large
                    .get(part.index())
                    .filter(|digits| !digits.is_empty())
                    .map_or(&few[side][..], Vec::as_slice)
            };
            let a = digits(packed.first, 0);
            let b = digits(packed.rest, 1);
            if a.len() < b.len() {
                add_product(&mut sum, a, b);
            } else {
                add_product(&mut sum, b, a);
            }
            for part in packed.parts().map(|part| part.index()) {
                uses[part] -= 1;
                if uses[part] == 0 {
                    large[part] = Vec::new();
                }
            }
        }
        large[node.index()] = sum;
    }
    Count {
        digits: Some(core::mem::take(&mut large[root.index()])),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_products_agree_with_wide_integers() {
        let numbers = [0, 1, 999_999_999, 1 << 32, u64::from(u32::MAX), u64::MAX];
        let digits = |number: u64| Count::from(number).digits.unwrap();
        for (a, b) in numbers.into_iter().flat_map(|a| numbers.map(|b| (a, b))) {
            let mut sum = digits(a);
            add_product(&mut sum, &digits(a), &digits(b));
            let expected = u128::from(a) + u128::from(a) * u128::from(b);
            let count = Count { digits: Some(sum) };
            assert_eq!(count.to_string(), expected.to_string());
            assert_eq!(count.to_u64(), expected.try_into().ok());
        }
    }
}
