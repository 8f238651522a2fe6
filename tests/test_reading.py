"""Input as users have it: each form gives the clean file's result, or an error that names the cause."""

import bz2
import gzip
import io
import lzma
import os
import random
import re
import sys
from types import SimpleNamespace
from typing import get_args

import pytest
from Bio import AlignIO
from hypothesis import given, settings
from hypothesis import strategies as st
from xopen import xopen

import pywa
from pywa.alphabet import alphabet_of
from pywa.io import source
from pywa.io.formats import table
from pywa.io.records import RawSample, Record
from pywa.io.scanner import Scanner
from pywa.io.text import TextFile
from tests.helpers import DATA, baliphy, concatenated, efa, fasta, random_ensemble, read_rows, statalign

SAMPLES = random_ensemble(1, rows=4, length=90, samples=12, letters="ACGT", density=0.9, shortest=70)
LAYOUTS = [concatenated, efa, baliphy, statalign]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("wrap", [None, 1, 60, 64])
def test_layouts_and_wrapping(layout, wrap, write):
    assert read_rows(write(layout(SAMPLES, wrap))) == SAMPLES


def test_statalign_rows_of_name_tab_letters(write):
    text = "".join(
        f"Sample {n}\tAlignment:\t{name}  \t{row}\n" for n, s in enumerate(SAMPLES) for name, row in s.items()
    )
    assert read_rows(write(text)) == SAMPLES


def zstd(text):
    packed = io.BytesIO()
    with xopen(packed, "wt", format="zst", threads=0) as stream:
        stream.write(text)
    return packed.getvalue()


SAVED_AS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": lambda text: zstd(text[:999]) + zstd(text[999:]),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "trailing spaces": lambda text: text.replace("\n", " \t\n"),
    "comments": lambda text: text.replace("\n", "\n; checked\n"),
    "title": lambda text: "My alignments, 2026\n\n" + text,
    "no last newline": lambda text: text.rstrip("\n"),
}
COMPRESSIONS = ["gzip", "bzip2", "xz", "zstd"]


@pytest.mark.parametrize("form", [*COMPRESSIONS, "utf-16", "crlf"])
def test_the_content_decides_under_any_name_and_from_a_pipe(form, write):
    content = SAVED_AS[form](efa(SAMPLES))
    content = content if isinstance(content, bytes) else content.encode()
    assert read_rows(write(content, "x.gz")) == read_rows(write(content, "x.xz")) == SAMPLES
    reading, writing = os.pipe()
    with open(reading), open(writing, "wb") as pipe:
        pipe.write(content)
        pipe.close()
        assert read_rows(f"/dev/fd/{reading}") == SAMPLES


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", SAVED_AS)
def test_however_it_was_saved(layout, form, write, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_SIZE", 301)
    monkeypatch.setattr(source, "_HEAD_SIZE", 512)
    samples = [{f"{name}é Müller's strain": row for name, row in sample.items()} for sample in SAMPLES]
    assert read_rows(write(SAVED_AS[form](layout(samples)))) == samples


RESPELLED = {
    "row order": lambda rows, rng: dict(rng.sample(list(rows.items()), len(rows))),
    "case": lambda rows, rng: {name: row.lower() for name, row in rows.items()},
    "U for T": lambda rows, rng: {name: row.replace("T", "U") for name, row in rows.items()},
    "gap marks": lambda rows, rng: {name: row.replace("-", rng.choice(".~")) for name, row in rows.items()},
    "all-gap columns": lambda rows, rng: {name: f"-{row[:30]}{'-' * 400}{row[30:]}-" for name, row in rows.items()},
    "descriptions": lambda rows, rng: {f"{name} score={rng.random()}": row for name, row in rows.items()},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("change", RESPELLED)
def test_later_samples_spelled_another_way(layout, change, write):
    rng = random.Random(0)
    assert read_rows(write(layout([SAMPLES[0], *(RESPELLED[change](s, rng) for s in SAMPLES[1:])]))) == SAMPLES


@pytest.mark.parametrize("layout", LAYOUTS)
def test_whole_headers_where_first_words_repeat(layout, write):
    names = ["Homo sapiens", "Homo erectus", "Homo", "Pan troglodytes"]
    samples = [dict(zip(names, sample.values(), strict=True)) for sample in SAMPLES]
    assert read_rows(write(layout([samples[0], *(dict(reversed(s.items())) for s in samples[1:])]))) == samples


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("rows", [1, 64, 65])
def test_the_kernel_reads_most_of_an_ordinary_file(layout, rows, write, monkeypatch):
    samples = random_ensemble(2, rows=rows, length=150, samples=20, density=0.95, shortest=140)
    batches, scanned = Scanner.batches, []
    monkeypatch.setattr(Scanner, "batches", lambda self: (scanned.append(len(b)) or b for b in batches(self)))
    assert read_rows(write(layout(samples, 60))) == samples
    assert sum(scanned) >= 15


def test_many_files_and_a_folder(tmp_path, write):
    paths = [write(fasta(sample), f"sample{number}.fa") for number, sample in enumerate(SAMPLES)]
    write(b"\0\1", ".DS_Store")
    assert read_rows(paths) == read_rows(tmp_path) == SAMPLES


@pytest.mark.parametrize("format", ["clustal", "stockholm", "phylip", "phylip-sequential", "phylip-relaxed", "nexus"])
def test_formats_as_biopython_writes_them(format, write):
    text = io.StringIO()
    for sample in SAMPLES[:3]:
        alignment = pywa.Alignment.from_dict(sample).to_biopython()
        for record in alignment:
            record.annotations["molecule_type"], record.description = "DNA", ""
        AlignIO.write(alignment, text, format)
    assert read_rows(write(text.getvalue())) == read_rows(write(text.getvalue().replace("\n", "\r\n"))) == SAMPLES[:3]


@pytest.mark.parametrize(
    "text",
    [
        "PileUp\n\n MSF: 6 Type: P Check: 1 ..\n\n Name: long_name1 oo Len: 6\n Name: b Len: 6\n\n//\n\n"
        "           1  4\nlong_name1 AC .D\nb          ~C WD\n\nlong_name1 EF\nb          E.\n",
        " 2 6\nlong_name1AC-\nb         -CW\n\nDEF\nDE-\n",
        "2 6\nlong_name1\nAC-DEF\nb\n-CW\nDE-\n",
        "#nexus\n[it's [nested]]\nbegin characters; dimensions nchar=6; format gap=- matchchar=. interleave;\n"
        "matrix\n'long_name1' AC- [3]\nb -.W\n\nlong_name1 DEF\nb ..-\n;\nend;",
        "MUSCLE (3.8) multiple sequence alignment\n\nlong_name1 AC-DEF 5\nb          -CWDE- 4\n            * **\n",
    ],
)
def test_dialects(text, write):
    assert read_rows(write(text)) == [{"long_name1": "AC-DEF", "b": "-CWDE-"}]


@pytest.mark.parametrize("format", ["fasta", "clustal", "stockholm", "phylip", "nexus"])
def test_what_is_written_is_read_by_us_and_by_biopython(format, tmp_path):
    rows = dict(zip(["it's", "a_very_long_name|1", "x", "y"], SAMPLES[0].values(), strict=True))
    pywa.write_alignment(rows, tmp_path / "out", format)
    assert read_rows(tmp_path / "out") == [rows]
    theirs = AlignIO.read(tmp_path / "out", "phylip-relaxed" if format == "phylip" else format)
    assert {record.id: str(record.seq) for record in theirs} == rows


@pytest.mark.parametrize("layout", [baliphy, concatenated])
def test_ancestral_rows_are_left_out(layout, write, caplog):
    caplog.set_level("INFO")
    with_ancestors = [s | {"A4": "N" * len(s["s0"]), "A5": s[f"s{n % 4}"]} for n, s in enumerate(SAMPLES)]
    assert read_rows(write(layout(with_ancestors))) == SAMPLES
    assert "ancestral rows 'A4', 'A5'" in caplog.text


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", ["A3", "A5"])
def test_own_sequence_named_like_an_ancestor_stays(layout, name, write):
    samples = [dict(zip(["w", "x", "y", name], sample.values(), strict=True)) for sample in SAMPLES]
    assert read_rows(write(layout(samples))) == samples


def test_own_a5_beside_the_ancestor_a5(write):
    samples = [dict(zip(["w", "A5", "y", "z"], sample.values(), strict=True)) for sample in SAMPLES]
    text = "".join(f"iterations = 0\n{fasta(s)}{fasta({'A4': s['w'], 'A5': s['z']})}" for s in samples)
    assert read_rows(write(text)) == samples


def test_confidence_rows_are_left_out(write):
    assert read_rows(write(efa([{"_conf_": "+9", "_conf_2": "+1"} | sample for sample in SAMPLES]))) == SAMPLES


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_chain_cut_at_any_byte_keeps_its_whole_samples(layout, write, caplog):
    samples = random_ensemble(4, rows=3, length=12, samples=5, shortest=8)
    whole = layout(samples, 7)
    for end in range(len(layout(samples[:4], 7)), len(whole)):
        assert read_rows(write(whole[:end])) in (samples[:4], samples), whole[:end]
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        {"a": "BZJUOX?*rykm", "b": "bzj-ox?*RYKM"},
        {"a": "AC", "empty": "--", "c": "A-"},
        {"a": "ACD", "b": "ACD"},
        {"only": "ACD"},
        {"a": "", "b": ""},
    ],
)
@pytest.mark.parametrize("count", [1, 90])
def test_odd_but_valid_input_is_written_back_unchanged(rows, count, cli, write):
    path = write(efa([rows] * count))
    cli("run", path, "-o", "out", "--pairs")
    cli("encode-columns", path, "-o", "x.cols")
    for stored in (path, "x.cols", "out/ensemble.dag"):
        for loss in ("c+", "ama", "map"):
            assert cli("minrisk", stored, "--loss", loss, "--pairs").out == fasta(rows)
    assert cli("score-posterior", path, "--alignments", path, "--pairs").rows[0]["ln_posterior"] == "0"
    assert cli("sample-dag", path, "-n", 1).out == "<sample.1\n" + fasta(rows)
    assert cli("score-ama", "--reference", "out/alignment.fasta", path).rows[0]["ama"] == "1"


@pytest.mark.parametrize(
    "letters, expected",
    [
        ("NNNNNNNNNNNNNNNNACGTACGTRY", "dna"),
        ("ACGTACGTAGCTGGATCCAGTLE", "protein"),
        ("acgu", "rna"),
        ("MKVAHSW", "protein"),
    ],
)
def test_alphabets_are_told_apart(letters, expected, cli, write):
    assert alphabet_of(pywa.Sequences.from_dict({"a": letters})).name == expected
    assert "DATATYPE=RNA" in cli("minrisk", write(f">a\n{letters}"), "--format", "nexus", "--alphabet", "rna").out


def with_sample_6(rows, layout=efa):
    return layout([*SAMPLES[:5], rows, *SAMPLES[6:]])


SIXTH = SAMPLES[5]


@pytest.mark.parametrize(
    "content, message",
    [
        (">a\nAC\n>b\nAC\n>a\nAG\n", "line 5: the name 'a' is repeated"),
        (">a\nAC\n>b\nAC\n>a\nAC\n", "line 5: the name 'a' is repeated"),
        (">a\nAC\n>a\nAC\n>b\nAC\n", "line 3: the name 'a' is repeated"),
        ("<x\n>a\nAC\n>a\nAC\n", "line 4: the name 'a' is repeated"),
        ("CLUSTAL\n\na AC\nb AC\nb AC\n", "line 5: cannot be read as Clustal: the name 'b' is repeated"),
        (">a\nAC\n>b\nACG\n>c\nAC\n", "line 3, sample 1: row 'b' has 3 columns where others have 2"),
        (with_sample_6(SIXTH | {"s1": SIXTH["s1"] + "-"}), "line 49, sample 6: row 's1' has"),
        (with_sample_6(SIXTH | {"s1": SIXTH["s1"].replace("A", "C")}), "sample 6: sequence 's1' differs"),
        (with_sample_6(SIXTH | {"new": SIXTH["s1"]}), "sample 6: sequence 'new' is not in the first sample"),
        (with_sample_6({"s0": SIXTH["s0"]}, statalign), "sample 6: it lacks 's1', 's2', 's3'"),
        (">a\nA1C\n", "sequence 'a' holds '1'"),
        (">a\nA–C\n", "sequence 'a' holds '–'"),
        (">\nAC\n", "line 1: a sequence has no name"),
        ("3 2\na AC\nb AC\n", "not 3 sequences of 2 columns"),
        ("", "empty"),
        ("just some words\n", "found no sequences"),
        (bytes(range(256)), "binary"),
        (b"BAM\1\0\0", "binary"),
        *((SAVED_AS[form](efa(SAMPLES))[:-5], "damaged or cut short") for form in COMPRESSIONS),
        *((SAVED_AS[form](efa(SAMPLES))[:12] + 99 * b"junk", "damaged or cut short") for form in COMPRESSIONS),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_cause(content, message, cli, write, tmp_path):
    outcome = cli("minrisk", write(content), "-o", "out.fasta", status=1)
    assert message in outcome.err and "dataset_1.dat" in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["dataset_1.dat"]


def test_files_of_other_sequences_are_refused(cli, write):
    first = write(">a\nAC\n>b\nAC\n", "first")
    assert "second lacks 'b'" in cli("minrisk", first, write(">a\nAC\n", "second"), status=1).err
    assert "residue 2 is G, not C" in cli("minrisk", first, write(">a\nAC\n>b\nAG\n", "second"), status=1).err


def test_selection_applies_to_each_file(cli, write):
    path = write(efa(SAMPLES))
    assert read_rows([path, path], burn_in=0.25, thin=2, max_samples=3) == 2 * SAMPLES[3:9:2]
    assert read_rows(path, burn_in=10) == SAMPLES[10:]
    assert "a burn-in of 12 leaves none of its 12 samples" in cli("minrisk", path, "--burn-in", 12, status=1).err


def test_limits_are_refused_with_an_estimate(cli, write, monkeypatch):
    path = write(efa(SAMPLES))
    monkeypatch.setenv("PYWA_MAX_MEMORY", "1K")
    assert "needs about" in (error := cli("minrisk", path, status=1).err) and "--thin" in error
    monkeypatch.setattr("pywa.sequences.MAX_SEQUENCES", 3)
    assert "past the limit of 3 sequences" in cli("minrisk", path, status=1).err


def outcome_of(path):
    try:
        return read_rows(path)
    except pywa.InputError as error:
        return str(error)


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 3])):
        start = rng.randrange(len(content) + 1)
        junk = rng.choice(
            [b"", b"\n", b">", b"<", b"-", b" ", b";", b"\t", b"a", rng.randbytes(2), content[start:][:99]]
        )
        content[start : start + rng.choice([0, 1, 1, 80])] = junk
    return bytes(content)


@settings(max_examples=1500)
@given(st.sampled_from(LAYOUTS), st.integers(0, 10**9))
def test_on_damaged_text_the_kernel_agrees_with_the_careful_reader(tmp_path, layout, seed):
    path = tmp_path / "damaged"
    path.write_bytes(damaged(layout(SAMPLES, 60).encode(), random.Random(seed)))
    fast = outcome_of(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Scanner, "batches", lambda self: [])
        assert fast == outcome_of(path)


@settings(max_examples=600)
@given(st.sampled_from(["clustal", "stockholm", "phylip", "nexus"]), st.integers(0, 10**9))
def test_damaged_block_formats_give_a_result_or_a_clear_error(tmp_path, format, seed):
    path = tmp_path / "damaged"
    pywa.write_samples(SAMPLES[:2], path, format)
    path.write_bytes(damaged(path.read_bytes(), random.Random(seed)))
    outcome = outcome_of(path)
    assert str(path) in outcome if isinstance(outcome, str) else pywa.count_paths(pywa.build_dag(outcome)) > 0


def test_the_table_has_the_formats_that_the_type_names():
    assert set(get_args(table.FormatName)) == set(table.written_formats())


def test_a_format_of_unaligned_sequences_takes_one_module_and_one_row(write, monkeypatch):
    def split(stream):
        pairs = ((number, *line.split(b"=")) for number, line in stream.lines() if b"=" in line)
        yield RawSample([Record(name, number, [letters]) for number, name, letters in pairs], is_last=True)

    monkeypatch.setitem(sys.modules, "pywa.io.formats.toy", SimpleNamespace(OPENING=re.compile(b"^TOY"), split=split))
    monkeypatch.setattr(table, "FORMATS", [table.Format("toy", "Toy"), *table.FORMATS])
    path = write("TOY\na=ACGT\nb=AC\n")
    assert pywa.read_sequences(path) == pywa.Sequences.from_dict({"a": "ACGT", "b": "AC"})
    assert TextFile(source.TextStream(source.open_bytes(path), "toy")).holds_raw_sequences


@pytest.mark.parametrize("title", ["2 4", "CLUSTAL results", "MSF: 4"])
def test_a_title_above_fasta_is_not_another_format(title, write):
    assert read_rows(write(f"{title}\n{fasta(SAMPLES[0])}")) == SAMPLES[:1]


@pytest.mark.parametrize(
    "text",
    [
        "# STOCKHOLM 1.0\n#=GS\xa0a\xa0DE\xa0first one\na\xa0ACD\nb A-D\n//\n",
        "# STOCKHOLM 1.0\n#=GS a DE first one\na AC\nb A-\na D\nb D\n//\n",
        "#NEXUS\n[\n> a note\n]\nbegin data; dimensions nchar=3; format gap=x;\nmatrix\n'a first one' AC\nD\nb AxD;",
    ],
)
def test_descriptions_wrapped_rows_and_a_files_own_gap(text, write):
    assert read_rows(write(text)) == [{"a first one": "ACD", "b": "A-D"}]


def test_a_nexus_set_of_states_is_unknown_and_a_short_row_refused(write):
    text = "#NEXUS\nbegin data; dimensions nchar=3;\nmatrix\na A{CG}T\nb A(CT)T\n;"
    assert read_rows(write(text)) == [{"a": "A?T", "b": "A?T"}]
    assert "line 5: cannot be read as NEXUS: row 'b' has 2 columns" in outcome_of(write(text.replace("(CT)", "")))


def test_nexus_names_match_across_blocks_as_the_standard_says(write):
    assert read_rows(DATA / "cases/underscore.nex") == [{"sp one": "ACGTTTGA", "sp2": "AC-TTTGA"}]
    text = "#NEXUS\nbegin data; dimensions ntax=2 nchar=2; format interleave;\nmatrix\n{}\n;"
    assert read_rows(write(text.format("Ab A\nc C\n\naB G\nC T"))) == [{"Ab": "AG", "c": "CT"}]
    assert read_rows(write(text.format("a A\nA C\n\na G\nA T"))) == [{"a": "AG", "A": "CT"}]


def test_a_transposed_nexus_matrix(write):
    assert read_rows(DATA / "cases/transposed.nex") == [{"a": "ACG", "b": "ACT", "c": "C-T"}]
    text = (
        "#NEXUS\nbegin taxa; dimensions ntax=2; taxlabels\n'a;1'\nb; end;\n"
        "begin characters; dimensions nchar=3; format transpose matchchar=.;\nmatrix\n1 A .\n2 C\n-\n3 G T\n;"
    )
    assert read_rows(write(text)) == [{"a;1": "ACG", "b": "A-T"}]
    assert "line 10: cannot be read as NEXUS: site '3' has 3 states" in outcome_of(write(text.replace("G T", "GTT")))
    assert "needs TAXLABELS" in outcome_of(write(text.replace("taxlabels", "")))


def test_names_with_spaces_where_a_format_has_none(tmp_path):
    rows = {"Homo sapiens": "AC", "Homo erectus": "A-"}
    pywa.write_alignment(rows, tmp_path / "out", "clustal")
    assert read_rows(tmp_path / "out") == [{"Homo_sapiens": "AC", "Homo_erectus": "A-"}]
    with pytest.raises(pywa.InputError, match="two names are the same"):
        pywa.write_alignment(rows | {"Homo_erectus": "AC"}, tmp_path / "out", "clustal")


def test_stockholm_keeps_whole_headers(tmp_path):
    rows = {"a first one": "AC", "b": "A-"}
    pywa.write_alignment(rows, tmp_path / "out", "stockholm")
    assert read_rows(tmp_path / "out") == [rows]


def test_a_fractional_burn_in_is_not_rounded_down_by_its_binary_form(write):
    assert pywa.read_dag(write(efa(SAMPLES[:1] * 100)), burn_in=0.29).sample_count == 71


def test_a_header_saved_by_windows(write):
    assert read_rows(write(">Müller’s\nAC\n".encode("cp1252"))) == [{"Müller’s": "AC"}]


def test_a_stray_letter_does_not_make_long_dna_a_protein():
    assert alphabet_of(pywa.Sequences.from_dict({"a": "ACGT" * 200 + "E"})).name == "dna"
