//! The `quietplane` program.

#[global_allocator]
static ALLOCATOR: quietplane::cli::HugePages = quietplane::cli::HugePages;

fn main() -> std::process::ExitCode {
    quietplane::cli::main()
}
