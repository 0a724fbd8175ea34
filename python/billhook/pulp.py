"""Billhook as a solver for PuLP: `problem.solve(Billhook(timeLimit=60))`."""

import copy
import dataclasses
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pulp

from ._errors import BillhookError, BillhookWarning
from ._parameters import Parameters
from ._process import executable, in_own_names, run
from ._result import Result

_ROW_TYPES = {pulp.LpConstraintLE: "L", pulp.LpConstraintGE: "G", pulp.LpConstraintEQ: "E"}

_IS_PULP_4 = hasattr(pulp.LpSolver, "buildStats")

_STATUSES = {
    "optimal": "Optimal",
    "infeasible": "Infeasible",
    "unbounded": "Unbounded",
    "time_limit": "TimeLimit",
    "work_limit": "TimeLimit",
    "node_limit": "NodeLimit",
    "memory_limit": "MemoryLimit",
    "interrupted": "Interrupted",
}


class Billhook(pulp.LpSolver):  # type: ignore[misc]
    """Solves a `pulp.LpProblem`. The arguments are PuLP's usual ones, then any flag of `billhook solve`.

    `parameters` has values for any of `billhook.parameters()` by name, or is the path of a TOML file of them.

    As with the solvers of PuLP 2 and 3, a run that stops at a limit with a solution has the status `Optimal`, and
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

    def copy(self) -> "Billhook":
        """A solver with the same settings."""
        return copy.copy(self)

    def actualSolve(self, lp: Any, **_: object) -> Any:
        """Solves `lp`, and sets its variables' values, its slacks and any duals. It returns what PuLP expects."""
        started = pulp.apis.core.clocks() if _IS_PULP_4 else None
        model = _Model(lp, self.mip)
        options = {"problem": "mip", "time_limit": self.timeLimit, **self.flags}
        with TemporaryDirectory(prefix="billhook-") as name:
            folder = Path(name)
            (folder / "model.mps").write_text("\n".join(model.lines()))
            if self.warmStart:
                options["start"] = start = folder / "start.sol"
                known = ((at, x.varValue) for at, x in enumerate(model.variables) if x.varValue is not None)
                start.write_text("=obj= 0\n" + "".join(f"x{at} {float(value)!r}\n" for at, value in known))
            try:
                program = Path(self.path) if self.path else None
                self.result = result = run(folder / "model.mps", options, self.msg, folder, model.renamed, program)
            except BillhookError as error:
                raise pulp.PulpSolverError(in_own_names(str(error), *model.names())) from error
        for warning in result.warnings:
            # Above this method is `LpProblem.solve`, in PuLP 4 the solver's own too, and above that the caller.
            warnings.warn(warning, BillhookWarning, stacklevel=4 if _IS_PULP_4 else 3)
        model.assign(result)
        has_solution = result.solution is not None
        if _IS_PULP_4:
            status = getattr(pulp.LpSolveStatus, _STATUSES.get(result.status, "Undefined"))
            return self.buildStats(lp, status, has_solution, start=started, best_bound=result.bound)
        if result.status in ("optimal", "infeasible", "unbounded"):
            word = _STATUSES[result.status]
            lp.assignStatus(getattr(pulp, f"LpStatus{word}"), getattr(pulp, f"LpSolution{word}"))
        elif has_solution:
            lp.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
        else:
            lp.assignStatus(pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
        return int(lp.status)


class _Model:
    """A PuLP model, whose variables and constraints are numbered in the solver's file."""

    def __init__(self, lp: Any, is_mip: bool) -> None:
        self.lp = lp
        self.is_mip = is_mip
        # Up to PuLP 3.2 the constraints are a dictionary, in which one may have no name of its own.
        is_listed = callable(lp.constraints)
        self.constraints = list(lp.constraints() if is_listed else lp.constraints.values())
        self.row_names = [str(one.name) for one in self.constraints] if is_listed else list(lp.constraints)
        self.variables = list(lp.variables())
        self.sets = self._sets() if is_mip else []
        # A variable may occur in a set alone.
        members = [variable for _, weights in self.sets for variable, _ in weights]
        self.variables = list({_key(variable): variable for variable in self.variables + members}.values())
        self.places = {_key(variable): at for at, variable in enumerate(self.variables)}

    def _sets(self) -> list[tuple[int, list[tuple[Any, float]]]]:
        """The kind of each set, and its members with their weights."""
        if not _IS_PULP_4:
            kinds = (1, self.lp.sos1), (2, self.lp.sos2)
            return [(kind, list(weights.items())) for kind, sets in kinds for weights in sets.values()]
        by_id = {variable.id: variable for variable in self.variables}
        # PuLP 4 has no public way to read the sets back.
        groups = self.lp._model.sos_export()
        return [(int(kind), [(by_id[member], weight) for member, weight in pairs]) for kind, _, pairs in groups]

    def names(self) -> tuple[list[str], list[str]]:
        """Those of the variables, and those of the constraints."""
        return [str(variable.name) for variable in self.variables], self.row_names

    def renamed(self, result: Result) -> Result:
        """`result` with the model's own names in its messages."""
        own = [in_own_names(warning, *self.names()) for warning in result.warnings]
        return dataclasses.replace(result, warnings=own, hint=None)

    def assign(self, result: Result) -> None:
        """Gives the variables and the constraints what `result` says of them."""
        for at, variable in enumerate(self.variables):
            variable.varValue = None if result.solution is None else float(result.solution["values"].get(f"x{at}", 0))
            variable.dj = None if result.reduced_costs is None else float(result.reduced_costs[f"x{at}"])
        for at, constraint in enumerate(self.constraints):
            constraint.slack = None if result.solution is None else 0.0 - constraint.value()
            constraint.pi = None if result.duals is None else float(result.duals[f"r{at}"])

    def lines(self) -> Iterator[str]:
        """The MPS file. PuLP's own writer rounds to 13 digits, and leaves out the objective's constant."""
        objective = self.lp.objective if _IS_PULP_4 else pulp.LpAffineExpression(self.lp.objective)
        costs = {_key(variable): cost for variable, cost in objective.items()}
        entries = [[("objective", costs.get(_key(variable), 0))] for variable in self.variables]
        for at, constraint in enumerate(self.constraints):
            for variable, coefficient in constraint.items():
                entries[self.places[_key(variable)]].append((f"r{at}", coefficient))
        yield from ["NAME", "OBJSENSE", " MAX" if self.lp.sense == pulp.LpMaximize else " MIN", "ROWS", " N objective"]
        yield from (f" {_ROW_TYPES[constraint.sense]} r{at}" for at, constraint in enumerate(self.constraints))
        yield "COLUMNS"
        for at, variable in enumerate(self.variables):
            is_integer = self.is_mip and variable.cat == pulp.LpInteger
            yield from [" marker 'MARKER' 'INTORG'"] * is_integer
            yield from (f" x{at} {row} {float(value)!r}" for row, value in entries[at])
            yield from [" marker 'MARKER' 'INTEND'"] * is_integer
        yield from ["RHS", f" side objective {-float(objective.constant)!r}"]
        yield from (f" side r{at} {-float(constraint.constant)!r}" for at, constraint in enumerate(self.constraints))
        yield "BOUNDS"
        for at, variable in enumerate(self.variables):
            yield f" MI bound x{at}" if variable.lowBound is None else f" LO bound x{at} {float(variable.lowBound)!r}"
            yield f" PL bound x{at}" if variable.upBound is None else f" UP bound x{at} {float(variable.upBound)!r}"
        yield from ["SOS"] * bool(self.sets)
        for number, (kind, weights) in enumerate(self.sets):
            yield f" S{kind} set{number}"
            yield from (f"    x{self.places[_key(variable)]} {float(weight)!r}" for variable, weight in weights)
        yield "ENDATA\n"


def _key(variable: Any) -> int:
    """What tells variables apart. Names do not: PuLP writes `_` for the last letter of both `A+` and `A-`."""
    return int(variable.id) if _IS_PULP_4 else id(variable)
