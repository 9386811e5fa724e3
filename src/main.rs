//! The `quietplane` program.

fn main() -> std::process::ExitCode {
    quietplane::cli::main()
}
