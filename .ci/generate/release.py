"""The names of pywa's package and image, and of IQ-TREE's, and the files that repeat them or pywa's version."""

import re
from pathlib import Path

from pywa import __version__

# On PyPI, `pywa` is another project.
PACKAGE = "pyweavealign"
# No image is published, so its host is one that nobody can own. Nextflow would put `docker.registry` before a host
# without a dot.
IMAGE = f"pywa.localhost/{PACKAGE}:{__version__}"
# The conda package and the image of the Nextflow processes with each label.
SOFTWARE = {
    "pywa": (f"{PACKAGE}={__version__}", IMAGE),
    "iqtree": ("bioconda::iqtree=3.1.3", "quay.io/biocontainers/iqtree:3.1.3--h8471819_0"),
}

_ANY_IMAGE = r"[\w.:/-]+/[\w-]+:\d+\.\d+\.\d+[\w.-]*"
# For each file, patterns whose group stays, and the text that takes the place of the rest of a match.
_MENTIONS = {
    ".github/workflows/release.yml": {rf"(IMAGE: ){_ANY_IMAGE}": IMAGE},
    "CITATION.cff": {r"(\nversion: ).*": __version__},
    "conf/processes.config": {rf"('){_ANY_IMAGE}": IMAGE},
    "containers/conda/meta.yaml": {r'(set name = ")[^"]*': PACKAGE, r'(set version = ")[^"]*': __version__},
    "docs/install.md": {rf"([ `]){_ANY_IMAGE}": IMAGE},
    "galaxy_tools/macros.xml": {r'(name="@TOOL_VERSION@">)[^<]*': __version__, r"(<requirement [^>]*>)[^<]*": PACKAGE},
    "nextflow.config": {r"(\n +version += ')[^']*": __version__},
    "pyproject.toml": {r'(\nname = ")[^"]*': PACKAGE},
}


def _with_mentions(path: Path, mentions: dict[str, str]) -> str:
    text = path.read_text(encoding="utf-8")
    for pattern, value in mentions.items():
        text, count = re.subn(pattern, rf"\g<1>{value}", text)
        if not count:
            raise SystemExit(f"{path} has nothing that matches {pattern}")
    return text


def _with_directives(path: Path) -> str:
    def directives(labels: re.Match[str]) -> str:
        package, image = SOFTWARE[labels[2]]
        return f"{labels[1]}    conda '{package}'\n    container '{image}'\n"

    pattern = r"(    label '(\w+)'\n    label 'process_\w+'\n)(    conda .*\n    container .*\n)?"
    return re.sub(pattern, directives, path.read_text(encoding="utf-8"))


def named_files(root: Path) -> dict[str, str]:
    """Return the text of each file that has these names, by its path in the checkout."""
    scripts = [*root.glob("modules/*/main.nf"), *root.glob("workflows/*.nf")]
    files = {name: _with_mentions(root / name, mentions) for name, mentions in _MENTIONS.items()}
    return files | {str(path.relative_to(root)): _with_directives(path) for path in scripts}
