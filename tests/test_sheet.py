"""A batch's sheet, as people and spreadsheets write it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pywa
from pywa.batch.families import Family
from pywa.batch.sheet import families_of_sheet
from tests.helpers import DATA, ROOT, read_table

CASES = DATA / "cases"
QUICK = ("-n", 4, "--method", "tree", "--threads", 1)


def test_each_family_is_read_under_its_own_genetic_code(cli):
    sheet = CASES / "sheet_column/sheet.csv"
    cli("batch", "--sheet", sheet, "--codons", *QUICK, "-o", "out")
    assert not any(row["note"] for row in read_table("out/cytb/sequences.tsv"))  # code 1 finds stops inside
    for name, code in (("nuc", 1), ("cytb", 2)):
        assert json.loads(Path("out", name, "summary.json").read_text())["options"]["genetic_code"] == code
    assert "--genetic-code has no effect without --codons" in cli("batch", "--sheet", sheet, *QUICK, "-o", "out").err


def test_excels_separator_line(cli):
    cli("batch", "--sheet", CASES / "sheet_title/sheet.csv", *QUICK, "-o", "out")
    assert Path("out/geneA/summary.json").exists()


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nid;sequences;genetic_code\na;a.fa;2.0\n",
        'Genes, by id; "2026\n\n,,\nID,Sequences,Genetic code\na,a.fa,2',
        '"id"\t"sequences"\t"genetic-code"\na\ta.fa\t2\na\ta.fa\t\n',
    ],
)
def test_titles_and_spellings(text, write, tmp_path, caplog):
    expected = Family("a", [str(tmp_path / "a.fa")], {"input_type": "sequences", "genetic_code": 2})
    assert families_of_sheet(str(write(text))) == [expected] and not caplog.text


def test_an_unknown_column_gets_a_warning(write, caplog):
    (family,) = families_of_sheet(str(write("id,sequences,code\na,a.fa,2\n,,3\n")))
    assert family.options == {"input_type": "sequences"} and "unknown columns 'code'" in caplog.text


@pytest.mark.parametrize(
    "text, cause",
    [
        ("title\nid,sequences,genetic_code\na,a.fa,mito\n", "line 3: genetic_code: 'mito' is not"),
        ("id,sequences,genetic_code\na,a.fa,2\na,a.fa,5\n", "more than one genetic_code"),
        ("id,samples,samples\na,1.log,2.log\n", "more than one column 'samples'"),
        ("id,sequences\na,a.fa,b.fa\n", "line 2: each row needs an id, and no more cells"),
        ("name,sequences\na,a.fa\n", "needs a header"),
    ],
)
def test_refusals(text, cause, write):
    with pytest.raises(pywa.InputError, match=cause):
        families_of_sheet(str(write(text)))


@pytest.mark.slow
def test_an_id_that_the_locale_cannot_spell(tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONPATH": str(ROOT)}
    words = [sys.executable, "-m", "pywa", "batch", "--sheet", CASES / "sheet_ascii/sheet.csv", "-o", tmp_path]
    call = subprocess.run(words, env=os.environ | ascii_only, capture_output=True, text=True)
    assert call.returncode == 1 and r"'g\xe8ne' cannot name a file in this locale" in call.stderr
