// With the system's allocator, a large input spends a third of its time allocating, and costs more
// than its share.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    yard_gen::cli::main()
}
