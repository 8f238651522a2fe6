"""Fits a head of pywa/pairs/language/head.py, on a frozen language model that `pywa get-model` has fetched.

    python -m training.language_head DATA WORK esm2-35M

As training/pair_network.py does, it first learns without the families that are set aside, and then from all. The two
heads go to WORK/heads/judged and WORK/heads/shipped, and the embeddings to WORK/embeddings. Run it again to resume.
"""

import argparse
import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from training.pair_network import USES, references_of, stages_of, write_network  # isort: skip (it limits the threads)

import numpy as np

from benchmarks.families import Family
from pywa.alphabet import PROTEIN
from pywa.pairs.hmm.model import default_model
from pywa.pairs.language.head import read_esm
from pywa.pairs.language.store import StoredModel, chosen_model
from pywa.pairs.language.table import MODELS
from pywa.pairs.neural.network import Array, PairNetwork
from training.batches import Styled
from training.descent import Settings, shipped, train
from training.embeddings import Embeddings
from training.examples import Row, rows_of
from training.holdout import is_drawn
from training.objective import Merit

SETTINGS = Settings(
    steps=700,
    distances=(1, 2),
    width=96,
    vector=62,
    merit=Merit(boost=1.5, gap_cost=0.3),
    residues=3072,
    decay=0.15,
    dropout=0.2,
    input_noise=0.035,
    side_weight=0.5,
)
# An embedding has many channels, which a head would soon learn by heart if they were as large as the survey's.
_CHANNEL_SCALE = np.float32(0.05)
# Simulated proteins are unlike all that the model has seen, so they teach only what to do with such sequences.
_SHARES = {folder: use.share for folder, use in USES["protein"].items()} | {"simulated": 0.03}
# Each sequence costs a pass through the model. So a family gives few rows, and two folders some of their families.
_MOST_ROWS, _PFAM_SHARE, _EVERY_SIMULATED = 10, 0.4, 6
_EVERY_TYPICAL = 4


def _some_rows(family: Family) -> list[Row]:
    rows = rows_of(family)
    return rows[:: math.ceil(len(rows) / _MOST_ROWS)]


def sources_of(references: dict[str, list[Family]]) -> list[Styled]:
    drawn = references | {
        "pfam-pairs": [family for family in references["pfam-pairs"] if is_drawn(family, _PFAM_SHARE)],
        "simulated": references["simulated"][::_EVERY_SIMULATED],
    }
    return [
        Styled(use.kind(list(map(_some_rows, drawn[folder])), use.has_true_gaps), _SHARES[folder], use.style)
        for folder, use in USES["protein"].items()
        if drawn.get(folder)
    ]


def with_moments(network: PairNetwork, moments: Array) -> PairNetwork:
    """Return the head as it ships, which takes standardised embeddings without `_CHANNEL_SCALE`."""
    scales = np.ones((len(network.layers["embed"]), 1), np.float32)
    scales[-moments.shape[1] :] = _CHANNEL_SCALE
    scaled = {name: scales * network.layers[name] for name in ("embed", "direct")}
    return replace(network, layers={**network.layers, **scaled, "moments": moments})


def fit_head(data: Path, work: Path, model: StoredModel, settings: Settings, stages: Sequence[str]) -> None:
    name = model.checkpoint.name
    references = {stage: references_of(data, work, "protein", is_judged=stage == "judged") for stage in stages}
    typical = [family.sequences.residues[0] for family in references["judged"]["homstrad"][::_EVERY_TYPICAL]]
    folder = work / "embeddings" / "-".join(map(str, [name, *model.checkpoint.taps]))
    embeddings = Embeddings(read_esm(model), folder, typical)

    def embed(letters: str) -> Array:
        return _CHANNEL_SCALE * embeddings.of(letters)

    weights = None
    for stage in stages:
        own, checkpoint = stages_of(settings)[stage], work / f"{name}-{stage}.npz"
        weights = train(sources_of(references[stage]), default_model(PROTEIN), own, checkpoint, weights, embed)
        write_network(with_moments(shipped(weights, own), embeddings.moments), work / "heads" / stage / f"{name}.npz")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("model", choices=list(MODELS))
    parser.add_argument("--judged-only", action="store_true", help="stop after the first head")
    arguments = parser.parse_args(argv)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("training").setLevel(logging.INFO)
    stages = ["judged"] if arguments.judged_only else ["judged", "shipped"]
    fit_head(arguments.data, arguments.work, chosen_model(arguments.model), SETTINGS, stages)


if __name__ == "__main__":
    main()
