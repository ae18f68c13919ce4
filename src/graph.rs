//! Directed graphs given as successor lists. Nothing here recurses, so long chains are safe.

use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components, each after all that it reaches.
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut graph =
        DiGraph::<(), ()>::with_capacity(successors.len(), successors.iter().map(Vec::len).sum());
    for _ in successors {
        graph.add_node(());
    }
    for (from, targets) in successors.iter().enumerate() {
        for &to in targets {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
    }
    let found = petgraph::algo::kosaraju_scc(&graph);
    found
        .into_iter()
        .map(|component| component.into_iter().map(NodeIndex::index).collect())
        .collect()
}

/// For each node, the number of its component in the order of [`components`].
pub fn component_of(successors: &[Vec<usize>]) -> Vec<usize> {
    let mut numbers = vec![0; successors.len()];
    for (number, component) in components(successors).into_iter().enumerate() {
        for node in component.into_iter() {
            numbers[node] = number;
        }
    }
    numbers
}

/// For each node, whether a path leads back to it.
pub fn on_cycle(successors: &[Vec<usize>]) -> Vec<bool> {
    let component = component_of(successors);
    let leads_back = |node: usize| {
        successors[node]
            .iter()
            .any(|&next| component[next] == component[node])
    };
    (0..successors.len()).map(leads_back).collect()
}

pub fn reachable(successors: &[Vec<usize>], roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
    let mut seen = vec![false; successors.len()];
    let mut todo: Vec<usize> = roots.into_iter().collect();
    while let Some(node) = todo.pop() {
        if !std::mem::replace(&mut seen[node], true) {
            todo.extend(&successors[node]);
        }
    }
    seen
}

pub fn reversed(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (from, targets) in successors.iter().enumerate() {
        for &to in targets.iter() {
            predecessors[to].push(from);
        }
    }
    predecessors
}

/// Adds to each node's set the sets of all the nodes it reaches.
pub fn close_sets(successors: &[Vec<usize>], sets: &mut [fixedbitset::FixedBitSet]) {
    for component in components(successors) {
        let mut union = sets[component[0]].clone();
        for &node in &component {
            union.union_with(&sets[node]);
            for &next in successors[node].iter() {
                union.union_with(&sets[next]);
            }
        }
        for node in component.into_iter() {
            sets[node].clone_from(&union);
        }
    }
}
