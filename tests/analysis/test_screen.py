"""Screening, against closed forms; and the same rows whoever does the work, and however often it is interrupted."""

import csv
import json
import pickle
import socket
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

import bifurc
from bifurc.analysis.screen import workers

BOX = {"K": (0.02, 1), "d": (0.2, 0.8)}
COUNT = 100


@pytest.fixture(scope="module")
def model(example):
    return example("enrichment")


@pytest.fixture(scope="module")
def whole(model, tmp_path_factory):
    """The file of an undisturbed run on one core, and its summary."""
    path = tmp_path_factory.mktemp("screen") / "rows.csv"
    summary = bifurc.screen(model, BOX, samples=COUNT, output=path, workers=1).to_dict()
    return path, summary


def prey(d):
    return d / (5 * (1 - 0.6 * d))


def wait_for_rows(path, count):
    deadline = time.monotonic() + 300
    while not path.exists() or path.read_bytes().count(b"\n") <= count:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_each_row_has_the_regime_and_state_of_the_closed_form(whole):
    path, summary = whole
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [int(row["set"]) for row in rows] == list(range(1, COUNT + 1))
    for row in rows:
        capacity, level = float(row["K"]), prey(float(row["d"]))
        if capacity > 2 * level + 1 / 3:
            assert (row["regime"], row["N"]) == ("no stable equilibrium", "")
        else:
            assert row["regime"] == ("N" if capacity < level else "interior")
            assert float(row["N"]) == pytest.approx(min(capacity, level), rel=1e-9)
    assert summary["regimes"]["N"] == sum(row["regime"] == "N" for row in rows) / COUNT


def test_thresholds_and_their_quantiles(model):
    result = bifurc.screen(model, [{"d": d} for d in (0.2, 0.3, 0.4, 0.5, 1.2)], along=("K", (0.01, 1)))
    invasions = [row["transcritical N -> interior"] for row in result.rows]
    assert invasions == pytest.approx([prey(row["d"]) for row in result.rows], rel=1e-9)
    assert [row["regime"] for row in result.rows[-2:]] == ["N -> interior -> none", "N -> interior"]
    hopf = result.thresholds["hopf interior -> none"]
    assert (hopf["share"], hopf["median"]) == (0.8, pytest.approx(prey(0.3) + prey(0.4) + 1 / 3))
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_what_has_no_column_is_kept_under_others(model):
    (row,) = bifurc.screen(model, [{"d": 0.1}], along=("K", (0.01, 0.5))).rows
    assert json.loads(row["others"]) == {"hopf interior -> none": pytest.approx(2 * prey(0.1) + 1 / 3)}
    (row,) = bifurc.screen(bifurc.Model({"x": "set*x - x^3"}, {"set": 1}), [{"set": 4}]).rows
    assert (row["set_"], row["set"], row["x"]) == (1, 4, pytest.approx(-2))
    assert json.loads(row["others"]) == [{"x": pytest.approx(2)}]


def test_the_sample_is_seeded_and_even_on_its_scale(model):
    def values(**options):
        return np.array([row["K"] for row in bifurc.screen(model, {"K": (1e-4, 1)}, samples=8, **options).rows])

    assert sorted(np.floor(8 * values())) == list(range(8))
    assert sorted(np.floor(2 * np.log10(values(log=["K"])))) == list(range(-8, 0))
    assert (values(seed=1) == values(seed=1)).all()
    assert (values(seed=1) != values(seed=2)).all()


def test_a_set_that_fails_gets_a_row_with_its_reason():
    # With no deaths the total is conserved, and nothing fixes it.
    model = bifurc.Model({"S": "I - 2*S*I + m*(1 - S)", "I": "2*S*I - I - m*I"}, {"m": 0.1}, nonnegative=True)
    with pytest.warns(bifurc.IncompleteWarning, match="1 of 3 sets failed, first set 2"):
        result = bifurc.screen(model, [{"m": 0.1}, {"m": 0}, {"m": 2}])
    assert [row["regime"] for row in result.rows] == ["interior", "failed", "S"]
    assert "conserved" in result.rows[1]["warning"]


def test_undefined_equations_are_a_failure_and_not_a_regime(model):
    with pytest.warns(bifurc.IncompleteWarning, match="undefined"):
        assert bifurc.screen(model, [{"K": 0}]).regimes == {"failed": 1.0}


def test_processes_and_threads_give_the_rows_of_one_core(model, whole, tmp_path):
    with ThreadPoolExecutor(3) as threads:
        for options in ({"workers": 2}, {"executor": threads}):
            assert bifurc.screen(model, BOX, samples=COUNT, output=tmp_path / "r.csv", **options).to_dict() == whole[1]
            assert (tmp_path / "r.csv").read_bytes() == whole[0].read_bytes()


def test_dask_gives_the_rows_of_one_core_although_a_worker_is_killed(model, whole, tmp_path):
    distributed = pytest.importorskip("distributed")
    path = tmp_path / "rows.csv"
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        workers.dask_cluster(cluster.scheduler_address) as (executor, _),
    ):

        class Killing:
            """Kills a worker while it holds tasks, and before the run can end."""

            submitted = 0

            def submit(self, *task):
                future, self.submitted = executor.submit(*task), self.submitted + 1
                if self.submitted == 3:
                    while not (
                        busy := [one.name for one in list(cluster.scheduler.workers.values()) if one.processing]
                    ):
                        assert not future.done()
                        time.sleep(0.01)
                    cluster.workers[busy[0]].process.process._process.kill()
                return future

        bifurc.screen(model, BOX, samples=COUNT, output=path, executor=Killing())
    assert path.read_bytes() == whole[0].read_bytes()


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_refused(monkeypatch, listens):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if listens:
            deaf.listen()
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(bifurc.BifurcError, match="cannot reach a Dask scheduler"), workers.dask_cluster(address):
            pass


def test_a_killed_run_resumes_to_the_same_file(model, whole, tmp_path):
    path = tmp_path / "rows.csv"
    bifurc.save(model, tmp_path / "model.toml")
    # This run is far too long to end before it is killed. A shorter one with the same seed starts with the same sets.
    arguments = "screen model.toml --vary K=0.02:1 --vary d=0.2:0.8 --samples 1000000 --workers 1 -o rows.csv"
    with subprocess.Popen([sys.executable, "-m", "bifurc", *arguments.split()], cwd=tmp_path) as process:
        try:
            wait_for_rows(path, 1)
        finally:
            process.kill()
    with pytest.raises(bifurc.BifurcError, match="unfinished run"):
        bifurc.screen(model, BOX, samples=COUNT, output=path)
    count = max(COUNT, path.read_bytes().count(b"\n"))
    bifurc.screen(model, BOX, samples=count, output=path, resume=True, workers=1)
    assert path.read_bytes().startswith(whole[0].read_bytes())
    assert path.read_bytes().count(b"\n") == count + 1
    assert json.loads((tmp_path / "rows.csv.json").read_text())["finished"]


@pytest.fixture
def copy(whole, tmp_path):
    for path in whole[0].parent.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    return tmp_path / whole[0].name


@pytest.mark.parametrize("lost", [0, 1, 5, 700])
def test_a_line_cut_short_is_worked_out_again(model, whole, copy, lost):
    copy.write_bytes(copy.read_bytes()[: -lost or None])
    assert bifurc.screen(model, BOX, samples=COUNT, output=copy, resume=True).to_dict() == whole[1]
    assert copy.read_bytes() == whole[0].read_bytes()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"a": 4}, {}, "differs in its parameters"),
        ({}, {"seed": 1}, "line 2: cannot resume, as this run has another set"),
        ({}, {"samples": 10}, "line 12: cannot resume, as this run has no set"),
        ({}, {"along": ("a", (1, 9))}, "cannot resume"),
    ],
)
def test_another_run_is_not_resumed(model, whole, copy, changes, options, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bifurc.screen(model.with_parameters(changes), BOX, output=copy, resume=True, **{"samples": COUNT, **options})
    assert copy.read_bytes() == whole[0].read_bytes()


def stored(tmp_path, rows, record_format=1, **run):
    """An unfinished run in the first format, by another version."""
    plain = {"definitions": {}, "nonnegative": False, "bounds": {}, "initial": [], "equilibria": {}, "along": None}
    record = {"format": record_format, "finished": False, "sets": 2, "run": {"version": "0.0.1", **plain, **run}}
    (tmp_path / "old.csv.json").write_text(json.dumps(record))
    (tmp_path / "old.csv").write_text(rows)
    return {"output": tmp_path / "old.csv", "resume": True}


def last_row(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))[-1]


def test_a_run_is_resumed_by_its_format_whatever_version_began_it(tmp_path):
    model, sets = bifurc.Model({"x": "r - k*x"}, {"r": 1, "k": 2}), [{"r": 1}, {"r": 6}]
    rows = "set,r,regime,x,others,warning\n1,1.0,equilibrium,0.5,,\n"
    run = {"equations": {"x": "r - k*x"}, "parameters": {"k": 2}}
    with pytest.raises(bifurc.BifurcError, match="has format 2, and this bifurc reads format 1"):
        bifurc.screen(model, sets, **stored(tmp_path, rows, 2, **run))
    assert bifurc.screen(model, sets, **stored(tmp_path, rows, **run)).count == 2
    assert (tmp_path / "old.csv").read_text().startswith(rows)
    assert float(last_row(tmp_path / "old.csv")["x"]) == pytest.approx(3)


def test_a_resumed_run_keeps_the_columns_of_thresholds_that_its_file_has(tmp_path):
    model = bifurc.Model({"x": "a - r - x^2"}, {"a": 0, "r": 1})
    rows = "set,r,regime,older label,others,warning\n1,1.0,none -> equilibrium,1.0,,\n"
    options = stored(tmp_path, rows, equations=dict(model.equations), parameters={}, along=["a", [0, 3]])
    bifurc.screen(model, [{"r": 1}, {"r": 2}], along=("a", (0, 3)), **options)
    row = last_row(tmp_path / "old.csv")
    assert (row["older label"], list(json.loads(row["others"]).values())) == ("", pytest.approx([2]))


@pytest.mark.parametrize(
    ("supply", "is_same"),
    [
        ("r/(v/3)", True),
        ("if(v < 0, 1/(v - 3), r)", True),
        ("r/(v/3.000001)", False),
        ("if(x > 1e9, 0, r)", False),
    ],
)
def test_formulas_that_are_worded_differently_resume_only_if_they_mean_the_same(tmp_path, supply, is_same):
    model = bifurc.Model({"x": "supply - k*x"}, {"r": 1, "k": 2, "v": 3}, definitions={"supply": supply})
    rows = "set,r,regime,x,others,warning\n1,1.0,equilibrium,0.5,,\n"
    options = stored(tmp_path, rows, equations={"x": "r - k*x"}, definitions={"k": "2"}, parameters={"v": 3})
    with nullcontext() if is_same else pytest.raises(bifurc.BifurcError, match="differs in its equations"):
        bifurc.screen(model, [{"r": 1}, {"r": 6}], **options)
    assert float(last_row(tmp_path / "old.csv")["x"]) == pytest.approx(3 if is_same else 0.5)


def test_a_broken_executor_leaves_a_warning_and_a_file_to_resume(model, tmp_path):
    class Breaking:
        def submit(self, function, start, sets):
            future = Future()
            future.set_exception(MemoryError()) if start else future.set_result(function(start, sets))
            return future

    with pytest.warns(bifurc.IncompleteWarning, match=r"stopped after 32 of 40 sets \(MemoryError\)"):
        bifurc.screen(model, BOX, samples=40, output=tmp_path / "r.csv", executor=Breaking())
    assert bifurc.screen(model, BOX, samples=40, output=tmp_path / "r.csv", resume=True).count == 40


@pytest.mark.parametrize(
    ("sets", "options", "message"),
    [
        ({"k": (0, 1)}, {}, "Did you mean 'K'"),
        ({"K": (0, 1), " K": (0, 2)}, {}, "K is named twice"),
        (BOX, {"along": ("K", (0, 1))}, "both in the sets and"),
        ({"K": (0, 1)}, {"log": ["K"]}, "cannot reach zero"),
        (BOX, {"log": ["a"]}, "has no range"),
        (BOX, {"samples": 0}, "samples must be a whole number"),
        (BOX, {"workers": 0}, "workers must be a whole number"),
        (BOX, {"resume": True}, "no file to resume"),
        (BOX, {"output": "rows.png"}, "End it in one of .csv"),
        ([{"K": 1}], {"samples": 5}, "Leave them out"),
        ([{"K": 1}, {"d": 1}], {}, "set 2: its names"),
        ({}, {}, "expected ranges"),
    ],
)
def test_bad_requests(model, sets, options, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bifurc.screen(model, sets, **options)


def test_the_command_reads_sets_and_writes_rows(run, tmp_path):
    (tmp_path / "sets.csv").write_text("u2;u3\n0,2;0,3\n0,4;0,7\n")
    done = run("screen", "harvesting", "--sets", "sets.csv", "--json", "-o", "rows.csv")
    assert (done.returncode, json.loads(done.stdout)["regimes"]) == (0, {"E6": 0.5, "E0": 0.5})
    assert (tmp_path / "rows.csv").read_text().splitlines()[2] == "2,0.4,0.7,E0,0.0,0.0,0.0,0.0,,"
    twice = run("screen", "harvesting", "--vary", "u2", "--vary", "u2=0:1")
    assert (twice.returncode, twice.stderr) == (2, "error: --vary names u2 twice. Vary different parameters.\n")
