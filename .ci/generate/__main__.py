"""Writes every file that repeats pywa's options: the reference, and the parameters of Nextflow and Galaxy.

./env.sh python .ci/generate
"""

import runpy
from pathlib import Path

from for_galaxy import macros
from for_nextflow import pipeline_files

ROOT = Path(__file__).resolve().parents[2]

files = pipeline_files(ROOT) | {
    "galaxy_tools/options.xml": macros(),
    "docs/options.md": runpy.run_path(str(ROOT / "docs/make_options.py"))["page"](),
}
for name, text in files.items():
    (ROOT / name).write_text(text, encoding="utf-8")
