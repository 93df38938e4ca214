"""`rbc loan-size` on fixed-width records, beside one bare DuckDB scan and pandas `read_fwf`."""

import sys
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.measure import RBC, Figure, best_time, main, run_process
from pipelines.core.geography import STATE_NAMES
from pipelines.filings.loan_size.tables import LOANS

RECORDS = 40_000_000
PANDAS_SLICE = 500_000

# Loans in no order, from 35 years and 54 places. One in 1,000 fails a filter, and five repeat a number.
_RECORDS = """
COPY (
    SELECT printf(
        '%-20sFNM %s%s%9d.%02d%s',
        printf('%012d', (CASE WHEN n % ($rows // 5) = 9 THEN n - 7 ELSE n END) * 7919 % 999999999989),
        strftime(originated, '%Y%m%d'),
        $states[1 + (hash(n, 1) % len($states))::INTEGER],
        CASE WHEN n % 1000 = 0 THEN 0 ELSE 20000 + hash(n, 2) % 150000 END,
        CASE WHEN n % 1000 = 0 THEN 0 ELSE n % 100 END,
        strftime(greatest(originated + (hash(n, 3) % 90)::INTEGER, DATE '1979-01-02'), '%Y%m%d')
    )
    FROM (SELECT n, DATE '1969-01-01' + (hash(n) % 12470)::INTEGER AS originated FROM range($rows) AS each(n))
) TO $file (HEADER false, QUOTE '')
"""

# No filter and no check. It prints the summary file, so that the product is reconciled with it.
_BARE_SCAN = """
import sys, duckdb
duckdb.execute('SET enable_progress_bar = false')
rows = duckdb.execute('''
    SELECT enterprise, year, state, count(nullif(amount, 0)), sum(amount)
    FROM (
        SELECT
            substring(line, 21, 4) AS enterprise, substring(line, 25, 4)::INTEGER AS year,
            substring(line, 33, 2) AS state, substring(line, 35, 12)::DECIMAL(12, 2) AS amount
        FROM read_csv(
            $1, columns = {'line': 'VARCHAR'}, header = false,
            delim = '|', quote = '', escape = '', auto_detect = false
        )
    )
    GROUP BY ALL''', [sys.argv[1]]).fetchall()
for row in rows:
    if row[3]:
        print("%s%d%s%7d%18s" % row)
"""


def run(scale: float, work: Path) -> list[Figure]:
    rows = round(RECORDS * scale)
    loans, summary, out = work / f"loans_{rows}.txt", work / "summary.txt", work / "loan_size"
    if not loans.exists():
        duckdb.execute(_RECORDS, {"rows": rows, "states": sorted(STATE_NAMES), "file": str(loans)})

    scans = [run_process(sys.executable, "-c", _BARE_SCAN, loans) for _ in range(3)]
    bare = min(scan.seconds for scan in scans)
    summary.write_text(scans[0].output)
    command = (RBC, "loan-size", "2003Q2", "--loans", loans, "--summary", summary, "--out", out)
    product = min((run_process(*command) for _ in range(2)), key=lambda usage: usage.seconds)
    if len(pd.read_csv(out / "discrepancies.csv")):
        raise RuntimeError("the product's totals differ from those of the bare scan")

    sliced, widths = min(rows, PANDAS_SLICE), [each.width for each in LOANS.fields]
    pandas = best_time(lambda: pd.read_fwf(loans, widths=widths, header=None, nrows=sliced), repeats=1)
    return [
        Figure(f"`rbc loan-size`, {rows:,} records, whole process", product.seconds, "s"),
        Figure("Bare DuckDB scan and group-by, whole process", bare, "s"),
        Figure("`rbc loan-size` over the bare scan", product.seconds / bare, "x", at_most=4),
        Figure("`rbc loan-size`, peak memory", product.peak_gb, "GB", at_most=3),
        Figure(f"pandas `read_fwf` alone, scaled up from {sliced:,} records", pandas * rows / sliced, "s"),
    ]


if __name__ == "__main__":
    main(run)
