"""The tables at the foot of the page: how the samples were drawn, how far they agree, and the accuracy."""

from collections.abc import Mapping
from html import escape
from typing import Any

from pywa.accuracy.scores import Accuracy
from pywa.dag.convergence import Convergence
from pywa.report.contents import Report

_MOST_CHAINS = 6
_LONGEST_DETAIL = 100
# What a sampler records, by its key in summary.json, with a title and a format. Any other key is shown as it is.
_PLAIN_WORDS = {
    "posterior_share": ("Samples drawn by comparing all pairs, and not along a tree", ".0%"),
    "depth sequences": ("Distinct sequences that were sampled", ","),
    "depth mean_link": ("Mean difference between neighbouring sequences", ".1%"),
    "depth weakest_link": ("Largest difference between neighbouring sequences", ".1%"),
    "depth mean_distance": ("Mean difference between any two sequences", ".1%"),
    "tree": ("Tree that the samples were drawn along", ""),
    "indels rate": ("Insertions, and as many deletions, for each substitution", ".2g"),
    "indels extend": ("Chance that a gap goes on", ".0%"),
    "indels incomplete": ("Chance that a sequence's end is missing", ".0%"),
    "indels end_extend": ("Chance that a missing end goes on", ".0%"),
    "pilot_rounds": ("Rounds of refitting the tree and the model", ""),
    "acceptance": ("Share of proposals accepted in each chain", ""),
    "effective_sizes": ("Effective sample sizes", ""),
}


def _table(title: str, facts: dict[str, str]) -> str:
    rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>\n" for name, value in facts.items())
    return f"<section>\n<h2>{title}</h2>\n<table>\n{rows}</table>\n</section>\n"


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _sampler(recorded: Mapping[str, Any], within: str = "") -> dict[str, str]:
    facts: dict[str, str] = {}
    for own, value in recorded.items():
        key = within + own
        if isinstance(value, dict):
            facts |= _sampler(value, key + " ")
            continue
        title, spec = _PLAIN_WORDS.get(key, (key.replace("_", " ").capitalize(), ""))
        text = format(value, spec) if spec else _text(value)
        facts[title] = text if len(text) <= _LONGEST_DETAIL else "in summary.json"
    return facts


def _convergence(found: Convergence, column_count: int) -> dict[str, str]:
    sizes = ", ".join(map(str, found.samples[:_MOST_CHAINS])) + (", …" if len(found.samples) > _MOST_CHAINS else "")
    return {
        "Check": "passed" if found.converged else "failed",
        "Compared": f"{len(found.samples)} {found.between}, of {sizes} samples",
        "Largest difference in a column's frequency": f"{found.max_difference:.3f} (limit {found.threshold:.2f})",
        "Mean difference": f"{found.mean_difference:.3f}",
        "Distinct columns in the samples": f"{column_count:,}",
    }


def _accuracy(accuracy: Accuracy) -> dict[str, str]:
    return {
        "Core pairs found (SP)": f"{accuracy.sp:.3f}",
        "Core columns found (TC)": f"{accuracy.tc:.3f}",
        "Aligned pairs that are right (PPV)": f"{accuracy.ppv:.3f}",
        "Agreement on pairs and gaps (AMA)": f"{accuracy.ama:.3f}",
    }


def tables(report: Report) -> str:
    found = []
    if report.sampler:
        found.append(_table("Sampler", _sampler(report.sampler)))
    if report.dag and report.convergence:
        found.append(_table("Convergence", _convergence(report.convergence, report.dag.column_count)))
    if report.accuracy:
        found.append(_table("Accuracy against the reference", _accuracy(report.accuracy)))
    return "".join(found)
