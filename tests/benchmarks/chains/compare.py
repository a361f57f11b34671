#!/usr/bin/env python3
"""Times stoklaim-lsp beside Storm on the same chains, each in a fresh process. Needs `pip install stormpy==2.0.0`.

Storm runs its sparse engine with its default solvers, which give no error bound. Ratios are Storm's figure over ours.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from twins import HEADLINE, MODELS

FIGURES = ["build", "bounded", "long_run", "whole", "memory"]


@dataclass
class Run:
    size: tuple[int, int]
    values: list[float]
    figures: list[float]
    """Seconds, then megabytes, in the order of FIGURES."""


def run_storm(path: str, properties: str) -> None:
    """Prints a report shaped like that of `stoklaim-lsp --check --format json`."""
    import stormpy

    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    queries = stormpy.parse_properties(properties, program)
    start = time.perf_counter()
    chain = stormpy.build_model(program, queries)
    model = {"states": chain.nr_states, "transitions": chain.nr_transitions, "seconds": time.perf_counter() - start}
    results = []
    for query in queries:
        start = time.perf_counter()
        answer = stormpy.model_checking(chain, query, only_initial_states=True, environment=stormpy.Environment())
        results.append({"value": answer.get_value(chain.initial_states[0]), "seconds": time.perf_counter() - start})
    print(json.dumps({"files": [{"model": model, "results": results}]}))


def measure(command: list[str], counts_start_up: bool) -> Run:
    """Storm's whole job leaves out starting Python and parsing; ours is the process from start to end."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    assert child.stdout is not None
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    wall = time.perf_counter() - start
    if status != 0:
        sys.exit(f"{' '.join(command)} failed or missed its precision:\n{output}")
    report = json.loads(output[output.index("{") :])["files"][0]
    phases = [part["seconds"] for part in (report["model"], *report["results"])]
    return Run(
        (report["model"]["states"], report["model"]["transitions"]),
        [result["value"] for result in report["results"]],
        [*phases, wall if counts_start_up else sum(phases), usage.ru_maxrss / 1024],
    )


def medians(runs: list[Run]) -> list[float]:
    return [statistics.median(column) for column in zip(*(run.figures for run in runs), strict=True)]


def row(label: str, cells: list[float], digits: int) -> str:
    return f"  {label:22}" + "".join(f"{cell:10.{digits}f}" for cell in cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("models", nargs="*", metavar="MODEL[=SIZE]", help=", ".join(MODELS))
    parser.add_argument("--threads", type=int, action="append", help="repeatable; 2 and 1 by default")
    parser.add_argument("--repeat", type=int, default=3, help="the median of this many runs is taken")
    parser.add_argument("--alone", action="store_true", help="leave Storm out")
    options = parser.parse_intermixed_args()
    ratios: dict[int, list[list[float]]] = {threads: [] for threads in options.threads or [2, 1]}
    print(f"  {'':22}" + "".join(f"{figure:>10}" for figure in FIGURES))
    for choice in options.models or HEADLINE:
        name, _, size = choice.partition("=")
        make, usual = MODELS[name]
        theirs: list[Run] = []
        ours: dict[int, list[Run]] = {threads: [] for threads in ratios}
        with tempfile.TemporaryDirectory() as folder:
            twin, path = make(int(size or usual), Path(folder)), Path(folder, "twin.prism")
            path.write_text(f"ctmc\n{twin.prism}")
            for _ in range(options.repeat):
                if not options.alone:
                    theirs.append(measure([sys.executable, __file__, "--storm", str(path), twin.properties], False))
                for threads, runs in ours.items():
                    check = [options.binary, "--check", "--format", "json", "--threads", str(threads)]
                    runs.append(measure(check + twin.arguments, True))
        first = next(iter(ours.values()))[0]
        print(f"{name}={size or usual}: {first.size[0]} states, {first.size[1]} transitions")
        if theirs:
            pairs = zip(theirs[0].values, first.values, strict=True)
            if theirs[0].size != first.size or not all(math.isclose(a, b, rel_tol=1e-4) for a, b in pairs):
                sys.exit(f"the tools disagree: {theirs[0]} and {first}")
            print(row("Storm", medians(theirs), 3))
        for threads, runs in ours.items():
            print(row(f"ours, --threads {threads}", medians(runs), 3), flush=True)
            if theirs:
                ratios[threads].append([a / b for a, b in zip(medians(theirs), medians(runs), strict=True)])
                print(row("  ratio", ratios[threads][-1], 1), flush=True)
    for threads, table in ratios.items():
        if table:
            means = [statistics.geometric_mean(column) for column in zip(*table, strict=True)]
            print(row(f"mean, --threads {threads}", means, 1))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--storm"]:
        run_storm(*sys.argv[2:])
    else:
        main()
