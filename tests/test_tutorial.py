"""Runs the commands of docs/tutorial.md as they are written, and checks what the page says of their results."""

import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest

import pywa
from tests.helpers import IQTREE, ROOT, read_table

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
# Each block of commands, and the output that the page shows right after it.
STEPS = re.findall(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", PAGE, re.DOTALL)
END_OF_STEP = "end of step"


def run_tutorial(clone):
    """What each step prints. All run in one shell, since a step may change the folder."""
    if not (shutil.which("codeml") and IQTREE) and not os.environ.get("CI"):
        pytest.skip("codeml or IQ-TREE is not installed")
    shutil.copytree(ROOT / "examples", clone / "examples")
    path = os.pathsep.join([str(ROOT / "bin"), os.path.dirname(sys.executable), os.environ["PATH"]])
    script = "".join(f"{commands}echo {END_OF_STEP}\n" for commands, _ in STEPS)
    shell = ["bash", "-eo", "pipefail", "-c", f'exec 2>&1\niqtree3() {{ {IQTREE} "$@"; }}\n{script}']
    run = subprocess.run(shell, cwd=clone, env=os.environ | {"PATH": path}, input="", capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    return run.stdout.split(f"{END_OF_STEP}\n")[:-1]


def pattern_of(shown):
    """The figures may change with the models, so any number stands for any other."""
    pattern = re.escape(" ".join(shown.split()))
    return re.sub(r"\d+(\\\.\d+)?", r"[0-9.]+", pattern).replace("\\ …\\ ", " .*").replace("…", ".*")


def check_the_globins(folder):
    support = {row["split"]: float(row["support"]) for row in read_table(folder / "globins/splits.tsv")}
    assert {"(1bin,1lh1,2oif)", "(1spg,2hhba,2hhbb)", "(1myt,2mm1)"} <= support.keys()
    assert min(support.values()) < 0.8
    columns = {int(row["column"]): row for row in read_table(folder / "globins/columns.tsv")}
    assert float(columns[47]["confidence"]) >= 0.9
    assert float(columns[60]["confidence"]) < min(0.5, float(columns[60]["pair_confidence"]))
    safe = pywa.read_alignment(folder / "safe.fasta")
    assert 0 < safe.width == len(read_table(folder / "safe.tsv")) < pywa.read_alignment(folder / "probcons.fasta").width


def check_the_genes(folder, printed):
    assert int(re.search(r"gain in log likelihood: (\d+)", printed)[1]) > 3 * 5.99
    assert min(map(float, re.search(r"sp\ttc\n(.*)", printed)[1].split())) > 0.95
    rows = pywa.read_alignment(folder / "genes/supermatrix.fasta").to_dict()
    first, last = re.search(r"gene2_pos1 = (\d+)-(\d+)", (folder / "genes/partitions.txt").read_text()).groups()
    assert [name for name, row in rows.items() if not row[int(first) - 1 : int(last)].strip("-")] == ["species_C"]


def test_the_tutorial(tmp_path):
    """One test, so that parallel workers do not each run the commands."""
    printed = run_tutorial(tmp_path)
    folder = tmp_path / "out/tutorial"
    for (commands, shown), output in zip(STEPS, printed, strict=True):
        assert re.search(pattern_of(shown), " ".join(output.split())), f"{commands} printed {output}"
    check_the_globins(folder)
    check_the_genes(folder, "".join(printed))

    runpy.run_path(str(ROOT / "docs/make_pictures.py"))["draw"](folder, tmp_path / "pictures")
    assert set(os.listdir(tmp_path / "pictures")) == set(re.findall(r"\(pictures/(.+)\)", PAGE))
