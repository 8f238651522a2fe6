"""The results that go into summary.json."""

import json
from dataclasses import asdict
from typing import Any

from pywa.confidence.assessment import RELIABLE
from pywa.confidence.calibration import is_backbone, is_current
from pywa.dag.convergence import Convergence
from pywa.dag.graph import Dag
from pywa.dag.paths import dag_size
from pywa.job.analysis import Analysed
from pywa.report.verdict import goes_by_pairs, pair_verdict_of, verdict_of


def _warnings(dag: Dag, convergence: Convergence | None, rows: int) -> list[str]:
    if dag.sample_count == 1:
        return [
            "one alignment shows no uncertainty, so every confidence is 1. To realign it, use --input-type sequences."
        ]
    if is_backbone(dag.calibration) and rows == len(dag.sequences):
        return ["the samples hold only a backbone, and so do these results. For all rows, give the sequences."]
    # A current calibration was fitted on runs whose chains disagree as these do, and knows the number of samples.
    if convergence is None or convergence.converged or is_current(dag.calibration):
        return []
    return [
        f"the {convergence.between} disagree: a column's marginal differs by {convergence.max_difference:.2f} "
        f"between them (the limit is {convergence.threshold:.2f}). Draw more samples, or raise --burn-in."
    ]


def findings_of(analysed: Analysed, pairs: bool) -> dict[str, Any]:
    report = analysed.report
    assert report.dag
    confidence = report.assessment.columns.confidence
    verdict = verdict_of(report.assessment)
    by_pairs = pair_verdict_of(report.assessment)
    findings = {
        "alphabet": report.alphabet.name,
        "calibration": report.dag.calibration,
        "dag": dag_size(report.dag, pairs),
        "alignment": {
            "columns": len(confidence),
            "gain": analysed.gain,
            "mean_confidence": float(confidence.mean()) if len(confidence) else None,
            "reliable_columns": int((confidence >= RELIABLE).sum()),
            "shared_columns": verdict.shared,
            "reliable_shared_columns": verdict.reliable,
            "single_residue_columns": verdict.single,
            "judged_by": "pair_confidence" if goes_by_pairs(report.assessment) else "confidence",
            "right_pairs": by_pairs.right_pairs,
            "common_columns": by_pairs.common,
            "reliable_common_columns": by_pairs.reliable,
            "outliers": [row.sequence for row in report.assessment.sequence_rows() if row.outlier],
        },
        "convergence": report.convergence and asdict(report.convergence),
        "warnings": [*report.warnings, *_warnings(report.dag, report.convergence, len(report.assessment.alignment))],
    }
    if report.accuracy:
        findings["accuracy"] = report.accuracy._asdict()
    if report.trees:
        findings["trees"] = {
            "model": report.trees.model,
            "trees": len(report.trees.trees),
            "topologies": len(report.trees.topologies),
            "best_posterior": report.trees.topologies[0].posterior,
            "posterior_kind": report.trees.posterior_kind,
            "posterior_meaning": report.trees.posterior_meaning,
            "best_tree": report.trees.best_tree,
        }
    return findings


def rounded(findings: dict[str, Any]) -> dict[str, Any]:
    """To ten digits, as in the tables: the rest differ between builds of the linear algebra library."""
    return dict(json.loads(json.dumps(findings), parse_float=lambda text: float(f"{float(text):.10g}")))
