"""One solve in the native module: its options, its callbacks, its log and its exceptions."""

import json
import math
import numbers
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._errors import BillhookWarning, InputError, Interrupted
from ._result import Result

# The terms of a row, its lower side and its upper side.
PlainRow = tuple[list[tuple[int, float]], float, float]
OnProgress = Callable[[float, float | None, float | None, int], object]


@dataclass
class Options:
    """How to solve. None leaves the choice to the solver."""

    time_limit: float | None = None
    gap: float | None = None
    abs_gap: float | None = None
    node_limit: int | None = None
    workers: int | None = None
    seed: int | None = None
    method: str | None = None
    pool: int | None = None
    start: list[tuple[int, float]] | None = None
    parameters: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("time_limit", "gap", "abs_gap"):
            value: Any = getattr(self, name)
            if value is not None and not (isinstance(value, numbers.Real) and float(value) >= 0):
                raise InputError(f"{name} is {value!r}, and must be a number that is not negative")
        for name, least, most in _WHOLE_OPTIONS:
            value = getattr(self, name)
            if value is not None and not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
                raise InputError(f"{name} is {value!r}, and must be a whole number from {least} to {most}")


_WHOLE_OPTIONS = [("node_limit", 0, 2**64 - 1), ("seed", 0, 2**64 - 1), ("workers", 1, 16384), ("pool", 1, 16384)]


@dataclass
class Callbacks:
    """What the solver calls, with plain numbers. A true answer from the last two stops it."""

    lazy_constraints: Callable[[list[float]], list[PlainRow]] | None = None
    user_cuts: Callable[[list[float]], list[PlainRow]] | None = None
    on_incumbent: Callable[[float, list[float]], object] | None = None
    on_progress: OnProgress | None = None


def as_text(parameters: Mapping[str, object] | None) -> dict[str, str]:
    """The values of parameters, as `--set` takes them."""
    if not isinstance(parameters or {}, Mapping):
        raise InputError("here, parameters is a dictionary of their values by name")
    return {name: str(value) for name, value in (parameters or {}).items()}


class Log:
    """Writes a line to `sys.stderr` for each better solution, and otherwise once a second."""

    def __init__(self, also: OnProgress | None = None) -> None:
        self._also = also
        self._seconds = -math.inf
        self._objective: float | None = None

    def __call__(self, seconds: float, objective: float | None, bound: float | None, nodes: int) -> object:
        if self._seconds == -math.inf:
            print(f"{'time':>9} {'nodes':>12} {'incumbent':>17} {'bound':>17}", file=sys.stderr)
        if objective != self._objective or seconds >= self._seconds + 1:
            self._seconds, self._objective = seconds, objective
            print(f"{seconds:8.2f}s {nodes:12} {_figure(objective):>17} {_figure(bound):>17}", file=sys.stderr)
        return self._also and self._also(seconds, objective, bound, nodes)


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.10g}"


def run(
    model: _native.Model,
    options: Options,
    callbacks: Callbacks | None = None,
    log: bool = False,
    partial: Callable[[dict[str, Any]], Result] | None = None,
) -> dict[str, Any]:
    """The JSON result, with `values`, `pool`, `row_duals` and `column_duals` as lists in the model's order.

    After Ctrl-C, `partial` makes the result that `Interrupted` carries.
    """
    callbacks = callbacks or Callbacks()
    if log:
        callbacks.on_progress = Log(callbacks.on_progress)
    try:
        text, raised = model.solve(options, callbacks)
    except KeyboardInterrupt:
        raise Interrupted(None) from None
    data: dict[str, Any] = json.loads(text)
    if isinstance(raised, KeyboardInterrupt):
        raise Interrupted(partial(data) if partial else _plain_result(data)) from None
    if raised is not None:
        raise raised
    if log:
        print(
            f"{data['status']}: objective {_figure(data['objective'])}, bound {_figure(data['bound'])}", file=sys.stderr
        )
    for warning in data["warnings"]:
        # Above this function is the package's own, and above that the caller.
        warnings.warn(warning, BillhookWarning, stacklevel=3)
    return data


def _plain_result(data: dict[str, Any]) -> Result:
    values = data["values"]
    solution = values and {"values": {f"x{at}": value for at, value in enumerate(values) if value}}
    return Result.from_json(data | {"solution": solution, "hint": None})
