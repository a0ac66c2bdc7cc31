"""How screening scales: time and memory with ten times the sets, and speed with two cores.

python benchmarks/screening.py [SETS]

SETS is the size of the large run, 10,000 by default. For 100,000 allow about five minutes.
"""

import filecmp
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RANGES = ("u2=0.01:1", "u3=0.01:1", "u13=0.01:0.2", "u14=0.002:0.2")
LEAST_SPEEDUP = 1.7


def measure(folder, sets, workers):
    """Seconds, the peak megabytes of the largest process, and the file of rows."""
    path = folder / f"{sets}_{workers}.csv"
    command = [sys.executable, "-m", "bifurc", "screen", "harvesting", *(f"--vary={span}" for span in RANGES)]
    command += [f"--samples={sets}", f"--workers={workers}", f"--output={path}"]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"the screening ended with {process.returncode}")
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), path


def main(large=10_000):
    small, middle = large // 10, min(large // 2, 5_000)
    with tempfile.TemporaryDirectory() as folder:
        # The first run may have to compile.
        start = min(measure(Path(folder), 1, 1)[0] for _ in range(2))
        runs = {key: measure(Path(folder), *key) for key in ((small, 2), (large, 2), (middle, 1), (middle, 2))}
        same = filecmp.cmp(runs[middle, 1][2], runs[middle, 2][2], shallow=False)
    print(f"start-up {start:.1f} s")
    for (sets, workers), (seconds, megabytes, _) in runs.items():
        print(f"{sets:7,} sets, {workers} cores: {seconds:6.1f} s {megabytes:5.0f} MB")

    def ratio(slow, fast):
        whole, net = ((runs[slow][0] - less) / (runs[fast][0] - less) for less in (0, start))
        return f"{whole:.2f} ({net:.2f} without start-up)"

    print(f"ten times the sets, time: {ratio((large, 2), (small, 2))}; target about 10")
    print(f"ten times the sets, memory: {runs[large, 2][1] / runs[small, 2][1]:.2f}; target about 1")
    print(f"two cores against one: {ratio((middle, 1), (middle, 2))}; target at least {LEAST_SPEEDUP}")
    print(f"the rows of one and of two cores are {'the same' if same else 'DIFFERENT'}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
