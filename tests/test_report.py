"""The report in a browser: its verdict, its trimming and its safety."""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image

import pywa
from pywa.codons import translate
from pywa.report import payload
from tests.browsers import downloaded
from tests.helpers import GLOBIN_TREES, GLOBINS, ROOT, efa, fasta, random_ensemble, read_table
from tests.test_frames import QUICK, damaged_family

HOSTILE = ["</script><script>alert(1)</script>", "<!--<img/src=x/onerror=alert(1)>", "a&amp;b-->\"'"]


def test_the_slider_changes_the_download_as_score_confidence_trims(cli, visit):
    cli("run", GLOBINS, "--trees", GLOBIN_TREES, "--model", "Dayhoff", "-o", "out")
    page = visit("out/report.html")
    assert "83 of 151 columns are reliable" in page.inner_text("#verdict") and "0.929" in page.inner_text("#trees")
    assert not page.is_visible("#plain") and downloaded(page) == Path("out/alignment.fasta").read_text()
    before = page.locator("#viewer").screenshot()
    page.fill("#threshold", "0.85")
    cli(
        "score-confidence",
        GLOBINS,
        "--alignment",
        "out/alignment.fasta",
        "--trimmed",
        "trimmed",
        "--min-confidence",
        0.85,
    )
    assert downloaded(page) == Path("trimmed").read_text()
    page.check("#hide")
    page.select_option("#colouring", "Residue type")
    assert "hydrophobic" in page.inner_text("#legend") and page.locator("#viewer").screenshot() != before


def test_it_works_by_keyboard(cli, visit):
    cli("render-report", GLOBINS, "-o", "page.html")
    page = visit("page.html")
    assert any(page.keyboard.press("Tab") or page.locator("#viewer:focus").count() for _ in range(15))
    for key in ["Home", *3 * ["ArrowUp"], "ArrowDown", *4 * ["ArrowRight"], *3 * ["Shift+ArrowRight"]]:
        page.keyboard.press(key)
    assert page.inner_text("#status").startswith("Column 8, confidence 0.99, Mb: W7")
    assert (page.input_value("#from"), page.input_value("#to")) == ("5", "8")
    page.keyboard.press("End")
    assert page.evaluate("document.getElementById('viewer').scrollLeft") > 0


def test_names_stay_text(cli, visit, write):
    samples = [dict(zip(HOSTILE, rows.values(), strict=True)) for rows in random_ensemble(1)]
    trees = write("(" + ",".join("'" + name.replace("'", "''") + "'" for name in HOSTILE) + ");", "<b>trees")
    cli(
        "render-report",
        write(efa(samples)),
        "--trees",
        trees,
        "--model",
        "LG",
        "-o",
        "page.html",
        "--figure",
        "figure.svg",
    )
    page = visit("page.html")
    assert all(name in page.text_content("#trees") and f">{name}\n" in downloaded(page) for name in HOSTILE)
    assert page.locator("script").count() == 1 and page.locator("img, b").count() == 0
    assert HOSTILE[2] in [text.text for text in ElementTree.parse("figure.svg").iter()]


def test_part_of_a_large_dag_and_the_stages_of_annealing(cli, visit, monkeypatch):
    monkeypatch.setattr(payload, "_GRAPH_BYTES", 500)
    cli("render-report", GLOBINS, "-o", "part.html")
    cards = visit("part.html").inner_text("#region")
    assert "Likelier ways may be missing" in cards and "as above" in cards and "%" not in cards
    cli("align-fsa", GLOBINS, "--report", "fsa.html")
    page = visit("fsa.html")
    pictures = Counter()
    for stage, colouring in (("1", "Accuracy"), ("5", "Accuracy"), ("5", "Certainty"), ("5", "Column confidence")):
        page.fill("#stage", stage)
        page.select_option("#colouring", colouring)
        pictures[page.locator("#viewer").screenshot()] += 1
    assert len(pictures) == 4


@pytest.mark.parametrize("rows", [{"a": "", "b": ""}, {"a": "M"}])
def test_the_smallest_alignments(rows, cli, visit, write):
    cli("render-report", write(efa([rows])), "-o", "page.html", "--figure", "figure.png")
    assert "not known" in visit("page.html").inner_text("#verdict")


def test_without_its_tags_the_page_is_plain_readable_text(cli):
    text = re.sub(r"<[^>]*>", "", re.sub(r"(?s)<!--.*?-->", "", cli("render-report", GLOBINS).out))
    assert "columns are reliable" in text and "VLSPADKTNVKAAWGKVGAHAGEYG" in text
    assert "{" not in text and len(text) < 4000


def test_figures(cli):
    shutil.copy(GLOBINS, "x.log")
    cli("weavealign", "x.log")
    cli("render-report", "x.log", "--figure", "figure.svg")
    picture, drawing = Image.open("x.log.fsa.png"), ElementTree.parse("figure.svg").getroot()
    assert picture.width == 2 * int(drawing.get("width")) and (0x62, 0xA3, 0xD4) in {
        rgb for _, rgb in picture.getcolors(1 << 20)
    }
    assert any("VLSPADKTNVKAAWGKVGAHAGEYG" in (text.text or "") for text in drawing.iter())


def test_it_opens_where_the_family_is_and_counts_single_residues_apart(cli, visit, write):
    core = "MKWVCHEAGWHEYCDLPRTNQ" * 6
    rows = {"a": "S" * 200 + core, "b": "-" * 200 + core, "c": "-" * 200 + core}
    err = cli("run", write(efa([rows] * 2)), "-o", "out").err
    page = visit("out/report.html")
    verdict = page.inner_text("#verdict")
    assert "126 of 126 columns are reliable" in verdict and "200 more columns hold a single residue" in verdict
    assert "126 of 126 columns have confidence 0.9 or more, besides 200 of a single residue" in err
    counts = json.loads(Path("out/summary.json").read_text())["alignment"]
    assert (counts["columns"], counts["reliable_shared_columns"], counts["single_residue_columns"]) == (326, 126, 200)
    assert page.evaluate("document.getElementById('viewer').scrollLeft / CELL") == pytest.approx(200, abs=4)
    assert int(page.input_value("#from")) > 195


def test_it_shows_the_flagged_rows_and_the_method(cli, visit, write):
    rows = {"a": "MKWVCHEAGWHEYC", "b": "MKWVCHGWHEYC", HOSTILE[0]: "XXXX"}
    cli("run", write(fasta(rows)), "-o", "out", "-n", 4, "--method", "posterior")
    page = visit("out/report.html")
    assert f"{HOSTILE[0]}\t0.00\t0.00\tunknown\tonly unknown residues" in page.inner_text("#flagged")
    assert "by the posterior method" in page.inner_text(".subtitle")


def test_a_page_without_trees_loads_no_tree_code(tmp_path):
    arguments = ["render-report", str(GLOBINS), "-o", str(tmp_path / "page.html")]
    code = f"import sys; from pywa.cli.main import main; main({arguments!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert "pywa.report.page" in loaded and "pywa.phylo" not in loaded and "jinja2" not in loaded


def test_the_download_keeps_the_frame_and_masks_what_filtering_cannot_read(cli, write, visit):
    cli("run", write(fasta(damaged_family())), *QUICK, "--filter-threshold", 0, "--min-occupancy", 0, "-o", "out")
    page = visit("out/report.html")
    rows = pywa.read_alignment(write(downloaded(page), "trimmed")).to_dict()
    counts = json.loads(Path("out/summary.json").read_text())["alignment"]
    assert counts["columns"] == len(
        read_table("out/columns.tsv")
    ) and f"{counts['columns']} columns," in page.inner_text(".subtitle")
    assert page.inner_text("#kept").endswith(f"besides {counts['single_residue_columns']} of a single residue")
    assert rows == pywa.read_alignment("out/filtered.fasta").to_dict()
    assert len(Path("trimmed").read_text()) == len(Path("out/alignment.fasta").read_text())
    assert "*" in Path("out/protein.fasta").read_text() and "*" not in translate("".join(rows.values()))


def test_a_threshold_that_keeps_nothing_says_so(cli, write, visit):
    cli("render-report", write(efa([{"a": "MK", "b": "MK"}, {"a": "MK-", "b": "-MK"}])), "-o", "page.html")
    page = visit("page.html")
    page.fill("#threshold", "1")
    assert "nothing to download" in page.inner_text("#kept") and page.is_disabled("#download")
    page.fill("#threshold", "0.5")
    assert page.is_enabled("#download")


def test_the_page_and_the_tables_give_one_count_of_reliable_columns(cli, write, visit):
    rows = {"a": "SSSSSMKWVCHE", "b": "-----MKWVCHE", "c": "-----MKW-CHE"}
    cli("batch", write(efa([rows, rows | {"c": "-----MK-WCHE"}]), "gene.efa"), "--threads", 1, "-o", "out")
    page = visit("out/gene/report.html")
    page.fill("#threshold", "0.9")
    assert "5 of 7 columns are reliable" in page.inner_text("#verdict")
    assert page.inner_text("#kept") == "0.90 keeps 5 of 7 columns, besides 5 of a single residue"
    (row,) = read_table("out/families.tsv")
    assert (row["reliable_columns"], row["judged_columns"], row["reliable_share"]) == ("5", "7", "0.714286")
    assert json.loads(Path("out/gene/summary.json").read_text())["alignment"]["reliable_columns"] == 5


@pytest.mark.parametrize("calibration", ["", " calibration=protein-tree-4"])
def test_a_failed_convergence_check_is_on_both_pages(cli, write, visit, calibration):
    one, other = {"a": "MKWVC", "b": "MK-VC"}, {"a": "MKWVC", "b": "M-KVC"}
    for name, samples in {"stuck": 20 * [one] + 20 * [other], "mixed": 20 * [one, other]}.items():
        write("".join(f"<sample{calibration}\n{fasta(rows)}" for rows in samples), f"{name}.efa")
    cli("batch", "stuck.efa", "mixed.efa", "--threads", 1, "-o", "out")
    assert "The convergence check failed" in visit("out/stuck/report.html").inner_text("#verdict")
    assert "failed" not in visit("out/mixed/report.html").inner_text("main")
    page = visit("out/families.html")
    assert "The convergence check failed in 1 of 2: 'stuck'" in page.inner_text("#verdict")
    assert "failed" in page.inner_text("#families tr:has-text('stuck')")


def test_it_names_its_family_and_links_back_to_the_batch(cli, write, visit):
    path = write(efa(random_ensemble(1)), "<b>COX1.efa")
    cli("run", path, "-o", "alone")
    page = visit("alone/report.html")
    assert page.title() == page.inner_text("h1") == "<b>COX1: alignment report" and not page.locator("a").count()
    assert "<title>alone: alignment report" in cli("render-report", "alone/ensemble.dag").out
    cli("batch", "--sheet", write(f"id,samples\nmy gene,{path}\n", "sheet.csv"), "--threads", 1, "-o", "out")
    page = visit("out/my gene/report.html")
    assert page.title() == "my gene: alignment report"
    page.click("text=All families")
    assert page.inner_text("h1") == "Families"


def test_it_uses_plain_words(cli, visit, monkeypatch):
    monkeypatch.setattr(payload, "_GRAPH_BYTES", 5000)
    cli("run", ROOT / "examples/globins.fasta", "-n", 8, "-o", "own")
    cli("run", GLOBINS, "--max-samples", 1, "--trees", GLOBIN_TREES, "--max-trees", 3, "--model", "LG", "-o", "given")
    for folder in ("own", "given"):
        page = visit(f"{folder}/report.html")
        page.evaluate("document.querySelector('footer').remove()")
        assert not re.search(r"\bDAGs?\b|[a-z]_[a-z]|[Pp]osterior share|marginal", page.inner_text("main"))
    mean_link = json.loads(Path("own/summary.json").read_text())["sampler"]["depth"]["mean_link"]
    assert f"between neighbouring sequences\t{mean_link:.1%}" in visit("own/report.html").inner_text("main")
