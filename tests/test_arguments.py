"""What the public functions take from Python, and how they refuse the rest."""

import inspect
import io
import pickle

import numpy as np
import pytest
from Bio import SeqIO
from Bio.Seq import Seq

import pywa
from pywa.alignment import as_alignment
from pywa.sequences import as_sequences
from tests.helpers import fasta

ROWS = {"a": "AC-TG", "b": "ACGT-", "c": "A--TG"}
ALIGNMENT = pywa.Alignment.from_dict(ROWS)


def records():
    return SeqIO.parse(io.StringIO(fasta(ROWS)), "fasta")


@pytest.mark.parametrize(
    "make",
    [
        records,
        lambda: SeqIO.to_dict(records()),
        lambda: {name: Seq(row) for name, row in ROWS.items()},
        lambda: ALIGNMENT,
        lambda: list(ALIGNMENT),
        ALIGNMENT.to_biopython,
        lambda: ALIGNMENT.to_biopython().alignment,
    ],
)
def test_every_form_serves_as_an_alignment_and_as_sequences(make):
    assert as_alignment(make()) == ALIGNMENT
    assert as_sequences(make()) == ALIGNMENT.sequences


def test_records_with_one_name_are_refused():
    for convert in (as_alignment, as_sequences):
        with pytest.raises(pywa.InputError, match="'a' is repeated"):
            convert([*records(), next(records())])


INDICES = [0, -1, slice(None), slice(1, 3), slice(None, None, -2)]


@pytest.mark.parametrize("rows", INDICES, ids=str)
@pytest.mark.parametrize("columns", [*INDICES, 2], ids=str)
def test_indices_mean_what_they_do_in_biopython(rows, columns):
    ours, theirs = ALIGNMENT[rows, columns], ALIGNMENT.to_biopython()[rows, columns]
    if isinstance(theirs, str):
        assert ours == theirs
    elif isinstance(rows, int):
        assert (ours.id, ours.seq) == (theirs.id, str(theirs.seq))
    else:
        assert ours == pywa.Alignment.from_biopython(theirs)


def test_rows_by_name_and_columns_by_mask():
    alignment = pywa.Alignment.from_dict({"a first": "AC-T", "b": "ACGT"})
    assert len(alignment) == 2 and list(alignment) == alignment.rows
    row = pickle.loads(pickle.dumps(alignment["a"]))
    assert (row, row.id, row.description) == (alignment["a first"], "a", "a first")
    assert alignment[[1, 0], np.array([True, False, True, False])].to_dict() == {"b": "AG", "a first": "A-"}
    with pytest.raises(IndexError, match="no row 2"):
        alignment[2]
    for index in ("z", 1.5, None, (0, "x"), (0, 0, 0), (slice(None), [True])):
        with pytest.raises(pywa.UsageError):
            alignment[index]


FUNCTIONS = """assess build_dag column_table count_paths ln_posteriors merge_dags minrisk read_alignment read_dag
    read_samples read_sequences sample_dag score_accuracy write_alignment write_dag write_samples""".split()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrong_type_for_any_parameter_is_a_usage_error(name, write):
    dag, path = pywa.build_dag([ROWS]), write(fasta(ROWS))
    valid = {"dag": dag, "dags": [dag], "alignment": ROWS, "reference": ROWS, "alignments": [ROWS], "count": 1}
    valid |= {"path": path, "paths": [path]}
    function = getattr(pywa, name)
    parameters = [one for one in inspect.signature(function).parameters if one != "label"]
    arguments = {one: valid[one] for one in parameters if one in valid}
    function(**arguments)
    for parameter in parameters:
        wrong = [object(), [object()], {"a": None}, {1: "AC"}, b"AC"]
        wrong += [] if parameter in ("path", "paths") else ["text"]
        wrong += [None, 3.5] if parameter in valid else []
        for value in wrong:
            with pytest.raises(pywa.UsageError):
                function(**arguments | {parameter: value})


def test_the_usual_mistakes_are_told_their_remedy():
    with pytest.raises(pywa.UsageError, match=r"dag must be a Dag, not str\. .*pywa\.read_dag"):
        pywa.minrisk("family.dag")
    with pytest.raises(pywa.UsageError, match=r"pywa\.read_sequences"):
        as_sequences("family.fasta")
    for one in (ROWS, ALIGNMENT):
        with pytest.raises(pywa.UsageError, match="a list of alignments"):
            pywa.build_dag(one)


def test_numbers_of_any_kind_are_taken_within_their_range():
    dag = pywa.build_dag([ROWS], weights=np.ones(1), pairs=np.True_)
    assert len(list(pywa.sample_dag(dag, 1e1, seed=np.int64(0)))) == 10
    for call in (lambda: pywa.sample_dag(dag, 0), lambda: pywa.minrisk(dag, g=np.nan), lambda: pywa.minrisk(dag, "x")):
        with pytest.raises(pywa.UsageError):
            call()
