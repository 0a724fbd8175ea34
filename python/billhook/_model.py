"""A MILP with names, logical constraints and callbacks."""

import dataclasses
import json
import math
import numbers
import os
import threading
import warnings
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import _native, _process
from ._errors import BillhookError, BillhookWarning, InputError, Interrupted
from ._expressions import Constraint, Expression, Variable
from ._model_results import Iis, ModelResult, Progress, Solution
from ._result import Result
from ._run import Callbacks, Options, PlainRow, as_text, run

Separator = Callable[[Solution], Iterable[Constraint] | Constraint | None]
Start = Mapping[Variable, float] | Mapping[str, float] | Solution


class Model:
    """A mixed-integer linear program, which is solved in this process or on a cluster."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self._by_name: dict[str, Variable] = {}
        self._objective: tuple[list[tuple[int, float]], float] = [], 0.0
        self._is_maximised = False
        self._rows: dict[str, PlainRow] = {}
        self._indicators: dict[str, tuple[tuple[int, bool], PlainRow]] = {}
        self._sets: dict[str, tuple[bool, list[int]]] = {}
        self._products: list[tuple[int, int, float]] = []

    def add_variable(
        self,
        name: str | None = None,
        lower: float | None = 0.0,
        upper: float | None = None,
        *,
        integer: bool = False,
        semi: bool = False,
    ) -> Variable:
        """Adds a variable. None is no bound. A `semi` one may be zero as well as within its bounds."""
        name = _new_name(name, "x", len(self.variables), self._by_name.__contains__)
        bounds = -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
        variable = self._by_name[name] = Variable(len(self.variables), name, *bounds, integer, semi)
        self.variables.append(variable)
        return variable

    def add_binary(self, name: str | None = None) -> Variable:
        """Adds a variable that is 0 or 1."""
        return self.add_variable(name, 0, 1, integer=True)

    def minimize(self, objective: Expression | float) -> None:
        """Sets the objective. Any products stay."""
        self._objective, self._is_maximised = self._terms(objective), False

    def maximize(self, objective: Expression | float) -> None:
        """Sets the objective. Any products stay."""
        self._objective, self._is_maximised = self._terms(objective), True

    def add_product(self, first: Variable, second: Variable, cost: float) -> None:
        """Adds `cost` times the product of two binaries to the objective."""
        self._products.append((self._index(first), self._index(second), float(cost)))

    def add_constraint(self, constraint: Constraint, name: str | None = None) -> str:
        """Adds a constraint such as `2 * x + y <= 4`, and returns its name."""
        name = self._constraint_name(name)
        self._rows[name] = self._row(constraint)
        return name

    def add_constraints(
        self,
        matrix: Any,
        lower: Any = -math.inf,
        upper: Any = math.inf,
        variables: Sequence[Variable] | None = None,
    ) -> list[str]:
        """Adds `lower <= matrix @ variables <= upper` for a NumPy or SciPy matrix, and returns the rows' names.

        By default the matrix has a column for each of the model's variables.
        """
        from ._arrays import compressed, reals

        places = [self._index(variable) for variable in (self.variables if variables is None else variables)]
        height, parts = compressed(matrix, len(places))
        starts, columns, values = array("q", parts[0]), array("q", parts[1]), array("d", parts[2])
        sides = zip(array("d", reals(lower, height, "lower")), array("d", reals(upper, height, "upper")), strict=True)
        names = []
        for row, (least, most) in enumerate(sides):
            names.append(self._constraint_name(None))
            terms = [(places[columns[at]], values[at]) for at in range(starts[row], starts[row + 1])]
            self._rows[names[-1]] = terms, least, most
        return names

    def add_indicator(
        self, binary: Variable, constraint: Constraint, name: str | None = None, *, value: int = 1
    ) -> str:
        """Adds a constraint that has to hold only while `binary` has this `value`, and returns its name."""
        if value not in (0, 1):
            raise InputError(f"an indicator's value is 0 or 1, not {value!r}")
        name = self._constraint_name(name)
        self._indicators[name] = (self._index(binary), bool(value)), self._row(constraint)
        return name

    def add_sos1(self, variables: Iterable[Variable], name: str | None = None) -> str:
        """Lets at most one of `variables` differ from zero, and returns the set's name."""
        name = self._constraint_name(name)
        self._sets[name] = False, [self._index(variable) for variable in variables]
        return name

    def add_sos2(self, variables: Iterable[Variable], name: str | None = None) -> str:
        """Lets at most two of `variables` differ from zero, which are neighbours, and returns the set's name."""
        name = self._constraint_name(name)
        self._sets[name] = True, [self._index(variable) for variable in variables]
        return name

    def remove(self, name: str) -> None:
        """Removes the constraint, the indicator or the set of this name."""
        if not self._has_constraint(name):
            raise InputError(f"the model has no constraint {name!r}")
        for kind in (self._rows, self._indicators, self._sets):
            kind.pop(name, None)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the model as an MPS file if the name ends in `.mps`, and otherwise as an LP file."""
        self._native().write(path)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float | None = None,
        abs_gap: float | None = None,
        node_limit: int | None = None,
        workers: int | None = None,
        seed: int | None = None,
        method: str | None = None,
        parameters: Mapping[str, object] | None = None,
        log: bool = False,
        start: Start | None = None,
        pool: int | None = None,
        lazy_constraints: Separator | None = None,
        user_cuts: Separator | None = None,
        on_incumbent: Callable[[Solution], object] | None = None,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> ModelResult:
        """Solves the model on threads of this process. Other Python threads run meanwhile.

        No two callbacks run at once. An exception in one ends the solve, and is raised here.

        Args:
            time_limit: Seconds of wall time.
            gap: The relative gap to stop at.
            abs_gap: The absolute gap to stop at.
            node_limit: The most nodes.
            workers: The number of solving threads. The default fills the cores.
            seed: The seed of every random choice.
            method: How to bound, as after `--method`.
            parameters: Values for any of `billhook.parameters()` by name.
            log: Whether to show progress on `sys.stderr`.
            start: Values for some or all variables, which are completed or repaired.
            pool: How many of the best distinct solutions to keep.
            lazy_constraints: Gets a solution of the model, and gives or yields constraints that rule it out, if any do.
            user_cuts: Gets a fractional point, and gives or yields constraints that every solution satisfies.
            on_incumbent: Gets each better solution. A true answer stops the run.
            on_progress: Gets the progress many times a second. A true answer stops the run.

        Raises:
            InputError: The model or an option was refused.
            Interrupted: Ctrl-C was pressed. It carries the result so far.
        """
        options = Options(time_limit, gap, abs_gap, node_limit, workers, seed, method, pool)
        options.start, options.parameters = self._start(start), as_text(parameters)
        lock = threading.Lock()

        def alone(callback: Callable[..., Any]) -> Callable[..., Any]:
            def call(*arguments: Any) -> Any:
                with lock:
                    return callback(*arguments)

            return call

        callbacks = Callbacks()
        if lazy_constraints:
            callbacks.lazy_constraints = alone(lambda point: self._rows_of(lazy_constraints(Solution(point))))
        if user_cuts:
            callbacks.user_cuts = alone(lambda point: self._rows_of(user_cuts(Solution(point))))
        if on_incumbent:
            callbacks.on_incumbent = alone(lambda objective, point: on_incumbent(Solution(point, objective)))
        if on_progress:
            callbacks.on_progress = alone(lambda *figures: on_progress(Progress(*figures)))
        return self._result(run(self._native(), options, callbacks, log, self._result))

    def solve_on_cluster(self, *, start: Start | None = None, log: bool = False, **options: object) -> ModelResult:
        """Runs a coordinator for the model, and waits until the workers that join it have solved it.

        Args:
            start: Values for some or all variables, which are completed or repaired.
            log: Whether to show progress on `sys.stderr`.
            **options: Any flag of `billhook coordinator`, such as `listen="0.0.0.0:7171"`, `token_file="secret"`,
                `address_file`, `time_limit`, `pool` or `checkpoint`. Callbacks cannot reach other processes.
        """
        if {"lazy_constraints", "user_cuts", "on_incumbent", "on_progress"} & options.keys():
            raise InputError("callbacks cannot reach a cluster's workers; use Model.solve")
        with TemporaryDirectory(prefix="billhook-") as name:
            folder = Path(name)
            # The file numbers the variables and the constraints, since their own names may not suit it.
            self._native(is_named=False).write(folder / "model.mps")
            if (values := self._start(start)) is not None:
                options["start"] = file = folder / "start.json"
                file.write_text(json.dumps({"values": {f"x{at}": value for at, value in values}}), encoding="ascii")
            result = _process.run(folder / "model.mps", options, log, folder, self._renamed, command="coordinator")
        for warning in result.warnings:
            warnings.warn(warning, BillhookWarning, stacklevel=2)
        assert isinstance(result, ModelResult)
        return result

    def iis(self, *, time_limit: float | None = None, parameters: Mapping[str, object] | None = None) -> Iis | None:
        """Constraints and bounds that conflict, none of which can be spared. None if the model has a solution.

        Raises:
            BillhookError: The time ran out before the model was shown to have a solution or none.
        """
        text, raised = self._native().iis(Options(time_limit=time_limit, parameters=as_text(parameters)))
        if raised is not None:
            raise Interrupted(None) if isinstance(raised, KeyboardInterrupt) else raised
        data = json.loads(text)
        if data["status"] == "unknown":
            raise BillhookError("the search ended before it could tell whether the model has a solution")
        if data["status"] == "feasible":
            return None
        lower, upper = ([bound[0] for bound in data["bounds"] if bound[side] is not None] for side in (1, 2))
        return Iis(data["rows"], lower, upper, data["irreducible"])

    def _has_constraint(self, name: str) -> bool:
        return name in self._rows or name in self._indicators or name in self._sets

    def _constraint_name(self, name: str | None) -> str:
        return _new_name(name, "r", len(self._rows) + len(self._indicators) + len(self._sets), self._has_constraint)

    def _index(self, variable: object) -> int:
        if not isinstance(variable, Variable):
            raise InputError(f"expected a variable, not {variable!r}")
        if self._by_name.get(variable.name) is not variable:
            raise InputError(f"the variable {variable.name} belongs to another model")
        return variable.index

    def _terms(self, expression: object) -> tuple[list[tuple[int, float]], float]:
        if isinstance(expression, numbers.Real):
            return [], float(expression)
        if not isinstance(expression, Expression):
            raise InputError(f"expected a linear expression, not {expression!r}")
        terms, constant = expression.expanded()
        return [(self._index(variable), factor) for variable, factor in terms.items()], constant

    def _row(self, constraint: object) -> PlainRow:
        # A comparison of an empty sum is one of two numbers.
        if isinstance(constraint, bool):
            return [], float(not constraint), math.inf
        if not isinstance(constraint, Constraint):
            raise InputError(f"expected a constraint such as `x + y <= 1`, not {constraint!r}")
        terms, constant = self._terms(constraint.expression)
        return terms, constraint.lower - constant, constraint.upper - constant

    def _rows_of(self, answer: Iterable[Constraint] | Constraint | None) -> list[PlainRow]:
        if answer is None:
            return []
        if not isinstance(answer, Iterable | Constraint):
            raise InputError(f"a callback gives constraints or None, not {answer!r}")
        return [self._row(one) for one in ([answer] if isinstance(answer, Constraint) else answer)]

    def _start(self, start: Start | None) -> list[tuple[int, float]] | None:
        if start is None:
            return None
        if isinstance(start, Solution):
            return list(enumerate(start.values))
        values = []
        for key, value in start.items():
            variable = self._by_name.get(key, key) if isinstance(key, str) else key
            values.append((self._index(variable), float(value)))
        return values

    def _native(self, is_named: bool = True) -> _native.Model:
        model = _native.Model(self._is_maximised, self._objective[1])
        costs = [0.0] * len(self.variables)
        for index, cost in self._objective[0]:
            costs[index] = cost
        model.add_columns(
            _reals(costs),
            _reals(variable.lower for variable in self.variables),
            _reals(variable.upper for variable in self.variables),
            bytes(bool(variable.integer) + 2 * bool(variable.semi) for variable in self.variables),
            list(self._by_name) if is_named else None,
        )
        starts, columns, values = array("q", [0]), array("q"), array("d")
        for terms, _, _ in self._rows.values():
            columns.extend([term[0] for term in terms])
            values.extend([term[1] for term in terms])
            starts.append(len(columns))
        model.add_rows(
            (starts.tobytes(), columns.tobytes(), values.tobytes()),
            _reals(row[1] for row in self._rows.values()),
            _reals(row[2] for row in self._rows.values()),
            list(self._rows) if is_named else None,
        )
        for at, (name, (condition, row)) in enumerate(self._indicators.items(), len(self._rows)):
            model.add_indicator(name if is_named else f"r{at}", condition, row)
        for at, (name, members) in enumerate(self._sets.items(), len(self._rows) + len(self._indicators)):
            model.add_sos(name if is_named else f"r{at}", *members)
        for product in self._products:
            model.add_product(*product)
        return model

    def _result(self, data: dict[str, Any]) -> ModelResult:
        """The result for the native module's JSON."""

        def named(values: Sequence[float]) -> dict[str, Any]:
            return {"values": {name: value for name, value in zip(self._by_name, values, strict=False) if value}}

        best = [] if data["values"] is None else [(data["objective"], data["values"])]
        pool = [Solution(values, objective) for objective, values in data["pool"] or best]
        own: dict[str, Any] = {"pool": pool, "solution": named(pool[0].values) if pool else None}
        if data["pool"]:
            own["solutions"] = [{"objective": one.objective, "solution": named(one.values)} for one in pool]
        if data["row_duals"] is not None:
            own["duals"] = dict(zip(self._rows, data["row_duals"], strict=True))
            own["reduced_costs"] = dict(zip(self._by_name, data["column_duals"], strict=True))
        if hint := data.get("hint"):
            own["hint"] = hint.partition("`")[0] + "`Model.iis` lists constraints that conflict"
        return ModelResult.from_json(data | own)

    def _renamed(self, result: Result) -> ModelResult:
        """The result for that of a file in which the variables and the constraints are numbered."""

        def listed(values: Mapping[str, float] | None, prefix: str, count: int) -> list[float] | None:
            return None if values is None else [float(values.get(f"{prefix}{at}", 0)) for at in range(count)]

        width, names = len(self.variables), (list(self._by_name), [*self._rows, *self._indicators, *self._sets])
        lists = {
            "values": listed(result.solution and result.solution["values"], "x", width),
            "pool": [
                (one["objective"], listed(one["solution"]["values"], "x", width)) for one in result.solutions or []
            ],
            "row_duals": listed(result.duals, "r", len(self._rows)),
            "column_duals": listed(result.reduced_costs, "x", width),
            "warnings": [_process.in_own_names(warning, *names) for warning in result.warnings],
            "hint": result.hint and _process.in_own_names(result.hint, *names),
        }
        return self._result(dataclasses.asdict(result) | lists)


def _reals(values: Iterable[float]) -> bytes:
    return array("d", values).tobytes()


def _new_name(given: str | None, prefix: str, number: int, is_taken: Callable[[str], bool]) -> str:
    if given is None:
        while is_taken(f"{prefix}{number}"):
            number += 1
        return f"{prefix}{number}"
    if not isinstance(given, str) or is_taken(given):
        raise InputError(f"the name {given!r} is " + ("taken" if isinstance(given, str) else "not a string"))
    return given
