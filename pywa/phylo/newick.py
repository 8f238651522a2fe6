"""Reads trees from Newick lists, NEXUS files and StatAlign's logs."""

import logging
import math
import re
from collections.abc import Iterable, Iterator

from pywa.errors import InputError
from pywa.io.formats.nexus import without_comments
from pywa.io.reading import Paths, expand
from pywa.io.selection import Selection
from pywa.io.source import label_of, read_text
from pywa.phylo.tree import Tree, split_key
from pywa.sequences import Sequences, list_names

log = logging.getLogger(__name__)

_QUOTED = r"'(?:[^']|'')*'|\"[^\"]*\""
_TOKEN = re.compile(rf"{_QUOTED}|[(),]|:\s*[^\s(),:]*|[^\s(),:](?:[^(),:\n]*[^\s(),:])?")
_STATEMENT = re.compile(rf"((?:(?<![\w'])(?:{_QUOTED})|[^;'\"]+|['\"])*)(;|\Z)")
_TREE_COMMAND = re.compile(rf"(?i)\s*u?tree\b(?:{_QUOTED}|[^=])*=")
_LOG_TREE = re.compile(r"(?m)^Sample \d+\tTree string:\t(.*)")


def _unquoted(token: str) -> str:
    return token[1:-1].replace("''", "'") if len(token) > 1 and token[0] == token[-1] in "'\"" else token


def _simplified(name: str) -> str:
    """Tree programs turn spaces and punctuation into underscores."""
    return re.sub(r"[^A-Za-z0-9]", "_", name)


class TreeParser:
    def __init__(self, sequences: Sequences) -> None:
        rows = sequences.name_order.tolist()
        self.taxa = tuple(sequences.names[row] for row in rows)
        spellings = [(name, bit) for bit, row in enumerate(rows) for name in (sequences.headers[row], self.taxa[bit])]
        self._exact = dict(spellings)
        self._loose: dict[str, set[int]] = {}
        for name, bit in spellings:
            self._loose.setdefault(_simplified(name), set()).add(bit)

    def _taxon(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        candidates = self._loose.get(_simplified(name), set())
        return min(candidates) if len(candidates) == 1 else None

    def parse(self, text: str, where: str, translation: dict[str, str] | None = None) -> Tree:
        """One tree, without comments or the closing semicolon."""

        def refusal(cause: str) -> InputError:
            return InputError(f"{where}: this is not a Newick tree: {cause}. Mend it, or save the trees again.")

        open_sides, seen, strangers = [0], 0, []
        nodes: list[tuple[int, float]] = []
        node_is_due = True
        for token in _TOKEN.findall(text):
            if token == "(":
                if not node_is_due:
                    raise refusal("a comma or a ';' is missing before a '('")
                open_sides.append(0)
            elif token in ",)":
                if node_is_due or len(open_sides) == 1:
                    raise refusal("a leaf has no name" if node_is_due else "its brackets do not match")
                open_sides[-1] |= nodes[-1][0]
                node_is_due = token == ","
                if token == ")":
                    nodes.append((open_sides.pop(), math.nan))
            elif token[0] == ":":
                if node_is_due or not re.fullmatch(r":\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", token):
                    raise refusal(f"{token!r} is not a branch length")
                nodes[-1] = nodes[-1][0], min(float(token[1:]), 1e9)
            elif node_is_due:
                name = _unquoted(token)
                name = (translation or {}).get(name, name)
                if (bit := self._taxon(name)) is None:
                    strangers.append(name)
                elif seen >> bit & 1:
                    raise InputError(f"{where}: the taxon {name!r} is in the tree twice. Remove one.")
                nodes.append((0 if bit is None else 1 << bit, math.nan))
                seen |= nodes[-1][0]
                node_is_due = False
        if len(open_sides) > 1 or not nodes:
            raise refusal("its brackets do not match")
        if strangers or seen.bit_count() < len(self.taxa):
            missing = [name for bit, name in enumerate(self.taxa) if not seen >> bit & 1]
            causes = [f"the alignment lacks {list_names(strangers)}"] if strangers else []
            causes += [f"the tree lacks {list_names(missing)}"] if missing else []
            raise InputError(f"{where}: {', and '.join(causes)}. Trees and alignments must have the same taxa.")
        branches: dict[int, float] = {1: 0.0} if len(self.taxa) == 1 else {}
        for side, length in nodes:
            if side != seen:  # a root, or any node with one child, joins two branches into one
                key = split_key(side, len(self.taxa))
                branches[key] = branches.get(key, 0) + length
        sides = {side for side, _ in nodes}
        root = next((split_key(side, len(self.taxa)) for side in sides if side ^ seen in sides), None)
        return Tree(self.taxa, branches, root)


def _tree_texts(text: str, label: str) -> Iterator[tuple[int, str, dict[str, str]]]:
    """The line, the Newick and the translate table of each tree."""
    if logged := _LOG_TREE.findall(text):
        text = "\n".join(logged)
    text = without_comments(text.encode()).decode()
    is_nexus = bool(re.search(r"(?im)^\s*#nexus", text))
    if not is_nexus:
        # Not every list ends its trees with a semicolon, and some have a title or comment lines.
        text = re.sub(r"(?m)^(?:#|;[ \t]*\w).*", "", text)
        text = (
            re.sub(r"\A(?:[^(\n]*\n|\w.*\n)+", lambda title: "\n" * title[0].count("\n"), text) if "(" in text else ""
        )
        text = re.sub(r"(\)[^(),;\n]*)(?=\n\s*\()", r"\1;", text)
    translation: dict[str, str] = {}
    line, counted_to, found = 1, 0, False
    for match in _STATEMENT.finditer(text):
        statement = match[1]
        if is_nexus and (table := re.match(r"(?is)\s*translate\b(.*)", statement)):
            words = [_unquoted(word) for word in re.findall(rf"{_QUOTED}|[^\s,]+", table[1])]
            translation = dict(zip(words[::2], words[1::2], strict=False))
        command = _TREE_COMMAND.match(statement) if is_nexus else re.match(r"\s*(?=\S)", statement)
        if not command or not statement.strip("\x1a \t\n"):
            continue
        line += text.count("\n", counted_to, counted_to := match.start() + command.end())
        if found and not match[2] and (is_nexus or statement.count("(") > statement.count(")")):
            log.warning("%s: left out the last tree (line %d), which is cut short", label, line)
        else:
            found = True
            yield line, statement[command.end() :], translation


def read_trees(
    paths: Paths, sequences: Sequences, *, burn_in: float = 0, thin: int = 1, max_trees: int | None = None
) -> list[Tree]:
    """The trees of one or more files, on the taxa of `sequences`. The selection applies to each file."""
    parser, trees = TreeParser(sequences), []
    for path in expand(paths):
        label = label_of(path)
        texts = list(_tree_texts(read_text(path), label))
        if not texts:
            raise InputError(f"{label}: found no trees. Give Newick trees, or a NEXUS file with a TREES block.")
        for index in Selection(burn_in, thin, max_trees).of_range(len(texts), label, "trees", "--tree-burn-in"):
            line, text, translation = texts[index]
            trees.append(parser.parse(text, f"{label}, line {line}, tree {index + 1}", translation))
    return trees


def as_trees(trees: Iterable[object], sequences: Sequences) -> list[Tree]:
    """Accept pywa's trees, Biopython's, and Newick text."""
    parser, parsed = TreeParser(sequences), []
    for number, tree in enumerate(trees, 1):
        if not isinstance(tree, Tree) or tree.taxa != parser.taxa:
            text = (
                tree.newick() if isinstance(tree, Tree) else tree if isinstance(tree, str) else format(tree, "newick")
            )
            tree = parser.parse(without_comments(text.encode()).decode().strip().rstrip(";"), f"tree {number}")
        parsed.append(tree)
    return parsed
