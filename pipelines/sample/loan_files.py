"""A sample Enterprise's Guideline 403 files: the tape's loans, many since repaid, and a few errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from pipelines.core.geography import STATE_BY_FIPS
from pipelines.core.readers.declaration import Table
from pipelines.filings.loan_size.tables import LOANS, SUMMARY
from pipelines.sample.filer import Filer
from pipelines.sample.loan_tape import TAPE_FILE
from pipelines.sample.mortgages import FIRST_YEAR, STATE_SHARES, STATES, LoanSizes, loan_numbers
from pipelines.sample.randomness import shares
from stress.flows import Integers

Days = NDArray[np.datetime64]
Texts = NDArray[np.bytes_]

_CHUNK = 1 << 20
_FIPS = {state: code for code, state in STATE_BY_FIPS.items()}
_FIRST_DAY = np.datetime64(f"{FIRST_YEAR}-01-01")
_HALF_NUMBER = 100_000  # a loan number is two groups of five digits
# In a quarter that is still open, the process would wait weeks for a corrected summary.
_LAST_YEAR_WITH_DISCREPANCY = 2024


@dataclass(frozen=True)
class _Loans:
    number: Integers
    originated: Days
    acquired: Days
    state: Integers  # a position in STATES
    hundreds: Integers  # of dollars


class _Format:
    """Spells records from tables of every possible cell, which is fast enough for tens of millions."""

    def __init__(self, filer: Filer) -> None:
        self.fixed = filer.profile.fixed_width
        self.enterprise = filer.enterprise
        self.states = [_FIPS[state] if self.fixed else state for state in STATES]
        days = np.arange(_FIRST_DAY, np.datetime64(filer.quarter.end) + 1).astype(str)
        self._days = np.strings.replace(days, "-", "").astype("S8")
        self._digits = np.strings.zfill(np.arange(_HALF_NUMBER).astype("S5"), 5)
        # NUL bytes pad the cells that vary in length, and are removed when a delimited file is written.
        amounts = np.strings.add(np.arange(0, 10_000_000, 100).astype("S9"), b".00")
        self._amounts = np.strings.rjust(amounts, 12) if self.fixed else amounts

    def suffix(self) -> str:
        return "txt" if self.fixed else "csv"

    def header(self, table: Table) -> bytes:
        return b"" if self.fixed else f"{','.join(table.names)}\n".encode()

    def line(self, table: Table, *cells: object) -> bytes:
        if not self.fixed:
            return f"{','.join(map(str, cells))}\n".encode()
        padded = (
            f"{cell!s:{'>' if field.kind in ('money', 'integer') else '<'}{field.width}}"
            for field, cell in zip(table.fields, cells, strict=True)
        )
        return f"{''.join(padded)}\n".encode()

    def records(self, loans: _Loans) -> bytes:
        between = b"" if self.fixed else b","
        enterprise = f"{'':10}{self.enterprise:4}" if self.fixed else f",{self.enterprise},"
        parts: list[Texts | bytes] = [
            *(self._digits[half] for half in np.divmod(loans.number, _HALF_NUMBER)),
            enterprise.encode(),
            self._days[(loans.originated - _FIRST_DAY).astype(int)], between,
            np.array(self.states, "S2")[loans.state], between,
            self._amounts[loans.hundreds], between,
            self._days[(loans.acquired - _FIRST_DAY).astype(int)], b"\n",
        ]  # fmt: skip
        cells = [np.asarray(part) for part in parts if len(part)]
        rows: Any = np.empty(len(loans.number), [(str(at), cell.dtype) for at, cell in enumerate(cells)])
        for at, cell in enumerate(cells):
            rows[str(at)] = cell
        return rows.tobytes().replace(b"\0", b"")


def write_loan_files(filer: Filer, folder: Path) -> Path:
    """Write `loans` and `summary` beside the tape in `folder`, and return the first."""
    form = _Format(filer)
    cells = (filer.quarter.year + 1 - FIRST_YEAR) * len(STATES)
    counts, hundreds = np.zeros(cells, np.int64), np.zeros(cells)
    path = folder / f"loans.{form.suffix()}"
    with path.open("wb") as file:
        file.write(form.header(LOANS))
        excluded = _excluded_records(filer, form)
        for loans in _sound_loans(filer, folder / TAPE_FILE, filer.size.loan_records - len(excluded)):
            file.write(form.records(loans))
            years = loans.originated.astype("datetime64[Y]") - _FIRST_DAY.astype("datetime64[Y]")
            cell = years.astype(int) * len(STATES) + loans.state
            counts += np.bincount(cell, minlength=cells)
            hundreds += np.bincount(cell, loans.hundreds, minlength=cells)
        file.writelines(excluded)
    if filer.profile.summary_is_short and filer.quarter.year <= _LAST_YEAR_WITH_DISCREPANCY:
        largest = counts.argmax()
        hundreds[largest] -= hundreds[largest] // counts[largest]
        counts[largest] -= 1
    rows = [
        form.line(
            SUMMARY, filer.enterprise, FIRST_YEAR + cell // len(STATES), form.states[cell % len(STATES)],
            counts[cell], f"{100 * hundreds[cell]:.2f}",
        )
        for cell in np.flatnonzero(counts)
    ]  # fmt: skip
    (folder / f"summary.{form.suffix()}").write_bytes(form.header(SUMMARY) + b"".join(rows))
    return path


def _sound_loans(filer: Filer, tape: Path, count: int) -> Iterator[_Loans]:
    """`count` records that pass the filters."""
    for loans in _outstanding(filer, tape):
        count -= len(loans.number)
        yield loans
    questionable = _questionable(filer)
    yield questionable
    yield from _repaid(filer, count - len(questionable.number))


def _last_day(filer: Filer) -> np.datetime64:
    """The end of the quarter's second month."""
    return filer.dates([0], 1)[0] - 1


def _outstanding(filer: Filer, tape: Path) -> Iterator[_Loans]:
    columns = ["loan_id", "origination_date", "state", "upb_orig"]
    with pq.ParquetFile(tape) as file:
        for batch in file.iter_batches(_CHUNK, columns=columns):
            rows = batch.filter(batch["state"].is_valid())  # multifamily loans have none
            originated = rows["origination_date"].to_numpy(zero_copy_only=False)
            numbers = rows["loan_id"].cast("int64").to_numpy()
            acquired = originated + filer.lots("loans", numbers).integers("acquired", 5, 45)
            kept = acquired <= _last_day(filer)
            yield _Loans(
                numbers[kept],
                originated[kept],
                acquired[kept],
                pc.index_in(rows["state"].cast("string"), pa.array(STATES)).to_numpy()[kept],
                (rows["upb_orig"].to_numpy()[kept] / 100).astype(np.int64),
            )


def _repaid(filer: Filer, count: int) -> Iterator[_Loans]:
    sizes = LoanSizes(filer)
    months = np.arange(_FIRST_DAY, _last_day(filer) - 90, dtype="datetime64[M]")
    ends = np.round(count * np.cumsum(shares(1.004 ** np.arange(len(months))))).astype(np.int64)
    starts, ages = np.append(0, ends[:-1]), filer.month - months.astype(np.int64)
    first_days = months.astype("datetime64[D]")
    for start in range(0, count, _CHUNK):
        places = np.arange(start, min(start + _CHUNK, count))
        month = np.searchsorted(ends, places, side="right")
        numbers = loan_numbers(filer, "repaid", ages[month], places - starts[month])
        lots = filer.lots("loans", numbers)
        originated = first_days[month] + lots.integers("day", 0, 28)
        state = lots.place("state", STATE_SHARES)
        amounts = sizes.amounts(FIRST_YEAR + month // 12, state, np.exp(lots.bell("amount", -0.09, 0.42)))
        acquired = originated + lots.integers("acquired", 5, 45)
        yield _Loans(numbers, originated, acquired, state, (amounts / 100).astype(np.int64))


def _questionable(filer: Filer) -> _Loans:
    """Reported but not excluded: a loan number used twice, and a loan acquired in the third month."""
    number, last_day = filer.size.tape_loans + 1, _last_day(filer)
    return _Loans(
        number=np.array([number, number, number + 1]),
        originated=last_day - np.array([400, 400, 20]),
        acquired=last_day + np.array([-370, -370, 9]),
        state=np.flatnonzero(np.isin(STATES, ["OH", "TX"]))[[0, 0, 1]],
        hundreds=np.array([1185, 1185, 1420]),
    )


def _excluded_records(filer: Filer, form: _Format) -> list[bytes]:
    """Two records for each of the five filters."""
    year = filer.quarter.year - 1
    sound = {
        "originated": f"{year}0312",
        "state": form.states[0],
        "amount": "96500.00",
        "acquired": f"{year}0409",
    }
    errors = [
        {"amount": ""},
        {"amount": "0.00"},
        {"originated": ""},
        {"originated": "19680815"},
        {"acquired": f"{year + 10}0409"},
        {"originated": "19770520", "acquired": "19780630"},
        {"state": ""},
        {"state": "60" if form.fixed else "AS"},  # American Samoa
        {"amount": "9650000.00"},
        {"originated": "19850312", "amount": "265000.00", "acquired": "19850409"},
    ]
    return [
        form.line(LOANS, f"{number:010d}", filer.enterprise, *(sound | error).values())
        for number, error in enumerate(errors, filer.size.tape_loans + 100)
    ]
