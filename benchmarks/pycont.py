"""What PyCont costs: a diagram beside the same curves in bare PyCont, and the cross-check's share of `verify`.

python benchmarks/pycont.py
"""

import subprocess
import sys
import time

import bifurc
from bifurc.pydstool.loader import contained

CASES = (("harvesting", "u2", (0.1, 2)), ("harvesting", "u13", (0.01, 1)), ("harvesting", "u14", (0.002, 1.5)))
MOST_RATIO, MOST_EXTRA_SECONDS = 1.5, 15
# The longest step with which bare PyCont tells apart the close points of these models, and room for it at each bound.
STEP, PAD = 1e-2, 5e-2


def bare(model, parameter, span, branches):
    """PyCont as its users run it, but handed a point on each branch. Returns the number of points that it makes."""
    generator = model.to_generator()
    generator.set(
        ics=dict.fromkeys(model.variables, 0),
        xdomain={name: [-PAD, 1e6] for name in model.variables},
        pdomain={parameter: [span[0] - PAD, span[1] + PAD]},
    )
    curves = bifurc.import_pydstool().ContClass(generator)
    for number, branch in enumerate(branches):
        middle = len(branch.parameter) // 2
        start = dict(zip(model.variables, branch.states[middle].tolist(), strict=True))
        curves.newCurve(
            {
                "name": f"c{number}",
                "type": "EP-C",
                "freepars": [parameter],
                "initpoint": start | {parameter: float(branch.parameter[middle])},
                "StepSize": STEP / 10,
                "MaxStepSize": STEP,
                "MaxNumPoints": 2000,
                "LocBifPoints": ["BP", "LP", "H", "B"],
                "StopAtPoints": ["B"],
                "SaveEigen": True,
                "verbosity": 0,
            }
        )
        curves[f"c{number}"].forward()
        curves[f"c{number}"].backward()
    return sum(len(curve.sol) for curve in curves.curves.values())


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def verify_seconds(*flags):
    command = [sys.executable, "-m", "bifurc", "verify", "--json", *flags]
    return timed(subprocess.run, command, check=True, capture_output=True)[1]


def main():
    bifurc.diagram(bifurc.load("sis"), "u2", (1.1, 1.3), engine="pycont")  # pays for the imports
    passed = True
    for name, parameter, span in CASES:
        model = bifurc.load(name)
        diagram, ours = timed(bifurc.diagram, model, parameter, span, engine="pycont")
        with contained():
            points, theirs = timed(bare, model, parameter, span, diagram.branches)
        count = sum(len(branch.parameter) for branch in diagram.branches)
        print(
            f"{name}, {parameter}: {len(diagram.branches)} curves; diagram {ours:.2f} s ({count} points), "
            f"bare PyCont {theirs:.2f} s ({points} points); ratio {ours / theirs:.2f}, at most {MOST_RATIO}"
        )
        passed &= ours <= MOST_RATIO * theirs
    without, with_check = verify_seconds("--no-cross-check"), verify_seconds()
    print(f"verify: {without:.1f} s, and {with_check:.1f} s with the cross-check, which may add {MOST_EXTRA_SECONDS} s")
    return 0 if passed and with_check - without <= MOST_EXTRA_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
