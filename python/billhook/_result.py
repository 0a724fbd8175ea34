"""The result of a run."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

Status = Literal[
    "optimal",
    "infeasible",
    "unbounded",
    "time_limit",
    "node_limit",
    "work_limit",
    "memory_limit",
    "numerical_limit",
    "interrupted",
]
_Result = TypeVar("_Result", bound="Result")


@dataclass(frozen=True)
class Result:
    """The fields of the JSON result, in the caller's own sense, units and labels."""

    problem: str
    status: Status
    objective: float | None
    """The value of `solution`."""
    bound: float | None
    """No solution is better than this."""
    gap: float | None
    nodes: int
    seconds: float
    workers: int
    method: str
    """What proved the bound."""
    solution: dict[str, Any] | None = field(repr=False)
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    """Every doubt about the input or the numerics."""
    duals: dict[str, float] | None = field(default=None, repr=False)
    """For an LP that is solved, by row: the change of the objective for a unit more of its side."""
    reduced_costs: dict[str, float] | None = field(default=None, repr=False)
    """The same by column, for its bound."""
    solutions: list[dict[str, Any]] | None = field(default=None, repr=False)
    """Under `pool`, the best distinct solutions, each as its `objective` and its `solution`."""
    hint: str | None = field(default=None, repr=False)
    """For an infeasible MILP, what is known of the cause and how to learn more."""

    @classmethod
    def from_json(cls: type[_Result], data: dict[str, Any]) -> _Result:  # noqa: PYI019 (Python 3.10 has no Self)
        """The result that `--json` wrote."""
        return cls(**{known.name: data[known.name] for known in fields(cls) if known.name in data})
