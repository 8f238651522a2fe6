"""The parts of the page, as HTML. Whatever comes from the user's files goes through `escape`.

They are plain functions, since loading a template engine takes longer than writing the page.
"""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from pywa.confidence.assessment import RELIABLE
from pywa.confidence.calibration import is_current
from pywa.confidence.verdict import DOUBTFUL, PairVerdict, Verdict, goes_by_pairs, pair_verdict_of, verdict_of

if TYPE_CHECKING:
    from pywa.report.page import Report

_FEW_SAMPLES = 50
# No family gets fewer by default, however easy.
_FEW_OWN_SAMPLES = 16
_MOST_NAMES = 20
_MOST_NOTES = 500
_OPEN_NOTES = 12
_MOST_CHAINS = 6
_MOST_TOPOLOGIES = 8
_LONGEST_TEXT = 300
_LONGEST_DETAIL = 100


def _shortened(text: str) -> str:
    return escape(text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "...")


def _headline(text: str, warns: bool = False) -> str:
    return f'<p class="headline{" warning" if warns else ""}"><strong>{text}</strong></p>\n'


def _table(header: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    lines = ["".join(f"<th>{cell}</th>" for cell in header)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>\n"


def _facts(title: str, facts: dict[str, str]) -> str:
    rows = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>\n" for name, value in facts.items())
    return f"<section>\n<h2>{title}</h2>\n<table>\n{rows}</table>\n</section>\n"


def subtitle(report: "Report") -> str:
    alignment = report.assessment.alignment
    kind = report.alphabet.name if report.alphabet.is_protein else report.alphabet.name.upper()
    samples = f", {report.dag.sample_count:,} sampled alignments" if report.dag else ""
    method = f", by the {escape(report.sampler['method'])} method" if report.sampler else ""
    return f"{len(alignment.sequences):,} {kind} sequences, {alignment.width:,} columns{samples}{method}"


def _bands(counts: Iterable[int]) -> str:
    spans = "".join(f'<span style="flex-grow: {count}"></span>' for count in counts)
    return f'<div class="bands" aria-hidden="true">{spans}</div>\n'


def _whole_columns(verdict: Verdict) -> str:
    single = "1 more column holds" if verdict.single == 1 else f"{verdict.single:,} more columns hold"
    return (
        _headline(f"{verdict.reliable:,} of {verdict.shared:,} columns are reliable.")
        + f"<p>They have confidence {RELIABLE} or more, and hold {verdict.reliable_share:.0%} of the aligned residues. "
        f"{verdict.uncertain:,} are uncertain ({DOUBTFUL} to {RELIABLE}), "
        f"and {verdict.doubtful:,} are more likely wrong than right.</p>\n"
        + _bands(verdict[:3])
        + (f'<p class="note">{single} a single residue, aligned with nothing.</p>\n' if verdict.single else "")
    )


def _pairs(verdict: PairVerdict) -> str:
    sparse = f'<p class="note">{verdict.sparse:,} more columns have under a twentieth of the rows.</p>\n'
    return (
        _headline(f"{verdict.right_pairs:.0%} of the aligned residue pairs are expected to be right.")
        + "<p>Among so many rows few columns are right in every one, so a column's confidence here is the share of its "
        f"pairs that are right. {verdict.reliable:,} of {verdict.common:,} common columns have {RELIABLE} or more, "
        f"and {verdict.doubtful:,} have under {DOUBTFUL}.</p>\n"
        + _bands(verdict[:3])
        + (sparse if verdict.sparse else "")
    )


def columns(report: "Report") -> str:
    assessment = report.assessment
    verdict = (
        _pairs(pair_verdict_of(assessment)) if goes_by_pairs(assessment) else _whole_columns(verdict_of(assessment))
    )
    return verdict + (f'<p class="note">filtered.fasta {escape(report.filtering)}.</p>\n' if report.filtering else "")


def sampling(report: "Report") -> str:
    dag = report.dag
    convergence = report.convergence
    if not dag:
        headline = _headline("No alignments were sampled.")
        return headline + "<p>Confidence here is each column's expected accuracy under the pair model.</p>\n"
    if dag.is_backbone:
        headline = _headline(f"The samples hold a backbone of {len(dag.sequences):,} sequences.")
        text = "The whole family is placed by their profile. Confidence counts the doubt in both steps."
    elif is_current(dag.calibration) and dag.sample_count > 1:
        headline = _headline(f"Confidence comes from {dag.sample_count} sampled alignments.")
        text = "It is low where they disagree, and allows for their number."
        if convergence and not convergence.converged:
            difference = f"{convergence.max_difference:.2f}"
            text += f" The {convergence.between} differ by up to {difference} on a column, which lowers it there."
        text += " With more, the alignment would be better." if dag.sample_count < _FEW_OWN_SAMPLES else ""
    elif not convergence:
        headline = _headline("Whether the samples were enough is not known.", warns=True)
        text = "That takes two or more samples in their order, or two or more DAGs."
    elif not convergence.converged:
        headline = _headline("The samples were not enough.", warns=True)
        text = (
            f"The {convergence.between} differ by up to {convergence.max_difference:.2f} on a column. "
            "Draw more samples, or drop a longer burn-in."
        )
    elif dag.sample_count < _FEW_SAMPLES:
        headline = _headline("The samples were few.", warns=True)
        text = (
            f"The {convergence.between} agree, but {dag.sample_count} samples give only rough probabilities. "
            "Draw 100 or more."
        )
    else:
        headline = _headline("The samples were enough.")
        text = f"The {convergence.between} agree on every column to within {convergence.max_difference:.2f}."
    if dag.calibration in (None, "raw"):
        note = "Confidence is the share of samples with the column, and is only as good as the sampler."
    else:
        note = "Confidence is calibrated on structural and simulated reference alignments."
    return f'{headline}<p>{text}</p>\n<p class="note">{note}</p>\n'


def _notes(report: "Report") -> str:
    if not report.notes:
        return ""
    flagged_first = sorted(report.notes, key=lambda note: not note.flag)
    flagged = sum(bool(note.flag) for note in report.notes)
    counts = {"flagged": flagged, "with a note": len(report.notes) - flagged}
    summary = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    table = _table(["Sequence", "Flag", "Reason"], (map(escape, note) for note in flagged_first[:_MOST_NOTES]))
    rest = f"<p>sequences.tsv has all {len(report.notes):,}.</p>\n" if len(report.notes) > _MOST_NOTES else ""
    state = " open" if len(report.notes) <= _OPEN_NOTES else ""
    title = f'<summary class="warning"><strong>Sequences to check: {summary}</strong></summary>'
    return f'<details id="flagged"{state}>\n{title}\n{table}{rest}</details>\n'


def _outliers(report: "Report") -> str:
    flagged = {note.sequence for note in report.notes if note.flag}
    names = [row.sequence for row in report.assessment.sequence_rows() if row.outlier and row.sequence not in flagged]
    if not names:
        return ""
    rest = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return (
        f'<p class="warning"><strong>These sequences may not belong:</strong> {escape(", ".join(names[:_MOST_NAMES]))}'
        f"{rest}. They are aligned with less than 60% of the usual support.</p>\n"
    )


def cautions(report: "Report") -> str:
    warnings = (f'<p class="warning">{escape(text[:1].upper() + text[1:])}</p>\n' for text in report.warnings)
    return "".join(warnings) + _notes(report) + _outliers(report)


def inferred(report: "Report") -> str:
    if not report.inferred:
        return ""
    from pywa.report.inferred_tree import inferred_tree

    return inferred_tree(report.inferred)


def trees(report: "Report") -> str:
    if not (found := report.trees):
        return ""
    from pywa.report.tree_drawing import tree_svg

    count = len(found.topologies)
    which = f" (the best {_MOST_TOPOLOGIES} of {count:,})" if count > _MOST_TOPOLOGIES else ""
    rows = (
        [f"{row.posterior:.3f}", str(row.trees), f"<code>{_shortened(row.topology)}</code>"]
        for row in found.topologies[:_MOST_TOPOLOGIES]
    )
    return (
        f'<section id="trees">\n<h2>Trees</h2>\n<p>{len(found.trees):,} trees, each scored on all alignments under '
        f"{escape(found.model)}. The best is unrooted; the numbers are the posteriors of its splits.</p>\n"
        f'<p>Here "posterior" is from the {found.posterior_kind}. {escape(found.posterior_meaning)}</p>\n'
        f'<div class="beside">\n{tree_svg(found.best, found.support)}'
        f"{_table(['Posterior', 'Trees', f'Topology{which}'], rows)}</div>\n"
        "</section>\n"
    )


def _detail(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_detail(one)}" for key, one in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_detail, value))
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def details(report: "Report") -> str:
    sections = []
    if report.sampler:
        texts = {key.replace("_", " ").capitalize(): _detail(value) for key, value in report.sampler.items()}
        shown = {name: text if len(text) <= _LONGEST_DETAIL else "in summary.json" for name, text in texts.items()}
        sections.append(_facts("Sampler", {escape(name): escape(text) for name, text in shown.items()}))
    if report.dag and (found := report.convergence):
        sizes = ", ".join(map(str, found.samples[:_MOST_CHAINS])) + (", …" if len(found.samples) > _MOST_CHAINS else "")
        facts = {
            "Compared": f"{len(found.samples)} {found.between}, of {sizes} samples",
            "Largest difference in a column's marginal": f"{found.max_difference:.3f} (limit {found.threshold:.2f})",
            "Mean difference": f"{found.mean_difference:.3f}",
            "Distinct columns": f"{report.dag.column_count:,}",
        }
        sections.append(_facts("Convergence", facts))
    if accuracy := report.accuracy:
        facts = {
            "Core pairs found (SP)": f"{accuracy.sp:.3f}",
            "Core columns found (TC)": f"{accuracy.tc:.3f}",
            "Aligned pairs that are right (PPV)": f"{accuracy.ppv:.3f}",
            "Agreement on pairs and gaps (AMA)": f"{accuracy.ama:.3f}",
        }
        sections.append(_facts("Accuracy against the reference", facts))
    return "".join(sections)
