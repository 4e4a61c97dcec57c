"""What the wheel installs, and the Python in the docs."""

import doctest
import importlib.metadata
import inspect
import platform
import re
import runpy
import subprocess
import sysconfig
from pathlib import Path

import pytest

import iba

PROGRAM = Path(sysconfig.get_path("scripts")) / "iba"
ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", ROOT / "scripts/README.md", *sorted(ROOT.glob("docs/*.md"))]
DOCTEST = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture
def in_checkout(tmp_path, monkeypatch, examples):
    (tmp_path / "examples").symlink_to(examples)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def test_the_program_is_the_real_executable(examples):
    assert not PROGRAM.read_bytes().startswith(b"#!")
    assert subprocess.check_output([PROGRAM, "--version"], text=True) == f"iba {iba.__version__}\n"
    assert importlib.metadata.version("iba") == iba.__version__
    command = [PROGRAM, "check", examples / "link.pm", "--property", "P=? [ F t=1 ]"]
    assert subprocess.run(command, capture_output=True, check=False).returncode == 2


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="manylinux means glibc")
def test_the_wheel_is_portable():
    wheel = importlib.metadata.distribution("iba").read_text("WHEEL")
    assert "cp310-abi3-manylinux_2_17_" in wheel
    for binary in (PROGRAM, Path(iba._native.__file__)):
        versions = re.findall(rb"\0GLIBC_2\.(\d+)[.\d]*(?=\0)", binary.read_bytes())
        assert max(map(int, versions)) <= 17, binary


def test_all_that_is_public_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    for name in iba.__all__:
        item = getattr(iba, name)
        assert item.__doc__ and name in page, name
        for member, value in vars(item).items() if inspect.isclass(item) else ():
            is_own = isinstance(value, property | staticmethod) or inspect.isfunction(value)
            if is_own and not member.startswith("_"):
                assert inspect.getdoc(getattr(item, member)) and member in page, member
    assert doctest.testmod(iba) == (0, 4)


@pytest.mark.usefixtures("in_checkout")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_python_in_the_docs_runs(page):
    """A page's blocks run in order, and those in `pycon` must print what they show."""
    # The page on systems reads this file.
    make = "iba product examples/link.pm --ltl 'F off' | iba convert --to mtx -o system.mtx"
    subprocess.run(make, shell=True, check=True)
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, names)
            continue
        test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
        failed, tried = doctest.DocTestRunner(optionflags=DOCTEST).run(test, clear_globs=False)
        assert failed == 0 < tried
        names = test.globs


@pytest.mark.usefixtures("in_checkout")
def test_the_example_draws_its_picture(monkeypatch):
    monkeypatch.setattr("sys.argv", ["sweep.py", "picture.svg"])
    runpy.run_path("examples/sweep.py", run_name="__main__")
    assert "MAX = 5" in Path("picture.svg").read_text()
