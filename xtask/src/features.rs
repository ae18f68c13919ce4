//! Compiles `yard-runtime` with combinations of its features.

use crate::tools::{cargo, run};
use anyhow::{Context, Result};
use std::collections::{BTreeMap, BTreeSet};

/// Each feature, with those that it turns on.
type Features = BTreeMap<String, Vec<String>>;
type Combination<'a> = BTreeSet<&'a str>;

fn declared() -> Result<Features> {
    let output = cargo("metadata --no-deps --format-version 1").output()?;
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let runtime = packages.find(|package| package["name"] == "yard-runtime");
    let runtime = runtime.context("the workspace has no yard-runtime")?;
    let mut features: Features = serde_json::from_value(runtime["features"].clone())?;
    features.remove("default");
    Ok(features)
}

/// The subsets in which each feature has those that it turns on.
fn power_set(features: &Features) -> Vec<Combination<'_>> {
    let subset = |bits: u32| {
        let numbered = features.keys().enumerate();
        let chosen = numbered.filter(|(number, _)| bits >> number & 1 == 1);
        chosen.map(|(_, name)| name.as_str()).collect()
    };
    let is_closed = |set: &Combination| {
        let mut implied = set.iter().flat_map(|&name| &features[name]);
        implied.all(|name| set.contains(name.as_str()))
    };
    let subsets = (0..1 << features.len()).map(subset);
    subsets.filter(is_closed).collect()
}

/// None, all, the least with each feature, and the most without each.
fn extremes(features: &Features) -> BTreeSet<Combination<'_>> {
    let mut all = power_set(features);
    all.sort_by_key(Combination::len);
    let least = |name: &str| all.iter().find(|set| set.contains(name));
    let most = |name: &str| all.iter().rfind(|set| !set.contains(name));
    let of_each = features.keys().flat_map(|name| [least(name), most(name)]);
    let ends = [all.first(), all.last()];
    of_each.chain(ends).flatten().cloned().collect()
}

/// Fails on any warning, such as one for code that only another feature uses.
pub fn check(takes_all: bool) -> Result<()> {
    let features = declared()?;
    let combinations = match takes_all {
        true => power_set(&features),
        false => Vec::from_iter(extremes(&features)),
    };
    for combination in &combinations {
        let list = Vec::from_iter(combination.iter().copied()).join(",");
        run(
            cargo("rustc --quiet -p yard-runtime --profile check --no-default-features")
                .args(["--features", &list, "--", "-D", "warnings"])
                .env("CARGO_INCREMENTAL", "0"),
        )?;
    }
    let count = combinations.len();
    println!("yard-runtime compiles with {count} combinations of its features.");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_combination_has_the_features_that_its_own_turn_on() {
        let features = serde_json::from_str(r#"{"a": [], "b": ["a"], "c": [], "d": []}"#).unwrap();
        assert_eq!(power_set(&features).len(), 12);
        let joined = extremes(&features).into_iter().map(String::from_iter);
        let expected = ["", "a", "ab", "abc", "abcd", "abd", "acd", "c", "cd", "d"];
        assert_eq!(Vec::from_iter(joined), expected);
    }
}
