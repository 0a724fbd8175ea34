"""Checks the duals of each LP that has an optimum, and the IIS of each that is infeasible.

usage: diagnostics.py PROGRAM FILE...

HiGHS reads the files, so `highspy` is needed. An IIS is checked in rational arithmetic.
"""

import gzip
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy

Equation = dict[int, Fraction]


def read(path: Path, folder: Path) -> tuple[Any, list[list[tuple[int, float]]]]:
    """The LP, and the entries of each of its columns."""
    if path.suffix == ".gz":
        text, path = gzip.decompress(path.read_bytes()), folder / path.stem
        path.write_bytes(text)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.readModel(str(path))
    lp = highs.getLp()
    starts, entries = lp.a_matrix_.start_, list(zip(lp.a_matrix_.index_, lp.a_matrix_.value_, strict=True))
    return lp, [entries[starts[j] : starts[j + 1]] for j in range(lp.num_col_)]


def dual_error(lp: Any, columns: list[list[tuple[int, float]]], result: dict[str, Any]) -> float:
    """The worst of the duals' residual, wrong sign and complementarity, against the largest cost or the objective."""
    duals, reduced = list(result["duals"].values()), list(result["reduced_costs"].values())
    point = [result["solution"]["values"].get(name, 0) for name in result["reduced_costs"]]
    activities, errors = [0.0] * lp.num_row_, []
    unit, sense = 1 + max(map(abs, lp.col_cost_)), -1 if lp.sense_.name == "kMaximize" else 1
    for cost, own, value, entries in zip(lp.col_cost_, reduced, point, columns, strict=True):
        errors.append(abs(cost - own - math.fsum(duals[row] * a for row, a in entries)) / unit)
        for row, a in entries:
            activities[row] += a * value
    limits = zip(lp.row_lower_ + lp.col_lower_, lp.row_upper_ + lp.col_upper_, strict=True)
    gap = 0.0
    for multiplier, value, (lower, upper) in zip(duals + reduced, activities + point, limits, strict=True):
        limit = lower if sense * multiplier > 0 else upper
        if math.isfinite(limit):
            gap += abs(multiplier * (value - limit))
        else:
            errors.append(abs(multiplier) / unit)
    return float(max(*errors, gap / (1 + abs(result["objective"]))))


def kernel(equations: list[Equation], size: int) -> Equation | None:
    """The solution of homogeneous `equations` in so many unknowns, if it is unique but for a factor."""
    pivots = []
    while equations:
        equations.sort(key=len, reverse=True)
        if not (pivot_row := equations.pop()):
            continue
        pivot = min(pivot_row, key=lambda unknown: sum(unknown in other for other in equations))
        pivots.append((pivot, pivot_row))
        for other in (other for other in equations if pivot in other):
            factor = other[pivot] / pivot_row[pivot]
            for unknown, a in pivot_row.items():
                other[unknown] = other.get(unknown, Fraction(0)) - factor * a
                if not other[unknown]:
                    del other[unknown]
    solution = dict.fromkeys(set(range(size)) - {pivot for pivot, _ in pivots}, Fraction(1))
    if len(solution) != 1:
        return None
    for pivot, row in reversed(pivots):
        solution[pivot] = -sum(a * solution[unknown] for unknown, a in row.items() if unknown != pivot) / row[pivot]
    return solution


def is_iis(lp: Any, columns: list[list[tuple[int, float]]]) -> bool:
    """Whether just one combination of the constraints cancels, and it uses them all and is a contradiction."""
    limits, equations = list(zip(lp.row_lower_, lp.row_upper_, strict=True)), []
    for entries, lower, upper in zip(columns, lp.col_lower_, lp.col_upper_, strict=True):
        equations.append({row: Fraction(str(a)) for row, a in entries})
        if math.isfinite(lower) or math.isfinite(upper):
            equations[-1][len(limits)] = Fraction(1)
            limits.append((lower, upper))
    weights = kernel(equations, len(limits))
    if weights is None or not all(weights.values()):
        return False
    sums = ([(sign * y, limits[at][sign * y < 0]) for at, y in weights.items()] for sign in (1, -1))
    finite = (terms for terms in sums if all(math.isfinite(side) for _, side in terms))
    return any(sum(y * Fraction(str(side)) for y, side in terms) > 0 for terms in finite)


def main(program: str, files: list[str]) -> None:
    """Prints a line for each file, and then the totals."""

    def run(*words: str | Path) -> Any:
        return json.loads(subprocess.run([program, *words, "-q", "--json=-"], capture_output=True, check=True).stdout)

    errors, subsystems = [], []
    with TemporaryDirectory() as name:
        folder = Path(name)
        for file in files:
            result = run("solve", file)
            if "duals" in result:
                errors.append(dual_error(*read(Path(file), folder), result))
                print(f"{file}: duals off by {errors[-1]:.1e}")
            elif result["status"] == "infeasible":
                seconds = run("iis", file, "--time-limit=60", "--output", folder / "part.lp")["seconds"]
                subsystems.append((is_iis(*read(folder / "part.lp", folder)), seconds))
                print(f"{file}: {'an' if subsystems[-1][0] else 'no'} IIS after {seconds:.2f} s")
            else:
                print(f"{file}: {result['status']}, without duals")
    print(f"duals of {len(errors)}, off by at most {max(errors, default=0):.1e}")
    slowest = max((seconds for _, seconds in subsystems), default=0)
    print(f"an IIS for {sum(is_one for is_one, _ in subsystems)} of {len(subsystems)}, in at most {slowest:.2f} s")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
