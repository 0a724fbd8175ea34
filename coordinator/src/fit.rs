//! Whether a saved search still fits the instance and this release.
//!
//! A checkpoint leans on steps that it does not store, such as a formulation's columns. What can be
//! checked is checked before the search goes on, because the next checkpoint overwrites this one.

use std::sync::Arc;

use billhook_shared::{
    Answer, Engine, Instance, Model, Problem, Settings, Strategy, tolerance::AGREEMENT,
};

use crate::snapshot::{SavedNode, SavedPart, SavedTree, Snapshot};

impl Snapshot {
    /// Says why the search cannot go on with `instance`, which is of `problem`, if that can be seen
    /// now.
    pub fn check_fit(&self, problem: &dyn Problem, instance: &dyn Instance) -> Result<(), String> {
        instance.check_recipe(&self.frame.recipe)?;
        let models = self
            .models(problem)
            .map_err(|cause| format!("its reduced instance cannot be read: {cause}"))?;
        for ((part, spec), model) in self.parts.iter().zip(&self.job.parts).zip(&models) {
            check_incumbent(part, &**model)?;
            let present = match &spec.later {
                Some(later) => later
                    .decode(&**model)
                    .map_err(|cause| format!("its restarted model cannot be read: {cause}"))?,
                None => Arc::clone(model),
            };
            for (tree, strategy) in part.trees.iter().zip(&spec.strategies) {
                check_numbers(tree)?;
                check_columns(tree, &present, strategy, self.settings())?;
            }
        }
        self.check_answers(instance)
    }

    /// Takes the stored solutions the way that the result will go: restored, and checked against
    /// the file.
    fn check_answers(&self, instance: &dyn Instance) -> Result<(), String> {
        let check = |answer: &Answer| {
            let checked = instance
                .check(answer)
                .map_err(|cause| format!("its solution does not check: {cause}"))?;
            Ok::<_, String>(instance.sense().apply(checked))
        };
        if let Some(known) = &self.known {
            let answer = known
                .answer
                .parse()
                .map_err(|error| format!("its solution cannot be read: {error}"))?;
            agree(known.objective, check(&answer)?)?;
        }
        let incumbents = self
            .parts
            .iter()
            .map(|part| Some(&part.incumbent.as_ref()?.values[..]));
        // An infinite offset says that the parts' solutions are no answer.
        if let Some(values) = incumbents
            .collect::<Option<Vec<_>>>()
            .filter(|_| self.frame.offset.is_finite())
        {
            let restored = instance.restore(&self.frame.recipe, &values);
            // Its objective is not compared, since undoing the reductions may improve it.
            check(&restored.map_err(|cause| format!("its solution cannot be restored: {cause}"))?)?;
        }
        Ok(())
    }
}

fn agree(stored: f64, evaluated: f64) -> Result<(), String> {
    if (stored - evaluated).abs() <= AGREEMENT * evaluated.abs().max(1.0) {
        Ok(())
    } else {
        Err(format!(
            "a solution that it stores with the value {stored} is worth {evaluated}"
        ))
    }
}

fn check_incumbent(part: &SavedPart, model: &dyn Model) -> Result<(), String> {
    let Some(incumbent) = &part.incumbent else {
        return Ok(());
    };
    let evaluated = model.evaluate(&incumbent.values);
    agree(
        incumbent.objective,
        evaluated.map_err(|cause| format!("its incumbent is no solution: {cause}"))?,
    )
}

fn check_numbers(tree: &SavedTree) -> Result<(), String> {
    let mut own = [tree.cutoff, tree.proved].into_iter().chain(tree.abandoned);
    if own.any(f64::is_nan) || tree.nodes.iter().any(SavedNode::has_nan) {
        return Err("one of its bounds is not a number".to_owned());
    }
    Ok(())
}

/// The engine is set up, as on a worker, only for a tree that refers to columns.
fn check_columns(
    tree: &SavedTree,
    model: &Arc<dyn Model>,
    strategy: &Strategy,
    settings: &Settings,
) -> Result<(), String> {
    let of_cuts = tree
        .cuts
        .iter()
        .filter_map(|cut| cut.columns().last().copied());
    let of_pseudocosts = tree.pseudocosts.iter().map(|pseudocost| pseudocost.column);
    let Some(last) = of_cuts.chain(of_pseudocosts).max() else {
        return Ok(());
    };
    let columns = match Arc::clone(model).engine(strategy, settings) {
        Engine::BranchAndCut(formulation) => Some(formulation.columns().costs.len()),
        Engine::Search(search) => search.column_count(),
    };
    if let Some(columns) = columns.filter(|&columns| last as usize >= columns) {
        return Err(format!(
            "its cuts or pseudocosts name column {last}, and the formulation has {columns} columns"
        ));
    }
    Ok(())
}
