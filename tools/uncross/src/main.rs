//! The `uncross` program.

#[global_allocator]
static ALLOCATOR: uncross_runtime::HugePages = uncross_runtime::HugePages;

fn main() -> std::process::ExitCode {
    uncross::main()
}
