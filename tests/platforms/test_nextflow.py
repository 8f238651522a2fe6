"""The pipeline's results, on a real engine."""

import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import pywa
from tests.families import protein_family
from tests.helpers import GLOBIN_TREES, GLOBINS, IQTREE, ROOT, fasta, needs_iqtree, read_table
from tests.platforms.nextflow_runs import (
    CHAINS,
    ON_THE_ENGINE,
    OPTIONS,
    assert_same_results,
    nextflow,
    path_with,
    statuses,
)

AWKWARD = 'it\'s "$HOME"; `touch x` $(touch x)'

pytestmark = ON_THE_ENGINE


def test_a_sample_sheet_gives_what_pywa_run_gives_and_resumes(cli):
    shutil.copy(CHAINS / "chain1.efa", f"{AWKWARD}.efa")
    shutil.copy(CHAINS / "chain2.efa", 'it\'s "2"; x.efa')
    Path("ragged").write_text(">a\nAC\n>b\nACG\n")
    rows = [
        ["ID", "samples", "trees", "reference"],
        ["globins", GLOBINS, GLOBIN_TREES, CHAINS / "summary.fasta"],
        [AWKWARD, f"{AWKWARD}.efa"],
        [AWKWARD, 'it\'s "2"; x.efa'],
        ["", "", "", ""],
        ["=bad", "ragged"],
        ["=bad", CHAINS / "chain1.efa"],
        ["gone", "absent.efa"],
    ]
    with open("sheet.csv", "w", encoding="utf-8-sig", newline="") as stream:
        csv.writer(stream, delimiter=";").writerows(rows)
    words = "--input", "sheet.csv", "--burn_in", 0.25, "--pairs", "--model", "WAG+G4{0.9}", *OPTIONS
    output = nextflow(*words)

    options = "--burn-in", 0.25, "--pairs", "--model", "WAG+G4{0.9}"
    cli("run", GLOBINS, "--trees", GLOBIN_TREES, "--reference", CHAINS / "summary.fasta", *options, "-o", "one")
    cli("run", CHAINS / "chain1.efa", CHAINS / "chain2.efa", *options, "-o", "two")
    assert_same_results("results/globins", "one")
    assert_same_results(f"results/{AWKWARD}", "two")
    assert statuses() == {"globins": "ok", AWKWARD: "ok", "'=bad": "failed", "gone": "failed"}
    assert (
        "Family '=bad' failed" in output and "row 'b' has 3 columns" in read_table("results/families.tsv")[0]["message"]
    )
    assert not list(Path().rglob("x"))
    encodings = sorted(row["status"] for row in read_table("trace.tsv") if "ENCODE_COLUMNS" in row["name"])
    assert encodings == [*3 * ["COMPLETED"], "FAILED"]

    nextflow(*words, "-resume")
    assert {row["status"] for row in read_table("trace.tsv") if "_FAMILIES" in row["name"]} == {"CACHED"}


def test_batches_retry_with_more_memory_and_survive_a_family_that_is_always_killed(cli):
    for name in ("a", "b", "killed", "z"):
        shutil.copy(CHAINS / "chain1.efa", f"{name}.efa")
    shutil.copy(CHAINS / "globins.fasta", "hungry.efa")  # sampling asks for over 100 MB
    Path("bad.efa").write_text("no sequences")
    path = path_with(
        pywa='case "$(cat sheet.csv 2> /dev/null):$PYWA_MAX_MEMORY" in\n'
        "  *killed*) kill -9 $PPID; exit 137 ;;\n"
        "esac\n"
        f'exec {shutil.which("pywa")} "$@"'
    )
    nextflow("--input", "*.efa", "--batch_size", 4, "--memory", "100 MB", "--max_memory", "1 GB", PATH=path)
    assert statuses() == {"a": "ok", "b": "ok", "bad": "failed", "hungry": "ok", "killed": "failed", "z": "ok"}
    first_batch = [(row["status"], row["memory"]) for row in read_table("trace.tsv") if "a_and_3_more" in row["name"]]
    assert first_batch == [("FAILED", "100 MB"), ("COMPLETED", "400 MB")]
    cli("run", "a.efa", "-o", "alone")
    assert_same_results("results/z", "alone")


def part_sizes(family):
    return [len(list(pywa.read_samples(path))) for path in sorted(Path("results/samples").glob(f"{family}.*.efa.gz"))]


def assert_same_as_the_whole_job(family, whole):
    for name in ("alignment.fasta", "filtered.fasta", "columns.tsv", "ensemble.dag"):
        assert Path("results", family, name).read_bytes() == Path(whole, name).read_bytes(), name
    rows = read_table(f"{whole}/sequences.tsv")
    ours = read_table(f"results/{family}/sequences.tsv")
    of_the_summary = {"mean_confidence": "", "score": "", "outlier": ""}
    assert [row | of_the_summary for row in ours] == [row | of_the_summary for row in rows]
    listed = {row["id"]: row for row in read_table("results/families.tsv")}[family]
    assert list(listed)[16:19] == ["message", "flagged", "method"]
    assert listed["method"] == json.loads(Path(whole, "summary.json").read_text())["sampler"]["method"]
    assert int(listed["flagged"]) == sum(bool(row["flag"]) for row in rows)


@pytest.mark.parametrize("tasks", [1, 2])
def test_a_sheet_of_sequences_in_one_task_or_scattered(tasks, cli):
    shutil.copy(CHAINS / "guide.nwk", "it's a $tree")
    rows = [
        ["id", "sequences", "samples", "guide_tree"],
        ["globins", CHAINS / "globins.fasta", "", "it's a $tree"],
        ["genes", CHAINS / "genes.fasta"],
        ["chain", "", CHAINS / "chain1.efa"],
    ]
    with open("sheet.csv", "w", newline="") as stream:
        csv.writer(stream).writerows(rows)
    over_all = "--concatenate", "--species", "^(\\w{2})|'"
    nextflow("--input", "sheet.csv", "--samples", 60, "--sample_tasks", tasks, "--orient", "--batch_size", 3, *over_all)
    cli("batch", "--collect", "results", *over_all, "-o", "by_hand")
    for name in ("families.tsv", "species.tsv", "supermatrix.fasta", "partitions.txt", "supermatrix-dna.fasta"):
        assert Path("results", name).read_text() == Path("by_hand", name).read_text()
    assert 'href="genes/report.html"' in Path("results/families.html").read_text()
    cli("run", CHAINS / "globins.fasta", "-n", 60, "--guide-tree", CHAINS / "guide.nwk", "-o", "globins")
    cli("run", CHAINS / "genes.fasta", "-n", 60, "--orient", "-o", "genes")
    assert_same_as_the_whole_job("globins", "globins")
    assert_same_as_the_whole_job("genes", "genes")
    assert [row["flagged"] for row in read_table("results/families.tsv")] == ["", "1", "0"]
    assert part_sizes("genes") == {1: [], 2: [25, 35]}[tasks]
    assert not any("no effect" in path.read_text() for path in Path("work").rglob(".command.err"))


@pytest.mark.parametrize(
    "method, kind, sizes",
    [("tree", "sequences", [17, 17, 16]), ("posterior", "auto", [17, 17, 16]), ("posterior", "auto", [])],
)
def test_a_forced_method_on_codons(method, kind, sizes, cli):
    genes = CHAINS / "genes.fasta"
    shared = "--method", method, "--samples", 50, "--codons", "--numbering", "s2"
    flags = "--mask_stops", "--no_screen", "--filter_threshold", 0.95, "--min_occupancy", 1
    nextflow("--input", genes, "--input_type", kind, "--sample_tasks", len(sizes) or 1, *shared, *flags)
    cli(
        "run",
        genes,
        *shared,
        "--mask-stops",
        "--no-screen",
        "--filter-threshold",
        0.95,
        "--min-occupancy",
        1,
        "-o",
        "whole",
    )
    assert json.loads(Path("results/genes/summary.json").read_text())["filtered"]["threshold"] == 0.95
    assert_same_as_the_whole_job("genes", "whole")
    assert part_sizes("genes") == sizes
    assert "position" in read_table("results/genes/sites.tsv")[0] and Path("results/genes/protein.fasta").exists()


def test_a_species_map_reaches_the_gene_trees():
    listed = "--species_map", CHAINS / "species.tsv", "--min_species", 4
    nextflow("--input", CHAINS / "globins.fasta", "--samples", 8, "--infer_tree", *listed)
    assert "Le:" in Path("results/gene-trees.nwk").read_text() and Path("results/species-map.txt").exists()


def test_the_matrix_method_has_a_chain_in_each_task(cli):
    sequences = CHAINS / "globins.fasta"
    shared = "--method", "matrix", "--samples", 50
    nextflow("--input", sequences, "--sample_tasks", 2, *shared, "--fixed_tree", "--warm_up", 200)
    cli("sample-alignments", sequences, *shared, "--chains", 2, "--fixed-tree", "--warm-up", 200, "-o", "samples")
    cli("run", "samples", "-o", "alone")
    for name in ("alignment.fasta", "filtered.fasta", "columns.tsv", "ensemble.dag"):
        assert Path("results/globins", name).read_bytes() == Path("alone", name).read_bytes()
    assert part_sizes("globins") == [25, 25]
    row = Path("results/families_mqc.tsv").read_text().splitlines()[-1]
    assert row.startswith("globins\tok\t4\t50") and "\t0\tmatrix\t" in row


def test_a_large_family_placed_in_chunks_gives_what_one_machine_gives(cli):
    rows = protein_family(seed=1, count=12).sequences
    Path("large.fasta").write_text(
        fasta({f"{name}.{copy}": row[copy % 9 :] for copy in range(70) for name, row in rows.items()})
    )
    Path("bad.fasta").write_text(">a\nMKW\n>a\nMKV\n")
    nextflow("--input", "*.fasta", "--add_chunks", 2, "--backbone", 8, "--samples", 10, "--seed", 3)
    cli("run", "large.fasta", "--backbone", 8, "-n", 10, "--seed", 3, "-o", "whole")
    assert_same_results("results/large", "whole")
    assert statuses() == {"bad": "failed", "large": "ok"}
    sheets = [path.read_text() for path in Path("work").glob("*/*/sheet.csv")]
    assert sorted(sheet.count(".put") for sheet in sheets) == [0, 2]
    assert not any(
        "placed" in path.read_text().replace("placed by", "") for path in Path("work").glob("*/*/messages.txt")
    )


def test_fsa_in_chunks_gives_what_one_machine_gives(cli):
    sequences = CHAINS / "genes.fasta"
    nextflow("--input", sequences, "--input_type", "sequences", "--fsa_chunks", 3, "--orient")
    assert Path("results/genes/alignment.fasta").read_text() == cli("align-fsa", sequences, "--orient").out
    assert statuses() == {"genes": "ok"}


@needs_iqtree
@pytest.mark.parametrize(
    "route", [("--sample_tasks", 2, "--iqtree_replicates", 1), ("--add_chunks", 1), ("--fsa_chunks", 1)], ids=str
)
def test_a_sheet_gives_each_family_its_genetic_code(route):
    genes = ROOT / "tests/data/cases/sheet_column/cytb.fa"
    Path("sheet.csv").write_text(f"id,sequences,Genetic code,note\ncytb,{genes},2,mine\nbad,{genes},two,\n")
    sampling = () if "--fsa_chunks" in route else ("--samples", 4, "--method", "tree")
    output = nextflow("--input", "sheet.csv", "--codons", *sampling, *route)
    assert statuses() == {"cytb": "ok", "bad": "failed"} and "unknown columns note" in output
    scripts = [path.read_text() for path in Path("work").rglob(".command.sh")]
    coding = [script for script in scripts if "--codons" in script]
    assert len(coding) >= 2 and all("--genetic-code '2'" in one or '"cytb","2"' in one for one in coding)


@needs_iqtree
def test_trees_by_pywa_and_by_iqtree_with_its_replicates_scattered(cli):
    Path("named.fasta").write_text((CHAINS / "globins.fasta").read_text().replace(">Mb", ">Mb(1)"))
    Path("pair.fasta").write_text(">a\nMKWVCHEAGWHEYC\n>b\nMKWVCHGWHEYC\n")
    with open("sheet.csv", "w", newline="") as stream:
        csv.writer(stream).writerows([["id", "sequences"], [AWKWARD, "named.fasta"], ["pair", "pair.fasta"]])
    iqtree = "--iqtree_replicates", 5, "--iqtree_batch_size", 3, "--iqtree_args=-fast -keep-ident"
    output = nextflow("--input", "sheet.csv", "--infer_tree", "--model", "WAG", *iqtree)
    cli("run", "named.fasta", "--infer-tree", "--model", "WAG", "-o", "whole")
    assert_same_results(f"results/{AWKWARD}", "whole")

    cli("write-replicates", "whole/ensemble.dag", "-n", 5, "-o", "by_hand")
    for path in sorted(Path("by_hand").iterdir()):
        subprocess.run([IQTREE, "-s", path, "-m", "WAG", "-seed", "1", "-nt", "1", "-fast", "-quiet"], check=True)
    tree, *replicates = sorted(Path("by_hand").glob("*.treefile"))
    expected = cli("tree-support", *replicates, "--tree", tree, "--sequences", "named.fasta", "--splits", "splits").out
    assert Path(f"results/iqtree/{AWKWARD}.nwk").read_text() == expected and "'Mb(1)'" in expected
    assert read_table(f"results/iqtree/{AWKWARD}.splits.tsv") == read_table("splits")
    scattered = [row["status"] for row in read_table("trace.tsv") if "IQTREE_REPLICATES" in row["name"]]
    assert sorted(scattered) == 2 * ["COMPLETED"] + 2 * ["FAILED"]
    assert "Family 'pair' has no tree from IQ-TREE" in output and set(statuses().values()) == {"ok"}


def path_with_iqtree_as(*names):
    """A PATH on which IQ-TREE has only these names, and notes the one that it was called by."""
    Path("others").mkdir()
    for folder in map(Path, os.get_exec_path()):
        for program in folder.glob("*"):
            if not program.name.startswith("iqtree") and not os.path.lexists(f"others/{program.name}"):
                Path("others", program.name).symlink_to(program)
    mocks = path_with(**{name: f'echo {name} >> {Path.cwd()}/called; exec {IQTREE} "$@"' for name in names})
    return f"{mocks.split(':')[0]}:{Path('others').absolute()}"


@needs_iqtree
@pytest.mark.parametrize(
    "names, use",
    [(["iqtree3", "iqtree2", "iqtree"], ["--infer_tree", "--add_chunks", 1]), (["iqtree"], ["--trees", GLOBIN_TREES])],
    ids=["inferred", "scored"],
)
def test_a_model_that_only_iqtree_knows_goes_to_whichever_iqtree_is_there(names, use):
    words = "--input", CHAINS / "globins.fasta", "--samples", 8, "--iqtree_replicates", 1, "--iqtree_args=-fast"
    output = nextflow(*words, "--model", "LG4X", *use, PATH=path_with_iqtree_as(*names))
    assert statuses() == {"globins": "ok"} and "--model LG4X goes to IQ-TREE alone" in output
    assert Path("results/globins/best.nwk").exists() and Path("results/iqtree/globins.nwk").exists()
    assert {"of substitution: LG4X" in path.read_text() for path in Path("work").rglob("*.iqtree")} == {True}
    assert set(Path("called").read_text().split()) == {names[0]}
    assert re.search(r"iqtree: \d+\.\d+", Path("results/pipeline_info/versions.yml").read_text())


def test_help_and_parameter_checks():
    assert "--batch_size" in nextflow("--help") and not Path("results").exists()
    conflicts = (
        "--fixed_tree",
        "--mask_stops",
        "--orient",
        "--no_screen",
        "--filter_threshold",
        2,
        "--iqtree_args=-fast",
    )
    Path("mine.yaml").write_text("sead: 3\n")
    Path("rates.paml").touch()
    Path("esm").mkdir()
    Path("esm/model.safetensors").touch()
    slips = "--burn-in", 5, "-params-file", "mine.yaml", "--outdir", "2024.10", "--trees", "1.nwk", "2.nwk"
    others = "--time", "soon", "--model", "rates.paml+G4", "--fsa_args=--maxsn", "--language_model", "esm"
    output = nextflow("--thin", 0, "--loss", "best", "--colour", "red", *conflicts, *slips, *others, succeeds=False)
    for problem in (
        "--fixed_tree needs --method matrix",
        "--mask_stops needs --codons",
        "--orient needs the screening",
        "--iqtree_args needs --iqtree_replicates",
        "--filter_threshold must be at most 1",
        "is not a parameter. Write --burn_in",
        "--sead is not a parameter",
        "'2.nwk' belongs to no parameter",
        "--time must be like '4h'",
        "--model must name its file by a full path",
        "--language_model must name its folder by a full path",
        "--fsa_args needs --fsa_chunks",
        "Write a path as ./2024.10",
    ):
        assert problem in output
    for problem in ("--input is required", "--thin must be at least 1", "--loss must be one of", "--colour is not"):
        assert problem in output
    assert "No family succeeded" in nextflow(
        "--input", GLOBINS, "--trees", GLOBIN_TREES, "--model", AWKWARD, succeeds=False
    )
    assert "$(touch x)" in read_table("results/families.tsv")[0]["message"]


def test_the_test_profile_as_stubs():
    nextflow("-profile", "test", "-stub-run", "--iqtree_replicates", 2, traces=False)
    assert {task["status"] for task in read_table("results/pipeline_info/trace.tsv")} == {"COMPLETED"}
    assert "RUN_FAMILIES" in Path("results/pipeline_info/timeline.html").read_text()
    assert set(statuses().values()) == {"stub"}
    assert {path.stem for path in Path("results/iqtree").glob("*.nwk")} == set(statuses())


@pytest.mark.parametrize("stubs", [False, True])
def test_every_module_in_another_pipeline(stubs):
    Path("publish.config").write_text(
        "process.publishDir = [path: { \"out/${task.process}\" }, mode: 'copy']\n"
        "process { withName: SCORE_CONFIDENCE { ext.args = '--masked asked.masked.fasta' } }"
    )
    script = ROOT / "tests/platforms/modules.nf"
    nextflow("--data", CHAINS, "-c", "publish.config", *OPTIONS, *(["-stub-run"] if stubs else []), script=script)
    assert len(list(Path("out").glob("*/versions.yml"))) == len(list((ROOT / "modules").iterdir())) - 3
    if not stubs:
        assert Path("out/SCORE_CONFIDENCE/asked.masked.fasta").read_text().startswith(">")
        name = 'it\'s "a" b; c'
        assert Path(f"out/MINRISK/{name}.fasta").read_text() == (CHAINS / "summary.fasta").read_text()
        assert read_table(f"out/TREE_MARGINALS/{name}.topologies.tsv") == read_table(
            f"out/PYWA_RUN/{name}.pywa/topologies.tsv"
        )
        listed = [list(row.values()) for row in read_table(f"out/LIST_FAMILIES/{name}.families.tsv")]
        assert listed == [["./chains", "samples"], ["./trees", "unreadable"]]
        assert len(read_table(f"out/SCORE_POSTERIOR/{name}.posteriors.tsv")) == 1000
