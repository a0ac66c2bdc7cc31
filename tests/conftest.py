import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bifurc

MODELS = Path(__file__).parent / "models"

# A shell starts a background job with Ctrl-C ignored, and the programs that the tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def example():
    """Loads a model of tests/models by its name."""
    return lambda name: bifurc.load(MODELS / f"{name}.toml")


@pytest.fixture
def run(tmp_path):
    """Runs the command line in an empty folder."""

    def run(*arguments):
        command = [sys.executable, "-m", "bifurc", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run
