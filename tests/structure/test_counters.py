"""Variables that only count are left out of what is at rest."""

import pickle

import pytest

import bifurc


def test_deaths_and_cases_are_left_out_with_a_note(example):
    diagram = bifurc.diagram(example("counters"), "beta", (0.01, 1))
    (point,) = diagram.thresholds
    assert (point.value, list(point.state)) == (pytest.approx(0.11, rel=1e-11), ["S", "I"])
    assert [regime.states for regime in diagram.regimes] == [("S",), ("interior",)]
    assert (diagram.warnings, diagram.to_dict()["variables"]) == ((), ["S", "I"])
    assert diagram.notes[0].startswith("D, C are left out.")
    assert pickle.loads(pickle.dumps(diagram)).sensitivity()[0].derivatives["gamma"] == pytest.approx(1)


def test_a_counter_of_a_counter_goes_too():
    (found,) = bifurc.equilibria(bifurc.Model({"x": "2 - x", "area": "x", "volume": "area"}))
    assert found.state == {"x": pytest.approx(2)}


def test_a_product_that_a_total_ties_to_the_others_stays():
    model = bifurc.Model({"S": "-S", "P": "S"}, initial={"S": 3, "P": 1}, nonnegative=True)
    (found,) = bifurc.equilibria(model)
    assert found.state == pytest.approx({"S": 0, "P": 4})


def test_two_products_that_share_a_total_go_and_other_totals_keep_their_names():
    equations = {"S": "-S - S*E", "P": "S", "Q": "S*E", "E": "F - E", "F": "E - F"}
    model = bifurc.Model(equations, initial={"S": 1, "P": 0, "Q": 0, "E": 1, "F": 0}, nonnegative=True)
    (found,) = bifurc.equilibria(model.with_parameters(total_E=6))
    assert found.state == pytest.approx({"S": 0, "E": 3, "F": 3})
    with pytest.raises(bifurc.BifurcError, match="only count"):
        bifurc.equilibria(model.with_parameters(total_P=6))


def test_a_sink_is_a_counter_only_while_its_way_back_is_shut():
    model = bifurc.Model({"x": "1 - x - flow", "y": "flow"}, {"back": 0}, definitions={"flow": "x - back*y"})
    result = bifurc.equilibria(model)
    assert result[0].state == {"x": pytest.approx(0.5)}
    assert bifurc.equilibria(result.model.with_parameters(back=2))[0].state == pytest.approx({"x": 1, "y": 0.5})


def test_a_model_of_counters_alone_has_no_equilibrium():
    assert len(bifurc.equilibria(bifurc.Model({"x": "1", "y": "x"}))) == 0


def test_a_simulation_keeps_the_counters_and_names_the_state_of_the_others(example, tmp_path):
    model = example("counters").with_parameters(beta=0.05)
    simulation = bifurc.simulate(model, initial={"S": 0.9, "I": 0.1, "D": 0, "C": 0})
    (run,) = simulation.runs
    assert run.equilibrium.name == "S"
    assert run.final["I"] - run.final["C"] + 11 * run.final["D"] == pytest.approx(0.1, rel=1e-7)
    simulation.save(tmp_path / "run.png", phase=["I", "C"])
    assert (tmp_path / "run.png").stat().st_size > 1000


def test_a_counter_cannot_be_shown_in_a_diagram(example, tmp_path):
    with pytest.raises(bifurc.BifurcError, match="C only counts"):
        bifurc.diagram(example("counters"), "beta", (0.01, 1)).save(tmp_path / "a.csv", variables=["C"])


def test_a_map_and_a_screening_leave_them_out_too(example):
    model = example("counters")
    result = bifurc.map(model, {"beta": (0.05, 1), "gamma": (0.05, 0.5)})
    (curve,) = result.curves
    assert curve.values[:, 0] == pytest.approx(curve.values[:, 1] + 0.01, rel=1e-9)
    screening = bifurc.screen(model, [{"beta": 0.05}, {"beta": 0.55}], workers=1)
    assert [row["regime"] for row in screening.rows] == ["S", "interior"]
