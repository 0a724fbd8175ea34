"""`solve` on files, graphs and matrices. Run these against the installed wheel."""

import itertools
import os
import signal
import threading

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
