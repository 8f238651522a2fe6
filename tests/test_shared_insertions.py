"""What queries tell about each other: shared insertions, stacked loops, and columns that are saved."""

import lzma
import random

import numpy as np
import pytest

import pywa
from pywa.placement.columns import ColumnPlan
from pywa.placement.compaction import gathering
from pywa.placement.placing import Placement
from pywa.placement.revision import QueryStates, Revision
from pywa.sequences import numbered
from tests.helpers import AMINO_ACIDS, DATA
from tests.test_large_families import mutated


def protein(length, rng):
    return "".join(rng.choices(AMINO_ACIDS, k=length))


def columns_of(row):
    return np.flatnonzero([letter != "-" for letter in row])


def query_states(rows, size, rows_per_batch=3):
    batches = [range(start, min(start + rows_per_batch, len(rows))) for start in range(0, len(rows), rows_per_batch)]
    states = [np.concatenate(rows[some.start : some.stop]).astype(np.int16) for some in batches]
    placements = [Placement(own, *np.zeros((2, len(own)), np.uint8)) for own in states]
    return QueryStates(numbered("A" * len(row) for row in rows), [], batches, placements, np.arange(size), size)


def test_a_domain_of_six_rows_among_a_thousand_is_aligned_and_kept():
    rows = dict(entry.split() for entry in lzma.open(DATA / "cases" / "rare_domain.fa.xz", "rt").read().split(">")[1:])
    result = pywa.run(rows)
    names = [f"s{number}" for number in range(10, 16)]
    assert (pywa.Alignment.from_dict({name: result.filtered.rows[name] for name in names}).sizes == 6).sum() > 220
    assert result.alignment.width < 4.5 * np.median(result.alignment.sequences.lengths)


@pytest.mark.parametrize("place", [0, 50, 100])
def test_each_shared_domain_has_columns_of_its_own(place):
    rng = random.Random(place)
    core, one, other = protein(100, rng), protein(60, rng), protein(60, rng)
    inserted = {"a1": one, "a2": one[:20] + one[25:], "a3": mutated(one, 0.3, rng)}
    inserted |= {"b1": other, "b2": mutated(other, 0.2, rng), "alone": protein(60, rng)}
    new = {name: core[:place] + letters + core[place:] for name, letters in inserted.items()}
    added = pywa.add_sequences({"old": core}, new)
    own = {name: columns_of(added.rows[name])[place : place + len(letters)] for name, letters in inserted.items()}
    assert np.array_equal(own["a2"][25:-5], own["a1"][30:-5])
    assert np.mean(own["a3"] == own["a1"]) > 0.8 and np.mean(own["b1"] == own["b2"]) > 0.8
    assert len(np.intersect1d(own["a1"], own["b1"])) < 5 and len(np.intersect1d(own["a1"], own["alone"])) < 5
    middle = slice(place + 25, place + 45)
    assert added.confidence["alone"][middle].max() == 0 and added.confidence["a1"][middle].min() > 0.8
    assert pywa.add_sequences({"old": core}, dict(reversed(new.items()))).rows == added.rows


@pytest.mark.parametrize("seed", range(30))
def test_no_residue_is_lost_or_reordered_among_scattered_domains(seed):
    rng = random.Random(seed)
    core, domains = protein(60, rng), [protein(rng.randint(20, 90), rng) for _ in range(3)]
    new = {}
    for number in range(14):
        start = rng.choice([0, rng.randrange(30)])
        pieces = list(core[start : rng.choice([60, rng.randint(start + 8, 60)])])
        for domain in rng.choices(domains, k=rng.randint(1, 3)):
            pieces.insert(rng.choice([0, len(pieces), rng.randint(0, len(pieces))]), domain)
        new[f"q{number}"] = mutated("".join(pieces), 0.1, rng)
    rows = pywa.add_sequences({"old": core}, new).rows
    assert {name: row.replace("-", "") for name, row in rows.items()} == {"old": core} | new


def test_past_the_limit_of_memory_the_longest_insertions_stay_unaligned(monkeypatch):
    monkeypatch.setattr("pywa.placement.insertions._MOST_RESIDUES", 300)
    monkeypatch.setattr("pywa.placement.placing._RESIDUES_PER_BATCH", 50)
    rng = random.Random(1)
    core, short, long = protein(100, rng), protein(60, rng), protein(150, rng)
    added = pywa.add_sequences({"old": core}, {f"q{row}": short[row:] + core + long[row:] for row in range(3)})
    first, second = (columns_of(added.rows[name]) for name in ("q0", "q1"))
    assert np.array_equal(first[10:30], second[9:29]) and not np.any(first[-100:] == second[-100:])
    assert added.confidence["q0"][10:30].min() > 0.8 and added.confidence["q0"][-100:].mean() < 0.05


def test_a_short_insertion_is_trusted_where_the_others_have_its_letters():
    rng = random.Random(1)
    core = protein(120, rng)
    new = {f"q{row}": core[:40] + "WCHWMY" + core[40:80] + protein(3 + row, rng) + core[80:] for row in range(6)}
    confidence = pywa.add_sequences({"old": core}, new).confidence["q3"]
    assert confidence[86:92].mean() < 0.4 and confidence[40:46].mean() > 0.6


def test_a_loop_is_stacked_from_both_its_ends():
    states = np.array([0, *[-1] * 6, 1, 0, *[-1] * 3, 1])
    offsets = np.array([0, 8, 13])
    assert ColumnPlan(np.arange(2), 2, [(states, offsets)]).of_residues(states, offsets)[8:].tolist() == [0, 1, 2, 6, 7]


def test_new_states_take_their_places_among_the_old():
    placed = query_states([[-1, 0, -1, -1, 1], [0, -1, 1, -1]], size=2, rows_per_batch=1)
    residues, states = np.array([8, 0, 2, 3, 6]), np.array([2, 3, 4, 5, 5], np.int32)
    placed.revise(Revision(residues, states, np.full(5, 0.5, np.float32), slots=np.array([2, 0, 1, 1])))
    assert [own.tolist() for own in placed.batches] == [[0, 1, 2, 3, 4], [1, 3, 4, 5]]
    assert placed.of_unit.tolist() == [1, 4]
    confidence = np.ones(4)
    placed.revise_confidence(1, confidence)
    assert confidence.tolist() == [1, 0.5, 1, 0.5]


@pytest.mark.parametrize(("plain_rows", "room"), [(10, 160), (2000, 43)])
def test_rare_long_insertions_share_columns_only_among_many_rows(plain_rows, room):
    rows = [[*range(slot), *[-1] * 40, *range(slot, 12)] for slot in (1, 2, 3, 4)] + [range(12)] * plain_rows
    placed = query_states(rows, size=12, rows_per_batch=500)
    placed.revise(gathering(placed))
    assert ColumnPlan(placed.of_state, placed.width, placed.with_offsets()).width == 12 + room
