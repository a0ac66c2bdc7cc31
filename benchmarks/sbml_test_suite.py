"""Compare `simulate` with the results of the SBML Test Suite's semantic cases.

    python benchmarks/sbml_test_suite.py FOLDER [PATTERN]

FOLDER holds one folder a case. Each case is read at its highest level and version among the files that match PATTERN
(by default l[23]v*), and judged by its own tolerances.
"""

import csv
import re
import sys
from collections import Counter
from pathlib import Path

import libsbml
import numpy as np

import bifurc
from bifurc.model.compiled import CompiledModel


def names(settings, key):
    return [name.strip() for name in settings.get(key, "").split(",") if name.strip()]


def formula(name, settings, source, model):
    """A result column in the model's names. The suite asks for amounts or concentrations, whatever the model uses."""
    species = source.getSpecies(name)
    if name == "t" and CompiledModel(model).equations.has_time:
        name = "t_"
    if species is None or species.getCompartment() not in CompiledModel(model).equations.known:
        return name
    if species.getHasOnlySubstanceUnits():
        return f"{name}/{species.getCompartment()}" if species.getId() in names(settings, "concentration") else name
    return f"{name}*{species.getCompartment()}" if species.getId() in names(settings, "amount") else name


def compare(case, path):
    try:
        model = bifurc.load(path)
    except bifurc.BifurcError as error:
        feature = re.search(r"uses (.*?), which", str(error))
        return f"refused: {feature[1]}" if feature else f"refused, other: {str(error).partition(': ')[2]}"
    settings = dict(re.findall(r"(\w+):(.*)", (case / f"{case.name}-settings.txt").read_text()))
    with (case / f"{case.name}-results.csv").open() as file:
        expected = np.array([row for row in list(csv.reader(file))[1:] if row], dtype=float)
    document = libsbml.readSBMLFromFile(str(path))
    times = np.linspace(0, float(settings["duration"]), int(settings["steps"]) + 1) + float(settings["start"])
    try:
        result = bifurc.simulate(model, times=np.union1d([0], times))
        if result.warnings:
            return f"warned: {result.warnings[0]}"
        columns = [formula(name, settings, document.getModel(), model) for name in names(settings, "variables")]
        found = np.transpose([result.runs[0][column][-len(times) :] for column in columns])
    except bifurc.BifurcError as error:
        return f"not simulated: {error}"
    close = np.isclose(found, expected[:, 1:], float(settings["relative"]), float(settings["absolute"]), equal_nan=True)
    return "agrees" if close.all() else "DIFFERS"


def main():
    counts = Counter()
    for case in sorted(Path(sys.argv[1]).glob("[0-9]*")):
        if paths := sorted(case.glob(f"*-sbml-{sys.argv[2] if sys.argv[2:] else 'l[23]v*'}[0-9].xml")):
            outcome = compare(case, paths[-1])
            counts[outcome] += 1
            print(f"{case.name}: {outcome}", flush=True)
    print(f"\n{counts.total()} cases", *(f"{n:5} {outcome}" for outcome, n in sorted(counts.items())), sep="\n")


if __name__ == "__main__":
    main()
