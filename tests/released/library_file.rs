// NEVER EDIT THIS FILE. It is the first example of docs/library.md, as the first release had it.
// It stands for users' code: if it stops compiling or working, the change that broke it is wrong.

use std::time::Duration;

use billhook::{Solver, framework::Stop, problems::separator::Separator};

fn main() -> Result<(), billhook::Error> {
    let stop = Stop::default(); // any thread may call stop.set()
    let outcome = Solver::new(&Separator)
        .option("max-shore", 20)
        .time_limit(Duration::from_secs(60))
        .cancel_on(&stop)
        .on_progress(|now| eprintln!("{:?} {:?}", now.objective, now.bound))
        .solve_file("examples/random40.col")?;
    println!("{:?} {:?}", outcome.status, outcome.solution);
    Ok(())
}
