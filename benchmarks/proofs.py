"""The time of `bifurc thresholds --prove` from the shell, on 13 diagrams of the four papers.

python benchmarks/proofs.py
"""

import json
import subprocess
import sys
import time

TARGET_SECONDS = 30
DIAGRAMS = {
    "harvesting": ("u13=0.01:1", "u14=0.002:1.5", "u2=0.1:2", "u3=0.1:1", "u1=0.1:2", "u12=0.01:1.5"),
    "scavenger": ("u2=0.01:2", "u7=0.001:0.6", "u13=0.001:0.2"),
    "sis": ("u2=0.001:2", "u7=0.001:2"),
    "contaminated": ("r=0.01:2", "s=0.01:2"),
}


def thresholds(*arguments):
    started = time.perf_counter()
    command = [sys.executable, "-m", "bifurc", "thresholds", *arguments, "--json"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(output), time.perf_counter() - started


def main():
    # The one-time compile is no part of the measure.
    thresholds("sis")
    print(f"{'diagram':30} {'searched':>9} {'proved':>8}  complete  degrees of the thresholds")
    for name, ranges in DIAGRAMS.items():
        for vary in ranges:
            (_, plain), (result, seconds) = (thresholds(name, "--vary", vary, *more) for more in ([], ["--prove"]))
            degrees = [len(one["polynomial"]) - 1 for one in result["thresholds"] if one["polynomial"]]
            print(
                f"{f'{name} {vary}':30} {plain:7.1f} s {seconds:6.1f} s  {result['proof']['complete']!s:8}  {degrees}"
            )
    print(f"target: each complete, in under {TARGET_SECONDS} s")


if __name__ == "__main__":
    main()
