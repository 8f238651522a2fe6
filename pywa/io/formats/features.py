"""The feature table of a GenBank or EMBL entry, which Biopython parses."""

import re
import warnings

from Bio import BiopythonParserWarning
from Bio.GenBank.Scanner import InsdcScanner
from Bio.SeqFeature import Location, SeqFeature

from pywa.errors import InputError
from pywa.io.records import Record

# A key is indented a little, and its other lines further. EMBL has 'FT' before each.
_CDS = re.compile(r"(?m)^(?:FT)? {1,11}CDS +(.*(?:\n(?:FT)? {12}.*)*)")


def _feature(text: str, length: int) -> SeqFeature:
    lines = [line.removeprefix("FT").strip() for line in text.split("\n")]
    _, location, qualifiers = InsdcScanner().parse_feature("CDS", lines)
    return SeqFeature(
        Location.fromstring("".join(location.split()), length, circular=True),
        "CDS",
        qualifiers={name: [" ".join(value.strip('"').split())] for name, value in qualifiers if value},
    )


def cds_features(record: Record, label: str) -> list[SeqFeature]:
    """Return the CDS features of an entry."""
    length = len(record.text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BiopythonParserWarning)  # of layout that it then mends
            return [_feature(text, length) for text in _CDS.findall(record.feature_table.decode().expandtabs())]
    except (ValueError, AssertionError) as error:  # Biopython refuses with both
        cause = " ".join(str(error).split()) or "its layout is not the standard's"
        raise InputError(
            f"{label}, line {record.line}: a CDS of {record.header_text!r} cannot be read: {cause}. "
            "Mend it, or give the gene's coding sequences as FASTA."
        ) from None
