//! Renames a parameter of the Java methods that have a given name, in all files of a folder.

mod java {
    include!(concat!(env!("OUT_DIR"), "/java.rs"));
}
use java::yard::views::{Method, Name};
use java::yard::{Node, View};

/// The parameter's declaration and its uses.
fn places<'a>(method: Method<'a>, old: &str) -> Vec<Node<'a>> {
    let named = |node: Node<'a>| node.field("name").filter(|name| name.as_str() == old);
    let mut parameters = method.parameters().parameters();
    let Some(declaration) = parameters.find_map(|each| named(*each)) else {
        return Vec::new();
    };
    // Only an inner class may declare the name again, for one of its methods or for all.
    let is_scope = |node: &Node| ["method", "constructor", "body"].contains(&node.name());
    let hiding: Vec<Node> = Node::within(*method)
        .filter(|node| ["parameter", "declarator"].contains(&node.name()))
        .filter_map(named)
        .filter(|&name| name != declaration)
        .filter_map(|name| name.ancestors().find(is_scope))
        .collect();
    let hides = |node: Node| node.name().ends_with("type") || hiding.contains(&node);
    let is_use = |name: &Name| name.as_str() == old && !name.ancestors().any(hides);
    let uses = Name::within(*method).filter(is_use).map(|name| name.last());
    uses.chain([declaration]).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [wanted, old, new, folder] = &arguments[..] else {
        return Err("usage: rename METHOD OLD NEW FOLDER".into());
    };
    for path in glob::glob(&format!("{}/**/*.java", glob::Pattern::escape(folder)))? {
        let path = path?;
        let text = std::fs::read_to_string(&path)?;
        let tree = match java::CompilationUnitParser::new().tree(&text) {
            Ok(tree) => tree,
            Err(error) => {
                eprintln!("{}", error.render(&path.to_string_lossy(), &text));
                continue;
            }
        };
        let mut edits = tree.edit();
        let methods = Method::within(tree.root()).filter(|each| each.name().as_str() == wanted);
        for place in methods.flat_map(|method| places(method, old)) {
            edits.replace(place.span(), new);
        }
        let renamed = edits.apply()?;
        if renamed != text {
            std::fs::write(&path, renamed)?;
        }
    }
    Ok(())
}
