//! The tables of the runtime as Rust text.

use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::tables::OwnedTables;
use crate::automata::macros::{OwnedExtended, OwnedMacros};
use crate::backends::shared::text::wrapped;
use crate::grammar::vocabulary::Vocabulary;
use serde::Serialize;
use std::fmt::Debug;
use yard_runtime::lexer::scanner::Run;

#[derive(Serialize)]
pub struct Array {
    name: &'static str,
    items: String,
}

fn array<T: Debug>(name: &'static str, items: &[T]) -> Array {
    struct Shown<'a, T>(&'a T);
    impl<T: Debug> std::fmt::Display for Shown<'_, T> {
        fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
            self.0.fmt(out)
        }
    }
    listed(name, items.iter().map(Shown))
}

fn listed(name: &'static str, items: impl Iterator<Item = impl std::fmt::Display>) -> Array {
    Array {
        name,
        items: wrapped(items, "            "),
    }
}

/// The arrays that have items. The others keep the value that the runtime's `EMPTY` gives them.
fn unless_empty(mut arrays: Vec<Array>) -> Vec<Array> {
    arrays.retain(|array| !array.items.is_empty());
    arrays
}

#[derive(Serialize)]
pub struct TableText {
    name: &'static str,
    forest_limit: usize,
    arrays: Vec<Array>,
    error_terminal: u32,
    cyclic: bool,
    empty_row: u32,
    invalid: u32,
    names: String,
}

pub fn tables(name: &'static str, tables: &OwnedTables) -> TableText {
    let states = tables.states.iter().map(|each| {
        format!(
            "state({}, {}, {})",
            each.cell_base, each.goto_base, each.default
        )
    });
    let productions = tables.productions.iter().map(|each| {
        format!(
            "production({}, {}, {}, {}, {:?})",
            each.rule, each.length, each.start, each.continues, each.role
        )
    });
    let orders = tables.orders.iter().map(|each| {
        format!(
            "order({}, {}, {}, {})",
            each.rank, each.level, each.operand, each.is_lazy
        )
    });
    let arrays = vec![
        listed("states", states),
        array("cells", &tables.cells),
        array("gotos", &tables.gotos),
        array("splits", &tables.splits),
        listed("productions", productions),
        array("symbols", &tables.symbols),
        array("kernel_starts", &tables.kernel_starts),
        array("kernels", &tables.kernels),
        array("shortest", &tables.shortest),
        array("gap_guards", &tables.gap_guards),
        array("name_starts", &tables.symbol_names.name_starts),
        array("display_names", &tables.symbol_names.display_names),
        array("fields", &tables.symbol_names.fields),
        array("labels", &tables.symbol_names.labels),
        array("skip_names", &tables.symbol_names.skip_names),
        array("declarable", &tables.declarable),
        array("marks", &tables.marks),
        listed("orders", orders),
    ];
    TableText {
        name,
        forest_limit: tables.forest_limit,
        arrays: unless_empty(arrays),
        error_terminal: tables.error_terminal,
        cyclic: tables.cyclic,
        empty_row: tables.empty_row,
        invalid: tables.terminals,
        names: format!("{:?}", tables.symbol_names.names),
    }
}

#[derive(Serialize)]
pub struct LexerText {
    pub code: Option<String>,
    chooses: bool,
    arrays: Vec<Array>,
    rule_arrays: Vec<Array>,
    line_ends: String,
    layout: String,
    closed: u32,
    watches_tokens: bool,
    symbols: String,
}

pub fn lexer(dfa: &OwnedDfa) -> LexerText {
    let run = |run: &Run| {
        format!(
            "scanner::run({:?})",
            run.map(|range| range.map(|lanes| lanes[0]))
        )
    };
    LexerText {
        code: super::scanner::generate(dfa, super::scanner::MOST_STATES),
        arrays: unless_empty(vec![
            array("classes", &dfa.classes),
            array("rows", &dfa.rows),
            listed("runs", dfa.runs.iter().map(run)),
            array("starts", &dfa.starts),
        ]),
        chooses: dfa.chooses,
        rule_arrays: unless_empty(vec![
            array("rules", &dfa.rules.rules),
            array("steps", &dfa.rules.steps),
            array("lists", &dfa.rules.lists),
            array("probes", &dfa.rules.probes),
            array("choices", &dfa.rules.choices),
            array("is_uneven", &dfa.rules.is_uneven),
            array("nested", &dfa.rules.nested),
        ]),
        line_ends: format!("{:?}", dfa.line_ends),
        layout: format!("{:?}", dfa.rules.layout),
        closed: dfa.rules.closed,
        watches_tokens: dfa.rules.watches_tokens,
        symbols: format!("{:?}", dfa.rules.symbols),
    }
}

#[derive(Serialize)]
pub struct MacroText {
    arrays: Vec<Array>,
    /// The arrays of the two extended grammars, where there are those.
    forms: Option<[Array; 2]>,
    bracketed: Option<[Array; 2]>,
    reserved: String,
    limit: usize,
}

pub fn macros(macros: &OwnedMacros) -> MacroText {
    let arrays = vec![
        array("start_rules", &macros.start_rules),
        array("mappings", &macros.mappings),
        array("replacements", &macros.replacements),
        array("pieces", &macros.pieces),
        array("steps", &macros.steps),
    ];
    let extended = |it: &OwnedExtended| {
        [
            array("originals", &it.originals),
            array("tokens", &it.tokens),
        ]
    };
    MacroText {
        arrays,
        forms: macros.forms.as_ref().map(extended),
        bracketed: macros.bracketed.as_ref().map(extended),
        reserved: format!("{:?}", macros.reserved),
        limit: macros.limit,
    }
}

pub fn words(vocabulary: &Vocabulary) -> String {
    array("words", &crate::automata::lexer::dictionary(vocabulary)).items
}
