fn main() -> std::process::ExitCode {
    yard_gen::cli::main()
}
