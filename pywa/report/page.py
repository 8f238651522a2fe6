"""One HTML page that loads nothing from outside."""

import base64
import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pywa import __version__
from pywa.accuracy.scores import Accuracy
from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.coding.layout import codon_layout
from pywa.confidence.assessment import Assessment
from pywa.confidence.verdict import opening_column
from pywa.dag.convergence import Convergence
from pywa.dag.graph import Dag
from pywa.dag.paths import sample_dag, walks
from pywa.io.output import write_text
from pywa.io.source import PathLike
from pywa.report import sections
from pywa.report.colours import SCALE, residue_classes, steps
from pywa.report.excerpt import Excerpt
from pywa.samples import as_samples, byte_count, narrow_masks
from pywa.screening.flags import Note

if TYPE_CHECKING:
    from pywa.phylo.inference.tree import InferredTree
    from pywa.phylo.marginals import TreeMarginals

ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("data.js", "viewer.js", "paths.js", "region.js", "main.js")
_GRAPH_BYTES = 1 << 21
_COLUMN_BYTES = 12  # its source, target and marginal, beside its mask
_MOST_PATHS = 1000
_PLAIN_CELLS = 100_000
_PLAIN_WRAP = 80
_PLAIN_NAME = 24


@dataclass(frozen=True, eq=False)
class Report:
    """`colourings` replace the residues' support with other values from 0 to 1, and `stages` the alignments that led
    to this one. `notes`, `warnings` and `sampler` are known only where pywa drew the samples itself.
    `filtering` says what filtered.fasta lacks, where there is one.
    """

    assessment: Assessment
    alphabet: Alphabet
    command: str = ""
    dag: Dag | None = None
    convergence: Convergence | None = None
    trees: "TreeMarginals | None" = None
    accuracy: Accuracy | None = None
    codons: bool = False
    colourings: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    stages: Sequence[Alignment] = ()
    notes: Sequence[Note] = ()
    warnings: Sequence[str] = ()
    sampler: Mapping[str, Any] = field(default_factory=dict)
    filtering: str = ""
    inferred: "InferredTree | None" = None


def _packed(array: NDArray[Any], dtype: str = "u1") -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype).tobytes()).decode()


def _layout(alignment: Alignment) -> dict[str, Any]:
    return {"width": alignment.width, "occupied": _packed(np.packbits(alignment.occupied, axis=1, bitorder="little"))}


def _graph(dag: Dag, alignment: Alignment) -> dict[str, Any]:
    """Return the DAG for the page: all of a small one, or else the alignment's path and random paths that fit."""
    room = _GRAPH_BYTES // (_COLUMN_BYTES + byte_count(len(dag.sequences)))
    kept = np.full(dag.column_count, dag.column_count <= room)
    if dag.column_count > room:
        _, own = next(walks(dag, as_samples([alignment])))
        if own.min() >= 0:  # it is a path of the DAG
            kept[own] = True
        for batch, walk in walks(dag, sample_dag(dag, _MOST_PATHS)):
            for path in np.split(walk, batch.starts[1:-1]):
                if np.count_nonzero(kept) < room:
                    kept[path] = True
            if np.count_nonzero(kept) >= room:
                break
    nodes, ends = np.unique([dag.source[kept], dag.target[kept]], return_inverse=True)
    source, target = ends.reshape(2, -1)
    return {
        "isWhole": bool(kept.all()),
        "source": _packed(source, "<i4"),
        "target": _packed(target, "<i4"),
        "masks": _packed(narrow_masks(dag.masks[kept], len(dag.sequences))),
        "marginal": _packed(dag.weights[kept] / dag.total_weight, "<f4"),
        "visits": _packed(np.bincount(dag.source, dag.weights, dag.class_count)[nodes] / dag.total_weight, "<f4"),
    }


def _page_data(report: Report, shown: Excerpt) -> str:
    alignment = shown.alignment
    sequences = alignment.sequences
    colourings = report.colourings or {"Residue support": report.assessment.residues}
    dag = report.dag
    has_graph = dag and dag.column_count and len(dag.sequences) == len(sequences) and shown.is_whole
    flags = {note.sequence: note.flag for note in report.notes}
    data = {
        "headers": sequences.headers,
        "names": sequences.names,
        "residues": sequences.residues,
        "layouts": [_layout(one) for one in (*(report.stages if shown.is_whole else ()), alignment)],
        "confidence": _packed(shown.confidence, "<f8"),
        "numbers": None if shown.is_whole else _packed(shown.columns, "<i4"),
        # Whole percentages. The nudge keeps 0.29 from rounding down to 28.
        "colourings": {name: _packed(shown.of_residues(values) * 100 + 1e-7) for name, values in colourings.items()},
        "flags": [flags.get(name, "") for name in sequences.names],
        "opening": opening_column(alignment),
        "scale": SCALE,
        "classes": residue_classes(report.alphabet),
        "step": 3 if report.codons else 1,
        "places": _packed(codon_layout(alignment, reading=shown.reading).places, "<i4") if report.codons else None,
        "graph": _graph(dag, alignment) if dag and has_graph else None,
    }
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c").replace(">", "\\u003e")


def _plain_lines(excerpt: Excerpt) -> Iterator[str]:
    """Yield the alignment as lines of text, for where scripts do not run."""
    alignment = excerpt.alignment
    labels = ["confidence (0-9)", *(name[:_PLAIN_NAME] for name in alignment.sequences.names)]
    rows = ["".join(map(str, steps(excerpt.confidence).tolist())), *alignment.rows]
    shown = min(alignment.width, max(_PLAIN_CELLS // len(rows) // _PLAIN_WRAP, 1) * _PLAIN_WRAP)
    indent = _PLAIN_NAME + 2
    for start in range(0, shown, _PLAIN_WRAP):
        yield f"\n{'':{indent}}{excerpt.columns[start] + 1}"
        for label, row in zip(labels, rows, strict=True):
            yield f"{label:{indent}}{row[start : start + _PLAIN_WRAP]}"
    if shown < alignment.width:
        yield f"\n{alignment.width - shown:,} more columns are not shown."


def write_page(report: Report, path: PathLike) -> None:
    shown = Excerpt(report.assessment, {note.sequence for note in report.notes if note.flag})
    # The page's styles and scripts sit inside comment marks. Browsers ignore the marks; a sanitiser that strips the
    # tags, as Galaxy's does, then drops the content too instead of showing it as text.
    page = Template((ASSETS / "report.html").read_text("utf-8")).substitute(
        subtitle=sections.subtitle(report),
        columns=sections.columns(report),
        sampling=sections.sampling(report),
        cautions=sections.cautions(report),
        plain=escape("\n".join(_plain_lines(shown))),
        excerpt=shown.caption,
        trees=sections.inferred(report) + sections.trees(report),
        details=sections.details(report),
        command=f"<p><code>{escape(report.command)}</code></p>" if report.command else "",
        versions=f"pywa {__version__}, Python {platform.python_version()}, NumPy {np.__version__}",
        data=_page_data(report, shown),
        style=(ASSETS / "report.css").read_text("utf-8"),
        script="\n".join((ASSETS / name).read_text("utf-8") for name in _SCRIPTS),
    )
    write_text(path, page)
