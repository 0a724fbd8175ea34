"""What a `Model` gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ._errors import BillhookError
from ._expressions import Expression, Variable
from ._result import Result


@dataclass(frozen=True)
class Solution:
    """A point of a model. `solution[x]` is the value of a variable or of an expression."""

    values: Sequence[float] = field(repr=False)
    """One for each variable, in the order in which they were added."""
    objective: float | None = None
    """None for a point that a callback is asked about."""

    def __getitem__(self, expression: Expression) -> float:
        if isinstance(expression, Variable):
            return self.values[expression.index]
        terms, constant = expression.expanded()
        return constant + sum(factor * self.values[variable.index] for variable, factor in terms.items())


@dataclass(frozen=True)
class ModelResult(Result):
    """A `Result`, in which `result[x]` is the value of a variable or of an expression."""

    pool: list[Solution] = field(default_factory=list, repr=False)
    """The best solution if there is one, and under `pool=` the next best."""

    def __getitem__(self, expression: Expression) -> float:
        if not self.pool:
            raise BillhookError(f"there is no solution: the status is {self.status}")
        return self.pool[0][expression]


@dataclass(frozen=True)
class Progress:
    """A run under way."""

    seconds: float
    objective: float | None
    bound: float | None
    nodes: int


@dataclass(frozen=True)
class Iis:
    """Constraints and bounds that have no solution together."""

    constraints: list[str]
    """The names of its constraints, indicators and sets."""
    lower_bounds: list[str]
    """The variables whose lower bound is part of it."""
    upper_bounds: list[str]
    irreducible: bool
    """Whether each of them is proved to be needed."""
