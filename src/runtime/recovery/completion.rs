//! The shortest sequence of tokens that finishes the input, as far as the grammar's productions
//! tell. Precedence and guards may still rule it out.

use crate::glr::gss::{Gss, VertexId};
use crate::prelude::*;
use crate::tables::{Tables, END, NONE};

/// The kinds of tokens that finish one stack below a vertex, or at least the first `limit` of them.
pub fn completion(tables: &Tables, gss: &Gss, vertex: VertexId, limit: usize) -> Vec<u32> {
    let states = gss.some_path(vertex);
    let mut below = states.map(|vertex| gss.vertices[vertex].state);
    let mut top = below.next().unwrap_or(0);
    let mut under = below.next();
    let mut kinds = Vec::new();
    while kinds.len() < limit {
        let (symbols, production, dot) = finish_rules(tables, top, under.unwrap_or(top));
        let mut todo: Vec<u32> = symbols.into_iter().rev().collect();
        while let Some(symbol) = todo.pop().filter(|_| kinds.len() < limit) {
            match (symbol % 2, symbol / 2) {
                (0, END) => return kinds,
                (0, kind) => kinds.push(kind),
                (_, rule) if tables.shortest[rule as usize] == NONE => {}
                (_, rule) => {
                    todo.extend(tables.symbols(tables.shortest[rule as usize]).iter().rev())
                }
            }
        }
        under = below.nth(dot.saturating_sub(2));
        top = tables.goto(under.unwrap_or(0), tables.rule(production));
    }
    kinds
}

/// The symbols that finish rules from state `top` until one takes `under` off the stack, with that
/// one's item.
fn finish_rules(tables: &Tables, top: u32, under: u32) -> (Vec<u32>, u32, usize) {
    let mut reached = vec![(top, Vec::new())];
    for next in 0.. {
        let (state, symbols) = reached[next].clone();
        for item in tables.kernels[tables.kernel_starts[state as usize] as usize
            ..tables.kernel_starts[state as usize + 1] as usize]
            .chunks(2)
        {
            let production = item[0];
            let dot = item[1] as usize;
            let longer = [&symbols, &tables.symbols(production)[dot..]].concat();
            if dot > 1 || longer.last() == Some(&END) {
                return (longer, production, dot);
            }
            let after = tables.goto(under, tables.rule(production));
            if reached.iter().all(|known| known.0 != after) {
                reached.push((after, longer));
            }
        }
    }
    unreachable!("every state's items go back to one that the state under it has begun")
}
