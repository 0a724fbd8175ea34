"""A stand-in for `scipy.optimize.milp`."""

import contextlib
import warnings
from collections.abc import Mapping
from typing import Any

from . import _native
from ._errors import InputError
from ._run import Options, as_text, run

# SciPy's number and message for each status. Any other is a limit.
_STATUSES = {
    "optimal": (0, "Optimization terminated successfully."),
    "infeasible": (2, "The problem is infeasible."),
    "unbounded": (3, "The problem is unbounded."),
    "numerical_limit": (4, "The numbers of the problem are too hard to close the gap."),
}


def milp(
    c: Any,
    *,
    integrality: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Minimises `c @ x` in this process, with the arguments and the result of `scipy.optimize.milp`.

    Args:
        c: The costs.
        integrality: For each variable or for all: 0 continuous, 1 integer, 2 semi-continuous or 3 semi-integer.
        bounds: A `scipy.optimize.Bounds`, or the pair of lower and upper bounds. By default no variable is negative.
        constraints: A `scipy.optimize.LinearConstraint`, a tuple `(A, lower, upper)`, or a sequence of either.
        options: SciPy's `disp`, `presolve`, `time_limit`, `node_limit` and `mip_rel_gap`, and Billhook's
            `mip_abs_gap`, `workers`, `seed` and `parameters`.

    Returns:
        A `scipy.optimize.OptimizeResult` with `status`, `success`, `message`, `x`, `fun`, `mip_node_count`,
        `mip_dual_bound` and `mip_gap`. That of an LP also has `duals` and `reduced_costs`.

    Raises:
        InputError: An argument was refused. It is a `ValueError`.
        Interrupted: Ctrl-C was pressed.
    """
    import numpy as np
    from scipy.optimize import OptimizeResult

    model, is_lp = _model(c, integrality, bounds, constraints)
    given = dict(options or {})
    is_logged, settings = bool(given.pop("disp", False)), _options(given)
    if given:
        warnings.warn(
            f"Unrecognized options detected: {set(given)}. They are passed over.", RuntimeWarning, stacklevel=2
        )
    data = run(model, settings, log=is_logged)
    limit = (1, f"{data['status'].replace('_', ' ').capitalize()} reached.")
    status, message = _STATUSES.get(data["status"], limit)
    has_solution = data["values"] is not None
    result = OptimizeResult(
        status=status,
        success=status == 0,
        message=message,
        x=np.array(data["values"], dtype=np.float64) if has_solution else None,
        fun=float(data["objective"]) if has_solution else None,
        mip_node_count=data["nodes"] if has_solution else None,
        mip_dual_bound=(-np.inf if data["bound"] is None else float(data["bound"])) if has_solution else None,
        mip_gap=(np.inf if data["gap"] is None else float(data["gap"])) if has_solution else None,
    )
    if is_lp and data["row_duals"] is not None:
        result.update(duals=np.array(data["row_duals"]), reduced_costs=np.array(data["column_duals"]))
    return result


def _options(given: dict[str, Any]) -> Options:
    """The options. Those that it knows are taken out of `given`."""
    parameters = as_text(given.pop("parameters", None))
    if given.pop("presolve", None) in (False, 0):
        parameters["presolving.enabled"] = "false"
    same = {name: given.pop(name, None) for name in ("time_limit", "node_limit", "workers", "seed")}
    gaps = {"gap": given.pop("mip_rel_gap", None), "abs_gap": given.pop("mip_abs_gap", None)}
    return Options(parameters=parameters, **gaps, **same)


def _model(c: Any, integrality: Any, bounds: Any, constraints: Any) -> tuple[_native.Model, bool]:
    """The model, and whether all its variables are continuous."""
    import numpy as np

    from ._arrays import compressed, reals

    try:
        costs = np.atleast_1d(np.asarray(c, dtype=np.float64))
    except (TypeError, ValueError):
        costs = np.empty(0)
    if costs.ndim != 1 or not costs.size or not np.isfinite(costs).all():
        raise InputError("`c` must be a one-dimensional array of finite numbers with at least one element.")
    width = costs.size
    kinds = np.frombuffer(reals(0 if integrality is None else integrality, width, "`integrality`"))
    if not set(kinds.tolist()) <= {0, 1, 2, 3}:
        raise InputError("`integrality` must contain integers 0-3 and be broadcastable to `c.shape`.")
    lower, upper = _limits(bounds)
    model = _native.Model(False, 0.0)
    limits = reals(lower, width, "`bounds.lb`"), reals(upper, width, "`bounds.ub`")
    model.add_columns(costs.tobytes(), *limits, kinds.astype(np.uint8).tobytes())
    for matrix, lower, upper in _blocks(constraints):
        height, rows = compressed(matrix, width)
        model.add_rows(rows, reals(lower, height, "a constraint's `lb`"), reals(upper, height, "a constraint's `ub`"))
    return model, not kinds.any()


def _limits(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return 0.0, float("inf")
    if hasattr(bounds, "lb"):
        return bounds.lb, bounds.ub
    if not hasattr(bounds, "__len__") or len(bounds) > 3:
        raise InputError("`bounds` must be convertible into an instance of `scipy.optimize.Bounds`.")
    limits = list(bounds)
    return limits[0] if limits else -float("inf"), limits[1] if len(limits) > 1 else float("inf")


def _blocks(constraints: Any) -> list[tuple[Any, Any, Any]]:
    """Each matrix with its lower and upper sides."""
    from scipy.optimize import LinearConstraint

    if constraints is None:
        return []
    if isinstance(constraints, LinearConstraint):
        constraints = [constraints]
    try:
        constraints = list(constraints)
        if len(constraints) == 3 and not any(isinstance(one, LinearConstraint) for one in constraints):
            # This is one constraint if it can be, and otherwise three.
            with contextlib.suppress(TypeError, ValueError):
                constraints = [LinearConstraint(*constraints)]
        converted = [one if isinstance(one, LinearConstraint) else LinearConstraint(*one) for one in constraints]
    except (TypeError, ValueError) as error:
        message = (
            "`constraints` (or each element within it) must be convertible into `scipy.optimize.LinearConstraint`."
        )
        raise InputError(message) from error
    return [(one.A, one.lb, one.ub) for one in converted]
