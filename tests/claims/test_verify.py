"""Claims on models whose answers are known in closed form."""

import json
from dataclasses import replace

import pytest
from markdown_it import MarkdownIt

import bifurc
from bifurc.claims import cross_check

# The predator invades at K = 2/19 = 0.10526, and the Hopf point is at K = 4/19 + 1/3 = 0.54386.
PREY = 0.4 / (5 * (1 - 0.4 * 0.6))
INVASION = {"kind": "threshold", "parameter": "K", "value": "0.11", "from": "E1", "to": "E2"}


def enrichment(*claims, **more):
    return bifurc.Model(
        {"N": "r*N*(1 - N/K) - a*N*P/(1 + a*h*N)", "P": "e*a*N*P/(1 + a*h*N) - d*P"},
        {"r": 1, "K": 0.3, "a": 5, "h": 0.6, "e": 1, "d": 0.4},
        nonnegative=True,
        equilibria={"E1": ["N"], "E2": ["N", "P"]},
        claims=claims,
        **{"name": "enrichment", **more},
    )


def allee(claim):
    return bifurc.Model({"x": "x*(x - a)*(1 - x)"}, {"a": 0.3}, nonnegative=True, claims=[claim])


def check(model):
    (finding,) = bifurc.verify(model, cross_check=False).claims
    return finding


@pytest.mark.parametrize(
    ("value", "verdict"),
    [("0.11", "matches"), ("0.10", "close"), ("0.110", "differs"), ("1.05e-1", "matches"), ("2/19", "matches")],
)
def test_a_threshold_is_judged_by_its_printed_digits(value, verdict):
    finding = check(enrichment({**INVASION, "value": value}))
    assert finding.computed == pytest.approx(PREY, rel=1e-9)
    assert (finding.stated, finding.verdict) == (value, verdict)


def test_the_named_state_chooses_the_threshold_and_otherwise_the_nearest_does():
    assert check(enrichment({**INVASION, "value": "0.54", "from": "E2", "to": "E1"})).computed == pytest.approx(PREY)
    bare = {"kind": "threshold", "parameter": "K", "value": "0.54"}
    assert check(enrichment(bare)).computed == pytest.approx(2 * PREY + 1 / 3)
    assert check(enrichment({**bare, "type": "Hopf"})).verdict == "matches"
    assert check(enrichment({**bare, "type": "saddle-node"})).verdict == "differs"


def test_a_slipped_decimal_point_in_a_threshold_is_noted():
    assert "1.05 for 0.105" in check(enrichment({**INVASION, "value": "1.05"})).note


def test_a_threshold_that_does_not_exist_differs():
    finding = check(enrichment({"kind": "threshold", "parameter": "r", "value": "2"}))
    assert (finding.computed, finding.verdict) == (None, "differs")


@pytest.mark.parametrize(
    ("changes", "verdict", "note"),
    [
        ({"state": ["0.105", "0.171"]}, "matches", ""),
        ({"state": ["0.105", "0.170"]}, "close", "cut off"),
        ({"state": ["0.171", "0.105"]}, "differs", "in the order P, N"),
        ({"state": ["0.105", "1.71"]}, "differs", "1.71 for 0.171"),
        ({"state": {"N": "0.105"}, "set": {"K": 0.4}}, "matches", ""),
        ({"state": ["0.105", "0.171"], "set": {"K": 0.4}}, "differs", "K left at 0.3"),
        ({"equilibrium": "E1"}, "differs", "exists, but is not stable (saddle)"),
        ({"equilibrium": "E1", "set": {"K": 0.1}}, "matches", ""),
    ],
)
def test_equilibrium_claims(changes, verdict, note):
    finding = check(enrichment({"kind": "equilibrium", **changes}))
    assert finding.verdict == verdict
    assert note in finding.note


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"parameter": "K", "range": "[0.11, 0.54)"}, "matches"),
        ({"parameter": "K", "range": "[0.11, 0.55)"}, "close"),
        ({"parameter": "K", "range": "[0.11, 0.60)"}, "differs"),
        ({"parameter": "K", "range": "[0.4, 1)"}, "differs"),
        ({"box": {"K": [0.2, 0.5], "r": [0.5, 2]}}, "matches"),
        ({"box": {"K": [0.2, 0.545], "r": [0.5, 2]}}, "differs"),
    ],
)
def test_regime_claims(changes, verdict):
    assert check(enrichment({"kind": "regime", "equilibrium": "E2", **changes})).verdict == verdict


@pytest.mark.parametrize(
    ("relation", "factor", "verdict"),
    [
        ("iff", 1, "matches"),
        ("iff", 1.05, "differs"),
        ("if", 1.05, "matches"),
        ("if", 0.95, "differs"),
        ("only_if", 0.95, "matches"),
        ("only_if", 1.05, "differs"),
    ],
)
def test_conditions_and_their_counterexamples(relation, factor, verdict):
    inequality = f"{factor}*e*a*K/(1 + a*h*K) < d"
    model = enrichment({"kind": "condition", "equilibrium": "E1", "property": "stable", relation: inequality})
    finding = check(model)
    assert finding.verdict == verdict
    if verdict == "differs":
        _, k, a, h, e, d = model.with_parameters(finding.counterexample).parameters.values()
        gain = e * a * k / (1 + a * h * k)
        assert (gain < d) != (factor * gain < d)


def test_bistability_is_noted_and_refutes_a_global_claim():
    local = check(allee({"kind": "equilibrium", "state": ["1.0"]}))
    assert local.verdict == "matches"
    assert "Also stable: origin" in local.note
    assert check(allee({"kind": "equilibrium", "state": ["1.0"], "global": True})).verdict == "differs"


@pytest.mark.parametrize(("value", "exact"), [("1.00", 1), ("0.75", 0.75)])
def test_with_hysteresis_either_threshold_leads_from_one_state_to_the_other(value, exact):
    # A backward bifurcation at r = 1, with its fold at r = 3/4.
    claim = {"kind": "threshold", "parameter": "r", "value": value, "from": "origin", "to": "interior"}
    finding = check(bifurc.Model({"x": "x*(r - 1 + x - x^2)"}, {"r": 0.9}, nonnegative=True, claims=[claim]))
    assert (finding.verdict, finding.computed) == ("matches", pytest.approx(exact))


def test_a_check_that_cannot_tell_is_a_warning():
    claim = {"kind": "condition", "equilibrium": "E1", "property": "stable", "if": "K < 0", "box": {"K": [1, 2]}}
    with pytest.warns(bifurc.IncompleteWarning, match="no sampled set"):
        assert "matches?" in str(check(enrichment(claim)))


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({**INVASION, "kind": "treshold"}, "Did you mean 'threshold'"),
        ({**INVASION, "value": 0.11}, "put the number in quotes"),
        ({**INVASION, "parameter": "k"}, "Did you mean 'K'"),
        ({**INVASION, "to": "E9"}, "unknown equilibrium 'E9'"),
        ({"kind": "equilibrium", "state": ["1"]}, "one value for each of N, P"),
        ({"kind": "regime", "equilibrium": "E1", "parameter": "K"}, "'range' is missing"),
        ({"kind": "condition", "equilibrium": "E1", "property": "stable", "if": "N > 1"}, "no parameter"),
    ],
)
def test_a_malformed_claim_is_refused_with_its_place(claim, message):
    with pytest.raises(bifurc.BifurcError, match=f"enrichment, claim 2.*{message}"):
        bifurc.verify(enrichment(INVASION, claim))


@pytest.mark.parametrize(("given", "message"), [(enrichment(), "no claims"), ([], "no model"), ("sis", "a Model")])
def test_nothing_to_check_is_refused(given, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bifurc.verify(given)


def test_pycont_finds_each_stated_point_itself():
    hopf = {"kind": "threshold", "parameter": "K", "value": "0.54"}
    values = [one.pycont for one in bifurc.verify(enrichment(INVASION, hopf)).claims]
    assert values == pytest.approx([PREY, 2 * PREY + 1 / 3], abs=1e-6)


def test_a_disagreement_with_pycont_is_a_warning(monkeypatch):
    real = cross_check.compute_diagram

    def shifted(*arguments, engine):
        opinion = real(*arguments, engine=engine)
        return replace(opinion, thresholds=[replace(one, value=one.value + 2e-6) for one in opinion.thresholds])

    monkeypatch.setattr(cross_check, "compute_diagram", shifted)
    with pytest.warns(bifurc.IncompleteWarning, match="PyCont finds 0.105265"):
        bifurc.verify(enrichment(INVASION))


def test_stated_values_are_marked_only_at_the_parameters_they_were_stated_for():
    from matplotlib.figure import Figure

    def marks(model):
        axes = bifurc.diagram(model, "K", (0.02, 1)).plot(Figure().subplots())
        return [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == ":"]

    model = enrichment(INVASION, {**INVASION, "value": "0.14", "set": {"d": 0.5}}, {**INVASION, "value": "5"})
    assert marks(model) == marks(model.with_parameters(K=2)) == [0.11]
    assert marks(model.with_parameters(d=0.5)) == [0.14]
    assert marks(model.with_parameters(a=4)) == []


def test_users_text_is_inert_in_the_report(tmp_path):
    text = "<b>bold</b> [link](page.html) ![i](i.png) `code` *a* _b_ | cell &amp; $x$"
    model = enrichment({**INVASION, "source": text}, name=f"../{text}", citation=f"# {text}", description=text)
    bifurc.verify(model, cross_check=False).save(tmp_path / "report")
    (picture,) = tmp_path.rglob("*.png")
    assert picture.parent.name == "report"
    blocks = MarkdownIt("commonmark").enable("table").parse((tmp_path / "report/report.md").read_text())
    inline = [token for block in blocks for token in block.children or ()]
    assert [token.attrs.get("src") for token in inline if token.type != "text"] == [picture.name]
    assert {text, f"# {text}"} <= {token.content for token in inline}


def test_the_command_on_a_users_file(run, tmp_path):
    bifurc.save(enrichment(INVASION), tmp_path / "paper.toml")
    done = run("verify", "paper.toml", "--strict", "--json", "--no-cross-check")
    (claim,) = json.loads(done.stdout)["claims"]
    assert (done.returncode, claim["stated"], claim["computed"]) == (0, "0.11", pytest.approx(PREY))

    changed = run("verify", "paper.toml", "--strict", "--no-cross-check", "--set", "d=0.5")
    assert changed.returncode == 1
    assert "differs" in changed.stdout
    assert "checked with d=0.5" in changed.stderr

    refused = run("verify", "paper.toml", "--out", "paper.toml")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "cannot create this folder" in refused.stderr
