// NEVER EDIT THIS FILE. It is the example of docs/extending.md, as the first release had it.
// It stands for users' code: if it stops compiling or working, the change that broke it is wrong.

//! The whole command line, in a program of the user's own.

fn main() -> std::process::ExitCode {
    billhook::main(billhook::PROBLEMS) // or your own: &[&Salesman]
}
