//! The `uncross` program.

fn main() -> std::process::ExitCode {
    uncross::main()
}
