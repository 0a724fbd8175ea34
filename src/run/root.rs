//! The root relaxation of an unreduced instance, solved in this process.

use std::{
    sync::{Arc, mpsc},
    time::Duration,
};

use billhook_coordinator::Status;
use billhook_search::BranchAndCut;
use billhook_shared::{
    Answer, Context, Engine, Explored, Gap, Goal, Method, Part, Profile, Search, Stop, Subproblem,
    number,
};
use serde_json::{Value, json};

use super::Request;
use crate::{
    error::Error,
    outcome::{Outcome, in_users_sense},
};

/// What the root gives for one part, in the minimising sense.
struct Root {
    method: Method,
    bound: f64,
    /// The fractional point, and its value if it is feasible for the relaxation.
    point: Option<(Vec<f64>, Option<f64>)>,
    solution: Option<Vec<f64>>,
    profile: Profile,
}

/// Runs `job`, and interrupts `context` when `stop` is set.
fn until<T>(stop: &Stop, context: &Context, job: impl FnOnce() -> T) -> T {
    let (running, ended) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(Duration::from_millis(10))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                if stop.is_set() {
                    context.interrupt();
                }
            }
        });
        let _running = running;
        job()
    })
}

/// The first node of a search that has no relaxation of its own to show.
fn first_node(mut search: Box<dyn Search>, bound: f64, context: &Context) -> Result<f64, String> {
    context.begin(bound, u64::MAX, 1);
    Ok(match search.explore(Subproblem::root(bound), context)? {
        Explored::Open(open) => open
            .iter()
            .fold(f64::INFINITY, |least, node| least.min(node.bound)),
        Explored::GaveUp | Explored::Unbounded => bound,
    })
}

fn bound_part(request: &Request, part: Part, stop: &Stop) -> Result<Root, String> {
    let (model, settings) = (request.problem.decode(&part.model)?, &request.settings);
    let strategies = model.strategies(settings);
    let has_relaxation = |method: Method| !matches!(method, Method::Search | Method::Highs);
    let strategy = strategies
        .iter()
        .find(|strategy| strategy.share > 0 && has_relaxation(strategy.method))
        .or(strategies.first())
        .ok_or("no strategy")?;
    // With no step in the goal, nothing is rounded.
    let context = Context::new(Arc::clone(&model), Goal::default(), |_, _| {});
    context.lower_cutoff(part.cutoff);
    part.solution
        .map(|values| context.submit(values))
        .transpose()?;
    let mut method = strategy.method;
    let (bound, point) = until(stop, &context, || {
        let mut search = match Arc::clone(&model).engine(strategy, settings) {
            Engine::Search(search) => search,
            Engine::BranchAndCut(formulation) => Box::new(BranchAndCut::new(
                formulation,
                &*model,
                strategy.method,
                settings,
            )),
        };
        let is_auto = settings.method == Method::Auto;
        let Some(root) = search
            .bound_root(request.gap, is_auto, &context)
            .transpose()?
        else {
            return first_node(search, part.bound, &context).map(|bound| (bound, None));
        };
        if root.uses_simplex && is_auto && method != Method::Simplex {
            method = Method::Hybrid;
        }
        Ok((root.bound, Some((root.point, root.feasible_value))))
    })?;
    let (solution, profile) = (
        context.incumbent().map(|solution| solution.values.clone()),
        context.take_profile(),
    );
    Ok(Root {
        method,
        bound: bound.max(part.bound).min(context.cutoff()),
        point,
        solution,
        profile,
    })
}

/// The outcome, with `relaxation_solved` in place of `optimal`, and the fractional point if one is
/// wanted.
pub(crate) fn bound(
    request: &Request,
    wants_point: bool,
    stop: &Stop,
) -> Result<(Outcome, Option<Value>), Error> {
    let (instance, sense) = (&*request.instance, request.instance.sense());
    let mut reduction = instance.reduce(&request.settings, None, stop);
    let roots = std::mem::take(&mut reduction.parts)
        .into_iter()
        .map(|part| bound_part(request, part, stop));
    let roots: Vec<Root> = roots.collect::<Result<_, _>>().map_err(Error::Failed)?;
    let combine = |value: fn(&Root) -> f64| {
        reduction
            .combine
            .apply(reduction.offset, roots.iter().map(value))
    };

    let solutions: Option<Vec<&[f64]>> =
        roots.iter().map(|root| root.solution.as_deref()).collect();
    let restored = solutions
        .filter(|_| reduction.offset.is_finite())
        .map(|parts| instance.restore(&reduction.recipe, &parts));
    let mut best: Option<(f64, Answer)> = None;
    for answer in restored
        .transpose()
        .map_err(Error::Failed)?
        .into_iter()
        .chain(reduction.known.clone())
    {
        let objective = sense.apply(instance.check(&answer).map_err(Error::Failed)?);
        best = best
            .filter(|best| best.0 <= objective)
            .or(Some((objective, answer)));
    }
    let objective = best.as_ref().map_or(f64::INFINITY, |best| best.0);
    let bound = combine(|root| root.bound).min(objective);

    // An offset of minus infinity stands for a ray, which needs a feasible point to start from.
    let has_point = |root: &Root| root.solution.is_some() || root.method == Method::Simplex;
    let status = if bound == f64::INFINITY {
        Status::Infeasible
    } else if reduction.offset == f64::NEG_INFINITY && roots.iter().all(has_point) {
        Status::Unbounded
    } else {
        Status::RelaxationSolved
    };
    let mut outcome = Outcome::empty(
        request.problem.name(),
        status,
        roots.first().map_or(reduction.method, |root| root.method),
    );
    (outcome.nodes, outcome.workers) = (roots.len() as u64, 1);
    roots
        .iter()
        .for_each(|root| outcome.profile.merge(&root.profile));
    outcome.add_highs_calls(billhook_lp::highs::take_calls());
    if status == Status::Unbounded {
        return Ok((outcome, None));
    }
    (outcome.objective, outcome.bound) = (
        in_users_sense(sense, objective),
        in_users_sense(sense, bound),
    );
    outcome.solution = best.map(|best| best.1);
    // Any solution is feasible for the relaxation too.
    let feasible = combine(|root| {
        root.point
            .as_ref()
            .and_then(|point| point.1)
            .unwrap_or(f64::INFINITY)
    });
    let feasible = if feasible.is_finite() {
        feasible.min(objective)
    } else {
        feasible
    };
    let accuracy = feasible
        .is_finite()
        .then(|| number(Gap::between(feasible, bound)));
    outcome.extras.insert(
        "feasible_value".to_owned(),
        json!(in_users_sense(sense, feasible).map(number)),
    );
    outcome
        .extras
        .insert("accuracy".to_owned(), json!(accuracy));
    let points: Option<Vec<&[f64]>> = roots
        .iter()
        .map(|root| root.point.as_ref().map(|point| &point.0[..]))
        .collect();
    Ok((
        outcome,
        points
            .filter(|_| wants_point)
            .map(|points| instance.label_point(&request.settings, &points)),
    ))
}
