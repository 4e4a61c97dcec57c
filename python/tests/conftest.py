"""The tests run against the installed package, from any folder."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import iba

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def examples():
    return ROOT / "examples"


@pytest.fixture
def link(examples):
    return iba.load(examples / "link.pm")


@pytest.fixture
def burst(examples):
    return iba.load(examples / "burst.pm", {"N": 2, "MAX": 2, "loss": 0.1})


@pytest.fixture
def in_new_interpreter(tmp_path):
    """Runs a script that has `iba` and `EXAMPLES`. It must end well, and its output is given."""

    def run(script):
        start = f"import iba, pathlib\nEXAMPLES = pathlib.Path({str(ROOT / 'examples')!r})\n"
        command = [sys.executable, "-c", start + textwrap.dedent(script)]
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, timeout=300, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
