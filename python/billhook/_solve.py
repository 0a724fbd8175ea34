"""The one entry point, for every kind of instance."""

import dataclasses
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ._errors import InputError
from ._instances import Edge, GraphWriter, qubo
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
    weight: str | None = "weight",
    terminals: Iterable[Hashable] | _Path | None = None,
    conflicts: Iterable[tuple[Edge, Edge]] | _Path | None = None,
    costs: Mapping[Hashable, float] | _Path | None = None,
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
        weight: The edge attribute that holds a graph's weights. An edge without it weighs 1.
        terminals: For `steiner`: the nodes to connect, or with a file their file.
        conflicts: For `conflict-tree`: pairs of edges that exclude each other, or with a file their file.
        costs: For `separator`: each node's cost or the attribute that holds it, or with a file their file.
        **options: Any other flag of `billhook solve`, such as `max_shore=40` or `checkpoint="run.ckpt"`.

    Returns:
        The result, also when a limit ended the run or there is no solution.

    Raises:
        InputError: The instance or an option was refused.
        Interrupted: Ctrl-C was pressed. It is a `KeyboardInterrupt` that carries the result so far.
        BillhookError: The solver failed.
    """
    options.update(problem=problem, time_limit=time_limit, gap=gap, method=method, workers=workers, seed=seed)
    extras: dict[str, Any] = {"terminals": terminals, "conflicts": conflicts, "costs": costs}
    extras = {name: value for name, value in extras.items() if value is not None}
    with TemporaryDirectory(prefix="billhook-") as name:
        folder = Path(name)
        if isinstance(instance, str | os.PathLike):
            if not all(isinstance(value, str | os.PathLike) for value in extras.values()):
                raise InputError("with a file, terminals, conflicts and costs are files too")
            return run(Path(instance), options | extras, log, folder)
        if hasattr(instance, "is_directed"):
            writer = GraphWriter(instance)
            text, labels = _graph_file(writer, problem, weight, extras), writer.labels
            if problem == "separator" and "costs" in extras:
                table = writer.costs(extras.pop("costs"))
                options["costs"] = _write(folder / "costs", table) if table else None
        elif problem in (None, "qubo"):
            (text, labels), options["problem"] = qubo(instance), "qubo"
        else:
            raise InputError(f"{problem} needs a path or a NetworkX graph, not {type(instance).__name__}")
        if extras:
            raise InputError(f"{options['problem']} has no use for {' or '.join(extras)}")
        return run(_write(folder / "instance", text), options, log, folder, lambda found: _relabel(found, labels))


def _write(path: Path, text: str) -> Path:
    path.write_text(text, encoding="ascii")
    return path


def _graph_file(writer: GraphWriter, problem: str | None, weight: str | None, extras: dict[str, Any]) -> str:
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

    if result.solution is None:
        return result
    solution = {field: [label(item) for item in items] for field, items in result.solution.items()}
    return dataclasses.replace(result, solution=solution)
