"""A stated condition is proved if it follows from the derived one, and never if it is false, however narrowly."""

import pytest
from textbook_models import TEXTBOOK

import bifurc
from bifurc.algebra.formulas.implication import is_proved
from bifurc.analysis.formulas.general import GeneralModel
from bifurc.claims import derivation

R0 = "beta*sigma/((sigma + mu)*(gamma + mu))"
INVADES, HOPF = "e*a*K/(1 + a*h*K) > d", "K < (e + d*h)/(a*h*(e - d*h))"
TINY = "(1 + 1e-12)"


@pytest.mark.parametrize(
    ("name", "present", "prop", "relation", "inequality", "expected"),
    [
        ("seir", "S", "stable", "iff", f"{R0} < 1", True),
        ("seir", "S E I R", "exists", "iff", f"{R0} > 1", True),
        ("seir", "S E I R", "stable", "iff", f"{R0} > 1", True),
        ("seir", "S", "stable", "if", "beta < gamma", True),
        ("seir", "S", "stable", "iff", "beta < gamma", False),
        ("seir", "S E I R", "exists", "only_if", "beta > gamma", True),
        ("seir", "S E I R", "exists", "if", "beta > gamma", False),
        ("seir", "S", "stable", "if", f"{R0}*{TINY} < 1", True),
        ("seir", "S", "stable", "if", f"{R0} < {TINY}", False),
        ("seir", "S", "stable", "if", f"{R0} <= 1", False),
        ("ross_macdonald", "", "stable", "iff", "sqrt(m*a^2*b*c/(r*mu)) < 1", True),
        ("ross_macdonald", "", "stable", "iff", "sqrt(m*a^2*b*c) < -sqrt(r*mu)", False),
        ("enrichment", "N P", "exists", "iff", INVADES, True),
        # With e < d*h the right side is negative, and the predator starves.
        ("enrichment", "N P", "exists", "if", "K > d/(a*(e - d*h))", False),
        ("enrichment", "N P", "stable", "iff", f"{INVADES} and {HOPF}", True),
        ("enrichment", "N P", "stable", "if", HOPF, False),
        ("competition", "x y", "stable", "if", "a12*K2 < K1 and a21*K1 < K2", True),
        # It also exists, as a saddle, where both inequalities are reversed.
        ("competition", "x y", "exists", "only_if", "a12*K2 < K1 and a21*K1 < K2", False),
        # Where both numbers are equal the strains coexist on a line, which the formulas leave out.
        ("two_strains", "S I1 I2", "exists", "only_if", "b1 > b2", False),
    ],
)
def test_what_is_proved(name, present, prop, relation, inequality, expected):
    model = TEXTBOOK[name]
    problem = GeneralModel(model).problem(frozenset(map(model.variables.index, present.split())))
    assert is_proved(problem, inequality, relation, prop == "stable", provided_it_exists=False) == expected


def test_verify_says_which_claims_are_proved_and_samples_the_others(monkeypatch):
    monkeypatch.setattr(derivation, "SECONDS", 300)
    claim = {"kind": "condition", "equilibrium": "origin", "property": "stable"}
    claims = [claim | {"iff": "b < d"}, claim | {"if": "b < d*exp(-c)"}, claim | {"if": "b < d + c"}]
    model = bifurc.Model({"x": "b*x - d*x - c*x^2"}, {"b": 2, "d": 1, "c": 0.5}, nonnegative=True, claims=claims)
    found = bifurc.verify(model, cross_check=False).to_dict()["claims"]
    assert [(one["verdict"], one["proved"], one["samples"] is None) for one in found] == [
        ("matches", True, True),
        ("matches", False, False),
        ("differs", False, False),
    ]
