//! The `billhook` command.

fn main() -> std::process::ExitCode {
    billhook::main(billhook::PROBLEMS)
}
