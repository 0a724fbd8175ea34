"""The `Model` class, and the examples that use it."""

import itertools
import math
import os
import random
import runpy
import signal
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, sparse

import billhook

EXAMPLES = Path(__file__).parents[2] / "examples"


def knapsack():
    model = billhook.Model()
    items = [model.add_binary(name) for name in ("tent", "stove", "rope", "lamp")]
    model.maximize(np.array([10, 13, 7, 5]) @ np.array(items) + 1)
    model.add_constraints(sparse.csr_array([[4, 6, 3, 2]]), upper=9)
    return model, items


def endless():
    """A market split, which no search here would finish."""
    model, chance = billhook.Model(), random.Random(1)
    items, slacks = [model.add_binary() for _ in range(60)], [model.add_variable() for _ in range(7)]
    for slack in slacks:
        weights = [chance.randrange(100) for _ in items]
        model.add_constraint(sum(w * x for w, x in zip(weights, items, strict=True)) + slack == sum(weights) // 2)
    model.minimize(sum(slacks))
    return model


def test_a_result_has_values_by_variable_by_expression_and_by_name():
    model, (tent, stove, rope, _) = knapsack()
    result = model.solve(pool=3)
    assert (result.status, result.objective, result[tent], result[2 * rope - stove + 1]) == ("optimal", 23, 1, 3)
    assert result.solution == {"values": {"tent": 1, "rope": 1, "lamp": 1}}
    assert [solution.objective for solution in result.pool] == [23, 21, 19]


def test_an_lp_has_duals_by_name():
    model = billhook.Model()
    x, y = model.add_variable("x", upper=2), model.add_variable("y")
    model.add_constraint(x + y <= 3, "room")
    model.maximize(3 * x + y)
    result = model.solve()
    assert (result.duals, result.reduced_costs) == ({"room": 1}, {"x": 2, "y": 0})


def test_indicators_bound_a_variable_that_has_no_bounds(tmp_path):
    model = billhook.Model()
    large, load, other = model.add_binary("large"), model.add_variable("load"), model.add_variable("other", upper=2)
    model.add_indicator(large, load <= 9)
    model.add_indicator(large, load <= 4, value=0)
    model.add_sos1([load, other])
    model.maximize(load + other - 3 * large)
    assert model.solve().objective == 6
    for name in ("model.lp", "model.mps"):
        model.write(tmp_path / name)
        assert billhook.solve(tmp_path / name).objective == 6


def test_a_start_is_repaired_with_a_warning_in_the_models_names():
    model, (tent, stove, *_) = knapsack()
    with pytest.warns(billhook.BillhookWarning, match="repaired.*row r0 is at least 10"):
        assert model.solve(start={tent: 1, stove: 1}, node_limit=0).objective is not None


@pytest.mark.parametrize("callback", ["lazy_constraints", "user_cuts", "on_incumbent", "on_progress"])
def test_an_exception_in_a_callback_reaches_the_caller(callback):
    def fail(_):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        endless().solve(workers=3, **{callback: fail})


def test_a_callback_may_solve_another_model():
    inner = []

    def solve(_):
        inner.append(knapsack()[0].solve(pool=2).objective)

    assert knapsack()[0].solve(lazy_constraints=solve, on_incumbent=solve).objective == 23
    assert set(inner) == {23}


def test_a_true_answer_stops_the_run():
    seen = []
    result = endless().solve(on_incumbent=lambda solution: seen.append(solution.objective) or True)
    assert (result.status, result.objective) == ("interrupted", seen[-1])
    assert endless().solve(on_progress=lambda progress: progress.nodes > 5).status == "interrupted"


def test_another_thread_runs_meanwhile_and_ctrl_c_gives_the_best_so_far():
    has_solution = threading.Event()

    def press():
        has_solution.wait()
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(billhook.Interrupted) as caught:
        endless().solve(on_incumbent=lambda _: has_solution.set())
    assert caught.value.result.objective is not None


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda model, x: model.add_binary("tent"), "taken"),
        (lambda model, x: model.add_constraint(knapsack()[1][0] <= 1), "another model"),
        (lambda model, x: model.add_constraint(x * x <= 1), "not linear"),
        (lambda model, x: model.add_constraint(x + 1), "expected a constraint"),
        (
            lambda model, x: (model.add_indicator(model.add_variable("y"), x <= 0), model.solve()),
            "y, which is not binary",
        ),
        (lambda model, x: model.solve(parameters={"separating.root.round": 1}), "separating.root.rounds"),
        (lambda model, x: model.solve(workers=0), "workers"),
        (lambda model, x: model.solve(lazy_constraints=lambda _: False), "constraints or None"),
    ],
)
def test_a_slip_is_refused_by_name(slip, message):
    model, items = knapsack()
    with pytest.raises(billhook.InputError, match=message):
        slip(model, items[0])


def test_a_chained_comparison_is_refused():
    with pytest.raises(TypeError, match="Constraint"):
        _ = 0 <= knapsack()[1][0] <= 1


def test_a_clusters_worker_solves_the_model(tmp_path):
    model, items = knapsack()
    model.add_sos1([items[0], items[2]], "one of them")
    address = tmp_path / "address"
    with subprocess.Popen([billhook.executable(), "worker", "--quiet", "--address-file", address]) as worker:
        try:
            result = model.solve_on_cluster(listen="127.0.0.1:0", address_file=address, no_reductions=True, pool=2)
        finally:
            worker.kill()
    assert (result.workers, result.solution) == (1, {"values": {"stove": 1, "rope": 1}})
    assert [(solution.objective, solution[items[1]]) for solution in result.pool] == [(21, 1), (19, 1)]


def test_the_salesman_finds_the_tour_that_repeated_solves_with_scipy_do():
    example = runpy.run_path(str(EXAMPLES / "salesman.py"))
    cities, edges = example["cities"], list(example["edges"])
    costs = [math.dist(cities[i], cities[j]) for i, j in edges]
    rows = [optimize.LinearConstraint([[city in ends for ends in edges] for city in range(len(cities))], 2, 2)]
    while True:
        best = optimize.milp(costs, integrality=1, bounds=(0, 1), constraints=rows)
        tour = sparse.coo_array((best.x.round(), tuple(zip(*edges, strict=True))), shape=(len(cities),) * 2)
        count, labels = sparse.csgraph.connected_components(tour.toarray(), directed=False)
        if count == 1:
            break
        crossing = [[(labels[i] == part) != (labels[j] == part) for i, j in edges] for part in range(count)]
        rows.append(optimize.LinearConstraint(crossing, lb=2))
    assert (example["result"].status, example["result"].objective) == ("optimal", pytest.approx(best.fun, rel=2e-4))


def test_the_piecewise_cost_is_the_least_of_all_whole_purchases():
    example = runpy.run_path(str(EXAMPLES / "piecewise_cost.py"))
    north, south = (np.array(points).T for points in example["PRICES"].values())
    splits = [pair for pair in itertools.product(range(101), range(121)) if sum(pair) >= 130]
    least = min(np.interp(first, *north) + np.interp(second, *south) for first, second in splits)
    assert example["result"].objective == pytest.approx(least)


def test_the_plan_is_repaired(capsys):
    runpy.run_path(str(EXAMPLES / "repair_plan.py"))
    assert capsys.readouterr().out.splitlines() == [
        "the plan is infeasible",
        "conflict: ['order_chairs', 'order_tables', 'painting']",
        "penalty 500: {'tables': 10, 'chairs': 0}",
    ]
