"""How many thresholds the search finds on random systems whose thresholds are known.

python benchmarks/completeness.py [SYSTEMS [FIRST_SEED]]
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from random_systems import compare, disguised, lotka_volterra

import bifurc


def main(systems: int = 1000, first_seed: int = 0) -> None:
    warnings.simplefilter("ignore", bifurc.IncompleteWarning)
    for generator in (lotka_volterra, disguised):
        counts: Counter[str] = Counter()
        for seed in range(first_seed, first_seed + systems // 2):
            case = generator(seed)
            diagram = bifurc.diagram(case.model, "p", case.span)
            missed, false = compare(case, diagram)
            counts.update(
                {
                    "systems": 1,
                    "thresholds": len(case.expected),
                    "found": len(case.expected) - len(missed),
                    "missed with a warning": len(missed) * bool(diagram.warnings),
                    "missed silently": len(missed) * (not diagram.warnings),
                    "false": len(false),
                    "whole but warned": bool(diagram.warnings) and not missed,
                }
            )
            if missed or false or diagram.warnings:
                print(f"{generator.__name__}({seed}): missed {missed}, false {false}, warnings {diagram.warnings[:1]}")
        print(generator.__name__ + ": " + ", ".join(f"{name} {count}" for name, count in counts.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
