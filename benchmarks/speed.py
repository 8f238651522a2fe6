"""The CPU time of every feature beside its fastest peer, on a small and a large input, on one thread.

    python -m benchmarks.speed DATA
    python -m benchmarks.speed DATA --only reticular 16S

`--only` takes the rows whose job or input has one of the words. Each time is that of whole processes, with all their
outputs written. The peers are MAFFT, MUSCLE 5, ClustalW, ProbCons, FSA, IQ-TREE 2 and FAMSA 2 (`pip install pyfamsa`).
"""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pywa
from benchmarks.families import Family
from benchmarks.measure import Cost, print_table, run
from benchmarks.subsets import split_off

# A quick command is repeated until it has run this long, or so many times, and the median counts.
_ENOUGH_SECONDS, _MOST_REPEATS = 0.7, 5
_GLOBINS = Path(__file__).parent.parent / "examples" / "globins.fasta"


class Input(NamedTuple):
    """`write(data, folder)` puts the files that the commands read into their working folder."""

    name: str
    write: Callable[[Path, Path], object]


class Job(NamedTuple):
    """`command` and the `peers`, which are by name, are shell commands. They run on each of the inputs."""

    name: str
    command: str
    peers: dict[str, str]
    inputs: list[Input]


def _write_unaligned(sequences: pywa.Sequences, path: Path) -> None:
    path.write_text("".join(f">q{row}\n{own.upper()}\n" for row, own in enumerate(sequences.residues)))


def family(name: str, path: str | Path, rows: int | None = None) -> Input:
    """Return the input `in.fa`: a family's first rows, unaligned."""

    def write(data: Path, folder: Path) -> None:
        sequences = pywa.read_sequences(data / path)
        _write_unaligned(sequences.take(range(len(sequences))[:rows]), folder / "in.fa")

    return Input(name, write)


def families(name: str, path: str, every: int) -> Input:
    """Return the input `in/*.fa`: some of a folder's families, unaligned."""

    def write(data: Path, folder: Path) -> None:
        (folder / "in").mkdir()
        for source in sorted((data / path).glob("*.fa"))[every // 2 :: every]:
            _write_unaligned(pywa.read_sequences(source), folder / "in" / source.name)

    return Input(name, write)


def queries(name: str, path: str, share: float) -> Input:
    """Return the inputs `in.fa`, a share of a reference's rows with half of them cut short, and `rest.fa`, aligned."""

    def write(data: Path, folder: Path) -> None:
        rest, added, _ = split_off(Family(data / path).reference, np.random.default_rng(1), share, cut_share=0.5)
        pywa.write_alignment(rest, folder / "rest.fa")
        _write_unaligned(added, folder / "in.fa")

    return Input(name, write)


def samples(name: str, path: str | Path, count: int) -> Input:
    """Return the inputs `in.efa`, with alignment samples; `best.fa`, their summary; and `tree.nwk`, a tree for it."""

    def write(data: Path, folder: Path) -> None:
        _write_unaligned(pywa.read_sequences(data / path), folder / "in.fa")
        run(["pywa", "sample-alignments", "in.fa", "-n", count, "-o", "in.efa"], cwd=folder)
        run(["pywa", "minrisk", "in.efa", "-o", "best.fa"], cwd=folder)
        run(["pywa", "tree-marginals", "in.efa", "--max-samples", 1, "--best-tree", "tree.nwk"], cwd=folder)

    return Input(name, write)


def _for_each(peers: dict[str, str]) -> dict[str, str]:
    return {name: f"for f in in/*.fa; do {command.replace('in.fa', '$f')}; done" for name, command in peers.items()}


def _pywa(arguments: str) -> str:
    return f"pywa {arguments} --threads 1"


def _tree_peer(model: str) -> dict[str, str]:
    search = f"iqtree2 -s out.fa -m {model} --fast --alrt 1000 -T 1 --seed 1 --redo"
    return {"MAFFT, then IQ-TREE `--fast`": f"{MAFFT['MAFFT']} > out.fa && {search}"}


MAFFT = {"MAFFT": "mafft --anysymbol in.fa"}
MUSCLE = {"MUSCLE": "muscle -align in.fa -output out.fa -threads 1"}
FAMSA = {"FAMSA": f"{sys.executable} {Path(__file__).with_name('famsa.py')} in.fa"}
ENSEMBLE = {"MUSCLE `-stratified`": "muscle -align in.fa -stratified -output out.efa -threads 1"}
ADD_FRAGMENTS = {"MAFFT `--addfragments`": "mafft --anysymbol --addfragments in.fa rest.fa"}
CLUSTALW = {"ClustalW": "clustalw -infile=in.fa -outfile=out.fa -output=fasta"}
IN_PYTHON = "import glob, pywa; [pywa.run(pywa.read_sequences(f), threads=1) for f in glob.glob('in/*.fa')]"

GLOBINS = family("10 globins", _GLOBINS)
ORTHOGROUP = family("42 fungal proteins", "real/orthogroups/OG0000010.fa")
FEW_OF_ORTHOGROUP = family("20 fungal proteins", "real/orthogroups/OG0000005.fa", rows=20)
PLANT_GENE = family("29 plant genes", "real/hybpiper/4932_paralogs_all.fasta")
RIBOSOMAL = "long/16s-125.fasta.gz"
WASP_GENES = families("20 wasp genes", "wasp-genes", every=15)
HOMSTRAD = families("64 HOMSTRAD families", "homstrad", every=12)
ENSEMBLES = [
    samples("100 samples of 10 globins", _GLOBINS, 100),
    samples("500 samples of 42 proteins", "real/orthogroups/OG0000010.fa", 500),
]

RUN, BATCH = _pywa("run in.fa -o out"), _pywa("batch in -o out")
JOBS = [
    Job("`run`, protein", RUN, MAFFT | FAMSA, [GLOBINS, ORTHOGROUP, family("1,379 proteins", "homfam2/in/cah.fa")]),
    Job("`run`, DNA", RUN, MAFFT, [PLANT_GENE, family("32 HIV genomes", "real/hiv.fa")]),
    Job("`run`, RNA", RUN, MAFFT, [family("30 riboswitches", "rfam/RF00050.fa"), family("125 16S rRNAs", RIBOSOMAL)]),
    Job("`run --codons`", f"{RUN} --codons", MAFFT, [family("49 influenza segments", "real/h5-ha.fa")]),
    Job("`run --infer-tree`, protein", f"{RUN} --infer-tree", _tree_peer("LG+G4"), [ORTHOGROUP]),
    Job(
        "`run --infer-tree`, DNA",
        f"{RUN} --infer-tree",
        _tree_peer("GTR+G4"),
        [PLANT_GENE, family("42 SARS-CoV-2 genomes", "real/sars-cov-2.fa")],
    ),
    Job("`batch`", BATCH, _for_each(MAFFT | FAMSA), [WASP_GENES]),
    Job("`batch`", BATCH, _for_each(MAFFT | MUSCLE | FAMSA), [HOMSTRAD]),
    Job("`batch`", BATCH, _for_each(MAFFT), [families("20 Rfam families", "rfam", every=86)]),
    Job("`batch --codons`", f"{BATCH} --codons", _for_each(MAFFT), [families("10 exons", "marsupial-exons", 15)]),
    Job("`pywa.run`, in a loop", f'{sys.executable} -c "{IN_PYTHON}"', _for_each(MAFFT), [WASP_GENES]),
    Job(
        "`add-sequences`",
        _pywa("add-sequences in.fa --alignment rest.fa"),
        ADD_FRAGMENTS,
        [
            queries("10 riboswitches to 20", "rfam/RF00050.fa", share=1 / 3),
            queries("28 rRNAs to 65", "ssu-rrna/bacteria.fa", share=0.3),
        ],
    ),
    Job("`sample-alignments -n 16`", _pywa("sample-alignments in.fa -n 16"), ENSEMBLE, [GLOBINS]),
    Job("The same, `--method matrix`", _pywa("sample-alignments in.fa -n 16 --method matrix"), ENSEMBLE, [GLOBINS]),
    Job(
        "`align-probcons`", _pywa("align-probcons in.fa"), {"ProbCons": "probcons in.fa"}, [GLOBINS, FEW_OF_ORTHOGROUP]
    ),
    Job("`align-fsa`", _pywa("align-fsa in.fa"), {"FSA": "fsa in.fa"}, [GLOBINS]),
    Job(
        "`align-fsa --fast`",
        _pywa("align-fsa in.fa --fast"),
        {"FSA `--fast`": "fsa --fast in.fa"},
        [family("20 16S rRNAs", RIBOSOMAL, rows=20)],
    ),
    Job("`align-reticular`", _pywa("align-reticular in.fa"), CLUSTALW, [GLOBINS, ORTHOGROUP]),
    Job("`minrisk`", _pywa("minrisk in.efa"), {"MUSCLE `-maxcc`": "muscle -maxcc in.efa -output out.fa"}, ENSEMBLES),
    Job(
        "`score-confidence`",
        _pywa("score-confidence in.efa --alignment best.fa --residues out.tsv"),
        {"MUSCLE `-letterconf`": "muscle -letterconf in.efa -ref best.fa -output out.fa"},
        ENSEMBLES,
    ),
    Job(
        "`write-replicates`",
        _pywa("write-replicates in.efa -n 100 -o out"),
        {"MUSCLE `-resample`": "muscle -resample in.efa -replicates 100 -output out.efa"},
        ENSEMBLES,
    ),
    Job(
        "`tree-marginals`, one tree",
        _pywa("tree-marginals in.efa --trees tree.nwk --model LG+G4 --optimize-lengths"),
        {"IQ-TREE `-te`, one alignment": "iqtree2 -s best.fa -te tree.nwk -m LG+G4 -T 1 --redo"},
        ENSEMBLES,
    ),
]
CASES = [(job, given) for job in JOBS for given in job.inputs]


def cost_of(command: str, folder: Path) -> Cost:
    costs: list[Cost] = []
    while len(costs) < _MOST_REPEATS and sum(cost.cpu for cost in costs) < _ENOUGH_SECONDS:
        shutil.rmtree(folder / "out", ignore_errors=True)  # or a batch would resume
        costs.append(run(["sh", "-ec", command], cwd=folder))
    return sorted(costs, key=lambda cost: cost.cpu)[(len(costs) - 1) // 2]


def rows(data: Path, work: Path, words: list[str]) -> Iterator[list[object]]:
    folders: dict[Input, Path] = {}
    for job, given in CASES:
        if words and not any(word in f"{job.name} {given.name}" for word in words):
            continue
        if given not in folders:
            folders[given] = Path(tempfile.mkdtemp(dir=work))
            given.write(data, folders[given])
        ours = cost_of(job.command, folders[given])
        (seconds, fastest), *others = sorted(
            (cost_of(own, folders[given]).cpu, name) for name, own in job.peers.items()
        )
        beside_others = ", ".join(f"{name} {ours.cpu / own:.2f}" for own, name in others)
        yield [
            job.name,
            given.name,
            ours.cpu,
            round(ours.megabytes),
            fastest,
            seconds,
            ours.cpu / seconds,
            beside_others,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", default=[], metavar="WORD")
    arguments = parser.parse_args()
    header = ["Job", "Input", "CPU seconds", "Peak MB", "Fastest peer", "Its seconds", "Ratio", "Ratios to other peers"]
    run([sys.executable, "-m", "pywa.jit.precompile", "--host"])
    with tempfile.TemporaryDirectory() as work:
        print_table(header, rows(arguments.data.resolve(), Path(work), arguments.only))


if __name__ == "__main__":
    main()
