#!/usr/bin/env python3
"""Usage: scaling.py BINARY

Shows that reading a model takes time and memory in step with its size. Each shape is analysed and formatted at two
sizes; the run fails if ten times the size costs more than twenty times as much.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

USUAL = 5_000
FACTOR = 10
ALLOWED = 2 * FACTOR
REPEATS = 3


def each(count: int, joint: str, part: str) -> str:
    return joint.join(part.format(i=i, next=(i + 1) % count) for i in range(count))


SHAPES: dict[str, Callable[[int], str]] = {
    "declarations.sk": lambda n: (
        each(n // 2, "", "rate r{i} = 1;\nprocess P{i} = (out({i})@self, r{i}).P{next};\n") + "net = s :: P0;"
    ),
    "sequence.sk": lambda n: "net = s :: " + each(n // 2, ".", "(in(!x{i})@self, 1).(out(x{i})@self, 1)") + ";",
    "sum.sk": lambda n: "net = s :: " + each(n, " + ", "(out({i})@self, 1)") + ";",
    "nodes.sk": lambda n: "net = " + each(n, "\n|| ", "s{i} :: <{i}>") + ";",
    "formulas.sk": lambda n: "net = s :: <1>;\n" + each(n, "\n", "formula f{i} = P=? [ F<1 <{i}>@s ];"),
    "mistakes.sk": lambda n: each(n, "\n", "process P{i} = busy(q{i}).Q{i};"),
    "definitions.pepa": lambda n: each(n // 2, "", "r{i} = 1;\nP{i} = (a{i}, r{i}).P{next};\n") + "P0 <*> P0",
}
MODES = {"analysis": ["--check", "--no-formulas"], "formatting": ["--fmt", "--dry-run"]}


def cost(command: list[str]) -> tuple[float, float]:
    """Processor milliseconds and peak megabytes."""
    # GNU time forks from a small process; a child of Python would start with Python's own peak.
    with tempfile.NamedTemporaryFile("r") as peak:
        child = subprocess.Popen(["time", "-q", "-f", "%M", "-o", peak.name, *command], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, 1):
            sys.exit(f"{' '.join(command)} failed")
        return 1000 * (usage.ru_utime + usage.ru_stime), int(peak.read()) / 1024


def main(binary: str) -> int:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, shape in SHAPES.items():
            path = Path(folder, name)
            for mode, flags in MODES.items():
                costs = []
                for size in (USUAL, FACTOR * USUAL):
                    path.write_text(shape(size))
                    costs.append(min(cost([binary, *flags, str(path)]) for _ in range(REPEATS)))
                (time, memory), (large_time, large_memory) = costs
                worst = max(worst, large_time / time, large_memory / memory)
                times = f"{time:4.0f} → {large_time:5.0f} ms"
                print(f"{name:17} {mode:11} {times}  {memory:3.0f} → {large_memory:4.0f} MB")
    print(f"the worst growth is {worst:.1f} times, for {FACTOR} times the size")
    return int(worst > ALLOWED)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
