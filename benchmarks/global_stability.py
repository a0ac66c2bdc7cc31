"""The share of the papers' stated equilibria whose global stability is settled, with the time that each takes.

python benchmarks/global_stability.py [MODEL ...]
"""

import sys
import time
from collections import Counter

import bifurc
from bifurc.claims.stated import EquilibriumClaim, stated_claims


def stated_models(names):
    """Each paper's model at the parameter values of each figure that shows an equilibrium."""
    for model in map(bifurc.load, names):
        for claim in stated_claims(model):
            if isinstance(claim, EquilibriumClaim):
                yield claim.source, model.with_parameters(claim.changes)


def main():
    # The one-time compile and the start of the algebra are no part of the measure.
    bifurc.equilibria(bifurc.Model({"x": "1 - x"}, {}), prove=True)
    verdicts, bounded, times = Counter(), 0, []
    print(f"{'model':13} {'source':10} {'state':5} {'bounded':8} {'global':8} seconds")
    for source, model in stated_models(sys.argv[1:] or bifurc.models()):
        started = time.perf_counter()
        result = bifurc.equilibria(model, prove=True)
        times.append(time.perf_counter() - started)
        (stable,) = result.stable
        verdicts[stable.global_] += 1
        bounded += result.bounded == "proved"
        row = f"{model.name:13} {source:10} {stable.name:5} {result.bounded:8} {stable.global_:8} {times[-1]:7.1f}"
        print(row, flush=True)
    count, settled = verdicts.total(), verdicts["proved"] + verdicts["refuted"]
    print(f"\nsettled: {settled} of {count} ({settled / count:.0%})")
    print(", ".join(f"{verdicts[verdict]} {verdict}" for verdict in ("proved", "refuted", "open")))
    print(f"bounded: {bounded} of {count} proved")
    print(f"seconds: {sum(times):.0f} in all, at most {max(times):.1f}")


if __name__ == "__main__":
    main()
