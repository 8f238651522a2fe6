"""`list-families` tells genes from one family's samples, and takes a file for what `pywa run` takes it for."""

import gzip
import json
import lzma
from pathlib import Path

import pytest

from tests.helpers import GLOBINS

RAW = ">a\nMKWVCHEAGW\n>b\nMKWVCHGW\n"
EVEN = ">a\nMKWVCHEA\n>b\nMKWVCHGW\n"
ALIGNED = ">a\nMKWVCHEAGW\n>b\nMKWVCH--GW\n"
REALIGNED = ">b\nmkwvc--hgw\n>a\nmkwvcheagw\n"
OTHER = ">a\nPPDEFRSTNQ\n>b\nPPDEF--TNQ\n"


def listed(cli, *words):
    header, *lines = cli("list-families", *words).out.splitlines()
    assert header == "path\tinput_type"
    return dict(line.split("\t") for line in lines)


def folder_of(files):
    Path("in").mkdir()
    for name, text in files.items():
        Path("in", name).write_text(text)
    return "in"


@pytest.mark.parametrize(
    "content, expected",
    [
        (RAW.encode(), "sequences"),
        (lzma.compress(EVEN.encode()), "sequences"),
        (b"@a\nACGTAC\n+\nIIIIII\n@b\nACGAC\n+\nIIIII\n", "sequences"),
        (gzip.compress((ALIGNED + REALIGNED).encode()), "samples"),
    ],
    ids=["ragged", "even", "reads", "ensemble"],
)
def test_a_file_is_what_the_main_job_takes_it_for(content, expected, cli):
    Path("file").write_bytes(content)
    cli("run", "file", "-n", 2, "-o", "out")
    assert json.loads(Path("out/summary.json").read_text())["input_type"] == expected
    assert listed(cli, "file") == {"file": expected}


def test_stored_samples_of_one_family(cli):
    Path("in").mkdir()
    cli("build-dag", GLOBINS, "--max-samples", 3, "-o", "in/1.dag")
    cli("encode-columns", GLOBINS, "--max-samples", 3, "-o", "in/2.cols")
    assert listed(cli, "in", "in/1.dag") == {"in": "samples", "in/1.dag": "samples"}


@pytest.mark.parametrize(
    "files, expected",
    [
        ({"1.fa": ALIGNED, "2.fa": REALIGNED}, {"in": "samples"}),
        ({"1.fa": ALIGNED, "2.fa": REALIGNED, "3.fa": ""}, {"in": "samples"}),
        ({"1.fa": ALIGNED, "2.fa": OTHER}, {"in/1.fa": "samples", "in/2.fa": "samples"}),
        ({"1.fa": RAW, "2.fa": RAW}, {"in/1.fa": "sequences", "in/2.fa": "sequences"}),
        ({"1.txt": RAW, "2.txt": "", "1.nwk": "(a,b);"}, {"in/1.txt": "sequences", "in/2.txt": "unreadable"}),
        ({"1.nwk": "(a,b);"}, {"in": "unreadable"}),
        ({f"{number}.fa": RAW for number in range(12)}, {f"in/{number}.fa": "sequences" for number in range(12)}),
    ],
    ids=["chains", "an empty chain", "aligned genes", "equal genes", "a tree beside", "no sequences", "many"],
)
def test_a_folder(files, expected, cli):
    assert listed(cli, folder_of(files)) == expected


def test_a_named_input_type_decides(cli):
    folder = folder_of({"1.fa": ALIGNED, "2.fa": REALIGNED, "1.nwk": "(a,b);"})
    assert listed(cli, folder, "--input-type", "sequences") == {"in/1.fa": "sequences", "in/2.fa": "sequences"}
    assert listed(cli, folder, "--input-type", "samples") == {"in": "samples"}


def test_the_cause_of_an_unreadable_file_is_given_once(cli):
    assert cli("list-families", folder_of({"1.fa": RAW, "2.fa": ""})).err.count("in/2.fa: the file is empty") == 1
