"""Times `billhook.milp` and `scipy.optimize.milp` on tiny MILPs, and prints the median of each in milliseconds."""

import statistics
import timeit
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import billhook


def models() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each model's name and arguments."""
    rows = optimize.LinearConstraint([[6, 4], [1, 2]], ub=[24, 6])
    yield "2 integers, 2 rows", {"c": [-5, -4], "constraints": rows}
    chance = np.random.default_rng(0)
    for width, height in [(10, 1), (10, 3), (20, 3)]:
        weights = chance.integers(1, 30, (height, width))
        rows = optimize.LinearConstraint(weights, ub=weights.sum(axis=1) // 2)
        arguments = {"c": -chance.integers(1, 30, width), "bounds": optimize.Bounds(0, 1), "constraints": rows}
        yield f"{width} binaries, {height} knapsack rows", arguments


def main() -> None:
    """Prints a line for each model."""
    print(f"{'model':32}{'billhook':>10}{'scipy':>10}")
    for name, arguments in models():
        calls = [partial(solve, integrality=1, **arguments) for solve in (billhook.milp, optimize.milp)]
        ours, theirs = (1000 * statistics.median(timeit.repeat(call, number=1, repeat=100)) for call in calls)
        print(f"{name:32}{ours:10.2f}{theirs:10.2f}")


if __name__ == "__main__":
    main()
