"""The result of a run."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

Status = Literal["optimal", "infeasible", "unbounded", "time_limit", "node_limit", "memory_limit", "interrupted"]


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

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Result":
        """The result that `--json` wrote."""
        return cls(**{known.name: data[known.name] for known in fields(cls) if known.name in data})
