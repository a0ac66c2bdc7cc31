"""Rebuild this folder: the comparison report, and the figures of the four papers.

python diagrams/rebuild.py
"""

from pathlib import Path

from PIL import Image

import bifurc

HERE = Path(__file__).parent
# The report draws the diagram of each stated threshold. These are the other parameters that the papers vary.
OTHER_DIAGRAMS = (("contaminated", "r"), ("contaminated", "s"))
MAPS = (("harvesting", {"u2": (0, 1), "u3": (0, 1)}), ("harvesting", {"u13": (0.01, 0.2), "u14": (0.002, 0.2)}))
# From Hastings and Powell, "Chaos in a three-species food chain".
FOOD_CHAIN = bifurc.Model(
    {"x": "x*(1 - x) - grazed", "y": "grazed - hunted - 0.4*y", "z": "hunted - 0.01*z"},
    {"b": 2},
    definitions={"grazed": "5*x*y/(1 + b*x)", "hunted": "0.1*y*z/(1 + 2*y)"},
    name="food chain",
    nonnegative=True,
)
# Prey with a strong Allee effect, as in Bazykin, "Nonlinear Dynamics of Interacting Populations".
ALLEE = bifurc.Model(
    {"x": "x*(1 - x)*(x - 0.2) - x*y", "y": "y*(x - d)"},
    {"d": 0.56},
    descriptions={"x": "prey", "y": "predator"},
    nonnegative=True,
)
# Bazykin's predator and prey, as in Kuznetsov, "Elements of Applied Bifurcation Theory".
BAZYKIN = bifurc.Model(
    {"x": "x - x*y/(1 + alpha*x) - 0.01*x^2", "y": "-y + x*y/(1 + alpha*x) - delta*y^2"},
    {"alpha": 0.3, "delta": 0.2},
    nonnegative=True,
)
RICKER = bifurc.Model({"x": "x*exp(r*(1 - x))"}, {"r": 2}, nonnegative=True, time="discrete")
COLOURS = 128


def shrink(path):
    """Line art loses nothing visible in a small palette, and takes a quarter of the room."""
    with Image.open(path) as image:
        if image.mode == "P":
            return
        small = image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
    # Averaging leaves the background a shade off white.
    small.putpalette([255 if level > 250 else level for level in small.getpalette()])
    small.save(path, optimize=True)


def main():
    models = {name: bifurc.load(name) for name in bifurc.models()}
    bifurc.verify(list(models.values())).save(HERE)
    for name, parameter in OTHER_DIAGRAMS:
        bifurc.diagram(models[name], parameter).save(HERE / f"{name}_{parameter}.png")
    for name, ranges in MAPS:
        bifurc.map(models[name], ranges).save(HERE / f"{'_'.join([name, *ranges])}.png")
    bifurc.diagram(models["harvesting"], "u13").sensitivity().save(HERE / "harvesting_u13_sensitivity.png")
    for name, model in models.items():
        bifurc.simulate(model).save(HERE / f"{name}_series.png")
    cycles = bifurc.diagram(FOOD_CHAIN, "b", (2, 2.42), cycles=True)
    cycles.save(HERE / "food_chain_cycles.png", variables=["x", "z"], period=True)
    bifurc.diagram(FOOD_CHAIN, "b", (2.05, 2.56), attractors=True).save(HERE / "food_chain_chaos.png", variables=["x"])
    bifurc.attractors(ALLEE).save(HERE / "allee_basins.png")
    bifurc.map(BAZYKIN, {"alpha": (0.2, 0.55), "delta": (0.08, 0.3)}, cycles=True).save(HERE / "bazykin_cycles.png")
    bifurc.diagram(RICKER, "r", (1.5, 3.6), attractors=True).save(HERE / "ricker_chaos.png")
    for path in HERE.glob("*.png"):
        shrink(path)


if __name__ == "__main__":
    main()
