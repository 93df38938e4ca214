"""Finds repeated loan numbers with eight bytes of memory a loan.

Sorting the numbers' hashes shows whether any may repeat. Only then are the batches that hold them
read again, to compare the numbers themselves and to name the lines.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipelines.core.database import Connection, execute
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Table
from pipelines.core.readers.ids import is_plausible_id
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.reader import ReadOptions, map_chosen_batches

Digests = NDArray[np.uint64]

_LINES_NAMED = 20
_RANGES = 16  # hashes are merged a range at a time, so that no second copy of them all is made


@dataclass(frozen=True)
class Repeats:
    counts: Counter[str] = field(default_factory=Counter)  # records that repeat an earlier one, by Enterprise
    places: list[tuple[str, str, int]] = field(default_factory=list)  # the first: Enterprise, file, line
    # Records whose shared number is damaged or stands for "missing", which proves no repeat.
    unusable: Counter[str] = field(default_factory=Counter)


def loan_digests(cursor: Connection) -> Digests:
    """The sorted hashes of the batch that is registered as `loans`."""
    return np.sort(_digests(cursor))


def find_repeats(
    connection: Connection, digests: Mapping[Path, Sequence[Digests]], table: Table, options: ReadOptions
) -> Repeats:
    repeated = _repeated([batch for batches in digests.values() for batch in batches])
    if not len(repeated):
        return Repeats()

    def suspects(loans: pa.Table) -> pa.Table:
        with connection.cursor() as cursor:
            cursor.register("loans", loans)
            wanted = _among(_digests(cursor), repeated)
        return loans.select(["enterprise", "loan_number", SOURCE_FILE, SOURCE_LINE]).filter(wanted)

    unusable: Counter[str] = Counter()
    execute(connection, "loan_size/suspects")
    for path, batches in digests.items():
        if chosen := {at for at, batch in enumerate(batches) if _overlap(batch, repeated)}:
            as_written = options.beside(path).ids_as_written
            with collected_notices():  # the first pass gave them
                for rows in map_chosen_batches(path, table, suspects, options, chosen):
                    sound = pa.repeat(True, len(rows)) if as_written else is_plausible_id(rows["loan_number"])
                    unusable.update(rows["enterprise"].filter(pc.invert(sound)).to_pylist())
                    connection.from_arrow(rows.filter(sound)).insert_into("suspects")
    found = execute(connection, "loan_size/repeated_numbers", shown=_LINES_NAMED).fetchall()
    return Repeats(Counter({row[0]: row[3] for row in found}), [row[:3] for row in found], unusable)


def _digests(cursor: Connection) -> Digests:
    return np.asarray(execute(cursor, "loan_size/loan_digests").fetchnumpy()["digest"], np.uint64)


def _repeated(batches: Sequence[Digests]) -> Digests:
    """The hashes that occur more than once, in order."""
    bounds = np.arange(1, _RANGES, dtype=np.uint64) * np.uint64(2**64 // _RANGES)
    found = []
    for parts in zip(*(np.split(batch, batch.searchsorted(bounds)) for batch in batches), strict=True):
        merged = np.concatenate(parts)
        merged.sort()
        found.append(merged[1:][merged[1:] == merged[:-1]])
    return np.concatenate(found)


def _among(wanted: Digests, ordered: Digests) -> NDArray[np.bool_]:
    return ordered.take(ordered.searchsorted(wanted), mode="clip") == wanted


def _overlap(first: Digests, second: Digests) -> bool:
    fewer, more = sorted((first, second), key=len)
    return bool(_among(fewer, more).any())
