import os
import subprocess
import sys

import numpy as np
import pytest

from pywa.io.formats.cols_kernels import spells_out
from pywa.jit import cache, targets
from tests.helpers import ROOT

pytestmark = pytest.mark.slow

CALL = """
import logging, sys, numpy as np
logging.basicConfig(level="INFO")
from pywa.io.formats.cols_kernels import spells_out
print(spells_out(np.ones((2, 1), np.uint64), np.array([2]), np.array([2], np.int32), np.zeros({}, np.int32)))
assert "numba" not in sys.modules
"""


def start(prelude="", scratch=64, **environment):
    program = prelude + CALL.format(scratch)
    return subprocess.Popen(
        [sys.executable, "-c", program], cwd=ROOT, env=os.environ | environment, stdout=-1, stderr=-1, text=True
    )


def test_ten_jobs_on_a_cold_cache_compile_once_and_a_damaged_cache_heals(tmp_path):
    results = [job.communicate() for job in [start(PYWA_CACHE_DIR=str(tmp_path)) for _ in range(10)]]
    assert [out for out, _ in results] == 10 * ["True\n"]
    assert sum("compiling" in err for _, err in results) == 1
    (stored,) = tmp_path.glob("*.o")
    stored.write_bytes(stored.read_bytes()[:-9])
    out, err = start(PYWA_CACHE_DIR=str(tmp_path)).communicate()
    assert out == "True\n" and "compiling" in err


@pytest.mark.parametrize("has_tmp", [True, False])
def test_a_read_only_install_without_a_home(has_tmp, tmp_path):
    nowhere = "/dev/null/nowhere"
    prelude = f"import pathlib, pywa.jit.cache as c; c.IN_PACKAGE = pathlib.Path('{nowhere}')"
    folders = {
        "HOME": nowhere,
        "XDG_CACHE_HOME": "",
        "PYWA_CACHE_DIR": "",
        "TMPDIR": str(tmp_path) if has_tmp else nowhere,
    }
    out, err = start(prelude, **folders).communicate()
    assert out == "True\n"
    assert len(list(tmp_path.glob("*/*.o"))) == has_tmp != ("cannot be kept" in err)


def test_the_lowest_cpu_level_works_and_bounds_can_be_checked(tmp_path):
    settings = {"PYWA_CACHE_DIR": str(tmp_path), "PYWA_CPU": targets.all_levels()[0], "PYWA_BOUNDSCHECK": "1"}
    assert start(**settings).communicate()[0] == "True\n"
    assert "out of bounds" in start(scratch=63, **settings).communicate()[1]


def test_a_change_in_a_callee_changes_the_cache_key(monkeypatch, tmp_path):
    import shutil

    shutil.copytree(cache.PACKAGE, tmp_path / "pywa", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(cache, "PACKAGE", tmp_path / "pywa")
    before = cache.file_name("pywa.dag.marginal_kernels", "generic")
    with (tmp_path / "pywa" / "random_kernels.py").open("a") as stream:
        stream.write("# changed\n")
    assert cache.file_name("pywa.dag.marginal_kernels", "generic") != before


def test_arguments_of_the_wrong_type_never_reach_a_kernel():
    with pytest.raises(TypeError, match="uint64"):
        spells_out(np.ones((2, 1)), np.array([2]), np.array([2], np.int32), np.zeros(64, np.int32))
