"""The limits that schedulers and containers set, and the jobs that are refused by them."""

import pytest

import pywa
from pywa import resources
from tests.helpers import random_ensemble

SAMPLES = random_ensemble(1)


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    """An empty control group, on a machine with 64 CPUs."""
    monkeypatch.setattr(resources, "_cgroup_folders", lambda controller: [tmp_path])
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(64), raising=False)
    for variable in ("SLURM_CPUS_PER_TASK", "GALAXY_SLOTS", "NSLOTS", "PYWA_MAX_MEMORY"):
        monkeypatch.delenv(variable, raising=False)
    return tmp_path


def test_the_tightest_limit_on_cpus_counts(cgroup, monkeypatch):
    (cgroup / "cpu.max").write_text("max 100000\n")
    assert resources.available_cpus() == 64
    (cgroup / "cpu.max").write_text("450000 100000\n")
    assert resources.available_cpus() == 5
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert resources.available_cpus() == 3


def test_the_stated_memory_overrides_the_containers(cgroup, monkeypatch):
    (cgroup / "memory.max").write_text("1000000\n")
    assert resources.available_memory() == 1_000_000
    monkeypatch.setenv("PYWA_MAX_MEMORY", "1.5G")
    assert resources.available_memory() == 3 << 29


def test_each_step_that_needs_memory_asks_first(tmp_path, monkeypatch):
    dag = pywa.build_dag(SAMPLES)
    pywa.write_dag(dag, tmp_path / "x.dag")
    monkeypatch.setenv("PYWA_MAX_MEMORY", "10")
    with pytest.raises(pywa.LimitError, match="a pairwise loss"):
        pywa.minrisk(dag, "sp")
    with pytest.raises(pywa.LimitError, match=r"the DAG in .*x\.dag"):
        pywa.read_dag(tmp_path / "x.dag")


def test_too_many_columns_are_refused(monkeypatch):
    monkeypatch.setattr("pywa.dag.builder.MAX_COLUMNS", 5)
    with pytest.raises(pywa.LimitError, match="limit of 5 distinct columns"):
        pywa.build_dag(SAMPLES)
