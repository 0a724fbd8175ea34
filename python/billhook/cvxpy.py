"""Billhook as a solver for CVXPY: `problem.solve(solver=BILLHOOK(), time_limit=60)`."""

import dataclasses
from typing import Any, ClassVar

import cvxpy.settings as keys
import numpy as np
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from . import _native
from ._arrays import compressed, reals
from ._errors import BillhookError
from ._run import Options, as_text, run

_STATUSES = {"optimal": keys.OPTIMAL, "infeasible": keys.INFEASIBLE, "unbounded": keys.UNBOUNDED}
_OPTIONS = [field.name for field in dataclasses.fields(Options) if field.name not in ("start", "pool")]


class BILLHOOK(ConicSolver):  # type: ignore[misc]
    """Solves LPs and MILPs in this process.

    `problem.solve` passes on `time_limit`, `gap`, `abs_gap`, `node_limit`, `workers`, `seed`, `method` and
    `parameters`. A run that stops at a limit with a solution has the status `user_limit`.
    """

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True
    MI_SUPPORTED_CONSTRAINTS: ClassVar[list[Any]] = ConicSolver.SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        """The solver's name."""
        return "BILLHOOK"

    def import_solver(self) -> None:
        """The solver is in this package, so there is nothing to import."""

    def cite(self, data: Any) -> str:
        """The entry for a bibliography."""
        return "@misc{billhook, title = {Billhook, a distributed branch-and-cut solver}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The arrays of `A x + s = b` with `s` zero and then not negative, and what `invert` needs."""
        data, inverse = super().apply(problem)
        data[keys.BOOL_IDX] = [int(place[0]) for place in problem.x.boolean_idx]
        data[keys.INT_IDX] = [int(place[0]) for place in problem.x.integer_idx]
        data["bounds"] = getattr(problem, "lower_bounds", None), getattr(problem, "upper_bounds", None)
        data["offset"] = float(inverse[keys.OFFSET])
        return data, inverse

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> dict[str, Any]:
        """Solves the arrays, and returns the solver's own result."""
        given = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        if unknown := given.keys() - set(_OPTIONS):
            raise SolverError(f"BILLHOOK has no option {min(unknown)}; it has {', '.join(_OPTIONS)}")
        try:
            given["parameters"] = as_text(given.get("parameters"))
            return run(_model(data), Options(**given), log=verbose)
        except BillhookError as error:
            raise SolverError(str(error)) from error

    def invert(self, solution: dict[str, Any], inverse_data: dict[str, Any]) -> Any:
        """CVXPY's form of the result."""
        facts = {keys.SOLVE_TIME: solution["seconds"], keys.NUM_ITERS: solution["nodes"], keys.EXTRA_STATS: solution}
        if solution["values"] is None:
            return failure_solution(_STATUSES.get(solution["status"], keys.SOLVER_ERROR), facts)
        duals = {}
        if solution["row_duals"] is not None:
            # CVXPY's multiplier is what the objective loses for a unit more of the side.
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = utilities.get_dual_values(
                -np.array(solution["row_duals"]), utilities.extract_dual_value, constraints
            )
        values = {inverse_data[self.VAR_ID]: np.array(solution["values"])}
        return Solution(_STATUSES.get(solution["status"], keys.USER_LIMIT), solution["objective"], values, duals, facts)


def _model(data: dict[str, Any]) -> _native.Model:
    width, sides, binaries = len(data[keys.C]), data[keys.B], data[keys.BOOL_IDX]
    lower, upper = (
        np.full(width, none) if given is None else np.array(given, dtype=np.float64)
        for given, none in zip(data["bounds"], (-np.inf, np.inf), strict=True)
    )
    lower[binaries], upper[binaries] = np.maximum(lower[binaries], 0), np.minimum(upper[binaries], 1)
    kinds = np.zeros(width, dtype=np.uint8)
    kinds[binaries + data[keys.INT_IDX]] = 1
    model = _native.Model(False, data["offset"])
    model.add_columns(reals(data[keys.C], width, "the costs"), lower.tobytes(), upper.tobytes(), kinds.tobytes())
    height, rows = compressed(data[keys.A], width)
    least = np.where(np.arange(height) < data[ConicSolver.DIMS].zero, sides, -np.inf)
    model.add_rows(rows, reals(least, height, "the sides"), reals(sides, height, "the sides"))
    return model
