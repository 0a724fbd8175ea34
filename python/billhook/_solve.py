"""The one entry point, for every kind of instance."""

import dataclasses
import os
import warnings
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import _solution_files
from ._errors import BillhookWarning, InputError
from ._instances import DEFAULT_WEIGHT, Costs, Edge, GraphWriter, Weight, qubo
from ._parameters import Parameters
from ._process import run
from ._result import Result

_Path = str | os.PathLike[str]


def solve(
    instance: Any,
    problem: str | None = None,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    method: str | None = None,
    workers: int | None = None,
    seed: int | None = None,
    log: bool = False,
    weight: Weight = DEFAULT_WEIGHT,
    terminals: Iterable[Hashable] | _Path | None = None,
    conflicts: Iterable[tuple[Edge, Edge]] | _Path | None = None,
    costs: Costs | _Path | None = None,
    parameters: Parameters | None = None,
    **options: object,
) -> Result:
    """Solves a file, a NetworkX graph or a QUBO matrix on this machine's cores.

    Args:
        instance: A path; an undirected NetworkX graph; or the Q of "minimise x'Qx", as nested lists, a NumPy or
            SciPy matrix, or a dictionary from pairs of variables to coefficients.
        problem: Its name, as after `--problem`. A graph needs one.
        time_limit: Seconds of wall time.
        gap: The relative gap to stop at.
        method: How to bound, as after `--method`.
        workers: The number of worker processes.
        seed: The seed of every random choice.
        log: Whether to show progress on `sys.stderr`.
        weight: The edge attribute that holds a graph's weights, which is 1 on an edge without it; or a function
            of an edge's two ends and its attributes; or None for weights of 1.
        terminals: For `steiner`: the nodes to connect, or with a file their file.
        conflicts: For `conflict-tree`: pairs of edges that exclude each other, or with a file their file.
        costs: For `separator`: the nodes' costs as a mapping, a function of the node or an attribute's name, or
            with a file their file.
        parameters: Values for any of `billhook.parameters()` by name, or the path of a TOML file of them.
        **options: Any other flag of `billhook solve`, such as `max_shore=40` or `checkpoint="run.ckpt"`.

    Returns:
        The result, also when a limit ended the run or there is no solution. Each of its `warnings` is also raised as
        a `BillhookWarning`.

    Raises:
        InputError: The instance or an option was refused.
        Interrupted: Ctrl-C was pressed. It is a `KeyboardInterrupt` that carries the result so far.
        BillhookError: The solver failed.
    """
    options.update(problem=problem, time_limit=time_limit, gap=gap, method=method, workers=workers, seed=seed)
    options["parameters"] = parameters
    extras: dict[str, Any] = {"terminals": terminals, "conflicts": conflicts, "costs": costs}
    extras = {name: value for name, value in extras.items() if value is not None}
    with TemporaryDirectory(prefix="billhook-") as name:
        if isinstance(instance, str | os.PathLike):
            if not all(isinstance(value, str | os.PathLike) for value in extras.values()):
                raise InputError("with a file, terminals, conflicts and costs are files too")
            result = run(Path(instance), options | extras, log, Path(name))
        else:
            result = _solve_in_memory(instance, weight, extras, options, log, Path(name))
    has_edge_weights = hasattr(instance, "is_directed") and problem not in ("separator", "pathwidth")
    if weight not in (DEFAULT_WEIGHT, None) and not has_edge_weights:
        result.warnings.append("weight is passed over: it applies to a graph for maxcut, steiner or conflict-tree")
    for warning in result.warnings:
        warnings.warn(warning, BillhookWarning, stacklevel=2)
    return result


def _solve_in_memory(
    instance: Any, weight: Weight, extras: dict[str, Any], options: dict[str, Any], log: bool, folder: Path
) -> Result:
    """Solves a graph or a matrix through a file in `folder`, in which the vertices are numbered from 1."""
    problem = options["problem"]
    doubts: list[str] = []
    if hasattr(instance, "is_directed"):
        writer = GraphWriter(instance)
        text, labels, doubts = _graph_file(writer, problem, weight, extras), writer.labels, writer.warnings
        if problem == "separator" and "costs" in extras:
            table = writer.costs(extras.pop("costs"))
            options["costs"] = _write(folder / "costs", table) if table else None
    elif problem in (None, "qubo"):
        (text, labels), options["problem"] = qubo(instance), "qubo"
    else:
        raise InputError(f"{problem} needs a path or a NetworkX graph, not {type(instance).__name__}")
    if extras:
        raise InputError(f"{options['problem']} has no use for {' or '.join(extras)}")
    if options.get("td") and labels != list(range(1, len(labels) + 1)):
        doubts.append("the .td format numbers the vertices: vertex i in it is list(graph)[i - 1]")
    _number_options(options, labels, folder)
    file = _write(folder / "instance", text)

    def relabel(found: Result) -> Result:
        result = _relabel(found, labels)
        if options.get("solution") not in (None, False, "-"):
            _solution_files.rewrite(Path(options["solution"]), result)
        own = [warning.removeprefix(f"{file}: ") for warning in result.warnings]
        return dataclasses.replace(result, warnings=doubts + own)

    return run(file, options, log, folder, relabel)


def _number_options(options: dict[str, Any], labels: list[Hashable], folder: Path) -> None:
    """Gives the solver's numbers to the options that name vertices. It judges for itself any that name none."""
    if options.get("root") is not None and options["root"] in labels:
        options["root"] = labels.index(options["root"]) + 1
    if options.get("start") and (start := _solution_files.numbered(Path(options["start"]), labels)):
        options["start"] = _write(folder / "start", start)


def _write(path: Path, text: str) -> Path:
    path.write_text(text, encoding="ascii")
    return path


def _graph_file(writer: GraphWriter, problem: str | None, weight: Weight, extras: dict[str, Any]) -> str:
    """The text of the graph's file. What goes into it is taken out of `extras`."""
    match problem:
        case "maxcut":
            return writer.maxcut(weight)
        case "steiner" if "terminals" in extras:
            return writer.steiner(weight, extras.pop("terminals"))
        case "steiner":
            raise InputError("steiner needs terminals")
        case "conflict-tree":
            return writer.conflict_tree(weight, extras.pop("conflicts", ()))
        case "separator" | "pathwidth":
            return writer.plain()
    raise InputError("for a graph, problem is one of maxcut, steiner, conflict-tree, separator and pathwidth")


def _relabel(result: Result, labels: Sequence[Hashable]) -> Result:
    def label(item: int | list[int]) -> Hashable:
        return tuple(map(label, item)) if isinstance(item, list) else labels[item - 1]

    def labelled(solution: dict[str, Any]) -> dict[str, Any]:
        return {field: [label(item) for item in items] for field, items in solution.items()}

    if result.solution is None:
        return result
    pool = result.solutions and [one | {"solution": labelled(one["solution"])} for one in result.solutions]
    return dataclasses.replace(result, solution=labelled(result.solution), solutions=pool)
