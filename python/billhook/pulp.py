"""Billhook as a solver for PuLP: `problem.solve(Billhook(timeLimit=60))`."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pulp

from ._errors import BillhookError, BillhookWarning
from ._parameters import Parameters
from ._process import executable, run
from ._result import Result

_ROW_TYPES = {pulp.LpConstraintLE: "L", pulp.LpConstraintGE: "G", pulp.LpConstraintEQ: "E"}

_STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}


class Billhook(pulp.LpSolver):  # type: ignore[misc]
    """Solves a `pulp.LpProblem`. The arguments are PuLP's usual ones, then any flag of `billhook solve`.

    `parameters` has values for any of `billhook.parameters()` by name, or is the path of a TOML file of them.

    As with PuLP's own solvers, a run that stops at a limit with a solution has the status `Optimal`, and
    `sol_status` tells it from a proved one. `result` has the last run's bound and gap.
    """

    name = "Billhook"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        gapAbs: float | None = None,
        warmStart: bool = False,
        path: str | None = None,
        parameters: Parameters | None = None,
        **options: object,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.flags = {"gap": gapRel, "abs_gap": gapAbs, "parameters": parameters, **options}
        self.warmStart = warmStart
        self.path = path
        self.result: Result | None = None

    def available(self) -> bool:
        """Whether the program can be found."""
        try:
            return Path(self.path or executable()).is_file()
        except BillhookError:
            return False

    def actualSolve(self, lp: Any, **_: object) -> int:
        """Solves `lp`, and sets its status and its variables' values."""
        if lp.sos1 or lp.sos2:
            raise pulp.PulpSolverError("Billhook does not support SOS constraints")
        variables = lp.variables()
        options = {"problem": "mip", "time_limit": self.timeLimit, **self.flags}
        with TemporaryDirectory(prefix="billhook-") as name:
            folder = Path(name)
            (folder / "model.mps").write_text("\n".join(_mps(lp, variables, self.mip)))
            if self.warmStart:
                options["start"] = start = folder / "start.sol"
                start.write_text("".join(f"x{at} {float(x.varValue or 0)!r}\n" for at, x in enumerate(variables)))
            try:
                program = Path(self.path) if self.path else None
                self.result = run(folder / "model.mps", options, self.msg, folder, program=program)
            except BillhookError as error:
                raise pulp.PulpSolverError(str(error)) from error
        self.result.warnings[:] = [_in_own_names(warning, lp, variables) for warning in self.result.warnings]
        for warning in self.result.warnings:
            # Above this method is `LpProblem.solve`, and above that the caller.
            warnings.warn(warning, BillhookWarning, stacklevel=3)
        solution = self.result.solution
        for at, variable in enumerate(variables):
            variable.varValue = None if solution is None else float(solution["values"].get(f"x{at}", 0))
        stopped = (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
        nothing = (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
        lp.assignStatus(*_STATUSES.get(self.result.status, nothing if solution is None else stopped))
        return int(lp.status)


def _in_own_names(warning: str, lp: Any, variables: list[Any]) -> str:
    """`warning` without the scratch file's name, and with the model's names for the file's `x0` and `r0`."""
    names = {f"x{at}": str(variable.name) for at, variable in enumerate(variables)}
    names |= {f"r{at}": str(name) for at, name in enumerate(lp.constraints)}
    cause = re.sub(r"^.*model\.mps(, line \d+)?: ", "", warning)
    return re.sub(r"\b[xr]\d+\b", lambda found: names.get(found[0], found[0]), cause)


def _mps(lp: Any, variables: list[Any], keeps_integers: bool) -> Iterator[str]:
    """The model's lines. PuLP's own writer rounds to 13 digits, and leaves out the objective's constant."""
    objective = pulp.LpAffineExpression(lp.objective)
    constraints = list(lp.constraints.values())
    # Two variables may share a name: PuLP writes `_` for the last letter of both `A+` and `A-`.
    entries = {id(variable): [("objective", objective.get(variable, 0))] for variable in variables}
    for at, constraint in enumerate(constraints):
        for variable, coefficient in constraint.items():
            entries[id(variable)].append((f"r{at}", coefficient))
    yield from ["NAME", "OBJSENSE", " MAX" if lp.sense == pulp.LpMaximize else " MIN", "ROWS", " N objective"]
    yield from (f" {_ROW_TYPES[constraint.sense]} r{at}" for at, constraint in enumerate(constraints))
    yield "COLUMNS"
    for at, variable in enumerate(variables):
        is_integer = keeps_integers and variable.cat == pulp.LpInteger
        yield from [" marker 'MARKER' 'INTORG'"] * is_integer
        yield from (f" x{at} {row} {float(value)!r}" for row, value in entries[id(variable)])
        yield from [" marker 'MARKER' 'INTEND'"] * is_integer
    yield from ["RHS", f" side objective {-float(objective.constant)!r}"]
    yield from (f" side r{at} {-float(constraint.constant)!r}" for at, constraint in enumerate(constraints))
    yield "BOUNDS"
    for at, variable in enumerate(variables):
        yield f" MI bound x{at}" if variable.lowBound is None else f" LO bound x{at} {float(variable.lowBound)!r}"
        yield f" PL bound x{at}" if variable.upBound is None else f" UP bound x{at} {float(variable.upBound)!r}"
    yield "ENDATA\n"
