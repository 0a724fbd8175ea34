"""Pyomo, CVXPY and dimod, each on the real package."""

import os

import cvxpy as cp
import dimod
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.common.errors import ApplicationError

import billhook
from billhook.cvxpy import BILLHOOK
from billhook.dimod import BillhookSampler


@pytest.fixture
def asl(monkeypatch):
    monkeypatch.setenv("PATH", f"{billhook.executable().parent}{os.pathsep}{os.environ['PATH']}")
    Executable("billhook").rehash()
    return pyo.SolverFactory("asl:billhook")


def workshop(domain):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1, 2], domain=domain, bounds=(0, 10))
    model.profit = pyo.Objective(expr=5 * model.x[0] + 4 * model.x[1] + model.x[2] + 1, sense=pyo.maximize)
    model.wood = pyo.Constraint(expr=6 * model.x[0] + 4 * model.x[1] + 4 * model.x[2] <= 24)
    model.hours = pyo.Constraint(expr=pyo.inequality(1, model.x[0] + 2 * model.x[1], 6))
    return model


def test_pyomo_gets_a_milps_optimum_with_options_and_a_first_guess(asl):
    model = workshop(pyo.Integers)
    model.x[0].value = 1
    result = asl.solve(model, options={"time_limit": 60, "workers": 1, "separating.root.rounds": 3})
    assert pyo.check_optimal_termination(result)
    assert (pyo.value(model.profit), model.x[0].value) == (21, 4)
    assert asl.version()[:2] == (0, 1)


def test_pyomo_gets_duals_and_reduced_costs(asl):
    model = workshop(pyo.Reals)
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    asl.solve(model)
    assert (model.dual[model.wood], model.dual[model.hours], model.rc[model.x[2]]) == pytest.approx((0.75, 0.5, -2))


def test_pyomos_sets_and_products_arrive(asl):
    model = workshop(pyo.Reals)
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    model.y, model.z = pyo.Var(bounds=(0, 3)), pyo.Var()
    points = {"pw_pts": [0, 1, 2, 3], "f_rule": [0, 5, 1, 6], "pw_constr_type": "EQ", "pw_repn": "SOS2"}
    model.curve = pyo.Piecewise(model.z, model.y, **points)
    model.at = pyo.Constraint(expr=model.y == 2.5)
    model.b = pyo.Var([0, 1], domain=pyo.Binary)
    model.profit.expr += model.z + 3 * model.b[0] * model.b[1] - model.b[0] - model.b[1]
    asl.solve(model)
    assert pyo.value(model.profit) == pytest.approx(21 + 3.5 + 1)


def test_pyomo_hears_of_infeasible_unbounded_and_nonlinear_models(asl):
    model = workshop(pyo.Integers)
    model.more = pyo.Constraint(expr=model.x[0] >= 5)
    assert asl.solve(model, load_solutions=False).solver.termination_condition == "infeasible"
    model.more.deactivate()
    model.free = pyo.Var()
    model.profit.expr += model.free
    assert asl.solve(model, load_solutions=False).solver.termination_condition == "unbounded"
    model.bend = pyo.Constraint(expr=pyo.log(model.free) <= 2)
    with pytest.raises(ApplicationError):
        asl.solve(model, symbolic_solver_labels=True)
    assert "nonlinear models are not supported: constraint bend has log" in asl._log


@pytest.mark.parametrize("kind", [{}, {"integer": True}, {"boolean": True}, {"bounds": [-1, 0.5]}])
def test_cvxpy_agrees_with_its_scipy_solver(kind):
    chance = np.random.default_rng(3)
    x, y = cp.Variable(5, **kind), cp.Variable()
    constraints = [chance.random((4, 5)) @ x <= 2.3, cp.sum(x) + y == 1.5, cp.norm1(x) <= 4.2]
    problem = cp.Problem(cp.Maximize(chance.random(5) @ x - 0.1 * y + 2), constraints)
    expected = problem.solve(solver=cp.SCIPY), [constraint.dual_value for constraint in constraints]
    assert problem.solve(solver=BILLHOOK(), time_limit=60) == pytest.approx(expected[0])
    assert problem.status == cp.OPTIMAL
    assert all(constraint.value(1e-6) for constraint in constraints)
    for constraint, dual in zip(constraints, expected[1], strict=True):
        assert constraint.dual_value == (None if dual is None else pytest.approx(dual, abs=1e-7))


def test_cvxpy_hears_of_what_has_no_optimum():
    x = cp.Variable(integer=True)
    assert cp.Problem(cp.Minimize(x), [x >= 0.2, x <= 0.8]).solve(solver=BILLHOOK()) == np.inf
    assert cp.Problem(cp.Minimize(x)).solve(solver=BILLHOOK()) == -np.inf
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.exp(x))).solve(solver=BILLHOOK())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_sampler_finds_the_lowest_states(vartype):
    sampler = BillhookSampler()
    dimod.testing.assert_sampler_api(sampler)
    bqm = dimod.generators.uniform(9, vartype, low=-1, high=1, seed=4)
    bqm.relabel_variables({0: "first", 1: (2, "b")})
    samples = sampler.sample(bqm, num_reads=3)
    dimod.testing.assert_sampleset_energies(samples, bqm)
    assert list(samples.record.energy) == pytest.approx(sorted(dimod.ExactSolver().sample(bqm).record.energy)[:3])
    assert samples.info["status"] == "optimal"
    assert len(sampler.sample(dimod.BQM(vartype))) == 0
    assert sampler.sample_ising({"a": 1}, {}).first.sample == {"a": -1}
