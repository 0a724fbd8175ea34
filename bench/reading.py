#!/usr/bin/env python3
"""Times each reader on a generated file, and on one ten times as large."""

import argparse
import os
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

# A prime, by which neighbours in the file lie far apart in memory.
STRIDE = 1_000_003


def ends(edges: int, vertices: int) -> Iterator[tuple[int, int]]:
    return ((at % vertices + 1, (at * STRIDE + at // vertices) % vertices + 1) for at in range(edges))


def mps(size: int) -> Iterator[str]:
    columns, rows = size // 72, size // 720
    yield "ROWS\n N cost\n"
    yield from (f" G row{row:08}\n" for row in range(1, rows + 1))
    yield "COLUMNS\n"
    for at, (row, _) in enumerate(ends(columns, rows)):
        yield f" x{at:09} cost 3 row{at * STRIDE % rows + 1:08} 2.5\n x{at:09} row{row:08} 2.5      \n"
    yield "ENDATA\n"


def lp(size: int) -> Iterator[str]:
    yield "min\n x1\nst\n"
    yield from (f" 2.5 x{u:09} + 3 y{v:09} >= 1\n" for u, v in ends(size // 38, size // 380))
    yield "end\n"


def counted(size: int) -> Iterator[str]:
    yield f"{size // 200} {size // 20}\n"
    yield from (f"{u:7} {v:7} 2.5\n" for u, v in ends(size // 20, size // 200))


def steinlib(size: int) -> Iterator[str]:
    yield f"SECTION Graph\nNodes {size // 200}\nEdges {size // 20}\n"
    yield from (f"E {u:7} {v:7} 3\n" for u, v in ends(size // 20, size // 200))
    yield "END\nSECTION Terminals\nTerminals 1\nT 1\nEND\nEOF\n"


def dimacs(size: int) -> Iterator[str]:
    yield f"p edge 30000 {size // 14}\n"
    yield from (f"e {u:5} {v:5}\n" for u, v in ends(size // 14, 30_000))


def table(size: int) -> Iterator[str]:
    yield "from,to,weight\n"
    yield from (f"town {u:07},town {v:07},2.5\n" for u, v in ends(size // 30, size // 300))


FORMATS: dict[str, tuple[str, Callable[[int], Iterator[str]]]] = {
    "MPS": ("mip", mps),
    "CPLEX LP": ("mip", lp),
    "Max-cut": ("maxcut", counted),
    "SteinLib": ("steiner", steinlib),
    "DIMACS": ("separator", dimacs),
    "CSV with names": ("maxcut", table),
}


def measure(program: str, problem: str, lines: Iterator[str]) -> str:
    """`check` reads the whole instance before it rejects an empty solution, with status 1."""
    with TemporaryDirectory() as folder:
        instance, solution = Path(folder, "instance"), Path(folder, "solution")
        with instance.open("w") as file:
            file.writelines(lines)
        solution.write_text("{}")
        command = [program, "check", str(instance), str(solution), "--problem", problem]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            log = "".join(process.stderr or ())
            usage = os.wait4(process.pid, 0)[2]
        if "rejected" not in log:
            raise SystemExit(log)
        seconds = usage.ru_utime + usage.ru_stime
        return f"{instance.stat().st_size / 1e6:4.0f} MB {seconds:6.2f} s {usage.ru_maxrss / 1e3:6.0f} MB of memory"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="target/release/billhook")
    parser.add_argument("--megabytes", type=int, default=26, help="about the size of the smaller files")
    arguments = parser.parse_args()
    for name, (problem, write) in FORMATS.items():
        sizes = (arguments.megabytes * factor * 10**6 for factor in (1, 10))
        print(
            f"{name:15}", *(measure(arguments.program, problem, write(size)) for size in sizes), sep=" | ", flush=True
        )


if __name__ == "__main__":
    main()
