#!/usr/bin/env python3
"""Races the volume algorithm against simplex on Steiner instances, with only the simple reductions.

Prints a Markdown table of the final bounds, and plots each bound against time. The two methods run side
by side on one core each: first from no cuts, as Barahona and Ladányi did, then from a dual ascent.
"""

import argparse
import json
import math
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

# The JSON result, and the bound at each moment.
Run = tuple[dict[str, Any], list[tuple[float, float]]]

COLOURS = {"volume": "#0072b2", "simplex": "#d55e00"}
RUNS = [(method, is_cold) for is_cold in (True, False) for method in COLOURS]
PANEL, MARGIN, COLUMNS = (190, 140), (44, 44), 5
GAPS = (100, 10, 1, 0.1)  # per cent, from the bottom of a panel to its top


def solve(args: argparse.Namespace, path: Path, method: str, is_cold: bool) -> Run:
    """The result of one run, and its bound at each moment that the log shows."""
    command = [args.bin, "solve", path, "--method", method, "--reduce", "simple", "--workers", "1", "--threads", "1"]
    command += ["--time-limit", str(args.seconds), "--json", "-", "--log-format", "json"] + ["--cold-start"] * is_cold
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    result = json.loads(done.stdout)
    events = [json.loads(line) for line in done.stderr.splitlines() if line.startswith("{")] + [result]
    return result, [(event["seconds"], event["bound"]) for event in events if event.get("bound") is not None]


def panel(name: str, runs: list[Run], seconds: float) -> str:
    """One instance: how far each bound lies below the best tree of any run."""
    best = min(result["objective"] for result, _ in runs)
    width, height = PANEL

    def height_of(gap: float) -> float:
        return height * math.log(max(gap, GAPS[-1]) / GAPS[-1]) / math.log(GAPS[0] / GAPS[-1])

    parts = [f'<text y="-7" font-weight="bold">{name}</text><text y="{height + 14}">0</text>']
    parts.append(f'<text x="{width}" y="{height + 14}" text-anchor="end">{seconds:g} s</text>')
    for gap in GAPS:
        y = height_of(gap)
        parts.append(
            f'<path d="M0 {y:.0f}h{width}" stroke="#ddd"/><text x="-4" y="{y + 4:.0f}" text-anchor="end">{gap}%</text>'
        )
    for (method, is_cold), (_, trace) in zip(RUNS, runs):
        points = " ".join(
            f"{width * min(at / seconds, 1):.0f},{height_of(100 - 100 * bound / best):.0f}" for at, bound in trace
        )
        dashes = "" if is_cold else ' stroke-dasharray="4 3"'
        parts.append(f'<polyline points="{points}" fill="none" stroke="{COLOURS[method]}" stroke-width="1.8"{dashes}/>')
    return "".join(parts)


def plot(panels: list[str]) -> str:
    across, down = PANEL[0] + MARGIN[0], PANEL[1] + MARGIN[1]
    size = f'width="{COLUMNS * across + 16}" height="{math.ceil(len(panels) / COLUMNS) * down + 32}"'
    keys = " and ".join(
        f'<tspan fill="{colour}" font-weight="bold">{method}</tspan>' for method, colour in COLOURS.items()
    )
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="11">']
    lines.append('<rect width="100%" height="100%" fill="white"/>')
    lines.append(f'<text x="{MARGIN[0]}" y="18" font-size="13">How far the bound of {keys} lies below the best tree.')
    lines.append("Higher is better. Solid: from no cuts. Dashed: from a dual ascent.</text>")
    for index, drawing in enumerate(panels):
        row, column = divmod(index, COLUMNS)
        lines.append(f'<g transform="translate({MARGIN[0] + column * across} {50 + row * down})">{drawing}</g>')
    return "\n".join(lines + ["</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--bin", default="target/release/billhook")
    parser.add_argument("--seconds", type=float, default=8)
    parser.add_argument("--plot", type=Path, default="steiner-methods.svg")
    args = parser.parse_args()
    print(
        "| Instance | Best tree | Volume | Simplex | Volume after ascent | Simplex after ascent |\n|---|--:|--:|--:|--:|--:|"
    )
    panels = []
    for path in args.files:
        with ThreadPoolExecutor(2) as pool:
            runs = [job.result() for job in [pool.submit(solve, args, path, *run) for run in RUNS]]
        name, results = path.name.split(".")[0], [result for result, _ in runs]
        cells = [f"**{r['seconds']:.1f} s**" if r["status"] == "optimal" else f"{r['bound']:g}" for r in results]
        print(f"| {name} | {min(r['objective'] for r in results):g} | {' | '.join(cells)} |", flush=True)
        panels.append(panel(name, runs, args.seconds))
    args.plot.write_text(plot(panels))


if __name__ == "__main__":
    main()
