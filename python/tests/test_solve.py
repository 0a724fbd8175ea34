"""`solve` on files, graphs and matrices. Run these against the installed wheel."""

import itertools
import json
import os
import signal
import threading
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import billhook


def test_a_file_keeps_its_own_labels(tmp_path):
    (tmp_path / "-roads.csv").write_text("from;to\nKöln;Bonn\nBonn;Trier\n", encoding="utf-8")
    result = billhook.solve(tmp_path / "-roads.csv", "separator")
    assert (result.status, result.objective, result.bound) == ("optimal", 1, 1)
    assert result.solution["separator"] == ["Bonn"]


def test_nodes_of_any_type_come_back_as_they_were():
    graph = nx.grid_2d_graph(4, 6)
    graph.add_node(frozenset("isolated"))
    result = billhook.solve(graph, "pathwidth")
    assert result.objective == 4
    assert set(result.solution["order"]) == set(graph)


def test_a_separator_takes_costs_and_a_shore_limit():
    graph = nx.path_graph("abcde")
    graph.nodes["c"]["price"] = 1.234
    for costs in ("price", {"c": 1.234}):
        assert billhook.solve(graph, "separator", costs=costs, max_shore=2).objective == 1.234
    assert billhook.solve(nx.complete_graph(4), "separator").solution is None


def test_a_maximum_cut_is_what_networkx_says_it_is():
    graph = nx.gnp_random_graph(10, 0.5, seed=1)
    nx.set_edge_attributes(graph, {edge: np.float64(at % 7 - 2) for at, edge in enumerate(graph.edges)}, "weight")
    sides = (side for size in range(6) for side in itertools.combinations(graph, size))
    result = billhook.solve(graph, "maxcut")
    assert result.objective == max(nx.cut_size(graph, side, weight="weight") for side in sides)
    assert result.objective == nx.cut_size(graph, result.solution["side"], weight="weight")


def test_a_steiner_tree_connects_its_terminals():
    graph = nx.grid_2d_graph(5, 5)
    result = billhook.solve(graph, "steiner", terminals=[(0, 0), (0, 4), (4, 2)])
    assert result.objective == 8
    assert nx.is_tree(graph.edge_subgraph(result.solution["edges"]))


def test_a_spanning_tree_avoids_its_conflicts():
    graph = nx.Graph([("a", "b", {"km": 1}), ("b", "c", {"km": 2}), ("a", "c", {"km": 5})])
    assert billhook.solve(graph, "conflict-tree", weight="km", conflicts=[(("a", "b"), ("c", "b"))]).objective == 6


def test_every_form_of_a_qubo_matrix_gives_the_least_value():
    matrix = np.random.default_rng(2).integers(-9, 9, (8, 8))
    least = min(x @ matrix @ x for x in map(np.array, itertools.product((0, 1), repeat=8)))
    for form in (matrix, matrix.tolist(), scipy.sparse.csr_array(matrix), dict(np.ndenumerate(matrix))):
        result = billhook.solve(form)
        ones = result.solution["ones"]
        assert result.objective == least == matrix[np.ix_(ones, ones)].sum()


@pytest.mark.parametrize(
    ("instance", "arguments", "message"),
    [
        ("no-such-file", {}, "no-such-file"),
        (nx.path_graph(3), {}, "problem is one of"),
        (nx.path_graph(3), {"problem": "separator", "max_shore": 0}, "at least 1"),
        (nx.path_graph(3), {"problem": "pathwidth", "no_such_option": 1}, "--no-such-option"),
        (nx.path_graph(3), {"problem": "pathwidth", "terminals": [0]}, "no use for terminals"),
        (nx.path_graph(3), {"problem": "steiner", "terminals": [7]}, "7 is not a node"),
        (nx.DiGraph([(1, 2)]), {"problem": "maxcut"}, "directed"),
        (nx.Graph([(1, 2, {"km": 3})]), {"problem": "maxcut", "weight": "kms"}, "no edge has .*'kms'.*'km'"),
        (nx.path_graph(3), {"problem": "maxcut", "weight": {(0, 1): 2}}, "not dict"),
        (nx.path_graph(3), {"problem": "maxcut", "weight": lambda u, v, data: None}, "finite"),
        (nx.path_graph(3), {"problem": "separator", "costs": "price"}, "no node has the attribute 'price'"),
        (nx.path_graph(3), {"problem": "separator", "costs": [1, 2, 3]}, "not list"),
        ([[1, 2]], {}, "square"),
        ([[float("nan")]], {}, "finite"),
    ],
)
def test_a_refusal_is_an_exception_with_the_reason(instance, arguments, message):
    with pytest.raises(billhook.InputError, match=message):
        billhook.solve(instance, **arguments)


def test_a_limit_gives_a_result_and_the_log_goes_to_stderr(capsys):
    result = billhook.solve(nx.gnp_random_graph(300, 0.05, seed=1), "separator", time_limit=1, log=True)
    assert result.status == "time_limit"
    assert result.bound < result.objective
    assert "incumbent" in capsys.readouterr().err


def test_ctrl_c_stops_the_solver_and_keeps_its_result():
    graph = nx.gnp_random_graph(300, 0.05, seed=1)
    threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        billhook.solve(graph, "separator", time_limit=60)
    assert caught.value.result.status == "interrupted"
    assert len(caught.value.result.solution["separator"]) == caught.value.result.objective


def test_the_solvers_warnings_are_raised_and_listed(tmp_path: Path) -> None:
    (tmp_path / "towns.csv").write_text("from,to\nOslo,Bergen\noslo,Bergen\n")
    with pytest.warns(billhook.BillhookWarning, match="line 3: `Oslo` and `oslo`") as raised:
        result = billhook.solve(tmp_path / "towns.csv", "maxcut")
    assert result.warnings == [str(warning.message) for warning in raised]
    assert raised[0].filename == __file__
    assert billhook.solve(nx.path_graph(3), "maxcut").warnings == []


def test_weights_that_go_unused_are_pointed_out() -> None:
    graph = nx.Graph([(1, 2, {"length": 7})])
    with pytest.warns(billhook.BillhookWarning, match="they have 'length'"):
        assert billhook.solve(graph, "maxcut").objective == 1
    with pytest.warns(billhook.BillhookWarning, match="weight is passed over"):
        billhook.solve(graph, "pathwidth", weight="length")
    assert billhook.solve(graph, "maxcut", weight=None).warnings == []


def test_weights_and_costs_may_be_functions() -> None:
    graph = nx.path_graph(5)
    assert billhook.solve(graph, "maxcut", weight=lambda u, v, data: u + v).objective == 1 + 3 + 5 + 7
    assert billhook.solve(graph, "separator", costs=lambda node: 10 - node, max_shore=3).objective == 7


@pytest.mark.parametrize(
    ("instance", "arguments"),
    [
        (nx.grid_2d_graph(3, 3), {"problem": "pathwidth"}),
        (nx.grid_2d_graph(3, 3), {"problem": "steiner", "terminals": [(0, 0), (2, 2)]}),
        (nx.path_graph("abcde"), {"problem": "separator"}),
        (nx.cycle_graph(5), {"problem": "maxcut", "root": 0}),
        ([[-1, 2], [0, -3]], {}),
    ],
)
def test_a_solution_file_has_the_callers_labels(instance: Any, arguments: dict[str, Any], tmp_path: Path) -> None:
    result = billhook.solve(instance, solution=tmp_path / "best", **arguments)
    assert json.loads((tmp_path / "best").read_text())["solution"] == json.loads(json.dumps(result.solution))
    assert billhook.solve(instance, start=tmp_path / "best", **arguments).objective == result.objective


def test_a_steiner_tree_on_numbers_is_written_in_paces_format(tmp_path: Path) -> None:
    graph, file = nx.path_graph([0, 30, 20]), tmp_path / "tree.ost"
    billhook.solve(graph, "steiner", terminals=[0, 30], solution=file)
    assert file.read_text() == "VALUE 1\n0 30\n"
    assert billhook.solve(graph, "steiner", terminals=[0, 30], start=file).objective == 1
