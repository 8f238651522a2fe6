"""Records what a release offers and stores, for tests/test_released.py to hold later code to.

To add a release, extend the lists here with what is new in it, and run this in its checkout:

    python tests/releases/snapshot.py tests/releases/VERSION

A snapshot keeps its own copy of the lists, and is never edited afterwards.
"""

import inspect
import json
import os
import random
import re
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import pywa
from pywa.cli.main import NAMES, command_named, main

CHECKOUT = Path(pywa.__file__).parent.parent

# What docs/api.md lists for each class.
MEMBERS = {
    "Accuracy": "ama sp tc ppv c cplus modeller_c modeller_cplus",
    "Added": "rows confidence left_out",
    "Alignment": "from_dict from_biopython to_dict to_biopython sequences rows width occupancy conservation",
    "Assessment": "columns residues sequence_rows",
    "ColumnTable": "p_c p_cplus pair_support confidence pair_confidence",
    "Dag": "sequences sample_count column_count class_count",
    "Filtered": "rows masked residues left_out columns",
    "FsaResult": "alignment residues columns",
    "InferredTree": "newick splits model unit left_out",
    "MatrixSamples": "samples trace matrices acceptance effective_sizes",
    "ProbconsResult": "alignment reliability",
    "Result": "alignment columns assessment filtered dag warnings tree tree_marginals accuracy write",
    "ReticularResult": "alignment score dag",
    "Samples": "sequences __iter__",
    "Sequences": "from_dict headers names residues __len__",
    "Summary": "alignment columns gain",
    "Topology": "topology trees posterior",
    "TreeMarginals": "topologies ln_likelihoods splits best_tree model per_sample posterior_kind posterior_meaning",
}

# These make the stored files, from those of `write_inputs`.
STORING = [
    "sample-alignments protein.fasta -n 100 -o protein.efa.gz",
    "sample-alignments dna.fasta --alphabet dna -n 100 -o dna.efa.gz",
    "sample-alignments rna.fasta -n 100 -o rna.efa.gz",
    "sample-alignments codons.fasta --codons -n 100 -o codons.efa.gz",
    "sample-alignments protein.fasta --method matrix --warm-up 10 -n 10 -o matrix.efa.gz",
    *(f"sample-alignments protein.fasta -n 3 --format {name} -o samples.{name}" for name in ("clustal", "stockholm")),
    *(f"sample-alignments protein.fasta -n 3 --format {name} -o samples.{name}" for name in ("phylip", "nexus")),
    *(f"build-dag {kind}.efa.gz --pairs -o {kind}.dag" for kind in ("protein", "dna", "rna", "codons")),
    *(f"minrisk {kind}.dag -o {kind}.summary.fasta" for kind in ("protein", "dna", "rna", "codons")),
    "encode-columns protein.efa.gz -o protein.cols",
    "align-fsa protein.fasta --chunk 1/2 -o 1.pair",
    "align-fsa protein.fasta --chunk 2/2 -o 2.pair",
    "align-probcons protein.fasta -pre 2 -t model.yaml -o probcons.fasta",
    *(f"sample-alignments protein.fasta --method {name} -n 20 -o {name}.efa.gz" for name in ("tree", "posterior")),
    "add-sequences new.fasta --alignment protein.summary.fasta --chunk 1/1 -o added.put",
    "add-sequences new.fasta --alignment protein.summary.fasta --placed added.put -o placed.fasta",
    "run protein.fasta --backbone 3 -n 20 --chunk 1/1 -o large.put",
    "batch protein.fasta --backbone 3 -n 20 -o batch",
    "batch codons.fasta --codons --infer-tree -n 20 -o batch",
]

# What these write depends on the stored files alone, so its values must stay.
SAME_VALUES = [
    *(
        f"score-confidence {kind}.{stored} --alignment {kind}.summary.fasta -o columns.tsv"
        for kind in ("protein", "dna", "rna", "codons")
        for stored in ("dag", "efa.gz")
    ),
    "score-confidence protein.cols --alignment probcons.fasta -o columns.tsv --residues residues.tsv "
    "--sequences sequences.tsv --trimmed trimmed.fasta --column-map map.tsv --masked masked.fasta --weights weights",
    *(f"minrisk protein.dag --loss {loss} -o summary.fasta" for loss in ("c+", "c", "sp", "ama", "map")),
    "minrisk matrix.efa.gz -o summary.fasta --scores columns.tsv",
    "count-paths protein.dag --pairs -o paths.tsv",
    "count-paths protein.cols --burn-in 0.5 --thin 2 -o paths.tsv",
    *(f"count-paths samples.{name} -o paths.tsv" for name in ("clustal", "stockholm", "phylip", "nexus")),
    "encode-columns protein.cols --max-samples 2 --tsv -o codes.tsv",
    "score-posterior protein.dag --alignments samples.stockholm --pairs -o posteriors.tsv",
    "score-ama --reference protein.summary.fasta probcons.fasta --samples protein.cols -o scores.tsv",
    "align-fsa protein.fasta --posteriors 1.pair 2.pair -o fsa.fasta",
    "weavealign -g=0.5 -optgi -out summary.fsa protein.efa.gz",
    *(f"score-confidence {name}.efa.gz --alignment probcons.fasta -o columns.tsv" for name in ("tree", "posterior")),
    *(
        f"minrisk batch/protein/{name} -o summary.fasta --scores columns.tsv"
        for name in ("ensemble.dag", "samples.efa.gz")
    ),
    "batch --collect batch --concatenate -o all",
]

# These may give better results later, but in the same files, columns and keys.
SAME_LAYOUT = [
    "run protein.fasta -n 10 -o out",
    "run protein.efa.gz --params options.yaml --trees trees.nwk --model WAG --reference probcons.fasta -o out",
    "tree-marginals protein.cols --max-samples 5 --trees trees.nwk --model WAG -o topologies.tsv --per-tree trees.tsv "
    "--splits splits.tsv --per-sample samples.tsv --best-tree best.nwk --fitted-model model.txt",
    "sample-alignments dna.fasta --method matrix --warm-up 2 -n 4 -o x.efa --trace trace.tsv --matrices matrices.tsv",
    "sample-dag protein.dag -n 2 -o draws.efa",
    "render-report protein.dag -o report.html --figure figure.svg",
    "align-probcons protein.fasta -p model.yaml -annot reliability.txt -o aligned.fasta",
    "align-fsa protein.fasta --columns columns.tsv --residues residues.tsv --report report.html -o aligned.fasta",
    "align-reticular protein.fasta --dag network.dag -o aligned.fasta",
    "run codons.fasta --codons --infer-tree -n 10 -o out",
    "run protein.fasta --backbone 3 -n 20 --placed large.put -o out",
    "run batch/protein/ensemble.dag -o out",
    "batch protein.fasta dna.fasta -n 10 --concatenate -o out",
    "add-sequences new.fasta --alignment protein.summary.fasta --placed added.put --keep-length -o added.fasta "
    "--sequences sequences.tsv --residues residues.tsv --left-out left-out.tsv",
    "score-confidence codons.dag --alignment codons.summary.fasta --codons --filtered filtered.fasta -o columns.tsv",
    "run codons.fasta --codons --numbering a -n 10 -o out",
    "batch protein.fasta dna.fasta --infer-tree -n 10 -o out",
    "score-confidence protein.dag --alignment probcons.fasta --filtered kept.fasta --sites sites.tsv -o columns.tsv",
    "minrisk protein.dag --format a3m -o summary.a3m",
    "list-families protein.fasta protein.efa.gz -o families.tsv",
    "write-replicates protein.dag -n 2 -o replicates",
    "tree-support trees.nwk --tree batch/codons/best.nwk --splits splits.tsv -o supported.nwk",
]

OPTIONS = "format: pywa-options\nversion: 1\nburn-in: 0.25\nthin: 3\nloss: ama\npairs: true\n"
_TEXT_SUFFIXES = (".fasta", ".fsa", ".scr", "")


def write_inputs():
    """Small families that are far enough apart for confidence to take many values."""
    rng = random.Random(1)
    codons = [a + b + c for a in "ACG" for b in "ACGT" for c in "ACGT"]
    for kind, units in (("protein", "ARNDCQEGHILKMFPSTWYV"), ("dna", "ACGT"), ("rna", "ACGU"), ("codons", codons)):
        root = rng.choices(units, k=30)
        with open(f"{kind}.fasta", "w") as stream:
            for name in "abcde":
                kept = [unit for unit in root if rng.random() > 0.12]
                letters = "".join(rng.choice(units) if rng.random() < 0.3 else unit for unit in kept)
                stream.write(f">{name} simulated\n{letters}\n")
    pieces = pywa.read_sequences("protein.fasta").residues[:2]
    Path("new.fasta").write_text("".join(f">new{number}\n{row[2:-2]}\n" for number, row in enumerate(pieces)))
    Path("trees.nwk").write_text("((a:.3,b:.3):.1,c:.3,(d:.3,e:.3):.1);\n((a:.3,c:.3):.1,b:.3,(d:.3,e:.3):.1);\n")
    Path("options.yaml").write_text(OPTIONS)


def instances():
    """An object of each public class, made through the public functions from the stored files."""
    sequences = pywa.read_sequences("protein.fasta")
    dag = pywa.read_dag("protein.dag")
    summary = pywa.minrisk(dag)
    trees = pywa.tree_marginals(dag, pywa.read_trees("trees.nwk", sequences), "WAG")
    return {
        "Accuracy": pywa.score_accuracy(summary.alignment, pywa.read_alignment("probcons.fasta")),
        "Added": pywa.add_sequences(summary.alignment, {"new": sequences.residues[0]}),
        "Alignment": summary.alignment,
        "Assessment": pywa.assess(dag, summary.alignment),
        "ColumnTable": pywa.column_table(dag, summary.alignment),
        "Dag": pywa.merge_dags([dag, pywa.build_dag(pywa.sample_dag(dag, 2))]),
        "Filtered": pywa.filter_alignment(pywa.assess(dag, summary.alignment)),
        "FsaResult": pywa.align_fsa(sequences),
        "InferredTree": pywa.infer_tree(dag, "WAG"),
        "MatrixSamples": pywa.sample_matrices(sequences, 4, warm_up=2),
        "ProbconsResult": pywa.align_probcons(sequences, model=pywa.train_model([sequences], rounds=1)),
        "Result": pywa.run(dag),
        "ReticularResult": pywa.align_reticular(sequences),
        "Samples": pywa.sample_alignments(sequences, 2),
        "Sequences": sequences,
        "Summary": summary,
        "Topology": trees.topologies[0],
        "TreeMarginals": trees,
    }


def signature_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [one.name for one in parameters if one.kind == one.POSITIONAL_OR_KEYWORD],
        "keywords": [one.name for one in parameters if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)],
        "required": [one.name for one in parameters if one.default is one.empty and "*" not in str(one)],
    }


def members_of(instance, names):
    """The signature of each method, the keys of each dictionary, and None for other attributes."""

    def described(value):
        if callable(value):
            return signature_of(value)
        return list(value) if isinstance(value, dict) else None

    return {name: described(getattr(instance, name)) for name in names}


def arguments_of(name):
    """By flag, or by number for a positional argument."""
    found = {}
    positional = 0
    for action in command_named(name).parser()._actions:
        positional += not action.option_strings
        for flag in action.option_strings or [f"#{positional}"]:
            found[flag] = {
                "takes": {0: "nothing", "+": "many", "*": "many"}.get(action.nargs, "one"),
                "repeats": "Append" in type(action).__name__,
                "required": action.required,
                "choices": action.choices and [str(choice) for choice in action.choices],
            }
    return found


def pipeline_parameters():
    """Their names, and NAME=VALUE for each of their choices."""
    block = re.search(r"(?s)\nparams \{(.*?)\n\}", (CHECKOUT / "nextflow.config").read_text())[1]
    groups = json.loads((CHECKOUT / "nextflow_schema.json").read_text())["$defs"].values()
    described = {name: one for group in groups for name, one in group["properties"].items()}
    choices = [f"{name}={value}" for name, one in described.items() for value in one.get("enum", [])]
    return [*re.findall(r"(?m)^ +(\w+) +=", block), *choices]


def galaxy_tools():
    """For each tool id, what a saved workflow refers to: inputs by their path, their choices, and outputs."""
    folder = CHECKOUT / "galaxy_tools"
    roots = [ElementTree.parse(path).getroot() for path in sorted(folder.glob("*.xml"))]
    macros = {xml.get("name"): xml for root in roots for xml in root.iter("xml")}

    def names(element, path):
        for child in element:
            name = child.get("name") or child.get("argument", "").lstrip("-").replace("-", "_")
            if child.tag == "expand":
                yield from names(macros[child.get("macro")], path)
                yield from names(child, path)
            elif child.tag == "option":
                yield f"{path}={child.get('value')}"
            elif child.tag in ("param", "data", "collection", "section", "conditional", "repeat"):
                yield f"{path}|{name}"
                yield from names(child, f"{path}|{name}")
            elif child.tag == "when":
                yield from names(child, path)

    return {
        tool.get("id"): [name for part in ("inputs", "outputs") for name in names(tool.find(part), part)]
        for tool in roots
        if tool.tag == "tool"
    }


def key_paths(content, path=""):
    for key, value in content.items():
        yield path + key
        if isinstance(value, dict):
            yield from key_paths(value, f"{path}{key}.")


def files_here():
    return {path for path in Path().rglob("*") if path.is_file()}


def outputs_of(command, with_values):
    """Run a command in the current folder, and describe the files that it adds."""
    before = files_here()
    assert main([*command.split(), "--quiet", "--threads", "1"]) == 0, command
    outputs = {}
    for path in sorted(path for path in files_here() - before if "/." not in str(path)):
        outputs[str(path)] = described = {}
        if path.suffix == ".tsv":
            header, *rows = path.read_text().splitlines()
            described["columns"] = header.split("\t")
            if with_values:
                described["rows"] = rows
        elif path.suffix == ".json":
            described["keys"] = list(key_paths(json.loads(path.read_text())))
        elif with_values and path.suffix in _TEXT_SUFFIXES:
            described["text"] = path.read_text()
    return outputs


def record(folder):
    stored = folder / "files"
    stored.mkdir(parents=True)
    os.chdir(stored)
    write_inputs()
    for command in STORING:
        outputs_of(command, with_values=False)
    for page in list(stored.rglob("*.html")):  # large, and never read back
        page.unlink()
    objects = instances()
    public = {name: getattr(pywa, name) for name in pywa.__all__}
    interface = {
        "functions": {name: signature_of(one) for name, one in public.items() if not inspect.isclass(one)},
        "classes": {
            name: [base.__name__ for base in one.__mro__] for name, one in public.items() if inspect.isclass(one)
        },
        "members": {name: members_of(objects[name], members.split()) for name, members in MEMBERS.items()},
        "tuples": {name: one._fields for name, one in objects.items() if isinstance(one, tuple)},
        "executables": {name: arguments_of(name) for name in NAMES},
        "pipeline": pipeline_parameters(),
        "galaxy": galaxy_tools(),
        "commands": {},
    }
    for command in [*SAME_VALUES, *SAME_LAYOUT]:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(shutil.copytree(stored, Path(scratch) / "files"))
            interface["commands"][command] = outputs_of(command, with_values=command in SAME_VALUES)
            os.chdir(stored)
    # A line for each function, executable and command.
    sections = (
        f'"{section}": {json.dumps(content)}'
        if isinstance(content, list)
        else f'"{section}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in content.items())
        + "\n}"
        for section, content in interface.items()
    )
    (folder / "interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
