//! A part's model in one epoch, and the way that solutions take between it and the first epoch.

use std::sync::Arc;

use billhook_shared::{
    Context, Engine, Model, Settings, Solution, Strategy,
    message::{Epoch, LaterEpoch, OriginalSolution, OriginalValues, RestartedValues},
};

/// The model that the searches of one epoch run on.
///
/// It evaluates a solution as the coordinator will: in the first epoch. A search therefore never
/// prunes on a solution that the coordinator rejects, nor on a value that differs from the
/// coordinator's by rounding.
pub(crate) struct EpochModel {
    pub number: Epoch,
    first: Arc<dyn Model>,
    /// `None` in the first epoch.
    restarted: Option<Arc<dyn Model>>,
}

impl EpochModel {
    /// The model of the `later` epoch, or without one that of the `first`.
    pub fn new(first: Arc<dyn Model>, later: Option<&LaterEpoch>) -> Result<Self, String> {
        Ok(Self {
            number: later.map_or(Epoch::FIRST, |later| later.number),
            restarted: later.map(|later| later.decode(&*first)).transpose()?,
            first,
        })
    }

    /// The problem's own model of this epoch.
    pub fn present(&self) -> &Arc<dyn Model> {
        self.restarted.as_ref().unwrap_or(&self.first)
    }

    /// A solution that [`evaluate`](Model::evaluate) has accepted, in the first epoch's columns.
    pub fn export(&self, solution: Arc<Solution>) -> OriginalSolution {
        let Some(restarted) = &self.restarted else {
            return OriginalSolution(solution);
        };
        let OriginalValues(values) = restarted
            .to_first_epoch(RestartedValues(solution.values.clone()))
            .expect("the same values were mapped when they were evaluated");
        OriginalSolution(Arc::new(Solution {
            objective: solution.objective,
            values,
        }))
    }

    /// Lets the searches of this epoch's `contexts` prune on `incumbent`, and gives it to them if
    /// it is still a solution here.
    pub fn import<'a>(
        &self,
        incumbent: &OriginalSolution,
        contexts: impl Iterator<Item = &'a Context>,
    ) {
        let counterpart = self.counterpart(incumbent);
        for context in contexts {
            context.adopt_objective(incumbent.0.objective);
            if let Some(solution) = &counterpart {
                context.adopt(solution);
            }
        }
    }

    fn counterpart(&self, OriginalSolution(solution): &OriginalSolution) -> Option<Arc<Solution>> {
        let Some(restarted) = &self.restarted else {
            return Some(Arc::clone(solution));
        };
        let RestartedValues(values) =
            restarted.to_own_epoch(OriginalValues(solution.values.clone()))?;
        // Mapping may have improved it, but nobody may prune on a value that the coordinator has no
        // solution for.
        let objective = self.evaluate(&values).ok()?.max(solution.objective);
        Some(Arc::new(Solution { objective, values }))
    }

    /// The run's `settings`, with the debug solution in this epoch's columns.
    pub fn settings(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        if let Some(restarted) = &self.restarted {
            let mapped = settings
                .witness
                .take()
                .and_then(|values| restarted.to_own_epoch(OriginalValues(values)));
            settings.witness = mapped.map(|RestartedValues(values)| values);
        }
        settings
    }
}

impl Model for EpochModel {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        let Some(restarted) = &self.restarted else {
            return self.first.evaluate(values);
        };
        // This comes first, so that the mapping sees only solutions.
        restarted.evaluate(values)?;
        let OriginalValues(values) = restarted.to_first_epoch(RestartedValues(values.to_vec()))?;
        self.first.evaluate(&values)
    }

    fn step(&self) -> f64 {
        self.first.step()
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        self.present().strategies(settings)
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        Arc::clone(self.present()).engine(strategy, settings)
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::message::EncodedModel;

    use super::*;

    /// Its solutions are the pairs whose second is at most 5, and they are worth their sum.
    struct Pair;

    /// A [`Pair`] whose first is fixed at 1. It has forgotten the limit, and its objective is a
    /// little off.
    struct Single;

    impl Model for Pair {
        fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
            match *values {
                [first, second] if second <= 5.0 => Ok(first + second),
                _ => Err("it is no solution".to_owned()),
            }
        }

        fn strategies(&self, _: &Settings) -> Vec<Strategy> {
            Vec::new()
        }

        fn engine(self: Arc<Self>, _: &Strategy, _: &Settings) -> Engine {
            unreachable!("it has no strategy")
        }

        fn decode_restart(&self, _: &[u8]) -> Result<Arc<dyn Model>, String> {
            Ok(Arc::new(Single))
        }
    }

    impl Model for Single {
        fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
            Ok(values[0] + 1.0 - 1e-9)
        }

        fn strategies(&self, _: &Settings) -> Vec<Strategy> {
            Vec::new()
        }

        fn engine(self: Arc<Self>, _: &Strategy, _: &Settings) -> Engine {
            unreachable!("it has no strategy")
        }

        fn to_first_epoch(&self, values: RestartedValues) -> Result<OriginalValues, String> {
            Ok(OriginalValues(vec![1.0, values.0[0]]))
        }

        fn to_own_epoch(&self, values: OriginalValues) -> Option<RestartedValues> {
            (values.0[0] == 1.0).then(|| RestartedValues(vec![values.0[1]]))
        }
    }

    fn restarted() -> (Arc<EpochModel>, Context) {
        let later = LaterEpoch {
            number: Epoch(1),
            model: EncodedModel::new(Vec::new()),
        };
        let model = Arc::new(EpochModel::new(Arc::new(Pair), Some(&later)).unwrap());
        (Arc::clone(&model), Context::standalone(model))
    }

    fn original(values: [f64; 2]) -> OriginalSolution {
        OriginalSolution(Arc::new(Solution {
            objective: values.iter().sum(),
            values: values.into(),
        }))
    }

    #[test]
    fn a_search_prunes_only_on_what_the_first_epoch_accepts_and_on_its_value_there() {
        let (model, context) = restarted();
        assert!(context.submit(vec![6.0]).is_err());
        assert_eq!(context.cutoff(), f64::INFINITY);
        assert_eq!(context.submit(vec![4.0]), Ok(5.0));
        assert_eq!(context.cutoff(), 5.0);
        assert_eq!(
            model.export(context.incumbent().unwrap()),
            original([1.0, 4.0])
        );
    }

    #[test]
    fn an_incumbent_that_the_restart_has_removed_still_lowers_the_cutoff() {
        let (model, context) = restarted();
        model.import(&original([1.0, 3.0]), [&context].into_iter());
        model.import(&original([0.0, 2.0]), [&context].into_iter());
        assert_eq!(context.incumbent().unwrap().values, [3.0]);
        assert_eq!(context.cutoff(), 2.0);
    }

    #[test]
    fn the_debug_solution_moves_to_the_new_columns() {
        let mut settings = Settings::default();
        settings.witness = Some(vec![1.0, 3.0]);
        assert_eq!(restarted().0.settings(&settings).witness, Some(vec![3.0]));
    }
}
