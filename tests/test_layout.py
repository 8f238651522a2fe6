"""Imports point one way: down the list of folders in docs/development.md."""

import ast
from graphlib import TopologicalSorter

from tests.helpers import ROOT

PACKAGE = ROOT / "pywa"
TOP_LEVEL = "the top level"
LAYERS = [
    ["api", "__main__", "__init__"],
    ["cli"],
    ["batch"],
    ["pipeline"],
    ["report"],
    ["export"],
    ["placement"],
    ["samplers", "screening", "aligners"],
    ["confidence", "accuracy"],
    ["phylo"],
    ["coding", "progressive"],
    ["pairs"],
    ["trees"],
    ["dag", "io"],
    [TOP_LEVEL],
    ["jit"],
]
DEPTH = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer}
# The compiler raises the package's errors, and asks how many CPUs it may use.
ALLOWED = {("jit", TOP_LEVEL)}


def folder_of(name):
    return name if name in DEPTH or (PACKAGE / name).is_dir() else TOP_LEVEL


def imports():
    """Every import of one part by another, also inside a function or for annotations alone."""
    for path in PACKAGE.rglob("*.py"):
        importer = folder_of(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                package, name, *_ = [*(prefix + alias.name).split("."), ""]
                if package == "pywa" and folder_of(name) != importer:
                    yield importer, folder_of(name), path


def test_no_folder_imports_one_above_it():
    upward = [
        f"{path.relative_to(ROOT)} imports {imported}"
        for importer, imported, path in imports()
        if DEPTH[imported] < DEPTH[importer] and (importer, imported) not in ALLOWED
    ]
    assert not upward


def test_folders_of_one_layer_make_no_circle():
    graph = {}
    for importer, imported, _ in imports():
        if DEPTH[imported] == DEPTH[importer]:
            graph.setdefault(importer, set()).add(imported)
    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()


def test_the_samplers_do_not_depend_on_the_other_aligners():
    assert not [path for importer, imported, path in imports() if (importer, imported) == ("samplers", "aligners")]
