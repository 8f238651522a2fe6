import pytest
from hypothesis import given

import pywa
from tests.dag_twins import coded, residues, statements
from tests.helpers import efa, fasta, random_ensemble, small_ensembles


def twin(test, reference):
    ours, true = coded(test), coded(reference)

    def made(columns, loss):
        return [statement for column in columns for statement in statements(column, loss)]

    def share(loss, of, among):
        wanted = made(of, loss)
        return sum(statement in made(among, loss) for statement in wanted) / len(wanted) if wanted else 1

    whole = [any(residues(column) <= residues(o) for o in ours) for column in true if len(residues(column)) > 1]
    return (
        *(share("ama", true, ours), share("sp", true, ours), sum(whole) / len(whole) if whole else 1),
        *(share("sp", ours, true), share("c", true, ours), share("c+", true, ours)),
        *(share("c", ours, true), share("c+", ours, true)),
    )


@given(small_ensembles(length=6))
def test_scores_match_their_definitions(samples):
    assert pywa.score_accuracy(samples[-1], samples[0]) == pytest.approx(twin(samples[-1], samples[0]))


def test_more_than_64_rows():
    test, reference = random_ensemble(1, rows=66, length=2, samples=2, density=0.98, shortest=2)
    scores = pywa.score_accuracy(test, reference)
    true, ours = (set().union(*(statements(c, "sp") for c in coded(rows))) for rows in (reference, test))
    assert (scores.sp, scores.ppv) == pytest.approx((len(true & ours) / len(true), len(true & ours) / len(ours)))


def test_sp_and_tc_count_the_core_alone():
    test = {"a": "AC-DE", "b": "A-CDE"}
    assert pywa.score_accuracy(test, {"a": "acDE", "b": "acDE"})[:4] == (0.75, 1, 1, 1)
    assert pywa.score_accuracy(test, {"a": "acde", "b": "acde"})[:4] == (0.75, 0.75, 0.75, 1)


def test_extra_sequences_are_ignored_and_missing_ones_refused():
    reference = {"a": "ACD", "b": "A-D"}
    assert set(pywa.score_accuracy({"x": "WWWW", "b": "A--D", "a": "A-CD"}, reference)) == {1}
    with pytest.raises(pywa.InputError, match="lacks 'b'"):
        pywa.score_accuracy({"a": "ACD"}, reference)


def test_rank_is_the_share_of_strictly_worse_samples(cli, write):
    good, bad = {"a": "ACD", "b": "ACD"}, {"a": "ACD-", "b": "AC-D"}
    reference, samples = write(fasta(good), "ref"), write(efa([bad, good, bad, bad]), "samples")
    rows = cli("score-ama", "--reference", reference, write(efa([good, bad]), "=test").name, "--samples", samples).rows
    assert list(rows[0])[:10] == "file sample ama sp tc ppv c cplus modeller_c modeller_cplus".split()
    assert [(row["file"], row["sample"], row["rank_ama"]) for row in rows] == [
        ("'=test", "1", "0.75"),
        ("'=test", "2", "0"),
    ]


def test_a_letter_without_case_follows_its_column():
    test = {"a": "AC*-", "b": "AC-*"}
    assert pywa.score_accuracy(test, {"a": "Ac*", "b": "Ac*"}).sp == 0.5
    assert pywa.score_accuracy({"a": "A*-", "b": "A-C"}, {"a": "A*", "b": "Ac"}).sp == 1


def test_the_selection_applies_to_the_samples_if_there_are_any(cli, write):
    good, bad = {"a": "ACD", "b": "ACD"}, {"a": "ACD-", "b": "AC-D"}
    words = "score-ama", "--reference", write(fasta(good), "ref"), write(efa([good, bad]), "test"), "--burn-in", 1
    assert len(cli(*words).rows) == 1
    assert [row["rank_ama"] for row in cli(*words, "--samples", "test").rows] == ["1", "0"]
