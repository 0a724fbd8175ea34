"""Writes graphs and matrices in the solver's formats, with their vertices numbered from 1."""

import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from ._errors import InputError

Edge = tuple[Hashable, Hashable]
Weight = str | Callable[[Any, Any, dict[str, Any]], float] | None
Costs = str | Mapping[Hashable, float] | Callable[[Any], float]

# NetworkX's own name for weights. A graph without it is unweighted, while any other name must exist.
DEFAULT_WEIGHT = "weight"


def number(value: Any, what: str) -> float:
    """`value` as a finite float."""
    try:
        if math.isfinite(converted := float(value)):
            return converted
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} is {value!r}, which is not a finite number")


def _lines(*parts: Iterable[str]) -> str:
    return "".join(f"{line}\n" for part in parts for line in part)


def _lacks(kind: str, name: object, attributes: Iterable[Mapping[Any, Any]]) -> str:
    """Says that no edge or node has the attribute `name`, and which numbers they do have."""
    others = sorted({repr(key) for data in attributes for key in _numeric_keys(data)})
    return f"no {kind} has the attribute {name!r}" + (f"; they have {', '.join(others)}" if others else "")


def _numeric_keys(data: Mapping[Any, Any]) -> list[Any]:
    return [key for key, value in data.items() if isinstance(value, numbers.Number) and not isinstance(value, bool)]


class GraphWriter:
    """The files of one NetworkX graph."""

    def __init__(self, graph: Any) -> None:
        if graph.is_directed():
            raise InputError("the graph is directed; pass graph.to_undirected()")
        self.graph = graph
        self.labels: list[Hashable] = list(graph)
        self.numbers = {label: index for index, label in enumerate(self.labels, 1)}
        self.warnings: list[str] = []

    def _vertex(self, label: Hashable) -> int:
        if label not in self.numbers:
            raise InputError(f"{label!r} is not a node of the graph")
        return self.numbers[label]

    def _weigher(self, weight: Weight) -> Callable[[Any, Any, dict[Any, Any]], Any]:
        """The function from an edge's ends and attributes to its weight."""
        if callable(weight):
            return weight
        if not isinstance(weight, Hashable):
            raise InputError(f"weight is an attribute's name, a function or None, not {type(weight).__name__}")
        attributes = [data for _, _, data in self.graph.edges(data=True)]
        if weight is not None and attributes and not any(weight in data for data in attributes):
            if weight != DEFAULT_WEIGHT:
                raise InputError(_lacks("edge", weight, attributes))
            if any(map(_numeric_keys, attributes)):
                self.warnings.append(f"each edge weighs 1, as with weight=None: {_lacks('edge', weight, attributes)}")
        return lambda _u, _v, data: data.get(weight, 1)

    def _edges(self, weight: Weight, least: float = -math.inf) -> list[str]:
        weigh, name = self._weigher(weight), weight if isinstance(weight, str) else "weight"
        rows = []
        for u, v, data in self.graph.edges(data=True):
            value = number(weigh(u, v, data), f"the {name} of edge {(u, v)!r}")
            if value < least:
                raise InputError(f"the {name} of edge {(u, v)!r} is {value}, and must be at least {least}")
            rows.append(f"{self.numbers[u]} {self.numbers[v]} {value!r}")
        return rows

    def plain(self) -> str:
        edges = [f"e {self.numbers[u]} {self.numbers[v]}" for u, v in self.graph.edges()]
        return _lines([f"p edge {len(self.labels)} {len(edges)}"], edges)

    def maxcut(self, weight: Weight) -> str:
        edges = self._edges(weight)
        return _lines([f"{len(self.labels)} {len(edges)}"], edges)

    def steiner(self, weight: Weight, terminals: Iterable[Hashable]) -> str:
        edges, chosen = self._edges(weight, least=0), sorted({self._vertex(label) for label in terminals})
        return _lines(
            ["SECTION Graph", f"Nodes {len(self.labels)}", f"Edges {len(edges)}"],
            (f"E {edge}" for edge in edges),
            ["END", "SECTION Terminals", f"Terminals {len(chosen)}"],
            (f"T {terminal}" for terminal in chosen),
            ["END", "EOF"],
        )

    def conflict_tree(self, weight: Weight, conflicts: Iterable[tuple[Edge, Edge]]) -> str:
        def ends(edge: Edge) -> str:
            if not self.graph.has_edge(*edge):
                raise InputError(f"a conflict names {edge!r}, which is not an edge of the graph")
            return f"{self.numbers[edge[0]]} {self.numbers[edge[1]]}"

        edges, pairs = self._edges(weight), [f"{ends(first)} {ends(second)}" for first, second in conflicts]
        return _lines(map(str, [len(self.labels), len(edges), len(pairs)]), edges, pairs)

    def _costs(self, costs: Costs) -> Iterable[tuple[Hashable, Any]]:
        if isinstance(costs, str):
            attributes = [data for _, data in self.graph.nodes(data=True)]
            if attributes and not any(costs in data for data in attributes):
                raise InputError(_lacks("node", costs, attributes))
            return list(self.graph.nodes(data=costs, default=1))
        if hasattr(costs, "items"):
            return list(costs.items())
        if callable(costs):
            return [(label, costs(label)) for label in self.labels]
        raise InputError(
            f"a graph's costs are an attribute's name, a mapping or a function, not {type(costs).__name__}"
        )

    def costs(self, costs: Costs) -> str:
        rows = []
        for label, cost in self._costs(costs):
            if (value := number(cost, f"the cost of node {label!r}")) < 0:
                raise InputError(f"the cost of node {label!r} is negative")
            rows.append(f"{self._vertex(label)} {value!r}")
        return _lines(rows)


def qubo(matrix: Any) -> tuple[str, list[Hashable]]:
    """The file for minimising x'Qx, and the variables' labels. Q need not be symmetric."""
    labels: list[Hashable]
    entries: Iterable[tuple[int, int, Any]]
    if isinstance(matrix, Mapping):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in matrix):
            raise InputError("the keys of a QUBO dictionary must be pairs of variables")
        labels = list(dict.fromkeys(label for pair in matrix for label in pair))
        index = {label: at for at, label in enumerate(labels)}
        entries = ((index[i], index[j], value) for (i, j), value in matrix.items())
    else:
        size, entries = _entries(matrix)
        labels = list(range(size))
    triangle: defaultdict[tuple[int, int], float] = defaultdict(float)
    for i, j, entry in entries:
        value = number(entry, f"entry {(labels[i], labels[j])!r}")
        # The format counts an entry off the diagonal twice.
        triangle[min(i, j), max(i, j)] += value if i == j else value / 2
    rows = [f"{i + 1} {j + 1} {value!r}" for (i, j), value in triangle.items() if value]
    return _lines([f"{len(labels)} {len(rows)}"], rows), labels


def _entries(matrix: Any) -> tuple[int, Iterable[tuple[int, int, Any]]]:
    """The size and the entries of a square matrix, sparse or dense."""
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        if sparse.shape == (sparse.shape[0],) * 2:
            return sparse.shape[0], zip(sparse.row.tolist(), sparse.col.tolist(), sparse.data.tolist(), strict=True)
    else:
        try:
            rows = [list(row) for row in (matrix.__array__().tolist() if hasattr(matrix, "__array__") else matrix)]
        except TypeError:
            raise InputError(f"expected a path, a NetworkX graph or a matrix, not {type(matrix).__name__}") from None
        if all(len(row) == len(rows) for row in rows):
            return len(rows), ((i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row) if value != 0)
    raise InputError("a QUBO matrix must be square")
