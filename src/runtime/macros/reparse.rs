//! Parses the tokens of an expansion again. A replacement is derived once, when the grammar loads,
//! which is not enough where declarations decide what a name is, or predicates choose among
//! derivations.
//!
//! Each replacement and each bound item is put in brackets that only this parser sees, so that it
//! stays one node. They are then taken out of the forest:
//! ```text
//! double(1 + 2)   ─ expand ─▶   ⟨e ⟨e 1 + 2 ⟩ * 2 ⟩
//! ```

use crate::engine::Engine;
use crate::error::{explained, ErrorKind, Outcome};
use crate::forest::sppf::{NodeId, Sppf, PARTIAL, TOKEN};
use crate::input::buffered::NameTexts;
use crate::input::{Buffered, Lexeme, ANY_GAP, MISSING};
use crate::macros::{Event, Extended, Token};
use crate::prelude::*;
use crate::tables::{Tables, NONE};

/// For each event that opens or closes a rule of several tokens, the kind of its bracket.
fn brackets(events: &[Event], bracketed: &Extended, core: &Tables) -> Vec<u32> {
    let mut kinds = vec![NONE; events.len()];
    let (mut open, mut read, mut top_rule) = (Vec::new(), 0, None);
    for (at, event) in events.iter().enumerate() {
        match *event {
            Event::Shift(_) => (read, top_rule) = (read + 1, None),
            Event::Reduce(production) => top_rule = Some(core.rule(production)),
            Event::Open(_) => open.push((at, read)),
            Event::Close => {
                let (opening, start) = open.pop().unwrap_or_default();
                if let Some(rule) = top_rule.filter(|_| read - start > 1) {
                    kinds[opening] = bracketed.tokens[rule as usize];
                    if kinds[opening] != NONE {
                        kinds[at] = bracketed.tables.terminals - 1;
                    }
                }
            }
        }
    }
    kinds
}

fn forget_declaration(name: &mut Lexeme<()>, tables: &Tables) {
    name.kind = name.lexed_kind(tables.declarable);
    name.gap &= ANY_GAP | MISSING;
}

/// The forest and its root, in the productions of `core`. `lexemes` are the expansion's tokens, and
/// get their declared kinds. A name keeps the kind that it has if `texts` has none for it.
pub fn forest<'a, E>(
    events: &[Event],
    bracketed: &Extended,
    core: &Tables,
    entry: u32,
    mut texts: impl Iterator<Item = Option<&'a str>>,
    lexemes: &mut [Lexeme<()>],
) -> Outcome<(Sppf, NodeId), E> {
    let mut input: Vec<Lexeme<()>> = Vec::new();
    let mut names = NameTexts::default();
    // For each token of `input`, and for its end, how many of those before it are no brackets.
    let mut positions = vec![0];
    let mut follows_opening = false;
    for (event, bracket) in events.iter().zip(brackets(events, bracketed, core)) {
        let (start, read) = (input.len(), positions[input.len()]);
        let mut token = Lexeme {
            kind: bracket,
            gap: ANY_GAP,
            start,
            end: start + 1,
            payload: (),
        };
        if let Event::Shift(Token { lexeme, .. }) = *event {
            (token.kind, token.gap) = (lexeme.kind, lexeme.gap);
            let name = texts.next().flatten();
            if let Some(name) = name.filter(|_| core.declarable.contains(&lexeme.kind)) {
                forget_declaration(&mut token, core);
                names.push(start, name);
            }
        } else if bracket == NONE {
            continue;
        }
        // The guards before a bracketed rule test the gap of its first token. Those at its edges
        // have held in the place that it comes from.
        let is_opening = matches!(event, Event::Open(_));
        if core::mem::replace(&mut follows_opening, is_opening) {
            token.gap |= ANY_GAP;
        } else if is_opening {
            token.gap = lexemes[read as usize].gap & ANY_GAP;
        }
        positions.push(read + u32::from(bracket == NONE));
        input.push(token);
    }
    let input = Buffered::new(input, None).with_names(names.into());
    let engine = Engine::new(&bracketed.tables, entry);
    let mut parsed = engine.forest::<_, E>(input).map_err(|mut error| {
        let wrong = lexemes
            .get(positions[error.span.start] as usize)
            .or(lexemes.last());
        let span = wrong.map_or(0..0, |token| token.start..token.end);
        let message = "this is not valid once the macros are expanded".to_owned();
        if error.kind.is_limit() {
            error.span = span;
            return error;
        }
        explained(ErrorKind::Splice, message, span)
    })?;
    for (token, bounds) in parsed.tokens.iter().zip(positions.windows(2)) {
        if let Some(lexeme) = lexemes[bounds[0] as usize..bounds[1] as usize].first_mut() {
            forget_declaration(lexeme, core);
            lexeme.declare_as(token.kind, core.declarable);
        }
    }
    drop_brackets(&mut parsed.graph, parsed.root, bracketed, &positions);
    Ok((parsed.graph, parsed.root))
}

/// Gives the forest the core grammar's productions, and the places of its nodes among the tokens
/// that are no brackets. The node of a pair of brackets becomes the node inside them.
fn drop_brackets(graph: &mut Sppf, root: NodeId, bracketed: &Extended, positions: &[u32]) {
    for id in graph.postorder(&[root]).0 {
        let is_pair = |production: u32| bracketed.originals[production as usize] == NONE;
        let pair = graph
            .packed_nodes(id)
            .find(|packed| is_pair(packed.production));
        let mut node = graph.node(id);
        node.start = positions[node.start as usize];
        node.end = positions[node.end as usize];
        if node.symbol == TOKEN {
            node.set_token(node.start);
        } else if let Some(pair) = pair.filter(|_| node.symbol != PARTIAL) {
            let inner = graph
                .packed_nodes(pair.rest)
                .next()
                .map_or(id, |rest| rest.first);
            node.newest = graph.node(inner).newest;
        }
        graph.nodes[id] = node;
    }
    for packed in &mut graph.packed_nodes {
        packed.production = bracketed.originals[packed.production as usize];
    }
}
