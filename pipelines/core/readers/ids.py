"""Keeps ids that a spreadsheet has damaged, or that only stand for "missing", from joining records.

A table gets this by its `key`, or by `identifier` on a field.
"""

import re
import threading
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipelines.core.errors import MAX_FAULTS_SHOWN, Fault
from pipelines.core.readers.declaration import SOURCE_LINE, Field

_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
# The CUSIP 31359E104 is sound: a spreadsheet's exponent has a sign, or follows a decimal mark.
_EXPONENT = r"-?\d([.,]\d+[Ee][-+]?|[Ee]\+)\d{1,3}"
_DATE = rf"\d\d?-{_MONTH}(-\d\d)?|{_MONTH}-\d\d|\d\d?/\d\d?/\d{{4}}"
_DATE_CELL = r"\d{4}-\d\d-\d\d"
_CELL_ERROR = r"#{2,}|#[A-Z][A-Z/0-]*[!?]|#N/A|#FORMULA-NEVER-CALCULATED|#ERROR"
_MISSING = (
    r"(?i:n/a|n\.a\.?|<na>|\\n|[(<\[]?(unknown|missing|blank|empty|not[ _]?(available|applicable))[)>\]]?"
    r"|[(<\[](null|none)[)>\]]|unk|tbd|no[ _]?id|x{4,}|[-.?*_ ]+)"
)
# These can be the name of one thing, such as a REMIC's class NA.
_MISSING_OR_NAME = r"(?i:na|nan|nat|nil|none|null|x{3})"
_FILLER = r"0[-0. ]*|9[-9. ]{3,}|-1|-9+"
_BESIDE_FILLER = r"0*\d\d?|9{2,}\d\d|10{2,}\d\d"
_NEIGHBOURHOOD = 20
_TELLING_RECORDS = 5
# A spreadsheet keeps 15 digits of a number, and 6 once it has saved one with an exponent.
_DIGITS_KEPT = ((16, 15), (12, 6))  # in ids at least so long
_TELLING_ZEROS = 4

_AGAIN = "export it again with the column formatted as text"
_CAUSES = {
    _EXPONENT: f"a spreadsheet has rounded this id to a number with an exponent: {_AGAIN}",
    _DATE: f"a spreadsheet has turned this id into a date: {_AGAIN}",
    _CELL_ERROR: "is a spreadsheet's error, not an id",
}
_STANDS_FOR_MISSING = "stands for a missing id, and would join records that have nothing in common"
_OVERRULE = "(if the ids are right, give --read-as ids-as-written)"


def is_plausible_id(ids: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Which ids look undamaged, each on its own, for a reader that has no cause to refuse the others."""
    doubtful = "|".join([*_CAUSES, _MISSING, _MISSING_OR_NAME, _FILLER])
    return pc.invert(pc.match_substring_regex(ids, f"^({doubtful})$"))


class IdScreen:
    """Judges one field of one file, a batch at a time and on any thread."""

    def __init__(self, file: str, field: Field, head: Sequence[str], *, in_workbook: bool) -> None:
        self._file, self._field = file, field
        self._only_zero = set(head) == {"0"}
        self._joins = field.identifier == "joins"
        self._missing = f"{_MISSING}|{_MISSING_OR_NAME}" if self._joins else _MISSING
        self._causes = _CAUSES | ({_DATE_CELL: _CAUSES[_DATE]} if in_workbook else {}) | _rounding(set(head))
        patterns = [self._missing, *self._causes, *([_FILLER, _BESIDE_FILLER] if self._joins else [])]
        self._notable = f"^({'|'.join(patterns)})$"
        self._lock = threading.Lock()
        self._numbers: Counter[str] = Counter()
        self._filler_lines: dict[str, int] = {}

    def screen(self, rows: pa.Table) -> tuple[pa.Table, list[Fault], int]:
        """The rows whose ids may be used, the first faults and their count.

        Where the id is optional, a word for "missing" is an empty cell.
        """
        name = self._field.name
        notable = pc.match_substring_regex(rows[name], self._notable).fill_null(False)
        if not pc.any(notable).as_py():
            return rows, [], 0
        missing, causes = [], {}
        for each in pc.value_counts(rows[name].filter(notable)).to_pylist():
            text = each["values"]
            if cause := next((why for form, why in self._causes.items() if re.fullmatch(form, text)), None):
                causes[text] = cause
            elif not re.fullmatch(self._missing, text):
                self._count(text, each["counts"], rows)
            elif self._field.required:
                causes[text] = _STANDS_FOR_MISSING
            else:
                missing.append(text)
        wrong = pc.is_in(rows[name], pa.array(causes, pa.string()))
        places = np.flatnonzero(wrong.to_numpy())
        faults = [
            self._fault(causes[row[name]], row[SOURCE_LINE], row[name])
            for row in rows.select([name, SOURCE_LINE]).take(places[:MAX_FAULTS_SHOWN]).to_pylist()
        ]
        emptied = pc.if_else(pc.is_in(rows[name], pa.array(missing, pa.string())), None, rows[name])
        rows = rows.set_column(rows.column_names.index(name), name, emptied)
        return rows.filter(pc.invert(wrong)), faults, len(places)

    def fillers(self) -> Iterator[Fault]:
        """After the last batch. 0 or 9999 is an id if it is one of a run, and no commoner than the rest."""
        for text, line in self._filler_lines.items():
            beside = [
                count
                for other, count in self._numbers.items()
                if text.isdigit() and other.isdigit() and 0 < abs(int(other) - int(text)) <= _NEIGHBOURHOOD
            ]
            in_run = bool(beside) or self._only_zero
            if not in_run or self._numbers[text] >= max(2 * max(beside, default=0), _TELLING_RECORDS):
                yield self._fault(f"{_STANDS_FOR_MISSING}: {self._numbers[text]:,} have it", line, text)

    def _count(self, text: str, count: int, rows: pa.Table) -> None:
        with self._lock:
            self._numbers[text] += count
            if re.fullmatch(_FILLER, text):
                line = rows[SOURCE_LINE][pc.index(rows[self._field.name], text).as_py()].as_py()
                self._filler_lines[text] = min(line, self._filler_lines.get(text, line))

    def _fault(self, cause: str, line: int, text: str) -> Fault:
        return Fault(self._file, f"{cause} {_OVERRULE}", line, self._field.name, text, rule="read-35")


def _rounding(head: set[str]) -> dict[str, str]:
    """The form of the long ids, if in the first rows every one has only zeros where digits would be lost."""
    for length, kept in _DIGITS_KEPT:
        tails = [text[kept:] for text in head if len(text) >= length and re.fullmatch(r"[1-9]\d*", text)]
        zeros = "".join(tails)
        if len(tails) > 1 and len(zeros) >= _TELLING_ZEROS and not zeros.strip("0"):
            cause = f"a spreadsheet has put zeros for all but the first {kept} digits of the ids: {_AGAIN}"
            return {rf"[1-9]\d{{{kept - 1}}}0{{{length - kept},}}": cause}
    return {}
