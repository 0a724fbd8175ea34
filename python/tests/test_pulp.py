"""The solver class on real PuLP models."""

import pulp
import pytest

from billhook import BillhookWarning
from billhook.pulp import Billhook


def workshop():
    model = pulp.LpProblem("workshop", pulp.LpMaximize)
    chairs = pulp.LpVariable("chairs", 0, cat=pulp.LpInteger)
    change = pulp.LpVariable("change of stock", None, -1)
    model += 3 * chairs + change + 10
    model += 2 * chairs + change <= 4.5
    model += change >= -2
    return model, chairs, change


def test_a_model_gets_its_optimum():
    model, chairs, change = workshop()
    solver = Billhook(msg=False)
    assert model.solve(solver) == pulp.LpStatusOptimal
    assert (chairs.value(), change.value()) == pytest.approx((3, -1.5))
    assert pulp.value(model.objective) == pytest.approx(17.5) == solver.result.objective


def test_the_relaxation_drops_integrality():
    model, chairs, _ = workshop()
    model.solve(Billhook(msg=False, mip=False))
    assert chairs.value() == pytest.approx(3.25)


def test_an_infeasible_model_has_that_status():
    model, chairs, _ = workshop()
    model += chairs >= 4
    assert model.solve(Billhook(msg=False)) == pulp.LpStatusInfeasible


def test_a_refusal_is_pulps_own_exception():
    with pytest.raises(pulp.PulpSolverError, match="--method"):
        workshop()[0].solve(Billhook(msg=False, method="guess"))


def test_variables_whose_names_collide_stay_apart() -> None:
    model = pulp.LpProblem("blood", pulp.LpMaximize)
    units = pulp.LpVariable.dicts("units", ["A+", "A-"], 0, 100)
    assert units["A+"].name == units["A-"].name
    model += units["A+"] + 2 * units["A-"]
    model += units["A+"] <= 30
    model += units["A-"] <= 4
    model.solve(Billhook(msg=False))
    assert (units["A+"].value(), units["A-"].value(), pulp.value(model.objective)) == pytest.approx((30, 4, 38))


def test_a_warning_has_the_models_own_names() -> None:
    model = pulp.LpProblem("crossed")
    model += pulp.LpVariable("stock", 0, -1)
    with pytest.warns(BillhookWarning, match="^the upper bound of stock is -1"):
        assert model.solve(Billhook(msg=False)) == pulp.LpStatusInfeasible
