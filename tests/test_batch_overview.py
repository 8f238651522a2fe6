"""What `pywa batch` writes over all families: the tables, the page and the supermatrix."""

import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest

from pywa.batch.results import own_fasta
from tests.helpers import AMINO_ACIDS, IQTREE, fasta, read_table

QUICK = ("-n", 4, "--method", "tree", "--threads", 1)
CODONS = ["GCT", "TGC", "GAT", "GAA", "TTT", "GGA", "CAC", "ATT", "AAG", "CTG", "ATG", "AAC", "CCA", "CAG", "TGG"]


def family(name, headers, length=60, letters=AMINO_ACIDS, **others):
    """Close rows without gaps, which are filtered to themselves."""
    rng = random.Random(name)
    root = rng.choices(letters, k=length)
    rows = {one: "".join(rng.choice(letters) if rng.random() < 0.1 else old for old in root) for one in headers}
    os.makedirs("in", exist_ok=True)
    Path(f"in/{name}.fa").write_text(fasta(rows | others))
    return rows


def supermatrix(name="out/supermatrix.fasta"):
    return dict(own_fasta(Path(name)))


def assert_iqtree_reads(partition_count):
    if IQTREE:
        words = "-s out/supermatrix.fasta -p out/partitions.txt -n 0 -nt 1 --prefix iq".split()
        subprocess.run([IQTREE, *words], capture_output=True, check=True)
        assert f"with {partition_count} partitions" in Path("iq.iqtree").read_text()


def test_the_supermatrix_joins_species_across_spellings(cli):
    one = family("g 1", ["A|x", "B|y", "C(1)|z", "D"], E="XXXX")
    two = family("g,1", ["E@1", "D@2 text", "C(1)@3", "A@4"], 40)
    family("lone", ["A"])
    err = cli("batch", "in", *QUICK, "--concatenate", "-o", "out").err
    assert supermatrix() == {
        "A": one["A|x"] + two["A@4"],
        "B": one["B|y"] + 40 * "-",
        "C_1_": one["C(1)|z"] + two["C(1)@3"],
        "D": one["D"] + two["D@2 text"],
        "E": 60 * "-" + two["E@1"],
    }
    assert Path("out/partitions.txt").read_text() == "LG+G4, g_1 = 1-60\nLG+G4, g_1_ = 61-100\n"
    assert "the supermatrix lacks 'lone'" in err
    assert_iqtree_reads(2)
    assert "supermatrix.fasta is left from an earlier call" in cli("batch", "in", *QUICK, "-o", "out").err
    err = cli("batch", "in", *QUICK, "--concatenate", "--species", ".+", "-o", "out", status=1).err
    assert "no two families share a species" in err and "--species" in err


def test_paralogs_are_gaps_or_the_longest(cli):
    rows = family("one", "ABCD")
    longer = rows["A"][:30] + "WWHHCC" + rows["A"][30:]
    Path("in/one.fa").write_text(fasta({"E|1": rows["A"], **rows, "E|2": longer}))
    words = "batch", "in", *QUICK, "--concatenate", "--filter-threshold", 0, "--min-occupancy", 0, "-o", "out"
    assert "'E': several rows in 'one'" in cli(*words, "--paralogs", "omit").err
    assert supermatrix() == rows
    cli(*words, "--paralogs", "longest")
    assert supermatrix() == {name: row[:30] + 6 * "-" + row[30:] for name, row in rows.items()} | {"E": longer}


def test_codons_and_mixed_alphabets(cli):
    coding = family("coding", "ABCD", 40, CODONS)
    cli("run", "in/coding.fa", *QUICK, "--codons", "-o", "alone/coding")
    os.unlink("in/coding.fa")
    plain = family("plain", "ABCD", 100, "ACGU")
    protein = family("protein", "ABC")
    cli("batch", "in", *QUICK, "-o", "part")
    assert "cannot share" in cli("batch", "--collect", "alone/coding", "part", "--concatenate", "-o", "out").err
    assert supermatrix() == {name: coding[name] + plain[name] for name in "ABCD"}
    assert supermatrix("out/supermatrix-protein.fasta") == protein
    positions = [f"GTR+G4, coding_pos{number} = {number}-120\\3" for number in (1, 2, 3)]
    assert Path("out/partitions.txt").read_text().splitlines() == [*positions, "GTR+G4, plain = 121-220"]
    assert 'href="../part/plain/report.html"' in Path("out/families.html").read_text()
    assert_iqtree_reads(4)


@pytest.fixture
def finished(cli):
    family("<b>#1", "ABCD", **{"E|1": "XXXX"})
    family("other", "ABCE")
    Path("in/bad.fa").write_text("<i>")
    cli("batch", "in", *QUICK, "-o", "out", status=1)


def test_the_tables_from_finished_folders(cli, finished):
    summary = json.loads(Path("out/<b>#1/summary.json").read_text())
    first, bad, _ = read_table("out/families.tsv")
    assert int(first["alignment_columns"]) == summary["alignment"]["columns"] == 64
    assert float(first["mean_confidence"]) == pytest.approx(summary["alignment"]["mean_confidence"], rel=1e-5)
    assert [first[name] for name in ("converged", "flagged", "method", "tc")] == ["true", "1", "tree", ""]
    assert (bad["status"], bad["sequences"]) == ("failed", "")
    assert list(read_table("out/species.tsv")[0].values()) == ["E", "2", "1", "1", "1", "0", "unknown 1"]
    assert "\n_b__1\tok\t5\t4\t" in Path("out/families_mqc.tsv").read_text()

    cli("batch", "--collect", "out", "-o", "again", status=1)
    for name in ("families.tsv", "families_mqc.tsv", "species.tsv"):
        assert Path("again", name).read_text() == Path("out", name).read_text()
    os.unlink("out/other/summary.json")
    cli("batch", "--collect", "out", "-o", "again", status=1)
    assert "unfinished" in read_table("again/families.tsv")[2]["message"]


@pytest.mark.slow
def test_the_page_ranks_sorts_filters_and_links(cli, finished, browser):
    summary = json.loads(Path("out/other/summary.json").read_text())
    for number in range(30):
        summary["alignment"]["reliable_shared_columns"] = number
        Path(shutil.copytree("out/other", f"out/g{number}"), "summary.json").write_text(json.dumps(summary))
    cli("batch", "--collect", "out", "-o", "out", status=1)
    page = browser.new_page()
    page.goto(Path("out/families.html").resolve().as_uri())
    names = page.locator("#families td:nth-child(2)").all_inner_texts
    assert names() == ["<b>#1", "other", *(f"g{number}" for number in range(29, 11, -1))]
    assert "bad" in page.inner_text("#failed") and "E in 1 of 32" in page.inner_text("#verdict")
    page.click("text=Next")
    assert names() == [f"g{number}" for number in range(11, -1, -1)]
    page.click("#families th:nth-child(3) button")
    assert names()[:11] == [f"g{number}" for number in range(11)]
    page.fill("input[type=search]", "UNKNOWN")
    assert names() == ["<b>#1"]
    page.click("#families a")
    assert page.inner_text("h1") == "<b>#1: alignment report"
