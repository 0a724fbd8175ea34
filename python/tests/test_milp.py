"""`billhook.milp` beside `scipy.optimize.milp`."""

import multiprocessing

import dimod
import networkx
import numpy as np
import pytest
from scipy import optimize, sparse

import billhook
from billhook.dimod import BillhookSampler


def arguments(seed, size=8):
    chance = np.random.default_rng(seed)
    matrix = chance.integers(-4, 9, (size - 2, size)) * (chance.random((size - 2, size)) < 0.6)
    upper = chance.integers(0, 30, size - 2)
    form = [np.asarray, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix][seed % 4](matrix)
    return chance.integers(-9, 5, size), {
        "integrality": chance.integers(0, 4 if seed % 3 == 0 else 2, size),
        "bounds": optimize.Bounds(chance.integers(0, 2, size), 6),
        "constraints": optimize.LinearConstraint(form, upper - 25, upper),
    }


@pytest.mark.parametrize("seed", range(60))
def test_the_result_is_scipys(seed):
    costs, rest = arguments(seed)
    ours, theirs = billhook.milp(costs, **rest), optimize.milp(costs, **rest, options={"presolve": False})
    assert isinstance(ours, optimize.OptimizeResult)
    assert set(theirs) <= set(ours)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    if theirs.success:
        assert ours.fun == pytest.approx(theirs.fun, rel=2e-4, abs=1e-5) == pytest.approx(costs @ ours.x, rel=2e-4)
        assert min(side.min() for side in rest["constraints"].residual(ours.x)) > -1e-6
    else:
        assert (ours.x, ours.fun) == (None, None)


@pytest.mark.parametrize(
    "constraints",
    [
        ([[2, 2]], -np.inf, 7),
        [([[2, 2]], 0, 7)],
        [optimize.LinearConstraint([2, 2], ub=7), optimize.LinearConstraint([[1, 0]], 0, 9)],
        [([[2, 2]], 0, 7), ([[1, 0]], 0, 9), ([[0, 1]], 0, 9)],
    ],
)
def test_constraints_take_each_of_scipys_forms(constraints):
    assert billhook.milp([-1, -1], integrality=1, bounds=(0, 5), constraints=constraints).fun == -3


def test_limits_rays_and_duals():
    assert billhook.milp([-1]).status == 3
    costs, rest = arguments(1, 60)
    assert billhook.milp(costs, **rest, options={"time_limit": 0}).status == 1
    result = billhook.milp([-3, -1], bounds=(0, 2), constraints=([[1, 1]], 0, 3))
    assert (result.duals.tolist(), result.reduced_costs.tolist()) == ([-1], [-2, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"c": [[1, 2]]}, "`c` must be"),
        ({"c": [np.nan]}, "`c` must be"),
        ({"c": [1], "integrality": 4}, "`integrality`"),
        ({"c": [1, 2], "bounds": ([0, 0, 0], 1)}, "`bounds.lb`"),
        ({"c": [1, 2], "constraints": ([[1, 2, 3]], 0, 1)}, "must have 2 columns"),
        ({"c": [1, 2], "constraints": ([[1, np.inf]], 0, 1)}, "row r0: a coefficient is not finite"),
        ({"c": [1], "constraints": 10}, "`constraints`"),
        ({"c": [1], "options": {"time_limit": -1}}, "time_limit"),
    ],
)
def test_bad_arguments_are_value_errors(call, message):
    with pytest.raises(ValueError, match=message):
        billhook.milp(**call)


def energies():
    """Of a spin glass, whose separator runs on several threads, and of a tiny MILP."""
    bqm = dimod.generators.ran_r(1, networkx.grid_2d_graph(14, 14, periodic=True), seed=1)
    costs, rest = arguments(1)
    return billhook.milp(costs, **rest).fun, BillhookSampler().sample(bqm).first.energy


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_solves_after_its_parent_has():
    expected = energies()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(energies).get(timeout=120) == expected
