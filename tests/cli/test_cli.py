"""The command line, as a user meets it."""

import json
import signal
import subprocess
import sys
import time

import large_models
import pytest
import typer

import bifurc
from bifurc.cli import app, main


@pytest.fixture
def call(monkeypatch, capsys, tmp_path):
    """Runs the command line in this process, which is quicker than `run`. Gives the status and both outputs."""

    def call(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["bifurc", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("thresholds harvestin --vary u2=0:1", "Did you mean 'harvesting'?"),
        ("thresholds missing.toml --vary u2=0:1", "missing.toml"),
        ("thresholds sis --vary U2=0:1", "Did you mean 'u2'?"),
        ("thresholds sis --vary x=0:1", "'x' is a variable"),
        ("thresholds sis --vary u2=1:1", "range of u2"),
        ("thresholds sis --vary u2=2:-1", "Put the lower end first: -1:2."),
        ("thresholds sis --vary u2=0:0.1:1", "no step"),
        ("thresholds sis --vary u2=0:inf", "range of u2"),
        ("thresholds sis --vary u2=0,5:1", "0.5"),
        ("thresholds sis --vary u2=0:1 --vary u3=0:1", "varies 1 parameter, not 2"),
        ("thresholds sis --vary u2=0:1 --set u3", "--set r=0.5"),
        ("thresholds sis --vary u2=0:1 --set u3=nan", "parameter u3"),
        ("thresholds sis --vary u2=0:1 --set u3=1 --set u3=2", "two values"),
        ("thresholds sis --vary u2=0:1 --engine auto", "unknown engine"),
        ("diagram sis --vary u2=0:1 -o figure.jpg", ".png, .svg, .pdf"),
        ("diagram sis --vary u2=0:1 -o nowhere/figure.png", "does not exist"),
        ("diagram sis --vary u2=0:1 --show q", "'q'"),
        ("equilibria sis --set u99=1", "u99"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(call, tmp_path, arguments, message):
    status, output, errors = call(*arguments.split())
    assert (status, output, list(tmp_path.iterdir())) == (2, "", [])
    (line,) = errors.splitlines()
    assert line.startswith("error: ")
    assert message in line


@pytest.mark.parametrize("span", ["-1:2", "−1:2", " -1 : 4/2 ", "-1E0:2."])
def test_a_range_may_be_negative_or_pasted(call, tmp_path, span):
    (tmp_path / "m.toml").write_text('[equations]\nx = "p + 0.5 - x^2"\n[parameters]\np = 0\n')
    status, output, _ = call("thresholds", "m.toml", "--vary", f"p={span}", "--json")
    data = json.loads(output)
    assert (status, data["range"], data["thresholds"][0]["value"]) == (0, [-1, 2], pytest.approx(-0.5))


def test_json_has_the_promised_fields_and_is_the_same_on_every_run(run):
    first, second = (run("thresholds", "sis", "--vary", "u2=1:5", "--set", "u3=0.5", "--json") for _ in range(2))
    assert first.stdout == second.stdout
    data = json.loads(first.stdout)
    assert [data[key] for key in ("format", "model", "parameter", "warnings")] == [1, "sis", "u2", []]
    last = data["thresholds"][-1]
    assert [last[key] for key in ("kind", "value", "changes_stability", "period")] == [
        "transcritical",
        pytest.approx(2),
        True,
        None,
    ]
    assert last["state"] == dict.fromkeys("xyzw", 0)


def test_an_incomplete_result_is_printed_with_a_warning_and_status_1(call, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nS = "-b*S*I"\nI = "b*S*I - I"\n[parameters]\nb = 1\n')
    status, output, errors = call("thresholds", "m.toml", "--vary", "b=1:2", "--json")
    assert status == 1
    assert f"warning: {json.loads(output)['warnings'][0]}" in errors


def test_nonnegative_leaves_out_negative_states(call, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nx = "4 - x^2"\n')
    for flags, expected in (((), [-2, 2]), (("--nonnegative",), [2])):
        found = json.loads(call("equilibria", "m.toml", "--json", *flags)[1])["equilibria"]
        assert [one["state"]["x"] for one in found] == pytest.approx(expected)


def test_a_figure_with_no_name_replaces_no_file(call, tmp_path):
    (tmp_path / "sis_u2.png").write_text("mine")
    assert call("diagram", "sis", "--vary", "u2=1:2", "--show", "x")[0] == 0
    assert (tmp_path / "sis_u2.png").read_text() == "mine"
    assert (tmp_path / "sis_u2_2.png").read_bytes().startswith(b"\x89PNG")


def test_models_lists_the_four_papers(call):
    output = call("models")[1]
    assert all(name in output for name in ("harvesting", "scavenger", "sis", "contaminated"))


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_every_help_has_an_example(call, command):
    assert f"bifurc {command}" in call(command, "--help")[1].partition("Example")[2]


def test_ctrl_c_stops_long_work_without_a_traceback(tmp_path):
    bifurc.equilibria(bifurc.load("sis"))  # so that the kernels are compiled
    bifurc.save(large_models.bratu(400)[0], tmp_path / "large.toml")
    command = [sys.executable, "-m", "bifurc", "diagram", "large.toml", "--vary", "p=0.5:4", "-o", "large.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        time.sleep(5)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert not (tmp_path / "large.csv").exists()
