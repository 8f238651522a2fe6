"""The genetic code reaches every step that depends on it, and is suggested only on good evidence."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from Bio.Seq import Seq

import pywa
from pywa.codons import translate
from tests.helpers import ROOT, fasta
from tests.test_flanks import QUICK, complete_genes, stopped
from tests.test_frames import CODONS, cells, edited, genes, read, rows_in

MITOCHONDRIAL = "--genetic-code", 2


def mitochondrial_genes(count=5):
    """TGA is tryptophan in them, and they end in AGA, which is a stop."""
    return {name: "TGA".join(re.findall(".{60}", row)) + "AGA" for name, row in genes(1, count, 100, 2).items()}


@pytest.mark.parametrize("code", [1, 2, 3, 4, 5, 6, 11, 14, 15, 22])
def test_codons_are_translated_as_biopython_does(code):
    letters = "".join(CODONS)
    assert translate(letters.lower().replace("t", "u") + "ANAC", code) == str(Seq(letters).translate(code)) + "X"


def test_the_usual_codes_do_not_import_biopython():
    job = "import sys, pywa.codons as c; c.translate('TGA', 2); assert 'Bio' not in sys.modules"
    subprocess.run([sys.executable, "-c", job], cwd=ROOT, check=True)


def test_the_vertebrate_mitochondrial_code_is_named_where_it_fits_best(cli):
    path = ROOT / "tests/data/cases/vert_mito.fa"
    assert "under code 2 (Vertebrate Mitochondrial), which fits best" in cli("run", path, *QUICK, "-o", "out").err
    assert "stop codon" not in cli("run", path, *QUICK, *MITOCHONDRIAL, "-o", "right").err


def test_genes_with_aga_inside_get_the_other_mitochondrial_codes(caplog):
    read({name: "TGAAGA".join(re.findall(".{60}", row)) for name, row in genes(1, code=2).items()})
    assert "5 (Invertebrate Mitochondrial)" in caplog.text and "2 (Vertebrate" not in caplog.text


@pytest.mark.parametrize(("stop", "count", "is_enough"), [("TGA", 2, False), ("TGA", 4, True), ("TAA", 3, False)])
def test_a_few_stops_suggest_no_code(caplog, stop, count, is_enough):
    changes = {place + step: change for place in range(60, 60 * count + 1, 60) for step, change in ((0, stop), (3, -3))}
    read({name: "ATG" + edited(row, changes) + "TAG" for name, row in genes(2).items()})
    assert "stop codons at" in caplog.text and ("--genetic-code" in caplog.text) == is_enough


def test_a_pseudogene_suggests_no_code(caplog):
    family = complete_genes(3)
    for codon in (20, 40, 60, 80):
        family["s0"] = stopped(family["s0"], codon)
    read(family)
    assert "stop codons at" in caplog.text and "--genetic-code" not in caplog.text


def test_stops_are_masked_and_filtered_under_the_genetic_code(cli, write):
    family = mitochondrial_genes()
    path = write(fasta(family))
    masked = {name: row[:-3] + "NNN" for name, row in family.items()}
    without_stop = {name: row[:-3] for name, row in family.items()}
    masking = "--codons", *MITOCHONDRIAL, "--mask-stops"

    cli("run", path, *QUICK, *masking, "-o", "out")
    assert rows_in("out/alignment.fasta") == masked and rows_in("out/filtered.fasta") == without_stop
    cli("minrisk", "out/ensemble.dag", *masking, "-o", "minrisk")
    cli("align-fsa", path, *masking, "-o", "fsa")
    outputs = "--trimmed", "trimmed", "--filtered", "filtered", "--min-confidence", 0
    cli("score-confidence", "out/ensemble.dag", "--alignment", path, *masking, *outputs)
    assert rows_in("minrisk") == rows_in("fsa") == rows_in("trimmed") == masked
    assert rows_in("filtered") == without_stop

    dag = pywa.read_dag("out/ensemble.dag")
    assert pywa.filter_alignment(pywa.assess(dag, family), codons=True, genetic_code=2).rows == without_stop
    cli("write-replicates", "out/ensemble.dag", "--codons", *MITOCHONDRIAL, "-n", 3, "-o", "replicates")
    drawn = {cell for path in Path("replicates").iterdir() for row in rows_in(path).values() for cell in cells(row)}
    assert "TGA" in drawn and "AGA" not in drawn


def test_stored_samples_are_read_again_under_their_own_code(cli, write):
    cli("run", write(fasta(mitochondrial_genes())), *QUICK, *MITOCHONDRIAL, "-o", "out")
    reading = pywa.minrisk(pywa.read_dag("out/ensemble.dag")).assessment.reading
    assert not reading.notes and all(re.fullmatch(r"[^*]+\*", row) for row in reading.proteins.residues)


def test_added_sequences_are_read_under_the_genetic_code(cli, write):
    family = mitochondrial_genes()
    new = write(fasta({"new": family.pop("s4")}))
    Path("old").write_text(fasta(family))
    assert "stop" not in cli("add-sequences", new, "--alignment", "old", "--codons", *MITOCHONDRIAL).err
    assert "stop codons at" in cli("add-sequences", new, "--alignment", "old", "--codons").err
