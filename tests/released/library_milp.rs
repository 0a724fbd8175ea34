// NEVER EDIT THIS FILE. It is the second example of docs/library.md, as the first release had it.
// It stands for users' code: if it stops compiling or working, the change that broke it is wrong.

use billhook::{
    Solver,
    framework::Sense,
    problems::{input::LinearModel, mip::Mip},
};

fn main() -> Result<(), billhook::Error> {
    let mut model = LinearModel::new(Sense::Maximise);
    let tables = model.add_integer("tables", 5.0, 0.0..);
    let chairs = model.add_integer("chairs", 4.0, 0.0..=10.0);
    model.add_row("wood", [(tables, 6.0), (chairs, 4.0)], ..=24.0);
    model.add_row("hours", [(tables, 1.0), (chairs, 2.0)], ..=6.0);

    let outcome = Solver::new(&Mip).solve(Mip::instance(model)?)?;
    assert_eq!(outcome.objective, Some(20.0));
    assert_eq!(outcome.solution.unwrap()["values"]["tables"], 4);
    Ok(())
}
