"""Cross-validation folds by homology: two families that share a homologue are never in different folds.

    python -m training.folds FOLDER --against OTHER [OTHER ...]

This lists the families of FOLDER that have no relative in the other folders. Two families are related if they have

- a sequence in common;
- a SCOP superfamily or an Rfam clan in common, by the `index.tsv` of their folders;
- the same kind of RNA, by BRAliBase's file names; or
- proteins that the other's profile finds. This needs HMMER's `hmmbuild` and `hmmsearch`.
"""

import argparse
import csv
import functools
import shutil
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from benchmarks.families import Family, families_in
from pywa.alphabet import alphabet_of
from pywa.sequences import fold as plain_spelling

FOLDS = (0, 1)
# E-values are for a fixed number of targets, so that whether two families are related does not depend on the others.
MOST_E_VALUE = 1e-3
TARGETS = 10_000
# BRAliBase's kinds under Rfam's names: a clan, or the family where it has no clan.
RNA_KINDS = {"tRNA": "CL00001", "SRP": "CL00003", "g2intron": "RF00029", "rRNA": "CL00113", "U5": "RF00020"}

Link = tuple[Family, Family]


@functools.cache
def _index_of(folder: Path) -> dict[str, dict[str, str]]:
    path = folder / "index.tsv"
    if not path.exists():
        return {}
    with path.open(newline="", encoding="utf-8-sig") as stream:
        return {row["family"]: row for row in csv.DictReader(stream, delimiter="\t")}


def marks_of(family: Family) -> set[tuple[str, str]]:
    """Families that share any one of these marks are related."""
    name = family.path.stem
    listed = _index_of(family.path.parent).get(name, {})
    marks = {("sequence", plain_spelling(residues)) for residues in family.reference.sequences.residues if residues}
    for column in ("scop_a", "scop_b"):
        if listed.get(column):
            # SCOP's names are class.fold.superfamily.family.
            marks.add(("scop", ".".join(listed[column].split(".")[:3])))
    if "clan" in listed:
        marks.add(("rna", listed["clan"] if listed["clan"].startswith("CL") else name))
    kind, is_bralibase, _ = name.partition("_aln")
    if is_bralibase:
        marks.add(("rna", RNA_KINDS.get(kind, kind)))
    return marks


def _write_alignments(families: Sequence[Family], path: Path) -> None:
    """As Stockholm, each named by its place in the list."""
    with path.open("w") as stream:
        for number, family in enumerate(families):
            stream.write(f"# STOCKHOLM 1.0\n#=GF ID {number}\n")
            stream.writelines(f"row{row} {_for_hmmer(text)}\n" for row, text in enumerate(family.reference.rows))
            stream.write("//\n")


def _holders(families: Sequence[Family]) -> dict[str, list[Family]]:
    """Each distinct sequence, and the families that have it. A set of pairs repeats its sequences many times."""
    holders = defaultdict(list)
    for family in families:
        for residues in filter(None, family.reference.sequences.residues):
            holders[_for_hmmer(residues)].append(family)
    return holders


def _for_hmmer(letters: str) -> str:
    return letters.upper().replace("?", "X").replace("*", "X")


def _run_hmmer(program: str, *words: object) -> None:
    if not shutil.which(program):
        raise SystemExit(f"{program} is needed to find related protein families. Install HMMER 3.")
    subprocess.run([program, "--cpu", "0", *map(str, words)], check=True, stdout=subprocess.DEVNULL)


def hmmer_hits(queries: Sequence[Family], targets: Sequence[Family]) -> set[Link]:
    """Each protein family of `queries`, with each of `targets` in which its profile finds a sequence."""
    queries = [family for family in queries if alphabet_of(family.reference.sequences, None).is_protein]
    targets = [family for family in targets if alphabet_of(family.reference.sequences, None).is_protein]
    if not queries or not targets:
        return set()
    holders = _holders(targets)
    with tempfile.TemporaryDirectory() as folder:
        alignments, profiles, sequences, table = (Path(folder, name) for name in ("sto", "hmm", "fasta", "hits"))
        _write_alignments(queries, alignments)
        sequences.write_text("".join(f">{number}\n{text}\n" for number, text in enumerate(holders)))
        _run_hmmer("hmmbuild", "--amino", "--informat", "stockholm", profiles, alignments)
        _run_hmmer("hmmsearch", "--noali", "-Z", TARGETS, "-E", MOST_E_VALUE, "--tblout", table, profiles, sequences)
        hits = [line.split() for line in table.read_text().splitlines() if not line.startswith("#")]
    by_number = list(holders.values())
    return {(queries[int(query)], family) for target, _, query, *_ in hits for family in by_number[int(target)]}


def _links_by_marks(families: Iterable[Family]) -> Iterator[Link]:
    first_with: dict[tuple[str, str], Family] = {}
    for family in families:
        for mark in marks_of(family):
            yield family, first_with.setdefault(mark, family)


def homology_groups(families: Sequence[Family]) -> list[list[Family]]:
    """The connected parts of the graph of relatives, in the order of their first families."""
    leaders = {family: family for family in families}

    def leader_of(family: Family) -> Family:
        while leaders[family] != family:
            leaders[family] = leaders[leaders[family]]
            family = leaders[family]
        return family

    for one, other in (*_links_by_marks(families), *hmmer_hits(families, families)):
        leaders[leader_of(one)] = leader_of(other)
    groups = defaultdict(list)
    for family in families:
        groups[leader_of(family)].append(family)
    return list(groups.values())


def folds_of(folders: Iterable[Path]) -> dict[Family, int]:
    """The folds depend on all the folders, so every step of one cross-validation must name the same ones."""
    return assigned_folds([family for folder in folders for family in families_in(folder)])


def assigned_folds(families: Sequence[Family], folds: Sequence[int] = FOLDS) -> dict[Family, int]:
    """Groups go, largest first, to the fold that has the fewest families of their folders."""
    held: dict[int, Counter[Path]] = {fold: Counter() for fold in folds}
    chosen = {}
    for group in sorted(homology_groups(families), key=len, reverse=True):
        homes = [family.path.parent for family in group]
        crowding = {fold: sum(held[fold][home] for home in homes) for fold in folds}
        fold = min(folds, key=crowding.__getitem__)
        held[fold].update(homes)
        chosen |= dict.fromkeys(group, fold)
    return {family: chosen[family] for family in families}


# The folders of DATA/benchmarks that the pair-HMMs are fitted on.
TRAINING_FOLDERS = {"protein": ("balibase", "sabre", "oxbench"), "dna": ("simdna",)}


def training_folds(data: Path, alphabet: str) -> dict[Family, int]:
    return folds_of(data / "benchmarks" / folder for folder in TRAINING_FOLDERS[alphabet])


def training_families(data: Path, alphabet: str, held_out: int | None) -> dict[str, list[Family]]:
    """By folder: the families outside the fold `held_out`, or all of them."""
    folds = {} if held_out is None else training_folds(data, alphabet)
    by_folder = {folder: families_in(data / "benchmarks" / folder) for folder in TRAINING_FOLDERS[alphabet]}
    return {
        folder: [family for family in families if held_out is None or folds[family] != held_out]
        for folder, families in by_folder.items()
    }


def without_relatives(families: Sequence[Family], others: Sequence[Family]) -> list[Family]:
    """Those of `families` that are directly related to none of `others`. HMMER searches in both directions."""
    known = {mark for other in others for mark in marks_of(other)}
    left = [family for family in families if not marks_of(family) & known]
    finders = {family for family, _ in hmmer_hits(left, others)}
    left = [family for family in left if family not in finders]
    found = {family for _, family in hmmer_hits(others, left)}
    return [family for family in left if family not in found]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--against", type=Path, nargs="+", required=True, metavar="OTHER")
    arguments = parser.parse_args(argv)
    for folder in (arguments.folder, *arguments.against):
        # A misspelt folder would otherwise make every family look new.
        if not any(folder.glob("*.fa")):
            parser.error(f"{folder} holds no reference alignments (*.fa)")
    others = [family for folder in arguments.against for family in families_in(folder)]
    for family in without_relatives(families_in(arguments.folder), others):
        print(family.path.stem)


if __name__ == "__main__":
    main()
