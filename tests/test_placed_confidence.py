"""The confidence of placed and stacked residues: its kernels beside their twins, and its calibration."""

import random

import numpy as np
import pytest

import pywa
from benchmarks.confidence import calibration_error, right_shares
from pywa.alphabet import PROTEIN
from pywa.confidence.features import log_odds
from pywa.confidence.windows import RowWindows
from pywa.placement import confidence_kernels as kernels
from pywa.placement.confidence import MODEL, Judge, Support, chances
from pywa.placement.placing import CERTAIN
from pywa.placement.scaffold import plain_codes
from pywa.sequences import numbered
from tests.families import protein_family
from tests.test_adding_kernels import target_of
from tests.test_large_families import mutated
from tests.test_shared_insertions import protein


def placed_rows(seed):
    """Return a placer, and its placement of rows with flanks, deletions, unknown letters and no letters."""
    rng = random.Random(seed)
    family = protein_family(seed, count=8, length=230)
    placer = target_of(family.truth[:5].to_dict(), PROTEIN).placer
    first, second, third = family.truth.sequences.residues[5:]
    queries = numbered([protein(9, rng) + first, second[:40] + "XX" + second[70:], "", third[:5], protein(30, rng), ""])
    return placer, queries, placer.place(queries)


@pytest.mark.parametrize("seed", range(3))
def test_the_inputs_of_residues_equal_their_twin(seed):
    placer, queries, placement = placed_rows(seed)
    near, whole = placement.near / CERTAIN, placement.whole / CERTAIN
    scores = placer.log_odds[plain_codes(queries.letters, PROTEIN), placement.states]
    breaks = [
        state < 0 or (place > 0 and any(row[place - 1] < core < state for core in placer.core))
        for row in np.split(placement.states, queries.offsets[1:-1])
        for place, state in enumerate(row)
    ]
    means = RowWindows(queries, (kernels.NEAR, kernels.MIDDLE, kernels.FAR)).means
    expected = [log_odds(near), log_odds(whole), scores / 2, *map(log_odds, means(near)), *means(scores)]
    expected += means(np.array(breaks))[:2]
    found = Judge(placer).features(queries, placement)[:, : kernels.RESIDUE_INPUTS]
    assert found == pytest.approx(np.transpose(expected), abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_confidence_is_the_stored_models_prediction(seed):
    placer, queries, placement = placed_rows(seed)
    judge = Judge(placer, Support(*np.random.default_rng(seed).random((4, placer.scaffold.size))))
    expected = chances(MODEL, judge.features(queries, placement)) * (placement.states >= 0)
    assert judge.confidence(queries, placement) == pytest.approx(expected, abs=0.0021)


@pytest.mark.parametrize("seed", range(3))
def test_identities_equal_their_twin(seed):
    placer, queries, placement = placed_rows(seed)
    codes = np.split(plain_codes(queries.letters, PROTEIN), queries.offsets[1:-1])
    states = np.split(placement.states, queries.offsets[1:-1])
    expected = [
        [
            np.sum((row[own] == letters) & (own >= 0)) / max(len(own), 1)
            for letters, own in zip(codes, states, strict=True)
        ]
        for row in placer.scaffold.rows.letters
    ]
    assert placer.identities(placer.scaffold, queries, placement) == pytest.approx(np.array(expected))


def test_stacked_residues_are_as_often_right_as_their_confidence_says():
    """Of the rows with an insertion at one place, some have inherited it, and the others each have their own."""
    rng = random.Random(1)
    confidence, shares = [], []
    for _ in range(60):
        core, length, heirs = protein(80, rng), rng.randint(4, 14), rng.choice([0, 2, 3, 4, 4])
        loops = [protein(length, rng)] * heirs + [protein(rng.randint(4, 14), rng) for _ in range(4 - heirs)]
        starts = [0 if row < heirs else 14 * (row + 1) for row in range(4)]
        rows = {"old": core[:40] + "-" * 70 + core[40:]}
        for row, (loop, start) in enumerate(zip(loops, starts, strict=True)):
            left, middle, right = (mutated(part, 0.1, rng) for part in (core[:40], loop, core[40:]))
            rows[f"q{row}"] = left + ("-" * start + middle).ljust(70, "-") + right
        truth = pywa.Alignment.from_dict(rows)
        added = pywa.add_sequences({"old": core}, truth[1:].sequences)
        found = pywa.Alignment.from_dict(added.rows)
        is_stacked = (~found.occupied[0] & (found.sizes > 1))[found.columns][80:]
        confidence.append(np.concatenate(list(added.confidence.values()))[is_stacked])
        shares.append(right_shares(found, truth)[80:][is_stacked])
    assert calibration_error(np.concatenate(confidence), np.concatenate(shares)) < 0.08


def test_a_short_insertion_that_close_rows_share_is_trusted():
    rng = random.Random(2)
    genome, inserted = ("".join(rng.choices("ACGT", k=length)) for length in (600, 12))
    new = {f"q{row}": mutated(genome[:300] + inserted + genome[300:], 0.02, rng, "ACGT") for row in range(3)}
    assert pywa.add_sequences({"old": genome}, new).confidence["q0"][303:309].min() > 0.9
