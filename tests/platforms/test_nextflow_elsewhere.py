"""The pipeline as others call it: from a cloud, under a site's config, on a small machine, with a wrong command."""

import functools
import gzip
import http.server
import lzma
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from release import IMAGE, SOFTWARE

from tests.helpers import ROOT, needs_iqtree, read_table
from tests.platforms.nextflow_runs import (
    CHAINS,
    ON_THE_ENGINE,
    OPTIONS,
    assert_same_results,
    nextflow,
    path_with,
    statuses,
    tasks_named,
)

pytestmark = ON_THE_ENGINE

PYWA = shutil.which("pywa")
# Stands in for docker: it notes the image, and runs the command that follows it on the host.
DOCKER = """
[ "$1" = run ] || exit 0
until [[ $1 == example/* || $1 =~ ^[a-z.]+/.+:[0-9] ]]; do shift || exit 125; done
echo "$1" > image.txt
exec "${@:2}"
"""


def put(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())


def example(name):
    return (CHAINS / name).read_bytes()


def images_used():
    return [path.read_text().strip() for path in Path("work").glob("*/*/image.txt")]


@pytest.fixture
def cloud(tmp_path):
    """The environment in which bucket://NAME/KEY is the file buckets/NAME/KEY."""
    classes = tmp_path / "classes"
    put(classes / "META-INF/services/java.nio.file.spi.FileSystemProvider", "BucketProvider\n")
    subprocess.run(["javac", "-d", classes, ROOT / "tests/platforms/BucketProvider.java"], check=True)
    return {"JAVA_TOOL_OPTIONS": f"-Xbootclasspath/a:{classes}", "BUCKETS": str(tmp_path / "buckets")}


@pytest.fixture
def web(tmp_path):
    """The address of the folder web/, on a server that gives no file's time."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_header(self, keyword, value):
            if keyword != "Last-Modified":
                super().send_header(keyword, value)

    handler = functools.partial(Handler, directory=tmp_path / "web")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_sheet_and_results_in_a_cloud_under_a_sites_config(cli, cloud, web):
    put("buckets/in/chains/1.efa", example("chain1.efa"))
    put("buckets/in/$odd/1.efa", example("chain1.efa"))
    put("buckets/in/$odd/2.efa", example("chain2.efa"))
    put("buckets/in/$odd/inner/note.txt", "a folder has no time")
    put("buckets/in/true.fasta", example("summary.fasta"))
    put("web/$2.efa", example("chain2.efa"))
    rows = [
        "id,samples",
        "mixed,../chains/1.efa",
        f"mixed,{web}/$2.efa",
        "folder,bucket://in/$odd",
        f"on_disk,{CHAINS}/chain1.efa",
        "gone,absent.efa",
    ]
    put("buckets/in/sheets/all.csv", "\n".join(rows))
    put(
        "site.config",
        """
        params {
            config_profile_description = 'A cluster'
            max_cpus = 1
            max_memory = 1900.MB
            max_time = 2.h
            burnin = 10
        }
        docker.enabled = true
        process.container = 'example/site'
        process.clusterOptions = { "--account ${params.lab}" }
        """,
    )
    files = "--input", "bucket://in/sheets/all.csv", "--reference", "bucket://in/true.fasta"
    site = "-c", "site.config", "--lab", "ours", "--cpus", 2
    output = nextflow(*files, "--outdir", "bucket://out/run", *site, PATH=path_with(docker=DOCKER), **cloud)

    assert statuses("buckets/out/run") == {"mixed": "ok", "folder": "ok", "on_disk": "ok", "gone": "failed"}
    cli("run", CHAINS / "chain1.efa", CHAINS / "chain2.efa", "--reference", CHAINS / "summary.fasta", "-o", "both")
    assert_same_results("buckets/out/run/mixed", "both")
    assert_same_results("buckets/out/run/folder", "both")
    assert "pywa:" in Path("buckets/out/run/pipeline_info/versions.yml").read_text()
    assert "bucket://in/sheets/absent.efa does not exist" in output
    assert "See bucket://out/run/families.tsv" in output

    tasks = read_table("trace.tsv")
    assert {(task["cpus"], task["memory"], task["time"]) for task in tasks} == {("1", "1.9 GB", "2h")}
    assert images_used() == len(tasks) * ["example/site"]
    assert "does not use these parameters of the config files: burnin\n" in output


def test_folders_and_an_unquoted_glob_of_raw_sequences_need_no_input_type(cli, cloud):
    genes = ">a\nATGAAATGGTAATGCCAC\n>b\nATGAAATGGTGCCAC\n>c\nATGTGGTGCCAC\n"
    put("buckets/in/genes/plain.txt", genes)
    put("buckets/in/genes/zipped.fa.gz", gzip.compress(genes.replace("\n", "\r\n").encode("utf-16")))
    put("buckets/in/genes/plain.nwk", "(a,b,c);")
    put("buckets/in/loose/even.fa", ">a\nATGAAATGG\n>b\nATGAAGTGG\n")
    put("aligned/one.fa", ">a\nATGAAATGG\n>b\nATG---TGG\n")
    put("aligned/two.fa", ">a\nATGCCCTGC\n>b\nATG---TGC\n")
    put("draws/1.fa", ">a\nATGAAAAAGTGG\n>b\nATG---AAGTGG\n")
    put("draws/2.fa", ">b\natgaag---tgg\n>a\natgaaaaagtgg\n")
    put("it's packed.fa.xz", lzma.compress(genes.encode()))
    put("aligned/$reads.fq", "@a\nATGAAATGG\n+\nIIIIIIIII\n@b\nATGTGG\n+\nIIIIII\n")
    os.symlink("aligned", "linked")
    inputs = "bucket://in/genes", "bucket://in/loose/*.fa", "linked", "draws", "it's packed.fa.xz"
    fsa = "--fsa_chunks", 2, "--fsa_args=--gapfactor 0 --nolearn", "--codons", "--mask_stops"
    output = nextflow("--input", *inputs, *fsa, **cloud)

    raw = {"plain", "zipped", "even", "it's packed", "$reads"}
    assert statuses() == dict.fromkeys([*raw, "one", "two", "draws"], "ok")
    assert len(tasks_named("LIST_FAMILIES")) == 1
    assert {path.parent.name for path in Path("results").glob("*/reliability.tsv")} == raw
    expected = cli("align-fsa", "buckets/in/genes/plain.txt", "--maxsn", "--nolearn", "--codons", "--mask-stops").out
    assert "NNN" in expected
    assert Path("results/plain/alignment.fasta").read_text() == expected
    assert Path("results/zipped/alignment.fasta").read_text() == expected
    assert sum("--nolearn" in path.read_text() for path in Path("work").glob("*/*/.command.sh")) == 3 * len(raw)
    assert {row["id"]: row["samples"] for row in read_table("results/families.tsv")}["draws"] == "2"
    assert "passed over plain.nwk" in output
    assert "--fsa_chunks will not apply to draws, one, two" in output


@pytest.mark.parametrize("input_type, expected", [("auto", {"draws", "a", "b"}), ("sequences", {"1", "2", "a", "b"})])
def test_pywa_is_asked_about_folders_in_the_tasks_image(input_type, expected):
    for number in (1, 2):
        put(f"draws/{number}.fa", example("summary.fasta"))
    put("genes/a.txt", example("globins.fasta"))
    os.symlink(CHAINS / "genes.fasta", "genes/b.txt")
    os.symlink("absent", "genes/gone.txt")
    words = "--input", "draws", "genes", "--input_type", input_type, "--samples", 5, "--batch_size", 4
    nextflow(*words, "--container", "example/pywa", "-profile", "docker", PATH=path_with(docker=DOCKER))
    assert statuses() == dict.fromkeys(expected, "ok") | {"gone": "failed"}
    processes = [task["name"].split(":")[-1].split()[0] for task in read_table("trace.tsv")]
    assert processes == ["CHECK_PYWA", "LIST_FAMILIES", "RUN_FAMILIES", "COLLECT_FAMILIES"]
    assert images_used() == 4 * ["example/pywa"]


def test_chains_by_an_unquoted_glob_keep_their_id_and_run_in_a_config_files_image():
    put("mine.config", "params.container = 'example/mine'")
    words = "--id", "007", "--input", CHAINS / "chain1.efa", CHAINS / "chain2.efa", "-c", "mine.config"
    greedy = "--cpus", 10_000, "--memory", "500 TB", "--max_memory", "900 TB"
    nextflow(*words, *greedy, "-profile", "docker", PATH=path_with(docker=DOCKER))
    assert statuses() == {"007": "ok"}
    assert len(tasks_named("ENCODE_COLUMNS")) == 2 and not tasks_named("LIST_FAMILIES")
    assert images_used() == len(read_table("trace.tsv")) * ["example/mine"]
    assert int(tasks_named("RUN_FAMILIES")[0]["cpus"]) <= os.cpu_count()


@needs_iqtree
@pytest.mark.parametrize("config", ["", 'process.container = { "example/${task.attempt}" }'])
def test_each_program_runs_in_its_own_image_unless_a_site_names_pywas(config):
    put("site.config", config)
    words = "--input", CHAINS / "chain1.efa", "--iqtree_replicates", 1, "--iqtree_args=-fast", "-c", "site.config"
    nextflow(*words, "--model", "LG4X", "-profile", "docker", PATH=path_with(docker=DOCKER))
    assert "--model" not in read_table("results/families.tsv")[0]["message"]
    images = {"IQTREE" in task["name"].split(":")[-1]: task["container"] for task in read_table("trace.tsv")}
    assert images == {True: SOFTWARE["iqtree"][1], False: "example/1" if config else IMAGE}
    assert set(images_used()) == set(images.values())


def test_a_family_that_outgrows_the_machine_fails_alone_and_resumes_on_a_larger_one():
    put("small.efa", example("chain1.efa"))
    put("hungry.efa", example("globins.fasta"))  # sampling asks for over 100 MB
    put("laptop.config", "executor.memory = '80 MB'")
    words = "--input", "*.efa", "--memory", "50 MB"
    output = nextflow(*words, "-c", "laptop.config")
    assert statuses() == {"hungry": "failed", "small": "ok"}
    assert [task["memory"] for task in tasks_named("hungry")] == ["50 MB", "80 MB", "80 MB"]
    assert "not enough memory" in output and "raise --max_memory" in output

    nextflow(*words, "-resume")
    assert statuses() == {"hungry": "ok", "small": "ok"}
    assert not Path("results/hungry/error.txt").exists()
    assert [task["status"] for task in tasks_named("small")] == ["CACHED"]


def test_a_time_out_or_a_refusal_for_memory_is_tried_again_with_more():
    first, *longer = ("1m", "4m", "16m") if "slurm" in OPTIONS else ("5s", "20s", "1m 20s")  # Slurm counts minutes
    put("unhurried.config", "process { withName: 'CHECK_PYWA|SAMPLE_ALIGNMENTS|COLLECT_FAMILIES' { time = '1h' } }")
    scripts = {
        "pywa": f'if [ "$2" = --sheet ] && mkdir {Path.cwd()}/hung; then exec sleep 600; fi; exec {PYWA} "$@"',
        "sample-alignments": f'mkdir {Path.cwd()}/tight && export PYWA_MAX_MEMORY=1M; exec {PYWA} "${{0##*/}}" "$@"',
    }
    words = "--input", CHAINS / "globins.fasta", "--method", "posterior", "--samples", 4, "--sample_tasks", 2
    nextflow(*words, "--time", first, "-c", "unhurried.config", *OPTIONS, PATH=path_with(**scripts))
    assert statuses() == {"globins": "ok"}
    sampling = sorted((task["status"], task["memory"]) for task in tasks_named("SAMPLE_ALIGNMENTS"))
    assert sampling == [("COMPLETED", "2 GB"), ("COMPLETED", "8 GB"), ("FAILED", "2 GB")]
    hung, *_, last = tasks_named("RUN_FAMILIES")
    assert (hung["status"], hung["time"]) == ("FAILED", first)
    assert last["status"] == "COMPLETED" and last["time"] in longer


def test_without_pywa_the_run_says_so_once_and_starts_no_family():
    # Nextflow adds the checkout's bin/ to the PATH, which then meets a Python that lacks pywa's dependencies.
    path = path_with(pywa=f'exec {sys.executable} -S {ROOT}/bin/pywa "$@"')
    words = "--input", CHAINS / "chain*.efa", "--container", "example/unused"
    output = nextflow(*words, succeeds=False, PATH=path)
    assert output.count("No module named") == 1 and f"pip install {ROOT}" in output
    assert [task["name"].split(":")[-1] for task in read_table("trace.tsv")] == ["CHECK_PYWA"]
    assert "--container has no effect, and the tasks run on the host" in output


@pytest.mark.parametrize(
    "words, remedy",
    [
        (["-profile", "apptainer"], "must name the image"),
        (["--iqtree_replicates", 2], "Put iqtree3, iqtree2"),
    ],
)
def test_a_missing_image_or_tree_program_stops_the_run_at_once(words, remedy):
    path = path_with(iqtree3="echo 'iqtree3: command not found' >&2; exit 127")
    assert remedy in nextflow("--input", CHAINS / "chain1.efa", *words, succeeds=False, PATH=path)
    assert not tasks_named("FAMILIES")
