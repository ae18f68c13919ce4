//! The program of span.y in Rust. `yard -o span.rs span.yrd` writes the module.

mod span;

fn main() -> std::io::Result<()> {
    let text = std::io::read_to_string(std::io::stdin())?;
    match span::parse(&text) {
        Ok(spans) => spans.iter().for_each(|seconds| println!("{seconds}")),
        Err(error) => eprintln!("{error}"),
    }
    Ok(())
}
