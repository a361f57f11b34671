#!/usr/bin/env python3
"""Times stoklaim-lsp beside Storm on CTMCs of the Quantitative Verification Benchmark Set (qcomp.org).

Needs `pip install stormpy==2.0.0`, and the folder `benchmarks/ctmc` of a clone of the set. Each property runs in a fresh
process. Storm reads the original model, and gives no error bound. A run that the time limit ends counts as having taken
that long. It fails if a value is missing, or differs from the set's.
"""

import argparse
import json
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import published
from translate import Translation

INSTANCES = [
    "cluster/N=64,T=2000,t=20/below|oper|steady|qos1",
    "kanban/t=4",
    "majority/T=2100",
    "mapk_cascade/N=3,T=30/reactions",
    "mapk_cascade/N=4,T=30/time",
    "philosophers.12/TIME_BOUND=1/TB|Time",
    "tandem/c=255,T=1000,t=0.2/customers|first",
    "tandem/c=127,T=1000,t=0.2/network",
]
SECONDS = 60
# Where both tools are faster than this, the ratio is mostly that of starting up.
LEAST_SECONDS = 0.5


def run_storm(path: str, constants: str, number: str) -> None:
    """Prints its time, without starting Python and parsing."""
    import stormpy

    model, queries = stormpy.parse_jani_model(path)
    model, queries = stormpy.instantiate_constants(model, constants, queries)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(SECONDS)
    start = time.perf_counter()
    chain = stormpy.build_model(model, queries)
    stormpy.model_checking(chain, queries[int(number)], only_initial_states=True, environment=stormpy.Environment())
    print("@", time.perf_counter() - start)


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout


def complaint(report: Any, instance: published.Instance, name: str) -> str | None:
    (result,) = report["results"]
    states = (report["model"] or {}).get("states")
    if states and states != instance.states:
        return f"WRONG: {states} states"
    if result["error"]:
        return f"MISSING: [{result['lower']}, {result['upper']}], {result['error']}"
    lower, upper = instance.values.get(name, (result["lower"], result["upper"]))
    if lower is not None and (lower > result["upper"] or result["lower"] > upper):
        return f"WRONG: the set has [{lower}, {upper}]"
    return None


def check(
    options: argparse.Namespace, folder: Path, model: str, setting: str = "", pattern: str = ""
) -> Iterator[tuple[bool, float | None]]:
    """For each property, whether all is well, and Storm's time over ours where that counts."""
    constants = {name: json.loads(value) for name, value in re.findall(r"(\w+)=([^,]+)", setting)}
    instance = published.load(options.set, model, constants)
    ours = folder / "model.sk"
    theirs = folder / "model.jani"
    ours.write_text(Translation(instance.jani, constants).source(), "utf-8")
    theirs.write_text(json.dumps(instance.jani, ensure_ascii=False), "utf-8")
    print(f"{model} {setting}: {instance.states} states", flush=True)
    for number, name in enumerate(prop["name"] for prop in instance.jani["properties"]):
        if not re.search(pattern, name):
            continue
        start = time.perf_counter()
        report = output_of(options.binary, "--check", ours, f"--only=q_{name}", "--format=json", f"--timeout={SECONDS}")
        seconds = time.perf_counter() - start
        problem = complaint(json.loads(report)["files"][0], instance, name)
        line = f"  {name:22} {seconds:6.2f} s"
        ratio = None
        if not options.alone and isinstance(instance.states, int):
            output = output_of(sys.executable, __file__, "--storm", theirs, setting, str(number))
            found = re.search(r"^@ (\S+)", output, re.MULTILINE)
            storm = float(found[1]) if found else SECONDS
            line += f"  Storm {storm:6.2f} s {storm / seconds:6.1f}x"
            ratio = storm / seconds if max(storm, seconds) >= LEAST_SECONDS else None
        print(line, problem or ("" if name in instance.values else "the set has no value"), flush=True)
        yield problem is None, ratio


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("set", type=Path, help="the set's folder of CTMCs")
    parser.add_argument("instances", nargs="*", default=INSTANCES, metavar="MODEL/CONSTANTS/PROPERTIES")
    parser.add_argument("--alone", action="store_true", help="leave Storm out")
    options = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for it in options.instances for row in check(options, Path(folder), *it.split("/"))]
    if ratios := [ratio for _, ratio in rows if ratio]:
        print(f"geometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}")
    return 0 if all(is_well for is_well, _ in rows) else 1


if __name__ == "__main__":
    if sys.argv[1:2] == ["--storm"]:
        run_storm(*sys.argv[2:])
    else:
        sys.exit(main())
