"""The report in headless Chromium: the one that `CHROMIUM` names, or one on the PATH."""

import json
import os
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
from pywa.report import page as report_page
from tests.helpers import GLOBIN_TREES, GLOBINS, ROOT, efa, fasta, random_ensemble
from tests.test_frames import QUICK, damaged_family

CHROMIUM = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
HOSTILE = ["</script><script>alert(1)</script>", "<!--<img/src=x/onerror=alert(1)>", "a&amp;b-->\"'"]


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails on any error, dialog or request that it makes."""
    context, problems = browser.new_context(viewport={"width": 1100, "height": 800}), []

    def visit(path):
        page, address = context.new_page(), Path(path).resolve().as_uri()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or problems.append(request.url))
        page.goto(address)
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return page

    yield visit
    context.close()
    assert problems == []


def downloaded(page):
    with page.expect_download() as download:
        page.press("#download", "Enter")
    return Path(download.value.path()).read_text()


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
    for key in [*5 * ["Tab"], "Home", "ArrowDown", *4 * ["ArrowRight"], *3 * ["Shift+ArrowRight"]]:
        page.keyboard.press(key)
    assert page.inner_text("#status").startswith("Column 8, confidence 0.99, Mb: W7")
    assert (page.input_value("#from"), page.input_value("#to")) == ("5", "8")
    page.keyboard.press("End")
    assert page.evaluate("document.getElementById('viewer').scrollLeft") > 0


def test_competing_alignments_have_the_dags_probabilities(cli, visit, write):
    samples = random_ensemble(5, samples=8, length=3, shortest=3)
    cli("render-report", write(efa(samples)), "-o", "page.html")
    page, dag = visit("page.html"), pywa.build_dag(samples)
    for field, value in (("#from", "1"), ("#to", "99")):
        page.fill(field, value)
        page.press(field, "Enter")
    cards = page.locator("#alternatives figure").all()
    shown = [dict(map(str.split, card.locator("pre").inner_text().splitlines())) for card in cards]
    probabilities = [float(card.get_attribute("data-probability")) for card in cards]
    assert probabilities == pytest.approx([2.718281828**value for value in pywa.ln_posteriors(dag, shown)], rel=1e-5)
    assert len(cards) == 6 and probabilities[0] == pytest.approx(2.718281828 ** pywa.minrisk(dag, "map").gain, rel=1e-5)
    assert page.locator("#graph path").count() > 5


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
    monkeypatch.setattr(report_page, "_GRAPH_BYTES", 5000)
    cli("render-report", GLOBINS, "-o", "part.html")
    assert "only part of the DAG" in visit("part.html").inner_text("#region")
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
    assert f"{HOSTILE[0]}\tunknown\tonly unknown residues" in page.inner_text("#flagged")
    assert "by the posterior method" in page.inner_text(".subtitle")


def test_a_page_without_trees_loads_no_tree_code(tmp_path):
    arguments = ["render-report", str(GLOBINS), "-o", str(tmp_path / "page.html")]
    code = f"import sys; from pywa.cli.main import main; main({arguments!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert "pywa.report.page" in loaded and "pywa.phylo" not in loaded and "jinja2" not in loaded


def test_the_download_keeps_the_frame_past_partial_codons(cli, write, visit):
    cli("run", write(fasta(damaged_family())), *QUICK, "-o", "out")
    assert downloaded(visit("out/report.html")) == Path("out/alignment.fasta").read_text()
