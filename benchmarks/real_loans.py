"""`rbc import --inbox` and `rbc portfolio` on a whole Enterprise's loans, and on a tenth of them."""

import json
import shutil
from pathlib import Path

import duckdb

from benchmarks.measure import RBC, Figure, Usage, main, run_process
from pipelines.core.geography import DIVISION_BY_STATE
from pipelines.sample.market import write_market

LOANS = 20_000_000
_FILES, _QUARTER = 40, "2007Q4"  # a pair of files for each quarter of ten years, as Freddie Mac issues them

_DRAW = "CREATE MACRO draw(seed, salt, choices) AS (hash(16 * seed + salt) % choices::UBIGINT)::INTEGER"
_LOANS = """
CREATE OR REPLACE TABLE loans AS
SELECT
    printf('F%02dQ%d%07d', (1998 + $file // 4) % 100, $file % 4 + 1, number) AS id,
    $file::BIGINT * $count + number AS seed,
    (DATE '1998-01-01' + to_months(3 * $file + draw(seed, 1, 3)))::DATE AS first_payment,
    1000 * (40 + draw(seed, 2, 300)) AS amount,
    5 + draw(seed, 3, 24) / 8 AS rate,
    [360, 360, 360, 360, 360, 240, 180, 180][1 + draw(seed, 4, 8)] AS term,
    50 + draw(seed, 5, 48) AS ltv
FROM range($count) AS numbers(number)
"""
_ORIGINATIONS = {
    1: "600 + draw(seed, 6, 220)", 2: "strftime(first_payment, '%Y%m')", 6: "if(ltv > 80, 25, 0)",
    8: "if(draw(seed, 7, 10) = 0, 'I', 'P')", 9: "ltv", 10: "10 + draw(seed, 8, 45)", 11: "amount", 12: "ltv",
    13: "rate", 16: "if(draw(seed, 9, 10) = 0, 'ARM', 'FRM')",
    17: "$states[1 + draw(seed, 10, len($states))]",
    20: "id", 21: "['P', 'C', 'N'][1 + draw(seed, 11, 3)]", 22: "term",
    24: "'Made-up mortgage company ' || draw(seed, 12, 40)", 31: "'N'",
}  # fmt: skip
# Only the months that the two reports rest on. benchmarks.backtest times the reading of whole histories.
_MONTHS = """(
    SELECT *, date_diff('month', first_payment, period) + 1 AS age, 1 + rate / 1200 AS growth
    FROM (SELECT *, unnest([DATE '2006-12-01', DATE '2007-12-01']) AS period FROM loans)
    WHERE first_payment <= period
)"""
_MONTHLY = {
    1: "id", 2: "strftime(period, '%Y%m')",
    3: "(amount * (growth ^ term - growth ^ age) / (growth ^ term - 1))::DECIMAL(12, 2)",
    4: "if(draw(seed, 13, 50) = 0, 3, 0)", 5: "age", 6: "term - age", 11: "rate",
}  # fmt: skip


def _files(count: int, folder: Path) -> list[Path]:
    if not (folder / "written").exists():
        folder.mkdir(exist_ok=True)
        with duckdb.connect() as connection:
            connection.execute("SET enable_progress_bar = false")
            connection.execute(_DRAW)
            for file in range(_FILES):
                connection.execute(_LOANS, {"file": file, "count": count // _FILES})
                for name, rows, fields, parameters in (
                    ("loans", "loans", _ORIGINATIONS, {"states": list(DIVISION_BY_STATE)}),
                    ("months", _MONTHS, _MONTHLY, None),
                ):
                    cells = ", ".join(f"{fields.get(place, 'NULL')} AS f{place}" for place in range(1, 33))
                    records = connection.sql(f"SELECT {cells} FROM {rows}", params=parameters)
                    records.write_csv(str(folder / f"{name}_{file:02}.txt"), sep="|", header=False)
        (folder / "written").touch()
    return sorted(folder.glob("*.txt"))


def _measured(count: int, work: Path) -> dict[str, Usage]:
    market, inbox, out = work / "real_loans_market", work / "real_loans_inbox", work / "real_loans_out"
    market.mkdir(exist_ok=True)
    write_market(market, seed=1)
    shutil.rmtree(inbox, ignore_errors=True)
    given = [word for file in _files(count, work / f"real_loans_{count}") for word in ("--loans", file)]
    given += ["--market", market]
    usage = {
        "import --inbox": run_process(RBC, "import", _QUARTER, *given, "--inbox", inbox),
        "portfolio": run_process(RBC, "portfolio", _QUARTER, *given, "--by", "credit_score", "--out", out),
    }
    if json.loads((out / "capital.json").read_text())["loan_count"] != count // _FILES * _FILES:
        raise RuntimeError("the portfolio lost loans")
    groups = (
        folder / "loan_groups.csv" for folder in (out / "report", inbox / _QUARTER / "FHLM" / "rbc_report")
    )
    if len({file.read_bytes() for file in groups}) != 1:
        raise RuntimeError("the two commands made different loan groups")
    return usage


def run(scale: float, work: Path) -> list[Figure]:
    count = round(LOANS * scale)
    tenth, whole = _measured(count // 10, work), _measured(count, work)
    return [
        figure
        for name, usage in whole.items()
        for figure in (
            Figure(f"`rbc {name}`, {count:,} loans in {2 * _FILES} files", usage.seconds, "s"),
            Figure("The same, processor time", usage.cpu_seconds, "s"),
            Figure(
                "Processor time over that of a tenth",
                usage.cpu_seconds / tenth[name].cpu_seconds,
                "x",
                at_most=12,
            ),
            Figure("Peak memory", usage.peak_gb, "GB", at_most=4),
            Figure("Peak memory with a tenth", tenth[name].peak_gb, "GB"),
        )
    ]


if __name__ == "__main__":
    main(run)
