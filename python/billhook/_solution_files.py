"""Solution files of a graph or a matrix, which hold the caller's labels and not the solver's numbers."""

import json
import numbers
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

from ._errors import BillhookError
from ._result import Result


def _plain(label: object) -> Any:
    """The label as JSON can hold it: a tuple becomes a list, and any other object its text."""
    if isinstance(label, tuple):
        return [_plain(part) for part in label]
    if label is None or isinstance(label, bool | str | float):
        return label
    return int(label) if isinstance(label, numbers.Integral) else str(label)


def rewrite(path: Path, result: Result) -> None:
    """Replaces the file that the solver wrote by one with the labels in `result`."""
    if result.solution is None:
        return
    solution = {field: [_plain(item) for item in items] for field, items in result.solution.items()}
    edges = solution.get("edges", [])
    # As for a file, a Steiner tree is in PACE's format if that can hold its vertices.
    if result.problem == "steiner" and all(type(end) is int and end >= 0 for edge in edges for end in edge):
        text = f"VALUE {result.objective}\n" + "".join(f"{u} {v}\n" for u, v in edges)
    else:
        content = {"format": 1, "problem": result.problem, "objective": result.objective, "solution": solution}
        text = json.dumps(content, ensure_ascii=False) + "\n"
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise BillhookError(f"cannot write {path}: {error.strerror}") from error


def numbered(path: Path, labels: Sequence[Hashable]) -> str | None:
    """The solution file at `path` with the solver's numbers, or None if it is no solution in these labels."""
    known = {json.dumps(_plain(label)): at for at, label in enumerate(labels, 1)}

    def vertices(items: list[Any]) -> list[int]:
        return [known[json.dumps(item)] for item in items]

    try:
        text = path.read_text(encoding="utf-8-sig")
        if text.lstrip().startswith("{"):
            content = json.loads(text)
        else:
            rows = (line.split() for line in text.splitlines() if not line.upper().startswith(("VALUE", "#")))
            content = {"edges": [[int(end) for end in row] for row in rows if row]}
        solution = content.get("solution", content)
        for field, items in solution.items():
            solution[field] = [vertices(edge) for edge in items] if field == "edges" else vertices(items)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    return json.dumps(content)
