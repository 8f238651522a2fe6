"""Writes every file that repeats pywa's options, names or version: the reference, and those of Nextflow and Galaxy.

./env.sh python .ci/generate
"""

import runpy
from pathlib import Path

from for_galaxy import macros
from for_nextflow import pipeline_files
from galaxy_workflows import workflow_files
from release import named_files

ROOT = Path(__file__).resolve().parents[2]


def write(files: dict[str, str]) -> None:
    for name, text in files.items():
        (ROOT / name).write_text(text, encoding="utf-8")


# Each step reads what those before it wrote.
write(named_files(ROOT))
write(pipeline_files(ROOT))
write({"galaxy_tools/options.xml": macros()})
write(workflow_files(ROOT))
write({"docs/options.md": runpy.run_path(str(ROOT / "docs/make_options.py"))["page"]()})
