"""Listing and setting parameters."""

from pathlib import Path

import pulp
import pytest

import billhook
from billhook.pulp import Billhook

MATRIX = [[-1, 2], [0, -3]]
ROUNDS = "separating.root.rounds"


def test_every_listed_default_can_be_set() -> None:
    defaults = {each.name: each.default for each in billhook.parameters() if each.default is not None}
    assert type(defaults[ROUNDS]) is int
    assert billhook.solve(MATRIX, workers=1, parameters=defaults).objective == -3


def test_a_bad_name_or_value_is_refused() -> None:
    with pytest.raises(billhook.InputError, match=f"did you mean {ROUNDS}"):
        billhook.solve(MATRIX, parameters={ROUNDS[:-1]: 1})
    with pytest.raises(billhook.InputError, match="takes a whole number"):
        billhook.solve(MATRIX, parameters={ROUNDS: False})


def test_a_path_is_a_toml_file(tmp_path: Path) -> None:
    (tmp_path / "tuned.toml").write_text(f"\n{ROUNDS} = -1\n")
    with pytest.raises(billhook.InputError, match=r"tuned\.toml, line 2"):
        billhook.solve(MATRIX, parameters=tmp_path / "tuned.toml")


def test_pulp_passes_them_on() -> None:
    model = pulp.LpProblem("one")
    model += pulp.LpVariable("x", 1, 2)
    assert model.solve(Billhook(msg=False, workers=1, parameters={ROUNDS: 1})) == pulp.LpStatusOptimal
    with pytest.raises(pulp.PulpSolverError, match="takes a whole number"):
        model.solve(Billhook(msg=False, parameters={ROUNDS: -1}))
