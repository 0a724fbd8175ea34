"""Variables, linear expressions and constraints, which Python's operators combine."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ._errors import InputError

Operand: TypeAlias = "Expression | float"


class Expression:
    """A linear expression. Comparing it by `<=`, `>=` or `==` gives a `Constraint`.

    It keeps its operands and is multiplied out when it is used, so a `sum` of n terms takes time in proportion to n.
    """

    __slots__ = ("_constant", "_parts")

    def __init__(self, parts: "tuple[tuple[float, Expression], ...]" = (), constant: float = 0.0) -> None:
        self._parts = parts
        self._constant = constant

    def expanded(self) -> "tuple[dict[Variable, float], float]":
        """The coefficient of each variable, and the constant."""
        terms: dict[Variable, float] = {}
        constant = 0.0
        waiting = [(1.0, self)]
        while waiting:
            factor, expression = waiting.pop()
            if isinstance(expression, Variable):
                terms[expression] = terms.get(expression, 0.0) + factor
            else:
                constant += factor * expression._constant
                waiting.extend((factor * inner, part) for inner, part in reversed(expression._parts))
        return terms, constant

    def _plus(self, own: float, factor: float, other: object) -> Any:
        if isinstance(other, Expression):
            return Expression(((own, self), (factor, other)))
        if isinstance(other, numbers.Real):
            return Expression(((own, self),), factor * float(other))
        return NotImplemented

    def __add__(self, other: Operand) -> "Expression":
        total: Expression = self._plus(1.0, 1.0, other)
        return total

    __radd__ = __add__

    def __sub__(self, other: Operand) -> "Expression":
        difference: Expression = self._plus(1.0, -1.0, other)
        return difference

    def __rsub__(self, other: float) -> "Expression":
        difference: Expression = self._plus(-1.0, 1.0, other)
        return difference

    def __mul__(self, factor: float) -> "Expression":
        operand: object = factor
        if isinstance(operand, Expression):
            raise InputError("a product of variables is not linear; for two binaries, see Model.add_product")
        if not isinstance(operand, numbers.Real):
            return NotImplemented
        return Expression(((float(factor), self),))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Expression":
        return self * (1 / divisor)

    def __neg__(self) -> "Expression":
        return self * -1.0

    def _compared(self, other: object, lower: float, upper: float) -> Any:
        if isinstance(other, numbers.Real):
            side = float(other)
            return Constraint(self, side if lower == 0 else lower, side if upper == 0 else upper)
        return Constraint(self - other, lower, upper) if isinstance(other, Expression) else NotImplemented

    def __le__(self, other: Operand) -> "Constraint":
        constraint: Constraint = self._compared(other, -math.inf, 0.0)
        return constraint

    def __ge__(self, other: Operand) -> "Constraint":
        constraint: Constraint = self._compared(other, 0.0, math.inf)
        return constraint

    def __eq__(self, other: Operand) -> "Constraint":  # type: ignore[override]
        constraint: Constraint = self._compared(other, 0.0, 0.0)
        return constraint

    # By identity, so that a dictionary never has to ask `==` about two variables.
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        terms, constant = self.expanded()
        words = [f"{value:+g} {variable.name}" for variable, value in terms.items()]
        return " ".join(words + [f"{constant:+g}"] * (constant != 0 or not words))


class Variable(Expression):
    """A variable of one `Model`. Its bounds may be changed between solves."""

    __slots__ = ("index", "integer", "lower", "name", "semi", "upper")

    def __init__(self, index: int, name: str, lower: float, upper: float, integer: bool, semi: bool) -> None:
        super().__init__()
        self.index = index
        self.name = name
        self.lower = lower
        self.upper = upper
        self.integer = integer
        self.semi = semi

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class Constraint:
    """`lower <= expression <= upper`."""

    expression: Expression
    lower: float = -math.inf
    upper: float = math.inf

    def __bool__(self) -> bool:
        raise TypeError("a constraint is neither true nor false; write `1 <= x <= 2` as `Constraint(x, 1, 2)`")


def total(terms: Iterable[Expression | float]) -> Expression:
    """The sum of `terms`. Python's own `sum` works too, but is slower, and gives the number 0 if there are none."""
    listed = list(terms)
    constant = math.fsum(term for term in listed if not isinstance(term, Expression))
    return Expression(tuple((1.0, term) for term in listed if isinstance(term, Expression)), constant)
