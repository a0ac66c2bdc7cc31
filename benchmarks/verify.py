"""The time and peak memory of `bifurc verify` on the four papers, with and without the cross-check.

python benchmarks/verify.py
"""

import os
import subprocess
import sys
import time

TARGET_SECONDS, MOST_MEGABYTES, MOST_EXTRA_SECONDS = 10, 500, 15


def measure(*arguments):
    """Seconds and peak megabytes of one run in a process of its own."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "bifurc", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"bifurc {' '.join(arguments)} ended with {process.returncode}")
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    # The one-time compile is no part of the measure.
    measure("verify", "sis", "--no-cross-check")
    plain, checked = (min(measure("verify", flag) for _ in range(2)) for flag in ("--no-cross-check", "--cross-check"))
    for label, (seconds, megabytes) in (("verify --no-cross-check", plain), ("verify", checked)):
        print(f"{label:24} {seconds:5.1f} s {megabytes:5.0f} MB")
    print(f"targets: about {TARGET_SECONDS} s, under {MOST_MEGABYTES} MB")
    print(f"the cross-check adds {checked[0] - plain[0]:.1f} s (target: at most {MOST_EXTRA_SECONDS} s)")


if __name__ == "__main__":
    main()
