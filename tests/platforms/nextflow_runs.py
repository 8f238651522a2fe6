"""Runs the pipeline on a real engine: the one that `NEXTFLOW` names, or `nextflow` on the PATH.

`NEXTFLOW_OPTIONS` adds options, such as a profile, to the runs that compare results.
"""

import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.helpers import ROOT, read_table

ENGINE = os.environ.get("NEXTFLOW") or shutil.which("nextflow")
OPTIONS = shlex.split(os.environ.get("NEXTFLOW_OPTIONS", ""))
CHAINS = ROOT / "galaxy_tools" / "test-data"

# `cli` moves each test into a fresh folder.
ON_THE_ENGINE = [
    pytest.mark.slow,
    pytest.mark.skipif(not ENGINE, reason="needs Nextflow"),
    pytest.mark.usefixtures("cli"),
]


def nextflow(*words, script=ROOT / "main.nf", succeeds=True, traces=True, **environment):
    """What the run prints. With `traces`, trace.tsv has the fields that the tests read, in place of the usual trace."""
    fields = "name,status,cpus,memory,time,container"
    Path("trace.config").write_text(
        f"trace {{ enabled = true; file = 'trace.tsv'; overwrite = true; fields = '{fields}' }}" if traces else ""
    )
    command = [ENGINE, "run", script, "-c", "trace.config", "-ansi-log", "false", *map(str, words)]
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=900)
    assert (run.returncode == 0) == succeeds, run.stdout + run.stderr
    assert "undefined parameter" not in run.stdout
    return run.stdout + run.stderr


def path_with(**scripts):
    """A PATH on which these bash scripts come first."""
    folder = Path("mock").absolute()
    folder.mkdir(exist_ok=True)
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    return f"{folder}:{os.environ['PATH']}"


def tasks_named(text):
    return [row for row in read_table("trace.tsv") if text in row["name"]]


def statuses(outdir="results"):
    return {row["id"]: row["status"] for row in read_table(f"{outdir}/families.tsv")}


def assert_same_results(ours, theirs):
    assert sorted(os.listdir(ours)) == sorted(os.listdir(theirs))
    for name in set(os.listdir(theirs)) - {"summary.json", "report.html"}:
        assert Path(ours, name).read_bytes() == Path(theirs, name).read_bytes(), name
    summaries = [json.loads(Path(folder, "summary.json").read_text()) for folder in (ours, theirs)]
    for key in ("dag", "alignment", "convergence", "trees", "accuracy"):
        assert summaries[0].get(key) == summaries[1].get(key)
