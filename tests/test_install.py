"""What the package says of itself. .ci/check-install and tests/platforms/versions.sh install it for real."""

import os
import re
import subprocess
import sys

import pytest
import yaml

from tests.helpers import ROOT

# The standard library is imported first, since it would believe the pretence too.
AS_ON_WINDOWS = "import runpy, subprocess, sys, tempfile; sys.platform = 'win32'; "


def requirements(key):
    """A list of pyproject.toml, as conda names them. Python 3.10 has no reader of TOML."""
    listed = re.search(rf"(?ms)^{key} = \[(.*?)\]$", (ROOT / "pyproject.toml").read_text())[1]
    return set(re.findall(r'"(.+?)"', listed.lower()))


def recipe_requirements(section):
    block = re.search(r"(?ms)^requirements:.*?\n\n", (ROOT / "containers/conda/meta.yaml").read_text())[0]
    return {line.replace(" ", "") for line in yaml.safe_load(block)["requirements"][section]}


def test_wheels_are_built_within_the_bounds_that_they_run_in():
    for name in ("numba", "llvmlite"):
        (bounds,) = (line for line in requirements("dependencies") if line.startswith(name))
        assert ">=" in bounds and "<" in bounds
        assert bounds in requirements("requires")


def test_conda_asks_for_what_pip_does():
    assert recipe_requirements("run") == requirements("dependencies") | {"python"}
    assert recipe_requirements("host") == requirements("requires") | {"python", "pip"}
    environment = yaml.safe_load((ROOT / "containers/environment.yml").read_text())
    assert set(environment["dependencies"]) >= requirements("dependencies") | requirements("requires")


@pytest.mark.slow
@pytest.mark.parametrize(
    "start", ["import pywa", "runpy._run_module_as_main('pywa')", "runpy.run_path('setup.py', run_name='__main__')"]
)
def test_windows_is_told_what_to_do(start):
    job = subprocess.run([sys.executable, "-c", AS_ON_WINDOWS + start], cwd=ROOT, capture_output=True, text=True)
    assert job.returncode == 1
    assert "inside WSL" in job.stderr.splitlines()[-1]
    assert start == "import pywa" or "Traceback" not in job.stderr


def test_git_bash_is_told_what_to_do(tmp_path):
    (tmp_path / "env.sh").write_bytes((ROOT / "env.sh").read_bytes())
    job = subprocess.run(["bash", tmp_path / "env.sh"], env=os.environ | {"OSTYPE": "msys"}, capture_output=True)
    assert job.returncode == 1 and b"inside WSL" in job.stderr
