"""Makes docs/options.md from the executables' own help. .ci/generate runs this."""

import argparse
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from pywa.cli.command import DAG_NOTE
from pywa.cli.main import NAMES, command_named

_OPENING = f"""# Options

<!-- .ci/generate writes this page from the help texts in pywa/cli/ and pywa/pipeline/options.py. -->

This is what each executable's `--help` says. `minrisk` and the rest can also be called as `pywa minrisk` and so on.
{DAG_NOTE}
"""
_HEADER = "| Option | Meaning |\n| --- | --- |\n"


def _escaped(text: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", text)


def _link(title: str) -> str:
    return f"[{title}](#{title.lower().replace(' ', '-')})"


def _row(action: argparse.Action) -> str:
    spellings = ", ".join(action.option_strings)
    value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
    if action.choices:
        value = "\\|".join(map(str, action.choices))
    if action.nargs in ("+", "*"):
        value += "..."
    required = " (required)" if action.required and spellings else ""
    return f"| `{f'{spellings} {value}'.strip()}` | {_escaped(action.help)}{required} |\n"


def _groups_of(parser: argparse.ArgumentParser) -> Iterator[tuple[str, str]]:
    """Each group's title and rows. The first has no title, and holds what is in no group of ours."""

    def rows(actions: Iterable[argparse.Action]) -> str:
        return "".join(_row(action) for action in actions if action.dest != "help")

    positional, plain, *named = parser._action_groups
    yield "", rows([*positional._group_actions, *plain._group_actions])
    for group in named:
        yield group.title.capitalize(), rows(group._group_actions)


def _section(parser: argparse.ArgumentParser, shared: list[tuple[str, str]]) -> Iterator[str]:
    yield f"## {parser.prog}\n"
    yield _escaped(parser.description.replace(DAG_NOTE, "").strip()) + "\n"
    examples = (line.strip() for line in parser.epilog.strip().splitlines()[1:])
    yield "```sh\n" + "\n".join(examples) + "\n```\n"
    groups = list(_groups_of(parser))
    own = (f"| **{title}** | |\n{rows}" if title else rows for title, rows in groups if (title, rows) not in shared)
    yield _HEADER + "".join(own)
    yield "Also: " + ", ".join(_link(title) for title, rows in groups if (title, rows) in shared) + ".\n"


def page() -> str:
    parsers = [command_named(name).parser() for name in NAMES]
    uses = Counter(group for parser in parsers for group in _groups_of(parser))
    shared = [group for group, count in uses.items() if count > 1 and group[0]]
    summaries = (f"| {_link(parser.prog)} | {parser.description.splitlines()[0]} |\n" for parser in parsers)
    parts = [_OPENING, "| Executable | Does |\n| --- | --- |\n" + "".join(summaries)]
    for parser in parsers:
        parts += _section(parser, shared)
    parts.append("## Options that several executables share\n")
    parts += (f"### {title}\n\n{_HEADER}{rows}" for title, rows in shared)
    return "\n".join(parts)
