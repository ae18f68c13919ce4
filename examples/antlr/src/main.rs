//! Prints the columns that a filter tests.

mod filter {
    include!(concat!(env!("OUT_DIR"), "/Filter.rs"));
}
use filter::yard::{Node, View};

fn main() {
    let text = std::env::args().nth(1).unwrap_or_default();
    match filter::FilterParser::new().tree(&text) {
        Ok(tree) => {
            for column in Node::within(tree.root()).filter_map(|node| node.field("column")) {
                println!("{} at {:?}", column.as_str(), column.span());
            }
        }
        Err(error) => println!("{error}"),
    }
}
