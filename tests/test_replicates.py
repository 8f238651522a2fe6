import re
import subprocess
from collections import Counter
from pathlib import Path

import pytest

import pywa
from tests.helpers import GLOBINS, IQTREE, efa, fasta, needs_iqtree, read_table
from tests.test_tree_inference import two_readings
from tests.test_trees import simulated


def rows_in(path):
    lines = Path(path).read_text().split()
    return {header[1:]: row for header, row in zip(lines[::2], lines[1::2], strict=True)}


def columns_of(rows, size=1):
    width = len(next(iter(rows.values())))
    return [tuple(rows[name][at : at + size] for name in sorted(rows)) for at in range(0, width, size)]


def test_a_replicate_is_a_bootstrap_of_one_drawn_alignment(cli, write):
    samples = two_readings()
    cli("write-replicates", write(efa(3 * [samples[0]] + [samples[1]])), "-n", 80, "--concatenate", 5, "-o", "out")
    whole = [Counter(column for column in columns_of(sample) if column.count("-") < 3) for sample in samples]
    sources = Counter()
    for path in Path("out").glob("replicate-*"):
        drawn = Counter(columns_of(rows_in(path)))
        (source,) = [number for number, columns in enumerate(whole) if set(drawn) <= set(columns)]
        assert drawn.total() == whole[source].total() and drawn != whole[source]
        sources[source] += 1
    assert sources.total() == 80 and 10 < sources[1] < 30
    joined = rows_in("out/concatenated.fasta")
    assert list(joined) == list(samples[0]) and joined["a"].replace("-", "") == 5 * samples[0]["a"].replace("-", "")


def test_replicates_depend_on_their_number_and_the_seed_alone(cli):
    texts = []
    for words in (["-n", 3], ["-n", 2, "--threads", 1], ["-n", 2, "--seed", 2]):
        cli("write-replicates", GLOBINS, "--thin", 50, *words, "-o", "out")
        texts.append(Path("out/replicate-0002.fasta").read_text())
    assert texts[0] == texts[1] != texts[2]


def test_earlier_replicates_go_and_other_files_stay(cli):
    cli("write-replicates", GLOBINS, "--thin", 50, "-n", 3, "-o", "out")
    assert "also an input" in cli("write-replicates", "out/replicate-0003.fasta", "-n", 1, "-o", "out", status=2).err
    kept = {"replicate-0003.fasta.treefile", "replicate-mine.fasta"}
    for name in kept:
        Path("out", name).touch()
    err = cli("write-replicates", GLOBINS, "--thin", 50, "-n", 1, "-o", "out").err
    assert {path.name for path in Path("out").iterdir()} == kept | {"concatenated.fasta", "replicate-0001.fasta"}
    assert "removed 2 replicates" in err and "'replicate-0003.fasta.treefile', made from earlier" in err


def test_no_row_is_empty(cli, write):
    rows = simulated(4, 50, 1)[0] | {"piece": "A" + 49 * "-", "nothing": 50 * "-"}
    assert "left out 'nothing'" in cli("write-replicates", write(fasta(rows)), "-n", 20, "-o", "out").err
    for path in Path("out").iterdir():
        written = rows_in(path)
        assert set(rows) - set(written) == {"nothing"} and "A" in written["piece"]


def test_codons_are_drawn_whole_and_without_stops(cli, write):
    rows = {"a": "ATGAAACCCGGGTTTTAA", "b": "ATGAAG---GGATTCTAA", "c": "ATGAGACCAGGGTTTTGA"}
    cli("write-replicates", write(fasta(rows)), "--codons", "-n", 10, "-o", "out")
    assert {column for path in Path("out").iterdir() for column in columns_of(rows_in(path), 3)} == set(
        columns_of(rows, 3)[:-1]
    )


def test_stops_are_those_of_the_genetic_code(cli, write):
    given = write(fasta(dict.fromkeys("abc", "ATGTGAAAACCCGGGTTTAGA")))
    cli("write-replicates", given, "--codons", "--genetic-code", 2, "-n", 0, "--concatenate", 1, "-o", "out")
    assert rows_in("out/concatenated.fasta")["a"] == "ATGTGAAAACCCGGGTTT"


def test_the_seed_also_draws_the_concatenated_alignments(cli):
    for seed in (1, 2):
        cli("write-replicates", GLOBINS, "--thin", 50, "-n", 0, "--seed", seed, "-o", seed)
    assert rows_in("1/concatenated.fasta") != rows_in("2/concatenated.fasta")


@pytest.mark.parametrize(
    "rows, words, message",
    [
        ({"a": "AC--", "b": "--GT"}, [], "no two sequences are aligned"),
        ({"a": "WWFEL", "b": "WWFEL"}, ["--codons"], "needs coding DNA"),
    ],
)
def test_refusals_write_nothing(rows, words, message, cli, write):
    assert message in cli("write-replicates", write(efa(2 * [rows])), *words, "-o", "out", status=1).err
    assert not Path("out").exists()


def test_replicates_filtered_rows_and_trees_spell_names_alike(cli, write):
    names = ["a;1", "a:1", "a_1", "b+é", "c"]
    given = write(efa(2 * [dict(zip(names, simulated(5, 200, 3)[0].values(), strict=True))]))
    cli("write-replicates", given, "-n", 1, "-o", "replicates")
    cli("run", given, "--infer-tree", "-o", "out")
    cli("tree-marginals", given, "--best-tree", "best.nwk")
    spellings = ["a_1_3", "a_1_2", "a_1", "b__", "c"]
    assert list(rows_in("replicates/concatenated.fasta")) == list(rows_in("out/filtered.fasta")) == spellings
    for path in ("best.nwk", "out/best.nwk"):
        lengths = dict(re.findall(r"[(,]([^(),:]+):([^,)]+)", Path(path).read_text()))
        restored = cli("tree-support", path, "--tree", path, "--sequences", given).out
        assert sorted(lengths) == sorted(spellings)
        assert f"'a;1':{lengths['a_1_3']}" in restored and f"'a:1':{lengths['a_1_2']}" in restored


def test_support_is_the_share_of_trees_with_a_real_branch(cli, write):
    tree = write("((a:1,b:1)90:2,(c:1,d:1):3,e:1);", "tree")
    first = write("(e,(b,a),(d,c));\n((a:1,b:1):1e-6,(c:1,d:1):1,e:1);\n", "first")
    second = write("(((a,b),c),(d,e));\n((a,c),b,(d,e));\n((a,e),b,(d,c));", "second")
    outcome = cli("tree-support", first, second, "--tree", tree, "--splits", "splits")
    assert outcome.out == "((a:1,b:1)0.4000:2,(c:1,d:1)0.6000:3,e:1);\n"
    assert read_table("splits") == [{"split": "(c,d)", "support": "0.6"}, {"split": "(a,b)", "support": "0.4"}]
    assert "found 2 trees" in cli("tree-support", first, "--tree", first, status=1).err
    assert "the tree lacks 'e'" in cli("tree-support", write("(a,b,(c,d));"), "--tree", tree, status=1).err
    strangers = write(fasta(dict.fromkeys("abcd", "ACGT")))
    assert "lacks 'e'" in cli("tree-support", first, "--tree", tree, "--sequences", strangers, status=1).err


@needs_iqtree
def test_awkward_names_come_back_from_iqtree(cli, write):
    rows, newick = simulated(5, 400, 3)
    names = dict(zip(sorted(rows), ["sp|P1|A_B/1-9", "it's(2)", "c:3;x", "é=4,[5]", "e-1"], strict=True))
    given = write(fasta({names[name]: row for name, row in rows.items()} | {"empty": 400 * "-"}))
    cli("write-replicates", given, "-n", 2, "-o", "out")
    for path in sorted(Path("out").iterdir()):
        log = subprocess.run([IQTREE, "-s", path, "-m", "JC", "-fast", "-T", "1"], check=True, capture_output=True)
        assert b"names are changed" not in log.stdout
    tree, *replicates = sorted(Path("out").glob("*.treefile"))
    cli("tree-support", *replicates, "--tree", tree, "--sequences", given, "-o", "best.nwk")
    (best,) = pywa.read_trees("best.nwk", dict.fromkeys(names.values(), "A"))
    (true,) = pywa.read_trees(write(newick, "true"), rows)
    assert "'it''s(2)':" in Path("best.nwk").read_text() and Path("best.nwk").read_text().count(")1.0000:") == 2
    assert {frozenset(best.smaller_side(split)) for split in best.topology} == {
        frozenset(map(names.get, true.smaller_side(split))) for split in true.topology
    }
