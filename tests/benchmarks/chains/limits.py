#!/usr/bin/env python3
"""Usage: limits.py BINARY. Stops a check of 21 million states in each of its phases, and fails if a limit is overrun."""

import os
import subprocess
import sys
import time

from twins import sized

MOST_DELAY = 1.0
MOST_EXCESS = 1.1
UNDECIDED = 3


def run(binary: str, options: list[str]) -> tuple[float, float]:
    """Seconds and megabytes."""
    start = time.perf_counter()
    child = subprocess.Popen([binary, "--check", *sized("ring", "J", 33), *options], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(status) != UNDECIDED:
        sys.exit(f"{' '.join(options)} did not stop the check")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main(binary: str) -> None:
    is_kept = True
    for formula, timeout in [("long_run", 3), ("bounded", 9), ("bounded", 12), ("long_run", 11), ("long_run", 16)]:
        delay = run(binary, ["--only", formula, "--timeout", str(timeout)])[0] - timeout
        print(f"{formula}, --timeout {timeout}: {delay:+.2f} s", flush=True)
        is_kept &= delay <= MOST_DELAY
    for limit in [300, 1200, 2400]:
        peak = run(binary, ["--only", "long_run", "--max-memory", f"{limit}M", "--timeout", "30"])[1]
        print(f"long_run, --max-memory {limit}M: {peak:.0f} MB", flush=True)
        is_kept &= peak <= MOST_EXCESS * limit
    sys.exit(0 if is_kept else 1)


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
