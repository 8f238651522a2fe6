"""Takes the coding sequences (CDS features) of GenBank and EMBL entries, from files or from Biopython records."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pywa.arguments import is_series
from pywa.codons import codon_meanings
from pywa.errors import InputError
from pywa.sequences import Sequences, SequencesLike, as_sequences, list_names

log = logging.getLogger(__name__)

_STANDARD_CODE = 1
_AS_FASTA = "Give the gene's coding sequences as FASTA"

Feature = Any  # a Biopython `SeqFeature`


class RawInput(NamedTuple):
    sequences: Sequences
    genetic_code: int


class Entry(NamedTuple):
    """`letters` keep any gaps, which the features' locations count."""

    letters: str
    cds: Sequence[Feature]


def _qualifier(feature: Feature, name: str) -> str | None:
    value = feature.qualifiers.get(name)
    value = next(iter(value), None) if isinstance(value, list | tuple) else value
    return None if value is None else str(value).strip()


def _gene_names(feature: Feature) -> list[str]:
    return [name.casefold() for key in ("gene", "product") if (name := _qualifier(feature, key))]


def _one_cds_each(entries: Mapping[str, Entry]) -> dict[str, Feature]:
    """Return the CDS of each entry that has one. Of several, the entries that have only one must name the gene."""
    distinct = {name: list({str(one.location): one for one in entry.cds}.values()) for name, entry in entries.items()}
    chosen = {name: features[0] for name, features in distinct.items() if len(features) == 1}
    genes = {gene for feature in chosen.values() for gene in _gene_names(feature)}
    several = {name: features for name, features in distinct.items() if len(features) > 1}
    for name, features in several.items():
        matching = [feature for feature in features if genes.intersection(_gene_names(feature))]
        if len(matching) != 1:
            labels = list_names(_qualifier(one, "gene") or _qualifier(one, "product") or "unnamed" for one in features)
            raise InputError(
                f"the entry {name!r} has {len(features)} CDS features ({labels}), and nothing shows which to align. "
                f"{_AS_FASTA}, or keep one CDS in each entry."
            )
        (chosen[name],) = matching
    if several:
        taken = list_names(sorted({gene for name in several for gene in genes.intersection(_gene_names(chosen[name]))}))
        log.warning("of the CDS features in %s, took that of the other entries' gene: %s", list_names(several), taken)
    return chosen


def _spliced(name: str, letters: str, feature: Feature) -> str:
    """Return the CDS, joined and on its own strand, from its first whole codon."""
    location = feature.location
    start = _qualifier(feature, "codon_start") or "1"
    try:
        if location is None or any(part.ref or part.end > len(letters) for part in location.parts):
            raise ValueError("its location is not within the entry")
        if start not in ("1", "2", "3"):
            raise ValueError(f"its /codon_start is {start}")
        return str(feature.extract(letters))[int(start) - 1 :]
    except (ValueError, TypeError) as error:  # an unknown position is no number
        raise InputError(f"the CDS of {name!r} cannot be taken: {error}. {_AS_FASTA}.") from None


def _genetic_code(features: Mapping[str, Feature], given: int) -> int:
    """Return the given code unless it is the default, and otherwise the one that most entries state."""
    stated = {}
    for name, feature in features.items():
        if table := _qualifier(feature, "transl_table"):
            try:
                codon_meanings(int(table))
            except ValueError:
                cause = f"/transl_table={table}, which is no NCBI genetic code"
                raise InputError(f"the CDS of {name!r} has {cause}. Mend it.") from None
            stated[name] = int(table)
    code = given
    if stated and given == _STANDARD_CODE:
        code, _ = Counter(stated.values()).most_common(1)[0]
    if codon_meanings(code) != codon_meanings(given):
        log.info("reading codons under genetic code %d, as /transl_table says", code)
    if others := {name: table for name, table in stated.items() if codon_meanings(table) != codon_meanings(code)}:
        tables = " or ".join(map(str, sorted(set(others.values()))))
        log.warning("%s: /transl_table is %s, but all are read under genetic code %d", list_names(others), tables, code)
    return code


def coding_input(whole: Sequences, entries: Sequence[Entry], genetic_code: int) -> RawInput:
    """Return the CDS of each sequence that has one, the others whole, and the genetic code to read them under."""
    named = dict(zip(whole.names, entries, strict=True))
    chosen = _one_cds_each(named)
    if not chosen:
        return RawInput(whole, genetic_code)
    rows = {
        header: _spliced(name, entry.letters, chosen[name]) if name in chosen else entry.letters
        for header, (name, entry) in zip(whole.headers, named.items(), strict=True)
    }
    log.info("took the CDS features of %d entries", len(chosen))
    if lacking := [name for name in named if name not in chosen]:
        log.warning("there is no CDS feature in %s, so the whole sequence is taken", list_names(lacking))
    return RawInput(Sequences.from_dict(rows), _genetic_code(chosen, genetic_code))


def as_raw_input(sequences: SequencesLike, codons: bool, genetic_code: int) -> RawInput:
    """Return the sequences and their genetic code. With `codons`, a Biopython record's CDS feature decides both."""
    if not codons:
        return RawInput(as_sequences(sequences), genetic_code)
    given: Any = sequences
    if is_series(given) and not isinstance(given, Mapping) and not hasattr(given, "sequences"):
        given = list(given)  # `SeqIO.parse` can be gone through only once
    whole = as_sequences(given)
    records = given.values() if isinstance(given, Mapping) else given if isinstance(given, list) else ()
    entries = [
        Entry(str(getattr(one, "seq", one)), [part for part in getattr(one, "features", ()) if part.type == "CDS"])
        for one in records
    ]
    return coding_input(whole, entries, genetic_code) if entries else RawInput(whole, genetic_code)
