"""The public API: `pywa.NAME` for each name here."""

from pywa.accuracy.scores import Accuracy, score_accuracy
from pywa.aligners.fsa.aligner import FsaResult, align_fsa
from pywa.aligners.probcons import ProbconsResult, align_probcons, train_model
from pywa.aligners.reticular.aligner import ReticularResult, align_reticular
from pywa.alignment import Alignment
from pywa.confidence.assessment import Assessment, ColumnTable
from pywa.confidence.summary import Summary, minrisk
from pywa.dag.builder import build_dag, merge_dags
from pywa.dag.graph import Dag
from pywa.dag.paths import count_paths, ln_posteriors, sample_dag
from pywa.dag.pooling import read_dag
from pywa.dag.storage import write_dag
from pywa.errors import InputError, LimitError, PywaError, UsageError
from pywa.export.filtering import Filtered, filter_alignment
from pywa.io.reading import read_alignment, read_samples, read_sequences
from pywa.io.writing import write_alignment, write_samples
from pywa.pairs.hmm.model import PairHmm, read_model, write_model
from pywa.phylo.inference.tree import InferredTree
from pywa.phylo.marginals import TreeMarginals, tree_marginals
from pywa.pipeline.assess import assess, column_table
from pywa.pipeline.result import Result
from pywa.pipeline.stages import run
from pywa.pipeline.trees import infer_tree
from pywa.placement.growing import Added, add_sequences
from pywa.samplers.matrix import MatrixSamples, sample_matrices
from pywa.samplers.sampling import sample_alignments
from pywa.samples import Samples
from pywa.sequences import Sequences
from pywa.trees.newick import read_trees

__all__ = [
    "Accuracy",
    "Added",
    "Alignment",
    "Assessment",
    "ColumnTable",
    "Dag",
    "Filtered",
    "FsaResult",
    "InferredTree",
    "InputError",
    "LimitError",
    "MatrixSamples",
    "PairHmm",
    "ProbconsResult",
    "PywaError",
    "Result",
    "ReticularResult",
    "Samples",
    "Sequences",
    "Summary",
    "TreeMarginals",
    "UsageError",
    "add_sequences",
    "align_fsa",
    "align_probcons",
    "align_reticular",
    "assess",
    "build_dag",
    "column_table",
    "count_paths",
    "filter_alignment",
    "infer_tree",
    "ln_posteriors",
    "merge_dags",
    "minrisk",
    "read_alignment",
    "read_dag",
    "read_model",
    "read_samples",
    "read_sequences",
    "read_trees",
    "run",
    "sample_alignments",
    "sample_dag",
    "sample_matrices",
    "score_accuracy",
    "train_model",
    "tree_marginals",
    "write_alignment",
    "write_dag",
    "write_model",
    "write_samples",
]
