"""Models from the literature, against multi-start Newton on each defining system, polished at 40 digits."""

import re

import numpy as np
import pytest
from random_systems import compare, disguised, lotka_volterra

import bifurc

F, T, H, P = "fold", "transcritical", "hopf", "pitchfork"
REFERENCE = {
    "within_host_virus": (
        "m",
        (0.01, 1),
        [(F, 0.40983772549862), (T, 0.60869826086957), (H, 0.83853492852523), (F, 0.83909846554963)],
    ),
    "close_points_reactor": (
        "Da",
        (0.001, 1),
        [(F, 0.13120135299213), (H, 0.13155128618053), (F, 0.13180269963844), (H, 0.1325023564021)],
    ),
    "neutral_saddle": ("y", (-0.2, 0.3), [(F, -0.020727165255465), (H, 0.075658786450424), (F, 0.083256568943219)]),
    "catalytic_oscillator": (
        "q2",
        (0.6, 2),
        [(H, 1.0409915695326), (F, 1.0420485053785), (H, 1.0515574624577), (F, 1.05220028787)],
    ),
    "hodgkin_huxley": ("I", (0, 200), [(H, 9.7796379953931), (H, 154.52663366581)]),
    "harvested_prey": ("p", (0.01, 1), [(T, 0.6), (H, 0.67159384747883), (T, 0.82190434537399), (F, 0.83292932223416)]),
    "lorenz": ("rho", (0.1, 30), [(P, 1), (H, 470 / 19), (H, 470 / 19)]),
    "enrichment": ("K", (0.02, 2), [(T, 2 / 19), (H, 4 / 19 + 1 / 3)]),
    "closed_population": ("beta", (0.01, 1), [(T, 0.125)]),
    "detached_branch": ("S", (0.1, 2), [(F, 0.75)]),
    "isola": ("p", (-2, 2), [(F, 0.23), (F, 0.43)]),
}


def assert_has(diagram, expected, unit=1):
    assert diagram.warnings == ()
    assert [point.kind for point in diagram.thresholds] == [kind for kind, _ in expected]
    assert [point.value / unit for point in diagram.thresholds] == pytest.approx([v for _, v in expected], rel=1e-9)


def in_other_units(model, parameter, random):
    """The model with every variable, the parameter and time rescaled, and its equations renamed and shuffled."""
    *units, unit, pace = (10.0 ** random.uniform(-9, 9, len(model.variables) + 2)).tolist()
    units = dict(zip(model.variables, units, strict=True))
    old = {name: f"(new_{name}/{factor})" for name, factor in (units | {parameter: unit}).items()}

    def rewritten(text):
        return re.sub(r"(?<![\w.])[A-Za-z]\w*", lambda name: old.get(name[0], name[0]), text)

    order = random.permutation(model.variables).tolist()
    return unit, bifurc.Model(
        {f"new_{name}": f"{pace * units[name]}*({rewritten(model.equations[name])})" for name in order},
        {**model.parameters, f"new_{parameter}": unit},
        definitions={name: rewritten(text) for name, text in model.definitions.items()},
        initial={f"new_{name}": value * units[name] for name, value in model.initial.items()},
        nonnegative=model.nonnegative,
    )


@pytest.mark.parametrize("name", REFERENCE)
def test_thresholds_have_their_reference_values(example, name):
    parameter, span, expected = REFERENCE[name]
    assert_has(bifurc.diagram(example(name), parameter, span), expected)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", REFERENCE)
def test_units_names_and_order_do_not_matter(example, name, seed):
    parameter, (low, high), expected = REFERENCE[name]
    unit, model = in_other_units(example(name), parameter, np.random.default_rng([seed, *name.encode()]))
    assert_has(bifurc.diagram(model, f"new_{parameter}", (low * unit, high * unit)), expected, unit)


# Disguised, 211 has a small, flat isola, 5758 a branch point beside which one growth rate passes another, and 11856 two
# close Hopf points just after a growth rate has turned.
@pytest.mark.parametrize("seed", [*range(20), 211, 5758, 11856])
@pytest.mark.parametrize("generator", [lotka_volterra, disguised])
def test_random_systems_have_their_known_thresholds(generator, seed):
    case = generator(seed)
    diagram = bifurc.diagram(case.model, "p", case.span)
    assert compare(case, diagram) == ([], [])
    assert diagram.warnings == ()


def test_the_result_records_what_was_searched(example):
    searched = bifurc.diagram(example("enrichment"), "K", (0.02, 2)).searched
    assert (searched.faces, searched.all_faces) == (4, True)
    assert searched.rounds >= 2
