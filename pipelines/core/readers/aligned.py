"""Fixed-width text whose columns are shown by its header, for tables that lay down no widths."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pipelines.core.readers.containers import refuse
from pipelines.core.readers.layout import Headers
from pipelines.core.readers.text import Block, Row

_RULING = "-=_ "
# Headings are single words, or else phrases set two blanks apart.
_HEADINGS = (re.compile(r"\S+(?: \S+)*"), re.compile(r"\S+"))


def find_headings(
    lines: Sequence[tuple[int, str]], headers: Headers
) -> tuple[int, list[re.Match[str]]] | None:
    """The number of the line that names most fields, at least two, and its headings."""
    candidates = [(number, list(pattern.finditer(line))) for number, line in lines for pattern in _HEADINGS]
    counts = [headers.count([heading[0] for heading in headings]) for _, headings in candidates]
    return candidates[counts.index(max(counts))] if max(counts) > 1 else None


def aligned_rows(file: str, block: Block, headings: Sequence[re.Match[str]]) -> Iterator[Row]:
    """Each line, cut between headings at the last place that is blank on every line."""
    lines = [
        (number, line) for number, line in enumerate(block.lines(), block.first_line) if line.strip(_RULING)
    ]
    cuts: list[int | None] = [0]
    for left, right in pairwise(headings):
        start, end = left.end(), right.start()
        gaps = "".join(line[start:end].ljust(end - start) for _, line in lines).encode("ascii", "replace")
        written = np.frombuffer(gaps, np.uint8).reshape(len(lines), end - start) != ord(" ")
        crossed = np.logical_or.accumulate(written).all(axis=1)
        if crossed.any():
            cause = f"the values do not line up under the headings {left[0]!r} and {right[0]!r}"
            refuse(file, cause, lines[crossed.argmax()][0], rule="read-20")
        cuts.append(start + int(np.flatnonzero(~written.any(axis=0))[-1]))
    for number, line in lines:
        yield Row(number, [line[start:end].strip() for start, end in pairwise([*cuts, None])])
