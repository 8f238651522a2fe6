"""Under --codons, GenBank and EMBL entries give their CDS features."""

import io
import json
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Seq import Seq, reverse_complement
from Bio.SeqFeature import Location, SeqFeature
from Bio.SeqRecord import SeqRecord

import pywa
from pywa.io.cds import as_raw_input
from pywa.io.reading import read_raw
from tests.helpers import DATA, fasta
from tests.test_reading import SAVED_AS

SPLICED = DATA / "cases" / "spliced.gb"
QUICK = ("-n", 4, "--method", "tree", "--threads", 1)
LETTERS = "CCATGAAAGTAAGCCCTGAGGGTAACC"


def spliced_genes():
    return {record.id: str(record.features[0].extract(record.seq)) for record in SeqIO.parse(SPLICED, "genbank")}


def residues_of(sequences):
    return dict(zip(sequences.names, sequences.residues, strict=True))


def cds(location, **qualifiers):
    return SeqFeature(Location.fromstring(location), "CDS", qualifiers={key: [qualifiers[key]] for key in qualifiers})


def entry(name, *features, letters=LETTERS):
    gene = SeqFeature(Location.fromstring("1..27"), "gene", qualifiers={"note": ["a long note, " * 4 + "CDS 1..3"]})
    return SeqRecord(Seq(letters), name, name, "a gene", [], [gene, *features], {"molecule_type": "DNA"})


def text_of(entries, format="genbank"):
    text = io.StringIO()
    SeqIO.write(entries, text, format)
    return text.getvalue()


@pytest.fixture(params=["genbank", "embl", "records"])
def read(request, write, caplog):
    """Gives the residues and the genetic code of some entries, from a file or from memory."""
    caplog.set_level("INFO")

    def read(*entries, code=1):
        if request.param == "records":
            found = as_raw_input(iter(entries), True, code)
        else:
            found = read_raw(write(text_of(entries, request.param)), True, code)
        return list(found.sequences.residues), found.genetic_code

    return read


@pytest.mark.parametrize(
    "command",
    [("run", *QUICK), ("batch", *QUICK), ("sample-alignments", *QUICK), ("align-fsa",), ("add-sequences",)],
    ids=lambda command: command[0],
)
def test_each_executable_aligns_the_spliced_genes(command, cli, write):
    genes = spliced_genes()
    assert {len(gene) for gene in genes.values()} == {3 * 112}
    old = {"old": genes["s1"]} if command[0] == "add-sequences" else {}
    cli(*command, SPLICED, *(["--alignment", write(fasta(old))] if old else []), "--codons", "-o", "out")
    path = next(Path("out").rglob("alignment.fasta")) if Path("out").is_dir() else "out"
    assert residues_of(pywa.read_sequences(path)) == old | genes


def test_so_does_each_function_with_biopython_records():
    genes = spliced_genes()

    def records():
        return SeqIO.parse(SPLICED, "genbank")

    for given in (records(), SeqIO.to_dict(records())):
        assert residues_of(pywa.run(given, codons=True, samples=4, method="tree").alignment.sequences) == genes
    assert residues_of(pywa.sample_alignments(records(), 2, codons=True).sequences) == genes
    assert residues_of(pywa.align_fsa(records(), codons=True).alignment.sequences) == genes
    assert residues_of(pywa.sample_matrices(records(), 1, warm_up=1, codons=True).samples.sequences) == genes
    added = pywa.add_sequences({"old": genes["s1"]}, records(), codons=True)
    assert [row.replace("-", "") for row in added.rows.values()][1:] == list(genes.values())


def test_without_codons_the_entries_are_whole(cli):
    cli("run", SPLICED, *QUICK, "-o", "out")
    whole = {record.id: record.seq for record in SeqIO.parse(SPLICED, "genbank")}
    assert residues_of(pywa.read_sequences("out/alignment.fasta")) == whole


@pytest.mark.parametrize("format", ["genbank", "embl"])
@pytest.mark.parametrize("form", SAVED_AS)
def test_however_the_entries_were_saved(format, form, write):
    exons = ",".join(f"{place}..{place + 1}" for place in range(1, 26, 2))  # too long for one line
    text = text_of([entry("a", cds(f"join({exons})", note="x " * 50, codon_start=3, transl_table=2))], format)
    found = read_raw(write(SAVED_AS[form](text)), True)
    assert (found.sequences.residues, found.genetic_code) == ((LETTERS[2:26],), 2)


@pytest.mark.parametrize(
    "feature, expected",
    [
        (cds("join(3..8,14..25)"), "ATGAAACCCTGAGGGTAA"),
        (cds("complement(join(3..8,14..16))"), reverse_complement("ATGAAACCC")),
        (cds("join(23..27,1..4)"), "TAACCCCAT"),
        (cds("<1..>11", codon_start=3), "ATGAAAGTA"),
        (cds("complement(<18..>27)", codon_start=2), "GTTACCCTC"),
    ],
)
def test_locations_and_codon_start(feature, expected, read):
    assert read(entry("a", feature)) == ([expected], 1)


def test_an_entry_without_a_cds_stays_whole_and_is_named(read, caplog):
    assert read(entry("a"), entry("b")) == ([LETTERS] * 2, 1) and not caplog.text
    assert read(entry("a", cds("3..8")), entry("b")) == (["ATGAAA", LETTERS], 1)
    assert "no CDS feature in 'b'" in caplog.text


def test_of_several_cds_only_the_other_entries_can_choose(read, caplog):
    genome = entry("genome", cds("3..8", gene="E"), cds("14..25", gene="S"))
    assert read(genome, entry("gene", cds("3..11", gene="s")))[0] == ["CCCTGAGGGTAA", "ATGAAAGTA"]
    assert "of the CDS features in 'genome', took" in caplog.text
    for others in ([], [entry("b", cds("3..8"))], [entry(name, cds("3..8", gene=name)) for name in "ES"]):
        with pytest.raises(pywa.InputError, match=r"'genome' has 2 CDS features \('E', 'S'\)"):
            read(genome, *others)
    assert read(entry("a", cds("3..8"), cds("3..8")))[0] == ["ATGAAA"]


@pytest.mark.parametrize(
    "tables, given, used, message",
    [
        ([2, 2, None], 1, 2, "under genetic code 2, as /transl_table says"),
        ([5, 2, 2], 1, 2, "'s0': /transl_table is 5, but all are read under genetic code 2"),
        ([2], 5, 5, "'s0': /transl_table is 2, but all are read under genetic code 5"),
        ([None], 5, 5, None),
        ([1, 11], 1, 1, None),
    ],
)
def test_transl_table_decides_unless_a_code_is_given(tables, given, used, message, read, caplog):
    features = (cds("3..8", transl_table=table) if table else cds("3..8") for table in tables)
    assert read(*(entry(f"s{row}", one) for row, one in enumerate(features)), code=given)[1] == used
    assert message in caplog.text if message else "transl_table" not in caplog.text


@pytest.mark.parametrize("command", ["run", "sample-alignments", "align-fsa", "add-sequences"])
def test_the_job_uses_the_stated_code(command, cli, write):
    gene = "ATGAAATGACCCGGGTTTTGAGATGAACATTGA" * 3  # TGA is tryptophan in code 2
    given = write(text_of([entry(name, cds("1..99", transl_table=2), letters=gene) for name in "abc"]))
    words = {"add-sequences": ["--alignment", write(f">old\n{gene}\n", "old")], "align-fsa": []}.get(command, QUICK)
    masking = [] if command in ("add-sequences", "sample-alignments") else ["--mask-stops"]
    err = cli(command, given, *words, *masking, "--codons", "-o", "out").err
    assert "warning" not in err and "NNN" not in Path("out/alignment.fasta" if command == "run" else "out").read_text()
    if command == "run":
        assert json.loads(Path("out/summary.json").read_text())["options"]["genetic_code"] == 2


@pytest.mark.parametrize(
    "feature, cause",
    [
        (cds("join(X1.1:1..6,3..8)"), "not within the entry"),
        (cds("3..80"), "not within the entry"),
        (cds("3..8", codon_start=4), "/codon_start is 4"),
        (cds("3..8", transl_table=7), "no NCBI genetic code"),
    ],
)
def test_a_cds_that_cannot_be_taken_is_refused(feature, cause, read):
    with pytest.raises(pywa.InputError, match=cause):
        read(entry("a", feature))


def test_a_damaged_location_is_refused(cli, write):
    damaged = write(SPLICED.read_text().replace("join(29..168,", "join(29..1x8,"))
    assert "line 1: a CDS of 's1 made-up gene'" in cli("run", damaged, "--codons", "-o", "out", status=1).err


def test_later_jobs_on_the_samples_keep_the_stated_code(cli, write):
    gene = "ATGAAATGACCCGGGTTTTGAGATGAACATTGG" * 3
    given = write(text_of([entry(name, cds("1..99", transl_table=2), letters=gene) for name in "abc"]))
    cli("sample-alignments", given, *QUICK, "--codons", "-o", "samples")
    cli("run", "samples", "--codons", "-o", "out")
    cli("write-replicates", "samples", "--codons", "-n", 0, "--concatenate", 1, "-o", "out")
    for name in ("filtered", "concatenated"):
        assert pywa.read_sequences(f"out/{name}.fasta").residues == (gene,) * 3
