"""Judges anyone's alignment by a DAG, which may hold only the backbone of its family."""

from pywa.alignment import AlignmentLike, as_alignment
from pywa.confidence.assessment import Assessment, ColumnTable, assess_sampled
from pywa.dag.graph import Dag, as_dag


def assess(dag: Dag, alignment: AlignmentLike, label: str = "the alignment") -> Assessment:
    """How far each column, residue and sequence of an alignment can be trusted.

    Parameters
    ----------
    dag
        From `build_dag` or `read_dag`.
    alignment
        Anyone's alignment of the DAG's sequences, with its rows in any order. With the DAG of a backbone, it may
        have the whole family.
    label
        What errors call it.

    Examples
    --------
    >>> one, other = {"a": "ACT", "b": "A-T"}, {"a": "ACT", "b": "AT-"}
    >>> found = pywa.assess(pywa.build_dag([one, one, one, other]), other)
    >>> found.residues.tolist()
    [1.0, 0.25, 0.25, 1.0, 0.25]
    >>> found.sequence_rows()[1]
    SequenceRow(sequence='b', score=0.625, mean_confidence=0.625, outlier=False)
    """
    dag = as_dag(dag)
    given = as_alignment(alignment)
    if dag.is_backbone and len(given) > len(dag.sequences):
        from pywa.placement.large import assess_whole

        return assess_whole(dag, given, label)
    return assess_sampled(dag, given, label)


def column_table(dag: Dag, alignment: AlignmentLike) -> ColumnTable:
    """The marginals and the confidence of each column of an alignment.

    Parameters
    ----------
    dag
        From `build_dag` or `read_dag`.
    alignment
        Anyone's alignment of the DAG's sequences, with its rows in any order.

    Examples
    --------
    >>> one, other = {"a": "ACT", "b": "A-T"}, {"a": "ACT", "b": "AT-"}
    >>> pywa.column_table(pywa.build_dag([one, one, one, other]), other).confidence.tolist()
    [1.0, 0.25, 0.25]
    """
    return assess(dag, alignment).columns
