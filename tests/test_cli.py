"""The habits that all executables share, on real processes."""

import os
import resource
import signal
import stat
import subprocess
import sys
import time

import pytest

from pywa import __version__
from pywa.cli import EXECUTABLES
from pywa.cli.main import command_named
from tests.helpers import GLOBINS, ROOT, efa, fasta, random_ensemble

SAMPLES = random_ensemble(1)


def command(name, *words):
    return [sys.executable, ROOT / "bin" / name, *map(str, words)]


@pytest.mark.parametrize("name", ["pywa", *EXECUTABLES])
def test_help_and_version_need_no_numpy(name):
    for flag, expected in (("--help", "example:"), ("--version", __version__)):
        run = subprocess.run(
            [sys.executable, "-X", "importtime", ROOT / "bin" / name, flag], capture_output=True, text=True
        )
        assert run.returncode == 0 and expected in run.stdout
        assert "numpy" not in run.stderr
    assert f'\n{name} = "pywa.cli.' in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize(
    "words",
    [
        ["nonsense"],
        ["minrisk"],
        ["minrisk", "x", "--thin", "0"],
        ["minrisk", "x", "--burn-in", "1.5"],
        ["minrisk", "x", "-g", "nan"],
        ["minrisk", "-", "-"],
    ],
)
def test_usage_errors_exit_2_with_one_line(cli, words):
    assert cli(*words, status=2).err.count("\n") == 1


def test_a_missing_file_is_named(cli):
    assert "absent.log: cannot be read" in cli("minrisk", "absent.log", status=1).err


def test_standard_input_and_dev_stdout(cli, tmp_path):
    expected = cli("minrisk", GLOBINS, "--burn-in", 0.5).out
    (tmp_path / "log").write_text("kept\n")
    with (tmp_path / "log").open("a") as log:
        words = command("minrisk", "-", "--burn-in", 0.5, "-o", "/dev/stdout")
        subprocess.run(words, input=GLOBINS.read_bytes(), stdout=log, check=True)
    assert (tmp_path / "log").read_text() == "kept\n" + expected


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen(command("sample-dag", GLOBINS, "-n", 2000, "--quiet"), stdout=-1, stderr=-1) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_named_pipes_links_and_files_made_in_advance(cli, write, tmp_path):
    path, expected = write(fasta(SAMPLES[0])), fasta(SAMPLES[0])
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    cli("minrisk", path, "-o", "pipe")
    assert os.read(reader, 9999).decode() == expected
    made = write("", "made")
    made.chmod(0o640)
    os.symlink(made, "link")
    cli("minrisk", path, "-o", "link")
    assert made.read_text() == expected and stat.S_IMODE(made.stat().st_mode) == 0o640 and os.path.islink("link")


def test_an_output_never_replaces_an_input(cli, write, tmp_path):
    path = write(efa(SAMPLES), "alignment.fasta")
    os.link(path, "same")
    for words in (
        ["minrisk", path, "-o", "same"],
        ["minrisk", ".", "--scores", path],
        ["run", path, "-o", "."],
        ["weavealign", "-out", path, path],
    ):
        assert "would replace it" in cli(*words, status=2).err
    assert "two outputs" in cli("minrisk", path, "-o", "x", "--scores", "./x", status=2).err
    assert path.read_text() == efa(SAMPLES)


def test_a_full_disk_leaves_the_old_output(cli, write, tmp_path):
    cli("sample-dag", GLOBINS, "-n", 1)
    old = write("old", "out.efa")
    run = subprocess.run(
        command("sample-dag", GLOBINS, "-n", 500, "-o", old),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1 and "cannot be written" in run.stderr
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


def test_a_kill_leaves_nothing(tmp_path):
    with subprocess.Popen(command("sample-dag", GLOBINS, "-n", 10**7, "-o", tmp_path / "out.efa")) as process:
        while process.poll() is None and not list(tmp_path.iterdir()):
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 143 and not list(tmp_path.iterdir())


def test_the_seed_decides_the_draws(cli):
    first, again, other = (
        cli("sample-dag", GLOBINS, "-n", 3, *words).out for words in ([], ["--threads", 2], ["--seed", 2])
    )
    assert first == again != other


@pytest.mark.parametrize(
    "command, warning",
    [
        ("render-report S --model LG --tree-thin 2", "--tree-thin, --model have no effect without --trees"),
        ("render-report S --figure-columns 40", "--figure-columns has no effect without --figure"),
        ("render-report S --alignment A --loss sp", "--loss has no effect with --alignment"),
        ("minrisk D --burn-in 2", "have no effect on D"),
        ("minrisk S --loss map -g 0.5", "-g has no effect"),
        ("minrisk S --alphabet dna", "--alphabet has no effect"),
        ("count-paths S --alphabet dna", "--alphabet has no effect"),
        ("score-confidence S --alignment A --min-confidence 0.9", "--min-confidence has no effect"),
        ("score-confidence S --alignment A --format clustal", "--format has no effect"),
        ("score-confidence S --alignment A --codons", "--codons has no effect"),
        ("weavealign S -post -optgi", "-optgi has no effect with -post"),
        ("weavealign S -twoState", "-twoState has no effect"),
        ("weavealign S -t A", "-t has no effect without -sampleTrees"),
        # Galaxy and the pipeline spell defaults out.
        ("render-report D --burn-in 0 --thin 1 --alphabet auto -g 0 --tree-thin 1 --average sum", None),
        ("render-report S --model JC --trees T --figure F --figure-columns 40", None),
        ("minrisk S --alphabet auto --burn-in 1 -g 0.5", None),
        ("minrisk S --alphabet dna --format nexus", None),
        ("score-confidence S --alignment A --masked M --codons --min-confidence 0.9 --alphabet dna", None),
        ("weavealign S -twoState -post", None),
    ],
)
def test_an_option_without_effect_gets_a_warning(command, warning, cli, write):
    rows = {"a": "ATGAAA", "b": "ATG---", "c": "ATGAAA"}
    write(efa([rows] * 3), "S")
    write(fasta(rows), "A")
    write("(a:1,b:1,c:1);", "T")
    cli("build-dag", "S", "-o", "D")
    messages = cli(*command.split()).err
    assert warning in messages if warning else "no effect" not in messages


def test_quiet_silences_warnings(cli):
    assert cli("count-paths", GLOBINS, "--alphabet", "dna", "--quiet").err == ""


def test_an_output_that_cannot_be_written_is_refused_before_the_input_is_read(cli):
    assert "its folder does not exist" in cli("minrisk", "absent", "-o", "nowhere/x", status=1).err
    assert "is a folder" in cli("minrisk", "absent", "-o", ".", status=2).err


def test_a_tab_in_a_name_does_not_split_a_cell(cli, write):
    assert list(cli("encode-columns", write(">a\t1\nA\n>a\t2\nA\n"), "--tsv").rows[0])[2:] == ["a 1", "a 2"]


def test_the_recorded_command_can_be_pasted_and_leaves_out_what_changes_nothing():
    command = command_named("minrisk")
    arguments = command.parser().parse_args(["my samples", "--pairs", "--thin", "2", "-o", "x", "--threads", "3"])
    assert command.recorded(arguments) == "minrisk 'my samples' --thin 2 --pairs"


def test_weavealign_writes_small_scores_as_java_does(cli, write, tmp_path):
    rare, common = {"a": "AC-", "b": "--D"}, {"a": "AC", "b": "D-"}
    cli("weavealign", write(efa([rare] + [common] * 1999)), "-g=-9", "-out", "x.fsa")
    assert (tmp_path / "x.scr").read_text().split() == ["5.0E-4"] * 3
