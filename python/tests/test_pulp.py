"""The solver class on real PuLP models. These run under each of PuLP 2.8, 3 and 4."""

import pulp
import pytest

from billhook import BillhookWarning
from billhook.pulp import Billhook

IS_PULP_4 = hasattr(pulp, "LpSolveStatus")
OPTIMAL, INFEASIBLE = 1, -1


def variable(model, *arguments, **more):
    return getattr(model, "add_variable", pulp.LpVariable)(*arguments, **more)


def solve(model, **options):
    answer = model.solve(Billhook(msg=False, **options))
    return answer.status if IS_PULP_4 else answer


def workshop():
    model = pulp.LpProblem("workshop", pulp.LpMaximize)
    chairs = variable(model, "chairs", 0, cat=pulp.LpInteger)
    change = variable(model, "change of stock", None, -1)
    model += 3 * chairs + change + 10
    model += 2 * chairs + change <= 4.5, "wood"
    model += change >= -2, "stock"
    return model, chairs, change


def constraint(model, name):
    return model.get_constraint_by_name(name) if callable(model.constraints) else model.constraints[name]


def test_a_model_gets_its_optimum():
    model, chairs, change = workshop()
    solver = Billhook(msg=False)
    model.solve(solver)
    assert (chairs.value(), change.value()) == pytest.approx((3, -1.5))
    assert pulp.value(model.objective) == pytest.approx(17.5) == solver.result.objective
    assert constraint(model, "stock").slack == pytest.approx(-0.5)


def test_the_relaxation_drops_integrality_and_has_duals():
    model, chairs, change = workshop()
    change.lowBound = -1.5
    assert solve(model, mip=False) == OPTIMAL
    assert (chairs.value(), change.dj) == pytest.approx((3, -0.5))
    assert (constraint(model, "wood").pi, constraint(model, "stock").pi) == pytest.approx((1.5, 0))


def test_an_infeasible_model_has_that_status():
    model, chairs, _ = workshop()
    model += chairs >= 4
    assert solve(model) == INFEASIBLE


@pytest.mark.parametrize(("kind", "expected"), [(1, 5), (2, 6)])
def test_a_set_holds(kind, expected):
    model = pulp.LpProblem("sets", pulp.LpMaximize)
    x = [variable(model, f"x{at}", 0, 1) for at in range(3)]
    model += 4 * x[0] + 5 * x[1] + x[2]
    weights = {x[0]: 1, x[2]: 2, x[1]: 3}
    if IS_PULP_4:
        model.add_sos_group([pulp._rustcore.SosKind.Sos1, pulp._rustcore.SosKind.Sos2][kind - 1], "set", weights)
    else:
        getattr(model, f"sos{kind}")["set"] = weights
    solve(model)
    assert pulp.value(model.objective) == pytest.approx(expected)


def test_a_partial_start_is_completed():
    model, chairs, change = workshop()
    chairs.setInitialValue(1)
    solve(model, warmStart=True, node_limit=0, no_reductions=True)
    assert (chairs.value(), change.value()) == (1, -1)


def test_a_model_needs_no_objective():
    model = pulp.LpProblem("any")
    model += (x := variable(model, "x", cat=pulp.LpInteger)) * 2 == 6
    assert (solve(model), x.value()) == (OPTIMAL, 3)


def test_a_refusal_is_pulps_own_exception():
    with pytest.raises(pulp.PulpSolverError, match="--method"):
        solve(workshop()[0], method="guess")


def test_variables_whose_names_collide_stay_apart():
    model = pulp.LpProblem("blood", pulp.LpMaximize)
    plus, minus = (variable(model, name, 0, 100) for name in ("A+", "A-"))
    model += plus + 2 * minus
    model += plus <= 30
    model += minus <= 4
    solve(model)
    assert (plus.value(), minus.value(), pulp.value(model.objective)) == pytest.approx((30, 4, 38))


def test_a_warning_has_the_models_own_names():
    model = pulp.LpProblem("crossed")
    model += variable(model, "stock", 0, -1)
    with pytest.warns(BillhookWarning, match="^the upper bound of stock is -1"):
        assert solve(model) == INFEASIBLE
